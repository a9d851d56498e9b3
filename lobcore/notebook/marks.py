"""The numbers behind the marks in one panel of a figure, read back from what matplotlib drew."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.container import BarContainer, Container, ErrorbarContainer
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon, Rectangle, StepPatch
from matplotlib.transforms import Transform

ALONG_X, ALONG_Y = ["x", "x_low", "x_high"], ["y", "low", "high"]
NUMBERS = [*ALONG_X, *ALONG_Y]


def read_marks(ax: Axes) -> list[pd.DataFrame]:
    """Return a table for each thing drawn in `ax`, with its ``curve``, ``kind`` and `NUMBERS`."""
    owners = {part: owner for owner in ax.containers for part in owner.get_children()}
    marks: dict[Artist, pd.DataFrame] = {}
    for artist in ax.get_children():
        if artist is ax.patch or not artist.get_visible():
            continue
        owner = owners.get(artist)
        if isinstance(owner, ErrorbarContainer):
            table = _with_errors(artist, owner)
        elif isinstance(owner, BarContainer):
            table = _bar(artist, owner)
        else:
            table = _alone(artist)
        if table is not None and (table := _in_data(table, artist, ax)) is not None:
            marks[artist] = table.assign(curve=_name(artist, owner, ax))
    for band in [artist for artist in marks if isinstance(artist, PolyCollection)]:
        _join_band(band, marks)
    return list(marks.values())


def _table(kind: str, **columns: Any) -> pd.DataFrame:
    numbers = {name: np.ravel(np.ma.filled(values, np.nan)) for name, values in columns.items()}
    return pd.DataFrame(numbers, dtype=float).reindex(columns=NUMBERS).assign(kind=kind)


def _turned(table: pd.DataFrame) -> pd.DataFrame:
    """Exchange x and y, for a mark that lies on its side."""
    return table.rename(columns=dict(zip(NUMBERS, [*ALONG_Y, *ALONG_X], strict=True)))


def _name(artist: Artist, owner: Container | None, ax: Axes) -> str:
    if owner is not None:
        return _label(owner) or _label(owner.get_children()[0])  # a histogram labels its first bar
    across = artist.get_transform() in (ax.get_xaxis_transform(), ax.get_yaxis_transform())
    return _label(artist) or ("reference line" if across else "")


def _label(labelled: Any) -> str:
    label = str(labelled.get_label() or "")
    # A first underscore only keeps a label out of the legend. These are matplotlib's own.
    if re.fullmatch(r"_(child\d+|container\d+|nolegend_)", label):
        return ""
    return label.removeprefix("_")


def _alone(artist: Artist) -> pd.DataFrame | None:
    """Read a mark that is no part of a set of bars or error bars. Text and frames give None."""
    if isinstance(artist, Line2D):
        x, y = np.transpose(artist.get_xydata())
        return _table("points" if artist.get_linestyle() == "None" else "line", x=x, y=y)
    if isinstance(artist, PathCollection):
        x, y = np.ma.asarray(artist.get_offsets()).T
        return _table("points", x=x, y=y)
    if isinstance(artist, LineCollection):
        return _segments(artist)
    if isinstance(artist, PolyCollection):
        return _band(artist)
    if isinstance(artist, StepPatch):
        return _stairs(artist)
    if isinstance(artist, Rectangle):
        (left, bottom), (right, top) = artist.get_bbox().get_points()
        return _table("span", x_low=left, x_high=right, low=bottom, high=top)
    if isinstance(artist, Polygon):
        x, y = artist.get_xy().T
        return _table("outline", x=x, y=y)
    return None


def _with_errors(artist: Artist, bars: ErrorbarContainer) -> pd.DataFrame | None:
    """Give a curve's error bars to its points, or rows of their own if they do not pair off."""
    line, _, strokes = bars.lines
    table = _alone(line) if line is not None else None
    if table is None or any(len(stroke.get_paths()) != len(table) for stroke in strokes):
        if isinstance(artist, LineCollection):
            return _segments(artist).assign(kind="error bar")
        return table if artist is line else None
    if artist is not line:
        return None
    if bars.has_xerr:
        table[["x_low", "x_high"]] = _ends(strokes[0])[:, :, 0]
    if bars.has_yerr:
        table[["low", "high"]] = _ends(strokes[-1])[:, :, 1]
    return table


def _ends(lines: LineCollection) -> np.ndarray:
    """Return the first and the last point of each line, in an array of shape (lines, 2, 2)."""
    return np.reshape(
        [np.asarray(path.vertices)[[0, -1]] for path in lines.get_paths()], (-1, 2, 2)
    )


def _segments(lines: LineCollection) -> pd.DataFrame:
    (left, right), (bottom, top) = _ends(lines).T
    upright, level = left == right, (bottom == top) & (left != right)
    table = _table("segment", x_low=left, x_high=right, low=bottom, high=top)
    table.loc[upright, "x"], table.loc[upright, ["x_low", "x_high"]] = left[upright], np.nan
    table.loc[level, "y"], table.loc[level, ["low", "high"]] = bottom[level], np.nan
    return table


def _bar(bar: Any, bars: BarContainer) -> pd.DataFrame:
    box = bar.get_bbox()
    if bars.orientation == "horizontal":
        return _turned(_columns(box.y0, box.y1, box.x0, box.x1))
    return _columns(box.x0, box.x1, box.y0, box.y1)


def _stairs(stairs: StepPatch) -> pd.DataFrame:
    tops, edges, baseline = stairs.get_data()
    bottoms = np.broadcast_to(0 if baseline is None else baseline, tops.shape)
    table = _columns(edges[:-1], edges[1:], bottoms, tops)
    return _turned(table) if stairs.orientation == "horizontal" else table


def _columns(left: Any, right: Any, bottom: Any, top: Any) -> pd.DataFrame:
    middle, height = (left + right) / 2, top - bottom
    return _table("bar", x=middle, y=height, x_low=left, x_high=right, low=bottom, high=top)


def _band(band: PolyCollection) -> pd.DataFrame:
    """Return the lowest and the highest corner of a band at each x."""
    corners = np.concatenate([np.empty((0, 2)), *(path.vertices for path in band.get_paths())])
    on_its_side = getattr(band, "t_direction", "x") == "y"
    along, across = corners.T[::-1] if on_its_side else corners.T
    ends = pd.Series(across).groupby(along).agg(["min", "max"])
    table = _table("band", x=ends.index.to_numpy(), low=ends["min"], high=ends["max"])
    return _turned(table) if on_its_side else table


def _in_data(table: pd.DataFrame, artist: Artist, ax: Axes) -> pd.DataFrame | None:
    """Drop the numbers that are only places in the panel, as the ends of an ``axhline`` are."""
    transform: Transform = artist.get_transform()
    if isinstance(artist, PathCollection):
        transform = artist.get_offset_transform()
    elif isinstance(artist, Rectangle | Polygon | StepPatch):
        transform = artist.get_data_transform()
    if transform is ax.transData:
        return table
    for blend, places in ((ax.get_yaxis_transform(), ALONG_X), (ax.get_xaxis_transform(), ALONG_Y)):
        if transform is blend:
            return table.assign(**dict.fromkeys(places, np.nan)).drop_duplicates()
    return None


def _join_band(band: Collection, marks: dict[Artist, pd.DataFrame]) -> None:
    """Move a band's ends into the rows of its curve, if there is no doubt which that is."""
    if marks[band].empty or marks[band]["x"].isna().any():
        return
    ends = marks[band].set_index("x")
    curves = list(_curves_for(band, marks))
    if len(curves) > 1:
        curves = [curve for curve in curves if np.allclose(*_distances(curve, ends), 1e-9, 0)]
    if len(curves) == 1:
        curves[0][["low", "high"]] = ends[["low", "high"]].reindex(curves[0]["x"]).to_numpy()
        del marks[band]


def _curves_for(band: Collection, marks: dict[Artist, pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Yield the curves that have the band's x and its label, or if it has none, its colour."""
    label, ends = _label(band), marks[band].set_index("x")
    colours = [tuple(colour[:3]) for colour in np.reshape(band.get_facecolor(), (-1, 4))]
    for line, curve in marks.items():
        if not isinstance(line, Line2D) or curve["low"].notna().any():
            continue
        if curve["x"].duplicated().any() or not ends.index.isin(curve["x"]).all():
            continue
        if label:
            belongs = label == curve["curve"].iloc[0]
        else:
            inside = np.min(_distances(curve, ends)) >= 0
            belongs = inside and colours == [to_rgb(line.get_color())]
        if belongs:
            yield curve


def _distances(curve: pd.DataFrame, ends: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return how far a curve lies above the bottom of a band, and how far below its top."""
    y = curve.set_index("x")["y"].reindex(ends.index)
    return y - ends["low"], ends["high"] - y
