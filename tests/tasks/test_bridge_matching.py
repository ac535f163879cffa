"""Matching two in-force files: what happened to each policy. Nothing is projected here."""

from dataclasses import replace

import numpy as np
import pytest

from censuses import NAN, census, counts, decrements, notices
from policies import NOW
from surplusbridge.tasks.movement.assumptions import file_changes
from surplusbridge.tasks.movement.matching import MatchedInForce, match, revisions


@pytest.mark.parametrize(
    ("closing", "told", "events", "contradicted"),
    [
        (10, {}, {}, False),
        (10.000001, {}, {}, False),
        (7, {}, {"vanished": 3}, False),
        (12, {}, {"appeared": 2}, False),
        (7, {"death": 1}, {"death": 1, "vanished": 2}, False),
        (7, {"death": 1, "lapse": NAN}, {"death": 1, "lapse": 2}, False),
        (7, {"death": NAN, "lapse": NAN}, {"death": 1.5, "lapse": 1.5}, False),
        (7, {"death": 2.999995}, {"death": 3}, False),
        (7, {"death": 3.000005}, {"death": 3}, False),
        (7, {"death": 2, "lapse": 4}, {"death": 1, "lapse": 2}, True),
        (9.5, {"death": 0.75}, {"death": 0.5}, True),
        (9.5, {"death": NAN}, {"death": 0.5}, False),
        (10, {"lapse": NAN}, {}, True),
        (10, {"conversion": 1}, {}, False),
        (9.5, {"conversion": 0.5}, {"conversion": 0.5}, False),
        (9.5, {"conversion": NAN}, {"conversion": 0.5}, False),
        (12, {"reinstatement": NAN}, {"reinstatement": 2}, False),
        (10, {"reinstatement": 2, "lapse": 2}, {"reinstatement": 2, "lapse": 2}, False),
        (10, {"reinstatement": NAN, "lapse": NAN}, {}, False),
    ],
)
def test_a_rows_change_in_count_goes_to_its_reasons(closing, told, events, contradicted):
    given = notices(**{why: [(0, count, NAN)] for why, count in told.items()})
    matched = match(MatchedInForce(census(10), census(closing), np.array([0]), given), decrements(1), NOW)
    assert {name: own for (name, _), own in counts(matched.events.values()).items()} == {
        name: [count] for name, count in events.items()
    }
    assert len(matched.contradicted) == contradicted


def test_policies_that_come_and_go_unannounced_are_told_apart():
    old = census([1, 2, 3, 4], elsewhere=[False, False, True, False])
    new = census([5, 6, 7, 9], months=[0, 1, -1, -1], elsewhere=[False, False, True, False])
    matched = match(MatchedInForce(old, new, np.array([-1, -1, -1, 3]), None), decrements(4, [1, 0, 1, 0]), NOW)
    assert counts(matched.events.values()) == {
        ("expiry", "out"): [1, 0, 0, 0],
        ("vanished", "out"): [0, 2, 0, 0],
        ("moved_block", "out"): [0, 0, 3, 0],
        ("new_issue", "into"): [5, 0, 0, 0],
        ("appeared", "into"): [0, 6, 0, 5],
        ("moved_block", "into"): [0, 0, 7, 0],
    }


def test_a_policy_that_stays_goes_to_the_first_cause_that_it_has():
    ones, rows = np.ones(8), np.arange(8)
    old = census(ones / 2, loan_balance=[0, 0, 0, 0, 0.5, 0, 0, 0], status=0)
    face = [1000, 900, 1000.001, 1000, 1000, 1000, 1000, 1000]
    new = census(ones / 2, face=face, loan_balance=0, status=[5, 0, 0, 0, 0, 0, 0, 0])
    files = MatchedInForce(old, new, rows, notices(face_change=[(1, NAN, NAN), (7, NAN, NAN)]))
    expected = decrements(8, states={"loan_balance": np.array([0, 0, 0, 0, 0.5, 1e-9, 0, 0])})
    matched = match(files, expected, NOW)
    assert (np.flatnonzero(matched.is_reissued).tolist(), np.flatnonzero(matched.is_changed).tolist()) == (
        [1, 2],
        [0, 1, 2],
    )
    events = revisions(files, matched, expected, rows == 3, 0.25 * (rows == 5))
    assert {e.name: {int(row): e.into[row] for row in np.flatnonzero(e.out)} for e in events if e.out.any()} == {
        "claim_pending": {0: 0.5},
        "face_change": {1: 0.5},
        "changed_record": {2: 0.5},
        "partial_withdrawal": {3: 0.5},
        "policy_loan": {4: 0.5},
        "account_value": {5: 0.375},
        "unexplained_account": {5: 0.125},
    }


def test_a_loan_that_grows_is_an_event_and_so_is_a_policy_that_outlives_its_cover():
    old, new = census([1] * 3, loan_balance=[10, 0, 0]), census([1] * 3, loan_balance=[15, 0, 0])
    files = MatchedInForce(old, new, np.arange(3), None)
    expected = decrements(3, states={"loan_balance": np.array([10.0, 0, 0])})
    expected.covered[1] = 0
    events = revisions(files, match(files, expected, NOW), expected, np.zeros(3, bool), np.zeros(3))
    assert {e.name: e.out.tolist() for e in events if e.out.any()} == {
        "policy_loan": [1, 0, 0],
        "changed_record": [0, 1, 0],
    }


def test_a_table_that_only_one_date_has_is_no_change():
    (plan,) = census(1).plans
    more = replace(plan, tables=plan.tables | {"other": plan.tables["makeham"]})
    assert file_changes([plan], [more]) == file_changes([more], [plan]) == file_changes([], [plan]) == {}


def test_a_policy_may_come_back_as_well_as_leave():
    given = notices(lapse=[(0, 3, NAN), (1, 3, NAN)], reinstatement=[(0, NAN, NAN)])
    files = MatchedInForce(census([10, 10]), census([10, 10]), np.arange(2), given)
    assert match(files, decrements(2), NOW).contradicted.tolist() == [1]
