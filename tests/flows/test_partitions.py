"""A book in many partitions, and so on disk, against the same book in one."""

import errno
import gzip
import io
import os
import shutil
import sys

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

from books import Draft
from plain_company import Company, Policy, write
from reading import Folder
from surplusbridge import spill
from surplusbridge.errors import PassingError
from surplusbridge.flows.runtime.cache import Cache
from surplusbridge.warehouse import database, sql
from surplusbridge.warehouse.integrity import figures, table_names
from surplusbridge.warehouse.large_tables import is_on_disk

HEADER = "policy_id,block,plan,issue_date,issue_age,sex,smoker,face_amount,annual_premium,région\n"
ROWS = "".join(
    f'p{n},life,T,{n % 12 + 1}/{n % 28 + 1}/2020,40,M,N,"1,{n:03}.5",{n},é{n % 3 or ""}\n' for n in range(40)
)


def as_parquet(text):
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(io.BytesIO(text.encode())), file := io.BytesIO(), 15)
    return file.getvalue()


@pytest.fixture
def partition(monkeypatch):
    return lambda rows: monkeypatch.setattr(spill, "PARTITION_ROWS", rows)


def two_quarters(folder):
    opening, luck = Company(), np.random.default_rng(1)
    for number in range(70):
        issued, size = (int(luck.integers(2017, 2020)), int(luck.integers(1, 13))), float(luck.uniform(0.5, 2))
        opening.policies[f"{number}T"] = Policy(issued, 5, 100_000 * size, 1500 * size)
        opening.policies[f"{number}S"] = Policy(issued, 5, account=2000 * size)
    opening.keys |= {"projection.cells": 50, "lapse.rates": [0.05]}
    closing = opening.later()
    for name, reason in (("1T", "death"), ("33T", "lapse"), ("69S", "death"), ("9T", "death")):
        closing.ends(name, reason, 2)
    del closing.policies["50S"]
    closing.policies["5N"] = Policy((2025, 11), 10, premium=20_000, account=20_100)
    closing.keys |= {"lapse.rates": [0.08]}
    book = write(Draft(folder), Q3=opening, Q4=closing)
    book.append("assumptions.toml", "\nstatement.enabled = true\n")
    book.table("booked_reserves", "policy_id,amount\n" + "".join(f"{n}T,{n}\n" for n in range(70)))
    return book


def test_many_partitions_give_the_figures_of_one(tmp_path, partition):
    whole = two_quarters(tmp_path / "whole")
    divided = Draft(shutil.copytree(whole.root, tmp_path / "divided"))
    one = whole.run(period="2025Q4").stored[0]
    partition(32)
    many = divided.run(period="2025Q4").stored[0]
    assert list((divided.root / "results/cache").glob("*.arrays"))
    assert table_names(many) == table_names(one)
    assert {"movement", "policy_movements", "policy_values", "statement"} <= set(table_names(one))
    for name in table_names(one):
        was, now = figures(one, name), figures(many, name)
        assert now.schema == was.schema, name
        for column in was.column_names:
            if pa.types.is_floating(was[column].type):
                np.testing.assert_allclose(now[column], was[column], rtol=1e-8, atol=1e-5, err_msg=f"{name}.{column}")
            elif (name, column) != ("checks", "message"):  # which quotes each identity's rounding
                assert now[column].to_pylist() == was[column].to_pylist(), f"{name}.{column}"


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("policies.csv", HEADER + ROWS),
        ("policies.csv", f"\ufeffIn force\n{HEADER}{ROWS}\n{ROWS.replace('p', 'q')}(80 rows affected)\x1a"),
        ("policies.csv", (HEADER + ROWS).encode("cp1252")),
        ("policies.csv.gz", gzip.compress((HEADER + ROWS).encode())),
        ("policies.parquet", as_parquet(HEADER + ROWS)),
    ],
    ids=["plain", "margins", "cp1252", "gzip", "parquet"],
)
def test_a_file_is_read_alike_in_partitions(tmp_path, partition, file, content):
    folder = Folder(tmp_path)
    folder.put(file, content)
    whole = folder.read("policies")
    partition(7)
    divided = folder.read("policies")
    assert is_on_disk(divided.data["face_amount"]) and not is_on_disk(whole.data["face_amount"])
    assert divided == whole and whole.data["face_amount"][39].as_py() == 1039.5


def test_a_fault_in_a_later_partition_names_its_file_and_row(tmp_path, partition):
    partition(7)
    said = Folder(tmp_path).said("policies", HEADER + ROWS.replace(",33,", ",many,"))
    assert "periods/2025Q4/policies.csv, row 35, column annual_premium, value 'many'" in said


@pytest.mark.skipif(sys.platform != "linux", reason="only there is room set aside")
def test_a_column_of_zeros_has_its_room_on_the_disk_before_it_is_mapped():
    zeros = np.zeros(100_000)
    with spill.scratch_file() as file:
        spill.append(file, zeros.view(np.uint8).data)
        assert not np.frombuffer(spill.mapped(file)).any()
        assert 512 * os.fstat(file.fileno()).st_blocks >= zeros.nbytes


@pytest.mark.parametrize("name", ["policies.csv", "policies.parquet"])
def test_a_full_scratch_disk_is_not_blamed_on_the_file_that_is_being_read(tmp_path, partition, monkeypatch, name):
    """The cache would keep such a refusal after the disk had been cleared."""

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    partition(7)
    Folder(tmp_path).put(name, as_parquet(HEADER + ROWS) if name.endswith("parquet") else HEADER + ROWS)
    monkeypatch.setattr(spill.tempfile, "TemporaryFile", full)
    with pytest.raises(PassingError, match="set TMPDIR"):
        Folder(tmp_path).read("policies")


def test_a_run_is_published_though_duckdb_cannot_keep_to_its_limit(tmp_path, draft, monkeypatch):
    def with_little_memory(*size):
        return sql.connect().execute("SET memory_limit = '3MB'")

    runs = draft.run().stored
    database._empty_file()
    monkeypatch.setattr(database, "connect", with_little_memory)
    database.build(tmp_path / "again.duckdb", runs)
    with duckdb.connect(tmp_path / "again.duckdb") as connection:
        assert connection.execute("SELECT count(*) FROM surplus").fetchall() == [(len(runs[0].table("surplus")),)]


def test_the_cache_maps_what_was_spilled_and_misses_if_that_is_damaged_or_lost(tmp_path, partition):
    partition(10)
    cache, value = Cache(tmp_path), {"long": np.arange(5000.0), "zeros": np.zeros(5000), "short": np.arange(3)}
    cache.put("key", spill.on_disk(value))
    kept = cache.get("key").value
    assert all(np.array_equal(kept[name], value[name]) for name in value)
    assert [spill.is_mapped(array) for array in kept.values()] == [True, True, False]
    del kept
    with (tmp_path / "key.arrays").open("rb+") as file:
        file.write(b"\1")
    assert cache.get("key") is None
    (tmp_path / "key.arrays").unlink()
    assert cache.get("key") is None
