"""From a table to checked data: names, clusters, arms and dropped rows."""

import json
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from icc_bayes.core.errors import DataError
from icc_bayes.data import EXAMPLES, label_column, load_example, numeric_column, origin, prepare

TRIAL = pd.DataFrame(
    {
        "site": [1, 1, 2, 2, 10, 10, 11, 11],
        "arm": [0, 0, 0, 0, 1, 1, 1, 1],
        "y": [1, 0, 0, 0, 1, 1, 0, 1],
        "age": [30.5, 41, 52, 38, 45, 61, 29, 33],
    }
)


def trial(table=TRIAL, **keywords):
    return prepare(table, **{"outcome": "y", "cluster": "site"} | keywords)


def test_a_clean_table_is_encoded_without_notes_and_left_untouched():
    table = TRIAL.astype(float)
    data = trial(table, arm="arm", covariates="age")
    assert (data.outcome_type, data.event, data.notes, data.rows_dropped) == ("binary", "1", (), 0)
    assert (data.cluster_labels, data.arm_labels) == (("1", "2", "10", "11"), ("0", "1"))
    assert data.means.tolist() == [0.5, 0, 1, 0.5]
    assert data.cluster_arm.tolist() == [0, 0, 1, 1]
    table.loc[0, ["y", "age"]] = 0.0
    assert (data.y[0], data.covariates[0].values[0, 0], table.attrs) == (1, 30.5, {})


@pytest.mark.parametrize(
    "table",
    [
        TRIAL.sample(frac=1, random_state=1),
        TRIAL.assign(site=list("aabbccdd")),
        TRIAL.astype(str),
        TRIAL.astype("category"),
        TRIAL.convert_dtypes(),
        TRIAL.convert_dtypes(dtype_backend="pyarrow"),
        TRIAL.set_index("site"),
        TRIAL.rename(columns={"y": " Y ", "site": "SITE"}),
        TRIAL.to_dict("list"),
        pl.from_pandas(TRIAL),
        pl.from_pandas(TRIAL).lazy(),
        pa.Table.from_pandas(TRIAL),
    ],
)
def test_the_form_of_a_table_does_not_matter(table):
    data = trial(table, arm="arm")
    assert data.means.tolist() == [0.5, 0, 1, 0.5]
    assert data.cluster_arm.tolist() == [0, 0, 1, 1]


def test_settings_are_json_and_repeat_the_call():
    table = TRIAL.assign(dose=[1, 2, 3, 1, 2, 3, 1, 2])
    first = trial(table, outcome="Y", arm="arm", covariates=["AGE", "dose"], categorical="dose", event=np.int64(0))
    again = prepare(table, **json.loads(json.dumps(first.settings)))
    assert again.settings == first.settings
    assert again.y.tolist() == (1 - TRIAL.y).tolist()
    assert trial(covariates=None, categorical=None).settings == {"outcome": "y", "cluster": "site"}


def test_rows_with_missing_values_are_dropped_and_counted():
    table = TRIAL.assign(age=["NA", ".", 52, 38, 45, 61, 29, 33], y=[1, 0, 0, 0, 1, None, 0, 1], unused=np.nan)
    data = trial(table, covariates="age")
    assert (data.n, data.rows_dropped, data.cluster_labels) == (5, 3, ("2", "10", "11"))
    assert "Dropped 3 of 8 rows because a value is missing ('y' in 1 and 'age' in 2)." in data.notes


def test_arrow_nan_is_missing_and_long_integers_stay_apart():
    table = pl.DataFrame({"site": [2**60, 2**60, 2**60 + 1, 2**60 + 1, None], "y": [1.0, 0, 1, np.nan, 0]})
    assert trial(table).sizes.tolist() == [2, 1]


@pytest.mark.parametrize("pair", [("01", "1"), ("1.1", "1.10"), ("A", "a"), ("St Mary", "St. Mary")])
def test_cluster_labels_that_look_alike_are_kept_apart_with_a_note(pair):
    data = trial(TRIAL.assign(site=np.repeat([*pair, "7", "8"], 2)))
    assert data.n_clusters == 4
    assert f"kept apart: {pair[0]!r} / {pair[1]!r}" in data.notes[0]


def test_spellings_of_a_word_are_merged_with_a_note():
    data = trial(TRIAL.assign(site=["North", "north", " North ", "North", "South", "South\xa0", "East", "East"]))
    assert dict(zip(data.cluster_labels, data.sizes, strict=True)) == {"East": 2, "North": 4, "South": 2}
    assert "'North' = 'north'" in data.notes[0]


@pytest.mark.parametrize(("label", "note"), [("NA", "'NA' counted as missing"), ("?", "used as a label")])
def test_doubtful_cluster_labels_are_noted(label, note):
    assert note in trial(TRIAL.assign(site=[*"aabbcc", label, label])).notes[0]


@pytest.mark.parametrize(
    ("arm", "labels"),
    [
        (np.repeat(["None", "Drug"], 4), ("Drug", "None")),
        (np.repeat(["10", "9"], 4), ("9", "10")),
        (pd.Categorical(np.repeat(["a", "b"], 4), categories=["unused", "b", "a"]), ("b", "a")),
        (np.repeat(["overall", "b"], 4), ("b", "overall (arm)")),
    ],
)
def test_arm_labels_and_their_order(arm, labels):
    data = trial(TRIAL.assign(arm=arm), arm="arm")
    assert data.arm_labels == labels
    assert data.cluster_arm.tolist() == [1, 1, 0, 0]


def test_labels_that_restart_in_each_arm_need_nested():
    table = TRIAL.assign(site=[1, 1, 2, 2] * 2)
    with pytest.raises(DataError, match=r"'1' and '2' in more than one arm.*`nested`.*`covariates`"):
        trial(table, arm="arm")
    data = trial(table, arm="arm", nested=True)
    assert data.cluster_labels == ("0/1", "0/2", "1/1", "1/2")
    assert data.means.tolist() == [0.5, 0, 1, 0.5]


def test_single_members_and_an_arm_of_one_cluster_without_events_are_allowed():
    data = trial(TRIAL.assign(site=[1, 1, 2, 2, 3, 4, 5, 5], arm=[0, 0, 1, 1, 0, 0, 0, 0]), arm="arm")
    assert data.sizes.tolist() == [2, 2, 1, 1, 2]
    assert data.only_arm(1).y.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (TRIAL, {"cluster": "sight"}, "no column 'sight'. Did you mean 'site'"),
        (TRIAL, {"cluster": None}, "Name the `cluster`"),
        (TRIAL, {"cluster": TRIAL.site}, "by its name"),
        (TRIAL, {"arm": "site"}, "both `cluster` and `arm`"),
        (TRIAL, {"nested": True}, "needs `arm`"),
        (TRIAL, {"nested": "no"}, "True or False"),
        (TRIAL, {"outcome_type": "binray"}, "Did you mean 'binary'"),
        (TRIAL.assign(arm=1), {"arm": "arm"}, "only one arm"),
        (TRIAL.assign(site=1), {}, "only 1 cluster"),
        (TRIAL.assign(site=range(8)), {}, "has one member"),
        (TRIAL.assign(site=[1, None, 2, None] * 2, y=[0, 1] * 4), {}, "no events.*Dropped 4 of 8"),
        (TRIAL.assign(site=TRIAL.site * 1e17), {}, "Store them as text"),
        (TRIAL.assign(site=[[1]] * 8), {}, "holds lists"),
        (TRIAL.assign(y=None), {}, r"No rows are left.*'y' in 8"),
        (TRIAL.rename(columns={"age": "y"}), {}, "2 columns are called 'y'"),
        (TRIAL.iloc[:0], {}, "no rows"),
        (TRIAL.to_numpy(), {}, "got ndarray"),
        ({"site": [1], "y": [1, 2]}, {}, "cannot be used as a table"),
    ],
)
def test_refusals(table, keywords, message):
    with pytest.raises(DataError, match=message):
        trial(table, **keywords)


@pytest.mark.parametrize("size", [2, 12_000])
def test_memory_grows_with_the_rows_alone(size):
    rows = 120_000
    table = pd.DataFrame({"site": np.arange(rows) // size, "y": np.random.default_rng(1).normal(size=rows)})
    tracemalloc.start()
    data = trial(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data.n_clusters == rows // size
    assert peak < 300 * rows


def test_single_columns():
    table = pd.DataFrame({"ICC ": ["0.02", "NA", 0.5], "study": ["b", None, "a"]})
    np.testing.assert_array_equal(numeric_column(table, "icc"), [0.02, np.nan, 0.5])
    codes, labels = label_column(table, "Study")
    assert (codes.tolist(), labels) == ([1, -1, 0], ("a", "b"))


def test_examples_match_their_published_totals():
    rats, galton = prepare(load_example("rat-litters")), prepare(load_example("galton-heights"))
    assert (rats.n, rats.n_clusters, rats.y.sum(), rats.arm_labels) == (303, 32, 254, ("control", "treated"))
    assert (galton.n, galton.n_clusters, galton.y.sum()) == (934, 205, pytest.approx(62_340.7))
    assert [covariate.cluster_level for covariate in galton.covariates] == [True, False]


@pytest.mark.parametrize("name", [name for name, each in EXAMPLES.items() if not each.is_of_raters])
def test_an_example_knows_its_origin_until_it_is_changed(name):
    table = load_example(name)
    assert origin(table) == {"example": name}
    assert origin(table.iloc[1:]) == origin(TRIAL) == {}
    assert prepare(table.iloc[1:]).outcome_name == EXAMPLES[name].columns["outcome"]


def test_an_example_fills_in_only_when_outcome_and_cluster_are_left_out():
    galton = load_example("galton-heights")
    assert prepare(galton, covariates="sex").settings["covariates"] == ["sex"]
    assert prepare(galton, outcome="height", cluster="family").covariates == ()
    with pytest.raises(DataError, match="Did you mean 'rat-litters'"):
        load_example("rat_litters")


@pytest.mark.slow
def test_readers_load_only_when_needed():
    code = "import sys, icc_bayes.data; print({'pyreadstat', 'python_calamine', 'rdata'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
