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

evidence = lc.load_evidence()
say(evidence.note)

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
# Take one market. Sort its trades into equal bins by the predictor, and average the two volumes in
# each bin.

# %%
trades, found = evidence.example(gaps=True)
signs, days = trades["sign"], trades["day"]
model = lc.fit_dar(signs, found.dar.order, days=days)
predictor = model.predict(signs, days=days)


def binned(**series):
    """The mean of each series, in equal-count bins of the predictor."""
    rows = {
        name: lc.conditional_mean(y, predictor, found.summary.bins)["mean"]
        for name, y in series.items()
    }
    return pd.DataFrame(rows).T


# %%
figure_4 = binned(ask_volume=trades.ask_volume, bid_volume=trades.bid_volume)
show(
    figure_4,
    caption=f"""Mean best volumes in {plain(found.summary.name)}, from the bin where a sell is most
    expected to the bin where a buy is.""",
)

# %% [markdown]
# Two such rows make each panel of the paper's figure. If erosion wins, the blue curve falls to the
# right and the orange one rises.

# %%
show(**lc.exhibit(evidence.studies, "volumes"))

# %% [markdown] tags=["samples"]
# Erosion wins in AMZN, GOOG and the E-mini, most cleanly in the E-mini. AAPL goes the other way:
# the side about to be hit swells at the extremes. The paper too found erosion in three of its four
# stocks, and its exception was also AAPL, three years earlier. Ours is fragile, though: it rests on
# a few giant queues (Exercise 1).

# %% [markdown]
# On a single day one side can be thicker throughout. So the test is not which curve is on top. It
# is the slope of their difference, which we divide by the mean volume.

# %%
judge(evidence.verdicts["volume-thins"])

# %% [markdown]
# This is the paper's first surprise. Where a wall would explain asymmetric liquidity, there is
# usually a hollow, which by itself gives expected orders *more* impact.
#
# The paper also sees the volume turn up again at the most extreme forecasts, and reads that as
# refill: providers step in because a long metaorder must be near its end. We doubt the motive,
# since with [Pareto sizes](order_flow.py) an old metaorder is the least likely to stop. To test the
# upturn itself, we compare the most confident fifth of the forecasts with the next fifth.

# %%
judge(evidence.verdicts["volume-refills"])

# %% [markdown] tags=["samples"]
# Only AAPL turns up, and its bars are enormous there. Volumes have a
# heavy tail, and one huge limit order that stands for a few hundred trades can lift a whole bin.
# That is one event, however many trades it spans, and our errors count it as one.

# %% [markdown]
# The paper adds that large-tick stocks hold ten to a hundred times as much money at the best as
# small-tick stocks on the same exchange. That needs two such stocks from the same days.

# %%
judge(evidence.verdicts["large-tick-depth"])

# %% [markdown]
# ## The gap behind the best
#
# Gaps need the second-best prices, which a file with one level lacks. Here is (1), in basis points
# and in the same bins. `liquidity` computes the same gaps.

# %%
figure_5 = 1e4 * binned(
    ask_gap=np.log(trades.ask2) - np.log(trades.ask),
    bid_gap=np.log(trades.bid) - np.log(trades.bid2),
)
show(
    figure_5,
    caption=f"Mean gaps in {plain(found.summary.name)}, in bp, by bin of the predictor.",
)

# %% [markdown]
# With a large tick every level is occupied, so expect two flat lines at one tick. With a small
# tick, erosion would make the blue curve rise to the right and the orange one fall.

# %%
show(**lc.exhibit(evidence.studies, "gaps"))

# %%
judge(evidence.verdicts["gap-one-tick"])
judge(evidence.verdicts["gap-widens"])

# %% [markdown] tags=["samples"]
# The E-mini's gap is one tick almost without fail. GOOG's gaps open on the side about to be hit,
# as the paper's AZN does. AMZN leans the same way, and just clears its noise if hidden executions
# are counted. Our AAPL sample has a single level, so we cannot check the paper's finding that its
# gaps close again at extreme forecasts.

# %% [markdown]
# If the book does not hold an expected order back, what remains is [the order itself](impact.py).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** Means of heavy-tailed volumes are fragile. For each market, measure the
# slope of $\log(v^A / v^B)$ on the predictor instead. Do the signs agree with the verdict's, and
# are they clearer?

# %% tags=["solution"]
rows = {}
for market, table in evidence.tables.items():
    order = evidence.studies.get(market, found).dar.order
    fitted = lc.fit_dar(table["sign"], order, days=table["day"])
    forecast = fitted.predict(table["sign"], days=table["day"])
    ask, bid = table["ask_volume"], table["bid_volume"]
    rows[market] = {
        "Volumes": np.divide(*lc.slope(ask - bid, forecast)),
        "Logarithms": np.divide(*lc.slope(np.log(ask / bid), forecast)),
    }
show(
    pd.DataFrame(rows).T.round(1),
    caption="Each slope in units of its own standard error.",
)

# %% [markdown] tags=["solution"]
# Logarithms tame the few giant queues. Where a slope shrinks or changes sign under them, those
# queues were carrying it.

# %% [markdown] tags=["solution", "samples"]
# With the real samples that is so for AAPL, whose exception vanishes. The other three stay clearly
# negative.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (derive).** Each price behind the best is occupied with probability $q$,
# independently of the others. Find the mean gap in ticks. What does a mean gap of 1.01 say about
# $q$, and what does a mean gap of 5?

# %% [markdown] tags=["solution"]
# The gap is $k$ ticks if $k - 1$ levels are empty and the next is not, which has probability
# $(1 - q)^{k-1} q$. The mean is $1/q$. In the first book 99% of the levels are occupied, and the
# gap has no room to respond to anything. In the second a fifth are, and a small change in $q$ moves
# it a lot.
