"""An exhibit and the other results that show themselves, and the fonts of a saved figure."""

import io
import re
from xml.etree import ElementTree

import matplotlib
import nbformat
import pypdf
import pytest
from markets import market
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from lobcore import DAR, exhibit, study
from lobcore.notebook import Verdict
from lobcore.plots.style import STYLE

ODD = '<i>"A&B" $x$'


@pytest.fixture(scope="module")
def found():
    table = market(3000)
    table.attrs["name"] = ODD
    return study(table)


@pytest.fixture
def default_style():
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        yield


def test_one_study_is_a_market_under_its_own_name(found):
    alone, named = exhibit(found), exhibit({ODD: found}, "asymmetry")
    assert list(alone) == ["item", "caption", "alt", "paper"]
    assert (alone["paper"], alone["alt"]) == ("Figure 1", named["alt"])
    assert exhibit(found, "penetration")["paper"] == "Figure 6"


def test_a_users_text_stays_text(found):
    verdict = Verdict(ODD, ODD, ODD, ODD, ODD, ODD, "reproduced")
    for result in (found, verdict, exhibit(found, "markets")):
        page = ElementTree.fromstring(result._repr_html_())
        assert ODD in "".join(page.itertext()) and ODD in repr(result)
        assert "A&B" not in result._repr_html_()
    assert "\x1b" not in repr(Verdict("key", "", "\x1b[2J", "", "", "", "reproduced"))


def test_a_study_shows_its_size_and_its_slope(found):
    text = repr(found)
    assert "3,000" in text and f"DAR({found.dar.order})" in text
    slope = re.search(r"Impact +(\S+) ± (\S+)", text.replace("−", "-"))
    value, error = found.effects.impact_slope
    assert tuple(map(float, slope.groups())) == pytest.approx((value, error), abs=error / 10)


def test_a_verdict_shows_why_it_is_open_and_no_empty_field():
    verdict = Verdict("flat", "Figure 2", "It is flat", "1.1 ± 0.2", "", "", "inconclusive")
    assert repr(verdict).splitlines() == [
        "Verdict on flat: inconclusive (too little data)",
        "  Claim    It is flat",
        "  Source   Figure 2",
        "  Ours     1.1 ± 0.2",
    ]


def test_a_long_model_shows_its_first_weights():
    shown = "DAR(500): chi = 0.7, phi = [0.002, 0.002, 0.002, 0.002, 0.002, ...], mean = 0"
    assert repr(DAR(0.7, [0.002] * 500)) == shown


@pytest.mark.slow
def test_a_kernel_shows_an_exhibit_once_with_its_caption():
    from lobbook.execution import Chapter, run

    sources = [
        "import lobcore as lc; found = lc.study(lc.simulate(3000, seed=1))",
        "lc.exhibit(found)",
        "import matplotlib.pyplot as plt; plt.close(plt.figure()); lc.exhibit(found)",
        "lc.exhibit(found, 'markets')",
    ]
    cells = list(map(nbformat.v4.new_code_cell, sources))
    chapter = Chapter("exhibits", nbformat.v4.new_notebook(cells=cells))
    run(chapter)
    for cell, tag in zip(chapter.code[1:], ["<img", "<img", "<table"], strict=True):
        (output,) = cell.outputs
        assert set(output.data) == {"text/plain", "text/html"}
        assert output.data["text/html"].count(tag) == 1
        assert output.data["text/html"].count("Our version of the paper") == 1


def saved(figure, format):
    file = io.BytesIO()
    figure.savefig(file, format=format)
    return file.getvalue()


def assert_truetype(figure):
    pdf, eps = saved(figure, "pdf"), saved(figure, "eps")
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert b"/FontType 42" in eps and b"/FontType 3" not in eps


@pytest.mark.slow
@pytest.mark.parametrize("name", ["asymmetry", "instant"])
def test_an_exhibit_has_no_type_3_font_and_changes_no_setting(found, name, default_style):
    assert_truetype(exhibit(found, name)["item"])
    own = Figure()
    own.suptitle("The user's own figure")
    assert b"/Type3" in saved(own, "pdf")


@pytest.mark.slow
def test_the_books_style_has_no_type_3_font(default_style):
    with matplotlib.rc_context(STYLE):
        figure = Figure()
        figure.suptitle(r"Volatility $\sigma(\ell)$")
        assert_truetype(figure)


def test_an_exhibits_text_is_whole_in_a_pdf_of_several_pages(found, default_style):
    file = io.BytesIO()
    with PdfPages(file) as pages:
        pages.savefig(exhibit(found)["item"])
    assert "Signed return" in pypdf.PdfReader(file).pages[0].extract_text()
