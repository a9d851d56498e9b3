"""The checks of each day's data: silent on real markets, and loud when those are spoiled."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from real_feeds import FEEDS
from toy_feed import ToyFeed

import lobcore
from lobcore import read_trades

pytestmark = pytest.mark.filterwarnings("error")

BOOK = ["bid", "ask", "bid_size", "ask_size"]
DAYS = ["2024-03-13", "2024-03-14", "2024-03-15"]
SECOND = pd.Timedelta(seconds=1)


def failures(table):
    checks = table.attrs["checks"]
    return {key: list(checks[key]["failed"]) for key in checks if checks[key]["failed"]}


def frozen(quotes):
    middle = quotes.iloc[len(quotes) // 2]
    return quotes.assign(**{name: middle[name] for name in BOOK if name in quotes})


def in_lots(quotes):
    return quotes.assign(bid_size=quotes.bid_size / 100, ask_size=quotes.ask_size / 100)


def late(quotes):
    return quotes.assign(time=quotes.time + 2 * SECOND)


def three_days(spoil, signed=True):
    """Return made-up trades and quotes, with the quotes of the middle day spoiled."""
    trades, quotes = zip(*(ToyFeed(n, day).frames() for n, day in enumerate(DAYS)), strict=True)
    trades = pd.concat(trades).drop(columns=[] if signed else "side")
    return [trades, pd.concat([quotes[0], spoil(quotes[1]), quotes[2]])]


@cache
def real(path, name):
    return FEEDS[name](path)


@cache
def from_its_files(path):
    return read_trades(path)


@pytest.mark.slow
@pytest.mark.parametrize("name", FEEDS)
def test_no_real_sample_raises_an_alarm(further_sample, name):
    path = further_sample(name)
    for table in (from_its_files(path), read_trades(list(real(path, name)))):
        assert table.attrs["checks"]["outside"]["all"] > 300 and not failures(table)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [-5, 5, "frozen", "lots"])
@pytest.mark.parametrize("name", FEEDS)
def test_each_real_sample_raises_one_when_spoiled(further_sample, name, fault):
    path = further_sample(name)
    trades, quotes = real(path, name)
    if fault == "lots" and "bid_size" not in quotes:
        assert from_its_files(path).bid_volume.isna().all()  # LEAN has none to spoil
        return
    spoil = {"frozen": frozen, "lots": in_lots}.get(fault, lambda q: q.assign(time=q.time + fault))
    with pytest.warns(UserWarning):
        table = read_trades([trades, spoil(quotes)])
    assert ("unmoved" if fault == "lots" else "outside") in failures(table)


@pytest.mark.parametrize(
    ("spoil", "check", "unknown"),
    [(late, "outside", "bid"), (frozen, "outside", "bid"), (in_lots, "unmoved", "bid_volume")],
)
def test_one_bad_day_is_named_and_only_it_becomes_unknown(spoil, check, unknown):
    with pytest.warns(UserWarning, match=rf"on {DAYS[1]}, \d+% of .*keep_failed=True") as caught:
        table = read_trades(three_days(spoil))
    assert len(caught) == 1 and failures(table) == {check: [DAYS[1]]}
    assert table[unknown].isna().equals(table.day == DAYS[1])
    with pytest.warns(UserWarning, match=DAYS[1]):
        assert read_trades(three_days(spoil), keep_failed=True)[unknown].notna().all()


def test_the_figures_are_those_of_a_plain_count():
    trades = pd.DataFrame({"time": range(100), "side": [1, -1] * 50, "bid": 10, "ask": 12})
    trades["price"] = 11 + trades.side
    trades.loc[:19, "price"] = 11 + 2 * trades.side
    with pytest.warns(UserWarning, match="20% of the orders start at a price outside"):
        figures = read_trades(trades.assign(date=DAYS[0])).attrs["checks"]["outside"]
    assert figures == {"odd": 20, "all": 100, "days": 1, "failed": {DAYS[0]: 0.2}}


def test_the_option_in_the_warning_mends_the_day():
    feed = ToyFeed(3)
    trades, quotes = feed.frames()
    feed.check(read_trades([trades, late(quotes)], quote_delay=2))
    feed.check(read_trades([trades, in_lots(quotes)], lot=100))


def test_orders_signed_by_bad_quotes_are_left_out():
    with pytest.warns(UserWarning, match="the orders there are left out"):
        table = read_trades(three_days(frozen, signed=False))
    sound = read_trades(three_days(lambda quotes: quotes, signed=False))
    pd.testing.assert_frame_equal(table, sound[sound.day != DAYS[1]].reset_index(drop=True))


def test_a_market_signed_by_bad_quotes_alone_earns_no_verdict():
    trades, quotes = ToyFeed(4, events=4000).frames()
    with pytest.warns(UserWarning, match="trust no result"):
        table = read_trades([trades.drop(columns="side"), frozen(quotes)])
    found = lobcore.study(table)
    assert found.dar.trades > 400
    assert not any(verdict["intervals"] for verdict in found.to_dict()["verdicts"])


def test_quotes_that_end_early_are_noticed():
    trades = pd.DataFrame({"time": np.arange(1, 100) * 10, "side": [1, -1, 1] * 33})
    quotes = pd.DataFrame({"time": np.arange(50) * 10, "bid": 10, "ask": 11})
    with pytest.warns(UserWarning, match="44% of the trades come over a minute after"):
        read_trades([trades, quotes])


def test_frozen_quotes_are_noticed_without_prices():
    trades = pd.DataFrame({"time": range(300), "side": [1, -1] * 150, "bid": 10, "ask": 11})
    with pytest.warns(UserWarning, match="quotes may be frozen"):
        read_trades(trades)


def test_trade_sizes_in_lots_are_noticed():
    trades, quotes = ToyFeed(5).frames()
    with pytest.warns(UserWarning, match="different units.*lot=0.01"):
        table = read_trades([trades.assign(size=trades["size"] / 100), quotes])
    assert table.ask_volume.isna().all()


def test_the_figures_survive_storing_and_head_the_report(tmp_path, no_pictures):
    with warnings.catch_warnings(action="ignore"):
        table = read_trades(three_days(in_lots), symbol="<b>")
    lobcore.write_trades(table, tmp_path / "x.parquet")
    stored = read_trades(tmp_path / "x.parquet")
    assert failures(stored) == {"unmoved": [DAYS[1]]}
    assert stored.attrs["checks"]["outside"] == table.attrs["checks"]["outside"]
    found = lobcore.Study.from_dict(lobcore.study(stored).to_dict())
    with warnings.catch_warnings(action="ignore"):  # of the small sample
        lobcore.write_report(found, tmp_path / "report.html")
    first = (tmp_path / "report.html").read_text("utf-8").split("<h2")[1]
    assert "Can this data be trusted?" in first and "&lt;b&gt;" in first
    assert first.count('class="failed"') == 1 and f"No, on {DAYS[1]}" in first
