"""The account of the drift, against a plain calculation and markets whose answer is known."""

import json

import numpy as np
import pandas as pd
import pytest
from cases import seeds
from markets import market, planted

from lobcore import Study, drift_account, read_trades, simulate, study, write_report, write_trades
from lobcore.cli import main
from lobcore.evidence.measure import drift

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PRICES = ["bid", "ask", "bid_after", "ask_after"]


def cancelling(trades, often=0.0, far=0.0, quotes=0.0, **options):
    """A market in which each part cancels a chosen share of the drift."""
    table = planted(
        trades, weights=[0.6], gap=2, often=-often, far=-far, quotes=-quotes / 2, **options
    )
    table.attrs["scale"] = "ticks"
    return table


def plainly(table, horizon):
    """Follow the definition row by row, with times in whole milliseconds."""
    rows = []
    for label, day in table.groupby("day"):
        mid, after = (day.bid + day.ask) / 2, (day.bid_after + day.ask_after) / 2
        orders = day.assign(r=mid.shift(-1) - mid, m=(after - mid).fillna(mid.shift(-1) - mid))[:-1]
        for _, step in orders.groupby(np.rint(1000 * orders.time) // 100):
            rows.append((label, step.sign.iloc[0], step.r.sum(), step.m.sum()))
    day, e, r, m = np.array(rows, float).T
    z = np.zeros(e.size)
    for n in range(e.size):
        for k in range(1, min(horizon, n + 1)):
            z[n] += (1 - k / horizon) * (e[n - k] - e.mean()) * (day[n - k] == day[n])

    def shares(e, r, m, z):
        B = np.abs(m) > 1e-9
        g, D = (e * m)[B].mean(), (e * r).mean() * np.cov(z, e)[0, 1]
        parts = [e * (B - B.mean()) * g, m - e * B * g, r - m - e * (e * (r - m)).mean()]
        often, far, quotes = (-np.cov(z, u)[0, 1] / D for u in parts)
        return [1 - np.cov(z, r)[0, 1] / D, often, far, quotes, often - quotes]

    cuts = np.arange(21) * e.size // 20
    blocks = map(range, cuts[:-1], cuts[1:])
    partial = [shares(*(np.delete(v, block) for v in (e, r, m, z))) for block in blocks]
    return np.column_stack([shares(e, r, m, z), np.sqrt(19) * np.std(partial, axis=0)])


@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_it_follows_the_definition_and_the_parts_add_up(seed):
    rng = np.random.default_rng(seed)
    table = cancelling(3000, *rng.uniform(0, 0.5, 3), days=3, seed=seed)
    waits = pd.Series(rng.choice([0, 30, 100, 700, 2500], 3000))
    table["time"] = (34_200_000 + waits.groupby(table.day).cumsum()) / 1000
    table.loc[rng.random(3000) < 0.03, ["bid_after", "ask_after"]] = np.nan
    found = drift_account(table, horizon=10)
    np.testing.assert_allclose(found[:5], plainly(table, 10), rtol=1e-8)
    parts = found.often.value + found.far.value + found.quotes.value
    assert parts == pytest.approx(found.cancelled.value, abs=1e-12)


@pytest.mark.parametrize("part", ["often", "far", "quotes"])
@pytest.mark.parametrize("share", [0, 1])
def test_a_planted_part_is_found_under_its_own_name(part, share):
    found = drift_account(cancelling(100_000, **{part: share}), horizon=10)
    for name in ("cancelled", "often", "far", "quotes"):
        truth = share if name in ("cancelled", part) else 0
        value, error = getattr(found, name)
        assert error < 0.03 and abs(value - truth) <= 3.5 * error + 1e-9, name


@pytest.mark.parametrize(
    ("settings", "often", "quotes"),
    [({"adaptation": 0}, 0, 0), ({}, 1, 0), ({"adaptation": 0, "lean": 1}, 0, 1)],
)
def test_the_engines_takers_and_providers_are_told_apart(settings, often, quotes):
    found = drift_account(simulate(300_000, seed=1, **settings))
    values = [share.value for share in found[:4]]
    assert values == pytest.approx([often + quotes, often, 0, quotes], abs=0.08)


def test_its_errors_match_the_scatter_of_independent_markets():
    found = [drift_account(cancelling(5000, often=1, seed=n), horizon=10) for n in range(60)]
    values, errors = np.array([one.cancelled for one in found]).T
    assert values.std() / errors.mean() == pytest.approx(1, abs=0.25)


def test_without_the_quotes_after_only_the_whole_is_known():
    whole = cancelling(5000, often=0.5)
    for lacking, known in [(0.08, True), (0.12, False), (1, False)]:
        table = whole.copy()
        table.loc[np.random.default_rng(0).random(5000) < lacking, PRICES[2:]] = np.nan
        found = drift_account(table, horizon=10)
        assert found.cancelled == drift_account(whole, horizon=10).cancelled
        assert np.isfinite([found.often, found.far, found.quotes]).all() == known
        assert ("quotes just after" in found.reason) != known


def coin_tosses(table):
    sign = np.random.default_rng(1).choice([-1, 1], len(table))
    mid = np.append(0, sign.cumsum()[:-1])
    return table.assign(sign=sign, bid=mid - 0.5, ask=mid + 0.5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (coin_tosses, "too little memory"),
        (lambda table: table.assign(sign=-table.sign), "move the price their way"),
        (lambda table: table.assign(bid=1.0, ask=2.0), "move the price their way"),
        (lambda table: table.assign(time=np.nan), "time of every order"),
        (lambda table: table.assign(bid=np.nan), "no usable quotes"),
        (lambda table: table[:300], "under 400"),
    ],
)
def test_where_it_cannot_be_known_it_says_why(change, cause):
    table = change(market(5000))
    found = drift_account(table)
    assert cause in found.reason and np.isnan(found[:5]).all()
    stored = study(table).to_dict()
    assert stored["account"]["unknown"]["drift"] == found.reason
    assert stored["effects"]["drift_cancelled"] == {"value": None, "error": None}


@pytest.mark.parametrize(("name", "value"), [("step", 0), ("horizon", 1), ("horizon", 2.5)])
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        drift_account(market(500), **{name: value})


@pytest.mark.usefixtures("no_pictures")
def test_a_study_its_json_its_report_and_the_command_have_it(tmp_path, capsys):
    table = market(20_000)
    found = drift_account(table)
    stored = Study.from_dict(json.loads(json.dumps(study(table).to_dict())))
    for name in ("cancelled", "often", "far", "quotes"):
        assert stored.effects[f"drift_{name}"] == getattr(found, name)
    words = drift.drift_in_words(found)
    assert f"often {found.often.value:.2f}" in words or f"often {found.often.value:.3f}" in words
    write_report(stored, tmp_path / "report.html")
    write_trades(table, tmp_path / "toy.parquet")
    assert main(["study", str(tmp_path / "toy.parquet")]) == 0
    assert words in (tmp_path / "report.html").read_text("utf-8")
    assert words in capsys.readouterr().out


def test_real_markets_give_the_values_of_an_independent_calculation(samples):
    apple = drift_account(read_trades(samples / "LOBSTER_SampleFile_AAPL_2012-06-21_1.zip"))
    assert [round(share.value, 2) for share in apple[:4]] == [0.89, 0.22, 0.49, 0.18]
    assert round(apple.cancelled.error, 2) == 0.06
    e_mini = drift_account(read_trades(samples / "esh4-glbx-mdp3-20231225.mbo.dbn.zst"))
    assert "too little memory" in e_mini.reason


def test_the_fixed_settings_and_the_fewest_rows():
    table = cancelling(3000, often=0.5)
    table["time"] *= 0.03
    assert drift_account(table) == drift_account(table, step=0.1, horizon=100)
    for trades in (400, 401):  # the last order has no return
        assert ("under 400" in drift_account(market(trades)).reason) == (trades == 400)


@pytest.mark.parametrize(("lacking", "known"), [(99, True), (100, False)])
def test_the_parts_need_the_quotes_after_over_nine_orders_in_ten(lacking, known):
    table = cancelling(1001)
    table.loc[: lacking - 1, "ask_after"] = np.nan
    assert np.isfinite(drift.measure_drift(table, horizon=5).often.value) == known
