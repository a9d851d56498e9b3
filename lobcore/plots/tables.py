"""The tables of a study, with every cell already written as text."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from lobcore.evidence.studies import Study
from lobcore.stats import with_error

Studies = Mapping[str, Study]


def label(name: str, study: Study) -> str:
    """Return a market's name, saying so if it is simulated or recorded or its signs inferred."""
    origin = study.summary.origin
    marks = [] if origin == "real" or name.lower().startswith(origin) else [origin]
    marks += ["inferred signs"] * (study.summary.get("signs") == "inferred")
    if not marks:
        return name
    return f"{name if len(name) <= 48 else name[:47] + '…'} ({', '.join(marks)})"


def html_table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """Put together a table whose headings and cells are HTML already."""
    head = "".join(f"<th>{cell}</th>" for cell in headings)
    body = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="scroll"><table><tr>{head}</tr>\n{body}</table></div>'


def _number(value: float | None, form: str) -> str:
    return "–" if value is None or pd.isna(value) else format(value, form)


def _markets(studies: Studies) -> pd.DataFrame:
    def row(study: Study) -> dict[str, str]:
        facts = study.summary
        first, last = facts.period
        return {
            "Day": first if first == last else f"{first} to {last} ({facts.days} days)",
            "Trades": f"{facts.trades:,}",
            "Seconds between": _number(facts.seconds_per_trade, ",.2f"),
            "Price": _number(facts.price, ",.6g" if (facts.price or 0) < 1 else ",.2f"),
            "Tick (bp)": _number(facts.tick_bp, ".2f"),
            "Spread (ticks)": _number(facts.spread_ticks, ",.2f"),
            "Tick is": {True: "large", False: "small", None: "–"}[facts.large_tick],
        }

    return _by_market(studies, row)


def _forecasts(studies: Studies) -> pd.DataFrame:
    rows = [
        {
            "Market": label(name, study),
            "p": f"{order}{' (used)' if order == study.dar.order else ''}",
            "MSE": with_error(fit["mse"], fit["error"]),
            "Bound": _number(fit["bound"], ".3f"),
            "Held-out MSE": with_error(fit["held_out"], fit["held_out_error"]),
        }
        for name, study in studies.items()
        for order, fit in study.curves.orders.iterrows()
    ]
    return pd.DataFrame(rows)


def _artefacts(studies: Studies) -> pd.DataFrame:
    variants = {
        "slope": "All trades",
        "held_out": "Predictor fitted on other trades",
        "local": "Within stretches of 200 trades",
        "paused": "Trades after a 10 ms pause, each with its burst",
        "repeats": "Only trades that repeat the last sign",
        "shuffled": "Signs shuffled (median of 5)",
    }

    def row(study: Study) -> dict[str, str]:
        return {text: with_error(*study.effects[f"impact_{key}"]) for key, text in variants.items()}

    return _by_market(studies, row).T.rename_axis(index="Slope of impact", columns=None)


def _efficiency(studies: Studies) -> pd.DataFrame:
    tests = {"literal": "Inequality, face value", "paper": "Inequality, significant"}
    tests["exact"] = "Drift, significant"

    def row(study: Study) -> dict[str, str]:
        steps, cells = study.curves.efficiency, {}
        last = steps.index[steps["pairs"] > 0].max()
        for key, title in tests.items():
            lags = study.summary.lags_to_efficiency[key]
            seconds = study.summary.seconds_to_efficiency[key]
            cells[title] = "–" if pd.isna(last) else f"over {last}" if lags is None else str(lags)
            cells[title] += "" if seconds is None else f" ({seconds:,.1f} s)"
        return cells

    return _by_market(studies, row)


def _by_market(studies: Studies, row: Callable[[Study], dict[str, str]]) -> pd.DataFrame:
    names = pd.Index([label(*item) for item in studies.items()], name="Market")
    return pd.DataFrame([row(study) for study in studies.values()], index=names)


# Each table's maker, its counterpart in the paper and its caption.
TABLES = {
    "markets": (
        _markets,
        "Table 1",
        "The markets. Times, prices and spreads are means over trades. We call the tick large "
        "where the mean spread is under two ticks.",
    ),
    "forecasts": (
        _forecasts,
        "Table 2",
        "Mean squared error of the DAR(p) predictor, ± one standard error. The bound is the MSE "
        "of an equally bold but useless predictor. The held-out MSE is fitted on the first half "
        "of the trades and scored on the second.",
    ),
    "artefacts": (
        _artefacts,
        "",
        "Slope of the signed return on correctness, over the mean signed return, ± one standard "
        "error. Asymmetric liquidity makes it negative.",
    ),
    "efficiency": (
        _efficiency,
        "",
        "Time to efficiency: the first s, in trades and in seconds, at which each test finds "
        "nothing. A smaller sample finds less, and so looks efficient sooner.",
    ),
}
