"""Runs a close's work on a Dask cluster.

Workers that can see the book take whole steps: they read its files and the cache, and write to the book.
Others take only chunks of projection, each of which carries its data. Results of chunks come back in order.
"""

import functools
import io
import logging
import os
import pickle
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from surplusbridge import spill
from surplusbridge.errors import InputError, PassingError, SurplusError
from surplusbridge.flows.runtime.cache import Artifact, Cache
from surplusbridge.flows.runtime.retries import ResourceError, is_worth_retrying
from surplusbridge.flows.runtime.runner import Say, StepCall
from surplusbridge.flows.runtime.server import prepare_for_prefect
from surplusbridge.flows.runtime.threads import one_blas_thread, prepare_for_threads
from surplusbridge.version import code_hash
from surplusbridge.warehouse.runs import DRAFT

LOCAL = "local"
#: How long to wait for a scheduler to answer, or for a cluster without workers to gain one.
CONNECT_SECONDS, PATIENCE_SECONDS = 30, 120
#: Chunks sent ahead for each of the workers' threads. It bounds the memory of the close and of the scheduler.
AHEAD = 2


class Cluster:
    """Connects when it is first given work, so that a rerun which reuses every step pays nothing."""

    def __init__(self, address: str, stack: ExitStack, say: Say, client: Any = None) -> None:
        self.address, self.stack, self.say = address, stack, say
        self._client = client
        self._sees_book = True  # until a worker says otherwise
        self._connecting = threading.Lock()

    @property
    def client(self) -> Any:
        with self._connecting:  # several steps may want it at once
            self._client = self._client or self._connect()
        return self._client

    def _connect(self) -> Any:
        prepare_for_prefect()
        from prefect_dask import DaskTaskRunner

        self.say(f"  {'Starting a local Dask cluster' if self.address == LOCAL else f'Connecting to {self.address}'}")
        client = {"timeout": CONNECT_SECONDS}
        if self.address == LOCAL:
            runner = DaskTaskRunner(cluster_kwargs=_on_this_machine(), client_kwargs=client)
        else:
            runner = DaskTaskRunner(address=self.address, client_kwargs=client)
        try:
            return self.stack.enter_context(runner).client
        except ValueError as error:
            raise InputError(f"--cluster takes `local`, or an address such as tcp://HOST:8786 ({error}).") from None
        except OSError as error:
            raise PassingError(f"The Dask scheduler at {self.address} does not answer ({error}).") from None

    def __call__(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """Dask runs a lost worker's chunks again elsewhere."""
        sent: deque[Any] = deque()
        for item in items:
            # Closed in a `Chunk`, since Dask would search a bare tuple or list for tasks of its own.
            sent.append(self.client.submit(Chunk(function, item), key=_key("chunk")))
            if len(sent) > AHEAD * max(sum(self.client.nthreads().values()), 1):
                yield self._result(sent.popleft())
        while sent:
            yield self._result(sent.popleft())

    def run_step(self, call: StepCall, cache: Cache, *, cached: bool = True) -> Artifact[Any] | None:
        """The result, as a draft in the cache if it is `cached`. None if the worker cannot see the step's files."""
        if not self._sees_book:
            return None
        client = self.client
        cache.folder.mkdir(parents=True, exist_ok=True)
        # A worker with a copy of the book at the same path would lack this file.
        probe = cache.folder / f"{DRAFT}{secrets.token_hex(8)}.probe"
        probe.touch()
        try:
            sent = WholeStep(call, probe, self.address if _hosts(client) > 1 else None, cached=cached)
            result: Artifact[Any] | Path = self._result(client.submit(sent, key=_key("step")))
        finally:
            probe.unlink(missing_ok=True)
        if result == probe and self._sees_book:
            self._sees_book = False
            self.say("  The workers cannot see the book's folder, so they are sent only the projection.")
        return None if isinstance(result, Path) else result

    def _result(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        staffed = time.monotonic()
        try:
            while not future.done():
                try:
                    future.exception(timeout=1)
                except TimeoutError:
                    staffed = time.monotonic() if self.client.nthreads() else staffed
                if time.monotonic() - staffed > PATIENCE_SECONDS:
                    raise ResourceError(
                        f"The Dask cluster at {self.address} has had no worker for {PATIENCE_SECONDS} s."
                    )
            return future.result()
        except (KilledWorker, CancelledError, OSError) as error:
            if isinstance(error, OSError) and not is_worth_retrying(error):  # a worker's disk is full
                raise
            raise ResourceError(f"The Dask cluster at {self.address} lost some work ({error}).") from None


class Chunk:
    """One call, which a worker makes only if its code is the code that the run records."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        from surplusbridge.tasks.products.loading import loaded_files

        self.code, self.call = code_hash(), pickle.dumps((function, item), pickle.HIGHEST_PROTOCOL)
        #: The files of a book's own products that the call uses. The worker runs them before it can read the call.
        self.products = [file for file in loaded_files() if file.module_name.encode() in self.call]

    def __call__(self) -> Any:
        _set_up(self.code, self.products)
        function, item = pickle.loads(self.call)
        return function(item)


class WholeStep:
    """One step. The worker leaves a `cached` result beside `probe`, or gives the first file that it cannot see.

    With the `address` of a cluster of several machines, the step shares its chunks among them. Otherwise it uses its
    own machine's threads.
    """

    def __init__(self, call: StepCall, probe: Path, address: str | None, *, cached: bool) -> None:
        import cloudpickle  # a bundle may be made by a lambda

        from surplusbridge.tasks.products.loading import loaded_files

        files = {probe: None}

        class NotingFiles(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> None:
                if isinstance(value, Path) and value.is_file():
                    files[value] = None

        NotingFiles(pickled := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(call)
        self.code, self.call, self.products = code_hash(), pickled.getvalue(), loaded_files()
        self.files, self.address, self.cached = list(files), address, cached

    def __call__(self) -> Artifact[Any] | Path:
        if unseen := [file for file in self.files if not file.is_file()]:
            return unseen[0]
        _set_up(self.code, self.products)
        call = pickle.loads(self.call)
        prepare_for_threads()
        try:
            with ExitStack() as stack:
                value = call(self.address and Cluster(self.address, stack, print, _own_client(stack)))
            if not self.cached:
                return Artifact("", value=value)
            return Cache(self.files[0].parent).put(f"{DRAFT}{secrets.token_hex(8)}", value)
        finally:
            spill.give_back()


def _key(kind: str) -> str:
    """A task's name on the cluster. No two are alike, so Dask never takes one's result for another's."""
    return f"{kind}-{secrets.token_hex(16)}"


def _hosts(client: Any) -> int:
    return len({address.rpartition(":")[0] for address in client.nthreads()})


def _own_client(stack: ExitStack) -> Any:
    """The worker's thread is then free for chunks, so that steps which wait for them cannot fill the cluster."""
    from distributed import worker_client

    return stack.enter_context(worker_client())


def _set_up(code: str, products: Iterable[Any]) -> None:
    if code != code_hash():
        raise SurplusError("A Dask worker has other code or libraries. Install the same release on every worker.")
    _keep_to_one_blas_thread()
    for file in products:
        file.load()


@functools.cache
def _keep_to_one_blas_thread() -> None:
    """For the worker's life, since its other threads may be running steps too."""
    one_blas_thread()


@contextmanager
def mapping_on(address: str | None, say: Say) -> Iterator[Cluster | None]:
    """None, for this machine's threads, where there is no address."""
    if address is not None and find_spec("prefect_dask") is None:
        raise InputError("--cluster needs the optional extra `cluster`: pip install prefect-dask")
    with ExitStack() as stack:
        yield None if address is None else Cluster(address, stack, say)


def _on_this_machine() -> dict[str, Any]:
    """Left to itself, Dask listens on every interface."""
    return {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "processes": True,
        "n_workers": len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count(),
        "threads_per_worker": 1,
        "silence_logs": logging.CRITICAL,
    }
