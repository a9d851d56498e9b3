"""Output and arguments that can carry any name, on any system."""

import io
import os
import sys


def use_utf8() -> None:
    """Write UTF-8 to pipes and files, where Windows would use a code page with few letters.

    A terminal keeps its own encoding, and shows a letter that it lacks as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a notebook's streams are not, and need no help
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def leave_ascii_locale() -> None:
    """Start this program again in UTF-8 if Python took its arguments and files' names for ASCII."""
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
