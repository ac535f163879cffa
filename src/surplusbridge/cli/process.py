"""What the `surplus` command sets for its whole process: memory, logging, and Ctrl-C."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

#: The exit status that shells give a command stopped by Ctrl-C.
INTERRUPTED = 130
MANY_MODULES = 50


def set_up_process() -> None:
    _keep_imports_from_the_collector()
    if sys.platform == "linux":  # Arrow's own allocator keeps memory that nothing else can then use
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    logging.raiseExceptions = False  # a lost Prefect server is one warning, and not one for each line of its log


def _keep_imports_from_the_collector() -> None:
    """Nearly all of a close's objects are those of its imports, which it is a waste to search for garbage."""
    frozen_at = 0

    def freeze_after_imports(phase: str, _: dict[str, int]) -> None:
        nonlocal frozen_at
        if phase == "stop" and len(sys.modules) > frozen_at + MANY_MODULES:
            frozen_at = len(sys.modules)
            gc.freeze()

    gc.set_threshold(50_000)
    gc.callbacks.append(freeze_after_imports)
    atexit.register(gc.freeze)


@contextmanager
def stopping_on_ctrl_c() -> Iterator[None]:
    """Ends in one line, whatever error a library has made of the interruption. A second Ctrl-C ends it at once."""
    pressed = threading.Event()

    def on_ctrl_c(*_: Any) -> None:
        if pressed.is_set():
            os._exit(INTERRUPTED)  # as safe as a kill, which a book is made to survive
        pressed.set()
        sys.unraisablehook = lambda _: None  # a library's callback or finaliser would print it
        raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    except BaseException as error:
        if not pressed.is_set() or (isinstance(error, SystemExit) and not error.code):
            raise
        print("Stopped. Published results are whole, and the next run reuses the finished steps.", file=sys.stderr)
        sys.exit(INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if pressed.is_set() else signal.default_int_handler)
