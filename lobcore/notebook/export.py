"""A figure or table as files: its picture as SVG, and the numbers that it shows as CSV.

The numbers are read back from the drawn figure, so they cannot differ from it.
"""

import io
import re
from collections import Counter

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FuncFormatter

from lobcore.notebook.marks import read_marks
from lobcore.readers.storage import to_csv

COLUMNS = ["panel", "curve", "x_label", "x", "y_label", "y", "low", "high"]
COLUMNS += ["x_low", "x_high", "kind", "category"]


def files(item: Figure | pd.DataFrame, caption: str) -> dict[str, str]:
    """Return the text of each file by its extension. Each holds the `caption`."""
    if isinstance(item, pd.DataFrame):
        return {"csv": _csv(_table_numbers(item), caption)}
    picture = io.StringIO()
    with rc_context({"svg.hashsalt": "lobcore"}):  # the same figure gives the same file
        item.savefig(picture, format="svg", metadata={"Date": None, "Title": caption})
    return {"svg": picture.getvalue(), "csv": _csv(plotted(item), caption)}


def plotted(figure: Figure) -> pd.DataFrame:
    """Return a row for each point, bar and segment, with the ends of its error bars or band."""
    rows = []
    for number, ax in enumerate(figure.axes, 1):
        labels = _labels(ax, figure)
        labels["panel"] = labels["panel"] or str(number)
        x_names, y_names = _tick_names(ax.xaxis), _tick_names(ax.yaxis)
        for marks in read_marks(ax):
            names = marks["x"].round().map(x_names) if x_names else marks["y"].round().map(y_names)
            rows += marks.assign(**labels, category=names).to_dict("records")
    return pd.DataFrame(rows, columns=COLUMNS)


def _labels(ax: Axes, figure: Figure) -> dict[str, str]:
    """Name a panel and its axes. In a grid, it may borrow from its column and from its row."""
    title = _title(ax)
    column: list[str] = []
    row: list[str] = []
    if (place := ax.get_subplotspec()) is not None:
        for other in figure.axes:
            there = other.get_subplotspec()
            if there is None or there.get_gridspec() is not place.get_gridspec():
                continue
            if there.colspan == place.colspan:
                column.append(other.get_xlabel())
                if not title and there.is_first_row() and _title(other):
                    below = "" if place.is_first_row() else f", row {place.rowspan.start + 1}"
                    title = _title(other) + below
            if there.rowspan == place.rowspan and there.colspan.start < place.colspan.start:
                row.insert(0, other.get_ylabel())
    return {
        "panel": title,
        "x_label": ax.get_xlabel() or figure.get_supxlabel() or next(filter(None, column), ""),
        "y_label": ax.get_ylabel() or figure.get_supylabel() or next(filter(None, row), ""),
    }


def _title(ax: Axes) -> str:
    return " ".join((ax.get_title("left") or ax.get_title()).split())


def _tick_names(axis: Axis) -> dict[float, str]:
    """Return the names along an axis of categories, which stand at 0, 1, 2 and so on."""
    formatter, places = axis.get_major_formatter(), list(axis.get_majorticklocs())
    named = isinstance(formatter, FixedFormatter | FuncFormatter | StrCategoryFormatter)
    if not named or places != list(range(len(places))):
        return {}
    names = [" ".join(name.split()) for name in formatter.format_ticks(places)]
    return dict(zip(places, names, strict=True))


def _table_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Turn cells such as "1,200" and "0.5 ± 0.1" into numbers. The first column has the names."""
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index()
    columns = {table.columns[0]: table.iloc[:, 0]}
    for name, cells in table.iloc[:, 1:].items():
        parts = cells.astype(str).fillna("–").str.partition(" ± ")
        columns[name] = parts[0].map(_number)
        if (parts[2] != "").any():
            columns[f"{name} error"] = parts[2].map(_number)
    return pd.DataFrame(columns)


def _number(text: str) -> float | str:
    try:
        return float(text.replace(",", "").replace("−", "-"))
    except ValueError:
        return np.nan if text == "–" else text


def _csv(table: pd.DataFrame, caption: str) -> str:
    captions = pd.Series(caption, table.index[:1], name="caption")
    # The first mark tells a spreadsheet that the text is UTF-8.
    return "\ufeff" + to_csv(pd.concat([table, captions], axis=1), ".10g")


def stem(paper: str, taken: Counter[str]) -> str:
    """Name the files of an item of the `paper`: "table-1", and "table-1-part-2" for its second."""
    name = "-".join(re.findall(r"\w+", paper.lower()))
    taken[name] += 1
    return name if taken[name] == 1 else f"{name}-part-{taken[name]}"
