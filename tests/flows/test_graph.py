"""Declared graphs, on steps that cost nothing."""

import errno
import random
import re
import threading
import time

import duckdb
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from surplusbridge import spill
from surplusbridge.errors import InputError
from surplusbridge.flows.runtime import retries
from surplusbridge.flows.runtime.cache import Cache
from surplusbridge.flows.runtime.executor import execute
from surplusbridge.flows.runtime.graph import bundle, for_each, gathered, node, when
from surplusbridge.flows.runtime.mermaid import flowchart
from surplusbridge.flows.runtime.runner import Runner, Step
from surplusbridge.warehouse.sql import connect


@pytest.fixture
def runner(tmp_path):
    return Runner(Cache(tmp_path))


def test_steps_that_do_not_depend_on_one_another_run_at_the_same_time(runner):
    meeting = threading.Barrier(2, timeout=300)
    pair = [node(Step(name, lambda: meeting.wait())) for name in "ab"]
    assert sorted(execute(gathered([each.output for each in pair]), runner).value) == [0, 1]


def test_a_long_sum_is_the_same_to_the_bit_on_any_number_of_blas_threads(tmp_path):
    """Dask gives each worker one thread, and a machine left to itself has one for each core."""
    sums = node(Step("sums", lambda: [row @ row for row in np.random.default_rng(0).random((20, 50_000))]))
    by_threads = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            by_threads.append(execute(sums, Runner(Cache(tmp_path / str(threads)))).value)
    assert by_threads[0] == by_threads[1]


def test_in_a_large_book_heavy_steps_take_turns_on_inputs_that_are_loaded_afresh(runner, monkeypatch):
    monkeypatch.setattr(spill, "is_in_use", lambda: True)
    given, events = [], []
    shared = node(Step("shared", lambda: [1.0]))
    heavy = [node(Step(name, lambda value: given.append(value), is_heavy=True), shared.output) for name in "ab"]
    execute(gathered([each.output for each in heavy]), runner, events.append)
    assert [event.step for event in events] == ["shared", "shared", "a", "a", "b", "b"]
    assert given == [[1.0], [1.0]] and given[0] is not given[1]


@pytest.mark.parametrize("seed", range(5))
def test_values_and_records_do_not_depend_on_which_step_ends_first(runner, seed):
    chance = random.Random(seed)

    def join(name, earlier):
        time.sleep(random.random() / 200)
        return f"{name}({','.join(earlier)})"

    nodes, expected = [], []
    for name in "abcdefghijkl":
        taken = chance.sample(range(len(nodes)), min(len(nodes), chance.randrange(3)))
        nodes.append(node(Step(name, join), name, [nodes[place].output for place in taken]))
        expected.append(join(name, [expected[place] for place in taken]))
    for is_reused in (False, True):
        done = execute(gathered([each.output for each in nodes]), runner)
        assert done.value == expected
        assert [(each["step"], each["cached"]) for each in done.records] == [(n, is_reused) for n in "abcdefghijkl"]


def test_steps_share_a_cached_result_only_if_their_functions_and_every_digit_of_their_inputs_agree(runner):
    def value(function, argument):
        return execute(node(Step("same name", function), argument), runner).value

    def double(n):
        return 2 * n

    def square(n):
        return n * n

    assert [value(double, 3), value(square, 3)] == [6, 9]
    assert [value(double, bundle(make, 3).output) for make in (double, square)] == [12, 18]
    for middle in (1.0, 1.0 + 2**-40):
        assert value(double, np.r_[np.zeros(600), middle, np.zeros(600)])[600] == 2 * middle


def test_the_error_raised_is_that_of_the_first_step_declared(runner):
    second_failed = threading.Event()

    def first():
        second_failed.wait(300)
        raise InputError("first")

    def second():
        second_failed.set()
        raise InputError("second")

    with pytest.raises(InputError, match="first"):
        execute(gathered([node(Step("a", first)).output, node(Step("b", second)).output]), runner)


def test_a_branch_is_drawn_by_example_and_run_for_its_real_values(runner):
    ran = []
    blocks = node(Step("blocks", lambda: ran.append("blocks") or ["ul", "term"]))
    each = for_each("block", blocks, lambda name: node(Step("project", lambda block: block.upper()).of(name), name))
    unwanted = when(gathered(False), node(Step('a "b" <c>', lambda: ran.append("unwanted"))))
    total = node(Step("total", lambda parts, extra: (parts, extra)), each.output, unwanted.output)
    chart = flowchart(total)
    assert not ran and '["project (each block)"]' in chart and '["a #34;b#34; #60;c#62;"]' in chart
    assert execute(total, runner).value == ({"ul": "UL", "term": "TERM"}, None) and ran == ["blocks"]


@pytest.mark.parametrize(
    ("fault", "tries"),
    [
        (duckdb.OutOfMemoryException("No memory"), 3),
        (duckdb.IOException("The share is away"), 3),
        (retries.ResourceError("The cluster lost a chunk"), 3),
        (OSError(errno.ENOSPC, "The disk is full"), 1),
        (InputError("A bad rate"), 1),
    ],
)
def test_only_a_fault_that_may_pass_is_tried_again(runner, monkeypatch, fault, tries):
    monkeypatch.setattr(retries, "RETRY_SECONDS", [0, 0])
    tried = []

    def fail():
        tried.append(True)
        raise fault

    with pytest.raises((retries.ResourceError, OSError, InputError), match=re.escape(str(fault))):
        execute(node(Step("fail", fail)), runner)
    assert len(tried) == tries


def test_duckdb_spills_what_outgrows_its_memory():
    with connect() as connection:
        connection.execute("SET memory_limit = '20MB'; SET threads = 1; CREATE TABLE numbers AS FROM range(5000000)")
        assert connection.execute("SELECT sum(range) FROM numbers").fetchone() == (5_000_000 * 4_999_999 // 2,)
        assert connection.execute("FROM duckdb_temporary_files()").fetchall()
