"""The section that governs the movement."""

from typing import Annotated

from pydantic import Field

from surplusbridge.assumptions.section import Count, PositiveRate, Section


class Movement(Section):
    """The analysis of the change in surplus. A difference beyond its tolerance is unexplained in full."""

    #: The run warns when one tie of a block leaves over this share of the company's surplus unexplained.
    tolerance: PositiveRate = 0.0001
    #: How far a book value may be from the opening one amortised, as a share. It allows for conventions.
    book_tolerance: PositiveRate = 0.005
    #: How far a trade's price may be outside the holding's market prices at the two dates, as a share.
    price_tolerance: PositiveRate = 0.05
    #: The same for the total of the trades with no `asset_id`, against the holdings that came or went.
    trade_tolerance: PositiveRate = 0.02
    #: The run warns when a holding's price moves by more than this share. Shares may trade within it.
    price_jump: PositiveRate = 0.3
    #: How far premiums, and benefits with no `amount` in `terminations`, may be from those due, as a share.
    cash_tolerance: PositiveRate = 0.02
    #: How far dividends and reinsurance may be from those due, as a share. The run also warns when a termination's
    #: `amount` is further than this from the contract's benefit.
    benefit_tolerance: PositiveRate = 0.1
    #: The run warns when investment income, or a supplied block's premiums or benefits, are further than this share
    #: from those expected.
    flow_tolerance: PositiveRate = 0.25
    #: How far the rate credited to an account may be from the rate assumed, a year.
    crediting_tolerance: PositiveRate = 0.02
    #: The other balances whose names hold one of these words are claims owed.
    claims_owed: tuple[str, ...] = ("claim", "benefit")
    #: The assets among them whose names hold one of these are owed by reinsurers.
    recoveries_owed: tuple[str, ...] = ("recoverable", "reinsur")
    #: The run warns when model points and sampled paths move a block by over this share of the company's surplus.
    approximation_tolerance: PositiveRate = 0.005
    #: The most generated paths on which the movement's lines are valued.
    paths: Annotated[Count, Field(ge=2, multiple_of=2)] = 100
