"""The closing policies on any mix of the opening and closing bases.

It starts from the close's own projection, and projects again only the plans for which something differs.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial

import numpy as np

from surplusbridge.assumptions.policies import Estimate
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.economy import Economy
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.liabilities.model import block_totals
from surplusbridge.tasks.liabilities.model_points import grouped
from surplusbridge.tasks.liabilities.policies import UnprojectableError
from surplusbridge.tasks.liabilities.preparation import InForce, Prepared, prepare
from surplusbridge.tasks.liabilities.projection import steps_for
from surplusbridge.tasks.movement.assumptions import (
    INFLATION_BASE,
    Change,
    plan_changes,
    plan_line,
    product_of,
    table_line,
)
from surplusbridge.tasks.movement.conditions import ChangingConditions
from surplusbridge.tasks.movement.groups import Projector, as_model_points, model_of, ready_to_value
from surplusbridge.tasks.movement.lines import CREDITING, CURVE, Key
from surplusbridge.tasks.movement.matching import MatchedInForce
from surplusbridge.tasks.movement.own_flows import are_its_policies
from surplusbridge.tasks.movement.plan_basis import ByBasis, PlanBasis, RateBasis
from surplusbridge.tasks.movement.sums import Sum, added
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.tasks.valuation import Valuation


def inflating_from(estimate: Estimate, day: date | None) -> Estimate:
    """With expenses in the money of `day`, unless they have a date of their own."""
    expenses = estimate.expenses.model_copy(update={"as_of": estimate.expenses.as_of or day})
    return estimate.model_copy(update={"expenses": expenses})


@dataclass
class Reprojection:
    """`applied` is always the lines whose changes are in."""

    files: MatchedInForce
    close: Valuation
    conditions: ChangingConditions
    project: Projector  # on the opening basis
    opening_day: date | None
    #: The plans that some mix of the bases could not project.
    refused: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._prepared, self._totals = ByBasis[Prepared | None](), ByBasis[Array]()
        self._liabilities = ByBasis[Liabilities]()

    @cached_property
    def changes(self) -> dict[Key, list[Change]]:
        """The lines that only projected policies have."""
        days = self.opening_day, self.close.block.valuation_date
        return plan_changes(self.files.opening.plans, self.files.closing.plans, days)

    @cached_property
    def close_has_its_policies(self) -> bool:
        """If not, no line may take the difference."""
        model = self.files.closing.model
        return model is None or are_its_policies(self.close, model, self.closing_plans)

    def closing_plans(self) -> list[Prepared]:
        return [self._plan(source, source) for source in self.files.closing.plans]

    def plans(self, applied: Collection[Key]) -> list[Prepared]:
        """A plan that the block did not have before is on the closing basis throughout."""
        return [self._plan(plan, self._source(plan, applied)) for plan in self.files.closing.plans]

    def depends_on(self, applied: Collection[Key]) -> object:
        """All that `at` depends on. Nothing is projected to find it."""
        economy, assumed = self._economy(applied), self.conditions.assumptions(applied)
        bases = [self._basis(self._source(plan, applied), economy) for plan in self.files.closing.plans]
        return bases, self.conditions.market_lines(applied), economy.spread, assumed.risk_capital

    def sum(self, plans: list[Prepared]) -> Sum:
        """Every policy of these plans in the opening economy. No later line projects them again on that basis."""
        parts = [self.project.sum([plan]) for plan in plans]
        for plan, part in zip(plans, parts, strict=True):
            self._totals.known.append(((self._basis(plan.source, self.project.economy), True), part.totals))
        return Sum.joined(parts)

    def at(self, applied: Collection[Key], *, exact: bool) -> Liabilities | None:
        """None where they are the close's own. See `seriatim` for `exact`."""
        is_the_close = self.depends_on(applied) == self.depends_on([*self.conditions.lines, *self.changes, CURVE])
        touched = self._touched(applied)
        if self.files.closing.model is None or (is_the_close and not touched and self.close_has_its_policies):
            return None
        exact = exact and self._can_be_exact(applied)
        return self._liabilities.get((self.depends_on(applied), exact), partial(self._projected, applied, exact=exact))

    def seriatim(self, applied: Collection[Key], *, exact: bool = True) -> Array:
        """The monthly totals of every policy.

        In a grouped block, a move in the market is measured on model points, as a shock is: from every policy in the
        opening market until the curve is replaced, and from the close after that or without `exact`.
        """
        if (closing := self.files.closing.model) is None:
            return self.project.sum([]).totals
        touched, exact = self._touched(applied), exact and self._can_be_exact(applied)
        parts = [self._plan_totals(plan, self._economy(applied), exact=False) for plan in touched]
        parts += [self._grouping_error(plan) for plan in touched if exact]
        if len(touched) < len(self.files.closing.plans) or (self.files.closing.is_grouped and not exact):
            names = {plan.source.name for plan in touched}
            replaced = (self._plan(source, source) for source in self.files.closing.plans if source.name in names)
            parts += [closing.seriatim, *(-self._plan_totals(plan, closing.economy, exact=exact) for plan in replaced)]
        return added(*parts, 0 * closing.seriatim)

    def _projected(self, applied: Collection[Key], *, exact: bool) -> Liabilities:
        closing, plans, economy = self.files.closing.model, self.plans(applied), self._economy(applied)
        assert closing is not None
        assumptions, points = self.conditions.assumptions(applied), as_model_points(plans, closing.model_points)
        follow, dynamic = [each.source for each in points if each.source.depends_on_rates], closing.scenario_points
        if [sample.name for sample in follow] != [sample.name for sample in dynamic]:
            weights = [sample.policies.count * np.maximum(sample.policies.face, 1) for sample in follow]
            dynamic = grouped(follow, weights, assumptions.projection.scenario_cells)
        every_month = added(*(self._plan_totals(plan, economy, exact=False) for plan in plans))
        seriatim = added(self.seriatim(applied, exact=exact), 0 * every_month)
        model = model_of(seriatim, economy, points, as_model_points(plans, dynamic), every_month)
        return ready_to_value(model, self.conditions.market(applied), assumptions, self.project.mapper)

    def _economy(self, applied: Collection[Key]) -> Economy:
        closing, assumed = self.files.closing.model, self.conditions.assumptions(applied)
        portfolio = (closing.economy if closing and CREDITING in applied else self.project.economy).portfolio
        curve = self.conditions.market(applied).curve
        return Economy(curve, assumed.investment.spread, portfolio, assumed.reserves.economic_interest)

    def _touched(self, applied: Collection[Key]) -> list[Prepared]:
        """The plans whose basis is not the close's."""
        if (closing := self.files.closing.model) is None:
            return []
        economy, pairs = self._economy(applied), zip(self.plans(applied), self.files.closing.plans, strict=True)
        return [plan for plan, own in pairs if self._basis(plan.source, economy) != self._basis(own, closing.economy)]

    def _can_be_exact(self, applied: Collection[Key]) -> bool:
        return CURVE not in applied and self.files.closing.is_grouped and bool(self._touched(applied))

    def _grouping_error(self, plan: Prepared) -> Array:
        """What the model points miss of every policy, in the opening economy."""
        every_policy, points = (self._plan_totals(plan, self.project.economy, exact=exact) for exact in (True, False))
        return added(every_policy, -points)

    def _source(self, plan: InForce, applied: Collection[Key]) -> InForce:
        if (old := next((old for old in self.files.opening.plans if old.name == plan.name), None)) is None:
            return plan
        estimate = self.conditions.assumptions(applied).estimate(plan.name)
        if INFLATION_BASE in self.changes and INFLATION_BASE not in applied:
            estimate = inflating_from(estimate, self.opening_day)
        waiting = {key for key in self.changes if key not in applied}
        tables = {**old.tables, **plan.tables}
        tables |= {name: table for name, table in old.tables.items() if table_line(name) in waiting}
        return replace(plan, plan=_terms(plan.name, old.plan, plan.plan, waiting), estimate=estimate, tables=tables)

    def _plan(self, closing: InForce, source: InForce) -> Prepared:
        def looked_up() -> Prepared | None:
            estimate = source.estimate.model_copy(update={"projection": closing.estimate.projection})
            try:
                return prepare(replace(source, estimate=estimate))
            except (UnprojectableError, KeyError):  # a new policy that the old terms or tables do not cover
                if source is closing:
                    raise
                return None

        if (prepared := self._prepared.get(RateBasis.of(source, closing), looked_up)) is None:
            self.refused.add(closing.name)
            return self._plan(closing, closing)
        return replace(prepared, source=source)

    def _plan_totals(self, plan: Prepared, economy: Economy, *, exact: bool) -> Array:
        """The monthly totals of every policy of the plan; or of its model points, with reserves for every month."""

        def totals() -> Array:
            if exact:
                return Sum.of([plan], economy, self.project.mapper).totals
            assert self.files.closing.model is not None
            samples = [sample for sample in self.files.closing.model.model_points if sample.name == plan.source.name]
            points = as_model_points([plan], samples)
            return block_totals(points, economy, steps_for(points, economy.step_months), every_month=True)

        return self._totals.get((self._basis(plan.source, economy), exact), totals)

    def _basis(self, source: InForce, economy: Economy) -> PlanBasis:
        closing = next(plan for plan in self.files.closing.plans if plan.name == source.name)
        return PlanBasis.of(source, closing, economy, has_deals=bool(self.project.assumptions.deals))


def _terms(name: str, opening: Plan, closing: Plan, waiting: Collection[Key]) -> Plan:
    """The closing terms, but for those whose lines are still to come."""
    if product_of(opening) != product_of(closing):
        return opening if plan_line(name, "product") in waiting else closing
    earlier = {term: value for term, value in vars(opening).items() if plan_line(name, term) in waiting}
    return closing.model_copy(update=earlier) if earlier else closing
