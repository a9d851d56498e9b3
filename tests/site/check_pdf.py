"""The PDF against the site that links to it. Run by `make test-site`."""

import re
import subprocess
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

SITE = Path(__file__).parents[2] / "_build" / "html"
PDF = SITE / "downloads" / "book.pdf"


def letters(text):
    return re.sub(
        r"[^a-z]", "", text.replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff").lower()
    )


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.fixture(scope="module")
def pages():
    paths = [*SITE.glob("book/*.html"), *SITE.glob("notebooks/*.html")]
    return [BeautifulSoup(path.read_text("utf-8"), "html.parser") for path in paths]


def test_it_has_every_page_and_every_verdict_whole_and_no_raw_formula(pages):
    text = run("pdftotext", "-raw", PDF, "-")
    wanted = [tag.text for page in pages for tag in page.select("article > section > h1")]
    wanted += [tag.text for page in pages for tag in page.select(".verdict dd:not(:has(*))")]
    whole = letters(text)
    assert len(wanted) > 300 and [part for part in wanted if letters(part) not in whole] == []
    assert re.findall(r"\\\(|\\\[|\\tag|\\frac", text) == []
    assert "5,000 simulated trades. σ(1)" in text


def test_it_has_every_figure(pages):
    printed = "figure.shown .cell:not(.tag_phone) img"
    pictures = {img["src"] for page in pages for img in page.select(printed)}
    assert run("pdfimages", "-list", PDF).count(" image ") >= len(pictures) > 50


def test_the_site_links_to_it_and_it_links_to_no_local_file(pages):
    assert all(page.select("a[href$='downloads/book.pdf']") for page in pages if page.article)
    assert b"file:" not in PDF.read_bytes()
