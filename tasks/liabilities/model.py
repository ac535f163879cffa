"""A projected block, and how it answers to another market or a stress.

Every policy is projected once. A change is then measured on model points and added to that result, so grouping
touches only the change.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from surplusbridge import spill
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.chunks import Mapper, in_threads
from surplusbridge.tasks.liabilities import outputs, totals
from surplusbridge.tasks.liabilities.buffers import Basis, Margins
from surplusbridge.tasks.liabilities.economy import Economy
from surplusbridge.tasks.liabilities.flows import FLOWS, CashFlows, Flow, Liabilities
from surplusbridge.tasks.liabilities.model_points import grouped
from surplusbridge.tasks.liabilities.on_paths import by_month, on_paths
from surplusbridge.tasks.liabilities.preparation import InForce, Prepared, prepare
from surplusbridge.tasks.liabilities.projection import (
    UNSTRESSED,
    basis_for,
    gross_premium_reserves,
    project,
    steps_for,
)
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.market.paths import Market, Spread

BENEFITS = outputs.rows_of("benefits")
OUTGO = BENEFITS + outputs.rows_of("expenses")


def block_totals(
    plans: list[Prepared], economy: Economy, steps: int, stress: Stress = UNSTRESSED, *, every_month: bool = False
) -> Array:
    """(paths, totals.ROWS, months)."""
    block = np.zeros((len(economy.paths.weights), totals.ROWS, steps * economy.step_months + 1))
    for plan in plans:
        basis = basis_for(plan, economy, steps, stress)
        projected = project(plan, basis._replace(step=1) if every_month else basis)
        totals.add_plan(block, projected.totals, plan.source.estimate.projection.claims)
    return block


@dataclass(frozen=True)
class BlockModel:
    seriatim: Array  # the monthly totals of every policy
    economy: Economy  # in which they were projected
    model_points: list[InForce]
    scenario_points: list[InForce]  # of the plans that depend on rates
    #: Each of `outputs.BALANCES_TODAY`, for every policy together.
    balances_today: dict[str, float] = field(default_factory=dict, kw_only=True)

    @property
    def depends_on_rates(self) -> bool:
        return bool(self.scenario_points)

    @property
    def steps(self) -> int:
        return (self.seriatim.shape[-1] - 1) // self.economy.step_months

    def liabilities(
        self, market: Market, spread: Spread, stress: Stress = UNSTRESSED, mapper: Mapper | None = None
    ) -> Liabilities:
        economy = replace(self.economy, paths=market.curve, spread=spread)
        base = self.totals(economy, stress)
        run = self._cash_flows(base)
        if market.scenarios is None or not self.depends_on_rates:
            return Liabilities(run, model=self)
        offset = base - block_totals(self._scenario_points, economy, self.steps, stress)
        plans = self._with_bases(self._scenario_points, economy, stress)
        paths = self._on_paths(run, plans, replace(economy, paths=market.scenarios), offset[0], mapper)
        return Liabilities(run, paths, model=self)

    def in_markets(self, markets: Sequence[Market], spread: Spread) -> Iterator[Liabilities]:
        """`liabilities` in each of a few markets, whose curves go through the engine together as its paths.

        They come without an economic reserve, which only a deal needs.
        """
        forwards = np.concatenate([market.curve.window(0, self.steps).forwards for market in markets])
        curves = replace(markets[0].curve, forwards=forwards, weights=np.ones(len(markets)), names=("",) * len(markets))
        economy = replace(self.economy, paths=curves, spread=spread)
        fine, coarse = (self._with_bases(each, self.economy) for each in (self._dynamic_points, self._scenario_points))
        bases = self.seriatim + (by_month(fine, economy) - self._dynamic_point_totals)
        offsets = bases - by_month(coarse, economy) if any(market.scenarios for market in markets) else bases
        for market, base, offset in zip(markets, bases, offsets, strict=True):
            run = self._cash_flows(base[None])
            run = replace(run, balances={k: v for k, v in run.balances.items() if k != "economic_reserve"})
            scenarios = replace(economy, paths=market.scenarios) if market.scenarios else None
            yield Liabilities(run, self._on_paths(run, coarse, scenarios, offset) if scenarios else None, model=self)

    def _with_bases(
        self, plans: list[Prepared], economy: Economy, stress: Stress = UNSTRESSED
    ) -> list[tuple[Prepared, Basis]]:
        return [(plan, basis_for(plan, economy, self.steps, stress)) for plan in plans]

    def _cash_flows(self, base: Array) -> CashFlows:
        run = totals.cash_flows(base, self.economy.step_months)
        return replace(run, details={**run.details, **self._emergence})

    def _on_paths(
        self,
        run: CashFlows,
        plans: list[tuple[Prepared, Basis]],
        scenarios: Economy,
        offset: Array,
        mapper: Mapper | None = None,
    ) -> CashFlows:
        """The scenario points on each path, and the `offset` by which they miss the deterministic `run`."""
        scenarios = replace(scenarios, paths=scenarios.paths.window(0, self.steps))
        arrays = on_paths(plans, scenarios, offset, mapper, guarantee="assessments" in run.details)
        flows = [Flow(arrays.pop(name)[None], (0.0,)) for name in FLOWS]
        details = {name: arrays.pop(name) for name in totals.GUARANTEE if name in arrays} | self._emergence
        return CashFlows(flows[0], flows[1], flows[2], {**run.balances, **arrays}, details)

    def totals(self, economy: Economy, stress: Stress = UNSTRESSED) -> Array:
        """The deterministic run's monthly totals."""
        same_rates = np.array_equal(economy.discount_rate(self.steps), self.economy.discount_rate(self.steps))
        if stress == UNSTRESSED and same_rates and np.array_equal(economy.paths.forwards, self.economy.paths.forwards):
            return self.seriatim
        return self.seriatim + (
            block_totals(self._model_points, economy, self.steps, stress) - self._model_point_totals
        )

    def values_under(self, markets: Sequence[Market], spread: Spread, stresses: list[Stress]) -> Array:
        """(markets, stresses, times): the value at DR of the later outgo of those in force, if a stress starts then.

        It is their gross premium reserve with the stress for its margins, and with no floor.
        """
        economies = [replace(self.economy, paths=each.curve, spread=spread, reserve_interest=None) for each in markets]
        margins = [Margins(stress.mortality, stress.lapse, stress.expenses) for stress in stresses]

        def values(plan: Prepared) -> Array:
            return gross_premium_reserves(plan, [basis_for(plan, each, self.steps) for each in economies], margins)

        total: Array = np.sum(list(in_threads(values, self._model_points)), axis=0)
        return total[..., :: self.economy.step_months]

    def grouping_errors(self) -> list[tuple[str, int, float, float]]:
        """For each set of model points: its use, its size, and its statutory reserve and value of net outgo."""
        rate = self.economy.by_month(self.economy.discount_rate(self.steps)[0])
        discount = np.r_[1.0, 1 / np.cumprod(1 + rate)]

        def measured(block: Array) -> tuple[float, float]:
            paid = {part: sum(block[0, rows].sum(axis=0) for rows in totals.PAID[part].values()) for part in FLOWS}
            outgo = paid["benefits"] + paid["expenses"] - paid["premiums"]
            return float(block[0, outputs.STATUTORY, 0]), float(outgo @ discount)

        rows = [("every policy", 0, *measured(self.seriatim))]
        rows.append(("stresses and shocks", _size(self.model_points), *measured(self._model_point_totals)))
        if self.depends_on_rates:
            fixed = [plan for plan in self._model_points if not plan.source.depends_on_rates]
            coarse = block_totals([*fixed, *self._scenario_points], self.economy, self.steps)
            rows.append(("scenarios", _size(self.scenario_points), *measured(coarse)))
        return rows

    @cached_property
    def _model_points(self) -> list[Prepared]:
        return [prepare(plan) for plan in self.model_points]

    @cached_property
    def _scenario_points(self) -> list[Prepared]:
        return [prepare(plan) for plan in self.scenario_points]

    @cached_property
    def _model_point_totals(self) -> Array:
        return block_totals(self._model_points, self.economy, self.steps)

    @property
    def _dynamic_points(self) -> list[Prepared]:
        """The model points of the plans that depend on rates."""
        return [plan for plan in self._model_points if plan.source.depends_on_rates]

    @cached_property
    def _dynamic_point_totals(self) -> Array:
        if len(self._dynamic_points) == len(self._model_points):
            return self._model_point_totals
        return block_totals(self._dynamic_points, self.economy, self.steps)

    @cached_property
    def _emergence(self) -> dict[str, Array]:
        """Where in each step its profit emerges, from the model points with their reserves struck every month."""
        if self.economy.step_months == 1:
            return {}
        block = block_totals(self._model_points, self.economy, self.steps, every_month=True)
        return totals.emergence(block, self.economy.discount_rate(self.steps), self.economy.step_months)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def project_plans(
    plans: list[Prepared], economy: Economy, mapper: Mapper | None, kept: list[int] | slice = slice(None)
) -> tuple[Array, list[Array]]:
    """On the curve: the plans' monthly totals, and for each plan the `kept` columns of its policies' values."""
    steps = steps_for(plans, economy.step_months) if plans else 1
    block, values = np.zeros((1, totals.ROWS, steps * economy.step_months + 1)), []

    def by_partition(plan: Prepared) -> Iterator[Array]:
        basis = basis_for(plan, economy, steps)
        for partition in plan.partitions():
            projected = project(partition, basis, mapper)
            totals.add_plan(block, projected.totals, plan.source.estimate.projection.claims)
            yield projected.values[:, kept]

    is_large = spill.is_large(sum(len(plan.batch) for plan in plans))
    for plan in plans:
        values.append(spill.stacked(by_partition(plan), len(plan.batch), on_disk=is_large))
    return block, values


def project_block(
    plans: list[InForce], economy: Economy, mapper: Mapper | None = None
) -> tuple[BlockModel, list[Array]]:
    """The block's model, and for each plan its policies' values: (policies, outputs.VALUES)."""
    prepared = [prepare(plan) for plan in plans]
    block, values = project_plans(prepared, economy, mapper)
    weights = [spill.by_partition(lambda some: np.abs(some[:, OUTGO]).sum(axis=1), each) for each in values]
    model_points = grouped(plans, weights, max(plan.estimate.projection.cells for plan in plans))
    dynamic = [index for index, plan in enumerate(plans) if plan.depends_on_rates]
    limit = max((plans[index].estimate.projection.scenario_cells for index in dynamic), default=0)
    scenario_points = grouped([plans[index] for index in dynamic], [weights[index] for index in dynamic], limit)
    together = np.sum([each.sum(axis=0) for each in values], axis=0)
    today = {balance.name: float(together[balance.row]) for balance in outputs.BALANCES_TODAY}
    return BlockModel(block, economy, model_points, scenario_points, balances_today=today), values


def _size(plans: list[InForce]) -> int:
    return sum(len(plan.policies) for plan in plans)
