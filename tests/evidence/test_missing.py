"""A column that is missing for the orders that matter is not averaged over the rest."""

import numpy as np
import pytest

import lobcore
from lobcore.evidence.measure.missing import without_partial_columns
from lobcore.table import make_table

RESULTS = {
    "ask_after": ("mechanical_slope", "Mechanical impact"),
    "ask2": ("gap_ticks", "Gaps"),
    "ask_volume": ("penetration", "Best volumes"),
    "volume": ("order_slope", "Order sizes"),
}


@pytest.fixture(scope="module")
def market():
    return lobcore.simulate(6000, seed=1, lam=0.005)  # a sparse book, with gaps


@pytest.fixture(scope="module")
def whole(market):
    return lobcore.study(market, order=5)


def without(table, column, rows):
    return lobcore.study(table.assign(**{column: table[column].mask(rows)}), order=5)


@pytest.mark.parametrize(
    ("column", "rule"),
    [
        ("ask_after", "ask_after > ask"),
        ("ask_after", "ask_after > ask + 5"),
        ("ask2", "ask2 > ask + 3"),
        ("ask_volume", "ask_volume > 100"),
        ("volume", "volume < 100"),
    ],
)
def test_missing_by_value_is_unknown(market, column, rule):
    effect, words = RESULTS[column]
    found = without(market, column, market.eval(rule))
    assert np.isnan(found.effects[effect].value) and column in found.account.missing
    assert found.account.notes[0].startswith(words) and "not at random" in found.account.notes[0]
    assert market[column].notna().all() and market.attrs["notes"] == []


def test_the_reason_joins_the_readers_own_notes(market):
    noted = market.copy()
    noted.attrs["notes"] = ["From the reader."]
    first, second = without(noted, "volume", noted.volume > noted.volume.median()).account.notes[:2]
    assert first == "From the reader." and "not at random" in second


@pytest.mark.parametrize("column", RESULTS)
def test_missing_by_chance_or_by_day_is_averaged(market, whole, column):
    effect = RESULTS[column][0]
    days = market.assign(day=market.index // 2000)
    for rows in (np.random.default_rng(1).random(len(market)) < 0.3, days.day == 1):
        found = without(days, column, rows)
        value, error = found.effects[effect]
        assert abs(value - whole.effects[effect].value) < 3 * error
        assert "no bias found" in found.account.notes[0]


def test_the_moments_are_guarded_too(market):
    moved = market.ask_after > market.ask
    moments = lobcore.market_moments(market.assign(ask_after=market.ask_after.mask(moved)))
    assert moments[["mechanical", "revision"]].isna().all() and moments["sigma_1"] > 0


def lopsided(rows, shift):
    """Orders of mean size 10. The half with a known gap are larger by the share `shift`."""
    known = np.arange(rows) % 2 == 0
    volume = 10 + np.where(known, 10, -10) * shift + np.where(np.arange(rows) % 4 < 2, 5, -5)
    columns = {"day": np.zeros(rows), "sign": np.ones(rows), "volume": volume}
    columns |= {"bid2": np.where(known, 1, np.nan), "ask2": np.full(rows, 4.0)}
    return make_table(columns, name="lopsided", tick=1, scale="ticks")


# The shift is 10 * shift * sqrt(rows / (25 + 100 * shift**2)) standard errors.
@pytest.mark.parametrize(
    ("rows", "shift", "blanked"),
    [
        (232, 0.1, False),  # 2.99 errors
        (236, 0.1, True),  # 3.01 errors
        (236, -0.1, True),
        (4000, 0.049, False),  # 6 errors, but under 5%
        (4000, 0.051, True),
    ],
)
def test_a_bias_must_be_over_three_errors_and_over_five_percent(rows, shift, blanked):
    table, (note,) = without_partial_columns(lopsided(rows, shift))
    assert table["bid2"].isna().all() == table["ask2"].isna().all() == blanked
    assert "50.0% of the orders lack bid2 or ask2" in note
    assert note.endswith(f"the mean order by {shift:+.0%}." if blanked else "no bias found.")


def test_a_day_without_the_column_is_no_bias_however_it_differs():
    table = lopsided(4000, 0.3)
    table = table.sort_values("bid2").assign(day=np.repeat([0, 1], 2000))
    assert without_partial_columns(table)[0]["ask2"].notna().all()


@pytest.mark.parametrize(("lacking", "notes"), [(0, 0), (48, 0), (52, 1), (1000, 0)])
def test_harmless_gaps_are_noted_if_over_five_percent_of_the_orders_have_them(lacking, notes):
    table = lopsided(1000, 0).assign(bid2=np.where(np.arange(1000) < lacking, np.nan, 1))
    found = without_partial_columns(table)[1]
    assert len(found) == notes and all("5.2% of the orders lack" in note for note in found)
