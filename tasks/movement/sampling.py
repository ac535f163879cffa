"""Every line of a bridge values its block again, so many generated scenarios are stood in for by a smaller draw."""

from dataclasses import replace

from surplusbridge.tasks.liabilities.flows import CashFlows
from surplusbridge.tasks.market.paths import GeneratedPaths, Market
from surplusbridge.tasks.movement.conditions import Conditions
from surplusbridge.tasks.valuation import Valuation


def fewer_paths(opening: Valuation, closing: Valuation) -> int | None:
    """`movement.paths`, if both dates draw the same, larger number from one seed."""
    most = closing.assumptions.movement.paths
    draws = {
        (paths.model.count, paths.model.seed) if isinstance(paths, GeneratedPaths) else (0, 0)
        for paths in (opening.market.scenarios, closing.market.scenarios)
    }
    return None if len(draws) > 1 or draws.pop()[0] <= most else most


def drawn(conditions: Conditions, count: int) -> Conditions:
    market, paths = conditions.market, conditions.market.scenarios
    assert isinstance(paths, GeneratedPaths)
    assumptions = conditions.assumptions.replace({"scenarios.count": count})
    return Conditions(Market(market.curve, paths.drawn_with(count=count)), assumptions)


def on_fewer_paths(
    opening: Valuation, closing: Valuation, flows: tuple[CashFlows | None, CashFlows | None] = (None, None)
) -> tuple[Valuation, Valuation]:
    """Both on `fewer_paths`, or as they are. `flows` are their policies' on those paths, where already projected."""
    if (count := fewer_paths(opening, closing)) is None:
        return opening, closing
    return _on_paths(opening, count, flows[0]), _on_paths(closing, count, flows[1])


def _on_paths(valuation: Valuation, count: int, flows: CashFlows | None) -> Valuation:
    block, fewer = valuation.block, drawn(Conditions(valuation.market, valuation.assumptions), count)
    liabilities = block.liabilities
    if liabilities.model is not None and liabilities.paths is not None:
        flows = flows or liabilities.model.liabilities(fewer.market, fewer.assumptions.investment.spread).paths
        liabilities = replace(liabilities, paths=flows)
    block = replace(block, liabilities=liabilities, holdings=block.holdings.in_market(fewer.market))
    return Valuation(block, fewer.market, fewer.assumptions)
