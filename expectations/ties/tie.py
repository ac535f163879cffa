"""What a tie is, and what it works with."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding, Severity, shown
from surplusbridge.warehouse.inputs import input_specs
from surplusbridge.warehouse.inputs.spec import SOURCE_ROW, InputTable
from surplusbridge.warehouse.reading.headers import own_name
from surplusbridge.warehouse.reading.log import LISTED, more_like_them
from surplusbridge.warehouse.settings import Settings
from surplusbridge.warehouse.sql import Connection, identifier


@dataclass
class Places:
    """Lets a tie name a row by one number, even where several files make a table: the high bits say which file."""

    SHIFT = 40
    files: list[str] = field(default_factory=list)

    def numbered(self, table: InputTable) -> pa.Table:
        if len(table.readings) < 2:
            return table.data
        first = len(self.files) + 1
        self.files += [reading.file for reading in table.readings]
        part = np.repeat(np.arange(first, len(self.files) + 1), [reading.rows_stored for reading in table.readings])
        rows = pa.array(table.data[SOURCE_ROW.name].to_numpy() + (part << self.SHIFT))
        return table.data.set_column(table.data.column_names.index(SOURCE_ROW.name), SOURCE_ROW.name, rows)

    def _place(self, number: Any) -> tuple[str, int] | None:
        part, row = divmod(number, 1 << self.SHIFT) if isinstance(number, int) else (0, 0)
        return (self.files[part - 1], row) if 0 < part <= len(self.files) else None

    def named(self, value: Any) -> Any:
        place = self._place(value)
        return f"{place[1]} of {place[0]}" if place else value

    def located(self, finding: Finding) -> Finding:
        place = self._place(finding.row)
        return replace(finding, file=place[0], row=place[1]) if place else finding


@dataclass(frozen=True)
class Inputs:
    """Each input is a table of the connection, empty where the period has none.

    `liability_blocks` lists each block that has liabilities, with the `last_step` of its supplied flows.
    """

    connection: Connection
    tables: Mapping[str, InputTable]
    settings: Settings
    assumptions: AssumptionSet | None  # None where they were refused
    overridden: list[str]  # the blocks that have assumptions of their own
    valuation_date: date
    places: Places = field(default_factory=Places)

    def rows(self, query: str) -> list[tuple[Any, ...]]:
        return self.connection.execute(query).fetchall()

    def has_rows(self, table: str) -> bool:
        return len(self.tables[table].data) > 0

    def summed_over(self, table: str) -> list[str]:
        """The table's columns that the book sums over, quoted for SQL."""
        wanted = {own_name(name) for name in self.settings.sum_over} if input_specs()[table].summable else set()
        return [identifier(name) for name in self.tables[table].extras if name in wanted]

    def faults(
        self, table: str, column: str, message: str, query: str, severity: Severity = "error", kind: str | None = None
    ) -> list[Finding]:
        """A finding for each row of `query`, which gives a source row, a value, and what fills `message`."""
        rows = self.rows(f"SELECT count(*) OVER (), * FROM ({query}) ORDER BY ALL LIMIT {LISTED}")
        file = self.tables[table].file
        findings = [
            Finding(message.format(*map(self.places.named, rest)), file, row, column, shown(value))
            for _, row, value, *rest in rows
        ]
        findings += more_like_them(rows[0][0] if rows else 0, file, column)
        return [replace(finding, severity=severity, kind=kind) for finding in findings]


Check = Callable[[Inputs], Iterable[Finding]]


@dataclass(frozen=True)
class Tie:
    needs: tuple[str, ...]
    check: Check

    def findings(self, inputs: Inputs) -> Iterator[Finding]:
        """A warning that has no `kind` of its own is named for the tie's function."""
        for finding in self.check(inputs):
            if finding.severity == "warning" and finding.kind is None:
                finding = replace(finding, kind=self.check.__name__.replace("_", "-"))
            yield inputs.places.located(finding)


def tie(*needs: str) -> Callable[[Check], Tie]:
    """Declares a tie that runs when these tables could be read."""
    return lambda check: Tie(needs, check)
