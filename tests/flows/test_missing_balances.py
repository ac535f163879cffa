"""Balances that a book leaves out, or gives though the projection has them."""

import pyarrow as pa
import pytest

from blocks import market
from policies import economy, in_force, policies
from surplusbridge.assumptions import overrides
from surplusbridge.flows.steps.missing_balances import question_other_balances
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.statement.accounts import projected_accounts
from surplusbridge.warehouse.inputs.spec import InputTable

QUARTERS = {"t": range(6), "policyholder_dividends": [0, 10, 20, 30, 40, 50], "deferred_premiums": [7] * 6}


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, ["Dividends of 100 are expected"]),
        ({"Dividends payable": None}, []),
        ({"Line 6": 0.0, "Deferred premiums": 0.0}, []),
        ({"Line 6": 0.0, "Deferred premiums": None}, ["The market bases count these 9"]),
    ],
)
def test_next_years_dividends_are_held_and_deferred_premiums_count_once(given, said):
    raw = {"tax": {"rate": 0.21}, "appraisal": {"cost_of_capital": 0.09}}
    assumptions = overrides.build(raw | {"statement": {"accounts": {"Line 6": "dividends_payable"}}}, "file")
    place = {"source_file": "file", "source_row": 2}
    rows = pa.Table.from_pylist(
        [{"item": item, "statutory": 9, "economic": own, **place} for item, own in given.items()]
    )
    projected = {"policy_projection": pa.table(QUARTERS)}
    checks = question_other_balances(projected, InputTable("other_balances", "file", rows), assumptions, 3)["checks"]
    assert [message[: len(start)] for message, start in zip(checks["message"].to_pylist(), said, strict=True)] == said


def test_the_market_bases_have_dividends_payable_already_where_dividends_are_projected():
    terms = {"product": "permanent", "valuation_table": "makeham", "dividends": {"per_thousand": 1.0}}
    model, _ = project_block([in_force(terms, policies(60, premium=2000))], economy(step_months=12))
    assert projected_accounts(model.liabilities(market(), 0.0)) == {"dividends_payable"}
