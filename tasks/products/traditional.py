"""The net premium reserve that term and permanent insurance share: CRVM, Regulation XXX or VM-20's."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from surplusbridge.assumptions.policies import Multiple
from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.liabilities.buffers import PolicyBatch
from surplusbridge.tasks.products import standards
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Month, Policy, backwards_by_year, formula, schedule, table
from surplusbridge.tasks.products.keys import MONTHS_APART, Flag, amount_column, by_year
from surplusbridge.tasks.products.life import LifePlan
from surplusbridge.tasks.products.status import PAYING_CODES, STATUSES
from surplusbridge.tasks.reserves import fackler
from surplusbridge.tasks.reserves.fackler import PolicyYear, TabularRoll
from surplusbridge.tasks.reserves.factors import (
    SEGMENTED,
    UNITARY,
    Factors,
    between_anniversaries,
    life_factors,
    with_npr,
)

TIE = 1e-12  # per 1 of face: the unitary reserve must exceed the segmented one by more than rounding


class TraditionalPlan(LifePlan):
    """A level face amount for fixed premiums."""

    traced: ClassVar[tuple[str, ...]] = ("valuation_mortality", "segment", "unitary_wins", "net_premium")

    #: How the reserve runs between anniversaries.
    reserve_timing: Literal["mean", "interpolated", "mid_terminal"] = "mean"
    #: Whether the reserve allows for claims being paid at death, and not at the end of the policy year.
    immediate_claims: Flag = True
    #: Regulation XXX's multiples of the table for the deficiency reserve, by policy year, the last repeating.
    x_factors: Annotated[tuple[Multiple, ...], Field(min_length=1)] = (1.0,)

    billed_fee = amount_column("The yearly fee that is billed on top of `annual_premium`.", column="policy_fee")

    @formula
    def fee_billed(plan, policy: Policy) -> float:
        return policy.billed_fee

    @formula
    def share_gone(plan, month: Month) -> float:
        """How far the reserve has moved from one terminal reserve to the next."""
        return 0.5 if plan.holds_mean_reserves else month.year_gone

    @formula
    def share_paid(plan, policy: Policy, month: Month) -> float:
        """The share of the year's premium that has fallen due."""
        return policy.share_fallen_due[plan.months_apart(policy), month.months_gone]

    @formula
    def share_assumed_paid(plan, policy: Policy, month: Month) -> float:
        """Mean and interpolated reserves take the whole year's premium as paid, and hold the rest as an asset."""
        return plan.share_paid(policy, month) if plan.reserve_timing == "mid_terminal" else 1.0

    @formula
    def basic_reserve(plan, policy: Policy, month: Month) -> float:
        """The greater of the two methods' reserves."""
        unitary, segmented = plan.unitary_reserve(policy, month), plan.segmented_reserve(policy, month)
        greater = unitary if plan.unitary_wins(policy, month) else segmented
        return policy.face_amount * max(greater, plan.least_reserve(policy, month))

    @formula
    def least_reserve(plan, policy: Policy, month: Month) -> float:
        """Per 1 of face: the cost of insurance for the rest of the year, or any greater endowment reserve."""
        unearned_cost = plan.in_year(policy, month, 0.0, policy.factors.floor[month.reserve_year], 0.0)
        return max(unearned_cost, plan.endowment_reserve(policy, month))

    @formula
    def segmented_reserve(plan, policy: Policy, month: Month) -> float:
        return plan.reserve_per_unit(policy, month, SEGMENTED)

    @formula
    def unitary_reserve(plan, policy: Policy, month: Month) -> float:
        return plan.reserve_per_unit(policy, month, UNITARY)

    @formula
    def reserve_per_unit(plan, policy: Policy, month: Month, method: int) -> float:
        """A policy with no premium holds the net single premium."""
        factors, year = policy.factors, month.reserve_year
        if plan.gross_premium_rate(policy) == 0:
            return plan.in_year(policy, month, factors.paid_up[year], 0.0, factors.paid_up[year + 1])
        start, end = factors.terminal[method, year], factors.terminal[method, year + 1]
        return plan.in_year(policy, month, start, factors.net[method, year], end)

    @formula
    def in_year(plan, policy: Policy, month: Month, start: float, net: float, end: float) -> float:
        """A reserve between two terminal reserves, by the plan's `reserve_timing`."""
        gone = plan.share_gone(month)
        return between_anniversaries(start, net, end, gone=gone, unearned=plan.share_assumed_paid(policy, month) - gone)

    @formula
    def endowment_reserve(plan, policy: Policy, month: Month) -> float:
        """Per 1 of face: the least basic reserve, where a cash value must be provided for as an endowment."""
        return 0.0

    @formula
    def reserve_floor(plan, policy: Policy, month: Month) -> float:
        """VM-20 floors the reserve before deferred premiums are taken off, so the net amount may be negative."""
        return plan.cash_value(policy, month) - (plan.deferred_premium(policy, month) if policy.under_vm20 else 0.0)

    @formula
    def undeductible_reserve(plan, policy: Policy, month: Month) -> float:
        """The tax method is CRVM, so the net level reserve's excess over that is left out."""
        if not plan.is_net_level or plan.gross_premium_rate(policy) == 0:
            return 0.0
        year, factors = month.reserve_year, policy.tax_factors
        terminal, net = factors.terminal, factors.net
        segmented = plan.in_year(
            policy, month, terminal[SEGMENTED, year], net[SEGMENTED, year], terminal[SEGMENTED, year + 1]
        )
        unitary = plan.in_year(policy, month, terminal[UNITARY, year], net[UNITARY, year], terminal[UNITARY, year + 1])
        crvm = max(segmented, unitary, plan.least_reserve(policy, month))
        premium = net[UNITARY if unitary > segmented + TIE else SEGMENTED, year]
        not_due = plan.share_assumed_paid(policy, month) - plan.share_paid(policy, month)
        deductible = policy.face_amount * (crvm - not_due * premium)
        return plan.basic_reserve(policy, month) - plan.net_premium_not_due(policy, month) - deductible

    @formula
    def unitary_wins(plan, policy: Policy, month: Month) -> bool:
        return plan.unitary_reserve(policy, month) > plan.segmented_reserve(policy, month) + TIE

    @formula
    def winning_method(plan, policy: Policy, month: Month) -> int:
        return UNITARY if plan.unitary_wins(policy, month) else SEGMENTED

    @formula
    def net_premium(plan, policy: Policy, month: Month) -> float:
        """The valuation net premium for the whole policy year."""
        net = policy.factors.net[plan.winning_method(policy, month), month.reserve_year]
        return policy.face_amount * net if plan.gross_premium_rate(policy) > 0 else 0.0

    @formula
    def net_premium_not_due(plan, policy: Policy, month: Month) -> float:
        share = plan.share_assumed_paid(policy, month) - plan.share_paid(policy, month)
        return share * plan.net_premium(policy, month)

    @formula
    def deferred_premium(plan, policy: Policy, month: Month) -> float:
        return plan.net_premium_not_due(policy, month)

    @formula
    def deficiency_reserve(plan, policy: Policy, month: Month) -> float:
        """Quantity A, the reserve with the gross premium wherever that is below the net, less the basic reserve."""
        method, year = plan.winning_method(policy, month), month.reserve_year
        gross = plan.gross_premium_rate(policy)
        if gross == 0 or gross >= policy.sufficient_premium[method] or policy.under_vm20:
            return 0.0
        if method == UNITARY:
            start, end = policy.unitary_quantity_a[year], policy.unitary_quantity_a[year + 1]
        else:
            start, end = policy.segmented_quantity_a[year], policy.segmented_quantity_a[year + 1]
        gone, paid = plan.share_gone(month), plan.share_paid(policy, month)
        quantity_a = between_anniversaries(
            start=max(start, 0.0),
            net=plan.lesser_premium(policy, method, year),
            end=plan.endowment if 12 * (year + 1) == policy.cover_months else max(end, 0.0),
            gone=gone,
            unearned=paid - gone,
        )
        # The deferred instalments are an asset at the net premium, so their shortfall is still to be reserved.
        needed = policy.face_amount * quantity_a + plan.net_premium_not_due(policy, month)
        return max(needed - plan.basic_reserve(policy, month), 0.0)

    @formula
    def gross_premium_rate(plan, policy: Policy) -> float:
        """Per 1 of face, before the premium scale. It is zero for a policy that owes none."""
        is_paying = plan.owes_premiums(policy) and policy.face_amount > 0
        return policy.annual_premium / policy.face_amount if is_paying else 0.0

    @formula
    def lesser_premium(plan, policy: Policy, method: int, year: int) -> float:
        """The gross premium has the policy fee in it (Model 830, section 3)."""
        multiple = plan.premium_multiple_in(policy, year)
        gross = plan.gross_premium_rate(policy) * multiple
        if policy.billed_fee and multiple > 0 and policy.face_amount > 0:
            gross += policy.billed_fee / policy.face_amount
        return min(policy.factors.deficiency_net[method, year], gross)

    @formula
    def quantity_a(plan, policy: Policy, method: int, year: int, later: float) -> float:
        """Per 1 of face at the start of a policy year, from its value a year `later`."""
        outgo = policy.factors.deficiency_benefits[year] - plan.lesser_premium(policy, method, year)
        return outgo + policy.factors.deficiency_survival[year] * later

    @backwards_by_year
    def segmented_quantity_a(plan, policy: Policy, month: Month, later: float) -> float:
        return plan.quantity_a(policy, SEGMENTED, month.policy_year, later)

    @backwards_by_year
    def unitary_quantity_a(plan, policy: Policy, month: Month, later: float) -> float:
        return plan.quantity_a(policy, UNITARY, month.policy_year, later)

    @formula
    def segment(plan, policy: Policy, month: Month) -> int:
        """Regulation XXX's contract segment, from 1."""
        return policy.factors.segment[month.reserve_year] + 1

    @formula
    def valuation_mortality(plan, policy: Policy, month: Month) -> float:
        return policy.segmented_mortality[month.reserve_year]

    @table
    def segmented_mortality(plan, cohorts: CohortTables) -> Array:
        """Select rates are for the first segment only."""
        return np.where(cohorts.factors.segment == 0, cohorts.valuation.mortality, cohorts.valuation.ultimate)

    @table
    def factors(plan, cohorts: CohortTables) -> Factors:
        """Terminal reserves and net premiums per 1 of face, by method and policy year."""
        return plan.factors_by(cohorts, net_level=plan.is_net_level)

    @table
    def tax_factors(plan, cohorts: CohortTables) -> Factors:
        return plan.factors_by(cohorts, net_level=False)

    @table
    def under_vm20(plan, cohorts: CohortTables) -> Mask:
        return standards.under_vm20(cohorts)

    def factors_by(self, cohorts: CohortTables, *, net_level: bool) -> Factors:
        """X factors are open to every policy under Model 830, whose segments the net level method keeps."""
        basis, gross = replace(cohorts.valuation, immediate_claims=self.immediate_claims), self.gross_premiums(cohorts)
        is_xxx, is_recent = standards.uses_method(cohorts, "xxx"), cohorts.issue_year >= standards.MODEL_830
        factors = life_factors(
            basis,
            gross,
            segmented=is_recent if self.is_net_level else is_xxx,
            maturity=self.endowment,
            x_factors=np.where((is_xxx | is_recent)[:, None], by_year(self.x_factors, cohorts.years), 1),
            minimum=standards.minimum_standard(cohorts, basis),
            unusual=self.unusual_cash_values(cohorts),
            net_level=net_level,
        )
        if (is_npr := standards.uses_method(cohorts, "npr")).any():
            factors = with_npr(factors, basis, gross, is_npr, self.endowment)
        return factors.by_cohort()

    @table
    def sufficient_premium(plan, cohorts: CohortTables) -> Array:
        """By method: the least gross premium per 1 of face that is never below the net premium."""
        net, gross = cohorts.factors.deficiency_net, plan.gross_premiums(cohorts)[..., None, :]
        return (net / np.where(gross > 0, gross, np.inf)).max(axis=2)

    @schedule
    def share_fallen_due(plan, cohorts: CohortTables) -> Array:
        """By the months between premiums, and the months gone in a policy year."""
        apart = np.maximum(np.arange(13), 1)[:, None]
        return np.ceil(np.arange(13) / apart) * apart / 12

    def tabular_net_premiums(self, cohorts: CohortTables, batch: PolicyBatch, months: int, gross: Array) -> Array:
        """Each instalment of the net premium."""
        in_year, apart = self._tabular_years(cohorts, batch, months), self.months_apart_in(batch)
        due, cover = np.zeros(len(batch)), 12 * cohorts.valuation.cover_years[batch.cohort]
        for month in (batch.duration + later for later in range(months)):
            is_due = (month >= 0) & (month < cover) & (month % apart == 0)
            due += is_due * in_year(np.clip(month, 0, cover - 1) // 12).net_premium * apart / 12
        return due * batch.face_amount

    def tabular_roll(self, cohorts: CohortTables, batch: PolicyBatch, months: int) -> TabularRoll:
        """Extended term, and a policy with a claim pending, have no tabular reserve."""
        in_year, cover = self._tabular_years(cohorts, batch, months), 12 * cohorts.valuation.cover_years[batch.cohort]
        per_unit = fackler.tabular_roll(in_year, batch.duration, cover, self.months_apart_in(batch), months)
        has_none = np.isin(
            batch.columns.get("status", 0), [STATUSES.index(s) for s in ("extended_term", "claim_pending")]
        )
        return TabularRoll._make(np.where(has_none, 0.0, batch.face_amount * each) for each in per_unit)

    def _tabular_years(self, cohorts: CohortTables, batch: PolicyBatch, months: int) -> Callable[[Indices], PolicyYear]:
        """By the method that has the greater mean reserve after `months`; or with no premium, as paid-up insurance."""
        factors, own = cohorts.factors, batch.cohort
        last = np.clip(batch.duration + months - 1, 0, 12 * cohorts.valuation.cover_years[own] - 1) // 12
        doubled = factors.terminal[own, :, last] + factors.net[own, :, last] + factors.terminal[own, :, last + 1]
        method = np.where(doubled[:, UNITARY] > doubled[:, SEGMENTED] + TIE, UNITARY, SEGMENTED)
        is_paying = (batch.annual_premium > 0) & np.isin(batch.columns.get("status", 0), PAYING_CODES)

        def in_year(year: Indices) -> PolicyYear:
            start, end = (
                np.where(is_paying, factors.unfloored[own, method, at], factors.paid_up[own, at])
                for at in (year, year + 1)
            )
            terms = factors.claims[own, year], factors.survival[own, year], cohorts.valuation.interest[own]
            return PolicyYear(start, end, is_paying * factors.net[own, method, year], *terms)

        return in_year

    def months_apart_in(self, batch: PolicyBatch) -> Array:
        """`months_apart`, for all of a batch."""
        modes = batch.columns.get("own_premium_mode", np.full(len(batch), np.nan))
        chosen = [modes == code for code in range(len(MONTHS_APART))]
        return np.select(chosen, list(MONTHS_APART.values()), self.plan_months_apart)

    @property
    def holds_mean_reserves(self) -> bool:
        return self.reserve_timing == "mean"

    @property
    def is_net_level(self) -> bool:
        return getattr(self, "reserve_method", None) == "net_level"

    def unusual_cash_values(self, cohorts: CohortTables) -> Array | None:
        """Per 1 of face at the end of each policy year, and zero where the value is usual. None without any."""
        return None

    @property
    def endowment(self) -> float:
        """The share of the face amount that is paid at the end of cover.

        No one outlives the table, so where cover ends with it, the last year builds up to the face amount.
        """
        return 1.0 if self.term_years is None else 0.0

    @model_validator(mode="after")
    def _has_a_first_premium(self) -> Self:
        if self.premium_scale and not self.premium_scale[0][1]:
            raise ValueError("The first run of premium_scale must have a multiple above 0")
        return self
