"""A deterministic reserve, and a CTE 70 of scenario reserves, in the manner of VM-20 sections 4 and 5.

This is not a filing-ready VM-20: it has none of the prescribed scenarios, margins or spreads.
Both reserves are before income tax and before any deal.
"""

import numpy as np

from surplusbridge.tasks.alm.reduced import on_curve, on_other_paths
from surplusbridge.tasks.appraisal.projection import Projection
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.market.discounting import accumulated, discount_factors, later_values, per_step
from surplusbridge.tasks.market.paths import Paths
from surplusbridge.tasks.revaluation import stressed
from surplusbridge.tasks.valuation import Valuation

TREASURY_MULTIPLE = 1.05
CTE_LEVEL = 0.7


def margins_of(valuation: Valuation) -> Stress:
    margins = valuation.assumptions.model_reserves
    return Stress(mortality=margins.mortality, lapse=margins.lapse, expenses=margins.expenses)


def prudent(valuation: Valuation) -> Valuation:
    """With the margins of `[model_reserves]`."""
    stress = margins_of(valuation)
    return valuation.without_deals if stress == Stress() else stressed(valuation.without_deals, stress)


def deterministic_reserve(valuation: Valuation) -> Array:
    """At each time 0..N: the value of later benefits and expenses less premiums, at the net asset earned rate.

    It may be negative. Reads `[model_reserves]`.
    """
    return _starting_assets(prudent(on_curve(valuation)))[1]


def _starting_assets(valuation: Valuation) -> tuple[float, Array]:
    """The share of the block's holdings that just pays off its liabilities, and the book value left at each time.

    Net flows are lent or borrowed at DR, and so is whatever is needed beyond all the holdings. That book value is
    the value of the outgo at the rate that these assets earn, with no need to iterate.
    """
    run = valuation.deterministic
    outgo, bonds = (later_values(flows, run.discount_rate)[0] for flows in (run.outgo, run.bond_flows))
    worth = bonds[0] + valuation.cash
    share = float(np.clip(outgo[0] / worth, 0, 1)) if worth > 0 else 0.0
    return share, outgo + share * (run.bond_book_value[0] - bonds)


def scenario_reserve(assets: Array, treasury: Array, step_years: float) -> Array:
    """Starting assets, plus the greatest present value of negative assets at the start and each year end.

    `assets` is (paths, steps + 1), and `treasury` the annual rate of each step, of which 105% is the discount rate.
    """
    factors = np.insert(discount_factors(per_step(TREASURY_MULTIPLE * treasury, step_years)), 0, 1.0, axis=-1)
    steps = treasury.shape[-1]
    year_ends = np.r_[np.arange(0, steps, round(1 / step_years)), steps]
    return np.asarray(assets[..., 0] + (-assets * factors)[..., year_ends].max(axis=-1))


def scenario_reserves(valuation: Valuation, real_world: Paths | None = None) -> Array:
    """On each path of `real_world`, or of the valuation's own scenarios. They start with the deterministic reserve."""
    share, reserve = _starting_assets(prudent(on_curve(valuation)))
    if real_world is None:
        run = prudent(valuation).pathwise
    else:
        run = on_other_paths(valuation.without_deals, real_world, margins_of(valuation)).pathwise
    assets = _book_assets(run, share, max(reserve[0], 0.0))
    return scenario_reserve(assets, run.paths.forwards, run.paths.step_years)


def stochastic_reserve(valuation: Valuation, paths: Paths) -> float:
    """The CTE 70 on real-world `paths`, which may be the valuation's own scenarios."""
    return cte(scenario_reserves(valuation, None if paths is valuation.market.scenarios else paths), paths.weights)


def _book_assets(run: Projection, share: float, starting: float) -> Array:
    bonds = share * run.bond_book_value
    return bonds + accumulated(starting - bonds[0, 0], share * run.bond_flows - run.outgo, run.discount_rate)


def cte(values: Array, weights: Array, level: float = CTE_LEVEL) -> float:
    """The weighted mean of the highest 1 − `level` of `values`. The one on the edge counts in part."""
    order = np.argsort(-values)
    in_tail = np.diff(np.minimum(np.cumsum(weights[order]), 1 - level), prepend=0.0)
    return float(in_tail @ values[order] / in_tail.sum())
