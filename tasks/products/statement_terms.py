"""How the annual statement and risk-based capital class a plan, and what its analysis of reserves needs."""

from typing import TYPE_CHECKING

import numpy as np

from surplusbridge.assumptions.statement import ContractKind
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.status import Status
from surplusbridge.tasks.reserves.fackler import TabularRoll

if TYPE_CHECKING:
    from surplusbridge.tasks.liabilities.buffers import PolicyBatch


class StatementTerms(Status):
    @property
    def insures_life(self) -> bool:
        """Whether `face_amount` is an amount of life insurance."""
        return self.life_contingent

    @property
    def contract_kind(self) -> ContractKind:
        """How the statement classes it: `life`, `annuity`, `payout` (life-contingent), or `deposit`."""
        return "life"

    @property
    def mortality_risk(self) -> str:
        """The category of life insurance in RBC's C-2: `repriceable`, `term` or `permanent`."""
        return "permanent"

    def interest_rate_risk(self, policy_year: int) -> str:
        """The category in RBC's C-3a, in a policy year counted from 0: `low`, `medium` or `high`."""
        return {"annuity": "high", "deposit": "medium"}.get(self.contract_kind, "low")

    def tabular_amount_at_risk(self, face_amount: Array, reserve: Array) -> Array:
        """What a death costs beyond the reserve, for the tabular cost in the analysis of reserves."""
        return np.maximum(face_amount - reserve, 0)

    def tabular_net_premiums(self, cohorts: CohortTables, batch: "PolicyBatch", months: int, gross: Array) -> Array:
        """What falls due in the coming months, for the analysis of reserves. By default, the `gross` premiums."""
        return gross

    def tabular_roll(self, cohorts: CohortTables, batch: "PolicyBatch", months: int) -> TabularRoll | None:
        """The net premium reserve through the coming months, for the analysis of reserves. None without one."""
        return None

    def least_credited_rate(self, cohorts: CohortTables, cohort: Indices, policy_year: Indices) -> Array:
        """An account's guaranteed rate for one month, for the analysis of reserves."""
        return np.zeros(len(cohort))
