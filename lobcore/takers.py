"""Taker rules: how large a market order is, given the volume at the opposite best."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lobcore import checks, kernels

ROUNDINGS = {"floor": kernels.FLOOR, "nearest": kernels.NEAREST, "ceil": kernels.CEIL}


class Orders(NamedTuple):
    """A rule as the engine takes it."""

    numbers: NDArray[np.float64]  # shares or exponents, one for each trade
    rule: int
    cutoff: float = math.inf  # -log(delta)


def per_trade(name: str, values: ArrayLike, trades: int) -> NDArray[np.float64]:
    """Return one float for each trade, repeating `values` if it is a single number."""
    if np.ndim(values) == 0:
        return np.full(trades, checks.series(name, np.atleast_1d(values))[0])
    array = checks.series(name, values)
    if array.size != trades:
        raise ValueError(f"{name} has {array.size:,} values for {trades:,} signs")
    return np.ascontiguousarray(array)


@dataclass(frozen=True, eq=False)
class FixedSize:
    """The Santa Fe rule: orders of a set size, which walk the book as far as they need.

    Parameters
    ----------
    volume : int or array of shape (trades,)
        Shares in each market order.
    """

    volume: ArrayLike = 100

    def _orders(self, signs: NDArray[np.int8]) -> Orders:
        shares = per_trade("volume", self.volume, signs.size)
        if not np.all((shares >= 1) & (shares <= 2**50) & (shares == np.floor(shares))):
            raise ValueError("volume must be a whole number of shares, from 1 to 2**50")
        return Orders(shares, kernels.SHARES)


@dataclass(frozen=True)
class Toth:
    """Tóth's rule: take a fraction f of the opposite best, with density zeta (1 - f)^(zeta - 1).

    Parameters
    ----------
    zeta : float
        Above 0. The mean fraction is 1 / (1 + zeta), so a small zeta is an aggressive taker.
    rounding : {"floor", "nearest", "ceil"}
        How the fraction becomes whole shares. An order is never below one share.
    """

    zeta: float
    rounding: str = "floor"

    def __post_init__(self) -> None:
        checks.number("zeta", self.zeta)
        checks.choice("rounding", self.rounding, list(ROUNDINGS))

    def _orders(self, signs: NDArray[np.int8]) -> Orders:
        return Orders(np.full(signs.size, float(self.zeta)), ROUNDINGS[self.rounding])


@dataclass(frozen=True, eq=False)
class Exponents:
    """A rule of your own: trade n takes a fraction f with density g[n] (1 - f)^(g[n] - 1).

    Parameters
    ----------
    exponents : array of shape (trades,)
        The g of each trade, from 0 (always the whole best) to infinity (always one share).
    delta : float
        In [0, 1). The whole best goes if f >= 1 - delta, which has probability delta ** g.
        Otherwise the volume is rounded down, to no less than one share.
    """

    exponents: ArrayLike
    delta: float = 0.0

    def __post_init__(self) -> None:
        checks.number("delta", self.delta, 0, 1, "[)")

    def _orders(self, signs: NDArray[np.int8]) -> Orders:
        exponents = per_trade("exponents", self.exponents, signs.size)
        if not np.all(exponents >= 0):
            raise ValueError("exponents must be 0 or more, and not NaN")
        return Orders(exponents, kernels.FLOOR, -math.log(self.delta) if self.delta else math.inf)


@dataclass(frozen=True, eq=False)
class Adaptive:
    """The paper's rule: the better an order was predicted, the less of the best it takes.

    A trade takes the whole best with probability alpha (1 - adaptation * sign * predictor).

    Parameters
    ----------
    predictor : array of shape (trades,)
        The expected sign of each trade. Values outside [-1, 1] are clipped, and NaN (no
        forecast yet, as at the start of a DAR predictor) counts as 0.
    alpha : float
        In [0, 1/2]. The probability that an unpredicted order takes the whole best.
    delta : float
        In (0, 1). A fraction above 1 - delta is rounded up to the whole best.
    adaptation : float
        In [0, 1]. 1 is the paper's taker; at 0 the taker ignores the predictor.

    Examples
    --------
    >>> import lobcore as lc
    >>> flow = lc.lmf_flow(10_000, seed=1)
    >>> trades = lc.run_book(flow.signs, lc.Adaptive(flow.predictor), seed=2)
    >>> emptied, expected = lc.penetration(trades), flow.signs * flow.predictor > 0
    >>> print(emptied[expected].mean() < emptied[~expected].mean())
    True
    """

    predictor: ArrayLike
    alpha: float = 0.5
    delta: float = 0.05
    adaptation: float = 1.0

    def __post_init__(self) -> None:
        checks.number("alpha", self.alpha, 0, 0.5, "[]")
        checks.number("delta", self.delta, 0, 1)
        checks.number("adaptation", self.adaptation, 0, 1, "[]")

    def _orders(self, signs: NDArray[np.int8]) -> Orders:
        correctness = per_trade("predictor", self.predictor, signs.size).clip(-1, 1) * signs
        correctness[np.isnan(correctness)] = 0
        with np.errstate(divide="ignore"):
            exponents = np.log(self.alpha * (1 - self.adaptation * correctness))
        exponents /= math.log(self.delta)
        return Orders(exponents, kernels.FLOOR, -math.log(self.delta))


Taker = FixedSize | Toth | Exponents | Adaptive
