"""A figure or table as files: its picture as SVG, and the numbers that it shows as CSV.

The numbers are read back from the drawn figure, so they cannot differ from it.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lobcore.readers.storage import to_csv

COLUMNS = ["panel", "curve", "x_label", "x", "y_label", "y", "low", "high"]


def files(item: Figure | pd.DataFrame, caption: str) -> dict[str, str]:
    """Return the text of each file by its extension. Each holds the `caption`."""
    if isinstance(item, pd.DataFrame):
        return {"csv": _csv(_table_numbers(item), caption)}
    picture = io.StringIO()
    with rc_context({"svg.hashsalt": "lobcore"}):  # the same figure gives the same file
        item.savefig(picture, format="svg", metadata={"Date": None, "Title": caption})
    return {"svg": picture.getvalue(), "csv": _csv(plotted(item), caption)}


def plotted(figure: Figure) -> pd.DataFrame:
    """Return a row for each point of each line, with the ends of its error bar or band."""
    rows = []
    for number, ax in enumerate(figure.axes, 1):
        title = ax.get_title("left") or ax.get_title()
        panel = " ".join(title.split()) or str(number)
        x_label, y_label = ax.get_xlabel() or figure.get_supxlabel(), ax.get_ylabel()
        for curve, *point in _points(ax):
            x, y, low, high = map(float, point)
            rows.append([panel, curve, x_label, x, y_label, y, low, high])
    return pd.DataFrame(rows, columns=COLUMNS)


def _points(ax: Axes) -> Iterator[tuple[Any, ...]]:
    """Yield the label, x, y, low and high of each point. A level line has no x."""
    bars = {one.lines[0]: one for one in ax.containers if isinstance(one, ErrorbarContainer)}
    drawn = ax.get_children()
    for line, following in zip(drawn, drawn[1:], strict=False):
        if not isinstance(line, Line2D):
            continue
        label = str(bars.get(line, line).get_label())
        # A first underscore only keeps a label out of the legend. These are matplotlib's own.
        label = "" if re.fullmatch(r"_(child\d+|container\d+|nolegend_)", label) else label
        label, points = label.removeprefix("_"), np.asarray(line.get_xydata())
        if line.get_transform() is ax.transData:
            outline = _outline(bars.get(line), following)
            for x, y in points:
                ends = outline[outline[:, 0] == x, 1]
                yield label, x, y, *((ends.min(), ends.max()) if ends.size else (np.nan, np.nan))
        elif label and line.get_transform() is ax.get_yaxis_transform():
            yield label, np.nan, points[0, 1], np.nan, np.nan


def _outline(bars: ErrorbarContainer | None, following: object) -> np.ndarray:
    """Return the corners of a line's error bars, or of a band that was drawn right after it."""
    paths = []
    if bars is not None and bars.has_yerr:
        paths = list(bars.lines[2][-1].get_paths())
    elif isinstance(following, PolyCollection):
        paths = list(following.get_paths())
    return np.concatenate([np.empty((0, 2)), *(path.vertices for path in paths)])


def _table_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Turn cells such as "1,200" and "0.5 ± 0.1" into numbers. The first column has the names."""
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index()
    columns = {table.columns[0]: table.iloc[:, 0]}
    for name, cells in table.iloc[:, 1:].items():
        parts = cells.astype(str).str.partition(" ± ")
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
