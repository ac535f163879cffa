"""Time passes as projected: the cash that is expected, and the three parts of the expected return."""

from dataclasses import astuple, replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from blocks import assume, block, bond, flows, market, other, random_valuation
from bonds import held
from deals import KINDS, TODAY, term
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import OtherBalance
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.movement.expected_return import split
from surplusbridge.tasks.movement.lines import SurplusPosition
from surplusbridge.tasks.movement.position import Position
from surplusbridge.tasks.movement.roll import interest_on, policy_entries, roll_forward
from surplusbridge.tasks.valuation import Valuation

SLOPED = market((0.03, 0.05))
SECOND_FORWARD = (1.05**10 / 1.03) ** (1 / 9) - 1
SECTIONS = {"tax": {"rate": 0.2}, "capital": {"reserve_factor": 0.05}}
SECTIONS |= {"investment": {"spread": 0.01, "surplus_spread": 0.02}}
BOND = bond("b", [15] * 4, [0, 0, 0, 300], 300, 310)


def amounts(position):
    """The three figures; then cash, reserve, book value, free surplus and required surplus."""
    figures, *rest = astuple(position)
    return (*figures, *rest)


def rolled(valuation, steps):
    """The expected return by part, the position that it leads to, and the expected ledger."""
    later, ledger = roll_forward(Position.of(valuation), steps)
    return split(valuation, later, steps), later, ledger


def by_item(ledger):
    totals = {entry.item: ledger.total(entry.item) for entry in ledger.entries}
    return {item: amount for item, amount in totals.items() if amount}


def test_a_years_expected_return_by_hand():
    run = flows([100] * 4, [30] * 4, [2] * 4, statutory_reserve=[280, 200, 150, 70, 0], tax_reserve=[250, 190, 0, 0, 0])
    own = replace(block(run, BOND, other("land", 50, 80), cash=40), other_balances={"x": OtherBalance(3, 5)})
    start = Valuation(own, SLOPED, assume(**SECTIONS))
    parts, _, ledger = rolled(start, 1)

    income, tax = 15 + 0.04 * 120, 0.2 * (15 - 0.04 * 20 - 72 + 60)
    flows_due = {"premiums": 30, "benefits": 100, "expenses": 2, "investment_income": income, "income_tax": tax}
    assert by_item(ledger) == approx(flows_due)

    free, value = 420 - 280 - 14, start.market_value
    assert amounts(parts["risk_free"]) == approx(0.03 * np.array([110, value.mvs, free + start.dde, 0, 0, 0, free, 14]))
    spread = (income - 0.03 * 390, 0.01 * value.pv_ncf, 0.01 * free, income - 72 - tax, 0, 0, 0.01 * (free + 14), 0)
    assert amounts(parts["spread"]) == approx(spread)
    profit = 15 - 0.04 * 20 - 72 - tax + 80
    margins = parts["margins"]
    assert margins.surplus.statutory == approx(1.03 * 280 - 72 - tax - 200)
    assert amounts(margins)[3:] == approx((0, -80, 0, profit + 1.03 * 14 - 10, 10 - 1.03 * 14))


def test_the_surplus_block_earns_its_own_spread_with_no_tax():
    zero = bond("z", [0] * 3, [0, 0, 133.1], 100, 133.1 / 1.06 / (1.03 + SECOND_FORWARD) ** 2)
    start = Valuation(block(None, zero, other("land", 50, 80), cash=20, name="surplus"), SLOPED, assume(**SECTIONS))
    parts, later, ledger = rolled(start, 2)

    income, risk_free = 100 * (1.05 * (1.02 + SECOND_FORWARD) - 1), 1.03 * (1 + SECOND_FORWARD) - 1
    assert (by_item(ledger), later.cash) == (approx({"investment_income": income}), approx(20 + income))
    worth = zero.market_value.item()
    at_market = income + 133.1 / (1.03 + SECOND_FORWARD) - worth - risk_free * (worth + 100)
    at_book = income + 21 - risk_free * 170
    assert list(parts) == ["risk_free", "spread"]
    assert amounts(parts["spread"]) == approx((at_book, at_market, at_market, income, 0, 21, at_market, 0))


def test_flows_inside_a_step_earn_until_its_end_and_principal_names_its_bond():
    drawn = bond("drawn", [0, 6, 7], [-40, 25, 115], 100, 100, times=[1, 1.5, 3])
    timing = {"premiums": "start", "benefits": "middle", "expenses": "end"}
    run = flows([50, 60, 70], [100, 80, 0], [5, 6, 0])
    _, later, ledger = rolled(Valuation(block(run, drawn, cash=10), market((0.21, 0.21)), assume(timing=timing)), 2)

    first = 10 * 1.21 + 121 - 55 - 5 - 40
    assert later.cash == approx((first + 80) * 1.21 + (31 - 60) * 1.1 - 6)
    income = 6 + 0.21 * (110 + first + 80) + 0.1 * (31 - 110)
    policies = {"premiums": 180, "benefits": 110, "expenses": 11}
    assert by_item(ledger) == approx(
        policies | {"investment_income": income, "principal_received": 25, "purchases": 40}
    )
    assert ledger.by_holding({"principal_received", "purchases"}) == {"drawn": 65}


def by_year():
    return term(investment={"spread": [0.03, 0.01, 0.02]})


def without_a_deterministic_run():
    paths = flows([[100, 90, 70], [60, 110, 130]])
    own = block(flows([80, 100, 100]), BOND, cash=9, paths=paths, has_base=False)
    return Valuation(own, market(scenarios=[[0.02] * 4, [0.04, 0.06, 0.07, 0.07]]), assume(**SECTIONS))


def with_a_floater_and_a_call():
    conditions = market((0.03, 0.05), 0.25).generating(4, 0.01, 0.1, 1)
    terms = {"coupon": 0.05, "maturity_date": date(2028, 12, 31)}
    bonds = held(conditions, terms | {"floating_spread": 0.01}, terms | {"call_date": date(2027, 1, 31)})
    return Valuation(block(flows([20] * 8), bonds, cash=9), conditions, assume(**SECTIONS))


def with_a_bond_that_repays_by_scenario():
    by_path = Holdings.joined([bond(str(n), [5, 5, 5, 5], [n, 0, 0, 100 - n], 100, 100) for n in (60, 10)])
    own = replace(bond("b", [4] * 4, [30, 0, 0, 70], 100, 100), paths={"b": by_path.flows})
    return Valuation(block(flows([30] * 4), own), market(scenarios=[[0.02] * 4, [0.06] * 4]), assume(**SECTIONS))


def with_a_deal_struck_afresh():
    """On a scale by year, the economic reserve starts again at each date, and so does the part that is financed."""
    given = term({"d": KINDS["short"] | {"effective": date(2025, 6, 30)}}, reserves={"economic_interest": [0.3, 0.05]})
    run = flows([100, 200, 300, 400], statutory_reserve=[990, 900, 700, 400, 0])
    return replace(given, block=replace(given.block, liabilities=Liabilities(run)))


def signed(kind, effective):
    return lambda: term({"d": KINDS[kind] | {"effective": effective}}, conditions=SLOPED)


STARTS = {
    **{f"random {seed}": lambda seed=seed: random_valuation(seed) for seed in range(3)},
    **{build.__name__: build for build in (by_year, without_a_deterministic_run, with_a_floater_and_a_call)},
    **{build.__name__: build for build in (with_a_bond_that_repays_by_scenario, with_a_deal_struck_afresh)},
    **{kind: signed(kind, date(2025, 6, 30)) for kind in ("required", "stress", "short", "calendar")},
    **{f"{kind}, signed today": signed(kind, TODAY) for kind in ("required", "locked", "coinsurance")},
    "run off": lambda: Valuation(block(flows([50]), bond("b", [3], [60], 61, 60)), SLOPED, assume(**SECTIONS)),
}


@pytest.mark.parametrize("steps", [0, 1, 3])
@pytest.mark.parametrize("name", STARTS)
def test_the_parts_add_up_to_the_position_valued_afresh_and_the_ledger_to_its_cash(name, steps):
    start = STARTS[name]()
    parts, later, ledger = rolled(start, steps)
    assert amounts(sum(parts.values(), SurplusPosition.of(start))) == approx(amounts(later.value), abs=1e-7)
    assert ledger.net_cash == approx(later.cash - Position.of(start).cash, abs=1e-9)


def test_a_deals_cash_names_it_and_its_tax_does_not():
    def under_deal(terms, steps=2):
        start = term({"d": terms})
        ledger, plain = (rolled(each, steps)[2] for each in (start, start.without_deals))
        named = {entry.item: entry.amount for entry in ledger.entries if entry.asset_id == "d"}
        return named, ledger.total("income_tax") - plain.total("income_tax")

    fees, freed = 0.01 * (240 + 300), 0.05 * (240 + 300)
    letter = {"kind": "short_term_loc", "fee": 0.01, "effective": date(2025, 12, 15)}
    assert under_deal(letter) == (approx({"expenses": fees}), approx(-0.21 * (fees + freed)))
    assert under_deal(letter | {"fee": 0.001})[0] == approx({"expenses": fees / 10})
    note = KINDS["required"] | {"effective": TODAY}
    (costly, tax), (free, more_tax) = (under_deal(note | {"upfront_cost": cost}) for cost in (3.0, 0.0))
    assert (costly["expenses"] - free["expenses"], tax - more_tax) == approx((3, -0.21 * 3))
    treaty = KINDS["coinsurance"] | {"effective": date(2025, 12, 15)}
    assert under_deal(treaty, 1)[0] == approx({"expenses": 0.6 * (70 - 40 - 2)})
    assert under_deal(treaty, 6)[0] == approx({"investment_income": 0.6 * (347 + 12 - 336)})


def test_new_policies_flows_earn_interest_from_their_own_dates():
    run = flows([50, 60, 999], premiums=[100, 200, 999], expenses=[5, 6, 999])
    run = replace(run, premiums=replace(run.premiums, remaining=(1.0,)))
    first, second = 0.04, SECOND_FORWARD + 0.01
    assert interest_on(run, 2, SLOPED, 0.01).amount == approx(100 * first + (104 - 55 + 200) * second)
    assert interest_on(flows([10]), 2, SLOPED, 0.01).amount == approx(-10 * second)


def test_only_flows_that_are_items_of_the_ledger_are_split_out():
    details = {name: np.array([[1.0, 2, 99]]) for name in ("commissions", "assessments", "surrender_benefits")}
    entries = policy_entries(replace(flows([50, 60, 999]), details=details), 2)
    assert {each.item: each.amount for each in entries if each.amount} == {"benefits": 107, "surrender_benefits": 3}
