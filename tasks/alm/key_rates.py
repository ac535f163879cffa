"""Key rate durations, after Ho (1992), on zero rates and on par rates.

A parallel shift in forwards moves every zero rate and every par rate by about as much. Each key takes a triangular
share of those moves, so the keys' shifts add up to the parallel one, and so do their durations.

A key is measured on top of the keys before it. For a smooth value that changes nothing. Where the value jumps, as when
a fund runs out a month sooner or a bond is called, it counts each jump once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from surplusbridge.tasks.alm.reduced import representative, span_bp, within_budget
from surplusbridge.tasks.alm.shocks import BASIS_POINT, ITEMS, balance_sheet
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.market.discounting import discount_factors
from surplusbridge.tasks.market.paths import Paths
from surplusbridge.tasks.revaluation import revalued
from surplusbridge.tasks.valuation import Valuation


@dataclass(frozen=True)
class KeyRate:
    """One item's change in value for a basis point at one key."""

    basis: str
    term: float | None  # None for the part that the scenarios add, where it is not split by term
    item: str
    dv01: float


def shares(keys: tuple[float, ...], years: Array) -> Array:
    """(keys, steps): 1 at each key, falling to 0 at its neighbours. The end keys take all beyond them."""
    return np.array([np.interp(years, keys, row) for row in np.eye(len(keys))])


def _parallel(curve: Paths) -> Array:
    """The change in each log discount factor for a unit rise in every forward."""
    return -np.cumsum(curve.step_years / (1 + curve.forwards[0]))


def zero_moves(curve: Paths, share: Array) -> Array:
    """The change in each log discount factor, for each key on zero rates."""
    return share * _parallel(curve)


def par_moves(curve: Paths, share: Array) -> Array:
    """The same on par rates c, of bonds with a coupon each step: c·A + P = 1, where A is the sum of P so far."""
    factors = discount_factors(curve.rate())[0]
    annuity, parallel = np.cumsum(factors), factors * _parallel(curve)
    coupon = (1 - factors) / annuity
    pushed = share * (parallel + coupon * np.cumsum(parallel))  # −A·dc
    moves, annuity_move = np.empty(share.shape), np.zeros(len(share))
    for t in range(len(factors)):
        moves[:, t] = (pushed[:, t] - coupon[t] * annuity_move) / (1 + coupon[t])
        annuity_move += moves[:, t]
    return np.asarray(moves / factors)


def forward_shifts(curve: Paths, moves: Array) -> Array:
    return np.asarray(-np.diff(moves, prepend=0.0) * (1 + curve.forwards) / curve.step_years)


BASES: dict[str, Callable[[Paths, Array], Array]] = {"zero": zero_moves, "par": par_moves}


def key_rates(valuation: Valuation) -> Iterator[KeyRate]:
    """The DV01 at each key, by the net cash flow method, on the block's representative.

    With more supplied scenarios than `alm.paths` the keys are measured on the curve, and what the scenarios add to a
    parallel shift is measured apart.
    """
    settings, whole = valuation.assumptions.alm, representative(valuation)
    if not settings.key_rates:
        return
    proxy = within_budget(whole)
    curve = proxy.market.curve.window(0, proxy.block.steps)
    share = shares(settings.key_rates, np.cumsum(np.full(proxy.block.steps, curve.step_years)))
    so_far = np.cumsum(share, axis=0)
    partial = so_far[~np.isclose(so_far, 1).all(axis=1)]  # with a later key, the shift is the parallel one
    shifts = [shift for moves in BASES.values() for shift in forward_shifts(curve, moves(curve, partial))]
    parallel, *slopes = _slopes(proxy, [1.0, *shifts])
    apart = None if proxy is whole else _slopes(whole, [1.0])[0] - parallel
    for number, basis in enumerate(BASES):
        totals = slopes[number * len(partial) :][: len(partial)] + [parallel] * (len(so_far) - len(partial))
        by_term: dict[float | None, Array] = dict(
            zip(settings.key_rates, np.diff(totals, axis=0, prepend=0), strict=True)
        )
        if apart is not None:
            by_term[None] = apart
        for term, dv01s in by_term.items():
            yield from (KeyRate(basis, term, item, float(dv01)) for item, dv01 in zip(ITEMS, dv01s, strict=True))


def _slopes(valuation: Valuation, shifts: Sequence[Array | float]) -> Array:
    """(shifts, items): each item's change for a basis point of each shift, measured both ways."""
    span = span_bp(valuation)
    markets = (valuation.market.shocked(sign * shift * span * BASIS_POINT) for shift in shifts for sign in (1, -1))
    sheets = map(balance_sheet, revalued(valuation, markets))
    values = np.array([[sheet["net_cash_flow", item] for item in ITEMS] for sheet in sheets])
    return (values[0::2] - values[1::2]) / (2 * span)
