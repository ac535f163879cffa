"""Keeps what has been compiled, for later runs."""

import hashlib
import logging
import os
from functools import cache
from pathlib import Path

DIGEST_BYTES = 32


def cache_folder() -> Path:
    """`NUMBA_CACHE_DIR` is the name that earlier releases documented."""
    names = ("SURPLUS_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    home = next(filter(None, map(os.environ.get, names)), os.path.expanduser("~/.cache"))  # noqa: PTH111
    return Path(home, "surplusbridge", "kernels")


def kept(path: Path) -> bytes | None:
    """None unless the file is there and whole."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, compiled = content[:DIGEST_BYTES], content[DIGEST_BYTES:]
    return compiled if hashlib.sha256(compiled).digest() == digest else None


def keep(path: Path, compiled: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(hashlib.sha256(compiled).digest() + compiled)
    except OSError:
        _warn_once(cache_folder())


@cache
def _warn_once(folder: Path) -> None:
    message = "Warning: %s cannot be written, so each run compiles afresh. Set SURPLUS_CACHE_DIR to another folder."
    logging.getLogger(__name__).warning(message, folder)


def short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
