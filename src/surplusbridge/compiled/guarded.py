"""Arithmetic for a user's formulas: Python's result, or a fault at the line where Python would stop or differ."""

import operator
from functools import reduce
from typing import Any

from surplusbridge.compiled.arguments import StandIn
from surplusbridge.compiled.instructions import FLAG, REAL, WHOLE, Code, Value, kind_of, widest
from surplusbridge.compiled.views import View

LARGEST_WHOLE = 2.0**53  # below it, a whole number is exact both as an integer and as a real
DIVISIONS = (operator.truediv, operator.floordiv, operator.mod)


class Guarded:
    """Stands in for `Code` where a formula does arithmetic. The package's own formulas are spared the checks."""

    def __init__(self, code: Code) -> None:
        self.code = code

    def arithmetic(self, operation: Any, left: Any, right: Any) -> Any:
        code = self.code
        if not _runs_later(left, right):
            return operation(left, right)
        _refuse_text(left, right)
        kind = widest(left, right)
        if kind == FLAG and operation in (operator.add, operator.sub):  # numpy's sum of two flags is their `or`
            raise TypeError("Two conditions cannot be added or subtracted. Put one of them in int()")
        if operation in DIVISIONS:
            code.check(code.compare(operator.eq, right, 0), "This would divide by zero")
            return code.arithmetic(operation, left, right)
        as_reals = code.cast(left, REAL), code.cast(right, REAL)  # so that 0 × NaN is not taken for 0
        real = self.function("pow", *as_reals) if operation is operator.pow else code.arithmetic(operation, *as_reals)
        if kind != REAL:
            code.check(self._is_not_whole(real), "This whole number is too large. Use a float")
        return real if kind == REAL or operation is operator.pow else code.arithmetic(operation, left, right)

    def compare(self, operation: Any, left: Any, right: Any) -> Any:
        for side in (left, right):
            if isinstance(side, StandIn | View) or (isinstance(side, tuple) and _runs_later(*side)):
                raise TypeError("Only single numbers and text can be compared")
        is_text = all(isinstance(side, str) or _choices(side) for side in (left, right))
        is_alike = len({_choices(left), _choices(right)} - {()}) < 2
        if not (is_text and is_alike and operation in (operator.eq, operator.ne)):
            _refuse_text(left, right)
        return self.code.compare(operation, left, right)

    def function(self, name: str, *numbers: Any) -> Any:
        code = self.code
        result = code.function(name, *numbers)
        fails = reduce(code.both, map(self._is_finite, numbers), code.negation(self._is_finite(result)))
        code.check(fails, f"{'This power' if name == 'pow' else name} has no real value here, or is too large")
        return result

    def whole(self, number: Value) -> Any:
        _refuse_text(number)
        if kind_of(number) == REAL:
            self.code.check(self._is_not_whole(number), "This is empty (NaN) or too large, so it has no whole part")
        return number if number.kind == WHOLE else self.code.whole(number)

    def _is_finite(self, number: Any) -> Any:
        return self.code.compare(operator.eq, self.code.arithmetic(operator.sub, number, number), 0)

    def _is_not_whole(self, real: Any) -> Any:
        code = self.code
        return code.negation(code.compare(operator.lt, code.function("fabs", real), LARGEST_WHOLE))


def _runs_later(*operands: Any) -> bool:
    return any(isinstance(each, Value) for each in operands)


def _choices(operand: Any) -> tuple[str, ...]:
    return operand.choices if isinstance(operand, Value) else ()


def _refuse_text(*operands: Any) -> None:
    if any(map(_choices, operands)):
        raise TypeError("A text column can only be compared with its choices, by ==, != or in")
