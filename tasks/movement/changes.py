"""The changes of basis and of market, from `assumptions` to `credit_spreads`: a position with any of them applied."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from surplusbridge.assumptions import Assumptions
from surplusbridge.assumptions.policies import Estimate
from surplusbridge.tasks.assets.credit import CreditBasis
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.market.paths import GeneratedPaths, Market
from surplusbridge.tasks.movement.assets import AssetSteps
from surplusbridge.tasks.movement.assumptions import MATRIX, Change, changed_keys, with_keys
from surplusbridge.tasks.movement.lines import (
    ASSETS,
    BOND_SPREADS,
    CURVE,
    LIABILITIES,
    OTHER_HOLDINGS,
    TRADES,
    Key,
    Moves,
)
from surplusbridge.tasks.movement.position import Position, prices
from surplusbridge.tasks.movement.reprojection import Reprojection
from surplusbridge.tasks.movement.supplied import SuppliedSteps

RESERVE_RATE = ("assumptions", "reserves.statutory_interest")
#: Sections that bear on a value only through the projection of policies.
ESTIMATES = (*Estimate.model_fields, "plans")
PORTFOLIOS_KEPT = 4

Applied = frozenset[Key]


class Changes:
    """What differs between `start`, which is at the closing date on the opening basis, and `end`.

    Each part of a position is remembered by the lines that bear on it, so a line that touches none values nothing.
    """

    def __init__(
        self,
        start: Position,
        end: Position,
        liabilities: Reprojection | SuppliedSteps,
        assets: AssetSteps,
        same_scenarios: bool,
    ) -> None:
        self.start, self.end, self.liabilities, self.assets = start, end, liabilities, assets
        self.same_scenarios = same_scenarios
        self._keys = self._changed_keys()
        #: Each line, with the assumptions that it replaces. Within a step they are in order, with supplied runs first.
        self.lines: dict[Key, list[Change]] = {line: [] for line in liabilities.runs} | self._lines()
        self._assumptions: dict[frozenset[str], Assumptions] = {}
        self._markets: dict[tuple[Applied, bool], Market] = {}
        self._holdings: dict[tuple[Applied, bool], Holdings] = {}
        #: The lines that change bonds' flows and leave their prices alone.
        self._unpriced = self._among(self.lines, "credit.", "scenarios.")

    def applying(self, line: Key, position: Position) -> Position:
        """`position`, with one more line in. It keeps its own liabilities if the line does not touch them."""
        applied = (*position.applied, line)
        before, after = self.liabilities_at(position.applied), self.liabilities_at(applied)
        position = replace(position if after is before else position.owing(after), applied=applied)
        return self._with_assets_and_basis(position, frozenset(applied))

    def at(self, applied: Applied) -> Position:
        """In any order. A grouped block's policies are stood in for by its model points."""
        return self._with_assets_and_basis(self.start.owing(self.liabilities_at(applied, exact=False)), applied)

    def liabilities_at(self, applied: Collection[Key], *, exact: bool = True) -> Liabilities:
        lines = frozenset(applied)
        return self.liabilities.at(lines, self._under(lines), self._market(lines), exact=exact)

    def can_move(self, line: Key) -> Moves:
        """A best estimate or a market rate cannot move a formula reserve, or a book value."""
        moves = Moves.BOOK_VALUE if line in (TRADES, OTHER_HOLDINGS) else Moves.NOTHING
        return moves | Moves.RESERVE if self.liabilities.can_move_reserve(line) else moves

    def has_any_order(self, line: Key) -> bool:
        """Whether it is an assumption or a market line, which could as well be taken before or after the others."""
        return line not in (*self.liabilities.runs, ASSETS, LIABILITIES) and line[0] != TRADES[0]

    def _changed_keys(self) -> dict[Key, list[Change]]:
        keys: dict[Key, list[Change]] = {}
        is_supplied = isinstance(self.liabilities, SuppliedSteps)
        generated = all(isinstance(side.market.scenarios, GeneratedPaths | None) for side in (self.start, self.end))
        for line, changes in changed_keys(self.start.assumptions, self.end.assumptions).items():
            if line == RESERVE_RATE and is_supplied and self.end.assumptions.reserves.statutory_interest is None:
                line = LIABILITIES  # the rate gives way to supplied balances, so it goes when they arrive
            elif line[1].startswith("scenarios.") and not generated:
                line = CURVE
            keys.setdefault(line, []).extend(changes)
        return keys

    def _lines(self) -> dict[Key, list[Change]]:
        start, end = self.start, self.end
        listed: dict[Key, list[Change]] = {ASSETS: [], TRADES: [], CURVE: []} | self.liabilities.changes
        order = [*self._keys, *(line for line in self.liabilities.changes if line[0] != TRADES[0]), *listed]
        lines = {line: self._keys.get(line) or listed[line] for line in order}
        old, new = (side.holdings.terms and side.holdings.terms.basis.transitions for side in (start, end))
        if old and new and not np.array_equal(old.survival, new.survival):
            name = end.assumptions.credit.matrix or end.assumptions.credit.cumulative_defaults
            lines.setdefault(MATRIX, [Change(str(name), "the earlier file", "the later file")])
        if start.needs_prices or end.needs_prices or self.assets.callables:
            lines[BOND_SPREADS] = []
        if not end.holdings.is_bond.all():
            lines[OTHER_HOLDINGS] = []
        return lines

    def _with_assets_and_basis(self, position: Position, applied: Applied) -> Position:
        keys = frozenset(key for key in self._keys_of(applied) if key.split(".")[0] not in ESTIMATES)
        position = replace(
            position.valued_on(self._market(applied), self._assumed(keys)), spreads=self._spreads(applied)
        )
        traded = [TRADES] if self.assets.trades.accepted else []
        applied &= {ASSETS, CURVE, BOND_SPREADS, OTHER_HOLDINGS, *traded, *self._unpriced}
        if not applied and position.needs_prices == self.start.needs_prices:
            return position.with_block(holdings=self.start.holdings)
        return position.with_block(holdings=self._held(applied, marked=position.needs_prices))

    def _keys_of(self, applied: Applied) -> frozenset[str]:
        return frozenset(change.key for line in applied for change in self._keys.get(line, ()))

    def _assumed(self, keys: frozenset[str]) -> Assumptions:
        if keys not in self._assumptions:
            self._assumptions[keys] = with_keys(self.start.assumptions, self.end.assumptions, keys)
        return self._assumptions[keys]

    def _under(self, applied: Applied) -> Assumptions:
        return self._assumed(self._keys_of(applied))

    def _among(self, applied: Collection[Key], *sections: str) -> Applied:
        return frozenset(line for line in applied if line in self.lines and line[1].startswith(sections))

    def _market(self, applied: Applied) -> Market:
        side = (self.end if CURVE in applied else self.start).market
        own = self._among(applied, "scenarios.")
        if own == (self._among(self.lines, "scenarios.") if CURVE in applied else frozenset()):
            return side
        if (key := (own, CURVE in applied)) not in self._markets:
            wanted, market = self._under(own).scenarios, Market(side.curve)
            if wanted.count and wanted.volatility is not None:
                market = market.generating(wanted.count, wanted.volatility, wanted.mean_reversion, wanted.seed)
            self._markets[key] = market
        return self._markets[key]

    def _spreads(self, applied: Applied) -> Mapping[str, float]:
        return {**self.start.spreads, **self.end.spreads} if BOND_SPREADS in applied else self.start.spreads

    def _held(self, applied: Applied, *, marked: bool = False) -> Holdings:
        if (applied, marked) not in self._holdings:
            holdings = self._marked_after(applied) if marked else self._held_after(applied)
            self._holdings = dict([*self._holdings.items(), ((applied, marked), holdings)][-PORTFOLIOS_KEPT:])
        return self._holdings[applied, marked]

    def _marked_after(self, applied: Applied) -> Holdings:
        """A change to the credit basis or the scenarios keeps each bond's market price, and moves its spread."""
        quoted = applied | self._unpriced if BOND_SPREADS in applied else applied - self._unpriced
        return self._held(applied).with_market_value(
            prices(self._held(quoted), self._market(quoted), self._spreads(applied))
        )

    def _held_after(self, applied: Applied) -> Holdings:
        holdings, assets = self.start.holdings, self.assets
        if ASSETS in applied:
            waiting = frozenset() if CURVE in applied else assets.set_by_the_curve
            holdings = assets.held(
                traded=TRADES in applied,
                closing_paths=self.same_scenarios or CURVE in applied,
                marked=OTHER_HOLDINGS in applied,
                waiting=waiting if BOND_SPREADS in applied else waiting | assets.callables,
            )
        if holdings.terms is None:
            return holdings
        sides = [side.holdings.terms for side in (self.start, self.end)]
        terms = next(each for each in (sides[::-1] if MATRIX in applied else sides) if each)
        assumed = self._under(self._among(applied, "credit.", "scenarios.") | applied & {CURVE})
        basis = CreditBasis(terms.basis.transitions, assumed.credit, assumed.scenarios.mean_reversion)
        return holdings.on_basis(self._market(applied), basis)
