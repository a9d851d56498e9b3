import hashlib
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from lobcore import cli, download_samples, panel_files
from lobcore.readers import samples as module

CONTENT = b"a made-up sample" * 100


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("LOBCORE_DATA", raising=False)
    monkeypatch.setattr(module, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def server(monkeypatch):
    """A loopback server that stands in for the vendors. `answers` maps a name to its fault."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            status, body, length = server.answers.get(self.path, (200, CONTENT, None))
            self.send_response(status)
            self.send_header("Content-Length", str(length or len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answers = [], {}
        address, digest = f"http://127.0.0.1:{server.server_port}/", hashlib.sha256(CONTENT)
        listed = [module.Sample(name, address, digest.hexdigest()) for name in ("a.zip", "b.zip")]
        monkeypatch.setattr(module, "SAMPLES", listed)
        monkeypatch.setenv("no_proxy", "*")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_the_command_fetches_once_and_the_book_finds_the_files(server, cache, capsys):
    assert panel_files() == []
    assert cli.main(["data"]) == 0
    assert "no\nlicence to pass them on" in capsys.readouterr().err
    assert [path.read_bytes() for path in panel_files()] == [CONTENT, CONTENT]
    (cache / "b.zip").write_bytes(b"spoilt")
    assert download_samples(progress=False) == panel_files()
    assert server.asked == ["/a.zip", "/b.zip", "/b.zip"]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((200, b"\n<!DOCTYPE html><title>Log in</title>", None), "HTML page"),
        ((200, b"something else", None), "hash differs"),
        ((200, CONTENT[:99], len(CONTENT)), "cut off"),
        ((404, b"", None), "Not Found"),
    ],
)
def test_a_failed_download_is_explained_and_harms_nothing(server, tmp_path, answer, cause):
    server.answers["/a.zip"] = answer
    (tmp_path / "a.zip").write_bytes(b"older")
    with pytest.raises(OSError, match=f"a.zip from .*{cause}"):
        download_samples(tmp_path, progress=False)
    assert {p.name: p.read_bytes() for p in tmp_path.iterdir()} == {
        "a.zip": b"older",
        "b.zip": CONTENT,
    }


def test_downloads_never_go_among_the_users_own_files(server, tmp_path, cache, monkeypatch):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path / "new"))
    assert download_samples(progress=False)[0].parent == tmp_path / "new"
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    assert download_samples(progress=False)[0].parent == cache


def test_own_files_and_folders_replace_the_panel(tmp_path, monkeypatch):
    (folder := tmp_path / "mine").mkdir()
    files = [folder / "a.csv", folder / "b.txt", tmp_path / "c.csv"]
    for file in files:
        file.write_text("sign\n1\n")
    (folder / "shopping.txt").write_text("milk\n")
    monkeypatch.setenv("LOBCORE_DATA", f"{folder}{os.pathsep}{files[2]}")
    assert panel_files() == files
    (sample := folder / module.SAMPLES[1].name).touch()
    assert panel_files() == [sample, files[2]]
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path / "absent"))
    with pytest.raises(FileNotFoundError, match="LOBCORE_DATA"):
        panel_files()


def test_the_real_panel_and_its_hashes(samples, monkeypatch):
    monkeypatch.setenv("LOBCORE_DATA", str(samples))
    found = [hashlib.sha256(path.read_bytes()).hexdigest() for path in panel_files()]
    assert found == [sample.sha256 for sample in module.SAMPLES]
