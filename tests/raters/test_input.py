"""Each kind of bad table gets a clear error or note."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.raters.data.guessing import guess_ratings
from icc_bayes.raters.request import ReliabilityRequest
from tests.raters.tables import LONG, codes, of_wide, repeated, wide

WIDE, STEPS = wide(), wide(cuts=(-1, 0, 1))
WORDS = {1: "none", 2: "mild", 3: "moderate", 4: "severe"}
MANY = pd.DataFrame({"subject": np.arange(6006) % 3, "rater": np.arange(6006) // 3, "score": np.sin(np.arange(6006))})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WIDE[["r1"]], "two raters or more"),
        (WIDE.assign(r2=np.nan, r3=np.nan), "one rater, 'r1'"),
        (WIDE[:1], "one subject"),
        (WIDE[:0], "no rows"),
        (WIDE * np.nan, "no ratings"),
        (pd.concat([pd.DataFrame("mm", [0], WIDE.columns), WIDE]), "'r1' should hold numbers, but has 'mm'"),
        (WIDE.assign(r2=WIDE["r1"], r3=WIDE["r1"]), "agree perfectly on all 30 subjects, so the ICC is 1.*under 9.5%"),
        (WIDE.assign(r2=WIDE["r1"] + 1, r3=WIDE["r1"] - 2), "only by a constant"),
        (WIDE * 0 + 3, "Every rating is 3"),
        (WIDE.where(np.arange(30)[:, None] % 3 == np.arange(3)), "no two raters share a subject"),
        (STEPS.replace({1: "cat", 2: "dog", 3: "bird", 4: "fish"}), "no plain order.*kappa"),
        (WIDE.assign(number=range(1, 31)), "'number' seems to number the subjects"),
        (WIDE.assign(patient_id=np.arange(30) * 7 % 31), "'patient_id' seems to number"),
        (WIDE.assign(name=[f"p{each}" for each in range(30)]), "'name' should hold numbers.*leave it out of `raters`"),
        (WIDE.assign(overall=WIDE.mean(axis=1).round(3)), "'overall' is the mean of the others"),
        (WIDE.assign(r2=[*WIDE["r2"][:-1], "absent"]), "'r2' should hold numbers, but has 'absent'"),
        (WIDE.assign(r2=[*WIDE["r2"][:-1], np.inf]), "'r2' has infinite"),
    ],
)
def test_wide_tables_that_cannot_be_used(table, message):
    with pytest.raises(ib.DataError, match=message):
        of_wide(table)


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (repeated(), {"outcome": "score"}, "name those as `raters`"),
        (repeated(), LONG | {"raters": ["a", "b"]}, "one or the other"),
        (repeated().assign(score=None), LONG, "no ratings.*'score' in 128"),
        (repeated(), LONG | {"rater": "subject"}, "named twice"),
        (repeated(), LONG | {"form": "absolute"}, "agreement"),
        (repeated(), LONG | {"average": 0.5}, "average must be"),
        (repeated(), LONG | {"method": "mixed", "fixed_raters": True}, "takes raters as random"),
        (repeated(), LONG | {"method": "anova", "prior": ib.priors.beta(2, 2)}, "takes no prior"),
        (repeated(), LONG | {"prior": ib.priors.beta(2, 2, scale="latent")}, "observed scale"),
        (repeated(), LONG | {"method": "bayes", "fixed_raters": True, "prior": ib.priors.beta(2, 2)}, "random raters"),
        (repeated(), LONG | {"rater": None, "form": "agreement"}, "needs a named `rater`"),
        (repeated().query("rater == 0"), LONG, "one rater.*leave `rater` out"),
        (repeated().query("rater == subject % 2"), LONG, "share no subject"),
        (WIDE, {"raters": ["r1", "r2"], "form": "within-rater"}, "needs replicates"),
        (MANY, LONG, "2,002 raters.*limit of 2,000"),
    ],
)
def test_requests_that_cannot_be_met(table, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.reliability(table, **keywords)


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (WIDE.assign(r2=0.5), Code.RATER_CONSTANT),
        (WIDE.assign(r2=10 * WIDE["r2"]), Code.RATER_UNLIKE),
        (WIDE.T, Code.LOOKS_TRANSPOSED),
        (WIDE.assign(r4=np.nan), Code.RATER_LEFT_OUT),
        (pd.concat([WIDE, WIDE.mean().to_frame().T]), Code.SUMMARY_AS_SUBJECT),
        (STEPS.assign(r2=[*STEPS["r2"][:-2], 99, 99]), Code.MISSING_CODES),
        (WIDE.assign(r2=[*WIDE["r2"][:-1], 61.5]), Code.FAR_VALUES),
        (wide(40, 4).where(np.arange(40)[:, None] % 2 == np.arange(4) // 2), Code.RATERS_UNLINKED),
        (wide(60, 5, cuts=[0], rater_share=0.8), Code.COARSE_AND_BIASED),
        (WIDE[["r1", "r2"]], Code.TWO_RANDOM_RATERS),
    ],
)
def test_doubtful_tables_have_a_note(table, code):
    assert code in codes(of_wide(table))


def test_counts_may_be_given_as_whole_floats():
    request = ReliabilityRequest(resamples=1e3, draws=5e2, chains=2.0)
    assert repr((request.resamples, request.draws, request.chains)) == "(1000, 500, 2)"


def test_an_ordinary_table_has_none_and_is_left_untouched():
    before = WIDE.copy()
    assert not of_wide(WIDE).notes and WIDE.equals(before)


def test_rankings_are_not_taken_for_labels():
    ranks = WIDE.rank().sort_values("r1")
    assert of_wide(ranks, method="anova").estimate == pytest.approx(
        ranks.corr().to_numpy()[np.triu_indices(3, 1)].mean(), abs=0.01
    )


def test_words_have_the_same_score_from_every_rater():
    numbers = STEPS.assign(r2=STEPS["r2"].clip(lower=2))
    ordered = numbers.replace(dict(zip(WORDS, "dbca", strict=True))).astype(
        pd.CategoricalDtype(list("dbca"), ordered=True)
    )
    expected = of_wide(numbers, method="anova").estimate
    for table in (numbers.replace(WORDS).assign(r4=None), ordered):
        assert of_wide(table, method="anova").estimate == pytest.approx(expected)
    yes_or_no = (numbers > 2).astype(object).replace({True: "Yes", False: "no"})
    assert of_wide(yes_or_no, method="anova").estimate == pytest.approx(
        of_wide(1 * (numbers > 2), method="anova").estimate
    )


def test_exact_agreement_by_hand():
    """Of the three pairs on each of four subjects, 3, 1, 1 and 3 agree."""
    table = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 1, 1], "c": [0, 0, 0, 1]})
    assert of_wide(table).ratings.exact_agreement == pytest.approx(8 / 12)


def test_raters_of_a_subjects_own_give_the_one_way_icc():
    table = repeated().assign(rater=range(len(repeated())))
    named, unnamed = ib.reliability(table, **LONG), ib.reliability(table, **LONG | {"rater": None})
    assert named.form == "one-way" and named.table.equals(unnamed.table) and Code.RATERS_NESTED in codes(named)


def test_copied_rows_are_counted_once_and_dropped_ones_are_said():
    table = ib.simulate.ratings(20, 3, 0.7, rng=1)
    result = ib.reliability(pd.concat([table, table, table[:2].assign(rater=None)]), **LONG)
    assert codes(result) == [Code.ROWS_DROPPED, Code.REPLICATES_IDENTICAL]
    assert result.estimate == pytest.approx(ib.reliability(table, **LONG).estimate)


def test_a_wide_table_given_to_compare_points_here():
    with pytest.raises(ib.DataError, match=r"ib\.reliability"):
        ib.compare(ib.load_example("shrout-fleiss"))
    with pytest.raises(ib.DataError, match=r"ib\.reliability"):
        ib.compare(ib.load_example("shrout-fleiss"), outcome="judge1", cluster="target")


def test_the_columns_are_guessed():
    assert guess_ratings(ib.load_example("shrout-fleiss")) == {"raters": ["judge1", "judge2", "judge3", "judge4"]}
    assert guess_ratings(ib.load_example("wound-ratings")) == {
        "outcome": "healing",
        "subject": "wound",
        "rater": "nurse",
    }
    assert guess_ratings(repeated()) == LONG and guess_ratings(STEPS) == {"raters": ["r1", "r2", "r3"]}
