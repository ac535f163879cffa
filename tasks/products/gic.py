"""Guaranteed interest contracts: a deposit at a fixed rate until it matures, with no deaths or withdrawals."""

import math
from typing import ClassVar, Literal

import numpy as np

from surplusbridge.assumptions.section import PositiveRate
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.products.annuity import AnnuityPlan
from surplusbridge.tasks.products.cohorts import CohortTables, own_or
from surplusbridge.tasks.products.formulas import Month, Policy, backwards_by_month, formula, table
from surplusbridge.tasks.products.keys import ACCOUNT_VALUE, GUARANTEED_RATE, Flag, Years


class Gic(AnnuityPlan, name="gic"):
    lapses: ClassVar[bool] = False

    #: The statutory method.
    reserve_method: Literal["carvm"] = "carvm"
    #: Years from issue to maturity.
    cover_years: Years
    #: The contract's rate, for policies that have none of their own.
    guaranteed_rate: PositiveRate
    #: Interest is paid on each anniversary, and `account_value` is the principal. Otherwise it accumulates.
    pays_interest: Flag = False

    account_value = ACCOUNT_VALUE
    own_guaranteed_rate = GUARANTEED_RATE

    @formula
    def next_account_value(plan, policy: Policy, month: Month) -> float:
        """The premium is the deposit."""
        return (policy.account_value + plan.premium(policy, month)) * policy.monthly_growth

    @formula
    def interest_paid(plan, policy: Policy, month: Month) -> float:
        """Per 1 of account."""
        return policy.coupon_rate if month.is_anniversary else 0.0

    @formula
    def living_benefit(plan, policy: Policy, month: Month) -> float:
        return policy.account_value * plan.interest_paid(policy, month)

    @formula
    def maturity_payment(plan, policy: Policy, month: Month) -> float:
        return policy.account_value

    @formula
    def basic_reserve(plan, policy: Policy, month: Month) -> float:
        """The value of the guaranteed payments on the deposits made so far."""
        return policy.account_value * policy.value_of_payments[month.since_issue]

    @formula
    def undeductible_reserve(plan, policy: Policy, month: Month) -> float:
        """IRC 811(d): the value of interest above the valuation rate that accrues after this calendar year."""
        year_end = min(month.since_issue + 11 - (month.number - 1) % 12, policy.cover_months)
        with_accrued = 1 + policy.coupon_rate * ((year_end - 1) % 12 + 1) / 12
        carried = math.exp(math.log(policy.monthly_growth * policy.monthly_discount) * (year_end - month.since_issue))
        return policy.account_value * carried * max(policy.value_of_payments[year_end] - with_accrued, 0.0)

    @backwards_by_month
    def value_of_payments(plan, policy: Policy, month: Month, later: float) -> float:
        """Per 1 of account, at the valuation rate."""
        principal = 1.0 if month.since_issue == policy.cover_months else 0.0
        return plan.interest_paid(policy, month) + principal + policy.monthly_growth * policy.monthly_discount * later

    @table
    def coupon_rate(plan, cohorts: CohortTables) -> Array:
        rate = own_or(cohorts.own_guaranteed_rate, plan.guaranteed_rate)
        return rate if plan.pays_interest else np.zeros(len(cohorts))

    @table
    def monthly_growth(plan, cohorts: CohortTables) -> Array:
        rate = own_or(cohorts.own_guaranteed_rate, plan.guaranteed_rate)
        return np.ones(len(cohorts)) if plan.pays_interest else (1 + rate) ** (1 / 12)

    @table
    def monthly_discount(plan, cohorts: CohortTables) -> Array:
        return (1 + cohorts.valuation.interest) ** (-1 / 12)

    @property
    def life_contingent(self) -> bool:
        return False

    def interest_rate_risk(self, policy_year: int) -> str:
        """It is low within a year of maturity."""
        return "low" if self.cover_years - policy_year <= 1 else "medium"
