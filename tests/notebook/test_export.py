"""The SVG and CSV of a figure of the paper, against the numbers that were drawn."""

import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lobcore
from lobcore.notebook import export, show
from lobcore.plots import draw_band


def read(text):
    return pd.read_csv(io.BytesIO(text.encode()), encoding="utf-8-sig")


@pytest.mark.parametrize("seed", range(3))
def test_each_point_comes_back_with_its_own_bar_or_band(seed):
    rng = np.random.default_rng(seed)
    x, y, error = rng.normal(size=5), rng.normal(size=5), rng.uniform(size=5)
    runs = pd.DataFrame(rng.normal(size=(6, 3)), columns=[1, 10, 100])
    figure = Figure()
    left, right = figure.subplots(1, 2)
    left.errorbar(x, y, error, label="bars")
    left.set(title="Left", ylabel="Height")
    right.plot([1, 2], [3, 4], label="_theory")
    draw_band(right, runs, "band")
    right.axhline(0.25, label="level")
    right.axvline(10)
    right.axhline(0)
    right.set(xscale="log", xlabel="Lag")
    figure.supxlabel("Shared")

    table = read(export.files(figure, "Made up.")["csv"])
    curves = dict(list(table.groupby("curve", sort=False, dropna=False)))
    numbers = {name: rows[["x", "y", "low", "high"]].to_numpy().T for name, rows in curves.items()}
    assert list(curves) == ["bars", "theory", "band", "level"]
    np.testing.assert_allclose(numbers["bars"], [x, y, y - error, y + error])
    interval = stats.t.interval(0.95, 5, runs.mean(), runs.sem())
    np.testing.assert_allclose(numbers["band"], [runs.columns, runs.mean(), *interval], atol=1e-3)
    np.testing.assert_allclose(numbers["theory"], [[1, 2], [3, 4], [np.nan] * 2, [np.nan] * 2])
    np.testing.assert_allclose(numbers["level"][:, 0], [np.nan, 0.25, np.nan, np.nan])
    labels = table[["panel", "x_label", "y_label"]].drop_duplicates().fillna("")
    assert labels.to_numpy().tolist() == [["Left", "Shared", "Height"], ["2", "Lag", ""]]
    assert table["caption"].dropna().tolist() == ["Made up."]


def test_a_tables_cells_become_numbers_and_its_names_stay_text():
    shown = pd.DataFrame(
        {"Trades": ["1,200", "–"], "Slope": ["−0.50 ± 0.10", "2.0 ± 1.0"], "Tick": ["large", "=1"]},
        pd.Index(["1,000", "=SUM(A1)"], name="Market"),
    )
    assert export.files(shown, "Made up.")["csv"].splitlines() == [
        "\ufeffMarket,Trades,Slope,Slope error,Tick,caption",
        '"1,000",1200,-0.5,0.1,large,Made up.',
        "'=SUM(A1),,2,1,'=1,",
    ]


def test_a_script_saves_the_files_of_the_papers_figures_alone(monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_FIGURES", str(tmp_path))
    study = lobcore.load_recorded()["AMZN"]
    for name in ("gaps", "signature"):
        show(**lobcore.exhibit({"=A & <b>": study}, name))
    assert sorted(p.name for p in tmp_path.glob("*.*v*")) == ["figure-5.csv", "figure-5.svg"]
    table = read((tmp_path / "figure-5.csv").read_text("utf-8"))
    asks, curve = table[table["curve"] == "Ask"], study.curves["ask_gap"]
    np.testing.assert_allclose(asks["y"], curve["mean"])
    np.testing.assert_allclose(asks["high"] - asks["y"], 2 * curve["error"])
    assert set(table["panel"]) == {"'=A & <b> (recorded)"}
    title = ElementTree.parse(tmp_path / "figure-5.svg").find("{*}title").text
    assert title == table["caption"][0]
