"""Curves of many stocks, laid out as the paper does: one panel for each exchange."""

from collections.abc import Collection, Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lobcore.plots.style import COLOURS, INK, TrueTypeCanvas

MARKERS = "os^D"


def plot_by_exchange(
    curves: pd.DataFrame,
    x: str,
    y: str,
    *,
    each: bool = False,
    logx: bool = False,
    colours: Sequence[str] = (INK, COLOURS[2], COLOURS[4], COLOURS[3]),
    dashed: Collection[str] = (),
) -> Figure:
    """Draw the curves from ``Exchanges.measure``, averaged over the stocks of each exchange.

    Stocks count equally, and their first bins are averaged, then their second, and so on. So
    scale each stock's curves by its own mean first. A band is two standard errors of the average.
    These come from the scatter between the stocks, or from their own errors if that gives more.

    Parameters
    ----------
    curves
        With the columns "exchange", "market", "curve", "bin", "x", "mean" and, if known, "error".
    x, y
        The titles of the axes.
    each
        Draw a small panel for each stock instead.
    logx
        Make the x axis logarithmic.
    colours
        One for each curve, in order.
    dashed
        The names of curves that are references, to be drawn dashed and without a band.
    """
    panels = curves.attrs.get("panels") or {
        name: {"heading": name, "lacks": [], "needs": ""} for name in curves["exchange"].unique()
    }
    shown = curves[[not panels[name]["needs"] for name in curves["exchange"]]]
    if len(shown) and (absent := {"curve", "bin", "x", "mean"} - set(shown)):
        raise ValueError(f"curves lacks {', '.join(sorted(absent))}: measure a dict of curves")
    shown = shown.reindex(columns=["exchange", "market", "curve", "bin", "x", "mean", "error"])
    shown = shown.dropna(subset="mean")
    styles = {
        name: {"color": colour, "ls": "--"} if name in dashed else {"color": colour, "marker": mark}
        for name, colour, mark in zip(shown["curve"].unique(), cycle(colours), cycle(MARKERS))
    }
    cells = []
    for name, about in panels.items():
        rows = shown[shown["exchange"] == name]
        if each and len(rows):
            stocks = rows.groupby("market", sort=False)
            cells += [(f"{market}\n{about['heading']}", one, about) for market, one in stocks]
        else:
            cells.append((about["heading"], rows, about))

    across = min(len(cells), 4 if each else 3)
    down = -(-len(cells) // across)
    figure = Figure(figsize=(7.2, 1 + 1.55 * down if each else 3.2), layout="constrained")
    TrueTypeCanvas(figure)
    legend: dict[str, Any] = {}
    for n, (title, rows, about) in enumerate(cells):
        beside = figure.axes[0] if n and not each else None
        ax = figure.add_subplot(down, across, n + 1, sharey=beside)
        ax.set_title(title[:60], parse_math=False, y=1.0, fontsize=8 if each else 10)
        ax.tick_params(labelleft=beside is None, labelsize=8 if each else 9)
        ax.margins(y=0.12)  # room for the count of stocks
        ax.locator_params(nbins=3 if each else 5)
        _draw(ax, rows, styles)
        if logx and len(rows):
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter("{x:g}")
        _explain(ax, rows, about, list(styles), each)
        low, high = ax.get_ylim()
        if each and len(rows) and high - low < 0.1 * high:  # a constant must look constant
            ax.set_ylim(0.9 * low, 1.1 * high)
        legend |= {str(line.get_label()): line for line in ax.lines}
    if not legend:
        figure.axes[0].set_yticks([])
    figure.supxlabel(x, fontsize=10)
    if each:
        figure.supylabel(y, fontsize=10)
    else:
        figure.axes[0].set_ylabel(y)
    if len(legend) > 1:
        figure.legend(legend.values(), legend, loc="outside upper center", ncols=len(legend))
    return figure


def pooled_curve(rows: pd.DataFrame) -> pd.DataFrame:
    """Average one curve over stocks. A bin that most of them lack is left out."""
    bins = rows.groupby("bin")
    stocks = bins.size()
    between = bins["mean"].sem()
    within = np.sqrt((rows["error"] ** 2).groupby(rows["bin"]).sum(min_count=1)) / stocks
    curve = bins[["x", "mean"]].mean().assign(error=np.fmax(between, within))
    return curve[2 * stocks >= rows["market"].nunique()]


def _draw(ax: Axes, rows: pd.DataFrame, styles: dict[str, dict[str, Any]]) -> None:
    for name, one in rows.groupby("curve", sort=False):
        x, mean, error = pooled_curve(one).to_numpy(float).T
        style = styles[str(name)]
        ax.plot(x, mean, label=str(name), ms=3 if x.size < 15 else 0, lw=1.4, **style)
        if "marker" in style and np.isfinite(error).any():
            low, high = mean - 2 * error, mean + 2 * error
            ax.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)


def _explain(
    ax: Axes, rows: pd.DataFrame, about: dict[str, Any], names: list[str], each: bool
) -> None:
    """Write in a panel how many stocks it holds, and why a curve is not there."""
    reason = "too few trades"
    if about["lacks"]:
        columns = ", ".join(about["lacks"]).replace("ask2, bid2", "second-best prices")
        reason = f"the files have no {columns}"
    if rows.empty:
        words = fill(f"Not drawn: {reason}", 20)
        if about["needs"]:
            words = f"Your edit needs\nthe trades. Run\n{about['needs']}"
        ax.text(0.5, 0.5, words, ha="center", va="center", transform=ax.transAxes, fontsize=8)
        ax.set_xticks([])
        ax.tick_params(left=False, labelleft=not each and ax is ax.figure.axes[0])
        ax.grid(False)
    elif not each:
        stocks = rows["market"].nunique()
        words = f"{stocks} stock{'s' if stocks > 1 else ''}"
        if absent := [name for name in names if name not in set(rows["curve"])]:
            words += ". " + f"Without “{'”, “'.join(absent)}”: {reason}"
        ax.text(0.03, 0.02, fill(words, 32), fontsize=8, color="#555c66", transform=ax.transAxes)
