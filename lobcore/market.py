"""A simulated market that you advance yourself, and trade in."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from lobcore import checks, kernels
from lobcore.engine import FIELDS, simulated_table
from lobcore.simulation import Crowd

REACH = 1000  # the price levels that one order, or one look at the depth, may span
ASKS, BIDS = 1, -1  # the sides, and the direction in which their prices get worse
SIGN, OWN, PROVIDED, ROWS = range(len(FIELDS), len(FIELDS) + 4)  # kept below the engine's fields


class Fill(NamedTuple):
    """Shares that you bought or sold in one trade."""

    time: float  #: Seconds since the start
    sign: int  #: +1 if you bought and -1 if you sold
    volume: int  #: Shares
    price: float  #: Their mean price, in ticks


@dataclass(eq=False)
class LimitOrder:
    """A limit order of yours. The market keeps it up to date, so read it and do not change it."""

    sign: int  #: +1 to buy and -1 to sell
    volume: int  #: Shares that you posted
    price: int  #: In ticks
    left: int  #: Shares that still wait: 0 once it is filled or cancelled
    ahead: int = 0  #: Its place in the queue: the shares that trade before it, yours included
    fills: list[Fill] = field(default_factory=list)  #: Its trades so far
    cancelled: bool = False  #: Whether you cancelled it


class Market:
    """A simulated market that you advance yourself, and trade in.

    Everyone else, the crowd, trades as in `simulate`. With no orders of yours, a seed gives the
    same trades as there. Prices are in ticks from an arbitrary zero, so they can be negative.

    The crowd sees your orders only in the book. Its providers quote around the mid that you have
    moved, and its takers size their orders by queues that include your shares. It never learns
    your intentions: its signs and its forecast are the same whatever you do.

    The same calls give the same results. Queues are drawn when they are looked at, so reading
    `depth`, `bid_volume` or `ask_volume` may change the later trades, but not their distribution.
    A call that is refused raises ValueError and changes nothing. One that is interrupted, as by
    Ctrl-C, closes the market: you can still read its `trades`, but not go on.

    Parameters
    ----------
    seed : int or numpy.random.Generator
        The only source of randomness.
    **parameters
        The keywords of `simulate`.

    Examples
    --------
    >>> import lobcore as lc
    >>> market = lc.Market(seed=1, participation=0.6)
    >>> market.step(100)
    >>> ask = market.ask
    >>> fill = market.market_order(+1, 25_000)
    >>> fill.price > ask, market.position
    (True, 25000)
    >>> order = market.limit_order(-1, 100, market.ask)
    >>> while order.left:
    ...     market.step()
    >>> market.position
    24900
    """

    def __init__(self, *, seed: checks.Seed, **parameters: Any) -> None:
        self._crowd = Crowd(seed, parameters)
        self._engine = self._crowd.engine
        self._state = self._engine.markets[0]
        self._rows, self._count = np.zeros((ROWS, 0)), 0
        self._orders: list[LimitOrder] = []  # one for each item of the engine's `yours`
        self._position = self._cash = 0
        self._halfway = False  # through a call that changes the book and your account

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Market cannot be copied or pickled: repeat its calls on the same seed")

    def __repr__(self) -> str:
        return (
            f"<Market, simulated: {self._count:,} trades in {self.time:,.0f} s, "
            f"bid {self.bid}, ask {self.ask}, position {self.position:,}, "
            f"profit {self.profit:,.0f}>"
        )

    # What you can see

    @property
    def time(self) -> float:
        """Seconds since the start. Time passes only in `step`."""
        return float(self._state["now"])

    @property
    def bid(self) -> int:
        """The highest price at which a limit order waits to buy."""
        return int(self._state["bid"])

    @property
    def ask(self) -> int:
        """The lowest price at which a limit order waits to sell."""
        return int(self._state["ask"])

    @property
    def mid(self) -> float:
        """The price halfway between the bid and the ask."""
        return (self.bid + self.ask) / 2

    @property
    def bid_volume(self) -> int:
        """The shares that wait at the bid, yours included."""
        return next(self._queues(BIDS))[1]

    @property
    def ask_volume(self) -> int:
        """The shares that wait at the ask, yours included."""
        return next(self._queues(ASKS))[1]

    @property
    def forecast(self) -> float:
        """The expected sign of the crowd's next market order, by the crowd's own ``predictor``."""
        block, place = self._crowd.upcoming()
        return float(block.predictor[place])

    def depth(self, levels: int = 5) -> pd.DataFrame:
        """Return the best `levels` occupied prices of each side, up to 1,000, and their shares."""
        levels = checks.integer("levels", levels, 1, REACH)
        bids, asks = (list(islice(self._queues(side), levels)) for side in (BIDS, ASKS))
        return pd.DataFrame(
            np.hstack([bids, asks]),
            pd.RangeIndex(1, levels + 1, name="level"),
            ["bid", "bid_volume", "ask", "ask_volume"],
        )

    def trades(self) -> pd.DataFrame:
        """Return a copy of the trade table so far, with two more columns.

        ``own`` marks your market orders, and ``provided`` counts the shares of each trade that
        came from your limit orders. `write_trades` leaves both out, so to keep them, write and
        read the table with pandas.
        """
        rows = self._rows[:, : self._count]
        signs, fields = rows[SIGN].astype(np.int8), rows[:SIGN].copy()
        table = simulated_table(signs, fields, *self._crowd.labels)
        table["own"], table["provided"] = rows[OWN] > 0, rows[PROVIDED].copy()
        return table

    # Your account

    @property
    def position(self) -> int:
        """The shares that you have bought, less those that you have sold."""
        return self._position

    @property
    def cash(self) -> int:
        """What you have received, less what you have paid, in ticks. There are no fees."""
        return self._cash

    @property
    def profit(self) -> float:
        """Your cash, plus your position valued at the mid. Closing the position would cost more."""
        return self._cash + self._position * self.mid

    @property
    def orders(self) -> tuple[LimitOrder, ...]:
        """Your limit orders that still wait, oldest first."""
        return tuple(self._orders)

    @property
    def max_volume(self) -> int:
        """The most shares in one order, which is what 1,000 price levels hold on average."""
        book = self._engine.book
        return min(max(1, round(REACH * book.lam / book.nu)) * book.order_size, 2**50)

    # What you can do

    def step(self, trades: int = 1) -> None:
        """Run the market through the crowd's next `trades` market orders.

        It stops just after the last of them, before any provider has answered it.
        """
        stop = self._make_room(checks.integer("trades", trades, 0))
        self._begin()
        for done in self._crowd.run(self._count, stop, self._rows[SIGN], self._rows):
            self._count = done
            if self._orders:
                self._update_orders()
        self._halfway = False

    def market_order(self, sign: int, volume: int) -> Fill:
        """Buy (`sign` +1) or sell (-1) `volume` shares now, walking the book as far as needed.

        The result is a `Fill`. If the order meets a limit order of yours, you trade with yourself.
        """
        sign, volume = self._checked(sign, volume)
        stop = self._make_room(1)
        self._begin()
        value, left, queues = 0, volume, self._queues(sign)
        while left:
            price, shares = next(queues)
            taken = min(left, shares)
            value, left = value + taken * price, left - taken
        series = np.array([sign], np.int8), np.array([volume], float), np.zeros(1)
        rule = kernels.SHARES, np.inf
        self._engine.call(kernels.trade, *series, *rule, False, self._rows, self._count)
        self._rows[SIGN, self._count], self._rows[OWN, self._count] = sign, True
        self._count = stop
        self._pay(sign, volume, value)
        self._update_orders()
        self._halfway = False
        return Fill(self.time, sign, volume, value / volume)

    def limit_order(self, sign: int, volume: int, price: int) -> LimitOrder:
        """Offer to buy (`sign` +1) or sell (-1) `volume` shares, at the back of `price`'s queue.

        The price is a whole number of ticks that does not reach the other side's best, and is at
        most 1,000 ticks behind your side's. The result is a `LimitOrder`, which waits until it is
        filled or you cancel it.
        """
        sign, volume = self._checked(sign, volume)
        price = self._checked_price(sign, price)
        self._begin()
        order = LimitOrder(sign, volume, price, left=volume)
        waiting = [*self._engine.yours.tolist(), (price, volume, 0)]
        self._engine.yours = np.array(waiting, kernels.ORDER)
        self._orders.append(order)
        self._engine.call(kernels.post, -sign)
        self._update_orders()
        self._halfway = False
        return order

    def cancel(self, order: LimitOrder) -> None:
        """Withdraw what is left of one of your limit orders."""
        if not isinstance(order, LimitOrder):
            raise ValueError(f"cancel needs the order that limit_order returned, not {order!r}")
        if not order.left:
            raise ValueError(
                f"this order is already {'cancelled' if order.cancelled else 'filled'}"
            )
        if order not in self._orders:
            raise ValueError("this order belongs to another market")
        self._begin()
        index = self._orders.index(order)
        self._engine.call(kernels.cancel, index, -order.sign)
        self._engine.yours["left"][index] = order.left = 0
        order.cancelled = True
        self._update_orders()
        self._halfway = False

    def _begin(self) -> None:
        if self._halfway:
            raise RuntimeError(
                "an earlier call was stopped halfway, so the book and your account may disagree. "
                "You can still read trades(), but to go on, make a new Market"
            )
        self._halfway = True

    def _checked(self, sign: Any, volume: Any) -> tuple[int, int]:
        if not isinstance(sign, Real) or isinstance(sign, bool) or sign not in (1, -1):
            raise ValueError(f"sign must be +1 to buy or -1 to sell, not {sign!r}")
        return 1 if sign == 1 else -1, checks.integer("volume", volume, 1, self.max_volume)

    def _checked_price(self, sign: int, price: Any) -> int:
        if checks.number("price", price, -np.inf) != int(price):
            raise ValueError(f"price {price} is off the grid: it must be a whole number of ticks")
        bid, ask = self.bid, self.ask
        quotes = f"the bid is {bid} and the ask is {ask}"
        if (sign > 0 and price >= ask) or (sign < 0 and price <= bid):
            raise ValueError(f"price {price} is across the spread: {quotes}. Use a market order")
        if not bid - REACH <= price <= ask + REACH:
            raise ValueError(f"price {price} is over {REACH:,} ticks behind the best: {quotes}")
        return int(price)

    def _queues(self, side: int) -> Iterator[tuple[int, int]]:
        """Yield the price and the shares of each queue on one side, from the best outwards."""
        price = self.ask if side == ASKS else self.bid
        while True:
            price, shares = self._engine.call(kernels.look, price, side)
            yield price, shares
            price += side

    def _make_room(self, trades: int) -> int:
        """Make room in the table for more trades, and return its length with them."""
        stop = self._count + trades
        if stop > self._rows.shape[1]:
            checks.length("the number of trades", stop, 8 * ROWS)
            rows = np.zeros((ROWS, max(stop, 2 * self._count, 1024)))
            rows[:, : self._count] = self._rows[:, : self._count]
            self._rows = rows
        return stop

    def _pay(self, sign: int, volume: int, value: int) -> None:
        self._position += sign * volume
        self._cash -= sign * value

    def _update_orders(self) -> None:
        """Book what the last trade filled, renew the places, and drop the finished orders."""
        waiting = self._engine.yours.tolist()
        queued: dict[int, int] = {}  # by price, the shares as far as your latest order there
        for order, (price, left, ahead) in zip(self._orders, waiting, strict=True):
            if filled := order.left - left:
                order.fills.append(Fill(self.time, order.sign, filled, float(price)))
                self._rows[PROVIDED, self._count - 1] += filled
                self._pay(order.sign, filled, filled * price)
            order.left, order.ahead = left, 0
            if left:
                order.ahead = queued.get(price, 0) + ahead
                queued[price] = order.ahead + left
        if not all(order.left for order in self._orders):
            self._engine.yours = self._engine.yours[self._engine.yours["left"] > 0]
            self._orders = [order for order in self._orders if order.left]
