"""Projects some of a block's policies, on rates and reserve factors that were looked up once for them all."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surplusbridge import spill
from surplusbridge.assumptions import Assumptions
from surplusbridge.assumptions.policies import Lapse
from surplusbridge.tasks.appraisal.emergence import EMERGENCE
from surplusbridge.tasks.arrays import Array, Indices, padded
from surplusbridge.tasks.chunks import Mapper
from surplusbridge.tasks.financing import kinds
from surplusbridge.tasks.liabilities.economy import Economy
from surplusbridge.tasks.liabilities.flows import CashFlows, Liabilities
from surplusbridge.tasks.liabilities.model import BlockModel
from surplusbridge.tasks.liabilities.model_points import grouped
from surplusbridge.tasks.liabilities.policies import Policies
from surplusbridge.tasks.liabilities.preparation import InForce, Prepared, batch_of
from surplusbridge.tasks.liabilities.projection import steps_for
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.liabilities.totals import emergence
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.movement.sums import Sum, added
from surplusbridge.tasks.reserves.risk_capital import with_stress_losses


def places(plan: Prepared, rows: Indices) -> Indices:
    """Where these rows of the block are among the plan's policies."""
    return np.searchsorted(plan.source.policies.row, rows)


def narrowed(plan: Prepared, some: Policies, now: int | None = None) -> Prepared:
    """For `some` of the plan's policies, with their own counts and states, at this month or the plan's own."""
    source = replace(plan.source, policies=some, now=plan.source.now if now is None else now)
    cohort = plan.batch.cohort[places(plan, some.row)]
    return replace(plan, source=source, batch=batch_of(source, source.now - some.issue_month, cohort))


def counted(plans: list[Prepared], counts: Array) -> list[Prepared]:
    """With a count for each row of the block. Policies and plans that have none are left out."""
    kept = []
    for plan in plans:
        own = counts[plan.source.policies.row]
        if np.array_equal(own, plan.batch.count) and own.all():
            kept.append(plan)
        elif len(which := np.flatnonzero(own > 0)):
            kept.append(narrowed(plan, replace(plan.source.policies.take(which), count=spill.on_disk(own[which]))))
    return kept


def netted(plans: list[Prepared], groups: Iterable[tuple[list[Prepared], int]]) -> list[Prepared]:
    """Groups of these plans' policies, each with its sign, added up policy by policy. A count may be negative."""
    signed = [(part.source, sign) for parts, sign in groups for part in parts]
    net = []
    for plan in plans:
        if own := [(source.policies, sign) for source, sign in signed if source.name == plan.source.name]:
            rows, which = np.unique(np.concatenate([some.row for some, _ in own]), return_inverse=True)
            count = np.bincount(which, np.concatenate([sign * some.count for some, sign in own])).astype(float)
            net.append(narrowed(plan, replace(plan.source.policies.take(places(plan, rows)), count=count)))
    return net


def as_model_points(plans: list[Prepared], model_points: list[InForce]) -> list[Prepared]:
    by_name = {plan.source.name: plan for plan in plans}
    return [narrowed(by_name[sample.name], sample.policies) for sample in model_points]


def sure_to_stay(plan: Prepared, *, withdrawing: bool = False) -> Prepared:
    """With no deaths and no lapses; and unless `withdrawing`, no partial withdrawals."""
    estimate = plan.source.estimate
    lapse = Lapse(partial_withdrawals=estimate.lapse.partial_withdrawals) if withdrawing else Lapse()
    source = replace(plan.source, estimate=estimate.model_copy(update={"lapse": lapse}))
    return replace(plan.without_deaths(), source=source)


@dataclass(frozen=True)
class _PreparedModel(BlockModel):
    """A model whose points have their rates looked up already."""

    prepared: tuple[list[Prepared], list[Prepared]]
    #: The model points' totals with their reserves struck every month, if they are known already.
    every_month: Array | None

    @cached_property
    def _model_points(self) -> list[Prepared]:
        return self.prepared[0]

    @cached_property
    def _scenario_points(self) -> list[Prepared]:
        return self.prepared[1]

    @cached_property
    def _emergence(self) -> dict[str, Array]:
        if self.every_month is None or self.economy.step_months == 1:
            return super()._emergence
        months, economy = padded(self.every_month, self.seriatim.shape[-1]), self.economy
        return emergence(months, economy.discount_rate(self.steps), economy.step_months)


def model_of(
    seriatim: Array,
    economy: Economy,
    points: list[Prepared],
    scenario_points: list[Prepared],
    every_month: Array | None = None,
) -> BlockModel:
    sources = [each.source for each in points], [each.source for each in scenario_points]
    return _PreparedModel(seriatim, economy, *sources, prepared=(points, scenario_points), every_month=every_month)


def on_scenarios(close: Liabilities, plans: list[Prepared], market: Market, mapper: Mapper | None) -> CashFlows:
    """A close's flows on other scenarios around its own curve. `plans` are its policies, which follow rates."""
    model = close.model
    assert model is not None
    own = model_of(model.seriatim, model.economy, [], as_model_points(plans, model.scenario_points))
    flows = own.liabilities(market, model.economy.spread, mapper=mapper).paths
    assert flows is not None
    on_the_curve = {name: close.base.details[name] for name in EMERGENCE if name in close.base.details}
    return replace(flows, details={**flows.details, **on_the_curve})


def ready_to_value(model: BlockModel, market: Market, assumptions: Assumptions, mapper: Mapper | None) -> Liabilities:
    """The model's liabilities, with all that a valuation would ask it for. They can then be added up, or kept."""
    spread = model.economy.spread
    owed = model.liabilities(market, spread, mapper=mapper)
    owed = with_stress_losses(owed if model.model_points else replace(owed, model=None), market, assumptions)

    def under(stress: Stress) -> CashFlows:
        return model.liabilities(Market(market.curve), spread, stress).base

    for deal in assumptions.deals.values():
        owed = replace(owed, base=owed.base.with_balances(**kinds.balances_for(deal, owed.base, under)))
    return replace(owed, model=None)


@dataclass(frozen=True)
class Group:
    """Some policies: their monthly totals, and the model points for them under stresses and on scenarios."""

    totals: Array
    model_points: list[Prepared]
    scenario_points: list[Prepared]


@dataclass(frozen=True)
class Projector:
    """Projects groups at the closing date on the opening basis."""

    economy: Economy
    market: Market
    assumptions: Assumptions
    mapper: Mapper | None = None

    def sum(self, plans: list[Prepared]) -> Sum:
        return Sum.of(plans, self.economy, self.mapper)

    def part(self, plans: list[Prepared], counts: Array, full: Array, whole: Callable[[], Sum]) -> Sum:
        """These counts out of the `full` ones. Where they are most of the block, the rest is projected instead."""
        if 2 * np.count_nonzero(full - counts) >= np.count_nonzero(counts):
            return self.sum(counted(plans, counts))
        everyone, rest = whole(), self.sum(counted(plans, full - counts))
        own = counts[everyone.rows] > 0

        def scaled(part: slice) -> Array:
            rows = everyone.rows[part][own[part]]
            values: Array = everyone.values[part][own[part]] * (counts[rows] / full[rows])[:, None]
            return values

        values = spill.stacked(map(scaled, spill.partitions(len(own))), int(own.sum()))
        return Sum(added(everyone.totals, -rest.totals), everyone.rows[own], values)

    def grouped(self, plans: list[Prepared], totals: Array, weight: Array, model_points: int) -> Group:
        """`weight` has an entry for each row of the block."""
        sources = [plan.source for plan in plans]
        dynamic = [source for source in sources if source.depends_on_rates]
        few, fewer = (
            as_model_points(plans, grouped(some, [weight[source.policies.row] for source in some], limit))
            for some, limit in ((sources, model_points), (dynamic, self.assumptions.projection.scenario_cells))
        )
        return Group(totals, few, fewer)

    def liabilities(self, group: Group) -> Liabilities:
        points, months = group.model_points + group.scenario_points, self.economy.step_months
        steps = steps_for(points, months) if points else 1
        totals = padded(group.totals, max(group.totals.shape[-1], steps * months + 1))
        model = model_of(totals, self.economy, group.model_points, group.scenario_points)
        return ready_to_value(model, self.market, self.assumptions, self.mapper)
