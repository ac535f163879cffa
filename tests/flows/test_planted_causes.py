"""Plant one cause in a projected book, and only its line answers.

Its amount is checked on every basis against the difference between two closes, and before tax against plain sums.
"""

from collections import Counter
from copy import deepcopy

import pytest

from books import ASSUMPTIONS, Draft
from bridges import answering, bridge_between, bridge_of, lines_of, warnings_of
from plain_company import ACQUISITION, COUPON, CREDITED, Bond, Company, Policy, write

CLOSING = ("closing", "")
TAXED = {"tax.rate": 0.21, "capital.reserve_factor": 0.05, "risk_capital.method": "stresses"}
CAUSES = []


def cause(step, detail=""):
    return lambda plant: CAUSES.append(pytest.param((step, detail), plant, id=plant.__name__)) or plant


def paying(line, item, block="life"):
    CAUSES.append(pytest.param(line, lambda c: c.post(item, 700, block), id=item))


def assuming(step, key, value):
    CAUSES.append(pytest.param((step, key), lambda c: c.keys.update({key: value}), id=key))


paying(("experience", "premiums"), "premiums")
paying(("experience", "expense"), "expenses")
paying(("experience", "investment"), "investment_income")
paying(("experience", "tax"), "income_tax")
paying(("unexplained", "claims"), "annuity_benefits")
paying(("experience", "expense"), "commissions")
paying(("experience", "investment"), "stock_dividends", "surplus")
paying(("experience", "reinsurance"), "reinsurance_recoveries")
paying(("experience", "policyholder_dividends"), "policyholder_dividends")
paying(("capital", "dividends"), "dividends", "surplus")
paying(("capital", "capital_paid_in"), "capital_paid_in")
assuming("assumptions", "mortality.multiple", 1.1)
assuming("assumptions", "lapse.rates", [0.09])
assuming("assumptions", "expenses.per_policy", 75.0)
assuming("assumptions", "appraisal.cost_of_capital", 0.1)
CAUSES.append(
    pytest.param(
        ("assumptions", "valuation_basis"), lambda c: c.keys.update({"plans.TERM.valuation.interest": 0.02}), id="basis"
    )
)
assuming("credit_spreads", "investment.spread", 0.005)


@cause("experience", "mortality")
def a_death(c):
    c.ends("A", "death", 1)
    c.post("death_benefits", 100_000)


@cause("experience", "lapse")
def a_surrender(c):
    c.ends("D", "surrender", 2)
    c.post("surrender_benefits", 2 * c.policies["D"].account)


@cause("experience", "lapse")
def a_lapse(c):
    c.ends("B", "lapse", 3)


@cause("experience", "reinstatement")
def a_reinstatement(c):
    c.policies["R"] = Policy((2019, 8), 1, 50_000, 900)
    c.left["R", "reinstatement"] = 1


@cause("experience", "vanished")
def a_policy_dropped(c):
    del c.policies["B"]


@cause("experience", "appeared")
def an_old_policy_found(c):
    c.policies["F"] = Policy((2019, 8), 1, 50_000, 900)


@cause("experience", "changed_records")
def a_face_amount_corrected(c):
    c.policies["A"].face = 110_000


@cause("experience", "face_changes")
def a_face_amount_reduced(c):
    c.policies["A"].face, c.left["A", "face_change"] = 50_000, 1


@cause("experience", "conversions")
def a_conversion(c):
    c.ends("B", "conversion", 2)


@cause("experience", "partial_withdrawals")
def a_withdrawal(c):
    c.policies["D"].account -= 2000
    c.left["D", "partial_withdrawal"] = c.policies["D"].count
    c.post("partial_withdrawals", 2000 * c.policies["D"].count)


@cause("experience", "account_values")
def an_account_credited_more(c):
    c.policies["D"].account += 35


@cause("experience", "credit")
def a_default(c):
    par = c.bonds.pop("X").par
    c.post("investment_income", -COUPON * par, asset_id="X")
    c.post("recoveries", 0.35 * par, asset_id="X")


def interest(c, months):
    return (1 + c.rate) ** (months / 12) - 1


@cause("new_business", "new_policies")
def a_sale(c):
    monthly = 10 * (3000 - 60) / 12
    c.post("investment_income", (monthly - 10 * ACQUISITION) * interest(c, 2) + monthly * interest(c, 1))
    c.policies["N"] = Policy((2025, 11), 10, 200_000, 3000)
    c.post("premiums", 10 * 2 * 3000 / 12)
    c.post("expenses", 10 * (ACQUISITION + 2 * 60 / 12))


@cause("new_business", "new_policies")
def a_sale_in_a_new_block(c):
    c.policies["N"] = Policy((2025, 12), 10, 200_000, 3000, block="direct")
    c.post("premiums", 10 * 3000 / 12, "direct")
    c.post("expenses", 10 * (ACQUISITION + 60 / 12), "direct")
    c.post("investment_income", c.cash["direct"] * interest(c, 1), "direct")


@cause("new_business", "new_policies")
def a_single_premium_with_its_interest(c):
    c.policies["N"] = Policy((2025, 12), 10, premium=10_000, account=10_000 * (1 + CREDITED) ** (1 / 12))
    c.post("premiums", 100_000)
    c.post("expenses", cost := 10 * (ACQUISITION + 60 / 12))
    c.post("investment_income", (100_000 - cost) * interest(c, 1))


@cause("experience", "benefits")
def benefits_that_are_not_split(c):
    for key in [key for key in c.ledger if key[1].endswith("_benefits")]:
        c.ledger["life", "benefits", ""] += c.ledger.pop(key)
    c.post("benefits", 700)


@cause("asset_trades", "trades")
def half_a_bond_sold(c):
    c.bonds["X"].par /= 2
    c.post("sales", 1.02 * c.bonds["X"].par, asset_id="X")


@cause("asset_trades", "trades")
def a_bond_bought(c):
    c.bonds["Z"] = Bond("life", 60_000)
    c.post("purchases", 60_000, asset_id="Z")


@cause("interest_rates", "curve")
def rates_rise(c):
    c.rate = 0.05


@cause("credit_spreads", "bond_spreads")
def a_spread_widens(c):
    c.bonds["Y"].spread = 0.02


@cause("credit_spreads", "other_holdings")
def land_is_revalued(c):
    c.land += 900


@cause("other_balances", "payables")
def a_bill_arrives(c):
    c.payables = 450


@cause("unexplained", "cash")
def cash_goes_missing(c):
    c.cash["life"] -= 1234


@cause("unexplained", "par")
def a_bond_goes_missing(c):
    del c.bonds["X"]


@cause("unexplained", "par")
def a_surplus_bond_goes_missing(c):
    del c.bonds["Y"]


@pytest.fixture(scope="module")
def bridged(tmp_path_factory):
    return lambda opening, closing: bridge_between(opening, closing, tmp_path_factory.mktemp("planted"))


@pytest.fixture(scope="module", params=[{}, TAXED], ids=["untaxed", "taxed"])
def quiet(request, bridged):
    opening = Company()
    opening.keys |= request.param
    return opening, opening.later(), lines_of(bridged(opening, opening.later()))


def check(bridged, quiet, line, plant):
    opening, expected, before = quiet
    plant(closing := deepcopy(expected))
    tables = bridged(opening, closing)
    moved = lines_of(tables).sub(before, fill_value=0)
    assert answering(moved) == {line, CLOSING}
    assert list(moved.loc[line]) == pytest.approx(list(moved.loc[CLOSING]), abs=1e-4)
    return tables, moved.economic[line], closing.worth() - expected.worth()


@pytest.mark.parametrize(("line", "plant"), CAUSES)
def test_only_its_own_line_answers(bridged, quiet, line, plant):
    tables, amount, plain = check(bridged, quiet, line, plant)
    if not quiet[0].keys["tax.rate"]:
        assert amount == pytest.approx(plain, abs=1e-4)
    warned = " ".join(warnings_of(tables))
    questioned = ("vanished", "appeared", "changed_records", "policyholder_dividends")  # no plan has a scale
    assert bool(warned) == (line[0] == "unexplained" or line[1] in questioned), warned
    assert ("unexplained" in warned) == (line[0] == "unexplained")


@pytest.mark.parametrize(("owed", "left"), [(100_000, 0), (60_000, 40_000)])
def test_a_claim_that_is_owed_in_another_block_is_mortality(tmp_path, owed, left):
    closing = Company().later()
    closing.ends("A", "death", 1)
    closing.payables = owed
    book = write(Draft(tmp_path / "book"), Q3=Company(), Q4=closing)
    book.edit("other_balances", "payables", "Claims payable")
    lines = lines_of(bridge_of(book.root, tmp_path / "cache"))
    assert lines.statutory["unexplained"].sum() == pytest.approx(left, abs=0.1)
    assert lines.statutory["other_balances"].sum() == pytest.approx(0, abs=0.1)
    assert lines.statutory["experience", "mortality"] < -99_000


@pytest.mark.parametrize(("lent", "left"), [(9000, 0), (0, 9000), (20_000, -11_000)])
def test_a_loan_must_be_in_the_ledger(tmp_path, lent, left):
    """Policy A's loan grows by 9,000 in all. It was nil before, so no interest or repayment is due."""
    closing = Company().later()
    closing.post("policy_loans_made", lent)
    book = write(Draft(tmp_path / "book"), Q3=Company(), Q4=closing)
    header, first, *rest = book.path("policies").read_text().splitlines()
    rows = [f"{header},loan_balance,loan_rate", f"{first},{9000 / closing.policies['A'].count},0.05"]
    book.table("policies", "\n".join([*rows, *(f"{row},," for row in rest), ""]))
    tables = bridge_of(book.root, tmp_path / "cache")
    lines = lines_of(tables).statutory
    assert (lines["unexplained"].sum(), lines["experience", "policy_loans"]) == pytest.approx((left, 0), abs=1e-4)
    assert ("Look first at A" in " ".join(warnings_of(tables))) == bool(left)


def test_a_deal_is_financing(bridged, quiet):
    deal = {"kind": "coinsurance", "block": "life", "quota_share": 0.5, "effective": "2025-12-31"}
    keys = {f"deals.treaty.{key}": value for key, value in (deal | {"commission_share": 0.9}).items()}
    check(bridged, quiet, ("financing", "treaty"), lambda c: c.keys.update(keys))


def coinsured(share=0.5):
    """Two quarter-ends, with the reinsurer paid its share of the expected cash and its interest."""
    opening, bare = Company(), Company(cash=Counter(), bonds={}, land=0.0)
    terms = {"kind": "coinsurance", "block": "life", "quota_share": share, "effective": "2025-06-30"}
    opening.keys |= {f"deals.treaty.{key}": value for key, value in (terms | {"commission_share": 0.0}).items()}
    closing = opening.later()
    closing.post("expenses", share * bare.later().cash["life"], asset_id="treaty")
    return opening, closing


@pytest.fixture(scope="module")
def treaty(bridged):
    opening, closing = coinsured()
    return opening, closing, lines_of(bridged(opening, closing))


def test_a_treaty_that_runs_as_assumed_has_no_experience(treaty):
    assert {step for step, _ in answering(treaty[2])} == {"opening", "expected_return", "closing"}


@pytest.mark.parametrize(
    ("line", "plant"),
    [
        (("experience", "mortality"), a_death),
        (("experience", "lapse"), a_surrender),
        (("new_business", "new_policies"), a_single_premium_with_its_interest),
    ],
)
def test_a_line_is_net_of_the_coinsurers_share_in_cash_as_in_value(bridged, treaty, line, plant):
    def shared(c):
        before = c.cash["life"]
        plant(c)
        owed = (c.cash["life"] - before) / 2
        c.post("expenses" if owed > 0 else "investment_income", abs(owed), asset_id="treaty")

    plant(gross := deepcopy(treaty[1]))
    _, amount, _ = check(bridged, treaty, line, shared)
    assert amount == pytest.approx((gross.worth() - treaty[1].worth()) / 2)


def test_other_cash_under_a_deal_has_its_own_line(bridged, treaty):
    _, amount, _ = check(bridged, treaty, ("experience", "deals"), lambda c: c.post("expenses", 700, asset_id="treaty"))
    assert amount == pytest.approx(-700)


def test_changed_terms_are_listed_and_take_the_cash_paid_for_them(bridged, treaty):
    def cede_more(c):
        c.keys["deals.treaty.quota_share"] = 0.75
        c.post("expenses", 200_000, asset_id="treaty")

    tables, amount, _ = check(bridged, treaty, ("financing", "treaty"), cede_more)
    policies = sum(map(treaty[1].policy_value, treaty[1].policies.values()))
    assert amount == pytest.approx(-policies / 4 - 200_000)
    changes = tables["assumption_changes"][["block", "step", "detail", "key", "old_value", "new_value"]]
    assert changes.to_numpy().tolist() == [["life", "financing", "treaty", "deals.treaty.quota_share", "0.5", "0.75"]]


@pytest.mark.parametrize("comes", [True, False])
def test_an_expected_call_is_experience_only_if_it_does_not_come(tmp_path_factory, comes):
    """The issuer could refinance its 8% at 5%. The bond is priced at 100.5, so it is worth 500 more uncalled."""
    book = Draft(tmp_path_factory.mktemp("planted"))
    book.write("book.toml", 'company = "Test"\nstep = "quarter"\n')
    header = "block,asset_id,kind,book_value,market_value,par,coupon,maturity_date,frequency,call_date,issuer_spread\n"
    bond = "surplus,C,bond,100000,100500,100000,0.08,2035-12-31,4,2025-12-31,0.01\n"
    for period, cash, held in (("2025Q3", 0, True), ("2025Q4", 2000 + 100_000 * comes, not comes)):
        book.table("assumptions.toml", ASSUMPTIONS + '[credit]\ndefault_multiple = 0\nunrated = "A"\n', period)
        book.table("curve", "term,rate\n1,0.04\n30,0.04\n", period)
        book.table("policy_cashflows", "block,t,premiums,benefits,expenses\ngic,1,0,0,0\n", period)
        book.table("holdings", f"{header}surplus,bank,cash,{cash},{cash},,,,,,\n{bond * held}", period)
    paid = f"surplus,investment_income,2000,C\nsurplus,principal_received,{100_000 * comes},C\n"
    book.table("actuals", f"block,item,amount,asset_id\n{paid}")
    lines = lines_of(bridge_of(book.root, book.root.parent / "cache")).economic
    others = lines.drop(["opening", "expected_return", "closing"])
    assert others[others.abs() > 1e-4].to_dict() == pytest.approx({} if comes else {("experience", "investment"): 500})


def test_a_downgrade_is_credit_experience(bridged):
    opening = Company()
    opening.keys |= TAXED | {"credit.default_multiple": 1.0}
    quiet = opening, opening.later(), lines_of(bridged(opening, opening.later()))
    tables, amount, _ = check(bridged, quiet, ("experience", "credit"), lambda c: vars(c.bonds["X"]).update(rating="B"))
    moved = tables["holding_movements"].query("detail == 'credit'")
    assert amount < 0
    assert list(moved[["asset_id", "event", "old_rating", "new_rating"]].squeeze()) == ["X", "downgrade", "A", "B"]


def test_a_quarter_as_assumed_has_only_its_expected_return(bridged):
    opening = Company()
    tables = bridged(opening, opening.later())
    lines = lines_of(tables)
    assert {step for step, _ in answering(lines)} == {"opening", "expected_return", "closing"}
    assert lines.economic["opening", ""] == pytest.approx(opening.worth())
    assert lines.economic["expected_return", "risk_free"] == pytest.approx(opening.worth() * (1.04**0.25 - 1))
    spread = opening.bond_value(opening.bonds["Y"], 0.01) * (1.05**0.25 - 1.04**0.25)
    assert lines.economic["expected_return", "spread"] == pytest.approx(spread)
    assert lines.economic["expected_return", "margins"] == pytest.approx(0, abs=1e-6)
    ratios = tables["experience"].query("detail != 'credit'").dropna()
    assert len(ratios) > 10 and list(ratios.ratio) == pytest.approx([1] * len(ratios))


def test_a_death_has_its_cash_its_value_and_its_ratio(bridged):
    opening = Company()
    a_death(closing := opening.later())
    tables = bridged(opening, closing)
    line = tables["movement"].query("basis == 'economic' and detail == 'mortality'").iloc[0]
    lost = closing.policy_value(Policy((2019, 3), 1, 100_000, 1500))
    assert (line.cash_effect, line.value_effect) == pytest.approx((-100_000, -lost))
    ratios = tables["experience"].query("block == 'life' and detail == 'mortality'").set_index("measure").ratio
    deaths = sum(count for (_, reason), count in closing.left.items() if reason == "death")
    paid = closing.ledger["life", "death_benefits", ""]
    assert (ratios["policies"], ratios["cash"]) == pytest.approx((deaths / (deaths - 1), paid / (paid - 100_000)))


def test_a_changed_assumption_has_its_old_and_new_values(bridged):
    closing = Company().later()
    closing.keys["lapse.rates"] = [0.09]
    changes = bridged(Company(), closing)["assumption_changes"].query("block == 'life'")
    assert changes[["key", "old_value", "new_value"]].to_numpy().tolist() == [["lapse.rates", "[0.06]", "[0.09]"]]


def test_expenses_that_start_again_from_each_valuation_date_are_a_change_of_assumption(bridged):
    opening = Company()
    opening.keys["expenses.inflation"] = 0.03
    closing, inflated = opening.later(), opening.later()
    inflated.keys["expenses.per_policy"] *= 1.03**0.25
    lines, line = lines_of(bridged(opening, closing)), ("assumptions", "expense_inflation_base")
    assert {each for each in answering(lines) if each[0] not in ("opening", "expected_return", "closing")} == {line}
    assert lines.economic[line] == pytest.approx(closing.worth() - inflated.worth())


def test_a_policy_that_changes_block_is_neither_a_lapse_nor_a_sale(bridged):
    opening = Company()
    opening.policies["E"] = Policy((2019, 3), 1, 100_000, 1500, block="other")
    opening.cash["other"] = 1000
    closing = opening.later()
    closing.policies["B"].block = "other"
    tables = bridged(opening, closing)
    rows = tables["movement"].query("basis == 'economic' and detail == 'changed_records'").set_index("block").amount
    value = closing.policy_value(closing.policies["B"])
    assert rows.to_dict() == pytest.approx({"life": -value, "other": value})
    assert set(tables["policy_movements"].query("policy_id == 'B' and policies.abs() > 1").event) == {"moved_block"}


def test_a_block_whose_last_policy_lapses_ends_at_nothing(bridged):
    opening = Company()
    opening.policies["E"] = Policy((2019, 3), 1, 100_000, 1500, block="other")
    opening.cash["other"] = 1000
    closing = opening.later()
    value, cash = closing.policy_value(closing.policies["E"]), closing.cash["other"]
    closing.ends("E", "lapse", closing.policies["E"].count)
    closing.post("dividends", cash, "other")
    del closing.policies["E"], closing.cash["other"]
    rows = bridged(opening, closing)["movement"].query("block == 'other' and amount.abs() > 1e-6")
    assert set(rows.step) == {"opening", "expected_return", "experience", "capital"}
    assert rows.query("basis == 'economic' and step == 'experience'").amount.item() == pytest.approx(-value)


def test_the_order_free_split_is_the_mean_over_every_order(bridged):
    """Shapley's formula by subsets, on the plain sums."""
    expected = Company().later()
    plants = {
        ("assumptions", "mortality.multiple"): lambda c: c.keys.update({"mortality.multiple": 1.5}),
        ("assumptions", "lapse.rates"): lambda c: c.keys.update({"lapse.rates": [0.2]}),
        ("interest_rates", "curve"): lambda c: vars(c).update(rate=0.07),
    }

    def having(*lines):
        company = deepcopy(expected)
        for line in lines:
            plants[line](company)
        return company

    tables = bridged(Company(), having(*plants))
    ordered, shapley = (lines_of(tables, column).economic for column in ("amount", "shapley_amount"))
    for line in plants:
        one, other = (each for each in plants if each != line)
        weights = {(): 1 / 3, (one,): 1 / 6, (other,): 1 / 6, (one, other): 1 / 3}
        mean = sum(w * (having(line, *rest).worth() - having(*rest).worth()) for rest, w in weights.items())
        assert shapley[line] == pytest.approx(mean)
        assert abs(ordered[line] - mean) > 100
