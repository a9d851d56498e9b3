"""The book's three exchanges.

`gulf` and `shanghai` turn one set of files each into trade tables, by the rules of the plan. They
serve the book's own samples, and are no general readers. `exchanges` hands them to a chapter,
together with Nasdaq's stocks.
"""
