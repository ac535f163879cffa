"""Assumptions and plan terms that are far outside use, and valuation rates above the legal maximum."""

import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding, shown
from surplusbridge.expectations.plausibility.measure import Measure

Range = tuple[float, float]

#: Ranges that hold nearly all practice. Zero, which turns a thing off, is questioned only in `NEVER_ZERO`.
RATES: dict[str, Range] = {
    "tax.rate": (0.05, 0.5),
    "appraisal.cost_of_capital": (0.03, 0.2),
    "appraisal.cost_of_capital_spread": (0.005, 0.15),
    "appraisal.debt_spread": (-0.01, 0.06),
    "appraisal.asset_spread": (-0.02, 0.06),
    "investment.spread": (-0.01, 0.05),
    "investment.surplus_spread": (-0.01, 0.08),
    "reserves.statutory_interest": (0.005, 0.12),
    "reserves.tax_interest": (0.005, 0.12),
    "reserves.economic_interest": (-0.01, 0.12),
    "capital.reserve_factor": (0, 0.25),
    "capital.amount_at_risk_factor": (0, 0.02),
    "capital.premium_factor": (0, 0.25),
    "capital.asset_factor": (0, 0.2),
    "mvs.liability_spread": (-0.01, 0.04),
    "mvs.risk_capital_charge": (0.01, 0.15),
    "mvs.investment_expense": (0, 0.01),
    "curve.long_term_rate": (0.01, 0.08),
    "scenarios.volatility": (0.001, 0.03),
    "model_reserves.volatility": (0.001, 0.03),
    "model_reserves.term_premium": (-0.01, 0.03),
    "sop_03_1.discount_rate": (0.005, 0.12),
    "movement.tolerance": (0, 0.01),
    "credit.recovery": (0.05, 0.95),
    "mortality.improvement": (-0.01, 0.03),
    "lapse.rates": (0.001, 0.4),
    "expenses.inflation": (-0.01, 0.08),
    "crediting.rate": (0.002, 0.1),
    "crediting.margin": (-0.01, 0.05),
    "margins.mortality": (-0.5, 0.5),
    "margins.expenses": (-0.5, 0.5),
    "deals.fee": (0, 0.06),
    "deals.issue_cost": (0, 0.1),
    "deals.note_rate": (0.005, 0.15),
    "deals.note_spread": (-0.01, 0.08),
    "deals.trust_return": (0.005, 0.12),
    "deals.trust_spread": (-0.01, 0.05),
    "plans.guaranteed_rate": (0.0009, 0.12),
    "plans.nonforfeiture_interest": (0.01, 0.09),
    "plans.premium_load": (0, 0.5),
    "plans.escalation": (0, 0.1),
}
MULTIPLES: dict[str, Range] = {
    "mortality.multiple": (0.2, 3),
    "mortality.post_level_multiple": (0.9, 15),
    "model_reserves.mortality": (0.5, 2),
    "credit.default_multiple": (0.1, 10),
    "plans.coi_multiple": (0.2, 3),
}
AMOUNTS: dict[str, Range] = {
    "expenses.per_policy": (1, 2_000),
    "expenses.acquisition": (1, 20_000),
    "plans.policy_fee": (1, 1_000),
}
NEVER_ZERO = ("mortality.multiple", "appraisal.cost_of_capital")
#: Lists that may rightly hold a spike, such as a shock lapse, and are judged by their median.
BY_MEDIAN = ("lapse.rates",)
#: From each issue year, a rate above every maximum of the Standard Valuation Law, for a plan whose own is not known.
HIGHEST_VALUATION_RATE = {0: 0.135, 1993: 0.08, 2003: 0.065}
LOWEST_VALUATION_RATE = 0.005
OLDEST_EXPENSE_STUDY_YEARS = 5


@dataclass(frozen=True)
class ValuationRate:
    """The rate at which one plan's issues of one year are valued."""

    plan: str
    issue_year: int
    rate: float
    legal_maximum: float | None


def measures_of_assumptions(assumptions: AssumptionSet, valuation_date: date) -> Iterator[Measure]:
    """The company's values, and those of each block that differ from them."""
    company = assumptions.company.keys()
    for block, assumed in [(None, assumptions.company), *assumptions.blocks.items()]:
        prefix = "" if block is None else f"blocks.{block}."
        for key, value in assumed.keys().items():
            if block is not None and value == company.get(key):
                continue
            # A plan's override, `plans.T20.lapse.rates`, has the range of the key that it overrides.
            usual_for = ".".join(key.split(".")[-2:])
            if key.startswith("deals."):
                for term, figure in vars(value).items():
                    yield from _measures(f"deals.{term}", figure, "assumptions.toml", f"{key}.{term}")
            elif usual_for == "expenses.as_of" and value is not None:
                yield _age_of_expenses(value, valuation_date, prefix + key)
            else:
                yield from _measures(usual_for, value, "assumptions.toml", prefix + key)


def measures_of_plans(plans: Mapping[str, Mapping[str, Any]]) -> Iterator[Measure]:
    """`plans` holds each plan's keys and values."""
    for name, terms in plans.items():
        for term, value in terms.items():
            yield from _measures(f"plans.{term}", value, "plans.toml", f"{name}.{term}")


def _measures(usual_for: str, value: Any, file: str, key: str) -> Iterator[Measure]:
    for ranges, advice in (
        (RATES, "Rates are decimals: write 0.005 for 0.5%."),
        (MULTIPLES, "This is a multiple: write 0.9 for 90%."),
        (AMOUNTS, "This is an amount for one policy."),
    ):
        if usual_for not in ranges:
            continue
        low, high = ranges[usual_for]
        figures = [each for each in (value if isinstance(value, tuple) else [value]) if isinstance(each, int | float)]
        figures = [each for each in figures if each or usual_for in NEVER_ZERO]
        if figures and usual_for in BY_MEDIAN:
            figures = [statistics.median(figures)]
        for figure in sorted({min(figures), max(figures)}) if figures else ():
            message = f"This is far outside use, which is from {low:,g} to {high:,g}. {advice}"
            warning = Finding(message, file, column=key, value=shown(figure), kind="unusual-assumption")
            yield Measure(figure, low, high, warning)


def _age_of_expenses(as_of: date, valuation_date: date, key: str) -> Measure:
    years = (valuation_date - as_of).days / 365.25
    message = (
        f"Expenses are inflated from this date, which is {abs(years):.0f} years from the valuation date. "
        "Give recent expenses, with their date."
    )
    warning = Finding(message, "assumptions.toml", column=key, value=str(as_of), kind="old-as-of")
    return Measure(years, -2, OLDEST_EXPENSE_STUDY_YEARS, warning)


def measures_of_valuation_rates(rates: list[ValuationRate], *, in_assumptions: bool = False) -> Iterator[Measure]:
    """For each plan, its lowest rate, and the issue year whose rate is furthest above its maximum."""
    for plan in dict.fromkeys(each.plan for each in rates):
        own = [each for each in rates if each.plan == plan]
        file, key = "plans.toml", f"{plan}.valuation_interest"
        if in_assumptions:
            file, key = "assumptions.toml", "valuation.interest"
        worst = max(own, key=lambda each: each.rate - _maximum(each))
        message = f"Plan {plan} values its issues of {worst.issue_year} at {worst.rate:.2%}. "
        if worst.legal_maximum is None:
            message += "That is above any legal maximum, and understates the reserve. Give the rate for that year."
        else:
            message += (
                f"That is above the legal maximum of {worst.legal_maximum:.2%}, and understates the reserve. "
                "These rates in plans.toml, from each issue year on, are within it: "
                f"valuation_interest = {_capped_schedule(own)}"
            )
        warning = Finding(message, file, column=key, value=shown(worst.rate), kind="valuation-rate")
        yield Measure(worst.rate, 0, _maximum(worst) + 1e-9, warning)
        lowest = min(each.rate for each in own)
        message = f"Plan {plan} is valued at {lowest:.3%}, which is far below use. Write 0.035 for 3.5%."
        warning = Finding(message, file, column=key, value=shown(lowest), kind="valuation-rate")
        yield Measure(lowest, LOWEST_VALUATION_RATE, 1, warning)


def _capped_schedule(rates: list[ValuationRate]) -> str:
    """A plan's rates, each lowered to its maximum, as TOML."""
    capped = sorted({(each.issue_year, min(each.rate, _maximum(each))) for each in rates})
    changes = [next(years) for _, years in groupby(capped, key=lambda entry: entry[1])]
    return "{ " + ", ".join(f"{year} = {rate:g}" for year, rate in changes) + " }"


def _maximum(rate: ValuationRate) -> float:
    if rate.legal_maximum is not None:
        return rate.legal_maximum
    return HIGHEST_VALUATION_RATE[max(year for year in HIGHEST_VALUATION_RATE if year <= rate.issue_year)]
