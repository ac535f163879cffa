"""How a pool's prepayments answer to interest rates.

A pool's given speed holds while the ten-year rate follows the forward curve of the day on which it was given. The
periods' balances have that speed in them. Where the rate is lower, on a path or under a shock, borrowers refinance
and the speed rises along an S-shaped curve; where it is higher, only those who move house still prepay.
"""

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.assets.terms import Terms
from surplusbridge.tasks.market.paths import Paths

REFINANCING_YEARS = 10
SLOWEST, FASTEST = 0.5, 6.0  # multiples of the given speed
ONE_POINT = 0.01


def speed_multiple(rate_change: Array, speedup: float) -> Array:
    """A logistic curve from FASTEST down to SLOWEST, which is 1 with no change and `speedup` one point lower."""

    def odds(multiple: float) -> float:
        return (FASTEST - multiple) / (multiple - SLOWEST)

    steepness = np.log(odds(1.0) / odds(speedup)) / ONE_POINT
    multiple: Array = SLOWEST + (FASTEST - SLOWEST) / (1 + odds(1.0) * np.exp(np.minimum(steepness * rate_change, 50)))
    return multiple


def refinancing_rates(terms: Terms, curve: Paths) -> Array:
    """For each period, the ten-year forward rate on the curve from its first step, as a force a year."""
    span = round(REFINANCING_YEARS / curve.step_years)
    total = np.r_[0, np.cumsum(np.log1p(curve.window(0, terms.steps + span).forwards[0]))]
    rates: Array = ((total[span:] - total[:-span]) / span)[_first_steps(terms)]
    return rates


def not_prepaid(terms: Terms, curve: Paths, paths: Paths) -> tuple[Array, Array]:
    """(periods, paths): each pool's balance as a multiple of that at its given speed, before and after each payment.

    A path's ten-year rate is the curve's, plus the path's gap from the curve, fading at the speed of mean reversion
    as in Hull and White's model. No later rate of the path is used.
    """
    periods, reversion = terms.periods, terms.basis.reversion * REFINANCING_YEARS
    on_path, on_curve = (np.log1p(each.window(0, terms.steps).forwards.T) for each in (paths, curve))
    rate_change = (-np.expm1(-reversion) / reversion * (on_path - on_curve))[_first_steps(terms)]
    rate_change += (refinancing_rates(terms, curve) - periods.refinancing_rate)[:, None]
    extra = periods.prepayment_force[:, None] * (speed_multiple(rate_change, terms.basis.credit.prepayment_speedup) - 1)
    so_far = np.cumsum(extra, axis=0)
    so_far -= (so_far[terms.first] - extra[terms.first])[periods.bond]
    after = np.exp(-so_far)
    before = np.roll(after, 1, axis=0)
    before[terms.first] = 1
    return before, after


def _first_steps(terms: Terms) -> Indices:
    return np.maximum(terms.start_time, 0).astype(np.int64)
