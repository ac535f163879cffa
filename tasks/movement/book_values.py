"""Ties each holding's closing book value to its opening one, amortised and carried through the accepted trades."""

from collections.abc import Mapping

from surplusbridge.assumptions.movement import Movement
from surplusbridge.tasks.movement.credit import Performance
from surplusbridge.tasks.movement.ledger import Ledger
from surplusbridge.tasks.movement.ties import Due, Gap, Query, Ties
from surplusbridge.tasks.movement.trade_values import Held, HoldingValues

WRITTEN_DOWN = "These were written down to market value with no change of rating: {}. That shows as `credit`."
PRICE_JUMPED = "The prices of these moved by more than `movement.price_jump`: {}. Check their market values."
GAINED_BY_DEFAULT = "These defaulted, yet their recoveries and book values exceed what they were carried at: {}."
NOT_ACCRUED = (
    "The book values of these are not the opening ones amortised, with or without accrued interest: {}. They miss by "
    "less than a year's interest, so that shows as `conventions`. Check them."
)
NEW_TERMS = (
    "The fixed coupon or the last payment date of these changed: {}. That shows as `projection_change`. Check them."
)
NOT_HELD = "The ledger has `recoveries` on these, which were not held at the opening date: {}. Check the ids."

Amounts = dict[str, float]


def tie_book_values(
    values: HoldingValues,
    growth: Mapping[str, float],
    added: Mapping[str, float],
    credit: Performance,
    ledger: Ledger,
    limits: Movement,
) -> tuple[Amounts, Amounts, Amounts, Ties]:
    """Each closing book value less the rolled one: where written down, where within tolerance, and where neither."""
    write_downs, conventions, unexplained, gaps, jumped, odd = {}, {}, {}, [], [], []
    for name, closing in values.closing.items():
        rolled = values.rolled.get(name)
        if rolled is None and name not in added:
            continue
        carried = rolled.book_value if rolled else 0.0
        expected = carried + added[name] if name in added else carried * growth.get(name, 1.0)
        difference = closing.book_value - expected
        if rolled and values.has_no_flows(name):
            price = rolled.market_value + added.get(name, 0.0)
            jumped += [name] * (not Due.exactly(price).widened(limits.price_jump).allows(closing.market_value))
            if _at_cost_or_market(rolled, added.get(name, 0.0), closing, limits).allows(closing.book_value):
                continue
        elif rolled is None:  # its cost has been compared with its book value already
            if not difference:
                continue
        else:
            jumped += [name] * (name not in credit.defaulted and _has_jumped(values.opening[name], closing, limits))
            # Supplied flows do not say whether their book value holds accrued interest.
            slack = limits.book_tolerance * abs(expected) + (0.0 if closing.is_projected else closing.interest)
            if Due().widened(amount=slack).allows(difference):
                conventions[name] = difference
                if not closing.is_projected and name in credit.interest and name not in growth:
                    accruing = values.opening[name].interest * values.years - credit.interest[name]
                    odd += [name] * (not _with_or_without(accruing, expected, limits).allows(closing.book_value))
                continue
            floor, is_regraded = closing.market_value - slack, name in credit.regraded
            if (
                difference < 0
                and floor <= closing.book_value
                and (is_regraded or closing.book_value <= floor + 2 * slack)
            ):
                write_downs[name] = difference
                continue
        unexplained[name] = difference
        gaps.append(Gap("book_values", "book value", expected, closing.book_value, name))

    recovered = {name or "(no asset_id)": amount for name, amount in ledger.by_holding({"recoveries"}).items()}
    queries = {
        WRITTEN_DOWN: [name for name in write_downs if name not in credit.regraded],
        PRICE_JUMPED: jumped,
        NOT_ACCRUED: odd,
        NEW_TERMS: [name for name in values.with_new_terms() if name not in credit.defaulted and name not in growth],
        GAINED_BY_DEFAULT: [name for name in sorted(credit.defaulted) if _gained(values, name, recovered.get(name, 0))],
        NOT_HELD: [name for name in recovered if name not in values.opening],
    }
    tolerated = {"book_values": (sum(conventions.values()), sum(map(abs, conventions.values())))}
    ties = Ties(tuple(gaps), tolerated, tuple(Query(text, tuple(names)) for text, names in queries.items() if names))
    return write_downs, conventions, unexplained, ties


def _at_cost_or_market(rolled: Held, added: float, closing: Held, limits: Movement) -> Due:
    """A holding without flows may stay at cost, follow its market value, or be written to it.

    A sale of a part may take its proceeds off the book value, or that part's share of it.
    """
    expected, gain = rolled.book_value + added, closing.market_value - rolled.market_value - added
    bounds = [expected, expected + gain]
    if -rolled.market_value < added < 0:
        bounds.append(rolled.book_value * (1 + added / rolled.market_value))
    if closing.book_value == closing.market_value:
        bounds.append(closing.market_value)
    return Due(min(bounds), expected, max(bounds)).widened(limits.trade_tolerance)


def _with_or_without(accruing: float, expected: float, limits: Movement) -> Due:
    """`expected` has the period's rise in accrued interest. A yield solved without that is less exact."""
    bounds = expected, expected - accruing
    return Due(min(bounds), expected, max(bounds)).widened(2 * limits.book_tolerance)


def _has_jumped(opening: Held, closing: Held, limits: Movement) -> bool:
    if not (opening.par and closing.par and opening.is_projected and closing.is_projected):
        return False
    price = Due.exactly(opening.market_value / opening.par * closing.par)
    return not price.widened(limits.price_jump).allows(closing.market_value)


def _gained(values: HoldingValues, name: str, recovered: float) -> bool:
    held, left = values.opening[name], values.closing[name].book_value if name in values.closing else 0.0
    return recovered + left > max(held.book_value, held.par or 0.0) + held.interest
