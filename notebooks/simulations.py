# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The adaptive market, simulated
#
# We have a [flow with long memory](order_flow.py) and a [taker](adaptive.py) who should cancel it
# exactly. But the derivation assumed one-tick gaps and a harmless refill, and small errors can pile
# up over a thousand trades. Does the price of the full book really diffuse? And does the book look
# like a real one? These are the paper's Figures 12, 13 and 14.
#
# **You will learn**
#
# - how to work out beforehand how long a simulation must be;
# - that the price diffuses far beyond the lifetime of its limit orders;
# - what is lost when takers have only a public forecast;
# - which features of real books the model shares.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.linalg import solve_toeplitz

from lobcore import (
    DAR,
    Adaptive,
    all_hold,
    conditional_mean,
    critical_value,
    fit_dar,
    is_diffusive,
    liquidity,
    lmf_autocorrelation,
    lmf_flow,
    lmf_predictor_variance,
    penetration,
    pool,
    returns,
    run_book,
    simulate,
    slope,
    sweep_signatures,
)
from lobcore.notebook import (
    ABOUT,
    BUY,
    INCONCLUSIVE,
    SELL,
    Verdict,
    is_within,
    judge,
    say,
    show,
    slider,
)
from lobcore.plots import band, draw_band, draw_curve

# %% [markdown]
# ## How many trades?
#
# The paper says that this price is *exactly* diffusive, so we ask for more than the usual 10%. It
# is diffusive from lag 1 to lag 1,000 if the 95% interval for $\sigma(1000)/\sigma(1)$ lies within
# 3% of 1. Too short a simulation cannot pass, however good the model: its interval is too wide.
#
# For a random walk of $N$ steps, two overlapping moves of length $\ell$ that start $k$ apart have
# correlation $1 - k/\ell$. Their squares have the square of that, which sums to about $2\ell/3$
# over all $k$. So $N$ overlapping squares are worth $3N/2\ell$ independent ones. Each has relative
# variance 2, and taking the root halves the error:
#
# $$ \frac{\text{standard error of } \sigma(\ell)}{\sigma} \simeq \sqrt{\frac{\ell}{3N}}. \tag{1} $$

# %%
RUNS = 10
one_run = np.sqrt(1000 / (3 * 1_000_000))
margin = critical_value(RUNS) * one_run / np.sqrt(RUNS)
say(f"""
A million trades give $\\sigma(1000)$ to {one_run:.1%}, so one run could never pass. With {RUNS}
runs and Student's $t$, the interval is about ±{margin:.1%}. That leaves
room for a diffusive price to pass nearly every time, and no room for one that is 3% off.
""")

# %% [markdown]
# ## With the private predictor
#
# The parameters are the paper's, which are also the defaults of `simulate`: $\mu = 0.1$,
# $\lambda = 0.5$ and $\nu = 0.01$ per second, $\gamma = 0.5$, $\alpha = 0.5$ and $\delta = 0.05$.
# `sweep_signatures` repeats a simulation over a grid, with its own seed for each run. It keeps only
# $\sigma$, in a table with a row for each run and a column for each lag.

# %%
LAGS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 10_000]
MILLION = {"trades": 1_000_000}
PIS = [0.3, 0.6, 0.9]
private = sweep_signatures(
    LAGS, {"participation": PIS}, replicates=RUNS, seed=1, **MILLION
)
wider = sweep_signatures(
    LAGS, {"participation": PIS}, seed=2, delta=0.2, **MILLION
)

# %% [markdown]
# We can predict the height of the curves as well as their shape. By counting half-tick moves, a
# [later chapter](volatility.py) finds
#
# $$ \sigma^2 = \frac{\alpha w^2}{2}\big(1 - E[\hat\epsilon^2]\big). \tag{2} $$


# %%
def closed_form(pi):
    return np.sqrt(0.5 / 2 * (1 - lmf_predictor_variance(pi)))


def signature_axes():
    fig, ax = plt.subplots()
    ax.axvline(10, color="0.4", linewidth=1)  # the lifetime of a limit order
    ax.set(
        xscale="log",
        xlabel=r"lag $\ell$ (trades)",
        ylabel=r"$\sigma(\ell)$ (ticks)",
    )
    return fig, ax


# %%
fig, ax = signature_axes()
for colour, pi in zip(["C0", "C1", "C2"], PIS, strict=True):
    draw_band(ax, private.loc[pi], rf"$\pi = {pi}$", color=colour)
    mean = wider.loc[pi].mean().iloc[:10]
    noise = (
        critical_value(None) * mean * np.sqrt(mean.index / 3e6)
    )  # Equation 1
    ax.errorbar(
        mean.index,
        mean,
        noise,
        fmt="o",
        color=colour,
        mfc="white",
        elinewidth=0.8,
    )
    ax.axhline(closed_form(pi), color=colour, linestyle="--", linewidth=0.9)
ax.set(ylim=(0.37, 0.54))
ax.legend(ncols=3, loc="lower right")
show(
    fig,
    caption=r"""Signature plots with the private predictor. Lines are means of ten simulated runs
    of a million trades with $\delta = 0.05$, and circles one run with $\delta = 0.2$, with 95%
    intervals. Dashed lines are Equation 2. The vertical line is the lifetime of a limit order.""",
    alt="Three flat signature plots, lower for a higher participation, on their predicted levels.",
    paper="Figure 12",
)

# %% [markdown]
# Nothing happens at the lifetime of a limit order, where the Tóth book began to trend. The bands
# widen to the right as Equation 1 says they must. Now the numbers.

# %% tags=["hide-input"]
flatness = {pi: private.loc[pi][1000] / private.loc[pi][1] for pi in PIS}
height = {pi: pool(private.loc[pi][1] / closed_form(pi)) for pi in PIS}
columns = {
    "σ(1), ticks": {pi: pool(private.loc[pi][1]) for pi in PIS},
    "σ(1) / Equation 2": height,
    "σ(1000) / σ(1)": {pi: pool(ratios) for pi, ratios in flatness.items()},
}
show(
    pd.DataFrame(
        {
            name: {pi: str(v) for pi, v in c.items()}
            for name, c in columns.items()
        }
    ).rename_axis("π"),
    caption="Means of ten simulated runs, with standard errors.",
)


# %% tags=["hide-input"]
def listed(results, name):
    return "; ".join(
        f"{found} at {name} = {key}" for key, found in results.items()
    )


DATA = "Simulated adaptive model, 10 runs of a million trades for each π"
judge(
    Verdict(
        "adaptive-diffusive",
        "Figure 12",
        "With the private predictor the price diffuses, whatever π is",
        "σ(1000)/σ(1) = " + listed(columns["σ(1000) / σ(1)"], "π"),
        DATA,
        "Each 95% interval of the ratio lies within 3% of 1.",
        all_hold(is_diffusive(ratios) for ratios in flatness.values()),
        finding="Simulated: the volatility at lags 1 and 1,000 differs by at most "
        f"{max(abs(r.value - 1) + r.margin for r in map(pool, flatness.values())):.1%}.",
    )
)
judge(
    Verdict(
        "adaptive-level",
        "Figure 12",
        "The adaptive price has variance (αw²/2)(1 − E[predictor²])",
        "σ(1) over that value: " + listed(height, "π"),
        DATA,
        "Each 95% interval lies within 1.5% of 1.",
        all_hold(found.within(0.985, 1.015) for found in height.values()),
    ),
    ours=True,
)

# %%
calmer = pool(private.loc[0.9][1] / private.loc[0.3][1])
by_delta = pool((wider[1] / private[1]).dropna())
judge(
    Verdict(
        "adaptive-participation",
        "Figure 12",
        "A higher participation rate gives a lower volatility.",
        f"σ(1) at π = 0.9 is {calmer} times that at π = 0.3",
        DATA,
        "The 95% interval lies below 1.",
        calmer.within(high=1),
    )
)
judge(
    Verdict(
        "adaptive-delta",
        "Figure 12",
        "The volatility does not depend on δ.",
        f"σ(1) at δ = 0.2 is {by_delta} times that at δ = 0.05",
        "Simulated adaptive model, a pair of runs of a million trades for each π",
        "The 95% interval lies within 10% of 1.",
        by_delta.about(1),
    )
)

# %% [markdown]
# A flat line does not show how much work the taker is doing. The slider sets beside it the price
# that the same kind of flow gives when takers ignore the predictor.

# %%
full = sweep_signatures(LAGS, {"participation": [1.0]}, seed=6, **MILLION)
adapting = pd.concat([private, full]).sort_index()
blind = sweep_signatures(
    LAGS, {"participation": [*PIS, 1.0]}, seed=3, adaptation=0.0, **MILLION
)

# %%
slider(
    {
        pi: {
            "adaptive takers": band(adapting.loc[pi, :1000]),
            "takers who ignore the forecast": band(blind.loc[pi, :1000]),
        }
        for pi in [*PIS, 1.0]
    },
    name=r"$\pi$",
    xlabel=r"lag $\ell$ (trades)",
    ylabel=r"$\sigma(\ell)$ (ticks)",
    logx=True,
    start=1,
    caption="""Simulated signature plots. Curves with 95% intervals are those above. The others are
    single runs, and one that trends can be off by a tenth or more at lag 1,000.""",
    alt="The adaptive curve stays flat. Without adaptation the curve climbs, faster for larger pi.",
)

# %% [markdown]
# ## With a public predictor
#
# Now let the takers see only the last $p$ signs, through a DAR($p$) model fitted on another series
# of the same kind. Such a model gets the first $p$ autocorrelations right and misses the rest.
# Expect each curve to stay flat up to about its own $p$, and then to lift off.

# %%
training = lmf_flow(4_000_000, seed=7).signs
ORDERS = [10, 100, 500]
fits = {p: fit_dar(training, p) for p in ORDERS}


def public_market(trades, seed, order):
    signs = lmf_flow(trades, seed=seed).signs
    model = DAR(fits[order].chi, fits[order].phi)  # the true mean sign is zero
    return run_book(signs, Adaptive(model.predict(signs)), seed=seed)


public = sweep_signatures(
    LAGS, {"order": ORDERS}, replicates=8, seed=4, run=public_market, **MILLION
)

# %% [markdown]
# These runs will be noisy at long lags, where a few giant metaorders rule. But the curves can be
# had without simulating. By the [reduced model](reduced_model.py), a return is $A$ times the
# surprise $\epsilon_n - \hat\epsilon_n$, plus a white noise. The surprise is the signs passed
# through the filter $(1, -\chi\phi_1, \dots, -\chi\phi_p)$, so its autocovariance $C(k)$ is their
# [exact autocorrelation](order_flow.py) passed through that filter twice. Equation 2 gives
# $\sigma^2(1) = (\alpha/2)\,C(0)$, and summing the correlations gives the rest:
#
# $$ \sigma^2(\ell) = \frac{\alpha}{2}\,C(0)
#    + 2A^2 \sum_{k=1}^{\ell-1} \Big(1 - \frac{k}{\ell}\Big)\, C(k). \tag{3} $$

# %%
ALPHA, A = 0.5, 0.25
rho = lmf_autocorrelation(np.arange(10_501))


def exact_signature(order, lags):
    weights = solve_toeplitz(rho[:order], rho[1 : order + 1])  # Yule-Walker
    surprise = np.append(1, -weights)
    twice = np.convolve(surprise, surprise[::-1])
    C = np.convolve(np.append(rho[order:0:-1], rho), twice, "valid")
    sums = [C[1:n] @ (1 - np.arange(1, n) / n) for n in lags]
    return pd.Series(
        np.sqrt(ALPHA / 2 * C[0] + 2 * A**2 * np.array(sums)), lags
    )


exact = {p: exact_signature(p, LAGS) for p in ORDERS}
FINE = np.unique(np.geomspace(1, 10_000, 60).astype(int))

# %%
fig, ax = signature_axes()
for colour, p in zip(["C0", "C1", "C2"], ORDERS, strict=True):
    draw_band(ax, public.loc[p], f"$p = {p}$", color=colour)
    ax.plot(exact_signature(p, FINE), "--", color=colour, linewidth=1.2)
    ax.plot(p, exact[p][p], "o", color=colour, markersize=7, zorder=3)
ax.legend(loc="upper left")
show(
    fig,
    caption=r"""Signature plots with a DAR($p$) predictor at $\pi = 0.6$. Solid lines are means of
    eight simulated runs of a million trades, in 95% bands. Dashed lines are Equation 3, with a dot
    at $\ell = p$.""",
    alt="Each curve is flat up to its dot and rises after it. The exact curves follow the runs.",
    paper="Figure 13",
)

# %%
slider(
    {
        p: {
            "public predictor": (FINE, exact_signature(p, FINE)),
            "private predictor": (FINE, np.full(FINE.size, closed_form(0.6))),
        }
        for p in (1, 3, 10, 30, 100, 500)
    },
    name="order p",
    start=2,
    xlabel=r"lag $\ell$ (trades)",
    ylabel=r"$\sigma(\ell)$ (ticks)",
    logx=True,
    caption=r"Equation 3 for six orders, and Equation 2, at $\pi = 0.6$.",
    alt="As the order grows, the point where the curve lifts off moves to the right.",
)

# %% [markdown]
# We test flatness up to lag $p$ on the runs, and the rise from there to $20p$ on Equation 3. That
# equation leans on the reduced model, so the runs must bear it out.

# %%
before = {p: public.loc[p][p] / public.loc[p][1] for p in ORDERS}
rise = {p: exact[p][20 * p] / exact[p][p] for p in ORDERS}
seen = {p: pool(public.loc[p][20 * p] / public.loc[p][p]) for p in ORDERS}
premium = pool(public.loc[500][1] / private.loc[0.6][1][:8])
public_claims = {
    "public-flat": (
        "With a DAR(p) predictor the price is diffusive up to lag p",
        "σ(p)/σ(1) = "
        + listed({p: pool(ratios) for p, ratios in before.items()}, "p"),
        "Each 95% interval of the ratio lies within 3% of 1.",
        all_hold(is_diffusive(ratios) for ratios in before.values()),
    ),
    **{
        f"public-rises-{p}": (
            f"With a DAR({p}) predictor the price trends beyond lag {p}",
            f"σ({20 * p})/σ({p}) = {rise[p]:.3f} by the exact curve, and {seen[p]} in the runs",
            "The exact ratio is above 1.1, and inside the 95% interval of the runs.",
            is_within(rise[p], 0, 1 + ABOUT, np.inf)
            if abs(seen[p].value - rise[p]) < seen[p].margin
            else INCONCLUSIVE,
        )
        for p in ORDERS
    },
    "public-level": (
        "Public and private predictors give about the same volatility",
        f"σ(1) with DAR(500) is {premium} times that with the private predictor",
        "The 95% interval lies within 10% of 1.",
        premium.about(1),
    ),
}
DATA = "Simulated adaptive model, 8 runs of a million trades for each order"
for key, (claim, ours, rule, outcome) in public_claims.items():
    judge(Verdict(key, "Figure 13", claim, ours, DATA, rule, outcome))
say(f"""
The exact rise is almost the same for every order: {", ".join(f"{r:.3f}" for r in rise.values())}.
That is the power law at work, which knows no scale but $p$. The runs give
{", ".join(map(str, seen.values()))}.
""")

# %% [markdown]
# The public predictor explains less of each sign, so by Equation 2 it leaves a little more
# volatility. A market is diffusive as far as its traders remember, and no further.
#
# ## The book, seen from outside
#
# Last, we study the model as the paper studies a stock. The takers use the private predictor. We,
# the observers, have only the trade table, and condition on a DAR(500) fitted to its signs.

# %%
market = simulate(1_000_000, seed=5)
signs = market["sign"].to_numpy()
predictor = fit_dar(signs, 500).predict(signs)
x, book, pierced = signs * predictor, liquidity(market), penetration(market)
impact = signs * returns(market)["total"]

# %%
fig, ((volumes, gaps), (taken, moved)) = plt.subplots(2, 2, figsize=(7.2, 5.6))
for side, colour in {"ask": BUY, "bid": SELL}.items():
    draw_curve(
        volumes,
        conditional_mean(market[f"{side}_volume"], predictor),
        side,
        color=colour,
    )
    draw_curve(
        gaps,
        conditional_mean(book[f"{side}_gap"], predictor),
        side,
        color=colour,
    )
draw_curve(taken, conditional_mean(pierced, x), "penetration", color="C2")
draw_curve(
    taken, conditional_mean(book["fraction"], x), "fraction taken", color="C3"
)
draw_curve(
    moved,
    curve := conditional_mean(impact, x),
    "measured",
    color="C2",
    linestyle="",
)
moved.plot(
    curve["x"], 0.25 * (1 - curve["x"]), "k--", linewidth=1, label="$A(1-x)$"
)

volumes.set(
    xlabel=r"predictor $\hat\epsilon$", ylabel="volume at the best (shares)"
)
gaps.set(
    xlabel=r"predictor $\hat\epsilon$", ylabel="gap (ticks)", ylim=(0.9, 1.1)
)
taken.set(xlabel="correctness $x$", ylabel="probability or fraction")
moved.set(xlabel="correctness $x$", ylabel="signed return (ticks)")
for ax in fig.axes:
    ax.legend()
show(
    fig,
    caption="A million simulated trades in ten equal-count bins, with two standard errors.",
    alt="Ask volume falls and bid volume rises with the predictor. Both gaps stay at one tick. "
    "Penetration, fraction and impact fall with correctness.",
    paper="Figure 14",
)

# %% [markdown]
# The ask is thin when a buy is expected, although nobody withdraws from it. Expected buys leave
# part of the queue behind, and that remnant is the best ask. Meanwhile the bid is left alone, and
# grows. The gaps are one tick, because fifty orders a level leave no holes.
#
# The lower panels are the taker's rule, seen through a predictor that the taker does not use. The
# impact lies a little below $A(1-x)$: the taker knows more than we do, so on average an order is
# less of a surprise than it looks to us.


# %% tags=["hide-input"]
Z = critical_value()


def falls(estimate):
    return is_within(*estimate, -np.inf, 0, Z)


def text(estimate, digits=3):
    return f"{estimate.value:.{digits}f} ± {estimate.error:.{digits}f}".replace(
        "-", "−"
    )


imbalance = slope(market["ask_volume"] - market["bid_volume"], predictor)
widening = slope(book["ask_gap"] - book["bid_gap"], predictor)
fewer, smaller, softer = (
    slope(y, x) for y in (pierced, book["fraction"], impact)
)
bend = (
    curve["mean"]
    - np.polyval(np.polyfit(curve["x"], curve["mean"], 1), curve["x"])
) / curve["mean"]
relative_error = curve["error"] / curve["mean"]
book_claims = {
    "model-volumes": (
        "In the model, the ask holds less than the bid when a buy is likely.",
        f"Slope of ask less bid volume on the predictor: {text(imbalance, 0)} shares",
        "The 95% interval lies below zero.",
        falls(imbalance),
    ),
    "model-gaps": (
        "In the model, the gaps do not depend on the predictor.",
        f"Slope of ask less bid gap on the predictor: {text(widening, 5)} ticks",
        "The 95% interval lies within a tenth of a tick of zero.",
        is_within(*widening, -ABOUT, ABOUT, Z),
    ),
    "model-penetration": (
        "In the model, penetration and the fraction fall with correctness",
        f"Slopes {text(fewer)} and {text(smaller)}",
        "Both 95% intervals lie below zero.",
        all_hold([falls(fewer), falls(smaller)]),
    ),
    "model-impact": (
        "In the model, impact falls linearly with correctness.",
        f"Slope {text(softer)} ticks; no bin is over {bend.abs().max():.1%} from a straight line",
        "The slope's 95% interval lies below zero, and each bin's within 10% of the fitted line.",
        all_hold(
            [falls(softer)]
            + [
                is_within(b, e, -ABOUT, ABOUT, Z)
                for b, e in zip(bend, relative_error, strict=True)
            ]
        ),
    ),
}
DATA = "Simulated adaptive model, a million trades"
for key, (claim, ours, rule, outcome) in book_claims.items():
    verdict = Verdict(key, "Figure 14", claim, ours, DATA, rule, outcome)
    judge(
        verdict, check=key == "model-gaps"
    )  # the rates were chosen to leave no holes

# %% [markdown]
# So one book gives both a diffusive price and queues that lean the right way, which the Tóth model
# could not. It is, as the paper says, more efficient than a real market, whose impact takes
# [a few trades](efficiency.py) to straighten out. All this was at one set of rates. The
# [next chapter](phase_diagram.py) asks how far it carries.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** Check Equation 1 against the scatter of the runs above. Then find how
# many trades it would take to know $\sigma(10{,}000)$ to a standard error of 0.5%.

# %% tags=["solution"]
ratios = private.div(private[1], axis=0)[[100, 1000, 10_000]]
noise = {
    "measured": ratios.std(),
    "Equation 1": np.sqrt(ratios.columns.to_series() / 3e6),
}
show(
    pd.DataFrame(noise),
    caption=f"""Relative scatter between simulated runs. The answer is
    {10_000 / (3 * 0.005**2) / 1e6:.0f} million trades.""",
)

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** The observer's predictor is not the taker's. Can the observer use it to
# predict returns? Decide first, then measure.

# %% [markdown] tags=["solution"]
# No. The expected return is zero given all that the taker knows, and the observer knows less. By
# the law of iterated expectations it is zero for the observer too, up to the small leak that we
# [found earlier](adaptive.py).

# %% tags=["solution"]
leak = slope(returns(market)["total"], predictor)
say(
    f"The slope of the return on the public predictor is {text(leak, 4)} ticks, beside $A = 0.25$."
)
