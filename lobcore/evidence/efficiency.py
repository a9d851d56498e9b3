"""Section 3.5: do the signs known s trades earlier predict the return? (Figures 9 and 10.)"""

from typing import Any

import numpy as np
import pandas as pd

from lobcore import stats
from lobcore.bins import bin_labels
from lobcore.dar import DAR
from lobcore.stats import (
    NOTHING,
    UNKNOWN,
    Floats,
    Statistic,
    average,
    critical_value,
    mean_of,
    only,
    slope_of,
)

STEPS = (*range(21), 25, 30, 40, 50)
DRAWN = (0, 3, 10, 50)
JUDGED = (0, 11, 50)  # the steps that a claim is about
FEWEST = 20  # right and wrong forecasts that a bin needs before it is tested


def lagged_study(
    seen: dict[str, Floats], model: DAR, days: np.ndarray, bins: int, steps: int, figures: bool
) -> dict[str, Any]:
    """Return the "tests" at one step, and with `figures` its curves in Figures 9 and 10."""
    x = seen["sign"] * model.predict(seen["sign"], steps=steps, days=days)
    curves = {
        f"{name}_{steps}": stats.conditional_mean(seen[name], x, bins, symmetric=True)
        for name in (("penetration", "total") if figures and steps in DRAWN else ())
    }
    return curves | {"tests": {"steps": steps, **inefficiency(seen["total"], x, bins)}}


def inefficiency(impact: Floats, x: Floats, bins: int) -> dict[str, float]:
    """Run both tests in each pair of bins that mirror each other about zero correctness `x`.

    Returns
    -------
    dict
        ``excess`` is the paper's test: the impact of rightly less that of wrongly forecast
        trades. ``drift`` is the exact one: the mean return in the direction of the forecast.
        Each is from the pair of bins where it is most significant (for excess, most positive),
        among ``pairs`` tested. ``tilt`` is the excess over all trades. These three are in units
        of the mean impact. ``uncompensated`` is the slope of return on predictor, as a share of
        what it would be if impact did not depend on the predictor. Each has an ``_error``.
    """
    known = np.isfinite(impact) & np.isfinite(x)
    impact, x = impact[known], x[known]
    labels = bin_labels(x, bins, symmetric=True)
    pair, right = np.abs(labels), np.sign(labels)
    excesses, drifts = [], []
    by_pair = np.argsort(pair, kind="stable")
    for rows in np.split(by_pair, np.bincount(pair).cumsum())[1:]:
        y, side = impact.take(rows), right.take(rows)
        if side.size - abs(side.sum()) >= 2 * FEWEST and np.ptp(y) > 0:
            excesses.append(slope_of(y, side / 2).at(rows))
            drifts.append(mean_of(y * side).at(rows))
    sizes = {
        "excess": max(excesses, key=_score, default=NOTHING),
        "drift": max(drifts, key=lambda drift: abs(_score(drift)), default=NOTHING),
        "tilt": slope_of(impact, right / 2 if pair.all() else only(right / 2, pair > 0)),
        "uncompensated": stats.ratio(impact * x, x),
    }
    unit = mean_of(impact)
    found = {name: size.over(unit).estimate() for name, size in sizes.items()}
    skill = average(x)
    if skill.value <= critical_value() * skill.error:
        found["uncompensated"] = UNKNOWN  # a forecast with no skill leaves nothing to compensate
    row = {"pairs": float(len(excesses))}
    for name, estimate in found.items():
        row |= {name: estimate.value, f"{name}_error": estimate.error}
    return row


def lags_to_efficiency(tests: pd.DataFrame) -> dict[str, int | None]:
    """Return the first step at which each test finds nothing, or None if there is none.

    "literal" takes the paper's inequality at face value. "paper" and "exact" ask for
    significance, with Bonferroni's correction for the number of pairs.
    """
    z = np.array([critical_value(tests=max(1, pairs)) for pairs in tests["pairs"]])
    passed = {
        "literal": tests["excess"] <= 0,
        "paper": tests["excess"] <= z * tests["excess_error"],
        "exact": tests["drift"].abs() <= z * tests["drift_error"],
    }
    return {name: int(ok.idxmax()) if ok.any() else None for name, ok in passed.items()}


def _score(statistic: Statistic) -> float:
    value, error = statistic.estimate()
    return value / max(error, 1e-300)
