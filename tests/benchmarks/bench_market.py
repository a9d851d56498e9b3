"""One step of a `Market` beside one trade of the third release's engine, and a trader's calls."""

import subprocess
import sys
import tempfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
from timing import race, report

import lobcore

ROOT, RELEASE = Path(__file__).parents[2], "90554d6"
CALLS, ROUNDS = 2000, 100  # short turns, so that the machine's speed drifts little within a round

# Each program times its work once for every line that it reads, so that two can take turns.
TIMED = """
import sys, time, lobcore
{setup}
for line in sys.stdin:
    start = time.perf_counter()
    {work}
    print(time.perf_counter() - start, flush=True)
"""
OLD_ENGINE = """
from lobcore import engine, simulation
running = simulation._Market(1, {})
signs, orders, leans = running.block
one = signs[:1], orders._replace(numbers=orders.numbers[:1]), leans[:1], engine.new_fields(1)
"""


def in_turns(*programs):
    """Return seconds by program and round. A program is a folder, its set-up and its work."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    running = [
        subprocess.Popen([sys.executable, "-c", TIMED.format(setup=s, work=w)], cwd=folder, **pipes)
        for folder, s, w in programs
    ]
    seconds = np.empty((len(running), ROUNDS + 1))
    for turn in range(ROUNDS + 1):
        for which, process in enumerate(running):
            print(file=process.stdin, flush=True)
            seconds[which, turn] = process.stdout.readline()
    for process in running:
        process.communicate()
    return seconds[:, 1:]


def against_the_release():
    with tempfile.TemporaryDirectory() as old:
        archive = Path(old, "release.zip")
        subprocess.run(["git", "archive", "-o", archive, RELEASE, "lobcore"], cwd=ROOT, check=True)
        zipfile.ZipFile(archive).extractall(old)
        simulate = "lobcore.simulate(2**17, seed=1)"
        step, engine, today, released = in_turns(
            (ROOT, "market = lobcore.Market(seed=1)", f"for _ in range({CALLS}): market.step()"),
            (old, OLD_ENGINE, f"for _ in range({CALLS}): running.engine.run(*one)"),
            (ROOT, "", simulate),
            (old, "", simulate),
        )
    report("one step, microseconds", 1e6 * step / CALLS, 1)
    report(f"one step / one trade of the engine of {RELEASE}", step / engine)
    report(f"simulate / that of {RELEASE}", today / released)


def other_calls():
    market, signs = lobcore.Market(seed=1), np.resize([1, -1], CALLS).tolist()
    works = {
        "market order": lambda: [market.market_order(sign, 100) for sign in signs],
        "limit order and its cancel": lambda: [
            market.cancel(market.limit_order(+1, 100, market.bid)) for _ in signs
        ],
        "depth(5)": lambda: [market.depth(5) for _ in signs],
    }
    step, *others = race(lambda: [market.step() for _ in signs], *works.values())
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
    against_the_release()
    other_calls()
    memory()
