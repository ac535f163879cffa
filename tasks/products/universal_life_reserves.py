"""Universal life's guarantees, and their reserves: Model 585's minimum, AG 38, and VM-20's net premium reserve."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from surplusbridge.assumptions.policies import Amount, Multiple
from surplusbridge.assumptions.section import PositiveRate, Section
from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.liabilities.buffers import PolicyBatch
from surplusbridge.tasks.liabilities.policies import Policies
from surplusbridge.tasks.market.discounting import per_step
from surplusbridge.tasks.products import standards
from surplusbridge.tasks.products.cohorts import CohortTables, own_or
from surplusbridge.tasks.products.death_benefit_options import DeathBenefitOptions
from surplusbridge.tasks.products.formulas import Month, Policy, State, formula, table
from surplusbridge.tasks.products.keys import GUARANTEED_RATE, Flag, Years, by_year
from surplusbridge.tasks.products.status import Remark
from surplusbridge.tasks.reserves import ag38, guarantee_npr, universal
from surplusbridge.tasks.reserves.contingencies import interpolated, ratio
from surplusbridge.tasks.reserves.factors import ValuationBasis
from surplusbridge.tasks.reserves.funding import Funding, funding


class Guarantee(Section):
    """The shadow account's own terms."""

    #: The rate credited to the shadow account.
    interest: PositiveRate
    #: Its cost of insurance, as a multiple of the valuation table.
    coi_multiple: Multiple
    #: The share of each premium that it does not receive.
    premium_load: PositiveRate = 0.0
    #: The age at which the guarantee ends. Without it, the guarantee lasts as long as the cover.
    to_age: Years | None = None
    #: Whether AG 38 takes the largest lapses that it allows for issues from 2007.
    reserve_lapses: Flag = False
    #: Whether AG 38's Regulation XXX reserves use select rates in the first segment.
    reserve_select: Flag = False
    #: Multiples of the select rates for AG 38's deficiency reserve, by policy year, the last repeating.
    x_factors: Annotated[tuple[Multiple, ...], Field(min_length=1)] = (1.0,)

    @property
    def monthly_interest(self) -> float:
        return float(per_step(self.interest, 1 / 12))


class UniversalLifeReserves(DeathBenefitOptions):
    """The keys that the reserves depend on. `UniversalLife` adds the account and the cash flows."""

    #: `npr` is VM-20. `ag38` is the earlier law, which for a plan with no guarantee is CRVM alone. Without it, `npr`
    #: for issues from 2020.
    reserve_method: Literal["ag38", "npr"] | None = None
    #: Whether the reserve allows for claims being paid at death, and not at the end of the policy year.
    immediate_claims: Flag = True
    #: The least that is credited in a year, for policies that have no rate of their own.
    guaranteed_rate: PositiveRate
    #: The share of each premium that the account does not receive.
    premium_load: PositiveRate = 0.0
    #: An amount a year, taken from the account monthly.
    policy_fee: Amount = 0.0
    #: The secondary guarantee, if there is one.
    guarantee: Guarantee | None = None

    shadow_account = State("The secondary guarantee's account.", when="guarantee")
    own_guaranteed_rate = GUARANTEED_RATE

    @formula
    def in_guarantee_period(plan, policy: Policy, month: Month) -> bool:
        return plan.guarantee is not None and month.since_issue < policy.guarantee_months

    @formula
    def basic_reserve(plan, policy: Policy, month: Month) -> float:
        return plan.basic_and_deficiency(policy, month)[0]

    @formula
    def deficiency_reserve(plan, policy: Policy, month: Month) -> float:
        return plan.basic_and_deficiency(policy, month)[1]

    @formula
    def basic_and_deficiency(plan, policy: Policy, month: Month) -> tuple[float, float]:
        """VM-20 has no deficiency reserve. Before it, AG 38 applies where it gives more than Model 585 in total."""
        if plan.guarantee is not None and policy.under_vm20:
            basic, deficiency = plan.net_premium_reserve(policy, month), 0.0
        else:
            basic, deficiency = plan.model_585_reserves(policy, month)
            if plan.in_guarantee_period(policy, month):
                guarantee_basic, guarantee_deficiency = plan.ag38_reserves(policy, month)
                if guarantee_basic + guarantee_deficiency > basic + deficiency:
                    basic, deficiency = guarantee_basic, guarantee_deficiency
        return max(basic, plan.unearned_cost(policy, month)), 0.0 if policy.under_vm20 else deficiency

    @formula
    def unearned_cost(plan, policy: Policy, month: Month) -> float:
        """The cost of insurance to the next deduction, which is on average half a month away."""
        if month.since_issue == policy.cover_months:
            return 0.0
        at_risk = plan.insured_amount(policy, month, policy.account_value) - policy.account_value
        return policy.valuation_mortality[month.reserve_year] / 24 * max(at_risk, 0.0)

    @formula
    def model_585_reserves(plan, policy: Policy, month: Month) -> tuple[float, float]:
        """The deficiency is tested and valued on the minimum standard, whatever the basic reserve is held on."""
        basic, deficiency = plan.minimum_reserves(policy, month, policy.minimum_factors)
        if plan.has_own_basis:
            least, shortfall = plan.minimum_reserves(policy, month, policy.deficiency_factors)
            deficiency = max(least + shortfall - basic, 0.0) if shortfall > 0 else 0.0
        return basic, deficiency

    @formula
    def minimum_reserves(plan, policy: Policy, month: Month, factors: universal.MinimumFactors) -> tuple[float, float]:
        premium = (policy.face_amount * factors.maturity_premium + plan.policy_fee) / (1 - plan.premium_load)
        return universal.minimum_reserve(
            factors,
            year=month.reserve_year,
            gone=month.year_gone,
            years=policy.cover_months // 12,
            account=policy.account_value,
            face=policy.face_amount,
            maturity_premium=premium,  # type: ignore[arg-type]  # a formula sees one cohort's entry, a number
        )

    @formula
    def ag38_reserves(plan, policy: Policy, month: Month) -> tuple[float, float]:
        face, year, gone, factors = policy.face_amount, month.reserve_year, month.year_gone, policy.guarantee_factors
        return ag38.guarantee_reserve(
            issue_month=policy.issue_month,
            basic=face * interpolated(factors.basic, year, gone),
            deficiency=face * interpolated(factors.deficiency, year, gone),
            shadow=policy.shadow_account,
            fully_funded=face * interpolated(factors.fully_funded, year, gone),
            single_premium=face * interpolated(factors.single_premium, year, gone),
            surrender_charge=policy.account_value - plan.cash_value(policy, month),
            charge_ratio=factors.charge_ratio,
            premium_load=plan.guarantee_load,
        )

    @formula
    def net_premium_reserve(plan, policy: Policy, month: Month) -> float:
        """VM-20, 3.B.5: the greater of parts c and d while the guarantee runs, and then part d."""
        face, account, year, gone = policy.face_amount, policy.account_value, month.reserve_year, month.year_gone
        reserve = guarantee_npr.part_d(
            policy.part_d_factors,
            policy.account_funding,
            year=year,
            gone=gone,
            years=policy.cover_months // 12,
            account=account,
            face=face,
            fee=plan.policy_fee,
            load=plan.premium_load,
        )
        if plan.in_guarantee_period(policy, month):
            level = guarantee_npr.level_fund(policy.account_funding, year, gone, face, plan.policy_fee)
            with_guarantee = guarantee_npr.part_c(
                policy.part_c_factors,
                policy.part_c_single_premiums,
                policy.shadow_funding,
                year=year,
                gone=gone,
                shadow=policy.shadow_account,
                face=face,
                load=plan.guarantee_load,
                base_ratio=guarantee_npr.account_ratio(account, level),
            )
            reserve = max(reserve, with_guarantee)
        return reserve

    @table
    def monthly_guarantee(plan, cohorts: CohortTables) -> Array:
        return per_step(own_or(cohorts.own_guaranteed_rate, plan.guaranteed_rate), 1 / 12)

    @table
    def guarantee_months(plan, cohorts: CohortTables) -> Indices:
        years, to_age = cohorts.valuation.cover_years, plan.guarantee and plan.guarantee.to_age
        return 12 * (np.clip(to_age - cohorts.issue_age, 0, years) if to_age else years)

    @table
    def under_vm20(plan, cohorts: CohortTables) -> Mask:
        return standards.under_vm20(cohorts)

    @table
    def valuation_mortality(plan, cohorts: CohortTables) -> Array:
        return cohorts.valuation.mortality

    @table
    def minimum_factors(plan, cohorts: CohortTables) -> universal.MinimumFactors:
        return plan.model_585_factors(cohorts, plan.basis(cohorts))

    @table
    def deficiency_factors(plan, cohorts: CohortTables) -> universal.MinimumFactors:
        return plan.model_585_factors(cohorts, standards.minimum_standard(cohorts, plan.basis(cohorts)))

    @table
    def guarantee_factors(plan, cohorts: CohortTables) -> ag38.GuaranteeFactors:
        terms, basis = plan.guarantee, plan.basis(cohorts)
        assert terms is not None
        lapsing = (cohorts.issue_year >= 2007) & terms.reserve_lapses
        return ag38.guarantee_factors(
            basis,
            cohorts.shadow_funding,
            minimum=standards.minimum_standard(cohorts, basis),
            years=cohorts.guarantee_months // 12,
            premium_load=terms.premium_load,
            lapses=ag38.largest_lapses(cohorts.issue_age, cohorts.years) * lapsing[:, None],
            select=terms.reserve_select,
            x_factors=by_year(terms.x_factors, cohorts.years),
        )

    @table
    def account_funding(plan, cohorts: CohortTables) -> Funding:
        return funding(cohorts.valuation.ultimate, cohorts.monthly_guarantee, cohorts.valuation.cover_years)

    @table
    def shadow_funding(plan, cohorts: CohortTables) -> Funding:
        assert plan.guarantee is not None
        interest = np.full(len(cohorts), plan.guarantee.monthly_interest)
        return funding(
            plan.guarantee.coi_multiple * cohorts.valuation.ultimate, interest, cohorts.guarantee_months // 12
        )

    @table
    def part_c_factors(plan, cohorts: CohortTables) -> guarantee_npr.PartFactors:
        return guarantee_npr.part_c_factors(cohorts.valuation, cohorts.guarantee_months // 12)

    @table
    def part_c_single_premiums(plan, cohorts: CohortTables) -> Array:
        return guarantee_npr.lapse_series(cohorts.part_c_factors)

    @table
    def part_d_factors(plan, cohorts: CohortTables) -> guarantee_npr.PartFactors:
        return guarantee_npr.part_d_factors(cohorts.valuation)

    def premiums_to_come(self, cohorts: CohortTables, batch: PolicyBatch) -> tuple[float, float]:
        """The gross premium is the level one that keeps the policy in force on its guarantees."""
        factors, account, own = cohorts.minimum_factors, cohorts.account_funding, batch.cohort
        net = batch.face_amount * ratio(factors.net_premiums[own, 0], factors.annuity[own, 0])
        needed = batch.face_amount * account.per_face[own, 0] + self.policy_fee * account.per_fee[own, 0]
        payments = batch.count * standards.sum_to_come(np.ones(cohorts.years), cohorts, batch)
        return float(payments @ net), float(payments @ (needed / account.annuity[own, 0])) / (1 - self.premium_load)

    def basis(self, cohorts: CohortTables) -> ValuationBasis:
        return replace(cohorts.valuation, immediate_claims=self.immediate_claims)

    def model_585_factors(self, cohorts: CohortTables, basis: ValuationBasis) -> universal.MinimumFactors:
        rate = own_or(cohorts.own_guaranteed_rate, self.guaranteed_rate)
        return universal.minimum_factors(basis, rate, increasing=self.has_option_b(cohorts.lives))

    def least_credited_rate(self, cohorts: CohortTables, cohort: Indices, policy_year: Indices) -> Array:
        return np.asarray(cohorts.monthly_guarantee[cohort])

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if self.guarantee is not None:
            message = "has option b, but its secondary guarantee is charged for and valued on the face amount alone."
            yield Remark(self.has_option_b(policies), "death_benefit_option", message)

    @property
    def has_own_basis(self) -> bool:
        """Whether the reserve may be held on something stronger than the minimum standard."""
        return self.valuation_interest is not None or not self.valuation_select

    @property
    def guarantee_load(self) -> float:
        return self.guarantee.premium_load if self.guarantee else 0.0

    def vm20_category(self, issue_year: int) -> str | None:
        applies = issue_year >= standards.VM_20 if self.reserve_method is None else self.reserve_method == "npr"
        return None if not applies else "ulsg" if self.guarantee else "other"

    def method(self, issue_year: int) -> str:
        return "crvm" if self.guarantee is None else "npr" if self.vm20_category(issue_year) else "ag38"
