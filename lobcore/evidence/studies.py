"""Section 3 of the paper, carried out on one trade table."""

import math
import warnings
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from lobcore import checks
from lobcore.dar import MAX_ORDER, fit_dar
from lobcore.evidence import measures
from lobcore.evidence.efficiency import lagged_study, lags_to_efficiency
from lobcore.evidence.moments import market_moments
from lobcore.evidence.weighing import weigh_claims
from lobcore.stats import Estimate, Floats, average, signature_plot, slope
from lobcore.table import COLUMNS, check_table, day_slices

MAX_BINS = 100
PAPER_ORDERS = (100, 500, 700)
LAGS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200)
FORMAT = 1


@dataclass(frozen=True, repr=False)
class Study:
    """The results for one market. It holds statistics only, and none of the trades.

    Attributes
    ----------
    summary
        Table 1 and more: ``name``, ``origin``, ``trades``, ``buys``, ``volume``,
        ``penetrations``, ``bins``, the ``unit`` of returns, ``lags_to_efficiency`` and so on.
    dar
        The predictor: ``order``, ``chi``, ``mse``, ``error``, ``bound`` and the ``trades`` scored.
    account
        What was left out: ``dropped``, ``skipped``, ``hours``, ``notes``, ``missing`` columns.
    curves
        The DataFrames behind the figures.
    effects
        The ``(value, error)`` behind each verdict.
    """

    summary: dict[str, Any]
    dar: dict[str, Any]
    account: dict[str, Any]
    curves: dict[str, pd.DataFrame]
    effects: dict[str, Estimate]

    def __repr__(self) -> str:
        return f"<Study of {self.summary['name']!r}: {self.summary['trades']:,} trades>"

    def to_dict(self) -> dict[str, Any]:
        """Return all results and verdicts as strict JSON values: what is unknown is None."""
        verdicts = weigh_claims({self.summary["name"]: self}).values()
        parts = {
            "dar": self.dar,
            "account": self.account,
            "effects": {name: found._asdict() for name, found in self.effects.items()},
            "curves": {name: c.reset_index().to_dict("list") for name, c in self.curves.items()},
            "verdicts": [asdict(verdict) for verdict in verdicts],
        }
        return _strict({"format": FORMAT, **self.summary, **parts})

    @classmethod
    def from_dict(cls, results: dict[str, Any]) -> "Study":
        """Rebuild a study from what `to_dict` returned."""
        summary = {key: value for key, value in results.items() if key != "verdicts"}
        if summary.pop("format", None) != FORMAT:
            raise ValueError(f"results must be a study in format {FORMAT}")
        effects = {
            name: Estimate(*np.array([found["value"], found["error"]], float).tolist())
            for name, found in summary.pop("effects").items()
        }
        curves = {}
        for name, columns in summary.pop("curves").items():
            nan_for_none = {k: [np.nan if v is None else v for v in c] for k, c in columns.items()}
            curves[name] = pd.DataFrame(nan_for_none).set_index(next(iter(columns)))
        dar, account = summary.pop("dar"), summary.pop("account")
        return cls(summary, dar, account, curves, effects)


def study(table: pd.DataFrame, order: int | None = None, bins: int | None = None) -> Study:
    """Measure Tables 1 and 2 and Figures 1 and 3 to 10 of the paper on one market.

    Parameters
    ----------
    table
        A trade table. Whatever needs a column that it lacks is left unknown.
    order
        The order p of the DAR predictor, at most 10,000. By default it is chosen out of sample,
        but is at least 20 if there are 100 trades for each weight.
    bins
        The number of equal-count bins, from 2 to 100. The default is the even number nearest to
        a third of the cube root of the number of trades, and at most 20.

    Returns
    -------
    Study
        For `exhibit`, `weigh_claims` and `write_report`, or as JSON through ``to_dict()``.
    """
    check_table(table)
    order = None if order is None else checks.integer("order", order, 1, MAX_ORDER)
    bins = None if bins is None else checks.integer("bins", bins, 2, MAX_BINS)
    signs, days = checks.signs(table["sign"]), table["day"].to_numpy()
    model = fit_dar(signs, order, days=days)
    # A very short predictor takes a handful of values, too few to cut into equal bins.
    shortest = min(20, signs.size // 100, signs.size // (4 * len(day_slices(days, signs.size))))
    if order is None and model.order < shortest:
        model = fit_dar(signs, shortest, days=days)
    predictor, score = model.predict(signs, days=days), model.score(signs, days=days)
    if bins is None:
        bins = min(20, 2 * max(1, round(score.trades ** (1 / 3) / 6)))
    elif bins > score.trades:
        raise ValueError(f"bins must be at most {score.trades}, the trades that have a forecast")

    seen = measures.observe(table)
    orders = {p: _forecasts(signs, days, p) for p in sorted({model.order, *PAPER_ORDERS})}
    curves = {
        "orders": _order_table(seen["sign"], orders),
        "signature": signature_plot(table, LAGS),
        "sign_memory": _memory(seen["sign"], days),
        "return_memory": _memory(seen["sign"] * seen["total"], days),
        "moments": market_moments(table).to_frame(),
        **measures.binned_curves(seen, predictor, bins),
        **lagged_study(seen, model, days, bins),
    }
    curves["signature"] *= 1e4 if table.attrs["scale"] == "log" else 1.0
    ahead = {s: model.predict(signs, steps=s, days=days) for s in (0, 3, 10)}
    curves["predictor"] = _histograms(ahead)
    held_out = orders[model.order][1]
    effects = {
        **measures.price_effects(table, seen),
        **_forecast_effects(seen["sign"], orders, ahead, held_out),
        **measures.book_effects(seen, predictor),
        **measures.depth_effects(table),
        **measures.artefact_effects(table, seen, predictor, held_out),
        "impact_shuffled": _shuffled_slope(seen, days, model.order),
    }
    summary = _summary(table, seen) | {"bins": bins}
    summary["lags_to_efficiency"] = lags = lags_to_efficiency(curves["efficiency"])
    pace = summary["seconds_per_trade"]
    summary["seconds_to_efficiency"] = {k: None if s is None else s * pace for k, s in lags.items()}
    dar = {"order": model.order, "chi": model.chi}
    dar |= {key: getattr(score, key) for key in ("mse", "error", "bound", "trades")}
    account = {key: table.attrs.get(key) for key in ("dropped", "skipped", "hours", "notes")}
    account["missing"] = [name for name in COLUMNS if table[name].isna().all()]
    return Study(_strict(summary), _strict(dar), _strict(account), curves, effects)


def _summary(table: pd.DataFrame, seen: dict[str, Floats]) -> dict[str, Any]:
    days, tick = day_slices(table["day"], len(table)), table.attrs.get("tick") or np.nan
    log, times = table.attrs["scale"] == "log", table["time"].to_numpy(float)
    price = average((table["ask"] + table["bid"]) / 2).value
    spread = average((table["ask"] - table["bid"]) / tick).value
    return {
        "name": str(table.attrs.get("name", "unnamed")),
        "origin": table.attrs.get("origin", "real"),
        "unit": "bp" if log else "ticks",
        "days": len(days),
        "period": [str(table["day"].iloc[n]).removesuffix(" 00:00:00") for n in (0, -1)],
        "trades": len(table),
        "buys": int((seen["sign"] > 0).sum()),
        "volume": _total(seen["volume"]),
        "penetrations": _total(seen["penetration"]),
        "seconds_per_trade": average(np.concatenate([np.diff(times[day]) for day in days])).value,
        "price": price if log else None,
        "tick": tick,
        "tick_bp": 1e4 * tick / price if log else None,
        "spread_ticks": spread,
        "large_tick": None if math.isnan(spread) else spread < 2,
        "mean_impact": average(seen["total"]).value,
        "mean_mechanical_impact": average(seen["mechanical"]).value,
    }


def _memory(values: Floats, days: np.ndarray) -> pd.DataFrame:
    """Return the autocorrelation within days, with its error, in the form of a binned curve."""
    centred, rows = values - average(values).value, []
    for lag in LAGS:
        products = measures.only(centred[lag:] * centred[:-lag], days[lag:] == days[:-lag])
        found = measures.relative(average(products), centred**2)
        rows.append((lag, *found, np.isfinite(products).sum()))
    return pd.DataFrame(rows, columns=["x", "mean", "error", "count"]).rename_axis("bin")


def _total(values: Floats) -> float | None:
    total = float(np.nansum(values))
    return None if np.isnan(values).all() else int(total) if total.is_integer() else total


def _predict(signs: np.ndarray, days: np.ndarray, order: int, fitted: int) -> Floats:
    """Forecast from a fit on the first `fitted` signs, or return NaN if they are too few."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of overfitting
            model = fit_dar(signs[:fitted], order, days=days[:fitted])
    except ValueError:
        return np.full(signs.size, np.nan)
    return model.predict(signs, days=days)


def _forecasts(signs: np.ndarray, days: np.ndarray, order: int) -> tuple[Floats, Floats]:
    """Return the forecasts fitted on all signs, and those of the second half from the first."""
    half = signs.size // 2
    held_out = _predict(signs, days, order, half)
    held_out[:half] = np.nan
    return _predict(signs, days, order, signs.size), held_out


def _order_table(sign: Floats, orders: dict[int, tuple[Floats, Floats]]) -> pd.DataFrame:
    rows = [
        (p, *average((sign - fit) ** 2), 1 + average(fit**2).value, *average((sign - held) ** 2))
        for p, (fit, held) in orders.items()
    ]
    columns = ["order", "mse", "error", "bound", "held_out", "held_out_error"]
    return pd.DataFrame(rows, columns=columns).set_index("order")


def _histograms(ahead: dict[int, Floats]) -> pd.DataFrame:
    """Return the density of each predictor. The end bins take what lies outside [-1, 1]."""
    edges, densities = np.linspace(-1, 1, 26), {}
    for steps, predictor in ahead.items():
        counts = np.histogram(predictor[np.isfinite(predictor)].clip(-1, 1), edges)[0]
        densities[str(steps)] = counts / max(counts.sum(), 1) / np.diff(edges)
    return pd.DataFrame(densities, index=pd.Index((edges[1:] + edges[:-1]) / 2, name="x").round(2))


def _forecast_effects(
    sign: Floats,
    orders: dict[int, tuple[Floats, Floats]],
    ahead: dict[int, Floats],
    held_out: Floats,
) -> dict[str, Estimate]:
    # Each of p fitted weights takes about 1/n off the error in sample. That is put back.
    short, long = (
        (sign - orders[p][0]) ** 2 * sign.size / max(sign.size - p, 1) for p in (100, 700)
    )
    constant = sign[: max(1, sign.size // 2)].mean()
    return {
        "mse": average((sign - ahead[0]) ** 2),
        "skill": average((sign - constant) ** 2 - (sign - held_out) ** 2),
        "order_gain": average(short - long),
        **{f"confident_{s}": average(np.heaviside(np.abs(ahead[s]) - 0.5, 0)) for s in (0, 10)},
    }


def _shuffled_slope(seen: dict[str, Floats], days: np.ndarray, order: int) -> Estimate:
    """Measure the slope of impact on the correctness of shuffled signs. Impacts stay in place.

    One shuffle in twenty is significant by chance, so this is the median of five.
    """
    rng, impact, slopes = np.random.default_rng(0), seen["total"], []
    for _ in range(5):
        sign = rng.permutation(seen["sign"])
        x = sign * _predict(sign, days, order, sign.size)
        slopes.append(measures.relative(slope(impact, x), impact))
    return sorted(slopes)[2]


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
