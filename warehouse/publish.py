"""Brings the analysts' file and the reports in line with the stored runs."""

import secrets
import shutil
from collections.abc import Callable
from functools import partial
from operator import call
from pathlib import Path

from surplusbridge.errors import PassingError
from surplusbridge.version import code_hash
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.files import has_hash, replacing, sha256, write_whole
from surplusbridge.warehouse.integrity import publishable
from surplusbridge.warehouse.runs import StoredRun, statuses, stored_runs
from surplusbridge.warehouse.stamp import Stamp, write_ahead_log

REPORTS = "reports"
#: Does a piece of work, here or in another process that sees the book.
CarryOut = Callable[[Callable[[], None]], None]


def report_folder(book: Book, run: StoredRun) -> Path:
    manifest = run.manifest
    return book.reports(f"what-ifs/{manifest.run_id}" if manifest.what_if else manifest.period)


def published_reports(book: Book, run: StoredRun) -> dict[str, Path]:
    """Where each of the run's reports is published, by its name in the manifest."""
    names = (name for name in run.manifest.files if name.startswith(f"{REPORTS}/"))
    return {name: report_folder(book, run) / Path(name).name for name in names}


def publish(book: Book, *, rebuild: bool = False, carry_out: CarryOut = call) -> list[str]:
    """Publish what has changed, and return a warning for each file held open and each damaged run left out.

    Raises `SurplusError`, and publishes nothing, if a current or signed run is damaged or lost.
    """
    stamp = None if rebuild else Stamp.read(book)
    if stamp and not (stamp.code == code_hash() and stamp.is_intact(book)):
        stamp = None
    stored = stored_runs(book)
    runs, left_out = publishable(book, stored, already_published=stamp.runs if stamp else ())
    if stamp and not stamp.covers(runs):  # the warehouse will be written, so every run may be read
        runs, left_out = publishable(book, stored)
        if not stamp.runs.keys() <= {run.manifest.run_id for run in runs}:  # one has gone: load all afresh
            stamp = None
    status = statuses(runs)
    held = []
    for run in (run for run in runs if status[run.manifest.run_id] != "superseded"):
        for name, target in published_reports(book, run).items():
            if has_hash(target, run.manifest.files[name]):
                continue
            if faults := run.faults([name]):
                left_out.append(f"A report of {run.manifest.run_id} was not published: {' '.join(faults)}")
                continue
            try:
                write_whole(target, (run.folder / name).read_bytes())
            except PermissionError:
                held.append(_held(target))

    if runs and not (stamp and stamp.covers(runs)):
        try:
            _swap_warehouse(book, runs, stamp, carry_out)
        except PermissionError:
            held.append(_held(book.warehouse))
    if rebuild and held:
        raise PassingError(" ".join(held))
    return [*left_out, *held]


def _swap_warehouse(book: Book, runs: list[StoredRun], stamp: Stamp | None, carry_out: CarryOut) -> None:
    """Never written in place: a reader keeps the old file until it connects again."""
    with replacing(book.warehouse) as draft:
        carry_out(partial(_write_warehouse, draft, book, runs, stamp))
        written = Stamp.of(draft, runs)
        # An analyst's own unsaved writes would make the new file unopenable. They are kept, beside it.
        log = write_ahead_log(book)
        if log.exists():
            log.rename(log.with_name(f"{log.name}.set-aside-{secrets.token_hex(3)}"))
    written.write(book)


def _write_warehouse(path: Path, book: Book, runs: list[StoredRun], stamp: Stamp | None) -> None:
    """New runs are added to a copy of the last file if that is, to the byte, the one that we wrote.

    Each call starts a file of its own, so a cluster that makes the call twice loads no run twice.
    """
    from surplusbridge.warehouse.database import build, extend, fits

    known = [run for run in runs if stamp and run.manifest.run_id in stamp.runs]
    new = [run for run in runs if not stamp or run.manifest.run_id not in stamp.runs]
    with replacing(path, durable=False) as draft:
        if stamp and fits(known, new) and _copied(book.warehouse, draft) == stamp.sha256:
            extend(draft, runs, new)
        else:
            draft.unlink(missing_ok=True)
            build(draft, runs)


def _copied(file: Path, copy: Path) -> str | None:
    """The hash of the copy, which no one else can change, or None if the file cannot be read."""
    try:
        shutil.copyfile(file, copy)
    except (FileNotFoundError, PermissionError):
        return None
    return sha256(copy)


def _held(path: Path) -> str:
    return f"{path} could not be replaced. The run is stored; close that file and run again to publish it."
