"""Carries out a declared graph, starting each step as soon as its inputs are ready."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from surplusbridge.flows.runtime.events import StepEvent, Watcher, unwatched
from surplusbridge.flows.runtime.graph import ArtifactNode, BranchNode, Edges, FunctionNode, Node, StepNode
from surplusbridge.flows.runtime.retries import with_retries
from surplusbridge.flows.runtime.runner import Bundle, Runner, StepRecord, StepResult, Unloaded, loaded, map_arguments
from surplusbridge.flows.runtime.threads import Interruptible, one_blas_thread, prepare_for_threads, steps_at_once

Value = TypeVar("Value")
#: Starts one step somewhere, given its name, its work, and the names of the steps whose results it takes.
Submit = Callable[[str, Callable[[], StepResult], list[str]], Future[StepResult]]
#: A node's place in the order of declaration. The nodes of a branch come straight after the branch.
Place = tuple[int, ...]


@dataclass(frozen=True)
class Execution(Generic[Value]):
    value: Value
    records: list[StepRecord]  # in the order of declaration


def execute(
    target: Node[Value], runner: Runner, watch: Watcher = unwatched, submit: Submit | None = None
) -> Execution[Value]:
    """Works out `target`, in threads unless `submit` is given.

    If steps fail, the error raised is that of the first to be declared, whichever was the first to fail.
    """
    prepare_for_threads()
    with one_blas_thread(), ExitStack() as stack:
        if submit is None:
            submit = partial(_in_pool, stack.enter_context(ThreadPoolExecutor(steps_at_once(), "step")))
        return _Executor(runner, watch, submit).execute(target)


def _in_pool(
    pool: ThreadPoolExecutor, name: str, work: Callable[[], StepResult], upstream: list[str]
) -> Future[StepResult]:
    return pool.submit(with_retries, work)


class _Executor:
    """Only the thread that calls `execute` touches this state."""

    def __init__(self, runner: Runner, watch: Watcher, submit: Submit) -> None:
        self.runner, self.watch, self.submit = runner, watch, submit
        self.places: dict[Node[Any], Place] = {}
        self.ready: set[Node[Any]] = set()  # have their inputs, and have not started
        self.waiting_for: dict[Node[Any], list[Node[Any]]] = {}
        self.running: dict[Future[StepResult], StepNode[Any]] = {}
        self.results: dict[Node[Any], Any] = {}  # as `Runner.run` takes arguments, with artifacts unread
        self.branches: dict[Node[Any], Node[Any]] = {}
        self.records: dict[Place, StepRecord] = {}
        self.failures: dict[Place, Exception] = {}
        self.edges, self.threads = Edges(self.branches), Interruptible()

    def execute(self, target: Node[Value]) -> Execution[Value]:
        self._plan(target, within=())
        try:
            while True:
                while (node := self._next()) is not None:
                    self._start(node)
                if not self.running:
                    break
                # With a timeout, since Windows delivers Ctrl-C only between waits.
                for future in wait(self.running, timeout=1, return_when=FIRST_COMPLETED).done:
                    self._finish(future)
        except BaseException:
            self.threads.interrupt()
            wait(self.running)  # no step may still be writing when the book's lock is released
            raise
        if self.failures:
            raise self.failures[min(self.failures)]
        return Execution(loaded(self.results[target]), [self.records[place] for place in sorted(self.records)])

    def _plan(self, target: Node[Any], within: Place) -> None:
        unplanned = [target]
        while unplanned:
            if (node := unplanned.pop()) not in self.places:
                self.places[node] = (*within, node.serial)
                self._queue(node)
                unplanned += node.upstream

    def _queue(self, node: Node[Any]) -> None:
        """The node waits for the first of its inputs that has no result yet, or is ready."""
        lacking = next((each for each in self.edges.into(node) if each not in self.results), None)
        if lacking is None:
            self.ready.add(node)
        else:
            self.waiting_for.setdefault(lacking, []).append(node)

    def _settle(self, node: Node[Any], result: Any) -> None:
        self.results[node] = result
        for waiting in self.waiting_for.pop(node, ()):
            self._queue(waiting)

    def _next(self) -> Node[Any] | None:
        """The first node that can start now. After a failure, only those declared before it still start."""
        ready = (
            node
            for node in self.ready
            if all(self.places[node] < failed for failed in self.failures)
            and (not isinstance(node, StepNode) or self._has_room_for(node))
        )
        return min(ready, key=self.places.__getitem__, default=None)

    def _has_room_for(self, node: StepNode[Any]) -> bool:
        running = [other.step for other in self.running.values()]
        if node.step.is_heavy and self.runner.saves_memory and any(step.is_heavy for step in running):
            return False
        return len(running) < steps_at_once() and node.step.needs not in {step.needs for step in running} - {None}

    def _start(self, node: Node[Any]) -> None:
        self.ready.remove(node)
        inputs = map_arguments(node.inputs, Node, self.results.__getitem__)
        if isinstance(node, StepNode):
            self._tell(node)
            work = partial(self.threads.run, partial(self.runner.run, node.name, node.step, inputs))
            self.running[self.submit(node.name, work, [each.name for each in self.edges.steps_before(node)])] = node
            return
        try:
            self._resolve(node, inputs)
        except Exception as error:
            self.failures[self.places[node]] = error

    def _resolve(self, node: Node[Any], inputs: dict[str, Any]) -> None:
        """A node that is not a step is worked out at once."""
        if node in self.branches:
            self._settle(node, self.results[self.branches[node]])
        elif isinstance(node, BranchNode):
            self.branches[node] = node.declare(loaded(inputs["on"]))
            self._plan(self.branches[node], within=self.places[node])
            self._queue(node)
        elif isinstance(node, FunctionNode):
            self._settle(node, Bundle(node.function, inputs) if node.is_lazy else node.function(**loaded(inputs)))
        elif isinstance(node, ArtifactNode):
            self._settle(node, Unloaded(inputs["of"]))
        else:
            self._settle(node, inputs["value"])

    def _finish(self, future: Future[StepResult]) -> None:
        node = self.running.pop(future)
        try:
            result = future.result()
        except Exception as error:
            self.failures[self.places[node]] = error
            return
        self.records[self.places[node]] = result.record
        self._settle(node, result.artifact)
        self._tell(node, result.record)

    def _tell(self, node: StepNode[Any], record: StepRecord | None = None) -> None:
        planned = sum(isinstance(each, StepNode) for each in self.places)
        self.watch(StepEvent(node.name, node.prefix, len(self.records), planned, record))
