"""What an investment committee acts on: key rates, the gap and adequacy."""

import numpy as np

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.flows.analyses import Analysis
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.alm import slope
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.valuation import AT_MARKET, valuations
from surplusbridge.tasks.alm.adequacy import reserve_adequacy
from surplusbridge.tasks.alm.gap import gap_by_year
from surplusbridge.tasks.alm.key_rates import key_rates
from surplusbridge.tasks.alm.new_york import new_york_seven
from surplusbridge.tasks.alm.shocks import balance_sheet
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.valuation import Valuation
from surplusbridge.warehouse.results import Results, alm, combined


@Analysis
@step("key rates and adequacy", *AT_MARKET, "alm")
def rate_risk(company: Company, market: Market, assumptions: AssumptionSet) -> Results:
    parts = []
    for valuation in valuations(company, market, assumptions):
        sheet, keys = balance_sheet(valuation), key_rates(valuation)
        rows = (vars(key) | slope(valuation, sheet, "net_cash_flow", key.item, key.dv01) for key in keys)
        parts += [alm.KEY_RATES.of(rows), {} if valuation.block.is_surplus else _adequacy(valuation)]
    return combined(*parts)


def _adequacy(valuation: Valuation) -> Results:
    name, gap = valuation.block.name, gap_by_year(valuation)
    years = np.arange(len(gap["gap"]))
    return (
        alm.CASH_FLOW_GAP.of_columns({"block": [name] * len(years), "year": years, **gap})
        | alm.RESERVE_ADEQUACY.of([{"block": name, **vars(reserve_adequacy(valuation))}])
        | alm.NEW_YORK_7.of({"block": name, **vars(outcome)} for outcome in new_york_seven(valuation))
    )
