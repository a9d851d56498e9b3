import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lobcore
from lobcore import Adaptive, Book, Exponents, FixedSize, Toth, engine, run_book


def coins(n, seed=0):
    return np.random.default_rng(seed).choice([-1, 1], n)


def test_an_untouched_book_has_its_stationary_depth():
    book = Book(mu=1e-3, lam=5, nu=0.1, order_size=1)
    orders = run_book(np.ones(20_000), FixedSize(1), book, seed=1)["bid_volume"]
    assert orders.mean() == pytest.approx(50, abs=0.25)
    assert orders.var() == pytest.approx(50, abs=2.5)


@pytest.mark.parametrize("seed", range(40))
def test_every_table_is_a_consistent_book(seed):
    rng = np.random.default_rng(seed)
    mu, lam, nu = 10 ** rng.uniform(-1.2, 1.2, 3)
    book = Book(mu, lam, nu, int(rng.choice([1, 7, 100])), str(rng.choice(["coin", "empty"])))
    signs = np.where(rng.random(500) < rng.choice([0, 0.5, 1]), 1, -1)
    taker = [
        FixedSize(rng.integers(1, 300, 500)),
        Toth(10 ** rng.uniform(-3, 3), str(rng.choice(["floor", "nearest", "ceil"]))),
        Adaptive(rng.uniform(-2, 2, 500), rng.uniform(0, 0.5), rng.uniform(0.01, 0.99)),
        Exponents(rng.choice([0, 1, np.inf], 500)),
    ][seed % 4]
    t = run_book(signs, taker, book, seed=seed, lean=rng.uniform(-1, 1, 500))
    assert t.notna().all(axis=None) and (t["sign"] == signs).all()
    assert t.eval("bid2 < bid < ask < ask2 and bid_volume > 0 and ask_volume > 0").all()
    assert t["time"].is_monotonic_increasing and (t["volume"] >= 1).all()
    buys, sells = t.query("sign > 0"), t.query("sign < 0")
    assert buys.eval("(volume >= ask_volume) == (ask_after >= ask2) and bid_after == bid").all()
    assert sells.eval("(volume >= bid_volume) == (bid_after <= bid2) and ask_after == ask").all()
    assert (buys.query("volume == ask_volume").eval("ask_after == ask2")).all()


@pytest.mark.slow
def test_no_kernel_reads_outside_an_array(tmp_path):
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    code = (
        "import lobcore as L\n"
        "for more in [{}, dict(beta=1.001, participation=1), dict(lam=1e-4), dict(nu=2, lam=118),"
        " dict(model='santa-fe', volume=10**6), dict(lam=1e6), dict(mid='empty', lean=1, mu=50)]:"
        " L.simulate(5000, seed=1, **more)\n"
        "import test_market\n"
        "for seed in range(6): test_market.play(seed)"
    )
    subprocess.run([sys.executable, "-c", code], env=checked, cwd=Path(__file__).parent, check=True)


@pytest.mark.parametrize("nu", [0.01, 2.0])
def test_the_size_of_the_ring_changes_nothing(monkeypatch, nu):
    """The price runs far up and comes back: a stale slot would show as a difference."""
    signs, tables = np.repeat([1, -1, 1, -1], 3000), []
    for size in (2, 2**18):
        monkeypatch.setattr(engine, "FIRST_RING", size)
        tables.append(run_book(signs, Exponents(0), Book(nu=nu), seed=1))
    assert np.ptp(tables[0]["bid"]) > 1024
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_book_too_wide_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(engine, "LARGEST_RING", 2**10)
    with pytest.raises(ValueError, match="crossed over 1,024 levels"):
        run_book(np.ones(100), FixedSize(10**6), seed=1)


@pytest.mark.parametrize("correctness", [-3, -1, -0.4, 0, 0.7, 1, np.nan])
def test_adaptive_penetration_is_linear_in_correctness(correctness):
    signs = coins(40_000)
    taker = Adaptive(correctness * signs, alpha=0.4)
    table = run_book(signs, taker, Book(order_size=10**9), seed=1)
    expected = 0.4 * (1 - np.clip(np.nan_to_num(correctness), -1, 1))
    assert lobcore.penetration(table).mean() == pytest.approx(expected, abs=0.01)


def test_toth_fractions_follow_the_beta_law():
    table = run_book(np.ones(20_000), Toth(2.5), Book(order_size=10**6), seed=1)
    assert stats.kstest(table.eval("volume / ask_volume"), stats.beta(1, 2.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize(("rounding", "whole"), [("floor", 0), ("nearest", 1 / 8), ("ceil", 1 / 4)])
def test_rounding_decides_how_often_a_queue_of_four_is_emptied(rounding, whole):
    book = Book(mu=0.01, lam=0.4, nu=0.1, order_size=1)
    table = run_book(np.ones(60_000), Toth(1, rounding), book, seed=1).query("ask_volume == 4")
    assert (table["volume"] == 4).mean() == pytest.approx(whole, abs=0.02)


def test_a_fraction_next_to_one_still_rounds_down():
    table = run_book(coins(2000), Toth(1e-6), seed=1).query("sign > 0 and ask_volume > 1")
    assert (table["volume"] == table["ask_volume"] - 1).mean() > 0.99


def test_constant_exponents_are_toths_rule():
    own = run_book(coins(2000), Exponents(np.full(2000, 0.7)), seed=3)
    pd.testing.assert_frame_equal(own, run_book(coins(2000), Toth(0.7), seed=3))


def test_one_seed_for_flow_and_book_does_not_couple_them():
    signs = lobcore.lmf_flow(50_000, 0, seed=1).signs
    waits = run_book(signs, FixedSize(), seed=1)["time"].diff()
    assert abs(waits.corr(pd.Series(signs))) < 0.02


def test_a_cut_burn_in_is_reported(monkeypatch):
    monkeypatch.setattr(engine, "MAX_BURN_IN_WORK", 1000)
    with pytest.warns(UserWarning, match="burn-in stops"):
        run_book([1, -1], Toth(1), Book(nu=1e-9), seed=1)


@pytest.mark.parametrize(
    ("signs", "taker", "options", "cause"),
    [
        ([], Toth(1), {}, "signs must be a non-empty"),
        ([1, 0], Toth(1), {}, "item 1 is 0"),
        ([1, np.nan], Toth(1), {}, "item 1 is nan"),
        ([1, 1], "toth", {}, "taker must be"),
        ([1, 1], Exponents([1]), {}, "exponents has 1 values for 2 signs"),
        ([1, 1], Exponents([1, -1]), {}, "exponents must be 0 or more"),
        ([1, 1], Exponents([1, np.nan]), {}, "exponents must be 0 or more"),
        ([1, 1], Adaptive([0, 0, 0]), {}, "predictor has 3 values"),
        ([1, 1], FixedSize(0.5), {}, "volume must be a whole"),
        ([1, 1], FixedSize(10**14), {}, "volume is too large"),
        ([1, 1], FixedSize(10**5), {"book": Book(mu=1000)}, "volume is too large"),
        ([1, 1], Toth(1), {"lean": 2}, "lean must be"),
        ([1, 1], Toth(1), {"seed": None}, "seed must be"),
    ],
)
def test_bad_input_is_named(signs, taker, options, cause):
    with pytest.raises(ValueError, match=cause):
        run_book(signs, taker, **{"seed": 1} | options)
