"""The DAR fit and predictor beside statsmodels and NumPy, on ten million signs."""

import numpy as np
from statsmodels.regression.linear_model import yule_walker
from timing import race, report

import lobcore

ORDER = 500

if __name__ == "__main__":
    signs = lobcore.lmf_flow(10_000_000, seed=1).signs
    floats, model = signs.astype(float), lobcore.fit_dar(signs, ORDER)

    def with_libraries():
        weights = yule_walker(floats, ORDER, method="mle", result_object=False)[0]
        return np.convolve(floats - floats.mean(), weights, "valid")

    ours, theirs, one_step, ten_steps = race(
        lambda: lobcore.fit_dar(signs, ORDER).predict(signs),
        with_libraries,
        lambda: model.predict(signs),
        lambda: model.predict(signs, steps=10),
        rounds=5,
    )
    report("DAR(500) fit and predictor, seconds", ours)
    report("statsmodels and numpy.convolve / lobcore", theirs / ours, 1)
    report("predictor 10 steps ahead / one step", ten_steps / one_step)
