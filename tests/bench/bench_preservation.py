"""`covey apply` against WGCNA's modulePreservation."""
import os
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

# Its time grows with each one, so the ratio to covey's 200 is a lower bound.
WGCNA_PERMUTATIONS = 10


def planted_cohorts(folder, n=100, p=5000, k=25):
    """Two cohorts; in the second the clusters range from gone to intact."""
    random = np.random.default_rng(1)
    labels = np.arange(p) % k
    loadings = random.uniform(0.5, 0.9, p)
    for name, kept in ("old", np.ones(k)), ("new", np.linspace(0, 1, k)):
        signal = loadings * kept[labels]
        values = random.normal(size=(n, k))[:, labels] * signal + random.normal(size=(n, p)) * np.sqrt(1 - signal**2)
        pd.DataFrame(values).add_prefix("g").to_csv(folder / f"{name}.csv", index=False)


def real_cohorts(folder, shared):
    """The first and the second half of the conditions under which B. subtilis was grown."""
    with h5py.File(shared / "data/genes/bsub.h5") as file:
        frame = pd.DataFrame(file["X"][:]).add_prefix("g")
    frame[:len(frame) // 2].to_csv(folder / "old.csv", index=False)
    frame[len(frame) // 2:].to_csv(folder / "new.csv", index=False)


def cpu_seconds(run):
    before = sum(os.times()[2:4])
    run()
    return sum(os.times()[2:4]) - before


def compare(bench):
    """The CPU seconds of covey and of WGCNA on one core, and their tables side by side."""
    bench.timed(bench.build / "covey", "cluster", "old.csv", "--method", "factor", "-k", 25, "-o", "fit", "--force")
    ours = cpu_seconds(lambda: bench.covey("apply", "fit", "new.csv", "--permutations", 200, threads=1))
    theirs = bench.timed("Rscript", Path(__file__).with_name("wgcna_preservation.R"), "old.csv", "new.csv",
                         "fit/clusters.csv", WGCNA_PERMUTATIONS, "wgcna.csv", threads=1)
    table = pd.read_csv(bench.folder / "out/preservation.csv")
    other = pd.read_csv(bench.folder / "wgcna.csv").query("cluster >= 1").astype({"cluster": int})
    return ours, float(theirs.stdout.split()[-1]), table.merge(other, on="cluster", suffixes=("", "_wgcna"))


def report_ranking(bench, name, table):
    bench.report(f"{name}: Spearman of z with Zsummary", table.z.corr(table.z_wgcna, "spearman"), at_least=0.8)
    bench.report(f"{name}: Spearman of cohesion with -medianRank", -table.cohesion.corr(table.median_rank, "spearman"))


def bench_preservation_speed(bench):
    planted_cohorts(bench.folder)
    ours, theirs, table = compare(bench)
    bench.report("p = 5,000: WGCNA's CPU time over covey's", theirs / ours, "x", at_least=50)
    report_ranking(bench, "planted", table)


def bench_preservation_ranking(bench):
    real_cohorts(bench.folder, bench.shared)
    report_ranking(bench, "bsub", compare(bench)[2])
