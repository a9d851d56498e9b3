"""The paper's figures of real markets: the code on the page draws them, and agrees with `study`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from chapters import run

import lobcore
from lobcore import load_exchanges, recorded_table, study, write_trades
from lobcore.evidence.datasets.recorded import priced_like_a_stock
from lobcore.notebook import display

# For each item of the paper: its chapter, and an edit of the quantity that it shows.
EDITS = {
    "Figure 1": (
        "asymmetric_liquidity",
        "lc.returns(trades).total",
        "lc.returns(trades).mechanical",
    ),
    "Figure 3": ("predictability", "steps=s,", "steps=s + 1,"),
    "Figure 4": ("volumes_and_gaps", "(trades.ask_volume,", "(trades.volume,"),
    "Figure 5": ("volumes_and_gaps", "(book.ask_gap,", "(book.opposite_gap,"),
    "Figure 6": ("impact", "(fraction >= 1)", "(fraction >= 0.5)"),
    "Figure 7": ("impact", '"Market order": trades.volume', '"Market order": trades.volume**2'),
    "Figure 8": ("impact", "moves.mechanical", "moves.revision"),
    "Figures 9 and 10": ("efficiency", "= lc.penetration(trades)", "= trades.volume"),
    "Table 1": ("data", "len(trades)", "trades.volume.sum()"),
    "Table 2": ("predictability", "(trades.sign - fitted) ** 2", "abs(trades.sign - fitted)"),
}
BINNED = ["Figure 1", "Figure 4", "Figure 6", "Figures 9 and 10"]  # one for each chapter


@pytest.fixture(scope="module")
def stock():
    table = priced_like_a_stock(lobcore.simulate(6000, participation=0.9, lam=0.005, seed=5))
    table.attrs |= {"name": "Mine", "origin": "real"}
    return table.assign(day=table.index // 3000)


@pytest.fixture
def with_one_stock(stock, monkeypatch, tmp_path):
    write_trades(stock, tmp_path / "mine.parquet")
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))


@pytest.fixture
def shown(monkeypatch):
    """Return a function that runs a chapter, and gives what it shows for an item of the paper."""

    def first(item, *edits):
        items = {}
        monkeypatch.setattr(
            "lobcore.notebook.show", lambda x, paper="", **_: items.setdefault(paper, x)
        )
        monkeypatch.setattr(display, "_emit", lambda *args, **about: None)
        run(EDITS[item][0], f'paper="{item}"', *edits)
        return items[item]

    return first


def numbers(item):
    """Return what the last panel or the last row shows, which is the reader's own stock."""
    if isinstance(item, pd.DataFrame):
        return item.iloc[-1].dropna().tolist()
    return np.concatenate([line.get_xydata() for line in item.axes[-1].lines]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("item", EDITS)
def test_an_edit_changes_what_has_trades_and_is_noticed_for_the_rest(item, with_one_stock, shown):
    before = shown(item)
    edits = [EDITS[item][1:]]
    if item in BINNED:
        edits += [("ORDER = 20", "ORDER = 21"), ("BINS = 10", "BINS = 9")]
    for edit in edits:
        with pytest.warns(UserWarning, match="Your edit cannot change.*lobcore data --gulf"):
            after = shown(item, edit)
        assert numbers(after) != numbers(before)
        if item.startswith("Figure"):
            gulf, shanghai, own = after.axes
            assert not gulf.lines and not shanghai.lines and own.get_title("left") == "Your markets"
            assert "lobcore data --gulf" in gulf.texts[0].get_text()
            assert (
                before.axes[1].lines and before.axes[1].get_title("left") == "Shanghai (recorded)"
            )


@pytest.mark.slow
def test_without_data_another_seed_for_figure_2_is_noticed(monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    with pytest.warns(
        UserWarning, match='Your edit cannot change the recorded results of "replays"'
    ):
        run("santa_fe", "recorded_replays", ("SEED = 0", "SEED = 1"))


# The curve of the study behind each curve of a page.
SAME = {
    "asymmetric_liquidity": {
        "impact_curves": {"Measured": "total"},
        "side_curves": {"Buys": "buys", "Sells": "sells"},
    },
    "volumes_and_gaps": {
        "volume_curves": {"Ask": "ask_volume", "Bid": "bid_volume"},
        "gap_curves": {"Ask": "ask_gap", "Bid": "bid_gap"},
    },
    "impact": {
        "part_curves": {
            "Total": "total",
            "Mechanical": "mechanical",
            "Equation 3": "approximation",
        },
        "penetration_curves": {
            "Penetration": "penetration",
            "Fraction, capped at 1": "capped_fraction",
            "Fraction": "fraction",
        },
        "size_curves": {"Market order": "volume", "Opposite best": "opposite_volume"},
    },
    "efficiency": {
        "penetration_curves": {f"s = {s}": f"penetration_{s}" for s in (0, 3, 10, 50)},
        "impact_curves": {f"s = {s}": f"total_{s}" for s in (0, 3, 10, 50)},
    },
}


@pytest.fixture
def functions(monkeypatch, tmp_path, no_pictures):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    return lambda chapter, last: run(chapter, f"def {last}(")


@pytest.mark.parametrize("chapter", SAME)
def test_a_pages_curves_are_the_studys_in_other_units(chapter, functions, stock, monkeypatch):
    names, found = functions(chapter, [*SAME[chapter]][-1]), study(stock, order=20, bins=10)
    if chapter == "efficiency":  # the study mirrors these bins about zero, for the paper's test
        mirrored = partial(lobcore.conditional_mean, symmetric=True)
        monkeypatch.setattr(lobcore, "conditional_mean", mirrored)
    for function, keys in SAME[chapter].items():
        curves = names[function](stock)
        for label, key in keys.items():
            page, fast = curves[label], found.curves[key]
            unit = fast["mean"].sum() / page["mean"].sum()
            np.testing.assert_allclose(page[["x", "count"]], fast[["x", "count"]], atol=1e-9)
            values = ["mean", "error"]
            np.testing.assert_allclose(unit * page[values], fast[values], rtol=1e-6, atol=1e-9)
            if key.startswith(("total", "mechanical", "approximation", "buys", "sells")):
                assert unit == pytest.approx(found.summary.mean_impact)


def test_the_pages_tables_and_histograms_are_the_studys(functions, stock):
    found, names = study(stock, order=20), functions("predictability", "densities")
    scores = names["scores_by_order"](stock).set_index("p")[["MSE", "Bound", "Held out", "error"]]
    fast = found.curves.orders.loc[scores.index, ["mse", "bound", "held_out", "error"]]
    assert len(scores) == 3
    np.testing.assert_allclose(scores, fast, rtol=1e-6)
    for label, curve in names["densities"](stock).items():
        np.testing.assert_allclose(curve["mean"], found.curves.predictor[label.split()[-1]])
    facts = functions("data", "describe")["describe"](stock).iloc[0]
    keys = ["trades", "seconds_per_trade", "price", "tick_bp", "spread_ticks"]
    np.testing.assert_allclose(facts, [found.summary[key] for key in keys])


def test_what_the_chapters_say_of_each_exchange_is_true(monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    exchanges = load_exchanges()

    def holds_in(key):
        found = exchanges.verdicts[key].intervals
        return [
            one.market for one in found if one.outcome == "reproduced" and "with" not in one.market
        ]

    fresh, everywhere = ["The Gulf", "Shanghai"], ["The Gulf", "Shanghai", "Nasdaq"]
    for key in (
        "signs-predictable",
        "returns-predictable",
        "drift-fades",
        "impact-falls-when-expected",
    ):
        assert holds_in(key) == everywhere
    for key in (
        "asymmetric-liquidity",
        "mechanical-falls",
        "penetration-falls",
        "real-subdiffusion",
    ):
        assert holds_in(key) == fresh
    for key in (
        "volume-thins",
        "volume-refills",
        "orders-shrink",
        "opposite-thins",
        "opposite-refills",
    ):
        assert holds_in(key) == ["The Gulf"]
    assert holds_in("sign-memory") == ["Shanghai"] and holds_in("inequality-seen") == []
    assert all(one.effects.memory.value > 0 for one in exchanges.studies.values())
    slopes = exchanges.verdicts["asymmetric-liquidity"].intervals
    shares = [
        -slope.value * np.mean([one.dar.mse for one in exchange.studies.values()])
        for slope, exchange in zip(slopes, exchanges, strict=True)
    ]
    assert np.round(shares[:2], 1).tolist() == [0.4, 0.5]
    left = recorded_table("uncompensated").groupby(["x", "exchange"], sort=False)["mean"].mean()
    assert np.round(left[0][everywhere], 1).tolist() == [0.6, 0.5, 0.9]
    assert left[11]["The Gulf"] < 0.1 and 0.3 < left[11]["Shanghai"] < 0.4
    assert recorded_table("gains")["Gain over cost"].max() < 1 / 3
