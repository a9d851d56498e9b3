import bz2
import gzip
import lzma
import zipfile
from contextlib import suppress

import pytest

from lobcore import read_markets, read_trades
from lobcore.readers import sources

TABLE = b"sign,volume\n1,5\n-1,7\n"


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_compression_is_told_from_the_content(tmp_path, codec):
    (path := tmp_path / "x.csv").write_bytes(codec.compress(TABLE))
    assert read_trades(path).volume.tolist() == [5, 7]
    path.write_bytes(codec.compress(TABLE)[:-9])
    with pytest.raises(ValueError, match="x.csv is cut off"):
        read_trades(path)


def test_a_cut_off_zip_is_named(tmp_path):
    path = write_zip(tmp_path / "days.zip", {"x.csv": TABLE})
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="days.zip is a cut-off"):
        read_trades(path)


def test_archive_members_are_never_written(tmp_path, monkeypatch):
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(inner)
    members = {"../up.csv": TABLE, f"{tmp_path}/abs.csv": TABLE, "__MACOSX/._up.csv": b"\0"}
    members |= {f"more/{n}x.csv": TABLE for n in range(20)}
    markets = read_markets(write_zip(inner / "x.zip", members))
    assert len(markets) == 22 and {"up", "abs"} < set(markets)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["inner", "x.zip"]


def test_other_containers_get_instructions(tmp_path):
    (tmp_path / "a.7z").write_bytes(b"7z\xbc\xaf\x27\x1c" + bytes(30))
    write_zip(tmp_path / "b.xlsx", {"[Content_Types].xml": ""})
    for name, advice in {"a.7z": "7z x FILE", "b.xlsx": "save it as CSV"}.items():
        with pytest.raises(ValueError, match=advice):
            read_trades(tmp_path / name)


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (b"1" * 400_000, "100,000 bytes"),
        (TABLE + b"1,5\n" * 100_000 + b"1," + b"5" * 100_000 + b"\n", "100,000 bytes"),
        (b"sign" + b",x" * 2000 + b"\n", "2,000 columns"),
    ],
    ids=["first line", "late line", "columns"],
)
def test_limits_on_text(tmp_path, content, limit):
    (tmp_path / "x.csv").write_bytes(content)
    with pytest.raises(ValueError, match=f"{limit}, the limit"):
        read_trades(tmp_path)


def test_the_limit_on_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "FREE_UNPACKED", 10**6)
    content = TABLE + b"1,5\n" * 10**6
    (tmp_path / "x.gz").write_bytes(gzip.compress(content))
    for path in (tmp_path / "x.gz", write_zip(tmp_path / "x.zip", {"x.csv": content})):
        with pytest.raises(ValueError, match="unpacks to more than"):
            read_trades(path)


def test_paths_that_hold_nothing(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read_trades(tmp_path / "absent")
    with pytest.raises(ValueError, match="holds no market data"):
        read_trades(tmp_path)
    with pytest.raises(ValueError, match="no input"):
        read_trades([])


def test_a_file_reached_twice_is_read_once(tmp_path):
    (tmp_path / "x.csv").write_bytes(TABLE)
    with suppress(OSError):  # on Windows, only an administrator may make a link
        (tmp_path / "loop").symlink_to(tmp_path, target_is_directory=True)
    assert len(read_trades([tmp_path, tmp_path / "x.csv"])) == 2
