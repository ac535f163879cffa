"""The net premium reserve for universal life with a secondary guarantee: VM-20, section 3.B.5.

Part c values the guarantee, and part d the policy without it. Premiums are annual, and may be paid in every year.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.reserves.contingencies import Contract, interpolated, prospective, ratio
from surplusbridge.tasks.reserves.factors import ValuationBasis
from surplusbridge.tasks.reserves.funding import Funding
from surplusbridge.tasks.reserves.npr import ALLOWANCE
from surplusbridge.tasks.reserves.rates import term_npr_rate

RENEWAL_ALLOWANCE = 0.1  # of the premium, in each of years 2 to 5
LAPSE, FUNDED_LAPSE = 0.01, 0.005
MIDDLE_LAPSE = LAPSE / 2  # of the rates that part c can take
POWERS = range(11)  # of `lapse_series`. The rest come to less than 1e-10 of it, even over 120 years.


class PartFactors(NamedTuple):
    """One part's valuation basis, by cohort and anniversary or policy year."""

    cost: Array  # v·q, per 1 of face
    survival: Array  # v·p, with the lapses on which the allowance is amortised
    log_survival: Array
    benefits: Array  # the value of the death benefits, per 1 of face
    annuity: Array  # the value of 1 in each premium year left
    renewals: Array  # the sum of 1/annuity over those of anniversaries 1 to 4 that have passed


def _part_factors(contract: Contract) -> PartFactors:
    annuity = contract.value(contract.covered)
    anniversary = np.arange(annuity.shape[1])
    incurred = ratio(np.ones(1), annuity) * ((anniversary >= 1) & (anniversary <= 4))
    renewals = np.cumsum(incurred, axis=1) - incurred
    log_survival = np.log(contract.survival, out=np.full(contract.cost.shape, -np.inf), where=contract.survival > 0)
    return PartFactors(contract.cost, contract.survival, log_survival, contract.value(contract.cost), annuity, renewals)


def part_c_factors(basis: ValuationBasis, years: Indices) -> PartFactors:
    """For a guarantee of `years`, at the raised rate and with 1% lapses."""
    rates, position = np.unique(basis.interest, return_inverse=True)
    raised = np.array([term_npr_rate(rate) for rate in rates])[position]
    period = replace(basis, interest=raised, cover_years=years, immediate_claims=True)
    return _part_factors(period.contract(basis.mortality, lapses=LAPSE))


def part_d_factors(basis: ValuationBasis) -> PartFactors:
    """At the life rate, with no lapses."""
    return _part_factors(replace(basis, immediate_claims=True).contract(basis.mortality))


def net_premium(part: PartFactors, face: float) -> float:
    return face * part.benefits[0] / part.annuity[0] if part.annuity[0] > 0 else 0.0


def at_next_anniversary(part: PartFactors, year: int, gone: float) -> float:
    """The value of 1 paid then, when the share `gone` of the policy year has passed."""
    return math.exp((1 - gone) * part.log_survival[year]) if gone < 1 else 1.0


def allowance_left(part: PartFactors, year: int, gone: float, face: float, gross: float) -> float:
    """E: the first premium and 2.50 per 1,000, and a tenth of the next four premiums, less what has been amortised."""
    net = net_premium(part, face)
    first = (net + net / gross * ALLOWANCE * face) / part.annuity[0] if gross > 0 else 0.0
    yearly = first + RENEWAL_ALLOWANCE * net * part.renewals[year + 1]
    return at_next_anniversary(part, year, gone) * part.annuity[year + 1] * yearly


def level_premium(funding: Funding, face: float, fee: float) -> float:
    """After its load: what just keeps the account going to the end, if it is paid each year from issue."""
    return (face * funding.per_face[0] + fee * funding.per_fee[0]) / funding.annuity[0]


def level_fund(funding: Funding, year: int, gone: float, face: float, fee: float) -> float:
    """The account that the level premium builds, with this year's paid."""
    needed = face * interpolated(funding.per_face, year, gone) + fee * interpolated(funding.per_fee, year, gone)
    later_premiums = (1 - gone) * (funding.annuity[year] - 1) + gone * funding.annuity[year + 1]
    return needed - level_premium(funding, face, fee) * later_premiums


def account_ratio(account: float, level: float) -> float:
    """r: the account as a share of the one that the level premium builds."""
    return min(max(account, 0.0) / level, 1.0) if level > 0 else 1.0


def extra_benefits(
    part: PartFactors, funding: Funding, start: int, years: int, excess: float, face: float, fee: float
) -> float:
    """The value at an anniversary of what is paid beyond the face amount, if the account is above the level fund."""
    premium, value, reach = level_premium(funding, face, fee), 0.0, 1.0
    fund = face * funding.per_face[start] + fee * funding.per_fee[start] - premium * funding.annuity[start] + excess
    for year in range(start, years):
        charged = (fund + premium - face * funding.year_charges[year] - fee * funding.year_fee[year]) / funding.back[
            year
        ]
        fund = min(charged, (fund + premium - fee) * funding.growth)  # above the face amount, nothing is at risk
        value += reach * part.cost[year] * max(fund - face, 0.0)
        reach *= part.survival[year]
    return value + reach * fund


def part_d(
    part: PartFactors,
    funding: Funding,
    year: int,
    gone: float,
    years: int,
    account: float,
    face: float,
    fee: float,
    load: float,
) -> float:
    """m × r. `funding` is on the policy's own guarantees."""
    level, gross = level_fund(funding, year, gone, face, fee), level_premium(funding, face, fee) / (1 - load)
    benefits = face * interpolated(part.benefits, year, gone)
    if account > level:
        excess = account - level
        benefits += (1 - gone) * extra_benefits(part, funding, year, years, excess, face, fee)
        benefits += gone * extra_benefits(part, funding, year + 1, years, excess, face, fee)
    premiums = at_next_anniversary(part, year, gone) * part.annuity[year + 1] * net_premium(part, face)
    return account_ratio(account, level) * (benefits - premiums - allowance_left(part, year, gone, face, gross))


def guarantee_lapse(shadow: float, fully_funded: float, level: float, base_ratio: float) -> float:
    """L: 1% where the guarantee has no more than level funding, falling to half of r per cent when it is paid up."""
    unfunded = min(max((fully_funded - shadow) / (fully_funded - level), 0.0), 1.0) if fully_funded > level else 0.0
    return LAPSE * unfunded + FUNDED_LAPSE * (1 - unfunded) * base_ratio


def lapse_series(part: PartFactors) -> Array:
    """Part c's net single premium per 1 of face, for any lapse rate: by cohort, power of x, and anniversary.

    Let survival be 1 + x times that at the middle lapse rate. Then A = cost + (1 + x) × survival × A a year on, so each
    power's term is the value of the one before it, a year on.
    """
    survival = part.survival * (1 - MIDDLE_LAPSE) / (1 - LAPSE)
    terms = [prospective(part.cost, survival)]
    for _ in POWERS[1:]:
        terms.append(prospective(survival * terms[-1][:, 1:], survival))
    return np.stack(terms, axis=1)


def single_premium(series: Array, year: int, gone: float, lapse: float) -> float:
    """Per 1 of face, for the rest of the guarantee, with `lapse` in every year."""
    x, value = (1 - lapse) / (1 - MIDDLE_LAPSE) - 1, 0.0
    for power in reversed(POWERS):
        value = value * x + interpolated(series[power], year, gone)
    return value


def part_c(
    part: PartFactors,
    series: Array,
    funding: Funding,
    year: int,
    gone: float,
    shadow: float,
    face: float,
    load: float,
    base_ratio: float,
) -> float:
    """The funded share of the net single premium, less E. `funding` is on the shadow account's terms."""
    fully_funded = face * interpolated(funding.per_face, year, gone)
    lapse = guarantee_lapse(shadow, fully_funded, level_fund(funding, year, gone, face, 0.0), base_ratio)
    funded = account_ratio(shadow, fully_funded) * face * single_premium(series, year, gone, lapse)
    return funded - allowance_left(part, year, gone, face, level_premium(funding, face, 0.0) / (1 - load))
