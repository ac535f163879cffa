"""Risk-free rates by step: the deterministic curve, and weighted scenarios."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from surplusbridge.period import BASE_SCENARIO, MAX_YEARS
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.market.curve import Curve
from surplusbridge.tasks.market.discounting import discount_factors, per_step, present_value, scale_by_step
from surplusbridge.tasks.market.hull_white import HullWhite

#: One annual spread, or one for each year ahead, the last repeating.
Spread = float | tuple[float, ...]


def level(spread: Spread) -> float:
    """One figure for a spread that may be a curve: its mean over the first ten years."""
    return float(scale_by_step(spread, 10, 1.0).mean()) if isinstance(spread, tuple) else spread


@dataclass(frozen=True)
class Paths:
    step_years: float
    forwards: Array  # (paths, steps), annual effective
    weights: Array  # (paths,), summing to 1
    names: tuple[str, ...]

    def rate(self, spread: Array | Spread = 0.0) -> Array:
        """What each step earns at `spread` over its annual forward rate."""
        if isinstance(spread, tuple):
            spread = scale_by_step(spread, self.forwards.shape[-1], self.step_years)
        return per_step(self.annual(spread), self.step_years)

    def annual(self, spread: Array | float) -> Array:
        """The annual rate of each step at `spread`."""
        return self.forwards + spread

    def flat(self, annual: float) -> Array:
        """What each step earns at one annual rate, whatever the path."""
        return np.full((1, self.forwards.shape[-1]), per_step(annual, self.step_years))

    def mean(self, values: Array) -> Array:
        """The weighted mean over the first axis, the path."""
        return values[0] if len(values) == 1 else np.einsum("p,p...->...", self.weights, values)

    def valuer(self, flows: Array) -> Callable[[Array | float], float]:
        """A function that gives the mean value of `flows` at any spread."""
        return lambda spread: float(self.mean(present_value(flows, self.rate(spread))))

    def window(self, start: int, steps: int) -> "Paths":
        """`steps` steps from `start`. The checks refuse short scenarios, so only a bridge repeats a last rate."""
        known = self.forwards.shape[-1]
        if start + steps <= known:
            return replace(self, forwards=self.forwards[:, start : start + steps])
        return replace(self, forwards=self.forwards[:, np.minimum(np.arange(start, start + steps), known - 1)])

    def shocked(self, shift: Array | float) -> "Paths":
        """Every rate moved by `shift`: one amount, or one for each step, the last repeating."""
        return replace(self, forwards=self.forwards + _by_step(shift, self.forwards.shape[-1]))

    def rolled(self, steps: int) -> "Paths":
        return self.window(steps, max(self.forwards.shape[-1] - steps, 1))


@dataclass(frozen=True)
class GeneratedPaths(Paths):
    """Paths that are multiples of a curve, and have no last step: `window` draws as many as it is asked for.

    `forwards` holds only the steps of the window, which is one year until another is taken. A spread or a shock adds
    to the curve's forward rate and each path keeps its multiple, so the paths reprice the curve at every spread.
    """

    model: HullWhite
    curve: Paths  # from time 0
    start: int = 0  # the steps before the window

    @classmethod
    def on(cls, curve: Paths, model: HullWhite) -> "GeneratedPaths":
        names = tuple(f"{path:0{len(str(model.count))}}" for path in range(1, model.count + 1))
        weights = np.full(model.count, 1 / model.count)
        undrawn = cls(curve.step_years, np.empty((model.count, 0)), weights, names, model, curve)
        return undrawn.window(0, round(1 / curve.step_years))

    def drawn_with(self, **changes: Any) -> "GeneratedPaths":
        """Around the same curve, with some of the model's settings changed."""
        return GeneratedPaths.on(self.curve, replace(self.model, **changes))

    @property
    def centre(self) -> Paths:
        """The curve, over the same steps."""
        return self.curve.window(self.start, self.forwards.shape[-1])

    @cached_property
    def _step_multiples(self) -> Array:
        """What 1 becomes in each step of each path, over what it becomes on the curve."""
        multiples = 1 + self.forwards
        multiples /= 1 + self.centre.forwards
        multiples **= self.step_years
        return multiples

    def rate(self, spread: Array | Spread = 0.0) -> Array:
        rates = self._step_multiples * (1 + self.centre.rate(spread))
        rates -= 1
        return rates

    def annual(self, spread: Array | float) -> Array:
        return self.forwards + (1 + self.forwards) * (spread / (1 + self.centre.forwards))

    def valuer(self, flows: Array) -> Callable[[Array | float], float]:
        """The multiples are the same at every spread, so the flows are worth their deflated mean on the curve."""
        return self.centre.valuer(self.mean(flows * discount_factors(self._step_multiples - 1))[None])

    def window(self, start: int, steps: int) -> "GeneratedPaths":
        first = self.start + start
        if start + steps <= self.forwards.shape[-1]:
            return replace(self, forwards=self.forwards[:, start : start + steps], start=first)
        forwards = self.model.multiples(first + steps)[:, first:] * (1 + self.curve.window(first, steps).forwards)
        forwards -= 1
        return replace(self, forwards=forwards, start=first)

    def shocked(self, shift: Array | float) -> "GeneratedPaths":
        return self._around(self.curve.shocked(shift))

    def rolled(self, steps: int) -> "GeneratedPaths":
        """Forwards have come true, so the paths fan out afresh from the later curve."""
        return self._around(self.curve.rolled(steps))

    def _around(self, curve: Paths) -> "GeneratedPaths":
        return replace(self, curve=curve, forwards=self.forwards[:, :0]).window(0, self.forwards.shape[-1])


def _by_step(shift: Array | float, steps: int) -> Array:
    shifts = np.atleast_1d(shift)
    return shifts[np.minimum(np.arange(steps), len(shifts) - 1)]


@dataclass(frozen=True)
class Market:
    curve: Paths
    #: Take `scenarios.window(0, steps)` before reading rates: generated paths are drawn only as far as is asked.
    scenarios: Paths | None = None

    @classmethod
    def on(cls, curve: Curve, step_years: float, scenarios: Paths | None = None) -> "Market":
        forwards = curve.forwards(round(MAX_YEARS / step_years), step_years)
        return cls(Paths(step_years, forwards[None], np.ones(1), (BASE_SCENARIO,)), scenarios)

    @property
    def step_years(self) -> float:
        return self.curve.step_years

    def is_same(self, other: "Market") -> bool:
        """Whether the two have the same rates, on the curve and on every path."""
        return _are_same(self.curve, other.curve) and _are_same(self.scenarios, other.scenarios)

    def generating(self, count: int, volatility: float, mean_reversion: float, seed: int) -> "Market":
        """With risk-neutral Hull-White paths around the curve."""
        model = HullWhite(count, volatility, mean_reversion, seed, self.step_years)
        return Market(self.curve, GeneratedPaths.on(self.curve, model))

    def shocked(self, shift: Array | float) -> "Market":
        """Every forward rate, on every path, moved by `shift`: one amount, or one for each step."""
        return Market(self.curve.shocked(shift), self.scenarios and self.scenarios.shocked(shift))

    def rolled(self, steps: int) -> "Market":
        """The market `steps` later, if forwards come true."""
        return Market(self.curve.rolled(steps), self.scenarios and self.scenarios.rolled(steps))


def _are_same(one: Paths | None, other: Paths | None) -> bool:
    if one is None or other is None or one is other:
        return one is other
    if type(one) is not type(other):
        return False
    if isinstance(one, GeneratedPaths) and isinstance(other, GeneratedPaths):
        return (one.model, one.start) == (other.model, other.start) and _are_same(one.curve, other.curve)
    return np.array_equal(one.forwards, other.forwards) and np.array_equal(one.weights, other.weights)
