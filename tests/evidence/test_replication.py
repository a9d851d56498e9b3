"""Pooling and the seven predictions, on made-up markets whose outcomes are known."""

import json
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from markets import market
from scipy.optimize import brentq
from scipy.stats import t as student

from lobcore import pool, read_markets, replicate, simulate, study, write_trades
from lobcore.cli import main
from lobcore.evidence.judge.claims import CLAIMS
from lobcore.evidence.replication import interval_in_words
from lobcore.stats import Estimate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EFFECTS = {
    1: "impact_slope",
    2: "penetration_slope",
    3: "volume_lean",
    4: "order_slope",
    5: "impact_instant",
    6: "drift_cancelled",
    7: "drift_often_less_quotes",
}


def by_hand(values, errors):
    """Paule and Mandel's equation solved by bisection, and Hartung and Knapp's interval."""

    def weighted(between):
        weights = 1 / (errors**2 + between)
        mean = np.average(values, weights=weights)
        return mean, weights @ (values - mean) ** 2 / (values.size - 1), weights.sum()

    between = brentq(lambda v: weighted(v)[1] - 1, 0, 100) if weighted(0)[1] > 1 else 0
    mean, scatter, weight = weighted(between)
    return mean, student.ppf(0.975, values.size - 1) * np.sqrt(scatter / weight)


@pytest.mark.parametrize("seed", range(20))
def test_pooling_with_errors_is_the_random_effects_mean(seed):
    rng = np.random.default_rng(seed)
    errors = rng.uniform(0.05, 0.5, rng.integers(2, 12))
    values = rng.normal(1, np.hypot(errors, rng.choice([0, 0.5])))
    found = pool(values, errors)
    assert (found.value, found.margin) == pytest.approx(by_hand(values, errors), rel=1e-4)


def test_pooling_takes_exact_values_and_refuses_bad_errors():
    assert pool([1, 1], [0, 0]) == (1, 0, 0)
    assert pool([1, 2, 4], [0, 0, 0]) == pytest.approx(pool([1, 2, 4]))
    for errors in ([1], [1, -1], [1, np.nan]):
        with pytest.raises(ValueError, match="errors must"):
            pool([1, 2], errors)


@pytest.fixture(scope="module")
def template():
    return study(market(3000))


def stocks(template, effect, values):
    """Studies that differ only in one effect. The model's slope from a random instant is -2."""
    found = {f"stock {n}": deepcopy(template) for n in range(len(values))}
    for one, value in zip(found.values(), values, strict=True):
        one.effects["impact_instant_model"] = Estimate(-2.0, 0.01)
        one.effects[effect] = Estimate(-2 * value if effect == "impact_instant" else value, 0.01)
    return found


@pytest.mark.parametrize(
    ("number", "holds", "is_open", "fails"),
    [
        *((number, -0.1, 0, 0.1) for number in (1, 2, 3, 4)),
        (6, 0.6, 0.5, 0.4),
        (7, 0.1, 0, -0.1),
    ],
)
def test_each_prediction_follows_its_own_statistic_both_ways(
    template, number, holds, is_open, fails
):
    for outcome, centre in {"holds": holds, "open": is_open, "fails": fails}.items():
        values = centre + np.array([-0.02, 0, 0.02])
        row = replicate(stocks(template, EFFECTS[number], values)).loc[number]
        assert (row.outcome, row.stocks, row.reason) == (outcome, 3, "")
        margin = student.ppf(0.975, 2) * 0.02 / np.sqrt(3)
        expected = [centre, centre - margin, centre + margin]
        assert [row.value, row.low, row.high] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("shares", "outcome"),
    [
        ([0.5, 0.52, 0.54], "holds"),
        ([0.21, 0.23, 0.25], "holds"),
        ([0, 0.2, 0.4], "open"),
        ([-0.02, 0, 0.02], "fails"),
        ([0.1, 0.11, 0.12], "fails"),
    ],
)
def test_the_fifth_is_a_share_of_the_model_and_fails_below_a_quarter(template, shares, outcome):
    row = replicate(stocks(template, "impact_instant", shares)).loc[5]
    assert (row.outcome, row.value) == (outcome, pytest.approx(np.mean(shares)))


def test_only_the_seventh_leaves_out_a_small_tick(template):
    found = stocks(template, "drift_often_less_quotes", [0.5, 0.52, -9])
    found["stock 2"].summary["large_tick"] = False
    result = replicate(found)
    assert list(result.stocks) == [3] * 6 + [2] and result.value[7] == pytest.approx(0.51)
    assert result.reason[7] == "Without stock 2: the tick is small."


def test_the_papers_model_passes():
    result = replicate({n: simulate(30_000, seed=n, participation=0.9) for n in range(4)})
    assert list(result.index) == list(range(1, 8)) and set(result.outcome) == {"holds"}
    assert list(result)[:5] == ["value", "low", "high", "stocks", "outcome"]


def test_too_few_stocks_and_a_missing_column_get_a_reason():
    alone = replicate({"one": market(3000)})
    assert alone.value.isna().all() and set(alone.outcome) == {"open"}
    assert replicate({"short": market(300)}).reason[1].startswith("Too few stocks")
    assert alone.reason.str.startswith("Too few stocks").all()
    blank = {"bid_volume": np.nan, "ask_volume": np.nan}
    tables = {name: market(3000, seed=n).assign(**blank) for n, name in enumerate("AB")}
    result = replicate(tables)
    assert list(result.stocks[:4]) == [2, 0, 0, 2]
    assert result.reason[2].endswith("Without A, B: the source has no bid_volume, ask_volume.")


def test_a_stock_that_cannot_vote_is_named_and_costs_the_others_nothing():
    tables = {name: market(3000, seed=n) for n, name in enumerate("AB")}
    odd = {
        "buys": market(3000).assign(sign=1),
        "short": market(300),
        "toy": market(3000, origin="simulated"),
    }
    result = replicate(tables | odd)
    assert result.drop(columns="reason").equals(replicate(tables).drop(columns="reason"))
    assert all(f"Without {name}: " in result.reason[1] for name in odd)


@pytest.mark.parametrize("tables", [{}, market(10), [market(10)], {"A": market(10)[["sign"]]}])
def test_anything_but_tables_by_name_is_refused(tables):
    with pytest.raises(ValueError, match="trade table"):
        replicate(tables)


def test_the_secondary_claims_keep_their_ranges_and_leave_out_nasdaq(template):
    for ticks, outcome in {1.05: "holds", 1.1: "open", 1.2: "fails", 0.8: "fails"}.items():
        values = ticks + np.array([-0.01, 0, 0.01])
        result = replicate(stocks(template, "gap_ticks", values), secondary=True)
        assert result.outcome["gap-one-tick"] == outcome
    assert set(CLAIMS) - set(result.index) == {
        *("asymmetric-liquidity", "penetration-falls", "volume-thins", "orders-shrink"),
        *("nasdaq-predictable", "nasdaq-faster", "forecasts-confident", "inequality-seen"),
        *("impact-falls-when-expected", "penetration-falls-when-expected"),
    }
    assert result.stocks["large-tick-penetration"] == 0
    assert "compares two stocks" in result.reason["large-tick-penetration"]


@pytest.mark.slow
@pytest.mark.usefixtures("no_pictures")
def test_the_command_prints_it_and_reports_it_and_leaves_the_json_alone(tmp_path, capsys):
    (folder := tmp_path / "exchange").mkdir()
    for n, name in enumerate(["A", "B", "<b>C"]):
        table = market(3000 if n < 2 else 300, seed=n, name=name)
        write_trades(table, folder / f"{n}.parquet")
    row = replicate(read_markets(folder)).loc[1]
    words = f"{row.value:.2f}, from {row.low:.2f} to {row.high:.2f}".replace("-", "−")
    report = tmp_path / "report.html"
    for more in ([], ["-o", str(report)]):
        assert main(["study", str(folder), *more]) == 0
        printed = capsys.readouterr().out
        assert f"{row.outcome}: {words}, over 2 stocks" in printed and "--order" not in printed
    assert words in report.read_text("utf-8") and "<b>C" not in report.read_text("utf-8")
    assert main(["study", str(folder), "--order", "5"]) == 0
    assert "not the book's own test" in capsys.readouterr().out
    assert main(["study", str(folder), "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)) == ["markets"]


@pytest.mark.parametrize(("number", "edge"), [(1, 0.0), (6, 0.5)])
def test_stocks_that_all_lie_on_the_edge_decide_nothing(template, number, edge):
    assert replicate(stocks(template, EFFECTS[number], [edge] * 2)).outcome[number] == "open"


@pytest.mark.parametrize(
    ("number", "effect", "cause"),
    [(5, "impact_instant", "impact_instant"), (6, "drift_cancelled", "drift")],
)
def test_a_stock_without_our_statistic_gives_its_own_reason(template, number, effect, cause):
    found = stocks(template, effect, [0.7, 0.8, np.nan])
    found["stock 2"].account["unknown"] = {cause: "it rained"}
    row = replicate(found).loc[number]
    assert (row.stocks, row.reason) == (2, "Without stock 2: it rained.")


def test_a_row_in_words():
    row = pd.Series({"value": -0.5, "low": -1.004, "high": -0.001, "stocks": 3}, dtype=object)
    assert interval_in_words(row) == "−0.50, from −1.00 to 0.00, over 3 stocks"
    assert interval_in_words(pd.Series({"value": np.nan})) == "not measured"
