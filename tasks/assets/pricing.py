"""Each bond's price at a spread over the risk-free rate, and the spread that its market value implies."""

from collections.abc import Callable

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.assets.calls import SPREAD_RANGE
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.schedule import ROWS_AT_ONCE, Schedule
from surplusbridge.tasks.market.discounting import present_value
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.market.solving import rates_that_fit


def bond_prices(holdings: Holdings, market: Market, spreads: Array) -> Array:
    """The value of each holding's flows in `market`: on the curve, or the mean over paths where they vary."""
    holdings = holdings.in_market(market)
    return _prices(holdings, market, spreads, np.arange(len(holdings.ids)))


def solved_spreads(holdings: Holdings, market: Market) -> Array:
    """The spread at which each bond is worth its market value. NaN where there is none to solve.

    Every analysis starts from these, so the holdings keep the last that were solved.
    """

    def solve() -> tuple[Market, Array]:
        moved = holdings.in_market(market)
        return market, _solved(lambda spread, index: _prices(moved, market, spread, index), moved)

    return holdings.last_spreads.get(suits=lambda last: last[0].is_same(market), otherwise=solve)[1].copy()


def promised_spreads(holdings: Holdings, market: Market) -> Array:
    """The same before defaults, with calls and floating rates as on the curve: the spread that a dealer quotes."""
    flows = holdings.in_market(market).contractual
    return _solved(lambda spread, index: values_on_curve(flows, market, spread, index), holdings)


def _solved(prices: Callable[[Array, Indices], Array], holdings: Holdings) -> Array:
    def excess(spread: Array, index: Indices) -> Array:
        return prices(spread, index) - holdings.market_value[index]

    spreads = np.full(len(holdings.ids), np.nan)
    priced = np.flatnonzero(holdings.is_bond & (holdings.market_value != 0))
    if len(priced):
        spreads[priced] = rates_that_fit(excess, priced, SPREAD_RANGE)
    return spreads


def _prices(holdings: Holdings, market: Market, spreads: Array, index: Indices) -> Array:
    """Those of the holdings at `index`, each at its own of `spreads`."""
    prices = values_on_curve(holdings.priced_flows, market, spreads, index)
    if market.scenarios is not None and holdings.paths:
        paths = market.scenarios.window(0, max(holdings.steps, 1))
        for at in np.flatnonzero([holdings.ids[i] in holdings.paths for i in index]):
            prices[at] = paths.mean(_values(holdings.paths[holdings.ids[index[at]]], paths.rate(spreads[at])))
    return prices


def values_on_curve(flows: Schedule, market: Market, spreads: Array, index: Indices | None = None) -> Array:
    """The value of each row, or of each of the rows at `index`, at its own of `spreads`."""
    index = np.arange(flows.rows) if index is None else index
    by_row, prices, wanted = np.zeros(flows.rows), np.zeros(flows.rows), np.zeros(flows.rows, bool)
    by_row[index], wanted[index] = spreads, True
    for rows, some in flows.in_batches(wanted) if flows.rows > ROWS_AT_ONCE else [(np.arange(flows.rows), flows)]:
        prices[rows] = _values(some, market.curve.window(0, max(some.steps, 1)).rate(by_row[rows, None]))
    return prices[index]


def _values(flows: Schedule, rates: Array) -> Array:
    return present_value(flows.rows_at_step_end(rates), rates)
