"""The changes of basis and of market, from `assumptions` to `credit_spreads`: a position with any of them applied."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from surplusbridge.assumptions.policies import Estimate
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.assets.credit import CreditBasis
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.movement import shapley
from surplusbridge.tasks.movement.assets import AssetSteps
from surplusbridge.tasks.movement.assumptions import MATRIX, Change
from surplusbridge.tasks.movement.conditions import ChangingConditions
from surplusbridge.tasks.movement.lines import (
    ASSETS,
    BOND_SPREADS,
    CURVE,
    OTHER_HOLDINGS,
    TRADES,
    Key,
    Moves,
    has_any_order,
)
from surplusbridge.tasks.movement.policy_movement import ProjectedSteps
from surplusbridge.tasks.movement.position import Position, prices
from surplusbridge.tasks.movement.supplied import SuppliedSteps
from surplusbridge.tasks.surplus.figures import Figures

#: Sections that bear on a value only through the projection of policies.
ESTIMATES = (*Estimate.model_fields, "plans")
PORTFOLIOS_KEPT = 4
NOTHING = 1e-6  # a line that is smaller on every basis has no order effect

Applied = frozenset[Key]


class Changes:
    """What differs between `start`, which is at the closing date on the opening basis, and `end`.

    Each part of a position is remembered by the lines that bear on it, so a line that touches none values nothing.
    """

    def __init__(
        self,
        start: Position,
        end: Position,
        liabilities: ProjectedSteps | SuppliedSteps,
        assets: AssetSteps,
        same_scenarios: bool,
    ) -> None:
        self.start, self.end, self.liabilities, self.assets = start, end, liabilities, assets
        self.same_scenarios = same_scenarios
        is_supplied = isinstance(liabilities, SuppliedSteps)
        self.conditions = ChangingConditions(start.conditions, end.conditions, flows_are_supplied=is_supplied)
        #: Each line, with the assumptions that it replaces. Within a step they are in order, with supplied runs first.
        self.lines: dict[Key, list[Change]] = {line: [] for line in liabilities.runs} | self._lines()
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
        return self.liabilities.at(applied, exact=exact) or self.end.block.liabilities

    def can_move(self, line: Key) -> Moves:
        """A best estimate or a market rate cannot move a formula reserve, or a book value."""
        moves = Moves.BOOK_VALUE if line in (TRADES, OTHER_HOLDINGS) else Moves.NOTHING
        return moves | Moves.RESERVE if self.liabilities.can_move_reserve(line) else moves

    def order_effects(self, order: Sequence[Key], amounts: Mapping[Key, Figures]) -> dict[Key, Figures]:
        """For the assumption and market lines, which were taken in `order`. On the closing policies and holdings."""
        wanted = {line for line, amount in amounts.items() if max(map(abs, vars(amount).values())) > NOTHING}
        if len(projected := set(filter(has_any_order, self.liabilities.projected_for))) > shapley.EXACT_UP_TO:
            wanted |= projected  # only their own order and its reverse were projected
        factors = [
            line for line in order if line in wanted and has_any_order(line) and line not in self.liabilities.runs
        ]
        settled = frozenset(order).difference(factors)

        def surplus(applied: Applied) -> Array:
            return np.array(list(vars(self.at(settled | applied).without_cash.surplus).values()))

        return {line: Figures(*effect.tolist()) for line, effect in shapley.order_effects(factors, surplus).items()}

    def _lines(self) -> dict[Key, list[Change]]:
        start, end, keys = self.start, self.end, self.conditions.lines
        listed: dict[Key, list[Change]] = {ASSETS: [], TRADES: [], CURVE: []} | self.liabilities.changes
        order = [*keys, *(line for line in self.liabilities.changes if line[0] != TRADES[0]), *listed]
        lines = {line: keys.get(line) or listed[line] for line in order}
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
        assumptions = self.conditions.assumptions(applied, leaving_out=ESTIMATES)
        position = position.valued_on(self.conditions.market(applied), assumptions)
        position = replace(position, spreads=self._spreads(applied))
        traded = [TRADES] if self.assets.trades.accepted else []
        applied &= {ASSETS, CURVE, BOND_SPREADS, OTHER_HOLDINGS, *traded, *self._unpriced}
        if not applied and position.needs_prices == self.start.needs_prices:
            return position.with_block(holdings=self.start.holdings)
        return position.with_block(holdings=self._held(applied, marked=position.needs_prices))

    def _among(self, applied: Collection[Key], *sections: str) -> Applied:
        return frozenset(line for line in applied if line in self.lines and line[1].startswith(sections))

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
            prices(self._held(quoted), self.conditions.market(quoted), self._spreads(applied))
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
        assumed = self.conditions.assumptions(self._among(applied, "credit.", "scenarios.") | applied & {CURVE})
        basis = CreditBasis(terms.basis.transitions, assumed.credit, assumed.scenarios.mean_reversion)
        return holdings.on_basis(self.conditions.market(applied), basis)
