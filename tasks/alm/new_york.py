"""Cash flow testing on the seven scenarios of New York's Regulation 126, section 95.10(d)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from surplusbridge.assumptions.alm import Alm
from surplusbridge.tasks.alm.adequacy import backing
from surplusbridge.tasks.alm.reduced import on_curve
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.market.discounting import accumulated
from surplusbridge.tasks.market.paths import Market, Paths
from surplusbridge.tasks.revaluation import revalued
from surplusbridge.tasks.surplus.mvs import net_cash_flows, value_of_net_cash_flows
from surplusbridge.tasks.valuation import Valuation

#: The shift in the five-year rate at years 0, 5 and 10: straight lines between, and level after.
SCENARIOS = {
    "level": (0.0, 0.0, 0.0),
    "rising": (0.0, 0.025, 0.05),
    "up_then_down": (0.0, 0.05, 0.0),
    "pop_up": (0.03, 0.03, 0.03),
    "falling": (0.0, -0.025, -0.05),
    "down_then_up": (0.0, -0.05, 0.0),
    "pop_down": (-0.03, -0.03, -0.03),
}


def floor(start: float, five_year: float, *, proportional: bool) -> float:
    """The lowest that a rate need fall: the five-year rate stops at half its start. A negative rate does not fall."""
    return min(start / 2 if proportional else max(start - five_year / 2, 0.0), start)


def spot_rate(curve: Paths, years: float) -> float:
    steps = max(round(years / curve.step_years), 1)
    return float(np.expm1(np.log1p(curve.window(0, steps).forwards).mean()))


def scenario_rates(curve: Paths, settings: Alm) -> dict[str, Array]:
    """The new-money rate of each step: today's at `new_money_term`, shifted as at the step's start."""
    start, five_year = spot_rate(curve, settings.new_money_term), spot_rate(curve, 5)
    proportional = settings.new_york_shifts == "proportional" and min(start, five_year) > 0
    scale, lowest = start / five_year if proportional else 1.0, floor(start, five_year, proportional=proportional)
    years = curve.step_years * np.arange(curve.forwards.shape[-1])
    shifts = {name: np.interp(years, (0, 5, 10), points) for name, points in SCENARIOS.items()}
    return {name: np.maximum(start + scale * shift, lowest) for name, shift in shifts.items()}


@dataclass(frozen=True)
class Outcome:
    """A block's surplus under one of the seven scenarios."""

    scenario: int
    name: str
    ending_surplus: float
    present_value: float
    lowest_surplus: float  # statutory, after the start
    lowest_at: int


def new_york_seven(valuation: Valuation) -> Iterator[Outcome]:
    """The outcome of each scenario, with assets equal to the reserve and nothing distributed."""
    assets, curve = backing(on_curve(valuation)), valuation.market.curve
    scenarios = scenario_rates(curve, valuation.assumptions.alm)
    markets = (Market(replace(curve, forwards=rates[None])) for rates in scenarios.values())
    valuations = revalued(assets.valuation, markets, restrike=False)
    for number, (name, moved) in enumerate(zip(scenarios, valuations, strict=True), start=1):
        run, cash = moved.deterministic, moved.cash + assets.cash
        fund = accumulated(cash, net_cash_flows(run), run.discount_rate)
        surplus = (fund + run.bond_book_value - run.statutory_reserve)[0]
        lowest = 1 + int(np.argmin(surplus[1:]))
        yield Outcome(number, name, surplus[-1], value_of_net_cash_flows(run, cash).item(), surplus[lowest], lowest)
