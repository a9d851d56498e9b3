"""Small tables of people, read as spreadsheets save them."""

import csv
import io
import math
import os
import re
import unicodedata
import warnings
from collections.abc import Set
from typing import NamedTuple

from lobcore.readers.storage import unescape
from lobcore.readers.text.delimited import HEAD_LINES, column_key, wide_encoding

MAX_BYTES = 10**7
SYNONYMS = {"name": "student", "studentname": "student", "β": "beta", "α": "alpha"}
SYNONYMS |= {"π": "participation", "pi": "participation"}


class Row(NamedTuple):
    """One row of a sheet."""

    place: str  # its file and line, for messages
    cells: dict[str, str]  # by heading


def read_text(path: str | os.PathLike[str]) -> str:
    """Return a file's text, in whichever encoding a spreadsheet chose."""
    with open(path, "rb") as file:
        content = file.read(MAX_BYTES + 1)
    encoding = wide_encoding(content)
    if b"\0" in content and not encoding:
        raise ValueError(f"{path} is not text. If it is a workbook, save it as CSV")
    if len(content) > MAX_BYTES:
        raise ValueError(f"{path} has more than {MAX_BYTES:,} bytes, the limit")
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"{path} is cut off or not valid {encoding}") from None
        warnings.warn(f"{path} is not UTF-8, and is read as Windows-1252", stacklevel=3)
        return content.decode("cp1252", "replace")


def read_sheet(path: str | os.PathLike[str], wanted: Set[str]) -> list[Row]:
    """Return the rows under the headings, which are "student" and at least one of `wanted`.

    The headings may come again further down, as they do when files are joined.
    """
    text = re.sub("[\ufeff\x1a]", "", read_text(path))
    lines = io.StringIO(text, newline=None).readlines()
    known = {column_key(name): name for name in {"student", "file", *wanted}}

    def as_headings(cells: list[str]) -> dict[int, str]:
        keys = [column_key(re.sub(r"\(.*\)|\[.*\]", "", cell)) for cell in cells]
        keys = [key if SYNONYMS.get(key) in keys else SYNONYMS.get(key, key) for key in keys]
        found = {n: known[key] for n, key in enumerate(keys) if key in known}
        return found if "student" in found.values() and wanted & set(found.values()) else {}

    def merit(delimiter: str) -> int:
        tops = (line.split(delimiter) for line in lines[:HEAD_LINES])
        return max((len(as_headings(cells)) for cells in tops), default=0)

    delimiter = max(",;\t|", key=merit)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, headings, written = [], {}, list[str]()
    try:
        for cells in reader:
            place = f"{path}, line {reader.line_num}"
            if found := as_headings(cells):
                headings, written = found, cells
                _check_headings(place, list(headings.values()))
            elif headings:
                if "".join(cells[len(written) :]).strip():
                    raise ValueError(f"{place} has more cells than headings: is one split in two?")
                rows.append(Row(place, _by_heading(cells, headings, written)))
    except csv.Error as error:
        cause = f"has a stray quotation mark or too long a cell ({error})"
        raise ValueError(f"{path}, by line {reader.line_num}, {cause}") from None
    if not headings:
        names = ", ".join(sorted(name for name in wanted if "_" not in name))
        raise ValueError(f'{path} needs a row of headings: "student", and any of {names}')
    return [row for row in rows if column_key("".join(row.cells.values()))]


def _check_headings(place: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{place} has two columns for {name}: remove or rename one")


def _by_heading(cells: list[str], headings: dict[int, str], written: list[str]) -> dict[str, str]:
    found = {}
    for n, name in headings.items():
        cell = unescape(cells[n].strip()) if n < len(cells) else ""
        if "%" in written[n] and cell and "%" not in cell:
            cell += "%"
        found[name] = cell
    return found


def to_number(cell: str) -> float:
    """Read a number below a thousand, so that a comma is a decimal mark. NaN means unreadable."""
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace(",", ".")
    match = re.fullmatch(r"'?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?) ?(%?)", text)
    return float(match[1]) / (100 if match[2] else 1) if match else math.nan
