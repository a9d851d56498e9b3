"""Pickle one of each thing that a user might keep, from a simulated market, into the file named.

Run it with a release's own lobcore, and the oldest pandas and NumPy that the release allows:
they read the pickles of earlier versions, but not always those of later ones.
"""

import gzip
import os
import pickle
import sys
import tempfile
from importlib import import_module

import yaml
from surface import MODULES, digest

import lobcore
from lobcore.notebook import Verdict

table = lobcore.simulate(500, seed=1)
study = lobcore.study(table, order=5, bins=2)
flow = lobcore.lmf_flow(50, seed=2)
model = lobcore.fit_dar(table["sign"], 3)
book = lobcore.Book(lam=0.2)
takers = [
    lobcore.FixedSize(70),
    lobcore.Toth(2.0),
    lobcore.Exponents(1.0 + flow.rank),
    lobcore.Adaptive(flow.predictor),
]
names = [getattr(module, name) for module in map(import_module, MODULES) for name in module.__all__]

kept = {
    "study": study,
    "verdicts": lobcore.weigh_claims({"simulated": study}),
    "verdict": Verdict("key", "source", "claim", "ours", "data", "rule", "inconclusive"),
    "pooled": lobcore.pool([1, 2, 3]),
    "estimate": lobcore.average([1, 2, 3]),
    "table": table,
    "flow": flow,
    "model": model,
    "score": model.score(table["sign"]),
    "book": book,
    "takers": takers,
    "sweep": lobcore.sweep(len, {"beta": [1.5, 2]}, seed=3, trades=1),
    "functions": {name.__name__: name for name in names if callable(name)},
}
if hasattr(lobcore, "load_evidence"):
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LOBCORE_DATA"] = folder
        lobcore.write_trades(table, f"{folder}/simulated.parquet")
        kept["evidence"] = lobcore.load_evidence()
if hasattr(lobcore, "impact_instant"):
    kept["instant"] = lobcore.impact_instant(table)
if hasattr(lobcore, "drift_account"):
    kept["drift"] = lobcore.drift_account(table)
    kept["fill"] = lobcore.Market(seed=5).market_order(1, 100)

# What the release itself made of them, in plain values.
runs = [lobcore.run_book(flow.signs, taker, book, seed=4) for taker in takers]
kept["expected"] = {
    "json": study.to_dict(),
    "yaml": [yaml.safe_dump(dict(part)) for part in (study.summary, study.dar, study.account)],
    "trades": [digest(run.drop(columns="time")) for run in runs],
}

with gzip.open(sys.argv[1], "xb") as file:
    pickle.dump(kept, file)
