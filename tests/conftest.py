"""Fixtures for the tests that run the built program. Start them through tests/support/test-environment."""
import csv
import functools
import glob
import json
import os
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@functools.cache
def ranks_spin():
    """MPICH's ranks keep their cores while they wait, so each message among too many of them costs a time slice."""
    return "HYDRA" in subprocess.run(["mpirun", "--version"], capture_output=True, text=True).stdout


class Covey:
    """Runs the program in a scratch folder and reads what it wrote."""

    def __init__(self, folder):
        self.folder = folder
        self.source = ROOT
        self.program = Path(os.environ.get("COVEY_PROGRAM", ROOT / "build" / "covey")).resolve()

    def command(self, *arguments, ranks=1):
        if ranks > max(2, len(os.sched_getaffinity(0))) and ranks_spin():
            pytest.skip("MPICH needs a core for each rank")
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        return [*launcher, str(self.program), *map(str, arguments)]

    def __call__(self, *arguments, ranks=1, status=0, env=None, **options):
        done = subprocess.run(self.command(*arguments, ranks=ranks), cwd=self.folder, capture_output=True, text=True,
                              errors="replace", timeout=600, env={**os.environ, **(env or {})}, **options)
        if "which this build of covey cannot read" in done.stderr:
            pytest.skip(done.stderr)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def refuses(self, *arguments, ranks=1, **options):
        """Expects exit status 2 and exactly one message, which it returns."""
        lines = self(*arguments, ranks=ranks, status=2, **options).stderr.splitlines()
        messages = [line for line in lines if line.startswith("covey: error:")]
        assert len(messages) == 1, lines
        return messages[0]

    def summary(self, output="out"):
        return json.loads((self.folder / output / "summary.json").read_text())

    def table(self, path):
        with open(self.folder / path, newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def wait_for(self, pattern):
        """Waits until a path in the scratch folder matches."""
        deadline = time.monotonic() + 240
        while not glob.glob(f"{self.folder}/{pattern}", recursive=True):
            assert time.monotonic() < deadline, f"{pattern} never appeared"
            time.sleep(0.005)

    def study_tables(self, output):
        """The lines of a study's two tables, without the columns of seconds at their ends."""
        return [[line.rsplit(b",", timings)[0] for line in (self.folder / output / name).read_bytes().splitlines()]
                for name, timings in (("replicates.csv", 1), ("summary.csv", 2))]

    def score(self, estimate, truth):
        return json.loads(self("score", estimate, truth).stdout)


@pytest.fixture
def covey(tmp_path):
    return Covey(tmp_path)


@pytest.fixture
def shared():
    """The folder of outside data."""
    folder = Path(os.environ.get("COVEY_TEST_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "expected").is_dir():
        pytest.skip("set COVEY_TEST_DATA")
    return folder


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    report = (yield).get_result()
    if report.skipped and "COVEY_REQUIRE_ALL" in os.environ:
        report.outcome = "failed"
        report.longrepr = f"skipped, but COVEY_REQUIRE_ALL is set: {report.longrepr}"
