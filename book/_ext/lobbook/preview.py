"""``make preview``: serve the site to its author, and build a page again when it is asked for.

The process stays alive, so it pays for its imports once. Every build checks every chapter, so a
page is either up to date or replaced by the error.
"""

import io
import os
import re
import sys
import threading
from contextlib import redirect_stderr, suppress
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from jupyter_book.cli.main import main as jupyter_book

from lobbook import PREVIEW
from lobbook.cache import stamps

PORT = 8000
BUILT = re.compile(r"(book|notebooks|slides)/[^/]+\.html|downloads/.+")  # all else is an asset


class Site:
    """The site under `root`, and what is known of its pages since the last change to a source."""

    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / "_build" / "html"
        self.sources: object = None
        self.fresh: set[str] = set()
        self.lock = threading.Lock()  # Sphinx builds one thing at a time

    def refresh(self, path: str) -> str:
        """Bring the file at `path` up to date. Return what went wrong, or nothing."""
        page = "downloads" if path.startswith("downloads/") else path.removesuffix(".html")
        with self.lock:
            if (sources := stamps(self.root)) != self.sources:
                self.sources, self.fresh = sources, set()
            if page not in self.fresh:
                if problem := self._build(page):
                    print(problem, file=sys.stderr)
                    return problem
                self.fresh.add(page)
        return ""

    def _build(self, page: str) -> str:
        os.environ[PREVIEW] = page
        with redirect_stderr(io.StringIO()) as errors:
            try:
                jupyter_book(["build", "-W", "--keep-going", str(self.root)], standalone_mode=False)
            except (Exception, SystemExit) as error:  # it exits after a warning
                return re.sub(r"\x1b\[[\d;]*m", "", errors.getvalue() or str(error))
        return ""


class Handler(SimpleHTTPRequestHandler):
    """Serves a site's files, each page only after a build that went well."""

    error_message_format = "<title>%(message)s</title><h1>%(message)s</h1><pre>%(explain)s</pre>"

    def __init__(self, site: Site, *args: Any) -> None:
        self.site = site
        super().__init__(*args, directory=str(site.folder))

    def do_GET(self) -> None:
        path = Path(self.translate_path(self.path)).relative_to(self.site.folder).as_posix()
        if BUILT.fullmatch(path) and (problem := self.site.refresh(path)):
            self.send_error(HTTPStatus.INTERNAL_SERVER_ERROR, "The book did not build", problem)
        else:
            del self.headers["If-Modified-Since"]  # it counts only whole seconds
            super().do_GET()

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-store")
        super().end_headers()

    def log_message(self, *details: Any) -> None:
        """Keep the terminal for the build's messages."""


def main() -> None:
    """Serve the book that holds this file to this computer alone, until Ctrl-C."""
    site = Site(Path(__file__).resolve().parents[3])
    site.refresh("book/welcome.html")
    try:
        server = ThreadingHTTPServer(("127.0.0.1", PORT), partial(Handler, site))
    except OSError:  # another program has that port
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, site))
    address = f"http://127.0.0.1:{server.server_port}/"
    print(f"Open {address} and reload a page after each edit. Ctrl-C ends this.", flush=True)
    with server, suppress(KeyboardInterrupt):
        server.serve_forever()
