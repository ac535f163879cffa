"""Runs the engine on one batch of policies: compiled, or as plain Python."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from surplusbridge.compiled.arguments import ByLane, Rows
from surplusbridge.compiled.kernel import Kernel
from surplusbridge.compiled.translation import KernelError
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.liabilities import engine, outputs
from surplusbridge.tasks.liabilities.buffers import Basis, Margins, PathRates, PolicyBatch, ProjectionBuffers, Run
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.faults import formula_error, reported
from surplusbridge.tasks.products.formulas import FormulaError, Month, Policy, Prospective, State

LANES = 4
WORTH_LANES = 1.5  # policies alike, on average. With fewer, one at a time is quicker.
WORTH_COHORTS = 3.0  # likewise, of one cohort as well. With fewer, full lanes of mixed cohorts are quicker.
TO_THE_END = 1 << 30  # months


@dataclass(frozen=True)
class Projected:
    """Some policies' results."""

    totals: Array  # (paths, outputs.TOTALS, months)
    values: Array  # (policies, outputs.VALUES); zeros where there are several paths
    advanced: Array | None = None  # (policies, the engine's columns from DIED on)


def run_batch(tables: CohortTables, basis: Basis, batch: PolicyBatch, *, advance_by: int | None = None) -> Projected:
    """Projects to the end of cover, or for `advance_by` months."""
    paths = len(basis.rates.credited)
    one_at_a_time = np.arange(len(batch)), 1, False
    order, lanes, same_cohort = one_at_a_time if advance_by is not None and not basis.step else _sharing(basis, batch)
    run, out = _laid_out(tables, basis, batch, order, LANES if paths > 1 else lanes, advance_by)
    _run(replace(run, same_cohort=same_cohort), out)
    totals, values = _by_path(out.totals, paths), _by_policy(out.values, basis)
    if not np.isfinite(totals.sum()):
        raise _not_finite(tables, basis, batch, totals, values)
    return Projected(totals, values, out.advanced[:-1] if run.is_advancing else None)


def run_on_paths(batches: Sequence[tuple[CohortTables, Basis, PolicyBatch]]) -> Rows:
    """The batches' totals together, as (groups of paths, months, lanes) by row. They add to the same large buffers."""
    totals = None
    for tables, basis, batch in batches:
        run, out = _laid_out(tables, basis, batch, np.arange(len(batch)), LANES, advance_by=None)
        totals = out.totals if totals is None else totals
        _run(replace(run, side_by_side=None, with_values=False), replace(out, totals=totals))
    assert totals is not None
    if not all(np.isfinite(amounts.sum()) for amounts in totals.values()):
        for each in batches:
            run_batch(*each)  # which says whose fault it is
    return totals


def run_stresses(tables: CohortTables, basis: Basis, batch: PolicyBatch, stresses: Sequence[Margins]) -> Array:
    """(stresses, months): the gross premium reserve with no floor, on each of these margins at once."""
    filled = [*stresses, *[stresses[0]] * (-len(stresses) % LANES)]  # whole vectors are quicker than fewer lanes
    run, out = _laid_out(tables, basis, batch, np.arange(len(batch)), lanes=len(filled), advance_by=None)
    by_lane = Margins._make(np.array([each], float).view(ByLane) for each in zip(*filled, strict=True))
    _run(replace(run, stresses=by_lane, rates=basis.rates, side_by_side=None, prospective=(), with_values=False), out)
    return np.asarray(out.totals[0])[0].T[: len(stresses)]


def run_in_python(
    tables: CohortTables, basis: Basis, batch: PolicyBatch, watch: Callable[[Policy, Month], None] | None = None
) -> Projected:
    """The same loop and formulas, on the first path and not compiled, so that a debugger can stop in them."""
    basis = basis._replace(rates=PathRates._make(rates[:1] for rates in basis.rates))
    run, out = _laid_out(tables, basis, batch, np.arange(len(batch)), lanes=1, advance_by=None)

    def one_lane(array: Any) -> Any:
        return np.asarray(array)[..., 0] if isinstance(array, ByLane) else array

    run = replace(run, rates=PathRates._make(map(one_lane, run.rates)), watch=watch)
    out = ProjectionBuffers(**{name: one_lane(array) for name, array in vars(out).items()})
    out = replace(out, totals=Rows(out.totals.shape[:-1]))
    with reported(run.product):
        engine.project_batch(run, out)
    return Projected(
        np.stack([out.totals[row] for row in range(outputs.TOTALS)], axis=1), _by_policy(out.values, basis)
    )


def _run(run: Run, out: ProjectionBuffers) -> None:
    try:
        with reported(run.product):
            _kernel(run.product, out.totals.shape[-1])(run, out)
    except KernelError as error:
        raise formula_error(run.product, error.message, error.frames, error.__cause__) from None


@cache
def _kernel(product: type, lanes: int) -> Kernel:
    """A kernel for each product, which is compiled when a book first uses it."""
    return Kernel(engine.project_batch, lanes)


def _by_path(totals: Rows, paths: int) -> Array:
    """(paths, rows, months), from the engine's totals by lane."""
    by_path = np.zeros((paths, outputs.TOTALS, totals.shape[1]))
    for row, by_lane in totals.items():
        by_path[:, row] = _path_first(by_lane)[:paths] if paths > 1 else _path_first(by_lane).sum(axis=0)
    return by_path


def _path_first(by_lane: Array) -> Array:
    """(groups × lanes, months), from (groups, months, lanes)."""
    return np.ascontiguousarray(by_lane.swapaxes(1, 2)).reshape(-1, by_lane.shape[1])


def _by_lane(by_path: Array, in_lanes: Indices) -> Array:
    """(groups, months, lanes), from (paths, months). `in_lanes` (groups, lanes) says which path each lane has."""
    by_lane = np.empty((len(in_lanes), by_path.shape[1], in_lanes.shape[1]))
    for lane, paths in enumerate(in_lanes.T):
        by_lane[:, :, lane] = by_path[paths]
    return by_lane.view(ByLane)


def _by_policy(values: Rows, basis: Basis) -> Array:
    """(policies, rows), without the spare lanes' policy. Each row's values lie together in memory."""
    by_row = np.zeros((outputs.VALUES if basis.step else outputs.PRESENT_VALUES, values.shape[0] - 1))
    for row, own in values.items():
        by_row[row] = own[:-1]
    return by_row.T


def _sharing(basis: Basis, batch: PolicyBatch) -> tuple[Indices, int, bool]:
    """The order in which to take the policies, how many may go side by side, and whether only those of one cohort."""
    if len(basis.rates.credited) == 1 and len(batch) > 1:
        if basis.step and len(batch) >= WORTH_COHORTS * _runs(batch.cohort, batch.duration):
            return np.arange(len(batch)), LANES, True
        alike = sorting_key(batch.duration, (basis.cover // 12)[batch.cohort])
        order = np.argsort(alike, kind="stable")
        if len(batch) >= WORTH_LANES * _runs(alike[order]):
            return order, LANES, False
    return np.arange(len(batch)), 1, False


def _runs(*columns: Indices) -> int:
    """How many runs of equal rows there are."""
    return 1 + int(np.count_nonzero(np.any([column[1:] != column[:-1] for column in columns], axis=0)))


def sorting_key(first: Indices, second: Indices) -> Any:
    """One number that orders by both, in the smallest type that holds it, which sorts fastest."""
    first, second = first - first.min(), second - second.min()
    key = first * (second.max() + 1) + second
    return key.astype(np.min_scalar_type(key.max()))


def _laid_out(
    tables: CohortTables, basis: Basis, batch: PolicyBatch, order: Any, lanes: int, advance_by: int | None
) -> tuple[Run, ProjectionBuffers]:
    plan, paths, months = tables.plan, len(basis.rates.credited), len(basis.lapse)
    in_lanes = np.minimum(np.arange(-(-paths // lanes) * lanes), paths - 1).reshape(-1, lanes)
    run = Run(
        plan=plan,
        product=type(plan),
        tables=tables,
        basis=basis,
        batch=batch,
        order=order,
        rates=PathRates._make(_by_lane(rates, in_lanes) for rates in basis.rates),
        side_by_side=lanes if paths == 1 and lanes > 1 else None,
        same_cohort=False,
        states=tuple(name for name in plan.declared(State) if name in batch.columns),
        prospective=tuple(plan.declared(Prospective)) if basis.step else (),
        horizon=TO_THE_END if advance_by is None else advance_by,
        with_reserves=basis.step > 0,
        with_values=paths == 1,
        is_advancing=advance_by is not None and not basis.step,
    )
    out = ProjectionBuffers(
        totals=Rows((len(in_lanes), len(basis.discount), lanes), ByLane),
        values=Rows((len(batch) + 1,)),
        advanced=np.zeros((len(batch) + 1 if run.is_advancing else 0, engine.FIRST_STATE + len(run.states))),
        by_month=np.zeros((engine.CARRIED_BACK + 1, months, lanes)).view(ByLane),
        states=np.zeros((len(run.states), months, lanes)).view(ByLane),
        prospective=np.zeros((len(run.prospective), months + 1, lanes)).view(ByLane),
    )
    return run, out


def _not_finite(tables: CohortTables, basis: Basis, batch: PolicyBatch, totals: Array, values: Array) -> FormulaError:
    """Runs a policy at fault again in plain Python, where the line that divides by zero or overflows says so."""
    path, row, _ = np.argwhere(~np.isfinite(totals))[0]
    basis = basis._replace(rates=PathRates._make(rates[path : path + 1] for rates in basis.rates))
    suspects = np.flatnonzero(~np.isfinite(values).all(axis=1))
    with np.errstate(divide="raise", invalid="raise", over="raise"), suppress(FloatingPointError):
        run_in_python(tables, basis, batch.take(suspects[:1] if len(suspects) else slice(100)))
    lines: tuple[Any, ...] = (*outputs.CASH_FLOWS, *outputs.BALANCES)
    name = next((line.name for line in lines if line.row == row), "reserves")
    message = f"The projected {name} are not a number. Look for an empty attribute, or a NaN in a table, that they use"
    return formula_error(type(tables.plan), message, ())
