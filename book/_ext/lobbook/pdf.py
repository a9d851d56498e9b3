"""``make pdf``: the book, the short path and the solutions, by Jupyter Book's builder ``pdfhtml``.

That builder puts the site on one page and prints it. Its last step is replaced by one that takes
the system's Chromium, and has print.js cut three editions from that page.
"""

import io
import os
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import jupyter_book.cli.main
import jupyter_book.pdf
import yaml
from playwright.sync_api import Page, sync_playwright
from pypdf import PdfReader

from lobbook.reading import SHORT_PATH
from lobcore.atomic import atomic_write

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[2]
MANUAL = "Manual"  # the part that the book leaves to the site
GALLERY = "book/figures"  # it repeats the chapters' figures
# The theme's styles and scripts, which print.css replaces.
THEME = re.compile(r"/_static/(?!mathjax/|live/|pygments|verdicts|documentation_options)")


def editions(root: Path) -> dict[str, dict[str, Any]]:
    """Return what print.js needs to know of each PDF, by the name of its file.

    Its `parts` are pairs of a caption and pages. Its `marks` follow those pages in the contents.
    """
    toc = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
    config = yaml.safe_load((root / "_config.yml").read_text("utf-8"))
    parts = [
        (part["caption"], [one["file"] for one in part["chapters"] if one["file"] != GALLERY])
        for part in toc["parts"]
    ]
    book = [("", [toc["root"]]), *(part for part in parts if part[0] != MANUAL)]
    path = [("The short path", list(SHORT_PATH))]
    path.append(("Reference", ["book/glossary", "book/bibliography"]))
    cover = {"title": config["title"], "author": config["author"]}
    return {
        "book": cover | {"parts": book, "marks": dict.fromkeys(SHORT_PATH, "★")},
        "short-path": cover | {"parts": path, "marks": SHORT_PATH},
        "solutions": cover | {"parts": parts, "marks": {}},
    }


def print_edition(page: Page, name: str, edition: dict[str, Any]) -> bytes:
    """Print a quick draft to learn on which page each link lands, and then the PDF itself."""
    page.evaluate("([name, edition]) => compose(name, edition)", [name, edition])
    draft = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
    numbers = {
        anchor.lstrip("/"): (draft.get_destination_page_number(place) or 0) + 1
        for anchor, place in draft.named_destinations.items()
    }
    page.evaluate("(numbers) => finish(numbers)", numbers)
    return page.pdf(prefer_css_page_size=True, print_background=True, outline=True, tagged=True)


def print_editions(html_file: Path, folder: Path) -> None:
    """Print the three PDFs into `folder`, from the one-page site."""
    # Sphinx writes the page where the book's first page lies, with links as if it lay at the top.
    whole = Path(shutil.copy(html_file.parent / "book/welcome.html", html_file.with_stem("whole")))
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    with sync_playwright() as playwright:
        if not program and not Path(playwright.chromium.executable_path).exists():
            sys.exit("The PDF needs Chromium: install it, or name its program in CHROMIUM.")
        page = playwright.chromium.launch(executable_path=program).new_page()
        page.set_default_timeout(180_000)
        page.emulate_media(media="print", color_scheme="light", reduced_motion="reduce")
        page.route(THEME, lambda request: request.abort())
        page.goto(whole.resolve().as_uri())
        page.add_style_tag(content=(HERE / "print.css").read_text("utf-8"))
        page.add_script_tag(path=HERE / "print.js")
        page.evaluate("prepare()")
        for name, edition in editions(ROOT).items():
            with atomic_write(folder / f"{name}.pdf") as draft:
                draft.write_bytes(print_edition(page, name, edition))


def main() -> None:
    """Write the PDFs into ``_build``. The builder gets a folder of its own, to spare the site."""
    jupyter_book.pdf.html_to_pdf = lambda page, _: print_editions(page, ROOT / "_build")
    options = [
        "-W",
        "--keep-going",
        "--builder",
        "pdfhtml",
        "--path-output",
        ROOT / "_build/single",
    ]
    jupyter_book.cli.main.main(["build", *map(str, options), str(ROOT)])


if __name__ == "__main__":
    main()
