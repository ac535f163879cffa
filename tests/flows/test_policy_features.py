"""A policy's status and balances through the close."""

import pytest

from books import Draft

PLANS = """
[T]
product = "term"
cover_years = 30
premium_scale = [[20, 1], [10, 8]]
"""
HEADER = "policy_id,block,plan,issue_date,issue_age,sex,smoker,face_amount,annual_premium"


def book_with(tmp_path, columns, rows):
    book = Draft.of_case("life-reserves", tmp_path)
    book.write("plans.toml", PLANS)
    lines = (f"P{n},life,T,2018-07-01,{age},m,n,100000,900,{own}" for n, (age, own) in enumerate(rows))
    book.table("policies", "\n".join([f"{HEADER},{columns}", *lines]))
    book.table("holdings", "block,asset_id,kind,book_value,market_value\nlife,bank,cash,1e6,1e6\n")
    book.append("assumptions.toml", '\n[plans.T.mortality]\ntable = "2015 VBT"\n')
    book.leave_out_shocks("2025Q4")
    return book


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    rows = [(45, "In force,500,B,,0.025"), (45, "Death,,,,"), (45, "Claim pending,,,,"), (5, ",,,2000,")]
    book = book_with(
        tmp_path_factory.mktemp("features"), "status,loan_balance,table_rating,paid_up_additions,valuation_rate", rows
    )
    book.table("other_balances", "block,item,statutory\nlife,Contract loans,520\n")
    book.table("control_totals", "block,item,amount\n,policy_count,3\n,face_amount,400000\n")
    book.run()
    return book


def test_a_terminated_row_is_left_out_and_a_pending_claim_holds_no_reserve(closed):
    rows = closed.rows("SELECT policy_id, status, gross_reserve > 0, claims_pending FROM policy_values ORDER BY 1")
    assert rows == [("P0", "active", True, 0), ("P2", "claim_pending", False, 100_000), ("P3", "active", True, 0)]


def test_surplus_bears_the_claim_and_has_a_loan_that_the_book_gives_only_once(closed):
    reserve = closed.value("SELECT sum(statutory_reserve) FROM policy_values")
    assert closed.rows("SELECT statutory_reserve, other_policy_balances FROM reserves") == [
        pytest.approx((reserve, 100_000 - 500))
    ]
    assert closed.value("SELECT sum(statutory) FROM surplus") == pytest.approx(1e6 - reserve - 100_000 + 520)
    assert closed.rows("SELECT ours, booked FROM tie_out WHERE item = 'policy loans'") == [(500, 520)]


@pytest.mark.parametrize(
    "said",
    [
        "is terminated",
        "agrees only with the terminated rows",
        "loan with no rate",
        "The excess is 500",
        "paid_up_additions, which product term does not use",
        "post_level_multiple",
    ],
)
def test_what_is_left_out_or_assumed_draws_a_warning(closed, said):
    assert closed.value(f"SELECT count(*) FROM checks WHERE status = 'warning' AND contains(message, '{said}')") == 1


def test_the_statement_has_the_balances_on_their_own_lines(tmp_path):
    book = book_with(tmp_path, "status,loan_balance,valuation_rate", [(45, ",500,0.025"), (45, "claim_pending,,")])
    book.append("assumptions.toml", "\n[statement]\n")
    book.run()
    lines = dict(book.rows("SELECT page || '.' || line, amount FROM statement WHERE page IN ('2', '3')"))
    gross = book.value("SELECT sum(gross_reserve) FROM policy_values")
    assert (lines["2.6"], lines["3.4.1"], lines["3.1"]) == pytest.approx((500, 100_000, gross))
    assert book.value("SELECT count(*) FROM checks WHERE kind = 'no-required-surplus'") == 1


def test_columns_of_the_book_s_own_by_our_names_are_left_unused(tmp_path):
    book = book_with(tmp_path, "status,premium_mode", [(45, "22,12"), (45, "45,1")])
    book.run()
    assert book.rows("SELECT own_status, status FROM policy_values ORDER BY 1") == [("22", "active"), ("45", "active")]
    assert book.value("SELECT count(DISTINCT statutory_reserve) FROM policy_values") == 1
