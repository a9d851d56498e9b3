"""Checks on a table of trades, against the misreadings that would go unnoticed."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lobcore.readers import signs
from lobcore.readers.orders import run_starts, select
from lobcore.readers.vendors.plain_trades import Trades

MANY_TIES = 0.05  # of the rows; the autocorrelation at lag 1 rises by about this much


def check_signs(trades: Trades) -> None:
    """Refuse signs that the prices or the columns contradict; only warn if the user insists."""
    table, piece = trades.table, trades.piece
    right, why = signs.weigh(signs.votes(piece.columns))
    side = table.side
    if (
        right is None
        and side == "side"
        and "makerorderid" in table.header
        and not table.options.side
    ):
        right, why = False, "it names the maker's order, as Coinbase does beside the maker's side"
    if right is False:
        doubt = f"signs of {piece.name} in {table} look the wrong way round: {why}"
        if table.options.side or table.stored or not side:
            piece.alarms.append(f"The {doubt}.")
        else:
            raise ValueError(
                f"the {doubt}. If they give the maker's side, set the option side maker to turn "
                "them; the option side taker keeps them"
            )


def check_ties(trades: Trades) -> None:
    """Say what share of the rows look like further fills of the order before."""
    piece, rows = trades.piece, trades.piece.columns
    if piece.merged or trades.table.stored or trades.table.options.clock:
        return
    further = ~run_starts(rows["day"], rows["stamp"], rows["sign"])
    if further.any():
        share = further.mean()
        (piece.alarms if share >= MANY_TIES else piece.notes).append(
            f"In {trades.table}, {share:.{0 if share > 0.01 else 2}%} of the rows have the time "
            "and side of the row before, and each is taken as a market order. If they are further "
            "fills of one order, that much of the persistence of signs is an artefact: set the "
            "option merge."
        )


def oddities(trades: Trades) -> Iterator[str]:
    """Warn of prices and sizes which suggest that the columns do not mean what we take them to."""
    table, rows = trades.table, trades.piece.columns
    if table.stored:
        return
    price = rows["bid"] if np.isnan(rows["price"]).all() else rows["price"]
    if not (trades.instrument.symbol or table.layout.name) and _jumps(price, rows["day"]):
        yield (
            f"The price in {table} jumps far from one row to the next. If the file mixes "
            "instruments, name their column with the option columns symbol=NAME."
        )
    rows = select(
        rows, np.flatnonzero(run_starts(rows["day"], rows["stamp"]))[:: 1 + price.size // 10**5]
    )
    known = np.isfinite(rows["price"] + rows["bid"] + rows["ask"]).sum()
    astray = ((rows["price"] > rows["ask"]) | (rows["price"] < rows["bid"])).sum()
    if astray > max(2, known / 2):
        yield (
            f"{astray / known:.0%} of the trades in {table} are priced outside their quotes. Check "
            "that both are of one market and one clock, and that the quotes miss no change."
        )
    best = np.maximum(rows["bid_volume"], rows["ask_volume"])
    if (rows["volume"] > 5 * best).sum() > np.isfinite(rows["volume"] + best).sum() / 2:
        yield (
            f"Most trades in {table} are over five times the best volumes. If those are in lots, "
            "as TAQ's are, every penetration is wrong: convert them, or leave them out with the "
            "option columns bid_volume= and the option columns ask_volume="
        )


def _jumps(price: NDArray[np.float64], day: NDArray[np.generic]) -> bool:
    """Say whether a price ever jumps by half, or often by 2% and fifty of its smallest steps."""
    steps = np.abs(np.diff(np.log(np.where(price > 0, price, np.nan))))
    steps = steps[(day[1:] == day[:-1]) & (steps > 0)]
    far = max(0.02, 50 * steps.min(initial=1))
    return bool((steps > np.log(1.5)).any() or (steps > far).sum() > max(2, steps.size / 10))
