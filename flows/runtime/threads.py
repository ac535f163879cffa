"""What it takes to run steps side by side in threads, and to stop them."""

import ctypes
import functools
import importlib
import os
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")


def steps_at_once() -> int:
    """At least two, so that one computes while another reads. At most four, since each holds a block in memory."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(max(cores, 2), 4)


def one_blas_thread() -> AbstractContextManager[object]:
    """Holds linear algebra to one thread, from this call until the context ends.

    BLAS splits a long sum among its threads, so the last bits of a figure would depend on how many cores there are.
    """
    importlib.import_module("scipy.linalg")  # it brings a BLAS of its own, and only one that is loaded can be held
    limits: AbstractContextManager[object] = threadpool_limits(1, user_api="blas")
    return limits


def prepare_for_threads() -> None:
    """Removes the two ways in which pure steps could still hold each other up."""
    # pyarrow and Great Expectations each import pandas on first use, and two threads that enter it by different
    # modules can see it half imported.
    importlib.import_module("pandas")
    if sys.version_info < (3, 12):
        _unlock_cached_properties()


def _unlock_cached_properties() -> None:
    """Gives this package's `cached_property` attributes the behaviour that they have from Python 3.12.

    In 3.11 each has one lock for all instances. Two valuations would take turns, and deadlock if each waited for a
    property that the other was working out. Without the lock, a shared value may be worked out twice, to the same end.
    """
    modules = [module for name, module in sys.modules.copy().items() if name.startswith("surplusbridge.")]
    for module in modules:
        for owner in vars(module).copy().values():
            if isinstance(owner, type) and owner.__module__ == module.__name__:
                for attribute in vars(owner).values():
                    if isinstance(attribute, functools.cached_property):
                        vars(attribute)["lock"] = nullcontext()


class Interruptible:
    """Python gives Ctrl-C to the main thread alone. This passes it on to the threads that are running steps."""

    def __init__(self) -> None:
        self._threads: set[int] = set()
        self._lock, self._interrupted = threading.Lock(), False

    def run(self, work: Callable[[], Result]) -> Result:
        try:
            with self._lock:
                if self._interrupted:
                    raise KeyboardInterrupt
                self._threads.add(threading.get_ident())
            return work()
        finally:
            with self._lock:
                self._threads.discard(threading.get_ident())

    def interrupt(self) -> None:
        with self._lock:
            self._interrupted = True
            for thread in self._threads:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt))
