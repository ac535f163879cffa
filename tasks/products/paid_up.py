"""Traditional policies that owe no more premiums: paid-up, reduced paid-up and extended term.

The reserve is the net single premium for the benefits left, on the basis of the original issue (SVL 5A).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import AGES, Policies
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, formula, table
from surplusbridge.tasks.products.keys import amount_column
from surplusbridge.tasks.products.paid_to import PaidTo
from surplusbridge.tasks.products.status import Remark, with_status
from surplusbridge.tasks.reserves.contingencies import interpolated

TINY = 1e-300  # in place of a chance of nothing, to divide by


class Commutation(NamedTuple):
    """By cohort and anniversary, valued at issue."""

    survivors: Array  # D: of 1 paid then to a life in force
    claims: Array  # M: of 1 paid for each death from then to the end of cover


def at_month(by_anniversary: Array, since_issue: float) -> float:
    year = max(math.ceil(since_issue / 12) - 1, 0)
    return interpolated(by_anniversary, year, since_issue / 12 - year)


class PaidUp(PaidTo):
    #: The mortality of extended term. `CET` is the valuation table plus the greater of 30% and 0.75 per 1,000.
    extended_term_table: Literal["valuation", "CET"] = "valuation"
    #: The age at which extended term is valued: `exact`, or that at the `last_anniversary`, as in a table of factors.
    extended_term_age: Literal["exact", "last_anniversary"] = "exact"

    extended_term_expiry = Attribute("The date on which extended term insurance ends.", kind="date", yields=True)
    pure_endowment = amount_column("What extended term insurance pays if it lasts to the plan's maturity.")

    @formula
    def is_extended_term(plan, policy: Policy) -> bool:
        return policy.status == "extended_term" and not math.isnan(policy.extended_term_expiry)

    @formula
    def is_paid_up(plan, policy: Policy) -> bool:
        return policy.status in ("paid_up", "reduced_paid_up")

    @formula
    def owes_premiums(plan, policy: Policy) -> bool:
        """Extended term with no expiry cannot be valued as such. See `warnings`."""
        return super().owes_premiums(policy) or (policy.status == "extended_term" and not plan.is_extended_term(policy))

    @formula
    def extended_term_months(plan, policy: Policy) -> float:
        """From issue to the end of the month of expiry."""
        return max(min(policy.extended_term_expiry + 1 - policy.issue_month, policy.cover_months), 0)

    @formula
    def has_expired(plan, policy: Policy, month: Month) -> bool:
        return plan.is_extended_term(policy) and month.since_issue >= plan.extended_term_months(policy)

    @formula
    def basic_reserve(plan, policy: Policy, month: Month) -> float:
        """A paid-up policy has no gross premium, and so holds the net single premium as any such policy does."""
        if plan.is_extended_term(policy):
            return plan.extended_term_value(policy, month)
        return super().basic_reserve(policy, month)

    @formula
    def maturity_payment(plan, policy: Policy, month: Month) -> float:
        return policy.pure_endowment if plan.is_extended_term(policy) else 0.0

    @formula
    def paid_up_reserve_rate(plan, policy: Policy, month: Month) -> float:
        """Per 1 of paid-up insurance."""
        return interpolated(policy.factors.paid_up, month.reserve_year, plan.share_gone(month))

    @formula
    def extended_term_value(plan, policy: Policy, month: Month) -> float:
        """(M now − M at expiry) ÷ D now, with each in a straight line between anniversaries; and any endowment."""
        columns, months = policy.extended_term_columns, plan.extended_term_months(policy)
        now = month.since_issue if plan.extended_term_age == "exact" else 12 * month.reserve_year
        expiry = now + max(months - month.since_issue, 0)
        value = policy.face_amount * (at_month(columns.claims, now) - at_month(columns.claims, expiry))
        if months == policy.cover_months:
            value += policy.pure_endowment * at_month(columns.survivors, expiry)
        return value / max(at_month(columns.survivors, now), TINY)

    @table
    def extended_term_columns(plan, cohorts: CohortTables) -> Commutation:
        basis = replace(cohorts.valuation, immediate_claims=plan.immediate_claims)
        rates = basis.mortality
        if plan.extended_term_table == "CET":
            rates = np.minimum(rates + np.maximum(0.3 * rates, 0.00075), 1)
        contract = basis.contract(rates)
        return Commutation(contract.endowments, contract.endowments * contract.value(contract.cost))

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        undated = with_status(policies, "extended_term") & np.isnan(policies.filled("extended_term_expiry", np.nan))
        message = "is on extended term with no extended_term_expiry, so it is valued as paying premiums. Give the date."
        yield Remark(undated, "status", message)

    def warnings_in_month(self, policies: Policies, now: int) -> Iterator[Remark]:
        yield from super().warnings_in_month(policies, now)
        if "extended_term_expiry" in policies.columns:
            has_ended = with_status(policies, "extended_term") & (policies.columns["extended_term_expiry"] < now)
            message = "is on extended term that has expired, so it holds no reserve. Check the date, or remove it."
            yield Remark(has_ended, "extended_term_expiry", message)
        if "modal_premium" in policies.columns:
            year = np.clip((now - policies.issue_month - 1) // 12, 0, AGES - 1)
            last = np.fmin(
                policies.filled("premium_years", AGES), (self.premiums_to_age or np.nan) - policies.issue_age
            )
            owes = with_status(policies, "active") & (year < last) & (policies.premium * self.premiums(AGES)[year] > 0)
            message = (
                "is billed nothing, so no premiums are projected, though its reserve counts on them. Check its status."
            )
            yield Remark(owes & (policies.columns["modal_premium"] == 0), "modal_premium", message)
