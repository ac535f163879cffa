import numpy as np
import pytest
from scipy.optimize import brentq

from surplusbridge.tasks.liabilities.flows import Flow
from surplusbridge.tasks.market.discounting import WORTH_A_KERNEL, discount_factors
from surplusbridge.tasks.market.solving import rates_that_fit

LIMITS = (-0.5, 10.0)


def test_yields_agree_with_brents_method_from_distressed_to_dear():
    random = np.random.default_rng(3)
    years, coupon = random.choice([0.01, 1, 7, 30, 100], 200), random.uniform(0, 12, 200)
    price = np.r_[random.uniform(0.5, 400, 198), -1, 1e40]

    def excess(rate, bonds):
        times = years[bonds, None] * np.arange(1, 11) / 10
        factors = (1 + np.reshape(rate, (-1, 1))) ** -times
        return (coupon * years / 10)[bonds] * factors.sum(axis=1) + 100 * factors[:, -1] - price[bonds]

    def by_brent(bond):
        ends = [excess(limit, [bond])[0] for limit in LIMITS]
        return brentq(lambda rate: excess(rate, [bond])[0], *LIMITS, xtol=1e-15) if ends[0] * ends[1] < 0 else np.nan

    expected, solved = [by_brent(bond) for bond in range(200)], rates_that_fit(excess, np.arange(200), LIMITS)
    assert solved == pytest.approx(expected, abs=1e-12, nan_ok=True)
    assert 2 <= np.isnan(solved).sum() < 100 and np.nanmax(solved) > 2
    assert np.array_equal(rates_that_fit(excess, np.arange(50, 60), LIMITS), solved[50:60], equal_nan=True)


def test_many_paths_are_discounted_and_carried_as_each_is_alone():
    random = np.random.default_rng(4)
    rates = random.normal(0.01, 0.05, (WORTH_A_KERNEL // 100, 100))
    flow = Flow(random.uniform(0, 9, (4, 1, 100)), (1.0, 0.5, 1 / 6, 0.0))
    assert np.array_equal(discount_factors(rates), [discount_factors(path) for path in rates])
    alone = np.concatenate([flow.at_step_end(path[None]) for path in rates])
    assert flow.at_step_end(rates) == pytest.approx(alone, rel=1e-14)
