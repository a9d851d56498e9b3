# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Errata
#
# Recomputing a paper finds its slips. These are the ones that we met in the arXiv text of
# {cite:t}`taranto2014adaptive`. None changes the paper's main result, but several would stop a
# reader who typed the formulas in. Each is confirmed here by a computation or a short argument.
# Whether the paper's *claims* hold is a matter for the [scorecard](../book/scorecard.md).
#
# **You will learn**
#
# - which formulas to correct before you use them;
# - how a sum, a limiting case or a short simulation exposes a slip.

# %%
import itertools

import numpy as np
import pandas as pd
from scipy.special import zeta

from lobcore import DAR, autocorrelation, average
from lobcore.notebook import say, show

# %% [markdown]
# ## In the formulas
#
# ### 1. The Pareto law is not normalised
#
# Section 6.1 gives metaorder sizes the law $L^{-(1+\beta)}/\zeta(\beta)$. The constant should be
# $\zeta(1+\beta)$. It cancels in the continuation probability, so nothing later depends on it.

# %%
total = np.sum(np.arange(1.0, 1e6) ** -2.5)
say(f"""
At $\\beta = 1.5$ the printed probabilities sum to {total / zeta(1.5):.4f}, and the corrected ones
to {total / zeta(2.5):.4f}.
""")

# %% [markdown]
# ### 2. The propagator has $\chi$ in the wrong place
#
# Section 5 prints $G_0(\ell) = A\chi\,[1 - \sum_{j<\ell}\phi_j]$. The return's term in $\epsilon_n$
# requires $G_0(1) = A$, and the printed form gives $A\chi$. It should be
#
# $$ G_0(\ell) = A\Big[1 - \chi\sum_{j<\ell}\phi_j\Big]. \tag{1} $$
#
# The difference is the permanent impact $A(1-\chi)$, which the printed form loses. We build returns
# from each propagator and compare them with $A(\epsilon_n - \hat\epsilon_n)$, for $A = 1$.

# %%
model = DAR(0.7, [0.5, 0.3, 0.2])
signs = model.simulate(1_000_000, seed=1)
surprise = (signs - model.predict(signs))[3:]
passed = np.append(0, np.cumsum(model.phi))
misses = {}
for name, G in {
    "printed": model.chi * (1 - passed),
    "corrected": 1 - model.chi * passed,
}.items():
    misses[name] = np.abs(
        np.convolve(signs, np.diff(G, prepend=0), "valid") - surprise
    ).max()
say(f"""
The largest error is {misses["printed"]:.3f} with the printed form and {misses["corrected"]:.3f}
with Equation 1.
""")

# %% [markdown]
# ### 3. The conditional second moment needs $E[Z^2]$
#
# The appendix has $E[X_n^2 \mid \Omega_{n-1}] = \chi\sum_i\phi_i X_{n-i}^2 + \mu_Z(1-\chi)$. A
# fresh draw adds its mean *square*, so $\mu_Z$ should be $E[Z^2]$. For balanced signs $X_n^2$ is
# always 1, and the printed formula gives $\chi$.
#
# ### 4. A Markov chain has fewer parameters than stated
#
# The appendix says that a general chain of order $p$ on $\lambda$ states has
# $\lambda^{p+1} - \lambda$ parameters. There are $\lambda^p$ histories, each with $\lambda - 1$
# free probabilities, which makes $\lambda^{p+1} - \lambda^p$. The two agree only at $p = 1$. Either
# way, the count grows exponentially, which is the paper's point.

# %%
histories = len(list(itertools.product([-1, 1], repeat=3)))
say(f"""
Three signs have {histories} histories, with one chance of a buy for each. The printed formula
counts {2**4 - 2} parameters.
""")

# %% [markdown]
# ## In the text
#
# ### 5. MSFT is listed as a small-tick stock
#
# Section 3.4 compares the large-tick stocks MSFT and VOD with the small-tick stocks "AAPL, MSFT".
# The second pair should be AAPL and AZN, as Section 2 defines them. The caption of Table 1 also
# spells MSFT as MFST.
#
# ### 6. The wrong side of an equation
#
# Section 5 derives $E[\epsilon_n r_n \mid x] \simeq (w/2)\,\delta^{g(x)}$ and calls its left-hand
# side the probability of penetration. That side is a return. The probability is the factor
# $\delta^{g(x)}$ on the right.
#
# ## Not slips, but easy to misread
#
# ### Returns are uncorrelated from lag 1 too
#
# Section 5 states $E[r_n r_{n+\ell}] = 0$ for $\ell > 1$. It
# [holds at $\ell = 1$ too](reduced_model.py), a case that the paper's variance formula uses.

# %%
neighbours = average(surprise[1:] * surprise[:-1])
say(f"""
In the simulation above, the mean product of neighbouring returns is {neighbours.value:.4f} ±
{neighbours.error:.4f}, although neighbouring signs have correlation
{autocorrelation(signs, 1)[1]:.2f}.
""")

# %% [markdown]
# ### Which condition is "necessary but not sufficient"?
#
# Write $I(x)$ for the mean signed return at correctness $x$. Section 3.5 looks for $I(-x) < I(x)$
# at some $x > 0$, notes that returns are then predictable, and calls "this condition" necessary but
# not sufficient for inefficiency. If that means predictable returns, it is right: a forecast need
# not pay after costs. It should not be read of the inequality. When the forecast is $x$, the
# expected return is
#
# $$ \tfrac12(1+x)\,I(x) - \tfrac12(1-x)\,I(-x). \tag{2} $$
#
# If impacts are positive, the paper's inequality makes this positive. But it can be positive
# without the inequality, as the middle rows show. [The route to efficiency](efficiency.py) reports
# both tests.

# %%
x = 0.5
impacts = {"1 − x": -1, "1 − x/2": -0.5, "1": 0, "1 + x/2": 0.5}
rows = {}
for name, tilt in impacts.items():
    right, wrong = 1 + tilt * x, 1 - tilt * x
    rows[name] = {
        "paper's test fires": wrong < right,
        "expected return": ((1 + x) * right - (1 - x) * wrong) / 2,
    }
show(
    pd.DataFrame(rows).T.rename_axis("I(x)"),
    caption="Four impact curves, at a forecast of 0.5.",
)

# %% [markdown]
# ### Fifty shares, or fifty orders?
#
# Section 4 gives limit orders 100 shares, and calls $\lambda w/\nu = 50$ a depth of 50 shares. By
# Equation 1 of [Inside the engine](engine.py) that number counts *orders*. So either the depth is
# 5,000 shares, or Figure 11 was made with orders of one share. We [try both](toth.py).
#
# ## One number that stands out
#
# A calibrated predictor has $E[\epsilon\hat\epsilon] = E[\hat\epsilon^2]$, so its MSE is
# $1 - E[\hat\epsilon^2]$. The MSE and the bound $1 + E[\hat\epsilon^2]$ of Table 2 should then sum
# to 2. They do for three stocks. VOD falls short, and by the same amount at all three orders.

# %%
printed = pd.DataFrame(
    {"MSE": [0.8722, 0.8709, 0.8705], "bound": [1.1198, 1.1211, 1.1215]},
    index=pd.Index([100, 500, 700], name="p"),
)
printed["short of 2"] = 2 - printed["MSE"] - printed["bound"]
show(
    printed.map("{:.4f}".format),
    caption="The paper's values for VOD, and their shortfall.",
)

# %%
say(f"""
A shortfall that ignores the order suggests a mean. If the signs were scored with their mean $m$
taken out, their mean square is $1 - m^2$ and the sum is $2 - m^2$. A mean sign of
±{np.sqrt(printed["short of 2"].mean()):.2f} would then explain it. Without the data, this is a
guess.
""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Someone simulates prices with the printed propagator. Show that their
# returns are predictable, and find the expected return.

# %% [markdown] tags=["solution"]
# Their return is $A(\chi\epsilon_n - \hat\epsilon_n)$, whose expectation is
# $-A(1-\chi)\hat\epsilon_n$. The price leans against the flow, and is sub-diffusive.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Could a predictor that is too bold or too timid explain VOD's
# shortfall? Scale a calibrated predictor by $c$, and find the $c$ that gives the paper's two
# numbers.

# %% [markdown] tags=["solution"]
# With $v$ the mean square of the calibrated predictor, the bound is $1 + c^2v$ and the MSE is
# $1 - 2cv + c^2v$. Their difference is $2cv$.

# %% tags=["solution"]
mse, bound = printed.loc[500, ["MSE", "bound"]]
say(
    f"So $c$ = {2 * (bound - 1) / (bound - mse):.3f}: a slightly timid predictor would do it."
)
