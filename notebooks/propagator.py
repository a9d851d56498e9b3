# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What came next: propagators
#
# Buys follow buys, and an expected buy [still lifts the price](efficiency.py). So why does the
# price not trend? One answer is that each trade's impact fades later on. It does fade in six of the
# book's seven earlier markets, but too slowly. What a fading impact misses is that a move of the
# price tends to end a run of buys or sells. That is the finding of the authors' sequel
# {cite:p}`taranto2018linear`, which we follow here.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.signal import fftconvolve
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.vector_ar.var_model import ma_rep

import lobcore as lc
from lobcore.notebook import ABOUT, Claims, judge, plain, say, show
from lobcore.plots import draw_curve

evidence, week = lc.load_evidence(), lc.load_evidence(week=True)

# %% tags=["parameters"]
TRADES = 200_000  # in each simulated price
PARTICIPATION = 0.9  # metaorders' share of them
BOOK_PARTICIPATION = 0.6  # the same in the paper's model
BETA = 1.5  # tail exponent, above 1
ALPHA = 0.5  # twice G(1), up to 0.5
DECAY = 0.25  # the power law's exponent
NOISE = 0.4  # its noise, in ticks
PIECES = 2  # mean pieces per order, 1 or more
SEED = 0

# %% tags=["hide-input"]
TRADES = int(TRADES)

# %% [markdown]
# ## Impact fades, but slowly
#
# The **response** is the mean move of the price $p$ over $\ell$ trades, in the direction of the
# first one's sign $\epsilon_n$:
#
# $$ R(\ell) = E[\epsilon_n\,(p_{n+\ell} - p_n)] . \tag{1} $$
#
# A buy is followed by more buys, and $R$ counts their impact too. The **propagator** $G(\ell)$ of
# {cite:t}`bouchaud2004fluctuations` is what is left of one trade's *own* impact. With $G(0) = 0$,
# each return is the new trade's push, plus the fading of earlier pushes, plus noise $\eta_n$:
#
# $$ r_n = \sum_{j \geq 0} \big[G(j+1) - G(j)\big]\, \epsilon_{n-j} + \eta_n . \tag{2} $$
#
# So we can fit $G$ by regressing returns on signs, as in {cite:t}`hasbrouck1991measuring`. The
# adaptive model [has a propagator too](reduced_model.py): a buy makes later buys more expected, and
# so weaker, which comes to the same as its own impact fading. We compute this from each market's
# DAR weights, and call it the paper's $G$. It fades just fast enough to prevent a trend. Look for
# whether the fitted one falls as fast.

# %% tags=["hide-input"]
HORIZONS = [1, 3, 10, 30, 100]
LAGS = np.array([1, 2, 4, 8, 16, 32, 64, 128])
STARTS = np.append(0, LAGS[:-1])
ADD_UP = np.tril(np.ones((LAGS.size, 1)) * (LAGS - STARTS))  # weights to G


def windows(signs, days):
    """Sum the signs in each window of lags, within the day."""
    total = signs.groupby(days).cumsum().groupby(days)
    sums = [
        total.shift(a) - total.shift(b)
        for a, b in zip(STARTS, LAGS, strict=True)
    ]
    return pd.concat(sums, axis=1, ignore_index=True)


def fit(r, days, **kinds):
    """Return a propagator for each kind of sign, and the returns that they explain."""
    X = pd.concat({k: windows(v, days) for k, v in kinds.items()}, axis=1)
    X["constant", 0] = 1.0
    used = X.notna().all(axis=1) & r.notna()
    blocks = {"groups": np.arange(used.sum()) * 20 // used.sum()}
    found = OLS(r[used], X[used].to_numpy()).fit(
        cov_type="cluster", cov_kwds=blocks
    )
    curves = {}
    for n, kind in enumerate(kinds):
        own = slice(n * LAGS.size, (n + 1) * LAGS.size)
        spread = ADD_UP @ np.asarray(found.cov_params())[own, own] @ ADD_UP.T
        G = ADD_UP @ np.asarray(found.params)[own]
        curves[kind] = pd.DataFrame(
            {"x": LAGS, "mean": G, "error": np.sqrt(spread.diagonal())}
        )
    return curves, found.fittedvalues.reindex(r.index)


def papers_shape(model):
    return 1 - np.append(0, model.weights.cumsum())


def summed(r, lag):
    """Sums of `lag` returns, over the root of that. None spans a night."""
    return r.rolling(lag).sum() / np.sqrt(lag)


def predicted(r, m, lag):
    """Equation 4, before the mean is taken."""
    return summed(m, lag) ** 2 + ((r - m) ** 2).rolling(lag).mean()


# %%
say(f"{evidence.note}\n>\n{week.note}")


# %% tags=["hide-input"]
def over(top, bottom):
    """The mean of `top` over that of `bottom`, with an error from blocks."""
    bottom = bottom.where(top.notna())
    ratio = top.mean() / bottom.mean()
    return ratio, lc.average(top - ratio * bottom).error / bottom.mean()


def variances(r, rivals):
    m = rivals["one kind"]
    for lag in HORIZONS:
        unit, measured = (r**2).rolling(lag).mean(), summed(r, lag) ** 2
        yield "measured", lag, *over(measured, unit)
        for name, part in rivals.items():
            guess = predicted(r, part, lag)
            yield name, lag, *over(guess, unit)
            if "kind" in name:
                yield f"{name} / measured", lag, *over(guess, measured)
        noise = summed(r - m, lag)
        reverts = noise**2 - ((r - m) ** 2).rolling(lag).mean()
        yield "noise reverts", lag, *over(reverts, unit)
        yield "flow turns", lag, *over(2 * noise * summed(m, lag), unit)


def moves_enough(r, days):
    return r.where(days == days.shift(128)).abs().gt(0).sum() >= 100


def results(table):
    signs, days = table["sign"].astype(float), table["day"]
    r = lc.returns(table)["total"]
    if not moves_enough(r, days):
        return
    one, m = fit(r, days, all=signs)
    two, m2 = fit(r, days, moved=signs * (r != 0), still=signs * (r == 0))
    model, A = lc.fit_dar(signs, 127, days), one["all"]["mean"][0]
    for name, curve in (one | two).items():
        for lag, G, error in curve.to_numpy():
            yield name, lag, G / A, error / A
    for lag in LAGS:
        response = signs * r.rolling(lag).sum().shift(1 - lag)
        yield "response", lag, *lc.average(response / A)
        yield "paper's", lag, papers_shape(model)[lag - 1], 0.0
        for name, moves in {"before": r, "fit before": m}.items():
            earlier = moves.rolling(lag).sum().shift(1)
            yield name, lag, *lc.average(-signs * earlier / A)
    r, rivals = r.where(m.notna()), {"one kind": m, "two kinds": m2}
    rivals["fixed"] = (signs * r).mean() * (signs - signs.mean()) + r.mean()
    rivals["equation 3"] = A * (signs - model.predict(signs, days=days))
    yield from variances(r, rivals)


def tabulate(table):
    return pd.DataFrame(results(table), columns=["curve", "x", "mean", "error"])


propagators = evidence.measure("propagators", tabulate)
week_propagators = week.measure("week_propagators", tabulate)


def draw(styles, ylabel, root=False, sign=1):
    """Draw the chosen curves in a panel for each market."""
    markets = list(propagators.groupby("market"))[:4]
    markets += list(week_propagators.groupby("market"))
    figure = plt.figure(figsize=(7.2, 4.4))
    for n, (market, curves) in enumerate(markets, 1):
        ax = figure.add_subplot(2, 4, n, xscale="log")
        for name, (label, style) in styles.items():
            curve = curves[curves["curve"] == name].copy()
            curve["mean"] *= sign
            if root:  # from a variance to a volatility
                curve["mean"] **= 0.5
                curve["error"] /= 2 * curve["mean"]
            if style:
                ax.plot(curve["x"], curve["mean"], style, label=label)
            else:
                colour = "C6" if label == "Measured" else "C2"
                draw_curve(ax, curve, label, color=colour, markersize=3)
        ax.set_title(market, parse_math=False)
        ax.set_xticks([1, 10, 100], ["1", "10", "100"])
    figure.supxlabel(r"Lag $\ell$ (trades)", fontsize=10)
    figure.supylabel(ylabel, fontsize=10)
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=5
    )
    return figure


DATA = (
    f"{evidence.heading}, then {week.heading.replace('The', 'the')}. "
    "Bars are two standard errors."
)
styles = {
    "response": ("Response R", ":C7"),
    "all": ("Fitted G", ""),
    "paper's": ("The paper's G", "--C3"),
}
figure = draw(styles, "Impact / G(1), log scale")
for ax in figure.axes:
    ax.set_yscale("log", base=2)
    ax.yaxis.set_major_formatter("{x:g}")
show(
    figure,
    caption=f"The response, and what is left of one trade's own impact. {DATA}",
    alt="The fitted propagator falls late and slowly. The paper's drops at once.",
)

# %% [markdown] tags=["samples"]
# In the four samples, the paper's $G$ loses a third or more of its height at the very next trade.
# The fitted $G$ loses next to nothing there, and then fades slowly.

# %% [markdown]
# In the week of 2013, $G$ even rises at first. In Bank of America (BAC), where few trades move the
# price at all, it ends well above where it began.
#
# ## Fading alone would leave a trend
#
# Feed the real signs into Equation 2, with noise that is independent of everything else. We call
# this a **bare** propagator. It predicts the signature plot $\sigma(\ell)$, which climbs if the
# price trends. We try the fitted $G$, the paper's $G$, and an impact that never fades.

# %% tags=["hide-input"]
styles = {
    "fixed": ("No fading", ":C7"),
    "one kind": ("Fitted G", "-C2"),
    "equation 3": ("The paper's G", "--C3"),
    "measured": ("Measured", ""),
}
show(
    draw(styles, r"$\sigma(\ell)\,/\,\sigma(1)$", root=True),
    caption=f"Signature plots, measured and as three bare propagators predict them. {DATA}",
    alt="The measured plots are nearly flat, or fall. The fitted propagator predicts a climb.",
)

# %% [markdown]
# In all seven of the book's markets, the fitted $G$ predicts too steep a climb. IBM's measured plot
# climbs a little, and the others are about flat or fall. The paper's $G$ gives a flat plot on any
# signs, but we have seen that real impact does not fade so fast.


# %% tags=["hide-input"]
def judge_bare(name, model):
    for key, data, found in [
        ("samples", evidence, propagators),
        ("week", week, week_propagators),
    ]:
        if found.empty:
            continue
        rows = found.query(f"curve == '{name} / measured' and x == 100")
        ratios = {
            f"in {r.market}": (r.mean, r.error) for r in rows.itertuples()
        }
        close = {
            "low": (1 - ABOUT) ** 2,
            "high": (1 + ABOUT) ** 2,
            "vote": True,
        }
        where = data.heading.partition(" (")[0].lower()
        claims = Claims("What came next", data.heading)
        verdict = claims.weigh(
            f"signature-{name}-the-{key}".replace(" ", "-"),
            f"In {where}, {model} predicts the signature plot at lag 100",
            claims.expect("predicted over measured variance", ratios, **close),
            rule="That range is 10% in the volatility. The errors leave out that of the fit.",
        )
        judge(verdict, ours=True)


judge_bare("one kind", "a bare propagator")

# %% [markdown]
# ## A move of the price tends to end a run
#
# A bare propagator assumes that a run of buys is as likely to go on whether or not it has lifted
# the price. To test that, ask how far the price rose just *before* a buy. Buys mostly follow buys,
# so the fitted $G$ predicts a large rise. But if the runs that lift the price tend to stop, the
# buys that do come will follow a smaller rise.

# %% tags=["hide-input"]
styles = {"before": ("Measured", ""), "fit before": ("Fitted G", "-C2")}
figure = draw(styles, "Rise before a buy / G(1)", sign=-1)
for ax in figure.axes:
    ax.axhline(0, color="0.5", linewidth=0.8)
show(
    figure,
    caption=f"""The mean rise of the price over the $\\ell$ trades before a buy, or its fall before
    a sell, in units of one trade's first impact. {DATA}""",
    alt="In every market the measured curve lies below the propagator's.",
)

# %% [markdown]
# In all seven markets the measured rise is smaller than predicted, and in three it is even a fall.
# (Bank of America's scale is large because its first impact is tiny.) So **a run of buys that has
# lifted the price is less likely to go on** than one that has not, and likewise for sells.
#
# This is well known. The sequel builds on it, and so does its second part
# {cite:p}`taranto2018mixture`. {cite:t}`toth2011order` found in London that traders answer a trade
# differently if it has moved the price. {cite:t}`patzelt2018universal` found that the most
# one-sided flow comes while the price stands still.
#
# It need not be a second mechanism beside the paper's. In the paper's own model the signs never
# look at the price. But an order moves the price most often when it is not part of a long run, so a
# move is a clue that no long run is under way.

# %%
FLOW = {"participation": BOOK_PARTICIPATION, "beta": BETA}
run = lc.simulate(TRADES, seed=SEED + 5, alpha=ALPHA, **FLOW)
moved = lc.returns(run)["mechanical"] != 0
repeats = run["sign"].shift(-1) == run["sign"]

# %%
say(f"""
In that simulated market, the sign repeats {repeats[moved].mean():.0%} of the time after an order
that moved the price, and {repeats[~moved].mean():.0%} of the time after one that did not. Real runs
may end for the same reason. Or traders may stop buying once the price is higher, or one
[order came in pieces](one_order.py) and its last piece moved the price. These data cannot say
which.
""")

# %% [markdown]
# ## What we now know
#
# In the book's earlier markets, a trade's impact fades more slowly than in the paper's model, if it
# fades at all. That fading alone would leave more of a trend than real prices have. A single
# propagator misses that a move of the price tends to end a run, which happens in the paper's model
# too.

# %% [markdown]
# ## In more detail
#
# ### Checking the fit on a known answer
#
# A day of trades cannot give a weight for every lag, so our fitted $G$ is straight between lags
# that double. The paper's $G$, with a [slip](errata.py) mended, is
#
# $$ G(\ell) = A\Big(1 - \chi\sum_{j<\ell}\phi_j\Big) . \tag{3} $$
#
# Here $A$ is the impact of an unforeseen trade, and $\chi\phi_j$ is the DAR predictor's weight on
# the sign $j$ trades ago. We simulate a book with adaptive takers, which should obey Equation 3,
# and a price whose $G$ is a power law. The regression recovers both.

# %% tags=["hide-input"]
flow = lc.lmf_flow(TRADES, PARTICIPATION, BETA, seed=SEED + 1)
signs, A = pd.Series(flow.signs, dtype=float), ALPHA / 2
one_day, lags = 0 * signs, np.arange(1, 129)
model = lc.fit_dar(signs, 127)
truths = {
    "Power law": A / lags**DECAY,
    "Adaptive book": A * papers_shape(model),
}
pushes = fftconvolve(signs, np.diff(truths["Power law"], prepend=0))
noise = np.random.default_rng(SEED + 2).normal(0, NOISE, signs.size)
taker = lc.Adaptive(model.predict(signs), ALPHA)
book = lc.run_book(signs, taker, seed=SEED + 3)
simulated = {
    "Power law": pd.Series(pushes[: signs.size] + noise),
    "Adaptive book": lc.returns(book)["total"],
}
fits = {k: fit(r, one_day, all=signs)[0]["all"] for k, r in simulated.items()}
misses = {}
for name, curve in fits.items():
    for lag, G, error in curve.itertuples(index=False):
        miss = (G - truths[name][lag - 1]) / A
        misses[f"at lag {lag} of the {name.lower()}"] = miss, error / A
claims = Claims("What came next", f"Two simulated prices of {TRADES:,} trades")
verdict = claims.weigh(
    "propagator-recovered",
    "The regression recovers a known propagator",
    claims.expect(
        "the miss over G(1)", misses, low=-ABOUT, high=ABOUT, form=".1%"
    ),
)
judge(verdict, check=True)

# %% [markdown]
# ### How much of the gap is explained
#
# Over $\ell$ trades the price moves by $M + H$, where $M$ adds up the fitted returns and $H$ the
# noise. A bare propagator predicts
#
# $$ \sigma^2(\ell) = \frac{E[M^2]}{\ell} + E[\eta^2] . \tag{4} $$
#
# The true value is $E[(M + H)^2]/\ell$. Expanding the square shows that the prediction leaves out
#
# $$ \Big(\frac{E[H^2]}{\ell} - E[\eta^2]\Big) + \frac{2\,E[MH]}{\ell} . \tag{5} $$
#
# The first term is negative if the noise tends to undo itself. The second is negative if a rise
# that the signs did not explain is followed by fewer buys. So the second term measures the ending
# of runs.

# %% tags=["hide-input"]
both = pd.concat([propagators, week_propagators])
at_100 = both.query("x == 100").groupby("curve")["mean"]
low, high = at_100.min(), at_100.max()
say(f"""
At lag 100, in units of $\\sigma^2(1)$, the first term ranges from ${low["noise reverts"]:+.2f}$ to
${high["noise reverts"]:+.2f}$ across the markets. The second ranges from ${low["flow turns"]:+.2f}$
to ${high["flow turns"]:+.2f}$.
""")

# %% [markdown]
# ### Two repairs to the bare propagator
#
# **Fit the noise.** The sequel replaces $E[\eta^2]$ in Equation 4 by $D + F/\ell$. The fitted
# constant $D$ stands for lasting news, and $F$ for moves of the quotes that are soon undone.
#
# **Let the signs react.** {cite:t}`hasbrouck1991measuring` regresses both the sign and the return
# on the past of both. This is a **vector autoregression**, or VAR.


# %% tags=["hide-input"]
def with_noise(r, m):
    """The variance at the last horizon, with D and F fitted at all."""
    real, signed = (
        np.array([(summed(moves, lag) ** 2).mean() for lag in HORIZONS])
        for moves in (r, m)
    )
    shapes = np.array([[1, 1 / lag] for lag in HORIZONS])
    sizes = nnls(shapes, (real - signed) / real[0])[0]  # neither is negative
    return signed[-1] + real[0] * shapes[-1] @ sizes


def with_feedback(r, signs, days, lag=100):
    """The variance per trade at `lag` in a VAR of signs and returns."""
    now = pd.concat([signs, r / r.std()], axis=1, ignore_index=True)
    past = [windows(now[k], days).groupby(days).shift(1) for k in now]
    past = pd.concat(past, axis=1, ignore_index=True).assign(constant=1.0)
    used = past.notna().all(axis=1) & r.notna()
    weights = np.linalg.lstsq(past[used], now[used])[0]
    surprises = np.cov((now[used] - past[used] @ weights).T)
    by_lag = weights[:-1].reshape(2, -1, 2).repeat(LAGS - STARTS, axis=1)
    echoes = ma_rep(by_lag.transpose(1, 2, 0), 500)[:, 1]  # in later returns
    sums = pd.DataFrame(echoes).rolling(lag, min_periods=1).sum().to_numpy()
    return r.var() * np.sum(sums @ surprises * sums) / lag


# %% tags=["hide-input"]
def repaired(table):
    signs, days = table["sign"].astype(float), table["day"]
    r = lc.returns(table)["total"]
    if not moves_enough(r, days):
        return pd.DataFrame(columns=["bare", "noise", "feedback"], dtype=float)
    feedback, m = with_feedback(r, signs, days), fit(r, days, all=signs)[1]
    r = r.where(m.notna())
    bare, noise = predicted(r, m, 100).mean(), with_noise(r, m)
    row = {"bare": bare, "noise": noise, "feedback": feedback}
    return pd.DataFrame([row]) / (summed(r, 100) ** 2).mean()


repairs = evidence.measure("repairs", repaired)
week_repairs = week.measure("week_repairs", repaired)
table = pd.concat([repairs, week_repairs]).set_index("market")
table.columns = [
    "Bare propagator",
    "With fitted noise",
    "With signs that react",
]
show(
    table.rename_axis(None).round(2),
    caption=f"""Each model's variance at lag 100 over the real one, so that 1 is a match.
    {evidence.heading}, then {week.heading.lower()}.""",
)

# %% [markdown]
# The VAR closes most of the gap in all seven of the book's markets. Fitted noise does nearly as
# well in five, but points to no cause. Neither repair is a forecast: each is fitted to the
# signature plot, or to the correlations that make it.
#
# ### Reaction, or orders in pieces?
#
# Let each order be a coin toss, sent in pieces, of which the last moves the price.
# We measure the second term of Equation 5 on these pieces, and on real trades after merging those
# within 100 ms into one order.


# %% tags=["hide-input"]
def later_signs(r, signs, days):
    m = fit(r, days, all=signs)[1]
    unit = (r.where(m.notna()) ** 2).rolling(100).mean()
    return over(2 * summed(r - m, 100) * summed(m, 100), unit)


def merged(table):
    orders = (
        lc.coarsen(table, 0.1) if table["time"].notna().all() else table[:0]
    )
    r, days = lc.returns(orders)["total"], orders["day"]
    found = (
        [later_signs(r, 1.0 * orders["sign"], days)]
        if moves_enough(r, days)
        else []
    )
    return pd.DataFrame(found, columns=["mean", "error"])


rng = np.random.default_rng(SEED + 4)
coins = pd.Series(rng.choice([-1.0, 1.0], TRADES // 2))
pieces = coins.repeat(rng.geometric(1 / PIECES, coins.size))
last = ~pieces.index.duplicated("last")
pieces = pieces.reset_index(drop=True)
faked = later_signs(pieces * last, pieces, 0 * pieces)
merged_terms = evidence.measure("merged_terms", merged)
week_merged_terms = week.measure("week_merged_terms", merged)
terms = pd.concat([merged_terms, week_merged_terms])[
    ["market", "mean", "error"]
]
listed = "; ".join(
    f"{plain(n)} ${v:.2f} \\pm {e:.2f}$" for n, v, e in terms.to_numpy()
)
say(f"""
Simulated orders of {PIECES} pieces on average give ${faked[0]:.2f}$, more than any of the book's
markets, though nobody reacts. After merging, the real terms and their standard errors are:
{listed}. In the week of 2013 a clear part is left, which may be reaction, or slower pieces.
""")

# %% [markdown] tags=["samples"]
# In the four samples, the term after merging cannot be told from zero.

# %% [markdown]
# ### Two kinds of trade
#
# The sequel gives one propagator to the trades that change the price, and another to those that do
# not, following {cite:t}`eisler2012price`. In the book's markets, this predicts the signature plot
# well where the tick is large, and helps little where it is small. The sequel also finds the gain
# greatest for large ticks.

# %% [markdown] tags=["samples"]
# The prediction holds in two of the three stocks of 2013, and is undecided in the four samples.

# %% tags=["hide-input"]
judge_bare("two kinds", "a propagator for each kind")

# %% [markdown]
# But a large-tick price nearly always moves by one tick. To know a trade's sign and kind is then
# almost to know the return, so the model describes and does not forecast.
# {cite:t}`patzelt2017nonlinear` have published code for the sequel's models.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** Impact never fades, so $G(\ell) = A$, and the signs have autocorrelation
# $\rho(\ell) = \chi^\ell$. Find $R(\ell)$. By what factor does it grow when $\chi = 0.6$?

# %% [markdown] tags=["solution"]
# Each later trade adds $A\rho(j)$, so $R(\ell) = A(1 + \chi + \dots + \chi^{\ell-1})$, which tends
# to $A/(1 - \chi)$. It grows by a factor of 2.5, though no trade's own impact changes at all.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** Equation 4 failed on real prices. Try it on the simulated power law,
# where its assumptions hold.

# %% tags=["solution"]
r = simulated["Power law"]
m = fit(r, one_day, all=signs)[1]
ratio, error = over(predicted(r, m, 100), summed(r, 100) ** 2)
say(
    f"At lag 100, predicted over simulated variance is {ratio:.3f} ± {error:.3f}."
)
