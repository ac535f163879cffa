"""The part of the graph that values a prepared period: its reserves, its balance sheet and the analyses."""

from dataclasses import replace

from surplusbridge.flows.analyses import ValuingStep, analyses
from surplusbridge.flows.analyses.model_reserves import model_reserves
from surplusbridge.flows.analyses.scenarios import scenario_tests
from surplusbridge.flows.analyses.sop import sop
from surplusbridge.flows.close.prepare import Prepared
from surplusbridge.flows.runtime.graph import Node, bundle, node, outputs
from surplusbridge.flows.steps.alm import alm
from surplusbridge.flows.steps.blocks import RESERVE_STEPS, Balance, Company
from surplusbridge.flows.steps.financing import financing
from surplusbridge.flows.steps.inputs import reading
from surplusbridge.flows.steps.optimize import proposal
from surplusbridge.flows.steps.projection import projection
from surplusbridge.flows.steps.sensitivities import sensitivities, shocked_policies
from surplusbridge.flows.steps.valuation import appraisal, market_value
from surplusbridge.warehouse.results import Results


def reserve(period: Prepared) -> Node[Company]:
    """Statutory, then tax, then economic reserves, for the blocks that came without them."""
    company, reserves = period.company, dict[str, Node[Balance]]()
    for name, step in RESERVE_STEPS.items():
        reserves[name] = node(step, company.output, period.market.output, period.assumptions.output)
        company = bundle(_with_reserves, period.company.output, outputs(reserves))
    return company


def value(period: Prepared, reserved: Node[Company]) -> list[Node[Results]]:
    """The balance sheet, and each analysis that the period calls for. None of these waits for another."""
    inputs, tables = period.inputs, outputs(period.tables)
    company, market, assumptions = reserved.output, period.market.output, period.assumptions.output
    always: list[ValuingStep] = [projection, appraisal, market_value, alm, *analyses()]
    results: list[Node[Results]] = [node(step, company, market, assumptions) for step in always]
    shocked = node(shocked_policies, company, market, assumptions)
    results.append(node(sensitivities, company, market, shocked.artifact, assumptions))
    results.append(node(model_reserves, company, market, tables["real_world_scenarios"], assumptions))
    results.append(node(reading, tables))
    if inputs.asks_for(lambda written: written.company.deals):
        results.append(
            node(financing, company, market, assumptions, period.policies.output, tables["real_world_scenarios"])
        )
    if inputs.asks_for(lambda written: written.company.optimize.in_close):
        results.append(optimise(period, reserved))
    if inputs.asks_for(lambda written: written.company.scenarios.count) or "scenarios" in inputs.given:
        results.append(node(scenario_tests, company, market, tables["scenarios"], assumptions))
    if inputs.given & {"sop_cashflows", "policies"}:
        results.append(node(sop, company, market, tables["sop_cashflows"], assumptions))
    return results


def optimise(period: Prepared, reserved: Node[Company]) -> Node[Results]:
    return node(
        proposal,
        company=reserved.output,
        market=period.market.output,
        tables={name: period.tables[name].output for name in ("holdings", "candidates")},
        bases=period.assets.bases.output,
        today=period.job.period.valuation_date,
        assumptions=period.assumptions.output,
    )


def _with_reserves(company: Company, reserves: dict[str, Balance]) -> Company:
    return replace(company, reserves=reserves)
