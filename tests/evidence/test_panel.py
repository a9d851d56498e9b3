import json

import pytest
from markets import market

from lobbook.record import main, record
from lobcore import (
    load_panel,
    load_recorded,
    panel_note,
    real_studies,
    study,
    weigh_claims,
    write_trades,
)
from lobcore.evidence import RECORDED


def test_without_data_the_panel_is_simulated_and_earns_no_verdict(monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    panel = load_panel()
    assert {table.attrs["origin"] for table in panel.values()} == {"simulated"}
    assert all(name.startswith("Simulated") for name in panel)
    assert "are simulated" in panel_note(panel)
    judged = real_studies({name: study(table[:2000]) for name, table in panel.items()})
    assert list(judged) == ["AAPL", "AMZN", "ESH4", "GOOG"]
    assert all("recorded" in verdict.data for verdict in weigh_claims(judged).values())


def test_other_files_replace_the_panel_but_are_never_recorded(monkeypatch, tmp_path):
    write_trades(market(500, name="Mine"), tmp_path / "mine.parquet")
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    panel = load_panel()
    assert list(panel) == ["Mine"] and "real data" in panel_note(panel)
    assert list(real_studies({"Mine": study(panel["Mine"])})) == ["Mine"]
    with pytest.raises(SystemExit, match="four samples"):
        main()


def test_a_market_that_cannot_be_studied_is_left_out_by_name(monkeypatch, tmp_path):
    write_trades(market(5, name="Tiny"), tmp_path / "tiny.parquet")
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    with pytest.raises(ValueError, match="no market to study.*Tiny"):
        load_panel()
    write_trades(market(50, name="Mine"), tmp_path / "mine.parquet")
    with pytest.warns(UserWarning, match="Tiny"):
        assert list(load_panel()) == ["Mine"]


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, item in items for k, v in leaves(item, (*path, key)).items()}


def test_recorded_results_are_what_the_samples_give(samples, monkeypatch, tmp_path):
    monkeypatch.setenv("LOBCORE_DATA", str(samples))
    studies = {name: study(table) for name, table in load_panel().items()}
    record(studies, tmp_path)
    fresh, kept = (
        leaves({path.name: json.loads(path.read_text()) for path in folder.glob("*.json")})
        for folder in (tmp_path, RECORDED)
    )
    close = {k: pytest.approx(v, 1e-4, 1e-9) for k, v in kept.items() if isinstance(v, float)}
    assert fresh == kept | close, "out of date: run `make record`"
    live, recorded = weigh_claims(studies), weigh_claims(load_recorded())
    assert [v.outcome for v in live.values()] == [v.outcome for v in recorded.values()]
    assert live["shuffled-signs"].outcome != "reproduced"


def test_what_the_chapters_say_in_words_of_the_recorded_results_is_true():
    recorded = load_recorded()

    def markets(effect, direction):
        scores = {name: study.effects[effect] for name, study in recorded.items()}
        return [name for name, (v, error) in scores.items() if direction * v > 2.093 * error]

    everywhere = ["AAPL", "AMZN", "ESH4", "GOOG"]
    assert len(markets("memory", +1)) == 2
    assert markets("impact_slope", -1) == ["AAPL", "GOOG"]
    assert markets("impact_held_out", -1) == markets("impact_local", -1) == ["AAPL"]
    assert markets("impact_repeats", -1) == markets("mechanical_slope", -1) == everywhere
    assert markets("revision_share", +1) == everywhere
    assert (markets("volume_lean", +1), markets("volume_lean", -1)) == (["AAPL"], everywhere[1:])
    assert (markets("gap_lean", +1), markets("order_slope", -1)) == (["GOOG"], ["ESH4", "GOOG"])
    lags = [study.summary["lags_to_efficiency"] for study in recorded.values()]
    assert lags[0]["literal"] == 5 and all(1 <= s["literal"] <= 5 and s["paper"] == 0 for s in lags)
    assert all(study.curves["efficiency"].uncompensated[0] > 0.8 for study in recorded.values())
    assert recorded["ESH4"].curves["orders"].held_out[500] > 1
