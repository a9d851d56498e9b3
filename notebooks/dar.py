# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Forecasting the next sign
#
# Write $+1$ for a buy and $-1$ for a sell. A day of trading is then a string of signs, and nearly
# every figure in the paper needs a forecast of the next one. The usual autoregression, a weighted
# sum of the past plus noise, cannot produce a series that takes only two values. What can?
#
# The paper's appendix answers with the *discrete autoregressive* model, DAR($p$), which it takes
# from {cite:t}`jacobs1978discrete` and {cite:t}`jacobs1983stationary`. We build it here on
# simulated signs, where the right answer is known. The [next chapter](predictability.py) turns it
# on real ones.
#
# **You will learn**
#
# - how copying the past gives signs a memory;
# - why fitting the model takes only a linear system;
# - how to forecast several trades ahead;
# - why a fitted model may be impossible to simulate, and what the paper's repair costs.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from statsmodels.regression.linear_model import yule_walker

from lobcore import (
    DAR,
    all_hold,
    autocorrelation,
    conditional_mean,
    fit_dar,
    pool,
    slope,
)
from lobcore.notebook import Verdict, judge, say, show
from lobcore.plots import draw_curve

# %% [markdown]
# ## Copy, or toss a coin
#
# Each new sign $X_n$ comes about in one of two ways. With probability $\chi$ it is a copy of an
# earlier sign, the one $i$ trades back with probability $\phi_i$. Otherwise it is a fresh draw
# $Z_n$, with mean $\mu_Z$. In symbols,
#
# $$ X_n = V_n X_{n - A_n} + (1 - V_n) Z_n, \tag{1} $$
#
# where the switch $V_n$ is 1 with probability $\chi$, and the lag $A_n$ is $i$ with probability
# $\phi_i$, for $i = 1, \dots, p$. All the $V$, $A$ and $Z$ are independent. A general Markov chain
# that remembers $p$ signs has $2^p$ parameters. This one has $p + 1$.
#
# Here is Equation 1 as a loop, with a fair coin for $Z$.


# %%
def copy_or_toss(chi, phi, trades, rng):
    signs = rng.choice([-1, 1], size=trades)  # the fresh draws Z
    copies = rng.random(trades) < chi  # the switches V
    lags = 1 + rng.choice(len(phi), size=trades, p=phi)  # the lags A
    for n in range(len(phi), trades):
        if copies[n]:
            signs[n] = signs[n - lags[n]]
    return signs


# %% [markdown]
# Our example resembles a real stock. Most signs are copies, and most copies are of the very last
# trade, with a thin tail of longer lags.

# %%
lags = np.arange(1, 21)
truth = DAR(chi=0.75, phi=lags**-2.0 / np.sum(lags**-2.0))
rng = np.random.default_rng(1)
signs = copy_or_toss(truth.chi, truth.phi, 1_000_000, rng)

# %%
fig, ax = plt.subplots(figsize=(7.2, 1.7))
for row, series in enumerate([rng.choice([-1, 1], size=200), signs[1000:1200]]):
    ax.bar(
        np.arange(200),
        0.4 * series,
        1,
        row,
        color=np.where(series > 0, "C0", "C1"),
    )
ax.set(xlabel="trade", yticks=[0, 1], yticklabels=["fair coin", "DAR(20)"])
ax.grid(False)
show(
    fig,
    caption="Two hundred simulated signs. Buys point up and sells down.",
    alt="Two strips of signs. The DAR strip has long runs; the coin's changes constantly.",
)

# %% [markdown]
# ## Fitting: the Yule–Walker equations
#
# Take the expectation of Equation 1 given the past, $\Omega_{n-1}$. The switch and the lag know
# nothing of that past, so
#
# $$ \hat X_n \equiv E[X_n \mid \Omega_{n-1}]
#    = \chi \sum_{i=1}^p \phi_i X_{n-i} + (1 - \chi)\mu_Z. \tag{2} $$
#
# This is the **predictor**. It is linear in the past signs, with **weights** $\chi\phi_i$.
# Averaging once more shows that the mean sign is $\mu_Z$.
#
# The surprise $X_n - \hat X_n$ is uncorrelated with anything in the past. So $X_n$ and $\hat X_n$
# have the same covariance with $X_{n-k}$. Divide by the variance, and the autocorrelations obey
#
# $$ \rho_k = \sum_{i=1}^p \chi\phi_i \, \rho_{k-i}, \qquad k \geq 1, \tag{3} $$
#
# with $\rho_0 = 1$ and $\rho_{-k} = \rho_k$. These are the Yule–Walker equations of an ordinary
# autoregression {cite:p}`hamilton1994time`. Put measured autocorrelations into the first $p$ of
# them and solve for the weights. Since the $\phi_i$ add up to one, $\chi$ is the weights' sum.


# %%
def solve_for_weights(signs, order):
    x = signs - signs.mean()
    rho = np.array([x[k:] @ x[: len(x) - k] for k in range(order + 1)]) / (
        x @ x
    )
    return np.linalg.solve(toeplitz(rho[:-1]), rho[1:])


by_hand = solve_for_weights(signs, 20)
model = fit_dar(signs, order=20)
with warnings.catch_warnings(
    action="ignore", category=FutureWarning
):  # about its return type
    by_statsmodels = yule_walker(signs.astype(float), order=20, method="mle")[0]

# %%
say(f"""
The library's weights differ from these by at most {np.abs(model.weights - by_hand).max():.0e},
and from those of statsmodels by at most {np.abs(model.weights - by_statsmodels).max():.0e}.
""")

# %% [markdown]
# Three programs can agree and all be wrong. The real test is whether the fit gives back the
# parameters that went in. We try it on ten series from the library's own simulator, which draws
# from the same law as our loop.

# %%
replicates = [truth.simulate(1_000_000, seed=seed) for seed in range(10)]
fits = [fit_dar(series, order=20) for series in replicates]
weights = [pool([fit.weights[i] for fit in fits]) for i in range(20)]
chi = pool([fit.chi for fit in fits])

# %%
fig, ax = plt.subplots()
ax.loglog(lags, truth.weights, "--", color="k", label="true")
ax.errorbar(
    lags,
    [w.value for w in weights],
    [w.margin for w in weights],
    fmt="o",
    label="library",
)
ax.plot(lags, by_hand, "x", color="C1", label="loop, fitted by hand")
ax.set(xlabel="lag $i$ (trades)", ylabel=r"weight $\chi\phi_i$", ylim=(2e-4, 1))
ax.legend()
show(
    fig,
    caption="""Weights recovered from simulated signs. Dots are means of ten series of a million,
    with 95% intervals. Crosses come from one series, so they scatter more, some off the plot.""",
    alt="Fitted weights lie on the true power law, with more scatter at long lags.",
)

# %%
judge(
    Verdict(
        "dar-recovered",
        "Appendix",
        "The Yule–Walker equations give the parameters of a DAR process.",
        f"χ = {chi} for a true {truth.chi}; first weight {weights[0]} for {truth.weights[0]:.4f}",
        "Simulated DAR(20), 10 series of a million signs",
        "Both 95% intervals lie within 1% of the true value.",
        all_hold(
            found.within(0.99 * true, 1.01 * true)
            for found, true in [
                (chi, truth.chi),
                (weights[0], truth.weights[0]),
            ]
        ),
    ),
    check=True,
)

# %% [markdown]
# ## Forecasting further ahead
#
# To forecast $X_{n+s}$ from $\Omega_{n-1}$, condition Equation 2 on that smaller past. The signs
# already seen stay as they are. Each one not yet seen becomes its own forecast:
#
# $$ \hat X_{n+s} = \chi \sum_{i=1}^p \phi_i Y_{n+s-i} + (1-\chi)\mu_Z, \qquad
#    Y_m = \begin{cases} X_m & m < n, \\ \hat X_m & m \geq n. \end{cases} \tag{4} $$
#
# Mind the paper's count: $s = 0$ is the very next trade. The obvious program appends one forecast
# after another.


# %%
def forecast(model, past, steps):
    known = list(past[-model.order :])
    for _ in range(steps + 1):
        latest_first = known[::-1][: model.order]
        known.append(
            model.weights @ latest_first + (1 - model.chi) * model.mean
        )
    return known[-1]


# %% [markdown]
# Every step is linear, so the result is again a weighted sum of the last $p$ signs seen. The
# library works out those weights once and applies them to the whole series.

# %%
ahead = {steps: model.predict(signs, steps) for steps in (0, 3, 10)}
worst = max(
    abs(forecast(model, signs[: n - 10], 10) - ahead[10][n])
    for n in range(100, 300)
)
say(
    f"On 200 forecasts with $s = 10$, the loop and the library differ by at most {worst:.0e}."
)

# %% [markdown]
# A forecast is **calibrated** if it means what it says: of all the times it says 0.4, the mean
# sign is 0.4. Calibrated forecasts lie on the diagonal below. Looking further ahead should not
# take them off it. It should only make them more timid.

# %%
fig, axes = plt.subplots(1, 3, figsize=(7.2, 2.7), sharex=True, sharey=True)
for ax, (steps, predictor) in zip(axes, ahead.items(), strict=True):
    ax.axline((0, 0), slope=1, color="0.6", linewidth=1)
    draw_curve(ax, conditional_mean(signs, predictor, 10), linestyle="")
    ax.set(xlabel=f"forecast, $s = {steps}$")
axes[0].set(ylabel="mean sign")
show(
    fig,
    caption="The mean simulated sign in ten equal-count bins of its forecast.",
    alt="In all three panels the points lie on the diagonal; their range shrinks as s grows.",
)

# %%
calibration = pool(
    [slope(series, truth.predict(series, 10)).value for series in replicates]
)
judge(
    Verdict(
        "dar-forecast",
        "Appendix",
        "Feeding forecasts back gives the expected sign s trades ahead",
        f"Slope of the sign on its forecast at s = 10: {calibration}",
        "Simulated DAR(20), 10 series of a million signs",
        "The 95% interval lies within 10% of 1.",
        calibration.about(1),
    ),
    check=True,
)

# %% [markdown]
# ## When a probability comes out negative
#
# One day of a busy stock has some twenty thousand trades. On so few, the small weights drown in
# noise, and Equation 3 is free to make them negative. That does little harm to a forecast. But
# nobody can copy a lag with negative probability, so such a model cannot be simulated.
#
# The paper's repair is to replace the $\phi_i$ by a moving average over ten lags and to set what
# is still negative to zero. We then rescale them to add up to one. Watch the first few lags.

# %%
day = fit_dar(signs[:20_000], order=20)
average = np.array(
    [day.phi[max(0, i - 5) : i + 5].mean() for i in range(20)]
).clip(min=0)
repaired = DAR(day.chi, average / average.sum())
assert np.allclose(repaired.phi, day.smoothed().phi)  # the library's version

# %%
fig, (left, right) = plt.subplots(1, 2)
left.plot(lags, day.weights, "o-", label="fitted")
left.plot(lags, repaired.weights, "s-", label="smoothed and clipped")
left.set(xlabel="lag (trades)", ylabel="weight", xticks=[1, 5, 10, 15, 20])
before = autocorrelation(signs, 50)
after = autocorrelation(repaired.simulate(1_000_000, seed=11), 50)
right.semilogx(range(1, 51), before[1:], label="original signs")
right.semilogx(range(1, 51), after[1:], label="from the repaired model")
right.set(xlabel="lag (trades)", ylabel="autocorrelation")
left.legend(), right.legend()
show(
    fig,
    caption="""The repair, on a fit to 20,000 simulated signs. Each autocorrelation comes from a
    million signs, and its error is about the width of the line.""",
    alt="Smoothing flattens the tall first weights, and the short-lag autocorrelation collapses.",
)

# %%
mse = pd.Series(
    {"fitted": day.score(signs).mse, "repaired": repaired.score(signs).mse}
)
say(f"""
The fit has {np.sum(day.phi < 0)} negative weights, the lowest {day.weights.min():.3f}. To be rid
of them, the repair cuts the first weight from {day.weights[0]:.2f} to {repaired.weights[0]:.2f}.
The correlation of neighbouring signs falls from {before[1]:.2f} to {after[1]:.2f}, and the mean
square error of the forecast would rise from {mse["fitted"]:.2f} to {mse["repaired"]:.2f}.
""")

# %% [markdown]
# The cure is stronger than the disease. It keeps $\chi$, the total amount of copying, but moves
# that copying to longer lags. So we always forecast with the raw weights. `DAR.simulate` applies
# the repair only to a model that has a negative weight, and what it then draws should not be
# trusted at short lags.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** For DAR(1) with $\mu_Z = 0$, find the autocorrelation, the forecast $s$
# steps ahead, and the mean length of a run of equal signs.

# %% [markdown] tags=["solution"]
# Equation 3 reads $\rho_k = \chi\rho_{k-1}$, so $\rho_k = \chi^k$. Equation 4 gives
# $\hat X_{n+s} = \chi^{s+1} X_{n-1}$. A run ends when the sign is not a copy and the coin
# disagrees, which has probability $(1-\chi)/2$. Its mean length is $2/(1-\chi)$.

# %% tags=["solution"]
chain = DAR(0.75, [1.0]).simulate(1_000_000, seed=12)
say(
    f"With $\\chi = 0.75$, simulated runs last {1 / np.mean(np.diff(chain) != 0):.2f} trades."
)

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Try a gentler repair: set the negative $\phi_i$ to zero and rescale,
# with no moving average. How much of the correlation between neighbours survives?

# %% tags=["solution"]
clipped = DAR(day.chi, day.phi.clip(min=0) / day.phi.clip(min=0).sum())
gentle = autocorrelation(clipped.simulate(1_000_000, seed=13), 1)[1]
say(f"""
It is {gentle:.2f}, against {before[1]:.2f} in the original signs and {after[1]:.2f} after
smoothing. Clipping has a bias of its own. It keeps the noise that happens to be positive, so at a
high order it moves weight to the long lags too.
""")

# %% [markdown] tags=["exercise"]
# **Exercise 3 (explore).** Fit orders from 1 to 500 to 5,000 signs. Score each on those signs and
# on new ones. Which order would each score have you choose?

# %% tags=["solution"]
seen, new = signs[:5000], signs[-200_000:]
trials = {order: fit_dar(seen, order) for order in (1, 5, 20, 100, 500)}
scores = {
    p: {"seen": m.score(seen).mse, "new": m.score(new).mse}
    for p, m in trials.items()
}
show(
    pd.DataFrame(scores).T.rename_axis("order"),
    caption="""Mean square error on simulated signs. The signs already seen flatter a large order,
    which is why `fit_dar` chooses its default order on signs that the fit has not seen.""",
)
