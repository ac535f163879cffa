"""A whole company from its raw extracts. The tutorial's commands close it once, for every test here."""

import contextlib
import csv
import io
import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import surplusbridge
from surplusbridge.cli import main

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "mutual"
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
NUMBER = re.compile(r"-?\d[\d,]*\.\d+")
#: The company's page 4 has annuities certain as insurance, their deaths' benefits in line 10, and all deferred tax in
#: line 40. So some lines are compared together: its own, and ours.
PAGE_4 = {
    **{line: line for line in ("3", "4", "15", "21", "30", "32", "44")},
    "23-24": "23 24",
    "1 10 12 19": "1 10 12 17 19",
    "38 40": "38 40",
}
DEDUCTIONS = ("10", "12", "15", "17", "19", "21", "23", "24", "30", "32")


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", TUTORIAL)


#: Each command, which may go on over indented lines while a quote is open, and the output that the tutorial shows.
COMMANDS = [each for block in blocks("console") for each in re.findall(r'\$ ((?:[^"\n]|"[^"]*")+)\n([^$]*)', block)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module")
def printed(folder):
    outputs = {}
    with contextlib.chdir(folder):
        for command, _ in COMMANDS:
            program, *arguments = shlex.split(command)
            output = io.StringIO()
            if program == "cp":
                shutil.copytree(ROOT / arguments[1], arguments[2], ignore=shutil.ignore_patterns("results"))
            else:
                with contextlib.redirect_stdout(output), pytest.raises(SystemExit) as stop:
                    main(arguments)
                assert stop.value.code == 0, command
            outputs[command] = output.getvalue()
    return outputs


@pytest.fixture
def rows(folder, printed):
    return lambda sql: surplusbridge.query(folder / "mutual", sql).to_numpy().tolist()


def booked(period):
    (file,) = (EXAMPLE / "periods" / period).glob("BALANCE_SHEET_*")
    return {row["line"]: float(row["amount"]) for row in csv.DictReader(file.read_text().splitlines())}


@pytest.mark.parametrize(("command", "shown"), COMMANDS, ids=[command.split()[1] for command, _ in COMMANDS])
def test_the_tutorial_shows_what_its_commands_print(printed, command, shown):
    """`...` stands for any text. Amounts agree to 1, or to a thousandth."""

    def plain(text):
        return " ".join(re.sub(r"--+", "", text).replace("\\", "/").split())

    parts = [NUMBER.split(part.strip()) for part in plain(shown).split("...")]
    pattern = ".*?".join(f"({NUMBER.pattern})".join(map(re.escape, part)) for part in parts)
    match = re.fullmatch(pattern, plain(printed[command]))
    assert match, printed[command]
    ours, theirs = ([float(n.replace(",", "")) for n in each] for each in (match.groups(), NUMBER.findall(shown)))
    assert ours == pytest.approx(theirs, rel=1e-3, abs=1), printed[command]


def test_the_tutorial_quotes_the_examples_settings():
    settings = "\n".join(file.read_text(encoding="utf-8") for file in EXAMPLE.rglob("*.toml"))
    assert [line for block in blocks("toml") for line in block.splitlines() if line not in settings] == []
    assert len(tomllib.loads((EXAMPLE / "plans.toml").read_text(encoding="utf-8"))) <= 16


def test_reserves_are_within_two_percent_of_those_booked(rows):
    """Term is left out, and has its differences explained."""
    ratios = rows(
        """SELECT period, plan, status, sum(gross_reserve - deficiency_reserve) / sum(booked)
           FROM policy_values JOIN tie_out_policies USING (period, policy_id, block, plan) WHERE block <> 'TERM'
           GROUP BY GROUPING SETS ((period, plan), (period, plan, status))
           HAVING grouping(status) = 1 OR status IN ('extended_term', 'reduced_paid_up')"""
    )
    assert len(ratios) == 2 * (9 + 2 + 4)
    assert [row for row in ratios if abs(row[-1] - 1) > 0.02] == []


@pytest.mark.parametrize("period", ["2026Q1", "2026Q2"])
def test_surplus_and_the_policies_balances_are_the_ledgers(rows, period):
    ledger = booked(period)
    [[surplus]] = rows(f"SELECT sum(statutory) FROM surplus WHERE period = '{period}'")
    assert surplus == pytest.approx(-ledger["Capital and surplus"], abs=2)
    ours = dict(rows(f"SELECT item, ours FROM tie_out WHERE period = '{period}' AND block IS NULL"))
    for item, line in {"policy loans": "Contract loans", "claims": "Claims pending"}.items():
        assert ours[item] == pytest.approx(ledger[line], abs=1)
    assert ours["deferred premiums"] == pytest.approx(ledger["Net deferred premiums"], rel=0.02)


def test_a_balance_that_is_both_given_and_computed_is_carried_once(rows):
    lines = dict(rows("SELECT detail, sum(abs(amount)) FROM movement WHERE step = 'other_balances' GROUP BY 1"))
    for item in ("Contract loans", "Claims pending", "Reinsurance recoverable", "Dividend accumulations"):
        assert lines[item] < 1


def test_page_4_is_the_companys(rows):
    """Each system amortises by its own convention, which moves the gain on three bonds sold by 3."""
    file = csv.reader((EXAMPLE / "page4_2026Q2.csv").read_text().splitlines()[1:])
    theirs = {caption.split()[0]: float(amount) for caption, amount in file}
    page = rows("SELECT line, amount FROM statement WHERE period = '2026Q2' AND page = '4' AND span = 'quarter'")
    ours = {line: -amount if line in DEDUCTIONS else amount for line, amount in page}
    assert sorted(" ".join(PAGE_4).split()) == sorted(theirs)
    for their_lines, our_lines in PAGE_4.items():
        expected = sum(theirs[line] for line in their_lines.split())
        assert sum(ours[line] for line in our_lines.split()) == pytest.approx(expected, abs=4), our_lines


def test_little_is_unexplained_and_the_only_other_warning_is_of_one_loan(rows):
    assets = sum(amount for line, amount in booked("2026Q2").items() if amount > 0 and line != "Ex5 ceded")
    by_basis = rows("SELECT sum(abs(amount)) FROM movement WHERE step = 'unexplained' GROUP BY basis")
    assert max(by_basis)[0] < 0.0003 * assets
    warned = rows("SELECT period, block, kind FROM checks WHERE status = 'warning' ORDER BY period")
    assert warned == [["2026Q1", "UL", "loan-above-cash-value"], ["2026Q2", "UL", "unexplained-accounts"]]


def test_loans_earn_about_what_was_expected(rows):
    """Those that were expected to be repaid out of claims, and were not, are no loss."""
    [[line]] = rows("SELECT sum(abs(amount)) FROM movement WHERE detail = 'policy_loans' AND basis = 'statutory'")
    assert line < 0.002 * booked("2026Q1")["Contract loans"]


def test_the_notebook_runs(folder, printed):
    cells = json.loads((ROOT / "examples" / "analyst.ipynb").read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)
    names = {}
    with contextlib.chdir(folder):
        for cell in (cell for cell in cells if cell["cell_type"] == "code"):
            exec("".join(cell["source"]), names)
    bridge = names["bridge"]
    assert bridge.drop("closing").sum().tolist() == pytest.approx(bridge.loc["closing"].tolist())
    assert names["trace"].statutory_reserve.iloc[0] > 0
    assert names["cost"].economic < 0
