"""Output that can carry any name on any system, and a progress bar for whoever is waiting."""

import io
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from operator import length_hint
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

PATIENCE = 3.0  # the seconds that pass before a progress bar appears
_one_bar = threading.Lock()


def use_utf8() -> None:
    """Write UTF-8 to pipes and files, where Windows would use a code page with few letters.

    A terminal keeps its own encoding, and shows a letter that it lacks as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a notebook's streams are not, and need no help
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def printable(text: str) -> str:
    """Keep control characters in users' files from reaching the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterator[Item]:
    """Yield `items`, and show a progress bar once they have taken a few seconds.

    Give the `total` if `items` has no length. The bar appears only on a terminal or in a notebook,
    and never in the built book. Of loops within loops, the outermost with several items has it.
    """
    total = length_hint(items) if total is None else total
    if total < 2 or not _is_watched() or not _one_bar.acquire(blocking=False):
        yield from items
        return
    try:
        yield from tqdm(
            items,
            description,
            total,
            leave=_writes_to_notebook(),  # there, an erased bar would leave an empty box
            miniters=1,
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
            delay=PATIENCE,
        )
    finally:
        _one_bar.release()


def _is_watched() -> bool:
    """Tell whether a person sees standard error, and this is no worker of a larger job."""
    if os.environ.get("LOBCORE_FOR_SITE") or sys.stderr is None:
        return False
    if threading.current_thread() is not threading.main_thread():
        return False
    if multiprocessing.current_process().name != "MainProcess":
        return False
    return _writes_to_notebook() or sys.stderr.isatty()


def _writes_to_notebook() -> bool:
    kernel = sys.modules.get("ipykernel.iostream")
    return kernel is not None and isinstance(sys.stderr, kernel.OutStream)
