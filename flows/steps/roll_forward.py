"""The policies and holdings that moved, and their roll-forwards, as result tables."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from surplusbridge import spill
from surplusbridge.errors import Finding
from surplusbridge.flows.steps.movement_ties import NAMED, first_of, policy_ids
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.movement.bridge import Bridge
from surplusbridge.tasks.movement.earnings import misses_by, reserve_analysis
from surplusbridge.tasks.movement.lines import EVENT_LINES, NEW_BLOCK
from surplusbridge.tasks.movement.policies import Moved, PolicyEvents
from surplusbridge.tasks.movement.pool import TRANSFER, invested
from surplusbridge.warehouse.results import Results, combined
from surplusbridge.warehouse.results.roll_forward import (
    HOLDING_MOVEMENTS,
    HOLDING_ROLL_FORWARD,
    POLICY_MOVEMENTS,
    POLICY_ROLL_FORWARD,
)

HOLDING_EVENTS = ("scheduled", "maturity", "default", "downgrade", "upgrade", "book_value", "purchase", "sale")
UNKNOWN = ("vanished", "appeared")
HALF_A_CENT = 0.005
#: A block's rows at the opening date, and at the closing date; None where it has no policies.
Rows = tuple[pa.Table | None, pa.Table | None]


def policy_movements(policies: PolicyEvents, rows: Rows, *, is_new: bool) -> Results:
    parts = []
    for event, line in EVENT_LINES.items():
        step, detail = NEW_BLOCK if is_new and line[0] == "experience" else line
        for own, at, changes in _netted([each for each in policies.moved if each.event == event], policies):
            names = rows[own.is_closing]
            assert names is not None
            columns = {name: names[name].take(at) for name in ("policy_id", "block", "plan")}
            columns |= {
                name: pa.repeat(text, len(at)) for name, text in (("step", step), ("detail", detail), ("event", event))
            }
            columns |= dict(zip(("policies", "face_amount", "statutory_reserve", "pv_net_outgo"), changes, strict=True))
            parts.append(
                spill.on_disk(POLICY_MOVEMENTS.of_columns(columns | {"benefit_paid": _paid(policies, own, at)}))
            )
    return combined(*parts)


def policy_roll_forward(block: str, bridge: Bridge) -> Results:
    if bridge.policies is None:
        return {}
    later = ("assumptions", "projection_change", "asset_trades", "interest_rates", "credit_spreads")
    *events, closing = bridge.policies.totals.items()
    amounts = [*events, ("basis_change", (0.0, 0.0, sum(bridge.change(step).reserve for step in later))), closing]
    return POLICY_ROLL_FORWARD.of(
        {"block": block, "position": place, "event": event, "policies": count, "face_amount": face}
        | {"statutory_reserve": reserve}
        for place, (event, (count, face, reserve)) in enumerate(amounts, 1)
    )


def _netted(moved: list[Moved], policies: PolicyEvents) -> Iterator[tuple[Moved, Indices, Array]]:
    """A record that was replaced gets one row. An account that missed its expected value by rounding gets none."""
    if len(moved) == 2 and np.array_equal(policies.files.later[moved[0].rows], moved[1].rows):
        net = moved[0].signed + moved[1].signed
        kept = (np.abs(net).max(axis=0) >= 2 * HALF_A_CENT) | (moved[1].event not in ("account_value", "policy_loan"))
        yield moved[1], moved[1].rows[kept], net[:, kept]
    else:
        yield from ((each, each.rows, each.signed) for each in moved)


def _paid(policies: PolicyEvents, moved: Moved, rows: Indices) -> Array:
    notices = (policies.files.notices or {}).get(moved.event)
    if notices is None or not len(rows):
        return np.full(len(rows), np.nan)
    if moved.is_closing and moved.event != "reinstatement":  # its notice is by the opening file's row
        stayed = np.flatnonzero(policies.files.later >= 0)
        earlier = np.zeros(len(policies.files.closing), np.int64)
        earlier[policies.files.later[stayed]] = stayed
        rows = earlier[rows]
    size = int(rows.max()) + 1
    given = np.bincount(notices.row, ~np.isnan(notices.amount), size)[rows]
    return np.where(given > 0, np.bincount(notices.row, np.nan_to_num(notices.amount), size)[rows], np.nan)


def policy_warnings(policies: PolicyEvents, rows: Rows) -> Iterator[Finding]:
    messages = {
        "vanished": "Policies left with no row in `terminations`: {}. They show as `vanished`. Add their reasons.",
        "appeared": "Policies issued before this period joined with no reinstatement in `terminations`: {}. They show "
        "as `appeared`. Check their ids and issue dates.",
    }
    cases = [(messages[m.event], rows[m.is_closing], m.rows) for m in policies.moved if m.event in messages]
    still = "`terminations` ends more policies than left the in-force file: {}. Only those that left are counted."
    for message, table, at in (*cases, (still, rows[0], policies.matched.contradicted)):
        if table is not None and len(at):
            yield Finding(message.replace("{}", first_of(policy_ids(table, at[:NAMED].tolist()), len(at))))
    for plan in sorted(policies.reprojection.refused):
        yield Finding(
            f"The opening terms or tables of plan {plan} do not cover all its policies, so part of the effect of "
            "changing them shows as `unexplained`."
        )


def reserve_warnings(bridge: Bridge) -> Iterator[Finding]:
    if bridge.policies is None:
        return
    reserves = reserve_analysis(bridge)
    if abs(gap := misses_by(reserves)) > HALF_A_CENT + 1e-9 * abs(reserves["closing"]):
        said = f"The rows of the increase in reserves miss the closing reserve by {gap:,.2f}, which is unexplained."
        yield Finding(said, kind="reserves-do-not-add-up")


def holding_tables(block: str, bridge: Bridge, opening: Holdings, closing: Holdings) -> Results:
    transfers = [TRANSFER] if any(each.event == TRANSFER for each in bridge.holdings) else []
    amounts = {
        "opening": invested(opening),
        **{event: np.zeros(3) for event in (*HOLDING_EVENTS, *transfers, *UNKNOWN)},
    }
    amounts["closing"], rows = invested(closing), []
    for each in bridge.holdings:
        if each.event in amounts:
            amounts[each.event] += [each.holdings, *each.change]
        size = max(*np.abs(each.change), abs(each.cash or 0.0))
        if each.event != "scheduled" and (size >= HALF_A_CENT or each.event not in ("book_value", "income")):
            rows.append(
                {"block": block, "asset_id": each.asset_id, "step": each.line[0], "detail": each.line[1]}
                | {"event": each.event, "par": each.change[0], "book_value": each.change[1], "cash": each.cash}
                | {"old_rating": each.ratings[0], "new_rating": each.ratings[1]}
            )
    roll = (
        {"block": block, "position": place, "event": event, "holdings": round(count), "par": par, "book_value": value}
        for place, (event, (count, par, value)) in enumerate(amounts.items(), 1)
    )
    return HOLDING_ROLL_FORWARD.of(roll) | HOLDING_MOVEMENTS.of(rows)
