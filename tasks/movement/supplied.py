"""The steps that carry supplied liability flows from the rolled ones to the closing ones."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.flows import CashFlows, Liabilities
from surplusbridge.tasks.movement.assumptions import Change
from surplusbridge.tasks.movement.ledger import Entry
from surplusbridge.tasks.movement.liabilities import on_opening_scenarios, plus
from surplusbridge.tasks.movement.lines import CURVE, LIABILITIES, Key


@dataclass(frozen=True)
class Run:
    """One of the user's intermediate runs."""

    line: Key
    flows: CashFlows
    cash: tuple[Entry, ...] = ()  # of new business, since the opening date


@dataclass(frozen=True)
class SuppliedEvents:
    """What the user says happened to a block whose flows are supplied."""

    runs: tuple[Run, ...] = ()
    #: By reason, the `amount` of each termination that names the block.
    terminations: Mapping[str, Array] = field(default_factory=dict)


@dataclass
class SuppliedSteps:
    rolled: Liabilities
    closing: Liabilities
    same_scenarios: bool
    supplied_runs: tuple[Run, ...] = ()

    def __post_init__(self) -> None:
        self.changes: dict[Key, list[Change]] = {LIABILITIES: []}
        self.runs = [run.line for run in self.supplied_runs]
        self.projected_for: frozenset[Key] = frozenset()
        self._stages: dict[tuple[int, bool, bool], Liabilities] = {}

    def at(self, applied: Collection[Key], *, exact: bool) -> Liabilities:
        done = sum(line in applied for line in self.runs)
        key = done, LIABILITIES in applied, self.same_scenarios or CURVE in applied
        if key not in self._stages:
            self._stages[key] = self._after(*key)
        return self._stages[key]

    def can_move_reserve(self, line: Key) -> bool:
        """A supplied reserve comes with its run, or its scenarios. A derived one takes its rate and timing too."""
        return line in (*self.runs, LIABILITIES, CURVE) or line[1].startswith(("reserves.", "timing."))

    def _after(self, done: int, revised: bool, closing_paths: bool) -> Liabilities:
        run = self.supplied_runs[done - 1].flows if done else self.rolled.base
        if not revised:
            return on_opening_scenarios(self.rolled, Liabilities(run)) if done else self.rolled
        if done == len(self.runs):
            return self.closing if closing_paths else on_opening_scenarios(self.rolled, self.closing)
        # What the last run leaves unaccounted for is in, while the runs for the market are still to come.
        gap = plus(self.closing.base, self.supplied_runs[-1].flows, -1)
        known = {name: balance for name, balance in gap.balances.items() if name in run.balances}
        return on_opening_scenarios(self.rolled, Liabilities(plus(run, replace(gap, balances=known))))
