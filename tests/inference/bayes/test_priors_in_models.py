import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.inference.bayes.priors import logit_density
from icc_bayes.inference.building import build_sample

Y = {"outcome": "y", "cluster": "cluster"}
QUICK = {"engine": "quadrature", "rng": 1}
ASKED = {0.25: 0.02, 0.5: 0.05, 0.75: 0.09}
PRIORS = {
    "quantiles": ib.priors.from_quantiles(ASKED),
    "logit-normal": ib.priors.logit_normal(-3, 0.5),
    "mixture": ib.priors.pool([ib.priors.beta(30, 600), ib.priors.beta(1, 1)], [0.8, 0.2]),
    "published": ib.priors.published("primary-care"),
    "draws": ib.priors.from_draws(np.random.default_rng(1).beta(2, 30, 4000)),
    "studies": ib.priors.from_studies(pd.DataFrame({"icc": [0.05], "n_subjects": [1000], "n_clusters": [20]})),
}


@pytest.mark.parametrize("prevalence", [0.05, 0.5, 0.8])
@pytest.mark.parametrize("name", PRIORS)
def test_the_logistic_models_prior_draws_of_the_observed_icc_are_what_was_asked(name, prevalence):
    counts = pd.DataFrame({"y": [100 * prevalence - 1, 100 * prevalence + 1], "n": 100, "cluster": [1, 2]})
    sample, logits = build_sample(prepare(counts, **Y, trials="n")), np.linspace(-30, 20, 50_001)
    mass = np.exp(logit_density(PRIORS[name], sample)(logits)).cumsum() / 1000
    assert mass[-1] == pytest.approx(1, abs=2e-3)
    latent = expit(np.interp(list(ASKED), mass, logits))
    assert ib.latent_to_observed(latent, prevalence) == pytest.approx(PRIORS[name].quantile(list(ASKED)), rel=0.02)


@pytest.mark.parametrize("engine", ["pymc", "quadrature"])
@pytest.mark.parametrize("name", PRIORS)
def test_any_prior_serves_either_engine(name, engine):
    # In equal clusters the likelihood of the ICC is that of a scaled F ratio.
    frame = ib.simulate.normal([10] * 8, icc=0.1, rng=1)
    f = stats.f_oneway(*(rows["y"] for _, rows in frame.groupby("cluster"))).statistic
    edges = np.linspace(0, 1, 20_001)
    inflation = 1 + 10 * edges[:-1] / (1 - edges[:-1])
    mass = (np.diff(PRIORS[name].cdf(edges)) * stats.f.pdf(f / inflation, 7, 72) / inflation).cumsum()
    draws = ib.posterior(frame, **Y, prior=PRIORS[name], engine=engine, rng=1).draws()
    shares = np.interp(np.quantile(draws, [0.1, 0.5, 0.9]), edges[1:], mass / mass[-1])
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.05 if engine == "pymc" else 0.002)


def test_a_sharp_observed_prior_is_converted_at_each_arms_own_prevalence():
    frame = ib.simulate.beta_binomial([30] * 60, icc=0.05, prevalence=(0.1, 0.5), rng=1)
    fit = ib.posterior(frame, **Y, arm="arm", by_arm=True, prior=ib.priors.beta(5000, 95_000), **QUICK)
    assert np.median(fit.draws("observed"), axis=0) == pytest.approx([0.05, 0.05], abs=0.002)
    assert np.median(fit.draws("latent"), axis=0) == pytest.approx([0.1402, 0.0630], abs=0.012)


def test_conflict_is_noted_only_when_there_is_one(galton):
    def conflicts(prior):
        return any(note.code == Code.PRIOR_DATA_CONFLICT for note in ib.posterior(galton, prior=prior, **QUICK).notes)

    assert conflicts(ib.priors.from_interval(0.001, 0.03))
    assert conflicts(ib.priors.beta(900, 100))
    assert not conflicts(ib.priors.from_interval(0.1, 0.5))


def test_a_prior_for_another_adjustment_is_noted(galton):
    pilot = ib.posterior(galton, **QUICK).as_prior()
    assert (pilot.scale, pilot.adjusted_for) == ("observed", ("mother_height", "sex"))
    notes = ib.posterior(galton, outcome="height", cluster="family", prior=pilot, **QUICK).notes
    assert any("adjusted for mother_height, sex" in note for note in notes)


def test_the_sensitivity_table_has_each_priors_posterior(rats):
    low = ib.priors.beta(2, 60)
    table = ib.prior_sensitivity(rats, priors={"sceptic": low}, rng=1).table.query("scale == 'observed'")
    assert table["prior"].tolist() == ["default", "sceptic"]
    assert table["estimate"].iloc[1] == np.median(ib.posterior(rats, prior=low, **QUICK).draws("observed"))
    assert table["estimate"].iloc[1] < table["estimate"].iloc[0]


def test_the_hdi_is_the_shortest_interval(rats):
    fit = ib.estimate(rats, method="bayes", interval="hdi", level=0.9, **QUICK)
    ordered = np.sort(fit.posterior.draws())
    assert np.mean((ordered >= fit.low) & (ordered <= fit.high)) == pytest.approx(0.9, abs=0.001)
    assert fit.high - fit.low < np.ptp(np.quantile(ordered, [0.05, 0.95]))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"prior": 0.05}, "must be made by icc_bayes.priors"),
        ({"engine": "stan"}, "choose from pymc, quadrature"),
        ({"draws": 10**7}, "from 10 to 250,000"),
        ({"by_arm": True}, "`by_arm` needs `arm`"),
    ],
)
def test_bad_settings(galton, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.posterior(galton, **keywords)


def test_sensitivity_says_when_it_is_not_about_the_recommended_value(rats):
    of_model, robust = (ib.prior_sensitivity(rats, method=method, rng=1) for method in ("bayes", "robust"))
    assert "set method='robust'" in of_model.notes[0]
    assert of_model.table["note"].str.contains("logistic model").all()
    assert "recommended" not in " ".join(robust.notes)
    recommended = ib.compare(rats, methods=["robust"], resamples=0).recommended
    assert robust.table["estimate"][0] == pytest.approx(recommended.estimate)


def test_sensitivity_says_when_its_structure_or_covariates_are_not_the_recommended_ones():
    options = {"method": "robust", "priors": []}
    wedge = ib.load_example("stepped-wedge")
    assert "may choose another" in ib.prior_sensitivity(wedge, **options).notes[0]
    assert "may choose another" not in " ".join(ib.prior_sensitivity(wedge, **options, structure="decay").notes)
    assert "adjusted for age" in ib.prior_sensitivity(ib.load_example("screening-trial"), **options).notes[0]


@pytest.mark.parametrize("levels", [{}, {"period": "period"}, {"subcluster": "period"}])
def test_a_prior_for_k_sets_a_counts_icc_whatever_the_structure(levels):
    """Counts of 2, 3 and 4 are not overdispersed, so the ICC's odds are k² times their mean of 3."""
    rows = np.arange(8 * 3 * 6)
    counts = pd.DataFrame({"cluster": rows // 18, "period": rows // 6 % 3, "y": 2 + rows % 3})
    sharp, odds = ib.priors.from_interval(0.199, 0.201, scale="k"), 0.2**2 * 3
    fit = ib.posterior(counts, **Y, **levels, outcome_type="count", method="robust", prior=sharp)
    assert np.median(fit.draws(quantity="icc")) == pytest.approx(odds / (1 + odds), rel=0.01)
