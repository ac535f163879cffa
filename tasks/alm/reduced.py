"""A valued block on fewer paths, for analyses that value it many times."""

from dataclasses import replace

from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.market.paths import GeneratedPaths, Market, Paths
from surplusbridge.tasks.revaluation import repricer, revaluer, stressed
from surplusbridge.tasks.valuation import Valuation

OPTION_SPAN_BP = 25


def varies_by_path(valuation: Valuation) -> bool:
    return valuation.block.liabilities.paths is not None or bool(valuation.block.holdings.varies.any())


def path_count(valuation: Valuation) -> int:
    return len(valuation.market.scenarios.names) if valuation.market.scenarios else 0


def on_curve(valuation: Valuation) -> Valuation:
    """The deterministic run alone."""
    if valuation.market.scenarios is None:
        return valuation
    block, holdings = valuation.block, valuation.block.holdings
    market = Market(valuation.market.curve)
    holdings = (replace(holdings, paths={}) if holdings.paths else holdings).in_market(market)
    block = replace(block, liabilities=replace(block.liabilities, paths=None), holdings=holdings)
    return Valuation(block, market, valuation.assumptions)


def on_other_paths(valuation: Valuation, paths: Paths, stress: Stress | None = None) -> Valuation:
    """Projected flows follow `paths`. Supplied ones cannot, and are the deterministic run's on each."""
    base, market = on_curve(valuation), Market(valuation.market.curve, paths)
    if stress is None or stress == Stress():
        return revaluer(base)(market)
    return stressed(Valuation(repricer(base)(market), market, base.assumptions), stress)


def representative(valuation: Valuation, liabilities: Liabilities | None = None) -> Valuation:
    """The cheapest valuation that answers to a shock as this one does.

    Generated paths price fixed flows as the curve does, and a smaller draw reprices the curve as a larger one does.
    Supplied scenarios promise neither, so all are kept. `liabilities` are the representative's, if they are known.
    """
    paths, most_paths = valuation.market.scenarios, valuation.assumptions.alm.paths
    if not isinstance(paths, GeneratedPaths):
        return valuation
    if not varies_by_path(valuation):
        return on_curve(valuation)
    if paths.model.count <= most_paths:
        return valuation
    market = Market(valuation.market.curve, paths.drawn_with(count=most_paths))
    if liabilities is None:
        return revaluer(valuation)(market)
    return Valuation(replace(repricer(valuation)(market), liabilities=liabilities), market, valuation.assumptions)


def within_budget(valuation: Valuation) -> Valuation:
    """The representative; or the curve, where that still has more paths than `alm.paths`."""
    proxy = representative(valuation)
    return proxy if path_count(proxy) <= valuation.assumptions.alm.paths else on_curve(proxy)


def follows_rates(valuation: Valuation) -> bool:
    """Whether the liabilities are projected again when rates or spreads move."""
    model = valuation.block.liabilities.model
    return model is not None and model.depends_on_rates


def span_bp(valuation: Valuation) -> int:
    """How far either side a slope is measured.

    A value with options jumps, as when a fund runs out a month sooner or a bond is called. Over one basis point the
    jumps would swamp its convexity.
    """
    terms = valuation.block.holdings.terms
    return OPTION_SPAN_BP if follows_rates(valuation) or (terms is not None and terms.is_callable.any()) else 1


def follows_supplied_scenarios(valuation: Valuation) -> bool:
    """Whether any flow was supplied scenario by scenario, and so cannot follow other paths."""
    liabilities = valuation.block.liabilities
    return (liabilities.paths is not None and liabilities.model is None) or bool(valuation.block.holdings.paths)
