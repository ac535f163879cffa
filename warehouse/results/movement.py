"""Why surplus moved: the bridge, and the assumptions and experience behind its lines."""

from surplusbridge.warehouse.schema import BLOCK, Column, Table, money

BASIS = Column("basis", "text", "`statutory`, `economic` or `appraisal`.")
STEP = Column("step", "text", "What was replaced.")
POSITION = Column("position", "integer", "The step's place in the bridge, from 1.")
AMOUNT = money("amount", "The change in surplus; for `opening` and `closing`, its level.")
DETAIL = Column(
    "detail",
    "text",
    "The line within the step; empty where it has one. "
    "`expected_return`: `risk_free`, `spread`, `margins`. "
    "`experience`: `mortality`, `lapse`, `living_benefits`, `benefits` (not split), `premiums`, `conversions`, "
    "`face_changes`, `nonforfeiture`, `partial_withdrawals`, `policy_loans`, `policyholder_dividends`, `reinsurance`, "
    "`reinstatement`, `vanished` and `appeared` (policies, with no reason given), `changed_records`, `account_values`, "
    "`expense`, `investment`, `credit`, `conventions` (book values and principal, within tolerance), `tax`, "
    "`deals` (cash under a deal in force), `regrouping` (other model points stand in for the policies). "
    "`new_business`: `new_policies`, or `new_block`. "
    "`assumptions`: a dotted key, `plans.toml: PLAN`, a table's file, `valuation_basis`, "
    "or `expense_inflation_base`. "
    "`projection_change`: `liabilities`, `assets`. "
    "`asset_trades`: `trades`, `crediting`. "
    "`interest_rates`: `curve`, `sampling` (the other lines are on fewer scenarios). "
    "`credit_spreads`: a dotted key, `bond_spreads`, `other_holdings`. "
    "`financing`: the deal. `other_balances`: the item, `claims_owed` (claims due less claims paid), "
    "or `recoveries_owed` (reinsurance received less that due). "
    "`unexplained`: `cash`, `par`, `book_values`, `trade_prices`, `accounts`, `loans`, `claims`, `premiums`, "
    "`reinsurance`, `policyholder_dividends`, `reserves`, `expected_return`, or empty for what no tie names. "
    "`capital`: `dividends`, `capital_paid_in`, `transfers_in`. "
    "A supplied intermediate run has its own name.",
)
LINE = Column("detail", "text", "The line of `movement` within that step.")

MOVEMENT = Table(
    "movement",
    "The bridge from the previous period's surplus. `opening` and the steps after it add up to `closing`.",
    (
        BASIS,
        BLOCK,
        STEP,
        DETAIL,
        POSITION,
        AMOUNT,
        money("cash_effect", "The part of `amount` that is cash; null up to `expected_return`, and for `closing`."),
        money("value_effect", "The part that is a change in the closing value of all else; null likewise."),
        money("shapley_amount", "`amount`, but with assumption and market lines averaged over their orders."),
    ),
)

TIE = Column("detail", "text", "The tie: its line of `movement` within `unexplained`.")

MOVEMENT_TIES = Table(
    "movement_ties",
    "Each tie between the bridge and the closing files, on the statutory basis. A gain is positive.",
    (
        BLOCK,
        TIE,
        money("unexplained", "The differences beyond tolerance."),
        money("tolerated", "The differences within tolerance, which stay in lines of `experience` and `asset_trades`."),
        money("tolerated_gross", "The same, added up without their signs."),
    ),
)

UNEXPLAINED_ITEMS = Table(
    "unexplained_items",
    "The policies, holdings and ledger totals behind each line of `unexplained`; join `movement` on block and detail.",
    (
        BLOCK,
        TIE,
        Column("policy_id", "text", "The policy; for accounts, the 1,000 with the largest gaps."),
        Column("asset_id", "text", "The holding. A row with neither id is a total of the block."),
        Column("what", "text", "What was compared."),
        money("expected", "What the opening state and the events lead to."),
        money("actual", "What the file says. Null for a likely part of a total that does not tie."),
    ),
)

MOVEMENT_TO_DATE = Table(
    "movement_to_date",
    "The stored bridges of several periods, added up. `opening` and the steps after it add up to `closing`.",
    (
        Column("span", "text", "`year_to_date`, or `year_on_year` where the book has the quarter a year before."),
        Column("opening_period", "text", "The quarter that the span opens from."),
        BASIS,
        BLOCK,
        STEP,
        LINE,
        POSITION,
        AMOUNT,
    ),
)

ASSUMPTION_CHANGES = Table(
    "assumption_changes",
    "Each assumption that differs from the previous period's, by block. Join `movement` on block, step and detail.",
    (
        BLOCK,
        STEP,
        Column("detail", "text", "The line of `movement` that has its effect. Keys that go together share one."),
        Column("key", "text", "The dotted key, or the file."),
        Column("old_value", "text", "As JSON; `null` where it was not set. A table's file gives a short hash."),
        Column("new_value", "text", "Likewise."),
    ),
)

EXPERIENCE = Table(
    "experience",
    "Actual against expected since the previous period. Expected cash includes that of the new policies.",
    (
        BLOCK,
        Column("detail", "text", "The line of `movement` within `experience`."),
        Column(
            "measure",
            "text",
            "`cash` (positive in its usual direction). For `mortality` and `lapse` also `policies`, `face_amount` and "
            "`reserve_released`. For `credit` only `default_loss`: book value and payments lost, less recoveries.",
        ),
        Column("actual", "number", "A count for `policies`, and otherwise in the book's currency."),
        Column("expected", "number", "Likewise, on the previous period's assumptions."),
        Column("ratio", "number", "Actual over expected, a decimal; null where nothing was expected."),
    ),
)
