# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How predictable is the next trade?
#
# Can we tell whether the next trade will be a buy or a sell? To a surprising degree we can, from
# nothing but the signs of the trades before it. This chapter builds that forecast and tests it on
# real markets. The chapters that follow use it to tell expected trades from surprising ones.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import judge, plain, say, show
from lobcore.plots import draw_curve

evidence, week = lc.load_evidence(), lc.load_evidence(week=True)

# %% [markdown]
# ## Our data
#
# The paper studies months of trades in Apple and Microsoft on the American exchange Nasdaq, and in
# AstraZeneca and Vodafone in London. Those files are not public, so we use free ones, which are far
# smaller. The book's main evidence is a stretch of trading in each of four markets. These are **the
# four samples**, and they record every trade with its sign and the order book that it met.

# %%
say(evidence.note)

# %% [markdown]
# Where a day is too short we turn to **the week of 2013**. It has more trades, but rougher records,
# so it is weaker evidence and we judge it separately.

# %%
say(week.note)

# %% [markdown]
# ## A forecast from past signs
#
# Imagine that each trader either copies the sign of one of the last $p$ trades, or else tosses a
# coin. This is the *discrete autoregressive* model, or **DAR** model. The number of lags $p$ is
# called the model's *order*. Let $w_i$ be the chance of copying the trade $i$ steps back. If the
# coin is fair, the expected sign of trade $n$ is a weighted sum of the signs before it:
#
# $$ \hat\epsilon_n = w_1 \epsilon_{n-1} + \dots + w_p \epsilon_{n-p} . \tag{1} $$
#
# This is our **predictor**. (A biased coin adds a constant.) A sign is $+1$ for a buy and $-1$ for
# a sell, so the predictor is a probability in disguise: the chance of a buy is
# $(1 + \hat\epsilon_n)/2$.
#
# The weights are [fitted to the data](dar.py), much as in a linear regression. A fit always
# flatters the data that it has seen. So we fit on the first half of one market's trades, and
# forecast the second half, which we have *held out*.

# %%
trades, found = evidence.example()  # one market, and its statistics
signs, days = trades["sign"].to_numpy(), trades["day"].to_numpy()
half = len(signs) // 2

model = lc.fit_dar(signs[:half], found.dar.order, days=days[:half])
predictor = model.predict(signs, days=days)[half:]
actual = signs[half:]

# %% [markdown]
# Now test it as you would test a weather forecaster. Sort the held-out trades into ten equal groups
# by their forecast chance of a buy, and count the buys in each group. A useless forecast would give
# a flat line. A good one follows the diagonal, and reaches far from 50%.

# %%
buys = lc.conditional_mean(100 * (actual > 0), 50 * (1 + predictor), bins=10)

# %% tags=["hide-input"]
name = plain(found.summary.name.replace("AAPL", "Apple"))
figure, ax = plt.subplots(figsize=(5.4, 3.8))
ax.plot([0, 100], [0, 100], "--", color="0.6", linewidth=1)
ax.axhline(100 * np.mean(actual > 0), color="0.6", linestyle=":")
ax.text(99, 100 * np.mean(actual > 0) - 6, "a useless forecast", ha="right")
ax.text(62, 65, "forecast comes true", ha="right")
draw_curve(ax, buys, linestyle="")
ax.set(xlim=(0, 100), xlabel="Forecast chance of a buy (%)")
ax.set(ylim=(0, 100), ylabel="Trades that were buys (%)")
show(
    figure,
    caption=f"""Forecasts of the next trade in {name}, against what happened, on trades that were
    not used in the fit. Bars are two standard errors.""",
    alt="The share of buys rises with the forecast chance of a buy, along the diagonal.",
)

# %%
low, high = buys.iloc[0], buys.iloc[-1]
say(f"""
In {name}, the group with the lowest forecasts was given a chance of {low["x"]:.0f}%, and
{low["mean"]:.0f}% of its trades were buys. The highest group was given {high["x"]:.0f}%, and
{high["mean"]:.0f}% were buys. The model looks back {model.order} trades, but the latest sign alone
has a weight of {model.weights[0]:.2f}, and all the weights together add up to {model.chi:.2f}.
""")

# %% [markdown] tags=["samples"]
# The forecasts come true. In our real stocks they also form two clusters, one high and one low. The
# latest sign decides which cluster a forecast falls in, and the older signs only move it within the
# cluster. So in the next chapters, a surprising trade will usually be one that *reverses* the last
# sign.

# %% [markdown]
# The bar on each point shows how much of it may be luck. The **standard error** of a mean is its
# typical distance from the true value. Neighbouring trades are not independent, so we estimate it
# from the differences between long blocks of trades. A bar reaches two standard errors each way,
# which is about a 95% interval. A number after ± is one standard error.
#
# ## One number for the forecast
#
# The paper scores a forecast by its **mean squared error**, or **MSE**:
#
# $$ \mathrm{MSE} = \mathbb{E}\left[(\epsilon_n - \hat\epsilon_n)^2\right] . \tag{2} $$
#
# A perfect forecast scores 0. Always saying "fifty-fifty", which is $\hat\epsilon_n = 0$, scores 1.
# So the MSE is the share of the signs' variance that remains a surprise.

# %%
mse = lc.average((actual - predictor) ** 2)
say(f"""
On the held-out trades of {name}, the MSE is {mse.value:.3f} ± {mse.error:.3f}.
""")

# %% [markdown]
# ## From a number to a verdict
#
# Eyes are generous to a theory they like. So this book ties each claim of the paper to one number,
# and to a range in which that number should lie. Here the number is how much the DAR model lowers
# the held-out MSE, compared with a constant forecast. The claim is that it is above zero.
#
# Then the markets vote. A market is *for* the claim if its whole 95% interval lies inside the
# range, and *against* if it lies outside. Otherwise that market cannot tell. As a rule, a claim is
#
# - **reproduced** if most markets are for it and none is against;
# - **contradicted** if most are against it and none is for;
# - **inconclusive** otherwise. The verdict then shows a question mark and a reason, such as "too
#   little data", which does not mean that the claim is false.
#
# (One market may dissent if the paper reports an exception too.) Where the paper leaves a choice
# open, such as whether to include trades with hidden orders, an outcome must hold both ways, or it
# "depends on a convention". Our figures leave those trades out, since they take nothing from the
# visible queues.
#
# Here are our first two verdicts: one on the samples, and one on the week of 2013. Click a line to
# see each market's interval.

# %%
judge(evidence.verdicts["signs-predictable"])
judge(week.verdicts["signs-predictable"])

# %% [markdown] tags=["samples"]
# All seven markets vote for the claim. Signs are predictable, and not by a narrow margin.

# %% [markdown]
# ## What we now know
#
# - The DAR model forecasts the sign of the next trade by a weighted sum of the latest signs.
# - In the book's samples and in the week of 2013, it clearly beats a constant forecast on trades
#   that it has never seen.
# - So every trade comes with a number, the predictor, that says how strongly a buy or a sell was
#   expected.

# %% [markdown]
# ## In more detail
#
# ### What the MSE says about the size of the forecasts
#
# Since $\epsilon_n^2 = 1$, Equation 2 expands to
# $1 + \mathbb{E}[\hat\epsilon_n^2] - 2\,\mathbb{E}[\epsilon_n \hat\epsilon_n]$. A predictor is
# **calibrated** if the mean sign is $\hat\epsilon$ whenever it says $\hat\epsilon$, so that its
# points lie on the diagonal of our figure. Then the two expectations are equal, and
# $\mathrm{MSE} = 1 - \mathbb{E}[\hat\epsilon_n^2]$. The bolder a calibrated forecast, the better it
# scores.
#
# ### How many past trades should the forecast use?
#
# The paper finds that the order hardly matters, and fixes $p = 500$. A small sample cannot afford
# so many weights, because each one picks up some noise. With $N$ trades, the noise lowers the MSE
# on the fitted trades by a share of about $p/N$, and raises it on new trades by as much.
#
# Compare the two MSE columns below as $p$ grows. The paper also prints what it calls the bound.
# That is $1 + \mathbb{E}[\hat\epsilon_n^2]$, the score of an equally bold forecast that is
# unrelated to the signs. Even a fit to coin tosses beats that score, so only the held-out column
# proves anything.

# %% tags=["hide-input"]
show(**lc.exhibit(evidence.studies, "forecasts"))

# %% [markdown] tags=["samples"]
# More weights look better on the fitted trades, and do harm on new ones. In the E-mini, 500 weights
# are worse than no forecast at all.

# %% [markdown]
# So we pick the order that does best on new trades, but at least 20 where the sample allows, so
# that the predictor takes many different values. None of this is a fault of the paper, whose $p/N$
# is about a thousandth. To test its claim fairly, we add back that share $p/N$ to each fitted MSE
# before we compare two orders.

# %%
judge(evidence.verdicts["order-immaterial"])

# %% [markdown]
# In the week of 2013 the order hardly matters either. But a verdict on that week must also hold for
# the trades of a single exchange, and Nasdaq's alone do not show it.

# %% tags=["hide-input"]
show(**lc.exhibit(week.studies, "forecasts"))
judge(week.verdicts["order-immaterial"])

# %% [markdown]
# ### Which markets are the most predictable?
#
# The paper finds Nasdaq more predictable than London. On each exchange, it finds the stock with the
# large tick more predictable than the stock with the small one.

# %% tags=["hide-input"]
paper = pd.DataFrame(
    {
        "MSE, p = 100": [0.7692, 0.5660, 0.9332, 0.8722],
        "MSE, p = 500": [0.7686, 0.5651, 0.9321, 0.8709],
        "MSE, p = 700": [0.7684, 0.5649, 0.9317, 0.8705],
        "Bound, p = 500": [1.2313, 1.4344, 1.0678, 1.1211],
    },
    index=["Apple", "Microsoft", "AstraZeneca", "Vodafone"],
)
show(
    paper.map("{:.4f}".format),
    caption="""The paper's scores, from its Table 2, with errors of 0.0008 to 0.0012. Microsoft and
    Vodafone have large ticks.""",
)

# %% [markdown]
# Testing these claims takes data from London, and stocks with both kinds of tick on the same days.

# %% [markdown] tags=["samples"]
# The four samples have no London stock and no such pair. The E-mini has a large tick and is the
# *least* predictable, but it is another kind of instrument in another decade.

# %%
judge(evidence.verdicts["nasdaq-predictable"])
judge(evidence.verdicts["large-tick-predictable"])

# %% [markdown]
# The week of 2013 does have both kinds: IBM's tick is small, and the other two are large. Bank of
# America is far more predictable than IBM, but AIG is less so. The tick alone does not decide it.

# %%
judge(week.verdicts["large-tick-predictable"])

# %% [markdown]
# ### How fast does the forecast fade?
#
# Now hide the last $s$ trades from the predictor. Equation 1 still works if each hidden sign is
# replaced by its own forecast. A forecast near $\pm 1$ is confident, and one near zero is a shrug.
# Look at how the forecasts move towards zero as $s$ grows.

# %% tags=["hide-input"]
show(**lc.exhibit(evidence.studies, "predictor"))

# %% [markdown] tags=["samples"]
# With nothing hidden, the forecasts form two humps. In our three stocks most lie beyond ±0.5, as
# the paper found on Nasdaq but not in London. The E-mini is an exception, which this claim allows.
# With ten trades hidden, the humps have merged near zero.

# %% [markdown]
# A forecast from less information must vary less. So we count the second verdict as a check of our
# code, and not as evidence for the paper.

# %%
judge(evidence.verdicts["forecasts-confident"])
judge(evidence.verdicts["forecasts-fade"], check=True)

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (explore).** Fit a DAR model of order 500 to 5,000 coin tosses. What is its MSE on
# those tosses, and on fresh ones?

# %% tags=["solution"]
coins, fresh = np.random.default_rng(0).choice([-1, 1], (2, 5000))
overfitted = lc.fit_dar(coins, 500)
say(f"""
The MSE is {overfitted.score(coins).mse:.3f} on the fitted tosses: pure noise looks predictable.
On fresh tosses it is {overfitted.score(fresh).mse:.3f}, which is worse than no forecast.
""")

# %% [markdown] tags=["exercise"]
# **Exercise 2 (derive).** A sign repeats the last one with probability $q$, whatever came before.
# Find the predictor and its MSE. Which $q$ gives the paper's MSE for Microsoft, 0.565?

# %% [markdown] tags=["solution"]
# The predictor is $\hat\epsilon_n = (2q - 1)\,\epsilon_{n-1}$, and its MSE is $1 - (2q - 1)^2$. So
# $2q - 1 = \sqrt{0.435} \approx 0.66$, and $q \approx 0.83$.
