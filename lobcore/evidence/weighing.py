"""The rule that turns studies of markets into a verdict on each empirical claim."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from lobcore.evidence.claims import CLAIMS, Claim
from lobcore.evidence.efficiency import critical_value
from lobcore.evidence.verdicts import CONTRADICTED, INCONCLUSIVE, REPRODUCED, Verdict, is_within
from lobcore.stats import BLOCKS, Estimate

if TYPE_CHECKING:
    from lobcore.evidence.studies import Study

FEWEST_TRADES = 20 * BLOCKS


def weigh_claims(studies: Mapping[str, "Study"]) -> dict[str, Verdict]:
    """Judge every empirical claim of the paper on the markets in `studies`.

    A market supports a claim if the 95% interval of the measured effect lies inside the claimed
    range, and opposes it if the interval lies outside. The claim is reproduced if more than half
    of the markets that can test it support it and none opposes, and contradicted in the mirror
    case. Where the paper reports exceptions, a minority may oppose, and one market alone
    cannot contradict it. A market with fewer than 400 forecasts tests nothing.

    Returns
    -------
    dict
        A verdict for each claim's key. "shuffled-signs" is a control that must not be reproduced.
    """
    return {key: _weigh(key, claim, studies) for key, claim in CLAIMS.items()}


def _weigh(key: str, claim: Claim, studies: Mapping[str, "Study"]) -> Verdict:
    outcomes, numbers = [], []
    used: dict[str, Study] = {}
    for names, (value, error), z in _evidence(claim, studies):
        if not np.isfinite(value + error):
            continue
        outcomes.append(_test(claim, value, error, z))
        mark = {REPRODUCED: "for", CONTRADICTED: "against", INCONCLUSIVE: "open"}[outcomes[-1]]
        numbers.append(f"{' less '.join(names)} {with_error(value, error)} ({mark})")
        used |= {name: studies[name] for name in names}
    supporting, opposing = outcomes.count(REPRODUCED), outcomes.count(CONTRADICTED)
    outcome = INCONCLUSIVE
    if 2 * supporting > len(outcomes) and (claim.exceptions or not opposing):
        outcome = REPRODUCED
    elif 2 * opposing > len(outcomes) and (opposing > 1 if claim.exceptions else not supporting):
        outcome = CONTRADICTED
    ours = "Not measured: these data cannot test it"
    if numbers:
        ours = f"{claim.measure[0].upper()}{claim.measure[1:]}: {'; '.join(numbers)}"
    return Verdict(
        key, claim.source, claim.text, ours, _data(used or studies), _rule(claim), outcome
    )


def _test(claim: Claim, value: float, error: float, z: float) -> str:
    if error == 0 and value in (claim.low, claim.high):
        return INCONCLUSIVE
    return is_within(value, error, claim.low, claim.high, z)


def _evidence(
    claim: Claim, studies: Mapping[str, "Study"]
) -> Iterator[tuple[tuple[str, ...], Estimate, float]]:
    """Yield the markets, the estimate and the critical value of each test of `claim`."""
    found = {
        n: _effect(s, claim.effect) for n, s in studies.items() if s.dar["trades"] >= FEWEST_TRADES
    }
    large, small = (
        [n for n in found if studies[n].summary["large_tick"] is t] for t in (True, False)
    )
    if not claim.markets.endswith("pairs"):
        for name in {"all": list(found), "large-tick": large, "small-tick": small}[claim.markets]:
            yield (name,), *found[name]
        return
    for one, other in product(large, small):
        together = studies[one].summary["period"] == studies[other].summary["period"]
        if together or claim.markets == "pairs":
            (a, z), (b, _) = found[one], found[other]
            yield (one, other), Estimate(a.value - b.value, np.hypot(a.error, b.error)), z


def _effect(study: "Study", effect: str) -> tuple[Estimate, float]:
    name, _, steps = effect.partition("@")
    if not steps:
        return (study.effects[name] if name else Estimate(np.nan, np.nan)), critical_value()
    row = study.curves["efficiency"].loc[int(steps)]
    tests = int(row["pairs"]) if name == "excess" else 1
    return Estimate(row[name], row[f"{name}_error"]), critical_value(tests)


def _rule(claim: Claim) -> str:
    if not claim.effect:
        return f"Inconclusive without {claim.measure}."
    span = f"between {claim.low:g} and {claim.high:g}"
    if np.isinf(claim.low) or np.isinf(claim.high):
        span = f"above {claim.low:g}" if np.isinf(claim.high) else f"below {claim.high:g}"
    who = {
        "all": "markets",
        "pairs": "pairs of markets",
        "same-day pairs": "pairs of markets with the same dates",
    }.get(claim.markets, f"{claim.markets} markets")
    late = " This test was added after seeing the book's samples." if claim.late else ""
    dissent = "" if claim.exceptions else ", and wholly outside that range in none"
    return (
        f"Reproduced if the 95% interval is {span} in more than half of the {who}{dissent}; "
        f"contradicted in the mirror case{', by two or more' * claim.exceptions}.{late}"
    )


def _data(studies: Mapping[str, "Study"]) -> str:
    groups: dict[str, list[str]] = {}
    for name, study in studies.items():
        groups.setdefault(study.summary["origin"], []).append(name)
    kinds = {"real": "real", "recorded": "recorded results of real", "simulated": "simulated"}
    return "; ".join(
        f"{', '.join(names)} ({kinds[origin]} trades, "
        f"{sum(studies[name].summary['trades'] for name in names):,} in all)"
        for origin, names in groups.items()
    )


def with_error(value: float | None, error: float | None) -> str:
    """Write an estimate to the two digits of its standard error."""
    if value is None or not np.isfinite(value):
        return "–"
    if error is None or not error > 1e-9:
        return f"{value:.4g}"
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:,.{digits}f} ± {error:,.{digits}f}".replace("-", "−")
