"""The joint posteriors: against whole matrices, each other and the plain models; and their priors."""

from functools import cache

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit, logit, softmax

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.inference.bayes.correlation_priors import log_densities
from icc_bayes.inference.bayes.kernels.tree import log_posterior
from icc_bayes.inference.bayes.mcmc.tree_kernel_data import packed_values
from icc_bayes.inference.bayes.specification import Specification
from icc_bayes.inference.building import build_sample, design_terms
from icc_bayes.model.structures.structure import Correlations
from models import cohort_normal, decay_logistic, nested_logistic
from tests.folders import REFERENCE

Scenario = ib.simulate.Scenario
COHORT = pd.read_csv(REFERENCE / "cohort.csv")
WEDGE = {"cluster": "cluster", "period": "period", "arm": "treated"}
SCORE = {"outcome": "score"} | WEDGE


def assert_same_distribution(chains, other):
    """At three quantiles of ``other``, the share of draws below is within four Monte Carlo errors."""
    for share in (0.025, 0.5, 0.975):
        below = (chains < np.quantile(other, share)).astype(float)
        error = np.sqrt(share * (1 - share) * (1 / float(az.ess(below, method="mean")) + 2 / other.size))
        assert below.mean() == pytest.approx(share, abs=4 * error)


@pytest.mark.parametrize("outcome", ["score", "event"])
@pytest.mark.parametrize(
    "levels",
    [
        {"subcluster": "period"},
        {"period": "period", "structure": "decay"},
        {"period": "period", "person": "person"},
        {"period": "period", "person": "person", "structure": "decay"},
        {"period": "period", "person": "person", "structure": "exchangeable"},
    ],
    ids=lambda levels: " ".join(levels.values()),
)
def test_the_kernel_is_the_models_density_after_a_change_of_variables(outcome, levels):
    few = COHORT.query("cluster <= 4 and person <= 4")
    frame = pd.concat([few, few.query("cluster == 1").assign(cluster=9)]).sample(frac=1, random_state=1)
    data = prepare(frame, outcome=outcome, cluster="cluster", covariates=["age"], **levels)
    sample = build_sample(data, (*design_terms(data), *data.covariates))
    part, structure, p = Specification(data, "overall", sample, None), data.structure, sample.n_coefficients
    priors = log_densities({}, sample, data.family.estimands[0].scale)
    values = packed_values(sample, structure.correlations(dict.fromkeys(structure.parameters, 0.3)), priors)
    used = (
        np.array([1, structure.has_persistence, structure.has_persons, outcome == "score"] + [1] * (p + part.tree.size))
        > 0
    )

    def kernel(free):
        raw = np.zeros(len(used))
        raw[used] = free
        return log_posterior(raw, values)

    def plain(free):
        natural = kernel(free)[2]
        (icc, _, _, sd), beta, z = np.split(natural, [4, 4 + p])
        sd = sample.y_spread * sd if outcome == "score" else np.pi / np.sqrt(3)
        eta = part.design @ sample.in_users_units(beta) + sd * part.tree.effects(Correlations(*natural[:3]), z)
        if outcome == "score":
            total = stats.norm.logpdf(data.y, eta, sd).sum() - np.log(sd)
        else:
            total = stats.bernoulli.logpmf(data.y, expit(eta)).sum() + stats.norm.logpdf(beta, 0, 2.5).sum()
        jacobian = [(kernel(free + step)[2] - kernel(free - step)[2])[used] / 2e-6 for step in steps]
        return total + stats.norm.logpdf(z).sum() + stats.beta.logpdf(icc, 0.5, 1) + np.linalg.slogdet(jacobian)[1]

    steps, (first, second) = 1e-6 * np.eye(used.sum()), np.random.default_rng(1).normal(size=(2, used.sum()))
    assert kernel(first)[0][0] - kernel(second)[0][0] == pytest.approx(plain(first) - plain(second), abs=1e-3)
    slopes = [(kernel(first + step)[0][0] - kernel(first - step)[0][0]) / 2e-6 for step in steps]
    assert kernel(first)[1][used] == pytest.approx(slopes, abs=1e-4, rel=1e-5)


def test_quadrature_against_whole_matrices_on_a_grid():
    frame = COHORT.query("cluster <= 8 and person <= 4")
    x, y = pd.get_dummies(frame["period"]).to_numpy(float), frame["score"].to_numpy()
    together = frame["cluster"].to_numpy()[:, None] == frame["cluster"].to_numpy()
    distance = np.abs(frame["period"].to_numpy()[:, None] - frame["period"].to_numpy())

    def log_likelihood(icc, decay):
        inverse = np.linalg.inv(covariance := (1 - icc) * np.eye(len(y)) + icc * together * decay**distance)
        residual = y - x @ np.linalg.solve(information := x.T @ inverse @ x, x.T @ inverse @ y)
        determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
        return -(determinants + (len(y) - x.shape[1]) * np.log(residual @ inverse @ residual)) / 2

    middles = (np.arange(40) + 0.5) / 40  # the root of a Beta(0.5, 1) is uniform
    mass = softmax([[log_likelihood(root**2, decay) for decay in middles] for root in middles])
    fit = ib.posterior(frame, **SCORE | {"arm": None}, structure="decay", engine="quadrature", rng=1)
    icc, decay = fit.draws(), fit.draws(quantity="decay")
    expected = [middles**2 @ mass.sum(axis=1), mass.sum(axis=0) @ middles, middles**2 @ mass @ middles]
    assert [icc.mean(), decay.mean(), (icc * decay).mean()] == pytest.approx(expected, abs=0.002)


HARD = {
    "few clusters": Scenario("normal", [10] * 8, 0.03, periods=3, cac=0.7),
    "a CAC of 1": Scenario("normal", [100] * 20, 0.1, periods=3, cac=1),
    "an ICC of 0": Scenario("normal", [30] * 20, 0, subclusters=2, cac=0),
    "a decay in a cohort": Scenario("normal", [4] * 10, 0.2, periods=4, decay=0.6, iac=0.6),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", HARD)
@pytest.mark.long
def test_the_engines_agree_and_the_chains_mix(case):
    scenario = HARD[case]
    keywords = scenario.columns | {"structure": "decay" if scenario.decay else None, "rng": 1}
    sampled, exact = (ib.posterior(scenario.generate(1), **keywords, engine=each) for each in ("pymc", "quadrature"))
    assert sampled.parts[0].diagnostics["divergences"] == 0
    assert sampled.parts[0].diagnostics["r_hat"] <= 1.01
    assert exact.parts[0].diagnostics["integration_error"] < 0.01
    for estimand, chains in sampled.parts[0].draws.items():
        assert_same_distribution(chains, exact.parts[0].draws[estimand])
    with pytest.raises(ib.DataError, match="gives the correlations alone"):
        exact.coefficients  # noqa: B018


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("model", [nested_logistic, decay_logistic, cohort_normal], ids=lambda model: model.__name__)
def test_against_the_plain_models(model):
    if model is cohort_normal:
        frame = Scenario("normal", [5] * 12, 0.2, periods=2, cac=0.6, iac=0.5).generate(1)
        units = [frame.groupby(["cluster", *inner]).ngroup().to_numpy() for inner in ([], ["period"], ["person"])]
        plain, keywords = (
            model.build(frame["y"].to_numpy(), *units, frame[["period"]].to_numpy() - 1.5),
            {"person": "person"},
        )
    else:
        frame = Scenario("logit-normal", [200] * 12, 0.1, 0.3, periods=3, decay=0.5).generate(1)
        cells = frame.groupby(["cluster", "period"], as_index=False)["y"].sum()
        inner = cells["period"].to_numpy() - 1 if model is decay_logistic else np.arange(len(cells))
        x = pd.get_dummies(cells["period"], drop_first=True).to_numpy() - 1 / 3
        plain = model.build(cells["y"].to_numpy(), 200, cells["cluster"].to_numpy() - 1, inner, x)
        keywords = {"structure": "decay" if model is decay_logistic else None}
    draws = pm.sample(
        model=plain, chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1, progressbar=False
    )
    ours = ib.posterior(frame, outcome="y", cluster="cluster", period="period", **keywords, rng=1)
    for name in ours.data.structure.parameters:
        assert_same_distribution(draws.posterior[name].values, ours.draws(quantity=name))


@cache
def by_arm():
    frame = Scenario("logit-normal", [60] * 6, (0.1, 0.2), (0.3, 0.5), periods=2, cac=0.5).generate(1)
    counts = frame.groupby(["cluster", "period", "arm"], as_index=False)["y"].agg(y="sum", n="size")
    counts = counts.sample(frac=1, random_state=1)
    columns = {"outcome": "y", "trials": "n", "cluster": "cluster", "period": "period", "arm": "arm"}
    return counts, ib.posterior(counts, **columns, by_arm=True, prior=ib.priors.logit_normal(0, 1, scale="cac"), rng=1)


@pytest.mark.slow
def test_the_model_and_its_draws_predict_the_users_own_rows():
    counts, fit = by_arm()
    predicted = pm.sample_posterior_predictive(fit.idata, model=fit.model, random_seed=1, progressbar=False)
    assert np.corrcoef(predicted.posterior_predictive["y"].values.mean(axis=(0, 1)), counts["y"])[0, 1] > 0.99
    assert np.array_equal(
        fit.idata.posterior["cac_latent"].values[..., 1].ravel(), fit.draws(group="1", quantity="cac")
    )
    prior = pm.draw(fit.model["arm0::cac"], 2000, random_seed=1)
    assert logit(prior).std() == pytest.approx(1, abs=0.06)


def test_the_tables_and_the_predictive_check():
    counts, fit = by_arm()
    table = fit.cluster_effects.set_index("cluster")
    raw = counts.groupby(counts["cluster"].astype(str))["y"].mean() / 60
    assert np.corrcoef(table["shrunken_mean"], raw[table.index])[0, 1] > 0.99
    assert table["shrunken_mean"].mean() == pytest.approx(raw.mean(), abs=0.005)
    assert table["shrunken_mean"].std() < raw.std()
    assert fit.coefficients["term"].tolist() == ["intercept", "period[2]"] * 2
    assert all(0.05 < np.mean(part.predicted_spread > part.spread) < 0.95 for part in fit.parts)


def test_the_observed_scale_of_a_cohort_against_simulated_people():
    from icc_bayes.model.logistic_scales import observed_correlations

    latent, rng = Correlations(*np.array([[0.3], [0.6], [0.7]])), np.random.default_rng(1)
    cell, person = (np.pi**2 / 3 * each[0] for each in (latent.cell_variance, latent.person_variance))
    cluster, now, later, ann, bob = np.sqrt([0.6 * cell, 0.4 * cell, 0.4 * cell, person, person])[:, None] * rng.normal(
        size=(5, 1_000_000)
    )
    first, *others = expit(-2 + cluster + np.array([now + ann, now + bob, later + bob, later + ann]))
    icc, between, own = (np.cov(first, other)[0, 1] / (first.mean() * (1 - first.mean())) for other in others)
    found = np.ravel(observed_correlations(latent, np.array([[-2.0]]), np.ones(1)))
    assert found == pytest.approx([icc, between / icc, (own - between) / (1 - icc)], abs=0.006)


def test_with_light_tails_the_robust_posterior_is_the_normal_models():
    rng, (cluster, period, _) = np.random.default_rng(1), np.indices((200, 2, 5)).reshape(3, -1)
    y = 0.6 * rng.choice([-1, 1], 200)[cluster] + 0.6 * rng.choice([-1, 1], (200, 2))[cluster, period]
    frame = pd.DataFrame({"score": y + 0.1 * rng.choice([-1, 1], len(y)), "cluster": cluster, "period": period})
    robust = ib.posterior(frame, **SCORE | {"arm": None}, method="robust")
    model = ib.posterior(frame, **SCORE | {"arm": None}, engine="quadrature", rng=1)
    assert robust.parts[0].diagnostics == {"kappa": 1, "phi": 1}
    columns = ["estimate", "low", "high"]
    assert robust.table[columns].to_numpy() == pytest.approx(model.table[columns].to_numpy(), abs=0.001)


def coverage_of(method, scenario):
    table = ib.simulate.run_study(scenario, methods=[method], replicates=100, workers=1, rng=1).table
    assert table["quantity"].tolist() == ["icc", "icc_between", "cac"]
    return table["coverage"]


@pytest.mark.long
@pytest.mark.slow
def test_the_robust_intervals_cover_where_the_models_do_not():
    skewed = Scenario("normal", [50] * 60, 0.05, skewness=2, periods=3, cac=0.7)
    assert (coverage_of("robust", skewed) > 0.86).all()
    assert (coverage_of("mixed", skewed)[:2] < 0.86).all()  # four standard errors under 0.95


@pytest.mark.long
@pytest.mark.slow
def test_the_robust_intervals_cover_for_a_rare_outcome():
    assert (coverage_of("robust", Scenario("beta-binomial", [100] * 40, 0.03, 0.05, periods=3, cac=0.7)) > 0.86).all()


def test_a_prior_reweights_the_joint_draws():
    given = [ib.priors.beta(8, 2, scale="cac"), ib.priors.beta(2, 20), ib.priors.beta(5, 5, scale="iac")]
    default, fit = (
        ib.posterior(COHORT, **SCORE, person="person", method="robust", prior=each) for each in (None, given)
    )
    icc, cac, iac = (default.draws(quantity=name) for name in ("icc", "cac", "iac"))
    weights = stats.beta.pdf(cac, 8, 2) * stats.beta.pdf(icc, 2, 20) * np.sqrt(icc) * stats.beta.pdf(iac, 5, 5)
    for name, draws in (("icc", icc), ("cac", cac), ("iac", iac)):
        assert fit.draws(quantity=name).mean() == pytest.approx(np.average(draws, weights=weights), abs=0.004)
    assert "Beta(8, 2) for the CAC, Beta(5, 5) for the IAC" in " ".join(repr(fit).split())


def test_a_result_as_a_prior_brings_its_cac_only_to_the_same_kind_of_cell():
    earlier = ib.posterior(COHORT, **SCORE, method="robust")
    prior = earlier.as_prior()
    assert np.array_equal(prior.joint.draws["cac"], earlier.draws(quantity="cac"))
    assert prior.adjusted_for == ()
    again = ib.posterior(COHORT, **SCORE, method="robust", prior=prior)
    assert again.draws(quantity="cac").std() < 0.85 * earlier.draws(quantity="cac").std()
    assert any(note.code == Code.PRIORS_INDEPENDENT for note in again.notes)
    wards = ib.posterior(COHORT, outcome="score", cluster="cluster", subcluster="period", method="robust", prior=prior)
    assert wards.other_priors == ()


def test_the_published_priors_carry_their_caution_and_a_conflict_is_named():
    fit = ib.posterior(COHORT, **SCORE, method="robust", prior=ib.priors.published("cac"))
    assert any("About the prior for the CAC" in note and "length of a period" in note for note in fit.notes)
    fit = ib.posterior(COHORT, **SCORE, method="robust", prior=ib.priors.beta(1, 500, scale="cac"))
    assert any("conflict: for the CAC" in note for note in fit.notes)


def test_a_cluster_that_sways_the_icc_is_named():
    frame = COHORT.assign(score=COHORT["score"] + 6 * COHORT["score"].std() * (COHORT["cluster"] == 3))
    assert any(
        "Cluster '3'" in note and note.code == Code.CLUSTER_SWAYS
        for note in ib.posterior(frame, **SCORE, method="robust").notes
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"prior": ib.priors.published("decay")}, "needs `period` and the structure 'decay'"),
        ({"prior": ib.priors.beta(2, 2, scale="iac")}, "needs `person`"),
        ({"prior": ib.priors.published("cac"), "period": None, "arm": None}, "needs `subcluster`, or `period`"),
        ({"prior": [ib.priors.beta(1, 9)] * 2}, "two for the ICC"),
        ({"prior": ib.priors.beta(1, 9, scale="icc_between")}, "follows from the ICC and the CAC"),
        ({"by_arm": True}, "changes within clusters"),
        ({"outcome": "event", "engine": "quadrature"}, "Use engine 'pymc'"),
        ({"outcome": "event", "outcome_type": "count"}, "to a count. These can: 'robust'"),
        ({"outcome": "event", "method": "beta-binomial", "structure": "exchangeable"}, "cannot fit periods"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.posterior(COHORT, **SCORE | keywords)
