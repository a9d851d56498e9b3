"""The engine beside a stepped grid and a general matching engine, and in long runs."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq
import rivals
from timing import race, report

import lobcore

TRADES, GRID_TRADES, BOURSE_TRADES = 1_000_000, 10_000, 500


def fast_generator():
    return np.random.Generator(np.random.SFC64(1))


def against_rivals():
    flow = lobcore.lmf_flow(BOURSE_TRADES, seed=1)
    calls, start = rivals.bourse_script(flow.signs, flow.predictor, fast_generator())

    def on_grid():
        flow = lobcore.lmf_flow(GRID_TRADES, seed=1)
        return rivals.grid(flow.signs, flow.predictor, fast_generator())

    engine, grid, replay, opening = race(
        lambda: lobcore.simulate(TRADES, seed=1),
        on_grid,
        lambda: rivals.bourse_replay(calls),
        lambda: rivals.bourse_replay(calls[:start]),
    )
    speed = TRADES / engine
    grid_speed, bourse_speed = GRID_TRADES / grid, BOURSE_TRADES / (replay - opening)
    report("engine, trades a second", speed, 0)
    report("100-level grid stepped every second, trades a second", grid_speed, 0)
    report("bourse, trades a second", bourse_speed, 0)
    report("engine / grid", speed / grid_speed, 0)
    report("engine / bourse", speed / bourse_speed, 0)
    events = (len(calls) - start) / BOURSE_TRADES
    print(f"bourse is a general engine, here given {events:.0f} events a trade")

    table, columns = lobcore.simulate(TRADES, seed=1), on_grid()
    for name, bid, ask, volume in [
        ("engine", table["bid"], table["ask"], table["ask_volume"]),
        ("grid", columns[2], columns[3], columns[5]),
    ]:
        sigma = np.diff((bid + ask) / 2).std()
        print(f"same model? {name}: sigma(1) {sigma:.3f}, ask volume {volume.mean():.0f}")


def with_length():
    short, long = race(
        lambda: lobcore.simulate(TRADES, seed=1),
        lambda: lobcore.simulate(10 * TRADES, seed=1),
        rounds=3,
    )
    report("cost per trade, 10 million / 1 million", long / short / 10)


def streaming(trades=100_000_000):
    with tempfile.TemporaryDirectory() as folder:
        path, start, peak = Path(folder, "run.parquet"), time.perf_counter(), 0
        command = ["-m", "lobcore", "simulate", "--trades", str(trades), "--seed", "1", "-o", path]
        process = psutil.Popen([sys.executable, *command], stderr=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        print(
            f"lobcore simulate: {pq.read_metadata(path).num_rows:,} trades to Parquet in "
            f"{time.perf_counter() - start:.0f} s, file {path.stat().st_size / 1e9:.1f} GB, "
            f"peak memory {peak / 1e6:.0f} MB"
        )


if __name__ == "__main__":
    against_rivals()
    with_length()
    streaming()
