"""A sound method for each question of the mystery market, and the tolerances that follow from it.

A tolerance is three root-mean-square errors on one class, raised to the next hundredth, or for the
window to the next whole number. A second class, from another secret, is then marked by the key.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import lobcore

STUDENTS = [f"Student {n}" for n in range(1, 101)]
LAGS = np.arange(1, 31)
LONGEST = 60  # the longest window that is tried


def fit_flow(signs):
    """Fit the exact autocorrelation, with room for more or fewer giant metaorders than usual."""
    seen = np.array([np.mean(signs[lag:] * signs[:-lag]) for lag in LAGS])

    def misfit(guess):
        pi, beta, giants = guess
        return (1 - giants) * lobcore.lmf_autocorrelation(LAGS, pi, beta) + giants * pi**2 - seen

    pi, beta, _ = least_squares(misfit, [0.7, 1.5, 0], bounds=([0, 1.05, -5], [1, 3, 1])).x
    return {"beta": beta, "participation": pi}


def fit_taker(signs, pierced):
    """Find the window whose correctness best explains penetration, and fit a line to that."""
    sums, pierced = np.append(0, signs.cumsum()), pierced[LONGEST:]

    def correctness(window):
        return signs[LONGEST:] * (sums[LONGEST:-1] - sums[LONGEST - window : -1 - window]) / window

    window = min(range(1, LONGEST + 1), key=lambda p: np.corrcoef(correctness(p), pierced)[0, 1])
    slope, alpha = np.polyfit(correctness(window), pierced, 1)
    return {"window": window, "alpha": alpha, "adaptation": -slope / alpha}


def solve(trades):
    signs, mid = trades["sign"].to_numpy(float), (trades["bid"] + trades["ask"]).to_numpy() / 2
    trend = np.sqrt(np.mean((mid[100:] - mid[:-100]) ** 2) / 100 / np.mean(np.diff(mid) ** 2))
    pierced = lobcore.penetration(trades).to_numpy()
    return {"trend": trend, **fit_flow(signs), **fit_taker(signs, pierced)}


def sit(secret):
    """Return a class's key, the method's answers, and their marks."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        key = lobcore.write_mysteries(secret, STUDENTS, folder, edition=2)
        files = (folder / "markets" / name for name in key["file"])
        found = pd.DataFrame([solve(lobcore.read_trades(file)) for file in files])
        found.assign(student=STUDENTS).to_csv(folder / "answers.csv", index=False)
        return key, found, lobcore.mark_answers(folder / "key.csv", folder / "answers.csv")


def best_guess(key, name):
    """The mean marks of the best single answer, chosen with the key in hand."""
    guesses = np.arange(0, 50) if name == "window" else np.arange(0, 3, 0.001)
    misses = np.abs(np.subtract.outer(guesses, key[name].to_numpy())).round(9)
    tolerance, marks = key.loc[0, [f"{name}_tolerance", f"{name}_marks"]]
    return marks * ((misses <= tolerance).mean(1) + (misses <= 2 * tolerance).mean(1)).max() / 2


if __name__ == "__main__":
    key, found, _ = sit("the class that sets the tolerances")
    fresh, _, marks = sit("a fresh class that confirms them")
    rows = {}
    for name in found:
        error = np.sqrt(np.mean((found[name] - key[name]) ** 2))
        step = 1 if name == "window" else 0.01
        rows[name] = {
            "spread of the key": key[name].std(),
            "error": error,
            "tolerance by the rule": (3 * error // step + 1) * step,
            "in the key": key.loc[0, f"{name}_tolerance"],
            "full marks": (marks[f"{name}_marks"] == fresh[f"{name}_marks"]).mean(),
            "best guess": best_guess(fresh, name),
        }
    table = pd.DataFrame(rows).T
    print(table.round(4).to_string())
    print(f"The method's totals: {marks['total'].value_counts().to_dict()}")
    print(f"The best guess earns {table['best guess'].sum():.1f} marks on average.")
