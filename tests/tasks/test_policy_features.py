"""Status, a policy's own terms, ratings, riders, dividends, loans and YRT, each against plain sums."""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from plain_funds import after_charges
from policies import NOW, economy, in_force, makeham, policies, soa_table, ultimate_table
from surplusbridge.flows.steps.policy_blocks import _lacking
from surplusbridge.flows.steps.policy_warnings import loans_above_cash_value
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.advance import advance
from surplusbridge.tasks.liabilities.contract import broken_promises
from surplusbridge.tasks.liabilities.policies import UnprojectableError
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import basis_for
from surplusbridge.tasks.liabilities.running import run_in_python
from surplusbridge.tasks.liabilities.trace import trace
from surplusbridge.tasks.products.catalogue import columns_of, products

Q = makeham().ultimate
RATE, FACE, AGE = 0.05, 100_000, 45
BASIS = {"valuation_table": "makeham", "valuation_interest": RATE}
CURTATE = BASIS | {"immediate_claims": False, "reserve_timing": "mid_terminal"}
#: Short cover keeps plain Python quick.
ENDOWMENT = {"product": "permanent", "cover_years": 12, "maturity_benefit": 1.0, "reserve_method": "crvm"} | CURTATE
TERM = {"product": "term", "cover_years": 12, "reserve_method": "crvm"} | CURTATE
ANNUITY = {"product": "deferred_annuity", "cover_years": 8, "guaranteed_rate": 0.03} | BASIS
UNIVERSAL = {"product": "universal_life", "cover_years": 12, "guaranteed_rate": 0.03} | BASIS
ROWS = {each.name: each.row for each in (*outputs.CASH_FLOWS, *outputs.BALANCES, *outputs.BALANCES_TODAY)}


def having(some, **columns):
    """Text is coded as the engine holds it, and None is an empty cell."""
    declared = columns_of(products())

    def number(name, cell):
        return np.nan if cell is None else declared[name].choices.index(cell) if isinstance(cell, str) else cell

    own = {
        name: np.resize([number(name, cell) for cell in (cells if isinstance(cells, list) else [cells])], len(some))
        for name, cells in columns.items()
    }
    return replace(some, columns=some.columns | {name: cells.astype(float) for name, cells in own.items()})


def one(terms, months=60, premium=7000, account=np.nan, tables=None, lapse=0.0, age=AGE, **columns):
    some = having(policies(months, age, FACE, premium, account=account), **columns)
    return in_force(terms, some, tables, lapse={"rates": [lapse]})


def projected(source, rate=RATE):
    """Today's balances and present values, and each by month."""
    prepared = prepare(source)
    basis = basis_for(prepared, economy(rate), prepared.months)
    run = run_in_python(prepared.tables, basis, prepared.batch)
    return {n: run.values[0, row] for n, row in ROWS.items()}, {
        n: run.totals[0, row] for n, row in ROWS.items() if row < outputs.TOTALS
    }


def today(*arguments, **keywords):
    return projected(one(*arguments, **keywords))[0]


def monthly(*arguments, **keywords):
    return projected(one(*arguments, **keywords))[1]


def alive(age, years, rates=Q):
    return math.prod(1 - rates[age + year] for year in range(years))


def insurance(age, years, endowment=0.0, rates=Q, rate=RATE):
    claims = sum(alive(age, k, rates) * rates[age + k] / (1 + rate) ** (k + 1) for k in range(years))
    return claims + endowment * alive(age, years, rates) / (1 + rate) ** years


def annuity(age, years, rates=Q, rate=RATE):
    return sum(alive(age, k, rates) / (1 + rate) ** k for k in range(years))


def term_reserve(year, cover=12, paying=None, rates=Q, rate=RATE):
    """Full preliminary term, which is CRVM for these plans."""
    paying = paying or cover
    net = insurance(AGE + 1, cover - 1, 0, rates, rate) / annuity(AGE + 1, paying - 1, rates, rate)
    left = insurance(AGE + year, cover - year, 0, rates, rate)
    return FACE * (left - net * annuity(AGE + year, paying - year, rates, rate))


def surviving(months, age=AGE + 5, rates=Q):
    return alive(age, months // 12, rates) * (1 - rates[age + months // 12]) ** (months % 12 / 12)


def warned(source):
    return [remark.message for remark in source.plan.warnings(source.policies) if remark.which.any()]


# Status


@pytest.mark.parametrize("status", ["paid_up", "reduced_paid_up"])
def test_a_paid_up_policy_holds_the_net_single_premium_and_pays_nothing(status):
    held = today(ENDOWMENT | {"nonforfeiture_interest": 0.06}, status=status, policy_fee=50)
    assert held["statutory_reserve"] == pytest.approx(FACE * insurance(50, 7, 1))
    assert held["cash_value"] == pytest.approx(FACE * insurance(50, 7, 1, rate=0.06))
    assert held["tax_reserve"] == pytest.approx(max(0.9281 * held["basic_reserve"], held["cash_value"]))
    assert held["premiums"] == held["deficiency_reserve"] == held["deferred_premiums"] == 0


def test_a_paid_up_account_receives_no_premium():
    assert monthly(UNIVERSAL, account=30_000, status="paid_up")["premiums"].sum() == 0


@pytest.mark.parametrize("table", ["valuation", "CET"])
def test_extended_term_is_term_insurance_to_its_expiry(table):
    rates = Q if table == "valuation" else Q + np.maximum(0.3 * Q, 0.00075)
    held, flows = projected(
        one(ENDOWMENT | {"extended_term_table": table}, status="extended_term", extended_term_expiry=NOW + 35)
    )
    assert held["statutory_reserve"] == pytest.approx(FACE * insurance(50, 3, rates=rates))
    assert flows["death_benefits"].sum() == pytest.approx(FACE * (1 - alive(50, 3)))
    assert flows["premiums"].sum() == flows["living_benefits"].sum() == 0


def test_extended_term_that_reaches_maturity_pays_its_pure_endowment():
    own = {"status": "extended_term", "extended_term_expiry": NOW + 90, "pure_endowment": 20_000}
    held, flows = projected(one(ENDOWMENT, **own))
    assert held["basic_reserve"] == pytest.approx(FACE * insurance(50, 7, 0.2))
    assert flows["living_benefits"].sum() == pytest.approx(20_000 * alive(50, 7))


def test_a_term_plan_pays_the_pure_endowment_that_it_reserves_for():
    flows = monthly(TERM, status="extended_term", extended_term_expiry=NOW + 200, pure_endowment=5000)
    assert flows["living_benefits"].sum() == pytest.approx(5000 * alive(50, 7))


def test_withdrawals_that_a_product_does_not_project_draw_a_warning():
    for terms, expected in ((UNIVERSAL, ["no-withdrawals"]), (ANNUITY, []), (TERM, [])):
        source = in_force(terms, policies(60), lapse={"partial_withdrawals": [0.05]})
        assert [kind for kind, _ in _lacking("plan", source.plan, source.estimate)] == expected


def test_extended_term_may_be_valued_at_the_age_of_the_last_anniversary():
    terms = ENDOWMENT | {"extended_term_age": "last_anniversary"}
    held = today(terms, months=67, status="extended_term", extended_term_expiry=NOW + 23)
    assert held["basic_reserve"] == pytest.approx(FACE * insurance(50, 2))


def test_extended_term_is_over_once_its_month_of_expiry_has_ended():
    some = having(policies([60, 60], premium=7000), status="extended_term", extended_term_expiry=[NOW + 2, NOW + 3])
    assert advance(prepare(in_force(ENDOWMENT, some)), economy(), 3).over.tolist() == [True, False]


def test_extended_term_with_no_expiry_is_left_as_paying_with_a_warning():
    source = one(ENDOWMENT, status="extended_term")
    assert projected(source)[0] == today(ENDOWMENT)
    assert "no extended_term_expiry" in warned(source)[0]


def test_a_policy_on_waiver_is_reserved_as_paying_with_the_value_of_its_premiums():
    held, paying = today(TERM, premium=400, status="waiver", policy_fee=60, lapse=0.1), today(TERM, premium=400)
    assert held["basic_reserve"] == paying["basic_reserve"]
    assert held["supplementary_reserve"] == pytest.approx(460 * annuity(50, 7))
    assert held["premiums"] == 0
    assert held["death_benefits"] == pytest.approx(paying["death_benefits"])  # it does not lapse
    by_factor = today(TERM | {"disabled_reserve": {20: 9, 49: 7}}, premium=400, status="waiver", policy_fee=60)
    assert by_factor["supplementary_reserve"] == pytest.approx(7 * 460)


def test_a_waived_premium_still_goes_into_the_account():
    waived, paid = (monthly(UNIVERSAL, account=30_000, status=status) for status in ("waiver", "active"))
    assert waived["premiums"].sum() == 0
    assert waived["living_benefits"].sum() == pytest.approx(paid["living_benefits"].sum())


@pytest.mark.parametrize("months", [60, 150])  # the second is past the end of its cover
def test_a_pending_claim_holds_no_reserve_and_is_paid_at_once(months):
    held, flows = projected(one(TERM, months, status="claim_pending", ceded_amount=40_000, loan_balance=500))
    assert held["statutory_reserve"] == held["tax_reserve"] == held["premiums"] == 0
    assert (held["claims_pending"], held["reinsurance_recoverable"]) == (FACE, 40_000)
    assert held["other_policy_balances"] == FACE - 40_000 - 500
    assert [flows[name][0] for name in ("death_benefits", "reinsurance_recoveries", "policy_loans_repaid")] == [
        FACE,
        -40_000,
        -500,
    ]
    assert not flows["death_benefits"][1:].any()


def test_a_pending_claim_on_an_annuity_is_its_account():
    held = today(ANNUITY, premium=0, account=10_000, status="claim_pending")
    assert (held["statutory_reserve"], held["claims_pending"]) == (0, pytest.approx(10_000 * 1.03 ** (1 / 12)))


# A policy's own terms


def test_a_policy_s_own_mode_is_the_same_as_a_plan_s():
    terms = TERM | {"reserve_timing": "mean"}
    assert today(terms, 64, premium_mode="quarterly") == today(terms | {"premium_mode": "quarterly"}, 64)


def test_an_instalment_is_the_modal_factor_times_the_premium_and_fee():
    terms = TERM | {"modal_factors": {"quarterly": 0.265}}
    received = monthly(terms, premium=400, premium_mode="quarterly", policy_fee=60)["premiums"]
    assert received[:4] == pytest.approx([0.265 * 460, 0, 0, 0.265 * 460 * surviving(3)])


def test_a_modal_premium_rises_with_the_scale_but_its_fee_does_not():
    terms = TERM | {"premium_scale": [[6, 1], [6, 5]], "reserve_method": "xxx"}
    received = monthly(terms, 71, 400, premium_mode="monthly", policy_fee=60, modal_premium=40.25)["premiums"]
    assert received[0] == 40.25
    assert received[1:3] / surviving(1) / [1, surviving(1, 51)] == pytest.approx(0.0875 * (5 * 400 + 60))


def test_a_modal_premium_that_does_not_fit_its_mode_draws_a_warning():
    assert not warned(one(TERM, premium=2400, premium_mode="monthly", modal_premium=210))
    assert "billed far more or less" in warned(one(TERM, premium=2400, premium_mode="annual", modal_premium=210))[0]


def test_premiums_paid_in_advance_are_owed_and_are_not_collected_again():
    held, flows = projected(one(TERM, 62, 1200, premium_mode="monthly", paid_to_date=NOW + 2))
    assert held["advance_premiums"] == pytest.approx(200)
    assert flows["premiums"][:3] == pytest.approx([0, 0, 100 * surviving(2)])


@pytest.mark.parametrize(("behind", "admitted"), [(2, 2), (30, 3)])
def test_overdue_premiums_are_an_asset_at_the_net_premium_and_are_collected_first(behind, admitted):
    held, flows = projected(one(TERM, 65, 1200, premium_mode="monthly", paid_to_date=NOW - behind))
    net = FACE * insurance(46, 11) / annuity(46, 11)
    assert held["deferred_premiums"] == pytest.approx(admitted * net / 12)
    assert flows["premiums"][:2] == pytest.approx([100 * (admitted + 1), 100 * surviving(1)])


@pytest.mark.parametrize(("terms", "own"), [({"premiums_to_age": 55}, {}), ({}, {"premium_years": 10})])
def test_premiums_stop_at_an_age_or_after_a_policy_s_own_term(terms, own):
    held, flows = projected(one(TERM | terms, premium=900, **own))
    assert held["basic_reserve"] == pytest.approx(term_reserve(5, paying=10))
    assert flows["premiums"].sum() == pytest.approx(900 * sum(alive(50, k) for k in range(5)))


@pytest.mark.parametrize("terms", [TERM | {"reserve_method": "npr"}, ENDOWMENT | {"cash_values": [0, 10, 300, 400]}])
def test_premiums_to_an_age_match_a_scale_of_that_length(terms):
    assert today(terms | {"premiums_to_age": 55}) == pytest.approx(today(terms | {"premium_scale": [[10, 1]]}))


@pytest.mark.parametrize(("terms", "own"), [({"cover_years": None, "cover_to_age": 54}, {}), ({}, {"cover_years": 9})])
def test_cover_ends_at_an_age_or_after_a_policy_s_own_term(terms, own):
    held, flows = projected(one(TERM | terms, **own))
    assert held["basic_reserve"] == pytest.approx(term_reserve(5, cover=9))
    assert flows["death_benefits"].sum() == pytest.approx(FACE * (1 - alive(50, 4)))


@pytest.mark.parametrize("key", ["premiums_to_age", "cover_to_age"])
def test_a_policy_issued_after_its_plan_s_last_age_is_refused(key):
    with pytest.raises(UnprojectableError, match="at or after age 45"):
        prepare(one(TERM | {key: 45}))


def test_a_policy_s_own_valuation_rate_replaces_the_plan_s():
    assert today(TERM, valuation_rate=0.03)["basic_reserve"] == pytest.approx(term_reserve(5, rate=0.03))
    payout = {"product": "immediate_annuity", "for_life": False, "certain_years": 8, "payment_mode": "annual"}
    held = today(payout, premium=0, valuation_rate=0.0325)  # the plan has no rate at all
    assert held["statutory_reserve"] == pytest.approx(FACE * sum(1.0325**-k for k in range(4)))


def test_a_policy_s_own_valuation_rate_above_the_maximum_draws_a_warning():
    assert [len(warned(one(TERM, valuation_rate=rate))) for rate in (0.03, 0.09)] == [0, 1]


def test_the_valuation_table_may_change_with_the_issue_year():
    terms, heavy = (
        TERM | {"valuation_table": {1990: "heavy", 2021: "makeham"}},
        {"heavy": ultimate_table(1.5 * Q[:110])},
    )
    assert today(terms, 72, tables=heavy)["basic_reserve"] == pytest.approx(term_reserve(6, rates=1.5 * Q))
    assert today(terms, 60, tables=heavy)["basic_reserve"] == pytest.approx(term_reserve(5))


def test_a_juvenile_takes_composite_rates_until_the_nonsmoker_table_starts():
    composite, nonsmoker = soa_table(42), soa_table(44)
    source = one(TERM | {"valuation_table": "1980 CSO"}, age=10, tables={42: composite, "makeham": composite})
    expected = np.r_[composite.ultimate[10:15], nonsmoker.ultimate[15:22]]
    assert prepare(source).valuation.mortality[0, :12] == pytest.approx(expected)


# Ratings and riders


def test_a_table_rating_multiplies_deaths_and_the_valuation_table_but_not_cash_values():
    held, flows = projected(one(TERM, table_rating=4))
    assert held["basic_reserve"] == pytest.approx(term_reserve(5, rates=2 * Q))
    assert flows["death_benefits"].sum() == pytest.approx(FACE * (1 - alive(50, 7, 2 * Q)))
    terms = ENDOWMENT | {"nonforfeiture_interest": 0.06}
    assert today(terms, table_rating=4)["cash_value"] == today(terms)["cash_value"]


def test_a_rating_may_instead_hold_half_a_year_s_extra_cost():
    held = today(TERM | {"substandard_reserve": "extra_cost"}, table_rating=2)
    extra = 0.5 * Q[49] * (FACE - term_reserve(5)) / 2
    assert held["statutory_reserve"] == pytest.approx(term_reserve(5) + extra)
    assert held["tax_reserve"] == pytest.approx(0.9281 * (term_reserve(5) + extra))


def test_a_flat_extra_adds_to_premiums_and_deaths_while_it_lasts():
    held, flows = projected(one(TERM, premium=400, flat_extra=5, flat_extra_years=6))
    rates = Q + 0.005 * (np.arange(len(Q)) <= 50)
    assert held["supplementary_reserve"] == 250
    assert flows["premiums"][[0, 12]] == pytest.approx([900, 400 * alive(50, 1, rates)])
    assert flows["death_benefits"].sum() == pytest.approx(FACE * (1 - alive(50, 7, rates)))


RIDERS = {"waiver_premium": 30, "accidental_death_amount": 50_000, "accidental_death_premium": 45}
RIDERS |= {"term_rider_amount": 10_000, "term_rider_premium": 60}


def test_riders_follow_their_factors_and_end_at_their_age():
    factors = {"waiver": {"reserve": 2.0, "claims": 0.6}, "term_rider": {"reserve": {30: 1.0, 49: 3.0}}}
    factors["accidental_death"] = {"reserve": 0.7, "claims": 0.48, "to_age": 51}
    held, flows = projected(one(TERM | factors, premium=400, **RIDERS))
    assert held["supplementary_reserve"] == pytest.approx(2 * 30 + 0.7 * 50 + 3 * 10)
    assert flows["premiums"][[0, 12]] == pytest.approx([535, 490 * alive(50, 1)])
    assert 12 * flows["rider_benefits"][[0, 12]] == pytest.approx([18 + 24 + 60, (18 + 60) * alive(50, 1)])


def test_riders_without_factors_break_even_and_draw_warnings():
    source = one(TERM, premium=400, **RIDERS)
    held, flows = projected(source)
    assert (held["supplementary_reserve"], 12 * flows["rider_benefits"][0]) == pytest.approx((135 / 2, 135))
    assert len(warned(source)) == 3


@pytest.mark.parametrize(("status", "kept"), [("paid_up", 1), ("reduced_paid_up", 0), ("extended_term", 0)])
def test_riders_end_on_nonforfeiture_and_one_without_factors_ends_with_its_premium(status, kept):
    terms = ENDOWMENT | {"accidental_death": {"reserve": 0.7, "claims": 0.48}}
    held, flows = projected(one(terms, status=status, extended_term_expiry=NOW + 30, **RIDERS))
    assert (held["supplementary_reserve"], 12 * flows["rider_benefits"][0]) == pytest.approx((35 * kept, 24 * kept))


# Dividends, loans and reinsurance

SCALE = {"reserve_share": 0.02, "per_thousand": 1.0, "accumulation_interest": 0.03}
PAID_UP_PAR = {"terms": ENDOWMENT | {"dividends": SCALE}, "status": "paid_up"}


def dividend(year, face=FACE):
    return face * (0.02 * insurance(AGE + year, 12 - year, 1) + 0.001)


def test_cash_dividends_are_paid_on_each_anniversary():
    paid = monthly(**PAID_UP_PAR)["policyholder_dividends"]
    assert paid[:85:12] == pytest.approx([dividend(5 + k) * alive(50, k) for k in range(8)])  # the last at maturity
    assert paid.sum() == pytest.approx(paid[:85:12].sum())


def test_dividends_buy_additions_which_earn_dividends_and_are_reserved():
    held, flows = projected(one(**PAID_UP_PAR, dividend_option="paid_up_additions", paid_up_additions=8000))
    face = FACE + 8000
    for year in range(5, 12):
        face += dividend(year, face) / insurance(AGE + year, 12 - year, 1)
    assert held["supplementary_reserve"] == pytest.approx(8000 * insurance(50, 7, 1))
    assert flows["living_benefits"].sum() == pytest.approx(face * alive(50, 7))
    assert flows["premiums"][:84] == pytest.approx(flows["policyholder_dividends"][:84])


def test_accumulations_grow_and_are_paid_to_all_who_leave():
    held, flows = projected(one(**PAID_UP_PAR, dividend_option="accumulate", dividend_accumulations=3000, lapse=0.1))
    balance, withdrawn = 3000, 0.0
    for k in range(7):
        balance = 1.03 * balance + dividend(5 + k)
        withdrawn += balance * (alive(50, k) * 0.9**k - (k < 6) * alive(50, k + 1) * 0.9 ** (k + 1))
    assert held["other_policy_balances"] == 3000
    assert flows["dividend_accumulations_withdrawn"].sum() == pytest.approx(withdrawn)
    assert flows["dividend_accumulations_deposited"][:84] == pytest.approx(-flows["policyholder_dividends"][:84])


def test_a_loan_earns_and_is_repaid_and_leaves_the_reserve_alone():
    held, flows = projected(one(ENDOWMENT, loan_balance=10_000, loan_rate=0.06, lapse=0.1))
    assert held["statutory_reserve"] == today(ENDOWMENT)["statutory_reserve"]
    assert held["other_policy_balances"] == -10_000
    assert flows["policy_loans_repaid"].sum() == pytest.approx(-10_000)
    months = sum(surviving(month) * 0.9 ** (month / 12) for month in range(84))
    assert flows["policy_loan_interest"].sum() == pytest.approx(-50 * months)


def test_a_loan_at_the_discount_rate_is_worth_its_balance_even_if_the_policy_runs_out():
    in_advance = 12 * (1 - 1.05 ** (-1 / 12))
    for terms, account in ((ENDOWMENT, np.nan), (UNIVERSAL, 300)):
        held = today(terms, premium=0, account=account, loan_balance=200, loan_rate=in_advance, lapse=0.1)
        assert held["policy_loan_interest"] + held["policy_loans_repaid"] == pytest.approx(-200)


@pytest.mark.parametrize(
    ("shadow", "ends_after"), [(None, range(12, 60)), (4500, range(60, 84)), (1000, range(12, 60))]
)
def test_universal_life_lapses_when_its_loan_overtakes_its_cash_value_and_any_guarantee(shadow, ends_after):
    """The plain sum has only the cash that changes hands, so no holder ever pays a loan back."""
    loan, charge, lapse, growth = 4000, 500, 1 - 0.9 ** (1 / 12), 1.03 ** (1 / 12)
    terms = UNIVERSAL | {"surrender_charges": [5] * 12, "policy_fee": 240}
    terms |= {"guarantee": {"interest": 0.0, "coi_multiple": 0.55}} if shadow else {}
    source = one(terms, premium=0, account=5000, lapse=0.1, loan_balance=loan, loan_rate=0.06, shadow_account=shadow)
    account, shadow, lives, net_paid = 5000, shadow or -1, 1.0, []
    for month in range(84):
        q = Q[AGE + 5 + month // 12]
        account = after_charges(account, 0, FACE, q, load=0, fee=240, multiple=1, rate=0.03)
        shadow = after_charges(shadow, 0, FACE, q, load=0, fee=0, multiple=0.55, rate=0)
        if account - charge < loan and shadow < loan:
            break
        account, dying = account * growth, 1 - (1 - q) ** (1 / 12)
        surrendered = (1 - dying) * lapse * max(account - charge - loan, 0)
        net_paid.append(lives * (dying * (FACE - loan) + surrendered - 0.005 * loan))
        lives *= (1 - dying) * (1 - lapse)
    assert len(net_paid) in ends_after

    _, flows = projected(source)
    ours = sum(flows[flow.name] for flow in outputs.CASH_FLOWS if flow.part_of == "benefits")
    assert ours == pytest.approx(np.pad(net_paid, (0, len(ours) - len(net_paid))), abs=1e-8)
    assert flows["other_policy_balances"][len(net_paid) + 1] == 0


@pytest.mark.parametrize(("months", "stays"), [(69, False), (70, True), (72, True)])
def test_a_premium_within_two_months_saves_a_policy_whose_loan_is_above_its_cash_value(months, stays):
    flows = monthly(UNIVERSAL, months, premium=2000, account=3900, loan_balance=4000, loan_rate=0.06)
    assert (flows["premiums"].sum() > 0) == stays


def test_a_loan_above_the_cash_value_is_counted_unless_a_claim_secures_it():
    amounts = {"policy_loans": [900.0, 900, 900, 900], "cash_value": [1000.0, 700, 0, 500]}
    amounts |= {"dividend_accumulations": [0.0, 0, 0, 100], "claims_pending": [0.0, 0, 5000, 0]}
    (warning,) = loans_above_cash_value("life", pa.table({"policy_id": list("ABCD"), **amounts}))
    assert "Policy B has a loan above its cash value. This touches 2 rows. The excess is 500," in warning.message


@pytest.mark.parametrize(("treaty", "own"), [({"retention": 20_000, "share": 0.5}, {}), ({}, {"ceded_amount": 40_000})])
def test_yrt_costs_its_rates_recovers_its_share_and_credits_the_unearned_cost(treaty, own):
    terms = TERM | {"yrt": {"rate_multiple": 1.1, **treaty}}
    held, flows = projected(one(terms, 63, **own))
    assert held["ceded_face_amount"] == 40_000
    assert held["ceded_reserve"] == pytest.approx(40_000 * Q[50] / 1.05 * 9 / 12)
    direct = today(TERM, 63)
    assert held["statutory_reserve"] == pytest.approx(direct["statutory_reserve"] - held["ceded_reserve"])
    assert held["tax_reserve"] == pytest.approx(direct["tax_reserve"] - 0.9281 * held["ceded_reserve"])
    assert flows["reinsurance_recoveries"] == pytest.approx(-0.4 * flows["death_benefits"])
    assert flows["reinsurance_premiums"][:10] == pytest.approx([0] * 9 + [40_000 * 1.1 * Q[51] * surviving(9)])


def test_yrt_on_a_permanent_plan_leaves_out_the_cash_value_and_with_mean_reserves_credits_half_a_year():
    terms = ENDOWMENT | {"cash_values": [250], "reserve_timing": "mean", "yrt": {"rate_multiple": 1, "retention": 0}}
    assert today(terms, 63)["ceded_reserve"] == pytest.approx(75_000 * Q[50] / 1.05 / 2)


def test_yrt_on_option_b_keeps_the_whole_ceded_amount_at_risk():
    held = monthly(UNIVERSAL, account=50_000, death_benefit_option="b", ceded_amount=40_000)
    assert held["reinsurance_recoveries"][0] == pytest.approx(-40_000 * (1 - surviving(1)))


# Together


def test_every_feature_at_once_keeps_the_contract_of_a_product():
    """Compiled, side by side and rolled on, they give what they give alone."""
    luck = np.random.default_rng(1)
    some = having(
        policies(luck.integers(20, 100, 12), luck.integers(30, 50, 12), premium=6000),
        status=["active", "extended_term", "waiver", None, "reduced_paid_up", "claim_pending", "active"],
        extended_term_expiry=NOW + 20,
        premium_mode=["monthly", None, "quarterly"],
        modal_premium=[530, None, 1600],
        paid_to_date=[NOW - 1, NOW + 4, None, NOW],
        policy_fee=40,
        table_rating=[2, None, 0],
        flat_extra=[0, 2.5],
        dividend_option=["paid_up_additions", "accumulate", None],
        loan_balance=[1000, 0, None],
        ceded_amount=[None, 30_000],
        **RIDERS,
    )
    terms = ENDOWMENT | {"dividends": SCALE, "nonforfeiture_interest": 0.06, "premiums_to_age": 55}
    terms["yrt"] = {"retention": 60_000, "rate_multiple": 0.9}
    assert broken_promises(in_force(terms, some, lapse={"rates": [0.05]}), economy()) == []


def test_the_trace_shows_only_the_features_that_a_policy_has():
    plain = trace(one(ENDOWMENT), economy())
    shown = trace(one(ENDOWMENT, loan_balance=900, loan_rate=0.08, paid_to_date=NOW, flat_extra=2), economy())
    added = {"loan_balance", "policy_loan_interest", "policy_loans_repaid", "other_policy_balances"}
    assert shown.keys() - plain.keys() == added | {"paid_to_date", "supplementary_reserve"}
    assert (shown["policy_loan_interest"][1], shown["supplementary_reserve"][0]) == (-6, 100)
    assert shown["paid_to_date"][:2] == ["2026-01", "2027-01"]


def test_the_manual_s_example():
    terms = {"product": "term", "cover_years": 20, "modal_factors": {"monthly": 0.0875}, "reserve_method": "crvm"}
    terms |= {
        "waiver": {"reserve": 2.0, "claims": 0.6, "to_age": 65},
        "yrt": {"retention": 250_000, "rate_multiple": 0.9},
    }
    terms |= {"valuation_table": "flat", "valuation_interest": 0.04, "immediate_claims": False}
    some = policies(60, AGE, 400_000, 1100)
    some = having(some, premium_mode="monthly", policy_fee=60, flat_extra=2.5, waiver_premium=40)
    held, flows = projected(in_force(terms, some, {"flat": ultimate_table([0.002] * 110)}))
    shown = flows["premiums"][0], held["supplementary_reserve"], flows["reinsurance_premiums"][0], held["ceded_reserve"]
    assert shown == pytest.approx((192.50, 580, 645, 144.23), abs=0.005)


PAYOUT = {"product": "immediate_annuity", "certain_years": 4} | BASIS


@pytest.mark.parametrize(
    ("terms", "columns", "warned"),
    [
        (TERM, {"status": "extended_term", "extended_term_expiry": NOW - 1}, ["extended_term_expiry"]),
        (TERM, {"status": "extended_term", "extended_term_expiry": NOW}, []),
        (TERM, {"modal_premium": 0}, ["modal_premium"]),
        (TERM, {"modal_premium": 0, "premium_years": 4}, []),
        (TERM, {"modal_premium": 0, "status": "waiver"}, []),
        (PAYOUT, {"payee": "beneficiary"}, ["payee"]),
        (PAYOUT, {"payee": "beneficiary", "certain_months": 60}, []),
    ],
)
def test_a_row_whose_benefits_or_premiums_are_valued_at_nothing_draws_a_warning(terms, columns, warned):
    source = one(terms, **columns)
    assert [each.column for each in source.plan.warnings_in_month(source.policies, NOW) if each.which.any()] == warned
