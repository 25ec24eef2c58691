"""Missing codes, value labels, formulas, category order and encodings, as each format stores them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter
import xlwt

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.data import origin, prepare, read_data

R_FILES = Path(__file__).parent / "r_files"
SITES = [1, 1, 2, 2, 3, 3]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def trial(table, **keywords):
    return prepare(table, **{"outcome": "y", "cluster": "site"} | keywords)


def write_rows(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("trial.xlsx")
    return "trial.xlsx"


@pytest.mark.slow
@pytest.mark.parametrize("code", [999.9, 999999999])
@pytest.mark.parametrize(
    "write",
    [
        lambda table, path: table.to_stata(path, write_index=False),
        lambda table, path: table.to_parquet(path),
        lambda table, path: table.astype(float).to_csv(path, index=False),
        lambda table, path: pyreadstat.write_sav(table.astype(float), path),
        lambda table, path: pyreadstat.write_xport(table.astype(float), path),
    ],
)
def test_missing_codes_in_single_precision(write, code):
    write(pd.DataFrame({"y": np.array([1.5, code, 999.5], dtype="float32")}), "trial.data")
    np.testing.assert_array_equal(read_data("trial.data", missing=[code]).y, [1.5, np.nan, 999.5])


def test_a_suspect_code_in_single_precision_is_shown_as_typed():
    table = pd.DataFrame({"site": SITES, "y": np.array([1.1, 2.2, 999.9, 3.3, 1.4, 2.5], dtype="float32")})
    assert "as 'y=999.9'" in trial(table).notes[0]


def test_only_codes_that_match_nothing_are_reported():
    Path("trial.csv").write_text("site,y\n1,1.5\n1,-99\n2,NA\n2,3\n1,4\n2,7\n")
    notes = trial(read_data("trial.csv", missing=["-99", "NA", "site=-99", "77"])).notes
    assert "`missing` lists 'site=-99' and '77', which matched no cell" in notes[0]


@pytest.fixture
def labelled():
    codes = {"site": SITES * 2, "arm": [1, 1, 2, 2, 2, 2] * 2, "y": [1, 2, 2, 2, 1, 9, 2, 2, 1, 2, 2, 1]}
    labels = {"arm": {1: "Control", 2: "Intervention"}, "y": {1: "Yes", 2: "No"}}
    pyreadstat.write_sav(pd.DataFrame(codes), "trial.sav", variable_value_labels=labels)
    return read_data("trial.sav")


@pytest.mark.slow
@pytest.mark.parametrize(
    "recode", [lambda arm: (arm == "Intervention").astype(int), lambda arm: arm.map({"Control": 0, "Intervention": 1})]
)
def test_labels_do_not_outlive_a_recode(labelled, recode):
    table = labelled[labelled.y != 9].assign(arm=lambda table: recode(table.arm), y=lambda table: 3 - table.y)
    data = trial(table, arm="arm")
    assert (data.arm_labels, data.event) == (("0", "1"), "2")
    assert data.y.tolist() == [1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda table: table[table.y != 9],
        lambda table: table[table.y != 9].reset_index(drop=True),
        lambda table: table[table.y != 9].sort_values("y"),
        lambda table: table.assign(y=table.y.replace(9, np.nan)),
    ],
)
def test_labels_outlive_filtering_and_sorting(labelled, change):
    data = trial(change(labelled), arm="arm")
    assert (data.arm_labels, data.event, data.y.sum()) == (("Control", "Intervention"), "Yes", 4)


def test_labels_that_cannot_be_checked_are_left_out_with_a_note(labelled):
    data = trial(labelled[labelled.y != 9].sort_values("y", ignore_index=True))
    assert data.notes[0].code == Code.VALUE_LABELS_UNUSED


@pytest.mark.slow
def test_column_notes_do_not_outlive_a_recode(labelled):
    table = read_data("trial.sav", missing="y=9")
    assert trial(table.iloc[1:]).notes[0].code == Code.COUNTED_AS_MISSING
    assert trial(table.assign(y=np.arange(12.0))).notes == ()


def test_reordered_categories_are_no_longer_the_file(labelled):
    assert origin(labelled.assign(arm=labelled.arm.cat.reorder_categories(["Intervention", "Control"]))) == {}


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_uncalculated_formulas_are_refused_only_where_used(engine):
    columns = {"site": SITES, "y": [1, 2, 4, 3, 6, 9], "some": [1, "=1+1", 4, 3, 6, 9], "all": ["=A2"] * 6}
    pd.DataFrame(columns).to_excel("trial.xlsx", index=False, engine=engine, startrow=1, startcol=26)
    table = read_data("trial.xlsx")
    assert trial(table).y.tolist() == columns["y"]
    for keywords in ({"outcome": "some"}, {"cluster": "all"}, {"covariates": "some"}):
        with pytest.raises(DataError, match=r"formula that was never calculated in [16] row.*recalculate"):
            trial(table, **keywords)


def test_formulas_with_results_are_read():
    with xlsxwriter.Workbook("trial.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["site", *SITES])
        sheet.write(0, 1, "y")
        for row in range(6):
            sheet.write_formula(row + 1, 1, f"={row}", value=row)
    assert trial("trial.xlsx").y.tolist() == [0, 1, 2, 3, 4, 5]


def test_blank_formulas_in_an_old_workbook_are_noted():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([["site", "y"], *zip(SITES, [1, xlwt.Formula("1+1"), 4, 3, 6, 9], strict=True)]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save("trial.xls")
    assert "formulas with blank results" in trial("trial.xls").notes[0]


@pytest.mark.parametrize("elsewhere", ["a", "2,5", "2.5"])
@pytest.mark.parametrize("text", ["1,234", "1.234"])
@pytest.mark.parametrize(("numbers", "reading"), [([980, 1500], 1234), ([0.9, 2], 1.234)])
def test_text_follows_the_numbers_of_its_own_column(numbers, reading, text, elsewhere):
    path = write_rows([["x", "y"], [elsewhere, text], *(["b", number] for number in numbers)])
    assert read_data(path).y.tolist() == [reading, *numbers]


def test_a_workbook_without_a_header():
    table = read_data(write_rows([[], [None, "a", 1], [None, "b", 2]]), header=0)
    assert table.to_dict("list") == {"V1": ["a", "b"], "V2": [1, 2]}


def test_a_label_that_ends_in_a_carriage_return():
    pd.DataFrame({"site": ["a", "a\r", "b\r", "b"], "y": 1}).to_excel("trial.xlsx", index=False, engine="xlsxwriter")
    assert read_data("trial.xlsx").site.tolist() == ["a", "a", "b", "b"]


def test_compact_vectors_from_r():
    table = read_data(R_FILES / "compact.rds").fillna("NA")
    assert table.to_dict("list") == {
        "down": [4, 3, 2, 1],
        "up": [3, 4, 5, 6],
        "real": [4, 3, 2, 1],
        "text": ["100000", "NA", "2", "3"],
        "halves": ["0.5", "NA", "1e+05", "0.3"],
    }


def test_a_wrapped_factor_keeps_its_levels():
    assert read_data(R_FILES / "wrapped.rds").site.tolist() == [f"s{number}" for number in range(1, 101)]


def test_r_workspaces():
    table = read_data(R_FILES / "one_frame.RData")
    assert trial(table, outcome="pain", outcome_type="continuous").y.tolist() == [2, 1, 4, 2]
    for sheet in ("trial", "TRIAL", 2, "2"):
        assert read_data(R_FILES / "two_frames.rda", sheet=sheet).equals(table)
    for name, sheet, message in [
        ("two_frames.rda", None, "several data frames: 'pilot' and 'trial'. Choose one with `sheet`"),
        ("two_frames.rda", "main", "no data frame 'main', only 'pilot' and 'trial'"),
        ("no_frame.RData", None, "no data frame, only 'double_it'"),
    ]:
        with pytest.raises(DataError, match=message):
            read_data(R_FILES / name, sheet=sheet)


@pytest.mark.parametrize(("kind", "order"), [(pl.Categorical, "amz"), (pl.Enum(["z", "unused", "a", "m"]), "zam")])
def test_polars_categories_have_one_order_in_memory_and_from_a_file(kind, order):
    table = pl.DataFrame({"site": SITES, "y": [1, 2, 4, 3, 6, 9], "arm": pl.Series(list("mmzzaa"), dtype=kind)})
    table.write_parquet("trial.parquet")
    for source in (table, table.lazy(), "trial.parquet"):
        assert trial(source, arm="arm").arm_labels == tuple(order)


def test_categories_that_are_numbers_stay_categories_in_parquet():
    pd.DataFrame({"site": SITES, "y": [1, 2, 4, 3, 6, 9], "x": pd.Categorical([5, 1, 2] * 2)}).to_parquet("a.parquet")
    assert trial("a.parquet", covariates="x").covariates[0].column_names == ("x[2]", "x[5]")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("write", "encoding", "label"),
    [
        (pyreadstat.write_xport, "latin-1", "Zürich"),
        (pyreadstat.write_xport, "euc_kr", "서울"),
        (pyreadstat.write_sav, "mac_roman", "Zürich"),
        (lambda table, path: table.to_stata(path, version=114), "iso8859_2", "Łódź"),
    ],
)
def test_python_names_for_an_encoding(write, encoding, label):
    raw = label.encode(encoding)
    write(pd.DataFrame({"site": ["Q" * len(raw)]}), "trial.data")
    Path("trial.data").write_bytes(Path("trial.data").read_bytes().replace(b"Q" * len(raw), raw))
    assert read_data("trial.data", encoding=encoding).site[0] == label
