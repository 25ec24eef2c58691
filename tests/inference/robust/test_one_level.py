"""The robust posterior: against derivations, on data that break the models, and as the recommendation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.data import prepare
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.robust.corrected_likelihood import RobustLikelihood
from icc_bayes.simulate import Scenario, run_study

sim = ib.simulate
Y = {"outcome": "y", "cluster": "cluster"}
QUICK = {"engine": "quadrature", "resamples": 0, "rng": 1}
NOT_NORMAL = {
    "beta": Scenario("beta-binomial", [100] * 300, 0.1, 0.1),
    "rare beta": Scenario("beta-binomial", [1000] * 100, 0.02, 0.02),
    "half at no risk": Scenario("no-risk", [100] * 100, 0.075 / 0.925, 0.075),
    "a tenth at high risk": Scenario("two-point", [100] * 60, 0.0036 / (0.07 * 0.93), 0.07, high_share=0.1),
    "exponential": Scenario("normal", [30] * 150, 0.1, effect_shape="exponential"),
}


def robust(data, **keywords):
    fit = ib.estimate(data, method="robust", **keywords)
    return fit.estimate, fit.low, fit.high


def balanced_posterior(frame, size, tempering):
    """In equal clusters the REML likelihood of the ICC is a function of the two mean squares."""
    clusters, by_cluster = frame["cluster"].nunique(), frame.groupby("cluster")["y"]
    between, within = size * by_cluster.mean().var() * (clusters - 1), by_cluster.var().sum() * (size - 1)
    icc = ((np.arange(100_000) + 0.5) / 100_000) ** 2  # equally likely under Beta(0.5, 1)
    inflation = 1 + size * icc / (1 - icc)
    log_likelihood = -((clusters - 1) * np.log(inflation) + (len(frame) - 1) * np.log(within + between / inflation)) / 2
    mass = np.exp((log_likelihood - log_likelihood.max()) / tempering(icc)).cumsum()
    return np.interp([0.5, 0.025, 0.975], mass / mass[-1], icc)


def test_with_light_tails_it_is_the_normal_models_posterior():
    rng, cluster = np.random.default_rng(1), np.repeat(np.arange(60), 8)
    frame = pd.DataFrame({"cluster": cluster, "y": 2 * rng.random(60)[cluster] + rng.random(480) * 3})
    assert robust(frame, **Y) == pytest.approx(balanced_posterior(frame, 8, lambda icc: 1), rel=1e-3)


def test_with_heavy_tails_it_is_tempered_by_the_variance_of_the_score():
    """In equal clusters the score is the difference of the two sums of squares, each over its expectation."""
    frame, n, k = sim.normal([8] * 60, icc=0.4, effect_shape="exponential", rng=4), 8, 60
    means, variances = (frame.groupby("cluster")["y"].agg(name).to_numpy() for name in ("mean", "var"))
    z_squared = (means - means.mean()) ** 2 / means.var(ddof=1) / (1 - 1 / k)
    score = (z_squared - variances / variances.mean()) * (n - 1) / n / 2
    phi = score.var() / ((n - 1) / n / 2) * (1 + 10 / (k - 1 + 10))
    assert ib.posterior(frame, **Y, method="robust").table["phi"].item() == pytest.approx(phi, rel=0.01)
    assert 1.5 < phi < 3
    anova = ib.estimate(frame, **Y).estimate
    expected = balanced_posterior(frame, n, lambda icc: phi * (1 + np.where(icc < anova, 0.5, 0.2) * (phi - 1)))
    assert robust(frame, **Y) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("icc", [0.001, 0.05, 0.4])
def test_kappa_against_a_sum_over_every_count(icc):
    n, p, odds = 30, 0.1, icc / (1 - icc)
    counts = pd.DataFrame({"cluster": range(4), "n": n, "y": [0, 2, 3, 7]})
    likelihood = RobustLikelihood(build_sample(prepare(counts, **Y, trials="n")))
    mean, a, s = np.arange(n + 1) / n, n / (1 + n * odds), (1 - icc) * p * (1 - p)
    z_squared = a * (mean - p) ** 2 / s
    score = (a * (z_squared - 1) - a / n * (n * mean * (1 - mean) / s + z_squared - n)) / 2
    chance = stats.betabinom.pmf(np.arange(n + 1), n, p / odds, (1 - p) / odds)
    assert chance @ score == pytest.approx(0, abs=1e-7)
    assert likelihood.kappa(np.array([odds]))[0] == pytest.approx(chance @ score**2 / (a**2 * (1 - 1 / n) / 2))


@pytest.mark.slow
@pytest.mark.parametrize("case", NOT_NORMAL)
def test_it_is_right_where_the_effects_are_not_normal(case):
    (row,) = run_study(NOT_NORMAL[case], methods=["robust"], replicates=100, rng=1, workers=1).table.itertuples()
    assert abs(row.relative_bias) < 0.2
    assert row.coverage > 0.86


def test_it_is_the_same_whatever_the_seed_the_engine_and_the_form_of_the_data(rats):
    columns = {"outcome": "survived", "cluster": "litter", "arm": "diet"}
    first = ib.posterior(rats, method="robust", by_arm=True, rng=1)
    assert np.array_equal(ib.posterior(rats, method="robust", by_arm=True, draws=50, rng=2).draws(), first.draws())
    assert abs(np.corrcoef(first.draws().T)[0, 1]) < 0.05
    pups = rats.loc[rats.index.repeat(rats["pups"])]
    pups = pups.assign(survived=(pups.groupby("litter").cumcount() < pups["survived"]).astype(int))
    assert robust(pups.sample(frac=1, random_state=1), **columns) == pytest.approx(robust(rats))
    assert robust(pups.assign(survived=1 - pups["survived"]), **columns) == pytest.approx(robust(rats))


@pytest.mark.slow
def test_an_arms_posterior_is_that_arms_alone(screening):
    control = ib.load_example("screening-trial").query("arm == 'control'")
    rows = screening.table.query("group == 'control' and method == 'robust'")
    for row, covariates in zip(rows.itertuples(), ([], ["age", "clinic_km"]), strict=True):
        alone = robust(control, outcome="screened", cluster="church", covariates=covariates)
        assert (row.estimate, row.low, row.high) == pytest.approx(alone)
    assert screening.as_prior("control").quantile(0.5) == pytest.approx(rows["estimate"].iloc[0])


@pytest.mark.parametrize("scale", ["observed", "latent"])
def test_a_prior_reweights_the_flat_priors_posterior(scale):
    frame = sim.beta_binomial([20] * 15, icc=0.05, prevalence=0.2, rng=1)
    flat = np.sort(ib.posterior(frame, **Y, method="robust", prior=ib.priors.beta(1, 1)).draws())

    def prior_cdf(icc):
        return stats.beta.cdf(ib.observed_to_latent(icc, frame["y"].mean()) if scale == "latent" else icc, 4, 30)

    mass = (prior_cdf(flat * 1.001) - prior_cdf(flat)) / flat
    expected = np.interp([0.5, 0.025, 0.975], (mass.cumsum() - mass / 2) / mass.sum(), flat)
    assert robust(frame, **Y, prior=ib.priors.beta(4, 30, scale=scale)) == pytest.approx(expected, rel=0.01)
    far_off = ib.estimate(frame, **Y, method="robust", prior=ib.priors.beta(600, 400, scale=scale))
    assert any(f"conflict: on the {scale} scale" in note for note in far_off.notes)


def test_a_comparison_plans_with_it_and_keeps_the_model_for_the_latent_scale():
    villages = Scenario("no-risk", [150] * 80, 0.06 / 0.94, 0.06).generate(1)
    result = ib.compare(villages, **Y, **QUICK)
    best, design = result.recommended, {"cluster_size": 150, "proportions": (0.06, 0.03)}
    anova = ib.estimate(villages, **Y).estimate  # which assumes nothing about the shape, either
    assert (best.method, best.estimate) == ("robust", pytest.approx(anova, rel=0.1))
    assert result.design_effect[0] == pytest.approx(1 + 149 * best.estimate)
    plan = ib.sample_size(icc=result, **design)
    assert 1 < plan.clusters[0] / ib.sample_size(icc=anova, **design).clusters[0] < 1.2  # it allows for uncertainty
    assert "robust posterior" in plan.protocol
    latent = result.table.query("method == 'bayes' and scale == 'latent'")["estimate"].item()
    assert np.median(best.posterior.draws()) == latent == pytest.approx(result.as_prior(scale="latent").quantile(0.5))
    assert "Robust posterior" in repr(best)
    assert [panel.get_title("left") for panel in result.plot("density").axes] == ["Robust posterior", "Bayesian model"]


def test_either_posterior_alone_gives_a_recommendation(rats):
    model = ib.compare(rats, methods=["bayes"], **QUICK)
    assert model.recommended.method == "bayes"
    assert model.as_prior().quantile(0.5) == pytest.approx(model.recommended.estimate)
    alone = ib.compare(rats, methods=["robust"], resamples=0)
    assert np.median(alone.recommended.posterior.draws()) == alone.recommended.estimate
    with pytest.raises(ib.DataError, match="method 'bayes', which gives the latent scale"):
        alone.as_prior(scale="latent")
    with pytest.raises(ib.DataError, match=r"With method 'robust' .* choose from observed"):
        alone.recommended.posterior.draws("latent")
    with pytest.raises(ib.DataError, match="`engine` has no meaning; it is for method 'bayes'"):
        ib.estimate(rats, method="robust", engine="pymc")


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-5])
def test_an_outcome_that_hardly_varies_within_few_clusters_has_an_icc_of_1(noise):
    rng, cluster = np.random.default_rng(0), np.repeat(range(8), 24)
    frame = pd.DataFrame({"cluster": cluster, "y": rng.normal(size=8)[cluster] + noise * rng.normal(size=len(cluster))})
    assert ib.estimate(frame, outcome="y", cluster="cluster", method="robust").low > 0.999
