"""COD and CORD: kernels, peers, and whole runs from HDF5."""
import re

COD = ["--method", "cod", "--no-report"]
# Above the distances inside a `blocks` or `m1` cluster that the "or" rule needs at n = 500, and under those between.
FIXED = [*COD, "--alpha", 0.26]


def bench_cod_kernel(bench):
    rates = bench.program("cod_speed", "kernel", threads=1, repeats=3)
    bench.report("kernel in cache, one core", rates["in_cache"] / 1e9, "G/s")
    bench.report("all pairs at p=4000, share of that", rates["all_pairs"] / rates["in_cache"], at_least=0.7)


def bench_cod_plain_loop(bench):
    seconds = bench.program("cod_speed", "plain", threads=1)
    bench.report("p=5000: whole method against the plain loop", seconds["plain"] / seconds["tuned"], "x", at_least=30)


def bench_cod_kendall(bench):
    script = "x <- matrix(rnorm(500 * 800), 500); cat(system.time(pcaPP::cor.fk(x))[['elapsed']])"
    peer = float(bench.timed("Rscript", "-e", script, threads=1).stdout)
    own = bench.program("cod_speed", "kendall", threads=1)["seconds"]
    bench.report("n=500, p=800 against pcaPP::cor.fk", peer / own, "x", at_least=20)


def seconds_after(words, plan):
    time, unit = re.search(words + r" ([\d.]+) (s|min|h)", plan).groups()
    return float(time) * {"s": 1, "min": 60, "h": 3600}[unit]


def whole_run(bench, name, files, arguments, unit, times, megabytes, **how):
    """Reports time, memory and recovery, and how far the plan's estimates were from them."""
    data, truth = files
    plan = bench.timed(bench.build / "covey", "cluster", data, *arguments, "--dry-run", **{**how, "repeats": 1}).stdout
    run = bench.covey("cluster", data, *arguments, **how)
    memory, memory_unit = re.search(r"Memory: +([\d.]+)([MG])", plan).groups()
    planned_bytes = float(memory) * {"M": 2**20, "G": 2**30}[memory_unit]
    bench.report(f"{name}: time ({run.seconds:.1f} s)", run.seconds / unit, "F", at_most=times)
    bench.report("  memory of all ranks", run.megabytes, "MB", at_most=megabytes)
    bench.report("  adjusted Rand", bench.score(run.output / "clusters.csv", truth)["ari"])
    bench.report("  planned / measured memory", planned_bytes / run.summary["resources"]["peak_memory_bytes"])
    bench.report("  planned / measured time", seconds_after("about", plan) / run.seconds)
    return run


def blocks(bench, p):
    return bench.simulate("blocks", "-n", 500, "-p", p, "-k", p // 100), bench.F(500, p)


def bench_cod_10000(bench):
    files, unit = blocks(bench, 10_000)
    whole_run(bench, "blocks, fixed threshold", files, FIXED, unit, None, None, ranks=2, repeats=3)
    files = bench.simulate("m1", "-n", 500, "-p", 10_000, "-k", 10)
    whole_run(bench, "m1, K=10, fixed threshold", files, FIXED, unit, 8, 2048, ranks=2, repeats=2)


def bench_cod_unprunable(bench):
    """Two huge clusters, whose close pairs alone would take 1.3 GB."""
    n, p, small = 500, 8000, ["--memory", "250M"]
    files, unit = bench.simulate("blocks", "-n", n, "-p", p, "-k", 2), bench.F(n, p)
    whole_run(bench, "fixed threshold", files, [*FIXED, *small], unit, None, 500, ranks=2, repeats=2)
    whole_run(bench, "K given", files, [*COD, "-k", 2, *small], unit, None, 500, ranks=2)


def bench_cod_100000(bench):
    files, unit = blocks(bench, 100_000)
    whole_run(bench, "fixed threshold", files, FIXED, unit, 1, 4096, ranks=2)
    whole_run(bench, "no options", files, [], unit, 3, 4096, ranks=2)


def bench_cod_tall(bench):
    files = bench.simulate("blocks", "-n", 1_000_000, "-p", 500, "-k", 5)
    reading = bench.timed("dd", f"if={files[0]}", "of=/dev/null", "bs=4M", repeats=2).seconds
    unit = bench.F(1_000_000, 500)
    bench.report("reading the file", reading / unit, "F")
    whole_run(bench, "default tuning", files, COD, unit, round(3 + reading / unit, 2), 1024, ranks=2)
