import csv
import runpy
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import lobcore
from lobbook.execution import Chapter, has_tag
from lobcore import cli, mark_answers

ROOT = Path(__file__).parents[2]
QUESTIONS = ["trend", "beta", "participation", "window", "alpha", "adaptation"]
HEADINGS = ",".join(["student", *QUESTIONS])
RIGHT = "1.2,1.5,0.75,12,0.3,0.6"


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_key(*students):
    """Every question has the same truth for all, a tolerance of 0.1 and two marks."""
    rules = ",".join(f"{name}_tolerance,{name}_marks" for name in QUESTIONS)
    rows = [f"{student},{RIGHT}{',0.1,2' * 6}\n" for student in students]
    Path("key.csv").write_text(f"{HEADINGS},{rules}\n{''.join(rows)}", "utf-8")


def mark(text, encoding="utf-8"):
    Path("answers.csv").write_bytes(text.encode(encoding))
    return mark_answers("key.csv", "answers.csv").set_index("student")


@pytest.mark.slow
def test_the_assignment_from_class_list_to_marks(capsys):
    Path("class.csv").write_text("=SUM(A1)\n007\n")
    command = ["mystery", "class.csv", "--secret", "a made-up secret for the tests", "-o", "out"]
    assert cli.main([*command, "--edition", "3"]) == 0
    assert "edition" not in capsys.readouterr().err
    files, others = (sorted(Path("out/markets").glob(f"{n}-*")) for n in ("market", "drift"))
    for file in [files[1], *others]:
        assert pq.read_schema(files[0]).equals(pq.read_schema(file), check_metadata=True)
    solve = runpy.run_path(ROOT / "tests/benchmarks/bench_mystery.py")["solve"]

    def hand_in(**changes):
        names = {}
        for cell in Chapter.read(ROOT / "notebooks/mystery.py", ROOT).code:
            if "show(" not in cell.source:
                exec(cell.source, names)
            if has_tag(cell, "parameters") or "def solve" in cell.source:
                names.update(changes, PRACTICE=1)

    hand_in(FILE=files[0], NAME="007")  # changing the path is not enough
    hand_in(FILE=files[1], DRIFT_FILE=others[1], NAME="=SUM(A1)", solve=solve)
    sheets = ["out/answers.csv", *map(str, Path().glob("answers-*.csv"))]
    assert cli.main(["mark", "out/key.csv", *sheets, "-o", "marks.csv"]) == 0
    assert "007: no answers" in capsys.readouterr().err
    marks = pd.read_csv("marks.csv", dtype=str).fillna("")
    assert marks[["student", "total"]].to_numpy().tolist() == [["'=SUM(A1)", "20.0"], ["007", ""]]


def test_marks_are_full_then_half_then_none():
    write_key("A")
    marks = mark(f"{HEADINGS}\nA,1.3,1.39,0.95,12.21,-0.3,0.6").loc["A"]
    assert [marks[f"{name}_marks"] for name in QUESTIONS] == [2, 1, 1, 0, 0, 2]
    assert (marks.total, marks.notes) == (6, "")


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        f"```csv\r{HEADINGS}\rÉtudiant 1,{RIGHT}\r```",
        f"sep=;\r\nWeek 3, answers;\r\n;\r\n{HEADINGS.upper().replace(',', ';')}\r\n;;\r\n"
        "étudiant  1;1,2;1,5;75 %;12;0,3;60%\r\n",
        "Adaptation\tRemarks\tName\tTrend\tBeta\tpi (%)\tWindow (signs)\tAlpha\n"
        '.6\t"a, b\nc"\tÉtudiant 1\t1.2E+00\t1.5\t75\t12.0\t0.3',
        f'Name,{HEADINGS}\nB,Étudiant 1,"1,2","1,5","0,75",12,"0,3","0,6",,',
    ],
)
def test_answers_are_read_however_they_were_saved(text, encoding):
    write_key("Étudiant 1")
    assert mark(text, encoding)["total"].to_dict() == {"Étudiant 1": 12}


def test_whatever_needs_a_decision_is_named_and_has_no_total():
    write_key("Missing", "Twice", "Blank", "Wordy")
    rows = [f"{name},{RIGHT}" for name in ("Twice", "twice", "Stranger", "")]
    rows += ["Blank,1.2,,0.75,12,0.3,0.6", "Wordy,1.2,1.5,0.75,about 12,nan,0.6"]
    marks = mark("\n".join([HEADINGS, *rows]))
    assert marks["total"].dropna().to_dict() == {"Blank": 10}
    assert marks["notes"].to_dict() == {
        "Missing": "no answers",
        "Twice": "answered more than once (answers.csv, line 2; answers.csv, line 3)",
        "Blank": "beta is blank (answers.csv, line 6)",
        "Wordy": "window 'about 12' is not a number; alpha 'nan' is not a number "
        "(answers.csv, line 7)",
        "Stranger": "not in the key (answers.csv, line 4)",
        "": "not in the key (answers.csv, line 5)",
    }


def test_a_misspelt_heading_costs_no_marks_in_silence():
    write_key("A")
    marks = mark(f"{HEADINGS.replace('window', 'windo')}\nA,{RIGHT}").loc["A"]
    assert pd.isna(marks.total) and "no column window" in marks.notes


def test_names_stay_text(capsys):
    names = ["007", "7", "NA", "1e5", "'=SUM(A1)", "'-x", "学生"]
    write_key(*names)
    marks = mark("\n".join([HEADINGS, *(f"{name},{RIGHT}" for name in [*names, "@B1"])]))
    assert list(marks.index[marks.total == 12]) == [name.lstrip("'") for name in names]
    assert cli.main(["mark", "key.csv", "answers.csv"]) == 0
    printed = list(csv.reader(capsys.readouterr().out.splitlines()))
    assert [row[0] for row in printed[1:]] == [*names, "'@B1"]


def test_a_name_that_a_spreadsheet_made_a_number_is_restored_from_its_file():
    write_key("007", "1e5", "123456789012", "8")
    saved = {"7": "007", "1.00E+05": "1e5", "1.23457E+11": "123456789012", "9": "8"}
    rows = [f"{name},{RIGHT},market-{stem}.parquet" for name, stem in saved.items()]
    marks = mark("\n".join([f"{HEADINGS},file", *rows]))
    assert list(marks.index[marks.total == 12]) == ["007", "1e5", "123456789012"]
    assert "not in the key" in marks.notes["9"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("PK\x03\x04\x14\x00\x06\x00\x08", "save it as CSV"),
        (f"A,{RIGHT}", "row of headings"),
        (f"{HEADINGS},Beta\n", "two columns for beta"),
        (f"{HEADINGS}\nA,{RIGHT.replace('.', ',')}", "line 2 has more cells"),
        (f'{HEADINGS}\n"A,{RIGHT}\nB,{RIGHT}', "quotation mark"),
        (f"{HEADINGS},beta_marks\nA,{RIGHT},2", "is a key"),
    ],
)
def test_a_sheet_that_cannot_be_trusted_is_refused(text, cause):
    write_key("A")
    with pytest.raises(ValueError, match=cause):
        mark(text)


def test_a_faulty_key_is_refused():
    write_key("A", "a")
    with pytest.raises(ValueError, match="line 3: a is in the key twice"):
        mark("")
    Path("key.csv").write_text(Path("key.csv").read_text().replace("0.1", "wide"))
    with pytest.raises(ValueError, match="line 2, A: trend_tolerance must be a number"):
        mark("")
    lobcore.write_mysteries("a made-up secret for the tests", ["A"], "first", 1000)
    with pytest.raises(ValueError, match="edition 1 by hand"):
        mark_answers("first/key.csv", "answers.csv")


@pytest.mark.parametrize("name", ["key.csv", "answers.csv"])
def test_an_input_is_never_overwritten(name):
    write_key("A")
    mark(f"{HEADINGS}\nA,{RIGHT}")
    before = Path(name).read_bytes()
    with pytest.raises(ValueError, match="is an input"):
        mark_answers("key.csv", ["answers.csv"], Path(name).resolve())
    assert Path(name).read_bytes() == before


def test_one_unreadable_file_does_not_stop_the_marking(capsys):
    folder = ROOT / "tests/data/faults/one-bad-answer-file"
    key, good, bad = (folder / f"{name}.csv" for name in ("key", "answers-1", "answers-2"))
    marks = mark_answers(key, [bad, good])
    assert marks.total[0] == 20 and marks.total[1:].isna().all()
    assert "answers-2.csv, line 2 has more cells" in marks.notes[2]
    assert cli.main(["mark", str(key), str(good), str(bad)]) == 0
    error = capsys.readouterr().err
    assert "answers-2.csv" in error and "1 of 2 students" in error
