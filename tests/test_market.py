import copy
import pickle
import random
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from cases import seeds

import lobcore
from lobcore import Market, engine, kernels

MARKS = ["own", "provided"]
MODELS = [
    {},
    {"model": "toth", "nu": 1e-3, "lam": 5e-3},
    {"model": "santa-fe", "volume": 7000, "lean": 0.5},
    {"lam": 0.005, "mid": "empty", "order_size": 7},
    {"lam": 5, "mu": 0.02},
    {"mu": 1, "lam": 2, "nu": 0.25, "order_size": 10},
]


@pytest.mark.parametrize("model", [*MODELS, {"predictor": "dar", "order": 5}])
def test_left_alone_it_makes_the_trades_of_simulate_however_it_is_stepped(model):
    market = Market(seed=4, **model)
    for trades in [0, 1, 1, 65_530, *[1] * 8, 4000, 0, 460]:  # across the end of a block
        market.step(trades)
        repr(market), market.forecast, market.profit, market.orders  # none of these draws
    table, expected = market.trades(), lobcore.simulate(70_000, seed=4, **model)
    pd.testing.assert_frame_equal(table.drop(columns=MARKS), expected, check_exact=True)
    assert table.attrs == expected.attrs and not table[MARKS].any(axis=None)
    last = table.iloc[-1]
    assert (market.time, market.bid, market.ask) == (last.time, last.bid_after, last.ask_after)


def test_the_crowd_keeps_its_signs_and_its_forecast_whatever_you_do():
    market, alone = Market(seed=2), Market(seed=2)
    for _ in range(500):
        market.market_order(+1, 300)
        assert market.forecast == alone.forecast
        market.step()
        alone.step()
    assert market.trades().query("not own").sign.tolist() == alone.trades().sign.tolist()


def test_the_forecast_is_the_mean_of_the_next_sign():
    market, forecasts = Market(seed=2, participation=0.9), []
    for _ in range(20_000):
        forecasts.append(market.forecast)
        market.step()
    slope, _ = np.polyfit(forecasts, market.trades().sign, 1)
    assert slope == pytest.approx(1, abs=0.05)


def play(seed, meddle=lambda market: None, calls=300):
    """Make random calls, and check after each what must always hold."""
    rng, market = random.Random(seed), Market(seed=seed, **MODELS[seed % len(MODELS)])
    unit, fills, orders = market.max_volume // 1000 + 1, [], []
    for _ in range(calls):
        meddle(market)
        sign, volume = rng.choice([-1, 1]), rng.randint(1, rng.choice([10, unit, 3 * unit]))
        places = {order: order.ahead for order in market.orders}
        match rng.choice(["step", "step", "take", "post", "post", "cancel"]):
            case "step":
                market.step(rng.choice([1, 1, 5, 40]))
            case "take":
                fills.append(market.market_order(sign, volume))
            case "post":
                behind = rng.choice([0, 0, 1, 2, market.ask - market.bid - 1])
                price = market.ask - 1 - behind if sign > 0 else market.bid + 1 + behind
                orders.append(market.limit_order(sign, volume, price))
            case "cancel" if market.orders:
                market.cancel(rng.choice(market.orders))
        assert market.bid < market.ask
        ring = market._engine.ring  # only a queue that holds an order of yours cannot run out
        held = ring["price"][ring["expires"] == kernels.NEVER]
        assert set(held) == {order.price for order in market.orders}
        assert all(order.ahead <= before for order, before in places.items())
        for order in market.orders:
            best = market.bid if order.sign > 0 else market.ask
            assert order.left > 0 and order.sign * (best - order.price) >= 0
            if order.price == best:
                shares = market.bid_volume if order.sign > 0 else market.ask_volume
                assert 0 <= order.ahead <= shares - order.left
    return market, fills, orders


@pytest.mark.parametrize("seed", seeds(24, quick=6))
def test_shares_and_cash_are_conserved(seed):
    market, taken, orders = play(seed)
    table, provided = market.trades(), [fill for order in orders for fill in order.fills]
    assert taken and provided
    for order in orders:
        filled = sum(fill.volume for fill in order.fills)
        assert filled < order.volume if order.cancelled else filled + order.left == order.volume
    assert market.orders == tuple(order for order in orders if order.left)

    fills = pd.DataFrame(taken + provided)
    assert market.position == fills.sign @ fills.volume
    assert market.position == table.sign @ (table.volume * table.own - table.provided)
    assert market.cash == pytest.approx(-fills.sign @ (fills.volume * fills.price))
    assert market.profit == pytest.approx(fills.sign @ (fills.volume * (market.mid - fills.price)))
    assert table.query("own")[["time", "sign", "volume"]].values.tolist() == [
        list(fill[:3]) for fill in taken
    ]
    assert table.eval("provided <= volume and bid2 < bid < ask < ask2").all()
    for fill in provided:  # each lies within the prices that a trade at that time went through
        trades = table[(table.time == fill.time) & (table.sign == -fill.sign)]
        quotes = trades[["bid", "bid_after"] if fill.sign > 0 else ["ask", "ask_after"]].values
        assert quotes.min() <= fill.price <= quotes.max()


@pytest.mark.parametrize("seed", range(len(MODELS)))
def test_the_same_calls_give_the_same_results_on_a_ring_of_any_size(monkeypatch, seed):
    first, fills, _ = play(seed)
    monkeypatch.setattr(engine, "FIRST_RING", 2)
    second, again, _ = play(seed)
    pd.testing.assert_frame_equal(first.trades(), second.trades(), check_exact=True)
    assert fills == again and first.cash == second.cash


def test_a_ring_that_grows_under_your_orders_loses_none_of_them(monkeypatch):
    tables = []
    for size in (2**10, 2**15):
        monkeypatch.setattr(engine, "FIRST_RING", size)
        market = Market(seed=1, model="santa-fe", volume=10**5)
        far = [market.limit_order(+1, 50, market.bid - 1000) for _ in range(2)]
        market.limit_order(-1, 50, market.ask + 1000)
        market.step(50_000)
        assert market._engine.ring.size > 2**10
        tables.append(market.trades().assign(ahead=far[1].ahead))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert tables[0].provided.sum() > 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("model", MODELS)
def test_a_market_order_pays_the_prices_that_the_depth_showed(model, sign):
    market = Market(seed=3, **model)
    market.step(50)
    depth, side = market.depth(6), "ask" if sign > 0 else "bid"
    prices, shares = depth[side].to_numpy(), depth[f"{side}_volume"].to_numpy()
    assert (sign * np.diff(prices) > 0).all() and (shares > 0).all()
    pd.testing.assert_frame_equal(market.depth(6), depth)
    fill = market.market_order(sign, shares[:4].sum())
    assert fill.price == pytest.approx(np.average(prices[:4], weights=shares[:4]))
    assert (getattr(market, side), getattr(market, f"{side}_volume")) == (prices[4], shares[4])


@pytest.mark.parametrize("seed", range(4))
def test_posting_and_cancelling_change_the_book_by_your_shares_alone(seed):
    def queue(price):
        """The shares at `price`, and at the four prices behind it."""
        shares = market.depth(12).set_index("ask").ask_volume
        return shares.reindex(range(price, price + 5), fill_value=0).tolist()

    rng, market = random.Random(seed), Market(seed=seed, lam=0.05, order_size=10)
    for _ in range(60):
        market.step(rng.choice([0, 1]))
        if market.ask - market.bid < 4:
            market.market_order(-1, market.bid_volume)  # make room inside the spread
        price = max(market.bid + 1, market.ask + rng.choice([-3, 0, 0, 0, 1]))
        first, *behind = queue(price)
        assert market.limit_order(-1, 7, price).ahead == first
        assert queue(price) == [first + 7, *behind]
        if near := [order for order in market.orders if order.price < market.ask + 3]:
            order = rng.choice(near)
            (first, *behind), left = queue(order.price), order.left
            if rng.random() < 0.7:
                market.cancel(order)
                assert queue(order.price) == [first - left, *behind]


def test_an_order_that_is_filled_to_the_share_leaves_an_ordinary_queue():
    market = Market(seed=1)
    order = market.limit_order(-1, 30, market.ask + 30)
    market.step(3)
    before = market.depth(60).query("ask < @order.price").ask_volume.sum()
    market.market_order(+1, before + order.ahead + 30)
    assert (order.left, market.ask) == (0, order.price) and market.ask_volume % 100 == 0
    assert kernels.NEVER not in market._engine.ring["expires"]


def test_a_queue_is_served_in_order_of_arrival():
    market = Market(seed=1)
    price, crowd = market.ask, market.ask_volume
    first, second, third = (market.limit_order(-1, 30, price) for _ in range(3))
    assert [order.ahead for order in market.orders] == [crowd, crowd + 30, crowd + 60]
    market.cancel(second)
    assert (third.ahead, second.left, market.ask_volume) == (crowd + 30, 0, crowd + 60)
    market.market_order(+1, crowd + 40)
    assert first.fills == [(0, -1, 30, price)] and third.fills == [(0, -1, 10, price)]
    assert (third.ahead, third.left, market.orders) == (0, 20, (third,))
    assert (market.position, market.cash) == (crowd, -crowd * price)  # 40 were with yourself
    market.cancel(third)
    assert market.ask > price


def test_the_orders_ahead_of_yours_leave_at_the_rate_of_cancellation():
    """And the queue is as long as ever when you have gone, since orders join it behind you."""
    market, found, expected, queues = Market(seed=5, order_size=1), [], [], []
    for _ in range(1000):
        order, start = market.limit_order(+1, 1, market.bid - 30), market.time
        ahead = order.ahead
        market.step(10)
        found.append(order.ahead)
        expected.append(ahead * np.exp(-0.01 * (market.time - start)))
        market.cancel(order)
        queues.append(market.depth(50).set_index("bid").bid_volume[order.price])
    assert np.mean(found) == pytest.approx(np.mean(expected), abs=0.5)
    assert np.mean(queues) == pytest.approx(50, abs=1)


def test_looking_at_the_depth_leaves_the_law_of_the_trades_alone():
    rates = {"seed": 1, "participation": 0, "mu": 1, "lam": 1, "nu": 0.5}
    market = Market(**rates)
    for _ in range(20_000):
        market.step()
        assert market.bid_volume > 0 and market.ask_volume > 0
        if market.time % 10 < 1:
            market.depth(4)
    looked, alone = market.trades(), lobcore.simulate(200_000, **rates)
    for measure in ["ask - bid", "ask2 - ask", "bid_volume", "volume"]:
        value, error = lobcore.average(looked.eval(measure))
        assert abs(value - alone.eval(measure).mean()) < 4.5 * error


BAD = {
    "volume must be a whole number from 1 to .*, not 0": lambda m: m.market_order(1, 0),
    "volume must be .* not -5": lambda m: m.limit_order(1, -5, m.bid),
    "volume must be .* not 2.5": lambda m: m.market_order(1, 2.5),
    "volume must be .* not nan": lambda m: m.market_order(1, np.nan),
    "from 1 to 5,000,000, not 5000001": lambda m: m.market_order(1, m.max_volume + 1),
    "sign must be .* not 0": lambda m: m.market_order(0, 100),
    "sign must be .* not 'buy'": lambda m: m.limit_order("buy", 100, m.bid),
    "sign must be .* not True": lambda m: m.market_order(True, 100),
    "off the grid": lambda m: m.limit_order(1, 100, m.bid - 0.5),
    "price must be a number .* not inf": lambda m: m.limit_order(-1, 100, np.inf),
    "price must be a number .* not None": lambda m: m.limit_order(-1, 100, None),
    "across the spread": lambda m: m.limit_order(1, 100, m.ask),
    "across the spread: the bid": lambda m: m.limit_order(-1, 100, m.bid - 3),
    "over 1,000 ticks behind": lambda m: m.limit_order(-1, 100, m.ask + 1001),
    "over 1,000 ticks behind the best": lambda m: m.limit_order(1, 100, m.bid - 1001),
    "cancel needs the order": lambda m: m.cancel(3),
    "trades must be .* not -1": lambda m: m.step(-1),
    "GB of memory": lambda m: m.step(1e15),
    "levels must be .* not 0": lambda m: m.depth(0),
    "levels must be .* not 1001": lambda m: m.depth(1001),
}


def test_a_bad_call_is_named_and_changes_nothing():
    def meddle(market):
        for cause, call in BAD.items():
            with pytest.raises(ValueError, match=cause):
                call(market)

    calm, tried = play(0, calls=40)[0], play(0, meddle, calls=40)[0]
    pd.testing.assert_frame_equal(calm.trades(), tried.trades(), check_exact=True)
    assert repr(calm.orders) == repr(tried.orders) and calm.cash == tried.cash


def test_only_a_waiting_order_of_this_market_can_be_cancelled():
    market, other = Market(seed=1), Market(seed=1)
    cancelled, filled, waiting = (market.limit_order(-1, 5, market.ask) for _ in range(3))
    market.cancel(cancelled)
    market.market_order(+1, waiting.ahead)
    for where, order, cause in [
        (market, cancelled, "already cancelled"),
        (market, filled, "already filled"),
        (other, waiting, "another market"),
    ]:
        with pytest.raises(ValueError, match=cause):
            where.cancel(order)
    assert market.orders == (waiting,) and market.ask_volume == 5


def test_a_keyword_that_simulate_lacks_is_named():
    with pytest.raises(ValueError, match="participation.*not 'partcipation'"):
        Market(seed=1, partcipation=0.5)


ACTIONS = {
    "step": lambda market: market.step(),
    "market order": lambda market: market.market_order(+1, 100),
    "limit order": lambda market: market.limit_order(+1, 100, market.bid),
    "cancel": lambda market: market.cancel(market.orders[0]),
}


@pytest.mark.parametrize("action", ACTIONS)
def test_an_interrupted_call_closes_the_market_and_keeps_its_trades(monkeypatch, action):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    market = Market(seed=1)
    market.step(100)
    market.limit_order(+1, 100, market.bid - 5)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(engine.Engine, "call", interrupt)
        ACTIONS[action](market)
    for again in ACTIONS.values():
        with pytest.raises(RuntimeError, match="stopped halfway"):
            again(market)
    expected = lobcore.simulate(100, seed=1)
    pd.testing.assert_frame_equal(market.trades().drop(columns=MARKS), expected)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickle.dumps])
def test_a_copy_is_refused(duplicate):
    with pytest.raises(TypeError, match="cannot be copied or pickled"):
        duplicate(Market(seed=1))


def test_orders_that_come_and_go_leave_nothing_behind():
    market = Market(seed=1)
    market.cancel(market.limit_order(+1, 100, market.bid))
    tracemalloc.start()
    for _ in range(3000):
        market.cancel(market.limit_order(+1, 100, market.bid))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 3000 * 8


def test_the_table_is_yours_to_change_and_to_store(tmp_path):
    market, *_ = play(0)
    table = market.trades()
    changed = market.trades()
    changed.loc[:, ["bid", "provided"]] = -1.0
    pd.testing.assert_frame_equal(market.trades(), table)
    with pytest.warns(UserWarning, match="leaves out the columns own and provided"):
        lobcore.write_trades(table, tmp_path / "ours.parquet")
    table.to_parquet(tmp_path / "whole.parquet")
    for name in ("ours", "whole"):
        stored = lobcore.read_trades(tmp_path / f"{name}.parquet")
        pd.testing.assert_frame_equal(stored, table.drop(columns=MARKS), check_dtype=False)
