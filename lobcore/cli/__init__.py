"""The ``lobcore`` command: `arguments` parses, `commands` runs, and `building` builds the book."""

from lobcore.cli.commands import main

__all__ = ["main"]
