"""From rows of terms to projected holdings, with the checks that need the matrix or the market."""

from collections.abc import Iterator
from dataclasses import fields, replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from surplusbridge.assumptions import Assumptions
from surplusbridge.assumptions.asset_kinds import NEED_NO_TERMS, WITHOUT_FLOWS
from surplusbridge.errors import Finding, InputError, nearest
from surplusbridge.period import MAX_YEARS, SURPLUS_BLOCK
from surplusbridge.tasks.arrays import Mask
from surplusbridge.tasks.assets.classes import completed
from surplusbridge.tasks.assets.contracts import Contracts
from surplusbridge.tasks.assets.credit import NOT_RATED, CreditBasis, CumulativeDefaults, DefaultTable, Transitions
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.layout import laid_out, priced
from surplusbridge.tasks.assets.projected import projected
from surplusbridge.tasks.market.paths import GeneratedPaths, Market
from surplusbridge.warehouse.book import Source, by_table_name
from surplusbridge.warehouse.inputs.assets import BOOK_TO_PAR, HOLDINGS
from surplusbridge.warehouse.reading.cells import LISTED
from surplusbridge.warehouse.reading.cumulative_defaults import read_cumulative_defaults
from surplusbridge.warehouse.reading.transitions import read_transitions

#: By block; under None, the company's.
Bases = dict[str | None, CreditBasis]


def credit_basis(assumptions: Assumptions, tables: tuple[Source, ...]) -> CreditBasis:
    """`tables` are the files under the book's tables/ folder."""
    credit = assumptions.credit
    defaults: DefaultTable = Transitions.built_in()
    if credit.matrix is not None:
        source = _table_file("credit.matrix", credit.matrix, tables)
        ratings, rates = read_transitions(source, credit.ratings)
        if not rates.sum(axis=1).all():
            raise InputError([Finding("A rating moves only to not rated. Give its other rates.", source.name)])
        defaults = Transitions.of(ratings, rates)
    elif credit.cumulative_defaults is not None:
        given = read_cumulative_defaults(_table_file("credit.cumulative_defaults", credit.cumulative_defaults, tables))
        defaults = CumulativeDefaults(tuple(given), tuple(given.values()))
    return CreditBasis(defaults, credit, assumptions.scenarios.mean_reversion, assumptions.statement.enabled)


def _table_file(key: str, value: str, tables: tuple[Source, ...]) -> Source:
    files = by_table_name(source for source in tables if source.name.startswith("tables/"))
    name = value if value in files else "tables/" + value.replace("\\", "/").removeprefix("tables/")
    if name not in files:
        message = f"The book's tables/ folder has no such file. {nearest(name, files)}"
        raise InputError([Finding(message, column=key, value=value)])
    return files[name]


def contracts_of(rows: pa.Table) -> Contracts:
    """A column that `rows` lacks is empty."""
    for field in HOLDINGS.stored.schema:
        if field.name not in rows.column_names:
            rows = rows.append_column(field, pa.nulls(len(rows), field.type))
    return Contracts(*(_array(rows[column.name]) for column in fields(Contracts)))


def has_usable_terms(contracts: Contracts, rows: pa.Table, today: date, basis: CreditBasis) -> Mask:
    """Which rows can be projected. Where a row may be carried instead, its par must also look like a principal."""
    maturity, too_late = contracts.maturity_date, np.datetime64(date(today.year + MAX_YEARS, 1, 1))
    usable: Mask = (contracts.par > 0) & contracts.given("coupon") & (maturity > np.datetime64(today))
    usable &= (maturity < too_late) & ~np.isin(contracts.kind, WITHOUT_FLOWS)
    if "book_value" not in rows.column_names:
        return usable
    book_value, (low, high) = rows["book_value"].to_numpy(), BOOK_TO_PAR
    is_notional = (contracts.coupon > 0) & (book_value > 0) & (book_value < low * contracts.par)
    may_be_carried = np.isin(contracts.standard_kind, NEED_NO_TERMS) | (basis.credit.without_terms == "carry")
    return usable & ~(may_be_carried & (is_notional | (book_value > high * contracts.par)))


def with_terms(
    holdings: Holdings, rows: pa.Table, today: date, market: Market, basis: CreditBasis, *, clean: bool = False
) -> Holdings:
    """Project each of `rows` that has terms and no supplied flows. `clean` values are without accrued interest."""
    contracts = contracts_of(rows)
    index = np.flatnonzero(has_usable_terms(contracts, rows, today, basis) & ~holdings.is_bond)
    if not len(index):
        return holdings
    rows = rows.take(index)
    terms = laid_out(completed(contracts.at(index), basis.credit)[0], index, today, market, basis)
    if faults := list(_unknown_ratings(rows.filter(~terms.default_free), basis)):
        raise InputError(faults[:LISTED])
    book_value, market_value = holdings.book_value.copy(), holdings.market_value.copy()
    if clean or basis.credit.clean_values:
        accrued = terms.accrued_interest * rows["accrued_interest"].is_null().to_numpy()
        book_value[index] += accrued
        market_value[index] += accrued
    flows = projected(holdings.flows, priced(terms, market.curve, book_value[index], market_value[index]), market)
    return replace(holdings, book_value=book_value, market_value=market_value, flows=flows)


def check_horizon(block: str | None, holdings: Holdings, market: Market) -> None:
    if market.scenarios is None or isinstance(market.scenarios, GeneratedPaths):
        return
    if block == SURPLUS_BLOCK and not holdings.varies.any():
        return
    if holdings.steps > (known := market.scenarios.forwards.shape[-1]):
        last = holdings.ids[holdings.flows.row[np.argmax(holdings.flows.time)]]
        message = f"The scenarios end at step {known}, but {last} pays until step {holdings.steps}. Extend them."
        raise InputError([Finding(message, block=block)])


def _array(column: pa.ChunkedArray) -> Any:
    if pa.types.is_string(column.type):
        return np.array(column.fill_null("").to_pylist(), str)
    return column.to_numpy() if pa.types.is_date(column.type) else column.cast(pa.float64()).to_numpy()


def _unknown_ratings(rows: pa.Table, basis: CreditBasis) -> Iterator[Finding]:
    known = ", ".join(basis.transitions.ratings)
    table = "The transition matrix" if basis.credit.cumulative_defaults is None else "The table of defaults"
    key = "credit.matrix" if basis.credit.cumulative_defaults is None else "credit.cumulative_defaults"
    for row in rows.select(["rating", "source_file", "source_row"]).to_pylist():
        rating = row["rating"] or ""
        if basis.grade(rating) is None:
            remedy = "Set credit.unrated to one." if rating in NOT_RATED else f"Use one, or replace {key}."
            message = f"{table} has only the ratings {known}. {remedy}"
            yield Finding(message, row["source_file"], row["source_row"], "rating", rating)
