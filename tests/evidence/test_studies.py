import json
import pickle
from dataclasses import replace
from types import UnionType
from typing import get_args, get_origin

import numpy as np
import pandas as pd
import pytest
from markets import market

from lobcore import Study, read_trades, stats, study
from lobcore.bins import bin_labels
from lobcore.evidence import studies
from lobcore.evidence.measure.efficiency import inefficiency
from lobcore.table import COLUMNS

# Independent calculation: trades, buys, volume, penetrations, mechanical and total impact in bp,
# and chi, MSE, bound and held-out MSE of DAR(20), then the held-out MSE of DAR(500).
KNOWN = {
    "LOBSTER_SampleFile_AMZN_2012-06-21_5.zip": (
        (6591, 3315, 613_248, 4002),
        (0.5416, 0.7040),
        (0.7283, 0.6047, 1.3955, 0.577, 0.648),
    ),
    "LOBSTER_SampleFile_AAPL_2012-06-21_1.zip": (
        (18_016, 8646, 1_845_964, 11_654),
        (0.2449, 0.3085),
        (0.7557, 0.5958, 1.4039, 0.579, 0.608),
    ),
    "esh4-glbx-mdp3-20231225.mbo.dbn.zst": (
        (2833, 1438, 9848, 746),
        (0.0762, 0.1074),
        (0.6115, 0.8189, 1.1823, 0.789, 1.089),
    ),
}


def through_json(found):
    return json.loads(json.dumps(found.to_dict(), allow_nan=False))


@pytest.mark.parametrize("file", KNOWN)
def test_real_markets_match_an_independent_calculation(samples, file):
    counts, impacts, fit = KNOWN[file]
    found = study(read_trades(samples / file), order=20, bins=5)
    result = through_json(found)
    assert tuple(result[key] for key in ("trades", "buys", "volume", "penetrations")) == counts
    measured = result["mean_mechanical_impact"], result["mean_impact"]
    assert measured == pytest.approx(impacts, abs=1e-4)
    dar = [result["dar"][key] for key in ("chi", "mse", "bound")]
    assert [*dar, *found.curves["orders"].held_out[[20, 500]]] == pytest.approx(fit, abs=1e-3)
    assert np.diff(found.curves["mechanical"]["mean"].iloc[[0, -1]]) < 0
    assert (np.diff(found.curves["ask_volume"]["mean"].iloc[[0, -1]]) > 0) == ("AAPL" in file)


def test_equation_3_is_exact_when_no_order_goes_past_one_level():
    found = study(market(3000))
    pd.testing.assert_frame_equal(found.curves["approximation"], found.curves["mechanical"])
    assert found.effects["approximation"].value == 1 and found.effects["deep_share"].value == 0


def test_an_efficient_market_passes_both_tests_and_a_constant_impact_fails_only_the_exact_one():
    efficient, constant = (study(market(60_000, tilt), order=2, bins=4) for tilt in (1, 0))
    for found, share in ((efficient, 0), (constant, 1)):
        first = found.curves["efficiency"].loc[0]
        assert first.uncompensated == pytest.approx(share, abs=3 * first.uncompensated_error)
        assert found.effects["impact_slope"].value * found.summary["mean_impact"] == pytest.approx(
            -0.25 * (1 - share), abs=0.01
        )
    assert efficient.summary["lags_to_efficiency"] == {"literal": 0, "paper": 0, "exact": 0}
    lags = constant.summary["lags_to_efficiency"]
    assert lags["paper"] == 0 and lags["exact"] >= 5
    assert constant.summary["seconds_to_efficiency"]["exact"] == pytest.approx(2 * lags["exact"])


def test_the_papers_inequality_is_seen_when_expected_trades_move_the_price_more():
    lags = study(market(60_000, tilt=-0.5), order=2, bins=4).summary["lags_to_efficiency"]
    assert 0 < lags["paper"] <= lags["literal"]


@pytest.mark.parametrize("zeros", [0, 0.1])
def test_the_tests_of_inefficiency_equal_regressions_on_the_trades_themselves(zeros):
    rng = np.random.default_rng(0)
    x = rng.normal(0.2, 1, 3000) * (rng.random(3000) >= zeros)
    labels = bin_labels(x, 6, symmetric=True)
    pair, side = abs(labels), np.sign(labels)
    impact = np.where(pair == 3, 2.0, rng.normal(2 + side * (pair == 2)))
    expected = {
        "excess": stats.slope_of(impact, stats.only(side / 2, pair == 2)),
        "drift": stats.mean_of(stats.only(impact * side, pair == 2)),
        "tilt": stats.slope_of(impact, stats.only(side / 2, pair > 0)),
    }
    found = inefficiency(impact, x, 6)
    assert found["pairs"] == 2  # the third has a constant impact
    for name, statistic in expected.items():
        estimate = statistic.over(stats.mean_of(impact)).estimate()
        assert (found[name], found[f"{name}_error"]) == pytest.approx(estimate)
    constant = inefficiency(np.full(3000, 0.3), x, 6)
    assert (constant["pairs"], constant["tilt"], constant["tilt_error"]) == (0, 0, 0)


def test_days_may_be_dates_and_the_last_may_be_one_trade():
    numbered = market(2000, days=2)
    numbered.loc[1999, "day"] = 2
    dated = numbered.assign(day=pd.Timestamp("2024-03-13") + pd.to_timedelta(numbered.day, "D"))
    found = study(dated, order=2)
    assert found.summary.period == ["2024-03-13", "2024-03-15"]
    assert found.effects.impact_slope == study(numbered, order=2).effects.impact_slope
    assert "2,000 on 3 days\n" in repr(found)


def test_a_study_leaves_its_table_as_it_was():
    table = market(500, days=2)
    table["day"] = table["day"].astype(str)
    before = table.copy()
    study(table)
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == before.attrs


@pytest.mark.parametrize("seed", range(8))
def test_any_size_and_any_missing_columns_give_strict_json(seed):
    rng = np.random.default_rng(seed)
    table = market([6, 12, 35, 35, 150, 900, 900, 900][seed], days=1 + seed % 2, seed=seed)
    gone = [c for c in COLUMNS if c not in ("day", "sign") and (rng.random() < 0.3 or seed == 7)]
    table[gone] = np.nan
    result = through_json(study(table))
    assert result["account"]["missing"] == gone
    assert (result["volume"] is None) == ("volume" in gone)
    assert through_json(Study.from_dict(result)) == result
    if len(table) < 400:
        assert {verdict["outcome"] for verdict in result["verdicts"]} == {"inconclusive"}


def test_threads_change_no_result(monkeypatch):
    table = market(3000, days=2)
    alone = study(table).to_dict()
    monkeypatch.setattr(studies, "TRADES_PER_THREAD", 1)
    monkeypatch.setattr(studies.joblib, "cpu_count", lambda: 4)
    assert json.dumps(study(table).to_dict()) == json.dumps(alone)


@pytest.mark.parametrize(
    ("trades", "days", "order", "bins"),
    [
        (35, 1, 1, 2),
        (1500, 1, 15, 4),
        (2400, 50, 12, 4),
        (20_000, 1, 20, 10),
        (64_000, 1, 20, 14),
        (260_000, 1, 20, 20),
    ],
)
def test_defaults_grow_with_the_sample(trades, days, order, bins):
    found = studies.measure(market(trades, days=days), None, None, figures=False)
    assert (found.dar.order, found.summary.bins) == (order, bins)


@pytest.mark.parametrize(("spread", "large"), [(1.99, True), (2, False), (np.nan, None)])
def test_a_tick_is_large_if_the_mean_spread_is_under_two(spread, large):
    table = market(50, days=2)
    table = table.assign(ask=table.bid + spread, day=np.where(table.index == 0, -1, table.day))
    found = studies.measure(table, 1, None, figures=False)
    assert found.summary.large_tick is large and found.summary.period == ["-1", "1"]
    assert found.summary.unit == "ticks" and found.summary.price is None
    assert np.isnan(found.effects.depth.value)  # prices in ticks are not money


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": 0}, "order must"),
        ({"order": 10**9}, "order must"),
        ({"order": 50}, "largest that can is 33"),
        ({"bins": 1}, "bins must"),
        ({"bins": 10**9}, "bins must"),
        ({"bins": 40}, "at most 34"),
    ],
)
def test_impossible_settings_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        study(market(35), **options)


def test_overfitting_is_warned_of_only_for_the_order_that_was_asked_for(recwarn):
    study(market(800))
    assert not recwarn
    with pytest.warns(UserWarning, match="overfit"):
        study(market(800), order=300)


def test_what_is_not_a_table_or_a_study_is_refused():
    with pytest.raises(ValueError, match="trade table"):
        study(pd.DataFrame({"sign": [1, -1]}))
    with pytest.raises(ValueError, match="format"):
        Study.from_dict({"format": 2})


def test_every_key_of_a_part_is_a_declared_attribute_of_the_declared_type():
    found = pickle.loads(pickle.dumps(study(market(3000))))
    lagged = {f"{name}_{s}" for name in ("penetration", "total") for s in (0, 3, 10, 50)}
    for name in ("summary", "dar", "account", "curves", "effects"):
        part = getattr(found, name)
        assert set(part) - lagged == set(type(part).__annotations__)
        for key, kind in type(part).__annotations__.items():
            kinds = get_args(kind) if isinstance(kind, UnionType) else [kind]
            allowed = [int | float if k is float else get_origin(k) or k for k in kinds]
            assert getattr(part, key) is part[key] and isinstance(part[key], tuple(allowed))
    assert replace(found, dar=found.dar | {"chi": 0.5}).dar.chi == 0.5
