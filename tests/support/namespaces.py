"""Network namespaces and a one-node SLURM that belong to the tests alone."""
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

SLURM_CONF = """
ClusterName=covey
SlurmctldHost=localhost
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
TmpFS={folder}
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
MailProg=/bin/true
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName={host} NodeAddr=127.0.0.1 CPUs=24 RealMemory=4000
PartitionName=test Nodes={host} Default=YES
"""


@contextmanager
def started(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Namespace:
    """A network namespace with nothing but loopback; it ends with the process that holds it."""

    def __init__(self, stack):
        tools = all(map(shutil.which, ["unshare", "nsenter", "ip"]))
        if not tools or subprocess.run(["unshare", "--net", "--uts", "true"], capture_output=True).returncode != 0:
            pytest.skip("needs the right to make network namespaces, and the ip command")
        holder = stack.enter_context(started(["unshare", "--net", "--uts", "sh", "-c", "echo; exec cat"],
                                             stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert holder.stdout.readline(), "the namespace was not made"
        self.pid = holder.pid
        self.enter = ["nsenter", f"--target={self.pid}", "--net", "--uts"]
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(("SLURM", "SBATCH"))}
        self.run("ip", "link", "set", "lo", "up")

    def run(self, *command, env=None, **options):
        done = subprocess.run([*self.enter, *map(str, command)], capture_output=True, text=True, timeout=300,
                              env={**self.env, **(env or {})}, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


class Slurm(Namespace):
    def __init__(self, stack):
        if not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])):
            pytest.skip("needs slurmctld, slurmd, slurm-client and munge")
        super().__init__(stack)
        # Without a second address, name look-up fails in the namespace and slurmd dies.
        self.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="covey-slurm-")))
        folder.chmod(0o755)
        (folder / "munge.key").write_bytes(os.urandom(1024))
        (folder / "munge.key").chmod(0o600)
        (folder / "slurm.conf").write_text(SLURM_CONF.format(folder=folder, host=socket.gethostname().split(".")[0]))
        self.env["SLURM_CONF"] = str(folder / "slurm.conf")

        def start(*command):
            stack.enter_context(started([*self.enter, *command], env=self.env, cwd=folder))

        start("munged", "-F", f"--socket={folder}/munge.socket",
              *(f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")))
        self.wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        self.wait_until(lambda: self.run("sinfo", "--noheader", "--format=%t").strip() == "idle")
        stack.callback(self.cancel_jobs)

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.2)

    def jobs(self):
        """The state of each job that is not over, by its id."""
        return dict(line.split() for line in self.run("squeue", "--noheader", "--array", "--format=%i %T").splitlines())

    def cancel_jobs(self):
        for job in self.jobs():
            self.run("scancel", job)
        self.wait_until(lambda: not self.jobs())
