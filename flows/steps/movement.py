"""The movement between two periods, as result tables, with its warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding
from surplusbridge.flows.runtime.runner import Mapper, step
from surplusbridge.flows.steps import movement_inputs as inputs
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.movement_tables import bridge_tables, policy_layouts
from surplusbridge.flows.steps.movement_ties import TiedBlock, less_amounts_owed, queries
from surplusbridge.flows.steps.roll_forward import (
    holding_tables,
    policy_movements,
    policy_roll_forward,
    policy_warnings,
    reserve_warnings,
)
from surplusbridge.flows.steps.valuation import VALUED
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.movement.bridge import bridge
from surplusbridge.tasks.movement.changes import ESTIMATES
from surplusbridge.tasks.movement.ledger import Ledger
from surplusbridge.tasks.movement.policies import PolicyEvents
from surplusbridge.tasks.movement.policy_movement import PolicyMovement
from surplusbridge.tasks.movement.policy_projection import policy_movement
from surplusbridge.tasks.movement.pool import PoolMovement
from surplusbridge.tasks.surplus.figures import Figures
from surplusbridge.tasks.valuation import Valuation
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit, combined

#: The sections that bear on the projection of policies, and those that bear on any line.
PROJECTS = (*ESTIMATES, "investment", "reserves", "timing", "risk_capital", "deals", "curve", "scenarios", "movement")
READS = (*PROJECTS, *VALUED, "credit", "checks")


@dataclass(frozen=True)
class Side:
    """One end of the bridge."""

    company: Company
    market: Market
    assumptions: AssumptionSet
    policies: dict[str, inputs.Policies]

    @cached_property
    def blocks(self) -> dict[str, Block]:
        return self.company.blocks()

    def valuation(self, block: str) -> Valuation:
        return Valuation(self.blocks.get(block, Block.empty(block)), self.market, self.assumptions.for_block(block))

    def rows(self, block: str) -> pa.Table | None:
        """What names each of the block's policies."""
        return self.policies[block].rows if block in self.policies else None


@dataclass(frozen=True)
class Between:
    """What the user says happened between the two."""

    actuals: InputTable
    terminations: InputTable
    intermediate_runs: InputTable


@dataclass(frozen=True)
class BlockEvents:
    """What a projected block's policies give its bridge, and the tables and warnings that name them."""

    policies: PolicyMovement
    results: Results
    warnings: list[Finding]


@dataclass(frozen=True)
class Ledgers:
    given: bool
    by_block: dict[str, Ledger]
    pooled: PoolMovement | None

    @classmethod
    def of(cls, opening: Side, closing: Side, actuals: InputTable) -> "Ledgers":
        old, new = opening.company.pool, closing.company.pool
        by_block = inputs.ledgers(actuals, {*opening.blocks, *closing.blocks, *([new.name] if new else [])})
        return cls(bool(actuals.file), by_block, PoolMovement(old, new, by_block) if old and new else None)

    def __getitem__(self, block: str) -> Ledger | None:
        if not self.given:
            return None
        return self.pooled.ledger(block) if self.pooled else self.by_block.get(block, Ledger())


@step("movement of", *PROJECTS, is_heavy=True)
def block_events(
    name: str,
    opening: Side,
    closing: Side,
    between: Between,
    matching: inputs.Matching,
    steps: int,
    *,
    mapper: Mapper | None,
) -> BlockEvents | None:
    """Every projection for one block's bridge. None if its flows are supplied at either date."""
    if any(name in side.blocks and name not in side.policies for side in (opening, closing)):
        return None
    files = matching.files(name, opening.policies, closing.policies, between.terminations)
    ledger = Ledgers.of(opening, closing, between.actuals)[name]
    events = PolicyEvents(files, opening.valuation(name), closing.valuation(name), ledger, steps, mapper)
    policies, rows = policy_movement(events), (opening.rows(name), closing.rows(name))
    results = policy_movements(events, rows, is_new=name not in opening.blocks)
    return BlockEvents(policies, results, list(policy_warnings(events, rows)))


def with_policies(bridged: Results, events: dict[str, BlockEvents | None]) -> Results:
    return combined(bridged, *(block.results for block in events.values() if block))


@step("movement", *READS)
def movement(
    opening: Side,
    closing: Side,
    published: dict[str, Figures] | None,
    between: Between,
    matching: inputs.Matching,
    events: dict[str, BlockEvents | None],
    steps: int,
) -> Results:
    """Values each line. `published` is None where the earlier period has no stored run."""
    before, after, ledgers = opening.blocks, closing.blocks, Ledgers.of(opening, closing, between.actuals)
    runs, pooled = inputs.intermediate_runs(between.intermediate_runs), ledgers.pooled
    parts, warnings, tied = [], [], []
    for name in dict.fromkeys([*after, *before, *(published or ())]):
        start, end, own = opening.valuation(name), closing.valuation(name), events.get(name)
        figures = start.surplus if published is None else published.get(name, Figures())
        reached = pooled.before_transfer(end) if pooled else end
        is_new, policies = name not in before, own.policies if own else None
        told = matching.unknown(between.terminations, pc.field("block") == name)
        result = bridge(
            figures,
            start,
            reached,
            ledgers[name],
            steps,
            is_new=is_new,
            policies=policies,
            runs=runs.get(name, ()),
            terminations=told,
        )
        result = pooled.with_transfer(result, reached, end) if pooled else result
        parts += [policy_layouts(name, result), policy_roll_forward(name, result)]
        parts.append(holding_tables(name, result, start.block.holdings, end.block.holdings))
        warnings += [*queries(name, result, opening.rows(name)), *_reserve_jump(start, end)]
        warnings += [replace(each, block=name) for each in (*(own.warnings if own else ()), *reserve_warnings(result))]
        tied.append(TiedBlock.of(name, result, opening.rows(name), end.assumptions.movement))

    tied = less_amounts_owed(tied, before.values(), after.values(), closing.assumptions.company.movement)
    parts += [bridge_tables(block.name, block.bridge) | block.tables() for block in tied]

    if (first := opening.company.valuation_date) and (last := closing.company.valuation_date):
        supplied = [name for name in after if not events.get(name)]
        warnings += inputs.stray_terminations(between.terminations, matching, supplied, (first, last))
    if not between.actuals.file:
        warnings.append(Finding("There are no actuals, so experience could not be measured. It is in `unexplained`."))
    if published is None:
        warnings.append(Finding("The earlier period has no stored run, so the opening figures were valued now."))
    return combined(*parts, _checks(tied, warnings))


def _checks(blocks: list[TiedBlock], warnings: list[Finding]) -> Results:
    company = sum((block.bridge.total("closing") for block in blocks), Figures())
    unexplained = [warning for block in blocks for warning in block.unexplained(company)]
    approximate = [warning for block in blocks for warning in block.approximations(company)]
    explained = [] if unexplained else [Finding("The movement's unexplained amounts are within tolerance.")]
    return combined(audit.warnings([*unexplained, *warnings, *approximate]), audit.passed(explained))


def _reserve_jump(start: Valuation, end: Valuation) -> Iterator[Finding]:
    was, now = start.balance_now("statutory_reserve"), end.balance_now("statutory_reserve")
    if was and abs(now / was - 1) > end.assumptions.checks.reserve_jump:
        said = (
            f"The statutory reserve jumped {now / was - 1:+.0%} since the last period, from {was:,.0f} to {now:,.0f}."
        )
        yield Finding(said, block=end.block.name)
