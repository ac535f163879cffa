"""LLVM's instructions for numbers, written as text. What is known beforehand stays an ordinary Python value."""

import math
import operator
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

FLAG, WHOLE, REAL, POINTER = "i1", "i64", "double", "ptr"
WIDENING = (FLAG, WHOLE, REAL)
ARITHMETIC = {operator.add: "add", operator.sub: "sub", operator.mul: "mul"}
COMPARISONS = {  # for whole numbers, and for reals
    operator.lt: ("slt", "olt"),
    operator.le: ("sle", "ole"),
    operator.gt: ("sgt", "ogt"),
    operator.ge: ("sge", "oge"),
    operator.eq: ("eq", "oeq"),
    operator.ne: ("ne", "une"),
}
CONVERSIONS = {(FLAG, WHOLE): "zext", (FLAG, REAL): "uitofp", (WHOLE, REAL): "sitofp", (REAL, WHOLE): "fptosi"}
NAMES = re.compile(r"%v\d+")
#: The file and line of each call that leads to a statement, outermost first.
Frames = tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Value:
    """A number that is known only when the kernel runs."""

    name: str
    kind: str
    varying: bool = False
    choices: tuple[str, ...] = ()  # if it stands for text, by position

    def __bool__(self) -> bool:
        raise TypeError("This depends on the policy or the month, so it cannot be used here")


@dataclass
class Place:
    """Somewhere to write instructions, and what has already been worked out by then."""

    lines: list[Any] = field(default_factory=list)  # text, or the lines of a place within
    known: dict[Any, Any] = field(default_factory=dict)
    active: Any = True  # which lanes are meant to be here
    conditions: tuple[Value, ...] = ()  # of the branches that this is in
    before_loops: tuple["Place", ...] = ()  # just before each loop that this is in, outermost first


def kind_of(number: Any) -> str:
    if isinstance(number, Value):
        return number.kind
    for kind, types in ((FLAG, bool | np.bool_), (WHOLE, int | np.integer), (REAL, float)):
        if isinstance(number, types):
            return kind
    raise TypeError(f"A number is needed here, not {number!r}")


def varies(*numbers: Any) -> bool:
    return any(isinstance(number, Value) and number.varying for number in numbers)


def widest(*numbers: Any, least: str = FLAG) -> str:
    return max((least, *map(kind_of, numbers)), key=WIDENING.index)


def is_exactly(number: Any, constant: int) -> bool:
    return isinstance(number, int | float) and number == constant


class Code:
    """One function's instructions."""

    def __init__(self, lanes: int) -> None:
        self.lanes, self.entry = lanes, Place()
        self.place = Place([self.entry.lines])
        self.declarations: dict[str, None] = {}
        self.frames: list[tuple[str, int]] = []
        self.checks: list[tuple[str, Frames]] = []  # the kernel returns 0, or the number of the one that failed, from 1
        self.either: dict[Value, tuple[Value, int, int]] = {}  # each lane's choice between two constants
        self._names, self._top = 0, self.place
        self._depths: dict[str, int] = {}  # how many loops each result is in

    def text(self) -> str:
        body = "\n".join(_flattened(self._top.lines))
        failures = "".join(f"failed{number}:\nret i64 {number}\n" for number in range(1, len(self.checks) + 1))
        function = f"define i64 @kernel(ptr %arguments) nounwind {{\nentry:\n{body}\nret i64 0\n{failures}}}"
        return "\n".join([*self.declarations, function, "!0 = !{}"])

    @contextmanager
    def at(self, place: Place) -> Iterator[Place]:
        before, self.place = self.place, place
        try:
            yield place
        finally:
            self.place = before

    def within(self, active: Any = None) -> Place:
        """A place that can use all that is known here. The caller decides where its lines go."""
        here = self.place
        return replace(here, lines=[], known=dict(here.known), active=here.active if active is None else active)

    def depth_of(self, text: str) -> int:
        """How many loops the innermost of the results that are named in it is in."""
        return max([self._depths.get(name, 0) for name in NAMES.findall(text)], default=0)

    def earliest(self, instruction: str) -> Place:
        """Here, or before each loop that changes nothing that the instruction uses."""
        before_loops = self.place.before_loops
        depth = self.depth_of(instruction) if before_loops else 0
        return before_loops[depth] if depth < len(before_loops) else self.place

    def name(self) -> str:
        self._names += 1
        return f"v{self._names}"

    def write(self, *lines: Any) -> None:
        self.place.lines.extend(lines)

    def type(self, kind: str, varying: bool) -> str:
        return f"<{self.lanes} x {kind}>" if varying else kind

    def typed(self, value: Value) -> str:
        return f"{self.type(value.kind, value.varying)} {value.name}"

    def result(self, instruction: str, kind: str, varying: bool = False, *, movable: bool = True) -> Value:
        """The result of an instruction, which is written only once.

        One that is `movable` can do no harm wherever it runs, so it goes in the `earliest` place.
        """
        known = self.place.known
        if instruction not in known:
            place = self.earliest(instruction) if movable else self.place
            if instruction not in place.known:
                place.known[instruction] = self.fresh(instruction, kind, varying, place)
            known[instruction] = place.known[instruction]
        return known[instruction]

    def fresh(self, instruction: str, kind: str, varying: bool = False, place: Place | None = None) -> Value:
        """The result of an instruction that may give another each time, such as reading what is being written."""
        place, value = place or self.place, Value(f"%{self.name()}", kind, varying)
        place.lines.append(f"{value.name} = {instruction}")
        self._depths[value.name] = len(place.before_loops)
        return value

    def intrinsic(self, name: str, gives: str, *given: str) -> str:
        """A call of one of LLVM's own functions, with typed arguments."""
        types = ", ".join(each[: each.index(">") + 1] if each[0] == "<" else each.split()[0] for each in given)
        self.declarations[f"declare {gives} @llvm.{name}({types})"] = None
        return f"call {gives} @llvm.{name}({', '.join(given)})"

    def cast(self, number: Any, kind: str, varying: bool = False) -> Value:
        if not isinstance(number, Value):
            if kind_of(number) == kind == WHOLE and abs(int(number)) >= 2**63:
                raise OverflowError("This whole number is too large. Use a float")
            text = f"0x{struct.pack('>d', number).hex()}" if kind == REAL else str(int(number))
            return Value(f"<{', '.join([f'{kind} {text}'] * self.lanes)}>" if varying else text, kind, varying)
        if number.kind != kind:
            conversion = f"{CONVERSIONS[number.kind, kind]} {self.typed(number)} to {self.type(kind, number.varying)}"
            number = self.result(conversion, kind, number.varying)
        if varying and not number.varying:
            vector = self.type(kind, True)
            first = self.result(f"insertelement {vector} poison, {self.typed(number)}, i64 0", kind, True)
            spread = f"shufflevector {self.typed(first)}, {vector} poison, {self.type('i32', True)} zeroinitializer"
            number = self.result(spread, kind, True)
        return number

    def pair(self, instruction: str, left: Any, right: Any, kind: str, gives: str | None = None) -> Value:
        varying = varies(left, right)
        left, right = self.cast(left, kind, varying), self.cast(right, kind, varying)
        return self.result(f"{instruction} {self.typed(left)}, {right.name}", gives or kind, varying)

    def arithmetic(self, operation: Any, left: Any, right: Any) -> Any:
        if not isinstance(left, Value) and not isinstance(right, Value):
            return operation(left, right)
        kind = widest(left, right, least=WHOLE)
        if operation in ARITHMETIC:
            if operation is operator.mul and (is_exactly(left, 0) or is_exactly(right, 0)):
                return 0.0 if kind == REAL else 0
            neutral = int(operation is operator.mul)
            if is_exactly(right, neutral):
                return self.cast(left, kind)
            if is_exactly(left, neutral) and operation is not operator.sub:
                return self.cast(right, kind)
            name = ARITHMETIC[operation]  # `nsw` lets LLVM assume that whole numbers do not overflow
            return self.pair(f"f{name}" if kind == REAL else f"{name} nsw", left, right, kind)
        if operation is operator.truediv:
            return self.pair("fdiv", left, right, REAL)
        if operation is operator.pow:
            return self.function("pow", left, right)
        if kind == REAL:
            return self._real_division(left, right)[operation is operator.mod]
        if operation is operator.mod:
            whole_part = self.arithmetic(operator.mul, self.arithmetic(operator.floordiv, left, right), right)
            return self.arithmetic(operator.sub, left, whole_part)
        if isinstance(right, int) and right > 0:  # Python rounds down, and LLVM towards zero
            lowered = self.select(self.compare(operator.lt, left, 0), self.pair("sub", left, right - 1, WHOLE), left)
            return self.pair("sdiv", lowered, right, WHOLE)
        return self.whole(self.function("floor", self.pair("fdiv", left, right, REAL)))

    def _real_division(self, left: Any, right: Any) -> tuple[Any, Any]:
        """`divmod`, from the exact remainder as Python has it: 1 // 0.1 is 9, though 1 / 0.1 rounds to 10."""
        rest = self.pair("frem", left, right, REAL)
        signs_differ = self.pair("xor", self.compare(operator.lt, rest, 0), self.compare(operator.lt, right, 0), FLAG)
        steps_back = self.both(self.truth(rest), signs_differ)
        times = self.pair("fdiv", self.pair("fsub", left, rest, REAL), right, REAL)
        quotient = self.function("rint", self.pair("fsub", times, steps_back, REAL))
        return quotient, self.select(steps_back, self.pair("fadd", rest, right, REAL), rest)

    def compare(self, operation: Any, left: Any, right: Any) -> Any:
        if not isinstance(left, Value) and not isinstance(right, Value):
            return operation(left, right)
        left, right = _position(left, among=right), _position(right, among=left)
        kind = widest(left, right, least=WHOLE)
        instruction = f"fcmp {COMPARISONS[operation][1]}" if kind == REAL else f"icmp {COMPARISONS[operation][0]}"
        return self.pair(instruction, left, right, kind, gives=FLAG)

    def truth(self, value: Any) -> Any:
        if not isinstance(value, Value):
            return bool(value)
        if value.choices:
            raise TypeError("A text column is neither true nor false. Compare it with one of its choices")
        return value if value.kind == FLAG else self.compare(operator.ne, value, 0)

    def negation(self, value: Any) -> Any:
        flag = self.truth(value)
        return self.pair("xor", flag, True, FLAG) if isinstance(flag, Value) else not flag

    def both(self, first: Any, second: Any) -> Any:
        return second if first is True else self.select(first, second, False)

    def select(self, condition: Any, if_true: Any, if_false: Any) -> Any:
        if not isinstance(condition, Value):
            return if_true if condition else if_false
        kind, varying = widest(if_true, if_false), varies(condition, if_true, if_false)
        arms = [self.typed(self.cast(arm, kind, varying)) for arm in (if_true, if_false)]
        chosen = self.result(f"select {self.typed(condition)}, {arms[0]}, {arms[1]}", kind, varying)
        if varying and type(if_true) is type(if_false) is int:
            self.either[chosen] = condition, if_true, if_false
        return chosen

    def whole(self, number: Any) -> Any:
        """Rounded towards zero. `freeze` makes what does not fit some number, where LLVM would assume it away."""
        converted = self.cast(number, WHOLE)
        return self.result(f"freeze {self.typed(converted)}", WHOLE, converted.varying)

    def function(self, name: str, *numbers: Any) -> Any:
        """One of the `math` module's that LLVM also has."""
        if not any(isinstance(number, Value) for number in numbers):
            return getattr(math, name)(*numbers)
        varying = varies(*numbers)
        given = [self.typed(self.cast(number, REAL, varying)) for number in numbers]
        call = self.intrinsic(f"{name}.{f'v{self.lanes}' if varying else ''}f64", self.type(REAL, varying), *given)
        return self.result(call, REAL, varying, movable=False)

    def lane(self) -> Any:
        return (
            Value(f"<{', '.join(f'i64 {each}' for each in range(self.lanes))}>", WHOLE, True) if self.lanes > 1 else 0
        )

    def greatest(self, whole: Any) -> Any:
        if not varies(whole):
            return whole
        return self.result(self.intrinsic(f"vector.reduce.smax.v{self.lanes}i64", WHOLE, self.typed(whole)), WHOLE)

    def any_lane(self, flag: Any) -> Any:
        if not varies(flag):
            return flag
        bits = self.result(f"bitcast {self.typed(flag)} to i{self.lanes}", f"i{self.lanes}")
        return self.result(f"icmp ne {self.typed(bits)}, 0", FLAG)

    def is_outside(self, index: Any, length: Any) -> Value:
        return self.pair("icmp uge", index, length, WHOLE, gives=FLAG)

    def check_index(self, index: Any, length: Value) -> None:
        """Stops the kernel if an active lane's index is outside its array."""
        if ("checked", index, length) not in self.place.known:
            self.place.known["checked", index, length] = True
            outside, message = self.is_outside(index, length), "This looks up an entry that its table does not have"
            self._stop_if(self.both(self.place.active, outside) if outside.varying else outside, message)

    def check(self, fails: Any, message: str) -> None:
        """Stops the kernel if the flag `fails` holds in an active lane."""
        if isinstance(fails, Value) or fails:
            self._stop_if(self.both(self.place.active, fails), message)

    def _stop_if(self, flag: Any, message: str) -> None:
        stops, passed = self.cast(self.any_lane(flag), FLAG), self.name()
        self.checks.append((message, tuple(self.frames)))
        self.write(f"br i1 {stops.name}, label %failed{len(self.checks)}, label %{passed}", f"{passed}:")


def _position(text: Any, among: Any) -> Any:
    """Text that is compared with a column of choices becomes its position there."""
    if not isinstance(text, str):
        return text
    if text not in among.choices:
        raise ValueError(f"{text!r} is not one of the choices, which are {', '.join(among.choices) or 'numbers'}")
    return among.choices.index(text)


def _flattened(lines: list[Any]) -> Iterator[str]:
    for line in lines:
        if isinstance(line, list):
            yield from _flattened(line)
        else:
            yield line
