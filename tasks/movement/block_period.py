"""One block between two closes: what the files say, and what follows from them. The steps draw on this."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surplusbridge.assumptions.movement import Movement
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.movement import ledger_ties
from surplusbridge.tasks.movement.assets import AssetSteps
from surplusbridge.tasks.movement.cash import Cash, cash_by_line, due_ledger
from surplusbridge.tasks.movement.changes import Changes
from surplusbridge.tasks.movement.credit import Performance, default_losses, performance
from surplusbridge.tasks.movement.deals import changed_terms
from surplusbridge.tasks.movement.experience import Variance, with_benefits_split
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.liabilities import same_scenarios
from surplusbridge.tasks.movement.lines import CONVENTIONS, CREDIT, INVESTMENT, NEW_POLICIES, Key
from surplusbridge.tasks.movement.policy_movement import PolicyMovement
from surplusbridge.tasks.movement.position import Position
from surplusbridge.tasks.movement.roll import roll_forward
from surplusbridge.tasks.movement.sampling import on_fewer_paths
from surplusbridge.tasks.movement.supplied import SuppliedEvents, SuppliedSteps
from surplusbridge.tasks.movement.ties import Query, Ties
from surplusbridge.tasks.movement.trade_values import HoldingValues, with_interest_sold
from surplusbridge.tasks.movement.trades import Trades, match_trades
from surplusbridge.tasks.valuation import Valuation


@dataclass(frozen=True)
class BlockPeriod:
    """Each result is worked out when first used."""

    opening: Valuation
    closing: Valuation
    ledger: Ledger | None
    steps: int  # of the book, from the opening date to the closing one
    policies: PolicyMovement | None  # None where the flows are supplied
    supplied: SuppliedEvents

    @property
    def tolerances(self) -> Movement:
        return self.closing.assumptions.movement

    # The two ends, on the scenarios that the lines are valued on.

    @cached_property
    def _sampled(self) -> tuple[Valuation, Valuation]:
        flows = self.policies.sampled_flows if self.policies else (None, None)
        return on_fewer_paths(self.opening, self.closing, flows) if self.steps else (self.opening, self.closing)

    @property
    def sampled_opening(self) -> Valuation:
        return self._sampled[0]

    @property
    def sampled_closing(self) -> Valuation:
        return self._sampled[1]

    @property
    def is_sampled(self) -> bool:
        return self.sampled_closing is not self.closing

    @cached_property
    def start(self) -> Position:
        return Position.of(self.sampled_opening)

    @cached_property
    def end(self) -> Position:
        return Position.of(self.sampled_closing)

    # What was expected.

    @cached_property
    def _rolled(self) -> tuple[Position, Ledger]:
        return roll_forward(self.start, self.steps)

    @cached_property
    def expected(self) -> Position:
        """At the closing date, had everything gone as projected."""
        rolled = self._rolled[0]
        return rolled.owing(self.policies.expected) if self.policies and self.policies.expected else rolled

    # What happened to the holdings.

    @cached_property
    def credit(self) -> Performance:
        rolled = self._rolled[0].holdings
        return performance(self.start.holdings, rolled, self.end.holdings, self.ledger or Ledger(), self.steps)

    @cached_property
    def spreads(self) -> Mapping[str, float]:
        """The opening ones; and the closing ones of holdings that are new, or have defaulted."""
        closing = self.end.spreads
        return {**closing, **self.start.spreads, **{name: closing[name] for name in self.credit.defaulted & {*closing}}}

    @cached_property
    def _values(self) -> HoldingValues:
        markets = self._rolled[0].market, self.end.market
        years = self.steps * self.end.market.step_years
        return HoldingValues(self.start.holdings, self.credit.actual, self.end.holdings, markets, self.spreads, years)

    @cached_property
    def trades(self) -> Trades:
        return match_trades(self._values, self.credit, self._due, self.actual, self.tolerances)

    @cached_property
    def asset_experience(self) -> list[tuple[Key, Holdings, float]]:
        """Each line in turn, with the holdings after it and its cash."""
        credit, trades = self.credit, self.trades
        lines = [] if credit.uncalled is None else [(INVESTMENT, credit.uncalled, credit.call_cash)]
        impaired = self.with_book_values(credit.actual, trades.write_downs)
        lines.append((CREDIT, impaired, credit.performing_cash + credit.default_cash))
        return [*lines, (CONVENTIONS, self.with_book_values(impaired, trades.conventions), 0.0)]

    @staticmethod
    def with_book_values(holdings: Holdings, additions: Mapping[str, float]) -> Holdings:
        """With these amounts added, by asset id."""
        added = np.array([additions.get(name, 0.0) for name in holdings.ids])
        return replace(holdings, book_value=holdings.book_value + added) if added.any() else holdings

    # Cash.

    @cached_property
    def _arrivals(self) -> dict[Key, list[Entry]]:
        if self.policies:
            return {NEW_POLICIES: [*self.policies.new_business_cash.entries]}
        return {run.line: [*run.cash] for run in self.supplied.runs}

    @cached_property
    def _due(self) -> Ledger:
        return due_ledger(self._rolled[1], self.credit, self._arrivals, self.expected.assumptions.deals)

    @cached_property
    def actual(self) -> Ledger:
        return self._due if self.ledger is None else with_interest_sold(self.ledger, self._values, self.credit.interest)

    @cached_property
    def _own_ledger(self) -> Ledger | None:
        """The ledger without the cash under deals, and with its benefits split where the terminations allow."""
        if self.ledger is None:
            return None
        deals = {*self.start.assumptions.deals, *self.end.assumptions.deals}
        return with_benefits_split(self.actual.apart_from(deals), self.policies.exits_paid if self.policies else None)

    @cached_property
    def _claims(self) -> tuple[Mapping[Key, float], Ties]:
        """The cash that the ties to the policies, or to a supplied block's terminations, place; and their outcome."""
        if self.policies:
            return self.policies.cash, self.policies.ties
        if self._own_ledger is None or not self.steps:
            return {}, Ties()
        return ledger_ties.tie_terminations(self.supplied.terminations, self._own_ledger)

    @cached_property
    def cash(self) -> Cash:
        opening, closing = self.expected.assumptions.deals, self.end.assumptions.deals
        revised = {name for _, name in changed_terms(self.start, self.expected, self.end)}
        return cash_by_line(
            actual=self.actual,
            own=self._own_ledger,
            due=self._due,
            arrivals=self._arrivals,
            deals=opening,
            renegotiated={*opening} ^ {*closing} | revised,
            settled=[self.trades.cash, self._claims[0]],
        )

    @property
    def variances(self) -> list[Variance]:
        if self.ledger is None:
            return []
        return [*self.cash.variances, default_losses(self.credit, self._rolled[0].holdings)]

    @property
    def ties(self) -> Ties:
        return self.trades.ties + self._claims[1] + Ties(queries=tuple(self._far_from_expected()))

    def _far_from_expected(self) -> list[Query]:
        if self._own_ledger is None or not self.steps:
            return []
        held = [side.block.holdings for side in (self.opening, self.closing)]
        others = max(float(np.abs(each.market_value[~each.is_bond]).sum()) for each in held)
        coupons, years = sum(self.credit.interest.values()), self._values.years
        queries = ledger_ties.far_from_holdings(self._own_ledger, coupons, others, years, self.tolerances)
        if self.policies is None and (assets := float(held[0].book_value.sum())):  # a new block has no expected flows
            negligible = self.tolerances.tolerance * abs(assets)
            queries += ledger_ties.far_from_supplied_flows(self.cash.variances, self.tolerances, negligible)
        return queries

    # Changes of basis and of market.

    @cached_property
    def changes(self) -> Changes:
        start = replace(self.expected, spreads=self.spreads).holding(self.asset_experience[-1][1])
        paths_match = same_scenarios(start.market, self.end.market)
        supplied = SuppliedSteps(start.block.liabilities, self.end.block.liabilities, paths_match, self.supplied.runs)
        assets = AssetSteps(start.holdings, self.end.holdings, self.trades)
        return Changes(start, self.end, self.policies.steps if self.policies else supplied, assets, paths_match)
