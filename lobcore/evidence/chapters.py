"""What a chapter on the evidence starts from: real studies, their verdicts, and an example."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from lobcore.evidence import panel
from lobcore.evidence.studies import Study, study
from lobcore.evidence.verdicts import Verdict, across_readings
from lobcore.evidence.weighing import FEWEST_TRADES, weigh_claims
from lobcore.readers.samples import panel_files

PRICES = ["bid", "ask", "bid2", "ask2", "bid_after", "ask_after"]


@dataclass(frozen=True, repr=False)
class Evidence:
    """The book's panel, studied and judged."""

    tables: dict[str, pd.DataFrame]  #: Each market's trades; without data, one simulated stand-in
    studies: dict[str, Study]  #: What the figures show; without data, the recorded results
    note: str  #: A Markdown paragraph that tells the reader which of these it is

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        """Each claim's verdict on the real markets, without and with hidden executions."""
        real = panel.real_studies(self.studies)
        if all(found.summary.origin == "recorded" for found in real.values()):
            hidden = panel.read_recorded(panel.RECORDED_HIDDEN)
        else:
            hidden = {name: study(table) for name, table in panel.with_hidden(self.tables).items()}
        main, other = weigh_claims(real), weigh_claims(real | hidden)
        return {
            key: across_readings({"visible executions": verdict, "hidden ones too": other[key]})
            if verdict.outcome != other[key].outcome
            else verdict
            for key, verdict in main.items()
        }

    def example(self, gaps: bool = False) -> tuple[pd.DataFrame, Study]:
        """Return the trades and the study of one market, for working a figure by hand.

        It is the first real market with enough trades and every column; second-best prices are
        needed only with `gaps`. If there is none, it is the simulated stand-in.
        """
        for name, table in self.tables.items():
            found = self.studies.get(name)
            if found and found.dar.trades >= FEWEST_TRADES and found.summary.unit == "bp":
                lacking = set(found.account.missing) - (set() if gaps else {"bid2", "ask2"})
                if not lacking and found.summary.tick and found.summary.mean_impact:
                    return table, found
        table = _stand_in()
        return table, study(table, bins=6)


def load_evidence() -> Evidence:
    """Study the book's panel, or without data fetch its recorded results: see `Evidence`.

    The files are those of `load_panel`.
    """
    if not panel_files():
        note = (
            "> **This page draws recorded results** of [four real markets](data.py), since it ran "
            "without market data. Code that needs single trades ran on a simulated stand-in, and "
            "says so. `lobcore data` fetches the samples."
        )
        table = _stand_in()
        return Evidence({table.attrs["name"]: table}, panel.load_recorded(), note)
    tables = panel.load_panel()
    note = "> **This page ran on real data**: the book's [four samples](data.py)."
    if panel.is_own_data():
        note = (
            "> **This page ran on your data.** Paragraphs tagged `samples` are about the book's "
            "own samples, and a site built on other data leaves them out."
        )
        if any(table.attrs["origin"] == "simulated" for table in tables.values()):
            note += " A simulated market is drawn, but enters no verdict."
        if any(table.attrs.get("signs") == "inferred" for table in tables.values()):
            note += " Where a market is so marked, its signs were inferred from the quotes."
    return Evidence(tables, {name: study(table) for name, table in tables.items()}, note)


def _stand_in() -> pd.DataFrame:
    """Return a book with gaps, priced like a $100 stock so that the same code serves for it."""
    table = panel.stand_in("Simulated sparse book")
    table[PRICES] = (10_000 + table[PRICES]) / 100
    table.attrs |= {"name": "a simulated stand-in", "tick": 0.01, "scale": "log"}
    return table
