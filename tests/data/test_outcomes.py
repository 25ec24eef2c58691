"""Binary, continuous and counted outcomes."""

import numpy as np
import pandas as pd
import pytest

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare


def encode(values, **keywords):
    table = pd.DataFrame({"y": values, "site": np.arange(len(values)) // 2})
    return prepare(table, outcome="y", cluster="site", **keywords)


def count(events, trials, site=None, **keywords):
    table = pd.DataFrame({"y": events, "n": trials, "site": site or list("abcd")[: len(events)]})
    return prepare(table, outcome="y", trials="n", cluster="site", **keywords)


@pytest.mark.parametrize(
    ("values", "event", "is_noted"),
    [
        ([1, 0, 0, 0], "1", False),
        ([True, False, False, False], "True", False),
        (["TRUE", "FALSE", "FALSE", "FALSE"], "TRUE", False),
        (["Yes", "No", " No", "No "], "Yes", False),
        (["+", "-", "-", "-"], "+", False),
        (pd.Categorical(["yes", "no", "no", "no"], categories=["yes", "no"]), "yes", False),
        (["Y", "no", "N", "0"], "Y", True),
        (["1", "0", "0.0", "0"], "1", True),
        ([2, 1, 1, 1], "2", True),
        (["dead", "alive", "alive", "alive"], "dead", True),
    ],
)
def test_codings_of_a_binary_outcome(values, event, is_noted):
    data = encode(values)
    assert (data.outcome_type, data.y.tolist(), data.event) == ("binary", [1, 0, 0, 0], event)
    assert bool(data.notes) == is_noted


@pytest.mark.parametrize(
    ("values", "event"),
    [
        ([1, 2, 2, 2], 1),
        ([1.0, 2, 2, 2], "1"),
        ([0, 1, 1, 1], False),
        ([False, True, True, True], 0),
        (["No", "Yes", "Yes", "Yes"], "no"),
        (["No", "Yes", "Yes", "Yes"], False),
        ([9, 0, 0, 0], 9),
    ],
)
def test_the_event_can_be_chosen(values, event):
    data = encode(values, event=event)
    assert (data.y.tolist(), data.notes) == ([1, 0, 0, 0], ())


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        ([0, 1, 9, 9], {}, r"looks binary.*'9' in 2 rows.*'y=9'.*`outcome_type`"),
        ([1, 2, -99, 2], {}, "'-99' in 1 row"),
        ([0, 1] * 20 + [11, 0], {}, "'11' in 1 row"),
        ([0, 0, 0, 9], {}, "looks like a code for missing"),
        (["yes", "no", "maybe", "no"], {}, r"looks binary.*'maybe'"),
        ([0, 1, "?", 1], {}, r"looks binary.*'\?'"),
        ([0, 0, "unknown", 0], {}, "do not look like an event and its absence"),
        (["Y", "yes", "Y", "Y"], {}, "do not look like an event and its absence"),
        ([1.5, 2.5, "n.d.", 4], {}, "should hold numbers, but has 'n.d.' in 1 row"),
        (["1,5", "2,5", "3", "4"], {}, "`decimal`"),
        ([1.5, np.inf, 2, 3], {}, "infinite values: 'inf'"),
        ([0, np.inf, 0, 0], {}, "infinite"),
        ([1e200, 1, 2, 3], {}, "too large"),
        ([1e-200, 2e-200, 3e-200, 0], {}, "too small"),
        ([0, 0, 0, 0], {}, "no events"),
        (["No"] * 4, {}, "no events"),
        ([1, 1, 1, 1], {}, "only events"),
        ([5.5] * 4, {}, "same value"),
        ([0, 1, 2, 3], {"outcome_type": "binary"}, "has 4"),
        ([0, 1, 9, 1], {"event": 1}, "has 3"),
        ([0, 1, 0, 1], {"event": 2}, "holds only '0' and '1'"),
        ([0, 1, 0, 1], {"event": 1, "outcome_type": "continuous"}, "Leave one out"),
    ],
)
def test_outcomes_that_are_refused(values, keywords, message):
    with pytest.raises(DataError, match=message):
        encode(values, **keywords)


@pytest.mark.parametrize("values", [[0, 1, 9, 1], [0, 1, 1, 0]])
def test_an_outcome_can_be_declared_continuous(values):
    data = encode(values, outcome_type="continuous")
    assert (data.outcome_type, data.y.tolist(), data.event) == ("continuous", values, None)


def test_a_score_of_small_integers_is_continuous_without_notes():
    data = encode(list(range(-6, 10)))
    assert (data.outcome_type, data.notes) == ("continuous", ())


@pytest.mark.parametrize(
    ("values", "note"),
    [
        ([120, 135, 999, 128], "'999' in 1 row, used as data although its other values run from 120 to 135"),
        ([12, 35, -9, 80], "'-9' in 1 row"),
        ([0, 1, 2, 2], "only three values"),
        ([0.2, 0.2, 0.3, 0.3, 0.5, 0.5, 0.6, 0.6], "does not vary within any cluster"),
    ],
)
def test_doubtful_continuous_outcomes_are_noted(values, note):
    assert note in encode(values).notes[0]


@pytest.mark.parametrize("values", [[0.1, 0.25, 0.4], [10, 25, 40]])
def test_proportions_without_trials_ask_for_counts(values):
    with pytest.raises(DataError, match=r"Give counts.*`trials`"):
        prepare({"y": values, "site": list("abc")}, outcome="y", cluster="site")


def test_counts_in_the_millions_on_several_rows_per_cluster():
    data = count([1_000_000, 2, 0.07 * 100], [3_000_000, 5, 100], site=list("aab"))
    assert (data.sizes.tolist(), data.y.tolist(), data.event) == ([3_000_005, 100], [1_000_000, 2, 7], None)


def test_rows_of_zero_trials_and_totals_are_dropped_and_counted():
    data = count([1, 0, 2, 3], [4, 0, 5, 9], site=["a", "b", "c", "Total"])
    assert (data.cluster_labels, data.rows_dropped) == (("a", "c"), 2)
    assert "'Total' in column 'site' marks a summary" in data.notes[0]
    assert "zero trials" in data.notes[1]


@pytest.mark.parametrize(
    ("events", "trials", "message"),
    [
        (6, 5, "more events than trials"),
        (1, 0, "more events than trials"),
        (-1, 5, "events cannot be negative"),
        (0.4, 5, "not proportions"),
        (1, 5.5, "trials must be whole"),
        (0, -5, "trials cannot be negative"),
        (1, 1e18, "too many"),
    ],
)
def test_impossible_counts_name_their_row(events, trials, message):
    with pytest.raises(DataError, match=rf"Row 3 of the data \(site 'c'\).*{message}"):
        count([None, 1, events], [3, 4, trials])


def test_a_frequency_table_is_noted():
    assert count([0, 1, 0, 1], [7, 3, 6, 4], site=list("aabb")).notes[0].code == Code.TRIALS_OR_FREQUENCY


@pytest.mark.parametrize("keywords", [{"event": 1}, {"outcome_type": "continuous"}])
def test_trials_exclude_other_readings(keywords):
    with pytest.raises(DataError, match="Leave out either `trials`"):
        count([1, 2], [3, 4], **keywords)
