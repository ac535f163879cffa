"""What happened to the bonds: calls and defaults that were expected and did not come, and defaults that did."""

from dataclasses import dataclass, replace

import numpy as np

from surplusbridge.tasks.arrays import Array, Mask
from surplusbridge.tasks.assets.credit import DEFAULTED
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.projected import Projected, projected
from surplusbridge.tasks.assets.schedule import Schedule
from surplusbridge.tasks.movement.experience import Variance
from surplusbridge.tasks.movement.ledger import Entry, Ledger

PAYMENTS = ("investment_income", "principal_received")


def among(holdings: Holdings, names: set[str] | frozenset[str]) -> Mask:
    return np.array([name in names for name in holdings.ids], bool)


@dataclass(frozen=True)
class Performance:
    """Three versions of the holdings at the closing date, each with the cash by which it differs from the last."""

    #: Without the expected calls that did not come; None where there are none.
    uncalled: Holdings | None
    call_cash: float
    #: Likewise, and had none defaulted.
    performing: Holdings
    performing_cash: float
    #: With the actual defaults and the closing ratings.
    actual: Holdings
    default_cash: float
    defaulted: frozenset[str]
    regraded: frozenset[str]
    #: Added to the expected ledger, these give the payments that the holdings owed.
    entries: list[Entry]
    interest: dict[str, float]  # owed by each holding


def performance(opening: Holdings, rolled: Holdings, closing: Holdings, ledger: Ledger, steps: int) -> Performance:
    """A bond has defaulted if the ledger has `recoveries` for it, or if it is held with a rating of D.

    It is taken to have paid, in the period, only what the ledger shows under its id.
    """
    traded = ledger.by_holding({"purchases", "sales"})
    redeemed = {name for name in ledger.by_holding({"principal_received"}) if name} - {*closing.ids, *traded}
    promised = _without_calls(opening, steps, redeemed)
    expected, uncalled, owed = (_due(flows, steps) for flows in (opening.flows, promised.flows, promised.contractual))
    later = rolled if promised is opening else promised.rolled(steps)
    performing = later.readjusted() if steps else later

    in_default = {name for name, rating in closing.ratings.items() if rating in DEFAULTED and name not in traded}
    recovered = {entry.asset_id for entry in ledger.entries if entry.item == "recoveries" and entry.asset_id}
    defaulted = frozenset((in_default | recovered) & set(opening.ids))
    missed = among(opening, defaulted | {name for name, rating in opening.ratings.items() if rating in DEFAULTED})
    paid = owed.copy()
    for row, item in enumerate(PAYMENTS):
        named = ledger.by_holding({item})
        paid[row, missed] = [named.get(opening.ids[index], 0.0) for index in np.flatnonzero(missed)]

    was, now = performing.ratings, closing.ratings
    regraded = {name: now[name] for name in was if now.get(name, was[name]) != was[name] and name not in defaulted}
    actual = performing.readjusted(regraded) if regraded else performing
    if defaulted:
        parts = [actual.take(np.flatnonzero(~among(actual, defaulted)))]
        parts.append(closing.take(np.flatnonzero(among(closing, defaulted))))
        actual = Holdings.joined(parts)
        if isinstance(performing.flows, Projected):
            actual = actual.on_basis(performing.flows.market, performing.flows.terms.basis)

    extra = paid - expected
    entries = [Entry(PAYMENTS[0], float(extra[0].sum()))]
    entries += [Entry(PAYMENTS[1], float(extra[1, row]), opening.ids[row]) for row in np.flatnonzero(extra[1])]
    return Performance(
        uncalled=None if promised is opening else later,
        call_cash=float((uncalled - expected).sum()),
        performing=performing,
        performing_cash=float((owed - uncalled).sum()),
        actual=actual,
        default_cash=float((paid - owed).sum()) + ledger.total("recoveries"),
        defaulted=defaulted,
        regraded=frozenset(regraded),
        entries=entries,
        interest=dict(zip(opening.ids, paid[0].tolist(), strict=True)),
    )


def _due(flows: Schedule, steps: int) -> Array:
    """(2, holdings): the interest and the principal received in the first steps."""
    due = flows.where(flows.step < steps)
    return np.stack([due.by_row(due.interest), due.by_row(np.maximum(due.principal, 0))])


def _without_calls(holdings: Holdings, steps: int, redeemed: set[str]) -> Holdings:
    """With no call in the first steps, except on the bonds that were redeemed in them."""
    flows = holdings.flows
    if not isinstance(flows, Projected):
        return holdings
    terms, periods = flows.terms, flows.terms.periods
    stayed = ~among(holdings, redeemed)[terms.bonds.holding[periods.bond]]
    if not (soon := (terms.time <= steps) & ~np.isnan(periods.call_price) & stayed).any():
        return holdings
    periods = replace(periods, call_price=np.where(soon, np.nan, periods.call_price))
    return replace(holdings, flows=projected(flows.supplied, replace(terms, periods=periods), flows.market))


def default_losses(credit: Performance, rolled: Holdings) -> Variance:
    """Each is what the bonds would have been carried at and paid had none defaulted, less what they were or did."""
    whole, expected = credit.performing.book_value.sum(), (credit.uncalled or rolled).book_value.sum()
    lost = whole - credit.actual.book_value.sum() - credit.default_cash
    return Variance("credit", "default_loss", float(lost), float(whole - expected + credit.performing_cash))
