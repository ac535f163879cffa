"""The first half of the graph: from a period's files to its market and its blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding
from surplusbridge.flows.close.checking import Checked, read_and_check, read_opening
from surplusbridge.flows.close.job import Job
from surplusbridge.flows.close.projecting import check_policies, project_policies, try_own_formulas
from surplusbridge.flows.close.questioning import question
from surplusbridge.flows.close.signed import as_signed
from surplusbridge.flows.close.standing import with_rbc_target
from surplusbridge.flows.runtime.graph import Node, bundle, derived, node
from surplusbridge.flows.steps.asset_warnings import check_terms
from surplusbridge.flows.steps.assets import AssetFiles, asset_flows, credit_bases
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.holding_values import holding_values
from surplusbridge.flows.steps.inputs import Accepted
from surplusbridge.flows.steps.liabilities import supplied_liabilities
from surplusbridge.flows.steps.market import market as build_market
from surplusbridge.flows.steps.missing_balances import question_other_balances
from surplusbridge.flows.steps.movement_inputs import Policies
from surplusbridge.flows.steps.policies import Contents
from surplusbridge.flows.steps.pool import SharedPool, share_pool
from surplusbridge.flows.steps.strategy import Resolved, investment_strategy
from surplusbridge.flows.steps.terms import Bases
from surplusbridge.period import SURPLUS_BLOCK
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.market.paths import Market
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit, combined


@dataclass(frozen=True)
class Assets:
    bases: Node[Bases]
    holdings: Node[dict[str, Holdings]]  # by block
    assumptions: Node[AssumptionSet]  # with any investment strategy turned into a spread
    warnings: Node[list[Finding]]
    results: list[Node[Results]]


@dataclass(frozen=True)
class Prepared:
    """A period that is ready to be valued."""

    inputs: Checked
    market: Node[Market]
    assets: Assets
    assumptions: Node[AssumptionSet]  # those to value with
    company: Node[Company]  # before any reserves are derived
    policies: Node[dict[str, Policies]]  # of the projected blocks
    results: list[Node[Results]]  # to be stored with the run
    contents: Node[Contents] | None  # the plans in force; None for a period with no policies

    @property
    def job(self) -> Job:
        return self.inputs.job

    @property
    def tables(self) -> dict[str, Node[InputTable]]:
        return self.inputs.tables


def check(job: Job) -> Node[list[Finding]]:
    """Every step that can refuse the period's inputs, short of projecting or valuing. Its value is the warnings."""
    inputs = read_and_check(job)
    policies = check_policies(inputs)
    market = _market(inputs)
    assets = _assets(inputs, market)
    questioned = [each.output for each in question(inputs, policies.contents, read_opening(job))]
    warnings = bundle(_warnings, inputs.accepted.output, policies.warnings.output, assets.warnings.output, questioned)
    tried = [try_own_formulas(policies, market)] if job.book.settings.products else []
    return warnings.after(assets.assumptions, *tried)


def prepare(job: Job) -> Prepared:
    """For an operation on a period, such as a trace. Only a close or a check runs the book's own suites."""
    return project(read_and_check(job, run_own_suites=False))


def project(inputs: Checked) -> Prepared:
    """The market, and the cash flows of every asset and liability."""
    job, tables = inputs.job, inputs.tables
    policies = check_policies(inputs)
    market = _market(inputs)
    assets = _assets(inputs, market)
    assumptions = derived(as_signed, job, assets.assumptions.output)
    supplied = node(supplied_liabilities, tables["policy_cashflows"].output, tables["balances"].output, market.output)
    pool = job.book.settings.pool
    projected = project_policies(policies, market, assets.holdings, pool, assumptions)
    company = bundle(
        _company,
        supplied=supplied.output,
        projected=projected.liabilities.output,
        holdings=assets.holdings.output,
        other_balances=tables["other_balances"].output,
        valuation_date=job.period.valuation_date,
        has_statement=inputs.asks_for(lambda written: written.company.statement.enabled),
    )
    checks = bundle(_checks, inputs.accepted.output, policies.warnings.output, assets.warnings.output)
    given, step_months = tables["other_balances"].output, job.book.settings.step_months
    about_balances = bundle(question_other_balances, projected.results.output, given, assumptions.output, step_months)
    results = [checks, *assets.results, projected.results, about_balances]
    if pool is not None:
        shared = node(share_pool, company.output, pool, market.output, assumptions.output)
        company = bundle(SharedPool.applied, shared.output, company.output)
        results.append(bundle(SharedPool.results, shared.output))
    period = Prepared(inputs, market, assets, assumptions, company, projected.policies, results, policies.contents)
    return with_rbc_target(period)


def _market(inputs: Checked) -> Node[Market]:
    curve, scenarios, step_years = (
        inputs.tables["curve"],
        inputs.tables["scenarios"],
        inputs.job.book.settings.step_years,
    )
    return node(build_market, curve.output, scenarios.output, step_years, inputs.assumptions.output)


def _assets(inputs: Checked, market: Node[Market]) -> Assets:
    job, table, flows = inputs.job, inputs.tables["holdings"], inputs.tables["asset_cashflows"]
    assumptions = inputs.assumptions
    files = tuple(source for source in job.sources if source.name.startswith("tables/"))
    bases = node(credit_bases, assumptions.output, files)
    given = bundle(AssetFiles, table.output, flows.output, bases.output, job.period.valuation_date)
    holdings = node(asset_flows, given.output, market.output)
    warnings = node(check_terms, given.output, holdings.output)
    results: list[Node[Results]] = [node(holding_values, given.output, market.output).after(holdings)]
    if inputs.asks_for(_has_strategy):
        strategy = node(investment_strategy, holdings.output, market.output, bases.output, assumptions.output)
        assumptions = derived(Resolved.applied, strategy.output, assumptions.output)
        results.append(bundle(lambda resolved: resolved.results, strategy.output))
    return Assets(bases, holdings, assumptions, warnings, results)


def _has_strategy(assumptions: AssumptionSet) -> bool:
    return any(values.investment.strategy for values in (assumptions.company, *assumptions.blocks.values()))


def _company(
    supplied: dict[str, Liabilities],
    projected: dict[str, dict[str, Liabilities]],
    holdings: dict[str, Holdings],
    other_balances: InputTable,
    valuation_date: date,
    has_statement: bool,
) -> Company:
    if has_statement:  # its balances belong to no product
        holdings = {SURPLUS_BLOCK: Holdings.of_cash(0.0), **holdings}
    return Company([supplied, *projected.values()], holdings, other_balances, {}, valuation_date)


def _warnings(
    accepted: Accepted, about_policies: list[Finding], about_assets: list[Finding], questioned: Sequence[Results] = ()
) -> list[Finding]:
    implausible = [warning for results in questioned for warning in audit.findings_in(results[audit.CHECKS.name])]
    return [*accepted.warnings, *about_policies, *about_assets, *implausible]


def _checks(accepted: Accepted, about_policies: list[Finding], about_assets: list[Finding]) -> Results:
    return combined(audit.warnings(_warnings(accepted, about_policies, about_assets)), audit.passed(accepted.passed))
