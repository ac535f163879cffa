"""A policy's status, which every product has: whether it owes premiums, and whether its life has died."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pydantic import ConfigDict

from surplusbridge.assumptions.section import Section
from surplusbridge.tasks.arrays import Mask
from surplusbridge.tasks.liabilities.policies import Policies
from surplusbridge.tasks.products.formulas import Attribute, Column, Policy, Prospective, Table, formula

TERMINATED = "terminated"
STATUSES = ("active", "waiver", "paid_up", "reduced_paid_up", "extended_term", "claim_pending", TERMINATED)
#: The statuses that owe premiums, as the engine holds them.
PAYING_CODES = (STATUSES.index("active"), STATUSES.index("waiver"))


class Remark(NamedTuple):
    """A fault or a warning about some of a plan's policies. The message follows the name of one of them."""

    which: Mask
    column: str
    message: str


def with_status(policies: Policies, *statuses: str) -> Mask:
    """Which policies have one of these statuses."""
    if "status" not in policies.columns:
        return np.full(len(policies), "active" in statuses)
    codes = policies.filled("status", STATUSES.index("active"))
    return sum(codes == STATUSES.index(status) for status in statuses) > 0  # type: ignore[return-value]


class Status(Section):
    model_config = ConfigDict(ignored_types=(Column, Table, Prospective), validate_default=True)

    status = Attribute(
        "`active` where empty; `waiver`, `paid_up`, `reduced_paid_up`, `extended_term`, `claim_pending` (a death "
        "that is not yet paid), or `terminated`, which is not valued.",
        kind="text",
        choices=STATUSES,
        default="active",
        yields=True,
    )

    @formula
    def owes_premiums(plan, policy: Policy) -> bool:
        """Whether the contract still calls for its premiums. On waiver it does, and the company bears them."""
        return policy.status in ("active", "waiver")

    @formula
    def is_on_waiver(plan, policy: Policy) -> bool:
        return policy.status == "waiver"

    @formula
    def is_claim_pending(plan, policy: Policy) -> bool:
        """Such a policy holds no reserve, and its claim is paid in the first month."""
        return plan.life_contingent and policy.status == "claim_pending"

    @formula
    def may_lapse(plan, policy: Policy) -> bool:
        """No one gives up cover that is free."""
        return not (plan.is_on_waiver(policy) or plan.is_claim_pending(policy))

    @property
    def life_contingent(self) -> bool:
        return True

    def faults(self, policies: Policies) -> Iterator[Remark]:
        """Why some of these policies cannot be valued."""
        yield from ()

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        """What is assumed for some of these policies, for want of a column or a key."""
        yield from ()

    def warnings_in_month(self, policies: Policies, now: int) -> Iterator[Remark]:
        """Those that depend on the date. `now` is the number of the first month that is projected."""
        yield from ()
