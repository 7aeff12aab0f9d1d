"""covey matrix, from the file to the results."""
import itertools

import h5py
import numpy as np
import pytest

ROWS = np.repeat([0, 1, 2], 4)
COLUMNS = np.repeat([0, 1], [4, 5])
GENES = [f"g{a}" for a in range(len(ROWS))]
TISSUES = [f"t{b}" for b in range(len(COLUMNS))]


def blocks(samples=60, seed=0):
    random = np.random.default_rng(seed)
    latent = random.standard_normal((samples, 3, 2))[:, ROWS][:, :, COLUMNS]
    return latent + 0.7 * random.standard_normal(latent.shape)


def run(covey, data, *options, **how):
    np.save(covey.folder / "data.npy", data)
    return covey("matrix", "data.npy", "-o", "out", "--force", *options, **how)


def labels(covey, mode):
    return [int(line["cluster"]) - 1 for line in covey.table(f"out/{mode}_clusters.csv")]


def names(covey, mode):
    return [line["variable"] for line in covey.table(f"out/{mode}_clusters.csv")]


def assert_true_clusters(covey):
    assert (labels(covey, "row"), labels(covey, "column")) == (list(ROWS), list(COLUMNS))


def write_long(covey, data, change=lambda lines: lines, header="mouse,gene,tissue,level"):
    lines = [f"m{i},{GENES[a]},{TISSUES[b]},{float(value)!r}" for (i, a, b), value in np.ndenumerate(data)]
    (covey.folder / "long.csv").write_text("\n".join([header, *change(lines)]) + "\n")


def warnings(covey):
    return " ".join(covey.summary()["warnings"])


@pytest.mark.parametrize("options", [
    "", "-k 3,2", "-k 3,0", "--alpha 0.3", "--weights naive", "--weights one-step", "--weights stable",
    "--tuning halves --plain-averages", "--split-samples", "--no-standardise", "--method factor -k 3,2"])
def test_every_variant_finds_clear_clusters(covey, options):
    run(covey, blocks(), *options.split())
    assert_true_clusters(covey)


def test_outputs_hold_trees_and_block_means(covey):
    data = blocks() * 3 + 10
    run(covey, data)
    assert covey.summary()["k"] == [3, 2]
    expected = np.array([[data[:, ROWS == k][:, :, COLUMNS == m].mean((1, 2)) for m in range(2)] for k in range(3)])
    table = covey.table("out/block_means.csv")
    assert len(table) == expected.size
    for line in table:
        place = tuple(int(line[key]) - 1 for key in ("row_cluster", "column_cluster", "sample"))
        assert float(line["mean"]) == pytest.approx(expected[place])
    with h5py.File(covey.folder / "out/result.h5") as result:
        assert result["row/tree"].shape == (11, 4)
        assert result["column/latent_covariance"].shape == (2, 2)
        assert np.allclose(result["block_means"], expected.reshape(6, -1).T)


def test_flat_table_takes_names_from_its_header(covey):
    header = ",".join(map("_".join, itertools.product(GENES, TISSUES)))
    np.savetxt(covey.folder / "flat.csv", blocks().reshape(60, -1), delimiter=",", header=header, comments="")
    covey("matrix", "flat.csv", "-o", "out", "--shape", "12,9")
    assert_true_clusters(covey)
    assert (names(covey, "row"), names(covey, "column")) == (GENES, TISSUES)
    assert "120 entries" in covey.refuses("matrix", "flat.csv", "-o", "bad", "--shape", "12,10")
    assert "--shape" in covey.refuses("matrix", "flat.csv", "-o", "bad")


def test_long_table_with_named_columns_in_any_order(covey):
    write_long(covey, blocks(), lambda lines: [",".join(reversed(line.split(","))) for line in lines],
               header="value,column,row,sample")
    covey("matrix", "long.csv", "-o", "out", ranks=2)
    assert_true_clusters(covey)
    assert (names(covey, "row"), names(covey, "column")) == (GENES, TISSUES)
    assert covey.table("out/block_means.csv")[0]["sample"] == "m0"


def test_long_table_with_missing_cells(covey):
    write_long(covey, blocks(), lambda lines: lines[:500] + lines[503:])
    covey("matrix", "long.csv", "-o", "out")
    assert_true_clusters(covey)
    assert "missing" in warnings(covey)
    assert "missing" in covey.refuses("matrix", "long.csv", "-o", "bad", "--missing", "refuse")
    covey("matrix", "long.csv", "-o", "fewer", "--missing", "drop-samples")
    assert covey.summary("fewer")["n"] == 59


@pytest.mark.parametrize("change, words", [
    (lambda lines: lines + lines[1:2], "two lines for sample 'm0', row 'g0', column 't1'"),
    (lambda lines: lines + ["m0,,t1,1"], "'gene' is empty"),
    (lambda lines: [f"x{i}{line}" for i, line in enumerate(lines)], "fills only"),
    (lambda lines: [], "no data")])
def test_broken_long_tables_are_refused(covey, change, words):
    write_long(covey, blocks(5), change)
    assert words in covey.refuses("matrix", "long.csv", "-o", "out")


@pytest.mark.parametrize("part, options, words", [
    (np.s_[:], "--shape 9,12", "12 x 9"),
    (np.s_[:], "-k 3,2,2", "3 values"),
    (np.s_[:], "-k 13,2", "12 rows"),
    (np.s_[:], "-k 3,2 --alpha 0.1", "both"),
    (np.s_[:], "--mean-clusters 2", "--nested"),
    (np.s_[:3], "", "at least 4 samples"),
    (np.s_[:, :2, :2], "", "3 levels"),
    (np.s_[:, 0], "", "--shape"),
    (np.s_[[0] * 9], "", "all samples are equal")])
def test_refusals(covey, part, options, words):
    np.save(covey.folder / "data.npy", blocks()[part])
    assert words in covey.refuses("matrix", "data.npy", "-o", "out", *options.split())


@pytest.mark.parametrize("columns", [[0], [0, 8]])
def test_a_short_mode_is_left_alone(covey, columns):
    run(covey, blocks(200)[:, :, columns], ranks=4 if len(columns) == 2 else 1)
    assert labels(covey, "row") == list(ROWS)
    assert labels(covey, "column") == list(range(len(columns)))
    assert "no third" in warnings(covey)


def test_constant_entries_and_levels(covey):
    data = blocks(100)
    data[:, 5] = 0.1
    data[:, :, 7] = np.nan
    data[:, 2, 3] = 4
    run(covey, data)
    assert labels(covey, "row") == [-1 if a == 5 else k for a, k in enumerate(ROWS)]
    assert labels(covey, "column") == [-1 if b == 7 else k for b, k in enumerate(COLUMNS)]
    assert covey.table("out/row_clusters.csv")[5]["reason"]
    assert "Set aside 1 row as constant" in warnings(covey) and "1 of the 88 entries" in warnings(covey)
    assert all(np.isfinite(float(line["mean"])) for line in covey.table("out/block_means.csv"))


def test_noise_and_one_factor_are_called_so(covey):
    random = np.random.default_rng(1)
    noise = random.standard_normal((50, 20, 15))
    run(covey, noise)
    assert covey.summary()["k"] == [1, 1] and "no structure among the rows" in warnings(covey)
    run(covey, noise + random.standard_normal((50, 1, 1)))
    assert covey.summary()["k"] == [1, 1] and "one cluster" in warnings(covey)


def test_copied_rows_stay_together(covey):
    data = blocks()
    data[:, 1], data[:, 2] = data[:, 0], 3 * data[:, 0]
    run(covey, data)
    assert len(set(labels(covey, "row")[:3])) == 1


def test_auto_turns_to_factor_for_signed_loadings(covey):
    signs = np.tile([1, -1, 1, -1], 3)
    run(covey, blocks(100) * signs[:, None])
    assert covey.summary()["mode_methods"] == ["factor", "cod"]
    assert_true_clusters(covey)
    assert [int(line["sign"]) for line in covey.table("out/row_clusters.csv")] == list(signs)


def test_the_model_with_unequal_loadings_needs_factor(covey):
    covey("simulate", "matrix", "--unequal-loadings", "-n", 40, "-p", 60, "-k", 4, "-o", "data.h5", "--truth", "t.csv")
    covey("matrix", "data.h5", "-o", "out")
    covey("matrix", "data.h5", "-o", "cod", "--method", "cod")
    assert covey.summary()["mode_methods"] == ["factor", "factor"]
    for mode, truth in (("row", "t.csv"), ("column", "t_columns.csv")):
        assert {line["sign"] for line in covey.table(f"out/{mode}_clusters.csv")} == {"1", "-1"}
        assert covey.score(f"out/{mode}_clusters.csv", truth)["ari"] > 0.9
        assert covey.score(f"cod/{mode}_clusters.csv", truth)["ari"] < 0.7


@pytest.mark.parametrize("model, options, modes", [
    ("tensor", [], ["row", "column", "slice"]), ("nested", ["--nested"], ["row", "column"])])
def test_simulated_designs(covey, model, options, modes):
    covey("simulate", model, "-n", 100, "-o", "data.h5", "--truth", "truth.csv")
    covey("matrix", "data.h5", "-o", "out", *options)
    for mode in modes:
        truth = "truth.csv" if mode == "row" else f"truth_{mode}s.csv"
        assert covey.score(f"out/{mode}_clusters.csv", truth)["ari"] > 0.95
    if options:
        assert [covey.summary()[mode]["mean_clusters"] for mode in modes] == [2, 5]


def test_eeg_gives_regions_and_stretches_of_time(covey, shared):
    covey("matrix", shared / "data/eeg.h5", "-o", "out")
    cluster = dict(zip(names(covey, "row"), labels(covey, "row")))
    assert 2 <= len(set(cluster.values())) <= 16
    assert cluster["FP1"] == cluster["FPZ"] == cluster["FP2"] != cluster["OZ"] == cluster["O1"] == cluster["O2"]
    times = labels(covey, "column")
    assert times == sorted(times) and 2 <= len(set(times)) <= 16


def test_a_large_mode_keeps_only_the_picture_of_its_covariance(covey):
    covey("simulate", "matrix", "-n", 10, "--shape", "1001,4", "-k", 2, "-o", "data.h5")
    covey("matrix", "data.h5", "-o", "out", "-k", 2, "--weights", "naive")
    with h5py.File(covey.folder / "out/result.h5") as result:
        assert "row/covariance" not in result and "row/heat_map" in result and "column/covariance" in result
