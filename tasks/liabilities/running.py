"""Runs the engine on one batch of policies: compiled, or as plain Python."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from surplusbridge.compiled.arguments import ByLane, Rows, zeros
from surplusbridge.compiled.kernel import Kernel
from surplusbridge.compiled.translation import KernelError
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities import engine, outputs
from surplusbridge.tasks.liabilities.buffers import (
    Basis,
    Margins,
    PathRates,
    PolicyBatch,
    ProjectionBuffers,
    Run,
    Sharing,
)
from surplusbridge.tasks.liabilities.sharing import LANES, alone, shared
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.faults import formula_error, reported
from surplusbridge.tasks.products.formulas import FormulaError, Month, Policy, Prospective, State

TO_THE_END = 1 << 30  # months


@dataclass(frozen=True)
class Projected:
    """Some policies' results."""

    totals: Array  # (paths, outputs.TOTALS, months)
    values: Array  # (policies, outputs.VALUES); zeros where there are several paths
    advanced: Array | None = None  # (policies, the engine's columns from DIED on)


def run_batch(tables: CohortTables, basis: Basis, batch: PolicyBatch, *, advance_by: int | None = None) -> Projected:
    """Projects to the end of cover, or for `advance_by` months."""
    values = no_values(basis, batch)
    if advance_by is None or basis.step:
        return Projected(run_part(tables, basis, shared(basis, batch), values, advance_by), values)
    run = replace(_run_of(tables, basis, alone(batch, lanes=1), advance_by), is_advancing=True)
    out = _project(run, _buffers(run, values=values))
    return Projected(_checked_totals(run, out, values), values, out.advanced)


def no_values(basis: Basis, batch: PolicyBatch) -> Array:
    """(policies, rows) of zeros. Each row's values lie together in memory."""
    return np.zeros((outputs.VALUES if basis.step else outputs.PRESENT_VALUES, len(batch))).T


def run_part(tables: CohortTables, basis: Basis, sharing: Sharing, values: Array, months: int | None = None) -> Array:
    """The totals of some policies, to the end of cover or for some `months`. Fills in their places in `values`."""
    run = _run_of(tables, basis, sharing, TO_THE_END if months is None else months)
    return _checked_totals(run, _project(run, _buffers(run, values=values)), values)


def run_on_paths(batches: Sequence[tuple[CohortTables, Basis, PolicyBatch]]) -> Rows:
    """The batches' totals together, as (groups of paths, months, lanes) by row. They add to the same large buffers.

    They have no economic reserve.
    """
    totals = None
    for tables, basis, batch in batches:
        run = replace(_run_of(tables, basis, alone(batch, lanes=LANES)), with_gross_premium=False)
        totals = _project(run, _buffers(run, totals=totals)).totals
    assert totals is not None
    if not all(np.isfinite(amounts.sum()) for amounts in totals.values()):
        for each in batches:
            run_batch(*each)  # which says whose fault it is
    return totals


def run_stresses(tables: CohortTables, basis: Basis, sharing: Sharing, stresses: Sequence[Margins]) -> Array:
    """(stresses, months): the gross premium reserve with no floor, on each of these margins at once."""
    return _over_lanes(_stressed_reserves(_run_of(tables, basis, sharing), stresses))


def run_stresses_on_curves(
    tables: CohortTables, bases: Sequence[Basis], batch: PolicyBatch, stresses: Sequence[Margins]
) -> Array:
    """(bases, stresses, months): the same on up to `LANES` bases that differ only in their curves, one in each lane."""
    basis = bases[0]._replace(
        rates=PathRates._make(map(np.concatenate, zip(*(each.rates for each in bases), strict=True))),
        reserve_discount=_by_lane(np.array([each.reserve_discount for each in bases]), LANES)[0],
        reserve_claim_discount=_by_lane(np.array([each.reserve_claim_discount for each in bases]), LANES)[0],
    )
    by_lane = _stressed_reserves(_run_of(tables, basis, alone(batch, lanes=LANES)), stresses)
    return np.moveaxis(np.asarray(by_lane), -1, 0)[: len(bases)]


def _stressed_reserves(run: Run, stresses: Sequence[Margins]) -> Array:
    """(stresses, months, lanes)."""
    run = replace(
        run, margins=_by_stress(stresses), is_stressed=True, with_reserves=False, with_values=False, prospective=()
    )
    totals = Rows((len(stresses), len(run.basis.discount), LANES), ByLane)
    reserves: Array = _project(run, _buffers(run, totals=totals)).totals[0]
    return reserves


def run_in_python(
    tables: CohortTables, basis: Basis, batch: PolicyBatch, watch: Callable[[Policy, Month], None] | None = None
) -> Projected:
    """The same loop and formulas, on the first path and not compiled, so that a debugger can stop in them."""
    basis = basis._replace(rates=PathRates._make(rates[:1] for rates in basis.rates))
    run, values = replace(_run_of(tables, basis, alone(batch, lanes=1)), watch=watch), no_values(basis, batch)

    def one_lane(array: Any) -> Any:
        return np.asarray(array)[..., 0] if isinstance(array, ByLane) else array

    out = ProjectionBuffers(**{name: one_lane(array) for name, array in vars(_buffers(run, values=values)).items()})
    out = replace(out, totals=Rows(out.totals.shape[:-1]))
    with reported(run.product):
        engine.project_batch(run, out)
    return Projected(np.stack([out.totals[row] for row in range(outputs.TOTALS)], axis=1), values)


def _project(run: Run, out: ProjectionBuffers) -> ProjectionBuffers:
    try:
        with reported(run.product):
            _kernel(run.product, run.sharing.lanes)(run, out)
    except KernelError as error:
        raise formula_error(run.product, error.message, error.frames, error.__cause__) from None
    return out


@cache
def _kernel(product: type, lanes: int) -> Kernel:
    """A kernel for each product, which is compiled when a book first uses it."""
    is_ours = product.__module__.startswith("surplusbridge.")
    return Kernel(engine.project_batch, lanes, kept_as=product.__name__ if is_ours else None)


def _checked_totals(run: Run, out: ProjectionBuffers, values: Array) -> Array:
    totals = _by_path(out.totals, paths=len(run.basis.rates.credited))
    if not np.isfinite(totals.sum()):
        raise _not_finite(run.tables, run.basis, run.batch, totals, values[run.sharing.places])
    return totals


def _by_path(totals: Rows, paths: int) -> Array:
    """(paths, rows, months), from the engine's totals by lane."""
    by_path = np.zeros((paths, outputs.TOTALS, totals.shape[1]))
    for row, by_lane in totals.items():
        by_path[:, row] = path_first(by_lane)[:paths] if paths > 1 else _over_lanes(by_lane)
    return by_path


def path_first(by_lane: Array) -> Array:
    """(groups × lanes, months), from (groups, months, lanes)."""
    return np.ascontiguousarray(by_lane.swapaxes(1, 2)).reshape(-1, by_lane.shape[1])


def _over_lanes(by_lane: Array) -> Array:
    return np.asarray(np.einsum("gtl->gt", by_lane))


def _by_lane(by_path: Array, lanes: int) -> Array:
    """(groups, months, lanes), from (paths, months). Spare lanes repeat the last path."""
    by_lane = np.empty((-(-len(by_path) // lanes), by_path.shape[1], lanes))
    for lane in range(lanes):
        own = by_path[lane::lanes]
        by_lane[: len(own), :, lane], by_lane[len(own) :, :, lane] = own, by_path[-1]
    return by_lane.view(ByLane)


def _by_stress(stresses: Sequence[Margins]) -> Margins:
    return Margins._make(np.array(stresses, float).T.copy())


def _run_of(tables: CohortTables, basis: Basis, sharing: Sharing, horizon: int = TO_THE_END) -> Run:
    plan, is_on_paths = tables.plan, sharing.kinds is None and sharing.lanes > 1
    return Run(
        tables=tables,
        basis=basis,
        batch=sharing.batch,
        sharing=sharing,
        rates=PathRates._make(_by_lane(rates, sharing.lanes) for rates in basis.rates) if is_on_paths else basis.rates,
        states=tuple(name for name in plan.declared(State) if name in sharing.batch.columns),
        prospective=tuple(plan.declared(Prospective)) if basis.step else (),
        horizon=horizon,
        with_reserves=basis.step > 0,
        with_values=not is_on_paths,
        with_gross_premium=basis.step > 0,
        margins=_by_stress([basis.margins]),
    )


def _buffers(run: Run, *, totals: Rows | None = None, values: Array | None = None) -> ProjectionBuffers:
    lanes, policies = run.sharing.lanes, len(run.batch)
    months = 12 * len(run.basis.lapse) + 1 if run.basis.step else 0
    stresses = len(run.margins.lapse) if run.with_gross_premium else 0
    return ProjectionBuffers(
        totals=Rows((len(run.rates.credited), len(run.basis.discount), lanes), ByLane) if totals is None else totals,
        values={} if values is None else dict(enumerate(values.T)),
        advanced=np.zeros((policies if run.is_advancing else 0, engine.FIRST_STATE + len(run.states))),
        gross_premium=zeros((stresses, months, 2, lanes), ByLane),
        by_month=zeros((2, months, lanes), ByLane),
        states=zeros((len(run.states), months, lanes), ByLane),
        prospective=zeros((len(run.prospective), months + 1, lanes), ByLane),
    )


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
