"""The part of the graph that explains the movement."""

from dataclasses import dataclass, fields

from surplusbridge.errors import Finding
from surplusbridge.flows.close.checking import Checked
from surplusbridge.flows.close.job import Job
from surplusbridge.flows.close.prepare import Prepared, project
from surplusbridge.flows.close.to_date import with_longer_spans
from surplusbridge.flows.runtime.graph import Node, bundle, derived, for_each, gathered, node, steps_of
from surplusbridge.flows.runtime.runner import MAPPER
from surplusbridge.flows.steps.movement import Between, BlockEvents, Side, block_events, movement, with_policies
from surplusbridge.flows.steps.movement_inputs import Policies, matching
from surplusbridge.tasks.surplus.figures import BASES, Figures
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit
from surplusbridge.warehouse.runs import StoredRun


@dataclass(frozen=True)
class Explained:
    results: Node[Results]
    opening: Prepared | None = None  # the period that the bridge opens from, if there is a bridge


def explain(period: Prepared, opening_inputs: Checked | None) -> Explained:
    job = period.job
    if job.opening is None or opening_inputs is None:
        return Explained(gathered({}))
    steps, left_over = divmod(job.period.months_since(job.opening.period), job.book.settings.step_months)
    if left_over:
        message = f"There is no movement: {job.opening.period} is not a whole number of steps earlier."
        warning = Finding(f"{message} Use a finer `step` in book.toml.", kind="no-movement")
        return Explained(gathered(audit.warnings([warning])))
    with steps_of("opening"):
        opening = project(opening_inputs)
    stored = job.published_opening
    moved = bridge(opening, period, published(stored) if stored else None, between(period), steps)
    return Explained(moved, opening)


def to_date(job: Job, explained: Explained, results: Node[Results]) -> Node[Results]:
    """With the bridge laid end to end with the earlier ones."""
    if explained.opening is None:
        return results
    opening = str(explained.opening.job.period)
    return bundle(with_longer_spans, results.output, str(job.period), opening, opened_by=job.published_opening)


def bridge(
    opening: Prepared, closing: Prepared, figures: dict[str, Figures] | None, happened: Node[Between], steps: int
) -> Node[Results]:
    """The movement from `opening`, which was published as `figures`, to `closing`, which is `steps` later."""
    sides = _side(opening).output, _side(closing).output
    before, after = opening.policies.output, closing.policies.output
    matched = node(matching, before, after, bundle(_terminations, happened.output).output).output

    def events(block: str) -> Node[BlockEvents | None]:
        return node(block_events.of(block), block, *sides, happened.output, matched, steps, mapper=MAPPER)

    by_block = for_each("block", derived(_projected_blocks, before, after), events).output
    bridged = node(movement, *sides, figures, happened.output, matched, by_block, steps)
    return bundle(with_policies, bridged.output, by_block)


def published(stored: StoredRun) -> dict[str, Figures]:
    return {row["block"]: Figures(*(row[basis] for basis in BASES)) for row in stored.table("surplus").to_pylist()}


def between(period: Prepared) -> Node[Between]:
    return bundle(Between, **{each.name: period.tables[each.name].output for each in fields(Between)})


def _terminations(happened: Between) -> InputTable:
    return happened.terminations


def _projected_blocks(before: dict[str, Policies], after: dict[str, Policies]) -> list[str]:
    return list({**after, **before})


def _side(period: Prepared) -> Node[Side]:
    return bundle(Side, period.company.output, period.market.output, period.assumptions.output, period.policies.output)
