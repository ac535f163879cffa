"""Immediate annuities: certain, for one life or two, or both. `face_amount` is the first year's income, in arrears."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from surplusbridge.assumptions.policies import Share
from surplusbridge.assumptions.section import Count, PositiveRate
from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.liabilities.mortality import monthly
from surplusbridge.tasks.liabilities.policies import AGES, Cohorts, Policies
from surplusbridge.tasks.products.cohorts import CohortTables, Part
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, backwards_by_month, formula, schedule, table
from surplusbridge.tasks.products.joint_lives import JOINT_COLUMNS, JointLives, paid_to, with_joint_life
from surplusbridge.tasks.products.keys import MONTHS_APART, Flag, Mode
from surplusbridge.tasks.products.status import Remark


class ImmediateAnnuity(JointLives, name="immediate_annuity"):
    lapses: ClassVar[bool] = False

    #: The statutory method.
    reserve_method: Literal["carvm"] = "carvm"
    #: Years from issue in which payments are made whether or not anyone lives, unless a policy has its own period.
    certain_years: Count = Field(0, le=AGES)
    #: Whether payments go on after the certain years, for as long as the annuitant lives.
    for_life: Flag = True
    #: How often the income is paid.
    payment_mode: Mode = "monthly"
    #: The rise in the income on each anniversary.
    escalation: PositiveRate = 0.0
    #: W in the Standard Valuation Law's formula for the maximum rate.
    interest_weight: Share | None = 0.8

    certain_months = Attribute(
        "An immediate annuity's certain period, in months from issue; the plan's where empty.",
        kind="integer",
        bounds=(0, 12 * 100),
        advice="Give whole months from issue, or leave it empty.",
        by_cohort=True,
        yields=True,
    )

    @formula
    def living_benefit(plan, policy: Policy, month: Month) -> float:
        """A life annuity pays nothing here in its certain period, because a further part pays that to everyone."""
        income = policy.face_amount * policy.income_due[month.since_issue]
        is_certain = month.since_issue <= policy.months_certain
        if plan.for_life:
            return 0.0 if is_certain else income * policy.holder_share
        return income if is_certain else 0.0

    @formula
    def runs_out(plan, policy: Policy, month: Month) -> bool:
        """A policy that pays on no one's life ends with its certain period."""
        if plan.for_life:
            return policy.payee == "beneficiary" and month.since_issue >= policy.months_certain > 0
        return not math.isnan(policy.certain_months) and month.since_issue > policy.months_certain

    @schedule
    def income_due(plan, cohorts: CohortTables) -> Array:
        """The share of the first year's income that falls due in each month from issue."""
        due, apart = np.zeros(12 * cohorts.years + 1), MONTHS_APART[plan.payment_mode]
        months = np.arange(apart, len(due), apart)
        due[months] = (1 + plan.escalation) ** ((months - 1) // 12) * apart / 12
        return due

    @table
    def months_certain(plan, cohorts: CohortTables) -> Indices:
        return plan.certain_period(cohorts.lives)

    def certain_period(self, lives: Policies | Cohorts) -> Indices:
        """In months. For an annuity certain, a policy's own `cover_years` say the same thing."""
        own = lives.filled("certain_months", np.nan)
        years = self.certain_years if self.for_life else lives.filled("cover_years", self.certain_years)
        return np.where(np.isnan(own) | ((own == 0) & (not self.for_life)), 12 * years, own).astype(np.int64)

    def further_parts(self, cohorts: Cohorts) -> list[Part]:
        """The certain period, and then what a joint annuitant adds.

        With x the annuitant and y the other, 1 is paid while both live, r while only x does and s while only y does.
        That is r·a(x) + s·a(y) + (1 − r − s)·a(xy), of which the policy itself is the first.
        """
        if not self.for_life:
            return []
        parts, months = [], self.certain_period(cohorts)
        plain = replace(cohorts, attributes=cohorts.attributes | {"certain_months": months.astype(float)})
        if months.any():
            certain = self.model_copy(update={"for_life": False, "cover_years": None, "tax_share": self.taxed_share})
            parts.append(Part(certain, plain, share=(months > 0).astype(float)))
        if (both_live := self.is_joint(cohorts) & paid_to(cohorts, "annuitant")).any():
            single = {name: each for name, each in plain.attributes.items() if name not in ("payee", *JOINT_COLUMNS)}
            joint = replace(with_joint_life(plain, both_live), attributes=single)
            s = np.where(both_live, self.shares(cohorts), 0.0)
            r = s if self.reduces_on == "first_death" else 1.0
            parts += [Part(self, joint, share=s), Part(self, joint, (1 - r - s) * both_live, ends_with_holder=True)]
        return parts

    @formula
    def basic_reserve(plan, policy: Policy, month: Month) -> float:
        return policy.value_of_payments[month.since_issue]

    @backwards_by_month
    def value_of_payments(plan, policy: Policy, month: Month, later: float) -> float:
        """This month's payment and all later ones, on the valuation table and rate."""
        return plan.living_benefit(policy, month) + policy.discounted_survival[month.policy_year] * later

    @table
    def discounted_survival(plan, cohorts: CohortTables) -> Array:
        """v·p for one month of each policy year."""
        basis = cohorts.valuation
        return (1 + basis.interest[:, None]) ** (-1 / 12) * (1 - monthly(basis.mortality))

    @model_validator(mode="after")
    def _has_one_term(self) -> Self:
        if not self.for_life and (not self.certain_years or self.cover_years):
            raise ValueError("An annuity that is not for life needs certain_years, and no cover_years")
        if self.cover_years and self.cover_years < self.certain_years:
            raise ValueError("cover_years may not be less than certain_years")
        return self

    @property
    def life_contingent(self) -> bool:
        return self.for_life

    @property
    def term_years(self) -> int | None:
        return self.cover_years if self.for_life else self.certain_years

    def years_of_cover(self, cohorts: Cohorts) -> Indices:
        if self.for_life:
            return super().years_of_cover(cohorts)
        return np.maximum(-(-self.certain_period(cohorts) // 12), 1)

    def has_unusable_payee(self, policies: Policies) -> Mask:
        has_nothing_left = paid_to(policies, "beneficiary") & (self.certain_period(policies) == 0)
        return np.asarray(super().has_unusable_payee(policies) | has_nothing_left)

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if not self.for_life:
            message = "is an annuity certain with certain_months of 0, so its plan's period is used. Give its own."
            yield Remark(policies.filled("certain_months", np.nan) == 0, "certain_months", message)

    def warnings_in_month(self, policies: Policies, now: int) -> Iterator[Remark]:
        yield from super().warnings_in_month(policies, now)
        if self.for_life and "payee" in policies.columns:
            months = self.certain_period(policies)
            has_ended = paid_to(policies, "beneficiary") & (months > 0) & (now - policies.issue_month > months)
            message = "is paid to a beneficiary after its certain period, so it holds no reserve. Check both."
            yield Remark(has_ended, "payee", message)

    @property
    def least_years(self) -> int:
        return self.certain_years

    def maximum_interest(self, issue_year: int, guarantee_years: int) -> float | None:
        """From 2018 the NAIC publishes the rates, and the law's formula no longer applies."""
        return super().maximum_interest(issue_year, guarantee_years) if issue_year < 2018 else None
