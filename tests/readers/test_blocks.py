"""No result, warning or refusal depends on where a block of a file ends."""

import random
import warnings
from pathlib import Path

import pandas as pd
import pytest
from cases import seeds
from toy_feed import ToyFeed

from lobcore import read_markets, read_trades
from lobcore.readers import sources

FAULTS = Path(__file__).parents[1] / "data" / "faults"

# A cell that is unlike the rest of its column, as a whole file may hold once.
STRAYS = {
    "type": ["cancel", "trade", "open", ""],
    "side": ["", "0", "2", "B", "ask"],
    "size": ["", "0", "-1", "1,200", "x"],
    "price": ["", "0", "n/a", "unknown"],
    "symbol": ["", "OTHER"],
    "trade_id": ["", "a7", "3"],
    "taker_order_id": ["", "a7", "3"],
    "time": ["", "2024-03-14", "2024-03-14 09:00:00", "2024-03-14T10:00:00Z", "36000"],
    "bid": ["", "0", "9.5"],
}


def outcome(inputs, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            markets = read_markets(inputs, **options)
        except ValueError as error:
            return str(error)
    tables = {name: (table.to_csv(), table.attrs) for name, table in markets.items()}
    return tables, [str(warning.message) for warning in caught]


def check(monkeypatch, sizes, inputs, **options):
    whole = outcome(inputs, **options)
    for size in sizes:
        monkeypatch.setattr(sources, "BLOCK", size)
        assert outcome(inputs, **options) == whole, f"in blocks of {size}"


@pytest.mark.slow
@pytest.mark.parametrize("folder", sorted(FAULTS.iterdir()), ids=lambda path: path.name)
def test_the_files_of_faults(folder, monkeypatch):
    check(monkeypatch, [random.Random(folder.name).randint(150, 600)], folder)


@pytest.mark.parametrize("seed", seeds(40, quick=8))
def test_random_tables_with_a_stray_cell(seed, tmp_path, monkeypatch):
    rng = random.Random(seed)
    trades, quotes = (frame.astype(str) for frame in ToyFeed(seed, events=40).frames())
    numbers = range(len(trades))
    extras = {
        "type": rng.choices(["limit", "market"], k=len(trades)),
        "symbol": "ABC",
        "trade_id": [str(n) for n in numbers],
        "taker_order_id": [str(1 + n // 2) for n in numbers],
        "bid": "",
    }
    trades = trades.assign(**dict(rng.sample(list(extras.items()), 3)))
    column = rng.choice([name for name in STRAYS if name in trades])
    trades.loc[rng.choice(numbers), column] = rng.choice(STRAYS[column])
    inputs = [trades, quotes][: rng.randint(1, 2)]
    if rng.random() < 0.7:
        for name, frame in zip(["ABC_trades.csv", "ABC_quotes.csv"], inputs, strict=False):
            frame.to_csv(tmp_path / name, index=False)
        inputs = tmp_path
    check(monkeypatch, [rng.randint(16, 100), rng.randint(100, 900)], inputs, merge=seed % 2 == 0)


@pytest.mark.parametrize("row", [0, 150, 299])
def test_one_cancel_among_kinds_of_trade_costs_one_row(row, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK", 500)
    trades = pd.DataFrame(
        {"time": range(300), "side": [1, -1] * 150, "type": ["limit", "market"] * 150}
    )
    trades.loc[row, "type"] = "cancel"
    trades.to_csv(tmp_path / "x.csv", index=False)
    assert read_trades(tmp_path).time.tolist() == [n for n in range(300) if n != row]
