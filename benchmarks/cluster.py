"""A quarter's close, with its bridge, on a local Dask cluster and on one machine: who works, and whether they agree.

    make bench-cluster POLICIES=2000000

Shares are of processor time. The scheduler runs in the command's own process, and counts against the workers.
`workers_share` credits the workers with their start-up too. `share_relieved` does not: it is the part of one machine's
work that the command no longer does.
"""

import math
import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from large_book import PERIODS, close, write_large_book
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.integrity import figures, table_names
from surplusbridge.warehouse.runs import stored_runs


def largest_gap(first: pa.Table, second: pa.Table) -> float:
    """As a share of its column's largest amount. It is infinite where anything but an amount differs."""
    gaps = [0.0]
    for ours, theirs in zip(first.columns, second.columns, strict=True):
        if not ours.equals(theirs):
            if not pa.types.is_floating(ours.type) or not ours.is_null().equals(theirs.is_null()):
                return math.inf
            gaps.append(pc.max(pc.abs(pc.subtract(ours, theirs))).as_py() / pc.max(pc.abs(ours)).as_py())
    return max(gaps)


def main(policies: int) -> None:
    opening, closing = PERIODS
    with tempfile.TemporaryDirectory() as scratch:
        alone, spread = Path(scratch, "alone"), Path(scratch, "spread")
        write_large_book(alone, policies)
        close(alone, opening)
        shutil.copytree(alone, spread)
        one, many = close(alone, closing), close(spread, closing, "--cluster", "local")
        first, second = (stored_runs(Book.open(root))[-1] for root in (alone, spread))
        names = sorted({*table_names(first), *table_names(second)})
        differing = [name for name in names if not figures(first, name).equals(figures(second, name))]
        gap = max((largest_gap(figures(first, name), figures(second, name)) for name in differing), default=0.0)
    driver, workers = many.own_cpu_seconds, many.children_cpu_seconds
    print(f"One machine: {one.seconds:.0f} s, {one.own_cpu_seconds:.0f} s of processor, {one.peak_gb:.2f} GB")
    print(f"Cluster: {many.seconds:.0f} s, {driver:.0f} s of processor here and {workers:.0f} s on the workers")
    print(f"{len(names) - len(differing)} of {len(names)} tables agree to the bit. {', '.join(differing)}")
    print(f"largest_relative_gap={gap:.0e}")
    print(f"figures_agree={not differing}")
    print(f"share_relieved={1 - driver / one.own_cpu_seconds:.2f}")
    print(f"workers_share={workers / (driver + workers):.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2_000_000)
