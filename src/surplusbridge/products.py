"""What a book's own product is written with. `docs/guides/add-a-product.md` shows how."""

from pathlib import Path

from surplusbridge.assumptions.policies import Amount, Multiple, Share
from surplusbridge.assumptions.section import PositiveRate, Section
from surplusbridge.errors import Finding, nearest
from surplusbridge.tasks.products.annuity import AnnuityPlan
from surplusbridge.tasks.products.catalogue import products
from surplusbridge.tasks.products.cohorts import CohortTables, own_or
from surplusbridge.tasks.products.formulas import (
    Attribute,
    FormulaError,
    Month,
    Policy,
    State,
    backwards_by_month,
    backwards_by_year,
    formula,
    schedule,
    table,
)
from surplusbridge.tasks.products.keys import (
    ACCOUNT_VALUE,
    GUARANTEED_RATE,
    ByYear,
    ChargeAmounts,
    ChargeRates,
    Flag,
    Years,
    by_year,
)
from surplusbridge.tasks.products.life import LifePlan
from surplusbridge.tasks.products.plan import Plan, dynamic_lapse_rate
from surplusbridge.tasks.reserves.carvm import best_elections

__all__ = [
    "ACCOUNT_VALUE",
    "GUARANTEED_RATE",
    "Amount",
    "AnnuityPlan",
    "Attribute",
    "ByYear",
    "ChargeAmounts",
    "ChargeRates",
    "CohortTables",
    "Flag",
    "FormulaError",
    "LifePlan",
    "Month",
    "Multiple",
    "Plan",
    "Policy",
    "PositiveRate",
    "Section",
    "Share",
    "State",
    "Years",
    "backwards_by_month",
    "backwards_by_year",
    "best_elections",
    "built_in",
    "by_year",
    "check_contract",
    "dynamic_lapse_rate",
    "formula",
    "own_or",
    "schedule",
    "table",
]


def built_in(name: str) -> type[Plan]:
    """One of the package's products, to subclass: `class Rated(built_in("term"), name="rated_term")`."""
    if name not in products():
        raise ValueError(f"The package has no product {name!r}. {nearest(name, products())}")
    return products()[name]


def check_contract(book: str | Path, *, period: str | None = None, allow_products: bool = False) -> list[Finding]:
    """Tries the contract that every product must keep on some policies of each plan, and returns what is broken."""
    from surplusbridge.flows.close.job import Job
    from surplusbridge.flows.operations.trace import broken_contracts
    from surplusbridge.flows.runtime.cache import Cache
    from surplusbridge.flows.runtime.runner import Runner
    from surplusbridge.warehouse.book import Book
    from surplusbridge.warehouse.lock import writing

    opened = Book.open(book, allow_products=allow_products)
    job = Job(opened, opened.periods()[-1] if period is None else opened.period(period))
    with writing(opened, lambda _: None):
        return broken_contracts(Runner(Cache(opened.results / "cache"), guard=job.guard()), job)
