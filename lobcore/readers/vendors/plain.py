"""Plain trade tables in CSV or Parquet, among them those that `write_trades` stores."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lobcore import checks
from lobcore.readers import storage
from lobcore.readers.orders import Columns, Options, Piece, merge, run_starts, select, usable
from lobcore.readers.sources import Source
from lobcore.readers.text.cells import Cells
from lobcore.readers.text.delimited import MAX_COLUMNS, Text, column_key
from lobcore.readers.vendors.plain_times import DATE_IN_NAME, place_rows
from lobcore.table import COLUMNS

_OTHER_NAMES = {
    "day": "date tradedate tradingday",
    "time": "timestamp datetime ts",
    "sign": "side aggressor aggressorside takerside tradesign",
    "volume": "size quantity qty shares",
    "bid": "bidprice bidpx bestbid",
    "ask": "askprice askpx bestask offer",
    "bid_volume": "bidsize bidsz bidqty",
    "ask_volume": "asksize asksz askqty",
    "symbol": "ticker instrument name sym stock ric isin security pair instrumentid",
}
_NAMES = {
    name: [column_key(name), *_OTHER_NAMES.get(name, "").split()]
    for name in (*COLUMNS, *storage.LABELS)
}
HEADER_NAMES = {key for keys in _NAMES.values() for key in keys}
SIGN_NAMES = set(_NAMES["sign"])
_SIGNS = dict.fromkeys(["1", "b", "buy", "buyer"], 1) | dict.fromkeys(
    ["-1", "s", "sell", "seller"], -1
)


@dataclass
class Table:
    """One file of trades. `text` is None for Parquet."""

    source: Source
    text: Text | None
    options: Options
    notes: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return str(self.source)

    def _positions(self, header: list[str]) -> dict[str, int]:
        """Find our columns. Our own name for one wins over the others."""
        found = {}
        for name, keys in _NAMES.items():
            if key := next((key for key in keys if key in header), None):
                if header.count(key) > 1:
                    raise ValueError(f"{self} has two columns named {key}")
                found[name] = header.index(key)
        if "sign" not in found:
            raise ValueError(f"{self} has no column named sign or side")
        if unused := [key for i, key in enumerate(header) if key and i not in found.values()]:
            self.notes.append(f"Columns not used: {', '.join(key[:30] for key in unused[:20])}.")
        return found

    def _load(self) -> tuple[Cells, dict[str, Any]]:
        if self.text:
            return Cells.join(list(self.text.read(self._positions(self.text.header)))), {}
        with self.source.path.open("rb") as file:
            packed = file.read(4) != b"PAR1"
        try:
            where = pa.BufferReader(b"".join(self.source.blocks())) if packed else self.source.path
            with pq.ParquetFile(where) as parquet:
                stored = storage.read_attrs(parquet.schema_arrow.metadata, str(self))
                names = parquet.schema_arrow.names
                if len(names) > MAX_COLUMNS:
                    raise ValueError(f"{self} has more than {MAX_COLUMNS:,} columns, the limit")
                positions = self._positions([column_key(name) for name in names])
                checks.length(f"the rows of {self}", parquet.metadata.num_rows or 1, 250)
                table = parquet.read([names[i] for i in positions.values()])
        except (pa.ArrowException, OSError) as error:
            raise ValueError(f"{self} is a cut-off or damaged Parquet file ({error})") from None
        cells = Cells(table.rename_columns(list(positions)), str(self), None, self.options.decimal)
        cells.usual_mark = ""
        return cells, stored

    def pieces(self) -> Iterator[Piece]:
        """Yield the market orders of each instrument."""
        cells, stored = self._load()
        if not len(cells):
            return
        blank = [
            name for name in cells.table.column_names if name != "sign" and cells.is_blank(name)
        ]
        cells.table = cells.table.drop_columns(blank)
        if "symbol" not in cells:
            stem = DATE_IN_NAME.sub("", self.source.name.rsplit(".", 1)[0]).strip("_-. ")
            name = next(iter(stored), stem or self.source.folder.resolve().name)
            yield self._piece(name, cells, stored.get(name, {}))
            return
        words, rows = cells.labels("symbol")
        cells.refuse("symbol", np.array([not word for word in words])[rows], "is missing")
        words = [unicodedata.normalize("NFC", word) for word in words]
        if self.text and self.text.guessed and not all(word.isascii() for word in words):
            self.notes.append(f"{self} is not UTF-8, so its names were read as Windows-1252.")
        stored = {unicodedata.normalize("NFC", name): attrs for name, attrs in stored.items()}
        names, codes = np.unique(words, return_inverse=True)
        groups = np.split(np.argsort(codes[rows], kind="stable"), np.bincount(codes[rows]).cumsum())
        for word, group in zip(names.tolist(), groups, strict=False):
            name = storage.unescape(word) if self.text else word
            if self.options.symbol in (None, name):
                part = cells if len(names) == 1 else cells.take(group)
                yield self._piece(name, part, stored.get(name, {}))

    def _piece(self, name: str, cells: Cells, stored: dict[str, Any]) -> Piece:
        attrs = stored | _labels(cells)
        piece = Piece(name, str(self), {}, attrs, Counter(attrs.pop("dropped", {})))
        piece.notes = [*attrs.pop("notes", []), *self.notes]
        orders: Columns = {"sign": cells.coded("sign", _SIGNS, "is not 1, -1, B, S, buy or sell")}
        for key in COLUMNS[3:]:
            present = key in cells
            orders[key] = cells.numbers(key, True) if present else np.full(len(cells), np.nan)
            if "volume" in key:
                cells.refuse(key, orders[key] < 0, "is negative")
        cells.refuse("volume", (orders["volume"] == 0) & ("scale" not in attrs), "is zero")
        placed, order = place_rows(cells, piece, self.source.name, self.options)
        orders = orders | placed if order is None else select(orders | placed, order)

        ties = int((~run_starts(orders["day"], orders["stamp"], orders["sign"])).sum())
        if self.options.merge:
            orders = merge(orders)
        elif ties and "scale" not in attrs:
            piece.notes.append(
                "Some neighbouring rows share their time and side. Each is taken as a market "
                "order; if they are fills of one order, set the option merge."
            )
        orders["quoted"] = np.array("bid" in cells and "ask" in cells and "scale" not in attrs)
        if logs := attrs.get("scale", "log") == "log":
            for key in ("bid2", "ask2", "bid_after", "ask_after"):  # zero stands for no quote
                if (orders[key] <= 0).any():
                    orders[key] = np.where(orders[key] > 0, orders[key], np.nan)
        piece.columns = usable(orders, piece.dropped, logs)
        return piece


def _labels(cells: Cells) -> dict[str, Any]:
    """Read the columns in which a stored CSV file repeats what describes the whole table."""
    words = {key: cells.labels(key)[0] for key in ("scale", "origin") if key in cells}
    known = {"scale": {"log", "ticks"}, "origin": {"real", "simulated"}}
    labels: dict[str, Any] = {}
    for key, values in words.items():
        if (found := {value.lower() for value in values}) & known[key]:
            if len(found) > 1:
                raise ValueError(f"{cells.label} mixes rows of different {key} in one instrument")
            labels[key] = found.pop()
    if "scale" in labels and "tick" in cells:
        labels["tick"] = checks.number("tick", cells.take(np.arange(1)).numbers("tick")[0])
    if "scale" in labels and "timezone" in cells:
        labels["timezone"] = cells.labels("timezone")[0][0]
    return labels
