"""A column that is missing for the orders that matter is not averaged over the rest."""

import numpy as np
import pytest

import lobcore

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
