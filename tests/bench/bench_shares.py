"""Data that are shared out among ranks or kept sparse: memory, counters and the largest runs."""
import shutil

import h5py
import numpy as np
import scipy.sparse

from bench_cod import whole_run

N = 500


def bench_shares_million(bench):
    files = bench.simulate("loadings", "-n", N, "-p", 1_000_000, "-k", 100)
    # F grows with the square of p.
    run = whole_run(bench, "no options", files, [], 2500 * bench.F(N, 20_000), None, None, ranks=2)
    bench.report("  largest rank", run.largest_megabytes, "MB", at_most=3584)


def bench_shares_square(bench):
    files = bench.simulate("loadings", "-n", 20_000, "-p", 20_000, "-k", 50)
    whole_run(bench, "factor", files, ["--method", "factor"], 10 * bench.F(2000, 20_000), 0.5, None, ranks=2)


def write_counts(folder, cells, genes, programs=20):
    """Counts of unequal depth in AnnData's layout, a twentieth of them above 0. Returns the files and their size."""
    random = np.random.default_rng(1)
    labels = np.arange(genes) % programs
    means = 0.035 * random.uniform(0.5, 1.5, genes)
    parts = []
    for _ in range(cells // 2000):
        activity = np.exp(random.normal(size=(2000, programs))) * random.uniform(0.5, 1.5, (2000, 1))
        # Drawing each cell's total and dealing it to the genes is the same as drawing every count.
        totals = random.poisson(activity * np.bincount(labels, means))
        rows, columns = [], []
        for program, members in enumerate(np.flatnonzero(labels == k) for k in range(programs)):
            rows.append(np.repeat(np.arange(2000), totals[:, program]))
            columns.append(random.choice(members, len(rows[-1]), p=means[members] / means[members].sum()))
        places = np.concatenate(rows), np.concatenate(columns)
        parts.append(scipy.sparse.csr_matrix((np.ones(len(places[0]), np.float32), places), (2000, genes)))
    counts = scipy.sparse.vstack(parts, "csr")
    data, truth = folder / "counts.h5ad", folder / "programs.csv"
    with h5py.File(data, "w") as file:
        file.attrs["encoding-type"] = "anndata"
        for axis, prefix, count in (("obs", "cell", cells), ("var", "V", genes)):
            file.create_group(axis).attrs["_index"] = "_index"
            file[axis]["_index"] = [f"{prefix}{number + 1}" for number in range(count)]
        stored = file.create_group("X")
        stored.attrs.update({"encoding-type": "csr_matrix", "shape": counts.shape})
        for name in ("data", "indices", "indptr"):
            stored[name] = getattr(counts, name)
    truth.write_text("variable,cluster\n" + "".join(f"V{gene + 1},{label + 1}\n" for gene, label in enumerate(labels)))
    return (data, truth), counts.nnz


def sparse_run(bench, cells, genes):
    files, filled = write_counts(bench.folder, cells, genes)
    stored = files[0].stat().st_size / 2**20
    bench.report(f"{cells:,} x {genes:,}: filled ({stored:.0f} MB)", 100 * filled / cells / genes, "%")
    unit = bench.F(2000, genes) * cells / 2000
    run = whole_run(bench, "--counts", files, ["--counts"], unit, None, round(150 + 2.5 * stored))
    bench.report("  time for each filled cell", 1e9 * run.seconds / filled, "ns")
    return files[0], run


def bench_sparse_small(bench):
    data, clustered = sparse_run(bench, 20_000, 4000)
    fit = shutil.copytree(clustered.output, bench.folder / "fit")
    applied = bench.covey("apply", fit, data)
    bench.report(f"apply to the same data ({applied.seconds:.1f} s): time", applied.seconds / clustered.seconds, "x")
    bench.report("  memory", applied.megabytes, "MB")


def bench_sparse_large(bench):
    sparse_run(bench, 200_000, 20_000)
