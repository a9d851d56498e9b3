"""Weigh the paper's empirical claims on the studies of some markets."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from lobcore.evidence.judge.claims import CLAIMS, Claim
from lobcore.evidence.judge.verdicts import (
    CONTRADICTED,
    INCONCLUSIVE,
    REPRODUCED,
    SMALL,
    TOO_LITTLE,
    Interval,
    Verdict,
    in_range,
    vote,
)
from lobcore.evidence.measure.results import FEWEST_TRADES, SPOILED, Results, signs_are_spoiled
from lobcore.stats import UNKNOWN, Estimate, critical_value, with_error

MARKS = {REPRODUCED: "for", CONTRADICTED: "against", INCONCLUSIVE: "open"}


def weigh_claims(studies: Mapping[str, Results]) -> dict[str, Verdict]:
    """Judge every empirical claim of the paper on the markets in `studies`.

    A market supports a claim if the 95% interval of the measured effect lies inside the claimed
    range, and opposes it if the interval lies outside. `lobcore.notebook.vote` then decides. A
    market with fewer than 400 forecasts tests nothing, nor does one whose signs were all inferred
    from quotes that failed their check.

    The result has a `Verdict` for each claim's key. "shuffled-signs" is a control, which must not
    be reproduced.
    """
    return {key: weigh(key, studies) for key in CLAIMS}


def sighting(found: Interval, claimed: str) -> str:
    """Say whether one market shows an effect, and set its number beside the `claimed` range."""
    measured = with_error(found.value, found.error)
    if found.small and found.outcome != CONTRADICTED:
        measured += f", at most {_percent(found.bound)} of the model's at the next trade"
    elif found.outcome == CONTRADICTED:
        measured += ", outside the claimed range"
    elif found.outcome == INCONCLUSIVE:
        measured += f", {TOO_LITTLE}"
    outcome = "seen" if found.outcome == REPRODUCED else "not seen"
    return f"{outcome} (claimed {claimed}; measured {measured})"


def weigh(key: str, studies: Mapping[str, Results]) -> Verdict:
    """Judge one claim, as `weigh_claims` does."""
    claim, intervals, used = CLAIMS[key], [], set[str]()
    for names, (value, error), z in tests_of(claim, studies):
        if not math.isfinite(value + error):
            continue
        outcome = in_range(value, z * error, claim.low, claim.high)
        mse = studies[names[0]].dar.mse
        implied = -1 / mse if claim.modelled and mse else None
        numbers = float(value), float(error), float(z * error)
        intervals.append(Interval(" vs ".join(names), *numbers, outcome, implied))
        used.update(names)
    outcome, reason = vote([one.outcome for one in intervals], claim.exceptions)
    if reason == TOO_LITTLE and 2 * sum(one.small for one in intervals) > len(intervals):
        reason = SMALL
    data = _data({name: s for name, s in studies.items() if name in used} or studies)
    return verdict_on(key, intervals, outcome, reason, data=data, rule=_rule(claim))


def verdict_on(
    key: str, intervals: Sequence[Interval], outcome: str, reason: str, *, data: str, rule: str
) -> Verdict:
    """Write the verdict on one of `CLAIMS` from the intervals that led to its outcome."""
    claim = CLAIMS[key]
    listed = [f"{i.market} {with_error(i.value, i.error)} ({MARKS[i.outcome]})" for i in intervals]
    low, high = (edge if math.isfinite(edge) else None for edge in (claim.low, claim.high))
    return Verdict(
        key,
        claim.source,
        claim.text,
        ours="; ".join(listed) or "Not measured",
        data=data,
        rule=rule,
        outcome=outcome,
        reason=reason,
        finding=_finding(intervals),
        span=(low, high),
        intervals=tuple(intervals),
    )


def why_untested(study: Results) -> str:
    """Say why a market can test no claim, or return "" if it can."""
    if study.dar.trades < FEWEST_TRADES:
        return f"under {FEWEST_TRADES} orders have a forecast"
    return SPOILED if signs_are_spoiled(study) else ""


def tests_of(
    claim: Claim, studies: Mapping[str, Results]
) -> Iterator[tuple[tuple[str, ...], Estimate, float]]:
    """Yield the markets, the estimate and the critical value of each test of `claim`."""
    found = {
        name: effect_of(study, claim.effect)
        for name, study in studies.items()
        if not why_untested(study)
    }
    large, small = ([n for n in found if studies[n].summary.large_tick is t] for t in (True, False))
    if not claim.markets.endswith("pairs"):
        for name in {"all": list(found), "large-tick": large, "small-tick": small}[claim.markets]:
            yield (name,), *found[name]
        return
    for one, other in product(large, small):
        together = studies[one].summary.period == studies[other].summary.period
        if together or claim.markets == "pairs":
            (a, z), (b, _) = found[one], found[other]
            yield (one, other), _difference(a, b), z


def effect_of(study: Results, effect: str) -> tuple[Estimate, float]:
    """Return the estimate behind a claim, and how many errors its 95% interval reaches."""
    if effect in DERIVED:
        return DERIVED[effect](study), critical_value()
    name, _, steps = effect.partition("@")
    if not steps:
        return study.effects.get(name, UNKNOWN), critical_value()
    row = study.curves.efficiency.loc[int(steps)]
    tests = max(1, row["pairs"]) if name == "excess" else 1
    return Estimate(row[name], row[f"{name}_error"]), critical_value(tests=tests)


def _difference(one: Estimate, other: Estimate) -> Estimate:
    return Estimate(one.value - other.value, math.hypot(one.error, other.error))


def _order_share(study: Results) -> Estimate:
    (gain, error), explained = study.effects.order_gain, 1 - study.dar.mse
    return Estimate(gain / explained, error / explained) if explained > 0 else UNKNOWN


def _drift_change(study: Results) -> Estimate:
    """The two errors are taken as independent. The later share's is much the larger."""
    return _difference(*(effect_of(study, f"uncompensated@{steps}")[0] for steps in (11, 0)))


def _instant_share(study: Results) -> Estimate:
    """The model's slope is far better known than the measured one, and is taken as exact."""
    value, error = study.effects.get("impact_instant", UNKNOWN)
    model = study.effects.get("impact_instant_model", UNKNOWN).value
    return Estimate(value / model, error / abs(model))


DERIVED = {
    "order_share": _order_share,
    "drift_change": _drift_change,
    "instant_share": _instant_share,
}


def _finding(intervals: Sequence[Interval]) -> str:
    """Say where a claim holds, where it fails, and where we cannot tell."""
    if not intervals:
        return "None of these markets can test it."
    sentences = []
    for outcome, words in {
        REPRODUCED: "It holds in {}.",
        CONTRADICTED: "It fails in {}.",
        INCONCLUSIVE: "In {} we cannot tell.",
    }.items():
        if names := [one.market for one in intervals if one.outcome == outcome]:
            sentences.append(words.format(in_a_sentence(names)))
    if small := [one for one in intervals if one.small and one.outcome != CONTRADICTED]:
        where = (
            ""
            if len(small) == len(intervals)
            else f" in {in_a_sentence([i.market for i in small])}"
        )
        bound = _percent(max(one.bound for one in small))
        sentences.append(
            f"At the very next trade, the effect{where} is at most {bound} as strong as in the "
            "paper's model."
        )
    return " ".join(sentences)


def in_a_sentence(names: Sequence[str]) -> str:
    """List markets or exchanges as they would stand in the middle of a sentence."""
    if len(names) > 4:
        return f"{len(names)} markets"
    names = [re.sub("^(The Gulf|Your )", lambda m: m[0][0].lower() + m[0][1:], n) for n in names]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _percent(bound: float) -> str:
    return f"{math.ceil(100 * bound)}%"


def _rule(claim: Claim) -> str:
    if not claim.effect:
        return f"It needs {claim.measure}."
    who = {
        "all": "markets",
        "pairs": "pairs of markets",
        "same-day pairs": "pairs of markets with the same dates",
    }.get(claim.markets, f"{claim.markets} markets")
    dissent = "" if claim.exceptions else ", and wholly outside that range in none"
    return (
        f"We measure the {claim.measure}. Reproduced if its 95% interval is {claim.span} in more "
        f"than half of the {who}{dissent}; contradicted in the mirror case, by two or more. "
        f"{claim.remark}"
    ).strip()


def _data(studies: Mapping[str, Results]) -> str:
    groups: dict[str, list[str]] = {}
    for name, study in studies.items():
        groups.setdefault(study.summary.origin, []).append(name)
    kinds = {"real": "real", "recorded": "recorded results of real", "simulated": "simulated"}
    parts = [
        f"{', '.join(names)} ({kinds[origin]} trades, "
        f"{sum(studies[name].summary.trades for name in names):,} in all)"
        for origin, names in groups.items()
    ]
    if inferred := [name for name, s in studies.items() if s.summary.get("signs") == "inferred"]:
        parts.append(f"signs inferred in {', '.join(inferred)}")
    return "; ".join(parts)
