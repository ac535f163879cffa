"""Warnings about a balance that a company would have and the close lacks, or would count twice."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding
from surplusbridge.tasks.statement.accounts import account_of
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit
from surplusbridge.warehouse.results.policies import POLICY_PROJECTION
from surplusbridge.warehouse.results.valuation import RESERVES


def question_other_balances(
    projected: Results, given: InputTable, assumptions: AssumptionSet, step_months: int
) -> Results:
    """`projected` has the results of projecting the policies."""
    if (by_step := projected.get(POLICY_PROJECTION.name)) is None:
        return {}
    chosen = assumptions.company.statement.accounts
    rows = [row | {"account": account_of(row["item"], chosen)} for row in given.data.to_pylist()]
    has_deferred = _total(by_step.filter(pc.field("t") == 0), "deferred_premiums") > 0
    findings = [*_counted_twice(rows)] if has_deferred else []
    if all(row["account"] != "dividends_payable" for row in rows):
        findings += _dividends_not_held(by_step.filter(pc.field("t") <= 12 // step_months), given.file)
    return audit.warnings(findings)


def _dividends_not_held(first_year: pa.Table, file: str | None) -> Iterator[Finding]:
    if dividends := _total(first_year, "policyholder_dividends"):
        message = (
            f"Dividends of {dividends:,.0f} are expected in the next twelve months, and statutory surplus holds no "
            "liability for them. Give the amount declared, as `dividends payable` in other_balances."
        )
        yield Finding(message, file, kind="dividends-not-held")


def _counted_twice(rows: list[dict[str, Any]]) -> Iterator[Finding]:
    for row in (row for row in rows if row["account"] == "deferred_premiums" and row["economic"] is None):
        message = (
            f"The market bases count these {row['statutory']:,.0f} of deferred premiums, though the projection has "
            "those of its own policies. If these are the same, give an economic amount of 0."
        )
        yield Finding(message, row["source_file"], row["source_row"], "economic", kind="deferred-premiums-twice")


def question_required_surplus(valued: Results) -> Results:
    """For a book with a statement, which is a whole company's. A study of one block may rightly hold none."""
    reserves = valued[RESERVES.name]
    if _total(reserves, "required_surplus") or not _total(reserves, "statutory_reserve"):
        return {}
    message = (
        "No block holds required surplus, so the appraisal value bears no cost for the capital that RBC calls for. "
        "Set capital.rbc_multiple, or the factors of [capital]."
    )
    return audit.warnings([Finding(message, "assumptions.toml", column="capital", kind="no-required-surplus")])


def _total(table: pa.Table, column: str) -> float:
    return pc.sum(table[column]).as_py() or 0.0
