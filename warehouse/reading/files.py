"""Which of a period's files hold which table."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from surplusbridge.errors import Finding, InputError, nearest
from surplusbridge.period import Period
from surplusbridge.warehouse import mapping
from surplusbridge.warehouse.book import ASSUMPTIONS, Source
from surplusbridge.warehouse.inputs import input_specs
from surplusbridge.warehouse.inputs.policies import POLICIES
from surplusbridge.warehouse.inputs.spec import Field
from surplusbridge.warehouse.mapping import Entry, Mapping, matches
from surplusbridge.warehouse.reading.arrays import normal, squashed
from surplusbridge.warehouse.reading.derived import readable_fields
from surplusbridge.warehouse.reading.expressions import Expression, ExpressionError
from surplusbridge.warehouse.reading.grid import SUFFIXES
from surplusbridge.warehouse.reading.headers import nearly
from surplusbridge.warehouse.reading.rate_columns import RATE_TABLE
from surplusbridge.warehouse.reading.units import AMOUNTS


@dataclass(frozen=True)
class Part:
    """A file, and how to read it."""

    source: Source
    entry: Entry
    #: The parts that divide this file's rows among them. Only the one that reports the rows left over has these.
    sharing: tuple[Entry, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.source.name}[{self.entry.sheet}]" if self.entry.sheet else self.source.name


@dataclass(frozen=True)
class Sorted:
    parts: dict[str, list[Part]]
    strays: list[Part]  # files that look like tables, and belong to none
    findings: list[Finding]


def _stem(source: Source) -> str:
    path = PurePosixPath(source.name.lower().removesuffix(".gz").removesuffix(".zip"))
    return normal(path.stem if path.suffix in SUFFIXES else path.name.split(".")[0])


def sort_files(period: Period, sources: tuple[Source, ...], declared: tuple[Field, ...] = ()) -> Sorted:
    """`declared` has the columns that the book's own products add to the policies."""
    book = next((mapping.read_mapping(s.path) for s in sources if s.name == mapping.FILE), Mapping())
    if faults := list(_faults(book, declared)):
        raise InputError(faults)
    sources = tuple(s for s in sources if not any(matches(pattern, s.name, period) for pattern in book.ignore_files))
    here = [s for s in sources if matches("*", s.name, period) and PurePosixPath(s.name).name != ASSUMPTIONS]
    tabular = [source for source in here if source.name.lower().endswith(SUFFIXES)]
    mapped = {s for s in sources for pattern in book.patterns if matches(pattern, s.name, period)}
    parts, findings = dict[str, list[Part]](), list[Finding]()
    for table in input_specs():
        named = [source for source in tabular if squashed(_stem(source)) == squashed(table)]
        parts[table], missing = _parts(book.tables.get(table, ()), named, sources, period)
        unmapped = [source for source in named if source not in mapped]
        if not parts[table]:
            parts[table], missing = [Part(source, book.default) for source in unmapped], [] if unmapped else missing
        others = [source for source in unmapped if source != parts[table][0].source]
        if len(unmapped) > 1 or any(all(part.source != source for part in parts[table]) for source in others):
            message = f"{others[0].name} holds the same table. Keep one of them, or list both in mapping.toml."
            findings.append(Finding(message, parts[table][0].source.name))
        for pattern in missing:
            message = f"No file of {period} matches this. Add it, or set optional = true."
            findings.append(
                Finding(message, mapping.FILE, None, f"{table}.files", pattern, "error" if parts[table] else "warning")
            )

    findings += _rate_table_faults(book, sources, period)
    rate_tables = {source for source in sources if source.entries}
    strays = []
    for source in (
        s
        for s in here
        if s not in rate_tables and not any(part.source == s for found in parts.values() for part in found)
    ):
        stem = _stem(source)
        near = [name for name in (*parts, "assumptions") if nearly(stem, name)]
        known = [ASSUMPTIONS, *(f"{name}.csv" for name in parts)]
        message = "This file is not read." + (f" {nearest(PurePosixPath(source.name).name, known)}" if near else "")
        strays += [Part(source, book.default)] * (source in tabular)
        # A near miss for a table that the period lacks is a misnamed input; any other is a stray.
        if PurePosixPath(source.name).name in (mapping.FILE, "plans.toml"):
            findings.append(Finding("This file is not read here. Move it beside book.toml.", source.name))
        elif stem == "assumptions" or any(parts.get(name) == [] for name in near):
            findings.append(Finding(f"{message} Rename it, name it in mapping.toml, or move it out.", source.name))
        elif near or (source in tabular and not source.name.lower().endswith(".txt")):
            advice = "Name it in mapping.toml, for a table or under ignore_files."
            findings.append(Finding(f"{message} {advice}", source.name, severity="warning"))
    return Sorted(_with_sharing(parts), strays, findings)


def _rate_table_faults(book: Mapping, sources: tuple[Source, ...], period: Period) -> Iterator[Finding]:
    files: dict[str | None, set[str]] = {}
    for entry in book.rate_tables:
        matched = {source.name for source in sources if entry.names(source.name, period)}
        files.setdefault(entry.name, set()).update(matched)
        if not matched and not entry.optional:
            message = 'No file matches this. Name one, as in files = "tables/rates.csv".'
            yield Finding(message, mapping.FILE, None, f"{mapping.RATE_TABLES}.files", ", ".join(entry.files))
    for name in (name for name, matched in files.items() if name and len(matched) > 1):
        message = "Several files have this name. Give each its own."
        yield Finding(message, mapping.FILE, None, f"{mapping.RATE_TABLES}.name", name)


def _with_sharing(parts: dict[str, list[Part]]) -> dict[str, list[Part]]:
    """Gives the first part with a condition on a file the conditions of all of them.

    A part with no condition takes every row for its own table only: a policy that only the table of booked reserves
    reads is still missing from the policies. A lone `keep` names the rows that are wanted, and leaves none over.
    """
    conditional: dict[tuple[Source, str], list[tuple[str, int]]] = {}
    for table, listed in parts.items():
        places = [(part.source, squashed(part.entry.sheet or "")) for part in listed]
        whole = {place for place, part in zip(places, listed, strict=True) if not part.entry.is_conditional}
        for index, place in enumerate(places):
            if place not in whole:
                conditional.setdefault(place, []).append((table, index))
    for (table, index), *others in conditional.values():
        entries = tuple(parts[name][position].entry for name, position in [(table, index), *others])
        if others or entries[0].where:
            parts[table][index] = replace(parts[table][index], sharing=entries)
    return parts


def _parts(
    entries: tuple[Entry, ...], named: list[Source], sources: tuple[Source, ...], period: Period
) -> tuple[list[Part], list[str]]:
    """The files of these entries, and the patterns that match none. An entry with no files takes the table's own."""
    parts, missing = list[Part](), list[str]()
    for entry in entries:
        found = {pattern: [s for s in sources if matches(pattern, s.name, period)] for pattern in entry.files}
        missing += [pattern for pattern, matched in found.items() if not matched and not entry.optional]
        matched = dict.fromkeys(source for each in found.values() for source in each) if entry.files else named
        parts += [Part(source, entry) for source in matched]
    return parts, missing


def _faults(book: Mapping, declared: tuple[Field, ...]) -> Iterator[Finding]:
    """The names in the mapping that are not ours."""
    specs = input_specs() | {mapping.RATE_TABLES: RATE_TABLE}
    for table, entries in (book.tables | {mapping.RATE_TABLES: book.rate_tables}).items():
        if table not in specs:
            yield Finding(f"There is no such table. {nearest(table, specs)}", mapping.FILE, column=table)
            continue
        fields = readable_fields(specs[table]) | {field.name: field for field in declared if table == POLICIES.name}
        numbers = [name for name, field in fields.items() if field.kind == "number"]
        items = fields["item"].choices if "item" in fields else ()
        allowed = dict.fromkeys(("columns", "constants", "codes"), tuple(fields))
        allowed |= {"units": (*numbers, AMOUNTS), "negate": (*numbers, *items)}
        for entry in entries:
            for key, known in allowed.items():
                for name in (name for name in getattr(entry, key) if name not in known):
                    message = f"This is not one of our columns that {key} can name. {nearest(name, known)}"
                    yield Finding(message, mapping.FILE, column=f"{table}.{key}.{name}")
            for key in ("where", "skip"):
                try:
                    if condition := getattr(entry, key):
                        Expression(condition).tree()
                except ExpressionError as error:
                    message = f"This is not a condition that can be used. {error}"
                    yield Finding(message, mapping.FILE, column=f"{table}.{key}", value=condition[:200])
            for name, headers in entry.columns.items():
                if len(headers) > 1 and name in fields and fields[name].kind not in ("text", "number", "integer"):
                    yield Finding("Name one header for this column.", mapping.FILE, column=f"{table}.columns.{name}")
