"""Hull-White rates, as multiples of the curve's own growth. Hull and White (1990), with one factor.

The short rate is x(t) plus a function of time, where dx = −a·x·dt + sigma·dW. A step of h years earns the yield of
the zero-coupon bond that spans it, known at its start: its log growth is B(h)·x plus a function of time. Money rolled
at those yields is a numeraire under which x keeps its normal transitions, so no step is too long to be exact. The
function of time is whatever reprices the curve, so the multiples are the same on every curve.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import exprel

from surplusbridge.errors import Finding, InputError
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.last_result import LastResult

#: Paths times steps. Any count that is allowed fits under it on quarterly steps.
MOST_PATH_STEPS = 64_000_000


def bond_sensitivity(mean_reversion: float, years: Array | float) -> Array:
    """B = (1 − e^(−a·years))/a, which is `years` where a is zero."""
    return np.asarray(years * exprel(-mean_reversion * years))


def _repricing_drift(log_growth: Array) -> Array:
    """What to add in each step, so that the mean of exp(−Σ log growth) is 1 at every step."""
    logs = -np.cumsum(log_growth, axis=-1)
    highest = logs.max(axis=0)
    logs -= highest
    return np.diff(highest + np.log(np.exp(logs, out=logs).mean(axis=0)), prepend=0.0)


@dataclass(frozen=True)
class HullWhite:
    count: int  # paths 2i and 2i + 1 are an antithetic pair
    volatility: float  # sigma
    mean_reversion: float  # a
    seed: int
    step_years: float
    #: False for real-world paths, which have no drift: the curve is their median.
    risk_neutral: bool = True
    #: Each batch of pairs reprices the curve on its own, which makes the batches independent samples.
    batches: int = 1

    @property
    def step_deviation(self) -> float:
        """The standard deviation of x one step ahead: sigma·√((1 − e^(−2ah))/2a)."""
        return self.volatility * float(np.sqrt(bond_sensitivity(2 * self.mean_reversion, self.step_years)))

    def states(self, steps: int) -> Array:
        """x at the start of each step, (paths, steps). A longer draw begins with the shorter one."""
        self._refuse_if_too_large(steps)
        x = np.zeros((steps, self.count // 2))
        x[1:] = self.step_deviation * np.random.default_rng(self.seed).standard_normal(x[1:].shape)
        decay = np.exp(-self.mean_reversion * self.step_years)
        for t in range(2, steps):
            x[t] += decay * x[t - 1]
        states = np.empty((self.count, steps))
        states[0::2], states[1::2] = x.T, -x.T
        return states

    def unadjusted_deflators(self, steps: int) -> Array:
        """Each path's discount factors over the curve's, with the model's own drift: 1 in expectation."""
        spans = bond_sensitivity(self.mean_reversion, np.arange(steps, dtype=np.float64) * self.step_years)
        variance = self.step_deviation**2 * np.cumsum(spans**2)
        return np.exp(-np.cumsum(self._log_growth(steps), axis=-1) - variance / 2)

    def multiples(self, steps: int) -> Array:
        """(1 + the path's annual rate)/(1 + the curve's), adjusted so that the mean discount factor is the curve's.

        Drawn as far as has been asked for, and kept: the markets that share this model share the draw.
        """
        drawn = self._drawn.get(suits=lambda drawn: drawn.shape[-1] >= steps, otherwise=lambda: self._draw(steps))
        return drawn[:, :steps]

    @cached_property
    def _drawn(self) -> LastResult[Array]:
        return LastResult()

    def _draw(self, steps: int) -> Array:
        growth = self._log_growth(steps)
        if self.risk_neutral:
            for batch in self.batched(growth):
                batch += _repricing_drift(batch)
        growth /= self.step_years
        multiples = np.exp(growth, out=growth)
        multiples.flags.writeable = False
        return multiples

    def batched(self, values: Array) -> list[Array]:
        """Views of each batch's paths."""
        return np.split(values, 2 * (np.arange(1, self.batches) * (self.count // 2) // self.batches))

    def _refuse_if_too_large(self, steps: int) -> None:
        if self.count * steps > MOST_PATH_STEPS:
            message = (
                f"These paths over {steps:,} steps make {self.count * steps:,} rates, and the limit is "
                f"{MOST_PATH_STEPS:,}. Lower the count, to 2,000 for instance: a million rates take about 200 MB."
            )
            key = "scenarios.count" if self.risk_neutral else "model_reserves.count"
            raise InputError([Finding(message, "assumptions.toml", column=key, value=str(self.count))])

    def _log_growth(self, steps: int) -> Array:
        growth = self.states(steps)
        growth *= bond_sensitivity(self.mean_reversion, self.step_years)
        return growth

    def __getstate__(self) -> dict[str, Any]:
        """Without the draw, so that a stored market does not depend on what was asked of it."""
        return {field.name: getattr(self, field.name) for field in fields(self)}
