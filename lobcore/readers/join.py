"""The one join of trades with their quotes, and from there to market orders."""

import numpy as np
from numpy.typing import NDArray

from lobcore.readers import guards, signs
from lobcore.readers.clock import SECOND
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
from lobcore.readers.vendors.plain_trades import Trades
from lobcore.table import COLUMNS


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
    piece.alarms += guards.oddities(trades)
    if trades.signed:
        guards.check_signs(trades)
        guards.check_ties(trades)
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


def days_of(rows: Columns) -> NDArray[np.int64]:
    """Return the distinct days of `rows`, as numbers."""
    return np.unique(rows["day"][run_starts(rows["day"])]).view(np.int64)


def _add_book(trades: Trades) -> None:
    """Give each row the last quote of its day before its time, and the last one at its time."""
    piece, rows = trades.piece, trades.piece.columns
    parts, trades.quotes = list(trades.quotes.values()), {}
    if len(parts) > 1:
        shared = set.intersection(*map(set, parts))
        parts = [concatenate([{name: part[name] for name in shared} for part in parts])]
        parts = [select(parts[0], np.argsort(parts[0]["stamp"], kind="stable"))]
    day = rows["day"].view(np.int64)
    rows["quoted"] = np.isin(day, days_of(parts[0]) if parts else [])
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
