"""One policy month by month. It runs the close's own loop and formulas, as plain Python."""

from collections.abc import Callable
from typing import Any

import numpy as np

from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.economy import Economy
from surplusbridge.tasks.liabilities.preparation import InForce, Prepared, prepare
from surplusbridge.tasks.liabilities.projection import basis_for, part_basis, steps_for
from surplusbridge.tasks.liabilities.running import run_in_python
from surplusbridge.tasks.products.formulas import Month, Policy
from surplusbridge.tasks.products.status import with_status

RESERVES = {balance.name: balance.row for balance in outputs.BALANCES} | {"economic_reserve": outputs.ECONOMIC}
RESERVE_PARTS = ("basic_reserve", "deficiency_reserve")
#: Shown where the policy has them.
OPTIONAL_PARTS = ("supplementary_reserve", "ceded_reserve")
#: By a formula's or a state's name, and then by month from issue.
Seen = dict[str, dict[int, Any]]


def trace(policy: InForce, economy: Economy) -> dict[str, Any]:
    """Columns with a row for each month from t = 0. Flows and rates are of the month that ends at t.

    Amounts are expected ones: they allow for the policy count, and for the chance that the policy has left.
    """
    prepared, plan = prepare(policy), policy.plan
    basis = basis_for(prepared, economy, steps_for([prepared], economy.step_months))._replace(step=1)
    seen, watch = _watcher(prepared, ("mortality_rate", "lapse_rate", *RESERVE_PARTS, *OPTIONAL_PARTS, *plan.traced))
    totals = run_in_python(prepared.tables, basis, prepared.batch, watch).totals[0]
    further = np.zeros_like(totals)
    for part in prepared.parts:
        further += run_in_python(part.tables, part_basis(basis, part), part.batch).totals[0]
    totals = totals + further

    t = np.arange(np.flatnonzero(totals.any(axis=0)).max(initial=0) + 2)
    month = np.clip(prepared.batch.duration[0] + t, 0, basis.cover[0])  # complete months in force at t
    ended = np.maximum(month - 1, 0)
    year, lives = ended // 12, totals[outputs.IN_FORCE, t]
    lapse = np.where(ended == basis.late_shock_month, basis.late_shock, basis.lapse[year])

    def at(name: str, months: Any, otherwise: Any = None) -> Any:
        """What was seen in each month. Outside the projection it is `otherwise`, or else the last that was seen."""
        defaults = np.broadcast_to(seen[name][max(seen[name])] if otherwise is None else otherwise, len(months))
        return np.array([seen[name].get(each, default) for each, default in zip(months, defaults, strict=True)])

    flows = [f for f in outputs.CASH_FLOWS if f.part_of and (f.row <= outputs.EXPENSES or totals[f.row].any())]
    columns = {
        "t": t,
        "policy_year": year + 1,
        "age": plan.holders(policy.policies).issue_age[0] + year,
        "in_force": lives,
        "monthly_mortality": at("mortality_rate", ended, basis.mortality[0, year]),
        "monthly_lapse": at("lapse_rate", ended, 0.0 if plan.credits else lapse),
        "shock_lapse": basis.shock * (ended == basis.shock_month),
        "discount_factor": basis.discount[t],
        **{flow.name: np.r_[0.0, totals[flow.row, t[:-1]]] for flow in flows},
        "reserve_method": [plan.method(int(prepared.cohorts.issue_year[0]))] * len(t),
        "valuation_mortality": prepared.valuation.mortality[0, year],
        "valuation_interest": np.full(len(t), prepared.valuation.interest[0]),
        **{name: at(name, month) for name in plan.traced},
        **{state.column: at(name, month) * (lives if state.is_amount else 1) for name, state in policy.states.items()},
    }
    if plan.credits:
        columns["monthly_credited_before_guarantee"] = basis.rates.credited[0, np.maximum(t - 1, 0)]
    for state in (state for state in policy.states.values() if state.kind == "date"):
        columns[state.column] = [
            None if np.isnan(n) else f"{n // 12:.0f}-{n % 12 + 1:02.0f}" for n in columns[state.column]
        ]
    holding = lives * ~(with_status(policy.policies, "claim_pending") & plan.life_contingent)
    columns |= {name: holding * at(name, month) for name in (*RESERVE_PARTS, *OPTIONAL_PARTS)}
    columns["basic_reserve"] += further[outputs.STATUTORY, t]
    columns |= {name: totals[row, t] for name, row in RESERVES.items()}
    unused = [name for name in (*OPTIONAL_PARTS, "other_policy_balances") if not np.any(columns[name])]
    return {name: column for name, column in columns.items() if name not in unused}


def _watcher(prepared: Prepared, formulas: tuple[str, ...]) -> tuple[Seen, Callable[[Policy, Month], None]]:
    plan = prepared.source.plan
    seen: Seen = {name: {} for name in (*formulas, *prepared.source.states)}

    def watch(policy: Policy, month: Month) -> None:
        for name, by_month in seen.items():
            by_month[month.since_issue] = (
                getattr(plan, name)(policy, month) if name in formulas else getattr(policy, name)
            )

    return seen, watch
