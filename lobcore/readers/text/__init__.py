"""Tables as programs and spreadsheets save them, with no knowledge of any vendor.

`delimited` and `parquet` find the rows and columns, `cells` makes them numbers, and `dates` makes
them times.
"""
