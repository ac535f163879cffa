"""When issuers call.

On each call date the issuer compares the call price with the value of the payments left, at the rates then in
force plus its own spread. The more it would save a year by refinancing, the more of the issue is called.
"""

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.assets.recursions import least_so_far
from surplusbridge.tasks.assets.terms import Terms
from surplusbridge.tasks.market.paths import Paths
from surplusbridge.tasks.market.solving import rates_that_fit

SPREAD_RANGE = (-0.5, 10.0)


def uncalled(terms: Terms, rates: Array, curve: Paths, paths: Paths) -> tuple[Array, Array]:
    """(periods, paths): the share of each bond not yet called, before and after each payment date.

    `rates` are the coupon rates on the curve. Issuers differ in what saving they wait for, so the share called is
    set by the greatest saving so far. It rises smoothly, so that durations do not jump.
    """
    dates = np.flatnonzero(~np.isnan(terms.periods.call_price) & (terms.periods.outstanding != 0))
    left = np.full((len(terms.time), len(paths.forwards)), np.inf)
    if len(dates):
        x = np.clip(_saving(terms, rates, curve, paths, dates) / (2 * terms.basis.credit.call_saving), 0, 1)
        left[dates] = 1 - x * x * (3 - 2 * x)
    return least_so_far(terms.periods.bond, 1.0 - terms.bonds.called, left)


def _saving(terms: Terms, rates: Array, curve: Paths, paths: Paths, dates: Indices) -> Array:
    """ln(V/call price)/duration. V is the value of the payments left, on the curve that the path implies.

    That is today's forward curve, plus the path's gap from it on the call date, fading at the speed of mean
    reversion as in Hull and White's model. No later rate of the path is used.
    """
    periods, a = terms.periods, terms.basis.reversion
    payments = periods.outstanding * rates * periods.accrual + periods.principal
    growth = np.exp(_period_growth(terms, curve, np.nan_to_num(terms.bonds.issuer_spread)))
    years = (terms.time - terms.start_time) * paths.step_years
    value = terms.later_values(payments, growth)
    after = dates + 1  # the period that each call date begins
    duration = terms.later_values(value * years * growth, growth)[after] / value[after]
    exposure = (1 - terms.later_values(payments, growth * np.exp(a * years))[after] / value[after]) / a
    gain = np.log(value[after] / (periods.outstanding[after] * periods.call_price[dates]))

    step = terms.time[dates].astype(np.int64)
    on_path, on_curve = (np.log1p(p.window(0, terms.steps).forwards.T) for p in (paths, curve))
    is_fixed = np.isnan(terms.bonds.margin)[periods.bond[dates]]  # a floater's value does not move with rates
    return (gain / duration)[:, None] - (is_fixed * exposure / duration)[:, None] * (on_path - on_curve)[step]


def _period_growth(terms: Terms, curve: Paths, spreads: Array) -> Array:
    """The logarithm of each period's growth, from now at the earliest, on the curve plus its bond's spread."""
    force = np.log1p(curve.window(0, terms.steps).rate(spreads[:, None]))
    by_step_end, bond = np.cumsum(force, axis=1), terms.periods.bond
    step = np.ceil(terms.time).astype(np.int64) - 1
    by_payment = by_step_end[bond, step] - (step + 1 - terms.time) * force[bond, step]
    growth = np.diff(by_payment, prepend=0)
    growth[terms.first] = by_payment[terms.first]
    return growth


def spread_to_worst(terms: Terms, curve: Paths, market_value: Array) -> Array:
    """The spread at which each bond is worth its market value, if it is redeemed on the date worst for its holder."""
    if not terms.count:
        return np.zeros(0)
    periods = terms.periods
    payments = periods.outstanding * periods.rate * periods.accrual + periods.principal
    redemption = periods.call_price * (periods.outstanding - periods.principal)

    def excess(spread: Array, bonds: Indices) -> Array:
        spreads = np.zeros(terms.count)
        spreads[bonds] = spread
        values = terms.later_values(payments, np.exp(_period_growth(terms, curve, spreads)), at_most=redemption)
        return (values[terms.first] - market_value)[bonds]

    bonds = np.arange(terms.count)
    spreads = rates_that_fit(excess, bonds, SPREAD_RANGE)
    # Where no spread fits, a worthless bond is never called, and one priced above all its payments is.
    is_too_dear = excess(np.full(terms.count, SPREAD_RANGE[0]), bonds) < 0
    return np.where(np.isnan(spreads), np.where(is_too_dear, *SPREAD_RANGE), spreads)
