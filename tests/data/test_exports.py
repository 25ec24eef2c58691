"""Tables as databases and other programs keep them: blanks after a first visit, totals, offsets and durations."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare

Y = {"outcome": "y", "cluster": "site"}
COHORT = {"period": "visit", "person": "id"}
SITE, MEMBER, VISIT = (axis.ravel() for axis in np.indices((10, 6, 3)))
RNG = np.random.default_rng(1)
FULL = pd.DataFrame({"site": SITE, "id": SITE * 6 + MEMBER, "visit": VISIT, "y": RNG.normal(50, 5, 180)})
FULL = FULL.assign(arm=SITE % 2, age=30 + FULL["id"] % 17)
DAYS = RNG.lognormal(7, 0.8, 40).round()
RATES = pd.DataFrame({"site": range(40), "y": RNG.poisson(0.05 * DAYS)})


def blank_later(table, *names):
    return table.assign(**{name: table[name].where(VISIT == 0) for name in names})


@pytest.mark.parametrize("shuffled", [False, True])
def test_values_of_the_first_visit_are_copied_to_the_later_ones(shuffled):
    order = np.random.default_rng(2).permutation(180) if shuffled else np.arange(180)
    data = prepare(blank_later(FULL, "site", "arm", "age").iloc[order], **Y, **COHORT, arm="arm", covariates="age")
    assert data.cluster.tolist() == SITE[order].tolist()
    assert data.covariates[0].values[:, 0].tolist() == FULL["age"][order].tolist()
    assert "'site' is filled in only once for each 'id'" in data.notes[0]


def test_a_patients_age_is_copied_when_the_patient_is_the_cluster():
    assert prepare(blank_later(FULL, "age"), outcome="y", cluster="id", covariates="age").n == 180


def test_ids_that_start_again_give_an_age_but_no_site():
    table = FULL.assign(id=MEMBER)
    assert prepare(blank_later(table, "age"), **Y, **COHORT, covariates="age").n == 180
    with pytest.raises(ib.DataError, match="do not show whose each blank is"):
        prepare(blank_later(table, "site"), **Y, **COHORT)


def test_without_person_the_refusal_asks_for_it():
    with pytest.raises(ib.DataError, match=r"'site' is filled in only where 'visit' is '0'.* as `person`"):
        prepare(blank_later(FULL, "site"), **Y, period="visit")


def test_a_value_that_is_measured_again_is_not_copied():
    table = FULL.assign(age=FULL["age"].mask(np.arange(180) % 7 == 0))
    assert prepare(table, **Y, **COHORT, covariates="age").rows_dropped == 26


def test_a_label_at_the_head_of_its_rows_is_copied_down():
    assert (
        prepare(FULL.assign(site=FULL["site"].mask(FULL["site"].duplicated())), **Y).cluster.tolist() == SITE.tolist()
    )


@pytest.mark.parametrize("labels", [["Aut", "Spr", "Sum"], ["Low", "Average", "High"]])
def test_a_period_or_sub_cluster_may_be_called_like_a_summary(labels):
    table = FULL.assign(part=np.array(labels)[VISIT])
    counts = table.assign(y=table["y"] > 50, n=1).groupby(["site", "part"], as_index=False)[["y", "n"]].sum()
    assert prepare(table, **Y, subcluster="part").n == 180
    assert prepare(table, **Y, period="part", person="id").n == 180
    assert prepare(counts, **Y, trials="n", period="part").n == 180


@pytest.mark.parametrize(("label", "statistic"), [("Sum", "sum"), ("Average", "mean"), ("Total", "sum")])
@pytest.mark.parametrize(("by", "keywords"), [(["site"], {}), (["site", "id"], {"person": "id"})])
def test_real_summaries_are_still_dropped(label, statistic, by, keywords):
    summaries = FULL.groupby(by, as_index=False)["y"].agg(statistic).round(1).assign(visit=label)
    data = prepare(pd.concat([FULL, summaries]), **Y, period="visit", **keywords)
    assert data.n == 180
    assert f"{label!r} in column 'visit' marks a summary, not a period" in data.notes[0]


def test_a_village_called_sum():
    assert prepare(FULL.assign(site=np.where(SITE == 3, "Sum", SITE.astype(str))), **Y).n == 180


@pytest.mark.parametrize(
    ("name", "values", "others", "unit"),
    [
        ("log_days", np.log(DAYS), {}, 1),
        ("lnpy", np.log(DAYS / 1000), {}, 1000),
        ("log10_days", np.log10(DAYS), {}, 1),
        ("x", np.log(DAYS / 365), {"days": DAYS}, 365),
        ("offset", np.log10(DAYS), {"days": DAYS}, 1),
    ],
)
def test_a_plain_logarithm_is_undone(name, values, others, unit):
    data = prepare(RATES.assign(**{name: values}, **others), **Y, exposure=name)
    assert data.exposure == pytest.approx(DAYS / unit)
    assert data.notes[0].code == Code.LOGARITHM_UNDONE


def test_peoples_logged_exposures_are_doubted_although_their_clusters_are_alike():
    rng = np.random.default_rng(4)
    days = rng.integers(30, 700, 600)
    table = {"site": np.arange(600) // 20, "y": rng.poisson(days / 200), "x": np.log(days)}
    assert prepare(table, **Y, exposure="x").notes[0].code == Code.EXPOSURE_LOOKS_LOGGED


def test_a_logarithm_that_only_the_events_suggest_is_doubted():
    data = prepare(RATES.assign(x=np.log(DAYS)), **Y, exposure="x")
    assert data.exposure == pytest.approx(np.log(DAYS))
    assert data.notes[0].code == Code.EXPOSURE_LOOKS_LOGGED


@pytest.mark.parametrize(
    ("name", "values"),
    [("years", DAYS / 1000), ("years", 1 + DAYS / 1e5), ("logged_hours", DAYS / 1000), ("log_days", DAYS % 20 + 1)],
)
def test_a_time_is_not_taken_for_a_logarithm(name, values):
    table = RATES.assign(**{name: values}, other=365 * values, y=np.random.default_rng(3).poisson(30 * values))
    data = prepare(table, **Y, exposure=name)
    assert data.exposure == pytest.approx(values)
    assert not any(note.code in (Code.LOGARITHM_UNDONE, Code.EXPOSURE_LOOKS_LOGGED) for note in data.notes)


@pytest.mark.parametrize(
    ("time", "expected", "unit"),
    [
        (pd.to_timedelta(DAYS + 0.25, unit="D"), DAYS + 0.25, "days"),
        (pd.Series(pd.to_timedelta(DAYS, unit="D").to_pytimedelta(), dtype=object), DAYS, "days"),
        (pd.to_timedelta(DAYS, unit="D").astype(str), DAYS, "days"),
        ([f"{days / 2} years" for days in DAYS], DAYS / 2, "years"),
        (["2 weeks", "3 days"] * 20, [14, 3] * 20, "days"),
        (["48h", "12m"] * 20, [2, 365.25] * 20, "days"),
    ],
)
def test_follow_up_as_a_duration(time, expected, unit):
    data = prepare(RATES.assign(time=time), **Y, exposure="time")
    assert data.exposure == pytest.approx(expected)
    assert f"durations, used as numbers of {unit}" in data.notes[0]


def test_m_beside_a_few_hours_is_not_taken_for_months():
    with pytest.raises(ib.DataError, match="'m' could be minutes or months"):
        prepare(RATES.assign(time=["30m", "2h"] * 20), **Y, exposure="time")


def test_a_survival_time_is_recognised():
    table = RATES.assign(site=np.arange(40) // 4, days=DAYS, died=np.arange(40) % 2)
    advice = "it ignores censoring. Give 'days' as `outcome` and 'died' as `status`"
    for keywords in ({"outcome": "days", "event": "died"}, {"outcome": ["days", "died"]}):
        with pytest.raises(ib.DataError, match=advice):
            prepare(table, cluster="site", **keywords)
    assert advice in prepare(table, outcome="days", cluster="site").notes[0]
    assert not any(note.code == Code.LOOKS_LIKE_SURVIVAL for note in prepare(table, **Y).notes)
    with pytest.raises(ib.DataError, match="censored survival times"):
        prepare(table.assign(y=[f"{days:g}{'+' * (days % 2 == 0)}" for days in DAYS.tolist()]), **Y)
