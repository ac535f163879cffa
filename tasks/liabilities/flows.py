"""A block's liability cash flows and balances, whether they were supplied or projected."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from surplusbridge.assumptions.valuation import Timing
from surplusbridge.tasks.arrays import Array, padded
from surplusbridge.tasks.market.discounting import carried_together

if TYPE_CHECKING:
    from surplusbridge.tasks.liabilities.model import BlockModel

FLOWS = ("premiums", "benefits", "expenses")
STEP_REMAINING = {"start": 1.0, "middle": 0.5, "end": 0.0}


@dataclass(frozen=True)
class Flow:
    """Amounts by step, in layers that each fall at one point inside the step."""

    layers: Array  # (layers, paths, steps)
    #: The share of the step left after each layer is paid. None: one layer, placed by `[timing]`.
    remaining: tuple[float, ...] | None = None

    @property
    def amounts(self) -> Array:
        """What is paid in each step, with no interest."""
        return self.layers.sum(axis=0)

    def timed_layers(self) -> list[tuple[Array, float]]:
        assert self.remaining is not None, "call CashFlows.timed first"
        return list(zip(self.layers, self.remaining, strict=True))

    def at_step_end(self, rates: Array) -> Array:
        """What is paid in each step, carried to its end at `rates`."""
        if len(self.layers) > 2 and self.layers.shape[1] == 1 and np.ndim(rates) == 2 and len(rates) > 1:
            layers, remaining = map(np.array, zip(*self.timed_layers(), strict=True))
            return carried_together(layers, remaining[:, None, None], lambda each: each.sum(axis=0), rates)
        carried = [layer * (1 + rates) ** left if left else layer for layer, left in self.timed_layers()]
        return sum(carried[1:], carried[0])


@dataclass(frozen=True)
class CashFlows:
    """One run: the deterministic one, or all the scenarios at once."""

    premiums: Flow
    benefits: Flow
    expenses: Flow
    #: By name (`statutory_reserve`, `required_surplus`, ...). One that is absent is derived.
    balances: Mapping[str, Array] = field(default_factory=dict)
    #: Further amounts by step that a projection knows, such as `death_benefits`. They are never added to the flows.
    details: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def supplied(cls, premiums: Array, benefits: Array, expenses: Array, **balances: Array) -> "CashFlows":
        flows = [Flow(np.atleast_2d(amounts)[None]) for amounts in (premiums, benefits, expenses)]
        return cls(flows[0], flows[1], flows[2], {k: np.atleast_2d(v) for k, v in balances.items()})

    @property
    def steps(self) -> int:
        return self.benefits.layers.shape[-1]

    def timed(self, timing: Timing) -> "CashFlows":
        """With supplied flows placed in their steps."""
        flows = {name: getattr(self, name) for name in FLOWS}
        for name, flow in flows.items():
            if flow.remaining is None:
                flows[name] = replace(flow, remaining=(STEP_REMAINING[getattr(timing, name)],))
        return replace(self, **flows)

    def mapped(self, on_flow: Callable[[Array], Array], on_balance: Callable[[Array], Array]) -> "CashFlows":
        flows = [replace(f, layers=on_flow(f.layers)) for f in (self.premiums, self.benefits, self.expenses)]
        balances = {name: on_balance(balance) for name, balance in self.balances.items()}
        return CashFlows(flows[0], flows[1], flows[2], balances, {k: on_flow(v) for k, v in self.details.items()})

    def extended(self, steps: int) -> "CashFlows":
        return self.mapped(lambda flow: padded(flow, steps), lambda balance: padded(balance, steps + 1))

    def rolled(self, steps: int) -> "CashFlows":
        """What is left after `steps`."""
        longer = self.extended(max(self.steps, steps + 1))
        return longer.mapped(lambda flow: flow[..., steps:], lambda balance: balance[..., steps:])

    def with_balances(self, **balances: Array) -> "CashFlows":
        return replace(self, balances={**self.balances, **balances})


@dataclass(frozen=True)
class Liabilities:
    base: CashFlows
    #: The scenarios, where anything differs between them.
    paths: CashFlows | None = None
    #: False where no deterministic run was given, and `base` is the scenarios' weighted mean.
    has_base: bool = True
    #: Projects the flows again in another market or under a stress. Supplied flows have none.
    model: "BlockModel | None" = None

    @classmethod
    def none(cls) -> "Liabilities":
        return cls(CashFlows.supplied(np.zeros(1), np.zeros(1), np.zeros(1), statutory_reserve=np.zeros(2)))

    def extended(self, steps: int) -> "Liabilities":
        return replace(self, base=self.base.extended(steps), paths=self.paths and self.paths.extended(steps))

    def rolled(self, steps: int) -> "Liabilities":
        return Liabilities(self.base.rolled(steps), self.paths and self.paths.rolled(steps), self.has_base)
