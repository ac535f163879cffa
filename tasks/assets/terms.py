"""The terms of projected holdings, laid out as one entry for each coupon period still to be paid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surplusbridge.assumptions.asset_kinds import standard_kind
from surplusbridge.errors import InputError
from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.assets.columns import Columns, Texts
from surplusbridge.tasks.assets.credit import CreditBasis
from surplusbridge.tasks.assets.dates import Dates, days_between, month_end
from surplusbridge.tasks.assets.recursions import worked_back

BONDS_AT_ONCE = 2000


@dataclass(frozen=True)
class Bonds(Columns):
    """An entry for each lot of a projected holding."""

    holding: Indices  # its holding's place among the holdings
    book_share: Array  # its share of that holding's book value
    kind: Texts  # as the file labels it
    rating: Texts  # empty where it has none
    rated_in: Indices  # the month at whose end it had this rating, and had not defaulted
    recovery: Array  # NaN for `credit.recovery`
    frequency: Indices  # payments a year
    is_30_360: Mask
    margin: Array  # over the index; NaN for a fixed coupon
    floor: Array
    cap: Array
    issuer_spread: Array  # at which the issuer could refinance
    called: Array  # the share of it that a roll expects to have been called, or prepaid beyond the given speed


@dataclass(frozen=True)
class Periods(Columns):
    """In order of bond and date. Amounts are before any call or default."""

    bond: Indices
    start: Dates
    end: Dates  # the payment date
    start_month: Array  # these two dates in months, of which a day is a share. See `dates.months_after`.
    end_month: Array
    year_days: Array  # the day count's denominator
    accrual: Array  # the whole period, in years
    rate: Array  # the coupon rate; where `floating`, the one expected at the valuation date
    floating: Mask  # the rate is not yet set
    outstanding: Array  # through the period
    principal: Array  # repaid at its end
    claim: Array  # what a recovery is a share of
    call_price: Array  # for 1 of principal left after the payment; NaN where there is no call on this date
    prepayment_force: Array  # of the prepayments in `principal` that answer to interest rates
    refinancing_rate: Array  # at which they have that force


@dataclass(frozen=True)
class Terms:
    """Nothing here depends on interest rates, so what is worked out once serves in every market."""

    bonds: Bonds
    periods: Periods
    month: int  # of the valuation date
    step_months: int
    basis: CreditBasis

    @classmethod
    def joined(cls, parts: Sequence["Terms"], first_holdings: Sequence[int]) -> "Terms":
        """On the first part's date and credit basis."""
        firsts = np.cumsum([0, *(part.count for part in parts)])
        bonds = [replace(p.bonds, holding=p.bonds.holding + at) for p, at in zip(parts, first_holdings, strict=True)]
        periods = [replace(p.periods, bond=p.periods.bond + at) for p, at in zip(parts, firsts, strict=False)]
        return replace(parts[0], bonds=Bonds.joined(bonds), periods=Periods.joined(periods))

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def count(self) -> int:
        return len(self.bonds.holding)

    @cached_property
    def time(self) -> Array:
        """Each payment's, in steps from the valuation date."""
        return (self.periods.end_month - self.month) / self.step_months

    @cached_property
    def start_time(self) -> Array:
        """Zero or less for a period that has begun."""
        return (self.periods.start_month - self.month) / self.step_months

    @cached_property
    def steps(self) -> int:
        return int(np.ceil(self.time.max(initial=0)))

    @cached_property
    def first(self) -> Indices:
        """Each bond's current period."""
        return np.searchsorted(self.periods.bond, np.arange(self.count))

    @cached_property
    def is_callable(self) -> Mask:
        return self.by_bond(~np.isnan(self.periods.call_price)) > 0

    @cached_property
    def is_sensitive(self) -> Mask:
        """Whether the flows of the bond, or of another lot of its holding, depend on interest rates."""
        own = self.is_callable | self.prepays | (self.by_bond(self.periods.floating) > 0)
        return np.isin(self.bonds.holding, self.bonds.holding[own])

    @property
    def sensitive(self) -> "Terms":
        """Those of the bonds that are `is_sensitive`."""
        return self if self.is_sensitive.all() else self._some_sensitive

    @cached_property
    def _some_sensitive(self) -> "Terms":
        return self.where(self.is_sensitive)

    @cached_property
    def prepays(self) -> Mask:
        """Whether the bond's prepayments answer to interest rates."""
        return self.by_bond(self.periods.prepayment_force) > 0

    def by_holding(self, values: Array, holdings: int) -> Array:
        """A value for each bond, summed over each holding's lots."""
        return np.bincount(self.bonds.holding, values, holdings).astype(float)

    def lot_values(self, book_value: Array) -> Array:
        """Each bond's part of its holding's book value."""
        return book_value[self.bonds.holding] * self.bonds.book_share

    def costing(self, lot_values: Array) -> "Terms":
        """With each holding's book value shared among its lots in proportion to these."""
        holding = self.bonds.holding
        total, equal = np.bincount(holding, lot_values)[holding], 1 / np.bincount(holding)[holding]
        shares = np.divide(lot_values, total, out=equal, where=total != 0)
        return replace(self, bonds=replace(self.bonds, book_share=shares))

    def by_bond(self, values: NDArray[Any]) -> Array:
        return np.bincount(self.periods.bond, values, self.count).astype(float)

    @cached_property
    def running(self) -> tuple[Indices, Indices]:
        """For each bond and each time 0, 1, ... before it matures: the period then running, and that time."""
        opens = np.ceil(np.r_[0.0, self.time[:-1]]).astype(np.int64)
        opens[self.first] = 0
        counts = np.ceil(self.time).astype(np.int64) - opens
        period = np.repeat(np.arange(len(counts)), counts)
        t = np.arange(len(period)) - (np.cumsum(counts) - counts - opens)[period]
        return period, t

    def accrued_years(self, period: Indices, t: Indices | Array) -> Array:
        """How much of each period has accrued by step `t`, by its day count."""
        periods, today = self.periods, month_end(self.month + np.rint(t * self.step_months).astype(np.int64))
        days = days_between(periods.start[period], today, self.bonds.is_30_360[periods.bond[period]])
        return np.clip(days / periods.year_days[period], 0, periods.accrual[period])

    @property
    def accrued_interest(self) -> Array:
        years = self.accrued_years(self.first, np.zeros(self.count, np.int64))
        return (self.periods.outstanding * self.periods.rate)[self.first] * years

    def later_values(self, payments: Array, growth: Array, at_most: Array | None = None) -> Array:
        """At each period's start, the value of its payment and the bond's later ones. 1 becomes `growth` in it.

        `at_most` caps the value that is left after each payment, as a call does. NaN is no cap.
        """
        return worked_back(self.periods.bond, payments, growth, at_most)

    @cached_property
    def recovery(self) -> Array:
        return np.where(np.isnan(self.bonds.recovery), self.basis.credit.recovery, self.bonds.recovery)

    @cached_property
    def default_free(self) -> Mask:
        safe = {kind.lower() for kind in self.basis.credit.default_free_kinds}
        labels, at = np.unique(self.bonds.kind, return_inverse=True)
        return np.array([label in safe or standard_kind(str(label)) in safe for label in labels], bool)[at]

    @cached_property
    def grades(self) -> Indices:
        """Each bond's row of the transition matrix."""
        ratings, index = np.unique(self.bonds.rating[~self.default_free], return_inverse=True)
        rows = [self.basis.grade(str(rating)) for rating in ratings]
        if None in rows:
            raise InputError(f"The transition matrix has no row for the rating {ratings[rows.index(None)]}. Add it.")
        grades = np.zeros(self.count, np.int64)
        grades[~self.default_free] = np.array(rows, np.int64)[index]
        return grades

    def survival(self, bond: Indices, time: Array) -> Array:
        """The chance that a bond has not defaulted by `time`, in steps."""
        years = (time * self.step_months + self.month - self.bonds.rated_in[bond]) / 12
        return np.where(self.default_free[bond], 1.0, self.basis.survival(self.grades[bond], np.maximum(years, 0)))

    @cached_property
    def survival_by_period(self) -> tuple[Array, Array]:
        """To the start of each period, and to its end."""
        return self.survival(self.periods.bond, self.start_time), self.survival(self.periods.bond, self.time)

    @cached_property
    def survival_while_running(self) -> Array:
        """To each of the times of `running`."""
        period, t = self.running
        return self.survival(self.periods.bond[period], t.astype(float))

    def where(self, bonds: Mask) -> "Terms":
        if bonds.all():
            return self
        periods = self.periods.at(bonds[self.periods.bond])
        renumbered = replace(periods, bond=(np.cumsum(bonds) - 1)[periods.bond])
        return replace(self, bonds=self.bonds.at(bonds), periods=renumbered)

    def in_batches(self) -> Iterator[tuple[slice, int, "Terms"]]:
        """Some of the bonds at a time, to bound memory: which they are, their first period's place, and their terms."""
        if self.count <= BONDS_AT_ONCE:
            yield slice(None), 0, self
            return
        edges = np.r_[self.first[::BONDS_AT_ONCE], len(self.periods.bond)].tolist()
        for start, (first, end) in zip(range(0, self.count, BONDS_AT_ONCE), pairwise(edges), strict=True):
            bonds, periods = slice(start, start + BONDS_AT_ONCE), self.periods.at(slice(first, end))
            yield (
                bonds,
                first,
                replace(self, bonds=self.bonds.at(bonds), periods=replace(periods, bond=periods.bond - start)),
            )

    def scaled(self, factors: Array) -> "Terms":
        """By a factor for each bond."""
        old, factor = self.periods, factors[self.periods.bond]
        new = replace(old, outstanding=old.outstanding * factor, principal=old.principal * factor)
        return replace(self, periods=replace(new, claim=old.claim * factor))
