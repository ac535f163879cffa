"""The steps that question valid inputs. Each gives rows of `checks`, and none stops a close."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date

import numpy as np

from surplusbridge.assumptions import Assumptions, AssumptionSet
from surplusbridge.errors import Finding
from surplusbridge.expectations.plausibility.assumptions import (
    ValuationRate,
    measures_of_assumptions,
    measures_of_plans,
    measures_of_valuation_rates,
)
from surplusbridge.expectations.plausibility.measure import warnings_from
from surplusbridge.expectations.plausibility.policies import PlanOutline
from surplusbridge.expectations.plausibility.previous import PeriodInputs, against_previous
from surplusbridge.expectations.plausibility.tables import measures_of_tables
from surplusbridge.expectations.unused_columns import TOPICS, unused_columns
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.inputs import Tables
from surplusbridge.flows.steps.policies import Contents
from surplusbridge.period import Period
from surplusbridge.tasks.products.formulas import Column
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.warehouse.results import Results, audit, combined

#: Stands for the guarantee of a plan whose cover has no fixed end. The law's rates change only at 10 and 20 years.
LIFELONG_YEARS = 100


@step("question inputs")
def question_inputs(tables: Tables, contents: Contents | None, valuation_date: date) -> Results:
    """Implausible values in the tables and the plans, and the columns that are not used."""
    plans = {name: contents.plans[name] for block in contents.blocks.values() for name in block} if contents else {}
    measures = [
        *measures_of_tables(tables, [_outline(name, plan) for name, plan in plans.items()], valuation_date),
        *measures_of_plans({name: dict(plan) for name, plan in plans.items()}),
        *measures_of_valuation_rates(_rates_of_plans(contents) if contents else []),
    ]
    read_by_plans = {each.column for plan in plans.values() for each in plan.declared(Column).values()}
    unused = [column for table in TOPICS for column in unused_columns(tables[table], used=read_by_plans)]
    implausible = warnings_from(measures)
    usual = sum(measure.low <= measure.value <= measure.high for measure in measures)
    return combined(
        audit.warnings([*implausible, *(warning for column in unused for warning in column.warnings())]),
        audit.passed([Finding(f"{usual:,} of {len(measures):,} measures of the inputs are in their usual ranges.")]),
        audit.UNUSED_COLUMNS.of(map(asdict, unused)),
    )


@step("question assumptions", *Assumptions.model_fields)
def question_assumptions(assumptions: AssumptionSet, contents: Contents | None, valuation_date: date) -> Results:
    """Assumptions that are far outside use, and a `valuation.interest` above the legal maximum."""
    measures = list(measures_of_assumptions(assumptions, valuation_date))
    if contents:
        measures += measures_of_valuation_rates(_rates_of_period(contents, assumptions), in_assumptions=True)
    if all(measure.low <= measure.value <= measure.high for measure in measures):
        return audit.warnings([])  # every what-if runs this step, and should not wait for GX to be imported
    return audit.warnings(warnings_from(measures))


@step("compare with previous", "checks")
def compare_with_previous(
    previous: Period,
    previous_tables: Tables,
    period: Period,
    tables: Tables,
    step_months: int,
    assumptions: AssumptionSet,
) -> Results:
    """Files that are unchanged, tables and blocks that have gone, and totals that jump."""
    sides = PeriodInputs(previous, previous_tables), PeriodInputs(period, tables)
    return audit.warnings(against_previous(*sides, step_months, assumptions))


def _outline(name: str, plan: Plan) -> PlanOutline:
    premiums = plan.premiums(plan.term_years or LIFELONG_YEARS)
    return PlanOutline(
        plan=name,
        insures_life=plan.insures_life,
        life_contingent=plan.life_contingent,
        first_premium=float(premiums[0]),
        paying_years=max(int(np.count_nonzero(premiums)), 1),
    )


def _rates_of_plans(contents: Contents) -> list[ValuationRate]:
    """Where a plan sets its own."""
    return [
        rate
        for block in contents.blocks.values()
        for name, (_, issue_years) in block.items()
        if contents.plans[name].valuation_interest is not None
        for rate in _valuation_rates(name, contents.plans[name], issue_years)
    ]


def _rates_of_period(contents: Contents, assumptions: AssumptionSet) -> list[ValuationRate]:
    """Where the assumptions set one in place of the plan's."""
    return [
        rate
        for block, plans in contents.blocks.items()
        for name, (_, issue_years) in plans.items()
        if assumptions.for_block(block).estimate(name).valuation.interest is not None
        for rate in _valuation_rates(name, contents.plan(name, assumptions.for_block(block)), issue_years)
    ]


def _valuation_rates(name: str, plan: Plan, issue_years: list[int]) -> Iterator[ValuationRate]:
    guarantee_years = plan.term_years or LIFELONG_YEARS
    for year in issue_years:
        if (rate := plan.interest(year, guarantee_years)) is not None:
            yield ValuationRate(name, year, rate, plan.maximum_interest(year, guarantee_years))
