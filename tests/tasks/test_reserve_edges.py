"""The reserve methods' floors, limits and choices, and their results for several cohorts or paths at once."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from reserving import BASIS, COVER, SELECT, YEARS, Q, annuity, first, insurance
from surplusbridge.tasks.reserves import (
    ag38,
    carvm,
    cash_values,
    contingencies,
    fackler,
    factors,
    guarantee_npr,
    nonforfeiture,
    npr,
    rates,
    universal,
)
from surplusbridge.tasks.reserves.contingencies import Contract
from surplusbridge.tasks.reserves.funding import funding


@pytest.mark.parametrize(
    ("charged", "elections", "held", "lighter", "is_deficient"),
    [
        (0.005, {}, Q, Q, True),
        (0.005, {"select": True}, SELECT, SELECT, True),
        (0.005, {"x_factors": 0.8}, Q, 0.8 * SELECT, True),
        (0.006, {"x_factors": 0.5}, Q, None, False),  # quantity A is below the basic reserve
        (0.05, {"x_factors": 1.5}, Q, None, False),  # it is above, but no premium is below its net premium
    ],
)
def test_ag38s_reserves_are_on_the_rates_elected(charged, elections, held, lighter, is_deficient):
    years = np.array([8])
    shadow = funding(np.full((1, YEARS), charged), np.array([0.003]), years)
    terms = {"minimum": BASIS, "years": years, "premium_load": 0.1, "lapses": 0.0}
    own = first(ag38.guarantee_factors(BASIS, shadow, **terms, **elections))

    def reserve(q, premium):
        return insurance(q[2:8], 0.04) - premium * annuity(q[2:8], 0.04)

    assert own.basic[2] == approx(reserve(held, insurance(held[1:8], 0.04) / annuity(held[1:8], 0.04)))
    if is_deficient:
        assert own.basic[2] + own.deficiency[2] == approx(reserve(lighter, shadow.year_charges[0, 0] / 0.9))
    else:
        assert own.deficiency[5] == 0


def test_an_overdrawn_shadow_account_funds_none_of_the_guarantee():
    assert ag38.guarantee_reserve(12 * 2004, 20, 10, -0.5, 1, 25, 0, 0) == (20, 10)


def cohorts(*rows):
    """Some of three cohorts that differ in everything."""
    multiples = np.array([[1.0], [0.4], [1.7]])
    columns = (multiples * SELECT, multiples * Q, [0.04, 0.03, 0.05], [YEARS, 22, 24], [COVER, 9, COVER])
    return factors.ValuationBasis(*(np.array(column)[list(rows)] for column in columns))


SCALES = np.array([np.repeat([1.0, 6.0, 0.0], [6, paying - 6, YEARS - paying]) for paying in (COVER, 9, 9)])
CASH_VALUES = np.r_[0.0, 0.01, 0.2, np.full(YEARS - 3, 0.25)]


def life_factors(rows):
    return factors.life_factors(cohorts(*rows), SCALES[rows], np.array([True, False, True])[rows])


def guarantee_factors(rows):
    basis, years = cohorts(*rows), np.array([8, 5, 10])[rows]
    shadow = funding(np.array([[0.005], [0.05], [0.01]])[rows] * np.ones(YEARS), basis.interest / 12, years)
    return ag38.guarantee_factors(basis, shadow, minimum=basis, years=years, premium_load=0.1, lapses=0.01)


def contracts(rows):
    return cohorts(*rows).contract(cohorts(*rows).mortality)


FOR_COHORTS = {
    "xxx": lambda rows: life_factors(rows).by_cohort(),
    "npr": lambda rows: factors.with_npr(
        life_factors(rows), cohorts(*rows), SCALES[rows], np.ones(len(rows), bool)
    ).by_cohort(),
    "ag38": guarantee_factors,
    "model 585": lambda rows: universal.minimum_factors(
        cohorts(*rows), np.array([0.03, 0.02, 0.01])[rows], np.array([False, True, False])[rows]
    ),
    "unusual values": lambda rows: cash_values.for_unusual_values(
        contracts(rows), SCALES[rows], np.ones(len(rows)), np.outer([0.3, 0, 0.2], np.arange(YEARS) == 3)[rows]
    ),
    "a high first premium": lambda rows: cash_values.for_high_first_premium(
        contracts(rows), SCALES[rows], np.ones(len(rows)), CASH_VALUES, np.array([0.1, 0.005, 0.22])[rows]
    ),
}


@pytest.mark.parametrize("method", FOR_COHORTS)
def test_a_cohorts_factors_do_not_depend_on_the_others(method):
    together = FOR_COHORTS[method]([0, 1, 2])
    for row in range(3):
        for all_three, alone in zip(together, FOR_COHORTS[method]([row]), strict=True):
            np.testing.assert_allclose(all_three[row], alone[0], atol=1e-14, equal_nan=False)


def test_cash_values_add_no_reserve_where_none_is_unusual_or_within_the_cover():
    assert not np.any(FOR_COHORTS["unusual values"]([1]))
    after_cover = 0.3 * (np.arange(YEARS) >= COVER)
    assert not np.any(cash_values.for_high_first_premium(contracts([0]), SCALES[0], np.ones(1), after_cover, Q[:1]))


def test_an_unusual_value_counts_only_beyond_the_maturity_value_and_no_reserve_is_negative():
    def reserve(q, gross, unusual, maturity=0.0):
        contract = Contract.on(np.array([q]), np.zeros(1), np.array([2]), maturity=maturity)
        return first(cash_values.for_unusual_values(contract, np.array(gross), np.zeros(1), np.array([unusual])))

    assert np.array(reserve([0, 0], [1, 1], [0, 0.2], 0.5)) == approx(np.array([[0, 0.25], [0.25, 0.25], [0.25, 0.5]]))
    behind = reserve([0.5, 0], [0, 1], [0, 0.2])
    assert np.array(behind) == approx(np.array([[0, 0], [0, 1.2], [0, 0.2]]))
    other = cash_values.EndowmentReserve(np.array([0.1, 0.1]), np.array([0.2, 0.2]), np.array([0.3, 0.3]))
    assert np.array(behind.or_greater(other)) == approx(np.array([[0.1, 0], [0.2, 1.2], [0.3, 0.2]]))


def test_a_segment_builds_the_unusual_value_at_its_end_and_the_next_starts_with_it():
    gross, unusual = np.r_[1.0, 1.0, np.full(YEARS - 2, 5.0)], np.r_[0.9, 0.05, np.zeros(YEARS - 2)][None]
    own = factors.life_factors(BASIS, gross, np.array([True]), unusual=unusual, net_level=True)
    endowment = 0.05 * np.prod(1 - SELECT[:2]) / 1.04**2
    early = (insurance(SELECT[:2], 0.04) + endowment) / annuity(SELECT[:2], 0.04)
    later = (insurance(Q[2:COVER], 0.04) - 0.05) / annuity(Q[2:COVER], 0.04)
    assert own.net[factors.SEGMENTED, 0, :3] == approx([early, early, later])
    assert own.terminal[factors.SEGMENTED, 0, 2] == approx(0.05)
    unitary = insurance(SELECT[:COVER] * (np.arange(COVER) < 2) + Q[:COVER] * (np.arange(COVER) >= 2), 0.04)
    paying = 5 * annuity(np.r_[SELECT[:2], Q[2:COVER]], 0.04) - 4 * annuity(SELECT[:2], 0.04)
    assert own.net[factors.UNITARY, 0, 0] == approx(unitary / paying)


def test_the_deficiency_basis_is_the_minimum_standard_with_rates_of_at_most_1():
    def costs(q, **terms):
        basis = factors.ValuationBasis(np.array([q]), np.array([q]), np.zeros(1), np.array([3]), np.array([3]))
        minimum = replace(basis, interest=np.ones(1)) if terms.pop("at_100_percent", False) else None
        return factors.life_factors(basis, np.ones(3), np.array([True]), minimum=minimum, **terms).deficiency_benefits

    q = [0.1, 0.6, 1.0]
    assert costs(q)[0] == approx(q)
    assert costs(q, at_100_percent=True)[0] == approx([0.05, 0.3, 0.5])
    assert costs(q, x_factors=2.0)[0] == approx([0.2, 1, 1])
    assert costs(q, x_factors=0.5)[0] == approx([0.05, 0.3, 1])


def test_a_minimum_cash_value_counts_only_the_premiums_that_are_paid():
    q, paying = Q[:COVER] / 5, annuity(Q[:4] / 5, 0.04)
    contract = Contract.on(Q[None] / 5, np.array([0.04]), np.array([COVER]))
    adjusted = (insurance(q, 0.04) * (1 + 1.25 / paying) + 0.01) / paying
    values = nonforfeiture.minimum_cash_values(contract, 1.0 * (np.arange(YEARS) < 4))[0]
    assert values[3:5] == approx([insurance(q[3:], 0.04) - adjusted, insurance(q[4:], 0.04)])
    beyond, within = (nonforfeiture.minimum_cash_values(contract, 1.0 * (np.arange(YEARS) < n)) for n in (YEARS, COVER))
    assert beyond == approx(within)


def test_a_contract_has_no_maturity_value_and_an_annuity_no_free_share_unless_given():
    assert Contract(np.array([[0.1]]), np.array([[0.8]]), np.array([1])).benefits.item() == 0.1
    assert carvm.best_elections(np.full((1, 2), 1.5), np.ones(2), np.zeros((1, 2)), np.array([2]))[0] == approx(
        [1.5, 1]
    )


def test_vm_20_finds_a_shock_by_the_next_premium_and_limits_only_the_premiums_after_one():
    assert npr.prescribed_lapses(np.repeat([0.1, 1, 5, 5.5], [1, 6, 1, 1]))[6] == 0.8
    assert npr.prescribed_lapses(np.zeros(3)).tolist() == [0, 0, 0]
    gross, lapses = np.r_[np.ones(7), 30, 30], np.full(9, 0.24)
    net = npr.net_premiums(Contract.on(Q[None, :9], np.array([0.04]), np.array([9]), lapses=lapses), gross, lapses)
    assert net[0, 7] == approx(30 * net[0, 6])


def test_the_tabled_life_rates_since_1997():
    """To 2003, New Jersey's Bulletin 02-15. The manual gives the sources of the later ones."""
    by_years = {
        (1997, 1998): [5.5, 5.25, 4.5],
        (1999, 2005): [5, 4.75, 4.5],
        (2006, 2012): [4.5, 4.25, 4],
        (2013, 2020): [3.75, 3.75, 3.5],
        (2021, 2024): [3.25, 3.25, 3],
        (2025,): [3.75, 3.75, 3.5],
    }
    for years, percents in by_years.items():
        for year in years:
            assert [100 * rates.tabled_life_rate(year, guarantee) for guarantee in (10, 20, 30)] == approx(percents)


def test_model_585_pays_the_face_amount_unless_told_and_holds_no_negative_reserve():
    level = universal.minimum_factors(BASIS, np.array([0.03]))
    assert level.guaranteed_endowment[0, 1] == approx((1 - Q[0]) / 1.03)
    assert level.room.shape == level.maturity_fund.shape
    assert level.room[0, COVER - 1 :] == approx(0)
    falling = replace(BASIS, mortality=np.r_[0.001, 0.6, np.full(YEARS - 2, 0.001)][None])
    assert universal.minimum_factors(falling, np.array([0.03])).crvm.min() == 0


def test_an_excess_at_issue_is_paid_on_death_once_it_fills_the_room():
    own = first(universal.minimum_factors(BASIS, np.array([0.03])))
    assert universal.excess_benefits(own, 0, COVER, 5.0, 0.0) == approx(5 * own.per_fund[0])
    certain = replace(BASIS, ultimate=np.where(np.arange(YEARS) == 1, 1, Q)[None])
    assert universal.excess_benefits(first(universal.minimum_factors(certain, np.array([0.03]))), 3, COVER, 7, 99) == 7


def test_vm_20s_allowance_is_discounted_from_the_next_anniversary():
    part = first(guarantee_npr.part_d_factors(BASIS))
    assert guarantee_npr.at_next_anniversary(part, 3, 0.25) == approx(((1 - Q[3]) / 1.04) ** 0.75)
    assert guarantee_npr.at_next_anniversary(part, COVER, 0.25) == 0


def test_each_length_of_cover_and_of_premiums_has_its_own_prescribed_lapses():
    terms = [(cover, paying) for cover in range(2, 14) for paying in range(1, cover + 1)]
    basis = replace(cohorts(*[0] * len(terms)), cover_years=np.array(terms)[:, 0])
    gross, everyone = 1.0 * (np.arange(YEARS) < np.array(terms)[:, 1:]), np.ones(len(terms), bool)
    own = factors.with_npr(factors.life_factors(basis, gross, everyone), basis, gross, everyone)
    for single_premium, (cover, paying) in zip(own.paid_up[:, 0], terms, strict=True):
        lapses = (0.06 if paying >= 5 else 0.1) * (np.arange(cover) < paying - 1)
        assert single_premium == approx(insurance(SELECT[:cover], 0.04, lapses) * 0.04 / np.log(1.04))


def test_the_prospective_recursion_is_the_same_compiled_and_as_python():
    given = {"flows": np.array([[1.0, 2, 4], [8, 0, 16]]), "survival": np.array([[0.5, 0.25, 0.9], [0.75, 0.5, 0.1]])}
    contingencies._work_back(given, out := {"values": np.full((2, 4), np.nan)})
    assert out["values"].tolist() == contingencies.prospective(**given).tolist() == [[2.5, 3, 4, 0], [14, 8, 16, 0]]


@pytest.mark.parametrize("last_premium", [30.0, 200.0], ids=["one segment", "a second in the last year"])
def test_setting_the_years_after_cover_aside_changes_no_net_premium(last_premium):
    """Premiums are so few that the cap on the allowance binds, and the cap looks to the table's end."""
    whole = replace(BASIS, mortality=0.5 * Q[None], cover_years=np.array([4]))
    gross, terms = np.r_[100, 30, 30, last_premium, np.zeros(YEARS - 4)], {"segmented": np.array([True]), "maturity": 1}
    cut = factors.life_factors(whole.cut_after(4), gross[:4], **terms)
    assert cut.net == approx(factors.life_factors(whole, gross, **terms).net[..., :4])
    assert whole.cut_after(YEARS) is whole


def test_ratings_and_select_rates_reach_the_years_set_aside():
    cut = replace(BASIS, mortality=Q[None], select_factors=np.full((1, YEARS), 0.5)).cut_after(4)
    for basis, expected in ((cut.on_select_rates(), 0.5 * Q), (cut.rated(np.array([[5.0]])), np.minimum(5 * Q, 1))):
        assert basis.whole_life(basis.mortality).cost[0, :-1] == approx(expected[:-1] / 1.04)
    assert cut.rated(np.array([[5.0]])).later.ultimate[0] == approx(np.minimum(5 * Q[4:], 1))


#: A year's interest and cost.
FIRST, SECOND = np.array([0.1 * (-1 + 4), 1.1 * 0.5 - 0.12 * 5]), np.array([0.2 * (6 + 2), 1.2 * 0.6 - 0.16 * 12])


@pytest.mark.parametrize(
    ("duration", "reserves", "interest_and_cost", "ends"),
    [
        (-3, (0, 0), 0 * FIRST, (0, 0)),
        (-2, (0, -0.5 + 4 * 5 / 12), FIRST / 12, (0, -1)),
        (0, (0, 0.5 + 4 / 4), FIRST / 4, (0, -1)),
        (1, (-0.5 + 4 * 5 / 12, 1 + 4 / 6), FIRST / 4, (0, 0)),
        (10, (4 + 4 / 6, 6.5 + 2 * 5 / 12), FIRST / 6 + SECOND / 12, (0, 0)),
        (12, (5, 7.5 + 2 / 4), SECOND / 4, (0, 0)),
        (21, (10.5 + 2 / 4, 12), SECOND / 4, (0, 0)),
        (22, (11 + 2 / 6, 0), SECOND / 6, (12, 0)),
        (24, (12, 0), 0 * SECOND, (12, 0)),
    ],
)
def test_a_quarter_of_facklers_roll_by_hand(duration, reserves, interest_and_cost, ends):
    """Two years of cover, with half-yearly premiums. The second starts above the first's end, to tell them apart."""
    years = fackler.PolicyYear(*np.array([[-1, 6], [5, 12], [4, 2], [0.5, 0.6], [0.8, 0.7], [0.1, 0.2]]))

    def in_year(year):
        return years._make(each[year] for each in years)

    roll = fackler.tabular_roll(in_year, np.array([duration]), np.array([24]), np.array([6]), 3)
    assert tuple(first(roll)) == approx((*reserves, *interest_and_cost, *ends))
