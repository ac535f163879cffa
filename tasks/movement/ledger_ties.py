"""What the ledger can be tied to without policies: a supplied block's terminations and flows, and the holdings.

Cash may differ from a projection for good reason, so a large difference draws a warning and stays in its own line.
"""

from collections.abc import Mapping

import numpy as np

from surplusbridge.assumptions.movement import Movement
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.movement.experience import Variance
from surplusbridge.tasks.movement.ledger import Ledger
from surplusbridge.tasks.movement.lines import Key, unexplained
from surplusbridge.tasks.movement.ties import Due, Gap, Query, Ties

HIGHEST_YIELD = 0.12  # a year, on cash and on holdings without flows
FAR_FROM_FLOWS = (
    "The ledger has {actual:,.2f} of {what}, and the supplied flows expected {expected:,.2f}. The difference shows as "
    "`{what}`. Check the ledger, give new business in `intermediate_runs`, or raise movement.flow_tolerance."
)
FAR_FROM_HOLDINGS = (
    "The ledger has {actual:,.2f} of investment income, and the bonds were due to pay {coupons:,.2f}. The difference "
    "shows as `investment`. Check the ledger and the holdings, or raise movement.flow_tolerance."
)


def tie_terminations(amounts: Mapping[str, Array], ledger: Ledger) -> tuple[dict[Key, float], Ties]:
    """A supplied block's claims paid, against the `amounts` of its terminations by reason, if it lists any.

    Gives the cash that leaves `benefits` as unexplained. A row with no amount may have been paid anything, and a
    ledger's `benefits` hold payments to the living too.
    """

    def due(*reasons: str, open_ended: bool = False) -> Due:
        own = np.concatenate([np.zeros(0), *(amounts[reason] for reason in reasons if reason in amounts)])
        given = float(np.nansum(own))
        return Due(given, given, np.inf if open_ended or np.isnan(own).any() else given)

    exits = ("surrender", "lapse")
    if ledger.has("benefits"):
        claims = {"benefits": (ledger.total("benefits"), due("death", *exits, open_ended=True))}
    else:
        surrenders = due(*exits, open_ended=not ledger.has("partial_withdrawals"))
        claims = {"death claims": (ledger.total("death_benefits"), due("death"))}
        claims["surrenders"] = ledger.total("surrender_benefits"), surrenders
    gaps = tuple(
        Gap("claims", what, own.best, paid) for what, (paid, own) in claims.items() if amounts and not own.allows(paid)
    )
    gain = sum(gap.expected - (gap.actual or 0.0) for gap in gaps)
    return ({("experience", "benefits"): -gain, unexplained("claims"): gain} if gaps else {}), Ties(gaps)


def far_from_supplied_flows(variances: list[Variance], limits: Movement, negligible: float) -> list[Query]:
    return [
        Query(FAR_FROM_FLOWS.format(what=each.detail, actual=each.actual, expected=each.expected))
        for each in variances
        if each.detail in ("premiums", "benefits")
        and not Due.exactly(each.expected).widened(limits.flow_tolerance, negligible).allows(each.actual)
    ]


def far_from_holdings(ledger: Ledger, coupons: float, others: float, years: float, limits: Movement) -> list[Query]:
    """`others` is the most that was held in cash and in holdings without flows. They may have earned nothing.

    What was bought or sold may have paid half a year's interest, or have been bought with it. Dividends on
    shares are left out: a company may book them apart from the pool that holds the shares.
    """
    actual = ledger.total("investment_income")
    traded = sum(abs(ledger.total(item)) for item in ("purchases", "sales"))
    due = Due(coupons, coupons, coupons + HIGHEST_YIELD * years * others)
    if due.widened(limits.flow_tolerance, HIGHEST_YIELD * max(years, 0.5) * traded).allows(actual):
        return []
    return [Query(FAR_FROM_HOLDINGS.format(actual=actual, coupons=coupons))]
