"""Makes every projection that a block's bridge needs, before anything is valued."""

from surplusbridge.tasks.liabilities.flows import CashFlows
from surplusbridge.tasks.movement import shapley, tabular
from surplusbridge.tasks.movement.assumptions import reserve_movers
from surplusbridge.tasks.movement.experience import Variance, exits_paid
from surplusbridge.tasks.movement.groups import on_scenarios
from surplusbridge.tasks.movement.ledger import Ledger
from surplusbridge.tasks.movement.lines import CURVE, EVENT_LINES, has_any_order
from surplusbridge.tasks.movement.policies import PolicyEvents
from surplusbridge.tasks.movement.policy_movement import PolicyMovement, ProjectedSteps
from surplusbridge.tasks.movement.reprojection import Reprojection
from surplusbridge.tasks.movement.steps import STEPS

#: The events that are set against the deaths and the lapses that were expected.
LEAVERS = {"mortality": ("death", "claim_pending", "first_death"), "lapse": ("surrender", "lapse")}
MEASURES = ("policies", "face_amount", "reserve_released")


def policy_movement(events: PolicyEvents) -> PolicyMovement:
    old, new = events.files.opening, events.files.closing
    is_grouped = old.has_model_points or new.has_model_points
    ageing = events.reserve_change_if_staying
    by_event = {event: events.added_by(event) for event in EVENT_LINES}
    return PolicyMovement(
        sampled_flows=_sampled_flows(events),
        close_has_its_policies=events.reprojection.close_has_its_policies,
        expected=events.expected_liabilities,
        after=events.liabilities_after,
        on_events_points=events.on_events_points() if is_grouped else None,
        is_regrouped=bool(events.steps or events.moved) or _has_other_point_counts(events.reprojection),
        steps=_projected_steps(events.reprojection),
        new_business_cash=Ledger(tuple(events.new_business_cash)),
        exits_paid=exits_paid(events.files.notices),
        cash=dict(events.tied.cash),
        ties=events.tied.ties,
        totals={"opening": old.totals, "ageing": (0.0, 0.0, ageing), **by_event, "closing": new.totals},
        reserve_rows=tabular.reserve_rows(events.ageing, ageing),
        leavers=[] if events.files.notices is None else _leavers(events),
    )


def _has_other_point_counts(policies: Reprojection) -> bool:
    return any(key.endswith(("projection.cells", "projection.scenario_cells")) for _, key in policies.conditions.lines)


def _sampled_flows(events: PolicyEvents) -> tuple[CashFlows | None, CashFlows | None]:
    old, new, (first, last) = events.files.opening.model, events.files.closing.model, events.ends
    opening = closing = None
    if events.sampled_paths and old and old.depends_on_rates:
        opening = on_scenarios(events.opening.block.liabilities, events.ageing.opening, first.market, events.mapper)
    if events.sampled_paths and new and new.depends_on_rates:
        plans = events.reprojection.closing_plans()
        closing = on_scenarios(events.closing.block.liabilities, plans, last.market, events.mapper)
    return opening, closing


def _projected_steps(policies: Reprojection) -> ProjectedSteps:
    """With the lines in their published order, and in each order that `shapley` averages over."""
    listed = dict.fromkeys([*policies.conditions.lines, *policies.changes, CURVE])
    lines = sorted(listed, key=lambda line: STEPS.index(line[0]))
    projected_for = frozenset(
        line
        for line in lines
        if policies.depends_on([line]) != policies.depends_on([])
        or policies.depends_on([other for other in lines if other != line]) != policies.depends_on(lines)
    )
    factors = [line for line in lines if line in projected_for and has_any_order(line)]
    settled = [line for line in lines if line not in factors]
    wanted = [(lines[:done], True) for done in range(len(lines) + 1)]
    wanted += [
        ([*settled, *order[:done]], False) for order in shapley.orders(factors) for done in range(len(order) + 1)
    ]
    mixes = {(projected_for.intersection(applied), exact): applied for applied, exact in wanted}
    return ProjectedSteps(
        changes=policies.changes,
        projected_for=projected_for,
        reserve_movers=reserve_movers(policies.files.closing.plans, policies.changes),
        mixes={(own, exact): policies.at(applied, exact=exact) for (own, exact), applied in mixes.items()},
    )


def _leavers(events: PolicyEvents) -> list[Variance]:
    variances = []
    for detail, own in LEAVERS.items():
        amounts = zip(MEASURES, events.added_by(*own), events.expected_to_leave(detail), strict=True)
        variances += [Variance(detail, measure, -added, expected) for measure, added, expected in amounts]
    return variances
