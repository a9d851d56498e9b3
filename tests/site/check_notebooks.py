"""Every download and every page's code, run in an empty folder. Run by `make test-notebooks`."""

from pathlib import Path

import nbformat
import pytest
from check_pages import pasted

from lobbook.execution import Chapter, run

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("edition", ["student", "full"])
@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("notebooks/*.py")))
def test_notebook_runs_from_top_to_bottom(name, edition):
    notebook = nbformat.read(ROOT / "_build/html/downloads" / edition / f"{name}.ipynb", 4)
    nbformat.validate(notebook)
    chapter = Chapter(name, notebook)
    run(chapter)
    outputs = [output for cell in chapter.code for output in cell.outputs]
    assert outputs
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("notebooks/*.py")))
def test_the_cells_on_a_page_run_when_they_are_pasted_in_order(name):
    cells = [nbformat.v4.new_code_cell(code) for code in pasted(f"notebooks/{name}")]
    chapter = Chapter(name, nbformat.v4.new_notebook(cells=cells))
    run(chapter, {"LOBCORE_FOR_SITE": ""})  # as in a reader's own notebook
    assert any(cell.outputs for cell in chapter.code)
