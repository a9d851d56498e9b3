import json

import pandas as pd
import pytest
from markets import market

from lobbook.record import TABLES, chapter_tables, main, record
from lobcore import (
    load_evidence,
    load_panel,
    load_recorded,
    panel_note,
    real_studies,
    recorded_table,
    study,
    weigh_claims,
    write_trades,
)
from lobcore.evidence import RECORDED
from lobcore.evidence.panel import with_hidden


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


def test_without_data_the_chapters_get_recorded_markets_and_a_labelled_example(
    monkeypatch, tmp_path
):
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    evidence = load_evidence()
    assert {s.summary.origin for s in evidence.studies.values()} == {"recorded"}
    trades, found = evidence.example(gaps=True)
    assert "simulated" in found.summary.name and trades.attrs["origin"] == "simulated"
    turned = [k for k, v in evidence.verdicts.items() if v.reason == "depends on a convention"]
    assert turned == [
        "impact-falls-when-expected",
        "gap-widens",
        "orders-shrink",
        "impact-approximation",
    ]
    # What the README and the conclusions say in words.
    assert "contradicted" not in {v.outcome for v in evidence.verdicts.values()}
    assert "At most 35%" in evidence.verdicts["asymmetric-liquidity"].finding
    assert "At most 20%" in evidence.verdicts["penetration-falls"].finding


def test_the_example_is_the_users_market_if_it_has_the_columns(monkeypatch, tmp_path):
    table = market(1000, name="Mine").assign(bid2=float("nan"), ask2=float("nan"))
    table.attrs["scale"] = "log"
    write_trades(table, tmp_path / "mine.parquet")
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path))
    evidence = load_evidence()
    assert list(evidence.studies) == ["Mine"] and "your data" in evidence.note
    assert evidence.example()[1].summary.name == "Mine"
    assert evidence.example(gaps=True)[1].summary.origin == "simulated"
    assert not any("AAPL" in v.data + v.ours for v in evidence.verdicts.values())


def test_the_error_of_the_uncompensated_share_is_that_of_an_independent_calculation():
    errors = [s.curves.efficiency.uncompensated_error[0] for s in load_recorded().values()]
    assert [round(errors[n], 3) for n in (0, 1, 3)] == [0.023, 0.023, 0.034]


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
    evidence = load_evidence()
    record(evidence.studies, tmp_path)
    record({k: study(t) for k, t in with_hidden(evidence.tables).items()}, tmp_path / "hidden")
    fresh, kept = (
        leaves({p.relative_to(folder): json.loads(p.read_text()) for p in folder.rglob("*.json")})
        for folder in (tmp_path, RECORDED)
    )
    close = {k: pytest.approx(v, 1e-4, 1e-9) for k, v in kept.items() if isinstance(v, float)}
    assert fresh == kept | close, "out of date: run `make record`"
    live = evidence.verdicts
    monkeypatch.setenv("LOBCORE_DATA", str(tmp_path / "empty"))
    (tmp_path / "empty").mkdir()
    for key, recorded in load_evidence().verdicts.items():
        assert (live[key].outcome, live[key].reason) == (recorded.outcome, recorded.reason)
    assert live["shuffled-signs"].outcome != "reproduced"


@pytest.mark.parametrize("chapter", TABLES)
def test_recorded_tables_are_what_the_chapters_compute(samples, monkeypatch, chapter):
    monkeypatch.setenv("LOBCORE_DATA", str(samples))
    for name, table in chapter_tables(chapter).items():
        kept = recorded_table(name)
        pd.testing.assert_frame_equal(table, kept, rtol=1e-4, atol=1e-9, check_dtype=False)
    with pytest.raises(ValueError, match="name must be one of"):
        recorded_table("../AAPL")


def test_what_the_text_says_of_inferred_signs_is_true():
    found = recorded_table("inferred_signs").set_index(["measure", "reading"])
    value, error = (found[key].unstack() for key in ("value", "error"))
    slope = (value / error).loc["Slope of impact"]
    assert slope["True"] > -1 and slope[["True, 1 ms", "Inferred"]].max() < -2.1


def test_what_the_chapters_say_in_words_of_the_recorded_results_is_true():
    recorded = load_recorded()

    def markets(effect, direction):
        scores = {name: study.effects[effect] for name, study in recorded.items()}
        return [name for name, (v, error) in scores.items() if direction * v > 2.093 * error]

    everywhere = ["AAPL", "AMZN", "ESH4", "GOOG"]
    assert len(markets("memory", +1)) == 2
    assert markets("impact_slope", -1) == ["AAPL", "GOOG"]
    assert markets("impact_held_out", -1) == ["AAPL"] and "AAPL" in markets("impact_local", -1)
    assert markets("impact_repeats", -1) == markets("mechanical_slope", -1) == everywhere
    assert markets("revision_share", +1) == everywhere
    assert (markets("volume_lean", +1), markets("volume_lean", -1)) == (["AAPL"], everywhere[1:])
    assert (markets("gap_lean", +1), markets("order_slope", -1)) == (["GOOG"], ["ESH4", "GOOG"])
    lags = [study.summary["lags_to_efficiency"] for study in recorded.values()]
    assert lags[0]["literal"] == 5 and all(1 <= s["literal"] <= 5 for s in lags)
    assert [s["paper"] > 0 for s in lags] == [name == "AMZN" for name in everywhere]
    assert all(study.curves["efficiency"].uncompensated[0] > 0.8 for study in recorded.values())
    assert recorded["ESH4"].curves["orders"].held_out[500] > 1
