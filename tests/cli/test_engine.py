"""The program and the library are one engine."""
import fnmatch
import json
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest

STUDY = "[study]\nreplicates = 2\n[model blocks]\nvariables = 12\nclusters = 3\n[method cod]\nmethod = cod\nk-max = 3\n"

# The analysis, the model of its data, and its settings.
RUNS = [
    ("cluster", "holes", {}),
    ("cluster", "loadings", {"method": "cod", "bootstrap": 3}),
    ("cluster", "blocks", {"method": "pecok", "seed": 7}),
    ("cluster", "blocks", {"method": "pecok", "choose-k": "trace-penalty"}),
    ("overlap", "love", {}),
    ("overlap", "love", {"method": "fuzzy", "clusters": 3}),
    ("graph", "comggl", {}),
    ("matrix", "matrix", {}),
    ("matrix", "nested", {"nested": "true"}),
    ("study", "study", {}),
]


def library(covey, *arguments):
    done = subprocess.run([covey.program.parent / "tests" / "library_client", *map(str, arguments)], cwd=covey.folder,
                          capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done


def make_input(covey, model):
    if model == "study":
        (covey.folder / "study.ini").write_text(STUDY)
        return "study.ini"
    sizes = {"comggl": (), "matrix": (), "nested": ()}.get(model, ("-n", 150, "-p", 30, "-k", 3))
    covey("simulate", "loadings" if model == "holes" else model, *sizes, "-o", "data.h5", "--truth", "truth.csv")
    if model != "holes":
        return "data.h5"
    with h5py.File(covey.folder / "data.h5") as file:
        values = file["X"][:]
    values[np.random.default_rng(1).random(values.shape) < 0.02] = np.nan
    pd.DataFrame(values).add_prefix("v").assign(flat=1).to_csv(covey.folder / "data.csv", index=False)
    return "data.csv"


def entries_of(path):
    names = []
    with h5py.File(path) as file:
        file.visititems(lambda name, node: names.append(name) if isinstance(node, h5py.Dataset) else None)
    return names


@pytest.mark.parametrize("analysis, model, settings", RUNS)
def test_library_and_program_agree(covey, analysis, model, settings):
    data = make_input(covey, model)
    covey(analysis, data, "-o", "program", *(f"--{name}" if value == "true" else f"--{name}={value}"
                                             for name, value in settings.items()))
    folder = ("output", "checkpoints") if analysis == "study" else ()
    library(covey, analysis, data, "library", *folder, *(word for pair in settings.items() for word in pair))

    program, called = covey.summary("program"), covey.summary("library")
    for summary in (program, called):
        del summary["seconds"], summary["resources"]
    assert called == program
    if model in ("holes", "study"):
        assert program["warnings"]
    assert all(text.endswith(".") and not text[0].islower() and "`" not in text for text in program["warnings"])
    if analysis == "study":
        assert covey.study_tables("library") == covey.study_tables("program")
    for name in fnmatch.filter(program["files"], "*.ini" if analysis == "study" else "*.[ci][sn][vi]"):
        assert (covey.folder / "library" / name).read_bytes() == (covey.folder / "program" / name).read_bytes()

    declared = library(covey).stdout.split()
    entries = entries_of(covey.folder / "library" / "result.h5")
    assert [name for name in entries if not any(fnmatch.fnmatchcase(name, pattern) for pattern in declared)] == []
    covey("report", "library")


def test_library_scores_as_the_program_does(covey):
    covey("cluster", make_input(covey, "loadings"), "-k", 2, "-o", "out")
    library(covey, "score", "out/clusters.csv", "scores", "truth", "truth.csv")
    scores = json.loads(covey("score", "out/clusters.csv", "truth.csv").stdout)
    assert 0 < scores["ari"] < 1 and scores.items() <= covey.summary("scores").items()


@pytest.mark.parametrize("model, arguments, idle", [
    ("blocks", ["cluster", "--k-max", 2], ["--k-max"]),
    ("blocks", ["cluster", "--method", "factor", "--rule", "single", "--noise", "none"], ["--rule", "--noise"]),
    ("loadings", ["cluster", "--holdout-rows", 50], ["--holdout-rows"]),
    ("blocks", ["cluster", "--method", "pecok", "-k", 3, "--k-max", 9], ["--k-max"]),
    ("blocks", ["cluster", "--method", "cod", "--alpha", 0.3, "--loss", "cod"], ["--loss"]),
    ("blocks", ["cluster", "--method", "factor", "--noise", "exact", "--signs-apart"], []),
    ("blocks", ["cluster", "--delimiter", "tab", "--header", "auto"], ["--delimiter"]),
    ("blocks", ["overlap", "--fuzziness", 3], ["--fuzziness"]),
    ("blocks", ["graph", "--tuning", "ebic", "--folds", 7], ["--folds"]),
])
def test_an_option_without_effect_is_named_once(covey, model, arguments, idle):
    covey(arguments[0], make_input(covey, model), *arguments[1:], "-o", "out")
    assert [text.split()[0] for text in covey.summary()["warnings"] if " has no effect: " in text] == idle


def test_a_threshold_alone_gets_the_misfit_warning(covey):
    covey("cluster", make_input(covey, "loadings"), "--alpha", 0.3, "-o", "out")
    assert any("does not fit" in text and "--method factor" in text for text in covey.summary()["warnings"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_failed_run_leaves_no_folder(covey, ranks):
    (covey.folder / "kept").mkdir()
    covey.refuses("cluster", "absent.csv", "-o", "kept/new/out/", ranks=ranks)
    assert list((covey.folder / "kept").iterdir()) == []


def test_config_flags_in_any_case(covey):
    (covey.folder / "run.ini").write_text("standardise = TRUE\nlog1p = False\n")
    covey("cluster", make_input(covey, "blocks"), "--config", "run.ini", "-o", "out")
    assert "standardise = true" in (covey.folder / "out" / "run.ini").read_text()
