"""`covey cluster --method cod|cord`, and the driver that all analyses share."""
import re
import subprocess

import h5py
import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform


@pytest.fixture
def data(covey):
    covey("simulate", "m1", "-n", 300, "-p", 60, "-k", 5, "-o", "data.h5", "--truth", "truth.csv")
    return "data.h5"


def clusters_bytes(covey, *arguments, **how):
    covey("cluster", *arguments, "-o", "out", "--force", "--no-report", **how)
    return (covey.folder / "out" / "clusters.csv").read_bytes()


def test_stocks_match_the_cord_package_on_any_ranks_and_threads(covey, shared):
    arguments = [shared / "data/sp500.csv", "--method", "cord", "--alpha", 0.14]
    files = {clusters_bytes(covey, *arguments, "--threads", threads, ranks=ranks)
             for ranks, threads in [(1, 1), (1, 2), (2, 1), (3, 2), (4, 1)]}
    assert len(files) == 1
    assert covey.score("out/clusters.csv", shared / "expected/sp500_cord_pearson_0.14.csv")["exact"]
    assert covey.summary()["k"] == 158


@pytest.mark.parametrize("columns", [3, 24])
def test_ties_and_spare_ranks_change_nothing(covey, columns):
    values = np.random.default_rng(1).integers(0, 2, (40, 8))
    table = np.tile(values, 3)[:, :columns]
    np.savetxt(covey.folder / "tied.csv", table, "%d", ",", header=",".join(f"x{i}" for i in range(columns)),
               comments="")
    assert len({clusters_bytes(covey, "tied.csv", "--method", "cod", ranks=ranks) for ranks in (1, 3, 4)}) == 1


def test_saved_matrices_and_tree_agree_with_scipy(covey, data):
    covey("cluster", data, "--method", "cod", "--save-distances", "--save-covariance", "-o", "out", ranks=3)
    with h5py.File(covey.folder / data) as file:
        covariance = np.cov(file["X"][()].T, bias=True)
    with h5py.File(covey.folder / "out/covariance.h5") as file:
        np.testing.assert_allclose(file["covariance"][()], covariance, atol=1e-12)
    with h5py.File(covey.folder / "out/distances.h5") as file:
        expected = hierarchy.linkage(squareform(file["distances"][()], checks=False), "average")
    with h5py.File(covey.folder / "out/result.h5") as file:
        np.testing.assert_allclose(file["tree"][()][:, 2:], expected[:, 2:], atol=1e-9)
        assert file["provenance/ranks"][()] == 3
    assert covey.score("out/clusters.csv", "truth.csv")["exact"]


@pytest.mark.parametrize("loss", ["frobenius", "cod", "cord"])
def test_a_given_threshold_has_the_loss_that_tuning_finds_for_it(covey, data, loss):
    arguments = ["cluster", data, "--method", "cord", "--rule", "or", "--loss", loss, "--holdout-rows", 150]
    covey(*arguments, "-o", "tuned")
    with h5py.File(covey.folder / "tuned/result.h5") as file:
        alphas, losses = file["tuning/alpha"][()], file["tuning/loss"][()]
    assert losses[20] != losses[40]
    for position, ranks in [(20, 1), (40, 3)]:
        run = covey(*arguments, "--alpha", alphas[position], "-o", "out", "--force", ranks=ranks)
        assert covey.summary()["holdout_loss"] == pytest.approx(losses[position]) and "no effect" not in run.stderr


def test_run_ini_repeats_the_run_and_the_command_line_wins(covey, data):
    (covey.folder / data).rename(covey.folder / 'odd #1 "name".h5')
    first = clusters_bytes(covey, 'odd #1 "name".h5', "--method", "cord", "--alpha", 0.2, "--rule", "and")
    (covey.folder / "kept.ini").write_text((covey.folder / "out/run.ini").read_text())
    assert clusters_bytes(covey, "--config", "kept.ini") == first
    assert clusters_bytes(covey, "--config", "kept.ini", "--alpha", 0.05) != first
    assert covey.summary()["rule"] == "and"


@pytest.mark.parametrize("ranks", [1, 2])
def test_wrong_usage_is_refused_before_anything_is_written(covey, data, ranks):
    (covey.folder / "bad.ini").write_text("# a comment\nalpha1 = 0.2\n")
    (covey.folder / "future.ini").write_text("format-version = 2\n")
    for arguments, expected in [
        (["--alpah", "1"], "did you mean 'alpha'"),
        (["--config", "bad.ini"], "bad.ini, line 2: unknown option 'alpha1'; did you mean 'alpha'"),
        (["--config", "future.ini"], "newer covey"),
        (["--alpha", "high"], "takes a number"),
        (["--method", "cod", "--alpha", "0.2", "-k", "3"], "not both"),
        (["second.csv"], "second.csv: cannot be opened"),
    ]:
        assert expected in covey.refuses("cluster", data, "-o", "out", *arguments, ranks=ranks)
    assert not (covey.folder / "out").exists()


def test_too_little_data_is_refused(covey):
    (covey.folder / "narrow.csv").write_text("a,b\n" + "".join(f"{i},{i * i % 7}\n" for i in range(20)))
    (covey.folder / "short.csv").write_text("a,b,c\n1,2,3\n2,1,5\n")
    assert "3 variables" in covey.refuses("cluster", "narrow.csv", "--method", "cod", "-o", "out")
    assert "samples" in covey.refuses("cluster", "short.csv", "--method", "cod", "-o", "out")
    assert not list((covey.folder / "out").glob("[a-z]*"))


def test_a_finished_result_is_replaced_only_with_force_and_only_by_a_whole_one(covey, data):
    first = clusters_bytes(covey, data, "--method", "cod", "--save-distances")
    assert "--force" in covey.refuses("cluster", data, "-o", "out")
    covey.refuses("cluster", data, "-o", "out", "--force", "--method", "cod", "-k", 61)
    assert (covey.folder / "out/clusters.csv").read_bytes() == first
    (covey.folder / "out/mine.txt").write_text("kept")
    clusters_bytes(covey, data, "--method", "cod", "-k", 2)
    assert not (covey.folder / "out/distances.h5").exists()
    assert (covey.folder / "out/mine.txt").exists()


@pytest.mark.parametrize("pmi", [{}, {"PMI_RANK": "0", "PMI_SIZE": "4"}, {"PMIX_RANK": "0"}])
def test_unconnected_srun_tasks_stop_before_writing(covey, data, pmi):
    if pmi and "Open MPI" not in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout:
        pytest.skip("MPICH stops by itself at a launcher that does not answer")
    assert "--mpi=pmix" in covey.refuses("cluster", data, "-o", "out", env={"SLURM_STEP_NUM_TASKS": "4", **pmi})
    assert not (covey.folder / "out").exists()


def test_a_plan_needs_only_the_shape_and_names_the_memory_that_would_do(covey):
    with h5py.File(covey.folder / "large.h5", "w") as file:
        file.create_dataset("X", (500, 100_000), "f8")[-1, -1] = 1  # a sparse file
    arguments = ["cluster", "large.h5", "--method", "cod"]
    plan = covey(*arguments, "--dry-run", "--memory", "8G").stdout
    assert "matrix-free" in plan and "sbatch --nodes=1 --ntasks-per-node=1 " in plan
    # The scripts' warning signal comes up to 6 minutes before the limit, even for the shortest run.
    covey("simulate", "m1", "-o", "small.h5")
    assert int(re.search(r"--time=0:(\d+)", covey("cluster", "small.h5", "--dry-run").stdout).group(1)) > 8
    enough = re.search(r"--memory (\S+)", covey.refuses(*arguments, "-o", "out", "--memory", "200M")).group(1)
    assert "Memory" in covey(*arguments, "--dry-run", "--memory", enough).stdout


@pytest.mark.full
@pytest.mark.parametrize("p", [46_342, 65_537])
def test_sizes_whose_squares_overflow_32_bits(covey, p):
    # Few samples keep this quick. Each variable has one exact copy, at the far end.
    half = np.random.default_rng(p).standard_normal((24, p // 2))
    with h5py.File(covey.folder / "wide.h5", "w") as file:
        file["X"] = np.hstack([half, np.arange(24.0)[:, None][:, :p % 2], half[:, ::-1]])
    covey("cluster", "wide.h5", "--method", "cord", "--alpha", 0.001, "--no-report", "-o", "out", ranks=2)
    labels = [row["cluster"] for row in covey.table("out/clusters.csv")]
    assert labels == labels[::-1] and len(set(labels)) == (p + 1) // 2


@pytest.mark.parametrize("model", ["m1", "m2", "m1s", "m1p"])
def test_block_models_have_their_stated_covariance(covey, model):
    covey("simulate", model, "-n", 40_000, "-p", 24, "-k", 8, "-o", "data.h5")
    with h5py.File(covey.folder / "data.h5") as file:
        labels = file["truth/labels"][()] - 1
        latent, noise = file["truth/latent_covariance"][()], file["truth/noise_variances"][()]
        error = np.cov(file["X"][()].T) - latent[np.ix_(labels, labels)] - np.diag(noise)
    assert len(np.unique(latent.round(1), axis=0)) == 8
    assert (np.linalg.eigvalsh(latent).min() < -1e-4) == (model == "m2")
    assert np.abs(error).mean() < 0.03
    assert (np.diag(error).mean() > 0.04) == (model == "m1p")
    assert (np.bincount(labels) == 1).sum() == (5 if model == "m1s" else 0)


def test_no_file_of_the_users_is_lost(covey, data):
    (covey.folder / "out").mkdir()
    (covey.folder / "out/clusters.csv").write_text("mine")
    assert "clusters.csv.~1~" in covey("cluster", data, "--method", "cod", "--save-covariance", "-o", "out").stderr
    assert (covey.folder / "out/clusters.csv.~1~").read_text() == "mine"
    clusters_bytes(covey, "out/covariance.h5", "--input-kind", "covariance", "--samples", 300, "--method", "cod")
    assert (covey.folder / "out/covariance.h5").exists()


def test_threads_share_the_programs_own_memory(covey, data):
    covey("cluster", data, "--method", "cod", "--bootstrap", 8, "--threads", 8, "--memory", "200M", "-o", "out")
    assert min(float(row["stability"]) for row in covey.table("out/cluster_summary.csv")) > 0.8


def test_tuning_fits_in_the_memory_that_its_refusal_names(covey):
    covey("simulate", "blocks", "-n", 400, "-p", 2000, "-k", 100, "-o", "data.h5", "--truth", "truth.csv")
    arguments = ["cluster", "data.h5", "--method", "cod", "-o", "out", "--memory"]
    refusal = covey.refuses(*arguments, "55M")
    assert "400 x 2000 data need" in refusal
    done = covey(*arguments, re.search(r"--memory (\S+)", refusal).group(1))
    assert done.stderr.count("a tile at a time and kept in") == 1
    assert covey.score("out/clusters.csv", "truth.csv")["exact"]
