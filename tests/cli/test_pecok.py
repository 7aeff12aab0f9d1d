"""covey cluster --method pecok, csc, sc, kmeans and hc, as a user runs them."""
import numpy as np
import pytest

PECOK = ("--method", "pecok", "--no-report")


def write_data(covey, values, name="data.csv"):
    header = ",".join(f"v{a}" for a in range(values.shape[1]))
    np.savetxt(covey.folder / name, values, delimiter=",", header=header, comments="", fmt="%.17g")
    return name


def planted(p=18, k=3, n=200):
    random = np.random.default_rng(1)
    return random.normal(size=(n, k))[:, np.arange(p) % k] + 0.7 * random.normal(size=(n, p))


def labels(covey, output="out"):
    return [int(row["cluster"]) for row in covey.table(f"{output}/clusters.csv")]


@pytest.mark.parametrize("k, optimum, best", [(3, 29.259279, 28.92), (5, 37.972164, 37.97), (8, 39.73244, 39.06)])
def test_summary_gives_the_bound_and_whether_it_is_met(covey, shared, k, optimum, best):
    covey("cluster", shared / "expected/small.csv", *PECOK, "-k", k, "-o", "out")
    summary = covey.summary()
    assert summary["converged"] and summary["certified"] == (k == 5)
    assert summary["sdp_bound"] == pytest.approx(optimum, rel=1e-5)
    assert best - 0.005 <= summary["objective"] <= summary["sdp_bound"]


def test_iteration_limit_writes_the_best_partition_with_its_gap(covey):
    done = covey("cluster", write_data(covey, planted()), *PECOK, "-k", 7, "--max-iterations", 2, "-o", "out")
    summary = covey.summary()
    assert not summary["converged"] and not summary["certified"] and summary["gap"] > 0
    assert "--max-iterations" in done.stderr and max(labels(covey)) == 7


def test_a_stalled_program_is_left_with_the_same_clusters_and_a_valid_bound_and_says_so(covey):
    command = ("cluster", write_data(covey, planted(p=110, k=5)), *PECOK, "-k", 7)
    done = covey(*command, "-o", "stalled")
    covey(*command, "--solver", "admm", "--tolerance", 1e-4, "-o", "solved")
    stalled, solved = covey.summary("stalled"), covey.summary("solved")
    assert not stalled["converged"] and not stalled["certified"] and "--solver admm" in done.stderr
    assert solved["converged"] and stalled["iterations"] < solved["iterations"]
    assert stalled["sdp_bound"] >= solved["sdp_bound"] and labels(covey, "stalled") == labels(covey, "solved")


def test_scalapack_on_three_ranks_gives_the_same_clusters(covey):
    command = ("cluster", write_data(covey, planted()), *PECOK, "-k", 5)
    covey(*command, "-o", "one")
    covey(*command, "--eigensolver", "scalapack", "-o", "three", ranks=3)
    assert covey.summary("three")["eigensolver"] == "scalapack"
    assert labels(covey, "one") == labels(covey, "three")


@pytest.mark.parametrize("method", ["pecok", "csc", "sc", "kmeans", "hc"])
def test_duplicate_columns_stay_in_their_cluster(covey, method):
    values = planted()
    values[:, 3] = values[:, 0]
    values[:, 6] = values[:, 0] + 1e-15 * values[:, 1]
    covey("cluster", write_data(covey, values), "--method", method, "--no-report", "-k", 3, "-o", "out")
    assert labels(covey) == [1, 2, 3] * 6


@pytest.mark.parametrize("strength", [0, 1])
def test_noise_and_one_factor_are_one_cluster_and_said_to_be(covey, strength):
    random = np.random.default_rng(2)
    values = random.normal(size=(100, 20)) + strength * random.normal(size=(100, 1))
    done = covey("cluster", write_data(covey, values), *PECOK, "-o", "out")
    assert covey.summary()["k"] == 1 and "no cluster structure" in done.stderr


def test_the_edge_of_the_grid_is_a_warning(covey):
    assert "--k-max" in covey("cluster", write_data(covey, planted()), *PECOK, "--k-max", 2, "-o", "out").stderr


@pytest.mark.parametrize("p, options, remedy", [
    (18, ("-k", 19), "1 to 18"),
    (18, ("-k", 0), "1 or more"),
    (3, ("-k", 2), "--noise none"),
    (18, ("--k-min", 19), "--k-min"),
    (18, ("-k", 3, "--trace-penalty", 1), "give one of them"),
])
def test_impossible_requests_name_the_remedy(covey, p, options, remedy):
    assert remedy in covey.refuses("cluster", write_data(covey, planted(p)), *PECOK, *options, "-o", "out")
    assert not (covey.folder / "out" / "clusters.csv").exists()


def test_kmeans_from_random_centres_needs_many_starts(covey):
    data = write_data(covey, planted(p=96, k=12))
    options = ("--method", "kmeans", "-k", 12, "--seeding", "random", "--no-report")
    sizes = {}
    for starts in (1, 500):
        covey("cluster", data, *options, "--starts", starts, "-o", f"out{starts}")
        sizes[starts] = np.bincount(labels(covey, f"out{starts}"))[1:]
    assert len(sizes[1]) == 12 and set(sizes[1]) != {8}
    assert labels(covey, "out500") == [a % 12 + 1 for a in range(96)]
