"""The worked examples on the products' pages, which were worked by hand, against the engine."""

import inspect
import re
import tomllib
from pathlib import Path

import pytest

from policies import economy, in_force, policies, ultimate_table
from surplusbridge.tasks.liabilities.trace import trace
from surplusbridge.tasks.products.catalogue import products
from surplusbridge.tasks.products.loading import ProductFile

DOCS = Path(__file__).parents[2] / "docs"
#: For each page: its policy, its crediting rate, and each figure with the trace's column and row.
EXAMPLES = {
    "term": (
        policies(24, premium=600),
        None,
        {"50.00": ("premiums", 1), "7.00": ("expenses", 1), "16.68": ("death_benefits", 1), "0.99557": ("in_force", 1)},
    ),
    "permanent": (
        policies(24, premium=2400),
        None,
        {"2,400.00": ("premiums", 1), "16.68": ("death_benefits", 1), "4.69": ("surrender_benefits", 1)},
    ),
    "immediate-annuity": (
        policies(12, face=12_000),
        None,
        {
            "1,020.00": ("living_benefits", 2),
            "1,195.09": ("living_benefits", 109),
            "1,197.03": ("living_benefits", 110),
        },
    ),
    "deferred-annuity": (
        policies(14, account=100_000),
        0.035,
        {"16.73": ("death_benefits", 1), "406.30": ("surrender_benefits", 1)},
    ),
    "gic": (
        policies(24, account=1e6),
        None,
        {"1,045,000.00": ("living_benefits", 37), "1,058,875.46": ("statutory_reserve", 0)},
    ),
    "universal-life": (
        policies(24, premium=900, account=4000),
        0.04,
        {"16.68": ("death_benefits", 1), "16.32": ("surrender_benefits", 1)},
    ),
}


def first_block(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return text, re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)[0]


@pytest.mark.parametrize("page", EXAMPLES)
def test_a_pages_worked_example_is_what_the_engine_gives(page):
    (policy, credited, figures), (text, plan) = EXAMPLES[page], first_block(f"products/{page}.md", "toml")
    (terms,) = tomllib.loads(plan).values()
    assumed = {"lapse": {"rates": [0.05]}, "expenses": {"per_policy": 60, "commission": [0.04]}}
    assumed |= {"mortality": {"table": "flat"}, "crediting": {"rate": credited}}
    source = in_force(terms | {"valuation_table": "flat"}, policy, {"flat": ultimate_table([0.002] * 100)}, **assumed)
    months = trace(source, economy())
    for figure, (column, row) in figures.items():
        assert f"| {figure} |" in text
        assert f"{months[column][row]:,.{len(figure.split('.')[1])}f}" == figure


def test_the_guides_product_loads():
    assert list(ProductFile("rated_term.py", first_block("guides/add-a-product.md", "python")[1]).load()) == [
        "rated_term"
    ]


@pytest.mark.parametrize("name", ["term", "permanent", "universal_life", "deferred_annuity"])
def test_a_products_file_says_truly_where_its_other_formulas_are(name):
    product = products()[name]
    listed = re.findall(r"  (\w+) +(\w+)\.py$", inspect.getmodule(product).__doc__, re.MULTILINE)
    assert listed
    for formula, file in listed:
        assert file in [base.__module__.split(".")[-1] for base in product.__mro__ if formula in vars(base)]
