"""Three exchanges, each computed or recorded on its own, and their pooled verdicts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from markets import market
from scipy import stats

from lobcore import load_exchanges, load_recorded, replicate, write_trades
from lobcore.evidence.datasets.recorded import _same, fingerprint
from lobcore.evidence.judge.claims import CLAIMS
from lobcore.evidence.judge.pooling import weigh_pooled
from lobcore.plots import plot_by_exchange
from lobcore.stats import Estimate

EDITED = "Your edit cannot change"


@pytest.fixture(autouse=True)
def without_data(monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))


def size(trades):
    return pd.DataFrame({"rows": [len(trades)]})


def test_without_their_files_the_exchanges_are_recorded_and_say_so():
    exchanges = load_exchanges()
    assert [len(one.studies) for one in exchanges] == [10, 6, 3]
    assert all(one.heading == f"{one.name} (recorded)" and not one.tables for one in exchanges)
    assert {found.summary.origin for found in exchanges.studies.values()} == {"recorded"}
    assert "recorded" in exchanges.note and "--gulf" in exchanges.note
    assert "real trades" not in exchanges.note
    assert all(verdict.data.count("recorded") == 3 for verdict in exchanges.verdicts.values())


@pytest.mark.slow
def test_an_exchange_with_files_is_computed_beside_those_without(further_sample, tmp_path):
    (tmp_path / "shanghai").symlink_to(further_sample("shanghai"))
    exchanges = load_exchanges()
    assert [one.heading for one in exchanges] == [
        *("The Gulf (recorded)", "Shanghai", "Nasdaq (recorded)")
    ]
    with pytest.warns(UserWarning, match=EDITED):
        found = exchanges.measure("mine", size)
    expected = {name: one.summary.trades for name, one in exchanges.shanghai.studies.items()}
    assert dict(zip(found.market, found.rows, strict=True)) == expected


def test_your_markets_take_the_place_of_nasdaq_and_decide_alone(tmp_path):
    write_trades(market(2000, name="Mine"), tmp_path / "mine.parquet")
    write_trades(market(100, name="Tiny"), tmp_path / "tiny.parquet")
    write_trades(market(2000, name="Toy", origin="simulated"), tmp_path / "toy.parquet")
    exchanges = load_exchanges()
    assert list(exchanges.nasdaq.tables) == ["Mine"] and "Left out: 2" in exchanges.note
    for verdict in exchanges.verdicts.values():
        own = [one.outcome for one in verdict.intervals if one.market == "Your markets"]
        assert [verdict.outcome] == (own or ["inconclusive"])


def test_simulated_markets_are_drawn_but_enter_no_verdict(tmp_path):
    recorded = load_exchanges().verdicts
    write_trades(market(2000, name="Toy", origin="simulated"), tmp_path / "toy.parquet")
    exchanges = load_exchanges()
    assert exchanges.nasdaq.heading == "Your simulated markets" and exchanges.verdicts == recorded


def test_a_stock_that_fails_is_named_and_a_fault_in_the_code_is_raised(tmp_path):
    for name, trades in (("Long", 3000), ("Short", 1000)):
        write_trades(market(trades, name=name), tmp_path / f"{name}.parquet")

    def fussy(trades):
        if len(trades) < 2000:
            raise ValueError("too short")
        return size(trades)

    exchanges = load_exchanges()
    with (
        pytest.warns(UserWarning, match=EDITED),
        pytest.warns(match="Short is left out: too short"),
    ):
        assert list(exchanges.measure("mine", fussy).market) == ["Long"]
    with pytest.warns(UserWarning, match="fails with KeyError"), pytest.raises(KeyError):
        exchanges.measure("mine", lambda trades: trades["volum"])


def test_a_new_measure_without_any_trades_draws_only_the_advice():
    with pytest.warns(UserWarning, match=EDITED):
        curves = load_exchanges().measure("mine", lambda trades: {"size": size(trades)})
    advice = [
        ax.texts[0].get_text().split("\n")[-1] for ax in plot_by_exchange(curves, "", "").axes
    ]
    assert advice == ["lobcore data --gulf", "lobcore data", "lobcore data"]


@pytest.mark.parametrize("seed", range(10))
def test_a_fingerprint_forgives_rounding_but_no_change(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"name": list("abcdef"), "x": rng.normal(size=6), "n": 10**5})
    mark = fingerprint(table)
    assert _same(mark, fingerprint(table.assign(x=table.x * (1 + 1e-12))))
    one = table.index == rng.integers(6)
    changed = [table[::-1], table[1:], table.rename(columns={"x": "y"}), table.assign(name="z")]
    changed += [table.assign(x=table.x + 0.001 * one), table.assign(x=table.x.mask(one))]
    assert not any(_same(mark, fingerprint(other)) for other in changed)


def test_a_pooled_claim_is_the_replications_on_each_fresh_exchange():
    exchanges, words = load_exchanges(), {"holds": "reproduced", "fails": "contradicted"}
    keys = {
        1: "asymmetric-liquidity",
        2: "penetration-falls",
        3: "volume-thins",
        4: "orders-shrink",
    }
    for exchange in (exchanges.gulf, exchanges.shanghai):
        main = replicate(exchange.studies).loc[list(keys)].rename(keys)
        rows = pd.concat([main, replicate(exchange.studies, secondary=True)]).dropna()
        assert len(rows) > 20
        for key, row in rows.iterrows():
            (ours,) = [i for i in exchanges.verdicts[key].intervals if i.market == exchange.name]
            assert (ours.value, ours.value + ours.margin) == pytest.approx((row.value, row.high))
            assert ours.outcome == words.get(row.outcome, "inconclusive")


def test_large_ticks_against_small_is_students_test():
    exchanges = load_exchanges()
    kinds = {True: [], False: []}
    for found in exchanges.shanghai.studies.values():
        kinds[found.summary.large_tick].append(found.effects.penetration.value)
    (ours,) = exchanges.verdicts["large-tick-penetration"].intervals
    theirs = stats.ttest_ind(kinds[True], kinds[False]).confidence_interval()
    assert (ours.value - ours.margin, ours.value + ours.margin) == pytest.approx(theirs)


FOR, AGAINST, OPEN, SPLIT = (-1, -1.1, -0.9), (1, 1.1, 0.9), (-0.1, 0, 0.1), (-1, 0, 1)
CENTRAL, ABOUT_NASDAQ = "asymmetric-liquidity", "impact-falls-when-expected"


@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        (CENTRAL, (FOR, FOR, OPEN, OPEN), "reproduced"),
        (CENTRAL, (AGAINST, AGAINST, OPEN, OPEN), "contradicted"),
        (CENTRAL, (FOR, OPEN, FOR, FOR), "too little data"),
        (CENTRAL, (FOR, SPLIT, FOR, FOR), "markets disagree"),
        (CENTRAL, (FOR, FOR, AGAINST, AGAINST), "markets disagree"),
        (CENTRAL, (FOR, (), OPEN, OPEN), "reproduced"),
        (CENTRAL, ((), (-1,), FOR, OPEN), "depends on a convention"),
        (CENTRAL, ((), (), (), ()), "our data cannot test it"),
        (ABOUT_NASDAQ, (AGAINST, AGAINST, FOR, FOR), "reproduced"),
    ],
)
def test_who_decides_a_claim(key, values, expected):
    base = load_recorded()["AAPL"]

    def stocks(slopes):
        effects = [base.effects | {CLAIMS[key].effect: Estimate(one, 0.1)} for one in slopes]
        return {str(n): replace(base, effects=one) for n, one in enumerate(effects)}

    gulf, shanghai, visible, hidden = map(stocks, values)
    found = weigh_pooled(key, {"G": gulf, "S": shanghai}, "N", visible, hidden, own=False)
    assert (found.reason or found.outcome) == expected
