"""A block's projected months, added over its plans and then gathered into the book's steps."""

from collections.abc import Callable

import numpy as np

from surplusbridge.assumptions.valuation import When
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.flows import FLOWS, CashFlows, Flow

POINTS: dict[When, float] = {"start": 0.0, "middle": 0.5, "end": 1.0}
_ON_DEATH = [flow.row for flow in outputs.CASH_FLOWS if flow.paid_to == "dying" and flow.part_of]
#: Plans differ in when they pay claims, so each flow on death has two more rows in a block. Its own holds mid-month.
DEATH_ROWS: dict[int, dict[When, int]] = {
    row: {"start": outputs.TOTALS + 2 * index, "middle": row, "end": outputs.TOTALS + 2 * index + 1}
    for index, row in enumerate(_ON_DEATH)
}
ROWS = outputs.TOTALS + 2 * len(DEATH_ROWS)


def points_of(flow: outputs.CashFlow) -> dict[float, int]:
    """The block's rows for a flow, by the share of the month that has gone when each is paid."""
    if flow.row in DEATH_ROWS:
        return {POINTS[when]: row for when, row in DEATH_ROWS[flow.row].items()}
    return {1.0 if flow.is_at_month_end else 0.0: flow.row}


def _paid(part: str) -> dict[float, list[int]]:
    points = [points_of(flow) for flow in outputs.CASH_FLOWS if flow.part_of == part]
    return {point: [own[point] for own in points if point in own] for point in sorted(set().union(*points))}


#: For each of the block's flows, the rows paid at each point of the month.
PAID = {part: _paid(part) for part in FLOWS}
BALANCES = {balance.name: balance.row for balance in outputs.BALANCES} | {
    "economic_reserve": outputs.ECONOMIC,
    "amount_at_risk": outputs.AT_RISK,
    "policies": outputs.IN_FORCE,
}
MAY_BE_NEGATIVE = (outputs.STATUTORY, outputs.TAX, outputs.OTHER_BALANCES)
WITH_OTHER_BALANCES = (outputs.STATUTORY, outputs.TAX, outputs.ECONOMIC)
#: The parts of the block's flows, where a flow has several.
DETAILS = {
    flow.name: list(points_of(flow).values()) for flow in outputs.CASH_FLOWS if flow.part_of and flow.name not in FLOWS
}
GUARANTEE = {"assessments": [outputs.ASSESSMENTS], "excess_benefits": [outputs.EXCESS_BENEFITS]}


def row_in_block(row: int, claims: When) -> int:
    """The block's row for one of a plan's."""
    return DEATH_ROWS[row][claims] if row in DEATH_ROWS else row


def add_plan(block: Array, plan: Array, claims: When) -> None:
    """Adds a plan's totals to the block's, in place."""
    for row in np.flatnonzero(plan.any(axis=(0, 2))).tolist():
        block[:, row_in_block(row, claims)] += plan[:, row]


def _by_step(totals: Array, rows: list[int], step_months: int) -> Array:
    """(paths, steps, months of the step)."""
    amounts: Array = totals[:, rows, :-1].sum(axis=1)
    return amounts.reshape(len(amounts), -1, step_months)


def balance(at_steps: Callable[[int], Array], row: int) -> Array:
    """A block's reserves have its other policy balances in them, because its assets must back the two together.

    The reserves themselves can be negative, where deferred premiums or a reinsurance credit exceed them.
    `at_steps` gives a row's totals at each time.
    """
    held = np.maximum(at_steps(row), -np.inf if row in MAY_BE_NEGATIVE else 0)
    return held + at_steps(outputs.OTHER_BALANCES) if row in WITH_OTHER_BALANCES else held


def cash_flows(totals: Array, step_months: int) -> CashFlows:
    """With each flow keeping its own place in the step."""
    flows = []
    for points in PAID.values():
        layers: dict[float, Array] = {}
        for point, rows in points.items():
            amounts = _by_step(totals, rows, step_months)
            for month in range(step_months) if amounts.any() or not layers else ():
                remaining = 1 - (month + point) / step_months
                layers[remaining] = layers.get(remaining, 0.0) + amounts[..., month]
        flows.append(Flow(np.stack(list(layers.values())), tuple(layers)))
    balances = {name: balance(lambda row: totals[:, row, ::step_months], row) for name, row in BALANCES.items()}
    named = DETAILS | (GUARANTEE if totals[:, outputs.ASSESSMENTS].any() else {})
    details = {name: _by_step(totals, rows, step_months).sum(axis=-1) for name, rows in named.items()}
    return CashFlows(flows[0], flows[1], flows[2], balances, details)


def emergence(totals: Array, monthly_rate: Array, step_months: int) -> dict[str, Array]:
    """Each step's statutory profit before tax; and that, and the change in the statutory less the tax reserve,
    weighted by the share of the step left after each month.
    """
    growth, reserve = np.repeat(1 + monthly_rate, step_months, axis=-1), totals[:, outputs.STATUTORY]
    held = reserve + totals[:, outputs.OTHER_BALANCES]
    profit = held[:, :-1] * growth - held[:, 1:]
    for name, points in PAID.items():
        for point, rows in points.items():
            profit += (1 if name == "premiums" else -1) * totals[:, rows, :-1].sum(axis=1) * growth ** (1 - point)
    by_month, left = profit.reshape(len(totals), -1, step_months), 1 - np.arange(1, step_months + 1) / step_months
    untaxed = np.diff(reserve - totals[:, outputs.TAX]).reshape(by_month.shape)
    early = {"early_profit": (by_month * left).sum(axis=-1), "early_reserve_change": (untaxed * left).sum(axis=-1)}
    return {"profit": by_month.sum(axis=-1), **early}
