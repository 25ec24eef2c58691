"""Runs of codes for missing, labels that are no answer, and scales kept as text."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare

ROWS = np.arange(600)
SITE, ODD = ROWS // 20, ROWS % 19 == 0  # 32 rows, in most sites
RNG = np.random.default_rng(1)
PRESSURE, AGE = RNG.normal(120, 11, 600).round(1), RNG.integers(18, 71, 600)
AGREEMENT = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]


def trial(y, x=AGE, **keywords):
    return prepare(pd.DataFrame({"site": SITE, "y": y, "x": x}), outcome="y", cluster="site", **keywords)


def coded(values, codes):
    return np.where(ODD, np.resize(codes, 600), values)


def labelled(tmp_path, y, labels, column="y", **keywords):
    table = pd.DataFrame({"site": SITE, "y": PRESSURE} | {column: y})
    pyreadstat.write_sav(table, tmp_path / "survey.sav", variable_value_labels={column: labels})
    return prepare(tmp_path / "survey.sav", outcome="y", cluster="site", **keywords)


@pytest.mark.parametrize(
    ("values", "codes", "keywords"),
    [
        (PRESSURE, [9996, 9997, 9998], {}),
        (PRESSURE, [-995, -996], {}),
        (ROWS % 11, [96, 97, 98], {}),
        (ROWS % 5, [95, 96, 99], {"outcome_type": "ordinal"}),
        (ROWS % 7, [996, 997], {"outcome_type": "count"}),
    ],
)
def test_a_plain_run_of_codes_is_dropped(values, codes, keywords):
    data = trial(coded(values, codes), **keywords)
    assert data.y.tolist() == values[~ODD].tolist()
    assert all(f"'{code}'" in data.notes[0] for code in codes)


@pytest.mark.parametrize(
    ("values", "codes"),
    [(AGE, [96, 97, 98]), (ROWS % 5 + 1, [7, 8, 9]), (PRESSURE, [9001, 9002, 9003]), (ROWS % 11, [66, 77, 88])],
)
def test_a_doubtful_run_is_used_and_named_in_full(values, codes):
    for data, name in (
        (trial(coded(values, codes)), "y"),
        (trial(PRESSURE, coded(values, codes), covariates="x"), "x"),
    ):
        assert data.n == 600
        assert all(f"'{name}={code}'" in data.notes[0] for code in codes)


@pytest.mark.parametrize("codes", [[96, 97, 98], [7, 8, 9]])
def test_a_run_beside_a_binary_outcome_is_refused(codes):
    with pytest.raises(ib.DataError, match=f"looks binary.*'y={codes[0]}'"):
        trial(coded(ROWS % 2, codes))


def test_high_values_of_whole_clusters_are_not_dropped():
    assert trial(np.where(SITE < 4, 96 + ROWS % 3, ROWS % 11)).n == 600


def test_real_values_in_the_nineties_are_not_doubted():
    rng = np.random.default_rng(2)
    for _ in range(10):
        for y in (rng.binomial(99, 0.9, 600), rng.integers(0, 99, 600), rng.poisson(2, 600), rng.binomial(9, 0.3, 600)):
            assert "missing" not in " ".join(trial(y).notes)


@pytest.mark.parametrize("kind", [None, "ordinal"])
@pytest.mark.parametrize(
    ("code", "label"),
    [(6, "Don’t know"), (0, "Not applicable"), (8, "8. Prefer not to say"), (7, "Refused/NA")],
)
def test_a_label_beside_the_scale_is_no_answer(tmp_path, code, label, kind):
    data = labelled(
        tmp_path, coded(ROWS % 5 + 1, [code]), dict(enumerate(AGREEMENT, 1)) | {code: label}, outcome_type=kind
    )
    assert data.y.tolist() == (ROWS % 5 + 1)[~ODD].tolist()
    assert f"Dropped 32 of 600 rows because column 'y' has {label!r} (code {code})" in data.notes[0]
    assert not any(note.code == Code.EMPTY_CATEGORIES for note in data.notes)


def test_a_label_in_the_middle_is_a_step(tmp_path):
    assert labelled(tmp_path, ROWS % 5 + 1, dict(enumerate(AGREEMENT, 1)) | {3: "Not sure"}).n == 600


@pytest.mark.parametrize(
    "steps",
    [
        ["No response", "Minor response", "Partial response", "Complete response"],
        ["Not sure", "A little sure", "Quite sure", "Very sure"],
        ["Declined", "Stable", "Improved", "Recovered"],
        ["-", "+", "++", "+++"],
    ],
)
def test_a_step_that_sounds_like_no_answer_is_kept(steps):
    assert trial(pd.Categorical(np.resize(steps, 600), steps, ordered=True)).n == 600


def test_a_labelled_code_of_a_covariate_that_is_numbers(tmp_path):
    assert labelled(tmp_path, coded(AGE, [98]), {98: "Refused"}, "x", covariates="x").rows_dropped == 32


def test_every_label_of_a_scale_is_shown(tmp_path):
    assert "6 = Other" in labelled(tmp_path, ROWS % 6 + 1, dict(enumerate([*AGREEMENT, "Other"], 1))).notes[0]


def test_two_answers_and_dont_know_are_for_the_user_to_settle(tmp_path):
    with pytest.raises(ib.DataError, match="looks binary"):
        labelled(tmp_path, ROWS % 3 + 1, {1: "Cured", 2: "Failed", 3: "Unknown"})
    with pytest.raises(ib.DataError, match="looks binary"):
        trial(np.resize(["1 - Yes", "2 - No", "3 - Don't know"], 600))


@pytest.mark.parametrize(
    "steps",
    [
        AGREEMENT,
        [f"{number} - {words}" for number, words in enumerate(AGREEMENT, 1)],
        ["0 = No pain", *map(str, range(1, 10)), "10 = Worst pain"],
        ["0 - Never", "1 - 1 or 2 times", "2 - 3 or more times"],
        ["Worse (-1)", "Same (0)", "Better (1)"],
        ["Very dissatisfied", "Somewhat dissatisfied", "Somewhat satisfied", "Very satisfied"],
        ["NEVER", "RARELY", "SOMETIMES", "OFTEN", "ALWAYS"],
        ["Poor", "Fair", "Good", "Very good", "Excellent"],
        ["No pain", "Mild pain", "Moderate pain", "Severe pain"],
        ["Not at all important", "Slightly important", "Very important"],
        ["Stage II", "Stage IV", "Stage IX"],
        ["0", "1-2", "3-9", "10+"],
    ],
)
def test_labels_with_a_plain_order(steps):
    place = ROWS % len(steps)
    for y in (np.array(steps)[place], pd.Categorical(np.where(ODD, "Don't know", np.array(steps)[place]))):
        data = trial(y)
        assert (data.outcome_type, list(data.categories.values())) == ("ordinal", steps)
        assert np.unique(data.y, return_inverse=True)[1].tolist() == place[data.source_rows].tolist()


@pytest.mark.parametrize(
    "labels",
    [
        ["Home", "Hospital", "Hospice"],
        ["3 days", "2 weeks", "1 month", "never"],
        ["Agree", "Disagree", "Good"],
        ["Strongly disagree", "Disagree", "Not sure", "Agree", "Strongly agree"],
        ["Rarely", "Seldom", "Often"],
        ["1-5", "3-8", "9-12"],
        ["1", "2", "3", "4 tablets"],
    ],
)
def test_labels_with_no_plain_order(labels):
    with pytest.raises(ib.DataError, match="order"):
        trial(np.resize(labels, 600), outcome_type="ordinal")


def test_numbered_labels_are_scored_by_their_numbers():
    assert trial(np.resize(["1: Low", "5: High", "2: Some"], 600), outcome_type="continuous").y[:3].tolist() == [
        1,
        5,
        2,
    ]


def test_an_order_that_is_only_the_alphabets_is_doubted():
    notes = trial(pd.Categorical(np.resize(AGREEMENT, 600), ordered=True)).notes
    assert "order of the alphabet, and were used so, but their words suggest 'Strongly disagree', 'Dis" in notes[0]
