"""Files that cannot be read get exit status 2 and one message with the place and the remedy."""
import gzip
import io
import resource
import signal

import h5py
import numpy as np
import pytest

VALUES = np.random.default_rng(2).normal(size=(40, 5))
TABLE = "a,b,c,d,e\n" + "".join(",".join(f"{x:.4f}" for x in row) + "\n" for row in VALUES)


def hdf5(**datasets):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        for name, value in datasets.items():
            file.create_dataset(name, **(value if isinstance(value, dict) else {"data": value}))
    return buffer.getvalue()


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def with_unknown_filter():
    lzf, unknown = b"\0\x7d\x08\0", b"\0\x7e\x08\0"
    return hdf5(X={"data": np.ones((99, 99)), "compression": "lzf"}).replace(lzf, unknown)


def with_cell(value):
    values = VALUES.copy()
    values[38, 2] = value
    return values


FAULTS = {
    "empty": (b"", "is empty"),
    "truncated gzip": (gzip.compress(TABLE.encode())[:-20], "gzip data are truncated"),
    "truncated hdf5": (hdf5(X=VALUES)[:-300], "truncated"),
    "infinity in text": (TABLE + "1,2,-Inf,4,5\n", "line 42, column 3 ('c'): '-Inf' is infinite"),
    "infinity in hdf5": (hdf5(X=with_cell(np.inf)), "sample 39, variable 3 is infinite"),
    "overflow": (TABLE + "1,2,1e999,4,5\n", "is infinite"),
    "huge": (npy(with_cell(1e300)), "'V3' are too large"),
    "tiny": (npy(VALUES * 1e-100), "too small to compute with"),
    "header only": ("a,b,c\n", "no rows of numbers"),
    "one sample": ("a,b,c\n1,2,3\n", "1 sample"),
    "all constant": ("a,b,c\n1,2,3\n1,2,3\n", "no variable is left (3 constant)"),
    "short row": (TABLE + "1,2,3\n", "line 42: has 3 fields, but the table has 5"),
    "long row": (TABLE + "1,2,3,4,5,6\n", "line 42: has 6 fields"),
    "short first row": (TABLE.replace("\n", "\n1.5,2.5\n", 1), "line 2: has 2 fields"),
    "short header": (TABLE[2:], "--row-names yes"),
    "long header": ("y,z," + TABLE, "the header has 7 fields"),
    "word": (TABLE + "1,oops,3,4,5\n", "line 42, column 2 ('b'): 'oops' is not a number"),
    "word in the first row": (TABLE.replace("a,b,c,d,e", "1.5,oops,3.5,4.5,0.5"), "line 1, column 2"),
    "repeated header": (TABLE + TABLE, "line 42"),
    "open quote": (TABLE + '1,"2,3,4,5\n', "line 42: a quote is opened and never closed"),
    "doubtful comma": ("a\tb\tc\n1,234\t5\t6\n7\t8\t2,345\n", "--decimal comma"),
    "mixed decimal marks": (TABLE.replace(",", ";") + "1,5;2;3;4;5\n", "another decimal mark"),
    "odd utf-16": (TABLE.encode("utf-16")[:-1], "UTF-16"),
    "binary": (bytes(range(256)), "not a text table"),
    "truncated geo": ('!Series_title\t"x"\n!series_matrix_table_begin\nID\ta\tb\ng\t1\t2\nh\t3\t5\n', "truncated"),
    "truncated gct": ("#1.2\n3\t2\nName\tDescription\ta\tb\ng\t\t1\t2\n", "declares 3 rows, but the file has 1"),
    "truncated npy": (npy(VALUES)[:-1], "truncated"),
    "complex npy": (npy(VALUES + 1j), "astype(float)"),
    "vector": (npy(VALUES[0]), "1-dimensional"),
    "two arrays": (hdf5(A=VALUES, B=VALUES.T), "--dataset with one of 'A' (40 x 5), 'B' (5 x 40)"),
    "absent filter": (with_unknown_filter(), "is not installed"),
    "rds": (gzip.compress(b"X\n\0\0\0\3\0\4\2\2"), "write.csv(readRDS("),
    "declared too wide": (hdf5(X={"shape": (10, 10**12), "dtype": "f8", "chunks": (1, 8)}), "beyond the limits"),
    "never written": (hdf5(X={"shape": (10**9, 100), "dtype": "f8", "chunks": (1, 8)}), "never written"),
    "gct declared too long": ("#1.2\n999999999999\t2\n", "within the limit"),
}


def refusal(covey, content, *options, **how):
    (covey.folder / "data").write_bytes(content.encode() if isinstance(content, str) else content)
    message = covey.refuses("cluster", "data", "-o", "out", *options, **how)
    assert not (covey.folder / "out/clusters.csv").exists()
    return message


@pytest.mark.parametrize("fault", FAULTS)
def test_fault(covey, fault):
    content, expected = FAULTS[fault]
    assert expected in refusal(covey, content)


@pytest.mark.parametrize("fault", list(FAULTS)[:5])
def test_fault_on_three_ranks(covey, fault):
    content, expected = FAULTS[fault]
    assert expected in refusal(covey, content, ranks=3)


@pytest.mark.parametrize("path, expected, ranks", [(".", "is a folder", 1), (".", "is a folder", 2),
                                                   ("absent.csv", "No such file", 1)])
def test_not_a_file(covey, path, expected, ranks):
    assert expected in covey.refuses("cluster", path, "-o", "out", ranks=ranks)


@pytest.mark.parametrize("piece, copies, expected", [
    (b"1" * 2**20, 200, "longer than the limit"),
    (b"1," * 2**19, 12, "5000000 fields"),
    (b"1,2,3,4\n" * 2**17, 2000, "judging by the first"),
], ids=["long line", "many fields", "many rows"])
def test_limits(covey, piece, copies, expected):
    assert expected in refusal(covey, gzip.compress(piece) * copies, "--memory", "200M")


def test_convert_leaves_nothing_on_a_full_disk(covey):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**24, 2**24))

    np.save(covey.folder / "data.npy", np.ones((30000, 100), "i1"))
    done = covey("convert", "data.npy", "-o", "big.h5", status=1, preexec_fn=limit_file_size, restore_signals=False)
    assert "cannot write" in done.stderr
    assert not list(covey.folder.glob("big.h5*"))
