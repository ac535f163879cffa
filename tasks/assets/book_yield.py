"""What a block's assets earn on their book value, for crediting that follows the portfolio."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from surplusbridge.tasks.arrays import Array, Indices, closing, opening
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.market.paths import Paths, Spread
from surplusbridge.tasks.market.solving import rates_that_fit

FORCE_RANGE = (-5.0, 5.0)  # a step


@dataclass(frozen=True)
class BookYield:
    """One entry for each step, on the deterministic run."""

    bonds: Array  # what today's bonds earn, annual effective and net of expected defaults
    share: Array  # their share of the portfolio at the step's start; the rest is new money

    def on(self, paths: Paths, spread: Spread) -> Array:
        """(paths, steps): the portfolio's annual effective yield, with new money earning each path's DR."""
        new_money = (1 + paths.window(0, len(self.share)).rate(spread)) ** (1 / paths.step_years) - 1
        return self.share * self.bonds + (1 - self.share) * new_money


def book_yield(holdings: Holdings, steps: int, step_years: float, size: Array | None = None) -> BookYield:
    """The bonds' yield y solves BV(t−1)·(1 + y) = the step's payments, carried to its end at y, + BV(t).

    Each step is given the mean over the year that it begins, because day counts make February earn less than March.
    `size` is the portfolio's book value at the start of each step, such as the reserve. Without it, the portfolio
    keeps today's size. Where it is smaller than the bonds, they are all of it.
    """
    in_year, flows = round(1 / step_years), holdings.flows
    length = max(steps, holdings.steps) + in_year
    book_value = holdings.bond_book_value(length, on_paths=False)[0]
    before, after = opening(book_value), closing(book_value)

    def excess(force: Array, step: Indices) -> Array:
        forces = np.zeros(length)
        forces[step] = force
        paid = np.bincount(flows.step, flows.amount * np.exp(forces[flows.step] * flows.remaining), length)
        return (paid + after - before * np.exp(forces))[step]

    forces = np.full(length, np.nan)
    forces[before > 0] = rates_that_fit(excess, np.flatnonzero(before > 0), FORCE_RANGE)
    earning = ~np.isnan(forces)
    # Money that is repaid inside a step is new money for the rest of it.
    invested = earning * np.maximum(before - np.bincount(flows.step, flows.principal * flows.remaining, length), 0)
    income, base = (
        sliding_window_view(values, in_year)[:steps].sum(axis=1)
        for values in (invested * np.nan_to_num(forces), invested)
    )
    force = np.divide(income, base, out=np.zeros(steps), where=base > 0)
    whole = np.maximum(holdings.book_value.sum() if size is None else size[:steps], before[:steps])
    share = np.divide(invested[:steps], whole, out=np.zeros(steps), where=earning[:steps])
    return BookYield(np.expm1(force / step_years), np.minimum(share, 1))
