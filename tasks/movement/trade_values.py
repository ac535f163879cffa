"""How each holding's size changed beyond its schedule, and what that change should have cost or fetched."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.pricing import values_on_curve
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.ties import CENTS, ROUNDING, Due

HIGHEST_YIELD = 0.08  # at which a discount is taken to accrete
REVISION = 0.01  # with no trade in the ledger, a smaller change in the size of supplied flows is a revised projection


@dataclass(frozen=True)
class Held:
    """One holding at one date."""

    book_value: float
    market_value: float
    par: float | None  # None for a holding without flows
    is_projected: bool  # its par is given, and not the sum of supplied flows
    interest: float  # due in the coming year


@dataclass(frozen=True)
class HoldingValues:
    """A block's holdings at the opening, rolled to the closing date on their schedules, and in the closing file."""

    opening_holdings: Holdings
    rolled_holdings: Holdings
    closing_holdings: Holdings
    markets: tuple[Market, Market]  # the opening one rolled on, and the closing one
    spreads: Mapping[str, float]
    years: float = 0.0  # from the opening date to the closing one

    @cached_property
    def opening(self) -> dict[str, Held]:
        return self._by_id(self.opening_holdings)

    @cached_property
    def rolled(self) -> dict[str, Held]:
        return self._by_id(self.rolled_holdings)

    @cached_property
    def closing(self) -> dict[str, Held]:
        return self._by_id(self.closing_holdings)

    def _by_id(self, holdings: Holdings) -> dict[str, Held]:
        soon = holdings.flows.where(holdings.flows.step < round(1 / self.markets[0].step_years))
        pars = [par if is_bond else None for par, is_bond in zip(holdings.par.tolist(), holdings.is_bond, strict=True)]
        columns = holdings.book_value.tolist(), holdings.market_value.tolist(), pars, holdings.is_projected.tolist()
        return dict(zip(holdings.ids, map(Held, *columns, soon.by_row(soon.interest).tolist()), strict=True))

    @cached_property
    def _accrued(self) -> dict[str, float]:
        """The accrued interest of each closing holding that has terms."""
        holdings = self.closing_holdings
        if (terms := holdings.terms) is None:
            return {}
        accrued = terms.by_holding(terms.accrued_interest, len(holdings.ids))
        return {holdings.ids[row]: float(accrued[row]) for row in np.flatnonzero(holdings.is_projected)}

    def most_earned(self, name: str) -> float:
        """The most by which a closing holding, if bought in the period, may be carried above its cost.

        That is its accrued interest, or without terms a year's; and the part of any discount that has accreted.
        """
        held = self.closing[name]
        accreted = min(max((held.par or 0.0) - held.book_value, 0.0), HIGHEST_YIELD * self.years * held.book_value)
        return self._accrued.get(name, held.interest) + accreted

    def with_new_terms(self) -> list[str]:
        """The bonds held at both dates whose last payment has another date, or another fixed rate."""
        before, after = _last_payments(self.opening_holdings), _last_payments(self.closing_holdings)
        return [name for name, terms in after.items() if before.get(name, terms) != terms]

    def has_no_flows(self, name: str) -> bool:
        """Whether it is held at both dates, with nothing but its values to measure it by."""
        return all(name in side and side[name].par is None for side in (self.rolled, self.closing))

    def growth(self, name: str, *, in_ledger: bool) -> float:
        """The closing size over the rolled one, for a holding at both dates. Supplied flows have no par, so their
        size has changed only if principal and book value have moved together."""
        before, after = self.rolled[name], self.closing[name]
        if before.par is None or after.par is None:
            return 1.0
        if before.is_projected and after.is_projected and before.par and after.par:
            return after.par / before.par if abs(after.par - before.par) > CENTS + ROUNDING * before.par else 1.0
        if min(before.book_value, after.book_value) <= 0:
            return 1.0
        by_book = after.book_value / before.book_value
        by_principal = after.par / before.par if min(before.par, after.par) > 0 else by_book
        moved = min(abs(by_book - 1), abs(by_principal - 1)) if (by_book - 1) * (by_principal - 1) > 0 else 0.0
        return by_principal if moved > (ROUNDING if in_ledger else REVISION) else 1.0

    def proceeds(self, sold: Mapping[str, float], *, at_par_too: bool) -> dict[str, Due]:
        """What these shares of the rolled holdings should fetch: between their prices in the two markets."""
        if not sold:
            return {}
        place = {name: row for row, name in enumerate(self.rolled_holdings.ids)}
        flows = self.rolled_holdings.flows.plain.take(np.array([place[name] for name in sold]))
        spreads = np.array([self.spreads[name] for name in sold])
        at_opening_spreads = np.transpose([values_on_curve(flows, market, spreads) for market in self.markets])
        dues = {}
        for (name, share), modelled in zip(sold.items(), at_opening_spreads.tolist(), strict=True):
            rolled, first = self.rolled[name], self.opening.get(name)
            worth = [rolled.market_value] if rolled.par is None else modelled
            if share < 1:
                worth.append(self.closing[name].market_value / (1 - share))
            best = worth[-1]
            if rolled.par and first and first.par:
                worth += [first.market_value * rolled.par / first.par, *[rolled.par] * at_par_too]
            dues[name] = Due(share * min(worth), share * best, share * max(worth))
        return dues


def _last_payments(holdings: Holdings) -> dict[str, set[tuple[object, float]]]:
    """Each lot's date and rate, which is zero where it floats. Pools are left out: theirs follow their prepayments."""
    last: dict[str, set[tuple[object, float]]] = {}
    if (terms := holdings.terms) is not None:
        periods = terms.periods
        rows = np.flatnonzero((np.diff(periods.bond, append=-1) != 0) & ~terms.prepays[periods.bond])
        bonds = periods.bond[rows]
        rates = np.where(np.isnan(terms.bonds.margin[bonds]), periods.rate[rows], 0.0)
        for holding, day, rate in zip(
            terms.bonds.holding[bonds], periods.end[rows].tolist(), rates.tolist(), strict=True
        ):
            last.setdefault(holdings.ids[holding], set()).add((day, rate))
    return last


def with_interest_sold(ledger: Ledger, values: HoldingValues, coupons: Mapping[str, float]) -> Ledger:
    """With the accrued interest that a bond was sold with among its proceeds, as it is in its book value.

    A ledger may book it as income. It is then what the bond paid beyond its `coupons`, up to a year's on the part sold.
    """
    income, entries = ledger.by_holding({"investment_income"}), []
    for name, proceeds in ledger.by_holding({"sales"}).items():
        if name and name in income and (held := values.opening.get(name)) and held.market_value > 0:
            accrued = min(income[name] - coupons.get(name, 0.0), held.interest * proceeds / held.market_value)
            if accrued > CENTS:
                entries += [Entry("sales", accrued, name), Entry("investment_income", -accrued, name)]
    return ledger.plus(entries)
