"""A block's model points on the scenarios, a few paths at a time. Only amounts by step are kept for each path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from surplusbridge.compiled.kernel import Kernel
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.chunks import Mapper, in_threads
from surplusbridge.tasks.liabilities import totals
from surplusbridge.tasks.liabilities.buffers import Basis
from surplusbridge.tasks.liabilities.economy import Economy
from surplusbridge.tasks.liabilities.preparation import Prepared
from surplusbridge.tasks.liabilities.projection import project_on_paths
from surplusbridge.tasks.liabilities.running import path_first
from surplusbridge.tasks.market.paths import Paths

PATH_CHUNK = 56  # few enough for their monthly totals to take about 10 MB
BALANCES = ("statutory_reserve", "tax_reserve", "amount_at_risk")


def on_paths(
    plans: list[tuple[Prepared, Basis]], economy: Economy, offset: Array, mapper: Mapper | None, *, guarantee: bool
) -> dict[str, Array]:
    """(paths, steps) by name: flows carried to each step's end at the path's DR, and balances.

    Each basis is the plan's on the curve, and `economy` has the scenarios. `offset` (rows, months) adds to every path.
    """
    work, count = partial(_on_some_paths, plans, offset, guarantee), len(economy.paths.weights)
    arrays: dict[str, Array] = {}
    chunks = (replace(economy, paths=paths) for paths in _chunks(economy.paths))
    for index, part in enumerate((mapper or in_threads)(work, chunks)):
        for name, rows in part.items():
            if name not in arrays:
                arrays[name] = np.empty((count, rows.shape[1]))
            arrays[name][index * PATH_CHUNK :][: len(rows)] = rows
    return arrays


def by_month(plans: list[tuple[Prepared, Basis]], economy: Economy) -> Array:
    """(paths, totals.ROWS, months): the plans' totals on a few paths. They have no economic reserve."""
    paths, steps = economy.paths.forwards.shape
    block = np.zeros((paths, totals.ROWS, steps * economy.step_months + 1))
    for row, amounts in _projected(plans, economy):
        block[:, row] += path_first(amounts)[:paths]
    return block


def _chunks(paths: Paths) -> Iterator[Paths]:
    for start in range(0, len(paths.weights), PATH_CHUNK):
        some = slice(start, start + PATH_CHUNK)
        yield replace(paths, forwards=paths.forwards[some], weights=paths.weights[some], names=paths.names[some])


@dataclass(frozen=True)
class _Months:
    """A block's monthly totals on some paths. They stay as the engine lays them out until they are steps."""

    by_lane: list[tuple[int, Array]]  # a row of the block, and (groups of paths, months, lanes) that add to it
    offset: Array
    paths: int
    step_months: int

    def carried(self, rows: list[int], growth: Array) -> Array:
        """(paths, steps): the rows' amounts, carried to the last month of their step. 1 becomes `growth` in a month."""
        own = [amounts for row, amounts in self.by_lane if row in rows]
        given = {"by_lane": sum(own[1:], own[0]) if own else None, "offset": self.offset[rows].sum(axis=0)}
        out = {"carried": np.empty(growth.shape)}
        _CARRY(given | {"growth": growth, "step_months": self.step_months}, out)
        return out["carried"]

    def at_steps(self, row: int) -> Array:
        """(paths, steps + 1); or (1, steps + 1) where the paths do not differ."""
        balance = self.offset[None, row, :: self.step_months]
        for amounts in (amounts for own, amounts in self.by_lane if own == row):
            balance = balance + path_first(amounts[:, :: self.step_months])[: self.paths]
        return balance


def _on_some_paths(
    plans: list[tuple[Prepared, Basis]], offset: Array, guarantee: bool, economy: Economy
) -> dict[str, Array]:
    months = _Months(_projected(plans, economy), offset, len(economy.paths.forwards), economy.step_months)
    growth = 1 + economy.discount_rate(economy.paths.forwards.shape[-1])
    arrays: dict[str, Any] = {
        name: sum(months.carried(rows, growth) * growth ** (1 - point) for point, rows in points.items())
        for name, points in totals.PAID.items()
    }
    arrays |= {name: totals.balance(months.at_steps, totals.BALANCES[name]) for name in BALANCES}
    if guarantee:
        arrays |= {name: months.carried(rows, np.ones(growth.shape)) for name, rows in totals.GUARANTEE.items()}
    return {name: np.broadcast_to(each, (months.paths, each.shape[1])) for name, each in arrays.items()}


def _projected(plans: list[tuple[Prepared, Basis]], economy: Economy) -> list[tuple[int, Array]]:
    """See `_Months.by_lane`. Of a basis, only the rates that formulas read differ by path, as nothing is discounted."""
    steps = economy.paths.forwards.shape[-1]
    rates = {
        crediting: economy.path_rates(crediting, steps)
        for crediting in {plan.source.estimate.crediting for plan, _ in plans}
    }
    by_lane = []
    for claims in totals.POINTS:
        if alike := [
            (plan, basis._replace(rates=rates[plan.source.estimate.crediting]))
            for plan, basis in plans
            if plan.source.estimate.projection.claims == claims
        ]:
            by_row = project_on_paths(alike)
            by_lane += [(totals.row_in_block(row, claims), np.asarray(amounts)) for row, amounts in by_row.items()]
    return by_lane


def _carry(given: Any, out: Any) -> None:
    by_lane, step_months = given["by_lane"], given["step_months"]
    lanes = 1 if by_lane is None else len(by_lane[0, 0])
    for path in range(len(given["growth"])):
        group = path // lanes
        for step in range(len(given["growth"][path])):
            carried = 0.0
            for month in range(step * step_months, (step + 1) * step_months):
                own = 0.0 if by_lane is None else by_lane[group, month, path - group * lanes]
                carried = carried * given["growth"][path, step] + (given["offset"][month] + own)
            out["carried"][path, step] = carried


_CARRY = Kernel(_carry, lanes=1)
