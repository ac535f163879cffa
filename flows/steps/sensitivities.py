"""The standard shocks, as a result table. Projecting is a step apart, which a new cost of capital does not repeat."""

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.flows.runtime.cache import Artifact
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.valuation import PROJECTED, VALUED, valuations
from surplusbridge.tasks.alm.standard_shocks import ShockedLiabilities, shocked_liabilities, standard_shocks
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.surplus.figures import BASES
from surplusbridge.warehouse.results import Results
from surplusbridge.warehouse.results.alm import SENSITIVITIES


@step("shocked policies", *PROJECTED, "alm")
def shocked_policies(company: Company, market: Market, assumptions: AssumptionSet) -> dict[str, ShockedLiabilities]:
    projected = (each for each in valuations(company, market, assumptions) if each.block.liabilities.model)
    return {valuation.block.name: shocked_liabilities(valuation) for valuation in projected}


@step("sensitivities", *VALUED, "alm")
def sensitivities(
    company: Company, market: Market, shocked: Artifact[dict[str, ShockedLiabilities]], assumptions: AssumptionSet
) -> Results:
    projected = shocked.value
    shocked.release()  # no later step needs these paths
    return SENSITIVITIES.of(
        {"block": valuation.block.name}
        | vars(effect)
        | (vars(effect.change) if effect.change else dict.fromkeys(BASES))
        for valuation in valuations(company, market, assumptions)
        for effect in standard_shocks(valuation, projected.get(valuation.block.name))
    )
