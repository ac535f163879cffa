"""Defaults, book values, calls and paths of projected holdings."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from blocks import assume, block, bond, flows, market
from bonds import basis, held, hull_white, random_bonds
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.payments import payments
from surplusbridge.tasks.assets.pricing import bond_prices, solved_spreads
from surplusbridge.tasks.assets.schedule import Schedule
from surplusbridge.tasks.revaluation import revaluer
from surplusbridge.tasks.valuation import Valuation

QUARTERLY = market((0.03, 0.05), 0.25)
CALLABLE = {"coupon": 0.06, "maturity_date": date(2040, 6, 15), "call_date": date(2028, 6, 15), "issuer_spread": 0.02}


def by_step(holdings, steps=130):
    return holdings.flows.by_step(holdings.flows.amount, steps)


def test_two_years_of_defaults_worked_by_hand():
    """The published AAA row, which has no defaults, and the default rate of each rating that it moves to."""
    moves = np.array([2.56, 0.69, 0.16, 0.24, 0.13, 0.05, 0.03, 0.05, 0.03, 0.05]) / 96.82
    defaults = np.array([0.02, 0.03, 0.05, 0.06, 0.07, 0.17, 0.36, 0.58, 3.89, 26.78])
    still_rated = np.array([95.95, 95.85, 95.44, 95.44, 95.36, 93.79, 91.14, 90.66, 87.82, 84.59])
    first, second = 0.0, moves @ (defaults / still_rated)
    terms = {"coupon": 0.07, "maturity_date": date(2027, 12, 31), "frequency": 1, "rating": "AAA"}
    expected = [7 * (1 - first) + 40 * first, 107 * (1 - first - second) + 40 * second]
    assert held(market(), terms).flows.amount == pytest.approx(expected, abs=1e-5)


def test_a_treasury_never_defaults_and_a_defaulted_bond_pays_its_recovery_once():
    terms = {"coupon": 0.04, "maturity_date": date(2027, 12, 31), "frequency": 1}
    holdings = held(market(), terms | {"kind": "treasury", "rating": None}, terms | {"rating": "D", "recovery": 0.25})
    assert by_step(holdings, 2).tolist() == [[4, 104], [25, 0]]


def test_a_zero_coupon_bond_cannot_gain_from_default():
    zero = {"coupon": 0.0, "maturity_date": date(2055, 12, 31), "book_value": 15.0, "rating": "B"}
    risky, safe = (held(QUARTERLY, zero, default_multiple=multiple) for multiple in (1.0, 0.0))
    assert bond_prices(risky, QUARTERLY, np.full(1, 0.01)) < 0.7 * bond_prices(safe, QUARTERLY, np.full(1, 0.01))


def test_a_bond_bought_at_par_stands_at_par_and_accrued_interest():
    terms = {"coupon": 0.06, "maturity_date": date(2026, 11, 15)}
    holdings = held(QUARTERLY, terms, default_multiple=0.0, clean_values=True)
    assert holdings.book_values[0] == pytest.approx([*(100 + 6 * days / 360 for days in (46, 136, 45, 135)), 0])


@pytest.mark.parametrize("seed", range(3))
def test_an_unchanged_bond_next_quarter_is_the_rolled_one_without_its_expected_defaults(seed):
    bonds = [b for b in random_bonds(np.random.default_rng(seed), 16) if b["maturity_date"] > date(2027, 1, 1)]
    now = held(QUARTERLY, *bonds)
    rolled = now.rolled(1)
    assert by_step(rolled, 129) == pytest.approx(by_step(now)[:, 1:], abs=1e-10)
    assert rolled.book_values == pytest.approx(now.book_values[:, 1:], abs=1e-8)

    performing, terms = rolled.readjusted(), rolled.terms
    without_defaults = held(QUARTERLY, *bonds, default_multiple=0.0).book_values[:, 1]
    assert performing.book_value == pytest.approx(without_defaults, abs=1e-8)
    for index, row in enumerate(bonds):
        row |= {"par": rolled.par[index], "book_value": without_defaults[index]}
        row |= {"coupon": terms.periods.rate[terms.first[index]], "issuer_spread": terms.bonds.issuer_spread[index]}
    later = held(QUARTERLY.rolled(1), *bonds, today=date(2026, 3, 31))
    assert by_step(later) == pytest.approx(by_step(performing), abs=1e-9)
    assert later.book_values == pytest.approx(performing.book_values, abs=1e-8)


def test_terms_survive_taking_scaling_and_joining():
    bonds = random_bonds(np.random.default_rng(5), 8)
    whole = Holdings.joined([bond("given", [5, 5], [0, 100], 100, 100), held(QUARTERLY, *bonds), Holdings.of_cash(1)])
    order, factors = np.array([4, 9, 0, 3, 1, 8]), np.arange(1.0, 7.0)
    part = Holdings.joined([whole.take(order[:2]), whole.take(order[2:])]).scaled(factors)
    for change in (
        lambda h: h.in_market(QUARTERLY.shocked(-0.02)),
        lambda h: h.readjusted({"b2": "CCC"}, basis(recovery=0.1)),
    ):
        assert by_step(change(part)) == pytest.approx(by_step(change(whole))[order] * factors[:, None])
        assert not np.allclose(by_step(change(part)), by_step(part))
    assert part.par == pytest.approx([100, 0, 300, 400, 500, 600])
    assert part.ratings == {f"b{index}": bonds[index]["rating"] for index in (3, 2, 0, 7)}
    assert part.contractual.by_row(part.contractual.principal) == pytest.approx(part.par)


def test_a_bond_is_called_when_rates_fall_and_then_leaves_the_books():
    holdings = held(QUARTERLY, CALLABLE | {"call_price": 102.0}, default_multiple=0.0)
    assert by_step(holdings)[0, 57] == pytest.approx(103)
    low = holdings.in_market(QUARTERLY.shocked(-0.03))
    assert by_step(low)[0, 9] == pytest.approx(105) and not by_step(low)[0, 10:].any()
    assert low.book_values[0, 9] > 100 and not low.book_values[0, 10:].any()
    assert low.rolled(10).ids == ()


def test_a_call_takes_no_account_of_later_rates():
    paths = hull_white(QUARTERLY, 40, 0.02)
    terms, drawn = held(paths, CALLABLE).terms, paths.scenarios.window(0, 60)
    forwards = drawn.forwards.copy()
    forwards[:, 20:] += 0.05
    one, other = (payments(terms, paths.curve, p).principal for p in (drawn, replace(drawn, forwards=forwards)))
    assert np.array_equal(one[terms.time < 20], other[terms.time < 20]) and not np.array_equal(one, other)


def valued(conditions, *bonds, **credit):
    assumptions = assume(tax={"rate": 0.21}, investment={"spread": 0.01})
    return Valuation(block(flows(np.full(20, 5.0)), held(conditions, *bonds, **credit)), conditions, assumptions)


def test_the_cost_of_a_call_rises_with_volatility_and_vanishes_without_it():
    costs = [valued(hull_white(QUARTERLY, 400, v), CALLABLE).market_value.tvfog for v in (0.0, 0.01, 0.02)]
    assert costs[0] == pytest.approx(0, abs=1e-6) and 0.1 < costs[1] < costs[2]


def test_a_floater_with_no_margin_is_worth_par_on_every_path():
    paths = hull_white(QUARTERLY, 50, 0.02)
    first = 360 / 90 * QUARTERLY.curve.rate()[0, 0]
    terms = {"coupon": first, "floating_spread": 0.0, "maturity_date": date(2035, 12, 31)}
    holdings, rates = held(paths, terms, default_multiple=0.0), paths.scenarios.window(0, 41).rate()
    assert (holdings.bond_flows(rates, on_paths=True) / np.cumprod(1 + rates, axis=1)).sum(axis=1) == pytest.approx(100)
    assert solved_spreads(holdings, paths) == pytest.approx(0, abs=1e-12)


def test_totals_on_paths_agree_with_one_deterministic_run_for_each_path():
    paths = hull_white(QUARTERLY, 6, 0.015)
    bonds = [b for b in random_bonds(np.random.default_rng(2), 12) if "call_date" not in b]
    holdings, rates = held(paths, *bonds), paths.scenarios.window(0, 121).rate(0.02)
    for index, total in enumerate(holdings.bond_flows(rates, on_paths=True)):
        one = replace(paths.curve, forwards=paths.scenarios.window(0, 121).forwards[[index]])
        alone = holdings.in_market(type(paths)(one)).flows
        assert total == pytest.approx(alone.rows_at_step_end(np.repeat(rates[[index]], 9, 0)).sum(axis=0), rel=1e-7)


def test_under_a_shock_a_callable_bond_gains_less_than_a_plain_one_and_a_floater_hardly_moves():
    plain, floater = CALLABLE | {"call_date": None}, CALLABLE | {"call_date": None, "floating_spread": 0.02}
    paths = hull_white(QUARTERLY, 200, 0.01)
    prices = revaluer(valued(paths, plain, CALLABLE, floater))(paths.shocked(-0.02)).block.holdings.market_value
    assert prices[0] > 118 and 103 < prices[1] < prices[0] - 4 and abs(prices[2] - 100) < 1.5


def test_the_series_for_carrying_to_a_steps_end_is_exact():
    luck = np.random.default_rng(0)
    paid = Schedule(1, np.zeros(500, np.int64), luck.uniform(0.01, 6, 500), *luck.uniform(0, 9, (2, 500)))
    rates = luck.uniform(-0.2, 0.9, (4, 6))
    direct = [paid.rows_at_step_end(path[None])[0] for path in rates]
    assert paid.total_at_step_end(rates) == pytest.approx(np.array(direct), rel=1e-13)
