"""The examples in the package's docstrings, each run in an empty folder without market data."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import lobcore

PACKAGE = Path(lobcore.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]
MAIN = """simulate sweep lmf_flow fit_dar DAR Adaptive run_book read_trades read_markets
    write_trades returns signature_plot conditional_mean autocorrelation average slope study exhibit
    write_report pool is_diffusive all_hold"""


@pytest.mark.parametrize("module", MODULES)
def test_the_examples_give_what_they_show(module, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LOBCORE_DATA", raising=False)
    found = doctest.testmod(
        import_module(module), verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert found.attempted and not found.failed


def test_the_main_names_have_an_example():
    assert [name for name in MAIN.split() if ">>> " not in getattr(lobcore, name).__doc__] == []
