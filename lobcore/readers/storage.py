"""Storing trade tables as Parquet or CSV. `read_markets` reads both back."""

import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv as arrow_csv

from lobcore.atomic import atomic_write
from lobcore.table import COLUMNS, check_table

FORMAT_VERSION = 1
LABELS = ("symbol", "tick", "scale", "origin", "timezone")  # CSV repeats these in every row

Tables: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame] | Iterable[pd.DataFrame]

_ROWS = 2**20  # written at a time
_FORMULA = r"'*[\s=+\-@]"  # what a spreadsheet would run, and our own escape for it
_TYPES = {"scale": str, "origin": str, "hours": str, "dropped": dict, "notes": list}
_TYPES |= {"skipped": list, "checks": dict}
_FIGURES = {"odd": int, "all": int, "days": int, "failed": dict}


def write_trades(tables: Tables, path: str | os.PathLike[str] | IO[bytes]) -> None:
    """Write trades to a file, which appears whole or not at all.

    Parameters
    ----------
    tables : DataFrame, dict of DataFrames, or iterable of DataFrames
        One trade table, the result of `read_markets`, or successive chunks of one table, such as
        `simulate_chunks` gives. Chunks are written as they come and need not fit in memory.
    path : path or binary file
        A name that ends in ``.parquet`` or ``.csv``, or an open binary file, which gets CSV.
        Parquet keeps all of ``attrs``. CSV keeps the name, tick, scale, origin and time zone, and
        whether the signs were inferred.

    Examples
    --------
    >>> import lobcore as lc
    >>> lc.write_trades(lc.simulate(1000, seed=7), "trades.parquet")
    >>> lc.read_trades("trades.parquet").attrs["seed"]
    7
    """
    if not isinstance(path, str | os.PathLike):
        _write_csv(*_chunks(tables), path)
        return
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".parquet"):
        raise ValueError(f"cannot tell a format from {path}: end its name in .parquet or .csv")
    with atomic_write(path) as temporary:
        attrs, chunks = _chunks(tables)
        with temporary.open("wb") as file:
            if suffix == ".csv":
                _write_csv(attrs, chunks, file)
            else:
                _write_parquet(chunks, attrs, file)


def _chunks(tables: Tables) -> tuple[dict[str, Any], Iterator[tuple[pa.Table, dict[str, Any]]]]:
    """Return the attrs by name, and the rows in bounded chunks with their table's attrs."""
    named: Iterable[tuple[str, pd.DataFrame]]
    if isinstance(tables, Mapping):
        named = known = list(tables.items())
    else:
        rest: Iterator[Any] = iter([tables] if isinstance(tables, pd.DataFrame) else tables)
        every = ((str(table.attrs.get("name", "trades")), table) for table in rest)
        known = [first] if (first := next(every, None)) else []
        named = chain(iter(known), every)
    if not known:
        raise ValueError("there are no tables to write")
    attrs = {name: dict(table.attrs) | {"name": name} for name, table in known}

    def convert() -> Iterator[tuple[pa.Table, dict[str, Any]]]:
        day_type = None
        for name, table in named:
            if name not in attrs or table.attrs.get("scale") != attrs[name].get("scale"):
                raise ValueError("chunks must be of one table; give several tables as a dict")
            if any(mark in table and table[mark].any() for mark in ("own", "provided")):
                warnings.warn(
                    "this format leaves out the columns own and provided, which mark your orders; "
                    "to keep them, write and read the table with pandas",
                    stacklevel=2,
                )
            for start in range(0, len(table) or 1, _ROWS):
                rows = _to_arrow(table.iloc[start : start + _ROWS])
                day_type = day_type or rows["day"].type
                if rows["day"].type != day_type:
                    raise ValueError("tables with dates and with numbered days cannot share a file")
                yield rows, attrs[name]

    return attrs, convert()


def _to_arrow(table: pd.DataFrame) -> pa.Table:
    check_table(table)
    day = table["day"].to_numpy()
    if pd.isna(day).all() and day.dtype.kind == "f":
        day = np.zeros(len(day), np.int64)
    if day.dtype.kind not in "Miu" or pd.isna(day).any():
        raise ValueError("day must hold a datetime64 date or an integer in every row")
    columns = {"day": pa.array(day.astype("M8[D]" if day.dtype.kind == "M" else np.int64))}
    for name in COLUMNS[1:]:
        kind = pa.int8() if name == "sign" else pa.float64()
        columns[name] = pa.array(table[name].to_numpy(), kind, from_pandas=True)
    return pa.table(columns)


def _constant(value: Any, rows: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), pa.array([value], pa.string()))


def _write_parquet(chunks: Iterator[Any], attrs: dict[str, Any], file: IO[bytes]) -> None:
    about = json.dumps({"version": FORMAT_VERSION, "tables": attrs}, default=_plain)
    tables = (r.append_column("symbol", _constant(a["name"], len(r))) for r, a in chunks)
    first = next(tables)
    schema = first.schema.with_metadata({"lobcore": about})
    with pq.ParquetWriter(
        file, schema, compression="snappy", use_dictionary=["symbol"], write_statistics=["day"]
    ) as writer:
        writer.write_table(first)
        del first
        for table in tables:
            writer.write_table(table)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else str(value)


def _write_csv(every: dict[str, Any], chunks: Iterator[Any], file: IO[bytes]) -> None:
    keys = [*LABELS, *["signs"] * any(attrs.get("signs") for attrs in every.values())]
    header = ",".join((*COLUMNS, *keys)).encode() + b"\n"
    for rows, attrs in chunks:
        labels = {"scale": "log", "origin": "real"} | attrs | {"symbol": attrs["name"]}
        cells = ["" if labels.get(key) is None else escape(str(labels[key])) for key in keys]
        ending = f",{','.join(cells)}\n".encode(errors="replace")
        for batch in rows.to_batches(2**15):
            text = pa.BufferOutputStream()
            arrow_csv.write_csv(batch, text, arrow_csv.WriteOptions(include_header=False))
            file.write(header + text.getvalue().to_pybytes().replace(b"\n", ending))
            header = b""
    file.write(header)


def escape(text: str) -> str:
    """Return a CSV cell that a spreadsheet shows as text."""
    text = "'" + text if re.match(_FORMULA, text) else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;|\t\r\n]', text) else text


def unescape(text: str) -> str:
    """Undo the apostrophe that keeps a name from being run as a formula."""
    return text[1:] if re.match("'" + _FORMULA, text) else text


def to_csv(table: pd.DataFrame, float_format: str = "") -> str:
    """Return a small table as CSV, with no cell that a spreadsheet would run."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return format(value, float_format) if np.isfinite(value) else ""
        return "" if pd.isna(value) else escape(str(value))

    rows = [table.columns, *table.itertuples(index=False)]
    return "".join(",".join(map(cell, row)) + "\n" for row in rows)


def are_ours(attrs: Mapping[Any, Any]) -> bool:
    """Say whether `attrs` have the types that those of a trade table have."""
    if not all(isinstance(attrs.get(key, kind()), kind) for key, kind in _TYPES.items()):
        return False
    return all(
        isinstance(figures, dict)
        and all(isinstance(figures.get(key), kind) for key, kind in _FIGURES.items())
        for figures in attrs.get("checks", {}).values()
    )


def read_attrs(metadata: Mapping[bytes, bytes] | None, label: str) -> dict[str, dict[str, Any]]:
    """Return the attrs by name that a Parquet file's metadata holds, refusing a newer format."""
    metadata = metadata or {}
    try:
        if b"lobcore" in metadata:
            about = json.loads(metadata[b"lobcore"])
        else:  # a trade table saved by pandas
            attrs = json.loads(metadata.get(b"PANDAS_ATTRS", b"{}"))
            about = {"version": 1, "tables": {attrs["name"]: attrs} if "scale" in attrs else {}}
        if about["version"] <= FORMAT_VERSION:
            if not all(map(are_ours, about["tables"].values())):
                raise TypeError
            return about["tables"]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise ValueError(f"{label} has damaged lobcore metadata") from None
    raise ValueError(
        f"{label} is in format version {about['version']}, and this lobcore reads up to version "
        f"{FORMAT_VERSION}; upgrade lobcore"
    )
