# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The taker who adapts
#
# In the [Tóth model](toth.py) one number, $\zeta$, must cancel the memory of the flow at every time
# scale, and it cannot. The paper's central idea is to let that number move. A trader whose order
# everyone expects takes less of the book; one whose order is a surprise takes more. Is there a way
# of doing so that leaves the price *exactly* unpredictable?
#
# There is, and it takes four short steps to find. We check each with a simulation.
#
# **You will learn**
#
# - how an exponent $g$ sets the chance that an order moves the price;
# - which $g$ makes expected returns vanish;
# - how to put a rule of your own into the simulated market.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from lobcore import (
    Adaptive,
    Exponents,
    all_hold,
    conditional_mean,
    liquidity,
    lmf_flow,
    penetration,
    pool,
    returns,
    run_book,
    signature_plot,
    slope,
)
from lobcore.notebook import ABOUT, Verdict, judge, say, show
from lobcore.plots import draw_curve

ALPHA, DELTA = 0.5, 0.05

# %% [markdown]
# ## Step 1: from an exponent to a probability
#
# As before, a market order takes a fraction $f$ of the volume at the opposite best. Now the
# exponent of its law depends on the order's **correctness** $x = \epsilon_n\hat\epsilon_n$, which
# is near 1 for an order that was firmly expected and near $-1$ for a great surprise:
#
# $$ P(f \mid x) = g(x)\,(1-f)^{g(x)-1}, \qquad 0 \leq f \leq 1. \tag{1} $$
#
# A continuous $f$ is never exactly 1, so the paper adds that an order with $f \geq 1-\delta$ takes
# the whole best. Such an order **penetrates** the book. The chance of that is
#
# $$ \int_{1-\delta}^1 g\,(1-f)^{g-1}\,df = \delta^{\,g}. \tag{2} $$
#
# Since $\delta < 1$, a larger $g$ is a more careful taker. Equation 2 holds for any $\delta$, so it
# also says how to draw $f$: the quantity $(1-f)^g$ is uniform.

# %%
rng = np.random.default_rng(1)
rows = {}
for g in (0.1, 0.3, 1.0):
    f = 1 - rng.random(1_000_000) ** (1 / g)
    rows[g] = {
        "penetrating": np.mean(f >= 1 - DELTA),
        "Equation 2": DELTA**g,
        "mean f": f.mean(),
    }
show(
    pd.DataFrame(rows).T.rename_axis("g"),
    caption="A million draws for each exponent.",
)

# %% [markdown]
# ## Step 2: from a probability to an impact
#
# An order that leaves something at the best does not move the mid. One that takes it all moves one
# quote by the gap to the next level, and so the mid by half of that gap. In a **large-tick** book
# every level is occupied and the gap is one tick, $w$. Limit orders then refill the spread, as
# often from one side as from the other, which adds noise but no drift. The mean impact is
#
# $$ I(x) \equiv E[\epsilon_n r_n \mid x] = \frac{w}{2}\,\delta^{\,g(x)}. \tag{3} $$
#
# That rests on two assumptions about the book. Let us look at them before choosing any $g$, in a
# market whose takers all use the same exponent. The [rates](santa_fe.py) are the paper's: each
# second brings $\mu = 0.1$ market orders and $\lambda = 0.5$ limit orders of 100 shares at each
# level, and each resting order is cancelled at rate $\nu = 0.01$.

# %%
flow = lmf_flow(1_000_000, participation=0.6, seed=1)
x = flow.signs * flow.predictor
constant = run_book(flow.signs, Exponents(np.full(x.size, 0.3), DELTA), seed=1)
signed = returns(constant).mul(flow.signs, axis=0)[penetration(constant) == 1]

# %%
say(f"""
The gap is one tick before {np.mean(liquidity(constant)["opposite_gap"] == 1):.2%} of these
simulated trades. A penetrating order moves the mid by {signed["mechanical"].mean():.4f} ticks on
average, and the refill adds {signed["revision"].mean():+.4f} ± {signed["revision"].sem():.4f}.
""")

# %% [markdown]
# ## Step 3: which impact makes returns unpredictable?
#
# Say the forecast is $\hat\epsilon$. A buy then has probability $(1+\hat\epsilon)/2$ and
# correctness $\hat\epsilon$. A sell has probability $(1-\hat\epsilon)/2$ and correctness
# $-\hat\epsilon$. The expected return is
#
# $$ E[r_n \mid \hat\epsilon] = \frac{1+\hat\epsilon}{2}\,I(\hat\epsilon)
#    - \frac{1-\hat\epsilon}{2}\,I(-\hat\epsilon). \tag{4} $$
#
# With a constant impact $I$ this is $I\hat\epsilon$: the return is as predictable as the sign. Try
# a straight line instead, $I(x) = A(1-x)$. Both terms become $A(1-\hat\epsilon^2)/2$, and they
# cancel for every $\hat\epsilon$. The likely order moves the price a little, the unlikely one a
# lot, and the bet is fair.
#
# ## Step 4: solve for the exponent
#
# By Equation 3 we need a penetration probability $\alpha(1-x)$, which makes $A = \alpha w/2$. It
# must not exceed one at $x = -1$, so $\alpha \leq 1/2$. Set $\delta^g$ equal to it:
#
# $$ g(x) = \frac{\log\alpha + \log(1-x)}{\log\delta}. \tag{5} $$
#
# Nothing here was tuned. The memory of the flow does not even appear, because the predictor
# carries all of it.


# %%
def exponent(x, alpha=ALPHA, delta=DELTA):
    return np.log(alpha * (1 - x)) / np.log(delta)


# %%
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2))
grid, f = np.linspace(-1, 0.995, 200), np.linspace(0, 1 - DELTA, 200)
left.plot(grid, exponent(grid), color="k")
for value in (-0.6, 0.0, 0.6, 0.95):
    left.plot(value, exponent(value), "o", markersize=7)
    right.plot(
        [*f, 1],
        (1 - np.append(f, f[-1])) ** exponent(value),
        label=f"$x = {value}$",
    )
left.set(xlabel="correctness $x$", ylabel="exponent $g$")
right.set(
    xlabel="fraction of the best",
    ylabel="chance of taking at least that",
    ylim=(0, 1.02),
)
right.legend()
show(
    fig,
    caption="""Equation 5, and the order sizes that it gives. The height at which a curve on the
    right ends is the chance of penetration.""",
    alt="The exponent rises with correctness, and well-predicted orders take smaller fractions.",
)

# %% [markdown]
# ## The rule in a book
#
# `Exponents` takes one exponent for each trade, so Equation 5 goes straight into the engine. The
# library's `Adaptive` rule should give the very same market.

# %%
market = run_book(flow.signs, Exponents(exponent(x), DELTA), seed=1)
library = run_book(flow.signs, Adaptive(flow.predictor, ALPHA, DELTA), seed=1)
say(
    f"The two agree on {np.mean(market['volume'] == library['volume']):.0%} of the order sizes."
)

# %% [markdown]
# Now follow the argument from left to right. Penetration should lie on $\alpha(1-x)$, impact on
# half of that, and the expected return on zero. The takers use the
# [private predictor](order_flow.py), which is the exact expected sign.

# %%
EDGES = [-0.5, -0.35, -0.2, 0, 0.2, 0.35, 0.5]
fig, axes = plt.subplots(1, 3, figsize=(7.2, 3.2))
for label, table in {"adaptive": market, "constant $g$": constant}.items():
    r = returns(table)["total"]
    draw_curve(
        axes[0],
        conditional_mean(penetration(table), x, EDGES),
        label,
        linestyle="",
    )
    draw_curve(
        axes[1], conditional_mean(flow.signs * r, x, EDGES), linestyle=""
    )
    draw_curve(
        axes[2], conditional_mean(r, flow.predictor, EDGES), linestyle=""
    )
ends = np.array([-0.6, 0.6])
for ax, theory in zip(
    axes, [ALPHA * (1 - ends), ALPHA / 2 * (1 - ends), 0 * ends], strict=True
):
    ax.plot(ends, theory, "k--", linewidth=1)
axes[0].set(xlabel="correctness $x$", ylabel="chance of penetration")
axes[1].set(xlabel="correctness $x$", ylabel="signed return (ticks)")
axes[2].set(xlabel=r"predictor $\hat\epsilon$", ylabel="return (ticks)")
fig.legend(loc="outside upper center", ncols=2)
show(
    fig,
    caption="""The derivation, measured on a million simulated trades with the private predictor.
    Dashed lines are the theory for the adaptive rule, with nothing fitted.""",
    alt="Adaptive takers follow the three theoretical lines. With a constant exponent, penetration "
    "and impact are flat and the return rises with the predictor.",
)

# %% [markdown]
# For the verdicts we fit a line to each panel, in ten consecutive parts of the run.


# %%
def lines(y, x):
    """The slope and the intercept, each pooled over ten parts."""
    parts = np.array_split(
        np.column_stack([x, y])[:-1], 10
    )  # the last trade has no return
    return [
        pool(values)
        for values in np.transpose([np.polyfit(*part.T, 1) for part in parts])
    ]


A, r = ALPHA / 2, returns(market)["total"]
chance, impact, drift = (
    lines(penetration(market), x),
    lines(flow.signs * r, x),
    lines(r, flow.predictor),
)

# %%
DATA = "Simulated adaptive market, a million trades in 10 parts"
for key, claim, (gradient, level), size in [
    (
        "adaptive-penetration",
        "With this g, an order penetrates with probability α(1 − x).",
        chance,
        ALPHA,
    ),
    (
        "adaptive-impact",
        "In a large-tick book its impact is A(1 − x), with A = αw/2.",
        impact,
        A,
    ),
]:
    ours = f"Intercept {level} and slope {gradient}, for {size} and −{size}"
    rule = "Both 95% intervals lie within 10% of the prediction."
    parts = [level.about(size), gradient.about(-size)]
    verdict = Verdict(
        key, "Section 5", claim, ours, DATA, rule, all_hold(parts)
    )
    judge(
        verdict, check=key == "adaptive-penetration"
    )  # g was solved for just that

# %%
judge(
    Verdict(
        "adaptive-efficient",
        "Section 5",
        "The model is efficient: the predictor does not predict the return",
        f"Slope of the return on the predictor: {drift[0]} ticks, against "
        f"{lines(returns(constant)['total'], flow.predictor)[0]} with a constant exponent",
        DATA,
        f"The 95% interval lies within 10% of A = {A} on either side of zero.",
        drift[0].within(-ABOUT * A, ABOUT * A),
    )
)

# %%
revision = lines(returns(market)["revision"], flow.predictor)[0]
say(f"""
What is left of the slope is {drift[0].value / A:.1%} of $A$. We should not expect exactly zero,
because the derivation ignores a small leak. A queue that a run of buys has worn thin can lose its
last order to a cancellation, or its last share to the smallest of orders. Both move the price the
way the run was going. The moves between trades alone have a slope of {revision} ticks.
""")

# %% [markdown]
# ## A rule of your own
#
# The straight line is not the only fair impact. Equation 4 vanishes whenever
#
# $$ (1+x)\,I(x) = (1-x)\,I(-x), \tag{6} $$
#
# that is, whenever $(1+x)I(x)$ is an even function. The simplest even function is a constant,
# which gives a penetration probability proportional to $1/(1+x)$. We race that against a rule of
# thumb which also takes less when it is expected to, but ignores Equation 6. To try another, add a
# line to the dictionary.

# %%
chances = {
    "$0.4/(1+x)$": 0.4 / (1 + x),  # at most 1, since x is never below -0.6
    "0.4 if expected, else 0.6": np.where(x > 0, 0.4, 0.6),
}
markets = {"$0.5(1-x)$, the paper's": market}
for label, chance in chances.items():
    markets[label] = run_book(
        flow.signs, Exponents(np.log(chance) / np.log(DELTA), DELTA), seed=1
    )

# %%
fig, ax = plt.subplots()
for label, table in markets.items():
    draw_curve(ax, signature_plot(table, [1, 3, 10, 30, 100, 300, 1000]), label)
ax.set(
    xscale="log",
    xlabel=r"lag $\ell$ (trades)",
    ylabel=r"$\sigma(\ell)$ (ticks)",
)
ax.legend(title="chance of penetration")
show(
    fig,
    caption="Three rules on the same million simulated signs, with two standard errors.",
    alt="Two signature plots are flat. That of the rule of thumb climbs with the lag.",
)

# %% [markdown]
# Both fair rules give a flat signature plot. Leaning in the right direction is not enough: the lean
# must have the right size at every level of predictability. That is a strong demand on real
# traders, and the paper offers its taker as one part of the story only. We add
# [another part](providers.py) later.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Takers adapt only in part, so that $I(x) = A(1 - ax)$ with
# $0 \leq a \leq 1$. Find the expected return. Check it with `Adaptive(..., adaptation=0.5)`.

# %% [markdown] tags=["solution"]
# In Equation 4 the terms even in $\hat\epsilon$ cancel, which leaves $A(1-a)\hat\epsilon$.

# %% tags=["solution"]
half = run_book(flow.signs, Adaptive(flow.predictor, adaptation=0.5), seed=2)
found = slope(returns(half)["total"], flow.predictor)
say(
    f"The simulated slope is {found.value:.3f} ± {found.error:.3f}, for a predicted {A / 2}."
)

# %% [markdown] tags=["exercise"]
# **Exercise 2 (derive).** $\delta$ has dropped out of the impact. Does it change anything? Find the
# mean fraction taken, counting a penetration as 1, and evaluate it at $x = 0$.

# %% [markdown] tags=["solution"]
# The mean is the area under a curve in the first figure:
# $\int_0^{1-\delta}(1-f)^g df + \delta\cdot\delta^g = (1 + g\,\delta^{g+1})/(1+g)$. So $\delta$
# sets the size of the orders that do not move the price, and through them the volume left at the
# best.

# %% tags=["solution"]
deltas = pd.Series([0.01, 0.05, 0.2, 0.5], name="δ")
g = exponent(0, delta=deltas)
show(
    pd.DataFrame(
        {
            "δ": deltas,
            "g": g,
            "mean fraction": (1 + g * deltas ** (g + 1)) / (1 + g),
        }
    ),
    caption="Half of these orders penetrate in every row.",
)
