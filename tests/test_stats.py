import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from statsmodels.tsa.stattools import acf

from lobcore import (
    autocorrelation,
    average,
    conditional_mean,
    critical_value,
    liquidity,
    penetration,
    returns,
    signature_plot,
    slope,
)
from lobcore.stats import Estimate, conditional_means, with_error
from lobcore.table import make_table

nan = np.nan


def small(scale):
    columns = {
        "day": [0, 0, 0, 1],
        "sign": [1, -1, 1, 1],
        "volume": [10, 3, nan, 30],
        "bid": [99, 100, 101, 200],
        "ask": [101, 104, 103, 202],
        "bid_volume": [50, 4, 1, 1],
        "ask_volume": [10, 1, 1, 20],
        "bid2": [98, 97, 100, 199],
        "ask2": [103, 105, 104, nan],
        "bid_after": [99, 100, 101, 200],
        "ask_after": [103, 104, 103, 206],
    }
    return make_table(columns, name="small", tick=1, scale=scale)


def walk(price, days=0):
    columns = {"day": days + np.zeros(len(price), int), "sign": np.ones(len(price))}
    return make_table(
        columns | {"bid": price - 1, "ask": price + 1}, name="", tick=1, scale="ticks"
    )


def persistent(rng, n, memory=0.95):
    return lfilter([1], [1, -memory], rng.normal(size=n))


def test_returns_split_the_move_and_stop_at_night():
    expected = [[2, 1, 1], [0, 0, 0], [nan, 0, nan], [nan, 2, nan]]
    np.testing.assert_array_equal(returns(small("ticks")), expected)
    np.testing.assert_allclose(
        returns(small("log")).iloc[0], np.log([102 / 100, 101 / 100, 102 / 101])
    )


def test_penetration_and_liquidity_look_at_the_side_that_is_hit():
    np.testing.assert_array_equal(penetration(small("ticks")), [1, 0, nan, 1])
    book = liquidity(small("ticks"))
    np.testing.assert_array_equal(book.opposite_gap, [2, 3, 1, nan])
    np.testing.assert_array_equal(book.fraction, [1, 0.75, nan, 1.5])
    assert liquidity(small("log")).bid_gap[0] == pytest.approx(np.log(99 / 98))


def test_a_table_without_a_usable_scale_is_refused():
    table = small("log")
    table["bid"] -= 500
    with pytest.raises(ValueError, match="positive prices"):
        returns(table)
    table.attrs = {}
    with pytest.raises(ValueError, match="scale"):
        returns(table)


def test_signature_plot_equals_the_definition_within_days():
    rng = np.random.default_rng(0)
    days = np.repeat([0, 1, 2], [300, 5, 200])
    price = rng.normal(size=505).cumsum() + 1000 * days
    price[17] = nan
    curve = signature_plot(walk(price, days), [1, 7, 250, 400])
    for lag in (1, 7, 250):
        moves = pd.Series(price).groupby(days).diff(lag)
        assert curve.sigma[lag] == pytest.approx(np.sqrt((moves**2).mean() / lag))
    assert np.isnan(curve.error[250]) and np.isnan(curve.sigma[400])


def test_bare_prices_give_the_signature_plot_of_their_table():
    prices = np.random.default_rng(3).normal(size=(3, 100)).cumsum(axis=1)
    by_day = walk(prices.ravel(), np.repeat([0, 1, 2], 100))
    for bare, table in ((prices, by_day), (pd.Series(prices[0]), walk(prices[0]))):
        pd.testing.assert_frame_equal(signature_plot(bare, [1, 9]), signature_plot(table, [1, 9]))
    with pytest.raises(ValueError, match="prices"):
        signature_plot("trades.csv", [1])


def test_critical_values_are_those_of_a_printed_table():
    found = critical_value(), critical_value(10), critical_value(None), critical_value(tests=5)
    assert found == pytest.approx((2.093, 2.262, 1.960, 2.861), abs=5e-4)
    assert critical_value(2) == pytest.approx(12.706, abs=5e-4)
    with pytest.raises(ValueError, match="blocks"):
        critical_value(1)


def test_signature_errors_cover_a_random_walk():
    rng = np.random.default_rng(1)
    curves = [signature_plot(walk(rng.normal(size=8000).cumsum()), [1, 30]) for _ in range(200)]
    covered = np.mean([abs(c.sigma - 1) < 2.09 * c.error for c in curves], axis=0)
    assert ((covered > 0.9) & (covered < 0.99)).all()


def test_autocorrelation_equals_statsmodels_and_skips_the_night():
    values = persistent(np.random.default_rng(2), 1000)
    np.testing.assert_allclose(autocorrelation(values, 50), acf(values, nlags=50), atol=1e-12)
    rho = autocorrelation([1, 1, -1, -1], 2, days=[0, 0, 1, 1])
    np.testing.assert_allclose(rho, [1, 0.5, 0], atol=1e-12)


def test_autocorrelation_leaves_out_pairs_with_a_missing_value():
    values = persistent(np.random.default_rng(2), 1000) + 5
    values[::7] = np.nan
    expected = acf(values, nlags=20, missing="conservative")
    np.testing.assert_allclose(autocorrelation(values, 20), expected, atol=1e-12)


def test_errors_equal_statsmodels_cluster_errors():
    rng = np.random.default_rng(3)
    x = persistent(rng, 4000, 0.5)
    y = 0.3 * x + persistent(rng, 4000)
    cluster = {"groups": np.arange(4000) // 200, "use_correction": False}

    def fit(design):
        result = sm.OLS(y, design).fit(cov_type="cluster", cov_kwds=cluster)
        return np.c_[result.params, result.bse * np.sqrt(20 / 19)]

    np.testing.assert_allclose(average(y), fit(np.ones(4000))[0])
    np.testing.assert_allclose(slope(y, x), fit(sm.add_constant(x))[1])
    dummies = pd.get_dummies(pd.qcut(x, 5)).to_numpy(float)
    np.testing.assert_allclose(conditional_mean(y, x, 5)[["mean", "error"]], fit(dummies))
    naive = pd.Series(y).groupby(pd.qcut(x, 5), observed=True).sem()
    np.testing.assert_allclose(conditional_mean(y, x, 5, blocks=None).error, naive)
    robust = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HC0").bse[1]
    assert slope(y, x, blocks=None).error == pytest.approx(robust * np.sqrt(4000 / 3999))
    assert len(conditional_mean(y, x)) == 10
    assert average(y, blocks=None).error == pytest.approx(pd.Series(y).sem())


def test_block_errors_cover_where_naive_ones_fail():
    rng = np.random.default_rng(4)
    covered = {20: [], None: []}
    for _ in range(150):
        y, x = persistent(rng, 10_000), persistent(rng, 10_000)
        for blocks, hits in covered.items():
            curve = conditional_mean(y, x, 4, blocks=blocks)
            hits.extend(abs(curve["mean"]) < 2.09 * curve.error)
    assert 0.92 < np.mean(covered[20]) < 0.98
    assert np.mean(covered[None]) < 0.6


@pytest.mark.parametrize("seed", range(20))
def test_bins_never_split_ties_even_under_rounding_noise(seed):
    rng = np.random.default_rng(seed)
    x = rng.geometric(rng.uniform(0.1, 0.9), 500) * rng.choice([-1.0, 1.0])
    curve = conditional_mean(x, x + 1e-15 * rng.normal(size=500), rng.integers(2, 12))
    ends = curve["count"].cumsum().to_numpy()
    assert ends[-1] == 500 and len(curve) > 1
    assert (np.sort(x)[ends[:-1]] > np.sort(x)[ends[:-1] - 1]).all()


def test_symmetric_bins_mirror_each_other():
    x = np.array([-4, -1, 0, 1, 2, 3, 4, 4.0])
    curve = conditional_mean(x, x, 4, symmetric=True)
    assert curve["mean"].to_dict() == {-2: -4, -1: -1, 0: 0, 1: 1.5, 2: pytest.approx(11 / 3)}


def test_given_edges_and_missing_values():
    curve = conditional_mean([1, 2, nan, 4, 8], [0, 1, 1, nan, 5], [1, 3, 4])
    assert curve["mean"].to_dict() == {0: 1, 1: 2, 3: 8}
    assert conditional_mean([nan], [1.0]).empty
    assert np.isnan(slope([1, 2, 3], [1, 1, 1]).value)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: conditional_mean([1], [1, 2]), "equally long"),
        (lambda: conditional_mean([1], [1], 1001), "bins"),
        (lambda: conditional_mean([1], [1], [2, 1]), "increasing"),
        (lambda: average([1, 2], blocks=1), "blocks"),
        (lambda: autocorrelation([1, 1, 1], 1), "do not vary"),
        (lambda: autocorrelation([1, 2, 3], 3), "max_lag"),
        (lambda: signature_plot(small("log"), [0]), "lags"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_rare_value_does_not_get_a_bin_of_its_own():
    x = np.repeat([-1.0, 0.0, 1.0], [5000, 1, 5000])
    assert sorted(conditional_mean(x, x, 10)["count"]) == [5000, 5001]


@pytest.mark.parametrize("seed", range(3))
def test_a_relative_slope_has_the_error_of_a_jackknife_over_blocks(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=40_000)
    y = np.repeat(rng.gamma(8, size=20), 2000) * (1 - 0.5 * x) + rng.normal(size=x.size)
    block = np.arange(x.size) // 2000
    left_out = [
        np.polyfit(x[block != k], y[block != k], 1)[0] / y[block != k].mean() for k in range(20)
    ]
    value, error = slope(y, x, relative=True)
    assert value == pytest.approx(np.polyfit(x, y, 1)[0] / y.mean())
    assert error == pytest.approx(np.std(left_out) * np.sqrt(19), rel=0.05)
    # The level moves slope and mean together, so taking the mean as exact would be far out.
    assert slope(y, x).error / y.mean() > 5 * error


def test_series_share_their_bins_only_if_they_have_the_same_gaps():
    x, a, b, c = np.random.default_rng(0).normal(size=(4, 500))
    x[:10], b[x > 1] = nan, nan
    series = {"a": a, "b": b, "c": c}
    for name, curve in conditional_means(series, x, 4).items():
        pd.testing.assert_frame_equal(curve, conditional_mean(series[name], x, 4))


def test_numbers_are_written_to_the_digits_of_their_error():
    assert with_error(-0.12345, 0.0432) == "−0.123 ± 0.043"
    assert with_error(1234.5, 120) == "1,234 ± 120"
    assert with_error(nan, 1) == with_error(None, 1) == "–"
    assert (
        with_error(1.23456, 0) == with_error(1.23456, nan) == with_error(1.23456, None) == "1.235"
    )
    assert f"{Estimate(0.42, 0.16):+.0%}" == "+42% ± 16%"


def test_a_price_under_one_has_log_returns_and_a_price_of_zero_has_none():
    table = small("log")
    prices = ["bid", "ask", "bid_after", "ask_after"]
    table[prices] /= 1000
    pd.testing.assert_frame_equal(returns(table), returns(small("log")))
    table.loc[0, prices] = 0
    with pytest.raises(ValueError, match="positive prices"):
        returns(table)


def test_the_smallest_samples_that_give_a_number():
    assert average([1, 1, 5, 5], blocks=2) == (3, 2)
    assert average([7]).value == 7 and np.isnan(average([7]).error)
    assert slope([0, 2, 4], [0, 1, 2]).value == 2
    assert np.isnan(slope([0, 2], [0, 1]).value) and np.isnan(slope([1, 2, 3], [0, 0, 0]).value)


def test_a_relative_slope_keeps_its_sign_if_the_mean_is_negative():
    x = np.arange(100.0)
    y = x + np.random.default_rng(0).normal(size=100)
    value, error = slope(y, x, relative=True)
    assert slope(-y, x, relative=True) == pytest.approx((-value, error))
    assert np.isnan(slope([-1, 0, 1], [0, 1, 2], relative=True).value)


@pytest.mark.parametrize(("lag", "blocks"), [(10, 20), (40, 6), (100, 2)])
def test_the_blocks_of_a_signature_plot_are_at_least_four_lags_long(lag, blocks):
    price = np.random.default_rng(0).normal(size=960 + lag).cumsum()
    variances = ((price[lag:] - price[:-lag]) ** 2 / lag).reshape(blocks, -1).mean(axis=1)
    error = pd.Series(variances).sem() / (2 * np.sqrt(variances.mean()))
    assert signature_plot(price, [lag]).error[lag] == pytest.approx(error)
