"""Describe all that a program can rely on, using only lobcore's public names.

Run by a release's own interpreter, it prints the description that later code is held to.
"""

import contextlib
import hashlib
import inspect
import io
import json
import re
from importlib import import_module

import numpy as np

import lobcore
from lobcore.cli import main

MODULES = ("lobcore", "lobcore.notebook", "lobcore.plots", "lobcore.readers")
COMMANDS = ("book", "data", "simulate", "trades", "study", "mystery", "mark")
MARKETS = [
    {},
    {"predictor": "dar", "order": 20, "lean": 0.5},
    {"participation": 0.9, "beta": 1.3, "alpha": 0.3, "delta": 0.2, "adaptation": 0.5},
    {"model": "toth", "zeta": 2.0, "rounding": "nearest", "mid": "empty"},
    {"model": "santa-fe", "volume": 70, "mu": 0.5, "lam": 0.02, "nu": 0.02, "order_size": 30},
]


def arguments(function):
    """Map each argument to its position, or None if it has none, and to its default."""
    listed = inspect.signature(function).parameters.values()
    return {
        p.name: [
            n if p.kind == p.POSITIONAL_OR_KEYWORD else None,
            "required" if p.default is p.empty else getattr(p.default, "__name__", repr(p.default)),
        ]
        for n, p in enumerate(listed)
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }


def names():
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = arguments(value) if callable(value) else value
            for member in dir(value) if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    part = getattr(value, member)
                    found[f"{path}.{member}"] = arguments(part) if callable(part) else {}
    return found


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text.getvalue())))


def keys(value):
    return {key: keys(item) for key, item in value.items()} if isinstance(value, dict) else {}


def played():
    """Return a market after orders of every kind."""
    market = lobcore.Market(seed=7)
    for sign in [1, -1] * 50:
        market.market_order(sign, 700)
        order = market.limit_order(sign, 300, market.bid if sign > 0 else market.ask)
        market.depth(3)
        market.step(5)
        if order.left:
            market.cancel(order)
    return market


def results():
    table = lobcore.simulate(3000, seed=1)
    flow, model = lobcore.lmf_flow(10, seed=1), lobcore.fit_dar(table["sign"], 2)
    tuples = flow, model.score(table["sign"]), lobcore.average([1, 2]), lobcore.pool([1, 2])
    study, market = lobcore.study(table), played()
    tuples += lobcore.drift_account(table), lobcore.impact_instant(table), market.market_order(1, 1)
    as_json = study.to_dict()
    return {
        "tuples": {type(found).__name__: " ".join(found._fields) for found in tuples},
        "table": dict.fromkeys(table, {}),
        "attrs": keys(table.attrs),
        "moments": dict.fromkeys(lobcore.market_moments(table).index, {}),
        "parts": {p: dict.fromkeys(getattr(study, p), {}) for p in ("summary", "dar", "account")},
        "json": keys(as_json),
        "verdicts": {verdict["key"]: keys(verdict) for verdict in as_json["verdicts"]},
        "market": dict.fromkeys(market.trades(), {}),
        "depth": dict.fromkeys(market.depth(1), {}),
        "order": dict.fromkeys(vars(market.limit_order(1, 1, market.bid)), {}),
        "replicate": dict.fromkeys(lobcore.replicate({"one": study, "two": study}), {}),
        "exhibit": keys(lobcore.exhibit({"one": study}, "markets")),
    }


def digest(whole_numbers):
    return hashlib.sha256(np.asarray(whole_numbers, "<i8").tobytes()).hexdigest()[:16]


def seeds():
    def trades(table):
        return digest(table.drop(columns="time"))

    found = {str(more): trades(lobcore.simulate(5000, seed=1, **more)) for more in MARKETS}
    flow = lobcore.lmf_flow(5000, seed=2)
    return found | {
        "run_book": trades(lobcore.run_book(flow.signs, lobcore.Adaptive(flow.predictor), seed=3)),
        "Market": trades(played().trades()),
        "funds_flow": digest(lobcore.funds_flow(5000, 3, seed=4)),
        "DAR": digest(lobcore.DAR(0.7, [0.5, 0.5]).simulate(5000, seed=5)),
        "sweep": digest(lobcore.sweep(len, {"beta": [1.5, 2]}, seed=6, trades=1)["seed"]),
    }


PARTS = {
    "names": names,
    "flags": lambda: {command: dict.fromkeys(flags(command), {}) for command in COMMANDS},
    "results": results,
    "seeds": seeds,
}

if __name__ == "__main__":
    sections = []
    for title, describe in PARTS.items():
        rows = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in describe().items()]
        sections.append(f'"{title}": {{\n ' + ",\n ".join(rows) + "\n}")
    print("{" + ",\n".join(sections) + "}")
