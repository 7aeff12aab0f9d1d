"""What released versions stored and offered keeps working."""
import json
import re
import shutil

import pytest


@pytest.fixture
def released(covey, shared):
    """The scratch folder, with a copy of what 1.0.0 wrote."""
    shutil.copytree(shared / "released" / "ee6614e", covey.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    for path in (covey.folder, *covey.folder.rglob("*")):
        path.chmod(0o755)
    return covey.folder


def keys_of(summary, prefix=""):
    return {name for key, value in summary.items() if key != "seconds"
            for name in (keys_of(value, f"{prefix}{key}/") if isinstance(value, dict) else {prefix + key})}


@pytest.mark.parametrize("name", ["cod", "cord", "pecok", "auto", "overlap", "graph", "matrix", "study"])
def test_stored_results_are_drawn_and_repeated(covey, released, name):
    old = covey.summary(name)
    command = re.search(r"^\[(\w+)]", (released / name / "run.ini").read_text(), re.M)[1]
    covey(command, "--config", f"{name}/run.ini", "-o", "new")
    new = covey.summary("new")
    assert set(old["files"]) <= set(new["files"]) and keys_of(old) <= keys_of(new)
    assert not any("no effect" in warning for warning in new["warnings"])
    for file in (file for file in old["files"] if file.endswith(".csv")):
        before, after = covey.table(f"{name}/{file}"), covey.table(f"new/{file}")
        assert set(before[0]) <= set(after[0])
        if file.endswith("clusters.csv") and name != "auto":
            assert [row["cluster"] for row in after] == [row["cluster"] for row in before]

    covey("report", name)
    page = (released / name / "report.html").read_text()
    assert "<svg" in page and old["finding"].split(". ")[0][:20] in page


def test_a_stored_shard_merges_with_a_new_one(covey, released):
    covey("study", "study.ini", "-o", "shards", "--shard", "2/2")
    covey("study", "study.ini", "-o", "shards", "--merge")
    assert covey.study_tables("shards") == covey.study_tables("study")


@pytest.mark.parametrize("ranks", [1, 3])
def test_stored_checkpoints_resume(covey, released, ranks):
    command = ("cluster", "m1.h5", "--method", "cod", "--bootstrap", 3000)
    assert "--seed: 1 then, 2 now" in covey.refuses(*command, "--seed", 2, "-o", "stopped")
    assert "resuming from" in covey(*command, "-o", "stopped", ranks=ranks).stderr
    covey(*command, "-o", "unbroken")
    assert covey.table("stopped/clusters.csv") == covey.table("unbroken/clusters.csv")
    assert not (released / "stopped" / "covey-checkpoints").exists()


def test_every_released_option_is_accepted(covey, released):
    offered = {}
    for line in (released / "options.txt").read_text().splitlines():
        *command, option = line.split()
        offered.setdefault(tuple(command), []).append(option)
    assert sum(map(len, offered.values())) == 266
    for command, options in offered.items():
        listed = set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", covey(*command, "--help").stdout, re.M))
        assert set(options) <= listed, command


def test_stored_data_are_read(covey, released):
    files = sorted(released.glob("*.h5"))
    assert len(files) == 5
    for file in files:
        covey("convert", file, "-o", "copy.h5", "--force")
    covey("cluster", "loadings.h5", "-o", "out")
    assert covey.summary()["input"]["first_names"] == json.loads(
        (released / "auto" / "summary.json").read_text())["input"]["first_names"]
