"""What a verdict is, and the rules that turn an estimate or a few runs into its outcome."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lobcore import checks
from lobcore.stats import critical_value

REPRODUCED, CONTRADICTED, INCONCLUSIVE = "reproduced", "contradicted", "inconclusive"
OUTCOMES = (REPRODUCED, CONTRADICTED, INCONCLUSIVE)

# An estimate is taken to lie within this many standard errors of the truth (95%).
Z = 1.96


@dataclass(frozen=True)
class Verdict:
    """One row of the scorecard. Every field is plain text."""

    key: str  #: A short unique name, such as "penetration-falls"
    source: str  #: Where the paper says it, such as "Figure 6"
    claim: str  #: The paper's statement or number, in our words
    ours: str  #: Our number with its uncertainty
    data: str  #: What it was computed from; says "simulated" or "recorded" where that applies
    rule: str  #: What would make it reproduced or contradicted
    outcome: str  #: REPRODUCED, CONTRADICTED or INCONCLUSIVE, always returned by a rule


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


class Pooled(NamedTuple):
    """The mean of independent replicates. As text it is the mean ± one standard error."""

    value: float  #: The mean
    error: float  #: Its standard error
    margin: float  #: Half the width of the 95% interval, from Student's t

    def __str__(self) -> str:
        return with_error(self.value, self.error)

    def within(self, low: float = -math.inf, high: float = math.inf) -> str:
        """Judge the claim that the true mean lies from `low` to `high`, by its 95% interval."""
        return is_within(self.value, self.margin, low, high, z=1)


def pool(values: ArrayLike) -> Pooled:
    """Average one quantity over two or more independent runs, and return a `Pooled`."""
    runs = checks.series("values", values)
    if runs.size < 2 or not np.isfinite(runs).all():
        raise ValueError("values must be two or more finite numbers; did a run fail?")
    error = float(runs.std(ddof=1)) / math.sqrt(runs.size)
    return Pooled(float(runs.mean()), error, error * critical_value(runs.size))


def is_diffusive(ratios: ArrayLike) -> str:
    """Judge the claim that a price diffuses, from sigma(long lag) / sigma(short lag) in each run.

    It is "reproduced" if the 95% interval of the mean ratio lies within 3% of 1, "contradicted"
    if it lies wholly outside that range, and "inconclusive" otherwise.
    """
    return pool(ratios).within(0.97, 1.03)


def all_hold(outcomes: Iterable[str]) -> str:
    """Judge a claim with several parts: it needs them all, and falls with any one."""
    found = set(outcomes)
    if not found or not found.issubset(OUTCOMES):
        raise ValueError(f"outcomes must be one or more of {', '.join(OUTCOMES)}")
    if CONTRADICTED in found:
        return CONTRADICTED
    return INCONCLUSIVE if INCONCLUSIVE in found else REPRODUCED


def with_error(value: float | None, error: float | None) -> str:
    """Write an estimate to the two digits of its standard error."""
    if value is None or not np.isfinite(value):
        return "–"
    if error is None or not error > 1e-9:
        return f"{value:.4g}"
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:,.{digits}f} ± {error:,.{digits}f}".replace("-", "−")
