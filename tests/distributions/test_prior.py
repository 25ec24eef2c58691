"""What holds for every kind of prior."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit

from icc_bayes import DataError, load, posterior, priors
from icc_bayes.core.note_codes import Code

KINDS = {
    "beta": lambda: priors.beta(0.5, 1, scale="latent"),
    "logit-normal": lambda: priors.logit_normal(-3, 0.8, adjusted_for="age"),
    "quantiles": lambda: priors.from_quantiles({0.25: 0.02, 0.5: 0.05, 0.75: 0.09}),
    "interval": lambda: priors.from_interval(0.01, 0.1),
    "published": lambda: priors.published("health-technology-review"),
    "draws": lambda: priors.from_draws(np.random.default_rng(1).beta(2, 40, 4000), prevalence=0.3),
    "studies": lambda: priors.from_studies(pd.DataFrame({"icc": [0.05], "N": [1000], "K": [20]})),
    "pool": lambda: priors.pool([KINDS["draws"](), priors.pool([priors.beta(30, 70), priors.beta(1, 1)])], [3, 1]),
}
PROBABILITIES = np.array([1e-6, 0.01, 0.2, 0.33, 0.5, 0.77, 0.99, 1 - 1e-6])


@pytest.fixture(scope="module", params=KINDS)
def prior(request):
    return KINDS[request.param]()


def test_cdf_undoes_quantile(prior):
    assert prior.cdf(prior.quantile(PROBABILITIES)) == pytest.approx(PROBABILITIES, abs=1e-8)


def test_density_is_smooth_positive_everywhere_and_integrates_to_the_cdf(prior):
    position = np.linspace(-30, 20, 25001)
    x = expit(position)
    log_density = prior.log_density(x) + np.log(x * (1 - x))
    assert np.isfinite(log_density).all()
    assert np.abs(np.diff(log_density, 2)).max() < 1e-3  # a kink or a jump would show
    area = np.cumsum(np.exp(log_density[1:]) + np.exp(log_density[:-1])) * 0.001
    assert area == pytest.approx(prior.cdf(x[1:]) - prior.cdf(x[0]), abs=1e-5)


def test_edges_and_shapes(prior):
    assert prior.quantile([0, 1]).tolist() == [0, 1]
    assert prior.cdf([-1, 0, 1, 2]).tolist() == [0, 0, 1, 1]
    assert prior.density([-0.1, 1.1]).tolist() == [0, 0]
    for method in (prior.quantile, prior.cdf, prior.density, prior.log_density):
        assert type(method(0.3)) is float
        assert method(np.full((2, 3), 0.3)).shape == (2, 3)


def test_draws_follow_the_prior_and_repeat_with_the_seed(prior):
    assert stats.kstest(prior.draws(3000, rng=3), prior.cdf).pvalue > 0.01
    assert prior.draws(5, rng=3).tolist() == prior.draws(5, rng=3).tolist()


def test_save_and_load(prior, tmp_path):
    loaded = load(prior.save(tmp_path / "prior.json"))
    assert repr(loaded) == repr(prior)
    assert (loaded.settings, loaded.prevalence) == (prior.settings, prior.prevalence)
    assert loaded.quantile(PROBABILITIES).tolist() == prior.quantile(PROBABILITIES).tolist()


def test_parametric_priors_match_scipy():
    x = np.array([0.001, 0.05, 0.6])
    assert priors.beta(1.5, 20).density(x) == pytest.approx(stats.beta.pdf(x, 1.5, 20))
    assert priors.logit_normal(-3, 0.8).cdf(x) == pytest.approx(stats.norm.cdf(logit(x), -3, 0.8))
    assert priors.beta(0.5, 1).label == "Beta(0.5, 1)"


def test_design_effects_are_given_on_the_observed_scale_only():
    assert priors.beta(1, 1).table.set_index("probability").loc[0.1, "design_effect_30"] == pytest.approx(3.9)
    assert "Design effect" not in priors.beta(1, 1, scale="latent").describe()


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.floats(0.3, 50), st.floats(1, 500))
def test_smoothing_keeps_the_quantiles_of_draws(a, b):
    prior = priors.from_draws(stats.beta.ppf((np.arange(10_000) + 0.5) / 10_000, a, b))
    p = np.linspace(0.001, 0.999, 200)
    assert prior.cdf(stats.beta.ppf(p, a, b)) == pytest.approx(p, abs=5e-4)
    assert not prior.notes


def test_few_or_tied_draws_carry_a_note():
    draws = np.random.default_rng(2).normal(0.01, 0.02, 2000)
    assert priors.from_draws(np.maximum(draws, 0)).notes[0].code == Code.DRAWS_BUNCHED
    assert priors.from_draws(np.abs(draws[:20])).notes[0].code == Code.FEW_DRAWS


def test_pool_is_the_weighted_mixture():
    pooled = priors.pool([priors.beta(1, 9), priors.beta(1, 1), priors.beta(1, 1, scale="latent")], [3, 1, 0])
    assert pooled.cdf(0.2) == pytest.approx(0.75 * (1 - 0.8**9) + 0.25 * 0.2)
    assert "Beta(1, 9) from stated parameters (weight 75%)" in pooled.source


def test_pooling_different_adjustments_is_noted():
    pooled = priors.pool([priors.beta(1, 9, adjusted_for=["age"]), priors.beta(1, 1)])
    assert pooled.adjusted_for == ("age",)
    assert pooled.notes[0].code == Code.POOLED_ADJUSTMENTS_DIFFER


@pytest.mark.parametrize(("prevalence", "latent"), [(0.1, [0.0322, 0.1402, 0.2489]), (0.5, [0.0123, 0.0630, 0.1299])])
def test_conversion_between_the_scales(prevalence, latent):
    assert priors.observed_to_latent([0.01, 0.05, 0.1], prevalence) == pytest.approx(latent, abs=5e-5)
    assert priors.latent_to_observed(latent[1], prevalence) == pytest.approx(0.05, abs=5e-5)
    assert type(priors.observed_to_latent(0.05, prevalence)) is float


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: priors.beta(0, 1), "shape a must be above 0"),
        (lambda: priors.beta(1, 1, scale="logit"), "scale cannot be 'logit'"),
        (lambda: priors.logit_normal(-3, -1), "sd must be above 0"),
        (lambda: priors.beta(1, 9).quantile(90), "from 0 to 1"),
        (lambda: priors.beta(1, 9).cdf(float("nan")), "missing"),
        (lambda: priors.from_draws([0.1, 0.2]), "at least 20"),
        (lambda: priors.from_draws(np.linspace(-0.1, 0.3, 100)), "from 0 to 1"),
        (lambda: priors.from_draws([0.05] * 100), "Use that number itself"),
        (lambda: priors.pool([]), "list of priors"),
        (lambda: priors.pool([priors.beta(1, 9), priors.beta(1, 9, scale="latent")]), "different quantities"),
        (lambda: priors.pool([priors.beta(1, 9)], [1, 2]), "one number for each"),
        (lambda: priors.pool([priors.beta(1, 9)] * 2, [1, -1]), "0 or more"),
        (lambda: priors.latent_to_observed(0.1, 0), "never varies"),
        (lambda: priors.observed_to_latent(-0.1, 0.3), "icc must lie from 0 to 1"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_a_margin_keeps_the_notes_and_the_covariates_of_its_data():
    rng = np.random.default_rng(1)
    cluster, period = np.divmod(np.arange(6 * 3).repeat(5), 3)
    frame = pd.DataFrame({"y": rng.normal(size=90), "age": rng.normal(size=90), "c": cluster, "p": period})
    fit = posterior(frame, outcome="y", cluster="c", period="p", covariates="age", method="robust")
    margin, direct = fit.as_prior().margin("cac"), fit.as_prior(quantity="cac")
    assert Code.BARELY_IDENTIFIED in {note.code for note in margin.notes}
    assert (margin.notes, margin.adjusted_for) == (direct.notes, ("age",))
