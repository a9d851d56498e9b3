"""The lecture's slides, opened from disk with no network, as in a lecture room."""

import re
import shutil
import subprocess
from urllib.parse import parse_qsl, urlsplit

import pytest
from check_pages import ROOT, SITE, TEX_ERRORS, parsed
from playwright.sync_api import expect

from lobbook import slides

DECK = SITE / "slides" / "lecture.html"
SLIDE = "section:not(:has(section))"
TOO_LOW = """() => [...Reveal.getCurrentSlide().querySelectorAll('p, img, .math')]
    .filter(e => e.getBoundingClientRect().bottom > innerHeight).map(e => e.outerHTML)"""


def open_deck(page, query=""):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(DECK.as_uri() + query)
    page.evaluate("async () => { await MathJax.startup.promise }")
    page.wait_for_function("Reveal.isReady()")


def test_every_slide_has_notes_and_every_figure_and_link_is_there():
    deck = parsed(DECK)
    assert all(slide.select("aside.notes") for slide in deck.select(SLIDE))
    assert len(deck.select("blockquote")) >= 10 and "Missing figure" not in deck.text
    in_chapters = {path.read_bytes() for path in SITE.glob("_images/*.png")}
    pictures = [(DECK.parent / picture["src"]).read_bytes() for picture in deck.select("img")]
    assert len(pictures) >= 10 and set(pictures) <= in_chapters
    for url in (urlsplit(link["href"]) for link in deck.select("a")):
        target = parsed((DECK.parent / url.path).resolve())
        assert not url.fragment or target.find(id=url.fragment), url


def test_the_parts_fill_ninety_minutes():
    spans = re.findall(r"Minutes (\d+) to (\d+)", parsed(DECK).text)
    assert ["0", *(end for _, end in spans)] == [*(start for start, _ in spans), "90"]


def test_one_key_leads_through_every_slide_and_each_fits_the_screen(page):
    open_deck(page)
    assert page.evaluate(TEX_ERRORS) == []
    for title in parsed(DECK).select("h1, h2, h3"):
        expect(page.get_by_role("heading", name=title.text, exact=True)).to_be_visible()
        assert page.evaluate(TOO_LOW) == []
        assert not re.search(r"\\[a-z(\[]|\$", page.evaluate("Reveal.getCurrentSlide().innerText"))
        page.keyboard.press("ArrowRight")


def test_the_speakers_window_shows_the_notes(page):
    open_deck(page, "#/1")
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    expect(opened.value.locator(".speaker-controls-notes")).to_contain_text("Minutes 0 to 20")


def test_a_link_opens_its_live_experiment(page):
    links = [link["href"] for link in parsed(DECK).select("a[href*='live.html']")]
    assert len(links) == 4
    for link in links:
        page.goto(f"{DECK.parent.as_uri()}/{link}")
        expect(page.locator("#market svg.signature")).to_be_in_viewport()
        for name, value in parse_qsl(urlsplit(link).query):
            expect(page.locator(f"#market [name={name}]")).to_have_value(value)


def test_they_print_one_to_a_page(page, tmp_path):
    open_deck(page, "?print-pdf")
    page.wait_for_selector(".pdf-page")
    page.pdf(path=tmp_path / "slides.pdf", prefer_css_page_size=True)
    text = subprocess.check_output(["pdftotext", tmp_path / "slides.pdf", "-"], text=True)
    printed = [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]
    for title, sheet in zip(parsed(DECK).select("h1, h2, h3"), printed, strict=True):
        assert title.text in sheet


def test_an_instructors_edits_show_and_mistakes_are_named(tmp_path):
    for part in ("slides", "_ext/lobbook/static"):
        shutil.copytree(ROOT / "book" / part, tmp_path / part)
    source = tmp_path / "slides" / "lecture.md"
    shutil.copy(ROOT / "book/signature.png", source.with_name("mine.png"))
    source.write_text(
        "# Mine\n\n<!-- whose data -->\n\n![A plot](mine.png)\n\n<!-- figure: toth#gone -->\n"
    )
    slides.build(source.parent, [], True, tmp_path / "out")
    deck = parsed(tmp_path / "out" / "lecture.html")
    assert "toth has no figure 1 under #gone" in deck.text and "other markets" in deck.text
    assert (tmp_path / "out" / deck.img["src"]).is_file()

    source.write_text("# Mine\n\n![A plot](lost.png)\n")
    with pytest.raises(slides.SlidesError, match=re.escape(str(source)) + ".*lost.png"):
        slides.build(source.parent, [], False, tmp_path / "out")
