"""VM-20's minimum reserve by block and category, for a book that holds it."""

from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.errors import Finding, InputError
from surplusbridge.flows.analyses.model_reserves import real_world
from surplusbridge.flows.runtime.runner import step
from surplusbridge.flows.steps.blocks import Company
from surplusbridge.flows.steps.market import supplied_paths
from surplusbridge.flows.steps.movement_inputs import Policies
from surplusbridge.flows.steps.valuation import AT_MARKET, valuations
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.reserves.principle_based import CATEGORIES, in_category, minimum_reserve
from surplusbridge.warehouse.inputs.spec import InputTable
from surplusbridge.warehouse.results import Results, audit, combined
from surplusbridge.warehouse.results.model_reserves import MINIMUM_RESERVES, POLICY_EXCESS_RESERVES
from surplusbridge.warehouse.results.policies import MODELLED_EXCESS, POLICY_VALUES


@dataclass(frozen=True)
class ModelledExcess:
    """By block, what the modelled reserves add to the statutory and tax reserves."""

    statutory: dict[str, float] = field(default_factory=dict)
    tax: dict[str, float] = field(default_factory=dict)
    results: Results = field(default_factory=dict)


def holds_modelled(assumptions: AssumptionSet) -> bool:
    return any(values.model_reserves.held for values in (assumptions.company, *assumptions.blocks.values()))


@step("minimum reserves", *AT_MARKET, "model_reserves")
def minimum_reserves(
    company: Company, market: Market, assumptions: AssumptionSet, policies: dict[str, Policies], table: InputTable
) -> ModelledExcess:
    supplied, statutory, tax, parts = (
        supplied_paths(table, market.step_years),
        dict[str, float](),
        dict[str, float](),
        [],
    )
    for valuation in valuations(company, market, assumptions):
        block, settings = valuation.block.name, valuation.assumptions.model_reserves
        if not settings.held or block not in policies:
            continue
        plans, paths = policies[block].plans(), real_world(valuation, supplied, table.file)[1]
        for category, members in ((each, own) for each in CATEGORIES if (own := in_category(plans, each))):
            is_excluded = category in settings.stochastic_exclusion
            if paths is None and not is_excluded:
                message = (
                    f"The {category} policies need a CTE 70. Set model_reserves.count and .volatility, or if "
                    f'they pass its exclusion test, add "{category}" to model_reserves.stochastic_exclusion.'
                )
                raise InputError([Finding(message, "assumptions.toml", column="model_reserves.held", block=block)])
            reserve = minimum_reserve(valuation, members, category, None if is_excluded else paths)
            about = {"block": block, "category": category, "tax_excess": float(reserve.tax_shares.sum())}
            statutory[block] = statutory.get(block, 0.0) + reserve.excess
            tax[block] = tax.get(block, 0.0) + float(reserve.tax_shares.sum())
            named = policies[block].rows.take(reserve.rows)
            shares = {"excess": reserve.statutory_shares, "tax_excess": reserve.tax_shares}
            parts.append(MINIMUM_RESERVES.of([vars(reserve) | about]))
            parts.append(
                POLICY_EXCESS_RESERVES.of_columns({key: named[key] for key in ("policy_id", "block")} | shares)
            )
    if not parts:
        message = "No projected policy is valued under VM-20, so this adds nothing to the reserves."
        parts.append(audit.warnings([Finding(message, "assumptions.toml", column="model_reserves.held")]))
    parts.append(audit.warnings(_not_projected(block, excess) for block, excess in statutory.items() if excess))
    return ModelledExcess(statutory, tax, combined(*parts))


def _not_projected(block: str, excess: float) -> Finding:
    message = (
        f"Statutory surplus bears VM-20's excess of {excess:,.0f}, but the projected reserves leave it out. So the "
        "appraisal and economic values do not bear the cost of the capital that it ties up, nor gain from its tax "
        "deduction. Allow for that, and dismiss this warning."
    )
    return Finding(message, block=block, kind="modelled-excess-not-projected")


def with_shares(values: pa.Table, excess: Results) -> pa.Table:
    """Rows of `policy_values`, with each policy's share of the excess."""
    if (shares := excess.get(POLICY_EXCESS_RESERVES.name)) is None:
        return values
    row = pc.index_in(values["policy_id"], shares["policy_id"])
    for name, source in MODELLED_EXCESS.items():
        values = values.set_column(values.column_names.index(name), name, shares[source].take(row))
    return values


def with_excess_by_policy(parts: list[Results]) -> Results:
    """A close's results together, with the shares in `policy_values`."""
    results, name = combined(*parts), POLICY_VALUES.name
    return results | {name: with_shares(results[name], results)} if name in results else results
