"""The figures and tables that an executed chapter showed, each with its caption and its place."""

import re
from dataclasses import dataclass

from docutils import nodes
from nbformat import NotebookNode

from lobbook.execution import Chapter, about

LOCAL_LINK = re.compile(r"\[([^\[\]]+)\]\(([\w./-]+)\.(py|md)(#[^)\s]*)?\)")


@dataclass
class Exhibit:
    """One figure or table. A slider counts as its still picture."""

    page: str
    section: str  # the anchor of the heading above it
    shown: NotebookNode
    caption: NotebookNode

    @property
    def paper(self) -> str:
        """Its counterpart in the paper, such as "Figures 9 and 10", or nothing."""
        return str(about(self.caption)["paper"])

    @property
    def words(self) -> str:
        """Its caption as Markdown, without the links, which work only in its chapter."""
        return LOCAL_LINK.sub(r"\1", self.caption.data["text/markdown"])

    @property
    def anchors(self) -> list[str]:
        """The anchors in its chapter that lead to it."""
        return [*map(nodes.make_id, paper_items(self.paper)), self.section]


def paper_items(paper: str) -> list[str]:
    """Return the figures or tables that a caption names: "Figures 9 and 10" is two."""
    kind = "Table" if paper.startswith("Table") else "Figure"
    return [f"{kind} {number}" for number in re.findall(r"\d+", paper)]


def exhibits(*chapters: Chapter) -> list[Exhibit]:
    """Return what the `chapters` showed, in their order."""
    found = []
    for chapter in chapters:
        section = ""
        for cell in chapter.notebook.cells:
            if cell.cell_type == "markdown":
                for heading in re.findall(r"(?m)^#+ (.+)", cell.source):
                    section = nodes.make_id(heading)
            outputs = cell.get("outputs", [])
            for shown, caption in zip(outputs, outputs[1:], strict=False):
                if about(caption).get("kind") == "caption":
                    found.append(Exhibit(chapter.page, section, shown, caption))
    return found
