"""Text as programs and spreadsheets save it, with no knowledge of any vendor.

`delimited` finds the rows and columns, `cells` makes them numbers, and `dates` makes them times.
"""
