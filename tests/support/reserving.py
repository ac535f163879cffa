"""Bases and short cuts for tests of the reserve methods."""

import numpy as np

from policies import economy, in_force
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import basis_for, project, steps_for
from surplusbridge.tasks.reserves.contingencies import Contract
from surplusbridge.tasks.reserves.factors import ValuationBasis

STANDARD = {"valuation_table": "makeham", "valuation_interest": 0.05, "immediate_claims": False}
# Moody's corporate averages to 30 June over 12 and 36 months, in percent: California's Bulletin 95-09.
TWELVE = [9.49, 11.51, 13.71, 15.70, 13.39, 13.22, 13.01, 10.75, 9.40, 10.32, 10.09, 9.52, 9.63, 8.88, 8.13, 7.52, 8.42]
THIRTY_SIX = [
    8.92,
    9.89,
    11.57,
    13.64,
    14.26,
    14.1,
    13.21,
    12.33,
    11.05,
    10.15,
    9.93,
    9.97,
    9.74,
    9.34,
    8.88,
    8.18,
    8.03,
]
YIELDS = {1979 + n: (short / 100, long / 100) for n, (short, long) in enumerate(zip(TWELVE, THIRTY_SIX, strict=True))}

# One cohort on a made-up table, for sums by hand.
YEARS = 25
Q = 0.01 * 1.15 ** np.arange(YEARS)
SELECT = Q * np.r_[0.5, 0.7, 0.9, np.ones(YEARS - 3)]
COVER = 12
BASIS = ValuationBasis(SELECT[None], Q[None], np.array([0.04]), np.array([YEARS]), np.array([COVER]))


def reach(q, interest, lapse=0.0):
    """The value at the start of 1 paid to a survivor at each anniversary."""
    return np.r_[1, np.cumprod((1 - q) * (1 - lapse) / (1 + interest))]


def insurance(q, interest, lapse=0.0):
    return reach(q, interest, lapse)[:-1] @ q / (1 + interest)


def annuity(q, interest, lapse=0.0):
    return reach(q, interest, lapse)[:-1].sum()


def first(arrays):
    return type(arrays)._make(each[0] for each in arrays)


def contract(mortality, interest, maturity=0.0):
    return Contract.on(np.array([mortality]), np.array([interest]), np.array([len(mortality)]), maturity=maturity)


def today(terms, some, tables=None, **assumed):
    prepared = prepare(in_force(terms, some, tables, **assumed))
    return project(prepared, basis_for(prepared, economy(0.05), steps_for([prepared], 1))).values
