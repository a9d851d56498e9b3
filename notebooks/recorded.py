# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Recorded results
#
# The real samples may not be passed on, so a build of this book may have had to do without them.
# Their statistics may, and they come with it. This page draws them all, so that every copy of the
# book shows real markets.
#
# > **Everything on this page is recorded**, not computed from trades during this build. The data
# > is LOBSTER's samples of AAPL, AMZN and GOOG on Nasdaq, and Databento's sample of the E-mini S&P
# > 500 future (ESH4) on CME.
#
# The files are in `book/recorded/`. With the samples at hand, `make record` writes them again, and
# a test checks that they are what the code gives today.

# %%
import pandas as pd

from lobcore import exhibit, load_recorded, weigh_claims
from lobcore.notebook import say, show

recorded = load_recorded()

# %% [markdown]
# ## The markets
#
# Explained in [The data](data.py).

# %%
for name in ("markets", "memory", "signature"):
    show(**exhibit(recorded, name))

# %% [markdown]
# ## Predictability
#
# Explained in [How predictable is the next trade?](predictability.py)

# %%
for name in ("forecasts", "predictor"):
    show(**exhibit(recorded, name))

# %% [markdown]
# ## Asymmetric liquidity
#
# Explained in [Asymmetric liquidity](asymmetric_liquidity.py).

# %%
for name in ("asymmetry", "artefacts"):
    show(**exhibit(recorded, name))

# %% [markdown]
# ## Volumes and gaps
#
# Explained in [Volumes and gaps](volumes_and_gaps.py).

# %%
for name in ("volumes", "gaps"):
    show(**exhibit(recorded, name))

# %% [markdown]
# ## Impact
#
# Explained in [Taking impact apart](impact.py).

# %%
for name in ("penetration", "sizes", "impact"):
    show(**exhibit(recorded, name))

# %% [markdown]
# ## Efficiency
#
# Explained in [The route to efficiency](efficiency.py).

# %%
for name in ("lagged", "drift", "efficiency"):
    show(**exhibit(recorded, name))

# %% [markdown]
# ## Verdicts
#
# The [scorecard](../book/scorecard.md) has the numbers and the rule behind each.

# %%
verdicts = weigh_claims(recorded)
del verdicts["shuffled-signs"]  # a control, and no claim of the paper's
rows = [{"Where": v.source, "Claim": v.claim, "Verdict": v.outcome} for v in verdicts.values()]
show(pd.DataFrame(rows), caption="The paper's empirical claims, judged on the recorded results.")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (compute).** Each recorded study keeps its curves as DataFrames, in `.curves`. By how
# much does mechanical impact fall from the first bin of correctness to the last, in each market?

# %% tags=["solution"]
means = {name: found.curves.mechanical["mean"] for name, found in recorded.items()}
say("\n".join(f"- {name}: {1 - m.iloc[-1] / m.iloc[0]:.0%}" for name, m in means.items()))

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** Judge the claims on AAPL alone, the largest sample. Which verdicts
# become decided? Why would it be wrong to report those instead?

# %% tags=["solution"]
alone = weigh_claims({"AAPL": recorded["AAPL"]})
decided = [
    {"Claim": v.claim, "AAPL alone": alone[key].outcome}
    for key, v in verdicts.items()
    if v.outcome == "inconclusive" != alone[key].outcome
]
show(pd.DataFrame(decided), caption="Undecided on the four recorded markets, but decided on one.")

# %% [markdown] tags=["solution"]
# The claims are about markets in general, and we would be picking the market after seeing its
# answers. With four to pick from, one can usually be found to agree.
