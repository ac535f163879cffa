"""What each deal is worth, and its workings, as result tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from surplusbridge.assumptions import AssumptionSet, deals
from surplusbridge.assumptions.deals import Deal
from surplusbridge.errors import Finding
from surplusbridge.flows.analyses.model_reserves import real_world
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.captive import captive_results
from surplusbridge.flows.steps.market import supplied_paths
from surplusbridge.flows.steps.movement_inputs import Policies
from surplusbridge.flows.steps.valuation import VALUED, valuations
from surplusbridge.tasks.appraisal.mvl import on_fixed_flows
from surplusbridge.tasks.financing import kinds, letters, security
from surplusbridge.tasks.financing.captive import Captive
from surplusbridge.tasks.financing.comparison import Comparison
from surplusbridge.tasks.financing.dates import period_of
from surplusbridge.tasks.financing.durations import Yearly
from surplusbridge.tasks.financing.effect import BlockBeforeDeal
from surplusbridge.tasks.financing.entities import entities
from surplusbridge.tasks.financing.tranches import Treaty
from surplusbridge.tasks.financing.value_added import break_even_commission, break_even_rate
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.valuation import Valuation
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit, combined, treaties
from surplusbridge.warehouse.results.financing import AG48, DEAL_ENTITIES, DEAL_TERMS, FINANCING


@step("financing", *VALUED, "model_reserves")
def financing(
    company: Company, market: Market, assumptions: AssumptionSet, policies: dict[str, Policies], paths: InputTable
) -> Results:
    parts: list[Results] = []
    for valuation in valuations(company, market, assumptions):
        comparison = Comparison(valuation.with_deals({}))
        for name, deal in assumptions.company.deals.items():
            if deal.block == valuation.block.name:
                with kinds.naming(name):
                    parts += _deal(name, deal, comparison, valuation, policies.get(deal.block), paths)
    return combined(*parts)


def _deal(
    name: str, given: Deal, comparison: Comparison, valuation: Valuation, policies: Policies | None, table: InputTable
) -> Iterator[Results]:
    deal, in_force = comparison.completed(given), name in valuation.deals
    block = comparison.before_deal(deal)
    yield _worth(name, deal, comparison, in_force=in_force)
    yield DEAL_TERMS.of([{"deal": name, "terms": deal.model_dump_json()}])
    if isinstance(deal, deals.Securitization):
        yield captive_results(name, Captive(deal, block.base), comparison.under)
    if isinstance(deal, deals.Financing):
        plans = policies.plans() if policies and deal.principle_based_reserve == "deterministic" else []
        paths = (
            real_world(valuation, supplied_paths(table, valuation.market.step_years), table.file)[1] if plans else None
        )
        reserve = security.principle_based_reserve(deal, comparison.valuation, plans, paths)
        if paths is None and security.needs_stochastic_reserve(valuation, plans):
            message = (
                f"The security for deal {name} leaves out the stochastic reserve. Set model_reserves.count and "
                ".volatility, or for term insurance that passes its exclusion test, .stochastic_exclusion."
            )
            yield audit.warnings([Finding(message, block=deal.block, kind="no-stochastic-reserve")])
        if reserve is not None:
            held = security.security(deal, block.base, kinds.effect_of(deal, block.base), reserve)
            yield _security(name, deal, held, in_force=in_force)
    if isinstance(deal, deals.DurationCoinsurance):
        required = on_fixed_flows(comparison.valuation.cost_of_capital, block.projection.paths)
        yield _treaty(name, Yearly(Treaty(deal, block.base), required))
    if in_force:
        about = {"deal": name, "block": deal.block}
        yield DEAL_ENTITIES.of({**about, **vars(entity), "surplus": entity.surplus} for entity in entities(valuation))
        yield audit.warnings(_sized_late(name, given, deal, block))


def _worth(name: str, deal: Deal, comparison: Comparison, *, in_force: bool) -> Results:
    block = comparison.before_deal(deal)
    effect = kinds.effect_of(deal, block)
    worth = comparison.worth_of(deal, effect)
    worth.identity.enforce(f"{deal.block}, deal {name}")
    row: dict[str, Any] = {
        "deal": name,
        "block": deal.block,
        "kind": deal.kind,
        "status": "in_force" if in_force else "proposal",
        "effective": deal.effective,
        "reserve_credit": effect.now("statutory_reserve"),
        "value_with_deal": worth.value_with_deal,
        "break_even_rate": break_even_rate(deal, comparison.value_added),
        "break_even_commission": None,
        "stressed_value_added": None,
    }
    if isinstance(deal, deals.Coinsurance):
        row["break_even_commission"] = break_even_commission(effect, worth.value_added, block.projection.tax_rate)
    if isinstance(deal, deals.ShortTermLetter):
        dearer = letters.short_term(deal, block, deal.fee_stress)
        row["stressed_value_added"] = comparison.worth_of(deal, dearer).value_added
    checked = Finding(
        f"Deal {name}: value added equals its parts, to {worth.identity.difference:.1e}.", block=deal.block
    )
    return FINANCING.of([{**vars(worth), **worth.parts, **row}]) | audit.passed([checked])


def _security(name: str, deal: deals.Financing, held: security.Security, *, in_force: bool) -> Results:
    reserve = held.principle_based_reserve
    columns = {column.name: getattr(held, column.name) for column in AG48.columns[2:]}
    table = AG48.of_columns({"deal": [name] * len(reserve), "t": np.arange(len(reserve)), **columns})
    message = f"Deal {name} is {held.shortfall[0]:,.0f} short of the primary security that AG 48 requires."
    return table | audit.warnings([Finding(message, block=deal.block)] if in_force and held.shortfall[0] > 0.5 else [])


def _treaty(name: str, yearly: Yearly) -> Results:
    keys = {"deal": [name] * yearly.count, "year": np.arange(1, yearly.count + 1)}
    by_reinsurer = (
        {**keys, "reinsurer": [ceded.tranche.reinsurer] * yearly.count, **yearly.of_tranche(ceded)}
        for ceded in yearly.treaty.tranches
    )
    return combined(
        treaties.DURATION_COINSURANCE.of_columns(keys | yearly.columns),
        treaties.DURATION_TREATIES.of([{"deal": name, **yearly.summary}]),
        *(treaties.DURATION_TRANCHES.of_columns(columns) for columns in by_reinsurer),
    )


def _sized_late(name: str, given: Deal, completed: Deal, block: BlockBeforeDeal) -> Iterator[Finding]:
    """A deal signed before this quarter should have come with its sizes, from its terms or from the last close."""
    assert given.effective is not None and block.valuation_date is not None
    period = period_of(block.valuation_date)
    missing = [key for key, value in completed if value != getattr(given, key)]
    if isinstance(given, deals.Securitization) and given.minimum_surplus == "locked":
        missing += [] if period in given.surplus_account else [f"surplus_account.{period}"]
    if missing and period_of(given.effective) < period:
        message = (
            f"This deal was signed before this quarter, and no earlier close gives its {' and '.join(missing)}, "
            "so it was sized as if it began today. Add what it was signed with."
        )
        yield Finding(message, "assumptions.toml", column=f"deals.{name}", block=given.block)
