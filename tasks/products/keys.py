"""The kinds of value that the keys of `plans.toml` take, and what the in-force columns have in common."""

from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, Strict

from surplusbridge.assumptions.policies import Amount
from surplusbridge.assumptions.section import Count, PositiveRate
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import AGES
from surplusbridge.tasks.products.formulas import Attribute, State, YearlyCharges, YearlyValues

Value = TypeVar("Value")
Mode = Literal["annual", "semiannual", "quarterly", "monthly"]
MONTHS_APART: dict[Mode, int] = {"annual": 12, "semiannual": 6, "quarterly": 3, "monthly": 1}
Years = Annotated[Count, Field(ge=1, le=AGES)]
Flag = Annotated[bool, Strict()]
Scale = Annotated[tuple[tuple[Years, Amount], ...], Field(min_length=1)]
#: Rates by policy year, the last repeating.
ByYear = Annotated[tuple[PositiveRate, ...], Field(min_length=1), AfterValidator(lambda rates: YearlyValues(rates))]
#: Rates, or amounts, by policy year, and none after the last.
ChargeRates = Annotated[tuple[PositiveRate, ...], AfterValidator(lambda charges: YearlyCharges(charges))]
ChargeAmounts = Annotated[tuple[Amount, ...], AfterValidator(lambda charges: YearlyCharges(charges))]

LARGEST_AMOUNT = 1e18
NOT_NEGATIVE = "This may not be negative."
DECIMALS = "Rates are decimals: write 0.03 for 3%."


def by_year(values: float | tuple[float, ...], years: int) -> Array:
    """A value for each policy year, the last repeating."""
    listed = np.atleast_1d(np.asarray(values, float))
    return listed[np.minimum(np.arange(years), len(listed) - 1)]


def from_on(values: dict[int, Value], key: int) -> Value | None:
    """The entry that applies at a year or an age, each applying from its own key on. None before the first."""
    start = max((each for each in values if each <= key), default=None)
    return None if start is None else values[start]


def amount_column(comment: str, *, default: float | None = 0.0, column: str = "") -> Attribute:
    """An amount of money that only some policies have."""
    return Attribute(
        comment, default=default, bounds=(0, LARGEST_AMOUNT), advice=NOT_NEGATIVE, column=column, yields=True
    )


def balance_column(comment: str, *, when: str | None = None) -> State:
    """An amount that only some policies have, and that rolls forward."""
    return State(
        comment, default=0.0, bounds=(0, LARGEST_AMOUNT), advice=NOT_NEGATIVE, yields=True, optional=True, when=when
    )


def years_column(comment: str, *, column: str = "") -> Attribute:
    """A policy's own term."""
    advice = "Give whole years from issue, or leave it empty."
    return Attribute(
        comment, kind="integer", bounds=(1, AGES), advice=advice, column=column, by_cohort=True, yields=True
    )


# Columns that several products declare.
ACCOUNT_VALUE = State(
    "The account value of a deferred annuity, GIC or universal life policy.",
    bounds=(0, LARGEST_AMOUNT),
    advice=NOT_NEGATIVE,
    column="account_value",
)
GUARANTEED_RATE = Attribute(
    "Its own guaranteed rate; the plan's where empty. A decimal.",
    bounds=(0, 0.25),
    advice=DECIMALS,
    column="guaranteed_rate",
    by_cohort=True,
    exclusive=True,
)
