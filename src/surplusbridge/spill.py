"""Keeps what is longer than one partition on disk, so that memory does not grow with the number of policies.

Such an array or table is written to a scratch file and mapped back. It is used like any other, and only the pages in
use are in memory. What fits in one partition is left as it is, so a small book never touches the disk.
"""

import copy
import ctypes
import dataclasses
import errno
import gc
import io
import itertools
import mmap
import os
import pickle
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self, TypeVar

import numpy as np

from surplusbridge.errors import PassingError

Value = TypeVar("Value")
#: Where some bytes are in a file: their start and their size.
Extent = tuple[int, int]

#: The rows that are worked on at a time. Fixed, so that every sum is made in the same order on any machine.
PARTITION_ROWS = 131_072
PROTOCOL = 5
ALIGNMENT = 64  # Arrow's
#: Mapped pages are given back to the system whenever there are this many bytes more of them.
RESIDENT_BYTES = 40_000_000
#: Garbage is collected before the process's own memory passes its highest level so far by this many bytes.
GROWTH_BYTES = 24_000_000
WATCH_SECONDS = 0.02
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # options of glibc's `mallopt`

_mappings: "weakref.WeakSet[Mapping]" = weakref.WeakSet()
_lock = threading.Lock()
_watcher: threading.Thread | None = None


def is_large(rows: int) -> bool:
    return rows > PARTITION_ROWS


def partitions(rows: int) -> list[slice]:
    """At least one, which is empty where there are no rows."""
    return [slice(start, min(start + PARTITION_ROWS, rows)) for start in range(0, max(rows, 1), PARTITION_ROWS)]


class Mapping(mmap.mmap):
    """A whole file, as memory. Its pages can be dropped at any time, and are then read again from the file."""

    address: int

    @classmethod
    def of(cls, file: IO[bytes], *, writable: bool) -> Self:
        global _watcher
        mapping = cls(file.fileno(), 0, access=mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ)
        mapping.address = address(mapping)
        with _lock:
            _mappings.add(mapping)
            if _watcher is None:
                _allow_many_files()
                _hoard_less()
                _watcher = threading.Thread(target=_watch, name="spill", daemon=True)
                _watcher.start()
        return mapping

    def at(self, extent: Extent) -> memoryview:
        return memoryview(self)[extent[0] : extent[0] + extent[1]]


def is_in_use() -> bool:
    """Whether anything is on disk, as only a large book's arrays are."""
    return bool(_mappings)


def is_mapped(buffer: Any) -> bool:
    with _lock:
        mappings = list(_mappings)
    start = address(buffer) if mappings else 0
    return any(each.address <= start < each.address + len(each) for each in mappings)


def address(buffer: Any) -> int:
    array = buffer if isinstance(buffer, np.ndarray) else np.frombuffer(buffer, np.uint8)
    return int(array.__array_interface__["data"][0])


def append(file: IO[bytes], buffer: memoryview) -> Extent:
    """Writes at the end of the file, on a boundary that suits any type."""
    file.write(bytes(-file.tell() % ALIGNMENT))
    start = file.tell()
    for piece in pieces(buffer):
        _write(file, piece)
    return start, len(buffer)


def _write(file: IO[bytes], piece: memoryview) -> None:
    """Most columns of most books are all zeros. They are left as holes, which need no writing and read as zeros."""
    content = np.frombuffer(piece, np.uint8)
    if len(piece) > mmap.PAGESIZE and not content[: mmap.PAGESIZE].max() and not content.max():
        file.seek(len(piece) - 1, io.SEEK_CUR)
        piece = piece[-1:]
    file.write(piece)


def pieces(buffer: memoryview, size: int = 1 << 23) -> Iterator[memoryview]:
    return (buffer[start : start + size] for start in range(0, len(buffer), size))


@contextmanager
def scratch_file() -> Iterator[IO[bytes]]:
    """Under TMPDIR. It has no name, so it goes with the last array in it, or with the process.

    A full disk is not raised as an `OSError`, which a reader would take for a fault in the file that it is reading.
    """
    try:
        with tempfile.TemporaryFile(prefix="surplus-spill-") as file:
            yield file
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise PassingError(
            f"A large table's scratch files do not fit in {tempfile.gettempdir()} ({error.strerror}). "
            "Free some space there, or set TMPDIR to a folder on a larger disk, and run again."
        ) from None


def mapped(file: IO[bytes]) -> Mapping:
    """Room is set aside for its holes, since the system kills a process that fills one when the disk is full."""
    file.write(b"\0" * (not file.tell()))  # an empty file cannot be mapped
    file.flush()
    if sys.platform == "linux":
        os.posix_fallocate(file.fileno(), 0, file.seek(0, io.SEEK_END))
    return Mapping.of(file, writable=True)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Only an array whose cells lie together is given apart from its pickle."""
        is_scattered = isinstance(value, np.ndarray) and not value.flags.forc
        return np.ascontiguousarray(value).__reduce_ex__(PROTOCOL) if is_scattered else NotImplemented


def written(values: Iterable[Value]) -> list[Value]:
    """Arrays, Arrow tables or dataclasses of them, of any size, moved to one scratch file as they come."""
    described = []
    with scratch_file() as file:
        for value in values:
            buffers: list[pickle.PickleBuffer] = []
            _Pickler(outline := io.BytesIO(), PROTOCOL, buffer_callback=buffers.append).dump(value)
            known: dict[Extent, Extent | memoryview] = {}  # slices of an Arrow array each bring all of its buffers
            places = [(address(each.raw()), each.raw().nbytes) for each in buffers]
            for place, raw in zip(places, (each.raw() for each in buffers), strict=True):
                if place not in known:
                    known[place] = raw if is_mapped(raw) else append(file, raw)
            described.append((outline.getvalue(), [known[place] for place in places]))
        mapping = mapped(file)
    return [
        pickle.loads(outline, buffers=[mapping.at(each) if isinstance(each, tuple) else each for each in extents])
        for outline, extents in described
    ]


def on_disk(value: Value) -> Value:
    """`value`, with each large array or Arrow column moved to disk, at any depth of containers and dataclasses."""
    large: dict[int, Any] = {}
    _changed(value, lambda each: large.setdefault(id(each), each))
    if not large:
        return value
    moved = dict(zip(large, written(large.values()), strict=True))
    result: Value = _changed(value, lambda each: moved[id(each)])
    return result


def _changed(value: Any, change: Any) -> Any:
    """With `change` applied to each large array. A container that holds none stays the same object."""
    if isinstance(value, np.ndarray):
        return change(value) if is_large(max(value.shape, default=0)) and not is_mapped(value) else value
    if type(value).__module__ == "pyarrow.lib":
        return change(value) if hasattr(type(value), "nbytes") and is_large(len(value)) else value
    if type(value) in (list, tuple):
        items = [_changed(each, change) for each in value]
        return value if all(new is old for new, old in zip(items, value, strict=True)) else type(value)(items)
    is_dataclass = dataclasses.is_dataclass(value) and not isinstance(value, type)
    if type(value) is not dict and not is_dataclass:
        return value
    parts = dict(vars(value) if is_dataclass else value)
    changes = {name: new for name, old in parts.items() if (new := _changed(old, change)) is not old}
    if changes:
        value = copy.copy(value)
        (vars(value) if is_dataclass else value).update(changes)
    return value


def stacked(parts: Iterable[np.ndarray], rows: int, *, on_disk: bool = False) -> np.ndarray:
    """One or more arrays of (some rows, columns), end to end; on disk if large or asked, each column together."""
    if not (on_disk or is_large(rows)):
        listed = list(parts)
        return listed[0] if len(listed) == 1 else np.concatenate(listed)
    parts, done = iter(parts), 0
    first = next(parts)
    shape, kind = (rows, first.shape[1]), first.dtype
    parts = itertools.chain([first], parts)
    del first
    with scratch_file() as file:
        for part in parts:
            for column in range(shape[1]):
                file.seek((column * rows + done) * kind.itemsize)
                _write(file, np.ascontiguousarray(part[:, column], kind).view(np.uint8).data)
            done += len(part)
        assert done == rows
        return np.frombuffer(mapped(file), kind, rows * shape[1]).reshape(shape, order="F")


def by_partition(function: Callable[[np.ndarray], np.ndarray], array: np.ndarray) -> np.ndarray:
    """One value for each row of `array`, from a function of some of its rows."""
    return stacked((function(array[part])[:, None] for part in partitions(len(array))), len(array))[:, 0]


def give_back() -> None:
    """Returns freed memory to the system, which allocators would otherwise keep. It does nothing for a small book."""
    if not is_in_use():
        return
    if pyarrow := sys.modules.get("pyarrow"):
        pyarrow.default_memory_pool().release_unused()
    with suppress(AttributeError, OSError, TypeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def _watch() -> None:
    """The system would take mapped pages back only when short of memory, and until then they count as the process's.

    Dask, and some job schedulers, end a process for that. Only Linux says how many there are. Python collects garbage
    by the count of objects and not by their size, so arrays that are caught in cycles would pile up too.
    """
    with suppress(OSError), Path("/proc/self/statm").open("rb", buffering=0) as sizes:

        def resident() -> tuple[int, int]:
            """The bytes that are pages of files, and the rest."""
            sizes.seek(0)
            total, of_files = (int(pages) * mmap.PAGESIZE for pages in sizes.read(200).split()[1:3])
            return of_files, total - of_files

        fewest_of_files, most_own = resident()
        while True:
            time.sleep(WATCH_SECONDS)
            of_files, own = resident()
            fewest_of_files = min(fewest_of_files, of_files)
            if of_files > fewest_of_files + RESIDENT_BYTES:
                _drop_pages()
                fewest_of_files = resident()[0]
            if own > most_own + GROWTH_BYTES:
                gc.collect()
                give_back()
                most_own = max(most_own, resident()[1])


def _drop_pages() -> None:
    with _lock:
        mappings = list(_mappings)
    for mapping in mappings:
        mapping.madvise(mmap.MADV_DONTNEED)


def _hoard_less() -> None:
    """Left to itself, glibc keeps up to 64 MB of freed memory for each thread, where `malloc_trim` cannot reach it."""
    with suppress(AttributeError, OSError, TypeError):
        for option, value in ((M_ARENA_MAX, 2), (M_MMAP_THRESHOLD, 16 << 20), (M_TRIM_THRESHOLD, 32 << 20)):
            ctypes.CDLL(None).mallopt(option, value)


def _allow_many_files() -> None:
    """Each mapping holds its file open, and some systems start a process with a limit of 256."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10_000 if hard == resource.RLIM_INFINITY else min(hard, 10_000)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
