"""Run a chapter as a reader would who has edited its cell of parameters."""

import ast
import contextlib
import inspect
import io
from functools import wraps
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import lobcore
from lobbook.execution import Chapter, has_tag
from lobcore.notebook import display
from lobcore.simulation import ONLY_WITH

ROOT = Path(__file__).parents[2]
MODELS = [
    "Adaptive",
    "Book",
    "Toth",
    "continuation_probability",
    "funds_flow",
    "lmf_autocorrelation",
    "lmf_flow",
    "lmf_predictor_variance",
    "simulate",
    "simulate_chunks",
    "sweep",
    "sweep_signatures",
]
SIMULATE = inspect.signature(lobcore.simulate).parameters


def read(name):
    return Chapter.read(ROOT / "notebooks" / f"{name}.py", ROOT)


def parameters(chapter):
    """Return the values in a chapter's one cell of parameters, which holds only literals."""
    (cell,) = [cell for cell in chapter.code if has_tag(cell, "parameters")]
    lines = ast.parse(cell.source).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


def left_to_default(function, args, kwargs):
    """Return the names of the model's settings that a call uses and does not state."""
    signature = inspect.signature(function)
    given = signature.bind(*args, **kwargs).arguments
    if not function.__name__.startswith(("simulate", "sweep")):
        return signature.parameters.keys() - given.keys()
    if "run" in kwargs:  # the chapter's own function, whose calls are watched in their turn
        return set()
    grid = given.get("grid") or {}
    points = [grid] if isinstance(grid, dict) else grid
    stated = {*kwargs, *(name for point in points for name in point)}
    unused = {
        name
        for name, (key, needed) in ONLY_WITH.items()
        if kwargs.get(key, SIMULATE[key].default) != needed
    }
    return SIMULATE.keys() - stated - unused


def rerun(name, **changes):
    """Return a chapter's variables, its labelled outputs and the defaults that it leaned on.

    A default counts if it is the participation or beta, or has its name in capitals in the cell.
    """
    chapter = read(name)
    known = parameters(chapter)
    assert changes.keys() <= known.keys(), f"{name} has only the parameters {list(known)}"
    watched = {"participation", "beta", *map(str.lower, known)} - {"trades", "seed", "lags"}
    run = SimpleNamespace(names={"__name__": "__main__"}, outputs=[], defaults=set())

    def watch(function):
        @wraps(function, updated=())
        def call(*args, **kwargs):
            for setting in watched & left_to_default(function, args, kwargs):
                run.defaults.add(f"{setting} in {function.__name__}")
            return function(*args, **kwargs)

        return call

    def keep(bundle, metadata=None, **about):
        run.outputs.append({"text": bundle["text/plain"], "png": bundle.get("image/png"), **about})

    spies = {model: watch(getattr(lobcore, model)) for model in MODELS}
    with (
        mock.patch.multiple(lobcore, **spies),
        mock.patch.object(display, "_emit", keep),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for cell in chapter.code:
            exec(cell.source, run.names)
            if has_tag(cell, "parameters"):
                run.names.update(changes)
    return run
