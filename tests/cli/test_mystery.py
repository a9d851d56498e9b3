import csv
import hashlib
import re
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from drift_trial import by_blaming_both, by_part_one, by_reasoning, by_the_account, sit

import lobcore
from lobcore import cli, write_mysteries
from lobcore.cli.mystery import read_class

SECRET = "a made-up secret for the tests"


def make(folder, students, secret=SECRET, trades=1000):
    key = write_mysteries(secret, students, folder, trades)
    return key, [lobcore.read_trades(folder / "markets" / name) for name in key["file"]]


def test_a_market_depends_on_the_secret_and_the_name_alone(tmp_path):
    _, (a, b) = make(tmp_path / "first", ["Student A", "Student B"])
    _, (_, again) = make(tmp_path / "late", ["Student C", " student  b"])
    _, (other,) = make(tmp_path / "other", ["Student B"], SECRET + "!")
    assert again.equals(b) and not a.sign.equals(b.sign) and not other.sign.equals(b.sign)


def test_without_an_edition_the_markets_and_key_are_those_of_release_835f3ec(tmp_path):
    _, tables = make(tmp_path, [f"Student {n}" for n in range(1, 7)])  # all three takers
    digest = hashlib.sha256((tmp_path / "key.csv").read_text("utf-8").encode())
    for table in tables:
        digest.update(table.drop(columns="time").to_numpy("<i8").tobytes())
    assert digest.hexdigest()[:16] == "2ea5f9ea323aa721"  # from that release's own code


@pytest.mark.slow
@pytest.mark.parametrize("edition", [2, 3])
def test_part_1_has_the_markets_key_and_answer_sheet_of_release_90554d6(tmp_path, edition):
    write_mysteries(SECRET, ["Student 1", "Student 2", "007"], tmp_path, edition=edition)
    key = (tmp_path / "key.csv").read_text("utf-8")
    if edition == 3:
        key = re.sub(",drift.*", "", key)
    digest = hashlib.sha256((key + (tmp_path / "answers.csv").read_text("utf-8")).encode())
    for file in sorted(tmp_path.glob("markets/market-*")):
        digest.update(lobcore.read_trades(file).drop(columns="time").to_numpy("<i8").tobytes())
    assert digest.hexdigest()[:16] == "869d6627d16a7af7"  # from that release's own code
    assert len(list(tmp_path.glob("markets/*"))) == {2: 3, 3: 6}[edition]


@pytest.mark.slow
def test_reasoning_finds_who_cancels_the_drift_and_rote_methods_do_not():
    rote = [by_the_account, by_part_one, by_blaming_both]
    key, right = sit(SECRET, 10, [by_reasoning, *rote])
    assert key["drift_often"].min() > 0.1  # so that the account alone never settles it
    assert right.pop("by_reasoning").all()
    by_kind = right.groupby(key["drift_at_work"].str.removesuffix(" and providers")).any()
    assert len(by_kind) == 3 and (by_kind.sum() == 1).all()  # each suits one kind, by luck


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"edition": 4}, "from 1 to 3"), ({"edition": 2, "trades": 1000}, "200,000 trades")],
)
def test_an_edition_without_tolerances_is_refused(tmp_path, options, cause):
    with pytest.raises(ValueError, match=cause):
        write_mysteries(SECRET, ["A"], tmp_path, **options)


def test_the_key_describes_the_trades_and_the_files_tell_nothing_else(tmp_path):
    key, tables = make(tmp_path, map(str, range(9)), trades=30_000)
    assert set(key.taker) == {"santa-fe", "toth", "adaptive"}
    schemas = [pq.read_schema(tmp_path / "markets" / name) for name in key["file"]]
    assert all(schema.equals(schemas[0], check_metadata=True) for schema in schemas)
    assert not re.search("seed|beta|parameters", str(schemas[0].metadata))
    for row, table in zip(key.itertuples(), tables, strict=True):
        share = lobcore.liquidity(table)["fraction"]
        assert table.attrs["origin"] == "simulated"
        assert (share.max() > 1) == (row.taker == "santa-fe")
        if row.taker == "toth":
            assert share.mean() == pytest.approx(1 / (1 + row.zeta), abs=0.01)
        if row.taker == "adaptive":
            forecast = lobcore.lmf_predictor_variance(row.participation, row.beta)
            expected = row.alpha * (1 - row.adaptation * forecast)
            assert (share == 1).mean() == pytest.approx(expected, abs=0.04)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "key.csv", dtype={"student": str}), key)


def test_the_command_keeps_names_as_text_and_inside_its_folder(tmp_path, capsys):
    (tmp_path / "class.csv").write_text("Name\n=1+2\n../../up\n学生\n", "utf-8")
    command = ["mystery", str(tmp_path / "class.csv"), "--secret", SECRET, "--trades", "1000"]
    assert cli.main([*command, "-o", str(tmp_path / "out")]) == 0
    told = capsys.readouterr().err
    assert "3 simulated markets, from =1+2 to 学生" in told and "--edition 3" in told
    assert "warning" not in told
    key = (tmp_path / "out/key.csv").read_text("utf-8-sig")
    assert [row[:2] for row in csv.reader(key.splitlines()[1:])] == [
        ["'=1+2", "market-1-2.parquet"],
        ["../../up", "market-up.parquet"],
        ["学生", "market-学生.parquet"],
    ]
    assert cli.main([*command, "-o", str(tmp_path / "out")]) == 1
    assert "another key" in capsys.readouterr().err
    assert (tmp_path / "out/key.csv").read_text("utf-8-sig") == key


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Étudiant 1\n\nStudent 2\n", "utf-8"),
        ("sep=;\r\nSpring term;\r\nName;Student ID\r\nÉtudiant;1\r\n;\r\nStudent;2", "utf-8-sig"),
        ('Name\tNo.\r\n"Étudiant"\t1\r\n Student \t2\r\n', "utf-16"),
        ('Name,ID,Remarks\n"Étudiant\n",1,\n"Student, 2",,', "utf-8"),
    ],
)
def test_a_class_list_is_read_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "class").write_bytes(text.encode(encoding))
    assert read_class(tmp_path / "class") == ["Étudiant 1", "Student 2"]


def test_a_guessed_encoding_is_said_and_a_workbook_refused(tmp_path):
    (tmp_path / "class").write_bytes("Étudiant 1".encode("cp1252"))
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read_class(tmp_path / "class") == ["Étudiant 1"]
    (tmp_path / "class").write_bytes(b"PK\x03\x04\x14\x00\x06\x00\x08")
    with pytest.raises(ValueError, match="as CSV"):
        read_class(tmp_path / "class")
    (tmp_path / "class").write_text('"Student 1\nStudent 2\n')
    with pytest.raises(ValueError, match="quotation mark"):
        read_class(tmp_path / "class")


@pytest.mark.parametrize(
    ("secret", "students", "cause"),
    [
        ("short", ["A"], "16 characters"),
        (SECRET, [], "1 to 2,000 students"),
        (SECRET, "AB", "list of names"),
        (SECRET, ["A b", "a-B"], "share a file"),
        (SECRET, ["A", "?"], "needs a name"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(tmp_path, secret, students, cause):
    with pytest.raises(ValueError, match=cause):
        write_mysteries(secret, students, tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_an_interruption_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("lobcore.cli.mystery.to_csv", lambda text: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        make(tmp_path / "out", ["A"])
    assert list(tmp_path.iterdir()) == []


def test_only_the_names_of_a_gradebook_count(tmp_path):
    roster = Path(__file__).parents[1] / "data/faults/canvas-roster/class.csv"
    assert read_class(roster) == ["One Student", "Two Student", "Student Test"]
    (tmp_path / "x.csv").write_text("First name,Surname,ID,Essay\nStudent,One,7,8.5\n")
    assert read_class(tmp_path / "x.csv") == ["Student One"]
    (tmp_path / "x.csv").write_text("Student;Essay\nOne, Student;8,5\n")
    assert read_class(tmp_path / "x.csv") == ["One Student"]
    (tmp_path / "x.csv").write_text("Name,Matrikel\nStudent One,7\n")
    assert read_class(tmp_path / "x.csv") == ["Student One 7"]
