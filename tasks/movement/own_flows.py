"""Checks that the flows which a close valued are those of its policies."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.model import BlockModel
from surplusbridge.tasks.liabilities.preparation import Prepared
from surplusbridge.tasks.liabilities.totals import cash_flows
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.movement.groups import on_scenarios
from surplusbridge.tasks.movement.liabilities import difference
from surplusbridge.tasks.valuation import Valuation

PATHS_CHECKED = 4


def are_its_policies(close: Valuation, model: BlockModel, plans: Callable[[], list[Prepared]]) -> bool:
    """On the curve; and on a few scenarios from the first to the last, for which `plans` are projected again."""
    valued, scenarios = close.block.liabilities, close.market.scenarios
    if difference(valued.base, cash_flows(model.seriatim, model.economy.step_months), economic=False):
        return False
    if scenarios is None or not model.depends_on_rates:
        return True
    if valued.paths is None:
        return False
    which = np.unique(np.linspace(0, len(scenarios.weights) - 1, PATHS_CHECKED).astype(int))
    every = scenarios.window(0, model.steps)
    few = replace(every, forwards=every.forwards[which], weights=every.weights[which], names=every.names[: len(which)])
    again = on_scenarios(valued, plans(), Market(close.market.curve, few), mapper=None)

    def on_those(amounts: Array) -> Array:
        return amounts[..., which, :] if amounts.shape[-2] > 1 else amounts

    return difference(valued.paths.mapped(on_those, on_those), again, economic=False) is None
