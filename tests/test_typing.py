"""What an editor and a type checker see of the package, without running it."""

import inspect
from dataclasses import asdict
from pathlib import Path

import pytest

import lobcore


@pytest.mark.slow
def test_an_editor_completes_names_keywords_and_results():
    import jedi

    project = jedi.Project(Path(__file__).parents[1])

    def offers(code):
        script = jedi.Script(f"import lobcore\n{code}", project=project)
        return {completion.name for completion in script.complete()}

    assert set(lobcore.__all__) <= offers("lobcore.")
    assert "participation=" in offers("lobcore.simulate(10, part")
    assert "hidden=" in offers("lobcore.read_trades('a.csv', hid")
    assert "impact_slope" in offers("lobcore.study(table).effects.imp")


def test_defaults_that_are_spelt_out_twice_agree():
    def defaults(function):
        listed = inspect.signature(function).parameters.values()
        return {p.name: p.default for p in listed if p.default is not p.empty}

    parts = asdict(lobcore.Book()) | {"order_size": None}
    for function in (lobcore.lmf_flow, lobcore.Adaptive, lobcore.Toth):
        parts |= defaults(function)
    assert parts.items() <= defaults(lobcore.simulate).items()
    assert defaults(lobcore.read_trades) == defaults(lobcore.read_markets)
