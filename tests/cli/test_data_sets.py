"""Several data sets at once."""
import numpy as np
import pandas as pd
import pytest
from cohorts import planted, read, scores, warnings


def write_subjects(covey, loading, n=10, count=10):
    """Each has its own means, scales and order of columns. Subjects' means follow other groups than the clusters."""
    random = np.random.default_rng(6)
    for subject in range(count):
        data = planted(n, 6, 10, seed=subject, loading=loading)[0]
        data = data * random.lognormal(0, 1, 60) + np.repeat(random.normal(0, 20, 4), 15)
        data.sample(frac=1, axis=1, random_state=subject).to_csv(covey.folder / f"subject{subject}.csv")
    pd.DataFrame({"variable": [f"g{a}" for a in range(60)], "cluster": np.arange(60) % 6 + 1}).to_csv(
        covey.folder / "truth.csv", index=False)
    return [f"subject{subject}.csv" for subject in range(count)]


def test_short_subjects_give_the_partition_together(covey):
    files = write_subjects(covey, 0.7)
    covey("cluster", files[0], "-o", "alone")
    assert covey.score("alone/clusters.csv", "truth.csv")["ari"] < 0.5
    covey("cluster", *files, "-o", "out")
    assert covey.score("out/clusters.csv", "truth.csv")["ari"] == 1
    strengths = read(covey, "out/data_sets.csv")
    assert list(strengths.data_set[:10]) == files and strengths.strength.mean() == pytest.approx(0.63, abs=0.06)
    assert 'id="data_sets"' in (covey.folder / "out/report.html").read_text()
    assert read(covey, "out/scores.csv")["sample"][10] == "subject1.csv:s0"
    covey("cluster", "--config", "out/run.ini", "-o", "again", ranks=3)
    assert (covey.folder / "again/clusters.csv").read_text() == (covey.folder / "out/clusters.csv").read_text()
    covey("apply", "out", files[1], "-o", "one")
    assert np.abs(scores(covey, "one") - scores(covey, "out")[10:20]).max() < 1e-9


def test_differences_between_data_sets_make_no_cluster(covey):
    covey("cluster", *write_subjects(covey, 0, n=4, count=25), "--method", "factor", "-o", "out")
    assert covey.summary()["k"] == 0


@pytest.mark.parametrize("analysis", [["overlap"], ["graph", "-k", 3, "--tuning", "ebic"], ["cluster", "-k", 3]])
def test_variables_are_matched_and_a_weak_data_set_shows(covey, analysis):
    planted(150, 3, 5)[0].to_csv(covey.folder / "a.csv")
    planted(150, 3, 5, seed=2)[0].drop(columns="g14").to_csv(covey.folder / "b.csv")
    planted(40, 3, 5, seed=3, loading=0)[0].to_csv(covey.folder / "c.csv")
    covey(analysis[0], "a.csv", "b.csv", "c.csv", *analysis[1:], "-o", "out")
    assert read(covey, "out/clusters.csv").reason[14] == "absent in b.csv" and "'g14'" in warnings(covey, "out")
    strengths = read(covey, "out/data_sets.csv")
    assert list(strengths.strength < 0.3) == list(strengths.data_set == "c.csv")


def test_data_sets_that_cannot_be_joined(covey):
    data = planted(20, 3, 5)[0]
    data.to_csv(covey.folder / "a.csv")
    data.add_prefix("x").to_csv(covey.folder / "b.csv")
    np.save(covey.folder / "c.npy", data.values)
    assert "'xg0'" in covey.refuses("cluster", "a.csv", "b.csv", "-o", "out", ranks=2)
    assert "cannot be matched" in covey.refuses("cluster", "a.csv", "c.npy", "-o", "out")
    assert "twice" in covey.refuses("cluster", "a.csv", "a.csv", "-o", "out")
    assert "too many" in covey.refuses("matrix", "a.csv", "b.csv", "-o", "out")
