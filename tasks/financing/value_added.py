"""What a deal is worth, directly and as the sum of its parts. Dutta Gupta (2011), equation 11."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from surplusbridge.assumptions import deals
from surplusbridge.assumptions.deals import Deal
from surplusbridge.tasks.appraisal.mvl import negative_carry
from surplusbridge.tasks.appraisal.projection import Projection
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.financing.effect import BlockBeforeDeal, Effect
from surplusbridge.tasks.identity import Identity
from surplusbridge.tasks.market.discounting import present_value

PARTS = (
    "funding_saving",
    "extra_capital_cost",
    "extra_note_cost",
    "lost_investment_income",
    "transaction_cost",
    "redundant_reserve_tax",
    "ceded_profit",
)
RATE_RANGE = (-0.2, 0.9)


@dataclass(frozen=True)
class Worth:
    """A deal's surplus relief and value added, as weighted means over the paths."""

    surplus_relief: float
    dde: float
    value_added: float
    cost: float
    parts: Mapping[str, float]
    identity: Identity

    @property
    def value_with_deal(self) -> float:
        return self.surplus_relief + self.dde


def from_today(effect: Effect) -> Effect:
    """The effect of a deal from today on.

    A deal signed earlier: fees and tax paid then are sunk. A reinsurer's price stays, as that of recapture.
    """
    prices = {part: amount for part, amount in effect.at_signing.items() if part != "transaction_cost"}
    return replace(effect, at_signing=prices, tax_on_release=0.0)


def surplus_relief(effect: Effect, direct: Projection, financed: Projection) -> float:
    """The reserve and the required surplus that a deal frees today, less what is paid for it."""
    freed = direct.statutory_reserve[0, 0] - financed.statutory_reserve[0, 0]
    capital_freed = direct.required_surplus[0, 0] - financed.required_surplus[0, 0]
    return float(freed + capital_freed) - (sum(effect.at_signing.values()) + effect.tax_at_signing(direct.tax_rate))


def added_value(effect: Effect, direct: Projection, financed: Projection, required: Array) -> float:
    """The surplus relief, and the change in the value of distributable earnings."""
    change = present_value(financed.distributable_earnings - direct.distributable_earnings, required)
    return surplus_relief(effect, direct, financed) + float(direct.paths.mean(change))


def worth(effect: Effect, block: BlockBeforeDeal, required: Array) -> Worth:
    """What a deal is worth at the cost of capital `required`, which the deal is taken not to change."""
    direct, tax = block.projection, block.projection.tax_rate
    financed = effect.on(direct)

    def mean(values: Array) -> float:
        return float(direct.paths.mean(values))

    freed = direct.statutory_reserve - financed.statutory_reserve
    capital_freed = direct.required_surplus - financed.required_surplus
    relief, value_added = surplus_relief(effect, direct, financed), added_value(effect, direct, financed, required)
    dde = mean(present_value(financed.distributable_earnings, required))

    charges = {
        part: (1 - tax)
        * (mean(present_value(effect.costs.get(part, np.zeros(1)), required)) + effect.at_signing.get(part, 0))
        for part in PARTS
    }
    parts = {part: 0.0 - charge for part, charge in charges.items()}
    parts["funding_saving"] += (1 - tax) * mean(negative_carry(direct.discount_rate, required, freed))
    parts["extra_capital_cost"] += mean(negative_carry((1 - tax) * direct.surplus_rate, required, capital_freed))
    # With the tax reserve unchanged, this is her RTA + T·RVL(0).
    untaxed = freed - (direct.tax_reserve - financed.tax_reserve)
    parts["redundant_reserve_tax"] += tax * mean(negative_carry(0.0, required, untaxed)) - effect.tax_on_release

    cost = sum(charges.values()) + effect.tax_on_release - min(parts["extra_capital_cost"], 0)
    scale = float(max(np.abs(direct.statutory_reserve).max(), np.abs(financed.required_surplus).max()))
    identity = Identity("Value added equals the sum of its parts", value_added - sum(parts.values()), scale)
    return Worth(relief, dde, value_added, cost, parts, identity)


def at_rate(deal: Deal, rate: float) -> Deal | None:
    """The deal at one level note rate, fee or reference rate. None for a kind that has none."""
    match deal:
        case deals.Securitization():
            tranches = tuple(tranche.model_copy(update={"rate": None, "spread": None}) for tranche in deal.tranches)
            return deal.model_copy(update={"note_rate": rate, "note_spread": None, "tranches": tranches})
        case deals.ShortTermLetter() | deals.LongTermLetter() | deals.FinancialReinsurance():
            return deal.model_copy(update={"fee": rate})
        case deals.DurationCoinsurance():
            level = {"reference_rate": rate, "reference_spread": None}
            return deal.model_copy(
                update=level | {"tranches": tuple(t.model_copy(update=level) for t in deal.tranches)}
            )
    return None


def break_even_rate(deal: Deal, value_added: Callable[[Deal], float]) -> float | None:
    """The rate at which the deal adds nothing, or None if there is none. The search starts near 5%."""
    if at_rate(deal, 0.0) is None:
        return None

    @cache
    def added(rate: float) -> float:
        return value_added(at_rate(deal, rate) or deal)

    inner = 0.05
    sign = np.sign(added(inner))
    for outer in (0.1, 0.0, 0.25, -0.05, *reversed(RATE_RANGE)):
        if np.sign(added(outer)) != sign:
            return float(brentq(added, inner, outer, xtol=1e-10))
    return None


def break_even_commission(effect: Effect, value_added: float, tax_rate: float) -> float:
    """The commission at which the deal adds nothing: each unit of it is worth 1 − T."""
    commission = effect.now("statutory_reserve") - effect.at_signing["ceded_profit"]
    return commission - value_added / (1 - tax_rate)
