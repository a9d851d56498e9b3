# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A formula for the volatility
#
# > This chapter and the three after it go past the paper. The derivations, the predictions and
# > any mistakes are this book's, not the authors'. Each prediction follows from the derivation
# > before it, but none was made blind: we had seen trial runs when we set the tolerances.
#
# The paper shows that the [adaptive model](adaptive.py) has a flat signature plot. It does not
# say how high the flat line lies: its formula for the variance contains a noise term $\Sigma^2$
# that is left free. But the model has no free noise. Everything that moves its price is written
# in its rules, so we should be able to compute the volatility with a pencil. All markets in this
# chapter are simulated.
#
# **You will learn**
#
# - how to get the volatility by counting half-tick moves;
# - why a million trades are too few when metaorders have a very heavy tail;
# - why a sparse book breaks the formula abruptly, and a slow refill only gently.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import zeta

import lobcore as lc
from lobcore.notebook import (
    Verdict,
    is_positive,
    is_within,
    judge,
    say,
    show,
)

TRADES, Z = 1_000_000, lc.critical_value()
SOURCE = "A formula for the volatility"

# %% [markdown]
# ## Counting half ticks
#
# Suppose that the book is as tidy as it can be:
#
# 1. it is **dense**: every level is occupied, and no queue is ever emptied by cancellations;
# 2. it **refills quickly**: an open spread closes before the next trade;
# 3. its shares are **fine**: a taker who means to leave part of a queue is able to.
#
# Then only one thing moves the price. A buy takes the whole best ask, and the mid rises by half a
# tick, $w/2$. The empty level lies exactly at the new mid, so the order that fills it is a buy or
# a sell by the toss of a coin $c_n = \pm 1$, and the mid moves by another $c_n w/2$. With
# $B_n = 1$ for a penetration and $0$ otherwise,
#
# $$ r_n = \frac{w}{2}\,B_n\,(\epsilon_n + c_n). \tag{1} $$
#
# Half of all penetrations are undone, and the other half move the price by a whole tick. So
# $\mathbb{E}[r_n^2] = q\,w^2/2$, where $q$ is the share of trades that penetrate.
#
# The adaptive taker penetrates with probability $\alpha(1 - \epsilon_n\hat\epsilon_n)$. The
# predictor is the expected sign, so $\mathbb{E}[\epsilon_n\hat\epsilon_n] =
# \mathbb{E}[\hat\epsilon_n^2]$ and $q = \alpha\,(1 - \mathbb{E}[\hat\epsilon^2])$. Returns are
# uncorrelated, so at every lag
#
# $$ \sigma^2 = \frac{\alpha w^2}{2}\,\bigl(1 - \mathbb{E}[\hat\epsilon^2]\bigr). \tag{2} $$
#
# It remains to find the predictor's mean square. After $m$ trades of a metaorder the private
# predictor is $\pm\pi\mathcal{P}_m$ (see [the order flow](order_flow.py)). Every metaorder of
# length $L \ge m$ passes through that state once, so in the long run the state has probability
# $P(L \ge m)/\mathbb{E}[L] = \zeta(1+\beta, m)/\zeta(\beta)$, and
#
# $$ \mathbb{E}[\hat\epsilon^2]
#    = \pi^2 \sum_{m \ge 1} \frac{\zeta(1+\beta, m)}{\zeta(\beta)}\,\mathcal{P}_m^2. \tag{3} $$
#
# Here is that sum done the slow way. Its terms fall slowly, but far out $\mathcal{P}_m$ is nearly
# one, so the rest of the sum is just the probability not yet used.

# %%
m = np.arange(1, 10_000)
weight = zeta(2.5, m) / zeta(1.5)
by_hand = 0.6**2 * (
    weight @ lc.continuation_probability(m, 1.5) ** 2 + 1 - weight.sum()
)


def formula(alpha=0.5, participation=0.6, beta=1.5):
    """Equation 2, in ticks."""
    return np.sqrt(
        alpha / 2 * (1 - lc.lmf_predictor_variance(participation, beta))
    )


# %%
say(f"""
At $\\pi = 0.6$ and $\\beta = 1.5$ the sum gives {by_hand:.4f}, and the library
{lc.lmf_predictor_variance(0.6, 1.5):.4f}. With $\\alpha = 0.5$ the volatility should be
{formula():.4f} ticks per square root of a trade.
""")

# %% [markdown]
# Notice what is missing from Equation 2: the threshold $\delta$ and all three rates of the book.
# They decide whether the assumptions hold, and nothing else.
#
# ## The test
#
# **Prediction.** In the book of the paper's Figure 14, Equations 2 and 3 give $\sigma(1)$ to
# within 2% for any $\alpha$, $\pi$ and $\beta$. We allow 2% because that is $\nu/\lambda$, the
# size of the cancellations that we ignored.
#
# We vary one parameter at a time. For $\beta$ we raise $\pi$ to 0.9, where it matters more.


# %%
def market(seed, alpha=0.5, participation=0.6, beta=1.5, **rates):
    flow = lc.lmf_flow(TRADES, participation, beta, seed=seed)
    taker = lc.Adaptive(flow.predictor, alpha)
    return flow, lc.run_book(flow.signs, taker, lc.Book(**rates), seed=seed)


def measure(run):
    flow, table = run
    found = lc.signature_plot(table, [1, 100]).to_numpy().ravel()
    # For later: each squared return, less what Equation 2 expects from that trade's predictor.
    expected = table.attrs["parameters"]["alpha"] / 2 * (1 - flow.predictor**2)
    paired = lc.average(lc.returns(table).total ** 2 - expected)
    names = ["sigma", "error", "sigma_100", "error_100", "own", "own_error"]
    return dict(
        zip(
            names,
            [*found, *(np.array(paired) / (2 * expected.mean()))],
            strict=True,
        )
    )


# %%
plans = {
    "alpha": ([0.1, 0.2, 0.35, 0.5], {}),
    "participation": ([0.0, 0.3, 0.6, 0.9, 1.0], {}),
    "beta": ([1.1, 1.25, 1.5, 2.0, 3.0], {"participation": 0.9}),
}
scans = {}
for seed, (name, (values, fixed)) in enumerate(plans.items()):
    scans[name] = lc.sweep(
        measure, {name: values}, run=market, seed=seed, **fixed
    )
    scans[name]["theory"] = [
        formula(**fixed, **{name: value}) for value in values
    ]

# %%
fig, axes = plt.subplots(2, 3, figsize=(7.2, 4.6), sharex="col", sharey="row")
symbols = [r"$\alpha$", r"$\pi$", r"$\beta$"]
for (top, bottom), (name, scan), symbol in zip(
    axes.T, scans.items(), symbols, strict=True
):
    fine = np.linspace(scan[name].min(), scan[name].max(), 40)
    top.plot(
        fine,
        [formula(**plans[name][1], **{name: x}) for x in fine],
        "k",
        label="Equation 2",
    )
    top.plot(scan[name], scan.sigma, "o", label="Simulated")
    bottom.axhspan(-2, 2, color="0.9")
    miss = 100 * (scan.sigma / scan.theory - 1)
    bottom.errorbar(
        scan[name], miss, 100 * Z * scan.error / scan.theory, fmt="o"
    )
    bottom.set_xlabel(symbol)
axes[0, 0].set_ylabel(r"$\sigma(1)$ (ticks)")
axes[1, 0].set_ylabel("Above the formula (%)")
axes[0, 1].legend(loc="lower left")
show(
    fig,
    caption="""Simulated volatility against the formula, a million trades to a point. Below, the
    difference with 95% intervals; the grey band is the 2% that we allowed.""",
    alt="Simulated points follow the formula's curves, except at small beta.",
)


# %%
def agreement(key, claim, miss, error):
    """Judge the claim that every run's relative `miss` is within 2%."""
    outcomes = [
        is_within(*pair, -0.02, 0.02, Z)
        for pair in zip(miss, error, strict=True)
    ]
    worst = miss.abs().idxmax()
    verdict = Verdict(
        key,
        SOURCE,
        claim,
        f"Largest difference {miss[worst]:+.1%} ± {error[worst]:.1%}",
        f"{len(miss)} simulated runs of {TRADES:,} trades",
        "Reproduced if every 95% interval is within 2%; contradicted if any is wholly outside.",
        lc.all_hold(outcomes),
    )
    judge(verdict, ours=True)


# %%
runs = pd.concat(scans.values(), ignore_index=True)
miss, light = runs.sigma / runs.theory - 1, ~(runs.beta < 1.5)
claim = "The closed form holds in a million trades, down to β = 1.1"
agreement("volatility-long-run", claim, miss, runs.error / runs.theory)

# %%
say(f"""
In the {light.sum()} runs with $\\beta \\ge 1.5$ the largest difference is
{miss[light].abs().max():.1%}. In the {(~light).sum()} with heavier tails it is
{miss[~light].abs().max():.1%}.
""")

# %% [markdown]
# ## When the long run is too long
#
# Is it the book that misbehaves at small $\beta$, or the flow? Equation 3 is an average over the
# long run, in which a share of about $n^{1-\beta}$ of the time is spent in metaorders more than
# $n$ trades old. A run of $n$ trades cannot contain them. With a million trades that share is a
# thousandth at $\beta = 1.5$, but a quarter at $\beta = 1.1$. They are the most predictable
# stretches of all, so most runs are less predictable than the long run. A few are swallowed by one
# giant metaorder, and err the other way.
#
# **Prediction.** If that is the whole story, the scatter will show in the flow alone, with no
# book. And Equation 2 will hold in every run, once we give it that run's own mean square.

# %%
flows = lc.sweep(
    lambda flow: np.mean(flow.predictor**2),
    {"beta": plans["beta"][0]},
    run=lc.lmf_flow,
    trades=TRADES,
    participation=0.9,
    replicates=10,
    seed=8,
)

# %%
fig, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.2), sharex=True)
fine, tails = np.linspace(1.1, 3, 60), scans["beta"]
left.plot(
    fine,
    [lc.lmf_predictor_variance(0.9, beta) for beta in fine],
    "k",
    label="Equation 3",
)
left.plot(flows.beta, flows.value, "o", alpha=0.5, label="A million signs")
left.set(xlabel=r"$\beta$", ylabel="Mean square of the predictor")
left.legend()
right.axhspan(-2, 2, color="0.9")
right.errorbar(tails.beta, 100 * tails.own, 100 * Z * tails.own_error, fmt="o")
right.set(xlabel=r"$\beta$", ylabel="Above Equation 2 (%)", ylim=(-4, 4))
show(
    fig,
    caption="""Left: ten simulated flows at each $\\beta$, with $\\pi = 0.9$. Right: the earlier
    runs against Equation 2 with their own mean square, with 95% intervals.""",
    alt="Mean squares scatter widely at small beta. Allowing for that, all runs fit the formula.",
)
claim = "Given a run's own predictor, the closed form holds over alpha, pi and beta."
agreement("volatility-formula", claim, runs.own, runs.own_error)

# %% [markdown]
# So the counting is sound, and it is the long run that a simulation cannot reach. What remains is
# a small excess, of the sign and size that we expected from cancellations.
#
# ## A sparse book
#
# Now we break the assumptions, one at a time. To keep the third out of the way we make each limit
# order a million shares.
#
# Left alone, a level holds a Poisson number of orders with mean $\rho = \lambda/\nu$, the depth.
# It is empty with probability $e^{-\rho}$, and then fills at rate $\lambda$. It must empty as
# often as it fills, so an occupied level is emptied by cancellations at the rate
# $\lambda e^{-\rho}/(1 - e^{-\rho})$. When that happens to either best quote, the spread opens and
# is refilled just as after a penetration. Add these events, per trade, to $q$:
#
# $$ \sigma^2 \approx \frac{w^2}{2}\left(q + \frac{2\lambda/\mu}{e^{\rho} - 1}\right). \tag{4} $$
#
# **Prediction.** The exponential makes the breakdown abrupt, at a depth of a few orders. And
# Equation 4 is a floor, because it leaves out two things that both add movement: takers thin the
# best queues below $\rho$, and an emptied quote may have a gap behind it.

# %%
q = 2 * formula() ** 2
depths = np.array([50, 10, 7, 5, 3, 2])
sparse = lc.sweep(
    measure,
    {"nu": 0.5 / depths},
    run=market,
    seed=3,
    order_size=10**6,
)


def sparse_formula(depth, lam=0.5, mu=0.1):
    return np.sqrt((q + 2 * lam / mu / np.expm1(depth)) / 2)


# %% [markdown]
# ## A slow refill
#
# One would expect a slow refill to be just as harmful, since Equation 1 assumed that the spread
# closes before the next trade. But look at what we counted. Each penetration opens the spread by
# a tick, and that tick is closed by one fair half-tick move. It does not matter *when*. Even a
# spread of three ticks closes in two such moves, as both its free levels touch a quote.
#
# The count first fails at a spread of four. An order on the middle one of the three free levels
# closes two ticks at once. It adds $w^2$ to the variance, where two half-tick moves would add
# $w^2/2$.
#
# How often is that? Free levels are made at rate $q\mu$ and each is filled at rate $\lambda$, so
# while they are few their number is Poisson, with mean $k = q\mu/\lambda$. There are three with
# probability about $k^3/6$, and the middle one is then hit $\lambda/\mu$ times per trade. That
# makes $qk^2/6$ double moves per trade, and
#
# $$ \sigma^2 \approx \frac{q\,w^2}{2}\left(1 + \frac{k^2}{6}\right). \tag{5} $$
#
# **Prediction.** There is no correction of first order, and Equation 5 holds to 2% as long as
# $k < 1$. We slow the refill by speeding up the market orders, in a book a thousand orders deep.

# %%
free = np.array([0.1, 0.45, 0.9, 2, 4, 8])
deep = {"nu": 0.0005, "order_size": 10**6}
slow = lc.sweep(measure, {"mu": free * 0.5 / q}, run=market, seed=4, **deep)


def slow_formula(k):
    return np.sqrt(q / 2 * (1 + k**2 / 6))


# %%
fig, (left, right) = plt.subplots(1, 2, sharey=True)
for ax, x, scan in ((left, depths, sparse), (right, free, slow)):
    ax.axhline(formula(), color="0.5", linestyle=":", label="Equation 2")
    ax.errorbar(x, scan.sigma, Z * scan.error, fmt="o", label=r"$\sigma(1)$")
    ax.errorbar(
        x, scan.sigma_100, Z * scan.error_100, fmt="x", label=r"$\sigma(100)$"
    )
    ax.set_xscale("log")
    ax.set_xticks(x, [f"{value:g}" for value in x])
    ax.minorticks_off()
left.plot(
    fine := np.geomspace(2, 50), sparse_formula(fine), "k", label="Equation 4"
)
right.plot(
    fine := np.geomspace(0.1, 4), slow_formula(fine), "k", label="Equation 5"
)
left.set(
    xlabel=r"Depth $\rho$ (orders)",
    ylabel="Volatility (ticks)",
    title="Sparse book",
)
right.set(xlabel="Free levels $k$", title="Slow refill")
left.legend()
right.legend(loc="upper left")
show(
    fig,
    caption="""Two ways to break Equation 2, simulated, with 95% intervals. The paper's book is at
    the far right of the left panel and near the far left of the right one.""",
    alt="Volatility shoots up below a depth of five orders, and rises gently as the refill slows.",
)

# %%
thin = depths <= 10
above, error = (
    (sparse.sigma / sparse_formula(depths) - 1)[thin],
    sparse.error / sparse.sigma,
)
least = above.idxmin()
verdict = Verdict(
    "volatility-sparse",
    SOURCE,
    "Cancelled queues set a floor to a sparse book's volatility",
    f"From {above[least]:+.1%} ± {error[least]:.1%} to {above.max():+.1%} above the floor",
    f"{thin.sum()} simulated runs of {TRADES:,} trades, at depths of 10 orders or fewer",
    "Reproduced if the smallest excess is above zero at 95%; contradicted if it is below.",
    is_positive(above[least], error[least], Z),
)
judge(verdict, ours=True)
claim = "A slow refill raises the variance by k squared over 6, for k < 1 free levels."
theory, mild = slow_formula(free), free < 1
agreement(
    "volatility-slow",
    claim,
    (slow.sigma / theory - 1)[mild],
    (slow.error / theory)[mild],
)

# %%
rise = pd.Series(sparse.sigma.to_numpy() / formula() - 1, depths)
say(f"""
Equation 2 is off by {rise[10]:.0%} at a depth of 10 orders, by {rise[5]:.0%} at 5 and by
{rise[2]:.0%} at 2. A refill {free[1] * 0.5 / q / 0.1:.0f} times slower than the paper's
($k = {free[1]}$) costs only {slow.sigma[1] / formula() - 1:.1%}.

The two failures differ in kind. In the sparsest book $\\sigma(100)/\\sigma(1)$ is
{sparse.sigma_100.iloc[-1] / sparse.sigma.iloc[-1]:.2f}: the formula is wrong, but the price still
diffuses. With the slowest refill it is {slow.sigma_100.iloc[-1] / slow.sigma.iloc[-1]:.2f}: the
price has begun to revert.
""")

# %% [markdown]
# Why should it revert? A buy order placed deep inside a wide spread lifts the mid and leaves a gap
# behind it. The next sell that penetrates falls through that gap, and undoes the move. The
# adaptive rule makes penetrating buys and sells equally *likely*, each with probability $q/2$
# on average, but it cannot make them equally *large*. Each moves the mid by half its gap, so the
# expected mechanical return is $(q/4)(g^A - g^B)$. We can check that slope.

# %%
flow, table = market(5, mu=4 * 0.5 / q, **deep)
gaps = lc.liquidity(table)
pull = lc.slope(lc.returns(table).mechanical, gaps.ask_gap - gaps.bid_gap)
memory = lc.slope(
    gaps.ask_gap - gaps.bid_gap, lc.returns(table).revision.shift()
)

# %%
say(f"""
At $k = 4$, a quote revision of one tick upwards lowers $g^A - g^B$ by {-memory.value:.2f} ticks.
The slope of the next mechanical return on that difference is {pull.value:.4f} ± {pull.error:.4f},
against $q/4 = {q / 4:.4f}$. So the paper is right to confine its model to large-tick stocks: once
gaps vary, adapting the probability of penetration is no longer enough.
""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** The paper's [reduced model](reduced_model.py) is
# $r_n = A(\epsilon_n - \hat\epsilon_n) + \eta_n$ with $A = \alpha w/2$. Find the variance
# $\Sigma^2$ of $\eta_n$. What share of the price's variance do the signs explain?

# %% [markdown] tags=["solution"]
# The reduced model has $\sigma^2 = A^2(1 - \mathbb{E}[\hat\epsilon^2]) + \Sigma^2$. Equating this
# with Equation 2,
#
# $$ \Sigma^2 = \frac{\alpha w^2}{4}\,(2 - \alpha)\,\bigl(1 - \mathbb{E}[\hat\epsilon^2]\bigr). $$
#
# The signs explain a share $\alpha/2$, at most a quarter, whatever the flow. The rest comes from
# two lotteries: whether the order penetrates, and who refills the spread.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Break the third assumption with limit orders of one share. A queue of
# one share is emptied by any order at all. Does $\sigma^2 = q\,w^2/2$ still hold if $q$ is the
# measured share of penetrations?

# %% tags=["solution"]
flow, table = market(6, order_size=1)
seen, (short, long) = (
    lc.penetration(table).mean(),
    lc.signature_plot(table, [1, 100]).sigma,
)
say(f"""
Takers mean to penetrate in {q:.1%} of trades and do so in {seen:.1%}. Equation 2 gives
{formula():.3f} ticks, the measured share gives {np.sqrt(seen / 2):.3f}, and $\\sigma(1)$ is
{short:.3f}. So the count survives at lag 1. But the forced penetrations are not chosen by the
adaptive rule, and nothing guarantees a flat plot any more: $\\sigma(100)$ is {long:.3f}.
""")

# %% [markdown] tags=["exercise"]
# **Exercise 3 (explore).** Equation 4 says that the depth a book needs depends on $\lambda/\mu$.
# At what depth do cancellations double the variance in the paper's book, and in one where trades
# are ten times rarer? Simulate the first.

# %% tags=["solution"]
paper, quiet = (np.log1p(2 * 0.5 / mu / q) for mu in (0.1, 0.01))
doubled = measure(market(7, nu=0.5 / paper))["sigma"] ** 2 / formula() ** 2
say(f"""
The two terms are equal at $\\rho = \\log(1 + 2\\lambda/q\\mu)$: {paper:.1f} orders in the paper's
book and {quiet:.1f} in the quiet one. In the simulation the variance is {doubled:.1f} times that
of Equation 2. A tenfold change of pace moves the threshold by only $\\log 10$ orders.
""")
