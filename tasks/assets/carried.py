"""What follows from holdings' flows and book values, whatever their prices: later book values, and flows by path."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices, Mask, padded
from surplusbridge.tasks.assets.amortised_cost import Carrying, carrying_values
from surplusbridge.tasks.assets.book_value import book_values
from surplusbridge.tasks.assets.on_paths import OnPaths, on_paths
from surplusbridge.tasks.assets.projected import Projected
from surplusbridge.tasks.assets.schedule import Schedule
from surplusbridge.tasks.assets.terms import Terms


@dataclass(frozen=True)
class Lots:
    """The projected holdings' lots at their book values. They amortise alike in every market."""

    terms: Terms
    book_value: Array  # by holding

    @cached_property
    def carrying(self) -> Carrying:
        return carrying_values(self.terms, self.terms.lot_values(self.book_value))


@dataclass(frozen=True)
class Carried:
    """Holdings without their prices. See `Holdings` for the fields."""

    ids: tuple[str, ...]
    book_value: Array
    flows: Schedule
    paths: Mapping[str, Schedule]
    lots: Lots | None

    @classmethod
    def of(
        cls,
        ids: tuple[str, ...],
        book_value: Array,
        flows: Schedule,
        paths: Mapping[str, Schedule],
        earlier: "Carried | None",
    ) -> "Carried":
        """With as much of `earlier` as was worked out from the very same inputs."""
        lots = Lots(flows.terms, book_value) if isinstance(flows, Projected) else None
        if earlier is None or earlier.book_value is not book_value:
            return cls(ids, book_value, flows, paths, lots)
        if earlier.flows is flows and earlier.paths is paths and earlier.ids is ids:
            return earlier
        is_same = lots and earlier.lots and lots.terms is earlier.lots.terms
        return cls(ids, book_value, flows, paths, earlier.lots if is_same else lots)

    @cached_property
    def steps(self) -> int:
        return max(schedule.steps for schedule in (self.flows, *self.paths.values()))

    @cached_property
    def varies(self) -> Mask:
        """Whether the holding's flows differ among the scenarios."""
        varies = np.array([name in self.paths for name in self.ids], dtype=bool)
        if isinstance(self.flows, Projected) and self.flows.market.scenarios:
            varies[self.flows.terms.bonds.holding] = self.flows.terms.is_sensitive
        return varies

    def _book_entries(self) -> Iterator[tuple[Indices, Indices, Array]]:
        """The deterministic run's book values, as holdings, times and amounts: supplied, and then projected."""
        rows, values = self._supplied_book_values
        yield np.repeat(rows, values.shape[1]), np.tile(np.arange(values.shape[1]), len(rows)), values.ravel()
        if self.lots:
            lot, t, amounts = self.lot_entries()
            yield self.lots.terms.bonds.holding[lot], t, amounts

    def lot_entries(self) -> tuple[Indices, Indices, Array]:
        """The projected ones, as lots, times and amounts."""
        assert self.lots is not None and isinstance(self.flows, Projected)
        carrying, held = self.lots.carrying, self.flows.on_curve.promised.held
        return self.lots.terms.periods.bond[carrying.period], carrying.t, carrying.value * held[carrying.period, 0]

    @cached_property
    def _supplied_book_values(self) -> tuple[Indices, Array]:
        rows, steps = np.flatnonzero(self.flows.has_payments & ~self.flows.has_terms), max(self.steps, 1)
        if not len(rows):
            return rows, np.zeros((0, steps + 1))
        return rows, book_values(self.flows.plain.take(rows), self.book_value[rows], steps)

    @cached_property
    def book_values(self) -> Array:
        values = np.zeros((len(self.ids), max(self.steps, 1) + 1))
        for holding, t, amounts in self._book_entries():
            np.add.at(values, (holding, t), amounts)
        return values

    @cached_property
    def book_value_totals(self) -> Array:
        """(2, steps + 1): the sums of `book_values` over the holdings that do not vary by path, and those that do."""
        times = max(self.steps, 1) + 1
        parts = [
            np.bincount(t + times * self.varies[row], values, 2 * times) for row, t, values in self._book_entries()
        ]
        totals: Array = np.sum(parts, axis=0, dtype=float).reshape(2, times)
        return totals

    @cached_property
    def on_paths(self) -> OnPaths | None:
        """The projected holdings that vary by path, if there are any."""
        flows = self.flows
        if not isinstance(flows, Projected) or flows.market.scenarios is None or not flows.terms.is_sensitive.any():
            return None
        assert self.lots is not None
        carrying = self.lots.carrying.where(flows.terms.is_sensitive[flows.terms.periods.bond])
        return on_paths(flows.terms.sensitive, carrying, flows.market.curve, flows.market.scenarios)

    @cached_property
    def priced_flows(self) -> Schedule:
        if self.lots is None or self.on_paths is None:
            return self.flows
        flows, terms = (
            self.flows.where(~(self.varies & self.flows.has_terms)[self.flows.row]),
            self.lots.terms.sensitive,
        )
        row = terms.bonds.holding[terms.periods.bond]
        return flows.plus(Schedule(flows.rows, row, terms.time, np.zeros(len(row)), self.on_paths.equivalent))

    @cached_property
    def book_value_on_paths(self) -> Array:
        total = self.book_value_totals[:1]
        for index in np.flatnonzero(self.varies & ~self.flows.has_terms):
            flows = self.paths[self.ids[index]]
            total = total + book_values(flows, np.full(flows.rows, self.book_value[index]), max(self.steps, 1))
        return total + padded(self.on_paths.book_value, total.shape[-1]) if self.on_paths else total
