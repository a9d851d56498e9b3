"""What the chapters on the evidence promise, checked on their source."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lobcore
from lobbook.execution import Chapter, has_tag

ROOT = Path(__file__).parents[1]
EVIDENCE = ["data", "predictability", "asymmetric_liquidity", "volumes_and_gaps", "impact"]
EVIDENCE += ["efficiency", "uncertainty", "one_order", "propagator", "santa_fe", "conclusions"]


@cache
def read(name):
    return Chapter.read(ROOT / "notebooks" / f"{name}.py", ROOT)


@pytest.mark.parametrize("name", EVIDENCE)
def test_every_remark_on_a_sample_is_tagged(name):
    """The paper's own AAPL may be named anywhere, and the samples where they are credited."""
    names = ["Amazon", "Google", "E-mini", r"\b[Oo]ur (three )?stocks"]
    ours = "|".join([*lobcore.load_recorded().keys() - {"AAPL"}, *names])
    for cell in read(name).notebook.cells:
        text = " ".join(cell.source.split())
        if not (has_tag(cell, "samples") or "LOBSTER" in text or "The paper's evidence is" in text):
            assert not re.search(rf"{ours}|(?<!paper's )(?<!its )(?<!\")AAPL", text)


def test_the_propagators_repairs_find_a_known_variance(monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    names = {}
    for cell in read("propagator").code:
        if re.search(r"^(import |def (fit|predicted|with_\w+)\()", cell.source, re.M):
            exec(cell.source, names)
    rng = np.random.default_rng(0)
    # Coin tosses sent in pieces, of which the last moves the price: half of the trades move it by
    # one, and the moves are independent. A bare propagator sees a trend in this.
    signs = pd.Series(rng.choice([-1.0, 1.0], 100_000)).repeat(rng.geometric(0.5, 100_000))
    r = (signs * ~signs.index.duplicated("last")).reset_index(drop=True)
    signs = signs.reset_index(drop=True)
    assert names["with_feedback"](r, signs, 0 * signs) == pytest.approx(0.5, rel=0.1)
    assert names["predicted"](r, names["fit"](r, 0 * signs, all=signs)[1], 100).mean() > 0.9
    # Independent signs, news of variance 4 and a flicker of variance 9 give 1 + 4 + 18 / lag.
    coins = pd.Series(rng.choice([-1.0, 1.0], 200_000))
    r = coins + rng.normal(0, 2, coins.size) + np.diff(rng.normal(0, 3, coins.size + 1))
    assert names["with_noise"](r, coins) == pytest.approx(5.18, rel=0.05)
