"""Statistics on the trade table, with errors that allow for dependence between trades.

Every error here comes from cutting the series into consecutive blocks and treating the blocks,
not the trades, as independent. It equals the cluster-robust error of a regression.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from lobcore import checks
from lobcore.bins import bin_labels, noise
from lobcore.dar import lagged_products
from lobcore.table import day_slices

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

# Few and long blocks keep most of a slowly decaying correlation inside a block.
BLOCKS = 20


class Estimate(NamedTuple):
    """A number and its standard error. Either is NaN where the data cannot give it.

    As text it has the two digits of its error, unless a format says otherwise.

    Examples
    --------
    >>> found = Estimate(0.4213, 0.1578)
    >>> found
    0.42 ± 0.16
    >>> f"{found:.0%}"
    '42% ± 16%'
    """

    value: float  #: The number
    error: float  #: Its standard error

    def __repr__(self) -> str:
        return format(self)

    def __format__(self, form: str) -> str:
        if not form:
            return with_error(self.value, self.error)
        return f"{self.value:{form}} ± {self.error:{form.replace('+', '')}}".replace("-", "−")


def with_error(value: float | None, error: float | None) -> str:
    """Write an estimate to the two digits of its standard error."""
    if value is None or not np.isfinite(value):
        return "–"
    if error is None or not error > 1e-9:
        return f"{value:.4g}"
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:,.{digits}f} ± {error:,.{digits}f}".replace("-", "−")


UNKNOWN = Estimate(np.nan, np.nan)


class Statistic(NamedTuple):
    """A number, and how far any stretch of trades pulls it from the truth, to first order.

    Keeping the pulls gives a quotient its error by the delta method, with the covariance of its
    two parts.
    """

    value: float
    pulls: Callable[[Rows], Floats]  # of the stretches that start at these rows
    size: int  # the trades behind it, among which the blocks are cut
    rows: Rows | None = None  # which those are, if not all

    def at(self, rows: Rows | None) -> "Statistic":
        """Take a statistic of all of ``series[rows]`` as one of the whole series."""
        if rows is None:
            return self
        return self._replace(pulls=lambda starts: self.pulls(rows.searchsorted(starts)), rows=rows)

    def over(self, unit: "Statistic") -> "Statistic":
        """Divide by the size of `unit`."""
        size, share = abs(unit.value) or np.nan, self.value / (unit.value or np.nan)

        def pulls(starts: Rows) -> Floats:
            return (self.pulls(starts) - share * unit.pulls(starts)) / size

        return self._replace(value=self.value / size, pulls=pulls)

    def estimate(self, blocks: int | None = BLOCKS) -> Estimate:
        """Add up the pulls in each block, and take the error from their scatter."""
        if not np.isfinite(self.value):
            return UNKNOWN
        starts = block_starts(self.size, self.rows, blocks)
        return Estimate(self.value, _scatter(self.pulls(starts)))


NOTHING = Statistic(np.nan, lambda starts: np.full(starts.size, np.nan), 0)


def mid_price(table: pd.DataFrame, suffix: str = "") -> Floats:
    """Return the mid before each order, or with "_after" after it, in log units or ticks."""
    ask, bid = (table[side + suffix].to_numpy(float) for side in ("ask", "bid"))
    return _scaled(table, (ask + bid) / 2)


def returns(table: pd.DataFrame) -> pd.DataFrame:
    """Split the move of the mid price from each trade to the next.

    Returns
    -------
    DataFrame
        One row per trade, in log units or ticks as the table's scale says, not multiplied by
        the sign. ``mechanical`` is the move during the order, ``revision`` the move from then
        to the next trade, and ``total`` their sum. The last two are NaN at the end of a day.

    Examples
    --------
    >>> import lobcore as lc
    >>> trades = lc.simulate(10_000, seed=1)
    >>> impact = trades["sign"] * lc.returns(trades)["total"]
    >>> print(impact.mean() > 0)  # on average, a trade moves the price its own way
    True
    """
    before, after = mid_price(table), mid_price(table, "_after")
    total, mechanical = _to_next(table, before), after - before
    parts = {"total": total, "mechanical": mechanical, "revision": total - mechanical}
    return pd.DataFrame(parts, index=table.index, copy=False)


def waits(table: pd.DataFrame) -> Floats:
    """Return the seconds from each trade to the next, which are NaN at the end of a day."""
    return _to_next(table, table["time"].to_numpy(float))


def penetration(table: pd.DataFrame) -> pd.Series:
    """Return 1 where an order is at least as large as the opposite best volume, and else 0.

    It is NaN where either volume is unknown.
    """
    excess = table["volume"].to_numpy(float) - _opposite(table, "_volume")
    return pd.Series(only(excess >= 0, ~np.isnan(excess)), index=table.index, name="penetration")


def liquidity(table: pd.DataFrame) -> pd.DataFrame:
    """Describe the book that each order meets.

    Returns
    -------
    DataFrame
        ``ask_gap`` and ``bid_gap`` run from the best to the second-best price, in log units or
        ticks. ``opposite_gap`` and ``opposite_volume`` are on the side that the order hits.
        ``fraction`` is the order's volume over the opposite volume, and can be above 1.
    """
    ask_gap = _scaled(table, table["ask2"]) - _scaled(table, table["ask"])
    bid_gap = _scaled(table, table["bid"]) - _scaled(table, table["bid2"])
    volume = _opposite(table, "_volume")
    parts = {
        "ask_gap": ask_gap,
        "bid_gap": bid_gap,
        "opposite_gap": np.where(table["sign"].to_numpy() > 0, ask_gap, bid_gap),
        "opposite_volume": volume,
        "fraction": _divide(table["volume"].to_numpy(float), volume),
    }
    return pd.DataFrame(parts, index=table.index, copy=False)


def signature_plot(table: pd.DataFrame | ArrayLike, lags: ArrayLike) -> pd.DataFrame:
    """Measure the volatility per trade, sqrt(E[(p[n + lag] - p[n])^2] / lag), at each lag.

    `table` is a trade table, or bare prices: one series, or an array with a row for each day.
    Pairs of trades on different days are not used.

    Returns
    -------
    DataFrame
        Indexed by lag: ``sigma``, in log units or ticks, and its ``error``. Blocks are at least
        four lags long. `error` is NaN where two do not fit, and `sigma` where no pair does.

    Examples
    --------
    A price that rises by one tick at every trade trends, so its signature plot rises too.

    >>> signature_plot(range(1000), [1, 4, 9])["sigma"].to_dict()
    {1: 1.0, 4: 2.0, 9: 3.0}
    """
    steps = [checks.integer("lags", lag) for lag in np.atleast_1d(lags).tolist()]
    if isinstance(table, pd.DataFrame):
        price = mid_price(table)
        days = [price[day] for day in day_slices(table["day"], len(table))]
    else:
        days = [checks.series("prices", day) for day in np.atleast_2d(table)]
    rows, space = [], np.empty(sum(map(len, days)))  # one array serves every lag
    for lag in steps:
        filled = 0
        for day in (day for day in days if day.size > lag):
            np.subtract(day[lag:], day[:-lag], out=space[filled : filled + day.size - lag])
            filled += day.size - lag
        squares = space[:filled]
        squares *= squares
        square = _mean(squares, max(1, min(BLOCKS, squares.size // (4 * lag))))
        sigma = np.sqrt(square.value / lag)
        rows.append((sigma, square.error / (2 * lag * (sigma or 1.0))))
    return pd.DataFrame(rows, columns=["sigma", "error"], index=pd.Index(steps, name="lag"))


def autocorrelation(values: ArrayLike, max_lag: int, days: ArrayLike | None = None) -> Floats:
    """Return the autocorrelation of `values` at lags 0 to `max_lag`.

    Products of deviations from the overall mean are summed over the pairs within one of `days`,
    and every lag is divided by the same count. Pairs with a NaN are left out.

    Examples
    --------
    >>> autocorrelation([1, -1, 1, -1], max_lag=2).round(2).tolist()
    [1.0, -0.75, 0.5]
    """
    series = checks.series("values", values)
    known = np.isfinite(series)
    if not known.any() or np.ptp(series[known]) == 0:
        raise ValueError("values do not vary, so they have no autocorrelation")
    max_lag = checks.integer("max_lag", max_lag, 0, series.size - 1)
    centred = np.where(known, series - series[known].mean(), 0.0)
    sums = lagged_products(centred, max_lag, day_slices(days, series.size))
    return sums / sums[0]


def average(values: ArrayLike, *, blocks: int | None = BLOCKS) -> Estimate:
    """Return the mean of a series in time order, and its error from `blocks` blocks.

    NaN is left out. ``blocks=None`` gives the naive error, which takes trades as independent.

    Examples
    --------
    >>> average([1, 2, 3, 4, 5], blocks=None)
    3.00 ± 0.71
    """
    series = checks.series("values", values)
    return _mean(series, _block_count(blocks, series.size))


def slope(
    y: ArrayLike, x: ArrayLike, *, blocks: int | None = BLOCKS, relative: bool = False
) -> Estimate:
    """Return the least-squares slope of `y` on `x`, and its error as in `average`.

    With `relative`, it is divided by the size of the mean of `y`, and the error allows for that
    of the mean.

    Examples
    --------
    >>> slope([1, 3, 4, 8], x=[0, 1, 2, 3], blocks=None)
    2.20 ± 0.29
    """
    found = slope_of(y, x)
    return (found.over(mean_of(y)) if relative else found).estimate(blocks)


def critical_value(blocks: int | None = BLOCKS, tests: int = 1) -> float:
    """Return how many standard errors a 95% interval reaches to each side: Student's t.

    `blocks` counts the blocks or independent runs behind the error, and None is a naive error.
    The interval holds for `tests` tests at once, by Bonferroni's correction.
    """
    freedom = np.inf if blocks is None else checks.integer("blocks", blocks, 2) - 1
    return float(stdtrit(freedom, 1 - 0.025 / checks.integer("tests", tests)))


def only(values: np.ndarray, keep: np.ndarray) -> Floats:
    """Return `values` with NaN wherever `keep` is false."""
    return np.where(keep, values, np.nan)


def ratio(top: Floats, bottom: Floats) -> Statistic:
    """Return the mean of `top` over the size of that of `bottom`, on the trades that have both."""
    top, bottom, rows = _pairs(top, bottom)
    return mean_of(top).over(mean_of(bottom)).at(rows) if top.size >= BLOCKS else NOTHING


def mean_of(values: ArrayLike) -> Statistic:
    """Return the mean that `average` gives, in a form that can be divided by another."""
    y = checks.series("values", values)
    if (rows := _rows(np.isfinite(y))) is not None:
        y = y.take(rows)
    if y.size == 0:
        return NOTHING
    mean = float(y.mean())

    def pulls(starts: Rows) -> Floats:
        return (_sums(y, starts) - mean * _lengths(starts, y.size)) / y.size

    return Statistic(mean, pulls, y.size).at(rows)


def slope_of(y: ArrayLike, x: ArrayLike) -> Statistic:
    """Return the slope that `slope` gives, in a form that can be divided by a mean."""
    y, x, rows = _pairs(y, x)
    if x.size < 3 or np.ptp(ends := np.array([x.min(), x.max()])) <= noise(ends):
        return NOTHING
    squares, products = (x.copy(), y.copy()) if rows is None else (x, y)  # to work on in place
    squares -= x.mean()
    products -= y[0]  # a constant y gives a slope of exactly zero
    products -= products.mean()
    products *= squares
    squares *= squares
    spread = squares.sum()
    value = float(products.sum() / spread)

    def pulls(starts: Rows) -> Floats:
        return (_sums(products, starts) - value * _sums(squares, starts)) / spread

    return Statistic(value, pulls, x.size).at(rows)


def conditional_mean(
    y: ArrayLike,
    x: ArrayLike,
    bins: int | ArrayLike = 10,
    *,
    symmetric: bool = False,
    blocks: int | None = BLOCKS,
) -> pd.DataFrame:
    """Average `y` in bins of `x`.

    Parameters
    ----------
    y, x : array_like
        One value per trade, in time order. A trade where either is NaN is left out.
    bins : int or array_like
        The number of equal-count bins, at most 1,000, or the inner edges. Equal values of `x`
        stay together, so there can be fewer bins than asked for.
    symmetric : bool
        Cut ``abs(x)`` into ``bins // 2`` equal-count bins and mirror them about zero. Mirror
        images are numbered k and -k, and exact zeros are bin 0.
    blocks : int or None
        As in `average`.

    Returns
    -------
    DataFrame
        One row per occupied bin: the mean ``x``, the ``mean`` of y, its ``error`` and ``count``.
        The error is NaN for a bin that lies within one block.

    Examples
    --------
    >>> conditional_mean([1, 3, 10, 14], x=[0, 1, 2, 3], bins=2, blocks=None).reset_index()
       bin    x  mean  error  count
    0    0  0.5   2.0    1.0      2
    1    1  2.5  12.0    2.0      2
    """
    y, x, _ = _pairs(y, x)
    return _averager(x, bins, symmetric, blocks)(y)


def conditional_means(
    series: Mapping[str, Floats], x: Floats, bins: int, symmetric: bool = False
) -> dict[str, pd.DataFrame]:
    """Return the `conditional_mean` of each series. Those with the same gaps share their bins."""
    curves, averagers = {}, {}
    for name, y in series.items():
        known = np.isfinite(y) & np.isfinite(x)
        if (gaps := known.tobytes()) not in averagers:
            averagers[gaps] = _averager(x[known], bins, symmetric, BLOCKS)
        curves[name] = averagers[gaps](y[known])
    return curves


def block_starts(size: int, rows: Rows | None = None, blocks: int | None = BLOCKS) -> Rows:
    """Return where each block begins, when they share `size` trades: those in `rows`, or all."""
    starts = _cuts(size, _block_count(blocks, size))[:-1]
    if rows is not None:
        starts[1:] = rows[starts[1:]]
    return starts


def leave_one_out(sums: NDArray) -> Floats:
    """Turn sums by block, on the last axis, into their total and then the total less each."""
    total = sums.sum(axis=-1, keepdims=True)
    return np.concatenate([total, total - sums], axis=-1)


def jackknife(estimates: Floats) -> Estimate:
    """Return the first of `estimates`, with an error from the others, which each lack a block."""
    partial = estimates[1:]
    return Estimate(float(estimates[0]), float(np.sqrt((partial.size - 1) * partial.var())))


def _averager(
    x: Floats, bins: int | ArrayLike, symmetric: bool, blocks: int | None
) -> Callable[[Floats], pd.DataFrame]:
    """Cut `x` into bins, and return the function that averages a series in them."""
    labels = bin_labels(x, bins, symmetric).astype(np.intp)
    lowest = int(labels.min(initial=0))
    labels -= lowest
    counts = np.bincount(labels)
    centres, occupied = _divide(np.bincount(labels, x), counts), np.flatnonzero(counts)
    if blocks is None:
        stretches, groups = [], counts
    else:
        cuts = _cuts(x.size, _block_count(blocks, x.size))
        stretches, groups = list(map(slice, cuts[:-1], cuts[1:])), np.zeros(counts.size, int)
        for block in stretches:
            groups += np.bincount(labels[block], minlength=counts.size) > 0

    def curve(y: Floats) -> pd.DataFrame:
        means, squares = _divide(np.bincount(labels, y), counts), np.zeros(counts.size)
        if blocks is None:
            squares += np.bincount(labels, (y - means.take(labels)) ** 2)
        for block in stretches:
            residuals = y[block] - means.take(labels[block])
            squares += np.bincount(labels[block], residuals, counts.size) ** 2
        errors = _divide(np.sqrt(squares * _divide(groups, groups - 1)), counts)
        columns = {"x": centres, "mean": means, "error": errors, "count": counts}
        index = pd.Index(occupied + lowest, name="bin")
        return pd.DataFrame({name: column[occupied] for name, column in columns.items()}, index)

    return curve


def _sums(values: Floats, starts: Rows) -> Floats:
    """Add up the stretches that begin at `starts`. Some may be empty."""
    filled, sums = _lengths(starts, values.size) > 0, np.zeros(starts.size)
    sums[filled] = np.add.reduceat(values, starts[filled])
    return sums


def _lengths(starts: Rows, size: int) -> Rows:
    return np.concatenate((starts[1:], [size])) - starts


def _scatter(pulls: Floats) -> float:
    """Return the standard error of the sum of independent `pulls`."""
    if pulls.size < 2:
        return np.nan
    deviations = pulls - pulls.sum() / pulls.size
    return float((deviations**2).sum() * pulls.size / (pulls.size - 1)) ** 0.5


def _mean(values: Floats, blocks: int) -> Estimate:
    if not np.isfinite(values.sum()):
        values = values[np.isfinite(values)]
    if values.size == 0:
        return UNKNOWN
    cuts = _cuts(values.size, min(blocks, values.size))
    sums = np.add.reduceat(values, cuts[:-1])
    mean = float(sums.sum() / values.size)
    return Estimate(mean, _scatter(sums - mean * (cuts[1:] - cuts[:-1])) / values.size)


def _block_count(blocks: int | None, rows: int) -> int:
    return max(1, rows if blocks is None else min(checks.integer("blocks", blocks, 2), rows))


def _cuts(rows: int, blocks: int) -> NDArray[np.intp]:
    return np.arange(blocks + 1) * rows // blocks


def _pairs(y: ArrayLike, x: ArrayLike) -> tuple[Floats, Floats, Rows | None]:
    y, x = checks.series("y", y), checks.series("x", x)
    if y.size != x.size:
        raise ValueError(f"y and x must be equally long, not {y.size:,} and {x.size:,}")
    rows = _rows(np.isfinite(y) & np.isfinite(x))
    return (y, x, rows) if rows is None else (y.take(rows), x.take(rows), rows)


def _rows(known: NDArray[np.bool_]) -> Rows | None:
    return None if known.all() else np.flatnonzero(known)


def _divide(top: NDArray, bottom: NDArray) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def _to_next(table: pd.DataFrame, values: Floats) -> Floats:
    change = np.diff(values, append=np.nan)
    if len(table):
        change[[day.stop - 1 for day in day_slices(table["day"], len(table))]] = np.nan
    return change


def _opposite(table: pd.DataFrame, suffix: str) -> Floats:
    ask, bid = (table[side + suffix].to_numpy(float) for side in ("ask", "bid"))
    return np.where(table["sign"].to_numpy() > 0, ask, bid)


def _scaled(table: pd.DataFrame, prices: ArrayLike) -> Floats:
    """Return `prices` on the table's scale. A table that has lost its attrs is refused."""
    scale = table.attrs.get("scale")
    checks.choice('table.attrs["scale"]', scale, ("log", "ticks"))
    values = np.asarray(prices, dtype=float)
    if scale == "ticks":
        return values
    if (values <= 0).any():
        raise ValueError('log returns need positive prices; set table.attrs["scale"] = "ticks"')
    return np.log(values)
