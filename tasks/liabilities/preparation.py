"""Looks up everything that one plan's policies need, and refuses those that fall outside a table or their cover."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surplusbridge import spill
from surplusbridge.assumptions.policies import Estimate
from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.liabilities.buffers import EARLIEST, PolicyBatch, Sharing
from surplusbridge.tasks.liabilities.mortality import Tables, best_estimate, look_up, table_years
from surplusbridge.tasks.liabilities.parts import Life, PreparedPart, first_of, no_life
from surplusbridge.tasks.liabilities.policies import AGES, Cohorts, Policies, UnprojectableError
from surplusbridge.tasks.liabilities.refusals import Refusals
from surplusbridge.tasks.liabilities.sharing import by_anniversary
from surplusbridge.tasks.products.catalogue import columns_of, products
from surplusbridge.tasks.products.cohorts import CohortTables, Part
from surplusbridge.tasks.products.faults import reported
from surplusbridge.tasks.products.formulas import Attribute, State
from surplusbridge.tasks.products.plan import Plan
from surplusbridge.tasks.products.status import with_status
from surplusbridge.tasks.reserves.factors import ValuationBasis, select_factors


@dataclass(frozen=True)
class InForce:
    """One plan's policies, with all that they are projected on."""

    name: str
    plan: Plan
    estimate: Estimate
    policies: Policies
    tables: Tables
    now: int  # the number of the first month after the valuation date

    @property
    def states(self) -> dict[str, State]:
        """The plan's states, and the optional ones that some of these policies give."""
        always, declared = self.plan.states, self.plan.declared(State).items()
        return {
            n: each for n, each in declared if n in always or (each.optional and each.column in self.policies.columns)
        }

    @property
    def depends_on_rates(self) -> bool:
        follows = self.estimate.crediting.margin is not None or self.estimate.lapse.sensitivity > 0
        return self.plan.follows_market or (self.plan.credits and follows)


@dataclass(frozen=True)
class Prepared:
    """One plan's policies, with their rates looked up."""

    source: InForce
    cohorts: Cohorts
    batch: PolicyBatch  # all the policies
    mortality: Array  # the best estimate, annual, by cohort and policy year
    last_year: Mask  # where cover ends with the table, and everyone left dies
    tables: CohortTables
    further: tuple[PreparedPart, ...]
    reserves: bool = True  # whether `valuation` reaches as far as reserves need
    is_part: bool = False

    @property
    def valuation(self) -> ValuationBasis:
        return self.tables.valuation

    @property
    def life(self) -> Life:
        return Life(self.valuation, self.mortality, self.last_year)

    @cached_property
    def months(self) -> int:
        """How many months hold a flow."""
        own = int((12 * self.valuation.cover_years[self.batch.cohort] - self.batch.duration).max()) + 1
        return max([own, *(part.months for part in self.parts)])

    @cached_property
    def parts(self) -> list["Prepared"]:
        """Each further part, for those policies that have some of it still to come."""
        parts, whole = [], self.batch
        for terms, life, tables in self.further:
            share = terms.share[whole.cohort]
            if not (due := (share != 0) & (whole.duration <= 12 * life.valuation.cover_years[whole.cohort])).any():
                continue
            policies = self.source.policies.take(due)
            shared = ("status",) if terms.ends_with_holder else ()  # a pending claim is for the holder's death
            kept = {name: policies.columns[name] for name in shared if name in policies.columns}
            policies = replace(policies, premium=0 * policies.premium, count=(share * whole.count)[due], columns=kept)
            source = replace(self.source, plan=terms.plan, policies=policies)
            batch = batch_of(source, whole.duration[due], whole.cohort[due])
            rates = life.mortality, life.last_year
            parts.append(Prepared(source, terms.lives, batch, *rates, tables, (), self.reserves, is_part=True))
        return parts

    @cached_property
    def lined_up(self) -> Sharing:
        """For model points, which are projected many times."""
        return by_anniversary(self.batch)

    def without_deaths(self) -> "Prepared":
        life = self.life.without_deaths()
        further = tuple(part._replace(life=part.life.without_deaths()) for part in self.further)
        return replace(self, mortality=life.mortality, last_year=life.last_year, further=further)

    def partitions(self) -> Iterator["Prepared"]:
        """The policies, a range of ids at a time, on the same rates."""
        if not spill.is_large(len(self.batch)):
            yield self
            return
        for rows in spill.partitions(len(self.batch)):
            source = replace(self.source, policies=self.source.policies.take(rows))
            yield replace(self, source=source, batch=self.batch.take(rows))

    def monthly_mortality(self, multiple: float) -> Array:
        """The best estimate times `multiple`. Most runs leave it unstressed, and share one array."""
        return self._unstressed_mortality if multiple == 1 else self.life.monthly_rates(multiple)

    @cached_property
    def _unstressed_mortality(self) -> Array:
        return self.life.monthly_rates()

    def places_in(self, whole: "Prepared") -> Indices:
        """Where these policies are among those of `whole`."""
        return np.searchsorted(whole.source.policies.row, self.source.policies.row)


def prepare(source: InForce, *, reserves: bool = True) -> Prepared:
    """Raises `UnprojectableError` with every fault. Without `reserves`, only flows can be projected."""
    with reported(type(source.plan)):
        return _prepared(source, reserves=reserves)


def _prepared(source: InForce, *, reserves: bool) -> Prepared:
    plan, policies = source.plan, source.plan.holders(source.policies)
    if not plan.life_contingent:  # ages do not matter, so no age can be too old
        policies = replace(policies, issue_age=np.zeros(len(policies), np.int64))
    by_cohort = [each.column for each in plan.declared(Attribute).values() if each.by_cohort]
    derived = plan.cohort_keys(policies)
    cohorts, cohort = Cohorts.of(replace(policies, columns=policies.columns | derived), [*by_cohort, *derived])
    months = source.now - policies.issue_month
    refusals = Refusals(policies, cohort)
    _check_entries(source, months, refusals)

    valuation = _valuation_basis(source, cohorts, refusals, reserves=reserves)
    years = valuation.cover_years
    months = _within_cover(source, months, 12 * years[cohort])
    ended = months > 12 * years[cohort]
    if plan.term_years is None:
        refusals.add_lacking(ended, months // 12, f"the valuation table of plan {source.name}")
    refusals.add(ended, "issue_date", "is past the end of its cover. Remove it, or check its issue date and plan.")
    mortality, last_year = _best_estimate(source, cohorts, valuation, np.maximum(months, 0) // 12, refusals)
    holder = Life(valuation, mortality, last_year)
    parts = [] if refusals.faults else plan.further_parts(cohorts)
    further = tuple(_prepared_part(source, part, holder, refusals, reserves=reserves) for part in parts)
    if refusals.faults:
        raise UnprojectableError(refusals.faults)

    multiple = plan.valuation_multiple(cohorts)
    tables = CohortTables(
        plan, cohorts, valuation if multiple is None else valuation.rated(multiple), valuation.ultimate
    )
    return Prepared(source, cohorts, batch_of(source, months, cohort), mortality, last_year, tables, further, reserves)


def _prepared_part(source: InForce, part: Part, holder: Life, refusals: Refusals, *, reserves: bool) -> PreparedPart:
    interest = holder.valuation.interest
    if not part.plan.life_contingent:
        life = no_life(interest, part.plan.years_of_cover(part.lives))
    else:
        policies, cohort = refusals.policies, refusals.cohort
        own = Refusals(replace(policies, issue_age=part.lives.issue_age[cohort]), cohort)
        valuation = replace(_valuation_basis(source, part.lives, own, reserves=reserves), interest=interest)
        year = np.maximum(source.now - policies.issue_month, 0) // 12
        own.add_lacking(year > valuation.cover_years[cohort], year, f"the valuation table of plan {source.name}")
        life = Life(valuation, *_best_estimate(source, part.lives, valuation, year, own))
        for fault in own.faults:
            refusals.add(
                np.isin(policies.row, fault.rows), "joint_issue_age", f"has a second life that {fault.message}"
            )
    life = first_of(life, holder) if part.ends_with_holder else life
    return PreparedPart(part, life, CohortTables(part.plan, part.lives, life.valuation))


def _within_cover(source: InForce, months: Indices, cover_months: Indices) -> Indices:
    """A claim may still be pending after cover has ended. It is valued as in the last month."""
    if "status" not in source.policies.columns or not source.plan.life_contingent:
        return months
    return np.where(with_status(source.policies, "claim_pending"), np.minimum(months, cover_months - 1), months)


def batch_of(source: InForce, months: Indices, cohort: Indices) -> PolicyBatch:
    """With empty cells filled in. A policy that is not yet issued starts from each state's default, or from zero."""
    plan, policies = source.plan, source.policies
    columns = {name: policies.filled(state.column, float(state.default or 0)) for name, state in source.states.items()}
    for name, attribute in plan.declared(Attribute).items():
        if attribute.column in policies.columns:
            columns[name] = policies.filled(attribute.column, attribute.default_number)
    months, cohort, columns = spill.on_disk((months, cohort, columns))
    return PolicyBatch(months, cohort, policies.face, policies.premium, policies.count, columns)


def _check_entries(source: InForce, months: Indices, refusals: Refusals) -> None:
    plan, policies, name = source.plan, source.policies, source.name
    if not source.estimate.projection.future_issues:
        advice = "Check the date. To value future business, set projection.future_issues."
        refusals.add(months <= 0, "issue_date", f"is issued after the valuation date. {advice}")
    refusals.add(months < EARLIEST, "issue_date", "is issued over ten years after the valuation date. Check the date.")
    for fault in plan.faults(policies):
        refusals.add(*fault)
    for state in source.states.values():
        column, given = state.column, policies.filled(state.column, np.nan)
        if state.default is None:
            refusals.add(np.isnan(given) & (months > 0), column, f"has no {column}, which plan {name} needs. Give it.")
        message = f"is not yet issued, so it can have no {column}. Give its deposit as annual_premium."
        refusals.add((np.abs(given) > 0) & (months <= 0) & state.is_amount, column, message)
    declared = columns_of({plan.product: type(plan)})
    for column, attribute in columns_of(products()).items():
        if isinstance(attribute, Attribute) and attribute.exclusive and column in policies.columns.keys() - declared:
            message = f"has a {column}, which plan {name} cannot use. Leave it empty."
            refusals.add(~np.isnan(policies.columns[column]), column, message)
    if (free := (policies.premium == 0) & (policies.face > 0) & with_status(policies, "active", "waiver")).any():
        issued = np.unique(policies.issue_month[free])
        due = [month for month in issued if plan.needs_premium(month // 12, max(source.now - month - 1, 0) // 12)]
        advice = "Give its premium, or if it is paid up, give it the status paid_up."
        message = f"has no premium, though the net premium reserve of plan {name} counts on one. {advice}"
        refusals.add(free & np.isin(policies.issue_month, due), "annual_premium", message)


def _valuation_basis(source: InForce, cohorts: Cohorts, refusals: Refusals, *, reserves: bool) -> ValuationBasis:
    plan, width = source.plan, AGES - int(cohorts.issue_age.min())
    needed = width if plan.term_years is None or plan.needs_whole_table else int(plan.years_of_cover(cohorts).max()) + 1
    if not reserves:
        width = min(width, needed)  # only a reserve looks past the end of cover
    select, ultimate = np.zeros((2, len(cohorts), width))
    choices = {int(year): plan.table(int(year)) for year in np.unique(cohorts.issue_year)}
    listed = list(choices.values()) if plan.life_contingent else []
    for choice in (each for position, each in enumerate(listed) if each not in listed[:position]):
        assert choice is not None
        own = np.isin(cohorts.issue_year, [year for year, chosen in choices.items() if chosen == choice])
        some = cohorts.take(own)
        for rates, is_select in ((select, True), (ultimate, False)):
            rates[own] = look_up(choice, some, source.tables, select=is_select, years=width)
    mortality = select if plan.valuation_select else ultimate
    unused_select = None if plan.valuation_select else select_factors(select, ultimate)

    ends = table_years(mortality)
    years = np.maximum(ends, plan.least_years) if plan.term_years is None else plan.years_of_cover(cohorts)
    refusals.add((years > width)[refusals.cohort], "issue_age", f"would be covered past age {AGES}. Check its age.")
    years = np.minimum(years, width)
    name = f"the valuation table of plan {source.name}"
    refusals.add_gaps(mortality, 0, np.maximum(years, 1) if plan.term_years is None else years, name)
    refusals.add_gaps(mortality, 0, ends, name)  # the cap on the expense allowance looks to the table's end
    refusals.add_gaps(ultimate, 0, years, name)
    if plan.term_years is None or plan.needs_whole_table:
        refusals.add_cut_short(mortality, cohorts.issue_age, ends, name)

    keys, index = np.unique(cohorts.issue_year * (AGES + 1) + years, return_inverse=True)
    interest = np.array([plan.interest(*divmod(int(key), AGES + 1)) for key in keys], float)[index]
    own_rate = cohorts.filled("valuation_rate", np.nan)
    interest = np.where(np.isnan(own_rate), interest, own_rate)
    for year in np.unique(cohorts.issue_year[np.isnan(interest)]):
        unknown = (np.isnan(interest) & (cohorts.issue_year == year))[refusals.cohort]
        message = f"has no known valuation rate for {year}. Set valuation_interest for plan {source.name}."
        refusals.add(unknown, "issue_date", message)

    for rates in (mortality, ultimate):
        rates[np.isnan(rates)] = 0  # only where no policy that is left looks
        if plan.term_years is None:
            rates[np.arange(len(years)), years - 1] = 1
    return ValuationBasis(mortality, ultimate, interest, ends, years, select_factors=unused_select).cut_after(needed)


def _best_estimate(
    source: InForce, cohorts: Cohorts, valuation: ValuationBasis, current_year: Indices, refusals: Refusals
) -> tuple[Array, Mask]:
    plan, assumed, shape = source.plan, source.estimate.mortality, valuation.mortality.shape
    if not plan.life_contingent:
        return np.zeros(shape), np.zeros(shape, bool)
    if assumed.table is None:
        refusals.add(~refusals.refused, "plan", f"has no mortality table. Set mortality.table for plan {source.name}.")
        return np.zeros(shape), np.zeros(shape, bool)
    longest = AGES if plan.term_years is None else int(valuation.cover_years.max())
    table = look_up(assumed.table, cohorts, source.tables, years=min(longest + 1, shape[1]))
    rates, years, year = (
        best_estimate(table, assumed, cohorts, source.tables),
        valuation.cover_years,
        np.arange(shape[1]),
    )
    if plan.level_years is not None and assumed.post_level_multiple is not None:
        rates[:, plan.level_years :] *= assumed.post_level_multiple
    name = f"the mortality table of plan {source.name}"
    last_year = np.zeros(shape, bool)
    if plan.term_years is None:
        ends = table_years(table)
        refusals.add_cut_short(table, cohorts.issue_age, ends, name)
        years = np.clip(ends, 1, years)
        last_year = year >= years[:, None] - 1
        outlived = current_year >= np.where(years < valuation.cover_years, years, AGES + 1)[refusals.cohort]
        refusals.add_lacking(outlived, current_year, name)
    refusals.add_gaps(rates, current_year, years, name)
    used = int(valuation.cover_years.max())
    return plan.own_mortality(np.nan_to_num(rates[:, :used]), cohorts), last_year[:, :used]
