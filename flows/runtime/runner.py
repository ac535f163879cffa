"""Runs a step, or reuses its result when its inputs, the assumptions it reads and the code are unchanged."""

import hashlib
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, ParamSpec, Protocol, TypedDict, TypeVar, cast

import numpy as np

from surplusbridge import spill
from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding, errors_in
from surplusbridge.flows.runtime import reasons
from surplusbridge.flows.runtime.cache import Artifact, Cache
from surplusbridge.flows.runtime.retries import naming_transient_faults
from surplusbridge.tasks.chunks import Mapper
from surplusbridge.version import code_hash

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value", covariant=True)
Item = TypeVar("Item")
Say = Callable[[str], None]


@dataclass(frozen=True)
class Step(Generic[Arguments, Value]):
    """A function that is cached, timed and shown as one task. It must not change its arguments, which are shared."""

    name: str
    function: Callable[Arguments, Value]
    #: The sections of the assumptions that it is given. Reading any other raises.
    reads: tuple[str, ...] = ()
    #: False for a step that writes to the book.
    cached: bool = True
    #: The name of something that is not safe in threads. Steps that give the same name take turns.
    needs: str | None = None
    #: For a check: the findings in its result. An error among them shows the step as failed, and the run goes on
    #: to the step that refuses the period, so that every fault is reported at once.
    findings: Callable[[Any], Iterable[Finding]] | None = None
    #: Whether it needs much memory. See `Runner.saves_memory`.
    is_heavy: bool = False

    def of(self, subject: str) -> "Step[Arguments, Value]":
        """The same step, named for the table or block that it works on."""
        return replace(self, name=f"{self.name} {subject}")


def step(
    name: str,
    *reads: str,
    cached: bool = True,
    needs: str | None = None,
    findings: Callable[[Any], Iterable[Finding]] | None = None,
    is_heavy: bool = False,
) -> Callable[[Callable[Arguments, Item]], Step[Arguments, Item]]:
    """Makes a function a `Step`."""
    return lambda function: Step(name, function, reads, cached, needs, findings, is_heavy)


@dataclass(frozen=True)
class Bundle:
    """Several results that a step receives as one object: `make(**parts)`."""

    make: Callable[..., Any]
    parts: dict[str, Any]

    def __repr__(self) -> str:
        return f"{_place_of(self.make)}({self.parts!r})"


@dataclass(frozen=True)
class Unloaded:
    """A result that is passed on as an `Artifact`, and not as its value."""

    artifact: Artifact[Any]


class _RunnersMapper:
    def __repr__(self) -> str:
        return "MAPPER"


#: Stands for the runner's mapper in a step's arguments. Where chunks run is no part of the step's key.
MAPPER = cast(Mapper | None, _RunnersMapper())


class StepRecord(TypedDict):
    """What a run's manifest keeps about one step."""

    step: str
    cached: bool
    seconds: float
    reason: str | None  # why it ran; None if it was reused
    key: str | None


@dataclass(frozen=True)
class StepResult:
    artifact: Artifact[Any]
    record: StepRecord
    errors: list[Finding]  # what a check refused


@dataclass(frozen=True)
class StepCall:
    """A step's function and its arguments, with artifacts unread."""

    function: Callable[..., Any]
    arguments: dict[str, Any]

    def __call__(self, mapper: Mapper | None) -> Any:
        with naming_transient_faults():
            return self.function(**loaded(map_arguments(self.arguments, _RunnersMapper, lambda _: mapper)))


class Workers(Protocol):
    """Other processes, which take chunks of work as a `Mapper` does, and whole steps where they can."""

    def __call__(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterable[Any]: ...

    def run_step(self, call: StepCall, cache: Cache, *, cached: bool = True) -> Artifact[Any] | None:
        """The result, as a draft in the cache if it is `cached`. None if the workers cannot see the step's files."""


@dataclass(frozen=True)
class Runner:
    """What the steps of one run share: the cache, and the workers."""

    cache: Cache
    workers: Workers | None = None  # None means this machine's threads
    #: The key of each step in the run that this one is compared with, to say why a step ran.
    before: Mapping[str, str] = field(default_factory=dict)
    #: Raises if the input files have changed since they were hashed, so that no result is kept under a wrong key.
    guard: Callable[[], None] = lambda: None
    _key_locks: dict[str, threading.Lock] = field(default_factory=dict)

    @property
    def saves_memory(self) -> bool:
        """In a large book on one machine, heavy steps take turns.

        Each loads its inputs afresh, without all that earlier steps have worked out and kept on them.
        """
        return self.workers is None and spill.is_in_use()

    def run(self, name: str, step: Step[..., Any], arguments: dict[str, Any]) -> StepResult:
        """`arguments` hold an `Artifact` for each earlier step. The step's function receives their values."""
        started = time.perf_counter()
        given = map_arguments(arguments, AssumptionSet, lambda assumptions: assumptions.only(step.reads))
        key = _key(step, given) if step.cached else None
        reason: str | None = None
        if key is None:
            artifact, reason = Artifact[Any](name, value=self.uncached(StepCall(step.function, given))), reasons.ALWAYS
        else:
            with self._key_locks.setdefault(key, threading.Lock()):  # two periods may have a step in common
                if (kept := self.cache.get(key)) is None:
                    parts = reasons.parts_of(given)
                    reason = self._reason(name, parts)
                    if step.is_heavy and self.saves_memory:
                        map_arguments(given, Artifact, Artifact.release)
                    kept = self._kept(key, StepCall(step.function, given))
                    self.cache.describe(key, parts)
            artifact = kept
        artifact.step = name
        seconds = time.perf_counter() - started
        record = StepRecord(step=name, cached=reason is None, seconds=seconds, reason=reason, key=key)
        return StepResult(artifact, record, errors_in(step.findings(artifact.value)) if step.findings else [])

    def uncached(self, call: StepCall) -> Any:
        """The value of a call that writes to the book. A cluster that loses a worker makes the call again."""
        if self.workers is None or (done := self.workers.run_step(call, self.cache, cached=False)) is None:
            return self._here(call)
        self.guard()
        return done.value

    def _kept(self, key: str, call: StepCall) -> Artifact[Any]:
        if self.workers is None or (draft := self.workers.run_step(call, self.cache)) is None:
            return self.cache.put(key, self._here(call))
        self.guard()
        return self.cache.adopt(key, draft)

    def _here(self, call: StepCall) -> Any:
        value = call(self.workers)
        self.guard()
        return value

    def _reason(self, name: str, parts: reasons.Parts) -> str:
        if name not in self.before:
            return reasons.FIRST
        return reasons.difference(self.cache.parts(self.before[name]), parts)


def _key(step: Step[..., Any], arguments: dict[str, Any]) -> str:
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # or an array's repr would leave out digits
        described = repr(map_arguments(arguments, AssumptionSet, AssumptionSet.to_json))
    return hashlib.sha256(f"{step.name}\n{_place_of(step.function)}\n{code_hash()}\n{described}".encode()).hexdigest()


def _place_of(function: Callable[..., Any]) -> str:
    """Where a function or a class is defined. The line tells one lambda from another."""
    line = function.__code__.co_firstlineno if hasattr(function, "__code__") else ""
    return f"{function.__module__}.{function.__qualname__}:{line}"


def map_arguments(value: Any, kind: type, change: Callable[[Any], Any]) -> Any:
    """`value` with each instance of `kind` changed, at any depth of lists, dicts and bundles."""
    if isinstance(value, list):
        return [map_arguments(item, kind, change) for item in value]
    if isinstance(value, dict):
        return {name: map_arguments(item, kind, change) for name, item in value.items()}
    if isinstance(value, Bundle):
        value = Bundle(value.make, map_arguments(value.parts, kind, change))
    return change(value) if isinstance(value, kind) else value


def loaded(arguments: Any) -> Any:
    """The arguments as a function takes them, with artifacts read and bundles put together."""
    values = map_arguments(arguments, Artifact, lambda artifact: artifact.value)
    values = map_arguments(values, Unloaded, lambda unloaded: unloaded.artifact)
    return map_arguments(values, Bundle, lambda bundle: bundle.make(**bundle.parts))
