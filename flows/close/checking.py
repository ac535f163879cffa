"""The start of the graph: read each table of a period, check it, and accept or refuse them all."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import cast

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding, InputError
from surplusbridge.expectations.own_suites import own_suites
from surplusbridge.flows.close.job import Job
from surplusbridge.flows.runtime.graph import Node, derived, gathered, node, outputs, steps_of, when
from surplusbridge.flows.steps import inputs, set_up
from surplusbridge.flows.steps.policies import PLANS
from surplusbridge.warehouse.inputs import input_specs
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.reading import Request, requests
from surplusbridge.warehouse.reading.overlooked import overlooked


@dataclass(frozen=True)
class Checked:
    """A period's inputs. A step that takes one of these nodes runs only once all of them have been accepted."""

    job: Job
    tables: dict[str, Node[InputTable]]  # every input table; one that has no file is empty
    as_read: dict[str, Node[InputTable]]  # the same, without waiting for the checks
    given: frozenset[str]  # the tables that have a file
    assumptions: Node[AssumptionSet]
    written: AssumptionSet | None  # the same, known now; None if they will be refused
    accepted: Node[inputs.Accepted]

    def asks_for(self, wanted: Callable[[AssumptionSet], object]) -> bool:
        """Whether the assumptions call for an optional step."""
        return self.written is not None and bool(wanted(self.written))


def read_opening(job: Job) -> Checked | None:
    """The period before. It may be signed, so a suite that the book has added since cannot refuse it."""
    with steps_of("opening"):
        return read_and_check(job.opening, run_own_suites=False) if job.opening else None


def read_and_check(job: Job, *, run_own_suites: bool = True) -> Checked:
    settings = job.book.settings
    wanted, strays, about_files = requests(job.period, job.sources, settings, job.products.fields)
    about_files += overlooked(job.book, job.period, job.sources)
    proposals = [node(inputs.propose.of(PurePosixPath(part.source.name).name), part, settings) for part in strays]
    assumptions, about_assumptions = _assumptions(job)

    given = [request for request in wanted if request.sources or input_specs()[request.table].required]
    tables = {name: gathered(InputTable.empty(spec)) for name, spec in input_specs().items()}
    for request in given:
        read = inputs.read_if_it_fits if assumptions and _may_be_own(request, assumptions) else inputs.read
        tables[request.table] = node(read.of(request.table), request)
    suites = [node(inputs.check.of(request.table), tables[request.table].output) for request in given]
    own, about_own = own_suites(job.sources if run_own_suites else ())
    suites += [
        node(inputs.check_own.of(request.table), tables[request.table].output, own[request.table])
        for request in given
        if request.table in own
    ]
    overridden = sorted(assumptions.blocks) if assumptions else []
    ties = node(inputs.ties, outputs(tables), settings, assumptions, overridden, job.period.valuation_date)
    in_force, day = tables["policies"].output, job.period.valuation_date
    plans = node(
        set_up.plan_faults, in_force, next((each for each in job.sources if each.name == PLANS), None), job.products
    )
    is_refused = derived(
        set_up.is_refused, [about_files, about_own, ties.output, plans.output], [each.output for each in suites]
    )
    rate_tables = when(
        is_refused, derived(set_up.table_faults, in_force, assumptions, job.sources, job.soa_tables, day, job.products)
    )
    accepted = node(
        inputs.accept,
        before_reading=[about_files, about_own, *(each.output for each in proposals), about_assumptions],
        suites=[each.output for each in suites],
        between_tables=[ties.output, plans.output, derived(lambda faults: faults or [], rate_tables.output).output],
    )
    return Checked(
        job,
        tables={name: gathered(table.output).after(accepted) for name, table in tables.items()},
        as_read=tables,
        given=frozenset(request.table for request in given),
        assumptions=gathered(cast(AssumptionSet, assumptions)).after(accepted),
        written=assumptions,
        accepted=accepted,
    )


def holds_booked(assumptions: AssumptionSet) -> bool:
    return any(values.reserves.held == "booked" for values in (assumptions.company, *assumptions.blocks.values()))


def targets_rbc(assumptions: AssumptionSet) -> bool:
    return any(values.capital.rbc_multiple for values in (assumptions.company, *assumptions.blocks.values()))


def _may_be_own(request: Request, assumptions: AssumptionSet) -> bool:
    """Whether the book's file has nothing but its name to make it this table: no mapping, and no key that needs it."""
    is_needed = {
        "booked_reserves": holds_booked(assumptions),
        "capital_exposures": assumptions.company.statement.enabled or targets_rbc(assumptions),
    }
    is_mapped = any(PurePosixPath(source.name).stem.casefold() != request.table for source in request.sources)
    return not (is_needed.get(request.table, True) or is_mapped)


def _assumptions(job: Job) -> tuple[AssumptionSet | None, list[Finding]]:
    """Faults in them are kept, to be reported with those of the tables."""
    try:
        return job.book.assumptions(job.period, job.settings), []
    except InputError as error:
        return None, list(error.findings)
