"""The part of the graph that follows the bridge: the statement, the balances that it carries, and the tie-out."""

from typing import cast

from surplusbridge.flows.close.checking import holds_booked
from surplusbridge.flows.close.explain import Explained
from surplusbridge.flows.close.prepare import Prepared
from surplusbridge.flows.close.standing import reserves_of, settings_of, snapshot_of
from surplusbridge.flows.runtime.graph import Node, bundle, gathered, node, steps_of
from surplusbridge.flows.steps.minimum_reserves import holds_modelled
from surplusbridge.flows.steps.missing_balances import question_required_surplus
from surplusbridge.flows.steps.statement.carrying import OpeningCarried, carrying, stored_carried
from surplusbridge.flows.steps.statement.effects import rbc_effects
from surplusbridge.flows.steps.statement.handover import stored_handover
from surplusbridge.flows.steps.statement.reserves import Carried, HeldReserves
from surplusbridge.flows.steps.statement.statement import Earlier, Made, statement
from surplusbridge.flows.steps.statement.tie_out import tie_out
from surplusbridge.warehouse.results import Results, combined


def account(period: Prepared, values: list[Node[Results]], explained: Explained) -> Node[Results]:
    """The valuation's and the bridge's results, with the ledger's and the statement's."""
    valued = bundle(_together, [each.output for each in (*values, explained.results)])
    opening = _opening_carried(period, explained.opening)
    if not _needs_reserves(period):
        return bundle(carrying, valued.output, opening.output, {})
    reserves = reserves_of(period)
    tables: list[Node[Results]] = [bundle(lambda held: held.results, reserves.output)]
    made: Node[Made | None] = gathered(None)
    if _has_statement(period):
        made, of_statement, effects = _statement(period, reserves, explained.opening, opening, valued)
        tables += [of_statement, effects, bundle(question_required_surplus, valued.output)]
    figures = bundle(_with_carried, valued.output, opening.output, reserves.output, made.output)
    controls, assumptions = period.tables["control_totals"].output, period.assumptions.output
    tables.append(node(tie_out, controls, reserves.output, made.output, figures.output, assumptions))
    return bundle(_together, [each.output for each in (figures, *tables)])


def _statement(
    period: Prepared,
    reserves: Node[HeldReserves],
    opening: Prepared | None,
    carried: Node[OpeningCarried | None],
    valued: Node[Results],
) -> tuple[Node[Made], Node[Results], Node[Results]]:
    closing = snapshot_of(period, reserves, settings_of(period))
    earlier: Node[Earlier | None] = gathered(None)
    if opening:
        with steps_of("opening"):  # a statement that begins in this period opens on this period's settings
            was = snapshot_of(
                opening, reserves_of(opening), settings_of(opening if _has_statement(opening) else period)
            )
        earlier = bundle(
            Earlier, was.output, stored_handover(period.job.published_opening), cast(OpeningCarried, carried.output)
        )
    made = node(
        statement, closing.output, reserves.output, earlier.output, period.tables["actuals"].output, valued.output
    )
    effects = node(
        rbc_effects,
        made=made.output,
        closing=closing.output,
        company=period.company.output,
        market=period.market.output,
        assumptions=period.assumptions.output,
        valued=valued.output,
        candidates=period.tables["candidates"].output,
    )
    return made, bundle(lambda own: own.results, made.output), effects


def _opening_carried(period: Prepared, opening: Prepared | None) -> Node[OpeningCarried | None]:
    """As they were stored, with those for reserves worked out again from the opening files."""
    if opening is None:
        return gathered(None)
    published = period.job.published_opening
    stored = OpeningCarried(stored_carried(published), is_published=published is not None)
    if not _needs_reserves(opening):
        return gathered(stored)
    with steps_of("opening"):
        reserves = reserves_of(opening)
    return bundle(lambda stored, held: stored.with_rows(held.carried), stored, reserves.output)


def _has_statement(period: Prepared) -> bool:
    return period.inputs.asks_for(lambda written: written.company.statement.enabled)


def _needs_reserves(period: Prepared) -> bool:
    given = period.inputs.given  # other balances may repeat the policies' own, such as loans
    has_ledger = bool(given & {"booked_reserves", "control_totals"}) or {"policies", "other_balances"} <= given
    return has_ledger or _has_statement(period) or any(map(period.inputs.asks_for, (holds_booked, holds_modelled)))


def _together(parts: list[Results]) -> Results:
    return combined(*parts)


def _with_carried(
    valued: Results, opening: OpeningCarried | None, reserves: HeldReserves, made: Made | None
) -> Results:
    closing: Carried = made.carried if made else reserves.carried
    return carrying(valued, made.opening_carried if made else opening, closing)
