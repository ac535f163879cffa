"""Every measure of a period's own tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import date

import pyarrow as pa

from surplusbridge.errors import Finding
from surplusbridge.expectations.plausibility import assets, policies, supplied
from surplusbridge.expectations.plausibility.measure import NO_LIMIT, Measure
from surplusbridge.warehouse.inputs.policies import IS_IN_FORCE
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.sql import Connection, connect, identifier

RULES = (*policies.RULES, *assets.RULES, *supplied.RULES)
#: A quarter may end on a weekend or a holiday.
STALE_DAYS = 7
_DATES_THE_FILE = re.compile(r"as_?(of|at)(_?(date|dt))?|(val|valn|valuation|extract|report|reporting)_?(date|dt)")
#: A date that can be read two ways is given the later reading.
_DATE_FORMATS = ("%Y-%m-%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%Y", "%d%b%Y", "%Y-%m-%d %H:%M:%S")


def measures_of_tables(
    tables: Mapping[str, InputTable], plans: Sequence[policies.PlanOutline], valuation_date: date
) -> Iterator[Measure]:
    """`plans` outlines each plan of the in-force file."""
    with connect(max(len(table.data) for table in tables.values())) as connection:
        connection.execute("SET VARIABLE valuation_date = ?::DATE", [valuation_date])
        for name, table in tables.items():
            connection.register("every_policy" if name == "policies" else name, table.data)
        connection.execute(f"CREATE VIEW policies AS FROM every_policy WHERE {IS_IN_FORCE}")
        if plans:
            connection.register("plans", pa.Table.from_pylist([asdict(plan) for plan in plans]))
        for rule in RULES:
            if rule.column in tables[rule.table].headers:
                yield from rule.measures(connection)
        for table in tables.values():
            for column in filter(_DATES_THE_FILE.fullmatch, table.headers):
                yield from _age_of_file(connection, table, column, valuation_date)


def _age_of_file(connection: Connection, table: InputTable, column: str, valuation_date: date) -> Iterator[Measure]:
    """How many days before the valuation date each file says that it was taken. An extract may be run later."""
    readings = ", ".join(f"try_strptime(cell, '{form}')" for form in _DATE_FORMATS)
    query = f"""SELECT source_file, max(greatest({readings}))::DATE AS latest
                FROM (SELECT DISTINCT source_file, {identifier(column)}::VARCHAR AS cell FROM {table.name})
                GROUP BY source_file HAVING year(latest) > 1900 ORDER BY source_file"""
    for file, latest in connection.execute(query).fetchall():
        message = f"This file is dated {latest}, and the valuation date is {valuation_date}. Give this period's file."
        warning = Finding(message, file, column=column, value=str(latest), kind="old-as-of")
        earliest = -STALE_DAYS if table.name == "curve" else -NO_LIMIT
        yield Measure((valuation_date - latest).days, earliest, STALE_DAYS, warning)
