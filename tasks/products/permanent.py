"""Whole life, limited-payment life and endowments, with cash values.

Its benefits and cash values are below. Its premium, expenses, riders, ratings, reinsurance and reserve arise as a term
policy's do: see the list in `term.py`. It adds:

    Dividends                         dividend                   dividends.py
      buying additions                next_paid_up_additions     dividends.py
      and the reserve for those       additions_reserve          dividends.py
    Interest on a loan                loan_interest              loans.py
    Extended term's value             extended_term_value        paid_up.py
    Reserves for high cash values     endowment_reserve          listed_cash_values.py
"""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from surplusbridge.assumptions.policies import Multiple
from surplusbridge.assumptions.section import PositiveRate
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import AGES
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.dividends import Dividends
from surplusbridge.tasks.products.formulas import Month, Policy, formula, table
from surplusbridge.tasks.products.keys import by_year, from_on
from surplusbridge.tasks.products.listed_cash_values import ListedCashValues
from surplusbridge.tasks.products.standards import VM_20
from surplusbridge.tasks.reserves.contingencies import Contract, interpolated
from surplusbridge.tasks.reserves.nonforfeiture import minimum_cash_values


class Permanent(Dividends, ListedCashValues, name="permanent"):
    needs_whole_table: ClassVar[bool] = True

    #: The statutory method. Without it: `xxx` for issues from 2000 whose premiums rise, and otherwise `crvm`. From
    #: 2020 that is VM-20's net premium reserve, with no deficiency. Naming a method keeps the earlier law.
    reserve_method: Literal["crvm", "xxx", "net_level"] | None = None
    #: The share of the face amount that is paid at the end of cover.
    maturity_benefit: Multiple = 0.0
    #: In place of `cash_values`: the rate at which they are the legal minimum, or a rate from each issue year on.
    nonforfeiture_interest: PositiveRate | Annotated[dict[int, PositiveRate], Field(min_length=1)] | None = None

    @formula
    def death_benefit(plan, policy: Policy, month: Month) -> float:
        return policy.face_amount + plan.next_paid_up_additions(policy, month)

    @formula
    def cash_value(plan, policy: Policy, month: Month) -> float:
        """In a straight line between anniversaries. Insurance that is paid up is worth its net single premium."""
        year, gone = month.reserve_year, month.year_gone
        if plan.is_extended_term(policy):
            value = plan.extended_term_value(policy, month)
        elif plan.is_paid_up(policy):
            value = policy.face_amount * interpolated(policy.paid_up_value_rate, year, gone)
        else:
            value = policy.face_amount * interpolated(policy.cash_value_rate, year, gone)
        if policy.paid_up_additions:
            value += policy.paid_up_additions * interpolated(policy.paid_up_value_rate, year, gone)
        return value

    @formula
    def maturity_payment(plan, policy: Policy, month: Month) -> float:
        insured = policy.pure_endowment if plan.is_extended_term(policy) else policy.face_amount * plan.endowment
        return insured + policy.paid_up_additions * plan.endowment

    @table
    def cash_value_rate(plan, cohorts: CohortTables) -> Array:
        """Per 1 of face at issue and on each anniversary: the plan's own list, or the legal minimum."""
        if plan.nonforfeiture_interest is None:
            return np.tile(np.r_[0.0, by_year(plan.cash_values or 0.0, cohorts.years) / 1000], (len(cohorts), 1))
        return minimum_cash_values(plan.nonforfeiture_contract(cohorts), gross=plan.gross_premiums(cohorts))

    @table
    def paid_up_value_rate(plan, cohorts: CohortTables) -> Array:
        """Likewise for paid-up insurance. Once the plan's own premiums have ended, its listed values are those."""
        single_premium = plan.nonforfeiture_contract(cohorts).reserves(np.zeros((1, cohorts.years)))
        if plan.nonforfeiture_interest is not None:
            return single_premium
        premiums_left = np.flip(np.flip(np.atleast_2d(plan.gross_premiums(cohorts)), 1).cumsum(axis=1), 1) > 0
        is_early = np.pad(premiums_left, ((0, 0), (0, 1))) & (plan.cash_values is not None)
        return np.where(is_early, single_premium, cohorts.cash_value_rate)

    def nonforfeiture_contract(self, cohorts: CohortTables) -> Contract:
        """On the ultimate rates of standard lives, at `nonforfeiture_interest` or else the valuation rate."""
        basis, own = cohorts.valuation, self.nonforfeiture_interest
        if isinstance(own, dict):
            interest = np.array([from_on(own, max(int(year), min(own))) for year in cohorts.issue_year])
        else:
            interest = basis.interest if own is None else np.full(len(cohorts), own)
        return Contract.on(cohorts.standard_ultimate, interest, basis.cover_years, maturity=self.endowment)

    @property
    def endowment(self) -> float:
        """`maturity_benefit`; or without one, the whole face amount where cover ends with the table."""
        return self.maturity_benefit or super().endowment

    def method(self, issue_year: int) -> str:
        rising = (np.diff(self.premiums(AGES)) > 0).any() if self.reserve_method is None else False
        return self.reserve_method or ("xxx" if rising and issue_year >= 2000 else "crvm")

    def vm20_category(self, issue_year: int) -> str | None:
        return "other" if self.reserve_method is None and issue_year >= VM_20 else None

    @property
    def mortality_risk(self) -> str:
        """Dividends can be cut if mortality worsens."""
        return "permanent" if self.dividends is None else "repriceable"

    @model_validator(mode="after")
    def _one_kind_of_cash_value(self) -> Self:
        if self.cash_values is not None and self.nonforfeiture_interest is not None:
            raise ValueError("Give cash_values or nonforfeiture_interest, not both")
        return self
