"""Files to trade tables and back.

`sources` finds the files, and `detect` hands each to one of the `vendors`. Those get values from
`text`, days from `clock` and the one rule for market orders from `orders`. `markets` joins their
results, and `events` reads order events instead. `storage` writes tables, and `samples` fetches.
"""

from lobcore.readers.events import read_events
from lobcore.readers.markets import read_markets, read_trades

__all__ = ["read_events", "read_markets", "read_trades"]
