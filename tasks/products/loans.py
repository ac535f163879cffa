"""Policy loans: an asset that stays level, pays its interest in cash, and is repaid out of the policy's benefits.

A loan reduces neither the reserve nor the cash value that is its floor (VM-20 3.B.7; SSAP 49).
"""

import math
from collections.abc import Iterator

import numpy as np

from surplusbridge.assumptions.section import PositiveRate
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import Policies
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, formula, table
from surplusbridge.tasks.products.keys import DECIMALS, balance_column
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.tasks.products.status import Remark


class Loans(Plan):
    #: The yearly rate on policy loans that have none of their own.
    loan_rate: PositiveRate | None = None

    loan_balance = balance_column("Its policy loan, with any interest that has been added.")
    own_loan_rate = Attribute(
        "The yearly rate on its loan; the plan's where empty. A decimal.",
        bounds=(0, 0.25),
        advice=DECIMALS,
        column="loan_rate",
        yields=True,
    )

    @formula
    def next_loan_balance(plan, policy: Policy, month: Month) -> float:
        return policy.loan_balance

    @formula
    def loan(plan, policy: Policy, month: Month) -> float:
        return policy.loan_balance

    @formula
    def loan_cancelled(plan, policy: Policy, month: Month) -> float:
        return max(policy.loan_balance - plan.accumulations(policy, month), 0.0) if policy.loan_balance else 0.0

    @formula
    def surrender_benefit(plan, policy: Policy, month: Month) -> float:
        """Before the loan is repaid out of it."""
        value = plan.cash_value(policy, month)
        return max(value, plan.loan_cancelled(policy, month)) if policy.loan_balance else value

    @formula
    def loan_interest(plan, policy: Policy, month: Month) -> float:
        """A twelfth of the year's."""
        if not policy.loan_balance:
            return 0.0
        rate = policy.plan_loan_rate if math.isnan(policy.own_loan_rate) else policy.own_loan_rate
        return -policy.loan_balance * rate / 12

    @table
    def plan_loan_rate(plan, cohorts: CohortTables) -> Array:
        return cohorts.valuation.interest if plan.loan_rate is None else np.full(len(cohorts), plan.loan_rate)

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if self.loan_rate is None:
            unrated = (policies.filled("loan_balance", 0.0) > 0) & np.isnan(policies.filled("loan_rate", np.nan))
            message = "has a loan with no rate, so it earns the valuation rate. Give it, or its plan, a loan_rate."
            yield Remark(unrated, "loan_balance", message)
