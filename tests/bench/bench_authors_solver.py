"""What the solver of PECOK's authors does to the recovery rates that docs/reproduction/cod-pecok.md discusses."""
import h5py
import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.linalg import eigh
from threadpoolctl import threadpool_limits

DRAWS, P, K = 30, 200, 10


def consensus_admm(cost, row_share):
    """ADMM over three copies, with the defaults of github.com/martinroyer/pecok.

    That package's affine step removes half of each row sum's error; `row_share` 1 makes it a projection.
    """
    step, limit, tolerance = 5, 1000, 1e-4
    cost = (cost / np.linalg.norm(cost)).astype("f")
    identity = np.eye(P, dtype="f")

    def affine(matrix):
        rows, trace = matrix.sum(axis=1) - 1, np.trace(matrix) - K
        total = (rows.sum() - trace) / (2 * (P - 1))
        shifts = row_share * (rows - total - (trace - 2 * total) / P) / P
        return matrix - shifts - shifts[:, None] - identity * float(trace - 2 * shifts.sum()) / P

    def semidefinite(matrix):
        values, vectors = eigh(matrix, driver="evd", check_finite=False)
        factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        return factor @ factor.T

    mean, duals = identity, np.zeros((3, P, P), "f")
    for _ in range(limit):
        copies = np.stack([affine(mean - duals[0] + cost / step), np.maximum(mean - duals[1], 0),
                           semidefinite(mean - duals[2])])
        previous, mean = mean, copies.mean(axis=0)
        duals += copies - mean
        size = np.linalg.norm(mean)
        if (np.linalg.norm(copies - mean) <= tolerance * size
                and step * np.linalg.norm(mean - previous) <= tolerance * (P ** 0.5 + 2 * size)):
            break
    return copies[2]


def is_exact(labels, truth):
    return np.array_equal(labels[:, None] == labels, truth[:, None] == truth)


def one_draw(bench, model, n, noise, seed, row_shares):
    """Whether covey recovers the clusters, and then Ward's linkage on the result of each ADMM."""
    data, truth = bench.simulate(model, "-n", n, "-p", P, "-k", K, "--seed", seed)
    run = bench.covey("cluster", data, "--method", "pecok", "-k", K, "--noise", noise, "--no-report", threads=1)
    with h5py.File(data) as source, h5py.File(run.output / "result.h5") as result:
        cost = np.cov(source["X"][()].T, bias=True) - np.diag(result["noise_variances"][()])
    truth, own = (np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
                  for path in (truth, run.output / "clusters.csv"))
    found = [fcluster(linkage(consensus_admm(cost, share), "ward"), K, "maxclust") for share in row_shares]
    return [is_exact(labels, truth) for labels in (own, *found)]


def bench_authors_solver(bench):
    names = ("covey", "the authors' ADMM", "the same with a true projection")
    for model, n, noise, row_shares in [("m1s", 900, "exact", (0.5, 1)), ("m1", 300, "none", (0.5, 1)),
                                        ("m1", 300, "exact", (0.5,))]:
        with threadpool_limits(1):
            draws = [one_draw(bench, model, n, noise, seed, row_shares) for seed in range(1, DRAWS + 1)]
        for name, exact in zip(names, np.sum(draws, axis=0)):
            bench.report(f"{model}, n={n}, --noise {noise}: {name}", exact, f"of {DRAWS}")
