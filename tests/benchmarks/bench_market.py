"""One step of a `Market`, a trader's calls beside it, and the memory that it keeps."""

import tracemalloc

import numpy as np
from timing import race, report

import lobcore

CALLS = 2000


def calls():
    market, signs = lobcore.Market(seed=1), np.resize([1, -1], CALLS).tolist()
    works = {
        "market order": lambda: [market.market_order(sign, 100) for sign in signs],
        "limit order and its cancel": lambda: [
            market.cancel(market.limit_order(+1, 100, market.bid)) for _ in signs
        ],
        "depth(5)": lambda: [market.depth(5) for _ in signs],
    }
    step, *others = race(lambda: [market.step() for _ in signs], *works.values())
    report("one step, microseconds", 1e6 * step / CALLS, 1)
    for name, seconds in zip(works, others, strict=True):
        report(f"{name} / one step", seconds / step, 1)


def memory():
    market = lobcore.Market(seed=1)
    tracemalloc.start()
    for _ in range(3):
        for _ in range(1000):
            market.step(1000)
        trades, held = len(market.trades()), tracemalloc.get_traced_memory()[0]
        print(f"after {trades:,} trades, {held / trades:.0f} bytes a trade")


if __name__ == "__main__":
    calls()
    memory()
