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
# No data file says which trades came from one trader's decision, so we have had to guess. Does the
# guess matter? In the American markets it does: it can even reverse our finding on whether an
# expected order moves the price less. So we look for a test that leans far less on that guess. By
# that test, over seven markets, impact falls about 40% as steeply as in the paper's model. We found
# the test by exploring, and [a later chapter](replication.py) confirms it on fresh data.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import BUY, SELL, Claims, judge, mark, say, show

evidence, week = lc.load_evidence(), lc.load_evidence(week=True)

# %% tags=["parameters"]
TRADES = 300_000  # orders in each simulated market
PARTICIPATION = 0.9  # share of trades from metaorders, up to 1
BETA = 1.5  # tail exponent of metaorder lengths, above 1
SPLIT = 0.5  # share of orders in two pieces
SAMPLES = 150  # of each size, to test the error bars
SIZES = [3000, 20_000]  # orders in a sample
SAMPLE_PARTICIPATION = 0.4  # makes the samples hard to forecast
SEED = 0

# %% [markdown]
# ## The answer depends on the clock
#
# An exchange reports **executions**: one line for each waiting limit order that is hit. A large buy
# may hit several. What we have been calling one trade, or one order, is a group of executions with
# the same sign and the same timestamp. The paper does the same.
#
# But executions come in **bursts**, a tiny fraction of a second apart {cite:p}`menkveld2018high`.
# Whether they share a timestamp depends on the **clock**, by which we mean the step in which time
# is recorded. So the number of orders depends on the clock too.

# %% tags=["hide-input"]
TRADES, SAMPLES, SIZES = int(TRADES), int(SAMPLES), [*map(int, SIZES)]
times = np.array([2.25, 6.75, 7.25, 7.75, 8.25, 11.25])
colours = [SELL, BUY, BUY, BUY, BUY, SELL]


def label(ax, height, words):
    """Write beside the first sell, the burst and the last sell."""
    for n, word in zip((0, 2, 5), words, strict=True):
        place = 7.5 if n == 2 else times[n]
        ax.text(place, height, word, color=colours[n], ha="center")


figure, axes = plt.subplots(2, figsize=(6, 3.2))
clocks = [("Fine clock", 0.5, "four orders"), ("Coarse clock", 3, "one order")]
for ax, (title, step, count) in zip(axes, clocks, strict=True):
    box = {"height": 1, "width": step, "align": "edge", "ec": "white", "lw": 2}
    ax.bar(np.arange(0, 12, step), color="0.9", **box)
    ax.bar(times // step * step, color=colours, **box)
    ax.scatter(times, [0.5] * 6, s=22, color="white", zorder=3)
    label(ax, 1.2, ["a sell", "a burst of buys", "a sell"])
    label(ax, -0.5, ["one order", count, "one order"])
    ax.set(title=title, xlim=(0, 12.5), ylim=(-0.8, 1.7))
    ax.axis("off")
show(
    figure,
    caption="""The same six made-up executions (dots) under two clocks. Time runs to the right, and
    each box is one step of the clock.""",
    alt="A burst of four buys fills four steps of a fine clock, but one step of a coarse clock.",
)

# %% [markdown]
# Neither count is the true one. A burst may be one decision, reported in pieces
# {cite:p}`upson2021order`. It may also be many traders, racing for the same quote
# {cite:p}`aquilina2022quantifying`.
#
# Recall the [slope of impact](asymmetric_liquidity.py) on correctness. An order's correctness is
# its sign times the forecast of that sign, so it is high for an expected order. The slope is below
# zero if expected orders move the price less. We now merge the orders on a coarser clock, and
# measure that slope again.


# %%
def impact_slope(table, clock=0):
    orders = lc.coarsen(table, clock) if clock else table
    signs, days = orders["sign"], orders["day"]
    x = signs * lc.fit_dar(signs, 20, days).predict(signs, days=days)
    return lc.slope(signs * lc.returns(orders)["total"], x, relative=True)


# %%
say(f"{evidence.note}\n>\n{week.note}")

# %% [markdown]
# At **full strength**, impact falls just enough to make the next return unpredictable. The slope
# that this needs differs between markets, so the figure rescales each slope to put full strength at
# −1. A market with a fifth of the full strength stands at −0.2. If the clock did not matter, each
# market's four marks would line up.

# %% tags=["hide-input"]
studies = dict(list(lc.real_studies(evidence.studies).items())[:8])
studies |= {f"{name}, 2013": found for name, found in week.studies.items()}
SCALE = """No effect is 0, and the full strength of the paper's model is −1. Bars are two standard
errors."""


def forest(by_instant):
    """Keep one of the two panels of lobcore's figure."""
    figure = lc.exhibit(studies, "instant")["item"]
    figure.axes[0 if by_instant else 1].remove()
    figure.axes[0].set_subplotspec(figure.add_gridspec()[0])
    figure.axes[0].tick_params(labelleft=True)
    if by_instant:
        figure.legends.clear()
        figure.axes[0].vlines(-0.25, -0.5, len(studies), "C7", ":")
    return figure


show(
    forest(by_instant=False),
    caption=f"The slope of impact on correctness, on four clocks. {SCALE}",
    alt="Each market's slope moves with the clock. AIG's goes from well above zero to near −1.",
)

# %% [markdown] tags=["samples"]
# At the exact timestamps, impact falls clearly in Apple, marginally in Google, and not at all in
# Amazon. On a clock of one millisecond (1 ms) it falls in all four samples. That clock is no
# better, though: in the E-mini it joins orders that the exchange knows to be distinct.

# %% [markdown]
# The week of 2013, in the last three rows, is more startling. At its own timestamps, which are
# whole milliseconds, an expected order moves the price *more* in all three stocks. Yet on a clock
# of 100 ms, AIG shows the paper's effect at nearly full strength.
#
# ## Why: a burst counts many times
#
# Every order has the same weight in the slope. So a decision that is recorded as five pieces counts
# five times. Four of those pieces look expected, because each repeats the sign before it.


# %% tags=["hide-input"]
def by_wait(table):
    wait = table.groupby("day")["time"].diff().round(9)
    repeats = table["sign"].diff() == 0
    decades = 10.0 ** np.arange(-5, 2)
    return lc.conditional_mean(repeats, wait.where(wait > 0), decades)


week_waits = week.measure("week_waits", by_wait)
quick = week_waits[week_waits["x"] < 0.01]
say(f"""
Such pieces may be common. In the week of 2013,
{quick["count"].sum() / week_waits["count"].sum():.0%} of the orders come less than 10 ms after the
one before, and {np.average(quick["mean"], weights=quick["count"]):.0%} of these repeat its sign.
Much of what the forecast knows is simply that a burst has begun.
""")

# %% [markdown]
# To see the harm, we simulate a market whose takers do not adapt their orders to the forecast. Its
# true slope is zero. Then we record some of its orders as two pieces, ten microseconds apart.

# %% tags=["hide-input"]
RATES = {"mu": 1.0, "lam": 5.0, "nu": 0.1}
FLOW = {"participation": PARTICIPATION, "beta": BETA}
adaptive, blind = (
    lc.simulate(TRADES, seed=SEED + 1, adaptation=a, **FLOW, **RATES)
    for a in (1.0, 0.0)
)


def in_pieces(table, gap=1e-5, first_moves=False):
    split = np.random.default_rng(SEED + 2).random(len(table)) < SPLIT
    rows = table.loc[table.index.repeat(1 + split)]
    second = rows.index.duplicated()
    rows = rows.reset_index(drop=True)
    rows["time"] += gap * second.cumsum()
    if first_moves:  # then the second piece meets the quotes after the order
        after = rows.loc[second, ["bid_after", "ask_after"]]
        rows.loc[second, ["bid", "ask"]] = after.to_numpy()
    return rows


def written(estimate):
    return f"{estimate[0]:z.2f}\xa0±\xa0{estimate[1]:.2f}".replace("-", "−")


say(f"""
Here {SPLIT:.0%} are split. If the second piece moves the price, the expected trades look strong,
and the slope, not rescaled, is {written(impact_slope(in_pieces(blind)))}. If the first piece moves
it, they look weak, and the slope is {written(impact_slope(in_pieces(blind, first_moves=True)))}.
So pieces can hide the paper's effect, and they can also fake it.
""")

# %% [markdown]
# ## A question that needs no clock
#
# Walk up to the screen at a **random instant**, and ask about the *next* order. Was it expected,
# and how far did it move the price? You will hardly ever arrive inside a burst, because a burst
# takes almost no time.

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6, 2))
waits = np.diff(times, prepend=0)
ax.bar(times, 1, -waits, align="edge", color=colours, alpha=0.25)
ax.vlines(times, 0, 1, colours, linewidth=2.5)
for words, target, place in [
    ("you arrive", (3.8, 0.5), (3.2, 1.6)),
    ("the next order", (6.75, 1), (7.5, 1.6)),
]:
    ax.annotate(
        words, target, place, ha="center", arrowprops={"arrowstyle": "->"}
    )
ax.text(
    4.4, -0.15, "long wait:\nlarge weight", color=BUY, ha="center", va="top"
)
ax.text(
    7.6, -0.15, "short waits:\ntiny weights", color=BUY, ha="center", va="top"
)
ax.set(xlim=(0, 12), ylim=(-0.9, 2))
ax.axis("off")
show(
    figure,
    caption="""Six made-up orders (lines), each with the wait before it shaded. A random instant is
    far more likely to pick the first buy of the burst than a later one.""",
    alt="An arrow lands in the long wait before a burst of buys.",
)

# %% [markdown]
# Order $n$ is the next one for as long as the wait before it lasts. So we need not draw any
# instants. We measure the slope as before, but weight each order by its wait,
#
# $$ \Delta t_n = t_n - t_{n-1} . \tag{1} $$
#
# A burst then counts once, however it is cut. We make two more changes, so that the number of
# pieces cannot slip in elsewhere.
#
# - **The forecast** looks back over seconds instead of trades. Picture a display that always shows
#   the latest sign. We regress the next sign on what it shows now, and on its averages over the
#   last seconds and minutes.
# - **The impact** of an order includes that of all orders in the next 10 ms, which are the rest of
#   its burst. A longer time would change little.
#
# In the figure, look for the bars that lie wholly left of zero. The dotted line marks a quarter of
# the full strength. A bar wholly to its right says that the market has little or none of the
# effect.

# %% tags=["hide-input"]
show(
    forest(by_instant=True),
    caption=f"The slope of impact on correctness, from a random instant. {SCALE}",
    alt="Most markets lie about halfway from zero to −1. Bank of America is just above zero.",
)

# %% [markdown] tags=["samples"]
# Apple, Amazon, AIG and IBM show the effect clearly, and more strongly than when we counted every
# order. Google leans the same way, and the E-mini's one hour is too short to tell. Bank of America
# is the exception: if it has any of the effect, it has very little.

# %% [markdown]
# To sum up, we **pool** the markets into one mean. The better measured ones count for more, and the
# interval allows for true differences between them.


# %% tags=["hide-input"]
def by_tau(table):
    taus = [0, 0.001, 0.01, 0.1, 1]
    found = [lc.impact_instant(table, tau) for tau in taus]
    rows = pd.DataFrame(found)[["value", "error", "model"]]
    rows = rows.assign(tau=taus, outcome=[one.outcome for one in found])
    coarse = table if found[0].reason else lc.coarsen(table, 0.1)
    return rows.assign(on_clock=lc.impact_instant(coarse).value)


instants = evidence.measure("instants", by_tau)
week_instants = week.measure("week_instants", by_tau)
fixed = pd.concat([instants, week_instants]).query("tau == 0.01")


def pooled_share(rows):
    """Pool the slopes as shares of the model's."""
    rows = rows.dropna(subset="value")
    return lc.pool(
        rows["value"] / rows["model"], rows["error"] / -rows["model"]
    )


def as_percentages(rows):
    mean, _, margin = pooled_share(rows)
    words = f"{mean:z.0%} (from {mean - margin:z.0%} to {mean + margin:z.0%})"
    return words.replace("-", "−")


share = pooled_share(fixed)
say(f"""
Over these {fixed["value"].count()} markets, impact falls {share.value:z.0%} as steeply as in the
model. It could be anywhere from {share.value - share.margin:z.0%} to
{share.value + share.margin:z.0%}.
""")
claims = Claims(
    "What is one order?",
    f"{evidence.heading}, and {week.heading.replace('The', 'the')}",
)
verdict = claims.weigh(
    "instant-pooled",
    "From a random instant, impact falls in the earlier markets (exploratory)",
    claims.expect(
        "the pooled share of the model's slope", share, low=0, form=".0%"
    ),
    rule="The test and this rule were both made after seeing these markets.",
)
judge(verdict, ours=True)

# %% [markdown]
# ## How far can we trust it?

# %%
say(f"""
**The clock matters far less than before.** Simulated pieces like those above leave the new slope
alone. The 100 ms clock, which carried AIG across most of the earlier figure, moves no market's new
slope by more than {(fixed["on_clock"] - fixed["value"]).abs().max():.2f}.
""")

# %% [markdown]
# **Slow or calm spells are not the cause.** Trades that follow a long wait have less impact
# {cite:p}`dufour2000time`, and our weights favour those trades. If they were also the expected
# ones, that alone would give a slope. So would calm spells, in which signs are predictable and
# impacts happen to be small. We therefore measure twice more. First we keep only the orders that
# follow a long wait. Then we divide each return by the typical size of the returns around it.


# %% tags=["hide-input"]
def at_equal_volatility(table):
    r = lc.returns(table)["total"].fillna(0)
    typical = r.abs().rolling(500, center=True, min_periods=1).mean()
    mid = (r / typical).fillna(0).cumsum().shift(fill_value=0)
    scaled = table.assign(bid=mid, ask=mid)
    scaled.attrs = {"scale": "ticks"}
    return scaled


def two_checks(table):
    slow = lc.impact_instant(table, wait=5)
    calm = lc.impact_instant(at_equal_volatility(table))
    rows = pd.DataFrame([slow, calm])[["value", "error", "model"]]
    return rows.assign(check=["slow", "calm"])


instant_checks = evidence.measure("instant_checks", two_checks)
week_instant_checks = week.measure("week_instant_checks", two_checks)
checked = pd.concat([instant_checks, week_instant_checks]).groupby("check")
say(f"""
The effect survives both. After waits of over five seconds, the pooled share of the model's slope is
{as_percentages(checked.get_group("slow"))}. With the returns scaled, it is
{as_percentages(checked.get_group("calm"))}.
""")

# %% [markdown]
# **Other choices still matter.** Our figures leave out trades with hidden orders, and with those
# the effect is weaker, and no longer certain. An American stock also trades on many exchanges at
# once, and if we keep just one of them, different stocks of 2013 show it. In simulation, pieces
# that come half a second apart fake the effect. And where impact does fall, the slope cannot say
# that the takers are the cause.
#
# **It is our test, and not the paper's.** It averages over time, and says little about what happens
# inside a burst. We found it by trying ideas on these same markets, which makes the result
# **exploratory**. So we froze its settings, and [tested it on sixteen other
# stocks](replication.py).

# %% [markdown]
# ## What we now know
#
# Where orders come in bursts, the paper's slope depends on what we count as one order. Asking about
# the next order after a random instant counts each burst once. By that test, impact in these
# markets falls with a little under half of the model's strength.

# %% [markdown]
# ## In more detail
#
# ### One exchange at a time
#
# The paper studied one exchange at a time, but the week of 2013 pools a dozen. So we keep only the
# trades of the New York Stock Exchange (NYSE), or only those of Nasdaq. Having fewer trades could
# change the slope by itself. As a control, we draw as many trades at random from all exchanges.


# %% tags=["hide-input"]
def thinned(table):
    rows = []
    for venue, found in week.venues.items():
        # The market on which an edit is tried has no venues, and takes IBM's.
        size = found.get(table.attrs["name"], found["IBM"]).summary.trades
        draws = (table.sample(size, random_state=n) for n in range(10))
        slopes = [impact_slope(draw.sort_index()) for draw in draws]
        rows.append((venue, *np.mean(slopes, axis=0)))
    return pd.DataFrame(rows, columns=["venue", "value", "error"])


week_thinned = week.measure("week_thinned", thinned)


def slopes_of(found):
    return {name: written(s.effects.impact_slope) for name, s in found.items()}


drawn = week_thinned.set_index(["venue", "market"]).apply(tuple, axis=1)
by_venue = {"All exchanges": slopes_of(week.studies)}
for venue, found in week.venues.items():
    by_venue[f"{venue} alone"] = slopes_of(found)
    by_venue[f"As many as {venue}, at random"] = drawn[venue].map(written)
show(
    pd.DataFrame(by_venue).T,
    caption=f"""{week.heading}: the slope of impact over the mean impact, ± one standard error.
    Unlike the figures above, it is not rescaled. A random row is the mean of ten draws.""",
)

# %% [markdown]
# On NYSE alone, AIG and IBM show the paper's effect. On Nasdaq alone, the stocks disagree. A
# verdict must hold however we choose the exchanges, so the week of 2013 neither confirms the paper
# nor contradicts it. Random thinning explains part of the change. But it gives no stock a clearly
# negative slope, so the control is passed.

# %% tags=["hide-input"]
judge(week.verdicts["asymmetric-liquidity"])
claims = Claims(
    claims.source, f"{week.heading}, thinned to as many trades as NYSE has"
)
by_stock = {f"in {name}": found for name, found in drawn["NYSE"].items()}
verdict = claims.weigh(
    "thinning-control",
    "Random thinning gives asymmetric liquidity",
    claims.expect("the slope of impact", by_stock, high=0, vote=True),
)
judge(verdict, control=True)

# %% [markdown]
# The exchange matters from a random instant too. On NYSE alone, Bank of America shows the effect
# and IBM does not.
#
# ### The frozen settings, and what happens with others
#
# The forecast is a regression of the next sign on the last one, and on the mean of our display 0 to
# 1 second before that, 1 to 2, 2 to 4, and so on up to 256. An order's impact runs until just
# before the first order that comes more than $\tau = 10$ ms after it. We keep only an exchange's
# regular hours, and leave out executions against hidden orders.
#
# The figure tries other times $\tau$, with and without those hidden executions. A level curve means
# that $\tau$ does not matter.

# %% tags=["hide-input"]
hidden_instants = evidence.measure("hidden_instants", by_tau, hidden=True)
week_hidden_instants = week.measure("week_hidden_instants", by_tau, hidden=True)
figure, axes = plt.subplots(2, 4, figsize=(7.2, 4.2), sharey=True)
panels = [(instants, hidden_instants), (week_instants, week_hidden_instants)]
for row, (visible, hidden) in zip(axes, panels, strict=True):
    for ax, name in zip(row, visible["market"].unique(), strict=False):
        for rows, dx, style in ((hidden, 0.2, "s--C7"), (visible, 0, "o-C2")):
            curve = rows[rows["market"] == name]
            places, bars = np.arange(5) + dx, 2 * curve["error"]
            ax.errorbar(places, curve["value"], bars, fmt=style, linewidth=1)
        ax.axhline(0, color="#333333", linewidth=1)
        ax.set_xticks(range(5), ["0", "1", "10", "100", "1k"])
        ax.set_title(name, parse_math=False)
    for ax in row[visible["market"].nunique() :]:
        ax.remove()
labels = ["With hidden executions", "Without them"]
figure.legend(axes[1, 0].containers, labels, loc="outside upper left", ncols=2)
figure.supxlabel(r"$\tau$ (ms)", fontsize=10)
figure.supylabel("Slope of impact, over its mean", fontsize=10)
show(
    figure,
    caption=f"""The slope from a random instant, when impact is followed for up to 1,000 ms (1k).
    {evidence.heading}, then the week of 2013. Bars are two standard errors.""",
    alt="The slope of each market against tau. From 10 ms on, the curves are nearly level.",
)
with_hidden = pd.concat([hidden_instants, week_hidden_instants])
say(f"""
With hidden executions, the pooled share of the model's slope at 10 ms is
{as_percentages(with_hidden.query("tau == 0.01"))}.
""")

# %% [markdown] tags=["samples"]
# From 10 ms on, $\tau$ matters little. At $\tau = 0$, which leaves out the rest of the burst, only
# Apple and AIG keep a clear slope. With hidden executions, only Amazon and AIG are clearly below
# zero at 10 ms, and IBM's slope is gone.

# %% [markdown]
# ### Attempts to fool both slopes
#
# We simulate markets with about one order a second. In the table's first two rows the takers adapt,
# so the effect is real. In all the others nobody adapts, and any slope is a false alarm. Besides
# orders in pieces, we try two more tricks.
#
# - **Followers** see an order move the price, and trade the same way within microseconds. Some
#   chase every move. Choosy ones chase only a move that goes against the move before it.
# - **Calm spells** are stretches with persistent signs and small impacts. Between them the signs
#   are coin tosses, and impacts are twice as large.


# %% tags=["hide-input"]
def market(signs, takes_all):
    taker = lc.Exponents(np.where(takes_all, 0, np.inf))  # all, or one share
    return lc.run_book(signs, taker, lc.Book(**RATES), seed=SEED + 4)


def with_followers(chased):
    who = blind.index.repeat(1 + chased)
    follows = who.duplicated()
    takes_all = np.where(follows, rng.random(who.size) < 0.5, moves[who])
    table = market(signs[who], takes_all)
    table["time"] = table["time"].mask(follows, table["time"].shift() + 1e-5)
    return table


pieces = in_pieces(adaptive)
rng, signs = np.random.default_rng(SEED + 3), blind["sign"]
moves = rng.random(TRADES) < 0.5
reverses = signs != signs.where(moves).ffill().shift()
calm = blind.index // 1000 % 2 == 0
spells = signs.where(calm, rng.choice([-1, 1], TRADES))
worlds = {
    "Takers adapt": adaptive,
    "Takers adapt, in pieces": pieces,
    "No adaptation": blind,
    "Pieces, the second moves": in_pieces(blind),
    "Pieces, the first moves": in_pieces(blind, first_moves=True),
    "Followers of every move": with_followers(moves),
    "Choosy followers": with_followers(moves & reverses),
    "Slow pieces (0.5 s apart)": in_pieces(blind, 0.5, first_moves=True),
    "Calm spells": market(spells, rng.random(TRADES) < 0.5 - calm / 4),
}
trials = {
    name: {
        "By order, exact": impact_slope(table),
        "By order, 1\xa0ms": impact_slope(table, 0.001),
        "By instant": lc.impact_instant(table),
        "By instant, τ\xa0=\xa00": lc.impact_instant(table, tau=0),
    }
    for name, table in worlds.items()
}
claims = Claims(claims.source, f"Simulated, {TRADES:,} orders")
model = lc.impact_instant(pieces).model
show(
    pd.DataFrame(trials).T.map(written),
    caption=f"""{claims.data}: the slope of impact over the mean impact, ± one standard error.
    Where takers adapt, theory gives ${model:.2f}$.""",
)

# %% [markdown]
# Two checks come out as they should. Quick pieces hide a real effect from the paper's slope, until
# a millisecond clock joins them. From a random instant, the same pieces do no harm.

# %% tags=["hide-input"]
whole, cut = impact_slope(adaptive), impact_slope(pieces)
merged = impact_slope(pieces, clock=0.001)
verdict = claims.weigh(
    "pieces-hide",
    "Pieces hide asymmetric liquidity, and a millisecond clock recovers it",
    claims.expect("the slope in pieces", cut, low=whole.value / 2),
    claims.expect("the slope after merging", merged, about=whole.value),
    ours=f"whole orders give {whole}",
    rule="These numbers are half of the slope of whole orders, and all of it.",
)
judge(verdict, check=True)

rows = ["Takers adapt, in pieces", "Pieces, the second moves"]
adapting, null = (trials[name]["By instant"][:2] for name in rows)
verdict = claims.weigh(
    "instant-recovers",
    "From a random instant, orders in pieces give their true slope",
    claims.expect("the slope when takers adapt", adapting, about=model),
    claims.expect("the slope when they do not", null, low=-0.1, high=0.1),
    rule="The first target is the model's slope.",
)
judge(verdict, check=True)

# %% [markdown]
# But the last three rows fool the slope from a random instant. An order that reverses the last move
# is usually a surprise, so choosy followers add to the impact of surprises. Their false slope
# vanishes at $\tau = 0$, and so do the slopes of two of the four real markets that clearly show
# the effect. Slow pieces and calm spells fool every column.
#
# ### Are the error bars honest?
#
# After a random instant, a real order is hard to forecast: the mean squared error is about 0.98 in
# most of the book's markets, against 1 for no forecast. We simulate signs that are as hard to
# forecast, and cut long runs into samples that are worth about a real day or a real week.


# %% tags=["hide-input"]
def summarise(table, size, adaptation):
    samples = (table[n * size : (n + 1) * size] for n in range(SAMPLES))
    found = [lc.impact_instant(sample) for sample in samples]
    shares = np.array([one.shares for one in found])  # of the model's slope
    covers = (shares[:, 0] < adaptation) & (adaptation < shares[:, 1])
    outcomes = np.array([one.outcome for one in found])
    return {
        "Share of full strength": shares.mean(),
        "Covers the truth": covers.mean(),
        "Confirms": np.mean(outcomes == "reproduced"),
        "Refutes": np.mean(outcomes == "contradicted"),
    }


coverage, length = {}, SAMPLES * max(SIZES)
weak = FLOW | {"participation": SAMPLE_PARTICIPATION}
for name, a in {"No adaptation": 0.0, "Takers adapt": 1.0}.items():
    run = lc.simulate(length, seed=SEED + 5, adaptation=a, **weak, **RATES)
    for size in SIZES:
        coverage[f"{name}, {size:,} orders"] = summarise(run, size, a)
cells = pd.DataFrame(coverage).T.map("{:z.0%}".format)
show(
    cells.replace("-", "−", regex=True),
    caption=f"""Simulated, {SAMPLES} samples in each row: the mean slope from a random instant, and
    how often its 95% interval does each thing. It confirms the effect if it lies below zero, but
    refutes it if it rules out a quarter of the full strength. Real orders come in bursts, so a real
    sample needs several times as many to be as good.""",
)

# %% [markdown]
# Where there is no effect, the intervals are honest. Where the effect has its full strength, a
# week's sample finds it. A day's sample finds too little of it, and its intervals miss too often,
# because the forecast has learned some noise. That bias is towards zero, so it can hide an effect
# but cannot invent one.
#
# ### Which verdicts survive?
#
# Our choices could sway the paper's other claims too. So we judge every claim again on the
# American markets, one by one, under many **variants of the analysis**. An outcome needs most of
# the markets for it and none against. A variant uses one of four clocks, keeps or drops hidden
# executions, and forecasts from a short, a usual or a long past. For the week of 2013 we also try
# single exchanges.

# %% tags=["hide-input"]
readings, week_readings = evidence.robustness(), week.robustness()
venue_readings = week.robustness(venues=True)
mark(readings, evidence.heading)
mark(pd.concat([week_readings.assign(venue=""), venue_readings]), week.heading)

# %% [markdown] tags=["samples"]
# Some claims hold in every variant for the four samples: quote revisions follow the trade, large
# ticks are penetrated less, and past signs predict the next return. Three claims fail on coarser
# clocks, but only because merged orders are larger and harder to forecast. A forecast from a long
# past overfits, and so seems to refute the claim that impact is linear a few trades ahead. The
# [scorecard](../book/scorecard.md) shows every variant of every claim.

# %% [markdown]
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
# **Exercise 2 (compute).** Why not simply use a very slow clock? Measure the paper's slope in the
# market with no adaptation, on clocks of 0.1, 1 and 10 seconds.

# %% tags=["solution"]
slopes = [written(impact_slope(blind, clock)) for clock in (0.1, 1, 10)]
say(f"""
The simulated slopes are {", ".join(slopes)}. Once the clock is as slow as the wait between orders,
it invents an effect. Merged neighbours mostly alternate in sign, and the predictor forecasts that.
""")
