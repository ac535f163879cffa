"""Reads and writes the arrays that a kernel is given."""

import operator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

from surplusbridge.compiled.control import branch, only_if
from surplusbridge.compiled.instructions import FLAG, POINTER, REAL, WHOLE, Code, Value, kind_of, varies


@dataclass(frozen=True)
class View:
    """An array, or what is left of it after some indices."""

    code: Code
    start: Value  # the whole array's address
    size: Any  # and its number of entries
    lengths: tuple[Value, ...]
    kind: str
    by_lane: bool
    endless: bool
    writable: bool
    offset: Any = 0  # the entries that the indices so far have passed over

    def __getitem__(self, indices: Any) -> Any:
        return self.read(indices, checked=False)

    def __iter__(self) -> Any:
        raise TypeError("A table cannot be gone through. Loop over a range, and look up each entry")

    def __repr__(self) -> str:
        return "a table. Look up one entry, as in [month.policy_year]"

    def __bool__(self) -> bool:
        raise TypeError("A table is neither true nor false. Look up one entry, as in [month.policy_year]")

    def read(self, indices: Any, *, checked: bool) -> Any:
        first, *rest = indices if isinstance(indices, tuple) else (indices,)
        if isinstance(first, Value) and first in self.code.either and len(rest) + 1 == len(self.lengths):
            condition, one, other = self.code.either[first]  # reading both is quicker than a gather
            return branch(
                self.code, condition, *(partial(self.read, (each, *rest), checked=checked) for each in (one, other))
            )
        view = self._indexed(indices, checked=checked)
        if view.lengths:
            return view
        code, value = self.code, view._gathered() if varies(view.offset) else view._loaded()
        if self.kind == "i8":
            return code.result(f"trunc {code.typed(value)} to {code.type(FLAG, value.varying)}", FLAG, value.varying)
        return value

    def store(self, indices: Any, number: Any) -> None:
        """Only the active lanes' entries change."""
        view, code, active = self._indexed(indices, checked=False), self.code, self.code.place.active
        if not self.writable or view.lengths:
            raise TypeError("This cannot be changed here")
        if varies(view.offset):
            given = (
                code.cast(number, self.kind, True),
                view._addresses(),
                Value("1", "i32"),
                code.cast(active, FLAG, True),
            )
            code.write(code.intrinsic(f"masked.scatter.{self._vectors}", "void", *map(code.typed, given)))
            return
        if varies(number, active) and not view._is_vector:
            raise TypeError("The lanes' values differ, and there is one place for them")
        kept = number if active is True else code.select(active, number, view._loaded())
        code.write(f"store {code.typed(code.cast(kept, self.kind, view._is_vector))}, ptr {view._address()}, align 1")

    @property
    def _is_vector(self) -> bool:
        """Whether the lanes' entries lie side by side."""
        return self.by_lane and self.code.lanes > 1

    @property
    def _vectors(self) -> str:
        return f"v{self.code.lanes}{'f64' if self.kind == REAL else self.kind}.v{self.code.lanes}p0"

    def _loaded(self) -> Value:
        code, load = self.code, f"load {self.code.type(self.kind, self._is_vector)}, ptr {self._address()}, align 1"
        if self.writable:
            return code.fresh(load, self.kind, self._is_vector)
        return code.result(f"{load}, !invariant.load !0", self.kind, self._is_vector, movable=False)

    def _gathered(self) -> Value:
        """Each lane's own entry. That is slow, so it is done outside loops where it can be, and only if needed."""
        code, vector = self.code, self.code.type(self.kind, True)
        given = self._addresses(), Value("1", "i32"), code.cast(True, FLAG, True), Value("poison", self.kind, True)
        gather = code.intrinsic(f"masked.gather.{self._vectors}", vector, *map(code.typed, given))
        if self.writable:
            return code.fresh(gather, self.kind, True)
        if gather not in code.place.known:
            place = code.earliest(gather)
            entered_since = code.place.conditions[len(place.conditions) :]
            known_there = tuple(each for each in entered_since if code.depth_of(each.name) <= len(place.before_loops))
            if (gather, known_there) not in place.known:
                with code.at(place):
                    needed = code.any_lane(reduce(code.both, known_there, True))
                    entries = only_if(code, needed, lambda: code.fresh(gather, self.kind, True))
                place.known[gather, known_there] = entries
            code.place.known[gather] = place.known[gather, known_there]
        gathered: Value = code.place.known[gather]
        return gathered

    def _address(self) -> str:
        offset = self.code.typed(self.code.cast(self.offset, WHOLE))
        return self.code.result(f"getelementptr {self.kind}, ptr {self.start.name}, {offset}", POINTER).name

    def _addresses(self) -> Value:
        """Always inside the array, since lanes that are not active may have any index."""
        code = self.code
        offset = code.arithmetic(operator.add, self.offset, code.lane() if self.by_lane else 0)
        offset = code.result(f"freeze {code.typed(offset)}", WHOLE, True)
        inside = code.typed(code.select(code.is_outside(offset, self.size), 0, offset))
        return code.result(f"getelementptr {self.kind}, ptr {self.start.name}, {inside}", POINTER, True)

    def _indexed(self, indices: Any, *, checked: bool) -> "View":
        code, offset, lengths = self.code, self.offset, self.lengths
        for index in indices if isinstance(indices, tuple) else (indices,):
            if not lengths or kind_of(index) != WHOLE:
                raise TypeError("A table takes one whole number for each of its axes")
            length, lengths = lengths[0], lengths[1:]
            if self.endless:
                last = code.arithmetic(operator.sub, length, 1)
                index = code.select(code.compare(operator.lt, index, last), index, last)
            if checked:
                code.check_index(index, length)
            stride = product(code, (code.lanes if self.by_lane else 1, *lengths))
            offset = code.arithmetic(operator.add, offset, code.arithmetic(operator.mul, index, stride))
        return replace(self, offset=offset, lengths=lengths)


def product(code: Code, numbers: tuple[Any, ...]) -> Any:
    return reduce(lambda a, b: code.arithmetic(operator.mul, a, b), numbers, 1)
