"""The primer's book, to which a reader sends orders. Run by `make test-site`."""

import re

import numpy as np
import pytest
from check_live import LABELS, SCREENS
from playwright.sync_api import expect

import lobcore

RATES = {"mu": 1e-3, "lam": 0.16, "nu": 0.02}  # with so few trades, each meets an undisturbed book
COSTS = """runs => {
    const desk = new LiveDesk(document.createElement("div"));
    return Array.from({length: runs}, (_, seed) => {
        desk.book = new LiveBook(LiveDesk.RATES, 100, seed);
        desk.send(1, 3000);
        const receipt = desk.part(".explanation").textContent;
        return Number(receipt.match(/which is ([\\d.]+)/)[1]);
    });
}"""


@pytest.fixture
def desk(page):
    page.goto("notebooks/primer.html")
    return page.get_by_role("group", name="Send a market order")


def numbers(desk, line=".explanation"):
    found = re.findall(r"\d[\d,]*(?:\.\d+)?", desk.locator(line).inner_text())
    return [float(number.replace(",", "")) for number in found]


@pytest.mark.parametrize(("button", "sign"), [("Buy", 1), ("Sell", -1)])
def test_an_order_eats_the_queues_pays_their_prices_and_moves_the_mid(desk, button, sign):
    bid_volume, bid, ask_volume, ask, mid = numbers(desk)
    best, queue = (ask, ask_volume) if sign > 0 else (bid, bid_volume)
    desk.get_by_role("slider").fill("3000")
    desk.get_by_role("button", name=button).click()
    *fills, mean, cost, before, after = numbers(desk)
    shares, prices = fills[::2], fills[1::2]
    assert (shares[0], prices[0], sum(shares)) == (queue, best, 3000)
    assert mean == pytest.approx(np.average(prices, weights=shares), abs=0.005)
    assert cost == pytest.approx(sign * (mean - mid), abs=0.011)
    assert before == mid and sign * (after - mid) >= abs(prices[-1] - best) / 2 > 0
    expect(desk.locator(".eaten")).to_have_count(len(shares))

    expect(desk.locator(".totals")).to_contain_text("the spread is 1 tick and")
    expect(desk.locator(".eaten")).to_have_count(0)
    desk.get_by_role("button", name="Restart").click()
    assert numbers(desk) == [bid_volume, bid, ask_volume, ask, mid]


def test_an_order_costs_what_it_does_in_lobcore(page, desk):
    market, costs = lobcore.Market(seed=1, model="santa-fe", volume=1, **RATES), []
    for _ in range(2000):
        market.step(3)
        mid = market.mid
        costs.append(market.market_order(+1, 3000).price - mid)
    found = page.evaluate(COSTS, 2000)
    error = np.hypot(np.std(costs), np.std(found)) / np.sqrt(2000)
    assert np.mean(found) == pytest.approx(np.mean(costs), abs=4 * error)


@pytest.mark.parametrize("motion", ["no-preference", "reduce"])
def test_it_works_by_keyboard_and_spares_a_reader_who_wants_less_motion(page, desk, motion):
    page.emulate_media(reduced_motion=motion)
    desk.locator("svg").evaluate("""picture => {
        window.frames_drawn = 0;
        new MutationObserver(() => window.frames_drawn++).observe(picture, {childList: true});
    }""")
    desk.get_by_role("slider").focus()
    for key in ["Home", "ArrowRight", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(desk.locator(".explanation")).to_contain_text("You bought 200 at")
    expect(desk.locator(".explanation")).to_contain_text("The mid stayed at")
    expect(desk.locator(".totals")).to_contain_text("simulated seconds")
    assert (page.evaluate("frames_drawn") == 2) == (motion == "reduce")


def test_it_fits_one_screen_of_a_phone_even_after_a_run_of_orders(page, desk):
    page.set_viewport_size(SCREENS["phone"])
    desk.get_by_role("slider").fill("3000")
    for _ in range(6):
        desk.get_by_role("button", name="Buy").click()
    labels = desk.evaluate(LABELS)
    assert labels and [words for words, pixels, inside in labels if pixels < 12 or not inside] == []
    box = desk.bounding_box()
    assert box["height"] < 650 and box["x"] + box["width"] <= SCREENS["phone"]["width"]
    assert all(one.bounding_box()["height"] >= 44 for one in desk.get_by_role("button").all())
