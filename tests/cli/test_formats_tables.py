"""Tables from Excel, SPSS, Stata and SAS, written by openpyxl, XlsxWriter, haven and pandas."""
import csv
import datetime
import gzip
import io
import json
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from written_files import NAMES, PLANTED, VALUES, capped_refusal, clusters, damage, halved, overwritten, read_back

DAYS = [datetime.date(2024, 1, 1) + datetime.timedelta(days) for days in range(200)]
TABLE = [NAMES, *VALUES.tolist()]


def workbook(covey, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(covey.folder / "data.xlsx")
    return covey.folder / "data.xlsx"


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_sheet_is_judged_as_text_is(covey, engine):
    frame = pd.DataFrame(VALUES, DAYS, NAMES).rename_axis("visit").assign(note='5" disk\tor\ntape')
    frame.iloc[3, 11] = np.nan
    with pd.ExcelWriter(covey.folder / "data.xlsx", engine=engine) as writer:
        frame.to_excel(writer, startrow=2, startcol=1)
    read = read_back(covey, "data.xlsx")
    assert np.allclose(read["X"], frame[NAMES], rtol=1e-15, atol=0, equal_nan=True)
    assert (read["variable_names"], read["sample_names"]) == (NAMES, [str(day) for day in DAYS])


def test_titles_totals_errors_and_formulas(covey):
    rows = [[f"s{i}", *row] for i, row in enumerate(VALUES.tolist())]
    rows[0][1:4] = "#DIV/0!", "=1+1", str(rows[0][3])
    read = read_back(covey, workbook(covey, a=[["My study"], [], ["who", *NAMES], *rows, ["Total", *range(12)]]))
    assert np.isnan(read["X"]).sum() == 2 and np.allclose(read["X"][:, 2:], VALUES[:, 2:])
    assert "1 formula without a stored result" in read["said"]


@pytest.mark.parametrize("shown, is_date", [("0.00 \"days\"", False), ("[Red]0.0", False), ("[h]:mm", False),
                                            ("General", False), ("[$-409]mmm\\-yy", True), ("d-mmm", True)])
def test_only_dates_become_text(covey, shown, is_date):
    book = openpyxl.load_workbook(workbook(covey, a=[NAMES, *(45000 + VALUES).tolist()]))
    for cell in book.active["C"]:
        cell.number_format = shown
    book.save(covey.folder / "data.xlsx")
    assert ("g2" not in read_back(covey, "data.xlsx")["variable_names"]) == is_date


def test_numbers_typed_as_text_with_decimal_commas(covey):
    rows = [[repr(x).replace(".", ",") for x in row] for row in VALUES.tolist()]
    assert np.array_equal(read_back(covey, workbook(covey, a=[NAMES, *rows]))["X"], VALUES)
    assert "read as Excel sheet 'a'" in covey.refuses("cluster", workbook(covey, a=[NAMES]), "-o", "out")


def test_an_error_names_the_row_of_the_sheet(covey):
    assert "line 204, column 2 ('g1'): 'oops'" in covey.refuses(
        "cluster", workbook(covey, a=[[], [], *TABLE, [1, "oops", *range(10)]]), "-o", "out")


def typed(field):
    try:
        return float(field) if np.isfinite(float(field)) else field
    except ValueError:
        return field or None


@pytest.mark.full
def test_exports_read_the_same_from_a_workbook(covey, shared):
    folder = shared / "inputs/exports"
    for case in json.loads((folder / "cases.json").read_text()):
        text = (folder / case["file"]).read_text(encoding="utf-8-sig")
        rows = csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text else ",")
        path = workbook(covey, a=[[typed(field) for field in row] for row in rows])
        options = ["--long", "id,item,resp"] if case["file"].startswith("long") else case["args"]
        from_text, from_sheet = (read_back(covey, source, *options) for source in (folder / case["file"], path))
        assert np.array_equal(from_sheet["X"], from_text["X"], equal_nan=True), case["file"]
        assert from_sheet.get("variable_names") == from_text.get("variable_names"), case["file"]


def test_sheets(covey):
    path = workbook(covey, Notes=[["Made in", 2024]], Wave1=TABLE, Empty=[], Wave2=TABLE[:51])
    read = read_back(covey, path)
    assert len(read["X"]) == 200 and "Give --sheet Wave2" in read["said"]
    assert [len(read_back(covey, path, "--sheet", sheet)["X"]) for sheet in ("Wave2", 4)] == [50, 50]
    assert "'Notes', 'Wave1', 'Empty', 'Wave2'" in covey.refuses("cluster", path, "-o", "out", "--sheet", "x")
    assert "is empty" in covey.refuses("cluster", path, "-o", "out", "--sheet", "Empty")
    np.save(covey.folder / "data.npy", VALUES)
    assert "--sheet applies to Excel" in covey.refuses("cluster", "data.npy", "-o", "out", "--sheet", "x")


def test_a_compressed_workbook_on_two_ranks(covey):
    assert clusters(covey, damage(workbook(covey, a=TABLE), gzip.compress), ranks=2) == PLANTED


def test_covariates_from_a_workbook(covey):
    np.save(covey.folder / "data.npy", VALUES)
    path = workbook(covey, a=[["age"], *VALUES[:, :1].tolist()])
    residuals = read_back(covey, "data.npy", "--covariates", path, "--regress-out", "age", "--exclude", "V1")["X"]
    assert np.allclose(np.cov(residuals.T, VALUES[:, 0])[-1, :-1], 0)


@pytest.mark.parametrize("change, expected", [(halved, "truncated or damaged"), (overwritten, "is damaged")])
def test_damaged_workbook(covey, change, expected):
    assert expected in capped_refusal(covey, damage(workbook(covey, a=TABLE), change))


@pytest.mark.parametrize("start, piece, megabytes, expected", [
    (b"<w>", b"<row><c r='XFD1'><v>1</v></c></row>", 1, "fill the memory budget"),
    pytest.param(b"<w>", b"<a/>", 410, "unpacks to", marks=pytest.mark.full),
    (b"<w a='", b"x", 20, "no spreadsheet has such XML"),
    (b"", b"<a>", 1, "no spreadsheet has such XML"),
    (b"<!DOCTYPE w [<!ENTITY a 'b'>]>", b"<a/>", 1, "no spreadsheet has such XML"),
    (b"<w><row r='2000000000'><c/>", b" ", 1, "beyond Excel's last row"),
    (b"<w><row><c t='s'><v>99</v></c>", b" ", 1, "text is absent"),
])
def test_oversized_or_senseless_sheet(covey, start, piece, megabytes, expected):
    with zipfile.ZipFile(workbook(covey, a=[NAMES])) as good, \
            zipfile.ZipFile(covey.folder / "bad", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bad:
        for member in good.namelist():
            with bad.open(member, "w") as part:
                part.write(start if "sheet1" in member else good.read(member))
                for _ in range(megabytes if "sheet1" in member else 0):
                    part.write(piece * (2**20 // len(piece)))
    assert expected in capped_refusal(covey, "bad")


def test_another_zip_archive(covey):
    with zipfile.ZipFile(covey.folder / "data", "w") as archive:
        archive.writestr("data.csv", "a,b\n")
    assert "unzip it" in covey.refuses("cluster", "data", "-o", "out")


HAVEN = """
library(haven)
plain <- data.frame(visit = as.Date("2024-01-01") + 0:199, read.csv("values.csv"), site = c("Köln", ""))
spss <- plain
spss$g0 <- labelled_spss(replace(plain$g0, 1, -9), c(Refused = -9), na_values = -9)
spss$g1 <- labelled_spss(replace(plain$g1, 2, 97), na_range = c(90, 99))
tagged <- plain
tagged$g0[1] <- tagged_na("a")
tagged$g1[2] <- NA
write_sav(spss, "data.sav")
write_sav(spss, "data.zsav", compress = "zsav")
write_dta(tagged, "data.dta")
write_dta(tagged, "old.dta", version = 10)
tagged$g0[1] <- NA
write_sas(tagged, "data.sas7bdat")
write_xpt(tagged, "data.xpt")
wide <- as.data.frame(matrix(1 / 3, 40000, 100))
write_sav(wide, "large.zsav", compress = "zsav")
"""
PACKAGE_FILES = ["data.sav", "data.zsav", "data.dta", "old.dta", "data.sas7bdat", "data.xpt"]


@pytest.fixture(scope="module")
def haven(tmp_path_factory):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(haven)"]).returncode != 0:
        pytest.skip("needs R's haven")
    folder = tmp_path_factory.mktemp("haven")
    pd.DataFrame(VALUES, columns=NAMES).to_csv(folder / "values.csv", index=False)
    subprocess.run(["Rscript", "-"], input=HAVEN.encode(), cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", PACKAGE_FILES)
def test_package_file(covey, haven, name):
    expected = VALUES.copy()
    expected[0, 0] = expected[1, 1] = np.nan
    read = read_back(covey, haven / name)
    assert np.allclose(read["X"], expected, rtol=1e-14, atol=0, equal_nan=True)
    assert (read["variable_names"], read["sample_names"]) == (NAMES, [str(day) for day in DAYS])


@pytest.mark.parametrize("name", PACKAGE_FILES)
def test_truncated_package_file(covey, haven, name):
    path = shutil.copy(haven / name, covey.folder / name)
    assert "truncated or damaged" in capped_refusal(covey, damage(path, halved))


def test_oversized_package_file(covey, haven):
    assert "fill the memory budget" in capped_refusal(covey, haven / "large.zsav")


def test_stata_floats_and_months(covey):
    frame = pd.DataFrame(VALUES.astype("f4"), columns=NAMES).assign(m=pd.date_range("1990", periods=200, freq="MS"))
    frame.iloc[0, 0] = np.float32(99999999)
    frame.to_stata(covey.folder / "data.dta", write_index=False, convert_dates={"m": "tm"})
    read = read_back(covey, "data.dta", "--na", 99999999)
    assert np.isnan(read["X"][0, 0]) and np.array_equal(read["X"][1:], frame[NAMES][1:])
    assert [name[:7] for name in read["sample_names"]] == list(frame.m.dt.strftime("%Y-%m"))
