"""A book that holds VM-20's modelled reserves."""

import shutil

import pytest

import surplusbridge
from books import Draft

HELD = '\n[statement]\n[model_reserves]\nheld = true\nmortality = 3.0\nstochastic_exclusion = ["term"]\n'


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Two term policies under VM-20 and an older whole life one. The second quarter elects the modelled reserves."""
    book = Draft.of_case("rule-deficiency-standard", tmp_path_factory.mktemp("held"))
    book.edit("policies.csv", "2018-07-01", "2022-07-01")
    book.append("policies.csv", "small,life,TULT,2021-07-01,50,f,n,200000,500,,\n")
    first = book.path("policies.csv").parent
    shutil.copytree(first, first.with_name("2026Q1"))
    book.append("assumptions.toml", HELD, "2026Q1")
    book.table("booked_reserves", "policy_id,amount\nsmall,100\n", "2026Q1")
    book.run()
    return book


def test_the_excess_is_shared_among_the_policies_by_their_reserves(book):
    ((category, held, modelled, excess, tax),) = book.rows(
        "SELECT category, net_premium_reserve, deterministic_reserve, excess, tax_excess FROM minimum_reserves"
    )
    shares = book.rows("SELECT statutory_reserve, modelled_excess FROM policy_values WHERE modelled_excess IS NOT NULL")
    assert (category, len(shares)) == ("term", 2)
    assert held == pytest.approx(sum(reserve for reserve, _ in shares))
    assert excess == pytest.approx(modelled - held)
    assert excess > 1000
    assert tax == pytest.approx(0.9281 * excess)
    assert [share for _, share in shares] == pytest.approx([excess * reserve / held for reserve, _ in shares])


def test_the_bridge_and_the_statement_bear_the_excess(book):
    excess = book.value("SELECT excess FROM minimum_reserves")
    line = "SELECT sum(amount) FROM movement WHERE basis = 'statutory' AND detail = 'VM-20 excess reserve'"
    assert book.value(line) == pytest.approx(-excess)
    formula = book.value("SELECT sum(statutory_reserve) FROM policy_values WHERE period = '2026Q1'")
    reserves = book.value("SELECT amount FROM statement WHERE page = '3' AND line = '1'")
    assert reserves == pytest.approx(formula + excess)


def test_the_trace_and_the_tie_out_have_a_policys_share_and_the_close_says_where_it_is_left_out(book):
    ((reserve, share, for_tax, ours),) = book.rows(
        """SELECT statutory_reserve, excess, tax_excess, ours FROM policy_values
           JOIN policy_excess_reserves USING (period, policy_id) JOIN tie_out_policies USING (period, policy_id)
           WHERE policy_id = 'small'"""
    )
    assert ours == pytest.approx(reserve + share)
    today = surplusbridge.trace(book.root, "small").iloc[0]
    assert (today.statutory_reserve, today.modelled_excess, today.modelled_tax_excess) == pytest.approx(
        (reserve, share, for_tax)
    )
    assert book.rows("SELECT period FROM checks WHERE kind = 'modelled-excess-not-projected'") == [("2026Q1",)]
