"""What the tests of file formats share: one table with planted clusters, and ways to see how covey reads a file."""
import resource

import h5py
import numpy as np

NAMES = [f"g{i}" for i in range(12)]
PLANTED = [str(1 + i // 4) for i in range(12)]
_random = np.random.default_rng(5)
VALUES = np.repeat(_random.normal(size=(200, 3)), 4, axis=1) + 0.4 * _random.normal(size=(200, 12))


def read_back(covey, path, *options, **how):
    """What `covey convert` makes of the file, and under "said" its messages."""
    done = covey("convert", path, "-o", "read.h5", "--force", *options, **how)
    with h5py.File(covey.folder / "read.h5") as file:
        read = {key: list(file[key].asstr()) if key.endswith("names") else file[key][()] for key in file}
    return {**read, "said": done.stderr}


def clusters(covey, path, *options, **how):
    covey("cluster", path, "-o", "out", "--force", "--no-report", *options, **how)
    return [row["cluster"] for row in covey.table("out/clusters.csv")]


def capped_refusal(covey, path, *options):
    """The refusal of a process that has a budget of 50 MB, and that the system would deny 1 GB."""
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))

    message = covey.refuses("cluster", path, "-o", "out", "--memory", "50M", "--threads", 1, *options, preexec_fn=cap,
                            env={"OMP_NUM_THREADS": "1"})
    assert not (covey.folder / "out/clusters.csv").exists()
    return message


def damage(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


def halved(content):
    return content[:len(content) // 2 + 1]


def overwritten(content):
    middle = len(content) // 2
    return content[:middle] + bytes(byte ^ 0x55 for byte in content[middle:middle + 8]) + content[middle + 8:]
