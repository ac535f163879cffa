"""Liability flows part of the way across the bridge: sums of them, and new ones on the old scenarios."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from surplusbridge.assumptions.valuation import Timing
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.flows import FLOWS, CashFlows, Flow, Liabilities
from surplusbridge.tasks.liabilities.totals import BALANCES
from surplusbridge.tasks.market.paths import Market, Spread
from surplusbridge.tasks.valuation import Valuation

ROUNDING = 1e-11


def with_deal_balances(valuation: Valuation) -> Liabilities:
    """The block's liabilities, with the balances that its deal needs, which are then not derived again."""
    given = valuation.block.liabilities
    return replace(given, base=given.base.with_balances(**valuation.deal_balances))


def same_scenarios(one: Market, other: Market) -> bool:
    if one.scenarios is None or other.scenarios is None:
        return one.scenarios is other.scenarios
    steps = min(one.scenarios.forwards.shape[-1], other.scenarios.forwards.shape[-1])
    mine, theirs = (paths.window(0, steps).forwards for paths in (one.scenarios, other.scenarios))
    return one.scenarios.names == other.scenarios.names and np.allclose(mine, theirs, rtol=0, atol=1e-12)


def on_opening_scenarios(rolled: Liabilities, closing: Liabilities) -> Liabilities:
    """The closing deterministic run, with each opening path still as far from it as it was."""
    if rolled.paths is None:
        return Liabilities(closing.base)
    steps = max(rolled.base.steps, closing.base.steps)
    old, paths, new = (run.extended(steps) for run in (rolled.base, rolled.paths, closing.base))
    flows = {}
    for name in FLOWS:
        layers = getattr(new, name).layers.repeat(len(getattr(paths, name).amounts), axis=1)
        layers[-1] += getattr(paths, name).amounts - getattr(old, name).amounts
        flows[name] = replace(getattr(new, name), layers=layers)
    balances = {
        name: balance + (paths.balances[name] - old.balances[name] if name in paths.balances else 0.0)
        for name, balance in new.balances.items()
    }
    return Liabilities(new, replace(new, **flows, balances=balances), rolled.has_base)


def plus(one: CashFlows, other: CashFlows, sign: float = 1.0) -> CashFlows:
    """Flows, balances and details added up. Each flow keeps its place in the step."""
    steps = max(one.steps, other.steps)
    one, other = one.extended(steps), other.extended(steps)

    def added(first: Mapping[str, Array], second: Mapping[str, Array]) -> dict[str, Array]:
        return {**first, **{name: first.get(name, 0.0) + sign * values for name, values in second.items()}}

    premiums, benefits, expenses = (_added(getattr(one, name), getattr(other, name), sign) for name in FLOWS)
    return CashFlows(
        premiums, benefits, expenses, added(one.balances, other.balances), added(one.details, other.details)
    )


def _added(one: Flow, other: Flow, sign: float) -> Flow:
    if one.remaining is None and other.remaining is None:
        return Flow(one.layers + sign * other.layers)
    layers = {left: layer for layer, left in one.timed_layers()}
    for layer, left in other.timed_layers():
        layers[left] = layers.get(left, 0.0) + sign * layer
    return Flow(np.stack(np.broadcast_arrays(*layers.values())), tuple(layers))


def with_group(block: Liabilities, group: Liabilities, sign: float, market: Market, spread: Spread) -> Liabilities:
    """A projected block with a group of policies added, or taken out."""
    base = plus(block.base.timed(Timing()), group.base, sign)
    if market.scenarios is None or (block.paths is None and group.paths is None):
        return Liabilities(base)
    runs = []
    for each in (block, group):  # flows by scenario are held at the ends of their steps
        run, rates = each.base.timed(Timing()), market.scenarios.window(0, each.base.steps).rate(spread)
        carried = [Flow(getattr(run, name).at_step_end(rates)[None], (0.0,)) for name in FLOWS if not each.paths]
        runs.append(each.paths or CashFlows(carried[0], carried[1], carried[2], run.balances, run.details))
    return Liabilities(base, plus(runs[0], runs[1], sign))


def with_flows(block: Liabilities, run: CashFlows) -> Liabilities:
    """With this deterministic run, and what only the block's has: the losses under stresses, a deal's balances."""
    steps = max(run.steps, block.base.steps)
    base, run = block.base.extended(steps), run.extended(steps)
    balances, details = {**base.balances, **run.balances}, {**base.details, **run.details}
    return replace(block, base=replace(run, balances=balances, details=details))


def difference(one: CashFlows, other: CashFlows, *, economic: bool) -> CashFlows | None:
    """In the flows and balances that every policy is projected for; None where it is only rounding."""
    names = [name for name in BALANCES if economic or name != "economic_reserve"]
    one, other = (
        replace(run.timed(Timing()), balances={n: run.balances[n] for n in names if n in run.balances}, details={})
        for run in (one, other)
    )
    gap = plus(one, other, -1)

    def size(run: CashFlows) -> float:
        arrays = (*(getattr(run, name).layers for name in FLOWS), *run.balances.values())
        return max(float(np.abs(array).max()) for array in arrays)

    return gap if size(gap) > ROUNDING * size(one) else None
