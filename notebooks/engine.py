# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Inside the engine
#
# The obvious way to simulate an order book is to follow every order at every price. Nearly all of
# that work goes on orders that are placed far from the mid, and cancelled before anyone looks.
# lobcore's engine skips those orders, and yet makes no approximation. This page builds a small copy
# of it in two steps, and checks both the copy and the engine against the obvious simulator.

# %%
from collections import defaultdict

import numpy as np
import pandas as pd

from lobcore import Book, FixedSize, average, run_book
from lobcore.notebook import say, show

# %% tags=["parameters"]
MU = 1.0  # rate of market orders
LAM = 1.0  # of limit orders at each price, at least MU and NU
NU = 0.5  # of cancellation, for each order
PLAIN_TRADES = 6000  # at least 200
GRIDLESS_TRADES = 30_000
TRADES = 1_000_000  # in lobcore's engine
SEED = 0

# %% tags=["hide-input"]
PLAIN_TRADES, GRIDLESS_TRADES = map(int, [PLAIN_TRADES, GRIDLESS_TRADES])
TRADES = int(TRADES)
assert max(MU, NU) <= LAM, "LAM must be at least MU and NU, or a side empties"
assert min(PLAIN_TRADES, GRIDLESS_TRADES, TRADES) >= 200, (
    "Each count of TRADES must be at least 200"
)

# %% [markdown]
# ## A plain book
#
# The engine simulates the [Santa Fe book](santa_fe.py), in which three things happen at random. A
# limit order arrives, at rate $\lambda$ on each price level. A waiting order is cancelled, at rate
# $\nu$ for each. A market order arrives, at rate $\mu$.
#
# On this page every order is for one share, and a coin decides whether a market order buys or
# sells. Our book is thin, so that queues often run out and a mistake would show.

# %%
rng = np.random.default_rng(SEED + 1)
BID, ASK = -1, 1  # also the direction in which each side's prices get worse


def side_of(price, bid, ask):
    """Sells go above the mid and buys below it. A coin decides at the mid itself."""
    return ASK if price + rng.uniform(-0.25, 0.25) > (bid + ask) / 2 else BID


# %% [markdown]
# The plain simulator keeps a list of prices for each side, and draws each event in proportion to
# its rate. New orders land within `reach` ticks of the mid.


# %%
def plain_book(trades, reach=20):
    """Return the quotes and the ask volume before each trade, and a count of all events."""
    book = {
        side: [side * (1 + k // 2) for k in range(2 * reach)]
        for side in (BID, ASK)
    }
    rows, events = [], 0
    while len(rows) < trades:
        bid, ask, events = max(book[BID]), min(book[ASK]), events + 1
        resting = len(book[BID]) + len(book[ASK])
        u = rng.random() * (MU + 2 * reach * LAM + NU * resting)
        if u < MU:
            rows.append((bid, ask, book[ASK].count(ask)))
            side, price = (ASK, ask) if u < MU / 2 else (BID, bid)
            book[side].remove(price)
        elif u < MU + 2 * reach * LAM:
            price = round((bid + ask) / 2 + rng.uniform(-reach, reach))
            book[side_of(price, bid, ask)].append(price)
        else:
            # A negative k counts from the end of the bids.
            k = int(rng.random() * resting) - len(book[BID])
            book[BID if k < 0 else ASK].pop(k)
    return pd.DataFrame(rows, columns=["bid", "ask", "ask_volume"]), events


plain, plain_events = plain_book(PLAIN_TRADES)

# %%
paper = Book(mu=0.1, lam=0.5, nu=0.01)
say(f"""
That took {plain_events / len(plain):.0f} events for each trade. With the paper's rates on 100
levels it would take about {2 * 100 * paper.lam / paper.mu:,.0f}.
""")

# %% [markdown]
# ## Step 1: leave a level alone until you need it
#
# Take a level behind the best quote. No market order reaches it, so its orders come and go without
# regard to anything else. Say it holds $n$ orders. What does it hold a time $t$ later?
#
# Each of the $n$ is still there with probability $q = e^{-\nu t}$. An order that arrives a time $u$
# before the end is still there with probability $e^{-\nu u}$. Keeping some points of a Poisson
# process at random leaves a Poisson number of them, here with mean
# $\int_0^t \lambda e^{-\nu u}\,du = (\lambda/\nu)(1-q)$. So
#
# $$ N_t = \mathrm{Binomial}(n, q) + \mathrm{Poisson}\!\left(\frac{\lambda}{\nu}(1-q)\right).
#    \tag{1} $$
#
# A level that has never been visited is the case $t = \infty$: it holds a Poisson number with mean
# $\lambda/\nu$. So we need no grid of prices. We store only the levels that we have visited, each
# with the time of our last visit.


# %%
def jump(orders, t):
    q = np.exp(-NU * t)
    return rng.binomial(orders, q) + rng.poisson(LAM / NU * (1 - q))


# %% [markdown]
# ## Step 2: watch one order in each queue
#
# Equation 1 is not enough for the best quotes. If the best queue empties at any moment, the price
# moves, and the formula says nothing of what happened on the way.
#
# But a queue cannot be empty while its *front* order is there. So draw the front order's
# cancellation time in advance, and treat the orders behind it with Equation 1. They are independent
# of it, so the formula still holds for them. Only when the front order goes do we count the rest.
# If there is one, it becomes the front, with a fresh lifetime: an exponential lifetime has no
# memory, so the order's age does not matter. If there is none, we ask the same of the next level.


# %%
class Level:
    def __init__(self, now=-np.inf):
        """A level that is empty at time `now`. By default, that is long forgotten."""
        self.expires, self.behind, self.stamp = -np.inf, 0, now

    def count_behind(self, now):
        self.behind, self.stamp = jump(self.behind, now - self.stamp), now
        return self.behind

    def occupied(self, now):
        if self.expires <= now and self.count_behind(now) > 0:
            self.behind -= 1
            self.expires = now + rng.exponential(1 / NU)
        return self.expires > now


# %% [markdown]
# Only four events can move a quote: a market order, a limit order inside the spread, and the
# cancellation of the front order at the bid or at the ask. Our *gridless* book jumps from one of
# these to the next.


# %%
def gridless_book(trades):
    levels, best = defaultdict(Level), {BID: 0, ASK: 1}
    now, rows, events = 0.0, [], 0
    while len(rows) < trades:
        for side in best:
            while not levels[best[side]].occupied(now):
                best[side] += side
        bid, ask, events = best[BID], best[ASK], events + 1
        # The rate of market orders, and of limit orders inside the spread.
        rate = MU + LAM * (ask - bid - 1)
        arrival = now + rng.exponential(1 / rate)
        now = min(arrival, levels[bid].expires, levels[ask].expires)
        if now < arrival:
            continue  # a front order was cancelled
        if rng.random() * rate < MU:
            rows.append((bid, ask, 1 + levels[ask].count_behind(now)))
            levels[ask if rng.random() < 0.5 else bid].expires = now
        else:
            price = int(rng.integers(bid + 1, ask))
            levels.update(
                {inside: Level(now) for inside in range(bid + 1, ask)}
            )
            levels[price].expires = now + rng.exponential(1 / NU)
            best[side_of(price, bid, ask)] = price
    return pd.DataFrame(rows, columns=["bid", "ask", "ask_volume"]), events


# %% [markdown]
# A new quote inside the spread leaves empty levels behind it, and the code stamps them as empty at
# that moment. With their old stamps, Equation 1 would fill them with orders that never came.
#
# ## Do they agree?
#
# The simulators use their random numbers differently, so they cannot give the same trades. They
# must give the same *distribution* of trades. We compare the plain book, the gridless one and
# lobcore's. To show that the comparison can catch a mistake, we also run lobcore with a
# cancellation rate that is 20% too high. Only that last column should stand out.

# %% tags=["hide-input"]
gridless, gridless_events = gridless_book(GRIDLESS_TRADES)
signs = rng.choice([-1, 1], TRADES)
markets = {
    "plain": plain,
    "gridless": gridless,
    "lobcore": run_book(
        signs, FixedSize(1), Book(MU, LAM, NU, order_size=1), seed=SEED + 1
    ),
    "wrong ν": run_book(
        signs,
        FixedSize(1),
        Book(MU, LAM, 1.2 * NU, order_size=1),
        seed=SEED + 1,
    ),
}


# %% tags=["hide-input"]
def summary(table):
    table = table[100:]  # let the start be forgotten
    mid = (table["bid"] + table["ask"]) / 2
    return {
        "spread": average(table["ask"] - table["bid"]),
        "ask volume": average(table["ask_volume"]),
        "σ(1)²": average(mid.diff() ** 2),
        "σ(10)²": average(mid.diff(10) ** 2 / 10),
    }


found = pd.DataFrame({name: summary(table) for name, table in markets.items()})
show(
    found.map(lambda mean: f"{mean.value:.3f} ± {mean.error:.3f}"),
    caption="""Means from four simulations, with one standard error, in ticks and shares. σ(ℓ)² is
    the mean square move of the mid over ℓ trades, divided by ℓ.""",
)

# %%
say(f"""
The first three columns agree within their noise, and the wrong rate is far off. Yet the gridless
book needed only {gridless_events / len(gridless):.1f} events for each trade. The package's tests
repeat this comparison for other books and takers.
""")

# %% [markdown]
# ## What lobcore adds
#
# `lobcore/kernels.py` is the gridless book above, compiled by numba, with orders of many shares.
# Only the front order of a queue can be partly filled, and we already watch that one.
# The file starts with the main loop and reads from the top. Its random draws are kept apart, at
# its end and in `lobcore/samplers.py`, and you can take them on trust.
#
# A limit order that [you post yourself](trading.py) is never cancelled by chance. So its whole
# queue, from the head to your order, counts as one front order that never expires. The orders ahead
# of yours can only leave, as in the first term of Equation 1.
#
# The engine also bounds its memory. After 40 lifetimes $q$ is below rounding error, so a level is
# as good as unvisited, and its storage can be reused without changing any result.
# [Performance](../book/performance.md) has the measured speeds.
#
# ## Where the method stops
#
# The method rests on two things: orders behind the best are independent, and their lifetimes are
# exponential. Takers may do whatever they like. But a model in which cancellations depend on the
# length of the queue would need another engine.
