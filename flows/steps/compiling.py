"""Tries a book's own formulas when it is checked, so that a fault in one does not wait for the close."""

from dataclasses import replace

import numpy as np

from surplusbridge.flows.runtime.runner import step
from surplusbridge.tasks.liabilities.economy import Economy, Portfolio
from surplusbridge.tasks.liabilities.model import project_plans
from surplusbridge.tasks.liabilities.preparation import InForce, prepare
from surplusbridge.tasks.market.paths import Market

TRIED = 50  # policies of each plan


def some_policies(source: InForce) -> InForce:
    """A few of the plan's, from all through it."""
    spread = np.unique(np.linspace(0, len(source.policies) - 1, TRIED).astype(np.int64))
    return replace(source, policies=source.policies.take(spread))


@step("try formulas")
def try_formulas(plans: list[InForce], market: Market) -> None:
    """Compiles them and projects a few policies on the curve. A fault is raised."""
    own = [prepare(some_policies(source)) for source in plans if source.plan.file_version]
    project_plans(own, Economy(market.curve, 0.0, Portfolio.of_cash()), mapper=None)
