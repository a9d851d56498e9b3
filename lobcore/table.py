"""The trade table: one row per market order, for real and simulated markets alike.

It is a plain DataFrame. What describes the table as a whole travels in its ``attrs``.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

COLUMNS = (
    "day",  # datetime64 date, or an integer where days are only numbered
    "time",  # seconds after the day's local midnight; simulated: since the start
    "sign",  # int8, +1 buy or -1 sell
    "volume",  # this and all below are float64, NaN where the source does not say
    "bid",
    "ask",
    "bid_volume",
    "ask_volume",
    "bid2",
    "ask2",
    "bid_after",
    "ask_after",
)


def make_table(
    columns: Mapping[str, ArrayLike],
    *,
    name: str,
    tick: float | None,
    scale: str = "log",
    origin: str = "real",
    **details: Any,
) -> pd.DataFrame:
    """Wrap `columns` in a trade table without copying them. Absent ones are filled with NaN.

    `scale` is "log" or "ticks" and `origin` is "real" or "simulated". `details` are further
    attrs that JSON can hold: ``dropped`` (counts by cause), ``notes`` (sentences for the user)
    and, for a simulation, ``parameters`` and ``seed``.
    """
    rows = np.size(columns["sign"])
    table = pd.DataFrame(
        {key: columns[key] if key in columns else np.full(rows, np.nan) for key in COLUMNS},
        copy=False,
    )
    table.attrs = {"name": name, "tick": tick, "scale": scale, "origin": origin}
    table.attrs |= {"dropped": {}, "notes": [], **details}
    return table


def check_table(table: Any) -> None:
    """Refuse anything but a DataFrame with all the columns of a trade table."""
    present = table.columns if isinstance(table, pd.DataFrame) else ()
    if absent := [name for name in COLUMNS if name not in present]:
        raise ValueError(f"not a trade table: it has no column {', '.join(absent)}")


def day_slices(days: ArrayLike | None, rows: int) -> list[slice]:
    """Split `rows` positions into the runs that share a label in `days` (None: one run)."""
    if days is None:
        return [slice(0, rows)]
    labels = np.asarray(days)
    if labels.shape != (rows,):
        raise ValueError(f"days must hold one label for each of {rows} trades, not {labels.size}")
    if pd.isna(labels).any():
        raise ValueError("days has a missing label")
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), rows]
    return [slice(start, stop) for start, stop in pairwise(edges)]
