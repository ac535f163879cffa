"""Best estimates for projected policies. `[plans.NAME.SECTION]` overrides any of them for a plan."""

from datetime import date
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, Strict, model_validator

from surplusbridge.assumptions.section import Count, Number, PositiveRate, Rate, Section
from surplusbridge.assumptions.valuation import When

#: An SOA table id, a file in the book, or the name of a family of tables.
TableName = Annotated[int, Strict()] | Annotated[str, Strict()]
#: One name, or a name for each sex (`m`, `f`) or sex and smoker status (`mn`, `fs`).
TableChoice = TableName | dict[Literal["m", "f", "mn", "ms", "mu", "fn", "fs", "fu"], TableName]
Share = Annotated[Number, Field(ge=0, le=1)]
Multiple = Annotated[Number, Field(ge=0, le=20)]
Amount = Annotated[Number, Field(ge=0)]
Margin = Annotated[Number, Field(ge=-1, le=1)]


class Mortality(Section):
    """Best-estimate mortality."""

    #: An SOA id, a file under `tables/` or a family; or one for each sex or class. Life-contingent plans need it.
    table: TableChoice | None = None
    #: A multiple of the table's rates.
    multiple: Multiple = 1.0
    #: A further multiple after a term plan's level period.
    post_level_multiple: Multiple | None = None
    #: The yearly fall in the rates, from `base_year` to the start of each policy year.
    improvement: Rate = 0.0
    #: The same as a scale by age, such as `G2`, or by age and year.
    improvement_scale: TableChoice | None = None
    #: The year to which the table's rates apply.
    base_year: Annotated[Count, Field(ge=1900, le=2200)] | None = None

    @model_validator(mode="after")
    def _improvement_has_a_start(self) -> Self:
        if (self.improvement or self.improvement_scale is not None) and self.base_year is None:
            raise ValueError("Improvement needs base_year, the year to which the table's rates apply")
        return self


class Lapse(Section):
    """Best-estimate lapses and surrenders."""

    #: By policy year, the last repeating.
    rates: Annotated[tuple[Share, ...], Field(min_length=1)] = (0.0,)
    #: The share that leaves when term premiums rise or surrender charges end. Without it, such a plan draws a warning.
    shock: Share | None = None
    #: Extra lapses for each 1 by which the credited rate is below a new policy's. At least half the base rate stays.
    sensitivity: Multiple = 0.0
    #: A multiple of the base rate, while only a secondary guarantee keeps a policy in force.
    guarantee_multiple: Multiple = 1.0
    #: The share of a deferred annuity's account that is withdrawn in each policy year, the last repeating.
    partial_withdrawals: Annotated[tuple[Share, ...], Field(min_length=1)] = (0.0,)


class Expenses(Section):
    """Best-estimate expenses and commissions."""

    #: An amount a year for each policy in force.
    per_policy: Amount = 0.0
    #: The yearly rise in `per_policy`.
    inflation: Rate = 0.0
    #: The date from which it inflates. Without it, the valuation date.
    as_of: date | None = None
    #: An amount for each new policy.
    acquisition: Amount = 0.0
    #: Shares of the premium by policy year, the last repeating.
    commission: Annotated[tuple[Annotated[Number, Field(ge=0, le=2)], ...], Field(min_length=1)] = (0.0,)


class Crediting(Section):
    """A declared rate, or the portfolio's yield less a margin. Never less than the plan's guarantee."""

    alternatives: ClassVar[tuple[str, ...]] = ("rate", "margin")

    #: The declared rate. With neither key, the guarantee is credited.
    rate: PositiveRate | None = None
    #: What is kept back from the portfolio's yield.
    margin: Rate | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.rate is not None and self.margin is not None:
            raise ValueError("Give rate or margin, not both")
        return self


class Margins(Section):
    """What the economic reserve adds to each best estimate, as a share of it."""

    #: On the monthly mortality rates. Make it negative for annuitants.
    mortality: Margin = 0.0
    #: On the monthly lapse rates.
    lapse: Margin = 0.0
    #: On the expenses for each policy.
    expenses: Margin = 0.0


class Projection(Section):
    """How policies are projected."""

    #: When in the month death claims are paid.
    claims: When = "middle"
    #: Whether to accept issue dates after the valuation date, as future business.
    future_issues: Annotated[bool, Strict()] = False
    #: About how many model points stand in for a block under stresses and shocks. Also written `model_points`.
    cells: Annotated[Count, Field(ge=1)] = 1000
    #: About how many stand in for it on each scenario. Also written `scenario_model_points`.
    scenario_cells: Annotated[Count, Field(ge=1)] = 30


class ValuationBasis(Section):
    """The statutory basis for this period, in place of that in `plans.toml`. A change is a line of the movement."""

    #: In place of `valuation_interest`: one rate for every issue year.
    interest: PositiveRate | None = None
    #: In place of `valuation_table`.
    table: TableChoice | None = None
    #: In place of `valuation_select`.
    select: Annotated[bool, Strict()] | None = None

    @property
    def plan_terms(self) -> dict[str, object]:
        return {f"valuation_{key}": value for key, value in vars(self).items() if value is not None}


class Estimate(Section):
    """All the best estimates for one plan."""

    mortality: Mortality = Mortality()
    lapse: Lapse = Lapse()
    expenses: Expenses = Expenses()
    crediting: Crediting = Crediting()
    margins: Margins = Margins()
    projection: Projection = Projection()
    valuation: ValuationBasis = ValuationBasis()
