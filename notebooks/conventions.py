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
# result that hangs on our choice is not a reproduction. This page lists each choice, changes
# several of them, and measures what happens. The size and rounding of orders matter greatly in
# Tóth's model, and hidden orders matter in the data.
#
# | Question | Our choice | Why |
# |---|---|---|
# | Time | Continuous | The paper's unit step approximates it |
# | An empty level at the mid | A coin picks an order's side | It allows one-tick spreads |
# | Limit order size | 100 shares; Tóth model: also 1 | The paper is [ambiguous](errata.py) |
# | Market order size | Rounded down, to at least 1 share | Rounding up would add penetrations |
# | A partly filled order | Keeps its remainder and its cancellation rate | It is still one order |
# | A predictor outside $[-1, 1]$ | Clipped to that range | The taker's rule needs it |
# | The start | A stationary book, then unrecorded trades | The first recorded trade is typical |
# | Simulated prices | Ticks, with linear returns | An unbounded grid reaches negative prices |
# | One order | One side and timestamp | As in the paper; [the clock matters](one_order.py) |
# | Hidden executions | Left out; verdicts try both | They meet no visible queue |
# | The book after a CME futures order | Includes the order's unfilled part | Both are one event |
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
    Book,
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

# %% tags=["parameters"]
TRADES = 1_000_000
PARTICIPATION = 0.6  # metaorders' share of trades, in the adaptive model
BETA = 1.5  # tail exponent of their sizes, above 1
ALPHA = 0.5  # chance that an unpredicted order penetrates, in (0, 0.5]
DELTA = 0.05  # fractions above 1 - DELTA take the whole queue
ZETA = 0.95  # timidity in the Tóth model
SEED = 0

# %% [markdown]
# ## The mid, order sizes and rounding
#
# The rows of a table share their signs and the default rates of `simulate`. The volatility
# $\sigma(1)$ is the typical move of the price in one trade. The ratio $\sigma(100)/\sigma(1)$ is 1
# if the price is diffusive.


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
        k: summary(simulate(TRADES, seed=SEED + 1, **fixed, **v))
        for k, v in changes.items()
    }
    return pd.DataFrame(runs).T


# %%
FLOW = {"participation": PARTICIPATION, "beta": BETA}
TAKER = {"alpha": ALPHA, "delta": DELTA}
adaptive = compare(
    {
        "our choices": {},
        "no orders at the mid": {"mid": "empty"},
        "orders of 1 share": {"order_size": 1},
    },
    **FLOW,
    **TAKER,
)
show(
    adaptive.round(3).fillna("never moved"),
    caption=f"""The adaptive model under three conventions, in ticks and shares, over {TRADES:,.0f}
    simulated trades. The last column is good to about {np.sqrt(100 / TRADES):.1g}.""",
)

# %%
ours, strict, unit = (row for _, row in adaptive.iterrows())
say(f"""
**The mid rule sets the spread and little else.** If no order may be placed at the mid, a two-tick
spread can never close, and the mean spread goes from {ours["spread"]:.2f} to {strict["spread"]:.2f}
ticks. The volatility changes by {strict["σ(1)"] / ours["σ(1)"] - 1:+.1%}.

**The order size matters a little.** With orders of one share, a queue is often down to its last
share, which the most careful taker cannot help taking. The share of orders that empty the best
queue rises from {ours["penetration"]:.3f} to {unit["penetration"]:.3f}, and the extra price moves
ignore the forecast.
""")

# %%
changes = {
    "round down (ours)": {},
    "round to nearest": {"rounding": "nearest"},
    "round up": {"rounding": "ceil"},
    "orders of 100 shares": {"order_size": 100},
}
toth = compare(changes, model="toth", participation=1.0, beta=BETA, zeta=ZETA)
show(
    toth.round(3).fillna("never moved"),
    caption=f"The simulated Tóth model at ζ = {ZETA} under four conventions, in ticks and shares.",
)

# %%
level = toth["σ(1)"] / toth["σ(1)"].iloc[0]
moral = f"""
**In the Tóth model, rounding and order size matter a great deal.** Its price moves only when a
queue loses its last share, and rounding decides how often that happens.
Rounding up multiplies the volatility by
{level["round up"]:.1f}, and orders of 100 shares multiply it by
{level["orders of 100 shares"]:.2f}. So the level of volatility in our
[Tóth chapter](toth.py) cannot be compared with the paper's.
"""
say(moral if toth["σ(1)"].iloc[0] else "Our Tóth price never moved.")

# %% [markdown]
# ## Time steps and partial fills
#
# Our [engine](engine.py) has no time step to vary, so here is a second simulator that works as the
# paper describes. It follows a window of price levels. At each step, every level loses some orders
# and gains a Poisson number, and then a market order may arrive. Any shares beyond a multiple of
# 100 belong to a partly filled order.

# %% tags=["hide-input"]
MU, LAM, NU = 0.1, 0.5, 0.01  # the paper's rates


@numba.njit
def step_levels(shares, side, mid, dt, keep_remainder, rng):
    for k in range(shares.size):
        whole, remainder = divmod(shares[k], 100)
        if remainder > 0 and (not keep_remainder or rng.random() < NU * dt):
            remainder = 0
        # An empty level belongs to the side of the mid that it is on.
        if shares[k] == 0:
            side[k] = (
                np.sign(k - mid)
                if k != mid
                else (1 if rng.random() < 0.5 else -1)
            )
        whole += rng.poisson(LAM * dt) - rng.binomial(whole, NU * dt)
        shares[k] = 100 * whole + remainder


@numba.njit
def best_quotes(shares, side):
    bid, ask = 0, shares.size - 1
    for k in range(shares.size):
        if shares[k] > 0:
            bid, ask = (k, ask) if side[k] < 0 else (bid, min(k, ask))
    return bid, ask


# %% tags=["hide-input"]
@numba.njit
def stepped(signs, exponents, dt, keep_remainder, rng):
    """Return the bid, the ask and the opposite volume before each trade."""
    shares, side = np.full(12, 100 * round(LAM / NU)), np.ones(12, np.int64)
    side[:6], origin, n, rows = -1, 0, 0, np.empty((signs.size, 3))
    while n < signs.size:
        bid, ask = best_quotes(shares, side)
        step_levels(shares, side, (bid + ask) / 2, dt, keep_remainder, rng)
        if rng.random() < MU * dt:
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
            part = max(1, int(f * shares[k]))
            shares[k] -= shares[k] if f >= 1 - DELTA else part
            n += 1
        # Near an edge, slide the window by one level and fill the new one.
        if bid < 3 or ask > 8:
            move, edge = (-1, 0) if bid < 3 else (1, 11)
            for k in range(11 - edge, edge, move):
                shares[k], side[k] = shares[k + move], side[k + move]
            shares[edge], side[edge], origin = (
                100 * rng.poisson(LAM / NU),
                move,
                origin + move,
            )
    return rows


# %%
flow = lmf_flow(TRADES // 10, **FLOW, seed=SEED + 2)
g = np.log(ALPHA * (1 - flow.signs * flow.predictor)) / np.log(DELTA)
taker = Adaptive(flow.predictor, **TAKER)
engine = run_book(flow.signs, taker, Book(MU, LAM, NU), seed=SEED + 2)
opposite = np.where(flow.signs > 0, engine["ask_volume"], engine["bid_volume"])
runs = {
    "continuous time (ours)": np.column_stack(
        [engine["bid"], engine["ask"], opposite]
    ),
    "steps of 1 second": stepped(
        flow.signs, g, 1.0, True, np.random.default_rng(SEED + 3)
    ),
    "steps of 5 seconds": stepped(
        flow.signs, g, 5.0, True, np.random.default_rng(SEED + 4)
    ),
    "1 second, remainders cancelled": stepped(
        flow.signs, g, 1.0, False, np.random.default_rng(SEED + 5)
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
    caption=f"""The adaptive model in continuous time and in steps, on the same {g.size:,}
    simulated signs. Values are in ticks and shares, ± one standard error.""",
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
# ## Conventions for the data
#
# We vary these conventions on the book's first market, and watch the two numbers on which the
# evidence rests. The mean squared error (MSE) says how well a DAR(20) forecast predicts the signs.
# The slope says how fast impact falls with correctness, which is a trade's sign times its forecast.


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
    files, table = [], simulate(20_000, seed=SEED + 1, **FLOW, **TAKER)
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
    # Not every source has hidden executions.
    with contextlib.suppress(ValueError):
        rows["hidden executions included"] = headline(
            first_market(hidden=True, symbol=table.attrs["name"])
        )

# %%
source = (
    plain(table.attrs["name"])
    if files
    else "A simulated market, which has no hidden orders,"
)
show(
    pd.DataFrame(rows).T.astype({"trades": int}).round(4),
    caption=f"""{source} under different conventions. χ is the strength of the fitted memory. The
    slope is in units of the mean impact, and the last column is its standard error.""",
)

# %%
base = rows["our choices"]
shifts = {
    k: abs(row["slope"] - base["slope"]) / base["error"]
    for k, row in rows.items()
}
largest = max(shifts, key=shifts.get)
say(f"""
The slope changes most in the row "{largest}", by {shifts[largest]:.1f} standard errors. The number
of past signs in the forecast also matters, and [the chapter on forecasts](predictability.py)
varies it.
""")
