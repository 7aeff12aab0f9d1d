"""`covey graph` as a user runs it."""
import h5py
import numpy as np
import pytest

PLAIN = ("--lambda2", 0, "--lambda3", 0)


def write(covey, values):
    header = ",".join(f"x{a}" for a in range(values.shape[1]))
    np.savetxt(covey.folder / "data.csv", values, delimiter=",", header=header, comments="")
    return "data.csv"


def normal(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def precision(covey):
    """The estimate, which must be exactly symmetric and positive definite."""
    with h5py.File(covey.folder / "out" / "result.h5") as result:
        matrix = result["precision"][:]
    assert np.array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] > 0
    return matrix


def warnings(covey):
    return " ".join(covey.summary()["warnings"])


def test_files_agree_with_each_other_and_with_the_scores(covey):
    covey("simulate", "comggl", "-o", "data.h5", "--truth", "truth.csv")
    covey("graph", "data.h5", "-o", "out")
    matrix = precision(covey)
    edges = covey.table("out/edges.csv")
    assert list(edges[0]) == ["source", "target", "partial_correlation", "precision"]
    assert len(edges) == np.count_nonzero(np.triu(matrix, 1)) == covey.summary()["edges"]
    for edge in edges:
        a, b = int(edge["source"][1:]) - 1, int(edge["target"][1:]) - 1
        assert float(edge["precision"]) == pytest.approx(matrix[a, b])
        assert float(edge["partial_correlation"]) == pytest.approx(-matrix[a, b] / np.sqrt(matrix[a, a] * matrix[b, b]))
    assert sum(int(row["degree"]) for row in covey.table("out/clusters.csv")) == 2 * len(edges)

    with h5py.File(covey.folder / "data.h5") as data:
        truth = data["truth/precision"][:]
    found, present = np.triu(matrix, 1) != 0, np.triu(truth, 1) != 0
    scores = covey.score("out/edges.csv", "truth_edges.csv")
    assert scores["edge_f1"] == pytest.approx(2 * (found & present).sum() / (found.sum() + present.sum()))
    assert scores["frobenius_error"] == pytest.approx(np.linalg.norm(matrix - truth), rel=1e-5)
    assert covey.score("out/clusters.csv", "truth.csv")["ari"] > 0.85

    covey("graph", "data.h5", "-o", "three", ranks=3)
    for name in ("edges.csv", "clusters.csv"):
        assert (covey.folder / "three" / name).read_bytes() == (covey.folder / "out" / name).read_bytes()


def test_plain_edge_lists_are_scored_without_direction(covey):
    (covey.folder / "found.csv").write_text("source,target\na,b\nb,a\nc,d\n")
    (covey.folder / "true.csv").write_text("source,target\nb,a\ne,e\n")
    scores = covey.score("found.csv", "true.csv")
    assert (scores["edge_precision"], scores["edge_recall"]) == (0.5, 1)
    assert "frobenius_error" not in scores


def test_noise_has_no_structure(covey):
    covey("graph", write(covey, normal(50, 20)), "-o", "out")
    assert covey.summary()["k"] == 1
    assert "no structure" in warnings(covey) or "no communities" in warnings(covey)


def test_one_factor_is_one_community(covey):
    values = normal(100, 21)
    covey("graph", write(covey, values[:, 1:] + values[:, :1]), "-o", "out")
    assert covey.summary()["k"] == 1
    assert "no communities" in warnings(covey)


@pytest.mark.parametrize("method", ["joint", "comggl1", "comggl2", "sbm-sdp", "gsbm", "cord", "cluster-average"])
def test_a_huge_penalty_gives_an_empty_graph(covey, method):
    covey("graph", write(covey, normal(30, 8)), "-o", "out", "--lambda1", 1e6, "-k", 2, "--method", method)
    assert np.array_equal(precision(covey), np.eye(8))
    assert covey.table("out/edges.csv") == []
    assert "graph is empty" in warnings(covey)


@pytest.mark.parametrize("options", [(), ("--lambda1", 1e-4), ("--lambda1", 1e-4, *PLAIN, "--solver", "admm")])
def test_few_samples_with_equal_columns(covey, options):
    values = normal(10, 30)
    values[:, 1] = values[:, 0]
    covey("graph", write(covey, values), "-o", "out", *options)
    assert precision(covey)[0, 1] < 0 or (not options and "graph is empty" in warnings(covey))
    assert covey.summary()["converged"] or "--max-iterations" in warnings(covey)


def test_copies_and_a_constant_column(covey):
    values = normal(200, 12)
    first = values[:, 0]
    values[:, 1:5] = np.column_stack([first, 3 * first, first + 1e-15 * values[:, 3], np.ones(200)])
    covey("graph", write(covey, values), "-o", "out")
    assert (precision(covey)[0, 1:4] < 0).all()
    assert covey.table("out/clusters.csv")[4]["cluster"] == "0"


def test_an_indefinite_matrix_is_named_and_repaired(covey):
    matrix = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    covey("graph", write(covey, matrix), "-o", "out", "--input-kind", "covariance", "--samples", 100)
    assert "not positive semi-definite" in warnings(covey)
    assert precision(covey).shape == (3, 3)


def test_three_variables_on_four_ranks(covey):
    covey("graph", write(covey, normal(200, 3).cumsum(axis=1)), "-o", "out", ranks=4)
    assert precision(covey)[0, 1] < 0


def test_the_iteration_limit_is_reported(covey):
    covey("graph", write(covey, normal(20, 15)), "-o", "out", "--lambda1", 0.01, *PLAIN, "--max-iterations", 1)
    assert not covey.summary()["converged"]
    assert "--max-iterations" in warnings(covey)
    precision(covey)


def test_refusals_name_the_remedy(covey):
    data = write(covey, normal(6, 12))
    assert "raise lambda1" in covey.refuses("graph", data, "-o", "out", "--lambda1", 0, *PLAIN, ranks=2)
    assert "--tuning ebic" in covey.refuses("graph", data, "-o", "out")
    assert "only lambda1" in covey.refuses("graph", data, "-o", "out", "--method", "gsbm", "--lambda2", 1)


def test_heavy_tails_are_noticed(covey):
    covey("simulate", "comggl", "--degrees-of-freedom", 2, "-o", "data.h5", "--truth", "truth.csv")
    covey("graph", "data.h5", "-o", "out")
    assert covey.summary()["association"] == "normal-scores"
    assert covey.score("out/clusters.csv", "truth.csv")["ari"] > 0.8
    covey("graph", "data.h5", "-o", "given", "--association", "pearson", "--lambda1", 0.3, *PLAIN)
    assert covey.summary("given")["association"] == "pearson"
    covey("graph", write(covey, normal(30, 20)), "-o", "light")
    assert covey.summary("light")["association"] == "pearson"


def test_unrelated_time_series_get_few_edges(covey):
    series = normal(400, 20)
    for row in range(1, len(series)):
        series[row] += 0.9 * series[row - 1]
    covey("graph", write(covey, series), "-o", "out")
    covey("graph", "data.csv", "-o", "shuffled", "--split-scheme", "random")
    assert any("neighbouring samples" in note.lower() for note in covey.summary()["notes"])
    assert covey.summary()["edges"] < 20 < 100 < covey.summary("shuffled")["edges"]


@pytest.mark.parametrize("method", ["comggl1", "comggl2"])
def test_printed_algorithms_stop_when_their_labels_keep_changing(covey, method):
    covey("simulate", "comggl", "-p", 120, "-o", "data.h5")
    covey("graph", "data.h5", "-o", "out", "--method", method, "-k", 3, "--lambda1", 0.04, "--lambda2", 0.45)
    assert covey.summary()["iterations"] < 500 and not covey.summary()["converged"]
    assert "kept changing" in warnings(covey) and "--max-iterations" not in warnings(covey)


@pytest.mark.parametrize("name, penalty, least", [("fmri", 0.1, 0.25), ("bfi", 0.01, 0.95)])
def test_signs_count_as_far_as_they_mark_communities(covey, shared, name, penalty, least):
    covey("graph", shared / "data" / f"{name}.csv", "-o", "out", "--lambda1", penalty, *PLAIN, "--no-report")
    assert covey.score("out/clusters.csv", shared / "data" / f"{name}_labels.csv")["ari"] > least


@pytest.mark.parametrize("penalty", [0.02, 0.05, 0.1])
def test_a_small_graph_keeps_its_communities_at_a_given_penalty(covey, shared, penalty):
    covey("graph", shared / "data/dospert.csv", "-o", "out", "--lambda1", penalty, "--no-report")
    assert covey.score("out/clusters.csv", shared / "data/dospert_labels.csv")["ari"] > 0.95


def test_a_graph_that_tuning_empties_has_one_community(covey):
    covey("simulate", "comggl", "-n", 100, "-p", 60, "--degrees-of-freedom", 2, "--seed", 1, "-o", "data.h5")
    covey("graph", "data.h5", "-o", "out", "--association", "pearson", "--no-report")
    assert (covey.summary()["edges"], covey.summary()["k"]) == (0, 1)


def test_methods_that_share_work_in_a_study_score_as_they_do_alone(covey):
    model = "[study]\nreplicates = 1\n[model comggl]\nvariables = 30\nsamples = 300\nsets = 2\n"
    settings = ["method = joint", "method = comggl1", "method = cord", "method = cord\nsets = 2",
                "method = cord\nrelaxation = 1", "method = cord\nfolds = 4", "method = cord\ntolerance = 0.01",
                "clusters = 2", "association = spearman"]
    methods = [f"[method m{i}]\ncommand = graph\n{setting}\n" for i, setting in enumerate(settings)]

    def scores(sections):
        (covey.folder / "design.ini").write_text(model + "".join(sections))
        covey("study", "design.ini", "-o", "out", "--force", "--no-report")
        return [(row["ari"], row["frobenius_error"]) for row in covey.table("out/replicates.csv")]

    assert scores(methods) == [scores([method])[0] for method in methods]
