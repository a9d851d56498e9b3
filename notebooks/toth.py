# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Can one number restore diffusion?
#
# Persistent signs make a [random book](santa_fe.py) trend. Can we cure that just by making all
# takers more timid? Only at a cost. Tuned until its price is about diffusive, the simulated market
# either has queues that lean the wrong way, or a price that hardly moves.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import lobcore as lc
from lobcore import notebook as nb
from lobcore.notebook import ABOUT, BUY, SELL, Verdict, judge, say, show
from lobcore.plots import band, draw_band, draw_curve

# %% tags=["parameters"]
ZETAS = [0.3, 0.6, 0.95, 1.2, 2.5]  # the takers' timidity
SLOW_ZETA = 0.95  # tuned for the slow book
FAST_ZETA = 2.5  # tuned for the fast book
FAST = {"mu": 0.1, "lam": 0.5, "nu": 1e-2}  # each book's rates
MEDIUM = {"mu": 0.1, "lam": 5e-2, "nu": 1e-3}
SLOW = {"mu": 0.1, "lam": 5e-3, "nu": 1e-4}
PARTICIPATION = 0.6  # with 100-share orders
BETA = 1.5  # metaorders' tail exponent, above 1
ORDER = 500  # signs behind a forecast
TRADES = 1_000_000  # per run: above 10,000
RUNS = 8  # fast book: at least two
SLOW_RUNS = 6  # at least three
OTHER_RUNS = 4  # at least two
SEED = 0

# %% [markdown]
# ## The model
#
# A book can push back against a trend. Queues far from the price have had time to grow, so a run of
# buys meets ever longer ones. {cite:t}`toth2011anomalous` let one number set the balance between
# this push-back and the memory of the signs.
#
# Limit orders come and go at random, and the signs come from [metaorders](order_flow.py). Each
# market order takes a random fraction $f$ of the best opposite queue, with density
#
# $$ P_\zeta(f) = \zeta\,(1-f)^{\zeta-1}, \qquad 0 \leq f \leq 1. \tag{1} $$
#
# The mean fraction is $1/(1+\zeta)$, so a larger $\zeta$ is a more timid taker. We round sizes
# down, but never below one share, so the price moves when a queue loses its last share.
#
# The paper tries two books, which are equally deep far from the price. A limit order lives for
# about 10 trades in the **fast** book, and for 1,000 in the **slow** one. The paper leaves some
# settings unclear, so we run two variants. One has limit orders of one share and no noise traders.
# The other has orders of 100 shares, and noise traders. A verdict stands only if the variants
# agree.

# %% tags=["hide-input"]
assert TRADES > 10_000, "TRADES must exceed the longest lag, 10,000"
assert min(RUNS, OTHER_RUNS) >= 2, "RUNS and OTHER_RUNS must be at least 2"
assert SLOW_RUNS >= 3, "SLOW_RUNS must be at least 3"
ONE, HUNDRED = "orders of one share", "orders of 100 shares"
VARIANTS = {
    ONE: {"model": "toth", "order_size": 1, "participation": 1.0},
    HUNDRED: {
        "model": "toth",
        "order_size": 100,
        "participation": PARTICIPATION,
    },
}
every = sorted({*ZETAS, SLOW_ZETA, FAST_ZETA})
bold, timid = every[0], every[-1]
tried = {ONE: every, HUNDRED: sorted({bold, SLOW_ZETA, FAST_ZETA, timid})}
LAGS = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000]


class Frozen:
    """Stands for a ratio of 0/0, which decides nothing."""

    def __str__(self):
        return "unknown (the price never moved)"

    def within(self, low=None, high=None):
        return nb.INCONCLUSIVE

    about = within


def pool(ratios):
    return lc.pool(ratios) if np.isfinite(ratios).all() else Frozen()


def measure(table):
    summed = lc.signature_plot(np.cumsum(table["sign"].to_numpy()), [1000])
    sigma = lc.signature_plot(table, LAGS)["sigma"]
    return {**sigma, "flow": summed["sigma"][1000] ** 2}


def runs(variant, zetas, replicates=OTHER_RUNS, **changes):
    settings = {"trades": TRADES, "beta": BETA, **VARIANTS[variant], **changes}
    grid = {"zeta": zetas}
    table = lc.sweep(measure, grid, replicates=replicates, **settings)
    return table.set_index("zeta")[[*LAGS, "flow"]]


def both(key, claim, rule, test, source="Figure 11, top", finding=""):
    """Judge a claim in each variant. `test` gives its numbers and outcome."""
    data = f"Simulated Tóth model: π = 1 with one share, and π = {PARTICIPATION} with 100"
    verdicts = {}
    for variant in VARIANTS:
        ours, outcome = test(variant)
        verdicts[variant] = Verdict(
            key, source, claim, ours, data, rule, outcome, finding=finding
        )
    judge(nb.across_readings(verdicts))


fast = {v: runs(v, tried[v], RUNS, seed=SEED + 1, **FAST) for v in VARIANTS}
slow = {
    v: runs(v, tried[v], SLOW_RUNS, seed=SEED + 2, **SLOW) for v in VARIANTS
}

# %% [markdown]
# ## Tuning the taker
#
# A diffusive price has a flat signature plot. Move the slider, and try to flatten each curve.

# %% tags=["hide-input"]
shapes = {
    name: book[ONE][LAGS[:7]].div(book[ONE][10], axis=0)
    for name, book in {"slow book": slow, "fast book": fast}.items()
}
nb.slider(
    {
        zeta: {
            name: band(shape.loc[zeta].dropna())
            for name, shape in shapes.items()
        }
        | {"diffusion": (LAGS[:7], np.ones(7))}
        for zeta in every
    },
    name=r"$\zeta$",
    xlabel=r"lag $\ell$ (trades)",
    ylabel=r"$\sigma(\ell) / \sigma(10)$",
    logx=True,
    start=every.index(SLOW_ZETA),
    caption="""Simulated signature plots with one-share orders, scaled to 1 at lag 10. Bars are 95%
    intervals.""",
    alt="As zeta grows the slow book goes from trending to reverting. The fast book only flattens.",
)

# %%
calm = fast[ONE][1].groupby("zeta").mean()
say(f"""
The slow book's curve is never flat. Near the paper's $\\zeta = 0.95$ it is about as high at lag
1,000 as at lag 10, but it sags in between. With limit orders of 100 shares, it trends at every
$\\zeta$ that we tried.

The fast book does flatten at $\\zeta = {timid}$, but only because the market has almost stopped.
The typical move in one trade falls from {calm[bold]:.2f} ticks at $\\zeta = {bold}$ to
{calm[timid]:.3f}.
""")

# %% [markdown]
# ## Do the queues look real?
#
# In most of the paper's stocks, the ask queue is *shorter* when a buy is expected, because recent
# buys have eaten it. We give each book the paper's tuned $\zeta$, and forecast each sign. Look at
# the right of each panel, where a buy is likely.

# %% tags=["hide-input"]
tilt, tuned = {}, [("slow", SLOW, SLOW_ZETA), ("fast", FAST, FAST_ZETA)]
fig, axes = plt.subplots(2, 2, figsize=(7.2, 5))
for row, (variant, settings) in zip(axes, VARIANTS.items(), strict=True):
    for ax, (name, rates, zeta) in zip(row, tuned, strict=True):
        market = lc.simulate(
            TRADES, **settings, **rates, beta=BETA, zeta=zeta, seed=SEED + 5
        )
        predictor = lc.fit_dar(market["sign"], ORDER).predict(market["sign"])
        ask, bid = market["ask_volume"], market["bid_volume"]
        tilt[variant, name] = lc.slope(ask - bid, predictor)
        draw_curve(ax, lc.conditional_mean(ask, predictor), "ask", color=BUY)
        draw_curve(ax, lc.conditional_mean(bid, predictor), "bid", color=SELL)
        ax.set_title(f"{name.capitalize()} book, {variant}")
        ax.set(xlabel=r"predictor $\hat\epsilon$", ylabel="shares at the best")
axes[0, 0].legend(loc="upper center")
show(
    fig,
    caption=f"""Best queues in {TRADES:,} simulated trades each, with two standard errors. ζ is
    {SLOW_ZETA} (slow) or {FAST_ZETA} (fast), and the predictor uses {ORDER} signs.""",
    alt="The ask volume rises with the predictor in the slow book, and falls in the fast book.",
    paper="Figure 11, bottom",
)

# %% [markdown]
# The slow book leans the wrong way: a likely buy meets the *longer* queue. That is the push-back at
# work. The fast book leans the right way, but its price is nearly frozen.
#
# The upper panels reverse near zero. There, a weak forecast of a buy typically follows several
# sells and then one buy. The forecast has turned, but the queues are still as the sells left them.


# %% tags=["hide-input"]
def leans(variant):
    lasting, quick = tilt[variant, "slow"], tilt[variant, "fast"]
    ours = "ask less bid has a slope of {:,.1f} ± {:.1f} shares (slow) and {:,.1f} ± {:.1f} (fast)"
    parts = [
        nb.is_within(*lasting, 0, np.inf, lc.critical_value()),
        nb.is_within(*quick, -np.inf, 0, lc.critical_value()),
        lc.pool(fast[variant].loc[FAST_ZETA, 1]).within(high=0.1),
    ]
    return ours.format(*lasting, *quick).replace("-", "−"), lc.all_hold(parts)


queue = "longer" if tilt[ONE, "slow"].value > 0 else "shorter"
still = sorted(fast[v].loc[FAST_ZETA, 1].mean() for v in VARIANTS)
both(
    "toth-volumes",
    "A likely buy meets more shares in the slow book, and fewer in the nearly frozen fast one",
    "The first 95% interval lies above zero and the second below. The fast book's σ(1) is under a "
    "tenth of a tick, a limit that we added after seeing it.",
    leans,
    "Figure 11, bottom",
    finding=f"Simulated: with slow cancellation a likely buy meets the {queue} queue, where most "
    "stocks show the shorter. With fast cancellation the tuned price has a volatility of only "
    f"{still[0]:.3f} to {still[-1]:.3f} ticks a trade.",
)

# %% [markdown]
# None of this counts against the model as its authors meant it. They were describing the **latent**
# book: all intentions to trade, most of which are never posted, so nobody sees its queues.
#
# ## What we now know
#
# A fixed timidity balances the slow book between two chosen lags only in our one-share variant, and
# its queues lean the wrong way. A fast book has queues that lean the right way, but stops trending
# only when its price has almost stopped moving. The visible book needs another mechanism.

# %% [markdown]
# ## In more detail
#
# ### The signature plots in both variants
#
# The one-share variant follows the paper's caption. The other follows its text and later figures.

# %% tags=["hide-input"]
medium = {v: runs(v, [SLOW_ZETA], seed=SEED + 3, **MEDIUM) for v in VARIANTS}
books = {"fast": fast, "medium": medium, "slow": slow}
fig, axes = plt.subplots(2, 2, figsize=(7.2, 6.2), sharey="row")
for (left, right), variant in zip(axes, VARIANTS, strict=True):
    for zeta in tried[variant]:
        colour = f"C{every.index(zeta)}"
        draw_band(left, fast[variant].loc[zeta, LAGS], f"ζ={zeta}", c=colour)
    for name, colour in zip(books, ["C2", "C5", "C6"], strict=True):
        curves = books[name][variant].loc[SLOW_ZETA, LAGS]
        draw_band(right, curves, name, c=colour)
    for ax, title in [(left, "Fast book"), (right, f"ζ={SLOW_ZETA}")]:
        ax.set(xscale="log", yscale="log", title=f"{title}, {variant}")
        ax.set(xlabel=r"lag $\ell$ (trades)", ylabel=r"$\sigma(\ell)$ (ticks)")
drawn = np.array([line.get_ydata() for ax in axes[0] for line in ax.lines])
axes[0, 0].set_ylim(min(0.015, drawn.min()), max(12, drawn.max()))
for ax in axes[0]:
    ax.legend(ncols=3, loc="upper left", columnspacing=1, handlelength=1)
show(
    fig,
    caption=f"""Simulated signature plots for several takers and books. In the medium book an order
    lives for {MEDIUM["mu"] / MEDIUM["nu"]:g} trades. Bands are 95% intervals from {RUNS} (fast),
    {OTHER_RUNS} (medium) and {SLOW_RUNS} (slow) runs.""",
    alt="With one-share orders most curves turn up at long lags, and the slow book's first dips. "
    "With 100 shares the curves are flatter.",
    paper="Figure 11, top",
)

# %% [markdown]
# The paper makes five claims about these plots. Only the first holds in both variants, so the other
# four are inconclusive.
#
# 1. *Timid takers freeze the price.* They do.
# 2. *Both books trend at long lags.* At the slow book's $\zeta$, the fast book clearly trends
#    only with one-share orders.
# 3. *Only the slow book has a stretch of reversion.* It has one only with one-share orders.
# 4. *The slow book is about level up to lag 100.* It is level only with 100 shares.
# 5. *Slow cancellation makes the volatility very low.* The figure shows the opposite, but its slow
#    book also refills slowly. When we slow the cancellations alone, the volatility falls in both
#    variants, but by more than half only with 100 shares.


# %% tags=["hide-input"]
def ratio(book, long, short, zeta=SLOW_ZETA):
    return pool((book[long] / book[short]).loc[zeta])


def freezes(variant):
    first = fast[variant][1]
    left = pool(first[timid].to_numpy() / first[bold].to_numpy())
    ours = f"σ(1) at ζ = {timid} is {left} times that at ζ = {bold}"
    return ours, left.within(high=DOWN)


def trends(variant):
    found = [ratio(book[variant], 10_000, 100) for book in (fast, slow)]
    ours = "σ(10000)/σ(100) = {} in the fast book and {} in the slow one"
    return ours.format(*found), lc.all_hold(r.within(low=UP) for r in found)


def window(variant):
    lasting, quick = (ratio(book[variant], 100, 10) for book in (slow, medium))
    ours = f"σ(100)/σ(10) = {lasting} in the slow book and {quick} in the medium one"
    return ours, lc.all_hold([lasting.within(high=DOWN), quick.within(DOWN)])


def plateau(variant):
    level = ratio(slow[variant], 100, 1)
    return f"σ(100)/σ(1) = {level}", level.about(1)


def quiet(variant):
    changes = FAST | {"nu": SLOW["nu"], "trades": TRADES // 4}
    deep = runs(variant, [SLOW_ZETA], seed=SEED + 4, **changes)
    usual = fast[variant].loc[SLOW_ZETA, 1].to_numpy()[:OTHER_RUNS]
    left = pool(deep[1].to_numpy()[:RUNS] / usual)
    ours = (
        f"ν = {SLOW['nu']} in place of {FAST['nu']} multiplies σ(1) by {left}"
    )
    return ours, left.within(high=0.5)


UP, DOWN = 1 + ABOUT, 1 - ABOUT
LEVEL = "The 95% interval lies within 10% of 1."
claim = "The Tóth model's volatility dies away as ζ grows"
both("toth-freezes", claim, "The 95% interval lies below 0.9.", freezes)
claim = "At long lags the Tóth model trends, in both books"
rule = f"At ζ = {SLOW_ZETA}, both 95% intervals lie above 1.1."
both("toth-trends", claim, rule, trends)
claim = "Only slow cancellation gives a stretch of reversion"
rule = f"At ζ = {SLOW_ZETA}, the first 95% interval lies below 0.9, the second above."
both("toth-window", claim, rule, window)
claim = f"At ζ = {SLOW_ZETA}, the slow book is about diffusive up to lag 100"
both("toth-plateau", claim, f"{LEVEL} We test at ζ = {SLOW_ZETA}.", plateau)
claim = "Slow cancellation makes the volatility very low"
rule = "The 95% interval lies below a half."
both("toth-quiet", claim, rule, quiet, "Section 4")

# %% [markdown]
# As a control, we give the trending fast book the test that the [adaptive model](simulations.py)
# must pass. The test rightly refuses to call it diffusive.

# %% tags=["hide-input"]
trend = ratio(fast[ONE], 1000, 1)
control = Verdict(
    "toth-control",
    "Figure 11, top",
    "The fast Tóth book is diffusive up to lag 1,000",
    f"σ(1000)/σ(1) = {trend} at ζ = {SLOW_ZETA}",
    f"Simulated Tóth model with one-share orders, {RUNS} runs of {TRADES:,} trades",
    "The 95% interval of the ratio lies within 3% of 1.",
    trend.within(0.97, 1.03),
)
judge(control, control=True)

# %% [markdown]
# ### Where exactly is the balance?
#
# A book is in balance if $\sigma(1000) = \sigma(10)$. That is hard to measure, because a run that
# happens to hold a giant metaorder trends far more than others. So we score how one-sided each
# run's flow was: we add up 1,000 signs in a row, square the sum, and average over the run.
# [Theory](order_flow.py) gives the score's expected value. For the slow book we fit a line to
# $\sigma^2(1000)/\sigma^2(10)$ against the score, and read off its height at that expected value.
#
# The paper's $\zeta = 2.5$ about balances the fast book in both variants. Its $\zeta = 0.95$ about
# balances the slow book only with one-share orders. With 100 shares we find no balance, so both
# verdicts on the slow book are inconclusive.


# %% tags=["hide-input"]
def without_luck(variant, zeta, low=-np.inf, high=np.inf):
    k, pi = np.arange(1, 1000), VARIANTS[variant]["participation"]
    mean = 1 + 2 * np.sum((1 - k / 1000) * lc.lmf_autocorrelation(k, pi, BETA))
    book = slow[variant].loc[zeta]
    fit = stats.linregress(book["flow"] - mean, (book[1000] / book[10]) ** 2)
    if not fit.intercept > 0:
        return f"too little movement to fit at ζ = {zeta}", nb.INCONCLUSIVE
    value = np.sqrt(fit.intercept)
    error = fit.intercept_stderr / (2 * value)
    ours = f"σ(1000)/σ(10) = {value:.3f} ± {error:.3f} at ζ = {zeta}"
    t = lc.critical_value(SLOW_RUNS - 1)  # less one for the fitted slope
    return ours, nb.is_within(value, error, low, high, t)


def fast_balance(variant):
    level = ratio(fast[variant], 1000, 10, zeta=FAST_ZETA)
    return f"σ(1000)/σ(10) = {level}", level.about(1)


def slow_balance(variant):
    return without_luck(variant, SLOW_ZETA, DOWN, UP)


def crosses(variant):
    first = without_luck(variant, bold, low=UP)
    last = without_luck(variant, timid, high=DOWN)
    return f"{first[0]}, and {last[0]}", lc.all_hold([first[1], last[1]])


claim = f"The fast book is in balance at ζ = {FAST_ZETA}"
both("toth-critical-fast", claim, LEVEL, fast_balance, "Figure 11")
claim = f"The slow book is in balance at ζ = {SLOW_ZETA}"
both("toth-critical-slow", claim, LEVEL, slow_balance, "Figure 11")
claim = "As ζ grows, the slow book turns from trend to reversion"
rule = "The first 95% interval lies above 1.1 and the second below 0.9."
both("toth-critical", claim, rule, crosses, "Section 4")

# %% [markdown]
# Such a balance is not true diffusion, since the curve bends between the two lags and beyond them.
# {cite:t}`mastromatteo2013agent` also report that reversion turns to trend only gradually.

# %% tags=["hide-input"]
longer = runs(ONE, [2.5], seed=SEED + 7, **SLOW, beta=1.3)
shorter = runs(ONE, [0.65], seed=SEED + 7, **SLOW, beta=1.8)
refilled = runs(ONE, [SLOW_ZETA], seed=SEED + 7, **SLOW | {"lam": 0.5})
say(f"""
One disagreement is unexplained. The model's authors find a balance at $\\zeta = 2.5$ for a flow
with a longer memory ($\\gamma = 0.3$), and at 0.65 for a shorter one ($\\gamma = 0.8$). (We have
these values at second hand.) There $\\sigma(1000)/\\sigma(10)$ should be 1, but our slow book with
one-share orders gives {ratio(longer, 1000, 10, 2.5)} and {ratio(shorter, 1000, 10, 0.65)}.

Their rate of limit orders is also {0.5 / SLOW["lam"]:.3g} times ours, though we guess that this is
a matter of units. At their rate the slow book's sag disappears: $\\sigma(100)/\\sigma(10)$ is
{ratio(refilled, 100, 10)}, against {ratio(slow[ONE], 100, 10)} at ours. Our
[rounding of order sizes](conventions.py) affects the volatility too, though neither it nor our rule
for orders at the mid moves the balance much.
""")

# %% [markdown]
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** If nothing refills a queue of $V$ shares, about how many market orders
# whittle it down to one share?

# %% [markdown] tags=["solution"]
# Each order multiplies the queue by $1-f$, and $-\log(1-f)$ has mean $1/\zeta$. So it takes about
# $\zeta\log V$ orders, and a deep queue pushes back only weakly.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (compute).** What does the slow book's price do when signs are coin tosses?

# %% tags=["solution"]
tosses = {"model": "toth", "participation": 0, "beta": BETA, "zeta": SLOW_ZETA}
coin = measure(lc.simulate(TRADES, **tosses, **SLOW, seed=SEED + 8))
say(
    f"The push-back makes it revert: σ(1000)/σ(10) = {coin[1000] / coin[10]:.2f}."
    if coin[10]
    else "The price never moved."
)
