"""What only shows under a launcher."""
import h5py
import numpy as np


def test_long_paths_are_read_and_written_and_nothing_is_left_beside_them(covey):
    folder = covey.folder / ("d" * 200) / ("e" * 100)
    folder.mkdir(parents=True)
    covey("simulate", "blocks", "-p", 40, "-k", 4, "-o", folder / "data.h5")
    before = folder.stat().st_mtime_ns
    covey("cluster", folder / "data.h5", "-o", "out", ranks=2)
    assert folder.stat().st_mtime_ns == before

    covey("cluster", folder / "data.h5", "--method", "cod", "--save-covariance", "-o", folder / "out", ranks=2)
    with h5py.File(folder / "data.h5") as data, h5py.File(folder / "out/covariance.h5") as saved:
        assert np.allclose(saved["covariance"][:], np.cov(data["X"][:].T, bias=True))


def test_each_stage_is_timed_over_the_ranks(covey):
    covey("simulate", "blocks", "-p", 40, "-k", 4, "-o", "data.h5")
    covey("cluster", "data.h5", "-o", "out", ranks=3)
    summary = covey.summary()
    stages = summary["resources"]["stage_seconds"]
    assert set(stages) == set(summary["seconds"]) - {"total", "checkpoints"}
    for name, seconds in stages.items():
        assert seconds["least"] <= summary["seconds"][name] <= seconds["greatest"]
        assert seconds["waiting"] <= seconds["mean"] <= seconds["greatest"]
    assert stages["reading"]["waiting"] > 0
