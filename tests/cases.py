"""Cases of a test that only `make test-slow` runs."""

import pytest


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def seeds(count, quick):
    """Return the seeds of a property test. The first `quick` are run by `make test`."""
    return [seed if seed < quick else slow(seed) for seed in range(count)]
