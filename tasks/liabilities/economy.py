"""The monthly rates that a projection takes from the market and from the block's assets."""

from dataclasses import dataclass, replace

import numpy as np

from surplusbridge.assumptions.policies import Crediting
from surplusbridge.tasks.arrays import Array, padded
from surplusbridge.tasks.assets.book_yield import BookYield, book_yield
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.liabilities.buffers import PathRates
from surplusbridge.tasks.market.discounting import per_step, scale_by_step
from surplusbridge.tasks.market.paths import Market, Paths, Spread

MONTH = 1 / 12


@dataclass(frozen=True)
class Portfolio(BookYield):
    """What the block's assets earn: today's bonds while they last, and new money after."""

    @classmethod
    def of_cash(cls) -> "Portfolio":
        return cls(np.zeros(0), np.zeros(0))

    @classmethod
    def of(cls, holdings: Holdings, market: Market) -> "Portfolio":
        found = book_yield(holdings, max(holdings.steps, 1), market.step_years)
        return cls(found.bonds, found.share)


@dataclass(frozen=True)
class Economy:
    paths: Paths
    spread: Spread
    portfolio: Portfolio
    reserve_interest: Spread | None = None  # for the economic reserve, where that is not DR

    @property
    def step_months(self) -> int:
        return round(12 * self.paths.step_years)

    @property
    def first_path(self) -> "Economy":
        return replace(self, paths=replace(self.paths, forwards=self.paths.forwards[:1]))

    def by_month(self, by_step: Array) -> Array:
        return np.repeat(by_step, self.step_months, axis=-1)

    def discount_rate(self, steps: int) -> Array:
        """DR for one month of each step: (paths, steps)."""
        return per_step(self._new_money(steps), MONTH)

    def reserve_rate(self, steps: int) -> Array:
        """The same for the economic reserve, on the first path. A scale by year runs from the valuation date."""
        if self.reserve_interest is None:
            return self.first_path.discount_rate(steps)[0]
        return per_step(self._by_step(self.reserve_interest, steps), MONTH)

    def path_rates(self, crediting: Crediting, steps: int) -> PathRates:
        """By path and month: the rate credited before any guarantee, that on offer elsewhere, and the risk-free one."""
        risk_free = self._monthly(self.paths.window(0, steps).forwards)
        if crediting.margin is None:
            return PathRates(np.full(risk_free.shape, per_step(crediting.rate or 0.0, MONTH)), risk_free, risk_free)
        portfolio = BookYield(*(padded(row[:steps], steps) for row in (self.portfolio.bonds, self.portfolio.share)))
        earned, new_money = portfolio.on(self.paths, self.spread), self._new_money(steps)
        return PathRates(
            self._monthly(earned - crediting.margin), self._monthly(new_money - crediting.margin), risk_free
        )

    def _monthly(self, annual: Array) -> Array:
        return self.by_month(per_step(annual, MONTH))

    def _new_money(self, steps: int) -> Array:
        return self.paths.window(0, steps).annual(self._by_step(self.spread, steps))

    def _by_step(self, rate: Spread, steps: int) -> Array:
        return scale_by_step(rate if isinstance(rate, tuple) else (rate,), steps, self.paths.step_years)
