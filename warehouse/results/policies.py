"""What a projection of policies gives beyond a block's flows."""

from surplusbridge.warehouse.schema import BLOCK, TIME, Column, Table, money

#: The columns of `policy_values` that are filled once the block is valued, each from one of `policy_excess_reserves`.
MODELLED_EXCESS = {"modelled_excess": "excess", "modelled_tax_excess": "tax_excess"}

POLICY_VALUES = Table(
    "policy_values",
    "Reserves and present values for each row of the in-force file, times its policy count, with its own columns.",
    (
        Column("policy_id", "text", "The policy."),
        BLOCK,
        Column("plan", "text", "Its plan."),
        Column("reserve_method", "text", "`crvm`, `xxx`, `npr`, `ag38` or `carvm`."),
        Column("policy_count", "number", "How many policies the row stands for."),
        money("face_amount", "The face amount of one of them."),
        money("basic_reserve", "The basic reserve, before deferred premiums."),
        money("deficiency_reserve", "The deficiency reserve."),
        money("deferred_premiums", "The net deferred premium asset that goes with a mean reserve."),
        money("cash_value", "The cash surrender value."),
        money("statutory_reserve", "`gross_reserve` less deferred premiums and the ceded reserve."),
        money("tax_reserve", "The tax reserve."),
        money("economic_reserve", "The gross premium reserve with margins, between zero and the statutory reserve."),
        money("pv_premiums", "Best-estimate premiums, at the discount rate."),
        money("pv_benefits", "Best-estimate benefits and dividends, net of loans and YRT, at the discount rate."),
        money("pv_expenses", "Best-estimate expenses and commissions, at the discount rate."),
        money("pv_commissions", "The commissions among them."),
        Column("status", "text", "Its status. Rows that have terminated are left out."),
        money("supplementary_reserve", "For paid-up additions, riders, disabled lives and substandard extras."),
        money(
            "gross_reserve", "As in Exhibit 5: basic, deficiency and supplementary, with any excess of the cash value."
        ),
        money("ceded_reserve", "The reserve credit for YRT reinsurance."),
        money("ceded_face_amount", "The part of `face_amount` that is ceded on YRT."),
        money("policy_loans", "The policy loan, which is an asset."),
        money("dividend_accumulations", "Dividends left at interest."),
        money("claims_pending", "The death benefit of a claim that is not yet paid."),
        money("reinsurance_recoverable", "The reinsurer's share of that claim."),
        money("advance_premiums", "Premiums that were paid before they were due."),
        money("other_policy_balances", "The last five together: what the company owes, less what it is owed."),
        money(
            "modelled_excess",
            "Its share of VM-20's excess, which is held on top of `statutory_reserve`; null where none is worked out.",
        ),
        money("modelled_tax_excess", "What that adds to `tax_reserve`."),
    ),
)

POLICY_PROJECTION = Table(
    "policy_projection",
    "More of the deterministic projection, by projected block and step, before any deal. Flows are zero at t = 0.",
    (
        BLOCK,
        TIME,
        Column("policies", "number", "The number of policies in force."),
        money("death_benefits", "Paid on death."),
        money("surrender_benefits", "Paid on surrender."),
        money("partial_withdrawals", "Paid from accounts that stay in force."),
        money("living_benefits", "Annuity payments and maturities."),
        money("rider_benefits", "Claims on riders."),
        money("policyholder_dividends", "Dividends, whatever is done with them."),
        money("dividend_accumulations_deposited", "Those left at interest, as a negative payment."),
        money("dividend_accumulations_withdrawn", "Accumulations paid out when policies end."),
        money("policy_loan_interest", "Interest on policy loans, as a negative payment."),
        money("policy_loans_repaid", "Loans repaid when policies end, as a negative payment."),
        money("reinsurance_premiums", "Paid for YRT."),
        money("reinsurance_recoveries", "Recovered under YRT, as a negative payment."),
        money(
            "other_policy_balances", "Accumulations, claims pending and advance premiums, less loans and recoverables."
        ),
        money("amount_at_risk", "Death benefits, net of YRT, less statutory reserves."),
        money("deferred_premiums", "The deferred premium asset, which the statutory reserve is net of."),
    ),
)

GROUPING = Table(
    "grouping",
    "How well each block's cells stand for its policies. Cells measure only changes from the full projection.",
    (
        BLOCK,
        Column("used_for", "text", "`stresses and shocks`, or `scenarios`."),
        Column("cells", "integer", "How many policies stand in."),
        money("statutory_reserve", "Of every policy."),
        money("reserve_error", "The cells' statutory reserve less that."),
        money(
            "net_outgo", "The value of every policy's benefits and expenses less premiums, as if paid at month starts."
        ),
        money("net_outgo_error", "The cells' value less that."),
    ),
)
