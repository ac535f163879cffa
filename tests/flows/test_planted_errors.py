"""Plant an error in the closing files, or a fault in the code. It must be unexplained under its own tie, or warned of.

Each is planted in a small book, and in one with model points and scenarios. Both have an eventful, honest quarter.
"""

from dataclasses import replace

import numpy as np
import pytest

from in_memory import InMemory
from plain_company import COUPON, Bond, Company, Policy
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.movement import block_period, cash, earnings, ledger, policies, roll, tabular
from surplusbridge.tasks.movement.ageing import Ageing
from surplusbridge.tasks.movement.assets import AssetSteps
from surplusbridge.tasks.movement.expected_return import _Period
from surplusbridge.tasks.movement.lines import SurplusPosition
from surplusbridge.tasks.surplus.figures import Figures

TAXED = {"tax.rate": 0.21, "capital.reserve_factor": 0.05, "investment.spread": 0.005}
GROUPED = {
    "lapse.sensitivity": 2.0,
    "scenarios.count": 4,
    "scenarios.volatility": 0.008,
    "projection.cells": 8,
    "projection.scenario_cells": 3,
}


def eventful(keys, more_policies):
    """A death, a surrender, a sale, a purchase, a new policy, a dividend, and a change of expenses and of rates."""
    opening = Company()
    opening.keys |= keys
    opening.policies |= {"E": Policy((2019, 5), 1, 1_000_000, 15_000), "F": Policy((2021, 2), 1, account=90_000)}
    opening.policies |= {"G": Policy((2020, 2), 1, account=70_000), "H": Policy((2018, 5), 1, 400_000, 6000)}
    for number in range(more_policies):
        opening.policies[f"T{number}"] = Policy((2018, 1 + number), 2, 50_000 + 5000 * number, 900)
        opening.policies[f"S{number}"] = Policy((2020, 1 + number), 2, account=2000.0 + 300 * number)
    opening.bonds |= {"V": Bond("life", 200_000), "W": Bond("life", 80_000)}
    closing = opening.later()
    for name, reason, item, paid in (
        ("E", "death", "death_benefits", 1e6),
        ("F", "surrender", "surrender_benefits", 0),
    ):
        policy = closing.policies.pop(name)
        closing.left[name, reason] += policy.count
        closing.post(item, policy.count * (paid or policy.account))
    closing.policies["N"] = Policy((2025, 12), 10, 200_000, 3000)
    closing.post("premiums", 10 * 3000 / 12)
    del closing.bonds["V"]
    closing.post("sales", 199_000, asset_id="V")
    closing.bonds["Z"] = Bond("life", 60_000)
    closing.post("purchases", 60_000, asset_id="Z")
    closing.post("dividends", 5000)
    closing.keys["expenses.per_policy"], closing.rate = 70.0, 0.042
    return opening, closing


@pytest.fixture(scope="module", params=["small", "grouped"])
def book(request, tmp_path_factory):
    companies = eventful(TAXED, 0) if request.param == "small" else eventful(TAXED | GROUPED, 8)
    return InMemory.of(*companies, tmp_path_factory.mktemp(request.param) / "book")


def test_the_honest_quarter_has_nothing_unexplained_and_no_warning(book, request):
    outcome = book.bridged()
    assert (outcome.unexplained, outcome.warnings) == ({}, "")
    assert book.files.closing.is_grouped == ("grouped" in request.node.name) == bool(book.closing.market.scenarios)


def all_of(*plants):
    return lambda company: [plant(company) for plant in plants]


def paid(item, amount, asset_id=""):
    """In the ledger, and through the bank."""
    return lambda company: company.post(item, amount, asset_id=asset_id)


def keyed(item, amount, asset_id=""):
    """In the ledger alone."""
    return lambda company: company.ledger.update({("life", item, asset_id): amount})


def banked(amount):
    return lambda company: company.cash.update(life=amount)


def bond(name, **values):
    return lambda company: vars(company.bonds.setdefault(name, Bond("life", 0))).update(values)


def policy(name, **multiples):
    def plant(company):
        own = vars(company.policies[name])
        own.update({key: own[key] * multiple for key, multiple in multiples.items()})

    return plant


def dropped(kind, name):
    return lambda company: getattr(company, kind).pop(name)


def notice(name, reason, amount=None):
    def plant(company):
        company.left[name, reason] += company.left[name, reason] == 0
        company.amounts[name, reason] = np.nan if amount is None else amount

    return plant


def ends(name, reason):
    def plant(company):
        company.left[name, reason] += company.policies.pop(name).count

    return plant


def added(name, *terms, **more):
    return lambda company: company.policies.update({name: Policy(*terms, **more)})


#: The error; the statutory amount that each tie must show, where plain arithmetic gives it; and what must be named.
ERRORS = {
    "cash stolen": (banked(-1234), {"cash": -1234}, "cash"),
    "cash found": (banked(900), {"cash": 900}, "cash"),
    "expense keyed twice": (keyed("expenses", 2800), {"cash": 2800}, "cash"),
    "dividend left out": (keyed("dividends", -5000), {"cash": -5000}, "cash"),
    "coupon left out": (keyed("investment_income", -COUPON * 800_000, "X"), {"cash": 40_000}, "cash"),
    "bond dropped": (dropped("bonds", "W"), {"par": -80_000}, "W"),
    "bond found": (bond("Q", par=70_000), {"par": 70_000}, "Q"),
    "par ten times too large": (bond("W", par=800_000), {"par": 720_000}, "W"),
    "par a little short": (bond("X", par=799_000), {"par": -1000}, "X"),
    "sold bond still held": (bond("V", par=200_000), {"par": 199_000}, "V"),
    "bought bond not held": (dropped("bonds", "Z"), {"par": -60_000}, "Z"),
    "sale of a bond never held": (paid("sales", 50_000, "NEVER"), {"par": 50_000}, "NEVER"),
    "sale of nothing": (paid("sales", 50_000), {"par": 50_000}, "sales"),
    "purchase of nothing": (paid("purchases", 30_000), {"par": -30_000}, "purchases"),
    "principal that repays nothing": (paid("principal_received", 25_000, "X"), {"par": 25_000}, "X"),
    "bond dropped beside a large sale": (
        all_of(dropped("bonds", "X"), dropped("bonds", "W"), paid("sales", 795_000)),
        {"par": -80_000},
        "W",
    ),
    "sale that adds to the holding": (all_of(bond("W", par=90_000), paid("sales", 10_000, "W")), {"par": 20_000}, "W"),
    "purchase held ten times too large": (bond("Z", par=600_000), {"trade_prices": 540_000}, "Z"),
    "purchase paid for twice": (paid("purchases", 60_000, "Z"), {"trade_prices": -60_000}, "Z"),
    "sale at twice its worth": (paid("sales", 199_000, "V"), {"trade_prices": None}, "V"),
    "sale at half its worth": (paid("sales", -100_000, "V"), {"trade_prices": None}, "V"),
    "too much par sold": (all_of(bond("X", par=400_000), paid("sales", 40_000, "X")), {"trade_prices": None}, "X"),
    "unnamed sale at any price": (all_of(dropped("bonds", "W"), paid("sales", 120_000)), {"trade_prices": None}, "W"),
    "book value 25% high": (bond("X", book_price=1.25), {"book_values": 200_000}, "X"),
    "book value 2% low": (bond("X", book_price=0.98), {"book_values": -16_000}, "X"),
    "purchase carried above its cost": (bond("Z", book_price=1.2), {"book_values": 12_000}, "Z"),
    "purchase held 4% too large": (bond("Z", par=62_400), {"book_values": 2400}, "Z"),
    "book values that cancel": (all_of(bond("X", book_price=1.01), bond("W", book_price=0.9)), {}, "X, book value"),
    "market value ten times too large": (bond("W", quote=10), {}, "price_jump`: W"),
    "purchase far above market": (bond("Z", quote=0.1), {}, "market values: Z"),
    "recovery on a bond never held": (paid("recoveries", 9000, "NEVER"), {}, "NEVER"),
    "accounts 20% low": (policy("D", account=0.8), {"accounts": None}, "D, account_value"),
    "account 3% high": (policy("D", account=1.03), {"accounts": None}, "D, account_value"),
    "accounts that cancel": (all_of(policy("D", account=0.98), policy("G", account=1.28)), {"accounts": None}, "G, "),
    "withdrawal not paid": (
        all_of(policy("G", account=0.9), notice("G", "partial_withdrawal", 7052)),
        {"claims": 7052},
        "surrenders",
    ),
    "withdrawal from no account": (paid("partial_withdrawals", 8000), {"claims": -8000}, "partial withdrawals"),
    "death neither paid nor owed": (ends("H", "death"), {"claims": None}, "death claims"),
    "claim paid on no death": (paid("death_benefits", 250_000), {"claims": -250_000}, "death claims"),
    "claim paid twice": (paid("death_benefits", 1e6), {"claims": -1e6}, "Look first at E"),
    "surrender not paid": (ends("G", "surrender"), {"claims": None}, "Look first at G"),
    "annuity paid to nobody": (paid("annuity_benefits", 7000), {"claims": -7000}, "annuity"),
    "claim ten times the face": (
        all_of(notice("E", "death", 1e7), lambda c: c.post("death_benefits", 1e7 - 1e6 * c.left["E", "death"])),
        {},
        "policies: E",
    ),
    "recovery beyond the claims": (paid("reinsurance_recoveries", 3e6), {"reinsurance": 3e6}, "recoveries"),
    "dividend on no policy": (paid("policyholder_dividends", 4000), {}, "no plan's scale"),
    "coupon ten times too large": (paid("investment_income", 360_000, "X"), {}, "of investment income"),
    "premium with no policy": (paid("premiums", 50_000), {"premiums": 50_000}, "premiums"),
    "premiums not collected": (paid("premiums", -30_000), {"premiums": -30_000}, "premiums"),
    "new policies with no premium": (added("P", (2025, 10), 20, 200_000, 3000), {"premiums": -15_000}, "premiums"),
    "new account ten times its premium": (
        all_of(added("P", (2025, 12), 1, premium=22_000, account=220_000), paid("premiums", 22_000)),
        {"premiums": 22_000 + 2500 - 220_000 / 1.1},  # with what the other new policy paid
        "premiums",
    ),
    "policy dropped": (dropped("policies", "H"), {}, "`terminations`: H"),
    "old policy found": (added("O", (2019, 8), 1, 50_000, 900), {}, "`terminations`: O"),
    "face ten times too large": (policy("H", face=10), {}, "`terminations`: H"),
    "lapsed policy still in force": (lambda company: company.left.update({("H", "lapse"): 1}), {}, "file: H"),
}


#: The leavers have no dates, so what was due is known only to about a month of their premiums and interest.
UNDATED = {"premiums": 1300, "claims": 250}


@pytest.mark.parametrize("error", ERRORS)
def test_an_error_in_the_data_is_caught_and_named(book, error):
    plant, ties, named = ERRORS[error]
    outcome = book.bridged(plant)
    assert {tie for tie, amount in outcome.unexplained.items() if abs(amount) > 0.01} == ties.keys()
    for tie, amount in ties.items():
        assert amount is None or outcome.unexplained[tie] == pytest.approx(amount, abs=UNDATED.get(tie, 0.01))
    assert named in outcome.warnings


#: Untidy, but no error: the line that must take each, and how much.
WITHIN_TOLERANCE = {
    "amortised by another method": (bond("X", book_price=1.002), ("experience", "conventions"), 1600),
    "written down to market": (bond("W", book_price=0.8, quote=0.8 / 0.99135), ("experience", "credit"), -16_000),
    "called at par": (
        all_of(dropped("bonds", "W"), paid("principal_received", 80_000, "W")),
        ("asset_trades", "trades"),
        0,
    ),
    "bought and sold again": (
        all_of(paid("purchases", 9000, "R"), paid("sales", 9100, "R")),
        ("asset_trades", "trades"),
        100,
    ),
    "a premium paid early": (paid("premiums", 700), ("experience", "premiums"), 700),
}


@pytest.mark.parametrize("event", WITHIN_TOLERANCE)
def test_an_ordinary_difference_stays_in_its_own_line(book, event):
    plant, line, amount = WITHIN_TOLERANCE[event]
    before, after = book.bridged(), book.bridged(plant)
    assert after.unexplained == {}
    assert (after.bridge.change(*line) - before.bridge.change(*line)).surplus.statutory == pytest.approx(
        amount, abs=1e-3
    )


@pytest.mark.parametrize(("item", "multiple"), [("premiums", 1.3), ("partial_withdrawals", 0.7)])
def test_an_account_may_move_by_cash_that_the_ledger_has_in_total(book, item, multiple):
    own = book.second.policies["G"]
    outcome = book.bridged(all_of(policy("G", account=multiple), paid(item, 0.3 * own.count * own.account)))
    assert (outcome.unexplained, outcome.warnings) == ({}, "")


def after(owner, name, change):
    """A fault that changes what a function, a method or a cached property returns."""

    def plant(patch):
        sound = getattr(owner, name)
        function = getattr(sound, "func", sound)

        def faulty(*arguments, **options):
            return change(function(*arguments, **options), *arguments)

        patch.setattr(owner, name, faulty if function is sound else property(faulty))

    return plant


def survivors_with_more(row):
    def change(group, _):
        totals = group.totals.copy()
        totals[:, row] *= 1.05
        return replace(group, totals=totals)

    return after(Ageing, "survivors", change)


def chance(name):
    return after(Ageing, "advanced", lambda result, *_: replace(result, **{name: 1.1 * getattr(result, name)}))


def event_scaled(name, side, multiple):
    def change(matched, *_):
        event = matched.events[name]
        return replace(
            matched, events=matched.events | {name: replace(event, **{side: multiple * getattr(event, side)})}
        )

    return after(policies, "match", change)


def part_plus(name, basis, amount):
    return after(_Period, name, lambda part, period: part + SurplusPosition(Figures(**{basis: amount(period, part)})))


def tabular_row(name, multiple):
    def change(rolled, *_):
        return rolled and replace(rolled, **{name: multiple * getattr(rolled, name)})

    return after(tabular, "by_fackler", change)


def without(entries, item):
    return ledger.Ledger(tuple(entry for entry in entries.entries if entry.item != item))


FAULTS = {
    "rolled reserve 5% high": (survivors_with_more(outputs.STATUTORY), "expected_return"),
    "rolled tax reserve 5% high": (survivors_with_more(outputs.TAX), "reserves"),
    "rolled premiums 5% high": (survivors_with_more(outputs.PREMIUMS), "reserves"),
    "expected lapses 10% high": (chance("lapsing"), "reserves"),
    "expected deaths 10% high": (chance("dying"), "reserves"),
    "half the deaths taken out": (event_scaled("death", "out", 0.5), "reserves"),
    "surrenders taken out twice": (event_scaled("surrender", "out", 2), "reserves"),
    "new policies put in twice": (event_scaled("new_issue", "into", 2), "reserves"),
    "risk-free return doubled": (
        part_plus("risk_free", "economic", lambda _, part: part.surplus.economic),
        "expected_return",
    ),
    "spread left out": (part_plus("spread", "appraisal", lambda _, part: -part.surplus.appraisal), "expected_return"),
    "statutory margins without tax": (
        part_plus("margins", "statutory", lambda period, _: period.valuation.deterministic.tax[0, 0]),
        "expected_return",
    ),
    "economic margins without interest": (
        part_plus("margins", "economic", lambda period, _: -0.01 * period.valuation.market_value.deductions),
        "expected_return",
    ),
    "cash rolled without interest": (
        after(roll, "_expected_cash", lambda both, *_: (both[0] - 5000, both[1])),
        "expected_return",
    ),
    "bonds rolled 1% high": (
        after(Holdings, "rolled", lambda held, *_: replace(held, book_value=1.01 * held.book_value)),
        "book_values",
    ),
    "expenses not expected": (after(block_period, "due_ledger", lambda due, *_: without(due, "expenses")), "cash"),
    "a variance left out": (after(cash, "cash_variances", lambda variances, *_: variances[1:]), "cash"),
    "trades without their cash": (
        after(block_period, "match_trades", lambda trades, *_: replace(trades, cash={})),
        "cash",
    ),
    "dividends added": (lambda patch: patch.setitem(ledger.DIRECTIONS, "dividends", ledger.RECEIVED), "cash"),
    "new terms move book values": (
        after(AssetSteps, "_carried", lambda held, *_: replace(held, book_value=1.01 * held.book_value)),
        "book_values",
    ),
    "tabular interest doubled": (tabular_row("interest", 2), None),
    "tabular cost 10% high": (tabular_row("cost", 1.1), None),
    "net premiums left out": (tabular_row("net_premiums", 0), None),
    "a row left out of the reserves": (
        after(
            earnings.Bridge,
            "change",
            lambda change, _, step, *__: change + SurplusPosition(reserve=900.0 * (step == "assumptions")),
        ),
        None,
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_bridge_is_caught(book, fault, monkeypatch):
    plant, tie = FAULTS[fault]
    plant(monkeypatch)
    outcome = book.bridged()
    assert tie in outcome.unexplained if tie else "increase in reserves" in outcome.warnings


@pytest.mark.parametrize("name", ["statutory_reserve", "tax_reserve", "benefits"])
def test_a_fault_in_the_closing_valuation_lands_on_no_assumption(book, name):
    def faulty(valuation):
        def high(run):
            if name == "benefits":
                return replace(run, benefits=replace(run.benefits, layers=1.05 * run.benefits.layers))
            return run.with_balances(**{name: 1.05 * run.balances[name]})

        sound = valuation.block.liabilities
        liabilities = replace(sound, base=high(sound.base), paths=sound.paths and high(sound.paths))
        return replace(valuation, block=replace(valuation.block, liabilities=liabilities))

    sound, outcome = book.bridged().bridge, book.bridged(valued=faulty)
    assert "unexplained" in outcome.warnings
    for step in ("experience", "assumptions", "interest_rates"):
        assert vars(outcome.bridge.total(step)) == pytest.approx(vars(sound.total(step)))


def on_paths_high(liabilities, *_):
    run = liabilities.paths
    return replace(
        liabilities, paths=run and replace(run, benefits=replace(run.benefits, layers=1.01 * run.benefits.layers))
    )


def with_more_points(group, _):
    points = [replace(plan, batch=replace(plan.batch, count=1.5 * plan.batch.count)) for plan in group.scenario_points]
    return replace(group, scenario_points=points)


ON_SCENARIOS = {
    "expected flows 1% high": after(policies.PolicyEvents, "expected_liabilities", on_paths_high),
    "each event's flows 1% high": after(policies, "with_group", on_paths_high),
    "too many survivors' points": after(Ageing, "survivors", with_more_points),
}


@pytest.mark.parametrize("book", ["grouped"], indirect=True)
@pytest.mark.parametrize("fault", [*ON_SCENARIOS, "closing flows 1% high"])
def test_a_fault_on_the_scenarios_is_not_called_regrouping(book, fault, monkeypatch):
    def high(closing):
        return replace(closing, block=replace(closing.block, liabilities=on_paths_high(closing.block.liabilities)))

    sound = book.bridged().bridge
    if fault in ON_SCENARIOS:
        ON_SCENARIOS[fault](monkeypatch)
    outcome = book.bridged() if fault in ON_SCENARIOS else book.bridged(valued=high)
    assert outcome.unexplained.keys() == {"reserves" if fault in ON_SCENARIOS else ""}
    for line in (("experience", "regrouping"), ("interest_rates", None)):
        assert vars(outcome.bridge.change(*line).surplus) == pytest.approx(vars(sound.change(*line).surplus), abs=1e-5)


def test_each_layout_has_each_cause_in_its_own_row(book):
    result = book.bridged().bridge
    sources, mcev = earnings.source_of_earnings(result, is_surplus=False), earnings.mcev_earnings(result)
    assert (sources["realised_gains"], sources["other"]) == pytest.approx((199_000 - 200_000, 0), abs=1e-6)
    economic = [result.total(step) for step in ("interest_rates", "asset_trades")]
    economic.append(result.change("experience", "investment").surplus)
    assert abs(economic[0].economic) > 100
    assert mcev["economic_variances"].surplus.economic == pytest.approx(sum(each.economic for each in economic))
    assert mcev["assumption_changes"].surplus == result.total("assumptions")
    assert mcev["closing_adjustments"].surplus.economic == pytest.approx(-5000)
