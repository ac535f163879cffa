"""What a kernel is given. While it is translated, stand-ins note each thing that it reads."""

import ctypes
import math
import struct
from types import MethodType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from surplusbridge.compiled.instructions import POINTER, REAL, WHOLE, Code, Value, kind_of
from surplusbridge.compiled.views import View, product

STORED_AS = {"float64": REAL, "int64": WHOLE, "bool": "i8"}
CACHE_LINE = 64  # bytes


class ByLane(np.ndarray):
    """An array whose last axis is the lane. A kernel leaves that index out."""


def zeros(shape: tuple[int, ...], kind: type[np.ndarray]) -> Any:
    """Starting on a line of the processor's cache, so that a vector never straddles two."""
    room = np.zeros(math.prod(shape) + CACHE_LINE // 8)
    return np.ndarray.__new__(kind, shape, buffer=room, offset=-_address(room) % CACHE_LINE)


class Unchanging:
    """A base for an object that never changes, nor does anything in it. A kernel reads it only once."""


class Rows(dict[int, Any]):
    """Arrays of one shape by number, each made of zeros when it is first asked for.

    A kernel asks only for those to which it may add something other than zero.
    """

    def __init__(self, shape: tuple[int, ...], kind: type[np.ndarray] = np.ndarray) -> None:
        self.shape, self._kind = shape, kind

    def __missing__(self, number: int) -> Any:
        self[number] = zeros(self.shape, self._kind)
        return self[number]


class Endless(tuple[float, ...]):
    """A list of numbers in which any later position may be looked up, and gives `beyond`."""

    @property
    def beyond(self) -> float:
        return super().__getitem__(-1)

    def __getitem__(self, position: Any) -> Any:
        return (
            self.beyond if not isinstance(position, slice) and position >= len(self) else super().__getitem__(position)
        )


def _is_list_of_numbers(value: Any) -> bool:
    return isinstance(value, Endless) or (type(value) is tuple and bool(value) and isinstance(value[0], int | float))


def signature(value: Any) -> Any:
    """All that the machine code assumes about a value."""
    if isinstance(value, np.ndarray):
        return type(value), value.dtype, value.ndim
    if value is None or type(value) is bool:
        return "constant", value
    if _is_list_of_numbers(value):
        return "numbers", isinstance(value, Endless)
    if isinstance(value, np.bool_ | str | type) or type(value) is tuple:
        return "constant", value
    if isinstance(value, int | np.integer | float):
        return kind_of(value)
    return tuple(value) if isinstance(value, dict) and not isinstance(value, Rows) else type(value)


def _as_array(value: Any) -> Any:
    if isinstance(value, tuple):
        return np.array([*value, value.beyond] if isinstance(value, Endless) else value, float)
    return value if value.flags.c_contiguous else value.copy()


def _address(array: Any) -> int:
    """An array with no entries is given some, since a lane that is not active may read the first."""
    array = array if array.size else _SPARE
    is_quick = array.flags.writeable  # the first way takes a third of the time
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if is_quick else int(array.ctypes.data)


_SPARE = np.zeros(CACHE_LINE)
_PLAIN, _WORD, _REAL = {float: REAL, int: WHOLE}, struct.Struct("q"), struct.Struct("d")
#: The machine code's arguments, and the arrays that they point into, which must be kept while it runs.
Words = tuple[list[int], list[Any]]


class Reads:
    """Each thing that a kernel reads from one object, or from those within it, in order."""

    def __init__(self) -> None:
        #: Whose attribute or key it is (0 for the object, and then entries from 1), its name, its signature, and
        #: whether the machine code is given it.
        self.entries: list[tuple[int, Any, Any, bool]] = []
        self.slots: list[int] = []  # the place of each word among the machine code's arguments
        self.unchanging: dict[int, Reads] = {}  # by entry
        self._known: WeakKeyDictionary[Unchanging, Words | None] = WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_known"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _known=WeakKeyDictionary())

    def all_slots(self) -> list[int]:
        """In the order of `words`."""
        return self.slots + [slot for reads in self.unchanging.values() for slot in reads.all_slots()]

    def words(self, given: Any) -> Words | None:
        """None if the kernel was compiled for an object of another sort."""
        values, words, arrays = [given], list[int](), []
        for position, name, expected, is_passed in self.entries:
            owner = values[position]
            values.append(value := owner[name] if isinstance(owner, dict) else getattr(owner, name))
            if _PLAIN.get(kind := type(value), kind) != expected and signature(value) != expected:
                return None
            if not is_passed:
                continue
            if expected == REAL:
                words.append(_WORD.unpack(_REAL.pack(value))[0])
            elif expected == WHOLE:
                words.append(int(value))
            else:
                arrays.append(array := _as_array(value))
                words += [_address(array), *array.shape]
        for position, reads in self.unchanging.items():
            if (value := values[position]) not in reads._known:
                reads._known[value] = reads.words(value)
            if (within := reads._known[value]) is None:
                return None
            words += within[0]
            arrays.append(within[1])
        return words, arrays


class Recorder:
    """Makes the stand-ins for one translation."""

    def __init__(self, code: Code) -> None:
        self.code, self._words = code, 0

    def read(self, owner: "StandIn", name: Any) -> Any:
        real, reads = owner.real_, owner.reads_
        value = real[name] if isinstance(real, dict) else getattr(real, name)
        if isinstance(value, MethodType) and value.__self__ is owner.real_:
            return MethodType(value.__func__, owner)
        expected = signature(value)
        is_array = isinstance(value, np.ndarray) or _is_list_of_numbers(value)
        is_number = not is_array and expected in (WHOLE, REAL)
        reads.entries.append((owner.position_, name, expected, is_array or is_number))
        if is_array:
            return self._array(reads, _as_array(value), name, isinstance(value, Endless), writable=owner.writable_)
        if is_number:
            return self._word(reads, expected)
        if expected == ("constant", value):
            return value
        if isinstance(value, Unchanging):
            return StandIn(self, value, reads.unchanging.setdefault(len(reads.entries), Reads()), writable=False)
        return StandIn(self, value, reads, len(reads.entries), writable=owner.writable_)

    def _word(self, reads: Reads, kind: str) -> Value:
        reads.slots.append(self._words)
        with self.code.at(self.code.entry):
            address = self.code.result(f"getelementptr i64, ptr %arguments, i64 {self._words}", POINTER)
            self._words += 1
            return self.code.result(f"load {kind}, ptr {address.name}", kind)

    def _array(self, reads: Reads, array: Any, name: str, endless: bool, *, writable: bool) -> View:
        if array.dtype.name not in STORED_AS:
            raise TypeError(f"{name} holds {array.dtype.name}, and must hold floats, integers or flags")
        start, lengths = self._word(reads, POINTER), tuple(self._word(reads, WHOLE) for _ in array.shape)
        by_lane, kind = isinstance(array, ByLane), STORED_AS[array.dtype.name]
        with self.code.at(self.code.entry):
            size = product(self.code, lengths)
        return View(self.code, start, size, lengths[:-1] if by_lane else lengths, kind, by_lane, endless, writable)


class StandIn:
    """An object or dictionary among the arguments. Its own names end in `_`, to keep clear of the object's."""

    def __init__(self, recorder: Recorder, real: Any, reads: Reads, position: int = 0, *, writable: bool) -> None:
        self.recorder_, self.real_, self.writable_ = recorder, real, writable
        self.reads_, self.position_ = reads, position
        self.rows_: dict[int, View] = {}

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = value = self.recorder_.read(self, name)
        return value

    def __getitem__(self, key: Any) -> Any:
        if isinstance(self.real_, dict) and isinstance(key, int):
            if key not in self.rows_:
                self.rows_[key] = self.recorder_.read(self, key)
            return self.rows_[key]
        if not isinstance(key, str):
            raise TypeError(f"{self!r} cannot be looked up by a number")
        return getattr(self, key)

    def __contains__(self, key: str) -> bool:
        return key in self.real_

    def __bool__(self) -> bool:
        if isinstance(self.real_, list | set | frozenset):  # the signature does not say whether it is empty
            raise TypeError("A list among the plan's keys must be declared as a tuple")
        return bool(self.real_)

    def __repr__(self) -> str:
        return f"a {type(self.real_).__name__}"
