"""Value, duration, convexity and DV01 under parallel shocks. Akhtari (2019), Tables 1 and 2."""

from dataclasses import dataclass

from surplusbridge.tasks.alm.reduced import representative, span_bp
from surplusbridge.tasks.revaluation import revalued
from surplusbridge.tasks.valuation import Valuation

BASIS_POINT = 0.0001
ITEMS = ("assets", "liabilities", "surplus")
ZERO = 1e-11  # a value this small beside the balance sheet is rounding, and has no duration


@dataclass(frozen=True)
class Sensitivity:
    """One item of the balance sheet after a parallel shock, and its slope and curvature there."""

    method: str
    shock_bp: int
    item: str
    value: float
    duration: float | None
    convexity: float | None
    dv01: float


def balance_sheet(valuation: Valuation) -> dict[tuple[str, str], float]:
    """Assets, liabilities and surplus by each method."""
    assets = valuation.market_value.mva
    methods = {"net_cash_flow": valuation.market_value.mvl, "independent_spread": valuation.independent_mvl}
    return {
        (method, item): value
        for method, mvl in methods.items()
        for item, value in (("assets", assets), ("liabilities", mvl), ("surplus", assets - mvl))
    }


def duration_of(dv01: float, sheet: dict[tuple[str, str], float], method: str, item: str) -> float | None:
    """The duration of one item of `sheet`, from its change for a basis point. None where it has no value."""
    value, size = sheet[method, item], max(abs(value) for value in sheet.values())
    return -dv01 / (BASIS_POINT * value) if abs(value) > ZERO * size else None


def sensitivities(
    valuation: Valuation, shocks_bp: tuple[int, ...], proxy: Valuation | None = None
) -> list[Sensitivity]:
    """Each value is the published one, plus what the shock does to `proxy`, the block's representative."""
    proxy = proxy or representative(valuation)
    published, unshocked, span = balance_sheet(valuation), balance_sheet(proxy), span_bp(proxy)
    points = sorted({shock + nudge for shock in shocks_bp for nudge in (-span, 0, span)} - {0})
    markets = (proxy.market.shocked(bp * BASIS_POINT) for bp in points)
    sheets = {0: unshocked} | dict(zip(points, map(balance_sheet, revalued(proxy, markets)), strict=True))

    def shocked(bp: int) -> dict[tuple[str, str], float]:
        return {key: value + (published[key] - unshocked[key]) for key, value in sheets[bp].items()}

    rows = []
    for shock in dict.fromkeys(shocks_bp):
        down, level, up = (shocked(shock + nudge) for nudge in (-span, 0, span))
        for key, value in level.items():
            slope, bend = (up[key] - down[key]) / (2 * span), (down[key] + up[key] - 2 * value) / span**2
            duration = duration_of(slope, level, *key)
            convexity = None if duration is None else bend / (BASIS_POINT**2 * value) / 100
            rows.append(Sensitivity(key[0], shock, key[1], value, duration, convexity, slope + bend / 2))
    return rows
