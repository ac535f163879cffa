"""The company through 2025: its policies and investments, and how it manages tax and capital."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from surplusbridge.demo import extracts, pensions
from surplusbridge.demo.annuities import DeferredAnnuity, Gic, ImmediateAnnuity
from surplusbridge.demo.catalogue import plans, policy_counts
from surplusbridge.demo.experience import Event, live_quarter
from surplusbridge.demo.ledger import Ledger
from surplusbridge.demo.life import Permanent, Term, UniversalLife
from surplusbridge.demo.line import Line
from surplusbridge.demo.portfolio import Mandate, Portfolio, candidates
from surplusbridge.demo.quarters import Quarter, quarters
from surplusbridge.demo.settings import SIGNING, assumptions

SEED = 2025
PRODUCTS: dict[str, type[Line]] = {
    "term": Term,
    "permanent": Permanent,
    "universal_life": UniversalLife,
    "immediate_annuity": ImmediateAnnuity,
    "deferred_annuity": DeferredAnnuity,
    "gic": Gic,
}
MANDATES = {
    "term": Mandate("TRM", 20, 24, 15),
    "whole_life": Mandate("WHL", 20, 30, 30),
    "universal_life": Mandate("ULG", 24, 30, 30, (0.032, 0.05), follows_rates=True),
    "payout": Mandate("PAY", 28, 24, 20),
    "deferred_annuities": Mandate("DEF", 40, 12, 7, follows_rates=True),
    "gics": Mandate("GIC", 20, 5, 4, (0.033, 0.046)),
    "pensions": Mandate("PEN", 24, 24, 20),
    "surplus": Mandate("SUR", 10, 10, 7),
}
TAX_RATE = 0.21
#: As shares of the reserves.
PENSIONS, BLOCK_CAPITAL, FREE_SURPLUS, SHARES, AVR, DEFERRED_TAX = 0.15, 0.04, 0.04, 0.008, 0.009, 0.005
DIVIDEND = 0.004
DOWNGRADE, DEFAULT = 1, 2  # the quarters in which one issuer fails


def simulate(policies: int, scenarios: int) -> Iterator[tuple[Quarter, str, dict[str, pa.Table | None]]]:
    """Each quarter-end's assumptions and tables, oldest first."""
    company = Company(policies)
    for quarter in quarters():
        events = company.live(quarter) if quarter.number else []
        assessed = sum(line.assessed[line.in_force].sum() for line in company.lines if isinstance(line, UniversalLife))
        yield quarter, assumptions(quarter, scenarios, assessed), company.tables(quarter, events)


class Company:
    def __init__(self, policies: int) -> None:
        self.luck, markets = np.random.default_rng(SEED).spawn(2)
        opening, self.ledger = quarters()[0], Ledger()
        self.lines: list[Line] = []
        for plan, count in zip(plans(), policy_counts(policies), strict=True):
            if count:
                number = 1 + sum(len(line.number) for line in self.lines)
                self.lines.append(PRODUCTS[plan.terms["product"]](plan, int(count), number, self.luck))
        self.pensions = pensions.Pensions.with_reserve(PENSIONS * sum(self._policy_reserves(opening).values()))
        self.reserves = self._reserves(opening)
        total = sum(self.reserves.values())
        self.shares = SHARES * total  # at the opening price
        self.portfolios = {block: Portfolio(block, terms, self.ledger, markets) for block, terms in MANDATES.items()}
        for block, reserve in self.reserves.items():
            self.portfolios[block].open((1 + BLOCK_CAPITAL) * reserve, opening)
        self.portfolios["surplus"].open(FREE_SURPLUS * total - self.shares, opening)
        self.imr = 0.002 * total

    def _policy_reserves(self, quarter: Quarter) -> dict[str, float]:
        reserves = dict.fromkeys((line.plan.offer.block for line in self.lines), 0.0)
        for line in self.lines:
            reserves[line.plan.offer.block] += float(line.reserve(quarter.month + 1 - line.issued)[line.in_force].sum())
        return reserves

    def _reserves(self, quarter: Quarter) -> dict[str, float]:
        return self._policy_reserves(quarter) | {pensions.BLOCK: self.pensions.reserve(quarter.number)}

    def live(self, quarter: Quarter) -> list[Event]:
        """The three months to `quarter`'s end."""
        before, portfolios = quarters()[quarter.number - 1], self.portfolios
        assets = {block: portfolio.book_value(before.month) for block, portfolio in portfolios.items()}
        earned = {block: portfolios[block].book_yield() for block in self.reserves}
        self._credit_events(quarter)
        for gone in (1, 2, 3):
            short_rate = before.par_yield(0.25) + (quarter.par_yield(0.25) - before.par_yield(0.25)) * (gone - 0.5) / 3
            for portfolio in portfolios.values():
                portfolio.collect(before.month + gone, short_rate)
        self.ledger.post("surplus", "investment_income", 0.004 * self.shares * quarter.share_price)
        events = [
            event
            for line in self.lines
            for event in live_quarter(line, quarter.month, earned[line.plan.offer.block], self.ledger, self.luck)
        ]
        self.pensions.pay(quarter, self.ledger, self.luck)
        if quarter.number == SIGNING:  # the note's issue costs and its first six weeks' carry
            self.ledger.post("term", "expenses", 0.009 * self.reserves["term"], "captive")

        opening, self.reserves = self.reserves, self._reserves(quarter)
        for block, portfolio in portfolios.items():
            increase = self.reserves.get(block, 0.0) - opening.get(block, 0.0)
            profit = portfolio.book_value(quarter.month) - assets[block] - increase
            self.ledger.post(block, "income_tax", TAX_RATE * profit)
        self._manage_capital(quarter)
        self._trade(quarter)
        return events

    def _credit_events(self, quarter: Quarter) -> None:
        for portfolio in self.portfolios.values():
            portfolio.migrate()
        unlucky = self.portfolios["term"]
        if quarter.number == DOWNGRADE:
            unlucky.weakest().rating = "B"
        if quarter.number == DEFAULT:
            unlucky.default(unlucky.weakest())

    def _manage_capital(self, quarter: Quarter) -> None:
        """Keep each block near its target and pay half-yearly dividends. The owner makes good a large loss."""
        for block, reserve in self.reserves.items():
            lacking = (1 + BLOCK_CAPITAL) * reserve - self.portfolios[block].book_value(quarter.month)
            if abs(lacking) > 0.01 * reserve:
                self.ledger.transfer("surplus", block, lacking)
        total = sum(self.reserves.values())
        free = self.portfolios["surplus"].book_value(quarter.month) + self.shares * quarter.share_price
        spare = free / total - FREE_SURPLUS
        if spare < -0.008:
            self.ledger.post("surplus", "capital_paid_in", -spare * total)
        elif quarter.number % 2 or spare > 0.015:
            self.ledger.post("surplus", "dividends", max(spare - 0.005, DIVIDEND / 2) * total)

    def _trade(self, quarter: Quarter) -> None:
        """Each quarter one long block sells a short bond, to buy longer ones. Gains go to the IMR."""
        lengthening = self.portfolios[("payout", "pensions", "universal_life")[quarter.number - 1]]
        sold = sorted(lengthening.bonds, key=lambda bond: bond.matures)[:4][-1]
        lengthening.sell(sold, sold.par, quarter)
        self.imr *= 0.97
        for block, portfolio in self.portfolios.items():
            portfolio.rebalance(quarter)
            self.ledger.post(block, "income_tax", TAX_RATE * portfolio.realised_gains)
            self.imr += (1 - TAX_RATE) * portfolio.realised_gains
            portfolio.realised_gains = 0.0

    def tables(self, quarter: Quarter, events: list[Event]) -> dict[str, pa.Table | None]:
        holdings = [row for portfolio in self.portfolios.values() for row in portfolio.holdings(quarter)]
        shares, total = round(self.shares * quarter.share_price, 2), sum(self.reserves.values())
        holdings.append(
            {
                "block": "surplus",
                "asset_id": "shares",
                "kind": "common_stock",
                "book_value": shares,
                "market_value": shares,
            }
        )
        others = {"AVR": -AVR * total, "IMR": -self.imr, "deferred tax asset": DEFERRED_TAX * total}
        others["dividends payable"] = -sum(
            float(line.yearly_dividend(quarter.month + 1 - line.issued)[line.in_force].sum())
            for line in self.lines
            if isinstance(line, Permanent)
        )
        balances = [
            {"block": "surplus", "item": item, "statutory": round(amount, 2), "economic": 0.0}
            for item, amount in others.items()
        ]
        return {
            "policies": extracts.policies(self.lines),
            "terminations": extracts.terminations(events),
            "policy_cashflows": self.pensions.cash_flows(quarter),
            "holdings": pa.Table.from_pylist(holdings),
            "candidates": pa.Table.from_pylist(candidates(quarter, 0.03 * total)),
            "other_balances": pa.Table.from_pylist(balances),
            "actuals": pa.Table.from_pylist(self.ledger.close()) if quarter.number else None,
        }
