"""Slips on the command line, and what happens to the files at the output's place."""
import subprocess

import pytest

DRAW = ["simulate", "blocks", "-n", 100, "-p", 12, "-k", 3]


@pytest.mark.parametrize("line, message", [
    ("data.csv -o out", "give a command before 'data.csv'"),
    ("clustr --help", "did you mean 'cluster'"),
    ("cluster data.csv --out out", "did you mean 'output'"),
    ("cluster data.csv --k 3", "did you mean 'clusters'"),
    ("cluster data.csv -x", "'-x'; 'covey cluster --help' lists them"),
    ("cluster data.csv -o --force", "--output needs a value before --force"),
    ("study --config study.ini", "line 2: [model m1] holds no options of 'covey study'; run a study file as"),
    ("simulate -n 100 m1 -o data.h5", "give a model as the first word"),
    ("simulate m1 -o data.csv", "give a name that ends in .h5"),
    ("convert study.ini -o data.npy", "give a name that ends in .h5"),
    ("simulate m1 m2 -o data.h5", "one word too many"),
    ("simulate m1 -o . --force", "is a folder"),
    ("simulate m1 -o absent/data.h5", "cannot write in absent"),
    ("simulate m1 -o data.h5 --truth absent/truth.csv", "cannot write in absent"),
])
def test_a_slip_is_explained_and_nothing_is_written(covey, line, message):
    (covey.folder / "study.ini").write_text("[study]\n[model m1]\n")
    assert message in covey.refuses(*line.split())
    assert [path.name for path in covey.folder.iterdir()] == ["study.ini"]


@pytest.mark.parametrize("line", ["--help", "--version", "help graph", "simulate love --help"])
def test_help_needs_no_mpi(covey, line):
    assert "covey" in covey(*line.split(), env={"OMPI_MCA_pml": "absent"}).stdout


def test_lost_output_is_a_failure(covey):
    covey(*DRAW, "-o", "data.h5", "--truth", "truth.csv")
    with open("/dev/full", "w") as full:
        done = subprocess.run(covey.command("score", "truth.csv", "truth.csv"), cwd=covey.folder, stdout=full,
                              stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "No space left" in done.stderr


def test_a_report_drawn_later_goes_with_its_result(covey):
    covey(*DRAW, "-o", "data.h5")
    covey("cluster", "data.h5", "-o", "out", "--no-report")
    before = covey.summary()
    covey("report", "out")
    assert covey.summary() == {**before, "files": before["files"] + ["report.html"]}
    covey("overlap", "data.h5", "-o", "out", "--no-report", "--force")
    assert not list(covey.folder.glob("out/report.html*"))


def test_force_keeps_a_summary_that_another_program_wrote(covey):
    covey(*DRAW, "-o", "data.h5")
    foreign = '{"files": ["data.h5", "notes.txt"]}'
    (covey.folder / "summary.json").write_text(foreign)
    (covey.folder / "notes.txt").write_text("mine")
    covey("cluster", "data.h5", "-o", ".", "--no-report", "--force")
    assert (covey.folder / "summary.json.~1~").read_text() == foreign and (covey.folder / "notes.txt").exists()


def test_edges_are_matched_by_their_names_without_the_spreadsheet_guard(covey):
    (covey.folder / "edges.csv").write_text("source,target\n'@a,b\n")
    (covey.folder / "truth.csv").write_text("source,target\nb,@a\n")
    assert covey.score("edges.csv", "truth.csv")["edge_f1"] == 1
