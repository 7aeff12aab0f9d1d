"""Runs the benchmarks: every function bench_NAME(bench) in the bench_*.py files beside this one."""
import argparse
import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def best_blas_kernels():
    """OpenBLAS takes older kernels on processors that are newer than it, which would flatter covey's own."""
    flags = Path("/proc/cpuinfo").read_text().split()
    return {"OPENBLAS_CORETYPE": "SkylakeX"} if {"avx512f", "avx512vl", "avx512bw"} <= set(flags) else {}


@dataclass
class Run:
    seconds: float
    megabytes: float  # the peaks of all ranks, added
    largest_megabytes: float  # the peak of the largest rank
    stdout: str
    output: Path = None

    @property
    def summary(self):
        return json.loads((self.output / "summary.json").read_text())


class Bench:
    def __init__(self, folder, cores):
        self.folder = folder
        self.cores = cores
        self.build = ROOT / "build"
        self.shared = Path(os.environ.get("COVEY_TEST_DATA", ROOT.parent / "shared")).resolve()

    def timed(self, *command, ranks=1, threads=None, repeats=1):
        """The fastest of `repeats` whole runs of a command, with `threads` for OpenMP and BLAS in each rank."""
        threads = str(threads or max(1, self.cores // ranks))
        peaks = self.folder / "peaks"
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        measured = [*launcher, "/usr/bin/time", "-f", "%M", "-a", "-o", str(peaks), *map(str, command)]
        runs = []
        for _ in range(repeats):
            peaks.write_text("")
            start = time.perf_counter()
            done = subprocess.run(measured, cwd=self.folder, capture_output=True, text=True,
                                  env={**os.environ, **best_blas_kernels(), "OMP_NUM_THREADS": threads,
                                       "OPENBLAS_NUM_THREADS": threads})
            seconds = time.perf_counter() - start
            if done.returncode != 0:
                raise RuntimeError(f"{command} failed:\n{done.stderr}")
            megabytes = [int(kilobytes) / 1024 for kilobytes in peaks.read_text().split()]
            runs.append(Run(seconds, sum(megabytes), max(megabytes), done.stdout))
        return min(runs, key=lambda run: run.seconds)

    def covey(self, *arguments, **how):
        """A whole run of a subcommand that writes a result folder."""
        output = self.folder / "out"
        shutil.rmtree(output, ignore_errors=True)
        run = self.timed(self.build / "covey", *arguments, "-o", output, "--force", **how)
        run.output = output
        return run

    def simulate(self, model, *arguments):
        """The paths of the data and of their truth. Each call replaces the files of the one before."""
        data, truth = self.folder / "data.h5", self.folder / "truth.csv"
        self.timed(self.build / "covey", "simulate", model, *arguments, "-o", data, "--truth", truth, "--force")
        return data, truth

    def score(self, estimate, truth):
        return json.loads(self.timed(self.build / "covey", "score", estimate, truth).stdout)

    def program(self, name, *arguments, **how):
        """The "name value" lines that one of the programs in this folder prints."""
        lines = self.timed(self.build / "tests" / "bench" / name, *arguments, **how).stdout.splitlines()
        return {key: float(value) for key, value in map(str.split, lines)}

    def best_seconds(self, *arguments, **how):
        first = self.program("yardstick", *arguments, **how)["seconds"]
        repeats = 2 if first < 5 else 0
        return min([first] + [self.program("yardstick", *arguments, **how)["seconds"] for _ in range(repeats)])

    def F(self, n, p, cores=None):
        """Seconds for one dsyrk of n x p data."""
        return self.best_seconds("F", n, p, cores or self.cores)

    def E(self, p, cores=None):
        """Seconds for one dsyevd of order p."""
        return self.best_seconds("E", p, threads=cores or self.cores)

    def report(self, name, value, unit="", at_most=None, at_least=None):
        verdict = ""
        if at_most is not None:
            verdict = f"at most {at_most}: {'met' if value <= at_most else 'MISSED'}"
        if at_least is not None:
            verdict = f"at least {at_least}: {'met' if value >= at_least else 'MISSED'}"
        print(f"  {name:<64} {value:>9.4g} {unit:<6} {verdict}", flush=True)


def main():
    benchmarks = {}
    for path in sorted(HERE.glob("bench_*.py")):
        members = vars(importlib.import_module(path.stem)).items()
        benchmarks.update({name.removeprefix("bench_"): f for name, f in members if name.startswith("bench_")})
    parser = argparse.ArgumentParser(prog="scripts/bench", epilog="benchmarks: " + ", ".join(benchmarks))
    parser.add_argument("names", nargs="*", help="whole names, or their first words, such as cod")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    prefixes = tuple(f"{name}_" for name in options.names) or ""
    chosen = [name for name in benchmarks if f"{name}_".startswith(prefixes)]
    if not chosen:
        parser.error("no benchmark has such a name")
    for name in chosen:
        print(name, flush=True)
        with tempfile.TemporaryDirectory(prefix="covey-bench-") as folder:
            benchmarks[name](Bench(Path(folder), options.cores))


if __name__ == "__main__":
    sys.exit(main())
