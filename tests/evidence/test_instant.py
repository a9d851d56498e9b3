"""Impact from a random instant, against a plain calculation and markets whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from markets import market, planted

from lobcore import Study, impact_instant, read_trades, study, write_report, write_trades
from lobcore.cli import main
from lobcore.evidence.measure.instant import Instant, instant_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def bursty(trades, tilt=1.0, days=1, seed=0):
    """The toy market with uneven waits in whole milliseconds, some of them 0 and some just 10."""
    table, rng = market(trades, tilt, days, seed), np.random.default_rng(seed + 100)
    waits = np.where(rng.random(trades) < 0.3, rng.choice([0, 3, 10], trades), 0)
    waits += rng.geometric(1 / 2000, trades) * (rng.random(trades) < 0.6)
    table["time"] = (34_200_000 + pd.Series(waits).groupby(table.day).cumsum()) / 1000
    return table


def plainly(table, tau_ms, wait_ms=0):
    """Follow the definition order by order, in whole milliseconds."""
    edges, rows = [0, *(1000 * 2**k for k in range(9))], []
    for _, day in table.groupby("day"):
        t, s = np.rint(day.time.to_numpy() * 1000), day.sign.to_numpy(float)
        mid = ((day.bid + day.ask) / 2).to_numpy()
        for n in range(1, len(day)):
            later = np.flatnonzero(t > t[n] + tau_ms)
            if later.size and t[n] > t[n - 1] + wait_ms:
                spans = [
                    np.diff(t[:n].clip(t[n - 1] - far, t[n - 1] - near)) @ s[: n - 1]
                    for near, far in zip(edges, edges[1:], strict=False)
                ]
                impact = s[n] * (mid[later[0]] - mid[n])
                rows.append([t[n] - t[n - 1], s[n], impact, 1, s[n - 1], *spans])
    rows = np.array(rows)
    weight, sign, impact = rows[:, :3].T
    forecast = sm.WLS(sign, rows[:, 3:], weight).fit().fittedvalues
    forecast -= np.average(forecast, weights=weight)

    def slope(keep):
        fit = sm.WLS(impact[keep], sm.add_constant(sign * forecast)[keep], weight[keep]).fit()
        return fit.params[1] / np.average(impact[keep], weights=weight[keep])

    block = (weight.cumsum() - weight / 2) * 20 // weight.sum()
    error = np.sqrt(19) * np.std([slope(block != b) for b in range(20)])
    return slope(block >= 0), error, -1 / np.average((sign - forecast) ** 2, weights=weight)


@pytest.mark.parametrize(
    ("seed", "days", "tau_ms"), [(0, 1, 10), (1, 3, 10), (2, 2, 0), (3, 1, 500)]
)
def test_it_equals_a_plain_calculation(seed, days, tau_ms):
    table = bursty(1000, days=days, seed=seed)
    assert impact_instant(table) == impact_instant(table, 0.01)
    before = table.copy()
    assert impact_instant(table, tau_ms / 1000)[:3] == pytest.approx(plainly(table, tau_ms), 1e-6)
    pd.testing.assert_frame_equal(table, before)


def test_a_study_counts_the_same_orders():
    table = bursty(3000)
    assert instant_of(study(table, order=2)) == impact_instant(table)


def test_a_small_step_back_in_time_is_no_negative_wait():
    table = market(1000)
    table.loc[[300, 600], "time"] -= 2.5
    assert "not in order of time" in impact_instant(table).reason


def test_it_can_count_only_the_orders_after_a_long_wait():
    table = bursty(2000)
    found = impact_instant(table, wait=1.0005)
    assert found[:3] == pytest.approx(plainly(table, 10, wait_ms=1000), 1e-6)
    with pytest.raises(ValueError, match="wait"):
        impact_instant(table, wait=-1)


@pytest.mark.parametrize("tilt", [0, 0.5, 1])
def test_it_finds_the_closed_form(tilt):
    # Impact is in proportion to 1 - tilt * x, and the mean of x is 0.6 squared.
    found = impact_instant(market(60_000, tilt))
    assert found.value == pytest.approx(-tilt / (1 - 0.36 * tilt), abs=3 * found.error)
    assert found.model == pytest.approx(-1 / 0.64, abs=3 * found.model_error)
    assert found.error < 0.03 and found.outcome == ("reproduced" if tilt else "contradicted")


@pytest.mark.parametrize("seed", range(4))
def test_pieces_leave_it_alone_and_wreck_the_slope_by_order(seed):
    whole, rng = market(8000, seed=seed), np.random.default_rng(seed)
    pieces = whole.loc[whole.index.repeat(rng.integers(1, 6, len(whole)))]
    pieces = pieces.assign(time=pieces.time + 1e-5 * pieces.groupby(level=0).cumcount())
    pieces = pieces.reset_index(drop=True)
    truth = impact_instant(whole)  # the pieces still have a little weight, so it is not exact
    assert impact_instant(pieces)[:4] == pytest.approx(truth[:4], abs=truth.error / 10)
    one, many = (study(table, order=20).effects for table in (whole, pieces))
    assert one.impact_slope.value < -1.3 and many.impact_slope.value > -0.7
    assert many.impact_paused == pytest.approx(one.impact_slope)  # it joins the pieces again


def test_its_intervals_cover_a_true_slope_of_zero():
    found = [impact_instant(bursty(3000, tilt=0, seed=seed)) for seed in range(200)]
    covered = sum(least < 0 < most for least, most in (one.shares for one in found))
    assert 180 <= covered <= 198  # 95% of 200, within three standard errors


def test_it_is_the_same_for_mirrored_prices_and_for_a_clock_that_goes_back():
    table = bursty(3000, days=2)
    found = impact_instant(table)[:4]
    mirrored = table.assign(sign=-table.sign, bid=-table.ask, ask=-table.bid)
    assert impact_instant(mirrored)[:4] == pytest.approx(found)
    assert impact_instant(table.assign(day=0))[:4] == pytest.approx(found)


@pytest.mark.parametrize(
    ("value", "error", "outcome"),
    [
        (-0.6, 0.2, "reproduced"),
        (-0.6, 0.3, "inconclusive"),
        (-0.1, 0.01, "contradicted"),
        (-0.229, 0.01, "contradicted"),
        (-0.23, 0.01, "reproduced"),
        (0.1, 0.2, "inconclusive"),
        (0.2, 0.2, "contradicted"),
        (np.nan, np.nan, "inconclusive"),
    ],
)
def test_a_market_confirms_refutes_or_cannot_tell(value, error, outcome):
    assert Instant(value, error, model=-1).outcome == outcome


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t: t.assign(time=np.nan), "has no times"),
        (lambda t: t.assign(time=t.time.mask(t.index == 5)), "some orders lack a time"),
        (lambda t: t.assign(bid=np.nan, ask=np.nan), "no usable quotes"),
        (lambda t: t.assign(bid=t.bid.mask(t.volume == 10)), "no usable quotes"),
        (lambda t: t.assign(time=t.time[::-1].to_numpy()), "not in order of time"),
        (lambda t: t.assign(time=t.time % 700), "not in order of time"),  # it goes back twice
        (lambda t: t.assign(time=1.0), "under 400 orders"),
        (lambda t: t[:300], "under 400 orders"),
        (lambda t: t.assign(time=t.time + 3600 * (t.index > 500)), "one pause"),
        (lambda t: t.assign(time=t.time + 250 * (t.index > 500)), "one pause"),
        (lambda t: t.assign(bid=9.0, ask=10.0), "do not clearly move the price"),
        (lambda t: t.assign(sign=-t.sign), "do not clearly move the price"),
        (lambda t: t.assign(sign=(-1) ** t.index), "equally well forecast"),
    ],
)
def test_what_cannot_be_measured_is_unknown_with_the_reason(change, reason):
    table = change(market(1000))
    found = impact_instant(table)
    assert reason in found.reason and np.isnan(found[:4]).all()
    stored = json.loads(json.dumps(study(table, order=2).to_dict(), allow_nan=False))
    assert stored["effects"]["impact_instant"] == {"value": None, "error": None}
    assert stored["account"]["unknown"]["impact_instant"] == found.reason
    assert instant_of(Study.from_dict(stored)).reason == found.reason


def test_bad_arguments_are_refused():
    for tau in (-1, np.nan, np.inf, "10 ms"):
        with pytest.raises(ValueError, match="tau must be a number"):
            impact_instant(market(50), tau)
    with pytest.raises(ValueError, match="not a trade table"):
        impact_instant(pd.DataFrame({"sign": [1]}))
    with pytest.raises(ValueError, match="signs must be"):
        impact_instant(market(50).assign(sign=0))


def test_the_json_the_summary_and_the_report_all_give_it(tmp_path, capsys, no_pictures):
    table = market(2000)
    found = impact_instant(table)
    write_trades(table, tmp_path / "toy.parquet")
    assert main(["study", str(tmp_path / "toy.parquet"), "--json"]) == 0
    effects = json.loads(capsys.readouterr().out)["effects"]
    assert effects["impact_instant"] == {"value": found.value, "error": found.error}
    assert effects["impact_instant_model"]["value"] == found.model
    words = f"confirms it: slope −{-found.value:.2f} ± {found.error:.2f}, the model"
    assert main(["study", str(tmp_path / "toy.parquet")]) == 0
    assert words in capsys.readouterr().out.splitlines()[-1]
    studies = {"toy": study(table), "<untimed>": study(table.assign(time=np.nan))}
    write_report(studies, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert words in page and "&lt;untimed&gt;</td><td>unknown: the table has no times" in page


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("LOBSTER_SampleFile_AAPL_2012-06-21_1.zip", (-0.65, 0.14)),
        ("LOBSTER_SampleFile_AMZN_2012-06-21_5.zip", (-0.70, 0.26)),
        ("esh4-glbx-mdp3-20231225.mbo.dbn.zst", (0.00, 0.35)),
    ],
)
def test_real_markets_match_an_independent_calculation(samples, file, expected):
    assert impact_instant(read_trades(samples / file))[:2] == pytest.approx(expected, abs=0.005)


def test_the_interval_as_shares_of_the_models_slope():
    assert Instant(-1, 0.1, model=-2).shares == pytest.approx((0.3953, 0.6047), abs=1e-4)


def test_a_weak_forecast_still_gives_a_slope():
    found = impact_instant(planted(30_000, weights=[0.2], often=-1))
    assert found.value == pytest.approx(-1 / (1 - 0.2**2), abs=3 * found.error)


def test_it_needs_400_votes():
    for trades in (401, 402):  # the first order has no wait, and the last no impact
        assert ("under 400" in impact_instant(market(trades)).reason) == (trades == 401)
