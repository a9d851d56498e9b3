"""The memory that a study needs beside its table. `bench_waits.py` has its time."""

import tracemalloc

import numpy as np

from lobcore import simulate, study

year = simulate(860_000, seed=0)
year["day"] = np.arange(len(year)) * 254 // len(year)
tracemalloc.start()
study(year, order=500)
peak, table = tracemalloc.get_traced_memory()[1], year.memory_usage().sum()
print(f"Peak memory of the study: {peak / 1e6:.0f} MB, or {peak / table:.1f} times the table")
