"""The contract that every product keeps, and how a product that a book brings is compiled or refused."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from policies import SAMPLES, economy, in_force, policies, sample
from surplusbridge.flows.runtime.cluster import Chunk
from surplusbridge.products import FormulaError, Month, Policy
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.advance import advance
from surplusbridge.tasks.liabilities.contract import broken_promises
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import basis_for, project, steps_for
from surplusbridge.tasks.products.catalogue import products
from surplusbridge.tasks.products.loading import ProductFile

TERMS = {"cover_years": 10, "valuation_interest": 0.04}
HEAD = """import math
import numpy as np
from surplusbridge.products import *

class Mine(Plan, name="mine"):
    @formula
    def basic_reserve(plan, policy, month):
        return 0.0
"""
FIRST_LINE = HEAD.count("\n") + 1


def own(text, **columns):
    """Three policies of the product that this file defines."""
    (product,) = ProductFile("products/mine.py", text).load().values()
    some = replace(policies([5, 30, 30], premium=500), columns={k: np.array(v, float) for k, v in columns.items()})
    return replace(in_force({"product": "term", **TERMS}, some), plan=product(product=product.product_name, **TERMS))


def values_of(source):
    prepared = prepare(source)
    return project(prepared, basis_for(prepared, economy(), steps_for([prepared], 1))).values


def death_benefit(*lines):
    return (
        HEAD + "    @formula\n    def death_benefit(plan, policy, month):\n" + "".join(f"        {s}\n" for s in lines)
    )


@pytest.mark.parametrize("product", products())
def test_every_product_keeps_the_contract(product):
    assumed = {"crediting": {"rate": 0.035}, "lapse": {"rates": [0.08], "shock": 0.5, "sensitivity": 1.0}}
    assert broken_promises(sample(product, 12, **assumed), economy(step_months=3)) == []


def test_the_contract_names_what_a_product_breaks():
    text = death_benefit("return -1.0") + "    def tax_reserve(plan, policy, month):\n        return 1.0\n"
    assert broken_promises(own(text), economy()) == [
        "No premium or benefit is negative.",
        "The tax reserve is at most the statutory reserve.",
    ]


def test_advancing_a_gic_compounds_its_account_and_pays_it_at_maturity():
    source = in_force({"product": "gic", **SAMPLES["gic"][0]}, policies([10, 234, 238], account=1000))
    later = advance(prepare(source), economy(), 6)
    assert later.states["account_value"][:2] == pytest.approx([1000 * 1.045**0.5] * 2)
    assert (later.covered.tolist(), later.over.tolist()) == ([True, True, False], [False, True, True])
    assert later.cash_flows["living_benefits"] == pytest.approx([0, 0, 1000 * 1.045 ** (2 / 12)])


RATED = """from surplusbridge.products import *

class Rated(built_in("term"), name="rated"):
    rating = Attribute("A multiple of mortality.", default=1.0)
    payer = Attribute("Whether it pays.", kind="text", choices=("paying", "waived"), default="paying")

    def mortality_rate(plan, policy, month):
        return policy.rating * super().mortality_rate(policy, month)

    def premium(plan, policy, month):
        return 0.0 if policy.payer == "waived" else super().premium(policy, month)
"""


def test_an_attribute_that_scales_mortality_takes_one_file():
    standard = values_of(in_force({"product": "term", **TERMS}, policies([5, 30, 30], premium=500)))
    np.testing.assert_array_equal(values_of(own(RATED)), standard)
    rated = values_of(own(RATED, rating=[np.nan, 2, 1], payer=[np.nan, 0, 1]))
    np.testing.assert_array_equal(rated[0], standard[0])
    assert rated[1, outputs.DEATHS] == pytest.approx(2 * standard[1, outputs.DEATHS], rel=0.005)  # fewer survive
    assert (rated[2, outputs.PREMIUMS], rated[2, outputs.DEATHS]) == (0, standard[2, outputs.DEATHS])


def test_a_value_that_is_worked_backwards_reaches_issue_and_is_nil_after_cover():
    text = HEAD.replace("0.0", "policy.left[0] + policy.left[min(month.since_issue + 60, 120)]")
    text += "    @backwards_by_month\n    def left(plan, policy, month, later):\n        return later + 1\n"
    reserves = values_of(own(text, cover_years=[10, 5, 10]))[:, outputs.STATUTORY]
    assert reserves == pytest.approx([121 + 56, 61 + 0, 121 + 31])


def test_a_product_that_gives_no_maturity_payment_pays_its_cash_value_when_cover_ends():
    (product,) = (
        ProductFile("mine.py", HEAD + "    def cash_value(plan, policy, month):\n        return 70.0\n").load().values()
    )
    assert product(product="mine", **TERMS).maturity_payment(Policy(), Month.at(120)) == 70


def test_a_formula_runs_by_hand():
    plan = products()["deferred_annuity"](product="deferred_annuity", **SAMPLES["deferred_annuity"][0])
    policy = Policy(account_value=100.0, share_not_free=1.0)
    values = [plan.cash_value(policy, Month.at(months)) for months in (12, 13, 100)]
    assert values == pytest.approx([93, 95, 100])


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (death_benefit("return policy.face"), 2, "A policy has no face"),
        (death_benefit("return np.sum(policy.face_amount)"), 2, "sum cannot be called here"),
        (death_benefit("x = 1", "return x +"), 3, "not valid Python"),
        (death_benefit("if month.since_issue > 40:", "    return 1.0"), 1, "must return a value"),
        (death_benefit("policy.face_amount = 3", "return 1.0"), 2, "cannot change policy.face_amount"),
        (death_benefit("return plan.death_benefit(policy, month)"), 2, "depends on itself"),
        (death_benefit("return month.risk_free_rate"), 2, "follows_market = True"),
        (death_benefit("return policy.premium_multiple[50 * month.since_issue]"), 2, "its table does not have"),
        (death_benefit("return policy.face_amount / (month.since_issue - 40)"), 2, "divide by zero"),
        (death_benefit("return min(1 / (month.since_issue - 40), 5)"), 2, "divide by zero"),
        (death_benefit("return policy.premium_multiple"), 2, "must return a number"),
        (death_benefit("return policy.t") + "    @table\n    def t(plan, c):\n        return c.no\n", 5, "have no no"),
        (death_benefit("return 1.0").replace("death_benefit", "death_benefits"), 1, "nearest is 'death_benefit'"),
        (HEAD + "    fund = State('A fund.')\n", -4, "needs the formula next_fund"),
        (HEAD + "1 / 0\n", 0, "ZeroDivisionError"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_fault_is_reported_with_its_file_and_line(text, line, words):
    with pytest.raises(FormulaError) as refusal:
        values_of(own(text))
    (finding,) = refusal.value.findings
    assert finding.file == "products/mine.py"
    assert words in finding.message and f"line {FIRST_LINE + line}:" in finding.message


def test_a_chunk_takes_its_product_to_a_worker_that_has_never_seen_it():
    chunk = pickle.dumps(Chunk(repr, own(RATED).plan))
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer)())"
    assert subprocess.run([sys.executable, "-c", worker], input=chunk, capture_output=True).stdout.startswith(b"Rated@")
