"""What a policy pays, and when: its premium scale and term, its mode, and the charges that are billed with it."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from surplusbridge.assumptions.section import Number
from surplusbridge.tasks.arrays import Array, Mask, padded
from surplusbridge.tasks.liabilities.policies import AGES, Policies
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, State, formula, schedule
from surplusbridge.tasks.products.keys import LARGEST_AMOUNT, MONTHS_APART, Mode, Scale, Years, years_column
from surplusbridge.tasks.products.status import Remark, Status, with_status

LOADED = 1.25  # a year's instalments are taken to come to at most this multiple of the annual premium
#: The columns that add to the annual bill, and an allowance for those that a file leaves out.
CHARGES = ("policy_fee", "waiver_premium", "accidental_death_premium", "term_rider_premium")
UNLISTED_CHARGES = 300


class Billing(Status):
    #: Runs of [years, multiple of `annual_premium`], with no premium after the last. Without it, premiums are level.
    premium_scale: Scale | None = None
    #: The age at which premiums stop, if the scale has not ended by then.
    premiums_to_age: Years | None = None
    #: How often premiums are paid, by policies that have no mode of their own.
    premium_mode: Mode = "annual"
    #: By mode, one instalment as a share of the year's premium, such as `{ monthly = 0.0875 }`. By default, no loading.
    modal_factors: dict[Mode, Annotated[Number, Field(gt=0, le=LOADED)]] | None = None

    premium_years = years_column("The years from issue in which it pays premiums, if fewer than its plan's.")
    own_premium_mode = Attribute(
        "`annual`, `semiannual`, `quarterly` or `monthly`; the plan's where empty.",
        kind="text",
        choices=tuple(MONTHS_APART),
        column="premium_mode",
        yields=True,
    )
    modal_premium = State(
        "One instalment as it is billed today, with any fee and riders. Where empty, it follows from `annual_premium`.",
        default=math.nan,
        bounds=(0, LARGEST_AMOUNT),
        advice="This may not be negative.",
        yields=True,
        optional=True,
        is_amount=False,
    )

    @formula
    def premium(plan, policy: Policy, month: Month) -> float:
        """The policy's own premium at the start of the month, whether it is paid or waived."""
        annual = policy.annual_premium * plan.premium_multiple_in(policy, month.policy_year)
        return annual * plan.share_billed(policy, month)

    @formula
    def premium_paid(plan, policy: Policy, month: Month) -> float:
        """What the holder pays: the premium, and the charges that are billed with it."""
        if plan.is_on_waiver(policy) or not plan.owes_premiums(policy):
            return 0.0
        charges = plan.charges_billed(policy, month.policy_year) * plan.share_billed(policy, month)
        return plan.premium(policy, month) + charges

    @formula
    def premium_multiple_in(plan, policy: Policy, year: int) -> float:
        """The multiple of `annual_premium` that is owed for a policy year."""
        if not plan.owes_premiums(policy) or (not math.isnan(policy.premium_years) and year >= policy.premium_years):
            return 0.0
        if plan.premiums_to_age is not None and policy.issue_age + year >= plan.premiums_to_age:
            return 0.0
        return policy.premium_multiple[year]

    @formula
    def annual_charges(plan, policy: Policy, year: int) -> float:
        """What is added to a year's premium: a fee, a flat extra, and the premiums of riders."""
        return 0.0

    @formula
    def charges_billed(plan, policy: Policy, year: int) -> float:
        """They stop with the premium."""
        return plan.annual_charges(policy, year) * (plan.premium_multiple_in(policy, year) > 0)

    @formula
    def annual_bill(plan, policy: Policy, year: int) -> float:
        return policy.annual_premium * plan.premium_multiple_in(policy, year) + plan.charges_billed(policy, year)

    @formula
    def share_billed(plan, policy: Policy, month: Month) -> float:
        """The share of the annual bill that is collected in the month."""
        return plan.instalments_due(policy, month) * plan.modal_factor(policy, month)

    @formula
    def instalments_due(plan, policy: Policy, month: Month) -> float:
        return policy.is_due[plan.months_apart(policy), month.months_into_year]

    @formula
    def modal_factor(plan, policy: Policy, month: Month) -> float:
        """One instalment as a share of the annual bill. A policy's own `modal_premium` is that of `reserve_year`."""
        if not math.isnan(policy.modal_premium) and plan.annual_bill(policy, month.reserve_year) > 0:
            return policy.modal_premium / plan.annual_bill(policy, month.reserve_year)
        return policy.plan_modal_factor[plan.months_apart(policy)]

    @formula
    def next_modal_premium(plan, policy: Policy, month: Month) -> float:
        """It moves in step with the annual bill."""
        was, will_be = plan.annual_bill(policy, month.reserve_year), plan.annual_bill(policy, month.policy_year)
        if math.isnan(policy.modal_premium) or was == will_be:
            return policy.modal_premium
        return plan.modal_factor(policy, month) * will_be

    @formula
    def months_apart(plan, policy: Policy) -> int:
        """Between one premium and the next."""
        mode = policy.own_premium_mode
        if mode == "monthly":
            return 1
        if mode == "quarterly":
            return 3
        if mode == "semiannual":
            return 6
        return 12 if mode == "annual" else plan.plan_months_apart

    @schedule
    def premium_multiple(plan, cohorts: CohortTables) -> Array:
        return plan.premiums(cohorts.years)

    @schedule
    def is_due(plan, cohorts: CohortTables) -> Array:
        """By the months between premiums and the months gone in a policy year: 1 where one falls due."""
        return 1.0 * (np.arange(13) % np.maximum(np.arange(13), 1)[:, None] == 0)

    @schedule
    def plan_modal_factor(plan, cohorts: CohortTables) -> Array:
        """By the months between premiums."""
        factors = np.arange(13) / 12
        for mode, factor in (plan.modal_factors or {}).items():
            factors[MONTHS_APART[mode]] = factor
        return factors

    @property
    def plan_months_apart(self) -> int:
        return MONTHS_APART[self.premium_mode]

    def premiums(self, years: int) -> Array:
        """The multiple of `annual_premium` in each policy year."""
        if self.premium_scale is None:
            return np.ones(years)
        scale = np.repeat([multiple for _, multiple in self.premium_scale], [n for n, _ in self.premium_scale])
        return padded(scale[:years].astype(float), years)

    def gross_premiums(self, cohorts: CohortTables) -> Array:
        """`premiums`, with a row for each cohort where they stop at an age or after a policy's own term."""
        years = np.fmin(cohorts.premium_years, (self.premiums_to_age or np.nan) - cohorts.issue_age)
        scale: Array = cohorts.premium_multiple
        return scale if np.isnan(years).all() else np.where(np.arange(cohorts.years) >= years[:, None], 0.0, scale)

    def faults(self, policies: Policies) -> Iterator[Remark]:
        yield from super().faults(policies)
        if self.premiums_to_age is not None:
            message = f"was issued at or after age {self.premiums_to_age}, when its premiums stop. Check its age."
            yield Remark(policies.issue_age >= self.premiums_to_age, "issue_age", message)

    def has_extras(self, policies: Policies) -> Mask:
        """Which policies pay other than their own premium: they have charges on top of it, or are on waiver."""
        charged = [policies.columns[name] > 0 for name in (*CHARGES, "flat_extra") if name in policies.columns]
        return np.any([with_status(policies, "waiver"), *charged], axis=0)

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if "modal_premium" in policies.columns:
            modes = policies.filled("premium_mode", list(MONTHS_APART).index(self.premium_mode)).astype(int)
            billed = policies.columns["modal_premium"] * 12 / np.array(list(MONTHS_APART.values()))[modes]
            charges = sum(policies.filled(name, 0.0) for name in policies.columns if name in CHARGES)
            scale = self.premiums(AGES)
            # Some systems raise a flat extra with the premium.
            charges += policies.filled("flat_extra", 0.0) * policies.face / 1000 * max(scale.max(), 1)
            most, least = (policies.premium * each for each in (scale.max(), scale[scale > 0].min(initial=1)))
            is_odd = (billed > LOADED * (most + charges) + UNLISTED_CHARGES) | (
                (billed > 0) & (billed < least / LOADED)
            )
            message = "is billed far more or less in a year than its annual_premium. Check both, and its premium_mode."
            yield Remark(is_odd, "modal_premium", message)
