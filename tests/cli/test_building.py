import subprocess

import pytest

from lobcore import build_book
from lobcore.cli import building


@pytest.fixture
def packaged(tmp_path, monkeypatch):
    """A packaged book of two chapters, and a Jupyter Book that only notes where it was run."""
    source = tmp_path / "package"
    for name in ("_config.yml", "notebooks/a.py", "notebooks/b.py", "book/_ext/lobbook/x.py"):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).write_text("first")
    monkeypatch.setattr(building, "BOOK", source)
    monkeypatch.setattr(subprocess, "run", lambda cmd, check: subprocess.CompletedProcess(cmd, 0))
    monkeypatch.chdir(tmp_path)
    return source


def test_an_upgrade_replaces_only_what_the_reader_did_not_edit(packaged, tmp_path, capsys):
    mine = tmp_path / "mine"
    assert build_book(mine) == mine / "_build/html/index.html"
    (mine / "notebooks/a.py").write_text("my edit")
    for name in ("a.py", "b.py"):
        (packaged / "notebooks" / name).write_text("second")
    for _ in range(2):
        build_book(mine)
        assert (mine / "notebooks/a.py").read_text() == "my edit"
        assert (mine / "notebooks/b.py").read_text() == "second"
        assert "a.py" in capsys.readouterr().err


def test_a_withdrawn_chapter_goes_unless_it_was_edited(packaged, tmp_path):
    build_book("mine")
    (tmp_path / "mine/notebooks/a.py").write_text("my edit")
    for name in ("a.py", "b.py"):
        (packaged / "notebooks" / name).unlink()
    build_book("mine")
    assert [path.name for path in (tmp_path / "mine/notebooks").iterdir()] == ["a.py"]


def test_files_that_were_there_first_are_kept(packaged, tmp_path):
    (tmp_path / "_config.yml").write_text("another book")
    (tmp_path / building.MANIFEST).write_text("[not json")
    build_book(tmp_path)
    assert (tmp_path / "_config.yml").read_text() == "another book"


def test_the_default_folder_is_made_once_and_then_found_from_inside(packaged, monkeypatch):
    first = build_book()
    assert first.parents[2].name == "lobcore-book"
    monkeypatch.chdir("lobcore-book")
    assert build_book() == first


def test_errors_name_their_cause(packaged, monkeypatch):
    with pytest.raises(OSError, match="is a file"):
        build_book(packaged / "_config.yml")
    monkeypatch.setattr(subprocess, "run", lambda cmd, check: subprocess.CompletedProcess(cmd, 1))
    with pytest.raises(OSError, match="did not build"):
        build_book()
    monkeypatch.setattr(building, "find_spec", lambda name: None)
    with pytest.raises(OSError, match='"book" extra'):
        build_book()
