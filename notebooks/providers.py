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
# Could the liquidity providers keep the price diffusive, in place of the takers? The paper's
# providers are blind to the order flow, and its authors leave sighted ones for future work. We
# build some, and find that they can do the job. But on average they move their quotes against the
# trade, whereas real quotes follow it.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import Claims, judge, say, show

# %% tags=["parameters"]
PARTICIPATION = 0.6  # metaorders' share of trades, above 0
BETA = 1.5  # tail exponent, above 1
ALPHA = 0.5  # penetration chance, up to 0.5
K = 5  # trades that a follower follows
C = 0.6  # how strongly
TRADES = 1_000_000  # per run
SEED = 0

# %% tags=["hide-input"]
TRADES, K = map(int, [TRADES, K])
assert PARTICIPATION > 0, "PARTICIPATION must be above 0, to give a forecast"

# %% [markdown]
# ## Two dials
#
# We add two dials to the model of [the volatility chapter](volatility.py). A taker penetrates,
# or takes the whole best queue, with probability $\alpha(1 - a\,\epsilon_n\hat\epsilon_n)$. At
# $a = 1$ she is the paper's taker, and at $a = 0$ she ignores the predictor $\hat\epsilon_n$.
#
# A provider then refills the empty level. In the paper he tosses a coin to choose a buy or a sell.
# Ours is a **leaner**, who leans against the flow. He sells with probability
# $(1 + b\,\hat\epsilon)/2$, so when buyers are expected he tends to put the ask back. This is a
# simple form of "stimulated refill" {cite:p}`eisler2012price`. We give him the exact predictor,
# which is his best case.
#
# The penetration and the refill each move the mid by half a tick, $w/2$. The refill comes after the
# trade, so it leans against the *next* forecast. With $B_n = 1$ for a penetration, on average
#
# $$ r_n = \frac{w}{2}\,B_n\,\bigl(\epsilon_n - b\,\hat\epsilon_{n+1}\bigr). \tag{1} $$
#
# ## Sharing the work
#
# If the price drifts during a long metaorder, it trends. So consider an endless buy metaorder with
# participation $\pi$. The predictor and the mean sign are both $\pi$, so
# $\mathbb{E}[B\epsilon] = \alpha\pi(1 - a)$ and $\mathbb{E}[B] = \alpha(1 - a\pi^2)$. By Equation 1
# the drift vanishes when
#
# $$ b = \frac{1 - a}{1 - a\pi^2}. \tag{2} $$
#
# You might have guessed $a + b = 1$. But providers act only after a penetration, and adaptive
# takers give them fewer, so they must lean harder. We simulate a grid of mixtures on one flow. Look
# for a valley along the curve of Equation 2.

# %%
flow = lc.lmf_flow(TRADES, PARTICIPATION, BETA, seed=SEED + 2)
book = lc.Book()


def mixture(a, b, seed, follow=0.0):
    taker = lc.Adaptive(flow.predictor, ALPHA, adaptation=a)
    lean = np.clip(b * flow.predictor - follow, -1, 1)
    return lc.run_book(flow.signs, taker, book, lean=lean, seed=seed)


def trend(table):
    sigma = lc.signature_plot(table, [10, 1000]).sigma
    return sigma[1000] / sigma[10]


def balanced(a):
    return (1 - a) / np.maximum(1 - a * PARTICIPATION**2, 1e-9)  # never 0/0


dials = np.linspace(0, 1, 5)
grid = lc.sweep(trend, {"a": dials, "b": dials}, run=mixture, seed=SEED + 3)

# %%
ratio = grid.pivot(index="b", columns="a", values="value")
fig, ax = plt.subplots(figsize=(5.5, 4))
top = max(2.5, grid.value.max())
cells = ax.pcolormesh(dials, dials, ratio, cmap="Oranges", vmin=1, vmax=top)
for (b, a), value in ratio.stack().items():
    box = {"color": cells.to_rgba(value), "pad": 1}
    ax.text(a, b, f"{value:.2f}", ha="center", va="center", bbox=box)
ax.plot(np.linspace(0, 1), balanced(np.linspace(0, 1)))
ax.set(xlabel="Takers' adaptation $a$", xticks=dials)
ax.set(ylabel="Providers' lean $b$", yticks=dials)
show(
    fig,
    caption=f"""Simulated volatility per trade at a lag of 1,000 trades, divided by that at 10, for
    π = {PARTICIPATION} and β = {BETA}. A diffusive price gives one, give or take a few percent.
    The curve is Equation 2.""",
    alt="Ratios are near one along the predicted curve, and rise on both sides.",
)
say(f"""
The valley is there. Takers who adapt by half, with no help, leave a trend: their ratio is
{ratio.loc[0, 0.5]:.2f}. Providers can remove that trend, or do all the work alone. If they lean too
hard, the price drifts steadily *against* each metaorder, which is a trend too. Only the two ends of
the curve work at every $\\pi$.

This grid cannot tell the curve from the line $a + b = 1$. A sharper test, in a fold below, rejects
the line.
""")

# %% [markdown]
# ## Real quotes go the other way
#
# Diffusion cannot tell these markets apart, but the quote revision can. That is the move of the mid
# between the end of one trade and the start of the next. A buy raises the next forecast, so by
# Equation 1 leaning providers should then move the mid *down*. Real quotes tend to
# [move up](impact.py).
#
# The first two panels below show the revision in the direction of the trade. They plot it against
# correctness, which is the trade's sign times its public forecast. The last two show the
# [uncompensated share](efficiency.py) $U$. It is one if impact ignores the forecast, and zero if
# the forecast says nothing about returns. In real markets $U$ starts high, and falls when the
# forecast is made more trades in advance.
#
# We also try **followers**, providers who work beside the paper's takers. A follower tends to move
# his quote the way the last $K$ trades went. That alone would bring the drift back, so he also
# leans against the forecast. The two habits cancel over a long metaorder, but just after a few buys
# the following wins.

# %% tags=["hide-input"]
STEPS = [0, 1, 2, 3, 5, 10, 20]
public = lc.fit_dar(flow.signs, 20)
forecasts = [public.predict(flow.signs, steps=s) for s in STEPS]
late = book.mu / (book.mu + book.lam)  # chance that a trade beats the refill
B = C - C / K * (1 - late**K)


def following(signs):
    return C * pd.Series(signs).rolling(K).mean().shift().fillna(0).to_numpy()


def share(top, *bottom):
    """One mean over a product of others, with its error by the delta method."""
    parts = pd.DataFrame(dict(enumerate([top, *bottom]))).dropna()
    top = parts.pop(0)
    pulls = top - top.mean() * (parts / parts.mean() - 1).sum(axis=1)
    scale = parts.mean().prod()
    value, error = lc.average(pulls)
    return value / scale, error / abs(scale)


def examine(table):
    r = lc.returns(table)
    impact, revision = r.total * flow.signs, r.revision * flow.signs
    U = [share(r.total * z, impact, flow.signs * z) for z in forecasts]
    x = flow.signs * forecasts[0]
    return {
        "share": share(revision, impact),
        "sigma": lc.signature_plot(table, [1, 30]).sigma,
        "revision": lc.conditional_mean(revision / impact.mean(), x, 8),
        "U": pd.DataFrame(U, STEPS, ["value", "error"]),
    }


leaners = examine(mixture(0, 1, seed=SEED + 13))
followers = examine(mixture(1, B, seed=SEED + 14, follow=following(flow.signs)))
evidence = lc.load_evidence()
real = {
    name: s
    for name, s in evidence.studies.items()
    if np.isfinite(s.effects.revision_share.error)
}
real = lc.real_studies(real)
recorded = all(s.summary.origin == "recorded" for s in real.values())
origin = "recorded results" if recorded else "real data"
say(evidence.note)

# %%
fig, axes = plt.subplots(2, 2, figsize=(7.2, 5.6), sharex="row", sharey="row")
for name, model in {"Leaners alone": leaners, "Followers": followers}.items():
    curve, U = model["revision"], model["U"]
    style = {"fmt": "o-", "label": name}
    axes[0, 0].errorbar(curve.x, curve["mean"], curve.error, **style)
    axes[1, 0].errorbar(STEPS, U.value, U.error, **style)
for n, (name, s) in enumerate(real.items(), 2):
    curve, U = s.curves.revision, s.curves.efficiency.loc[STEPS]
    scaled = curve[["mean", "error"]].to_numpy().T / s.summary.mean_impact
    style = {"fmt": f"o-C{n % 8}", "label": name.replace("$", r"\$")}
    axes[0, 1].errorbar(curve.x, *scaled, **style)
    axes[1, 1].errorbar(STEPS, U.uncompensated, U.uncompensated_error, **style)
for top, bottom, title in zip(*axes, ["simulated", origin], strict=True):
    top.set(title=f"Revision, {title}", xlabel="Correctness")
    bottom.set(
        title=f"U, {title}", xlabel="Trades in advance", xticks=[0, 10, 20]
    )
    top.axhline(0, color="0.5", linewidth=0.8)
    top.legend(loc="lower left")
    bottom.legend()
axes[0, 0].set_ylabel("Revision / mean impact")
axes[1, 0].set_ylabel("Uncompensated share $U$")
show(
    fig,
    caption=f"""Quote revision and uncompensated share, with standard errors, for simulated
    providers and real markets. Followers follow {K} trades, with strength {C}. A real curve of $U$
    stops where its forecast has no skill.""",
    alt="Leaners' revisions are mostly negative, and those of followers and real markets positive.",
)

# %% tags=["hide-input"]
shares = pd.DataFrame([s.effects.revision_share for s in real.values()])
pooled = shares.value.mean(), np.linalg.norm(shares.error) / len(real)
value, _ = leaners["share"]
say(f"""
Revisions make up {pooled[0]:+.0%} of the impact in the average real market, but {value:+.0%} with
leaners alone. Leaners move their quotes against the trade, as we predicted.
""")
SIMULATED = f"Simulated, {TRADES // 2:,} trades a run or more"
claims = Claims(
    "Providers who lean", f"{SIMULATED}; {origin} for {', '.join(real)}"
)
verdict = claims.weigh(
    "providers-revision",
    "Leaning providers revise quotes the opposite way to real ones",
    claims.expect("the leaners' revision share", leaners["share"], high=0),
    claims.expect("the mean share in real markets", pooled, low=0),
)
judge(verdict, ours=True)
climb = followers["sigma"][30] / followers["sigma"][1] - 1
say(f"""
The followers come closer. Their revisions are {followers["share"][0]:+.0%} of the impact, and their
$U$ starts high and fades. But their price trends briefly: its signature plot climbs {climb:.0%}
over 30 trades. Their revisions also start negative and grow with correctness, where the paper finds
that real ones fade. And we designed them with the real curves in view, so nothing here shows that
real providers work this way.
""")

# %% [markdown]
# ## What we now know
#
# Takers who adapt only by half leave a trend in the price. Providers who lean against the expected
# flow can remove it, but on average they revise their quotes against the trade, unlike real ones.
# Providers who also follow recent trades come closer, but still miss in places.
#
# ## In more detail
#
# ### Testing Equation 2 on an endless metaorder
#
# We measure the drift as a share of the drift when nobody adapts. We allow 0.03 for the wide
# spreads that Equation 1 ignores. The drift is within that allowance on the curve of Equation 2,
# and beyond it on the line $a + b = 1$.

# %% tags=["hide-input"]
rng = np.random.default_rng(SEED + 1)
buys = rng.random(TRADES // 2) < (1 + PARTICIPATION) / 2
endless = np.where(buys, 1, -1)


def drift(a, b, seed, follow=0.0):
    taker = lc.Adaptive(PARTICIPATION, ALPHA, adaptation=a)
    lean = np.clip(b * PARTICIPATION - follow, -1, 1)
    table = lc.run_book(endless, taker, book, lean=lean, seed=seed)
    unadapted = ALPHA / 2 * PARTICIPATION
    return lc.average(lc.returns(table).total / unadapted)


on_curve, on_line = {}, {}
for n, a in enumerate(dials):
    on_curve[f"at a = {a:g}"] = drift(a, balanced(a), SEED + n)
for n, a in enumerate(dials[1:-1], 5):
    on_line[f"at a = {a:g}"] = drift(a, 1 - a, SEED + n)
claims = Claims(claims.source, SIMULATED)
verdict = claims.weigh(
    "providers-curve",
    "The drift vanishes at b = (1 − a)/(1 − aπ²), not at a + b = 1",
    claims.expect("the drift on the curve", on_curve, low=-0.03, high=0.03),
    claims.expect("the drift on the line", on_line, low=0.03),
)
judge(verdict, ours=True)

# %% [markdown]
# ### Does the leaners' inefficiency fade?
#
# Leaners compensate for the next trade and not for this one, so we predicted that their $U$ starts
# positive, and at least halves for a forecast made ten trades in advance. It falls by much more
# than half. But $U$ is small beside its errors, so the test just misses 95% confidence.


# %% tags=["hide-input"]
def fades(model):
    """Expect that U starts positive, and at least halves in ten trades."""
    first, later = model["U"].loc[0], model["U"].loc[10]
    spare = first.value / 2 - later.value, first.error / 2 + later.error
    return [
        claims.expect("U(0)", (first.value, first.error), low=0),
        claims.expect("U(0)/2 − U(10)", spare, low=0),
    ]


claim = "Leaning providers leave an inefficiency that fades within a few trades"
judge(claims.weigh("providers-fading", claim, *fades(leaners)), ours=True)

# %% [markdown]
# ### How the followers work
#
# A follower sells with probability $(1 + b\,\hat\epsilon - c\,\bar\epsilon)/2$, where
# $\bar\epsilon$ is the mean of the last $K$ signs and $c$ is how strongly he follows. So each sign
# has weight $c/K$. One of them is nearly always the penetrating trade itself, and following it only
# enlarges that trade's impact. The other signs would cause a drift, so we cancel them with a lean
# $b$ of about $c - c/K$.
#
# We chose $K$ and $c$ after seeing the real curves, so only the directions and the drift
# are tests. As predicted, the revision is positive, $U$ fades, and an endless metaorder leaves
# hardly any drift.

# %% tags=["hide-input"]
verdict = claims.weigh(
    "providers-followers",
    "Followers give a positive revision and a fading inefficiency",
    claims.expect("the revision share", followers["share"], low=0),
    *fades(followers),
)
judge(verdict, ours=True)
left_over = drift(1, B, seed=SEED + 20, follow=following(endless))
verdict = claims.weigh(
    "providers-followers-drift",
    "Followers leave no drift in a long metaorder",
    claims.expect("the drift", left_over, low=-0.03, high=0.03),
    rule="Its unit is the drift when nobody adapts.",
)
judge(verdict, ours=True)

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** With $a = 0$ and $b = 1$, returns can be predicted. Show that the price
# is diffusive at long lags all the same.

# %% [markdown] tags=["solution"]
# Apart from noise, $r_n$ is proportional to $\epsilon_n - \hat\epsilon_{n+1}$. A sum of these is a
# sum of uncorrelated surprises $\epsilon_n - \hat\epsilon_n$, plus two end terms that stay bounded.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Let providers follow only the last trade, with $c = 0.35$. What happens
# to the revision, and to $U$?

# %% tags=["solution"]
follow = 0.35 * np.append(0, flow.signs[:-1])
last = examine(mixture(1, 0.35 * late, seed=SEED + 22, follow=follow))
value, error = last["U"].loc[0]
say(f"""
Revisions rise to {last["share"][0]:.0%} of the impact. But an amplified surprise is still a
surprise, so $U$ starts at only {value:+.3f} ± {error:.3f}.
""")
