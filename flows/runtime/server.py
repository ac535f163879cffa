"""Finds the Prefect API that a book's runs go to, or starts a server on the book's own history."""

import json
import os
import socket
import subprocess
import sys
import threading
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from surplusbridge.errors import InputError, PassingError
from surplusbridge.flows.runtime.child import child
from surplusbridge.flows.runtime.runner import Say
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.files import write_whole

START_SECONDS = 300
#: Prefect reads these when it is imported. A close makes no outbound call, and shows its own progress.
DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
}
PASSWORD = "PREFECT_API_AUTH_STRING"
_SERVER_SETTINGS = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    # By default Prefect lets any web page that the user visits call its API.
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "http://127.0.0.1",
    # By default it writes each change of a task's state on its own, and falls behind a close.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_SCHEDULER_MAX_RUNS": "12",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_UI_API_URL": "/api",
}
#: A single run's server records flow runs, tasks, logs and artifacts, and does nothing else.
_LIGHT_SERVER_SETTINGS = {
    "PREFECT_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # it would import every Prefect collection
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",  # the event feed only repeats the tasks' states
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "false",
}


@dataclass(frozen=True)
class Api:
    """Where a run is recorded."""

    address: Callable[[], str]  # waits until the server is ready
    is_temporary: bool = False  # its server stops with the run


@dataclass(frozen=True)
class Server:
    process: "subprocess.Popen[str]"
    log: Path

    def address(self) -> str:
        """Waits until it is ready."""
        assert self.process.stdout is not None
        deadline = threading.Timer(START_SECONDS, self.process.kill)
        deadline.start()
        try:
            answer = self.process.stdout.readline().strip()
        finally:
            deadline.cancel()
        if not answer.isdigit():
            advice = f"If its history is damaged, remove {self.log.parent}. `run --direct` needs no server."
            raise PassingError(answer or f"Prefect's server did not start; see {self.log}. {advice}")
        return f"http://127.0.0.1:{answer}/api"


def prepare_for_prefect() -> None:
    """To be called before Prefect is imported."""
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    bypass_proxy_for_loopback()


def bypass_proxy_for_loopback() -> None:
    """Prefect's HTTP and websocket clients would send a call to this machine through the company's proxy."""
    proxies = urllib.request.getproxies()
    exempt = [host.strip() for host in proxies.pop("no", "").split(",") if host.strip()]
    if proxies and "*" not in exempt:
        for scheme, proxy in proxies.items():  # once any variable is set, the system's own settings are not read
            os.environ.setdefault(f"{scheme}_proxy", proxy)
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(dict.fromkeys([*exempt, "127.0.0.1", "localhost"]))


def configured_api() -> str | None:
    """That of the flow that is running, or else the one in Prefect's settings: the environment, a profile or a file."""
    prepare_for_prefect()
    if (contexts := sys.modules.get("prefect.context")) and (running := contexts.FlowRunContext.get()):
        return str(running.client.api_url).rstrip("/")
    from prefect.settings import get_current_settings

    return os.environ.get("PREFECT_API_URL") or get_current_settings().api.url


@contextmanager
def prefect_api(book: Book, say: Say) -> Iterator[Api]:
    if url := configured_api():
        yield Api(lambda: url)
    elif served := served_at(book):
        say(f"Using the running `surplus serve` or `surplus ui`, at {served.removesuffix('/api')}")
        yield Api(lambda: served)
    else:
        say("Starting Prefect's temporary server (--direct skips it)")
        with started(book) as server:
            yield Api(server.address, is_temporary=True)


def history(book: Book) -> Path:
    """The folder of the book's one Prefect history, which `run`, `serve` and `ui` share."""
    return book.results / "prefect"


@contextmanager
def started(book: Book, port: int | None = None) -> Iterator[Server]:
    """With a port, the whole server and its UI. Without, the light one that a single run needs."""
    home = history(book)
    home.mkdir(parents=True, exist_ok=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {**DEFAULTS, **_SERVER_SETTINGS, "PREFECT_HOME": str(home)}
    environment |= _LIGHT_SERVER_SETTINGS if port is None else {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")}
    if password := os.environ.get(PASSWORD):
        environment["PREFECT_SERVER_API_AUTH_STRING"] = password
    module, arguments = "surplusbridge.flows.runtime.server_process", [] if port is None else [str(port)]
    log = home / ("run.log" if port is None else "server.log")
    with (
        log.open("w") as file,
        child(module, *arguments, environment=environment, folder=home, stdout=subprocess.PIPE, stderr=file) as process,
    ):
        yield Server(process, log)


@contextmanager
def serving(book: Book) -> Iterator[Callable[[str], None]]:
    """One `serve` or `ui` to a book. Yields a function that tells later runs the address of its API."""
    book.results.mkdir(exist_ok=True)
    notice, lock = book.results / "serve.json", _serve_lock(book)
    try:
        lock.acquire(timeout=2)  # a run that looks for a server holds it for an instant
    except Timeout:
        message = f"{book.root} is being served already. Stop that `surplus serve` or `surplus ui` first."
        raise InputError(message) from None
    try:
        notice.unlink(missing_ok=True)
        yield lambda url: write_whole(notice, json.dumps({"url": url, "host": socket.gethostname()}).encode())
    finally:
        notice.unlink(missing_ok=True)
        lock.release()


def served_at(book: Book) -> str | None:
    """The API of this machine's running `serve` or `ui`. A killed one leaves its notice, but not its lock."""
    try:
        notice = json.loads((book.results / "serve.json").read_bytes())
        with _serve_lock(book).acquire(timeout=0):
            return None
    except Timeout:
        return str(notice["url"]) if notice["host"] == socket.gethostname() else None
    except (OSError, ValueError):
        return None


def _serve_lock(book: Book) -> FileLock:
    return FileLock(book.results / ".serve.lock", thread_local=False)
