from html.parser import HTMLParser

import numpy as np
import pytest
from markets import market
from matplotlib.text import Text

from lobcore import exhibit, study, write_report
from lobcore.plots.figures import FIGURES

ODD = r'<i>"A&B" $\x^$'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def texts(figure):
    return " ".join(" ".join(t.get_text() for t in figure.findobj(Text)).split())


@pytest.mark.usefixtures("no_pictures")
def test_the_report_is_self_contained_accounts_for_losses_and_keeps_names_as_text(tmp_path):
    table = market(35, name=ODD, origin="simulated")
    table[["bid2", "ask2"]] = np.nan
    table.attrs |= {
        "dropped": {"crossed <b>books": 1234},
        "notes": ["a <u>note"],
        "skipped": ["day <s>7"],
        "hours": "10:00 to <q>11:00",
    }
    write_report(study(table), tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    for words in ("crossed <b>books: 1,234", "a <u>note", "day <s>7", "<q>11:00", "no bid2, ask2"):
        assert words in page.text
    assert f"Simulated, not real: {ODD}" in page.text and "enters no verdict" in page.text
    assert not {"script", "u", "s", "q"} & {tag for tag, _ in page.tags}
    images = [attrs for tag, attrs in page.tags if tag == "img"]
    assert len(images) == len([*FIGURES, "instant"])
    assert all(ODD in image["alt"] for image in images)
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


@pytest.mark.usefixtures("no_pictures")
def test_one_market_is_said_to_show_an_effect_or_not_and_never_to_contradict(tmp_path):
    found = study(market(5000, tilt=-1, name=ODD))
    write_report(found, tmp_path / "report.html")
    text = Page(tmp_path / "report.html").text
    slope, skill = found.effects.impact_slope.value, found.effects.skill.value
    assert f"{ODD}: not seen (claimed below 0; measured {slope:.3f} ± " in text
    assert f"{ODD}: seen (claimed above 0; measured {skill:.3f} ± " in text
    assert "seen (claimed below 0.5; measured 0)" in text and "seen: " not in text
    assert "contradicted" not in text


@pytest.mark.usefixtures("no_pictures")
def test_the_findings_come_first_after_any_warning_and_keep_names_as_text(tmp_path):
    doubtful = market(5000, tilt=-1, name=ODD)
    failed = {"odd": 500, "all": 5000, "days": 1, "failed": {"day 0": 0.1}}
    doubtful.attrs["checks"] = {"outside": failed}
    write_report([study(market(5000)), study(doubtful)], tmp_path / "report.html")
    opening = Page(tmp_path / "report.html").text.split("This page repeats")[0]
    warning, findings = opening.split("In both markets, past orders help")
    assert "10,000 market orders in all" in warning and f"trusted?”: {ODD}." in warning
    assert f"; in {ODD}, it moves the price more" in findings


def test_a_failed_report_leaves_the_old_one(tmp_path):
    (tmp_path / "report.html").write_text("old")
    with pytest.raises(ValueError, match="one or more"):
        write_report([], tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text() == "old"


def test_a_panel_says_what_its_source_lacks_and_the_others_are_drawn():
    thin = market(1000, origin="simulated")
    thin[["bid2", "ask2"]] = np.nan
    studies = {"full": study(market(1000)), "thin": study(thin)}
    gaps = exhibit(studies, "gaps")["item"]
    assert [len(ax.containers) for ax in gaps.axes] == [2, 0]
    assert "Not drawn: the source has no second-best prices" in texts(gaps)
    assert [ax.get_title("left") for ax in gaps.axes] == ["full", "thin (simulated)"]
    impact = exhibit(studies, "impact")["item"]
    assert [len(ax.containers) for ax in impact.axes] == [3, 2]
    line, _, (bars,) = impact.axes[0].containers[0]
    curve = studies["full"].curves["total"]
    np.testing.assert_allclose(line.get_ydata().astype(float), curve["mean"])
    np.testing.assert_allclose([np.ptp(bar[:, 1]) for bar in bars.get_segments()], 4 * curve.error)
