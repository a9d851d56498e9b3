"""Verdicts on claims, and the two rules that decide them."""

from dataclasses import dataclass

REPRODUCED, CONTRADICTED, INCONCLUSIVE = "reproduced", "contradicted", "inconclusive"

# An estimate is taken to lie within this many standard errors of the truth (95%).
Z = 1.96


@dataclass(frozen=True)
class Verdict:
    """One row of the scorecard. Every field is plain text."""

    key: str  # a short unique name, such as "penetration-falls"
    source: str  # where the paper says it, such as "Figure 6"
    claim: str  # the paper's statement or number, in our words
    ours: str  # our number with its uncertainty
    data: str  # what it was computed from; says "simulated" or "recorded" where that applies
    rule: str  # what would make it reproduced or contradicted
    outcome: str  # REPRODUCED, CONTRADICTED or INCONCLUSIVE, always returned by a rule


def is_positive(estimate: float, error: float, z: float = Z) -> str:
    """Judge the claim that a quantity is above zero."""
    if estimate - z * error > 0:
        return REPRODUCED
    return CONTRADICTED if estimate + z * error < 0 else INCONCLUSIVE


def is_within(estimate: float, error: float, low: float, high: float, z: float = Z) -> str:
    """Judge the claim that a quantity lies from `low` to `high`.

    The whole confidence interval must be inside to reproduce it, and outside to contradict it.
    """
    bottom, top = estimate - z * error, estimate + z * error
    if low <= bottom and top <= high:
        return REPRODUCED
    return CONTRADICTED if top < low or bottom > high else INCONCLUSIVE
