"""Estimates from a few independent runs, and the book's one rule for calling a price diffusive."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from lobcore import checks
from lobcore.evidence.verdicts import CONTRADICTED, INCONCLUSIVE, REPRODUCED, is_within
from lobcore.evidence.weighing import with_error


class Pooled(NamedTuple):
    """The mean of independent replicates. As text it is the mean ± one standard error."""

    value: float
    error: float  # standard error of the mean
    margin: float  # half the width of the 95% interval, from Student's t

    def __str__(self) -> str:
        return with_error(self.value, self.error)

    def within(self, low: float = -math.inf, high: float = math.inf) -> str:
        """Judge the claim that the true mean lies from `low` to `high`, by its 95% interval."""
        return is_within(self.value, self.margin, low, high, z=1)


def pool(values: ArrayLike) -> Pooled:
    """Average one quantity over two or more independent runs.

    Returns
    -------
    Pooled
        A named tuple: the mean ``value``, its standard ``error``, and the ``margin`` of the 95%
        interval, from Student's t. Its method ``within(low, high)`` gives a verdict's outcome.
    """
    runs = checks.series("values", values)
    if runs.size < 2 or not np.isfinite(runs).all():
        raise ValueError("values must be two or more finite numbers; did a run fail?")
    error = float(runs.std(ddof=1)) / math.sqrt(runs.size)
    return Pooled(float(runs.mean()), error, error * float(stdtrit(runs.size - 1, 0.975)))


def is_diffusive(ratios: ArrayLike) -> str:
    """Judge the claim that a price diffuses between two lags.

    Parameters
    ----------
    ratios : array of shape (runs,)
        sigma(long lag) / sigma(short lag), from independent runs.

    Returns
    -------
    str
        "reproduced" if the 95% interval of the mean ratio lies within 3% of 1, "contradicted"
        if it lies wholly outside that range, and "inconclusive" otherwise.
    """
    return pool(ratios).within(0.97, 1.03)


def all_hold(outcomes: Iterable[str]) -> str:
    """Judge a claim with several parts: it needs them all, and falls with any one."""
    known = (REPRODUCED, CONTRADICTED, INCONCLUSIVE)
    found = set(outcomes)
    if not found or not found.issubset(known):
        raise ValueError(f"outcomes must be one or more of {', '.join(known)}")
    if CONTRADICTED in found:
        return CONTRADICTED
    return INCONCLUSIVE if INCONCLUSIVE in found else REPRODUCED
