"""Small in-force files, notices and expected decrements for the tests of the bridge."""

from dataclasses import replace

import numpy as np
import pytest

from policies import in_force, policies
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.movement.census import Census, ExpectedDecrements
from surplusbridge.tasks.movement.matching import Terminations

NAN = np.nan
TERM, ANNUITY = {"product": "term", "cover_years": 20}, {"product": "deferred_annuity", "guaranteed_rate": 0.0}


def census(count, terms=TERM, months=30, face=1000, premium=120, elsewhere=False, **columns):
    some = policies(months, face=face, premium=premium, count=count)
    columns = {name: np.broadcast_to(np.array(own, float), len(some)) for name, own in columns.items()}
    plan = in_force({"valuation_table": "makeham", **terms}, replace(some, columns=some.columns | columns))
    return Census([plan], None, 50 * some.count, np.broadcast_to(elsewhere, len(some)))


def notices(**by_reason):
    """Each notice is a row, a count and an amount."""
    return {why: Terminations(*map(np.array, zip(*rows, strict=True))) for why, rows in by_reason.items()}


def decrements(rows, over=False, states=None, **flows):
    """Of each policy, 4% die and 6% lapse."""
    chances = (np.full(rows, chance) for chance in (0.04, 0.06, 0.9, 1.0))
    by_name = {flow.name: np.full(rows, float(flows.get(flow.name, 0))) for flow in outputs.CASH_FLOWS}
    return ExpectedDecrements(*chances, 1.0 * np.broadcast_to(over, rows), states or {}, by_name)


def counts(events):
    return {
        (event.name, side): pytest.approx(own.tolist())
        for event in events
        for side, own in (("out", event.out), ("into", event.into))
        if own is not None and own.any()
    }
