"""From the two periods' tables to what a block's bridge takes: its ledger, its matched policies, its runs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge import spill
from surplusbridge.errors import Finding, InputError, nearest
from surplusbridge.flows.runtime.cache import Artifact
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.policies import in_force
from surplusbridge.flows.steps.policy_blocks import BlockPolicies
from surplusbridge.flows.steps.projected import ProjectedBlock
from surplusbridge.flows.steps.supplied import split
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.liabilities.flows import FLOWS, CashFlows
from surplusbridge.tasks.liabilities.preparation import InForce
from surplusbridge.tasks.movement.census import Census
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.matching import TERMINATIONS, MatchedInForce, Terminations
from surplusbridge.tasks.movement.supplied import Run
from surplusbridge.warehouse.inputs.liabilities import BALANCE_NAMES
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results.policies import POLICY_VALUES

NOBODY = Census([], None, np.zeros(0), np.zeros(0, bool))


@dataclass(frozen=True)
class Policies:
    """One block's in-force file, and the close's projection of it. They are in memory only while they are used."""

    source: BlockPolicies
    projected: Artifact[ProjectedBlock]

    @cached_property
    def rows(self) -> pa.Table:
        """What names each policy."""
        rows = self.source.rows.value.select(["policy_id", "block", "plan"])
        self.source.rows.release()
        return rows

    def plans(self) -> list[InForce]:
        source = self.source
        plans = in_force(source.rows.value, source.plans, source.estimates, source.tables.value, source.day)
        source.rows.release()
        return plans

    def census(self, moved: pa.ChunkedArray) -> Census:
        """`moved` has the ids that are in another block at the other date."""
        plans, projected = self.plans(), self.projected.value
        reserves = projected.results[POLICY_VALUES.name]["statutory_reserve"].to_numpy()
        self.projected.release()
        return Census(plans, projected.model, reserves, pc.is_in(self.rows["policy_id"], moved).to_numpy())


def ledgers(actuals: InputTable, blocks: set[str]) -> dict[str, Ledger]:
    entries: dict[str, list[Entry]] = {}
    strays = []
    for row in actuals.data.to_pylist():
        entries.setdefault(row["block"], []).append(Entry(row["item"], row["amount"], row["asset_id"]))
        if row["block"] not in blocks:
            message = f"Neither this period nor the one before has this block. {nearest(row['block'], blocks)}"
            strays.append(Finding(message, row["source_file"], row["source_row"], "block", row["block"]))
    if strays:
        raise InputError(strays)
    return {block: Ledger(tuple(listed)) for block, listed in entries.items()}


def ids(side: dict[str, Policies], block: str) -> pa.ChunkedArray:
    return side[block].rows["policy_id"] if block in side else pa.chunked_array([], pa.string())


@dataclass(frozen=True)
class Matching:
    """The two periods' in-force files, matched by id."""

    later: dict[str, Indices]  # by block: each opening row's closing row, or −1
    moved: pa.ChunkedArray  # the ids that are in another block at the other date
    #: Whether each of the terminations names a policy of the opening file; and of the closing one.
    known: tuple[pa.ChunkedArray, pa.ChunkedArray]

    def files(
        self, block: str, before: dict[str, Policies], after: dict[str, Policies], terminations: InputTable
    ) -> MatchedInForce:
        notices = None
        if terminations.file:
            reasons = split(terminations.data, "reason")
            sides = {reason: after if reason == "reinstatement" else before for reason in reasons}
            notices = {reason: _notices(rows, ids(sides[reason], block)) for reason, rows in reasons.items()}
        old, new = (side[block].census(self.moved) if block in side else NOBODY for side in (before, after))
        passing = self.unknown(terminations, (pc.field("block") == block) | pc.field("block").is_null())
        return MatchedInForce(old, new, self.later[block], notices, passing)

    def unknown(self, terminations: InputTable, which: pc.Expression) -> dict[str, Array]:
        """By reason, the amounts of those of these terminations that name no opening policy."""
        rows = terminations.data.filter(pc.invert(self.known[0])).filter(which)
        reasons = split(rows, "reason") if len(rows) else {}
        return {reason: own["amount"].to_numpy() for reason, own in reasons.items() if reason in TERMINATIONS}


@step("movement matching")
def matching(before: dict[str, Policies], after: dict[str, Policies], terminations: InputTable) -> Matching:
    later, gone, came = {}, {}, {}
    for block in {**before, **after}:
        later[block] = _later_rows(ids(before, block), ids(after, block))
        gone[block], came[block] = later[block] < 0, np.ones(len(ids(after, block)), bool)
        came[block][later[block][~gone[block]]] = False
    leavers, joiners = (
        pa.chunked_array(
            [part for block in later for part in ids(side, block).filter(which[block]).chunks], pa.string()
        )
        for side, which in ((before, gone), (after, came))
    )
    named = terminations.data["policy_id"]
    return Matching(
        later, leavers.filter(pc.is_in(leavers, joiners)), (_is_among(named, before), _is_among(named, after))
    )


def _is_among(wanted: pa.ChunkedArray, side: dict[str, Policies]) -> pa.ChunkedArray:
    """Whether each id is in any block. Only the wanted ids are hashed."""
    columns = (each.rows["policy_id"] for each in side.values())
    present = [part for column in columns for part in column.filter(pc.is_in(column, wanted)).chunks]
    return pc.is_in(wanted, pa.chunked_array(present, pa.string()))


def _positions(wanted: pa.ChunkedArray, among: pa.ChunkedArray) -> Indices:
    """Each wanted id's row, or −1."""
    found: Indices = pc.index_in(wanted, among).fill_null(-1).to_numpy().astype(np.int64)
    return found


def _later_rows(opening: pa.ChunkedArray, closing: pa.ChunkedArray) -> Indices:
    """Each opening id's closing row, or −1. Both are in order, so each partition is looked for in one range of ids."""

    def in_range(part: slice) -> Indices:
        wanted = opening[part]
        if not len(wanted):
            return np.zeros(0, np.int64)
        first = bisect_left(closing, str(wanted[0]), key=str)
        last = bisect_right(closing, str(wanted[-1]), key=str)
        rows = _positions(wanted, closing[first:last])
        return np.where(rows < 0, rows, rows + first)

    return spill.stacked((in_range(part)[:, None] for part in spill.partitions(len(opening))), len(opening))[:, 0]


def _notices(rows: pa.Table, block_ids: pa.ChunkedArray) -> Terminations:
    named = np.flatnonzero(pc.is_in(block_ids, rows["policy_id"]).to_numpy())  # so that only a few ids are hashed
    at = _positions(rows["policy_id"], block_ids.take(named))
    own = at >= 0
    return Terminations(named[at[own]], rows["policy_count"].to_numpy()[own], rows["amount"].to_numpy()[own])


def stray_terminations(
    terminations: InputTable, matched: Matching, supplied: list[str], span: tuple[date, date]
) -> Iterator[Finding]:
    """A warning for each kind of fault, at its first row. The `supplied` blocks have no policies to name."""
    rows = terminations.data
    if not len(rows):
        return
    is_supplied = pc.is_in(rows["block"], pa.array(supplied, pa.string()))
    known = [pc.or_(side, is_supplied) for side in matched.known]
    back = pc.equal(rows["reason"], "reinstatement")
    outside = pc.or_(pc.less_equal(rows["date"], span[0]), pc.greater(rows["date"], span[1]))
    came_back, left = (pc.is_in(rows["policy_id"], rows["policy_id"].filter(own)) for own in (back, pc.invert(back)))
    came = pc.or_(came_back, pc.greater(rows["issue_date"], span[0]).fill_null(False))
    cases = (
        (
            pc.invert(pc.or_(came, known[0])),
            "policy_id",
            "name no policy of the previous period, so they release no reserve. Check the ids, or give the "
            "issue_date of those that were issued in this period",
        ),
        (pc.invert(pc.or_(left, known[1])), "policy_id", "reinstate a policy that is not in force. Check the ids"),
        (outside, "date", f"are not dated after {span[0]} and by {span[1]}, but are counted in this period"),
    )
    for which, column, message in cases:
        if len(faulty := rows.filter(which)):
            first = faulty.slice(0, 1).to_pylist()[0]
            said = f"{len(faulty):,} of the terminations, this the first, {message}."
            yield Finding(said, first["source_file"], first["source_row"], column, str(first[column]))


def intermediate_runs(table: InputTable) -> dict[str, tuple[Run, ...]]:
    """By block, in sequence."""
    return {
        block: tuple(
            _run(rows.filter(pc.field("sequence") == sequence))
            for sequence in sorted(pc.unique(rows["sequence"]).to_pylist())
        )
        for block, rows in split(table.data, "block").items()
    }


def _run(rows: pa.Table) -> Run:
    t = rows["t"].to_numpy()

    def by_time(name: str) -> Array:
        return np.bincount(t, rows[name].fill_null(0.0).to_numpy(), 2).astype(float)

    balances = {name: by_time(name) for name in BALANCE_NAMES if rows[name].null_count < len(rows)}
    flows = CashFlows.supplied(*(by_time(name)[1:] for name in FLOWS), **balances)
    cash = tuple(Entry(name, float(by_time(name)[0])) for name in FLOWS if by_time(name)[0])
    return Run((rows["step"][0].as_py(), rows["name"][0].as_py()), flows, cash)
