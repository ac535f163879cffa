"""Policies of unlike durations and lengths of cover give the same side by side as in plain Python, one at a time."""

from dataclasses import replace

import numpy as np
import pytest

from policies import economy, in_force, policies
from surplusbridge.products import FormulaError
from surplusbridge.tasks.liabilities import sharing
from surplusbridge.tasks.liabilities.buffers import Margins
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import WORTH_CURVES, basis_for, gross_premium_reserves, steps_for
from surplusbridge.tasks.liabilities.running import run_batch, run_in_python
from surplusbridge.tasks.products.loading import ProductFile
from surplusbridge.tasks.products.status import STATUSES

SIZE = 28
TERMS = {"cover_years": 4, "valuation_table": "makeham", "valuation_interest": 0.04}
ASSUMED = {
    "lapse": {"rates": [0.08, 0.05, 0.03], "shock": 0.6},
    "expenses": {"per_policy": 60, "inflation": 0.02, "acquisition": 200, "commission": [0.5, 0.05]},
    "projection": {"future_issues": True},
}
#: Each look-up in `three` would be outside it for some policy, but for the condition that it is under.
PRODUCT = """import numpy as np
from surplusbridge.products import *

class Mine(LifePlan, name="mine"):
    follows_market, shock_waits = True, {shock_waits}
    shock_year = property(lambda plan: 2)
    fund = State("It runs out at 0.", default=300.0)
    slot = Attribute("From 0 to 4.", kind="integer")

    @schedule
    def three(plan, cohorts):
        return np.array([1.0, 2.0, 3.0])

    def next_fund(plan, policy, month):
        fund = policy.fund + plan.premium(policy, month) * month.risk_free_rate
        for each in range(min(int(policy.slot), 3)):
            fund = round(fund - 4.001 * policy.three[each], 2)
        return max(fund, 0.0)

    def runs_out(plan, policy, month):
        return policy.fund == 0

    def cash_value(plan, policy, month):
        return policy.fund + (policy.three[month.reserve_year] if month.reserve_year < 3 else month.year_gone)

    def death_benefit(plan, policy, month):
        return policy.face_amount * (policy.three[int(policy.slot)] if policy.slot < {slots} else 0.5) + month.number

    @backwards_by_month
    def claims(plan, policy, month, later):
        return 0.99 * later + policy.face_amount * month.base_mortality_rate + month.maintenance_expense

    def basic_reserve(plan, policy, month):
        return policy.claims[month.since_issue] - policy.claims[0] / 9
"""


def mixed(seed, *, shock_waits=False, slots=3):
    """Most have one of three anniversaries. Some are not yet issued, and some are at or near the end of cover."""
    luck = np.random.default_rng(seed)
    years = luck.integers(1, 5, SIZE)
    months = np.minimum(12 * luck.integers(0, years + 1) + luck.integers(-1, 2, SIZE), 12 * years)
    some = policies(months, luck.integers(30, 70, SIZE), luck.uniform(1e4, 9e4, SIZE), 500, luck.integers(0, 4, SIZE))
    statuses = [STATUSES.index(each) for each in ("active", "active", "active", "waiver", "paid_up", "claim_pending")]
    columns = {
        "cover_years": years,
        "slot": luck.integers(0, 5, SIZE),
        "premium_mode": luck.integers(0, 4, SIZE),
        "status": luck.choice(statuses, SIZE) * (months > 0),
        "loan_balance": luck.choice([0, 200], SIZE) * (months > 0),
    }
    some = replace(some, columns={name: column.astype(float) for name, column in columns.items()})
    (product,) = ProductFile("mine.py", PRODUCT.format(shock_waits=shock_waits, slots=slots)).load().values()
    source = in_force({"product": "term", **TERMS}, some, **ASSUMED)
    return prepare(replace(source, plan=product(product="mine", **TERMS)))


def basis_of(prepared, step_months, rate=0.04, **options):
    return basis_for(prepared, economy(rate, step_months), steps_for([prepared], step_months), **options)


@pytest.mark.parametrize(
    ("step_months", "shock_waits", "is_large", "reserves"),
    [(1, False, False, True), (12, True, False, True), (3, False, True, True), (3, False, True, False)],
)
def test_unlike_policies_side_by_side_give_what_python_gives(step_months, shock_waits, is_large, reserves, monkeypatch):
    for name in ("LARGE", "WORTH_COHORTS", "WORTH_TERMS") if is_large else ():
        monkeypatch.setattr(sharing, name, 0)
    prepared = mixed(seed=step_months, shock_waits=shock_waits)
    arguments = prepared.tables, basis_of(prepared, step_months, reserves=reserves), prepared.batch
    together, alone = run_batch(*arguments), run_in_python(*arguments)
    np.testing.assert_allclose(together.values, alone.values, rtol=1e-11, atol=1e-8)
    np.testing.assert_allclose(together.totals, alone.totals, rtol=1e-11, atol=1e-8)


def test_stressed_reserves_are_the_same_with_policies_in_the_lanes_as_with_curves():
    prepared, stresses = mixed(seed=0), [Margins(1.0, 1.0, 1.0), Margins(1.5, 0.5, 1.1)]
    bases = [basis_of(prepared, 3, rate) for rate in np.linspace(0.01, 0.07, WORTH_CURVES)]
    by_curve = [gross_premium_reserves(prepared, [basis], stresses)[0] for basis in bases]
    np.testing.assert_allclose(gross_premium_reserves(prepared, bases, stresses), by_curve, rtol=1e-11, atol=1e-8)


def test_a_look_up_outside_its_table_is_refused_where_a_policy_makes_it():
    prepared = mixed(seed=0, slots=4)
    with pytest.raises(FormulaError, match=r"its table does not have\. See line 27"):
        run_batch(prepared.tables, basis_of(prepared, 12, reserves=False), prepared.batch)
