# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The conventions we chose
#
# No paper fixes every detail of a simulation. Where this one is silent we had to choose, and a
# result that hangs on our choice is not a reproduction. This page lists each choice, changes most
# of them, and measures what happens.
#
# **You will learn**
#
# - which details of the model and of the data we filled in;
# - which of them matter, and for what.
#
# | Question | Our choice | Why |
# |---|---|---|
# | Time | Continuous | The paper's unit step approximates it |
# | An empty level at the mid | A coin picks an order's side | It allows one-tick spreads |
# | Limit order size | 100 shares; Tóth model: also 1 | The text says 100; Figure 11 implies 1 |
# | Market order size | Rounded down, to at least 1 share | Rounding up would add penetrations |
# | A partly filled order | Keeps its remainder and its cancellation rate | It is still one order |
# | A predictor outside $[-1, 1]$ | Clipped before computing $g$ | $g$ is undefined there |
# | The start | A stationary book, then a burn-in | The first trade is as good as any |
# | Simulated prices | Ticks, with linear returns | An unbounded grid reaches negative prices |
# | One order | One side and timestamp | As in the paper; [the clock matters](one_order.py) |
# | Hidden executions | Left out; verdicts try both | They meet no visible queue |
# | The book after a CME order | Includes the order's unfilled rest | It is part of the same event |
# | Autocovariances | About the mean, divided by all trades | The fit is then stationary |

# %%
import contextlib

import numba
import numpy as np
import pandas as pd
from scipy.linalg import solve_toeplitz

from lobcore import (
    DAR,
    Adaptive,
    fit_dar,
    lmf_flow,
    panel_files,
    penetration,
    pool,
    read_markets,
    returns,
    run_book,
    signature_plot,
    simulate,
    slope,
)
from lobcore.notebook import plain, say, show

# %% [markdown]
# ## The mid, order sizes and rounding
#
# Each row below is a million simulated trades with the same signs. The other parameters are those
# of the paper's Figure 14 for the adaptive model, and of the [fast book](toth.py) for the Tóth
# model.


# %%
def summary(table):
    sigma = signature_plot(table, [1, 100])["sigma"]
    return {
        "spread": (table["ask"] - table["bid"]).mean(),
        "best volume": (table["ask_volume"] + table["bid_volume"]).mean() / 2,
        "penetration": penetration(table).mean(),
        "σ(1)": sigma[1],
        "σ(100)/σ(1)": sigma[100] / sigma[1],
    }


def compare(changes, **fixed):
    runs = {
        k: summary(simulate(1_000_000, seed=1, **fixed, **v))
        for k, v in changes.items()
    }
    return pd.DataFrame(runs).T


# %%
adaptive = compare(
    {
        "our choices": {},
        "no orders at the mid": {"mid": "empty"},
        "orders of 1 share": {"order_size": 1},
    }
)
show(
    adaptive.round(3),
    caption="The adaptive model, in ticks and shares. The last column is good to about 0.01.",
)

# %%
ours, strict, unit = (row for _, row in adaptive.iterrows())
say(f"""
**The mid rule sets the spread and little else.** If no order may be placed at the mid, a two-tick
spread can never close, and the mean spread goes from {ours["spread"]:.2f} to {strict["spread"]:.2f}
ticks. The volatility changes by {strict["σ(1)"] / ours["σ(1)"] - 1:+.1%}.

**The order size matters a little.** With orders of one share, a queue is often down to its last
share, which the most careful taker cannot help taking. Penetration rises from
{ours["penetration"]:.3f} to {unit["penetration"]:.3f}, and those extra moves are not adapted to
anything.
""")

# %%
changes = {
    "round down (ours)": {},
    "round to nearest": {"rounding": "nearest"},
    "round up": {"rounding": "ceil"},
    "orders of 100 shares": {"order_size": 100},
}
toth = compare(changes, model="toth", participation=1.0, zeta=0.95)
show(
    toth.round(3), caption="The Tóth model with ζ = 0.95, in ticks and shares."
)

# %%
level = toth["σ(1)"] / toth["σ(1)"].iloc[0]
say(f"""
**In the Tóth model both matter a great deal.** Its price moves only when a queue loses its last
share, and rounding decides how often that is. Rounding up multiplies the volatility by
{level["round up"]:.1f}, and orders of 100 shares multiply it by
{level["orders of 100 shares"]:.2f}. So the heights in our Figure 11 cannot be compared with the
paper's. The [Tóth chapter](toth.py) tries the same changes on the critical $\\zeta$.
""")

# %% [markdown]
# ## Time steps and partial fills
#
# Our [engine](engine.py) has no time step to vary, so here is a second simulator that works as the
# paper describes. It follows a window of price levels. At each step, every level loses some orders
# and gains a Poisson number, and then a market order may arrive. A level is a number of shares, and
# what exceeds a whole number of orders is the partly filled one.


# %%
@numba.njit
def step_levels(shares, side, mid, dt, keep_remainder, rng):
    for k in range(shares.size):
        whole, remainder = divmod(shares[k], 100)
        if remainder > 0 and (not keep_remainder or rng.random() < 0.01 * dt):
            remainder = 0
        if (
            shares[k] == 0
        ):  # an empty level belongs to the side of the mid that it is on
            side[k] = (
                np.sign(k - mid)
                if k != mid
                else (1 if rng.random() < 0.5 else -1)
            )
        whole += rng.poisson(0.5 * dt) - rng.binomial(whole, 0.01 * dt)
        shares[k] = 100 * whole + remainder


@numba.njit
def best_quotes(shares, side):
    bid, ask = 0, shares.size - 1
    for k in range(shares.size):
        if shares[k] > 0:
            bid, ask = (k, ask) if side[k] < 0 else (bid, min(k, ask))
    return bid, ask


# %%
@numba.njit
def stepped(signs, exponents, dt, keep_remainder, rng):
    """Return the bid, the ask and the opposite volume before each trade."""
    shares, side = np.full(12, 5000), np.ones(12, np.int64)
    side[:6], origin, n, rows = -1, 0, 0, np.empty((signs.size, 3))
    while n < signs.size:
        bid, ask = best_quotes(shares, side)
        step_levels(shares, side, (bid + ask) / 2, dt, keep_remainder, rng)
        if rng.random() < 0.1 * dt:
            bid, ask = best_quotes(shares, side)
            k, f = (
                (ask if signs[n] > 0 else bid),
                1 - rng.random() ** (1 / exponents[n]),
            )
            rows[n, 0], rows[n, 1], rows[n, 2] = (
                origin + bid,
                origin + ask,
                shares[k],
            )
            shares[k] -= shares[k] if f >= 0.95 else max(1, int(f * shares[k]))
            n += 1
        if (
            bid < 3 or ask > 8
        ):  # slide the window by one level, and fill the new one
            move, edge = (-1, 0) if bid < 3 else (1, 11)
            for k in range(11 - edge, edge, move):
                shares[k], side[k] = shares[k + move], side[k + move]
            shares[edge], side[edge], origin = (
                100 * rng.poisson(50),
                move,
                origin + move,
            )
    return rows


# %%
flow = lmf_flow(100_000, seed=2)
g = np.log(0.5 * (1 - flow.signs * flow.predictor)) / np.log(0.05)
engine = run_book(flow.signs, Adaptive(flow.predictor), seed=2)
opposite = np.where(flow.signs > 0, engine["ask_volume"], engine["bid_volume"])
runs = {
    "continuous time (ours)": np.column_stack(
        [engine["bid"], engine["ask"], opposite]
    ),
    "steps of 1 second": stepped(
        flow.signs, g, 1.0, True, np.random.default_rng(3)
    ),
    "steps of 5 seconds": stepped(
        flow.signs, g, 5.0, True, np.random.default_rng(4)
    ),
    "1 second, remainders cancelled": stepped(
        flow.signs, g, 1.0, False, np.random.default_rng(5)
    ),
}


# %%
def describe(rows):
    bid, ask, volume = rows.T
    moves = np.diff(bid + ask) / 2
    series = {"spread": ask - bid, "opposite volume": volume, "σ²(1)": moves**2}
    return {
        name: pool([part.mean() for part in np.array_split(v, 20)])
        for name, v in series.items()
    }


clocks = {name: describe(rows) for name, rows in runs.items()}
show(
    pd.DataFrame(
        {
            name: {k: str(v) for k, v in row.items()}
            for name, row in clocks.items()
        }
    ).T,
    caption="The adaptive model on the same 100,000 simulated signs, in ticks and shares.",
)

# %%
change = {
    k: np.sqrt(
        v["σ²(1)"].value / clocks["continuous time (ours)"]["σ²(1)"].value
    )
    - 1
    for k, v in clocks.items()
}
say(f"""
**The time step hardly matters.** One-second steps change $\\sigma(1)$ by
{change["steps of 1 second"]:+.1%} and five-second steps by {change["steps of 5 seconds"]:+.1%}.
Steps narrow the spread that a trade meets, because they grant a whole step of refilling between any
two trades.

**Partial fills matter somewhat.** Cancelling every remainder at once, the most drastic alternative,
changes $\\sigma(1)$ by {change["1 second, remainders cancelled"]:+.1%}. An order that leaves less
than 100 shares then empties the level after all, without the taker having chosen to.
""")

# %% [markdown]
# ## Clipping, the start and the price scale

# %%
training, fresh = (
    lmf_flow(2_000_000, 0.9, seed=6).signs,
    lmf_flow(1_000_000, 0.9, seed=7).signs,
)
outside = {
    trades: np.mean(np.abs(fit_dar(signs, 500).predict(fresh)[500:]) > 1)
    for trades, signs in {
        "short": training[:5000],
        "long": training,
    }.items()
}
say(f"""
**Clipping is a safeguard.** Even at $\\pi = 0.9$, a DAR(500) fitted on two million simulated signs
leaves $[-1, 1]$ for {outside["long"]:.3%} of its forecasts. Fitted on 5,000 signs, it
does so for {outside["short"]:.2%}.
""")

# %%
market = simulate(1_000_000, seed=1)
depth = (market["ask_volume"] + market["bid_volume"]) / 2
first = pool(
    [
        simulate(1, seed=s)[["ask_volume", "bid_volume"]].to_numpy().mean()
        for s in range(50)
    ]
)
say(f"""
**The start is forgotten.** A level far from the price holds 5,000 shares, and so would the best
quotes with no burn-in. Over 50 simulations the very first trade meets {first} shares, against a
long-run mean of {depth.mean():,.0f}. A bad start would in any case fade within a few order
lifetimes, some tens of trades in a million.
""")

# %%
mid = ((market["ask"] + market["bid"]) / 2).to_numpy()
linear, scale = np.diff(mid), {}
for start in (5_000, 20_000):
    scale[start] = start * np.diff(np.log(start + mid)).std() / linear.std() - 1
say(f"""
**Log returns would only add the wandering of the price.** This run strays as far as
{np.abs(mid).max():,.0f} ticks from its start. If that start were 20,000 ticks, a \\$200 stock,
$\\sigma(1)$ from log returns would differ by {scale[20_000]:+.1%} once converted back at the
starting price. From 5,000 ticks it would differ by {scale[5_000]:+.1%}.
""")

# %% [markdown]
# ## Conventions for the data
#
# These we vary on the first market of the panel. We watch the two numbers on which the empirical
# chapters rest: how well a DAR(20) predicts the signs, and how fast impact falls with correctness.


# %%
def headline(table, model=None):
    signs, days = table["sign"], table["day"]
    model = model or fit_dar(signs, 20, days)
    impact = signs * returns(table)["total"]
    fall = slope(impact, signs * model.predict(signs, days=days), relative=True)
    mse = model.score(signs, days).mse
    return {
        "trades": len(table),
        "χ": model.chi,
        "MSE": mse,
        "slope": fall.value,
        "error": fall.error,
    }


def other_fit(signs, centre, per_pair):
    x = signs.to_numpy() - centre * signs.mean()
    c = np.array(
        [x[k:] @ x[: x.size - k] / (x.size - per_pair * k) for k in range(21)]
    )
    weights = solve_toeplitz(c[:-1], c[1:])
    return DAR(weights.sum(), weights / weights.sum(), centre * signs.mean())


# %%
def first_market(**options):
    return next(iter(read_markets(files, **options).values()))


files = panel_files()
table = first_market() if files else []
if len(table) < 400:
    files, table = [], market.iloc[:20_000]
rows = {
    "our choices": headline(table),
    "autocovariances divided by the pairs": headline(
        table, other_fit(table["sign"], True, True)
    ),
    "mean sign taken as zero": headline(
        table, other_fit(table["sign"], False, False)
    ),
    "first and last twelfth of trades dropped": headline(
        table.iloc[len(table) // 12 : -len(table) // 12]
    ),
}
if files:
    with contextlib.suppress(
        ValueError
    ):  # not every source has hidden executions
        rows["hidden executions included"] = headline(
            first_market(hidden=True, symbol=table.attrs["name"])
        )

# %%
source = (
    plain(table.attrs["name"])
    if files
    else "A simulated stand-in, which has no hidden orders"
)
show(
    pd.DataFrame(rows).T.astype({"trades": int}).round(4),
    caption=f"""{source}. The slope is that of the signed return, in units of its mean, on the
    correctness; the last column is its standard error.""",
)

# %%
base = rows["our choices"]
shifts = {
    k: abs(row["slope"] - base["slope"]) / base["error"]
    for k, row in rows.items()
}
largest = max(shifts, key=shifts.get)
say(f"""
The largest change in the slope ({largest}) is {shifts[largest]:.1f} standard errors. The
order of the DAR model is another choice that matters, and has [its own section](predictability.py).
""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Under the strict rule at the mid, a penetration opens the spread from two
# ticks to three. Show that the refill is still a move of half a tick, up or down with equal
# chances.

# %% [markdown] tags=["solution"]
# A three-tick spread has two empty levels, one on each side of the mid. Each gets orders at rate
# $\lambda$. The first to arrive moves one quote by a tick, and so the mid by half a tick. That
# leaves a two-tick spread, whose only empty level is at the mid. So the volatility is the same
# under both rules, apart from refills that come late.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** How small can limit orders be before the adaptive model notices? Try ten
# shares.

# %% tags=["solution"]
ten = summary(simulate(1_000_000, seed=1, order_size=10))
say(f"""
Penetration is {ten["penetration"]:.3f}, against {ours["penetration"]:.3f} with 100 shares and
{unit["penetration"]:.3f} with one.
""")
