"""The statistics on which a simulated market is fitted to a real one, and then checked."""

import numpy as np
import pandas as pd

from lobcore import checks
from lobcore.stats import Floats, autocorrelation
from lobcore.table import COLUMNS, check_table, day_slices

SIGN_LAGS = 30
PRICE_LAGS = (1, 2, 3, 5, 10, 20, 30)
QUEUE_EDGES = (1, 2, 4, 8, 16, 32)  # lots
WAITS = (0.001, 0.01, 0.1, 0.3, 1, 3)  # in units of the mean wait
VOTERS = 5  # past signs whose majority is the forecast


def market_moments(table: pd.DataFrame) -> pd.Series:
    """Summarise a market in numbers that mean the same for real and simulated trades.

    Prices are in ticks. Volumes are in lots, a lot being the most common size of a market
    order. No pair of trades spans a night, and what the table cannot give is NaN.

    Returns
    -------
    Series
        ========================= ===========================================================
        ``sign_L``                Autocorrelation of the signs, for L from 1 to 30
        ``penetration``           Share of orders that take the whole opposite best
        ``penetration_drop``      That share among orders against the majority of the last
                                  five signs, less that among orders with it
        ``penetration_at_Q``      That share where the opposite best holds at most Q lots and
                                  more than the Q before (1, 2, 4, 8, 16, 32, inf)
        ``fraction``              Mean part of the opposite best that the other orders take
        ``order``, ``queue``      Mean market order and mean best volume
        ``lot``                   The lot, in the table's units
        ``open_spread``           Share of orders that meet a spread above one tick
        ``mechanical``            Mean move of the mid during an order, times its sign
        ``revision``              The same from then until the next order
        ``sigma_L``               Signature plot, for L = 1, 2, 3, 5, 10, 20, 30
        ``wait_below_W``          Share of waits between orders below W times the mean wait
                                  (0.001, 0.01, 0.1, 0.3, 1, 3)
        ========================= ===========================================================
    """
    check_table(table)
    bare = pd.DataFrame(table, copy=False)  # pandas would copy the attrs for every column
    columns = {name: bare[name].to_numpy(float) for name in COLUMNS if name != "day"}
    sign = columns["sign"] = checks.signs(columns["sign"]).astype(float)
    days = day_slices(bare["day"].to_numpy(), sign.size)
    day = np.repeat(np.arange(len(days)), [part.stop - part.start for part in days])

    rho = np.full(SIGN_LAGS + 1, np.nan)
    if np.ptp(sign) > 0:
        known = autocorrelation(sign, min(SIGN_LAGS, sign.size - 1), day)
        rho[: known.size] = known
    waits = _ahead(columns["time"], 1, day) - columns["time"]
    waits = waits[np.isfinite(waits)]
    mean_wait = _mean(waits)
    found = {
        **{f"sign_{lag}": rho[lag] for lag in range(1, SIGN_LAGS + 1)},
        **_volumes(columns, day),
        **_prices(columns, day, table.attrs.get("tick") or np.nan),
        **{f"wait_below_{w}": _mean(waits < w * mean_wait) for w in WAITS},
    }
    return pd.Series(list(found.values()), pd.Index(list(found), name="moment"), name="value")


def _volumes(columns: dict[str, Floats], day: np.ndarray) -> dict[str, float]:
    sign, volume = columns["sign"], columns["volume"]
    queues = np.append(columns["ask_volume"], columns["bid_volume"])
    sizes, counts = np.unique(volume[volume > 0], return_counts=True)
    lot = sizes[counts.argmax()] if sizes.size else np.nan
    opposite = np.where(sign > 0, columns["ask_volume"], columns["bid_volume"])
    whole = np.heaviside(volume - opposite, 1.0)
    vote = sign * sum(_ahead(sign, -lag, day) for lag in range(1, VOTERS + 1))
    group = np.searchsorted(QUEUE_EDGES, opposite / lot)
    return {
        "penetration": _mean(whole),
        "penetration_drop": _mean(whole[vote < 0]) - _mean(whole[vote > 0]),
        **{
            f"penetration_at_{edge}": _mean(whole[group == n])
            for n, edge in enumerate([*QUEUE_EDGES, np.inf])
        },
        "fraction": _mean(volume[whole == 0] / opposite[whole == 0]),
        "order": _mean(volume) / lot,
        "queue": _mean(queues) / lot,
        "lot": lot,
    }


def _prices(columns: dict[str, Floats], day: np.ndarray, tick: float) -> dict[str, float]:
    sign, mid = columns["sign"], (columns["ask"] + columns["bid"]) / (2 * tick)
    after = (columns["ask_after"] + columns["bid_after"]) / (2 * tick)
    squares = {lag: _mean((_ahead(mid, lag, day) - mid) ** 2) for lag in PRICE_LAGS}
    return {
        "open_spread": _mean(np.heaviside((columns["ask"] - columns["bid"]) / tick - 1.5, 0.0)),
        "mechanical": _mean(sign * (after - mid)),
        "revision": _mean(sign * (_ahead(mid, 1, day) - after)),
        **{f"sigma_{lag}": np.sqrt(square / lag) for lag, square in squares.items()},
    }


def _ahead(values: Floats, lag: int, day: np.ndarray) -> Floats:
    """Return the value `lag` trades later, or NaN if the day has no such trade."""
    now, later = (slice(-lag), slice(lag, None)) if lag > 0 else (slice(-lag, None), slice(lag))
    shifted = np.full(values.size, np.nan)
    shifted[now] = np.where(day[now] == day[later], values[later], np.nan)
    return shifted


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.sum() / known.size) if known.size else np.nan
