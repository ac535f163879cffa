"""Substandard lives: a table rating multiplies mortality, and a flat extra adds to it and to the premium."""

import math
from typing import Literal

import numpy as np

from surplusbridge.assumptions.policies import Multiple
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import Cohorts
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, formula, table
from surplusbridge.tasks.products.keys import years_column
from surplusbridge.tasks.products.plan import Plan


class Ratings(Plan):
    #: The extra mortality for each table of a rating, as a share of standard mortality.
    extra_per_table: Multiple = 0.25
    #: `rated_table` values a rated life on that multiple of the table (VM-20 3.C.1.f). `extra_cost` holds the
    #: standard reserve, and half a year's extra cost of insurance.
    substandard_reserve: Literal["rated_table", "extra_cost"] = "rated_table"

    table_rating = Attribute(
        "Its substandard rating, in tables: 2 or B is two tables. `annual_premium` includes the extra for it.",
        default=0.0,
        bounds=(0, 40),
        advice="Give the number of tables, and not a percentage.",
        by_cohort=True,
        yields=True,
    )
    flat_extra = Attribute(
        "Its flat extra premium, a year for each 1,000 of face. `annual_premium` leaves it out.",
        default=0.0,
        bounds=(0, 200),
        advice="Give it for each 1,000 of face amount.",
        by_cohort=True,
        yields=True,
    )
    flat_extra_years = years_column("The years from issue for which a flat extra is charged; all where empty.")

    @formula
    def flat_extra_premium(plan, policy: Policy, year: int) -> float:
        is_over = not math.isnan(policy.flat_extra_years) and year >= policy.flat_extra_years
        return 0.0 if is_over else policy.flat_extra * policy.face_amount / 1000

    @formula
    def substandard_extra_reserve(plan, policy: Policy, month: Month) -> float:
        """Half the year's flat extra, and half the extra cost of a rating that the basic reserve leaves out."""
        extra = plan.flat_extra_premium(policy, month.reserve_year)
        if plan.substandard_reserve == "extra_cost" and policy.table_rating:
            at_risk = max(policy.face_amount - plan.basic_reserve(policy, month), 0.0)
            extra += at_risk * policy.extra_mortality[month.reserve_year]
        return extra / 2

    @table
    def extra_mortality(plan, cohorts: CohortTables) -> Array:
        """By policy year: what a rating adds to the mortality of the basic reserve."""
        valued = cohorts.valuation.mortality
        extra = plan.extra_per_table * cohorts.table_rating[:, None] * (plan.substandard_reserve == "extra_cost")
        return np.minimum(valued * (1 + extra), 1) - valued

    def valuation_multiple(self, cohorts: Cohorts) -> Array | None:
        return self._multiple(cohorts) if self.substandard_reserve == "rated_table" else None

    def own_mortality(self, standard: Array, cohorts: Cohorts) -> Array:
        """A flat extra is taken to be just enough for the extra deaths."""
        multiple = self._multiple(cohorts)
        rates = standard if multiple is None else standard * multiple
        if "flat_extra" not in cohorts.attributes:
            return rates
        is_charged = np.arange(rates.shape[1]) < cohorts.filled("flat_extra_years", np.inf)[:, None]
        return rates + is_charged * cohorts.filled("flat_extra", 0.0)[:, None] / 1000

    def _multiple(self, cohorts: Cohorts) -> Array | None:
        tables = cohorts.filled("table_rating", 0.0)[:, None]
        return 1 + self.extra_per_table * tables if tables.any() else None
