"""Each product's projection in this checkout against an earlier commit's, side by side in one run.

    python benchmarks/against_commit.py COMMIT

Each tree has a process of its own, and they take turns. Times are of the processor, and leave out compiling. The
earlier commit's libraries must be installed: release 0.1.0 needs numba.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PRODUCTS = ("term", "permanent", "immediate_annuity", "deferred_annuity", "gic", "universal_life")
#: Release 0.1.0 held AG 38's reserve where VM-20's is due, and that is less work. This row holds AG 38's in both.
SAME_RESERVE = "universal_life ag38"
#: Policies, paths, whether with quarterly reserves, and how many turns each tree takes.
CASES = {
    "50,000: flows": (50_000, 1, False, 3),
    "50,000: reserves": (50_000, 1, True, 3),
    "200: reserves": (200, 1, True, 20),
    "30 x 100 paths": (30, 100, True, 5),
}
WORKER = """
import ast, dataclasses, functools, sys, time
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder).lower()]
sys.path[:0] = ["src", "tests/support"]
import numpy as np, policies
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import basis_for, project, steps_for

sample = functools.cache(policies.sample)
for line in sys.stdin:
    product, size, paths, reserves = ast.literal_eval(line)
    source, economy = sample(product.split()[0], size), policies.economy(step_months=3)
    if product.endswith("ag38"):
        source = dataclasses.replace(source, plan=source.plan.model_copy(update={"reserve_method": "ag38"}))
    forwards, weights = np.repeat(economy.paths.forwards, paths, axis=0), np.full(paths, 1 / paths)
    economy = dataclasses.replace(economy, paths=dataclasses.replace(economy.paths, forwards=forwards, weights=weights))
    start = time.process_time()
    prepared = prepare(source, reserves=reserves)
    if size < 1000:  # model points are prepared once, and projected many times
        project(prepared, basis_for(prepared, economy, steps_for([prepared], 3)))
        start = time.process_time()
    project(prepared, basis_for(prepared, economy, steps_for([prepared], 3), reserves=reserves))
    print(time.process_time() - start, flush=True)
"""


def seconds(worker: "subprocess.Popen[str]", *case: object) -> float:
    assert worker.stdin and worker.stdout
    print(case, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def compare(earlier: Path) -> float:
    """Prints this checkout's time as a multiple of the earlier tree's, and returns the worst."""
    command, worst = [sys.executable, "-c", WORKER], 0.0
    then, now = (
        subprocess.Popen(command, cwd=tree, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        for tree in (earlier, ROOT)
    )
    with then, now:
        print(f"{'':<20}" + "".join(f"{name:>18}" for name in CASES))
        for product in (*PRODUCTS, SAME_RESERVE):
            print(f"{product:<20}", end="")
            for size, paths, reserves, turns in CASES.values():
                if paths > 1 and product not in ("deferred_annuity", "universal_life", SAME_RESERVE):
                    continue
                times = [[seconds(each, product, size, paths, reserves) for each in (then, now)] for _ in range(turns)]
                before, after = map(min, zip(*times, strict=True))
                worst = max(worst, after / before)
                print(f"{after / before:18.2f}", end="", flush=True)
            print()
    return worst


if __name__ == "__main__":
    archive = subprocess.run(["git", "archive", sys.argv[1]], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        print(f"worst_time_ratio={compare(Path(folder)):.2f}")
