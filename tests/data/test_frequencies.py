"""Frequency tables: their results are those of a row for each person."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import icc_bayes as ib
from icc_bayes.data import prepare

pytestmark = pytest.mark.filterwarnings("ignore::icc_bayes.IccWarning")
Y = {"outcome": "y", "cluster": "site"}
RNG, SITE = np.random.default_rng(1), np.arange(720) // 60
LATENT = RNG.normal(0, 0.6, 12)[SITE] + RNG.normal(size=720)
PEOPLE = pd.DataFrame({"site": SITE, "arm": SITE % 2, "visit": np.arange(720) % 3, "years": 1 + np.arange(720) % 2})
BINARY, GRADE = (LATENT > 0) * 1, np.digitize(LATENT, [-0.7, 0, 0.7])


def tabulated(people, name="people"):
    return people.value_counts(sort=False, dropna=False).rename(name).reset_index()


def test_a_hand_calculation():
    # a has 1, 1, 4 and b has 5, 5, 8: MSB = 24 and MSW = 3, so the ICC is 21 / 30.
    table = {"site": list("aabbc"), "y": [1, 4, 5, 8, 70], "people": [2, 1, 2, 1, 0]}
    result = ib.estimate(table, **Y, frequency="people", method="anova")
    assert (result.estimate, result.n, result.n_clusters) == (pytest.approx(0.7), 6, 2)
    assert result.settings["frequency"] == "people"


@pytest.mark.parametrize(
    ("y", "keywords"),
    [
        (BINARY, {"arm": "arm"}),
        (BINARY, {"period": "visit"}),
        (np.where(SITE + GRADE == 5, np.nan, LATENT.round()), {"covariates": ["years"]}),
        (GRADE, {"outcome_type": "ordinal"}),
        (GRADE, {"outcome_type": "count"}),
        (GRADE, {"exposure": "years"}),
        (BINARY, {"trials": "years"}),
    ],
)
def test_every_outcome_gives_what_its_people_do(y, keywords):
    people = PEOPLE.assign(y=y)
    whole = ib.estimate(people, **Y, **keywords, method="robust")
    short = ib.estimate(tabulated(people), **Y, **keywords, method="robust", frequency="people")
    assert (short.estimate, short.low, short.high) == pytest.approx((whole.estimate, whole.low, whole.high), abs=1e-6)
    assert (short.n, short.data.rows_dropped) == (whole.n, whole.data.rows_dropped)


def test_a_files_value_labels_survive(tmp_path):
    table = tabulated(PEOPLE.assign(y=BINARY)[["site", "y"]])
    pyreadstat.write_sav(table, tmp_path / "table.sav", variable_value_labels={"y": {0: "No", 1: "Yes"}})
    data = prepare(tmp_path / "table.sav", **Y, frequency="people")
    assert (data.event, data.y.sum(), data.notes) == ("Yes", BINARY.sum(), ())


def test_the_command_line_and_a_table_of_outcomes(shell, tmp_path):
    tabulated(PEOPLE.assign(y=BINARY, z=GRADE)).to_csv(tmp_path / "table.csv", index=False)
    columns = ["--outcome", "y", "--outcome", "z", "--cluster", "site", "--frequency", "people"]
    status, printed, _ = shell("compare", str(tmp_path / "table.csv"), *columns, "--format", "json")
    assert (status, json.loads(printed)["settings"]["frequency"]) == (0, "people")


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ([2, -1, 3, 4], r"Row 2 of the data \(site 'a'\).*cannot be negative"),
        ([2, 1, 3.5, 4], "Row 3 .*weights cannot be used"),
        ([2, 1, "few", 4], "should hold numbers"),
        ([np.nan] * 4, "No rows are left"),
        ([0, 0, 0, 0], "nobody is left"),
        ([2, 1, 3, 10**9], "more than the limit"),
    ],
)
def test_impossible_frequencies(people, message):
    with pytest.raises(ib.DataError, match=message):
        prepare({"site": list("aabb"), "y": [0, 1, 0, 1], "people": people}, **Y, frequency="people")


def test_errors_name_the_users_own_row():
    table = {"site": list("aabb"), "y": [0, 1, -2, 1], "people": [50, 20, 1, 4]}
    with pytest.raises(ib.DataError, match="Row 3 of the data"):
        prepare(table, **Y, frequency="people", outcome_type="count")


@pytest.mark.parametrize(
    ("y", "by", "name"),
    [(BINARY, [], "Anzahl"), (GRADE, [], "V3"), (BINARY, ["visit", "years"], "n"), (LATENT.round(1), [], "_FREQ_")],
)
def test_a_column_of_frequencies_is_pointed_out(y, by, name):
    notes = prepare(tabulated(PEOPLE.assign(y=y)[["site", "y", *by]], name), **Y).notes
    assert f"If column {name!r} counts the people who had each value of 'y' (720 in all)" in " ".join(notes)


def test_frequencies_given_as_trials_are_pointed_out():
    with pytest.raises(ib.DataError, match="give it as `frequency` instead"):
        prepare(tabulated(PEOPLE.assign(y=GRADE + 10)[["site", "y"]]), **Y, trials="people")


@pytest.mark.parametrize("y", [BINARY, GRADE, LATENT])
@pytest.mark.parametrize("name", ["weight", "n", "count"])
def test_people_are_not_taken_for_a_table(y, name):
    people = PEOPLE.assign(y=y, id=range(720), **{name: np.random.default_rng(2).integers(50, 99, 720)})
    assert "frequency" not in " ".join(prepare(people, **Y).notes)
