"""Telling each file's format from its content, and pairing LOBSTER's files."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lobcore.readers.orders import Options
from lobcore.readers.sources import Paths, Source, find_files, open_file, refuse_archive, walk
from lobcore.readers.text.delimited import HEAD, NotMarketData, Text
from lobcore.readers.vendors import databento, lobster, plain, records

Job = lobster.Pair | databento.File | plain.Table

_KNOWN_NAMES = lobster.HEADER_NAMES | records.HEADER_NAMES | plain.HEADER_NAMES


def data_files(folder: Path) -> list[Path]:
    """Return the files under `folder` that reading it would not ignore."""
    files = list(walk(folder))
    if all(Source(file, 0).expected for file in files):
        return files
    ignored = set(Inputs(folder, Options(skip_bad_days=True)).ignored)
    return [file for file in files if str(file) not in ignored]


class Inputs:
    """The jobs that `paths` hold: each is one file or one LOBSTER pair, with a method `pieces`."""

    def __init__(self, paths: Paths, options: Options) -> None:
        self.options = options
        self.jobs: list[Job] = []
        self.skipped: list[tuple[str | None, str]] = []  # the instrument, if known, and the cause
        self.ignored: list[str] = []
        self._halves: dict[Any, dict[str, list[Text]]] = defaultdict(lambda: defaultdict(list))
        for path, named in find_files(paths):
            with self.guard():
                for source in open_file(path, named):
                    with self.guard(source):
                        self._add(source)
        self._pair_up()

    @contextmanager
    def guard(self, source: Source | None = None) -> Iterator[None]:
        """Record a fault in the block instead of raising it, if bad days are to be skipped."""
        try:
            yield
        except (ValueError, OSError) as error:
            if isinstance(error, NotMarketData) and source and not source.expected:
                self.ignored.append(str(source))
            elif self.options.skip_bad_days:
                self.skipped.append((lobster.ticker(source) if source else None, str(error)))
            else:
                raise

    def _add(self, source: Source) -> None:
        if self.options.symbol and lobster.ticker(source) not in (None, self.options.symbol):
            return
        head = source.head(HEAD)
        refuse_archive(source, head)
        if head.startswith(b"DBN") and head[3:4] < b"\t":
            self.jobs.append(databento.File(records.DbnRecords(source), self.options))
            return
        if head.startswith(b"PAR1"):
            self.jobs.append(plain.Table(source, None, self.options))
            return
        text = Text(source, head, _KNOWN_NAMES, self.options.decimal)
        if "tsevent" in text.header:
            self.jobs.append(databento.File(records.CsvRecords(text, self.options), self.options))
        elif role := lobster.role(text):
            self._halves[lobster.pair_key(source)][role].append(text)
        elif plain.SIGN_NAMES & set(text.header):
            self.jobs.append(plain.Table(source, text, self.options))
        elif text.empty:
            raise NotMarketData(f"{source} is empty")
        elif head.lstrip().lower().startswith((b"<!doctype", b"<html")):
            raise NotMarketData(f"{source} is a web page, not data; did its download fail?")
        else:
            raise NotMarketData(
                f"{source} is not LOBSTER or Databento data, nor a trade table with a column "
                "named sign or side (between commas, semicolons, tabs or bars)"
            )

    def _pair_up(self) -> None:
        for key, halves in list(self._halves.items()):
            source = next(iter(halves.values()))[0].source
            with self.guard(source):
                if len(halves) == 1 and source.named and key[1]:  # look beside it
                    for path in sorted(source.path.parent.iterdir()):
                        other = Source(path, 0)
                        if path != source.path and lobster.pair_key(other) == key:
                            self._add(Source(path, path.stat().st_size, named=True))
                self.jobs.append(self._pair(halves, source))

    def _pair(self, halves: dict[str, list[Text]], source: Source) -> lobster.Pair:
        for role, texts in halves.items():
            if len(texts) > 1:
                raise ValueError(
                    f"{texts[0].source} and {texts[1].source} are both the {role} file of one "
                    "LOBSTER day; remove one, or name the pairs as LOBSTER does"
                )
        if len(halves) == 2:
            return lobster.Pair(halves["message"][0], halves["orderbook"][0], self.options)
        (role,) = halves
        other = "message" if role == "orderbook" else "orderbook"
        partner = lobster.ROLE.sub(other, source.name)
        advice = f" {partner}" if partner != source.name else ""
        raise ValueError(
            f"{source} looks like a LOBSTER {role} file, but its partner, the {other} file"
            f"{advice}, is missing or unreadable"
            + ("" if advice else ". If it is a trade table, give it a header")
        )
