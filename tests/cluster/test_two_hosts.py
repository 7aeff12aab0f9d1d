import pytest

pytestmark = pytest.mark.full

SUBNET = "10.99.0.0/24"


def bytes_sent(host):
    line = next(line for line in host.run("cat", "/proc/net/dev").splitlines() if "link0" in line)
    return int(line.split()[9])


def test_two_ranks_on_two_hosts_over_tcp(covey, two_namespaces):
    here, there = two_namespaces
    here.run("ip", "link", "add", "link0", "type", "veth", "peer", "name", "link0", "netns", there.pid)
    for number, host in enumerate(two_namespaces, 1):
        host.run("hostname", f"host{number}")
        host.run("ip", "address", "add", f"10.99.0.{number}/24", "dev", "link0")
        host.run("ip", "link", "set", "link0", "up")
    remote_shell = covey.folder / "remote-shell"
    remote_shell.write_text(f'#!/bin/sh\nshift\nexec {" ".join(there.enter)} sh -c "$*"\n')
    remote_shell.chmod(0o755)
    settings = {"OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": SUBNET,
                "OMPI_MCA_oob_tcp_if_include": SUBNET, "OMPI_MCA_plm_rsh_agent": str(remote_shell)}

    def on_both(*command):
        return here.run("mpirun", "-H", "10.99.0.1,10.99.0.2", "--bind-to", "none", *command, cwd=covey.folder,
                        env=settings)

    assert sorted(on_both("hostname").split()) == ["host1", "host2"]
    launch_bytes = bytes_sent(there)
    covey("simulate", "m1", "-p", 600, "-o", "data.h5")
    covey("cluster", "data.h5", "--method", "cod", "-o", "serial")
    on_both(covey.program, "cluster", "data.h5", "--method", "cod", "-o", "out")
    assert covey.table("out/clusters.csv") == covey.table("serial/clusters.csv")
    assert bytes_sent(there) > 10 * launch_bytes

    covey("simulate", "loadings", "-n", 400, "-p", 5000, "-k", 10, "-o", "large.h5")
    assert "shared out among the ranks" in on_both(covey.program, "cluster", "large.h5", "--dry-run")
    before = bytes_sent(there)
    covey("cluster", "large.h5", "-o", "alone")
    on_both(covey.program, "cluster", "large.h5", "-o", "shared")
    assert covey.table("shared/clusters.csv") == covey.table("alone/clusters.csv")
    # Of the rows that it reads, half belong to the other.
    assert bytes_sent(there) - before > 8 * 400 * 5000 / 4

    (covey.folder / "study.ini").write_text("[model m1]\nvariables = 50\n[method cod]\nmethod = cod\n")
    covey("study", "study.ini", "-o", "whole")
    on_both(covey.program, "study", "study.ini", "-o", "spread")
    assert covey.study_tables("spread") == covey.study_tables("whole")
