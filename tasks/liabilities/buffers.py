"""What the engine is given, what it writes to, and how a formula's `policy` reads from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from surplusbridge.compiled.arguments import Rows, StandIn
from surplusbridge.compiled.lanes import Bookmark, as_text, beforehand
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Attribute, Month, Policy, Prospective, State, Table
from surplusbridge.tasks.products.plan import Plan

NEVER = -1  # a month from issue
EARLIEST = -120  # the least duration: that of an issue ten years after the valuation date


@dataclass(frozen=True)
class PolicyBatch:
    """Some of one plan's policies."""

    duration: Indices  # months in force at the valuation date; 0 or less for a future issue
    cohort: Indices
    face_amount: Array
    annual_premium: Array
    count: Array
    #: The plan's states, and those of its attributes that some policy gives, by their names in the product.
    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(self.duration)

    def take(self, which: Any) -> "PolicyBatch":
        arrays = {name: array[which] for name, array in vars(self).items() if name != "columns"}
        return replace(self, **arrays, columns={name: column[which] for name, column in self.columns.items()})


class Margins(NamedTuple):
    """Multiples of the best estimates, for the gross premium reserve."""

    mortality: Any
    lapse: Any
    expenses: Any


class PathRates(NamedTuple):
    """By path and t. See `Month`."""

    credited: Array
    competing: Array
    risk_free: Array


class Basis(NamedTuple):
    """One plan's assumptions. Rates are monthly."""

    now: int  # the number of the first projected month
    cover: Indices  # months, by cohort
    mortality: Array  # by cohort and policy year
    lapse: Array  # by policy year
    shock: float  # the share who lapse at the start of `shock_month`
    shock_month: int  # from issue, or NEVER
    late_shock: float  # the lapse rate in `late_shock_month`, for a plan whose shock waits
    late_shock_month: int
    withdrawal: Array | None  # by policy year; None where there are none
    mortality_stress: float  # the multiple that `mortality` has in it
    sensitivity: float
    guarantee_multiple: float
    commission: Array  # by policy year
    expense: Array  # by t
    acquisition: float
    discount: Array  # by t, to the start of the month
    claim_discount: Array
    rates: PathRates
    step: int  # months between reserves; 0 for no reserves
    reserve_discount: Array  # by t, for one month
    reserve_claim_discount: Array
    margins: Margins
    counted: float  # 1, or 0 for a further part of a policy that is already counted as in force


class Sharing(NamedTuple):
    """Some policies, lined up for the lanes. The more that they have in common, the less each looks up for itself."""

    batch: PolicyBatch
    places: Indices  # where each was before they were lined up
    kinds: Indices | None = None  # neighbours of one kind go side by side. None if each goes alone.
    term: bool = True  # whether those have one duration and length of cover, and not just one anniversary
    cohort: bool = True  # and one cohort
    lanes: int = 1

    def part(self, which: slice) -> "Sharing":
        kinds = None if self.kinds is None else self.kinds[which]
        return self._replace(batch=self.batch.take(which), places=self.places[which], kinds=kinds)


@dataclass(frozen=True)
class Run:
    """All that the engine reads."""

    tables: CohortTables
    basis: Basis
    batch: PolicyBatch  # that of `sharing`
    sharing: Sharing
    rates: PathRates  # by group of paths, t and lane
    states: tuple[str, ...]
    prospective: tuple[str, ...]
    horizon: int  # months to project
    with_reserves: bool
    with_values: bool  # each policy's, which it has only on one path
    with_gross_premium: bool  # the reserve, which is the economic one
    margins: Margins  # for that, by stress
    is_advancing: bool = False
    #: Whether the only total is the gross premium reserve, with no floor, by stress.
    is_stressed: bool = False
    #: In plain Python only: called with each month that the policy reaches.
    watch: Callable[[Policy, Month], None] | None = None

    @property
    def product(self) -> type[Plan]:
        return type(self.tables.plan)


@dataclass(frozen=True)
class ProjectionBuffers:
    """All that the engine writes."""

    totals: Rows  # by row of `outputs`, group of paths, t and lane
    values: dict[int, Array]  # by row of `outputs` and policy
    advanced: Array  # by policy
    gross_premium: Array  # by stress, month, term and lane
    by_month: Array  # these three are by row, month from issue and lane
    states: Array
    prospective: Array


class PolicyReader:
    """Finds what formulas ask of a policy, once, and only if they ask."""

    def __init__(self, run: Run, out: ProjectionBuffers, position: Any, cohort: Any, **known: Any) -> None:
        self._run, self._out, self._position, self._cohort, self._known = run, out, position, cohort, known
        self._start = Bookmark()

    @beforehand
    def policy(self, states: dict[str, Any] | None) -> Policy:
        return _PolicyInRun(self, states)

    @beforehand
    def opening(self, state: str) -> Any:
        return self._run.batch.columns[state][self._position]

    def read(self, name: str, states: dict[str, Any] | None) -> Any:
        if isinstance(state := getattr(self._run.product, name, None), State):
            if name not in self._run.states:
                return state.default if state.optional else 0.0
            if states is None:
                raise AttributeError(f"A value that is worked backwards cannot depend on the state {name}")
            return states[name]
        if name not in self._known:
            with self._start.revisited():
                self._known[name] = self._looked_up(name)
        return self._known[name]

    def row_of(self, table: Any) -> Any:
        with self._start.revisited():
            return table[self._cohort]

    def _looked_up(self, name: str) -> Any:
        run, declared = self._run, getattr(self._run.product, name, None)
        if name in ("face_amount", "annual_premium"):
            return getattr(run.batch, name)[self._position]
        if name == "issue_age":
            return self.row_of(run.tables.issue_age)
        if isinstance(declared, Attribute):
            if name not in run.batch.columns:
                return declared.default if declared.kind == "text" else declared.default_number
            value = run.batch.columns[name][self._position]
            return as_text(value, declared.choices) if declared.kind == "text" else value
        if isinstance(declared, Table):
            table = getattr(run.tables, name)
            if not declared.by_cohort:
                return table
            return _Rows(self, table) if isinstance(table, tuple | StandIn) else self.row_of(table)
        if isinstance(declared, Prospective):
            if name not in run.prospective:
                raise AttributeError(f"{name} is worked backwards, so only a reserve can read it")
            return self._out.prospective[run.prospective.index(name)]
        raise AttributeError(f"A policy has no {name}. Declare it in the product, as an Attribute, a State or a table")


class _PolicyInRun(Policy):
    def __init__(self, reader: PolicyReader, states: dict[str, Any] | None) -> None:
        self._reader, self._states = reader, states

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = value = self._reader.read(name, self._states)
        return value


class _Rows:
    """One cohort's row of each table in a named tuple."""

    def __init__(self, reader: PolicyReader, tables: Any) -> None:
        self._reader, self._tables = reader, tables

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = row = self._reader.row_of(getattr(self._tables, name))
        return row
