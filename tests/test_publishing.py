"""The Pages workflow's scripts and the notebooks' first cell, on local stand-ins."""

import importlib.util
import os
import subprocess
import tarfile
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote

import nbformat
import pytest
import yaml

from lobbook import downloads, layout, reading, theme
from lobbook.execution import Chapter

ROOT = Path(__file__).parents[1]
JOBS = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_text())["jobs"]
OPTIONS = {"repository_url": "https://github.com/owner/name", "repository_branch": "main"}
APP = SimpleNamespace(config=SimpleNamespace(html_theme_options=OPTIONS))
needs_bash = pytest.mark.skipif(os.name != "posix", reason="the workflow runs on Linux")


@pytest.fixture(scope="module")
def notebooks():
    return downloads.notebooks(ROOT, source=theme.source(APP.config))


def run_step(job, name, folder, **variables):
    (script,) = (step["run"] for step in JOBS[job]["steps"] if step.get("name") == name)
    environment = os.environ | {key: str(value) for key, value in variables.items()}
    subprocess.run(["bash", "-e", "-c", script], cwd=folder, env=environment, check=True)


@needs_bash
@pytest.mark.parametrize(
    ("panel", "week", "told"), [(0, 0, ""), (0, 1, "The week, or"), (1, 1, "All the markets")]
)
def test_a_vendor_that_is_down_gives_a_build_from_the_record(tmp_path, panel, week, told):
    (tmp_path / ".venv/bin").mkdir(parents=True)
    for program, status in {"lobcore": panel, "python": week}.items():
        (tmp_path / ".venv/bin" / program).write_text(f"#!/bin/sh\nexit {status}\n")
        (tmp_path / ".venv/bin" / program).chmod(0o755)
    files = {f"GITHUB_{name}": tmp_path / name for name in ("ENV", "OUTPUT", "STEP_SUMMARY")}
    for path in files.values():
        path.touch()
    run_step("build", "Fetch the samples", tmp_path, TMPDIR=tmp_path, **files)
    variable, output, summary = (path.read_text() for path in files.values())
    assert summary.startswith(told) and bool(summary) == bool(told) == ("whole" not in output)
    assert bool(variable) == bool(panel)
    if variable:
        assert os.listdir(variable.strip().removeprefix("LOBCORE_DATA=")) == []


@pytest.mark.slow
@needs_bash
def test_each_colab_button_leads_to_a_notebook_that_the_workflow_pushes(tmp_path, notebooks):
    downloads.publish(notebooks, tmp_path / "site/downloads")
    with tarfile.open(tmp_path / "artifact.tar", "w") as artifact:
        artifact.add(tmp_path / "site", ".")
    subprocess.run(["git", "init", "--quiet", "--bare", tmp_path / "remote"], check=True)
    run_step("colab", "Push the notebooks", tmp_path, REMOTE=tmp_path / "remote", GITHUB_SHA="0")
    for stem, file in reading.file_names(ROOT).items():
        chapter = Chapter.read(ROOT / "notebooks" / f"{stem}.py", ROOT)
        links = theme.notebook_links(APP, chapter, file)
        start, _, place = links["Colab"].partition("/blob/")
        assert start == "https://colab.research.google.com/github/owner/name"
        show = ["git", "-C", tmp_path / "remote", "show", unquote(place).replace("/", ":", 1)]
        assert subprocess.check_output(show) == notebooks[f"full/{file}"]
        assert links["Colab"] in layout.page(chapter, links, False, "Words").cells[0].source


@pytest.mark.slow
def test_the_first_cell_installs_lobcore_only_where_it_is_missing(notebooks, monkeypatch):
    (cell,) = {nbformat.reads(text.decode(), 4).cells[0].source for text in notebooks.values()}
    calls, answer = [], SimpleNamespace(returncode=0, stderr="no such branch")
    monkeypatch.setattr(subprocess, "run", lambda command, **_: calls.append(command) or answer)
    exec(cell, {})
    assert calls == []
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    exec(cell, {})
    assert "git+https://github.com/owner/name@main" in calls[0]
    answer.returncode = 1
    with pytest.raises(ImportError, match="no such branch"):
        exec(cell, {})
    with pytest.raises(ImportError, match="set SOURCE"):
        exec(downloads.INSTALL, {})
    assert len(calls) == 2
