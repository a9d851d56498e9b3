import copy
import json
import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from lobcore import all_hold, is_diffusive, pool
from lobcore.evidence.judge.verdicts import CONTRADICTED, INCONCLUSIVE, REPRODUCED
from lobcore.notebook import Verdict, across_readings, is_positive, is_within, vote


@pytest.mark.parametrize("runs", [2, 4, 30])
def test_interval_is_that_of_a_t_test(runs):
    values = np.random.default_rng(runs).normal(3, 2, runs)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    found = pool(values)
    assert (found.value - found.margin, found.value + found.margin) == pytest.approx((low, high))
    assert found.error == pytest.approx(stats.sem(values))


def test_three_runs_cover_the_truth_nineteen_times_in_twenty():
    samples = np.random.default_rng(0).normal(size=(4000, 3))
    wrong = np.mean([pool(sample).within(0, 0) == CONTRADICTED for sample in samples])
    assert wrong == pytest.approx(0.05, abs=0.012)


@pytest.mark.parametrize(
    ("ratios", "outcome"),
    [
        ([0.99, 1.0, 1.01], REPRODUCED),
        ([0.98, 1.0, 1.02], INCONCLUSIVE),  # with 1.96 in place of t this would pass
        ([1.09, 1.1, 1.11], CONTRADICTED),
        ([0.89, 0.9, 0.91], CONTRADICTED),
    ],
)
def test_diffusive_rule(ratios, outcome):
    assert is_diffusive(ratios) == outcome


def test_a_claim_needs_all_its_parts():
    assert all_hold(iter([REPRODUCED, REPRODUCED])) == REPRODUCED
    assert all_hold([REPRODUCED, INCONCLUSIVE]) == INCONCLUSIVE
    assert all_hold([REPRODUCED, INCONCLUSIVE, CONTRADICTED]) == CONTRADICTED
    for outcomes in ([], [True], REPRODUCED):
        with pytest.raises(ValueError, match="outcomes"):
            all_hold(outcomes)


@pytest.mark.parametrize("values", [[], [1.0], [1.0, np.nan, 2.0], [[1, 2], [3, 4]]])
def test_too_few_or_failed_runs_are_refused(values):
    with pytest.raises(ValueError, match="values"):
        pool(values)


def test_a_range_may_be_open_at_either_end():
    runs = pool([-5.1, -5, -4.9])
    assert (runs.within(high=0), runs.within(low=0)) == (REPRODUCED, CONTRADICTED)
    assert runs.within(low=-6) == REPRODUCED


def test_about_equal_is_within_a_tenth_on_either_side_of_zero():
    for side in (1, -1):
        runs = pool(side * np.array([2.14, 2.15, 2.16]))
        assert (runs.about(2 * side), runs.about(1.9 * side)) == (REPRODUCED, CONTRADICTED)


def test_the_vote_is_symmetric_but_one_market_never_contradicts():
    rng, outcomes = np.random.default_rng(0), [REPRODUCED, INCONCLUSIVE, CONTRADICTED]
    for _ in range(500):
        votes, exceptions = rng.integers(3, size=rng.integers(6)), rng.random() < 0.5
        found, reason = vote([outcomes[v] for v in votes], exceptions)
        mirror, _ = vote([outcomes[2 - v] for v in votes], exceptions)
        assert (found == CONTRADICTED) == (mirror == REPRODUCED and votes.size > 1)
        assert bool(reason) == (found == INCONCLUSIVE)


def test_an_outcome_stands_only_if_every_reading_gives_it():
    yes, no = (Verdict("k", "s", "c", o.upper(), "d", "r", o) for o in (REPRODUCED, CONTRADICTED))
    assert across_readings({"a": no, "b": no}).outcome == CONTRADICTED
    split = across_readings({"a": yes, "b": no})
    assert (split.outcome, split.reason) == (INCONCLUSIVE, "depends on a convention")
    assert split.ours == "With a: REPRODUCED. With b: CONTRADICTED."
    assert split.finding == "It is reproduced with a, but contradicted with b."


def test_text_has_the_standard_error():
    assert str(pool([1.0, 2.0, 3.0])) == "2.00 ± 0.58"


# Each rule, with an argument for each of WORDS.
WORDS = ["reproduced", "contradicted", "inconclusive"]
RULES = {
    "is_positive": (lambda value: is_positive(value, 1), [5, -5, 0]),
    "is_within": (lambda value: is_within(value, 1, 0, 10), [5, 20, 10]),
    "within": (lambda value: pool([value, value + 0.1]).within(0, 10), [5, 20, 10]),
    "about": (lambda value: pool([value, value + 0.1]).about(100), [100, 200, 110]),
    "is_diffusive": (is_diffusive, [[1, 1.001], [2, 2.001], [0.5, 1.5]]),
    "all_hold": (lambda word: all_hold([word, REPRODUCED]), WORDS),
    "vote": (lambda word: vote([word] * 3)[0], WORDS),
}


@pytest.mark.parametrize("name", RULES)
def test_only_a_reproduced_outcome_is_true(name):
    rule, arguments = RULES[name]
    outcomes = list(map(rule, arguments))
    for found in (outcomes, copy.deepcopy(outcomes), pickle.loads(pickle.dumps(outcomes))):
        assert found == WORDS
        assert list(map(bool, found)) == [True, False, False]


@pytest.mark.parametrize(
    "use",
    [
        repr,
        set,
        json.dumps,
        yaml.dump,
        yaml.safe_dump,
        lambda words: yaml.dump(words, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper)),
        lambda words: yaml.safe_dump(dict.fromkeys(words, words[1])),
        lambda words: [f"{word:>14}, {word!r}" + word for word in words],
        lambda words: np.array(words).tolist(),
        lambda words: pd.Series(words).dtype,
        lambda words: pd.Series(words).value_counts().to_dict(),
        lambda words: pd.DataFrame({"outcome": words}).to_csv(),
        lambda words: pd.DataFrame({"outcome": words}, dtype=object).to_json(),
        lambda words: pd.DataFrame({"outcome": words}, dtype=object).to_html(),
        lambda words: pd.DataFrame({"outcome": words}).to_parquet(),
    ],
)
def test_an_outcome_is_otherwise_its_word(use):
    assert use([all_hold([word]) for word in WORDS]) == use(WORDS)


def test_a_verdict_keeps_its_outcome_as_a_plain_string():
    verdict = Verdict("key", "source", "claim", "ours", "data", "rule", is_positive(-5, 1))
    assert type(asdict(verdict)["outcome"]) is type(CONTRADICTED) is str


@pytest.mark.parametrize(
    ("errors", "outcome"),
    [(1.97, REPRODUCED), (1.95, INCONCLUSIVE), (-1.95, INCONCLUSIVE), (-1.97, CONTRADICTED)],
)
def test_a_normal_interval_reaches_196_hundredths_of_an_error(errors, outcome):
    assert is_positive(0.1 * errors, 0.1) == outcome
    assert (
        is_within(3 + 0.1 * errors, 0.1, 3, 9) == is_within(9 - 0.1 * errors, 0.1, 3, 9) == outcome
    )


def test_an_interval_that_touches_an_edge_is_inside_but_not_outside():
    assert is_within(2, 1, 1, 3, z=1) == REPRODUCED
    assert is_within(0, 1, 1, 3, z=1) == is_within(4, 1, 1, 3, z=1) == INCONCLUSIVE
    assert is_positive(1, 1, z=1) == is_positive(-1, 1, z=1) == INCONCLUSIVE


@pytest.mark.parametrize("side", [1, -1])
def test_diffusive_is_within_three_percent_and_about_within_ten(side):
    for distance, outcome in ((0.99, REPRODUCED), (1.01, CONTRADICTED)):
        assert is_diffusive([1 + side * 0.03 * distance] * 2) == outcome
        assert pool([5 + side * 0.5 * distance] * 2).about(5) == outcome


def test_only_outcomes_can_vote():
    with pytest.raises(ValueError, match="outcome"):
        vote([REPRODUCED, True])
