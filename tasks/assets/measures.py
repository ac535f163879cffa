"""Each holding's yield and duration."""

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.pricing import bond_prices, values_on_curve
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.market.solving import rates_that_fit

BASIS_POINT = 0.0001
YIELD_RANGE = (-0.5, 10.0)


def yields_to_maturity(holdings: Holdings, values: Array) -> tuple[Array, Array]:
    """The yield on `values` of each projected holding's promised payments, and the modified duration at that yield.

    As a dealer quotes them: compounded as often as the coupon is paid, with time by the day count, and no call.
    NaN for the other holdings. Each holding must be a single lot.
    """
    yields, durations = np.full((2, len(holdings.ids)), np.nan)
    terms = holdings.terms
    if terms is None:
        return yields, durations
    periods, holding = terms.periods, terms.bonds.holding
    promised = periods.outstanding * periods.rate * periods.accrual + periods.principal
    elapsed = np.cumsum(periods.accrual)
    today = (elapsed - periods.accrual)[terms.first] + terms.accrued_years(terms.first, np.zeros_like(terms.first))
    years, frequency = elapsed - today[periods.bond], terms.bonds.frequency

    def discounted(rates: Array) -> Array:
        return promised * np.exp(-(frequency * np.log1p(rates / frequency))[periods.bond] * years)

    def excess(rate: Array, bonds: Indices) -> Array:
        rates = np.zeros(terms.count)
        rates[bonds] = rate
        return (terms.by_bond(discounted(rates)) - values[holding])[bonds]

    yields[holding] = found = rates_that_fit(excess, np.arange(terms.count), YIELD_RANGE)
    worth = discounted(found)
    durations[holding] = terms.by_bond(worth * years) / terms.by_bond(worth) / (1 + found / frequency)
    return yields, durations


def effective_durations(holdings: Holdings, market: Market, spreads: Array) -> Array:
    """From prices 1 bp either side, at constant spreads, with coupons and calls following. NaN without a spread."""
    down, up = (bond_prices(holdings, market.shocked(shift * BASIS_POINT), np.nan_to_num(spreads)) for shift in (-1, 1))
    scale = 2 * BASIS_POINT * holdings.market_value
    return np.divide(down - up, scale, out=np.full(len(spreads), np.nan), where=~np.isnan(spreads))


def average_lives(holdings: Holdings, step_years: float) -> Array:
    """Years to the mean repayment of principal, after calls and before defaults. NaN where there is none."""
    flows = holdings.contractual
    repaid = np.maximum(flows.principal, 0)
    total = flows.by_row(repaid)
    return flows.by_row(repaid * flows.time) * step_years / np.where(total, total, np.nan)


def default_losses(holdings: Holdings, market: Market, spreads: Array) -> Array:
    """The value of each holding's promised flows less that of its expected flows, on the curve plus its spread."""
    promised, expected = (values_on_curve(flows, market, spreads) for flows in (holdings.contractual, holdings.flows))
    return promised - expected
