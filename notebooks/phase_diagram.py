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
# One flat signature plot could be luck in the choice of parameters. The paper's claim is stronger:
# the Tóth model must be tuned, and the adaptive one need not be. A map can show that. We vary the
# memory of the flow and the aggressiveness of the taker, and colour each market by
# $\sigma(1000)/\sigma(10)$.
#
# Our prediction is that the Tóth model diffuses on a line at best, and the adaptive model
# everywhere. The map is ours, not the paper's, and all of it is simulated.
#
# **You will learn**
#
# - how to map a model with `sweep`;
# - how to read a map whose every cell is noisy;
# - where the adaptive mechanism stops working, and why.

# %%
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from scipy import stats

from lobcore import (
    Adaptive,
    Book,
    Toth,
    all_hold,
    critical_value,
    is_diffusive,
    liquidity,
    lmf_flow,
    pool,
    run_book,
    simulate,
    sweep,
)
from lobcore.notebook import CONTRADICTED, Verdict, is_within, judge, say, show

# %% [markdown]
# ## One run for each cell
#
# Each cell gets a million trades, with no noise traders. For an error bar we cut the run into ten
# parts, and ask how far each part pulls the ratio from its overall value. The ten numbers have the
# ratio as their mean, and we treat them as replicates. Where the price trends they are not quite
# independent, so the errors there are on the small side.


# %%
def measure(table):
    mid = ((table["bid"] + table["ask"]) / 2).to_numpy()
    squares = ((mid[lag:] - mid[:-lag]) ** 2 / lag for lag in (1000, 10))
    long, short = (
        np.array([part.mean() for part in np.array_split(s, 10)])
        for s in squares
    )
    ratio = np.sqrt(long.mean() / short.mean())
    parts = ratio * (1 + (long / long.mean() - short / short.mean()) / 2)
    return {
        "ratio": ratio,
        "error": pool(parts).error,
        "outcome": is_diffusive(parts),
    }


# %% [markdown]
# We map both models in the two books of the [Tóth chapter](toth.py), with limit orders of one share
# for the Tóth model and 100 for the adaptive one. The fast book is the one for which the adaptive
# rule was derived.
#
# A single giant metaorder can swamp a run. So every market with the same memory gets the same
# signs, and differences along a row are the taker's doing. The price of that is that a whole row
# can be lucky or unlucky together.

# %%
BOOKS = {"fast": {"lam": 0.5, "nu": 1e-2}, "slow": {"lam": 5e-3, "nu": 1e-4}}
DIALS = {
    "toth": {"zeta": [2.4, 1.2, 0.6, 0.3]},
    "adaptive": {"alpha": [0.05, 0.15, 0.3, 0.5]},
}
BETAS = [1.8, 1.5, 1.3]
flows = {
    beta: lmf_flow(1_000_000, 1.0, beta, seed=n) for n, beta in enumerate(BETAS)
}


def market(seed, beta, zeta=None, alpha=None, **rates):
    signs, predictor, _ = flows[beta]
    taker, size = (Toth(zeta), 1) if zeta else (Adaptive(predictor, alpha), 100)
    return run_book(signs, taker, Book(order_size=size, **rates), seed=seed)


# %%
maps = {}
for model, dial in DIALS.items():
    for book, rates in BOOKS.items():
        grid = {"beta": BETAS, **dial}
        maps[model, book] = sweep(
            measure, grid, seed=len(maps), run=market, **rates
        )


# %%
def draw_map(ax, cells, dial):
    ((name, values),) = dial.items()
    ratios = cells["ratio"].to_numpy().reshape(len(BETAS), -1)
    image = ax.imshow(
        ratios,
        cmap="PuOr_r",
        norm=LogNorm(1 / 3, 3),
        origin="lower",
        aspect="auto",
    )
    for n, cell in cells.iterrows():
        style = {
            "color": "w" if abs(np.log(cell["ratio"])) > 0.6 else "k",
            "size": 8,
        }
        style["weight"] = (
            "bold" if cell["outcome"] == CONTRADICTED else "normal"
        )
        label = f"{cell['ratio']:.2f}\n±{cell['error']:.2f}"
        ax.text(
            n % len(values),
            n // len(values),
            label,
            ha="center",
            va="center",
            **style,
        )
    ax.set_xticks(range(len(values)), values)
    ax.set_yticks(range(len(BETAS)), [f"{beta - 1:.1f}" for beta in BETAS])
    ax.set(
        xlabel=rf"$\{name}$ (more aggressive →)",
        ylabel=r"$\gamma$ (longer memory →)",
    )
    ax.grid(False)
    return image


# %%
fig, axes = plt.subplots(2, 2, figsize=(7.2, 5.8))
for ax, ((model, book), cells) in zip(axes.flat, maps.items(), strict=True):
    image = draw_map(ax, cells, DIALS[model])
    ax.set_title(
        f"{'Tóth' if model == 'toth' else 'Adaptive'} taker, {book} book"
    )
bar = fig.colorbar(
    image, ax=axes, label=r"$\sigma(1000)/\sigma(10)$", shrink=0.7
)
bar.set_ticks([0.5, 1, 2], labels=["0.5", "1", "2"]), bar.minorticks_off()
show(
    fig,
    caption="""Orange markets trend, purple ones revert, and white ones diffuse. Each cell is one
    simulated run of a million trades, with its standard error. Bold cells are shown not to be
    diffusive: their 95% interval lies wholly outside 3% of 1.""",
    alt="Four maps. The Tóth maps are strongly coloured. The adaptive map is white in the fast "
    "book and lightly tinted in the slow one.",
)

# %% [markdown]
# ## Reading a noisy map
#
# One run can show that a price is *not* diffusive, but it is [too short](simulations.py) to show
# that it is. A white cell only means that nothing was found. The pale edge of the Tóth taker's
# fast book is a market whose price hardly moves at all.
#
# We can say more about a whole adaptive panel. Most of its noise comes from the book and not from
# the shared signs, so its cells are nearly independent. If every cell were truly 1, their mean
# would pass our rule, and they would scatter no more than their errors say.

# %%
failures = {
    key: (cells["outcome"] == CONTRADICTED).sum() for key, cells in maps.items()
}
home, away = maps["adaptive", "fast"], maps["adaptive", "slow"]
scatter = np.sum((home["ratio"] - 1) ** 2) / np.mean(home["error"] ** 2)
say(f"""
Of {len(home)} cells in each panel, the Tóth model fails in {failures["toth", "fast"]} in the fast
book and {failures["toth", "slow"]} in the slow one, where a trending region meets a reverting one
along a line. The adaptive model fails in {failures["adaptive", "fast"]} in the fast book. Its mean
ratio there is {pool(home["ratio"])}, and noise alone would scatter the cells this far from 1 with
probability {stats.chi2.sf(scatter, len(home)):.2f}. In the slow book it fails in
{failures["adaptive", "slow"]}.
""")

# %%
DATA = "Simulated, one run of a million trades for each of 12 settings"
for book, cells in {"fast": home, "slow": away}.items():
    exceptions = [
        outcome for outcome in cells["outcome"] if outcome == CONTRADICTED
    ]
    judge(
        Verdict(
            f"phase-adaptive-{book}",
            "Phase diagram",
            f"In the {book} book, adaptive takers diffuse for every memory and α",
            f"σ(1000)/σ(10) runs from {cells['ratio'].min():.2f} to {cells['ratio'].max():.2f}, "
            f"with mean {pool(cells['ratio'])}; {len(exceptions)} settings fail on their own",
            DATA,
            "The mean's 95% interval lies within 3% of 1, and no setting's lies wholly outside.",
            all_hold([is_diffusive(cells["ratio"]), *exceptions]),
        ),
        ours=True,
    )

# %%
corners = maps["toth", "slow"].iloc[[0, -1]]
judge(
    Verdict(
        "phase-toth",
        "Phase diagram",
        "The Tóth model must be tuned: in the slow book it can either revert or trend.",
        "σ(1000)/σ(10) = "
        + " and ".join(
            f"{c.ratio:.2f} ± {c.error:.2f}" for c in corners.itertuples()
        )
        + " at opposite corners of the map",
        DATA,
        "The first 95% interval lies below 0.97 and the second above 1.03.",
        all_hold(
            is_within(c.ratio, c.error, *span, z=critical_value(10))
            for c, span in zip(
                corners.itertuples(), [(0, 0.97), (1.03, np.inf)], strict=True
            )
        ),
    ),
    ours=True,
)

# %% [markdown]
# ## Why the slow book is different
#
# The adaptive rule controls the *chance* that an order moves the price. The derivation also needed
# the move to be half a tick, and the refill to be quick and unbiased. Let us check those in each
# book.

# %%
markets = {
    book: market(5, 1.5, alpha=0.5, **rates) for book, rates in BOOKS.items()
}
spread = {b: (m["ask"] - m["bid"]).mean() for b, m in markets.items()}
gap = {b: liquidity(m)["opposite_gap"].mean() for b, m in markets.items()}
say(f"""
In the fast book the mean spread is {spread["fast"]:.2f} ticks and the mean gap {gap["fast"]:.2f}.
In the slow book they are {spread["slow"]:.2f} and {gap["slow"]:.2f}.
""")

# %% [markdown]
# The slow book is a small-tick book. Its price leaves a trail of empty levels that takes many
# trades to fill, so a move back is easier than a move on. The taker has cancelled the memory of the
# flow, but the book has a memory of its own, and the price reverts. In the corner of long memory
# and timid takers the error has the other sign. There a long run grinds the queue down to one
# share, which even the smallest order takes, and the price trends.
#
# The paper does design its model for large ticks. Our "everywhere" was too bold: it holds over
# flows and takers, not over books.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** If the slow book's own memory is to blame, its price should revert even
# when the signs are coin tosses and there is nothing to adapt to. Test that.

# %% tags=["solution"]
coin = measure(simulate(1_000_000, participation=0.0, seed=6, **BOOKS["slow"]))
say(
    f"With independent signs the ratio is {coin['ratio']:.2f} ± {coin['error']:.2f}."
)

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** The slow book differs from the fast one in both $\lambda$ and $\nu$.
# Which is to blame? Keep $\nu = 10^{-4}$ and raise $\lambda$.

# %% tags=["solution"]
refill = sweep(
    measure,
    {"lam": [0.05, 0.5]},
    seed=7,
    trades=10**6,
    participation=1.0,
    nu=1e-4,
)
show(
    refill[["lam", "ratio", "error"]].round(3),
    caption="""Simulated. Long-lived orders do no harm once the spread refills between trades, and a
    λ near μ = 0.1 is already enough.""",
)
