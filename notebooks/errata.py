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

# %%
import numpy as np
import pandas as pd
from scipy.special import zeta

from lobcore import DAR
from lobcore.notebook import say, show

# %% tags=["parameters"]
BETA = 1.5  # tail exponent of metaorder sizes, above 1
CHI = 0.7  # chance that a sign is a copy, below 1
PHI = [0.5, 0.3, 0.2]  # chances of each lag, summing to 1
TRADES = 1_000_000
SEED = 0

# %% [markdown]
# ## In the formulas
#
# ### 1. The Pareto law is not normalised
#
# Section 6.1 gives metaorder sizes the law $L^{-(1+\beta)}/\zeta(\beta)$. The constant should be
# $\zeta(1+\beta)$. It cancels in the chance that a metaorder goes on, so nothing later depends
# on it.

# %%
total = np.sum(np.arange(1.0, 1e6) ** -(1 + BETA))
say(f"""
At $\\beta = {BETA}$ the printed probabilities sum to {total / zeta(BETA):.4f}, and the corrected
ones to {total / zeta(1 + BETA):.4f}.
""")

# %% [markdown]
# ### 2. The propagator has $\chi$ in the wrong place
#
# The propagator $G_0(\ell)$ is what remains of a trade's impact $\ell$ trades later. Section 5
# prints $G_0(\ell) = A\chi\,[1 - \sum_{j<\ell}\phi_j]$. The immediate impact must be $G_0(1) = A$,
# but this form gives $A\chi$. It should be
#
# $$ G_0(\ell) = A\Big[1 - \chi\sum_{j<\ell}\phi_j\Big]. \tag{1} $$
#
# The difference is the permanent impact $A(1-\chi)$, which the printed form loses. We build returns
# from each propagator. With $A = 1$ they should equal the surprise, $\epsilon_n - \hat\epsilon_n$.

# %%
model = DAR(CHI, PHI)
signs = model.simulate(TRADES, seed=SEED + 1)
surprise = (signs - model.predict(signs))[model.order :]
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
#
# ## In the text
#
# ### 5. MSFT is listed as a small-tick stock
#
# Section 3.4 compares the large-tick stocks MSFT and VOD with the small-tick stocks "AAPL, MSFT".
# The second pair should be AAPL and AZN (Apple and AstraZeneca), as Section 2 defines them. The
# caption of Table 1 also spells Microsoft's MSFT as MFST.
#
# ### 6. The wrong side of an equation
#
# Section 5 derives $E[\epsilon_n r_n \mid x] \simeq (w/2)\,\delta^{g(x)}$ and calls its left-hand
# side the probability of penetration. But that side is a return. The probability is the factor
# $\delta^{g(x)}$ on the right.
#
# ## Not slips, but easy to misread
#
# ### Returns are uncorrelated from lag 1 too
#
# Section 5 states $E[r_n r_{n+\ell}] = 0$ for $\ell > 1$. It
# [holds at $\ell = 1$ too](reduced_model.py), a case that the paper's variance formula uses.
#
# ### Which condition is "necessary but not sufficient"?
#
# Write $I(x)$ for the mean impact at correctness $x$, which is a trade's sign times its forecast.
# Section 3.5 tests whether $I(-x) < I(x)$ at some $x > 0$, and notes that returns are then
# predictable. It calls "this condition" necessary but not sufficient for inefficiency.
#
# Predictable returns are indeed necessary but not sufficient, since a forecast need not pay after
# costs. The inequality, however, is not necessary. When the forecast is $x$, the expected return is
#
# $$ \tfrac12(1+x)\,I(x) - \tfrac12(1-x)\,I(-x). \tag{2} $$
#
# If impacts are positive, the paper's inequality makes this return positive. But the return can be
# positive without the inequality: a constant impact $I = 1$ gives an expected return of $x$.
# [The route to efficiency](efficiency.py) reports both tests.
#
# ### Fifty shares, or fifty orders?
#
# Section 4 gives limit orders 100 shares, and calls $\lambda w/\nu = 50$ a depth of 50 shares. But
# that number [counts orders](engine.py), not shares. So either the depth is 5,000 shares, or the
# paper simulated Tóth's model (its Figure 11) with orders of one share. We
# [try both](toth.py).
#
# ## One number that stands out
#
# The paper's Table 2 scores each forecast by its mean squared error (MSE). Beside it stands a
# "bound", $1 + E[\hat\epsilon^2]$: the MSE of a forecast of the same size that is unrelated to the
# signs. A forecast that is right on average has an MSE of $1 - E[\hat\epsilon^2]$, so the two
# numbers should sum to 2. They do for three stocks, but Vodafone (VOD) falls short.

# %%
printed = pd.DataFrame(
    {"MSE": [0.8722, 0.8709, 0.8705], "bound": [1.1198, 1.1211, 1.1215]},
    index=pd.Index([100, 500, 700], name="p"),
)
printed["short of 2"] = 2 - printed["MSE"] - printed["bound"]
show(
    printed.map("{:.4f}".format),
    caption="""The paper's scores for Vodafone, from forecasts that use p past signs. The MSE and
    the bound should sum to 2.""",
)

# %%
say(f"""
The shortfall is the same for every $p$, which points to the mean sign $m$. If the signs were
scored with $m$ taken out, their mean square is $1 - m^2$ and the sum is $2 - m^2$. A mean sign of
±{np.sqrt(printed["short of 2"].mean()):.2f} would then explain it. Without the data, this is a
guess.
""")
