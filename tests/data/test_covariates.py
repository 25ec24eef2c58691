"""Numeric and categorical covariates."""

import numpy as np
import pandas as pd
import pytest

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare


def adjust(values, y=None, **keywords):
    rows = np.arange(len(values))
    table = pd.DataFrame({"x": values, "site": rows // 4, "y": np.sin(rows) if y is None else y})
    return prepare(table, **{"outcome": "y", "cluster": "site", "covariates": "x"} | keywords)


def test_categories_get_a_column_each_but_the_first():
    data = adjust(["3+", "0", "1", "2"] * 2)
    (covariate,) = data.covariates
    assert covariate.column_names == ("x[1]", "x[2]", "x[3+]")
    assert covariate.values[:4].tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0], [0, 1, 0]]
    assert "read as 4 categories" in data.notes[0]


def test_numbers_are_categories_only_when_declared():
    values = [10, 2, 5, 2] * 2
    assert adjust(values).covariates[0].values[:, 0].tolist() == values
    declared = adjust(values, categorical="x")
    assert (declared.covariates[0].column_names, declared.notes) == (("x[5]", "x[10]"), ())
    assert adjust(pd.Categorical(values)).notes[0].code == Code.NUMBERS_AS_CATEGORIES


def test_the_level_comes_from_the_data():
    assert adjust(np.repeat(["a", "b", "a"], 4)).covariates[0].cluster_level
    assert adjust(np.repeat([3.5, 1.2, 8.1], 4)).covariates[0].cluster_level
    assert not adjust(["a"] * 7 + ["b"]).covariates[0].cluster_level


@pytest.mark.parametrize(("value", "width"), [(3, 1), ("a", 0)])
def test_constant_covariates_pass_through(value, width):
    assert adjust([value] * 8).covariates[0].values.shape == (8, width)


@pytest.mark.parametrize(
    ("values", "separates"),
    [
        ([1, 5, 2, 6, 3, 7, 4, 4], True),
        ([1, 5, 2, 6, 3, 7, 5, 4], False),
        (list("aaabbbcb")[::-1], True),
        (list("aabbaabb"), False),
    ],
)
def test_separation_is_noted(values, separates):
    assert any(note.code == Code.SEPARATION for note in adjust(values, y=[0, 1] * 4).notes) == separates


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        ([31, 42, "unknown", 55] * 2, {}, r"'unknown' in 2 rows.*`categorical`"),
        ([*range(20, 39), "<5"], {}, "'<5' in 1 row"),
        ([f"{weight} kg" for weight in range(60, 76)] * 2, {}, "should hold numbers"),
        (["1,5", "2,5"] * 4, {}, "`decimal`"),
        ([1, 2, 3, -np.inf] * 2, {}, "infinite"),
        (np.repeat(["a", "b", "c"], 4), {}, "names each cluster"),
        (np.repeat([0, 1, 2], 4), {}, "names each cluster"),
        (list("abcdefgh"), {}, "like an identifier"),
        (np.sin(np.arange(8)), {}, "copy of the outcome"),
        (range(8), {"covariates": "site"}, "the cluster itself"),
        (range(8), {"covariates": "y"}, "the outcome itself"),
        (range(8), {"covariates": (), "categorical": "x"}, "List it in both"),
        (list(range(limits.COVARIATE_COLUMNS + 2)) * 2, {"categorical": "x"}, "more than the limit"),
    ],
)
def test_covariates_that_are_refused(values, keywords, message):
    with pytest.raises(DataError, match=message):
        adjust(values, **keywords)
