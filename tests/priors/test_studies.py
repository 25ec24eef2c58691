"""Pooling published estimates."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from icc_bayes import DataError, priors
from icc_bayes.core.note_codes import Code

P = [0.025, 0.5, 0.975]
STUDIES = pd.DataFrame(
    {
        "icc": [0.02, 0.07, -0.005, 0.04],
        "n_subjects": [600, 500, 300, 900],
        "n_clusters": [20, 20, 15, 30],
        "study": ["A", "A", "B", "C"],
        "outcome_weight": [1, 0.5, 0.7, 1],
        "study_weight": [1, 1, 0.2, 0.7],
    }
)


def importance_sample(uniform, size=400_000):
    """The model written out as a simulation: a new trial's ICCs, each weighted by the likelihood."""
    rng = np.random.default_rng(1)
    r, n, k, _, w, big_w = (STUDIES[name].to_numpy() for name in STUDIES)
    between, within = rng.uniform(0, 1.5, (2, size, 1)) if uniform else np.abs(rng.normal(0, 0.5, (2, size, 1)))
    mu = rng.normal(-3.5, 1.5, (size, 1))
    study = mu + between * rng.normal(size=(size, 3))[:, [0, 0, 1, 2]] / np.sqrt(big_w)
    icc = expit(study + within * rng.normal(size=(size, 4)) / np.sqrt(w))
    m, r0 = n / k, np.maximum(r, 0)
    variance = 2 * (n - 1) * (1 - r0) ** 2 * (1 + (m - 1) * r0) ** 2 / (m**2 * (n - k) * (k - 1))
    weights = np.exp(-((r - icc) ** 2 / variance).sum(axis=1) / 2)
    return expit(rng.normal(mu, np.hypot(between, within))).ravel(), weights


@pytest.mark.parametrize("hyperpriors", [{}, {"spread": "uniform", "between_scale": 1.5, "within_scale": 1.5}])
def test_integration_matches_a_simulation_of_the_model(hyperpriors):
    icc, weights = importance_sample(uniform=bool(hyperpriors))
    p = [0.025, 0.15, 0.5, 0.85, 0.975]
    below = [
        np.average(icc < value, weights=weights) for value in priors.from_studies(STUDIES, **hyperpriors).quantile(p)
    ]
    assert below == pytest.approx(p, abs=0.006)  # the simulation's own error


def test_one_study_gives_a_wide_prior():
    prior = priors.from_studies(pd.DataFrame({"icc": [0.05], "n_subjects": [1000], "n_clusters": [20]}))
    assert prior.quantile(P) == pytest.approx([0.0025, 0.034, 0.21], rel=0.025)  # quoted to two figures
    assert prior.notes[0].code == Code.FEW_STUDIES


def test_labels_headings_order_and_file_type_do_not_matter(tmp_path):
    labelled = STUDIES.set_axis(["rho", "N", "K", "Study ID", "Outcome weight", "Study weight"], axis=1)
    labelled["Outcome weight"] = ["Same outcome", "Outcome somewhat similar", "Similar outcome", 1]
    labelled["Study weight"] = ["Very similar study", "very similar", "Not similar study", "Similar study"]
    labelled[::-1].to_csv(tmp_path / "studies.csv", index=False)
    expected = priors.from_studies(STUDIES).quantile(P)
    assert priors.from_studies(tmp_path / "studies.csv", icc="rho").quantile(P) == pytest.approx(expected)


def test_a_weight_of_zero_leaves_an_estimate_out():
    prior = priors.from_studies(STUDIES.assign(outcome_weight=[1, 0.5, 0, 1]))
    assert prior.quantile(P) == pytest.approx(priors.from_studies(STUDIES.drop(2)).quantile(P))
    assert "Left out 1 estimate" in prior.notes[0]


@pytest.mark.parametrize(
    ("icc", "subjects", "options", "note"),
    [
        ([0.001, 0.5, 0.002], 100_000, {}, "vary more between studies"),
        ([0.6, 0.62, 0.61], 100_000, {}, "Consider another logit_mean"),
        ([0.01], 400, {"logit_mean": 0, "logit_sd": 31.6, "spread": "uniform"}, "collapsed towards 0"),
    ],
)
def test_a_poor_fit_says_so(icc, subjects, options, note):
    table = pd.DataFrame({"icc": icc, "N": subjects, "K": subjects // 20})
    assert note in " ".join(priors.from_studies(table, **options).notes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (STUDIES.drop(columns="n_clusters"), "no clusters column"),
        (STUDIES.assign(icc=[2, 7, 0, 4]), "has 2 for estimate 1.*percentage"),
        (STUDIES.assign(icc=[0.1, None, 0, 0.1]), "no value for estimate 2"),
        (STUDIES.assign(n_clusters=1), "2 or more clusters"),
        (STUDIES.assign(n_subjects=10), "outnumber the clusters"),
        (STUDIES.assign(study=["A", "A", None, "C"]), "name the study"),
        (STUDIES.assign(outcome_weight="alike"), "'alike'.*one of: same"),
        (STUDIES.assign(study_weight=[1, 0.5, 1, 1]), "one weight throughout"),
        (STUDIES.assign(study_weight=0), "Every estimate has a weight of 0"),
        (STUDIES[:0], "no rows"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(DataError, match=message):
        priors.from_studies(table)


def test_a_standard_error_or_an_interval_serves_in_place_of_the_counts():
    counts = pd.DataFrame({"icc": [0.05, 0.1, 0.08], "n": [1000, 900, 2000], "k": [20, 30, 40]})
    r, n, k = (counts[name] for name in counts)
    se = np.sqrt(2 * (n - 1) * (1 - r) ** 2 * (1 + (n / k - 1) * r) ** 2 / ((n / k) ** 2 * (n - k) * (k - 1)))
    limits = {"Lower": r - 1.959964 * se, "Upper": r + 1.959964 * se}
    one_each = counts.assign(n=n.where(r.index == 0), se=se.where(r.index == 1), **limits)
    expected = priors.from_studies(counts).quantile([0.025, 0.5, 0.975])
    for table, named in [
        (counts[["icc"]].assign(SE=se), {}),
        (counts[["icc"]].assign(**limits), {}),
        (counts[["icc"]].assign(low=r - 1.644854 * se, high=r + 1.644854 * se, level=90), {}),
        (one_each, {}),
        (counts.assign(se=0.5, level="school"), {}),
        (counts.assign(k=2, error=se), {"se": "error"}),
    ]:
        assert priors.from_studies(table, **named).quantile([0.025, 0.5, 0.975]) == pytest.approx(expected, rel=1e-5)


def test_an_interval_cut_off_at_0_is_judged_by_its_upper_half():
    cut, whole = (pd.DataFrame({"icc": [0.01], "low": [low], "high": [0.05]}) for low in (0, -0.03))
    assert priors.from_studies(cut).quantile(0.9) == pytest.approx(priors.from_studies(whole).quantile(0.9))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"se": [0.01, 0]}, "'se' has 0 for estimate 2"),
        ({"se": [0.01, None]}, "'se' has no value for estimate 2"),
        ({"low": [0.01, 0.06], "high": [0.1, 0.1]}, "'low' has 0.06 for estimate 2"),
        ({"low": [0.01, 0.01], "high": [0.1, 10]}, "'high' has 10 for estimate 2"),
        ({"low": [0.01, 0.01], "high": [0.1, 0.1], "level": [0.95, 0.05]}, "'level' has 0.05 for estimate 2"),
        ({"low": [0.01, 0.01]}, "a column se, or the two limits"),
    ],
)
def test_bad_standard_errors_and_intervals(columns, message):
    with pytest.raises(DataError, match=message):
        priors.from_studies(pd.DataFrame({"icc": [0.05, 0.05]} | columns))
