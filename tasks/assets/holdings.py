"""The assets of one block."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices, Mask, padded
from surplusbridge.tasks.assets.amortised_cost import unimpaired_share
from surplusbridge.tasks.assets.carried import Carried
from surplusbridge.tasks.assets.credit import CreditBasis
from surplusbridge.tasks.assets.designations import DESIGNATIONS, EXEMPT, Classification
from surplusbridge.tasks.assets.projected import Projected, projected, stacked
from surplusbridge.tasks.assets.schedule import Schedule
from surplusbridge.tasks.assets.terms import Terms
from surplusbridge.tasks.last_result import LastResult
from surplusbridge.tasks.market.paths import Market

CASH = "cash"


@dataclass(frozen=True)
class Holdings:
    """A holding with flows is called a bond here. The rest (cash, stock, `other`) count as money in hand.

    Ids are unique. A projected holding may have several lots, which are the bonds of `terms`.
    """

    ids: tuple[str, ...]
    kinds: tuple[str, ...]
    book_value: Array
    market_value: Array
    #: The deterministic run's flows, net of expected defaults; a row for each holding. It carries any `terms`.
    flows: Schedule
    #: For each holding whose supplied flows depend on the scenario, a schedule with a row for each path.
    paths: Mapping[str, Schedule] = field(default_factory=dict)
    #: False where such a holding has no deterministic flows, and `flows` holds their weighted mean.
    has_base: bool = True
    #: By id. Where the lots of a holding differ, those of the largest.
    classifications: Mapping[str, Classification] = field(default_factory=dict)
    #: What was worked out for the holdings that these were made from. It saves work, and changes no result.
    earlier: Carried | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of_cash(cls, amount: float) -> "Holdings":
        return cls(("",), (CASH,), np.array([amount]), np.array([amount]), Schedule.empty(1))

    @classmethod
    def joined(cls, parts: Sequence["Holdings"]) -> "Holdings":
        """Projected holdings all take the market and the credit basis of the first of them."""
        return cls(
            sum((part.ids for part in parts), ()),
            sum((part.kinds for part in parts), ()),
            np.concatenate([part.book_value for part in parts]),
            np.concatenate([part.market_value for part in parts]),
            stacked([part.flows for part in parts]),
            {name: flows for part in parts for name, flows in part.paths.items()},
            all(part.has_base for part in parts),
            {name: known for part in parts for name, known in part.classifications.items()},
        )

    @property
    def terms(self) -> Terms | None:
        """Those of the projected holdings, with the credit basis that they were projected on."""
        return self.flows.terms if isinstance(self.flows, Projected) else None

    @cached_property
    def last_spreads(self) -> LastResult[tuple[Market, Array]]:
        """For `pricing.solved_spreads`: a market, and the spreads that the market values imply in it."""
        return LastResult()

    @cached_property
    def _carried(self) -> Carried:
        return Carried.of(self.ids, self.book_value, self.flows, self.paths, self.earlier)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"earlier": None}

    @property
    def is_bond(self) -> Mask:
        return self.flows.has_payments

    @cached_property
    def is_cash(self) -> Mask:
        return np.array([kind == CASH for kind in self.kinds], dtype=bool)

    @property
    def is_projected(self) -> Mask:
        return self.flows.has_terms

    @property
    def varies(self) -> Mask:
        """Whether the holding's flows differ among the scenarios."""
        return self._carried.varies

    @property
    def steps(self) -> int:
        return self._carried.steps

    @cached_property
    def par(self) -> Array:
        """Principal outstanding: untouched by expected defaults, but less any calls that a roll expected.

        For supplied flows, the sum of their principal.
        """
        par = self.flows.by_row(self.flows.principal)
        if terms := self.terms:
            lots = terms.periods.outstanding[terms.first] * (1 - terms.bonds.called)
            par = np.where(self.is_projected, terms.by_holding(lots, len(par)), par)
        return par

    @cached_property
    def ratings(self) -> dict[str, str]:
        """Of each projected holding, by id: its largest lot's, and empty if that is not rated."""
        if (terms := self.terms) is None:
            return {}
        by_size = np.lexsort((terms.periods.outstanding[terms.first], terms.bonds.holding))
        return {self.ids[terms.bonds.holding[lot]]: str(terms.bonds.rating[lot]) for lot in by_size}

    @cached_property
    def contractual(self) -> Schedule:
        """`flows` before defaults. Supplied flows are as they were given."""
        return self.flows.promised if isinstance(self.flows, Projected) else self.flows

    @property
    def book_values(self) -> Array:
        """(holdings, steps + 1) on the deterministic run; zero for a holding that is not a bond."""
        return self._carried.book_values

    @property
    def priced_flows(self) -> Schedule:
        """`flows`; but where terms make them vary by path, the certain amounts that are worth the same."""
        return self._carried.priced_flows

    def bond_book_value(self, steps: int, *, on_paths: bool) -> Array:
        total = self._carried.book_value_on_paths if on_paths else self._carried.book_value_totals.sum(axis=0)[None]
        return padded(total, steps + 1)

    def bond_flows(self, rates: Array, *, on_paths: bool) -> Array:
        """The bonds' interest and principal, carried to the ends of their steps at `rates`."""
        if not (on_paths and self.varies.any()):
            return self.flows.total_at_step_end(rates)
        total = self.flows.where(~self.varies[self.flows.row]).total_at_step_end(rates)
        total = sum((flows.rows_at_step_end(rates) for flows in self.paths.values()), total)
        return total + self._carried.on_paths.at_step_end(rates) if self._carried.on_paths else total

    def in_market(self, market: Market) -> "Holdings":
        """With the floating coupons and the calls that this market would give. Supplied flows do not change."""
        flows = self.flows
        if not isinstance(flows, Projected) or not flows.terms.is_sensitive.any() or flows.market.is_same(market):
            return self
        return self.on_basis(market, flows.terms.basis)

    def on_basis(self, market: Market, basis: CreditBasis | None) -> "Holdings":
        """With the projected holdings' flows for this market, and for this credit basis if one is given."""
        flows = self.flows
        if not isinstance(flows, Projected):
            return self
        terms = flows.terms if basis is None or basis is flows.terms.basis else replace(flows.terms, basis=basis)
        return replace(self, flows=projected(flows.supplied, terms, market), earlier=self._carried)

    def readjusted(self, ratings: Mapping[str, str] | None = None, basis: CreditBasis | None = None) -> "Holdings":
        """The projected holdings as performing today, with these ratings by id, or on another credit basis.

        After a roll, this gives back the defaults that it expected, in flows and in book values.
        """
        if not isinstance(self.flows, Projected):
            return self
        terms, ratings = self.flows.terms, ratings or {}
        kept = unimpaired_share(terms, terms.first, np.zeros(terms.count, np.int64))
        lots = terms.lot_values(self.book_value) / np.where(kept > 0, kept, 1)
        book_value = np.where(self.is_projected, terms.by_holding(lots, len(self.ids)), self.book_value)
        pairs = zip(terms.bonds.holding, terms.bonds.rating, strict=True)
        rating = np.array([ratings.get(self.ids[holding], own) for holding, own in pairs])
        bonds = replace(terms.bonds, rating=rating, rated_in=np.full(terms.count, terms.month))
        terms = replace(terms, bonds=bonds, basis=basis or terms.basis).costing(lots)
        regraded = {
            name: replace(known, designation=DESIGNATIONS.get(rating, ""))
            for name, rating in ratings.items()
            if (known := self.classifications.get(name)) and known.designation != EXEMPT
        }
        flows = projected(self.flows.supplied, terms, self.flows.market)
        return replace(self, book_value=book_value, flows=flows, classifications={**self.classifications, **regraded})

    def rolled(self, steps: int) -> "Holdings":
        """`steps` later, if all goes as expected. Bonds paid off are gone; the rest await a price, and have none."""
        book_value = padded(self.book_values, max(self.steps, steps, 1) + 1)[:, steps]
        flows = self.flows
        if isinstance(flows, Projected) and flows.terms.count > self.is_projected.sum():  # lots amortise apart
            lot, t, amounts = self._carried.lot_entries()
            lots = np.bincount(lot, amounts * (t == steps), flows.terms.count)
            flows = flows.with_terms(flows.terms.costing(lots.astype(float)))
        later = replace(
            self,
            book_value=np.where(self.is_bond, book_value, self.book_value),
            market_value=np.where(self.is_bond, 0.0, self.market_value),
            flows=flows.rolled(steps),
            paths={name: flows.rolled(steps) for name, flows in self.paths.items()},
        )
        return later.take(np.flatnonzero(later.is_bond | ~self.is_bond))

    def with_market_value(self, market_value: Array) -> "Holdings":
        """A repriced copy. Book values do not depend on prices, so those computed already are kept."""
        return replace(self, market_value=market_value, earlier=self._carried)

    def take(self, index: Indices) -> "Holdings":
        ids = tuple(self.ids[i] for i in index)
        paths = {name: self.paths[name] for name in ids if name in self.paths}
        kinds = tuple(self.kinds[i] for i in index)
        values = self.book_value[index], self.market_value[index]
        known = {name: self.classifications[name] for name in ids if name in self.classifications}
        return Holdings(ids, kinds, *values, self.flows.take(index), paths, self.has_base or not paths, known)

    def scaled(self, factors: Array) -> "Holdings":
        factor = dict(zip(self.ids, factors, strict=True))
        return replace(
            self,
            book_value=self.book_value * factors,
            market_value=self.market_value * factors,
            flows=self.flows.scaled(factors),
            paths={name: flows.scaled(factor[name]) for name, flows in self.paths.items()},
        )
