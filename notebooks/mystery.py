# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The mystery market
#
# Your instructor has given you a file of simulated trades, and nobody else has the same one. What
# made them? This page asks the questions and lets you practise. The methods are yours to find.
# [Instructors](../book/instructors.md#an-assignment-for-marks) make the files with
# `lobcore mystery --edition 2`.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lobcore as lc
from lobcore.notebook import plain, say, show

# %% tags=["parameters"]
FILE = ""  # the path of your market; if empty, a practice market is used
NAME = ""  # your name, as on the class list
SECRET = "printed in the book"  # makes practice markets; 16 characters or more
PRACTICE = 3  # how many practice markets to make

# %% [markdown]
# ## Your market
#
# The signs come from [one metaorder at a time](order_flow.py), among noise trades. The takers
# [adapt](adaptive.py), but only in part, and their forecast $\hat\epsilon$ is crude: it is the mean
# of the previous $p$ signs. An order of sign $\epsilon$ takes the whole best queue with chance
#
# $$ P = \alpha\,(1 - a\,\epsilon\hat\epsilon). \tag{1} $$
#
# Set `FILE` and `NAME` in the parameters. We also make practice markets, whose key you may read.

# %%
students = [f"Practice {n + 1}" for n in range(PRACTICE)]
with tempfile.TemporaryDirectory() as folder:
    key = lc.write_mysteries(SECRET, students, folder, edition=2)
    practice = [lc.read_trades(Path(folder, "markets", f)) for f in key["file"]]
trades = lc.read_trades(FILE) if FILE else practice[0]

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.2, 2.6))
ax.plot((trades["bid"] + trades["ask"])[::50] / 2, linewidth=0.8)
ax.set(xlabel="trade", ylabel="mid price (ticks)")
ax.locator_params(axis="x", nbins=4)
show(
    fig,
    caption=f"The simulated price in {'your' if FILE else 'a practice'} market.",
    alt="A price that wanders up and down.",
)

# %% [markdown]
# ## The questions
#
# Give six numbers, each to three decimals except the window, which is whole.
#
# 1. `trend`: does the price trend or revert? Give $\sigma(100)/\sigma(1)$ from your file's
#    `signature_plot`, and explain it by your other answers.
# 2. `beta`: the tail exponent $\beta$ of the metaorders' lengths.
# 3. `participation`: the share $\pi$ of trades that belong to metaorders.
# 4. `window`: how many signs $p$ the takers look back. It is at most 40.
# 5. `alpha`: the chance $\alpha$ of taking the whole queue when nothing is expected.
# 6. `adaptation`: how far the takers adapt, $a$.
#
# **A hint for the flow.** A line through the autocorrelation on logarithmic axes
# [is a poor estimate](data.py#long-memory). The exact curve is `lmf_autocorrelation`, and short
# lags are measured best. But your sample has more or fewer [giant metaorders](order_flow.py) than
# usual. What would one add to the mean product of two signs, at each lag?
#
# **A hint for the takers.** The [adaptive chapter](adaptive.py) checks its rule with the takers'
# own forecast, which you do not have. A [DAR model](dar.py) tells you what they *should* expect.
# Only their orders tell you what they *do* expect.
#
# ## Your method
#
# Replace each `np.nan` with a calculation on `table`.


# %%
def solve(table):
    return {
        "trend": np.nan,
        "beta": np.nan,
        "participation": np.nan,
        "window": np.nan,
        "alpha": np.nan,
        "adaptation": np.nan,
    }


# %% [markdown]
# ## Practise
#
# Try your method where the truth is known. An answer within the tolerance earns full marks, and one
# within twice the tolerance earns half. With more practice markets, your errors give you an error
# bar for each answer.

# %%
found = pd.DataFrame([solve(table) for table in practice])
errors = found - key[found.columns]

# %% tags=["hide-input"]
summary = {
    name: {
        "Marks": key[f"{name}_marks"][0],
        "Tolerance": key[f"{name}_tolerance"][0],
        "Your error": np.sqrt((errors[name] ** 2).mean(skipna=False)),
    }
    for name in found
}
show(
    pd.DataFrame(summary).T,
    caption=f"""Your root-mean-square error on {PRACTICE} simulated practice markets. It is empty
    until you answer.""",
)

# %% [markdown]
# ## Hand in
#
# Hand in the file that this cell writes, and your notebook. For each answer, the notebook should
# say why your method works, show a figure that supports it, and give its error.

# %%
student = NAME.lstrip("=+-@ ")  # or a spreadsheet would take it for a formula
row = {"student": student, "file": Path(FILE).name, **solve(trades)}
if FILE and NAME:
    sheet = f"answers-{Path(FILE).stem}.csv"
    pd.DataFrame([row]).to_csv(sheet, index=False, encoding="utf-8-sig")
    say(f"The answers of {plain(NAME)} are in {plain(sheet)}.")
else:
    say("No answers are written until you set `FILE` and `NAME`.")
