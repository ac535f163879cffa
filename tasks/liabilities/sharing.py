"""Chooses which policies go through the engine side by side. No policy's values depend on the choice."""

import numpy as np

from surplusbridge.tasks.arrays import Indices
from surplusbridge.tasks.liabilities.buffers import EARLIEST, Basis, PolicyBatch, Sharing

LANES = 8
#: The fewest policies that are worth compiling another kernel for.
LARGE = 2048
#: How many policies must be alike, on average, for it to pay to leave some lanes empty.
WORTH_COHORTS, WORTH_TERMS = 5.0, 10.0
#: Policies of near cohorts are taken this many at a time, so that their tables stay in the processor's cache.
STRETCH = 1024


def alone(batch: PolicyBatch, *, lanes: int) -> Sharing:
    """One policy at a time. Any lanes are its paths."""
    return Sharing(batch, np.arange(len(batch)), lanes=lanes)


def shared(basis: Basis, batch: PolicyBatch) -> Sharing:
    """The quickest way for these policies."""
    if len(basis.rates.credited) > 1:
        return alone(batch, lanes=LANES)
    if len(batch) >= LARGE:
        if basis.step:  # a cohort has one issue year, so the month of the year fixes the duration
            kinds, least = 12 * batch.cohort + batch.duration % 12, WORTH_COHORTS
        else:
            _, cover = np.unique(basis.cover, return_inverse=True)
            kinds, least = (batch.duration - EARLIEST) * (cover.max() + 1) + cover[batch.cohort], WORTH_TERMS
        if len(batch) >= least * np.count_nonzero(np.bincount(kinds)):
            order = _sorted(kinds)
            return Sharing(batch.take(order), order, kinds[order], term=True, cohort=basis.step > 0, lanes=LANES)
    return by_anniversary(batch)


def by_anniversary(batch: PolicyBatch) -> Sharing:
    """Neighbours are of near cohorts, and so under the same law. A future issue goes only with its own month's."""
    order = _sorted(batch.cohort)
    duration, stretch = batch.duration[order], np.arange(len(batch)) // STRETCH
    kinds = np.where(duration > 0, (duration - 1) % 12 + 1, duration) - EARLIEST + stretch * (13 - EARLIEST)
    within = _sorted(kinds)
    return Sharing(batch.take(order[within]), order[within], kinds[within], term=False, cohort=False, lanes=LANES)


def _sorted(keys: Indices) -> Indices:
    """The order of whole numbers from 0. The smallest type that holds them sorts fastest."""
    return np.argsort(keys.astype(np.min_scalar_type(keys.max(initial=0))), kind="stable")
