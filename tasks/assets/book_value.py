"""Statutory book value at each future step."""

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.assets.schedule import Schedule
from surplusbridge.tasks.market.discounting import later_values
from surplusbridge.tasks.market.solving import rates_that_fit

AT_PAR = 1e-7  # how near, relatively, a book value must be to its principal flows to count as equal


def book_values(flows: Schedule, book_value: Array, steps: int) -> Array:
    """(rows, steps + 1): outstanding principal for a holding at par, amortised cost for any other.

    A holding whose flows give no yield on its book value (one written off, say) is carried in
    proportion to its outstanding principal.
    """
    principal = later_values(flows.by_step(flows.principal, steps), np.zeros(steps))
    size = flows.by_row(np.abs(flows.principal))
    off_par = np.flatnonzero(np.abs(principal[:, 0] - book_value) > AT_PAR * size)
    values = principal
    if len(off_par):
        own, cost, owed = flows.take(off_par), book_value[off_par], principal[off_par]
        force, found = _force_of_yield(own, cost)
        carried = own.by_step(own.amount * np.exp(force[own.row] * own.remaining), steps)
        running = np.arange(steps) < own.steps
        amortised = later_values(carried, np.expm1(force)[:, None] * running)
        share = np.divide(cost, owed[:, 0], out=np.zeros(len(cost)), where=owed[:, 0] != 0)
        values[off_par] = np.where(found[:, None], amortised, share[:, None] * owed)
    values[:, 0] = book_value
    return values


def _force_of_yield(flows: Schedule, cost: Array) -> tuple[Array, Mask]:
    """The constant force of interest a step at which each row's flows are worth `cost`."""

    def excess(force: Array, rows: Indices) -> Array:
        forces = np.zeros(flows.rows)
        forces[rows] = force
        return (flows.by_row(flows.amount * np.exp(-forces[flows.row] * flows.time)) - cost)[rows]

    widest = min(5.0, 300 / max(flows.steps, 1))  # keeps every discount factor a normal float
    force = rates_that_fit(excess, np.arange(flows.rows), (-widest / 2, widest))
    return np.nan_to_num(force), ~np.isnan(force)
