# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How sure can we be?
#
# The paper's error bars are plain standard errors, which take trades to be independent. Its whole
# subject is that they are not. How wrong are such bars, are ours any better, and which of our
# open verdicts would more data settle?
#
# **You will learn**
#
# - why correlation widens an error bar, and how blocks repair it;
# - how to check an error bar on a simulation, and where ours still fail;
# - how many trades each effect needs;
# - how much our verdicts depend on luck.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

import lobcore as lc
from lobcore.notebook import say, show

evidence = lc.load_evidence()
say(evidence.note)

# %% [markdown]
# ## Errors from blocks
#
# The mean of $N$ values with variance $\sigma^2$ and autocorrelation $\rho(\ell)$ has variance
#
# $$
# \frac{\sigma^2}{N} \left[ 1 + 2 \sum_{\ell=1}^{N-1} \left(1 - \frac{\ell}{N}\right) \rho(\ell)
# \right] . \tag{1}
# $$
#
# The **naive** error keeps only the 1. When a long queue stands for a hundred trades, the sum is
# far larger than that. A simple remedy is to cut the series into a few long **blocks**. Their means
# are nearly independent even if neighbouring trades are not, so the naive formula can be used on
# them.
#
# We try it on a simulated market, where we can have as many trades as we like, and check it against
# two estimators from statsmodels: errors clustered by block, and Newey and West's (HAC), which
# estimates the sum in (1) directly.

# %%
run = lc.simulate(2_000_000, seed=1, participation=0.9)
volume = run["ask_volume"].to_numpy()[:10_000]
block_means = volume.reshape(20, -1).mean(axis=1)

constant = OLS(volume, np.ones(volume.size))
errors = {
    "Naive": volume.std(ddof=1) / np.sqrt(volume.size),
    "20 blocks, by hand": block_means.std(ddof=1) / np.sqrt(20),
    "lobcore.average": lc.average(volume).error,
    "statsmodels, clustered": constant.fit(
        cov_type="cluster", cov_kwds={"groups": np.arange(volume.size) // 500}
    ).bse[0],
    "statsmodels, HAC": constant.fit(
        cov_type="HAC", cov_kwds={"maxlags": 500}
    ).bse[0],
}
show(
    pd.Series(errors).to_frame("Standard error (shares)"),
    caption="The error of the mean ask volume over 10,000 simulated trades.",
)

# %% [markdown]
# Every error in this part of the book comes from 20 blocks. With so few, the error is itself
# uncertain, so an interval must use Student's $t$, which `critical_value` gives.

# %%
Z = lc.critical_value()

# %%
say(
    f"A 95% interval is {Z:.2f} errors wide on each side, and not {lc.critical_value(None):.2f}."
)

# %% [markdown]
# A quotient needs more care. When we divide a slope by a mean, a volatile morning raises both, and
# their errors partly cancel. So we add up, block by block, how far each trade pulls the *quotient*.
# This is the delta method, and `slope(..., relative=True)` uses it.
#
# How much do blocks matter? Here is the block error over the naive one, for four kinds of
# statistic.


# %%
def measurements(table, order):
    """One row per trade, with everything that this chapter measures."""
    signs, days, book = table["sign"], table["day"], lc.liquidity(table)
    predictor = lc.fit_dar(signs, order, days=days).predict(signs, days=days)
    columns = {"sign": signs, "predictor": predictor, "x": signs * predictor}
    columns["impact"] = signs * lc.returns(table)["total"]
    columns["penetration"] = lc.penetration(table)
    columns["opposite"] = book["opposite_volume"]
    columns["volume"] = table["volume"]
    columns["lean"] = table["ask_volume"] - table["bid_volume"]
    return pd.DataFrame(columns)


STATISTICS = {
    "Slope of impact": lambda m, blocks: lc.slope(
        m["impact"], m["x"], blocks=blocks
    ),
    "Slope of ask less bid": lambda m, blocks: lc.slope(
        m["lean"], m["predictor"], blocks=blocks
    ),
    "Mean penetration": lambda m, blocks: lc.average(
        m["penetration"], blocks=blocks
    ),
    "Mean sign": lambda m, blocks: lc.average(m["sign"], blocks=blocks),
}

# %%
ratios = {}
for name, table in evidence.tables.items():
    found = evidence.studies.get(name)
    m = measurements(table, found.dar.order if found else 20)
    ratios[name] = {
        key: np.divide(f(m, 20).error, f(m, None).error)
        for key, f in STATISTICS.items()
    }
show(
    pd.DataFrame(ratios).round(1),
    caption="The block error as a multiple of the naive error.",
)

# %% [markdown]
# A multiple of 3 means that nine trades carry the information of one independent trade. The
# multiple is smallest for impact, since returns are nearly uncorrelated, and larger for whatever
# persists. The paper's bars are probably too short in the same way, above all for volumes. Its
# samples are so large that its main curves can afford it.
#
# ## Do the intervals cover?
#
# A 95% interval should contain the truth 95 times in 100. Cut the long simulation into stretches
# the size of our samples, and count. The true mean sign is zero. For the other statistics we take
# the value over the whole run as the truth.

# %%
full = measurements(run, 20)
del run  # to save memory
stretches = [
    full[start : start + 10_000] for start in range(0, len(full), 10_000)
]
coverage = {}
for key, statistic in STATISTICS.items():
    truth = 0.0 if key == "Mean sign" else statistic(full, 20).value
    for method, blocks in {"Naive": None, "20 blocks": 20}.items():
        value, error = np.transpose([statistic(m, blocks) for m in stretches])
        width = lc.critical_value(blocks)
        coverage.setdefault(method, {})[key] = np.mean(
            np.abs(value - truth) < width * error
        )
coverage = pd.DataFrame(coverage)

# %%
show(
    coverage.map("{:.0%}".format),
    caption=f"""How often a 95% interval held the truth, in {len(stretches)} simulated stretches of
    10,000 trades. Chance alone moves these by a few points.""",
)

# %%
blocked, naive = coverage["20 blocks"], coverage["Naive"]
say(f"""
Naive intervals cover as little as {naive.min():.0%} of the time. Blocks cover {blocked.min():.0%}
to {blocked.max():.0%}, and do worst for the {blocked.idxmin().lower()}.
""")

# %% [markdown]
# Blocks are far better, but they do not deliver all that they promise. That is long memory at work.
# In this market the long-run averages owe much to a few enormous runs of one sign. Most stretches
# contain none, and no method can see in a sample what did not happen in it. Exercise 1 shows the
# same limit from another side.
#
# For a verdict, the vital question is narrower: how often do we find an effect that is not there?
# In a full book whose takers do not adapt, impact is the same at every correctness.

# %%
null = measurements(
    lc.simulate(2_000_000, seed=3, participation=0.9, adaptation=0.0), 20
)
value, error = np.transpose(
    [
        STATISTICS["Slope of impact"](null[n : n + 5000], 20)
        for n in range(0, len(null), 5000)
    ]
)
del null
say(f"""
Of {value.size} simulated stretches of 5,000 trades, {np.mean(value < -Z * error):.1%} show
asymmetric liquidity and {np.mean(value > Z * error):.1%} its opposite. Each should be near 2.5%.
""")

# %% [markdown]
# So the test for the presence of asymmetric liquidity is sound. Be more wary of what our bars say
# about the size of an effect, and of all that they say about volumes.
#
# ## How many trades does an effect need?
#
# The **power** of a test is its chance of finding an effect that is really there. We measure it the
# same way: run the test on many stretches of each size. We use two markets. In one the takers adapt
# fully. In the other they adapt by a fifth, which is nearer to what real markets
# show. Each test looks for the slope that the whole run has, whichever its sign.

# %%
weak = measurements(
    lc.simulate(1_000_000, seed=2, participation=0.9, adaptation=0.2), 20
)
EFFECTS = {  # what is regressed on what
    "Impact": ("impact", "x"),
    "Penetration": ("penetration", "x"),
    "Order volume": ("volume", "x"),
    "Opposite volume": ("opposite", "x"),
    "Ask less bid": ("lean", "predictor"),
}
SIZES = 100 * 2 ** np.arange(9)


def power(m, y, x):
    """The share of up to 100 stretches that show the whole run's slope, at each size."""
    y, x = m[y].to_numpy(), m[x].to_numpy()
    direction, shares = np.sign(lc.slope(y, x).value), {}
    for size in SIZES:
        starts = np.linspace(
            0, y.size - size, min(100, y.size // size), dtype=int
        )
        value, error = np.transpose(
            [lc.slope(y[n : n + size], x[n : n + size]) for n in starts]
        )
        shares[size] = np.mean(direction * value > Z * error)
    return pd.Series(shares)


# %%
powers = {
    title: pd.DataFrame(
        {effect: power(m, *columns) for effect, columns in EFFECTS.items()}
    )
    for title, m in (("Full adaptation", full), ("A fifth of it", weak))
}

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, sharey=True)
for ax, (title, shares) in zip(axes, powers.items(), strict=True):
    for effect, marker in zip(shares, "os^Dv", strict=True):
        ax.plot(shares[effect], marker=marker, label=effect)
    ax.axhline(0.8, color="#999999", linestyle="--", linewidth=1)
    ax.set(
        xscale="log",
        xlabel="Trades in the sample",
        title=f"{title} (simulated)",
    )
axes[0].set_ylabel("Chance of finding the slope")
figure.legend(
    *ax.get_legend_handles_labels(), loc="outside upper center", ncols=5
)
show(
    figure,
    caption="""Power against the size of the sample. Each point is a share of up to 100 stretches,
    good to about 0.05. The dashed line is the customary target of 80%.""",
    alt="Power rises with the sample size, and much later when takers adapt only by a fifth.",
)

# %% tags=["hide-input"]
needed = {
    title: {
        effect: f"{share.ge(0.8).idxmax():,}"
        if share.max() >= 0.8
        else f"over {SIZES[-1]:,}"
        for effect, share in shares.items()
    }
    for title, shares in powers.items()
}
show(
    pd.DataFrame(needed),
    caption="The first size with 80% power, in simulated trades.",
)

# %% [markdown]
# Had real markets the full asymmetry of the model, a few hundred trades would show it. So a
# sample of thousands that shows little is not short of data: it has measured the effect and found
# it small, and the verdict says so. An effect a fifth the size needs many times the trades, and
# volumes, which are noisier, tend to need more than impact does.
#
# The simulator is a kind world, with no opening rush, no giant orders, and no gaps or quote
# revisions to speak of. For the real markets we can extrapolate instead. Errors shrink as
# $1/\sqrt{N}$, and 80% power needs an effect that exceeds the interval's reach by the normal
# distribution's 80th percentile.

# %%
QUESTIONS = {
    "impact_slope": "Impact falls",
    "penetration_slope": "Penetration falls",
    "order_slope": "Orders shrink",
    "volume_lean": "Best volume leans",
    "gap_lean": "Gap leans",
    "revision_slope": "Revision fades",
}
real, enough = lc.real_studies(evidence.studies), Z + stats.norm.ppf(0.8)
needs = {
    name: {
        question: found.dar.trades
        * (enough * found.effects[key].error / 0.1) ** 2
        for key, question in QUESTIONS.items()
    }
    for name, found in real.items()
}

# %% tags=["hide-input"]
show(
    pd.DataFrame(needs).map(
        lambda n: "–" if np.isnan(n) else f"{float(f'{max(n, 400):.2g}'):,.0f}"
    ),
    caption=f"""Trades needed to detect a slope of a tenth of the mean, at the noise of each
    {next(iter(real.values())).summary.origin} market. No verdict is given on under 400.""",
)

# %% [markdown] tags=["samples"]
# For penetration our stocks already have about as many trades as that. For impact and order sizes
# it is days of trading, and for best volumes and revisions up to months. The paper's samples, at
# 400,000 trades and more, are large enough for most of it.

# %% [markdown]
# ## Luck
#
# We test dozens of claims in several markets, so some single results are flukes. The vote across
# markets is our guard.

# %%
verdicts = lc.weigh_claims(real)
say(f"""
If an effect is absent, one market still supports it 2.5% of the time. Over {len(verdicts)} claims
and four markets, that would be about {0.025 * 4 * len(verdicts):.0f} false votes. But three of four
independent markets agree by chance only once in about
{round(1 / stats.binom.sf(2, 4, 0.025), -3):,.0f} tries.
""")

# %% [markdown] tags=["samples"]
# The guard is weaker than that sounds. Three of our samples share an exchange and a day,
# so they are not independent, and some claims can be tested in one or two markets only. No error
# bar covers the chance that 21 June 2012 was an odd day.

# %% [markdown]
# No error bar covers our own choices either. The [next chapter](one_order.py) varies them.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Let $\rho(\ell) \sim \ell^{-\gamma}$ with $\gamma < 1$. Show from (1)
# that the variance of a mean falls as $N^{-\gamma}$. By what factor is the error from $B$ blocks
# too small? Evaluate it for $\gamma = 1/2$ and $B = 20$.

# %% [markdown] tags=["solution"]
# The sum grows as $N^{1-\gamma}$, so the variance is $cN^{-\gamma}$. A block's mean has variance
# $c(N/B)^{-\gamma}$. Its scatter about the overall mean is that less $cN^{-\gamma}$, and the method
# divides the scatter by $B - 1$. The ratio of the estimated to the true variance is therefore
# $(B^\gamma - 1)/(B - 1)$, whatever $N$ is. Here it is 0.18, so the error is 0.43 of what it should
# be. Fewer blocks help, but make the error noisier.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** Measure the coverage for the mean sign with 5, 20 and 100 blocks. Use
# Student's $t$ with the right degrees of freedom.

# %% tags=["solution"]
rows = {}
for blocks in (5, 20, 100):
    value, error = np.transpose(
        [lc.average(m["sign"], blocks=blocks) for m in stretches]
    )
    width = lc.critical_value(blocks) * error
    rows[f"{blocks} blocks"] = {
        "Coverage": np.mean(abs(value) < width),
        "Half-width": width.mean(),
    }
show(
    pd.DataFrame(rows).T.round(3),
    caption="Simulated: fewer blocks cover better, and say less.",
)
