"""From tables of trades, and of quotes if there are any, to market orders."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lobcore.readers import signs
from lobcore.readers.clock import DAY, SECOND
from lobcore.readers.orders import (
    AFTER,
    BEFORE,
    Columns,
    Piece,
    concatenate,
    leave_out,
    market_orders,
    merge,
    opposite,
    run_starts,
    select,
    usable,
)
from lobcore.readers.text.delimited import NotMarketData
from lobcore.readers.vendors import plain_quotes, plain_trades
from lobcore.readers.vendors.plain import Instrument, Table
from lobcore.readers.vendors.plain_trades import Trades
from lobcore.table import COLUMNS

MANY_TIES = 0.05  # of the rows; the autocorrelation at lag 1 rises by about this much
JUMP = 1.5  # the ratio of neighbouring prices that suggests two instruments


class Tape:
    """The trades of all the tables. Add them, then meet each file of quotes, then finish each."""

    def __init__(self, joining: bool) -> None:
        self.joining = joining
        self.trades: list[Trades] = []
        self._ids: dict[Any, list[tuple[Any, Any, NDArray[Any]]]] = defaultdict(list)
        self._spans: dict[int, list[tuple[int, int, Table]]] = defaultdict(list)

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
            first, last = quotes["stamp"][[0, -1]].tolist()
            for trades in partners(instrument):
                self._check_pair(trades, table, instrument)
                stamps = trades.piece.columns["stamp"]
                if stamps.size and first <= stamps.max() + DAY and stamps.min() - DAY <= last:
                    self._check_span(trades, table, first, last)
                    trades.quotes.append(quotes)
                    used |= bool(np.isin(_days(trades.piece.columns), _days(quotes)).any())
        return used

    def _partners(self, table: Table, instrument: Instrument) -> list[Trades]:
        """Find the trades of the same symbol. Where a file has none, its name stands for it."""
        symbol = (instrument.symbol or table.subject).casefold()
        free = [t for t in self.trades if not t.table.stored and "bid" not in t.piece.columns]
        free = [t for t in free if len({"", t.instrument.venue, instrument.venue}) < 3]
        found = [t for t in free if (t.instrument.symbol or t.table.subject).casefold() == symbol]
        found = found or [
            t
            for t in free
            if t.table.subject.casefold() == table.subject.casefold()
            and not (t.instrument.symbol and instrument.symbol)
        ]
        if len({t.instrument for t in found if t.instrument.symbol}) > 1:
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

    def _check_span(self, trades: Trades, table: Table, first: int, last: int) -> None:
        for start, end, other in self._spans[id(trades)]:
            if min(end, last) - max(start, first) >= (max(end, last) - min(start, first)) / 10:
                raise ValueError(f"{other} and {table} quote the same times; remove one")
        self._spans[id(trades)].append((first, last, table))


def finish(trades: Trades) -> Piece:
    """Return the market orders of one file's trades, with their book and checked signs."""
    table, piece, rows = trades.table, trades.piece, trades.piece.columns
    count, joined = len(rows["sign"]), trades.quoted_as is not None
    if trades.quoted_as is not None:
        piece.name = trades.instrument.symbol or trades.quoted_as.symbol or table.subject
        piece.name = (table.layout.name or str)(piece.name)
        if trades.signed and not piece.merged:
            rows = piece.columns = merge(rows)
        piece.merged, count = True, len(rows["sign"])
        _add_book(trades)
    for name in (*COLUMNS, "price"):
        rows.setdefault(name, np.broadcast_to(np.nan, count))
    has_quotes = not (np.isnan(rows["bid"]).all() or np.isnan(rows["ask"]).all())
    rows.setdefault("quoted", np.broadcast_to(has_quotes and not table.stored, count))
    if logs := piece.attrs.get("scale", "log") == "log":
        for name in ("bid2", "ask2", *AFTER):  # zero stands for no quote
            if (rows[name] <= 0).any():
                rows[name] = np.where(rows[name] > 0, rows[name], np.nan)
    piece.alarms += _oddities(trades)
    if trades.signed:
        _check_signs(trades)
        _check_ties(trades)
        piece.columns = usable(rows, piece.dropped, logs)
    elif has_quotes or not count:
        rows["quoted"] = np.broadcast_to(True, count)
        leave_out(rows, {"trades with no price": np.isnan(rows["price"])}, piece.dropped)
        signs.infer(rows, piece.dropped)
        piece.columns = market_orders(rows, table.options.hidden, piece.dropped)
        piece.attrs["signs"], piece.merged = "inferred", True
    else:
        raise NotMarketData(
            f"{table} has no column named sign or side, and no quotes of its days to infer the "
            "signs from. Give the quotes too, with the same symbol or a matching file name, or "
            "name the column with the option columns sign=NAME"
        )
    if joined:
        _complete_after(piece.columns)
        piece.notes += filter(None, [table.layout.note])
    return piece


def _hash(*columns: NDArray[Any]) -> NDArray[np.uint64]:
    mixed = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        mixed = pd.util.hash_array(mixed + column.astype(f"{column.dtype.kind}8").view(np.uint64))
    return mixed


def _days(rows: Columns) -> NDArray[np.int64]:
    return np.unique(rows["day"][run_starts(rows["day"])]).view(np.int64)


def _add_book(trades: Trades) -> None:
    """Give each row the last quote of its day before its time, and the last one at its time."""
    piece, rows = trades.piece, trades.piece.columns
    parts, trades.quotes = trades.quotes, []
    if len(parts) > 1:
        shared = set.intersection(*map(set, parts))
        parts = [concatenate([{name: part[name] for name in shared} for part in parts])]
        parts = [select(parts[0], np.argsort(parts[0]["stamp"], kind="stable"))]
    day = rows["day"].view(np.int64)
    rows["quoted"] = np.isin(day, _days(parts[0]) if parts else [])
    if lacking := np.unique(rows["day"][~rows["quoted"]]).astype(str).tolist():
        days = ", ".join(lacking[:3]) + " and more" * (len(lacking) > 3)
        piece.alarms.append(f"There are no quotes of {piece.name} for day {days}.")
    if not rows["quoted"].any():
        return
    quotes = parts[0]
    before, after = (
        np.searchsorted(quotes["stamp"], rows["stamp"], s) - 1 for s in ("left", "right")
    )
    met = (before >= 0) & (quotes["day"].view(np.int64)[before] == day)
    rows |= {n: np.where(met, quotes[n][before], np.nan) for n in BEFORE if n in quotes}
    rows |= {
        f"{n}_after": np.where(after > before, quotes[n][after], np.nan) for n in ("bid", "ask")
    }
    ends = np.append(run_starts(quotes["day"])[1:], True)  # each day's last quote
    stale = met & ends[after] & (rows["stamp"] - quotes["stamp"][after] > 60 * SECOND)
    if stale.sum() > max(20, stale.size / 20):
        piece.alarms.append(
            f"{stale.mean():.0%} of the trades in {trades.table} come over a minute after the last "
            "quote of their day. Is the file of quotes cut short?"
        )


def _complete_after(orders: Columns) -> None:
    """An order that leaves some of the best volume, with no quote at its time, moved nothing."""
    best = opposite(orders, "_volume")
    still = (
        (orders["volume"] < best) & np.isnan(orders["bid_after"]) & np.isnan(orders["ask_after"])
    )
    blind = np.isnan(orders["volume"] + best).all()  # then the feed's timing cannot be checked
    for side in ("bid", "ask"):
        after = np.where(still, orders[side], orders[f"{side}_after"])
        orders[f"{side}_after"] = np.full(still.size, np.nan) if blind else after


def _check_signs(trades: Trades) -> None:
    table, piece = trades.table, trades.piece
    right, why = signs.weigh(signs.votes(piece.columns))
    side = table.side
    if (
        right is None
        and side == "side"
        and "makerorderid" in table.header
        and not table.options.side
    ):
        right, why = False, "it names the maker's order, as Coinbase does beside the maker's side"
    if right is False:
        doubt = f"signs of {piece.name} in {table} look the wrong way round: {why}"
        if table.options.side or table.stored or not side:
            piece.alarms.append(f"The {doubt}.")
        else:
            raise ValueError(
                f"the {doubt}. If they give the maker's side, set the option side maker to turn "
                "them; the option side taker keeps them"
            )


def _check_ties(trades: Trades) -> None:
    piece, rows = trades.piece, trades.piece.columns
    if piece.merged or trades.table.stored or trades.table.options.clock:
        return
    further = ~run_starts(rows["day"], rows["stamp"], rows["sign"])
    if further.any():
        share = further.mean()
        (piece.alarms if share >= MANY_TIES else piece.notes).append(
            f"In {trades.table}, {share:.{0 if share > 0.01 else 2}%} of the rows have the time "
            "and side of the row before, and each is taken as a market order. If they are further "
            "fills of one order, that much of the persistence of signs is an artefact: set the "
            "option merge."
        )


def _oddities(trades: Trades) -> Iterator[str]:
    """Warn of prices and sizes which suggest that the columns do not mean what we take them to."""
    table, rows = trades.table, trades.piece.columns
    if table.stored:
        return
    price = rows["bid"] if np.isnan(rows["price"]).all() else rows["price"]
    if not trades.instrument.symbol and not table.layout.name:
        early, late = price[:-1], price[1:]
        jumps = ((late > JUMP * early) | (early > JUMP * late)) & (early > 0) & (late > 0)
        if count := np.count_nonzero(jumps & (rows["day"][1:] == rows["day"][:-1])):
            yield (
                f"The price in {table} jumps by half or more {count:,} time(s). If the file mixes "
                "instruments, name their column with the option columns symbol=NAME."
            )
    rows = select(
        rows, np.flatnonzero(run_starts(rows["day"], rows["stamp"]))[:: 1 + price.size // 10**5]
    )
    known = np.isfinite(rows["price"] + rows["bid"] + rows["ask"]).sum()
    astray = ((rows["price"] > rows["ask"]) | (rows["price"] < rows["bid"])).sum()
    if astray > max(2, known / 2):
        yield (
            f"{astray / known:.0%} of the trades in {table} are priced outside their quotes. Check "
            "that both are of one market and one clock, and that the quotes miss no change."
        )
    best = np.maximum(rows["bid_volume"], rows["ask_volume"])
    if (rows["volume"] > 5 * best).sum() > np.isfinite(rows["volume"] + best).sum() / 2:
        yield (
            f"Most trades in {table} are over five times the best volumes. If those are in lots, "
            "as TAQ's are, every penetration is wrong: convert them, or leave them out with the "
            "option columns bid_volume= and the option columns ask_volume="
        )
