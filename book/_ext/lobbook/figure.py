"""``make figure FIGURE=13``: make one figure of the paper again, and save its files."""

import os
import re
import sys
from itertools import takewhile

from nbformat import NotebookNode

from lobbook.execution import Chapter, has_tag
from lobbook.exhibits import paper_items
from lobcore.evidence import BOOK


def cells_for(chapter: Chapter, item: str) -> list[NotebookNode]:
    """Return the code that makes `item`, such as "Figure 13", or none if `chapter` lacks it.

    That is all the code as far as the figure. But a cell tagged "standalone" needs only the
    set-up, which stands above the first section, so the cells between the two are left out.
    """
    code = chapter.code
    shows = [n for n, cell in enumerate(code) if item in _items(cell)]
    if not shows:
        return []
    opening = takewhile(lambda cell: not _begins_section(cell), chapter.notebook.cells)
    setup = sum(cell.cell_type == "code" for cell in opening)
    start = max([setup, *(n for n in range(shows[0] + 1) if has_tag(code[n], "standalone"))])
    return code[:setup] + code[start : shows[-1] + 1]


def _items(cell: NotebookNode) -> list[str]:
    papers = re.findall(r'paper="([^"]+)"', cell.source)
    return [item for paper in papers for item in paper_items(paper)]


def _begins_section(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and bool(re.search(r"(?m)^## ", cell.source))


def main(number: str = "") -> None:
    """Run the code of that figure. Its files go to ``LOBCORE_FIGURES``, or ``_build/figures``."""
    folder = os.environ.setdefault("LOBCORE_FIGURES", "_build/figures")
    for path in sorted(BOOK.glob("notebooks/*.py")):
        if cells := cells_for(Chapter.read(path, BOOK), f"Figure {number}"):
            names = {"__name__": "__main__"}
            for cell in cells:
                exec(cell.source, names)
            print(f"Saved Figure {number} in {folder}")
            return
    sys.exit(f"No chapter draws a Figure {number!r}. Try make figure FIGURE=13")


if __name__ == "__main__":
    main(*sys.argv[1:2])
