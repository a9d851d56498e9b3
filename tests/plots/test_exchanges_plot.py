import numpy as np
import pandas as pd
import pytest

from lobcore.plots import plot_by_exchange


def curves(means, error):
    rows = [
        ("Here", f"${n}", "Ask", k, k + n, mean, error)
        for n, stock in enumerate(means)
        for k, mean in enumerate(stock)
    ]
    return pd.DataFrame(rows, columns=["exchange", "market", "curve", "bin", "x", "mean", "error"])


@pytest.mark.parametrize(("error", "reach"), [(0.01, 2 / 3**0.5), (3.0, 6 / 3**0.5)])
def test_a_band_comes_from_the_scatter_or_the_stocks_own_errors_whichever_is_more(error, reach):
    (ax,) = plot_by_exchange(curves([[1, 4, 9], [2, 5], [3, 6]], error), "x", "y").axes
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[1, 2], [2, 5]])  # no lone third bin
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((2 - reach, 5 + reach))


def test_each_stock_gets_a_panel_under_its_name_as_text():
    axes = plot_by_exchange(curves([[1, 4], [2, 5]], 0.1), "x", "y", each=True).axes
    assert [list(ax.lines[0].get_ydata()) for ax in axes] == [[1, 4], [2, 5]]
    assert [ax.get_title() or ax.get_title("left") for ax in axes] == ["$0\nHere", "$1\nHere"]


def test_a_panel_says_which_columns_its_files_lack():
    table = curves([[1, 4]], 0.1)
    about = {"heading": "", "lacks": ["ask2", "bid2"], "needs": ""}
    table.attrs["panels"] = {"Here": about, "There": about}
    words = plot_by_exchange(table, "x", "y").axes[1].texts[0].get_text()
    assert " ".join(words.split()) == "Not drawn: the files have no second-best prices"


def test_a_table_that_holds_no_curves_is_refused():
    with pytest.raises(ValueError, match="lacks bin, curve"):
        plot_by_exchange(curves([[1]], 0.1).drop(columns=["bin", "curve"]), "x", "y")
