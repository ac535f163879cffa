"""Chunks on a real Dask scheduler and worker processes, on loopback."""

import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import duckdb
import psutil
import pytest

from books import Draft
from surplusbridge.errors import InputError, SurplusError
from surplusbridge.flows.runtime import cluster
from surplusbridge.flows.runtime.cache import Artifact, Cache
from surplusbridge.flows.runtime.retries import ResourceError
from surplusbridge.flows.runtime.runner import Runner, Step
from surplusbridge.tasks.liabilities.projection import CHUNK
from surplusbridge.warehouse.integrity import figures, table_names

distributed = pytest.importorskip("distributed")
PATIENCE = 400
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
ANNUITY = """
[SPDA]
product = "deferred_annuity"
guaranteed_rate = 0.01
valuation_table = "tables/makeham.csv"
valuation_interest = 0.04
"""
ON_PATHS = """
[scenarios]
count = 70
volatility = 0.005
martingale_tolerance = 0.5
[plans.SPDA.crediting]
margin = 0.01
"""


@pytest.fixture
def book(tmp_path):
    """Three chunks of term policies, and annuities on several chunks of scenarios."""
    book = Draft.of_case("life-reserves", tmp_path)
    header = book.path("policies").read_text().splitlines()[0]
    rows = [
        f"t{n},life,T20,{2010 + n % 15}-{1 + n % 12:02}-01,{30 + n % 7},M,N,{1000 + n},{n % 9},"
        for n in range(2 * CHUNK + 1)
    ]
    rows += [f"a{n},annuity,SPDA,202{n}-03-01,80,F,N,0,0,{5000 + n}" for n in range(3)]
    book.table("policies", "\n".join([f"{header},account_value", *rows]))
    book.append("holdings", "annuity,bank,cash,16000,16000\n")
    book.append("assumptions.toml", ON_PATHS)
    book.write("plans.toml", (book.root / "plans.toml").read_text() + ANNUITY)
    return book


def dask(stack, folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(FileNotFoundError, json.JSONDecodeError):
            if found := condition():
                return found
        time.sleep(0.05)
    raise TimeoutError


def test_a_cluster_that_loses_a_worker_gives_one_machine_s_figures_to_the_bit(book, tmp_path, monkeypatch):
    """As if its workers were on two machines, so that steps run on them and share their chunks."""
    monkeypatch.setattr(cluster, "_hosts", lambda client: 2)
    twin = Draft(shutil.copytree(book.root, tmp_path / "twin"))
    with ExitStack() as stack:
        dask(stack, tmp_path, "scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = until(lambda: json.loads((tmp_path / "scheduler.json").read_text()))["address"]
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path))
        workers = {name: dask(stack, tmp_path, "worker", address, "--name", name, *options) for name in "ab"}
        alone = twin.run().stored[0]
        client = stack.enter_context(distributed.Client(address, set_as_default=False, timeout=PATIENCE))
        client.wait_for_workers(2, timeout=PATIENCE)
        names = {place: worker["name"] for place, worker in client.scheduler_info()["workers"].items()}

        def kill_a_busy_worker():
            place, chunks = until(lambda: next(((p, c) for p, c in client.processing().items() if c), None))
            workers[names[place]].kill()
            return chunks

        with distributed.get_task_stream(client) as done, ThreadPoolExecutor(1) as pool:
            interrupted = pool.submit(kill_a_busy_worker)
            spread = book.run(cluster=address).stored[0]
        assert set(interrupted.result()) <= {task["key"] for task in done.data} and len(done.data) >= 6
        assert len(client.nthreads()) == 1
        assert {task["key"].split("-")[0] for task in done.data} >= {"step", "chunk"}

        book.edit("policies", "t7,life,T20,2017-08-01,30", "t7,life,T20,2017-08-01,old")
        with pytest.raises(InputError, match=r"policies\.csv, row 9, column issue_age, value 'old'"):
            book.run(cluster=address)

        monkeypatch.setattr(cluster, "code_hash", lambda: "another release")
        with cluster.mapping_on(address, print) as mapper, pytest.raises(SurplusError, match="other code"):
            list(mapper(abs, [1]))
    assert table_names(spread) == table_names(alone)
    assert [name for name in table_names(alone) if not figures(spread, name).equals(figures(alone, name))] == []


def test_a_local_cluster_keeps_order_listens_on_loopback_and_stops():
    before = set(psutil.Process().children(recursive=True))
    with cluster.mapping_on("local", print) as mapper:
        assert list(mapper(sum, [(n, 1) for n in range(20)])) == list(range(1, 21))
        started = [p for p in set(psutil.Process().children(recursive=True)) - before if p.net_connections()]
        sockets = [c for process in (psutil.Process(), *started) for c in process.net_connections()]
        assert started and {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}
    assert not psutil.wait_procs(started, timeout=PATIENCE)[1]


def test_workers_that_cannot_see_the_book_are_sent_no_more_steps(tmp_path):
    class Elsewhere(cluster.Cluster):
        def _result(self, sent):
            sent.files[0].unlink()
            return sent()

    said, client = [], SimpleNamespace(nthreads=dict, submit=lambda sent, key: sent)
    runner = Runner(Cache(tmp_path), Elsewhere("tcp://127.0.0.1:1", ExitStack(), said.append, client))
    assert [runner.run("double", Step("double", lambda n: 2 * n), {"n": n}).artifact.value for n in (1, 2)] == [2, 4]
    assert said == ["  The workers cannot see the book's folder, so they are sent only the projection."]


@pytest.mark.parametrize("is_lost", [False, True])
def test_a_warehouse_that_a_cluster_writes_twice_or_loses_has_each_run_once(draft, monkeypatch, is_lost):
    def run_step(self, call, cache, *, cached=True):
        if "warehouse" not in repr(call.function):
            return None
        written.append(call(None))
        if is_lost:
            raise ResourceError("The worker has gone.")
        return Artifact("", value=call(None))

    written = []
    draft.run()
    monkeypatch.setattr(cluster.Cluster, "run_step", run_step)
    draft.run(cluster="local", set=["tax.rate=0.3"])
    with duckdb.connect(draft.root / "results/warehouse.duckdb", read_only=True) as connection:
        rows = connection.execute("SELECT count(*) FROM history.surplus GROUP BY run_id, block").fetchall()
        assert written and set(rows) == {(1,)} and len(connection.execute("FROM history.runs").fetchall()) == 2


def test_a_missing_extra_is_named(draft, monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install prefect-dask"):
        draft.run(cluster="local")
