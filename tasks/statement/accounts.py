"""The chart of accounts: the line of the blank that each item of cash, and each balance, belongs on."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.statement.amounts import Amounts, summed
from surplusbridge.tasks.statement.blank import DEDUCTIONS

RECEIVED, PAID = 1, -1

#: Cash that turns one invested asset into another, with its usual direction. It has no line of page 4.
INVESTING = {"purchases": PAID, "sales": RECEIVED, "principal_received": RECEIVED, "recoveries": RECEIVED}
#: Each other item of cash, with its line of page 4 and its usual direction. Income tax is apart: it has two lines.
CASH_ITEMS: dict[str, tuple[str, int]] = {
    "premiums": ("1", RECEIVED),
    "reinsurance_premiums": ("1", PAID),
    "investment_income": ("3", RECEIVED),
    "stock_dividends": ("3", RECEIVED),
    "policy_loan_interest": ("3", RECEIVED),
    "reinsurance_allowances": ("6", RECEIVED),
    "other_income": ("8.3", RECEIVED),
    "death_benefits": ("10", PAID),
    "reinsurance_recoveries": ("10", RECEIVED),
    "maturity_benefits": ("11", PAID),
    "annuity_benefits": ("12", PAID),
    "disability_benefits": ("13", PAID),
    "surrender_benefits": ("15", PAID),
    "partial_withdrawals": ("15", PAID),
    # With the change in policy loans, these two leave on line 15 only the loans that were settled out of benefits.
    "policy_loans_made": ("15", PAID),
    "policy_loans_repaid": ("15", RECEIVED),
    # Deposits are not premiums. With the change in their liability, these four leave only the interest on line 17.
    "deposits": ("17", RECEIVED),
    "deposit_withdrawals": ("17", PAID),
    "dividend_accumulations_deposited": ("17", RECEIVED),
    "dividend_accumulations_withdrawn": ("17", PAID),
    "commissions": ("21", PAID),
    "expenses": ("23", PAID),
    "premium_tax": ("24", PAID),
    "other_deductions": ("27", PAID),
    "policyholder_dividends": ("30", PAID),
    "surplus_notes_issued": ("48", RECEIVED),
    "capital_paid_in": ("51.1", RECEIVED),
    "dividends": ("52", PAID),
    "transfers_in": ("53", RECEIVED),  # between blocks, so the company's total should be nil
}


@dataclass(frozen=True)
class Account:
    """Where a balance is shown, and the line of page 4 that takes its change."""

    page: str
    line: str
    operations_line: str


ACCOUNTS = {
    "policy_loans": Account("2", "6", "15"),
    "accrued_income": Account("2", "14", "3"),
    "uncollected_premiums": Account("2", "15.1", "1"),
    "deferred_premiums": Account("2", "15.2", "1"),
    "loading": Account("2", "15.2", "25"),  # negative; leave it out where deferred premiums are net
    "reinsurance_recoverable": Account("2", "16", "10"),
    "other_assets": Account("2", "25", "53"),
    "nonadmitted_assets": Account("2", "25", "41"),  # negative: the part of `other_assets` that is not admitted
    "reserves": Account("3", "1", "19"),
    "ceded_reserves": Account("3", "1", "19"),  # positive
    "deposit_contracts": Account("3", "3", "17"),
    "claims": Account("3", "4.1", "10"),
    "dividends_payable": Account("3", "6.1", "30"),
    "advance_premiums": Account("3", "8", "1"),
    "accrued_expenses": Account("3", "12", "23"),
    "accrued_premium_tax": Account("3", "14", "24"),
    "owed_under_deals": Account("3", "25", "27"),
    "other_liabilities": Account("3", "25", "53"),
}
#: The accounts that policies have beside their reserves, each with its column of `policy_values` and its sign.
POLICY_BALANCES = {
    "policy_loans": ("policy_loans", 1),
    "reinsurance_recoverable": ("reinsurance_recoverable", 1),
    "deposit_contracts": ("dividend_accumulations", -1),
    "claims": ("claims_pending", -1),
    "advance_premiums": ("advance_premiums", -1),
}
#: The balances that the statement works out unless the book gives them, each with its name in the bridge.
COMPUTED_ITEMS = {"avr": "AVR", "imr": "IMR", "current_tax": "current tax", "deferred_tax": "deferred tax asset"}

_OTHER_NAMES = {
    "avr": "asset valuation reserve",
    "imr": "interest maintenance reserve",
    "deferred_tax": "deferred tax asset, net deferred tax asset, deferred tax liability, dta, net dta, admitted dta, "
    "net admitted dta",
    "current_tax": "income tax payable, income tax recoverable, current income tax, tax payable, "
    "federal income tax payable, federal income tax recoverable, current federal income tax",
    "policy_loans": "contract loans, loans",
    "accrued_income": "accrued investment income, accrued interest",
    "deferred_premiums": "net deferred premiums, deferred premium asset",
    "ceded_reserves": "ceded reserve, reserve credit, reinsurance credit, ex5 ceded",
    "deposit_contracts": "dividend accumulations, deposit type contracts",
    "claims": "claims pending, claims owed, claims payable, contract claims, unpaid claims",
    "accrued_expenses": "accrued expenses and taxes, expenses payable",
}
_BY_NAME = {account.replace("_", " "): account for account in (*ACCOUNTS, *COMPUTED_ITEMS)}
_BY_NAME |= {name: account for account, names in _OTHER_NAMES.items() for name in names.split(", ")}


def account_of(item: str, chosen: Mapping[str, str]) -> str | None:
    """The account of an item of `other_balances`: as the book chose, or by its name in any case. None if unknown.

    A name may be followed by another for the same account in brackets, as in "Asset valuation reserve (AVR)".
    """
    names = (" ".join(re.findall(r"[^\W_]+", part)) for part in item.casefold().split("(", 1))
    accounts = {_BY_NAME.get(name) for name in names}
    return chosen.get(item) or (accounts.pop() if len(accounts) == 1 else None)


def policy_balances(liabilities: Liabilities) -> dict[str, float]:
    """Those of `POLICY_BALANCES` that a block's policies have, with assets positive. Its valuation holds them."""
    today = liabilities.model.balances_today if liabilities.model else {}
    return {account: sign * today[name] for account, (name, sign) in POLICY_BALANCES.items() if today.get(name)}


def projected_accounts(liabilities: Liabilities) -> set[str]:
    """The accounts whose cash is in a block's projected flows, so that the market bases have them already."""
    flows = liabilities.base.details if liabilities.model else {}
    by_flow = {"dividends_payable": "policyholder_dividends", "ceded_reserves": "reinsurance_premiums"}
    return {*policy_balances(liabilities), *(each for each, flow in by_flow.items() if np.any(flows.get(flow, 0)))}


def operations_entries(cash: Amounts, change_in_balances: Amounts) -> dict[str, float]:
    """Entries on page 4, with the blank's signs: each line's cash, and the change in the balances that accrue it."""
    effects = [(CASH_ITEMS[item][0], CASH_ITEMS[item][1] * amount) for item, amount in cash.items()]
    effects += [(ACCOUNTS[item].operations_line, change) for item, change in change_in_balances.items()]
    return summed((line, -effect if line in DEDUCTIONS else effect) for line, effect in effects)


def balance_sheet_entries(balances: Amounts, page: str) -> dict[str, float]:
    """Entries on page 2 or 3, with the blank's signs, from balances whose assets are positive."""
    sign = 1 if page == "2" else -1
    return summed((ACCOUNTS[item].line, sign * held) for item, held in balances.items() if ACCOUNTS[item].page == page)
