"""Parquet files. Their numbers stay numbers, and all else becomes text."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from surplusbridge import spill
from surplusbridge.warehouse import large_tables
from surplusbridge.warehouse.book import Source
from surplusbridge.warehouse.reading import limits
from surplusbridge.warehouse.reading.arrays import Cells, as_text
from surplusbridge.warehouse.reading.log import Log


def read_parquet(source: Source, log: Log, most: limits.Size) -> tuple[tuple[str, ...], tuple[Cells, ...]]:
    """The headers and the columns."""
    try:
        with pyarrow.parquet.ParquetFile(source.path) as file:
            about = file.metadata
            texts = [column.name for column in file.schema_arrow if column.type in (pa.string(), pa.large_string())]
            size = sum(about.row_group(index).total_byte_size for index in range(about.num_row_groups))
            limits.within(about.num_columns, limits.COLUMNS, "columns", source.name)
            limits.within(about.num_rows, most.rows, "rows", source.name)
            limits.within(about.num_rows * about.num_columns, max(most.cells, limits.CELLS), "cells", source.name)
            limits.within(size, most.unpacked_bytes, "bytes when unpacked", source.name)
        with pyarrow.parquet.ParquetFile(source.path, read_dictionary=texts, pre_buffer=False) as file:
            data = large_tables.joined(_as_cells(file, source.name, most))
        names = [name.strip() for name in data.column_names]
        columns = {i: data.column(i) for i, name in enumerate(names) if not name.startswith("__index_level_")}
    except MemoryError:  # Arrow's is also an ArrowException, but is no fault of the file
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise log.refusal(f"This is not a readable Parquet file ({error}).") from None
    log.rows_read = len(data)
    return tuple(names[index] for index in columns), tuple(columns.values())


def _as_cells(file: pyarrow.parquet.ParquetFile, name: str, most: limits.Size) -> Iterator[pa.Table]:
    """A partition at a time. Each of a row group's texts is stored once, so its size is checked before it is spent."""
    is_large = spill.is_large(file.metadata.num_rows)
    size = 0
    batches = (pa.Table.from_batches([batch]) for batch in file.iter_batches(spill.PARTITION_ROWS))
    for part in batches if is_large else [file.read()]:
        part.validate(full=True)
        limits.within(
            size := size + sum(map(_expanded, part.columns)), most.unpacked_bytes, "bytes when unpacked", name
        )
        yield pa.table([_plain(column) for column in part.columns], names=part.column_names)


def _expanded(column: Cells) -> int:
    """The bytes of a column of text, each of whose values is stored once."""
    if not pa.types.is_dictionary(column.type) or column.type.value_type not in (pa.string(), pa.large_string()):
        return 0
    return sum(pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0 for part in column.chunks)


def _plain(column: Cells) -> Cells:
    if column.type == pa.float64() or pa.types.is_integer(column.type):
        return column
    if pa.types.is_floating(column.type) or (pa.types.is_decimal(column.type) and column.type.scale):
        return column.cast(pa.string()).cast(pa.float64())  # through text, so that 0.045 stays 0.045
    if pa.types.is_nested(column.type):
        column = pa.chunked_array([[None if cell is None else str(cell) for cell in column.to_pylist()]], pa.string())
    return pc.utf8_trim_whitespace(as_text(column))
