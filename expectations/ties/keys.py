"""No row is given twice, and none lies beyond the horizon."""

from collections.abc import Iterator

from surplusbridge.errors import Finding
from surplusbridge.expectations.ties.tie import Inputs, tie
from surplusbridge.period import MAX_YEARS
from surplusbridge.warehouse.inputs import input_specs
from surplusbridge.warehouse.inputs.liabilities import BALANCE_NAMES
from surplusbridge.warehouse.reading.limits import SCENARIOS


@tie()
def keys_are_unique(inputs: Inputs) -> Iterator[Finding]:
    for spec in (spec for spec in input_specs().values() if not spec.has_lots and inputs.has_rows(spec.name)):
        key = ", ".join([*spec.key, *inputs.summed_over(spec.name)])
        # Equal keys have equal hashes, so this rules repeats out at a fraction of the cost of grouping.
        if inputs.rows(f"SELECT count(*) = count(DISTINCT hash({key})) FROM {spec.name}")[0][0]:
            continue
        known = " AND ".join(
            f"{f.name} IS NOT NULL" for f in spec.fields if f.name in spec.key and f.need == "required"
        )
        advice = "Remove one"
        if spec.summable:
            advice += ", or list the column in which they differ under sum_over in book.toml"
        yield from inputs.faults(
            spec.name,
            ", ".join(name for name in spec.key if name in inputs.tables[spec.name].headers),
            f"This key repeats row {{}}. {advice}.",
            f"""SELECT source_row, concat_ws(', ', {", ".join(spec.key)}),
                       min(source_row) OVER (PARTITION BY {key}) first
                FROM {spec.name} WHERE {known} QUALIFY source_row > first""",
        )


@tie()
def nothing_is_given_both_ways(inputs: Inputs) -> Iterator[Finding]:
    given = [("policy_cashflows", "true"), ("asset_cashflows", "true")]
    for table, condition in [*given, *(("balances", f"{name} IS NOT NULL") for name in BALANCE_NAMES)]:
        if not inputs.has_rows(table):
            continue
        key = [name for name in input_specs()[table].key if name != "scenario"] + inputs.summed_over(table)
        same = " AND ".join(f"shared.{name} IS NOT DISTINCT FROM named.{name}" for name in key)
        yield from inputs.faults(
            table,
            "scenario",
            "Row {} gives the same step for every scenario. Give it one way only.",
            f"""SELECT min(named.source_row), arg_min(named.scenario, named.source_row), shared.source_row
                FROM (FROM {table} WHERE scenario IS NULL AND {condition}) shared
                JOIN (FROM {table} WHERE scenario IS NOT NULL AND {condition}) named ON {same}
                GROUP BY shared.source_row""",
        )


@tie()
def steps_are_within_the_horizon(inputs: Inputs) -> Iterator[Finding]:
    limit = MAX_YEARS * 12 // inputs.settings.step_months
    message = f"With a step of a {inputs.settings.step}, this is over {MAX_YEARS} years away. Check the step."
    for spec in (spec for spec in input_specs().values() if "t" in spec.key and inputs.has_rows(spec.name)):
        query = f"SELECT min(source_row), arg_min(t, source_row) FROM {spec.name}"
        query += f" WHERE t > {limit} AND t <= {12 * MAX_YEARS} HAVING count(*) > 0"
        yield from inputs.faults(spec.name, "t", message, query)


@tie()
def scenarios_are_within_the_limit(inputs: Inputs) -> Iterator[Finding]:
    message = f"This table has this many scenarios, and the limit is {SCENARIOS:,}. Check the column."
    for name, table in inputs.tables.items():
        if "scenario" in input_specs()[name].key and len(table.data) > SCENARIOS:
            query = f"SELECT NULL, count(DISTINCT scenario) AS found FROM {name} HAVING found > {SCENARIOS}"
            yield from inputs.faults(name, "scenario", message, query)
