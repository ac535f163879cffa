"""One event at a time in a projected block's quarter. Each must reach its own line, with nothing unexplained."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from blocks import assume, block, flows, market
from policies import NOW, economy, in_force, makeham, policies, sample
from projected_bridge import bridge_and_events
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.advance import balances_today
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.movement import earnings
from surplusbridge.tasks.movement.census import Census
from surplusbridge.tasks.movement.groups import Projector, counted
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.matching import MatchedInForce, Terminations
from surplusbridge.tasks.movement.sampling import on_fewer_paths
from surplusbridge.tasks.movement.sums import KEPT, Sum, added, calibrated
from surplusbridge.tasks.products.status import STATUSES
from surplusbridge.tasks.valuation import Valuation

BASIS = {"valuation_table": "makeham", "valuation_interest": 0.05}
LIFE = {"product": "permanent", "premium_mode": "monthly", "reserve_timing": "interpolated", "immediate_claims": False}
LIFE |= BASIS
ASSUMED = assume(mortality={"table": "makeham"}, lapse={"rates": [0.05]}, tax={"rate": 0.2})
MARKET = market(step_years=0.25)


def insured(rows=3, status="active", face=100_000, premium=2400):
    """Whole life, ten years in. The arguments are the first policy's."""
    some = policies([123] * rows, face=[face, 100_000, 100_000][:rows], premium=[premium, 2400, 2400][:rows])
    return replace(some, columns={"status": np.array([STATUSES.index(status), 0.0, 0.0][:rows])})


def valued(terms, some, months, cash, assumed):
    plan = replace(in_force(terms, some), estimate=assumed.estimate("plan"), now=NOW + months)
    model, (values,) = project_block([plan], economy(step_months=3))
    day = date(2026, 3, 31) if months else date(2025, 12, 31)
    life = Block("life", model.liabilities(MARKET, 0.0), Holdings.of_cash(cash), valuation_date=day)
    return Valuation(life, MARKET, assumed), Census(
        [plan], model, values[:, outputs.STATUTORY], np.zeros(len(some), bool)
    )


def bridged(before, after, reason=None, *, later=(0, 1, 2), terms=LIFE, assumed=ASSUMED, **cash):
    ledger = Ledger(tuple(Entry(item, amount) for item, amount in cash.items()))
    opening, old = valued(terms, before, 0, 1e6, ASSUMED)
    closing, new = valued(terms, after, 3, 1e6 + ledger.net_cash, assumed)
    told = {reason: Terminations(np.array([0]), np.array([np.nan]), np.array([np.nan]))} if reason else {}
    files = MatchedInForce(old, new, np.array(later), told)
    result, events = bridge_and_events(opening, closing, ledger, 1, files)
    assert not len(events.matched.contradicted)
    assert earnings.misses_by(earnings.reserve_analysis(result)) == approx(0, abs=1e-6)
    return result, new.reserves


def unexplained(result):
    lines = (line for line in result.lines if line.step == "unexplained")
    return {line.detail: line.amount.statutory for line in lines if max(map(abs, vars(line.amount).values())) > 1e-4}


@pytest.mark.parametrize(
    ("reason", "detail", "record"),
    [
        ("face_change", "face_changes", {"face": 50_000, "premium": 1200}),
        ("conversion", "conversions", {"face": 150_000, "premium": 4000}),
        ("nonforfeiture", "nonforfeiture", {"status": "reduced_paid_up", "face": 30_000, "premium": 0}),
        (None, "changed_records", {"face": 50_000}),
    ],
)
def test_an_amended_policy_moves_the_reserve_on_its_own_line(reason, detail, record):
    result, reserves = bridged(insured(), insured(**record), reason, premiums=1800)
    assert (unexplained(result), len(result.ties.queries)) == ({}, reason is None)
    assert result.change("experience", detail).surplus.statutory == approx(reserves[1] - reserves[0])


@pytest.mark.parametrize("reason", [None, "death"])
def test_a_death_that_is_pending_costs_its_amount_at_risk_and_needs_no_cash(reason):
    quiet, reserves = bridged(insured(), insured(), premiums=1800)
    result, _ = bridged(insured(), insured(status="claim_pending"), reason, premiums=1800)
    assert (unexplained(result), result.ties.queries) == ({}, ())
    cost = quiet.change("experience", "mortality") - result.change("experience", "mortality")
    assert cost.surplus.statutory == approx(100_000 - reserves[0])


@pytest.mark.parametrize(("paid", "left"), [(100_000, {}), (0, {"claims": 100_000})])
def test_a_pending_claim_that_leaves_the_file_must_be_paid(paid, left):
    pending = insured(status="claim_pending")
    result, _ = bridged(pending, insured(2), "death", later=(-1, 0, 1), premiums=1200, death_benefits=paid)
    assert unexplained(result) == approx(left)
    assert abs(result.change("experience", "mortality").surplus.statutory) < 300


def test_a_first_death_releases_part_of_a_joint_annuitys_reserve():
    def annuitants(payee):
        columns = {"joint_issue_age": 62.0, "joint_sex": 1.0, "survivor_share": 0.5}
        columns = {name: np.full(3, value) for name, value in columns.items()} | {"payee": np.array([payee, 0.0, 0.0])}
        return replace(policies([30] * 3, age=65, face=12_000), columns=columns)

    terms = {"product": "immediate_annuity", **BASIS}
    quiet, _ = bridged(annuitants(0), annuitants(0), terms=terms, annuity_benefits=9000)
    result, reserves = bridged(annuitants(0), annuitants(1), "first_death", terms=terms, annuity_benefits=8500)
    assert unexplained(quiet) == unexplained(result) == {}
    released = result.change("experience", "mortality") - quiet.change("experience", "mortality")
    assert -released.reserve == approx(reserves[1] - reserves[0])
    assert earnings.reserve_analysis(result)["released_by_death"] == approx(released.reserve)


def test_a_best_estimate_moves_no_reserve_and_a_valuation_basis_does():
    assumed = ASSUMED.replace({"mortality.multiple": 1.2, "lapse.rates": [0.08]})
    result, _ = bridged(insured(), insured(), assumed=assumed, premiums=1800)
    assert (unexplained(result), result.trespassers, result.change("assumptions").reserve) == ({}, (), approx(0))
    assert result.change("assumptions", "mortality.multiple").surplus.economic < -100


def test_reserves_struck_without_projecting_are_those_of_the_projection():
    plan, monthly = in_force(LIFE, policies([14, 24, 123], premium=300, count=[1, 2, 3])), economy(step_months=3)
    columns = [outputs.STATUTORY, outputs.BASIC_RESERVE, outputs.DEFERRED_PREMIUMS]
    (projected,) = project_block([plan], monthly)[1]
    assert projected[:, columns[:2]].all()
    assert balances_today(prepare(plan), monthly)[:, columns] == approx(projected[:, columns], rel=1e-12)


def test_net_premiums_fall_due_by_each_policys_mode_while_it_pays():
    terms = LIFE | {"product": "term", "cover_years": 10, "reserve_method": "net_level"}
    some = policies([23, 23, 23, 20, 119, 23, 1], premium=2400)
    columns = {"premium_mode": np.array([np.nan, 0, 2, 0, np.nan, np.nan, np.nan]), "status": 2.0 * (np.arange(7) == 5)}
    plan = prepare(in_force(terms, replace(some, columns=columns)))
    q = makeham().ultimate[45:55]
    reach = np.r_[1, np.cumprod((1 - q) / 1.05)[:-1]]
    yearly = 100_000 * reach @ q / 1.05 / reach.sum()
    due = plan.source.plan.tabular_net_premiums(plan.tables, plan.batch, 3, np.zeros(7))
    assert due == approx(yearly * np.array([3, 12, 3, 0, 1, 0, 3]) / 12)


def test_a_part_of_a_block_is_the_same_whichever_side_is_projected():
    plan, project = prepare(sample("term", 9)), Projector(economy(step_months=3), MARKET, ASSUMED)
    full, counts = np.full(9, 2.0), np.r_[0, 0.5, np.full(7, 2.0)]
    direct = project.sum(counted([plan], counts))
    by_the_rest = project.part([plan], counts, full, lambda: project.sum(counted([plan], full)))
    assert by_the_rest.rows.tolist() == direct.rows.tolist() == list(range(1, 9))
    assert by_the_rest.values == approx(direct.values)
    assert added(by_the_rest.totals, -direct.totals) == approx(0, abs=1e-6)


def test_model_points_are_scaled_to_the_present_values_of_those_they_stand_for():
    conditions, plan = economy(step_months=3), prepare(sample("term", 9))
    some, everyone = (Sum.of(counted([plan], 1.0 * (np.arange(9) < rows)), conditions, None) for rows in (2, 9))
    assert calibrated(some.totals, 3 * some.values.sum(axis=0), conditions)[0, KEPT] == approx(3 * some.totals[0, KEPT])
    premiums = calibrated(some.totals, everyone.values.sum(axis=0), conditions)[0, outputs.PREMIUMS]
    value = premiums @ 1.04 ** (-np.arange(len(premiums)) / 12)
    assert value == approx((everyone.outgo - everyone.net_outgo).sum())
    assert everyone.reserves.sum() == approx(everyone.totals[0, outputs.STATUTORY, 0])


def test_the_lines_use_fewer_paths_only_where_both_dates_draw_alike():
    def drawing(count, seed=1):
        assumed = assume(scenarios={"count": count, "volatility": 0.01, "seed": seed}, movement={"paths": 4})
        return Valuation(block(flows([1])), MARKET.generating(count, 0.01, 0.1, seed), assumed)

    pairs = [(drawing(6), drawing(6)), (drawing(4), drawing(4)), (drawing(6), drawing(8)), (drawing(6), drawing(6, 2))]
    assert [on_fewer_paths(*pair)[0] is pair[0] for pair in pairs] == [False, True, True, True]
    assert on_fewer_paths(*pairs[0])[1].market.scenarios.model.count == 4


def test_a_projected_blocks_ledger_is_tied_to_its_policies():
    result, _ = bridged(insured(), insured(), premiums=2500)
    assert unexplained(result) == approx({"premiums": 700})


def test_a_death_releases_only_the_payments_that_were_not_certain():
    terms = {"product": "immediate_annuity", "certain_years": 10, "payment_mode": "monthly", **BASIS}
    annuitants = policies([30] * 3, age=80, face=12_000)
    quiet, reserves = bridged(annuitants, annuitants, terms=terms, annuity_benefits=9000)
    certain = sum(1000 / 1.05 ** (month / 12) for month in range(120 - 33 + 1))
    dying = 1 - (1 - makeham().ultimate[82]) ** 0.25
    assert unexplained(quiet) == {}
    assert quiet.change("experience", "mortality").reserve == approx(3 * dying * (reserves[0] - certain), rel=1e-3)

    def after_a_death(commuted):
        paid = {"annuity_benefits": 7000, "death_benefits": commuted}
        return bridged(annuitants, annuitants.take(np.arange(2)), "death", later=(-1, 0, 1), terms=terms, **paid)[0]

    most = 1.1 * valued(terms, annuitants, 0, 0, ASSUMED)[1].reserves[0]
    assert [unexplained(after_a_death(paid)) for paid in (most - 1, most + 1)] == [{}, approx({"claims": -most - 1})]
