"""The movement in the profession's layouts, and the walk between the three figures."""

from itertools import pairwise

from surplusbridge.reports.bridges import across
from surplusbridge.reports.elements import Element, Grid, Subtotal, Waterfall, money, section, text
from surplusbridge.reports.formats import NIL
from surplusbridge.reports.names import BASES, title_of
from surplusbridge.reports.view import Row, RunView

NAMES = {
    "expected_profit": "Expected profit on business in force",
    "mortality": "Mortality experience",
    "lapse": "Lapse experience",
    "expense": "Expense experience",
    "investment": "Investment experience",
    "credit": "Credit experience",
    "tabular_cost": "Tabular cost of mortality",
    "beyond_tabular": "Change in the basic reserve above the tabular reserve or the account",
    "supplementary_reserves": "Reserves for riders, additions and ratings",
    "timing": "Timing within the period",
    "expected_change": "Expected change, supplied flows",
    "expected_at_reference_rate": "Expected return at the reference rate",
    "expected_above_reference_rate": "Expected return above it",
    "other_non_operating_variance": "Other non-operating variance",
    "closing_adjustments": "Dividends and capital",
    "unrealised_gains": "Unrealised gains on other assets",
    "other_balances": "Other balances revalued",
    "future_profits": "Future profits",
    "gain_on_bonds": "Unrealised gains on bonds behind policies",
    "profits_at_market": "Future profits, with those bonds at market",
    "cost_of_required_surplus": "Cost of required surplus",
    "cost_of_required_surplus_removed": "Cost of surplus added back",
    "discount_rate": "Market rates and options",
    "crnhr": "Cost of non-hedgeable risk",
    "fcrc": "Frictional cost of capital",
} | BASES
EARNINGS = {"operating": "Operating earnings", "non_operating": "Non-operating earnings"}
#: Supplied and projected blocks have different lines of reserve. Each kind's stay together, and the shared ones follow.
IN_ORDER = (
    "ORDER BY line <> 'opening', line NOT IN ('expected_change', 'experience'), max(position) OVER (PARTITION BY line)"
)


def _name(line: str) -> str:
    return NAMES.get(line) or title_of(line)


def _by_block(view: RunView, table: str, amount: str = "amount") -> list[Row]:
    query = f"SELECT line, block, {amount} FROM {table} WHERE line <> 'closing' {IN_ORDER}, block"
    return [(_name(line), *rest) for line, *rest in view.rows(query)]


@section(26, "Earnings", "The same movement, in the layouts of the statutory statement and of embedded value.")
def earnings(view: RunView) -> list[Element]:
    return [
        *_statement(
            view,
            "source_of_earnings",
            "Source of earnings",
            "Statutory earnings",
            "The change in statutory surplus, without restatements, dividends and capital. Lines are before tax.",
            """SELECT sum(if(step = 'closing', amount, -amount)) FROM movement
               WHERE basis = 'statutory' AND step IN ('opening', 'restatement', 'capital', 'closing')""",
        ),
        *_statement(
            view,
            "reserve_analysis",
            "Increase in reserves",
            "Closing",
            "Statutory reserves, before any deal.",
            "SELECT sum(amount) FROM reserve_analysis WHERE line = 'closing'",
        ),
        *_mcev(view),
    ]


def _statement(view: RunView, table: str, title: str, total: str, note: str, stored: str) -> list[Element]:
    if not view.has(table):
        return []
    by_block = across(f"{title} by block", "Line", _by_block(view, table), total)
    rows = [(name, sum(amounts)) for _, (name, *amounts) in by_block.lines]
    return [
        Grid(title, [*text("Line"), *money("Amount")], rows, total, note, ties_to=view.rows(stored)[0], terse=True),
        by_block,
    ]


def _mcev(view: RunView) -> list[Element]:
    if not view.has("mcev_earnings"):
        return []
    *lines, closing = view.rows(
        """SELECT line, earnings, sum(free_surplus), sum(required_capital), sum(vif), sum(mcev) FROM mcev_earnings
           GROUP BY line, earnings ORDER BY min(position)"""
    )
    rows: list[Row | Subtotal] = []
    for at, (line, kind, *amounts) in enumerate(lines):
        if kind in EARNINGS and kind != lines[at - 1][1]:
            count = next((n for n, later in enumerate(lines[at:]) if later[1] != kind), len(lines) - at)
            rows.append(Subtotal(EARNINGS[kind], range(len(rows) + 1, len(rows) + 1 + count)))
        rows.append((_name(line), *amounts))
    return [
        Grid(
            "Analysis of MCEV earnings",
            [*text("Line"), *money("Free surplus", "Required capital", "Value in force", BASES["economic"])],
            rows,
            "Closing",
            "The market value of surplus, laid out as a market-consistent embedded value (MCEV).",
            ties_to=closing[2:],
        ),
        across("MCEV earnings by block", "Line", _by_block(view, "mcev_earnings", "mcev"), "Closing"),
    ]


@section(30, "Why the three figures differ", "Each difference is computed by itself; none is a balancing item.")
def walk(view: RunView) -> list[Element]:
    if not view.has("surplus_walk"):
        return []
    lines = view.rows("SELECT line, is_level, sum(amount) FROM surplus_walk GROUP BY 1, 2 ORDER BY min(position)")
    lines = _with_bonds_apart(view, lines)
    named = [(_name(line), amount) for line, _, amount in lines]
    levels = [at for at, line in enumerate(lines) if line[1]]
    charts = [
        Waterfall(f"From {named[a][0].lower()} to {named[b][0].lower()}", named[a], named[a + 1 : b], named[b])
        for a, b in pairwise(levels)
    ]
    rows = [Subtotal(row[0], range(at)) if at in levels[1:] else row for at, row in enumerate(named[:-1])]
    later = {named[at][0] for at in levels[1:]}
    cells = [cell for cell in _by_block(view, "surplus_walk") if cell[0] not in later]
    total = BASES["economic"]
    return [
        *charts,
        Grid("Surplus walk", [*text("Line"), *money("Amount")], rows, total, workbook_only=True, ties_to=named[-1][1:]),
        across(
            "The walk by block", "Line", cells, total, "Future profits here include the bonds' unrealised gain or loss."
        ),
    ]


def _with_bonds_apart(view: RunView, lines: list[Row]) -> list[Row]:
    """The bonds behind policies are held to their flows, so their market value less book is within future profits."""
    ((on_all,),) = view.rows("SELECT coalesce(sum(market_value - book_value), 0) FROM holding_values")
    amounts = {line: amount for line, _, amount in lines}
    if abs(on_bonds := on_all - amounts["unrealised_gains"]) < NIL:
        return lines
    at = list(amounts).index("future_profits")
    apart = [("gain_on_bonds", False, on_bonds), ("profits_at_market", False, amounts["future_profits"] - on_bonds)]
    return [*lines[:at], *apart, *lines[at + 1 :]]
