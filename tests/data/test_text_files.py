"""CSV and its relatives, as people save and type them."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import check_writable
from icc_bayes.data import numeric_column, origin, prepare, read_data

CLEAN = "site,arm,y\nZürich,None,1.5\nZürich,None,2.25\nGenève,Drug,-3\nGenève,Drug,1200.5\n"
EXPECTED = {
    "site": ["Zürich", "Zürich", "Genève", "Genève"],
    "arm": ["None", "None", "Drug", "Drug"],
    "y": [1.5, 2.25, -3, 1200.5],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path, **options)

    return write_and_read


def notes_of(table):
    return " ".join(prepare(table, outcome="y", cluster="site").notes)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", separator) for separator in ("\t", ";", "|", " , ", "   ")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n", "\n,,\n")),
        gzip.compress(CLEAN.encode()),
        EUROPEAN,
        EUROPEAN.replace("1200", "1.200"),
        EUROPEAN.replace("1200", "1\xa0200"),
        "sep=;\n" + EUROPEAN,
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("-", "−").replace("ü", "u\u0308"),
        CLEAN.replace("1200", "\uff11\uff12\uff10\uff10"),
        CLEAN.replace("None", '"None" '),
        "," + CLEAN.replace("\n", "\n,"),
    ],
)
def test_ways_of_saving_give_the_same_table_without_notes(read, content):
    table = read(content)
    assert table.to_dict("list") == EXPECTED
    assert notes_of(table) == ""


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.encode("cp1252"), "read as cp1252"),
        ("Pilot study\n\n" + CLEAN, "taken from row 3"),
        ("Pilot study,,\nExported,2024,\n" + CLEAN, "taken from row 3"),
        ("Pilot, wave one, final\n\n" + CLEAN, "taken from row 3"),
        ("Pilot study, wave 1\n" + EUROPEAN, "taken from row 2"),
        (CLEAN + "\nSource: clinic records\n", "1 line of text below"),
        (CLEAN.replace("2.25\n", "2.25\nsite,arm,y\n"), "repeat of the header"),
    ],
)
def test_what_was_assumed_reaches_the_notes(read, content, note):
    table = read(content)
    assert table.to_dict("list") == EXPECTED
    assert note in notes_of(table)


def test_a_cyrillic_code_page_is_detected(read):
    sites = ["Городская больница", "Районная поликлиника", "Детская областная больница"]
    assert read(("site,y\n" + "".join(f"{site},1\n" for site in sites)).encode("cp1251")).site.tolist() == sites


def test_options_override_detection_and_are_recorded(read):
    options = {"encoding": "mac_roman", "separator": ":", "header": 2}
    table = read(("a:b:c\n" + CLEAN.replace(",", ":")).encode("mac_roman"), **options)
    assert table.to_dict("list") == EXPECTED
    assert origin(table) == {"file": "trial.csv"} | options
    table.loc[0, "y"] = 7
    assert origin(table) == {}


@pytest.mark.parametrize(
    "labels", [["01", "1"], ["1.1", "1.10"], ["1e2", "100"], ["1_2", "12"], ["9007199254740992", "9007199254740993"]]
)
def test_labels_are_never_merged_into_one_number(read, labels):
    assert read(f"site,y\n{labels[0]},0\n{labels[1]},1\n").site.tolist() == labels


def test_numbers_kept_as_text_are_still_numbers(read):
    assert numeric_column(read("site;y\na;1,1\nb;1,10\n"), "y").tolist() == [1.1, 1.1]


def test_words_for_missing(read):
    table = read("site,y\na,NA\na,.\na,\na, \nb,n/a\nb,#N/A\nb,2\n")
    np.testing.assert_array_equal(table.y, [np.nan] * 6 + [2])


@pytest.mark.parametrize("missing", [["y=9", "y=Refused"], {"Y": [9.0, "refused"]}])
def test_missing_codes_of_one_column_spare_the_others(read, missing):
    table = read("site,y\n9,1\n9,0\n9,9\n2,0\n2,Refused\n", missing=missing)
    np.testing.assert_array_equal(table.to_numpy(), [[9, 1], [9, 0], [9, np.nan], [2, 0], [2, np.nan]])
    assert "'9' and 'Refused' in 2 rows counted as missing" in notes_of(table)


def test_a_bare_missing_code_applies_everywhere(read):
    assert read("site,y\n-99,1\n2,-99.0\n", missing=-99).isna().sum().tolist() == [1, 1]


def test_an_ambiguous_comma_needs_decimal(read):
    content = "site;y\na;1,234\nb;2,500\n"
    with pytest.raises(DataError, match=r"'1,234'.*`decimal`"):
        numeric_column(read(content), "y")
    assert read(content, decimal=",").y.tolist() == [1.234, 2.5]
    assert read(content, decimal=".").y.tolist() == [1234, 2500]


@pytest.mark.parametrize(("other", "reading"), [("0,5", "1234"), ("5", "1.234")])
def test_an_ambiguous_point_follows_the_file_with_a_note(read, other, reading):
    table = read(f"site;x;y\na;{other};1.234\na;1;5\nb;1;6\nb;1;7\n")
    assert table.y[0] == float(reading)
    assert f"'1.234' was read as {reading}," in notes_of(table)


def test_row_names_without_a_header_are_kept(read):
    assert read(",site,y\n0,a,1\n1,b,0\n").columns.tolist() == ["(column 1)", "site", "y"]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN + "Bern,Drug\n", "fewer values than the header, the first being row 6"),
        (CLEAN + 'Bern,"Drug,1\nBern,Drug",2\n', "stray quotation mark"),
    ],
)
def test_damaged_rows_are_noted(read, content, note):
    assert note in notes_of(read(content))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, r"trial.csv'. It is empty"),
        ("\n ,\n", {}, "It is empty"),
        ("site,y\n", {}, "no rows of data"),
        ("site,y,y \n1,2,3\n", {}, "'y' more than once"),
        ("1,0\n1,1\n", {}, "numbers where the column names should be"),
        (CLEAN + "Bern,Drug,1,5\n", {}, "Row 6 has 4 values"),
        ("site,y\n1,a,0\n2,a,1\n3,b,1\n", {}, "Row 2 has 3 values"),
        (CLEAN + '"Bern,Drug,1\nBern,Drug,2\n', {}, "Row 6 has a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x01", {}, "neither plain text"),
        ("<html><table>", {}, "web page"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "damaged"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "not valid utf-8"),
        (CLEAN.encode() + "Zürich,None,1".encode("cp1252"), {}, "mixes encodings.*line 6"),
        (CLEAN, {"encoding": "rot13"}, "`encoding` cannot be"),
        (CLEAN, {"separator": "::"}, "one character"),
        (CLEAN, {"decimal": ";"}, "`decimal` cannot be"),
        (CLEAN, {"header": -1}, "a row, or 0 for none"),
        (CLEAN, {"header": 9}, "past the end"),
        (CLEAN, {"sheet": "A"}, "`sheet` does not apply"),
        (CLEAN, {"missing": "z=9"}, "no column 'z'"),
    ],
)
def test_files_that_are_refused(read, content, options, message):
    with pytest.raises(DataError, match=message):
        read(content, **options)


def test_paths_that_are_refused(tmp_path):
    for source, message in [(tmp_path, "folder"), (tmp_path / "no.csv", "no such file"), (pd.DataFrame(), "path")]:
        with pytest.raises(DataError, match=message):
            read_data(source)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_on_size_applies_unpacked(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(DataError, match="larger than the limit"):
        read(pack(b"site,y\n" + b"a,1\n" * 300))


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert read_data("-").to_dict("list") == EXPECTED


def test_a_file_that_was_read_is_not_written_over(read, tmp_path):
    read(CLEAN)
    with pytest.raises(DataError, match="read as input"):
        check_writable(tmp_path / "trial.csv")
