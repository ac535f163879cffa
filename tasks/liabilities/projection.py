"""Projects one plan's policies, in batches of fixed size."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial, reduce
from itertools import tee

import numpy as np

from surplusbridge import spill
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.chunks import Mapper, in_threads
from surplusbridge.tasks.liabilities.buffers import NEVER, Basis, Margins, Sharing
from surplusbridge.tasks.liabilities.economy import MONTH, Economy
from surplusbridge.tasks.liabilities.flows import STEP_REMAINING
from surplusbridge.tasks.liabilities.mortality import monthly
from surplusbridge.tasks.liabilities.preparation import Prepared
from surplusbridge.tasks.liabilities.running import (
    Projected,
    no_values,
    run_batch,
    run_on_paths,
    run_part,
    run_stresses,
    run_stresses_on_curves,
)
from surplusbridge.tasks.liabilities.sharing import LANES, shared
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.market.discounting import discount_factors
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.keys import by_year

#: The usual number of policies in a batch, and the most that are not worth dividing between two cores.
CHUNK, UNDIVIDED = 8192, 1024
BATCHES = 4  # in a whole partition
UNSTRESSED = Stress()
#: With fewer curves than this, policies fill the lanes better than curves do.
WORTH_CURVES = 4


def steps_for(plans: list[Prepared], step_months: int) -> int:
    """Enough steps for every flow, so that every balance is zero at the last."""
    return -(-max(prepared.months for prepared in plans) // step_months)


def basis_for(
    prepared: Prepared, economy: Economy, steps: int, stress: Stress = UNSTRESSED, *, reserves: bool = True
) -> Basis:
    """The plan's assumptions as monthly rates. Annual rates are converted here, once, and not in the loop."""
    source = prepared.source
    plan, assumed, years = source.plan, source.estimate, prepared.valuation.mortality.shape[1]
    withdrawal = by_year(assumed.lapse.partial_withdrawals, years) * MONTH

    lapse, shock, shock_month = np.zeros(years), float(assumed.lapse.shock or 0), NEVER
    if plan.lapses:
        staying = (1 - np.minimum(stress.lapse * by_year(assumed.lapse.rates, years), 1)) * (1 - stress.extra_lapse)
        lapse = monthly(1 - staying)
        if shock and (shock_year := plan.shock_year) is not None and shock_year < years:
            shock_month = 12 * shock_year

    months, expenses = steps * economy.step_months, assumed.expenses
    since = 0 if expenses.as_of is None else source.now - (12 * expenses.as_of.year + expenses.as_of.month)
    inflation = (1 + expenses.inflation) ** ((since + np.arange(months)) / 12)
    rate = economy.by_month(economy.first_path.discount_rate(steps)[0])
    reserve_rate = economy.by_month(economy.reserve_rate(steps))
    discount, until_claim = np.append(1.0, discount_factors(rate)), 1 - STEP_REMAINING[assumed.projection.claims]
    margins = assumed.margins
    basis = Basis(
        now=source.now,
        cover=12 * prepared.valuation.cover_years,
        mortality=prepared.monthly_mortality(stress.mortality),
        lapse=lapse,
        shock=shock,
        shock_month=NEVER if plan.shock_waits else shock_month,
        late_shock=float(1 - (1 - lapse[shock_month // 12]) * (1 - shock)),
        late_shock_month=shock_month if plan.shock_waits else NEVER,
        withdrawal=withdrawal if withdrawal.any() else None,
        mortality_stress=stress.mortality,
        sensitivity=float(assumed.lapse.sensitivity),
        guarantee_multiple=float(assumed.lapse.guarantee_multiple),
        commission=by_year(expenses.commission, years),
        expense=stress.expenses * expenses.per_policy * MONTH * inflation,
        acquisition=float(stress.expenses * expenses.acquisition),
        discount=discount,
        claim_discount=discount[:-1] * (1 + rate) ** -until_claim,
        rates=economy.path_rates(assumed.crediting, steps),
        step=economy.step_months if reserves and prepared.reserves else 0,
        reserve_discount=1 / (1 + reserve_rate),
        reserve_claim_discount=(1 + reserve_rate) ** -until_claim,
        margins=Margins(1.0 + margins.mortality, 1.0 + margins.lapse, 1.0 + margins.expenses),
        counted=1.0,
    )
    return part_basis(basis, prepared) if prepared.is_part else basis


def part_basis(basis: Basis, part: Prepared) -> Basis:
    """For a further part of some policies: it has its own deaths, no one lapses, and expenses are elsewhere."""
    none = np.zeros(part.tables.years)
    return basis._replace(
        cover=12 * part.valuation.cover_years,
        mortality=part.monthly_mortality(basis.mortality_stress),
        lapse=none,
        shock_month=NEVER,
        late_shock_month=NEVER,
        withdrawal=None,
        commission=none,
        expense=0 * basis.expense,
        acquisition=0.0,
        counted=0.0,
    )


def project(prepared: Prepared, basis: Basis, mapper: Mapper | None = None) -> Projected:
    """Every policy of the plan, on each path of the basis."""
    projected = _in_batches(prepared, basis, mapper)
    for part in prepared.parts:
        further = _in_batches(part, part_basis(basis, part), mapper)
        projected.totals[...] += further.totals
        projected.values[part.places_in(prepared)] += further.values
    return projected


def project_on_paths(plans: Sequence[tuple[Prepared, Basis]]) -> Mapping[int, Array]:
    """The plans' totals together, as (groups of paths, months, lanes) by row. A row that none has is left out."""
    parts = [each for prepared, basis in plans for each in _with_parts(prepared, basis)]
    return run_on_paths([(part.tables, basis, part.batch) for part, basis in parts])


def gross_premium_reserves(prepared: Prepared, bases: Sequence[Basis], stresses: Sequence[Margins]) -> Array:
    """(bases, stresses, months): the plan's gross premium reserve with no floor, with each stress for its margins.

    The bases differ only in their curves.
    """

    def reserves(part: Prepared, own: Sequence[Basis]) -> Array:
        if len(own) > LANES:
            return np.concatenate([reserves(part, own[:LANES]), reserves(part, own[LANES:])])
        if len(own) >= WORTH_CURVES:
            return run_stresses_on_curves(part.tables, own, part.batch, stresses)
        return np.array([run_stresses(part.tables, basis, part.lined_up, stresses) for basis in own])

    further = (reserves(part, [part_basis(basis, part) for basis in bases]) for part in prepared.parts)
    return sum(further, reserves(prepared, bases))


def _with_parts(prepared: Prepared, basis: Basis) -> list[tuple[Prepared, Basis]]:
    return [(prepared, basis), *((part, part_basis(basis, part)) for part in prepared.parts)]


def _in_batches(prepared: Prepared, basis: Basis, mapper: Mapper | None) -> Projected:
    """The batches depend on the plan alone, so that every sum is made in the same order on any number of cores."""
    everyone, tables = prepared.batch, prepared.tables
    values = no_values(basis, everyone)
    if len(everyone) <= min(UNDIVIDED, CHUNK) and len(basis.rates.credited) == 1:
        return Projected(run_part(tables, basis, prepared.lined_up, values), values)

    def batches() -> Iterator[tuple[slice, Sharing]]:
        for rows in spill.partitions(len(everyone)):
            sharing, size = shared(basis, everyone.take(rows)), rows.stop - rows.start
            each = min(max(-(-size // 2), UNDIVIDED), max(size // BATCHES, CHUNK))
            yield from ((rows, sharing.part(slice(start, start + each))) for start in range(0, max(size, 1), each))

    if mapper is None or len(everyone) <= CHUNK:
        by_batch = in_threads(lambda batch: run_part(tables, basis, batch[1], values[batch[0]]), batches())
        return Projected(reduce(np.add, by_batch), values)
    run_batch(tables, basis, everyone.take(slice(1)))  # works out the product's tables here, and not on each worker
    totals, (sent, kept) = np.zeros(()), tee(batches())
    results = mapper(partial(_elsewhere, tables, basis), (sharing for _, sharing in sent))
    for projected, (rows, sharing) in zip(results, kept, strict=True):
        totals = totals + projected.totals
        for row in np.flatnonzero(projected.values.any(axis=0)):  # a row that is never written takes no memory
            values[rows][sharing.places, row] = projected.values[:, row]
    return Projected(totals, values)


def _elsewhere(tables: CohortTables, basis: Basis, sharing: Sharing) -> Projected:
    """With the values in the order in which the policies are lined up."""
    values = no_values(basis, sharing.batch)
    return Projected(run_part(tables, basis, sharing._replace(places=np.arange(len(values))), values), values)
