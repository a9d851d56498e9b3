# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Who makes the memory?
#
# The paper's model rests on two beliefs about people. Buys follow buys because one trader is
# cutting a large order into pieces. And that trader sends smaller pieces when the market expects
# them. Do these beliefs survive when we can see who sent each order? The first belief does: nearly
# all the lasting memory comes from firms that repeat themselves. The second is in doubt. Expected
# orders are smaller, but mostly because they come from firms whose other orders are small too.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import (
    BUY,
    CONTRADICTED,
    INCONCLUSIVE,
    REPRODUCED,
    SELL,
    Claims,
    is_within,
    judge,
    say,
    show,
)
from lobcore.plots import draw_curve

COLUMNS = ["date", "option", "number", "price", "volume", "time", "state"]
COLUMNS += ["buy_date", "buy_order", "buy_version", "buy_role"]
COLUMNS += ["sell_date", "sell_order", "sell_version", "sell_role"]
COLUMNS += ["cross", "buyer", "seller"]
FEWEST_ORDERS, FEWEST_BLOCKS = 300, 20


def read_fills(path):
    rows = pd.read_csv(path, sep=";", skiprows=1, names=COLUMNS)
    rows = rows[rows.state == 1]  # drops cancelled trades, and the footer
    rows = rows[(rows.buy_role == 1) != (rows.sell_role == 1)]  # one aggressor
    rows = rows.sort_values(["option", "number"])
    buys = rows.buy_role == 1
    fills = {
        "sequence": rows.date + " " + rows.option.str.strip(),
        "time": pd.to_datetime(rows.time, format="%H:%M:%S.%f"),
        "sign": np.where(buys, 1, -1),
        "volume": rows.volume,
        "order": rows.buy_order.where(buys, rows.sell_order),
        "trader": rows.buyer.where(buys, rows.seller),
    }
    return pd.DataFrame(fills)


def merge(fills, same="trader", gap="50ms"):
    keys = fills[["sequence", "sign", same]]
    # A fill starts a new order if it differs from the last, or comes too late.
    new = keys.ne(keys.shift()).any(axis=1) | (fills.time.diff() > gap)
    # Counting those starts gives each order a number.
    volume = fills.volume.groupby(new.cumsum()).sum()
    return fills[new].assign(volume=volume.to_numpy())


def read_days(paths):
    return pd.concat(map(read_fills, paths), ignore_index=True)


def check_columns(table):
    for name in ("sign", "volume", "trader"):
        if name not in table:
            found = list(table.columns)
            raise ValueError(
                f"the orders have no column {name!r}, only {found}"
            )
    for name in table.columns.intersection(["sequence", "trader"]):
        if table[name].isna().any():
            raise ValueError(f"the column {name!r} has empty cells")
    if not table.sign.isin([1, -1]).all():
        raise ValueError("every sign must be 1 or -1")
    volume = pd.to_numeric(table.volume, errors="coerce")
    if not (np.isfinite(volume) & (volume > 0)).all():
        raise ValueError("every volume must be a number above zero")


def prepare(table):
    """Keep the long sequences, number the names, and mark the blocks."""
    check_columns(table)
    table = table.reset_index(drop=True)
    sequence = table.sequence.factorize()[0] if "sequence" in table else 0
    orders = table[["sign", "volume"]].astype(float)
    orders = orders.assign(
        sequence=sequence, trader=table.trader.factorize()[0]
    )
    sizes = orders.groupby("sequence").sign.transform("size")
    orders = orders[sizes >= FEWEST_ORDERS]
    if orders.empty:
        raise ValueError(f"no sequence has {FEWEST_ORDERS} orders")
    orders = orders.sort_values("sequence", kind="stable", ignore_index=True)
    if orders.sequence.nunique() >= FEWEST_BLOCKS:
        return orders.assign(block=orders.sequence)
    # With few sequences, the blocks are equal stretches of orders.
    return orders.assign(block=orders.index * FEWEST_BLOCKS // len(orders))


def ratio(top, bottom, orders):
    """Return sum(top) / sum(bottom), and its standard error."""
    terms = pd.DataFrame({"top": top, "bottom": bottom}).dropna()
    sums = terms.groupby(orders.block).sum()
    total = sums.bottom.sum() or np.nan
    value = sums.top.sum() / total
    scatter = (sums.top - value * sums.bottom).std()
    return value, scatter * np.sqrt(len(sums)) / abs(total)


def estimates(found, *names):
    """Turn {key: (value, error)} into a table, with the keys under `names`."""
    table = pd.DataFrame(found, index=["value", "error"]).T
    return table.rename_axis(names).reset_index()


def made_up(trades):
    """Give a simulated market names, so that an edit can be noticed on it."""
    fills = trades.assign(
        sequence=trades.index // 1000,
        time=pd.to_datetime(trades.time, unit="s"),
        order=trades.index // 2,
        trader=trades.volume % 7,
    )
    return prepare(merge(fills)).join(fills[["time", "order"]])


def measure(name, function, table):
    """Apply `function`, or without data fetch what it gave for B3's files."""
    if table is None:
        return lc.recorded_table(name, lambda trades: function(made_up(trades)))
    return function(table)


def count(orders):
    counts = orders[["sequence", "trader", "block"]].nunique()
    return pd.DataFrame([counts]).assign(orders=len(orders))


def written(value, error, digits=2):
    text = f"{value:z.{digits}f}\xa0±\xa0{error:.{digits}f}"
    return text.replace("-", "−")


# %% tags=["parameters"]
TRADES = 300_000  # orders in each simulated market, 1,000 or more
PARTICIPATION = 0.6  # the fund's share of the orders
BETA = 1.5  # tail exponent of metaorder lengths, above 1
TRADERS = 10  # at least two
BROKERS = 3  # who pool the traders
FUND_SIZE = 0.25  # relative size of the fund's orders, above 0
SLOPE = -0.5  # of log size on correctness, when everybody adapts
SEED = 0

# %% [markdown]
# ## Orders with names
#
# A **broker** is a firm that sends orders to the exchange, for itself or for its clients. The São
# Paulo exchange, B3, published its trades with their signs and their takers' brokers, and Marcelo
# Perlin kept twelve days of them {cite:p}`perlin2016gethfdata`. They are trades in options, which
# are bets on a share's price. An option is bought and sold in an order book of its own, just as a
# share is. We explore eight early days, and keep the four days of December 2016 aside for a test.
#
# The files list executions, and one order can cause several. We count neighbouring executions as
# one order if they have the same broker and side, and are at most 50 milliseconds apart. The orders
# in one option on one day make a **sequence**.

# %% tags=["hide-input"]
own = None  # for example, pd.read_csv("orders.csv")

# %% tags=["hide-input"]
TRADES, TRADERS, BROKERS = map(int, [TRADES, TRADERS, BROKERS])
assert TRADES >= 1000, "TRADES must be at least 1,000"
assert TRADERS >= 2, "TRADERS must be at least 2: the fund and another"
files = lc.panel_files(brokers=True)  # empty until `lobcore data` has run
early_fills = read_days(files[:8]) if files else None
recorded = "" if files else " (recorded)"
if own is not None:
    orders, DATA = prepare(own), "Your orders"
    note = "**This page ran on your orders**. Its remarks still describe B3's."
elif files:
    orders, DATA = prepare(merge(early_fills)), "B3, the eight early days"
    note = "**This page ran on real data**: B3's option trades."
else:
    orders, DATA = None, "B3, the eight early days (recorded)"
    note = (
        "**This page draws recorded statistics** of B3's trades, since it ran "
        "without their files. An edit to its code needs them: `lobcore data` "
        "fetches them."
    )
broker_counts = measure("broker_counts", count, orders)
counted = broker_counts.iloc[0]
say(f"""
> {note} We explore {counted.orders:,} orders, from {counted.trader:,} brokers, in
> {counted.sequence:,} sequences.
""")

# %% [markdown]
# ## Splitting or herding?
#
# Signs could have memory for two reasons. Under **splitting**, a trader repeats its own sign as it
# works through a metaorder. Under **herding**, traders copy each other, or answer the same news.
#
# The simulated panel below shows splitting. The public sees only the top row. Sort the orders by
# name, and each trader turns out to keep to one side for a while. The real panel looks for that
# habit at B3: how often are two orders, some way apart, on the same side?

# %% tags=["hide-input"]
LAGS = [1, 2, 3, 5, 10, 20, 50, 100]
PARTS = {
    "all": ("All pairs", "C6"),
    "one": ("One broker", "C2"),
    "two": ("Two brokers", "C3"),
    "shuffled": ("One broker, names shuffled", "C7"),
}


def agreement(orders):
    found = {}
    for lag in LAGS:
        earlier = orders.groupby("sequence")[["sign", "trader"]].shift(lag)
        agree = orders.sign == earlier.sign
        one = orders.trader == earlier.trader
        two = ~one & earlier.trader.notna()
        found["one", lag] = ratio(agree & one, one, orders)
        found["two", lag] = ratio(agree & two, two, orders)
    return estimates(found, "part", "lag")


def draw_parts(ax, table):
    for part, rows in table.groupby("part", sort=False):
        label, colour = PARTS[part]
        style = {"fmt": "s--" if part == "shuffled" else "o-", "color": colour}
        ax.errorbar(rows.lag, rows.value, 2 * rows.error, label=label, **style)
    ax.set(xscale="log", xlabel="lag (orders apart)")
    ax.set_xticks([1, 10, 100], ["1", "10", "100"])
    ax.legend()


broker_agreement = measure("broker_agreement", agreement, orders)
signs, owners = lc.funds_flow(
    5200, 4, beta=1.2, seed=SEED + 1, return_owners=True
)
signs, owners = signs[-200:], owners[-200:]
colours = np.where(signs > 0, BUY, SELL)
figure, (left, right) = plt.subplots(1, 2, width_ratios=[3, 2])
for row in (0, -1.4 - owners):
    left.vlines(range(200), row, row + 0.4 * signs, colours, linewidth=1.1)
names = ["Everyone", *(f"Trader {letter}" for letter in "ABCD")]
left.set_yticks([0, *(-1.4 - np.arange(4))], names)
left.set(title="Simulated", xlabel="order (buys up, sells down)")
left.grid(axis="x")
draw_parts(right, broker_agreement)
right.axhline(0.5, color="C7", linewidth=1)
right.yaxis.set_major_formatter("{x:.0%}")
right.set(title="Real", ylabel="pairs on the same side", ylim=(0.45, 1.05))
show(
    figure,
    caption=f"""Simulated: 200 orders from four traders who split. Real: how often two orders are
    on the same side, with two standard errors. {DATA}.""",
    alt="Sorted by trader, simulated orders form runs of one side. Real orders from one broker "
    "agree far more often than orders from two.",
)
at_ten = broker_agreement.query("lag == 10").set_index("part").value
say(f"""
Ten orders apart, two orders from one broker are on the same side {at_ten["one"]:.0%} of the time.
Two orders from different brokers agree {at_ten["two"]:.1%} of the time, and tossed coins would
agree half of the time.
""")

# %% [markdown]
# How much of the memory does this habit explain? We follow {cite:t}`toth2011order`. Let $e_n$ be
# the sign of order $n$, less the mean sign of its sequence. Let $S$ be 1 if orders $n$ and
# $n - \ell$ have the same broker, and 0 if they do not. Since $S + (1 - S) = 1$, the
# autocorrelation at lag $\ell$ falls into two parts:
#
# $$ \rho(\ell) = \underbrace{\frac{E[S\, e_n e_{n-\ell}]}{E[e_n^2]}}_{\text{one broker}}
#    + \underbrace{\frac{E[(1 - S)\, e_n e_{n-\ell}]}{E[e_n^2]}}_{\text{two brokers}} . \tag{1} $$
#
# Each part depends both on how well its pairs agree and on how many of them there are. Under pure
# splitting, different brokers are independent, so the two-broker part is zero. Under pure herding,
# the one-broker part holds only the pairs that share a name by chance. To see how much chance
# gives, we shuffle the names and measure that part again. In the figure, look for the part that
# stays close to "All pairs".


# %% tags=["hide-input"]
def shuffled_names(orders):
    rng = np.random.default_rng(1)
    return orders.groupby("sequence").trader.transform(rng.permutation)


def split(orders, lags=LAGS, demean=True):
    means = orders.groupby("sequence").sign.transform("mean")
    e = orders.sign - means if demean else orders.sign
    now = orders[["trader"]].assign(e=e, shuffled=shuffled_names(orders))
    found = {}
    for lag in lags:
        earlier = now.groupby(orders.sequence).shift(lag)
        one = now.trader == earlier.trader
        by_chance = now.shuffled == earlier.shuffled
        pairs = {"all": 1, "one": one, "two": ~one, "shuffled": by_chance}
        for part, chosen in pairs.items():
            found[part, lag] = ratio(chosen * e * earlier.e, e**2, orders)
    return estimates(found, "part", "lag")


broker_memory = measure("broker_memory", split, orders)
figure, ax = plt.subplots(figsize=(7.2, 3.6))
draw_parts(ax, broker_memory)
ax.axhline(0, color="C6", linewidth=1)
ax.set(ylabel="autocorrelation of signs")
show(
    figure,
    caption=f"""The autocorrelation of real signs and its two parts, with two standard errors.
    Taking away the mean of a short sequence pulls its long lags down, so read nothing into a dip
    below zero. {DATA}.""",
    alt="The part from two brokers dies out by lag 10. From there on, the part from one broker is "
    "the whole autocorrelation.",
)
memory = broker_memory.set_index(["part", "lag"]).value
say(f"""
At lag 10, pairs from one broker carry {memory["one", 10] / memory["all", 10]:.0%} of the
autocorrelation, where shuffled names would give them
{memory["shuffled", 10] / memory["all", 10]:.0%}.
""")

# %% [markdown]
# Different brokers do agree, but only for a few orders. **The memory that lasts looks like
# splitting**, as the paper assumes and as Tóth and his colleagues found in London. We cannot rule
# out herding among the clients of a single broker, which would look just the same.
#
# ## Why are expected orders smaller?
#
# In three of the paper's four stocks, [orders are smaller](impact.py) when they are more expected.
# The paper reads this as traders adapting to the forecast. But there is another explanation.
# Expected orders come from those who split, and perhaps those traders *always* send small orders.
# Then expected orders would be smaller, though nobody ever changed a size.
#
# Names can tell these explanations apart. We forecast each sign from the last twenty. An order's
# correctness $x$ is its sign times that forecast, so it is high for an expected order. Let $y$ be
# the logarithm of the order's size. To compare orders within a group, we take away the group's mean
# from both:


# %%
def within(orders, group):
    means = orders.groupby(group)[["x", "y"]].transform("mean")
    return orders.x - means.x, orders.y - means.y


# %% [markdown]
# We do this twice. For **all orders**, the group is the whole sequence. **Within a broker**, the
# group is one broker's orders in that sequence. If traders adapt, both curves below should fall. If
# only the senders differ, the curve within a broker should be flat. The simulated panel shows that
# case: nobody in it adapts, and yet the curve of all orders falls.

# %% tags=["hide-input"]
GROUPS = {
    "All orders": ["sequence"],
    "Within a broker": ["sequence", "trader"],
    "Within a run": ["sequence", "trader", "run"],
}


def last_twenty(values, orders):
    by_sequence = values.groupby(orders.sequence)
    return [by_sequence.shift(lag) for lag in range(1, 21)]


def forecast(orders, clues):
    """Forecast each sign from a constant and `clues`, by least squares."""
    x = np.array([np.ones(len(orders)), *clues])
    known = np.isfinite(x).all(axis=0)
    seen, signs = x[:, known], orders.sign.to_numpy()[known]
    weights = np.linalg.lstsq(seen @ seen.T, seen @ signs, rcond=None)[0]
    return pd.Series(weights @ x, index=orders.index)


def with_runs(orders):
    """Number the runs, and give each order its rank in its run, from 1."""
    previous = orders.groupby(["sequence", "trader"]).sign.shift()
    starts = orders.sign != previous
    run = starts.groupby([orders.sequence, orders.trader]).cumsum()
    rank = orders.groupby(["sequence", "trader", run]).cumcount() + 1
    return orders.assign(run=run, rank=rank)


def with_sizes(orders):
    x = orders.sign * forecast(orders, last_twenty(orders.sign, orders))
    return with_runs(orders).assign(x=x, y=np.log(orders.volume)).dropna()


def size_slopes(orders):
    orders, found = with_sizes(orders), {}
    for name, group in GROUPS.items():
        x, y = within(orders, group)
        found[name] = ratio(x * y, x**2, orders)
    return estimates(found, "compared")


def size_curves(orders):
    orders, curves = with_sizes(orders), {}
    for name in ("All orders", "Within a broker"):
        x, y = within(orders, GROUPS[name])
        curves[name] = lc.conditional_mean(y, x + orders.x.mean(), 8)
    return pd.concat(curves, names=["compared"]).reset_index()


def simulated(signs, names, volumes=1):
    columns = {"sign": signs, "trader": names, "volume": volumes}
    return prepare(pd.DataFrame(columns))


flow = lc.lmf_flow(TRADES, PARTICIPATION, BETA, seed=SEED + 4)
rng = np.random.default_rng(SEED + 5)
is_fund = flow.rank > 0
traders = np.where(is_fund, 0, rng.integers(1, TRADERS, TRADES))
usual = rng.lognormal(size=TRADES)
fixed = np.where(is_fund, FUND_SIZE * usual, usual)
nobody_adapts = simulated(flow.signs, traders, fixed)

broker_slopes = measure("broker_slopes", size_slopes, orders)
broker_sizes = measure("broker_sizes", size_curves, orders)
panels = {
    "Real": broker_sizes,
    "Simulated: nobody adapts": size_curves(nobody_adapts),
}
figure, axes = plt.subplots(1, 2, figsize=(7.2, 3.5), sharey=True)
for ax, (title, curves) in zip(axes, panels.items(), strict=True):
    for name, colour in {"All orders": "C6", "Within a broker": "C2"}.items():
        draw_curve(ax, curves[curves.compared == name], name, color=colour)
    ax.set(title=title, xlabel="correctness")
axes[0].set(ylabel="log of size, less its mean")
axes[0].legend(loc="lower left")
show(
    figure,
    caption=f"""Size against correctness, in eight bins of equal count, with two standard errors.
    The overall mean correctness is added back.
    Real: {DATA}. Simulated: one fund splits its metaorders and always sends smaller orders than the
    other traders, who toss coins. Each is its own broker.""",
    alt="In both markets, size falls with correctness over all orders. Within a broker the real "
    "curve is much flatter, and the simulated one is flat.",
)
real = broker_slopes.set_index("compared")
say(f"""
Over all real orders, the slope of log size on correctness is {written(*real.loc["All orders"])}.
Within a broker it is {written(*real.loc["Within a broker"])}, which is
{real.value["Within a broker"] / real.value["All orders"]:.0%} as steep.
""")

# %% [markdown]
# What would adaptation look like? As a control, we let the paper's own takers send the simulated
# orders, and compare the same two slopes.

# %%
taker = lc.Adaptive(flow.predictor)
volumes = lc.run_book(flow.signs, taker, seed=SEED + 6).volume
control = size_slopes(simulated(flow.signs, traders, volumes))
control = control.set_index("compared").value

# %%
say(f"""
In the paper's model, the slope within a broker is
{control["Within a broker"] / control["All orders"]:.0%} as steep as that of all orders. So if real
takers were like the model's, nearly all of the slope would survive, and at B3 most of it does not.
""")

# %% [markdown]
# **At B3, expected orders are smaller mostly because of who sends them.** The slope that is left
# within a broker may be adaptation, but it is fragile. It shrinks when we join more executions into
# one order, and it could also come from a broker whose clients send orders of different sizes.
#
# This does not show that the paper is wrong. Its model is about an order's size *as a fraction of
# the queue* that it meets, and these files show neither queues nor quotes. A trader who keeps one
# size while the queue grows takes a smaller fraction, and we would see nothing. We would also miss
# a broker that chooses small pieces for the whole day, knowing that it will be predictable.
#
# ## A test on days that we had not seen
#
# Everything above came from exploring, and whoever explores will find something. So we wrote down
# five predictions, and only then opened December. The first and fourth are judged by the estimates
# alone. For the others, the whole 95% interval must lie on the predicted side of zero. Here is each
# prediction, followed by what December gave. (The one-broker part can exceed 100%, if the
# two-broker part is below zero.)


# %% tags=["hide-input"]
def five_predictions(orders):
    columns = ["value", "error"]
    parts = split(orders, [1, 10]).set_index(["part", "lag"])[columns].T
    slopes = size_slopes(orders).set_index("compared")[columns].T
    whole, one, chance = (
        parts[k, 10].value for k in ("all", "one", "shuffled")
    )
    overall, inside = slopes["All orders"], slopes["Within a broker"]
    z = lc.critical_value(orders.block.nunique())

    def holds(condition):
        return REPRODUCED if condition else CONTRADICTED

    outcomes = [
        holds(one >= 0.8 * whole and one >= 2 * chance),
        is_within(*parts["two", 1], 0, np.inf, z),
        is_within(*overall, -np.inf, 0, z),
        holds(abs(inside.value) < abs(overall.value) / 2),
        is_within(*inside, -np.inf, 0, z),
    ]
    findings = [
        f"{one / whole:.0%}, and {one / chance:.1f} times the shuffled part",
        written(*parts["two", 1], 3),
        written(*overall),
        f"{abs(inside.value / overall.value):.0%} as steep",
        written(*inside),
    ]
    return pd.DataFrame({"finding": findings, "outcome": outcomes})


PREDICTIONS = [
    "At lag 10, pairs from one broker carry at least 80% of the autocorrelation, and at least "
    "twice what shuffled names give.",
    "At lag 1, the part from two brokers is above zero.",
    "The slope of size on correctness is below zero.",
    "The slope within a broker is less than half as steep.",
    "The slope within a broker is below zero.",
]
WORDS = {REPRODUCED: "Held", CONTRADICTED: "Failed", INCONCLUSIVE: "Undecided"}
HELD_OUT = f"B3, the four days of December{recorded}"
december = prepare(merge(read_days(files[8:]))) if files else None
broker_december = measure("broker_december", five_predictions, december)
december_counts = measure("december_counts", count, december)
lines = [
    f"{n + 1}. {PREDICTIONS[n]} **{WORDS[outcome]}:** {finding}."
    for n, finding, outcome in broker_december.itertuples()
]
say("\n".join(lines))
say(f"""
*Results are ± one standard error. Data: {HELD_OUT}, with {december_counts.orders[0]:,} orders.*
""")

# %% [markdown]
# **Four predictions held. The fifth, the only one that spoke for adaptation, was not confirmed.**
# In December the slope within a broker cannot be told from zero. December rules out a slope as
# steep as on the early days, but not a gentler one.
#
# The second and third predictions held with effects under half as large as on the early days. And
# December is a later look at the same market, so it says nothing of other exchanges, or of shares.
#
# ## What we now know
#
# In these options, the lasting memory of signs comes from brokers who repeat their own side, as the
# paper's model assumes. Expected orders are smaller, but mostly because their brokers send small
# orders all that day. We cannot tell whether a trader shrinks an order *because* it is expected:
# the answer changes with the days, and with what we count as one order.

# %% [markdown]
# ## In more detail
#
# ### The five verdicts, and what we revised afterwards
#
# We committed the predictions and the code that judges them to the book's repository (commit
# `9de4800`) before we ran December. That code, and the way it reads and merges the executions, are
# as they were. Afterwards we revised the prose and the presentation, and we reworked the part on
# forecasts using the early days alone. Here are the verdicts on December: four predictions held,
# and the last is inconclusive.

# %% tags=["hide-input"]
CLAIMS = {  # each prediction, and its rule
    "brokers-split": (
        "One broker's orders carry the memory at lag 10",
        "By the estimates alone, the one-broker part is at least 80% of the whole, and twice the "
        "shuffled part.",
    ),
    "brokers-follow": (
        "Two brokers' signs are correlated at lag 1",
        "The 95% interval of the two-broker part lies above zero.",
    ),
    "brokers-size": (
        "Expected orders are smaller",
        "The 95% interval of the slope lies below zero.",
    ),
    "brokers-mix": (
        "Within a broker, size falls less than half as steeply",
        "By the estimates alone, the slope within a broker is under half the size of the slope of "
        "all orders.",
    ),
    "brokers-adapt": (
        "Within a broker, expected orders are still smaller",
        "The 95% interval of the slope within a broker lies below zero.",
    ),
}
claims = Claims("Who makes the memory?", HELD_OUT)
for key, row in zip(CLAIMS, broker_december.itertuples(), strict=True):
    claim, rule = CLAIMS[key]
    rule += " This rule was fixed before these days were analysed."
    verdict = claims.weigh(
        key, claim, ours=row.finding, rule=rule, outcome=row.outcome
    )
    judge(verdict, ours=True)

broker_predictions = measure("broker_predictions", five_predictions, orders)
lines = [
    f"{n + 1}. {WORDS[outcome]}: {finding}."
    for n, finding, outcome in broker_predictions.itertuples()
]
say("""
The early days suggested the predictions, so those days are no test. For comparison, here are the
same five results, in the same order, on the orders that we explored.
""")
say("\n".join(lines))
say(f"*Data: {DATA}.*")

# %% [markdown]
# ### How we read and merge the orders, and how to use your own
#
# The files come with Perlin's R package GetHFData. The early days run from November 2015 to June
# 2016, and the busy options are nearly all on two companies, Petrobras and Vale. A row is one
# execution, or *fill*, and we take the side and broker of the order that arrived and caused it.
#
# We keep the sequences that have at least 300 orders. Our errors treat whole sequences as
# independent [blocks](uncertainty.py). Options on one share may move together, so the errors could
# be somewhat too small.
#
# We must also decide [what one order is](one_order.py). The table tries three rules, and the
# chapter uses the middle one. The finest joins only executions that carry one order number from the
# exchange. A **run** is an unbroken string of buys, or of sells, among one broker's orders.


# %% tags=["hide-input"]
def by_rule(fills):
    rules = {
        "One order number": merge(fills, same="order"),
        "One broker, 50 ms": merge(fills),
        "One broker, 1 s": merge(fills, gap="1s"),
    }
    rows = []
    for rule, merged in rules.items():
        orders = prepare(merged)
        parts = split(orders, [10]).set_index("part").value
        found = size_slopes(orders).assign(rule=rule, orders=len(orders))
        rows.append(found.assign(share=parts["one"] / parts["all"]))
    return pd.concat(rows, ignore_index=True)


broker_rules = measure("broker_rules", by_rule, early_fills)
cells = {}
for row in broker_rules.itertuples():
    cell = written(row.value, row.error)
    cells.setdefault(row.rule, {"Share": f"{row.share:.0%}"})[row.compared] = (
        cell
    )
show(
    pd.DataFrame(cells).T,
    caption=f"""B3, the eight early days{recorded}. The share is the one-broker part of the
    autocorrelation at lag 10. The other columns are slopes of log size on correctness, ± one
    standard error.""",
)

# %% [markdown]
# Splitting wins under every rule. But the more we merge, the less slope is left within a broker.
# Within a run, sizes clearly fall only under the finest rule. No rule is clearly the true one: the
# coarser ones add up pieces that a trader may have sized one by one.
#
# To run the chapter on your own orders, set `own` under "Orders with names". Give it a table with
# one row for each order, in order of time, and the columns `sign` (1 or −1), `volume` and `trader`.
# If it holds several days or instruments, name each in a column `sequence`. Two spellings of a name
# count as two traders.
#
# ### Could the names mislead us? Checks on simulated markets
#
# We check Equation 1 on simulated markets, where we know the truth. In one market the traders split
# their orders. In another they herd, following a [DAR model](dar.py) fitted to the first market. We
# also pool the traders into a few brokers. With and without that pooling, in both markets, the
# one-broker part at lag 10 matches its theory.

# %% tags=["hide-input"]
splitting, owners = lc.funds_flow(
    TRADES, TRADERS, BETA, seed=SEED + 2, return_owners=True
)
herd = lc.fit_dar(splitting, 20)
if herd.chi < 0:
    say("These signs have too little memory to fit, so the herd tosses coins.")
    herd = lc.DAR(0, [1])
herding = herd.simulate(TRADES, seed=SEED + 3)
brokers = owners % BROKERS


def chance_of_one_name(names):
    return (pd.Series(names).value_counts(normalize=True) ** 2).sum()


exact = TRADERS * lc.lmf_autocorrelation(10, 1 / TRADERS, BETA)
markets = {
    "splitting": (splitting, owners, 1),
    "pooled splitting": (splitting, brokers, 1),
    "herding": (herding, owners, chance_of_one_name(owners)),
    "pooled herding": (herding, brokers, chance_of_one_name(brokers)),
}
misses = {}
for market, (signs, names, share) in markets.items():
    one = split(simulated(signs, names), [10]).set_index("part").loc["one"]
    misses[f"for {market}"] = one.value - share * exact, one.error
claims = Claims(claims.source, f"Simulated, {TRADES:,} orders")
verdict = claims.weigh(
    "names-split",
    "Names tell splitting from herding, even when traders share brokers",
    claims.expect(
        "the one-name part less its theory", misses, low=-0.01, high=0.01
    ),
    ours=f"the whole autocorrelation is {exact:.3f} in theory",
)
judge(verdict, check=True)
broker_raw = measure("broker_raw", lambda o: split(o, [10], False), orders)
raw = broker_raw.set_index("part").value
say(f"""
In the real orders, herding that lasts all day would vanish when we take away each sequence's mean.
But with the mean left in, pairs from one broker still carry {raw["one"] / raw["all"]:.0%} of the
autocorrelation at lag 10.
""")

# %% [markdown]
# Herding could also hide if each broker sent its orders in bursts, so that nearby orders often
# shared a name. But orders from two brokers would then agree as often as orders from one, and they
# do not. In the other direction, a fund that splits through several brokers would look like a herd.
#
# To check the slopes, we set the market in which nobody adapts beside one in which everybody does.
# The slope within a trader finds the truth in both.

# %% tags=["hide-input"]
expected = lc.fit_dar(flow.signs, 20).predict(flow.signs)
adapted = usual * np.exp(SLOPE * flow.signs * np.nan_to_num(expected))
everybody_adapts = simulated(flow.signs, traders, adapted)
few_brokers = simulated(flow.signs, traders % BROKERS, fixed)
adapts, blind, mixed = (
    tuple(size_slopes(market).set_index("compared").loc["Within a broker"])
    for market in (everybody_adapts, nobody_adapts, few_brokers)
)
true_slope = f"{SLOPE:g}".replace("-", "−")
near = {"low": SLOPE - 0.05, "high": SLOPE + 0.05}
verdict = claims.weigh(
    "names-adapt",
    "The slope within a trader tells adaptation from a mix of traders",
    claims.expect("the slope when everybody adapts", adapts, **near),
    claims.expect("the slope when nobody does", blind, low=-0.05, high=0.05),
    rule=f"The true slopes are {true_slope} and 0.",
)
judge(verdict, check=True)
say(f"""
A broker is not one trader, though. With the traders pooled into {BROKERS} brokers, the slope
within a broker is {written(*mixed)} when nobody adapts, because one broker serves both the fund and
others.
""")

# %% [markdown]
# ### Runs: do their pieces shrink, and how long do they last?
#
# A broker's run of buys, or of sells, is the nearest thing that we have to a metaorder. An order's
# **rank** $m$ is its place in its run. The paper expects a metaorder's pieces to get smaller as it
# goes on, so within runs we take the slope of log size on log rank.


# %% tags=["hide-input"]
def rank_slope(orders):
    orders = with_runs(orders).assign(y=np.log(orders.volume))
    orders["x"] = np.log(orders["rank"])
    x, y = within(orders, GROUPS["Within a run"])
    return estimates({"log rank": ratio(x * y, x**2, orders)}, "on")


broker_ranks = measure("broker_ranks", rank_slope, orders)
by_rank = broker_ranks.iloc[0]
say(f"""
The slope is {written(by_rank.value, by_rank.error)}, which makes the tenth order of a run
{10**by_rank.value:.0%} as large as the first.
""")

# %% [markdown]
# Here is a trace of what the paper describes. It may understate the effect, since a run can join
# several metaorders. Or it may overstate it, since a last piece is often just a leftover. All our
# results on runs are exploratory, and none has been tested on fresh days.
#
# The paper also needs a few very long metaorders. It takes the chance that one reaches $m$ trades
# to fall like $m^{-\beta}$, with $\beta = 1.5$. The chance of ending at a large $m$ is then about
# $\beta/(m + 1)$. So to estimate $\beta$, we count the runs that end at rank 10 or more, and divide
# by the sum of $1/(m + 1)$ over all orders of such ranks. We leave out each broker's last order,
# whose run may not have ended. In the figure, compare the real runs with those of simulated traders
# who follow such a law.


# %% tags=["hide-input"]
def run_ends(orders):
    following = orders.groupby(["sequence", "trader"]).sign.shift(-1)
    orders = with_runs(orders).assign(ends=orders.sign != following)
    return orders[following.notna()]


def tail_exponent(orders):
    far = run_ends(orders).query("rank >= 10")
    return estimates(
        {"beta": ratio(far.ends, 1 / (far["rank"] + 1), far)}, "of"
    )


def survival(orders):
    """Multiply the chances of going on, to get the chance of reaching m."""
    goes_on = 1 - run_ends(orders).groupby("rank").ends.mean()
    reaches = pd.DataFrame(
        {"m": goes_on.index + 1, "chance": goes_on.cumprod()}
    )
    shown = reaches.m.isin([2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200])
    return reaches[shown].reset_index(drop=True)


broker_runs = measure("broker_runs", survival, orders)
broker_tail = measure("broker_tail", tail_exponent, orders)
model = simulated(splitting, owners)
figure, ax = plt.subplots(figsize=(7.2, 3.4))
ax.loglog(*broker_runs.T.values, "o", color="C2", label="Real brokers")
ax.loglog(*survival(model).T.values, color="C6", label="Simulated traders")
ax.set_xticks([2, 10, 100], ["2", "10", "100"])
ax.set(xlabel="length of a run (orders)", ylabel="chance of reaching it")
ax.legend()
show(
    figure,
    caption=f"""The chance that a run reaches a given length. On these axes a power law is a
    straight line. {DATA}.""",
    alt="Real runs lie close to the simulated ones up to about 20 orders, and then above them.",
)
beta, model_beta = (
    written(*found.iloc[0][["value", "error"]])
    if found.error.notna().all()
    else "unknown, for want of long runs"
    for found in (broker_tail, tail_exponent(model))
)
say(f"""
For the brokers' runs the estimate is {beta}. For simulated traders whose true $\\beta$ is {BETA},
it is {model_beta}.
""")

# %% [markdown]
# The estimate is too high in the simulation, because several short metaorders in a row may happen
# to share a side. That adds many runs of middling length but few giant ones, so the tail looks
# steeper. In a real broker, one client's order can also break another's run. So we claim only that
# real runs have a heavy tail, somewhat heavier than the model's. {cite:t}`sato2023inferring`
# measured $\beta$ from traders' own accounts in Tokyo, and found that the memory decays as the
# model of splitting says it should.
#
# ### What a name is worth to a forecast
#
# The paper has [two forecasts](order_flow.py) of the next sign. The public one sees only past
# signs, and the private one also knows which of them belong to one metaorder.
#
# With names we can imitate the private forecast. We weigh each past sign by the model's chance that
# its run goes on, and by how faithful its broker has been to one side. We also mark whether it is
# still that broker's latest order. Then we go one step past the paper, and tell the forecast which
# broker is about to trade.


# %% tags=["hide-input"]
def squared_errors(orders, beta=1.5):  # the paper's beta
    orders = with_runs(orders)
    broker = [orders.sequence, orders.trader]
    going_on = orders.sign * lc.continuation_probability(orders["rank"], beta)
    repeats = orders.sign * orders.sign.groupby(broker).shift(fill_value=0)
    so_far = repeats.groupby(broker)
    faithful = so_far.cumsum() / (so_far.cumcount() + 1)
    weighted = last_twenty(going_on * faithful, orders)

    # An order stays its broker's latest until that broker's next one.
    place = orders.index.to_series()
    lasts = (place.groupby(broker).shift(-1) - place).fillna(np.inf)
    latest = [
        weighted[lag - 1] * (lasted >= lag)
        for lag, lasted in enumerate(last_twenty(lasts, orders), 1)
    ]
    public = last_twenty(orders.sign, orders)
    private = [*public, *weighted, *latest]
    senders_last = going_on.groupby(broker).shift(fill_value=0)
    clues = {
        "Past signs": public,
        "Past signs and their brokers": private,
        "Those, and the next broker": [*private, senders_last],
    }
    errors = {k: orders.sign - forecast(orders, v) for k, v in clues.items()}
    return pd.DataFrame(errors) ** 2


def forecast_scores(orders):
    shuffled = orders.assign(trader=shuffled_names(orders))
    true, control = squared_errors(orders), squared_errors(shuffled)
    public, found = true["Past signs"], {}
    for knows in true:
        found[knows, "Mean square error"] = ratio(true[knows], 1, orders)
        for score, errors in {"Gain": true, "Gain, shuffled": control}.items():
            found[knows, score] = ratio(public - errors[knows], 1, orders)
    return estimates(found, "knows", "score")


broker_forecasts = measure("broker_forecasts", forecast_scores, orders)
cells = {}
for knows, score, value, error in broker_forecasts.itertuples(index=False):
    cell = written(value, error, 3) if error else "–"
    cells.setdefault(score, {})[knows] = cell
show(
    pd.DataFrame(cells).rename_axis("The forecast knows"),
    caption=f"""The mean square error of three forecasts, ± one standard error, on the orders that
    they were fitted to. The gain is the fall from the first row, with true names or with shuffled
    ones. {DATA}.""",
)
TRIAL = 100_000
named = squared_errors(nobody_adapts.head(TRIAL), BETA).mean()
pooled = squared_errors(few_brokers.head(TRIAL), BETA).mean()
best = np.mean((flow.signs - flow.predictor)[20:TRIAL] ** 2)
public, private = "Past signs", "Past signs and their brokers"
say(f"""
The names on *past* orders add little, and shuffled names give half of that gain. Is our imitation
simply poor? On simulated flow, the true private forecast gains {named[public] - best:.3f} and our
imitation gains {named[public] - named[private]:.3f}. With the traders pooled into brokers, it
gains only {pooled[public] - pooled[private]:.3f}.
""")

# %% [markdown]
# So the imitation works, but pooling blunts it, and traders' own names might be worth more than
# their brokers'. The name on the *next* order is worth several times as much as the past names. An
# order can surprise the market and still be routine for its sender.

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Broker $i$ sends a share $q_i$ of the orders in a long sequence. Show
# that with shuffled names, the one-broker part is $\rho(\ell) \sum_i q_i^2$. What share of the
# memory does chance give if one broker sends half of the orders, and ten others share the rest?

# %% [markdown] tags=["solution"]
# After the shuffle, names are independent of signs, so
# $E[S\, e_n e_{n-\ell}] = E[S]\, E[e_n e_{n-\ell}]$. Two orders both get the name $i$ with chance
# $q_i^2$, which makes $E[S] = \sum_i q_i^2$. In the example that is
# $0.5^2 + 10 \times 0.05^2 = 0.275$. One large broker is enough to make pure herding look like a
# fair amount of splitting.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** Can the slope within a broker also *hide* adaptation? In the simulated
# market where everybody adapts, the sizes are `adapted`. Pool its traders into brokers, and
# make the fund's orders larger than everyone else's.

# %% tags=["solution"]
volumes = adapted * np.where(is_fund, 16, 1)
market = simulated(flow.signs, traders % BROKERS, volumes)
slope = size_slopes(market).set_index("compared").value
say(f"""
It can. When the fund's orders are 16 times as large, the slope within a broker is
{slope["Within a broker"]:.2f}, though everybody adapts with a slope of {true_slope}.
""")
