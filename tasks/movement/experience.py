"""The ledger's operating cash against the expected, by line of experience."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from surplusbridge.tasks.movement.ledger import EXPERIENCE, Entry, Ledger
from surplusbridge.tasks.movement.matching import Terminations

#: The lines that `benefits` stands for in a ledger; and in supplied flows, which name no other payment to a holder.
CLAIMS = ("mortality", "lapse", "living_benefits")
PAYMENTS_TO_HOLDERS = (*CLAIMS, "partial_withdrawals", "policyholder_dividends", "reinsurance")


@dataclass(frozen=True)
class Variance:
    """Actual against expected, for one measure of one line."""

    detail: str
    measure: str
    actual: float
    expected: float
    direction: int = 0  # with which an amount of cash adds to cash

    @property
    def cash(self) -> float:
        return self.direction * (self.actual - self.expected)


def cash_variances(actual: Ledger, expected: Ledger) -> list[Variance]:
    """One for each line. Benefits are split only where both ledgers split them."""
    lines = {detail: dict(items) for detail, items in EXPERIENCE.items()}
    for detail in PAYMENTS_TO_HOLDERS if expected.has("benefits") else CLAIMS if actual.has("benefits") else ():
        lines["benefits"] |= lines.pop(detail)
    variances = []
    for detail, items in lines.items():
        direction = next(iter(items.values()))
        amounts = direction * actual.cash(items), direction * expected.cash(items)
        variances.append(Variance(detail, "cash", *amounts, direction))
    return variances


def exits_paid(terminations: Mapping[str, Terminations] | None) -> dict[str, float] | None:
    """The death and surrender benefits that the terminations give. None unless every such row has its amount."""
    if terminations is None:
        return None
    deaths, surrenders, lapses = (
        terminations[reason].amount if reason in terminations else np.zeros(0)
        for reason in ("death", "surrender", "lapse")
    )
    if np.isnan(deaths).any() or np.isnan(surrenders).any():
        return None
    return {"death_benefits": float(deaths.sum()), "surrender_benefits": float(surrenders.sum() + np.nansum(lapses))}


def with_benefits_split(ledger: Ledger, exits: Mapping[str, float] | None) -> Ledger:
    """With `benefits` in its parts, where the `exits_paid` are known. The rest was paid to the living."""
    if exits is None or not ledger.has("benefits"):
        return ledger
    parts = {**exits, "living_benefits": ledger.total("benefits") - sum(exits.values())}
    others = Ledger(tuple(entry for entry in ledger.entries if entry.item != "benefits"))
    return others.plus(Entry(item, amount) for item, amount in parts.items())
