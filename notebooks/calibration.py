# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Fitting the model to a market
#
# > This chapter goes past the paper. Its method and predictions are this book's, not the authors'.
#
# The paper compares its model with real stocks by eye, at parameters that were not fitted to any
# of them. How well can the model do if we let it try its best? It is meant for large-tick markets,
# and our samples have one: an hour of the E-mini S&P 500 future. That is fewer than three thousand
# trades for seven parameters, so we first find out what so little data can tell us.
#
# **You will learn**
#
# - how to fit a model that you can simulate but whose likelihood you cannot write;
# - how to check the method, and its error bars, on markets whose parameters you know;
# - which parameters an hour of trading pins down;
# - where the fitted model fails.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import Verdict, is_within, judge, plain, say, show

SOURCE = "Fitting the model to a market"

# %% [markdown]
# ## Seven numbers in, eight numbers out
#
# We fit the [adaptive model](adaptive.py) with the takers' dial $a$ of
# [the last chapter](providers.py). The rate $\mu$ only sets the clock, so we measure the other
# rates against it. A limit order is one **lot**, the most common size of a market order: one
# contract for the E-mini. That leaves seven parameters. We give each a wide range, chosen to take
# in the E-mini, and treat all values in it as equally likely.

# %%
RANGES = pd.DataFrame(
    {
        "π": (0.6, 1.0),
        "β": (1.2, 2.4),
        "α": (0.05, 0.5),
        "a": (0.0, 1.0),
        "δ": (0.1, 0.9),
        "log₁₀ λ/μ": (0.3, 1.3),
        "log₁₀ ν/μ": (-2.0, -0.3),
    },
    index=["low", "high"],
)


def model(parameters, trades, seed):
    pi, beta, alpha, a, delta, lam, nu = parameters
    flow = lc.lmf_flow(trades, pi, beta, seed=seed)
    book = lc.Book(mu=1, lam=10**lam, nu=10**nu, order_size=1)
    return lc.run_book(
        flow.signs,
        lc.Adaptive(flow.predictor, alpha, delta, a),
        book,
        seed=seed,
    )


# %% [markdown]
# A market is boiled down to a few statistics, its **moments**. Each is there to inform a parameter.
#
# | Moment | Informs | Why |
# |---|---|---|
# | Sign autocorrelation at lags 1, 2–5 and 6–30 | $\pi$, $\beta$ | They set its height and decay |
# | Share of orders that penetrate | $\alpha$ | It is $\alpha$, less what adaptation saves |
# | Its drop when an order agrees with the last five | $a$ | It is zero if takers do not adapt |
# | Part of the queue that the other orders take | $\delta$ | They take less than $1 - \delta$ |
# | Share of orders that meet an open spread | $\lambda/\mu$ | A refill races the next trade |
# | Mean volume at the best | $\nu/\mu$ | Cancellations limit a queue's growth |
#
# None of them is a price change. We keep prices back, to test the fit. `market_moments` computes
# all of these from a trade table. Roots and logarithms make them more nearly linear in the
# parameters.


# %%
def fitted_moments(m):
    """The eight moments that are fitted, for a table with one row for each market."""
    near, far = (
        m[[f"sign_{k}" for k in lags]].mean(axis=1)
        for lags in (range(2, 6), range(6, 31))
    )
    shaped = [
        m.sign_1,
        near,
        np.sqrt(far.clip(lower=0)),
        m.penetration,
        m.penetration_drop,
    ]
    return np.column_stack(
        [*shaped, np.log(m.fraction), np.sqrt(m.open_spread), np.log(m.queue)]
    )


# %% [markdown]
# The market is the one in the panel whose spread is most often a single tick. If the panel has no
# real market with all that we need, the E-mini's [recorded](data.py) moments take its place.

# %%
emini = min(lc.load_recorded().values(), key=lambda s: s.summary.spread_ticks)
panel = {
    name: t
    for name, t in lc.load_panel().items()
    if t.attrs["origin"] == "real"
}
live = {
    name: lc.market_moments(table)
    for name, table in panel.items()
    if len(table) >= 500
}
live = {
    name: m
    for name, m in live.items()
    if m.filter(regex="^(?!penetration_at)").notna().all()
}
if live:
    name = min(live, key=lambda name: live[name].open_spread)
    market, count, label = live[name], len(panel[name]), name
else:
    market, count = emini.curves.moments.value, emini.summary.trades
    label = f"{emini.summary.name} (recorded)"
TRADES = min(count, emini.summary.trades)

# %%
say(f"""
The market on this page is **{plain(label)}**, with {count:,} trades. Its spread is one tick before
{1 - market.open_spread:.0%} of them. Each simulation below has {TRADES:,} trades.
{"" if live else "No suitable real data was found, so its moments are the recorded ones."}
{"That is fewer than the market has, so our intervals are too wide." if count > TRADES else ""}
{"**This is not a large-tick market: expect a poor fit.**" if market.open_spread > 0.5 else ""}
""")

# %% [markdown]
# ## The method
#
# Draw parameters at random, simulate a market of the same size from each draw, and keep the draws
# whose moments came closest to the market's. Those are the parameters that could have produced
# what we saw. This is approximate Bayesian computation.

# %%
rng = np.random.default_rng(1)
draws = pd.DataFrame(
    rng.uniform(*RANGES.to_numpy(), (1000, 7)), columns=RANGES.columns
)


def moments_of(parameters):
    return pd.DataFrame(
        [
            lc.market_moments(model(p, TRADES, rng))
            for p in parameters.to_numpy()
        ]
    )


library = fitted_moments(moments_of(draws))

# %% [markdown]
# In eight dimensions even the closest draws are not very close. So we add the correction of
# {cite:t}`beaumont2002approximate`. Among the kept draws, regress the parameters on the moments.
# Then slide each draw along that plane, to where its moments would have equalled the market's:
#
# $$ \theta_i' = \theta_i - (m_i - m_{\text{market}})^{\mathsf T}\,\hat b. \tag{1} $$
#
# The median of the $\theta_i'$ is our estimate, and their spread is its uncertainty.

# %%
KEPT = 150


def posterior(target, leave_out=()):
    """Plausible parameters for a market whose fitted moments are `target`."""
    offsets = (library - target) / library.std(axis=0)
    order = np.argsort(np.linalg.norm(offsets, axis=1))
    kept = order[~np.isin(order, leave_out)][:KEPT]
    design, theta = (
        np.column_stack([np.ones(KEPT), offsets[kept]]),
        draws.to_numpy()[kept],
    )
    plane = np.linalg.lstsq(design, theta)[0]
    spread = (theta - design @ plane) * np.sqrt(KEPT / (KEPT - len(plane)))
    return (plane[0] + spread).clip(*RANGES.to_numpy())


# %% [markdown]
# ## Does it find what we hid?
#
# Every draw is a simulated market whose parameters we know. We take 300 of them in turn, hide each
# from the rest, and fit it.
#
# **Prediction.** The 90% intervals contain the truth 90% of the time, give or take five points.
# The moments that count single trades will pin down $\alpha$, $\delta$ and $\lambda/\mu$. The rest
# will be vaguer: a few long metaorders decide the autocorrelation, adaptation shows only when the
# flow is predictable, and takers empty a queue long before cancellations matter.

# %%
truth = draws.to_numpy()[:300]
fits = [
    np.quantile(posterior(library[n], [n]), [0.05, 0.5, 0.95], axis=0)
    for n in range(300)
]
low, middle, high = np.moveaxis(fits, 1, 0)
covered = (low <= truth) & (truth <= high)
recovery = pd.DataFrame(
    {
        "Typical error": np.sqrt(np.mean((middle - truth) ** 2, axis=0)),
        "Error, as a share of a blind guess's": (middle - truth).std(axis=0)
        / truth.std(axis=0),
        "Coverage of the 90% interval": covered.mean(axis=0),
    },
    index=RANGES.columns,
)

# %%
fig, axes = plt.subplots(2, 4, figsize=(7.2, 4))
for n, (ax, parameter) in enumerate(zip(axes.flat, RANGES, strict=False)):
    ax.plot(truth[:, n], middle[:, n], ".", markersize=3, alpha=0.6)
    ax.plot(RANGES[parameter], RANGES[parameter], "k", linewidth=0.8)
    ax.set_title(parameter)
axes[1, 3].remove()
fig.supxlabel("True value", fontsize="medium")
fig.supylabel("Estimate", fontsize="medium")
show(
    fig,
    caption=f"Estimates against the truth in 300 simulated markets of {TRADES:,} trades each.",
    alt="Estimates hug the diagonal for alpha and delta, and scatter widely for adaptation.",
)
show(
    recovery.round(2),
    caption="How well each parameter is recovered from those simulations.",
)

# %%
rate, error = lc.average(covered.mean(axis=1), blocks=None)
verdict = Verdict(
    "calibration-recovery",
    SOURCE,
    "The 90% intervals contain known parameters 90% of the time",
    f"{rate:.1%} ± {error:.1%}, and {covered.mean(axis=0).min():.0%} for the worst parameter",
    f"300 simulated markets of {TRADES:,} trades",
    "The 95% interval for the coverage, over all seven parameters, is within 85% to 95%.",
    is_within(rate, error, 0.85, 0.95),
)
judge(verdict, ours=True)

# %%
left = recovery.iloc[:, 1].sort_values()
say(f"""
The best known parameters are {", ".join(left.index[:2])} and {left.index[2]}. The worst is
{left.index[-1]}: the data removes only {1 - left.iloc[-1]:.0%} of the error of a blind guess. The
takers' adaptation, which is the paper's whole subject, is typically missed by
{recovery["Typical error"]["a"]:.2f} on a scale from zero to one. An interval for such a parameter
says as much about the range that we chose as about the market.

We expected $\\nu/\\mu$ to be vague too, and the data removes {1 - left["log₁₀ ν/μ"]:.0%} of its
error. That precision is borrowed. We fixed a limit order at one lot, which leaves $\\nu$ as the
only way to set the volume at the best. Larger orders that are cancelled sooner would give the same
volume, and none of our moments was chosen to tell the two apart.
""")

# %% [markdown]
# ## The fit
#
# Now the real market. Beside it we fit a simulated stand-in, a fresh run of the model with known
# parameters. It shows what a fit looks like when the model is true.

# %%
KNOWN = pd.Series([0.9, 1.5, 0.3, 1.0, 0.5, 0.8, -1.0], RANGES.columns)
STAND_IN = "Simulated stand-in"
markets = {
    STAND_IN: lc.market_moments(model(KNOWN, TRADES, seed=2)),
    label: market,
}
plausible = {
    name: pd.DataFrame(
        posterior(fitted_moments(m.to_frame().T)), columns=RANGES.columns
    )
    for name, m in markets.items()
}


def interval(values):
    return "{1:.2f} ({0:.2f} to {2:.2f})".format(
        *np.quantile(values, [0.05, 0.5, 0.95])
    )


estimates = pd.DataFrame(
    {name: p.apply(interval) for name, p in plausible.items()}
)
estimates.insert(0, "Stand-in's truth", KNOWN)
show(estimates, caption="Fitted parameters: medians, with 90% intervals.")

# %%
fit = plausible[label]
pinned = [p for p in RANGES if fit[p].median() in RANGES[p].to_numpy()]
say(f"""
The fit puts the adaptation of {plain(label)} at {interval(fit["a"])}, where the paper's takers have
one. {f"It presses {' and '.join(pinned)} against the end of the range." if pinned else ""} But a
parameter means something only if the model does, so we look at that next.
""")

# %% [markdown]
# ## Model against market
#
# We simulate once from each of the plausible parameter sets. The scatter of these runs includes
# both our doubt about the parameters and the luck of a short sample. If the model is right, the
# market will look like one more of them.
#
# **Prediction.** The model has been told how often orders penetrate, and
# [that fixes its volatility](volatility.py). If it captures what moves the price, it will give the
# market's $\sigma(1)$ and $\sigma(10)$ to within 10%, without having seen a price. Its providers
# are blind, so it also says that quote revisions average zero; we allow a tenth of the mechanical
# impact.

# %%
replicas = {
    name: moments_of(parameters) for name, parameters in plausible.items()
}

# %%
PANELS = {  # prefix of the moments: title, x label, y label
    "sign_": ("Signs (fitted)", "Lag (trades)", "Autocorrelation"),
    "sigma_": ("Prices", "Lag (trades)", r"$\sigma(\ell)$ (ticks)"),
    "penetration_at_": (
        "Takers",
        "Opposite queue, up to (lots)",
        "Share that penetrate",
    ),
    "wait_below_": ("Timing", "Wait / mean wait", "Share of shorter waits"),
}


def overlay(name, colour):
    fig, axes = plt.subplots(2, 2, figsize=(7.2, 5))
    for ax, (prefix, (title, xlabel, ylabel)) in zip(
        axes.flat, PANELS.items(), strict=True
    ):
        seen = markets[name].filter(regex=f"^{prefix}")
        x = np.nan_to_num(
            seen.index.str.removeprefix(prefix).astype(float), posinf=64
        )
        low, middle, high = (
            replicas[name][seen.index].quantile([0.05, 0.5, 0.95]).to_numpy()
        )
        ax.fill_between(x, low, high, color="0.85")
        ax.plot(x, middle, color="0.4", label="Fitted model")
        ax.plot(x, seen, "o", color=colour, label=name.replace("$", r"\$"))
        ax.set(xscale="log", title=title, xlabel=xlabel, ylabel=ylabel)
    axes[1, 0].set_xticks(2 ** np.arange(7), [1, 2, 4, 8, 16, 32, "more"])
    axes[1, 0].minorticks_off()
    axes[0, 0].legend()
    return fig


# %%
show(
    overlay(STAND_IN, "C2"),
    caption="The simulated stand-in against its fitted model. Bands hold 90% of the model's runs.",
    alt="In all four panels the stand-in's points lie in or near the model's band.",
)

# %% [markdown]
# That is what success looks like: few points outside their bands, and none far outside.
# Here is the real market.

# %%
show(
    overlay(label, "C1"),
    caption=f"{plain(label)} against its fitted model. Bands hold 90% of the model's runs.",
    alt="The market against the model's bands for signs, prices, penetration and waiting times.",
)

# %%
CHECKS = {
    "sign_1": "Sign autocorrelation at lag 1 (fitted)",
    "penetration": "Share that penetrate (fitted)",
    "fraction": "Part taken by the others (fitted)",
    "open_spread": "Share at an open spread (fitted)",
    "queue": "Best volume, lots (fitted)",
    "mechanical": "Mechanical impact, ticks",
    "revision": "Quote revision, ticks",
    "sigma_1": "σ(1), ticks",
    "sigma_10": "σ(10), ticks",
    "order": "Market order, lots",
    "penetration_at_inf": "Penetration of queues over 32 lots",
    "wait_below_0.01": "Waits below 1% of the mean",
}
scores = {
    name: (m - replicas[name].median()) / replicas[name].std()
    for name, m in markets.items()
}
runs = replicas[label]
columns = {
    "Market": market,
    "Model": runs.median(),
    "Model's scatter": runs.std(),
}
columns |= {
    "Miss": scores[label].round(1) + 0,
    "Stand-in's miss": scores[STAND_IN].round(1),
}
show(
    pd.DataFrame(columns)
    .loc[list(CHECKS)]
    .rename(CHECKS)
    .round(3)
    .rename_axis(None),
    caption=f"""{plain(label)} against the fitted model. A miss is counted in standard deviations
    of the model's runs; one beyond about three is a failure.""",
)


# %%
def predicts(key, claim, moment, allowed, rule):
    value, expected, error = (
        market[moment],
        runs[moment].median(),
        runs[moment].std(),
    )
    ours = (
        f"Market {value:.3f} ticks, fitted model {expected:.3f} ± {error:.3f}"
    )
    data = f"{label}{', real data' * bool(live)}, {count:,} trades"
    rule = f"Reproduced if the 95% interval of the miss is within {rule}; contradicted if outside."
    outcome = is_within(value - expected, error, -allowed, allowed)
    judge(Verdict(key, SOURCE, claim, ours, data, rule, outcome), ours=True)


for lag in (1, 10):
    claim = f"Fitted to signs and volumes, the model predicts a real volatility at lag {lag}."
    predicts(
        f"calibration-sigma-{lag}",
        claim,
        f"sigma_{lag}",
        market[f"sigma_{lag}"] / 10,
        "10%",
    )
claim = "The fitted model predicts a real market's mean quote revision."
allowed = abs(market.mechanical) / 10
predicts(
    "calibration-revision",
    claim,
    "revision",
    allowed,
    "a tenth of the mechanical impact",
)

# %% [markdown]
# ## Where it fails

# %%
typical, failed = runs.median(), scores[label].abs() > 3
reversion = runs.sigma_10 / runs.sigma_1
findings = {
    "penetration_at_inf": f"""**Takers choose a size, not a fraction.** Queues of over 32 lots are
    emptied by {market.penetration_at_inf:.0%} of the orders that meet them, and by
    {typical.penetration_at_inf:.0%} in the model, whose takers decide to penetrate without looking
    at the queue. The mean order is {market.order:.1f} lots, against the model's
    {typical.order:.1f}.""",
    "wait_below_0.01": f"""**Trades come in bursts.** {market["wait_below_0.01"]:.0%} of the waits
    are shorter than a hundredth of the mean. A Poisson clock allows
    {typical["wait_below_0.01"]:.0%}. The fitted $\\lambda/\\mu$ is therefore a blend of very
    different speeds, not a rate that anyone could observe.""",
    "revision": f"""**Providers are not blind.** Between trades the quotes move a further
    {market.revision:.3f} ticks in the direction of the trade, against {typical.revision:.3f} in
    the model. The [providers who follow](providers.py) are a step in this direction.""",
    "sigma_1": f"""**The price moves differently.** Its $\\sigma(1)$ is
    {market.sigma_1 / typical.sigma_1:.1f} times the model's. And $\\sigma(10)/\\sigma(1)$ is
    {market.sigma_10 / market.sigma_1:.2f} in the market and {interval(reversion)} in the model. A
    ratio below one means that moves are partly undone, and one above that they go on.""",
}
bullets = [
    f"- {' '.join(text.split())}"
    for moment, text in findings.items()
    if failed[moment]
]
say(
    f"Of the {len(CHECKS)} statistics in the table, {plain(label)} misses by more than three "
    f"standard deviations on {failed[list(CHECKS)].sum()}, and the stand-in on "
    f"{(scores[STAND_IN][list(CHECKS)].abs() > 3).sum()}.\n\n"
    + "\n".join(bullets)
)

# %% [markdown] tags=["samples"]
# For the E-mini, the failure on large queues goes to the heart of the model. There a price moves
# when a queue has been worn down to almost nothing and an ordinary order finishes it. In the model
# it moves when a taker decides that it should. The two can agree on how often that happens, and
# disagree on why. So the fitted $a$ is not a measurement of how much real takers adapt.
#
# Keep the size of the evidence in mind, too. This is one quiet hour of one contract, on the evening
# of a holiday. It is enough to show that the model is wrong in these ways there, and not enough to
# say how wrong it is elsewhere.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Estimate $\lambda/\mu$ with no simulation. A share $q$ of the trades
# opens the spread by a tick. If it is never wider than two ticks, what share $o$ of the trades find
# it open? Try your formula on the stand-in.

# %% [markdown] tags=["solution"]
# The spread is open just after a share $o + q(1 - o)$ of the trades. It is still open at the next
# one with probability $\mu/(\lambda + \mu)$. Setting the product equal to $o$ gives
# $\lambda/\mu = q(1 - o)/o$.

# %% tags=["solution"]
q, o = markets[STAND_IN][["penetration", "open_spread"]]
say(f"""
For the stand-in this gives {q * (1 - o) / o:.1f}. The full fit gives
{interval(10 ** plausible[STAND_IN]["log₁₀ λ/μ"])}, and the truth is {10 ** KNOWN["log₁₀ λ/μ"]:.1f}.
""")

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Leave out the correction of Equation 1, and estimate each parameter by
# the median of the closest draws. How much worse is that?

# %% tags=["solution"]
scaled = library / library.std(axis=0)
closest = [
    np.argsort(np.linalg.norm(scaled - row, axis=1))[1 : KEPT + 1]
    for row in scaled[:300]
]
crude = np.median(draws.to_numpy()[closest], axis=1)
errors = {
    "Without": np.sqrt(np.mean((crude - truth) ** 2, axis=0)),
    "With": recovery.iloc[:, 0],
}
show(
    pd.DataFrame(errors).T.round(2),
    caption="Typical errors, without and with the correction.",
)

# %% [markdown] tags=["exercise"]
# **Exercise 3 (explore).** Adaptation is hard to see when the flow is hard to predict. Split the
# 300 test markets by their sign autocorrelation at lag 1, and compare the errors in $a$.

# %% tags=["solution"]
thirds = lc.conditional_mean((middle - truth)[:, 3] ** 2, library[:300, 0], 3)
say(f"""
The typical error in $a$ is {np.sqrt(thirds["mean"].iloc[0]):.2f} in the third with the weakest
autocorrelation, and {np.sqrt(thirds["mean"].iloc[-1]):.2f} in the third with the strongest. Takers
can only be seen to adapt when there is something to adapt to.
""")
