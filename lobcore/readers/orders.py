"""The one rule that turns executions from any source into market orders."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lobcore import checks
from lobcore.readers import clock
from lobcore.table import COLUMNS

Columns = dict[str, NDArray[Any]]

BEFORE = ("bid", "ask", "bid_volume", "ask_volume", "bid2", "ask2")
OUTSIDE = "orders outside the hours kept"


@dataclass(frozen=True)
class Options:
    """The user's choices, which `read_trades` describes."""

    hours: str = "all"
    timezone: str | None = None
    day_start: str | None = None
    hidden: bool = False
    symbol: str | None = None
    tick: float | None = None
    merge: bool = False
    decimal: str | None = None
    date_format: str | None = None
    skip_bad_days: bool = False

    def __post_init__(self) -> None:
        if self.hours not in ("all", "regular"):
            clock.window(self.hours)
        if self.timezone is not None:
            clock.check_zone(self.timezone)
        if self.day_start is not None:
            clock.seconds("day_start", self.day_start)
        if self.tick is not None:
            checks.number("tick", self.tick)
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be a point or a comma, not {self.decimal!r}")

    def clock(self, venue: clock.Venue) -> clock.Clock:
        """Return the clock of `venue` under these choices."""
        return clock.Clock(venue, self.hours, self.timezone, self.day_start)


@dataclass
class Piece:
    """The market orders of one instrument in one file, with what its user should know."""

    name: str
    label: str
    columns: Columns
    attrs: dict[str, Any]
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)  # notes that are also warnings


def select(columns: Mapping[str, NDArray[Any]], rows: Any) -> Columns:
    """Return `rows` of every column."""
    return {name: values[rows] for name, values in columns.items()}


def concatenate(parts: Sequence[Columns]) -> Columns:
    """Put `parts` end to end."""
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def run_starts(*keys: NDArray[Any]) -> NDArray[np.bool_]:
    """Return which rows differ from the row before in one of `keys`."""
    starts = np.ones(len(keys[0]), bool)
    starts[1:] = np.any([key[1:] != key[:-1] for key in keys], axis=0)
    return starts


def market_orders(fills: Columns, hidden: bool, dropped: Counter[str]) -> Columns:
    """Merge runs of executions with one timestamp and side, and drop those with no usable book.

    `fills` has the trade table's columns for each execution, and also ``stamp`` (an exact
    timestamp), ``inside`` (the hours kept), ``hidden`` and ``price``. A hidden execution with
    sign 0 is signed against the mid. See `usable` for further columns.
    """
    if hidden:
        new = run_starts(fills["stamp"])  # the mid before a sweep, which the sweep itself moves
        mid = ((fills["bid"] + fills["ask"]) / 2)[new][np.cumsum(new) - 1]
        side = np.sign(np.nan_to_num(np.round(fills["price"] - mid, 9))).astype(np.int8)
        fills = fills | {"sign": np.where(fills["sign"] == 0, side, fills["sign"])}
        out, cause = fills["sign"] == 0, "hidden executions of unknown side"
    else:
        out, cause = fills["hidden"], "hidden executions"
    dropped[cause] += int((out & fills["inside"]).sum())
    return usable(merge(select(fills, ~out)), dropped)


def merge(fills: Columns) -> Columns:
    """Merge runs of executions that share their day, ``stamp`` and sign."""
    first = np.flatnonzero(run_starts(fills["day"], fills["stamp"], fills["sign"]))
    orders = select(fills, first)
    if first.size:
        rows = np.arange(len(fills["sign"]))  # the last visible fill leaves the book after
        visible = np.where(fills["hidden"], 0, rows) if "hidden" in fills else rows
        last = np.maximum(first, np.maximum.reduceat(visible, first))
        orders["volume"] = np.add.reduceat(fills["volume"], first)
        orders |= {name: fills[name][last] for name in ("bid_after", "ask_after")}
    return orders


def usable(orders: Columns, dropped: Counter[str], logs: bool = True) -> Columns:
    """Keep the orders inside the hours that met a usable book, and count the others by cause.

    The optional columns ``halted`` and ``doubtful`` mark further causes, and ``quoted`` is false
    where the source gives no quotes at all. `logs` says that prices must have logarithms.
    """
    bid, ask = orders["bid"], orders["ask"]
    quoted = orders.get("quoted", True)
    causes = {
        OUTSIDE: ~orders["inside"],
        "orders during a halt": orders.get("halted", False),
        "orders with no book before them": quoted & np.isnan(bid) & np.isnan(ask),
        "orders on a book with an empty side": quoted & (np.isnan(bid) | np.isnan(ask)),
        "orders on a crossed or locked book": bid >= ask,
        "orders on an incomplete book": orders.get("doubtful", False),
        "orders at a price of zero or less": logs & (bid <= 0),
    }
    keep = np.ones(len(bid), bool)
    for cause, applies in causes.items():
        dropped[cause] += int((keep & applies).sum())
        keep &= ~np.asarray(applies)
    return select({name: orders[name] for name in COLUMNS}, slice(None) if keep.all() else keep)


def infer_tick(*prices: NDArray[np.float64]) -> float | None:
    """Return the coarsest grid that holds all `prices`, or None if they lie on none."""
    distinct = np.unique(np.concatenate([np.unique(values) for values in prices]))
    distinct = distinct[np.abs(distinct) < 1e9]
    scale = 10 ** int(min(9, 14 - np.log10(np.abs(distinct).max(initial=1))))
    step = np.gcd.reduce(np.rint(distinct * scale).astype(np.int64))
    return float(step / scale) if step > 1 else None
