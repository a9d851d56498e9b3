"""Order flow from split metaorders (Lillo, Mike and Farmer), and what theory says about it."""

from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaln, xlog1py, xlogy, zeta

from lobcore import checks
from lobcore.compiling import compiled

MAX_BETA = 50  # beyond it the zeta functions underflow, and nearly every metaorder is one trade
TABULATED = 1024  # from here on, an expansion gives P_m to rounding error


class Flow(NamedTuple):
    """Simulated order flow, one item for each trade, with what only the metaorder's owner knows."""

    signs: NDArray[np.int8]  #: +1 for a buy and -1 for a sell
    predictor: NDArray[np.float64]  #: The private predictor: each sign's exact expectation
    rank: NDArray[np.int64]  #: k for the k-th trade of a metaorder, and 0 for a noise trade


def _beta(beta: float) -> float:
    return checks.number("beta", beta, 1, MAX_BETA, "(]")


def _participation(participation: float) -> float:
    return checks.number("participation", participation, 0, 1, "[]")


def _whole_numbers(name: str, values: ArrayLike, low: int) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    if not np.all(np.isfinite(array) & (array >= low) & (array == np.floor(array))):
        raise ValueError(f"{name} must be whole numbers of at least {low}")
    return array


@register_jitable
def _far_continuation(m: Any, beta: float) -> Any:
    """P_m for large m, from the Euler-Maclaurin expansion of m^s zeta(s, m), s = 1 + beta."""
    s = 1 + beta
    return 1 - 1 / (m / beta + 0.5 + s / (12 * m) * (1 - (s + 1) * (s + 2) / (60 * m * m)))


def continuation_probability(m: ArrayLike, beta: float = 1.5) -> NDArray[np.float64]:
    """Return P_m, the chance that a Pareto metaorder goes on after its m-th trade (m >= 1)."""
    done, s = _whole_numbers("m", m, 1), 1 + _beta(beta)
    near = np.minimum(done, TABULATED)
    far = _far_continuation(done, beta)
    return np.where(done < TABULATED, zeta(s, near + 1) / zeta(s, near), far)


@partial(compiled, error_model="numpy")
def _split_metaorders(
    flow: Flow,
    side: int,
    done: int,
    participation: float,
    beta: float,
    table: NDArray,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Fill `flow`, from a metaorder of sign `side` that has `done` trades behind it."""
    for n in range(flow.signs.size):
        goes_on = table[done] if done < table.size else _far_continuation(done, beta)
        goes_on *= participation
        flow.predictor[n] = side * goes_on
        # One draw decides all. [0, 1) is cut into: goes on | new buy, new sell | noise buy, sell.
        u = rng.random()
        noise, new = u >= participation, (u >= goes_on) & (u < participation)
        coin = 1 if 2 * u < participation + (1 if noise else goes_on) else -1
        side = coin if new else side
        done = 1 if new else done + (not noise)
        flow.signs[n] = coin if noise else side
        flow.rank[n] = 0 if noise else done
    return side, done


class Metaorders:
    """An endless flow, handed out piece by piece. It opens with no metaorder under way."""

    def __init__(self, participation: float, beta: float, rng: np.random.Generator) -> None:
        table = np.append(0.0, continuation_probability(np.arange(1, TABULATED), beta))
        self.arguments = _participation(participation), _beta(beta), table, rng
        self.state = 1, 0

    def take(self, trades: int) -> Flow:
        """Return the next `trades` trades."""
        flow = Flow(np.empty(trades, np.int8), np.empty(trades), np.empty(trades, np.int64))
        side, done = self.state
        self.state = _split_metaorders(flow, side, done, *self.arguments)
        return flow


def lmf_flow(
    trades: int, participation: float = 0.6, beta: float = 1.5, *, seed: checks.Seed
) -> Flow:
    """Simulate the paper's order flow: one Pareto metaorder at a time, among noise traders.

    The result is a `Flow`: the arrays ``signs``, the private ``predictor`` and ``rank``.

    Parameters
    ----------
    trades : int
        Length of the series. It starts with a fresh metaorder.
    participation : float
        In [0, 1]. The paper's pi: the chance that a trade belongs to the metaorder.
    beta : float
        Above 1. A metaorder has L trades with probability L^-(1 + beta) / zeta(1 + beta).
        Below 2 the signs have long memory, with exponent gamma = beta - 1.
    seed : int or numpy.random.Generator

    Examples
    --------
    >>> import lobcore as lc
    >>> flow = lc.lmf_flow(100_000, participation=0.6, seed=1)
    >>> print(f"{(flow.rank > 0).mean():.1f} of the trades belong to a metaorder.")
    0.6 of the trades belong to a metaorder.
    """
    source = Metaorders(participation, beta, checks.stream(seed, "flow"))
    return source.take(checks.length("trades", trades, 17))


@overload
def funds_flow(
    trades: int,
    funds: int = 1,
    beta: float = 1.5,
    *,
    seed: checks.Seed,
    return_owners: Literal[False] = False,
) -> NDArray[np.int8]: ...
@overload
def funds_flow(
    trades: int,
    funds: int = 1,
    beta: float = 1.5,
    *,
    seed: checks.Seed,
    return_owners: Literal[True],
) -> tuple[NDArray[np.int8], NDArray[np.int64]]: ...
def funds_flow(
    trades: int,
    funds: int = 1,
    beta: float = 1.5,
    *,
    seed: checks.Seed,
    return_owners: bool = False,
) -> NDArray[np.int8] | tuple[NDArray[np.int8], NDArray[np.int64]]:
    """Simulate the original model: each trade comes from one of several funds, picked at random.

    Every fund works through Pareto metaorders of its own, with tail exponent `beta`. The result
    is the signs. With `return_owners`, it is the same signs and each trade's fund, from 0 up.
    """
    trades, rng = checks.length("trades", trades, 40), checks.stream(seed, "funds")
    owners = rng.integers(checks.integer("funds", funds), size=trades)
    source = Metaorders(1.0, beta, rng)
    turns = []
    for count in np.unique(owners, return_counts=True)[1]:
        source.state = 1, 0
        turns.append(source.take(count).signs)
    signs = np.empty(trades, np.int8)
    signs[np.argsort(owners, kind="stable")] = np.concatenate(turns)
    return (signs, owners) if return_owners else signs


def lmf_autocorrelation(
    lags: ArrayLike, participation: float = 0.6, beta: float = 1.5
) -> NDArray[np.float64]:
    """Return the exact stationary autocorrelation of `lmf_flow` at `lags`, in their shape.

    Two signs agree on average only if they belong to one metaorder. With noise traders, both
    must be metaorder trades, and a binomial number of other metaorder trades lies between them.
    """
    pi, beta = _participation(participation), _beta(beta)
    whole = _whole_numbers("lags", lags, 0)
    checks.number("the largest of lags", whole.max(initial=0), 0, 1e9, "[]")

    return np.vectorize(partial(_autocorrelation_at, pi, beta), otypes=[float])(whole)


@lru_cache(maxsize=2**15)  # the curves of one figure often share thousands of lags
def _autocorrelation_at(pi: float, beta: float, lag: float) -> float:
    if lag == 0:
        return 1.0
    n = lag - 1
    reach = 10 * np.sqrt(n * pi * (1 - pi)) + 20  # the binomial is negligible beyond
    k = np.arange(max(0, int(n * pi - reach)), int(min(n, n * pi + reach)) + 1)
    ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
    chance = np.exp(ways + xlogy(k, pi) + xlog1py(n - k, -pi))
    blocks = range(k[0] // TABULATED, k[-1] // TABULATED + 1)
    alone = np.concatenate([_without_noise(beta, block) for block in blocks])
    return pi**2 * float(chance @ alone[k - blocks.start * TABULATED])


@lru_cache(maxsize=512)  # neighbouring lags need nearly the same values, and zeta is slow
def _without_noise(beta: float, block: int) -> NDArray[np.float64]:
    """Return the autocorrelation of metaorder trades alone, for one block of lags."""
    k = np.arange(block * TABULATED, (block + 1) * TABULATED)
    return (zeta(beta, k + 2) - (k + 1) * zeta(beta + 1, k + 2)) / zeta(beta)


def lmf_predictor_variance(participation: float = 0.6, beta: float = 1.5) -> float:
    """Return the stationary mean square of the private predictor, pi^2 E[P_m^2].

    A metaorder has m trades behind it with probability zeta(1 + beta, m) / zeta(beta).
    """
    pi, beta = _participation(participation), _beta(beta)
    m = np.arange(1, TABULATED)
    # With p = m^-(1 + beta) and Z = zeta(1 + beta, m), Z P_m^2 = Z - 2 p + p^2 / Z. The first
    # two terms sum in closed form; the last falls like beta m^-(2 + beta).
    last = (m ** -(1 + beta) * (1 - continuation_probability(m, beta))).sum()
    last += beta * zeta(2 + beta, TABULATED)
    return pi**2 * max(0.0, float(1 + (last - 2 * zeta(1 + beta)) / zeta(beta)))
