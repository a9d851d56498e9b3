"""The replication's loaders: their rules on made-up rows, and their counts on the real files."""

import shutil
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

from lobcore import load_exchanges, penetration, read_trades, write_trades
from lobcore.evidence.datasets import gulf, shanghai
from lobcore.evidence.datasets.exchanges import read_exchange
from lobcore.evidence.datasets.samples import EXCHANGES

SHOWN = ["sign", "volume", "bid", "ask", "bid_volume", "ask_volume", "bid_after", "ask_after"]

GULF = """
14 10:00:00 BID 10.0 500
14 10:00:00 ASK 10.1 300
14 10:00:59 TRADE 10.1 1
14 10:01:00 TRADE 10.1 100
14 10:01:00 ASK 10.1 200
14 10:01:00 TRADE 10.05 2
14 10:01:00 TRADE 10.1 200
14 10:01:00 ASK 10.2 700
14 10:01:00 TRADE 10.0 500
14 10:01:01 BID 10.1 50
14 10:01:00 BID 9.9 400
14 10:01:02 TRADE 10.3 30
14 10:01:03 BID 10.2 60
14 10:01:03 TRADE 10.2 3
14 10:01:04 BID 10.1 60
14 14:44:00 TRADE 10.2 4
15 10:30:00 ASK 10.2 10
15 10:30:01 TRADE 10.2 5
"""


def test_the_gulfs_rules():
    rows = [line.rsplit(" ", 3) for line in GULF.strip().splitlines()]
    rows = pd.DataFrame(rows, columns=["timestamp", "type", "price", "volume"])
    rows["timestamp"] = pd.to_datetime("2025-04-" + rows["timestamp"])
    table = gulf.market_orders(rows.astype({"price": float, "volume": int}), "made up")
    assert table[SHOWN].to_numpy().tolist() == [
        [1, 300, 10.0, 10.1, 500, 300, 10.0, 10.2],  # its quotes after stop at the next order
        [-1, 500, 10.0, 10.2, 500, 700, 9.9, 10.2],  # and these at the end of the second
        [1, 30, 10.1, 10.2, 50, 700, 10.1, 10.2],
    ]
    assert list(table["time"]) == [36060, 36060, 36062] and table.attrs["tick"] == 0.1
    assert list(table.attrs["dropped"].values()) == [2, 1, 1, 1]


def events(*rows):
    columns = ["time", "kind", "side", "price", "size", "number", "buyer", "seller"]
    table = pd.DataFrame(rows, columns=columns).assign(stock="1", date="2023-01-03")
    return table.assign(sequence=range(len(table)))[::-1]


ADD, DELETE, FILL = shanghai.ADD, shanghai.DELETE, shanghai.FILL
OPENING = [
    (33300, ADD, 1, 1002, 100, 1, 0, 0),
    (33300, ADD, -1, 1001, 300, 2, 0, 0),
    (33300, ADD, -1, 1002, 400, 3, 0, 0),
    (33300, ADD, -1, 1005, 100, 4, 0, 0),
    (33300, ADD, 1, 999, 500, 5, 0, 0),
    (33900, FILL, 0, 1001, 100, 0, 1, 2),
]


def test_shanghais_rules(tmp_path):
    table = shanghai.market_orders(
        events(
            *OPENING,
            (34200, FILL, 1, 1001, 200, 0, 6, 2),
            (34200, FILL, 1, 1002, 400, 0, 6, 3),
            (34200, ADD, 1, 1002, 150, 6, 0, 0),  # the taker's rest
            (34200, FILL, -1, 1002, 50, 0, 6, 7),
            (34200, FILL, -1, 1002, 60, 0, 6, 8),  # another taker, at the same time
            (34200, ADD, -1, 1003, 10, 9, 0, 0),  # nobody's rest
            (34300, DELETE, 1, 1002, 40, 6, 0, 0),
            (46800, FILL, 1, 1003, 10, 0, 10, 9),
        ),
        "made up",
    )
    assert table[SHOWN].to_numpy().tolist() == [
        [1, 600, 9.99, 10.01, 500, 200, 10.02, 10.05],
        [-1, 50, 10.02, 10.05, 150, 100, 10.02, 10.05],
        [-1, 60, 10.02, 10.05, 100, 100, 10.02, 10.05],
        [1, 10, 9.99, 10.03, 500, 10, 9.99, 10.05],
    ]
    assert (table.ask2[0], table.bid2[1], list(table.day)) == (10.02, 9.99, [0, 0, 0, 1])
    write_trades(table, tmp_path / "stock.parquet")
    assert read_trades(tmp_path / "stock.parquet").equals(table)


@pytest.mark.parametrize(
    ("fill", "cause"),
    [
        ((34200, FILL, 1, 1002, 100, 0, 6, 3), "order 3 trades at 10.02, but is not the best"),
        ((34200, FILL, 1, 1001, 100, 0, 6, 77), "order 77 trades"),
        ((34200, FILL, 1, 1001, 201, 0, 6, 2), "order 2 loses 201 shares, but has 200"),
    ],
)
def test_a_fill_that_the_rebuilt_book_cannot_explain_is_refused(fill, cause):
    with pytest.raises(ValueError, match=f"made up on 2023-01-03 cannot be rebuilt: {cause}"):
        shanghai.market_orders(events(*OPENING, fill), "made up")


@pytest.mark.parametrize("name", EXCHANGES)
def test_a_damaged_file_is_refused_by_name(name, further_sample, tmp_path, monkeypatch):
    folder = further_sample(name)
    shutil.copytree(folder, tmp_path / name, copy_function=shutil.copyfile)
    *_, last = EXCHANGES[name]
    (tmp_path / name / last).write_bytes((folder / last).read_bytes()[:-1])
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    with pytest.raises(ValueError, match=f"{last} is not the expected file.*lobcore data"):
        load_exchanges()


@pytest.fixture(scope="module")
def stocks(samples, further_sample):
    for name in EXCHANGES:
        further_sample(name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOBCORE_DATA", str(samples))
        return read_exchange("gulf") | read_exchange("shanghai")


@pytest.mark.slow
def test_the_counts_are_those_of_an_independent_calculation(stocks):
    in_full = {
        "ADIB": (65_601, 36_413, 385_934_431, 18_357),
        "ADNOCLS": (47_627, 24_157, 986_074_557, 9_759),
        "FAB": (51_734, 28_690, 424_559_572, 13_037),
        "600519": (33_365, 15_622, 5_667_927, 13_365),
        "600536": (18_867, 9_644, 12_128_499, 4_623),
    }
    for name, expected in in_full.items():
        table = stocks[name]
        found = len(table), sum(table.sign > 0), table.volume.sum(), penetration(table).sum()
        assert found == expected
    assert {name: len(table) for name, table in stocks.items() if name not in in_full} == {
        **{"EAND": 48_570, "EMIRATES": 54_868, "MODON": 25_821, "MULTIPLY": 54_818},
        **{"PARKIN": 42_574, "SPINNEYS": 5_458, "TALABAT": 41_081},
        **{"600761": 15_481, "600961": 15_657, "601825": 3_991, "605580": 9_274},
    }
    spreads = {name: (t.ask - t.bid).mean() / t.attrs["tick"] for name, t in stocks.items()}
    assert [name for name, ticks in spreads.items() if ticks >= 2] == ["600519"]


@pytest.mark.slow
def test_shanghais_rebuilt_book_agrees_with_the_exchanges_own_snapshots(stocks, samples):
    """A snapshot shows the book before an order if nothing else happened in between."""
    with ZipFile(samples / "shanghai/20230201.zip") as archive:
        shots = pd.read_csv(archive.open("20230201/snapshot.csv")).copy()
        changes = pd.read_csv(archive.open("20230201/entrust.csv"))["OrderTime"]
    changes = np.sort(pd.to_timedelta(changes).dt.total_seconds())
    shots["taken"] = pd.to_timedelta(shots["UpdateTime"]).dt.total_seconds()  # cut to the second
    opening = shots["TradVolume"][shots["TradVolume"] > 0].min()
    orders = stocks["600519"].query("day < 2")
    orders = orders.assign(TradVolume=opening + orders.volume.cumsum() - orders.volume)
    both = orders.merge(shots, on="TradVolume").query("taken > 9.5 * 3600")
    both = both[changes.searchsorted(both.taken) == changes.searchsorted(both.time + 0.005)]
    ours = both[["bid", "ask", "bid2", "ask2", "bid_volume", "ask_volume"]]
    theirs = both[["BidPrice1", "AskPrice1", "BidPrice2", "AskPrice2", "BidVolume1", "AskVolume1"]]
    assert len(both) > 100
    differs = ~np.isclose(ours, theirs, rtol=1e-9).all(axis=1)
    # In the rush of the first minute, a snapshot can lack an order sent just before its stamp.
    assert (both.time[differs] < 9.5 * 3600 + 60).all()
