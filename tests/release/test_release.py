"""What worked with a release still works. The files read here were made by the releases.

The files numbered 1 are from 9ec8b1e, those numbered 2 from 835f3ec, those numbered 3 from 90554d6,
and those numbered 4 from version 0.3.0. `stored.py` made the pickles, with pandas 2.2.3 and NumPy
2.0.2. Never make them again: a later release adds files of its own.
"""

import contextlib
import dataclasses
import gzip
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from surface import PARTS, digest

import lobcore
from lobcore.cli import main
from lobcore.notebook import Verdict, judge

DATA = Path(__file__).parents[1] / "data"
PICKLES = sorted(DATA.glob("objects*.pickle.gz"))


def losses(old, new, path=""):
    """List what `old` has and `new` lacks or has changed, and each newly required argument."""
    if isinstance(old, list) and old[1:] == ["required"] and isinstance(new, list):
        old, new = old[0], new[0]  # the argument may gain a default, but must keep its position
    if not isinstance(old, dict):
        return [] if old == new else [f"{path}: {old} became {new}"]
    found = [f"{path}/{key} is gone" for key in old if key not in new]
    found += [loss for k in old if k in new for loss in losses(old[k], new[k], f"{path}/{k}")]
    added = [key for key in new if key not in old and isinstance(new[key], list)]
    return found + [f"{path}/{key} is required" for key in added if new[key][1] == "required"]


@pytest.mark.parametrize("part", PARTS)
def test_every_released_surface_is_whole(part):
    releases = [json.loads(path.read_text("utf-8")) for path in DATA.glob("surface*.json")]
    today = PARTS[part]()
    assert releases and [loss for old in releases for loss in losses(old[part], today)] == []


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        ({"f": {"a": [0, "1"], "b": [1, "2"]}, "g": {"c": [0, "required"]}}, False),
        ({}, True),
        ({"f": {"a": [None, "1"]}}, True),
        ({"f": {"a": [0, "2"]}}, True),
        ({"f": {"a": [0, "1"], "b": [1, "required"]}}, True),
    ],
)
def test_an_addition_is_no_break_and_any_other_change_is(now, breaks):
    assert bool(losses({"f": {"a": [0, "1"]}}, now)) == breaks


@pytest.mark.parametrize(("now", "breaks"), [([0, "None"], False), ([None, "None"], True)])
def test_a_required_argument_may_become_optional_in_its_place(now, breaks):
    assert bool(losses({"f": {"a": [0, "required"]}}, {"f": {"a": now}})) == breaks


def test_a_table_stored_as_csv_opens_whole():
    # lobcore simulate --trades 200 --seed 1 -o version1.csv
    table = lobcore.read_trades(DATA / "version1.csv")
    stored = pd.read_csv(DATA / "version1.csv")
    pd.testing.assert_frame_equal(table, stored.iloc[:, :12], rtol=1e-14, check_dtype=False)
    labels = [table.attrs[key] for key in ("name", "tick", "scale", "origin")]
    assert labels == ["simulated", 1, "ticks", "simulated"]


@pytest.mark.usefixtures("no_pictures")
def test_a_stored_study_opens_whole(tmp_path):
    # lobcore study --json, of lobcore simulate --trades 2000 --seed 1
    stored = json.loads((DATA / "study1.json").read_text("utf-8"))
    found = lobcore.Study.from_dict(stored)
    del stored["verdicts"]  # they are weighed afresh
    assert losses(stored, found.to_dict()) == []
    lobcore.write_report(found, tmp_path / "report.html")
    assert (
        "older study" in lobcore.exhibit({"a": found}, "clock")["item"].axes[0].texts[0].get_text()
    )
    report = (tmp_path / "report.html").read_text("utf-8")
    assert f"lobcore {lobcore.__version__}" in report
    assert "2,000" in report and "an older study did not measure it" in report


@pytest.fixture(scope="module", params=PICKLES, ids=lambda path: path.name)
def kept(request):
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


@pytest.mark.slow
def test_a_pickle_loads_in_a_process_that_has_not_imported_lobcore():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['study'].summary.trades)"
    stored = gzip.decompress((DATA / "objects1.pickle.gz").read_bytes())
    assert int(subprocess.check_output([sys.executable, "-c", code], input=stored)) == 500


def test_a_pickled_study_works_whole(kept):
    found, expected = kept["study"], kept["expected"]["json"]
    assert losses(expected | {"verdicts": None}, found.to_dict() | {"verdicts": None}) == []
    assert (found.summary.signs, found.account.checks) == ("given", {})
    assert found.account.unknown == expected["account"].get("unknown", {})
    assert found.dar.chi == expected["dar"]["chi"]
    assert set(lobcore.weigh_claims({"old": found})) >= set(kept["verdicts"])
    assert b"lobcore.studies" not in pickle.dumps(found)


def test_an_old_study_lacks_what_it_did_not_measure(kept):
    effects, measured = kept["study"].effects, kept["expected"]["json"]["effects"]
    assert hasattr(effects, "impact_slope")
    for name in ("impact_instant", "drift_cancelled"):
        assert hasattr(effects, name) == (name in measured)


@pytest.mark.parametrize("dump", [yaml.safe_dump, yaml.dump])
def test_yaml_takes_a_studys_parts_as_plain_dicts(kept, dump):
    parts = kept["study"].summary, kept["study"].dar, kept["study"].account
    for part, released in zip(parts, kept["expected"]["yaml"], strict=True):
        assert losses(yaml.safe_load(released), yaml.safe_load(dump(part))) == []


def test_pickled_verdicts_gain_the_later_fields(kept, capsys):
    fresh = Verdict("key", "source", "claim", "ours", "data", "rule", "inconclusive")
    assert dataclasses.asdict(kept["verdict"]) == dataclasses.asdict(fresh)
    for verdict in kept["verdicts"].values():
        judge(verdict)
        assert verdict.claim in capsys.readouterr().out


def test_pickled_models_and_numbers_work(kept):
    signs = kept["flow"].signs
    runs = [lobcore.run_book(signs, taker, kept["book"], seed=4) for taker in kept["takers"]]
    assert [digest(run.drop(columns="time")) for run in runs] == kept["expected"]["trades"]
    assert kept["model"].score(kept["table"]["sign"]) == pytest.approx(kept["score"])
    assert lobcore.study(kept["table"], order=5).dar == pytest.approx(kept["study"].dar)
    assert (kept["pooled"].value, kept["pooled"].about(100)) == (2, "contradicted")
    assert kept["estimate"].value == 2
    if "drift" in kept:
        assert repr(kept["drift"]) == repr(lobcore.drift_account(kept["table"]))
        assert kept["fill"] == pytest.approx(lobcore.Market(seed=5).market_order(1, 100))


def test_a_pickled_function_is_todays(kept):
    public = set(kept["functions"]) & set(lobcore.__all__)
    assert {"study", "sweep", "write_report"} <= public
    assert all(kept["functions"][name] is getattr(lobcore, name) for name in public)


def test_the_command_names_the_version(capsys):
    with contextlib.suppress(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out.split() == ["lobcore", lobcore.__version__]
