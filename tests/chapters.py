"""Run a chapter's code as a reader does, who may edit it first."""

import contextlib
import io
from pathlib import Path

from lobbook.execution import Chapter

ROOT = Path(__file__).parents[1]


def run(chapter, until, *edits):
    """Run a chapter, with each edit of its code, as far as the cell that holds `until`."""
    cells = [cell.source for cell in Chapter.read(ROOT / f"notebooks/{chapter}.py", ROOT).code]
    for old, new in edits:
        assert any(old in cell for cell in cells)
        cells = [cell.replace(old, new) for cell in cells]
    names = {}
    with contextlib.redirect_stdout(io.StringIO()):
        for cell in cells:
            exec(cell, names)
            if until in cell:
                return names
    raise AssertionError(f"no cell of {chapter} holds {until!r}")
