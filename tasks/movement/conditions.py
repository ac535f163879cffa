"""The market and the assumptions that a block is valued on, with any of the period's changes applied."""

from collections.abc import Collection
from dataclasses import dataclass

from surplusbridge.assumptions import Assumptions
from surplusbridge.tasks.market.paths import GeneratedPaths, Market
from surplusbridge.tasks.movement.assumptions import Change, changed_keys, with_keys
from surplusbridge.tasks.movement.lines import CURVE, LIABILITIES, Key
from surplusbridge.tasks.valuation import Valuation

RESERVE_RATE = ("assumptions", "reserves.statutory_interest")


@dataclass(frozen=True)
class Conditions:
    market: Market
    assumptions: Assumptions  # with only the deal in force

    @classmethod
    def of(cls, valuation: Valuation) -> "Conditions":
        return cls(valuation.market, valuation.with_deals(valuation.deals).assumptions)

    def rolled(self, steps: int) -> "Conditions":
        return Conditions(self.market.rolled(steps), self.assumptions)


class ChangingConditions:
    """From `start`, the opening conditions rolled to the closing date, to `end`. Each mix is made once."""

    def __init__(self, start: Conditions, end: Conditions, *, flows_are_supplied: bool = False) -> None:
        self.start, self.end = start, end
        #: Each line that replaces assumptions, with them.
        self.lines: dict[Key, list[Change]] = {}
        generated = all(isinstance(side.market.scenarios, GeneratedPaths | None) for side in (start, end))
        for line, changes in changed_keys(start.assumptions, end.assumptions).items():
            if line == RESERVE_RATE and flows_are_supplied and end.assumptions.reserves.statutory_interest is None:
                line = LIABILITIES  # the rate gives way to supplied balances, so it goes when they arrive
            elif line[1].startswith("scenarios.") and not generated:
                line = CURVE
            self.lines.setdefault(line, []).extend(changes)
        self._assumptions: dict[frozenset[str], Assumptions] = {}
        self._markets: dict[frozenset[Key], Market] = {}

    def assumptions(self, applied: Collection[Key], *, leaving_out: Collection[str] = ()) -> Assumptions:
        """The sections in `leaving_out` stay as they were."""
        changed = (change.key for line in applied for change in self.lines.get(line, ()))
        keys = frozenset(key for key in changed if key.split(".")[0] not in leaving_out)
        if keys not in self._assumptions:
            self._assumptions[keys] = with_keys(self.start.assumptions, self.end.assumptions, keys)
        return self._assumptions[keys]

    def market_lines(self, applied: Collection[Key]) -> frozenset[Key]:
        """Those that replace the curve, or a setting of the scenarios."""
        return frozenset(
            line for line in applied if line == CURVE or (line in self.lines and line[1].startswith("scenarios."))
        )

    def market(self, applied: Collection[Key]) -> Market:
        own = self.market_lines(applied)
        if not own:
            return self.start.market
        if own == self.market_lines([*self.lines, CURVE]):
            return self.end.market
        if own not in self._markets:
            wanted = self.assumptions(own - {CURVE}).scenarios
            market = Market((self.end if CURVE in own else self.start).market.curve)
            if wanted.count and wanted.volatility is not None:
                market = market.generating(wanted.count, wanted.volatility, wanted.mean_reversion, wanted.seed)
            self._markets[own] = market
        return self._markets[own]
