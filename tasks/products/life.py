"""What every life insurance product has: ratings, riders, reinsurance and loans, and cover to an age."""

from collections.abc import Iterator

import numpy as np

from surplusbridge.tasks.arrays import Indices
from surplusbridge.tasks.liabilities.policies import Cohorts, Policies
from surplusbridge.tasks.products.formulas import Month, Policy, formula
from surplusbridge.tasks.products.keys import Years
from surplusbridge.tasks.products.loans import Loans
from surplusbridge.tasks.products.riders import Riders
from surplusbridge.tasks.products.status import Remark
from surplusbridge.tasks.products.yrt import Yrt


class LifePlan(Yrt, Riders, Loans):
    """A feature that no policy of a plan has is left out when its formulas are compiled."""

    #: The age at which cover ends, if `cover_years` have not passed by then.
    cover_to_age: Years | None = None

    @formula
    def annual_charges(plan, policy: Policy, year: int) -> float:
        return plan.rider_premiums(policy, year) + plan.flat_extra_premium(policy, year) + plan.fee_billed(policy)

    @formula
    def fee_billed(plan, policy: Policy) -> float:
        """For a year. A product that takes its fee from an account bills none."""
        return 0.0

    @formula
    def supplementary_reserve(plan, policy: Policy, month: Month) -> float:
        return plan.rider_reserve(policy, month) + plan.substandard_extra_reserve(policy, month)

    @property
    def term_years(self) -> int | None:
        return self.cover_years or self.cover_to_age

    def years_of_cover(self, cohorts: Cohorts) -> Indices:
        years = super().years_of_cover(cohorts)
        if self.cover_to_age is None:
            return years
        to_age = np.clip(self.cover_to_age - cohorts.issue_age, 1, years)
        return np.where(np.isnan(cohorts.filled("cover_years", np.nan)), to_age, years)

    def faults(self, policies: Policies) -> Iterator[Remark]:
        yield from super().faults(policies)
        if self.cover_to_age is not None:
            message = f"was issued at or after age {self.cover_to_age}, when its cover ends. Check its age."
            yield Remark(policies.issue_age >= self.cover_to_age, "issue_age", message)
