"""Data that are large enough for each rank to hold only its own variables, or to be kept sparse."""
import re
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse


def tables(covey, output):
    return {path.name: path.read_bytes() for path in (covey.folder / output).glob("*.csv")}


def assert_same_on_ranks(covey, ranks, *arguments):
    covey(*arguments, "-o", "one")
    covey(*arguments, "-o", "many", ranks=ranks)
    assert tables(covey, "many") == tables(covey, "one")
    assert covey.summary("many")["warnings"] == covey.summary("one")["warnings"]
    with h5py.File(covey.folder / "one/result.h5") as one, h5py.File(covey.folder / "many/result.h5") as many:
        for name in ("provenance/input_checksum", "heat_map/values", "model/scales"):
            assert np.array_equal(one[name][()], many[name][()])


@pytest.mark.parametrize("ranks, model, arguments", [
    pytest.param(2, "blocks", ["cluster"], marks=pytest.mark.full),
    (3, "blocks", ["cluster", "--method", "cord", "--alpha", 0.3, "--association", "spearman", "--bootstrap", 2]),
    pytest.param(3, "blocks", ["cluster", "--method", "cod", "-k", 21, "--association", "kendall"],
                 marks=pytest.mark.full),
    (4, "loadings", ["cluster", "--splits", 1]),
    (2, "loadings", ["overlap", "--splits", 1]),
    (3, "love", ["overlap", "--method", "love", "--splits", 2, "--threads", 2]),
    pytest.param(2, "blocks", ["overlap", "--pure", "equal", "--tune-lambda", "--association", "spearman",
                               "--splits", 1], marks=pytest.mark.full),
    pytest.param(3, "blocks", ["overlap", "--method", "fuzzy", "-k", 2], marks=pytest.mark.full),
])
def test_ranks_that_share_the_data_find_the_same_to_the_last_digit(covey, ranks, model, arguments):
    covey("simulate", model, "-n", 401, "-p", 2520, "-k", 21, "-o", "data.h5")
    analysis, *options = arguments
    assert "shared out among the ranks" in covey(analysis, "data.h5", *options, "--dry-run", ranks=ranks).stdout
    assert_same_on_ranks(covey, ranks, analysis, "data.h5", *options)
    assert covey.summary("many")["k"] > 1


def write_modules(covey, samples, variables):
    """Five broad programs over modules of ten, and a third of the variables in none."""
    random = np.random.default_rng(1)
    values = random.normal(size=(samples, variables)) + 0.5 * np.tile(random.normal(size=(samples, 5)), variables // 5)
    members = random.permutation(variables)[:variables // 15 * 10]
    values[:, members] += np.repeat(random.normal(size=(samples, len(members) // 10)), 10, axis=1)
    np.save(covey.folder / "data.npy", values * random.uniform(1, 3, variables))


@pytest.mark.parametrize("ranks", [7, pytest.param(16, marks=pytest.mark.full)])
def test_many_ranks_find_the_modules_of_one_even_if_some_hold_nothing(covey, ranks):
    write_modules(covey, 401, 3000)
    assert_same_on_ranks(covey, ranks, "cluster", "data.npy", "--level", "modules", "--covariance")
    assert 200 <= covey.summary("many")["k"] < 300


@pytest.mark.full
@pytest.mark.parametrize("options", [
    ["--alpha", 0.2], ["--alpha", 0.2, "--rule", "single"], ["-k", 100], ["--splits", 1], ["--path", "all-pairs"],
    ["--alpha", 0.2, "--path", "streamed"], ["--alpha", 0.2, "--distance", "fisher", "--save-covariance"]])
def test_every_path_of_cod_works_on_shares(covey, options):
    covey("simulate", "blocks", "-n", 1001, "-p", 2100, "-k", 100, "-o", "data.h5")
    assert_same_on_ranks(covey, 3, "cluster", "data.h5", "--method", "cod", *options, "--no-report")
    assert covey.summary("many")["k"] == 100


@pytest.mark.full
@pytest.mark.parametrize("command", [["cluster"], ["overlap", "--splits", 1]])
def test_more_samples_than_variables_are_shared_out_too(covey, command):
    covey("simulate", "loadings", "-n", 1301, "-p", 1100, "-k", 4, "-o", "data.h5")
    assert_same_on_ranks(covey, 3, command[0], "data.h5", *command[1:])


@pytest.mark.full
@pytest.mark.parametrize("model, most_copies", [("loadings", 0.9), ("modules", 2.5)])
def test_a_rank_sends_little_beside_the_data(covey, model, most_copies):
    samples, variables = 300, 24_000
    if model == "modules":
        write_modules(covey, samples, variables)
    else:
        covey("simulate", model, "-n", samples, "-p", variables, "-k", 10, "-o", "data.h5")
    covey("cluster", "data.npy" if model == "modules" else "data.h5", "-o", "out", ranks=8)
    assert covey.summary()["resources"]["most_bytes_sent"] < most_copies * 8 * samples * variables


def test_the_plan_says_when_every_rank_holds_the_data(covey):
    covey("simulate", "blocks", "-n", 401, "-p", 2520, "-k", 21, "-o", "data.h5")
    assert "whole on every rank" in covey("cluster", "data.h5", "--method", "pecok", "--dry-run", ranks=2).stdout


@pytest.mark.full
def test_more_ranks_allow_more_data(covey):
    covey("simulate", "loadings", "-n", 400, "-p", 50_000, "-k", 5, "-o", "data.h5")
    arguments = ["cluster", "data.h5", "--method", "factor", "-k", 5, "--memory", "240M", "--threads", 1, "-o", "out"]
    assert "more nodes" in covey.refuses(*arguments)
    covey(*arguments, ranks=4)
    assert covey.summary()["k"] == 5


def test_more_ranks_allow_love_more_data(covey):
    # The plan reads no cell, so the file may be one hole.
    np.lib.format.open_memmap(covey.folder / "data.npy", "w+", np.int8, (4000, 100_000))
    arguments = ["overlap", "data.npy", "--method", "love", "--threads", 1, "--memory", "3G"]
    assert "more nodes" in covey.refuses(*arguments, "-o", "out")
    planned = re.search(r"Memory: +([\d.]+)G per rank", covey(*arguments, "--dry-run", ranks=4).stdout)
    assert float(planned[1]) < 2


@pytest.mark.full
@pytest.mark.parametrize("in_rows", [False, True])
def test_a_table_is_dealt_out_and_prepared_as_on_one_rank(covey, in_rows):
    random = np.random.default_rng(1)
    rates = np.exp(3 + 0.5 * np.repeat(random.normal(size=(61, 4)), 4500, axis=1)) * random.uniform(1, 2, (61, 1))
    values = random.poisson(rates).astype(float)
    values[random.random(values.shape) < 0.001] = np.nan
    values[:, 11], values[7], values[5:, 9000] = 0, np.nan, np.nan
    table = pd.DataFrame(values).add_prefix("v").rename(index="s{}".format)
    (table.T if in_rows else table).to_csv(covey.folder / "data.csv", float_format="%.0f")
    steps = ["--variables-in", "rows", "--counts"] if in_rows else ["--log1p", "--standardise", "--no-guess", "counts"]
    assert_same_on_ranks(covey, 3, "cluster", "data.csv", *steps, "--exclude", "v1??", "--most-variable", 17_500,
                         "--method", "factor", "-k", 4)
    assert covey.summary("many")["n"] == 60


def write_prices(covey, in_rows=False):
    """Odd in both sizes, with gaps and a covariate. Samples are named by dates, the latest first."""
    random = np.random.default_rng(2)
    changes = np.repeat(random.normal(size=(101, 3)), 3501, axis=1) + random.normal(size=(101, 10_503))
    values = np.exp(0.1 * changes.cumsum(axis=0)).round(3) + 0.5
    values[[3, 40], [10_000, 17]] = np.nan
    values[:, 5000] = 1
    dates = pd.date_range("2020-01-01", periods=101).strftime("%Y-%m-%d")[::-1]
    table = pd.DataFrame(values, dates).add_prefix("v")
    (table.T if in_rows else table).to_csv(covey.folder / "prices.csv")


@pytest.mark.parametrize("steps", [
    ["--returns", "--regress-out", "v9000", "--exclude-samples", "2020-02-1?", "--standardise"],
    pytest.param(["--log-ratio", "--exclude", "v1?", "--missing", "drop-samples"], marks=pytest.mark.full),
    pytest.param(["--differences", "--variables-in", "rows", "--most-variable", 10_301], marks=pytest.mark.full),
])
def test_every_step_of_preparation_works_on_shares(covey, steps):
    write_prices(covey, "rows" in steps)
    assert_same_on_ranks(covey, 3, "cluster", "prices.csv", *steps, "--method", "factor", "-k", 3)
    assert covey.summary("many")["notes"] == covey.summary("one")["notes"]


@pytest.mark.full
def test_a_refusal_in_one_ranks_share_is_that_of_one_rank(covey):
    write_prices(covey)
    arguments = ["cluster", "prices.csv", "--missing", "refuse", "-o", "out"]
    assert covey.refuses(*arguments, ranks=3) == covey.refuses(*arguments)


@pytest.mark.full
def test_data_sets_are_joined_in_shares(covey):
    for name, seed in (("a.h5", 1), ("b.h5", 2)):
        covey("simulate", "loadings", "-n", 201, "-p", 5005, "-k", 5, "--seed", seed, "-o", name)
    assert_same_on_ranks(covey, 3, "cluster", "a.h5", "b.h5", "--method", "factor", "-k", 5)


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_is_read_in_shares_whichever_way_it_is_stored(covey, order):
    values = np.random.default_rng(1).normal(size=(301, 9001))
    np.save(covey.folder / "data.npy", np.asarray(values, order=order))
    assert_same_on_ranks(covey, 4, "cluster", "data.npy", "--exclude", "V1?", "--method", "factor", "-k", 1)


@pytest.mark.parametrize("order", ["C", "F"])
def test_ranks_scan_an_array_beyond_their_memory_for_its_most_variable_counts(covey, order):
    random = np.random.default_rng(1)
    rates = np.exp(np.tile(random.normal(size=(1201, 3)), 3001) * random.uniform(0.1, 1, 9003))
    np.save(covey.folder / "data.npy", np.asarray(random.poisson(5 * rates), np.int16, order))
    options = ["cluster", "data.npy", "--counts", "--most-variable", 100, "--method", "factor", "-k", 3, "--threads", 1]
    assert_same_on_ranks(covey, 3, *options, "--memory", "80M")
    covey(*options, "-o", "held")
    assert tables(covey, "held")["clusters.csv"] == tables(covey, "many")["clusters.csv"]


def test_a_fault_late_in_a_dealt_table_is_one_message(covey):
    rows = [",".join(map(str, row)) for row in np.random.default_rng(1).integers(100, 999, (300, 4000))]
    (covey.folder / "data.csv").write_text("\n".join(rows) + "\n1,2\n" + rows[0] + "\n")
    assert "line 301" in covey.refuses("cluster", "data.csv", "-o", "out", ranks=3)


def test_a_missing_code_in_one_ranks_share_is_noticed(covey):
    values = np.random.default_rng(1).normal(size=(100, 12_000))
    values[:9, 11_001] = -999
    np.save(covey.folder / "data.npy", values)
    assert "--na -999" in covey("cluster", "data.npy", "--method", "factor", "-k", 2, "-o", "out", ranks=2).stderr


@pytest.mark.full
def test_sparse_counts_stay_sparse_and_give_the_clusters_of_the_dense_ones(covey):
    random = np.random.default_rng(1)
    programs = np.repeat(np.arange(8), 200)
    counts = random.poisson(0.05 * np.exp(random.normal(size=(4000, 8)))[:, programs] * random.uniform(1, 2, (4000, 1)))
    scipy.io.savemat(covey.folder / "sparse.mat", {"X": scipy.sparse.csc_matrix(counts.astype(float))})
    np.save(covey.folder / "dense.npy", counts.astype(np.int16))
    options = ["--counts", "--method", "factor", "-k", 8]
    assert "kept sparse" in covey("cluster", "sparse.mat", *options, "--dry-run").stdout
    assert_same_on_ranks(covey, 3, "cluster", "sparse.mat", *options)
    assert [int(row["cluster"]) - 1 for row in covey.table("many/clusters.csv")] == programs.tolist()
    covey("cluster", "dense.npy", *options, "-o", "dense")
    scores = [pd.read_csv(covey.folder / name / "scores.csv", index_col=0) for name in ("many", "dense")]
    assert np.allclose(*scores, atol=1e-5)
    for name in ("sparse.mat", "dense.npy"):
        covey("cluster", name, *options, "--exclude-samples", "1??", "--standardise", "-o", f"{name}-part", ranks=2)
    assert "Kept the data sparse." in covey.summary("sparse.mat-part")["notes"]
    parts = [pd.read_csv(covey.folder / f"{name}-part/scores.csv", index_col=0) for name in ("sparse.mat", "dense.npy")]
    assert len(parts[0]) == 3900 and np.allclose(*parts, atol=1e-5)
    covey("apply", "many", "sparse.mat", "-o", "again")
    assert np.allclose(scores[0], pd.read_csv(covey.folder / "again/scores.csv", index_col=0), atol=1e-5)


@pytest.mark.parametrize("options", [
    ["--counts"], pytest.param(["--log1p", "--association", "spearman"], marks=pytest.mark.full)])
def test_new_sparse_samples_stay_sparse_and_test_as_the_dense_ones(covey, options):
    random = np.random.default_rng(1)
    counts = random.poisson(0.1 * np.exp(random.normal(size=(7000, 8)))[:, np.repeat(np.arange(8), 200)])
    counts[1500:, :200] = random.permuted(counts[1500:, :200], axis=0)
    np.save(covey.folder / "old.npy", counts[:1500].astype(np.int16))
    np.save(covey.folder / "dense.npy", counts[1500:].astype(np.int16))
    scipy.io.savemat(covey.folder / "sparse.mat", {"X": scipy.sparse.csc_matrix(counts[1500:].astype(float))})
    covey("cluster", "old.npy", *options, "--method", "factor", "-k", 8, "-o", "fit")
    for name in ("dense.npy", "sparse.mat"):
        covey("apply", "fit", name, "--permutations", 30, "-o", "one")
        covey("apply", "fit", name, "--permutations", 30, "-o", name[0], ranks=3)
        assert tables(covey, name[0]) == tables(covey, "one")
        shutil.rmtree(covey.folder / "one")
    assert "Kept the data sparse." in covey.summary("s")["notes"]
    for table in ("scores.csv", "preservation.csv"):
        dense, sparse = (pd.read_csv(covey.folder / name / table).select_dtypes("number") for name in "ds")
        assert np.allclose(dense, sparse, atol=1e-5)
    assert [row["verdict"] == "holds" for row in covey.table("s/preservation.csv")] == [False] + [True] * 7


def test_data_sets_of_counts_stay_sparse_and_give_the_scores_of_the_dense_ones(covey):
    random = np.random.default_rng(1)
    for name, cells, rate in (("a", 4000, 0.05), ("b", 600, 0.2)):
        counts = random.poisson(rate * np.exp(random.normal(size=(cells, 8)))[:, np.repeat(np.arange(8), 200)])
        scipy.io.savemat(covey.folder / f"{name}.mat", {"X": scipy.sparse.csc_matrix(counts.astype(float))})
        np.save(covey.folder / f"{name}.npy", counts.astype(np.int16))
    options = ["--counts", "--method", "factor", "-k", 8]
    assert_same_on_ranks(covey, 3, "cluster", "a.mat", "b.mat", *options)
    covey("cluster", "a.npy", "b.npy", *options, "-o", "dense")
    scores = [pd.read_csv(covey.folder / name / "scores.csv", index_col=0) for name in ("one", "dense")]
    assert np.allclose(*scores, atol=1e-5)
    assert any(note.endswith("variables, kept sparse.") for note in covey.summary("one")["notes"])


def test_long_lists_of_names_come_back_as_they_were(covey):
    names = [f"{'é' * (a % 3)}g {a}" for a in range(10_001)]
    values = np.random.default_rng(1).normal(size=(12, len(names)))
    pd.DataFrame(values, columns=names).to_csv(covey.folder / "data.csv", index=False)
    covey("cluster", "data.csv", "--method", "factor", "-k", 2, "-o", "out")
    with h5py.File(covey.folder / "out/result.h5") as file:
        assert file["variable_names"].asstr()[()].tolist() == names
    covey("apply", "out", "data.csv", "--permutations", 0, "-o", "again")
    assert covey.summary("again")["absent_variables"] == 0


@pytest.mark.full
def test_ratings_are_treated_alike_on_any_ranks(covey):
    random = np.random.default_rng(1)
    latent = np.tile(random.normal(size=(1000, 2)), 515) + 0.6 * random.normal(size=(1000, 1030))
    np.save(covey.folder / "items.npy", latent > np.resize(np.linspace(-2, 2, 59), 1030))
    given = "".join(f"V{a + 1},{a % 2 + 1}\n" for a in range(60))
    (covey.folder / "given.csv").write_text("variable,cluster\n" + given)
    assert_same_on_ranks(covey, 2, "cluster", "items.npy", "--partition", "given.csv")
    assert covey.summary("many")["finding"] == covey.summary("one")["finding"]
    assert "more samples than variables" in covey.refuses("overlap", "items.npy", "--association", "polychoric",
                                                          "-o", "out", ranks=2)
