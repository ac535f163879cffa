"""The appraisal value of a block, and the market value of liabilities (MVL) that it implies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from surplusbridge.assumptions.appraisal import Appraisal as AppraisalAssumptions
from surplusbridge.tasks.appraisal.leverage import leverage_adjusted
from surplusbridge.tasks.appraisal.projection import Projection
from surplusbridge.tasks.arrays import Array, opening
from surplusbridge.tasks.identity import Identity
from surplusbridge.tasks.market.discounting import discount_factors, later_values, present_value
from surplusbridge.tasks.market.paths import GeneratedPaths, Paths
from surplusbridge.tasks.market.solving import nearest_spread


@dataclass(frozen=True)
class Appraisal:
    """The value of distributable earnings and the parts of MVL, by path. A published figure is the weighted mean."""

    asset_spread: float  # θ
    mva: Array
    dde: Array
    liability_cash_flows: Array
    cost_of_reserves: Array
    cost_of_required_surplus: Array
    cost_of_tax_timing: Array
    mvl_by_time: Array  # Girard's recursion, (paths, steps + 1)
    required_profit: Array  # (paths, steps)
    liability_spread: Array  # (steps,), for one step, on the mean path
    identities: tuple[Identity, ...]

    @property
    def mvl(self) -> Array:
        protection = self.cost_of_reserves + self.cost_of_required_surplus + self.cost_of_tax_timing
        return self.liability_cash_flows + protection


def cost_of_capital(
    projection: Projection, assumptions: AppraisalAssumptions, asset_spread: Callable[[], float]
) -> Array:
    """k for each step: one rate, a spread over each path's risk-free rate, or adjusted for leverage."""
    paths = projection.paths
    if assumptions.cost_of_capital is not None:
        return along_paths(assumptions.cost_of_capital, paths)
    if assumptions.debt_spread is not None:
        return leverage_adjusted(projection, asset_spread(), assumptions.debt_spread)
    assert assumptions.cost_of_capital_spread is not None
    return paths.rate(assumptions.cost_of_capital_spread)


def along_paths(annual: float, paths: Paths) -> Array:
    """A cost of capital that is `annual` on the curve, and moves with each generated path as its other rates do.

    Risk-neutral rates drift upwards, and only discounting along the path offsets that. Held flat, k would count the
    drift as income, and a block without options would gain from volatility. Supplied scenarios need not be
    risk-neutral, so on them k stays flat: see `is_flat_on_scenarios`.
    """
    if not isinstance(paths, GeneratedPaths):
        return paths.flat(annual)
    return paths.rate(annual - paths.centre.forwards)


def is_flat_on_scenarios(assumptions: AppraisalAssumptions, paths: Paths) -> bool:
    """Whether one flat cost of capital discounts supplied scenarios whose rates differ."""
    is_flat = assumptions.cost_of_capital is not None and not isinstance(paths, GeneratedPaths)
    return is_flat and bool(np.ptp(paths.forwards, axis=0).any())


def on_fixed_flows(required: Array, paths: Paths) -> Array:
    """The one rate for each step that values fixed flows as `required` does, on average over the paths."""
    factors = np.r_[1.0, paths.mean(discount_factors(required))]
    return factors[:-1] / factors[1:] - 1


def negative_carry(earned: Array | float, required: Array, balance: Array) -> Array:
    """Value lost by holding `balance` at `earned` when capital costs `required`.

    Dutta Gupta (2011), equation 1.
    """
    return present_value((required - earned) * opening(balance), required)


def solve_asset_spread(projection: Projection, target: float, guess: float) -> float | None:
    """The θ nearest `guess` at which the mean MVA(0) is `target`, or None if there is none."""
    mva = projection.paths.valuer(projection.asset_flows)
    return nearest_spread(lambda spread: mva(spread) - target, guess, np.abs(projection.asset_flows).sum(axis=-1).max())


def girard_recursion(projection: Projection, earned: Array, required: Array, mva: Array) -> tuple[Array, Array]:
    """MVL at each time and the required profit RP of each step. Girard (2000), D7 and D8.

    MVL(t−1) = (MVL(t) + L + E + RP)/(1 + i), where RP holds the term −(k − i)·MVL(t−1); each step solves for it.
    """
    pre_tax = required / (1 - projection.tax_rate)
    known_profit = (
        (pre_tax - projection.surplus_rate) * opening(projection.required_surplus)
        + (required - earned) * opening(mva)
        + pre_tax * opening(projection.tax_basis_adjustment)
    )
    due = projection.outgo + known_profit
    mvl = np.zeros((len(due), due.shape[-1] + 1))
    for t in reversed(range(due.shape[-1])):
        mvl[:, t] = (mvl[:, t + 1] + due[:, t]) / (1 + required[:, t])
    return mvl, known_profit - (required - earned) * opening(mvl)


def appraise(projection: Projection, required: Array, asset_spread: float) -> Appraisal:
    """Value a projection at the cost of capital `required`. Dutta Gupta (2011), section 2."""
    paths, after_tax = projection.paths, 1 - projection.tax_rate
    surplus, tba = projection.required_surplus, projection.tax_basis_adjustment
    earned = paths.rate(asset_spread)
    mva = later_values(projection.asset_flows, earned)
    dde = present_value(projection.distributable_earnings, required)
    parts = (
        present_value(projection.outgo, required),
        negative_carry(earned, required, mva),
        negative_carry(after_tax * projection.surplus_rate, required, surplus) / after_tax,
        negative_carry(0.0, required, tba) / after_tax,
    )
    mvl = parts[0] + parts[1] + parts[2] + parts[3]
    recursion, profit = girard_recursion(projection, earned, required, mva)
    decomposed = surplus[:, 0] + after_tax * (mva[:, 0] - mvl) + tba[:, 0]
    scale = float(max(np.abs(array).max() for array in (mva, recursion, surplus, projection.statutory_reserve)))
    identities = (
        Identity("MVL by negative carry equals MVL by Girard's recursion", _worst(mvl - recursion[:, 0]), scale),
        Identity("DDE = RS + (1 − T)(MVA − MVL) + TBA", _worst(dde - decomposed), scale),
    )
    held = paths.mean(opening(recursion))
    margin = np.divide(paths.mean(profit), held, out=np.full(len(held), np.nan), where=held != 0)
    spread = paths.mean(earned - paths.rate()) - margin  # Girard (2000), 4.3
    return Appraisal(asset_spread, mva[:, 0], dde, *parts, recursion, profit, spread, identities)


def _worst(differences: Array) -> float:
    return float(np.abs(differences).max())
