"""The ledger's trades against the holdings, with no valuation. A bond pays its par in a year, and yields 25%."""

from dataclasses import astuple
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from blocks import bond, market, other
from bonds import held
from surplusbridge.assumptions.movement import Movement
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.movement import book_values
from surplusbridge.tasks.movement.assets import AssetSteps
from surplusbridge.tasks.movement.credit import default_losses, performance
from surplusbridge.tasks.movement.holdings import holding_events
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.trade_outcomes import Trades
from surplusbridge.tasks.movement.trade_values import Held, HoldingValues, with_interest_sold
from surplusbridge.tasks.movement.trades import match_trades

STEEP, LIMITS = market((0.25, 0.25)), Movement()
OPENING = {"z": 100, "kept": 10, "land": (50, 100)}


def holdings(sizes, unit=1.0):
    """A size is a bond's par; or its par, book value and market value; or the two values of a holding with no flows."""

    def holding(name, size):
        size = [unit * each for each in (size if isinstance(size, tuple) else (size, 0.8 * size, 0.8 * size))]
        return other(name, *size) if len(size) == 2 else bond(name, [0], size[:1], *size[1:])

    return Holdings.joined([holding(name, size) for name, size in sizes.items() if size])


def matched(changed, entries, due=(), unit=1.0, closing_market=STEEP):
    """The trades, and the holdings' events."""
    opening, closing = holdings(OPENING, unit), holdings(OPENING | changed, unit)
    actual, due = (Ledger(tuple(Entry(item, unit * n, *name) for item, n, *name in own)) for own in (entries, due))
    credit = performance(opening, opening, closing, actual, 0)
    spreads = dict.fromkeys(OPENING | changed, 0.0)
    values = HoldingValues(opening, credit.actual, closing, (STEEP, closing_market), spreads)
    trades = match_trades(values, credit, due, actual, LIMITS)
    return trades, list(holding_events(opening, closing, credit, trades, actual))


BUY, SELL, REPAY = "purchases", "sales", "principal_received"
#: The closing holdings, the ledger and what was due; then the cash by line, what is added to book values, the events.
CASES = {
    "redeemed at par": ({"z": 0}, [(REPAY, 100, "z")], [], {"trades": 100}, {}, "z sale"),
    "sold at par": ({"z": 0}, [(SELL, 100, "z")], [], {"trades": 80, "trade_prices": 20}, {}, "z sale"),
    "redeemed, no id": ({"z": 0}, [(REPAY, 100)], [], {"trades": 100}, {}, "z sale"),
    "sold at par, no id": ({"z": 0}, [(SELL, 100)], [], {"trades": 80, "trade_prices": 20}, {}, "z sale"),
    "a quarter sold, no id": ({"z": 75}, [(SELL, 20)], [], {"trades": 20}, {}, "z sale"),
    "more bought, no id": ({"z": 150}, [(BUY, 40)], [], {"trades": -40}, {"z": 40}, "z purchase"),
    "too much paid": ({"z": 150}, [(BUY, 60)], [], {"trades": -40, "trade_prices": -20}, {"z": 40}, "z purchase"),
    "one bought, one sold": (
        {"z": 75, "new": 50},
        [(BUY, 40), (SELL, 20)],
        [],
        {"trades": -20},
        {"new": 40},
        "z sale, new purchase",
    ),
    "land sold, no id": ({"land": (30, 80)}, [(SELL, 20)], [], {"trades": 20}, {"land": -20}, "land sale"),
    "land bought, no id": ({"land": (70, 120)}, [(BUY, 20)], [], {"trades": -20}, {"land": 20}, "land purchase"),
    "land up, and a sale": ({"land": (70, 120)}, [(SELL, 20)], [], {"par": 20}, {}, ""),
    "nothing sold": ({}, [(SELL, 20)], [], {"par": 20}, {}, ""),
    "grown unpaid": ({"z": 150}, [], [], {}, {}, "z appeared"),
    "shrunk unpaid": ({"z": 50}, [], [], {}, {}, "z vanished"),
    "found, at no book value": ({"new": (0, 30)}, [], [], {}, {}, "new appeared"),
    "principal missing": ({}, [], [(REPAY, 30, "z")], {"par": -30}, {}, ""),
    "principal still owed": ({"z": 130}, [], [(REPAY, 30, "z")], {"trades": -30}, {}, "z purchase"),
    "more than that owed": (
        {"z": 160},
        [],
        [(REPAY, 30, "z")],
        {"trades": -48, "trade_prices": 18},
        {"z": 48},
        "z purchase",
    ),
    "bought at par": ({"z": 200}, [(BUY, 100, "z")], [], {"trades": -80, "trade_prices": -20}, {"z": 80}, "z purchase"),
    "drawn as due": ({}, [(BUY, 30, "z")], [(BUY, 30, "z")], {}, {}, ""),
    "drawn as due, no id": ({}, [(BUY, 30)], [(BUY, 30, "z")], {}, {}, ""),
    "drawn, and more bought": (
        {"z": 150},
        [(BUY, 70, "z")],
        [(BUY, 30, "z")],
        {"trades": -40},
        {"z": 40},
        "z purchase",
    ),
    "not drawn": ({}, [], [(BUY, 30, "z")], {"par": 30}, {}, ""),
    "turned over, smaller": ({"z": 90}, [(BUY, 1000, "z"), (SELL, 990, "z")], [], {"trades": -10}, {}, "z sale"),
    "turned over, larger": (
        {"z": 110},
        [(BUY, 990, "z"), (SELL, 1000, "z")],
        [],
        {"trades": 10},
        {"z": 8},
        "z purchase",
    ),
    "bought and repaid": ({}, [(BUY, 1000, "x"), (REPAY, 1040, "x")], [], {"trades": 40}, {}, "x sale"),
    "bought and repaid with what was due": (
        {},
        [(BUY, 1000, "z"), (REPAY, 1590, "z")],
        [(REPAY, 545, "z")],
        {"trades": 45},
        {},
        "z sale",
    ),
    "sold, and larger": ({"z": 150}, [(SELL, 20, "z")], [], {"par": 20}, {}, "z appeared"),
    "bought, and smaller": ({"z": 50}, [(BUY, 20, "z")], [], {"par": -20}, {}, "z vanished"),
    "defaulted": ({"z": 0}, [("recoveries", 20, "z")], [], {}, {}, "z default"),
    "defaulted, and held": ({"z": 50}, [("recoveries", 20, "z")], [], {}, {}, "z default"),
    "recovered on nothing": ({}, [("recoveries", 20, "x")], [], {}, {}, "x default"),
}


@pytest.mark.parametrize("unit", [1.0, 0.005], ids=["whole amounts", "cents"])
@pytest.mark.parametrize("name", CASES)
def test_each_trade_has_its_cash_its_book_value_and_its_event(name, unit):
    changed, entries, due, cash, added, named = CASES[name]
    trades, events = matched(changed, entries, due, unit)
    assert {detail: amount / unit for (_, detail), amount in trades.cash.items() if amount} == approx(cash)
    assert {name: amount / unit for name, amount in trades.added.items()} == approx(added)
    quiet = ("scheduled", "book_value", "income")
    assert ", ".join(f"{each.asset_id} {each.event}" for each in events if each.event not in quiet) == named
    assert {gap.tie for gap in trades.ties.gaps} >= cash.keys() - {"trades"}


def test_a_total_with_no_id_says_what_it_is_and_whose():
    def gaps(*files):
        return [(gap.what.removesuffix(" with no asset_id"), gap.asset_id) for gap in matched(*files)[0].ties.gaps]

    part = ("its part of that total", "z")
    assert gaps({"z": 150}, [(BUY, 40)]) == []
    assert gaps({"z": 150}, [(BUY, 60)]) == [("purchases", None), part]
    assert gaps({}, [(SELL, 20)]) == [("sales and principal", None)]
    assert gaps({}, [(BUY, 20), (REPAY, 30)], [(REPAY, 30, "z")]) == [("purchases", None)]
    assert gaps({}, [], [(REPAY, 0.5, "z")]) == [("purchases, less principal that did not come,", None), part]


def test_a_small_change_of_size_is_a_trade_only_where_the_ledger_has_one():
    def growth(*files):
        return matched({"z": 100.5}, *files)[0].growth

    grown = approx({"z": 1.005})
    assert growth([]) == {}
    assert growth([(BUY, 0.4, "z")]) == growth([(BUY, 0.4), (SELL, 0.4)]) == growth([(SELL, 0.4)]) == grown
    assert matched({"z": 100.5}, [], [(REPAY, 0.5, "z")])[0].proceeds == {"z": -0.5}


@pytest.mark.parametrize(("cost", "is_questioned"), [(75, True), (77, False), (104, False), (106, True)])
@pytest.mark.parametrize("name", ["z", "new"])
def test_a_purchase_may_be_carried_at_its_price_on_either_curve(name, cost, is_questioned):
    par = OPENING.get(name, 0)
    changed = {name: (par + 100, 0.8 * par + cost, par + 100)}
    trades, _ = matched(changed, [(BUY, cost, name)], closing_market=market((0.0, 0.0)))
    assert [query.asset_ids for query in trades.ties.queries] == [(name,)] * is_questioned


def test_a_years_interest_and_a_discount_bound_what_a_purchase_has_earned():
    def values(book_value, years):
        own = Holdings.joined([bond("b", [1, 2, 4, 8, 16], [0] * 4 + [100], book_value, 0), other("land", 0.5, 1)])
        return HoldingValues(own, own, own, (market(step_years=0.25),) * 2, {}, years)

    earned = [values(*given).most_earned("b") for given in ((50, 0.25), (99.5, 0.25), (120, 0.25))]
    assert (*earned, values(1, 1).most_earned("land")) == approx((16, 15.5, 15, 0))


def test_interest_on_a_bond_with_no_coupon_due_is_all_sold_with_it():
    ledger = Ledger((Entry("sales", 80, "b"), Entry("investment_income", 3, "b")))
    assert (
        with_interest_sold(ledger, SimpleNamespace(opening={"b": Held(80, 80, 100, True, 5)}), {}).total("sales") == 83
    )


def tied(before, after, *, paid=None, growth=None):
    """Where one holding's difference goes, and the start of each warning. A quarter has passed."""
    values = SimpleNamespace(opening={"b": before}, rolled={"b": before}, closing={"b": after}, years=0.25)
    values.has_no_flows, values.with_new_terms = lambda _: before.par is None, list
    credit = SimpleNamespace(defaulted=set(), regraded=set(), interest={} if paid is None else {"b": paid})
    *amounts, ties = book_values.tie_book_values(values, growth or {}, {}, credit, Ledger(), LIMITS)
    places = [place for place, own in zip(("written down", "convention", "gap"), amounts, strict=True) if own]
    return " ".join([*places, *(query.message.split()[1] for query in ties.queries)])


def test_a_book_value_is_tied_within_its_tolerance():
    def projected(book_value, market_value=100):
        return tied(Held(100, 100, 100, True, 8), Held(book_value, market_value, 100, True, 8), paid=0)

    assert [projected(value) for value in (100.51, 100.53, 99.49, 99.47)] == ["convention", "gap"] * 2
    assert (projected(99.3, 99.3), projected(100.7, 100.7)) == ("written down were", "gap")

    def supplied(book_value, **more):
        return tied(Held(100, 100, 100, False, 8), Held(book_value, 100, 100, False, 8), **more)

    near = [supplied(value, paid=0.5) for value in (97.49, 97.5, 101.01, 101.03)]
    assert near == ["convention book", "convention", "convention", "convention book"]
    assert supplied(103) == supplied(103, paid=0.5, growth={"b": 1.001}) == "convention"


def test_a_holding_without_flows_may_stay_at_cost_or_follow_its_price():
    def land(book_value, market_value):
        return tied(Held(0.5, 1, None, False, 0), Held(book_value, market_value, None, False, 0))

    assert [land(0.5, price) for price in (0.67, 0.69, 1.31, 1.33)] == ["prices", "", "", "prices"]
    assert [land(value, 1.2) for value in (0.4, 0.5, 0.7, 0.8)] == ["gap", "", "", "gap"]

    def bounds(added, market_value):
        before, after = Held(0.5, 1, None, False, 0), Held(9, market_value, None, False, 0)
        return astuple(book_values._at_cost_or_market(before, added, after, Movement(trade_tolerance=0)))

    assert bounds(-0.4, 0.7) == approx((0.1, 0.1, 0.3))
    assert bounds(0.4, 1.5) == approx((0.9, 0.9, 1.0))


def test_a_default_is_a_gain_only_beyond_what_was_carried():
    def is_questioned(recovered):
        trades, _ = matched({"z": 0}, [("recoveries", recovered, "z")])
        return bool(trades.ties.queries)

    assert [is_questioned(amount) for amount in (99.5, 100.5)] == [False, True]


def test_the_holdings_take_their_trades_and_then_their_marks():
    rolled = holdings({"z": 100, "lost": 20, "sold": 30, "land": (50, 100), "shares": (7, 8)})
    closing = {"z": (150, 125, 0), "new": (10, 9, 0), "found": 5, "land": (85, 140), "shares": (9, 9)}
    accepted, gaps = frozenset({"z", "new", "sold", "land"}), {"z": 5, "new": 1}
    steps = AssetSteps(
        rolled, holdings(closing), Trades(accepted, {"land": 20}, growth={"z": 1.5}, book_value_gaps=gaps)
    )

    def held_after(**stage):
        own = steps.held(closing_paths=True, **stage)
        sizes = (own.par[row] if own.is_bond[row] else own.market_value[row] for row in range(len(own.ids)))
        return dict(zip(own.ids, map(tuple, np.c_[[*sizes], own.book_value].round(9)), strict=True))

    before = {"z": (100, 80), "lost": (20, 16), "land": (100, 50), "shares": (8, 7)}
    assert held_after(traded=False) == held_after(traded=False, waiting=frozenset("z")) == before | {"sold": (30, 24)}
    traded = before | {"z": (150, 120), "new": (10, 8), "land": (120, 70)}
    assert held_after(traded=True) == held_after(traded=True, waiting=frozenset("z")) == traded
    assert held_after(traded=True, marked=True) == traded | {"land": (140, 85), "shares": (9, 9)}


QUARTERS = market(step_years=0.25)


def test_a_call_that_was_expected_is_taken_back_unless_the_bond_was_redeemed():
    plain = {"coupon": 0.08, "frequency": 4, "maturity_date": date(2030, 12, 31)}
    opening = held(QUARTERS, plain, plain | {"call_date": date(2026, 6, 30), "issuer_spread": 0.01})
    closing = held(QUARTERS, plain, plain, today=date(2026, 6, 30))

    def credit(closing, *entries, steps=2):
        return performance(opening, opening.rolled(steps), closing, Ledger(entries), steps)

    missed = credit(closing)
    assert (missed.uncalled.ids, missed.call_cash) == (("b0", "b1"), approx(-100, abs=0.5))
    assert missed.interest == approx({"b0": 4, "b1": 4})
    expected = opening.flows.where(opening.flows.step < 2)
    owed = Ledger(tuple(missed.entries))
    assert owed.total("investment_income") == approx(8 - expected.interest.sum())
    assert owed.total("principal_received") == approx(-expected.principal.sum())
    assert missed.call_cash + missed.performing_cash == approx(8 - expected.amount.sum())
    loss = default_losses(missed, opening.rolled(2))
    assert loss.actual == 0
    assert loss.expected == approx(208 - missed.uncalled.book_value.sum() - expected.amount.sum() - missed.call_cash)

    only_one = closing.take([0])
    assert credit(only_one, Entry("principal_received", 100, "b1")).uncalled is None
    assert credit(only_one, Entry("principal_received", 1, "b1"), Entry("sales", 99, "b1")).uncalled is not None
    assert credit(closing, steps=1).uncalled is None


@pytest.mark.parametrize(("cost", "gaps"), [(118, ["book_values"]), (121, ["trade_prices"])])
def test_a_cost_may_exceed_the_price_by_a_coupon_and_then_the_book_value_is_at_fault(cost, gaps):
    nothing, bought = Holdings.of_cash(0.0).take([]), bond("b", [15], [100], 50, 100)
    ledger = Ledger((Entry(BUY, cost, "b"),))
    values = HoldingValues(nothing, nothing, bought, (STEEP, STEEP), {"b": 0.0})
    trades = match_trades(values, performance(nothing, nothing, bought, ledger, 0), Ledger(), ledger, LIMITS)
    assert [gap.tie for gap in trades.ties.gaps] == gaps
