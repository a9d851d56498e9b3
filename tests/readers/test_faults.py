"""Ordinary files that are easily misread or refused. Those in ``data/faults`` are made up."""

import json
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lobcore
from lobcore import read_events, read_markets, read_trades
from lobcore.readers import sources

FAULTS = Path(__file__).parents[1] / "data" / "faults"

pytestmark = pytest.mark.filterwarnings("error")


def flows(path, **options):
    """Return each instrument's signed volumes."""
    markets = read_markets(FAULTS / path, **options)
    return {name: (table.sign * table.volume).tolist() for name, table in markets.items()}


@pytest.fixture
def files(tmp_path):
    def files(*contents):
        for n, content in enumerate(contents):
            (tmp_path / f"x_2024-03-0{n + 4}.csv").write_text(content)
        return tmp_path

    return files


@pytest.mark.parametrize(
    ("path", "options", "expected"),
    [
        ("instruments-mixed/signed.csv", {}, {"AAA": [100] * 3, "BBB": [100] * 3}),
        (
            "instruments-mixed/matches.csv",
            {"side": "maker"},
            {"BTC-USD": [0.5, 0.5, -0.5], "ETH-USD": [-0.5]},
        ),
        ("order-events-as-trades/full.csv", {"side": "maker"}, {"full": [1]}),
        ("duplicate-rows", {}, {"dup": [1, -2, 3, -4, 5]}),
        ("column-names/ABC-USDT-trades-2024-02-03.csv", {}, {"ABC-USDT": [1, -1, 1, -1]}),
        ("column-names/back.csv", {}, {"ABC-USDT": [1.5, 1.5, -1.5, 1.5]}),
        ("column-names/d.csv", {}, {"BTC-PERPETUAL": [10]}),
        ("column-names/d.csv", {"columns": {"volume": "trade_seq"}}, {"BTC-PERPETUAL": [1]}),
        ("column-names/transact_time.csv", {}, {"transact_time": [1] * 4 + [-2] * 4}),
        ("ice-sweep", {}, {"XYZ": [25]}),
        ("auction-as-order", {"hidden": True}, {"XYZ": [5]}),
        ("bitmex-time", {}, {"XBTUSD": [10, -11, 12, -13]}),
        ("unsigned-row/leeready.csv", {}, {"leeready": [100, -100]}),
        ("unsigned-row/unknown.csv", {}, {"ABC-USDT": [1.5, -1.5, 1.5]}),
        ("daily-files-overlap", {}, {"ABC-USDT": [1.5, -1.5, 1.5, -1.5]}),
        ("to-parquet", {}, {"XYZ": [5, -5]}),
        ("trades-schema", {}, {"XYZ": [5, -5]}),
        ("zero-size-cross", {}, {"XYZ": [5]}),
        ("continuous-symbol", {"symbol": "ES.c.0"}, {"ES.c.0 7": [5]}),
        ("second-publisher", {"symbol": "XYZ"}, {"XYZ": [5]}),
    ],
)
def test_the_orders(path, options, expected):
    assert flows(path, **options) == expected


@pytest.mark.parametrize(
    ("path", "dropped"),
    [
        ("duplicate-rows", {"repeats of a trade's id": 5}),
        ("order-events-as-trades/full.csv", {"rows that are not trades": 3}),
        ("auction-as-order", {"auction executions": 1}),
        ("unsigned-row/leeready.csv", {"trades of unknown side": 1}),
        ("unsigned-row/unknown.csv", {"trades of unknown side": 1}),
        ("zero-size-cross", {"executions of no volume": 1}),
    ],
)
def test_what_is_left_out_is_counted(path, dropped):
    assert read_trades(FAULTS / path).attrs["dropped"] == dropped


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("maker-side/maker_with_quotes.csv", "40 of 40 trades.* the option side='maker'"),
        ("maker-side/matches.csv", "the option side='maker'"),
        ("order-events-as-trades/depth_snapshot.csv", "levels of the order book, not trades"),
        ("integer-clock/hhmmss_20240304.csv", "'93000' may not be in seconds.*time_format"),
        ("integer-clock/hhmmssmmm.csv", "'93000010' may not be in seconds.*time_format"),
        ("bad-book-flag", "1 orders on an incomplete book.* gap in the feed"),
        ("binance-public/ABCUSDT-bookTicker-2023-06-04.zip", "holds quotes"),
    ],
)
def test_refusals(path, cause):
    with pytest.raises(ValueError, match=cause):
        read_markets(FAULTS / path)


def test_the_makers_side_is_turned_or_insisted_on():
    path = FAULTS / "maker-side/maker_with_quotes.csv"
    rows = pd.read_csv(path)
    at_ask = np.where(rows.price == rows.ask, 1, -1)
    np.testing.assert_array_equal(read_trades(path, side="maker").sign, at_ask)
    with pytest.warns(UserWarning, match="wrong way round"):
        np.testing.assert_array_equal(read_trades(path, side="taker").sign, -at_ask)


@pytest.mark.parametrize("given", [["price"], ["bid", "ask"], ["price", "bid", "ask"]])
@pytest.mark.parametrize("seed", range(3))
def test_any_prices_tell_which_way_round_the_signs_are(tmp_path, given, seed):
    market = lobcore.simulate(400, seed=seed)
    market[["bid", "ask"]] += 1000
    market["price"] = np.where(market.sign > 0, market.ask, market.bid)
    path = tmp_path / "x.csv"
    market[given].assign(side=market.sign, maker_order_id=1).to_csv(path)
    np.testing.assert_array_equal(read_trades(path).sign, market.sign)
    market[given].assign(maker_side=-market.sign).to_csv(path)
    np.testing.assert_array_equal(read_trades(path).sign, market.sign)
    market[given].assign(side=-market.sign).to_csv(path)
    with pytest.raises(ValueError, match="wrong way round"):
        read_trades(path)
    market[given].assign(side=np.random.default_rng(seed).permutation(market.sign)).to_csv(path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert len(read_trades(path)) == 400  # prices that say nothing refuse nothing
    assert ["wrong side" in str(one.message) for one in caught] == [True] * (len(given) == 3)


def test_a_column_that_says_whose_side_it_gives_wins(files):
    content = "time,side,is_buyer_maker,size\n1,buy,true,1\n2,sell,false,2\n"
    assert read_trades(files(content)).sign.tolist() == [-1, 1]
    with pytest.warns(UserWarning, match="No sign was turned"):
        assert read_trades(files(content), side="maker").sign.tolist() == [-1, 1]
    assert read_trades(files(content), columns={"sign": "side"}).sign.tolist() == [1, -1]


def test_tbbo_has_no_mechanical_impact():
    found = lobcore.study(read_trades(FAULTS / "tbbo")).to_dict()
    assert found["mean_mechanical_impact"] is None and found["mean_impact"] > 0
    assert found["effects"]["revision_share"]["value"] is None
    assert "orders that take the whole best" in found["account"]["notes"][0]


def test_unmerged_fills():
    with pytest.warns(UserWarning, match="75% of the rows.* persistence of signs is an artefact"):
        assert len(read_trades(FAULTS / "unmerged-fills")) == 800
    assert len(read_trades(FAULTS / "unmerged-fills", merge=True)) == 200


@pytest.mark.parametrize("name", ["tq.csv", "tq_sign.csv"])
def test_taq_names(name):
    with pytest.warns(UserWarning, match="in lots"):
        table = read_trades(FAULTS / "column-names" / name)
    assert table.iloc[0, 1:6].tolist() == [34200.125, 1, 100, 10, 10.02]
    assert table[["bid_volume", "ask_volume"]].isna().all(axis=None)
    table = read_trades(FAULTS / "column-names" / name, lot=100)
    assert table.iloc[0, 6:8].tolist() == [400, 300]


@pytest.mark.parametrize(
    ("name", "form", "times"),
    [
        ("hhmmss_20240304.csv", "hhmmss", [34200, 34259, 34260, 46800, 53999]),
        ("hhmmssmmm.csv", "hhmmssmmm", [34200.01, 34259.99, 34260.02, 46800]),
        ("hhmmssmmm.csv", "ms", [93000.01, 93059.99, 93100.02, 130000]),
    ],
)
def test_integer_clocks(name, form, times):
    assert read_trades(FAULTS / "integer-clock" / name, time_format=form).time.tolist() == times


@pytest.mark.parametrize(
    ("times", "doubtful"),
    [
        (range(34_200, 57_600, 7), False),
        (range(0, 300_000, 11), False),
        ([h * 10_000 + m * 100 + m for h in (6, 7) for m in range(60)], True),  # all under 86,400
        ([93000.5, 93059.25, 101500.75], True),
        ([9300001, 9305999], True),
        (range(34_200_000, 34_300_000, 777), True),
        ([93000123456, 93001123456], True),
    ],
)
def test_seconds_are_told_from_other_numbers(tmp_path, times, doubtful):
    pd.DataFrame({"time": times, "sign": np.resize([1, -1], len(times))}).to_csv(tmp_path / "x.csv")
    if doubtful:
        with pytest.raises(ValueError, match="the option time_format"):
            read_trades(tmp_path)
    else:
        assert read_trades(tmp_path).time.tolist() == list(times)


@pytest.mark.parametrize("form", ["json", "csv", "zip"])
def test_batch_symbology(tmp_path, form):
    files = {path.name: path.read_text() for path in (FAULTS / "batch-symbology").iterdir()}
    if form == "csv":
        spans = json.loads(files.pop("symbology.json"))["result"]
        rows = [f"{name},{s['s']},{s['d0']}" for name in spans for s in spans[name]]
        files["symbology.csv"] = "\n".join(["raw_symbol,instrument_id,date", *rows])
    with zipfile.ZipFile(tmp_path / "batch.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(f"job/{name}", content)
        archive.extractall(tmp_path)
    markets = read_markets(tmp_path / ("batch.zip" if form == "zip" else "job"))
    assert {name: t.bid.tolist() for name, t in markets.items()} == {
        "AAA": [100] * 6,
        "BBB": [900] * 6,
    }


def test_a_fill_without_a_trade_is_an_execution():
    events = read_events(FAULTS / "fill-without-trade")
    assert events.query("kind != 'add'")[["kind", "size"]].values.tolist() == [
        ["execute", size] for size in (2, 3, 4)
    ]


@pytest.mark.parametrize(
    "path", sorted(FAULTS.glob("binance-public/*rades*")), ids=lambda p: p.stem
)
def test_binances_archive(path):
    table = read_trades(path)
    assert (table.attrs["name"], str(table.day[0].date())) == ("ABCUSDT", path.stem[-10:])
    assert (table.sign * table.volume).tolist() == [-1, 2, 3, -4, 5, 6, -7, 8]
    assert table.time[1] == pytest.approx(1.234, abs=1e-3)


def test_a_late_start_puts_only_its_day_in_doubt():
    with pytest.warns(UserWarning, match="incomplete on 2024-03-05: "):
        assert flows("late-start") == {"XYZ": [5, 5]}


@pytest.mark.slow
def test_missing_glyphs_bring_one_message(tmp_path):
    found = lobcore.study(read_trades(FAULTS / "cjk-name"))
    with pytest.warns(UserWarning, match="glyphs") as caught:
        lobcore.write_report(found, tmp_path / "report.html")
    assert len(caught) == 1


HEAD = "trade_id,time,side,size\n"


def rows(numbers, late=0):
    start = 1_709_546_400_000
    return HEAD + "".join(f"t{n},{start + 1000 * n + late},{'BS'[n % 2]},{n}\n" for n in numbers)


@pytest.mark.parametrize(
    ("contents", "volumes"),
    [
        ([rows([1, 2, 3, 1, 2, 4])], [1, 2, 3, 4]),
        ([rows([1, 2]) + rows([2, 3], late=5)[len(HEAD) :]], [1, 2, 3]),  # sent again, later
        ([rows([1, 2, 3, 4]), rows([3, 4, 5])], [1, 2, 3, 4, 5]),
        ([rows([1, 2]), rows([1, 2], late=86_400_000)], [1, 2, 1, 2]),  # ids start anew each day
        (["id,time,side,size\n7,1,B,1\n7,2,B,1\n7,3,S,1\n"], [1, 1, 1]),  # a trader's id
        (["id,time,side,size\n,1,B,1\n,2,B,1\n"], [1, 1]),
        (
            [rows([*range(1, 99), 500]), rows(range(100, 200))],
            [*range(1, 99), *range(100, 200), 500],
        ),
    ],
)
def test_repeats_and_late_trades(files, contents, volumes):
    assert read_trades(files(*contents)).volume.tolist() == volumes


def test_files_of_the_same_hours_are_refused(files):
    anonymous = [rows(part).replace("trade_id", "note") for part in (range(1, 99), range(97, 200))]
    for contents in ([rows(range(1, 99, 2)), rows(range(2, 99, 2))], anonymous):
        with pytest.raises(ValueError, match="the times overlap"):
            read_trades(files(*contents))


def test_an_order_split_between_two_files_is_one(files):
    halves = [
        f"timestamp,side,size\n2024-03-04T10:00:{a},B,1\n2024-03-04T10:00:{b},B,2\n"
        for a, b in [("00", "10"), ("10", "20")]
    ]
    assert read_trades(files(*halves), merge=True).volume.tolist() == [1, 3, 2]


@pytest.mark.parametrize(
    ("content", "volumes"),
    [
        ("action,side,size\nA,B,1\nT,S,2\nC,B,3\n", [2]),
        ("event,side,size\nquote,,\nTrade,S,2\nstatus,,\n", [2]),
        ("type,side,size\nlimit,B,1\nmarket,S,2\n", [1, 2]),
        ("type,side,size\nopen,B,1\nclose,S,2\n", [1, 2]),
        ("type,side,size\nopen,B,1\nmatch,S,2\n", [2]),
        ("type,side,size\nL,B,1\nM,S,2\n", [1, 2]),
        ("side,size,price\nB,0,1\nS,2,unknown\n,3,1\n", [2]),
    ],
)
def test_only_trades_are_read(files, content, volumes):
    assert read_trades(files(content)).volume.tolist() == volumes


@pytest.mark.parametrize(
    "content",
    ["type,side,size\nopen,B,1\ndone,B,1\n", "time,type,order_id,direction\n1,1,5,1\n2,3,5,1\n"]
    + ["exchange,symbol,timestamp,local_timestamp,is_snapshot,side,price,amount\n"],
)
def test_order_events_are_refused(files, content):
    with pytest.raises(ValueError, match="no trades|not trades"):
        read_trades(files(content))


@pytest.mark.parametrize("rows", ["A,B,10\nB,B,250\n", "A,S,100\nA,B,100.01\nB,B,110\n" * 3])
def test_instruments_under_an_unknown_name_bring_a_warning(files, rows):
    folder = files(f"code,side,price\n{rows}")
    with pytest.warns(UserWarning, match="mixes instruments.*'symbol': 'NAME'"):
        read_trades(folder)
    assert list(read_markets(folder, columns={"symbol": "code"})) == ["A", "B"]


def test_the_end_of_a_file_settles_the_spelling_of_its_start(files, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK", 200)
    folder = files(
        "day;sign;size\n" + "01/02/2024;1;1.200\n01/02/2024;-1;1.200\n" * 30 + "13/02/2024;1;2,5\n"
    )
    table = read_trades(folder)
    assert (table.day[0], table.volume[0]) == (pd.Timestamp("2024-02-01"), 1200)
    with pytest.raises(ValueError, match="line 62: day '02/14/2024'"):
        read_trades(files("day,sign\n" + "13/02/2024,1\n" * 60 + "02/14/2024,1\n"))
