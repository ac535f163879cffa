"""Rolls each policy's account, and its other balances, forward; and ties them to the closing file and the ledger."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from surplusbridge.tasks.arrays import Array, Mask
from surplusbridge.tasks.movement.dues import PolicyDues
from surplusbridge.tasks.movement.matching import AMENDMENTS
from surplusbridge.tasks.movement.ties import CENTS, LISTED, Due, Gap, Ties

ACCOUNT = "account_value"
#: Balances that the ledger has items for, and that are tied to it in total.
IN_LEDGER = ("loan_balance", "dividend_accumulations")
CHARGES_DIFFER = 0.25  # the share by which the charges taken from an account may differ from those projected


@dataclass(frozen=True)
class Accounts:
    """What the accounts show, for the rows of the opening file."""

    withdrew: Mask
    #: The share of each row's change in its balances that nothing accounts for.
    unexplained: Array
    #: The cash that the accounts call for, beyond the scheduled premiums.
    premiums: Due
    withdrawals: Due
    ties: Ties


def roll_accounts(dues: PolicyDues, premiums_paid: float, withdrawals_paid: float) -> Accounts:
    """An account may miss its projected value by a difference in the credited rate or the charges. Beyond that:

    - a fall needs a withdrawal, or a premium that the ledger shows was not paid;
    - a rise needs premiums in the ledger beyond those due.
    """
    premiums_due = dues.premiums.total  # first, so that its arrays and these are not in memory together
    files, stayed, flows = dues.files, dues.matched.stayed, dues.ageing.if_staying
    crediting = dues.limits.crediting_tolerance * dues.ageing.months / 12
    with_charge = 1 + dues.limits.benefit_tolerance
    expected, gap = _gaps(dues, ACCOUNT, added_back=flows["partial_withdrawals"])
    slack = stayed * (crediting * expected + CHARGES_DIFFER * flows["assessments"] + CENTS)

    # First the withdrawals that `terminations` names. Where the account is gone or amended, they are taken on trust.
    notified = np.nan_to_num(files.amounts("partial_withdrawal", len(stayed)))
    taken = taken_from_accounts(notified, gap, slack, with_charge)
    on_trust = ((stayed < files.opening.count) | files.is_named(*AMENDMENTS)) & (gap == 0)
    named = float(notified[(taken > 0) | on_trust].sum())

    # Then the other moves beyond the slack, which only the ledger's totals can account for.
    within = np.where(np.abs(gap + taken) > slack, 0.0, gap + taken)
    falls, rises = np.maximum(within - (gap + taken), 0), np.maximum(gap + taken - within, 0)
    in_total = in_ledger_totals(
        fallen=float(falls.sum()),
        risen=float(rises.sum()),
        skippable=float(np.minimum(falls, stayed * flows["premiums"]).sum()),
        premiums_due=premiums_due,
        premiums_paid=premiums_paid,
        withdrawals_paid=max(withdrawals_paid - named, 0.0),
        with_charge=with_charge,
    )
    missing = (1 - in_total.share_of_rises) * rises - (1 - in_total.share_of_falls) * falls
    unexplained = np.clip(np.divide(missing, gap, out=np.zeros(len(gap)), where=gap != 0), 0, 1)
    gaps = _named(ACCOUNT, missing, stayed * expected + gap)
    for column in sorted(files.closing.amount_states - {ACCOUNT, *IN_LEDGER}):
        off, own = _other_balance(dues, column, crediting, np.abs(gap))
        unexplained, gaps = np.maximum(unexplained, off), gaps + own

    drawn, skipped, deposited = in_total.drawn, in_total.skipped, in_total.deposited
    unseen = float(np.maximum(-within, 0).sum())  # a small withdrawal looks like a lower credited rate
    tolerated = within * ~on_trust
    return Accounts(
        withdrew=(taken > 0) | (falls > 0) & (drawn > 0) | (flows["partial_withdrawals"] > 0),
        unexplained=unexplained,
        premiums=Due(-skipped * with_charge, deposited - skipped, deposited * with_charge),
        withdrawals=Due(named, named + drawn, named + drawn + unseen),
        ties=Ties(gaps, {"accounts": (-float(tolerated.sum()), float(np.abs(tolerated).sum()))}),
    )


def taken_from_accounts(notified: Array, gap: Array, slack: Array, with_charge: float) -> Array:
    """What each notified withdrawal took, with any charge. It took nothing from an account that does not show it."""
    return np.where(notified <= slack - gap, np.clip(-gap, notified, notified * with_charge), 0.0)


class InTotal(NamedTuple):
    """How much of the accounts' falls and rises the ledger's totals account for."""

    share_of_falls: float
    share_of_rises: float
    drawn: float  # withdrawals that name no policy
    skipped: float  # premiums that were due and not paid
    deposited: float  # premiums beyond those due


def in_ledger_totals(
    *,
    fallen: float,
    risen: float,
    skippable: float,
    premiums_due: Due,
    premiums_paid: float,
    withdrawals_paid: float,
    with_charge: float,
) -> InTotal:
    """The falls, or the rises, stand in full if the ledger could account for them all. Otherwise only the share
    stands that it accounts for at its best estimate. `skippable` is the part of the falls that is premiums due."""

    def short_of(premiums: float) -> float:
        return min(max(premiums - premiums_paid, 0.0), skippable)

    could_fall = withdrawals_paid * with_charge + short_of(premiums_due.most + risen)
    share_of_falls = 1.0 if fallen <= could_fall else (withdrawals_paid + short_of(premiums_due.best)) / fallen
    drawn = min(withdrawals_paid, share_of_falls * fallen)
    skipped = min(share_of_falls * fallen - drawn, skippable)

    could_rise = max(premiums_paid - premiums_due.least + skipped, 0.0)
    share_of_rises = 1.0 if risen <= could_rise else max(premiums_paid - premiums_due.best, 0.0) / risen
    return InTotal(share_of_falls, share_of_rises, drawn, skipped, deposited=share_of_rises * risen)


def _gaps(dues: PolicyDues, column: str, added_back: Array | float = 0.0) -> tuple[Array, Array]:
    """For each opening row: the balance expected of one policy, and the closing file's excess over it for all that
    stayed. A policy whose contract was amended starts afresh, and has none."""
    files, decrements = dues.files, dues.ageing.expected
    expected = decrements.states.get(column, np.full(len(files.opening), np.nan)) + added_back
    gap = dues.matched.stayed * (files.at_closing(files.closing.state(column)) - expected)
    has_died = files.at_closing(files.closing.has_status("claim_pending")) > 0
    is_tied = (decrements.covered > 0) & ~files.is_named(*AMENDMENTS) & ~has_died
    return np.nan_to_num(expected), np.nan_to_num(gap) * is_tied


def _other_balance(
    dues: PolicyDues, column: str, crediting: float, account_gap: Array
) -> tuple[Array, tuple[Gap, ...]]:
    """A shadow account, or paid-up additions. It may miss by its own expected change, and by what its account does."""
    stayed, flows = dues.matched.stayed, dues.ageing.if_staying
    expected, gap = _gaps(dues, column)
    change = np.abs(expected - dues.files.opening.state(column))
    charges = flows["assessments"] + flows["premiums"] * (flows["assessments"] > 0)
    is_off = np.abs(gap) > stayed * (crediting * np.abs(expected) + change + charges + CENTS) + 2 * account_gap
    return is_off.astype(float), _named(column, gap * is_off, stayed * expected + gap)


def _named(column: str, missing: Array, closing: Array) -> tuple[Gap, ...]:
    rows = np.flatnonzero(missing)
    largest = rows[np.argsort(-np.abs(missing[rows]))[:LISTED]].tolist()
    return tuple(Gap("accounts", column, closing[row] - missing[row], closing[row], row=row) for row in largest)
