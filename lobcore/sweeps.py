"""Parameter sweeps with replicates, on one machine or on a Dask cluster."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd

from lobcore import checks
from lobcore.simulation import simulate
from lobcore.stats import signature_plot
from lobcore.streams import progress

MAX_RUNS = 1_000_000
BOOKKEEPING = ("replicate", "seed", "failure")

Measure = Callable[[Any], Mapping[str, Any] | pd.Series | pd.DataFrame | float]


def _rows(result: Any) -> pd.DataFrame:
    """Turn what a measure returned into rows."""
    if isinstance(result, pd.DataFrame):
        return result.reset_index(drop=result.index.names == [None])
    return pd.DataFrame(
        [dict(result) if isinstance(result, Mapping | pd.Series) else {"value": result}]
    )


def _attempt(
    run: Callable[..., Any], measure: Measure, taken: list[str], index: int, arguments: dict
) -> tuple[int, pd.DataFrame | str]:
    """Do one run where the worker is, and send back only its measurements or its error."""
    try:
        rows = _rows(measure(run(**arguments)))
        if clash := rows.columns.intersection(taken).tolist():
            raise ValueError(f"measure returned {clash}, which the sweep uses itself")
        return index, rows
    except Exception as error:
        return index, f"{type(error).__name__}: {error}"


def sweep(
    measure: Measure,
    grid: Mapping[str, Iterable[Any]],
    *,
    seed: checks.Seed,
    replicates: int = 1,
    workers: int = -1,
    client: Any = None,
    run: Callable[..., Any] = simulate,
    **fixed: Any,
) -> pd.DataFrame:
    """Simulate every combination of parameters, several times, and measure each run.

    On a terminal or in a notebook, a sweep that takes over a few seconds shows its progress.

    Parameters
    ----------
    measure : callable
        Takes one run's trade table. Returns a number, a dict of numbers, or a DataFrame.
    grid : dict
        The values to try for each parameter, such as ``{"participation": [0.3, 0.6]}``.
    seed : int or numpy.random.Generator
        Each run's own seed is spawned from it, so results do not depend on who runs what.
    replicates : int
        Independent runs for each combination.
    workers : int
        Runs at a time on this machine; -1 for one per core. They are threads, since the engine
        releases the interpreter lock; ``joblib.parallel_config`` can ask for processes.
    client : distributed.Client, optional
        Run on this Dask cluster instead. Its workers need lobcore (the ``dask`` extra).
    run : callable
        Called with ``seed``, the grid's parameters and `fixed`; `simulate` by default.
    **fixed
        Arguments common to all runs, such as ``trades=1_000_000``.

    Returns
    -------
    pandas.DataFrame
        The grid's columns, ``replicate``, the run's ``seed``, the measurements and ``failure``.
        A run that failed keeps one row, with the cause in ``failure``, and gives a warning.
        A run whose measure is an empty DataFrame keeps one row too, with no measurements.

    Examples
    --------
    >>> import lobcore as lc
    >>> def emptied(trades):
    ...     return {"emptied": lc.penetration(trades).mean()}
    >>> runs = lc.sweep(emptied, {"alpha": [0.2, 0.4]}, seed=1, replicates=2, trades=1e4)
    >>> runs[["alpha", "replicate", "emptied"]].round(1)
       alpha  replicate  emptied
    0    0.2          0      0.2
    1    0.2          1      0.2
    2    0.4          0      0.4
    3    0.4          1      0.4
    """
    axes = {}
    for name, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise ValueError(f"grid[{name!r}] must be a list of values, not {values!r}")
        if name in fixed or name in BOOKKEEPING:
            raise ValueError(f"{name} cannot be in the grid: it is already given or reserved")
        axes[name] = list(values)
        checks.integer(f"the number of values of {name}", len(axes[name]))
    replicates = checks.integer("replicates", replicates)
    count = math.prod(map(len, axes.values())) * replicates
    checks.integer("the number of runs (grid times replicates)", count, 1, MAX_RUNS)
    workers = -1 if workers == -1 else checks.integer("workers", workers, 1, 4096)

    root = np.random.SeedSequence(checks.generator(seed).integers(2**32, size=4).tolist())
    seeds = [int(child.generate_state(1, np.uint64)[0] >> 11) for child in root.spawn(count)]
    combinations = itertools.product(*axes.values(), range(replicates))
    labels = [
        dict(zip([*axes, "replicate", "seed"], [*values, own], strict=True))
        for values, own in zip(combinations, seeds, strict=True)
    ]
    attempt = joblib.delayed(partial(_attempt, run, measure, [*axes, *BOOKKEEPING]))
    given = (fixed | {name: label[name] for name in [*axes, "seed"]} for label in labels)
    tasks = itertools.starmap(attempt, enumerate(given))
    return _tidy(labels, _gather(tasks, count, workers, client))


def sweep_signatures(
    lags: list[int], grid: Mapping[str, Iterable[Any]], *, seed: checks.Seed, **options: Any
) -> pd.DataFrame:
    """`sweep` the signature plot: sigma, with a row for each run and a column for each lag.

    Rows are indexed by the grid's parameters and ``replicate``. `options` go to `sweep`.
    """
    lags = [checks.integer("lags", lag) for lag in lags]
    runs = sweep(lambda table: signature_plot(table, lags)["sigma"], grid, seed=seed, **options)
    sigma = runs.set_index([*grid, "replicate"]).reindex(columns=pd.Index(lags, name="lag"))
    return sigma.sort_index()


def _gather(tasks: Iterable, count: int, workers: int, client: Any) -> list[pd.DataFrame | str]:
    """Run the tasks. If the workers themselves fail, keep what they had finished."""
    where = {"prefer": "threads"} if client is None else {"backend": "dask", "client": client}
    finished: dict[int, pd.DataFrame | str] = {}
    cause = ""
    with joblib.parallel_config(**where):
        jobs = workers if client is None else -1
        pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
        try:
            for index, outcome in progress(pool(tasks), "Sweeping", count):
                finished[index] = outcome
        except Exception as error:
            cause = f"not finished, because the workers stopped ({type(error).__name__}: {error})"
    return [finished.get(index, cause) for index in range(count)]


def _tidy(labels: list[dict], outcomes: list[pd.DataFrame | str]) -> pd.DataFrame:
    parts, failures, unfilled = [], [], []
    for label, outcome in zip(labels, outcomes, strict=True):
        if isinstance(outcome, str):
            failures.append(f"{', '.join(f'{k}={v}' for k, v in label.items())}: {outcome}")
        rows = pd.DataFrame({"failure": [outcome]}) if isinstance(outcome, str) else outcome
        if len(rows) == 0:
            parts.append(pd.DataFrame([label]))
            unfilled += list(rows.columns)
        else:
            parts.append(pd.concat([pd.DataFrame([label] * len(rows)), rows], axis=1))
    if failures:
        summary = f"{len(failures)} of {len(labels)} runs failed (see the column 'failure'):"
        warnings.warn("\n".join([summary, *failures[:5]]), stacklevel=3)
    table = pd.concat(parts, ignore_index=True)
    for name in unfilled:
        if name not in table:
            table[name] = np.nan
    table["failure"] = table.pop("failure") if failures else None
    return table
