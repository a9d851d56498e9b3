"""The day and time of each row of a plain table, from whichever columns it has."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lobcore.readers.clock import DAY, SECOND, VENUES, Clock, Venue
from lobcore.readers.orders import Columns, Options, Piece
from lobcore.readers.text.cells import Cells, matches
from lobcore.readers.text.dates import Stamps, read_epoch, read_stamps

DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)(?!\d)")

_REGULAR = {venue.zone: venue.regular for venue in VENUES.values() if venue.regular}
_SERIALS = (36_526, 55_000)  # a spreadsheet's numbers for the dates of 2000 to 2050


def place_rows(cells: Cells, piece: Piece, file_name: str, options: Options) -> tuple[Columns, Any]:
    """Return ``day``, ``time``, ``inside`` and ``stamp``, and the rows' order if not the file's."""
    clock = _clock(piece, options)
    stamps, time = _read_time(cells, piece, options)
    day: NDArray[Any] | None = None
    if "day" in cells and _holds_numbers(cells, "day", below=19_000_000):
        day = cells.integers("day")
        if _are_serials(day):
            day = np.datetime64("1899-12-30") + day
            piece.notes.append("The days were read as a spreadsheet's numbers for dates.")
    elif "day" in cells:
        dates = read_stamps(cells, "day", options.date_format)
        cells.refuse("day", not dates.dated, "is not a date")
        if "time" not in cells and (dates.local % DAY).any():
            stamps = dates
        else:
            day = (dates.local // DAY).astype("M8[D]")
    elif not (stamps and stamps.dated) and (named := DATE_IN_NAME.search(file_name)):
        day = np.full(len(cells), np.datetime64("-".join(named.groups())))
    dated = day is not None and day.dtype.kind == "M"

    if stamps and stamps.dated:
        placed = _place(stamps, clock, piece)
        if day is not None:  # the file's own trading day
            shift = (placed["day"] - day).view(np.int64) if dated else 0
            placed |= {"day": day, "time": placed["time"] + 86_400 * shift}
        return placed, _order(cells, placed, piece, sortable=True)
    if "time" not in cells and (options.hours != "all" or options.merge):
        raise ValueError(f"{piece.label} has no time column to choose hours or to merge rows by")
    if dated:
        cells.refuse("time", np.abs(time) > 2 * 86_400, "is not seconds after midnight")
    if dated and "time" in cells and (options.day_start or stamps and stamps.offset is not None):
        local = np.asarray(day).view(np.int64) * DAY + np.rint(time * SECOND).astype(np.int64)
        placed = _place(Stamps(local, True, stamps.offset if stamps else None), clock, piece)
        return placed, _order(cells, placed, piece, sortable=False)
    if day is None:
        day = np.zeros(len(cells), np.int64)
        piece.notes.append("The table gives no day, so all its rows are taken as one day.")
    if not stamps and (_are_serials(time) and not dated or dated and (np.abs(time) < 1).all()):
        piece.notes.append("The times were read as seconds, not as a spreadsheet's count of days.")
    placed = {"day": day, "time": time, "inside": clock.keeps(time), "stamp": time}
    return placed, _order(cells, placed, piece, sortable=False)


def _clock(piece: Piece, options: Options) -> Clock:
    own_zone = piece.attrs.get("timezone")
    zone = own_zone or options.timezone
    clock = options.clock(Venue(zone, regular=_REGULAR.get(zone)))
    if own_zone and (clock.zone != own_zone or options.day_start):
        raise ValueError(f"{piece.label} is a stored table, whose days and times are already set")
    if options.hours != "all" or "hours" not in piece.attrs:
        piece.attrs["hours"] = clock.describe()
    piece.attrs["timezone"] = clock.zone
    return clock


def _read_time(cells: Cells, piece: Piece, options: Options) -> tuple[Stamps | None, NDArray[Any]]:
    """Return the time column as timestamps, if it holds them, and as seconds."""
    if "time" not in cells:
        return None, np.full(len(cells), np.nan)
    if not _holds_numbers(cells, "time"):
        stamps = read_stamps(cells, "time", options.date_format)
        return stamps, stamps.local / SECOND
    time = cells.numbers("time")
    since_1970 = time[0] >= 3e8 and "scale" not in piece.attrs
    return read_epoch(cells, "time") if since_1970 else None, time


def _holds_numbers(cells: Cells, name: str, below: float = np.inf) -> bool:
    first = cells.take(np.arange(min(len(cells), 20)))
    words = first.strings(name)
    numbers = matches(words, r"^'?[-+\x{2212}]?[\d.,' \x{a0}\x{202f}]+([eE][-+]?\d+)?$")
    numbers = numbers & ~matches(words, r"^\d+[. ]\d\d?[. ]\d+$")  # 21.06.2012
    return bool(numbers.any() and first.numbers(name)[0] < below)


def _are_serials(values: NDArray[Any]) -> bool:
    return bool(_SERIALS[0] <= values.min() and values.max() <= _SERIALS[1])


def _place(stamps: Stamps, clock: Clock, piece: Piece) -> Columns:
    """Put times with a UTC offset on the chosen clock. Any other stays as it was written."""
    stamp = stamps.local if stamps.offset is None else stamps.local - stamps.offset
    if stamps.offset is not None and clock.zone:
        return clock.place(stamp) | {"stamp": stamp}
    if stamps.offset is not None and not np.any(stamps.offset):
        piece.notes.append("Days and times are UTC's; see the option timezone.")
    return clock.place_local(stamps.local) | {"stamp": stamp}


def _order(cells: Cells, placed: Columns, piece: Piece, sortable: bool) -> Any:
    """Return the order that sorts the rows, or None if they are sorted. Ties keep their order.

    Only full timestamps are `sortable`: a time of day that goes back may have passed midnight.
    """
    day, stamp = placed["day"], placed["stamp"]
    back = np.concatenate([[False], (stamp[1:] < stamp[:-1]) & (day[1:] == day[:-1])])
    if "scale" in piece.attrs and piece.attrs["timezone"]:  # the night that clocks go back
        back &= ~((stamp >= 0) & (np.roll(stamp, 1) < 3 * 3600))
    if not back.any():
        return None
    if not sortable:
        why = "is earlier than the row before; sort the rows, or give each its date and time"
        cells.refuse("time", back, why)
    if (stamp[1:] <= stamp[:-1]).all():
        piece.notes.append("The rows ran from newest to oldest and were reversed.")
        return np.arange(len(stamp))[::-1]
    piece.notes.append("The rows were not in order of time and were sorted.")
    return np.argsort(stamp, kind="stable")
