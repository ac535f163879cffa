"""What a projected block's policies give its bridge. `policy_projection` works it out, and the steps only value it.

It holds no policy, and nothing in it depends on how a block is valued. So it is kept when the cost of capital changes.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from surplusbridge.tasks.liabilities.flows import CashFlows, Liabilities
from surplusbridge.tasks.movement.assumptions import Change
from surplusbridge.tasks.movement.experience import Variance
from surplusbridge.tasks.movement.ledger import Ledger
from surplusbridge.tasks.movement.lines import Key
from surplusbridge.tasks.movement.ties import Ties

#: A number of policies, their face amount and their statutory reserve.
Totals = tuple[float, float, float]


@dataclass(frozen=True)
class ProjectedSteps:
    """The closing policies on each mix of the opening and closing bases that the bridge values."""

    #: The lines that only projected policies have.
    changes: dict[Key, list[Change]]
    #: The lines that change the policies' flows, and those that can move their statutory reserve.
    projected_for: frozenset[Key]
    reserve_movers: frozenset[Key]
    #: By the lines of `projected_for` that are in, and by `exact`. None stands for the close's own liabilities.
    mixes: Mapping[tuple[frozenset[Key], bool], Liabilities | None]
    runs: tuple[Key, ...] = ()  # only supplied flows have intermediate runs

    def at(self, applied: Collection[Key], *, exact: bool) -> Liabilities | None:
        """Without `exact`, a grouped block's model points measure every change."""
        return self.mixes[self.projected_for.intersection(applied), exact]

    def can_move_reserve(self, line: Key) -> bool:
        return line in self.reserve_movers


@dataclass(frozen=True)
class PolicyMovement:
    #: The opening and the closing policies on the smaller draw of scenarios, where there is one.
    sampled_flows: tuple[CashFlows | None, CashFlows | None]
    #: Whether the flows that the close valued are its policies', on the curve and on a few of its scenarios.
    close_has_its_policies: bool

    #: The policies expected to stay. None where there were none, or no time passes.
    expected: Liabilities | None
    #: After each line of events, in order.
    after: dict[Key, Liabilities]
    #: In a grouped block: the closing policies, projected afresh on the model points that the events lead to.
    on_events_points: Liabilities | None
    #: Whether the closing policies' own points then take over. If nothing happened, a change of basis brings them.
    is_regrouped: bool
    steps: ProjectedSteps

    new_business_cash: Ledger
    #: See `experience.exits_paid`.
    exits_paid: dict[str, float] | None
    #: What the ties take from each line of experience, and give to each detail of `unexplained`.
    cash: dict[Key, float]
    ties: Ties

    #: The roll-forward: `opening`, `ageing`, each event, and `closing`.
    totals: dict[str, Totals]
    #: The rows of the increase in reserves that make up `ageing`.
    reserve_rows: dict[str, float]
    #: Actual against expected leavers. Empty without `terminations`.
    leavers: list[Variance]

    def reserve_added(self, *events: str) -> float:
        return sum(self.totals[event][2] for event in events)
