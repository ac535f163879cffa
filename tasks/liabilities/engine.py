"""The one loop that every product runs in: for the close, the trace and the bridge.

It is compiled together with a product's formulas (see `surplusbridge.compiled`), and also runs as plain Python.
Policies with the same anniversary go through it side by side, one in each lane; on scenarios, the lanes are one
policy's paths. `t` counts months from the valuation date. `clock` counts months from issue, less the whole years by
which a lane is ahead of the others: policies in force for 14 and 38 months are both at 14, the second 2 years ahead.

For each group of policies, `work_backwards` fills in what its reserves look up, `run_off` goes forward through the
months, and `hold_reserves` comes back through them. A condition on `run` is settled when the loop is compiled.
`run.sharing.term` says that the lanes' cover ends together, which saves asking which of them are still covered.
"""

from typing import Any, NamedTuple

from surplusbridge.compiled.lanes import any_lane, greatest, is_always_zero, lane
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.buffers import PolicyReader, ProjectionBuffers, Run
from surplusbridge.tasks.liabilities.outputs import BALANCES, BALANCES_TODAY, CASH_FLOWS, Balance, CashFlow
from surplusbridge.tasks.products.formulas import Month, Policy

# Rows of `ProjectionBuffers.by_month` and `gross_premium`, which the run-off leaves for the reserves.
LIVES, DEATH_BENEFIT = range(2)
NET_OUTGO, CARRIED_BACK = range(2)
# Columns of `ProjectionBuffers.advanced`. The states follow them.
DIED, LAPSED, STAYED, FUNDED, EXPIRED, FIRST_STATE = range(6)


class Clock(NamedTuple):
    """How the lanes count their months."""

    today: int  # at the valuation date; 0 or less for a future issue
    years_ahead: int  # of each policy
    years: int  # on this clock, at which each one's cover ends
    looks_back: bool = False  # to months before today, which are given today's rates


class Lanes(NamedTuple):
    """The policies that are being projected together."""

    reader: PolicyReader
    paths: int  # which group of paths they are on
    count: float  # type: ignore[assignment]
    place: int  # among the policies' values
    is_spare: bool  # such a lane repeats the last policy, with a count of 0
    mortality: Any  # by policy year
    clock: Clock


def project_batch(run: Run, out: ProjectionBuffers) -> None:
    """Every policy of the batch, on every path."""
    batch, sharing = run.batch, run.sharing
    for paths in range(len(run.rates.credited)):
        first = 0
        while first < len(batch.count):
            size, position, is_spare = 1, first, False
            if sharing.kinds is not None:
                most = min(sharing.lanes, len(batch.count) - first)
                while size < most and sharing.kinds[first + size] == sharing.kinds[first]:
                    size += 1
                position, is_spare = first + min(lane(), size - 1), lane() >= size
            # What the lanes have in common is read from the first of them, so that it is looked up only once.
            cohort = batch.cohort[first if sharing.cohort else position]
            timed_by = first if sharing.term else position
            duration, years = batch.duration[timed_by], run.basis.cover[batch.cohort[timed_by]] // 12
            issued = run.basis.now - duration
            reader = PolicyReader(run, out, position, cohort, issue_month=issued, cover_months=12 * years)
            count, mortality = 0.0 if is_spare else batch.count[position], run.basis.mortality[cohort]
            place = sharing.places[position]
            own = Clock(today=duration, years_ahead=0, years=years, looks_back=True)
            shared = shared_clock(run, duration, years)
            work_backwards(run, out, Lanes(reader, paths, count, place, is_spare, mortality, own))
            run_off(run, out, Lanes(reader, paths, count, place, is_spare, mortality, shared))
            first += size


def shared_clock(run: Run, duration: int, years: int) -> Clock:
    """That of the lane with the least duration. The others are whole years ahead of it."""
    if run.sharing.term:
        return Clock(today=duration, years_ahead=0, years=years)
    today = least(duration)
    ahead = (duration - today) // 12
    return Clock(today=today, years_ahead=ahead, years=years - ahead)


def least(whole: int) -> Any:
    """The least of the lanes' whole numbers."""
    return -greatest(-whole)


def month_of(run: Run, lanes: Lanes, clock: int, year: int, reserve_year: int) -> Month:
    """What formulas see of one month. `year` and `reserve_year` are on the clock, and the month has each lane's own."""
    basis, ahead, t = run.basis, lanes.clock.years_ahead, clock - lanes.clock.today
    t = max(t, 0) if lanes.clock.looks_back else t
    since_issue, policy_year = clock + 12 * ahead, year + ahead
    return Month(
        since_issue=since_issue,
        policy_year=policy_year,
        reserve_year=reserve_year + ahead,
        months_into_year=clock - 12 * year,
        months_gone=clock - 12 * reserve_year,
        year_gone=(clock - 12 * reserve_year) * (1 / 12),
        is_anniversary=clock == 12 * reserve_year + 12,
        number=basis.now + clock - lanes.clock.today,
        base_mortality_rate=lanes.mortality[policy_year],
        base_lapse_rate=basis.late_shock if since_issue == basis.late_shock_month else basis.lapse[policy_year],
        lapse_sensitivity=basis.sensitivity,
        guarantee_lapse_multiple=basis.guarantee_multiple,
        maintenance_expense=basis.expense[t],
        commission_rate=basis.commission[policy_year],
        credited_rate=run.rates.credited[lanes.paths, t],
        competing_rate=run.rates.competing[lanes.paths, t],
        risk_free_rate=run.rates.risk_free[lanes.paths, t],
        withdrawal_rate=0.0 if basis.withdrawal is None else basis.withdrawal[policy_year],
    )


def month_at(run: Run, lanes: Lanes, clock: int) -> Month:
    return month_of(run, lanes, clock, min(clock // 12, lanes.clock.years - 1), max(clock - 1, 0) // 12)


def run_off(run: Run, out: ProjectionBuffers, lanes: Lanes) -> None:
    """Rolls the states and the survivors forward, and adds up each cash flow and its present value."""
    plan, basis, today, years = run.tables.plan, run.basis, lanes.clock.today, lanes.clock.years
    reached, stop = max(today, 0), min(12 * greatest(years), today + run.horizon)
    states = {name: lanes.reader.opening(name) for name in run.states}
    lives, died, lapsed, funded = lanes.count, 0.0, 0.0, True
    present: Any = [0.0 for _ in CASH_FLOWS]
    if reached == 0 and stop > 0:
        acquisition = [lives * basis.acquisition if flow.row == outputs.EXPENSES else 0.0 for flow in CASH_FLOWS]
        present = paid_at_start(run, out, lanes, reached, acquisition, present)

    while reached < stop and any_lane(funded and reached < 12 * years):
        year = reached // 12
        first, reached = reached, min(stop, 12 * year + 12)
        if run.sharing.term or year < years:  # a lane whose cover has ended sits out the year
            for clock in range(first, reached):
                t, policy = clock - today, lanes.reader.policy(states)
                month = month_of(run, lanes, clock, year, year if clock > 12 * year else max(year - 1, 0))
                keep_for_reserves(run, out, clock, lives, states)

                was_funded = funded  # a policy that runs out settles its loan and accumulations, and leaves
                funded = funded and (plan.is_claim_pending(policy) or not plan.runs_out(policy, month))
                settled = [on_running_out(plan, f, policy, month) * (was_funded and not funded) for f in CASH_FLOWS]
                present = paid_at_start(run, out, lanes, clock, [lives * amount for amount in settled], present)
                lives = lives if funded else 0.0

                if month.since_issue == basis.shock_month:
                    shock = shock_lapse(run, policy)
                    leaving = [lives * shock * on_lapse(plan, flow, policy, month) for flow in CASH_FLOWS]
                    present = paid_at_start(run, out, lanes, clock, leaving, present)
                    lapsed, lives = lapsed + lives * shock, lives * (1 - shock)

                states = {name: getattr(plan, "next_" + name)(policy, month) for name in run.states}
                amounts = amounts_in_month(run, lanes, policy, month, states, clock, year)
                mortality, lapse = chance_of_death(plan, policy, month), chance_of_lapse(plan, policy, month)
                dying, lapsing = lives * mortality, lives * (1 - mortality) * lapse
                paid = [by_payee(f, lives, dying, lapsing, dying + lapsing) * amounts[f.row] for f in CASH_FLOWS]
                add_to_totals(run, out, lanes, t, paid)
                start, claim, end = basis.discount[t], basis.claim_discount[t], basis.discount[t + 1]
                present = [present[f.row] + paid[f.row] * by_payee(f, start, claim, end, end) for f in CASH_FLOWS]
                if run.with_reserves:
                    out.by_month[DEATH_BENEFIT, clock] = amounts[outputs.DEATHS] + amounts[outputs.RECOVERIES]
                if run.with_gross_premium:
                    keep_gross_premium_terms(run, out, policy, month, clock, t, amounts, settled, funded)
                if run.watch is not None:
                    run.watch(policy, month)
                died, lapsed, lives = died + dying, lapsed + lapsing, lives * ((1 - mortality) * (1 - lapse))

    last = min(reached, 12 * years)  # the end of each lane's cover, or else where the projection stopped
    policy, month, last_outgo = lanes.reader.policy(states), month_at(run, lanes, last), 0.0
    keep_for_reserves(run, out, last, lives, states)
    if last == 12 * years and last < today + run.horizon:
        at_end = [sum(getattr(plan, name)(policy, month) for name in flow.at_end) for flow in CASH_FLOWS]
        present = paid_at_start(run, out, lanes, last, [lives * amount for amount in at_end], present)
        last_outgo = sum(flow.outgo * at_end[flow.row] for flow in CASH_FLOWS)
    if run.with_values:
        keep_values(out, lanes, [(flow.row, present[flow.row]) for flow in CASH_FLOWS])
    if run.watch is not None:
        run.watch(policy, month)
    if run.with_reserves:
        out.by_month[DEATH_BENEFIT, last] = plan.death_benefit_at_maturity(policy, month)
        hold_reserves(run, out, lanes, last, last_outgo)
    if run.is_stressed:
        hold_stressed_reserves(run, out, lanes, last, last_outgo)
    if run.is_advancing:
        for column, value in enumerate((died, lapsed, lives, funded, plan.has_expired(policy, month))):
            out.advanced[lanes.place, column] = value
        for column, name in enumerate(run.states, FIRST_STATE):
            out.advanced[lanes.place, column] = states[name]


def amounts_in_month(run: Run, lanes: Lanes, policy: Policy, month: Month, states: Any, clock: int, year: int) -> Any:
    """Each flow, for one policy. Those who leave at the month's end are paid what the next month's `states` give."""
    next_policy = lanes.reader.policy(states)
    next_month = month_of(run, lanes, clock + 1, min((clock + 1) // 12, lanes.clock.years - 1), year)
    return [
        amount_of(run.tables.plan, flow, next_policy, next_month)
        if flow.is_at_month_end
        else amount_of(run.tables.plan, flow, policy, month)
        for flow in CASH_FLOWS
    ]


def by_payee(flow: CashFlow, in_force: float, dying: float, lapsing: float, leaving: float) -> float:
    """The one of these that goes with those whom the flow is paid to: their number, or their discount."""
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


def shock_lapse(run: Run, policy: Policy) -> Any:
    return run.basis.shock if run.tables.plan.may_lapse(policy) else 0.0


def on_lapse(plan: Any, flow: CashFlow, policy: Policy, month: Month) -> Any:
    return getattr(plan, flow.formula)(policy, month) if flow.is_at_month_end else 0.0


def on_running_out(plan: Any, flow: CashFlow, policy: Policy, month: Month) -> Any:
    formula = flow.formula if flow.paid_to == "leaving" else flow.on_running_out
    return getattr(plan, formula)(policy, month) if formula else 0.0


def paid_at_start(run: Run, out: ProjectionBuffers, lanes: Lanes, clock: int, paid: Any, present: Any) -> Any:
    """Adds an amount of each flow to the totals, and returns the present values with it."""
    t = clock - lanes.clock.today
    add_to_totals(run, out, lanes, t, paid)
    return [present[flow.row] + paid[flow.row] * run.basis.discount[t] for flow in CASH_FLOWS]


def add_to_totals(run: Run, out: ProjectionBuffers, lanes: Lanes, t: int, paid: Any) -> None:
    if not run.is_stressed:
        for flow in CASH_FLOWS:
            out.totals[flow.row][lanes.paths, t] += paid[flow.row]


def keep_for_reserves(run: Run, out: ProjectionBuffers, clock: int, lives: float, states: Any) -> None:
    if run.with_reserves or run.is_stressed:
        out.by_month[LIVES, clock] = lives
    if run.with_reserves:
        for row, name in enumerate(run.states):
            out.states[row, clock] = states[name]


def keep_gross_premium_terms(
    run: Run,
    out: ProjectionBuffers,
    policy: Policy,
    month: Month,
    clock: int,
    t: int,
    amounts: Any,
    settled: Any,
    funded: bool,
) -> None:
    """The gross premium reserve is NET_OUTGO, plus CARRIED_BACK times the next month's. Both have the margins."""
    plan, basis, margins = run.tables.plan, run.basis, run.margins
    expected_mortality, expected_lapse = chance_of_death(plan, policy, month), chance_of_lapse(plan, policy, month)
    for stress in range(len(margins.lapse) if run.is_stressed else 1):
        lapse = min(expected_lapse * margins.lapse[stress], 1.0)
        mortality = 1.0 if expected_mortality == 1 else min(expected_mortality * margins.mortality[stress], 1.0)
        dying, surviving = mortality * basis.reserve_claim_discount[t], (1 - mortality) * basis.reserve_discount[t]
        lapsing = surviving * lapse
        leaving = mortality * basis.reserve_discount[t] + lapsing
        outgo = sum(f.outgo * amounts[f.row] * by_payee(f, 1.0, dying, lapsing, leaving) for f in CASH_FLOWS)
        outgo, carried = outgo + (margins.expenses[stress] - 1) * month.maintenance_expense, surviving * (1 - lapse)
        if month.since_issue == basis.shock_month:
            shock = shock_lapse(run, policy)
            leaving = sum(flow.outgo * on_lapse(plan, flow, policy, month) for flow in CASH_FLOWS)
            outgo, carried = shock * leaving + (1 - shock) * outgo, (1 - shock) * carried
        outgo = outgo if funded else sum(flow.outgo * settled[flow.row] for flow in CASH_FLOWS)
        out.gross_premium[stress, clock, NET_OUTGO] = outgo
        out.gross_premium[stress, clock, CARRIED_BACK] = carried if funded else 0.0


def work_backwards(run: Run, out: ProjectionBuffers, lanes: Lanes) -> None:
    """Fills in the product's values that are worked back from the end of cover. Each policy is on its own clock."""
    policy, duration, years = lanes.reader.policy(None), lanes.clock.today, lanes.clock.years
    for row, name in enumerate(run.prospective):
        declared, later = getattr(run.product, name), 0.0
        last = 12 * years if declared.months == 1 else 12 * years // declared.months - 1
        first = 0 if declared.is_whole else max(least(duration) - 1, 0) // declared.months
        for entry in range(len(out.prospective[row]) - 1 if declared.is_whole else greatest(last) + 1, first - 1, -1):
            if entry <= last:
                later = declared.function(run.tables.plan, policy, month_at(run, lanes, entry * declared.months), later)
            out.prospective[row, entry] = later


def last_step(run: Run, lanes: Lanes, last_month: int) -> int:
    """The last month, of any lane, in which reserves are held."""
    return greatest(last_month) - (greatest(last_month) - lanes.clock.today) % run.basis.step


def end_gross_premium_terms(out: ProjectionBuffers, stress: int, last_month: int, last_outgo: float) -> None:
    """Nothing is carried back into a lane's last month, so it drops what earlier policies left in later months."""
    out.gross_premium[stress, last_month, NET_OUTGO] = last_outgo
    out.gross_premium[stress, last_month, CARRIED_BACK] = 0.0


def worked_back(out: ProjectionBuffers, stress: int, reserve: float, start: int, to: int) -> float:
    """The gross premium reserve in the month `to`, from that in the later month `start`."""
    for clock in range(start - 1, to - 1, -1):
        terms = out.gross_premium[stress, clock]
        reserve = terms[NET_OUTGO] + terms[CARRIED_BACK] * reserve
    return reserve


def hold_stressed_reserves(run: Run, out: ProjectionBuffers, lanes: Lanes, last_month: int, last_outgo: float) -> None:
    """Adds up the gross premium reserve on each set of margins, at every step after issue."""
    for stress in range(len(run.margins.lapse)):
        end_gross_premium_terms(out, stress, last_month, last_outgo)
        reserve, reached, clock = 0.0, greatest(last_month) + 1, last_step(run, lanes, last_month)
        while clock >= max(lanes.clock.today, 1):
            reserve, reached = worked_back(out, stress, reserve, start=reached, to=clock), clock
            if clock <= last_month:
                out.totals[0][stress, clock - lanes.clock.today] += out.by_month[LIVES, clock] * reserve
            clock -= run.basis.step


def hold_reserves(run: Run, out: ProjectionBuffers, lanes: Lanes, last_month: int, last_outgo: float) -> None:
    """Holds the balances at every step after issue, from the last back to the valuation date."""
    if run.with_gross_premium:
        end_gross_premium_terms(out, 0, last_month, last_outgo)
    reserve, reached, clock = 0.0, greatest(last_month) + 1, last_step(run, lanes, last_month)
    while clock >= max(lanes.clock.today, 1):
        year = (clock - 1) // 12  # a year at a time, so that its factors are looked up once
        while clock >= max(lanes.clock.today, 12 * year + 1):
            if run.with_gross_premium:
                reserve, reached = worked_back(out, 0, reserve, start=reached, to=clock), clock
            if run.sharing.term or (clock <= last_month and out.by_month[LIVES, clock] != 0):
                hold_balances(run, out, lanes, clock, year, reserve)
            clock -= run.basis.step


def hold_balances(
    run: Run, out: ProjectionBuffers, lanes: Lanes, clock: int, reserve_year: int, gross_premium_reserve: float
) -> None:
    """Adds each balance at one step to the totals, and at the valuation date to the policy's values."""
    plan, t, lives = run.tables.plan, clock - lanes.clock.today, out.by_month[LIVES, clock]
    policy = lanes.reader.policy({name: out.states[row, clock] for row, name in enumerate(run.states)})
    month = month_of(run, lanes, clock, min(clock // 12, lanes.clock.years - 1), reserve_year)
    declared = [(balance.row, balance_of(plan, balance, policy, month)) for balance in BALANCES]
    is_pending = plan.is_claim_pending(policy)
    statutory = 0.0 if is_pending else plan.statutory_reserve(policy, month)
    economic = max(min(gross_premium_reserve - plan.other_balances(policy, month), statutory), 0.0)
    own = [
        (outputs.ECONOMIC, economic if run.with_gross_premium else 0.0),
        (outputs.AT_RISK, 0.0 if is_pending else max(out.by_month[DEATH_BENEFIT, clock] - statutory, 0.0)),
        (outputs.IN_FORCE, run.basis.counted),
    ]
    for row, amount in declared + own:
        out.totals[row][lanes.paths, t] += lives * amount
    if run.with_values and t == 0:
        today = [(balance.row, balance_of(plan, balance, policy, month)) for balance in BALANCES_TODAY]
        keep_values(out, lanes, [(row, lives * amount) for row, amount in declared + own + today])


def keep_values(out: ProjectionBuffers, lanes: Lanes, by_row: Any) -> None:
    """A row that is never written takes no memory."""
    for row, value in by_row:
        if not is_always_zero(value) and not lanes.is_spare:
            out.values[row][lanes.place] = value
