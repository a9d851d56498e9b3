# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The impact of a metaorder
#
# > This chapter goes past the paper. Its predictions are not the authors'.
#
# A fund cares little about the impact of one trade. It wants to know how far the price will have
# moved by the end of its whole order, and how much of that move will last. The usual answer is
# the **square-root law**: impact grows like the square root of the order's size, and afterwards
# falls back to about two thirds of its peak {cite:p}`farmer2013efficiency`. The paper never asks
# what its model says. We can, because in a simulation we know who is behind each trade. All
# markets in this chapter are simulated.
#
# **You will learn**
#
# - why adaptive takers make impact grow like a logarithm;
# - how to measure impact without selecting on the future;
# - how impact grows and decays in the adaptive and Tóth models;
# - how to trace a small discrepancy to its cause.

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
    say,
    show,
)
from lobcore.plots import draw_band

RUNS = 6
SOURCE = "The impact of a metaorder"

# %% [markdown]
# ## The logarithmic law
#
# Take a buy metaorder. Let $I(m)$ be the expected move of the price from just before its first
# trade to just before the trade that follows its $m$-th. In the [adaptive model](adaptive.py) a
# trade moves the price by $A(\epsilon_n - \hat\epsilon_n)$ on average, with $A = \alpha w/2$.
#
# The first trade meets a predictor left over from the previous metaorder, which was as likely a
# sell as a buy. So it adds $A$. After $j$ trades the predictor is $\pi\mathcal{P}_j$, where
# $\mathcal{P}_j$ is the chance that the metaorder goes on. If it does go on, two things happen:
#
# - first come $(1-\pi)/\pi$ noise trades, on average. Their mean sign is zero, less than was
#   expected, so each adds $-A\pi\mathcal{P}_j$;
# - then comes the metaorder's own trade, which adds $A(1 - \pi\mathcal{P}_j)$.
#
# The sum is $A(1 - \mathcal{P}_j)$. The participation rate has dropped out, and
#
# $$ I(m) = A\Bigl(1 + \sum_{j<m} (1 - \mathcal{P}_j)\Bigr)
#    \approx A\beta\log m + \text{constant}, \tag{1} $$
#
# because $1 - \mathcal{P}_j \approx \beta/j$ for Pareto lengths. The price pays only for surprise,
# and the longer a metaorder has run, the less of a surprise its next trade is. The law is not ours:
# {cite:t}`gerig2007theory` derived a logarithm from the same premise, that returns are uncorrelated
# and liquidity responds to what is known of the active metaorders. We only work it out for this
# book and this flow.
#
# Now let the metaorder end at $m$. The predictor does not know this until a new metaorder starts,
# which each trade does with probability $\pi$. Up to and including that trade the mean sign is
# zero, and each adds $-A\pi\mathcal{P}_m$. After it, nothing depends on the old metaorder. So
# $\ell$ trades after the end, the impact is
#
# $$ I(m) - A\,\mathcal{P}_m\bigl(1 - (1-\pi)^{\ell}\bigr). \tag{2} $$

# %%
A, LONGEST = 0.25, 300
m = np.arange(1, LONGEST + 1)
goes_on = pd.Series(lc.continuation_probability(m), m)
law = A * (1 + (1 - goes_on).cumsum().shift(fill_value=0))

# %% [markdown]
# The [Tóth taker](toth.py) does not know how old its metaorder is. Only the book can slow it down,
# and the book forgets in one order lifetime, $\mu/\nu$ trades. After that each trade must add the
# same amount.
#
# **Predictions.**
#
# 1. The adaptive model follows Equation 1, whatever $\pi$ is. We ask for 5% up to $m = 30$, which
#    covers all but a few metaorders in a thousand, and draw the curve ten times further.
# 2. It is flatter than a square root: from 10 to 100 trades its exponent is below one half.
# 3. The Tóth model is linear beyond the memory of its book.
# 4. After the end, the adaptive price falls back as Equation 2 says, by less than $A$, and stays.
#
# ## Measuring without peeking
#
# The obvious estimate of $I(m)$ averages over the metaorders of length exactly $m$. There are very
# few of those, and their lengths are known only afterwards. Conditioning on the future is how
# spurious impact curves are made, so we should ask what is safe.
#
# In this flow a metaorder stops by a lottery that ignores the book, and the book sees only the
# past. So the path up to the $m$-th trade has the same law whether the metaorder then stops or
# not. We may average the $j$-th step over *all* metaorders that get that far, and add up the
# steps. Two things would not be safe: to end the last step at the metaorder's *next* trade, which
# assumes that there is one, and to group by volume, since the largest trades are the ones that
# penetrated.


# %%
def growth(flow, table, mid):
    """Mean impact and volume after each of a metaorder's first trades."""
    own = np.flatnonzero(flow.rank[:-1])
    rank, after = flow.rank[own], mid[own + 1]
    before = np.where(rank == 1, mid[own], np.roll(after, 1))
    steps = {
        "impact": flow.signs[own] * (after - before),
        "volume": table.volume.to_numpy()[own],
    }
    return pd.DataFrame(steps).groupby(rank).mean().cumsum().reindex(m)


# %% [markdown]
# Decay is different: there the end *is* the event that we condition on. We take the metaorders
# that stopped after 20 to 50 trades, and follow the price on from their first trade.

# %%
LAGS = np.array([0, 1, 2, 3, 5, 10, 20, 50, 100])


def decay(flow, mid):
    """Mean impact at each of LAGS after the end, and what Equations 1 and 2 need."""
    own = np.flatnonzero(flow.rank[: -LAGS[-1] - 2])
    rank = flow.rank[own]
    last = np.flatnonzero(
        (rank[1:] == 1) & (rank[:-1] >= 20) & (rank[:-1] <= 50)
    )
    start, end, length = own[last - rank[last] + 1], own[last], rank[last]
    paths = flow.signs[end, None] * (
        mid[end[:, None] + 1 + LAGS] - mid[start, None]
    )
    drop = A * goes_on[length].mean() / law[length].mean()
    return pd.DataFrame(
        {"kept": paths.mean(0) / paths[:, 0].mean(), "drop": drop}, LAGS
    )


# %% [markdown]
# We run the adaptive model at two participation rates. The Tóth model gets the two books of the
# paper's Figure 11: a fast one that remembers 10 trades, and a slow one that remembers 1,000.

# %%
MODELS = {  # trades in a run (more where the noise is larger), participation, taker, book
    "Adaptive, π = 1": (1_000_000, 1.0, None, lc.Book()),
    "Adaptive, π = 0.6": (1_500_000, 0.6, None, lc.Book()),
    "Tóth, fast book": (300_000, 1.0, lc.Toth(0.95), lc.Book(order_size=1)),
    "Tóth, slow book": (
        300_000,
        1.0,
        lc.Toth(0.95),
        lc.Book(lam=5e-3, nu=1e-4, order_size=1),
    ),
}
ADAPTIVE, TOTH = list(MODELS)[:2], list(MODELS)[2:]


def experiment(model, seed):
    trades, participation, taker, book = MODELS[model]
    flow = lc.lmf_flow(trades, participation, seed=seed)
    table = lc.run_book(
        flow.signs, taker or lc.Adaptive(flow.predictor), book, seed=seed
    )
    mid = (table.ask + table.bid).to_numpy() / 2
    return (
        growth(flow, table, mid)
        .join(decay(flow, mid), how="outer")
        .rename_axis("step")
    )


# %%
runs = lc.sweep(
    lambda found: found,
    {"model": MODELS},
    run=experiment,
    replicates=RUNS,
    seed=1,
)
Z = lc.critical_value(
    RUNS
)  # errors come from the scatter of a few independent runs


def across(model, column):
    """One row for each run, and one column for each step."""
    rows = runs[runs.model == model]
    return rows.pivot(index="replicate", columns="step", values=column).dropna(
        axis=1, how="all"
    )


# %% [markdown]
# ## Growth
#
# On these axes a logarithm is a straight line. The two participation rates should share one.

# %%
fig, ax = plt.subplots(figsize=(7.2, 3.4))
for model in ADAPTIVE:
    draw_band(ax, across(model, "impact"), model)
ax.plot(m, law, "k--", label="Equation 1")
ax.set(xscale="log", xlabel="Trades done, $m$", ylabel="Impact $I(m)$ (ticks)")
ax.legend()
show(
    fig,
    caption=f"Simulated impact of an adaptive metaorder, with 95% bands from {RUNS} runs.",
    alt="Impact follows the logarithmic law at both participation rates, slightly above it.",
)

# %% [markdown]
# To compare shapes we use two logarithmic axes, on which a power law is straight, and divide each
# curve by its value at ten trades. Size can be counted in trades or in shares. These differ,
# because each order is a fraction of a queue that the metaorder itself is changing. The
# square-root law is about shares.

# %%
fig, (left, right) = plt.subplots(1, 2, sharey=True)
for model in MODELS:
    impact, volume = across(model, "impact"), across(model, "volume").mean()
    scaled = impact / impact[10].mean()
    draw_band(left, scaled.set_axis(m / 10, axis=1), model)
    draw_band(right, scaled.set_axis(volume / volume[10], axis=1))
for ax, unit in ((left, "Trades"), (right, "Shares")):
    ax.plot([0.1, 50], np.sqrt([0.1, 50]), "k:", label="Square root")
    ax.set(
        xscale="log",
        yscale="log",
        xlabel=f"{unit}, relative to the first ten trades",
    )
left.set_ylabel("$I(m)/I(10)$")
left.legend()
show(
    fig,
    caption="Simulated impact against size in both models, with 95% bands.",
    alt="Adaptive impact bends below a square root. In shares, the slow Tóth book is close to one.",
)


# %%
def exponent(model, low, high, against=None):
    """Slope of log impact on log size between two steps, in each run."""
    impact = across(model, "impact")
    size = high / low if against is None else against[high] / against[low]
    return np.log(impact[high] / impact[low]) / np.log(size)


def quote(values):
    return f"{values.mean():.3f} ± {values.sem():.3f}"


# %%
rows = {
    model: {
        "Trades, 10 to 100": quote(exponent(model, 10, 100)),
        "Trades, 30 to 300": quote(exponent(model, 30, 300)),
        "Shares, 10 to 100 trades": quote(
            exponent(model, 10, 100, across(model, "volume"))
        ),
    }
    for model in MODELS
}
show(
    pd.DataFrame(rows).T,
    caption="""Exponent of simulated impact against size, with standard errors. Size is counted in
    trades, or in the mean number of shares traded so far. The square-root law says 0.5.""",
)


# %%
def report(
    key, claim, ours, rule, outcomes, data=f"Simulated, {RUNS} independent runs"
):
    judge(
        Verdict(key, SOURCE, claim, ours, data, rule, lc.all_hold(outcomes)),
        ours=True,
    )


misses = [
    across(model, "impact")[k] / law[k] - 1
    for model in ADAPTIVE
    for k in (3, 10, 30)
]
worst = max(misses, key=lambda miss: abs(miss.mean()))
report(
    "impact-logarithm",
    "Adaptive impact follows Gerig's logarithm, whatever π is",
    f"Largest difference {worst.mean():+.1%} ± {worst.sem():.1%}",
    "At 3, 10 and 30 trades and two values of pi, every 95% interval is within 5%.",
    [is_within(miss.mean(), miss.sem(), -0.05, 0.05, Z) for miss in misses],
)
slopes = [exponent(model, 10, 100) for model in ADAPTIVE]
report(
    "impact-below-root",
    "Counted in trades, adaptive impact is flatter than a square root",
    f"Exponents {' and '.join(map(quote, slopes))}",
    "From 10 to 100 trades, the 95% interval is below 0.5 at both values of pi.",
    [is_positive(0.5 - slope.mean(), slope.sem(), Z) for slope in slopes],
)
slope = exponent(TOTH[0], 30, 300)
report(
    "impact-toth-linear",
    "In the Tóth model, impact is linear beyond the memory of the book.",
    f"Exponent {quote(slope)}",
    "From 30 to 300 trades in a book that remembers 10, the 95% interval is within 0.1 of 1.",
    [is_within(slope.mean(), slope.sem(), 0.9, 1.1, Z)],
)

# %%
near, far = (
    [across(model, "impact")[k].mean() / law[k] - 1 for model in ADAPTIVE]
    for k in (10, 30)
)
say(f"""
The two adaptive curves differ from Equation 1 by {near[0]:+.1%} and {near[1]:+.1%} after 10 trades,
and by {far[0]:+.1%} and {far[1]:+.1%} after 30. The shape is right, but there is an excess that
grows with $m$ until it is as large as the 5% that we allowed. We come back to it below.
""")

# %% [markdown]
# Counted in trades, the two models miss the square root on opposite sides. The fast Tóth book
# even starts out convex, because the first trades must wear down a full queue before anything
# moves. The surprise is the slow Tóth book, counted in shares: it comes close to the square-root
# law. Its metaorder eats its way from the thin queues near the old price into the fuller ones
# behind, so later trades are larger and move the price less. This is concavity from the shape of
# the book, the mechanism of {cite:t}`toth2011anomalous`, and it can last only as long as the book
# remembers.
#
# A logarithm is not an absurd answer. In a large sample of American metaorders,
# {cite:t}`zarinelli2014beyond` found that one fits over a wider range of sizes than the square
# root does. [Later evidence](../book/further_reading.md) is for the square root.
#
# ## Decay

# %%
fig, ax = plt.subplots()
predicted = {}
for model in MODELS:
    draw_band(ax, across(model, "kept"), model, marker="o")
for model in ADAPTIVE:
    known = 1 - (1 - MODELS[model][1]) ** LAGS
    predicted[model] = pd.Series(
        1 - across(model, "drop")[0].mean() * known, LAGS
    )
    ax.plot(
        predicted[model],
        "k--",
        linewidth=1,
        label="Equation 2" * (model == ADAPTIVE[0]),
    )
ax.axhline(2 / 3, color="k", linestyle=":", label="Two thirds")
ax.set(xlabel="Trades since the end", ylabel="Impact, as a share of its peak")
ax.set_xscale("symlog", linthresh=1, linscale=0.4)
ax.set(xticks=LAGS, xticklabels=LAGS, xlim=(-0.2, 120))
fig.legend(loc="outside right center")
show(
    fig,
    caption="Simulated impact after metaorders of 20 to 50 trades have ended, with 95% bands.",
    alt="Adaptive impact drops at once and stays. Tóth impact decays slowly, or not at all.",
)

# %%
kept = {model: across(model, "kept") for model in MODELS}
misses = [kept[model][10] - predicted[model][10] for model in ADAPTIVE]
report(
    "impact-decay",
    "At the end the price falls by A times the chance of going on",
    f"{' and '.join(quote(kept[model][10]) for model in ADAPTIVE)} of the peak is kept, "
    f"against {predicted[ADAPTIVE[0]][10]:.3f}",
    "Ten trades after the end, the 95% interval is within 0.05 of the prediction at both pi.",
    [is_within(miss.mean(), miss.sem(), -0.05, 0.05, Z) for miss in misses],
)

# %%
lasting = 1 - A * goes_on / law
say(f"""
The adaptive price gives back a fixed amount, not a fixed share. By Equation 2 it keeps
{lasting[3]:.0%} of the peak after 3 trades and {lasting[300]:.0%} after 300, and never as little as
two thirds. A hundred trades after the end, the slow Tóth book keeps {quote(kept[TOTH[1]][100])}:
the metaorder has left a trail of thin levels, through which the price can fall back. The fast book
keeps {quote(kept[TOTH[0]][100])}: it filled in the trail as it went. So on both counts it is the
slow Tóth book, which is not diffusive, that looks most like the square-root law.
""")

# %% [markdown]
# ## A small excess
#
# Look again at the first figure. The simulated curves drift above Equation 1 as $m$ grows.

# %%
over = across(ADAPTIVE[0], "impact") - law
say(f"""
At $\\pi = 1$ the excess is {over[30].mean():.3f} ± {over[30].sem():.3f} ticks after 30 trades and
{over[100].mean():.3f} ± {over[100].sem():.3f} after 100. Something empties the best queue when the
taker did not mean to.
""")

# %% [markdown]
# There are two suspects.
#
# **The last share.** An order is at least one share, so a queue of one share is always taken
# whole. Each such accident adds half a tick. If this is the cause, then making the limit orders
# a hundred times larger will remove most of the excess.
#
# **The last order.** An old metaorder seldom penetrates, but it still takes a good part of the
# queue each time. If it leaves a single order, that order may be cancelled before another arrives
# or the next trade comes, which has probability $\nu/(\nu + \lambda + \mu)$. That adds half a tick
# too. If this is the cause, the size of an order is irrelevant, and a tenfold smaller $\nu$ will
# remove most of the excess.
#
# Long metaorders are rare, so we build one to order: nothing but buys, with the predictor frozen
# at its value after a hundred trades. The trade table tells us how often each suspect had the
# chance, so both can be priced with nothing fitted.


# %%
def last_order(table, book):
    """Expected move after each trade, from the cancellation of a best quote's only order."""
    ask = table.ask_volume - table.volume * (table.sign > 0)
    bid = table.bid_volume - table.volume * (table.sign < 0)
    alone = 1.0 * ask.between(1, book.order_size) - 1.0 * bid.between(
        1, book.order_size
    )
    return alone.to_numpy() * book.nu / (book.nu + book.lam + book.mu) / 2


def excess(seed, **rates):
    book, chosen = lc.Book(**rates), 0.5 * (1 - goes_on[100])
    table = lc.run_book(
        np.ones(1_500_000), lc.Adaptive(goes_on[100]), book, seed=seed
    )
    value, error = lc.average(lc.returns(table).total - chosen / 2)
    share = (table.ask_volume == 1).mean() * (1 - chosen) / 2
    order = last_order(table, book).mean()
    return 1000 * pd.Series(
        {"excess": value, "error": error, "share": share, "order": order}
    )


# %%
sizes = lc.sweep(dict, {"order_size": [1, 10, 100, 10_000]}, run=excess, seed=2)
rates = lc.sweep(dict, {"nu": [0.001, 0.02]}, run=excess, seed=3)
cases = pd.concat([sizes.assign(nu=0.01), rates.assign(order_size=100)])
cases = cases.astype({"order_size": int}).set_index(["order_size", "nu"])

# %%
fig, ax = plt.subplots(figsize=(7.2, 3.4))
names = [f"Order size {size:,}, ν = {nu:g}" for size, nu in cases.index]
ax.barh(names, cases.order, 0.6, label="Predicted from the last order")
ax.barh(
    names, cases.share, 0.6, cases.order, label="Predicted from the last share"
)
ax.errorbar(
    cases.excess,
    names,
    xerr=lc.critical_value() * cases.error,
    fmt="ko",
    label="Measured",
)
ax.set(
    xlabel="Excess impact (ticks per 1,000 trades)",
    ylim=(len(names) - 0.5, -0.5),
)
ax.legend(loc="lower right")
show(
    fig,
    caption="""Impact beyond Equation 1 in an endless simulated metaorder, with 95% intervals. The
    third row is the book used above.""",
    alt="The last share matters only for tiny orders. Otherwise cancellations give the excess.",
)

# %%
usual = cases.loc[100, 0.01]
suspects = {
    "share": (
        "queues of one share",
        "orders 100 times larger",
        cases.loc[10_000, 0.01],
    ),
    "order": (
        "cancellation of a queue's last order",
        "nu 10 times smaller",
        cases.loc[100, 0.001],
    ),
}
for key, (cause, cure, cured) in suspects.items():
    spare = (
        usual.excess / 2 - cured.excess,
        np.hypot(usual.error / 2, cured.error),
    )
    report(
        f"impact-excess-{key}",
        f"The excess comes from {cause}.",
        f"{usual.excess:.2f} ± {usual.error:.2f} ticks per 1,000 trades, and "
        f"{cured.excess:.2f} ± {cured.error:.2f} with {cure}",
        f"Reproduced if, at 95%, over half of it goes with {cure}; contradicted if less does.",
        [is_positive(*spare, lc.critical_value())],
        data="Simulated, an endless metaorder of 1.5 million trades",
    )

# %% [markdown]
# The last step is to go back to the paper's flow. We build the price that cancellations of a
# queue's last order would make alone, and measure a metaorder's impact on *that*.

# %%
flow = lc.lmf_flow(1_000_000, 1.0, seed=4)
table = lc.run_book(flow.signs, lc.Adaptive(flow.predictor), seed=4)
explained = growth(
    flow, table, np.append(0, last_order(table, lc.Book()).cumsum())
).impact

# %%
say(f"""
That impact is {explained[30]:.3f} ticks after 30 trades and {explained[100]:.3f} after 100,
against the {over[30].mean():.3f} ± {over[30].sem():.3f} and
{over[100].mean():.3f} ± {over[100].sem():.3f} that we wanted to explain. We should expect to fall a
little short, since a queue of two orders can be cancelled too.

The excess is small, but it comes again with every trade, while the logarithm's step $A\\beta/m$
shrinks. The two are equal near $m = {round(1000 * A * 1.5 / usual.excess, -2):,.0f}$. Beyond that,
impact in the adaptive model is linear too. The paper's "exactly diffusive" is exact only for a book
in which cancellations never empty a queue.
""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** A metaorder has done $m$ trades and you do not know whether it will go
# on. Use Equations 1 and 2 to show that you cannot profit from knowing $m$.

# %% [markdown] tags=["solution"]
# With probability $\mathcal{P}_m$ it goes on, and the price gains $A(1 - \mathcal{P}_m)$. With
# probability $1 - \mathcal{P}_m$ it has ended, and the price loses $A\mathcal{P}_m$. The mean is
# zero. So the decay appears only when we select the metaorders that ended, which no trader can do
# at the time.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (derive).** Keep the price unpredictable and the lengths Pareto, but demand
# $I(m) \propto \sqrt{m}$. How far must the price fall when a metaorder ends? Why can the adaptive
# model not do that?

# %% [markdown] tags=["solution"]
# The step up is $u_m \propto m^{-1/2}$. The fall $d_m$ must satisfy
# $\mathcal{P}_m u_m = (1 - \mathcal{P}_m)\,d_m$, so $d_m \approx u_m\,m/\beta \propto \sqrt{m}$.
# It has to grow without limit. In the adaptive model $u_m + d_m = A$, because all that a taker can
# change is the probability of moving a quote by one tick. A square root needs gaps that widen, or
# providers who withdraw.

# %% [markdown] tags=["exercise"]
# **Exercise 3 (compute).** Fall into the trap. Among the metaorders of exactly five trades at
# $\pi = 1$, compare the impact of the half with more volume with that of the half with less.

# %% tags=["solution"]
ends = np.flatnonzero((flow.rank[:-1] == 5) & (flow.rank[1:] == 1))
moved = (
    flow.signs[ends] * lc.returns(table).total.rolling(5).sum().to_numpy()[ends]
)
volume = table.volume.rolling(5).sum().to_numpy()[ends]
small, large = lc.conditional_mean(moved, volume, 2).itertuples()
say(f"""
The smaller half moved the price by {small.mean:.2f} ± {small.error:.2f} ticks and the larger by
{large.mean:.2f} ± {large.error:.2f}; Equation 1 gives {law[5]:.2f} for all together. The larger
half traded {large.x / small.x:.1f} times as much, so you might report an exponent of
{np.log(large.mean / small.mean) / np.log(large.x / small.x):.2f}. Yet both halves followed the same
rule. Their volumes were an outcome of the queues that they met, not a decision.
""")
