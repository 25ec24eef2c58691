"""`status` and `strata`. Values are from R: lmer, on the martingale residuals of coxph with Breslow's ties."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.inference.building import build_sample, design_terms
from icc_bayes.inference.intervals.resampling import _bootstrap_weights
from icc_bayes.model.cox import fit_cox

COLUMNS = {"outcome": "days", "status": "died", "cluster": "site", "arm": "arm"}


def mixed(frame, **keywords):
    return ib.estimate(frame, **COLUMNS | keywords, method="mixed").estimate


def test_the_cox_model_is_coxphs(times):
    fit = fit_cox(times["days"].to_numpy(), times["died"].to_numpy(), times[["arm", "age"]].to_numpy(float))
    by_site = pd.DataFrame(fit.scores @ fit.covariance).groupby(times["site"]).sum()
    assert fit.coefficients == pytest.approx([-0.3807020832, 0.0149937753], rel=1e-5)
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx([0.1701097090, 0.0127562689], rel=1e-5)
    assert np.sqrt((by_site**2).sum()).tolist() == pytest.approx([0.2185178229, 0.0147469822], rel=1e-5)
    assert fit.martingale[:3] == pytest.approx([-0.0083723275, 0.5149411015, 0.2675636441], abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "icc"), [({}, 0.09397075), ({"covariates": ["age"]}, 0.09379386), ({"strata": "region"}, 0.127911)]
)
def test_the_icc_is_that_of_the_residuals(times, terms, icc, matches):
    matches("`mixed`, time to an event", "lmer on coxph's residuals", "estimate", mixed(times, **terms), icc, abs=2e-6)


def test_each_row_of_a_comparison_has_the_residuals_of_its_own_terms(times, tmp_path):
    result = ib.compare(times, **COLUMNS, covariates=["age"], engine="quadrature", resamples=40, rng=1)
    alone = ib.estimate(times, **COLUMNS, method="robust")
    assert result.recommended.estimate == pytest.approx(alone.estimate, abs=1e-9)
    assert ib.icc_table(times, outcomes=["days", "age"], cluster="site", arm="arm", status={"days": "died"}).table[
        "estimate"
    ][0] == pytest.approx(alone.estimate, abs=1e-9)
    (note,) = (note for note in ib.load(result.save(tmp_path / "a.json")).notes if note.code == Code.FOLLOW_UP)
    assert (note.about["event_share"], note.about["longest"]) == (times["died"].mean(), 32)


def test_only_the_order_of_the_times_matters_and_any_spelling_of_the_status(times):
    plain, died = mixed(times), times["died"]
    assert mixed(times.assign(days=times["days"] ** 2).sample(frac=1, random_state=1)) == pytest.approx(plain)
    assert mixed(times.assign(days=pd.to_timedelta(times["days"], "D"))) == pytest.approx(plain)
    for status in (died + 1, died > 0, died.map({0: "Censored", 1: "Cancer"}), died.map({0: "alive", 1: "dead"})):
        assert mixed(times.assign(died=status)) == pytest.approx(plain)
    assert mixed(times.assign(cnsr=1 - died), status="cnsr", event=0) == pytest.approx(plain)
    counts = times.drop(columns="age").value_counts().reset_index()
    assert mixed(counts, frequency="count") == pytest.approx(plain)


def test_everyone_may_have_the_event(times):
    assert 0 < mixed(times.assign(died=1)) < 0.3


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        ({"days": lambda x: x["days"] - 10}, {}, "'days' has negative times"),
        ({"died": 0}, {}, "'died' has no events"),
        ({"died": lambda x: x.index % 3}, {}, "'died' has 3 values"),
        ({"died": lambda x: x.index % 3}, {"event": 1}, "competing event"),
        ({"cnsr": lambda x: x["died"]}, {"status": "cnsr"}, "may mark censoring.*`event`"),
        ({}, {"exposure": "age"}, "`status`.*`exposure`"),
        ({}, {"strata": "age"}, "'age' differs within cluster"),
        ({"copy": lambda x: x["site"]}, {"strata": "copy"}, "a stratum for each cluster"),
        ({}, {"strata": "region", "covariates": ["region"]}, "already adjusted for"),
    ],
)
def test_what_cannot_be_analysed(times, change, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        mixed(times.assign(**change), **keywords)


def test_strata_are_adjusted_for_even_in_the_recommended_value(times):
    columns = COLUMNS | {"status": None, "strata": "region"}
    assert mixed(times, **columns) == pytest.approx(0.1283952, abs=2e-6)
    result = ib.compare(times, **columns, methods=["robust", "ancova"], resamples=40, rng=1)
    assert result.recommended.adjusted_for == ("arm", "region")
    assert Code.STRATA_RESAMPLED in [note.code for row in result.rows for note in row.notes]
    said = [note.code for note in result.notes]
    assert Code.FEW_CLUSTERS in said and Code.STRATA_RESAMPLED not in said
    plan = ib.sample_size(icc=result, cluster_size=10, difference=0.3, sd=1)
    assert Code.ANALYSIS_MUST_ADJUST in [note.code for note in plan.notes]


def test_resampling_stays_within_the_strata(times):
    data = prepare(times, outcome="died", cluster="site", arm="arm", strata="region")
    for terms in ((), design_terms(data)):
        sample = build_sample(data, terms)
        (weights,) = _bootstrap_weights(sample, [np.arange(50)], 1)
        of_sites = weights[:, sample.position] / sample.counts[sample.position]
        assert of_sites.reshape(50, 5, 2, 2).sum(axis=2) == pytest.approx(2) and of_sites.std() > 0.3


def test_residuals_are_never_shown_as_an_effect(times):
    with pytest.raises(ib.DataError, match="`regression` cannot go with `status`"):
        ib.estimate(times, **COLUMNS, method="gee", regression=True)
    fit = ib.posterior(times, **COLUMNS, engine="quadrature", rng=1)
    with pytest.raises(ib.DataError, match="no `coefficients`"):
        fit.coefficients  # noqa: B018
    assert "coefficients, in the units" not in str(fit.document())


def test_methods_that_many_strata_bias_say_so(times):
    columns = {"outcome": "died", "cluster": "site", "arm": "arm", "strata": "pair"}
    methods = ["anova", "ancova", "gee", "mixed", "robust"]
    result = ib.compare(times.assign(pair=times["site"] // 2), **columns, methods=methods, resamples=0)
    assert {row.method for row in result.rows if Code.MANY_STRATA in [note.code for note in row.notes]} == {
        "gee",
        "mixed",
    }


@pytest.mark.parametrize(("arm", "terms"), [("arm", "arm and region"), (None, "region")])
def test_the_methods_paragraph_says_that_the_recommended_value_allows_for_the_strata(times, arm, terms):
    result = ib.compare(times, outcome="died", cluster="site", arm=arm, strata="region", methods="robust", resamples=0)
    assert f"median on the observed scale, adjusted for {terms} alone," in str(result.document())
