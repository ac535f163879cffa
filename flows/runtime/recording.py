"""Whether Prefect's server is still recording a run, and the wait for it to have recorded everything."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.exceptions import PrefectException
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_REQUEST_TIMEOUT, PREFECT_CLIENT_MAX_RETRIES, temporary_settings
from prefect.states import Crashed

from surplusbridge.flows.runtime.runner import Say

SERVER_FAULTS = (httpx.HTTPError, PrefectException)
PATIENCE_SECONDS = 30
#: The wait for each call that Prefect still makes to a server that has stopped answering.
LOST_SECONDS = 1
#: Task records and logs are sent by these, in the background.
_SENDERS = (EventsWorker, APILogWorker)


@dataclass
class Recording:
    """The record of one command's flow runs, on the server in Prefect's current settings."""

    url: str
    say: Say
    task_runs: list[UUID] = field(default_factory=list)
    is_lost: bool = False

    def fault(self) -> Exception | None:
        """Why the server does not answer, if it does not."""
        once: dict[Any, Any] = {PREFECT_CLIENT_MAX_RETRIES: 0, PREFECT_API_REQUEST_TIMEOUT: PATIENCE_SECONDS}
        with temporary_settings(once), get_client(sync_client=True) as client:
            return client.api_healthcheck()

    def is_live(self, leaving: ExitStack) -> bool:
        """If it is not, Prefect tries no call twice until `leaving` closes: each would wait for a minute."""
        if not self.is_lost and (fault := self.fault()):
            self.give_up(fault)
        if self.is_lost:
            brief: dict[Any, Any] = {PREFECT_CLIENT_MAX_RETRIES: 0, PREFECT_API_REQUEST_TIMEOUT: LOST_SECONDS}
            leaving.enter_context(temporary_settings(brief))
            if running := FlowRunContext.get():  # its client read the timeout when the flow began
                running.client._client.timeout = httpx.Timeout(LOST_SECONDS)
        return not self.is_lost

    def give_up(self, fault: Exception) -> None:
        if not self.is_lost:
            self.is_lost, reason = True, (str(fault) or type(fault).__name__).splitlines()[0]
            self.say(
                f"Warning: the Prefect server at {self.url} failed ({reason}). "
                "The close goes on without it, and is missing from Prefect's history."
            )

    def finish(self, *, wait_until_written: bool) -> None:
        """A server that is about to stop drops the records that it has received and not yet written."""
        if self.is_lost:
            return _abandon_unsent()
        for sender in _SENDERS:
            sender.drain_all(timeout=PATIENCE_SECONDS)
        with suppress(*SERVER_FAULTS):
            if wait_until_written and (missing := self._unwritten()):
                self.say(f"Warning: Prefect's history lacks {missing} of this run's {len(self.task_runs)} tasks.")
        return None

    def _unwritten(self) -> int:
        """Waits for as long as the number keeps falling."""
        ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
        wanted = {"task_runs": {"id": {"any_": list(map(str, self.task_runs))}, "state": ended}}
        missing, last_fall = len(self.task_runs), time.monotonic()
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}), get_client(sync_client=True) as client:
            while missing and time.monotonic() - last_fall < PATIENCE_SECONDS:
                time.sleep(0.1)
                now = len(self.task_runs) - client.request("POST", "/task_runs/count", json=wanted).json()
                missing, last_fall = now, time.monotonic() if now < missing else last_fall
        return missing


@contextmanager
def noted_as_running(note: Path) -> Iterator[None]:
    """For a flow run that holds the book's lock. A note that it finds was left by a run that was killed."""
    running = FlowRunContext.get()
    assert running is not None and running.flow_run is not None
    with suppress(FileNotFoundError, ValueError, *SERVER_FAULTS):  # none, half written, or of another server
        _mark_crashed(UUID(note.read_text(encoding="ascii")))
    note.write_text(str(running.flow_run.id), encoding="ascii")
    try:
        yield
    finally:
        note.unlink(missing_ok=True)


def _mark_crashed(flow_run: UUID) -> None:
    """With the tasks that it had not finished."""
    message = "Its process was killed."
    with get_client(sync_client=True) as client:
        if (state := client.read_flow_run(flow_run).state) is None or state.is_final():
            return
        unfinished = {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING"]}}
        task_runs = client.read_task_runs(
            flow_run_filter=FlowRunFilter.model_validate({"id": {"any_": [flow_run]}}),
            task_run_filter=TaskRunFilter.model_validate({"state": unfinished}),
        )
        for task_run in task_runs:
            client.set_task_run_state(task_run.id, Crashed(message=message), force=True)
        client.set_flow_run_state(flow_run, Crashed(message=message), force=True)


def _abandon_unsent() -> None:
    """Prefect would hold up the interpreter's exit for seconds over each record, and has no public way to drop them."""
    for sender in list(EventsWorker._instances.values()):  # type: ignore[misc]
        if isinstance(sender, _SENDERS) and sender._loop and sender._task:
            sender._loop.call_soon_threadsafe(sender._task.cancel)
