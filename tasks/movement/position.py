"""A block part of the way across the bridge, with the lines that brought it there."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from surplusbridge.assumptions import Assumptions
from surplusbridge.assumptions.deals import Deal
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.pricing import bond_prices
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.movement.conditions import Conditions
from surplusbridge.tasks.movement.liabilities import with_deal_balances
from surplusbridge.tasks.movement.lines import Key, Line, Moves, SurplusPosition, unexplained
from surplusbridge.tasks.revaluation import holding_spreads
from surplusbridge.tasks.surplus.figures import Figures
from surplusbridge.tasks.valuation import Valuation

ROUNDING = 1e-9  # of the statutory balance sheet


@dataclass(frozen=True)
class Position:
    """A step replaces some of a position's inputs, and then books the change in its value to a line.

    Cash is kept apart, because only the ledger may change it. So positions that differ only in cash share one
    valuation. Its assumptions hold only the deal in force, so that none can begin while time passes.
    """

    without_cash: Valuation
    cash: float
    spreads: Mapping[str, float]  # by asset id
    #: The lines booked so far, and the level that they add up to.
    lines: tuple[Line, ...] = ()
    reached: SurplusPosition = field(default_factory=SurplusPosition)
    #: The lines that moved something they cannot.
    trespassers: tuple[Key, ...] = ()
    #: The changes of basis and market that are in, in order. See `changes.Changes`.
    applied: tuple[Key, ...] = ()

    @classmethod
    def of(cls, valuation: Valuation) -> "Position":
        holdings, liabilities = valuation.block.holdings, with_deal_balances(valuation)
        invested = holdings.take(np.flatnonzero(~holdings.is_cash))
        block = replace(valuation.block, liabilities=liabilities, holdings=invested)
        spreads = dict(zip(holdings.ids, holding_spreads(valuation).tolist(), strict=True))
        cash = float(holdings.book_value[holdings.is_cash].sum())
        return cls(replace(valuation, block=block).with_deals(valuation.deals), cash, spreads)

    @property
    def block(self) -> Block:
        return self.without_cash.block

    @property
    def holdings(self) -> Holdings:
        return self.block.holdings

    @property
    def market(self) -> Market:
        return self.without_cash.market

    @property
    def assumptions(self) -> Assumptions:
        return self.without_cash.assumptions

    @property
    def conditions(self) -> Conditions:
        return Conditions(self.market, self.assumptions)

    @property
    def value(self) -> SurplusPosition:
        return SurplusPosition.of(self.without_cash) + SurplusPosition.of_amount(self.cash)

    def valuation(self) -> Valuation:
        """With its cash."""
        return self.with_block(holdings=Holdings.joined([self.holdings, Holdings.of_cash(self.cash)])).without_cash

    # Booking a change to a line.

    def booked(self, line: Key, can_move: Moves, value: SurplusPosition | None = None) -> "Position":
        """With the change since the last line booked to `line`: up to this position's own value, or to `value`.

        Whatever the line moved that it cannot is booked as unexplained.
        """
        value = value or self.value
        change, lines = value - self.reached, []
        noise = ROUNDING * (abs(value.reserve) + abs(value.book_value) + abs(value.cash) + 1)
        for part, tie, stray in (
            (Moves.CASH, "cash", SurplusPosition.of_amount(change.cash)),
            (Moves.RESERVE, "reserves", SurplusPosition(Figures(-change.reserve), reserve=change.reserve)),
            (
                Moves.BOOK_VALUE,
                "book_values",
                SurplusPosition(Figures(change.book_value), book_value=change.book_value),
            ),
        ):
            if part not in can_move and abs(stray.surplus.statutory) > noise:
                lines.append(Line(*unexplained(tie), stray))
                change -= stray
        trespassers = (*self.trespassers, line) if lines else self.trespassers
        return replace(self, lines=(*self.lines, Line(*line, change), *lines), reached=value, trespassers=trespassers)

    def receiving(self, cash: float, line: Key) -> "Position":
        """With this much more cash, booked to `line`."""
        return (
            self.paid(cash).booked(line, Moves.CASH, self.reached + SurplusPosition.of_amount(cash)) if cash else self
        )

    def at(self, other: "Position") -> "Position":
        """With the other's inputs, and its own lines."""
        return replace(self, without_cash=other.without_cash, cash=other.cash, spreads=other.spreads)

    # Replacing an input. Where nothing differs, the valuation is kept with all that it has worked out.

    def paid(self, cash: float) -> "Position":
        return replace(self, cash=self.cash + cash)

    def with_block(self, **parts: Any) -> "Position":
        if all(part is getattr(self.block, name) for name, part in parts.items()):
            return self
        return replace(self, without_cash=replace(self.without_cash, block=replace(self.block, **parts)))

    def valued_on(self, market: Market, assumptions: Assumptions) -> "Position":
        if market is self.market and assumptions is self.assumptions:
            return self
        return replace(self, without_cash=Valuation(self.block, market, assumptions))

    def under(self, deals: Mapping[str, Deal]) -> "Position":
        return (
            self if deals == self.assumptions.deals else replace(self, without_cash=self.without_cash.with_deals(deals))
        )

    def owing(self, liabilities: Liabilities) -> "Position":
        return self.with_block(liabilities=liabilities)

    def holding(self, holdings: Holdings, *, priced: bool = False) -> "Position":
        """With these holdings. They are priced if that bears on surplus, or if `priced` asks for it."""
        if holdings is self.holdings:
            return self
        holdings = holdings.in_market(self.market)
        if priced or self.needs_prices:
            holdings = holdings.with_market_value(prices(holdings, self.market, self.spreads))
        return self.with_block(holdings=holdings)

    @property
    def needs_prices(self) -> bool:
        """A product block's bonds count by their flows and book values, unless leverage sets the cost of capital."""
        return self.block.is_surplus or self.assumptions.appraisal.debt_spread is not None


def prices(holdings: Holdings, market: Market, spreads: Mapping[str, float]) -> Array:
    """Each bond at its spread in this market, and anything else at the value that it has."""
    bonds = bond_prices(holdings, market, np.array([spreads[name] for name in holdings.ids]))
    return np.where(holdings.is_bond, bonds, holdings.market_value)
