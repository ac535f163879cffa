"""Ties the ledger's premiums, claims, loans, recoveries and dividends to the policies.

Cash that the policies do not account for leaves its line of experience, and is unexplained.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from surplusbridge.tasks.movement.accounts import Accounts, roll_accounts
from surplusbridge.tasks.movement.dues import Dues, PolicyDues
from surplusbridge.tasks.movement.ledger import DIRECTIONS, PAID, RECEIVED, Ledger
from surplusbridge.tasks.movement.lines import Key, unexplained
from surplusbridge.tasks.movement.matching import AMENDMENTS
from surplusbridge.tasks.movement.ties import CENTS, Due, Gap, Query, Ties

SUSPECTS = 10
HIGHEST_RATE = 0.12  # a year's interest on a loan or an accumulation, which may be added in any one period
#: The balances that a policy settles when it ends, each with the line of experience and the item that have the cash.
SETTLED_AT_EXIT = {
    "loan_balance": ("policy_loans", "policy_loans_repaid"),
    "dividend_accumulations": ("policyholder_dividends", "dividend_accumulations_withdrawn"),
}
UNANNOUNCED = (
    "The plan, issue date, age, class, face amount or premium of these policies changed with no row in "
    "`terminations`: {}. They show as `changed_records`. Check them, or add the reason."
)
NO_SCALE = (
    "The ledger has {paid:,.2f} of `policyholder_dividends`, and no plan's scale gives any in this period. They show "
    "as experience. Check the block, or give its plans `dividends`."
)


@dataclass(frozen=True)
class CashTie:
    """Some of the ledger's items, against what the policies call for."""

    tie: str
    line: str  # of `experience`, which has the items' cash
    what: str
    direction: int
    actual: float
    dues: Dues


@dataclass(frozen=True)
class PolicyTies:
    accounts: Accounts
    #: What leaves each line of experience, and what each detail of `unexplained` takes.
    cash: dict[Key, float]
    ties: Ties


def tie_policies(dues: PolicyDues, ledger: Ledger | None) -> PolicyTies:
    """Without a ledger, or where no time has passed, there is no cash to tie."""
    if ledger is None or not dues.ageing.months:
        accounts = roll_accounts(dues, dues.premiums.total.best, 0.0)
        return PolicyTies(accounts, {}, accounts.ties)
    accounts = roll_accounts(dues, ledger.total("premiums"), _withdrawals_paid(dues, ledger))
    cash = _settled_at_exit(dues, ledger)
    ties = accounts.ties + Ties(queries=(*dues.queries, *_unannounced(dues), *_unscaled(dues, ledger)))
    to_policies = _premiums(dues, accounts, ledger), *_claims(dues, accounts, ledger), *_balances(dues, ledger)
    for each in (*to_policies, *_recoveries_and_dividends(dues, ledger)):
        due = each.dues.total
        gain = each.direction * (each.actual - due.best)
        if due.allows(each.actual):
            ties += Ties.tolerating(each.tie, gain)
        else:
            cash["experience", each.line] -= gain
            cash[unexplained(each.tie)] += gain
            ties += Ties((Gap(each.tie, each.what, due.best, each.actual), *_suspects(each, abs(gain))))
    return PolicyTies(accounts, cash, ties)


def _settled_at_exit(dues: PolicyDues, ledger: Ledger) -> dict[Key, float]:
    """A policy that leaves takes its loan and its accumulations off the balance sheet, under `mortality` or `lapse`.

    The cash that settles them, less what was expected, goes to that line too. A ledger whose benefits are net of them
    has it there already.
    """
    old, expected, events = dues.files.opening, dues.ageing.expected, dues.matched.events
    exits = {"mortality": (("death",), expected.dying), "lapse": (("surrender", "lapse"), expected.lapsing)}
    cash: dict[Key, float] = defaultdict(float)
    for column in sorted(SETTLED_AT_EXIT.keys() & old.amount_states):
        (line, item), balance = SETTLED_AT_EXIT[column], old.state(column)
        actual = {
            cause: sum(float(out @ balance) for name in names if (out := events[name].out) is not None)
            for cause, (names, _) in exits.items()
        }
        in_ledger = float(np.clip(ledger.total(item) / (sum(actual.values()) or 1.0), 0, 1))
        for cause, (_, chance) in exits.items():
            settled = DIRECTIONS[item] * (in_ledger * actual[cause] - float(old.count * chance @ balance))
            cash["experience", cause] += settled
            cash["experience", line] -= settled
    return cash


def _withdrawals_paid(dues: PolicyDues, ledger: Ledger) -> float:
    """A ledger that has no item for them counts them among its surrenders, or its benefits."""
    if ledger.has("partial_withdrawals"):
        return ledger.total("partial_withdrawals")
    exits = dues.surrenders + dues.deaths + dues.living_benefits if ledger.has("benefits") else dues.surrenders
    paid = ledger.total("surrender_benefits") + ledger.total("benefits")
    return 0.0 if exits.total.allows(paid) else max(paid - exits.total.best, 0.0)


def _premiums(dues: PolicyDues, accounts: Accounts, ledger: Ledger) -> CashTie:
    """Dividends buy additions and pay premiums, so premiums may differ from those due as the dividends do."""
    beyond_scale = ledger.total("policyholder_dividends") - (dues.dividends.total.best if dues.dividends else 0.0)
    due = dues.premiums.plus(accounts.premiums + Due(least=min(beyond_scale, 0.0), most=max(beyond_scale, 0.0)))
    return CashTie("premiums", "premiums", "premiums", RECEIVED, ledger.total("premiums"), due)


def _claims(dues: PolicyDues, accounts: Accounts, ledger: Ledger) -> list[CashTie]:
    def tie(line: str, what: str, due: Dues, *items: str) -> CashTie:
        return CashTie("claims", line, what, PAID, -ledger.cash(items), due)

    surrenders, ties = dues.surrenders, []
    if ledger.has("partial_withdrawals"):
        withdrawals = Dues(0 * surrenders.by_row, accounts.withdrawals)
        ties.append(tie("partial_withdrawals", "partial withdrawals", withdrawals, "partial_withdrawals"))
    else:
        surrenders = surrenders.plus(accounts.withdrawals)
    if ledger.has("benefits"):
        return [*ties, tie("benefits", "benefits", dues.deaths + surrenders + dues.living_benefits, "benefits")]
    living = ("living_benefits", "annuity_benefits", "maturity_benefits")
    return [
        tie("mortality", "death claims", dues.deaths, "death_benefits"),
        tie("lapse", "surrenders", surrenders, "surrender_benefits"),
        tie("living_benefits", "annuity and maturity payments", dues.living_benefits, *living),
        *ties,
    ]


def _recoveries_and_dividends(dues: PolicyDues, ledger: Ledger) -> list[CashTie]:
    recovered, paid = ledger.total("reinsurance_recoveries"), ledger.total("policyholder_dividends")
    ties = [CashTie("reinsurance", "reinsurance", "recoveries", RECEIVED, recovered, dues.recoveries)]
    if dues.dividends:
        ties.append(
            CashTie("policyholder_dividends", "policyholder_dividends", "dividends", PAID, paid, dues.dividends)
        )
    return ties


def _unscaled(dues: PolicyDues, ledger: Ledger) -> list[Query]:
    paid = ledger.total("policyholder_dividends")
    return [Query(NO_SCALE.format(paid=paid))] if paid > CENTS and not dues.dividends else []


def _balances(dues: PolicyDues, ledger: Ledger) -> list[CashTie]:
    """Loans, and dividends left at interest, where the in-force file has them."""
    ties, columns = [], dues.files.opening.amount_states | dues.files.closing.amount_states
    if "loan_balance" in columns:
        lent = -ledger.cash(("policy_loans_made", "policy_loans_repaid"))
        due = _net_additions(dues, "loan_balance")
        ties.append(CashTie("loans", "policy_loans", "loans made, less those repaid", PAID, lent, due))
    items = ("dividend_accumulations_deposited", "dividend_accumulations_withdrawn")
    if "dividend_accumulations" in columns and any(map(ledger.has, items)):
        due, what = _net_additions(dues, "dividend_accumulations"), "dividends left at interest, less withdrawals"
        ties.append(CashTie("accounts", "policyholder_dividends", what, RECEIVED, ledger.cash(items), due))
    return ties


def _net_additions(dues: PolicyDues, column: str) -> Dues:
    """The change in a balance. Interest that was not paid may be in it, and a policy that left may have settled it
    out of its benefit."""
    files, stayed, events = dues.files, dues.matched.stayed, dues.matched.events
    before, after = files.opening.state(column), files.closing.state(column)
    change = stayed * np.nan_to_num(files.at_closing(after)) - files.opening.count * before
    grown = np.maximum(change, 0)
    interest = np.minimum(HIGHEST_RATE * max(dues.ageing.months / 12, 1) * stayed * before, grown)
    settled = (files.opening.count - stayed * ~files.is_named(*AMENDMENTS)) * before
    issued = float(events["new_issue"].into @ after)  # type: ignore[operator]
    brought = float(files.closing.count @ after - np.nansum(stayed * files.at_closing(after))) - issued
    by_row = np.array([change - interest, change, change + settled])
    return Dues(by_row, Due(issued, issued, issued + brought))


def _suspects(tie: CashTie, size: float) -> list[Gap]:
    """The policies whose own amounts are nearest to the size of the gap."""
    amounts = tie.dues.by_row[1]
    rows = np.flatnonzero(amounts)
    nearest = rows[np.argsort(np.abs(np.abs(amounts[rows]) - size))[:SUSPECTS]].tolist()
    return [Gap(tie.tie, "its part of that total", float(amounts[row]), None, row=row) for row in nearest]


def _unannounced(dues: PolicyDues) -> list[Query]:
    """A premium that stops is no surprise: the policy is paid up, or on waiver."""
    files = dues.files
    stopped = files.at_closing(files.closing.column("premium")) == 0
    same_face = files.at_closing(files.closing.column("face")) == files.opening.column("face")
    is_paid_up = stopped & same_face & (files.opening.column("premium") > 0)
    rows = np.flatnonzero(dues.matched.is_reissued & ~files.is_named(*AMENDMENTS) & ~is_paid_up)
    return [Query(UNANNOUNCED, rows=tuple(rows.tolist()))] if len(rows) else []
