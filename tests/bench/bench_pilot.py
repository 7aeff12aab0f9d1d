"""The time that --dry-run extrapolates from its pilot, against the run."""
import re

from bench_cod import seconds_after
from bench_ranks import data_of, metered

RUNS = [
    ("loadings", 100_000, 50, ["cluster"]),
    ("blocks", 20_000, 200, ["cluster"]),
    ("blocks", 20_000, 200, ["cluster", "--method", "cod"]),
    ("blocks", 2000, 10, ["cluster", "--method", "pecok"]),
    ("love", 20_000, 20, ["overlap"]),
    ("blocks", 700, 10, ["graph"]),
]


def bench_pilot(bench):
    for model, p, k, arguments in RUNS:
        data, _ = bench.simulate(model, "-n", 500, "-p", p, "-k", k)
        pilot = bench.timed(bench.build / "covey", *arguments, data, "--dry-run", threads=1)
        run = bench.covey(*arguments, data, threads=1)
        planned = seconds_after("Time: +about", pilot.stdout)
        bench.report(f"{' '.join(arguments)}, {model}, p={p:,}: planned / measured", planned / run.seconds)
        bench.report(f"  the pilot, for a run of {run.seconds:.0f} s", pilot.seconds, "s")


def bench_pilot_scaling(bench):
    """The ranks that one rank's pilot calls useful, under the rank meter."""
    for model, p in (("loadings", 100_000), ("blocks", 30_000), ("modules", 30_000)):
        data, _ = data_of(bench, model, p)
        plan = bench.timed(bench.build / "covey", "cluster", data, "--dry-run", threads=1).stdout
        ranks = int(re.search(r"up to (\d+) such ranks", plan)[1])
        one, many = (metered(bench, data, count)[0]["path"] for count in (1, ranks))
        bench.report(f"{model}, p={p:,}, on the {ranks} useful ranks: share of the time at work", one / many / ranks)
        bench.report("  planned / measured", seconds_after("would take", plan) / many)
