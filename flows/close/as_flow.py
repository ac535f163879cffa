"""The close of one period as a Prefect flow run, with a task for each step. It outlasts the loss of the server."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from prefect import flow, tags
from prefect.settings import PREFECT_API_URL, temporary_settings

from surplusbridge.errors import InputError, PassingError
from surplusbridge.flows.close import artifacts
from surplusbridge.flows.close.graph import close
from surplusbridge.flows.close.job import Job
from surplusbridge.flows.runtime.events import Watcher
from surplusbridge.flows.runtime.prefect_tasks import TaskSubmitter
from surplusbridge.flows.runtime.recording import SERVER_FAULTS, Recording, noted_as_running
from surplusbridge.flows.runtime.runner import Runner, Say
from surplusbridge.flows.runtime.server import Api
from surplusbridge.warehouse.runs import StoredRun

WHAT_IF = "what-if"


@contextmanager
def closing_on(api: Api, say: Say) -> Iterator[Callable[[Job, Runner, Watcher], StoredRun]]:
    url = api.address()
    with temporary_settings({PREFECT_API_URL: url}):
        recording = Recording(url, say)
        if fault := recording.fault():
            raise PassingError(f"The Prefect server at {url} does not answer ({fault}). --direct needs none.")
        try:
            yield lambda job, runner, watch: close_as_flow(job, runner, watch, recording)
        finally:
            recording.finish(wait_until_written=api.is_temporary)


def close_as_flow(job: Job, runner: Runner, watch: Watcher, recording: Recording) -> StoredRun:
    """How the close ended is kept apart from Prefect, which may be unable to report it."""
    endings: list[StoredRun | BaseException] = []

    @flow(name="surplus-close", flow_run_name="{period}", persist_result=False)
    def surplus_close(book: str, period: str, settings: list[str]) -> None:
        submit = TaskSubmitter()
        try:
            with noted_as_running(job.book.results / ".flow-run"):
                endings.append(stored := close(job, runner, watch, submit))
        except BaseException as error:
            endings.append(error)
            if recording.is_live(leaving) and isinstance(error, InputError):
                artifacts.show_refusal(job, error.findings)
            raise
        finally:
            recording.task_runs += submit.task_runs.values()
        if recording.is_live(leaving):
            artifacts.show_run(job, stored)

    with tags(*[WHAT_IF] * bool(job.settings)), ExitStack() as leaving:
        try:
            if recording.is_live(leaving):
                surplus_close(str(job.book.root), str(job.period), list(job.settings))
        except SERVER_FAULTS as error:
            recording.give_up(error)
    if not endings:
        return close(job, runner, watch)
    if isinstance(endings[0], BaseException):
        raise endings[0]
    return endings[0]
