"""A projected block's lines, each against two blocks that are projected and valued from scratch."""

from dataclasses import astuple, dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pytest
from pytest import approx

from blocks import assume, bond, market
from policies import NOW, in_force, makeham, policies, ultimate_table
from projected_bridge import bridge_and_events
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.block import Block
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.economy import Economy, Portfolio
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.movement.census import Census
from surplusbridge.tasks.movement.groups import Projector, counted
from surplusbridge.tasks.movement.matching import MatchedInForce, Terminations
from surplusbridge.tasks.movement.plan_basis import ByBasis, PlanBasis
from surplusbridge.tasks.reserves.risk_capital import with_stress_losses
from surplusbridge.tasks.valuation import Valuation

TERM = {"product": "term", "cover_years": 8, "valuation_table": "makeham", "valuation_interest": 0.04}
TERM |= {"reserve_method": "crvm", "premium_mode": "monthly"}
ANNUITY = {"product": "deferred_annuity", "cover_years": 6, "guaranteed_rate": 0.01, "valuation_table": "makeham"}
ANNUITY |= {"valuation_interest": 0.04}
MONTHS, AGES = np.array([13, 17, 27, 31, 40, 44, 50, 55]), np.array([45, 70, 52, 61, 66, 48, 57, 75])
FACE, COUNT = 1000.0 * np.array([90, 20, 50, 70, 30, 60, 80, 40]), np.array([1.0, 2, 3, 1, 2, 5, 1, 2])
ASSUMED = {"mortality.table": "makeham", "lapse.rates": [0.1], "investment.spread": 0.005}
ASSUMED |= {"expenses.per_policy": 60.0, "crediting.rate": 0.02}
GROUPED = {"projection.cells": 3, "projection.scenario_cells": 2}
DYNAMIC = {"lapse.sensitivity": 2.0, "scenarios.count": 2, "scenarios.volatility": 0.01}
OPENING_DAY, CLOSING_DAY = date(2025, 12, 31), date(2026, 3, 31)


@dataclass(frozen=True)
class Close:
    """Eight term policies and then five annuities, at the end of 2025 or a quarter later."""

    keys: dict = field(default_factory=dict)
    is_later: bool = False
    term: dict = field(default_factory=dict)
    annuity: dict | None = field(default_factory=dict)
    tables: dict = field(default_factory=dict)
    deals: dict = field(default_factory=dict)
    rate: float = 0.04
    coupon: float = 0.0
    count: np.ndarray = field(default_factory=COUNT.copy)
    months: np.ndarray = field(default_factory=MONTHS.copy)
    face: np.ndarray = field(default_factory=FACE.copy)

    def but(self, keys=(), **changes):
        return replace(self, keys=self.keys | dict(keys), **changes)

    @cached_property
    def assumed(self):
        return assume(deals=self.deals).replace(ASSUMED | self.keys)

    @cached_property
    def plans(self):
        insured = policies(self.months, np.resize(AGES, len(self.count)), self.face, 0.02 * self.face, self.count)
        plans = {"term": (TERM | self.term, insured)}
        if self.annuity is not None:
            accounts = np.array([5000, 9000, 20_000, 7000, 3000]) * 1.02 ** (self.is_later / 4)
            savers = replace(policies([14, 26, 38, 19, 55], 60, 0, account=accounts), row=len(insured) + np.arange(5))
            plans["annuity"] = (ANNUITY | self.annuity, savers)
        now = NOW + 3 * self.is_later
        return [
            replace(in_force(terms, some, self.tables), name=name, estimate=self.assumed.estimate(name), now=now)
            for name, (terms, some) in plans.items()
        ]

    @cached_property
    def projected(self):
        """Its valuation and its census."""
        conditions, drawn = market((self.rate, self.rate), 0.25), self.assumed.scenarios
        if drawn.count:
            conditions = conditions.generating(drawn.count, drawn.volatility, drawn.mean_reversion, drawn.seed)
        holdings, spread = Holdings.of_cash(0.0), self.assumed.investment.spread
        if self.coupon:
            left = 12 - self.is_later
            holdings = bond("b", [1e4 * self.coupon] * left, [0] * (left - 1) + [4e4], 4e4, 4e4)
        economy = Economy(conditions.curve, spread, Portfolio.of(holdings, conditions))
        model, values = project_block(self.plans, economy)
        day, reserves = CLOSING_DAY if self.is_later else OPENING_DAY, np.concatenate(values)[:, outputs.STATUTORY]
        owed = with_stress_losses(model.liabilities(conditions, spread), conditions, self.assumed)
        life = Block("life", owed, holdings, valuation_date=day)
        census = Census(self.plans, model, reserves, np.zeros(len(reserves), bool))
        return Valuation(life, conditions, self.assumed), census

    @property
    def figures(self):
        return figures(self.projected[0].surplus)


def figures(surplus):
    return np.array([surplus.statutory, surplus.economic])


def bridged(*closes, **rows):
    return with_events(*closes, **rows)[0]


def with_events(before, after, later=None, **rows):
    """With no ledger. Each keyword is a reason in `terminations`, and its opening row."""
    (opening, old), (closing, new) = before.projected, after.projected
    told = {why: Terminations(np.array([row]), *np.full((2, 1), np.nan)) for why, row in rows.items()}
    files = MatchedInForce(old, new, np.arange(len(old)) if later is None else np.array(later), told)
    result, events = bridge_and_events(opening, closing, None, after.is_later - before.is_later, files)
    left = [line for line in result.lines if line.step == "unexplained" and line.detail != "cash"]
    assert {line.detail: line.amount for line in left if max(map(abs, astuple(line.amount))) > 1e-5} == {}
    return result, events


def line(result, step, detail=None):
    return figures(result.change(step, detail).surplus)


def assert_lines_in_turn(before, first, stages):
    """Each stage is a line, and what it changes. `first` is the closing policies on the opening basis."""
    closes = [first]
    for change in stages.values():
        closes.append(closes[-1].but(**change))
    result = bridged(before, closes[-1])
    for key, old, new in zip(stages, closes, closes[1:], strict=False):
        assert line(result, *key) == approx(new.figures - old.figures, abs=1e-5), key
        assert abs(new.figures - old.figures).max() > 0.01, key
    return result


HEAVIER = {"makeham": ultimate_table(np.minimum(1.2 * makeham().ultimate[20:], 1), 20)}


@pytest.mark.parametrize("keys", [{}, GROUPED], ids=["every policy", "grouped"])
def test_each_change_of_basis_is_worth_what_a_close_on_it_gives(keys):
    before = Close(keys | {"expenses.inflation": 0.03})
    stages = {
        ("assumptions", "mortality.multiple"): {"keys": {"mortality.multiple": 1.1}},
        ("assumptions", "crediting.rate"): {"keys": {"crediting.rate": 0.03}},
        ("assumptions", "plans.toml: term"): {"term": {"cover_years": 9}},
        ("assumptions", "valuation_basis"): {"term": {"cover_years": 9, "valuation_interest": 0.03}},
        ("assumptions", "makeham"): {"tables": HEAVIER},
        ("assumptions", "expense_inflation_base"): {"keys": {"expenses.as_of": None}},
        ("interest_rates", "curve"): {"rate": 0.05},
        ("credit_spreads", "investment.spread"): {"keys": {"investment.spread": 0.01}},
    }
    result = assert_lines_in_turn(before, before.but({"expenses.as_of": OPENING_DAY}, is_later=True), stages)
    assert before.projected[1].is_grouped == bool(result.policies.on_events_points) == bool(keys)


def test_a_block_that_follows_the_market_is_projected_again_in_each():
    before = Close(DYNAMIC | {"crediting.rate": None, "crediting.margin": 0.02}, coupon=0.03)
    stages = {
        ("assumptions", "scenarios.volatility"): {"keys": {"scenarios.volatility": 0.02}},
        ("assumptions", "lapse.sensitivity"): {"keys": {"lapse.sensitivity": 3.0}},
        ("interest_rates", "curve"): {"rate": 0.05},
        ("credit_spreads", "investment.spread"): {"keys": {"investment.spread": 0.01}},
    }
    assert_lines_in_turn(before, before, stages)


def test_policies_that_begin_to_follow_the_market_are_put_on_its_scenarios():
    before = Close(DYNAMIC | {"lapse.sensitivity": 0.0})
    stages = {
        ("assumptions", "lapse.sensitivity"): {"keys": {"lapse.sensitivity": 2.0}},
        ("assumptions", "expenses.per_policy"): {"keys": {"expenses.per_policy": 80.0}},
    }
    assert_lines_in_turn(before, before, stages)
    stages["assumptions", "lapse.sensitivity"] = {"keys": {"lapse.sensitivity": 0.0}}
    assert_lines_in_turn(*[Close(DYNAMIC)] * 2, stages)


def test_a_new_portfolio_moves_the_credited_rates_on_a_line_of_its_own():
    before = Close({"crediting.rate": None, "crediting.margin": 0.01}, coupon=0.05)
    after = before.but(coupon=0.07)
    owed, closing = before.projected[0].block.liabilities, after.projected[0]
    on_old_rates = replace(closing, block=replace(closing.block, liabilities=owed))
    assert line(bridged(before, after), "asset_trades", "crediting") == approx(
        after.figures - figures(on_old_rates.surplus), abs=1e-6
    )


def test_a_plan_that_becomes_another_product_changes_in_one_line():
    before = Close(annuity=None)
    stages = {
        ("assumptions", "lapse.rates"): {"keys": {"lapse.rates": [0.2]}},
        ("assumptions", "plans.toml: term"): {"term": {"product": "permanent", "valuation_interest": 0.03}},
    }
    assert_lines_in_turn(before, before, stages)


def chances(age_now):
    """Of dying and of lapsing in a quarter with no anniversary. Each month's lapses follow its deaths."""
    dies, lapses = 1 - (1 - makeham().ultimate[age_now]) ** (1 / 12), 1 - 0.9 ** (1 / 12)
    months = sum(((1 - dies) * (1 - lapses)) ** month for month in range(3))
    return {"mortality": dies * months, "lapse": (1 - dies) * lapses * months}


RISK_CAPITAL = {"risk_capital.method": "stresses"}


@pytest.mark.parametrize("keys", [{}, GROUPED], ids=["every policy", "grouped"])
def test_policies_that_were_expected_to_leave_and_stayed_cost_their_value(keys):
    before = Close(keys, annuity=None)
    result, events = with_events(before, after := before.but(is_later=True))
    for detail, chance in chances(AGES + MONTHS // 12).items():
        leavers = after.but(count=COUNT * chance)
        assert line(result, "experience", detail) == approx(leavers.figures, rel=1e-4 if keys else 1e-7)
        totals = COUNT @ chance, COUNT * chance @ FACE, -leavers.figures[0]
        assert events.expected_to_leave(detail) == approx(totals)


@pytest.mark.parametrize("keys", [{}, GROUPED], ids=["every policy", "grouped"])
def test_each_event_is_worth_its_own_policies(keys):
    before = Close(keys | {"lapse.rates": [0.0], "mortality.multiple": 0.0}, annuity=None)
    count, face = np.r_[1, 1, 2, COUNT[3:]], np.r_[FACE[:5], 45_000, FACE[6:]]
    after = before.but(is_later=True, count=count, face=face, months=np.r_[-1, MONTHS[1:]])
    result, events = with_events(before, after, [-1, *range(1, 8)], lapse=0, death=1, surrender=2, face_change=5)

    def worth(close, **counts):
        """Of these counts of policies, on rows named by letter."""
        own = np.array([counts.get(letter, 0.0) for letter in "abcdefgh"], float)
        return close.but({"projection.cells": 8}, is_later=True, count=own).figures

    assert line(result, "experience", "mortality") == approx(-worth(before, b=1))
    assert line(result, "experience", "lapse") == approx(-worth(before, a=1, c=1))
    assert line(result, "experience", "face_changes") == approx(worth(after, f=5) - worth(before, f=5))
    assert line(result, "experience", "regrouping") == approx(0, abs=1e-5)
    paid = 2 * 1800 / 12 - 2 * 5
    interest = (1800 / 12 - 5) * (1.045 ** (2 / 12) + 1.045 ** (1 / 12) - 2)
    assert line(result, "new_business") == approx(worth(after, a=1) + paid + interest)
    moved = {(each.event, each.is_closing): each for each in events.moved}
    assert moved["death", False].signed[:3, 0] == approx([-1, -20_000, worth(before, b=1)[0]])
    assert moved["face_change", True].signed[:, 0] == approx([5, 225_000, *-worth(after, f=5)])


@pytest.mark.parametrize(
    "keys",
    [
        DYNAMIC,
        RISK_CAPITAL,
        {"investment.spread": (0.02, 0.01), "crediting.rate": None, "crediting.margin": 0.02},
        DYNAMIC | GROUPED,
    ],
    ids=["scenarios", "stresses", "a scale by year", "grouped scenarios"],
)
def test_the_events_reach_the_closing_value_in_every_run(keys):
    before = Close(keys | {"tax.rate": 0.2})
    after = before.but(is_later=True, count=np.r_[COUNT[:2], 1, COUNT[3:]])
    result = bridged(before, after, death=2)
    assert line(result, "assumptions") == approx(0, abs=1e-6)
    assert line(result, "experience", "regrouping")[0] == approx(0, abs=1e-6)


def test_deaths_and_lapses_are_set_against_those_expected():
    before = Close(annuity=None)
    after = before.but(is_later=True, count=COUNT - [0, 1, 2, 0, 0, 0, 0, 0])
    result, events = with_events(before, after, death=1, lapse=2)
    each_reserve = after.projected[1].reserves / after.count
    by_detail = {"mortality": (1, 20_000, each_reserve[1]), "lapse": (2, 100_000, 2 * each_reserve[2])}
    for detail, actual in by_detail.items():
        own = [each for each in result.policies.leavers if each.detail == detail]
        assert [each.actual for each in own] == approx(actual)
        assert [each.expected for each in own] == approx(events.expected_to_leave(detail))
    assert result.policies.totals["ageing"] == approx((0, 0, COUNT @ each_reserve + before.figures[0]))


def test_regrouping_is_what_the_closing_model_points_change():
    """Risk capital is found on the model points alone. For a single risk, it is a sum over them."""
    only_expenses = {f"risk_capital.{risk}": 0.0 for risk in ("mortality", "longevity", "lapse")}
    before = Close(RISK_CAPITAL | GROUPED | only_expenses, annuity=None)
    assert line(bridged(before, before), "experience") == approx(0, abs=1e-6)
    after = before.but(count=np.r_[COUNT[:5], 1, COUNT[6:]])
    result = bridged(before, after, lapse=5)
    lapsed = before.but({"projection.cells": 8}, count=COUNT - after.count).figures
    assert line(result, "experience", "lapse") == approx(-lapsed)
    assert line(result, "experience", "regrouping") == approx(after.figures - before.figures + lapsed, abs=1e-6)
    assert abs(line(result, "experience", "regrouping")[1]) > 0.1


def test_the_lines_are_valued_on_fewer_paths_and_the_difference_is_a_line():
    before = Close(DYNAMIC | {"scenarios.count": 6, "movement.paths": 2})
    after = before.but(is_later=True, rate=0.05)
    old, new = (each.figures - each.but({"scenarios.count": 2}).figures for each in (before, after))
    assert line(bridged(before, after), "interest_rates", "sampling") == approx(new - old, abs=1e-6)
    assert abs(new - old)[1] > 0.01


@pytest.mark.parametrize(("run", "path"), [("base", 0), ("paths", 0), ("paths", -1)])
def test_closing_flows_that_are_not_the_policies_own_land_on_no_line(run, path):
    before = Close(DYNAMIC | {"scenarios.count": 6})
    (opening, old), (closing, new) = before.projected, before.but(rate=0.05).projected
    own = getattr(closing.block.liabilities, run)
    layers = own.benefits.layers.copy()
    layers[0, path, 3] += 100
    faulty = replace(closing.block.liabilities, **{run: replace(own, benefits=replace(own.benefits, layers=layers))})
    faulty = replace(closing, block=replace(closing.block, liabilities=faulty))
    result, _ = bridge_and_events(opening, faulty, None, 0, MatchedInForce(old, new, np.arange(len(old)), None))
    assert astuple(result.total("unexplained")) == approx(astuple(faulty.surplus - closing.surplus), abs=1e-6)
    assert result.policies.leavers == []


def test_two_changes_to_the_policies_share_what_they_do_together():
    first, lapses = Close(annuity=None), {"lapse.rates": [0.2]}
    both = first.but(lapses, rate=0.06)
    together = (both.figures - first.but(lapses).figures - first.but(rate=0.06).figures + first.figures)[1]
    effects = {each.detail: each.order_effect.economic for each in bridged(first, both).lines}
    assert (effects["lapse.rates"], effects["curve"]) == approx((together / 2, -together / 2))


def test_a_plan_that_is_new_or_that_the_old_terms_do_not_cover_is_on_the_closing_basis():
    before = Close({"lapse.rates": [0.0]}, annuity=None, term={"cover_years": 5})
    after = before.but({"expenses.per_policy": 90.0}, annuity={})
    result, events = with_events(before, after, range(8))
    assert line(result, "experience") == approx(after.figures - after.but(annuity=None).figures)
    assert events.reprojection.refused == set()
    after = before.but(term={"cover_years": 8}, months=np.r_[MONTHS[:7], 70])
    (opening, old), (closing, new) = before.projected, after.projected
    _, events = bridge_and_events(opening, closing, None, 0, MatchedInForce(old, new, np.arange(8), None))
    assert events.reprojection.refused == {"term"}


def test_a_deal_on_projected_policies_follows_their_events_and_the_market():
    treaty = {"kind": "securitization", "block": "life", "effective": date(2025, 6, 30), "note_spread": 0.02}
    treaty |= {"minimum_surplus": "stress", "mortality_stress": 1.3, "note": 500.0}
    before = Close(annuity=None, deals={"d": treaty})
    first = before.but(count=np.r_[COUNT[:5], 1, COUNT[6:]])
    after = first.but(rate=0.05)
    result = bridged(before, after, lapse=5)
    assert line(result, "experience", "lapse") == approx(first.figures - before.figures)
    assert line(result, "interest_rates") == approx(after.figures - first.figures)


def test_a_policy_whose_cover_has_ended_is_in_no_later_projection():
    before = Close({"lapse.rates": [0.0], "mortality.multiple": 0.0}, annuity=None, months=np.r_[MONTHS[:7], 95])
    after = before.but(is_later=True, count=COUNT[:7], months=MONTHS[:7], face=2 * FACE[:7])
    result, events = with_events(before, after, [*range(7), -1])
    unchanged = after.but(face=FACE[:7])
    assert line(result, "experience", "changed_records") == approx(after.figures - unchanged.figures)
    assert events.added_by("expiry") == approx((-2, -80_000, 0))
    assert events.ageing.sum(COUNT).reserves == approx(unchanged.projected[1].reserves)


@pytest.mark.parametrize(("cells", "points"), [(25, 5), (10, 3), (40, 40)])
def test_an_events_model_points_are_a_fifth_of_a_grouped_blocks_and_keep_its_face_amount(cells, points):
    count, face = np.resize(COUNT, 40), np.resize(FACE, 40)
    before = Close({"projection.cells": cells}, annuity=None, count=count, face=face, months=13 + np.arange(40))
    _, events = with_events(before, before.but(face=1.5 * face))
    old, new = (group.model_points[0].source.policies for _, group in events._happened)
    assert (len(old), old.row.tolist()) == (points, new.row.tolist())
    assert (old.count @ old.face, new.count @ new.face) == approx((count @ face, 1.5 * count @ face))


@pytest.mark.parametrize(("rows", "by_the_rest"), [(1, False), (5, False), (6, True), (8, True)])
def test_the_rest_of_a_block_is_projected_only_for_over_two_thirds_of_it(rows, by_the_rest):
    close, asked = Close(annuity=None), []
    (valued, census), plans = close.projected, [prepare(plan) for plan in close.plans]
    project = Projector(census.model.economy, valued.market, close.assumed)

    def whole():
        asked.append(True)
        return project.sum(counted(plans, COUNT))

    part = project.part(plans, COUNT * (np.arange(8) < rows), COUNT, whole)
    assert (part.reserves, bool(asked)) == (approx(census.reserves[:rows]), by_the_rest)


def test_only_the_lines_that_touch_the_policies_project_them_and_the_last_is_the_close():
    before = Close(annuity=None)
    after = before.but({"lapse.rates": [0.2], "tax.rate": 0.3, "crediting.rate": 0.03, "expenses.per_policy": 70.0})
    steps = bridged(before, after).policies.steps
    lapses, expenses = ("assumptions", "lapse.rates"), ("assumptions", "expenses.per_policy")
    assert steps.projected_for - {("interest_rates", "curve")} == {lapses, expenses}
    assert [steps.at(lines, exact=True) is None for lines in ([lapses], steps.projected_for)] == [False, True]


def test_model_points_on_scenarios_alone_make_a_block_grouped_for_them():
    few, every = (Close(DYNAMIC | {"projection.scenario_cells": cells}).projected[1] for cells in (4, 5))
    assert [(each.is_grouped, each.has_model_points) for each in (few, every)] == [(False, True), (False, False)]
    assert few.totals == approx((COUNT.sum() + 5, COUNT @ FACE, few.reserves.sum()))


def test_a_plan_is_projected_again_only_for_what_bears_on_it():
    def bases(close, *, has_deals=False, reserve_interest=None):
        curve = market((close.rate, close.rate), 0.25).curve
        economy = Economy(curve, close.assumed.investment.spread, Portfolio.of_cash(), reserve_interest)
        return [PlanBasis.of(plan, plan, economy, has_deals=has_deals) for plan in close.plans]

    def touched(close, keys=(), *, has_deals=False, reserve_interest=None, **changes):
        old, new = bases(close, has_deals=has_deals), close.but(keys, **changes)
        new = bases(new, has_deals=has_deals, reserve_interest=reserve_interest)
        return [plan.name for plan, was, now in zip(close.plans, old, new, strict=True) if was != now]

    fixed, dynamic, both = Close(), Close(DYNAMIC), ["term", "annuity"]
    for keys in ({"lapse.rates": [0.2]}, {"expenses.per_policy": 1.0}, {"projection.claims": "end"}):
        assert touched(fixed, keys) == both
    assert touched(fixed, {"crediting.rate": 0.03}) == touched(dynamic, rate=0.05) == ["annuity"]
    assert touched(fixed, {"projection.cells": 5, "valuation.interest": 0.03}) == []
    assert touched(dynamic, reserve_interest=0.02) == []
    for change in ({"keys": {"margins.lapse": 0.1}}, {"rate": 0.05}, {"reserve_interest": 0.02}):
        assert (touched(fixed, **change), touched(fixed, **change, has_deals=True)) == ([], both)


def test_a_result_is_worked_out_once_for_equal_bases():
    known = ByBasis()
    assert [known.get([basis], lambda n=n: n) for n, basis in enumerate((5, 3, 7, 5, 3))] == [0, 1, 2, 0, 1]


def test_a_sum_over_two_plans_has_the_rows_of_both():
    close = Close()
    (valued, census), plans = close.projected, [prepare(plan) for plan in close.plans]
    both = Projector(census.model.economy, valued.market, close.assumed).sum(plans)
    assert (both.rows.tolist(), both.reserves) == (list(range(13)), approx(census.reserves))
