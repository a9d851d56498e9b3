"""Argument checks. Each raises a ValueError that names the parameter."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np
import psutil
from numpy.typing import ArrayLike, NDArray

Seed = int | np.random.Generator | np.random.SeedSequence
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def number(
    name: str, value: Any, low: float = 0, high: float = math.inf, ends: str = "()"
) -> float:
    """Return `value` as a float in the interval whose brackets are `ends`, such as "[)"."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        x = float(value)
        if (low < x or (ends[0] == "[" and x == low)) and (
            x < high or (ends[1] == "]" and x == high)
        ):
            return x
    raise ValueError(f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, not {value}")


def integer(name: str, value: Any, low: int = 1, high: int = 2**62) -> int:
    """Return `value` as an int from `low` to `high`. A whole float such as 1e6 will do."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if real and low <= value <= high and value == int(value):
        return int(value)
    span = f"from {low} to {high:,}" if high < 2**62 or real and value > high else f">= {low}"
    raise ValueError(f"{name} must be a whole number {span}, not {value}")


def choice(name: str, value: Any, options: Sequence[str]) -> None:
    """Refuse a `value` that is not one of `options`."""
    if value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, not {value!r}")


def known_keywords(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make `function` answer a misspelt keyword with the right ones, as a ValueError."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in keywords:
            choice("a parameter", name, known)
        return function(*args, **keywords)

    return checked


def length(name: str, value: Any, bytes_each: int, advice: str = "") -> int:
    """Return `value` as a positive count of items that fit in this machine's memory."""
    count = integer(name, value)
    needed, present = count * bytes_each, psutil.virtual_memory().total
    if needed > present:
        raise ValueError(
            f"{name} = {count:,} needs {needed / 1e9:,.0f} GB of memory and this machine has "
            f"{present / 1e9:,.0f} GB{advice}"
        )
    return count


def series(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return `values` as a one-dimensional float array."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}")
    return array


def signs(values: ArrayLike) -> NDArray[np.int8]:
    """Return `values` as a non-empty one-dimensional array of +1 and -1."""
    array = np.asarray(values)
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"signs must be a non-empty series, not of shape {array.shape}")
    wrong = (array != 1) & (array != -1)
    if wrong.any():
        first = int(wrong.argmax())
        raise ValueError(f"signs must be +1 or -1, but item {first} is {array[first]}")
    return np.ascontiguousarray(array, dtype=np.int8)


def generator(seed: Seed) -> np.random.Generator:
    """Return the random generator that `seed` stands for. There is no unseeded default."""
    if not isinstance(seed, np.random.Generator | np.random.SeedSequence):
        seed = integer("seed", seed, 0, 2**128)
    return np.random.default_rng(seed)


def stream(seed: Seed, purpose: str) -> np.random.Generator:
    """Return a fast generator for one `purpose`.

    Streams for different purposes are independent even when they come from the same seed.
    """
    entropy = generator(seed).integers(2**32, size=4).tolist()
    return np.random.Generator(np.random.SFC64([*entropy, *purpose.encode()]))
