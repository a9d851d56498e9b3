"""Studies of the real samples, kept with the book so that every build shows real markets.

``python -m lobcore.evidence.recorded`` (or ``make record``) writes them afresh from the samples.
"""

import json
import re
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lobcore.atomic import atomic_write
from lobcore.evidence.panel import load_panel
from lobcore.evidence.studies import Study, study
from lobcore.readers.samples import SAMPLES, panel_files


def load_recorded() -> dict[str, Study]:
    """Return the studies of the four real samples that come recorded with the book.

    Their ``summary["origin"]`` is "recorded", and every figure and verdict made from them says so.
    """
    studies = {}
    for path in sorted(recorded_folder().glob("*.json")):
        found = Study.from_dict(json.loads(path.read_text(encoding="utf-8")))
        summary = found.summary | {"origin": "recorded"}
        studies[summary["name"]] = replace(found, summary=summary)
    if not studies:
        raise FileNotFoundError(f"there are no recorded results in {recorded_folder()}")
    return studies


def real_studies(studies: Mapping[str, Study]) -> dict[str, Study]:
    """Return those of `studies` that are of real markets, or the recorded ones if none is.

    This keeps a simulation from earning a verdict about real markets.
    """
    real = {name: s for name, s in studies.items() if s.summary["origin"] != "simulated"}
    return real or load_recorded()


def recorded_folder() -> Path:
    """Return the folder of recorded results: inside an installed package, or in a checkout."""
    package = Path(__file__).parents[1]
    root = package / "_book" if (package / "_book").is_dir() else package.parent
    return root / "book" / "recorded"


def record(studies: Mapping[str, Study], folder: Path) -> None:
    """Write one JSON file for each study: six digits to a number and one line to a column."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, found in studies.items():
        results = found.to_dict()
        del results["verdicts"]  # they are weighed again whenever they are shown
        text = json.dumps(_rounded(results), indent=1)
        text = re.sub(r"\[\n[^\[\]{}\"]*\]", lambda column: "".join(column[0].split()), text)
        with atomic_write(folder / (re.sub(r"\W", "-", name) + ".json")) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{round(value, 10):.6g}") if isinstance(value, float) else value


def main() -> None:
    """Record the book's own samples, and nothing else: the chapters' prose describes them."""
    if [path.name for path in panel_files()] != [sample.name for sample in SAMPLES]:
        sys.exit(
            "Recording needs the four samples and no other data. Run `make data`, and unset "
            "LOBCORE_DATA if it points at other files."
        )
    from lobcore.evidence.santafe import (
        record_replays,  # it reads this module's folder, and needs numba
    )

    panel = load_panel()
    record({name: study(table) for name, table in panel.items()}, recorded_folder())
    record_replays(panel_files(), recorded_folder())
    print(f"Recorded {', '.join(panel)} in {recorded_folder()}")


if __name__ == "__main__":
    main()
