"""Joining the pieces from all files into one trade table for each instrument."""

import warnings
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from lobcore.readers.detect import Inputs
from lobcore.readers.orders import Options, Piece, concatenate, infer_tick, select
from lobcore.readers.sources import Paths
from lobcore.readers.vendors import lobster
from lobcore.table import day_slices, make_table

MAX_NOTES = 20


def read_markets(
    paths: Paths,
    *,
    hours: str = "all",
    timezone: str | None = None,
    day_start: str | None = None,
    hidden: bool = False,
    symbol: str | None = None,
    tick: float | None = None,
    merge: bool = False,
    decimal: str | None = None,
    date_format: str | None = None,
    skip_bad_days: bool = False,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    """Read files that hold any number of instruments, and return each one's table by its name.

    The arguments and the tables are those of `read_trades`.
    """
    options = Options(
        hours, timezone, day_start, hidden, symbol, tick, merge, decimal, date_format, skip_bad_days
    )
    inputs = Inputs(paths, options)
    pieces: list[Piece] = []
    notes = [f"Ignored {name}, which is not market data." for name in inputs.ignored]
    quiet = None if progress else True
    with tqdm(inputs.jobs, "Reading", unit="file", disable=quiet, leave=False, delay=0.5) as jobs:
        for job in jobs:
            with inputs.guard(job.messages.source if isinstance(job, lobster.Pair) else None):
                found = list(job.pieces())
                pieces += found
                if not found and not symbol:
                    notes.append(f"{job} holds no trades.")

    groups = {n: group for n, group in _by_name(pieces).items() if symbol in (None, n)}
    barren = [n for n, group in groups.items() if not any(p.columns["sign"].size for p in group)]
    if len(barren) == len(groups):
        raise ValueError(_why_nothing(pieces, inputs, notes, symbol))
    notes += [f"{name} is left out, as it has no usable market orders." for name in barren]
    markets = {}
    for name, group in groups.items():
        if name not in barren:
            table = markets[name] = _join(name, group, options, notes)
            table.attrs["skipped"] += [
                cause
                for who, cause in inputs.skipped
                if who == name or who not in groups or who in barren
            ]
    alarms = [alarm for group in groups.values() for piece in group for alarm in piece.alarms]
    for alarm in _capped(alarms) + [f"Skipped: {cause}" for _, cause in inputs.skipped]:
        warnings.warn(alarm, stacklevel=2)
    return markets


def read_trades(
    paths: Paths,
    *,
    hours: str = "all",
    timezone: str | None = None,
    day_start: str | None = None,
    hidden: bool = False,
    symbol: str | None = None,
    tick: float | None = None,
    merge: bool = False,
    decimal: str | None = None,
    date_format: str | None = None,
    skip_bad_days: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Read the trade table of one instrument, from LOBSTER, Databento or plain tables.

    Parameters
    ----------
    paths : path or list of paths
        Files, zip archives or folders. The format is told from the content.
    hours : str
        "all", "regular", or a local window such as "10:00-15:30", which excludes its end.
    timezone : str, optional
        The zone of days and times, such as "Europe/London". By default the exchange's.
    day_start : str, optional
        The local time at which a trading day starts, such as "17:00". By default the exchange's.
    hidden : bool
        Include executions against hidden orders.
    symbol : str, optional
        Read only this instrument.
    tick : float, optional
        The tick size. By default the coarsest grid that holds the quotes.
    merge : bool
        In a plain table, merge neighbouring rows with one time and side into one order.
    decimal : {".", ","}, optional
        The decimal mark, where a file leaves it in doubt.
    date_format : str, optional
        The spelling of dates, such as "%d/%m/%Y", where a file leaves it in doubt.
    skip_bad_days : bool
        List a faulty file or LOBSTER pair in ``attrs["skipped"]`` and go on.
    progress : bool
        Show a progress bar if standard error is a terminal.

    Returns
    -------
    DataFrame
        The trade table. Besides ``name``, ``tick``, ``scale`` and ``origin``, its ``attrs``
        hold ``dropped`` (counts by cause, such as "hidden executions"), ``notes`` and ``skipped``
        (lists of sentences), ``hours`` (a phrase that says which were kept) and ``timezone``.
    """
    markets = read_markets(**locals())
    if len(markets) > 1:
        raise ValueError(
            f"the input holds {len(markets)} instruments ({', '.join(list(markets)[:10])}); "
            "choose one with symbol, or use read_markets"
        )
    return next(iter(markets.values()))


def _by_name(pieces: list[Piece]) -> dict[str, list[Piece]]:
    """Group by instrument. One symbol on two venues is two books."""
    venues: dict[str, set[Any]] = defaultdict(set)
    for piece in pieces:
        venues[piece.name] |= {piece.attrs.get("publisher")} - {None}
    groups = defaultdict(list)
    for piece in pieces:
        publisher = piece.attrs.pop("publisher", None)
        apart = publisher and len(venues[piece.name]) > 1
        groups[f"{piece.name} ({publisher})" if apart else piece.name].append(piece)
    return dict(sorted(groups.items()))


def _why_nothing(pieces: list[Piece], inputs: Inputs, notes: list[str], symbol: str | None) -> str:
    dropped = sum((piece.dropped for piece in pieces), Counter[str]())
    causes = [f"{count:,} {cause} left out" for cause, count in dropped.items()]
    causes += [cause for _, cause in inputs.skipped[:1]] + notes[:1]
    causes = causes or [f"none in {job}" for job in inputs.jobs[:1]]
    subject = (
        f"no market orders of {symbol} were found" if symbol else "no market orders were found"
    )
    return f"{subject}: {'; '.join(causes)}" if causes else subject


def _capped(notes: list[str]) -> list[str]:
    notes = list(dict.fromkeys(notes))
    more = len(notes) - MAX_NOTES
    return notes[:MAX_NOTES] + [f"There are {more:,} more notes like these."] * (more > 0)


def _join(name: str, pieces: list[Piece], options: Options, notes: list[str]) -> pd.DataFrame:
    full = [piece for piece in pieces if piece.columns["sign"].size]
    first = full[0]
    for piece in full[1:]:
        if _kind(piece) != _kind(first):
            raise ValueError(
                f"{first.label} and {piece.label} both hold {name}, but differ in scale, origin, "
                "time zone or kind of day; read them apart"
            )
    days = [
        (select(piece.columns, rows), piece.label)
        for piece in full
        for rows in day_slices(piece.columns["day"], piece.columns["sign"].size)
    ]
    days.sort(key=lambda day: (day[0]["day"][0], day[0]["time"][0]))
    for (early, one), (late, other) in pairwise(days):
        if early["day"][0] == late["day"][0] and not early["time"][-1] < late["time"][0]:
            where = f"twice in {one}" if one == other else f"in both {one} and {other}"
            raise ValueError(f"day {late['day'][0]} of {name} is {where}, and the times overlap")
    columns = concatenate([columns for columns, _ in days])
    if columns["day"].dtype.kind == "M":
        columns["day"] = columns["day"].astype("M8[ms]")
    columns = {key: np.require(values, requirements="W") for key, values in columns.items()}

    attrs = dict(first.attrs)
    largest = attrs.pop("largest_tick", None)
    tick = options.tick or attrs.get("tick")
    if not tick:
        quotes = [columns[key] for key in ("bid", "ask", "bid2", "ask2", "bid_after", "ask_after")]
        tick = infer_tick(*quotes, np.array([largest or np.nan]))
    own = [note for piece in pieces for note in piece.alarms]
    own += [note for piece in pieces for note in piece.notes]
    attrs |= {
        "name": name,
        "tick": tick,
        "hours": "; ".join(dict.fromkeys(piece.attrs["hours"] for piece in full)),
        "dropped": dict(sum((piece.dropped for piece in pieces), Counter[str]())),
        "notes": _capped(own) + _capped(notes),
        "skipped": [cause for piece in pieces for cause in piece.attrs.get("skipped", [])],
    }
    return make_table(columns, **attrs)


def _kind(piece: Piece) -> tuple[Any, ...]:
    attrs = piece.attrs
    scale, origin = attrs.get("scale", "log"), attrs.get("origin", "real")
    return scale, origin, attrs["timezone"], piece.columns["day"].dtype.kind
