"""A newcomer's way through the built site: the short path, folds, glossary links and search."""

import re
from collections import Counter

import pytest
from check_pages import CHAPTERS, PAGES, SITE, TOC, count, parsed, unfold, visit
from playwright.sync_api import expect

from lobbook.reading import SHORT_PATH

STORY = [
    entry["file"]
    for part in TOC["parts"]
    for entry in part["chapters"]
    if "numbered" in part and entry["file"] in CHAPTERS
]
PAPER = [*(f"figure-{n}" for n in range(1, 15)), "table-1", "table-2"]


def test_next_follows_the_short_path_to_its_end_and_previous_leads_back(page):
    route = list(SHORT_PATH)
    page.goto(f"{route[0]}.html")
    for button, stops in (("right-next", route[1:]), ("left-prev", [*route[-2::-1], TOC["root"]])):
        for stop in stops:
            page.locator(f"nav.short-path a.{button}").click()
            expect(page).to_have_url(re.compile(f"{stop}.html$"))


def test_the_short_path_fits_in_two_hours():
    total = parsed(SITE / "book/welcome.html").select("#the-short-path td")[-1]
    assert int(total.text) <= 120


@pytest.mark.parametrize("name", STORY)
def test_a_chapter_ends_in_three_sentences_and_folds_the_rest(name):
    page = parsed(SITE / f"{name}.html")
    words = " ".join(p.text for p in page.select("#what-we-now-know p"))
    assert len(re.findall(r"[.?!](?=\s|$)", words)) == 3
    assert page.select("#what-we-now-know ~ section:not(#in-more-detail, #exercises)") == []
    assert page.select("#in-more-detail > :not(h2, section, span)") == []
    assert count(name, "#in-more-detail > section") == count(name, "details.more > summary h3")
    assert count(name, ".verdict") - count(name, "details .verdict") <= 5


def test_every_figure_and_table_of_the_paper_has_one_address():
    found = Counter(
        anchor["id"]
        for name in CHAPTERS
        for anchor in parsed(SITE / f"{name}.html").select("span.paper")
    )
    assert found == Counter(PAPER)


@pytest.mark.parametrize(
    ("anchor", "inside"),
    [("which-verdicts-survive", "p"), ("verdict-thinning-control", "dl")],
)
def test_a_link_into_a_fold_opens_it(page, anchor, inside):
    target = page.locator(f"#{anchor} {inside}").first
    page.goto("notebooks/one_order.html")
    expect(target).to_be_hidden()
    page.goto("book/glossary.html")
    page.goto(f"notebooks/one_order.html#{anchor}")
    expect(target).to_be_in_viewport()


def test_a_term_links_to_the_glossary_once_on_a_page():
    for name in PAGES:
        links = [a["href"] for a in parsed(SITE / f"{name}.html").select("a.term")]
        assert len(links) == len(set(links)) and not count(name, "a a")
    page = parsed(SITE / "notebooks/impact.html")
    link = page.select_one("a.term[href$='#term-Correctness']")
    assert link["title"].startswith("A trade’s sign times its predictor")
    assert not any("correctness" in p.text for p in link.find_all_previous("p")[1:])


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("Figure 13", "notebooks/simulations.html#figure-13"),
        ("figure 1", "notebooks/asymmetric_liquidity.html#figure-1"),
        ("Table 2", "notebooks/predictability.html#table-2"),
        ("bid-ask spread", "notebooks/primer.html#"),
        ("market maker", "notebooks/primer.html#"),
    ],
)
def test_search_puts_the_right_page_first(page, query, first):
    page.goto(f"search.html?q={query}")
    expect(page.locator("ul.search a").first).to_have_attribute("href", re.compile(f"^{first}"))


@pytest.mark.parametrize("name", ["notebooks/impact", "notebooks/simulations"])
def test_on_a_phone_a_label_of_nine_points_is_nine_pixels_high(page, name):
    page.set_viewport_size({"width": 390, "height": 740})
    visit(page, name)
    unfold(page, "details.more")
    pictures = page.locator("figure.shown img:visible").all()
    scales = [picture.evaluate("i => i.width / i.naturalWidth") for picture in pictures]
    assert len(scales) == count(name, "figure.shown:not(.slider):has(img)") > 2
    assert min(scales) * 160 * 9 / 72 >= 9  # at 160 dots and 72 points to the inch


def test_a_buttons_name_holds_the_words_that_it_shows(page):
    visit(page, "notebooks/primer")
    mismatched = """[...document.querySelectorAll(':is(a, button, summary)[aria-label]')]
        .filter(e => /\\w/.test(e.innerText))
        .filter(e => !e.ariaLabel.toLowerCase().includes(e.innerText.trim().toLowerCase()))
        .map(e => e.outerHTML)"""
    assert page.evaluate(mismatched) == []
