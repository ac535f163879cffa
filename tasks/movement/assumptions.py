"""Which assumptions changed, and under which line of the bridge each belongs."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Any

from surplusbridge.assumptions import Assumptions
from surplusbridge.assumptions.policies import TableName
from surplusbridge.tasks.liabilities.mortality import Table
from surplusbridge.tasks.liabilities.preparation import InForce
from surplusbridge.tasks.movement.lines import CREDITING, CURVE, VALUATION_BASIS, Key
from surplusbridge.tasks.products.plan import Plan

#: Spreads are market data, so they move under `credit_spreads`.
SPREADS = ("investment.spread", "investment.surplus_spread", "appraisal.asset_spread", "mvs.liability_spread")
#: Sections that change no surplus figure, and deals, which move under `financing`.
NOT_VALUED = ("alm", "checks", "movement", "optimize", "deals")
#: The terms of a plan that say how its statutory reserve is worked out. Any other term is a change of contract.
BASIS_TERMS = ("valuation_", "reserve_", "corporate_yields", "interest_weight", "immediate_claims", "x_factors")
#: Keys that mean nothing apart while the first of them is not set, and so share a line when it comes or goes.
TOGETHER = (
    ("mortality.base_year", "mortality.improvement", "mortality.improvement_scale"),
    ("scenarios.volatility", "scenarios.count"),
)
INFLATION_BASE = ("assumptions", "expense_inflation_base")
MATRIX = ("assumptions", "credit.matrix")
DEFAULT_TABLES = ("credit.matrix", "credit.ratings", "credit.cumulative_defaults")


@dataclass(frozen=True)
class Change:
    key: str
    old: Any
    new: Any


def changed_keys(old: Assumptions, new: Assumptions) -> dict[Key, list[Change]]:
    """For each line of the bridge, the keys that it replaces. Alternative ways to say one thing share a line."""
    before, after = old.keys(), new.keys()
    changed = [
        key
        for key in dict.fromkeys([*before, *after])
        if key.split(".")[0] not in NOT_VALUED and (key in before, before.get(key)) != (key in after, after.get(key))
    ]
    lines: dict[Key, list[Change]] = {}
    for key in changed:
        values = _value(old, key), _value(new, key)
        name = next((other for other in _companions(key, old, new) if other in changed), key)
        line = CURVE if key.startswith("curve.") else ("credit_spreads" if name in SPREADS else "assumptions", name)
        line = VALUATION_BASIS if key.split(".")[-2] == "valuation" else line
        lines.setdefault(MATRIX if key in DEFAULT_TABLES else line, []).append(Change(key, *values))
    return lines


def _value(assumptions: Assumptions, key: str) -> Any:
    """What is in force: a plan without a value of its own has the block's."""
    owner, section, name = ["", *key.rsplit(".", 2)][-3:]
    if owner.startswith("plans."):
        return getattr(getattr(assumptions.estimate(owner.removeprefix("plans.")), section), name)
    return assumptions.keys().get(key)


def _companions(key: str, old: Assumptions, new: Assumptions) -> list[str]:
    """The keys that must move with this one, with the one to name the line first."""
    section, name = key.split(".")[-2:]
    prefix = key.removesuffix(f"{section}.{name}")
    rivals = getattr(getattr(new, section, None), "alternatives", ())
    if name in rivals:
        keys = [f"{prefix}{section}.{rival}" for rival in rivals]
        return sorted(keys, key=lambda rival: _value(new, rival) is None)
    for group in (group for group in TOGETHER if f"{section}.{name}" in group):
        if None in (_value(old, prefix + group[0]), _value(new, prefix + group[0])):
            return [prefix + each for each in (*group[1:], group[0])]
    return []


def with_keys(old: Assumptions, new: Assumptions, keys: Collection[str]) -> Assumptions:
    """`old`, with these keys as `new` has them."""
    values = new.keys()
    mixed = old.replace({key: values[key] for key in keys if not key.startswith("plans.")})
    if not (moved := {key.removeprefix("plans.") for key in keys if key.startswith("plans.")}):
        return mixed
    plans = {key: value for key, value in old.plans.items() if key not in moved}  # an override may be None
    return mixed.model_copy(update={"plans": plans | {key: new.plans[key] for key in moved if key in new.plans}})


def product_of(plan: Plan) -> str:
    """With the version of its file, where the book brings its own."""
    return plan.product + plan.file_version


def plan_line(name: str, term: str) -> Key:
    return VALUATION_BASIS if term.startswith(BASIS_TERMS) else ("assumptions", f"plans.toml: {name}")


def table_line(name: TableName) -> Key:
    return "assumptions", str(name)


def plan_changes(
    old: list[InForce], new: list[InForce], days: tuple[date | None, date | None]
) -> dict[Key, list[Change]]:
    """The lines that only projected policies have. `days` are the opening and closing dates."""
    lines = file_changes(old, new)
    assumed = [plan.estimate.expenses for plan in (*old, *new)]
    if old and days[0] != days[1] and any(each.inflation and each.per_policy and not each.as_of for each in assumed):
        lines[INFLATION_BASE] = [Change(INFLATION_BASE[1], *days)]
    if any(plan.plan.credits and plan.estimate.crediting.margin is not None for plan in (*old, *new)):
        lines[CREDITING] = []
    return lines


def reserve_movers(plans: list[InForce], changes: Collection[Key]) -> frozenset[Key]:
    """A formula reserve follows the plan's terms and tables; and the market, only if the product reads it."""
    tables = {table_line(name) for plan in plans for name in plan.tables}
    lines = [line for line in changes if line in tables or line[1].startswith("plans.toml")]
    return frozenset([VALUATION_BASIS, *lines, *[CURVE] * any(plan.plan.follows_market for plan in plans)])


def file_changes(old: list[InForce], new: list[InForce]) -> dict[Key, list[Change]]:
    """The terms of plans, and the tables, that both dates use and that differ."""
    lines: dict[Key, list[Change]] = {}
    earlier = {plan.name: plan for plan in old}
    for plan in (plan for plan in new if plan.name in earlier):
        was, now = (vars(each) | {"product": product_of(each)} for each in (earlier[plan.name].plan, plan.plan))
        same_product = was["product"] == now["product"]
        for key in (key for key in {**was, **now} if was.get(key) != now.get(key)):
            change = Change(f"{plan.name}.{key}", was.get(key), now.get(key))
            lines.setdefault(plan_line(plan.name, key if same_product else "product"), []).append(change)
    for name in sorted({*old[0].tables} & {*new[0].tables}, key=str) if old and new else ():
        hashes = _hash(old[0].tables[name]), _hash(new[0].tables[name])
        if hashes[0] != hashes[1]:
            lines[table_line(name)] = [Change(str(name), *hashes)]
    return lines


def _hash(table: Table) -> str:
    arrays = [
        rates
        for each in table.by_class.values() or [table]
        for rates in (each.select, each.ultimate, each.by_calendar_year)
    ]
    return hashlib.sha256(b"".join(rates.tobytes() for rates in arrays if rates is not None)).hexdigest()[:12]
