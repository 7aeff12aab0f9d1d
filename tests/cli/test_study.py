import math
import shutil
import statistics

import h5py
import pytest

DESIGN = """
[study]
replicates = 3
seed = 7
[model m1]
samples = 40 | 120
variables = 30
clusters = 5
sets = 2
[model plain]
model = blocks
samples = 60
variables = 24
clusters = 3
[method oracle]
method = cod
rule = average | complete
clusters = {clusters}
[method tuned]
method = cod
models = m1
sets = 2
holdout-rows = {samples}
"""


@pytest.fixture
def study(covey):
    def run(*arguments, design=DESIGN, output="out", **how):
        (covey.folder / "study.ini").write_text(design)
        return covey("study", "study.ini", "-o", output, *arguments, **how)
    return run


def test_methods_that_share_matrices_score_as_they_do_apart(covey, study):
    design = """
[study]
replicates = 3
[model m1]
samples = 30
variables = 30
clusters = 5
sets = 2
[method tuned]
method = cod | cord
association = kendall | pearson
rule = and | or
loss = cod
sets = 2
holdout-rows = {samples}
"""
    study(design=design)
    study("--group-size", 1, design=design, output="apart")
    shared, apart = ([{**run, "seconds": 0} for run in covey.table(f"{folder}/replicates.csv")]
                     for folder in ("out", "apart"))
    assert shared == apart and len({run["ari"] for run in shared}) > 12


def test_a_method_may_standardise_its_data(covey, study):
    study(design="""
[model m1]
samples = 40
variables = 30
[method kmeans]
method = kmeans
clusters = 10
standardise = false | true
""")
    runs = covey.table("out/replicates.csv")
    assert {run["warnings"] for run in runs} == {"0"}
    raw, scaled = next(pair for pair in zip(runs[::2], runs[1::2]) if pair[0]["ari"] != pair[1]["ari"])
    covey("simulate", "m1", "-n", 40, "-p", 30, "--seed", raw["seed"], "-o", "draw.h5", "--truth", "truth.csv")
    covey("cluster", "draw.h5", "--method", "kmeans", "-k", 10, "--standardise", "--seed", raw["seed"], "-o", "draw")
    assert covey.score("draw/clusters.csv", "truth.csv")["ari"] == pytest.approx(float(scaled["ari"]))


def test_the_summary_holds_the_means_and_standard_errors_of_the_replicates(covey, study):
    study()
    runs, summary = covey.table("out/replicates.csv"), covey.table("out/summary.csv")
    assert len(runs) == 3 * (2 * 3 + 2)
    assert [row["method"] for row in summary[:3]] == ["oracle rule=average", "oracle rule=complete", "tuned"]
    for row in summary:
        values = [float(run["ari"]) for run in runs if all(run[k] == row[k] for k in ("model", "samples", "method"))]
        assert (row["replicates"], row["failed"], len(values)) == ("3", "0", 3)
        assert float(row["ari_mean"]) == pytest.approx(statistics.mean(values))
        assert float(row["ari_se"]) == pytest.approx(statistics.stdev(values) / math.sqrt(3), abs=1e-9)
    assert len({(run["draw"], run["seed"]) for run in runs}) == len({run["seed"] for run in runs}) == 9
    with h5py.File(covey.folder / "out/result.h5") as result:
        assert result["tables/summary/ari_mean"][:] == pytest.approx([float(row["ari_mean"]) for row in summary])


@pytest.mark.parametrize("ranks, options", [(4, []), (1, ["--threads", 3]), (4, ["--group-size", 2]),
                                            (3, ["--group-size", 3])])
def test_tables_do_not_depend_on_ranks_threads_or_groups(covey, study, ranks, options):
    study("--threads", 1, output="serial")
    study(*options, ranks=ranks)
    assert covey.study_tables("out") == covey.study_tables("serial")


def test_a_study_finishes_where_openmp_grants_one_thread(covey, study):
    study(env={"OMP_THREAD_LIMIT": "1"})
    assert covey.summary()["draws"] == 9


def test_a_draw_can_be_repeated_alone_or_by_hand(covey, study):
    study()
    study("--only", "7-8,2", output="alone")
    wanted = [{**run, "seconds": ""} for run in covey.table("out/replicates.csv") if run["draw"] in "278"]
    assert [{**run, "seconds": ""} for run in covey.table("alone/replicates.csv")] == wanted

    study(design="[model m1]\nsamples = 25\n[method cod]\nmethod = cod\n", output="noisy")
    run = covey.table("noisy/replicates.csv")[3]
    covey("simulate", "m1", "-n", 25, "--seed", run["seed"], "-o", "draw.h5", "--truth", "truth.csv")
    covey("cluster", "draw.h5", "--method", "cod", "--seed", run["seed"], "-o", "single")
    assert 0 < float(run["ari"]) < 1
    assert covey.score("single/clusters.csv", "truth.csv")["ari"] == pytest.approx(float(run["ari"]))


def test_draws_survive_a_larger_design_and_follow_the_seed(covey, study):
    def seeds(output):
        return {run["seed"] for run in covey.table(output + "/replicates.csv")}
    study()
    study("--replicates", 4, design=DESIGN.replace("40 | 120", "20 | 120 | 40"), output="larger")
    study("--seed", 7, design=DESIGN.replace("seed = 7", "seed = 8"), output="same")
    study("--seed", 8, output="other")
    assert seeds("out") < seeds("larger") and seeds("out") == seeds("same") and not seeds("out") & seeds("other")


def test_run_ini_repeats_the_study(covey, study):
    study("--replicates", 2, "--seed", 5)
    covey("study", "--config", "out/run.ini", "-o", "again")
    assert covey.study_tables("again") == covey.study_tables("out")


@pytest.mark.parametrize("options", [[], ["--group-size", 2]])
def test_failures_are_recorded_and_counted(covey, study, options):
    design = "[model blocks]\nvariables = 2 | 6 | 30\nclusters = 2 | 10\n[method cod]\nmethod = cod\n"
    done = study("--replicates", 2, *options, design=design, ranks=2)
    assert [row["failed"] for row in covey.table("out/summary.csv")] == ["2", "2", "0", "2", "0", "0"]
    assert all(bool(run["error"]) == (run["ari"] == "") for run in covey.table("out/replicates.csv"))
    assert covey.summary()["failed"] == 6 and "6 runs failed" in done.stderr


def test_draws_beyond_a_threads_memory_go_to_groups_and_those_beyond_a_ranks_are_refused(covey, study):
    design = "[study]\nreplicates = 2\n[model blocks]\nsamples = 40 | 16000\n[method hc]\nmethod = hc\nclusters = 10\n"
    assert "group" not in study("--threads", 1, design=design, output="serial").stderr
    done = study("--threads", 8, "--memory", "150M", design=design, ranks=2)
    assert "running 2 draws on 2 groups" in done.stderr
    assert covey.study_tables("out") == covey.study_tables("serial")
    assert "samples=16000" in covey.refuses("study", "study.ini", "-o", "tight", "--memory", "10M", ranks=2)


@pytest.mark.parametrize("options", [[], ["--group-size", 1]])
def test_a_lack_of_memory_stops_the_study_and_is_no_failure_of_the_method(covey, study, options):
    if b"__asan_init" in covey.program.read_bytes():
        pytest.skip("AddressSanitizer ends the program instead of throwing")
    design = "[model blocks]\nsamples = 1000000000\nvariables = 100000\nclusters = 100000\n[method hc]\nmethod = hc\n"
    done = study("--memory", "1000000T", *options, design=design, status=1)
    assert "out of memory" in done.stderr and not (covey.folder / "out/summary.json").exists()


@pytest.mark.parametrize("methods, finding", [
    ("[method a]\nclusters = 3", "The mean adjusted Rand index was 1.00. Made 4 runs"),
    ("[method a]\nclusters = 3\n[method b]\nclusters = 3", "over 2 scenarios was 1.00 for all 2 methods."),
    ("[method a]\nclusters = 1\nmodels = blocks\n[method b]\nclusters = 3\n[method c]\nclusters = 3",
     "over 1 scenario that all methods met was highest for 'b' and 1 other (1.00) and lowest for 'a' (0.00)."),
    ("[method a]\nclusters = 1\nmodels = blocks\n[method b]\nclusters = 3\nmodels = other",
     "between 0.00 and 1.00, depending on the scenario and the method."),
    ("[method a]\nclusters = 99", "No run gave a result."),
])
def test_the_finding_ranks_methods_only_where_they_met(covey, study, methods, finding):
    sizes = "variables = 12\nclusters = 3\n"
    study("--replicates", 2, design=f"[model blocks]\n{sizes}[model other]\nmodel = blocks\n{sizes}{methods}\n")
    assert finding in covey.summary()["finding"]


@pytest.mark.parametrize("start, line_end", [("", "\r"), ("\ufeff", "\r\n")])
def test_a_study_file_may_have_any_line_ends(covey, start, line_end):
    (covey.folder / "study.ini").write_bytes((start + DESIGN.lstrip().replace("\n", line_end)).encode())
    assert "In all 24 runs on 9 draws" in covey("study", "study.ini", "--dry-run").stdout


def test_shards_merge_into_the_whole_and_the_merge_notices_what_is_wrong(covey, study):
    def merge():
        return covey.refuses("study", "study.ini", "-o", "out", "--merge")
    out = covey.folder / "out"
    study(output="whole")
    assert "no finished shard" in merge()
    study("--shard", "1/3")
    study("--shard", "3/3", ranks=2)
    assert "1 shard of 3 missing or unfinished in out: 2;" in merge()
    study("--shard", "2/3", "--seed", 8)
    assert "shard-2-of-3 is from another study" in merge()
    study("--shard", "2/3", "--force")
    shutil.copytree(out / "shard-1-of-3", out / "shard-copy")
    assert "shard 1/3 is repeated" in merge()
    (out / "shard-copy/shard.outcomes").write_bytes((out / "shard-1-of-3/shard.outcomes").read_bytes()[:-1])
    assert "damaged" in merge()
    shutil.rmtree(out / "shard-copy")
    study("--shard", "12/12")
    assert "is one of 12" in merge()
    shutil.rmtree(out / "shard-12-of-12")
    study("--merge", design="# comments do not count\n" + DESIGN, ranks=2)
    assert covey.study_tables("out") == covey.study_tables("whole")


@pytest.mark.parametrize("old, new, message", [
    ("variables = 30", "varibles = 30", "line 7: unknown option 'varibles'; did you mean 'variables'?"),
    ("40 | 120", "40, 120", "line 6: --samples takes a whole number"),
    ("40 | 120", "40 |", "line 6: 'samples' lacks a value"),
    ("model = blocks", "model = block", "line 11: unknown model 'block'"),
    ("[model plain]", "[model m1]\n[model plain]", "line 10: [model m1] appears a second time"),
    ("[method tuned]", "[methods]\n[method tuned]", "line 19: write [study], [model NAME], [method NAME]"),
    ("average | complete", "average | compete", "line 17: --rule takes one of"),
    ("{clusters}", "{k}", "line 18: '{k}' names no setting"),
    ("models = m1", "models = m2", "line 21: there is no [model m2]"),
    ("models = m1", "", "add 'sets = 2' to [model plain]"),
    ("models = m1", "models = m1\ncommand = score", "line 22: a study runs cluster, overlap, graph or matrix"),
    ("[study]", "", "line 3: put this line under"),
    pytest.param(DESIGN, "", "has no [model NAME] section", id="empty"),
])
def test_mistakes_in_the_study_file_are_refused_with_their_line(covey, old, new, message):
    (covey.folder / "study.ini").write_text(DESIGN.replace(old, new))
    assert message in covey.refuses("study", "study.ini", "-o", "out")
    assert not (covey.folder / "out").exists()


@pytest.mark.parametrize("options", ["--shard 0/3", "--shard 4/3", "--shard 2", "--only 10", "--only 3-2",
                                     "--only 3-", "--merge --shard 1/2"])
def test_wrong_selections_are_refused(covey, options):
    (covey.folder / "study.ini").write_text(DESIGN)
    assert options.split()[0] in covey.refuses("study", "study.ini", "-o", "out", *options.split())


def test_every_shipped_study_is_valid(covey):
    designs = [covey.source / "configs/study.ini", *(covey.source / "configs/studies").glob("*.ini")]
    for design in designs:
        assert "In all" in covey("study", design, "--dry-run").stdout


def test_all_four_subcommands_run_in_one_study_with_equal_tables_on_any_ranks(covey, study):
    design = """
        [model blocks]
        variables = 30
        clusters = 3
        [model love]
        variables = 40
        clusters = 4
        [model comggl]
        variables = 20
        clusters = 2
        samples = 200
        [model matrix]
        [method cluster]
        models = blocks
        method = auto | pecok
        [method overlap]
        models = love
        command = overlap
        [method graph]
        models = comggl
        command = graph
        [method matrix]
        models = matrix
        command = matrix
    """
    study("--replicates", 2, design=design, output="serial")
    study("--replicates", 2, "--group-size", 2, design=design, ranks=2)
    assert (covey.summary()["runs"], covey.summary()["failed"]) == (10, 0)
    assert covey.study_tables("out") == covey.study_tables("serial")


def test_the_examples_for_simulate_and_convert_run(covey):
    covey("simulate", "m1", "--config", covey.source / "configs/simulate.ini", "-o", "drawn.h5")
    covey("convert", "drawn.h5", "--config", covey.source / "configs/convert.ini", "-o", "prepared.h5")
    with h5py.File(covey.folder / "prepared.h5") as prepared:
        assert prepared["X"].shape == (500, 300)


def test_published_values_stand_beside_the_means_and_in_the_figure(covey, study):
    study(design=DESIGN + """
        [published m1]
        method = tuned
        ari = 0.25 | 0.75
        [published large]
        model = m1
        method = oracle rule=average
        samples = 120
        ari = 0.5
        arri = 1
        """)
    published = [row["ari_published"] for row in covey.table("out/summary.csv")]
    assert published == ["", "", "0.25", "0.5", "", "0.75", "", ""]
    assert (covey.folder / "out" / "report.html").read_text().count("Open squares are published values") == 1
    assert any("'arri'" in warning for warning in covey.summary()["warnings"])


@pytest.mark.parametrize("lines, words", [("method = tunned\nari = 1", "no run has"),
                                          ("method = tuned\nsamples = 41\nari = 1", "no run has"),
                                          ("method = tuned\nari = 1 | 1 | 1", "each of the 2 scenarios"),
                                          ("method = tuned\nari = high", "'high'")])
def test_published_values_that_fit_no_run_are_refused(covey, lines, words):
    (covey.folder / "study.ini").write_text(DESIGN + "[published m1]\n" + lines)
    message = covey.refuses("study", "study.ini", "--dry-run")
    assert "study.ini" in message and words in message
