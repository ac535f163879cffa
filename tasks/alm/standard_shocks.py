"""What each standard shock does to the three surplus figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from surplusbridge.tasks.alm.reduced import representative, within_budget
from surplusbridge.tasks.alm.shocks import BASIS_POINT
from surplusbridge.tasks.alm.spreads import widened, with_wider_spreads
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.reserves.risk_capital import with_stress_losses
from surplusbridge.tasks.revaluation import repricer, restruck, stressed
from surplusbridge.tasks.surplus.figures import Figures
from surplusbridge.tasks.valuation import Valuation

REVALUED, NOT_MEASURED = "revalued", "not_measured"
#: Supplied flows have no decrements: every benefit is scaled as if it were a death benefit, and nothing lapses.
ON_SUPPLIED_FLOWS = {"mortality": "benefits_scaled", "lapse": NOT_MEASURED}


@dataclass(frozen=True)
class ShockEffect:
    """The change in the three surplus figures under one shock."""

    risk: str
    size: float  # added to rates and spreads; a share of mortality, lapses and expenses
    method: str
    change: Figures | None


@dataclass(frozen=True)
class ShockedLiabilities:
    """A block's liabilities for each shock, as its representative has them. The cost of capital has no part in them."""

    unshocked: Liabilities
    by_shock: Mapping[tuple[str, float], Liabilities]  # by risk and size


def shocked_liabilities(valuation: Valuation) -> ShockedLiabilities:
    """All that `standard_shocks` would project of a block of policies."""
    whole = representative(valuation)
    by_shock = {(risk, size): _liabilities(before, risk, size) for before, risk, size in _shocks(whole)}
    return ShockedLiabilities(whole.block.liabilities, by_shock)


def standard_shocks(valuation: Valuation, projected: ShockedLiabilities | None = None) -> Iterator[ShockEffect]:
    """The effect of each shock alone, but for those of size zero."""
    block = valuation.block
    is_supplied = block.liabilities.model is None and not block.is_surplus
    for before, risk, size in _shocks(representative(valuation, projected.unshocked if projected else None)):
        method = ON_SUPPLIED_FLOWS.get(risk, REVALUED) if is_supplied else REVALUED
        if method == NOT_MEASURED:
            yield ShockEffect(risk, size, method, None)
        elif block.is_surplus and risk not in ("rates", "spreads"):
            yield ShockEffect(risk, size, method, Figures())
        else:
            liabilities = projected.by_shock[risk, size] if projected else _liabilities(before, risk, size)
            yield ShockEffect(risk, size, method, _after(before, risk, size, liabilities).surplus - before.surplus)


def _shocks(whole: Valuation) -> Iterator[tuple[Valuation, str, float]]:
    """The valuation that each shock starts from, its risk and its size. Rate shocks keep every scenario."""
    settings, proxy = whole.assumptions.alm, within_budget(whole)
    rates, mortality, lapse = settings.rate_shock_bp * BASIS_POINT, settings.mortality_shock, settings.lapse_shock
    sizes = {
        "rates": (rates, -rates),
        "spreads": (settings.spread_shock_bp * BASIS_POINT,),
        "mortality": (mortality, -mortality),
        "lapse": (lapse, -lapse),
        "expenses": (settings.expense_shock,),
    }
    for risk, each in sizes.items():
        yield from ((whole if risk == "rates" else proxy, risk, size) for size in each if size)


def _liabilities(before: Valuation, risk: str, size: float) -> Liabilities:
    market, assumptions = before.market, before.assumptions
    if risk == "rates":
        market = market.shocked(size)
    elif risk == "spreads":
        assumptions = with_wider_spreads(assumptions, size)
    else:
        return stressed(before, Stress(**{risk: 1 + size})).block.liabilities
    liabilities = restruck(before, market, assumptions.investment.spread)
    return with_stress_losses(liabilities, market, assumptions) if liabilities.model else liabilities


def _after(before: Valuation, risk: str, size: float, liabilities: Liabilities) -> Valuation:
    if risk == "rates":
        market = before.market.shocked(size)
        return Valuation(replace(repricer(before)(market), liabilities=liabilities), market, before.assumptions)
    if risk != "spreads":
        return replace(before, block=replace(before.block, liabilities=liabilities))
    after, given = widened(before, size, liabilities), before.assumptions.appraisal.asset_spread
    if given is None:
        return after
    return replace(after, assumptions=after.assumptions.replace({"appraisal.asset_spread": given + size}))
