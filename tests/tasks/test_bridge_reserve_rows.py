"""The rows of the increase in reserves must reach the reserves of the same policies, projected from the later date."""

from dataclasses import astuple, replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from blocks import assume, market
from policies import NOW, SAMPLES, economy, in_force, makeham, policies, sample
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.movement.ageing import Ageing
from surplusbridge.tasks.movement.census import Census
from surplusbridge.tasks.movement.groups import Projector
from surplusbridge.tasks.movement.tabular import Rolled, Struck, by_mean_rates, reserve_rows, struck
from surplusbridge.tasks.products.status import STATUSES

QUARTERS = economy(step_months=3)
BASIS = {"valuation_table": "makeham", "valuation_interest": 0.05}


def rows_of(plan, months=3, error=0.0):
    """The rows, and the change in the reserve that they must explain."""
    model, (values,) = project_block([plan], QUARTERS)
    census = Census([plan], model, values[:, outputs.STATUTORY], np.zeros(len(values), bool))
    ageing = Ageing(census, None, months, Projector(QUARTERS, market(step_years=0.25), assume()), restarts=False)
    change = float(ageing.sum(census.count).reserves.sum() - census.reserves.sum())
    return reserve_rows(ageing, change + error), change


def with_columns(plan, **columns):
    own = {name: np.resize(np.array(values, float), len(plan.policies)) for name, values in columns.items()}
    return replace(plan, policies=replace(plan.policies, columns=plan.policies.columns | own))


@pytest.mark.parametrize("months", [3, 12])
@pytest.mark.parametrize("product", SAMPLES)
def test_the_rows_add_up_for_each_product(product, months):
    rows, change = rows_of(sample(product, 60, crediting={"rate": 0.035}), months)
    assert sum(rows.values()) == approx(change)
    assert abs(rows["timing"]) < (1e-6 if product in ("term", "permanent") else 0.02 * rows["tabular_interest"])


@pytest.mark.parametrize(
    "terms",
    [
        {"product": "term", "cover_years": 10, "reserve_method": "npr"},
        {"product": "term", "cover_years": 10, "reserve_method": "xxx", "premium_scale": [[4, 1], [6, 3]]},
        {"product": "permanent", "cover_years": 10, "maturity_benefit": 1.0, "reserve_timing": "mid_terminal"},
    ],
    ids=["lapses in the reserve", "segments", "an endowment"],
)
def test_the_rows_of_life_insurance_are_exact_from_issue_to_the_end_of_cover(terms):
    some = policies(np.arange(-3, 121), age=30, premium=150)
    plan = in_force(terms | BASIS, some, projection={"future_issues": True})
    statuses = [STATUSES.index(name) for name in ("active", "active", "waiver", "active", "paid_up")]
    rows, change = rows_of(with_columns(plan, premium_mode=[0, 1, 2, 3, np.nan, 3, 0], status=statuses))
    assert (sum(rows.values()), rows["timing"]) == approx((change, 0), abs=1e-5)
    assert rows["payments"] == approx(-300_000 * terms.get("maturity_benefit", 0))


def test_fackler_explains_all_of_an_interpolated_reserve():
    """On the Standard Ultimate Life Table at 5%, where CRVM is full preliminary term. It is in its eleventh year."""
    terms = {"product": "permanent", "premium_mode": "monthly", "reserve_timing": "interpolated", **BASIS}
    rows, _ = rows_of(in_force(terms | {"immediate_claims": False}, policies(123, premium=2400)))

    def annuity(age):
        return np.r_[1, np.cumprod((1 - makeham().ultimate[age:]) / 1.05)].sum()

    premium, start, end = 1 / annuity(46) - 0.05 / 1.05, *(1 - annuity(age) / annuity(46) for age in (55, 56))
    by_hand = {"net_premiums": premium, "tabular_interest": 0.05 * (start + premium)}
    by_hand["tabular_cost"] = -makeham().ultimate[55] * (1 - end)
    assert rows == approx(dict.fromkeys(rows, 0) | {row: 100_000 * by_hand[row] / 4 for row in by_hand}, abs=1e-6)


def test_an_account_earns_the_greater_of_its_guarantee_and_the_credited_rate():
    terms = {"product": "deferred_annuity", "guaranteed_rate": 0.03, **BASIS}
    for credited, earned in ((0.01, 0.03), (0.06, 0.06)):
        rows, _ = rows_of(in_force(terms, policies(30, face=0, account=1000), crediting={"rate": credited}))
        assert rows["tabular_interest"] == approx(1000 * ((1 + earned) ** 0.25 - 1), rel=0.003)


def test_deficiency_reserves_and_reinsurance_are_rows_of_their_own():
    terms = {"product": "term", "cover_years": 20, "reserve_method": "crvm", **BASIS}
    plan = in_force(terms | {"yrt": {"retention": 40_000, "rate_multiple": 0.8}}, policies(23, premium=50))
    before, after = (project_block([replace(plan, now=now)], QUARTERS)[1][0][0] for now in (NOW, NOW + 3))
    rows, moved = rows_of(plan)[0], after - before
    assert (rows["deficiency_reserves"], rows["reinsurance"]) == approx(
        (moved[outputs.DEFICIENCY_RESERVE], -moved[outputs.CEDED_RESERVE])
    )
    assert rows["deficiency_reserves"] and rows["reinsurance"]


@pytest.mark.parametrize("product", SAMPLES)
def test_no_row_takes_up_a_fifth_of_the_interest(product):
    plan = sample(product, 60, crediting={"rate": 0.035})
    sound, _ = rows_of(plan)
    assert rows_of(plan, error=0.2 * sound["tabular_interest"])[0] == sound | {"timing": 0.0}


SAVER = {"product": "deferred_annuity", "guaranteed_rate": 0.03, **BASIS}
ANNUITANT = {"product": "immediate_annuity", **BASIS}


def monthly(rate):
    return (1 + rate) ** (1 / 12) - 1


def test_parts_of_the_reserve_and_rows_add_up_with_their_signs():
    assert (Struck(100, 1, 2, 4) + Struck(200, 8, 16, 32)).basic == 300 + 36 - 9 - 18
    assert Rolled(7, 9, 100, 20, 3, 4, slack=5).added == 113


def test_a_months_interest_and_cost_are_at_the_rates_of_the_month_that_begins_or_has_just_ended():
    plan, q = prepare(in_force(ANNUITANT, policies(24, age=70, face=1000, count=2))), makeham().ultimate
    for months, age in ((0, 72), (3, 71)):
        own = struck([plan], QUARTERS, months)
        assert (own.interest, own.cost) == approx((own.fund * monthly(0.05), own.fund * monthly(-q[age])))
    savers = in_force(SAVER, policies([30, 30], face=0, account=[1000, 77], count=3))
    own = struck([prepare(with_columns(savers, status=[0, STATUSES.index("claim_pending")]))], QUARTERS)
    assert (own.fund, own.interest, own.cost) == approx((3000, 3000 * monthly(0.03), 0))


@pytest.mark.parametrize(
    ("terms", "months", "covered", "benefits", "status", "more"),
    [
        (SAVER, 3, 1, 0, "active", 0),
        (SAVER, 3, 0, 0, "active", 1000),
        (SAVER, 3, 0, 0.5, "active", 0),
        (SAVER, 3, 1, 0, "waiver", 120),
        (SAVER, 12, 1, 0, "waiver", 120),
        (SAVER, 15, 1, 0, "waiver", 240),
        (ANNUITANT, 3, 0, 7, "active", 0.25 * 30),
    ],
)
def test_rows_at_mean_rates_may_miss_by_what_their_months_leave_open(terms, months, covered, benefits, status, more):
    is_account = terms is SAVER
    some = policies(30, age=70, premium=120 * is_account, count=2, account=1000 if is_account else np.nan)
    plan = prepare(with_columns(in_force(terms, some), status=[STATUSES.index(status)]))
    flows = {"premiums": 30, "living_benefits": benefits, "partial_withdrawals": 11, "assessments": 5}
    ageing = SimpleNamespace(months=months, economy=QUARTERS, expected=SimpleNamespace(covered=np.array([covered])))
    ageing.if_staying = {name: np.array([amount], float) for name, amount in flows.items()}
    rolled = by_mean_rates(plan, ageing, Struck(fund=50, interest=3, cost=-1), Struck(fund=60, interest=8, cost=-5))

    rate = monthly(0.03) if is_account else monthly(0.05) - monthly(-makeham().ultimate[72])
    by_policy = months / 2 * rate * (46 + benefits) + 0.25 * 11 + more
    slack = months * (5 + 4) / 2 + 0.01 * months * (5.5 + 3) + 2 * by_policy
    assert astuple(rolled) == approx((50, 60, 60, 5.5 * months, 10 - 3 * months, 2 * (benefits + 11), slack))


def test_exact_rows_may_miss_only_by_rounding():
    plan = in_force({"product": "permanent", **BASIS}, policies(123, premium=2400))
    rounding = 1e-10 * project_block([plan], QUARTERS)[1][0][0, outputs.STATUTORY]
    timing = [rows_of(plan, error=share * rounding)[0]["timing"] / rounding for share in (-1.1, -0.9, 0.9, 1.1)]
    assert timing == approx([0, -0.9, 0.9, 0], abs=0.01)


@pytest.mark.parametrize(("months_gone", "months", "age"), [(37, 3, 48), (119, 0, 54), (120, 0, 54), (0, 3, 45)])
def test_a_months_cost_of_insurance_is_on_the_amount_at_risk_within_the_years_of_cover(months_gone, months, age):
    terms = {"product": "term", "cover_years": 10, "reserve_method": "crvm", **BASIS}
    some = policies(months_gone, premium=900, count=2)
    own = struck([prepare(in_force(terms, some, projection={"future_issues": True}))], QUARTERS, months)
    assert own.cost == approx((200_000 - own.fund) * -monthly(-makeham().ultimate[age]))


def test_a_books_own_product_has_beyond_its_tabular_reserve_whatever_its_rows_leave(monkeypatch):
    plan = in_force(ANNUITANT, policies(30, age=70, face=1000))
    usual, change = rows_of(plan)
    monkeypatch.setattr(type(plan.plan), "file_version", " (its own file)")
    rows, _ = rows_of(plan)
    assert usual["timing"] != approx(0)
    assert (rows["beyond_tabular"], rows["timing"]) == approx((usual["beyond_tabular"] + usual["timing"], 0), abs=1e-6)
    assert sum(rows.values()) == approx(change)
