"""Yearly renewable term reinsurance: its premiums, its recoveries, and the reserve credit (VM-20 8.B)."""

import math
from collections.abc import Iterator
from dataclasses import replace

from surplusbridge.assumptions.policies import Amount, Multiple, Share
from surplusbridge.assumptions.section import Section
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import Policies
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Month, Policy, formula, table
from surplusbridge.tasks.products.keys import MONTHS_APART, Mode, amount_column
from surplusbridge.tasks.products.ratings import Ratings
from surplusbridge.tasks.products.status import Remark


class Treaty(Section):
    """The terms on which a plan is reinsured."""

    #: The face amount that the company keeps on a policy. Without it, only policies with a `ceded_amount` are ceded.
    retention: Amount | None = None
    #: The share of the face amount above the retention that is ceded.
    share: Share = 1.0
    #: The reinsurer's rates, as a multiple of the valuation table with the policy's rating.
    rate_multiple: Multiple
    #: How often the reinsurer is paid, in advance.
    premium_mode: Mode = "annual"

    @property
    def months_apart(self) -> int:
        return MONTHS_APART[self.premium_mode]


class Yrt(Ratings):
    #: The plan's yearly renewable term treaty.
    yrt: Treaty | None = None

    ceded_amount = amount_column("The face amount that is ceded on YRT; by the plan's `yrt` where empty.", default=None)

    @formula
    def ceded_face_amount(plan, policy: Policy, month: Month) -> float:
        if not math.isnan(policy.ceded_amount):
            return min(policy.ceded_amount, policy.face_amount)
        if plan.yrt is None or plan.yrt.retention is None:
            return 0.0
        return plan.yrt.share * max(policy.face_amount - plan.yrt.retention, 0.0)

    @formula
    def ceded_at_risk(plan, policy: Policy, month: Month) -> float:
        ceded = plan.ceded_face_amount(policy, month)
        return ceded * plan.share_at_risk(policy, month) if ceded else 0.0

    @formula
    def share_at_risk(plan, policy: Policy, month: Month) -> float:
        """Of the face amount: what the cash value does not provide."""
        return max(1 - plan.cash_value(policy, month) / plan.death_benefit(policy, month), 0.0)

    @formula
    def reinsurance_recovery(plan, policy: Policy, month: Month) -> float:
        return -plan.ceded_at_risk(policy, month)

    @formula
    def reinsurance_premium(plan, policy: Policy, month: Month) -> float:
        """With the policy's flat extra, which is passed on. Nothing is refunded when a policy ends."""
        at_risk = plan.ceded_at_risk(policy, month)
        if not at_risk:
            return 0.0
        treaty, year = plan.treaty, month.policy_year
        rate = treaty.rate_multiple * policy.ceded_mortality[year]
        rate += plan.flat_extra_premium(policy, year) / policy.face_amount
        share_due = policy.is_due[treaty.months_apart, month.months_into_year] * treaty.months_apart / 12
        return at_risk * rate * share_due

    @formula
    def ceded_reserve(plan, policy: Policy, month: Month) -> float:
        """The unearned net premium for one-year term on the ceded amount at risk, and at most the gross reserve."""
        if not plan.ceded_face_amount(policy, month):
            return 0.0
        apart = plan.treaty.months_apart
        unearned_months = apart / 2 if plan.holds_mean_reserves else (12 - month.months_gone) % apart
        credit = plan.ceded_at_risk(policy, month) * policy.ceded_cost[month.reserve_year] * unearned_months / 12
        return min(credit, max(plan.gross_reserve(policy, month), 0.0))

    @table
    def ceded_mortality(plan, cohorts: CohortTables) -> Array:
        rates: Array = cohorts.valuation.mortality + cohorts.extra_mortality
        return rates

    @table
    def ceded_cost(plan, cohorts: CohortTables) -> Array:
        """The net premium for a year's insurance of 1."""
        basis = replace(cohorts.valuation, immediate_claims=getattr(plan, "immediate_claims", True))
        return basis.contract(cohorts.ceded_mortality).cost

    @property
    def holds_mean_reserves(self) -> bool:
        """Whether reserves are struck as if every policy were half way through its year."""
        return False

    @property
    def treaty(self) -> Treaty:
        return self.yrt or _AT_THE_TABLE

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        ceded = policies.filled("ceded_amount", 0.0)
        if self.yrt is None:
            message = (
                "is ceded, but its plan has no `yrt`, so the reinsurer is paid the whole valuation table. Give it."
            )
            yield Remark(ceded > 0, "ceded_amount", message)
        message = "cedes more than its face amount, so only its face amount is ceded. Check both."
        yield Remark(ceded > policies.face, "ceded_amount", message)


_AT_THE_TABLE = Treaty(rate_multiple=1.0)
