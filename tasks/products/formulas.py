"""The vocabulary of a product file: what it can declare, and what its formulas can read.

A formula is a method `name(plan, policy, month)` that gives an amount for one policy in force. It is ordinary Python,
limited to arithmetic, comparisons, `if`, `for ... in range`, `while`, `min`, `max`, `abs`, `round`, the simpler
parts of `math`, and calls to other formulas and to functions written the same way.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, TypeVar

from surplusbridge.compiled.arguments import Endless
from surplusbridge.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


class FormulaError(InputError):
    """A fault in a product's file."""


@dataclass
class Column:
    """A column of the in-force file. Formulas read it as `policy.NAME`."""

    comment: str
    _: KW_ONLY
    #: The value of an empty cell.
    default: float | str | None = None
    #: The least and greatest values allowed, and what to tell a user whose value is outside them.
    bounds: tuple[float, float] | None = None
    advice: str = ""
    #: Its name in the file, where that is not its name in the class.
    column: str = ""
    #: A formula reads a date as a month number (see `Month.number`), and text as one of its `choices`.
    kind: Literal["number", "integer", "date", "text"] = "number"
    choices: tuple[str, ...] = ()
    #: Whether a book may have a column of its own by this name. If its values do not fit, it is left unused.
    yields: bool = False

    def __set_name__(self, owner: type, name: str) -> None:
        self.column = self.column or name


@dataclass(kw_only=True)
class Attribute(Column):
    """A column that stays the same for the life of a policy. If it differs next quarter, the record has changed.

    Without a default, an empty cell is NaN. Where no policy of a plan has a value, the default is compiled in as a
    constant, so the formulas that depend on it cost nothing.
    """

    #: Whether policies that differ in it are in different cohorts, so that tables can read it as `cohorts.NAME`.
    by_cohort: bool = False
    #: Whether to refuse a policy that has a value though its product does not declare the column.
    exclusive: bool = False

    @property
    def default_number(self) -> float:
        """The default as the engine holds it: text is a position in `choices`."""
        if isinstance(self.default, str):
            return float(self.choices.index(self.default))
        return float("nan") if self.default is None else float(self.default)


@dataclass(kw_only=True)
class State(Column):
    """A column that rolls forward, by the formula `next_NAME`. Formulas read its value at the start of the month.

    Without a default, every issued policy must give it. One that is not yet issued starts from it, or from zero.
    """

    #: A key or property of the plan. Plans for which it is false do not have the state, and read it as zero.
    when: str | None = None
    #: Whether a plan has it only where `when` holds or some policy gives it. Elsewhere it reads as its default.
    optional: bool = False
    #: Whether it is money, which the trace multiplies by the policies in force. A rate or an index level is not.
    is_amount: bool = True


@dataclass(frozen=True)
class Table:
    """An array, or a named tuple of arrays, worked out once with numpy before the projection."""

    function: Callable[[Any, Any], Any]
    by_cohort: bool


@dataclass(frozen=True)
class Prospective:
    """A value for each policy that is worked backwards from the end of cover."""

    function: Callable[[Any, Any, Any, float], float]
    months: int  # between its entries

    @property
    def is_whole(self) -> bool:
        """Whether every entry is filled in. The package's own products read none that is past, or after cover."""
        return not self.function.__module__.startswith("surplusbridge.")


def formula(function: Function) -> Function:
    """Marks a method as a formula, which the engine compiles into its loop."""
    function.is_formula = True  # type: ignore[attr-defined]
    return function


def table(function: Callable[[Any, Any], Any]) -> Table:
    """Declares `NAME(plan, cohorts)`, an array with a row for each cohort. `policy.NAME` is the policy's row."""
    return Table(function, by_cohort=True)


def schedule(function: Callable[[Any, Any], Any]) -> Table:
    """Declares `NAME(plan, cohorts)`, an array that is the same for every policy. Formulas read `policy.NAME`."""
    return Table(function, by_cohort=False)


def backwards_by_month(function: Callable[[Any, Any, Any, float], float]) -> Prospective:
    """Declares `NAME(plan, policy, month, later)`, where `later` is its own value a month on, or 0 after cover ends.

    Formulas read `policy.NAME[month.since_issue]`. It cannot depend on a state, and is for reserves only.
    """
    return Prospective(function, months=1)


def backwards_by_year(function: Callable[[Any, Any, Any, float], float]) -> Prospective:
    """Like `backwards_by_month`, for the first month of each policy year. Formulas read `policy.NAME[year]`."""
    return Prospective(function, months=12)


class YearlyValues(Endless):
    """A plan's list by policy year. Any year may be looked up: the last entry repeats."""


class YearlyCharges(Endless):
    """A plan's list by policy year, which is zero after its last entry."""

    @property
    def beyond(self) -> float:
        return 0.0


class Policy:
    """One policy, as a formula sees it. It also has its product's attributes, states and tables, by their names."""

    #: As the in-force file gives it, for one policy.
    face_amount: float
    #: As the in-force file gives it, before the plan's `premium_scale`.
    annual_premium: float
    #: In whole years.
    issue_age: int
    #: The month of issue, counted as `Month.number` is.
    issue_month: int
    #: The months from issue to the end of cover.
    cover_months: int

    def __init__(self, **values: Any) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"A policy has no {name}. Declare it in the product.")


@dataclass(frozen=True)
class Month:
    """One month of a policy's life. Rates are monthly. Cash values and reserves are those at the month's start."""

    #: Whole months from issue to the start of this month.
    since_issue: int
    #: The policy year that this month is in, from 0. At the end of cover it is still the last year.
    policy_year: int
    #: The policy year that the month before was in. It differs only on an anniversary, which closes the old year.
    reserve_year: int
    #: How much of `reserve_year` has passed: 1 to 12 months, or 0 at issue.
    months_gone: int
    #: `months_gone` as a share of the year.
    year_gone: float
    #: Whether the month starts on an anniversary of issue.
    is_anniversary: bool
    #: The calendar month: 12 × its year, plus 0 for January to 11 for December.
    number: int
    #: The best estimate from `[mortality]`, with any stress.
    base_mortality_rate: float
    #: The best estimate from `[lapse]`, with any stress.
    base_lapse_rate: float
    #: `lapse.sensitivity`.
    lapse_sensitivity: float
    #: `lapse.guarantee_multiple`.
    guarantee_lapse_multiple: float
    #: From `[expenses]`: the month's expense for one policy, with inflation.
    maintenance_expense: float
    #: From `[expenses]`: the share of a premium that is paid away.
    commission_rate: float
    #: From `[crediting]`: the rate before any guarantee. Set `credits`.
    credited_rate: float
    #: What a new policy elsewhere earns. Set `credits`.
    competing_rate: float
    #: The forward rate of the curve or scenario. Set `follows_market`.
    risk_free_rate: float
    #: The share of an account that is withdrawn: a twelfth of `lapse.partial_withdrawals`.
    withdrawal_rate: float = 0.0
    #: How much of `policy_year` has passed: 0 to 11 months, or 12 at the end of cover.
    months_into_year: int = 0

    @classmethod
    def at(cls, since_issue: int, **rates: float) -> "Month":
        """A month in which to try a formula by hand. Rates that are not given are zero."""
        reserve_year = max(since_issue - 1, 0) // 12
        months_gone = since_issue - 12 * reserve_year
        place = {"since_issue": since_issue, "policy_year": since_issue // 12, "reserve_year": reserve_year}
        gone = {"months_gone": months_gone, "year_gone": months_gone / 12, "is_anniversary": months_gone == 12}
        values: dict[str, Any] = {each.name: 0 for each in fields(cls)} | place | gone
        values |= {"months_into_year": since_issue % 12} | rates
        return cls(**values)
