"""Arrays are read by the conventions of the programs that wrote them: netCDF, rhdf5, MATLAB, Cell Ranger."""
import gzip
import struct
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from written_files import NAMES, PLANTED, VALUES, capped_refusal, clusters, damage, halved, overwritten, read_back

COUNTS = np.random.default_rng(3).poisson(np.exp(VALUES))
BARCODES = [f"AAAC{i}-1" for i in range(200)]


@pytest.mark.parametrize("name, options, missing, named", [
    ("clean.npy", [], 0, False), ("float32_code.npy", ["--na=-999.9"], 4, False), ("missing_value.nc", [], 4, False),
    ("rhdf5_integer_na.h5", [], 4, True), ("unwritten_record.nc", [], 0, False), ("packed.nc", [], 0, False),
    ("rhdf5_names.h5", [], 0, True), ("names_in_cell.mat", [], 0, True), ("lzf.h5ad", [], 0, True),
    ("lzf.h5ad", ["--layer", "l"], 0, True), ("quote_in_description.gct", [], 0, True),
    ("sparse_with_text.mat", [], 0, True),
])
def test_shared_array(covey, shared, name, options, missing, named):
    assert clusters(covey, shared / "inputs/arrays" / name, *options) == PLANTED
    summary = covey.summary()
    assert (summary["n"], summary["input"]["missing_cells"]) == (200, missing)
    assert ([row["variable"] for row in covey.table("out/clusters.csv")] == NAMES) == named


def test_shared_packed_values(covey, shared):
    clean = np.load(shared / "inputs/arrays/clean.npy")
    assert np.allclose(read_back(covey, shared / "inputs/arrays/packed.nc")["X"], 280 + clean, rtol=0, atol=1e-3)


@pytest.mark.parametrize("name, options, genes", [
    ("cellranger_v2.h5", [], 12), ("cellranger_v2.h5", ["--dataset", "GRCh38"], 12), ("cellranger_v3.h5", [], 9),
    ("cellranger_v3.h5", ["--dataset", "matrix"], 9), ("cellranger_v3.h5", ["--feature-type", "all"], 12)])
def test_shared_cell_ranger(covey, shared, name, options, genes):
    read = read_back(covey, shared / "inputs/arrays" / name, *options)
    with h5py.File(shared / "inputs/arrays" / name) as file:
        (group,) = file.values()
        stored = scipy.sparse.csr_matrix(tuple(group[key][()] for key in ("data", "indices", "indptr"))).toarray()
    assert np.array_equal(read["X"], stored[:, :genes])
    assert read["variable_names"][:9] == NAMES[:9]
    assert ("3 features of type 'Antibody Capture'" in read["said"]) == (genes == 9)


@pytest.mark.parametrize("kind, code, marked", [("f4", -999.9, 1), ("f2", -999.9, 1), ("f4", 99999999, 1),
                                                ("f8", np.float32(-999.9), 1), ("i4", 1e8, 0)])
def test_codes_match_in_the_stored_precision(covey, kind, code, marked):
    values = VALUES.astype(kind)
    values[3, 4] = code
    np.save(covey.folder / "data.npy", values)
    assert np.isnan(read_back(covey, "data.npy", "--na=-999.9,99999999")["X"]).sum() == marked


@pytest.mark.parametrize("kind, attributes", [
    ("f4", {}), ("f8", {"missing_value": [-99.0, -98.0]}), ("i2", {}), ("u2", {}), ("i4", {}),
    ("i2", {"scale_factor": 0.01, "add_offset": 5.0, "missing_value": np.int16(-10400)}),
    ("f4", {"valid_range": np.float32([-50, 60])}), ("i2", {"valid_max": np.int16(20), "scale_factor": 2.0}),
    ("i1", {"_Unsigned": "true", "_FillValue": -1})])
def test_netcdf_is_read_as_its_library_reads_it(covey, kind, attributes):
    with netCDF4.Dataset(covey.folder / "data", "w") as file:
        for dimension, size in [("time", None), ("station", 12), ("ends", 2)]:
            file.createDimension(dimension, size)
        file.createVariable("time", "f8", "time").bounds = "time_bounds"
        file.createVariable("time_bounds", "f8", ("time", "ends"))[:] = np.ones((201, 2))
        file.createVariable("station", str, "station")[:] = np.array(NAMES)
        variable = file.createVariable("t", kind, ("time", "station"), fill_value=attributes.get("_FillValue"))
        variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
        variable[:200] = np.where(VALUES > 2.5, -99, 30 * VALUES)
        variable[200, 0] = 1
    with netCDF4.Dataset(covey.folder / "data") as file:
        expected = file["t"][:].astype(float).filled(np.nan)
    read = read_back(covey, "data")
    assert np.isnan(expected[200, 1:]).all()
    assert np.allclose(read["X"], expected, equal_nan=True)
    assert read["variable_names"] == NAMES


def test_netcdf_with_time_last_and_names_as_characters(covey):
    with netCDF4.Dataset(covey.folder / "data", "w") as file:
        for dimension, size in [("station", 12), ("time", 200), ("letters", 5)]:
            file.createDimension(dimension, size)
        file.createVariable("t", "f8", ("station", "time"))[:] = VALUES.T
        file.createVariable("name", "S1", ("station", "letters"))[:] = np.array(NAMES, "S5")[:, None].view("S1")
    assert np.array_equal(read_back(covey, "data")["X"], VALUES)
    assert read_back(covey, "data", "--names", "name")["variable_names"] == NAMES
    netCDF4.Dataset(covey.folder / "classic", "w", format="NETCDF3_CLASSIC").close()
    assert "nccopy" in covey.refuses("cluster", "classic", "-o", "out")


@pytest.mark.parametrize("samples", [200, 12])
def test_a_matrix_from_r_is_seen_as_in_r(covey, samples):
    values = VALUES[:samples]
    with h5py.File(covey.folder / "data", "w") as file:
        file["m"] = values.T
        file["m"].attrs["rhdf5-NA.OK"] = 1
    read = read_back(covey, "data")
    assert np.array_equal(read["X"], values) and "--variables-in columns" in read["said"]
    assert np.array_equal(read_back(covey, "data", "--variables-in", "columns")["X"], values.T)
    with h5py.File(covey.folder / "data", "a") as file:
        file["colnames"], file["rownames"] = NAMES, BARCODES[:samples]
    read = read_back(covey, "data")
    assert np.array_equal(read["X"], values) and read["variable_names"] == NAMES
    assert read_back(covey, "data", "--variables-in", "rows")["variable_names"] == BARCODES[:samples]


def test_lzf_on_two_ranks(covey):
    with h5py.File(covey.folder / "data", "w") as file:
        file.create_dataset("X", data=np.round(8 * VALUES), compression="lzf", chunks=(50, 12))
        assert file["X"].id.get_storage_size() < VALUES.nbytes / 2
    assert np.array_equal(read_back(covey, "data")["X"], np.round(8 * VALUES))
    assert clusters(covey, "data", ranks=2) == PLANTED


def test_quotes_in_gct_descriptions(covey):
    descriptions = ['"5 prime, thing', 'a "b', '3" end', '"quoted"', '"a" and "b"', '"'] * 2
    rows = ["\t".join([name, text, *map(str, row)]) for name, text, row in zip(NAMES, descriptions, VALUES.T)]
    (covey.folder / "data").write_text("\n".join(["#1.2", "12\t200", "\t".join(["Name", "About", *BARCODES]), *rows]))
    assert np.array_equal(read_back(covey, "data")["X"], VALUES)


GREEK = [f"α{i}" for i in range(12)]


@pytest.mark.parametrize("content, options, expected, names", [
    ({"A": VALUES, "rate": 250.0, "title": "text"}, [], VALUES, None),
    ({"A": VALUES.astype("f4"), "labels": np.array(GREEK, object)}, [], VALUES.astype("f4"), GREEK),
    ({"A": COUNTS.astype("u2").T, "variable_names": np.array(GREEK)}, [], COUNTS, GREEK),
    ({"A": scipy.sparse.csc_matrix(COUNTS * 1.0), "kinds": np.array(["a", "b"] * 6, object)}, [], COUNTS, None),
    ({"A": scipy.sparse.csc_matrix(COUNTS > 0)}, [], COUNTS > 0, None),
    ({"s": {"signal": VALUES, "channels": np.array(NAMES, object)}}, [], VALUES, NAMES),
    ({"s": {"a": COUNTS, "b": VALUES}, "id": np.arange(12)}, ["--dataset", "s.b", "--names", "id"], VALUES,
     [str(i) for i in range(12)]),
    ({"A": VALUES.reshape(200, 3, 4)}, [], VALUES.reshape(200, 3, 4), None),
])
@pytest.mark.parametrize("compressed", [pytest.param(False, marks=pytest.mark.full), True])
def test_matlab_5(covey, content, options, expected, names, compressed):
    scipy.io.savemat(covey.folder / "data.mat", content, do_compression=compressed)
    read = read_back(covey, "data.mat", *options)
    assert np.array_equal(read["X"], expected)
    assert read.get("variable_names") == names


def matlab_element(kind, content):
    return struct.pack("=2I", kind, len(content)) + content + bytes(-len(content) % 8)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_objects_beside_the_array_are_passed_over(covey, compressed):
    """A `string`, `table` or `datetime` is an opaque element, which SciPy cannot write."""
    scipy.io.savemat(covey.folder / "data.mat", {"A": VALUES})
    content = (covey.folder / "data.mat").read_bytes()
    words = [matlab_element(1, word) for word in (b"when", b"MCOS", b"datetime")]
    opaque = matlab_element(14, b"".join([matlab_element(6, struct.pack("=2I", 17, 0)), *words, content[128:]]))
    if compressed:
        opaque = struct.pack("=2I", 15, len(zlib.compress(opaque))) + zlib.compress(opaque)
    (covey.folder / "data.mat").write_bytes(content[:128] + opaque + content[128:] + opaque)
    assert np.array_equal(read_back(covey, "data.mat")["X"], VALUES)


def test_matio_and_parallel_hdf5_work_in_one_process(covey):
    scipy.io.savemat(covey.folder / "data.mat", {"X": VALUES})
    assert clusters(covey, "data.mat", ranks=3) == PLANTED
    with h5py.File(covey.folder / "out/result.h5") as file:
        assert list(file["tables/clusters/cluster"]) == list(map(int, PLANTED))


def with_rows(count):
    return lambda content: content.replace(struct.pack("=2i", 200, 12), struct.pack("=2i", count, 12))


@pytest.mark.parametrize("content, compressed, change, expected", [
    ({"A": VALUES}, False, halved, "ends within a variable"),
    ({"A": VALUES}, True, overwritten, "does not unpack"),
    ({"A": VALUES}, False, with_rows(2 * 10**9), "does not hold what it declares"),
    ({"A": VALUES, "b": VALUES[:, 0]}, False, with_rows(201), "does not hold what it declares"),
    ({"A": COUNTS.T, "n": np.array(["twelve chars"] * 200)}, False, with_rows(10**8), "does not hold what it declares"),
    ({"A": np.zeros((3000, 3000))}, True, bytes, "memory budget"),
    ({"A": scipy.sparse.csc_matrix((10**7, 1000))}, True, bytes, "--memory"),
    ({"A": VALUES, "B": VALUES.T}, False, bytes, "--dataset with one of 'A' (200 x 12), 'B' (12 x 200)"),
    ({"A": VALUES + 1j}, False, bytes, "complex"),
    ({"A": "text"}, False, bytes, "no numeric array"),
])
def test_bad_matlab_5(covey, content, compressed, change, expected):
    scipy.io.savemat(covey.folder / "data.mat", content, do_compression=compressed)
    assert expected in capped_refusal(covey, damage(covey.folder / "data.mat", change))


SQUARE = VALUES[:12] * (COUNTS[:12] > 0)


@pytest.mark.parametrize("matrix", [VALUES, COUNTS, SQUARE + SQUARE.T, SQUARE - SQUARE.T])
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix])
def test_matrix_market(covey, matrix, form):
    scipy.io.mmwrite(covey.folder / "data.mtx", form(matrix), comment="two\nlines", precision=17)
    assert np.array_equal(read_back(covey, "data.mtx")["X"], matrix)


def test_matrix_market_pattern_from_a_pipe(covey):
    scipy.io.mmwrite(covey.folder / "data.mtx", scipy.sparse.csr_matrix(COUNTS), field="pattern")
    read = read_back(covey, "-", "--variables-in", "rows", input=(covey.folder / "data.mtx").read_text())
    assert np.array_equal(read["X"], COUNTS.T > 0)


def write_cell_ranger(folder, version=3, prefix="", counts=COUNTS):
    folder.mkdir(parents=True, exist_ok=True)
    kinds = ["\tAntibody Capture" if i in (0, 5) else "\tGene Expression" for i in range(12)]
    scipy.io.mmwrite(folder / f"{prefix}matrix.mtx", scipy.sparse.csc_matrix(counts.T))
    (folder / f"{prefix}barcodes.tsv").write_text("\n".join(BARCODES))
    (folder / (prefix + ("features.tsv" if version == 3 else "genes.tsv"))).write_text(
        "".join(f"E{name}\t{name}{kind if version == 3 else ''}\n" for name, kind in zip(NAMES, kinds)))
    for path in list(folder.glob("*[xv]")) if version == 3 else []:
        damage(path, gzip.compress).rename(f"{path}.gz")


@pytest.mark.parametrize("version, folder, prefix, given", [
    (3, "a", "", "a"), (2, "a", "", "a"), (3, "run/outs/filtered_feature_bc_matrix", "", "run"),
    (3, "a", "GSM1_", "a/GSM1_matrix.mtx.gz")])
def test_cell_ranger_folder(covey, version, folder, prefix, given):
    write_cell_ranger(covey.folder / folder, version, prefix)
    genes = [i for i in range(12) if version == 2 or i not in (0, 5)]
    read = read_back(covey, given)
    assert np.array_equal(read["X"], COUNTS[:, genes])
    assert (read["variable_names"], read["sample_names"]) == ([NAMES[i] for i in genes], BARCODES)


def test_cell_ranger_counts_are_normalised_unasked(covey):
    """Unrelated genes in cells of unequal depth are all correlated."""
    random = np.random.default_rng(4)
    write_cell_ranger(covey.folder / "a", counts=random.poisson(20 * random.lognormal(size=(200, 1)), (200, 12)))
    options = ["--exclude", "g1"]
    unasked, asked = (read_back(covey, "a", *options, *more)["X"] for more in ([], ["--counts"]))
    assert np.array_equal(unasked, asked)
    assert np.corrcoef(unasked.T)[0, 1:].mean() < 0.2


def test_cell_ranger_features_are_chosen(covey):
    write_cell_ranger(covey.folder / "a")
    read = read_back(covey, "a", "--feature-type", "Antibody Capture", "--names", "id")
    assert read["variable_names"] == ["Eg0", "Eg5"]
    assert "'Antibody Capture', 'Gene Expression'" in covey.refuses("cluster", "a", "-o", "out", "--feature-type", "x")
    assert clusters(covey, "a", ranks=2) == clusters(covey, "a")
    (covey.folder / "a/barcodes.tsv").write_text("one\n")
    assert "lists 1 barcode, but the matrix has 200" in covey.refuses("cluster", "a", "-o", "other")
    (covey.folder / "a/features.tsv.gz").unlink()
    assert "has no features.tsv" in covey.refuses("cluster", "a", "-o", "other")
    write_cell_ranger(covey.folder / "a", prefix="b_")
    assert "several matrices" in covey.refuses("cluster", "a", "-o", "other")


@pytest.mark.parametrize("body, expected", [
    ("3 3 3\n1 1 1\n2 2 1\n", "declares 3 entries and holds 2"),
    ("3 3 1\n1 1 1\n2 2 1\n", "line 4: '2 2 1' is more than"),
    ("3 3 1\n0 1 1\n", "line 3: '0 1 1' does not give a row and a column"),
    ("3 3 1\n1 1 x\n", "lacks a number"),
    ("3 3 99999999999\n", "memory budget"),
    ("3 2000000000 1\n1 1 1\n", "beyond the limits"),
    ("1000000 100000 1\n1 1 1\n", "--memory"),
    ("", "truncated"),
])
def test_bad_matrix_market(covey, body, expected):
    (covey.folder / "data").write_text("%%MatrixMarket matrix coordinate real general\n" + body)
    assert expected in capped_refusal(covey, "data")
