"""A plain order book that plays every order, one by one. It shares no code with the engine."""

import math
import random
from collections import defaultdict
from itertools import takewhile
from types import SimpleNamespace

import pandas as pd


def fixed_size(volume):
    return lambda n, best, u: volume


def fraction(exponents, delta):
    """The paper's rule, for the exponent g of each trade and a uniform draw u."""

    def size(n, best, u):
        f = 1 - u ** (1 / exponents[n])
        return best if delta and f >= 1 - delta else max(1, math.floor(f * best))

    return size


class PlainBook:
    """Queues of single orders on the levels from -reach to reach."""

    def __init__(self, depth, order_size, reach, rng):
        self.queues = defaultdict(list)  # (side, price) -> orders, oldest first
        self.orders = []  # [shares, side, price], filled ones too until they are cancelled
        self.prices = {1: set(), -1: set()}  # occupied prices of the asks (1) and bids (-1)
        self.order_size = order_size
        for price in range(-reach, reach + 1):
            clock = rng.expovariate(1)
            while clock < depth:
                self.add(1 if price > 0 else -1, price)
                clock += rng.expovariate(1)

    def add(self, side, price):
        order = [self.order_size, side, price]
        self.orders.append(order)
        self.queue(order)

    def queue(self, order):
        _, side, price = order
        self.queues[side, price].append(order)
        self.prices[side].add(price)

    def reduce(self, order, shares):
        order[0] -= shares
        if order[0] == 0:
            _, side, price = order
            self.queues[side, price] = [other for other in self.queues[side, price] if other[0]]
            if not self.queues[side, price]:
                self.prices[side].remove(price)

    def cancel(self, index):
        self.orders[index], self.orders[-1] = self.orders[-1], self.orders[index]
        order = self.orders.pop()
        if order[0]:
            self.reduce(order, order[0])

    def best(self, side):
        return min(self.prices[1]) if side > 0 else max(self.prices[-1])

    def second(self, side):
        return sorted(self.prices[side], reverse=side < 0)[1]

    def shares(self, side):
        return sum(order[0] for order in self.queues[side, self.best(side)])

    def execute(self, sign, volume):
        """Return the value of the shares."""
        value = 0
        while volume:
            front = self.queues[sign, self.best(sign)][0]
            filled = min(volume, front[0])
            self.reduce(front, filled)
            volume, value = volume - filled, value + filled * front[2]
        return value


class PlainOrder:
    """A limit order of the user's, which is never cancelled by chance."""

    def __init__(self, book, sign, volume, price):
        self.book, self.entry = book, [volume, -sign, price]
        book.queue(self.entry)

    @property
    def left(self):
        return self.entry[0]

    @property
    def ahead(self):
        queue = self.book.queues[tuple(self.entry[1:])] if self.left else []
        return sum(other[0] for other in takewhile(lambda other: other is not self.entry, queue))


class PlainMarket:
    """The book and its traders, with `lobcore.Market`'s methods.

    Limit orders arrive within `reach` ticks of the mid.
    """

    def __init__(self, signs, size, *, mu, lam, nu, order_size, mid="coin", lean=None, reach, seed):
        self.signs, self.size, self.lean = signs, size, lean
        self.rates, self.mid_rule, self.reach = (mu, lam, nu), mid, reach
        self.rng = random.Random(seed)
        self.book = PlainBook(lam / nu, order_size, reach, self.rng)
        self.rows, self.time = [], 0.0

    @property
    def bid(self):
        return self.book.best(-1)

    @property
    def ask(self):
        return self.book.best(1)

    @property
    def ask_volume(self):
        return self.book.shares(1)

    def step(self, trades=1):
        book, rng, (mu, lam, nu) = self.book, self.rng, self.rates
        limit_rate, stop = lam * (2 * self.reach + 1), len(self.rows) + trades
        while len(self.rows) < stop:
            total = mu + limit_rate + nu * len(book.orders)
            self.time += rng.expovariate(total)
            event = rng.random() * total
            if event >= mu + limit_rate:
                book.cancel(int(rng.random() * len(book.orders)))
            elif event >= mu:
                self.provide()
            else:
                self.take()

    def provide(self):
        rng, bid, ask = self.rng, self.bid, self.ask
        middle = (bid + ask) / 2
        centre = math.floor(middle + rng.random())
        price = centre - self.reach + int(rng.random() * (2 * self.reach + 1))
        if price == middle and self.mid_rule == "empty":
            return
        side = rng.choice([-1, 1]) if price == middle else 1 if price > middle else -1
        if self.lean is not None and bid < price < ask:
            lean = self.lean[len(self.rows)]
            if rng.random() < abs(lean):
                side = 1 if lean > 0 else -1
        self.book.add(side, price)

    def take(self):
        book, n = self.book, len(self.rows)
        sign = int(self.signs[n])
        volume = self.size(n, book.shares(sign), self.rng.random())
        row = [self.time, sign, volume, self.bid, self.ask, book.shares(-1), book.shares(1)]
        row += [book.second(-1), book.second(1)]
        book.execute(sign, volume)
        self.rows.append([*row, self.bid, self.ask])

    def market_order(self, sign, volume):
        return SimpleNamespace(price=self.book.execute(sign, volume) / volume)

    def limit_order(self, sign, volume, price):
        return PlainOrder(self.book, sign, volume, price)

    def cancel(self, order):
        self.book.reduce(order.entry, order.left)


def run(signs, size, **settings):
    """Return the trade table of a `PlainMarket` that is left alone."""
    market = PlainMarket(signs, size, **settings)
    market.step(len(signs))
    names = "time sign volume bid ask bid_volume ask_volume bid2 ask2 bid_after ask_after"
    return pd.DataFrame(market.rows, columns=names.split())
