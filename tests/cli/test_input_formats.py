"""One small table in every form that covey reads. `covey convert` shows what was read."""
import fcntl
import gzip
import io
import os
import subprocess

import h5py
import numpy as np
import pytest
import scipy.sparse

NAMES = ["Größe", "b", "c", "d"]
SAMPLES = [f"s{i}" for i in range(9)]
VALUES = np.round(np.random.default_rng(1).normal(size=(9, 4)) * [1, 2000, 1, 1], 2)


def lines(separator=",", number=str, header=NAMES, names=None, values=VALUES):
    rows = [[number(float(x)) for x in row] for row in values]
    if names is not None:
        rows = [[str(name), *row] for name, row in zip(names, rows)]
    return "".join(separator.join(row) + "\n" for row in ([header] if header else []) + rows)


def quoted(words):
    return [f'"{word}"' for word in words]


def german(x):
    return f"{x:,}".translate(str.maketrans(",.", ".,"))


def converted(covey, content, *options, **how):
    if content is not None:
        (covey.folder / "data").write_bytes(content.encode() if isinstance(content, str) else content)
    covey("convert", "-" if "input" in how else "data", "-o", "read.h5", "--force", *options, **how)
    with h5py.File(covey.folder / "read.h5") as file:
        return {key: list(file[key].asstr()) if key.endswith("names") else file[key][()] for key in file}


PLAIN = lines()
HEAD, BODY = PLAIN.split("\n", 1)
GENES = lines("\t", header=None, names=NAMES, values=VALUES.T)
TABLES = {
    "commas": PLAIN,
    "tabs": lines("\t"),
    "bars": lines("|"),
    "aligned": lines("  ", lambda x: f"{x:10}"),
    "semicolons and decimal commas": lines(";", lambda x: str(x).replace(".", ",")),
    "thousands points": lines(";", german),
    "thousands commas": lines(number=lambda x: f'"{x:,}"'),
    "thousands spaces": lines(";", lambda x: german(x).replace(".", "\u00a0")),
    "spaces after commas": lines(", "),
    "all quoted": lines(number=lambda x: f'"{x}"', header=quoted(NAMES)),
    "exponents": lines(number=lambda x: f"{x:+.9E}"),
    "fortran": lines(" ", lambda x: f"{x:.9E}".replace("E", "D")),
    "typographic minus": PLAIN.replace("-", "\u2212"),
    "accountant": lines("\t", lambda x: f"(${-x})" if x < 0 else f"${x}"),
    "write.csv": lines(header=quoted(["", *NAMES]), names=quoted(range(61, 70))),
    "write.table": lines(" ", header=quoted(NAMES), names=quoted(range(1, 10))),
    "pandas index": lines(header=["", *NAMES], names=range(9)),
    "dates": lines(header=["when", *NAMES], names=[f"2024-01-0{i} 10:00" for i in range(1, 10)]),
    "serial dates": lines(header=["Date", *NAMES], names=range(45000, 45009)),
    "identifiers": lines(header=["subject_id", *NAMES], names=[7, 3, 99, 12, 5, 8, 41, 2, 6]),
    "names with #": lines(header=["name", *NAMES], names=["a", *(f"#{i}" for i in range(8))]),
    "totals": lines(header=["name", *NAMES], names=SAMPLES) + "Total,1,2,3,4\n",
    "title": "My data, 2024\n\n" + PLAIN,
    "padded title": "My data,,,\nRows,9,,\n,,,\n" + PLAIN,
    "groups and units": "left,,right,\n" + HEAD + "\nkg,kg,m,m\n" + BODY,
    "dashes for units": HEAD + "\n-,-,-,-\n" + BODY,
    "comments": '# 5" disks, "raw\n' + PLAIN.replace("\n", "\n#1,2,3,4\n", 3),
    "savetxt": "# " + PLAIN,
    "sep line": "sep=;\n" + lines(";"),
    "blank rows": PLAIN.replace("\n", "\n\n  \n,,,\n"),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "trailing commas below the header": HEAD + "\n" + BODY.replace("\n", ",\n"),
    "no last line end": PLAIN.rstrip(),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": lines("\t").encode("utf-16"),
    "utf-16 big-endian unmarked": PLAIN.encode("utf-16-be"),
    "windows-1252": PLAIN.encode("cp1252"),
    "gzip of two members": gzip.compress(PLAIN[:70].encode()) + gzip.compress(PLAIN[70:].encode()),
    "geo": '!Series_title\t"5" x"\n!series_matrix_table_begin\n' + "\t".join(quoted(["ID_REF", *SAMPLES])) + "\n"
           + GENES + "!series_matrix_table_end\n",
    "gct 1.2": "#1.2\n4\t9\n" + lines("\t", header=["Name", "Description", *SAMPLES], values=VALUES.T,
                                      names=[name + "\t7" for name in NAMES]),
    "gct 1.3": "#1.3\n4\t9\t0\t1\n" + "\t".join(["id", *SAMPLES]) + "\ndose" + "\t1" * 9 + "\n" + GENES,
}


@pytest.mark.parametrize("form", TABLES)
def test_table(covey, form):
    read = converted(covey, TABLES[form])
    assert read["variable_names"] == NAMES
    assert np.array_equal(read["X"], VALUES)


@pytest.mark.parametrize("text, names", [
    (BODY, None),
    (lines(header=None, names=SAMPLES), None),
    (lines(header=list("0123")), list("0123")),
    (lines(header=["gene", "7157", "672", "1956", "348"], names=SAMPLES), ["7157", "672", "1956", "348"]),
    (lines(header=quoted(["1.5", "0.5", "2.5", "2"])), ["1.5", "0.5", "2.5", "2"]),
    (lines(header=["NA", "Inf", "c", '"a,""b"""']), ["NA", "Inf", "c", 'a,"b"']),
    (lines(" ", header=[r'"say \"hi\""', '"two\nlines"', "c", "d"]), ['say "hi"', "two\nlines", "c", "d"]),
])
def test_header(covey, text, names):
    read = converted(covey, text)
    assert read.get("variable_names") == names
    assert np.array_equal(read["X"], VALUES)


def test_variables_in_rows_from_a_pipe(covey):
    read = converted(covey, None, "--variables-in", "rows", input="\t".join(SAMPLES) + "\n" + GENES)
    assert (read["variable_names"], read["sample_names"]) == (NAMES, SAMPLES)
    assert np.array_equal(read["X"], VALUES)


def test_missing_spellings(covey):
    spellings = ["", "NA", "NaN", "n/a", "null", "None", ".", "?", "#N/A", "#DIV/0!", "<NA>", "-999.0", "<LOD"]
    read = converted(covey, PLAIN + "".join(f"{word},1,2,3\n" for word in spellings), "--na", "-999,<LOD")
    assert np.isnan(read["X"][:, 0]).tolist() == [False] * 9 + [True] * len(spellings)


def test_a_flag_called_case_is_a_variable(covey):
    read = converted(covey, lines(header=["case", *NAMES], names=[0, 1, 1] * 3))
    assert read["variable_names"] == ["case", *NAMES]


def test_a_decaying_first_row_is_no_header(covey):
    correlations = 0.8 ** np.abs(np.subtract.outer(np.arange(9), np.arange(9)))
    assert np.array_equal(converted(covey, lines(header=None, values=correlations))["X"], correlations)


def npy(array, version=None):
    buffer = io.BytesIO()
    np.lib.format.write_array(buffer, array, version)
    return buffer.getvalue()


@pytest.mark.parametrize("kind, order, version", [("<f8", "C", (1, 0)), (">f4", "F", (2, 0)), ("<f2", "C", (3, 0)),
                                                  (">i2", "C", None), ("<i8", "F", None), ("?", "C", None)])
def test_npy(covey, kind, order, version):
    array = np.array(VALUES, dtype=kind, order=order)
    assert np.array_equal(converted(covey, npy(array, version))["X"], array)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("samples_last", [False, True])
def test_tensor_samples(covey, order, samples_last):
    array = np.arange(120.0).reshape(5, 2, 3, 4)
    stored = np.array(np.moveaxis(array, 0, -1) if samples_last else array, order=order)
    read = converted(covey, gzip.compress(npy(stored)), "--variables-in", "rows" if samples_last else "columns")
    assert np.array_equal(read["X"], array)


@pytest.mark.parametrize("kind, transposed, storage", [
    ("f8", False, {}), (">f4", True, {"chunks": (2, 3), "compression": "gzip", "shuffle": True}), ("i2", False, {}),
    ("f2", False, {}), ("?", False, {})])
def test_hdf5(covey, kind, transposed, storage):
    array = VALUES.astype(kind)
    with h5py.File(covey.folder / "data", "w") as file:
        file.create_dataset("scan/signal", data=array.T if transposed else array, **storage)
        file["scan/variable_names"] = np.array([name.encode() for name in NAMES])
    read = converted(covey, None)
    assert read["variable_names"] == NAMES
    assert np.array_equal(read["X"], array)


@pytest.mark.parametrize("name, ranks", [("plain.h5", 1), ("plain.h5", 2), ("virtual.h5", 2)])
def test_hdf5_is_read_from_a_read_only_folder_while_another_program_locks_it(covey, name, ranks):
    folder = covey.folder / "archive"
    folder.mkdir()
    random = np.random.default_rng(1)
    values = np.tile(random.normal(size=(200, 2)), 3) + 0.3 * random.normal(size=(200, 6))
    with h5py.File(folder / "plain.h5", "w") as plain, h5py.File(folder / "virtual.h5", "w") as virtual:
        plain["X"] = values
        layout = h5py.VirtualLayout(values.shape, values.dtype)
        layout[:] = h5py.VirtualSource(plain["X"])
        virtual.create_virtual_dataset("X", layout)
    for path in [*folder.iterdir(), folder]:
        path.chmod(0o555)
    # Without this capability, permissions bind root too.
    bound = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    assert subprocess.run([*bound, "test", "!", "-w", folder]).returncode == 0
    with open(folder / name) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        subprocess.run([*bound, *covey.command("cluster", folder / name, "-o", "out", "-k", 2, ranks=ranks)],
                       cwd=covey.folder, check=True, timeout=60)
    assert [row["cluster"] for row in covey.table("out/clusters.csv")] == ["1", "2"] * 3


@pytest.mark.parametrize("form", ["geo", "gct 1.2"])
def test_an_annotated_table_is_not_taken_for_a_long_one(covey, form):
    (covey.folder / "data").write_text(TABLES[form])
    assert "the data have two dimensions" in covey.refuses("matrix", "data", "-o", "out")


def test_matlab_arrays_are_column_major(covey):
    array = np.arange(60.0).reshape(5, 3, 4)
    with h5py.File(covey.folder / "data", "w", userblock_size=512) as file:
        file["A"] = array.T
        file["A"].attrs["MATLAB_class"] = np.bytes_("double")
    assert np.array_equal(converted(covey, None)["X"], array)


def write_compressed_rows(group, matrix):
    rows, columns = np.nonzero(matrix)
    group["data"], group["indices"] = matrix[rows, columns], columns
    group["indptr"] = np.searchsorted(rows, np.arange(len(matrix) + 1))


COUNTS = np.maximum(VALUES, 0)


@pytest.mark.parametrize("layer, expected, names", [("", VALUES, NAMES), ("csr", COUNTS, NAMES), ("csc", COUNTS, NAMES),
                                                    ("raw", VALUES[:, :3], ["x", "y", "z"])])
def test_anndata(covey, layer, expected, names):
    with h5py.File(covey.folder / "data", "w") as file:
        file["X"], file["raw/X"] = VALUES, VALUES[:, :3]
        file["var/genes"], file["raw/var/_index"] = NAMES, ["x", "y", "z"]
        file["obs/_index/values"], file["obs/_index/mask"] = SAMPLES, np.zeros(9, bool)
        file["var"].attrs["_index"] = "genes"
        for encoding, stored in [("csr", COUNTS), ("csc", COUNTS.T)]:
            group = file.create_group("layers/" + encoding)
            group.attrs.update({"encoding-type": encoding + "_matrix", "shape": COUNTS.shape})
            write_compressed_rows(group, stored)
    read = converted(covey, None, *(["--layer", layer] if layer else []))
    assert (read["variable_names"], read["sample_names"]) == (names, SAMPLES)
    assert np.array_equal(read["X"], expected)


def test_cell_ranger(covey):
    with h5py.File(covey.folder / "data", "w") as file:
        file["matrix/barcodes"], file["matrix/features/name"], file["matrix/shape"] = SAMPLES, NAMES, [4, 9]
        write_compressed_rows(file["matrix"], COUNTS)
    read = converted(covey, None)
    assert (read["variable_names"], read["sample_names"]) == (NAMES, SAMPLES)
    assert np.array_equal(read["X"], COUNTS)


@pytest.mark.parametrize("name, options, shape, missing, first_name, first_value", [
    ("bfi_write_csv.csv", [], (2800, 25), 508, "A1", 2),
    ("gse14308_expression_matrix.tsv", ["--variables-in", "rows"], (12, 10000), 0, "20090", 16.4019424616429),
    ("test_p100.gct", [], (96, 96), 1, "10011_DYRK_Y321_IYQY[+80]IQSR", 0.918157217057044),
    ("fmri_timeseries.csv", [], (250, 31), 0, "WM", 10125.9),
])
def test_public_tables(covey, shared, name, options, shape, missing, first_name, first_value):
    read = converted(covey, (shared / "inputs" / name).read_bytes(), *options)
    assert (read["X"].shape, np.isnan(read["X"]).sum()) == (shape, missing)
    assert (read["variable_names"][0], read["X"][0, 0]) == (first_name, first_value)


def test_public_questionnaire_has_the_known_complete_rows(covey, shared):
    read = converted(covey, (shared / "inputs/bfi_write_csv.csv").read_bytes(), "--missing", "drop-samples")
    assert np.allclose(read["X"], np.loadtxt(shared / "data/bfi.csv", delimiter=",", skiprows=1), rtol=0, atol=1e-12)


def test_public_geo_series(covey, shared):
    missing = np.isnan(converted(covey, (shared / "inputs/GSE53384-GPL15829_series_matrix.txt.gz").read_bytes())["X"])
    assert (missing.shape, missing.all(0).sum(), (~missing).all(0).sum()) == ((35, 1364), 459, 271)
    assert "table is empty" in covey.refuses("convert", shared / "inputs/GSE99709_series_matrix.txt.gz", "-o", "x.h5")


def test_public_anndata(covey, shared):
    path = shared / "inputs/10x_pbmc68k_reduced.h5ad"
    with h5py.File(path) as file:
        read = converted(covey, path.read_bytes())
        assert read["variable_names"] == list(file["var/index"].asstr())
        assert np.array_equal(read["X"], file["X"][()])
        raw = converted(covey, None, "--layer", "raw")["X"]
        expected = scipy.sparse.csr_matrix(tuple(file["raw/X"][key][()] for key in ("data", "indices", "indptr")))
        assert np.array_equal(raw, expected.toarray())


def test_public_matrix_samples(covey, shared):
    read = converted(covey, (shared / "data/eeg.h5").read_bytes())
    with h5py.File(shared / "data/eeg.h5") as file:
        assert read["row_names"] == list(file["row_names"].asstr())
        assert np.array_equal(read["X"], file["X"][()])
