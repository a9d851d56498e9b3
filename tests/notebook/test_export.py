"""The SVG and CSV of a figure of the paper, against the numbers that were drawn."""

import io
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lobcore
from lobcore.notebook import export, show
from lobcore.plots import draw_band

NAN = np.nan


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
    assert labels.to_numpy().tolist() == [["Left", "Shared", "Height"], ["2", "Lag", "Height"]]
    assert table["caption"].dropna().tolist() == ["Made up."]


def panel():
    figure = Figure()
    return figure, figure.subplots()


def assert_rows(table, columns, expected):
    np.testing.assert_allclose(table[columns.split()].to_numpy(float).T, expected, atol=1e-12)


def test_error_bars_in_both_directions_stay_with_their_points():
    figure, ax = panel()
    x, y, wide = (
        np.array([1.0, 1, 2, 3]),
        np.array([5.0, 7, NAN, 6]),
        np.array([0.1, 0.2, NAN, NAN]),
    )
    down, up = np.array([1.0, 2, 3, 4]), np.array([0.5, 0.6, 0.7, 0.8])
    ax.errorbar(x, y, [down, up], wide, capsize=3, label="both")
    table = export.plotted(figure)
    assert_rows(table, "x y low high x_low x_high", [x, y, y - down, y + up, x - wide, x + wide])
    assert set(table["curve"]) == {"both"}


def test_error_bars_without_a_point_each_get_their_own_rows():
    figure, ax = panel()
    ax.errorbar([1, 2, 3], [4, 5, 6], 0.5, errorevery=2, label="some")
    ax.errorbar([7], [8], 1, fmt="none", label="bare")
    table = export.plotted(figure)
    assert_rows(table[table["kind"] == "line"], "x y", [[1, 2, 3], [4, 5, 6]])
    bars = table[table["kind"] == "error bar"]
    assert_rows(bars, "x low high", [[1, 3, 7], [3.5, 5.5, 7], [4.5, 6.5, 9]])
    assert bars["curve"].tolist() == ["some", "some", "bare"]


def test_bars_have_their_heights_edges_and_names():
    figure = Figure()
    upright, lying = figure.subplots(2)
    upright.bar(["a", "b"], [3, -4], 0.5, label="first")
    upright.bar(["a", "b"], [1, 2], 0.5, bottom=[3, 0], label="second")
    lying.barh([0, 1], [7, 9], tick_label=["c", "d"])
    table = export.plotted(figure)
    expected = [[0, 1, 0, 1], [3, -4, 1, 2], [0, 0, 3, 0], [3, -4, 4, 2], [-0.25, 0.75] * 2]
    assert_rows(table[:4], "x y low high x_low", expected)
    assert_rows(table[4:], "x y", [[7, 9], [0, 1]])
    assert table["curve"].tolist() == ["first", "first", "second", "second", "", ""]
    assert "".join(table["category"]) == "ababcd"


@pytest.mark.parametrize("method", ["hist", "stairs"])
def test_a_histogram_has_numpys_counts(method):
    values = np.random.default_rng(0).normal(size=100)
    counts, edges = np.histogram(values, 6)
    figure, ax = panel()
    if method == "hist":
        ax.hist(values, edges, label="counts")
    else:
        ax.stairs(counts, edges, label="counts")
    table = export.plotted(figure)
    assert_rows(table, "y x_low x_high", [counts, edges[:-1], edges[1:]])
    assert set(table["curve"]) == {"counts"}


def test_points_segments_and_levels_come_back():
    figure, ax = panel()
    ax.scatter([1, 2], [3, 4], label="dots")
    ax.vlines([5], 6, 7)
    ax.hlines([8], 9, 10)
    ax.axvline(11)
    ax.axhline(12)
    ax.axvspan(13, 14)
    ax.plot([0, 1], [0, 1], transform=ax.transAxes)
    ax.plot([15], [16], visible=False)
    ax.plot([], [], label="only in the legend")
    ax.legend()
    table = export.plotted(figure)
    assert table["curve"].tolist() == ["dots", "dots", "", "", *["reference line"] * 2, ""]
    numbers = table[["x", "y", "low", "high", "x_low", "x_high"]]
    assert [row.dropna().to_dict() for _, row in numbers.iterrows()] == [
        {"x": 1, "y": 3},
        {"x": 2, "y": 4},
        {"x": 5, "low": 6, "high": 7},
        {"y": 8, "x_low": 9, "x_high": 10},
        {"x": 11},
        {"y": 12},
        {"x_low": 13, "x_high": 14},
    ]


@pytest.mark.parametrize("colours", [("C0", "C1", "C2"), ("grey",) * 3])
@pytest.mark.parametrize("order", [("lines", "bands"), ("bands", "lines")])
def test_in_a_grid_each_band_finds_its_curve(colours, order):
    rng, figure, expected = np.random.default_rng(1), Figure(), {}
    axes = figure.subplots(2, 3)
    for column, title in enumerate(["Gulf", "Shanghai", "Nasdaq"]):
        axes[0, column].set_title(title)
        axes[1, column].set_xlabel("Correctness")
        for row, quantity in enumerate(["Volume", "Gap"]):
            ax = axes[row, column]
            axes[row, 0].set_ylabel(quantity)
            if (title, quantity) == ("Gulf", "Gap"):
                ax.text(0.5, 0.5, "No gaps")
                continue
            x = np.linspace(1, -1, 5) + np.array([[0], [0], [1e-9]])
            y, margin = rng.uniform(size=(3, 5)), rng.uniform(1, 2, (3, 5))
            margin[0, 2] = NAN
            for step, n in product(order, range(3)):
                if step == "lines":
                    ax.plot(x[n], y[n], color=colours[n], label=f"curve {n}")
                else:
                    low, high = y[n] - margin[n], y[n] + margin[n]
                    ax.fill_between(x[n], low, high, color=colours[n], alpha=0.2)
                    name = f"{title}, row 2" if row else title
                    expected[name, "Correctness", quantity, f"curve {n}"] = x[n], y[n], low, high
    found = dict(list(export.plotted(figure).groupby(["panel", "x_label", "y_label", "curve"])))
    assert found.keys() == expected.keys()
    for key, numbers in expected.items():
        assert_rows(found[key], "x y low high", numbers)


@pytest.mark.parametrize(
    ("band", "owner"),
    [
        ({"color": "red"}, "first"),
        ({"color": "blue", "label": "first"}, "first"),
        ({"color": "green"}, None),
        ({"color": "blue", "label": "another"}, None),
        ({"color": "blue", "x": [1, 3]}, None),
        ({"color": "blue", "y2": [2.5, 2.5]}, None),
    ],
)
def test_a_band_goes_by_label_or_colour_and_else_stands_alone(band, owner):
    figure, ax = panel()
    ax.plot([1, 2], [1, 2], color="red", label="first")
    ax.plot([1, 2], [3, 4], color="blue", label="second")
    band = {"x": [1, 2], "y1": [0, 1], "y2": [8, 9]} | band
    ax.fill_between(**band)
    rows = export.plotted(figure).dropna(subset="low")
    assert_rows(rows, "x low high", [band["x"], band["y1"], band["y2"]])
    assert set(rows["curve"]) == {owner or band.get("label", "")}
    assert set(rows["kind"]) == {"line" if owner else "band"}


def test_a_figure_of_text_alone_has_the_headings_and_no_row():
    figure, ax = panel()
    ax.text(0.5, 0.5, "Not drawn")
    table = read(export.files(figure, "Nothing.")["csv"])
    assert table.empty
    assert " ".join(table.columns[:8]) == "panel curve x_label x y_label y low high"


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
