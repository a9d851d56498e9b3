"""A plain order book that plays every order, one by one. It shares no code with the engine."""

import math
import random
from collections import defaultdict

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
        while volume:
            front = self.queues[sign, self.best(sign)][0]
            filled = min(volume, front[0])
            self.reduce(front, filled)
            volume -= filled


def run(signs, size, *, mu, lam, nu, order_size, mid="coin", lean=None, reach, seed):
    """Return the trade table. Limit orders arrive within `reach` ticks of the mid."""
    rng = random.Random(seed)
    book = PlainBook(lam / nu, order_size, reach, rng)
    rows, time, limit_rate = [], 0.0, lam * (2 * reach + 1)
    while len(rows) < len(signs):
        n, total = len(rows), mu + limit_rate + nu * len(book.orders)
        time += rng.expovariate(total)
        event = rng.random() * total
        if event >= mu + limit_rate:
            book.cancel(int(rng.random() * len(book.orders)))
            continue
        bid, ask = book.best(-1), book.best(1)
        middle = (bid + ask) / 2
        if event >= mu:
            centre = math.floor(middle + rng.random())
            price = centre - reach + int(rng.random() * (2 * reach + 1))
            if price == middle and mid == "empty":
                continue
            side = rng.choice([-1, 1]) if price == middle else 1 if price > middle else -1
            if lean is not None and bid < price < ask and rng.random() < abs(lean[n]):
                side = 1 if lean[n] > 0 else -1
            book.add(side, price)
            continue
        sign = int(signs[n])
        volume = size(n, book.shares(sign), rng.random())
        row = [time, sign, volume, bid, ask, book.shares(-1), book.shares(1)]
        row += [book.second(-1), book.second(1)]
        book.execute(sign, volume)
        rows.append([*row, book.best(-1), book.best(1)])
    names = "time sign volume bid ask bid_volume ask_volume bid2 ask2 bid_after ask_after"
    return pd.DataFrame(rows, columns=names.split())
