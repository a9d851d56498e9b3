# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Where does the price diffuse?
#
# Does the [adaptive taker](adaptive.py) keep the price diffusive whatever the settings, or was one
# flat signature plot just luck? We predicted that the rule would work everywhere, and were partly
# right. It works for every order flow that we try, but only in a book that refills quickly. This
# experiment is ours, not the paper's, and all of it is simulated.

# %%
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import lobcore as lc
from lobcore.notebook import (
    CONTRADICTED,
    INCONCLUSIVE,
    Claims,
    judge,
    say,
    show,
)

# %% tags=["parameters"]
BETAS = [1.8, 1.5, 1.3]  # metaorders' tail exponents, above 1
ZETAS = [2.4, 1.2, 0.6, 0.3]  # Tóth's takers, above 0
ALPHAS = [0.05, 0.15, 0.3, 0.5]  # adaptive takers, up to 0.5
PARTICIPATION = 1.0  # metaorders' share of trades
FAST = {"lam": 0.5, "nu": 1e-2}  # each book's rates
SLOW = {"lam": 5e-3, "nu": 1e-4}
TRADES = 1_000_000  # per cell: at least 2,000
SEED = 0

# %% [markdown]
# ## A map of many markets
#
# We score a market by $\sigma(1000)/\sigma(10)$, the ratio of two points on its signature plot. The
# ratio is 1 for a random walk, more for a trend, and less for a price that reverts.

# %% tags=["hide-input"]
TRADES = int(TRADES)
assert TRADES >= 2000, "TRADES must be at least 2,000, for a lag of 1,000"


def written(ratio, error, sign=" ± "):
    return "frozen" if np.isnan(ratio) else f"{ratio:.2f}{sign}{error:.2f}"


def measure(table):
    mid = ((table["bid"] + table["ask"]) / 2).to_numpy()
    squares = ((mid[lag:] - mid[:-lag]) ** 2 / lag for lag in (1000, 10))
    long, short = (
        np.array([part.mean() for part in np.array_split(s, 10)])
        for s in squares
    )
    if not long.any():  # the price never moved
        return {"ratio": np.nan, "error": np.nan, "outcome": INCONCLUSIVE}
    ratio = np.sqrt(long.mean() / short.mean())
    parts = ratio * (1 + (long / long.mean() - short / short.mean()) / 2)
    error, outcome = lc.pool(parts).error, lc.is_diffusive(parts)
    return {"ratio": ratio, "error": error, "outcome": outcome}


# %% [markdown]
# We vary the memory of the flow, which is longer when its exponent $\gamma$ is smaller, and the
# boldness of the taker. The adaptive taker is bolder when $\alpha$ is larger. We compare it with
# [Tóth's taker](toth.py), who ignores the forecast and is bolder when $\zeta$ is smaller. Each
# trades in a fast book, and in a slow one whose limit orders come and go far more slowly. Limit
# orders have one share for Tóth's taker, and 100 for the adaptive one.

# %%
BOOKS = {"fast": FAST, "slow": SLOW}
DIALS = {
    "Tóth": {"zeta": sorted(ZETAS, reverse=True)},
    "Adaptive": {"alpha": sorted(ALPHAS)},
}
betas = sorted(BETAS, reverse=True)  # gamma = beta - 1
flows = {
    beta: lc.lmf_flow(TRADES, PARTICIPATION, beta, seed=SEED + n)
    for n, beta in enumerate(betas)
}


def market(seed, beta, zeta=None, alpha=None, **rates):
    signs, predictor, _ = flows[beta]
    taker = lc.Toth(zeta) if zeta else lc.Adaptive(predictor, alpha)
    book = lc.Book(order_size=1 if zeta else 100, **rates)
    return lc.run_book(signs, taker, book, seed=seed)


maps = {}
for model, dial in DIALS.items():
    for book, rates in BOOKS.items():
        grid = {"beta": betas, **dial}
        maps[model, book] = lc.sweep(
            measure, grid, seed=SEED + len(maps), run=market, **rates
        )

# %% [markdown]
# Look for the panel with no colour in it.

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 2, figsize=(7.2, 5.8))
colours = {"cmap": "PuOr_r", "norm": LogNorm(1 / 3, 3)}
for ax, ((model, book), cells) in zip(axes.flat, maps.items(), strict=True):
    ((name, values),) = DIALS[model].items()
    ratios = cells["ratio"].to_numpy().reshape(len(betas), -1)
    ax.imshow(ratios, origin="lower", aspect="auto", **colours)
    for n, cell in enumerate(cells.itertuples()):
        ax.annotate(
            written(cell.ratio, cell.error, "\n±"),
            (n % len(values), n // len(values)),
            ha="center",
            va="center",
            color="w" if abs(np.log(cell.ratio)) > 0.6 else "k",
            weight="bold" if cell.outcome == CONTRADICTED else "normal",
        )
    ax.set_xticks(range(len(values)), values)
    ax.set_yticks(range(len(betas)), [f"{beta - 1:g}" for beta in betas])
    ax.set(xlabel=rf"$\{name}$ (bolder →)", ylabel="γ (longer memory →)")
    ax.set_title(f"{model} taker, {book} book")
    ax.grid(False)
show(
    fig,
    caption=f"""σ(1000)/σ(10) and its standard error, from {TRADES:,} simulated trades for each
    cell, {PARTICIPATION:.0%} of them in metaorders. Orange markets trend and purple ones revert.
    Bold type marks those shown not to be diffusive: their 95% interval lies wholly more than 3%
    from 1.""",
    alt="The Tóth maps are strongly coloured. The adaptive map has no colour in the fast book and "
    "a slight tint in the slow one.",
)

# %% [markdown]
# Tóth's taker must be tuned to the flow. In the slow book its price passes from reversion to trend
# along a line, though with 100 shares the [Tóth chapter](toth.py) finds no such crossing. At
# $\gamma = 0.5$ the balance falls below that chapter's $\zeta = 0.95$, because this row's one
# series of signs happens to be less persistent than average. In the fast book the ratio comes near
# 1 only where the price hardly moves.
#
# The adaptive taker needs no tuning in the fast book. One run is too short to prove a cell
# diffusive, but no cell fails, and their mean is very close to 1. In the slow book most cells fail,
# so our prediction was too bold.

# %% tags=["hide-input"]
claims = Claims(
    "Phase diagram", f"Simulated, one run of {TRADES:,} trades for each setting"
)
for book in BOOKS:
    cells = maps["Adaptive", book]
    failed = (cells["outcome"] == CONTRADICTED).sum()
    verdict = claims.weigh(
        f"phase-adaptive-{book}",
        f"In the {book} book, adaptive takers diffuse for every memory and α",
        claims.expect(
            "the mean σ(1000)/σ(10)", cells.ratio, about=1, share=0.03
        ),
        ours=f"{failed} of {len(cells)} settings fail on their own",
        rule="No single setting's interval may lie wholly outside that range.",
        outcome=CONTRADICTED if failed else "",
    )
    judge(verdict, ours=True)

# %% [markdown]
# ## Why the slow book is different

# %%
example = {"beta": betas[len(betas) // 2], "alpha": max(ALPHAS)}
tables = [market(SEED + 5, **example, **rates) for rates in BOOKS.values()]
narrow, wide = ((table["ask"] - table["bid"]).mean() for table in tables)
say(f"""
The adaptive rule assumed a large-tick book, which refills at once. The fast book is one, with a
mean spread of {narrow:.1f} ticks. The slow book's spread is {wide:.1f} ticks. When buys push its
ask up, the emptied levels stay empty for a while. A new sell limit order can land among them, and
bring the ask down several ticks at once. So rises are partly undone, and the price reverts.

With long memory and a small α, the adaptive price in the slow book trends instead. A long
run of orders grinds the queue down to one share, which even the smallest order takes.
""")

# %% [markdown]
# ## What we now know
#
# Tóth's taker must be tuned to the memory of the order flow. The adaptive taker needs no tuning in
# a book that refills quickly, which is what the paper designed it for. A slow book has a memory of
# its own, which the adaptive rule does not cancel.

# %% [markdown]
# ## In more detail
#
# ### How far to trust a cell
#
# Each error comes from ten parts of one run. Where the price trends, the parts are not quite
# independent, so the errors are somewhat small. A row's cells share their signs, and can be lucky
# together, though for adaptive takers most of the noise comes from the book. Even so, opposite
# corners of Tóth's slow book clearly differ: one reverts and one trends.

# %% tags=["hide-input"]
corners = maps["Tóth", "slow"].iloc[[0, -1]]
first, last = zip(corners.ratio, corners.error, strict=True)
verdict = claims.weigh(
    "phase-toth",
    "The Tóth model must be tuned: in the slow book it can either revert or trend",
    claims.expect("σ(1000)/σ(10) at lower left", first, high=0.97, blocks=10),
    claims.expect("that at upper right", last, low=1.03, blocks=10),
)
judge(verdict, ours=True)

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** Does the slow book revert even when signs are coin tosses?

# %% tags=["solution"]
coin = measure(
    lc.simulate(TRADES, participation=0.0, seed=SEED + 6, **example, **SLOW)
)
say(f"Yes: the ratio is {written(coin['ratio'], coin['error'])}.")

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** Is slow refilling to blame, or slow cancellation? Speed up the refilling
# alone.

# %% tags=["solution"]
quick = measure(market(SEED + 7, **example, **SLOW | {"lam": FAST["lam"]}))
say(
    f"Refilling is to blame: the ratio returns to {written(quick['ratio'], quick['error'])}."
)
