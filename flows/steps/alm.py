"""ALM, as result tables."""

from typing import Any

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.valuation import AT_MARKET, valuations
from surplusbridge.tasks.alm.reduced import representative
from surplusbridge.tasks.alm.sampling_error import duration_errors
from surplusbridge.tasks.alm.shocks import balance_sheet, duration_of, sensitivities
from surplusbridge.tasks.alm.spreads import spread_dv01s
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.valuation import Valuation
from surplusbridge.warehouse.results import Results
from surplusbridge.warehouse.results.alm import ALM, DURATION_ERROR, SPREAD_DURATIONS


@step("ALM", *AT_MARKET, "alm")
def alm(company: Company, market: Market, assumptions: AssumptionSet) -> Results:
    shocks = (0, *assumptions.company.alm.shocks_bp)
    rows, errors, spreads = [], [], []
    for valuation in valuations(company, market, assumptions):
        block, proxy = {"block": valuation.block.name}, representative(valuation)
        rows += [block | vars(row) for row in sensitivities(valuation, shocks, proxy)]
        sheet = balance_sheet(valuation)
        spreads += [slope(valuation, sheet, *key, dv01) for key, dv01 in spread_dv01s(proxy).items()]
        if market.scenarios is not None:
            errors += [block | vars(error) for error in duration_errors(valuation, proxy)]
    return ALM.of(rows) | DURATION_ERROR.of(errors) | SPREAD_DURATIONS.of(spreads)


def slope(
    valuation: Valuation, sheet: dict[tuple[str, str], float], method: str, item: str, dv01: float
) -> dict[str, Any]:
    """A row with a DV01 and its duration."""
    duration = duration_of(dv01, sheet, method, item)
    return {"block": valuation.block.name, "method": method, "item": item, "dv01": dv01, "duration": duration}
