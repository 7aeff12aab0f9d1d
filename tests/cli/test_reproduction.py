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


def stored_studies():
    names = sorted(path.name.removesuffix(SUFFIX) for path in STUDIES.glob("*/*" + SUFFIX))
    return [pytest.param(name, marks=[pytest.mark.full] if "_large" in name else []) for name in names]


@pytest.mark.parametrize("study", stored_studies())
def test_first_draws_come_out_the_same(covey, study):
    with open(STUDIES / "summaries" / (study + SUFFIX), newline="") as file:
        stored = list(csv.DictReader(file))
    covey("study", STUDIES / f"{study}.ini", "-o", "out", "--only", "1-2", "--no-report")
    found = covey.table("out/replicates.csv")
    assert len(found) == len(stored) > 0
    for new, old in zip(found, stored):
        assert new["seed"] == old["seed"]
        names = [name for name in old if old[name] != "" and name not in ("seconds", "warnings")]
        assert [comparable(new[name]) for name in names] == pytest.approx(
            [comparable(old[name]) for name in names], rel=1e-4), "if the change is meant, run scripts/reproduce"
