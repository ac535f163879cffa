"""Branches and loops. What they give or carry is a tree: a number, or tuples, lists and dictionaries of trees."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from surplusbridge.compiled.instructions import Code, Place, Value, kind_of, varies, widest

SHORT_ARM = 16  # instructions: it is quicker to work these out than to jump over them


def mapped(function: Callable[..., Any], *trees: Any) -> Any:
    """`function` of the trees' corresponding leaves. A key that some dictionary lacks is dropped."""
    first = trees[0]
    if isinstance(first, dict):
        shared = [key for key in first if all(key in tree for tree in trees)]
        return {key: mapped(function, *(tree[key] for tree in trees)) for key in shared}
    if type(first) in (tuple, list):
        return type(first)(mapped(function, *leaves) for leaves in zip(*trees, strict=True))
    return function(*trees)


def _same(first: Any, second: Any) -> bool:
    comparable = type(first) is type(second) and isinstance(first, Value | int | float | str)
    return first is second or (comparable and first == second)


@dataclass(frozen=True)
class _Variable:
    """A place in memory for a number that crosses a jump. LLVM moves it to a register."""

    code: Code
    name: str
    kind: str
    varying: bool

    @classmethod
    def new(cls, code: Code, kind: str, varying: bool) -> "_Variable":
        name = f"%{code.name()}"
        code.entry.lines.append(f"{name} = alloca {code.type(kind, varying)}")
        return cls(code, name, kind, varying)

    def store(self, number: Any) -> None:
        self.code.write(f"store {self.code.typed(self.code.cast(number, self.kind, self.varying))}, ptr {self.name}")

    def load(self) -> Value:
        instruction = f"load {self.code.type(self.kind, self.varying)}, ptr {self.name}"
        return self.code.fresh(instruction, self.kind, self.varying)


def branch(code: Code, condition: Any, if_true: Callable[[], Any], if_false: Callable[[], Any]) -> Any:
    """The tree that each lane's own arm gives."""
    condition = code.truth(condition)
    if not isinstance(condition, Value):
        return if_true() if condition else if_false()
    arms: list[tuple[Place, Any]] = []
    trees = []
    for taken, arm in ((condition, if_true), (code.negation(condition), if_false)):
        active = code.both(code.place.active, taken) if taken.varying else code.place.active
        with code.at(code.within(active)) as place:
            place.conditions += (taken,)
            trees.append(arm())
        arms.append((place, active if taken.varying else taken))

    def kept(*leaves: Any) -> Any:
        if _same(*leaves):
            return leaves[0]
        return _Either([_leaving(code, place, leaf) for (place, _), leaf in zip(arms, leaves, strict=True)])

    skippable = [_is_long(place) for place, _ in arms]
    arms = [
        (place if skip else _written(code, place), needed)
        for (place, needed), skip in zip(arms, skippable, strict=True)
    ]
    outcome = mapped(kept, *trees)
    for (place, needed), skip in zip(arms, skippable, strict=True):
        if skip:
            _jump_over(code, place, unless=code.any_lane(needed))
    return mapped(
        lambda leaf: code.select(condition, *map(_read, leaf.arms)) if type(leaf) is _Either else leaf, outcome
    )


def only_if(code: Code, flag: Any, work: Callable[[], Value]) -> Value:
    """What `work` gives, or zero if a flag that all the lanes share says that it is not needed."""
    if flag is True:
        return work()
    with code.at(code.within()) as place:
        result = work()
    variable = _leaving(code, place, result)
    _jump_over(code, place, unless=flag)
    kept: Value = variable.load()
    return kept


def _jump_over(code: Code, place: Place, unless: Value) -> None:
    start, after = code.name(), code.name()
    code.write(f"br i1 {unless.name}, label %{start}, label %{after}", f"{start}:")
    code.write(place.lines, f"br label %{after}", f"{after}:")


@dataclass(frozen=True)
class _Either:
    arms: list[Any]


def _is_long(place: Place) -> bool:
    """Whether an arm must be jumped over when no lane takes it: it is long, or does more than arithmetic."""
    acts = any(
        isinstance(line, list) or not line.startswith("%") or "= load" in line or "= call" in line
        for line in place.lines
    )
    return acts or len(place.lines) > SHORT_ARM


def _written(code: Code, place: Place) -> Place:
    code.write(*place.lines)
    return code.place


def _leaving(code: Code, arm: Place, leaf: Any) -> Any:
    if not isinstance(leaf, Value) or arm is code.place:
        return leaf
    variable = _Variable.new(code, leaf.kind, leaf.varying)
    variable.store(0)
    with code.at(arm):
        variable.store(leaf)
    return variable


def _read(leaf: Any) -> Any:
    return leaf.load() if isinstance(leaf, _Variable) else leaf


def loop(code: Code, start: Any, test: Callable[[Any], Any], body: Callable[[Any], Any], hints: dict[str, Any]) -> Any:
    """The tree `start`, after `body` has replaced it for as long as `test` holds.

    A whole number may become real in the body, or one value become varying. The body is then written again, until
    what it carries stays the same. `hints` remembers the outcome, so that a loop within a loop is not tried afresh.
    """
    signature = repr(
        mapped(lambda leaf: (leaf.kind, leaf.varying) if isinstance(leaf, Value) else id(type(leaf)), start)
    )
    shapes = hints.get(signature) or mapped(lambda leaf: _Shape.of(leaf) if type(leaf) in (Value, int) else None, start)
    while True:
        checks = len(code.checks)
        with code.at(code.within()) as attempt:
            after, wider = _attempt(code, start, shapes, test, body)
        if wider == shapes:
            hints[signature] = shapes
            code.write(attempt.lines)
            return after
        shapes = wider
        del code.checks[checks:]


@dataclass(frozen=True)
class _Shape:
    """The type of a number that a loop changes."""

    kind: str
    varying: bool

    @classmethod
    def of(cls, number: Any) -> "_Shape":
        return cls(kind_of(number), varies(number))


def _attempt(code: Code, start: Any, shapes: Any, test: Callable[[Any], Any], body: Callable[[Any], Any]) -> Any:
    def entering(leaf: Any, shape: _Shape | None) -> Any:
        if shape is None:
            return leaf
        variable = _Variable.new(code, shape.kind, shape.varying)
        variable.store(leaf)
        return variable

    variables, (head, inside, after) = mapped(entering, start, shapes), (code.name() for _ in range(3))
    before = code.within()
    code.write(before.lines, f"br label %{head}", f"{head}:")
    code.place.before_loops += (before,)
    current = mapped(_read, variables)
    going = code.truth(test(current))
    diverges = varies(going)
    going = code.both(code.place.active, going) if diverges else code.cast(going, "i1")
    code.write(f"br i1 {code.any_lane(going).name}, label %{inside}, label %{after}", f"{inside}:")

    def carried(variable: Any, old: Any, new: Any) -> _Shape | None:
        if _same(old, new):
            return _Shape.of(old) if isinstance(variable, _Variable) else None
        new = code.select(going, new, old) if diverges else new
        shape = _Shape(widest(old, new), varies(old, new))
        if isinstance(variable, _Variable) and shape == _Shape.of(old):
            variable.store(new)
        return shape

    with code.at(code.within(going if diverges else None)) as inner:
        wider = mapped(carried, variables, current, body(current))
    code.write(inner.lines, f"br label %{head}", f"{after}:")
    return current, wider
