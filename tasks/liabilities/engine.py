"""The one loop that every product runs in: for the close, the trace and the bridge.

It is compiled together with a product's formulas (see `surplusbridge.compiled`), and also runs as plain Python.
Policies of the same duration and length of cover go through it side by side, one in each lane; on scenarios, the lanes
are one policy's paths, and for risk capital its stresses. `since_issue` counts months from issue, and `t` months from
the valuation date.
"""

from typing import Any, NamedTuple

from surplusbridge.compiled.lanes import any_lane, lane
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.buffers import Margins, PolicyReader, ProjectionBuffers, Run
from surplusbridge.tasks.liabilities.outputs import BALANCES, BALANCES_TODAY, CASH_FLOWS, Balance, CashFlow
from surplusbridge.tasks.products.formulas import Month, Policy

# Rows of `ProjectionBuffers.by_month`, which the run-off leaves for the reserves.
LIVES, DEATH_BENEFIT, NET_OUTGO, CARRIED_BACK = range(4)
# Columns of `ProjectionBuffers.advanced`. The states follow them.
DIED, LAPSED, STAYED, FUNDED, EXPIRED, FIRST_STATE = range(6)


class Lanes(NamedTuple):
    """The policies that are being projected together."""

    reader: PolicyReader
    paths: int  # which group of paths they are on
    duration: int  # months in force at the valuation date; 0 or less for a future issue
    end: int  # the month from issue at whose start cover ends
    count: float  # type: ignore[assignment]
    result_row: int
    mortality: Any  # by policy year


def project_batch(run: Run, out: ProjectionBuffers) -> None:
    """Every policy of the batch, on every path."""
    batch, order = run.batch, run.order
    for paths in range(len(run.rates.credited)):
        start = 0
        while start < len(order):
            size, position, is_spare = 1, order[start], False
            if run.side_by_side is not None:
                while size < run.side_by_side and start + size < len(order) and alike(run, start, start + size):
                    size += 1
                position, is_spare = order[start + min(lane(), size - 1)], lane() >= size
            duration, end = batch.duration[order[start]], run.basis.cover[batch.cohort[order[start]]]
            cohort, issue_month = batch.cohort[order[start] if run.same_cohort else position], run.basis.now - duration
            lanes = Lanes(
                reader=PolicyReader(run, out, position, cohort, issue_month=issue_month, cover_months=end),
                paths=paths,
                duration=duration,
                end=end,
                count=0.0 if is_spare else batch.count[position],
                result_row=len(order) if is_spare else position,
                mortality=run.basis.mortality[cohort],
            )
            work_backwards(run, out, lanes)
            run_off(run, out, lanes)
            start += size


def alike(run: Run, first: int, second: int) -> bool:
    batch, cover, one, other = run.batch, run.basis.cover, run.order[first], run.order[second]
    if run.same_cohort and batch.cohort[one] != batch.cohort[other]:
        return False
    return batch.duration[one] == batch.duration[other] and cover[batch.cohort[one]] == cover[batch.cohort[other]]


def month_of(run: Run, lanes: Lanes, since_issue: int, policy_year: int, reserve_year: int) -> Month:
    basis, t = run.basis, max(since_issue - lanes.duration, 0)
    return Month(
        since_issue=since_issue,
        policy_year=policy_year,
        reserve_year=reserve_year,
        months_gone=since_issue - 12 * reserve_year,
        year_gone=(since_issue - 12 * reserve_year) * (1 / 12),
        is_anniversary=since_issue == 12 * reserve_year + 12,
        number=basis.now + since_issue - lanes.duration,
        base_mortality_rate=lanes.mortality[policy_year],
        base_lapse_rate=basis.lapse[since_issue],
        lapse_sensitivity=basis.sensitivity,
        guarantee_lapse_multiple=basis.guarantee_multiple,
        maintenance_expense=basis.expense[t],
        commission_rate=basis.commission[policy_year],
        credited_rate=run.rates.credited[lanes.paths, t],
        competing_rate=run.rates.competing[lanes.paths, t],
        risk_free_rate=run.rates.risk_free[lanes.paths, t],
        withdrawal_rate=0.0 if basis.withdrawal is None else basis.withdrawal[policy_year],
    )


def month_at(run: Run, lanes: Lanes, since_issue: int) -> Month:
    return month_of(run, lanes, since_issue, min(since_issue, lanes.end - 1) // 12, max(since_issue - 1, 0) // 12)


def run_off(run: Run, out: ProjectionBuffers, lanes: Lanes) -> None:
    """Rolls the states and the survivors forward, and adds up each cash flow and its present value."""
    plan, basis = run.plan, run.basis
    since_issue, stop = max(lanes.duration, 0), min(lanes.end, lanes.duration + run.horizon)
    states = {name: lanes.reader.opening(name) for name in run.states}
    lives, died, lapsed, funded = lanes.count, 0.0, 0.0, True
    present: Any = [0.0 for _ in CASH_FLOWS]
    if since_issue == 0 and stop > 0:
        acquisition = [lives * basis.acquisition if flow.row == outputs.EXPENSES else 0.0 for flow in CASH_FLOWS]
        present = paid_at_start(run, out, lanes, since_issue, acquisition, present)

    while since_issue < stop and any_lane(funded):
        year = since_issue // 12
        while since_issue < min(stop, 12 * year + 12):
            t, policy = since_issue - lanes.duration, lanes.reader.policy(states)
            month = month_of(run, lanes, since_issue, year, year if since_issue > 12 * year else max(year - 1, 0))
            keep_for_reserves(run, out, since_issue, lives, states)
            was_funded, funded = funded, funded and (plan.is_claim_pending(policy) or not plan.runs_out(policy, month))
            stops = was_funded and not funded
            settled = [on_running_out(plan, flow, policy, month) * stops for flow in CASH_FLOWS]
            present = paid_at_start(run, out, lanes, since_issue, [lives * amount for amount in settled], present)
            lives = lives if funded else 0.0

            if basis.shock[since_issue] > 0:
                shock = shock_lapse(run, policy, month)
                leaving = [lives * shock * on_lapse(plan, flow, policy, month) for flow in CASH_FLOWS]
                present = paid_at_start(run, out, lanes, since_issue, leaving, present)
                lapsed, lives = lapsed + lives * shock, lives * (1 - shock)

            # Those who lapse at the month's end are paid what the next month starts with.
            states = {name: getattr(plan, "next_" + name)(policy, month) for name in run.states}
            next_policy = lanes.reader.policy(states)
            next_month = month_of(run, lanes, since_issue + 1, min(since_issue + 1, lanes.end - 1) // 12, year)
            amounts = [
                amount_of(plan, flow, next_policy, next_month)
                if flow.is_at_month_end
                else amount_of(plan, flow, policy, month)
                for flow in CASH_FLOWS
            ]
            mortality, lapse = chance_of_death(plan, policy, month), chance_of_lapse(plan, policy, month)
            dying, lapsing = lives * mortality, lives * (1 - mortality) * lapse
            paid = [by_payee(flow, lives, dying, lapsing, dying + lapsing) * amounts[flow.row] for flow in CASH_FLOWS]
            add_to_totals(run, out, lanes, t, paid)
            start, claim, end = basis.discount[t], basis.claim_discount[t], basis.discount[t + 1]
            present = [present[f.row] + paid[f.row] * by_payee(f, start, claim, end, end) for f in CASH_FLOWS]
            if run.with_reserves:
                keep_gross_premium_terms(run, out, policy, month, t, amounts, settled, funded)
            if run.watch is not None:
                run.watch(policy, month)
            died, lapsed, lives = died + dying, lapsed + lapsing, lives * ((1 - mortality) * (1 - lapse))
            since_issue += 1

    policy, month, last_outgo = lanes.reader.policy(states), month_at(run, lanes, since_issue), 0.0
    keep_for_reserves(run, out, since_issue, lives, states)
    if since_issue == lanes.end and lanes.end < lanes.duration + run.horizon:
        last = [sum(getattr(plan, name)(policy, month) for name in flow.at_end) for flow in CASH_FLOWS]
        present = paid_at_start(run, out, lanes, since_issue, [lives * amount for amount in last], present)
        last_outgo = sum(flow.outgo * last[flow.row] for flow in CASH_FLOWS)
    if run.with_values:
        for flow in CASH_FLOWS:
            out.values[flow.row][lanes.result_row] += present[flow.row]
    if run.watch is not None:
        run.watch(policy, month)
    if run.with_reserves:
        out.by_month[DEATH_BENEFIT, since_issue] = plan.death_benefit_at_maturity(policy, month)
        hold_reserves(run, out, lanes, since_issue, last_outgo)
    if run.is_advancing:
        for column, value in enumerate((died, lapsed, lives, funded, plan.has_expired(policy, month))):
            out.advanced[lanes.result_row, column] = value
        for column, name in enumerate(run.states, FIRST_STATE):
            out.advanced[lanes.result_row, column] = states[name]


def by_payee(flow: CashFlow, in_force: float, dying: float, lapsing: float, leaving: float) -> float:
    if flow.is_at_month_end:
        return lapsing if flow.paid_to == "lapsing" else leaving
    return in_force if flow.paid_to == "in_force" else dying


def amount_of(plan: Any, flow: CashFlow, policy: Policy, month: Month) -> Any:
    """A policy with a claim pending is no longer among those in force."""
    amount = getattr(plan, flow.formula)(policy, month)  # outside the branch, so that its parts are compiled once
    return 0.0 if flow.paid_to == "in_force" and plan.is_claim_pending(policy) else amount


def balance_of(plan: Any, balance: Balance, policy: Policy, month: Month) -> Any:
    amount = getattr(plan, balance.formula)(policy, month)
    return 0.0 if not balance.outlasts_death and plan.is_claim_pending(policy) else amount


def chance_of_death(plan: Any, policy: Policy, month: Month) -> Any:
    return 1.0 if plan.is_claim_pending(policy) else plan.mortality_rate(policy, month)


def chance_of_lapse(plan: Any, policy: Policy, month: Month) -> Any:
    return plan.lapse_rate(policy, month) if plan.may_lapse(policy) else 0.0


def shock_lapse(run: Run, policy: Policy, month: Month) -> Any:
    return run.basis.shock[month.since_issue] if run.plan.may_lapse(policy) else 0.0


def on_lapse(plan: Any, flow: CashFlow, policy: Policy, month: Month) -> Any:
    return getattr(plan, flow.formula)(policy, month) if flow.is_at_month_end else 0.0


def on_running_out(plan: Any, flow: CashFlow, policy: Policy, month: Month) -> Any:
    formula = flow.formula if flow.paid_to == "leaving" else flow.on_running_out
    return getattr(plan, formula)(policy, month) if formula else 0.0


def paid_at_start(run: Run, out: ProjectionBuffers, lanes: Lanes, since_issue: int, paid: Any, present: Any) -> Any:
    """Adds an amount of each flow to the totals, and returns the present values with it."""
    t = since_issue - lanes.duration
    add_to_totals(run, out, lanes, t, paid)
    return [present[flow.row] + paid[flow.row] * run.basis.discount[t] for flow in CASH_FLOWS]


def add_to_totals(run: Run, out: ProjectionBuffers, lanes: Lanes, t: int, paid: Any) -> None:
    if run.stresses is None:
        for flow in CASH_FLOWS:
            out.totals[flow.row][lanes.paths, t] += paid[flow.row]


def keep_for_reserves(run: Run, out: ProjectionBuffers, since_issue: int, lives: float, states: Any) -> None:
    if run.with_reserves:
        out.by_month[LIVES, since_issue] = lives
        for row, name in enumerate(run.states):
            out.states[row, since_issue] = states[name]


def keep_gross_premium_terms(
    run: Run, out: ProjectionBuffers, policy: Policy, month: Month, t: int, amounts: Any, settled: Any, funded: bool
) -> None:
    """The gross premium reserve is NET_OUTGO, plus CARRIED_BACK times the next month's. Both have the margins."""
    plan, basis, margins = run.plan, run.basis, run.basis.margins
    if run.stresses is not None:
        margins = Margins(run.stresses.mortality[0], run.stresses.lapse[0], run.stresses.expenses[0])
    mortality = chance_of_death(plan, policy, month)
    lapse = min(chance_of_lapse(plan, policy, month) * margins.lapse, 1.0)
    mortality = 1.0 if mortality == 1 else min(mortality * margins.mortality, 1.0)
    dying, surviving = mortality * basis.reserve_claim_discount[t], (1 - mortality) * basis.reserve_discount[t]
    lapsing = surviving * lapse
    leaving = mortality * basis.reserve_discount[t] + lapsing
    outgo = sum(flow.outgo * amounts[flow.row] * by_payee(flow, 1.0, dying, lapsing, leaving) for flow in CASH_FLOWS)
    outgo, carried = outgo + (margins.expenses - 1) * month.maintenance_expense, surviving * (1 - lapse)
    if basis.shock[month.since_issue] > 0:
        shock = shock_lapse(run, policy, month)
        leaving = sum(flow.outgo * on_lapse(plan, flow, policy, month) for flow in CASH_FLOWS)
        outgo, carried = shock * leaving + (1 - shock) * outgo, (1 - shock) * carried
    out.by_month[NET_OUTGO, month.since_issue] = outgo if funded else sum(f.outgo * settled[f.row] for f in CASH_FLOWS)
    out.by_month[CARRIED_BACK, month.since_issue] = carried if funded else 0.0
    out.by_month[DEATH_BENEFIT, month.since_issue] = amounts[outputs.DEATHS] + amounts[outputs.RECOVERIES]


def work_backwards(run: Run, out: ProjectionBuffers, lanes: Lanes) -> None:
    """Fills in the product's values that are worked back from the end of cover."""
    policy = lanes.reader.policy(None)
    for row, name in enumerate(run.prospective):
        declared, later = getattr(run.product, name), 0.0
        last = lanes.end if declared.months == 1 else lanes.end // declared.months - 1
        first = 0 if declared.is_whole else max(lanes.duration - 1, 0) // declared.months
        for entry in range(last + 1, len(out.prospective[row]) if declared.is_whole else last + 2):
            out.prospective[row, entry] = later
        for entry in range(last, first - 1, -1):
            later = declared.function(run.plan, policy, month_at(run, lanes, entry * declared.months), later)
            out.prospective[row, entry] = later


def hold_reserves(run: Run, out: ProjectionBuffers, lanes: Lanes, last_month: int, last_outgo: float) -> None:
    """Works the gross premium reserve back to the valuation date, and holds the balances at every step after issue."""
    gross_premium_reserve, reached = last_outgo, last_month
    since_issue = last_month - (last_month - lanes.duration) % run.basis.step
    while since_issue >= max(lanes.duration, 1):
        while reached > since_issue:
            reached -= 1
            carried = out.by_month[CARRIED_BACK, reached] * gross_premium_reserve
            gross_premium_reserve = out.by_month[NET_OUTGO, reached] + carried
        if run.stresses is None:
            hold_balances(run, out, lanes, since_issue, gross_premium_reserve)
        else:
            out.totals[0][0, since_issue - lanes.duration] += out.by_month[LIVES, since_issue] * gross_premium_reserve
        since_issue -= run.basis.step


def hold_balances(
    run: Run, out: ProjectionBuffers, lanes: Lanes, since_issue: int, gross_premium_reserve: float
) -> None:
    """Adds each balance at one step to the totals, and at the valuation date to the policy's values."""
    plan, t, lives = run.plan, since_issue - lanes.duration, out.by_month[LIVES, since_issue]
    policy = lanes.reader.policy({name: out.states[row, since_issue] for row, name in enumerate(run.states)})
    month = month_at(run, lanes, since_issue)
    declared = [(balance.row, balance_of(plan, balance, policy, month)) for balance in BALANCES]
    is_pending = plan.is_claim_pending(policy)
    statutory = 0.0 if is_pending else plan.statutory_reserve(policy, month)
    own = [
        (outputs.ECONOMIC, max(min(gross_premium_reserve - plan.other_balances(policy, month), statutory), 0.0)),
        (outputs.AT_RISK, 0.0 if is_pending else max(out.by_month[DEATH_BENEFIT, since_issue] - statutory, 0.0)),
        (outputs.IN_FORCE, run.basis.counted),
    ]
    for row, amount in declared + own:
        out.totals[row][lanes.paths, t] += lives * amount
    if run.with_values and t == 0:
        today = [(balance.row, balance_of(plan, balance, policy, month)) for balance in BALANCES_TODAY]
        for row, amount in declared + own + today:
            out.values[row][lanes.result_row] += lives * amount
