"""What a study measures against the sign predictor: binned curves, and one number per claim."""

import numpy as np
import pandas as pd

from lobcore.stats import (
    BLOCKS,
    Estimate,
    Floats,
    average,
    bin_labels,
    conditional_mean,
    liquidity,
    penetration,
    returns,
    slope,
)

UNKNOWN = Estimate(np.nan, np.nan)
EXPECTED = 0.3  # the correctness above which the paper's curves for AAPL fall steadily
PAUSE = 0.01  # seconds; orders closer than this may be pieces of one decision


def observe(table: pd.DataFrame) -> dict[str, Floats]:
    """Return the per-trade series behind Figures 4 to 10. Log prices become basis points."""
    unit = 1e4 if table.attrs.get("scale") == "log" else 1.0
    plain = ("sign", "volume", "ask_volume", "bid_volume")
    seen = {name: table[name].to_numpy(float) for name in plain}
    for name, column in liquidity(table).items():
        seen[name] = column.to_numpy() * (unit if name.endswith("gap") else 1.0)
    for name, column in returns(table).items():
        seen[name] = column.to_numpy() * unit * seen["sign"]
    seen["penetration"] = penetration(table).to_numpy()
    seen["capped_fraction"] = np.minimum(seen["fraction"], 1.0)
    return seen


def binned_curves(seen: dict[str, Floats], predictor: Floats, bins: int) -> dict[str, pd.DataFrame]:
    """Return the curves of Figures 1 and 4 to 8."""
    sign, x = seen["sign"], seen["sign"] * predictor
    by_predictor = ("ask_volume", "bid_volume", "ask_gap", "bid_gap")
    by_correctness = ["penetration", "fraction", "capped_fraction", "volume", "opposite_volume"]
    by_correctness += ["mechanical", "revision", "total"]
    curves = {name: conditional_mean(seen[name], predictor, bins) for name in by_predictor}
    curves |= {name: conditional_mean(seen[name], x, bins) for name in by_correctness}
    for name, side in (("buys", sign > 0), ("sells", sign < 0)):
        curves[name] = conditional_mean(seen["total"][side], predictor[side], bins)
    curves["approximation"] = conditional_mean(half_gaps(seen, predictor), x, bins)
    return curves


def half_gaps(seen: dict[str, Floats], predictor: Floats) -> Floats:
    """Return the series whose mean is the paper's Equation 3: half the gap, if it is crossed."""
    crossed = seen["penetration"] * seen["opposite_gap"] / 2
    return np.where(np.isnan(predictor), np.nan, crossed)


def book_effects(seen: dict[str, Floats], predictor: Floats) -> dict[str, Estimate]:
    """Return one number for each claim about Figures 1 and 4 to 8."""
    x = seen["sign"] * predictor
    top = _top_fifth(x)
    expected_side = np.where(predictor > 0, seen["ask_volume"], seen["bid_volume"])

    def trend(name: str, against: Floats = x) -> Estimate:
        return relative(slope(seen[name], against), seen[name])

    def lean(kind: str) -> Estimate:
        ask, bid = seen[f"ask_{kind}"], seen[f"bid_{kind}"]
        return relative(slope(np.round(ask - bid, 9), predictor), (ask + bid) / 2)

    return {
        "impact_slope": trend("total"),
        "impact_expected": trend("total", only(x, x > EXPECTED)),
        "volume_lean": lean("volume"),
        "volume_refill": relative(slope(expected_side, _top_fifth(abs(x))), expected_side),
        "gap_lean": lean("gap"),
        "penetration": average(seen["penetration"]),
        "penetration_slope": trend("penetration"),
        "penetration_expected": trend("penetration", only(x, x > EXPECTED)),
        "fraction_slope": trend("fraction"),
        "capped_fraction_slope": trend("capped_fraction"),
        "order_slope": trend("volume"),
        "opposite_slope": trend("opposite_volume", only(x, top != 1)),
        "opposite_refill": trend("opposite_volume", top),
        "approximation": ratio(half_gaps(seen, predictor), seen["mechanical"]),
        "mechanical_slope": trend("mechanical"),
        "revision_share": ratio(seen["revision"], seen["total"]),
        "revision_slope": relative(slope(seen["revision"], only(x, x > 0)), seen["total"]),
    }


def depth_effects(table: pd.DataFrame) -> dict[str, Estimate]:
    """Return the mean gap, the share of orders that empty two levels, and the value at the best."""
    buy, tick = table["sign"].to_numpy() > 0, table.attrs.get("tick") or np.nan
    beyond = np.where(buy, table["ask_after"] - table["ask2"], table["bid2"] - table["bid_after"])
    gaps = (table["ask2"] - table["ask"] + table["bid"] - table["bid2"]) / (2 * tick)
    money = average((table["ask"] * table["ask_volume"] + table["bid"] * table["bid_volume"]) / 2)
    priced = table.attrs["scale"] == "log" and money.value > 0
    return {
        "gap_ticks": average(gaps),
        "deep_share": average(np.heaviside(beyond, 0.0)),
        "depth": Estimate(np.log(money.value), money.error / money.value) if priced else UNKNOWN,
    }


def artefact_effects(
    table: pd.DataFrame, seen: dict[str, Floats], predictor: Floats, held_out: Floats
) -> dict[str, Estimate]:
    """Measure the slope of impact again, each time with one cheap explanation taken away."""
    sign, impact = seen["sign"], seen["total"]
    x = sign * predictor
    repeats = np.diff(sign, prepend=np.nan) == 0
    paused = np.diff(table["time"].to_numpy(float), prepend=np.nan) >= PAUSE
    stretch = np.arange(x.size) // 200
    local = x - pd.Series(x).groupby(stretch).transform("mean").to_numpy()
    variants = {
        "held_out": sign * held_out,
        "local": local,
        "paused": only(x, paused),
        "repeats": only(x, repeats),
    }
    return {f"impact_{name}": relative(slope(impact, v), impact) for name, v in variants.items()}


def price_effects(table: pd.DataFrame, seen: dict[str, Floats]) -> dict[str, Estimate]:
    """Return the memory of the signs, and two ratios of variances per trade of the price."""
    centred = pd.Series(seen["sign"] - seen["sign"].mean())
    moves = pd.Series(seen["total"] * seen["sign"])  # NaN at night, so no window crosses one
    spans = {lag: moves.rolling(lag).sum().to_numpy() ** 2 / lag for lag in (1, 10, 100)}
    past = centred.rolling(90).mean().shift(11)
    same_day = table["day"].to_numpy() == table["day"].shift(100).to_numpy()
    return {
        "memory": ratio(only((centred * past).to_numpy(), same_day), centred.to_numpy() ** 2),
        "variance_10": ratio(spans[10], spans[1]),
        "variance_100": ratio(spans[100], spans[10]),
    }


def _top_fifth(x: Floats) -> Floats:
    """Return 1 in the highest of five equal-count bins, 0 in the next, and NaN elsewhere."""
    known, marks = np.isfinite(x), np.full(x.size, np.nan)
    labels = bin_labels(x[known], 5)
    marks[known] = labels - labels.max(initial=0) + 1
    return only(marks, marks >= 0)


def only(values: Floats, keep: np.ndarray) -> Floats:
    """Return `values` with NaN wherever `keep` is false."""
    return np.where(keep, values, np.nan)


def relative(estimate: Estimate, values: Floats) -> Estimate:
    """Express `estimate` in units of the size of the mean of `values`, taken as exact."""
    unit = abs(average(values).value)
    return Estimate(estimate.value / unit, estimate.error / unit) if unit > 0 else UNKNOWN


def ratio(top: Floats, bottom: Floats) -> Estimate:
    """Return the ratio of two means over the trades that have both, by the delta method."""
    known = np.isfinite(top + bottom)
    top, bottom = top[known], bottom[known]
    if top.size < BLOCKS or bottom.sum() == 0:
        return UNKNOWN
    value = float(top.sum() / bottom.sum())
    return Estimate(value, average(top - value * bottom).error / abs(float(bottom.mean())))
