"""A reader who edits a chapter's parameters gets right figures. Run by `make test-parameters`."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from rerun import ROOT, left_to_default, parameters, read, rerun

import lobcore
from lobbook.execution import has_tag

CHANGES = yaml.safe_load(Path(__file__).with_name("changes.yml").read_text("utf-8"))
CHAPTERS = sorted(path.stem for path in ROOT.glob("notebooks/*.py"))
SIMULATES = re.compile(r"\b(simulate\w*|sweep\w*|run_book|lmf_flow|funds_flow|Market)\(")
TO_INTEGERS = re.compile(r"[A-Z_, ]+ = (int\(|(\[\*)?map\(int, )")  # as in TRADES = int(TRADES)
DEMONSTRATIONS = {"own_data"}  # it simulates only to have a file to read


@pytest.fixture(autouse=True)
def without_data(monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.mark.parametrize("name", sorted({*CHAPTERS} - DEMONSTRATIONS))
def test_a_chapter_that_simulates_has_its_parameters_after_its_imports(name):
    chapter = read(name)
    code = [cell for cell in chapter.code if not has_tag(cell, "solution")]
    if name in CHANGES or any(SIMULATES.search(cell.source) for cell in code):
        assert has_tag(code[1], "parameters")
        lines = [line for cell in chapter.code[2:] for line in cell.source.splitlines()]
        rest = "\n".join(line for line in lines if not TO_INTEGERS.match(line))
        values = parameters(chapter)
        assert [key for key in values if not re.search(rf"\b{key}\b", rest)] == []
        assert [key for key in values if re.search(rf"(?m)^{key} = ", rest)] == []
        assert CHANGES[name].keys() == values.keys()


@pytest.mark.parametrize("name", CHANGES)
def test_other_parameters_crash_nothing_and_no_call_keeps_a_default(name):
    run = rerun(name, **CHANGES[name])
    assert run.outputs and run.defaults == set()
    assert [out["text"] for out in run.outputs if re.search(r"\bnan\b", out["text"])] == []


def test_an_unstated_default_is_noticed():
    assert "participation" in left_to_default(lobcore.lmf_flow, [10], {"seed": 1, "beta": 2})
    assert "participation" not in left_to_default(lobcore.lmf_flow, [10, 0.5], {"seed": 1})
    left = left_to_default(lobcore.sweep, [len, {"beta": [2]}], {"seed": 1, "model": "toth"})
    assert {"participation", "zeta"} <= left and not {"beta", "alpha"} & left


def test_figure_13s_simulation_theory_and_caption_move_together(monkeypatch):
    monkeypatch.setenv("LOBCORE_FOR_SITE", "1")
    small = {"TRADES": 100_000, "RUNS": 2, "PUBLIC_RUNS": 3, "ORDERS": [1, 3], "BETA": 1.7}
    run = rerun("simulations", PARTICIPATION=0.95, **small)
    (caption,) = [out for out in run.outputs if out.get("paper") == "Figure 13"]
    assert "participation of 0.95." in caption["text"]
    drawn = pd.read_csv(io.StringIO(caption["files"]["csv"])).query("x == 1").set_index("curve")
    # A taker who sees one sign leaves 1 - rho(1)**2 of the variance, and sigma is 1/2 without it.
    signs = lobcore.lmf_flow(10**6, 0.95, 1.7, seed=1).signs.astype(float)
    expected = np.sqrt(1 - np.mean(signs[1:] * signs[:-1]) ** 2) / 2
    assert drawn.loc["theory, p = 1", "y"] == pytest.approx(expected, rel=0.01)
    assert drawn.loc["$p = 1$", "y"] == pytest.approx(expected, rel=0.02)
