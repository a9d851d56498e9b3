"""Generated Markdown for the reference pages: build status, exercises and the API."""

import inspect
import os
import platform
import re
from collections import Counter
from datetime import UTC, datetime
from importlib import import_module, metadata

import lobcore
from lobbook.execution import LIBRARIES, Chapter, has_tag
from lobcore.notebook import plain
from lobcore.readers import samples

# Headings of the API page, each with the modules that it covers. Any other module comes last.
SECTIONS = {
    "Order flow": ["dar", "lmf"],
    "The simulated market": ["takers", "engine", "simulation", "sweeps"],
    "Reading and storing trades": ["readers", "evidence.panel"],
    "Statistics and studies": [],
    "Building the book": ["cli"],
}
OTHERS = "Statistics and studies"
SUBMODULES = {"Figures": "lobcore.plots", "Writing chapters": "lobcore.notebook"}


def _link(chapter: Chapter) -> str:
    return f"[{chapter.title}](../{chapter.page}.py)"


def run_times(chapters: list[Chapter]) -> str:
    lines = ["| Chapter | Seconds | Outputs |", "|---|--:|---|"]
    for chapter in chapters:
        origin = "from the cache" if chapter.cached else "from this build"
        lines.append(f"| {_link(chapter)} | {chapter.seconds:.0f} | {origin} |")
    lines.append(f"| **Sum** | **{sum(chapter.seconds for chapter in chapters):.0f}** | |")
    return "\n".join(lines)


def exercises(chapters: list[Chapter]) -> str:
    kinds = ("derive", "compute", "explore")
    lines = ["| Chapter | Derive | Compute | Explore | All |", "|---|--:|--:|--:|--:|"]
    total: Counter[str] = Counter()
    for chapter in chapters:
        found = [cell.source for cell in chapter.notebook.cells if has_tag(cell, "exercise")]
        counts = Counter(kind for text in found for kind in re.findall(r"\((\w+)", text)[:1])
        counts["all"] = len(found)
        total += counts
        if found:
            cells = [_link(chapter), *(str(counts[kind] or "") for kind in (*kinds, "all"))]
            lines.append(f"| {' | '.join(cells)} |")
    lines.append(f"| **Sum** | {' | '.join(f'**{total[kind]}**' for kind in (*kinds, 'all'))} |")
    return "\n".join(lines)


def data() -> str:
    files = samples.panel_files()
    if not files:
        return (
            "This build found **no market data**. The chapters on the evidence ran on simulated "
            "stand-ins, and what the book says of real markets comes from its recorded results."
        )
    names = [f"- {plain(path.name)}" for path in files[:20]]
    more = [f"- and {len(files) - 20:,} more"] if len(files) > 20 else []
    return "\n".join(["This build read its panel of markets from:", "", *names, *more])


def versions() -> str:
    machine = f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores"
    rows = {"Python": platform.python_version(), "lobcore": lobcore.__version__}
    rows |= {name: metadata.version(name) for name in (*LIBRARIES, "plotly", "jupyter-book")}
    lines = [f"Built on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC ({plain(machine)}).", ""]
    lines += ["| Software | Version |", "|---|---|"]
    return "\n".join(lines + [f"| {name} | {version} |" for name, version in rows.items()])


def api() -> str:
    """Document every public name, from its docstring."""
    home = {module: title for title, modules in SECTIONS.items() for module in modules}
    sections: dict[str, list[tuple[str, str]]] = {title: [] for title in SECTIONS}
    for module, names in lobcore._PUBLIC.items():
        title = home.get(module) or home.get(module.partition(".")[0], OTHERS)
        sections[title] += [("lobcore", name) for name in names]
    for title, module in SUBMODULES.items():
        sections[title] = [(module, name) for name in import_module(module).__all__]
    return "\n".join(
        f"## {title}\n\n```{{eval-rst}}\n{''.join(_entry(*item) for item in items)}```\n"
        for title, items in sections.items()
        if items
    )


def _entry(module: str, name: str) -> str:
    value = getattr(import_module(module), name)
    if inspect.isclass(value):
        return f".. autoclass:: {module}.{name}\n   :members:\n\n"
    if callable(value):
        return f".. autofunction:: {module}.{name}\n\n"
    return f".. py:data:: {name}\n   :module: {module}\n   :value: {value!r}\n\n"
