"""One figure can be made again without the runs of the others."""

import re

import pandas as pd
import pytest

import lobcore
from lobbook import figure
from lobbook.execution import Chapter

SMALL = {"TRADES": "2e4", "PUBLIC_RUNS": "2", "ORDERS": "[3]"}


@pytest.fixture
def sweeps(monkeypatch, tmp_path):
    """Shrink the parameters of a copy of the chapter, and note the grid of each sweep."""
    text = (figure.BOOK / "notebooks/simulations.py").read_text("utf-8")
    for name, value in SMALL.items():
        text = re.sub(rf"(?m)^{name} = .*", f"{name} = {value}", text, count=1)
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks/simulations.py").write_text(text, "utf-8")
    grids, sweep = [], lobcore.sweep_signatures

    def watched(lags, grid, **settings):
        grids.append(list(grid))
        return sweep(lags, grid, **settings)

    monkeypatch.setattr(lobcore, "sweep_signatures", watched)
    monkeypatch.setattr(figure, "BOOK", tmp_path)
    monkeypatch.setenv("LOBCORE_FIGURES", str(tmp_path / "saved"))
    return grids


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "grids", "curve"), [("13", [["order"]], "$p = 3$"), ("14", [], "penetration")]
)
def test_a_figure_runs_no_sweep_but_its_own(sweeps, tmp_path, number, grids, curve):
    figure.main(number)
    assert sweeps == grids
    (saved,) = (tmp_path / "saved").glob("*.csv")
    assert number in saved.name and curve in set(pd.read_csv(saved)["curve"])


def test_a_figure_in_two_parts_gets_all_the_code_up_to_the_second():
    chapter = Chapter.read(figure.BOOK / "notebooks/toth.py", figure.BOOK)
    cells = figure.cells_for(chapter, "Figure 11")
    assert cells == chapter.code[: len(cells)] and "Figure 11, top" in cells[-1].source
    assert figure.cells_for(chapter, "Figure 1") == []


@pytest.mark.parametrize("number", ["", "99"])
def test_an_unknown_figure_is_refused(sweeps, number):
    with pytest.raises(SystemExit, match="No chapter draws"):
        figure.main(number)
