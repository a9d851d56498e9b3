import os
import time

import joblib
import pandas as pd
import pytest

import lobcore
from lobcore import sweep

GRID = {"participation": [0.3, 0.9], "alpha": [0.2, 0.5]}


def signature(**options):
    return sweep(
        lambda table: lobcore.signature_plot(table, [1, 10]),
        GRID,
        **{"replicates": 2, "trades": 2000, "seed": 1} | options,
    )


def test_signatures_are_the_tidy_table_with_a_column_for_each_lag():
    wide = lobcore.sweep_signatures([1, 10], GRID, replicates=2, trades=2000, seed=1)
    tidy = signature().pivot(index=[*GRID, "replicate"], columns="lag", values="sigma")
    pd.testing.assert_frame_equal(wide, tidy, check_column_type=False)


def test_the_table_is_tidy_and_each_row_can_be_rerun_from_its_seed():
    table = signature()
    assert list(table) == [*GRID, "replicate", "seed", "lag", "sigma", "error", "failure"]
    assert len(table) == 16 and table["seed"].nunique() == 8 and table["failure"].isna().all()
    row = table.iloc[-1]
    alone = lobcore.simulate(2000, seed=row["seed"], participation=0.9, alpha=0.5)
    assert lobcore.signature_plot(alone, [10])["sigma"].item() == row["sigma"]
    assert not signature(seed=2)["seed"].isin(table["seed"]).any()


@pytest.mark.slow
def test_results_are_the_same_for_any_workers_and_back_end():
    from distributed import Client, LocalCluster

    expected = signature(workers=1)
    assert signature(workers=3).equals(expected)
    with joblib.parallel_config(backend="loky"):
        assert signature(workers=2).equals(expected)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        assert signature(client=client).equals(expected)
        where = sweep(lambda _: os.getpid(), {}, replicates=4, trades=1, seed=1, client=client)
        assert set(where["value"]) <= set(client.run(os.getpid).values())


def test_a_failed_run_is_reported_and_the_rest_are_kept():
    with pytest.warns(UserWarning, match=r"(?s)1 of 3 runs failed.*alpha=0.7.*alpha must be"):
        table = sweep(lambda t: {"rows": len(t)}, {"alpha": [0.7, 0.1, 0.5]}, trades=50, seed=1)
    assert table["rows"].tolist()[1:] == [50, 50] and pd.isna(table["rows"][0])
    assert table["failure"].notna().tolist() == [True, False, False]


@pytest.mark.parametrize("empty", [pd.DataFrame(), pd.DataFrame(columns=["size"])])
def test_a_run_that_measures_no_rows_keeps_one(empty):
    def run(seed, rows):
        return pd.DataFrame({"size": [1.5] * rows}) if rows else empty

    table = sweep(lambda found: found, {"rows": [0, 2]}, run=run, seed=1)
    assert table["rows"].tolist() == [0, 2, 2] and table["failure"].isna().all()
    pd.testing.assert_series_equal(table["size"], pd.Series([None, 1.5, 1.5], name="size"))
    alone = sweep(lambda found: found, {"rows": [0]}, run=run, seed=1)
    assert list(alone) == ["rows", "replicate", "seed", *empty, "failure"] and len(alone) == 1


@pytest.mark.slow
def test_finished_runs_survive_the_death_of_a_worker(tmp_path):
    def run(seed, dies):
        while dies and len(list(tmp_path.iterdir())) < 3:
            time.sleep(0.05)
        if dies:
            os._exit(1)
        (tmp_path / str(seed)).touch()
        time.sleep(0.3)
        return 7

    with joblib.parallel_config(backend="loky"), pytest.warns(UserWarning, match="dies=True"):
        table = sweep(float, {"dies": [False, False, False, True]}, run=run, seed=1, workers=2)
    assert table["value"][0] == 7 and "workers stopped" in table["failure"][3]


def test_a_measurement_cannot_shadow_a_parameter():
    with pytest.warns(UserWarning, match="which the sweep uses itself"):
        sweep(lambda _: {"alpha": 1}, {"alpha": [0.5]}, trades=5, seed=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"grid": {"alpha": 0.5}}, "must be a list"),
        ({"grid": {"alpha": []}}, "values of alpha"),
        ({"alpha": 0.5}, "already given"),
        ({"replicates": 0}, "replicates"),
        ({"replicates": 10**9}, "number of runs"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        sweep(len, **{"grid": GRID, "seed": 1, "trades": 5} | options)


def test_whole_floats_are_counts_and_a_fraction_is_refused():
    def signatures(lags, replicates, trades):
        options = {"seed": 1, "replicates": replicates, "trades": trades}
        return lobcore.sweep_signatures(lags, {"beta": [1.5]}, **options)

    pd.testing.assert_frame_equal(signatures([1.0, 1e1], 2.0, 1e3), signatures([1, 10], 2, 1000))
    with pytest.raises(ValueError, match="lags must be a whole number >= 1, not 1.5"):
        signatures([1.5], 2, 1000)
