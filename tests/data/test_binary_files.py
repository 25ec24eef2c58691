"""Excel, Stata, SPSS, SAS, R and Parquet files."""

import gzip

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.data import origin, prepare, read_data
from icc_bayes.data.formats import worker

TABLE = pd.DataFrame({"site": ["01", "01", "1", "1", "b"], "y": [1.234, 2, np.nan, 4, 5.5]})


def r_vector(values, **attributes):
    """An R vector in R's ASCII serialisation; a list of such vectors gives an R list."""
    kind = {int: 13, float: 14, str: 16, bytes: 19}[type(values[0])]
    flags = kind | ("class" in attributes) << 8 | bool(attributes) << 9
    parts = [f"{flags}\n{len(values)}\n".encode()]
    for value in values:
        text = f"262153\n{len(value)}\n{value}\n" if kind == 16 else f"{value}\n".replace("nan", "NaN")
        parts.append(value if kind == 19 else text.encode())
    for name, value in attributes.items():
        parts += [f"1026\n1\n262153\n{len(name)}\n{name}\n".encode(), value]
    return b"".join(parts) + (b"254\n" if attributes else b"")


def r_object(values, r_class, **attributes):
    return r_vector(values, **{"class": r_vector([r_class])}, **attributes)


def write_r(path, content):
    path.write_bytes(gzip.compress(b"A\n3\n262658\n197888\n5\nUTF-8\n" + content))


def write_r_frame(path, **columns):
    write_r(path, r_object(list(columns.values()), "data.frame", names=r_vector(list(columns))))


def write_xls(table, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([table.columns, *table.to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, "" if pd.isna(cell) else cell)
    book.save(path)


def write_sheets(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


WRITERS = {
    "xlsx": lambda table, path: table.to_excel(path, index=False, engine="openpyxl"),
    "xls": write_xls,
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
    "parquet": lambda table, path: table.set_index("site").to_parquet(path),
    "rds": lambda table, path: write_r_frame(path, **{name: r_vector(table[name].tolist()) for name in table}),
}


@pytest.mark.slow
@pytest.mark.parametrize("ending", WRITERS)
def test_each_format_is_read_whole_and_refused_when_cut_short(tmp_path, ending):
    path = tmp_path / f"trial.{ending}"
    WRITERS[ending](TABLE, path)
    table = read_data(path.rename(tmp_path / "misnamed.csv"))
    assert table.site.tolist() == TABLE.site.tolist()
    np.testing.assert_allclose(table.y, TABLE.y, rtol=1e-14)

    content = (tmp_path / "misnamed.csv").read_bytes()
    path.write_bytes(content[: len(content) // 4 | 1])
    with pytest.raises(DataError, match="damaged"):
        read_data(path)


def test_a_damaged_sas_file_is_refused(tmp_path):
    (tmp_path / "trial.sas7bdat").write_bytes(bytes(12) + b"\xc2\xea\x81\x60" + bytes(2000))
    with pytest.raises(DataError, match="not a readable SAS file"):
        read_data(tmp_path / "trial.sas7bdat")


def test_choosing_a_sheet(tmp_path):
    path = tmp_path / "trial.xlsx"
    write_sheets(path, Template=[["site", "y"]], Data=[["Pilot"], [], ["site", "y"], ["a", True], ["b", 1]])
    with pytest.raises(DataError, match=r"Sheet 'Template'.*no rows.*'Template' and 'Data'.*`sheet`"):
        read_data(path)
    with pytest.raises(DataError, match=r"no sheet 'Date'.*'Data'"):
        read_data(path, sheet="Date")
    table = read_data(path, sheet="data")
    assert table.y.tolist() == ["True", "1"]
    assert origin(table) == {"file": "trial.xlsx", "sheet": "data"}
    assert read_data(path, sheet=3).equals(table)


def test_merged_cells_fill_down_and_stored_numbers_ignore_the_decimal_mark(tmp_path):
    path = tmp_path / "trial.xlsx"
    book = write_sheets(path, Data=[["site", "y"], ["a", 1.234], [None, "2,5"], ["b", 3], [None, 4]])
    for cells in ("A2:A3", "A4:A5"):
        book["Data"].merge_cells(cells)
    book.save(path)
    data = prepare(path, outcome="y", cluster="site")
    assert (data.y.tolist(), data.sizes.tolist()) == ([1.234, 2.5, 3, 4], [2, 2])
    assert "Sheet 'Data' was read" in data.notes[0]


def test_a_missing_column_points_to_the_other_sheets(tmp_path):
    write_sheets(tmp_path / "trial.xlsx", Cover=[["Pilot study"], ["Exported today"]], Data=[["site", "y"], ["a", 1]])
    with pytest.raises(DataError, match=r"no column 'y'.*Sheet 'Cover' was read.*'Data'.*`sheet`"):
        prepare(tmp_path / "trial.xlsx", outcome="y", cluster="site")


def test_a_reader_that_crashes_does_not_end_the_session(tmp_path, monkeypatch):
    (tmp_path / "crash.py").write_text("import os; os._exit(134)")
    monkeypatch.setattr(worker, "__file__", str(tmp_path / "crash.py"))
    (tmp_path / "trial.sav").write_bytes(b"$FL2")
    with pytest.raises(DataError, match="its reader crashed"):
        read_data(tmp_path / "trial.sav")


def test_a_sheet_with_cells_in_far_corners_is_refused(tmp_path):
    book = write_sheets(tmp_path / "trial.xlsx", Data=[["site", "y"]])
    book["Data"]["XFD1048576"] = 1
    book.save(tmp_path / "trial.xlsx")
    with pytest.raises(DataError, match="not a readable Excel file"):
        read_data(tmp_path / "trial.xlsx")


@pytest.mark.parametrize("ending", ["xlsx", "parquet"])
def test_the_limit_on_size_applies_unpacked(tmp_path, monkeypatch, ending):
    path = tmp_path / f"trial.{ending}"
    WRITERS[ending](pd.DataFrame({"site": ["a"] * 2000, "y": 1}), path)
    monkeypatch.setattr(limits, "FILE_BYTES", path.stat().st_size)
    with pytest.raises(DataError, match="larger than the limit"):
        read_data(path)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["dta", "sav"])
def test_value_labels(tmp_path, ending):
    codes = {
        "site": [1, 1, 2, 2, 3, 3],
        "arm": [2, 2, 1, 1, 1, 1],
        "cured": [1, 2, 2, 2, 1, 2],
        "asked": [1, 2, 3, 3, 1, 2],
        "pain": [1, 2, 3, 5, 3, 2],
        "visits": [0, 1, 2, 3, 3, 1],
    }
    labels = {
        "site": {1: "St Mary", 2: "St Mary", 3: "Park"},
        "arm": {1: "Usual care", 2: "Drug"},
        "cured": {1: "Yes", 2: "No"},
        "asked": {1: "Yes", 2: "No", 3: "Refused"},
        "pain": {1: "none", 2: "mild", 3: "moderate", 5: "worst"},
        "visits": {3: "3 or more"},
    }
    path = tmp_path / f"trial.{ending}"
    WRITERS[ending](pd.DataFrame(codes), path, variable_value_labels=labels)
    table = read_data(path)

    data = prepare(table, outcome="cured", cluster="site", arm="arm", covariates="visits")
    assert (data.event, data.y.tolist()) == ("Yes", [1, 0, 0, 0, 1, 0])
    assert (data.cluster_labels, data.arm_labels) == (("St Mary (1)", "St Mary (2)", "Park"), ("Usual care", "Drug"))
    assert data.covariates[0].values[:, 0].tolist() == codes["visits"]
    assert "3 = 3 or more" in data.notes[0]
    assert prepare(table, outcome="cured", cluster="site", event=2).event == "No"
    assert prepare(table, outcome="pain", cluster="site").y.tolist() == codes["pain"]
    with pytest.raises(DataError, match=r"looks binary.*'asked=Refused'"):
        prepare(table, outcome="asked", cluster="site")
    assert prepare(read_data(path, missing="asked=Refused"), outcome="asked", cluster="site").y.tolist() == [1, 0, 1, 0]


def test_user_defined_missing_values(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"y": [1, 9, 98]}), tmp_path / "a.sav", missing_ranges={"y": [9, {"lo": 90, "hi": 99}]}
    )
    pyreadstat.write_dta(pd.DataFrame({"y": [1, "a", "b"]}), tmp_path / "a.dta", missing_user_values={"y": ["a", "b"]})
    for name in ("a.sav", "a.dta"):
        np.testing.assert_array_equal(read_data(tmp_path / name).y, [1, np.nan, np.nan])


def test_r_factors_and_haven_labels(tmp_path):
    write_r_frame(
        tmp_path / "trial.rds",
        arm=r_object([2, 1, 1, 2], "factor", levels=r_vector(["usual", "drug"])),
        y=r_object(
            [1.0, 2.0, 9.0, 95.0],
            "haven_labelled",
            labels=r_vector([1.0, 2.0], names=r_vector(["Yes", "No"])),
            na_values=r_vector([9.0]),
            na_range=r_vector([90.0, 99.0]),
        ),
    )
    table = read_data(tmp_path / "trial.rds")
    assert (table.arm.cat.categories.tolist(), table.arm.cat.codes.tolist()) == (["usual", "drug"], [1, 0, 0, 1])
    assert (table.y.cat.categories.tolist(), table.y.cat.codes.tolist()) == (["Yes", "No"], [0, 1, -1, -1])


def test_an_r_object_that_is_no_table_is_refused(tmp_path):
    write_r(tmp_path / "vector.rds", r_vector([1.0]))
    with pytest.raises(DataError, match="not a data frame"):
        read_data(tmp_path / "vector.rds")
