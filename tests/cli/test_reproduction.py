"""The stored summaries behind docs/reproduction/ are what the program still gives."""
import csv
from pathlib import Path

import pytest

STUDIES = Path(__file__).resolve().parents[2] / "configs" / "studies"
SUFFIX = "_first_draws.csv"


def comparable(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def first_draws(study):
    with open(STUDIES / "summaries" / (study + SUFFIX), newline="") as file:
        return list(csv.DictReader(file))


def stored_studies():
    for study in sorted(path.name.removesuffix(SUFFIX) for path in STUDIES.glob("*/*" + SUFFIX)):
        is_slow = any(int(row.get("variables") or 0) > 1000 for row in first_draws(study))
        yield pytest.param(study, marks=[pytest.mark.full] if is_slow else [])


@pytest.mark.parametrize("study", stored_studies())
def test_first_draws_come_out_the_same(covey, study):
    stored = first_draws(study)
    covey("study", STUDIES / f"{study}.ini", "-o", "out", "--only", "1-2", "--no-report")
    found = covey.table("out/replicates.csv")
    assert len(found) == len(stored) > 0
    for new, old in zip(found, stored):
        assert new["seed"] == old["seed"]
        names = [name for name in old if old[name] != "" and name not in ("seconds", "warnings")]
        assert [comparable(new[name]) for name in names] == pytest.approx(
            [comparable(old[name]) for name in names], rel=1e-4), "if the change is meant, run scripts/reproduce"
