"""Writes the reference pages from the code. `make reference` runs it, and a test fails when a page is stale."""

import inspect
import re
import typing
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

import surplusbridge
import surplusbridge.products
from markdown_text import code_list, page, table
from settings_keys import commented_attributes, key_table, summary
from surplusbridge.assumptions import Assumptions
from surplusbridge.assumptions.deals import KINDS, AnyDeal
from surplusbridge.assumptions.model import COMPANY_SECTIONS
from surplusbridge.assumptions.section import models_in
from surplusbridge.cli.app import app
from surplusbridge.discovery import modules_in
from surplusbridge.tasks.products.billing import Billing
from surplusbridge.tasks.products.catalogue import products
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.tasks.products.statement_terms import StatementTerms
from surplusbridge.tasks.products.valuation_terms import ValuationTerms
from surplusbridge.warehouse.inputs import input_specs
from surplusbridge.warehouse.inputs.spec import Field
from surplusbridge.warehouse.mapping import RateEntry, TopLevel
from surplusbridge.warehouse.results import tables
from surplusbridge.warehouse.settings import Settings

FOLDER = Path(__file__).resolve().parents[1] / "reference"
NEEDS = {"required": "yes", "whole": "in every row, if given", "optional": ""}


def inputs() -> str:
    def meaning(field: Field) -> str:
        unnamed = [choice for choice in field.choices if f"`{choice}`" not in field.comment]
        return field.comment + (f" One of {code_list(field.choices)}." if unnamed else "")

    def parts() -> Iterator[str]:
        for name, spec in sorted(input_specs().items()):
            yield f"## {name}"
            yield spec.comment + (f" A row is identified by {code_list(spec.key)}." if spec.key else "")
            rows = ((f"`{field.name}`", field.kind, NEEDS[field.need], meaning(field)) for field in spec.fields)
            yield table(("Column", "Type", "Required", "Meaning"), rows)

    introduction = (
        "Each table is a file of that name in a period's folder, or [mapped](../guides/map-your-files.md) from files "
        "of your own. [A book](book.md) gives the rules that they share."
    )
    return page("Input tables", introduction, parts())


def assumptions() -> str:
    def parts() -> Iterator[str]:
        for name, field in sorted(Assumptions.model_fields.items()):
            if name not in ("deals", "plans"):
                section = models_in(field.annotation)[0]
                scope = " It holds for the whole company." if name in COMPANY_SECTIONS else ""
                yield from (f"## {name}", summary(section) + scope, key_table(section, prefix=f"{name}."))
        for kind, deal in zip(KINDS, typing.get_args(AnyDeal), strict=True):
            yield from (f"## deals.NAME, of kind {kind}", summary(deal), key_table(deal, without=["kind"]))

    introduction = (
        "The keys of `assumptions.toml`. Rates are annual effective decimals. "
        "[Set assumptions](../guides/set-assumptions.md) says how a block, a plan or a what-if overrides them."
    )
    return page("Assumptions", introduction, parts())


def plans() -> str:
    def parts() -> Iterator[str]:
        yield from ("## Every product", key_table(Plan))
        for name, product in sorted(products().items()):
            own = key_table(product, without=[key for key in Plan.model_fields if _is_inherited(product, key)])
            yield from (f"## {name}", summary(inspect.getmodule(product)), own)

    introduction = (
        "The keys of a plan in `plans.toml`. Rates are annual effective decimals. Each product's page, such as "
        "[term](../products/term.md), has an example. "
        'With `like = "NAME"`, a plan takes the keys that it lacks from that table, which needs no `product` if it '
        "only holds shared terms."
    )
    return page("Plans", introduction, parts())


def _is_inherited(product: type[Plan], key: str) -> bool:
    ours, common = product.model_fields[key], Plan.model_fields[key]
    return (ours.annotation, ours.default) == (common.annotation, common.default)


def settings() -> str:
    parts = (
        *("## book.toml", key_table(Settings)),
        *("## mapping.toml", summary(TopLevel), key_table(TopLevel)),
        "Each `[[TABLE]]` is a part of one [input table](inputs.md). It takes the keys above, but for `ignore_files`, "
        "and these. Only `[[rate_tables]]` takes `name`.",
        key_table(RateEntry, without=TopLevel.model_fields),
    )
    introduction = "The keys of the book's own files. [Map your files](../guides/map-your-files.md) has examples."
    return page("Settings", introduction, iter(parts))


def results() -> str:
    def parts() -> Iterator[str]:
        for name, declared in sorted(tables().items()):
            if not name.startswith("input_"):
                rows = ((f"`{column.name}`", column.kind, column.comment) for column in declared.columns)
                yield from (f"## {name}", declared.comment, table(("Column", "Type", "Meaning"), rows))

    introduction = (
        "The tables of `results/warehouse.duckdb`. Every row also has `run_id` and `period`. Each "
        "[input table](inputs.md) is there too, as `input_NAME`. "
        "[Query the results](../guides/query-the-results.md) has examples."
    )
    return page("Result tables", introduction, parts())


def commands() -> str:
    modules_in("surplusbridge.cli")

    def is_argument(parameter: Any) -> bool:
        return bool(parameter.param_type_name == "argument")

    def spelling(parameter: Any) -> str:
        value = parameter.metavar or parameter.name.upper()
        if is_argument(parameter):
            return str(value if parameter.required else f"[{value.strip('[]')}]")
        return str(parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {value}")

    def default(parameter: Any) -> str:
        value = getattr(parameter.default, "value", parameter.default)
        return "required" if parameter.required else f"`{value}`" if value else ""

    def parts() -> Iterator[str]:
        group: Any = typer.main.get_command(app)
        for name, command in sorted(group.commands.items()):
            shown = [parameter for parameter in command.params if not parameter.hidden]
            usage = " ".join(["surplus", name, *(spelling(each) for each in shown if is_argument(each))])
            rows = ((f"`{spelling(each)}`", default(each), each.help or "") for each in shown)
            yield from (f"## {name}", f"    {usage}", inspect.cleandoc(command.help or ""))
            yield table(("Argument", "Default", "Meaning"), rows)

    introduction = "The exit status is 0 when done, 2 for a wrong call or refused input, and 1 for anything else."
    return page("Commands", introduction, parts())


def signature(name: str, function: Callable[..., Any]) -> str:
    """As a caller writes it, without annotations."""
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return re.sub(r" at 0x\w+", "", f"{name}{inspect.Signature(plain)}")


def members(owner: type) -> Iterator[tuple[str, str]]:
    """The public attributes that have a `#:` comment, and the methods and properties that have a docstring."""
    if not issubclass(owner, BaseModel):
        yield from ((f"`{name}`", comment) for name, comment in commented_attributes(owner).items())
    for name, member in vars(owner).items():
        is_property = inspect.isdatadescriptor(member) or hasattr(member, "attrname")
        if not name.startswith("_") and (is_property or inspect.isfunction(member)) and member.__doc__:
            yield f"`{name if is_property else signature(name, member)}`", summary(member)


def described(name: str, public: Any) -> Iterator[str]:
    yield f"## {name}"
    if inspect.isfunction(public):
        yield f"```python\n{signature(name, public)}\n```"
    yield inspect.cleandoc(public.__doc__ or "")
    if inspect.isclass(public):
        parts = (Plan, Billing, ValuationTerms, StatementTerms) if public is Plan else (public,)
        yield table(("Member", "Meaning"), (member for part in parts for member in members(part)))


def python_api() -> str:
    introduction = (
        '```python\nimport surplusbridge\n\nresults = surplusbridge.run("acme", direct=True)\n'
        "results.surplus  # a pandas DataFrame\n```\n\n"
        "Each name below is in `surplusbridge`. `progress` takes a function, such as `print`, that is given each line "
        "that the command would show."
    )
    names = sorted(surplusbridge.__all__, key=lambda name: (name[0].isupper(), name))
    parts = (part for name in names for part in described(name, getattr(surplusbridge, name)))
    return page("Python API", introduction, parts)


def formulas() -> str:
    def parts() -> Iterator[str]:
        for name in sorted(surplusbridge.products.__all__, key=lambda name: (name[0].islower(), name)):
            public = getattr(surplusbridge.products, name)
            if (inspect.isclass(public) or inspect.isfunction(public)) and public.__doc__:
                yield from described(name, public)

    introduction = (
        "The classes and functions of `surplusbridge.products`. "
        "[Add a product](../guides/add-a-product.md) shows how they are used."
    )
    return page("Product interface", introduction, parts())


PAGES = {
    "inputs": inputs,
    "settings": settings,
    "plans": plans,
    "assumptions": assumptions,
    "results": results,
    "commands": commands,
    "python": python_api,
    "formulas": formulas,
}

if __name__ == "__main__":
    for name, write in PAGES.items():
        (FOLDER / f"{name}.md").write_text(write(), encoding="utf-8")
