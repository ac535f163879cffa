"""Single rules of the reserve methods, against published figures and plain sums."""

import math

import numpy as np
import pytest

import plain_life
from policies import economy, in_force, makeham, policies, ultimate_table
from reserving import STANDARD, YIELDS, contract, today
from surplusbridge.expectations.plausibility.assumptions import ValuationRate, measures_of_valuation_rates
from surplusbridge.flows.steps.valuation_rates import rate_warnings
from surplusbridge.tasks.financing.security import Security
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import basis_for
from surplusbridge.tasks.liabilities.running import run_in_python
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.products.catalogue import products
from surplusbridge.tasks.products.formulas import Month, Policy
from surplusbridge.tasks.reserves import ag38, cash_values, guarantee_npr, principle_based, rates, universal, xxx
from surplusbridge.tasks.reserves.factors import SEGMENTED, select_factors

PLAIN = STANDARD | {"reserve_timing": "mid_terminal"}
AGES = np.arange(13, 131)
#: Bowers's Illustrative Life Table.
ILT = {
    "ilt": ultimate_table(1 - np.exp(-0.0007 - 0.00005 * 10 ** (0.04 * AGES) * (10**0.04 - 1) / math.log(10**0.04)), 13)
}
ULSG = {"product": "universal_life", "guaranteed_rate": 0.02, "premium_load": 0.08, "policy_fee": 90}
ULSG |= {"guarantee": {"interest": 0.05, "coi_multiple": 0.7, "premium_load": 0.1}}


def tables_of(terms, some, tables=None):
    return prepare(in_force(terms, some, tables)).tables


def values(terms, some, tables=None):
    """The first policy's, without compiling."""
    prepared = prepare(in_force(terms, some, tables))
    basis = basis_for(prepared, economy(0.05, 12), prepared.months // 12 + 1)
    return run_in_python(prepared.tables, basis, prepared.batch).values[0]


def test_soa_question_7_30_limited_payment_life():
    held = values({"product": "permanent", "premium_scale": [[10, 1]]} | PLAIN, policies(120, 25, 10_000, 200))
    assert 10_000 - held[outputs.STATUTORY] == pytest.approx(9035, abs=0.5)


def test_soa_question_5_5_annuity_due_with_a_first_year_hazard():
    mortality = makeham().ultimate[45:].copy()
    mortality[0] = 1 - (1 - mortality[0]) * math.exp(-0.05)
    life = contract(mortality, 0.05)
    assert 100 * life.value(life.covered)[0, 0] == pytest.approx(1700, abs=0.5)


@pytest.mark.parametrize(
    ("terms", "published", "within"),
    [
        ({"product": "permanent", "valuation_interest": 0.06}, 102.4835, 5e-5),
        ({"product": "term", "cover_years": 20, "valuation_interest": 0.04}, 15.773, 5e-4),
    ],
)
def test_bowers_single_premiums_are_the_basic_reserves_of_paid_up_policies(terms, published, within):
    held = values(PLAIN | terms | {"valuation_table": "ilt"}, policies(120, 20, 1000), ILT)
    assert held[outputs.BASIC_RESERVE] == pytest.approx(published, abs=within)
    assert held[outputs.DEFICIENCY_RESERVE] == 0
    assert held[outputs.TAX] == pytest.approx(0.9281 * published, abs=within)


def test_bowers_annuity_due_and_finans_net_premium():
    life = contract(ILT["ilt"].ultimate[65:], 0.06)
    assert life.value(life.covered)[0, 0] == pytest.approx(9.89693, abs=5e-6)
    terms = PLAIN | {"product": "permanent", "valuation_table": "ilt", "valuation_interest": 0.06}
    assert tables_of(terms, policies(12, 35), ILT).factors.net[0, SEGMENTED, 1] == pytest.approx(0.00881, abs=5e-6)


def test_finans_monthly_annuity_due():
    """He spreads deaths evenly over the year, where we take a constant force: that is worth 0.02%."""
    terms = {"product": "immediate_annuity", "valuation_table": "ilt", "valuation_interest": 0.06}
    held = today(terms | {"payment_mode": "monthly"}, policies(12, 59, 1), ILT)[0, outputs.STATUTORY]
    assert held == pytest.approx(10.68036, rel=2.5e-4)


def test_the_infinite_actuarys_segments():
    mortality = np.array([[6.57, 7.25, 8.07, 8.86, 9.75, 10.75, 11.99, 13.54, 15.67]]) / 1000
    assert xxx.segments(np.repeat([5.0, 8, 13], 3), mortality).tolist() == [[0, 0, 0, 1, 1, 1, 2, 2, 2]]


def test_segments_after_the_first_are_found_on_ultimate_rates():
    gross, select, ultimate = np.array([1, 1.2, 3, 3.6]), 1.3 ** np.arange(4)[None], 1.1 ** np.arange(4)[None]
    assert xxx.segments(gross, select, ultimate).tolist() == [[0, 0, 1, 2]]


@pytest.mark.parametrize(("months", "deferred", "unearned"), [(4, 600, 200), (5, 600, 100)])
def test_the_infinite_actuarys_deferred_and_unearned_premiums(months, deferred, unearned):
    terms = {"product": "term", "cover_years": 10, "premium_mode": "quarterly", "reserve_timing": "interpolated"}
    tables, month = tables_of(terms, policies(months, premium=1200)), Month.at(months)
    plan, policy = tables.plan, Policy(own_premium_mode=None, share_fallen_due=tables.share_fallen_due)
    paid = plan.share_paid(policy, month)
    assert 1200 * (plan.share_assumed_paid(policy, month) - paid) == pytest.approx(deferred)
    assert 1200 * (paid - plan.share_gone(month)) == pytest.approx(unearned)


def test_soa_question_7_28_the_step_in_net_premiums():
    terms = PLAIN | {"product": "permanent", "premium_scale": [[20, 1], [100, 9]], "reserve_method": "net_level"}
    net = tables_of(terms, policies(12, 45)).factors.net[0, SEGMENTED]
    assert 1000 * (net[20] - net[0]) == pytest.approx(24.3, abs=0.05)


def test_soa_question_7_9_net_level_endowment_whose_tax_reserve_is_crvm():
    """The question has monthly premiums of 253, and its answers are to the nearest 100."""
    terms = PLAIN | {"product": "permanent", "cover_years": 20, "maturity_benefit": 1.0, "immediate_claims": True}
    some = policies(120, 45, 100_000, 12 * 253)
    held = values(terms | {"reserve_method": "net_level"}, some)
    assert held[outputs.BASIC_RESERVE] == pytest.approx(38_100, abs=100)
    life = plain_life.Life(list(makeham().ultimate[45:65]), 0.05, 100_000, 100_000, 0.05 / math.log(1.05))
    level = life.benefits(0) / life.annuity([1] * 20, 0)
    assert held[outputs.BASIC_RESERVE] == pytest.approx(life.terminal([level] * 20, 10))
    assert held[outputs.TAX] == pytest.approx(0.9281 * 37_292, abs=1)


def test_models_for_quantifying_risk_example_16_9():
    factors = universal.MinimumFactors(*[np.zeros(2)] * 10)._replace(
        maturity_fund=np.full(2, 146.7857), crvm=np.full(2, 70)
    )
    assert universal.minimum_reserve(factors, 0, 1.0, 1, 49.182, 1.0, 0.0) == pytest.approx((23.4542, 0), abs=5e-5)


@pytest.mark.parametrize(
    ("before", "reference", "rate"),
    [(6, 4.79, 4), (6, 4.78, 3.5), (4.5, 3.36, 3.5), (4.5, 3.35, 3), (4.5, 5.50, 3.5), (4.5, 5.51, 4)],
)
def test_hauses_and_lifebases_triggers_for_the_long_life_rate(before, reference, rate):
    yields = {2000: (before / 100,) * 2, 2001: (reference / 100,) * 2}
    assert rates.dynamic_life_rate(2002, 30, yields) == pytest.approx(rate / 100)


def test_the_rates_for_2026_follow_from_a_reference_rate_of_5_44():
    yields = {2025: (0.0555, 0.0544)}
    assert [rates.tabled_life_rate(2026, years) for years in (10, 20, 21)] == [0.0425, 0.0375, 0.035]
    assert rates.dynamic_life_rate(2026, 10, yields) == pytest.approx(0.0425)
    assert rates.tabled_life_rate(2027, 10) is rates.tabled_life_rate(1981, 10) is None


def test_immediate_annuity_rates_from_californias_yields():
    expected = [11.5, 13.25, 11.25, 11.25, 11, 9.25, 8, 8.75, 8.75, 8.25, 8.25, 7.75, 7, 6.5, 7.25]
    assert [100 * rates.dynamic_annuity_rate(year, 0.8, YIELDS) for year in range(1981, 1996)] == pytest.approx(
        expected
    )
    assert rates.dynamic_annuity_rate(1996, 0.8, YIELDS) is None


def test_the_example_in_ag_48():
    held = Security(np.array([1000.0]), np.array([600.0]), np.array([550.0]))
    assert (held.other_security[0], held.shortfall[0]) == (450, 50)


def test_conversion_rights_lengthen_the_guarantee():
    plan = products()["term"](product="term", cover_years=20, convertible=True)
    assert plan.interest(2012, 20) == 0.04


@pytest.mark.parametrize(
    ("terms", "kinds"),
    [
        ({"valuation_interest": 0.09}, ["valuation-rate"]),
        ({"valuation_interest": 0.055}, []),
        ({"valuation_table": 5}, ["rate-for-later-table"]),
    ],
)
def test_a_rate_that_the_law_does_not_allow_draws_a_warning(terms, kinds):
    plan = products()["permanent"](product="permanent", **terms)
    held = ValuationRate("WL", 1987, plan.interest(1987, 100), plan.maximum_interest(1987, 100))
    too_high = [each.warning for each in measures_of_valuation_rates([held]) if each.value > each.high]
    assert [warning.kind for warning in (*too_high, *rate_warnings("WL", plan, [1987]))] == kinds


def test_whole_life_under_vm_20_has_no_deficiency_and_thin_premiums_fail_the_exclusion_test():
    thin, ample = (policies([36, 120], premium=premium) for premium in (800, 4000))
    assert values({"product": "permanent"}, thin)[outputs.DEFICIENCY_RESERVE] == 0
    assert values({"product": "permanent", "reserve_method": "crvm"}, thin)[outputs.DEFICIENCY_RESERVE] > 10_000
    for some, passes in ((thin, False), (ample, True)):
        (recent,) = principle_based.in_category([in_force({"product": "permanent"}, some)], "other")
        assert recent.policies.row.tolist() == [0]
        assert principle_based.passes_deterministic_test([recent]) is passes


def test_only_profitable_policies_lapse_after_the_level_period():
    terms = {"product": "term", "cover_years": 20, "premium_scale": [[10, 1], [10, 3]]}
    source = in_force(terms, policies([36, 36, 115], premium=[10, 900, 900]), lapse={"shock": 0.5})
    parts = principle_based.without_post_level_profit([source], economy(), Stress())
    assert {part.estimate.lapse.shock: part.policies.row.tolist() for part in parts} == {0.5: [0, 2], 1.0: [1]}


def test_the_excess_is_shared_by_reserve_and_taxed_only_above_the_cash_value():
    assert principle_based.allocated(8.0, np.array([1.0, 3]), np.ones(2)).tolist() == [2, 6]
    assert principle_based.allocated(8.0, np.zeros(2), np.array([3.0, 1])).tolist() == [6, 2]
    held = np.zeros((3, outputs.VALUES))
    held[:, outputs.STATUTORY], held[:, outputs.TAX] = 100, [92.81, 100, 100]
    added = principle_based.added_tax_reserves(held, np.array([10.0, 10, 1]))
    assert added == pytest.approx([9.281, 0.9281 * 110 - 100, 0])


def test_select_factors_are_1_where_a_rate_is_lacking():
    assert select_factors(np.array([0.1, np.nan, 0.1, 0]), np.array([0.4, 0.4, 0, 0.4])).tolist() == [0.25, 1, 1, 0]


def test_a_cash_value_is_unusual_above_110_percent_of_the_premium_and_interest():
    least = cash_values.least_usual_premium(np.array([0.1, 0.3, 0.3, 0.4]), np.array([1.0, 2, 1, 0]), 0.05)
    assert least == pytest.approx([0.1 / 1.155, (0.3 - 0.1055) / 2.31, 0, np.inf])


@pytest.mark.parametrize("maturity", [0.0, 0.3])
def test_unusual_cash_values_are_pure_endowments(maturity):
    mortality, gross, unusual = list(makeham().ultimate[50:62]), [1.0] * 6 + [2.0] * 6, {4: 0.05, 9: 0.2, 12: 0.4}
    by_year = np.array([[unusual.get(year + 1, 0) for year in range(12)]])
    ours = cash_values.for_unusual_values(
        contract(mortality, 0.04, maturity), np.array(gross), np.array([0.01]), by_year
    )
    life = plain_life.Life(mortality, 0.04, maturity=maturity)
    expected = [plain_life.endowment_reserves(life, gross, unusual, 0.01, year) for year in range(12)]
    np.testing.assert_allclose(np.array(ours)[:, 0].T, expected, atol=1e-14)


def test_a_high_first_premium_must_build_the_first_cash_value_above_its_excess():
    mortality, gross = list(makeham().ultimate[50:60]), [4.0] + [1.0] * 9
    values = np.array([0, 0.005, 0.01, 0.015, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08])
    ours = cash_values.for_high_first_premium(
        contract(mortality, 0.04), np.array(gross), np.array([1.0]), values, np.array([0.02])
    )
    life = plain_life.Life(mortality, 0.04)
    expected = [plain_life.endowment_reserves(life, gross, {5: 0.03}, 1.0, year, 0.003) for year in range(5)]
    np.testing.assert_allclose(np.array(ours)[:, 0].T, expected + [(0, 0, 0)] * 5, atol=1e-14)


def test_section_8a_divides_by_the_premium_that_completes_the_funding():
    held = ag38.guarantee_reserve(12 * 2005, 100.0, 0.0, 400.0, 800.0, 1100.0, 0.0, 1.0, premium_load=0.2)
    assert held == pytest.approx((100 + 400 / 1000 * 1000, 0))


def test_ag_38_with_x_factors():
    """A second implementation's figure, which is not published."""
    terms = ULSG | {"guarantee": ULSG["guarantee"] | {"reserve_select": True, "x_factors": [0.6]}}
    held = today(terms, policies(132, 55, 1e6, 20_766, account=20_000, shadow=196_237))[0]
    assert held[[outputs.BASIC_RESERVE, outputs.DEFICIENCY_RESERVE]] == pytest.approx([254_940.64, 0], abs=0.01)


@pytest.fixture(scope="module")
def guaranteed():
    """Part c's factors and funding, and part d's, for a man of 55 in 2021."""
    tables = tables_of(ULSG, policies(60, 55, account=0, shadow=0))
    named = (tables.part_c_factors, tables.shadow_funding, tables.part_d_factors, tables.account_funding)
    return [*(each._make(array[0] for array in each) for each in named), tables.part_c_single_premiums[0]]


def test_each_step_of_the_net_premium_reserve_for_a_secondary_guarantee(guaranteed):
    """A second implementation's figures, which are not published."""
    c, shadow, d, account, series = guaranteed
    ours = {
        16_189.16: guarantee_npr.level_premium(shadow, 1e6, 0) / 0.9,
        69_910.14: guarantee_npr.level_fund(shadow, 4, 1.0, 1e6, 0),
        335_247.17: 1e6 * guarantee_npr.single_premium(series, 4, 1.0, 0.01),
        24_151.04: guarantee_npr.allowance_left(c, 4, 1.0, 1e6, 16_189.16),
        56_849.76: guarantee_npr.part_c(c, series, shadow, 4, 1.0, 69_910, 1e6, 0.1, 0.171079),
        27_896.54: guarantee_npr.level_premium(account, 1e6, 90) / 0.92,
        116_904.81: guarantee_npr.level_fund(account, 4, 1.0, 1e6, 90),
        13_686.55: guarantee_npr.part_d(d, account, 4, 1.0, 66, 20_000, 1e6, 90, 0.08),
    }
    assert list(ours.values()) == pytest.approx(list(ours), abs=0.01)


def test_a_better_funded_guarantee_lapses_less(guaranteed):
    lapses = [guarantee_npr.guarantee_lapse(shadow, 300, 100, 0.4) for shadow in (50, 150, 400)]
    assert lapses == pytest.approx([0.01, 0.0075 + 0.0005, 0.002])
    mortality = tables_of(ULSG, policies(60, 55, account=0, shadow=0)).valuation.mortality[0, :66]
    for lapse in (0.0, 0.002, 0.01):
        life = plain_life.Life(list(mortality), 0.0375, loading=0.0375 / math.log(1.0375), lapse=[lapse] * 66)
        expected = 0.75 * life.benefits(7) + 0.25 * life.benefits(8)
        assert guarantee_npr.single_premium(guaranteed[-1], 7, 0.25, lapse) == pytest.approx(expected, rel=1e-12)


def test_an_account_above_the_face_amount_is_itself_the_benefit(guaranteed):
    _, _, d, account, _ = guaranteed
    fund, premium, expected, reach = 2e6, 0.92 * 27_896.54 - 90, 0.0, 1.0
    for year in range(5, 66):
        fund = (fund + premium) * 1.02
        expected, reach = expected + reach * d.cost[year] * (fund - 1e6), reach * d.survival[year]
    held = guarantee_npr.part_d(d, account, 4, 1.0, 66, 2e6, 1e6, 90, 0.08)
    assert held == pytest.approx(80_001.16 + expected, abs=1)
