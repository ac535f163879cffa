"""What matched policies were due to pay and be paid, and its ties to the ledger. Nothing is projected here."""

from dataclasses import astuple, replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from censuses import ANNUITY, NAN, TERM, census, counts, decrements, notices
from policies import NOW
from surplusbridge.assumptions.movement import Movement
from surplusbridge.tasks.movement.accounts import in_ledger_totals, roll_accounts, taken_from_accounts
from surplusbridge.tasks.movement.census import Census
from surplusbridge.tasks.movement.dues import PolicyDues
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.matching import MatchedInForce, match, revisions
from surplusbridge.tasks.movement.policy_ties import _net_additions, _settled_at_exit, _withdrawals_paid, tie_policies
from surplusbridge.tasks.movement.ties import Due


def dues_of(old, new, later=(0,), *, told=None, passing=None, over=False, states=None, issued=(), **if_staying):
    """Leavers have 40% of the quarter's flows. A death pays 1,000; a surrender 100 at first, and 103 on average."""
    files = MatchedInForce(old, new, np.array(later), notices(**told or {}), passing or {})
    expected = decrements(len(old), over, states, **{name: 0.94 * amount for name, amount in if_staying.items()})

    def advanced(_, months=3):
        return decrements(len(old), death_benefits=40, surrender_benefits=0.06 * (100 if months == 1 else 103))

    flows = decrements(len(old), **if_staying).cash_flows
    ageing = SimpleNamespace(months=3, expected=expected, if_staying=flows, opening=[], advanced=advanced)
    return PolicyDues(files, match(files, expected, NOW), ageing, Ledger(tuple(issued)), Movement())


def total(dues):
    return approx(astuple(dues.total))


def test_leavers_paid_some_of_their_premiums_and_changed_policies_any():
    assert total(dues_of(census(10), census(7), premiums=30).premiums) == (0.98 * 210, 210 + 3 * 12, 1.02 * 300)
    raised = dues_of(census(10), census(7, premium=200), premiums=30)
    assert total(raised.premiums) == (0, 246, 1.02 * (300 + 7 * 80))
    expired = dues_of(census(10), census(7), over=True, premiums=30)
    assert total(expired.premiums) == (0.98 * 300, 300, 1.02 * 300)
    amended = dues_of(census(10), census(10), told={"nonforfeiture": [(0, NAN, NAN)]}, premiums=30)
    assert total(amended.premiums) == (0, 300, 1.02 * 300)


def test_policies_that_came_may_have_paid_arrears():
    new = census([10, 2, 1], months=[30, 40, 0], premium=[120, 80, 200])
    dues = dues_of(census(10), new, issued=[Entry("premiums", 50)], passing={"lapse": np.array([NAN])})
    assert total(dues.premiums) == (0.98 * 50, 50, 1.02 * (50 + 2 * 80 * 1.25 + 200))


def test_a_claim_is_its_own_amount_or_the_contracts():
    def left(reason, amount=NAN, loan=0, **more):
        told = {reason: [(0, 2, amount)]} if reason else {}
        return dues_of(census(10, loan_balance=loan), census(8), told=told, premiums=30, **more)

    assert total(left("death").deaths) == (2 * 950, 2000, 2 * 1050)
    assert total(left("death", 1990, loan=100).deaths) == (1990 - 220, 1990, 1990)
    assert total(left(None).deaths) == (0, 0, 2100)
    assert total(left("lapse", passing={"death": np.array([NAN, 7])}).deaths) == (0, 0, 1007)
    slack = 2 * 3 + 0.02 * 103 + 30
    assert total(left("surrender").surrenders) == (2 * (103 - slack), 206, 2 * (103 + slack))
    passing = {"lapse": np.array([NAN]), "surrender": np.array([NAN])}
    assert total(left("lapse", passing=passing).surrenders) == (0, 206, 2 * (103 + slack) + 120)
    assert total(left("maturity").living_benefits) == (0, 2 * (103 + slack), 2 * (103 + slack))
    assert left("maturity", over=True, living_benefits=10).living_benefits.total.best == 100
    assert [len(left("death", amount).queries) for amount in (1689, 1691, 2309, 2311)] == [1, 0, 0, 1]


def test_a_surrender_may_be_less_by_the_withdrawals_that_came_before_it():
    def is_questioned(amount, withdrawn):
        told = {"surrender": [(0, 2, amount)], "partial_withdrawal": [(0, NAN, withdrawn)]}
        return bool(dues_of(census(10), census(8), told=told).queries)

    least = 2 * (103 - 2 * 3 - 0.02 * 103) - 2 * 0.1 * (103 + 2 * 3 + 0.02 * 103)
    assert [is_questioned(least - 59, 0), is_questioned(least - 59, 60), is_questioned(least - 61, 60)] == [1, 0, 1]


def test_loans_change_by_what_was_lent_and_any_interest():
    old = census([2, 3], loan_balance=[100, 10])
    new = census([2, 1, 4, 5], months=[30, 30, 0, 50], loan_balance=[150, 10, 7, 3])
    assert total(_net_additions(dues_of(old, new, (0, 1)), "loan_balance")) == (76 - 20 + 28, 108, 100 + 28 + 15)


def ledger(**items):
    return Ledger(tuple(Entry(item, amount) for item, amount in items.items()))


def test_cash_beyond_what_is_due_leaves_its_line_and_names_the_nearest_policies():
    told = {"death": [(0, 1, 1000), (1, 1, 990)]}
    dues = dues_of(census([5, 5]), census([4, 4]), (0, 1), told=told, premiums=30)
    tied = tie_policies(dues, ledger(premiums=270, death_benefits=1000, annuity_benefits=7))
    assert dict(tied.cash) == {
        ("experience", "mortality"): -990,
        ("experience", "living_benefits"): 7,
        ("unexplained", "claims"): 983,
    }
    assert tied.ties.tolerated["premiums"] == approx((6, 6))
    assert [(gap.row, gap.expected, gap.actual) for gap in tied.ties.gaps[:3]] == [
        (None, 1990, 1000),
        (1, 990, None),
        (0, 1000, None),
    ]
    assert tie_policies(dues, ledger(premiums=270, benefits=2000)).cash["unexplained", "claims"] == -10
    paid = [ledger(partial_withdrawals=8), ledger(benefits=2000), ledger(benefits=1900), ledger(surrender_benefits=5)]
    assert [_withdrawals_paid(dues, each) for each in paid] == [8, 10, 0, 5]


def test_only_a_premium_that_stops_may_change_unannounced():
    new = census([1] * 4, face=[1000, 900, 1000, 1000], premium=[0, 0, 130, 120])
    (query,) = tie_policies(dues_of(census([1] * 4), new, range(4)), Ledger()).ties.queries
    assert query.rows == (1, 2)


def test_recoveries_and_dividends_are_tied_to_the_deaths_and_the_scale():
    def tied(recovered, dividends, **flows):
        dues = dues_of(census(10), census(8), told={"death": [(0, 2, 2000)]}, **flows)
        paid = ledger(death_benefits=2000, reinsurance_recoveries=recovered, policyholder_dividends=dividends)
        outcome = tie_policies(dues, paid)
        left = {tie: amount for (step, tie), amount in outcome.cash.items() if step == "unexplained"}
        return left, len(outcome.ties.queries)

    flows = {"reinsurance_recoveries": -20 / 0.94, "policyholder_dividends": 10}
    assert tied(901, 73, **flows) == tied(1099, 109, **flows) == tied(2000, 0) == ({}, 0)
    assert tied(899, 71, **flows) == (approx({"reinsurance": -101, "policyholder_dividends": 9}), 0)
    assert tied(1101, 111, **flows) == (approx({"reinsurance": 101, "policyholder_dividends": -31}), 0)
    assert tied(2001, 5) == ({"reinsurance": 2001}, 1)  # more than the claims, and dividends with no scale


@pytest.mark.parametrize(
    ("premiums", "dividends", "left"),
    [(1000, 400, 0), (1100, 400, 100), (900, 400, -100), (1045, 430, 0), (955, 430, -45), (955, 370, 0)],
)
def test_premiums_may_differ_only_as_far_as_the_dividends_differ_from_their_scale(premiums, dividends, left):
    dues = dues_of(census(10), census(10), premiums=100, policyholder_dividends=40)
    cash = tie_policies(dues, ledger(premiums=premiums, policyholder_dividends=dividends)).cash
    assert cash.get(("unexplained", "premiums"), 0) == approx(left)


def test_a_withdrawal_takes_its_charge_only_from_an_account_that_shows_it():
    gaps = np.array([-97.0, -105, -200, -90])
    assert taken_from_accounts(np.full(4, 100.0), gaps, np.full(4, 5.0), 1.1) == approx([100, 105, 110, 0])


@pytest.mark.parametrize(
    ("fallen", "risen", "premiums", "withdrawals", "expected"),
    [
        (0, 0, 0, 0, (1, 1, 0, 0, 0)),
        (109, 0, 200, 100, (1, 1, 100, 9, 0)),
        (400, 0, 200, 100, (0.25, 1, 100, 0, 0)),
        (400, 0, 80, 100, (0.3, 1, 100, 20, 0)),
        (400, 0, 0, 100, (0.35, 1, 100, 40, 0)),
        (35, 25, 100, 0, (1, 1, 0, 35, 25)),
        (0, 59, 150, 0, (1, 1, 0, 0, 59)),
        (0, 200, 150, 0, (1, 0.25, 0, 0, 50)),
        (0, 0.5, 80, 0, (1, 0, 0, 0, 0)),
    ],
)
def test_the_ledgers_totals_account_for_falls_and_rises(fallen, risen, premiums, withdrawals, expected):
    given = {"premiums_due": Due(90, 100, 110), "skippable": min(fallen, 40), "with_charge": 1.1}
    moves = in_ledger_totals(fallen=fallen, risen=risen, premiums_paid=premiums, withdrawals_paid=withdrawals, **given)
    assert moves == approx(expected)


def test_accounts_are_rolled_one_by_one():
    """Each of two policies may miss by 0.5% of its account, a quarter of its charges, and two cents: 14.04 a row."""
    old = census([2] * 5, ANNUITY, account_value=990)
    new = census([2] * 5, ANNUITY, account_value=[993, 1007.1, 947, 800, 1004])
    states, told = {"account_value": np.full(5, 1000.0)}, {"partial_withdrawal": [(2, NAN, 100)]}
    dues = dues_of(old, new, range(5), told=told, states=states, assessments=8)
    accounts = roll_accounts(dues, premiums_paid=0, withdrawals_paid=200)
    assert accounts.unexplained == approx([0, 1, 0, 0.75, 0])
    assert accounts.withdrew.tolist() == [False, False, True, True, False]
    assert astuple(accounts.withdrawals) == approx((100, 200, 214))
    assert accounts.ties.tolerated["accounts"] == approx((6, 22))
    assert [(gap.row, gap.expected, gap.actual) for gap in accounts.ties.gaps] == [
        approx((3, 1900, 1600)),
        approx((1, 2000, 2014.2)),
    ]
    skipping = roll_accounts(dues_of(old, new, range(5), states=states, assessments=8, premiums=500), 4508.2, 0)
    assert astuple(skipping.premiums) == approx((-506 * 1.1, 14.2 - 506, 14.2 * 1.1))


@pytest.mark.parametrize(("repaid", "share"), [(500, 1), (900, 1), (100, 0.2), (0, 0)])
def test_a_leavers_loan_is_settled_on_its_own_line(repaid, share):
    told = {"death": [(0, 2, NAN)], "surrender": [(0, 3, NAN)]}
    dues = dues_of(census(10, loan_balance=100), census(5, loan_balance=100), told=told)
    cash = {
        detail: amount for (_, detail), amount in _settled_at_exit(dues, ledger(policy_loans_repaid=repaid)).items()
    }
    assert cash == approx({"mortality": 200 * share - 40, "lapse": 300 * share - 60, "policy_loans": 100 - 500 * share})


@pytest.mark.parametrize(
    ("closing", "notified", "assumed", "paid", "withdrew"),
    [
        (9.5, 0.5, 0, 0.5, True),
        (9.5, NAN, 0, 0.5, True),
        (9.5, NAN, 0, 0, False),
        (10, NAN, 0.5, 0, True),
        (10, NAN, 0, 9, False),
    ],
)
def test_however_small_a_withdrawal_is_an_event(closing, notified, assumed, paid, withdrew):
    old, new = (census(1, ANNUITY, account_value=account) for account in (10, closing))
    states, told = {"account_value": np.array([10.0 - assumed])}, {"partial_withdrawal": [(0, NAN, notified)]}
    accounts = roll_accounts(dues_of(old, new, told=told, states=states, partial_withdrawals=assumed), 0, paid)
    assert (accounts.withdrew.item(), accounts.unexplained.item()) == (withdrew, closing < 10 and not withdrew)


def test_a_notified_withdrawal_is_taken_on_trust_only_where_no_account_can_show_it():
    old, new = census([2] * 6, ANNUITY), census([1, 2, 2, 1, 2, 2], ANNUITY, account_value=[1000] * 6)
    states = {"account_value": np.array([1000, 1000, 1500, 999, 1000.25, 1057])}
    withdrawals = [(row, NAN, amount) for row, amount in enumerate([200, 40, 70, 300, 0.5, 100])]
    dues = dues_of(
        old, new, range(6), told={"partial_withdrawal": withdrawals, "face_change": [(2, NAN, NAN)]}, states=states
    )
    accounts = roll_accounts(dues, premiums_paid=0, withdrawals_paid=0)
    assert astuple(accounts.withdrawals) == approx((370.5, 370.5, 374.5))
    assert (accounts.unexplained.tolist(), accounts.ties.gaps) == ([0] * 6, ())
    assert accounts.ties.tolerated["accounts"] == approx((3, 5))


def test_a_rise_is_explained_as_far_as_the_premiums_go_and_an_account_that_has_ended_is_not_tied():
    old, new = census([1] * 3, ANNUITY), census([1] * 3, ANNUITY, account_value=1200, status=[0, 5, 0])
    dues = dues_of(old, new, range(3), states={"account_value": np.full(3, 1000.0)})
    dues.ageing.expected.covered[2] = 0
    accounts = roll_accounts(dues, premiums_paid=50, withdrawals_paid=0)
    assert accounts.unexplained == approx([0.75, 0, 0])
    assert [(gap.row, gap.expected, gap.actual) for gap in accounts.ties.gaps] == [approx((0, 1050, 1200))]


@pytest.mark.parametrize(("charges", "slack"), [(0.5, 2 * (5 + 10 + 30.5 + 0.02) + 6), (0, 2 * (5 + 10 + 0.02) + 6)])
def test_a_shadow_account_may_miss_by_its_interest_its_change_its_charges_and_twice_its_accounts_gap(charges, slack):
    guaranteed = {
        "product": "universal_life",
        "guaranteed_rate": 0.0,
        "guarantee": {"interest": 0.05, "coi_multiple": 1},
    }
    shadows = 1000 + np.array([slack - 0.01, slack + 0.01, -slack - 0.02]) / 2
    old = census([2] * 3, guaranteed, account_value=990, shadow_account=990)
    new = census([2] * 3, guaranteed, account_value=1001.5, shadow_account=shadows)
    states = dict.fromkeys(("account_value", "shadow_account"), np.full(3, 1000.0))
    accounts = roll_accounts(dues_of(old, new, range(3), states=states, assessments=charges, premiums=30), 180, 0)
    assert accounts.unexplained.tolist() == [0, 1, 1]
    named = [(gap.row, gap.expected, gap.actual) for gap in accounts.ties.gaps]
    assert named == [approx((row, 2000, 2 * shadows[row])) for row in (2, 1)]


def test_over_two_years_a_raised_premium_and_a_loans_interest_count_twice():
    old, new = census(10, loan_balance=100), census(10, premium=200, loan_balance=150)
    dues = dues_of(old, new, passing={"lapse": np.array([NAN])}, premiums=30)
    dues.ageing.months = 24
    assert total(dues.premiums) == (0, 300, 1.02 * (300 + 2 * 10 * 80 + 2 * 200))
    assert total(_net_additions(dues, "loan_balance")) == (500 - 0.24 * 1000, 500, 500)


def test_only_an_annuity_pays_more_for_a_raised_face_amount():
    def most(face, payment):
        return dues_of(census(10), census(10, face=face), living_benefits=payment).living_benefits.total.most

    assert [most(1100, 0.5), most(1100, 0), most(999.5, 0.5)] == approx([1.02 * (5 + 1000), 0, 1.02 * 5])


def test_a_leaver_pays_half_where_none_is_expected_and_never_less_than_nothing():
    def best(staying, expected):
        dues = dues_of(census(10), census(7), premiums=0.5)
        dues.ageing.expected.staying[:], dues.ageing.expected.cash_flows["premiums"][:] = staying, expected
        return dues.premiums.total.best

    assert [best(1, 0.5), best(0.9, 0.4), best(0.9, 0.46)] == approx([3.5 + 0.75, 3.5, 3.5 + 0.3])


def test_a_termination_excuses_the_premiums_only_of_a_row_that_it_leaves_whole():
    def least(closing, reason):
        return dues_of(census(10), census(closing), told={reason: [(0, NAN, 40)]}, premiums=30).premiums.total.least

    assert [least(9.5, "death"), least(9.5, "maturity"), least(10, "death")] == approx([0.98 * 285, 0.98 * 285, 0])
    contradicted = dues_of(census(10), census(10), told={"death": [(0, NAN, 40)]})
    assert (total(contradicted.deaths), contradicted.queries) == ((0, 0, 0), ())


def test_a_contract_without_the_benefit_may_pay_up_to_its_reserve():
    def deaths(paid, chance):
        dues = dues_of(census(0.5), census(0.25), told={"death": [(0, NAN, NAN)]}, premiums=0.75)
        expected = replace(decrements(1, death_benefits=paid * chance), dying=np.array([chance]))
        dues.ageing.advanced = lambda *_: expected
        return total(dues.deaths)

    assert deaths(9, 0.0) == (0, 0, 0.25 * 1.1 * 50)
    assert deaths(0.5, 0.1) == (0, 0.25 * 0.5, 0.25 * (0.51 + 0.75))


@pytest.mark.parametrize(("amount", "is_questioned"), [(0.5 * 210, False), (0.5 * 212, True)])
def test_no_benefit_is_questioned_for_a_hundredth_of_the_face_amount(amount, is_questioned):
    dues = dues_of(census(1, face=10_000), census(0.5, face=10_000), told={"surrender": [(0, NAN, amount)]})
    assert len(dues.queries) == is_questioned


def test_a_loan_takes_no_more_than_the_least_benefit_and_an_amended_policy_may_have_settled_it():
    old = census([1, 1], loan_balance=[5000, 40])
    told = {"death": [(0, NAN, NAN)], "nonforfeiture": [(1, NAN, NAN)]}
    dues = dues_of(old, census(1, loan_balance=40), (-1, 0), told=told)
    assert total(dues.deaths) == (0, 1000, 1020)
    assert total(_net_additions(dues, "loan_balance")) == (-5000, -5000, 40)


PARTICIPATING = {"product": "permanent", "dividends": {"per_thousand": 5.0}}


def test_loans_accumulations_and_withdrawals_are_each_tied_to_their_own_items():
    def unexplained(columns=("loan_balance", "dividend_accumulations"), **items):
        old, new = (
            census(1, PARTICIPATING if columns else TERM, **dict.fromkeys(columns, amount)) for amount in (0.0, 30.0)
        )
        cash = tie_policies(dues_of(old, new), ledger(**items)).cash
        return {detail: amount for (step, detail), amount in cash.items() if step == "unexplained"}

    assert unexplained(policy_loans_made=35, policy_loans_repaid=5, dividend_accumulations_deposited=30) == {}
    assert unexplained(policy_loans_made=20) == {"loans": 10}
    assert unexplained((), policy_loans_made=20, dividend_accumulations_deposited=9) == {}
    assert unexplained(("dividend_accumulations",), dividend_accumulations_withdrawn=4) == {"accounts": -34}

    dues = dues_of(census(10), census(8), told={"surrender": [(0, 2, 200)]})
    tied = tie_policies(dues, ledger(surrender_benefits=200, partial_withdrawals=6))
    assert dict(tied.cash) == {("experience", "partial_withdrawals"): 6, ("unexplained", "claims"): -6}
    assert _withdrawals_paid(dues, ledger(surrender_benefits=200)) == 0


def test_no_cash_is_tied_without_a_ledger_or_a_period():
    old, new = (census(1, ANNUITY, account_value=account) for account in (10, 9.5))
    dues = dues_of(old, new, states={"account_value": np.array([10.0])})
    unledgered = tie_policies(dues, None)
    dues.ageing.months = 0
    for tied in (unledgered, tie_policies(dues, ledger(premiums=500))):
        assert (tied.cash, tied.accounts.unexplained.item()) == ({}, 1)


def test_the_suspects_are_those_whose_best_estimates_are_nearest_the_gap():
    told = {"death": [(0, 1, NAN), (1, 2, NAN), (2, 3, NAN)]}
    dues = dues_of(census([5] * 3), census([4, 3, 2]), range(3), told=told)
    gaps = tie_policies(dues, ledger(death_benefits=6000 - 2100)).ties.gaps
    assert [(gap.row, gap.expected) for gap in gaps[1:]] == [approx(each) for each in ((1, 2000), (2, 3000), (0, 1000))]


def test_a_pending_claim_leaves_as_a_death_and_a_record_that_has_gone_has_not_changed():
    old, new = census([1, 1, 1], status=[5, 0, 0], premium=[120, 0.5, 0]), census([1, 1], premium=0, face=[1000, 1000])
    new.plans[0].policies.issue_age[1] += 1
    dues = dues_of(old, new, (-1, 0, 1))
    assert counts(dues.matched.events.values()) == {("death", "out"): [1, 0, 0]}
    assert dues.matched.is_reissued.tolist() == [False, True, True]
    assert [query.rows for query in tie_policies(dues, Ledger()).ties.queries] == [(2,)]


def test_a_first_loan_is_tied_and_a_plan_has_only_its_own_states():
    dues = dues_of(census(1), census(1, loan_balance=30, account_value=9))
    assert tie_policies(dues, ledger(policy_loans_made=20)).cash["unexplained", "loans"] == 10
    assert dues.files.closing.state("account_value").tolist() == [0]
    assert census(1, ANNUITY, account_value=NAN).state("account_value").tolist() == [0]


def test_a_state_is_off_course_only_beyond_rounding_and_where_its_plan_has_it():
    savers, insured = census([1, 1], ANNUITY, account_value=[1000 + 1e-9, 1000 + 1e-7]).plans[0], census(1).plans[0]
    insured = replace(insured, name="term", policies=replace(insured.policies, row=np.array([2])))
    both = Census([savers, insured], None, np.zeros(3), np.zeros(3, bool))
    files, expected = MatchedInForce(both, both, np.arange(3), None), decrements(3)
    expected.states["account_value"] = np.array([1000, 1000, NAN])
    events = revisions(files, match(files, expected, NOW), expected, np.zeros(3, bool), np.zeros(3))
    assert {each.name: each.out.tolist() for each in events if each.out.any()} == {"account_value": [0, 1, 0]}


@pytest.mark.parametrize(("account", "least"), [(105, 100), (220, 200)])
def test_a_new_account_must_have_been_paid_for(account, least):
    old, new = census(1, ANNUITY, premium=0), census(1, ANNUITY, months=0, premium=0, account_value=account)
    due = dues_of(old, new, (-1,), issued=[Entry("premiums", 100)]).premiums.others
    assert astuple(due) == approx((0.98 * least, least, 1.02 * account))
