"""A 16-run sweep on two cores and on one."""

from timing import race, report

import lobcore


def run(workers):
    return lobcore.sweep(
        lambda table: lobcore.signature_plot(table, [10, 1000]),
        {"participation": [0.3, 0.5, 0.7, 0.9]},
        replicates=4,
        trades=1_000_000,
        seed=1,
        workers=workers,
    )


if __name__ == "__main__":
    one, two = race(lambda: run(1), lambda: run(2), rounds=5)
    report("16-run sweep, 1 core / 2 cores", one / two)
