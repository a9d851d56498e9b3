"""A study as one self-contained HTML page."""

import os
import warnings
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from lobcore import __version__
from lobcore.atomic import atomic_write
from lobcore.dar import TRADES_PER_WEIGHT
from lobcore.evidence.judge.claims import CLAIMS, CONTROL
from lobcore.evidence.judge.verdicts import Interval, Verdict
from lobcore.evidence.judge.weighing import FEWEST_TRADES, sighting, weigh_claims
from lobcore.evidence.measure.drift import drift_in_words, drift_of
from lobcore.evidence.measure.instant import in_words, instant_of
from lobcore.evidence.measure.results import signs_are_spoiled
from lobcore.evidence.replication import PREDICTIONS, interval_in_words, replicate
from lobcore.evidence.studies import Study
from lobcore.plots.figures import exhibit, html_figure
from lobcore.plots.findings import findings
from lobcore.plots.tables import html_table, label
from lobcore.readers.advice import some
from lobcore.readers.consistency.days import percent
from lobcore.readers.consistency.rules import CHECKS
from lobcore.streams import progress

PER_FIGURE = 8  # markets; more would make a picture too tall to read
SECTIONS = {
    "Predictability of signs and prices": ("memory", "signature", "forecasts", "predictor"),
    "Asymmetric liquidity": ("asymmetry", "artefacts"),
    "Volumes and gaps": ("volumes", "gaps"),
    "Impact": ("penetration", "sizes", "impact"),
    "Efficiency": ("lagged", "drift", "efficiency"),
    "What is one order?": ("clock",),
}
INTRODUCTION = """
<p>This page repeats section 3 of Taranto, Bormetti and Lillo, <i>The adaptive nature of liquidity
taking in limit order books</i> (2014). A DAR(p) model forecasts each trade's sign, +1 for a buy
and −1 for a sell, from the p signs before it on the same day. <i>Correctness</i> is the sign times
its forecast: near 1 for an expected trade and near −1 for a surprise. <i>Impact</i> is the move of
the mid price from one trade to the next, times the sign. A basis point (bp) is 0.01%.</p>
"""
INSTANT = """
<p>This test is lobcore's own, and not the paper's. It picks an instant at random and asks whether
the next order moves the price less when it is expected, so a burst of trades counts only once. The
book finds that it does, with a little under half of the slope in the paper's model. A market
<i>confirms</i> that if its 95% interval lies below zero and reaches a quarter of the model's slope.
It <i>refutes</i> it if the interval rules out even that quarter. The test is meant for the hours of
continuous trading, without hidden executions.</p>
"""
DRIFT = """
<p>If every order moved the price by the same amount, persistent signs would make the price drift.
The table gives the share of that drift which is cancelled: 0 for a price that drifts in full, and 1
for a random walk. It is the sum of three parts. Expected orders may move the quote less
<i>often</i>, as in the paper's model, or less <i>far</i> when they do, or the <i>quotes</i> between
orders may lean against them. This is lobcore's own account, and no proof of a cause.</p>
"""
POOLED = """
<p>The book fixed these seven predictions in advance, for the stocks of one exchange in the hours of
continuous trading, studied with lobcore's defaults. Each statistic is pooled over the markets with
a random-effects mean. A prediction <i>holds</i> if its 95% interval lies inside its range,
<i>fails</i> if it lies outside, and is otherwise <i>open</i>. The fifth also fails if the interval
lies below 0.25. Stocks that share their days are not independent, so the intervals are too short by
an unknown amount.</p>
"""
CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #262b33; background: white;
       max-width: 50rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #d5d9de }
figure { margin: 1.5rem 0 } img { width: 100%; max-width: 720px } nav a { margin-right: 1rem }
figcaption, small, summary { color: #555c66; font-size: .875rem } summary { cursor: pointer }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-size: .875rem; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .35rem .6rem;
         border-bottom: 1px solid #e6e8eb }
td div { min-width: 13rem } .reproduced { color: #00694d; font-weight: 600 }
.failed { color: #a33a00; font-weight: 600 } .notice { background: #fff4d6; padding: .6rem 1rem }
#findings { border-left: 4px solid #0072b2; padding-left: 1rem; font-size: 1.1rem }
"""


def write_report(
    studies: Study | Iterable[Study] | Mapping[str, Study], path: str | os.PathLike[str]
) -> None:
    """Write the tables and figures of `studies`, and the effects seen in each, to one HTML file.

    The page needs no network and runs no script. It opens with its findings in a few sentences.
    It has a panel for each market, and an account of what was left out and why. Several markets
    are also pooled, as by `replicate`. An existing file is replaced only by a complete one.

    Examples
    --------
    >>> import lobcore as lc
    >>> lc.write_report(lc.load_recorded()["AAPL"], "report.html")
    """
    named = _named(studies)
    sections = {
        "Can this data be trusted?": _trust(named),
        "The data": _exhibit(named, "markets"),
        "What was left out": _accounts(named),
    }
    with warnings.catch_warnings(record=True) as caught:
        for title, names in progress(SECTIONS.items(), "Drawing"):
            sections[title] = "".join(_exhibit(named, name) for name in names)
        sections["From a random instant"] = _instants(named)
    for message in dict.fromkeys(_in_short(warning.message) for warning in caught):
        warnings.warn(message, stacklevel=2)
    sections["Where the drift goes"] = _drifts(named)
    if len(named) > 1:
        sections["Seven predictions, pooled"] = _pooled(named)
    sections["What is seen"] = _verdicts(named)
    markets = escape(", ".join(label(*item) for item in named.items()))
    simulated = [name for name, study in named.items() if study.summary.origin == "simulated"]
    inferred = [name for name, study in named.items() if study.summary.get("signs") == "inferred"]
    notices = {
        "Simulated, not real": simulated,
        "Signs inferred from the quotes": inferred,
        "No verdict, as those quotes do not fit the trades": [
            name for name, study in named.items() if signs_are_spoiled(study)
        ],
        "Fails a check of its data, so first read “Can this data be trusted?”": [
            name
            for name, study in named.items()
            if any(check["failed"] for check in _checks(study).values())
        ],
    }
    notice = "".join(
        f'<p class="notice">{text}: {escape(", ".join(names))}.</p>'
        for text, names in notices.items()
        if names
    )
    links = " ".join(f'<a href="#part-{n}">{title}</a>' for n, title in enumerate(sections))
    body = "\n".join(
        f'<h2 id="part-{n}">{title}</h2>\n{html}'
        for n, (title, html) in enumerate(sections.items())
    )
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>Order flow and liquidity: {markets}</title>'
        f"<style>{CSS}</style></head>\n<body><h1>Order flow and liquidity</h1><p><b>{markets}</b>: "
        f"{_extent(named)}</p>{notice}{_opening(named)}{INTRODUCTION}<nav>{links}</nav>\n{body}\n"
        f"<p><small>Made by lobcore {__version__}.</small></p></body></html>\n"
    )
    with atomic_write(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _extent(studies: dict[str, Study]) -> str:
    orders = f"{sum(study.summary.trades for study in studies.values()):,} market orders"
    if len(studies) > 1:
        return f"{orders} in all"
    (days,) = (study.summary.days for study in studies.values())
    return f"{orders} on {'1 day' if days == 1 else f'{days:,} days'}"


def _opening(studies: dict[str, Study]) -> str:
    sentences = findings(studies)
    note = "The paper is named below. Brackets hold 95% intervals."
    if len(studies) > 1:
        note += " A range without brackets runs from the lowest market to the highest."
    if "%" not in "".join(sentences):
        note = ""
    paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
    return f'<section id="findings">{paragraphs}<small>{note}</small></section>'


def _in_short(warning: Warning | str) -> Warning | str:
    """Give one message for all of matplotlib's, which come for each character of each figure."""
    if "missing from font" in str(warning) or "does not support" in str(warning):
        return "The figures' font lacks some glyphs of a market's name, and shows boxes for them."
    return warning


def _named(studies: Study | Iterable[Study] | Mapping[str, Study]) -> dict[str, Study]:
    found = [studies] if isinstance(studies, Study) else studies
    items = list(found.values() if isinstance(found, Mapping) else found)
    if not items or not all(isinstance(item, Study) for item in items):
        raise ValueError("studies must hold one or more results of study()")
    names = list(found) if isinstance(found, Mapping) else [s.summary.name for s in items]
    return {
        f"{name} #{n}" if names.count(name) > 1 else str(name): study
        for n, (name, study) in enumerate(zip(names, items, strict=True), 1)
    }


def _exhibit(studies: dict[str, Study], name: str) -> str:
    items = list(studies.items())
    groups = [dict(items[first : first + PER_FIGURE]) for first in range(0, len(items), PER_FIGURE)]
    return html_figure([exhibit(group, name) for group in groups])


def _checks(study: Study) -> dict[str, dict[str, Any]]:
    found = study.account.get("checks", {})
    return {key: figures for key, figures in found.items() if key in CHECKS}


def _trust(studies: dict[str, Study]) -> str:
    """Return a table of the checks of consistency for each market, under a one-line answer."""
    parts = []
    for name, study in studies.items():
        checks = _checks(study)
        failed = sum(bool(figures["failed"]) for figures in checks.values())
        if failed:
            answer = (
                f"fails {failed} of the {len(checks)} checks that its columns allow. The likely "
                "causes and their remedies are under “What was left out”"
            )
        elif checks:
            answer = "passes, on every day, each check that its columns allow"
        elif study.summary.origin == "simulated":
            answer = "is not checked, since no real feed stands behind it"
        else:
            answer = "was not checked: it has too few columns, or an older release read it"
        parts.append(f"<p><b>{escape(label(name, study))}</b> {answer}.</p>")
        if checks:
            rows = [_check_row(key, figures) for key, figures in checks.items()]
            parts.append(html_table(("Check", "Found", "Answer"), rows))
    return "".join(parts)


def _check_row(key: str, figures: Mapping[str, Any]) -> tuple[str, str, str]:
    check, answer = CHECKS[key], "Yes"
    if failed := figures["failed"]:
        days = some(f"{day} ({percent(share)})" for day, share in failed.items())
        when = "" if list(failed) == ["day 0"] else f", on {days}"
        answer = f'<span class="failed">No{escape(when)}</span>'
    elif figures["odd"] > check.limit * figures["all"]:
        answer = "Too few rows to tell"
    return check.question, f"{percent(figures['odd'] / figures['all'])} of {check.odd}", answer


def _instants(studies: dict[str, Study]) -> str:
    rows = [
        (escape(label(name, study)), escape(in_words(instant_of(study))))
        for name, study in studies.items()
    ]
    return INSTANT + html_table(("Market", "Result"), rows) + _exhibit(studies, "instant")


def _drifts(studies: dict[str, Study]) -> str:
    rows = [
        (escape(label(name, study)), escape(drift_in_words(drift_of(study))))
        for name, study in studies.items()
    ]
    return DRIFT + html_table(("Market", "Share cancelled, ± one standard error"), rows)


def _pooled(studies: dict[str, Study]) -> str:
    rows = []
    for row in replicate(studies).itertuples():
        claim = PREDICTIONS[row.Index]
        rows.append(
            (
                f"{row.Index}. {row.claim} <small>({claim.measure} {claim.span})</small>",
                f"{interval_in_words(row)}<br><small>{escape(row.reason)}</small>",
                f"<b>{row.outcome}</b>",
            )
        )
    return POOLED + html_table(("Prediction", "Pooled value and interval", "Outcome"), rows)


def _accounts(studies: dict[str, Study]) -> str:
    return "".join(
        f"<h3>{escape(label(name, study))}</h3><ul>"
        + "".join(f"<li>{escape(line)}</li>" for line in _account(study))
        + "</ul>"
        for name, study in studies.items()
    )


def _account(study: Study) -> list[str]:
    account, dar, trades = study.account, study.dar, study.summary.trades
    lines = [f"Hours kept: {account.hours or 'all'}."]
    dropped = {cause: count for cause, count in (account.dropped or {}).items() if count}
    lines += [f"Left out, {cause}: {count:,}." for cause, count in dropped.items()]
    lines += [] if dropped else ["No order was left out when the table was made."]
    lines += [f"Skipped: {item}" for item in _items(account.skipped)]
    lines += _items(account.notes)
    if account.missing:
        lines.append(f"The source has no {', '.join(account.missing)}. What needs it is blank.")
    lines.append(
        f"The predictor has order {dar.order}, so the first trades of each day have no "
        f"forecast: {trades - dar.trades:,} of {trades:,}. Curves use up to "
        f"{study.summary.bins} bins."
    )
    if TRADES_PER_WEIGHT * dar.order > trades:
        lines.append("With under ten trades per weight, the predictor overfits.")
    if dar.trades < FEWEST_TRADES:
        lines.append(
            f"With under {FEWEST_TRADES} forecasts the error bars are unreliable, and this market "
            "enters no verdict."
        )
    return lines


def _items(value: Any) -> list[str]:
    if isinstance(value, dict):
        return [f"{key}: {item}" for key, item in value.items()]
    return [value] if isinstance(value, str) else [str(item) for item in value or []]


def _verdicts(studies: dict[str, Study]) -> str:
    real = {name: s for name, s in studies.items() if s.summary.origin != "simulated"}
    verdicts = weigh_claims(real or studies)
    control = verdicts.pop(CONTROL)
    tested = [verdict for verdict in verdicts.values() if verdict.intervals]
    untested = [f"<li>{escape(v.claim)}</li>" for v in verdicts.values() if not v.intervals]
    scope = "These results are about the simulation, and say nothing of real markets. "
    if real:
        scope = "Simulated tables are left out here. " * (len(real) < len(studies))
    heading = "Measured, ± one standard error"
    return (
        f"<p>{scope}An effect is <i>seen</i> in a market if its 95% interval lies in the range "
        "that the paper claims. Among so many tests a lone result can be chance. The paper is "
        "about four stocks in 2004 and 2009, and an effect that is not seen here does not "
        "contradict it.</p>"
        + html_table(("The paper's claim", heading), map(_row, tested))
        + "<p>One control follows. Its claim is false by construction, and should not be seen.</p>"
        + html_table(("Control", heading), [_row(control)])
        + f"<p>These data cannot test the other claims:</p><ul>{''.join(untested)}</ul>"
    )


def _row(verdict: Verdict) -> tuple[str, str]:
    claim = CLAIMS[verdict.key]
    test = f"We measure the {claim.measure}. The claimed range is {claim.span}. {claim.remark}"
    return (
        f"{escape(verdict.claim)} <small>({escape(verdict.source)})</small>"
        f"<details><summary>The test</summary>{escape(test)}</details>",
        "".join(_sighting(one, claim.span) for one in verdict.intervals) or "not measured",
    )


def _sighting(found: Interval, claimed: str) -> str:
    words = f"{found.market}: {sighting(found, claimed)}"
    return f'<div class="{found.outcome}">{escape(words)}</div>'
