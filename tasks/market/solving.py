"""The spread or yield at which flows have a given value. Flows of both signs may have several, or none."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from surplusbridge.tasks.arrays import Array, Indices

FIRST_TRIES, MOST_TRIES = (0.0, 0.01), 12
#: The secant method has converged after a move this short, if the move before it was near enough to give the slope.
SHORT_MOVE, NEAR_MOVE = 1e-11, 1e-5


def rates_that_fit(excess: Callable[[Array, Indices], Array], which: Indices, limits: tuple[float, float]) -> Array:
    """For each of `which`, the rate within `limits` at which its `excess(rates, which)` is zero.

    NaN where the excess has the same sign at both limits. Most rates are small, and the secant method finds them in
    a few tries. The rest are found by narrowing the limits, which is slower and sure.
    """
    rates = np.full(len(which), np.nan)
    with np.errstate(all="ignore"):
        at_lowest, at_highest = (np.sign(excess(np.full(len(which), limit), which)) for limit in limits)
        crossing = at_lowest * at_highest < 0
        rates[crossing] = _by_secants(excess, which[crossing], limits)
        if (left := np.isnan(rates) & (at_lowest != at_highest)).any():
            root = find_root(excess, limits, args=(which[left],), tolerances={"xatol": 1e-15})
            rates[left] = np.where(root.success, root.x, np.nan)
    return rates


def _by_secants(excess: Callable[[Array, Indices], Array], which: Indices, limits: tuple[float, float]) -> Array:
    """NaN where the tries leave `limits`, or do not converge."""
    rates, unsolved = np.full(len(which), np.nan), np.arange(len(which))
    earlier, latest = (np.full(len(which), first) for first in FIRST_TRIES)
    at_earlier = excess(earlier, which)
    for _ in range(MOST_TRIES):
        if not len(unsolved):
            break
        at_latest = excess(latest, which[unsolved])
        move = at_latest * (earlier - latest) / (at_latest - at_earlier)
        is_solved = (at_latest == 0) | ((np.abs(move) < SHORT_MOVE) & (np.abs(earlier - latest) < NEAR_MOVE))
        following = latest + move
        rates[unsolved[is_solved]] = following[is_solved]
        go_on = ~is_solved & (limits[0] < following) & (following < limits[1])
        unsolved, earlier, at_earlier, latest = (each[go_on] for each in (unsolved, latest, at_latest, following))
    return rates


def nearest_spread(excess: Callable[[float], float], guess: float, size: float) -> float | None:
    """The root of `excess` nearest `guess`, within 32%. `size`, that of the flows, sets the room for rounding."""
    at_guess = excess(guess)
    if abs(at_guess) <= 1e-13 * max(size, 1):
        return guess
    for width in 0.0025 * 2.0 ** np.arange(8):
        for end in (guess + width, guess - width):
            if excess(end) * at_guess <= 0:
                return float(brentq(excess, guess, end, xtol=1e-15))
    return None
