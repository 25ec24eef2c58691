"""Results that follow from a derivation, or from a plain calculation written out here."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, stats
from scipy.special import expit

import icc_bayes as ib
from icc_bayes.data import ClusteredData, prepare
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.gee.exchangeable import Gee
from icc_bayes.inference.likelihood.logistic.random_intercept import Logistic
from icc_bayes.inference.methods import METHODS
from icc_bayes.inference.moments.anova import Anova
from icc_bayes.inference.moments.pairwise import FleissCuzick, Pearson
from icc_bayes.model.logistic_scales import observed_icc

Y = {"outcome": "y", "cluster": "cluster"}
X = ["cluster_x1", "individual_x1"]
EFFECTS = {"cluster_effects": [0.4], "individual_effects": [0.6], "rng": 3}
SIZES = [1, 2, 3, 5, 8, 13] * 5
BINARY = ib.simulate.logit_normal(SIZES, icc=0.2, prevalence=0.35, **EFFECTS)
CONTINUOUS = ib.simulate.normal(SIZES, icc=0.2, **EFFECTS)
COUNTS = {"rate": 2, "k": 0.5, "overdispersion": 0.3} | EFFECTS
BY_FAMILY = {
    "binary": (BINARY, {}),
    "continuous": (CONTINUOUS, {}),
    "count": (ib.simulate.gamma_rates(SIZES, **COUNTS), {"outcome_type": "count"}),
    "rate": (ib.simulate.gamma_rates(SIZES, exposure=2, exposure_cv=0.5, **COUNTS), {"exposure": "exposure"}),
    "ordinal": (
        ib.simulate.cumulative_logit(SIZES, icc=0.2, shares=(0.2, 0.1, 0.4, 0.3), **EFFECTS),
        {"outcome_type": "ordinal"},
    ),
}


def sample_of(frame, covariates=X):
    data = prepare(frame, **Y, covariates=covariates)
    return build_sample(data, data.covariates)


def closed_forms(sizes):
    """The three estimators of Wu, Crespi and Wong (2012), equations 1, 3 and 5, from sums over clusters."""
    k, total, pairs = len(sizes), sizes.sum(), sizes @ (sizes - 1)
    n0 = (total - sizes @ sizes / total) / (k - 1)

    def estimators(z, z2_over_n, z_pairs, z_others):
        between, within, p, mean = (
            (z2_over_n - z**2 / total) / (k - 1),
            (z - z2_over_n) / (total - k),
            z / total,
            z_others / pairs,
        )
        anova = (between - within) / (between + (n0 - 1) * within)
        return np.array([anova, 1 - within / (p * (1 - p)), (z_pairs / pairs - mean**2) / (mean * (1 - mean))])

    return estimators, lambda n, z: np.array([z, z**2 / n, z * (z - 1), z * (n - 1)])


@pytest.mark.parametrize(("icc", "prevalence"), [(0.0, 0.5), (0.05, 0.1), (0.4, 0.3), (0.9, 0.8)])
def test_closed_form_variances_are_the_delta_method_when_clusters_are_alike_or_independent(icc, prevalence):
    sizes = np.array([1, 2, 4, 7, 12, 20], dtype=float)
    estimators, statistics = closed_forms(sizes)
    mean, covariance = np.zeros(4), np.zeros((4, 4))
    for n in sizes:
        z = np.arange(n + 1)
        chance = (1 - icc) * stats.binom.pmf(z, n, prevalence) + icc * (
            prevalence * (z == n) + (1 - prevalence) * (z == 0)
        )
        mean += statistics(n, z) @ chance
        covariance += np.cov(statistics(n, z), aweights=chance, ddof=0)
    # The asymptotic variance is taken about the limit of many clusters, at which Fleiss-Cuzick equals the ICC.
    mean[1] = mean[0] - (1 - icc) * prevalence * (1 - prevalence) * (sizes.sum() - len(sizes))
    slopes = np.array([estimators(*(mean + 1e-20j * step)).imag / 1e-20 for step in np.eye(4)]).T
    expected = np.einsum("ij,jk,ik->i", slopes, covariance, slopes)

    index = np.arange(len(sizes))
    sample = build_sample(ClusteredData("binary", sizes * prevalence, sizes, index, ("",) * 6, 0 * index))
    found = [e.variance(e.full)(np.array([icc]))[0] for e in (Anova(sample), FleissCuzick(sample), Pearson(sample))]
    assert found == pytest.approx(expected, rel=1e-9)


def test_closed_forms_match_the_papers_equations(rats):
    sizes, events = rats["pups"].to_numpy(float), rats["survived"].to_numpy(float)
    estimators, statistics = closed_forms(sizes)
    found = [ib.estimate(rats, method=method).estimate for method in ("anova", "fleiss-cuzick", "pearson")]
    assert found == pytest.approx(estimators(*statistics(sizes, events).sum(axis=1)))


def test_binary_anova_is_a_function_of_fleiss_cuzick():
    anova, kappa = ib.estimate(BINARY, **Y), ib.estimate(BINARY, **Y, method="fleiss-cuzick").estimate
    k, n, c = anova.n_clusters, anova.n, anova.n0 * (anova.n_clusters - 1)
    between = k + kappa * (n - k)  # and (N - k)(1 - kappa) within, each times p(1 - p)
    assert anova.estimate == pytest.approx((between - (k - 1) * (1 - kappa)) / (between + (c - k + 1) * (1 - kappa)))


def test_n0_is_shoukris_n01_and_n02_for_covariates_that_vary_within_clusters():
    frame = CONTINUOUS.assign(z=np.random.default_rng(1).normal(size=len(CONTINUOUS)) + CONTINUOUS["cluster_x1"])
    n, k = np.array(SIZES), len(SIZES)
    x, z = (frame[name] - frame[name].mean() for name in ("individual_x1", "z"))
    x_sums, z_sums = (column.groupby(frame["cluster"]).sum() for column in (x, z))
    n0 = (n.sum() - n @ n / n.sum()) / (k - 1)
    n01 = n0 - x_sums @ x_sums / (x @ x) / (k - 1)
    spent = (z @ z) * (x_sums @ x_sums) - 2 * (x @ z) * (x_sums @ z_sums) + (x @ x) * (z_sums @ z_sums)
    n02 = n0 - spent / ((x @ x) * (z @ z) - (x @ z) ** 2) / (k - 1)
    found = [ib.estimate(frame, **Y, method="ancova", covariates=c).n0 for c in ([], [X[1]], [X[1], "z"])]
    assert found == pytest.approx([n0, n01, n02])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "family"),
    [(name, family) for name, method in METHODS.items() if not method.gives_posterior for family in method.variants],
)
def test_a_weight_counts_a_cluster_that_many_times(name, family):
    (frame, keywords), method = BY_FAMILY[family], METHODS[name]
    variant, covariates = method.variants[family], X if method.adjusts else []

    def sample_for(rows):
        data = METHODS[name].modelled(prepare(rows, **Y, **keywords, covariates=covariates))
        return build_sample(data, data.covariates)

    sample, copies = sample_for(frame), np.random.default_rng(2).multinomial(30, np.ones(30) / 30, 3)
    weights = np.array([np.bincount(sample.position, row, len(sample.counts)) for row in copies])
    for estimand in variant.estimands:
        if estimand.scale == "rank":  # a resample keeps the midranks of all the data
            frame, keywords = frame.assign(y=frame["y"].rank()), {}
        for row, found in zip(copies, variant.bind(sample, estimand).fit(weights).icc, strict=True):
            clusters = np.repeat(np.arange(1, 31), row)
            resample = pd.concat(frame[frame["cluster"] == old].assign(cluster=new) for new, old in enumerate(clusters))
            expected = variant.bind(sample_for(resample), estimand).full.icc[0]
            assert found == pytest.approx(expected, abs=2e-4 if name == "gee" or method.has_model else 1e-10)


@pytest.mark.parametrize("frame", [BINARY, CONTINUOUS], ids=["binary", "continuous"])
def test_gee_and_its_regression_match_statsmodels(frame, matches):
    family = sm.families.Binomial() if frame is BINARY else sm.families.Gaussian()
    model = sm.GEE(
        frame["y"], sm.add_constant(frame[X]), frame["cluster"], family=family, cov_struct=sm.cov_struct.Exchangeable()
    )
    theirs = model.fit(ctol=1e-10, maxiter=200)
    ours = ib.estimate(
        frame, **Y, covariates=X, method="gee", convention="statsmodels", interval="linear", regression=True
    )
    matches("`gee`", "statsmodels", "estimate", ours.estimate, model.cov_struct.dep_params, abs=1e-7)
    assert ours.regression["se"].to_numpy() == pytest.approx(theirs.bse, rel=1e-5)
    effects = np.exp(theirs.params) if frame is BINARY else theirs.params
    assert ours.regression["effect"].to_numpy() == pytest.approx(effects, rel=1e-5)


def test_liang_zeger_is_the_pair_sum_over_pairs_less_coefficients():
    fit = ib.estimate(BINARY, **Y, covariates=X, method="gee", interval="linear", regression=True)
    mean = expit(sm.add_constant(BINARY[X]) @ fit.regression["coefficient"].to_numpy())
    residuals = ((BINARY["y"] - mean) / np.sqrt(mean * (1 - mean))).groupby(BINARY["cluster"])
    products = sum(np.triu(np.outer(e, e), 1).sum() for _, e in residuals)
    assert fit.estimate == pytest.approx(products / (sum(n * (n - 1) / 2 for n in SIZES) - 3), abs=1e-7)


def test_links_agree_in_a_saturated_model_only(rats):
    def by_link(data, **columns):
        return [
            ib.estimate(data, **columns, method="gee", link=link, interval="linear").estimate
            for link in ("logit", "log")
        ]

    assert np.ptp(by_link(rats)) < 1e-8
    assert np.ptp(by_link(BINARY, **Y, covariates=X[0])) > 1e-4


@pytest.mark.parametrize("convention", ["liang-zeger", "geepack"])
@pytest.mark.parametrize("binary", [True, False])
def test_the_sandwich_is_the_infinitesimal_jackknife(binary, convention):
    # With equal clusters and a saturated mean, the expected and the observed information are the same.
    design = {"icc": 0.15, "cluster_effects": [0.5], "covariate_values": "alternating", "rng": 1}
    frame = (
        ib.simulate.beta_binomial([6] * 24, prevalence=0.25, **design)
        if binary
        else ib.simulate.normal([6] * 24, **design)
    )
    sample = sample_of(frame, X[:1])
    gee, counts = Gee(sample, convention=convention), sample.counts

    def refit(weights):
        return Gee(replace(sample, counts=weights), convention=convention).full.icc[0]

    influence = np.array([(refit(counts + step) - refit(counts - step)) / 2e-3 for step in 1e-3 * np.eye(len(counts))])
    influence -= np.average(influence, weights=counts)
    assert gee.standard_error(gee.full)[0] == pytest.approx(np.sqrt(counts @ influence**2), rel=1e-4)


def test_reml_equals_anova_in_equal_clusters():
    frame = ib.simulate.normal([7] * 40, icc=0.3, rng=1)
    reml, anova = ib.estimate(frame, **Y, method="mixed"), ib.estimate(frame, **Y)
    assert reml.estimate == pytest.approx(anova.estimate, abs=1e-9)
    assert reml.se == pytest.approx(anova.se, rel=0.01)


@pytest.mark.parametrize("nodes", [1, 3, 15])
@pytest.mark.parametrize("sigma", [0.01, 0.8, 6.0])
def test_the_likelihoods_gradient_is_exact_for_any_number_of_nodes(nodes, sigma):
    likelihood, point = Logistic(sample_of(BINARY)).likelihood, np.array([-0.7, 0.3, 0.5, sigma])
    nudged = point + 1e-5 * np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])
    values, gradients = likelihood(nudged[:, :3], nudged[:, 3], nodes)
    assert gradients[0] == pytest.approx((values[1:5] - values[5:]) / 2e-5, abs=2e-4)


def test_the_default_number_of_nodes_is_enough_for_small_clusters_with_a_large_variance():
    frame = ib.simulate.logit_normal([4] * 300, icc=0.45, prevalence=0.3, rng=1)
    default, few, many = (ib.estimate(frame, **Y, method="mixed", nodes=nodes).estimate for nodes in (None, 5, 150))
    assert abs(default - many) < 1e-4 < abs(few - many)


def test_the_two_scales_at_known_values():
    observed = [0.01, 0.05, 0.10]
    assert ib.observed_to_latent(observed, 0.1) == pytest.approx([0.0322, 0.1402, 0.2489], abs=5e-5)
    assert ib.observed_to_latent(observed, 0.5) == pytest.approx([0.0123, 0.0630, 0.1299], abs=5e-5)


@pytest.mark.parametrize("sigma", [0.05, 1.1, 2.9, 3.1, 20.0])
def test_the_observed_icc_over_many_predictors_matches_direct_integration(sigma):
    eta = np.linspace(-4, 1, 60)
    mean, square = (
        integrate.quad_vec(lambda u, power=power: expit(eta + sigma * u) ** power * stats.norm.pdf(u), -9, 9)[0]
        for power in (1, 2)
    )
    expected = (square - mean**2).sum() / (mean * (1 - mean)).sum()
    assert observed_icc(eta[None], np.ones(60), np.array([sigma]))[0] == pytest.approx(expected, rel=1e-5)
