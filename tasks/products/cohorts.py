"""What a product's tables are worked out from."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from surplusbridge.compiled.arguments import Unchanging
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.policies import Cohorts
from surplusbridge.tasks.products.formulas import Attribute, Table
from surplusbridge.tasks.reserves.factors import ValuationBasis

if TYPE_CHECKING:
    from surplusbridge.tasks.products.plan import Plan


class Part(NamedTuple):
    """Payments that do not simply end with the holder's life. They are projected as a policy of their own."""

    plan: "Plan"
    #: The policy's cohorts, with the ages and attributes of this part. They matter if `plan` is life-contingent.
    lives: Cohorts
    #: By cohort, how many of it one policy has. A negative share takes away what two other parts both pay.
    share: Array
    #: Whether it also ends when the holder dies.
    ends_with_holder: bool = False


class CohortTables(Unchanging):
    """One plan's cohorts: the groups of policies that share a risk class, an issue age and an issue year.

    Each array has a row for each cohort. The product's tables and its `by_cohort` attributes are here too, by name.
    A table is worked out when it is first read.
    """

    def __init__(
        self, plan: "Plan", cohorts: Cohorts, valuation: ValuationBasis, standard_ultimate: Array | None = None
    ) -> None:
        self.plan, self.lives, self._attributes = plan, cohorts, cohorts.attributes
        self.issue_age, self.issue_year, self.risk_class = cohorts.issue_age, cohorts.issue_year, cohorts.risk_class
        #: The statutory mortality, interest and years of cover.
        self.valuation = valuation
        #: The table's ultimate rates before any rating.
        self.standard_ultimate = valuation.ultimate if standard_ultimate is None else standard_ultimate
        #: How many policy years a table by year must have.
        self.years: int = valuation.mortality.shape[1]

    def __len__(self) -> int:
        return len(self.issue_age)

    def key(self, name: str) -> Any:
        """Each cohort's value of one of the plan's `cohort_keys`."""
        return self._attributes[name]

    def __getattr__(self, name: str) -> Any:
        declaration = None if name.startswith("_") or name == "plan" else getattr(type(self.plan), name, None)
        if isinstance(declaration, Table):
            value = self._checked(name, declaration.function(self.plan, self), declaration.by_cohort)
        elif isinstance(declaration, Attribute) and declaration.by_cohort:
            given = self._attributes.get(declaration.column, np.full(len(self), np.nan))
            value = np.where(np.isnan(given), declaration.default_number, given)
        else:
            raise AttributeError(f"The cohorts have no {name}. Declare it as a table, or as an attribute by_cohort.")
        setattr(self, name, value)
        return value

    def _checked(self, name: str, table: Any, by_cohort: bool) -> Any:
        """As the engine can read it: floats, integers or flags, in one piece of memory."""
        if hasattr(table, "_make"):
            return table._make(self._checked(name, each, by_cohort) for each in table)
        array = np.asarray(table)
        if by_cohort and array.shape[:1] != (len(self),):
            raise ValueError(f"The table {name} needs a row for each cohort. One that all policies share is a schedule")
        kind = {"b": bool, "i": np.int64, "u": np.int64}.get(array.dtype.kind, float)
        return np.ascontiguousarray(array, kind) if array.ndim else array.item()


def own_or(own: Any, default: Any) -> Any:
    """Each cohort's own value, or the plan's where it has none."""
    return np.where(np.isnan(own), default, own)
