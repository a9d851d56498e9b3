import errno
import inspect
import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lobcore
from lobcore.cli import main
from lobcore.cli.arguments import READING, SIMULATION, flag

STRICT = [f"-Werror::{kind}Warning" for kind in ("Deprecation", "PendingDeprecation", "Future")]
COMMAND = [sys.executable, *STRICT, "-m", "lobcore"]


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capfd.readouterr()

    return run


def write_signs(path, count, seed=0):
    runs = np.random.default_rng(seed).choice([-1, 1], count).repeat(3)
    Path(path).write_text("sign\n" + "\n".join(map(str, runs[:count])))


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "simulate" in done.stdout and "lobcore.cli" in done.stderr
    loaded = {line.split()[-1].partition(".")[0] for line in done.stderr.splitlines()}
    assert "argparse" in loaded and not loaded & {"numba", "statsmodels", "pandas", "numpy"}


def test_every_parameter_has_a_flag_and_a_line_in_the_manual(run):
    def keywords(function):
        return set(inspect.signature(function).parameters)

    assert {*SIMULATION, "trades", "seed"} == keywords(lobcore.simulate) | {"chunk_size"}
    assert {*READING, "paths", "progress"} == keywords(lobcore.read_markets)
    manual = (Path(__file__).parents[2] / "book" / "commands.md").read_text(encoding="utf-8")
    helps = run("simulate", "--help")[1] + run("study", "--help")[1]
    for name in [*SIMULATION, *READING]:
        assert flag(name) in helps and flag(name) in manual


def test_simulate_then_trades_then_study(run):
    flags = ["--trades", "3e3", "--seed", 4, "--participation", 0.9, "--chunk-size", "1,000"]
    assert run("simulate", *flags, "-o", "x.parquet")[0] == 0
    table = lobcore.simulate(3000, seed=4, participation=0.9)
    pd.testing.assert_frame_equal(lobcore.read_trades("x.parquet"), table, check_dtype=False)
    printed = run("trades", "x.parquet")[1]
    assert printed == run("simulate", *flags)[1]
    Path("x.csv").write_text(printed)
    results = json.loads(run("study", "x.csv", "--json", "--order", 5)[1])
    opposite = np.where(table.sign > 0, table.ask_volume, table.bid_volume)
    expected = [3000, (table.sign > 0).sum(), table.volume.sum(), (table.volume >= opposite).sum()]
    assert [results[key] for key in ("trades", "buys", "volume", "penetrations")] == expected
    assert (results["origin"], results["dar"]["order"]) == ("simulated", 5)


def test_chunks_made_ahead_are_all_written_in_order(run):
    assert (
        run("simulate", "--trades", 2500, "--seed", 3, "--chunk-size", 300, "-o", "a.parquet")[0]
        == 0
    )
    whole = lobcore.simulate(2500, seed=3).to_numpy(float)
    np.testing.assert_array_equal(lobcore.read_trades("a.parquet").to_numpy(float), whole)


def test_a_chunk_that_fails_stops_the_command_and_leaves_no_file(run, monkeypatch):
    def chunks(trades, seed, chunk_size):
        yield lobcore.simulate(10, seed=seed)
        raise ValueError("the price ran away")

    monkeypatch.setattr(lobcore, "simulate_chunks", chunks)
    status, _, error = run("simulate", "--trades", 20, "--seed", 1, "-o", "a.parquet")
    assert (status, error, list(Path().iterdir())) == (1, "lobcore: the price ran away\n", [])


def test_study_of_real_data(run, samples):
    zipped = samples / "LOBSTER_SampleFile_AMZN_2012-06-21_5.zip"
    status, out, err = run("study", zipped, "--order", 20, "--json")
    dar = json.loads(out)["dar"]
    assert [dar["chi"], dar["mse"], dar["bound"]] == pytest.approx(
        [0.7283, 0.6047, 1.3955], abs=2e-3
    )
    assert status == 0 and "hidden executions: 2,445" in err


@pytest.mark.usefixtures("no_pictures")
def test_a_report_of_several_markets_lists_the_skipped_days(run):
    write_signs("a&b.csv", 900)
    write_signs("c.csv", 900, seed=1)
    Path("torn.csv").write_text("sign\n1\nx\n")
    assert run("study", ".", "-o", "report.html")[0] == 1
    status, out, err = run("study", ".", "--skip-bad-days", "--json", "-o", "report.html")
    assert status == 0 and "warning: Skipped: torn.csv" in err
    assert [market["name"] for market in json.loads(out)["markets"]] == ["a&b", "c"]
    page = Path("report.html").read_text(encoding="utf-8")
    assert "torn.csv" in page and "a&amp;b" in page and "all hours" in page


def test_the_terminal_says_what_is_seen_and_gives_its_number(run):
    run("simulate", "--trades", 5000, "--seed", 1, "--participation", 0.9, "-o", "x.parquet")
    slope = json.loads(run("study", "x.parquet", "--json")[1])["effects"]["impact_slope"]["value"]
    out = " ".join(run("study", "x.parquet")[1].split())
    numbers = f"claimed below 0; measured −{int(-10 * slope) / 10}"
    assert f"the less it moves the price seen ({numbers}" in out
    assert "shuffling the signs not seen (" in out and "contradict" not in out
    assert "seen: 0" not in out


def test_short_days_and_orders_that_do_not_fit(run):
    write_signs("x.csv", 60)
    status, out, _ = run("study", "x.csv")
    assert status == 0 and "60 market orders" in out
    status, _, err = run("study", "x.csv", "--order", 500)
    largest = max(
        int(word)
        for word in err.splitlines()[-1].replace(",", " ").split()
        if word.isdigit() and int(word) < 60
    )
    assert status == 1 and run("study", "x.csv", "--order", largest + 1)[0] == 1
    status, _, err = run("study", "x.csv", "--order", largest)
    assert status == 0 and "warning:" in err and "overfit" in err


def test_equal_signs_leave_nothing_to_fit(run):
    Path("x.csv").write_text("sign\n" + "1\n" * 99)
    status, _, err = run("study", "x.csv")
    assert status == 1 and "nothing to fit" in err
    write_signs("y.csv", 60)
    status, out, err = run("study", ".", "--json")
    assert status == 0 and "not studied: x" in err
    assert "nothing to fit" in json.loads(out)["account"]["notes"][-1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("trades absent.csv", "no such file"),
        ("trades x.csv -o x.csv", "is an input"),
        ("trades . -o x.csv", "is an input"),
        ("trades x.csv -o x.xlsx", ".parquet or .csv"),
        ("trades x.csv", "set --date-format"),
        ("study x.csv -o absent/x.html", "folder does not exist"),
        ("study x.csv --order 1e9", "order must be"),
        ("study x.csv --bins 1e9", "bins must be"),
        ("simulate --trades 9 --seed 1 --alpha 0.6 -o y.csv", "alpha"),
        ("simulate --trades 9 --seed 1 --nu nan -o y.csv", "nu"),
        ("simulate --trades 1.5 --seed 1", "--trades"),
        ("simulate --trades 9", "--seed"),
    ],
)
def test_errors_are_one_or_two_lines(run, words, cause):
    Path("x.csv").write_text("day,sign\n01/02/2024,1\n")
    status, out, err = run(*words.split())
    assert status and not out and cause in err and len(err.splitlines()) <= 2
    assert [path.name for path in Path().iterdir()] == ["x.csv"]


def test_book_prints_where_to_open_it(run, monkeypatch):
    monkeypatch.setattr(
        lobcore, "build_book", lambda to, preview: Path(to, "i.html").resolve(), False
    )
    assert Path("there/i.html").resolve().as_uri() in run("book", "there")[1]


@pytest.mark.slow
def test_a_closed_pipe_is_quiet(tmp_path):
    write_signs(tmp_path / "x.csv", 100_000)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "trades", tmp_path / "x.csv"], **pipes) as process:
        assert process.stdout.readline().startswith(b"day,time,sign")
        process.stdout.close()
        assert b"pipe" not in process.stderr.read().lower()
    assert process.returncode == 0


@pytest.mark.parametrize(("words", "status"), [([], 0), (["-o", "y.csv"], 1)])
def test_windows_calls_a_closed_pipe_an_invalid_argument(run, monkeypatch, words, status):
    def write_trades(tables, path):
        patch.setattr(sys, "platform", "win32")
        raise OSError(errno.EINVAL, "Invalid argument")

    write_signs("x.csv", 9)
    with monkeypatch.context() as patch:
        patch.setattr(lobcore, "write_trades", write_trades)
        patch.setattr(os, "dup2", lambda *files: None)
        assert run("trades", "x.csv", *words)[0] == status


@pytest.mark.slow
def test_a_pipe_carries_any_name_whatever_the_code_page(tmp_path):
    narrow = {"PYTHONIOENCODING": "cp1252"}  # Windows gives a pipe such a code page
    name = "Łuk 株式"
    write_signs(path := tmp_path / f"{name}.csv", 900)
    done = subprocess.run([*COMMAND, "study", path], env=os.environ | narrow, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.decode().startswith(f"{name} (real): 900 market orders")
    assert done.stderr.decode().startswith(f"{name}: 900 market orders")


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot send these signals to one process")
@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_stops_a_long_run_and_keeps_the_old_file(tmp_path, name):
    number = getattr(signal, name)
    (path := tmp_path / "x.parquet").write_text("precious")
    words = ["simulate", "--trades", "1e8", "--seed", "1", "--chunk-size", "1e4", "-o", path]
    heeded = partial(signal.signal, number, signal.SIG_DFL)  # the tests may run under nohup
    options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": heeded}
    with subprocess.Popen([*COMMAND, *words], **options) as process:
        try:
            while process.poll() is None and sum(p.stat().st_size for p in tmp_path.iterdir()) < 99:
                time.sleep(0.02)
            process.send_signal(number)
            assert process.communicate(timeout=60)[1] == "lobcore: stopped\n"
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "precious"


def test_many_instruments_are_summed_up(run):
    rows = "".join(f"S{n},buy,{size}\n" for n in range(500) for size in (5, 3, 0))
    Path("x.csv").write_text(f"symbol,side,size\n{rows}")
    status, _, error = run("trades", "x.csv", "-o", "out.csv")
    assert status == 0 and len(error.splitlines()) == 3
    assert "500 instruments (S0, S1, S10 and 497 more): 1,000 market orders on 1 day" in error
    assert "executions of no volume: 500" in error


def test_a_tiny_delay_can_be_typed_as_it_is_advised(run):
    rows = "".join(f"{n}.00002,{10 + n % 2}\n" for n in range(40))
    Path("trades.csv").write_text(f"time,price\n{rows}")
    rows = "".join(f"{n - 1}.5,10,11\n{n},9,12\n" for n in range(1, 40))
    Path("quotes.csv").write_text(f"time,bid,ask\n{rows}")
    assert "set --quote-delay -0.00002." in run("trades", ".")[2]
    assert "39 market orders" in run("trades", ".", "--quote-delay", "-0.00002")[2]


def test_side_column_and_clock(run):
    rows = "".join(f"{t},sell,{t * 10},10.02,10,10.02\n" for t in (1.1, 1.2, 2.5))
    Path("x.csv").write_text(f"time,side,lots,price,bid,ask\n{rows}")
    status, _, error = run("trades", "x.csv")
    assert status == 1 and "--side maker" in error and "--side taker" in error
    status, out, _ = run("trades", "x.csv", "--side=maker", "--column", "volume=lots", "--clock", 1)
    assert [line.split(",")[1:4] for line in out.split()[1:]] == [
        ["1", "1", "23"],
        ["2", "1", "25"],
    ]
    status, _, error = run("trades", "x.csv", "--column", "lots")
    assert status == 2 and "ROLE=NAME" in error
