"""ALM, as result tables."""

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.valuation import AT_MARKET, valuations
from surplusbridge.tasks.alm.reduced import representative
from surplusbridge.tasks.alm.sampling_error import duration_errors
from surplusbridge.tasks.alm.shocks import sensitivities
from surplusbridge.tasks.market.paths import Market
from surplusbridge.warehouse.results import Results
from surplusbridge.warehouse.results.alm import ALM, DURATION_ERROR


@step("ALM", *AT_MARKET, "alm")
def alm(company: Company, market: Market, assumptions: AssumptionSet) -> Results:
    shocks = (0, *assumptions.company.alm.shocks_bp)
    rows, errors = [], []
    for valuation in valuations(company, market, assumptions):
        block, proxy = {"block": valuation.block.name}, representative(valuation)
        rows += [block | vars(row) for row in sensitivities(valuation, shocks, proxy)]
        if market.scenarios is not None:
            errors += [block | vars(error) for error in duration_errors(valuation, proxy)]
    return ALM.of(rows) | DURATION_ERROR.of(errors)
