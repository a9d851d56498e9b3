"""The discrete autoregressive model of trade signs, DAR(p): fit, forecast and simulation."""

import math
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.linalg import solve_toeplitz

from lobcore import checks
from lobcore.table import day_slices

MAX_ORDER = 10_000
MAX_STEPS = 100_000
CANDIDATE_ORDERS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 300, 500)
TRADES_PER_WEIGHT = 10  # with fewer, a fit is mostly noise
SMOOTHING = 10  # points in the appendix's moving average
DECIMALS = 10  # equal histories must give equal forecasts, whatever the rounding of the FFT


class Score(NamedTuple):
    """How well a model predicts a series of signs."""

    mse: float  #: Mean squared error
    error: float  #: Its standard error, from the means of up to 30 consecutive batches
    bound: float  #: 1 + E[predictor^2], the MSE of an equally bold but useless predictor
    trades: int  #: How many were scored


@dataclass(frozen=True, eq=False, repr=False)
class DAR:
    """A DAR(p) model: with probability chi, a sign copies the one i trades ago.

    Parameters
    ----------
    chi : float
        The probability of copying. Otherwise the sign is drawn afresh.
    phi : array of shape (p,)
        The probability of each lag i = 1, ..., p. It sums to 1; a fit can make some negative.
    mean : float
        The mean sign.

    Examples
    --------
    >>> model = DAR(0.5, [0.75, 0.25])
    >>> model
    DAR(2): chi = 0.5, phi = [0.75, 0.25], mean = 0
    >>> model.predict([1, 1, -1, 1]).tolist()
    [nan, nan, 0.5, -0.25]
    """

    chi: float
    phi: NDArray[np.float64]
    mean: float = 0.0

    def __post_init__(self) -> None:
        checks.number("chi", self.chi, -math.inf, 1)
        checks.number("mean", self.mean, -1, 1, "[]")
        phi = checks.series("phi", self.phi).copy()
        if not np.isfinite(phi).all() or abs(phi.sum() - 1) > 1e-6 * np.abs(phi).sum():
            raise ValueError(f"phi must sum to 1, not {phi.sum():g}")
        object.__setattr__(self, "phi", phi)

    def __repr__(self) -> str:
        first = ", ".join(f"{value:.3g}" for value in self.phi[:5])
        phi = f"[{first}, ...]" if self.order > 5 else f"[{first}]"
        return f"DAR({self.order}): chi = {self.chi:.4g}, phi = {phi}, mean = {self.mean:.3g}"

    @property
    def order(self) -> int:
        """The number of lags, p."""
        return self.phi.size

    @property
    def weights(self) -> NDArray[np.float64]:
        """The weight chi * phi of each past sign in the predictor, latest first."""
        return self.chi * self.phi

    def predict(
        self, signs: ArrayLike, steps: int = 0, days: ArrayLike | None = None
    ) -> NDArray[np.float64]:
        """Forecast every sign from those before it.

        Parameters
        ----------
        signs : array of shape (trades,)
        steps : int
            The paper's s: item n is the forecast of ``signs[n]`` from ``signs[:n - steps]``.
        days : array of shape (trades,), optional
            A label for each trade's day. No forecast uses an earlier day.

        Returns
        -------
        array of shape (trades,)
            NaN for the first ``order + steps`` trades of each day. Negative weights can take
            it outside [-1, 1]; it is not clipped.
        """
        series, steps = checks.signs(signs), checks.integer("steps", steps, 0, MAX_STEPS)
        forecast = self._forecast(series, steps, days)
        return forecast.round(DECIMALS, out=forecast)

    def _forecast(self, series: NDArray, steps: int, days: ArrayLike | None) -> NDArray[np.float64]:
        weights = one_step = self.weights
        for _ in range(steps):  # replace the latest sign, not yet seen, by its own forecast
            weights = np.append(weights[1:], 0) + weights[0] * one_step
        blind = self.order + steps
        forecast = np.full(series.size, np.nan)
        if series.size > blind:
            _filter(series[: series.size - steps - 1], weights, forecast[blind:])
            forecast += self.mean * (1 - weights.sum())
        for day in day_slices(days, series.size):
            forecast[day][:blind] = np.nan
        return forecast

    def score(self, signs: ArrayLike, days: ArrayLike | None = None) -> Score:
        """Return the one-step forecast's `Score` on all but the first p trades of each day."""
        return score_forecast(np.asarray(signs), self.predict(signs, days=days), self.order)

    def smoothed(self) -> "DAR":
        """Make phi a probability law, as the paper's appendix does.

        It takes a centred ten-point moving average, sets negative values to zero and rescales
        the rest to sum to 1. This keeps chi, but spreads the large first weights over ten lags.
        """
        average = pd.Series(self.phi).rolling(SMOOTHING, center=True, min_periods=1).mean()
        phi = average.to_numpy().clip(min=0)
        if not phi.any():
            raise ValueError("phi has no positive value left after smoothing")
        return DAR(self.chi, phi / phi.sum(), self.mean)

    def simulate(self, trades: int, *, seed: checks.Seed) -> NDArray[np.int8]:
        """Draw `trades` signs, after a burn-in. A model with a negative phi is `smoothed` first."""
        trades, rng = checks.length("trades", trades, 40), checks.stream(seed, "dar")
        checks.number("to be simulated, chi", self.chi, 0, 1, "[)")
        phi = self.smoothed().phi if (self.phi < 0).any() else self.phi
        total = trades + self.order + min(int(10 * self.order / (1 - self.chi)), 10**6)
        lags = rng.choice(self.order, size=total, p=phi / phi.sum()) + 1
        lags[rng.random(total) >= self.chi] = 0
        lags[: self.order] = 0
        # Each sign is a copy of a copy... of a fresh draw. Each pass doubles the reach back.
        source = np.arange(total) - lags
        while not np.array_equal(source, further := source[source]):
            source = further
        fresh = np.where(rng.random(total) < (1 + self.mean) / 2, np.int8(1), np.int8(-1))
        return fresh[source[-trades:]]


def score_forecast(signs: NDArray, forecast: NDArray, order: int) -> Score:
    """Return the `Score` of a forecast that has already been made."""
    known = ~np.isnan(forecast)
    losses = (signs[known] - forecast[known]) ** 2
    if losses.size < 2:
        raise ValueError(f"too few trades to score: order {order} leaves {losses.size}")
    batches = np.array_split(losses, min(30, max(2, math.isqrt(losses.size))))
    error = np.std([batch.mean() for batch in batches], ddof=1) / math.sqrt(len(batches))
    bound = 1 + np.mean(forecast[known] ** 2)
    return Score(float(losses.mean()), float(error), float(bound), losses.size)


def predict_each(
    model: DAR, signs: NDArray, steps: Collection[int], days: ArrayLike | None
) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Yield each of `steps` in rising order, with the forecasts that `predict` gives for it.

    To forecast from one trade earlier is to forget what was new in that trade's sign. Taking
    that surprise out is several times quicker than forecasting afresh.
    """
    forecast, weights = model._forecast(signs, 0, days), model.weights
    surprise = signs - forecast
    for step in range(max(steps) + 1):
        if step:
            forecast[step:] -= weights[0] * surprise[:-step]
            weights = np.append(weights[1:], 0) + weights[0] * model.weights
        if step in steps:
            yield step, forecast.round(DECIMALS)


def _width(length: int, overlap: int) -> int:
    """Choose the size of the FFTs for a series whose pieces must share `overlap` items."""
    return 2 ** math.ceil(math.log2(max(min(8 * overlap, length + overlap), 1024)))


def _filter(values: NDArray, weights: NDArray, out: NDArray) -> None:
    """Write ``np.convolve(values, weights, "valid")`` to `out`, by FFTs that fit the cache."""
    overlap = weights.size - 1
    width = _width(values.size, overlap)
    stride, response = width - overlap, fft.rfft(weights, width)
    padded = np.append(values, np.zeros(-values.size % stride + overlap, values.dtype))
    rows = sliding_window_view(padded, width)[::stride]
    for first in range(0, len(rows), 16):
        block = fft.irfft(fft.rfft(rows[first : first + 16].astype(float)) * response)
        target = out[first * stride : (first + 16) * stride]
        target[:] = block[:, -stride:].ravel()[: target.size]


def lagged_products(values: NDArray, max_lag: int, days: list[slice]) -> NDArray[np.float64]:
    """Sum ``values[n] * values[n + lag]`` within days, for each lag from 0 to `max_lag`."""
    series = [values[day] for day in days]
    width = _width(max(map(len, series)), max_lag)
    stride, spectrum = width - max_lag, np.zeros(width // 2 + 1, complex)
    pieces = [day[start : start + width] for day in series for start in range(0, day.size, stride)]
    for first in range(0, len(pieces), 16):
        block = np.zeros((len(pieces[first : first + 16]), width))
        for row, piece in zip(block, pieces[first : first + 16], strict=True):
            row[: piece.size] = piece
        whole = fft.rfft(block)
        own = fft.rfft(block[:, :stride], width) if block[:, stride:].any() else whole
        spectrum += (whole * own.conj()).sum(axis=0)
    return fft.irfft(spectrum)[: max_lag + 1]


def _yule_walker(products: NDArray, order: int, mean: float) -> DAR:
    weights = solve_toeplitz(products[:order], products[1 : order + 1])
    if weights.sum() == 0:  # phi = weights / chi needs a chi, however small
        weights[0] += 1e-12
    return DAR(float(weights.sum()), weights / weights.sum(), mean)


def fit_orders(signs: NDArray, orders: Iterable[int], days: list[slice]) -> dict[int, DAR]:
    """Fit those of `orders` that `fit_dar` would accept, in one pass and without its warning."""
    longest = max(day.stop - day.start for day in days)
    orders = [order for order in orders if order <= longest - 2]
    if not orders or np.ptp(signs) == 0:
        return {}
    mean = float(signs.mean())
    products = lagged_products(signs - mean, max(orders), days)
    return {order: _yule_walker(products, order, mean) for order in orders}


def _choose_order(signs: NDArray, days: list[slice]) -> int:
    """Fit each candidate order on the first half; keep the best on the second half."""
    half = signs.size // 2
    typical_day = np.median([day.stop - day.start for day in days])
    limit = min(half / TRADES_PER_WEIGHT, typical_day / 2)
    orders = [order for order in CANDIDATE_ORDERS if order <= limit]
    if len(orders) < 2 or np.ptp(signs[:half]) == 0:
        return 1
    mean = float(signs[:half].mean())
    products = lagged_products(signs[:half] - mean, orders[-1], [d for d in days if d.start < half])
    scored = np.arange(signs.size) >= half  # the same trades for every order
    for day in days:
        scored[day][: orders[-1]] = False
    if not scored.any():
        return 1
    later, scored = signs[half - orders[-1] :], scored[half - orders[-1] :]

    def loss(order: int) -> float:
        forecast = _yule_walker(products, order, mean).predict(later)
        return float(np.mean((later[scored] - forecast[scored]) ** 2))

    return min(orders, key=loss)


def fit_dar(signs: ArrayLike, order: int | None = None, days: ArrayLike | None = None) -> DAR:
    """Fit a DAR model to trade signs by the Yule-Walker equations.

    Autocovariances are taken about the mean of all signs, from pairs within one day, and
    divided by the number of trades, which keeps the fit stationary at any order.

    Parameters
    ----------
    signs : array of shape (trades,)
        +1 for a buy and -1 for a sell.
    order : int, optional
        The number of lags, at most 10,000. By default, twelve orders from 1 to 500 are fitted
        on the first half of the trades, and the one that best predicts the second half is kept.
    days : array of shape (trades,), optional
        A label for each trade's day, such as ``table["day"]``.

    Examples
    --------
    >>> import lobcore as lc
    >>> signs = lc.DAR(0.6, [0.7, 0.3]).simulate(100_000, seed=1)
    >>> model = lc.fit_dar(signs, order=2)
    >>> round(model.chi, 1), model.phi.round(1).tolist()
    (0.6, [0.7, 0.3])
    """
    series = checks.signs(signs)
    slices = day_slices(days, series.size)
    if np.ptp(series) == 0:
        raise ValueError(f"all {series.size:,} signs are equal: there is nothing to fit")
    largest = max(day.stop - day.start for day in slices) - 2
    if largest < 1:
        raise ValueError("too few trades to fit: at least one day needs 3")
    if order is None:
        order = _choose_order(series, slices)
    elif checks.integer("order", order) > min(largest, MAX_ORDER):
        cause = f"the longest day has {largest + 2:,} trades"
        raise ValueError(
            f"order {order} cannot be fitted: the largest that can is {min(largest, MAX_ORDER)} "
            f"({cause if largest < MAX_ORDER else 'the limit for any sample'})"
        )
    elif order * TRADES_PER_WEIGHT > series.size:
        warnings.warn(
            f"order {order} on {series.size:,} trades will overfit: the model will look better "
            "on these trades than on new ones",
            stacklevel=2,
        )
    return fit_orders(series, [int(order)], slices)[int(order)]
