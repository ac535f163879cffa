"""The paid-to date of a policy with fixed premiums: instalments that are paid in advance, or are overdue."""

import math

from surplusbridge.tasks.products.formulas import Month, Policy, State, formula
from surplusbridge.tasks.products.traditional import TraditionalPlan

ADMITTED_MONTHS = 3  # an instalment that is overdue for longer is neither an asset nor collected


class PaidTo(TraditionalPlan):
    paid_to_date = State(
        "The date on which its first unpaid premium falls due. Where empty, it is paid up to date.",
        kind="date",
        default=math.nan,
        yields=True,
        optional=True,
        is_amount=False,
    )

    @formula
    def instalments_ahead(plan, policy: Policy, month: Month) -> float:
        """How many are paid before they are due, at the start of the month. Negative where some are overdue."""
        if math.isnan(policy.paid_to_date) or plan.is_on_waiver(policy) or not plan.owes_premiums(policy):
            return 0.0
        first_unpaid = max(policy.paid_to_date - policy.issue_month, month.since_issue - ADMITTED_MONTHS, 0)
        apart = plan.months_apart(policy)
        return float(math.ceil(first_unpaid / apart) - math.ceil(month.since_issue / apart))

    @formula
    def instalments_due(plan, policy: Policy, month: Month) -> float:
        """Arrears are collected in the first month."""
        if math.isnan(policy.paid_to_date):
            return super().instalments_due(policy, month)
        return max(super().instalments_due(policy, month) - plan.instalments_ahead(policy, month), 0.0)

    @formula
    def next_paid_to_date(plan, policy: Policy, month: Month) -> float:
        if math.isnan(policy.paid_to_date):
            return policy.paid_to_date
        apart = plan.months_apart(policy)
        return max(policy.paid_to_date, policy.issue_month + apart * (month.since_issue // apart + 1))

    @formula
    def advance_premiums(plan, policy: Policy, month: Month) -> float:
        ahead = max(plan.instalments_ahead(policy, month), 0.0)
        return ahead * plan.modal_factor(policy, month) * plan.annual_bill(policy, month.policy_year)

    @formula
    def deferred_premium(plan, policy: Policy, month: Month) -> float:
        """With the net premiums that are overdue, which the reserve also counts as paid."""
        overdue = max(-plan.instalments_ahead(policy, month), 0.0) * plan.months_apart(policy) / 12
        return super().deferred_premium(policy, month) + overdue * plan.net_premium(policy, month)
