"""Mistyped values, codes for missing, ordered factors and dates."""

import numpy as np
import pandas as pd
import pytest

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare

ROWS = np.arange(600)
PRESSURE = np.random.default_rng(1).normal(120, 11, 600).round(1)


def trial(keywords=None, **columns):
    table = pd.DataFrame({"site": ROWS // 15 + 1, "y": PRESSURE} | columns)
    return prepare(table, outcome="y", cluster="site", **keywords or {})


def with_values(values, changes):
    changed = np.array(values, dtype=float)
    changed[list(changes)] = list(changes.values())
    return changed


@pytest.mark.parametrize("slip", [1207, 12.07, -120.7])
def test_a_mistyped_value_is_named_with_its_row(slip):
    values = with_values(PRESSURE, {0: np.nan, 20: slip})
    for data in (trial(y=values), trial({"covariates": "x"}, x=values, y=PRESSURE[::-1])):
        assert f"has {slip} in row 21 of the data (site '2'), far from" in data.notes[1]


def test_two_slips_and_a_code_do_not_hide_one_another():
    code, slips = trial(y=with_values(PRESSURE, {1: 1207, 30: 1315, 40: -99})).notes
    assert "'y=-99'" in code
    assert "1207 in row 2 of the data (site '1') and 1315 in row 31" in slips


@pytest.mark.slow
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=600),
        lambda rng: rng.lognormal(size=600),
        lambda rng: rng.exponential(size=600) * rng.integers(2, size=600),
        lambda rng: rng.negative_binomial(0.5, 0.1, size=600),
    ],
)
@pytest.mark.long
def test_clean_outcomes_are_seldom_doubted(draw):
    rng = np.random.default_rng(3)
    assert (
        sum(any(note.code == Code.FAR_VALUES for note in trial(y=draw(rng)).notes) for _ in range(200)) <= 4
    )  # about 1% at most


@pytest.mark.parametrize("scale", [ROWS % 5 + 1, ROWS % 5, ROWS % 11, PRESSURE / 10])
def test_small_negative_codes(scale):
    values = with_values(scale, dict.fromkeys(range(20), -1) | dict.fromkeys(range(20, 28), -2))
    assert "has '-2' and '-1' in 28 rows, used as data" in trial(y=values).notes[0]


@pytest.mark.parametrize(
    "values", [ROWS % 7 - 3, np.resize([-2, -1, 1, 2], 600), np.resize([-1, 1], 600), ((PRESSURE - 100) / 4).round()]
)
def test_scales_that_are_negative_by_nature(values):
    assert trial({"covariates": "x"}, x=values).notes == ()


@pytest.mark.parametrize(
    ("keywords", "columns", "entry"),
    [
        ({}, {"site": np.where(ROWS < 9, -99, ROWS // 15)}, "site=-99"),
        ({}, {"site": np.where(ROWS < 9, "999", np.resize(list("abc"), 600))}, "site=999"),
        ({"arm": "x"}, {"x": np.where(ROWS < 30, 9, ROWS // 300)}, "x=9"),
        ({"covariates": "x", "categorical": "x"}, {"x": np.where(ROWS < 9, 99, ROWS % 3)}, "x=99"),
        ({"trials": "x"}, {"x": np.where(ROWS < 9, 999, ROWS % 9 + 5), "y": ROWS % 4}, "x=999"),
    ],
)
def test_codes_are_noted_in_every_column_in_use(keywords, columns, entry):
    assert f"as {entry!r}" in trial(keywords, **columns).notes[0]


def test_an_ordered_factor_is_scored_only_when_asked():
    levels = ["poor", "fair", "unused", "good"]
    values = pd.Categorical(np.resize(["good", "poor", "fair"], 600), levels, ordered=True)
    data = trial({"outcome_type": "continuous"}, y=values)
    assert data.y[:3].tolist() == [4, 1, 2]
    assert "poor = 1, fair = 2 and good = 4" in data.notes[0]
    assert trial(y=values).outcome_type == "ordinal"
    with pytest.raises(DataError, match="make the column an ordered categorical"):
        trial({"outcome_type": "continuous"}, y=values.as_unordered())


DATES = pd.Series(pd.Timestamp("2024-01-31") + pd.to_timedelta(ROWS % 50, "D"))


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        DATES.dt.date,
        DATES.dt.tz_localize("Asia/Tokyo"),
        DATES - DATES[0],
        *(DATES.dt.strftime(form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y")),
    ],
)
def test_dates_count_days(dates):
    data = trial({"covariates": "x"}, x=dates)
    assert data.covariates[0].values[:, 0].tolist() == (ROWS % 50).tolist()
    assert "of days" in data.notes[0]


def test_a_few_dates_are_categories():
    data = trial({"covariates": "x"}, x=np.resize(["2024-01-31", "2024-03-01", "2024-09-01"], 600))
    assert data.covariates[0].column_names == ("x[2024-03-01]", "x[2024-09-01]")
    assert "only 3 dates, used as categories" in data.notes[0]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ([f"{row % 12 + 1}/{row % 5 + 1}/2024" for row in ROWS], "either the day or the month"),
        (DATES.astype(str).mask(ROWS == 3, "unknown"), "holds dates, but also 'unknown' in 1 row"),
    ],
)
def test_dates_that_are_refused(dates, message):
    with pytest.raises(DataError, match=message):
        trial({"covariates": "x"}, x=dates)


SITE, PERIOD = ROWS // 15, ROWS % 3


@pytest.mark.parametrize(
    ("keywords", "values", "shown"),
    [
        ({"arm": "x", "period": "when"}, np.where(SITE == 0, 99, PERIOD > SITE % 2), "'99' in 15 rows"),
        ({"strata": "x"}, np.where(SITE < 2, -9, SITE % 4), "'-9' in 30 rows"),
        ({"strata": "x"}, np.where(SITE < 2, "Unknown", np.where(SITE % 2, "Urban", "Rural")), "'Unknown' in 30 rows"),
    ],
)
def test_a_code_for_missing_is_noted_in_strata_and_in_an_arm_that_switches(keywords, values, shown):
    (note,) = trial(keywords, x=values, when=PERIOD).notes
    assert note.code == Code.MISSING_CODES
    assert f"Column 'x' has {shown}" in note
