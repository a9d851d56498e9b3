# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Volumes and gaps
#
# There is an obvious way for expected buys to have little impact: sellers see them coming and
# build a wall of shares at the ask. If so, the ask should be thick when a buy is likely. The paper
# looked, and mostly found the opposite.
#
# **You will learn**
#
# - the two things about a book that decide how far an order moves the price;
# - how to measure them against the sign predictor;
# - why the side that is about to be hit is usually the weaker one.

# %%
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import judge, plain, say, show

panel = lc.load_panel()
studies = {name: lc.study(table) for name, table in panel.items()}
verdicts = lc.weigh_claims(lc.real_studies(studies))
say(lc.panel_note(panel))

# %% [markdown]
# ## Two measures of liquidity
#
# A buy moves the ask only if it takes all the shares there, and then the ask jumps to the next
# occupied price. So the **best volume** $v_n^A$ decides *whether* the price moves, and the **gap**
# decides *how far*. In logarithms, the gaps on the two sides are
#
# $$
# g_n^A = \log A_n^{2nd} - \log A_n , \qquad g_n^B = \log B_n - \log B_n^{2nd} . \tag{1}
# $$
#
# We measure both just before each trade, and average them by the value of the
# [predictor](predictability.py). The sign of the coming trade plays no part: this is the book as
# anyone could see it. Two forces pull on it when $\hat\epsilon_n$ is high.
#
# - **Erosion.** A high predictor means many recent buys, and they have eaten into the ask. The ask
#   volume should be low, and the ask gap wide.
# - **Refill.** Sellers who see a keen buyer come forward to meet the demand. The ask volume should
#   be high, and the ask gap narrow.
#
# ## The volume at the best
#
# Start with the simplest cut: was a buy or a sell expected?

# %%
name, trades = max(panel.items(), key=lambda item: item[1]["ask2"].count())  # one with gaps
signs, days = trades["sign"].to_numpy(), trades["day"]
predictor = lc.fit_dar(signs, studies[name].dar.order, days=days).predict(signs, days=days)

expected = pd.Series(np.sign(predictor), name="Expected").map({1: "buy", -1: "sell"})
volumes = trades[["ask_volume", "bid_volume"]].groupby(expected).mean()
show(volumes, caption=f"Mean best volumes in {plain(name)}, by the sign that was expected.")

# %% [markdown]
# Read down each column: erosion makes the ask smaller in the first row, and the bid smaller in the
# second. Finer bins give the paper's figure; each curve is one call such as
# `conditional_mean(trades["ask_volume"], predictor, bins)`. If erosion wins, the blue curve falls
# to the right and the orange one rises.

# %%
show(**lc.exhibit(studies, "volumes"))

# %% [markdown]
# In the recorded results erosion wins in AMZN, GOOG and the E-mini, most cleanly in the E-mini.
# AAPL goes the other way: the side about to be hit swells at the extremes. The paper found the same
# in three of its four stocks, and its exception was AAPL too, three years earlier.
#
# AAPL's exception is fragile, though: it rests on a few giant queues (Exercise 1).
#
# On a single day one side can be thicker throughout, as the bid is in AMZN. So the test is not
# which curve is on top. It is the slope of their difference.

# %%
difference = trades["ask_volume"] - trades["bid_volume"]
typical = (trades["ask_volume"] + trades["bid_volume"]).mean() / 2
slope, error = np.divide(lc.slope(difference, predictor), typical)
say(f"In {plain(name)} that slope is {slope:.2f} ± {error:.2f} times the mean best volume.")

# %%
judge(verdicts["volume-thins"])

# %% [markdown]
# This is the paper's first surprise. Where a wall would explain asymmetric liquidity, there is
# usually a hollow, which by itself gives expected orders *more* impact.
#
# The paper also sees the volume turn up again at the most extreme forecasts, and reads that as
# refill. To test it, we compare the most confident fifth of the forecasts with the next fifth.

# %%
judge(verdicts["volume-refills"])

# %% [markdown]
# Among the recorded samples only AAPL turns up, and its bars are enormous there. Volumes have a
# heavy tail, and one huge limit order that stands for a few hundred trades can lift a whole bin.
# That is one event, however many trades it spans, and our errors count it as one.
#
# The paper adds that large-tick stocks hold ten to a hundred times as much money at the best as
# small-tick stocks on the same exchange. That needs two such stocks from the same days.

# %%
judge(verdicts["large-tick-depth"])

# %% [markdown]
# ## The gap behind the best
#
# Gaps need the second-best prices, which a file with one level lacks. Here is the ask gap from
# (1), and the same from `liquidity`.

# %%
logs = trades.attrs["scale"] == "log"
scaled = np.log if logs else np.asarray  # simulated prices stay in ticks
by_hand = pd.Series(scaled(trades["ask2"]) - scaled(trades["ask"]))
gaps = lc.liquidity(trades)[["ask_gap", "bid_gap"]]
factor, unit = (1e4, "bp") if logs else (1, "ticks")
say(f"""
The mean ask gap in {plain(name)} is {factor * by_hand.mean():.3f} {unit} by hand, and
{factor * gaps["ask_gap"].mean():.3f} from the library.
""")

# %% [markdown]
# With a large tick every level is occupied, so expect two flat lines at one tick. With a small
# tick, erosion would make the blue curve rise to the right and the orange one fall.

# %%
show(**lc.exhibit(studies, "gaps"))

# %%
judge(verdicts["gap-one-tick"])
judge(verdicts["gap-widens"])

# %% [markdown]
# In the recorded results the E-mini's gap is one tick almost without fail. GOOG's gaps open on the
# side about to be hit, as the paper's AZN does. AMZN leans the same way, but within its noise. The
# AAPL sample has a single level, so we cannot check the paper's finding that its gaps close again
# at extreme forecasts.
#
# We went looking for what holds an expected order back, and mostly found a book that gives way to
# it: fewer shares at the best, and if anything more room behind. Something else must be at work.
# What remains is [the order itself](impact.py).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** Means of heavy-tailed volumes are fragile. For each market, measure the
# slope of $\log(v^A / v^B)$ on the predictor instead. Do the signs agree with the verdict's, and
# are they clearer?

# %% tags=["solution"]
rows = {}
for market, table in panel.items():
    model = lc.fit_dar(table["sign"], studies[market].dar.order, days=table["day"])
    forecast = model.predict(table["sign"], days=table["day"])
    logged = lc.slope(np.log(table["ask_volume"] / table["bid_volume"]), forecast)
    rows[market] = {
        "Volumes": np.divide(*studies[market].effects.volume_lean),
        "Logarithms": np.divide(*logged),
    }
show(pd.DataFrame(rows).T.round(1), caption="Each slope in units of its own standard error.")

# %% [markdown] tags=["solution"]
# Logarithms tame the few giant queues. Where a slope shrinks or changes sign under them, those
# queues were carrying it. On the real samples that is so for AAPL, whose exception vanishes. The
# other three stay clearly negative.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (derive).** Each price behind the best is occupied with probability $q$,
# independently of the others. Find the mean gap in ticks. What does a mean gap of 1.01 say about
# $q$, and what does a mean gap of 5?

# %% [markdown] tags=["solution"]
# The gap is $k$ ticks if $k - 1$ levels are empty and the next is not, which has probability
# $(1 - q)^{k-1} q$. The mean is $1/q$. In the first book 99% of the levels are occupied, and the
# gap has no room to respond to anything. In the second a fifth are, and a small change in $q$ moves
# it a lot.
