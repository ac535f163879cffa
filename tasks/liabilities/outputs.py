"""What a projection adds up. A new cash flow or reserve is a line here and a formula of that name on `Plan`.

Each has a row in the monthly totals, and a column in each policy's values: a flow's present value, or a balance today.
"""

from dataclasses import dataclass
from itertools import count
from typing import Literal

_rows = count()


@dataclass(frozen=True)
class CashFlow:
    """The engine multiplies its formula by the policies that it is paid to."""

    row: int
    name: str
    formula: str
    #: Those in force at the month's start, those who die in it, those who lapse at its end, or all who leave for any
    #: reason, who are paid at its end.
    paid_to: Literal["in_force", "dying", "lapsing", "leaving"]
    #: The block's flow that it adds to; a negative amount takes away. None for a note, which moves no money.
    part_of: Literal["premiums", "benefits", "expenses"] | None
    #: The formulas that are paid on the day that cover ends.
    at_end: tuple[str, ...] = ()
    #: The formula that is paid when a policy runs out before then. A flow to all who leave pays its own.
    on_running_out: str = ""

    @property
    def is_at_month_end(self) -> bool:
        return self.paid_to in ("lapsing", "leaving")

    @property
    def outgo(self) -> float:
        """What 1 of it costs the company."""
        return 0.0 if self.part_of is None else -1.0 if self.part_of == "premiums" else 1.0


@dataclass(frozen=True)
class Balance:
    """The engine multiplies its formula by the policies in force."""

    row: int
    name: str
    formula: str
    #: Whether a policy with a claim pending has it. Such a policy holds no reserve.
    outlasts_death: bool = False


CASH_FLOWS = (
    CashFlow(PREMIUMS := next(_rows), "premiums", "premium_received", "in_force", "premiums"),
    CashFlow(DEATHS := next(_rows), "death_benefits", "death_benefit", "dying", "benefits"),
    CashFlow(
        SURRENDERS := next(_rows),
        "surrender_benefits",
        "surrender_benefit",
        "lapsing",
        "benefits",
        on_running_out="loan_cancelled",
    ),
    CashFlow(
        LIVING_BENEFITS := next(_rows),
        "living_benefits",
        "living_benefit",
        "in_force",
        "benefits",
        at_end=("living_benefit", "maturity_payment"),
    ),
    CashFlow(EXPENSES := next(_rows), "expenses", "expense", "in_force", "expenses"),
    CashFlow(COMMISSIONS := next(_rows), "commissions", "commission", "in_force", None),
    CashFlow(ASSESSMENTS := next(_rows), "assessments", "assessment", "in_force", None),
    CashFlow(EXCESS_BENEFITS := next(_rows), "excess_benefits", "excess_benefit", "dying", None),
    CashFlow(WITHDRAWALS := next(_rows), "partial_withdrawals", "partial_withdrawal", "in_force", "benefits"),
    # What is received under these is a negative benefit, so that premiums stay those of the direct business.
    CashFlow(next(_rows), "rider_benefits", "rider_claims", "in_force", "benefits"),
    CashFlow(next(_rows), "policyholder_dividends", "dividend", "in_force", "benefits", ("dividend",)),
    CashFlow(next(_rows), "dividend_accumulations_deposited", "dividend_deposited", "in_force", "benefits"),
    CashFlow(
        next(_rows), "dividend_accumulations_withdrawn", "accumulations", "leaving", "benefits", ("accumulations",)
    ),
    CashFlow(next(_rows), "policy_loan_interest", "loan_interest", "in_force", "benefits"),
    CashFlow(next(_rows), "policy_loans_repaid", "loan_repaid", "leaving", "benefits", ("loan_repaid",)),
    CashFlow(next(_rows), "reinsurance_premiums", "reinsurance_premium", "in_force", "benefits"),
    CashFlow(RECOVERIES := next(_rows), "reinsurance_recoveries", "reinsurance_recovery", "dying", "benefits"),
)
#: Projected at every step.
BALANCES = (
    Balance(DEFERRED_PREMIUMS := next(_rows), "deferred_premiums", "deferred_premium"),
    Balance(STATUTORY := next(_rows), "statutory_reserve", "statutory_reserve"),
    Balance(TAX := next(_rows), "tax_reserve", "tax_reserve"),
    Balance(OTHER_BALANCES := next(_rows), "other_policy_balances", "other_balances", outlasts_death=True),
)
# The engine's own balances. ECONOMIC is the gross premium reserve, held between 0 and STATUTORY.
ECONOMIC, AT_RISK, IN_FORCE = (next(_rows) for _ in range(3))
#: Wanted for each policy at the valuation date only.
BALANCES_TODAY = (
    Balance(BASIC_RESERVE := next(_rows), "basic_reserve", "basic_reserve"),
    Balance(DEFICIENCY_RESERVE := next(_rows), "deficiency_reserve", "deficiency_reserve"),
    Balance(CASH_VALUE := next(_rows), "cash_value", "cash_value"),
    Balance(SUPPLEMENTARY_RESERVE := next(_rows), "supplementary_reserve", "supplementary_reserve"),
    Balance(CEDED_RESERVE := next(_rows), "ceded_reserve", "ceded_reserve"),
    Balance(next(_rows), "ceded_face_amount", "ceded_face_amount"),
    Balance(next(_rows), "advance_premiums", "advance_premiums"),
    Balance(next(_rows), "policy_loans", "loan", outlasts_death=True),
    Balance(next(_rows), "dividend_accumulations", "accumulations", outlasts_death=True),
    Balance(next(_rows), "claims_pending", "claim_pending", outlasts_death=True),
    Balance(next(_rows), "reinsurance_recoverable", "reinsurance_recoverable", outlasts_death=True),
)

#: How many rows the totals have; and how many columns the values have, with and without reserves.
TOTALS, VALUES, PRESENT_VALUES = BALANCES_TODAY[0].row, next(_rows), len(CASH_FLOWS)


def rows_of(part: str) -> list[int]:
    """The rows that make up a block's `premiums`, `benefits` or `expenses`."""
    return [flow.row for flow in CASH_FLOWS if flow.part_of == part]
