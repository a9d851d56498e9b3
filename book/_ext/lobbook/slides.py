"""The lecture's slides: ``book/slides``, with the chapters' figures, through sphinx-revealjs."""

import base64
import os
import re
import subprocess
import sys
import tempfile
from html import escape
from pathlib import Path

from sphinx.errors import SphinxError
from sphinx.util import logging

from lobbook.execution import Chapter, about
from lobbook.exhibits import Exhibit, exhibits

DECK = "lecture.md"
FIGURE = re.compile(r"(?m)^<!-- figure: (\w+)#([\w-]+)(?: (\d+))? -->$")
OWN_DATA = (
    "**These figures show other markets than the book's samples.** "
    "The words about real markets describe the samples, so check them."
)
logger = logging.getLogger(__name__)


class SlidesError(SphinxError):
    category = "Slides error"


def build(source: Path, chapters: list[Chapter], own_data: bool, target: Path) -> None:
    """Build the deck in the folder `source`, if it has one, into `target`, with another Sphinx."""
    if not (source / DECK).is_file():
        return
    pictures = [one for one in exhibits(*chapters) if "image/png" in one.shown.data]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "slides")
        folder.mkdir()
        for path in source.iterdir():  # an instructor's own pictures come along
            if path.is_file():
                (folder / path.name).write_bytes(path.read_bytes())
        text = (source / DECK).read_text("utf-8-sig")
        text = text.replace("<!-- whose data -->", OWN_DATA if own_data else "")
        text = FIGURE.sub(lambda request: _figure(request, pictures, folder), text)
        (folder / DECK).write_text(text, "utf-8")
        command = [sys.executable, "-P", "-m", "sphinx", "-b", "revealjs", "-q", "-W", "-N"]
        command += ["-d", f"{scratch}/doctrees", "-c", str(source), str(folder), str(target)]
        utf8 = os.environ | {"PYTHONIOENCODING": "utf-8"}
        done = subprocess.run(command, capture_output=True, env=utf8, encoding="utf-8")
    if done.returncode:
        raise SlidesError(done.stderr.replace(str(folder), str(source)))


def _figure(request: re.Match[str], pictures: list[Exhibit], folder: Path) -> str:
    """Return the figure that a line asks for, with its caption, and save its picture in `folder`.

    An instructor may have rewritten a chapter, so a missing figure does not stop the build.
    """
    name, anchor, position = request.groups("1")
    found = [one for one in pictures if one.page == f"notebooks/{name}" and anchor in one.anchors]
    if not 0 < int(position) <= len(found):
        notice = f"Missing figure: the chapter {name} has no figure {position} under #{anchor}"
        logger.info(f"{DECK}: {notice}")
        return f"**{notice}**"
    one, file = found[int(position) - 1], f"{name}-{anchor}-{position}.png"
    (folder / file).write_bytes(base64.b64decode(one.shown.data["image/png"]))
    alt = escape(" ".join(about(one.shown)["alt"].split()))
    source = f"[In the book](../{one.page}.html#{anchor})"
    return f'<figure>\n\n<img src="{file}" alt="{alt}">\n\n{one.words} {source}\n\n</figure>'
