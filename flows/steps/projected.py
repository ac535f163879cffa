"""Projects one block's policies, and tabulates them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from surplusbridge import spill
from surplusbridge.assumptions import AssumptionSet
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.policy_warnings import loans_above_cash_value
from surplusbridge.period import BASE_SCENARIO
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.chunks import Mapper
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.economy import Economy, Portfolio
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.liabilities.model import BENEFITS, BlockModel, project_block
from surplusbridge.tasks.liabilities.preparation import InForce
from surplusbridge.tasks.liabilities.totals import cash_flows
from surplusbridge.tasks.market.paths import Market, Paths, Spread
from surplusbridge.tasks.reserves.risk_capital import with_stress_losses
from surplusbridge.warehouse import large_tables
from surplusbridge.warehouse.inputs.policies import POLICIES
from surplusbridge.warehouse.results import Results, audit
from surplusbridge.warehouse.results.policies import GROUPING, MODELLED_EXCESS, POLICY_PROJECTION, POLICY_VALUES

COLUMNS = {
    **{each.name: [each.row] for each in (*outputs.BALANCES, *outputs.BALANCES_TODAY)},
    "gross_reserve": [outputs.STATUTORY, outputs.DEFERRED_PREMIUMS, outputs.CEDED_RESERVE],
    "economic_reserve": [outputs.ECONOMIC],
    "pv_premiums": outputs.rows_of("premiums"),
    "pv_benefits": BENEFITS,
    "pv_expenses": outputs.rows_of("expenses"),
    "pv_commissions": [outputs.COMMISSIONS],
}


@dataclass(frozen=True)
class ProjectedBlock:
    model: BlockModel
    results: Results


@step("portfolio yield")
def portfolio(holdings: dict[str, Holdings], block: str, pool: str | None, market: Market) -> Portfolio:
    """A block's share of a pool is not known until its reserves are, so the whole pool stands in for it."""
    parts = [holdings[name] for name in (pool, block) if name is not None and name in holdings]
    if not parts:
        return Portfolio.of_cash()
    return Portfolio.of(Holdings.joined(parts) if len(parts) > 1 else parts[0], market)


@step("project")
def project(
    block: str,
    rows: pa.Table,
    plans: list[InForce],
    rates: tuple[list[list[float]], float],
    spread: Spread,
    reserve_interest: Spread | None,
    assets: Portfolio | None,
    *,
    mapper: Mapper | None,
) -> ProjectedBlock:
    """`rates` is the curve's forwards and step, so that new scenarios alone project no policy again."""
    curve = Paths(rates[1], np.array(rates[0]), np.ones(1), (BASE_SCENARIO,))
    model, values = project_block(
        plans, Economy(curve, spread, assets or Portfolio.of_cash(), reserve_interest), mapper
    )
    results = _policy_values(rows, plans, values) | _by_step(block, model) | _grouping(block, model)
    if model.balances_today.get("policy_loans"):
        results |= audit.warnings(loans_above_cash_value(block, results[POLICY_VALUES.name]))
    return ProjectedBlock(model, results)


@step("paths", "investment", "risk_capital")
def project_paths(
    block: str, projected: ProjectedBlock, market: Market, assumptions: AssumptionSet, *, mapper: Mapper | None
) -> dict[str, Liabilities]:
    """The block's flows on the book's steps, on each scenario, and under the stresses of risk capital."""
    assumed = assumptions.for_block(block)
    liabilities = projected.model.liabilities(market, assumed.investment.spread, mapper=mapper)
    return {block: with_stress_losses(liabilities, market, assumed)}


def _policy_values(rows: pa.Table, plans: list[InForce], values: list[Array]) -> Results:
    columns = {name: rows[name] for name in ("policy_id", "block", "plan", "face_amount")}
    columns["policy_count"] = rows["policy_count"].fill_null(1.0)
    for name, sources in COLUMNS.items():
        column = np.empty(len(rows))
        for plan, own in zip(plans, values, strict=True):
            column[plan.policies.row] = sum(own[:, source] for source in sources)
        columns[name] = spill.on_disk(column)
    count = columns["policy_count"].to_numpy()
    np.divide(columns["ceded_face_amount"], count, out=columns["ceded_face_amount"], where=count > 0)
    given = rows["status"].cast(pa.string()) if "status" in rows.column_names else pa.nulls(len(rows), pa.string())
    columns["status"] = given.fill_null("active")
    methods: dict[str, int] = {}
    codes = np.empty(len(rows), np.int32)
    for plan in plans:
        years, index = np.unique(plan.policies.issue_month // 12, return_inverse=True)
        by_year = [methods.setdefault(plan.plan.method(int(year)), len(methods)) for year in years]
        codes[plan.policies.row] = np.array(by_year)[index]
    columns |= dict.fromkeys(MODELLED_EXCESS, pa.nulls(len(rows), pa.float64()))
    columns["reserve_method"] = pa.array(list(methods)).take(codes)
    table = POLICY_VALUES.of_columns(columns)[POLICY_VALUES.name]
    ours = {field.name for field in POLICIES.fields if not field.yields or field.name in columns}
    for name in (name for name in rows.column_names if name not in ours):
        table = table.append_column(f"own_{name}" if name in columns else name, rows[name])
    return {POLICY_VALUES.name: spill.written([table])[0] if large_tables.is_on_disk(rows["policy_id"]) else table}


def _by_step(block: str, model: BlockModel) -> Results:
    run = cash_flows(model.seriatim, model.economy.step_months)
    flows = {name: np.r_[0.0, amounts[0]] for name, amounts in run.details.items()}
    balances = {name: balance[0] for name, balance in run.balances.items()}
    return POLICY_PROJECTION.of_columns(
        {"block": [block] * (run.steps + 1), "t": np.arange(run.steps + 1), **flows, **balances}
    )


def _grouping(block: str, model: BlockModel) -> Results:
    (_, _, reserve, outgo), *grouped = model.grouping_errors()
    return GROUPING.of(
        {"block": block, "used_for": use, "cells": cells, "statutory_reserve": reserve, "net_outgo": outgo}
        | {"reserve_error": own_reserve - reserve, "net_outgo_error": own_outgo - outgo}
        for use, cells, own_reserve, own_outgo in grouped
    )
