"""The one reader: a file becomes a grid of cells, its headers are matched, and each cell is parsed by type."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa

from surplusbridge import spill
from surplusbridge.errors import Finding, InputError
from surplusbridge.period import Period
from surplusbridge.warehouse import large_tables
from surplusbridge.warehouse.book import Source
from surplusbridge.warehouse.files import sha256
from surplusbridge.warehouse.inputs import input_specs
from surplusbridge.warehouse.inputs.policies import POLICIES
from surplusbridge.warehouse.inputs.spec import SOURCE_FILE, SOURCE_ROW, Field, InputSpec, InputTable
from surplusbridge.warehouse.mapping import Entry
from surplusbridge.warehouse.reading import treasury
from surplusbridge.warehouse.reading.adding import added_up
from surplusbridge.warehouse.reading.continued import with_continuations
from surplusbridge.warehouse.reading.files import Part, sort_files
from surplusbridge.warehouse.reading.grid import read_grid
from surplusbridge.warehouse.reading.headers import Unmatched, scorer
from surplusbridge.warehouse.reading.log import Log
from surplusbridge.warehouse.reading.proposal import propose
from surplusbridge.warehouse.reading.table import typed_rows
from surplusbridge.warehouse.reading.units import mapped_unit
from surplusbridge.warehouse.schema import ARROW_TYPES
from surplusbridge.warehouse.settings import Settings


@dataclass(frozen=True)
class Request:
    """All that reading one table depends on."""

    table: str
    parts: tuple[Part, ...]
    period: Period
    settings: Settings
    #: The columns that the book's own products add to the table. Each is stored as text, with the user's others.
    declared: tuple[Field, ...] = ()

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(part.source for part in self.parts)

    @property
    def valuation_date(self) -> date:
        return self.period.valuation_date


def requests(
    period: Period, sources: tuple[Source, ...], settings: Settings, declared: tuple[Field, ...] = ()
) -> tuple[list[Request], list[Part], list[Finding]]:
    """A request for each table, the period's files that belong to none, and what is wrong with their names."""
    found = sort_files(period, sources, declared)
    wanted = [
        Request(name, tuple(parts), period, settings, declared if name == POLICIES.name else ())
        for name, parts in found.parts.items()
    ]
    return wanted, found.strays, found.findings


def read_table(request: Request) -> InputTable:
    """Never raises for bad input: what is wrong comes back as findings."""
    spec = input_specs()[request.table]
    if not request.parts:
        message = "This file is missing. Add it, as .csv, .xlsx or .parquet, or name yours in mapping.toml."
        missing = Finding(message, f"periods/{request.period}/{request.table}.csv")
        return InputTable.empty(spec, None, *[missing] * spec.required)
    read = partial(_read, spec, request)
    by_part = [(part, table) for part in request.parts for table in with_continuations(spec, part, request.parts, read)]
    tables = [table for _, table in by_part]
    for source in set(request.sources):
        if sha256(source.path) != source.sha256:
            raise InputError([Finding("This file changed while it was being read. Run again.", source.name)])
    # A chart of accounts may map several of them to one item.
    adds = [part.entry.add_up or (spec.summable and "item" in part.entry.codes) for part, _ in by_part]
    tables = added_up(tables, adds, spec, request.settings)
    if len(tables) == 1:
        return tables[0]
    files = ", ".join(dict.fromkeys(table.file or "" for table in tables))
    findings = tuple(finding for table in tables for finding in table.findings)
    if not all(table.readable for table in tables):
        return InputTable.empty(spec, files, *findings)
    data = spill.on_disk(pa.concat_tables([table.data for table in tables], promote_options="default"))
    headers = tuple(dict.fromkeys(header for table in tables for header in table.headers))
    return InputTable(spec.name, files, data, headers, findings, True, tuple(t.readings[0] for t in tables))


def _is_mapped(field: Field, entry: Entry) -> bool:
    named = (*entry.columns, *entry.constants, *entry.codes, *entry.negate)
    return field.name in named or mapped_unit(field, entry) is not None


def _read(spec: InputSpec, request: Request, part: Part, log: Log) -> InputTable:
    mapped = (field for field in request.declared if _is_mapped(field, part.entry))
    typed = replace(spec, fields=(*spec.fields, *mapped))
    score = scorer([typed], part.entry)
    try:
        grid = read_grid(
            part.source, spec.name, part.entry, log, treasury.scored(score) if spec.name == "curve" else score
        )
        rows = typed_rows(grid, typed, part.entry, request.settings, request.valuation_date, log, part.sharing)
    except Unmatched as error:
        return InputTable.empty(spec, part.name, *error.findings, propose(grid, spec, part, request.settings))
    except InputError as error:
        return InputTable.empty(spec, part.name, *error.findings)
    if not len(rows) and len(request.parts) > 1 and not part.entry.is_conditional:
        log.warn("This file has no rows.")
    given, count = rows.column_names, len(rows)
    ours = pa.schema((field.name, ARROW_TYPES[field.kind]) for field in spec.fields)
    columns = large_tables.with_empty_columns(ours, dict(zip(given, rows.columns, strict=True)), count)
    columns[SOURCE_FILE.name] = pa.DictionaryArray.from_arrays(np.zeros(count, np.int16), [part.name])
    columns[SOURCE_ROW.name] = rows[SOURCE_ROW.name]
    columns |= {name: rows[name].cast(pa.string()) for name in given if name not in columns}
    headers = tuple(name for name in given if name != SOURCE_ROW.name)
    reading = log.reading(grid.numbers, count)
    data = spill.on_disk(pa.table(columns))
    return InputTable(spec.name, part.name, data, headers, tuple(log.findings), True, (reading,))
