"""What must leave every estimate unchanged, and what must never happen."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import icc_bayes as ib

Y = {"outcome": "y", "cluster": "cluster"}
QUICK = {"engine": "quadrature", "resamples": 0, "draws": 4000, "rng": 1}
COLUMNS = {"arm": "arm", "covariates": ["x"]}


@st.composite
def trials(draw, binary):
    sizes = [*draw(st.lists(st.integers(1, 12), min_size=5, max_size=9)), 10, 10]
    design = {"icc": (draw(st.floats(0, 0.3)),) * 2, "individual_effects": [0.4], "rng": draw(st.integers(0, 1000))}
    frame = (
        ib.simulate.beta_binomial(sizes, prevalence=0.45, **design) if binary else ib.simulate.normal(sizes, **design)
    )
    return frame.assign(x=frame.pop("individual_x1").round())


def assert_unchanged(before, after, both=(), **keywords):
    first, second = (
        ib.compare(frame, **Y, **COLUMNS, **QUICK, **dict(both), **more).table
        for frame, more in ((before, {}), (after, keywords))
    )
    # The Bayesian rows on the observed scale rest on random draws of the coefficients.
    slack = np.where(first["method"] == "bayes", 0.02 * (first["high"] - first["low"]), 1e-4)
    for column in ("estimate", "low", "high"):
        assert (first[column].isna() == second[column].isna()).all()
        moved = first.assign(by=(first[column] - second[column]).abs() / slack).query("by > 1")
        assert moved.empty, moved[["group", "method", "scale", "interval", column, "by"]].to_string()


few = settings(max_examples=4, phases=[Phase.generate])  # a failure would take minutes to shrink


@pytest.mark.long
@pytest.mark.slow
@few
@given(st.booleans().flatmap(trials), st.integers(0, 100))
def test_row_order_and_labels(frame, seed):
    labels = np.random.default_rng(seed).permutation(100)
    assert_unchanged(
        frame, frame.sample(frac=1, random_state=seed).assign(cluster=lambda d: [f"c{c}" for c in labels[d["cluster"]]])
    )


@pytest.mark.long
@pytest.mark.slow
@few
@given(trials(binary=True))
def test_swapping_event_and_non_event(frame):
    assert_unchanged(frame, frame, event=0)


@pytest.mark.long
@pytest.mark.slow
@few
@given(st.booleans().flatmap(trials), st.sampled_from([-3e6, -1, 1e-4, 7.5]), st.sampled_from([0, -1e3, 1e6]))
def test_shifting_and_rescaling_a_covariate(frame, factor, shift):
    assert_unchanged(frame, frame.assign(x=(frame["x"] + shift) * factor))


@pytest.mark.long
@pytest.mark.slow
@few
@given(trials(binary=False), st.sampled_from([-3e12, -1, 1e-9, 7.5]), st.sampled_from([0, -1e3, 1e7]))
def test_shifting_and_rescaling_an_outcome(frame, factor, shift):
    assert_unchanged(frame, frame.assign(y=(frame["y"] + shift) * factor))


@pytest.mark.long
@pytest.mark.slow
@few
@given(trials(binary=True))
def test_rows_against_counts(frame):
    counts = frame.groupby(["cluster", "arm", "x"])["y"].agg(y="sum", n="size").reset_index()
    assert_unchanged(frame, counts, trials="n")


@st.composite
def rates(draw):
    sizes = [*draw(st.lists(st.integers(1, 12), min_size=5, max_size=9)), 10, 10]
    design = {"k": draw(st.floats(0, 0.8)), "overdispersion": draw(st.floats(0, 1)), "rng": draw(st.integers(0, 1000))}
    frame = ib.simulate.gamma_rates(sizes, rate=(2, 1), exposure=1, exposure_cv=0.5, individual_effects=[0.3], **design)
    return frame.assign(x=frame.pop("individual_x1").round())


@pytest.mark.long
@pytest.mark.slow
@few
@given(rates(), st.sampled_from([1e-6, 365.25, 1e9]), st.integers(0, 100))
def test_the_unit_of_exposure_and_the_order_of_the_rows(frame, factor, seed):
    other = frame.assign(exposure=frame["exposure"] * factor).sample(frac=1, random_state=seed)
    assert_unchanged(frame, other, {"exposure": "exposure"})


@pytest.mark.long
@pytest.mark.slow
@few
@given(rates(), st.sampled_from([-1, 1]))
def test_any_recoding_that_keeps_or_reverses_an_ordinal_outcomes_order(frame, sign):
    frame = frame.assign(y=frame["y"].clip(upper=3))
    assert_unchanged(frame, frame.assign(y=sign * 10.0 ** frame["y"]), {"outcome_type": "ordinal"})


@st.composite
def small_tables(draw):
    outcome = draw(st.sampled_from([st.integers(0, 1), st.integers(-3, 3), st.floats(-1e6, 1e6) | st.none()]))
    rows = draw(st.lists(st.tuples(outcome, st.integers(0, 5), st.integers(0, 2)), min_size=2, max_size=20))
    frame = pd.DataFrame(rows, columns=["y", "cluster", "x"])
    return frame.assign(arm=frame["cluster"] % 2), draw(
        st.sampled_from([{}, {"arm": "arm"}, {"covariates": "x"}, COLUMNS])
    )


@pytest.mark.long
@pytest.mark.slow
@settings(max_examples=40)
@given(small_tables())
@example((pd.DataFrame({"y": [0, 1, 1], "cluster": [0, 0, 1]}), {}))
@example((pd.DataFrame({"y": [0, 0, 0, 2, -2, 3], "cluster": [0, 0, 0, 0, 2, 2]}), {}))
def test_any_small_table_gives_a_result_or_a_data_error(table_and_columns):
    assert_a_result_or_a_data_error(*table_and_columns)


@st.composite
def small_tables_of_counts(draw):
    count = draw(st.sampled_from([st.integers(0, 1), st.integers(0, 4), st.integers(0, 100_000)]))
    row = st.tuples(count, st.integers(0, 5), st.integers(0, 2), st.sampled_from([1, 1, 0.01, 2.5, 1000]))
    frame = pd.DataFrame(draw(st.lists(row, min_size=2, max_size=20)), columns=["y", "cluster", "x", "time"])
    kind = draw(st.sampled_from([{"outcome_type": "count"}, {"exposure": "time"}, {"outcome_type": "ordinal"}]))
    terms = draw(st.sampled_from([{}, {"arm": "arm"}, {"covariates": "x"}, COLUMNS]))
    return frame.assign(arm=frame["cluster"] % 2), kind | terms


@pytest.mark.long
@pytest.mark.slow
@settings(max_examples=25)
@given(small_tables_of_counts())
def test_any_small_table_of_counts_or_categories_gives_a_result_or_a_data_error(table_and_columns):
    assert_a_result_or_a_data_error(*table_and_columns)


def assert_a_result_or_a_data_error(frame, columns):
    try:
        result = ib.compare(frame, **Y, **columns, **QUICK | {"resamples": 20, "draws": 50})
    except ib.DataError:
        return
    table = result.table
    assert (table["note"][table[["estimate", "se", "low", "high"]].isna().any(axis=1)] != "").all()
    iccs = table.query("quantity == 'icc'") if "quantity" in table else table
    assert not (iccs[["estimate", "low", "high"]].abs() > 1).any(axis=None)
    assert not (table["low"] > table["high"]).any()
    assert "nan" not in repr(result)
