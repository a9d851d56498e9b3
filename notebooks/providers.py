# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Providers who lean, and takers who half adapt
#
# > This chapter goes past the paper. Its models and predictions are this book's, not the authors'.
#
# The paper ends with two things left to do. Its liquidity providers are blind, although its own
# data says that they are not. And its market is too perfect: real prices can be predicted for a
# few trades, and the authors expect that some inefficiency in the model would reproduce this. We
# try both. Takers get a dial for how much they adapt, and providers get a view of the order flow.
#
# **You will learn**
#
# - which mixtures of taking and providing keep the price diffusive;
# - why half the work from each side is not enough;
# - that providers who lean against the flow get a basic fact about real quotes backwards;
# - what kind of provider gets it right.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import (
    Verdict,
    is_positive,
    is_within,
    judge,
    plain,
    say,
    show,
    slider,
)

TRADES, PI, A = 1_000_000, 0.6, 0.25
Z = lc.critical_value()
SOURCE = "Providers who lean"

# %% [markdown]
# ## Two dials
#
# **Takers** penetrate with probability $\alpha(1 - a\,\epsilon_n\hat\epsilon_n)$. At $a = 1$ this
# is the paper's rule, and at $a = 0$ they ignore the predictor.
#
# **Providers** act when a penetration has opened the spread. In the paper's book the empty level
# is refilled by a buy or a sell with equal chances. Ours make it a sell with probability
# $(1 + b\,\hat\epsilon)/2$: when buyers are expected, they put the ask back. This is a simple form
# of the "stimulated refill" that the paper points to {cite:p}`eisler2012price`. We give them the
# private predictor, which is their best case; Exercise 2 takes it away.
#
# In a dense book a penetration moves the mid half a tick, and the refill half a tick either way
# (see [the volatility chapter](volatility.py)). Write $B_n = 1$ for a penetration. The refill comes
# after the trade, so it leans against the *next* forecast, and on average
#
# $$ r_n = \frac{w}{2}\,B_n\,\bigl(\epsilon_n - b\,\hat\epsilon_{n+1}\bigr). \tag{1} $$
#
# ## Which mixtures diffuse?
#
# Over long lags the variance is decided by the rare, very long metaorders. If the price drifts at
# all during one of them, up or down, their heavy tail makes it super-diffusive. So consider an
# endless buy metaorder. The predictor is then $\pi$, and so is the mean sign. The two averages in
# Equation 1 are
#
# $$ \mathbb{E}[B\epsilon] = \alpha\pi(1 - a), \qquad \mathbb{E}[B] = \alpha(1 - a\pi^2), $$
#
# and with $A = \alpha w/2$ the drift per trade is
#
# $$ \mathbb{E}[r] = A\pi\,\bigl[(1 - a) - b\,(1 - a\pi^2)\bigr]. \tag{2} $$
#
# One might have guessed that the two sides share the work, with $a + b = 1$. But providers can
# act only after a penetration, and adaptive takers give them fewer. They must lean harder:
#
# $$ b^* = \frac{1 - a}{1 - a\pi^2}. \tag{3} $$
#
# **Prediction.** The drift vanishes on the curve of Equation 3, and not on the line $a + b = 1$.
# We measure it in units of $A\pi$, the drift when nobody adapts, and allow 0.03 for the spreads
# wider than two ticks that Equation 1 ignores.


# %%
def balanced(a):
    return (1 - a) / (1 - a * PI**2)


endless = np.where(
    np.random.default_rng(1).random(TRADES // 2) < (1 + PI) / 2, 1, -1
)


def drift(a, lean, seed, book=None):
    table = lc.run_book(
        endless, lc.Adaptive(PI, adaptation=a), book, lean=lean, seed=seed
    )
    return np.array(lc.average(lc.returns(table).total)) / (A * PI)


# %%
dials = np.linspace(0, 1, 5)
on_curve = np.array(
    [drift(a, balanced(a) * PI, seed) for seed, a in enumerate(dials)]
)
on_line = np.array(
    [drift(a, (1 - a) * PI, seed) for seed, a in enumerate(dials[1:-1], 5)]
)

# %%
fig, ax = plt.subplots(figsize=(7.2, 3.2))
fine = np.linspace(0, 1)
ax.axhspan(-0.03, 0.03, color="0.9")
ax.plot(
    fine, 0 * fine, "C0", fine, fine * (1 - fine) * PI**2, "C1", linewidth=1
)
ax.errorbar(
    dials, on_curve[:, 0], Z * on_curve[:, 1], fmt="oC0", label="$b = b^*$"
)
ax.errorbar(
    dials[1:-1],
    on_line[:, 0],
    Z * on_line[:, 1],
    fmt="sC1",
    label="$b = 1 - a$",
)
ax.set(xlabel="Takers' adaptation $a$", ylabel=r"Drift (units of $A\pi$)")
ax.legend()
show(
    fig,
    caption="""Simulated drift during an endless metaorder, with 95% intervals. The lines are
    Equation 2, and the grey band is what we allowed.""",
    alt="The drift is near zero on the predicted curve, and clearly positive when a + b is one.",
)


# %%
def report(
    key,
    claim,
    ours,
    rule,
    outcomes,
    data="Simulated, half a million trades a run or more",
):
    judge(
        Verdict(key, SOURCE, claim, ours, data, rule, lc.all_hold(outcomes)),
        ours=True,
    )


value, error = on_curve[np.abs(on_curve[:, 0]).argmax()]
report(
    "providers-curve",
    "The drift vanishes at b = (1 − a)/(1 − aπ²), not at a + b = 1",
    f"Largest drift on the curve {value:+.3f} ± {error:.3f}; smallest on the line "
    f"{on_line[:, 0].min():+.3f}",
    "Every 95% interval is within 0.03 of zero on the curve, and above 0.03 on the line.",
    [is_within(*found, -0.03, 0.03, Z) for found in on_curve]
    + [is_positive(value - 0.03, error, Z) for value, error in on_line],
)

# %% [markdown]
# The drift is slightly negative where providers lean hardest. If wide spreads are to blame,
# a faster refill should cure it.

# %%
quick = drift(0, PI, seed=8, book=lc.Book(lam=5))

# %%
say(f"""
With limit orders ten times as frequent, the drift at $a = 0$ goes from {on_curve[0, 0]:+.3f} to
{quick[0]:+.3f} ± {quick[1]:.3f}. In a wide spread a leaning order can close two ticks at once, so
leaning is a little stronger than Equation 1 says.
""")

# %% [markdown]
# Now the paper's flow, with metaorders of all lengths. Every mixture gets the same signs, so that
# the differences between them are not the luck of the flow. Look for a valley along the curve.

# %%
flow = lc.lmf_flow(TRADES, PI, seed=2)
LAGS = [1, 3, 10, 30, 100, 300, 1000]


def mixture(a, b, seed, follow=0.0):
    taker = lc.Adaptive(flow.predictor, adaptation=a)
    return lc.run_book(
        flow.signs, taker, lean=b * flow.predictor - follow, seed=seed
    )


grid = lc.sweep(
    lambda t: lc.signature_plot(t, LAGS),
    {"a": dials, "b": dials},
    run=mixture,
    seed=3,
)
sigma = grid.pivot(index=["b", "a"], columns="lag", values="sigma")
ratio = (sigma[1000] / sigma[10]).unstack()

# %%
fig, ax = plt.subplots(figsize=(6, 4.4))
cells = ax.pcolormesh(
    dials, dials, ratio, cmap="Oranges", vmin=1, vmax=1.3 * ratio.max().max()
)
for (b, a), value in ratio.stack().items():
    box = {"color": cells.to_rgba(value), "pad": 1}
    ax.text(a, b, f"{value:.2f}", ha="center", va="center", bbox=box)
ax.plot(fine, balanced(fine), "C0", label="Equation 3")
ax.set(
    xlabel="Takers' adaptation $a$",
    ylabel="Providers' lean $b$",
    xticks=dials,
    yticks=dials,
)
ax.grid(False)
fig.legend(loc="outside upper left")
fig.colorbar(cells, label=r"$\sigma(1000)/\sigma(10)$")
noise = (grid.error / grid.sigma)[grid.lag == 1000].median()
show(
    fig,
    caption=f"""Simulated mixtures at $\\pi = {PI}$. A diffusive price has a ratio of one. The
    typical standard error is {noise:.0%}.""",
    alt="A map with a valley of ratios near one along the predicted curve, rising on both sides.",
)

# %% [markdown]
# Too much compensation is as bad as too little: a price that falls during every long buy is just
# as predictable as one that rises. The valley looks wide only because the excess variance goes as
# the *square* of the drift. It narrows as the lag grows.
#
# Equation 3 also shows what is special about the paper's choice. Only the two ends of the curve,
# takers alone and providers alone, work at every $\pi$. Any mixture has to be tuned to the flow,
# as the Tóth model had to be.

# %%
curves = grid.set_index(["b", "a"]).sort_index()
slider(
    {
        b: {
            f"a = {a:g}": curves.loc[b, a][["lag", "sigma", "error"]].T.values
            for a in (0, 0.5, 1)
        }
        for b in dials
    },
    name="Providers' lean b",
    xlabel=r"Lag $\ell$ (trades)",
    ylabel=r"$\sigma(\ell)$ (ticks)",
    logx=True,
    caption="""Simulated signature plots for three kinds of taker, with standard errors. As the
    providers lean harder, the flat curve passes from the takers who adapt to those who do not.""",
    alt="Each kind of taker has a flat signature plot at a different lean of the providers.",
)

# %% [markdown]
# ## What real markets do
#
# Diffusion cannot tell these mixtures apart, so we need two finer facts.
#
# The first is the **quote revision**, the move of the mid between the end of one trade and the
# start of the next. The paper finds that it goes the same way as the trade, and fades for the
# best predicted trades (see [the impact chapter](impact.py)). We measure it as a share of the
# whole impact.
#
# The second is the **inefficiency**, which we measure by the [uncompensated share](efficiency.py).
# With $z$ the public DAR forecast of a sign, made $s$ trades earlier than usual, it is
#
# $$ U(s) = \frac{\mathbb{E}[r\,z]}{\mathbb{E}[\epsilon\,r]\;\mathbb{E}[\epsilon\,z]}.
#    \tag{4} $$
#
# It is one if impact ignores the forecast, and zero if the forecast says nothing about returns.

# %% tags=["hide-input"]
STEPS = [0, 1, 2, 3, 5, 10, 20]
studies = lc.load_evidence().studies
real = lc.real_studies(
    {
        name: s
        for name, s in studies.items()
        if np.isfinite(s.effects.revision_share.error)
    }
)
recorded = all(s.summary.origin == "recorded" for s in real.values())
origin = f"{'recorded results for' if recorded else 'real data from'} {', '.join(real)}"
real_share = pd.DataFrame(
    [s.effects.revision_share for s in real.values()], list(real)
)
real_U = {name: s.curves.efficiency.loc[STEPS] for name, s in real.items()}

# %%
say(f"""
This page uses {plain(origin)}. There, quote revisions make up from
{real_share.value.min():.0%} to {real_share.value.max():.0%} of the impact.
""")

# %% [markdown]
# **Predictions for leaning providers.** By Equation 1 the signed revision is proportional to
# $-b\,\epsilon_n\hat\epsilon_{n+1}$. A buy raises the next forecast, so this is negative: the
# wrong sign.
#
# They should do better on inefficiency. With $a = 0$ and $b = 1$ the expected return is
# $A(\hat\epsilon_n - \mathbb{E}[\hat\epsilon_{n+1}])$. Providers compensate for the next trade,
# not for this one, and the forecast of the next is a little weaker. So $U$ starts positive
# and fades with $s$. Takers who adapt partly, with no providers, leave $U$ near $1 - a$ at
# every $s$: that kind of inefficiency never goes away.
#
# ## Providers who also follow
#
# If leaning gives the wrong sign, what gives the right one? A provider who has just been hit by
# buyers may fear that they know something, and move up. Let the chance of a sell be
# $(1 + b\,\hat\epsilon - c\,\bar\epsilon)/2$, where $\bar\epsilon$ is the mean of the last $K$
# signs. These providers follow the recent trades, and lean against the long-run forecast.
#
# One of the $K$ signs is the penetrating trade itself, unless $K$ more trades come before the
# refill. Its weight is therefore $c_0 = (c/K)\,[1 - (\mu/(\mu + \lambda))^K]$, and it simply
# amplifies that trade's impact. In an endless metaorder the other signs average $\pi$, and act
# like a negative $b$. Equation 2 becomes
#
# $$ \mathbb{E}[r] = A\pi\,\bigl[(1 + c_0)(1 - a) - (b - c + c_0)(1 - a\pi^2)\bigr]. \tag{5} $$
#
# **Prediction.** With the paper's takers and $b = c - c_0$ there is no drift. The revision is
# positive. And each trade goes on moving the price for $K$ trades, so $U$ is positive for
# about that long and then falls. We take $K = 5$, since real inefficiency lasts a few trades, and
# $c = 0.6$, about the most that keeps the chances between zero and one. These two were chosen
# with the real curves in view, so only the signs and the drift are tests.

# %%
K, C = 5, 0.6
B = C - C / K * (1 - (0.1 / (0.1 + 0.5)) ** K)


def following(signs):
    return C * pd.Series(signs).rolling(K).mean().shift().fillna(0).to_numpy()


MARKETS = {
    "The paper's takers": (1, 0, 0),
    "Half-adapted takers": (0.5, 0, 0),
    "Half-adapted, with leaners": (0.5, balanced(0.5), 0),
    "Leaners alone": (0, 1, 0),
    "The paper's, with followers": (1, B, following(flow.signs)),
}

# %%
public = lc.fit_dar(flow.signs, 20)
forecasts = {s: public.predict(flow.signs, steps=s) for s in STEPS}


def share(top, *bottom):
    """One mean over a product of others, with its error by the delta method."""
    parts = pd.DataFrame(dict(enumerate([top, *bottom]))).dropna()
    top = parts.pop(0)
    pulls = top - top.mean() * (parts / parts.mean() - 1).sum(axis=1)
    return np.array(lc.average(pulls)) / parts.mean().prod()


def examine(a, b, follow, seed):
    table = mixture(a, b, seed, follow)
    r = lc.returns(table)
    impact, revision = r.total * flow.signs, r.revision * flow.signs
    U = [share(r.total * z, impact, flow.signs * z) for z in forecasts.values()]
    x = flow.signs * forecasts[0]
    return {
        "share": share(revision, impact),
        "revision": lc.conditional_mean(revision / impact.mean(), x, 8),
        "U": pd.DataFrame(U, STEPS, ["value", "error"]),
        "sigma": lc.signature_plot(table, [1, 30, 1000]).sigma,
    }


found = {
    name: examine(*MARKETS[name], seed) for seed, name in enumerate(MARKETS, 10)
}

# %% [markdown]
# ## The comparison
#
# The models are on the left and the real markets on the right, on the same scales.

# %%
fig, axes = plt.subplots(2, 2, figsize=(7.2, 6.6), sharex="row", sharey="row")
for name, model in found.items():
    curve, U = model["revision"], model["U"]
    axes[0, 0].errorbar(
        curve.x, curve["mean"], curve.error, marker="o", label=name
    )
    axes[1, 0].errorbar(STEPS, U.value, U.error, marker="o")
for n, (name, s) in enumerate(real.items()):
    curve, unit, U = s.curves.revision, s.summary.mean_impact, real_U[name]
    style = {
        "color": str(0.18 * (n % 4)),
        "marker": "os^D"[n % 4],
        "elinewidth": 0.6,
    }
    label = name.replace("$", r"\$")
    axes[0, 1].errorbar(
        curve.x, curve["mean"] / unit, curve.error / unit, label=label, **style
    )
    axes[1, 1].errorbar(STEPS, U.uncompensated, U.uncompensated_error, **style)
for top, bottom, title in zip(
    *axes, ["Simulated", "Recorded" if recorded else "Real"], strict=True
):
    top.set(
        title=title,
        xlabel=r"Correctness $\epsilon\,\hat\epsilon$ (public predictor)",
    )
    bottom.set(
        xlabel="Age of the forecast, $s$ (trades)", xticks=[0, 5, 10, 15, 20]
    )
axes[0, 0].set_ylabel("Quote revision / mean impact")
axes[1, 0].set_ylabel(r"Uncompensated share $U$")
fig.legend(loc="outside lower center", ncols=3)
show(
    fig,
    caption="""Quote revision and inefficiency, with standard errors. A real market's curve of
    $U$ stops where its forecast no longer has any skill.""",
    alt="Of five models, only followers have positive revisions and a large, fading inefficiency.",
    paper="Figures 8 to 10",
)

# %%
rows = {
    name: {
        "Revision share": model["share"][0],
        "U(0)": model["U"].value[0],
        "U(10)": model["U"].value[10],
        "σ(30)/σ(1)": model["sigma"][30] / model["sigma"][1],
        "σ(1000)/σ(30)": model["sigma"][1000] / model["sigma"][30],
    }
    for name, model in found.items()
}
for name, s in real.items():
    U, plot = real_U[name].uncompensated, s.curves.signature.sigma
    values = [real_share.value[name], U[0], U[10], plot[30] / plot[1], np.nan]
    rows[name] = dict(zip(rows["Leaners alone"], values, strict=True))
summary = pd.DataFrame(rows).T
show(
    summary.round(2) + 0,
    caption=f"Five simulated markets, then {plain(origin)}.",
)


# %%
def quote(pair):
    return "{:+.3f} ± {:.3f}".format(*pair)


def fading(model):
    """By how much U(10) is below half of U(0), with a cautious error."""
    (first, first_error), (later, later_error) = (
        model["U"].loc[[0, 10]].to_numpy()
    )
    return first / 2 - later, first_error / 2 + later_error


leaners, followers = (
    found["Leaners alone"],
    found["The paper's, with followers"],
)
pooled = real_share.value.mean(), np.linalg.norm(real_share.error) / len(real)
report(
    "providers-revision",
    "Leaning providers revise quotes the opposite way to real ones",
    f"Revision share {quote(leaners['share'])}, against {quote(pooled)} in real markets",
    "At 95%, the share is negative in the model and positive on average over the real markets.",
    [
        is_positive(-leaners["share"][0], leaners["share"][1], Z),
        is_positive(*pooled, Z),
    ],
    data=f"Simulated, a million trades; {origin}",
)
report(
    "providers-fading",
    "Leaning providers leave an inefficiency that fades within a few trades.",
    f"U(0) = {quote(leaners['U'].loc[0])} and U(10) = {quote(leaners['U'].loc[10])}",
    "At 95%, U(0) is positive and U(10) is less than half of it.",
    [is_positive(*leaners["U"].loc[0], Z), is_positive(*fading(leaners), Z)],
)

# %%
left_over = drift(1, B * PI - following(endless), seed=20)
report(
    "providers-followers",
    "Followers give a positive revision and a fading inefficiency",
    f"Revision share {quote(followers['share'])}; U(0) = {quote(followers['U'].loc[0])} and "
    f"U(10) = {quote(followers['U'].loc[10])}",
    "At 95%, the share and U(0) are positive, and U(10) is less than half of U(0).",
    [
        is_positive(*x, Z)
        for x in (followers["share"], followers["U"].loc[0], fading(followers))
    ],
)
report(
    "providers-followers-drift",
    "Followers leave no drift in a long metaorder when b = c - c0.",
    f"Drift {quote(left_over)}, in units of the drift when nobody adapts",
    "The 95% interval is within 0.03 of zero.",
    [is_within(*left_over, -0.03, 0.03, Z)],
)

# %%
theirs, ours = (
    summary.loc[list(real)],
    summary.loc["The paper's, with followers"],
)
say(f"""
Signs are one thing and sizes another. In the real markets $U(0)$ is from
{theirs["U(0)"].min():.2f} to {theirs["U(0)"].max():.2f}. Leaners alone reach
{leaners["U"].value[0]:.2f}, and followers {ours["U(0)"]:.2f}. The followers' revisions are
{ours["Revision share"]:.0%} of the impact, against a real average of {pooled[0]:.0%}. Their
signature plot rises by {ours["σ(30)/σ(1)"] - 1:.0%} over the first 30 trades, and changes by
{ours["σ(1000)/σ(30)"] - 1:+.0%} from there to 1,000. In the real markets the change over the first
30 trades is from {theirs["σ(30)/σ(1)"].min() - 1:+.0%} to {theirs["σ(30)/σ(1)"].max() - 1:+.0%}.
""")

# %% [markdown]
# So the paper's two suggestions, taken literally, do not lead to real markets. Takers who adapt
# partly are inefficient for ever. Providers who lean can repair that, but they push the quotes the
# wrong way. What looks most like the data is a price that *under*-reacts to each trade and catches
# up over the next few. Our followers are one way to get it, and nothing here shows that they are
# the real one. They pay for it with a signature plot that rises at first. And their revisions grow
# with the correctness, from negative values, where the paper finds that they start positive and
# fade. Exercise 3 gets that right, and loses the inefficiency. No mixture here gets everything.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** With $a = 0$ and $b = 1$, returns can be predicted. Show that the price
# is diffusive at long lags all the same.

# %% [markdown] tags=["solution"]
# Apart from lotteries with mean zero, $r_n = A(\epsilon_n - \hat\epsilon_{n+1})$. Add up $\ell$ of
# them and shift the index of the predictor:
#
# $$ p_{n+\ell} - p_n = A\sum_{i=0}^{\ell-1} (\epsilon_{n+i} - \hat\epsilon_{n+i})
#    + A\,(\hat\epsilon_n - \hat\epsilon_{n+\ell}). $$
#
# The sum is a martingale, and the last term is never more than $2A$. The price stays within a
# fraction of a tick of an efficient one. Diffusion at long lags is a weaker property than
# efficiency.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** Real providers cannot know the private predictor. Let leaners work
# alone with a public DAR(20) forecast. Up to what lag is the price diffusive?

# %% tags=["solution"]
lean = np.nan_to_num(forecasts[0]).clip(-1, 1)
table = lc.run_book(
    flow.signs, lc.Adaptive(0, adaptation=0), lean=lean, seed=21
)
plots = {
    "Public": lc.signature_plot(table, LAGS).sigma,
    "Private": sigma.loc[1, 0],
}
show(
    pd.DataFrame(plots).T,
    caption="Simulated $\\sigma(\\ell)$ in ticks, by the leaners' forecast.",
)

# %% [markdown] tags=["solution"]
# The plot is flat to about the order of the model, and rises after. Providers with a short memory
# fail in the same way as the takers of the paper's Figure 13.

# %% [markdown] tags=["exercise"]
# **Exercise 3 (compute).** Let providers follow only the last trade, $K = 1$, with $c = 0.35$ and
# the paper's takers. Predict how the revision depends on the correctness, then measure it.

# %% tags=["solution"]
c = 0.35
last = examine(1, c / 6, c * np.append(0, flow.signs[:-1]), seed=22)
means = last["revision"]["mean"]
say(f"""
The refill now amplifies each penetration, so the revision is proportional to
$1 - \\epsilon\\hat\\epsilon$, like the mechanical impact. It goes from {means.iloc[0]:.2f} of the
mean impact in the lowest bin to {means.iloc[-1]:.2f} in the highest, and is
{last["share"][0]:.0%} of the impact overall. That is close to how the paper describes real ones.
But an amplified surprise is still a surprise: $U(0)$ is {quote(last["U"].loc[0])}.
""")
