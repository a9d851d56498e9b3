import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from lobcore.plots import band, draw_band, market_axes


def test_a_band_is_the_t_interval_of_each_column():
    runs = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 3)), columns=[1, 10, 100])
    low, high = stats.ttest_1samp(runs, 0).confidence_interval()
    ax = Figure().subplots()
    draw_band(ax, runs, "runs", color="red")
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [[1, 10, 100], (low + high) / 2])
    outline = ax.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(outline), np.sort([*low, *high]))
    np.testing.assert_array_equal(band(runs[:1]), [[1, 10, 100], runs.loc[0], [np.nan] * 3])


@pytest.mark.parametrize(("markets", "columns"), [(1, 1), (3, 1), (3, 2)])
def test_every_market_gets_its_panels(markets, columns):
    figure, axes = market_axes(map(str, range(markets)), columns)
    assert np.shape(axes) == (markets, columns) and len(figure.axes) == markets * columns
