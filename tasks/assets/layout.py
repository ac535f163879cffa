"""From a list of bonds and loans to their coupon periods."""

from dataclasses import replace
from datetime import date

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.assets.calls import spread_to_worst
from surplusbridge.tasks.assets.classes import CLASSES, classify
from surplusbridge.tasks.assets.classes.asset_class import AssetClass
from surplusbridge.tasks.assets.classes.bonds import with_fixed_price_calls
from surplusbridge.tasks.assets.contracts import Contracts
from surplusbridge.tasks.assets.coupon_dates import coupon_dates
from surplusbridge.tasks.assets.credit import CreditBasis
from surplusbridge.tasks.assets.dates import month_of, months_after
from surplusbridge.tasks.assets.payments import coupon_rates
from surplusbridge.tasks.assets.prepayments import refinancing_rates
from surplusbridge.tasks.assets.terms import Bonds, Periods, Terms
from surplusbridge.tasks.market.paths import Market, Paths


def laid_out(contracts: Contracts, holding: Indices, today: date, market: Market, basis: CreditBasis) -> Terms:
    """The terms of completed `contracts` at `today`, a month's last day. A payment due that day has been received."""
    month = int(month_of(np.array(today, "datetime64[D]")))
    contracts = with_fixed_price_calls(contracts)
    bonds = Bonds(
        holding=holding,
        book_share=np.ones(len(holding)),
        kind=contracts.kind,
        rating=contracts.rating,
        rated_in=np.full(len(holding), month),
        recovery=contracts.recovery,
        frequency=contracts.frequency.astype(np.int64),
        is_30_360=contracts.day_count == "30/360",
        margin=contracts.floating_spread,
        floor=np.where(np.isnan(contracts.coupon_floor), -np.inf, contracts.coupon_floor),
        cap=np.where(np.isnan(contracts.coupon_cap), np.inf, contracts.coupon_cap),
        issuer_spread=contracts.issuer_spread,
        called=np.zeros(len(holding)),
    )
    places = classify(contracts)
    by_class = [_periods(CLASSES[p], contracts, np.flatnonzero(places == p), month) for p in np.unique(places)]
    periods = Periods.joined(by_class)
    terms = Terms(
        bonds, periods.at(np.argsort(periods.bond, kind="stable")), month, round(12 * market.step_years), basis
    )
    rates = coupon_rates(terms, market.curve)[:, 0]
    periods = replace(terms.periods, rate=rates, refinancing_rate=refinancing_rates(terms, market.curve))
    return replace(terms, periods=periods)


def priced(terms: Terms, curve: Paths, book_value: Array, market_value: Array) -> Terms:
    """With what follows from each bond's values: a caller's cost of borrowing, and a zero-coupon bond's claim."""
    bonds, periods = terms.bonds, terms.periods
    unknown = terms.is_callable & np.isnan(bonds.issuer_spread)
    spread = bonds.issuer_spread.copy()
    spread[unknown] = spread_to_worst(terms.where(unknown), curve, market_value[unknown])
    # In default, the holder of a zero-coupon bond can claim only its accreted value.
    is_zero = (terms.by_bond(periods.rate != 0) == 0) & np.isnan(bonds.margin)
    accreted = np.where(is_zero, np.clip(book_value / periods.outstanding[terms.first], 0, 1), 1.0)
    life = terms.time[np.r_[terms.first[1:], len(periods.bond)] - 1]
    claim = periods.outstanding * accreted[periods.bond] ** (1 - terms.time / life[periods.bond])
    return replace(terms, bonds=replace(bonds, issuer_spread=spread), periods=replace(periods, claim=claim))


def _periods(asset_class: AssetClass, every: Contracts, members: Indices, month: int) -> Periods:
    """The periods of one class's members, up to the payment that clears each."""
    contracts = every.at(members)
    dates = coupon_dates(contracts, month)
    bond, outstanding = dates.bond, asset_class.balances(contracts, dates)
    owed_after = np.where(dates.payments_left > 1, np.roll(outstanding, -1), 0.0)
    is_callable = (dates.end >= contracts.call_date[bond]) & (owed_after > 0)
    start_month = months_after(0, dates.start)
    return Periods(
        bond=members[bond],
        start=dates.start,
        end=dates.end,
        start_month=start_month,
        end_month=months_after(0, dates.end),
        year_days=dates.year_days,
        accrual=dates.accrual,
        rate=contracts.coupon[bond],
        floating=contracts.floats[bond] & (start_month > month),
        outstanding=outstanding,
        principal=outstanding - owed_after,
        claim=outstanding,
        call_price=np.where(is_callable, contracts.call_price[bond] / 100, np.nan),
        prepayment_force=asset_class.rate_sensitive_prepayments(contracts, dates),
        refinancing_rate=np.zeros(len(bond)),
    ).at(outstanding > 0)
