"""Valid inputs that an actuary would question. `books` holds synthetic books, each with one such fault."""

import re
import shutil
from datetime import date
from pathlib import Path

import pytest

import surplusbridge
from books import Draft
from surplusbridge.expectations.plausibility.assumptions import measures_of_assumptions, measures_of_plans
from surplusbridge.expectations.plausibility.measure import warnings_from
from surplusbridge.expectations.plausibility.policies import PlanOutline
from surplusbridge.expectations.plausibility.previous import PeriodInputs, against_previous
from surplusbridge.expectations.plausibility.tables import measures_of_tables
from surplusbridge.expectations.unused_columns import unused_columns
from surplusbridge.period import Period
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.reading import read_table, requests

Q3, Q4 = Period(2025, 3), Period(2025, 4)
PLANS = [PlanOutline("T20", insures_life=True, life_contingent=True, first_premium=1.0, paying_years=20)]
HEADER = "policy_id,block,plan,issue_date,issue_age,sex,smoker,face_amount,annual_premium"


def copied(name, folder):
    return Draft(Path(shutil.copytree(Path(__file__).with_name("books") / name, folder / name)))


def policies(count=40, face=100_000, premium=500, block="life", first=0):
    rows = (f"P{n},{block},T20,2020-01-15,40,M,N,{face},{premium}\n" for n in range(first, first + count))
    return "".join(rows)


def tables_of(draft, period=Q4):
    book = Book.open(draft.root)
    return {request.table: read_table(request) for request in requests(period, book.sources(period), book.settings)[0]}


def questioned(draft):
    return warnings_from(measures_of_tables(tables_of(draft), PLANS, Q4.valuation_date))


@pytest.mark.parametrize(
    ("name", "kind", "said"),
    [
        ("stale-flows", "unchanged-file", "policy_cashflows.csv, block pensions: These 20 rows"),
        ("swapped-columns", "premium-against-face", "policy 000123404 is 781,250.00 for each 1,000"),
        ("face-in-thousands", "usual-face-amount", "plan E30 is 120.00"),
        ("table-gone", "table-gone", "2025Q3 had other_balances"),
        ("quarter-skipped", "quarter-skipped", "no 2025Q4"),
        ("improvement-percent", "unusual-assumption", "mortality.improvement, value '0.5'"),
        ("valuation-rate", "valuation-rate", "2015 at 40.00%. That is above the legal maximum of 3.50%"),
    ],
)
def test_each_faulty_book_draws_its_warning(tmp_path, name, kind, said):
    book = copied(name, tmp_path)
    findings = surplusbridge.check(book.root, period=str(Book.open(book.root).periods()[-1]))
    assert {finding.severity for finding in findings} == {"warning"}
    assert any(finding.kind == kind and said in str(finding) for finding in findings)


def test_the_valuation_rates_that_are_advised_end_the_warning(tmp_path):
    book = copied("valuation-rate", tmp_path)
    plans = (book.root / "plans.toml").read_text(encoding="utf-8")
    for warning in sorted(book.findings("warning"), reverse=True):  # T20 comes first in the file
        plans = plans.replace("valuation_interest = 0.4", re.search(r"valuation_interest = \{.*\}", warning)[0], 1)
    book.write("plans.toml", plans)
    assert book.findings("warning") == []
    book.append("assumptions.toml", "\n[plans.T20.valuation]\ninterest = 0.09\n")
    (warning,) = book.findings("warning")
    assert re.search("key valuation.interest.*Plan T20 .* at 9.00%. That is above the legal maximum", warning)


@pytest.mark.parametrize(
    ("rows", "kinds"),
    [
        (policies(), set()),
        (policies() + policies(1, face=6_000, premium=1_300, first=40), set()),  # reduced since issue
        (policies(premium=5), {"premium-against-face"}),
        (policies(premium=50_000), {"premium-against-face"}),
        (policies() + policies(1, face=500, premium=100_000, first=40), {"premium-against-face"}),
        (policies() + policies(1, face=10**8, premium=500_000, first=40), {"dominant-policy"}),
        (policies(face=100, premium=0.5), {"usual-face-amount"}),
        (policies() + policies(1, face=0, first=40), {"no-face-amount"}),
        (policies().replace("2020-01-15,40", "1960-01-15,70", 1), {"attained-age"}),
        (policies(100).replace(",N,", ",S,"), {"share-of-smokers"}),
    ],
    ids=lambda value: "" if isinstance(value, str) else "-".join(value),
)
def test_policies(draft, rows, kinds):
    draft.table("policies", f"{HEADER}\n{rows}")
    assert {warning.kind for warning in questioned(draft)} == kinds


def test_a_terminated_row_is_not_questioned(draft):
    rows = policies().replace("\n", ",\n") + policies(1, face=0, first=40).replace("\n", ",terminated\n")
    draft.table("policies", f"{HEADER},status\n{rows}")
    assert questioned(draft) == []


def test_the_units_that_are_advised_end_the_warning(draft):
    draft.table("policies", f"{HEADER}\n{policies(face=100)}")
    assert "units in mapping.toml" in questioned(draft)[0].message
    draft.write("mapping.toml", '[[policies]]\nfiles = "policies.csv"\nunits.face_amount = "thousands"\n')
    assert questioned(draft) == []


@pytest.mark.parametrize(
    ("table", "old", "new", "kind"),
    [
        ("holdings", "1000,1010", "1000,101", "market-against-book"),
        ("curve", "0.04", "0.0004", "curve-level"),
        ("curve", "10,", "5,0.07\n10,", "curve-spike"),
        ("policy_cashflows", "gic,1,0,", "gic,1,50000,", "premiums-against-benefits"),
        ("policy_cashflows", "premiums,benefits", "benefits,premiums", "premiums-against-benefits"),
        ("curve", "rate\n1,0.04\n10,0.04", "rate,as_of\n1,0.04,2025-09-30\n10,0.04,2025-09-30", "old-as-of"),
    ],
)
def test_other_tables(draft, table, old, new, kind):
    draft.edit(table, old, new)
    assert [warning.kind for warning in questioned(draft)] == [kind]


@pytest.mark.parametrize(
    ("written", "key"),
    [
        ("[mortality]\nmultiple = 0.9\nimprovement = 0.01\nbase_year = 2020\n[lapse]\nrates = [0.05, 0.8, 0.04]", None),
        ("[mortality]\nmultiple = 0.009", "mortality.multiple"),
        ("[blocks.gic.investment]\nspread = 0.5", "blocks.gic.investment.spread"),
        ("[plans.T20.lapse]\nrates = [0.5, 0.5]", "plans.T20.lapse.rates"),
        ("[expenses]\nper_policy = 50\nas_of = 2005-12-31", "expenses.as_of"),
    ],
)
def test_assumptions(draft, written, key):
    draft.append("assumptions.toml", written)
    measures = measures_of_assumptions(Book.open(draft.root).assumptions(Q4, ()), date(2025, 12, 31))
    assert [warning.column for warning in warnings_from(measures)] == ([key] if key else [])


def test_the_terms_of_a_plan():
    plans = {"UL": {"guaranteed_rate": 0.3, "premium_load": 0.06}}
    assert [warning.column for warning in warnings_from(measures_of_plans(plans))] == ["UL.guaranteed_rate"]


@pytest.mark.parametrize(
    ("now", "kinds"),
    [
        (policies(38) + policies(1, block="group", first=50), set()),
        (policies(1, block="group", first=50) + policies(), {"unchanged-file"}),  # in another order
        (policies(38), {"block-gone"}),
        (policies(20) + policies(2, block="group", first=50), {"total-jump"}),
    ],
    ids=lambda value: "" if isinstance(value, str) else "-".join(value),
)
def test_policies_against_the_previous_quarter(draft, now, kinds):
    draft.table("policies", f"{HEADER}\n{policies()}{policies(1, block='group', first=50)}", "2025Q3")
    draft.table("policies", f"{HEADER}\n{now}")
    sides = [PeriodInputs(period, tables_of(draft, period)) for period in (Q3, Q4)]
    warnings = against_previous(*sides, 3, Book.open(draft.root).assumptions(Q4, ()))
    assert {warning.kind for warning in warnings} == kinds


def test_one_blocks_stale_holdings_and_a_balance_in_other_units(draft):
    for period, price, reserve in (("2025Q3", 99, -50), ("2025Q4", 98, -50_000)):
        bonds = "".join(f"old,{n},bond,100,99\nnew,{n},bond,100,{price}\n" for n in range(3))
        draft.table("holdings", f"block,asset_id,kind,book_value,market_value\n{bonds}", period)
        draft.table("other_balances", f"block,item,statutory,economic\nsurplus,AVR,{reserve},0\n", period)
    sides = [PeriodInputs(period, tables_of(draft, period)) for period in (Q3, Q4)]
    warnings = against_previous(*sides, 3, Book.open(draft.root).assumptions(Q4, ()))
    assert {(each.kind, each.block) for each in warnings} == {("unchanged-file", "old"), ("total-jump", "surplus")}


@pytest.mark.parametrize(
    ("header", "usual", "odd", "suggests"),
    [
        ("STAT_CD", "22", "44", "a status"),
        ("status_code", "Active", "Death", "a status"),
        ("X17", "A", "Extended term", "a status"),
        ("LN_BAL", "0.00", "1200", "a loan"),
        ("TBL_RTG", "", "D", "a rating"),
        ("REINS_CD", "N", "YRT1", "reinsurance"),
        ("ISS_STATE", "OH", "KS", None),
        ("marital_status", "M", "W", None),
    ],
)
def test_an_unused_column_is_judged_by_its_name_and_its_values(draft, header, usual, odd, suggests):
    rows = policies(9).replace("\n", f",{usual}\n") + policies(1, first=9).replace("\n", f",{odd}\n")
    draft.table("policies", f"{HEADER},{header}\n{rows}")
    (column,) = unused_columns(tables_of(draft)["policies"], used=())
    assert (column.suggests, len(list(column.warnings()))) == (suggests, bool(suggests))
    assert (column.rows, column.amount) == ((1, 100_000) if suggests else (10, 1_000_000))


def test_a_run_lists_its_unused_columns_and_warns_until_they_are_dismissed(draft):
    header, *rows = draft.path("holdings").read_text(encoding="utf-8").splitlines()
    cells = zip(rows, ("Y,Ann", "N,Bo", "N,Bo"), strict=True)
    draft.table("holdings", "\n".join([f"{header},in_default,analyst", *map(",".join, cells)]))
    assert sum("suggests a default" in warning for warning in draft.findings("warning")) == 1
    dismissal = '[[dismiss]]\nwarning = "unused-column"\ncolumn = "in_default"\nreason = "Cured."\n'
    draft.write("book.toml", f'company = "Test"\nstep = "year"\n{dismissal}')
    report = draft.run().report.read_text(encoding="utf-8")
    listed = draft.rows('SELECT "column", suggests, "rows", amount FROM unused_columns ORDER BY ALL')
    assert listed == [("analyst", None, 3, 1160), ("in_default", "a default", 1, 1000)]
    assert draft.rows("SELECT status FROM checks WHERE kind = 'unused-column'") == [("dismissed",)]
    assert "Columns not used" in report
