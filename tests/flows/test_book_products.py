"""A product that a book brings, through `examples/indexed-annuity`."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import surplusbridge
from surplusbridge.cli import main
from surplusbridge.flows.close.job import Job
from surplusbridge.period import Period
from surplusbridge.products import check_contract
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.reading import read_table, requests

EXAMPLE = Path(__file__).parents[2] / "examples/indexed-annuity"
PRODUCT = "products/indexed_annuity.py"


def copied(source, folder):
    return shutil.copytree(
        source, folder / "book", ignore=None if source != EXAMPLE else shutil.ignore_patterns("results")
    )


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    return surplusbridge.run(copied(EXAMPLE, tmp_path_factory.mktemp("indexed")), direct=True, allow_products=True)


def test_the_example_closes_with_nothing_unexplained_and_no_warning(closed):
    assert len((EXAMPLE / PRODUCT).read_text(encoding="utf-8").splitlines()) <= 100
    lines = closed.movement
    assert lines.amount[lines.step == "unexplained"].abs().max() < 0.01
    assert lines.amount[lines.detail == "account_values"].abs().sum() < 1  # the files are rounded to the cent
    assert list(closed.checks.message[closed.checks.status == "warning"]) == []
    assert closed.risk_capital.lapse.max() > 0


def test_its_trace_credits_the_capped_return_on_the_anniversary(closed):
    months = surplusbridge.trace(closed.book.root, "IA025", allow_products=True)
    account = (months.account_value / months.in_force).to_numpy()
    assert account[[0, 9, 10, 22]] == pytest.approx([100_000, 100_000, 104_500, 109_202.5])
    assert months.index_return[[9, 10]].tolist() == pytest.approx([(1.04 ** (1 / 12) + 0.0025) ** 11 - 1, 0])


def test_it_keeps_the_contract(closed):
    assert check_contract(closed.book.root, allow_products=True) == []


def test_an_edit_is_valued_afresh_and_the_earlier_run_is_still_verified(closed, tmp_path):
    book = copied(closed.book.root, tmp_path)
    edit(book / PRODUCT, "0.0), plan.cap)", "0.0), plan.cap / 2)")
    again = surplusbridge.run(book, period="2025Q4", direct=True, allow_products=True)
    assert (
        again.policy_values.pv_benefits.sum()
        < 0.95 * closed.policy_values.query("period == '2025Q4'").pv_benefits.sum()
    )
    first = closed.stored[0].manifest.run_id
    assert surplusbridge.verify(book, first, allow_products=True)[0].identical

    edit(book / "book.toml", f'products = ["{PRODUCT}"]', "")  # the stored run still has code
    with pytest.raises(surplusbridge.InputError, match="--allow-products"):
        surplusbridge.verify(book, first)


@pytest.mark.parametrize(
    "command", ["run", "check", "graph", "serve", "verify", "optimize", "trace IA001", "compare 2026Q1 2026Q1"]
)
def test_without_permission_no_command_runs_its_code(closed, tmp_path, capsys, monkeypatch, command):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    book, (name, *arguments) = copied(closed.book.root, tmp_path), command.split()
    (book / PRODUCT).write_text(f"open({str(tmp_path / 'ran')!r}, 'w')", encoding="utf-8")
    with pytest.raises(SystemExit) as stopped:
        main([name, str(book), *arguments])
    assert stopped.value.code == 2 and "--allow-products" in capsys.readouterr().err
    assert not (tmp_path / "ran").exists()


def test_its_columns_are_checked_as_it_declares_them(closed, tmp_path, monkeypatch):
    monkeypatch.setenv("SURPLUS_ALLOW_PRODUCTS", "1")
    book = copied(closed.book.root, tmp_path)
    with (book / "periods/2025Q4/policies.csv").open("a", encoding="utf-8") as file:
        for number, cells in enumerate(("n.a.,1", "0.01,80", "1%,80%")):
            file.write(f"X{number},annuity,FIA7,2024-05-01,60,m,u,1000,1000,1000,{cells}\n")
    errors = [each for each in surplusbridge.check(book, period="2025Q4") if each.severity == "error"]
    assert [(each.row, each.column, each.value) for each in errors] == [
        (26, "index_return", "n.a."),
        (27, "participation", "80"),
    ]


def test_its_columns_can_be_mapped(closed, tmp_path):
    book = copied(closed.book.root, tmp_path)
    file = book / "periods/2026Q1/policies.csv"
    rows = pd.read_csv(file)
    rows.assign(index_return=100 * rows.index_return).rename(columns={"participation": "PAR"}).to_csv(file, index=False)
    entry = 'files = "policies.csv"\nunits.index_return = "percent"\ncolumns.participation = "PAR / 2"\n'
    (book / "mapping.toml").write_text(f"[[policies]]\n{entry}", encoding="utf-8")
    job = Job(Book.open(book, allow_products=True), Period(2026, 1))
    wanted, _, _ = requests(job.period, job.sources, job.book.settings, job.products.fields)
    read = read_table(next(each for each in wanted if each.table == "policies")).data
    assert list(map(float, read["index_return"].to_pylist())) == pytest.approx(rows.index_return.tolist())
    assert list(map(float, read["participation"].to_pylist())) == (rows.participation / 2).tolist()


def test_a_check_finds_a_fault_in_a_formula(closed, tmp_path):
    book = copied(closed.book.root, tmp_path)
    edit(book / PRODUCT, "policy.participation *", "policy.participating *")
    (fault,) = surplusbridge.check(book, period="2025Q4", allow_products=True)
    assert (fault.severity, fault.file) == ("error", PRODUCT)
    assert "A policy has no participating" in fault.message
