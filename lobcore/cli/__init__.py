"""The ``lobcore`` command: `arguments` parses, `commands` runs, and some need a module.

`building` builds the book. `mystery` makes an assignment and `marking` marks it, and `sheets`
reads and writes their tables.
"""

from lobcore.cli.commands import main

__all__ = ["main"]
