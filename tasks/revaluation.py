"""A valued block in another market, or under a stress."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from surplusbridge.tasks.arrays import Array, padded
from surplusbridge.tasks.assets.pricing import bond_prices, solved_spreads
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.financing import kinds
from surplusbridge.tasks.liabilities.flows import CashFlows, Liabilities
from surplusbridge.tasks.liabilities.sharing import LANES
from surplusbridge.tasks.liabilities.stress import Stress, scaled_by
from surplusbridge.tasks.market.paths import Market, Spread, level
from surplusbridge.tasks.reserves.derived import economic_reserve
from surplusbridge.tasks.reserves.risk_capital import each_with_stress_losses, without_stress_losses
from surplusbridge.tasks.valuation import Valuation

MARKETS_AT_ONCE = LANES


def holding_spreads(valuation: Valuation) -> Array:
    """Each holding's own spread, or that of new money where none can be solved."""
    investment = valuation.assumptions.investment
    new_money = investment.surplus_spread if valuation.block.is_surplus else level(investment.spread)
    return np.nan_to_num(solved_spreads(valuation.block.holdings, valuation.market), nan=new_money)


def repricer(valuation: Valuation) -> Callable[[Market], Block]:
    """A function that gives the block with its holdings in another market, each keeping its spread."""
    holdings, spreads = valuation.block.holdings, holding_spreads(valuation)
    unpriced = holdings.market_value - bond_prices(holdings, valuation.market, spreads)

    def reprice(market: Market) -> Block:
        moved = holdings.in_market(market)
        moved = moved.with_market_value(unpriced + bond_prices(moved, market, spreads))
        return replace(valuation.block, holdings=moved)

    return reprice


def revaluer(valuation: Valuation, *, restrike: bool = True) -> Callable[[Market], Valuation]:
    """A function that values the block in another market, each holding keeping its spread.

    Without `restrike`, risk capital and the economic reserve of flows that do not follow rates stay as they are.
    """
    reprice = repricer(valuation)

    def revalue(market: Market) -> Valuation:
        liabilities = _in_market(valuation, market, restrike=restrike)
        return Valuation(replace(reprice(market), liabilities=liabilities), market, valuation.assumptions)

    return revalue


def revalued(valuation: Valuation, markets: Iterable[Market], *, restrike: bool = True) -> Iterator[Valuation]:
    """`revaluer` on each of `markets`, whose curves are not the block's. Policies are projected on several at once."""
    reprice, waiting = repricer(valuation), iter(markets)
    while some := list(islice(waiting, MARKETS_AT_ONCE)):
        for market, liabilities in zip(some, _in_markets(valuation, some, restrike=restrike), strict=True):
            yield Valuation(replace(reprice(market), liabilities=liabilities), market, valuation.assumptions)


def _in_market(valuation: Valuation, market: Market, *, restrike: bool) -> Liabilities:
    model = valuation.block.liabilities.model
    if restrike and market.curve is not valuation.market.curve:
        return restruck(valuation, market, valuation.assumptions.investment.spread)
    if model and model.depends_on_rates:
        return _projected(valuation, market, Stress())
    return valuation.block.liabilities if restrike else valuation.liabilities


def _in_markets(valuation: Valuation, markets: list[Market], *, restrike: bool) -> Iterator[Liabilities]:
    before, assumptions = valuation.block.liabilities, valuation.assumptions
    if before.model and before.model.depends_on_rates and not valuation.deals:
        projected = before.model.in_markets(markets, assumptions.investment.spread)
        moved = (after if restrike else _with_losses(before, after) for after in projected)
    else:
        moved = (_in_market(valuation, market, restrike=restrike) for market in markets)
    return each_with_stress_losses(before.model, moved, markets, assumptions) if before.model and restrike else moved


def restruck(valuation: Valuation, market: Market, spread: Spread) -> Liabilities:
    """The liabilities at another DR. Projected risk capital is a value at DR, and is left to be derived again.

    So is the economic reserve, which matters only under a deal. Statutory and tax reserves and required surplus do
    not move with the market, and are kept.
    """
    given = valuation.block.liabilities
    if given.model and given.model.depends_on_rates:
        return given.model.liabilities(market, spread)
    found = valuation.liabilities
    stale = set() if "risk_capital" in given.base.balances else {"risk_capital"}
    if valuation.deals and given.model:
        reserve = given.model.liabilities(market, spread).base.balances["economic_reserve"]
        found = replace(found, base=found.base.with_balances(economic_reserve=padded(reserve, found.base.steps + 1)))
    elif valuation.deals and _economic_reserve_is_derived(valuation):
        stale.add("economic_reserve")

    def cleared(run: CashFlows) -> CashFlows:
        balances = {name: balance for name, balance in run.balances.items() if name not in stale}
        return without_stress_losses(replace(run, balances=balances))

    return replace(found, base=cleared(found.base), paths=found.paths and cleared(found.paths))


def stressed(valuation: Valuation, stress: Stress) -> Valuation:
    """The block with its liabilities under `stress`, and the same statutory and tax bases.

    A projected block's economic reserve follows the stress, as it would a change of assumptions.
    """
    if valuation.block.liabilities.model is None:
        liabilities = scaled_by(valuation.liabilities, stress, valuation.market.step_years)
    else:
        liabilities = _projected(valuation, valuation.market, stress)

        def under(more: Stress) -> CashFlows:
            both = replace(stress, mortality=stress.mortality * more.mortality)
            return _projected(valuation, Market(valuation.market.curve), both).base

        for deal in valuation.deals.values():
            needed = kinds.balances_for(deal, liabilities.base, under)
            liabilities = replace(liabilities, base=liabilities.base.with_balances(**needed))
    return replace(valuation, block=replace(valuation.block, liabilities=liabilities))


def _economic_reserve_is_derived(valuation: Valuation) -> bool:
    run, assumptions = valuation.liabilities.base, valuation.assumptions
    derived = economic_reserve(run.timed(assumptions.timing), valuation.market.curve.window(0, run.steps), assumptions)
    return np.allclose(derived, run.balances["economic_reserve"], rtol=1e-9)


def _projected(valuation: Valuation, market: Market, stress: Stress) -> Liabilities:
    """The block projected again. The losses behind its risk capital are kept as they were."""
    before = valuation.block.liabilities
    assert before.model is not None
    return _with_losses(before, before.model.liabilities(market, valuation.assumptions.investment.spread, stress))


def _with_losses(before: Liabilities, after: Liabilities) -> Liabilities:
    return replace(after, base=replace(after.base, details={**before.base.details, **after.base.details}))
