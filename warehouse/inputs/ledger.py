"""What happened since the previous period, and what else comes from the general ledger."""

from surplusbridge.warehouse.inputs.liabilities import BALANCE_FIELDS
from surplusbridge.warehouse.inputs.spec import BLOCK_FIELD, LARGEST_AMOUNT, Field, InputSpec, amount, optional, time

BENEFIT_PARTS = ("death_benefits", "surrender_benefits", "maturity_benefits", "annuity_benefits")
ITEMS = (
    "premiums",
    "benefits",
    *BENEFIT_PARTS,
    "partial_withdrawals",
    "policyholder_dividends",
    "dividend_accumulations_deposited",
    "dividend_accumulations_withdrawn",
    "policy_loans_made",
    "policy_loans_repaid",
    "policy_loan_interest",
    "reinsurance_premiums",
    "reinsurance_recoveries",
    "expenses",
    "commissions",
    "premium_tax",
    "income_tax",
    "investment_income",
    "stock_dividends",
    "principal_received",
    "purchases",
    "sales",
    "recoveries",
    "dividends",
    "capital_paid_in",
    "transfers_in",
)
#: Accounts with like names can mean opposite things, so a wrong name gets this and never a guess.
ITEMS_ALIKE = (
    "`dividends` are paid to the owners, `policyholder_dividends` to policyholders, and `stock_dividends` are received "
    "on shares. `recoveries` are on defaulted holdings, and `reinsurance_recoveries` on claims."
)

ACTUALS = InputSpec(
    "actuals",
    "Cash since the previous period.",
    (
        BLOCK_FIELD,
        Field("item", "text", f"What the cash was for. {ITEMS_ALIKE}", choices=ITEMS, advice=ITEMS_ALIKE),
        amount("amount", "Positive in the item's usual direction."),
        optional("asset_id", "text", "The holding that was bought or sold, that paid or that defaulted; or the deal."),
    ),
    key=("block", "item", "asset_id"),
    summable=True,
)

OTHER_BALANCES = InputSpec(
    "other_balances",
    "The rest of the balance sheet, assets positive.",
    (
        BLOCK_FIELD,
        Field("item", "text", "The item's name: IMR, AVR, deferred tax, payables."),
        amount("statutory", "The statutory amount."),
        amount(
            "economic",
            "On the two market bases. Where empty, the statutory amount, or 0 if policies project it.",
            "optional",
        ),
    ),
    key=("block", "item"),
    summable=True,
)

REASONS = (
    *("death", "surrender", "lapse", "maturity", "expiry", "conversion", "reinstatement"),
    *("face_change", "nonforfeiture", "first_death", "partial_withdrawal"),
)

TERMINATIONS = InputSpec(
    "terminations",
    "Why policies left the in-force file since the previous period, came back to it, or changed.",
    (
        Field("policy_id", "text", "The policy."),
        Field(
            "reason",
            "text",
            "What happened to it. It stays in force after a `face_change`, a `partial_withdrawal`, `nonforfeiture` (to "
            "reduced paid-up or extended term), a `first_death` (payments go on), or a `conversion` that keeps its id.",
            choices=REASONS,
        ),
        optional("date", "date", "When it happened."),
        optional("issue_date", "date", "Needed only for a policy that was issued and ended in this period."),
        Field(
            "block", "text", "The block of such a policy, or of one whose flows are supplied.", "optional", yields=True
        ),
        amount("amount", "The benefit or withdrawal, paid or owed, for the whole row.", "optional"),
        Field(
            "policy_count",
            "number",
            "How many of the policies that the id stands for; where empty, all that came or went.",
            "optional",
            (0, LARGEST_AMOUNT),
            advice="This may not be negative.",
        ),
    ),
    key=("policy_id", "reason", "date"),
    open_ended=True,
)

#: In the bridge's order.
RUN_STEPS = ("experience", "new_business", "assumptions", "interest_rates")

INTERMEDIATE_RUNS = InputSpec(
    "intermediate_runs",
    "The deterministic runs that lead from the previous period's supplied flows to this one's, at this valuation date.",
    (
        BLOCK_FIELD,
        Field("sequence", "integer", "The run's place among the block's runs."),
        Field("step", "text", "The step of the movement that it belongs to.", choices=RUN_STEPS),
        Field("name", "text", "What it changed; its `detail` in the movement."),
        time(0),
        amount("premiums", "Premiums received. At t = 0, new business's since the previous period.", "optional"),
        amount("benefits", "Benefits paid. At t = 0, likewise.", "optional"),
        amount("expenses", "Expenses and commissions paid. At t = 0, likewise.", "optional"),
        *BALANCE_FIELDS,
    ),
    key=("block", "sequence", "t"),
    summable=True,
)
