"""Holding the trades of all the tables, and finding the quotes that belong to each."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lobcore.readers.join import days_of
from lobcore.readers.orders import leave_out, merge, run_starts
from lobcore.readers.vendors import plain_quotes, plain_trades
from lobcore.readers.vendors.plain import Instrument, Table
from lobcore.readers.vendors.plain_trades import Trades


class Tape:
    """The trades of all the tables. Add them all, and then meet each file of quotes."""

    def __init__(self, tables: list[Table]) -> None:
        self.joining = any(table.kind == "quotes" for table in tables)
        # Two files that the user gave by name belong together, whatever they are called.
        self._couple = len(tables) == 2 and all(
            t.source.named and not t.layout.name for t in tables
        )
        self.trades: list[Trades] = []
        self._ids: dict[Any, list[tuple[Any, Any, NDArray[Any]]]] = defaultdict(list)

    def add(self, table: Table) -> bool:
        """Read a file of trades, and say whether it has any."""
        names = [table.name, table.subject, (table.layout.name or str)(table.subject)]
        if "symbol" not in table.columns and not any(map(table.options.wants, names)):
            return False
        found = list(plain_trades.read(table, self.joining))
        for trades in found:
            piece = trades.piece
            if "id" in piece.columns:
                self._drop_repeats(trades)
            piece.merged = table.layout.fills or table.options.merge
            if piece.merged and trades.signed:  # at once, so that memory follows the orders
                piece.columns = merge(piece.columns)
        self.trades += found
        return bool(found)

    def _drop_repeats(self, trades: Trades) -> None:
        """Leave out rows that repeat an earlier id, with its contents, here or in another file."""
        rows, table = trades.piece.columns, trades.table
        ids, timed = rows.pop("id"), not np.isnan(rows["time"][:1]).all()
        bare = table.header[table.columns["id"]] == "id"  # it may be an order's or a trader's
        if bare and not timed or not ids.size:
            return
        keys = ["sign", "volume", "price", *(["time"] if bare else [])]
        marks = _hash(rows["day"].view(np.int64), ids)
        whole = _hash(marks, *(rows[key] for key in keys if key in rows))
        repeats = np.zeros(ids.size, bool)
        if not (np.diff(ids) > 0).all():
            repeats = pd.Series(whole).duplicated().to_numpy() & (ids != -1)
            repeats = repeats & (2 * repeats.sum() > pd.Series(marks).duplicated().sum())
        span = [(rows["day"][n].astype(np.int64), np.nan_to_num(rows["time"][n])) for n in (0, -1)]
        earlier = self._ids[trades.piece.name, trades.instrument.venue]
        for first, last, others in earlier:
            if first <= span[1] and span[0] <= last:
                repeats |= pd.Series(whole).isin(others).to_numpy() & (ids != -1)
        earlier.append((span[0], span[1], whole))
        leave_out(rows, {"repeats of a trade's id": repeats}, trades.piece.dropped)

    def meet(self, table: Table) -> bool:
        """Stream a file of quotes past the trades, and say whether any are of its instrument."""
        self._ids.clear()
        partners = cache(lambda instrument: self._partners(table, instrument))

        @cache
        def times_of(instrument: Instrument) -> NDArray[np.int64]:
            stamps = [trades.piece.columns["stamp"] for trades in partners(instrument)]
            if any(stamp.dtype.kind != "i" for stamp in stamps):
                raise ValueError(f"the trades of {table} have no time of day to join them by")
            times = np.sort(np.concatenate([np.zeros(0, np.int64), *stamps]), kind="stable")
            return times[run_starts(times)]

        used = False
        if "symbol" not in table.columns and not partners(Instrument()):
            return False
        for instrument, quotes in plain_quotes.read(table, times_of).items():
            days = days_of(quotes)
            for trades in partners(instrument):
                self._check_pair(trades, table, instrument)
                if np.isin(days_of(trades.piece.columns), days).any():
                    self._check_span(trades, table, *quotes["stamp"][[0, -1]].tolist())
                    trades.quotes[table] = quotes
                    used = True
        return used

    def _partners(self, table: Table, instrument: Instrument) -> list[Trades]:
        """Find the trades of the same symbol. Where a file has none, its name stands for it."""

        def called(trades: Trades) -> str:
            return (trades.instrument.symbol or trades.table.subject).casefold()

        def by_file(trades: Trades) -> bool:
            other = trades.table
            named = (trades.instrument.symbol or other.stem) and (instrument.symbol or table.stem)
            near = other.source.folder == table.source.folder and not named
            alike = self._couple or near or other.subject.casefold() == table.subject.casefold()
            return alike and not (trades.instrument.symbol and instrument.symbol)

        free = [t for t in self.trades if not t.table.stored and "bid" not in t.piece.columns]
        free = [t for t in free if len({"", t.instrument.venue, instrument.venue}) < 3]
        found = [t for t in free if called(t) == (instrument.symbol or table.subject).casefold()]
        found = found or list(filter(by_file, free))
        if len({(called(t), t.instrument.venue) for t in found}) > 1:
            raise ValueError(f"{table} does not say which instrument of {found[0].table} it quotes")
        return found

    @staticmethod
    def _check_pair(trades: Trades, table: Table, instrument: Instrument) -> None:
        if trades.table.times.absolute != table.times.absolute:
            raise ValueError(
                f"of {trades.table} and {table}, only one gives its times in UTC or with an "
                "offset; set the option timezone to the other's"
            )
        if trades.quoted_as not in (None, instrument):
            raise ValueError(f"{trades.table} does not say which instrument of {table} it trades")
        trades.quoted_as = instrument

    @staticmethod
    def _check_span(trades: Trades, table: Table, first: int, last: int) -> None:
        for other, quotes in trades.quotes.items():
            start, end = quotes["stamp"][[0, -1]].tolist()
            if min(end, last) - max(start, first) >= (max(end, last) - min(start, first)) / 10:
                raise ValueError(f"{other} and {table} quote the same times; remove one")


def _hash(*columns: NDArray[Any]) -> NDArray[np.uint64]:
    mixed = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        mixed = pd.util.hash_array(mixed + column.astype(f"{column.dtype.kind}8").view(np.uint64))
    return mixed
