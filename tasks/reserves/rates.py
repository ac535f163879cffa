"""Maximum valuation interest rates under the Standard Valuation Law."""

import math
from collections.abc import Mapping
from functools import cache

#: From each issue year: percent for guarantees of up to 10 years, up to 20, and over 20. None: not known here.
#: To 2003 as in New Jersey's Bulletin 02-15. Later rates are not from a regulator's table: see the manual.
LIFE_RATES: dict[int, tuple[float | None, float | None, float | None]] = {
    1982: (6.75, 6.25, 5.50),
    1983: (7.25, 6.75, 6.00),
    1987: (6.50, 6.00, 5.50),
    1988: (6.00, 6.00, 5.50),
    1993: (6.00, 6.00, 5.00),
    1994: (5.50, 5.25, 5.00),
    1995: (5.50, 5.25, 4.50),
    1999: (5.00, 4.75, 4.50),
    2006: (4.50, 4.25, 4.00),
    2013: (3.75, 3.75, 3.50),
    2021: (3.25, 3.25, 3.00),
    2025: (3.75, 3.75, 3.50),
    2026: (4.25, 3.75, 3.50),
    2027: (None, None, None),
}
LIFE_WEIGHTS = (0.50, 0.45, 0.35)

#: For each year, the 12- and 36-month averages of the corporate bond yield to 30 June.
Yields = Mapping[int, tuple[float, float]]


def to_quarter_percent(rate: float, *, ties_up: bool = False) -> float:
    """The law does not say where a tie goes. Published rates take it down in its formula, and up in VM-20's."""
    return math.floor(rate * 400 + 0.5 + (1e-9 if ties_up else -1e-9)) / 400


def _band(guarantee_years: int) -> int:
    return (guarantee_years > 10) + (guarantee_years > 20)


@cache
def tabled_life_rate(issue_year: int, guarantee_years: int) -> float | None:
    start = max((year for year in LIFE_RATES if year <= issue_year), default=None)
    percent = None if start is None else LIFE_RATES[start][_band(guarantee_years)]
    return None if percent is None else percent / 100


def _life_formula(reference: float, weight: float) -> float:
    return 0.03 + weight * (min(reference, 0.09) - 0.03) + weight / 2 * (max(reference, 0.09) - 0.09)


def dynamic_life_rate(issue_year: int, guarantee_years: int, yields: Yields) -> float | None:
    """From the year before issue. A change of under 0.5% keeps the last rate, so the chain starts at the first year."""
    rate = None
    for year in range(min(yields), issue_year):
        if year not in yields:
            return None
        fresh = to_quarter_percent(_life_formula(min(yields[year]), LIFE_WEIGHTS[_band(guarantee_years)]))
        rate = fresh if rate is None or abs(fresh - rate) > 0.005 - 1e-9 else rate
    return rate


def dynamic_annuity_rate(issue_year: int, weight: float, yields: Yields) -> float | None:
    """From the 12-month average in the year of issue."""
    return to_quarter_percent(0.03 + weight * (yields[issue_year][0] - 0.03)) if issue_year in yields else None


def term_npr_rate(life_rate: float) -> float:
    """VM-20, 3.C.2: 1.5% more, and at most 125% of the life rate."""
    return to_quarter_percent(min(life_rate + 0.015, 1.25 * life_rate), ties_up=True)
