"""Floaters, callable bonds and pools on the scenarios, a few paths at a time. Only totals are kept for each path."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from surplusbridge.tasks.arrays import Array, Mask, padded
from surplusbridge.tasks.assets.accumulation import log_growth
from surplusbridge.tasks.assets.amortised_cost import Carrying
from surplusbridge.tasks.assets.payments import Payments, payments
from surplusbridge.tasks.assets.terms import Terms
from surplusbridge.tasks.market.paths import Paths

CELLS = 400_000  # periods × paths in memory at once
PERIODS = 10_000  # in a batch of bonds


@dataclass(frozen=True)
class OnPaths:
    risk_free: Array  # (paths, steps), a step
    #: (3, paths, steps): Σ F·xⁿ for n = 0, 1, 2. F is a payment carried to its step's end at the risk-free rate,
    #: and x the share of the step that it is carried for.
    moments: Array
    book_value: Array  # (paths, steps + 1)
    #: For each period, the certain payment that is worth as much on the curve as its payments are on the paths.
    equivalent: Array

    def at_step_end(self, rates: Array) -> Array:
        """Carried at `rates` instead. With d the extra force, Σ F·e^(d·x) is taken to d², within d³/6 of it."""
        extra = np.log1p(rates[:, : self.risk_free.shape[1]]) - np.log1p(self.risk_free)
        return padded(self.moments[0] + extra * (self.moments[1] + extra / 2 * self.moments[2]), rates.shape[-1])


def in_chunks(terms: Terms, curve: Paths, scenarios: Paths) -> Iterator[tuple[slice, Paths, Payments]]:
    """The payments of a batch of bonds, on a few paths at a time."""
    scenarios, size = scenarios.window(0, terms.steps), max(CELLS // len(terms.time), 8)
    for start in range(0, len(scenarios.weights), size):
        some = slice(start, start + size)
        paths = Paths(scenarios.step_years, scenarios.forwards[some], scenarios.weights[some], scenarios.names[some])
        yield some, paths, payments(terms, curve, paths)


def on_paths(terms: Terms, carrying: Carrying, curve: Paths, scenarios: Paths) -> OnPaths:
    steps, count = terms.steps, len(scenarios.weights)
    scenarios = scenarios.window(0, steps)
    risk_free = scenarios.rate()
    moments, book_value, value = np.zeros((3, count, steps)), np.zeros((count, steps + 1)), np.zeros(len(terms.time))
    for bonds in _alike_batches(terms):
        own = bonds[terms.periods.bond]
        batch, carried = terms.where(bonds), carrying.where(own)
        step, period = np.ceil(batch.time).astype(np.int64) - 1, np.arange(len(batch.time))
        by_step = [csr_array(((step + 1 - batch.time) ** n, (step, period)), (steps, len(period))) for n in range(3)]
        by_time = csr_array((carried.value, (carried.t, carried.period)), (steps + 1, len(period)))
        (times, when), mean = np.unique(batch.time, return_inverse=True), np.zeros(len(period))
        for some, paths, paid in in_chunks(batch, curve, scenarios):
            discounted = (paid.interest + paid.principal) * np.exp(-log_growth(risk_free[some], times))[when]
            mean += np.einsum("kp,p->k", discounted, paths.weights)
            moments[:, some] += [(total @ discounted).T for total in by_step]
            book_value[some] += (by_time @ paid.held).T
        value[own] = mean
    on_curve = np.exp(log_growth(curve.window(0, steps).rate(), terms.time))[:, 0]
    return OnPaths(risk_free, moments * np.cumprod(1 + risk_free, axis=1), book_value, value * on_curve)


def _alike_batches(terms: Terms) -> Iterator[Mask]:
    """Pools apart from the other bonds, so that neither is put through the other's rule."""
    for alike in (terms.prepays, ~terms.prepays):
        batch = np.cumsum(alike * np.bincount(terms.periods.bond)) // PERIODS
        yield from (alike & (batch == number) for number in np.unique(batch[alike]))
