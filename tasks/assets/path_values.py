"""Each holding's value on each path."""

import numpy as np
from scipy.sparse import csr_array

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.assets.accumulation import log_growth
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.on_paths import in_chunks
from surplusbridge.tasks.assets.projected import Projected
from surplusbridge.tasks.market.discounting import present_value
from surplusbridge.tasks.market.paths import Paths, Spread

PATHS_AT_ONCE = 100


def path_values(holdings: Holdings, scenarios: Paths, spread: Spread, chosen: Indices) -> Array:
    """(holdings, chosen paths): the value of the expected flows along each path, at `spread` over it.

    `scenarios` are those of the market that the holdings are in.
    """
    scenarios = scenarios.window(0, max(holdings.steps, 1))
    rates, values = scenarios.rate(spread)[chosen], np.zeros((len(holdings.ids), len(chosen)))
    fixed = holdings.flows.where(~holdings.varies[holdings.flows.row])
    times, when = np.unique(fixed.time, return_inverse=True)
    amounts = csr_array((fixed.amount, (fixed.row, when)), (fixed.rows, len(times)))
    for start in range(0, len(chosen), PATHS_AT_ONCE):
        some = slice(start, start + PATHS_AT_ONCE)
        values[:, some] = amounts @ np.exp(-log_growth(rates[some], times))
    for name, flows in holdings.paths.items():
        values[holdings.ids.index(name)] = present_value(flows.take(chosen).rows_at_step_end(rates), rates)
    if isinstance(holdings.flows, Projected) and holdings.flows.terms.is_sensitive.any():
        terms, curve = holdings.flows.terms.sensitive, holdings.flows.market.curve
        names = tuple(scenarios.names[path] for path in chosen)
        paths = Paths(scenarios.step_years, scenarios.forwards[chosen], scenarios.weights[chosen], names)
        for some, _, paid in in_chunks(terms, curve, paths):
            discounted = (paid.interest + paid.principal) * np.exp(-log_growth(rates[some], terms.time))
            np.add.at(values[:, some], terms.bonds.holding, np.add.reduceat(discounted, terms.first))
    return values
