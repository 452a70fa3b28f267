import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jstl_bayes as jb
from jstl_bayes.simulation.tallies import expected_counts

STUDY = jb.Study(
    population={"N": 500, "phi": 0.8, "p": 0.6, "occasions": 4},
    grid={"retention": [0.5, 0.9]},
    estimators=["jolly_seber", "plain_mle", "recycling_mle"],
    replicates=60,
)


def run(study, folder, **options):
    return jb.run_study(study, folder, progressbar=False, **{"workers": 1} | options)


def parts(folder):
    return {path.name: path.read_bytes() for path in folder.glob("parts/[0-9]*.csv")}


def wait_for_a_part(folder):
    deadline = time.monotonic() + 300
    while not parts(folder) and time.monotonic() < deadline:
        time.sleep(0.01)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "whole"
    return folder, run(STUDY, folder)


def test_the_summary_by_hand(undisturbed):
    result = undisturbed[1]
    which = "scenario == 1 and view == 'including' and estimator == 'plain_mle' and label == 'N'"
    rows, (found,) = result.replicates.query(which), result.summary().query(which).itertuples()
    assert rows.replicate.tolist() == list(range(1, 61))
    assert found.relative_bias == pytest.approx(rows.estimate.mean() / 500 - 1)
    assert found.relative_bias > 0.1
    assert found.rmse == pytest.approx(np.sqrt(((rows.estimate - 500) ** 2).mean()))
    assert (found.sd, found.mean_se) == pytest.approx((rows.estimate.std(), rows.sd.mean()))
    assert found.coverage == ((rows.lower <= 500) & (rows.upper >= 500)).mean()
    assert {"abundance[2]", "phi[1]"} <= set(
        result.summary().query("estimator == 'jolly_seber'").label
    )


@pytest.mark.skipif(sys.platform == "win32", reason="kills a process group")
def test_a_killed_study_resumes_on_other_workers(undisturbed, tmp_path, jstl):
    folder = tmp_path / "killed"
    arguments = ["study", str(undisturbed[0] / "study.toml"), "--out", str(folder), "--workers"]
    with subprocess.Popen(
        [sys.executable, "-m", "jstl_bayes", *arguments, "2"], start_new_session=True
    ) as process:
        wait_for_a_part(folder)
        os.killpg(process.pid, signal.SIGKILL)
    written = {name: (folder / "parts" / name).stat().st_mtime_ns for name in parts(folder)}
    assert 0 < len(written) < 12
    with pytest.raises(jb.InputError, match="not finished"):
        jb.load_study(folder)
    assert jstl(*arguments, 1).status == 0
    assert parts(folder) == parts(undisturbed[0])
    assert written == {name: (folder / "parts" / name).stat().st_mtime_ns for name in written}
    assert (folder / "summary.csv").read_bytes() == (undisturbed[0] / "summary.csv").read_bytes()


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_dask_study_that_loses_a_worker(undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    folder, left = tmp_path / "dask", []
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "threads_per_worker": 1,
        "silence_logs": 50,
    }
    with distributed.LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **local
    ) as cluster:

        def kill_one():
            wait_for_a_part(folder)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            left.append(12 - len(parts(folder)))

        killer = threading.Thread(target=kill_one)
        killer.start()
        run(STUDY, folder, scheduler=cluster.scheduler_address)
        killer.join()
    assert left[0] > 0
    assert parts(folder) == parts(undisturbed[0])


def test_a_folder_is_kept_for_its_own_study(undisturbed):
    with pytest.raises(jb.InputError, match="holds a different study"):
        run(replace(STUDY, seed=2), undisturbed[0])


def test_failed_fits_are_counted(tmp_path):
    study = jb.Study(
        {"N": 20, "p": 0.2, "retention": 0.5, "occasions": 3},
        {"phi": [0.0, 0.6]},
        views=["including"],
        replicates=20,
    )
    result = run(study, tmp_path / "s")
    summary, rows = result.summary(), result.replicates
    assert summary.query("scenario == 1").failed.tolist() == [20]
    usable = rows.query("scenario == 2 and label == 'N' and status == 'ok'")
    assert (
        0 < summary.query("scenario == 2 and label == 'N'").failed.item() == 20 - len(usable) < 20
    )


def test_nuts_estimators_and_the_truth_of_rates_by_age(tmp_path):
    population = {"N": 3000, "phi": 0.8, "p": 0.7, "retention_by_age": [0.6, 0.8], "occasions": 3}
    study = jb.Study(
        population,
        (),
        ["plain_nuts", "recycling_nuts"],
        ["including"],
        2,
        model={"retention": "~age"},
    )
    summary = run(study, tmp_path / "s").summary().set_index(["estimator", "label"])
    assert summary.truth["plain_nuts"][["retention[age 0]", "retention[age 1]"]].tolist() == [
        0.6,
        0.8,
    ]
    assert (
        summary.relative_bias["plain_nuts", "N"]
        > 0.05
        > abs(summary.relative_bias["recycling_nuts", "N"])
    )


def test_a_folder_of_format_version_1_still_opens():
    result = jb.load_study(Path(__file__).parents[1] / "stored" / "study_v1")
    assert result.summary().query("label == 'N'").truth.tolist() == [300]
    assert set(result.replicates.replicate) == {1, 2}


@pytest.mark.parametrize(
    ("retention", "double_tagged", "occasions", "bias"),
    [
        (0.2, 1, 10, 1.96),
        (0.5, 1, 10, 1.02),
        (0.9, 1, 10, 0.10),
        (0.2, 0.5, 10, 2.12),
        (0.5, 0.5, 10, 1.22),
        (0.9, 0.5, 10, 0.20),
        (0.2, 1, 5, 1.00),
        (0.2, 1, 7, 1.41),
    ],
)
def test_planning_gives_the_known_biases(retention, double_tagged, occasions, bias):
    found = jb.plan(
        N=1000,
        phi=0.9,
        p=0.9,
        retention=retention,
        double_tagged=double_tagged,
        occasions=occasions,
    )
    assert found.bias_if_ignored == pytest.approx(bias, abs=0.01)


def test_planning_foresees_the_precision(tmp_path):
    population = {"N": 5000, "phi": 0.8, "p": 0.6, "retention": 0.7, "occasions": 5}
    summary = run(
        jb.Study(population, (), ["recycling_mle"], ["including"], 150), tmp_path / "s"
    ).summary()
    assert jb.plan(**population).sd == pytest.approx(
        summary.query("label == 'N'").sd.item(), rel=0.15
    )
    assert jb.plan(**population, double_tagged=0).sd is None


def test_mcdonalds_formulas_against_simulation():
    assert jb.tag_loss_bias(0.1, 0.2) == pytest.approx(0.225)
    study = jb.simulate(
        N=1_500_000, phi=0.9, p=0.1, entry=[10] + [1] * 9, tag_losers=0.2, double_tagged=0, seed=1
    )
    bias = jb.jolly_seber(study.including).abundance / study.truth.abundance[0] - 1
    assert bias.mean() == pytest.approx(0.225, abs=0.015)

    expected = expected_counts(jb.Population(N=10**6, phi=0.9, p=0.3, tagging_mortality=0.2))
    table = jb.jolly_seber(expected.including, corrected=False)
    formula = jb.tagging_mortality_bias(0.3, 0.2, table.marked / table.caught)
    assert (table.abundance / expected.truth.abundance[0] - 1)[1:-1].tolist() == pytest.approx(
        formula[1:-1]
    )


def test_shed_first_tags_split_a_history_once():
    study = jb.simulate(
        N=20_000, phi=0.9, p=0.9, retention=1, first_tags_shed=0.3, entry=[1] + [0] * 9, seed=1
    )
    records = np.bincount(study.animal)
    assert records.max() == 2
    assert (records == 2).mean() == pytest.approx(0.3 * 0.89, abs=0.015)
