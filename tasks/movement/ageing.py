"""A block's opening policies at the closing date, on the opening basis: those expected to stay, and those not."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from surplusbridge import spill
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities.advance import Advanced, advance, outlasting
from surplusbridge.tasks.liabilities.economy import Economy
from surplusbridge.tasks.liabilities.preparation import InForce, Prepared, prepare
from surplusbridge.tasks.movement.census import Census, ExpectedDecrements
from surplusbridge.tasks.movement.groups import Group, Projector, counted, narrowed, sure_to_stay
from surplusbridge.tasks.movement.reprojection import inflating_from
from surplusbridge.tasks.movement.sums import Sum, added, calibrated

#: The cash flows that the ledger, the accounts and the increase in reserves are tied to.
TIED_FLOWS = (
    *("premiums", "death_benefits", "surrender_benefits", "living_benefits"),
    *("partial_withdrawals", "assessments", "policyholder_dividends", "reinsurance_recoveries"),
)


def _tied_flows(advanced: Advanced) -> Advanced:
    return replace(advanced, cash_flows={name: advanced.cash_flows[name] for name in TIED_FLOWS})


@dataclass(frozen=True)
class Ageing:
    census: Census
    day: date | None  # the opening date
    months: int
    project: Projector
    #: Whether the projection is on a scale by year, which starts afresh at the closing date.
    restarts: bool

    @cached_property
    def opening(self) -> list[Prepared]:
        return [prepare(plan) for plan in self.census.plans]

    @property
    def economy(self) -> Economy:
        """That of the opening projection."""
        assert self.census.model is not None
        return self.census.model.economy

    def advanced(self, plans: list[Prepared], months: int | None = None) -> ExpectedDecrements:
        """Some of the opening policies, at the closing date or after `months`."""
        old, months = self.census, self.months if months is None else months
        parts = [partition for plan in plans for partition in plan.partitions()]
        rows = [partition.source.policies.row for partition in parts]
        keep = spill.written if spill.is_large(len(old)) else list
        results = keep(_tied_flows(advance(partition, self.economy, months)) for partition in parts) if parts else []

        def gathered(by_plan: list[Array], elsewhere: float = 0.0) -> Array:
            if not (elsewhere or any(own.any() for own in by_plan)):  # as most flows are, and it takes no memory
                return np.broadcast_to(0.0, len(old))
            values = np.full(len(old), elsewhere)
            for own, at in zip(by_plan, rows, strict=True):
                values[at] = own
            return spill.on_disk(values)

        names = ("dying", "lapsing", "staying", "covered", "over")
        columns, nothing = {column for result in results for column in result.states}, np.array(np.nan)
        return ExpectedDecrements(
            **{name: gathered([getattr(result, name) for result in results]) for name in names},
            states={name: gathered([each.states.get(name, nothing) for each in results], np.nan) for name in columns},
            cash_flows={name: gathered([result.cash_flows[name] for result in results]) for name in TIED_FLOWS},
        )

    @cached_property
    def expected(self) -> ExpectedDecrements:
        return self.advanced(self.opening)

    @cached_property
    def if_staying(self) -> dict[str, Array]:
        """Each of `TIED_FLOWS` in the period, for one policy of each row that neither dies nor lapses."""
        return self.advanced([sure_to_stay(plan, withdrawing=True) for plan in self.opening]).cash_flows

    @cached_property
    def plans(self) -> list[Prepared]:
        """As the policies would stand, had they all stayed."""
        aged = []
        for plan in self.opening:
            source, rows = plan.source, plan.source.policies.row
            states = {state.column: self.expected.states[state.column][rows] for state in source.states.values()}
            policies = replace(source.policies, columns=source.policies.columns | spill.on_disk(states))
            pinned = replace(plan, source=replace(source, estimate=inflating_from(source.estimate, self.day)))
            aged.append(narrowed(pinned, policies, source.now + self.months))
        return aged

    def having(self, counts: Array, plans: list[Prepared] | None = None) -> list[Prepared]:
        return counted(self.plans if plans is None else plans, counts * self.expected.covered)

    def sum(self, counts: Array) -> Sum:
        covered = self.expected.covered
        return self.project.part(self.plans, counts * covered, self.census.count * covered, lambda: self._everyone)

    @cached_property
    def survivors(self) -> Group:
        """The opening projection rolled on; or where it restarts, the policies expected to stay, projected afresh."""
        model, expected = self.census.model, self.expected
        assert model is not None
        if self.restarts:
            totals = added(self._everyone.totals, -self._leavers.totals, self._outlasting_payments.totals)
        else:
            totals = added(model.seriatim[..., self.months :], np.zeros((1, 1, self.project.economy.step_months + 1)))
        model_points = self._points(model.model_points, expected.staying)
        model_points += self._outlasting(self._counts(model.model_points))
        return Group(totals, model_points, self._points(model.scenario_points, expected.staying))

    @cached_property
    def points(self) -> Group:
        """The opening model points, had they all stayed. It has no totals."""
        model, nothing = self.census.model, self.project.sum([]).totals
        if model is None:
            return Group(nothing, [], [])
        return Group(
            nothing, *(self.having(self._counts(each)) for each in (model.model_points, model.scenario_points))
        )

    @cached_property
    def leavers(self) -> dict[str, list[tuple[Group, int]]]:
        """For `mortality` and `lapse`: the policies expected to go, as groups to add to the survivors or take away.

        Every policy is projected at its chance of leaving. The deaths among them are the model points', scaled to the
        exact reserves and present values of each policy at its chance of dying.
        """
        model, dying, lapsing = self.census.model, self.expected.dying, self.expected.lapsing
        if model is None or not (dying.any() or lapsing.any()):
            return {}
        everyone, points = self._leavers, self._points(model.model_points, dying)
        deaths = everyone.totals if not lapsing.any() else self.project.sum(points).totals
        if lapsing.any() and self.census.is_grouped:
            exact = (dying[everyone.rows] / (dying + lapsing)[everyone.rows]) @ everyone.values
            deaths = calibrated(deaths, exact, self.project.economy)
        groups = {}
        if dying.any():  # the survivors' projection has the payments that outlast a death already
            released = added(deaths, -self._outlasting_payments.totals)
            points = points + self._outlasting(self._counts(model.model_points), sign=-1)
            groups["mortality"] = [(Group(released, points, self._points(model.scenario_points, dying)), 1)]
        if lapsing.any():
            points, on_paths = (self._points(each, lapsing) for each in (model.model_points, model.scenario_points))
            groups["lapse"] = [(Group(added(everyone.totals, -deaths), points, on_paths), 1)]
        return groups

    @cached_property
    def _everyone(self) -> Sum:
        return self.project.sum(self.having(self.census.count))

    @cached_property
    def _leavers(self) -> Sum:
        return self.project.sum(self.having(self.census.count * (self.expected.dying + self.expected.lapsing)))

    def _outlasting(self, counts: Array, sign: int = 1) -> list[Prepared]:
        """Payments that the opening projection goes on making for those who die."""
        plans = self.having(counts, [plan for plan in self.plans if plan.further])
        return [part for plan in plans for part in outlasting(plan, self.expected.dying, self.months, sign)]

    @cached_property
    def _outlasting_payments(self) -> Sum:
        return self.project.sum(self._outlasting(self.census.count))

    def _points(self, model_points: list[InForce], chance: Array) -> list[Prepared]:
        return self.having(self._counts(model_points) * chance)

    def _counts(self, model_points: list[InForce]) -> Array:
        counts = np.zeros(len(self.census))
        for sample in model_points:
            counts[sample.policies.row] = sample.policies.count
        return counts
