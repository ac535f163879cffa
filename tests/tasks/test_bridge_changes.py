"""Changes of basis, of market and of rating, the walk between the three figures, and a shared pool."""

from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from blocks import assume, block, bond, flows, market, other, random_valuation
from bonds import held
from policies import in_force, policies, ultimate_table
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import OtherBalance
from surplusbridge.tasks.movement import book_values, walk
from surplusbridge.tasks.movement.assumptions import plan_changes, reserve_movers
from surplusbridge.tasks.movement.bridge import bridge
from surplusbridge.tasks.movement.credit import default_losses, performance
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.lines import CURVE, VALUATION_BASIS
from surplusbridge.tasks.movement.pool import PoolMovement
from surplusbridge.tasks.movement.trade_values import Held, with_interest_sold
from surplusbridge.tasks.valuation import Valuation


def test_two_changes_share_what_they_do_together():
    def valued(rate, tax):
        return Valuation(block(flows([100] * 4), cash=400), market((rate, rate)), assume(tax={"rate": tax}))

    (neither, taxed), (moved, both) = ([valued(rate, tax) for tax in (0.0, 0.3)] for rate in (0.04, 0.08))
    result = bridge(neither.surplus, neither, both, None, 0, is_new=False)
    together = (both.surplus - moved.surplus - (taxed.surplus - neither.surplus)).economic
    effects = {line.detail: line.order_effect.economic for line in result.lines if line.order_effect.economic}
    assert effects == approx({"tax.rate": together / 2, "curve": -together / 2})
    assert result.total("assumptions").economic == approx((taxed.surplus - neither.surplus).economic)


def test_only_a_plans_terms_and_tables_can_move_its_reserve():
    plans = [SimpleNamespace(name="WL", tables={"kept": 0, "revised": 0}, plan=SimpleNamespace(follows_market=False))]
    can = [("assumptions", "plans.toml: WL"), ("assumptions", "revised")]
    assert reserve_movers(plans, [*can, ("asset_trades", "crediting")]) == {VALUATION_BASIS, *can}
    plans[0].plan.follows_market = True
    assert reserve_movers(plans, []) == {VALUATION_BASIS, CURVE}


@pytest.mark.parametrize("seed", range(3))
def test_the_walk_reaches_each_figure_from_the_last(seed):
    valuation = random_valuation(seed)
    holdings = Holdings.joined([valuation.block.holdings, other("land", 5, 9)])
    own = replace(valuation.block, holdings=holdings, other_balances={"x": OtherBalance(3, 5)})
    lines = walk.walk(replace(valuation, block=own))
    assert (lines["unrealised_gains"], lines["other_balances"], *walk.gaps(lines)) == approx((4, 2, 0, 0), abs=1e-8)


def test_the_surplus_block_has_only_its_unrealised_gains():
    lines = walk.walk(Valuation(block(None, bond("b", [0], [104], 95, 100), name="surplus"), market(), assume()))
    assert (lines["unrealised_gains"], lines["future_profits"], *walk.gaps(lines)) == approx((5, 0, 0, 0))


@pytest.mark.parametrize(("income", "accrued"), [(0.13, 0.03), (0.5, 0.05), (0.11, 0), (0, 0)])
def test_interest_sold_with_a_bond_is_among_its_proceeds(income, accrued):
    values = SimpleNamespace(opening={"b": Held(0.8, 0.8, 1, True, 0.1), "worthless": Held(1, 0, 1, True, 1)})
    entries = [Entry("sales", 0.4, name) for name in ("b", "worthless", "never held", None)]
    entries += [Entry("investment_income", income, name) for name in ("b", "worthless", "never held", None)]
    ledger = with_interest_sold(Ledger(tuple(entries)), values, {"b": 0.1})
    assert (ledger.total("sales"), ledger.total("investment_income")) == approx((1.6 + accrued, 4 * income - accrued))


@pytest.mark.parametrize(("book_value", "par", "most"), [(90, 100, 105), (110, 100, 115), (0.5, None, 5.5)])
def test_a_default_may_recover_par_or_book_value_and_a_years_interest(book_value, par, most):
    values = SimpleNamespace(opening={"b": Held(book_value, 0, par, True, 5)}, closing={"b": Held(3, 0, 0, True, 0)})
    assert [book_values._gained(values, "b", most - 3 + more) for more in (0, 0.01)] == [False, True]


QUARTERS = market(step_years=0.25)
TERMS = {"coupon": 0.08, "frequency": 4, "maturity_date": date(2030, 12, 31)}


def later(*bonds):
    return held(QUARTERS, *(TERMS | own for own in bonds), today=date(2026, 3, 31))


def test_bonds_that_perform_give_back_their_expected_defaults_and_those_that_fail_cost_their_value():
    opening, closing = held(QUARTERS, *[TERMS] * 4), later({}, {"rating": "BB"}, {"rating": "D", "book_value": 40.0})
    ledger = Ledger((Entry("recoveries", 30, "b3"), Entry("investment_income", 0.5, "b2")))
    credit = performance(opening, opening.rolled(1), closing, ledger, 1)
    assert (credit.defaulted, credit.regraded, credit.uncalled) == ({"b2", "b3"}, {"b1"}, None)
    assert credit.interest == approx({"b0": 2, "b1": 2, "b2": 0.5, "b3": 0})
    assert credit.actual.book_value == approx([100, 100, 40], abs=1e-6)
    assert (credit.default_cash, credit.call_cash) == approx((30 + 0.5 - 4, 0))
    loss = default_losses(credit, opening.rolled(1))
    assert loss.actual == approx(60 + 70 + 3.5)
    expected_cash = opening.flows.where(opening.flows.step < 1).amount.sum()
    assert loss.expected == approx(408 - expected_cash - opening.rolled(1).book_value.sum())


@pytest.mark.parametrize(("rating", "event"), [("BBB-", "downgrade"), ("BB+", "downgrade"), ("A-", "upgrade")])
def test_a_regraded_bond_may_be_written_part_of_the_way_down(rating, event):
    start = Valuation(block(None, held(QUARTERS, TERMS), name="surplus"), QUARTERS, assume())
    bonds = later({"rating": rating, "book_value": 90.0, "market_value": 80.0})
    end = Valuation(block(None, bonds, cash=2, name="surplus"), QUARTERS, assume())
    result = bridge(start.surplus, start, end, Ledger((Entry("investment_income", 2, "b0"),)), 1, is_new=False)
    assert (result.ties.gaps, result.ties.queries) == ((), ())
    assert list(vars(result.total("unexplained")).values()) == approx([0, 0, 0], abs=1e-8)
    assert {each.event: each.change[1] for each in result.holdings}[event] == approx(-10)


def test_a_block_keeps_its_opening_share_of_a_pool_and_its_own_cash():
    bank = replace(Holdings.of_cash(1.0), ids=("bank",))
    own = {"a": Holdings.of_cash(0.0), "b": other("land", 1, 1), "c": bank}
    pool = SimpleNamespace(name="pool", own=own, shares={"a": 0.25, "b": 0.75})
    pool.holdings_of = lambda _, share: other("land", 100 * share, 100 * share)
    ledgers = {
        name: Ledger((Entry("premiums", amount),)) for name, amount in {"pool": 8, "a": 30, "b": 10, "c": 7}.items()
    }
    pooled = PoolMovement(pool, pool, ledgers)
    assert [pooled.ledger(name).net_cash for name in "abc"] == [32, 16, 7]
    for name, book_values_held in (("a", [25, 30 - 10]), ("c", [0, 0])):
        closing = Valuation(block(flows([1]), name=name), market(), assume())
        assert pooled.before_transfer(closing).block.holdings.book_value == approx(np.array(book_values_held))


def test_a_plans_terms_its_tables_and_the_date_of_its_expenses_are_lines():
    def lines(today=date(2026, 3, 31), terms=None, tables=None, **expenses):
        given = {"product": "term", "cover_years": 10, "valuation_table": "makeham", "valuation_interest": 0.04}
        old = in_force(given, policies(5), expenses=expenses)
        new = in_force(given | (terms or {}), policies(5), tables, expenses=expenses)
        changes = plan_changes([old], [new], (date(2025, 12, 31), today))
        return {line[1]: [(each.key, each.old, each.new) for each in own] for line, own in changes.items()}

    inflating = {"per_policy": 60, "inflation": 0.02}
    base = "expense_inflation_base"
    assert lines(**inflating) == {base: [(base, date(2025, 12, 31), date(2026, 3, 31))]}
    assert lines(date(2025, 12, 31), **inflating) == lines(as_of=date(2025, 1, 1), **inflating) == {}
    assert lines(per_policy=60) == lines(inflation=0.02) == {}
    assert lines(terms={"cover_years": 20, "valuation_interest": 0.03}) == {
        "plans.toml: plan": [("plan.cover_years", 10, 20)],
        "valuation_basis": [("plan.valuation_interest", 0.04, 0.03)],
    }
    ((name, *hashes),) = lines(tables={"makeham": ultimate_table([0.01] * 100)})["makeham"]
    assert (name, *map(len, set(hashes))) == ("makeham", 12, 12)
