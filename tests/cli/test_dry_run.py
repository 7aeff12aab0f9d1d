"""What --dry-run learns from its pilot, and the advice on ranks. How close its times come is a benchmark."""
import re

import numpy as np
import pytest
import scipy.io
import scipy.sparse


def plan(covey, *arguments, **how):
    lines = covey(*arguments, "--dry-run", **how).stdout.splitlines()
    return {name: text.strip() for name, text in (line.split(":", 1) for line in lines)}


def seconds(text):
    value, unit = re.search(r"([\d.]+) (s|min|h)\b", text).groups()
    return float(value) * {"s": 1, "min": 60, "h": 3600}[unit]


def hole(covey, samples, variables):
    """A refusal reads no cell, so the file need take no space."""
    np.lib.format.open_memmap(covey.folder / "data.npy", "w+", np.int8, (samples, variables))
    return "data.npy"


@pytest.mark.parametrize("model, arguments", [
    ("blocks", ["cluster", "--bootstrap", 3]),
    ("blocks", ["cluster", "--method", "pecok", "-k", 10]),
    ("blocks", ["cluster", "--partition", "truth.csv"]),
    ("love", ["overlap"]),
    ("comggl", ["graph"]),
    ("matrix", ["matrix"]),
    ("tensor", ["matrix"]),
])
@pytest.mark.parametrize("ranks", [1, 2])
def test_every_analysis_is_piloted_and_nothing_is_written(covey, model, arguments, ranks):
    covey("simulate", model, "-o", "data.h5", "--truth", "truth.csv")
    before = set(covey.folder.iterdir())
    lines = plan(covey, arguments[0], "data.h5", *arguments[1:], "-o", "out", ranks=ranks)
    assert list(lines) == ["Data", "Path", "Ranks", "Memory", "Time", "Pilot", "Scaling", "SLURM"]
    assert lines["Pilot"].startswith("ran on")
    assert set(covey.folder.iterdir()) == before


def test_flattened_matrix_samples_are_piloted_on_smaller_grids(covey):
    np.save(covey.folder / "flat.npy", np.random.default_rng(1).normal(size=(40, 30 * 20)))
    assert plan(covey, "matrix", "flat.npy", "--shape", "30,20")["Pilot"].startswith("ran on")


def test_the_path_is_that_of_the_method_which_the_pilot_chose(covey):
    paths = {}
    for model in ("blocks", "loadings"):
        covey("simulate", model, "-n", 300, "-p", 2100, "-k", 700 if model == "blocks" else 21, "-o", f"{model}.h5")
        paths[model] = plan(covey, "cluster", f"{model}.h5")["Path"]
    assert "pruned" in paths["blocks"] and "pruned" not in paths["loadings"]


def test_data_that_fill_the_memory_are_piloted_in_part(covey):
    covey("simulate", "loadings", "-n", 400, "-p", 15_000, "-k", 5, "-o", "data.h5")
    lines = plan(covey, "cluster", "data.h5", "--method", "factor", "--memory", "180M", "--threads", 1)
    assert int(re.match(r"ran on (\d+) of the variables", lines["Pilot"])[1]) < 15_000
    assert seconds(lines["Pilot"]) > seconds(lines["Time"])


def test_resamples_are_counted_but_not_all_drawn(covey):
    covey("simulate", "blocks", "-o", "data.h5")
    lines = plan(covey, "cluster", "data.h5", "--bootstrap", 1_000_000, "--threads", 1)
    assert seconds(lines["Time"]) > 10 and "are useful" in lines["Scaling"]


def test_no_more_ranks_are_advised_than_there_is_work_for(covey):
    covey("simulate", "loadings", "-n", 400, "-p", 3000, "-k", 5, "-o", "data.h5")
    lines = plan(covey, "cluster", "data.h5", "--method", "factor", "-k", 5, "--bootstrap", 1_000_000, "--threads", 1)
    assert re.match(r"more than one rank|up to [23] such", lines["Scaling"])


def test_a_pilot_that_fails_says_why(covey):
    covey("simulate", "blocks", "-p", 200, "-o", "data.h5")
    lines = plan(covey, "cluster", "data.h5", "-k", 300)
    assert lines["Pilot"].startswith("failed") and "-k 300" in lines["Pilot"] and lines["Scaling"] == "not known"


def test_more_nodes_are_advised_only_where_they_let_the_run_fit(covey):
    arguments = ["cluster", hole(covey, 2000, 20_000), "--threads", 1, "--memory", "330M"]
    ranks = int(re.search(r"more nodes \((\d+) ranks", covey.refuses(*arguments, "--method", "factor", "-o", "out"))[1])
    assert "shared out" in plan(covey, *arguments, "--method", "factor", ranks=ranks)["Data"]
    assert "more nodes" in covey.refuses(*arguments, "--method", "factor", "-o", "out", ranks=ranks - 1)
    # Every rank holds all the distances.
    stored = [*arguments, "--method", "cod", "--distance", "fisher", "--loss", "cod", "-o", "out"]
    assert "node" not in covey.refuses(*stored)
    assert "fewer ranks" in covey.refuses(*stored, ranks=2)


def test_sparse_counts_are_planned_without_a_ranked_copy(covey):
    counts = np.random.default_rng(1).poisson(0.2, (25_000, 300)).astype(float)
    scipy.io.savemat(covey.folder / "counts.mat", {"X": scipy.sparse.csc_matrix(counts)})
    arguments = ["cluster", "counts.mat", "--counts", "-k", 2]
    plain, ranked = plan(covey, *arguments), plan(covey, *arguments, "--association", "spearman")
    assert "kept sparse" in plain["Data"] and plain["Pilot"].startswith("ran on")
    assert float(plain["Memory"].split("M")[0]) < float(ranked["Memory"].split("M")[0])
