"""The part of the graph that questions inputs which are valid. It only warns."""

from surplusbridge.flows.close.checking import Checked
from surplusbridge.flows.runtime.graph import Node, node, outputs
from surplusbridge.flows.steps.plausibility import compare_with_previous, question_assumptions, question_inputs
from surplusbridge.flows.steps.policies import Contents
from surplusbridge.warehouse.results import Results


def question(inputs: Checked, contents: Node[Contents] | None, opening: Checked | None) -> list[Node[Results]]:
    """`contents` is None for a period with no policies, and `opening` for a book's first period."""
    period, tables, assumptions = inputs.job.period, outputs(inputs.tables), inputs.assumptions.output
    in_force = None if contents is None else contents.output
    results: list[Node[Results]] = [
        node(question_inputs, tables, in_force, period.valuation_date),
        node(question_assumptions, assumptions, in_force, period.valuation_date),
    ]
    if opening is not None:
        previous, step_months = outputs(opening.as_read), inputs.job.book.settings.step_months
        results.append(
            node(compare_with_previous, opening.job.period, previous, period, tables, step_months, assumptions)
        )
    return results
