"""The progress bar: where it appears, and where it must not."""

import io
import sys

import nbformat
import pandas as pd
import pytest

import lobcore
from lobcore import streams
from lobcore.streams import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def watch(monkeypatch):
    """Return a function that does some work and returns what it wrote to standard error."""
    monkeypatch.delenv("LOBCORE_FOR_SITE", raising=False)

    def watch(work, kind=Terminal, patience=0):
        with monkeypatch.context() as patch:
            patch.setattr(streams, "PATIENCE", patience)
            patch.setattr(sys, "stderr", screen := kind())
            work()
        return screen.getvalue()

    return watch


def count():
    assert list(progress("abc", "Counting")) == ["a", "b", "c"]


def test_a_bar_needs_a_terminal_a_wait_and_no_site(watch, monkeypatch):
    assert "Counting" in watch(count)
    assert watch(count, io.StringIO) == ""
    assert watch(count, patience=3600) == ""
    monkeypatch.setenv("LOBCORE_FOR_SITE", "1")
    assert watch(count) == ""


def test_a_loop_that_fails_leaves_room_for_the_next_bar(watch):
    def fail():
        with pytest.raises(ZeroDivisionError):
            for number in progress([1, 0, 2], "Dividing"):
                assert 1 / number

    assert "Dividing" in watch(fail)
    assert "Counting" in watch(count)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_sweep_has_one_bar_and_its_runs_have_none(watch, workers):
    def sweep():
        lobcore.sweep(len, {"beta": [1.5, 2]}, seed=1, workers=workers, trades=1e5)

    shown = watch(sweep)
    assert "Sweeping" in shown and "Simulating" not in shown


def test_a_simulation_that_is_watched_has_the_same_trades(watch):
    tables = [lobcore.simulate(100_000, seed=1)]
    assert "Simulating" in watch(lambda: tables.append(lobcore.simulate(1e5, seed=1.0)))
    pd.testing.assert_frame_equal(*tables)
    assert tables[0].attrs == tables[1].attrs


def test_a_study_that_is_watched_has_the_same_results(watch):
    table = lobcore.simulate(3000, seed=1)
    studies = [lobcore.study(table)]
    assert "Studying" in watch(lambda: studies.append(lobcore.study(table)))
    assert studies[0].to_dict() == studies[1].to_dict()


@pytest.mark.slow
def test_a_notebook_shows_the_bar_unless_its_output_is_captured():
    from lobbook.execution import Chapter, run

    loop = "for _ in streams.progress('abc', 'Counting'): pass"
    sources = ["from lobcore import streams; streams.PATIENCE = 0", loop, f"%%capture\n{loop}"]
    cells = list(map(nbformat.v4.new_code_cell, sources))
    chapter = Chapter("progress", nbformat.v4.new_notebook(cells=cells))
    run(chapter, {"LOBCORE_FOR_SITE": ""})
    imported, shown, captured = (cell.outputs for cell in chapter.code)
    assert "Counting: 100%" in "".join(output.text for output in shown)
    assert imported == captured == []
