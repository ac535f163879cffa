"""The ledger's cash, less what the expected return has already counted, by line of the bridge."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from surplusbridge.assumptions.deals import Deal
from surplusbridge.tasks.movement.credit import Performance
from surplusbridge.tasks.movement.deals import DEAL_CASH, cash_for, ceded, shares
from surplusbridge.tasks.movement.experience import Variance, cash_variances
from surplusbridge.tasks.movement.ledger import PAID, Entry, Ledger
from surplusbridge.tasks.movement.lines import Key


@dataclass(frozen=True)
class Cash:
    by_line: dict[Key, float]
    variances: list[Variance]
    #: What `variances` are measured from.
    due: Ledger


def due_ledger(
    expected: Ledger, credit: Performance, arrivals: Mapping[Key, list[Entry]], deals: Mapping[str, Deal]
) -> Ledger:
    """The expected ledger, with the bonds' promised payments and the new policies' premiums and costs."""
    new_business = (entry for entries in arrivals.values() for entry in _with_ceded(entries, deals))
    return expected.plus([*credit.entries, *new_business])


def cash_by_line(
    *,
    actual: Ledger,
    own: Ledger | None,
    due: Ledger,
    arrivals: Mapping[Key, list[Entry]],
    deals: Mapping[str, Deal],
    renegotiated: set[str],
    settled: Iterable[Mapping[Key, float]],
) -> Cash:
    """`own` is `actual` without the cash under deals, or None where there is no ledger.

    Cash that names a deal is experience, unless the deal was `renegotiated`: it began, ended or changed. `settled` is
    the cash that the ties have already placed.
    """
    named = {*deals, *renegotiated} & {entry.asset_id for entry in actual.entries if entry.asset_id}
    variances = cash_variances(own or actual.apart_from(named), due.apart_from(named))
    shared = dict(shares({name: deal for name, deal in deals.items() if name in named}, variances))
    due = due.plus(entry for entries in shared.values() for entry in entries)
    for name in sorted(named - renegotiated):
        variances.append(Variance(DEAL_CASH, "cash", -cash_for(name, actual), -cash_for(name, due), PAID))

    amounts = [(("experience", each.detail), each.cash) for each in variances]
    amounts += [(line, Ledger(tuple(entries)).operating_cash) for line, entries in shared.items()]
    amounts += [(line, Ledger(_with_ceded(entries, deals)).operating_cash) for line, entries in arrivals.items()]
    for name in sorted(named & renegotiated):
        amounts.append((("financing", name), cash_for(name, actual) - cash_for(name, due)))
    by_line: dict[Key, float] = {}
    for line, amount in (*amounts, *(each for part in settled for each in part.items())):
        by_line[line] = by_line.get(line, 0.0) + amount
    return Cash(by_line, variances, due)


def _with_ceded(entries: list[Entry], deals: Mapping[str, Deal]) -> tuple[Entry, ...]:
    return (*entries, *ceded(deals, Ledger(tuple(entries)).operating_cash))
