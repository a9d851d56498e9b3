"""The jitted order book: exact in continuous time, with no grid.

Every price level outside the spread is an independent queue that gains orders at rate ``lam``
and loses each of them at rate ``nu``. A level stores its front order, with the time at which
that order will be cancelled, and a count of the orders behind it as of some earlier time.
While the front order lives the level cannot be empty, so nothing that happens behind it can
move a price, and the count is brought up to date in one step when it is needed.

All kernels stay in this file, because numba's cache does not notice edits to another.
"""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import njit
from numba.core.types import ExternalFunction, float64, int64, uintp
from numba.extending import register_jitable
from numpy.random import _generator
from numpy.typing import NDArray

Record = Any  # one item of a structured array, which numba passes by reference

LEVEL = np.dtype(
    [
        ("price", "i8"),
        ("front", "i8"),  # shares left in the front order; 0 if the level is empty
        ("expires", "f8"),  # when the front order is cancelled
        ("behind", "i8"),  # whole orders behind the front one...
        ("stamp", "f8"),  # ...as of this time
    ]
)
MARKET = np.dtype(
    [
        ("now", "f8"),
        ("bid", "i8"),
        ("ask", "i8"),
        ("mu", "f8"),
        ("lam", "f8"),
        ("nu", "f8"),
        ("size", "i8"),
        ("fill_mid", "i8"),
        ("bits", np.uintp),  # the address of a NumPy generator's random bits
        ("scratch", "f8", 64),  # where the binomial sampler keeps its constants
    ]
)

# What a taker's numbers mean: shares, or exponents with one of three roundings of the volume.
SHARES, FLOOR, NEAREST, CEIL = range(4)

# After this many order lifetimes exp(-nu t) is lost in rounding: a level is as good as new.
FORGOTTEN = 40.0

# Below this mean, adding up probabilities is quicker than NumPy's rejection samplers.
SMALL_MEAN = 60.0
RECIPROCAL = 1.0 / np.arange(1, 257)
DECAY = np.exp(-np.arange(64 * 256 + 1) / 256)

# The kernels allocate nothing, so they do without numba's reference counting (_nrt). Only the
# entries are compiled for calls from Python.
_PLAIN: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": {"arcp", "contract"}}
entry = njit(**_PLAIN, cache=True, nogil=True)
kernel = register_jitable(**_PLAIN, no_cfunc_wrapper=True, forceinline=True)


def _sampler(name: str, signature: Any) -> Any:
    """Link to one of the C functions that NumPy exports for those who extend its generators.

    numba's own copies give the same numbers, but would triple the time to compile.
    """
    function = getattr(ctypes.CDLL(_generator.__file__), f"random_{name}")
    add_symbol(f"lobcore_{name}", ctypes.cast(function, ctypes.c_void_p).value)
    return ExternalFunction(f"lobcore_{name}", signature)


uniform = _sampler("standard_uniform", float64(uintp))
exponential = _sampler("standard_exponential", float64(uintp))
poisson = _sampler("poisson", int64(uintp, float64))
binomial = _sampler("binomial", int64(uintp, float64, int64, uintp))


class RingTooSmall(Exception):
    """Two levels that both still matter need the same slot."""


@kernel
def decay(x: float) -> float:
    """Return exp(-x) to rounding error for x in [0, 64], and next to nothing beyond.

    A table and a short series cost less than a call to the C library.
    """
    x = min(x, 64.0)
    step = int(x * 256)
    r = x - step / 256
    series = 1 - r + r * r * (1 / 2 - r / 6 + r * r * (1 / 24 - r / 120))
    return DECAY[np.uint64(step)] * series  # an unsigned index needs no check for wrapping


@kernel
def arrivals(mean: float, market: Record) -> int:
    """Draw a Poisson number, by subtracting P(0), P(1), ... from a uniform until it is spent.

    The terms go in batches with no branch between them: a wrong guess by the processor at
    where the loop ends costs more than a few needless terms.
    """
    if mean > SMALL_MEAN:
        return poisson(market.bits, mean)
    u, count, chance = uniform(market.bits), 0, decay(mean)
    for batch in range(0, RECIPROCAL.size, 8):
        for term in range(8):
            u -= chance
            count += u > 0
            chance *= mean * RECIPROCAL[np.uint64(batch + term)]
        if u <= 0:
            break
    return count


@kernel
def departures(orders: int, lifetimes: float, kept: float, market: Record) -> int:
    """Draw how many `orders` are cancelled, if each survives with `kept` = exp(-`lifetimes`)."""
    if orders == 0 or lifetimes > FORGOTTEN:
        return orders
    if orders * lifetimes > SMALL_MEAN:
        return orders - binomial(market.bits, kept, orders, market.scratch.ctypes.data)
    u, count, chance = uniform(market.bits), 0, decay(orders * lifetimes)
    odds, others = (1 - kept) / kept, float(orders)
    for batch in range(0, RECIPROCAL.size, 4):
        for term in range(4):
            u -= chance
            count += u > 0
            chance *= others * odds * RECIPROCAL[np.uint64(batch + term)]
            others -= 1
        if u <= 0:
            break
    return min(count, orders)


@kernel
def catch_up(level: Record, market: Record) -> None:
    """Apply all arrivals and cancellations behind the front order since the level's stamp."""
    lifetimes = market.nu * (market.now - level.stamp)
    if lifetimes > 0:
        kept = decay(lifetimes)
        level.behind -= departures(level.behind, lifetimes, kept, market)
        level.behind += arrivals(market.lam / market.nu * (1 - kept), market)
        level.stamp = market.now


@kernel
def clear(level: Record, stamp: float) -> None:
    """Record that the level is empty at time `stamp`."""
    level.front, level.expires, level.behind, level.stamp = 0, -math.inf, 0, stamp


@kernel
def new_front(level: Record, market: Record) -> None:
    """Put a whole order at the front. Lifetimes have no memory, so its age does not matter."""
    level.front = market.size
    level.expires = market.now + exponential(market.bits) / market.nu


@kernel
def level_at(price: int, ring: NDArray, market: Record) -> Record:
    """Find a level in the ring, taking over the slot of one that is long forgotten."""
    level = ring[np.uint64(price & (ring.size - 1))]
    if level.price != price:
        if market.nu * (market.now - level.stamp) <= FORGOTTEN or level.expires >= market.now:
            raise RingTooSmall
        level.price = price
        clear(level, -math.inf)
    return level


@kernel
def first_occupied(price: int, step: int, ring: NDArray, market: Record) -> int:
    """Walk from `price` in direction `step` to the first level that holds an order now."""
    while True:
        level = level_at(price, ring, market)
        if level.expires > market.now:
            return price
        catch_up(level, market)
        if level.behind > 0:
            level.behind -= 1
            new_front(level, market)
            return price
        clear(level, market.now)
        price += step


@kernel
def shares_at(price: int, ring: NDArray, market: Record) -> int:
    """Count the shares at a level whose front order is alive."""
    level = level_at(price, ring, market)
    catch_up(level, market)
    return level.front + level.behind * market.size


@kernel
def improve_quote(slots: int, lean: float, ring: NDArray, market: Record) -> None:
    """Place a limit order on one of the `slots` levels inside the spread."""
    price = market.bid + 1
    if slots > 1:
        price += min(int(uniform(market.bits) * slots), slots - 1)
    if not market.fill_mid and (market.ask - market.bid) % 2 == 0:
        price += 2 * price >= market.bid + market.ask  # step over the level at the mid
    above_mid = np.sign(2 * price - market.bid - market.ask)
    sell_chance = (1 + lean + (1 - abs(lean)) * above_mid) / 2
    if uniform(market.bits) < sell_chance:
        passed, market.ask = range(price, market.ask), price
    else:
        passed, market.bid = range(market.bid + 1, price + 1), price
    for empty in passed:
        clear(level_at(empty, ring, market), market.now)
    new_front(level_at(price, ring, market), market)


@kernel
def wait_for_trade(lean: float, ring: NDArray, market: Record) -> None:
    """Play the events that can move a quote, up to the next market order."""
    trade_time = market.now + exponential(market.bits) / market.mu
    while True:
        spread = market.ask - market.bid
        slots = spread - 1 - (not market.fill_mid and spread % 2 == 0)
        arrival = math.inf
        if slots > 0:
            arrival = market.now + exponential(market.bits) / (market.lam * slots)
        bid_expires = level_at(market.bid, ring, market).expires
        ask_expires = level_at(market.ask, ring, market).expires
        market.now = min(trade_time, arrival, bid_expires, ask_expires)
        if market.now == bid_expires:
            market.bid = first_occupied(market.bid, -1, ring, market)
        elif market.now == ask_expires:
            market.ask = first_occupied(market.ask, 1, ring, market)
        elif market.now == arrival:
            improve_quote(slots, lean, ring, market)
        else:
            return


@kernel
def order_volume(best: int, exponent: float, rule: int, cutoff: float, market: Record) -> int:
    """Draw the volume f * best, where -log(1 - f) is exponential with rate `exponent`.

    The whole best goes if f >= 1 - delta, that is if -log(1 - f) >= `cutoff` = -log(delta).
    """
    draw = exponential(market.bits)
    if exponent == 0 or draw >= exponent * cutoff:
        return best
    left = best * decay(draw / exponent)
    if rule == FLOOR:
        return max(1, best - max(1, math.ceil(left)))  # f < 1, even where `left` underflows
    return max(1, best - int(left + 0.5 if rule == NEAREST else left))


@kernel
def execute(sign: int, volume: int, ring: NDArray, market: Record) -> None:
    """Match a market order against the opposite side, level by level."""
    price = market.ask if sign > 0 else market.bid
    while volume > 0:
        level = level_at(price, ring, market)
        left = shares_at(price, ring, market) - volume
        if left > 0:
            # A new front order can inherit `expires`: what remains of it is still exponential.
            level.behind = (left - 1) // market.size
            level.front = left - level.behind * market.size
            break
        clear(level, market.now)
        price, volume = first_occupied(price + sign, sign, ring, market), -left
    if sign > 0:
        market.ask = price
    else:
        market.bid = price


@entry
def open_market(ring: NDArray, markets: NDArray) -> None:
    """Find the first quotes of a book at its stationary depth, bids up to 0 and asks from 1."""
    market = markets[0]
    market.bid = first_occupied(0, -1, ring, market)
    market.ask = first_occupied(1, 1, ring, market)


@entry
def trade(
    signs: NDArray,
    numbers: NDArray,
    leans: NDArray,
    rule: int,
    cutoff: float,
    out: NDArray,
    offset: int,
    ring: NDArray,
    markets: NDArray,
) -> None:
    """Run an order for each sign. Write its row of the table to `out`, from column `offset` on."""
    market = markets[0]
    for n in range(signs.size):
        wait_for_trade(leans[n], ring, market)
        bid, ask = market.bid, market.ask
        bid_volume = shares_at(bid, ring, market)
        ask_volume = shares_at(ask, ring, market)
        bid2 = first_occupied(bid - 1, -1, ring, market)
        ask2 = first_occupied(ask + 1, 1, ring, market)
        if rule == SHARES:
            volume = int(numbers[n])
        else:
            best = ask_volume if signs[n] > 0 else bid_volume
            volume = order_volume(best, numbers[n], rule, cutoff, market)
        execute(signs[n], volume, ring, market)
        row = (volume, bid, ask, bid_volume, ask_volume, bid2, ask2, market.bid, market.ask)
        out[0, offset + n] = market.now
        for field in range(len(row)):
            out[field + 1, offset + n] = row[field]
