"""What a block's policies should have paid and been paid in the period, given what happened to them.

An event's day is not relied on, so each amount is a range. Amounts are worked out by row and add up.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from surplusbridge import spill
from surplusbridge.assumptions.movement import Movement
from surplusbridge.assumptions.policies import Lapse
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.preparation import Prepared
from surplusbridge.tasks.movement.ageing import Ageing
from surplusbridge.tasks.movement.groups import counted
from surplusbridge.tasks.movement.ledger import Ledger
from surplusbridge.tasks.movement.matching import AMENDMENTS, TERMINATIONS, Matched, MatchedInForce
from surplusbridge.tasks.movement.ties import Due, Query
from surplusbridge.tasks.reserves.contingencies import ratio

SMALL_CHANCE = 0.001
SMALL_SHARE = 0.01  # of the face amount: no benefit is questioned for less
OFF_CONTRACT = "The `amount` in `terminations` is far from the {reason} benefit of these policies: {{}}. Check both."


@dataclass(frozen=True)
class Dues:
    """For each opening row, the least, best and most estimates of an amount; and those for all other policies."""

    by_row: Array  # (3, rows)
    others: Due = field(default_factory=Due)

    @property
    def total(self) -> Due:
        return Due(*self.by_row.sum(axis=1).tolist()) + self.others

    def __add__(self, other: "Dues") -> "Dues":
        return Dues(self.by_row + other.by_row, self.others + other.others)

    def plus(self, others: Due) -> "Dues":
        return replace(self, others=self.others + others)


@dataclass(frozen=True)
class PolicyDues:
    files: MatchedInForce
    matched: Matched
    ageing: Ageing
    new_business: Ledger  # the cash of the policies issued in the period, by their terms
    limits: Movement

    @cached_property
    def premiums(self) -> Dues:
        """Policies that came back or were found may have paid arrears; those that came and went, a premium each.

        The accounts of new policies must have been paid for, but for their interest and any bonus.
        """
        new, events = self.files.closing, self.matched.events
        arrivals = sum(events[name].into for name in ("reinstatement", "appeared", "moved_block"))  # type: ignore[misc]
        annual, years = new.column("premium"), self.ageing.months / 12
        passing = sum(map(len, self.files.passing.values())) * annual.max(initial=0.0) * max(years, 1)
        issued = self.new_business.total("premiums")
        deposited = float(events["new_issue"].into @ new.state("account_value"))  # type: ignore[operator]
        funded = max(issued, deposited / (1 + self.limits.benefit_tolerance))
        others = Due(funded, funded, max(issued, deposited) + float(arrivals @ annual) * (1 + years) + passing)
        return spill.on_disk(self._while_in_force("premiums", "premium", others.widened(self.limits.cash_tolerance)))

    @cached_property
    def living_benefits(self) -> Dues:
        """Annuity payments and maturities. A policy that matures at the end of its cover has had them all."""
        issued = Due.exactly(self.new_business.total("living_benefits")).widened(self.limits.cash_tolerance)
        early = self._left("maturity") * (self.ageing.expected.over == 0)
        unknown = np.array([0.0, 1.0, 1.0])[:, None] * np.maximum(self._surrender_values[2], self._reserves)
        paid = self._while_in_force("living_benefits", "face", issued) + self._settled("maturity", early, unknown)
        return spill.on_disk(paid)

    @cached_property
    def deaths(self) -> Dues:
        values = self._death_benefits
        return spill.on_disk(self._settled("death", self._left("death"), values) + self._vanished(values))

    @cached_property
    def surrenders(self) -> Dues:
        values = self._surrender_values
        lapses = self._settled("lapse", self._left("lapse"), values * np.array([0.0, 1.0, 1.0])[:, None])
        return spill.on_disk(
            self._settled("surrender", self._left("surrender"), values) + lapses + self._vanished(values)
        )

    @cached_property
    def recoveries(self) -> Dues:
        """What reinsurers owe on the deaths. A block with no treaty in its plans may recover up to all its benefits."""
        expected, tolerance = self.ageing.expected, self.limits.benefit_tolerance
        ceded = ratio(-expected.cash_flows["reinsurance_recoveries"], expected.dying)
        if not ceded.any():
            benefits = self.deaths.total + self.surrenders.total + self.living_benefits.total
            return Dues(np.zeros((3, 1)), Due(most=benefits.most))
        values = np.array([1 - tolerance, 1.0, 1 + tolerance])[:, None] * ceded
        dues = Dues(self._left("death") * values, Due(most=self.deaths.others.most)) + self._vanished(values)
        return spill.on_disk(dues)

    @cached_property
    def dividends(self) -> Dues | None:
        """By the plans' scales; a policy that left may have had its dividend or not. None where no dividend is due."""
        if not (whole := self.ageing.if_staying["policyholder_dividends"]).any():
            return None
        stayed, tolerance = self.matched.stayed * whole, self.limits.benefit_tolerance
        most = (1 + tolerance) * self.files.opening.count * whole
        return spill.on_disk(Dues(np.array([(1 - tolerance) * stayed, stayed, most])))

    @property
    def queries(self) -> tuple[Query, ...]:
        """An `amount` is taken as the claim, and questioned if the contract gives another."""
        queries, old = [], self.files.opening
        for reason, values in (("death", self._death_benefits), ("surrender", self._surrender_values)):
            left, amounts = self._left(reason), self.files.amounts(reason, len(old))
            slack = left * np.maximum(self.limits.benefit_tolerance * values[2], SMALL_SHARE * old.column("face"))
            far = (left > 0) & ((amounts < left * values[0] - slack) | (amounts > left * values[2] + slack))
            queries += [
                Query(OFF_CONTRACT.format(reason=reason), rows=tuple(np.flatnonzero(far).tolist()))
            ] * far.any().item()
        return tuple(queries)

    def _while_in_force(self, flow: str, column: str, others: Due) -> Dues:
        """A policy that stayed had the whole flow, and one that left had some. The flow scales with `column`."""
        old, expected, stayed = self.files.opening, self.ageing.expected, self.matched.stayed
        whole, leaving = self.ageing.if_staying[flow], 1 - expected.staying
        by_leavers = expected.cash_flows[flow] - expected.staying * whole
        part = np.clip(np.divide(by_leavers, leaving, out=whole / 2, where=leaving > 1e-9), 0, whole)
        ran_to_the_end = (self._left("maturity") + self._left("expiry")) * (expected.over > 0)
        left = old.count - stayed - ran_to_the_end

        is_amended = self.matched.is_changed | self.files.is_named(*AMENDMENTS, *TERMINATIONS) & (left <= 0)
        raised = np.nan_to_num(
            np.maximum(self.files.at_closing(self.files.closing.column(column)) - old.column(column), 0)
        )
        raised *= max(self.ageing.months / 12, 1) * (whole > 0 if flow == "living_benefits" else 1)
        best = (stayed + ran_to_the_end) * whole + left * part
        least = (stayed * ~is_amended + ran_to_the_end) * whole
        most = old.count * whole + stayed * raised
        tolerance = self.limits.cash_tolerance
        return Dues(np.array([least * (1 - tolerance), best, most * (1 + tolerance)]), others)

    def _settled(self, reason: str, left: Array, values: Array) -> Dues:
        """The termination's own amount, or else the contract's. The ledger may have either net of the policy's loan."""
        old, passing = self.files.opening, self.files.passing.get(reason, np.zeros(0))
        amounts = self.files.amounts(reason, len(old))
        by_row = np.where(np.isnan(amounts) | (left <= 0), left * values, amounts)
        by_row[0] -= np.minimum(left * old.state("loan_balance") * (1 + self.limits.benefit_tolerance), by_row[0])
        largest = (
            0.0
            if reason == "lapse"
            else self.files.closing.column("face" if reason == "death" else "premium").max(initial=0.0)
        )
        return Dues(by_row, Due(most=float(np.where(np.isnan(passing), largest, passing).sum())))

    def _vanished(self, values: Array) -> Dues:
        """With no reason given, anything up to the benefit may have been paid."""
        return Dues(np.array([0.0, 0.0, 1.0])[:, None] * self._left("vanished") * values)

    def _left(self, event: str) -> Array:
        counts = self.matched.events[event].out
        assert counts is not None
        return counts

    @cached_property
    def _reserves(self) -> Array:
        old = self.files.opening
        return spill.on_disk(np.divide(old.reserves, old.count, out=np.zeros(len(old)), where=old.count > 0))

    @cached_property
    def _death_benefits(self) -> Array:
        """Payments certain that are left at a death may be commuted, for up to the reserve."""
        values = self._benefits["death_benefits"].copy()
        goes_on = np.zeros(len(self.files.opening), bool)
        for part in (part for plan in self.ageing.opening for part in plan.parts):
            goes_on[part.source.policies.row] |= not part.source.plan.life_contingent
        values[2] += goes_on * self._reserves * (1 + self.limits.benefit_tolerance)
        return spill.on_disk(values)

    @property
    def _surrender_values(self) -> Array:
        return self._benefits["surrender_benefits"]

    @cached_property
    def _benefits(self) -> dict[str, Array]:
        """(3, rows): what one policy of each row that left is paid on death, and on surrender.

        The engine gives the amount in the first month, and the mean over the period. A policy may have left in any
        month, before or after a premium or a notified withdrawal. A contract without the benefit may have been paid up
        to its reserve.
        """
        ageing, gone = self.ageing, self.files.opening.count - self.matched.stayed
        plans = [_may_leave(plan) for plan in counted(ageing.opening, gone)]
        first, mean = ageing.advanced(plans, 1), ageing.advanced(plans)
        withdrawn = ratio(np.nan_to_num(self.files.amounts("partial_withdrawal", len(gone))), gone)
        benefits = {}
        for flow, chance in (("death_benefits", "dying"), ("surrender_benefits", "lapsing")):
            at_first, best = (
                np.divide(
                    run.cash_flows[flow],
                    getattr(run, chance),
                    out=np.full(len(gone), np.nan),
                    where=getattr(run, chance) > 0,
                )
                for run in (first, mean)
            )
            slack = 2 * np.nan_to_num(np.abs(best - at_first)) + self.limits.cash_tolerance * best
            slack += ageing.if_staying["premiums"]
            unknown = np.array([0.0, 0.0, 1 + self.limits.benefit_tolerance])[:, None] * self._reserves
            least = np.maximum(best - slack - withdrawn, 0)
            benefits[flow] = np.where(np.isnan(best), unknown, [least, best, best + slack])
            benefits = spill.on_disk(benefits)
        return benefits


def _may_leave(plan: Prepared) -> Prepared:
    """With a small chance of dying and of lapsing in every month, whatever is assumed."""
    estimate = plan.source.estimate.model_copy(update={"lapse": Lapse(rates=(SMALL_CHANCE,))})
    mortality = np.full_like(plan.mortality, SMALL_CHANCE * plan.source.plan.life_contingent)
    return replace(plan, source=replace(plan.source, estimate=estimate), mortality=mortality)
