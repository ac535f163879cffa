"""A period's inputs against the previous period's: what is unchanged, what has gone, and what has jumped."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding
from surplusbridge.expectations.plausibility.measure import Measure, warnings_from
from surplusbridge.period import Period
from surplusbridge.warehouse.inputs import input_specs
from surplusbridge.warehouse.inputs.policies import IS_IN_FORCE
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.sql import Connection, connect, identifier

#: The movement has its own warning where there are no actuals, and the others are given only when they are needed.
MAY_GO = ("actuals", "candidates", "intermediate_runs")
#: Tables in which a block should not vanish.
LISTS_BLOCKS = ("policies", "policy_cashflows", "balances", "holdings", "other_balances")
#: A table with fewer rows than this may well be the same for two quarters.
FEWEST_ROWS = {"policies": 5, "other_balances": 3, "holdings": 2}
FEWEST_HOLDINGS_OF_A_BLOCK = 3
_POLICY_COUNT = f"coalesce(policy_count, 1) * ({IS_IN_FORCE})::INT"
#: For each table, what is summed over a block's rows, by the column that holds it.
TOTALS = {
    "policies": {
        "policy_count": _POLICY_COUNT,
        **{name: f"{name} * {_POLICY_COUNT}" for name in ("face_amount", "annual_premium", "account_value")},
    },
    "holdings": {name: name for name in ("book_value", "market_value")},
    "other_balances": {"statutory": "abs(statutory)"},
    "policy_cashflows": {name: name for name in ("premiums", "benefits", "expenses")},
}
#: One policy or trade may move a small block a long way, so it is questioned only if it changes by this factor.
SMALL_BLOCK_ROWS, SMALL_BLOCK_FACTOR = 30, 8.0
LARGEST_RATE_MOVE = 0.02  # in a quarter, of the curve's mean rate


@dataclass(frozen=True)
class PeriodInputs:
    """A period and its tables, as read."""

    period: Period
    tables: Mapping[str, InputTable]


def against_previous(
    previous: PeriodInputs, current: PeriodInputs, step_months: int, assumptions: AssumptionSet
) -> list[Finding]:
    """Warnings about `current`. A table that could not be read in either period is passed over."""
    months = current.period.months_since(previous.period)
    warnings, measures = list(_skipped_quarters(previous.period, current.period, step_months)), list[Measure]()
    with connect() as connection:
        for name, now in current.tables.items():
            then = previous.tables[name]
            if not len(then.data) or not now.readable:
                continue
            if now.file is None:
                if name not in MAY_GO:
                    message = f"{previous.period} had {name}, and this period has none. Add it, if it still applies."
                    warnings.append(_warning("table-gone", message, f"periods/{current.period}"))
                continue
            connection.register("previous", then.data)
            connection.register("current", now.data)
            warnings += _columns_gone(then, now, previous.period)
            warnings += _blocks_gone(connection, now, previous.period)
            if _counts_time(name) or name == "holdings" or len(then.data) == len(now.data):
                warnings += _unchanged(connection, now, previous.period)
            measures += _jumps(connection, now, previous.period, months, step_months, assumptions)
            if name == "curve":
                measures += _rate_move(connection, now, previous.period, months)
    return [*warnings, *warnings_from(measures)]


def _warning(kind: str, message: str, file: str | None, column: str | None = None, block: str | None = None) -> Finding:
    return Finding(message, file, column=column, severity="warning", block=block, kind=kind)


def _counts_time(table: str) -> bool:
    """Whether the table's rows count steps from the valuation date."""
    return "t" in input_specs()[table].key


def _skipped_quarters(previous: Period, current: Period, step_months: int) -> Iterator[Finding]:
    months = current.months_since(previous)
    closes_yearly = months == 12 and (step_months == 12 or current.quarter == 4)
    if months > 3 and not closes_yearly:
        numbers = range(4 * previous.year + previous.quarter, 4 * current.year + current.quarter - 1)
        missing = [str(Period(number // 4, number % 4 + 1)) for number in numbers]
        listed = ", ".join(missing) if len(missing) <= 4 else f"{missing[0]} to {missing[-1]}"
        message = (
            f"The book has no {listed}, so the movement runs from {previous}, over {months} months. "
            "Add what is missing, or check that the actuals cover all that time."
        )
        yield _warning("quarter-skipped", message, f"periods/{current}")


def _columns_gone(then: InputTable, now: InputTable, previous: Period) -> Iterator[Finding]:
    for field in input_specs()[now.name].fields:
        if field.is_amount or field.name in ("policy_count", "rating"):
            had_values = then.data[field.name].null_count < len(then.data)
            if had_values and field.name not in now.headers:
                message = f"{previous} had this column, and this period does not. Add it, or map its new header."
                yield _warning("column-gone", message, now.file, field.name)


def _blocks_gone(connection: Connection, table: InputTable, previous: Period) -> Iterator[Finding]:
    if table.name in LISTS_BLOCKS:
        query = "SELECT block, count(*) FROM previous ANTI JOIN current USING (block) GROUP BY block ORDER BY block"
        for block, rows in connection.execute(query).fetchall():
            message = (
                f"{previous} had {rows:,} rows of {table.name} for this block, and this period has none. "
                "Check that the file is whole, and that the block has not been renamed."
            )
            yield _warning("block-gone", message, table.file, block=block)


def _unchanged(connection: Connection, table: InputTable, previous: Period) -> Iterator[Finding]:
    """Compares the values as read, in any order, so a file that was saved again or renamed is still found.

    Flows and balances count from the valuation date, so each block's must change. So must its holdings' prices.
    Other tables are compared whole.
    """
    spec = input_specs()[table.name]
    if table.name == "curve" and connection.execute("SELECT min(rate) = max(rate) FROM current").fetchall()[0][0]:
        return  # a flat curve is an assumption, and not the market's
    values = ", ".join(identifier(field.name) for field in spec.fields)

    def unchanged(block: str, fewest_rows: int) -> list[tuple[str | None, int, int]]:
        digests = f"SELECT {block} AS block, count(*) AS size, sum(hash({values})) FROM {{}} GROUP BY ALL"
        query = f"{digests.format('previous')} INTERSECT {digests.format('current')} ORDER BY block"
        return [group for group in connection.execute(query).fetchall() if group[1] >= fewest_rows]

    is_by_block = _counts_time(table.name) and "block" in spec.key
    groups = unchanged("block" if is_by_block else "NULL::VARCHAR", FEWEST_ROWS.get(table.name, 1))
    if table.name == "holdings" and not groups:
        groups = unchanged("block", FEWEST_HOLDINGS_OF_A_BLOCK)
    for name, rows, _ in groups:
        message = f"These {rows:,} rows of {table.name} are unchanged from {previous}. Give this period's file."
        yield _warning("unchanged-file", message, table.file, block=name)


def _jumps(
    connection: Connection,
    table: InputTable,
    previous: Period,
    months: int,
    step_months: int,
    assumptions: AssumptionSet,
) -> Iterator[Measure]:
    """Each block's totals over the previous period's. Flows are compared with those that were then still to come."""
    totals = TOTALS.get(table.name)
    if totals is None:
        return
    are_flows = _counts_time(table.name)
    scenarios = "greatest(count(DISTINCT scenario), 1)" if are_flows else "1"
    sums = ", ".join(f"sum({summed}) / {scenarios}" for summed in totals.values())
    still_to_come = f"t > {months // step_months}" if are_flows else "true"
    query = f"""FROM (SELECT block, count(*), [{sums}] FROM previous WHERE {still_to_come} GROUP BY block)
                JOIN (SELECT block, [{sums}] FROM current GROUP BY block) USING (block) ORDER BY block"""
    for block, rows, before, after in connection.execute(query).fetchall():
        usual = 1 + assumptions.for_block(block).checks.total_jump * (months / 3) ** 0.5
        factor = usual if rows >= SMALL_BLOCK_ROWS else max(usual, SMALL_BLOCK_FACTOR)
        for column, was, now in zip(totals, before, after, strict=True):
            if was and was > 0 and now is not None:
                message = (
                    f"The total went from {was:,.0f} in {previous} to {now:,.0f}, a change of {now / was - 1:+,.0%}. "
                    "Check that the file is whole, has no rows twice, and is in the same units."
                )
                yield Measure(now / was, 1 / factor, factor, _warning("total-jump", message, table.file, column, block))


def _rate_move(connection: Connection, table: InputTable, previous: Period, months: int) -> Iterator[Measure]:
    query = "SELECT avg(previous.rate), avg(current.rate) FROM previous JOIN current USING (term) HAVING count(*) > 0"
    for was, now in connection.execute(query).fetchall():
        message = f"The curve's mean rate went from {was:.2%} in {previous} to {now:.2%}. Check its date and its units."
        largest = LARGEST_RATE_MOVE * (months / 3) ** 0.5
        yield Measure(now - was, -largest, largest, _warning("curve-jump", message, table.file, "rate"))
