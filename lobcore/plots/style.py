"""The look of every figure: Okabe and Ito's colour-blind-safe colours on opaque white.

The white ground keeps a figure legible on a dark page.
"""

from typing import Any

from cycler import cycler
from matplotlib import rc_context
from matplotlib.backend_bases import FigureCanvasBase

BUY = "#0072b2"  # buy orders and the ask side, which they hit
SELL = "#d55e00"  # sell orders and the bid side
COLOURS = (BUY, SELL, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#999999")
INK, GRID = "#262b33", "#e6e8eb"

# By default matplotlib puts Type 3 fonts in PDF and EPS files, and journals refuse those.
TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}

# For ``matplotlib.rc_context(STYLE)`` or ``matplotlib.rcParams.update(STYLE)``.
STYLE: dict[Any, Any] = {
    **TRUETYPE,
    "axes.axisbelow": True,
    "axes.edgecolor": "#8a9099",
    "axes.facecolor": "white",
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "errorbar.capsize": 0,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.w_pad": 0.06,
    "figure.facecolor": "white",
    "figure.figsize": (7.2, 3.8),
    "font.size": 10,
    "grid.color": GRID,
    "image.cmap": "cividis",
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "savefig.dpi": 160,
    "savefig.facecolor": "white",
    "text.color": INK,
    "xtick.color": "#555c66",
    "xtick.labelsize": 9,
    "ytick.color": "#555c66",
    "ytick.labelsize": 9,
}


class TrueTypeCanvas(FigureCanvasBase):
    """After ``TrueTypeCanvas(figure)``, the figure is saved with TrueType fonts under any style.

    matplotlib chooses the kind of font when a figure is saved, and not when it is made.
    """

    def print_figure(self, filename: Any, *args: Any, **options: Any) -> Any:
        from matplotlib.backends.backend_pdf import PdfPages  # noqa: PLC0415, as it is slow

        # PdfPages embeds its fonts later, under the caller's settings, and the text must match.
        with rc_context({} if isinstance(filename, PdfPages) else TRUETYPE):
            return super().print_figure(filename, *args, **options)
