"""The paper's empirical claims, each a range for one effect, and how markets vote on them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from lobcore.evidence.results import Results
from lobcore.evidence.verdicts import (
    CONTRADICTED,
    INCONCLUSIVE,
    REPRODUCED,
    Verdict,
    is_within,
    with_error,
)
from lobcore.stats import BLOCKS, UNKNOWN, Estimate, critical_value

FEWEST_TRADES = 20 * BLOCKS


@dataclass(frozen=True)
class Claim:
    """A claim that an effect lies from `low` to `high`."""

    source: str
    text: str
    effect: str  # a key of Study.effects, or "column@steps" of its efficiency tests
    measure: str  # the effect in words
    low: float = -math.inf
    high: float = math.inf
    markets: str = "all"  # or "large-tick", "small-tick", "pairs", "same-day pairs"
    exceptions: bool = False  # the paper itself reports a stock that differs
    late: bool = False  # the test was not fixed before the samples were seen


SLOPE = "slope on correctness of {}, over its mean"
EXCESS = (
    "impact of rightly less wrongly forecast trades over the mean impact, in the pair of bins "
    "where it is most significantly positive (interval widened for the number of pairs)"
)
UNCOMPENSATED = "share of the drift implied by the forecast that impact fails to cancel"

# fmt: off
CLAIMS = {
    "sign-memory": Claim(
        "Section 1", "Order signs stay correlated over many trades",
        "memory", "mean autocorrelation of signs at lags 11 to 100", low=0),
    "real-subdiffusion": Claim(
        "Section 1", "Real prices are sub-diffusive at very short lags",
        "variance_10", "variance per trade at lag 10 over that at lag 1", high=1),
    "real-diffusion": Claim(
        "Section 1", "Real prices are diffusive at longer lags",
        "variance_100", "variance per trade at lag 100 over that at lag 10", 0.8, 1.25),
    "signs-predictable": Claim(
        "Table 2", "A DAR model predicts the next sign (MSE from 0.56 to 0.93)",
        "skill", "MSE of a constant less that of the DAR, fitted on the first half and scored on "
        "the second", low=0),
    "order-immaterial": Claim(
        "Table 2", "The MSE hardly changes from p = 100 to p = 700 (by under 0.002)",
        "order_gain", "MSE at p = 100 less that at p = 700, each corrected for its number of "
        "weights", -0.01, 0.01),
    "large-tick-predictable": Claim(
        "Table 2", "Within a dataset, signs are more predictable in large-tick stocks",
        "mse", "MSE of a large-tick less a small-tick market", high=0, markets="same-day pairs"),
    "nasdaq-predictable": Claim(
        "Table 2", "Signs are more predictable on Nasdaq in 2009 than in London in 2004",
        "", "data from both exchanges in those years"),
    "forecasts-confident": Claim(
        "Figure 3", "Forecasts of the next sign are mostly far from zero (but not in London)",
        "confident_0", "share of forecasts beyond ±0.5", low=0.5, exceptions=True),
    "forecasts-fade": Claim(
        "Figure 3", "Forecasts ten trades ahead are mostly near zero",
        "confident_10", "share of forecasts beyond ±0.5 at s = 10", high=0.5),
    "asymmetric-liquidity": Claim(
        "Figure 1", "The more expected a trade's sign, the less it moves the price",
        "impact_slope", SLOPE.format("the signed return"), high=0),
    "impact-falls-when-expected": Claim(
        "Figure 8", "Impact falls where correctness is high (as on Nasdaq)",
        "impact_expected", SLOPE.format("the signed return") + ", above correctness 0.3",
        high=0, late=True),
    "shuffled-signs": Claim(
        "Figure 1", "Asymmetric liquidity is still found after the signs are shuffled",
        "impact_shuffled", SLOPE.format("the signed return") + ", median of 5 shuffles", high=0),
    "volume-thins": Claim(
        "Figure 4", "The best volume is smaller on the side about to be hit (but not in AAPL)",
        "volume_lean", "slope on the predictor of ask less bid volume, over the mean volume",
        high=0, exceptions=True),
    "volume-refills": Claim(
        "Figure 4", "At extreme forecasts the volume on the side about to be hit grows again",
        "volume_refill", "that volume in the top fifth of forecasts by size less that in the next "
        "fifth, over its mean", low=0),
    "gap-one-tick": Claim(
        "Figure 5", "In large-tick markets the gap behind the best quote is one tick",
        "gap_ticks", "mean gap in ticks", 0.9, 1.1, markets="large-tick"),
    "gap-widens": Claim(
        "Figure 5", "In small-tick markets the gap is wider on the side about to be hit",
        "gap_lean", "slope on the predictor of ask less bid gap, over the mean gap",
        low=0, markets="small-tick"),
    "penetration-falls": Claim(
        "Figure 6", "An expected order is less likely to take the whole best quote",
        "penetration_slope", SLOPE.format("penetration"), high=0),
    "penetration-falls-when-expected": Claim(
        "Figure 6", "Penetration falls where correctness is high (as on Nasdaq)",
        "penetration_expected", SLOPE.format("penetration") + ", above correctness 0.3",
        high=0, late=True),
    "fraction-falls": Claim(
        "Figure 6", "An expected order is a smaller fraction of the opposite best volume",
        "fraction_slope", SLOPE.format("the fraction"), high=0),
    "large-tick-penetration": Claim(
        "Figure 6", "Penetration is rarer in large-tick markets",
        "penetration", "penetration probability of a large-tick less a small-tick market",
        high=0, markets="pairs"),
    "large-tick-depth": Claim(
        "Section 3.2", "Within a dataset, the best quotes hold more money in large-tick stocks",
        "depth", "log of the value at the best quotes, large-tick less small-tick market",
        low=0, markets="same-day pairs"),
    "orders-shrink": Claim(
        "Figure 7", "Expected orders are smaller (but not in AAPL)",
        "order_slope", SLOPE.format("the order's volume"), high=0, exceptions=True),
    "opposite-thins": Claim(
        "Figure 7", "The opposite best volume falls as correctness rises to moderate values",
        "opposite_slope", SLOPE.format("that volume") + ", in the lower four fifths",
        high=0, exceptions=True),
    "opposite-refills": Claim(
        "Figure 7", "The opposite best volume rises again at the highest correctness",
        "opposite_refill", "that volume in the top fifth of correctness less that in the next "
        "fifth, over its mean", low=0),
    "deep-orders-rare": Claim(
        "Section 3.4", "Under 1% of orders take the two best levels or more",
        "deep_share", "share of orders that leave the quote beyond the second level", high=0.01),
    "impact-approximation": Claim(
        "Equation 3", "Mechanical impact is the penetration probability times half the gap",
        "approximation", "mean of the approximation over the mean mechanical impact", 0.9, 1.1),
    "mechanical-falls": Claim(
        "Figure 8", "Mechanical impact falls as correctness rises",
        "mechanical_slope", SLOPE.format("mechanical impact"), high=0),
    "revision-follows": Claim(
        "Figure 8", "Quote revisions push the price the same way as the trade",
        "revision_share", "mean signed revision over the mean signed return", low=0),
    "revision-fades": Claim(
        "Figure 8", "The push from quote revisions fades at high correctness",
        "revision_slope", "slope of the signed revision on positive correctness, over the mean "
        "signed return", high=0),
    "inequality-seen": Claim(
        "Figures 9 and 10", "At s = 0, some expected trades move the price more than surprises",
        "excess@0", EXCESS, low=0),
    "returns-predictable": Claim(
        "Figures 9 and 10", "At s = 0, past signs predict the next return",
        "uncompensated@0", UNCOMPENSATED, low=0),
    "inequality-gone": Claim(
        "Section 3.5", "The inequality is gone within 11 trades (after 1 to 11, or 5 to 115 s)",
        "excess@11", EXCESS + ", at s = 11", high=0),
    "linear-impact": Claim(
        "Figures 9 and 10", "A few trades ahead, impact follows the efficient line A(1 − x)",
        "uncompensated@11", UNCOMPENSATED + ", at s = 11", -0.25, 0.25),
    "curves-flatten": Claim(
        "Figures 9 and 10", "Far ahead, impact no longer depends on correctness",
        "tilt@50", "impact of rightly less wrongly forecast trades over the mean impact, at s = 50",
        -0.25, 0.25),
    "nasdaq-faster": Claim(
        "Section 3.5", "Nasdaq in 2009 needs more trades but fewer seconds than London in 2004",
        "", "data from both exchanges in those years"),
}
# fmt: on


def weigh_claims(studies: Mapping[str, Results]) -> dict[str, Verdict]:
    """Judge every empirical claim of the paper on the markets in `studies`.

    A market supports a claim if the 95% interval of the measured effect lies inside the claimed
    range, and opposes it if the interval lies outside. The claim is reproduced if more than half
    of the markets that can test it support it and none opposes, and contradicted in the mirror
    case. Where the paper reports exceptions, a minority may oppose, and one market alone
    cannot contradict it. A market with fewer than 400 forecasts tests nothing.

    The result has a `Verdict` for each claim's key. "shuffled-signs" is a control, which must not
    be reproduced.
    """
    return {key: _weigh(key, claim, studies) for key, claim in CLAIMS.items()}


def _weigh(key: str, claim: Claim, studies: Mapping[str, Results]) -> Verdict:
    outcomes, numbers, span = [], [], (claim.low, claim.high)
    used: dict[str, Results] = {}
    for names, (value, error), z in _evidence(claim, studies):
        if not np.isfinite(value + error):
            continue
        on_edge = error == 0 and value in span
        outcomes.append(INCONCLUSIVE if on_edge else is_within(value, error, *span, z))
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


def _evidence(
    claim: Claim, studies: Mapping[str, Results]
) -> Iterator[tuple[tuple[str, ...], Estimate, float]]:
    """Yield the markets, the estimate and the critical value of each test of `claim`."""
    found = {
        n: _effect(s, claim.effect) for n, s in studies.items() if s.dar.trades >= FEWEST_TRADES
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
            yield (one, other), Estimate(a.value - b.value, np.hypot(a.error, b.error)), z


def _effect(study: Results, effect: str) -> tuple[Estimate, float]:
    name, _, steps = effect.partition("@")
    if not steps:
        return (study.effects[name] if name else UNKNOWN), critical_value()
    row = study.curves.efficiency.loc[int(steps)]
    tests = max(1, row["pairs"]) if name == "excess" else 1
    return Estimate(row[name], row[f"{name}_error"]), critical_value(tests=tests)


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


def _data(studies: Mapping[str, Results]) -> str:
    groups: dict[str, list[str]] = {}
    for name, study in studies.items():
        groups.setdefault(study.summary.origin, []).append(name)
    kinds = {"real": "real", "recorded": "recorded results of real", "simulated": "simulated"}
    return "; ".join(
        f"{', '.join(names)} ({kinds[origin]} trades, "
        f"{sum(studies[name].summary.trades for name in names):,} in all)"
        for origin, names in groups.items()
    )
