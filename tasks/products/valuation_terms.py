"""The terms on which every plan is valued: its cover, its tables, its valuation rate and its method.

These are plain Python, and run before the projection.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from surplusbridge.assumptions.policies import Share, TableChoice
from surplusbridge.assumptions.section import PositiveRate
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.liabilities.policies import AGES, Cohorts, Policies
from surplusbridge.tasks.products.billing import Billing
from surplusbridge.tasks.products.cohorts import CohortTables, Part
from surplusbridge.tasks.products.formulas import Attribute
from surplusbridge.tasks.products.keys import (
    DECIMALS,
    Flag,
    Years,
    from_on,
    years_column,
)
from surplusbridge.tasks.products.status import Remark
from surplusbridge.tasks.reserves import rates
from surplusbridge.tasks.reserves.derived import TAX_RESERVE_SHARE

if TYPE_CHECKING:
    from surplusbridge.tasks.liabilities.buffers import PolicyBatch


class ValuationTerms(Billing):
    #: Whether the valuation table must reach old age even where cover ends sooner, as CRVM's 19-payment cap needs.
    needs_whole_table: ClassVar[bool] = False

    #: The product, which decides the other keys.
    product: str
    #: Years from issue to the end of cover. Without it, cover ends with the valuation table.
    cover_years: Years | None = None
    #: The mortality table of the statutory reserve: one, or one from each issue year on, such as
    #: `{ 1960 = 5, 1989 = "1980 CSO" }`. Without it, the usual table for the issue year.
    valuation_table: TableChoice | dict[int, TableChoice] | None = None
    #: Whether the reserve uses the table's select rates.
    valuation_select: Flag = True
    #: One valuation rate, or a rate from each issue year on. Without it, the legal maximum where that is known.
    valuation_interest: PositiveRate | dict[int, PositiveRate] | None = None
    #: By year, the 12-month and 36-month average corporate yields from which the law derives the maximum rate.
    corporate_yields: Annotated[dict[int, tuple[PositiveRate, PositiveRate]], Field(min_length=1)] | None = None
    #: The tax reserve's share of the basic reserve: by default 92.81%, or all of it without life contingencies.
    tax_share: Share | None = None

    own_cover_years = years_column(
        "The years from issue to the end of its cover; the plan's where empty.", column="cover_years"
    )
    valuation_rate = Attribute(
        "Its own statutory valuation rate; the plan's where empty. A decimal.",
        bounds=(0, 0.15),
        advice=DECIMALS,
        by_cohort=True,
        yields=True,
    )

    def holders(self, policies: Policies) -> Policies:
        """The policies, with the age and sex of the life whose death ends each of them."""
        return policies

    def further_parts(self, cohorts: Cohorts) -> list[Part]:
        """The payments that may go on after the holder's death."""
        return []

    @property
    def term_years(self) -> int | None:
        """None where cover ends with the table."""
        return self.cover_years

    def years_of_cover(self, cohorts: Cohorts) -> Indices:
        """For a plan that has `term_years`: those, or each cohort's own."""
        return cohorts.filled("cover_years", self.term_years or 0).astype(np.int64)

    @property
    def least_years(self) -> int:
        """How far the valuation table must reach, where cover ends with it."""
        return 0

    @property
    def taxed_share(self) -> float:
        default = TAX_RESERVE_SHARE if self.life_contingent else 1.0
        return default if self.tax_share is None else self.tax_share

    @property
    def level_years(self) -> int | None:
        """How many policy years pass before premiums jump and the healthy leave, if they do."""
        return None

    @property
    def shock_year(self) -> int | None:
        """How many policy years pass before the shock lapse, if the plan has one."""
        return self.level_years

    def table(self, issue_year: int) -> TableChoice | None:
        """The valuation table: the plan's own, or the default for the issue year."""
        own: Any = self.valuation_table
        if isinstance(own, dict) and any(isinstance(key, int) for key in own):
            own = from_on(own, issue_year)
        return self.default_table(issue_year) if own is None else own

    def default_table(self, issue_year: int) -> TableChoice:
        return "1980 CSO" if issue_year < 2004 else "2001 CSO" if issue_year < 2020 else "2017 CSO"

    def valuation_multiple(self, cohorts: Cohorts) -> Array | None:
        """(cohorts, 1): the multiple of the valuation table for rated lives. None where it is 1 for all."""
        return None

    def own_mortality(self, standard: Array, cohorts: Cohorts) -> Array:
        """The best estimate by cohort and policy year, from that of standard lives."""
        return standard

    def interest(self, issue_year: int, guarantee_years: int) -> float | None:
        """The valuation rate: the plan's own, or the maximum for the issue year. None where neither is known."""
        own = self.valuation_interest
        rate = from_on(own, issue_year) if isinstance(own, dict) else own
        return self.maximum_interest(issue_year, guarantee_years) if rate is None else rate

    def maximum_interest(self, issue_year: int, guarantee_years: int) -> float | None:
        if self.corporate_yields:
            return rates.dynamic_life_rate(issue_year, guarantee_years, self.corporate_yields)
        return rates.tabled_life_rate(issue_year, guarantee_years)

    def method(self, issue_year: int) -> str:
        """The name of the reserve method, as `policy_values` shows it."""
        return getattr(self, "reserve_method", None) or self.product

    def vm20_category(self, issue_year: int) -> str | None:
        """`term`, `ulsg` or `other` for issues that are valued under VM-20, and None for the rest."""
        return None

    def premiums_to_come(self, cohorts: CohortTables, batch: "PolicyBatch") -> tuple[float, float]:
        """For VM-20's deterministic exclusion test: the sums of the future net, and guaranteed gross, premiums."""
        return np.inf, 0.0

    def cohort_keys(self, policies: Policies) -> dict[str, Array]:
        """Further numbers for each policy, worked out from its columns, by which cohorts are told apart."""
        return {}

    def needs_premium(self, issue_year: int, policy_year: int) -> bool:
        """Whether the reserve would count on premiums from this year on, even for a policy that pays none."""
        return False

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if self.term_years is None:
            message = "has a cover_years, which is not used: its plan covers for life. Give the plan cover_years too."
            yield Remark(policies.filled("cover_years", 0.0) > 0, "cover_years", message)
        if "valuation_rate" in policies.columns:
            message = "has a valuation_rate above the legal maximum, so its reserve is too low. Lower it or remove it."
            yield Remark(policies.columns["valuation_rate"] > self._maximum_rates(policies), "valuation_rate", message)

    def _maximum_rates(self, policies: Policies) -> Array:
        """With room for rounding. NaN where the maximum is not known."""
        years = policies.filled("cover_years", self.term_years or 0).astype(np.int64) if self.term_years else AGES
        keys, index = np.unique(policies.issue_month // 12 * (AGES + 1) + years, return_inverse=True)
        return np.array([self.maximum_interest(*divmod(int(key), AGES + 1)) for key in keys], float)[index] + 1e-9
