"""Warnings about policies that are left out, or are valued on a default for want of a column or a key."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge.errors import Finding
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.rate_tables import table_warnings
from surplusbridge.tasks.liabilities.preparation import InForce
from surplusbridge.tasks.products.catalogue import columns_of, products
from surplusbridge.tasks.products.status import TERMINATED, Remark
from surplusbridge.warehouse.inputs.spec import InputTable


@step("question policies")
def policy_warnings(block: str, rows: pa.Table, plans: list[InForce]) -> list[Finding]:
    """Those about the block's tables; then one for each plan and cause, which names its first policy."""
    findings = []
    for source in plans:
        policies = source.policies
        remarks = (*source.plan.warnings(policies), *source.plan.warnings_in_month(policies, source.now))
        for which, column, message in (*remarks, *_unused(source)):
            if which.any():
                first = rows["policy_id"][policies.row[which][0]]
                size = np.maximum(policies.face, policies.filled("account_value", 0.0))[which] @ policies.count[which]
                said = f"Policy {first} {message} In plan {source.name} this touches {which.sum():,} rows"
                findings.append(Finding(f"{said}, with {size:,.0f} of face amount or account value.", column=column))
    of_policies = [replace(each, severity="warning", block=block, kind="policy-feature") for each in findings]
    return [*table_warnings(dict(plans[0].tables)), *of_policies]


def _unused(source: InForce) -> Iterator[Remark]:
    """Values in columns that only other products have."""
    own, policies = columns_of({source.plan.product: type(source.plan)}), source.policies
    for name, declared in columns_of(products()).items():
        if declared.yields and name in policies.columns and name not in own:
            values = policies.columns[name]
            has_one = values > 0 if declared.kind == "number" else ~np.isnan(values)
            yield Remark(has_one, name, f"has a {name}, which product {source.plan.product} does not use.")


def terminated(policies: InputTable) -> Iterator[Finding]:
    """A warning that counts the rows that are not valued."""
    rows = policies.data.select(["status", "face_amount", "source_file", "source_row"])
    if len(rows := rows.filter(pc.field("status") == TERMINATED)):
        message = (
            f"The status of {len(rows):,} rows, this the first, is terminated, so they are not valued. "
            f"Their face amount is {pc.sum(rows['face_amount']).as_py():,.0f}. For a death that is not yet paid, "
            "give the status claim_pending."
        )
        file, row = rows["source_file"][0].as_py(), rows["source_row"][0].as_py()
        yield Finding(message, file, row, "status", severity="warning", kind="terminated-policies")


def loans_above_cash_value(block: str, values: pa.Table) -> Iterator[Finding]:
    """From a block's `policy_values`. The loan of a claim that is pending comes out of the claim."""
    loans, *security = (
        values[name].to_numpy() for name in ("policy_loans", "cash_value", "dividend_accumulations", "claims_pending")
    )
    unsecured = loans - sum(security)
    if len(rows := np.flatnonzero(unsecured >= 0.5)):
        message = (
            f"Policy {values['policy_id'][rows[0]]} has a loan above its cash value. This touches {len(rows):,} rows. "
            f"The excess is {unsecured[rows].sum():,.0f}, which is not an admitted asset, though surplus counts it "
            "here. Universal life with such a loan lapses at once, unless its premiums or its guarantee keep it in "
            "force. Check the loans, and the plans' cash values."
        )
        yield Finding(message, column="loan_balance", block=block, kind="loan-above-cash-value")
