"""The part of the graph that gives a period's balances as the ledger and the statement see them."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pyarrow as pa

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.assumptions.statement import Statement
from surplusbridge.flows.close.checking import targets_rbc
from surplusbridge.flows.runtime.graph import Node, bundle, derived, node
from surplusbridge.flows.steps.minimum_reserves import ModelledExcess, holds_modelled, minimum_reserves
from surplusbridge.flows.steps.statement.balances import snapshot
from surplusbridge.flows.steps.statement.required_surplus import rbc_factors, with_rbc_factors
from surplusbridge.flows.steps.statement.reserves import HeldReserves, held_reserves
from surplusbridge.flows.steps.statement.snapshot import Snapshot
from surplusbridge.warehouse.results import Results
from surplusbridge.warehouse.results.holdings import HOLDING_VALUES

if TYPE_CHECKING:
    from surplusbridge.flows.close.prepare import Prepared


def reserves_of(period: "Prepared") -> Node[HeldReserves]:
    return node(
        held_reserves,
        company=period.company.output,
        market=period.market.output,
        assumptions=period.assumptions.output,
        policies=period.policies.output,
        booked=period.tables["booked_reserves"].output,
        excess=modelled_excess(period).output,
    )


def modelled_excess(period: "Prepared") -> Node[ModelledExcess]:
    if not period.inputs.asks_for(holds_modelled):
        return bundle(ModelledExcess)
    return node(
        minimum_reserves,
        company=period.company.output,
        market=period.market.output,
        assumptions=period.assumptions.output,
        policies=period.policies.output,
        table=period.tables["real_world_scenarios"].output,
    )


def snapshot_of(period: "Prepared", reserves: Node[HeldReserves], settings: Node[Statement]) -> Node[Snapshot]:
    return node(
        snapshot,
        period=period.job.period,
        settings=settings.output,
        company=period.company.output,
        market=period.market.output,
        assumptions=period.assumptions.output,
        policies=period.policies.output,
        reserves=reserves.output,
        holding_values=bundle(_holding_values, [each.output for each in period.assets.results]).output,
        exposures=period.tables["capital_exposures"].output,
    )


def settings_of(period: "Prepared") -> Node[Statement]:
    return derived(_statement, period.assumptions.output)


def with_rbc_target(period: "Prepared") -> "Prepared":
    """With `capital.rbc_multiple` turned into factors on each block's own holdings and balances."""
    if not period.inputs.asks_for(targets_rbc):
        return period
    today = snapshot_of(period, reserves_of(period), settings_of(period))
    factors = node(rbc_factors, today.output)
    return replace(period, assumptions=derived(with_rbc_factors, period.assumptions.output, factors.output))


def _statement(assumptions: AssumptionSet) -> Statement:
    return assumptions.company.statement


def _holding_values(about_assets: list[Results]) -> pa.Table:
    tables = (each[HOLDING_VALUES.name] for each in about_assets if HOLDING_VALUES.name in each)
    return next(tables, HOLDING_VALUES.schema.empty_table())
