"""Whatever comes in, the answer is usable data or a DataError."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from icc_bayes.core.errors import DataError
from icc_bayes.data import prepare, read_data

seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)

WORDS = ["", "NA", ".", "yes", "No", "Y", "1", "01", "1.0", "1,5", "1,234", "1.234", "3+", "a", "A", "Total", "inf"]
CELLS = [
    st.integers(0, 1),
    st.integers(0, 3),
    st.booleans(),
    st.floats(-5, 5),
    st.sampled_from([0, 1, 2, 9, -99, None]),
    st.sampled_from(WORDS),
    st.one_of(st.floats(), st.integers(), st.text(max_size=2), st.none(), st.dates(), st.binary(max_size=1)),
]
KEYWORDS = st.fixed_dictionaries({}, optional={"covariates": st.just("x")}) | st.fixed_dictionaries(
    {},
    optional={
        "trials": st.just("n"),
        "arm": st.just("arm"),
        "covariates": st.sampled_from(["x", ["x", "arm"]]),
        "categorical": st.just("x"),
        "event": st.sampled_from([0, 1, "yes", True]),
        "nested": st.booleans(),
        "outcome_type": st.sampled_from(["binary", "continuous"]),
    },
)


@st.composite
def tables(draw):
    rows = draw(st.integers(0, 9))
    names = ("site", "y", "n", "arm", "x")
    return pd.DataFrame(
        {name: draw(st.lists(draw(st.sampled_from(CELLS)), min_size=rows, max_size=rows)) for name in names}
    )


def prepared(table, keywords):
    try:
        return prepare(table, outcome="y", cluster="site", **keywords)
    except DataError:
        return None


@pytest.mark.slow
@seeded
@given(tables(), KEYWORDS)
def test_any_small_table_in_either_order(table, keywords):
    data, reverse = prepared(table, keywords), prepared(table[::-1], keywords)
    assert (data is None) == (reverse is None)
    if data is not None:
        assert data.obstacle() is None
        assert len(data.y) + data.rows_dropped == len(table)
        assert data.sizes.min() >= 1
        assert all(np.isfinite(array).all() for array in (data.y, *(each.values for each in data.covariates)))
        assert data.outcome_type == "continuous" or ((data.y >= 0) & (data.y <= data.trials)).all()
        assert (reverse.y[::-1].tolist(), reverse.cluster[::-1].tolist()) == (data.y.tolist(), data.cluster.tolist())
        assert prepare(table, **json.loads(json.dumps(data.settings))).y.tolist() == data.y.tolist()


PIECES = st.sampled_from([*WORDS, "site", "y", ",", ",", ";", "\t", " ", '"', "\n", "\n", "\r", "é"])
STARTS = st.sampled_from(
    [b"", b"site,y\n", b"site;y\n", b"\xff\xfe", b"\x1f\x8b", b"PAR1\x15", b"PK\x03\x04", b"A\n3\n262658"]
)


@seeded
@given(STARTS, st.binary(max_size=60) | st.lists(PIECES, max_size=40).map("".join).map(str.encode))
def test_any_bytes(tmp_path, start, rest):
    path = tmp_path / "trial.csv"
    path.write_bytes(start + rest)
    try:
        table = read_data(path)
    except DataError as error:
        assert "trial.csv" in str(error)
    else:
        assert len(table) and table.columns.is_unique
        data = prepared(table, {})
        assert data is None or data.obstacle() is None
