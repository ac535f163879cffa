"""Changes to the market and to the credit basis, each against two blocks of bonds that are valued from scratch."""

import itertools
from dataclasses import astuple, replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from blocks import assume, block, bond, flows, market, other
from bonds import basis, held
from surplusbridge.tasks.assets.credit import Transitions
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import OtherBalance
from surplusbridge.tasks.movement.bridge import bridge
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.valuation import Valuation

PLAIN = {"coupon": 0.06, "maturity_date": date(2029, 12, 31), "rating": "BB", "frequency": 1}
FLOATER, CALLABLE = PLAIN | {"floating_spread": 0.01}, PLAIN | {"call_date": date(2026, 12, 31), "issuer_spread": 0.01}


def valued(bonds=(PLAIN, FLOATER, CALLABLE), *, name="block", rate=0.04, worse=0.0, cash=0.0, **keys):
    """`worse` is added to each rating's chance of default. Each key's dot is two underscores."""
    assumed = assume().replace({key.replace("__", "."): value for key, value in keys.items()})
    conditions, drawn = market((rate, rate)), assumed.scenarios
    if drawn.count:
        conditions = conditions.generating(drawn.count, drawn.volatility, drawn.mean_reversion, drawn.seed)
    credit = replace(basis(drawn.mean_reversion), credit=assumed.credit)
    chances = credit.transitions.chances.copy()
    chances[:, -1] += worse
    credit = replace(credit, transitions=Transitions.of(credit.transitions.ratings, chances))
    holdings = held(conditions, *bonds).on_basis(conditions, credit)
    run = None if name == "surplus" else flows([60] * 4)
    return Valuation(block(run, holdings, cash=cash, name=name), conditions, assumed)


def lines(start, end, *entries):
    """The lines that answer at one date, and the bridge."""
    result = bridge(start.surplus, start, end, Ledger(entries), 0, is_new=False)
    between = (line for line in result.lines if line.step not in ("opening", "closing"))
    amounts = {(line.step, line.detail): astuple(line.amount) for line in between}
    return {line: amount for line, amount in amounts.items() if max(map(abs, amount)) > 1e-7}, result


def in_turn(first, stages):
    """The first and last valuations, and the difference that each stage makes."""
    given, valuations = dict(first), [valued(**first)]
    valuations += [valued(**(given := given | change)) for change in stages.values()]
    steps = (astuple(new.surplus - old.surplus) for old, new in itertools.pairwise(valuations))
    return (
        valuations[0],
        valuations[-1],
        {line: approx(step, abs=1e-7) for line, step in zip(stages, steps, strict=True)},
    )


DRAWN = {"scenarios__count": 2, "scenarios__volatility": 0.01}


def test_bonds_are_projected_again_for_each_change_of_basis_and_of_market():
    stages = {
        ("assumptions", "scenarios.volatility"): {"scenarios__volatility": 0.02},
        ("assumptions", "credit.recovery"): {"credit__recovery": 0.2},
        ("assumptions", "credit.matrix"): {"worse": 0.01},
        ("interest_rates", "curve"): {"rate": 0.05},
    }
    start, end, expected = in_turn(DRAWN | {"credit__matrix": "m.csv"}, stages)
    moved, result = lines(start, end)
    assert moved == expected
    assert [change.key for change in result.changes["assumptions", "credit.matrix"]] == ["m.csv"]


@pytest.mark.parametrize("begin", [True, False])
def test_scenarios_that_begin_or_end_are_one_line(begin):
    none, later = {"scenarios__count": 0, "scenarios__volatility": None}, {("interest_rates", "curve"): {"rate": 0.05}}
    first, change = (none, DRAWN) if begin else (DRAWN, none)
    start, end, expected = in_turn(first, {("assumptions", "scenarios.count"): change} | later)
    assert lines(start, end)[0] == expected


def test_the_order_of_a_change_of_scenarios_and_of_the_curve_is_averaged():
    values = [[valued(**DRAWN | {"scenarios__volatility": v}, rate=r) for v in (0.01, 0.02)] for r in (0.04, 0.05)]
    together = np.diff(np.diff([[each.surplus.economic for each in row] for row in values]), axis=0).item()
    _, result = lines(values[0][0], values[1][1])
    effects = {line.detail: line.order_effect.economic for line in result.lines if line.order_effect.economic}
    assert effects == approx({"scenarios.volatility": together / 2, "curve": -together / 2})


def test_a_price_is_kept_through_a_change_of_credit_basis():
    start = valued([PLAIN], name="surplus")
    end = valued([PLAIN | {"market_value": 97.0}], name="surplus", credit__recovery=0.1)
    assert lines(start, end)[0] == {("credit_spreads", "bond_spreads"): approx((0, -3, -3), abs=1e-7)}


def test_a_call_follows_the_issuers_spread_and_new_terms_are_a_change_of_projection():
    stages = {
        ("projection_change", "assets"): {"bonds": (PLAIN | {"coupon": 0.07}, CALLABLE)},
        ("credit_spreads", "bond_spreads"): {"bonds": (PLAIN | {"coupon": 0.07}, CALLABLE | {"issuer_spread": 0.03})},
    }
    start, end, expected = in_turn({"bonds": (PLAIN, CALLABLE)}, stages)
    assert lines(start, end)[0] == expected


def test_a_product_blocks_prices_count_once_leverage_sets_the_cost_of_capital():
    levered = {"appraisal__cost_of_capital": None, "appraisal__debt_spread": 0.01, "capital__reserve_factor": 0.1}
    dearer = {"bonds": [PLAIN | {"market_value": 104.0}]}
    stages = {("assumptions", "appraisal.debt_spread"): levered, ("credit_spreads", "bond_spreads"): dearer}
    start, end, expected = in_turn({"bonds": [PLAIN], "capital__reserve_factor": 0.1}, stages)
    assert lines(start, end)[0] == expected


def test_a_supplied_reserve_takes_the_place_of_a_rate_in_one_line():
    start = Valuation(block(flows([103])), market(), assume())
    owed = block(flows([103], statutory_reserve=[90, 0]))
    end = Valuation(owed, market(), assume().replace({"reserves.statutory_interest": None}))
    assert lines(start, end)[0] == {("projection_change", "liabilities"): approx(astuple(end.surplus - start.surplus))}
    end = replace(start, assumptions=assume(reserves={"statutory_interest": 0.0}))
    assert list(lines(start, end)[0]) == [("assumptions", "reserves.statutory_interest")]


def test_generated_scenarios_that_give_way_to_supplied_ones_move_with_the_curve():
    start, end = valued(**DRAWN), valued()
    supplied = market(scenarios=[[0.04, 0.01, 0.01, 0.01], [0.04, 0.07, 0.07, 0.07]])
    end = replace(end, market=supplied, block=replace(end.block, holdings=end.block.holdings.in_market(supplied)))
    assert list(lines(start, end)[0]) == [("interest_rates", "curve")]


def test_flows_by_scenario_wait_for_their_scenarios_and_follow_a_sale():
    def on_paths(rates, coupons, size=1.0, cash=0.0):
        by_path = Holdings.joined([bond(str(n), [coupon] * 2, [0, 100], 100, 100) for n, coupon in enumerate(coupons)])
        own = replace(bond("b", [4, 4], [0, 100], 100, 100), paths={"b": by_path.flows}).scaled(np.array([size]))
        return Valuation(block(flows([50, 50]), own, other("land", 1, 1), cash=cash), market(scenarios=rates), assume())

    old, new = [[0.04, 0.02], [0.04, 0.06]], [[0.04, 0.01], [0.04, 0.09]]
    start, sold, end = on_paths(old, [2, 7]), on_paths(old, [2, 7], 0.5, 50), on_paths(new, [1, 9], 0.5, 50)
    assert lines(start, end, Entry("sales", 50, "b"))[0] == {
        ("asset_trades", "trades"): approx(astuple(sold.surplus - start.surplus), abs=1e-9),
        ("interest_rates", "curve"): approx(astuple(end.surplus - sold.surplus), abs=1e-9),
    }
    assert list(lines(start, on_paths(old, [1, 9]))[0]) == [("projection_change", "assets")]


def test_a_floaters_new_coupon_comes_with_the_curve_and_a_new_call_with_the_terms():
    stages = {
        ("projection_change", "assets"): {"bonds": (CALLABLE, FLOATER)},
        ("interest_rates", "curve"): {"bonds": (CALLABLE, FLOATER | {"coupon": 0.07}), "rate": 0.045},
    }
    start, end, expected = in_turn({"bonds": (PLAIN, FLOATER)}, stages)
    assert lines(start, end)[0] == expected


def test_an_other_balance_moves_by_its_change():
    def with_balances(**items):
        own = replace(block(flows([1])), other_balances={name: OtherBalance(*item) for name, item in items.items()})
        return Valuation(own, market(), assume())

    moved, _ = lines(with_balances(kept=(3, 5), gone=(1, 2)), with_balances(kept=(10, 6)))
    assert moved == {("other_balances", "kept"): approx((7, 1, 1)), ("other_balances", "gone"): approx((-1, -2, -2))}
