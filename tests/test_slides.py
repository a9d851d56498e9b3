"""The slides' pictures: rows cut out of a tall figure, and the live market's experiments."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import lobcore as lc
from lobbook import experiments, slides

COLOURS = [(255, 0, 0), (0, 255, 0), (0, 0, 255)]


def pixels(png):
    """Count the pixels of each of the three colours."""
    picture = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))
    return [(picture == colour).all(axis=2).sum() for colour in COLOURS]


@pytest.mark.slow
@pytest.mark.parametrize(("first", "last"), [(1, 1), (2, 2), (2, 3), (1, 3)])
def test_a_crop_keeps_its_rows_whole_and_nothing_of_the_others(first, last):
    figure = Figure(figsize=(4, 6), layout="constrained")
    axes = figure.subplots(3, height_ratios=[10, 10, 13])  # equal thirds would cut a panel
    for ax, colour in zip(axes, COLOURS, strict=True):
        ax.set_facecolor(np.divide(colour, 255))
        ax.set_title("A panel")
    figure.savefig(png := io.BytesIO(), format="png")
    whole = pixels(png.getvalue())
    wanted = [count if first <= row <= last else 0 for row, count in enumerate(whole, 1)]
    assert min(whole) > 0 and pixels(slides.crop(png.getvalue(), first, last, 3)) == wanted


@pytest.mark.parametrize(
    ("query", "arguments"),
    [
        ("taker=fixed&volume=2000", {"model": "santa-fe", "volume": 2000}),
        ("taker=toth&zeta=0.5", {"model": "toth", "zeta": 0.5}),
        ("adaptation=0.5&beta=2", {"adaptation": 0.5, "beta": 2}),
    ],
)
def test_an_experiment_is_the_market_that_simulate_runs(query, arguments):
    ours = experiments.signature(query)["sigma"].loc[:10]
    theirs = lc.signature_plot(lc.simulate(experiments.TRADES, seed=2, **arguments), ours.index)
    np.testing.assert_allclose(ours, theirs["sigma"], rtol=0.05)


def test_the_simulated_pictures_show_what_the_speakers_notes_say():
    def sigma(query):
        return experiments.signature(query)["sigma"]

    coins, memory = (sigma(f"taker=fixed&participation={share}") for share in (0, 0.6))
    assert coins[100] < 0.6 * coins[1] and coins[1000] == pytest.approx(coins[100], rel=0.1)
    assert memory[1000] > 1.2 * memory[10]
    bold, timid = (sigma(f"taker=toth&zeta={zeta}") for zeta in (0.5, 2))
    assert bold[1000] > 1.1 * bold[1]
    # The timid curve keeps a faint trend, and only looks flat on the scale of the other.
    assert np.ptp(timid) < bold.max() / 20 and timid[1] < bold[1] / 3


@pytest.mark.parametrize(
    ("query", "reason"),
    [("speed=2", "no setting speed"), ("taker=shy", "taker must be"), ("zeta", "bad query")],
)
def test_a_setting_that_the_live_market_lacks_is_refused(query, reason):
    with pytest.raises(ValueError, match=reason):
        experiments.picture([query])
