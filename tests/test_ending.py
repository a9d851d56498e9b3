"""The chapters on the drift and the replication: their code, and what the book says of them."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from chapters import run

import lobcore
from lobbook.execution import Chapter
from lobcore import load_exchanges, pool, recorded_table, replicate

ROOT = Path(__file__).parents[1]
EXCHANGES, NAMES = ("gulf", "shanghai"), ("The Gulf", "Shanghai")


@pytest.fixture(autouse=True)
def without_data(monkeypatch, tmp_path, no_pictures):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))


def load_exchange(name):
    return getattr(load_exchanges(), name)


def recorded_on(exchange, name):
    return recorded_table(name).query("exchange == @exchange")


@cache
def outcomes(name):
    return replicate(load_exchange(name).studies)


@pytest.mark.slow
def test_the_forest_plot_shows_what_the_judge_finds_and_follows_an_edit():
    def drawn(*edits):
        axes = run("replication", "The fourteen outcomes.", *edits)["axes"]
        bars = [[line for line in ax.lines if line.get_linewidth() == 3] for ax in axes]
        words = [[text.get_text() for text in ax.texts] for ax in axes]
        return np.array([[bar.get_xdata() for bar in row] for row in bars]), np.array(words)

    bars, words = drawn()
    for n, name in enumerate(EXCHANGES):
        np.testing.assert_allclose(bars[:, n], outcomes(name)[["low", "high"]])
        assert list(words[:, n]) == list(outcomes(name).outcome)
    edited, words = drawn(("1: found.impact_slope", "1: found.revision_share"))
    assert words[0, 0] == "fails" and (edited[1:] == bars[1:]).all()


@pytest.mark.slow
def test_the_chapters_account_is_the_librarys_and_its_bars_follow_an_edit():
    def widths(names):
        return np.array([bar.get_width() for bar in names["axes"][0].patches]).reshape(4, 3)

    small = ("TRADES = 400_000", "TRADES = 20_000")
    names = run("drift", "Who cancels the drift.", small)
    for bars, (name, table) in zip(widths(names), names["simulated"].items(), strict=True):
        found = lobcore.drift_account(table)
        np.testing.assert_allclose(
            names["accounts"][name][["value", "error"]], found[:4], atol=1e-9
        )
        np.testing.assert_allclose(bars, [share.value for share in found[1:4]], atol=1e-9)
    edit = ('"often": share(rows, e', '"often": 2 * share(rows, e')
    with pytest.warns(UserWarning, match="Your edit cannot change"):
        edited = widths(run("drift", "Who cancels the drift.", small, edit))
    np.testing.assert_allclose(edited, widths(names) * [2, 1, 1])


@pytest.mark.parametrize("name", EXCHANGES)
def test_on_real_stocks_too_the_chapters_account_is_the_librarys(name):
    studies, table = load_exchange(name).studies, recorded_on(load_exchange(name).name, "drifts")
    expected = [studies[r.market].effects[f"drift_{r.part}"] for r in table.itertuples()]
    np.testing.assert_allclose(table[["value", "error"]], expected, rtol=1e-4)
    finer = recorded_on(load_exchange(name).name, "splits").groupby("market").value.sum()
    np.testing.assert_allclose(finer, table.query("part == 'often'").value, atol=1e-5)


def test_what_the_text_says_of_the_outcomes_is_true():
    gulf, shanghai = map(outcomes, EXCHANGES)
    assert set(gulf.outcome) == {"holds"} and set(gulf.stocks) == {10}
    assert list(shanghai.outcome) == ["holds", "holds", "open", "open", "holds", "open", "holds"]
    assert list(shanghai.stocks) == [6] * 6 + [5]
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    for found, place in ((gulf, "the Gulf"), (shanghai, "Shanghai")):
        for row in found.loc[[5, 6]].itertuples():
            assert f"{row.value:.0%} ({100 * row.low:.0f} to {row.high:.0%}) in {place}" in readme
    small_tick = load_exchange("shanghai").studies["600519"].effects
    assert all(v > 3 * error for v, error in (small_tick.volume_lean, small_tick.order_slope))

    failed = {
        (name, key)
        for name in EXCHANGES
        for key, row in replicate(load_exchange(name).studies, secondary=True).iterrows()
        if row.outcome == "fails" or (key == "shuffled-signs" and row.outcome == "holds")
    }
    assert failed == {
        ("gulf", "revision-fades"),
        ("shanghai", "impact-approximation"),
        ("shanghai", "linear-impact"),
    }
    memory = pd.Series(
        {k: s.effects.memory.value for k, s in load_exchange("gulf").studies.items()}
    )
    assert memory.min() > 0 and memory["SPINNEYS"] > 5 * memory.drop("SPINNEYS").max()


def pooled(exchange, name):
    groups = recorded_on(exchange, name).groupby("part")
    return {part: pool(rows.value, rows.error).value for part, rows in groups}


def test_what_the_text_says_of_the_drift_is_true():
    gulf, shanghai, nasdaq = (pooled(name, "drifts") for name in (*NAMES, "Nasdaq"))
    for found in (gulf, shanghai):
        assert found["often"] > found["cancelled"] / 2 and abs(found["quotes"]) < 0.1
    assert nasdaq["far"] > nasdaq["often"] and nasdaq["often"] < nasdaq["cancelled"] / 3
    gulf, shanghai = (pooled(name, "splits") for name in NAMES)
    assert gulf["size"] > 2 * gulf["queue"] and shanghai["queue"] > 2 * shanghai["size"]
    for name in NAMES:
        shares = [pooled(name, "settings")[f"{n} rows, step 0.1 s"] for n in (10, 30, 100, 300)]
        assert shares == sorted(shares) and shares[0] < 0.5 < shares[2]


def test_scaling_by_volatility_removes_the_slope_that_calm_spells_fake():
    cells = Chapter.read(ROOT / "notebooks/one_order.py", ROOT).code
    (source,) = [cell.source for cell in cells if "def at_equal_volatility" in cell.source]
    names = {"lc": lobcore}
    exec(source.partition("def two_checks")[0], names)
    table = lobcore.simulate(100_000, seed=1, participation=0.9, adaptation=0, mu=1, lam=5, nu=0.1)
    rng, calm = np.random.default_rng(1), table.index // 5000 % 2 == 0
    sign = table.sign.where(calm, rng.choice([-1, 1], len(table)))
    mid = (sign * np.where(calm, 1, 3)).cumsum().shift(fill_value=0)
    table = table.assign(sign=sign, bid=mid, ask=mid)
    faked, scaled = map(lobcore.impact_instant, (table, names["at_equal_volatility"](table)))
    assert faked.value < -0.3 and abs(scaled.value) < 0.05


def test_what_the_text_says_of_the_earlier_markets_pooled_is_true():
    def interval(rows):
        rows = rows.dropna(subset="value")
        value, _, margin = pool(rows.value / rows.model, rows.error / -rows.model)
        return [round(value + side * margin, 2) for side in (0, -1, 1)]

    def both(name):
        return pd.concat([recorded_table(name), recorded_table(f"week_{name}")])

    assert interval(both("instants").query("tau == 0.01")) == [0.42, 0.10, 0.74]
    value, low, _ = interval(both("hidden_instants").query("tau == 0.01"))
    assert low < 0 < value < 0.42
    assert all(interval(rows)[1] > 0 for _, rows in both("instant_checks").groupby("check"))
