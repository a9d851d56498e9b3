# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Conclusions
#
# We began with a puzzle. The signs of trades are easy to forecast, and each trade pushes the price.
# Why, then, is the price so hard to forecast? The paper answers that takers hold back when their
# orders are expected. In a simulated market that answer works. In real markets we find parts of
# it, but we cannot show that the takers are the cause.

# %%
import matplotlib.pyplot as plt

from lobcore import signature_plot, simulate
from lobcore.notebook import say, show
from lobcore.plots import draw_curve

# %% tags=["parameters"]
TRADES = 1_000_000  # in each simulated market
PARTICIPATION = 0.6  # share of trades from metaorders, up to 1
BETA = 1.5  # tail exponent of metaorder lengths, above 1
ORDER = 10  # past signs that the second taker sees
LAGS = [1, 3, 10, 30, 100, 300, 1000]  # far below TRADES
SEED = 0

# %% [markdown]
# ## The model works
#
# We send the same persistent signs through the same simulated book three times, and change only
# what the taker knows. One taker ignores the forecast. The second adapts to a forecast made from
# the last few signs, and the third to the exact forecast. Look for where each signature plot
# starts to rise, which means that the price trends.

# %%
assert max(*LAGS, 1000) < TRADES, "TRADES must exceed 1,000 and all LAGS"
FLOW = {"participation": PARTICIPATION, "beta": BETA}
takers = {
    "ignores the forecast": {"adaptation": 0},
    f"adapts to the last {ORDER} signs": {"predictor": "dar", "order": ORDER},
    "adapts to the exact forecast": {},
}
curves = {
    k: signature_plot(simulate(TRADES, seed=SEED + 1, **FLOW, **v), LAGS)
    for k, v in takers.items()
}

# %%
fig, ax = plt.subplots()
for label, curve in curves.items():
    draw_curve(ax, curve, label)
ax.set(
    xscale="log",
    xlabel=r"lag $\ell$ (trades)",
    ylabel=r"$\sigma(\ell)$ (ticks)",
    ylim=0,
)
ax.legend(title="the taker")
show(
    fig,
    caption=f"Three new simulated markets of {TRADES:,} trades, with two standard errors.",
    alt="The signature plot climbs at once for a taker who ignores the forecast, climbs later "
    "for one who uses past signs, and stays flat for one with the exact forecast.",
)

# %% [markdown]
# With the exact forecast the price is a random walk, and no number was tuned to get this. That is
# the paper's central result, and it reproduces. A forecast from public signs works too, but only
# over short lags: it misses the older part of the memory, so the trend comes back in the end.
#
# It asks a lot of the takers, though. They must hold back by just the right amount, whatever the
# forecast. If they adapt by half, the price still trends. The model does not say what would lead
# real traders to the right amount.
#
# ## Real markets tell part of the story
#
# The paper's argument about real markets has three steps. We tested each on the book's own data,
# which is much smaller than the paper's.
#
# **The next sign can be forecast.** This holds in every market that we tried. In [options traded in
# São Paulo](brokers.py) we also saw where the lasting memory comes from. The same brokers keep
# trading on the same side, as they would when cutting up a metaorder. Earlier studies found this in
# London and Tokyo too.
#
# **An expected order moves the price less.** The paper's method cannot settle this in our data,
# because its answer changes with [which trades we count as one order](one_order.py). So we asked
# about the next order after a random instant, which counts a burst of trades only once. By that
# test, four of our seven markets show the effect, with very roughly half of the strength that the
# model needs. One market refutes it, and in two we cannot tell. If trades with hidden orders are
# included, only two show it. We found the test by exploring, so only fresh data can confirm it.
#
# **The takers make it so, by sending smaller orders.** We could not show this. Expected orders are
# smaller in some markets. But where we know the brokers, that is mostly because the brokers who
# repeat themselves send small orders all that day. Four of our five predictions about brokers held
# on days that we had set aside. The fifth, that a broker shrinks its own expected orders, was not
# confirmed.
#
# So why do real prices not trend? The authors call their mechanism only part of the story, and our
# data agrees. The strongest brake that we find is a different one, to which [their later
# work](propagator.py) points: when the price moves, a run of buys or sells tends to end. We cannot
# tell whether traders react to the move, or an order sent in pieces has simply finished.
#
# To settle the matter would take many days of data from one exchange, with exact times, and with
# the traders' names beside the order book. If you hold such data, [one command](own_data.py) puts
# most of these questions to it. The [scorecard](../book/scorecard.md) lists every claim that we
# tested.
#
# ## What we now know
#
# - Buys follow buys, and where we know the brokers, the lasting part of that pattern comes from
#   brokers who repeat themselves.
# - In a simulated market, takers who hold back when they are expected are enough to keep the price
#   a random walk.
# - In real markets an expected order may move the price less, but our best evidence for that awaits
#   a test on fresh data, and we have not shown that takers adapt.
#
# ## In more detail
#
# ### The paper's argument about markets, link by link
#
# The paper tells a fuller story than our three steps. As the flow grows predictable, the side of
# the book that it is about to hit gets thinner, and its gaps get wider. That alone would make
# expected trades move the price *more*. But takers shrink their orders faster still, so an expected
# order is less likely to take the whole best queue. Between trades, providers move their quotes the
# way the last trade went, until the flow becomes very predictable.

# %% [markdown] tags=["samples"]
# Much of the story holds in the four samples. Signs can be forecast, the side about to be hit is
# thinner (though [our error bars for volumes are too short](uncertainty.py)), mechanical impact
# falls, and quotes follow the trade. But total impact falls by only a small part of what the model
# needs, when we take each exact timestamp as one order.

# %% [markdown]
# Two cautions go with this evidence.
#
# - In [the week of 2013](data.py#the-week-of-2013), five days of three more stocks, expected trades
#   move the price *more* when all exchanges are pooled. On the New York Stock Exchange alone they
#   move it less in two of the three.
# - A falling impact would not prove that takers adapt, since
#   [a thin book with no adaptation](asymmetric_liquidity.py) shows it too. The proof must come from
#   the sizes of orders. Our brokers' data has no order book, so we cannot compare an order there
#   with the queue that it met.
#
# ### What the model needs, and what it leaves out
#
# - **The book must be dense and quick to refill.** The paper designs its model for large ticks. If
#   limit orders [arrive and leave slowly](phase_diagram.py), the adaptive price is not diffusive.
#   If [many prices lie empty](volatility.py), our formula for its volatility fails.
# - **The random walk is a good approximation, but not exact.** A cancellation can empty a queue
#   that a run of orders has worn thin. The takers' rule does not allow for this, and a
#   [small drift](metaorder_impact.py) remains.
# - **The model is more efficient than a real market**, where the very next return can be forecast
#   from past signs. Its providers ignore the trades, so its quotes do not follow them. The paper
#   leaves both points for future work, and [we take them up](providers.py).
#
# The paper also objects to an older model, [Tóth's](toth.py), whose takers are always equally
# timid. That objection stands. When Tóth's model is tuned to give a random walk, either its queues
# are longer on the wrong side or its price hardly moves. The finer claims about it depend on the
# size of a limit order, which the paper gives once as one share and once as 100.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# **Exercise 1 (derive).** A price is a random walk, and the next sign is a buy with probability
# 0.8. If a buy moves the price up by one tick on average, how far must a sell move it down?

# %% [markdown] tags=["solution"]
# Four ticks, since $0.8 \times 1 = 0.2 \times 4$. In the paper's terms $\hat\epsilon = 0.6$, and
# $A(1 - 0.6) = 1$ gives $A(1 + 0.6) = 4$. The sum does not say whether takers or providers make it
# so, which is why the paper looks inside the book.

# %% [markdown] tags=["exercise"]
# **Exercise 2 (explore).** How close to full adaptation must takers be? Measure
# $\sigma(1000)/\sigma(1)$ when they go 70% and 90% of the way.

# %% tags=["solution"]
for share in (0.7, 0.9):
    run = simulate(TRADES, seed=SEED + 1, adaptation=share, **FLOW)
    sigma, error = signature_plot(run, [1, 1000]).T.values
    say(
        f"At {share:.0%} the ratio is {sigma[1] / sigma[0]:.2f} ± {error[1] / sigma[0]:.2f}."
    )

# %% [markdown] tags=["solution"]
# The drift that is left is in proportion to the shortfall, and enters the variance as its square.
# So a small shortfall hides for a long time, though with long memory it wins in the end.
