import hashlib

import numpy as np
import pandas as pd
import pytest

import lobcore
from lobcore import simulate, simulate_chunks


def sigmas(runs, lags, **parameters):
    """Root mean square of sigma(lag) over `runs` runs of a million trades."""
    squares = []
    for seed in range(runs):
        mid = simulate(1_000_000, seed=seed, **parameters).eval("(bid + ask) / 2").to_numpy()
        squares.append([np.mean((mid[lag:] - mid[:-lag]) ** 2) / lag for lag in lags])
    return np.sqrt(np.mean(squares, axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("participation", [0.3, 0.6, 0.9])
def test_private_predictor_gives_a_diffusive_price_with_the_closed_form_volatility(participation):
    # The ratio has a standard error near sqrt(1000 / (3 * trades)): 0.6% for ten million.
    first, far = sigmas(10, [1, 1000], participation=participation)
    assert far / first == pytest.approx(1, abs=0.03)
    closed_form = np.sqrt(0.25 * (1 - lobcore.lmf_predictor_variance(participation)))
    assert first == pytest.approx(closed_form, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("order", [10, 100])
def test_dar_predictor_is_diffusive_only_up_to_its_order(order):
    first, at_order, far = sigmas(2, [1, order, 100 * order], predictor="dar", order=order)
    assert at_order / first == pytest.approx(1, abs=0.03)
    assert far / first > 1.1


@pytest.mark.parametrize("more", [{}, {"predictor": "dar", "order": 20}, {"model": "toth"}])
def test_chunk_size_does_not_change_the_trades(more):
    whole = simulate(140_000, seed=5, **more)
    for size in (9_999, 65_536, 10**7):
        pieces = list(simulate_chunks(140_000, seed=5, chunk_size=size, **more))
        assert len(pieces) == -(-140_000 // size) and pieces[-1].attrs == whole.attrs
        pd.testing.assert_frame_equal(pd.concat(pieces, ignore_index=True), whole, check_exact=True)
    singly = pd.concat(simulate_chunks(30, seed=5, chunk_size=1, **more), ignore_index=True)
    pd.testing.assert_frame_equal(singly, whole.head(30), check_exact=True)


def test_randomness_comes_only_from_the_seed():
    before = np.random.get_state()  # noqa: NPY002
    first, other = simulate(500, seed=1), simulate(500, seed=2)
    assert simulate(500, seed=1).equals(first) and not other.equals(first)
    assert simulate(500, seed=np.random.default_rng(1)).equals(first)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_a_seed_keeps_its_trades_between_releases():
    """A fingerprint, not a check of the law: it fails if a change moves a single draw."""
    whole_numbers = simulate(2000, seed=1).drop(columns="time").to_numpy("<i8")
    assert hashlib.sha256(whole_numbers.tobytes()).hexdigest()[:16] == "64f9c81a1b24a471"


def test_leaning_providers_push_against_the_predictor():
    def drift(lean):
        table = simulate(200_000, seed=1, adaptation=0, lean=lean)
        return (lobcore.returns(table)["revision"] * table["sign"]).mean()

    assert drift(1) < -0.02 and abs(drift(0)) < 0.005 and drift(-1) > 0.02


def test_the_table_says_that_it_is_simulated_and_how():
    attrs = simulate(10, seed=7, model="toth", zeta=np.float64(2)).attrs
    assert (attrs["origin"], attrs["scale"], attrs["seed"]) == ("simulated", "ticks", 7)
    again = simulate(10, seed=attrs["seed"], **attrs["parameters"])
    assert again.equals(simulate(10, seed=7, model="toth", zeta=2))
    assert attrs["parameters"]["order_size"] == 1 and "alpha" not in attrs["parameters"]


IMPOSSIBLE = [
    *[("alpha", x) for x in (0.51, -0.1, np.nan)],
    *[("delta", x) for x in (0, 1, np.nan)],
    *[("beta", x) for x in (1, 0.5, np.inf)],
    *[(rate, x) for rate in ("mu", "lam", "nu") for x in (-1, 0, np.nan, np.inf, "1")],
    *[("trades", x) for x in (0, 2.5, np.nan, 10**13, 10**30)],
    ("nu", 1e6),
    ("mu", 1e6),
    ("lam", 1e-12),
    ("participation", 1.1),
    ("adaptation", 2),
    ("lean", -2),
    ("order_size", 0),
    ("mid", "left"),
    ("model", "bence"),
    ("predictor", "oracle"),
    ("zeta", 2),
    ("order", 10),
    ("gamma", 0.5),
    ("seed", -1),
]


@pytest.mark.parametrize("function", [simulate, simulate_chunks])
@pytest.mark.parametrize(("name", "value"), IMPOSSIBLE)
def test_impossible_parameters_are_named(function, name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        function(**{"trades": 100, "seed": 1, name: value})
