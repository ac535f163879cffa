"""Walks a function's syntax, inlining its calls, and writes the instructions that are left."""

import ast
import builtins
import inspect
import linecache
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, reduce
from types import FunctionType, MethodType
from typing import Any

from surplusbridge.compiled.arguments import StandIn
from surplusbridge.compiled.control import branch, loop
from surplusbridge.compiled.exponential import exponential
from surplusbridge.compiled.guarded import Guarded
from surplusbridge.compiled.instructions import REAL, Code, Frames, Value, is_exactly, kind_of
from surplusbridge.compiled.views import View

OPERATORS: dict[type, Any] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv},
    **{ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: operator.pow},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge},
    **{ast.Eq: operator.eq, ast.NotEq: operator.ne, ast.Is: operator.is_, ast.IsNot: operator.is_not},
}
ALLOWED = (
    "A formula may use arithmetic, comparisons, if, for over a range, while, min, max, abs, round, int, float, len, "
    "math's exp, log, sqrt, floor, ceil and isnan, and functions written in the same way"
)
DEEPEST = 40  # calls within calls
NO_RETURN = object()


class KernelError(Exception):
    """A function cannot be compiled, or failed as it ran."""

    def __init__(self, message: str, frames: Frames) -> None:
        super().__init__(message, frames)
        self.message, self.frames = message, frames


@dataclass
class Scope:
    """One call of a function."""

    function: FunctionType
    names: dict[str, Any]

    def look_up(self, name: str) -> Any:
        if name in self.names:
            return self.names[name]
        if name in self.function.__code__.co_varnames:
            raise NameError(f"{name} may have no value here. Give it one before the if or the loop")
        if name in (enclosing := self.function.__code__.co_freevars):
            return (self.function.__closure__ or ())[enclosing.index(name)].cell_contents
        for names in (self.function.__globals__, vars(builtins)):
            if name in names:
                return names[name]
        raise NameError(f"{name} has no value here")


def _parsed(source: str) -> ast.Module:
    """Python 3.11 raises SystemError if another thread parses meanwhile (CPython's gh-106905), so it is tried again."""
    for _ in range(5):
        with suppress(SystemError):
            return ast.parse(source)
    return ast.parse(source)


@cache
def _definitions(source: str) -> dict[int, ast.FunctionDef]:
    functions = (node for node in ast.walk(_parsed(source)) if isinstance(node, ast.FunctionDef))
    return {(node.decorator_list[0] if node.decorator_list else node).lineno: node for node in functions}


@cache
def _definition(function: FunctionType) -> ast.FunctionDef:
    """A module that was loaded from text keeps it as `__source__`."""
    code, names = function.__code__, function.__globals__
    source = names.get("__source__") or "".join(linecache.getlines(code.co_filename, names))
    if code.co_firstlineno not in _definitions(source):
        raise TypeError(f"{function.__name__} must be written with def, in a file")
    return _definitions(source)[code.co_firstlineno]


@cache
def _returns(statement: ast.stmt) -> bool:
    return any(isinstance(each, ast.Return) for each in ast.walk(statement))


@cache
def _assigned(loop: ast.stmt) -> set[str]:
    return {each.id for each in ast.walk(loop) if isinstance(each, ast.Name) and type(each.ctx) is ast.Store}


def _by_parameter(function: FunctionType, arguments: Sequence[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    code = function.__code__
    takes_more = code.co_kwonlyargcount or code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if len(arguments) == code.co_argcount and not keywords and not takes_more:  # nearly every call
        return dict(zip(code.co_varnames, arguments, strict=False))
    bound = inspect.signature(function).bind(*arguments, **keywords)
    bound.apply_defaults()
    return bound.arguments


class Translator:
    """Functions of the `trusted` module may write to arrays, and their indices are not checked. Others are pure."""

    def __init__(self, code: Code, trusted: str) -> None:
        self.code, self.trusted = code, trusted
        self.inlined: set[FunctionType] = set()
        self._numbers: Code | Guarded = code  # for the function that is being translated
        self._loop_hints: dict[ast.AST, dict[str, Any]] = defaultdict(dict)
        self._built_in: dict[Any, Callable[..., Any]] = {
            min: lambda *numbers: self._extreme(operator.lt, numbers),
            max: lambda *numbers: self._extreme(operator.gt, numbers),
            sum: lambda numbers: reduce(lambda a, b: self._numbers.arithmetic(operator.add, a, b), iter(numbers), 0),
            abs: lambda number: self._extreme(operator.gt, (number, code.arithmetic(operator.sub, 0, number))),
            len: lambda sized: sized.lengths[0] if isinstance(sized, View) and not sized.endless else len(sized),
            int: lambda number: self._numbers.whole(number) if isinstance(number, Value) else int(number),
            float: lambda number: code.cast(number, REAL) if isinstance(number, Value) else float(number),
            round: self._rounded,
            bool: code.truth,
            math.isnan: lambda number: code.compare(operator.ne, number, number),
            math.floor: lambda number: self._built_in[int](code.function("floor", number)),
            math.ceil: lambda number: self._built_in[int](code.function("ceil", number)),
            math.exp: self._exp,
            math.log: lambda number: self._numbers.function("log", number),
            math.sqrt: lambda number: self._numbers.function("sqrt", number),
            getattr: getattr,
        }

    def call(self, function: Any, arguments: Sequence[Any], keywords: dict[str, Any]) -> Any:
        if isinstance(function, MethodType):
            function, arguments = function.__func__, [function.__self__, *arguments]
        if function in self._built_in:
            return self._built_in[function](*arguments, **keywords)
        if isinstance(function, type) or getattr(function, "runs_beforehand", False):
            return function(*arguments, **keywords)
        if not isinstance(function, FunctionType):
            raise TypeError(f"{getattr(function, '__name__', function)} cannot be called here. {ALLOWED}")
        given = _by_parameter(function, arguments, keywords)
        if function.__module__ == self.trusted:
            return self._inlined(function, given)
        key = (function, *((type(each), each) for each in given.values()))
        if key not in self.code.place.known:
            self.code.place.known[key] = self._inlined(function, given)
        return self.code.place.known[key]

    def _inlined(self, function: FunctionType, arguments: dict[str, Any]) -> Any:
        if len(self.code.frames) > DEEPEST:
            raise TypeError(f"{function.__name__} depends on itself. Carry a value between months in a State")
        definition = _definition(function)
        self.inlined.add(function)
        self.code.frames.append((function.__code__.co_filename, definition.lineno))
        callers, is_users = self._numbers, not function.__module__.startswith("surplusbridge.")
        self._numbers = Guarded(self.code) if is_users else self.code
        result = self._returned(definition.body, Scope(function, dict(arguments)))
        is_for_package = is_users and callers is self.code and function.__module__ != self.trusted
        if is_for_package and (isinstance(result, View | StandIn | str) or callable(result)):
            raise TypeError(f"{function.__name__} must return a number, not {result!r}")
        self._numbers = callers
        self.code.frames.pop()
        return result

    def _returned(self, statements: list[ast.stmt], scope: Scope) -> Any:
        result = self._block(statements, scope)
        if (result is NO_RETURN or result is None) and scope.function.__module__ != self.trusted:
            self.code.frames[-1] = (self.code.frames[-1][0], _definition(scope.function).lineno)
            raise TypeError(f"{scope.function.__name__} must return a value, whichever way it goes")
        return None if result is NO_RETURN else result

    # Statements

    def _block(self, statements: list[ast.stmt], scope: Scope) -> Any:
        for position, node in enumerate(statements):
            self.code.frames[-1] = (self.code.frames[-1][0], node.lineno)
            if isinstance(node, ast.Return):
                return node.value and self._value(node.value, scope)
            if isinstance(node, ast.If) and _returns(node):
                rest = statements[position + 1 :]
                return self._either(node, scope, lambda arm, own: self._returned(arm + rest, own))  # noqa: B023
            self._statement(node, scope)
        return NO_RETURN

    def _either(self, node: ast.If, scope: Scope, outcome: Callable[[list[ast.stmt], Scope], Any]) -> Any:
        return branch(
            self.code,
            self._value(node.test, scope),
            lambda: outcome(node.body, replace(scope, names=dict(scope.names))),
            lambda: outcome(node.orelse, replace(scope, names=dict(scope.names))),
        )

    def _names_after(self, statements: list[ast.stmt], scope: Scope) -> dict[str, Any]:
        if any(map(_returns, statements)):
            raise TypeError("A formula cannot return from inside a loop. Keep the result in a variable")
        self._block(statements, scope)
        return scope.names

    def _statement(self, node: ast.stmt, scope: Scope) -> None:
        match node:
            case ast.Assign(targets, value):
                result = self._value(value, scope)
                for target in targets:
                    self._assign(target, result, scope)
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self._value(value, scope), scope)
            case ast.AugAssign(target, operation, value) if type(operation) in OPERATORS:
                change = self._value(value, scope)
                if not (isinstance(operation, ast.Add) and is_exactly(change, 0)):
                    result = self._numbers.arithmetic(OPERATORS[type(operation)], self._value(target, scope), change)
                    self._assign(target, result, scope)
            case ast.If():
                scope.names = self._either(node, scope, self._names_after)
            case ast.While(test, body, []):
                self._loop(node, scope, lambda own: self._value(test, own), lambda own: self._names_after(body, own))
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits), _, []):
                self._count(node, name, [self._value(limit, scope) for limit in limits], scope)
            case ast.For(target, items, body, []):
                for item in self._items(items, scope):
                    self._assign(target, item, scope)
                    self._names_after(body, scope)
            case ast.Pass() | ast.Expr(ast.Call(ast.Name("print" | "breakpoint"))):  # for debugging in plain Python
                pass
            case ast.Expr(value):
                self._value(value, scope)
            case _:
                raise TypeError(f"`{ast.unparse(node).splitlines()[0]}` cannot be compiled. {ALLOWED}")

    def _assign(self, target: ast.expr, value: Any, scope: Scope) -> None:
        match target:
            case ast.Name(name):
                scope.names[name] = value
            case ast.Tuple(targets):
                for each, part in zip(targets, value, strict=True):
                    self._assign(each, part, scope)
            case ast.Subscript(array, index) if scope.function.__module__ == self.trusted:
                self._value(array, scope).store(self._value(index, scope), value)
            case _:
                raise TypeError(f"A formula cannot change {ast.unparse(target)}. A State changes by its next_ formula")

    def _count(self, node: ast.For, name: str, limits: list[Any], scope: Scope) -> None:
        start, stop, step = (*([0] if len(limits) == 1 else []), *limits, 1)[:3]
        if isinstance(step, Value) or not step:
            raise TypeError("The step of a range must be a constant, and not 0")
        if REAL in map(kind_of, limits):
            raise TypeError("A range needs whole numbers. Put its limits in int()")
        counter, before = f"counter at line {node.lineno}", operator.lt if step > 0 else operator.gt

        def body(own: Scope) -> dict[str, Any]:
            own.names[name] = own.names[counter]
            own.names[counter] = self.code.arithmetic(operator.add, own.names[counter], step)
            return self._names_after(node.body, own)

        scope.names[counter] = start
        self._loop(node, scope, lambda own: self.code.compare(before, own.names[counter], stop), body, counter)

    def _loop(
        self, node: ast.stmt, scope: Scope, test: Callable[[Scope], Any], body: Callable[[Scope], Any], *also: str
    ) -> None:
        start = {name: value for name, value in scope.names.items() if name in _assigned(node) or name in also}
        scope.names |= loop(
            self.code,
            start,
            test=lambda carried: test(replace(scope, names=scope.names | carried)),
            body=lambda carried: body(replace(scope, names=scope.names | carried)),
            hints=self._loop_hints[node],
        )

    # Expressions

    def _value(self, node: ast.expr, scope: Scope) -> Any:
        code = self.code

        def value(part: ast.expr) -> Any:
            return self._value(part, scope)

        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return scope.look_up(name)
            case ast.Attribute(ast.Call(ast.Name("super"), []), name):
                owner = scope.names[scope.function.__code__.co_varnames[0]]
                return MethodType(getattr(super(scope.look_up("__class__"), owner.real_), name).__func__, owner)
            case ast.Attribute(owner, name):
                return getattr(value(owner), name)
            case ast.Tuple(parts) | ast.List(parts):
                return tuple(map(value, parts))
            case ast.Subscript(owner, index):
                return self._entry(value(owner), value(index), checked=scope.function.__module__ != self.trusted)
            case ast.BinOp(left, operation, right) if type(operation) in OPERATORS:
                return self._numbers.arithmetic(OPERATORS[type(operation)], value(left), value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return code.negation(value(operand))
            case ast.UnaryOp(ast.USub(), operand):
                return code.arithmetic(operator.mul, -1, value(operand))
            case ast.IfExp(test, if_true, if_false):
                return branch(code, value(test), lambda: value(if_true), lambda: value(if_false))
            case ast.BoolOp(operation, [first, *others]):
                left, rest = value(first), ast.BoolOp(operation, others) if others[1:] else others[0]
                arms = (lambda: value(rest), lambda: left)
                return branch(code, left, *(arms if isinstance(operation, ast.And) else arms[::-1]))
            case ast.Compare(left, operations, rights):
                holds = self._compared(operations[0], value(left), value(rights[0]))
                further = ast.Compare(rights[0], operations[1:], rights[1:])
                return branch(code, holds, lambda: value(further), lambda: False) if rights[1:] else holds
            case ast.Call(function, arguments, keywords):
                named = {keyword.arg or "**": value(keyword.value) for keyword in keywords}
                return self.call(value(function), [value(argument) for argument in arguments], named)
            case ast.ListComp(part, [each]) | ast.GeneratorExp(part, [each]):
                return tuple(self._value(part, own) for own in self._scopes(each, scope))
            case ast.DictComp(key, part, [each]):
                return {self._value(key, own): self._value(part, own) for own in self._scopes(each, scope)}
        raise TypeError(f"`{ast.unparse(node)}` cannot be compiled. {ALLOWED}")

    def _items(self, node: ast.expr, scope: Scope) -> list[Any]:
        if isinstance(items := self._value(node, scope), View | StandIn | Value):
            raise TypeError(f"`{ast.unparse(node)}` cannot be gone through. Loop over a range, and look up each entry")
        return list(items)

    def _scopes(self, comprehension: ast.comprehension, scope: Scope) -> list[Scope]:
        scopes = []
        for item in self._items(comprehension.iter, scope):
            self._assign(comprehension.target, item, own := replace(scope, names=dict(scope.names)))
            if all(self._value(condition, own) for condition in comprehension.ifs):
                scopes.append(own)
        return scopes

    def _entry(self, owner: Any, index: Any, *, checked: bool) -> Any:
        if isinstance(owner, View):
            return owner.read(index, checked=checked)
        if isinstance(owner, Value) or isinstance(index, Value):
            raise TypeError("Only a table, or a list among the plan's keys, can be looked up by policy or month")
        return owner[index]

    def _compared(self, operation: ast.cmpop, left: Any, right: Any) -> Any:
        code = self.code
        if isinstance(operation, ast.In | ast.NotIn):
            if isinstance(right, View):
                raise TypeError("`in` needs a list that is written out in the formula")
            if isinstance(right, str):
                absent = left not in right
            else:
                absent = reduce(code.both, (self._numbers.compare(operator.ne, left, each) for each in right), True)
            return absent if isinstance(operation, ast.NotIn) else code.negation(absent)
        if isinstance(operation, ast.Is | ast.IsNot):
            if left is not None and right is not None and Value in (type(left), type(right)):
                raise TypeError("`is` is for None. Use == for a number or a condition")
            return OPERATORS[type(operation)](left, right)
        return self._numbers.compare(OPERATORS[type(operation)], left, right)

    def _exp(self, power: Any) -> Any:
        """A user's formula gets the C library's, as Python does."""
        return exponential(self.code, power) if self._numbers is self.code else self._numbers.function("exp", power)

    def _rounded(self, number: Any, ndigits: Any = None) -> Any:
        """A half goes to the even side. With digits, it is numpy's rounding, which a policy's amounts get in Python."""
        if not isinstance(number, Value):
            return round(number, ndigits)
        if ndigits is None:
            return self._numbers.whole(self.code.function("rint", number))
        if not isinstance(ndigits, int):
            raise TypeError("The digits of round must be written out, as in round(amount, 2)")
        scaled = (operator.mul, operator.truediv) if ndigits >= 0 else (operator.truediv, operator.mul)
        whole = self.code.function("rint", self._numbers.arithmetic(scaled[0], number, 10.0 ** abs(ndigits)))
        return self.code.arithmetic(scaled[1], whole, 10.0 ** abs(ndigits))

    def _extreme(self, beats: Any, numbers: Sequence[Any]) -> Any:
        if len(numbers) == 1 and not isinstance(numbers := numbers[0], tuple):
            raise TypeError("min and max take two or more numbers")
        compare = self._numbers.compare
        return reduce(lambda best, each: self.code.select(compare(beats, each, best), each, best), numbers)
