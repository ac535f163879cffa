"""Claims and recoveries owed at either date. They are in the other balances, often for the company as a whole."""

from collections.abc import Iterable, Mapping

from surplusbridge.tasks.block import Block
from surplusbridge.tasks.movement.ties import CENTS
from surplusbridge.tasks.statement.accounts import account_of, policy_balances

#: Benefits that are owed to the company's own people are no claims on a policy.
STAFF = ("employee", "staff", "agent", "postretirement", "post-retirement")


def owed(blocks: Iterable[Block], words: Iterable[str]) -> dict[tuple[str, str], float]:
    """By block and item, the liabilities among the other balances whose names hold one of `words`."""
    return {
        (block.name, item): -balance.statutory
        for block in blocks
        for item, balance in block.other_balances.items()
        if balance.statutory < 0 and _has_any(item, words) and not _has_any(item, STAFF)
    }


def recoverable(blocks: Iterable[Block], words: Iterable[str]) -> dict[tuple[str, str], float]:
    """Likewise, the assets."""
    return {
        (block.name, item): balance.statutory
        for block in blocks
        for item, balance in block.other_balances.items()
        if balance.statutory > 0 and _has_any(item, words)
    }


def beyond_the_policies(
    amounts: Mapping[tuple[str, str], float], blocks: Iterable[Block], account: str
) -> dict[tuple[str, str], float]:
    """Without what the items of this account repeat of the policies that are in force with a claim pending.

    The ties have those policies' claims already, so the same amount cannot account for a gap as well.
    """
    repeated = sum(abs(policy_balances(block.liabilities).get(account, 0.0)) for block in blocks)
    own = {(block, item): amount for (block, item), amount in amounts.items() if account_of(item, {}) == account}
    total = sum(own.values())
    return {**amounts, **{key: amount * max(1 - repeated / total, 0.0) for key, amount in own.items()}}


def _has_any(name: str, words: Iterable[str]) -> bool:
    return any(word.lower() in name.lower() for word in words)


def covered(
    unpaid: Mapping[str, float], opening: Mapping[tuple[str, str], float], closing: Mapping[tuple[str, str], float]
) -> dict[str, float]:
    """How much of each block's claims due less claims paid the balances account for.

    A claim that was not paid must be owed at the closing date, and a payment on no claim must have been owed at the
    opening. The two may offset each other; beyond that, the balances must have moved.
    """
    changes = [closing.get(item, 0.0) - opening.get(item, 0.0) for item in {**opening, **closing}]
    rise, fall = sum(max(change, 0) for change in changes), sum(max(-change, 0) for change in changes)
    late, earlier = sum(max(gap, 0) for gap in unpaid.values()), sum(max(-gap, 0) for gap in unpaid.values())
    still_owed, was_owed = min(late, sum(closing.values())), min(earlier, sum(opening.values()))
    totals = {True: (min(still_owed, rise + was_owed), late), False: (min(was_owed, fall + still_owed), earlier)}
    shares = {is_late: 1.0 if gap - cover <= CENTS else cover / gap for is_late, (cover, gap) in totals.items()}
    return {block: gap * shares[gap > 0] for block, gap in unpaid.items() if gap and shares[gap > 0]}
