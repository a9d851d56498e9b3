"""The rules that turn estimates into verdicts, on hand-made studies whose answers are known."""

from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from markets import market
from scipy import stats

from lobcore import Study, replicate, weigh_claims
from lobcore.evidence.judge.claims import CLAIMS
from lobcore.evidence.judge.pooling import weigh_pooled
from lobcore.evidence.judge.verdicts import Interval
from lobcore.evidence.judge.weighing import in_a_sentence, sighting, weigh
from lobcore.evidence.measure.drift import drift_of
from lobcore.evidence.measure.efficiency import lags_to_efficiency
from lobcore.evidence.measure.instant import instant_of
from lobcore.evidence.studies import measure
from lobcore.stats import Estimate

T = stats.t.ppf(0.975, 19)
FOR, AGAINST, OPEN = Estimate(-1, 0.1), Estimate(1, 0.1), Estimate(-1, 0.5)
UNKNOWN, ZERO = Estimate(nan, nan), Estimate(0, 0)
SPOILED = {"quotes": {"spoils_signs": True}, "times": {}}


def made(numbers, *, pairs=1, mse=0.75, forecasts=400, checks=None, **summary):
    """Make a study that holds only `numbers`. One under "tilt@50" goes in the efficiency table."""
    effects, tests = {"order_gain": UNKNOWN}, {0: {}, 11: {}, 50: {}}
    for key, (value, error) in numbers.items():
        name, _, steps = key.partition("@")
        if steps:
            tests[int(steps)] |= {name: value, f"{name}_error": error}
        else:
            effects[name] = Estimate(value, error)
    columns = [name + end for name in ("excess", "tilt", "uncompensated") for end in ("", "_error")]
    rows = [[pairs, *(row.get(name, nan) for name in columns)] for row in tests.values()]
    curves = {"efficiency": pd.DataFrame(rows, list(tests), ["pairs", *columns], float)}
    usual = {"origin": "real", "signs": "given", "trades": 1000, "large_tick": True, "period": []}
    account = {"checks": checks or {}, "missing": [], "unknown": {}}
    return Study(usual | summary, {"mse": mse, "trades": forecasts}, account, curves, effects)


def markets(effect, estimates, **options):
    return {f"M{n}": made({effect: one}, **options) for n, one in enumerate(estimates)}


# Each claim's number and range, and whether the paper itself reports a stock that differs.
RANGES = {
    "sign-memory": ("memory", 0, inf, False),
    "long-memory": ("memory_left", 0.1, inf, False),
    "real-subdiffusion": ("variance_10", -inf, 1, False),
    "real-diffusion": ("variance_100", 0.81, 1.21, False),
    "signs-predictable": ("skill", 0, inf, False),
    "order-immaterial": ("order_gain", -0.025, 0.025, False),  # a tenth of 1 - MSE
    "forecasts-confident": ("confident_0", 0.5, inf, True),
    "forecasts-fade": ("confident_10", -inf, 0.5, False),
    "asymmetric-liquidity": ("impact_slope", -inf, 0, True),
    "impact-falls-when-expected": ("impact_expected", -inf, 0, False),
    "shuffled-signs": ("impact_shuffled", -inf, 0, False),
    "volume-thins": ("volume_lean", -inf, 0, True),
    "volume-refills": ("volume_refill", 0, inf, False),
    "gap-one-tick": ("gap_ticks", 0.9, 1.1, False),
    "gap-widens": ("gap_lean", 0, inf, True),
    "penetration-falls": ("penetration_slope", -inf, 0, True),
    "penetration-falls-when-expected": ("penetration_expected", -inf, 0, True),
    "fraction-falls": ("fraction_slope", -inf, 0, True),
    "orders-shrink": ("order_slope", -inf, 0, True),
    "opposite-thins": ("opposite_slope", -inf, 0, True),
    "opposite-refills": ("opposite_refill", 0, inf, False),
    "deep-orders-rare": ("deep_share", -inf, 0.01, False),
    "impact-approximation": ("approximation", 0.9, 1.1, False),
    "mechanical-falls": ("mechanical_slope", -inf, 0, False),
    "revision-follows": ("revision_share", 0, inf, False),
    "revision-fades": ("revision_slope", -inf, 0, False),
    "inequality-seen": ("excess@0", 0, inf, True),
    "returns-predictable": ("uncompensated@0", 0, inf, False),
    "linear-impact": ("uncompensated@11", -0.1, 0.1, False),
    "curves-flatten": ("tilt@50", -0.1, 0.1, False),
    "inequality-gone": ("excess@11", -inf, 0, False),
}
PAIRED = {  # the number, the sign claimed for large less small ticks, and whether dates must match
    "large-tick-predictable": ("mse", -1, True),
    "large-tick-penetration": ("penetration", -1, False),
    "large-tick-depth": ("depth", 1, True),
}


def test_no_claim_goes_untested():
    untestable = {"nasdaq-predictable", "nasdaq-faster"}
    assert set(CLAIMS) == {*RANGES, *PAIRED, "drift-fades", *untestable}
    for key in untestable:
        assert weigh(key, {"A": made({})}).reason == "our data cannot test it"


@pytest.mark.parametrize("key", RANGES)
def test_a_claim_turns_where_the_interval_clears_the_edge_of_its_range(key):
    effect, low, high, exceptions = RANGES[key]
    error, large = 0.001, key != "gap-widens"

    def outcome(values, large_tick=large):
        found = markets(effect, [(value, error) for value in values], large_tick=large_tick)
        return weigh(key, found).outcome

    for edge, inwards in ((low, T * error), (high, -T * error)):
        if np.isfinite(edge):
            inside, outside = edge + 1.01 * inwards, edge - 1.01 * inwards
            assert outcome([inside] * 2) == "reproduced"
            assert outcome([edge + 0.99 * inwards] * 2) == "inconclusive"
            assert outcome([edge - 0.99 * inwards] * 2) == "inconclusive"
            assert outcome([outside] * 2) == "contradicted"
            assert (outcome([inside, inside, outside]) == "reproduced") == exceptions
            for other_tick in (not large, None):
                assert (outcome([inside], other_tick) == "reproduced") != key.startswith("gap")


@pytest.mark.parametrize("key", PAIRED)
def test_a_pair_is_a_large_tick_less_a_small_one(key):
    effect, sign, same_dates = PAIRED[key]

    def verdict(difference, period):
        small = markets(effect, [(2, 0.04)] * 2, large_tick=False, period=period)
        unknown = made({effect: (2, 0.04)}, large_tick=None)
        return weigh(key, {"L": made({effect: (2 + difference, 0.03)}), "U": unknown, **small})

    found = verdict(0.2 * sign, [])
    assert [one.market for one in found.intervals] == ["L vs M0", "L vs M1"]
    first = found.intervals[0]
    assert (first.value, first.error, first.margin) == pytest.approx((0.2 * sign, 0.05, 0.05 * T))
    assert (found.outcome, verdict(-0.2 * sign, []).outcome) == ("reproduced", "contradicted")
    assert (verdict(0.2 * sign, ["another day"]).outcome == "reproduced") != same_dates


@pytest.mark.parametrize(("later", "outcome"), [(0.3, "reproduced"), (0.7, "contradicted")])
def test_the_drift_fades_if_less_is_left_uncompensated_later(later, outcome):
    found = made({"uncompensated@0": (0.5, 0.03), "uncompensated@11": (later, 0.04)})
    verdict = weigh("drift-fades", {"A": found, "B": found})
    assert verdict.outcome == outcome and verdict.span == (None, 0)
    first = verdict.intervals[0]
    assert (first.value, first.margin) == pytest.approx((later - 0.5, 0.05 * T))


@pytest.mark.parametrize("pairs", [0, 1, 2, 10])
def test_only_the_best_of_many_pairs_of_bins_has_its_interval_widened(pairs):
    keys = ["inequality-seen", "inequality-gone", "returns-predictable", "curves-flatten"]
    found = {"A": made({RANGES[key][0]: (0.25, 0.1) for key in keys}, pairs=pairs)}
    widened = stats.t.ppf(1 - 0.025 / (pairs or 1), 19)
    margins = [weigh(key, found).intervals[0].margin for key in keys]
    assert margins == pytest.approx([0.1 * widened] * 2 + [0.1 * T] * 2)
    alone = weigh_pooled("inequality-seen", {}, "Mine", found, {}, own=True)
    assert alone.intervals[0].margin == pytest.approx(0.1 * widened)
    assert (weigh("inequality-seen", found).outcome == "reproduced") == (pairs < 10)


@pytest.mark.parametrize("pairs", [0, 1, 5])
def test_efficiency_comes_at_the_first_step_that_each_test_passes(pairs):
    z = stats.t.ppf(1 - 0.025 / (pairs or 1), 19)
    tests = {
        "pairs": pairs,
        "excess": 0.1 * np.array([1.01 * z, 0.99 * z, 0.01, 0, -1]),
        "excess_error": 0.1,
        "drift": 0.2 * z * np.array([2, -2, -1.01, 1.01, -0.99]),
        "drift_error": 0.2,
    }
    tests = pd.DataFrame(tests, [0, 1, 5, 25, 50])
    assert lags_to_efficiency(tests) == {"literal": 25, "paper": 1, "exact": 50}
    assert lags_to_efficiency(tests[:1]) == {"literal": None, "paper": None, "exact": None}


def test_too_few_forecasts_spoiled_signs_or_no_skill_test_nothing():
    numbers = {"impact_slope": FOR, "order_gain": (0, 0.001)}
    for options in ({"forecasts": 399}, {"checks": SPOILED}):
        assert not weigh("asymmetric-liquidity", {"A": made(numbers, **options)}).intervals
    for mse in (1, 1.01):
        assert not weigh("order-immaterial", {"A": made(numbers, mse=mse)}).intervals
    spoiled = made({"drift_cancelled": FOR, "impact_instant": FOR}, checks=SPOILED)
    for part in (drift_of, instant_of):
        assert "do not fit" in part(spoiled).reason and "older" in part(made({})).reason


@pytest.mark.parametrize(
    ("estimates", "strict", "with_exceptions"),
    [
        ([FOR], "reproduced", "reproduced"),
        ([AGAINST], "inconclusive", "inconclusive"),
        ([ZERO], "inconclusive", "inconclusive"),
        ([FOR, OPEN], "inconclusive", "inconclusive"),
        ([FOR, UNKNOWN], "reproduced", "reproduced"),
        ([FOR, FOR, OPEN], "reproduced", "reproduced"),
        ([FOR, FOR, AGAINST], "inconclusive", "reproduced"),
        ([AGAINST, AGAINST, FOR], "inconclusive", "contradicted"),
        ([AGAINST, AGAINST, OPEN], "contradicted", "contradicted"),
    ],
)
def test_markets_vote(estimates, strict, with_exceptions):
    assert weigh("mechanical-falls", markets("mechanical_slope", estimates)).outcome == strict
    assert weigh("volume-thins", markets("volume_lean", estimates)).outcome == with_exceptions


@pytest.mark.parametrize(
    ("estimates", "reason"),
    [
        ([UNKNOWN], "our data cannot test it"),
        ([OPEN, OPEN], "too little data"),
        ([FOR, AGAINST], "markets disagree"),
        ([Estimate(-0.05, 0.01), Estimate(0.03, 0.03)], "measured and small"),
        ([Estimate(0.03, 0.03), OPEN], "too little data"),
        ([AGAINST], "too little data"),
        ([FOR], ""),
    ],
)
def test_an_open_claim_says_why(estimates, reason):
    assert weigh("penetration-falls", markets("penetration_slope", estimates)).reason == reason


@pytest.mark.parametrize("tilt", [0, 0.2, 1])
def test_the_bound_is_the_share_of_the_models_slope(tilt):
    """With a tilt of 1 the toy market is the model. Its relative slope is -t / (1 - 0.36 t)."""
    toy = measure(market(100_000, tilt), 1, None, figures=False)
    verdict = weigh("penetration-falls", {"toy": toy})
    (found,) = verdict.intervals
    assert found.implied == pytest.approx(-1 / 0.64, rel=0.02)
    assert found.bound == pytest.approx(0.64 * tilt / (1 - 0.36 * tilt), abs=0.03)
    assert found.small == ("as strong as" in verdict.finding) == (tilt < 1)
    opening = "seen (claimed x; measured −" if tilt else "not seen (claimed x; measured "
    assert sighting(found, "x").startswith(opening)


def test_only_three_slopes_have_a_value_in_the_model():
    found = made({effect: FOR for effect, *_ in RANGES.values()}, mse=0.8)
    verdicts = weigh_claims({"A": found}).items()
    implied = {key: one.implied for key, v in verdicts for one in v.intervals if one.implied}
    modelled = ["asymmetric-liquidity", "penetration-falls", "mechanical-falls"]
    assert implied == dict.fromkeys(modelled, -1.25)


@pytest.mark.parametrize(
    ("value", "implied", "bound", "small"),
    [
        (-0.74, -2, 0.495, True),
        (-0.75, -2, 0.5, False),
        (0.1, -2, 0.075, True),
        (0.8, -2, 0, False),
        (0, None, inf, False),
    ],
)
def test_an_effect_is_small_if_its_interval_is_under_half_the_models(value, implied, bound, small):
    found = Interval("A", value, 0.1, 0.25, "inconclusive", implied)
    assert (found.bound, found.small) == (pytest.approx(bound), small)


def test_a_market_without_the_number_costs_the_later_ones_no_vote():
    verdict = weigh("mechanical-falls", markets("mechanical_slope", [UNKNOWN, FOR, FOR]))
    assert [one.market for one in verdict.intervals] == ["M1", "M2"]
    assert verdict.outcome == "reproduced"


def test_a_bound_is_rounded_up():
    found = Interval("A", 0.0, 0.1, 0.301, "inconclusive", -1.0)
    assert "at most 31% of the model's" in sighting(found, "below 0")


def test_the_words_of_a_verdict_say_what_its_numbers_do():
    found = {
        "A": made({"mechanical_slope": FOR}, origin="simulated"),
        "B": made({"mechanical_slope": (0.3, 0.1)}, origin="recorded", signs="inferred"),
        "C": made({"mechanical_slope": (0, 0.1)}),
        "D": made({"mechanical_slope": OPEN}),
        "unused": made({}),
    }
    verdict = weigh("mechanical-falls", found)
    assert verdict.ours == (
        "A −1.00 ± 0.10 (for); B 0.30 ± 0.10 (against); C 0.00 ± 0.10 (open); D −1.00 ± 0.50 (open)"
    )
    assert verdict.finding == (
        "It holds in A. It fails in B. In C and D we cannot tell. At the very next trade, the "
        "effect in C is at most 16% as strong as in the paper's model."
    )
    assert verdict.data == (
        "A (simulated trades, 1,000 in all); B (recorded results of real trades, 1,000 in all); "
        "C, D (real trades, 2,000 in all); signs inferred in B"
    )
    assert "below 0 in more than half of the markets, and wholly outside" in verdict.rule
    assert [sighting(one, "below 0") for one in verdict.intervals] == [
        "seen (claimed below 0; measured −1.00 ± 0.10)",
        "not seen (claimed below 0; measured 0.30 ± 0.10, outside the claimed range)",
        "not seen (claimed below 0; measured 0.00 ± 0.10, at most 16% of the model's at the next "
        "trade)",
        "not seen (claimed below 0; measured −1.00 ± 0.50, too little data)",
    ]
    assert "above 0 in more than half of the small-tick markets;" in weigh("gap-widens", {}).rule
    near_half = weigh("mechanical-falls", markets("mechanical_slope", [(-0.665, 1e-4)]))
    assert "at most 50%" in near_half.finding
    assert "between 0.9 and 1.1" in weigh("gap-one-tick", {}).rule


def test_up_to_four_markets_are_named_in_a_sentence():
    names = ["The Gulf", "Your markets", "A", "B", "C"]
    assert in_a_sentence(names[:4]) == "the Gulf, your markets, A and B"
    assert in_a_sentence(names) == "5 markets"


# The values of three stocks, whose pooled interval is below, above or across zero.
BELOW, ABOVE, ACROSS, APART = (-1, -1.1, -0.9), (1, 1.1, 0.9), (-0.1, 0, 0.1), (-1, 0, 1)
CENTRAL, ABOUT_NASDAQ = "asymmetric-liquidity", "impact-falls-when-expected"


@pytest.mark.parametrize(
    ("key", "abroad", "visible", "hidden", "own", "expected"),
    [
        (CENTRAL, BELOW, ACROSS, (), False, "reproduced"),
        (CENTRAL, ABOVE[:2], (), (), False, "contradicted"),
        (CENTRAL, (-1, -2), (), (), False, "too little data"),
        (CENTRAL, ACROSS, BELOW, (), False, "too little data"),
        (CENTRAL, APART, (), (), False, "markets disagree"),
        (CENTRAL, BELOW, ABOVE, (), False, "markets disagree"),
        (CENTRAL, BELOW, BELOW, ABOVE, False, "markets disagree"),
        (CENTRAL, BELOW, (), ABOVE, False, "reproduced"),
        (CENTRAL, BELOW[:1], ABOVE[:2], (), False, "contradicted"),
        (CENTRAL, (), BELOW[:1], (), False, "our data cannot test it"),
        (CENTRAL, (), APART, (), False, "markets disagree"),
        (CENTRAL, ABOVE, BELOW[:1], (), True, "reproduced"),
        (CENTRAL, ABOVE, BELOW, ACROSS, True, "depends on a convention"),
        (CENTRAL, ABOVE, BELOW, ABOVE, True, "depends on a convention"),
        (ABOUT_NASDAQ, ABOVE, BELOW, BELOW, False, "reproduced"),
        (ABOUT_NASDAQ, BELOW, (), (), False, "our data cannot test it"),
    ],
)
def test_which_exchange_decides(key, abroad, visible, hidden, own, expected):
    abroad, visible, hidden = (
        markets(RANGES[key][0], [(value, 0.1) for value in values])
        for values in (abroad, visible, hidden)
    )
    found = weigh_pooled(key, {"Abroad": abroad}, "Home", visible, hidden, own)
    assert (found.reason or found.outcome) == expected


def test_an_exchange_pools_its_stocks_that_have_a_value():
    found = markets("impact_slope", [(-1, 0.1), (-1.6, 0.1), (-1.3, 0.1), UNKNOWN, (9, nan)])
    mine = markets("impact_slope", [FOR], origin="recorded", signs="inferred")
    verdict = weigh_pooled(CENTRAL, {"Abroad": found, "Empty": {}}, "Home", mine, {}, own=False)
    (one,) = verdict.intervals
    error = stats.sem([-1, -1.6, -1.3])
    expected = (-1.3, error, error * stats.t.ppf(0.975, 2))
    assert (one.value, one.error, one.margin) == pytest.approx(expected)
    assert verdict.data == (
        "Abroad: 5,000 real trades; "
        "Home: recorded results of 1,000 real trades, with inferred signs"
    )
    assert "stocks. Reproduced if its 95% interval is below 0 in Abroad, and no" in verdict.rule


@pytest.mark.parametrize(
    ("large", "small"),
    [([1, 2, 4], [3, 5, 6, 9, 4]), ([1], [3, 5]), ([1], [3]), ([], [3, 5, 6]), ([1, 2, 4], [])],
)
def test_an_exchange_compares_its_two_kinds_of_stock_by_students_test(large, small):
    kinds = [(value, True) for value in [*large, nan]] + [(value, False) for value in small]
    found = {str(n): made({"depth": (v, 0.1)}, large_tick=k) for n, (v, k) in enumerate(kinds)}
    found["short"] = made({"depth": (99, 0.1)}, forecasts=10)
    found["no tick"] = made({"depth": (99, 0.1)}, large_tick=None)
    intervals = weigh_pooled("large-tick-depth", {"Abroad": found}, "", {}, {}, False).intervals
    ours = [end for one in intervals for end in (one.value - one.margin, one.value + one.margin)]
    testable = large and small and len(large + small) > 2
    theirs = stats.ttest_ind(large, small).confidence_interval() if testable else []
    assert ours == pytest.approx(list(theirs))


def test_the_share_of_the_models_slope_weighs_each_stock_by_its_own_error():
    numbers = [(-1.0, 0.2, -2.0), (-2.2, 0.8, -4.0), (-0.6, 0.3, -1.5)]
    found = {
        str(model): made({"impact_instant": (value, error), "impact_instant_model": (model, 0.1)})
        for value, error, model in numbers
    }
    # The shares agree within their errors, so their weights are those errors to the power -2.
    expected = np.average([0.5, 0.55, 0.4], weights=np.array([0.1, 0.2, 0.2]) ** -2)
    assert replicate(found).value[5] == pytest.approx(expected)


def test_an_impact_that_never_varies_is_efficient_at_once():
    tests = pd.DataFrame(0, [0], ["pairs", "excess", "excess_error", "drift", "drift_error"])
    assert lags_to_efficiency(tests) == {"literal": 0, "paper": 0, "exact": 0}
