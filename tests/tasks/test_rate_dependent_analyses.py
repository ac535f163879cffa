"""The analyses on projected blocks whose flows follow the rates."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from blocks import assume, market
from policies import economy, sample
from surplusbridge.tasks.alm.key_rates import key_rates
from surplusbridge.tasks.alm.reduced import path_count, representative
from surplusbridge.tasks.alm.sampling_error import duration_errors
from surplusbridge.tasks.alm.shocks import sensitivities
from surplusbridge.tasks.alm.spreads import spread_dv01s, widened
from surplusbridge.tasks.alm.standard_shocks import shocked_liabilities, standard_shocks
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.market.real_world import real_world_paths
from surplusbridge.tasks.reserves.modelled import cte, deterministic_reserve, scenario_reserves
from surplusbridge.tasks.revaluation import revalued, revaluer
from surplusbridge.tasks.valuation import Valuation


@cache
def annuities(count=400, product="deferred_annuity"):
    conditions = market(step_years=0.25).generating(count, 0.01, 0.05, 1)
    plan = sample(product, 3, crediting={"margin": 0.01}, lapse={"rates": [0.08, 0.05], "guarantee_multiple": 0.1})
    model, _ = project_block([plan], economy(step_months=3))
    liabilities = model.liabilities(conditions, 0.0)
    held = Holdings.of_cash(1.05 * liabilities.base.balances["statutory_reserve"][0, 0])
    return Valuation(Block("annuity", liabilities, held), conditions, assume(tax={"rate": 0.21}))


def liabilities(valued, shock):
    return next(r for r in sensitivities(valued, (shock,)) if (r.method, r.item) == ("net_cash_flow", "liabilities"))


def test_a_shock_on_fewer_paths_is_near_that_on_all():
    valued = annuities()
    assert path_count(representative(valued)) == 200
    assert liabilities(valued, 0).value == pytest.approx(valued.market_value.mvl, rel=1e-12)
    whole = revaluer(valued)(valued.market.shocked(-0.01)).market_value.mvl - valued.market_value.mvl
    assert liabilities(valued, -100).value - valued.market_value.mvl == pytest.approx(whole, rel=0.05)


@pytest.mark.parametrize("annuity_plans", [1, 0], ids=["one plan follows rates", "none does"])
def test_markets_projected_together_are_valued_as_each_is_alone(annuity_plans):
    """In more markets than go at once, with risk capital."""
    conditions = market(step_years=0.25).generating(10, 0.01, 0.05, 1)
    plans = [sample("deferred_annuity", 3, crediting={"margin": 0.01})] * annuity_plans + [sample("term", 3)]
    owed = project_block(plans, economy(step_months=3))[0].liabilities(conditions, 0.0)
    assumed = assume(tax={"rate": 0.21}, risk_capital={"method": "stresses"})
    valued = Valuation(Block("mixed", owed, Holdings.of_cash(1e6)), conditions, assumed)
    markets = [conditions.shocked(shift) for shift in np.random.default_rng(2).normal(0, 0.01, (10, 40))]
    for together, alone in zip(revalued(valued, markets), map(revaluer(valued), markets), strict=True):
        assert vars(together.surplus) == pytest.approx(vars(alone.surplus), rel=1e-12)
        assert together.capital_by_risk == pytest.approx(alone.capital_by_risk, rel=1e-9, abs=1e-7)
        assert together.capital_by_risk.max() > 1
        assert together.surplus.economic != pytest.approx(valued.surplus.economic, rel=1e-6)


def test_shocks_projected_beforehand_serve_any_cost_of_capital():
    valued = annuities()
    dearer = replace(valued, assumptions=valued.assumptions.replace({"appraisal.cost_of_capital": 0.2}))
    effects = list(standard_shocks(dearer, shocked_liabilities(valued)))
    assert effects == list(standard_shocks(dearer)) != list(standard_shocks(valued))
    after = revaluer(representative(dearer))(representative(dearer).market.shocked(effects[0].size))
    assert effects[0].change == after.surplus - representative(dearer).surplus


def test_an_account_that_runs_out_does_not_swamp_the_convexity():
    """A parabola through far wider shocks is a second measure of it."""
    valued, shocks = annuities(100, "universal_life"), np.linspace(-0.01, 0.01, 9)
    values = [revaluer(valued)(valued.market.shocked(shock)).market_value.mvl for shock in shocks]
    half, _, value = np.polyfit(shocks, values, 2)
    assert liabilities(valued, 0).convexity == pytest.approx(2 * half / value / 100, rel=0.1)


@pytest.mark.parametrize("product", ["deferred_annuity", "universal_life"])
def test_key_rates_hold_the_options_and_add_up(product):
    valued = annuities(100, product)
    parallel, keys = liabilities(valued, 0), list(key_rates(valued))
    for basis in ("zero", "par"):
        total = sum(key.dv01 for key in keys if (key.basis, key.item) == (basis, "liabilities"))
        assert total == pytest.approx(-0.0001 * parallel.duration * parallel.value, rel=1e-9)


def test_a_block_of_cash_answers_to_spreads_through_what_it_credits():
    valued = annuities()
    wider, narrower = (widened(representative(valued), shift).market_value.mvl for shift in (0.0002, 0.0001))
    assert spread_dv01s(valued)["net_cash_flow", "liabilities"] == pytest.approx(wider - narrower, rel=0.03)
    credited = [widened(valued, shift).liabilities.base.benefits.amounts.sum() for shift in (0.0, 0.01)]
    assert credited[1] > 1.05 * credited[0]


def test_the_cte_is_the_deterministic_reserve_without_volatility_and_above_it_with():
    valued = replace(annuities(), assumptions=assume())
    calm, wild = (
        scenario_reserves(valued, real_world_paths(valued.market.curve, 50, volatility, 0.05, 0.0, 2))
        for volatility in (0.0, 0.01)
    )
    assert calm == pytest.approx(np.full(50, deterministic_reserve(valued)[0]), rel=1e-6)
    assert cte(wild, np.full(50, 0.02)) > 1.01 * calm[0]


def test_the_sampling_error_of_a_dv01_is_its_scatter_from_seed_to_seed():
    valued = annuities(40)
    curve, paths, revalue = valued.market.curve, valued.market.scenarios, revaluer(valued)
    draws = [revalue(Market(curve, paths.drawn_with(seed=seed))) for seed in range(1, 41)]
    scatter = np.std([liabilities(draw, 0).dv01 for draw in draws], ddof=1)
    errors = [duration_errors(draw)[1].dv01_error for draw in draws[:10]]  # each is itself from only ten batches
    assert np.mean(errors) == pytest.approx(scatter, rel=0.4)
