"""Builds each block's assumptions from the file, its `[blocks.NAME]` tables and `--set`."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json

from surplusbridge.assumptions.model import COMPANY_SECTIONS, Assumptions
from surplusbridge.assumptions.policies import Estimate
from surplusbridge.assumptions.section import Section, explain, models_in
from surplusbridge.errors import Finding, InputError

#: By section, the keys that have a second name.
ALIASES = {"projection": {"model_points": "cells", "scenario_model_points": "scenario_cells"}}


@dataclass(frozen=True)
class AssumptionSet:
    company: Assumptions
    blocks: Mapping[str, Assumptions]

    def for_block(self, name: str) -> Assumptions:
        return self.blocks.get(name, self.company)

    def only(self, sections: Collection[str]) -> "AssumptionSet":
        company = self.company.only(sections)
        blocks = {name: values.only(sections) for name, values in self.blocks.items()}
        return AssumptionSet(company, {n: v for n, v in blocks.items() if v.keys() != company.keys()})

    def to_json(self) -> str:
        """Every value in force, defaults too."""
        blocks = {name: values.keys() for name, values in sorted(self.blocks.items())}
        return to_json({"company": self.company.keys(), "blocks": blocks}, indent=1).decode()


def merged(base: Mapping[str, Any], over: Mapping[str, Any], section: str = "") -> dict[str, Any]:
    """`base` with the keys of `over` laid on it, table by table."""
    field = Assumptions.model_fields.get(section)
    rivals = [k for m in models_in(field and field.annotation) if issubclass(m, Section) for k in m.alternatives]
    result = {k: v for k, v in base.items() if not (k in rivals and any(r in over for r in rivals))}
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value, key) if both_tables else value
    return result


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as nested tables. A value that is not TOML is taken as text."""
    result: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        for attempt in (value, to_json(value.strip()).decode()):
            try:
                table = tomllib.loads(f"{key} = {attempt}") if equals else {}
                break
            except tomllib.TOMLDecodeError:
                table = {}
        if not table:
            raise InputError([Finding("Write KEY=VALUE, as in tax.rate=0.25.", "--set", value=setting)])
        result = merged(result, table)
    return result


def build(raw: Mapping[str, Any], file: str, settings: Iterable[str] = ()) -> AssumptionSet:
    """Validate a parsed file, and then the what-if settings on top of it."""
    raw, changes = _without_aliases(raw, file), _without_aliases(parse_settings(settings), "--set")
    assumptions = _validate(raw, file)
    return _validate(merged(raw, changes), "--set") if changes else assumptions


def _without_aliases(table: Mapping[str, Any], file: str, path: tuple[str, ...] = ()) -> dict[str, Any]:
    """With each key under the name that runs store it by, in blocks' and plans' tables too."""
    aliases = ALIASES.get(path[-1], {}) if path else {}
    for alias in (alias for alias, key in aliases.items() if alias in table and key in table):
        message = f"This is another name for {aliases[alias]}. Give one of them."
        raise InputError([Finding(message, file, column=".".join((*path, alias)))])
    return {
        aliases.get(key, key): _without_aliases(value, file, (*path, key)) if isinstance(value, dict) else value
        for key, value in table.items()
    }


def _validate(raw: Mapping[str, Any], file: str) -> AssumptionSet:
    shared = {"tax": {}, "appraisal": {}, **{key: value for key, value in raw.items() if key != "blocks"}}
    overrides = raw.get("blocks", {})
    if not isinstance(overrides, dict) or not all(isinstance(table, dict) for table in overrides.values()):
        raise InputError([Finding("Write each override as [blocks.NAME.SECTION].", file, column="blocks")])
    findings: list[Finding] = []
    models = {}
    tables: dict[str | None, dict[str, Any]] = {None: {}, **overrides}
    for name, table in tables.items():
        prefix = "" if name is None else f"blocks.{name}."
        for section in COMPANY_SECTIONS & set(table):
            findings.append(Finding("This section is set for the whole company.", file, column=prefix + section))
        values = merged(shared, table)
        try:
            plans, found = _plan_overrides(values, file)
            models[name] = Assumptions.model_validate({**values, "plans": plans})
        except ValidationError as error:
            found += explain(error, Assumptions, values, file)
        findings += [replace(f, column=f"{prefix}{f.column}") for f in found if f not in findings]
    if findings:
        raise InputError(findings)
    return AssumptionSet(models[None], {name: model for name, model in models.items() if name is not None})


def _plan_overrides(values: Mapping[str, Any], file: str) -> tuple[dict[str, Any], list[Finding]]:
    """Each `[plans.NAME.SECTION]` key, validated together with the section that it overrides."""
    tables = values.get("plans", {})
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        return {}, [Finding("Write each override as [plans.NAME.SECTION].", file, column="plans")]
    shared = {name: values[name] for name in Estimate.model_fields if name in values}
    keys: dict[str, Any] = {}
    findings = []
    for plan, table in tables.items():
        raw = merged({name: section for name, section in shared.items() if name in table}, table)
        try:
            estimate = Estimate.model_validate(raw)
        except ValidationError as error:
            findings += explain(error, Estimate, raw, file, f"plans.{plan}.")
            continue
        for name, given in table.items():
            section = getattr(estimate, name)
            rivals = section.alternatives if set(given) & set(section.alternatives) else ()
            keys |= {f"{plan}.{name}.{key}": getattr(section, key) for key in (*given, *rivals)}
    return keys, findings
