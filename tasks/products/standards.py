"""Which law values a life plan's cohorts, and the least that it allows them to be valued on."""

from dataclasses import replace

import numpy as np

from surplusbridge.tasks.arrays import Array, Mask
from surplusbridge.tasks.liabilities.buffers import PolicyBatch
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.reserves.contingencies import prospective
from surplusbridge.tasks.reserves.factors import ValuationBasis

#: The first issue years to which Model 830 (Regulation XXX) and VM-20 must be applied.
MODEL_830, VM_20 = 2000, 2020


def uses_method(cohorts: CohortTables, method: str) -> Mask:
    years, position = np.unique(cohorts.issue_year, return_inverse=True)
    return np.array([cohorts.plan.method(int(year)) == method for year in years])[position]


def under_vm20(cohorts: CohortTables) -> Mask:
    years, position = np.unique(cohorts.issue_year, return_inverse=True)
    return np.array([cohorts.plan.vm20_category(int(year)) is not None for year in years])[position]


def sum_to_come(yearly: Array, cohorts: CohortTables, batch: PolicyBatch) -> Array:
    """For each policy, the amounts from its next anniversary on, with deaths but no lapses or interest."""
    covered = np.arange(cohorts.years) < cohorts.valuation.cover_years[:, None]
    later = prospective(yearly * covered, 1 - cohorts.valuation.mortality)
    return later[batch.cohort, np.maximum(-(-batch.duration // 12), 0)]


def minimum_standard(cohorts: CohortTables, held: ValuationBasis) -> ValuationBasis:
    """The select rates of the plan's table, at the maximum rate or any higher one that is held.

    It is `held` itself where that is no stronger.
    """
    keys, position = np.unique(cohorts.issue_year * 1000 + held.cover_years, return_inverse=True)
    maximum = np.array([cohorts.plan.maximum_interest(*divmod(int(key), 1000)) for key in keys], float)[position]
    if held.select_factors is None and not (maximum > held.interest).any():
        return held
    return replace(held.on_select_rates(), interest=np.fmax(maximum, held.interest))
