"""A block's bridge as result tables."""

from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from surplusbridge.period import SURPLUS_BLOCK
from surplusbridge.tasks.movement import earnings
from surplusbridge.tasks.movement.bridge import Bridge
from surplusbridge.tasks.movement.steps import STEPS
from surplusbridge.tasks.surplus.figures import BASES
from surplusbridge.warehouse.results import Results
from surplusbridge.warehouse.results.earnings import MCEV_EARNINGS, RESERVE_ANALYSIS, SOURCE_OF_EARNINGS
from surplusbridge.warehouse.results.movement import ASSUMPTION_CHANGES, EXPERIENCE, MOVEMENT
from surplusbridge.warehouse.schema import Table

Row = dict[str, Any]
NOT_SPLIT = ("opening", "restatement", "expected_return", "closing")


def bridge_tables(block: str, bridge: Bridge) -> Results:
    """Those that come from the lines alone."""
    sources = earnings.source_of_earnings(bridge, is_surplus=block == SURPLUS_BLOCK)
    rows = {MOVEMENT: _movement(bridge), ASSUMPTION_CHANGES: _changes(bridge), MCEV_EARNINGS: _mcev(bridge)}
    return _tables(block, rows | {SOURCE_OF_EARNINGS: _numbered(sources)})


def policy_layouts(block: str, bridge: Bridge) -> Results:
    """Those that draw on the policies, where the block has them."""
    reserves = {} if block == SURPLUS_BLOCK else earnings.reserve_analysis(bridge)
    return _tables(block, {EXPERIENCE: _experience(bridge), RESERVE_ANALYSIS: _numbered(reserves)})


def _tables(block: str, rows: dict[Table, Iterator[Row]]) -> Results:
    return {table.name: table.of({"block": block} | row for row in own)[table.name] for table, own in rows.items()}


def _movement(bridge: Bridge) -> Iterator[Row]:
    for basis in BASES:
        for line in bridge.lines:
            amount, cash = getattr(line.amount, basis), None if line.step in NOT_SPLIT else line.change.cash
            yield {
                "basis": basis,
                "step": line.step,
                "detail": line.detail,
                "position": STEPS.index(line.step) + 1,
                "amount": amount,
                "cash_effect": cash,
                "value_effect": None if cash is None else amount - cash,
                "shapley_amount": amount + getattr(line.order_effect, basis),
            }


def _changes(bridge: Bridge) -> Iterator[Row]:
    for (step, detail), changes in bridge.changes.items():
        for change in changes:
            values = {"old_value": to_json(change.old).decode(), "new_value": to_json(change.new).decode()}
            yield {"step": step, "detail": detail, "key": change.key, **values}


def _experience(bridge: Bridge) -> Iterator[Row]:
    variances = [*bridge.variances, *(bridge.policies.leavers if bridge.policies else ())]
    for each in (each for each in variances if each.actual or each.expected):
        ratio = each.actual / each.expected if abs(each.expected) > 1e-9 else None
        yield {
            "detail": each.detail,
            "measure": each.measure,
            "actual": each.actual,
            "expected": each.expected,
            "ratio": ratio,
        }


def _numbered(lines: dict[str, float]) -> Iterator[Row]:
    return ({"position": place, "line": name, "amount": lines[name]} for place, name in enumerate(lines, 1))


def _mcev(bridge: Bridge) -> Iterator[Row]:
    for place, (name, row) in enumerate(earnings.mcev_earnings(bridge).items(), 1):
        yield {
            "position": place,
            "line": name,
            "earnings": earnings.MCEV[name],
            "free_surplus": row.free_surplus,
            "required_capital": row.required_surplus,
            "vif": row.surplus.economic - row.free_surplus - row.required_surplus,
            "mcev": row.surplus.economic,
        }
