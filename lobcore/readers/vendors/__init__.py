"""One format to a module: `lobster`, `databento` and `plain`, with their parts beside them.

Databento's `records` come from DBN or CSV, and `replay` rebuilds a book from them.
"""
