"""A deferred annuity's withdrawals and adjustments, against plain loops and a search of every election."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from policies import economy, in_force, makeham, policies, ultimate_table
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.policies import UnprojectableError
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import basis_for, project, steps_for
from surplusbridge.tasks.liabilities.trace import trace

RATES, CHARGES = makeham().ultimate, [0.08, 0.07, 0.06, 0.05, 0.04, 0.08, 0.07, 0.06]
PLAN = {
    "product": "deferred_annuity",
    "guaranteed_rate": 0.01,
    "guarantee_years": 5,
    "cover_years": 8,
    "surrender_charges": CHARGES,
    "valuation_table": "makeham",
    "valuation_interest": 0.0425,
}
WINDOW = {"charge_free_anniversaries": [5]}
MVA = {"market_value_adjustment": {"years": 5, "spread": 0.005, "limit": 0.05}}


def contract(terms, columns, tables=None, **assumed):
    """An account of 100,000 on its second anniversary."""
    some = policies(24, 65, account=100_000)
    given = {name: np.array([value]) for name, value in columns.items()}
    return in_force(PLAN | terms, replace(some, columns=some.columns | given), tables, **assumed)


def run(source, rate=0.04):
    prepared = prepare(source)
    return project(prepared, basis_for(prepared, economy(rate), steps_for([prepared], 1)))


def greatest_present_value(rate, minimum, free, window, free_on_surrender):
    """Every year of surrender, with none, half or all of the free share taken on each anniversary before it."""
    values = []
    for last in range(2, 9):
        for taken in product((0, free / 2, free), repeat=last - 2):
            account, reach, value = 100_000.0, 1.0, 0.0
            for year, share in enumerate(taken, 2):
                value += reach * account * share
                account *= (1 - share) * (1 + (rate if year < 5 else minimum))
                value += reach / 1.0425 * RATES[65 + year] * account
                reach *= (1 - RATES[65 + year]) / 1.0425
            charge = 0 if last in (8, window) else CHARGES[last - 1] * (1 - free * free_on_surrender)
            values.append(value + reach * account * (1 - charge))
    return max(values)


@pytest.mark.parametrize(
    ("rate", "free", "window", "on_surrender"), [*product((0.02, 0.055), (0, 0.1), (0, 5), (0, 1))]
)
def test_carvm_is_the_greatest_value_of_every_election(rate, free, window, on_surrender):
    terms = (WINDOW if window else {}) | {"free_on_surrender": bool(on_surrender)}
    source = contract(terms, {"guaranteed_rate": rate, "minimum_rate": 0.015, "free_withdrawal_share": float(free)})
    expected = greatest_present_value(rate, 0.015, free, window, on_surrender)
    assert run(source).values[0, outputs.STATUTORY] == pytest.approx(expected)


def test_a_minimum_rate_waits_for_the_guarantee_years_and_warns_where_there_are_none():
    source = contract({"guaranteed_rate": 0.055}, {"minimum_rate": 0.015})
    assert prepare(source).tables.annual_guarantee[0, :7].tolist() == [0.055] * 5 + [0.015] * 2
    source = contract({"guarantee_years": None}, {"guaranteed_rate": 0.055, "minimum_rate": 0.015})
    assert [each.column for each in source.plan.warnings(source.policies) if each.which.any()] == ["minimum_rate"]


def test_a_window_at_the_end_of_a_five_year_guarantee_is_valued_and_tax_leaves_out_its_excess_interest():
    source = contract(
        WINDOW | {"valuation_table": "none"}, {"guaranteed_rate": 0.055}, {"none": ultimate_table([0] * 99)}
    )
    values = run(source).values[0]
    assert values[outputs.STATUTORY] == pytest.approx(100_000 * (1.055 / 1.0425) ** 3)
    assert values[outputs.TAX] == pytest.approx(max(0.9281 * 100_000, 93_000))


@pytest.mark.parametrize("market_rate", [0.01, 0.06])
def test_withdrawals_and_surrenders_are_charged_and_adjusted_above_the_free_share(market_rate):
    lapse = {"rates": [0.05], "shock": 0.4, "partial_withdrawals": [0.04, 0.04, 0.04, 0.16]}
    columns = {"guaranteed_rate": 0.05, "mva_rate": 0.045}
    source = contract(WINDOW | MVA | {"free_withdrawal_share": 0.1}, columns, lapse=lapse)

    def kept(month, year):
        """Of 1 that is taken above the free share."""
        adjustment = np.clip((1.045 / (1.005 + market_rate)) ** max(5 - month / 12, 0), 0.95, 1.05)
        return 1.0 if month in (60, 61) else (1 - CHARGES[year]) * adjustment

    account, lives, withdrawals, surrenders = 100_000.0, 1.0, [], []
    for month in range(24, 95):
        year = month // 12
        taken = account * (0.04 if year < 3 else 0.16) / 12
        free = min(taken, account * 0.1 / 12)
        withdrawals.append(lives * (free + (taken - free) * kept(month, year)))
        account = (account - taken) * (1.05 if year < 5 else 1.01) ** (1 / 12)
        lives *= (1 - RATES[65 + year]) ** (1 / 12)
        staying = 0.95 ** (1 / 12) * (0.6 if month == 60 else 1)
        surrenders.append(lives * (1 - staying) * account * (0.1 + 0.9 * kept(month + 1, year)))
        lives *= staying

    projected = run(source, market_rate)
    assert projected.totals[0, outputs.WITHDRAWALS, :71] == pytest.approx(withdrawals)
    assert projected.totals[0, outputs.SURRENDERS, :71] == pytest.approx(surrenders)
    assert trace(source, economy(market_rate))["partial_withdrawals"][1:72] == pytest.approx(withdrawals)
    assert projected.values[0, outputs.CASH_VALUE] == pytest.approx(100_000 * (1 - 0.07 * 0.9))
    assert source.depends_on_rates


def test_an_adjustment_cannot_take_a_surrender_below_the_legal_minimum():
    """On the third anniversary, after rates have gone from 4.5% to 14%."""
    terms = {"market_value_adjustment": {"years": 5, "nonforfeiture_interest": 0.03}}
    source = contract(terms, {"guaranteed_rate": 0.05, "mva_rate": 0.045}, lapse={"rates": [0.05]})
    totals, deposit = run(source, 0.14).totals[0], 100_000 / 1.05**2
    lapsing = totals[outputs.IN_FORCE, 12] * (0.95 ** (-1 / 12) - 1)
    assert totals[outputs.SURRENDERS, 11] / lapsing == pytest.approx(0.875 * deposit * 1.03**3)


def test_an_adjustment_needs_the_rate_at_issue():
    with pytest.raises(UnprojectableError) as raised:
        prepare(contract(MVA, {}))
    assert raised.value.faults[0].column == "mva_rate"
