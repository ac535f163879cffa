"""Closes a book: each period that is due, oldest first, and then publishes."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass

from surplusbridge.errors import Finding, InputError, SurplusError
from surplusbridge.flows.close.job import Job
from surplusbridge.flows.runtime.cache import Cache
from surplusbridge.flows.runtime.cluster import mapping_on
from surplusbridge.flows.runtime.events import Display, Watcher, listing
from surplusbridge.flows.runtime.retries import ResourceError
from surplusbridge.flows.runtime.runner import Runner, Say, StepCall, Workers
from surplusbridge.period import Period
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.dismissals import still_standing, with_dismissals
from surplusbridge.warehouse.lock import writing
from surplusbridge.warehouse.publish import publish
from surplusbridge.warehouse.runs import StoredRun

Closer = Callable[[Job, Runner, Watcher], StoredRun]


@dataclass(frozen=True)
class Outcome:
    run: StoredRun
    is_new: bool


def close_book(
    book: Book,
    periods: list[Period],
    settings: tuple[str, ...],
    label: str | None,
    *,
    direct: bool,
    say: Say,
    restate: str | None = None,
    cluster: str | None = None,
    display: Display | None = None,
) -> list[Outcome]:
    """A refused period stops the run. The periods closed before it are still published."""
    book.require_permission()
    outcomes, display = [], display or listing(say)
    with writing(book, say), ExitStack() as stack, mapping_on(cluster, say) as workers:
        closer = None
        try:
            for period in periods:
                job = Job(book, period, settings, label, restate)
                job.require_signed_runs()
                if restate is not None and not job.is_approved:
                    raise InputError(f"The current run of {period} is not approved, so run it without --restate.")
                if job.current is not None and not job.is_due:
                    say(standing(job))
                    if label is not None and label != job.current.manifest.label:
                        say(f"  No run is made, so none is labelled {label!r}. Name this one as {period}.")
                    outcomes.append(Outcome(job.current, is_new=False))
                    continue
                closer = closer or _closer(job, stack, say, direct=direct)
                runner = Runner(_cache(book), workers=workers, before=job.earlier_keys(), guard=job.guard())
                doing = "What-if on" if settings else "Restating" if restate else "Closing"
                with display(f"{doing} {period}") as watch:
                    outcomes.append(Outcome(closer(job, runner, watch), is_new=True))
        except BaseException as error:
            with suppress(SurplusError, OSError):  # the first fault is the one to report
                _publish(book, say)
            if isinstance(error, InputError) and not settings and restate is None:
                _write_validation(book, period, error.findings)
                error.findings = tuple(still_standing(error.findings, book.settings.dismiss, str(period)))
                error.add_note(f"{period} was not closed. This list is in {book.reports(period) / 'validation.html'}")
            raise
        _publish(book, say, workers if closer else None)
    return outcomes


def periods_to_close(
    book: Book, period: str | None, settings: tuple[str, ...] = (), restate: str | None = None
) -> list[Period]:
    """Every period, or the one named. A what-if is on the last of them."""
    periods = book.periods() if period is None else [book.period(period)]
    if restate is not None and (settings or period is None or not restate.strip()):
        raise InputError("To restate, name the period and give a reason, without --set: --period 2025Q4 --restate WHY")
    return periods[-1:] if settings else periods


def standing(job: Job) -> str:
    """Why a period is not closed again."""
    if not (changes := job.changes()):
        return f"{job.period} is {'approved and ' if job.is_approved else ''}up to date."
    listed = ", ".join(changes[:5]) + (f" and {len(changes) - 5} more" if len(changes) > 5 else "")
    return (
        f"{job.period} is approved and stays as signed, though this has changed since: {listed}.\n"
        "  The next quarter shows any difference as `restatement`. "
        f'To replace it: surplus run BOOK --period {job.period} --restate "REASON"'
    )


def check_book(book: Book, periods: list[Period], say: Say, display: Display | None = None) -> list[Finding]:
    """Every finding of these periods. Values nothing."""
    from surplusbridge.flows.close.prepare import check
    from surplusbridge.flows.runtime.executor import execute

    book.require_permission()
    findings: list[Finding] = []
    with writing(book, say):
        for period in periods:
            try:
                with (display or listing(say))(f"Checking {period}") as watch:
                    job = Job(book, period)
                    found = execute(check(job), Runner(_cache(book), guard=job.guard()), watch).value
            except InputError as error:
                found = list(error.findings)
            _write_validation(book, period, tuple(found))
            found = still_standing(found, book.settings.dismiss, str(period))
            findings += [finding for finding in found if finding not in findings]
    return findings


def _publish(book: Book, say: Say, workers: Workers | None = None) -> None:
    def carry_out(work: Callable[[], None]) -> None:
        try:
            Runner(_cache(book), workers).uncached(StepCall(work, {}))
        except ResourceError:  # the runs are stored, so a cluster that fails now need not hold them up
            work()

    for warning in publish(book, carry_out=carry_out):
        say(f"Warning: {warning}")


def _cache(book: Book) -> Cache:
    return Cache(book.results / "cache")


def _closer(job: Job, stack: ExitStack, say: Say, *, direct: bool) -> Closer:
    """Imports here are late because they are slow, and a book that is up to date needs none of them."""
    if direct:
        from surplusbridge.flows.close.graph import close

        return close
    from surplusbridge.flows.runtime.server import prefect_api

    api = stack.enter_context(prefect_api(job.book, say))
    from surplusbridge.flows.close.as_flow import closing_on

    if api.is_temporary and job.current is None:
        _load_libraries()  # the server is still starting
    return stack.enter_context(closing_on(api, say))


def _load_libraries() -> None:
    """What the checks and the report of a new period would otherwise wait for."""
    from surplusbridge.expectations.engine import great_expectations
    from surplusbridge.reports.page import templates

    great_expectations()
    for name in templates().list_templates():
        templates().get_template(name)


def _write_validation(book: Book, period: Period, findings: tuple[Finding, ...]) -> None:
    from surplusbridge.reports.validation import write_validation

    marked = with_dismissals(findings, book.settings.dismiss, str(period))
    write_validation(book.reports(period), book.settings.company, str(period), tuple(marked))
