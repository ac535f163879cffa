"""Reserves that come from a model. Only the excess in `minimum_reserves` enters a surplus figure."""

from surplusbridge.warehouse.schema import BLOCK, TIME, Column, Table, money

MODEL_RESERVES = Table(
    "model_reserves",
    "Model-based reserves beside the formula one, by product block, before any deal. Not a filing-ready VM-20.",
    (
        BLOCK,
        money("statutory_reserve", "The reserve by formula."),
        money("deterministic_reserve", "Benefits and expenses less premiums, at the net asset earned rate."),
        money("stochastic_reserve", "The CTE 70 of the scenario reserves; null without real-world paths."),
        money("excess", "What the greater of the two exceeds the statutory reserve by, or zero."),
        Column("paths", "integer", "The number of real-world paths."),
        Column("source", "text", "Of the paths: `generated`, `real_world_scenarios` or `scenarios`."),
    ),
)

MINIMUM_RESERVES = Table(
    "minimum_reserves",
    "VM-20's minimum reserve by block and category, where `model_reserves.held` is set. Statutory surplus bears it.",
    (
        BLOCK,
        Column("category", "text", "`term`, `ulsg` (universal life with a secondary guarantee) or `other`."),
        money("net_premium_reserve", "The sum of the policies' net premium reserves, less deferred premiums."),
        money("deterministic_reserve", "With no post-level profit, less pre-tax IMR; null if it is excluded."),
        money("stochastic_reserve", "The CTE 70 on the same terms; null if it is excluded."),
        money("excess", "What the greater of the two exceeds the net premium reserve by, or zero. It is held."),
        money("tax_excess", "What that adds to the tax reserve."),
    ),
)

POLICY_EXCESS_RESERVES = Table(
    "policy_excess_reserves",
    "Each policy's share of the excess in `minimum_reserves`. `policy_values` has it as `modelled_excess`.",
    (
        Column("policy_id", "text", "The policy."),
        BLOCK,
        money("excess", "In proportion to its net premium reserve."),
        money("tax_excess", "What that adds to its tax reserve."),
    ),
)

DETERMINISTIC_RESERVES = Table(
    "deterministic_reserves",
    "The deterministic reserve at each time, by product block, if forwards come true.",
    (BLOCK, TIME, money("deterministic_reserve", "It may be negative.")),
)

SCENARIO_RESERVES = Table(
    "scenario_reserves",
    "The reserve that each real-world path calls for, by product block.",
    (
        BLOCK,
        Column("scenario", "text", "The path's name."),
        Column("weight", "number", "Its probability."),
        money("scenario_reserve", "Starting assets, plus the greatest present value of negative assets."),
    ),
)

METHOD = Column("method", "text", "`ratio_of_means` (Zimmerman's 1), `mean_of_ratios` (his 2) or `bias_adjusted`.")

SOP_03_1 = Table(
    "sop_03_1",
    "The SOP 03-1 liability for excess benefits, by block and method. The methods are alternatives: do not add them.",
    (
        BLOCK,
        METHOD,
        Column("source", "text", "`supplied` in sop_cashflows, or the `projected` secondary guarantee."),
        Column("scenarios", "integer", "The number of scenarios."),
        Column("benefit_ratio", "number", "Excess benefits over assessments. A decimal."),
        money("pv_assessments", "The mean value of past and future assessments."),
        money("pv_excess_benefits", "The mean value of past and future excess benefits."),
        money("bias", "The benefit ratio times pv_assessments, less pv_excess_benefits."),
        money("liability", "The benefit ratio times past assessments, less past excess benefits; at least zero."),
    ),
)

SOP_03_1_PROJECTION = Table(
    "sop_03_1_projection",
    "The SOP 03-1 liability at each time, by block and method, with today's benefit ratio.",
    (BLOCK, METHOD, TIME, money("liability", "The weighted mean over the scenarios, each at least zero.")),
)
