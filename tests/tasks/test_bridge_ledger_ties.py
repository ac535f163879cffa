"""What ties without policies: a supplied block's claims and flows, income, bonds' terms, and amounts owed."""

from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from blocks import assume, block, bond, flows, market, other
from bonds import held
from surplusbridge.assumptions.movement import Movement
from surplusbridge.flows.steps.movement_ties import TiedBlock, less_amounts_owed
from surplusbridge.tasks.block import Block, OtherBalance
from surplusbridge.tasks.movement.bridge import Bridge, bridge
from surplusbridge.tasks.movement.claims_owed import recoverable
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.ledger_ties import far_from_holdings
from surplusbridge.tasks.movement.lines import Line, SurplusPosition
from surplusbridge.tasks.movement.ties import Ties
from surplusbridge.tasks.movement.trade_values import HoldingValues
from surplusbridge.tasks.valuation import Valuation


def ledger(**items):
    return Ledger(tuple(Entry(item, amount) for item, amount in items.items()))


def supplied(paid, **told):
    """A year of a block that was expected to pay 100: what is unexplained, and what is questioned."""
    opening = Valuation(block(flows([100, 100]), cash=1000), market(), assume())
    closing = Valuation(block(flows([100]), cash=1000 + paid.net_cash), market(), assume())
    amounts = {reason: np.array(own, float) for reason, own in told.items()}
    result = bridge(opening.surplus, opening, closing, paid, 1, is_new=False, terminations=amounts)
    left = {line.detail: line.amount.statutory for line in result.lines if line.step == "unexplained"}
    return {tie: amount for tie, amount in left.items() if abs(amount) > 1e-6}, [q.message for q in result.ties.queries]


@pytest.mark.parametrize(
    ("paid", "told", "gain"),
    [
        ({"death_benefits": 100}, {}, 0),
        ({"death_benefits": 100}, {"death": [60, 40]}, 0),
        ({"death_benefits": 80}, {"death": [60, 40]}, 20),
        ({"death_benefits": 110}, {"death": [60, 40]}, -10),
        ({"death_benefits": 110}, {"death": [60, np.nan]}, 0),
        ({"death_benefits": 70, "surrender_benefits": 30}, {"lapse": [30]}, -70),
        ({"surrender_benefits": 90}, {"surrender": [30]}, 0),
        ({"surrender_benefits": 90, "partial_withdrawals": 5}, {"surrender": [30]}, -60),
        ({"benefits": 100}, {"death": [60], "surrender": [30]}, 0),
        ({"benefits": 80}, {"death": [60], "surrender": [30]}, 10),
        ({"surrender_benefits": 100}, {"death": [60], "surrender": [100]}, 60),
    ],
)
def test_a_supplied_blocks_claims_are_tied_to_the_terminations_that_it_lists(paid, told, gain):
    assert supplied(ledger(**paid), **told) == (approx({"claims": gain} if gain else {}), [])


def test_cash_far_from_the_supplied_flows_draws_a_warning():
    assert supplied(ledger(benefits=76)) == supplied(ledger(annuity_benefits=124, premiums=0.1)) == ({}, [])
    premiums, benefits = sorted(supplied(ledger(benefits=126, premiums=9))[1], reverse=True)
    assert "9.00 of premiums" in premiums and "126.00 of benefits, and the supplied flows expected 100.00" in benefits


@pytest.mark.parametrize(
    ("items", "is_far"),
    [
        ({"investment_income": 76}, False),
        ({"investment_income": 74}, True),
        ({"investment_income": 162, "stock_dividends": 12}, False),
        ({"investment_income": 163}, True),
        ({"investment_income": 168, "purchases": 50, "sales": 50}, False),
        ({"investment_income": 169, "purchases": 50, "sales": 50}, True),
    ],
)
def test_income_is_the_coupons_due_and_what_the_rest_could_earn(items, is_far):
    assert len(far_from_holdings(ledger(**items), coupons=100, others=1000, years=0.25, limits=Movement())) == is_far


def test_a_bond_whose_coupon_or_maturity_changed_is_named():
    quarters, terms = market(step_years=0.25), {"coupon": 0.05, "frequency": 2, "maturity_date": date(2030, 12, 31)}
    changed = terms | {"coupon": 0.06}, terms | {"maturity_date": date(2031, 12, 31)}
    opening, closing = held(quarters, *[terms] * 3), held(quarters, terms, *changed, terms, today=date(2026, 3, 31))
    assert HoldingValues(opening, opening, closing, (quarters, quarters), {}).with_new_terms() == ["b1", "b2"]


@pytest.mark.parametrize(("gap", "before", "after", "left"), [(-90, 0, 90, 0), (-90, 0, 0, -90), (90, 100, 10, 0)])
def test_a_recovery_ties_while_the_reinsurer_owes_it(gap, before, after, left):
    def owed(amount):
        balances = {"Reinsurance recoverable": OtherBalance(amount, amount), "Due premiums": OtherBalance(500, 500)}
        return [replace(Block.empty("surplus"), other_balances=balances)]

    lines = (Line("unexplained", "reinsurance", SurplusPosition.of_amount(gap)),)
    tied = TiedBlock("life", Bridge(lines, Ties(), (), {}, Ledger(), [], [], None), (), Movement())
    (tied,) = less_amounts_owed([tied], owed(before), owed(after), Movement())
    assert (tied.gap("reinsurance"), tied.bridge.change("other_balances", "recoveries_owed").cash) == (left, gap - left)


@pytest.mark.parametrize(
    ("tie", "item", "column", "sign"),
    [
        ("claims", "Claims pending", "claims_pending", -1),
        ("reinsurance", "Reinsurance recoverable", "reinsurance_recoverable", 1),
    ],
)
@pytest.mark.parametrize(("of_policies", "left"), [(0, 0), (70, 60), (100, 90), (150, 90)])
def test_a_balance_that_pending_policies_settled_covers_nothing_else(tie, item, column, sign, of_policies, left):
    """The balance of 100 was settled, and 90 more changed hands than the policies call for."""
    policies = SimpleNamespace(model=SimpleNamespace(balances_today={column: of_policies}))
    opening = [Block("life", policies, None, {item: OtherBalance(sign * 100, 0)})]
    lines = (Line("unexplained", tie, SurplusPosition.of_amount(sign * 90)),)
    tied = TiedBlock("life", Bridge(lines, Ties(), (), {}, Ledger(), [], [], None), (), Movement())
    (tied,) = less_amounts_owed([tied], opening, [Block.empty("life")], Movement())
    assert tied.gap(tie) == approx(sign * left)


def test_recoveries_owed_are_the_assets_named_for_them():
    amounts = {"Recoverable": 0.5, "Recoverable, repaid": -0.5, "Recoverable, settled": 0, "Due premiums": 9}
    life = Block("life", None, None, {name: OtherBalance(amount, 0) for name, amount in amounts.items()})
    assert recoverable([life], ["recoverable"]) == {("life", "Recoverable"): 0.5}


def test_a_floaters_coupon_may_change():
    quarters = market(step_years=0.25)
    terms = {"coupon": 0.05, "floating_spread": 0.01, "maturity_date": date(2026, 6, 30)}
    opening, closing = held(quarters, terms), held(quarters, terms | {"coupon": 0.06})
    assert HoldingValues(opening, opening, closing, (quarters, quarters), {}).with_new_terms() == []


@pytest.mark.parametrize(
    ("items", "questioned"),
    [
        ({"investment_income": 1.25 * (40 + 0.12 * 300) - 0.1}, 0),
        ({"investment_income": 1.25 * (40 + 0.12 * 300) + 0.1}, 1),
        ({"investment_income": 40, "premiums": 0.09}, 0),
        ({"investment_income": 40, "premiums": 0.13}, 1),
    ],
)
def test_a_blocks_income_and_its_least_flow_are_judged_by_its_own_holdings(items, questioned):
    def valued(years, land):
        bonds = bond("b", [40] * years, [0] * (years - 1) + [800], 800, 800)
        return Valuation(block(flows([0] * years), bonds, other("land", 100, land)), market(), assume())

    opening = valued(3, 250)
    result = bridge(opening.surplus, opening, valued(2, 300), ledger(**items), 1, is_new=False)
    assert len(result.ties.queries) == questioned
