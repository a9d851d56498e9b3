import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.regression.linear_model import yule_walker

import lobcore
from lobcore import DAR, fit_dar
from lobcore.dar import predict_each

MODEL = DAR(0.7, [0.5, 0.1, 0.3, 0, 0.1], mean=0.2)


@pytest.mark.parametrize(("trades", "order"), [(50, 1), (3000, 20), (70_000, 500)])
def test_weights_equal_statsmodels(trades, order):
    signs = lobcore.lmf_flow(trades, seed=order).signs
    expected = yule_walker(signs.astype(float), order, method="mle", result_object=False)[0]
    np.testing.assert_allclose(fit_dar(signs, order).weights, expected, atol=1e-10)


def test_a_simulated_model_gives_back_its_parameters():
    fit = fit_dar(MODEL.simulate(500_000, seed=1), 5)
    assert (fit.chi, fit.mean) == pytest.approx((0.7, 0.2), abs=0.015)
    np.testing.assert_allclose(fit.phi, MODEL.phi, atol=0.01)


def test_the_fit_never_pairs_trades_across_a_night():
    days = np.repeat([0, 1, 2, 3], [400, 3, 250, 1])
    signs = MODEL.simulate(days.size, seed=2)
    x = signs - signs.mean()
    sums = np.array(
        [sum(x[n] * x[n - k] for n in range(k, x.size) if days[n] == days[n - k]) for k in range(7)]
    )
    expected = np.linalg.solve(toeplitz(sums[:-1]), sums[1:])
    np.testing.assert_allclose(fit_dar(signs, 6, days).weights, expected)


@pytest.mark.parametrize("lengths", [[400, 3, 9, 250], [8]])
def test_forgetting_surprises_gives_the_forecasts_made_afresh(lengths):
    days = np.repeat(np.arange(len(lengths)), lengths)
    signs = MODEL.simulate(days.size, seed=2)
    found = dict(predict_each(MODEL, signs, (0, 1, 2, 30), days))
    assert list(found) == [0, 1, 2, 30]
    for steps, forecast in found.items():
        np.testing.assert_allclose(forecast, MODEL.predict(signs, steps, days), atol=2e-10)


@pytest.mark.parametrize("seed", range(12))
def test_forecasts_follow_the_appendix_recursion(seed):
    rng = np.random.default_rng(seed)
    order, steps = int(rng.integers(1, 200)), int(rng.choice([0, 1, 3, 10]))
    model = DAR(rng.random(), rng.dirichlet(np.ones(order)), rng.uniform(-0.5, 0.5))
    days = np.repeat([5, 6, 7], rng.integers(1, [3000, 100, 30_000]))
    signs = rng.choice([-1, 1], days.size)
    forecast = model.predict(signs, steps, days)
    place = np.arange(days.size) - np.searchsorted(days, days)
    np.testing.assert_array_equal(np.isnan(forecast), place < order + steps)
    for n in [*rng.choice(np.flatnonzero(place >= order + steps), 20), days.size - 1]:
        known = list(signs[n - steps - order : n - steps])
        for _ in range(steps + 1):
            known.append(model.weights @ known[: -order - 1 : -1] + model.mean * (1 - model.chi))
        assert forecast[n] == pytest.approx(known[-1], abs=1e-9)


def test_equal_histories_give_equal_forecasts():
    forecast = DAR(0.61, [0.37, 0.63]).predict(MODEL.simulate(50_000, seed=1))
    assert np.unique(forecast[2:]).size == 4


def test_score_of_a_markov_chain_has_its_closed_form_and_an_honest_error():
    chain = DAR(0.6, [1.0])
    scores = np.array([chain.score(chain.simulate(4000, seed=seed)) for seed in range(200)])
    mse, error, bound, trades = scores.T
    assert mse.mean() == pytest.approx(1 - 0.36, abs=0.005)
    assert error.mean() == pytest.approx(mse.std(), rel=0.15)
    assert np.allclose(bound, 1.36) and (trades == 3999).all()


def test_default_order_finds_a_distant_lag_and_stays_small_without_one():
    distant = DAR(0.5, np.eye(40)[-1])
    assert 40 <= fit_dar(distant.simulate(20_000, seed=1)).order <= 100
    assert fit_dar(DAR(0.5, [1.0]).simulate(20_000, seed=1)).order <= 20
    assert fit_dar(lobcore.lmf_flow(1_000_000, 1, 1.2, seed=1).signs).order <= 500


@pytest.mark.parametrize("trades", [3, 4, 35, 41, 132])
def test_default_order_works_on_a_few_trades(trades):
    signs = np.resize([1, -1, -1, 1, 1], trades)
    assert fit_dar(signs).score(signs).trades >= 2


def test_negative_weights_are_smoothed_then_clipped():
    phi = np.zeros(40)
    phi[[10, 30]] = 1.5, -0.5
    model = DAR(0.8, phi)
    expected = np.where((np.arange(40) >= 6) & (np.arange(40) <= 15), 0.1, 0)
    np.testing.assert_allclose(model.smoothed().phi, expected, atol=1e-12)
    np.testing.assert_allclose(
        fit_dar(model.simulate(300_000, seed=1), 40).phi, expected, atol=0.01
    )


def test_an_order_near_the_sample_size_warns_and_one_beyond_is_refused():
    signs = MODEL.simulate(100, seed=1)
    with pytest.warns(UserWarning, match="overfit"):
        assert np.isfinite(fit_dar(signs, 98).score(signs).mse)
    with pytest.raises(ValueError, match="largest that can is 98"):
        fit_dar(signs, 99)
    with pytest.raises(ValueError, match="largest that can is 58"):
        fit_dar(signs, 70, days=np.arange(100) < 60)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fit_dar(np.ones(50)), "nothing to fit"),
        (lambda: fit_dar([1, -1]), "too few"),
        (lambda: fit_dar([1, -1, 1], 0), "order"),
        (lambda: fit_dar([1, -1, 1], days=[1, 1]), "days"),
        (lambda: DAR(1, [1]), "chi"),
        (lambda: DAR(0.5, [0.5]), "phi"),
        (lambda: DAR(0.5, []), "phi"),
        (lambda: DAR(-0.5, [1]).simulate(5, seed=1), "chi"),
        (lambda: MODEL.predict([1, -1], steps=-1), "steps"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
