"""Mortality tables, and the rates that they give each cohort. A rate that a table lacks is NaN, never zero."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from surplusbridge.assumptions.policies import Mortality, TableChoice, TableName
from surplusbridge.errors import Finding
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.liabilities.policies import AGES, RISK_CLASSES, Cohorts

IAR = "2012 IAR"
ADULT_AGE = 18  # tables by smoking start at 15, 16 or 18
#: SOA table ids, age nearest birthday, in the order of RISK_CLASSES.
FAMILIES = {
    "1980 CSO": (44, 46, 42, 38, 40, 36),
    "2001 CSO": (1137, 1138, 1136, 1140, 1141, 1139),
    "2017 CSO": (3291, 3293, 3287, 3292, 3294, 3288),
    "2015 VBT": (3265, 3267, 3273, 3266, 3268, 3274),
    "2012 IAM": (2585,) * 3 + (2586,) * 3,
    "2012 IAM Basic": (2581,) * 3 + (2582,) * 3,
    IAR: (2585,) * 3 + (2586,) * 3,
    "Annuity 2000": (887,) * 3 + (886,) * 3,
    "G2": (2583,) * 3 + (2584,) * 3,
}


@dataclass(frozen=True)
class Table:
    select: Array  # (issue ages, select years)
    ultimate: Array  # (attained ages,)
    #: A scale by age and calendar year, as (attained ages, years from `first_year`). Its last year's rates continue.
    by_calendar_year: Array | None = None
    first_year: int = 0
    #: Each risk class's own rates, where one file holds several.
    by_class: Mapping[int, "Table"] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()

    def of(self, risk_class: int) -> "Table":
        return self.by_class[risk_class] if self.by_class else self


Tables = Mapping[TableName, Table]


def table_for(choice: TableChoice, risk_class: int) -> TableName | None:
    """The name that a choice gives a risk class, or None if it gives none."""
    if not isinstance(choice, dict):
        return choice
    named: dict[str, TableName] = {str(key): name for key, name in choice.items()}
    return named.get(RISK_CLASSES[risk_class], named.get(RISK_CLASSES[risk_class][0]))


def references(choice: TableChoice | None, risk_class: int) -> list[TableName]:
    """The SOA ids or files that a choice needs for a risk class: its table, and the scale if it is generational."""
    name = None if choice is None else table_for(choice, risk_class)
    if name is None or name not in FAMILIES:
        return [] if name is None else [name]
    return [FAMILIES[family][risk_class] for family in (str(name), *["G2"] * (name == IAR))]


def look_up(choice: TableChoice, cohorts: Cohorts, tables: Tables, *, select: bool = True, years: int = 0) -> Array:
    """(cohorts, policy years): by default, up to the oldest age that any table can hold."""
    years, classes = years or AGES - int(cohorts.issue_age.min()), np.unique(cohorts.risk_class)
    needed = [references(choice, risk_class) for risk_class in classes]
    juveniles = bool(cohorts.issue_age.min() < ADULT_AGE)
    by_age = [_of_class(choice, each, tables, years, select=select, juveniles=juveniles) for each in classes]
    rates = np.concatenate(by_age).take(np.searchsorted(classes, cohorts.risk_class) * AGES + cohorts.issue_age, axis=0)
    for risk_class, each in zip(classes, needed, strict=True):
        if len(each) > 1:  # each year from the 2012 rate, never chained, and rounded to 0.001 per 1,000
            own = cohorts.risk_class == risk_class
            scale = tables[each[1]].ultimate[_scale_ages(tables[each[1]], cohorts.issue_age[own], years)]
            improved = rates[own] * (1 - scale) ** np.maximum(cohorts.calendar_years(years)[own] - 2012, 0)
            rates[own] = np.floor(improved * 1e6 + 0.5 + 1e-7) / 1e6
    return rates


def composite_class(risk_class: int) -> int:
    """The class of the same sex whose smoking is not known."""
    return RISK_CLASSES.index(RISK_CLASSES[risk_class][0] + "u")


def _of_class(
    choice: TableChoice, risk_class: int, tables: Tables, years: int, *, select: bool, juveniles: bool
) -> Array:
    """(issue ages, policy years). Where a table by smoking has no rate for a juvenile, the composite table's serves."""
    own, composite = references(choice, risk_class), references(choice, composite_class(risk_class))
    if not own:
        return np.full((AGES, years), np.nan)
    rates = _by_year(tables[own[0]].of(risk_class), years, select=select)
    if juveniles and composite and composite[0] in tables and np.isnan(young := rates[:ADULT_AGE])[:, 0].any():
        of_all = _by_year(tables[composite[0]].of(composite_class(risk_class)), years, select=select)[:ADULT_AGE]
        ultimate = _by_year(tables[own[0]].of(risk_class), years, select=False)[:ADULT_AGE]
        young[:] = np.where(np.isnan(young), np.where(np.isnan(ultimate), of_all, ultimate), young)
    return rates


def table_years(rates: Array) -> Indices:
    """For each cohort, the policy year with which its table ends; 0 where it has no rate at all."""
    known = ~np.isnan(rates)
    return np.where(known.any(axis=1), rates.shape[1] - np.argmax(known[:, ::-1], axis=1), 0)


def best_estimate(rates: Array, assumed: Mortality, cohorts: Cohorts, tables: Tables) -> Array:
    """A table's rates times the multiple, improved from the base year to the start of each policy year."""
    if assumed.base_year is None:
        return assumed.multiple * rates
    years = rates.shape[1]
    calendar_years = cohorts.calendar_years(years)
    factor = (1 - assumed.improvement) ** (calendar_years - assumed.base_year)
    for risk_class in np.unique(cohorts.risk_class) if assumed.improvement_scale is not None else ():
        needed, own = references(assumed.improvement_scale, risk_class), cohorts.risk_class == risk_class
        scale = tables[needed[0]].of(risk_class) if needed else None
        factor[own] *= (
            _improved(scale, cohorts.issue_age[own], assumed.base_year, calendar_years[own]) if scale else np.nan
        )
    return assumed.multiple * rates * factor


def _improved(scale: Table, issue_ages: Indices, base_year: int, calendar_years: Indices) -> Array:
    """q(x, year) / q(x, base year), where q(x, y) = q(x, y − 1) × (1 − scale(x, y)), as the SOA's MP scales have it."""
    ages = _scale_ages(scale, issue_ages, calendar_years.shape[1])
    if scale.by_calendar_year is None:
        return (1 - scale.ultimate[ages]) ** (calendar_years - base_year)
    first, last = min(base_year, calendar_years.min()), max(base_year, calendar_years.max())
    columns = np.clip(np.arange(first, last + 1) - scale.first_year, 0, scale.by_calendar_year.shape[1] - 1)
    cumulative = np.cumprod(1 - scale.by_calendar_year[:, columns], axis=1)
    return np.asarray(cumulative[ages, calendar_years - first] / cumulative[ages, base_year - first])


def monthly(annual: Array) -> Array:
    """1 − (1 − rate)^(1/12), for a rate that is at most 1."""
    return 1 - (1 - np.minimum(annual, 1)) ** (1 / 12)


def _by_year(table: Table, years: int, *, select: bool) -> Array:
    """(issue ages, policy years)."""
    ultimate = table.ultimate if select else _ultimate_from_youngest(table)
    rates = np.concatenate([ultimate, np.full(years - 1, np.nan)])[np.arange(len(ultimate))[:, None] + np.arange(years)]
    chosen = table.select[:, :years]
    period = chosen.shape[1]
    if select and period:
        # Some ages have a shorter select period. An issue age with none at all is outside the table.
        ends = table_years(chosen)[:, None]
        rates[:, :period] = np.where((np.arange(period) >= ends) & (ends > 0), rates[:, :period], chosen)
    return rates


def _ultimate_from_youngest(table: Table) -> Array:
    """Below its first ultimate age (25 in the 2001 CSO), a table's select rates of the longest duration serve."""
    ultimate = table.ultimate.copy()
    first = np.flatnonzero(~np.isnan(ultimate)).min(initial=len(ultimate))
    for duration in reversed(range(min(table.select.shape[1], first))):
        young = ultimate[duration:first]
        young[:] = np.where(np.isnan(young), table.select[: len(young), duration], young)
    return ultimate


def _scale_ages(scale: Table, issue_ages: Indices, years: int) -> Indices:
    """An improvement scale's last rate continues: Scale G2 stops at 105, where it is zero."""
    last = np.flatnonzero(~np.isnan(scale.ultimate)).max(initial=0)
    return np.asarray(np.minimum(issue_ages[:, None] + np.arange(years), last))
