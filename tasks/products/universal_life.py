"""Universal life with its account, and a secondary guarantee kept by a shadow account.

The account and the benefits are below. Its premium, expenses, riders, ratings and reinsurance arise as a term policy's
do (see the list in `term.py`), but it has no paid-to date, and its fee is taken from the account. It adds:

    Option B and the corridor         insured_amount             death_benefit_options.py
    Interest on a loan                loan_interest              loans.py
    Model 585, AG 38 or VM-20         basic_and_deficiency       universal_life_reserves.py
"""

from typing import ClassVar

from surplusbridge.assumptions.policies import Multiple
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Month, Policy, formula, table
from surplusbridge.tasks.products.keys import ACCOUNT_VALUE, ChargeAmounts
from surplusbridge.tasks.products.plan import dynamic_lapse_rate
from surplusbridge.tasks.products.universal_life_reserves import UniversalLifeReserves

GRACE_MONTHS = 2


def less_cost_of_insurance(fund: float, death_benefit: float, cost_rate: float, monthly_interest: float) -> float:
    """The charge is on the death benefit, discounted for a month, less the fund. Nothing is charged on less than 0."""
    return fund - cost_rate * max(death_benefit / (1 + monthly_interest) - max(fund, 0.0), 0.0)


class UniversalLife(UniversalLifeReserves, name="universal_life"):
    credits: ClassVar[bool] = True
    needs_whole_table: ClassVar[bool] = True

    #: The current cost of insurance, as a multiple of the valuation table, which is the guaranteed one.
    coi_multiple: Multiple = 1.0
    #: Per 1,000 of face by policy year, and none after the last.
    surrender_charges: ChargeAmounts = ()

    account_value = ACCOUNT_VALUE

    @formula
    def account_after_charges(plan, policy: Policy, month: Month) -> float:
        """The account after the premium, its load, the fee and the cost of insurance. It may be negative."""
        fund = policy.account_value + plan.premium(policy, month) * (1 - plan.premium_load) - plan.policy_fee / 12
        cost_rate = plan.coi_multiple * policy.guaranteed_cost_rate[month.policy_year]
        return less_cost_of_insurance(
            fund, plan.insured_amount(policy, month, fund), cost_rate, policy.monthly_guarantee
        )

    @formula
    def credited_rate(plan, policy: Policy, month: Month) -> float:
        return max(month.credited_rate, policy.monthly_guarantee)

    @formula
    def next_account_value(plan, policy: Policy, month: Month) -> float:
        return max(plan.account_after_charges(policy, month), 0.0) * (1 + plan.credited_rate(policy, month))

    @formula
    def next_shadow_account(plan, policy: Policy, month: Month) -> float:
        """Like the account, on the guarantee's terms and with no fee. It is never paid out, and may be negative."""
        terms = plan.guarantee
        if terms is None or policy.guarantee_months == 0:
            return policy.shadow_account
        fund = policy.shadow_account + plan.premium(policy, month) * (1 - terms.premium_load)
        cost_rate = terms.coi_multiple * policy.guaranteed_cost_rate[month.policy_year]
        charged = less_cost_of_insurance(fund, policy.face_amount, cost_rate, terms.monthly_interest)
        return charged * (1 + terms.monthly_interest)

    @formula
    def funds_left(plan, policy: Policy, month: Month) -> float:
        """The account after the month's charges. For a policy with a loan, its cash value then, less the loan."""
        account = plan.account_after_charges(policy, month)
        if not policy.loan_balance:
            return account
        value = account + plan.premium_in_grace(policy, month) - plan.surrender_charge(policy, month.policy_year)
        return min(value - policy.loan_balance, account)

    @formula
    def premium_in_grace(plan, policy: Policy, month: Month) -> float:
        """The instalments that fall due within the grace period that a loan is allowed, less their load."""
        apart = plan.months_apart(policy)
        instalments = (month.since_issue + GRACE_MONTHS) // apart - month.since_issue // apart
        annual = policy.annual_premium * plan.premium_multiple_in(policy, month.policy_year)
        return instalments * annual * plan.modal_factor(policy, month) * (1 - plan.premium_load)

    @formula
    def runs_out(plan, policy: Policy, month: Month) -> bool:
        """The policy ends when its funds are spent, unless the shadow account still covers any loan."""
        shadow_covers = plan.next_shadow_account(policy, month) >= policy.loan_balance
        return plan.funds_left(policy, month) < 0 and not (shadow_covers and plan.in_guarantee_period(policy, month))

    @formula
    def death_benefit(plan, policy: Policy, month: Month) -> float:
        account = plan.next_account_value(policy, month)
        return max(plan.insured_amount(policy, month, account), account)

    @formula
    def cash_value(plan, policy: Policy, month: Month) -> float:
        return max(policy.account_value - plan.surrender_charge(policy, month.reserve_year), 0.0)

    @formula
    def surrender_charge(plan, policy: Policy, year: int) -> float:
        return policy.face_amount / 1000 * plan.surrender_charges[year]

    @formula
    def share_at_risk(plan, policy: Policy, month: Month) -> float:
        """For reinsurance. Under option B the account is paid on top, so the whole face amount stays at risk."""
        at_risk = plan.death_benefit(policy, month) - plan.cash_value(policy, month)
        return min(max(at_risk / policy.face_amount, 0.0), 1.0)

    @formula
    def maturity_payment(plan, policy: Policy, month: Month) -> float:
        return policy.account_value

    @formula
    def lapse_rate(plan, policy: Policy, month: Month) -> float:
        """A policy that only the guarantee keeps in force lapses at its own multiple of the base rate."""
        if plan.funds_left(policy, month) > 0:
            return dynamic_lapse_rate(month, plan.credited_rate(policy, month))
        return min(month.guarantee_lapse_multiple * month.base_lapse_rate, 1.0)

    @formula
    def assessment(plan, policy: Policy, month: Month) -> float:
        return policy.account_value + plan.premium(policy, month) - max(plan.account_after_charges(policy, month), 0.0)

    @formula
    def excess_benefit(plan, policy: Policy, month: Month) -> float:
        return plan.death_benefit(policy, month) if plan.next_account_value(policy, month) == 0 else 0.0

    @table
    def guaranteed_cost_rate(plan, cohorts: CohortTables) -> Array:
        """For one month of each policy year: a twelfth of the valuation table's ultimate rate."""
        return cohorts.valuation.ultimate / 12

    @property
    def mortality_risk(self) -> str:
        """Its charges can be raised, unless a secondary guarantee keeps it in force whatever they are."""
        return "repriceable" if self.guarantee is None else "permanent"
