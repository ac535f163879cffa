"""A net premium reserve rolled forward by Fackler's formula, for the analysis of the increase in reserves.

In a policy year, V(t+1) = V(t) + P + interest − cost. The interest is i·(V(t) + P). The cost is that of the year's
claims, less the reserves that the table's deaths and lapses release. Each accrues evenly through the year.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.reserves.factors import between_anniversaries


class PolicyYear(NamedTuple):
    """Per 1 of face, for each policy."""

    start: Array  # the terminal reserves, before any floor
    end: Array
    net_premium: Array
    claims: Array  # their value at the year's start
    survival: Array  # v·p
    interest: Array  # the valuation rate


class TabularRoll(NamedTuple):
    """For each policy that stays: its tabular reserve at two dates, and all but the net premiums between them.

    The tabular reserve is the terminal reserves interpolated, plus the net premiums that have fallen due unearned.
    """

    opening: Array
    closing: Array
    interest: Array
    cost: Array
    payments: Array
    #: What the reserve starts from, for a policy that is issued on the way.
    at_issue: Array


def tabular_roll(
    in_year: Callable[[Indices], PolicyYear], duration: Indices, cover: Indices, months_apart: Array, months: int
) -> TabularRoll:
    """Per 1 of face. `duration` and `cover` are in months, and `in_year` takes a policy year for each policy."""

    def year_of(month: Indices) -> Indices:
        return np.clip(month, 0, cover - 1) // 12

    def reserve(month: Indices) -> Array:
        year = year_of(month - 1)
        own, gone = in_year(year), month - 12 * year
        unearned = (np.ceil(gone / months_apart) * months_apart - gone) / 12
        held = between_anniversaries(own.start, own.net_premium, own.end, gone / 12, unearned)  # type: ignore[arg-type]
        return np.where((month > 0) & (month <= cover), held, 0.0)

    interest, cost = np.zeros((2, len(duration)))
    for year in (year_of(duration) + later for later in range(-(-months // 12) + 1)):
        first, last = np.maximum(12 * year, duration), np.minimum(np.minimum(12 * year + 12, cover), duration + months)
        own, share = in_year(year_of(12 * year)), np.maximum(last - first, 0) / 12
        growth = 1 + own.interest
        interest += share * own.interest * (own.start + own.net_premium)
        cost += share * (growth * own.claims - (1 - growth * own.survival) * own.end)
    matures, is_issued = duration + months > cover, (duration <= 0) & (duration + months > 0)
    payments, at_issue = matures * reserve(cover), is_issued * in_year(0 * duration).start
    return TabularRoll(reserve(duration), reserve(duration + months), interest, cost, payments, at_issue)
