"""Speed of `covey graph`: one joint fit beside an eigendecomposition, and the graphical lasso beside R's."""
import resource
import shutil

import h5py
import numpy as np

R_GLASSO = """
arguments <- commandArgs(TRUE)
p <- as.integer(arguments[1])
s <- matrix(readBin("correlation.bin", "double", p * p), p)
seconds <- system.time(fit <- glasso::glasso(s, as.numeric(arguments[2]), penalize.diagonal = FALSE))
writeBin(as.vector((fit$wi + t(fit$wi)) / 2), "precision.bin")
cat(seconds[["elapsed"]], seconds[["user.self"]] + seconds[["sys.self"]])
"""


def processor_seconds(bench, *arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    bench.covey("graph", *arguments, "--no-report", threads=1)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def bench_graph_fit(bench):
    data, _ = bench.simulate("comggl", "-n", 1000, "-p", 500, "-k", 10)
    yardstick = bench.E(500)
    run = bench.covey("graph", data, "--lambda1", 0.05, "--lambda2", 0.5, "--lambda3", 0.05, "--no-report", repeats=2)
    assert run.summary["converged"]
    bench.report("one joint fit, p=500, K estimated, whole run", run.seconds / yardstick, "E", at_most=80)
    bench.report("the same data, all penalties by cross-validation", processor_seconds(bench, data), "processor s")


def bench_graph_glasso(bench):
    if shutil.which("Rscript") is None:
        print("  skipped: needs R and its glasso package")
        return
    (bench.folder / "glasso.R").write_text(R_GLASSO)
    for model, penalty in (("comggl", 0.05), ("comggl", 0.1), ("blocks", 0.3)):
        data, _ = bench.simulate(model, "-n", 1000, "-p", 1000, "-k", 20)
        with h5py.File(data) as file:
            np.corrcoef(file["X"][:], rowvar=False).tofile(bench.folder / "correlation.bin")
        peer, peer_processor = map(float, bench.timed("Rscript", "glasso.R", 1000, penalty, threads=1).stdout.split())
        fit = bench.program("precision_fit", "correlation.bin", 1000, penalty, "precision.bin", threads=1)
        assert fit["residual"] <= fit["other_residual"]
        name = f"{model}, p=1000, lambda1={penalty}"
        bench.report(f"{name}: R glasso", peer, "s")
        bench.report(f"{name}: solver, equal residual", fit["seconds"] / peer, "x R", at_most=1)
        whole = processor_seconds(bench, data, "--lambda1", penalty, "--lambda2", 0, "--lambda3", 0,
                                  "--tolerance", fit["other_residual"])
        bench.report(f"{name}: whole run with communities, processor time", whole / peer_processor, "x R")
