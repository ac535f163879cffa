"""The bridge for one block: the published opening figures, taken through `steps.IN_ORDER`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.movement.assumptions import Change
from surplusbridge.tasks.movement.block_period import BlockPeriod
from surplusbridge.tasks.movement.deals import changed_terms
from surplusbridge.tasks.movement.experience import Variance
from surplusbridge.tasks.movement.holdings import HoldingEvent, holding_events
from surplusbridge.tasks.movement.ledger import Ledger
from surplusbridge.tasks.movement.lines import LIABILITIES, NEW_BLOCK, Key, Line, SurplusPosition
from surplusbridge.tasks.movement.policy_movement import PolicyMovement
from surplusbridge.tasks.movement.steps import IN_ORDER, STEPS
from surplusbridge.tasks.movement.supplied import Run, SuppliedEvents
from surplusbridge.tasks.movement.ties import Ties
from surplusbridge.tasks.surplus.figures import Figures
from surplusbridge.tasks.valuation import Valuation

__all__ = ["STEPS", "Bridge", "bridge"]


@dataclass(frozen=True)
class Bridge:
    """One block's lines, and what stands behind them."""

    lines: tuple[Line, ...]  # every step at least once, in order
    ties: Ties
    #: The lines that moved something they cannot.
    trespassers: tuple[Key, ...]
    changes: dict[Key, list[Change]]
    expected: Ledger
    variances: list[Variance]
    holdings: list[HoldingEvent]
    policies: PolicyMovement | None

    def change(self, step: str, detail: str | None = None) -> SurplusPosition:
        own = (line for line in self.lines if line.step == step and detail in (None, line.detail))
        return sum((line.change for line in own), SurplusPosition())

    def total(self, step: str) -> Figures:
        return self.change(step).surplus

    def with_lines(self, *lines: Line) -> "Bridge":
        return replace(self, lines=_collated([*self.lines, *lines]))


def bridge(
    published: Figures,
    opening: Valuation,
    closing: Valuation,
    ledger: Ledger | None,
    steps: int,
    *,
    is_new: bool,
    policies: PolicyMovement | None = None,
    runs: tuple[Run, ...] = (),
    terminations: Mapping[str, Array] | None = None,
) -> Bridge:
    """Explain `closing.surplus − published`. Without a ledger, cash is taken to have moved as it was due to.

    A projected block has `policies`. One whose flows are supplied may have intermediate `runs`, and `terminations`:
    their amounts by reason.
    """
    period = BlockPeriod(opening, closing, ledger, steps, policies, SuppliedEvents(runs, terminations or {}))
    first = replace(SurplusPosition.of(opening), surplus=published)
    position = replace(period.start, lines=(Line("opening", "", first),), reached=first)
    for step in IN_ORDER:
        position = step(period, position)

    lines = _collated([*(map(_as_arrival, position.lines) if is_new else position.lines)])
    effects = period.changes.order_effects(position.applied, {(line.step, line.detail): line.amount for line in lines})
    lines = tuple(replace(line, order_effect=effects.get((line.step, line.detail), Figures())) for line in lines)
    return Bridge(
        lines=_collated([*lines, Line("closing", "", SurplusPosition.of(closing))]),
        ties=period.ties,
        trespassers=position.trespassers,
        changes=period.changes.lines | changed_terms(period.start, period.expected, period.end),
        expected=period.cash.due,
        variances=period.variances,
        holdings=list(
            holding_events(period.start.holdings, period.end.holdings, period.credit, period.trades, period.actual)
        ),
        policies=policies,
    )


def _as_arrival(line: Line) -> Line:
    """A block that is new has no experience: all that it brings is new business."""
    is_arrival = line.step == "experience" or (line.step, line.detail) == LIABILITIES
    return Line(*NEW_BLOCK, line.change) if is_arrival else line


def _collated(lines: Iterable[Line]) -> tuple[Line, ...]:
    """In the published order, with like lines added up. A step has an empty line if it has no other."""
    totals: dict[Key, Line] = {}
    for line in lines:
        earlier = totals.get((line.step, line.detail), Line(line.step, line.detail))
        change, order_effect = earlier.change + line.change, earlier.order_effect + line.order_effect
        totals[line.step, line.detail] = replace(line, change=change, order_effect=order_effect)
    for step in STEPS:
        if not any(own == step for own, _ in totals):
            totals[step, ""] = Line(step, "")
        elif step != "unexplained" and any(own == step and detail for own, detail in totals):
            totals.pop((step, ""), None)
    return tuple(sorted(totals.values(), key=lambda line: STEPS.index(line.step)))
