"""Dated asset payments, for many holdings or for many paths of one holding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.market.discounting import carried_together

ROWS_AT_ONCE = 500


@dataclass(frozen=True)
class Schedule:
    """One entry for each payment. `row` says whose it is: a holding's, or a path's."""

    rows: int
    row: Indices
    time: Array  # in steps from the valuation date, above 0; a whole number is a step's end
    interest: Array
    principal: Array  # negative for a purchase

    @classmethod
    def empty(cls, rows: int) -> "Schedule":
        return cls(rows, np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0))

    @classmethod
    def stacked(cls, schedules: Sequence["Schedule"]) -> "Schedule":
        starts = np.cumsum([0, *(schedule.rows for schedule in schedules)])
        return cls(
            int(starts[-1]),
            np.concatenate([s.row + start for s, start in zip(schedules, starts, strict=False)]),
            np.concatenate([s.time for s in schedules]),
            np.concatenate([s.interest for s in schedules]),
            np.concatenate([s.principal for s in schedules]),
        )

    @cached_property
    def amount(self) -> Array:
        return self.interest + self.principal

    @cached_property
    def step(self) -> Indices:
        """The step of each payment, counted from 0."""
        return np.maximum(np.ceil(self.time - 1e-9).astype(np.int64) - 1, 0)

    @cached_property
    def remaining(self) -> Array:
        """The share of its step that is left after each payment."""
        return self.step + 1 - self.time

    @cached_property
    def steps(self) -> int:
        return int(self.step.max(initial=-1)) + 1

    @cached_property
    def has_payments(self) -> Mask:
        return np.bincount(self.row, minlength=self.rows) > 0

    @cached_property
    def has_terms(self) -> Mask:
        """Whether the row's payments were projected from terms. See `Projected`."""
        return np.zeros(self.rows, bool)

    @property
    def plain(self) -> "Schedule":
        """The payments alone, without what a subclass keeps beside them."""
        return Schedule(self.rows, self.row, self.time, self.interest, self.principal)

    @cached_property
    def _batch_payments(self) -> list[tuple[Indices, Indices]]:
        life = np.zeros(self.rows, np.int64)
        np.maximum.at(life, self.row, self.step)
        rows = np.argsort(life, kind="stable")
        batch = (np.argsort(rows) // ROWS_AT_ONCE)[self.row]
        starts = np.arange(ROWS_AT_ONCE, self.rows, ROWS_AT_ONCE)
        ends = np.cumsum(np.bincount(batch, minlength=len(starts) + 1))[:-1]
        return list(zip(np.split(rows, starts), np.split(np.argsort(batch, kind="stable"), ends), strict=True))

    def in_batches(self, wanted: Mask) -> Iterator[tuple[Indices, "Schedule"]]:
        """Some of the wanted rows at a time, and their payments. Rows of like length go together."""
        position = np.empty(self.rows, np.int64)
        for every_row, payments in self._batch_payments:
            if len(rows := every_row[wanted[every_row]]):
                position[rows] = np.arange(len(rows))
                at = payments[wanted[self.row[payments]]]
                yield (
                    rows,
                    Schedule(len(rows), position[self.row[at]], self.time[at], self.interest[at], self.principal[at]),
                )

    def by_row(self, values: Array) -> Array:
        """A value for each payment, summed for each row."""
        return np.bincount(self.row, values, self.rows).astype(float)

    def by_step(self, values: Array, steps: int) -> Array:
        """A value for each payment, summed into (rows, steps)."""
        cells = np.bincount(self.row * steps + self.step, values, self.rows * steps)
        return cells.reshape(self.rows, steps).astype(float)

    def where(self, keep: Mask) -> "Schedule":
        return Schedule(self.rows, self.row[keep], self.time[keep], self.interest[keep], self.principal[keep])

    def plus(self, other: "Schedule") -> "Schedule":
        """With more payments for the same rows."""
        columns = ("row", "time", "interest", "principal")
        return Schedule(self.rows, *(np.r_[getattr(self, name), getattr(other, name)] for name in columns))

    def take(self, rows: Indices) -> "Schedule":
        position = np.full(self.rows, -1)
        position[rows] = np.arange(len(rows))
        kept = self.where(position[self.row] >= 0)
        return replace(kept, rows=len(rows), row=position[kept.row])

    def scaled(self, factors: Array | float) -> "Schedule":
        factor = np.broadcast_to(factors, self.rows)[self.row]
        return replace(self, interest=self.interest * factor, principal=self.principal * factor)

    def rolled(self, steps: int) -> "Schedule":
        later = self.where(self.step >= steps)
        return replace(later, time=later.time - steps)

    def total_at_step_end(self, rates: Array) -> Array:
        """All rows' payments together, carried to the ends of their steps on each path of `rates`."""

        def by_step(amounts: Array) -> Array:
            return np.bincount(self.step, amounts, rates.shape[-1]).astype(float)

        if not self.remaining.any():
            return by_step(self.amount)[None]
        return carried_together(self.amount, self.remaining, by_step, rates)

    def rows_at_step_end(self, rates: Array) -> Array:
        """Each row's payments, carried to the ends of their steps at that row of `rates`."""
        carried = self.amount * (1 + rates[self.row, self.step]) ** self.remaining
        return self.by_step(carried, rates.shape[-1])
