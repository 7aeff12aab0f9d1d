"""The time that --dry-run extrapolates from its pilot, against the run."""
import re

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
        time, unit = re.search(r"Time: +about ([\d.]+) (s|min|h)", pilot.stdout).groups()
        planned = float(time) * {"s": 1, "min": 60, "h": 3600}[unit]
        bench.report(f"{' '.join(arguments)}, {model}, p={p:,}: planned / measured", planned / run.seconds)
        bench.report(f"  the pilot, for a run of {run.seconds:.0f} s", pilot.seconds, "s")
