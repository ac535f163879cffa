"""What projected holdings pay on each path of rates. The deterministic run is this with the curve as its one path."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.assets.accumulation import log_growth
from surplusbridge.tasks.assets.calls import uncalled
from surplusbridge.tasks.assets.prepayments import not_prepaid
from surplusbridge.tasks.assets.terms import Terms
from surplusbridge.tasks.market.paths import Paths


@dataclass(frozen=True)
class Payments:
    """Each is (periods, paths), or (periods, 1) where no path differs."""

    interest: Array
    principal: Array  # repayments, calls and recoveries
    held: Array  # the share that is not called, or prepaid beyond the given speed, before the period's end


def coupon_rates(terms: Terms, paths: Paths) -> Array:
    """A floating rate is the risk-free rate compounded over the period, plus the margin, within the floor and cap."""
    periods = terms.periods
    floating = np.flatnonzero(periods.floating)
    if not len(floating):
        return periods.rate[:, None]
    risk_free, bonds = paths.window(0, terms.steps).rate(), terms.bonds.at(periods.bond[floating])
    growth = log_growth(risk_free, terms.time[floating]) - log_growth(risk_free, terms.start_time[floating])
    index = np.expm1(growth) / periods.accrual[floating, None]
    rates = np.repeat(periods.rate[:, None], len(risk_free), axis=1)
    rates[floating] = np.clip(index + bonds.margin[:, None], bonds.floor[:, None], bonds.cap[:, None])
    return rates


@dataclass(frozen=True)
class OnCurve:
    """Projected holdings on the deterministic run."""

    terms: Terms
    curve: Paths

    @cached_property
    def promised(self) -> Payments:
        parts = [_promised(batch, self.curve, self.curve) for *_, batch in self.terms.in_batches()]
        return Payments(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Payments)))

    @property
    def expected(self) -> Payments:
        return after_defaults(self.terms, self.promised, *self.terms.survival_by_period)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def payments(terms: Terms, curve: Paths, paths: Paths) -> Payments:
    """The payments that are expected on each of the `paths` around `curve`."""
    return after_defaults(terms, _promised(terms, curve, paths), *terms.survival_by_period)


def after_defaults(terms: Terms, promised: Payments, at_start: Array, at_end: Array) -> Payments:
    """Each promised payment × S(end), and the recovery on the claim × (S(start) − S(end)), paid on the same date."""
    recovered = terms.recovery[terms.periods.bond] * terms.periods.claim * (at_start - at_end)
    principal = at_end[:, None] * promised.principal + recovered[:, None] * promised.held
    return Payments(at_end[:, None] * promised.interest, principal, promised.held)


def _promised(terms: Terms, curve: Paths, paths: Paths) -> Payments:
    """After calls and prepayments, and before defaults."""
    periods = terms.periods
    interest = (periods.outstanding * periods.accrual)[:, None] * coupon_rates(terms, paths)
    held = 1 - terms.bonds.called[periods.bond, None]
    left, redeemed, remaining = held, np.zeros((1, 1)), periods.outstanding - periods.principal
    if terms.is_callable.any():
        held, left = uncalled(terms, coupon_rates(terms, curve)[:, 0], curve, paths)
        redeemed = (remaining * np.nan_to_num(periods.call_price))[:, None] * (held - left)
    if terms.prepays.any():
        before, after = not_prepaid(terms, curve, paths)
        held, redeemed = held * before, redeemed * before + remaining[:, None] * left * (before - after)
    return Payments(interest * held, periods.principal[:, None] * held + redeemed, held)
