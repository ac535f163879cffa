"""Cash under deals, sums of liabilities and a pool's transfer, against sums done by hand."""

import dataclasses
import pkgutil
from datetime import date
from importlib import import_module
from types import SimpleNamespace

import numpy as np
from pytest import approx

from blocks import assume, block, bond, flows, market
from deals import KINDS, NOTE, term
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.movement import claims_owed, deals, liabilities, pool
from surplusbridge.tasks.movement.assumptions import changed_keys
from surplusbridge.tasks.movement.bridge import bridge
from surplusbridge.tasks.movement.cash import cash_by_line, due_ledger
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.lines import CURVE, LIABILITIES, NEW_POLICIES
from surplusbridge.tasks.movement.position import Position
from surplusbridge.tasks.movement.supplied import Run, SuppliedSteps
from surplusbridge.tasks.valuation import Valuation

SIGNED = {"effective": date(2025, 12, 15)}


def test_a_coinsurer_shares_each_variance_and_the_rest_of_its_cash_has_one_line():
    treaty = term({"d": KINDS["coinsurance"] | SIGNED}).deals
    arrivals = {NEW_POLICIES: [Entry("premiums", 20), Entry("expenses", 5)]}
    expected = Ledger((Entry("premiums", 100), Entry("expenses", 60, "d"), Entry("investment_income", 9)))
    due = due_ledger(expected, SimpleNamespace(entries=[Entry("investment_income", 1)]), arrivals, treaty)
    own = Ledger((Entry("premiums", 130), Entry("expenses", 5), Entry("investment_income", 12)))

    def lines(renegotiated, *under_deal):
        terms = {"due": due, "arrivals": arrivals, "deals": treaty, "renegotiated": renegotiated}
        settled = [{NEW_POLICIES: 0.5}, {("unexplained", "par"): 7}]
        by_line = cash_by_line(actual=own.plus(under_deal), own=own, **terms, settled=settled).by_line
        return {detail: amount for (_, detail), amount in by_line.items() if amount}

    usual = {"premiums": 0.4 * 10, "investment": 2, "new_policies": 0.4 * 15 + 0.5, "par": 7}
    assert lines(set(), Entry("expenses", 78, "d")) == approx(usual | {"deals": 60 + 9 + 6 - 78})
    assert lines({"d"}, Entry("expenses", 78, "d")) == approx(usual | {"d": -3})
    assert lines(set()) == approx(usual | {"premiums": 10, "expense": 69})


def test_a_deals_terms_have_changed_only_if_they_are_neither_those_given_nor_those_carried():
    def changes(*terms):
        sides = (Position.of(term({"d": NOTE | SIGNED | own})) for own in terms)
        return [(each.key, each.old, each.new) for own in deals.changed_terms(*sides).values() for each in own]

    given, carried = {"note": 200.0}, {"note": 210.0}
    assert changes(given, carried, given) == changes(given, carried, carried) == []
    assert changes(given, carried, {"note": 220.0}) == [("deals.d.note", 210, 220)]

    def locked(by_period):
        return KINDS["locked"] | {"surplus_account": by_period}

    signed = [locked({"2025Q4": 5.0})] * 2
    assert changes(*signed, locked({"2025Q4": 5.0, "2026Q1": 6.0})) == []
    assert changes(*signed, locked({"2025Q4": 7.0})) == [("deals.d.surplus_account", 5, 7)]


def test_only_the_items_that_moved_cover_a_claim():
    opening, closing = {"fell": 3.0, "kept": 9.0}, {"kept": 9.0, "rose": 0.5}
    assert claims_owed.covered({"a": 8}, opening, closing) == approx({"a": 0.5})
    assert claims_owed.covered({"a": -8}, opening, closing) == approx({"a": -3})
    assert claims_owed.covered({"a": 8, "b": -0.5}, {}, closing) == approx({"a": 8})


def test_a_group_without_scenarios_is_carried_to_each_steps_end_at_each_paths_rate():
    def at_the(point, run):
        return run.timed(assume(timing=dict.fromkeys(("premiums", "benefits", "expenses"), point)).timing)

    conditions = market(scenarios=[[0.0, 0.1], [0.2, 0.3]])
    whole = Liabilities(at_the("end", flows([100, 200])), at_the("end", flows([[90, 190], [110, 210]])))
    group = Liabilities(at_the("start", flows([10, 20], premiums=[1, 0], expenses=[0, 2])))
    left = liabilities.with_group(whole, group, -1, conditions, 0.1)
    assert left.base.benefits.at_step_end(np.full(2, 0.5))[0] == approx([85, 170])
    assert left.paths.benefits.amounts == approx(np.array([[79, 166], [97, 182]]))
    assert left.paths.premiums.amounts == approx(np.array([[-1.1, 0], [-1.3, 0]]))
    assert left.paths.expenses.amounts == approx(np.array([[0, -2.4], [0, -2.8]]))
    assert liabilities.with_group(group, whole, 1, conditions, 0.1).paths.benefits.amounts[0] == approx([101, 214])
    assert liabilities.with_group(group, group, 1, conditions, 0.1).paths is None
    assert liabilities.with_group(whole, group, 1, market(), 0.1).paths is None

    rolled = Liabilities(at_the("end", flows([1, 2])), at_the("end", flows([[2, 2], [0, 2]])))
    moved = liabilities.on_opening_scenarios(rolled, left).paths.benefits
    assert moved.at_step_end(np.full(2, 0.5)) == approx(np.array([[86.5, 170], [83.5, 170]]))


def test_supplied_runs_are_taken_in_turn_and_the_closing_scenarios_come_with_the_curve():
    keys = [("new_business", "x"), ("assumptions", "y"), ("assumptions", "z"), CURVE, ("credit_spreads", "w")]
    runs = tuple(
        Run(key, flows([size], statutory_reserve=[size, 0])) for key, size in zip(keys, (1, 2, 4, 8, 16), strict=True)
    )
    rolled = Liabilities(flows([10], statutory_reserve=[0, 0]), flows([[13]]))
    closing = Liabilities(flows([48], statutory_reserve=[80, 0], tax_reserve=[7, 0]), flows([[99]]))

    def after(order, done, runs=runs, same_scenarios=False):
        owed = SuppliedSteps(rolled, closing, same_scenarios, runs).at(order[:done], exact=True)
        return owed.paths.benefits.amounts.item(), *(balance[0, 0] for balance in owed.base.balances.values())

    order = [*keys[:3], LIABILITIES, *keys[3:]]
    assert [after(order, done) for done in range(7)] == [
        (13, 0),
        (4, 1),
        (5, 2),
        (7, 4),
        (39, 68),
        (43, 72),
        (99, 80, 7),
    ]
    assert [after([LIABILITIES], 1, (), same)[0] for same in (False, True)] == [51, 99]


def test_improvement_comes_with_its_base_year_and_the_curve_has_its_own_keys():
    def lines(old, new):
        changed = changed_keys(assume().replace(old), assume().replace(old | new))
        return {line[1]: sorted(change.key.partition(".")[2] for change in own) for line, own in changed.items()}

    improving = {"mortality.base_year": 2020, "mortality.improvement": 0.01}
    assert lines({}, improving) == {"mortality.improvement": ["base_year", "improvement"]}
    assert lines(improving, {"mortality.base_year": 2021, "mortality.improvement": 0.02}) == {
        "mortality.base_year": ["base_year"],
        "mortality.improvement": ["improvement"],
    }
    assert lines({}, {"credit.matrix": "m.csv", "credit.ratings": ("A",)}) == {"credit.matrix": ["matrix", "ratings"]}
    assert lines({}, {"mortality.base_year": 2020}) == {"mortality.base_year": ["base_year"]}


def test_a_pools_transfer_takes_a_block_to_its_closing_share():
    def valued(*pars):
        bonds = (bond(f"b{par}", [4], [par], 0.9 * par, par) for par in pars)
        return Valuation(block(flows([1]), *bonds, cash=3), market(), assume())

    before, closing = valued(100), valued(110, 20)
    quiet = bridge(before.surplus, before, before, Ledger(), 0, is_new=False)
    result = pool.PoolMovement(None, SimpleNamespace(name="pool"), {}).with_transfer(quiet, before, closing)
    assert (result.total("capital").statutory, result.total("closing").statutory) == approx(
        (27, closing.surplus.statutory)
    )
    assert (result.holdings[-1].holdings, *result.holdings[-1].change) == approx((1, 30, 27))


def test_only_the_memos_can_be_written_to():
    """A result is worked out once and shared between lines, which is safe only while its inputs cannot change."""
    writable = []
    for package in map(import_module, ("surplusbridge.tasks.movement", "surplusbridge.tasks.reserves")):
        for name in (f"{package.__name__}.{each.name}" for each in pkgutil.iter_modules(package.__path__)):
            classes = (each for each in vars(import_module(name)).values() if dataclasses.is_dataclass(each))
            writable += [c.__name__ for c in classes if c.__module__ == name and not c.__dataclass_params__.frozen]
    assert set(writable) <= {"ByBasis", "Reprojection", "SuppliedSteps"}
