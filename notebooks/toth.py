# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Can one number restore diffusion?
#
# Persistent signs make a [zero-intelligence book](santa_fe.py) trend. But a book also pushes back.
# The longer a level has been left alone, the more orders it has gathered, so a run of buys meets
# ever larger queues. {cite:t}`toth2011anomalous` built a model in which one parameter sets the
# balance between the two effects, and tuned it until the price diffused.
#
# The paper argues that this is not enough: the balance holds only while limit orders live, and only
# in a book that looks wrong in other ways. We test both objections. Everything here is simulated.
#
# **You will learn**
#
# - how sizing orders by the opposite queue can make a price trend or revert;
# - how to find a critical parameter, and its uncertainty, from noisy runs;
# - why the tuned model fails, and how much hangs on details that the paper leaves open.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from lobcore import (
    Book,
    Toth,
    all_hold,
    conditional_mean,
    critical_value,
    fit_dar,
    is_diffusive,
    pool,
    run_book,
    signature_plot,
    simulate,
    slope,
    sweep_signatures,
)
from lobcore.notebook import BUY, SELL, Verdict, is_positive, is_within, judge, say, show, slider
from lobcore.plots import band, draw_band, draw_curve

# %% [markdown]
# ## The model
#
# Limit orders and cancellations are those of the zero-intelligence book, and the signs come from
# [split metaorders](order_flow.py). What is new is the size of a market order. It is a random
# fraction $f$ of the volume at the opposite best, with density
#
# $$ P_\zeta(f) = \zeta\,(1-f)^{\zeta-1}, \qquad 0 \leq f \leq 1. \tag{1} $$
#
# The mean fraction is $1/(1+\zeta)$. A small $\zeta$ is an aggressive taker, and $\zeta = 1$ makes
# $f$ uniform. An order is at least one share. We round the rest down, so the price moves when a
# queue has been whittled to its last share and loses that too.
#
# The paper's Figure 11 uses two books. Both have $\mu = 0.1$ market orders a second, and a depth of
# $\lambda/\nu = 50$ shares far from the price. In the **fast** book a limit order lives for
# $\mu/\nu = 10$ trades, and in the **slow** one for 1,000. The caption gives neither the size of a
# limit order nor a participation rate. We take one share, which its depth implies, and no noise
# traders.

# %%
FAST, SLOW = {"lam": 0.5, "nu": 1e-2}, {"lam": 5e-3, "nu": 1e-4}
TOTH = {"model": "toth", "participation": 1.0, "trades": 1_000_000}
LAGS, ZETAS = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000], [0.3, 0.6, 0.95, 1.5, 2.5]


# %%
RUNS = {"replicates": 4, **TOTH}  # each table has a row for each run and a column for each lag
fast = sweep_signatures(LAGS, {"zeta": ZETAS}, seed=1, **RUNS, **FAST)
slow = sweep_signatures(LAGS, {"zeta": ZETAS}, seed=2, **RUNS, **SLOW)
between = sweep_signatures(LAGS, {"zeta": [0.95]}, seed=3, **RUNS, lam=5e-2, nu=1e-3)

# %% [markdown]
# ## Signature plots
#
# We need a rule for "flat", and we use the same one throughout. A price is **diffusive** between
# two lags if the 95% interval for the ratio of their $\sigma$, from independent runs, lies within
# 3% of 1. It is **super-diffusive** if the interval lies wholly above that range, and
# **sub-diffusive** if wholly below. Otherwise the runs do not decide.
#
# Look for any curve below that stays level all the way to the right.

# %%
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 4), sharey=True)
for zeta in ZETAS:
    draw_band(left, fast.loc[zeta], rf"$\zeta = {zeta}$")
for power, runs in {2: fast, 3: between, 4: slow}.items():
    draw_band(right, runs.loc[0.95], rf"$\nu = 10^{{-{power}}}$")
for ax in (left, right):
    ax.set(xscale="log", yscale="log", xlabel=r"lag $\ell$ (trades)")
left.set(ylabel=r"$\sigma(\ell)$ (ticks)", ylim=(0.015, 6))
left.legend(ncols=2, loc="upper left"), right.legend(loc="lower right")
show(
    fig,
    caption=r"""Left: the fast book, for five takers. Right: $\zeta = 0.95$ at three cancellation
    rates, with the depth held at 50 shares. Bands are 95% intervals from four simulated runs of a
    million trades.""",
    alt="Most curves turn upwards at long lags. In the slow book the curve first dips.",
    paper="Figure 11, top",
)

# %%
frozen = signature_plot(simulate(**TOTH, **FAST, zeta=5.0, seed=4), [1]).loc[1, "sigma"]
say(f"""
In the fast book the price trends, and more so for a more aggressive taker. A timid one flattens the
curve, but only by bringing the market to a halt: $\\sigma(1)$ falls from
{fast.loc[0.3][1].mean():.2f} ticks at $\\zeta = 0.3$ to {fast.loc[2.5][1].mean():.3f} at 2.5, and
to {frozen:.3f} at 5. The slow book has a different shape. Its price reverts at first, and trends
later.
""")

# %%
DATA = "Simulated Tóth model with one-share limit orders, 4 runs of a million trades a setting"
DIFFUSIVE = "The 95% interval of the ratio lies within 3% of 1."
late = {nu: pool((r[10_000] / r[100]).loc[0.95]) for nu, r in {0.01: fast, 1e-4: slow}.items()}
calming = pool(fast.loc[2.5][1] / fast.loc[0.3][1])

# %%
judge(
    Verdict(
        "toth-trends",
        "Figure 11, top",
        "At long lags the Tóth model is super-diffusive, whatever the cancellation rate.",
        f"At ζ = 0.95, σ(10000)/σ(100) = {late[0.01]} for ν = 0.01 and {late[1e-4]} for ν = 0.0001",
        DATA,
        "Both 95% intervals lie above 1.03.",
        all_hold(found.within(low=1.03) for found in late.values()),
    )
)
judge(
    Verdict(
        "toth-freezes",
        "Figure 11, top left",
        "The volatility of the Tóth model dies away as ζ grows.",
        f"σ(1) at ζ = 2.5 is {calming} times that at ζ = 0.3",
        DATA,
        "The 95% interval lies below 1.",
        calming.within(high=1),
    )
)

# %% [markdown]
# A rule that called every price diffusive would be worthless. So here is a control: the test that
# the [adaptive model](simulations.py) will have to pass, applied to the Tóth taker at the same
# rates.

# %%
trend = (fast[1000] / fast[1]).loc[0.95]
judge(
    Verdict(
        "toth-control",
        "Figure 11, top left",
        "The Tóth book is diffusive from lag 1 to lag 1,000.",
        f"σ(1000)/σ(1) = {pool(trend)} at ζ = 0.95 and ν = 0.01",
        DATA,
        DIFFUSIVE,
        is_diffusive(trend),
    ),
    control=True,
)

# %% [markdown]
# ## The critical taker
#
# Move the slider, and try to bring the slow book's curve at lag 1,000 level with its value at lag
# 10.

# %%
slow_shape, fast_shape = (runs[LAGS[:7]].div(runs[10], axis=0) for runs in (slow, fast))
flat = (LAGS[:7], np.ones(7))
slider(
    {
        zeta: {
            "slow book": band(slow_shape.loc[zeta]),
            "fast book": band(fast_shape.loc[zeta]),
            "diffusion": flat,
        }
        for zeta in ZETAS
    },
    name=r"$\zeta$",
    xlabel=r"lag $\ell$ (trades)",
    ylabel=r"$\sigma(\ell) / \sigma(10)$",
    logx=True,
    start=2,
    caption="Simulated signature plots, scaled to 1 at lag 10, with 95% intervals.",
    alt="As zeta grows the slow book goes from trending to reverting. The fast book only flattens.",
)

# %% [markdown]
# The value at which $\sigma(1000) = \sigma(10)$ is the **critical** $\zeta_c$. Bisection would be
# misled by the noise in each run. Instead we fit a parabola to the log ratio against $\log\zeta$,
# through all twenty runs. The interval for $\zeta_c$ is then every $\zeta$ at which the fit cannot
# be told from zero. This finds the balance of a typical run. The rare run with a giant metaorder
# trends far more, and would need a more timid taker.

# %%
log_zeta = np.log(slow.index.get_level_values("zeta"))
coefficients, covariance = np.polyfit(log_zeta, np.log(slow_shape[1000]), 2, cov=True)
grid = np.geomspace(ZETAS[0], ZETAS[-1], 1000)
powers = np.vander(np.log(grid), 3)
fitted = powers @ coefficients
margin = stats.t.ppf(0.975, len(slow) - 3) * np.sqrt(np.sum(powers @ covariance * powers, axis=1))
critical, (low, high) = grid[np.abs(fitted).argmin()], grid[np.abs(fitted) <= margin][[0, -1]]

# %%
fig, ax = plt.subplots()
ax.axhline(1, color="k", linewidth=1, linestyle="--")
ax.fill_between(grid, np.exp(fitted - margin), np.exp(fitted + margin), alpha=0.2, lw=0)
ax.semilogx(np.exp(log_zeta), slow_shape[1000], "o", label="slow book")
ax.semilogx(np.exp(log_zeta), fast_shape[1000], "s", label="fast book")
ax.set(xlabel=r"$\zeta$", ylabel=r"$\sigma(1000)/\sigma(10)$")
ax.set_xticks(ZETAS, map(str, ZETAS)), ax.minorticks_off(), ax.legend()
show(
    fig,
    caption="One point for each simulated run, and the 95% band of the fit to the slow book.",
    alt="The slow book's ratio crosses 1 near zeta 1. The fast book's sinks towards 1 from above.",
)

# %%
ends, dip = [pool(slow_shape[1000].loc[z]) for z in (0.3, 2.5)], (slow[100] / slow[1]).loc[0.95]
say(f"""
The slow book has $\\zeta_c = {critical:.2f}$, with a 95% interval from {low:.2f} to {high:.2f}. The
paper's value is 0.95. Equal ends do not make a flat curve, though. At $\\zeta = 0.95$,
$\\sigma(100)$ is only {dip.mean():.0%} of $\\sigma(1)$. Part of that fall is the jitter of a wide
spread: every limit order placed inside it moves the mid, and the next one is likely to move it
back.
""")

# %%
louder = pool(slow.loc[0.95][1] / fast.loc[0.95][1])
middle = [pool((runs[100] / runs[10]).loc[0.95]) for runs in (slow, between)]
critical_claims = {
    "toth-critical": (
        "With slow cancellation, the Tóth model passes from super- to sub-diffusion as ζ grows.",
        f"σ(1000)/σ(10) = {ends[0]} at ζ = 0.3 and {ends[1]} at ζ = 2.5",
        "The first 95% interval lies above 1.03 and the second below 0.97.",
        all_hold([ends[0].within(low=1.03), ends[1].within(high=0.97)]),
    ),
    "toth-critical-slow": (
        "At ν = 0.0001 the critical ζ is 0.95.",
        f"{critical:.2f}, with a 95% interval from {low:.2f} to {high:.2f}",
        "The interval lies within 10% of 0.95.",
        is_within((low + high) / 2, (high - low) / 2, 0.9 * 0.95, 1.1 * 0.95, z=1),
    ),
    "toth-critical-fast": (
        "At ν = 0.01 the critical ζ is 2.5.",
        f"σ(1000)/σ(10) = {pool(fast_shape[1000].loc[2.5])} there",
        DIFFUSIVE,
        is_diffusive(fast_shape[1000].loc[2.5]),
    ),
    "toth-plateau": (
        "At ν = 0.0001 and ζ = 0.95 the price is roughly diffusive from lag 1 to lag 100.",
        f"σ(100)/σ(1) = {pool(dip)}",
        DIFFUSIVE,
        is_diffusive(dip),
    ),
    "toth-window": (
        "Slow cancellation gives a stretch of sub-diffusion, which faster cancellation removes.",
        f"At ζ = 0.95, σ(100)/σ(10) = {middle[0]} for ν = 0.0001 and {middle[1]} for ν = 0.001",
        "The first 95% interval lies below 0.97 and the second above 1.03.",
        all_hold([middle[0].within(high=0.97), middle[1].within(low=1.03)]),
    ),
    "toth-quiet": (
        "Lowering the cancellation rate makes the volatility very low.",
        f"At a fixed depth, going from ν = 0.01 to 0.0001 multiplies σ(1) by {louder}",
        "The 95% interval lies below 1.",
        louder.within(high=1),
    ),
}
for key, (claim, ours, rule, outcome) in critical_claims.items():
    judge(Verdict(key, "Section 4", claim, ours, DATA, rule, outcome))

# %% [markdown]
# ## The wrong queues
#
# In most of the paper's stocks, the ask queue is *shorter* when a buy is expected: recent buys have
# eaten it. The push-back that balances the slow book works the other way round, since it needs a
# run of buys to meet longer queues. We condition both books on a public DAR(500) predictor, each at
# the paper's critical $\zeta$.

# %%
fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.3))
tilt = {}
for ax, name, rates, zeta in zip(axes, ["slow", "fast"], [SLOW, FAST], [0.95, 2.5], strict=True):
    market = simulate(**TOTH, **rates, zeta=zeta, seed=5)
    predictor = fit_dar(market["sign"], 500).predict(market["sign"])
    for side, colour in {"ask": BUY, "bid": SELL}.items():
        draw_curve(
            ax, conditional_mean(market[f"{side}_volume"], predictor, 10), side, color=colour
        )
    tilt[name] = slope(market["ask_volume"] - market["bid_volume"], predictor)
    ax.set(
        xlabel=rf"predictor ({name} book, $\zeta = {zeta}$)", ylabel="volume at the best (shares)"
    )
axes[0].legend()
show(
    fig,
    caption="Best volumes in a million simulated trades, with two standard errors.",
    alt="The ask volume rises with the predictor in the slow book, and falls in the fast book.",
    paper="Figure 11, bottom",
)

# %%
judge(
    Verdict(
        "toth-volumes",
        "Figure 11, bottom",
        "When a buy is likely, the Tóth book has more at the ask if cancellation is slow, "
        "and less if it is fast.",
        "Slope of ask less bid volume on the predictor: "
        + "; ".join(
            f"{s.value:.1f} ± {s.error:.1f} shares ({name})" for name, s in tilt.items()
        ).replace("-", "−"),
        "Simulated Tóth model, a million trades for each book",
        "The first 95% interval lies above zero and the second below.",
        all_hold(
            is_positive(sign * tilt[name].value, tilt[name].error, critical_value())
            for name, sign in {"slow": 1, "fast": -1}.items()
        ),
    )
)

# %% [markdown]
# The kink in the middle is real. A predictor near zero often means that the last sign went against
# a run, and the queues still remember the run.
#
# The slopes at the ends are the paper's dilemma. Slow cancellation buys a balance for a while, with
# queues that lean the wrong way. Fast cancellation gets the queues right, and the price trends or
# stands still.
#
# ## How much depends on the details?
#
# The original study, {cite:t}`toth2011anomalous`, is said to give critical values of 2.5, 0.95 and
# 0.65 for $\gamma = 0.3$, 0.5 and 0.8, at $\lambda = 0.5$ and $\nu = 10^{-4}$. We could open only
# its abstract, so take those as second-hand. Note the $\lambda$: it is a hundred times that of our
# slow book. Does that matter, and what else might?
#
# We change one thing at a time, keeping the same signs where we can. A critical value lies between
# the two $\zeta$ that we try only if the ratio passes through 1.

# %%
variants = {
    "the slow book": {},
    "round to the nearest share": {"rounding": "nearest"},
    "round up": {"rounding": "ceil"},
    "no orders at the mid": {"mid": "empty"},
    "limit orders of 100 shares": {"order_size": 100},
    "λ = 0.5": {"lam": 0.5},
}


def summary(table):
    sigma = signature_plot(table, [1, 10, 100, 1000])["sigma"]
    spread = (table["ask"] - table["bid"]).mean()
    return {
        "spread": spread,
        "σ(1)": sigma[1],
        "σ(100)/σ(1)": sigma[100] / sigma[1],
        "ratio": sigma[1000] / sigma[10],
    }


found = {
    (name, zeta): summary(simulate(**TOTH, **(SLOW | change), zeta=zeta, seed=6))
    for name, change in variants.items()
    for zeta in (0.95, 2.5)
}

# %% [markdown]
# One more suspect is the law of metaorder sizes. Rounding down a continuous Pareto number gives the
# same tail exponent as ours, with fewer single trades.

# %%
rng = np.random.default_rng(6)
sizes = (1 + rng.pareto(1.5, 500_000)).astype(int).clip(max=1_000_000)
signs = np.repeat(rng.choice([-1, 1], sizes.size), sizes)[:1_000_000]
for zeta in (0.95, 2.5):
    market = run_book(signs, Toth(zeta), Book(**SLOW, order_size=1), seed=6)
    found["sizes from a continuous law", zeta] = summary(market)

# %%
scatter = np.std(np.log(slow_shape[1000]) - np.polyval(coefficients, log_zeta), ddof=3)
details = pd.DataFrame(found).T
table = details.xs(0.95, level=1).rename(columns={"ratio": "ratio at 0.95"})
table["ratio at 2.5"] = details.xs(2.5, level=1)["ratio"]
show(
    table.round(2),
    caption=f"""One simulated million trades for each entry. The ratio is σ(1000)/σ(10), which
    scatters by about {scatter:.0%} between runs. All rows but the last share their signs, and so
    their luck. The first three columns are at ζ = 0.95; spread and σ(1) are in ticks.""",
)

# %%
others = {}
for gamma, zeta in {0.3: 2.5, 0.8: 0.65}.items():
    runs = sweep_signatures([10, 1000], {"zeta": [zeta]}, seed=7, **RUNS, **SLOW, beta=1 + gamma)
    others[gamma] = pool(runs[1000] / runs[10])
say(f"""
Rounding and the rule at the mid hardly move the crossing, and the other size law favours a trend.
What changes the character of the book is the rate of limit orders. At $\\lambda = 0.5$ a tick, the
spread is refilled almost at once, the ratio at $\\zeta = 0.95$ is
{table.loc["λ = 0.5", "ratio at 0.95"]:.2f}, and the early dip is gone. Limit orders of 100 shares
act in much the same way.

So our verdict on the plateau hangs on our choice of order size. The
paper's text speaks of 100-share orders, and with them the slow book is much nearer to flat:
$\\sigma(100)/\\sigma(1) = {table.loc["limit orders of 100 shares", "σ(100)/σ(1)"]:.2f}$. But then
it trends at $\\zeta = 0.95$. None of our variants gives the plateau and the critical value
together.

The quoted 0.95 belongs to a book with $\\lambda = 0.005$ a tick, as the paper's caption implies.
Both readings would agree if the original 0.5 were per unit of price with a tick of 0.01, but that
is our guess. And it does not settle everything. At the values quoted for the other two flows, the
slow book's ratio should be 1. It is {others[0.3]} for $\\gamma = 0.3$ and
{others[0.8]} for $\\gamma = 0.8$. Our critical line depends more steeply on the
memory than the quoted one, and we do not know why.
""")

# %% [markdown]
# None of this rescues the model. {cite:t}`mastromatteo2013agent` report in their abstract that its
# transition is only a crossover, which is what we see: a curve that is level between two chosen
# lags and bends between and beyond them. The [next chapter](adaptive.py) stops tuning $\zeta$ and
# lets it move.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Suppose that nothing refills a queue of $V$ shares. About how many market
# orders does it take to whittle it down to one? What does that say about the worth of a deep queue?

# %% [markdown] tags=["solution"]
# Each order multiplies the queue by $1-f$. By Equation 1, $-\log(1-f)$ is exponential with mean
# $1/\zeta$, so it takes about $\zeta\log V$ orders. A queue ten times as deep holds out only
# $2.3\,\zeta$ orders longer. That is why the book pushes back so weakly.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Take the memory out of the flow with `participation=0`, in the slow
# book. Which of the two effects is left?

# %% tags=["solution"]
coin = summary(simulate(**TOTH | {"participation": 0.0}, **SLOW, seed=8))
say(f"Only the push-back, so the price reverts: $\\sigma(1000)/\\sigma(10) = {coin['ratio']:.2f}$.")
