"""Text files with blank cells between spaces, row names, comments, no header or long values."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from icc_bayes.core.errors import DataError
from icc_bayes.data import origin, prepare, read_data
from icc_bayes.data.columns.attributes import FILE_NOTES

R_FILES = Path(__file__).parent / "r_files"
GAPS = [[1, 120.5, 34], [1, None, 51], [None, 99.5, 7], [12, 131.25, None], [12, 8.5, 60], [3, None, None], [3, 7, 8]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "trial.txt").write_text(text, encoding="utf-8")
        return read_data(tmp_path / "trial.txt", **options)

    return write_and_read


def lay_out(form, rows=GAPS, names=("site", "y", "age")):
    cells = [["" if cell is None else cell for cell in row] for row in ([names] if names else []) + rows]
    return "".join(form.format(*row) + "\n" for row in cells)


def trimmed(text):
    return "".join(line.rstrip() + "\n" for line in text.splitlines())


@pytest.mark.parametrize("trim", [str, trimmed])
@pytest.mark.parametrize(
    "form", ["{} {} {}", "{}   {}   {}", "{:>6}{:>9}{:>5}", "{:<6}{:<9}{:<5}", "{:<6}{:>9}  {:<5}"]
)
def test_blank_cells_keep_their_columns(read, form, trim):
    expected = np.array(GAPS, dtype=float)
    np.testing.assert_array_equal(read(trim(lay_out(form)))[["site", "y", "age"]], expected)
    np.testing.assert_array_equal(read(trim(lay_out(form, names=None)), header=0)[["V1", "V2", "V3"]], expected)


def test_fixed_columns_under_a_header_that_is_not_in_line(read):
    table = read("site y age\n" + lay_out("{:>6}{:>9}{:>5}", names=None))
    np.testing.assert_array_equal(table, np.array(GAPS, dtype=float))


@pytest.mark.parametrize("index", [True, False])
def test_blank_cells_as_pandas_writes_them(read, index):
    frame = pd.DataFrame(GAPS, columns=["site", "y", "age"])
    for text in (frame.to_csv(sep=" ", index=index), frame.to_string(na_rep="", index=index)):
        np.testing.assert_array_equal(read(text)[frame.columns], frame)


def test_a_label_with_a_space_does_not_fill_a_blank_cell(read):
    rows = [["Parkside", 1.5, 30], ["St Mary", None, 41], ["St Mary", 2.5, 52], ["Parkside", 3.5, 63]]
    table = read(lay_out("{:<10}{:>5}{:>5}", rows))
    assert table.site.tolist() == [row[0] for row in rows]
    np.testing.assert_array_equal(table.y, [1.5, np.nan, 2.5, 3.5])


def test_a_layout_with_two_readings_is_refused(read):
    with pytest.raises(DataError, match="Row 3 lacks a value"):
        read("a b c d\n1 5 3 7\n1   7\n")


def test_a_short_row_whose_spaces_show_nothing(read):
    start = "site y age\n1 120.5 34\n1 131.5 60\n2 99.5 45\n"
    with pytest.raises(DataError, match=r"Row 5 lacks a value.*Write NA"):
        read(start + "2 51\n")
    table = read(start + "2 110.5\n")
    assert table.y[3] == 110.5
    assert "do not show which cells are blank in 1 short row" in table.attrs[FILE_NOTES][0]


@pytest.mark.parametrize("name", ["row_names", "row_names_blank", "row_names_tab", "row_names_comma"])
def test_row_names_from_r(name):
    table = read_data(R_FILES / f"{name}.txt")
    assert table.site.tolist() == ["St Mary", "St Mary", "Zürich", "Zürich"]
    assert (table.note[0], table.pain[2]) == ('5" tall', "worst")
    np.testing.assert_array_equal(table.y, [1.5, np.nan, 3, 4])


@pytest.mark.parametrize("text", ["site y\n1 5 7\n1 6 8\n", "id y\n1 5 7\n2 5 8\n", "site,y\n1,5,7\n2,6,8\n"])
def test_an_extra_value_is_not_always_a_row_name(read, text):
    with pytest.raises(DataError, match="Row 2 has 3 values"):
        read(text)


@pytest.mark.parametrize("separator", [" ", ",", "\t", ";"])
@pytest.mark.parametrize(
    "text",
    [
        '# A "trial, made up; in 2024\n#\nsite|y\n1|5\n2|6\n',
        "site|y\n1|5\n# second wave\n#wave two\n2|6\n# The end, at last.\n",
        "#Pilot\n# site|y\n1|5\n2|6\n",
        "#site|y\n1|5\n2|6\n",
    ],
)
def test_comment_lines(read, text, separator):
    table = read(text.replace("|", separator))
    assert table.to_numpy().tolist() == [[1, 5], [2, 6]]
    assert [name.lstrip("# ") for name in table] == ["site", "y"]


def test_labels_and_quoted_lines_may_start_with_a_hash(read):
    table = read('# Pilot\nsite,y,note\n#1,5,"a\n# b"\n#1,7,c\n#2,6,c\n#2,9,c\n#N/A,8,c\n')
    assert (table.y.tolist(), table.note[0]) == ([5, 7, 6, 9, 8], "a # b")
    assert prepare(table, outcome="y", cluster="site").cluster_labels == ("#1", "#2")
    assert read("#,site,y\n1,a,5\n").columns.tolist() == ["#", "site", "y"]


def test_a_value_may_end_in_a_backslash(read):
    assert read('site,folder,y\n"a","C:\\",1\n"b","D:\\",2\n').folder.tolist() == ["C:\\", "D:\\"]


def test_no_header(read):
    table = read("# Pilot\na,1\na,1\nb,0\n", header=0)
    assert table.to_dict("list") == {"V1": ["a", "a", "b"], "V2": [1, 1, 0]}
    assert origin(table)["header"] == 0
    with pytest.raises(DataError, match="set `header` to 0"):
        prepare(read("a,1\na,1\nb,0\n"), outcome="V2", cluster="V1")
    with pytest.raises(DataError, match="Row 3 has 3 values, but the usual row has 2"):
        read("1,5\n1,6\n2,7,5\n", header=0)


@pytest.mark.parametrize("piece", ["x, ", "one line of prose\n"])
def test_a_long_value(read, piece):
    limit = csv.field_size_limit()
    table = read(f'site,note,y\n1,"{piece * 50_000}",5\n2,,6\n')
    assert (table.y.tolist(), csv.field_size_limit()) == ([5, 6], limit)


def test_a_point_that_may_part_thousands_is_noted(read):
    table = read("site\ty\na\t980\na\t1.234\nb\t875\nb\t910\n")
    assert "'1.234' was read as 1.234" in prepare(table, outcome="y", cluster="site").notes[0]


def test_names_with_a_tilde_and_link_loops(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("~draft.csv").write_text("site,y\na,1\n")
    assert read_data("~draft.csv").y.tolist() == [1]
    Path("loop.csv").symlink_to("loop.csv")
    for name, message in [("loop.csv", "symbolic links"), ("~absent.csv", "no such file")]:
        with pytest.raises(DataError, match=message):
            read_data(name)
