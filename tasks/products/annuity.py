"""What every annuity has: a single premium, and annuitant mortality and rates."""

from surplusbridge.assumptions.policies import Share, TableChoice
from surplusbridge.assumptions.statement import ContractKind
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.products.keys import (
    Scale,
)
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.tasks.reserves import rates


class AnnuityPlan(Plan):
    """Bought with one premium, and valued on annuitant mortality."""

    #: Runs of [years, multiple of `annual_premium`]. By default there is a single premium.
    premium_scale: Scale | None = ((1, 1.0),)
    #: W in the Standard Valuation Law's formula, which depends on the guarantee and on how funds can be withdrawn.
    interest_weight: Share | None = None

    @property
    def insures_life(self) -> bool:
        return False

    def default_table(self, issue_year: int) -> TableChoice:
        return "2012 IAR" if issue_year >= 2015 else "Annuity 2000"

    def maximum_interest(self, issue_year: int, guarantee_years: int) -> float | None:
        if self.corporate_yields is None or self.interest_weight is None:
            return None
        return rates.dynamic_annuity_rate(issue_year, self.interest_weight, self.corporate_yields)

    @property
    def contract_kind(self) -> ContractKind:
        if not self.life_contingent:
            return "deposit"
        return "annuity" if self.has_account else "payout"

    def tabular_amount_at_risk(self, face_amount: Array, reserve: Array) -> Array:
        """A death releases an annuity's reserve, unless it pays out an account."""
        return 0 * reserve if self.has_account else -reserve
