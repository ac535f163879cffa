"""What a deferred annuity's holder may take out, and at what cost: charges, free amounts and adjustments."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from surplusbridge.assumptions.policies import Share
from surplusbridge.assumptions.section import PositiveRate, Rate, Section
from surplusbridge.tasks.arrays import Array, Mask
from surplusbridge.tasks.liabilities.policies import Policies
from surplusbridge.tasks.products.annuity import AnnuityPlan
from surplusbridge.tasks.products.cohorts import CohortTables, own_or
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, formula, schedule, table
from surplusbridge.tasks.products.keys import ACCOUNT_VALUE, DECIMALS, ChargeRates, Flag, Years
from surplusbridge.tasks.products.status import Remark
from surplusbridge.tasks.reserves.contingencies import interpolated

#: The share of each premium that starts the legal minimum value (Model 805, section 4).
NONFORFEITURE_SHARE = 0.875


class MarketValueAdjustment(Section):
    """What is taken above the free share is multiplied by ((1 + `mva_rate`)/(1 + today's rate))^(years left)."""

    #: The years from issue for which it applies.
    years: Years
    #: What is added to the risk-free rate to give today's rate.
    spread: Rate = 0.0
    #: The most that it may add or take away, as a share of the amount adjusted.
    limit: Share = 1.0
    #: The rate of the legal minimum value, below which it cannot take a surrender.
    nonforfeiture_interest: PositiveRate = 0.01


class Withdrawals(AnnuityPlan):
    #: Shares of the account value by policy year, and none after the last.
    surrender_charges: ChargeRates = ()
    #: The share of the account that may be taken each year with no charge, for policies that have none of their own.
    free_withdrawal_share: Share = 0.0
    #: Whether that share also escapes the charge on a full surrender.
    free_on_surrender: Flag = True
    #: The anniversaries on which, and for a month after which, the whole account may be taken with no charge.
    charge_free_anniversaries: Annotated[tuple[Years, ...], Field(min_length=1)] | None = None
    #: The adjustment of surrenders and withdrawals for changes in interest rates, if there is one.
    market_value_adjustment: MarketValueAdjustment | None = None

    account_value = ACCOUNT_VALUE
    own_free_share = Attribute(
        "The share of a deferred annuity that may be taken free each year; the plan's where empty. A decimal.",
        bounds=(0, 1),
        advice="Shares are decimals: write 0.1 for 10%.",
        column="free_withdrawal_share",
        by_cohort=True,
        yields=True,
    )
    mva_rate = Attribute(
        "The rate at issue from which its market value adjustment is measured. A decimal.",
        bounds=(0, 0.25),
        advice=DECIMALS,
        yields=True,
    )

    @formula
    def cash_value(plan, policy: Policy, month: Month) -> float:
        """Before any market value adjustment, which the statutory and tax reserves disregard."""
        charge = plan.surrender_charges[month.reserve_year] * plan.share_charged(policy, month)
        return policy.account_value * (1 - charge)

    @formula
    def surrender_benefit(plan, policy: Policy, month: Month) -> float:
        """The cash value with its adjustment, which cannot take it below the legal minimum."""
        value = plan.cash_value(policy, month)
        if plan.market_value_adjustment is None:
            return value
        adjusted = policy.account_value * plan.share_charged(policy, month)
        after_charge = adjusted * (1 - plan.surrender_charges[month.reserve_year])
        minimum = policy.account_value * interpolated(policy.minimum_value_rate, month.reserve_year, month.year_gone)
        return max(value + after_charge * plan.adjustment(policy, month), min(minimum, value))

    @formula
    def share_charged(plan, policy: Policy, month: Month) -> float:
        """The share of the account that bears the charge and the adjustment on a full surrender."""
        return 0.0 if plan.is_charge_free(policy, month) else policy.share_not_free

    @formula
    def is_charge_free(plan, policy: Policy, month: Month) -> bool:
        return plan.charge_free_anniversaries is not None and policy.in_window[month.since_issue]

    @formula
    def adjustment(plan, policy: Policy, month: Month) -> float:
        """Per 1 that is adjusted. It is negative when rates have risen since issue."""
        terms = plan.market_value_adjustment
        if terms is None or month.since_issue >= 12 * terms.years:
            return 0.0
        today = (1 + month.risk_free_rate) ** 12 + terms.spread
        factor = ((1 + policy.mva_rate) / today) ** (terms.years - month.since_issue / 12)
        return min(max(factor - 1, -terms.limit), terms.limit)

    @formula
    def withdrawn(plan, policy: Policy, month: Month) -> float:
        """Taken from the account at the start of the month."""
        return policy.account_value * month.withdrawal_rate

    @formula
    def partial_withdrawal(plan, policy: Policy, month: Month) -> float:
        """Withdrawals are even through the year, so each month has a twelfth of the free share."""
        if month.withdrawal_rate == 0 or plan.is_charge_free(policy, month):
            return plan.withdrawn(policy, month)
        charged = policy.account_value * max(month.withdrawal_rate - policy.free_share / 12, 0.0)
        paid = charged * (1 - plan.surrender_charges[month.policy_year]) * (1 + plan.adjustment(policy, month))
        return plan.withdrawn(policy, month) - charged + paid

    @table
    def free_share(plan, cohorts: CohortTables) -> Array:
        return np.asarray(own_or(cohorts.own_free_share, plan.free_withdrawal_share))

    @table
    def share_not_free(plan, cohorts: CohortTables) -> Array:
        return np.asarray(1 - cohorts.free_share * plan.free_on_surrender)

    @table
    def minimum_value_rate(plan, cohorts: CohortTables) -> Array:
        """Per 1 of account, at issue and on each anniversary: 87.5% of the deposit at the nonforfeiture rate.

        The account is taken to be one deposit, grown at its guaranteed rates.
        """
        assert plan.market_value_adjustment is not None
        falls_behind = (1 + plan.market_value_adjustment.nonforfeiture_interest) / (1 + cohorts.annual_guarantee)
        return NONFORFEITURE_SHARE * np.c_[np.ones(len(cohorts)), falls_behind.cumprod(axis=1)]

    @schedule
    def in_window(plan, cohorts: CohortTables) -> Mask:
        """By month from issue."""
        opens = 12 * np.array(plan.charge_free_anniversaries or (), int)
        return np.isin(np.arange(12 * cohorts.years + 1), np.r_[opens, opens + 1])

    def charges_at_year_ends(self, cohorts: CohortTables) -> Array:
        """On a full surrender, per 1 of account, by cohort and policy year."""
        charges = np.array([self.surrender_charges[year] for year in range(cohorts.years)])
        return np.outer(cohorts.share_not_free, charges * ~cohorts.in_window[12::12])

    @property
    def follows_market(self) -> bool:  # type: ignore[override]
        return self.market_value_adjustment is not None

    @property
    def shock_year(self) -> int | None:
        """The shock lapse comes when the surrender charges end, or in the first window before that."""
        charged_years = len(np.trim_zeros(np.array(self.surrender_charges), "b"))
        return min(filter(None, (charged_years, *(self.charge_free_anniversaries or ()))), default=None)

    def interest_rate_risk(self, policy_year: int) -> str:
        if self.market_value_adjustment is not None and policy_year < self.market_value_adjustment.years:
            return "low"
        return "medium" if self.surrender_charges[policy_year] >= 0.05 else "high"

    def faults(self, policies: Policies) -> Iterator[Remark]:
        yield from super().faults(policies)
        if self.market_value_adjustment is not None:
            advice = "Give it, or move the policy to a plan that has no market_value_adjustment."
            yield Remark(np.isnan(policies.filled("mva_rate", np.nan)), "mva_rate", f"has no mva_rate. {advice}")

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if self.market_value_adjustment is None and "mva_rate" in policies.columns:
            message = "has an mva_rate, which is not used. Give its plan a market_value_adjustment."
            yield Remark(policies.columns["mva_rate"] > 0, "mva_rate", message)
