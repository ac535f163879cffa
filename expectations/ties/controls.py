"""The inputs add up to the ledger's control totals."""

from collections.abc import Iterator

from surplusbridge.errors import Finding
from surplusbridge.expectations.ties.tie import Inputs, tie
from surplusbridge.period import BASE_SCENARIO
from surplusbridge.warehouse.inputs.controls import BOOKED_ITEMS, ITEMS, TOLERANCE
from surplusbridge.warehouse.inputs.policies import IS_IN_FORCE

#: The opening balances of the deterministic run, or else of the block's first scenario.
_OPENING = f"""(FROM balances WHERE t = 0 AND {{0}} IS NOT NULL QUALIFY scenario IS NULL
    OR scenario = first(scenario ORDER BY scenario IS NULL, scenario <> '{BASE_SCENARIO}', scenario)
        OVER (PARTITION BY block))"""


@tie("control_totals", "policies", "holdings", "balances")
def control_totals_agree(inputs: Inputs) -> Iterator[Finding]:
    for (item,) in inputs.rows("SELECT DISTINCT item FROM control_totals ORDER BY 1"):
        if item not in ITEMS:
            continue
        table, summed, column = ITEMS[item]
        rows = _OPENING.format(column) if table == "balances" else table
        controls = f"(FROM control_totals WHERE item = '{item}') control"
        here = "coalesce(control.block = block, true)"
        # A reserve that the close computes is not an input, so it cannot be tied before the valuation.
        computed = "false"
        if table == "balances":
            computed = f"EXISTS (FROM (FROM liability_blocks ANTI JOIN {rows} USING (block)) WHERE {here})"
        if table == "balances" and item not in BOOKED_ITEMS:  # those are tied after it
            yield from inputs.faults(
                "control_totals",
                "amount",
                f"This total is not tied: the close computes {item} for a block that it covers.",
                f"SELECT source_row, amount FROM {controls} WHERE {computed}",
                "warning",
                "control-total-not-tied",
            )
        # A ledger counts the policies in force, and an extract's own total counts every row.
        is_valued, allowed = IS_IN_FORCE if table == "policies" else "true", f"coalesce(tolerance, {TOLERANCE})"
        total = f"(SELECT coalesce(sum({summed}), 0)::DOUBLE FROM {rows} WHERE {here} AND {{}})"
        differing = f"""
            SELECT source_row, amount, coalesce('block ' || block, 'the company'), found, found - amount FROM (
                SELECT *, {total.format(is_valued)} AS found, {total.format("true")} AS of_every_row
                FROM {controls} WHERE NOT {computed})
            WHERE abs(found - amount) > {allowed} AND abs(of_every_row - amount)"""
        said = f"In {table}, {item} for {{}} comes to {{:,.2f}}, a difference of {{:,.2f}}."
        yield from inputs.faults("control_totals", "amount", f"{said} Find which is wrong.", f"{differing} > {allowed}")
        if table == "policies":
            yield from inputs.faults(
                "control_totals",
                "amount",
                f"{said} The total agrees only with the terminated rows, which are not valued. Check their status.",
                f"{differing} <= {allowed}",
                "warning",
                "control-total-has-terminated",
            )
