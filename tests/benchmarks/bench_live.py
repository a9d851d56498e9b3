"""A million trades of the live market in Chromium, beside lobcore. It needs the built site.

Run: python tests/benchmarks/bench_live.py
"""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from timing import race, report

from lobcore import simulate

PAGE = Path(__file__).parents[2] / "_build/html/book/live.html"
FLAT_OUT = """async () => {
    const frame = () => new Promise(requestAnimationFrame);
    const press = (value) => document.querySelector(`button[value=${value}]`).click();
    const shows = (words) => document.querySelector(".totals").textContent.startsWith(words);
    for (press("restart"); !shows("5,000 "); ) await frame();
    let [last, longest] = [await frame(), 0];
    for (press("fast"); !shows("1,000,000 "); ) {
        const now = await frame();
        [last, longest] = [now, Math.max(longest, now - last)];
    }
    return longest;
}"""

if not PAGE.is_file():
    sys.exit("Build the book first: make book")
slowest = 0.0
with sync_playwright() as playwright:
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    page = playwright.chromium.launch(executable_path=program).new_page()
    for taker in ("fixed", "toth", "adaptive"):
        page.goto(f"{PAGE.resolve().as_uri()}?taker={taker}")
        stalls = []
        live, engine = race(
            lambda stalls=stalls: stalls.append(page.evaluate(FLAT_OUT)),
            lambda: simulate(1_000_000, seed=1),
            rounds=3,
        )
        report(f"Taker {taker}: seconds for a million trades", live, 1)
        report("  Time over that of lobcore's adaptive market", live / engine, 1)
        report("  Longest wait between two frames, ms", stalls, 0)
        slowest = max(slowest, np.median(live))
sys.exit(bool(slowest > 5))
