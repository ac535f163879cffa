"""The end of the graph: write the run as a draft, and then its reports."""

from surplusbridge.flows.close.job import Job
from surplusbridge.flows.close.prepare import Prepared
from surplusbridge.flows.runtime.graph import Node, bundle, derived, gathered, node, outputs
from surplusbridge.flows.steps import store as steps
from surplusbridge.flows.steps.minimum_reserves import holds_modelled, with_excess_by_policy
from surplusbridge.warehouse.results import Results
from surplusbridge.warehouse.runs import StoredRun, current_runs


def store(period: Prepared, valued: list[Node[Results]]) -> Node[StoredRun]:
    results = [*period.results, *valued]
    if period.inputs.asks_for(holds_modelled):
        results = [bundle(with_excess_by_policy, [each.output for each in results])]
    return node(
        steps.store,
        book=period.job.book,
        manifest=derived(period.job.manifest).after(*results).output,
        tables=outputs(period.tables),
        assumptions=period.assumptions.output,
        results=[each.output for each in results],
    )


def report(job: Job, draft: Node[StoredRun]) -> Node[StoredRun]:
    earlier = [stored for name, stored in current_runs(job.runs).items() if name < str(job.period)]
    return gathered(draft.output).after(node(steps.report, draft.output, earlier))
