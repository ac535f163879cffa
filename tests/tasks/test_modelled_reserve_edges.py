"""Derived balances, modelled reserves and stresses at their floors, limits and choices."""

import numpy as np
import pytest
from pytest import approx

from blocks import assume, block, bond, flows, market
from policies import in_force, policies
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.economy import Economy, Portfolio
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.market.discounting import present_value
from surplusbridge.tasks.reserves import (
    derived,
    modelled,
    principle_based,
    risk_capital,
)
from surplusbridge.tasks.valuation import Valuation

SLOPED = market((0.03, 0.05))
SECOND_FORWARD = (1.05**10 / 1.03) ** (1 / 9) - 1


def test_derived_balances_follow_the_curve_and_every_path_starts_from_them():
    conditions = market((0.03, 0.05), scenarios=[[0.0, 0.0], [0.0, 0.25]])
    run, paths = flows([0, 0.5], statutory_reserve=[9, 9, 0]), flows([[0, 0.2], [0, 1.0]], statutory_reserve=[9, 9, 0])
    completed = derived.with_balances(Liabilities(run, paths), conditions, assume(), "economic_reserve")
    later = 0.5 / (1 + SECOND_FORWARD)
    assert completed.base.balances["economic_reserve"][0] == approx([later / 1.03, later, 0])
    on_paths = completed.paths.balances["economic_reserve"]
    assert on_paths == approx(np.array([[later / 1.03, 0.2, 0], [later / 1.03, 0.8, 0]]))
    by_year = derived.value_of_later(paths.timed(assume().timing).benefits, (0.25, 0.6), conditions.curve)
    assert by_year == approx(np.array([[0.1, 0.16, 0], [0.5, 0.8, 0]]))


def test_required_surplus_has_no_part_that_the_block_lacks():
    def required(run, **capital):
        return derived.required_surplus(run, market(step_years=0.5).curve, assume(capital=capital))[0]

    run = flows([0] * 4, premiums=[1, 2, 4, 8], statutory_reserve=[0.5, -0.5, 0.25, 0, 0])
    factors = {"reserve_factor": 0.1, "asset_factor": 0.02, "amount_at_risk_factor": 0.3}
    assert required(run, **factors) == approx([0.06, 0, 0.03, 0, 0])
    assert required(run.with_balances(bonds=np.full((1, 5), 3.0)), asset_factor=0.1) == approx([0.3, 0, 0.3, 0, 0])
    assert required(run, premium_factor=0.1) == approx([0.3, 0.6, 1.2, 0.8, 0])


@pytest.mark.parametrize(
    ("benefit", "cash", "share"), [(0.242, 0.1, 0.4), (1.21, 0.1, 1), (-0.121, 0.1, 0), (0.242, -0.9, 0)]
)
def test_the_deterministic_reserve_takes_the_share_of_the_holdings_that_it_needs(benefit, cash, share):
    """The bond is worth 0.4 at 10%, and is carried at a yield of 25%."""
    zero = bond("z", [0, 0], [0, 0.484], 0.484 / 1.25**2, 0.4)
    valued = Valuation(block(flows([0, benefit]), zero, cash=cash), market((0.1, 0.1)), assume())
    expected = [(benefit - share * 0.484) / 1.1**years + share * 0.484 / 1.25**years for years in (2, 1)]
    assert modelled.deterministic_reserve(valued) == approx([*expected, 0])


def test_a_scenario_reserve_starts_from_the_deterministic_one_or_from_nothing():
    conditions = market(scenarios=[[0.04, 0.01], [0.04, 0.04]])
    profitable = Valuation(block(flows([0, 100], premiums=[97, 0])), conditions, assume())
    short = (100 - 97 * 1.01) / 1.042 / 1.0105
    assert modelled.scenario_reserves(profitable) == approx([short, 0])
    assert modelled.stochastic_reserve(profitable, conditions.scenarios) == approx(short)
    assert modelled.stochastic_reserve(profitable, market(scenarios=[[0.04, 0.05]] * 2).scenarios) == approx(0)
    matched = Valuation(block(flows([0, 121]), bond("z", [0, 0], [0, 242], 200, 230)), conditions, assume())
    assert modelled.scenario_reserves(matched) == approx([100, 100])


def test_a_scenarios_deficiency_is_discounted_from_each_year_end():
    assets, treasury = np.array([[-7.0, 0, -9, 0, 0], [5, 0, 0, 0, -8.8]]), np.full((2, 4), 0.2)
    assert modelled.scenario_reserve(assets, treasury, 0.5) == approx([-7 + 9 / 1.21, 5 + 8.8 / 1.21**2])
    assert modelled.scenario_reserve(assets * [1, 1, 0, 1, 1], treasury, 0.5)[0] == approx(0)


@pytest.mark.parametrize(("benefits", "mortality"), [("deaths", [10, 20]), ("fixed", [0, 0])])
def test_a_stress_on_supplied_flows_costs_its_share_of_them(benefits, mortality):
    risks = {"method": "stresses", "supplied_benefits": benefits, "mortality": 0.1, "expenses": 0.5}
    assumed = assume(risk_capital=risks, timing={"expenses": "start"})
    run = flows([100, 200], premiums=[30, 40], expenses=[4, 6])
    losses = risk_capital.with_stress_losses(Liabilities(run), SLOPED, assumed).base.details
    assert losses["loss_mortality"][0] == approx(mortality)
    assert losses["loss_expenses"][0] == approx([2 * 1.03, 3 * (1 + SECOND_FORWARD)])


TERM = {"product": "term", "cover_years": 10, "premium_mode": "monthly"}


def projected(premium, terms=TERM, **sections):
    """Two policies on a sloped curve: their plans, their valuation and their own values."""
    plans = [in_force(terms, policies([40, 55], age=[45, 60], premium=premium), expenses={"per_policy": 60})]
    model, (values,) = project_block(plans, Economy(SLOPED.curve, 0.0, Portfolio.of_cash()))
    life = Block("life", model.liabilities(SLOPED, 0.0), Holdings.of_cash(0.0))
    return plans, Valuation(life, SLOPED, assume(**sections)), values


def test_a_stress_on_projected_policies_costs_its_share_of_their_value():
    _, valued, values = projected(900, risk_capital={"method": "stresses", "expenses": 0.5})
    run = risk_capital.with_stress_losses(valued.block.liabilities, SLOPED, valued.assumptions).base
    rates = SLOPED.curve.window(0, run.steps).rate()
    assert run.details["loss_expenses"] == approx(0.5 * run.expenses.at_step_end(rates))
    assert present_value(run.details["loss_expenses"], rates) == approx(0.5 * values[:, outputs.EXPENSES].sum())


def test_the_minimum_reserve_is_the_greatest_of_three_less_any_interest_maintenance_reserve():
    plans, valued, values = projected(20, model_reserves={"mortality": 1.0, "pre_tax_imr": {"term": 70.0}})
    outgo = values[:, [outputs.DEATHS, outputs.EXPENSES]].sum() - values[:, outputs.PREMIUMS].sum()
    held = values[:, outputs.STATUTORY].sum()
    own = principle_based.minimum_reserve(valued, plans, "term", None)
    assert (own.net_premium_reserve, own.deterministic_reserve, own.excess) == approx(
        (held, outgo - 70, outgo - 70 - held)
    )
    before_deferral = values[:, outputs.STATUTORY] + values[:, outputs.DEFERRED_PREMIUMS]
    assert own.statutory_shares == approx(own.excess * before_deferral / before_deferral.sum())
    assert (own.stochastic_reserve, own.rows.tolist()) == (None, [0, 1])

    low = market(scenarios=np.full((2, 12), 0.01)).scenarios
    term, other = (principle_based.minimum_reserve(valued, plans, name, low) for name in ("term", "other"))
    assert (other.deterministic_reserve, other.stochastic_reserve - term.stochastic_reserve) == approx((outgo, 70))
    assert term.excess == approx(term.stochastic_reserve - held)
    assert term.excess > own.excess


@pytest.mark.parametrize(
    ("premium", "category", "has_paths", "is_excluded"),
    [
        (9000, "other", False, True),
        (20, "other", False, False),
        (9000, "other", True, False),
        (9000, "term", False, False),
    ],
)
def test_only_other_policies_that_pass_both_tests_need_no_modelled_reserve(premium, category, has_paths, is_excluded):
    plans, valued, _ = projected(premium, {"product": "permanent", "cover_years": 10})
    paths = market(scenarios=np.full((2, 12), 0.04)).scenarios if has_paths else None
    own = principle_based.minimum_reserve(valued, plans, category, paths)
    assert (own.deterministic_reserve is None) == is_excluded


def test_profits_after_the_level_period_are_cut_from_2017():
    terms = {"product": "term", "cover_years": 20, "premium_scale": [[10, 1], [10, 3]]}
    economy = Economy(SLOPED.curve, 0.0, Portfolio.of_cash())

    def shocks(terms):
        source = in_force(terms, policies([108, 109], premium=900), lapse={"shock": 0.5})
        parts = principle_based.without_post_level_profit([source], economy, Stress())
        return {part.estimate.lapse.shock: part.policies.row.tolist() for part in parts}

    assert shocks(terms) == {0.5: [1], 1.0: [0]}
    assert shocks(terms | {"premium_scale": [[20, 1]]}) == {0.5: [0, 1]}


def test_stress_losses_in_several_markets_are_each_at_their_own_rates():
    _, valued, _ = projected(900, risk_capital={"method": "stresses", "expenses": 0.5})
    owed, markets = valued.block.liabilities, [SLOPED, market((0.08, 0.08))]
    stressed = risk_capital.each_with_stress_losses(owed.model, [owed, owed], markets, valued.assumptions)
    for own, conditions in zip(stressed, markets, strict=True):
        rates = conditions.curve.window(0, owed.base.steps).rate()
        assert own.base.details["loss_expenses"] == approx(0.5 * owed.base.expenses.at_step_end(rates))
    assert next(risk_capital.each_with_stress_losses(owed.model, [owed], [SLOPED], assume())) is owed
