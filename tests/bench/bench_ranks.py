"""Many ranks on few cores, by the rank meter of the test data, and one rank against F and FAISS."""
import json
import shutil
import sys

import h5py
import numpy as np

N = 500


def write_modules(folder, p, programs=20):
    """Broad programs over modules of ten, which hold two thirds of the variables."""
    random = np.random.default_rng(1)
    members = random.permutation(p)[:p // 15 * 10]
    labels = np.zeros(p, int)
    labels[members] = 1 + np.arange(len(members)) // 10
    program, loadings = random.integers(programs, size=p), random.uniform(0.6, 1.4, (2, p))
    data, truth = folder / "modules.h5", folder / "modules.csv"
    with h5py.File(data, "w") as file:
        values = file.create_dataset("X", (N, p), float)
        for row in range(N):
            activity = np.append(0, random.normal(size=labels.max()))
            values[row] = (random.normal(size=p) + 0.4 * loadings[0] * random.normal(size=programs)[program] +
                           loadings[1] * activity[labels])
    truth.write_text("variable,cluster\n" + "".join(f"V{a + 1},{label}\n" for a, label in enumerate(labels)))
    return data, truth


def data_of(bench, model, p):
    if model == "modules":
        return write_modules(bench.folder, p)
    return bench.simulate(model, "-n", N, "-p", p, "-k", 50 if model == "loadings" else p // 100)


def metered(bench, data, ranks):
    """The meter's figures for a run with no options, and its clusters."""
    output = bench.folder / "out"
    shutil.rmtree(output, ignore_errors=True)
    command = [bench.build / "covey", "cluster", data, "-o", output, "--quiet", "--memory", "8G"]
    run = bench.timed(sys.executable, bench.shared / "tools" / "rank-meter", ranks, *command, threads=1)
    return json.loads(run.stdout), (output / "clusters.csv").read_bytes()


def scaling(bench, model, p, rank_counts, targets):
    """Returns the seconds on the critical path for each number of ranks."""
    data, truth = data_of(bench, model, p)
    megabytes = 8 * N * p / 2**20
    one, clusters = metered(bench, data, 1)
    bench.report(f"{model}, p={p:,}, one rank ({one['path']:.1f} s): adjusted Rand",
                 bench.score(bench.folder / "out" / "clusters.csv", truth)["ari"])
    paths = {1: one["path"]}
    for ranks in rank_counts:
        many, same = metered(bench, data, ranks)
        assert same == clusters
        paths[ranks] = many["path"]
        is_judged = ranks in targets
        bench.report(f"  {ranks} ranks: speed-up", one["path"] / many["path"], "x", at_least=targets.get(ranks))
        bench.report("    received by a rank", many["received_mb"] / megabytes, "D",
                     at_most=(0.25 if model == "loadings" else 1.5) if is_judged else None)
        bench.report("    largest rank", many["memory_mb"], "MB",
                     at_most=round(110 + 3 * megabytes / ranks) if is_judged else None)
    return paths


def bench_ranks_16(bench):
    for model, p in (("loadings", 100_000), ("blocks", 30_000), ("modules", 30_000)):
        scaling(bench, model, p, [16], {16: 12})


def bench_ranks_bytes(bench):
    """With so few samples, a rank's memory grows by what it holds for all variables."""
    samples, ranks, sizes = 16, 4, (200_000, 600_000)
    first, others = [], []
    for p in sizes:
        data, _ = bench.simulate("loadings", "-n", samples, "-p", p, "-k", 3)
        run = bench.covey("cluster", data, "-k", 3, ranks=ranks, threads=1)
        first.append(run.largest_megabytes)
        others.append((run.megabytes - run.largest_megabytes) / (ranks - 1))
    for name, (small, large) in (("the first rank", first), ("another rank", others)):
        held = (large - small) * 2**20 / (sizes[1] - sizes[0]) - 3 * 8 * samples / ranks
        bench.report(f"{name}, for each variable, beyond 3 D / R", held, "bytes", at_most=50)


def bench_ranks_64(bench):
    for model in ("loadings", "blocks"):
        scaling(bench, model, 100_000, [64], {64: 40})


def bench_ranks_projection(bench):
    """Fits seconds = serial + shared / ranks to two runs, checks it on two others, and carries it to 1,000 ranks."""
    paths = scaling(bench, "modules", 100_000, [8, 16, 64], {64: 40})
    shared = (paths[1] - paths[16]) / (1 - 1 / 16)
    serial = paths[1] - shared
    bench.report("work that is not divided", 100 * serial / paths[1], "%")
    for ranks in (8, 64):
        bench.report(f"model / measured time on {ranks} ranks", (serial + shared / ranks) / paths[ranks])
    bench.report("projected speed-up on 1,000 ranks", paths[1] / (serial + shared / 1000), "x")


def bench_ranks_200000(bench):
    data, _ = write_modules(bench.folder, 200_000)
    run = bench.covey("cluster", data, "--level", "modules", ranks=2)
    bench.report(f"two ranks ({run.seconds:.0f} s)", run.seconds / (100 * bench.F(N, 20_000)), "F")
    bench.report("  largest rank", run.largest_megabytes, "MB")
    bench.report("  modules, of 13,333", run.summary["k"])


def bench_ranks_one(bench):
    """One rank with all the cores."""
    p = 20_000
    unit = bench.F(N, p)

    def time_of(name, data, *arguments, at_most):
        run = bench.covey("cluster", data, *arguments, repeats=3)
        bench.report(f"{name} ({run.seconds:.2f} s)", run.seconds / unit, "F", at_most=at_most)
        return run

    data, _ = data_of(bench, "blocks", p)
    time_of("blocks, no options", data, at_most=2)
    time_of("  cod, tuned", data, "--method", "cod", at_most=3)
    time_of("  cod at a threshold of 0.26", data, "--method", "cod", "--alpha", 0.26, at_most=0.9)
    time_of("  factor", data, "--method", "factor", at_most=1)
    data, _ = data_of(bench, "modules", p)
    time_of("modules, no options", data, at_most=1.2)
    sweep = min(bench.program("pair_sweep", N, p, bench.cores)["seconds"] for _ in range(3))
    bench.report(f"the sweep for 16 neighbours of each variable ({sweep:.2f} s)", sweep / unit, "F")
    search = (f"import faiss, numpy, time; x = numpy.random.default_rng(1).normal(size=({p}, {N})).astype('f'); "
              f"index = faiss.IndexFlatIP({N}); index.add(x); start = time.perf_counter(); index.search(x, 17); "
              "print(time.perf_counter() - start)")
    peer = min(float(bench.timed(sys.executable, "-c", search).stdout) for _ in range(3))
    bench.report(f"  FAISS's exact search for them ({peer:.2f} s)", peer / unit, "F")
    np.save(bench.folder / "copies.npy", np.tile(np.random.default_rng(1).normal(size=(300, 200)), 100))
    by_factor = bench.covey("cluster", "copies.npy", "--method", "factor").seconds
    bench.report("200 columns repeated 100 times: no options against factor",
                 bench.covey("cluster", "copies.npy").seconds / by_factor, "x")
