"""A projected block as a whole: chunks, steps, cells, scenarios and risk capital."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from blocks import assume, block, flows, market
from policies import SAMPLES, economy, in_force, policies, sample
from surplusbridge.assumptions.risk_capital import RiskCapital
from surplusbridge.errors import InputError
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.chunks import in_threads
from surplusbridge.tasks.liabilities import outputs, projection
from surplusbridge.tasks.liabilities.buffers import Margins
from surplusbridge.tasks.liabilities.economy import Economy, Portfolio
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.running import run_in_python
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.liabilities.trace import trace
from surplusbridge.tasks.market.paths import Paths
from surplusbridge.tasks.revaluation import revaluer, stressed
from surplusbridge.tasks.valuation import Valuation

TAXED = {"tax": {"rate": 0.21}, "capital": {"reserve_factor": 0.04}}
FOLLOWING = {"crediting": {"margin": 0.01}, "lapse": {"rates": [0.06], "sensitivity": 2}}


def valued(plan, conditions, **sections):
    model, _ = project_block([plan], economy(step_months=round(12 * conditions.step_years)))
    return Valuation(
        Block("b", model.liabilities(conditions, 0.0), Holdings.of_cash(0.0)), conditions, assume(**sections)
    )


@pytest.mark.parametrize("product", SAMPLES)
def test_results_are_bit_identical_for_any_number_of_threads(product, monkeypatch):
    monkeypatch.setattr(projection, "CHUNK", 16)
    plan = sample(product, 150)
    one, five = (project_block([plan], economy(), partial(in_threads, threads=n)) for n in (1, 5))
    assert np.array_equal(one[0].seriatim, five[0].seriatim) and np.array_equal(one[1][0], five[1][0])


def test_a_large_plan_taken_by_cohort_has_the_values_of_its_policies_one_at_a_time():
    few = prepare(sample("term", 40))
    basis = projection.basis_for(few, economy(step_months=3), projection.steps_for([few], 3))
    rows, size = np.arange(1400) % 40, np.linspace(0.5, 2, 1400)
    many = few.batch.take(rows)
    many = replace(many, face_amount=many.face_amount * size, annual_premium=many.annual_premium / size)
    together = projection.project(replace(few, batch=many), basis).values
    alone = run_in_python(few.tables, basis, many.take(np.arange(0, 1400, 199))).values
    np.testing.assert_allclose(together[::199], alone, rtol=1e-12, atol=1e-9)


def test_stresses_valued_in_one_pass_are_the_present_values_of_separate_projections():
    plan, conditions = prepare(sample("term", 40)), economy(step_months=3)
    plan = replace(plan, batch=plan.batch.take(plan.batch.duration > 0))
    steps, multiples = projection.steps_for([plan], 3), (1.0, 1.1, 0.5, 2.0, 3.0)
    margins = [Margins(mortality=1.0, lapse=1.0, expenses=each) for each in multiples]
    (at_once,) = projection.gross_premium_reserves(plan, [projection.basis_for(plan, conditions, steps)], margins)
    for multiple, reserves in zip(multiples, at_once, strict=True):
        values = projection.project(
            plan, projection.basis_for(plan, conditions, steps, Stress(expenses=multiple))
        ).values
        assert reserves[0] == pytest.approx(sum(flow.outgo * values[:, flow.row].sum() for flow in outputs.CASH_FLOWS))


@pytest.mark.parametrize("product", SAMPLES)
def test_a_policy_has_the_same_values_alone_as_among_its_cohort(product):
    plan = sample(product, 60)
    plan = replace(plan, policies=replace(plan.policies, issue_age=np.full(60, 50), risk_class=np.zeros(60, int)))
    together = project_block([plan], economy())[1][0]
    for row in range(0, 60, 7):
        alone = project_block([replace(plan, policies=plan.policies.take([row]))], economy())[1][0]
        assert together[row] == pytest.approx(alone[0], rel=1e-10)


@pytest.mark.parametrize("product", SAMPLES)
@pytest.mark.parametrize("one_issue_month", [False, True])
def test_the_step_is_only_the_grid_of_the_results(product, one_issue_month):
    plan = sample(product, 120)
    if one_issue_month:
        plan = replace(plan, policies=replace(plan.policies, issue_month=plan.policies.issue_month // 12 * 12 + 6))
    monthly, quarterly = (valued(plan, market(step_years=years), **TAXED) for years in (1 / 12, 0.25))
    limit = 0.001 * project_block([plan], economy())[1][0][:, outputs.DEATHS : outputs.LIVING_BENEFITS + 1].sum()
    assert quarterly.appraisal.mvl == pytest.approx(monthly.appraisal.mvl, abs=limit)
    assert quarterly.market_value.mvl == pytest.approx(monthly.market_value.mvl, abs=limit)


@pytest.mark.parametrize("product", SAMPLES)
def test_a_trace_adds_up_to_the_policy_s_values(product):
    plan = sample(product, 1, seed=3)
    months, values = trace(plan, economy(step_months=3)), project_block([plan], economy(step_months=3))[1][0][0]
    assert months["premiums"][1:] @ months["discount_factor"][:-1] == pytest.approx(values[outputs.PREMIUMS])
    assert months["living_benefits"][1:] @ months["discount_factor"][:-1] == pytest.approx(
        values[outputs.LIVING_BENEFITS]
    )
    assert months["basic_reserve"][0] == pytest.approx(values[outputs.BASIC_RESERVE])
    assert (months["statutory_reserve"][0], months["statutory_reserve"][-1]) == (values[outputs.STATUTORY], 0)


def test_a_stress_on_cells_is_near_the_same_change_to_every_policy():
    conditions, few = market(step_years=0.25), {"projection": {"cells": 300}}
    base = valued(sample("term", 3000, **few), conditions)
    exact = valued(sample("term", 3000, mortality={"multiple": 1.2}), conditions).surplus.economic
    on_cells = stressed(base, Stress(mortality=1.2)).surplus.economic
    assert on_cells - base.surplus.economic == pytest.approx(exact - base.surplus.economic, rel=0.02)


@pytest.mark.parametrize("product", ["deferred_annuity", "universal_life"])
def test_a_guarantee_s_tvfog_rises_with_volatility_and_vanishes_without_it(product):
    plan = sample(product, 40, **FOLLOWING)
    values = [valued(plan, market(step_years=0.25).generating(200, v, 0.05, 1)).market_value for v in (0, 0.005, 0.015)]
    assert values[0].tvfog == pytest.approx(0, abs=1e-9 * values[0].mvl)
    assert 0 < values[1].tvfog < values[2].tvfog


def test_fixed_flows_have_no_tvfog():
    value = valued(
        sample("immediate_annuity", 20), market(step_years=0.25).generating(200, 0.01, 0.05, 1), **TAXED
    ).market_value
    assert abs(value.tvfog) < 1e-4 * value.mvl


def test_crediting_follows_the_portfolio_down_to_the_guarantee():
    terms = {"product": "deferred_annuity", "cover_years": 4, "guaranteed_rate": 0.03, "valuation_interest": 0.04}
    plan = in_force(terms, policies(12, account=100), mortality={"multiple": 0}, crediting={"margin": 0.015})
    bonds = Portfolio(np.full(24, 0.07), np.repeat([1.0, 0.5], 12))
    values = project_block([plan], replace(economy(), portfolio=bonds))[1][0][0]
    assert values[outputs.LIVING_BENEFITS] == pytest.approx(100 * 1.055 * 1.04 * 1.03 / 1.04**3)


def test_a_rate_shock_projects_a_rate_dependent_block_again():
    plan, conditions = sample("deferred_annuity", 20, **FOLLOWING), market(step_years=0.25)
    model, _ = project_block([plan], economy(0.07, 3))
    afresh = model.liabilities(conditions.shocked(0.03), 0.0).base.benefits.amounts
    shocked = revaluer(valued(plan, conditions))(conditions.shocked(0.03)).block.liabilities.base.benefits.amounts
    assert shocked == pytest.approx(afresh, rel=1e-8, abs=1e-6)


def test_risk_capital_combines_the_stresses_and_is_at_least_required_surplus():
    run = flows([0, 1000], expenses=[0, 500], required_surplus=[0, 400, 0])
    value = Valuation(
        block(run), market(), assume(risk_capital={"method": "stresses", "supplied_benefits": "deaths"})
    ).market_value
    first_year = (150**2 + 50**2 + 2 * 0.25 * 150 * 50) ** 0.5 / 1.04**2
    assert value.crnhr == pytest.approx(0.06 * (first_year / 1.04 + 400 / 1.04**2))


@pytest.mark.parametrize(("entry", "said"), [((0, 1, 0.3), "symmetric"), ((2, 2, 0.9), "diagonal")])
def test_a_correlation_matrix_must_be_one(entry, said):
    matrix = np.array(RiskCapital().correlation)
    matrix[entry[:2]] = entry[2]
    with pytest.raises(InputError, match=said):
        assume(risk_capital={"correlation": matrix.tolist()})
    with pytest.raises(InputError, match="cannot all hold"):
        assume(risk_capital={"correlation": (1.9 * np.eye(5) - 0.9).tolist()})


def test_required_surplus_adds_its_four_factors():
    factors = {"reserve_factor": 0.01, "amount_at_risk_factor": 0.002, "premium_factor": 0.03, "asset_factor": 0.02}
    run = flows([0, 0], premiums=[40, 70], statutory_reserve=[100, 50, 0], amount_at_risk=[900, 0, 0])
    surplus = Valuation(block(run), market(), assume(capital=factors)).deterministic.required_surplus
    assert surplus[0] == pytest.approx([3 + 1.8 + 1.2, 1.5 + 2.1, 0])


def test_a_stress_s_capital_at_a_later_time_is_that_of_a_stress_that_starts_then():
    terms, lapse = {"product": "term", "cover_years": 20}, {"rates": [0.1]}
    now, later = (in_force(terms, policies(months, premium=150), lapse=lapse) for months in (24, 84))
    stresses = {"risk_capital": {"method": "stresses"}}
    projected = valued(now, market(), **stresses)
    staying = projected.block.liabilities.base.balances["policies"][0, 5]
    assert projected.capital_by_risk[:, 5] == pytest.approx(
        staying * valued(later, market(), **stresses).capital_by_risk[:, 0]
    )
    worse = stressed(valued(now, market()), Stress(mortality=1.15)).market_value.pv_ncf
    assert projected.capital_by_risk[0, 0] == pytest.approx(projected.market_value.pv_ncf - worse, rel=0.005)


def test_crediting_and_lapses_follow_each_path_as_a_plain_loop_does():
    """Half the portfolio is in bonds at 5% for three years, and the rest earns each path's rate plus the spread."""
    forwards = np.array([[0.02] * 10, [0.03 + 0.01 * year for year in range(10)], [0.09 - 0.01 * y for y in range(10)]])
    paths = Paths(1.0, forwards, np.full(3, 1 / 3), ("low", "rising", "falling"))
    rates = Economy(paths, 0.01, Portfolio(np.full(3, 0.05), np.full(3, 0.5)))
    terms = {"product": "deferred_annuity", "cover_years": 11, "guaranteed_rate": 0.03, "valuation_interest": 0.04}
    assumed = {"crediting": {"margin": 0.015}, "lapse": {"rates": [0.06], "sensitivity": 2.0}}
    plan = prepare(in_force(terms, policies(18, account=1000), mortality={"multiple": 0}, **assumed))
    found = projection.project(plan, projection.basis_for(plan, rates, 10)).totals[:, outputs.SURRENDERS, :114]

    base = 1 - 0.94 ** (1 / 12)
    for path, surrenders in zip(forwards, found, strict=True):
        account, lives, expected = 1000, 1, []
        for month in range(114):
            new_money = path[month // 12] + 0.01
            earned = (0.05 + new_money) / 2 if month < 36 else new_money
            credited, elsewhere = (1 + max(earned - 0.015, 0.03)) ** (1 / 12), (1 + new_money - 0.015) ** (1 / 12)
            lapse = max(base + 2 * (elsewhere - credited), base / 2)
            account *= credited
            expected.append(lives * lapse * account)
            lives *= 1 - lapse
        assert surrenders == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("terms", [{}, {"valuation_select": False}, {"premium_scale": [[2, 1], [2, 9]]}])
def test_term_factors_that_stop_with_the_cover_are_those_of_the_whole_table(terms, monkeypatch):
    """So few premiums put the expense allowance at its cap, which is on whole life insurance."""
    plan = {"product": "term", "cover_years": 18, "premium_scale": [[2, 1]], "valuation_interest": 0.03}
    plan |= {"reserve_method": "xxx", "substandard_reserve": "rated_table", **terms}
    source = in_force(plan, replace(policies(100, [45, 60], premium=900), columns={"table_rating": np.array([4.0, 0])}))
    short = prepare(source).tables.factors
    monkeypatch.setattr(type(source.plan), "needs_whole_table", True)
    whole = prepare(source).tables.factors
    assert short.net.shape[-1] == 19 < whole.net.shape[-1]
    for ours, expected in zip(short, whole, strict=True):
        np.testing.assert_allclose(ours, expected[..., : ours.shape[-1]], rtol=1e-13)
