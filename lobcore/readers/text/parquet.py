"""Parquet files, read a block at a time with the interface of delimited text."""

from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lobcore.readers import sources
from lobcore.readers.sources import Source
from lobcore.readers.text.cells import Cells, Skimmed
from lobcore.readers.text.delimited import MAX_COLUMNS, column_key


class Parquet:
    """The columns of a Parquet file, and its rows."""

    guessed = False

    def __init__(self, source: Source, decimal: str | None) -> None:
        self.source, self.decimal = source, decimal
        self.report: Callable[[float], None] | None = None
        self._settled: dict[str, Any] = {}
        with self._open() as file:
            self.names, self.metadata = file.schema_arrow.names, file.schema_arrow.metadata
            self.length = file.metadata.num_rows
        if len(self.names) > MAX_COLUMNS:
            raise ValueError(f"{source} has more than {MAX_COLUMNS:,} columns, the limit")
        self.header = [column_key(name) for name in self.names]

    @contextmanager
    def _open(self) -> Iterator[pq.ParquetFile]:
        source = self.source
        with source.path.open("rb") as file:
            packed = file.read(4) != b"PAR1"
        try:
            where = pa.BufferReader(b"".join(source.blocks())) if packed else source.path
            with pq.ParquetFile(where, pre_buffer=False) as parquet:
                yield parquet
        except (pa.ArrowException, OSError) as error:
            raise ValueError(f"{source} is a cut-off or damaged Parquet file ({error})") from None

    def read(self, columns: Mapping[str, int]) -> Iterator[Cells]:
        """Yield `columns` (name to position) in blocks."""
        names, done = [self.names[position] for position in columns.values()], 0

        def whole(name: str) -> Iterator[Cells]:
            return self.read({name: columns[name]})

        with self._open() as file:
            for batch in file.iter_batches(max(1, sources.BLOCK // 16), columns=names):
                table = pa.table([batch[name] for name in names], list(columns))
                rows, done = np.arange(done, done + len(table)) + 1, done + len(table)
                if self.report:
                    self.report(done / self.length)
                yield Cells(
                    table, str(self.source), rows, self.decimal, "", "row", whole, self._settled
                )

    def skim(self, columns: Mapping[str, int], keys: Set[str]) -> Iterator[Skimmed]:
        """Yield each block, with a function that takes chosen rows of it."""
        return ((cells, cells.take) for cells in self.read(columns))
