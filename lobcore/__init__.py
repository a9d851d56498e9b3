"""Order flow predictors, an exact limit order book engine and statistics on trades.

The names in ``__all__`` are the public interface; the modules behind them may change. Each is
imported on first use, so that ``lobcore --help`` does not wait for numba or statsmodels.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "dar": ["DAR", "fit_dar"],
    "lmf": [
        "continuation_probability",
        "funds_flow",
        "lmf_autocorrelation",
        "lmf_flow",
        "lmf_predictor_variance",
    ],
    "takers": ["Adaptive", "Exponents", "FixedSize", "Toth"],
    "engine": ["Book", "run_book"],
    "simulation": ["simulate", "simulate_chunks"],
    "sweeps": ["sweep"],
    "evidence.replicates": ["all_hold", "is_diffusive", "pool"],
    "evidence.santafe": ["calibrate_book", "recorded_replays", "replay_flow"],
    "readers": ["read_events", "read_markets", "read_trades"],
    "readers.samples": ["download_samples", "panel_files"],
    "readers.storage": ["write_trades"],
    "evidence.studies": ["Study", "study"],
    "evidence.moments": ["market_moments"],
    "evidence.weighing": ["weigh_claims"],
    "plots.exhibits": ["exhibit"],
    "plots.report": ["write_report"],
    "evidence.panel": ["load_panel", "panel_note"],
    "evidence.recorded": ["load_recorded", "real_studies"],
    "cli.building": ["build_book"],
    "stats": [
        "autocorrelation",
        "average",
        "conditional_mean",
        "liquidity",
        "penetration",
        "returns",
        "signature_plot",
        "slope",
    ],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'lobcore' has no attribute {name!r}")
    return getattr(import_module(f"lobcore.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
