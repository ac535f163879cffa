"""Level term insurance, with any tail of higher premiums after the level period. It has no cash value.

A plain policy pays `annual_premium` times the year's multiple (`premiums`, below) in equal instalments, and a death
pays the face amount. Each other amount is a formula that it shares with other products:

    The instalment                    premium_paid               billing.py
      nil unless active               owes_premiums              status.py
      its own mode or billed amount   modal_factor               billing.py
      stopping early, or at an age    premium_multiple_in        billing.py
      a fee, flat extra and riders    annual_charges             life.py
      paid in advance, or overdue     instalments_due            paid_to.py
    Expenses and commission           expense                    plan.py
    Deaths of rated lives             own_mortality              ratings.py
    Riders' claims                    rider_claims               riders.py
    The cost of reinsurance           reinsurance_premium        yrt.py
    The reserve                       statutory_reserve          plan.py
      CRVM, XXX or VM-20              basic_reserve              traditional.py
      for thin premiums               deficiency_reserve         traditional.py
      for riders and ratings          supplementary_reserve      life.py
      less the credit for YRT         ceded_reserve              yrt.py
"""

from typing import Literal

import numpy as np

from surplusbridge.assumptions.section import PositiveRate
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import AGES
from surplusbridge.tasks.products.formulas import Month, Policy, formula
from surplusbridge.tasks.products.keys import Flag
from surplusbridge.tasks.products.paid_up import PaidUp
from surplusbridge.tasks.reserves.rates import term_npr_rate


class Term(PaidUp, name="term"):
    #: The statutory method. Without it: `crvm` for issues before 2000, `xxx` before 2020, and then `npr`.
    reserve_method: Literal["crvm", "xxx", "npr", "net_level"] | None = None
    #: After the first run of `premium_scale` and one more year, premiums also rise by this much each year.
    tail_increase: PositiveRate = 0.0
    #: Whether it can be converted to permanent cover on guaranteed terms, so that the rate for over 20 years applies.
    convertible: Flag = False

    def premiums(self, years: int) -> Array:
        """The multiple of `annual_premium` in each policy year: the plan's scale, with the tail's yearly rise."""
        level_years = self.premium_scale[0][0] if self.premium_scale else years
        return super().premiums(years) * (1 + self.tail_increase) ** np.maximum(np.arange(years) - level_years, 0)

    @formula
    def death_benefit(plan, policy: Policy, month: Month) -> float:
        return policy.face_amount

    @property
    def level_years(self) -> int | None:
        """The first run of the premium scale, if the second is higher. The shock lapse comes at its end."""
        scale = self.premium_scale or ()
        return scale[0][0] if len(scale) > 1 and scale[1][1] > scale[0][1] else None

    def method(self, issue_year: int) -> str:
        return self.reserve_method or ("crvm" if issue_year < 2000 else "xxx" if issue_year < 2020 else "npr")

    def vm20_category(self, issue_year: int) -> str | None:
        return "term" if self.method(issue_year) == "npr" else None

    def maximum_interest(self, issue_year: int, guarantee_years: int) -> float | None:
        rate = super().maximum_interest(issue_year, AGES if self.convertible else guarantee_years)
        return term_npr_rate(rate) if rate is not None and self.method(issue_year) == "npr" else rate

    def needs_premium(self, issue_year: int, policy_year: int) -> bool:
        return self.method(issue_year) == "npr" and bool(self.premiums(self.cover_years or AGES)[policy_year:].any())

    @property
    def mortality_risk(self) -> str:
        return "term"
