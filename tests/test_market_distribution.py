"""The same trader in `Market` and in the plain simulator, which plays every order.

Each statistic is a mean over rounds, with an error from 40 batches. The two must agree within
4.5 standard errors.
"""

import functools
import random

import numpy as np
import pandas as pd
import pytest
import reference

import lobcore

pytestmark = pytest.mark.slow

ROUNDS, BURN_IN, BATCHES, LIMIT = 2000, 400, 40, 4.5
FLOW = {"participation": 0.7, "beta": 2.2}
BOOKS = {
    "dense": ({"mu": 1, "lam": 2, "nu": 0.25, "order_size": 10}, 12),
    "sparse": ({"mu": 1, "lam": 0.4, "nu": 0.5, "order_size": 10}, 45),
}
RULES = {"adaptive": {}, "fixed": {"model": "santa-fe", "volume": 25}}


def taker(market, rng):
    """Send two orders that often walk the book, with one of the crowd's between them."""
    sign, start = rng.choice([-1, 1]), (market.bid + market.ask) / 2
    found = {}
    for turn, volume in [("first", 55), ("second", 23)]:
        found[f"{turn} cost"] = sign * (market.market_order(sign, volume).price - start)
        found[f"{turn} spread"] = market.ask - market.bid
        market.step()
    market.step(3)
    return found | {"impact": sign * ((market.bid + market.ask) / 2 - start)}


def provider(market, rng):
    """Sell inside the spread, behind the ask, and thrice in one queue. Cancel in any order."""
    ask, orders, found = market.ask, {}, {}
    if rng.random() < 0.5:
        orders["inside"] = market.limit_order(-1, 7, max(market.bid + 1, ask - 1))
    orders["behind"] = market.limit_order(-1, 15, ask + 1)
    for name in ("first", "second", "third"):
        if market.bid < ask:
            orders[name] = market.limit_order(-1, 12, ask)
            found[f"{name} ahead at once"] = orders[name].ahead
        market.step()
    for name in rng.sample(list(orders), len(orders)):
        found[f"{name} ahead"], found[f"{name} left"] = orders[name].ahead, orders[name].left
        if orders[name].left:
            market.cancel(orders[name])
        found[f"ask volume after {name}"] = market.ask_volume
        found[f"ask after {name}"] = market.ask - ask
        market.step(rng.choice([0, 1]))
    market.step(2)
    return found | {"spread": market.ask - market.bid, "ask volume": market.ask_volume}


def batches(market, trader):
    rng = random.Random(3)
    market.step(BURN_IN)
    rounds = pd.DataFrame([trader(market, rng) for _ in range(ROUNDS)])
    return rounds.groupby(np.arange(ROUNDS) * BATCHES // ROUNDS).mean()


@functools.cache
def plain(book, rule, trader):
    rates, reach = BOOKS[book]
    signs, predictor, _ = lobcore.lmf_flow(BURN_IN + 10 * ROUNDS, **FLOW, seed=2)
    size = reference.fraction(np.log(0.5 * (1 - signs * predictor)) / np.log(0.05), 0.05)
    if rule == "fixed":
        size = reference.fixed_size(RULES[rule]["volume"])
    return batches(reference.PlainMarket(signs, size, **rates, reach=reach, seed=2), trader)


def disagreement(book, rule, trader, **wrong):
    market = lobcore.Market(seed=1, **FLOW, **BOOKS[book][0] | wrong, **RULES[rule])
    difference = batches(market, trader) - plain(book, rule, trader)
    return (difference.mean() / (difference.sem() + 1e-12)).abs()


@pytest.mark.parametrize("trader", [taker, provider])
@pytest.mark.parametrize(("book", "rule"), [("dense", "adaptive"), ("sparse", "fixed")])
def test_costs_and_places_agree_with_the_plain_simulator(book, rule, trader):
    scores = disagreement(book, rule, trader)
    assert (scores < LIMIT).all(), scores


@pytest.mark.parametrize("trader", [taker, provider])
def test_a_rate_wrong_by_a_fifth_is_caught(trader):
    assert disagreement("dense", "adaptive", trader, lam=2.4).max() > LIMIT
