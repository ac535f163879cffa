"""Life contingencies for many cohorts at once. Arrays are (cohorts, policy years); amounts are per 1 of face."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surplusbridge.compiled.kernel import Kernel
from surplusbridge.tasks.arrays import Array, Indices, Mask


def prospective(flows: Array, survival: Array) -> Array:
    """The value at the start of each year, and at the end of the last, of flows at the starts of years."""
    out = {"values": np.empty((len(survival), survival.shape[1] + 1))}
    _WORK_BACK({"flows": np.broadcast_to(np.asarray(flows, float), survival.shape), "survival": survival}, out)
    return out["values"]


def _work_back(given: Any, out: Any) -> None:
    for cohort in range(len(out["values"])):
        value, years = 0.0, len(given["survival"][cohort])
        out["values"][cohort, years] = value
        for year in range(years - 1, -1, -1):
            value = given["flows"][cohort, year] + given["survival"][cohort, year] * value
            out["values"][cohort, year] = value


_WORK_BACK = Kernel(_work_back, lanes=1)


@dataclass(frozen=True)
class Contract:
    """A level death benefit on one valuation basis. Every array is zero after the cover ends."""

    cost: Array  # c = v·q
    survival: Array  # v·p
    years: Indices
    maturity: float = 0.0

    @classmethod
    def on(
        cls,
        mortality: Array,
        interest: Array,
        years: Indices,
        *,
        maturity: float = 0.0,
        immediate_claims: bool = False,
        lapses: Array | float = 0.0,
    ) -> "Contract":
        """Claims paid at death are worth i/δ of those paid at the year's end. Lapses fall at the year's end."""
        covered = np.arange(mortality.shape[1]) < years[:, None]
        rate = interest[:, None]
        earlier = np.divide(rate, np.log1p(rate), out=np.ones_like(rate), where=(rate != 0) & immediate_claims)
        cost = np.where(covered, earlier * mortality / (1 + rate), 0)
        return cls(cost, np.where(covered, (1 - mortality) * (1 - lapses) / (1 + rate), 0), years, maturity)

    @property
    def covered(self) -> Array:
        return (np.arange(self.cost.shape[1]) < self.years[:, None]).astype(float)

    @property
    def is_last_year(self) -> Mask:
        return np.asarray(np.arange(self.cost.shape[1]) == self.years[:, None] - 1)

    @property
    def benefits(self) -> Array:
        """The value at the start of each year of what is paid for it, the maturity benefit too."""
        return self.cost + self.maturity * self.is_last_year * self.survival

    @property
    def endowments(self) -> Array:
        """The value at issue of 1 paid at each anniversary to a policy still in force."""
        values: Array = np.pad(self.survival, ((0, 0), (1, 0)), constant_values=1).cumprod(axis=1, dtype=float)
        return values

    @property
    def level_premium(self) -> Array:
        return ratio(self.value(self.benefits)[:, 0], self.value(self.covered)[:, 0])

    def value(self, flows: Array) -> Array:
        return prospective(flows, self.survival)

    def reserves(self, net_premiums: Array) -> Array:
        """Terminal reserves from issue on, before any floor."""
        values = self.value(self.benefits - net_premiums)
        values[np.arange(len(values)), self.years] = self.maturity
        return values


def ratio(numerator: Array, denominator: Array) -> Array:
    """Zero where the denominator is."""
    return np.divide(
        numerator, denominator, out=np.zeros(np.broadcast(numerator, denominator).shape), where=denominator > 0
    )


def interpolated(by_anniversary: Array, year: int, gone: float) -> float:
    """One cohort's factor in a straight line between anniversaries, when the share `gone` of a year has passed."""
    return (1 - gone) * by_anniversary[year] + gone * by_anniversary[year + 1]
