"""Any column of periods gives an order, a spacing and a unit. The expected times are worked out by hand."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from icc_bayes import DataError, read_data
from icc_bayes.data import prepare

COLUMNS = {"outcome": "y", "cluster": "site", "period": "when"}
MONTHS = pd.to_datetime(["2019-10-01", "2019-11-01", "2019-12-01", "2020-01-01", "2020-02-01", "2020-08-01"])
MONTH_TIMES = [0, 1, 2, 3, 4, 10]


def table(labels, shuffled=True):
    """`step` is each row's place among the labels, which are given in their true order."""
    labels = pd.Series(labels.split("|") if isinstance(labels, str) else labels)
    site, step, _ = (axis.ravel() for axis in np.indices((6, len(labels), 2)))
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"site": site, "step": step, "when": labels.iloc[step].array, "y": rng.normal(size=len(site))})
    return rows.sample(frac=1, random_state=1) if shuffled else rows


def read(rows, source=None, **keywords):
    """The time that each step was given, and the length of a period."""
    data = prepare(rows if source is None else source, **COLUMNS | {"structure": "decay"} | keywords)
    times = pd.Series(data.levels.times[data.levels.cell]).groupby(rows["step"].to_numpy())
    assert (times.nunique() == 1).all()
    return times.first().round(6).tolist(), data.levels.summary.period_length


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"),
        *("%d.%m.%y", "%m/%d/%y", "%y-%m-%d", "%d-%b-%y", "%d%b%Y", "%B %d, %Y"),
        *(
            "%A, %d %B %Y",
            "%d/%m/%Y 00:00",
            "%m/%d/%Y 12:00:00 AM",
            "%d%b%Y:00:00:00",
            "%Y-%m-%dT00:00:00Z",
            "%Y年%m月%d日",
        ),
        *("%Y年%m月", "%b-%y", "%y-%b", "%B %Y", "%Y %b", "%b%y"),
        *("%m/%Y", "%Y-%m", "%m/%y", "%Ym%m", "%Y%m", "%Y%m%d"),
        *("%Y.%m", "%m.%Y", "%m%Y", "%d%m%Y"),
    ],
)
def test_months_however_they_are_spelt(form):
    labels = pd.Series([month.strftime(form) for month in MONTHS])
    assert read(table(labels)) == (MONTH_TIMES, "one month")
    if (numbers := pd.to_numeric(labels, errors="coerce")).notna().all():
        assert read(table(numbers)) == (MONTH_TIMES, "one month")


@pytest.mark.parametrize(
    "labels",
    [
        MONTHS,
        MONTHS.date,
        MONTHS.tz_localize("Europe/London"),
        MONTHS + pd.offsets.MonthEnd(),
        MONTHS.to_period("M"),
        pd.Categorical(MONTHS),
        pd.Categorical(MONTHS.strftime("%b %Y"), ordered=True),
        MONTHS - MONTHS[0],
        pd.Series([day - date(2019, 10, 1) for day in MONTHS.date], dtype=object),
        (MONTHS - pd.Timestamp("1899-12-30")).days,
        (MONTHS - pd.Timestamp("1960-01-01")).days,
        [(day - date(1582, 10, 14)).total_seconds() for day in MONTHS.date],
        (MONTHS.year + (MONTHS.month - 1) / 12).to_numpy().round(2),
        "Okt 2019|Nov 2019|Dez 2019|janv. 2020|févr. 2020|août 2020",
    ],
)
def test_months_however_they_are_stored(labels):
    assert read(table(labels)) == (MONTH_TIMES, "one month")


@pytest.mark.parametrize(
    ("labels", "times", "length"),
    [
        ("Q3 2019|Q4 2019|Q1 2020|Q3 2020", [0, 1, 2, 4], "three months"),
        ("4Q19|1Q20|2Q20", [0, 1, 2], "three months"),
        ("2019/20 Q4|2020/21 Q1|2020/21 Q2", [0, 1, 2], "three months"),
        ("Oct-Dec 2019|Jan-Mar 2020|Apr-Jun 2020", [0, 1, 2], "three months"),
        (pd.period_range("2019Q4", periods=3, freq="Q"), [0, 1, 2], "three months"),
        ([2019.3, 2019.4, 2020.1, 2020.3], [0, 1, 2, 4], "three months"),
        ([20193, 20194, 20201, 20203], [0, 1, 2, 4], "three months"),
        ([20181, 20211, 20242], [0, 1, 2], "one month"),  # April to June 2015, in Stata's days
        ([2019.5, 2019.75, 2020.0], [0, 1, 2], "three months"),
        ([2019.1, 2019.2, 2020.1, 2020.2], [0, 1, 2, 3], None),
        ([1911, 1912, 2001, 2002], [0, 1, 2, 3], "one month"),
        ("H2 2019|H1 2020|H2 2020", [0, 1, 2], "six months"),
        ("Year 1 Term 2|Year 1 Term 3|Year 2 Term 1", [0, 1, 2], None),
        ("2020-W52|2020-W53|2021-W01", [0, 1, 2], "one week"),
        (pd.period_range("2024-01-01", periods=3, freq="W"), [0, 1, 2], "one week"),
        (pd.date_range("2024-01-01", periods=4, freq="28D"), [0, 1, 2, 3], "four weeks"),
        ([timedelta(hours=hours) for hours in (0, 6, 24)], [0, 1, 4], "six hours"),
        ("Feb 16|Feb 23|Mar 1|Mar 8", [0, 1, 2, 3], "one week"),
        ("2009/10|2010/11|2012/13", [0, 1, 3], "one year"),
        ([2018, 2019, 2021], [0, 1, 3], "one year"),
        ("November|December|January|February", [0, 1, 2, 3], "one month"),
        ("Fall|Winter|Spring", [0, 1, 2], "three months"),
        ("Autumn 2019|Winter 2019|Spring 2020|Summer 2020", [0, 1, 2, 3], "three months"),
        ("Autumn 2019|Winter 2020|Spring 2020|Summer 2020", [0, 1, 2, 3], "three months"),
        ("Autumn 2019|Spring 2020|Summer 2020|Autumn 2020", [0, 1, 2, 3], None),
        ("Spring 2019|Fall 2019|Spring 2020", [0, 1, 2], "six months"),
        ("Baseline|3 months|6 months|1 year", [0, 1, 2, 4], "three months"),
        ("baseline_arm_1|6_month_follow_up_arm_1|month_18_arm_1", [0, 1, 3], "six months"),
        ("week -2|week -1|week 0|week 2", [0, 1, 2, 4], "one week"),
        ("week -3|week -2|week -1", [0, 1, 2], "one week"),
        ("wk-1|wk0|wk1", [0, 1, 2], "one week"),
        ("week-1|week-2|week-10", [0, 1, 9], "one week"),
        ("6 months before|baseline|6 months after", [0, 1, 2], "six months"),
        ("months 1-3|months 4-6|months 10-12", [0, 1, 3], "three months"),
        ("0.5 years|1 year|2 years", [0, 1, 3], "six months"),
        ("1. Baseline|2. 6 months|3. 18 months", [0, 1, 3], "six months"),
        ("1 - Sowing|2 - Growth|3 - Harvest", [0, 1, 2], None),
        ("Baseline|Visit 2|Visit 3", [0, 1, 2], None),
        ("T0|T3|T12", [0, 1, 4], None),
        ("pre|post|follow-up", [0, 1, 2], None),
        ("Pre 1|Pre 2|Post 1|Post 2", [0, 1, 2, 3], None),
        ("Baseline|Midline|Endline", [0, 1, 2], None),
        ("first|second|third|fourth", [0, 1, 2, 3], None),
        ("Phase IV|Phase V|Phase IX", [0, 1, 5], None),
        (pd.Categorical(["Visit 9", "Visit 10", "Visit 11"]), [0, 1, 2], None),
        (pd.Categorical(["red", "green", "blue"], ["red", "green", "blue"]), [0, 1, 2], None),
        ([0, 6, 18], [0, 1, 3], None),
        ([1.1, 1.2, 2.1, 2.2], [0, 1, 2, 3], None),
        ([191101, 191201, 200101], [0, 1, 2], "one month"),
        ("Wave 1 (2015)|Wave 2 (2017)|Wave 3 (2021)", [0, 1, 3], "two years"),
        ("0-6 months|7-12 months|13-18 months", [0, 1, 2], "six months"),
        ("01-Nov|01-Dec|01-Jan", [0, 1, 2], "one month"),
        ("11-01-16|18-01-16|25-01-16|08-02-16", [0, 1, 2, 4], "one week"),
        ("01/11/12|01/12/12|01/02/13|01/03/13", [0, 1, 3, 4], "one month"),
        ("\u0663 months|\u0666 months|12 months", [0, 1, 3], "three months"),
        ("0h|3m|6m|1y", [0, 1, 2, 4], "about 91 days"),
        ("0 min|30 min|1h|2h", [0, 1, 2, 4], "30 minutes"),
        ("11/20|12/20|01/21", [0, 1, 2], "one month"),
        ("w/c 20 Jan 2020|w/c 27 Jan 2020|w/c 3 Feb 2020", [0, 1, 2], "one week"),
        ("01/10/2019 - 31/12/2019|01/01/2020 - 31/03/2020|01/04/2020 - 30/06/2020", [0, 1, 2], "three months"),
        ("screening_arm_1|baseline_arm_1|visit_1_arm_1|final_visit_arm_1", [0, 1, 2, 3], None),
        ("Pre-intervention|Intervention|Post-intervention", [0, 1, 2], None),
    ],
)
def test_labels_with_one_plain_meaning(labels, times, length):
    assert read(table(labels)) == (times, length)


@pytest.mark.parametrize(
    "labels",
    [
        "Sep|Oct|Nov|Dec|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug",
        "Summer|Autumn|Winter|Spring",
        "Q3|Q4|Q1|Q2",
        "Week 52|Week 1|Week 2",
    ],
)
def test_a_whole_cycle_starts_where_the_rows_or_the_levels_do(labels):
    names = labels.split("|")
    assert read(table(names, shuffled=False))[0] == list(range(len(names)))
    assert read(table(pd.Categorical(names, names)))[0] == list(range(len(names)))


def test_a_columns_name_gives_numbers_their_unit():
    assert read(table([1, 2, 4]).rename(columns={"when": "Quarter"}), period="Quarter") == ([0, 1, 3], "three months")
    over_new_year = table([11, 12, 1, 2], shuffled=False).rename(columns={"when": "month"})
    assert read(over_new_year, period="month") == ([0, 1, 2, 3], "one month")


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ("red|green|blue", "do not all say when"),
        ("baseline|discharge|6 months", "do not all say when"),
        ("0m|30m|1h|2h", "do not all say when"),
        ("baseline|week 0|week 4", "do not all say when"),
        (pd.Categorical(["red", "green", "blue"], ordered=True), "only in the order of the alphabet"),
        ("Spring|Summer|Autumn|Winter", "no year"),
        ("15-Nov|15-Dec|15-Jan", "a day or a year"),
        ("27/11|27/12|27/01", "a day or a year"),
        ("Week 51|Week 52|Week 1|Week 2", "start again in a new year"),
        ("Visit 1.9|Visit 1.10|Visit 1.11", "do not all say when"),
        ("03/01/2021|07/02/2021|02/06/2021", "the day or the month first"),
        ("13/01/2021|02/14/2021|15/03/2021", "no one way of writing dates"),
        ("2021-04-01|2021-11-01|18/01/2021|25/01/2021", "no one way of writing dates"),
        ([2019.8, 2019.9, 2019.11, 2019.12], "fraction of a year, or its month"),
    ],
)
def test_no_decay_is_fitted_on_a_guess(labels, cause):
    rows = table(labels)
    with pytest.raises(DataError, match=f"column 'when' cannot be put in order.*{cause}.*`period_order`"):
        read(rows)
    assert prepare(rows, **COLUMNS).notes == ()
    order = rows.sort_values("step")["when"].unique()
    assert read(rows, period_order=order)[0] == list(range(len(order)))


def test_a_code_for_missing_among_months_gets_a_note():
    rows = table([1, 2, 3, 99]).rename(columns={"when": "month"})
    assert "'month' has '99'" in prepare(rows, **COLUMNS | {"period": "month"}).notes[0]


def test_two_periods_need_no_order():
    assert sorted(read(table("red|green"))[0]) == [0, 1]


def test_dates_that_are_months_or_days_apart_get_no_unit():
    assert read(table("01/01/2021|01/02/2021|01/03/2021")) == ([0, 1, 2], None)


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%d-%m-%y", "%y-%m-%d"])
def test_a_whole_year_of_dates_with_two_digits_for_it(form):
    dates = pd.date_range("2023-07-15", periods=12, freq=pd.DateOffset(months=1))
    assert read(table(dates.strftime(form))) == (list(range(12)), "one month")


def test_a_stray_word_among_dates_is_refused():
    with pytest.raises(DataError, match="holds dates, but also 'tbc'"):
        prepare(table("2021-01-01|2021-02-01|tbc"), **COLUMNS)


def test_redcaps_arms_share_their_events():
    rows = table("baseline|month_3|month_12")
    rows["when"] += "_arm_" + (1 + rows["site"] % 2).astype(str)
    assert read(rows) == ([0, 1, 4], "three months")
    assert read(rows, period_order=["baseline", "month_3", "month_12"])[0] == [0, 1, 2]


@pytest.mark.parametrize(
    ("order", "times", "length"),
    [
        (("RED", "green", "unused", "blue"), [0, 1, 3], None),
        ({"blue": 12, "red": 0, "green": np.int64(3)}, [0, 1, 4], None),
        ({"red": 0, "green": "3 months", "blue": "1 year"}, [0, 1, 4], "three months"),
        (dict(zip(["red", "green", "blue"], MONTHS[3:], strict=True)), [0, 1, 7], "one month"),
        ({"red": 0, "green": 0, "blue": 1}, [0, 0, 1], None),
    ],
)
def test_period_order_is_used_and_saved(order, times, length):
    rows = table("red|green|blue")
    saved = json.loads(json.dumps(prepare(rows, **COLUMNS, period_order=order).settings))
    assert read(rows, period_order=order) == read(rows, **saved) == (times, length)


def test_period_order_overrules_the_labels_and_finds_them_in_any_type():
    assert read(table([3.0, 1.0, 2.0]), period_order=["03", 1, 2])[0] == [0, 1, 2]
    assert read(table(MONTHS[:3]), period_order=MONTHS[:3].date) == ([0, 1, 2], "one month")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"period_order": ["red", "gren", "blue"]}, "has 'green', which `period_order` lacks. It has 'gren'"),
        ({"period_order": ["red", "green", "blue", "Red"]}, "'Red' more than once"),
        ({"period_order": "red"}, "must be a list"),
        ({"period_order": {"red", "green", "blue"}}, "must be a list"),
        ({"period_order": {"red": 0, "green": None, "blue": 2}}, "gives 'green' the time None"),
        ({"period_order": {"red": 0, "green": "soon", "blue": 2}}, "cannot be placed"),
        ({"period_order": {"red": 1, "green": 1, "blue": 1}}, "one time to all"),
        ({"period_order": ["red", "green", "blue"], "period": None}, "needs `period`"),
    ],
)
def test_a_wrong_period_order_is_refused(keywords, message):
    with pytest.raises(DataError, match=message):
        prepare(table("red|green|blue"), **COLUMNS | keywords)


def test_dates_in_statistics_files(tmp_path):
    rows = table(MONTHS.date)
    pyreadstat.write_sav(rows, tmp_path / "days.sav")
    pyreadstat.write_dta(rows, tmp_path / "days.dta")
    pyreadstat.write_xport(rows, tmp_path / "days.xpt")
    rows.to_excel(tmp_path / "days.xlsx")
    assert read(rows, tmp_path / "days.xpt") == read(rows, tmp_path / "days.xlsx") == (MONTH_TIMES, "one month")
    rows.assign(when=pd.to_datetime(rows["when"])).to_stata(tmp_path / "months.dta", convert_dates={"when": "tm"})
    for name, first in (("days.sav", "2019-10-01"), ("days.dta", "2019-10-01"), ("months.dta", "2019 M10")):
        frame = read_data(tmp_path / name)
        assert frame["when"].dtype.kind in "if"
        assert read(rows, frame) == (MONTH_TIMES, "one month")
        assert prepare(frame, **COLUMNS).levels.summary.periods[0] == first
    frame["when"] = frame["step"]
    assert read(rows, frame) == (list(range(6)), None)


@pytest.mark.parametrize("period", ["day", "moment"])
def test_dates_from_r(period):
    levels = prepare(Path(__file__).parent / "r_files/dates.rds", **COLUMNS | {"period": period}).levels
    assert levels.summary.periods == ("2020-01-01", "2020-01-11", "2020-01-31")
    assert (levels.times.tolist(), levels.summary.period_length) == ([0, 1, 3], "ten days")


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        ({3: "Baseline", 2: "6 months", 1: "18 months"}, [0, 1, 3]),  # as Stata's encode numbers them
        ({0: "Sowing", 2: "Growth", 8: "Harvest"}, [0, 1, 4]),
        ({0: "Visit 1", 3: "Visit 2", 12: "Visit 3"}, [0, 1, 4]),
        ({3: "Sowing", 1: "Growth", 2: "Harvest"}, None),
    ],
)
def test_value_labels(tmp_path, labels, times):
    rows = table(list(labels))
    pyreadstat.write_dta(rows, tmp_path / "trial.dta", variable_value_labels={"when": labels})
    if times:
        assert read(rows, tmp_path / "trial.dta")[0] == times
    else:
        with pytest.raises(DataError, match="order of the alphabet"):
            read(rows, tmp_path / "trial.dta")
