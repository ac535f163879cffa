"""What a bridge leaves unexplained: the policies and holdings behind it, as result tables and as warnings."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from surplusbridge.assumptions.movement import Movement
from surplusbridge.errors import Finding
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.movement.bridge import Bridge
from surplusbridge.tasks.movement.claims_owed import beyond_the_policies, covered, owed, recoverable
from surplusbridge.tasks.movement.lines import (
    CLAIMS_OWED,
    RECOVERIES_OWED,
    REGROUPING,
    SAMPLING,
    Line,
    SurplusPosition,
    unexplained,
)
from surplusbridge.tasks.movement.ties import Gap
from surplusbridge.tasks.surplus.figures import Figures
from surplusbridge.warehouse.results import Results
from surplusbridge.warehouse.results.movement import MOVEMENT_TIES, UNEXPLAINED_ITEMS

NAMED = 5  # in a warning
HALF_A_CENT = 0.005
A_FAULT = "This is a fault in the product's code, or in a product file of the book's own. Please report it."
#: Each detail of `unexplained`: what did not tie, and what to do.
TIES = {
    "cash": ("The closing cash is not the opening cash plus the ledger", "Tie `actuals` to the bank statement."),
    "par": (
        "Holdings and the ledger disagree on what was bought, sold or repaid",
        "Give each purchase, sale and repayment in `actuals`, with its asset_id.",
    ),
    "book_values": (
        "Book values are not the opening ones, amortised",
        "Check them, or raise movement.book_tolerance if your conventions differ.",
    ),
    "trade_prices": (
        "Trades are far from the holdings' values",
        "Check their cash and par. Give what a defaulted holding fetched as `recoveries`.",
    ),
    "accounts": (
        "Policies' accounts are not the opening ones, rolled forward",
        "Check them and the assumed crediting, and give any `partial_withdrawal` in `terminations`.",
    ),
    "loans": ("Policy loans moved by more or less than the ledger shows", "Check the balances and the ledger."),
    "claims": (
        "Claims paid and owed do not match the deaths, surrenders and other benefits due",
        "Give every claim in `terminations`, and those not yet paid in `other_balances`, as `claims payable`.",
    ),
    "premiums": (
        "The ledger's premiums are not those due on the policies",
        "Look for policies that are missing from the in-force file, and check their premiums and modes.",
    ),
    "reinsurance": (
        "Reinsurance recoveries received and owed do not match the deaths",
        "Check the treaties, and give what reinsurers owe in `other_balances`, as `reinsurance recoverable`.",
    ),
    "policyholder_dividends": (
        "The ledger's dividends are not those of the plans' scales",
        "Check both, or raise movement.benefit_tolerance if a plan's scale only stands in for yours.",
    ),
    "reserves": ("The closing reserves and flows are not those that the opening ones and the events lead to", A_FAULT),
    "expected_return": ("The parts of the expected return do not add up to the rolled position", A_FAULT),
    "": ("The closing valuation is not that of its own inputs", A_FAULT),
}
#: The ties whose gaps the other balances may account for, each with the line that then has them.
OWED = {"claims": CLAIMS_OWED, "reinsurance": RECOVERIES_OWED}


@dataclass(frozen=True)
class Item:
    """A gap, with its policy's id."""

    gap: Gap
    policy_id: str | None

    def __str__(self) -> str:
        name, gap = self.policy_id or self.gap.asset_id, self.gap
        if gap.actual is None:
            return f"{name} ({gap.expected:,.2f})"
        return f"{f'{name}, ' if name else ''}{gap.what}: {gap.actual:,.2f} against {gap.expected:,.2f}"


@dataclass(frozen=True)
class TiedBlock:
    """A block's bridge, once its policies have been named and let go."""

    name: str
    bridge: Bridge
    items: tuple[Item, ...]
    limits: Movement

    @classmethod
    def of(cls, name: str, bridge: Bridge, opening: pa.Table | None, limits: Movement) -> "TiedBlock":
        items = (Item(gap, None if gap.row is None else policy_ids(opening, [gap.row])[0]) for gap in bridge.ties.gaps)
        return cls(name, replace(bridge, policies=None, holdings=[]), tuple(items), limits)

    def gap(self, tie: str) -> float:
        return self.bridge.change(*unexplained(tie)).surplus.statutory

    def owing(self, tie: str, amount: float) -> "TiedBlock":
        """With this much of the tie's gap accounted for by the other balances."""
        if not amount:
            return self
        moved = SurplusPosition.of_amount(amount)
        lines = Line(*OWED[tie], moved), Line(*unexplained(tie), SurplusPosition() - moved)
        items = tuple(item for item in self.items if item.gap.tie != tie or amount != self.gap(tie))
        return replace(self, bridge=self.bridge.with_lines(*lines), items=items)

    def tables(self) -> Results:
        tolerated = self.bridge.ties.tolerated
        ties = (
            {"block": self.name, "detail": tie, "unexplained": self.gap(tie)}
            | dict(zip(("tolerated", "tolerated_gross"), tolerated.get(tie, (0.0, 0.0)), strict=True))
            for tie in TIES
        )
        return MOVEMENT_TIES.of(ties) | UNEXPLAINED_ITEMS.of(map(self._row, self.items))

    def _row(self, item: Item) -> dict[str, Any]:
        gap = item.gap
        names = {"block": self.name, "detail": gap.tie, "policy_id": item.policy_id, "asset_id": gap.asset_id}
        return names | {"what": gap.what, "expected": gap.expected, "actual": gap.actual}

    def unexplained(self, company: Figures) -> Iterator[Finding]:
        """Tie by tie, and item by item, so that two faults cannot cancel."""
        for tie, (problem, advice) in TIES.items():
            items = sorted((item for item in self.items if item.gap.tie == tie), key=lambda item: -_size(item.gap))
            left = self.bridge.change("unexplained", tie).surplus
            is_owed = tie in OWED and self.bridge.change(*OWED[tie]).cash
            gross = 0.0 if is_owed else sum(_size(item.gap) for item in items)
            over = _over(left, company, self.limits.tolerance)
            if not over and _over(Figures(gross), company, self.limits.tolerance):
                over = f"{gross:,.2f} without signs"
            if over:
                said = f"Part of the movement is unexplained: {over}. {problem}{_listed(items)}. {advice}"
                yield Finding(said, block=self.name, kind=f"unexplained-{tie.replace('_', '-') or 'rest'}")
        for step, detail in self.bridge.trespassers:
            said = (
                f"Line {step}: {detail} moved a reserve or a book value that it cannot. That is unexplained. {A_FAULT}"
            )
            yield Finding(said, block=self.name, kind="line-moved-too-much")

    def approximations(self, company: Figures) -> Iterator[Finding]:
        for line, keys in (
            (REGROUPING, "projection.cells and projection.scenario_cells"),
            (SAMPLING, "movement.paths"),
        ):
            if over := _over(self.bridge.change(*line).surplus, company, self.limits.approximation_tolerance):
                yield Finding(
                    f"Line `{line[1]}` is large: {over}. Raise {keys}.", block=self.name, kind=f"large-{line[1]}"
                )


def less_amounts_owed(
    blocks: list[TiedBlock], opening: Collection[Block], closing: Collection[Block], names: Movement
) -> list[TiedBlock]:
    """A claim that is not yet paid is a gain, and a recovery that is not yet received a loss, until they are owed."""
    for tie, sign, balances, words, account in (
        ("claims", 1, owed, names.claims_owed, "claims"),
        ("reinsurance", -1, recoverable, names.recoveries_owed, "reinsurance_recoverable"),
    ):
        late = {block.name: sign * block.gap(tie) for block in blocks}
        before, after = (beyond_the_policies(balances(side, words), side, account) for side in (opening, closing))
        amounts = covered(late, before, after)
        blocks = [block.owing(tie, sign * amounts.get(block.name, 0.0)) for block in blocks]
    return blocks


def queries(block: str, bridge: Bridge, opening: pa.Table | None) -> Iterator[Finding]:
    for query in bridge.ties.queries:
        names = [*query.asset_ids, *policy_ids(opening, query.rows[:NAMED])]
        yield Finding(query.message.replace("{}", first_of(names, len(query.asset_ids) + len(query.rows))), block=block)


def policy_ids(rows: pa.Table | None, at: Sequence[int]) -> list[str]:
    return [] if rows is None else [rows["policy_id"][row].as_py() for row in at]


def first_of(names: Sequence[object], count: int, between: str = ", ") -> str:
    return between.join(map(str, names[:NAMED])) + (f" and {count - NAMED:,} more" if count > NAMED else "")


def _listed(items: list[Item]) -> str:
    certain, suspects = ([item for item in items if (item.gap.actual is None) == is_part] for is_part in (False, True))
    said = f" ({first_of(certain, len(certain), '; ')})" if certain else ""
    return f"{said}. Look first at {first_of(suspects[:NAMED], 0)}" if suspects else said


def _size(gap: Gap) -> float:
    return 0.0 if gap.actual is None else abs(gap.actual - gap.expected)


def _over(amounts: Figures, company: Figures, share: float) -> str:
    limits = {basis: max(share * abs(surplus), HALF_A_CENT) for basis, surplus in vars(company).items()}
    return ", ".join(f"{amount:,.2f} {basis}" for basis, amount in vars(amounts).items() if abs(amount) > limits[basis])
