"""A synthetic book of any size, and what a close of it takes from all its processes."""

import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

import surplusbridge

SCENARIOS = 1000
LARGEST_SAMPLE = 100_000
PERIODS = ("2025Q3", "2025Q4")
#: The amounts that grow with the company, in the files that do not list policies.
AMOUNTS = {
    "actuals": ["amount"],
    "candidates": ["max_par"],
    "holdings": ["book_value", "market_value", "accrued_interest", "par"],
    "other_balances": ["statutory", "economic"],
    "policy_cashflows": ["premiums", "benefits", "expenses"],
}


def write_large_book(root: Path, policies: int, scenarios: int = SCENARIOS) -> None:
    """The demo's last two quarters on the default settings, with each policy repeated under other ids."""
    copies = -(-policies // LARGEST_SAMPLE)
    surplusbridge.write_demo(root, policies=policies // copies, scenarios=scenarios)
    for folder in sorted((root / "periods").iterdir()):
        if folder.name not in PERIODS:
            shutil.rmtree(folder)
            continue
        for name in ("policies", "terminations"):
            _repeat(folder / f"{name}.csv", copies)
        for name, columns in AMOUNTS.items():
            _multiply(folder / f"{name}.csv", columns, copies)
        text = (folder / "assumptions.toml").read_text()
        text = re.sub(r"(?<=past_assessments = )\d+", lambda amount: str(int(amount[0]) * copies), text)
        (folder / "assumptions.toml").write_text(text)
        without_alm_settings(folder / "assumptions.toml")


def without_alm_settings(file: Path) -> None:
    """The demo has fewer ALM paths and key rates than the defaults."""
    text, removed = re.subn(r"^\[alm\]\n(.+\n)*", "", file.read_text(encoding="utf-8"), flags=re.MULTILINE)
    assert removed == 1, f"{file} has no [alm] section"
    file.write_text(text, encoding="utf-8")


def _repeat(file: Path, copies: int) -> None:
    """The copy's number ends the id, so that the file is not in the order of its ids."""
    rows = pyarrow.csv.read_csv(file)
    with pyarrow.parquet.ParquetWriter(file.with_suffix(".parquet"), rows.schema) as writer:
        for copy in range(copies):
            writer.write(rows.set_column(0, "policy_id", pc.binary_join_element_wise(rows[0], f"{copy:03}", "")))
    file.unlink()


def _multiply(file: Path, columns: list[str], factor: int) -> None:
    rows = pyarrow.csv.read_csv(file)
    for name in columns:
        amounts = pc.round(pc.multiply(rows[name].cast(pa.float64()), factor), 2)
        rows = rows.set_column(rows.column_names.index(name), name, amounts)
    pyarrow.csv.write_csv(rows, file)


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_gb: float  # resident in all the processes together, pages of mapped files included
    own_cpu_seconds: float  # of the command itself
    children_cpu_seconds: float


def close(root: Path, period: str, *options: str) -> Usage:
    """In a new process, without Prefect's server."""
    command = [sys.executable, "-m", "surplusbridge", "run", str(root), "--direct", "--period", period, *options]
    started, peak, cpu = time.perf_counter(), 0, dict[int, float]()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error, OSError):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, _high_water(process), sum(each.memory_info().rss for each in family))
            cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"The close of {root} failed.")
    return Usage(time.perf_counter() - started, peak / 1e9, cpu.pop(process.pid), sum(cpu.values()))


def _high_water(process: psutil.Process) -> int:
    """Bytes. Linux keeps a process's peak, which a sample could miss."""
    status = Path(f"/proc/{process.pid}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
