# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What is one order?
#
# The paper's argument is about decisions: a trader who knows that she is expected sends a smaller
# order. But no file lists decisions. Like the paper, we have called it one order when executions
# share a side and a timestamp. That was a guess about how traders act, and it gives the exchange's
# clock a say in every result. What if the guess is wrong?
#
# **You will learn**
#
# - how tightly trades cluster in time;
# - how the paper's slopes change when a cluster counts as one order;
# - how a clock can hide asymmetric liquidity, and three ways in which it can be faked;
# - which of our verdicts survive our own choices.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import (
    Verdict,
    is_within,
    judge,
    mark,
    say,
    show,
    slider,
)
from lobcore.plots import draw_curve

evidence, week = lc.load_evidence(), lc.load_evidence(week=True)
say(f"{evidence.note}\n>\n{week.note}")

# %% [markdown]
# ## More trades, and the wrong sign
#
# [The week](data.py#a-second-panel) has trades enough to measure the slope of impact well. It has
# the wrong sign: in all three stocks, an expected trade moves the price *more*.

# %%
judge(week.verdicts["asymmetric-liquidity"])

# %% [markdown]
# Before we hold that against the paper, look at what the tape calls an order. It collects the
# reports of a dozen exchanges, each with its own delay, and stamps them to the millisecond. One
# purchase that is sent to five exchanges can come out as several rows.
#
# ## Trades come in bursts
#
# Sort the trades by how long after the last one they came, and ask how often they repeat its sign.


# %%
def by_wait(table):
    wait = table.groupby("day")["time"].diff().round(9)
    repeats = table["sign"].diff() == 0
    decades = 10.0 ** np.arange(-5, 2)
    return lc.conditional_mean(repeats, wait.where(wait > 0), decades)


waits = evidence.measure("waits", by_wait)
week_waits = week.measure("week_waits", by_wait)


# %% tags=["hide-input"]
def as_text(
    name,
):  # a legend reads dollars as TeX, and skips a leading underscore
    return " " + name.replace("$", r"\$")


figure, axes = plt.subplots(2, 2, figsize=(7.2, 5), sharex=True, sharey="row")
panels = {evidence.title: waits, week.title: week_waits}
for (top, bottom), (title, found) in zip(axes.T, panels.items(), strict=True):
    for market, curve in list(found.groupby("market"))[:8]:
        top.plot(curve["x"], curve["count"] / curve["count"].sum(), "o-")
        draw_curve(bottom, curve, as_text(market))
    top.set(title=title, xscale="log")
    bottom.axhline(0.5, color="#999999", linestyle="--", linewidth=1)
    bottom.set_xlabel("Wait since the last trade (s)")
    if len(found):
        bottom.legend(loc="lower left", bbox_to_anchor=(0, 0.12))
axes[0, 0].set(ylabel="Share of the trades", ylim=0)
axes[1, 0].set_ylabel("Share that repeat the sign")
show(
    figure,
    caption="""Trades by the wait before them, a factor of ten to each point. Coins would lie on the
    dashed line. Bars are two standard errors.""",
    alt="""Waits spread from microseconds to many seconds. After the shortest, nearly every trade
    repeats the last sign; after the longest, little more than half do.""",
)

# %%
quick = (
    week_waits["count"][week_waits["x"] < 0.01].sum()
    / week_waits["count"].sum()
)
repeats = week_waits["mean"][week_waits["x"] < 0.01]
pace = np.average(week_waits["x"], weights=week_waits["count"])
say(f"""
In the week, {quick:.0%} of the waits are under 10 ms. If trades came independently at the same
pace, {1 - np.exp(-0.01 / pace):.1%} would be.
And {repeats.min():.0%} to {repeats.max():.0%} of the quick trades are on
the side of the last one. Much of what the predictor knows is that a burst has begun.
""")

# %% [markdown]
# Bursts are well known {cite:p}`menkveld2018high`. One may be a single decision:
# {cite:t}`upson2021order` find that a single order is often reported as several trades. It may also
# be many traders: in the races that {cite:t}`aquilina2022quantifying` observe, rival firms go for
# one quote within microseconds.
#
# ## The slopes against the clock
#
# We cannot tell which it is, but we can try both. Choose a step $\Delta$, and cut each time down to
#
# $$ t_n^\Delta = \Delta\, \lfloor t_n / \Delta \rfloor . \tag{1} $$
#
# Then merge as before: neighbours with one side and one time are one order. `coarsen` does this.
# The merged signs are a new series, so the predictor is fitted again.


# %%
def impact_slope(table, clock=0):
    orders = lc.coarsen(table, clock) if clock else table
    signs, days = orders["sign"], orders["day"]
    x = signs * lc.fit_dar(signs, 20, days).predict(signs, days=days)
    return lc.slope(signs * lc.returns(orders)["total"], x, relative=True)


# %% [markdown]
# `study` computes this slope on six clocks, with each market's usual predictor. Look for where each
# curve lies against zero, and which way it goes.

# %%
real = lc.real_studies(evidence.studies)
by_clock = {name: s.curves.clock for name, s in real.items()}
week_by_clock = {name: s.curves.clock for name, s in week.studies.items()}

# %% tags=["hide-input"]
figure, axes = plt.subplots(1, 2, sharey=True)
panels = {evidence.title: by_clock, week.title: week_by_clock}
for ax, (title, curves) in zip(axes, panels.items(), strict=True):
    for n, (market, curve) in enumerate(list(curves.items())[:8]):
        ax.errorbar(
            np.arange(len(curve)) + 0.06 * n,
            curve["total"],
            2 * curve["total_error"],
            marker="os^D"[n % 4],
            elinewidth=0.9,
            label=as_text(market),
        )
    ax.axhline(0, color="#999999", linestyle="--", linewidth=1)
    ax.set_xticks(range(6), ["exact", "0.1", "1", "10", "100", "1,000"])
    ax.set(title=title, xlabel="Step of the clock (ms)")
    ax.legend(loc="upper right" if curves is week_by_clock else "upper left")
axes[0].set_ylabel("Slope of impact, over its mean")
show(
    figure,
    caption="""The slope of impact on correctness, against the clock. Asymmetric liquidity is below
    zero. The week's own clock is a millisecond. Bars are two standard errors.""",
    alt="""In most markets the slope falls as the clock grows coarser. In the week it starts well
    above zero.""",
)

# %% [markdown] tags=["samples"]
# At the exact timestamp, two of the four samples show asymmetric liquidity. At a millisecond all
# four do, AMZN too, which showed none at all. The E-mini's curve is erratic: once its bursts are
# merged, its signs can hardly be forecast, and there is little left to measure a slope on.

# %%
shares = pd.DataFrame(
    {name: -c["total"] * c["mse"] for name, c in by_clock.items() if len(c)}
)
if shares.notna().any(axis=None):
    say(f"""
    The paper's model has the slope $-1/\\mathrm{{MSE}}$, as [we derived](asymmetric_liquidity.py).
    Taking the estimates at face value, the steepest market on the left has
    {shares.loc[0].max():.0%}
    of that at the exact timestamp, and {shares.loc[0.001].max():.0%} at a millisecond.
    """)

# %% [markdown]
# In the week the slope falls too, from far above zero. It is clearly below zero at 100 ms in AIG,
# at a second in IBM, and never in BAC. The sliders add the other slopes of the
# [impact chapter](impact.py), one market at a time.

# %%
SLOPES = {
    "total": "Impact",
    "volume": "Order size",
    "mechanical": "Mechanical",
    "penetration": "Penetration",
}
for title, curves in panels.items():
    frames = {
        market: {
            label: (np.maximum(c.index, 1e-5), c[key], 2 * c[f"{key}_error"])
            for key, label in SLOPES.items()
            if c[key].notna().any()
        }
        for market, c in list(curves.items())[:8]
    }
    if frames := {market: f for market, f in frames.items() if f}:
        slider(
            frames,
            name="Market",
            xlabel="Step of the clock (s); the first point is exact",
            ylabel="Slope over the mean",
            logx=True,
            caption=f"""{title}: each main slope that the data can give, against the clock. The
            paper's account puts them below zero, with exceptions on Nasdaq. Bars are two standard
            errors.""",
            alt="For each market, the slopes of impact and of order size against the clock.",
        )

# %% [markdown]
# So the clock moves the central result by more than its error bar. Which clock tells the truth? To
# find out what each can do, we need markets whose truth we know.
#
# ## Pieces hide the effect
#
# Simulate two markets with the same signs and a trade a second. In one the takers
# [adapt](adaptive.py), and in the other they do not. Then send half of the orders in two pieces,
# ten microseconds apart. The first piece nibbles at the queue. The second does whatever the whole
# order did to the price.

# %%
TRADES, RATES = 300_000, {"mu": 1.0, "lam": 5.0, "nu": 0.1}
adaptive, blind = (
    lc.simulate(TRADES, seed=1, participation=0.9, adaptation=a, **RATES)
    for a in (1.0, 0.0)
)
BEFORE, AFTER = ["bid", "ask"], ["bid_after", "ask_after"]


def in_pieces(table, first_moves=False):
    split = np.random.default_rng(2).random(len(table)) < 0.5
    rows = table.loc[table.index.repeat(1 + split)]
    first, second = (rows.index.duplicated(keep) for keep in ("last", "first"))
    rows = rows.reset_index(drop=True)
    rows.loc[second, "time"] += 1e-5
    rows.loc[first | second, "volume"] /= 2
    if first_moves:
        rows.loc[second, BEFORE] = rows.loc[second, AFTER].to_numpy()
    else:
        rows.loc[first, AFTER] = rows.loc[first, BEFORE].to_numpy()
    return rows


def three_ways(whole, pieces):
    return {
        "Whole orders": impact_slope(whole),
        "Pieces, exact": impact_slope(pieces),
        "Pieces, 1 ms": impact_slope(pieces, 0.001),
    }


split = {
    "Takers adapt": three_ways(adaptive, in_pieces(adaptive)),
    "No adaptation": three_ways(blind, in_pieces(blind)),
}


# %% tags=["hide-input"]
def written(estimate):
    value, error = estimate
    digits = 3 if error < 0.005 else 2
    return f"{value:z.{digits}f} ± {error:.{digits}f}".replace("-", "−")


SIMULATED = f"Simulated, {TRADES:,} orders"
show(
    pd.DataFrame(split).T.map(written),
    caption=f"The slope of impact, ± one standard error. {SIMULATED}.",
)

# %% [markdown]
# The pieces push both slopes up. A second piece is the most expected trade there is, and it carries
# the move. A first piece is more often a surprise, and carries nothing. Most of the adaptive
# market's effect vanishes, and the other market gets the week's wrong sign. A millisecond clock
# puts the orders together again, and both truths come back.

# %%
true, hidden, back = split["Takers adapt"].values()
Z = lc.critical_value()
judge(
    Verdict(
        "pieces-hide",
        "What is one order?",
        "Pieces hide asymmetric liquidity, and a millisecond clock recovers it",
        f"Whole {written(true)}; in pieces {written(hidden)}; merged {written(back)}",
        SIMULATED,
        "In pieces, the 95% interval is above half of the true slope. Merged, it is within 10% "
        "of it.",
        lc.all_hold(
            [
                is_within(*hidden, true.value / 2, np.inf, Z),
                is_within(*back, 1.1 * true.value, 0.9 * true.value, Z),
            ]
        ),
    ),
    check=True,
)

# %% [markdown]
# All this needs the move to be booked to the *last* piece. Is it so in the week? Compare the trades
# that are followed within 10 ms by one of their side with the trades that end such a burst.


# %%
def by_place(table):
    wait = table.groupby("day")["time"].diff()
    joins = (wait < 0.01) & (table["sign"].diff() == 0)
    goes_on = joins.shift(-1, fill_value=False)
    impact = table["sign"] * lc.returns(table)["total"]
    return pd.DataFrame(
        {"ratio": [impact[joins & ~goes_on].mean() / impact[goes_on].mean()]}
    )


week_places = week.measure("week_places", by_place)

# %%
say(f"""
The last trade of a burst has {week_places["ratio"].min():.0f} to {week_places["ratio"].max():.0f}
times the impact of the earlier ones. That is no wonder: its return runs on to the next trade, and
takes in all that the quotes do in answer to the burst.
""")

# %% [markdown]
# ## Three ways to fake it
#
# That story fits the real curves, which is a reason to distrust it: we made it up after seeing
# them. So take the market with no adaptation, whose true slope is zero, and try hard to get a
# negative one out of it.
#
# **By splitting.** Let the *first* piece move the price, and the second pick up a little more at
# the new quote.

# %%
reversed_ = three_ways(blind, in_pieces(blind, first_moves=True))

# %%
say(f"""
At the exact timestamp the slope is {written(reversed_["Pieces, exact"])}, and nobody has adapted
to anything. But at a millisecond it is {written(reversed_["Pieces, 1 ms"])}. This fake lives on the
fine clock, and merging removes it.
""")

# %% [markdown]
# **By too slow a clock.** Leave the orders whole, and let the step grow towards the mean wait, so
# that it joins orders that have nothing to do with each other.

# %%
steps = [0.01, 0.1, 0.3, 1, 2, 3, 10]
slow = {
    label: pd.DataFrame([impact_slope(table, step) for step in steps], steps)
    for label, table in {
        "Takers adapt": adaptive,
        "No adaptation": blind,
    }.items()
}

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(7.2, 3))
for (label, curve), marker in zip(slow.items(), "os", strict=True):
    ax.errorbar(
        steps, curve["value"], 2 * curve["error"], marker=marker, label=label
    )
ax.axhline(0, color="#999999", linestyle="--", linewidth=1)
ax.set(
    xscale="log",
    xlabel="Step of the clock, in mean waits",
    ylabel="Slope of impact, over its mean",
)
ax.legend(title="Simulated", loc="center left")
show(
    figure,
    caption="""The slope of impact when the clock merges separate orders. Two standard errors are
    smaller than most of the marks.""",
    alt="""Both slopes hold steady up to a third of the mean wait. Beyond the mean wait the adaptive
    one rises past zero, and the other falls below it.""",
)

# %%
null = slow["No adaptation"]["value"]
say(f"""
Up to a tenth of the mean wait, the clock does no harm. At the mean wait it invents a slope of
${null[1]:+.2f}$, and at ten times that one of ${null[10]:+.2f}$. By then the two markets have
changed places. Merged neighbours mostly alternate in sign, and the predictor forecasts *that*. Real
trades are about a second apart, so distrust the last point of every real curve.
""")

# %% [markdown]
# **By fast followers.** When an order moves the price, a second trader sees it and trades the same
# way within microseconds. Every order, leader or follower, takes the whole best with probability
# one half. We try followers who chase every move, and choosy ones who chase only a *fresh* move,
# against the direction of the last leader's.


# %%
def with_followers(choosy):
    rng, signs = np.random.default_rng(3), blind["sign"]
    moves = rng.random(TRADES) < 0.5
    fresh = signs != signs.where(moves).ffill().shift()
    who = blind.index.repeat(1 + (moves & (fresh | (not choosy))))
    follows = who.duplicated()
    takes = np.where(follows, rng.random(who.size) < 0.5, moves[who])
    taker = lc.Exponents(np.where(takes, 0, np.inf))  # all, or one share
    table = lc.run_book(signs[who], taker, lc.Book(**RATES), seed=4)
    table["time"] = table["time"].mask(follows, table["time"].shift() + 1e-5)
    return table


chased = {
    "Chase every move": with_followers(False),
    "Chase fresh moves": with_followers(True),
}
followed = {
    label: {"Exact": impact_slope(table), "1 ms": impact_slope(table, 0.001)}
    for label, table in chased.items()
}

# %% tags=["hide-input"]
show(
    pd.DataFrame(followed).T.map(written),
    caption=f"""The slope of impact with followers and no adaptation, ± one standard error.
    {SIMULATED} and their followers.""",
)

# %% [markdown]
# Followers who chase everything enlarge all merged orders alike, and fake nothing. The choosy ones
# enlarge the surprises. They give no slope at the exact timestamp and a clear one at a millisecond,
# and here it is the *exact* timestamp that tells the truth about the traders. A slope that appears
# on a coarser clock need not have been hidden.
#
# ## A test that followers cannot pass
#
# A follower comes after the fact, and cannot change what the leader did. So merge on the
# millisecond clock, but measure the mechanical impact of only the *first* trade in each burst. If
# followers make the slope, it will vanish.


# %%
def first_trade(table):
    if table["time"].isna().any() or table["day"].value_counts().max() < 1000:
        return pd.DataFrame(columns=["value", "error", "part"])
    own = table["sign"] * lc.returns(table)["mechanical"]
    bursts = lc.coarsen(table.assign(own=own), 0.001)  # keeps the first "own"
    signs, days = bursts["sign"], bursts["day"]
    x = signs * lc.fit_dar(signs, 20, days).predict(signs, days=days)
    whole = signs * lc.returns(bursts)["mechanical"]
    slopes = [lc.slope(y, x, relative=True) for y in (whole, bursts["own"])]
    return pd.DataFrame(slopes).assign(part=["Whole burst", "First trade"])


first_trades = evidence.measure("first_trades", first_trade)
faked = first_trade(chased["Chase fresh moves"])

# %% tags=["hide-input"]
rows = pd.concat([faked.assign(market="Simulated followers"), first_trades])
rows = rows.dropna().reset_index()
rows["cell"] = [written(pair) for pair in rows[["value", "error"]].to_numpy()]
show(
    rows.pivot_table("cell", "market", "part", "first", sort=False)
    .rename_axis(index=None, columns=None)
    .fillna("–"),
    caption=f"""The slope of mechanical impact on a millisecond clock, ± one standard error.
    {evidence.title} follow the simulation.""",
)

# %% [markdown] tags=["samples"]
# The test catches the simulated followers, and all four samples pass it. The first trade of an
# expected burst already does less to the quotes. So followers within the millisecond do not make
# the fall of *mechanical* impact. That fall was there at the exact timestamp too. The test cannot
# say how much of what the clock *adds* is theirs.

# %% [markdown]
# ## Which verdicts survive?
#
# The clock is one of three choices that we had to make. The others are whether to count hidden
# executions, and the order of the predictor, where a day cannot afford the paper's 500. We judge
# every claim again on a fixed grid of **readings**:
#
# - the exact timestamp, 1 ms, 10 ms and 100 ms;
# - without and with hidden executions;
# - our usual order, a short one (5) and a long one (100, or 500 in the week).

# %%
readings, week_readings = evidence.robustness(), week.robustness()

# %%
mark(readings, evidence.title)
mark(week_readings, week.title)

# %% [markdown]
# Each claim's count is its **robustness mark** on the [scorecard](../book/scorecard.md), where it
# unfolds into the whole grid. To see which choice matters most, change one at a time.


# %% tags=["hide-input"]
def changed(found):
    """Count the claims whose outcome differs from that of the book's reading."""
    grid = found.pivot(
        index="key", columns=["clock", "hidden", "order"], values="outcome"
    )
    choices = {
        f"Clock of {1000 * c:g} ms": (c, 0, 0) for c in (0.001, 0.01, 0.1)
    }
    choices["Hidden executions"] = (0, 1, 0)
    choices["Short predictor"] = (0, 0, 5)
    choices["Long predictor"] = (0, 0, found["order"].max())
    differs = grid.ne(grid.iloc[:, 0], axis=0).sum() if len(grid) else {}
    counts = dict(differs.items())
    return {name: str(counts.get(key, "–")) for name, key in choices.items()}


show(
    pd.DataFrame(
        {evidence.title: changed(readings), week.title: changed(week_readings)}
    ),
    caption="""How many claims change their outcome with one choice. A dash is a choice that changes
    no data.""",
)

# %% [markdown] tags=["samples"]
# Some claims hold however we read the samples: quotes follow the trade, large ticks are penetrated
# less, and past signs predict the next return. Mechanical impact falls in all readings but one. The
# central claim is reproduced at 1 ms and at 10 ms, and for two orders of three at 100 ms, but never
# with hidden executions.
#
# Three claims are contradicted on the coarser clocks: that forecasts are bold, that deep orders are
# rare, and the approximation that rests on that. This does not count against the paper, since
# merging must make forecasts weaker and orders deeper.

# %% [markdown]
# A long predictor seems to refute the efficient line at $s = 11$, but that is overfitting (Exercise
# 3).

# %% [markdown]
# ## What we can conclude
#
# - **The slope of impact belongs to a market and a clock together.** Report the clock, show the
#   curve, and compare two markets only on one clock.
# - **The paper never promised more.** Its clean effect is in London in 2004, with 23 seconds
#   between trades, and both of its American stocks deviate. All our markets are American, and
#   later. Fast bursts may be one reason for the difference, and coarser timestamps another: the
#   paper does not say how fine its clocks were.
# - **The tape neither refutes nor confirms it.** Orders in pieces could give its wrong sign. But on
#   no clock do its three stocks agree on the right one.
# - **No clock is the true one.** A fine clock can hide the effect or fake it, and so can a coarse
#   one. It would take the traders' identities to know which bursts are one decision.
#
# All this is **exploratory**. The pattern was found by trying clocks on these same markets, and the
# grid and the test of the first trade came after that. It needs data that we have not seen, so
# every verdict in this book stays at the exact timestamp. We know of no earlier report of the
# pattern, though {cite:t}`henao2021price` find that the measured response of prices changes when
# signs are netted by the second. **Never choose a clock for the verdict that it gives.**
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Signs are fair coins, and every order moves the price by one unit. A
# share $q$ of the orders come in two pieces, and the second makes the move. Find the mean impact
# of a trade that repeats the last sign, and of one that reverses it.

# %% [markdown] tags=["solution"]
# For each order there is one opening trade, with mean impact $1 - q$, and there are $q$ second
# pieces, with impact 1. Half of the opening trades reverse the sign, so reversals have $1 - q$. The
# other half and all second pieces repeat it, with a mean of
# $[(1 - q)/2 + q]/(1/2 + q) = (1 + q)/(1 + 2q)$. At $q = 1/2$ that is 0.75 against 0.5. Repeats are
# now expected, and they move the price more.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** A clock's steps fall where they fall, and can part two pieces. With
# pieces 10 microseconds apart, what share does a step of 20, 100 or 1,000 microseconds fail to
# join? What does that do to the adaptive market's slope?

# %% tags=["solution"]
pieces = in_pieces(adaptive)
say(
    "\n".join(
        f"- {1e6 * step:,.0f} microseconds: {1e-5 / step:.0%} stay apart, and the "
        f"slope is {written(impact_slope(pieces, step))}."
        for step in (2e-5, 1e-4, 1e-3)
    )
)

# %% [markdown] tags=["solution"]
# A step parts them with probability lag over step. So a clock must be much longer than a burst, and
# much shorter than the wait between decisions. In real markets the two overlap.

# %% [markdown] tags=["exercise"]
# **Exercise 3 (explore).** The adaptive market is efficient, so its
# [uncompensated share](efficiency.py) should be zero at $s = 11$. Measure it on ten stretches of
# 3,000 trades, with predictors of order 20 and of order 200.

# %% tags=["solution"]
stretches = [adaptive[n : n + 3000] for n in range(0, 30_000, 3000)]
for order in (20, 200):
    tests = (lc.study(part, order).curves.efficiency for part in stretches)
    share = lc.pool(pd.Series(t.uncompensated[11] for t in tests).dropna())
    say(f"With order {order} the simulated share is {share}.")

# %% [markdown] tags=["solution"]
# Eleven trades ahead there is little to forecast, and much of a long predictor's apparent skill is
# noise that it learned from the very signs that it forecasts. No market can compensate for that.
