"""Checkpoints, signals, the folder lock and full disks, on studies and on single runs."""
import os
import random
import resource
import signal
import subprocess
import time

import pytest

DESIGN = "[study]\nreplicates = 12\n[model m1]\nsamples = 50 | 150\nvariables = 150\n[method cod]\nmethod = cod\n"
STUDY = ["study", "study.ini", "--no-report", "--threads", 1]
SINGLE = ["cluster", "data.h5", "--method", "cod", "--no-report", "--threads", 1]
ALWAYS = ["--checkpoint-every", 0]


@pytest.fixture(autouse=True)
def inputs(covey):
    (covey.folder / "study.ini").write_text(DESIGN)
    covey("simulate", "m1", "-n", 80, "-p", 500, "-o", "data.h5")


def start(covey, *arguments, output="out", ranks=1):
    return subprocess.Popen(covey.command(*arguments, "-o", output, ranks=ranks), cwd=covey.folder, text=True,
                            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)


def interrupt(covey, *arguments, how=signal.SIGUSR1, ranks=1):
    """Stops a run after its first checkpoint, and returns the checkpoint files."""
    process = start(covey, *arguments, *ALWAYS, ranks=ranks)
    covey.wait_for("out/**/*.checkpoint")
    process.send_signal(how)
    assert process.communicate(timeout=300)[1].count("stopped at a checkpoint") == 1
    assert process.returncode == 75
    return checkpoints(covey)


def checkpoints(covey):
    return {path: path.read_bytes() for path in covey.folder.glob("out/**/*.checkpoint")}


def answer(covey, command, output):
    if command[0] == "study":
        return covey.study_tables(output)
    return {path.name: path.read_bytes() for path in (covey.folder / output).glob("*.csv")}


@pytest.mark.full
@pytest.mark.parametrize("model, command, wanted_kills", [
    ("m1", " ".join(map(str, STUDY)), 20),
    ("m1 -n 80 -p 500", "cluster data.h5 --method cod", 20),
    ("loadings -p 150", "cluster data.h5 --bootstrap 4", 4),
    ("m1 -n 40 -p 100", "cluster data.h5 --method pecok -k 7", 4),
    ("love", "overlap data.h5", 4),
    ("comggl -p 30 -n 300", "graph data.h5", 4),
    ("matrix -p 150 -n 30", "matrix data.h5", 4),
])
def test_kills_at_random_moments_change_nothing(covey, model, command, wanted_kills):
    covey("simulate", *model.split(), "-o", "data.h5", "--force")
    command = command.split()
    whole = start(covey, *command, *ALWAYS, output="whole")
    covey.wait_for("whole/.lock")
    began = time.monotonic()
    whole.communicate()
    duration = time.monotonic() - began
    assert whole.returncode == 0
    moments, kills, resumed, attempt = random.Random(1), 0, 0, 0
    while kills < wanted_kills or resumed == 0:
        attempt += 1
        assert attempt < 60, "no run left a checkpoint to resume from"
        output = f"out{attempt}"
        while not (covey.folder / output / "summary.json").exists():
            process = start(covey, *command, *ALWAYS, output=output)
            covey.wait_for(f"{output}/.lock")
            time.sleep(moments.uniform(0, 0.8 * duration))
            process.kill()
            resumed += "resuming" in process.communicate()[1]
            assert process.returncode in (0, -signal.SIGKILL)
            kills += process.returncode != 0
            duration *= 1.02 if process.returncode != 0 else 0.95  # follows the machine's load
        assert answer(covey, command, output) == answer(covey, command, "whole")


@pytest.mark.parametrize("command, how, before, after", [
    (STUDY, signal.SIGTERM, 1, 3),
    (STUDY + ["--replicates", 30], signal.SIGUSR1, 2, 1),
    (STUDY + ["--replicates", 1, "--group-size", 1, "--only", "1,2"], signal.SIGINT, 1, 2),
    (SINGLE, signal.SIGUSR1, 1, 4),
])
def test_a_signalled_run_resumes_on_other_ranks(covey, command, how, before, after):
    covey(*command, "-o", "whole")
    interrupt(covey, *command, how=how, ranks=before)
    assert "resuming" in covey(*command, "-o", "out", ranks=after).stderr
    assert answer(covey, command, "out") == answer(covey, command, "whole")
    assert sorted(os.listdir(covey.folder / "out")) == sorted(os.listdir(covey.folder / "whole"))
    assert not checkpoints(covey)


@pytest.mark.full
@pytest.mark.parametrize("before, after", [(2, 1), (1, 3)])
def test_a_bootstrap_resumes_whether_or_not_the_data_are_shared_out(covey, before, after):
    covey("simulate", "loadings", "-n", 100, "-p", 10_000, "-k", 5, "-o", "data.h5", "--force")
    command = ["cluster", "data.h5", "--method", "factor", "-k", 5, "--bootstrap", 8, "--no-report", "--threads", 1]
    covey(*command, "-o", "whole")
    interrupt(covey, *command, ranks=before)
    assert "resuming" in covey(*command, "-o", "out", ranks=after).stderr
    assert answer(covey, command, "out") == answer(covey, command, "whole")


@pytest.mark.full
@pytest.mark.parametrize("after, damaged", [(3, False), (1, True)])
def test_a_block_cyclic_solver_resumes_from_its_file_or_reports_it_damaged(covey, after, damaged):
    covey("simulate", "m1", "-n", 40, "-p", 100, "-o", "data.h5", "--force")
    command = ["cluster", "data.h5", "--method", "pecok", "-k", 7, "--eigensolver", "scalapack", "--no-report",
               "--threads", 1, "--tolerance", 1e-12, "--max-iterations", 300]
    covey(*command, "-o", "whole")
    process = start(covey, *command, *ALWAYS, ranks=2)
    covey.wait_for("out/**/*.matrix")
    process.send_signal(signal.SIGUSR1)
    assert "stopped at a checkpoint" in process.communicate(timeout=300)[1]
    assert max(map(len, checkpoints(covey).values())) < 8 * 100 * 100
    for path in covey.folder.glob("out/**/*.matrix") if damaged else []:
        os.truncate(path, 100)
    assert ("damaged or missing" in covey(*command, "-o", "out", ranks=after).stderr) == damaged
    assert covey.table("out/clusters.csv") == covey.table("whole/clusters.csv")
    assert covey.summary("out")["sdp_bound"] == pytest.approx(covey.summary("whole")["sdp_bound"], rel=1e-9)
    assert not list(covey.folder.glob("out/**/*.matrix"))


@pytest.mark.parametrize("damaged", [False, True])
def test_streamed_distances_resume_from_their_file_or_are_reported_damaged(covey, damaged):
    covey("simulate", "m1", "-n", 80, "-p", 2000, "-o", "data.h5", "--force")
    command = [*SINGLE, "-k", 10, "--path", "streamed"]
    covey(*SINGLE, "-k", 10, "-o", "whole")
    interrupt(covey, *command)
    (distances,) = covey.folder.glob("out/**/*.distances")
    if damaged:
        os.truncate(distances, 100)
    assert ("damaged or missing" in covey(*command, "-o", "out", ranks=2).stderr) == damaged
    assert answer(covey, command, "out") == answer(covey, command, "whole")
    assert not distances.exists()


def test_a_resumed_study_does_not_repeat_finished_draws(covey):
    interrupt(covey, *STUDY)
    subprocess.run(["cp", "-r", "out", "copy"], cwd=covey.folder, check=True)
    covey(*STUDY, "-o", "out")
    covey(*STUDY, "-o", "copy")
    pairs = zip(covey.table("out/replicates.csv"), covey.table("copy/replicates.csv"))
    assert 0 < sum(one["seconds"] == other["seconds"] for one, other in pairs) < 24


def test_foreign_checkpoints_are_reported_and_kept(covey):
    saved = interrupt(covey, *SINGLE)
    assert "--splits: " in covey.refuses(*SINGLE, "-o", "out", "--splits", 2, "--force", ranks=2)
    assert "from another run" in covey.refuses(*STUDY, "-o", "out")
    (covey.folder / "data.h5").rename(covey.folder / "moved.h5")
    covey("simulate", "m1", "-n", 80, "-p", 500, "--seed", 2, "-o", "data.h5")
    assert "input checksum" in covey.refuses(*SINGLE, "-o", "out")
    assert checkpoints(covey) == saved
    assert "resuming" in covey("cluster", "moved.h5", *SINGLE[2:], "-o", "out").stderr


def test_damaged_checkpoints_are_reported_and_kept(covey):
    path, good = interrupt(covey, *STUDY).popitem()
    flipped = good[:-9] + bytes([good[-9] ^ 1]) + good[-8:]
    for bad, message in [(flipped, "damaged"), (good[:-1], "damaged"), (b"", "damaged"),
                         (good.replace(b"record 1", b"record 2", 1), "format version")]:
        path.write_bytes(bad)
        refusal = covey.refuses(*STUDY, "-o", "out")
        assert message in refusal and path.name in refusal and path.read_bytes() == bad
    assert "resuming" not in covey(*STUDY, "-o", "out", "--restart").stderr


def test_two_jobs_cannot_write_to_one_folder(covey):
    first = start(covey, *STUDY, *ALWAYS)
    covey.wait_for("out/**/*.checkpoint")
    first.send_signal(signal.SIGSTOP)
    try:
        assert f"process {first.pid} on" in covey.refuses(*STUDY, "-o", "out", "--force", "--restart", ranks=2)
    finally:
        first.send_signal(signal.SIGCONT)
    first.communicate()
    assert first.returncode == 0


def test_a_job_on_another_host_is_known_by_its_heartbeat(covey):
    lock = covey.folder / "out/.lock"
    lock.parent.mkdir()
    lock.write_text("job 5, process 1 on elsewhere\n")
    second = start(covey, *STUDY)
    while second.poll() is None:
        lock.touch()
        time.sleep(0.1)
    assert second.returncode == 2 and "job 5, process 1 on elsewhere" in second.communicate()[1]


@pytest.mark.full
def test_the_lock_of_a_dead_job_on_another_host_is_taken_over(covey):
    (covey.folder / "out").mkdir()
    (covey.folder / "out/.lock").write_text("job 5, process 1 on elsewhere\n")
    covey(*STUDY, "-o", "out")
    assert not (covey.folder / "out/.lock").exists()


@pytest.mark.parametrize("options", [[], ["--group-size", 1]])
def test_a_full_disk_leaves_the_checkpoint_and_the_earlier_result_whole(covey, options):
    covey(*STUDY, "-o", "out")
    earlier = {path: path.read_bytes() for path in (covey.folder / "out").iterdir()}
    tables = covey.study_tables("out")
    process = start(covey, *STUDY, *ALWAYS, *options, "--force")
    covey.wait_for("out/**/*.checkpoint")
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (5000, 5000))
    assert "free some space" in process.communicate()[1] and process.returncode == 1
    assert all(path.read_bytes() == contents for path, contents in earlier.items())
    assert not list(covey.folder.glob("out/**/*.partial"))
    assert "resuming" in covey(*STUDY, "-o", "out", "--force").stderr
    assert covey.study_tables("out") == tables


def test_lone_processes_share_no_session_folder(covey):
    """Open MPI gives all of them one name, so shards that start together on a node would remove each other's."""
    scratch = covey.folder / "scratch"
    scratch.mkdir()
    os.utime(scratch, (0, 0))
    covey("study", "study.ini", "--dry-run", env={"TMPDIR": str(scratch)})
    assert scratch.stat().st_mtime == 0


def test_an_unwritable_folder_is_refused_before_any_work(covey):
    assert "cannot make the folder" in covey.refuses(*STUDY, "--replicates", 100000, "-o", "data.h5/out", ranks=2)
