"""Waiver of premium, accidental death and term riders, by factors that the plan gives.

Without factors, a rider's claims are taken to equal its premium, and its reserve is half a year's premium. Both
stop with the premium.
"""

from collections.abc import Callable, Iterator
from typing import Annotated

from pydantic import Field

from surplusbridge.assumptions.policies import Amount
from surplusbridge.assumptions.section import Section
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import AGES, Policies
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Month, Policy, YearlyCharges, formula, table
from surplusbridge.tasks.products.keys import Years, amount_column
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.tasks.products.status import Remark, with_status

#: One factor, or a factor from each attained age on. Younger lives take the first.
Factor = Amount | Annotated[dict[int, Amount], Field(min_length=1)]


def by_age(factor: Factor, to_age: int | None) -> YearlyCharges:
    """A factor for each attained age, which is zero from `to_age`."""
    steps, ages = factor if isinstance(factor, dict) else {0: factor}, to_age or AGES
    factors = [float(steps[min(steps)])] * ages
    for age in sorted(age for age in steps if age < ages):
        factors[max(age, 0) :] = [float(steps[age])] * (ages - max(age, 0))
    return YearlyCharges(factors)


class Rider(Section):
    """Factors for each 1,000 of a rider's benefit; for waiver, for each 1 of its yearly premium."""

    #: The reserve: one factor, or a factor from each attained age on.
    reserve: Factor
    #: The claims expected in a year, likewise. Without it, they equal the rider's premium.
    claims: Factor | None = None
    #: The age at which the rider and its premium end.
    to_age: Years = AGES

    @property
    def reserve_by_age(self) -> YearlyCharges:
        return by_age(self.reserve, self.to_age)

    @property
    def claims_by_age(self) -> YearlyCharges:
        return by_age(self.claims or 0.0, self.to_age)


#: `reserve_of` or `claims_of`: from a rider's factors, its units of benefit, its yearly premium, and the attained age.
RiderAmount = Callable[[Rider | None, float, float, int], float]


def premium_of(rider: Rider | None, premium: float, age: int) -> float:
    return premium if rider is None or age < rider.to_age else 0.0


def reserve_of(rider: Rider | None, units: float, premium: float, age: int) -> float:
    return premium / 2 if rider is None else units * rider.reserve_by_age[age]


def claims_of(rider: Rider | None, units: float, premium: float, age: int) -> float:
    """For a year."""
    return (
        premium_of(rider, premium, age) if rider is None or rider.claims is None else units * rider.claims_by_age[age]
    )


class Riders(Plan):
    #: Factors for the waiver of premium rider on active lives.
    waiver: Rider | None = None
    #: For a policy on waiver: the reserve for each 1 of its annual bill, as one factor or a factor from each attained
    #: age on. Without it, the value of all the premiums left, with no recovery.
    disabled_reserve: Factor | None = None
    #: Factors for the accidental death rider.
    accidental_death: Rider | None = None
    #: Factors for a term rider, on the insured, a spouse or children.
    term_rider: Rider | None = None

    waiver_premium = amount_column("The yearly premium of its waiver rider. `annual_premium` leaves out every rider.")
    accidental_death_amount = amount_column("Its accidental death benefit.")
    accidental_death_premium = amount_column("The yearly premium for that.")
    term_rider_amount = amount_column("The face amount of its term riders.")
    term_rider_premium = amount_column("The yearly premium for those.")

    @formula
    def rider_premiums(plan, policy: Policy, year: int) -> float:
        """For a policy year."""
        age = policy.issue_age + year
        return (
            premium_of(plan.waiver, policy.waiver_premium, age)
            + premium_of(plan.accidental_death, policy.accidental_death_premium, age)
            + premium_of(plan.term_rider, policy.term_rider_premium, age)
        )

    @formula
    def active_waiver_premium(plan, policy: Policy, year: int) -> float:
        """The rider is worth nothing more once it is claimed, or once no premiums are left to waive."""
        return policy.waiver_premium * (plan.premium_multiple_in(policy, year) > 0 and not plan.is_on_waiver(policy))

    @formula
    def keeps_riders(plan, policy: Policy) -> bool:
        """They end when a policy goes on extended term or reduced paid-up insurance."""
        return plan.owes_premiums(policy) or policy.status == "paid_up"

    @formula
    def for_all_riders(plan, policy: Policy, year: int, amount_of: RiderAmount) -> float:
        """Adds up the riders' claims, or their reserves, in a policy year."""
        age, waiver = policy.issue_age + year, plan.active_waiver_premium(policy, year)
        accident, term = policy.accidental_death_amount / 1000, policy.term_rider_amount / 1000
        is_billed = plan.premium_multiple_in(policy, year) > 0
        return plan.keeps_riders(policy) * (
            amount_of(plan.waiver, waiver, waiver, age)
            + amount_of(plan.accidental_death, accident, policy.accidental_death_premium * is_billed, age)
            + amount_of(plan.term_rider, term, policy.term_rider_premium * is_billed, age)
        )

    @formula
    def rider_claims(plan, policy: Policy, month: Month) -> float:
        return plan.for_all_riders(policy, month.policy_year, claims_of) * (1 / 12)

    @formula
    def rider_reserve(plan, policy: Policy, month: Month) -> float:
        disabled = plan.disabled_life_reserve(policy, month) if plan.is_on_waiver(policy) else 0.0
        return plan.for_all_riders(policy, month.reserve_year, reserve_of) + disabled

    @formula
    def disabled_life_reserve(plan, policy: Policy, month: Month) -> float:
        """The value of the premiums to be waived. The policy itself is reserved as if it paid them."""
        year = month.reserve_year
        if plan.disabled_reserve is not None:
            return plan.annual_bill(policy, year) * plan.disabled_reserve_by_age[policy.issue_age + year]
        apart = plan.months_apart(policy)
        rest_of_year = (12 - month.months_gone) // apart * apart / 12 * plan.annual_bill(policy, year)
        later = policy.annual_premium * policy.premium_annuity[year + 1]
        return rest_of_year + later + plan.charges_billed(policy, year) * policy.charge_annuity[year + 1]

    @table
    def premium_annuity(plan, cohorts: CohortTables) -> Array:
        """On each anniversary, the value of the premium scale from then on."""
        contract = cohorts.valuation.contract(cohorts.valuation.mortality)
        return contract.value(plan.gross_premiums(cohorts) * contract.covered)

    @table
    def charge_annuity(plan, cohorts: CohortTables) -> Array:
        """Likewise, of 1 in each year that has a premium."""
        contract = cohorts.valuation.contract(cohorts.valuation.mortality)
        return contract.value((plan.gross_premiums(cohorts) > 0) * contract.covered)

    @property
    def disabled_reserve_by_age(self) -> YearlyCharges:
        return by_age(self.disabled_reserve or 0.0, None)

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        for key in (key for key in ("waiver", "accidental_death", "term_rider") if getattr(self, key) is None):
            has_it = policies.filled(f"{key}_premium", 0.0) + policies.filled(f"{key}_amount", 0.0) > 0
            message = (
                f"has a rider for which its plan has no `{key}`. The rider's claims are taken to equal its "
                f"{key}_premium, and its reserve to be half of that. Give the plan its factors."
            )
            yield Remark(has_it & ~with_status(policies, "claim_pending"), "plan", message)
