"""Checking counts, their exposures, and ordinal outcomes."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare

Y = {"outcome": "y", "cluster": "cluster"}
COUNT, RATE, ORDINAL = {"outcome_type": "count"}, {"exposure": "time"}, {"outcome_type": "ordinal"}
LEVELS = ["none", "mild", "severe"]


def table(y=(0, 1, 2, 0, 5, 3, 1), **row_4):
    frame = pd.DataFrame({"y": np.resize(y, 60), "time": 1.5, "cluster": np.arange(60) // 6})
    for name, value in row_4.items():
        frame[name] = frame[name].where(frame.index != 3, value)
    return frame


@pytest.mark.parametrize(
    ("frame", "keywords", "message"),
    [
        (table().replace({"y": {5: -1}}), COUNT, r"Row 5 .* -1 in column 'y'.*cannot be negative"),
        (table((0, 1.5, 2)), COUNT, r"Row 2 .* 1.5 in column 'y'.*must be whole"),
        (table((1, 2, 3), time=0), RATE, r"Row 4 .* 0 in column 'time'.*cannot happen in no time"),
        (table(time=-0.7), RATE, r"Row 4 .*not its logarithm"),
        (table(time=np.inf), RATE, "'time'"),
        (table((0,)), RATE, "'y' has no events"),
        (table(), RATE | {"outcome_type": "continuous"}, "`exposure` makes the outcome a count"),
        (table().assign(n=9), RATE | {"trials": "n"}, "`trials` is for a binary outcome"),
        (table(["home", "ward", "hospice"]), ORDINAL, "'y' holds labels with no order.*ordered categorical"),
        (table(["1", "2", "many"]), ORDINAL, "'many'.*order is unknown"),
        (table([0] * 30 + [1] * 28 + [2]), {}, "'count'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(frame, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        prepare(frame, **Y, **keywords)


def test_a_row_with_neither_time_nor_events_is_dropped_and_counted():
    data = prepare(table(time=0), **Y, **RATE)
    assert data.n == 59
    assert "Dropped 1 of 60 rows because column 'time' gives zero exposure" in data.notes[0]


def test_an_exposure_makes_a_count_even_of_two_labels():
    data = prepare(table(["no", "no", "yes"]), **Y, **RATE)
    assert (data.outcome_type, data.y.sum(), data.exposure.sum()) == ("count", 20, 90)


def test_whole_numbers_stay_continuous_with_a_hint():
    frame = ib.simulate.gamma_rates([10] * 20, rate=2, k=0.4, rng=1)
    data = prepare(frame, **Y)
    assert data.outcome_type == "continuous"
    assert data.notes[0].code == Code.PERHAPS_A_COUNT
    assert "set `outcome_type` to 'count'" in data.notes[0]
    assert prepare(frame, **Y, outcome_type="continuous").notes == ()


def test_numbers_ordered_factors_and_value_labels_give_one_order(tmp_path):
    numbers = table((1, 2, 3, 1, 1, 3, 2))
    words = pd.Categorical.from_codes(numbers["y"] - 1, LEVELS, ordered=True)
    numbers.to_stata(tmp_path / "a.dta", value_labels={"y": dict(enumerate(LEVELS, 1))})
    for data in (prepare(numbers.assign(y=words), **Y), prepare(tmp_path / "a.dta", **Y, **ORDINAL)):
        assert data.outcome_type == "ordinal"
        assert data.categories == {1: "none", 2: "mild", 3: "severe"}
        assert data.y.tolist() == numbers["y"].tolist()
    assert prepare(tmp_path / "a.dta", **Y).outcome_type == "continuous"


@pytest.mark.parametrize(
    ("y", "empty"),
    [
        (np.resize([1, 2, 4], 60), "'3'"),
        (pd.Categorical(np.resize(LEVELS, 60), [*LEVELS, "fatal"], ordered=True), "'fatal'"),
    ],
    ids=["a step", "a level"],
)
def test_an_empty_category_is_named(y, empty):
    assert any(f"is in {empty}" in note for note in prepare(table().assign(y=y), **Y, **ORDINAL).notes)
