"""The bridge between any two runs."""

from copy import deepcopy

import pytest

import surplusbridge
from books import Draft
from plain_company import Company, write
from surplusbridge.cli import main
from surplusbridge.errors import InputError

HEAVY = {"mortality.multiple": 1.2, "appraisal.cost_of_capital": 0.1}
QUIET = Company().later()


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = write(Draft(tmp_path_factory.mktemp("compare")), Q3=Company(), Q4=QUIET)
    book.run(label="first")
    book.run(set=HEAVY, label="heavy")
    return book


def lines(book, a, b, basis="economic"):
    found = surplusbridge.compare(book.root, a, b).summary().set_index(["step", "detail"])[basis]
    assert found.drop(("closing", "")).sum() == pytest.approx(found["closing", ""])
    return {detail or step: amount for (step, detail), amount in found.items() if abs(amount) > 1e-4}


def heavy():
    company = deepcopy(QUIET)
    company.keys |= HEAVY
    return company.worth()


def test_a_what_if_explains_itself(book):
    wanted = {"opening": QUIET.worth(), "mortality.multiple": heavy() - QUIET.worth(), "closing": heavy()}
    assert lines(book, "2025Q4", "heavy") == pytest.approx(wanted)
    assert set(lines(book, "2025Q4", "heavy", "appraisal")) == {"opening", *HEAVY, "closing"}
    assert surplusbridge.compare(book.root, "2025Q4", "heavy").warnings == ()


def test_a_run_differs_from_itself_by_nothing(book):
    assert set(lines(book, "heavy", "heavy")) == {"opening", "closing"}


def test_a_what_if_is_reached_from_the_quarter_before_and_left_again(book):
    forward, back = lines(book, "2025Q3", "heavy"), lines(book, "heavy", "2025Q3")
    assert (forward["opening"], forward["closing"]) == pytest.approx((Company().worth(), heavy()))
    assert (back["opening"], back["mortality.multiple"]) == pytest.approx((heavy(), QUIET.worth() - heavy()))
    changes = surplusbridge.compare(book.root, "heavy", "2025Q3").assumption_changes
    assert set(changes[changes.key == "mortality.multiple"].old_value) == {"1.2"}


def test_a_what_if_can_open_the_next_quarter(book):
    book.run(period="2025Q3", set={"lapse.rates": [0.2]}, label="flighty")
    found = lines(book, "flighty", "2025Q4")
    assert {"lapse", "lapse.rates"} < set(found) and "unexplained" not in found
    assert found["closing"] == pytest.approx(QUIET.worth())


def test_a_corrected_close_shows_its_corrections(tmp_path):
    book, corrected = write(Draft(tmp_path), Q4=QUIET), deepcopy(QUIET)
    first = book.run().run_id
    corrected.post("expenses", 500)
    corrected.policies["A"].face = 90_000
    write(book, Q4=corrected).run()
    found = lines(book, first, "2025Q4")
    assert set(found) == {"opening", "expense", "changed_records", "closing"}
    assert (found["expense"], found["changed_records"]) == pytest.approx(
        (-500, corrected.worth() + 500 - QUIET.worth())
    )


def test_new_cells_belong_to_the_assumption_that_chose_them(tmp_path):
    company = Company()
    company.policies |= {f"P{n}": deepcopy(company.policies["A"]) for n in range(12)}
    for n in range(12):
        company.policies[f"P{n}"].issued = (2016 + n // 3, 1 + n)
    company.keys |= {"projection.cells": 4, "risk_capital.method": "stresses"}
    book = write(Draft(tmp_path), Q3=company)
    book.run()
    book.run(set={"lapse.rates": [0.3], "tax.rate": 0.1}, label="both")
    assert set(lines(book, "2025Q3", "both")) == {"opening", "tax.rate", "lapse.rates", "closing"}
    book.run(set={"projection.cells": 20}, label="finer")
    assert set(lines(book, "2025Q3", "finer")) == {"opening", "regrouping", "closing"}


def test_periods_apart_are_bridged_through_those_between(closed_case):
    book = closed_case("planted-causes")
    first, *later = [period for (period,) in book.rows("SELECT DISTINCT period FROM surplus ORDER BY 1")]
    found = surplusbridge.compare(book.root, first, later[-1]).summary().groupby("step").economic.sum()
    stored = dict(book.rows("SELECT step, sum(amount) FROM movement WHERE basis = 'economic' GROUP BY 1"))
    assert len(later) > 1
    for step in ("expected_return", "experience", "interest_rates"):
        assert found[step] == pytest.approx(stored[step], abs=0.01)
    assert found["opening"] == pytest.approx(book.value(f"SELECT sum(economic) FROM surplus WHERE period = '{first}'"))


def test_the_command_prints_the_lines_and_the_assumptions(book, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["compare", str(book.root), "2025Q4", "heavy", "--block", "life"])
    printed = capsys.readouterr().out
    assert stop.value.code == 0 and f"{heavy() - QUIET.worth():,.2f}" in printed
    assert ["mortality.multiple", "1.0", "1.2", "life"] in [line.split() for line in printed.splitlines()]


def test_an_unknown_run_or_block_is_refused(book):
    with pytest.raises(InputError, match="heavy"):
        surplusbridge.compare(book.root, "2025Q4", "heavvy")
    with pytest.raises(SystemExit) as stop:
        main(["compare", str(book.root), "2025Q4", "heavy", "--block", "lief"])
    assert stop.value.code == 2


def test_a_valuation_basis_is_a_what_if_with_its_own_line_and_a_page(book, capsys):
    book.run(set={"plans.SPDA.valuation.interest": 0.02}, label="stronger")
    moved = lines(book, "2025Q4", "stronger", "statutory")
    assert set(moved) == {"opening", "valuation_basis", "closing"} and moved["valuation_basis"] < -100
    with pytest.raises(SystemExit) as stop:
        main(["compare", str(book.root), "2025Q4", "stronger", "--report"])
    (page,) = (book.root / "results" / "comparisons").glob("*.html")
    assert not stop.value.code and str(page) in capsys.readouterr().out
    assert "Valuation basis" in page.read_text(encoding="utf-8") and "valuation.interest" in page.read_text("utf-8")
