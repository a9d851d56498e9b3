"""Output that can carry any name, on any system."""

import io
import sys


def use_utf8() -> None:
    """Write UTF-8 to pipes and files, where Windows would use a code page with few letters.

    A terminal keeps its own encoding, and shows a letter that it lacks as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a notebook's streams are not, and need no help
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
