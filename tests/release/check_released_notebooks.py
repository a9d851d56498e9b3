"""The released chapters, unchanged, against today's package. Run by `make test-release`."""

import subprocess
from pathlib import Path

import jupytext
import pytest

from lobbook.execution import Chapter, run

RELEASES = ["9ec8b1e"]


def git(*words):
    return subprocess.check_output(["git", *words], cwd=Path(__file__).parents[2], encoding="utf-8")


CHAPTERS = [
    f"{release}:{path}"
    for release in RELEASES
    for path in git("ls-tree", "--name-only", release, "notebooks/").split()
]


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_released_chapter_runs_without_a_warning(name):
    chapter = Chapter(name, jupytext.reads(git("show", name), fmt="py:percent"))
    run(chapter)
    outputs = [output for cell in chapter.code for output in cell.outputs]
    assert outputs
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
