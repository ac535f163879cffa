"""The spreads over the risk-free rate that the two values of liabilities imply."""

from dataclasses import dataclass

import numpy as np

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.market.discounting import scale_by_step
from surplusbridge.tasks.market.solving import nearest_spread
from surplusbridge.tasks.valuation import Valuation


def annualised(rates: Array, step_years: float) -> Array:
    """(1 + rate)^(1/h) − 1. NaN for a rate of −100% or less, and for one too large to hold."""
    with np.errstate(over="ignore"):
        annual = np.where(rates > -1, 1 + rates, np.nan) ** (1 / step_years) - 1
    return np.where(np.isfinite(annual), annual, np.nan)


def liability_spread(valuation: Valuation) -> Array:
    """Girard's 4.3 for each step, as an addition to the annual rate. NaN once there is no liability."""
    paths = valuation.pathwise.paths
    risk_free = paths.mean(paths.rate())
    with_spread = risk_free + valuation.appraisal.liability_spread
    return annualised(with_spread, paths.step_years) - annualised(risk_free, paths.step_years)


@dataclass(frozen=True)
class Ifrs17Spread:
    """The spread at which the liability flows are worth MVL, beside the discount rate's own."""

    discount_spread: Array  # DR's, by step
    multiple: float  # NaN where DR has no spread to multiply
    spread: Array  # NaN where none gives MVL


def ifrs17_spread(valuation: Valuation) -> Ifrs17Spread:
    """The multiple of DR's spread at which L + E + Tax is worth MVA − MVS. Akhtari (2019), section 4.

    Where DR has no spread, the answer is a level one.
    """
    run = valuation.deterministic if valuation.block.has_base else valuation.pathwise
    paths, flows, given = run.paths, run.outgo + run.tax, valuation.assumptions.investment.spread
    discount = scale_by_step(given if isinstance(given, tuple) else (given,), flows.shape[-1], paths.step_years)
    widest = float(np.abs(discount).max())
    shape = discount / widest if widest else np.ones(len(discount))
    value, target = paths.valuer(flows), valuation.market_value.mvl - valuation.owed_at_signing

    def excess(size: float) -> float:
        return value(size * shape) - target

    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        size = nearest_spread(excess, widest, np.abs(flows).sum(axis=-1).max()) if flows.any() else None
    size = np.nan if size is None else size
    return Ifrs17Spread(discount, size / widest if widest else np.nan, size * shape)
