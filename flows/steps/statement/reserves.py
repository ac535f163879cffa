"""Our reserves beside the booked ones, and which of the two the balance sheet holds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge import spill
from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding, InputError, nearest
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.minimum_reserves import ModelledExcess, with_shares
from surplusbridge.flows.steps.movement_inputs import Policies
from surplusbridge.period import SURPLUS_BLOCK
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.reserves.derived import with_balances
from surplusbridge.tasks.statement.accounts import account_of, policy_balances
from surplusbridge.tasks.statement.amounts import summed
from surplusbridge.warehouse import large_tables
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit, combined
from surplusbridge.warehouse.results.policies import POLICY_VALUES
from surplusbridge.warehouse.results.tie_out import TIE_OUT_POLICIES

#: The accounts that our statutory reserve is net of, each with its column of `policy_values`.
NETTED = {"deferred_premiums": "deferred_premiums", "ceded_reserves": "ceded_reserve"}
#: Rows of `carried_balances`, by block and item.
Carried = dict[tuple[str, str], float]
#: Before an item of `other_balances`, it names our own figure for that item. The two share a line of the bridge.
COMPUTED = "computed "


@dataclass(frozen=True)
class BlockReserve:
    """One block's statutory reserve, before any deal."""

    #: What the valuation holds: net of each of `NETTED`.
    computed: float
    netted: dict[str, float]
    #: `computed` before those of `NETTED` that the book gives apart, which is how it is compared with `booked`.
    ours: float
    booked: float | None
    holds_booked: bool
    #: Its policies' other balances, such as loans, by account and with assets positive. They are not in `computed`.
    beside: dict[str, float]
    #: VM-20's excess over the net premium reserves, which is in `ours` and not in `computed`; and its tax reserve.
    modelled: float = 0.0
    modelled_for_tax: float = 0.0

    @property
    def held(self) -> float:
        return self.booked if self.holds_booked and self.booked is not None else self.ours


@dataclass(frozen=True)
class HeldReserves:
    blocks: dict[str, BlockReserve]
    #: Those of `NETTED` and `POLICY_BALANCES` that the book gives in `other_balances`, with its amounts.
    given: dict[str, float]
    carried: Carried
    results: Results


def policy_values(policies: Policies) -> pa.Table:
    return policies.projected.value.results[POLICY_VALUES.name]


def amounts(table: pa.Table, name: str) -> Array:
    """A column of amounts; zeros where the policies have none of that kind."""
    is_given = name in table.column_names and pa.types.is_floating(table[name].type)
    return np.asarray(table[name].fill_null(0.0).to_numpy()) if is_given else np.zeros(len(table))


@step("reserves held", "reserves", "timing", "statement")
def held_reserves(
    company: Company,
    market: Market,
    assumptions: AssumptionSet,
    policies: dict[str, Policies],
    booked: InputTable,
    excess: ModelledExcess,
) -> HeldReserves:
    settings, blocks = assumptions.company.statement, company.blocks()
    projected = {account for block in blocks.values() for account in policy_balances(block.liabilities)}
    given_items = [
        (account, block.name, item)
        for block in blocks.values()
        for item in block.other_balances
        if (account := account_of(item, settings.accounts)) and (account in NETTED or account in projected)
    ]
    given = summed((account, blocks[name].other_balances[item].statutory) for account, name, item in given_items)
    values = {name: with_shares(policy_values(each), excess.results) for name, each in policies.items()}
    gross_of = [key for key in given if key in NETTED]
    added = [NETTED[key] for key in gross_of] + ["modelled_excess"] * bool(excess.statutory)
    by_policy, booked_by_block, warnings = _compared(values, booked, set(blocks), added)

    reserves, carried = {}, Carried()
    for name, block in blocks.items():
        assumed = assumptions.for_block(name)
        run = with_balances(block.liabilities, Market(market.curve), assumed, "statutory_reserve").base
        beside = policy_balances(block.liabilities)
        computed = float(run.balances["statutory_reserve"][0, 0]) + sum(beside.values())
        netted = {key: float(amounts(values[name], c).sum()) if name in values else 0.0 for key, c in NETTED.items()}
        ours, wants_booked = computed + sum(netted[key] for key in gross_of), assumed.reserves.held == "booked"
        holds_booked = wants_booked and name in booked_by_block
        modelled, for_tax = excess.statutory.get(name, 0.0), excess.tax.get(name, 0.0)
        ours += modelled
        reserves[name] = BlockReserve(
            computed, netted, ours, booked_by_block.get(name), holds_booked, beside, modelled, for_tax
        )
        carried[name, "VM-20 excess reserve"] = -modelled
        carried[name, "booked reserves"] = ours - reserves[name].held
        twice = {key: amount for key, amount in (netted | beside).items() if key in given}
        if not (settings.enabled or booked.file):
            twice.pop("deferred_premiums", None)
        for key, amount in twice.items():
            row = _set_against(given_items, account=key, block=name)
            carried[row] = carried.get(row, 0.0) - amount
        if wants_booked:
            warnings += _doubts(name, reserves[name], given, booked)
    return HeldReserves(reserves, given, carried, combined(by_policy, excess.results, audit.warnings(warnings)))


def _set_against(given_items: list[tuple[str, str, str]], *, account: str, block: str) -> tuple[str, str]:
    """The row of `Carried` that takes a block's computed balance off the book's own figure for it.

    That is in the same block if it can be. Otherwise the block keeps its balance, and the one that has the company's
    figure is left with the difference.
    """
    places = [(name, item) for each, name, item in given_items if each == account]
    name, item = next((place for place in places if place[0] == block), places[0])
    return name, COMPUTED + item


def _doubts(block: str, reserve: BlockReserve, given: dict[str, float], booked: InputTable) -> Iterator[Finding]:
    if not booked.file:
        message = 'This period has no booked_reserves file. Add one, or set this to "computed".'
        raise InputError([Finding(message, "assumptions.toml", column="reserves.held", value="booked")])
    if reserve.booked is None and reserve.computed:
        message = f"No reserve is booked for this block, so ours is held: {reserve.ours:,.0f}. Add its rows."
        yield Finding(message, booked.file, block=block, kind="reserve-not-booked")
    for key, amount in reserve.netted.items():
        if reserve.holds_booked and key not in given and amount >= 0.5:
            words = key.replace("_", " ")
            message = (
                f"The booked reserves are taken as net of {words}, which we put at {amount:,.0f}. "
                f"If they are gross, add `{words}` to other_balances."
            )
            yield Finding(message, booked.file, block=block, kind="booked-reserves-net")


def _compared(
    values: dict[str, pa.Table], booked: InputTable, blocks: set[str], added: list[str]
) -> tuple[Results, dict[str, float], list[Finding]]:
    """The table by policy, each block's booked total, and warnings. A policy in force counts in its own block."""
    if not booked.file:
        return {}, {}, []
    rows, parts, warnings = booked.data, [], []
    is_placed, totals = np.zeros(len(rows), bool), dict[str, float]()
    for block, policies in values.items():
        place = pc.index_in(rows["policy_id"], policies["policy_id"]).fill_null(-1).to_numpy()
        if (own := place >= 0).any():
            is_placed |= own
            theirs = np.bincount(place[own], amounts(rows, "amount")[own], len(policies))
            ours = sum((amounts(policies, name) for name in added), amounts(policies, "statutory_reserve"))
            columns = {name: policies[name] for name in ("policy_id", "block", "plan")}
            parts.append(columns | spill.on_disk({"ours": ours, "booked": theirs, "difference": ours - theirs}))
            totals[block] = float(theirs.sum())
            if missing := int(np.count_nonzero(ours[np.bincount(place[own], minlength=len(policies)) == 0])):
                message = (
                    f"{missing:,} of the policies that we reserve for have no booked reserve. See tie_out_policies."
                )
                warnings.append(Finding(message, booked.file, block=block, kind="policy-not-booked"))

    others, faults, strays = rows.filter(~is_placed).to_pylist(), [], []
    for row in others:
        block, where = row["block"], (row["source_file"], row["source_row"])
        if block is None and row["policy_id"] is None:
            faults.append(Finding("This row names no policy and no block. Give one.", *where, "policy_id"))
        elif block is not None and block not in blocks:
            faults.append(Finding(f"There is no such block. {nearest(block, blocks)}", *where, "block", block))
        elif block is None or (block in values and row["policy_id"]):
            # With no block to say whose it is, a reserve that is not in force goes with the first that is booked.
            row["block"] = block or next(iter(totals), SURPLUS_BLOCK if SURPLUS_BLOCK in blocks else min(blocks))
            strays.append(row)
    if faults:
        raise InputError(faults)
    totals = summed([*totals.items(), *((row["block"], row["amount"]) for row in others)])
    tables = [TIE_OUT_POLICIES.of_columns(part) for part in parts]
    tables.append(
        TIE_OUT_POLICIES.of(
            row | {"plan": None, "ours": 0.0, "booked": row["amount"], "difference": -row["amount"]} for row in strays
        )
    )
    if strays:
        first, total = strays[0], sum(row["amount"] for row in strays)
        message = (
            f"{len(strays):,} booked reserves, this the first, are for policies that are not in force. "
            f"They come to {total:,.0f}, and count as booked. Check the ids."
        )
        where = first["source_file"], first["source_row"]
        warnings.append(Finding(message, *where, "policy_id", first["policy_id"], kind="booked-not-in-force"))
    table = pa.concat_tables([each[TIE_OUT_POLICIES.name] for each in tables])
    order = np.argsort(-np.abs(amounts(table, "difference")), kind="stable")
    return {TIE_OUT_POLICIES.name: large_tables.taken(table, order)}, totals, warnings
