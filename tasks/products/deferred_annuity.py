"""Fixed deferred annuities: an account with a guaranteed rate and surrender charges, paid in full on death.

The account, the death benefit and the reserve are below. The other amounts are:

    The deposit                       premium                    billing.py
    Expenses and commission           expense                    plan.py
    The account less its charge       cash_value                 withdrawals.py
      with a market value adjustment  surrender_benefit          withdrawals.py
    Partial withdrawals               partial_withdrawal         withdrawals.py
"""

import math
from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from surplusbridge.assumptions.section import PositiveRate
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.liabilities.policies import Policies
from surplusbridge.tasks.market.discounting import per_step
from surplusbridge.tasks.products.cohorts import CohortTables, own_or
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, formula, table
from surplusbridge.tasks.products.keys import DECIMALS, GUARANTEED_RATE, ByYear, Years, by_year
from surplusbridge.tasks.products.plan import dynamic_lapse_rate
from surplusbridge.tasks.products.status import Remark
from surplusbridge.tasks.products.withdrawals import Withdrawals
from surplusbridge.tasks.reserves.carvm import best_elections


class DeferredAnnuity(Withdrawals, name="deferred_annuity"):
    credits: ClassVar[bool] = True  # `[crediting]` gives `month.credited_rate`
    shock_waits: ClassVar[bool] = True  # the shock lapse comes a month after the last charge, and pays none

    #: The statutory method.
    reserve_method: Literal["carvm"] = "carvm"
    #: The least that is credited in a year: one rate, or a rate for each policy year, the last repeating.
    guaranteed_rate: PositiveRate | ByYear
    #: For how many policy years a policy's own `guaranteed_rate` replaces the plan's. Without it, for all.
    guarantee_years: Years | None = None

    own_guaranteed_rate = GUARANTEED_RATE
    minimum_rate = Attribute(
        "A deferred annuity's guaranteed rate after its plan's `guarantee_years`; the plan's where empty. A decimal.",
        bounds=(0, 0.25),
        advice=DECIMALS,
        by_cohort=True,
        yields=True,
    )

    @formula
    def credited_rate(plan, policy: Policy, month: Month) -> float:
        return max(month.credited_rate, policy.monthly_guarantee[month.policy_year])

    @formula
    def next_account_value(plan, policy: Policy, month: Month) -> float:
        """Withdrawals and premiums are at the start of the month, before its interest."""
        fund = policy.account_value - plan.withdrawn(policy, month) + plan.premium(policy, month)
        return fund * (1 + plan.credited_rate(policy, month))

    @formula
    def death_benefit(plan, policy: Policy, month: Month) -> float:
        """The account at the end of the month, with no charge."""
        return plan.next_account_value(policy, month)

    @formula
    def maturity_payment(plan, policy: Policy, month: Month) -> float:
        return policy.account_value

    @formula
    def lapse_rate(plan, policy: Policy, month: Month) -> float:
        return dynamic_lapse_rate(month, plan.credited_rate(policy, month))

    @formula
    def basic_reserve(plan, policy: Policy, month: Month) -> float:
        """CARVM. The account grows to the year's end, when those who died are paid and the rest elect their best."""
        year, year_left = month.reserve_year, 1 - month.year_gone
        dying = year_left * policy.valuation_mortality[year]
        benefit = dying + (1 - dying) * policy.best_election[year]
        return policy.account_value * math.exp(year_left * policy.net_force_of_growth[year]) * benefit

    @formula
    def undeductible_reserve(plan, policy: Policy, month: Month) -> float:
        """IRC 811(d): interest guaranteed above the valuation rate counts only to the end of the calendar year."""
        year, year_left, tax_year_left = month.reserve_year, 1 - month.year_gone, (11 - (month.number - 1) % 12) / 12
        force, dying = policy.net_force_of_growth[year], year_left * policy.valuation_mortality[year]
        if force <= 0 and policy.best_tax_election[year] == policy.best_election[year]:  # none is guaranteed
            return 0.0
        next_excess = max(policy.net_force_of_growth[year + 1], 0.0) if 12 * year + 12 < policy.cover_months else 0.0
        election = policy.best_tax_election[year] * math.exp(max(tax_year_left - year_left, 0.0) * next_excess)
        growth = math.exp(force * (min(year_left, tax_year_left) if force > 0 else year_left))
        deductible = policy.account_value * growth * (dying + (1 - dying) * election)
        return max(plan.basic_reserve(policy, month) - deductible, 0.0)

    @table
    def annual_guarantee(plan, cohorts: CohortTables) -> Array:
        """By policy year: the policy's own rate while that applies, and then its minimum. The plan's fills a gap."""
        of_plan = by_year(plan.guaranteed_rate, cohorts.years)
        later = own_or(cohorts.minimum_rate[:, None], of_plan)
        first = own_or(cohorts.own_guaranteed_rate[:, None], np.fmax(of_plan, later) if plan.guarantee_years else later)
        return np.where(np.arange(cohorts.years) < (plan.guarantee_years or cohorts.years), first, later)

    @table
    def monthly_guarantee(plan, cohorts: CohortTables) -> Array:
        return per_step(cohorts.annual_guarantee, 1 / 12)

    @table
    def net_force_of_growth(plan, cohorts: CohortTables) -> Array:
        """By policy year: growth at the guaranteed rate, less discount at the valuation rate."""
        return np.log((1 + cohorts.annual_guarantee) / (1 + cohorts.valuation.interest[:, None]))

    @table
    def valuation_mortality(plan, cohorts: CohortTables) -> Array:
        return cohorts.valuation.mortality

    @table
    def best_election(plan, cohorts: CohortTables) -> Array:
        """At the end of each policy year, per 1 of account: the greatest value that the holder can elect."""
        return plan.elections(cohorts, cohorts.net_force_of_growth)

    @table
    def best_tax_election(plan, cohorts: CohortTables) -> Array:
        """The same, with no interest above the valuation rate."""
        return plan.elections(cohorts, np.minimum(cohorts.net_force_of_growth, 0))

    def elections(self, cohorts: CohortTables, net_force_of_growth: Array) -> Array:
        return best_elections(
            growth=np.exp(net_force_of_growth),
            charges=self.charges_at_year_ends(cohorts),
            mortality=cohorts.valuation.mortality,
            years=cohorts.valuation.cover_years,
            free_share=cohorts.free_share,
        )

    def least_credited_rate(self, cohorts: CohortTables, cohort: Indices, policy_year: Indices) -> Array:
        return np.asarray(cohorts.monthly_guarantee[cohort, policy_year])

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if self.guarantee_years is None:
            steps_down = policies.filled("minimum_rate", np.nan) < policies.filled("guaranteed_rate", np.nan)
            message = "has a minimum_rate that never replaces its guaranteed_rate. Give its plan guarantee_years."
            yield Remark(steps_down, "minimum_rate", message)
