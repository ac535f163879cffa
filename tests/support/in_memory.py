"""The bridge of the plain company's block `life`, with no file read or checked after the first."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pytest

from bridges import bridge_between
from plain_company import Company
from projected_bridge import bridge_and_events
from surplusbridge.flows.steps import movement
from surplusbridge.flows.steps.movement_ties import TiedBlock, queries
from surplusbridge.flows.steps.roll_forward import policy_warnings, reserve_warnings
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.model import project_block
from surplusbridge.tasks.liabilities.policies import Policies, month_number
from surplusbridge.tasks.movement.bridge import Bridge, bridge
from surplusbridge.tasks.movement.census import Census
from surplusbridge.tasks.movement.ledger import Entry, Ledger
from surplusbridge.tasks.movement.matching import MatchedInForce, Terminations
from surplusbridge.tasks.movement.policies import PolicyEvents
from surplusbridge.tasks.valuation import Valuation


@dataclass
class Outcome:
    bridge: Bridge
    warnings: str

    @property
    def unexplained(self):
        """The statutory amount of each tie that leaves anything on any basis."""
        lines = (line for line in self.bridge.lines if line.step == "unexplained")
        return {
            line.detail: line.amount.statutory for line in lines if max(map(abs, vars(line.amount).values())) > 0.01
        }


@dataclass
class InMemory:
    """Two closes of a company, whose closing files can then be replaced."""

    first: Company
    second: Company
    opening: Valuation
    closing: Valuation
    files: MatchedInForce

    @classmethod
    def of(cls, first, second, folder):
        kept = {}

        def keeping_files(files, opening, *rest):
            kept["files", opening.block.name] = files
            return PolicyEvents(files, opening, *rest)

        def keeping_ends(published, opening, closing, *rest, **options):
            kept["ends", opening.block.name] = opening, closing
            return bridge(published, opening, closing, *rest, **options)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(movement, "PolicyEvents", keeping_files)
            patch.setattr(movement, "bridge", keeping_ends)
            bridge_between(first, second, folder)
        return cls(first, second, *kept["ends", "life"], kept["files", "life"])

    def bridged(self, plant=lambda company: None, valued=lambda valuation: valuation):
        """`plant` changes the closing company, and `valued` its valuation."""
        plant(company := deepcopy(self.second))
        old, new = sorted(self.first.policies), sorted(company.policies)
        census, block = self.files.closing, replace(self.closing.block, holdings=self._holdings(company))
        if company.policies != self.second.policies:
            census = self._census([company.policies[name] for name in new])
            block = replace(
                block, liabilities=census.model.liabilities(self.closing.market, census.model.economy.spread)
            )
        later = np.array([new.index(name) if name in new else -1 for name in old])
        files = MatchedInForce(self.files.opening, census, later, _notices(company, old, new))
        entries = [
            Entry(item, amount, name or None) for (of, item, name), amount in company.ledger.items() if of == "life"
        ]
        closing = valued(replace(self.closing, block=block))
        result, events = bridge_and_events(self.opening, closing, Ledger(tuple(entries)), 1, files)

        rows = pa.table({"policy_id": old}), pa.table({"policy_id": new})
        tied = TiedBlock.of("life", result, rows[0], closing.assumptions.movement)
        warnings = [
            *tied.unexplained(closing.surplus),
            *queries("life", result, rows[0]),
            *policy_warnings(events, rows),
            *reserve_warnings(result),
        ]
        return Outcome(result, "\n".join(warning.message for warning in warnings))

    def _holdings(self, company):
        """Every bond has the terms of X."""
        held = self.closing.block.holdings
        like, parts = held.take(np.array([held.ids.index("X")])), [Holdings.of_cash(company.cash["life"])]
        for name, bond in company.bonds.items():
            if bond.block == "life":
                own = like.scaled(bond.par / like.par)
                values = {"book_value": own.book_value * bond.book_price, "market_value": own.market_value * bond.quote}
                parts.append(replace(own, ids=(name,), classifications={}, **values))
        return Holdings.joined(parts)

    def _census(self, policies):
        def column(value, kind=float):
            return np.array([value(policy) for policy in policies], kind)

        everyone = Policies(
            np.arange(len(policies)),
            column(lambda policy: month_number(*policy.issued), np.int64),
            column(lambda _: 45, np.int64),
            column(lambda _: 0, np.int64),
            *(column(lambda policy, name=name: getattr(policy, name)) for name in ("face", "premium", "count")),
            {"account_value": column(lambda policy: policy.account or np.nan)},
        )
        plan_names, given = column(lambda policy: policy.plan, str), self.files.closing
        plans = [replace(plan, policies=everyone.take(plan_names == plan.name)) for plan in given.plans]
        model, values = project_block(plans, given.model.economy)
        reserves = np.zeros(len(policies))
        for plan, own in zip(plans, values, strict=True):
            reserves[plan.policies.row] = own[:, outputs.STATUTORY]
        return Census(plans, model, reserves, np.zeros(len(policies), bool))


def _notices(company, old, new):
    by_reason = {}
    for (name, reason), count in company.left.items():
        row = (new if reason == "reinstatement" else old).index(name)
        by_reason.setdefault(reason, []).append((row, count, company.amounts.get((name, reason), np.nan)))
    return {reason: Terminations(*map(np.array, zip(*rows, strict=True))) for reason, rows in by_reason.items()}
