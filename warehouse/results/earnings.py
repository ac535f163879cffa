"""The movement in the layouts that the profession uses, and the walk between the three surplus figures."""

from surplusbridge.warehouse.results.roll_forward import ORDER
from surplusbridge.warehouse.schema import BLOCK, Column, Table, money

SOURCE_OF_EARNINGS = Table(
    "source_of_earnings",
    "The change in statutory surplus by source, without restatements and capital. Lines are before tax.",
    (
        BLOCK,
        ORDER,
        Column(
            "line",
            "text",
            "`expected_profit`, `earnings_on_surplus`, `new_business_strain`, `mortality`, `lapse`, `expense`, "
            "`investment`, `credit`, `other_experience`, `basis_changes`, `realised_gains`, `financing`, `other`, "
            "`tax`, `unexplained`.",
        ),
        money("amount", "A gain is positive."),
    ),
)

RESERVE_ANALYSIS = Table(
    "reserve_analysis",
    "The analysis of increase in statutory reserves, before any deal. `opening` and the lines add up to `closing`.",
    (
        BLOCK,
        ORDER,
        Column(
            "line",
            "text",
            "`opening`; for projected policies `net_premiums`, `tabular_interest`, `tabular_cost`, `payments`, "
            "`beyond_tabular`, `deficiency_reserves`, `supplementary_reserves`, `reinsurance`, `timing`, "
            "`released_by_death`, `released_by_other_terminations`; "
            "for supplied flows `expected_change`, `experience`; then `new_business`, `basis_change`, `other`, "
            "`closing`.",
        ),
        money("amount", "An increase is positive."),
    ),
)

MCEV_EARNINGS = Table(
    "mcev_earnings",
    "The economic bridge as the MCEV analysis of earnings. `opening` and the lines after it add up to `closing`.",
    (
        BLOCK,
        ORDER,
        Column(
            "line",
            "text",
            "`opening`, `new_business_value`, `expected_at_reference_rate`, `expected_above_reference_rate`, "
            "`transfers_to_free_surplus`, `experience_variances`, `assumption_changes`, `other_operating_variance`, "
            "`economic_variances`, `other_non_operating_variance`, `unexplained`, `closing_adjustments`, `closing`.",
        ),
        Column("earnings", "text", "`operating` or `non_operating`, for subtotals; null where it is neither."),
        money("free_surplus", "Adjusted net worth, with the other balances."),
        money("required_capital", "Required surplus."),
        money("vif", "The value of in-force business: economic surplus less those two."),
        money("mcev", "Economic surplus: the sum of the three."),
    ),
)

SURPLUS_WALK = Table(
    "surplus_walk",
    "From statutory surplus to the appraisal value, and on to economic surplus. Each difference is computed by itself.",
    (
        BLOCK,
        ORDER,
        Column(
            "line",
            "text",
            "`statutory`, `unrealised_gains`, `other_balances`, `future_profits`, `cost_of_required_surplus`, "
            "`appraisal`, `cost_of_required_surplus_removed`, `discount_rate`, `crnhr`, `fcrc`, `economic`.",
        ),
        Column("is_level", "boolean", "True for the three figures; false for a difference between them."),
        money("amount", "The figure, or the difference."),
    ),
)
