"""The bridge through whole closes: its layouts, its longer spans, its drill-down and what it reuses."""

import re
from collections import Counter
from pathlib import Path

import pytest

from books import Draft
from bridges import answering, bridge_between, bridge_of, lines_of, warnings_of
from plain_company import Bond, Company, Policy, write
from surplusbridge.tasks.liabilities import running
from surplusbridge.tasks.movement import reprojection

DOCS = Path(__file__).parents[2] / "docs" / "methods" / "analysis-of-surplus.md"


def eventful():
    opening = Company()
    opening.keys |= {"tax.rate": 0.21, "capital.reserve_factor": 0.05, "investment.spread": 0.005}
    opening.policies["C"] = Policy((2019, 5), 1, 300_000, 5000)
    closing = opening.later()
    del closing.policies["C"], closing.left["C", "lapse"]
    closing.left["C", "death"] = 1
    closing.post("death_benefits", 300_000)
    closing.policies["N"] = Policy((2025, 11), 10, 200_000, 3000)
    closing.post("premiums", 10 * 2 * 3000 / 12)
    closing.bonds["Z"] = Bond("life", 60_000)
    closing.post("purchases", 60_000, asset_id="Z")
    closing.post("income_tax", 900)
    closing.post("dividends", 5000, "surplus")
    closing.keys["lapse.rates"], closing.rate, closing.payables = [0.08], 0.045, 300
    return opening, closing


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    opening, closing = eventful()
    book = write(Draft(tmp_path_factory.mktemp("eventful")), Q3=opening, Q4=closing)
    book.run()
    return book


def by(book, key, amount, table, where="true"):
    return dict(book.rows(f"SELECT {key}, sum({amount}) FROM {table} WHERE period = '2025Q4' AND {where} GROUP BY 1"))


def level(book, column, table):
    return [amount for (amount,) in book.rows(f"SELECT sum({column}) FROM {table} GROUP BY period ORDER BY period")]


@pytest.mark.parametrize(
    ("table", "key", "column", "source"),
    [
        ("policy_roll_forward", "event", "policies", ("policy_count", "policy_values")),
        ("policy_roll_forward", "event", "face_amount", ("policy_count * face_amount", "policy_values")),
        ("policy_roll_forward", "event", "statutory_reserve", ("statutory_reserve", "reserves")),
        ("holding_roll_forward", "event", "book_value", ("book_value * (kind <> 'cash')::int", "input_holdings")),
        ("reserve_analysis", "line", "amount", ("statutory_reserve", "reserves")),
        ("mcev_earnings", "line", "mcev", ("economic", "surplus")),
        ("mcev_earnings", "line", "required_capital", ("required_surplus", "reserves")),
    ],
)
def test_each_layout_leads_from_one_close_to_the_next(closed, table, key, column, source):
    lines, (opening, closing) = by(closed, key, column, table), level(closed, *source)
    assert (lines["opening"], lines.pop("closing"), sum(lines.values())) == pytest.approx((opening, closing, closing))


def test_the_source_of_earnings_is_the_change_in_statutory_surplus_before_capital(closed):
    lines, (opening, closing) = (
        by(closed, "line", "amount", "source_of_earnings"),
        level(closed, "statutory", "surplus"),
    )
    assert sum(lines.values()) == pytest.approx(closing - opening + 5000)
    assert (lines["tax"], lines["other"], lines["unexplained"]) == pytest.approx((-900, -300, 0), abs=1e-6)


def test_transfers_to_free_surplus_add_no_value(closed):
    ((free, total),) = closed.rows(
        "SELECT sum(free_surplus), sum(mcev) FROM mcev_earnings WHERE line LIKE 'transfers%'"
    )
    assert abs(free) > 100 and total == 0


def test_the_walk_has_the_three_figures_and_reaches_each_from_the_last(closed):
    walk = closed.rows(
        "SELECT line, sum(amount) FROM surplus_walk WHERE period = '2025Q4' GROUP BY position, line ORDER BY position"
    )
    reached, figures = 0.0, {}
    for line, amount in walk:
        if line in ("appraisal", "economic"):
            figures[line] = reached
        else:
            reached += amount
    assert figures == pytest.approx({basis: level(closed, basis, "surplus")[1] for basis in ("appraisal", "economic")})


def test_the_documented_query_finds_what_is_behind_a_line(closed):
    (query,) = re.findall(r"```sql\n(.*?)```", DOCS.read_text(encoding="utf-8"), re.DOTALL)

    def behind(step, detail):
        return closed.rows(query.replace("'experience'", f"'{step}'").replace("'mortality'", f"'{detail}'"))

    deaths = closed.rows(query)
    assert {(row[1], row[2]) for row in deaths} == {(name, "death") for name in "ABCD"}
    expected = closed.value("SELECT expected FROM experience WHERE detail = 'mortality' AND measure LIKE 'reserve%'")
    line = by(closed, "detail", "value_effect", "movement", "basis = 'statutory'")["mortality"]
    assert sum(row[3] for row in deaths) - expected == pytest.approx(line)
    reserve = closed.value("SELECT statutory_reserve FROM policy_values WHERE policy_id = 'N'")
    assert behind("new_business", "new_policies") == [("life", "N", "new_issue", pytest.approx(-reserve), None)]
    assert behind("asset_trades", "trades") == [("life", "Z", "purchase", 60_000, -60_000)]


def test_the_bridge_reuses_the_opening_close(closed):
    steps = dict(closed.rows("SELECT step, cached FROM run_steps WHERE period = '2025Q4' AND step LIKE 'opening:%'"))
    assert "opening: project life" in steps and all(steps.values())


def test_a_changed_assumption_projects_only_its_own_block_again(tmp_path, monkeypatch):
    opening = Company()
    opening.policies = {"A": opening.policies["A"], "D": Policy((2021, 6), 50, account=20_000, block="annuities")}
    opening.cash["annuities"] = 1_100_000
    project, projected = reprojection.block_totals, Counter()

    def counting(plans, *rest, **options):
        projected.update(plan.source.name for plan in plans)
        return project(plans, *rest, **options)

    monkeypatch.setattr(reprojection, "block_totals", counting)

    def work(name, keys):
        closing = opening.later()
        closing.keys |= keys
        projected.clear()
        bridge_between(opening, closing, tmp_path / name)
        return projected.copy()

    assert work("changed", {"blocks.life.lapse.rates": [0.1]}) - work("quiet", {}) == {"TERM": 1}


def test_the_year_to_date_and_the_year_on_year_add_up_the_quarters(draft):
    for name in ("policy_cashflows", "asset_cashflows", "holdings", "curve", "assumptions.toml"):
        draft.path(name).rename(draft.write(draft.path(name, "2024Q3"), ""))
    draft.path("curve").parent.rmdir()
    for name in ("policy_cashflows", "asset_cashflows"):
        draft.path(name, "2024Q3").unlink()
    draft.write("book.toml", 'company = "Test"\nstep = "quarter"\n')
    for number, period in enumerate(["2024Q3", "2024Q4", "2025Q1", "2025Q2", "2025Q3"]):
        cash = 100 + 10 * number
        draft.table("holdings", f"block,asset_id,kind,book_value,market_value\nsurplus,b,cash,{cash},{cash}\n", period)
        draft.table("curve", "term,rate\n1,0\n", period)
        draft.table("actuals", "block,item,amount\nsurplus,capital_paid_in,10\n", period)
    draft.run()
    assert draft.rows(
        """SELECT span, opening_period, list(amount ORDER BY position) FROM movement_to_date
           WHERE period = '2025Q3' AND basis = 'economic' AND amount <> 0 GROUP BY ALL ORDER BY 1"""
    ) == [("year_on_year", "2024Q3", [100, 40, 140]), ("year_to_date", "2024Q4", [110, 30, 140])]


def test_intermediate_runs_take_the_place_of_projection_change(draft, tmp_path):
    draft.edit("assumptions.toml", "0.21", "0.0")
    for name, text in {
        "curve": "term,rate\n1,0.04\n",
        "policy_cashflows": "block,t,premiums,benefits,expenses\ngic,1,0,1300,1\n",
        "holdings": "block,asset_id,kind,book_value,market_value\ngic,b1,bond,1000,1005\n"
        "gic,bank,cash,261.4,261.4\nsurplus,bank,cash,104,104\n",
        "asset_cashflows": "block,asset_id,t,interest,principal\ngic,b1,1,50,1000\n",
        "actuals": "block,item,amount\ngic,benefits,50\ngic,expenses,1\ngic,investment_income,52.4\n"
        "gic,premiums,200\nsurplus,investment_income,4\n",
        "intermediate_runs": "block,sequence,step,name,t,premiums,benefits,expenses\n"
        "gic,1,experience,withdrawals,1,0,1020,1\ngic,2,new_business,sales,0,200,0,0\n"
        "gic,2,new_business,sales,1,0,1225,1\ngic,3,assumptions,bonus,1,0,1290,1\n",
    }.items():
        draft.table(name, text, "2026Q4")
    lines = lines_of(bridge_of(draft.root, tmp_path / "cache"))
    causes = [line for line in answering(lines) if line[0] not in ("opening", "expected_return", "closing")]
    assert lines.economic[causes].to_dict() == pytest.approx(
        {
            ("experience", "withdrawals"): 30 / 1.04,
            ("new_business", "sales"): 200 - 205 / 1.04,
            ("assumptions", "bonus"): -65 / 1.04,
            ("projection_change", "liabilities"): -10 / 1.04,
        }
    )


def test_terminations_that_do_not_fit_the_files_are_warned_of(tmp_path):
    book = write(Draft(tmp_path / "book"), Q3=Company(), Q4=Company().later())
    header, *rows = book.path("terminations").read_text().splitlines()
    passing = ["NEW,lapse,1,2025-10-05", "BACK,reinstatement,1,", "BACK,lapse,1,"]
    book.table("terminations", "\n".join([f"{header},issue_date", *(f"{row}," for row in rows), *passing, ""]))
    assert warnings_of(bridge_of(book.root, tmp_path / "cache")) == []
    book.append("terminations", "TYPO,death,1,\nA,surrender,5,\n")
    too_many, unknown = warnings_of(bridge_of(book.root, tmp_path / "cache"))
    assert "ends more policies than left the in-force file: A" in too_many and "name no policy" in unknown


def test_a_new_cost_of_capital_projects_no_policy_again(tmp_path, monkeypatch):
    opening = Company()
    closing = opening.later()
    before = lines_of(bridge_between(opening, closing, tmp_path / "first"))
    closing.keys["appraisal.cost_of_capital"] = 0.12
    monkeypatch.setattr(running, "_project", None)
    after = lines_of(bridge_between(opening, closing, tmp_path / "dearer"))
    assert answering(after.sub(before, fill_value=0)) == {("assumptions", "appraisal.cost_of_capital"), ("closing", "")}
