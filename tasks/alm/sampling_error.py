"""How much of a duration is the luck of the paths on which it was measured."""

from dataclasses import dataclass

import numpy as np

from surplusbridge.tasks.alm.reduced import path_count, representative, span_bp
from surplusbridge.tasks.alm.shocks import BASIS_POINT, ITEMS, balance_sheet, duration_of
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.assets.path_values import path_values
from surplusbridge.tasks.market.martingale import standard_error
from surplusbridge.tasks.market.paths import GeneratedPaths, Market
from surplusbridge.tasks.revaluation import revaluer
from surplusbridge.tasks.surplus.mvs import value_of_net_cash_flows
from surplusbridge.tasks.valuation import Valuation

BATCHES, MOST_PATHS_IN_A_BATCH = 10, 20


@dataclass(frozen=True)
class DurationError:
    """The standard errors of one item's duration and DV01. NaN where the scenarios are no sample."""

    item: str
    paths: int  # on which the duration was measured; 0 on the curve
    duration_error: float | None  # None where the item has no value
    dv01_error: float


def duration_errors(valuation: Valuation, proxy: Valuation | None = None) -> list[DurationError]:
    """The sampling error of each duration by the net cash flow method, before any shock."""
    proxy, sheet = proxy or representative(valuation), balance_sheet(valuation)
    errors = []
    for item, dv01_error in zip(ITEMS, _dv01_errors(proxy).tolist(), strict=True):
        duration = duration_of(dv01_error, sheet, "net_cash_flow", item)
        errors.append(DurationError(item, path_count(proxy), None if duration is None else abs(duration), dv01_error))
    return errors


def _dv01_errors(proxy: Valuation) -> Array:
    """The standard error of each item's DV01.

    The adjustment to the curve ties generated paths together, so their own scatter misstates the error. The DV01 is
    measured again on independent batches, each adjusted on its own, and their scatter is scaled to the paths used.
    """
    paths = proxy.market.scenarios
    if paths is None:
        return np.zeros(len(ITEMS))
    if not isinstance(paths, GeneratedPaths):
        return standard_error(paths, _dv01_by_path(proxy, proxy.market))
    size = min(paths.model.count, MOST_PATHS_IN_A_BATCH)
    batched = paths.drawn_with(count=BATCHES * size, batches=BATCHES)
    dv01s = _dv01_by_path(proxy, Market(proxy.market.curve, batched))
    by_batch = [batch.mean(axis=0) for batch in batched.model.batched(dv01s)]
    return np.asarray(np.std(by_batch, axis=0, ddof=1) * np.sqrt(size / paths.model.count))


def _dv01_by_path(proxy: Valuation, market: Market) -> Array:
    """(paths, items): the change on each path of `market` for a basis point, up to a part that all paths share."""
    revalue, span = revaluer(proxy), span_bp(proxy)
    down, up = (_values_by_path(revalue(market.shocked(bp * BASIS_POINT))) for bp in (-span, span))
    return (up - down) / (2 * span)


def _values_by_path(valuation: Valuation) -> Array:
    """(paths, items). Only floaters, callable bonds and flows given by scenario are priced on the paths."""
    holdings, paths, count = valuation.block.holdings, valuation.market.scenarios, path_count(valuation)
    assert paths is not None
    assets = np.zeros(count)
    if holdings.varies.any():
        values = path_values(holdings, paths, valuation.assumptions.investment.spread, np.arange(count))
        assets = values[holdings.varies].sum(axis=0)
    surplus = assets if valuation.block.is_surplus else value_of_net_cash_flows(valuation.pathwise, 0.0)
    return np.stack(np.broadcast_arrays(assets, assets - surplus, surplus), axis=-1)
