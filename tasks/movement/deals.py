"""Deals in the bridge: the terms that changed, and the cash that a reinsurer shares."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from surplusbridge.assumptions.deals import Coinsurance, Deal
from surplusbridge.tasks.financing.dates import period_of
from surplusbridge.tasks.movement.assumptions import Change
from surplusbridge.tasks.movement.experience import Variance
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.lines import Key
from surplusbridge.tasks.movement.position import Position

DEAL_CASH = "deals"
NOT_CEDED = ("investment", "tax")


def changed_terms(start: Position, rolled: Position, end: Position) -> dict[Key, list[Change]]:
    """Of a deal in force at both dates. A size that the close has only carried from the last one is no change."""
    lines = {}
    for name in sorted(start.assumptions.deals.keys() & end.assumptions.deals.keys()):
        given, carried, new = (_terms(side.assumptions.deals[name], end) for side in (start, rolled, end))
        keys = [
            key for key in {**carried, **new} if not any(_same(old.get(key), new.get(key)) for old in (given, carried))
        ]
        if keys:
            lines["financing", name] = [Change(f"deals.{name}.{key}", carried.get(key), new.get(key)) for key in keys]
    return lines


def _terms(deal: Deal, end: Position) -> dict[str, Any]:
    """Of a locked captive's capital by period, only the closing period's counts."""
    terms, today = deal.model_dump(), end.block.valuation_date
    if "surplus_account" in terms and today:
        terms["surplus_account"] = terms["surplus_account"].get(period_of(today))
    return terms


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return bool(np.isclose(old, new, rtol=1e-9, atol=0))
    return bool(old == new)


def ceded(deals: Mapping[str, Deal], cash: float) -> list[Entry]:
    """What a coinsurer is owed when the policies bring in this much more."""
    return [Entry("expenses", d.quota_share * cash, name) for name, d in deals.items() if isinstance(d, Coinsurance)]


def shares(deals: Mapping[str, Deal], variances: list[Variance]) -> Iterator[tuple[Key, list[Entry]]]:
    """A coinsurer's share of each variance in the policies' cash. It goes with the line whose value is net of it."""
    for each in (each for each in variances if each.detail not in NOT_CEDED):
        yield ("experience", each.detail), ceded(deals, each.cash)


def cash_for(deal: str, ledger: Ledger) -> float:
    return ledger.operating_cash - ledger.apart_from({deal}).operating_cash
