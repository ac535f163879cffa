"""A schedule that keeps the terms and the market it was projected from, so that they cannot get out of step."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.assets.payments import OnCurve, Payments, coupon_rates
from surplusbridge.tasks.assets.schedule import Schedule
from surplusbridge.tasks.assets.terms import Terms
from surplusbridge.tasks.market.paths import Market


@dataclass(frozen=True)
class Projected(Schedule):
    """Its rows are holdings. Those that `terms` does not cover have supplied flows, or none."""

    on_curve: OnCurve
    market: Market  # whose curve that is

    @property
    def terms(self) -> Terms:
        return self.on_curve.terms

    @cached_property
    def has_terms(self) -> Mask:
        return np.bincount(self.terms.bonds.holding, minlength=self.rows) > 0

    @cached_property
    def supplied(self) -> Schedule:
        return self.where(~self.has_terms[self.row])

    @property
    def promised(self) -> Schedule:
        """Before defaults. Supplied flows are as they were given."""
        return _with_payments(self.supplied, self.terms, self.on_curve.promised)

    def with_terms(self, terms: Terms) -> "Projected":
        """With other terms that give the same payments."""
        return replace(self, on_curve=OnCurve(terms, self.market.curve))

    def take(self, rows: Indices) -> Schedule:
        position = np.full(self.rows, -1)
        position[rows] = np.arange(len(rows))
        kept = self.terms.where(position[self.terms.bonds.holding] >= 0)
        bonds = replace(kept.bonds, holding=position[kept.bonds.holding])
        return _having(self.plain.take(rows), OnCurve(replace(kept, bonds=bonds), self.market.curve), self.market)

    def scaled(self, factors: Array | float) -> Schedule:
        terms = self.terms.scaled(np.broadcast_to(factors, self.rows)[self.terms.bonds.holding])
        return _having(self.plain.scaled(factors), OnCurve(terms, self.market.curve), self.market)

    def rolled(self, steps: int) -> Schedule:
        """Forwards come true: floating rates are set, and the expected calls and defaults have happened."""
        terms = self.terms
        curve, later = self.market.curve, terms.time > steps
        running = later & (terms.start_time <= steps)
        held = terms.by_bond(self.on_curve.promised.held[:, 0] * running)
        floating = terms.periods.floating & (terms.start_time > steps)
        periods = replace(terms.periods, rate=coupon_rates(terms, curve)[:, 0], floating=floating).at(later)
        month = terms.month + steps * terms.step_months
        aged = replace(terms, bonds=replace(terms.bonds, called=1 - held), periods=periods, month=month)
        return projected(self.supplied.rolled(steps), aged.where(held > 0), self.market.rolled(steps))


def projected(supplied: Schedule, terms: Terms, market: Market) -> Schedule:
    """The supplied flows, with those that are expected of `terms` on the market's curve."""
    if not terms.count:
        return supplied
    if terms.step_months != (step_months := round(12 * market.step_years)):
        terms = replace(terms, step_months=step_months)
    on_curve = OnCurve(terms, market.curve)
    return _having(_with_payments(supplied, terms, on_curve.expected), on_curve, market)


def stacked(schedules: Sequence[Schedule]) -> Schedule:
    """One after another. Terms from different markets or credit bases are projected again on the first's."""
    starts = np.cumsum([0, *(schedule.rows for schedule in schedules)])
    parts = [(s, int(start)) for s, start in zip(schedules, starts, strict=False) if isinstance(s, Projected)]
    flows = Schedule.stacked(schedules)
    if not parts:
        return flows
    terms, market = Terms.joined([part.terms for part, _ in parts], [at for _, at in parts]), parts[0][0].market
    joined = Projected(**_columns(flows), on_curve=OnCurve(terms, market.curve), market=market)
    alike = all(part.market is market and part.terms.basis is terms.basis for part, _ in parts)
    return joined if alike else projected(joined.supplied, terms, market)


def _with_payments(supplied: Schedule, terms: Terms, paid: Payments) -> Schedule:
    row = terms.bonds.holding[terms.periods.bond]
    return supplied.plus(Schedule(supplied.rows, row, terms.time, paid.interest[:, 0], paid.principal[:, 0]))


def _having(flows: Schedule, on_curve: OnCurve, market: Market) -> Schedule:
    return Projected(**_columns(flows), on_curve=on_curve, market=market) if on_curve.terms.count else flows


def _columns(flows: Schedule) -> dict[str, Any]:
    return {each.name: getattr(flows, each.name) for each in fields(Schedule)}
