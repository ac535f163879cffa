"""What the report calls the warehouse's codes. Anything that a user named keeps its name."""

from surplusbridge.period import Period

BASES = {"statutory": "Statutory surplus", "economic": "Market value of surplus", "appraisal": "Appraisal value"}
STEPS = {
    "assumptions": "Assumption changes",
    "projection_change": "Revised projections",
    "credit_spreads": "Spreads and shares",
    "capital": "Dividends and capital",
}
#: The lines within each step that are ours. The others are a key, a deal, a balance or a run of the user's.
LINES = {
    "expected_return": {
        "risk_free": "Risk-free return",
        "spread": "Spread earned",
        "margins": "Margins released",
    },
    "experience": {
        "mortality": "Mortality",
        "lapse": "Lapses and surrenders",
        "living_benefits": "Annuities and maturities",
        "benefits": "Benefits",
        "partial_withdrawals": "Partial withdrawals",
        "policyholder_dividends": "Policyholder dividends",
        "reinsurance": "Reinsurance",
        "policy_loans": "Policy loans",
        "premiums": "Premiums",
        "conversions": "Conversions",
        "face_changes": "Changes of face amount",
        "nonforfeiture": "Paid-up and extended term",
        "reinstatement": "Reinstatements",
        "vanished": "Policies gone with no reason",
        "appeared": "Policies added with no reason",
        "changed_records": "Changed policy records",
        "account_values": "Account values",
        "expense": "Expenses",
        "investment": "Investment income",
        "credit": "Defaults and ratings",
        "conventions": "Rounding and conventions",
        "tax": "Tax",
        "deals": "Cash under deals",
        "regrouping": "Regrouping of policies into cells",
    },
    "new_business": {"new_policies": "New policies", "new_block": "New blocks"},
    "assumptions": {
        "valuation_basis": "Valuation basis",
        "expense_inflation_base": "Expense inflation not yet assumed",
        "statement": "Rules of RBC",
    },
    "projection_change": {
        "liabilities": "Liability cash flows",
        "assets": "Asset cash flows",
    },
    "asset_trades": {"trades": "Purchases and sales", "crediting": "Effect on credited rates"},
    "interest_rates": {"curve": "Risk-free curve", "sampling": "Sampling of scenarios"},
    "credit_spreads": {"bond_spreads": "Spreads on bonds held", "other_holdings": "Shares and other holdings"},
    "other_balances": {
        "claims_owed": "Claims due less claims paid",
        "recoveries_owed": "Recoveries received less those due",
    },
    "unexplained": {
        "cash": "Cash",
        "par": "Holdings with no trade",
        "book_values": "Book values",
        "trade_prices": "Trade prices",
        "accounts": "Policy accounts",
        "loans": "Policy loans",
        "claims": "Claims",
        "premiums": "Premiums",
        "reinsurance": "Reinsurance recoveries",
        "policyholder_dividends": "Policyholder dividends",
        "reserves": "Reserves",
        "expected_return": "Expected return",
    },
    "capital": {
        "dividends": "Dividends",
        "capital_paid_in": "Capital paid in",
        "transfers_in": "Transfers between blocks",
        "pool_transfers": "Transfers within the pool",
    },
}
ACTION_LEVELS = {
    "none": "Capital is above every action level.",
    "company_action": "Capital is at the company action level.",
    "regulatory_action": "Capital is at the regulatory action level.",
    "authorised_control": "Capital is at the authorised control level.",
    "mandatory_control": "Capital is at the mandatory control level.",
}
#: The assumptions that change most often. Any other goes by its key.
KEYS = {
    "tax.rate": "Tax rate",
    "appraisal.cost_of_capital": "Cost of capital",
    "appraisal.cost_of_capital_spread": "Cost of capital spread",
    "investment.spread": "Spread on new money",
    "investment.surplus_spread": "Spread on surplus assets",
    "mortality.table": "Mortality table",
    "mortality.multiple": "Mortality multiple",
    "lapse.rates": "Lapse rates",
    "expenses.per_policy": "Expenses per policy",
    "expenses.inflation": "Expense inflation",
    "reserves.statutory_interest": "Statutory interest rate",
    "capital.rbc_factors": "Share of regulatory capital",
    "mvs.risk_capital_charge": "Charge on risk capital",
    "scenarios.volatility": "Volatility of rates",
}


def title_of(code: str) -> str:
    return code.replace("_", " ").capitalize()


def step_name(step: str) -> str:
    return STEPS.get(step) or title_of(step)


def line_name(step: str, detail: str | None) -> str:
    known = LINES.get(step, {}) | (KEYS if step in ("assumptions", "credit_spreads") else {})
    return known.get(detail, detail) if detail else step_name(step)


def full_name(step: str, detail: str | None) -> str:
    return f"{step_name(step)}: {line_name(step, detail)}" if detail else step_name(step)


def long_date(period: Period) -> str:
    day = period.valuation_date
    return f"{day.day} {('March', 'June', 'September', 'December')[period.quarter - 1]} {day.year}"
