"""`lobcore book --preview`, on a tiny book that is edited while it is served."""

import http.client
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHAPTER = """\
# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # {name}
#
# {prose}

# %%
from lobcore.notebook import Verdict, judge, say

say(f"The value is {{{value}}}.")
judge(Verdict("{name}", "s", "c", f"ours is {{{value}}}", "d", "r", "reproduced"))
"""


@pytest.fixture
def book(tmp_path):
    def edit(name, prose="Plain words.", value="2 + 3"):
        text = CHAPTER.format(name=name, prose=prose, value=value)
        (tmp_path / "notebooks" / f"{name}.py").write_text(text, "utf-8")

    def get(path):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=300)
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()

    shutil.copytree(ROOT / "book/_ext", tmp_path / "book/_ext")
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(ROOT / name, tmp_path / name)
    for name in ("notebooks/one.py", "lobcore/engine.py"):  # the last makes it a checkout
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    toc = "root: book/welcome\nentries:\n- file: notebooks/one\n- file: notebooks/two\n"
    (tmp_path / "_toc.yml").write_text(toc, "utf-8")
    (tmp_path / "book/welcome.md").write_text("# Score\n\n<!-- generated: models -->\n", "utf-8")
    edit("one")
    edit("two")
    command = [sys.executable, "-m", "lobcore", "book", tmp_path, "--preview"]
    options = {"stdout": subprocess.PIPE, "encoding": "utf-8", "start_new_session": True}
    with subprocess.Popen(command, **options) as server:
        try:
            announcement = next(line for line in server.stdout if line.startswith("Open http"))
            port = int(re.search(r":(\d+)/", announcement)[1])
            yield edit, get, tmp_path / "_build/html"
        finally:
            os.killpg(server.pid, signal.SIGTERM)
            server.communicate()


def test_a_page_is_up_to_date_or_shows_the_failure(book):
    edit, get, site = book
    assert "The value is 5." in get("/notebooks/one.html")[1]

    untouched = (site / "notebooks/two.html").stat().st_mtime_ns
    edit("one", prose="Edited words.")
    assert "Edited words." in get("/notebooks/one.html")[1]
    assert "Edited words." in get("/downloads/full/one.ipynb")[1]
    assert (site / "notebooks/two.html").stat().st_mtime_ns == untouched

    # New numbers reach their own page and the scorecard, although another page was asked for first.
    edit("two", value="2 + 5")
    assert get("/notebooks/one.html")[0] == 200
    assert "ours is 7" in get("/book/welcome.html")[1]
    assert "The value is 7." in get("/notebooks/two.html")[1]

    edit("two", value="1 / 0")
    for path in ("/notebooks/one.html", "/notebooks/two.html"):
        status, text = get(path)
        assert status == 500 and "two.py failed" in text and "ZeroDivisionError" in text

    edit("two", value="2 + 5", prose="See [<b>this</b>](nowhere.py).")
    for _ in range(2):
        status, text = get("/notebooks/two.html")
        assert status == 500 and "nowhere" in text
    edit("two", value="2 + 5")
    assert get("/notebooks/two.html")[0] == 200
    assert get("/../_toc.yml")[0] == get("/notebooks/three.html")[0] == 404
