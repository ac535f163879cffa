"""Credit spreads widen, and the risk-free rate stays where it is."""

from dataclasses import replace

import numpy as np

from surplusbridge.assumptions import Assumptions
from surplusbridge.tasks.alm.reduced import span_bp, within_budget
from surplusbridge.tasks.alm.shocks import BASIS_POINT, balance_sheet
from surplusbridge.tasks.assets.pricing import bond_prices
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.revaluation import holding_spreads, restruck
from surplusbridge.tasks.valuation import Valuation


def with_wider_spreads(assumptions: Assumptions, shift: float) -> Assumptions:
    """With `shift` on the spreads of new money and of surplus assets."""
    spread = assumptions.investment.spread
    return assumptions.replace(
        {
            "investment.spread": tuple(np.add(spread, shift).tolist()) if isinstance(spread, tuple) else spread + shift,
            "investment.surplus_spread": assumptions.investment.surplus_spread + shift,
        }
    )


def widened(valuation: Valuation, shift: float, liabilities: Liabilities | None = None) -> Valuation:
    """The block with `shift` on those spreads and on that of every bond. Defaults stay.

    `liabilities` are its own at those spreads, if they have been projected already.
    """
    holdings, market, spreads = valuation.block.holdings, valuation.market, holding_spreads(valuation)
    gain = bond_prices(holdings, market, spreads + shift) - bond_prices(holdings, market, spreads)
    holdings = holdings.with_market_value(holdings.market_value + gain)
    assumptions = with_wider_spreads(valuation.assumptions, shift)
    liabilities = liabilities or restruck(valuation, market, assumptions.investment.spread)
    return Valuation(replace(valuation.block, holdings=holdings, liabilities=liabilities), market, assumptions)


def spread_dv01s(valuation: Valuation) -> dict[tuple[str, str], float]:
    """The change in each value for a basis point of spread, by method and item."""
    proxy = within_budget(valuation)
    span = span_bp(proxy)
    narrower, wider = (balance_sheet(widened(proxy, bp * BASIS_POINT)) for bp in (-span, span))
    return {key: (wider[key] - value) / (2 * span) for key, value in narrower.items()}
