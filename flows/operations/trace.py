"""Looks closely at a period's policies: traces one, or tries the products' contract on a few."""

import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge.errors import Finding, InputError
from surplusbridge.flows.close.job import Job
from surplusbridge.flows.close.prepare import prepare
from surplusbridge.flows.close.standing import modelled_excess
from surplusbridge.flows.runtime.executor import execute
from surplusbridge.flows.runtime.graph import bundle
from surplusbridge.flows.runtime.runner import Runner
from surplusbridge.flows.steps.compiling import some_policies
from surplusbridge.flows.steps.minimum_reserves import ModelledExcess
from surplusbridge.flows.steps.policies import PLANS, in_force
from surplusbridge.tasks.liabilities.contract import broken_promises
from surplusbridge.tasks.liabilities.trace import trace
from surplusbridge.warehouse.results.model_reserves import POLICY_EXCESS_RESERVES
from surplusbridge.warehouse.results.policies import MODELLED_EXCESS


def trace_policy(runner: Runner, job: Job, policy_id: str) -> pa.Table:
    """On the period's files as they stand. After a close, every step that it needs is in the cache."""
    period = prepare(job)
    both = bundle(lambda blocks, excess: (blocks, excess), period.policies.output, modelled_excess(period).output)
    blocks, excess = execute(both, runner).value
    for block in blocks.values():
        inputs = block.source
        rows = inputs.rows.value.filter(pc.field("policy_id") == policy_id)
        if len(rows):
            (policy,) = in_force(rows, inputs.plans, inputs.estimates, inputs.tables.value, inputs.day)
            return _with_excess(pa.table(trace(policy, block.projected.value.model.economy)), excess, policy_id)
    advice = "Write it as the file does, with any leading zeros. For one that has left, name an earlier --period."
    raise InputError(f"The policies of {job.period} have no policy_id {policy_id!r}. {advice}")


def _with_excess(months: pa.Table, excess: ModelledExcess, policy_id: str) -> pa.Table:
    """A policy's share of VM-20's excess is known at the valuation date only, so its later rows are empty."""
    shares = excess.results.get(POLICY_EXCESS_RESERVES.name)
    for own in [] if shares is None else shares.filter(pc.field("policy_id") == policy_id).to_pylist():
        for name, source in MODELLED_EXCESS.items():
            months = months.append_column(name, pa.array([own[source], *[None] * (len(months) - 1)]))
    return months


def broken_contracts(runner: Runner, job: Job) -> list[Finding]:
    findings = []
    for name, block in execute(prepare(job).policies, runner).value.items():
        inputs = block.source
        for source in in_force(inputs.rows.value, inputs.plans, inputs.estimates, inputs.tables.value, inputs.day):
            for promise in broken_promises(some_policies(source), block.projected.value.model.economy):
                message = f"Product {source.plan.product} breaks this promise: {promise}"
                findings.append(Finding(message, PLANS, column=source.name, block=name))
    return findings
