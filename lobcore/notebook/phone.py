"""Lay a figure out again for a phone, where shrinking it would make its labels too small."""

import textwrap
from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.text import Text

WIDTH = 4.2  # inches: on a screen 390 pixels wide, a label of 9 points is then 10 pixels high
LETTERS = 42  # of a title, in that width
MOST_IN_A_COLUMN = 4


def narrow(figure: Figure) -> bool:
    """Make `figure` as wide as a phone, and tell whether that moved panels below one another."""
    height = figure.get_figheight()
    places: dict[SubplotSpec, list[Axes]] = defaultdict(list)  # twin axes share a place
    for ax in figure.axes:
        if (place := ax.get_subplotspec()) is not None:
            places[place].append(ax)
    columns = 1 if len(places) <= MOST_IN_A_COLUMN else 2
    moved = any(place.colspan.start >= columns for place in places)
    if moved:
        height = _stack(figure, places, columns)
    elif all(place.colspan.start == 0 for place in places):
        columns = 1
    figure.set_size_inches(WIDTH, height + _move_legends(figure))
    for ax in figure.axes:
        _wrap(ax.xaxis.label, LETTERS // columns)
        for text in ax.get_children():
            if isinstance(text, Text) and text not in ax.texts:  # the titles
                _wrap(text, (LETTERS - 6) // columns)
    for text in figure.texts:
        _wrap(text, LETTERS + 8)
    return moved


def _stack(figure: Figure, places: dict[SubplotSpec, list[Axes]], columns: int) -> float:
    """Move the panels into `columns` columns, and return the height that they need."""
    rows = -(-len(places) // columns)
    grid = figure.add_gridspec(rows, columns)
    for n, (place, axes) in enumerate(places.items()):
        ax = axes[0]
        # A panel that relied on its neighbour's labels may no longer stand beside it.
        if n % columns == 0 and not place.is_first_col():
            for other in ax.get_shared_y_axes().get_siblings(ax):
                if other.yaxis.get_tick_params().get("labelleft"):
                    ax.tick_params(labelleft=True)
                    ax.set_ylabel(ax.get_ylabel() or other.get_ylabel())
        if len(ax.get_shared_x_axes().get_siblings(ax)) > 1:
            ax.tick_params(labelbottom=True)
        for twin in axes:
            twin.set_subplotspec(grid[n])
    before = figure.get_figheight() / max(place.rowspan.stop for place in places)
    return 0.5 + rows * (max(2.4, 0.75 * before) if columns == 1 else 1.9)


def _move_legends(figure: Figure) -> float:
    """Put the figure's legends on top, in columns that fit. Return the height that this adds."""
    height = 0.0
    drawn: dict[str, Any] = {}
    for ax in figure.axes:  # a legend's own copy of a curve with error bars has lost its marker
        handles, labels = ax.get_legend_handles_labels()
        drawn.update(zip(labels, handles, strict=True))
    for legend in list(figure.legends):
        labels = [text.get_text() for text in legend.get_texts()]
        columns = max(1, (LETTERS + 14) // (max(map(len, labels), default=0) + 6))
        legend.remove()
        figure.legend(
            [drawn.get(*pair) for pair in zip(labels, legend.legend_handles, strict=True)],
            labels,
            title=legend.get_title().get_text(),
            loc="outside upper center",
            ncols=columns,
        )
        height += 0.2 * ((len(labels) - 1) // columns)
    return height


def _wrap(text: Text, letters: int) -> None:
    if "$" not in text.get_text():  # a formula cannot be broken
        text.set_text(textwrap.fill(text.get_text(), letters))
