"""The bridge's small parts, one at a time, against sums done by hand."""

from dataclasses import astuple, replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from blocks import assume, block, bond, flows, market, other
from surplusbridge.tasks.block import OtherBalance
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.movement import claims_owed, deals, earnings, liabilities, pool, shapley, walk
from surplusbridge.tasks.movement.assumptions import Change, changed_keys, plan_line, with_keys
from surplusbridge.tasks.movement.bridge import STEPS, Bridge, _as_arrival, _collated
from surplusbridge.tasks.movement.expected_return import Accumulation
from surplusbridge.tasks.movement.experience import cash_variances, exits_paid, with_benefits_split
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.lines import CURVE, LIABILITIES, Line, Moves, SurplusPosition
from surplusbridge.tasks.movement.matching import Terminations
from surplusbridge.tasks.movement.position import Position
from surplusbridge.tasks.movement.roll import interest_on, policy_entries
from surplusbridge.tasks.movement.supplied import Run, SuppliedSteps
from surplusbridge.tasks.movement.ties import Due, Gap, Query, Ties
from surplusbridge.tasks.surplus.figures import Figures
from surplusbridge.tasks.valuation import Valuation


def ledger(**items):
    return Ledger(tuple(Entry(item, amount) for item, amount in items.items()))


def test_a_due_widens_away_from_its_middle_and_allows_rounding():
    assert astuple(Due(-10, 5, 20).widened(0.1, 3)) == approx((-14, 5, 25))
    assert Due(1, 2, 3).widened() + Due.exactly(10) == Due(11, 12, 13)
    near = [999_998.97, 999_998.99, 1_000_001.01, 1_000_001.03]
    assert [Due.exactly(1e6).allows(amount) for amount in near] == [False, True, True, False]


def test_ties_add_up_with_and_without_signs():
    gap, query = Gap("par", "cash", 1, 2), Query("why")
    total = Ties.tolerating("par", 5) + Ties((gap,), {"par": (-2, 4), "claims": (1, 3)}, (query,))
    assert total + Ties.tolerating("claims", -7) == Ties((gap,), {"par": (3, 9), "claims": (-6, 10)}, (query,))


def test_a_ledger_adds_its_items_in_their_own_directions():
    entries = Entry("premiums", 100), Entry("expenses", 7, "deal"), Entry("sales", 30, "b"), Entry("sales", 5, "b")
    book = Ledger(entries).plus([Entry("sales", 2), Entry("sales", 0, "c"), Entry("dividends", 11)])
    assert (book.total("sales"), book.operating_cash, book.net_cash) == (37, 93, 119)
    assert (book.has("sales"), book.has("purchases"), ledger(sales=1).has("sales")) == (True, False, True)
    assert book.by_holding({"sales"}) == {"b": 35, None: 2}
    assert deals.cash_for("deal", book) == -7


def test_claims_owed_are_the_liabilities_named_for_them():
    balances = {"Claims payable": -40, "claims receivable": 0.5, "tax": -9, "BENEFITS due": -0.5}
    balances["Employee benefits"] = -7
    held = SimpleNamespace(name="life", other_balances={k: OtherBalance(v, 0) for k, v in balances.items()})
    owed = {("life", "Claims payable"): 40, ("life", "BENEFITS due"): 0.5}
    assert claims_owed.owed([held], ["claim", "Benefit"]) == owed


@pytest.mark.parametrize(
    ("unpaid", "opening", "closing", "covered"),
    [
        ({"a": 100}, {}, {"x": 100}, {"a": 100}),
        ({"a": 100}, {}, {"x": 99.99}, {"a": 100}),
        ({"a": 75, "b": 25, "c": 0}, {"x": 10}, {"x": 70}, {"a": 45, "b": 15}),
        ({"a": 100}, {"x": 500}, {"x": 500}, {}),
        ({"a": 0.5}, {}, {}, {}),
        ({"a": -100}, {"x": 130}, {"x": 30}, {"a": -100}),
        ({"a": -100}, {"x": 130}, {"x": 90}, {"a": -40}),
        ({"a": -100}, {"x": 40}, {}, {"a": -40}),
        ({"a": -100}, {}, {"x": 100}, {}),
        ({"a": 100, "b": -60}, {"x": 200}, {"x": 210}, {"a": 70, "b": -60}),
        ({"a": 60, "b": -100}, {"x": 210}, {"x": 200}, {"a": 60, "b": -70}),
        ({"a": 0.5, "b": -0.5}, {}, {"x": 0.25}, {"a": 0.25}),
    ],
)
def test_balances_cover_unpaid_claims_only_as_far_as_they_moved(unpaid, opening, closing, covered):
    assert claims_owed.covered(unpaid, opening, closing) == approx(covered)


def test_each_variance_is_in_its_lines_own_direction():
    actual = ledger(premiums=90, death_benefits=30, reinsurance_premiums=4, reinsurance_recoveries=10)
    variances = {v.detail: v for v in cash_variances(actual, ledger(premiums=100, death_benefits=25))}
    assert {name: (v.actual, v.expected, v.cash) for name, v in variances.items() if v.cash} == {
        "premiums": (90, 100, -10),
        "mortality": (30, 25, -5),
        "reinsurance": (-6, 0, 6),
    }


def test_benefits_are_split_only_where_both_ledgers_split_them():
    def gains(actual, expected):
        return {each.detail: each.cash for each in cash_variances(actual, expected) if each.cash}

    split = ledger(death_benefits=30, policyholder_dividends=4)
    assert gains(split, ledger(benefits=25)) == {"benefits": -9}
    assert gains(ledger(benefits=25), split) == {"benefits": 5, "policyholder_dividends": 4}


def test_terminations_with_amounts_split_a_ledgers_benefits():
    def told(**amounts):
        return {why: Terminations(np.zeros(2, int), np.ones(2), np.array(own)) for why, own in amounts.items()}

    whole = ledger(benefits=100, premiums=7)
    split = with_benefits_split(whole, exits_paid(told(death=[10, 20.0], surrender=[3, 4.0], lapse=[2, np.nan])))
    assert split == ledger(premiums=7, death_benefits=30, surrender_benefits=9, living_benefits=61)
    assert with_benefits_split(whole, exits_paid({})).total("living_benefits") == 100
    for notices in (None, told(death=[10, np.nan]), told(surrender=[10, np.nan])):
        assert with_benefits_split(whole, exits_paid(notices)) is whole


def test_flows_accumulate_from_the_ends_of_their_steps():
    period = Accumulation(np.array([0.1, 0.2, 0.5]))
    assert period.interest == approx(0.98)
    assert period.of(np.array([[10.0, 20, 30, 99], [1, 1, 1, 1]])) == approx(18 + 30 + 30)
    assert period.of(np.array([[10.0]])) == approx(18)


def test_a_runs_flows_become_ledger_entries_and_earn_interest():
    run = flows([50, 60, 999], premiums=[100, 200, 999], expenses=[5, 6, 999])
    assert Ledger(tuple(policy_entries(run, 2))) == ledger(premiums=300, benefits=110, expenses=11)
    details = {"death_benefits": 20, "rider_benefits": 3, "reinsurance_recoveries": -4, "living_benefits": 1}
    detailed = replace(run, details={name: np.full((1, 3), amount) for name, amount in details.items()})
    entries = {entry.item: entry.amount for entry in policy_entries(detailed, 2)}
    by_item = {"death_benefits": 46, "reinsurance_recoveries": 8, "living_benefits": 72}
    assert entries == {"premiums": 300, "expenses": 11, **by_item}
    at_the_end = assume(timing=dict.fromkeys(("premiums", "benefits", "expenses"), "end")).timing
    paid = replace(run, **{name: replace(getattr(run, name), remaining=(0.0,)) for name in vars(at_the_end)})
    assert interest_on(paid, 2, market(), 0.01).amount == approx(0.05 * (100 - 50 - 5))


def test_a_line_that_moves_what_it_cannot_leaves_that_unexplained():
    start = Position(None, 0.0, {}, reached=SurplusPosition(Figures(100, 100, 100), 10, 20, 30))
    end = SurplusPosition(Figures(106, 109, 111), 15, 23, 34, 5)
    line = ("assumptions", "x")

    def booked(can_move, value=end):
        after = start.booked(line, can_move, value)
        return {each.detail: astuple(each.amount) for each in after.lines}, after.trespassers

    assert booked(Moves.ANYTHING) == ({"x": (6, 9, 11)}, ())
    strays = {"cash": (5, 5, 5), "reserves": (-3, 0, 0), "book_values": (4, 0, 0)}
    assert booked(Moves.NOTHING) == ({**strays, "x": (0, 4, 6)}, (line,))
    assert booked(Moves.CASH | Moves.BOOK_VALUE)[0] == {"reserves": (-3, 0, 0), "x": (9, 9, 11)}
    noise = [booked(Moves.NOTHING, replace(start.reached, reserve=20 + stray))[1] for stray in (6.05e-8, 6.15e-8)]
    assert noise == [(), (line,)]


def test_a_position_splits_its_holdings_and_counts_other_balances_as_free_surplus():
    held = block(flows([103]), bond("b", [0], [104], 95, 100), other("land", 7, 9), cash=20)
    plain = Valuation(held, market(), assume())
    position = SurplusPosition.of(replace(plain, block=replace(held, other_balances={"x": OtherBalance(3, 5)})))
    assert (position.cash, position.book_value, position.reserve) == approx((20, 102, 100))
    assert position.free_surplus == approx(plain.adjusted_net_worth + 5)
    assert SurplusPosition.of_amount(4, is_cash=False) == SurplusPosition(Figures(4, 4, 4), free_surplus=4)
    assert list(pool.invested(held.holdings)) == [2, 104, 102]


def line(step, detail, amount, **more):
    return Line(step, detail, SurplusPosition(Figures(amount, amount, amount), reserve=-amount, **more))


def test_lines_are_collated_in_the_published_order():
    given = [line("capital", "a", 1), line("experience", "", 0), line("experience", "b", 2), line("capital", "a", 4)]
    given += [line("unexplained", "", 8), line("unexplained", "cash", 16), line("financing", "", 32)]
    lines = _collated(replace(each, order_effect=Figures(1)) for each in given)
    assert list(dict.fromkeys(each.step for each in lines)) == list(STEPS)
    assert len(lines) == len(STEPS) + 1
    assert [
        (each.detail, each.amount.statutory, each.order_effect.statutory) for each in lines if each.change.reserve
    ] == [
        ("b", 2, 1),
        ("", 32, 1),
        ("a", 5, 2),
        ("", 8, 1),
        ("cash", 16, 1),
    ]
    arrivals = [line("experience", "x", 1), line(*LIABILITIES, 1), line("capital", "x", 1)]
    assert [_as_arrival(each).step for each in arrivals] == ["new_business", "new_business", "capital"]


#: Each amount is a power of two, so that a total says which lines are in it.
CAUSES = [
    ("opening", ""),
    ("restatement", ""),
    ("expected_return", "risk_free"),
    ("expected_return", "spread"),
    ("expected_return", "margins"),
    ("experience", "mortality"),
    ("experience", "investment"),
    ("experience", "tax"),
    ("experience", "regrouping"),
    ("new_business", "new_policies"),
    ("assumptions", "tax.rate"),
    ("assumptions", "credit.matrix"),
    ("assumptions", "lapse.rates"),
    ("asset_trades", "trades"),
    ("interest_rates", "curve"),
    ("financing", "tax.deal"),
    ("capital", "dividends"),
    ("unexplained", "cash"),
]
BRIDGE = Bridge(
    tuple(line(*cause, 2**n, free_surplus=3 * 2**n, required_surplus=5) for n, cause in enumerate(CAUSES)),
    *(Ties(), (), {}, ledger(income_tax=0.5), [], [], None),
)


def amounts(**rows):
    return {name: sum(2**n for n in own) for name, own in rows.items()}


def test_the_source_of_earnings_has_each_line_once():
    expected = amounts(expected_profit=[3, 4], earnings_on_surplus=[2], new_business_strain=[9], mortality=[5])
    expected |= amounts(investment=[6], other_experience=[8], basis_changes=[10, 11, 12], realised_gains=[13])
    expected |= amounts(financing=[15], other=[14], tax=[7], unexplained=[17], lapse=[], expense=[], credit=[])
    before_tax = {"expected_profit": 24.5, "tax": 127.5}
    assert earnings.source_of_earnings(BRIDGE, is_surplus=False) == expected | before_tax
    assert earnings.source_of_earnings(BRIDGE, is_surplus=True)["earnings_on_surplus"] == 28


def test_the_mcev_layout_has_each_line_once():
    rows = earnings.mcev_earnings(BRIDGE)
    expected = amounts(opening=[0], new_business_value=[9], expected_at_reference_rate=[2], closing_adjustments=[16])
    expected |= amounts(expected_above_reference_rate=[3, 4], experience_variances=[5, 7], assumption_changes=[12])
    expected |= amounts(other_operating_variance=[1, 8, 15], economic_variances=[6, 11, 13, 14], unexplained=[17])
    expected |= amounts(other_non_operating_variance=[10], transfers_to_free_surplus=[], closing=[])
    assert {name: row.surplus.economic for name, row in rows.items()} == expected
    assert rows["transfers_to_free_surplus"] == SurplusPosition(free_surplus=48, required_surplus=5)


def test_supplied_reserves_move_by_step():
    rows = earnings.reserve_analysis(BRIDGE)
    expected = amounts(opening=[0], expected_change=[2, 3, 4], experience=[5, 6, 7, 8], new_business=[9], closing=[])
    expected |= amounts(basis_change=[10, 11, 12], other=[1, 13, 14, 15, 17])
    assert {name: -amount for name, amount in rows.items()} == expected
    assert earnings.misses_by({"opening": 10, "interest": 3, "closing": 17}) == 4


def test_the_walk_is_checked_at_each_figure():
    assert walk.gaps({"statutory": 10, "a": 2, "b": 3, "appraisal": 16, "c": -4, "economic": 15}) == [1, 3]


@pytest.mark.parametrize(("count", "first"), [(2, 6), (3, 4), (4, 3), (5, 6)])
def test_a_joint_effect_is_shared_equally_up_to_four_factors(count, first):
    effects = shapley.order_effects(range(count), lambda done: np.array([12.0 * (len(done) == count) + len(done)]))
    assert (effects[0].item(), effects[count - 1].item()) == approx((first, first - 12))
    assert shapley.order_effects([0], len) == {}


def test_changed_keys_go_to_their_own_lines():
    old = assume()
    keys = {"tax.rate": 0.2, "investment.spread": 0.01, "movement.tolerance": 0.5, "valuation.interest": 0.03}
    keys |= {"appraisal.cost_of_capital": None, "appraisal.cost_of_capital_spread": 0.04}
    new = old.replace(keys)
    lines = changed_keys(old, new)
    assert {line: sorted(change.key for change in own) for line, own in lines.items()} == {
        ("assumptions", "tax.rate"): ["tax.rate"],
        ("credit_spreads", "investment.spread"): ["investment.spread"],
        ("assumptions", "valuation_basis"): ["valuation.interest"],
        ("assumptions", "appraisal.cost_of_capital_spread"): [
            "appraisal.cost_of_capital",
            "appraisal.cost_of_capital_spread",
        ],
    }
    assert lines["assumptions", "tax.rate"] == [Change("tax.rate", 0.0, 0.2)]
    assert with_keys(old, new, ["tax.rate"]) == old.replace({"tax.rate": 0.2})
    assert [plan_line("WL", term)[1] for term in ("valuation_table", "cover_years")] == [
        "valuation_basis",
        "plans.toml: WL",
    ]


def test_a_plans_own_keys_move_apart_from_the_blocks():
    old = assume(lapse={"rates": [0.05]}, plans={"A": {"lapse": {"rates": [0.1]}}})
    new = assume(lapse={"rates": [0.06]}, plans={"B": {"lapse": {"rates": [0.2]}}})
    changes = {change.key: (change.old, change.new) for own in changed_keys(old, new).values() for change in own}
    assert changes["plans.A.lapse.rates"] == ((0.1,), (0.06,))
    assert changes["plans.B.lapse.rates"] == ((0.05,), (0.2,))
    for keys, rates in ((["plans.B.lapse.rates"], [0.1, 0.2]), (["plans.A.lapse.rates", "lapse.rates"], [0.06, 0.06])):
        assert [with_keys(old, new, keys).estimate(plan).lapse.rates[0] for plan in "AB"] == rates


def test_a_deals_terms_are_the_same_only_to_rounding():
    pairs = [
        ((1.0, 2.0), (1.0, 2.0 + 1e-12)),
        ("a", "a"),
        ((1.0,), (1.0, 2.0)),
        (1.0, 1.001),
        (0.0, 1e-12),
        ((1.0,), 1.0),
    ]
    assert [deals._same(*pair) for pair in (*pairs, (1.0, None))] == [True, True, False, False, False, False, False]


def benefits(run):
    return run.benefits.amounts.tolist()


def test_runs_add_up_and_differ_only_beyond_rounding():
    one, two = flows([10, 20], statutory_reserve=[30, 20, 0]), flows([1], statutory_reserve=[1, 0], tax_reserve=[2, 0])
    total = liabilities.plus(one, two, -1)
    assert (benefits(liabilities.plus(one, two)), benefits(total)) == ([[11, 20]], [[9, 20]])
    assert {name: own.tolist() for name, own in total.balances.items()} == {
        "statutory_reserve": [[29, 20, 0]],
        "tax_reserve": [[-2, 0, 0]],
    }
    assert benefits(liabilities.difference(one, two, economic=False)) == [[9, 20]]
    assert liabilities.difference(one, liabilities.plus(one, flows([1e-10])), economic=False) is None
    economic = one.with_balances(economic_reserve=np.ones((1, 3)))
    assert [liabilities.difference(economic, one, economic=own) is None for own in (False, True)] == [True, False]


def test_each_opening_path_stays_as_far_from_the_closing_run_as_it_was():
    paths = flows([[11, 22], [7, 20]], statutory_reserve=[[30, 23, 0], [30, 19, 0]])
    rolled = Liabilities(flows([10, 20], statutory_reserve=[30, 20, 0]), paths)
    closing = Liabilities(flows([100, 200], statutory_reserve=[300, 200, 0], tax_reserve=[5, 5, 0]))
    moved = liabilities.on_opening_scenarios(rolled, closing).paths
    assert benefits(moved) == [[101, 202], [97, 200]]
    assert moved.balances["statutory_reserve"].tolist() == [[300, 203, 0], [300, 199, 0]]
    assert moved.balances["tax_reserve"].tolist() == [[5, 5, 0]]


def test_scenarios_are_the_same_if_their_names_and_rates_are():
    def on(rate, paths=2):
        return market(scenarios=np.full((paths, 3), rate))

    pairs = [(on(0.03), on(0.03)), (market(), market()), (on(0.03), on(0.0301)), (on(0.03), on(0.03, 3))]
    pairs += [(on(0.03), market()), (market(), on(0.03))]
    assert [liabilities.same_scenarios(*pair) for pair in pairs] == [True, True, False, False, False, False]


def test_intermediate_runs_carry_supplied_flows_one_line_at_a_time():
    lapse = ("assumptions", "lapse")
    runs = Run(lapse, flows([12])), Run(CURVE, flows([15]))
    steps = SuppliedSteps(Liabilities(flows([10])), Liabilities(flows([22])), True, runs)
    order = [lapse, LIABILITIES, CURVE]
    reached = [benefits(steps.at(order[:done], exact=True).base) for done in range(4)]
    assert reached == [[[10]], [[12]], [[19]], [[22]]]
    lines = [lapse, ("assumptions", "reserves.tax_interest"), ("assumptions", "tax.rate")]
    assert [steps.can_move_reserve(each) for each in lines] == [True, True, False]
