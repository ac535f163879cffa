"""lifelib's BasicTerm_ME workload on our ordinary term kernel, beside lifelib and heavylight, in one run.

Inputs are in memory, each policy's present values come out, and compile time is left out. Our time includes
looking up and checking every rate, the block's monthly totals, and, where there are reserves, preparing their factors.
A close always projects with reserves. It also writes a large block's values to scratch files, which a further line
times. We use every core, and each peer one.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from measure import best_of
from peers import Workload, with_heavylight, with_lifelib
from surplusbridge.assumptions.policies import Estimate
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.economy import Economy, Portfolio
from surplusbridge.tasks.liabilities.model import project_plans
from surplusbridge.tasks.liabilities.mortality import Table
from surplusbridge.tasks.liabilities.policies import AGES, Policies, month_number
from surplusbridge.tasks.liabilities.preparation import InForce, prepare
from surplusbridge.tasks.liabilities.projection import basis_for, project, steps_for
from surplusbridge.tasks.market.curve import from_spot_rates
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.products.term import Term

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
import policies as samples

NOW = month_number(2026, 1)
TOLERANCE = 1e-9
ESTIMATE = Estimate.model_validate(
    {
        "mortality": {"table": "lifelib"},
        "lapse": {"rates": [0.10, 0.08, 0.06, 0.04, 0.02]},
        "expenses": {"per_policy": 60, "inflation": 0.01, "acquisition": 300, "commission": [1, 0]},
        "projection": {"claims": "start", "future_issues": True},
    }
)


def as_plans(work: Workload) -> list[InForce]:
    """A plan for each term. lifelib's table is by attained age, with five select years."""
    by_age = np.full((AGES + 5, 6), np.nan)
    by_age[work.first_age : work.first_age + len(work.mortality)] = work.mortality
    table = Table(np.stack([by_age[year : year + AGES, year] for year in range(5)], axis=1), by_age[:AGES, 5])
    size = len(work.age)
    columns = (work.face, 12 * work.premium, work.count)
    everyone = Policies(np.arange(size), NOW - work.months, work.age, np.zeros(size, np.int64), *columns)
    terms = {"product": "term", "premium_mode": "monthly", "valuation_table": "lifelib", "valuation_interest": 0.035}
    return [
        InForce(
            f"T{n}", Term(cover_years=int(n), **terms), ESTIMATE, everyone.take(work.term == n), {"lifelib": table}, NOW
        )
        for n in np.unique(work.term)
    ]


def run(plans: list[InForce], economy: Economy, *, reserves: bool) -> list[np.ndarray]:
    prepared = [prepare(plan, reserves=reserves) for plan in plans]
    steps = steps_for(prepared, economy.step_months)
    return [project(plan, basis_for(plan, economy, steps, reserves=reserves)).values for plan in prepared]


def five_values(plans: list[InForce], values: list[np.ndarray]) -> np.ndarray:
    ours = np.empty((sum(map(len, values)), 5))
    for plan, own in zip(plans, values, strict=True):
        premiums, claims, expenses, commissions = own[
            :, [outputs.PREMIUMS, outputs.DEATHS, outputs.EXPENSES, outputs.COMMISSIONS]
        ].T
        ours[plan.policies.row] = np.c_[
            premiums, claims, expenses - commissions, commissions, premiums - claims - expenses
        ]
    return ours


def worst_difference(ours: np.ndarray, lifelib: np.ndarray) -> float:
    """Relative, with the net value measured against its largest term."""
    scale = np.c_[np.abs(lifelib[:, :4]), np.abs(lifelib[:, :4]).max(axis=1)]
    return float((np.abs(ours - lifelib) / np.maximum(scale, 1e-300)).max())


def compare(size: int) -> tuple[float, float]:
    """How many times as fast as heavylight we are: for flows alone, and with quarterly reserves."""
    work = Workload.repeated_to(size)
    months = np.arange(1, 24 * 12 + 1)
    curve = from_spot_rates(months / 12, work.spot[months // 12])
    economy, plans = Economy(Market.on(curve, 1 / 12).curve, 0.0, Portfolio.of_cash()), as_plans(work)
    quarterly = replace(economy, paths=Market.on(curve, 1 / 4).curve)
    ours = five_values(plans, run(plans, economy, reserves=False))
    expected, lifelib_seconds = with_lifelib(work)
    heavylight, heavylight_seconds = with_heavylight(work)
    for name, values in (("Surplus Bridge", ours), ("heavylight", heavylight)):
        if not (difference := worst_difference(values, expected)) <= TOLERANCE:
            raise SystemExit(f"{name} differs from lifelib by {difference:.1e}.")
    seconds = {
        "lifelib": lifelib_seconds,
        "heavylight": heavylight_seconds,
        "Surplus Bridge, flows alone": (flows := best_of(3, lambda: run(plans, economy, reserves=False))),
        "  with quarterly reserves": (reserves := best_of(3, lambda: run(plans, quarterly, reserves=True))),
        "  and keeping every value": best_of(3, lambda: project_plans(list(map(prepare, plans)), quarterly, None)),
    }
    print(f"{size:,} policies; each agrees with lifelib to {worst_difference(ours, expected):.0e}.")
    for name, taken in seconds.items():
        rate = work.policy_months / taken / 1e6
        print(f"  {name:<28}{rate:8.1f} million policy-months a second, {heavylight_seconds / taken:5.1f} x heavylight")
    return heavylight_seconds / flows, heavylight_seconds / reserves


def other_products() -> None:
    print("Each product on 50,000 synthetic policies, in million policy-months a second:")
    print(f"  {'':<28}{'flows':>8}{'with quarterly reserves':>26}")
    for product in samples.SAMPLES:
        plans, economy = [samples.sample(product, 50_000)], samples.economy(step_months=3)
        months = samples.policy_months(prepare(plans[0])) / 1e6
        rates = [months / best_of(2, lambda: run(plans, economy, reserves=on)) for on in (False, True)]  # noqa: B023
        print(f"  {product:<28}{rates[0]:8.0f}{rates[1]:26.0f}")


def main() -> None:
    other_products()
    ratios = {int(size): compare(int(size)) for size in sys.argv[1:] or (100_000, 1_000_000)}
    for size, (flows, _) in ratios.items():
        print(f"flows_to_heavylight_at_{size}={flows:.1f}")
    print(f"with_reserves_to_heavylight={ratios[max(ratios)][1]:.1f}")


if __name__ == "__main__":
    main()
