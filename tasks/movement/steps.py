"""The steps of the bridge, in their published order. Each takes a position to the next, and books its lines.

Every line is worked out from the opening state and the period's events. The closing files give only what nothing else
can: the terms of new and changed records, prices, ratings, supplied flows and other balances. Whatever still separates
the last position from them is `unexplained`.
"""

from collections.abc import Callable
from dataclasses import replace

from surplusbridge.tasks.movement import expected_return as parts
from surplusbridge.tasks.movement import lines
from surplusbridge.tasks.movement.block_period import BlockPeriod
from surplusbridge.tasks.movement.ledger import CAPITAL
from surplusbridge.tasks.movement.lines import Moves, SurplusPosition
from surplusbridge.tasks.movement.position import Position


def restatement(period: BlockPeriod, position: Position) -> Position:
    """From the published figures to the opening files, valued today; and then to the scenarios that the lines use."""
    position = position.booked(("restatement", ""), Moves.NOTHING, SurplusPosition.of(period.opening))
    if period.is_sampled:
        position = position.booked(lines.SAMPLING, Moves.NOTHING, SurplusPosition.of(period.sampled_opening))
    return position


def expected_return(period: BlockPeriod, position: Position) -> Position:
    """Time passes as projected. Each part has its own formula, and their sum must reach the rolled position."""
    for detail, part in parts.split(period.sampled_opening, period.expected, period.steps).items():
        position = position.booked(("expected_return", detail), Moves.ANYTHING, position.reached + part)
    return position.at(period.expected).booked(lines.unexplained("expected_return"), Moves.ANYTHING)


def experience(period: BlockPeriod, position: Position) -> Position:
    """What happened replaces what was expected: to the policies, to the bonds, and in cash."""
    position = _policy_events(period, position, "experience")
    position = replace(position, spreads=period.spreads)
    for line, holdings, cash in period.asset_experience:
        position = position.holding(holdings).paid(cash).booked(line, Moves.CASH | Moves.BOOK_VALUE)
    return _changes(period, _cash(period, position, "experience"), "experience")


def new_business(period: BlockPeriod, position: Position) -> Position:
    """The policies issued since, on the opening basis. With them in, the policies must be the closing file's."""
    position = _cash(period, _policy_events(period, position, "new_business"), "new_business")
    return _tied_to_closing_policies(period, _changes(period, position, "new_business"))


def assumptions(period: BlockPeriod, position: Position) -> Position:
    """Each changed key, plan, table or valuation basis."""
    return _changes(period, position, "assumptions")


def projection_change(period: BlockPeriod, position: Position) -> Position:
    """Supplied flows, and bonds' terms, as the closing files give them."""
    return _changes(period, position, "projection_change")


def asset_trades(period: BlockPeriod, position: Position) -> Position:
    """The purchases and sales that the ledger and the holdings agree on, and their effect on credited rates."""
    return _changes(period, _cash(period, position, "asset_trades"), "asset_trades")


def interest_rates(period: BlockPeriod, position: Position) -> Position:
    """The closing curve and scenarios."""
    return _changes(period, position, "interest_rates")


def credit_spreads(period: BlockPeriod, position: Position) -> Position:
    """The closing spreads, and the prices of holdings without flows."""
    return _changes(period, position, "credit_spreads")


def financing(period: BlockPeriod, position: Position) -> Position:
    """Each deal that began, ended or changed, with the cash that names it. One that ends comes first."""
    closing = period.end.assumptions.deals
    if closing or position.assumptions.deals:
        position = position.with_block(valuation_date=period.end.block.valuation_date)
    for name in dict.fromkeys([*position.assumptions.deals, *closing]):
        position = position.under({name: closing[name]} if name in closing else {})
        position = position.paid(period.cash.by_line.get(("financing", name), 0.0))
        position = position.booked(("financing", name), Moves.CASH)
    return position


def other_balances(period: BlockPeriod, position: Position) -> Position:
    """Each item of the rest of the balance sheet. It counts at its own amounts, so nothing is valued again."""
    opening, closing = position.block.other_balances, period.end.block.other_balances
    position = position.with_block(other_balances=closing)
    for item in dict.fromkeys([*opening, *closing]):
        change = SurplusPosition.of_balance(closing.get(item)) - SurplusPosition.of_balance(opening.get(item))
        position = position.booked(("other_balances", item), Moves.NOTHING, position.reached + change)
    return position


def capital(period: BlockPeriod, position: Position) -> Position:
    """Dividends to the owners, capital paid in, and transfers between blocks."""
    for item in CAPITAL:
        position = position.receiving(period.actual.cash({item}), ("capital", item))
    return position


def unexplained(period: BlockPeriod, position: Position) -> Position:
    """The gap to the closing files, tie by tie. The last is whatever no tie names."""
    position = _cash(period, position, "unexplained")
    if gaps := period.trades.book_value_gaps:
        revalued = period.with_book_values(position.holdings, gaps)
        position = position.holding(revalued).booked(lines.unexplained("book_values"), Moves.BOOK_VALUE)
    if period.trades.unaccounted:
        position = position.with_block(holdings=period.end.holdings).booked(lines.unexplained("par"), Moves.BOOK_VALUE)
    position = position.receiving(period.end.cash - position.cash, lines.unexplained("cash"))
    if period.is_sampled and (period.policies is None or period.policies.close_has_its_policies):
        position = position.booked(lines.unexplained(""), Moves.ANYTHING, SurplusPosition.of(period.sampled_closing))
        return position.booked(lines.SAMPLING, Moves.NOTHING, SurplusPosition.of(period.closing))
    return position.booked(lines.unexplained(""), Moves.ANYTHING, SurplusPosition.of(period.closing))


IN_ORDER: tuple[Callable[[BlockPeriod, Position], Position], ...] = (
    restatement,
    expected_return,
    experience,
    new_business,
    assumptions,
    projection_change,
    asset_trades,
    interest_rates,
    credit_spreads,
    financing,
    other_balances,
    capital,
    unexplained,
)
#: As the results name them, between the two levels.
STEPS = ("opening", *(step.__name__ for step in IN_ORDER), "closing")


def _policy_events(period: BlockPeriod, position: Position, step: str) -> Position:
    for line, liabilities in period.policies.after.items() if period.policies else ():
        position = position.owing(liabilities).booked(line, Moves.RESERVE) if line[0] == step else position
    return position


def _cash(period: BlockPeriod, position: Position, step: str) -> Position:
    for line, cash in period.cash.by_line.items():
        position = position.receiving(cash, line) if line[0] == step else position
    return position


def _changes(period: BlockPeriod, position: Position, step: str) -> Position:
    for line in (line for line in period.changes.lines if line[0] == step):
        position = period.changes.applying(line, position).booked(line, period.changes.can_move(line))
    return position


def _tied_to_closing_policies(period: BlockPeriod, position: Position) -> Position:
    """The events' policies and the closing file's are projected apart, so their values must agree.

    In a grouped block the closing policies are valued twice: on the model points that the events lead to, which must
    agree, and on their own. `regrouping` is the difference between those two.
    """
    if (policies := period.policies) is None:
        return position
    position, closing = _policy_events(period, position, "unexplained"), period.changes.liabilities_at(())
    position = position.owing(policies.on_events_points or closing).booked(lines.unexplained("reserves"), Moves.RESERVE)
    if policies.on_events_points and policies.is_regrouped:
        return position.owing(closing).booked(lines.REGROUPING, Moves.NOTHING)
    return position
