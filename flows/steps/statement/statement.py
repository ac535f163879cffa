"""The step that makes a period's statement, from the last one and what has happened since."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from surplusbridge.errors import Finding
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.statement.activity import Quarter, Row
from surplusbridge.flows.steps.statement.carrying import OpeningCarried, carried_movement
from surplusbridge.flows.steps.statement.handover import Handover, Stored
from surplusbridge.flows.steps.statement.ratio_steps import rbc_movement
from surplusbridge.flows.steps.statement.reserves import Carried, HeldReserves
from surplusbridge.flows.steps.statement.snapshot import Premiums, Snapshot
from surplusbridge.flows.steps.statement.tables import statement_tables
from surplusbridge.period import SURPLUS_BLOCK
from surplusbridge.tasks.statement.accounts import COMPUTED_ITEMS
from surplusbridge.tasks.statement.avr import avr_targets, shared_by_maximum
from surplusbridge.tasks.statement.current_tax import LossesCarried
from surplusbridge.tasks.statement.facts import OpeningBalances
from surplusbridge.tasks.statement.investments import ASSET_CLASSES
from surplusbridge.tasks.statement.risk_position import RiskPosition
from surplusbridge.tasks.statement.schedule import quarter_number
from surplusbridge.tasks.statement.statement import Statement, Tie, first_statement, next_statement
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit, combined
from surplusbridge.warehouse.results.rbc import RBC_MOVEMENT

#: What each tie compares.
TIES = {
    "surplus": "Capital and surplus on page 3, against the valuation's statutory surplus",
    "exhibit_5": "Exhibit 5, against the reserves on page 3",
    "page_4": "Closing surplus on page 4, against page 3",
    "page_4_year": "Closing surplus on page 4 for the year to date, against page 3",
    "bridge": "Closing surplus on page 4, against what the bridge explains",
    "page_7": "The closing reserve on page 7, against page 3",
    "policies_in_force": "The closing count in the Exhibit of Life Insurance, against the in-force file",
    "face_in_force": "The closing face amount in the Exhibit of Life Insurance, against the in-force file",
    "acl": "The control level after the last line of the bridge, against the closing one",
    "tac": "Adjusted capital after the last line of the bridge, against the closing figure",
}
#: A tie holds to a dollar, or to this share of the assets if that is more.
TOLERANCE = 1e-7
#: These lines of `unexplained` are in the change in reserves, or in the ledger's cash, so page 4 has them.
UNEXPLAINED_IN_POLICIES = (
    "accounts",
    "loans",
    "claims",
    "premiums",
    "reinsurance",
    "policyholder_dividends",
    "reserves",
)


@dataclass(frozen=True)
class Earlier:
    """The period that the bridge opens from."""

    snapshot: Snapshot
    #: Its stored statement. Without one, its statement is made now, as the first.
    stored: Stored | None
    carried: OpeningCarried


@dataclass(frozen=True)
class Made:
    """A period's statement, with what it adds to statutory surplus and its result tables."""

    statement: Statement
    premiums_last_year: float
    #: With the rows for reserves. The opening's is None for a period with no bridge.
    carried: Carried
    opening_carried: OpeningCarried | None
    results: Results


@step("statement")
def statement(
    closing: Snapshot, reserves: HeldReserves, earlier: Earlier | None, actuals: InputTable, valued: Results
) -> Made:
    """`valued` has the valuation's `surplus` and `ag48`, and the bridge's tables."""
    in_force = {block.deal for block in closing.blocks.values()}
    security = valued["ag48"].to_pylist() if "ag48" in valued else []
    shortfall = sum(row["shortfall"] for row in security if row["t"] == 0 and row["deal"] in in_force)
    if earlier is None:
        first = _first(closing, shortfall)
        carried = reserves.carried | _carried(first, closing)
        made = Made(first, closing.premiums_last_year({}), carried, None, _handover(first, {}, {}).results())
    else:
        made = _next(closing, reserves, earlier, actuals, valued, shortfall)
    surplus = sum(valued["surplus"]["statutory"].to_pylist()) + sum(made.carried.values())
    ties = [Tie("surplus", made.statement.balance_sheet.page_3["38"], surplus), *made.statement.ties]
    warnings = audit.warnings([*closing.warnings, *made.statement.warnings])
    tables = statement_tables(made.statement)
    return replace(made, results=combined(tables, warnings, _checked(ties, made.statement), made.results))


def _next(
    closing: Snapshot, reserves: HeldReserves, earlier: Earlier, actuals: InputTable, valued: Results, shortfall: float
) -> Made:
    opening, opening_carried = earlier.snapshot, earlier.carried
    if earlier.stored is None:
        first = _first(opening, 0.0)
        last, opening_carried = _handover(first, {}, {}), opening_carried.with_rows(_carried(first, opening))
        warnings = first.default_warnings
    else:
        last, warnings = Handover.restored(earlier.stored), list(_unused_opening_balances(opening, closing))
    names = list(ASSET_CLASSES)
    quarter = Quarter(opening, closing, actuals.data, valued, {k: names[at] for k, at in last.first_classes.items()})
    premiums = _premiums(last.premiums, quarter) if actuals.file else last.premiums
    invested = sum(each.carrying_value for each in opening.portfolio.values())
    made = next_statement(
        replace(last.position, margins={**last.position.margins, **closing.settings.margins}),
        replace(quarter.activity(corrections=invested - last.invested), missing_ledgers=int(not actuals.file)),
        closing.balances(premiums_last_year=closing.premiums_last_year(premiums), ag48_shortfall=shortfall),
        closing.rules,
    )
    carried = reserves.carried | _carried(made, closing)
    movement = carried_movement(valued["movement"], opening_carried, carried)
    results = combined(
        audit.warnings(warnings),
        _against_bridge(quarter, [row for row in movement if row["basis"] == "statutory"], last, made),
        _handover(made, premiums, _first_classes(quarter)).results(),
    )
    return Made(made, closing.premiums_last_year(premiums), carried, opening_carried, results)


def _against_bridge(quarter: Quarter, movement: list[Row], last: Handover, made: Statement) -> Results:
    """The ratio's movement, and the ties between the statement and the bridge."""
    opening, sheet = quarter.opening, made.balance_sheet
    was = opening.balances(
        premiums_last_year=opening.premiums_last_year(last.premiums), ag48_shortfall=last.ag48_shortfall
    )
    start = RiskPosition.of(
        was,
        opening.rules,
        surplus=sum(row["amount"] for row in movement if row["step"] in ("opening", "restatement")),
        avr=-was.booked.get("avr", last.position.books.carried["avr"]),
        charged_deferred_tax=last.charged_deferred_tax,
    )
    end = RiskPosition.of(
        sheet.balances,
        sheet.rules,
        surplus=sheet.surplus,
        avr=-sheet.admitted["avr"],
        charged_deferred_tax=sheet.charged_deferred_tax,
    )
    steps = list(rbc_movement(quarter, movement, last.capital, start, end))
    lines = (row for row in movement if row["step"] != "unexplained" or row["detail"] in UNEXPLAINED_IN_POLICIES)
    explained = sum(row["amount"] for row in lines if row["step"] != "closing")
    ties = [
        Tie("tac", last.capital.tac + sum(row["tac"] for row in steps), made.capital.tac),
        Tie("acl", last.capital.acl + sum(row["acl"] for row in steps), made.capital.acl),
    ]
    if page_4 := made.spans["quarter"].page_4:
        ties.append(Tie("bridge", page_4["55"], explained))
    return RBC_MOVEMENT.of(steps) | _checked(ties, made)


def _checked(ties: list[Tie], made: Statement) -> Results:
    limit, agreed, broken = max(1.0, TOLERANCE * abs(made.balance_sheet.page_2["28"])), [], []
    for tie in ties:
        if abs(tie.difference) <= (0.01 if tie.name == "policies_in_force" else limit):
            agreed.append(Finding(f"{TIES[tie.name]}: they agree."))
        else:
            message = f"{TIES[tie.name]}: they differ by {tie.difference:,.2f}. Tie cash and holdings to the actuals."
            broken.append(Finding(message, kind="statement-does-not-tie"))
    return combined(audit.warnings(broken), audit.passed(agreed))


def _first(snapshot: Snapshot, ag48_shortfall: float) -> Statement:
    given, rules = snapshot.settings, snapshot.rules
    balances = snapshot.balances(premiums_last_year=snapshot.premiums_last_year({}), ag48_shortfall=ag48_shortfall)
    avr: Mapping[str, float] | None = None
    if isinstance(given.opening_avr, Mapping):
        avr = {str(name): amount for name, amount in given.opening_avr.items()}
    elif given.opening_avr is not None:
        avr = shared_by_maximum(given.opening_avr, avr_targets(balances.investments, rules.factors))
    has_losses = given.opening_operating_losses is not None or given.opening_capital_losses
    losses = LossesCarried(given.opening_operating_losses or 0.0, given.opening_capital_losses)
    opening = OpeningBalances(
        avr=avr,
        imr_by_year=given.opening_imr,
        dac_by_year=given.opening_dac,
        losses=losses if has_losses else None,
        unrealised_gains=given.opening_unrealised_gains,
        tax_owed=snapshot.tax_on_signing,
        margins=given.margins,
    )
    return first_statement(balances, opening, rules)


def _unused_opening_balances(opening: Snapshot, closing: Snapshot) -> Iterator[Finding]:
    for key, value in closing.settings:
        is_given = key.startswith("opening_") and key in closing.settings.model_fields_set
        if is_given and value != getattr(opening.settings, key):
            message = f"This is not used, because the statement for {opening.period} is carried forward. Set it there."
            yield Finding(message, "assumptions.toml", column=f"statement.{key}", kind="opening-balance-not-used")


def _carried(made: Statement, snapshot: Snapshot) -> Carried:
    """The balances that are computed. One that the book gives is in statutory surplus already."""
    admitted = dict(made.balance_sheet.admitted)
    admitted["current_tax"] += snapshot.tax_on_signing
    booked = snapshot.booked
    return {(SURPLUS_BLOCK, name): 0.0 if item in booked else admitted[item] for item, name in COMPUTED_ITEMS.items()}


def _handover(made: Statement, premiums: Premiums, first_classes: dict[str, int]) -> Handover:
    sheet = made.balance_sheet
    return Handover(
        position=made.position,
        capital=made.capital,
        invested=float(sheet.balances.investments.carrying_value.sum()),
        charged_deferred_tax=sheet.charged_deferred_tax,
        ag48_shortfall=sheet.rbc.ag48_shortfall,
        premiums=premiums,
        first_classes=first_classes,
    )


def _first_classes(quarter: Quarter) -> dict[str, int]:
    first = {name: each.asset_class for (_, name), each in quarter.opening.portfolio.items()}
    first |= quarter.first_classes
    held = ((name, each.asset_class) for (_, name), each in quarter.closing.portfolio.items())
    return {name: list(ASSET_CLASSES).index(first[name]) for name, now in held if first.get(name, now) != now}


def _premiums(earlier: Premiums, quarter: Quarter) -> Premiums:
    """With the ledger's latest, spread evenly over the quarters that it covers."""
    last, count = quarter_number(quarter.closing.period), quarter.months // 3
    each = {block: cash.get("premiums", 0.0) / count for block, cash in quarter.cash_by_block.items()}
    known = earlier | dict.fromkeys(range(last - count + 1, last + 1), each)
    return {number: premiums for number, premiums in known.items() if number > last - 4}
