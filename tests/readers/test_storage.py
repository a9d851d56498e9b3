import csv
import json
import weakref
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

from lobcore import read_markets, read_trades, simulate, simulate_chunks, write_trades

# Made by: lobcore simulate --trades 200 --seed 1 -o version1.parquet. Never make it again.
FIXTURE = Path(__file__).parents[1] / "data" / "version1.parquet"
SUFFIXES = pytest.mark.parametrize("suffix", [".csv", ".parquet"])


@pytest.fixture
def table():
    return read_trades(FIXTURE)


def test_version_1_stays_readable(table):
    stored = pd.read_parquet(FIXTURE)
    assert json.loads(pq.read_schema(FIXTURE).metadata[b"lobcore"])["version"] == 1
    pd.testing.assert_frame_equal(table, stored.drop(columns="symbol"))
    assert (len(table), table.attrs["seed"], table.attrs["scale"]) == (200, 1, "ticks")
    assert table.attrs["parameters"]["participation"] == 0.6


@SUFFIXES
def test_streamed_chunks_come_back_as_the_whole(tmp_path, suffix):
    write_trades(simulate_chunks(2500, seed=3, chunk_size=700), path := tmp_path / f"x{suffix}")
    whole, back = simulate(2500, seed=3), read_trades(path)
    pd.testing.assert_frame_equal(back, whole, check_exact=True, check_dtype=False)
    kept = whole.attrs if suffix == ".parquet" else ["name", "tick", "scale", "origin"]
    assert all(back.attrs[key] == whole.attrs[key] for key in kept)


def test_chunks_are_not_kept(tmp_path, table):
    made = []

    def chunks():
        for _ in range(10):
            assert sum(chunk() is not None for chunk in made) <= 3
            made.append(weakref.ref(chunk := table.copy()))
            yield chunk

    write_trades(chunks(), tmp_path / "x.parquet")
    assert pq.read_metadata(tmp_path / "x.parquet").num_rows == 2000


@SUFFIXES
def test_real_markets_come_back(tmp_path, suffix):
    rows = [f"{name},2024-03-0{day} 20:00:00.123456789Z,B,10,11" for name in "AB" for day in "45"]
    (tmp_path / "in.csv").write_text("\n".join(["symbol,time,side,bid,ask", *rows]))
    markets = read_markets(tmp_path / "in.csv", timezone="America/New_York")
    write_trades(markets, path := tmp_path / f"x{suffix}")
    back = read_markets(path, hours="regular")
    assert list(back) == ["A", "B"]
    pd.testing.assert_frame_equal(back["B"], markets["B"], check_exact=True)


def test_ordinary_tools_read_the_csv(tmp_path, table):
    write_trades(table, tmp_path / "x.csv")
    frame = pd.read_csv(tmp_path / "x.csv")
    assert frame.ask.tolist() == table.ask.tolist()
    frame[100:].to_csv(tmp_path / "x.csv")
    table.to_parquet(tmp_path / "x.parquet")
    for name in ("x.csv", "x.parquet"):
        attrs = read_trades(tmp_path / name).attrs
        assert (attrs["scale"], attrs["origin"]) == ("ticks", "simulated")


@pytest.mark.parametrize("name", ["=1+1", "@x", "-2", "'=3", 'a,"b";=4 c', "NA", "Société"])
def test_names_stay_text(tmp_path, table, name):
    table.attrs["name"] = name
    write_trades(table, tmp_path / "x.csv")
    with (tmp_path / "x.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["symbol"][0] not in "=+-@"
    assert read_trades(tmp_path / "x.csv").attrs["name"] == name


@pytest.mark.parametrize(
    ("about", "cause"), [('{"version": 2}', "version 2.*upgrade"), ("[", "damaged")]
)
def test_a_newer_version_is_refused(tmp_path, about, cause):
    stored = pq.read_table(FIXTURE).replace_schema_metadata({"lobcore": about})
    pq.write_table(stored, tmp_path / "x.parquet")
    with pytest.raises(ValueError, match=cause):
        read_trades(tmp_path / "x.parquet")


def test_a_cut_off_file_is_refused(tmp_path):
    (tmp_path / "x.parquet").write_bytes(FIXTURE.read_bytes()[:-99])
    with pytest.raises(ValueError, match="x.parquet is a cut-off"):
        read_trades(tmp_path / "x.parquet")


@SUFFIXES
def test_an_interrupted_write_harms_nothing(tmp_path, table, suffix):
    def chunks():
        yield table
        raise KeyboardInterrupt

    (old := tmp_path / f"old{suffix}").write_text("precious")
    for path in (old, tmp_path / f"new{suffix}"):
        with pytest.raises(KeyboardInterrupt):
            write_trades(chunks(), path)
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "precious"


def test_bad_requests(tmp_path, table):
    other = table.copy()
    other.attrs["name"] = "other"
    for tables, name, cause in [
        (table, "x.xlsx", "end its name"),
        (table, "absent/x.csv", "folder does not exist"),
        ([], "x.csv", "no tables"),
        ([table, other], "x.csv", "of one table"),
        (table[["sign"]], "x.csv", "no column day"),
    ]:
        with pytest.raises((ValueError, OSError), match=cause):
            write_trades(tables, tmp_path / name)
    assert not list(tmp_path.iterdir())
