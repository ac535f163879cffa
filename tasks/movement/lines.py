"""A line of the bridge: its name, what it measures, and what it is allowed to move."""

from dataclasses import dataclass, field, fields
from enum import Flag, auto

from surplusbridge.tasks.block import OtherBalance
from surplusbridge.tasks.surplus.figures import Figures
from surplusbridge.tasks.valuation import Valuation

Key = tuple[str, str]  # a step and its detail

INVESTMENT = ("experience", "investment")
CREDIT = ("experience", "credit")
CONVENTIONS = ("experience", "conventions")
REGROUPING = ("experience", "regrouping")
NEW_POLICIES = ("new_business", "new_policies")
NEW_BLOCK = ("new_business", "new_block")
VALUATION_BASIS = ("assumptions", "valuation_basis")
LIABILITIES = ("projection_change", "liabilities")
ASSETS = ("projection_change", "assets")
TRADES = ("asset_trades", "trades")
CREDITING = ("asset_trades", "crediting")
CURVE = ("interest_rates", "curve")
SAMPLING = ("interest_rates", "sampling")
BOND_SPREADS = ("credit_spreads", "bond_spreads")
OTHER_HOLDINGS = ("credit_spreads", "other_holdings")
CLAIMS_OWED = ("other_balances", "claims_owed")
RECOVERIES_OWED = ("other_balances", "recoveries_owed")


def unexplained(tie: str) -> Key:
    return "unexplained", tie


#: The line of the bridge that each event of a policy belongs to, in the order that they are taken.
EVENT_LINES: dict[str, Key] = {
    "death": ("experience", "mortality"),
    "claim_pending": ("experience", "mortality"),
    "first_death": ("experience", "mortality"),
    "surrender": ("experience", "lapse"),
    "lapse": ("experience", "lapse"),
    "maturity": ("experience", "living_benefits"),
    "expiry": ("experience", "living_benefits"),
    "conversion": ("experience", "conversions"),
    "face_change": ("experience", "face_changes"),
    "nonforfeiture": ("experience", "nonforfeiture"),
    "partial_withdrawal": ("experience", "partial_withdrawals"),
    "policy_loan": ("experience", "policy_loans"),
    "reinstatement": ("experience", "reinstatement"),
    "vanished": ("experience", "vanished"),
    "appeared": ("experience", "appeared"),
    "moved_block": ("experience", "changed_records"),
    "changed_record": ("experience", "changed_records"),
    "account_value": ("experience", "account_values"),
    "new_issue": NEW_POLICIES,
    "unexplained_account": unexplained("accounts"),
}


def has_any_order(line: Key) -> bool:
    """Whether a change is of an assumption or of the market, and could as well be taken before or after the others."""
    return line not in (ASSETS, LIABILITIES) and line[0] != TRADES[0]


class Moves(Flag):
    """The parts of the statutory balance sheet that a line can move. Any line can move a market value."""

    NOTHING = 0
    CASH = auto()
    RESERVE = auto()
    BOOK_VALUE = auto()
    ANYTHING = CASH | RESERVE | BOOK_VALUE


@dataclass(frozen=True)
class SurplusPosition:
    """What the bridge follows: a level, or the change in one."""

    surplus: Figures = field(default_factory=Figures)
    cash: float = 0.0
    reserve: float = 0.0  # statutory, before any deal
    book_value: float = 0.0  # of the holdings other than cash
    free_surplus: float = 0.0  # adjusted net worth, with the other balances
    required_surplus: float = 0.0

    @classmethod
    def of(cls, valuation: Valuation) -> "SurplusPosition":
        holdings, others = valuation.block.holdings, valuation.block.other_balances.values()
        return cls(
            surplus=valuation.surplus,
            cash=float(holdings.book_value[holdings.is_cash].sum()),
            reserve=valuation.balance_now("statutory_reserve"),
            book_value=float(holdings.book_value[~holdings.is_cash].sum()),
            free_surplus=valuation.adjusted_net_worth + sum(item.economic for item in others),
            required_surplus=valuation.held_now("required_surplus"),
        )

    @classmethod
    def of_amount(cls, amount: float, *, is_cash: bool = True) -> "SurplusPosition":
        """Cash, or an amount receivable at once. It counts in full on every basis."""
        return cls(Figures(amount, amount, amount), cash=amount if is_cash else 0.0, free_surplus=amount)

    @classmethod
    def of_balance(cls, balance: OtherBalance | None) -> "SurplusPosition":
        if balance is None:
            return cls()
        return cls(Figures(balance.statutory, balance.economic, balance.economic), free_surplus=balance.economic)

    def __add__(self, other: "SurplusPosition") -> "SurplusPosition":
        return SurplusPosition(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    def __sub__(self, other: "SurplusPosition") -> "SurplusPosition":
        return SurplusPosition(*(getattr(self, each.name) - getattr(other, each.name) for each in fields(self)))


@dataclass(frozen=True)
class Line:
    step: str
    detail: str
    change: SurplusPosition = field(default_factory=SurplusPosition)
    #: What averaging over the orders of the assumption and market lines adds to this one.
    order_effect: Figures = field(default_factory=Figures)

    @property
    def amount(self) -> Figures:
        return self.change.surplus
