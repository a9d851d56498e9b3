"""Dates and times in their many spellings. What is ambiguous is refused."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lobcore.readers.clock import DAY, SECOND
from lobcore.readers.text.cells import Cells, try_cast

_STAMP = (
    r"(?i)^(?P<date>.*?)[TD ,]*(?:(?P<hour>\d\d?):(?P<minute>[0-5]\d)"
    r"(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d{1,9})\d*)?)?"
    r"[ \x{202f}]?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?$"
)
_SPELLINGS = [  # after every separator has become a space
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%d%b%Y", "%Y %b %d"),
]


@dataclass
class Stamps:
    """Times as written: nanoseconds on the wall clock, and that clock's lead over UTC."""

    local: NDArray[np.int64]
    dated: bool
    offset: NDArray[np.int64] | int | None = None


def _try(word: str, spelling: str) -> date | None:
    try:
        day = datetime.strptime(word, spelling).date()
    except (ValueError, re.error):
        return None
    whole = spelling != "%Y%m%d" or len(word) == 8
    return day if whole and 1900 < day.year < 2200 else None


def _readings(column: Any, spellings: list[str], date_format: str | None) -> tuple[Any, Any]:
    """Read a column's distinct dates in each spelling that fits the first, and each row's."""
    words, positions = Cells(pa.table({"date": column}), "").labels("date")
    if date_format and _try(words[0], date_format):
        return {date_format: [_try(word, date_format) for word in words]}, positions
    words = [re.sub(r"[-/., ]+", " ", word).strip("' ") for word in words]
    return {s: [_try(word, s) for word in words] for s in spellings if _try(words[0], s)}, positions


def _dates(cells: Cells, name: str, column: Any, date_format: str | None) -> NDArray[np.int64]:
    """Return days since 1970, by the one spelling that fits the whole column."""
    key, advice = f"dates of {name}", "set the option date_format, as in %d/%m/%Y"
    readings, positions = _readings(column, cells.settled.get(key, _SPELLINGS), date_format)
    fitting = [spelling for spelling, days in readings.items() if all(days)]
    if not fitting:
        best = min(readings.values(), key=lambda days: days.count(None), default=None)
        wrong = np.array([day is None for day in best])[positions] if best else True
        cells.refuse(name, wrong, f"is not a date or time in the file's spelling; {advice}")
    if len({tuple(readings[spelling]) for spelling in fitting}) > 1:
        for block in cells.whole(name):
            dates = pc.struct_field(pc.extract_regex(block.strings(name), _STAMP), "date")
            others = _readings(dates, fitting, None)[0]
            fitting = [spelling for spelling, days in others.items() if all(days)] or fitting
            if len(fitting) == 1:
                break
    cells.settled[key] = [spelling for spelling in fitting if spelling != date_format] or _SPELLINGS
    days = np.array([readings[spelling] for spelling in fitting], "M8[D]").view(np.int64)
    cells.refuse(name, (days != days[0]).any(0)[positions], f"has day and month in doubt; {advice}")
    return days[0][positions]


def _offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-SECOND if "-" in zone else SECOND)


def _read_iso(column: Any) -> Stamps | None:
    """Let Arrow read ISO times with no offset or in UTC, which it does many times faster."""
    if column.type == pa.string():
        zone = "UTC" if pc.all(pc.ends_with(column, "Z")).as_py() else None
    elif pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
        zone = getattr(column.type, "tz", None)
    else:
        return None
    times = try_cast(column, pa.timestamp("ns", zone)) if zone in (None, "UTC") else None
    if times is None or times.null_count:
        return None
    return Stamps(np.asarray(times.cast(pa.int64())), True, 0 if zone else None)


def read_stamps(cells: Cells, name: str, date_format: str | None = None) -> Stamps:
    """Read a column of dates, of times of day, or of both with or without a UTC offset."""
    if not date_format and (stamps := _read_iso(cells.table[name])):
        return stamps
    parts = pc.extract_regex(cells.strings(name), _STAMP)
    cells.refuse(name, np.asarray(parts.is_null()), "is not a date or time")

    def part(key: str) -> Any:
        return pc.struct_field(parts, key)

    def given(key: str) -> NDArray[np.bool_]:
        present = np.asarray(pc.not_equal(part(key), ""))
        cells.refuse(name, present != present[0], "is not written like the first row's")
        return present[0]

    def number(key: str) -> NDArray[np.int64]:
        pad = pc.utf8_rpad if key == "fraction" else pc.utf8_lpad
        return np.asarray(pad(part(key), 9, "0").cast(pa.int64()))

    hour, half = number("hour"), pc.utf8_lower(part("half"))
    if given("half"):
        hour = hour % 12 + 12 * np.asarray(pc.equal(half, "pm"))
    cells.refuse(name, hour > 23, "is not a time of day")
    local = (hour * 3600 + number("minute") * 60 + number("second")) * SECOND + number("fraction")
    stamps = Stamps(local, bool(given("date")))
    if stamps.dated:
        stamps.local += _dates(cells, name, part("date"), date_format) * DAY
    else:
        cells.refuse(name, np.asarray(pc.equal(part("hour"), "")), "is missing")
    if given("zone"):
        zones, positions = Cells(pa.table({name: part("zone")}), cells.label).labels(name)
        stamps.offset = np.array([_offset(zone) for zone in zones])[positions]
    return stamps


def read_epoch(cells: Cells, name: str, advice: str = "") -> Stamps:
    """Read seconds, or milli-, micro- or nanoseconds, since 1970: their size tells the unit."""
    column = cells.table[name]
    plain = None if pa.types.is_floating(column.type) else try_cast(column, pa.int64())
    if plain is not None and not plain.null_count:
        values = np.asarray(plain)
    else:
        values = cells.numbers(name)
        cells.refuse_rounded(name)
    unit = next((u for u in (SECOND, 10**6, 10**3) if float(values[0]) * u < 4e18), 1)
    wrong = (values < 3 * 10**17 // unit) | (values > 4 * 10**18 // unit)
    cells.refuse(name, wrong, f"is not a time since 1970{advice}")
    if values.dtype.kind == "i":
        return Stamps(values * unit, True, 0)
    if unit == 1:
        return Stamps(cells.integers(name), True, 0)
    parts = pc.extract_regex(cells.digits(name), r"^(?P<whole>\d+)\.?(?P<fraction>\d{0,9})\d*$")
    if parts.null_count:  # floats in exponent form
        return Stamps(np.rint(values * unit / 1000).astype(np.int64) * 1000, True, 0)
    whole = np.asarray(pc.struct_field(parts, "whole").cast(pa.int64()))
    fraction = np.asarray(pc.utf8_rpad(pc.struct_field(parts, "fraction"), 9, "0").cast(pa.int64()))
    return Stamps(whole * unit + fraction * unit // SECOND, True, 0)
