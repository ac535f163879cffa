"""The book value of projected holdings: amortised cost on the promised payments, less expected defaults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.assets.terms import Terms
from surplusbridge.tasks.market.solving import rates_that_fit

MARGIN_RANGE = (-0.6, 5.0)  # of a book yield over the coupon rate


@dataclass(frozen=True)
class Carrying:
    """One entry for each bond and each time 0, 1, ... before it matures."""

    period: Indices  # the one running at that time
    t: Indices
    value: Array  # expected, and before any call

    def where(self, periods: Mask) -> "Carrying":
        """For these periods, numbered afresh."""
        keep = periods[self.period]
        return Carrying((np.cumsum(periods) - 1)[self.period[keep]], self.t[keep], self.value[keep])


def carrying_values(terms: Terms, book_value: Array) -> Carrying:
    """Each bond's amortised cost at each step, times the share of it that is not expected to have defaulted."""
    parts = []
    for bonds, first_period, batch in terms.in_batches():
        period, t = batch.running
        kept = unimpaired_share(batch, period, t)
        share_now = kept[t == 0] * (1 - batch.bonds.called)
        cost = np.divide(book_value[bonds], share_now, out=np.zeros(batch.count), where=share_now > 0)
        parts.append((first_period + period, t, amortised_cost(batch, cost, period, t) * kept))
    return Carrying(*map(np.concatenate, zip(*parts, strict=True)))


def scheduled_after(terms: Terms, clean_cost: Array, months: Sequence[int]) -> tuple[Array, Array]:
    """(months, bonds): par, and amortised cost without accrued interest, each of these numbers of months later.

    The bonds pay as scheduled and prepay at their given speeds; none defaults or is called.
    """
    periods, times = terms.periods, np.array(months) / terms.step_months
    when, period = np.nonzero((terms.time > times[:, None]) & (terms.start_time <= times[:, None]))
    accrued = (periods.outstanding * periods.rate)[period] * terms.accrued_years(period, times[when])
    par, cost = np.zeros((2, len(times), terms.count))
    cell = when, periods.bond[period]
    par[cell] = periods.outstanding[period]
    cost[cell] = amortised_cost(terms, clean_cost + terms.accrued_interest, period, times[when]) - accrued
    return par, cost


def amortised_cost(terms: Terms, cost: Array, period: Indices, t: Indices | Array) -> Array:
    """The values, with accrued interest, at times `t` in the periods `period`, of bonds that stand at `cost` today.

    The yield is constant from one payment date to the next; between them, income accrues evenly by the day count.
    So a bond bought at par stands at par plus accrued interest, and the same bond a quarter later has the same
    yield. A bond for which no yield gives its cost is carried in proportion to par and accrued interest.
    """
    periods, first = terms.periods, terms.first
    elapsed = terms.accrued_years(first, np.zeros(terms.count, np.int64))
    remaining = periods.outstanding - periods.principal
    redemption = periods.call_price * remaining if terms.basis.credit.amortise_to_worst else None
    yields, at_start = _constant_yield(terms, cost, first, elapsed, redemption)
    today = at_start[first] * (1 + yields[first] * elapsed)
    if redemption is not None:
        yields, at_start = _past_the_worst_date(terms, yields, at_start, redemption)
    scale = np.divide(cost, today, out=np.zeros(terms.count), where=today != 0)
    return at_start[period] * (1 + yields[period] * terms.accrued_years(period, t)) * scale[periods.bond[period]]


def _constant_yield(
    terms: Terms, cost: Array, period: Indices, elapsed: Array, redemption: Array | None = None
) -> tuple[Array, Array]:
    """Each period's yield, and the value at its start, such that a bond is worth `cost` `elapsed` years into `period`.

    With `redemption`, the issuer is taken to call wherever that gives a lower value (SSAP 26).
    """
    periods = terms.periods
    promised = periods.outstanding * periods.rate * periods.accrual + periods.principal

    def valued(margins: Array) -> tuple[Array, Array]:
        yields = periods.rate + margins[periods.bond]
        return yields, terms.later_values(promised, 1 + yields * periods.accrual, at_most=redemption)

    def excess(margin: Array, bonds: Indices) -> Array:
        margins = np.zeros(terms.count)
        margins[bonds] = margin
        yields, at_start = valued(margins)
        return (at_start[period] * (1 + yields[period] * elapsed) - cost)[bonds]

    return valued(np.nan_to_num(rates_that_fit(excess, np.arange(terms.count), MARGIN_RANGE)))


def _past_the_worst_date(terms: Terms, yields: Array, at_start: Array, redemption: Array) -> tuple[Array, Array]:
    """A bond that is not called on its worst date stands at the call price, and amortises from there to maturity."""
    bond = terms.periods.bond
    calls = np.flatnonzero(redemption < np.roll(at_start, -1))
    bonds, earliest = np.unique(bond[calls], return_index=True)
    if not len(bonds):
        return yields, at_start
    worst, restart, cost = calls[earliest], terms.first.copy(), np.full(terms.count, np.nan)
    restart[bonds], cost[bonds] = worst + 1, redemption[worst]
    later_yields, later_values = _constant_yield(terms, cost, restart, np.zeros(terms.count))
    is_past = ~np.isnan(cost)[bond] & (np.arange(len(bond)) >= restart[bond])
    return np.where(is_past, later_yields, yields), np.where(is_past, later_values, at_start)


def unimpaired_share(terms: Terms, period: Indices, t: Indices) -> Array:
    """S(t), and the recovery awaited on defaults since the period began."""
    bond = terms.periods.bond[period]
    survival = terms.survival(bond, t.astype(float))
    written_down = terms.grades == len(terms.basis.transitions.ratings)  # in default already, and carried as such
    return survival + np.where(written_down, 1, terms.recovery)[bond] * (
        terms.survival(bond, terms.start_time[period]) - survival
    )
