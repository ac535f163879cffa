"""The part of the graph that checks and projects policies, with steps of its own for each block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding
from surplusbridge.flows.close.checking import Checked
from surplusbridge.flows.runtime.graph import Node, StepNode, bundle, derived, for_each, gathered, node, when
from surplusbridge.flows.runtime.runner import MAPPER
from surplusbridge.flows.steps import policies, policy_blocks, rate_tables
from surplusbridge.flows.steps.compiling import try_formulas
from surplusbridge.flows.steps.movement_inputs import Policies
from surplusbridge.flows.steps.policy_blocks import BlockPolicies
from surplusbridge.flows.steps.policy_warnings import policy_warnings
from surplusbridge.flows.steps.projected import ProjectedBlock, portfolio, project, project_paths
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.liabilities.preparation import InForce
from surplusbridge.tasks.market.paths import Market
from surplusbridge.warehouse.results import Results, combined


@dataclass(frozen=True)
class CheckedBlock:
    rows: StepNode[policy_blocks.Rows]
    in_force: Node[list[InForce]]
    source: Node[BlockPolicies]
    faults: Node[list[policy_blocks.Fault]]
    warnings: Node[list[Finding]]


@dataclass(frozen=True)
class CheckedPolicies:
    """`names` has the blocks, once every policy has been accepted. It is None for a period with no policies."""

    names: Node[list[str]] | None
    block: Callable[[str], CheckedBlock]
    warnings: Node[list[Finding]]
    contents: Node[policies.Contents] | None = None


@dataclass(frozen=True)
class Projected:
    """Each is by block, except `results`."""

    liabilities: Node[dict[str, dict[str, Liabilities]]]
    policies: Node[dict[str, Policies]]
    results: Node[Results]


def check_policies(inputs: Checked) -> CheckedPolicies:
    job, table, assumptions = inputs.job, inputs.tables["policies"], inputs.assumptions
    plans_file = next((source for source in job.sources if source.name == policies.PLANS), None)
    contents = node(policies.contents, table.output, plans_file, job.products)

    @cache
    def block(name: str) -> CheckedBlock:
        rows = node(policies.block_policies.of(name), table.output, name)
        plans = derived(policy_blocks.plans_of, contents.output, name, assumptions.output)
        estimates = derived(policy_blocks.estimates_of, contents.output, name, assumptions.output)
        wanted = derived(
            rate_tables.tables_wanted, contents.output, name, assumptions.output, job.sources, job.soa_tables
        )
        tables, day = node(rate_tables.mortality_tables.of(name), wanted.output), job.period.valuation_date
        in_force = bundle(policies.in_force, rows.output, plans.output, estimates.output, tables.output, day)
        source = derived(BlockPolicies, rows.artifact, plans.output, estimates.output, tables.artifact, day)
        faults = node(policies.refusals.of(name), rows.output, in_force.output)
        warnings = node(policy_warnings.of(name), name, rows.output, in_force.output)
        return CheckedBlock(rows, in_force, source, faults, warnings)

    if "policies" not in inputs.given:
        return CheckedPolicies(None, block, gathered([]))
    names = derived(policy_blocks.block_names, contents.output)
    faults = for_each("block", names, lambda name: block(name).faults)
    about_plans = derived(policy_blocks.check_plans, contents.output, assumptions.output)
    about_blocks = for_each("block", names, lambda name: block(name).warnings)
    warnings = node(policy_blocks.accept, table.output, faults.output, about_plans.output, about_blocks.output)
    return CheckedPolicies(
        gathered(names.output).after(warnings), block, warnings, gathered(contents.output).after(warnings)
    )


def try_own_formulas(checked: CheckedPolicies, market: Node[Market]) -> Node[dict[str, None]]:
    """For a check. A close has no need of it, since it projects every policy."""

    def tried(name: str) -> Node[None]:
        return node(try_formulas.of(name), checked.block(name).in_force.output, market.output)

    return gathered({}) if checked.names is None else for_each("block", checked.names, tried)


def project_policies(
    checked: CheckedPolicies,
    market: Node[Market],
    holdings: Node[dict[str, Holdings]],
    pool: str | None,
    assumptions: Node[AssumptionSet],
) -> Projected:
    if (names := checked.names) is None:
        return Projected(gathered({}), gathered({}), gathered({}))

    @cache
    def projection(name: str) -> StepNode[ProjectedBlock]:
        """It takes only the parts of the market and the assumptions that it uses, so that little makes it run again."""
        block, assumed = checked.block(name), derived(AssumptionSet.for_block, assumptions.output, name)
        follows_portfolio = derived(BlockPolicies.follows_portfolio, block.source.output)
        assets = when(follows_portfolio, node(portfolio.of(name), holdings.output, name, pool, market.output))
        return node(
            project.of(name),
            block=name,
            rows=block.rows.output,
            plans=block.in_force.output,
            rates=derived(lambda market: (market.curve.forwards.tolist(), market.step_years), market.output).output,
            spread=derived(lambda values: values.investment.spread, assumed.output).output,
            reserve_interest=derived(lambda values: values.reserves.economic_interest, assumed.output).output,
            assets=assets.output,
            mapper=MAPPER,
        ).after(names)

    def on_paths(name: str) -> Node[dict[str, Liabilities]]:
        projected = projection(name).output
        return node(project_paths.of(name), name, projected, market.output, assumptions.output, mapper=MAPPER)

    def for_matching(name: str) -> Node[Policies]:
        return derived(Policies, checked.block(name).source.output, projection(name).artifact)

    liabilities = for_each("block", names, on_paths)
    results = bundle(_results, for_each("block", names, projection).output)
    return Projected(liabilities, for_each("block", names, for_matching), results)


def _results(projected: dict[str, ProjectedBlock]) -> Results:
    return combined(*(block.results for block in projected.values()))
