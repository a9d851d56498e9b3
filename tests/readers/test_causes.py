"""A failed check names its cause, and its advice helps. The files of faults are made up."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from real_feeds import FEEDS
from toy_feed import ToyFeed

import lobcore
from lobcore import read_trades

FAULTS = Path(__file__).parents[1] / "data" / "faults"
AMZN = "LOBSTER_SampleFile_AMZN_2012-06-21_5.zip"
NYSE = {"venue": "N", "hours": "regular", "lot": 100}

pytestmark = pytest.mark.filterwarnings("error")


def told(source, **options):
    """Return all that reading says: its warnings, and its error."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            read_trades(source, **options)
        except ValueError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


def advised(text, option):
    found = re.search(rf"the option {option}=(-?[\d.]*\d(e-\d+)?)", text)
    return found and float(found[1])


def shifted(quotes, seconds):
    return quotes.assign(time=quotes.time + pd.Timedelta(seconds=seconds))


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("delay", [-3600, -15, -0.05, 0.37, 2, 900])
def test_the_delay_that_is_advised_gives_the_true_orders(delay, signed):
    feed = ToyFeed(3)
    trades, quotes = feed.frames()
    tables = [trades if signed else trades.drop(columns="side"), shifted(quotes, delay)]
    assert advised(told(tables), "quote_delay") == delay
    feed.check(read_trades(tables, quote_delay=delay), infer=not signed)


def test_a_wrong_delay_is_replaced_and_not_added_to():
    trades, quotes = ToyFeed(3).frames()
    assert advised(told([trades, shifted(quotes, 2)], quote_delay=5), "quote_delay") == 2
    assert advised(told([trades, quotes], quote_delay=5), "quote_delay") == 0


@pytest.mark.parametrize("seed", range(5))
def test_no_delay_is_advised_for_the_quotes_of_another_market(seed):
    text = told([ToyFeed(seed).frames()[0], ToyFeed(seed + 5).frames()[1]])
    assert "outside the quotes" in text and "quote_delay" not in text


def test_no_delay_is_advised_that_would_spoil_the_other_days():
    days = [ToyFeed(n, f"2024-03-1{n}").frames() for n in (1, 2, 3)]
    trades, quotes = map(list, zip(*days, strict=True))
    quotes[1] = shifted(quotes[1], 2)
    text = told([pd.concat(trades), pd.concat(quotes)])
    assert "on 2024-03-12" in text and "quote_delay" not in text


def test_on_the_tapes_clock_the_error_names_the_delay():
    tape = {"columns": {"time": "TIME_M"}, "venue": "N"}
    text = told(FAULTS / "taq-two-clocks", **tape)
    assert "no market orders" in text and advised(text, "quote_delay") == -0.0003


@pytest.mark.slow
def test_real_taq(further_sample):
    taq = further_sample("taq")
    text = told(taq, **NYSE)
    assert "72% of the trades" in text and "option venue" not in text
    for delay in (advised(text, "quote_delay"), -0.001):
        table = read_trades(taq, **NYSE, quote_delay=delay)
        assert 0.19 < table.attrs["dropped"]["hidden executions"] / 3010 < 0.21
    text = told(taq, **NYSE | {"lot": 10_000}, quote_delay=-0.001)
    assert advised(text, "lot") == 100


@pytest.mark.parametrize("name", ["signed.csv", "unsigned.csv"])
def test_quotes_after_the_trade(name):
    path = FAULTS / "quotes-after-the-trade" / name
    with pytest.warns(UserWarning, match="quotes after its trade.*merge_asof") as caught:
        table = read_trades(path)
    assert len(caught) == 1 and "lot" not in str(caught[0].message) and table.bid.isna().all()
    if name == "signed.csv":
        assert (len(table), table.volume.sum()) == (200, 65_200)
    else:
        with warnings.catch_warnings(action="ignore"):  # of the small sample
            verdicts = lobcore.study(table).to_dict()["verdicts"]
        assert not any(verdict["intervals"] for verdict in verdicts)


def test_quotes_one_row_late():
    trades, quotes = ToyFeed(3).frames()
    rows = pd.merge_asof(trades.drop_duplicates("time"), quotes, "time", allow_exact_matches=False)
    book = ["bid", "bid_size", "ask", "ask_size"]
    late = rows.assign(**rows[book].shift())
    assert "one row late" in told(late)
    assert not told(late.assign(**late[book].shift(-1)))


def test_a_real_join_is_doubted_only_the_wrong_way_round(samples):
    trades, quotes = FEEDS[AMZN](samples / AMZN)
    assert "quotes after its trade" in told(pd.merge_asof(trades, quotes, "time"), merge=True)
    before = pd.merge_asof(trades, quotes, "time", allow_exact_matches=False)
    assert not told(before, merge=True)


@pytest.mark.parametrize("factor", [0.01, 100, 1000])
def test_the_lot_that_is_advised_is_the_true_one(factor):
    trades, quotes = ToyFeed(3, events=3000).frames()
    quotes[["bid_size", "ask_size"]] *= factor
    assert advised(told([trades, quotes]), "lot") == 1 / factor


def test_no_lot_is_advised_for_sizes_that_say_nothing():
    trades, quotes = ToyFeed(3, events=3000).frames()
    noise = np.random.default_rng(1).lognormal(-8, 3, (len(quotes), 2))
    text = told([trades, quotes.assign(bid_size=noise[:, 0], ask_size=noise[:, 1])])
    assert "do not move the quote" in text and not advised(text, "lot")


def test_rounded_quotes():
    text = told(FAULTS / "asks-cut-to-cents")
    assert "The asks have 2 decimals and the prices 3" in text and "clock" not in text
    rows = pd.read_csv(FAULTS / "asks-cut-to-cents/ABC.csv")
    assert not told(rows.assign(ask=np.ceil(rows.ask * 8) / 8))


def test_fills_apart_in_time():
    path = FAULTS / "fills-30ms-apart"
    table = read_trades(path, clock=advised(told(path), "clock"))
    assert 100 <= len(table) <= 105  # a few orders straddle a step of the clock


@pytest.mark.parametrize("seed", range(5))
def test_orders_at_random_times_are_not_taken_for_fills(seed):
    signs = lobcore.lmf_flow(500, participation=0.9, beta=1.5, seed=seed).signs
    times = np.random.default_rng(seed).exponential(2, 500).cumsum()
    assert not told(pd.DataFrame({"time": times, "sign": signs}))


def test_a_day_of_one_side_is_named():
    assert re.search("on 2024-04-02, 100% .* on one side", told(FAULTS / "one-sided-day"))
    days = pd.DataFrame({"day": np.repeat([1, 2, 3], 40), "sign": [1, -1] * 20 + [1] * 79 + [-1]})
    assert "on day 2, " in told(days)


def test_a_repeated_last_trade_is_noticed_without_flags():
    rows = pd.read_csv(FAULTS / "last-trade-repeated/all_ticks.csv")
    rows = rows.assign(time=rows.pop("time_msc")).drop(columns="flags")
    assert "carry the last trade" in told(rows, columns={"price": "last"})


def test_a_venue_is_advised_only_where_there_is_one_to_choose():
    rows = pd.DataFrame({"time": range(40), "price": [10, 11, 11, 12] * 10, "bid": 10, "ask": 12})
    assert "hidden=True" in told(rows) and "option venue" not in told(rows)
    assert "option venue" in told(rows.assign(venue=["A", "B"] * 20))
