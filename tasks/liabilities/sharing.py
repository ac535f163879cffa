"""Chooses which policies go through the engine side by side. No policy's values depend on the choice."""

from typing import Any

import numpy as np

from surplusbridge.tasks.arrays import Indices
from surplusbridge.tasks.liabilities.buffers import Basis, PolicyBatch, Sharing

LANES = 8
#: The fewest policies that are worth compiling another kernel for.
LARGE = 2048
#: How many policies must be alike, on average, for it to pay to leave some lanes empty.
WORTH_COHORTS, WORTH_TERMS = 5.0, 10.0


def alone(batch: PolicyBatch, *, lanes: int) -> Sharing:
    """One policy at a time. Any lanes are its paths."""
    return Sharing(np.arange(len(batch)), lanes=lanes)


def side_by_side(basis: Basis, batch: PolicyBatch) -> Sharing:
    """The quickest way for these policies, on one path."""
    if len(batch) >= LARGE:
        if basis.step:
            kinds, least, cohort = sorting_key(batch.cohort, batch.duration % 12), WORTH_COHORTS, True
        else:
            kinds, least, cohort = sorting_key(batch.duration, (basis.cover // 12)[batch.cohort]), WORTH_TERMS, False
        if len(batch) >= least * np.count_nonzero(np.bincount(kinds)):
            order = np.argsort(kinds, kind="stable")
            return Sharing(order, kinds[order].astype(np.int64), term=True, cohort=cohort, lanes=LANES)
    return by_anniversary(batch)


def by_anniversary(batch: PolicyBatch) -> Sharing:
    """Neighbours are of near cohorts, and so under the same law. A future issue goes only with its own month's."""
    kinds = np.where(batch.duration > 0, (batch.duration - 1) % 12 + 1, batch.duration)
    order = np.argsort(sorting_key(kinds, batch.cohort), kind="stable")
    return Sharing(order, kinds[order], term=False, cohort=False, lanes=LANES)


def sorting_key(first: Indices, second: Indices) -> Any:
    """One number that orders by both, in the smallest type that holds it, which sorts fastest."""
    first, second = first - first.min(initial=0), second - second.min(initial=0)
    key = first * (second.max(initial=0) + 1) + second
    return key.astype(np.min_scalar_type(key.max(initial=0)))
