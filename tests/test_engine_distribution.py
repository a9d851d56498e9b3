"""The gridless engine against the plain simulator, on the same signs.

Each statistic is a mean over trades, with an error from 40 batches. The two must agree within
4.5 standard errors, which a correct engine fails in about 1 run in 100 of all these tests.
"""

import dataclasses
import functools

import numpy as np
import pandas as pd
import pytest
import reference
from cases import slow

import lobcore

TRADES, BURN_IN, BATCHES, REPEATS, LIMIT = 12_000, 400, 40, 10, 4.5

# The plain simulator pays for every order within `reach`, so these books turn over faster than
# Figure 14's. Before the price gets to a level, it has been in reach for many lifetimes.
BOOKS = {
    "dense": (lobcore.Book(mu=1, lam=2, nu=0.25, order_size=10), 12),
    "sparse": (lobcore.Book(mu=1, lam=0.4, nu=0.5, order_size=10), 45),
    "strict": (lobcore.Book(mu=1, lam=2, nu=0.25, order_size=10, mid="empty"), 12),
    "slow": (lobcore.Book(mu=1, lam=0.25, nu=0.02, order_size=1), 45),
}
CASES = [(book, rule) for book in ("dense", "sparse") for rule in ("fixed", "toth", "adaptive")]
CASES += [("strict", "adaptive"), ("slow", "toth"), ("dense", "leaning"), ("sparse", "leaning")]


@functools.cache
def flow():
    return lobcore.lmf_flow(TRADES + BURN_IN, 0.7, 2.2, seed=1)


def statistics(table):
    table = table.iloc[BURN_IN:]
    mid, buy = (table["bid"] + table["ask"]) / 2, table["sign"] > 0
    opposite = table["ask_volume"].where(buy, table["bid_volume"])
    per_trade = pd.DataFrame(
        {
            "wait": table["time"].diff(),
            "spread": table["ask"] - table["bid"],
            "one-tick spread": table["ask"] - table["bid"] == 1,
            "spread after": table["ask_after"] - table["bid_after"],
            "bid volume": table["bid_volume"],
            "ask volume": table["ask_volume"],
            "squared opposite volume": opposite**2,
            "gaps": table["ask2"] - table["ask"] + table["bid"] - table["bid2"],
            "volume": table["volume"],
            "penetration": table["volume"] >= opposite,
            "impact": -mid.diff(-1) * table["sign"],
            **{f"sigma({lag}) squared": mid.diff(lag) ** 2 / lag for lag in (1, 5, 25)},
        }
    ).astype(float)
    return per_trade.groupby(np.arange(len(table)) * BATCHES // len(table)).mean()


@functools.cache
def plain(book_name, rule):
    book, reach = BOOKS[book_name]
    signs, predictor, _ = flow()
    size = reference.fraction(np.log(0.5 * (1 - signs * predictor)) / np.log(0.05), 0.05)
    if rule == "fixed":
        size = reference.fixed_size(25)
    if rule == "toth":
        size = reference.fraction(np.full(signs.size, 0.95), 0)
    lean = predictor if rule == "leaning" else None
    rates = dataclasses.asdict(book)
    return statistics(reference.run(signs, size, **rates, lean=lean, reach=reach, seed=2))


def disagreement(book_name, rule, **wrong):
    """Standard errors between the two, by statistic. Batches pair up, as they share signs."""
    book = dataclasses.replace(BOOKS[book_name][0], **wrong)
    signs, predictor, _ = flow()
    takers = {"fixed": lobcore.FixedSize(25), "toth": lobcore.Toth(0.95)}
    taker = takers.get(rule, lobcore.Adaptive(predictor))
    lean = predictor if rule == "leaning" else None
    runs = (lobcore.run_book(signs, taker, book, seed=s, lean=lean) for s in range(REPEATS))
    difference = sum(map(statistics, runs)) / REPEATS - plain(book_name, rule)
    return (difference.mean() / (difference.sem() + 1e-12)).abs()


# The plain simulator takes seconds for each case, so `make test` runs only one.
@pytest.mark.parametrize(
    ("book", "rule"), [case if case == ("sparse", "adaptive") else slow(*case) for case in CASES]
)
def test_engine_agrees_with_the_plain_simulator(book, rule):
    scores = disagreement(book, rule)
    assert (scores < LIMIT).all(), scores


@pytest.mark.parametrize("rate", ["mu", "lam", "nu"])
@pytest.mark.parametrize("book", [slow("dense"), "sparse"])
def test_a_rate_wrong_by_a_fifth_is_caught(book, rate):
    scores = disagreement(book, "adaptive", **{rate: 1.2 * getattr(BOOKS[book][0], rate)})
    assert scores.max() > LIMIT
