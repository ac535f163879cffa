"""What each block of policies is projected on, and the step that accepts or refuses the policies."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

import pyarrow as pa

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.assumptions.policies import Estimate, TableName
from surplusbridge.errors import Finding, InputError, errors_in, nearest
from surplusbridge.flows.runtime.cache import Artifact
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.policies import PLANS, Contents, located
from surplusbridge.flows.steps.policy_warnings import terminated
from surplusbridge.flows.steps.valuation_rates import rate_warnings
from surplusbridge.tasks.liabilities.mortality import Table
from surplusbridge.tasks.liabilities.policies import AGES
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.warehouse.inputs.spec import InputTable

Rows: TypeAlias = pa.Table
#: The first policies that have the fault, how many do, the column, and the message.
Fault = tuple[list[str], int, str, str]


@dataclass(frozen=True)
class BlockPolicies:
    """A block's policies and what they are projected on: the arguments of `policies.in_force`."""

    rows: Artifact[Rows]
    plans: dict[str, Plan]
    estimates: dict[str, Estimate]
    tables: Artifact[dict[TableName, Table]]
    day: date

    def follows_portfolio(self) -> bool:
        """Whether any plan credits the yield of the block's assets."""
        return any(plan.credits and self.estimates[n].crediting.margin is not None for n, plan in self.plans.items())


def block_names(contents: Contents) -> list[str]:
    return list(contents.blocks)


def plans_of(contents: Contents, block: str, assumptions: AssumptionSet) -> dict[str, Plan]:
    return {name: contents.plan(name, assumptions.for_block(block)) for name in contents.blocks[block]}


def estimates_of(contents: Contents, block: str, assumptions: AssumptionSet) -> dict[str, Estimate]:
    return {name: assumptions.for_block(block).estimate(name) for name in contents.blocks[block]}


def check_plans(contents: Contents, assumptions: AssumptionSet) -> list[Finding]:
    """An error for assumptions about a plan that does not exist, and warnings for those that a plan lacks."""
    every_set = (assumptions.company, *assumptions.blocks.values())
    named = {key.rsplit(".", 2)[0] for values in every_set for key in values.plans}
    unknown = [
        Finding(f"{PLANS} has no such plan. {nearest(name, contents.plans)}", "assumptions.toml", None, f"plans.{name}")
        for name in sorted(named - set(contents.plans))
    ]
    rates = {
        warning.column: warning
        for block, plans in contents.blocks.items()
        for name, plan in plans_of(contents, block, assumptions).items()
        for warning in rate_warnings(name, plan, issue_years=plans[name][1])
    }
    lacking = [
        Finding(message, severity="warning", block=block, kind=kind)
        for block in contents.blocks
        for name, estimate in estimates_of(contents, block, assumptions).items()
        for kind, message in _lacking(name, contents.plans[name], estimate)
    ]
    return [*unknown, *rates.values(), *lacking]


def _lacking(name: str, plan: Plan, estimate: Estimate) -> Iterator[tuple[str, str]]:
    if plan.shock_year is not None and estimate.lapse.shock is None:
        message = "has no shock lapse where its premiums rise or its charges end. Set lapse.shock; 0 means none."
        yield "no-shock-lapse", f"Plan {name} {message}"
    has_tail = plan.level_years is not None and plan.level_years < (plan.term_years or AGES)
    if has_tail and estimate.lapse.shock != 1 and estimate.mortality.post_level_multiple is None:
        message = (
            "has a tail of higher premiums, and those who stay for it are taken to be as healthy as those who leave. "
            "That can overstate its value greatly. Set mortality.post_level_multiple; 1 means no extra deaths."
        )
        yield "no-post-level-mortality", f"Plan {name} {message}"
    if any(estimate.lapse.partial_withdrawals) and plan.has_account and plan.lapses and not plan.takes_withdrawals:
        message = "projects no withdrawals from its account, so lapse.partial_withdrawals is not used. Set it to [0]."
        yield "no-withdrawals", f"Plan {name} {message}"


@step("accept policies")
def accept(
    policies: InputTable,
    faults: dict[str, list[Fault]],
    about_plans: list[Finding],
    about_blocks: dict[str, list[Finding]],
) -> list[Finding]:
    """Returns the warnings, or raises with every policy that cannot be projected."""
    of_all_blocks = [fault for of_block in faults.values() for fault in of_block]
    if errors := [*errors_in(about_plans), *located(of_all_blocks, policies)]:
        raise InputError(errors)
    of_blocks = dict.fromkeys(warning for of_block in about_blocks.values() for warning in of_block)
    return [*terminated(policies), *about_plans, *of_blocks]
