"""The scorecard: the verdicts that the executed chapters passed to `judge`, as HTML."""

from collections import Counter
from collections.abc import Mapping
from html import escape
from urllib.parse import quote

from lobbook.execution import Chapter, ChapterError, has_tag
from lobcore.evidence.verdicts import CONTRADICTED, INCONCLUSIVE, REPRODUCED

Row = Mapping[str, str]  # the fields of a Verdict, and its group
OUTCOMES = (REPRODUCED, INCONCLUSIVE, CONTRADICTED)
HEADINGS = {"paper": "The paper's claim", "ours": "Our prediction", "control": "Control"}


def raw(markup: str) -> str:
    """Return MyST that passes `markup` through untouched."""
    return "```{raw} html\n" + markup.replace("`", "&#96;").replace("~", "&#126;") + "\n```\n"


def verdicts(chapter: Chapter, group: str | None = None) -> list[Row]:
    """Return a chapter's verdicts, leaving out those in solutions."""
    cells = [cell for cell in chapter.code if not has_tag(cell, "solution")]
    labels = [out.get("metadata", {}).get("lobcore", {}) for cell in cells for out in cell.outputs]
    return [row for row in labels if row.get("kind") == "verdict" and group in (None, row["group"])]


def check_keys(chapters: list[Chapter]) -> None:
    """Refuse two verdicts with one key, since the scorecard links to a verdict by its key."""
    seen: dict[str, str] = {}
    for chapter in chapters:
        for key in (row["key"] for row in verdicts(chapter)):
            if key in seen:
                raise ChapterError(f"{seen[key]} and {chapter.page} both judge {key!r}")
            seen[key] = chapter.page


def box(row: Row, anchored: bool = True, link: str = "") -> str:
    """Return one verdict: in its chapter, or with `link` to its chapter in the scorecard."""
    anchor = f' id="verdict-{escape(row["key"])}"' if anchored else ""
    source = escape(row["source"])
    source = f'<a href="{link}">{source}</a>' if link else f"{HEADINGS[row['group']]} · {source}"
    facts = "".join(
        f"<dt>{name.title()}</dt><dd>{escape(row[name])}</dd>" for name in ("ours", "data", "rule")
    )
    return (
        f'<div class="verdict {row["outcome"]} {row["group"]}"{anchor}>'
        f'<p class="head"><span class="source">{source}</span> '
        f'<span class="badge">{row["outcome"]}</span></p>'
        f'<p class="claim">{escape(row["claim"])}</p><dl>{facts}</dl></div>'
    )


def rows(group: str, chapters: list[Chapter]) -> str:
    """Return the verdicts of one group under the titles of their chapters."""
    parts = []
    for chapter in chapters:
        if found := verdicts(chapter, group):
            page = f"../{chapter.page}.html"
            boxes = [box(row, link=f"{page}#verdict-{quote(row['key'])}") for row in found]
            title = f"```{{rubric}} [{chapter.title}](../{chapter.page}.py)\n```\n"
            parts += [title, raw("\n".join(boxes))]
    return "\n".join(parts) or "None in this build."


def tally(chapters: list[Chapter]) -> str:
    """Return the count of each outcome in each group, with one linked mark for each verdict."""
    names = {"paper": "The paper's claims", "control": "Controls", "ours": "Our own predictions"}
    parts = []
    for group, name in names.items():
        found = [row for chapter in chapters for row in verdicts(chapter, group)]
        counts = Counter(row["outcome"] for row in found)
        summary = ", ".join(f"{counts[outcome]} {outcome}" for outcome in OUTCOMES)
        if group == "control" and found:
            wrong = counts[REPRODUCED]
            summary += ". None should be reproduced" + (
                f", so <strong>distrust the rules behind {wrong} of them</strong>" if wrong else ""
            )
        parts.append(f"<p><strong>{name}:</strong> {summary}.</p>")
        parts += [_marks(chapter, group) for chapter in chapters if verdicts(chapter, group)]
    return raw(f'<div class="tally">{"".join(parts)}</div>')


def _marks(chapter: Chapter, group: str) -> str:
    marks = "".join(
        f'<a class="mark {row["outcome"]}" href="#verdict-{quote(row["key"])}" '
        f'title="{escape(row["claim"])}" aria-label="{row["outcome"]}: {escape(row["claim"])}"></a>'
        for row in verdicts(chapter, group)
    )
    return f'<div class="marks"><span>{escape(chapter.title)}</span><div>{marks}</div></div>'
