"""Compounding and present values. Rates are per step unless they are called annual."""

from collections.abc import Callable
from typing import Any

import numpy as np

from surplusbridge.compiled.kernel import Kernel
from surplusbridge.tasks.arrays import Array, closing, opening

#: With fewer rates than this, numpy is done before a kernel has begun.
WORTH_A_KERNEL = 20_000


def per_step(annual: Array | float, step_years: float) -> Array:
    """(1 + annual)^h − 1, for a step of h years."""
    if step_years == 1 / 4:  # the same, several times faster: x⁴ − 1 = (x − 1)(x + 1)(x² + 1)
        half_year = np.sqrt(1 + np.asarray(annual))
        quarter: Array = annual / ((1 + np.sqrt(half_year)) * (1 + half_year))
        return quarter
    return np.expm1(step_years * np.log1p(annual))


def scale_by_step(by_year: tuple[float, ...], steps: int, step_years: float) -> Array:
    """The annual rate of each step, from a scale by year whose last rate repeats."""
    year = ((np.arange(steps) + 0.5) * step_years).astype(int)
    return np.asarray(by_year)[np.minimum(year, len(by_year) - 1)]


def discount_factors(rates: Array) -> Array:
    """The value now of 1 at the end of each step."""
    if np.ndim(rates) != 2 or rates.size < WORTH_A_KERNEL:
        return 1 / np.cumprod(1 + rates, axis=-1)
    out = {"factors": np.empty(rates.shape)}
    _DISCOUNT({"rates": rates}, out)
    return out["factors"]


def _discount(given: Any, out: Any) -> None:
    """The same arithmetic in the same order, with no array between."""
    for path in range(len(given["rates"])):
        growth = 1.0
        for step in range(len(given["rates"][path])):
            growth *= 1 + given["rates"][path, step]
            out["factors"][path, step] = 1 / growth


_DISCOUNT = Kernel(_discount, lanes=1)


def present_value(flows: Array, rates: Array) -> Array:
    """The value now, on each path, of flows at the ends of steps."""
    values: Array = np.einsum("...t,...t->...", flows, discount_factors(rates))
    return values


def carried_together(amounts: Array, remaining: Array, by_step: Callable[[Array], Array], rates: Array) -> Array:
    """Amounts that are the same on every path, carried for the `remaining` shares of their steps on each of `rates`.

    Σ amount·e^(δx) = Σₙ δⁿ·(Σ amount·xⁿ/n!), summed until its terms are below rounding. `by_step` makes the inner
    sums, which all paths share, so the work does not grow with amounts × paths.
    """
    force = np.log1p(rates)
    term, moments, error = amounts, [], 1.0
    largest = float(max(force.max(), -force.min()))
    while error > 1e-16:
        moments.append(by_step(term))
        term, error = term * remaining / len(moments), error * largest / len(moments)
    total = np.zeros(rates.shape)
    for moment in reversed(moments):
        total *= force
        total += moment
    return total


def later_values(flows: Array, rates: Array) -> Array:
    """The value at each time 0..N of the flows after it."""
    factors = discount_factors(rates)
    discounted = flows * factors
    values = np.zeros((*discounted.shape[:-1], discounted.shape[-1] + 1))
    opening(values)[...] = np.cumsum(discounted[..., ::-1], axis=-1)[..., ::-1]
    closing(values)[...] /= factors
    return values


def accumulated(start: float, flows: Array, rates: Array) -> Array:
    """The balance at each time 0..N of a fund that earns `rates` and takes in `flows`."""
    factors = discount_factors(rates)
    return np.insert((start + np.cumsum(flows * factors, axis=-1)) / factors, 0, start, axis=-1)
