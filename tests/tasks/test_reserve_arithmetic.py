"""The reserve methods' parts as plain Python, one at a time, against sums done by hand or by a forward recursion."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from blocks import assume, flows, market
from reserving import BASIS, COVER, SELECT, YEARS, Q, annuity, first, insurance, reach
from surplusbridge.assumptions.model_reserves import Sop
from surplusbridge.assumptions.risk_capital import RiskCapital
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.reserves import (
    ag38,
    carvm,
    cash_values,
    crvm,
    derived,
    factors,
    guarantee_npr,
    nonforfeiture,
    npr,
    principle_based,
    rates,
    risk_capital,
    sop_03_1,
    tax,
    universal,
    xxx,
)
from surplusbridge.tasks.reserves.contingencies import Contract, interpolated, ratio
from surplusbridge.tasks.reserves.funding import Funding, funding


def contract(q, interest=0.04, **terms):
    return Contract.on(np.array([q]), np.array([interest]), np.array([len(q)]), **terms)


def nineteen_pay(q):
    whole = np.r_[q[1:-1], 1]
    return insurance(whole, 0.04) / annuity(whole[:19], 0.04)


def test_a_contract_has_its_costs_chances_and_reserves():
    terms = {"maturity": 0.5, "immediate_claims": True, "lapses": 0.5}
    own = Contract.on(np.array([[0.1, 0.2, 0.3]]), np.array([0.25]), np.array([2]), **terms)
    assert own.cost[0] == approx(np.array([0.08, 0.16, 0]) * 0.25 / np.log(1.25))
    assert own.endowments[0] == approx([1, 0.36, 0.36 * 0.32, 0])
    later = own.cost[0, 1] + 0.16 - 0.1
    assert own.reserves(0.1 * own.covered)[0] == approx([own.cost[0, 0] - 0.1 + 0.36 * later, later, 0.5, 0])
    assert contract([0.1], 0.0, immediate_claims=True).cost.item() == 0.1
    assert contract([0.1], 0.25).level_premium.item() == approx(0.08)
    assert ratio(np.ones(3), np.array([0.5, 0, -0.5])).tolist() == [2, 0, 0]
    assert interpolated(np.array([7.0, 10, 30, 99]), 1, 0.25) == 15


def test_a_basis_has_select_rates_of_at_most_1_and_a_cap_one_year_older():
    given = replace(BASIS, ultimate=np.array([[0.2, 0.8, 1.0]]), select_factors=np.array([[0.5, 2, 0.5]]))
    assert given.select.tolist() == [[0.1, 1, 1]]
    assert BASIS.allowance_cap(Q[None]).item() == approx(nineteen_pay(Q))
    assert BASIS.allowance_cap(Q[None], net_level=True).item() == 0
    assert factors.select_factors(np.array([0, -0.5, 0.1, 0.1]), np.array([0.2, 0.2, 0.4, 0])).tolist() == [
        0,
        1,
        0.25,
        1,
    ]
    assert factors.between_anniversaries(10, 4, 30, gone=0.25, unearned=0.5) == 17


@pytest.mark.parametrize("cap", [0.0, 0.015, 1.0])
def test_crvm_takes_a_capped_allowance_off_the_first_premium(cap):
    q, paying = Q[:8], np.r_[np.ones(5), np.zeros(3)]
    cost, renewals = q[0] / 1.04, annuity(q[:5], 0.04) - 1
    allowance = max(min((insurance(q, 0.04) - cost) / renewals, cap) - cost, 0)
    expected = paying * (insurance(q, 0.04) + allowance) / (renewals + 1) - allowance * (np.arange(8) == 0)
    assert crvm.net_premiums(contract(q), 0.5 * paying, np.array([cap]))[0] == approx(expected)


def test_each_segment_pays_for_itself_and_only_the_first_has_select_rates_and_x_factors():
    gross = np.r_[np.ones(2), np.full(YEARS - 2, 5.0)]
    own = first(factors.life_factors(BASIS, gross, np.array([True]), x_factors=0.8).by_cohort())
    assert own.segment[:4].tolist() == [0, 0, 1, 1]
    later = insurance(Q[2:COVER], 0.04) / annuity(Q[2:COVER], 0.04)
    assert own.net[factors.SEGMENTED, :3] == approx([*SELECT[:2] / 1.04, later])
    assert own.deficiency_net[factors.SEGMENTED, :3] == approx([*0.8 * SELECT[:2] / 1.04, later])
    assert own.floor[:COVER] == approx(Q[:COVER] / 1.04)
    assert own.paid_up[2] == approx(insurance(Q[2:COVER], 0.04))
    assert own.terminal.min() == 0


def test_a_segment_ends_where_premiums_outpace_mortality_and_restart():
    def segments(gross, q):
        return xxx.segments(np.array(gross), np.array([q]))[0].tolist()

    assert segments([1, 1, 1.2, 1.5, 1.5], [0.2, 0.1, 0.125, 0.15, 0.15]) == [0, 0, 0, 1, 1]
    assert segments([0.5, 0, 0, 0.5, 0.5], [0.1] * 5) == [0, 0, 0, 1, 1]
    assert [segments([0, 1], [1e-4, later])[1] for later in (0.09995, 0.10005)] == [1, 0]


@pytest.mark.parametrize(
    ("before", "after", "rise", "lapse"),
    [
        *[(5, 1, 9, 0.5), (6, 1, 4, 0.8), (6, 1, 3.9, 0.7), (5, 2, 9, 0.25), (6, 5, 1, 0.5), (6, 6, 1, 0.25)],
        *[(10, 5, 1, 0.5), (10, 6, 1, 0.25), (11, 5, 1, 0.7), (11, 6, 1, 0.5)],
    ],
)
def test_vm_20s_shock_lapses_at_the_edges_of_its_table(before, after, rise, lapse):
    assert npr.shock_lapse(before, after, rise) == lapse


def test_vm_20s_lapses_follow_the_runs_of_premiums():
    def lapses(*runs):
        return npr.prescribed_lapses(np.concatenate([np.full(years, premium) for years, premium in runs])).tolist()

    assert lapses((5, 0.5), (2, 1.0), (1, 2.0), (1, 3.0), (1, 0.0)) == [*[0.06] * 4, 0.25, 0.1, 0.5, 0.1, 0, 0]
    assert lapses((4, 2.0), (5, 1.0)) == [*[0.1] * 8, 0]
    assert [lapses((6, 0.5), (1, later))[5] for later in (2.4, 2.5)] == [0.7, 0.8]
    assert lapses((2, 0.0), (2, 1.0)) == [0.1, 0.1, 0.1, 0]


@pytest.mark.parametrize("rise", [1.2, 30.0])
def test_the_net_premiums_after_a_shock_are_at_most_135_percent_of_the_benefits(rise):
    q, gross, lapses = Q[:9], np.r_[np.ones(7), rise, rise], np.r_[np.full(6, 0.06), 0.25, 0.1, 0]
    net, value = npr.net_premiums(contract(q, lapses=lapses), gross, lapses)[0], reach(q, 0.04, lapses)[:-1]
    assert value @ net == approx(insurance(q, 0.04, lapses) + 0.0025)
    assert net[:7] / net[5] == approx([0, 0.9, 0.9, 0.9, 0.9, 1, 1])
    assert net[7] == approx(
        rise * net[5] if rise < 2 else 1.35 * (value @ q - value[:7] @ q[:7]) / 1.04 / value[7:].sum()
    )


def test_the_term_npr_replaces_only_the_chosen_cohorts_factors():
    two = factors.ValuationBasis(*(np.repeat(each, 2, axis=0) for each in list(vars(BASIS).values())[:5]))
    before = factors.life_factors(two, np.ones(YEARS), np.array([True, True]))
    after = factors.with_npr(before, two, np.ones(YEARS), np.array([True, False]))
    sooner, lapses = 0.04 / np.log(1.04), np.r_[np.full(COVER - 1, 0.06), 0]
    assert after.paid_up[:, 0] == approx([sooner * insurance(SELECT[:COVER], 0.04, lapses), before.paid_up[1, 0]])
    assert (after.terminal[0, 0, 0], after.floor[0, 0]) == approx((-0.0025, sooner * SELECT[0] / 1.04))
    assert after.deficiency_net[0, :, 1].tolist() == [0, before.deficiency_net[0, 1, 1]]


@pytest.mark.parametrize("years", [6, YEARS])
def test_a_minimum_cash_value_amortises_the_laws_allowance(years):
    q = Q[:years] / 5
    value = [insurance(q[t:], 0.04) + reach(q[t:], 0.04)[-1] for t in range(years)]
    paying = np.array([annuity(q[t:], 0.04) for t in range(years)])
    adjusted = (value[0] + 0.01 + 1.25 * min(value[0] / paying[0], 0.04)) / paying[0]
    expected = np.r_[np.maximum(value - adjusted * paying, 0), 1]
    assert nonforfeiture.minimum_cash_values(contract(q, maturity=1), np.full(years, 0.5))[0] == approx(expected)


def test_carvm_takes_the_best_election_in_each_year():
    growth, charges, q = np.array([[9.0, 0.9, 0.95, 9]]), np.array([0.2, 0.01, 0.5, 0.5]), np.full((1, 4), 0.1)
    carrying_on = 0.9 * (0.1 + 0.9 * 0.99)
    assert carvm.best_elections(growth[:, :3], charges, q[:, :3], np.array([3]))[0] == approx([carrying_on, 0.99, 1])
    assert carvm.best_elections(growth, charges, q, np.array([2]), 0.2)[0] == approx([0.2 + 0.8 * 0.9, 1, 1, 1])


def test_a_cash_value_is_unusual_for_any_premium_in_a_year_that_has_none():
    least = cash_values.least_usual_premium(np.array([0.1, 0.3, 0.3, 0.9]), np.array([1, 0.5, 0, 0]), 0.1)
    assert least == approx([0.1 / 1.21, (0.3 - 0.111) / 0.605, 0, np.inf])


def test_a_tax_reserve_lies_between_the_cash_value_and_the_statutory_reserve():
    taxed = [tax.tax_reserve(100, 20, cash, held, 0.9) for cash, held in ((0, 80), (75, 80), (75, 60), (0, -5))]
    assert taxed == [72, 75, 60, 0]


def test_valuation_rates_follow_the_laws_bands_weights_and_rounding():
    assert [rates.tabled_life_rate(1982, years) for years in (10, 11, 20, 21)] == [0.0675, 0.0625, 0.0625, 0.055]
    assert [rates.tabled_life_rate(year, 10) for year in (1981, 1986, 2027)] == [None, approx(0.0725), None]
    assert [rates.to_quarter_percent(0.04125, ties_up=up) for up in (False, True)] == [0.04, 0.0425]
    assert [rates.to_quarter_percent(rate) for rate in (0.04125, 0.0413)] == [0.04, 0.0425]
    yields = {2000: (0.13, 0.14), 2001: (0.12, 0.125), 2002: (0.2, 0.11), 2003: (0.05, 0.07)}
    assert [rates.dynamic_life_rate(year, 10, yields) for year in range(2000, 2006)] == [
        None,
        0.07,
        0.07,
        0.065,
        0.04,
        None,
    ]
    assert [rates.dynamic_annuity_rate(year, 0.75, yields) for year in (2003, 2004)] == [0.045, None]
    assert [rates.term_npr_rate(rate) for rate in (0.035, 0.07)] == [0.045, 0.085]


def test_ag38s_lapses_stop_by_issue_age():
    lapses = ag38.largest_lapses(np.array([49, 50, 51, 59, 60, 61, 69, 70, 71]), 40)
    assert (lapses > 0).sum(axis=1).tolist() == [30, 30, 29, 21, 20, 20, 20, 20, 19]
    assert lapses[0, [0, 4, 5, 29, 30]].tolist() == [0.02, 0.02, 0.01, 0.01, 0]


@pytest.mark.parametrize(
    ("year", "shadow", "fully_funded", "charge", "reserves"),
    [
        (2004, 25, 80, 6, (30 + 0.25 * 100 - 6 - 7.5, 7.5)),
        (2004, 500, 80, 6, (124, 0)),
        (2006, 25, 93, 6, (30 + 0.25 * 100 - 3 - 7.5, 7.5)),
        (2006, 93, 93, 6, (30 + 93 - 0.7, 0.7)),
        (2008, 0.25, 0.465, 6, (30 + 50 - 3 - 5, 5)),
        (2008, 0, 0, 6, (127, 0)),
        (2008, 1, 93, 6, (20, 10)),
        (2008, -5, 93, 0, (20, 10)),
    ],
)
def test_ag38_moves_from_the_floor_to_the_single_premium_as_it_is_funded(year, shadow, fully_funded, charge, reserves):
    terms = {"single_premium": 130, "surrender_charge": charge, "charge_ratio": 0.5, "premium_load": 0.2}
    assert ag38.guarantee_reserve(12 * year, 20, 10, shadow, fully_funded, **terms) == approx(reserves)


def a_year_on(account, q, fee=0.0, face=1.0, rate=0.003):
    for _ in range(12):
        account = (account - fee / 12 - q / 12 * (face / (1 + rate) - account + fee / 12)) * (1 + rate)
    return account


def test_a_funded_account_just_lasts():
    own, face, fee = first(funding(Q[None], np.array([0.003]), np.array([COVER]))), 1000, 30
    assert a_year_on(own.year_charges[3], Q[3]) == approx(0, abs=1e-12)
    assert a_year_on(own.year_fee[3] + own.back[3], Q[3], fee=1, face=0) == approx(1)
    assert own.growth == approx(1.003**12)
    premium, account = guarantee_npr.level_premium(own, face, fee), 0.0
    for year in range(COVER):
        later = a_year_on(account + premium, Q[year], fee, face)
        assert guarantee_npr.level_fund(own, year, 0.25, face, fee) == approx(0.75 * (account + premium) + 0.25 * later)
        account = later
    assert account == approx(0, abs=1e-9)


def test_ag38s_factors_value_the_minimum_premiums():
    thin, years = funding(0.5 * Q[None], np.array([0.003]), np.array([8])), np.array([8])
    own = first(ag38.guarantee_factors(BASIS, thin, minimum=BASIS, years=years, premium_load=0.1, lapses=0.02))
    whole = np.r_[SELECT[:-1], 1]
    level = [insurance(q, 0.04) / annuity(q, 0.04) for q in (SELECT[:8], whole)]
    assert own.single_premium[1] == approx(insurance(SELECT[1:8], 0.04, 0.02))
    assert own.charge_ratio == approx(level[0] / level[1])
    premiums = reach(Q[3:8], 0.04, 0.02)[:-1] @ thin.year_charges[0, 3:8] / 0.9
    assert own.basic[3] + own.deficiency[3] == approx(insurance(Q[3:8], 0.04, 0.02) - premiums)


PART = guarantee_npr.PartFactors(
    cost=np.array([0.01, 0.02, 0.03]),
    survival=np.array([0.9, 0.81, 0.7]),
    log_survival=np.log([0.9, 0.81, 0.7]),
    benefits=np.array([0.06, 0.05, 0.03, 0]),
    annuity=np.array([3, 2, 1.5, 0]),
    renewals=np.array([0, 0.1, 0.5, 0.9]),
)
SIMPLE = Funding(
    *(
        np.array(each)
        for each in ([0.01] * 3, [0.9] * 3, [0.8] * 3, [0.2, 0.15, 0.1, 0], [2, 1.6, 0.9, 0], [2.5, 1.8, 1.2, 0], 1.2)
    )
)


def test_vm_20s_parts_have_their_own_rates_and_lapses():
    c, d = first(guarantee_npr.part_c_factors(BASIS, np.array([8]))), first(guarantee_npr.part_d_factors(BASIS))
    assert c.benefits[0] == approx(insurance(SELECT[:8], 0.05, 0.01) * 0.05 / np.log(1.05))
    assert d.benefits[0] == approx(insurance(SELECT[:COVER], 0.04) * 0.04 / np.log(1.04))
    spread = [1 / annuity(SELECT[year:COVER], 0.04) for year in (1, 2, 3, 4)]
    assert d.renewals[:7] == approx(np.cumsum([0, 0, *spread, 0]))


def test_vm_20s_guarantee_formulas_by_hand():
    net, later = 20, 0.81**0.75 * 1.5
    assert guarantee_npr.net_premium(PART._replace(annuity=np.array([0.5, 9])), 1000) == 120
    assert guarantee_npr.net_premium(PART._replace(annuity=np.array([0.0, 9])), 1000) == 0

    def allowance(gross):
        return later * ((net + net / gross * 2.5) / 3 + 0.1 * net * 0.5)

    assert guarantee_npr.allowance_left(PART, 1, 0.25, 1000, 0.5) == approx(allowance(0.5))
    assert guarantee_npr.allowance_left(PART, 1, 0.25, 1000, 0) == approx(later * 0.1 * net * 0.5)
    assert [guarantee_npr.account_ratio(*pair) for pair in ((-1, 4), (0.1, 0.4), (9, 4), (1, 0))] == [0, 0.25, 1, 1]
    lapses = [guarantee_npr.guarantee_lapse(shadow, 100, 20, 0.8) for shadow in (0, 40, 120)]
    assert [*lapses, guarantee_npr.guarantee_lapse(0, 20, 20, 0.8)] == approx([0.01, 0.0085, 0.004, 0.004])

    def single(lapse):
        return 0.75 * (0.02 + 0.81 * (1 - lapse) / 0.99 * 0.03) + 0.25 * 0.03

    level = 137.5 - 80 * (0.75 * 0.8 + 0.25 * 1.2)
    unfunded = (137.5 - 110) / (137.5 - level)
    part_c = 0.8 * 1000 * single(0.01 * unfunded + 0.004 * (1 - unfunded)) - allowance(100)
    (series,) = guarantee_npr.lapse_series(PART._make(each[None] for each in PART))
    assert guarantee_npr.part_c(PART, series, SIMPLE, 1, 0.25, 110, 1000, 0.2, 0.8) == approx(part_c)

    level, base = 137.5 + 14.25 - 88 * 0.9, 45 - later * net - allowance(110)
    assert guarantee_npr.part_d(PART, SIMPLE, 1, 0.25, 3, level / 2, 1000, 10, 0.2) == approx(base / 2)
    from_year_1 = (((150 + 16 - 88 * 1.8 + 2000) + 78) * 1.2, (100 + 9 - 88 * 1.2 + 2000 + 78) * 1.2)
    second = (from_year_1[0] + 78) * 1.2
    extra = 0.02 * (from_year_1[0] - 1000) + 0.81 * (0.03 * (second - 1000) + 0.7 * second)
    extra = 0.75 * extra + 0.25 * (0.03 * (from_year_1[1] - 1000) + 0.7 * from_year_1[1])
    assert guarantee_npr.part_d(PART, SIMPLE, 1, 0.25, 3, level + 2000, 1000, 10, 0.2) == approx(base + extra)
    assert guarantee_npr.extra_benefits(PART, SIMPLE, 2, 3, 5, 1000, 10) == approx(0.7 * (3.4 + 5 + 88 - 19) / 0.8)


@pytest.mark.parametrize("increasing", [False, True])
@pytest.mark.parametrize("excess", [0, 50, 400, 2000])
def test_model_585_values_the_benefits_that_the_fund_buys_on_its_guarantees(increasing, excess):
    own, face = first(universal.minimum_factors(BASIS, np.array([0.03]), increasing)), 1000
    premium = face * own.maturity_premium

    def benefits(year, fund):
        """Their value, and the fund at maturity."""
        value, alive = 0.0, 1.0
        for t in range(year, COVER):
            grown = (fund + premium) * 1.03
            fund = grown - Q[t] * face if increasing else min((grown - Q[t] * face) / (1 - Q[t]), grown)
            value += alive * SELECT[t] * (face + fund if increasing else max(face, fund)) / 1.04
            alive *= (1 - SELECT[t]) / 1.04
        return value + alive * fund, fund

    assert benefits(0, 0.0)[1] == approx(face)
    funds = face * own.maturity_fund
    for year in (3, COVER - 1, COVER):
        bought = benefits(year, funds[year] + excess)[0] - benefits(year, funds[year])[0]
        assert universal.excess_benefits(own, year, COVER, excess, face) == approx(bought, abs=1e-8)
    mean_benefit = 1 + increasing * own.maturity_fund[2:11].mean()
    allowance = nineteen_pay(SELECT) * mean_benefit * face - SELECT[0] * (face + increasing * funds[1]) / 1.04
    net = (benefits(0, 0.0)[0] + allowance) / annuity(SELECT[:COVER], 0.04)
    assert own.annuity[0] == approx(annuity(SELECT[:COVER], 0.04) - 1)
    assert face * own.net_premiums[3] == approx(net * own.annuity[3])
    assert face * own.crvm[[0, 3]] == approx([0, benefits(3, funds[3])[0] - net * own.annuity[3]])

    def between(values):
        return 0.75 * values[3] + 0.25 * values[4]

    basic, short = face * between(own.crvm), 5 * between(own.annuity)
    bought = between({year: universal.excess_benefits(own, year, COVER, excess, face) for year in (3, 4)})
    assert universal.minimum_reserve(own, 3, 0.25, COVER, between(funds) / 2, face, net - 5) == approx(
        (basic / 2, short / 2)
    )
    assert universal.minimum_reserve(own, 3, 0.25, COVER, between(funds) + excess, face, net + 5) == approx(
        (basic + bought, 0)
    )


AT_THE_END = dict.fromkeys(("premiums", "benefits", "expenses"), "end")


def balances(run, **sections):
    names = "statutory_reserve", "tax_reserve", "economic_reserve", "required_surplus"
    completed = derived.with_balances(
        Liabilities(run), market((0.1, 0.1), 0.5), assume(timing=AT_THE_END, **sections), *names
    )
    return [completed.base.balances[name][0] for name in names]


def test_derived_balances_are_the_values_of_later_flows():
    run = flows(
        [0, 110, 121], premiums=[400, 11, 0], expenses=[0, 0, 11], amount_at_risk=[9, 8, 7, 0], bonds=[50, 300, 0, 6]
    )
    capital = {"reserve_factor": 0.1, "asset_factor": 0.01, "amount_at_risk_factor": 0.2, "premium_factor": 0.05}
    reserves = {"statutory_interest": 0.21, "tax_interest": 0.44, "economic_interest": 0.69}
    statutory, taxed, economic, required = balances(run, reserves=reserves, capital=capital)
    assert statutory == approx([0, 190, 110, 0])
    assert taxed == approx([0, 99 / 1.2 + 121 / 1.44, 121 / 1.2, 0])
    assert economic == approx([0, 99 / 1.3 + 132 / 1.69, 132 / 1.3, 0])
    assert required == approx([1.8 + 0.05 * 411, 19 + 3 + 1.6 + 0.55, 11 + 1.1 + 1.4, 0])
    _, taxed, economic, _ = balances(run, reserves={"statutory_interest": 0.0}, investment={"spread": 0.11})
    assert (taxed[1], economic[1]) == approx((0.9281 * 220, 90 + 132 / 1.21))
    assert balances(run, reserves={"statutory_interest": 0.21})[2][2] == approx(110)


def test_a_scale_by_year_starts_afresh_at_every_time():
    run = flows([110, 132]).timed(assume(timing=AT_THE_END | {"benefits": "start"}).timing)
    assert derived.value_of_later(run.benefits, (0.1, 0.2), market().curve.window(0, 2))[0] == approx([230, 132, 0])


def test_each_risks_capital_is_the_value_of_its_losses_and_they_combine_by_correlation():
    assumed = RiskCapital(mortality=0.1, longevity=0.2, lapse=0.3, expenses=0.4)
    sizes = [(each.mortality, each.lapse, each.expenses) for each in risk_capital.stresses(assumed).values()]
    assert sizes == [(1.1, 1, 1), (0.8, 1, 1), (1, 1.3, 1), (1, 0.7, 1), (1, 1, 1.4)]
    losses = {
        "mortality": [0, 121],
        "longevity": [0, -1],
        "more_lapses": [22, 0],
        "fewer_lapses": [0, 11],
        "expenses": [0.11, 0],
    }
    details = {f"loss_{name}": np.array([own], float) for name, own in losses.items()}
    run = replace(flows([0, 0]), details=details | {"other": np.ones((1, 2))})
    by_risk = risk_capital.capital_by_risk(run, np.array([7.0]), np.full((1, 2), 0.1))
    assert by_risk == approx(np.array([[100, 110, 0], [0, 0, 0], [20, 10, 0], [0.1, 0, 0], [7, 0, 0]]))
    today = by_risk[:, 0]
    assert risk_capital.combined(by_risk, assumed)[[0, 2]] == approx([(today @ assumed.correlation @ today) ** 0.5, 0])
    assert list(risk_capital.without_stress_losses(run).details) == ["other"]


def test_sop_03_1_counts_past_amounts_and_needs_assessments():
    def liabilities(assessments, **past):
        guarantee = sop_03_1.Guarantee(
            np.array(assessments)[:, None], np.array([[0.11], [0.33]]), np.array([0.75, 0.25])
        )
        return sop_03_1.sop_liabilities(guarantee, np.full((2, 1), 0.1), Sop(**past))

    own = liabilities([0.22, 0.66], past_assessments=0.2, past_excess_benefits=0.1, bias_multiplier=2)
    assert [each.benefit_ratio for each in own.values()] == approx([0.5, 0.5, 1])
    assert (own["bias_adjusted"].bias, *own["bias_adjusted"].liability[0]) == approx((0.25, 0.1, 0.22))
    assert (list(liabilities([0.22, 0.0])), liabilities([0.0, 0.0])) == (["ratio_of_means"], {})


def test_an_excess_is_shared_by_reserve_or_by_count_and_adds_to_the_tax_reserve_within_bounds():
    counts = np.array([3.0, 1.0])
    assert principle_based.allocated(8, np.array([0.1, 0.3]), counts) == approx([2, 6])
    assert principle_based.allocated(8, np.zeros(2), counts) == approx([6, 2])
    values = np.zeros((3, max(outputs.STATUTORY, outputs.TAX) + 1))
    values[:, outputs.STATUTORY], values[:, outputs.TAX] = 100, [50, 100, 200]
    assert principle_based.added_tax_reserves(values, np.full(3, 20.0)) == approx([18.562, 11.372, 0])


def test_only_a_cohort_with_a_high_first_premium_has_its_reserve():
    both = Contract.on(np.tile(Q[:4], (2, 1)), np.full(2, 0.04), np.full(2, 4))
    values = np.array([0.01, 0.3, 0.3, 0.3])
    reserve = cash_values.for_high_first_premium(both, np.ones(4), np.ones(2), values, np.array([0.1, 0.0]))
    assert (reserve.end[0, 1], *reserve.end[0, 2:], *reserve.end[1]) == approx([0.3, *[0] * 6])


def test_stress_losses_are_worked_out_once_and_only_for_risk_capital():
    plain = Liabilities(flows([100]))
    assert risk_capital.with_stress_losses(plain, market(), assume(risk_capital={"method": "none"})) is plain
