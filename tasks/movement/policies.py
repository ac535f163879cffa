"""Carries a projected block's liabilities from the expected survivors to the closing policies, event by event.

A projection is a sum over policies. So each event projects only the policies that it concerns, at the closing date
and on the opening basis, and adds them to the block or takes them out.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from surplusbridge import spill
from surplusbridge.tasks.arrays import Array, Indices
from surplusbridge.tasks.chunks import Mapper
from surplusbridge.tasks.liabilities import outputs, totals
from surplusbridge.tasks.liabilities.economy import Economy, Portfolio
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.liabilities.preparation import Prepared
from surplusbridge.tasks.movement.ageing import Ageing
from surplusbridge.tasks.movement.conditions import ChangingConditions, Conditions
from surplusbridge.tasks.movement.dues import PolicyDues
from surplusbridge.tasks.movement.experience import exits_paid, with_benefits_split
from surplusbridge.tasks.movement.groups import Group, Projector, counted, narrowed, netted, sure_to_stay
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.liabilities import with_deal_balances, with_flows, with_group
from surplusbridge.tasks.movement.lines import EVENT_LINES, Key
from surplusbridge.tasks.movement.matching import Event, Matched, MatchedInForce, match, revisions
from surplusbridge.tasks.movement.policy_movement import Totals
from surplusbridge.tasks.movement.policy_ties import PolicyTies, tie_policies
from surplusbridge.tasks.movement.reprojection import Reprojection
from surplusbridge.tasks.movement.roll import interest_on, policy_entries
from surplusbridge.tasks.movement.sampling import drawn, fewer_paths
from surplusbridge.tasks.movement.sums import added
from surplusbridge.tasks.valuation import Valuation

FEWER = 5  # in a grouped block, an event's policies have this many times fewer model points than the block


@dataclass(frozen=True)
class Moved:
    """The rows of one file that an event concerns. Amounts are positive."""

    event: str
    is_closing: bool
    rows: Indices
    count: Array
    face: Array
    reserve: Array
    net_outgo: Array

    @property
    def sign(self) -> int:
        return 1 if self.is_closing else -1

    @property
    def signed(self) -> Array:
        """The four amounts as rows, negative for policies taken out."""
        return np.array([self.count, self.face, self.reserve, self.net_outgo]) * self.sign


@dataclass(frozen=True)
class PolicyEvents:
    """What was expected of a block's policies, and what happened to them."""

    files: MatchedInForce
    opening: Valuation
    closing: Valuation
    ledger: Ledger | None
    steps: int
    mapper: Mapper | None = None

    @cached_property
    def sampled_paths(self) -> int | None:
        return fewer_paths(self.opening, self.closing) if self.steps else None

    @cached_property
    def ends(self) -> tuple[Conditions, Conditions]:
        """The opening and closing conditions, on the scenarios that the lines are valued on."""
        first, last = Conditions.of(self.opening), Conditions.of(self.closing)
        return (drawn(first, count), drawn(last, count)) if (count := self.sampled_paths) else (first, last)

    @cached_property
    def project(self) -> Projector:
        model, rolled = self.files.opening.model, self.ends[0].rolled(self.steps)
        held, assumed = model.economy.portfolio if model else Portfolio.of_cash(), rolled.assumptions
        portfolio = Portfolio(*(getattr(held, each.name)[self.steps :] for each in fields(held)))
        economy = Economy(rolled.market.curve, assumed.investment.spread, portfolio, assumed.reserves.economic_interest)
        return Projector(economy, rolled.market, assumed, self.mapper)

    @cached_property
    def ageing(self) -> Ageing:
        economy, model = self.project.economy, self.files.opening.model
        by_year = isinstance(economy.spread, tuple) or isinstance(economy.reserve_interest, tuple)
        restarts = by_year and bool((model and model.depends_on_rates) or self.project.assumptions.deals)
        months, day = self.steps * economy.step_months, self.opening.block.valuation_date
        return Ageing(self.files.opening, day, months, self.project, restarts and months > 0)

    @cached_property
    def reprojection(self) -> Reprojection:
        conditions = ChangingConditions(Conditions(self.project.market, self.project.assumptions), self.ends[1])
        return Reprojection(self.files, self.closing, conditions, self.project, self.opening.block.valuation_date)

    # What was expected.

    @cached_property
    def expected_liabilities(self) -> Liabilities | None:
        """The opening projection rolled on. Scenarios and scales by year start again, as the close's do."""
        if self.files.opening.model is None or not self.steps:
            return None
        return self.project.liabilities(self.ageing.survivors)

    @cached_property
    def expected_totals(self) -> Array:
        return self.ageing.survivors.totals if self.files.opening.model else self.project.sum([]).totals

    def expected_to_leave(self, detail: str) -> Totals:
        """For `mortality` or `lapse`: the policies, their face amount and their reserve."""
        old, expected = self.files.opening, self.ageing.expected
        counts = old.count * (expected.dying if detail == "mortality" else expected.lapsing)
        reserve = sum(
            sign * group.totals[0, outputs.STATUTORY, 0] for group, sign in self.ageing.leavers.get(detail, ())
        )
        return float(counts.sum()), float(counts @ old.column("face")), float(reserve)

    @property
    def reserve_change_if_staying(self) -> float:
        """The projected reserves of those expected to stay and of those expected to leave, less the opening one."""
        leavers = sum(self.expected_to_leave(detail)[2] for detail in ("mortality", "lapse"))
        return float(self.expected_totals[0, outputs.STATUTORY, 0] + leavers - self.files.opening.reserves.sum())

    # What happened.

    @cached_property
    def matched(self) -> Matched:
        old = self.files.opening.plans
        return match(self.files, self.ageing.expected, old[0].now if old else -np.inf)

    @cached_property
    def own_ledger(self) -> Ledger | None:
        """Without the cash under deals, and with its benefits split where the terminations allow."""
        if self.ledger is None:
            return None
        deals = {*self.opening.deals, *self.closing.deals}
        return with_benefits_split(self.ledger.apart_from(deals), exits_paid(self.files.notices))

    @cached_property
    def tied(self) -> PolicyTies:
        new_business, limits = Ledger(tuple(self.new_business_cash)), self.closing.assumptions.movement
        return tie_policies(PolicyDues(self.files, self.matched, self.ageing, new_business, limits), self.own_ledger)

    @cached_property
    def new_business_cash(self) -> list[Entry]:
        """What the new policies have paid, cost and earned since issue, by their terms and the opening assumptions."""
        plans, issued = [], self.matched.events["new_issue"].into
        assert issued is not None
        for plan in counted(self._arrivals, issued) if self.steps and issued.any() else ():
            source, then = plan.source, plan.source.now - self.ageing.months
            if (recent := source.policies.issue_month >= then).any():
                new, states = source.policies.take(recent), {state.column for state in source.states.values()}
                at_issue = {name: column for name, column in new.columns.items() if name not in states}
                plans.append(narrowed(sure_to_stay(plan), replace(new, columns=at_issue), then))
        if not plans:
            return []
        run = totals.cash_flows(self.project.sum(plans).totals, self.project.economy.step_months)
        interest = interest_on(run, self.steps, self.opening.market, self.project.economy.spread)
        return [*policy_entries(run, self.steps), interest]

    @property
    def moved(self) -> list[Moved]:
        return [moved for moved, _ in self._happened]

    def added_by(self, *events: str) -> Totals:
        own = (each.signed[:3].sum(axis=1) for each in self.moved if each.event in events)
        count, face, reserve = sum(own, np.zeros(3)).tolist()
        return count, face, reserve

    @cached_property
    def liabilities_after(self) -> dict[Key, Liabilities]:
        """For each line that moves a policy."""
        liabilities = self.expected_liabilities or with_deal_balances(self.opening).rolled(self.steps)
        monthly, after = self.expected_totals, {}
        for line in dict.fromkeys(EVENT_LINES.values()):
            groups = [*self.ageing.leavers.get(line[1], ())]
            groups += [
                (group, each.sign) for each, group in self._happened if group and EVENT_LINES[each.event] == line
            ]
            for group, sign in groups:
                own = self.project.liabilities(group)
                liabilities = with_group(liabilities, own, sign, self.project.market, self.project.economy.spread)
                monthly = added(monthly, sign * group.totals)
            if groups:
                run = totals.cash_flows(monthly, self.project.economy.step_months)
                liabilities = after[line] = with_flows(liabilities, run)
        return after

    def on_events_points(self) -> Liabilities:
        """The closing policies, with the opening model points and the events' standing in for them.

        It is projected in one piece, apart from the lines' groups. If they missed nothing, they add up to it.
        """
        closing = self.reprojection.seriatim(())
        out, into = ([group for each, group in self._happened if group and each.sign == sign] for sign in (-1, 1))

        def points(of: Callable[[Group], list[Prepared]]) -> list[Prepared]:
            kept = netted(self.ageing.plans, [(of(self.ageing.points), 1), *((of(group), -1) for group in out)])
            return kept + netted(self._arrivals, [(of(group), 1) for group in into])

        by_use = points(lambda group: group.model_points), points(lambda group: group.scenario_points)
        return self.project.liabilities(Group(closing, *by_use))

    @cached_property
    def _happened(self) -> list[tuple[Moved, Group | None]]:
        accounts = self.tied.accounts
        revised = revisions(self.files, self.matched, self.ageing.expected, accounts.withdrew, accounts.unexplained)
        return [
            self._projected(event, counts, is_closing=is_closing)
            for event in (*self.matched.events.values(), *revised)
            for counts, is_closing in ((event.out, False), (event.into, True))
            if counts is not None and counts.any()
        ]

    def _projected(self, event: Event, counts: Array, *, is_closing: bool) -> tuple[Moved, Group | None]:
        census = self.files.closing if is_closing else self.files.opening
        limit = self.project.assumptions.projection.cells
        if is_closing:
            plans = counted(self._arrivals, counts)
            total = self.project.part(
                self._arrivals, counts, census.count, lambda: self.reprojection.sum(self._arrivals)
            )
        else:
            plans, total = self.ageing.having(counts), self.ageing.sum(counts)
        (reserve, net_outgo, weight), face = np.zeros((3, len(counts))), census.column("face")
        reserve[total.rows], net_outgo[total.rows], weight[total.rows] = total.reserves, total.net_outgo, total.outgo
        if event.out is not None and event.into is not None:  # the same policies stand in before and after
            weight = counts * np.maximum(face, 1)
        points = max(limit // FEWER, 3) if self.files.opening.is_grouped else limit
        rows = np.flatnonzero(counts)
        moved = Moved(
            event.name, is_closing, rows, *(each[rows] for each in (counts, counts * face, reserve, net_outgo))
        )
        return spill.on_disk(moved), self.project.grouped(plans, total.totals, weight, points) if plans else None

    @cached_property
    def _arrivals(self) -> list[Prepared]:
        return self.reprojection.plans(())
