"""The Sphinx extension, on a tiny book with the real configuration."""

import json
import os
import re
import shutil
import socket
import subprocess
import sysconfig
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from bs4 import BeautifulSoup
from cases import slow
from sphinx.errors import ConfigError

import lobcore
from lobbook import api, downloads, layout, scorecard, theme, verdict
from lobbook.execution import Chapter, ChapterError

ROOT = Path(__file__).parents[1]
CHAPTER = """\
# %% [markdown]
# # Tiny
#
# As {cite:t}`lillo2004long` say {cite:p}`toth2011anomalous`. See [the score](../book/scorecard.md)
# and [this chapter](tiny.py), but not [a dropped chapter](propagator.py).

# %%
from lobcore.probe import VALUE

# %%
import socket

import pandas as pd
from matplotlib.figure import Figure

from lobcore.notebook import Verdict, is_positive, judge, mark, plain, say, show

socket.create_connection(("127.0.0.1", PORT)).close()

# %%
say(f"The value is {VALUE} in {plain('<b>*a*</b> $x$ [y](z) `c`')}.")

# %%
judge(Verdict("sign", "Figure 1", "<i>Above</i> 0", f"{VALUE}", "d", "r", is_positive(VALUE, 1)))
judge(Verdict("null", "Figure 1", "Noise", "0", "d", "r", is_positive(0, 1)), control=True)

# %%
grid = {"key": "sign", "clock": [0, 0.001, 0.1], "hidden": False, "order": 0}
mark(pd.DataFrame(grid | {"outcome": ["reproduced", "contradicted", "reproduced"]}), "Toy")

# %%
show(Figure(), caption="A *blank* sheet.", alt="Nothing")

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** Double it.

# %% tags=["solution"]
say(f"Twice is {2 * VALUE}.")
"""
# Logs where any Python process of the build connects to, and which names it looks up.
WATCHER = """\
import os, sys

def watch(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        target = args[0] if event.startswith("socket.get") else args[1]
        with open(os.environ["CONNECTIONS"], "a") as log:
            print(target[0] if isinstance(target, tuple) else target, file=log)

sys.addaudithook(watch)
"""


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")


def read_page(root, name):
    return BeautifulSoup((root / f"_build/html/{name}.html").read_text("utf-8"), "html.parser")


@pytest.fixture(scope="module", params=[slow("tiny")])
def builds(tmp_path_factory):
    """One book built four times: as it is, after an edit to lobcore, and twice when broken."""
    root, library = tmp_path_factory.mktemp("book"), tmp_path_factory.mktemp("library")
    shutil.copytree(ROOT / "lobcore", library / "lobcore")
    shutil.copytree(ROOT / "book/_ext", root / "book/_ext")
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(ROOT / name, root / name)
    write(library / "sitecustomize.py", WATCHER)
    entries = "- file: notebooks/tiny\n- file: book/further_reading\n"
    write(root / "_toc.yml", f"root: book/scorecard\nentries:\n{entries}")
    write(root / "book/further_reading.md", "# More\n")
    write(root / "notebooks/propagator.py", "# %% [markdown]\n# # A reader's edited copy\n")
    groups = ("main claims", "week", "models", "controls")
    markers = [f"<!-- generated: {name} -->" for name in groups]
    write(root / "book/scorecard.md", "\n\n".join(["# Score", *markers, "```{bibliography}\n```"]))
    environment = os.environ | {"PYTHONPATH": str(library), "CONNECTIONS": str(library / "log")}

    def build(value):
        write(library / "lobcore/probe.py", f"VALUE = {value}\n")
        command = [Path(sysconfig.get_path("scripts"), "jupyter-book"), "build", root]
        done = subprocess.run(command, env=environment, capture_output=True, errors="replace")
        (library / "sitecustomize.py").unlink(missing_ok=True)  # it is slow: watch one build
        return SimpleNamespace(
            status=done.returncode,
            log=done.stdout + done.stderr,
            chapter=read_page(root, "notebooks/tiny"),
            scorecard=read_page(root, "book/scorecard"),
        )

    with socket.create_server(("127.0.0.1", 0)) as server:
        write(root / "notebooks/tiny.py", CHAPTER.replace("PORT", str(server.getsockname()[1])))
        results = [build(value) for value in ("5", "-50", "1 / 0", "1 / 0")]
    return SimpleNamespace(
        root=root,
        first=results[0],
        edited=results[1],
        broken=results[2:],
        hosts=(library / "log").read_text().splitlines(),
    )


def test_a_sound_book_builds_without_a_warning(builds):
    assert builds.first.status == 0
    assert "WARNING" not in builds.first.log


def test_each_page_names_the_version(builds):
    for page in (builds.first.chapter, builds.first.scorecard):
        assert f"lobcore {lobcore.__version__}" in page.select_one(".extra_footer").text


def test_editing_lobcore_changes_the_chapter_and_the_scorecard(builds):
    assert "The value is 5 " in builds.first.chapter.text
    assert "The value is -50 " in builds.edited.chapter.text
    assert builds.first.scorecard.select_one(".verdict.model .badge").text == "reproduced"
    assert builds.edited.scorecard.select_one(".verdict.model .badge").text == "contradicted"
    assert "0 reproduced, 0 inconclusive, 1 contradicted" in builds.edited.scorecard.text


def test_a_control_that_finds_nothing_is_called_passed(builds):
    assert builds.first.chapter.select_one("#verdict-null .badge").text == "passed"
    assert "1 passed, 0 failed" in builds.first.scorecard.text
    fooled = {"group": "control", "outcome": "reproduced", "reason": ""}
    assert ">failed<" in verdict.badge(fooled)


def test_a_chapter_that_a_reader_kept_from_a_release_still_builds(builds):
    page = builds.first.chapter
    assert "Toy: of 1 claims" in page.text
    link = page.find("a", string="a dropped chapter")
    assert link["href"] == "../book/further_reading.html"
    moved = read_page(builds.root, "notebooks/propagator").a["href"]
    assert moved == "../book/further_reading.html#propagators-and-the-second-brake"


def test_a_failing_chapter_fails_every_build(builds):
    for build in builds.broken:
        assert build.status != 0
        assert "notebooks/tiny.py failed" in build.log and "ZeroDivisionError" in build.log


def test_the_build_connects_only_where_the_chapter_does(builds):
    assert {host for host in builds.hosts if not host.startswith("/")} == {"127.0.0.1"}


def test_a_page_loads_nothing_from_outside_and_has_no_dead_button(builds):
    page = builds.first.chapter
    loaded = [tag.get("src") or tag["href"] for tag in page.select("[src], link[href]")]
    assert loaded and [url for url in loaded if "//" in url] == []
    assert [a["href"] for a in page.select("a[href*=github], a[href*=binder]")] == []


def test_a_figure_has_its_picture_alt_text_and_caption(builds):
    figure = builds.first.chapter.select_one("figure.shown")
    assert figure.img["alt"] == "Nothing"
    assert (builds.root / "_build/html/notebooks" / figure.img["src"]).is_file()
    assert figure.figcaption.em.text == "blank"


def test_names_stay_text(builds):
    assert "in <b>*a*</b> $x$ [y](z) `c`." in builds.first.chapter.text
    assert builds.first.scorecard.select_one(".claim").text == "<i>Above</i> 0"


def test_a_solution_is_executed_into_a_dropdown(builds):
    solution = builds.first.chapter.select_one("details.solution")
    assert solution.summary.text == "Solution" and solution.p.text == "Twice is 10."
    assert "2 * VALUE" in solution.pre.text


def test_the_code_of_computed_prose_is_left_out(builds):
    assert "The value is {" not in builds.first.chapter.text


def test_notebooks_read_well_in_plain_jupyter(builds):
    folder = builds.root / "_build/html/downloads"
    full = (folder / "full/tiny.ipynb").read_text("utf-8")
    student = zipfile.ZipFile(folder / "student.zip").read("student/tiny.ipynb").decode()
    assert "Twice" in full and "Twice" not in student and "Double it" in student
    assert "As Lillo and Farmer (2004) say (Tóth et al., 2011). See the score" in student
    assert "(tiny.ipynb)" in student and "The long memory of the efficient market" in student
    published = downloads.notebooks(builds.root, "https://example.org/b/")["full/tiny.ipynb"]
    assert b"[the score](https://example.org/b/book/scorecard.html)" in published


def test_a_link_to_a_chapter_that_was_taken_out_becomes_text(tmp_path):
    write(tmp_path / "_toc.yml", "root: book/welcome\n")
    write(tmp_path / "book/references.bib", "")
    write(
        tmp_path / "notebooks/one.py", "# %% [markdown]\n# See [that](gone.py), [this](one.py).\n"
    )
    assert b"See that, [this](one.ipynb)." in downloads.notebooks(tmp_path)["full/one.ipynb"]


def test_two_verdicts_cannot_share_a_key(builds):
    chapter = Chapter.read(builds.root / "notebooks/tiny.py", builds.root)
    saved = json.loads((builds.root / "_build/.chapters/notebooks-tiny.json").read_bytes())
    for cell, outputs in zip(chapter.code, saved["outputs"], strict=True):
        cell["outputs"] = outputs
    with pytest.raises(ChapterError, match="both judge 'sign'"):
        scorecard.check_keys([chapter, chapter])


def test_a_forest_row_puts_each_interval_against_the_range_and_keeps_names_as_text():
    one = {"market": "<b>", "value": -1.0, "error": 0.25, "margin": 0.5, "outcome": "reproduced"}
    one |= {"implied": -2.0, "reading": ""}
    row = BeautifulSoup(verdict.forest({"span": [None, 0], "intervals": [one]}), "html.parser")
    model, dot, low, high, zero = (
        float(re.search(rf"{side}:([\d.]+)%", row.select_one(part)["style"])[1])
        for part, side in [
            (".implied", "left"),
            (".dot", "left"),
            (".reach", "left"),
            (".reach", "right"),
            (".forest", "--to"),
        ]
    )
    values = [(zero - at) / (zero - dot) for at in (model, low, 100 - high)]
    assert values == pytest.approx([2, 1.5, 0.5], abs=0.01)
    assert row.select_one(".name").text == "<b>" and "--from:0%" in row.span["style"]


@pytest.mark.parametrize("own_data", [False, True])
def test_remarks_on_the_samples_are_left_out_on_other_data(tmp_path, own_data):
    write(
        tmp_path / "one.py", '# %% [markdown]\n# Any\n\n# %% [markdown] tags=["samples"]\n# GOOG\n'
    )
    page = layout.page(Chapter.read(tmp_path / "one.py", tmp_path), {}, own_data)
    assert [cell.source for cell in page.cells[:-1]] == ["Any", "GOOG"][: 2 - own_data]


def test_one_setting_gives_the_site_and_binder_addresses():
    options = {"repository_url": "https://github.com/Owner/name.git", "repository_branch": "main"}
    app = SimpleNamespace(config=SimpleNamespace(html_theme_options=options, html_baseurl=""))
    assert theme.site_address(app) == "https://owner.github.io/name/"
    binder = theme.notebook_links(app, Chapter("notebooks/dar", None), "")["Binder"]
    assert binder.startswith("https://mybinder.org/v2/gh/Owner/name/main?urlpath=lab%2Ftree%2F")
    options["repository_url"] = "owner/name"
    with pytest.raises(ConfigError, match="repository.url"):
        theme.site_address(app)


def test_the_reference_has_every_public_name_once_and_the_chapters_helpers_last():
    page = api.reference()
    assert [name for name in lobcore.__all__ if page.count(f" lobcore.{name}\n") != 1] == []
    assert page.index("lobcore.simulate") < page.index("`chi`") < page.index("lobcore.panel_note")
    assert api.overview().count("py:obj") == 12
