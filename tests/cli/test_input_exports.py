"""Files as other tools export them are read rightly, or get a message whose advice, when followed, does that."""
import csv
import io
import json
import re
import shlex

import h5py
import numpy as np
import pytest

ADVICE = re.compile(r"[Gg]ive ((?:--[a-z0-9-]+(?: (?!--|to |if |in )(?:'[^']*'|[^ ]*[^ ,.;]))? ?)+)")
# These are about the choice of a method, not about reading.
METHOD_CASES = ["small_n_24.csv", "survey_with_age.csv"]
CASES = ["surveymonkey_two_headers.csv", "close_prices.csv", "yfinance_ohlcv.csv", "french_minus99.csv",
         "featurecounts.txt", "maxquant_proteingroups.txt", "wgcna_annotation_columns.csv", "genes_in_rows.csv",
         "qualtrics_numeric.csv", "htseq_counters.tsv", "freesurfer_aparc.txt", "fredmd_transform_row.csv",
         "french_stacked.csv", "google_forms_words.csv", "long_id_item_resp.csv", "lower_triangle_no_option.csv",
         "entrez_header.csv", "abide_rois.1D"]


def advice(message):
    return shlex.split(ADVICE.search(message).group(1))


def groups(pairs):
    members = {}
    for name, label in pairs:
        members.setdefault(label, set()).add(name)
    return sorted(map(sorted, members.values()))


@pytest.mark.parametrize("name", CASES)
def test_shared_case(covey, shared, name):
    folder = shared / "inputs/exports"
    cases = {case["file"]: case for case in json.loads((folder / "cases.json").read_text())}
    assert sorted(cases) == sorted(CASES + METHOD_CASES)
    case = cases[name]
    command = ["cluster", folder / name, "-o", "out", "--force", "--no-report", *case["args"]]
    if name.startswith("long"):
        command += advice(covey.refuses(*command))
    covey(*command)
    hints = [text for text in covey.summary()["warnings"] if re.search(case.get("or_message", "^$"), text)]
    if hints and name != "french_stacked.csv":
        covey(*command, *[str(case["samples"]) if word == "N" else word for word in advice(hints[0])])
    summary = covey.summary()
    assert (summary["n"], summary["p"]) == (case["samples"], case["variables"])
    found = [(row["variable"].removeprefix("Close_"), row["cluster"]) for row in covey.table("out/clusters.csv")]
    truth = [(row["variable"], row["label"]) for row in covey.table(folder / (name.split(".")[0] + "_labels.csv"))]
    assert groups(pair for pair in found if pair[1] != "0") == groups(truth)


@pytest.mark.parametrize("name, clusters, least_ari", list(zip(METHOD_CASES, [4, 3], [0.95, 1])))
def test_shared_case_of_method(covey, shared, name, clusters, least_ari):
    path = shared / "inputs/exports" / name
    covey("cluster", path, "-o", "out", "--no-report")
    assert covey.summary()["k"] == clusters
    assert covey.score("out/clusters.csv", path.with_name(path.stem + "_labels.csv"))["ari"] >= least_ari


def text_of(*rows, delimiter=","):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def beside(*blocks):
    """Rows made of the rows of each block; a tuple is repeated on every row."""
    count = max(len(block) for block in blocks if not isinstance(block, tuple))
    return [[cell for block in blocks for cell in (block if isinstance(block, tuple) else np.atleast_1d(block[row]))]
            for row in range(count)]


class Reading:
    """What `covey convert` makes of a file."""

    def __init__(self, covey, text, *options):
        (covey.folder / "data").write_text(text)
        self.log = covey("convert", "data", "-o", "read.h5", "--force", *options).stderr
        self.warnings = [line for line in self.log.splitlines() if line.startswith("covey: warning")]
        with h5py.File(covey.folder / "read.h5") as file:
            self.values = file["X"][()]
            self.names = list(file["variable_names"].asstr()) if "variable_names" in file else None


# Any option of preparation makes convert go the way of an analysis.
PREPARE = ["--missing", "mean"]
RANDOM = np.random.default_rng(5)
ANSWERS = RANDOM.integers(1, 6, size=(40, 6))
ITEMS = [f"q{i}" for i in range(6)]
IDS = [f"R_{i}" for i in range(40)]
NUMBERS = RANDOM.permutation(900)[:40] + 100
COUNTS = RANDOM.poisson(50, size=(12, 20))
SAMPLES = [f"s{i}" for i in range(12)]
GENES = [f"G{i}x" for i in range(20)]

SURVEYS = {
    "REDCap": text_of(["record_id", "redcap_event_name", "redcap_repeat_instance", *ITEMS, "mood_complete"],
                      *beside(NUMBERS, ("base_arm_1",), NUMBERS % 3, ANSWERS, NUMBERS % 3)),
    "REDCap labels": text_of(["Record ID", *ITEMS, "Complete?"], *beside(NUMBERS, ANSWERS, ("Complete",))),
    "LimeSurvey": text_of(["id", "submitdate", "lastpage", "startlanguage", "seed", *ITEMS, "interviewtime"],
                          *beside(NUMBERS, ("2024-01-01 10:00",), NUMBERS % 4, ("en",), NUMBERS * 7, ANSWERS, NUMBERS)),
    "SoSci": text_of(["CASE", "QUESTNNR", "STARTED", *ITEMS, "TIME001", "TIME_SUM", "FINISHED"],
                     *beside(NUMBERS, ("base", "2024-01-01"), ANSWERS, NUMBERS, NUMBERS, NUMBERS % 2), delimiter="\t"),
    "Qualtrics through R": text_of(["Progress", "Duration..in.seconds.", "ResponseId", *ITEMS, "Q9_Page.Submit"],
                                   *beside(NUMBERS % 100, NUMBERS, IDS, ANSWERS, NUMBERS / 7)),
    "SurveyMonkey": text_of(["Respondent ID", "Collector ID", "q0", "q1", "Rate these", "", "", "q5"],
                            ["", "", "Response", "Response", *ITEMS[2:5], "Response"],
                            *beside(NUMBERS, (77,), ANSWERS)),
    "FRED-QD": text_of(["sasdate", *ITEMS], ["factors", *[1] * 6], ["transform", *[5] * 6],
                       *beside([f"3/1/{1960 + i}" for i in range(40)], ANSWERS)),
    "footer": text_of(["name", *ITEMS], *beside(IDS, ANSWERS), [], ["Source: the 2024 survey", *[""] * 6]),
}
SCALES = [["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly Agree"],
          ["Very dissatisfied", "Somewhat dissatisfied", "Neutral", "Somewhat satisfied", "Very satisfied"],
          ["Never", "Rarely", "Sometimes", "Often", "Always"],
          ["None", "Mild", "Moderate", "Severe", "Very severe"],
          ["1 - Not at all", "2 - A little", "3 - Some", "4 - Quite a bit", "5 - Very much"],
          ["1 = nie", "2", "3", "4", "5 = immer"],
          ["Low (1)", "So so (2)", "Fine (3)", "Good (4)", "Top (5)"],
          ["Strongly disagree", "2", "3", "4", "Strongly agree"]]
for index, words in enumerate(SCALES):
    SURVEYS[f"{words[0]} to {words[-1]}"] = text_of(ITEMS, *np.array(words)[ANSWERS - 1], delimiter=",\t;"[index % 3])


@pytest.mark.parametrize("tool", SURVEYS)
def test_only_the_answers_are_read(covey, tool):
    read = Reading(covey, SURVEYS[tool])
    assert (read.names, read.warnings) == (ITEMS, [])
    assert np.array_equal(read.values, ANSWERS)


def test_a_guess_yields_to_options(covey):
    assert "lastpage" in Reading(covey, SURVEYS["LimeSurvey"], "--no-guess", "export").names
    assert Reading(covey, SURVEYS["LimeSurvey"], "--select", "q0,seed,q1").names == ["seed", "q0", "q1"]
    assert "any of export" in covey.refuses("convert", "data", "-o", "x.h5", "--no-guess", "exprot")


def test_unknown_words_need_a_scale(covey):
    words = np.array(["nie", "selten", "mal so, mal so", "oft", "immer"])[ANSWERS - 1]
    text = text_of(["id", *ITEMS], *beside(NUMBERS, words))
    assert np.array_equal(Reading(covey, text, "--scale", "nie,selten,mal so mal so,oft,immer").values, ANSWERS)
    assert advice(covey.refuses("cluster", "data", "-o", "out")) == ["--scale", "immer,mal so mal so,nie,oft,selten"]
    assert "no column holds only" in covey.refuses("cluster", "data", "-o", "out", "--scale", "nie,oft")


def test_odd_answers_are_missing_or_named(covey):
    words = np.array(SCALES[0], dtype=object)[ANSWERS - 1]
    words[20, 0], words[30, 5] = "Don’t know", "Agreee"
    read = Reading(covey, text_of(ITEMS, *words))
    assert np.isnan(read.values).sum() == 1 and "Agreee" in read.warnings[0]


def test_a_few_columns_of_yes_and_no_are_no_variables(covey):
    flags = np.array(["No", "Yes"])[ANSWERS[:, :3] % 2]
    assert Reading(covey, text_of(["a", "b", "c", *ITEMS], *beside(flags, ANSWERS))).names == ITEMS


BY_ROWS = ["--variables-in", "rows"]
STAR = [[name, *RANDOM.poisson(9000, 12)] for name in ["N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"]]
GENE_TABLES = {
    "STAR": (text_of(["", *SAMPLES], *STAR, *beside(GENES, COUNTS.T)), BY_ROWS),
    "QIIME": ("# Constructed from biom file\n" + text_of(["#OTU ID", *SAMPLES, "taxonomy"],
              *beside(GENES, COUNTS.T * 1.0, ("k__Bacteria; p__Firmicutes",)), delimiter="\t"), []),
    "mothur": (text_of(["label", "Group", "numOtus", *GENES], *beside((0.03,), SAMPLES, (20,), COUNTS)), []),
    "DESeq2": (text_of(["gene", "baseMean", "padj", *SAMPLES, "Total"],
                       *beside(GENES, COUNTS.mean(0), (0.5,), COUNTS.T, COUNTS.sum(0))), BY_ROWS),
}


@pytest.mark.parametrize("tool", GENE_TABLES)
def test_only_genes_and_samples_are_read(covey, tool):
    text, options = GENE_TABLES[tool]
    read = Reading(covey, text, *options, *PREPARE, "--no-guess", "counts")
    assert (read.names, read.warnings) == (GENES, [])
    assert np.allclose(read.values, COUNTS)
    assert ("Normalised the counts" in Reading(covey, text, *options, *PREPARE).log) == (tool != "DESeq2")


def test_unknown_annotations_are_warned_of(covey):
    text = text_of(["name", "size, in bp", "band", *SAMPLES, "rank"],
                   *beside(GENES, NUMBERS[:20], ("q21",), COUNTS.T + 0.5, NUMBERS[20:]))
    options = advice(Reading(covey, text, *BY_ROWS).warnings[0])
    read = Reading(covey, text, *BY_ROWS, *options)
    assert np.allclose(read.values, COUNTS + 0.5) and not read.warnings


def test_the_advice_on_a_bad_sample_works(covey):
    rows = beside(GENES, COUNTS.T)
    rows[15][3] = "failed"
    (covey.folder / "data").write_text(text_of(["name", *SAMPLES], *rows))
    assert covey.refuses("cluster", "data", "-o", "out", *BY_ROWS).endswith("--exclude-samples s2")
    read = Reading(covey, text_of(["name", *SAMPLES], *rows), *BY_ROWS, "--exclude-samples", "s2")
    assert np.allclose(read.values, np.delete(COUNTS, 2, axis=0))


@pytest.mark.parametrize("heading, names", [("", [f"OTU_{i}" for i in range(20)]), ("Gene Symbol", GENES),
                                            ("", ["Actb", "Gapdh", "Myc", *GENES[3:]]),
                                            ("", ["RPS14", "SLC3A2", "CCDC107", "EIF2AK2", *GENES[4:]])])
def test_genes_in_rows_are_noticed(covey, heading, names):
    text = text_of([heading, *SAMPLES], *beside(names, COUNTS.T / 7))
    assert advice(Reading(covey, text, *PREPARE).warnings[0]) == BY_ROWS
    assert not Reading(covey, text, *PREPARE, "--variables-in", "columns").warnings


def test_samples_numbered_like_one_family_of_genes_are_not_genes(covey):
    text = text_of(["", *SAMPLES], *beside([f"FAM{i}" for i in range(20)], COUNTS.T / 7))
    assert not Reading(covey, text, *PREPARE).warnings


@pytest.mark.parametrize("header, pattern", [
    ([["Ticker", *np.repeat(["A", "B", "C"], 4)], ["Price", *["High", "Low", "Close", "Adj Close"] * 3],
      ["Date", *[""] * 12]], "*Adj Close"),
    ([["", "High", "", "", "Low", "", "", "Close", "", "", "Volume", "", ""], ["Date", *"ABC" * 4]], "Close*"),
    ([["Index", *[f"{t}.{f}" for t in "ABC" for f in ["High", "Low", "Close", "Adjusted"]]]], "*Adjusted"),
])
def test_several_prices_of_each_security(covey, header, pattern):
    prices = np.exp(np.random.default_rng(1).normal(size=(40, 12)).cumsum(0) / 50)
    text = text_of(*header, *beside([f"{1980 + i}-01-01" for i in range(40)], prices))
    options = advice(Reading(covey, text, *PREPARE).warnings[0])
    assert options == ["--select", pattern, "--returns"]
    read = Reading(covey, text, *options)
    assert read.values.shape == (39, 3) and not read.warnings


@pytest.mark.parametrize("rows", [5, 3000])
def test_second_table(covey, rows):
    first = np.resize(ANSWERS + 0.5, (rows, 6))
    text = text_of(ITEMS, *first, [], ["By year, 2024"], ["year", *ITEMS, "more"], *beside(IDS, ANSWERS, NUMBERS))
    read = Reading(covey, text)
    assert np.array_equal(read.values, first)
    assert Reading(covey, text, *advice(read.warnings[0])).names == [*ITEMS, "more"]
    done = covey("convert", "data", "-o", "x.h5", "--no-guess", "tables", status=2 * (rows > 5))
    assert "first table" not in done.stderr


def test_rows_after_a_label_are_not_dropped(covey):
    (covey.folder / "data").write_text(text_of(ITEMS, *ANSWERS, [], ["Second group"], *ANSWERS))
    assert "line 43" in covey.refuses("convert", "data", "-o", "x.h5")
    (covey.folder / "data").write_text(text_of(ITEMS, *ANSWERS, ["Second table"], ITEMS, *ANSWERS))
    assert "another table" in covey.refuses("convert", "data", "-o", "x.h5")


def test_long_table_of_prices(covey):
    days = [f"{1 + day // 28}/{1 + day % 28}/2024" for day in range(60)]
    prices = np.exp(np.random.default_rng(1).normal(size=(60, 3)).cumsum(0) / 50)
    lines = [[name, day, 1.5, 2.5, 0.5, price]
             for name, series in zip("ABC", prices.T) for day, price in zip(days, series)]
    text = text_of(["symbol", "date", "open", "high", "low", "close"], *lines[1:])
    options = advice(Reading(covey, text).warnings[0])
    assert options == ["--long", "date,symbol,close"]
    assert np.allclose(Reading(covey, text, *options, "--returns").values[1:], np.diff(np.log(prices), axis=0)[1:])
    (covey.folder / "data").write_text(text + text_of(lines[5]))
    assert "two lines for sample '1/6/2024' and variable 'A'" in covey.refuses("cluster", "data", "-o", "o", *options)


def test_long_table_of_words(covey):
    lines = [[row, item, SCALES[0][score - 1]] for row in range(40) for item, score in zip(ITEMS, ANSWERS[row])]
    read = Reading(covey, text_of(["who", "what", "said"], *lines), "--long", "who,what,said")
    assert read.names == ITEMS and np.array_equal(read.values, ANSWERS)
    (covey.folder / "data").write_text(text_of(["id", "item", "response"], *lines))
    assert advice(covey.refuses("cluster", "data", "-o", "out")) == ["--long", "id,item,response"]


def test_dates_as_numbers_below_two_header_rows(covey):
    header = [["Price", *"aaabbb"], ["Ticker", *"xyzxyz"], ["Date", *[""] * 6]]
    read = Reading(covey, text_of(*header, *beside(range(45000, 45040), ANSWERS)))
    assert np.array_equal(read.values, ANSWERS) and not read.warnings


def test_second_header_of_numbers(covey):
    read = Reading(covey, text_of(["arm", *"aaabbb"], ["run", *"123123"], ["who", *[""] * 6], *beside(IDS, ANSWERS)))
    assert read.names == ["a_1", "a_2", "a_3", "b_1", "b_2", "b_3"] and np.array_equal(read.values, ANSWERS)


CORRELATIONS = np.round(np.corrcoef(ANSWERS.T), 2)


def printed(diagonal, stars="", upper=False, padded=True):
    def cell(row, column):
        if row == column:
            return diagonal
        text = f"{CORRELATIONS[row, column]:.2f}".replace("0.", ".") + stars * ((row + column) % 3)
        return text if upper is None or (column > row) == upper else ""
    return [[cell(row, column) for column in range(6 if padded else row + 1)] for row in range(6)]


def labelled(labels, rows, *leading):
    return [[label, *leading, *row] for label, row in zip(labels, rows)]


NUMBERED = [f"{i + 1}. {item}" for i, item in enumerate(ITEMS)]
TRIANGLES = {
    "ragged": text_of(["", *ITEMS], *labelled(ITEMS, printed("1", padded=False))),
    "no labels": text_of(ITEMS, *printed("1.00", padded=False), delimiter=" "),
    "upper": text_of(["", *ITEMS], *labelled(ITEMS, printed("1", "*", upper=True)), delimiter="\t"),
    "full with stars": text_of(["", *ITEMS], *labelled(ITEMS, printed("1", "*", upper=None))),
    "APA": text_of(["Table 2"], ["Variable", "M", "SD", *range(1, 7)], *labelled(NUMBERED, printed("—", "*"), 3.1, 0.9),
                   ["Note. * p < .05, ** p < .01"]),
    "no last column": text_of(["", *range(1, 6)], *labelled(NUMBERED, [row[:5] for row in printed("")])),
    "no first row": text_of(["", *ITEMS[:5]], *labelled(ITEMS, [row[:5] for row in printed("", "*")])[1:]),
    "blank diagonal": text_of(["", "SD", *ITEMS], *labelled(ITEMS, printed(""), 0.9)),
    "reliabilities": text_of(["", *ITEMS], *labelled(ITEMS, printed("(.85)", "*")), delimiter=";").replace(".", ","),
}


@pytest.mark.parametrize("form", TRIANGLES)
def test_printed_correlations(covey, form):
    read = Reading(covey, TRIANGLES[form], *PREPARE)
    assert read.names == ITEMS and np.allclose(read.values, CORRELATIONS)
    assert "--input-kind covariance" in read.warnings[0]


def test_flags_and_counts_reach_all_ranks(covey, shared):
    for name in ["maxquant_proteingroups.txt", "featurecounts.txt"]:
        tables = []
        for ranks in [1, 3]:
            covey("cluster", shared / "inputs/exports" / name, "-o", "out", "--force", "--no-report", ranks=ranks)
            tables.append([(row["cluster"], row["reason"]) for row in covey.table("out/clusters.csv")])
        assert tables[0] == tables[1]
    assert covey.summary()["input"]["steps"] == ["counts"]
