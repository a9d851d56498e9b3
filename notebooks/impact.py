# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Taking impact apart
#
# An expected order usually meets [a weaker book](volumes_and_gaps.py), and yet should move the
# price less. The paper's way out gives it its title: liquidity takers adapt, and send smaller
# orders when they are predictable. To test that, we split impact into parts that can each be traced
# to someone.
#
# **You will learn**
#
# - how to separate what an order does from how the market answers;
# - what penetration is, and how it leads to the paper's Equation 3;
# - which of the parts change with correctness;
# - how much of the paper's account a day of data can confirm.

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
# ## The order and the answer
#
# Between one trade and the next, the mid moves in two stages:
#
# $$
# r_n = r_n^M + r_n^Q . \tag{1}
# $$
#
# The **mechanical** return $r_n^M$ happens during the order, as it removes shares. It is the
# taker's doing. The **quote revision** $r_n^Q$ is the rest: limit orders and cancellations before
# the next trade. It is the providers' doing.

# %%
name, trades = max(panel.items(), key=lambda item: item[1]["ask2"].count())  # one with gaps
signs, days, logs = trades["sign"], trades["day"], trades.attrs["scale"] == "log"
factor, unit = (1e4, "bp") if logs else (1, "ticks")

before, after = (trades["ask"] + trades["bid"]) / 2, (trades["ask_after"] + trades["bid_after"]) / 2
before, after = (np.log(before), np.log(after)) if logs else (before, after)
by_hand = pd.DataFrame({"mechanical": after - before})
by_hand["revision"] = before.groupby(days).shift(-1) - after
by_hand["total"] = by_hand["mechanical"] + by_hand["revision"]

# %%
parts = factor * lc.returns(trades).mul(signs, axis=0)
means = {"By hand": factor * by_hand.mul(signs, axis=0).mean(), "returns()": parts.mean()}
show(pd.DataFrame(means), caption=f"Mean signed returns in {plain(name)}, in {unit}.")

# %% [markdown]
# ## Deriving Equation 3
#
# Write $v_n^{OB}$ and $g_n^{OB}$ for the volume and the gap at the **opposite best**: the ask for a
# buy, the bid for a sell. An order **penetrates** if $v_n \geq v_n^{OB}$. If it does not, the best
# prices stay where they are and $r_n^M = 0$.
#
# Suppose a buy penetrates, but does not empty the second level too. The ask moves from $A$ to
# $A^{2nd}$, and the bid stays. Then
#
# $$
# r^M = \log\frac{A^{2nd} + B}{A + B} \approx \frac{A^{2nd} - A}{A + B}
# \approx \frac{1}{2}\, \frac{A^{2nd} - A}{A} \approx \frac{g^A}{2} , \tag{2}
# $$
#
# because gap and spread are both tiny beside the price. One quote moves by the gap, so the mid
# moves by half of it. A sell is the mirror image. Averaging over the trades of correctness $x$,
#
# $$
# \mathbb{E}[\epsilon_n r_n^M \mid x] \approx
# P(v_n \geq v_n^{OB} \mid x)\; \frac{\mathbb{E}[g_n^{OB} \mid v_n \geq v_n^{OB}, x]}{2} . \tag{3}
# $$
#
# Mechanical impact is *how often* times *how far*. The paper writes buys and sells as two terms and
# takes each to be half of the trades, which turns the 2 into a 4. We pool them, and need no such
# assumption. Here are the two factors, for all trades together.

# %%
opposite = trades["ask_volume"].where(signs > 0, trades["bid_volume"])
through = trades["volume"] >= opposite  # lc.penetration(trades) gives the same
how_often = lc.penetration(trades).mean()
how_far = factor * lc.liquidity(trades)["opposite_gap"][through].mean() / 2
say(f"""
In {plain(name)}, {how_often:.1%} of orders penetrate, and half the gap that they cross is
{how_far:.3f} {unit} on average. The product is {how_often * how_far:.3f}, against a measured
mechanical impact of {parts["mechanical"].mean():.3f}.
""")

# %% [markdown]
# Equation 3 is bookkeeping, and would hold in a market of robots. It can fail in one way only:
# through orders that empty two levels or more. The paper says that those are under 1% of all.

# %%
judge(verdicts["impact-approximation"])
judge(verdicts["deep-orders-rare"])

# %% [markdown]
# In the recorded results the 1% holds for the E-mini and clearly fails for AMZN and GOOG, whose
# queues are short. The approximation survives, because the deep orders are still few.
#
# ## How often: penetration
#
# Gaps do not narrow on the side that is expected to be hit. So by (3), if mechanical impact is to
# fall with correctness, the natural suspect is the probability of penetration. Beside it the paper
# plots the **fraction** $f = v_n / v_n^{OB}$. A large order that meets a one-share queue has a huge
# $f$, and a few of those rule the mean, so we also draw $f$ capped at 1. Look for curves that fall
# to the right.

# %%
show(**lc.exhibit(studies, "penetration"))

# %% [markdown]
# The recorded stocks do what the paper's Nasdaq stocks did, and not what its London stocks did.
# Penetration is flat or even rising from wrong forecasts to mildly right ones, and drops, if at
# all, at the far right. A line through all trades therefore has little slope. As
# [before](asymmetric_liquidity.py), we also test the paper's narrower claim about high correctness,
# and as before we added that test after seeing the curves.
#
# The capped fraction follows penetration closely, but it has to: it equals 1 whenever an order
# penetrates. The verdict on the fraction uses the uncapped one.

# %%
judge(verdicts["penetration-falls"])
judge(verdicts["penetration-falls-when-expected"])
judge(verdicts["fraction-falls"])
judge(verdicts["large-tick-penetration"])

# %% [markdown]
# ## Smaller orders, or longer queues?
#
# Penetration compares two volumes, so it can fall for two reasons. If takers hold back, the green
# curve below falls. If providers refill, the black one rises. The paper sees both: orders shrink
# steadily, while the opposite best first thins and then, at the very end, thickens.

# %%
show(**lc.exhibit(studies, "sizes"))

# %%
judge(verdicts["orders-shrink"])
judge(verdicts["opposite-thins"])
judge(verdicts["opposite-refills"])

# %% [markdown]
# This is the heart of the paper's argument, and the recorded samples do not settle it. Orders
# shrink in GOOG and, barely, in the E-mini. In AAPL they do not shrink at all, as in the paper's
# AAPL. There the queue grows instead, though within very wide bars.
#
# Even a clear fall would need care. Takers who always ask for the same *share* of the best would
# send smaller orders into an eroded queue, without any thought of the predictor. That is why
# penetration, and not size, is the telling quantity.
#
# ## The parts together
#
# Now impact itself. Three things to look for: whether the green curve falls, whether the dashed
# approximation lies on it, and whether the total lies above it.

# %%
show(**lc.exhibit(studies, "impact"))

# %%
judge(verdicts["mechanical-falls"])
judge(verdicts["revision-follows"])
judge(verdicts["revision-fades"])

# %% [markdown]
# Mechanical impact falls with correctness in all four recorded markets. It is a modest fall, and it
# is clearer than that of penetration. In AMZN and GOOG it comes from the second factor of (3): the
# gaps that expected orders *actually cross* are smaller (Exercise 2).
#
# The total lies above the mechanical part. On average, then, providers do not push back after a
# trade. They move their quotes the same way and add to its impact.
#
# So a day of data confirms the frame of the paper's account: impact is mostly mechanical, Equation
# 3 describes it, and it falls for the most expected trades. It does not confirm that shrinking
# orders are the cause. Nor have we shown that the fall is steep enough to make prices
# unpredictable, which is the [next question](efficiency.py).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** A book has a bid of 99.98 and asks of 100 shares each at 100.00, 100.04
# and 100.05. Find the mechanical impact, in basis points, of buys of 50, 100 and 200 shares. What
# does Equation 3 give for each?

# %% [markdown] tags=["solution"]
# The buy of 50 moves nothing, and (3) agrees. The buy of 100 moves the ask by 0.04 and the mid by
# 0.02, which is 2 bp: half the gap. The buy of 200 moves the mid by 2.5 bp, but (3) still says 2. A
# deep order makes the approximation fall short.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Which factor of (3) makes mechanical impact fall? For each market with
# gaps, find the slope on correctness of penetration, and of the gap among penetrating orders, each
# over its mean. As far as (3) holds, the two add up to the slope of mechanical impact.

# %% tags=["solution"]
rows = {}
for market, table in panel.items():
    model = lc.fit_dar(table["sign"], studies[market].dar.order, days=table["day"])
    x = table["sign"] * model.predict(table["sign"], days=table["day"])
    hit = lc.penetration(table)
    factors = {"How often": hit, "How far": lc.liquidity(table)["opposite_gap"].where(hit == 1)}
    factors["Mechanical impact"] = table["sign"] * lc.returns(table)["mechanical"]
    rows[market] = {key: lc.slope(y / y.mean(), x).value for key, y in factors.items()}
show(pd.DataFrame(rows).T.round(2), caption="Slopes on correctness, each over its mean.")

# %% [markdown] tags=["solution"]
# A negative "how far" is something that the paper's [model](adaptive.py) leaves out, since its gaps
# are always one tick. It would arise if takers were readier to empty a queue when the next price is
# close behind. Where the two columns do not add up to the third, look to the deep orders that (3)
# ignores.
