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
# Do sellers see an expected buy coming, and build a wall of shares at the ask? That would be the
# obvious way to give it little impact. The paper looked, and mostly found the opposite: the queue
# that is about to be hit has been worn down. We find the same in most of the book's samples.

# %%
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import judge, say, show

# %% [markdown]
# ## Erosion or refill?
#
# A buy moves the ask only if it takes all the shares there. That number of shares is the ask's
# **best volume**. When the predictor $\hat\epsilon_n$, our forecast of the next sign, is high, two
# forces pull on this volume.
#
# - **Erosion.** A high predictor means many recent buys, and they have eaten into the ask. The ask
#   volume should be low, while the bid has been left to grow.
# - **Refill.** Sellers who see a keen buyer come forward to meet the demand. The ask volume should
#   be high.

# %%
evidence = lc.load_evidence()
say(evidence.note)

# %% [markdown]
# To see which force wins, we take both best volumes just before each trade, and average them in
# bins of the predictor. The sign of the coming trade plays no part: this is the book as anyone
# could see it. This code computes one market's curves in the figure below.

# %%
trades, found = evidence.example(gaps=True)
signs, days = trades["sign"], trades["day"]
model = lc.fit_dar(signs, found.dar.order, days=days)
predictor = model.predict(signs, days=days)


def binned(y):
    return lc.conditional_mean(y, predictor, found.summary.bins)["mean"]


figure_4 = {
    "ask_volume": binned(trades.ask_volume),
    "bid_volume": binned(trades.bid_volume),
}

# %% [markdown]
# Buys are expected on the right of each panel. If erosion wins, the ask's curve falls to the right
# and the bid's curve rises.

# %%
show(**lc.exhibit(evidence.studies, "volumes"))

# %% [markdown] tags=["samples"]
# Erosion wins in Google and the E-mini. In Amazon it is mostly the bid that grows. Apple goes the
# other way: the side about to be hit swells at the extremes. The paper too found erosion in three
# of its four stocks, and its exception was also Apple, so our rule allows one. Our exception is
# fragile, because it rests on a few giant queues (Exercise 1).

# %% [markdown]
# On a single day, one side can be thicker throughout. So the verdict does not ask which curve is on
# top. It asks whether the ask volume minus the bid volume falls as the predictor rises.

# %%
judge(evidence.verdicts["volume-thins"])

# %% [markdown] tags=["samples"]
# This deepens the puzzle. In three samples we find no wall, and a thinner queue by itself gives
# expected orders *more* impact.

# %% [markdown]
# ## The gap behind the best
#
# Once a queue is emptied, the gap to the next occupied price decides how far the mid moves.
# Providers could protect the price by keeping that gap narrow. We measure gaps in logarithms, from
# the best ask $A$ and best bid $B$ to the second-best prices:
#
# $$ g^A = \log A^{2nd} - \log A , \qquad g^B = \log B - \log B^{2nd} . \tag{1} $$

# %%
figure_5 = {  # one market's curves below, in basis points
    "ask_gap": 1e4 * binned(np.log(trades.ask2 / trades.ask)),
    "bid_gap": 1e4 * binned(np.log(trades.bid / trades.bid2)),
}

# %% [markdown]
# With a large tick, nearly every price is occupied, so expect two flat lines at one tick. With a
# small tick, erosion would widen the ask's gap on the right and the bid's gap on the left.

# %%
show(**lc.exhibit(evidence.studies, "gaps"))

# %% [markdown] tags=["samples"]
# In Google the ask's gap widens when buys are expected, but the bid's hardly moves. In Amazon too
# the ask's gap gains on the bid's towards the right, but clearly so only if trades against hidden
# orders are counted. The E-mini's gap stays at one tick, about half a basis point. Our Apple file
# has no second-best prices, so we cannot check the paper's finding that Apple's gaps close again at
# extreme forecasts.

# %%
judge(evidence.verdicts["gap-widens"])

# %% [markdown] tags=["samples"]
# These are averages over all trades. Among only the orders that empty a queue,
# [expected ones cross narrower gaps](impact.py) than surprises do, in Amazon and Google.

# %% [markdown]
# ## What we now know
#
# - A wall of shares, or a narrow gap behind it, would give an expected order less impact.
# - In three of the book's four samples we find no wall: the queue that is about to be hit thins,
#   compared with the other queue.
# - In the samples where we can measure it, the average gap behind that queue does not narrow.

# %% [markdown]
# ## In more detail
#
# ### Does the queue refill at extreme forecasts?
#
# The paper sees the volume turn up again at the most extreme forecasts. To test this, we compare
# the most confident fifth of the forecasts with the next fifth.

# %% [markdown] tags=["samples"]
# Only Apple turns up, and its bars are enormous.

# %%
judge(evidence.verdicts["volume-refills"])

# %% [markdown]
# ### Two claims about large ticks
#
# The paper says that a large-tick stock has a gap of one tick, and holds ten to a hundred times as
# much money at the best quotes as a small-tick stock.

# %% [markdown] tags=["samples"]
# The E-mini's gap is one tick almost without fail. Comparing the money needs both kinds of stock on
# the same days, which the four samples lack.

# %%
judge(evidence.verdicts["gap-one-tick"])
judge(evidence.verdicts["large-tick-depth"])

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** Logarithms tame giant queues. In each market, find the slope on the
# predictor of the difference of the two best volumes, and of the logarithm of their ratio.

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
show(pd.DataFrame(rows).round(1), caption="Each slope over its standard error.")

# %% [markdown] tags=["solution", "samples"]
# Apple's exception vanishes in logarithms. The other three slopes stay clearly negative.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (derive).** Each price behind the best is occupied with probability $q$,
# independently of the others. Find the mean gap in ticks.

# %% [markdown] tags=["solution"]
# The gap is $k$ ticks with probability $(1 - q)^{k-1} q$, so its mean is $1/q$.
