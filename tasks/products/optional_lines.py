"""The cash flows and balances that only some policies have. Each is nil until a feature's own file defines it."""

from surplusbridge.tasks.products.formulas import Month, Policy, formula
from surplusbridge.tasks.products.status import Status


class OptionalLines(Status):
    @formula
    def partial_withdrawal(plan, policy: Policy, month: Month) -> float:
        """Paid at the start of the month, after any charge."""
        return 0.0

    @formula
    def dividend(plan, policy: Policy, month: Month) -> float:
        """Paid at the start of the month, whatever is then done with it."""
        return 0.0

    @formula
    def dividend_deposited(plan, policy: Policy, month: Month) -> float:
        """The dividend that is left at interest, as a negative payment."""
        return 0.0

    @formula
    def loan_interest(plan, policy: Policy, month: Month) -> float:
        """Received at the start of the month, as a negative payment."""
        return 0.0

    @formula
    def reinsurance_premium(plan, policy: Policy, month: Month) -> float:
        """Paid at the start of the month."""
        return 0.0

    @formula
    def reinsurance_recovery(plan, policy: Policy, month: Month) -> float:
        """Received for a death in the month, as a negative payment."""
        return 0.0

    @formula
    def rider_claims(plan, policy: Policy, month: Month) -> float:
        """Expected in the month."""
        return 0.0

    @formula
    def supplementary_reserve(plan, policy: Policy, month: Month) -> float:
        """For paid-up additions, riders, disabled lives and substandard extras."""
        return 0.0

    @formula
    def ceded_reserve(plan, policy: Policy, month: Month) -> float:
        """The credit for reinsurance."""
        return 0.0

    @formula
    def ceded_face_amount(plan, policy: Policy, month: Month) -> float:
        """The part of `face_amount` that is reinsured."""
        return 0.0

    @formula
    def loan(plan, policy: Policy, month: Month) -> float:
        """The policy loan."""
        return 0.0

    @formula
    def accumulations(plan, policy: Policy, month: Month) -> float:
        """Dividends left at interest. They are paid out when the policy ends."""
        return 0.0

    @formula
    def advance_premiums(plan, policy: Policy, month: Month) -> float:
        """Premiums that were paid before they were due."""
        return 0.0

    @formula
    def loan_repaid(plan, policy: Policy, month: Month) -> float:
        """Received when the policy ends, as a negative payment."""
        return -plan.loan(policy, month)

    @formula
    def loan_cancelled(plan, policy: Policy, month: Month) -> float:
        """The least surrender benefit. It pays off the loan, since a holder who leaves is never asked for money."""
        return 0.0

    @property
    def takes_withdrawals(self) -> bool:
        return type(self).partial_withdrawal is not OptionalLines.partial_withdrawal
