"""One book and its Prefect history: closed on the temporary server, and then served by `surplus ui`."""

import itertools
import os
import re
import shutil
import subprocess
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import duckdb
import psutil
import pytest

import surplusbridge
from books import SURPLUS, Draft
from listener import listening
from servers import ENVIRONMENT, PATIENCE, alive, listed, posted, serving, until
from surplusbridge.errors import InputError
from surplusbridge.flows.runtime.server import served_at
from surplusbridge.warehouse.book import Book

pytestmark = pytest.mark.skipif(os.name != "posix", reason="These tests send signals.")


@dataclass
class History:
    book: Draft
    url: str
    ui: psutil.Process

    def flow_run(self, **filters):
        (run,) = listed(self.url, "flow_runs", flows={"name": {"any_": ["surplus-close"]}}, flow_runs=filters)
        return run

    def tasks(self, run):
        tasks = listed(self.url, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"]: task for task in tasks}

    def state(self, run, name, wanted):
        """Tasks are recorded in the background."""
        return until(lambda: (task := self.tasks(run).get(name)) and task["state_name"] == wanted and task["state"])


def started(*arguments, **environment):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen([SURPLUS, *arguments], env=ENVIRONMENT | environment, **streams)


def faults_in(stderr):
    """All but the deprecation warnings that libraries print about one another, each of which takes two lines."""
    return re.sub(r".*DeprecationWarning: .*\n.*\n", "", stderr).splitlines()


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Closed behind a proxy that refuses everything."""
    book = Draft.of_case("gic-true", tmp_path_factory.mktemp("prefect"))
    with listening() as proxy:
        address = proxy.url.removesuffix("/hook")
        run = started("run", book.root, HTTP_PROXY=address, http_proxy=address, NO_PROXY="", no_proxy="")
        next(line for line in run.stdout if "Closing" in line)
        children = run.children(recursive=True)
        out, err = run.communicate()
    assert (run.returncode, faults_in(err)) == (0, []) and "Report:" in out and "Prefect" not in out
    assert children and not any(map(alive, children))
    return book


@pytest.fixture(scope="module")
def history(book):
    with serving(book, "ui") as (ui, wait_for):
        wait_for("Ctrl-C stops it.")
        yield History(book, served_at(Book.open(book.root)), ui)


def test_the_ui_shows_every_task_of_a_past_run_and_some_overlap(history):
    history.book.assert_expected()
    with urllib.request.urlopen(history.url.removesuffix("/api")) as page:
        assert b"<html" in page.read()
    tasks = history.tasks(history.flow_run())
    steps = [step for (step,) in history.book.rows("SELECT step FROM run_steps")]
    assert {name: task["state_type"] for name, task in tasks.items()} == dict.fromkeys(steps, "COMPLETED")
    spans = sorted((task["start_time"], task["end_time"]) for task in tasks.values())
    assert any(later[0] < earlier[1] for earlier, later in itertools.pairwise(spans))
    assert tasks["statutory reserves"]["id"] in {edge["id"] for edge in tasks["tax reserves"]["task_inputs"]["inputs"]}
    shown = {artifact["key"].rpartition("-")[2]: artifact["data"] for artifact in listed(history.url, "artifacts")}
    assert f"| Company | {history.book.value('SELECT sum(statutory) FROM surplus'):,.0f} |" in shown["headline"]
    assert "| passed |" in shown["checks"]


def test_a_what_if_is_tagged_its_reused_steps_are_cached_and_a_passing_fault_is_retried(history, monkeypatch):
    from surplusbridge.flows.steps import store

    faults, write = [duckdb.OutOfMemoryException("No memory")], store.write_reports

    def write_reports(*arguments):
        if faults:
            raise faults.pop()
        write(*arguments)

    monkeypatch.setattr(store, "write_reports", write_reports)
    surplusbridge.run(history.book.root, set=["appraisal.cost_of_capital=0.15"])
    run = history.flow_run(tags={"all_": ["what-if"]})
    assert history.state(run, "read curve", "Cached") and history.state(run, "report", "Completed")
    assert history.tasks(run)["report"]["run_count"] == 2


def test_a_refused_check_is_a_failed_task(history, draft, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", history.url)
    draft.edit("curve", "10,0.04", "10,four")
    with pytest.raises(InputError):
        surplusbridge.run(draft.root)
    run = history.flow_run(state={"type": {"any_": ["FAILED"]}})
    assert "curve.csv" in history.state(run, "check curve", "Failed")["message"]
    assert history.tasks(run)["check curve"]["run_count"] == 1


def test_a_process_worker_runs_the_close_from_prefect_yaml_and_a_profile(history, draft, tmp_path):
    draft.run(set=["tax.rate=0.21"])  # fills the cache
    (home := tmp_path / "home").mkdir()
    (home / "profiles.toml").write_text(f'active = "team"\n[profiles.team]\nPREFECT_API_URL = "{history.url}"\n')
    shutil.copy(Path(__file__).parents[2] / "prefect.yaml", tmp_path)
    environment = ENVIRONMENT | {"PREFECT_HOME": str(home), "SURPLUS_BOOK": str(draft.root), "DO_NOT_TRACK": "1"}

    def prefect(*arguments):
        call = [Path(SURPLUS).with_name("prefect"), *arguments]
        done = subprocess.run(call, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stdout + done.stderr

    from prefect.workers.process import ProcessWorker

    pool = {"name": "surplus", "type": "process", "base_job_template": ProcessWorker.get_default_base_job_template()}
    posted(f"{history.url}/work_pools/", pool)
    prefect("--no-prompt", "deploy", "--all")
    deployed = {deployment["name"]: deployment["id"] for deployment in listed(history.url, "deployments")}
    assert set(deployed) == {"close", "close-when-due"}
    run = posted(f"{history.url}/deployments/{deployed['close']}/create_flow_run", {"parameters": {"label": "pool"}})
    prefect("worker", "start", "--pool", "surplus", "--run-once")
    (ended,) = listed(history.url, "flow_runs", flow_runs={"id": {"any_": [run["id"]]}})
    assert ended["state_type"] == "COMPLETED" and draft.value("SELECT label FROM runs") == "pool"

    what_if = started("run", draft.root, "--set", "tax.rate=0.21", PREFECT_HOME=str(home))
    assert not faults_in(what_if.communicate()[1]) and not (draft.root / "results/prefect").exists()
    what_ifs = listed(history.url, "flow_runs", flow_runs={"tags": {"all_": ["what-if"]}})
    assert str(draft.root.resolve()) in [each["parameters"]["book"] for each in what_ifs]


def test_the_next_run_marks_a_killed_one_as_crashed(history):
    killed = started("run", history.book.root, "--set", "tax.rate=0.3", "--verbose")
    next(line for line in killed.stdout if "read " in line)
    killed.kill()
    killed.communicate()
    run = history.flow_run(state={"type": {"any_": ["RUNNING"]}})
    surplusbridge.run(history.book.root, set=["appraisal.cost_of_capital=0.15"])
    assert history.flow_run(state={"type": {"any_": ["CRASHED"]}})["id"] == run["id"]
    assert {task["state_type"] for task in history.tasks(run).values()} <= {"COMPLETED", "CRASHED"}


def test_a_close_outlasts_its_server(history):
    """Last, since it ends the server."""
    family = history.ui.children(recursive=True)
    run = started("run", history.book.root, "--label", "alone", "--verbose")
    next(line for line in run.stdout if "read " in line)
    run.suspend()
    history.ui.terminate()
    assert history.ui.wait(PATIENCE) == 0 and family and not any(map(alive, family))
    run.resume()
    out, err = run.communicate(timeout=PATIENCE)
    assert (run.returncode, faults_in(err)) == (0, []) and "The close goes on without it" in out
    assert history.book.value("SELECT label FROM runs") == "alone"
