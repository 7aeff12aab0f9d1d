"""Data that are shared out among ranks or kept sparse: memory, counters and the largest runs."""
import h5py
import numpy as np
import scipy.sparse

from bench_cod import whole_run

N = 500


def memory_over_ranks(bench, model, p, clusters):
    data, truth = bench.simulate(model, "-n", N, "-p", p, "-k", clusters)
    for ranks in (1, 4, 8):
        run = bench.covey("cluster", data, ranks=ranks)
        bench.report(f"{model}, p={p:,}, {ranks} ranks: largest rank ({run.seconds:.0f} s)", run.largest_megabytes,
                     "MB", at_most=round(150 + 1.5 * 8 * N * p / 2**20 / ranks))
        bench.report("  adjusted Rand", bench.score(run.output / "clusters.csv", truth)["ari"])


def bench_shares_loadings(bench):
    memory_over_ranks(bench, "loadings", 200_000, 50)


def bench_shares_blocks(bench):
    memory_over_ranks(bench, "blocks", 50_000, 500)


def bench_shares_million(bench):
    files = bench.simulate("loadings", "-n", N, "-p", 1_000_000, "-k", 100)
    # F grows with the square of p.
    run = whole_run(bench, "no options", files, [], 2500 * bench.F(N, 20_000), None, None, ranks=2)
    bench.report("  largest rank", run.largest_megabytes, "MB", at_most=3584)


def bench_shares_square(bench):
    files = bench.simulate("loadings", "-n", 20_000, "-p", 20_000, "-k", 50)
    whole_run(bench, "factor", files, ["--method", "factor"], 10 * bench.F(2000, 20_000), 0.5, None, ranks=2)


def bench_shares_blocks_20000(bench):
    files, unit = bench.simulate("blocks", "-n", N, "-p", 20_000, "-k", 200), bench.F(N, 20_000)
    whole_run(bench, "no options", files, [], unit, 4, None, ranks=2)
    whole_run(bench, "factor", files, ["--method", "factor"], unit, 3, None, ranks=2)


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


def bench_sparse_small(bench):
    sparse_run(bench, 20_000, 4000)


def bench_sparse_large(bench):
    sparse_run(bench, 200_000, 20_000)
