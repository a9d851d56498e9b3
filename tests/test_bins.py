import numpy as np
import pytest

from lobcore import bins


def samples(rng, size):
    """Smooth, heavy-tailed, tied, tied but for rounding, and nearly constant."""
    steps = rng.geometric(rng.uniform(0.02, 0.9), size) / 8
    return [
        rng.normal(size=size),
        rng.standard_cauchy(size),
        steps,
        steps + 1e-15 * rng.normal(size=size),
        np.where(rng.random(size) < 0.7, 0, rng.normal(size=size)),
        1e6 + rng.random(size) * 10 ** rng.uniform(-8, 1),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_sorting_near_the_quantiles_gives_the_bins_of_a_full_sort(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    series, count = samples(rng, rng.integers(1000, 20_000)), [2, 7, 20, 300][seed % 4]
    found = [bins.bin_labels(x, count) for x in series]
    monkeypatch.setattr(bins, "_sorted_near", lambda x, *_: (np.arange(x.size), np.sort(x)))
    for x, labels in zip(series, found, strict=True):
        np.testing.assert_array_equal(labels, bins.bin_labels(x, count))
    assert np.ptp(np.bincount(found[0])) <= 1 and found[0].max() == count - 1


@pytest.mark.parametrize("count", [3, 50, 51, 999])
def test_labels_are_numpys_for_few_edges_and_for_many(count):
    x, edges = np.random.default_rng(count).integers(-999, 1000, 5000) / 1.0, np.arange(count)
    np.testing.assert_array_equal(bins.bin_labels(x, edges), np.digitize(x, edges))
    mirrored = np.sign(x) * (1 + np.digitize(abs(x), edges))
    np.testing.assert_array_equal(bins.bin_labels(x, edges, symmetric=True), mirrored)
