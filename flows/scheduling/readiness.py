"""What a period that is out of date must wait for before the schedule closes it."""

from datetime import datetime, timedelta

from surplusbridge.errors import Finding, InputError, nearest
from surplusbridge.flows.close.job import Job
from surplusbridge.flows.scheduling.business_days import due_at
from surplusbridge.period import Period
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.runs import current_runs, stored_runs
from surplusbridge.warehouse.settings import FILE

#: What browsers and transfer programs call a file until it is whole.
UNFINISHED = (".crdownload", ".filepart", ".part", ".partial")
LIABILITIES = ("policies", "policy_cashflows")


def following(book: Book, period: Period) -> Period:
    """The next period to expect: a quarter on, or a year on in a book of yearly steps."""
    year, quarter = divmod(4 * period.year + period.quarter - 1 + max(book.settings.step_months // 3, 1), 4)
    return Period(year, quarter + 1)


def awaiting(book: Book, period: Period, now: datetime) -> str | None:
    """The day, and then the folder."""
    due = due_at(period, book.settings.schedule)
    if now < due:
        return f"{period} is due on {due:%A %Y-%m-%d at %H:%M} ({book.settings.schedule.timezone})."
    return None if book.folder(period).is_dir() else f"{period} is waiting for the folder periods/{period}."


def overdue(book: Book, now: datetime) -> Period | None:
    """The next period to be closed, if its day passed more than `overdue_hours` ago."""
    closed, schedule = current_runs(stored_runs(book)), book.settings.schedule
    period = following(book, Period.parse(max(closed))) if closed else book.periods()[0]
    return period if now - due_at(period, schedule) > timedelta(hours=schedule.overdue_hours) else None


def waiting_for(job: Job, now: datetime) -> str | None:
    if job.current is None:
        expected = following(job.book, job.opening.period) if job.opening else job.period
        if wait := awaiting(job.book, min(expected, job.period), now):
            return wait
    if unfinished := [source.name for source in job.sources if source.name.lower().endswith(UNFINISHED)]:
        return f"{job.period} is waiting for {', '.join(unfinished)} to finish copying."
    if missing := _missing_tables(job):
        return f"{job.period} is waiting for {', '.join(missing)}."
    return None


def _missing_tables(job: Job) -> list[str]:
    """An optional table that comes late must not give a close without it, so the last close's tables are expected."""
    from surplusbridge.warehouse.inputs import input_specs
    from surplusbridge.warehouse.reading import requests

    specs, named = input_specs(), job.book.settings.schedule.wait_for
    for name in set(named or ()) - set(specs):
        message = f"This is not an input table. {nearest(name, specs)}"
        raise InputError([Finding(message, FILE, column="schedule.wait_for", value=name)])
    last = job.current or job.published_opening
    if named is None:
        named = tuple(name for name, spec in specs.items() if last and last.path(spec.stored.name).exists())
    wanted, _, _ = requests(job.period, job.sources, job.book.settings, job.products.fields)
    given = {request.table for request in wanted if request.sources}
    if job.opening is None:  # a first period has no movement, and so no use for a ledger
        given.add("actuals")
    missing = [name for name, spec in specs.items() if (spec.required or name in named) and name not in given]
    return missing if {*given, *missing} & {*LIABILITIES} else [*missing, " or ".join(LIABILITIES)]
