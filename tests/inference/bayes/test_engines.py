"""The two engines against each other, against the plain PyMC models, and against brute force."""

import subprocess
import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit

import icc_bayes as ib
from icc_bayes.data import prepare
from icc_bayes.inference.bayes.kernels.intercept import log_posterior
from icc_bayes.inference.bayes.mcmc.marginalised_effects import summed_if_cheaper
from icc_bayes.inference.bayes.priors import logit_density
from icc_bayes.inference.bayes.quadrature import marginal
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.models.model import Model
from models import beta_binomial, logistic, logistic_by_arm, negative_binomial, normal, ordinal, poisson

sim = ib.simulate
Y = {"outcome": "y", "cluster": "cluster"}
X = {"covariates": ["cluster_x1", "individual_x1"]}
EFFECTS = {"cluster_effects": [0.4], "individual_effects": [0.6], "rng": 1}
FAMILIES = [1] * 40 + [2] * 20 + [3] * 10
CASES = {
    "covariates": (sim.logit_normal([8] * 30, icc=0.1, prevalence=0.3, **EFFECTS), X),
    "by arm": (
        sim.beta_binomial([15] * 12, icc=(0.02, 0.2), prevalence=(0.3, 0.5), rng=1),
        {"arm": "arm", "by_arm": True},
    ),
    "rare": (sim.beta_binomial([40] * 25, icc=0.02, prevalence=0.01, rng=1), {}),
    "families": (sim.emrich_piedmonte(FAMILIES, icc=0.25, prevalence=0.4, rng=1), {}),
    "ICC of 0": (sim.beta_binomial([50] * 20, icc=0, prevalence=0.4, rng=1), {}),
    "many pairs": (sim.beta_binomial([2] * 3000, icc=0.3, prevalence=0.2, rng=1), {}),
    "many small clusters": (sim.logit_normal([6] * 300, icc=0.05, prevalence=0.3, **EFFECTS), X),
    "many clusters of rare counts": (sim.gamma_rates([2] * 400, rate=0.2, k=0.8, rng=1), {"outcome_type": "count"}),
    "observed-scale prior": (
        sim.beta_binomial([20] * 8, icc=0.05, prevalence=0.1, rng=1),
        {"prior": ib.priors.beta(4, 60)},
    ),
    "normal, covariates": (sim.normal([8] * 12, icc=0.1, **EFFECTS), X),
    "normal, by arm": (sim.normal([8] * 12, icc=(0.02, 0.4), rng=1), {"arm": "arm", "by_arm": True}),
    "normal, families": (sim.normal(FAMILIES, icc=0.6, rng=1), {}),
    "normal, ICC of 0": (sim.normal([50] * 20, icc=0, rng=1), {}),
    "rates, covariates": (
        sim.gamma_rates([6] * 20, rate=0.4, k=0.5, exposure=2, exposure_cv=0.5, **EFFECTS),
        X | {"exposure": "exposure"},
    ),
    "rare events by arm": (
        sim.log_normal_rates([1] * 15, rate=(0.002, 0.004), k=0.3, exposure=500, rng=1),
        {"exposure": "exposure", "arm": "arm", "by_arm": True},
    ),
    "huge counts": (sim.gamma_rates([3] * 12, rate=20_000, k=0.1, rng=1), {"outcome_type": "count"}),
    "counts, prior on the ICC": (
        sim.gamma_rates([8] * 10, rate=2, k=0, rng=1),
        {"outcome_type": "count", "prior": ib.priors.beta(2, 20)},
    ),
    "ordinal, covariates": (
        sim.cumulative_logit([8] * 20, icc=0.1, shares=(0.1, 0.2, 0.4, 0.3), **EFFECTS),
        X | {"outcome_type": "ordinal"},
    ),
    "ordinal, a rare category": (
        sim.cumulative_logit([30] * 10, icc=0.02, shares=(0.9, 0.01, 0.09), rng=1),
        {"outcome_type": "ordinal", "prior": ib.priors.beta(2, 40, scale="rank")},
    ),
}


def assert_same_distribution(chains, exact):
    """At five quantiles of ``exact``, the share of MCMC draws below is within four Monte Carlo errors."""
    for share in (0.025, 0.25, 0.5, 0.75, 0.975):
        below = (chains < np.quantile(exact, share)).astype(float)
        error = np.sqrt(share * (1 - share) * (1 / float(az.ess(below, method="mean")) + 1 / exact.size))
        assert below.mean() == pytest.approx(share, abs=4 * error)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
@pytest.mark.long
def test_the_engines_agree_and_the_chains_mix(case):
    frame, keywords = CASES[case]
    sampled = ib.posterior(frame, **Y, **keywords, rng=1)
    exact = ib.posterior(frame, **Y, **keywords, engine="quadrature", draws=10_000, rng=1)
    for ours, other in zip(sampled.parts, exact.parts, strict=True):
        assert ours.diagnostics["divergences"] == 0
        assert ours.diagnostics["r_hat"] <= 1.01
        assert other.diagnostics["integration_error"] < 0.01
        for estimand in sampled.data.family.estimands:
            assert_same_distribution(ours.draws[estimand], other.draws[estimand])


@pytest.mark.parametrize("case", [case for case in CASES if "covariates" in case or "many" in case])
def test_the_kernels_gradient(case):
    data = prepare(CASES[case][0], **Y, **CASES[case][1])
    sample = build_sample(data, data.covariates)
    kernel_data = Model.of(sample.family).kernel_data(sample, logit_density(None, sample))
    if case.startswith("many"):
        kernel_data = summed_if_cheaper(kernel_data)
        assert kernel_data.n_effects == 0
    raw = np.random.default_rng(1).normal(size=kernel_data.size + 3)

    def value(at):
        return log_posterior(at, kernel_data.values)[0][0]

    expected = [(value(raw + step) - value(raw - step)) / 2e-6 for step in 1e-6 * np.eye(len(raw))]
    assert log_posterior(raw, kernel_data.values)[1] == pytest.approx(expected, abs=1e-4, rel=1e-5)


def test_effects_that_a_few_nodes_cannot_sum_over_are_sampled():
    data = prepare(sim.logit_normal([6] * 300, icc=0.6, prevalence=0.3, **EFFECTS), **Y, **X)
    sample = build_sample(data, data.covariates)
    assert summed_if_cheaper(Model.of(sample.family).kernel_data(sample, logit_density(None, sample))).n_effects == 300


def plain_posterior(model):
    return pm.sample(
        model=model, chains=4, target_accept=0.95, nuts_sampler="nutpie", random_seed=1, progressbar=False
    ).posterior


def standardised(frame):
    x = frame[X["covariates"]]
    return ((x - x.mean()) / x.std(ddof=0)).to_numpy()


@pytest.mark.long
@pytest.mark.slow
def test_against_the_plain_logistic_model():
    frame = CASES["covariates"][0]
    trials, x = np.ones(len(frame), int), standardised(frame)
    plain = plain_posterior(logistic.build(frame["y"].to_numpy(), trials, frame["cluster"].to_numpy() - 1, x))
    for engine in ("pymc", "quadrature"):
        ours = ib.posterior(frame, **Y, **X, engine=engine, rng=2)
        assert_same_distribution(plain["icc_latent"].values, ours.draws("latent"))
        assert_same_distribution(logistic.observed_icc(plain, trials, x), ours.draws("observed"))


@pytest.mark.slow
def test_against_the_plain_normal_model():
    frame = CASES["normal, covariates"][0]
    plain = plain_posterior(normal.build(frame["y"].to_numpy(), frame["cluster"].to_numpy() - 1, standardised(frame)))
    for engine in ("pymc", "quadrature"):
        assert_same_distribution(plain["icc"].values, ib.posterior(frame, **Y, **X, engine=engine, rng=2).draws())


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "requests"),
    [(poisson, [{"engine": "pymc"}, {"engine": "quadrature"}]), (negative_binomial, [{"method": "negative-binomial"}])],
    ids=["Poisson", "negative binomial"],
)
def test_against_the_plain_models_of_counts(model, requests):
    frame = sim.gamma_rates([6] * 20, rate=1.5, k=0.5, overdispersion=0.4, exposure=2, exposure_cv=0.5, **EFFECTS)
    events, exposure, cluster = (frame[name].to_numpy() for name in ("y", "exposure", "cluster"))
    plain = plain_posterior(model.build(events, exposure, cluster - 1, standardised(frame)))
    for request in requests:
        ours = ib.posterior(frame, **Y, **X, exposure="exposure", **request, rng=2)
        assert not ours.parts[0].diagnostics.get("divergences")
        for quantity in ("k", "icc"):
            assert_same_distribution(plain[quantity].values, ours.draws(quantity=quantity))
        slope = plain["beta"].values[..., 2] / frame["individual_x1"].std(ddof=0)
        assert ours.coefficients["effect"].iloc[-1] == pytest.approx(np.exp(np.median(slope)), rel=0.01)


@pytest.mark.long
@pytest.mark.slow
def test_against_the_plain_ordinal_model():
    frame, keywords = CASES["ordinal, covariates"]
    category, cluster = frame["y"].to_numpy() - 1, frame["cluster"].to_numpy() - 1
    plain = plain_posterior(ordinal.build(category, cluster, standardised(frame)))
    for engine in ("pymc", "quadrature"):
        ours = ib.posterior(frame, **Y, **keywords, engine=engine, rng=2)
        assert_same_distribution(plain["icc_latent"].values, ours.draws())
        gaps = np.diff(ours.coefficients["estimate"][:3])
        assert gaps == pytest.approx(np.median(plain["gaps"], axis=(0, 1)), abs=0.04)


@pytest.mark.long
@pytest.mark.slow
def test_against_the_plain_beta_binomial_model(rats):
    pups, treated = rats["pups"].to_numpy(), (rats["diet"] == "treated").to_numpy()
    diet = (treated - np.average(treated, weights=pups))[:, None]
    plain = plain_posterior(beta_binomial.build(rats["survived"].to_numpy(), pups, diet))
    ours = ib.posterior(rats, method="beta-binomial", rng=2)
    assert ours.parts[0].diagnostics["divergences"] == 0
    assert_same_distribution(plain["icc"].values, ours.draws())
    with pytest.raises(ib.DataError, match="Use engine 'pymc'"):
        ib.posterior(rats, method="beta-binomial", engine="quadrature")


@pytest.mark.long
@pytest.mark.slow
def test_against_the_plain_model_by_arm(rats):
    treated = (rats["diet"] == "treated").to_numpy(int)
    plain = plain_posterior(logistic_by_arm.build(rats["survived"].to_numpy(), rats["pups"].to_numpy(), treated))
    icc, ours = plain["icc_latent"].values, ib.posterior(rats, by_arm=True, rng=2)
    assert_same_distribution(icc[..., 0], ours.draws(group="control"))
    assert_same_distribution(icc[..., 1], ours.draws()[:, 1])
    (difference,) = ours.differences("latent").itertuples()
    assert (difference.arm, difference.minus) == ("treated", "control")
    assert difference.probability_larger == pytest.approx(np.mean(icc[..., 1] > icc[..., 0]), abs=0.02)
    assert difference.estimate == pytest.approx(np.median(icc[..., 1] - icc[..., 0]), abs=0.02)


@pytest.mark.slow
def test_quadrature_against_brute_force():
    counts = pd.DataFrame({"y": [0, 1, 0, 4, 2, 0, 1, 7], "n": [9, 12, 5, 11, 14, 3, 10, 12], "cluster": range(8)})
    root, intercept, z = (np.arange(300) + 0.5) / 300, np.linspace(-9, 5, 100), np.linspace(-6, 6, 241)
    sigma = np.sqrt(root**2 / (1 - root**2) * np.pi**2 / 3)  # under Beta(0.5, 1) the ICC's root is uniform
    p, mass = expit(intercept[:, None] + sigma[:, None, None] * z), stats.norm.pdf(intercept, 0, 2.5)
    for row in counts.itertuples():
        mass = mass * ((p**row.y * (1 - p) ** (row.n - row.y)) @ stats.norm.pdf(z))
    expected = np.interp([0.025, 0.5, 0.975], mass.sum(axis=1).cumsum() / mass.sum(), root + 0.5 / 300) ** 2
    fit = ib.estimate(counts, **Y, trials="n", method="bayes", engine="quadrature", rng=1)
    assert (fit.low, fit.estimate, fit.high) == pytest.approx(expected, abs=0.003)


def test_the_arviz_data_hold_the_chains(rats):
    fit = ib.posterior(rats, rng=1)
    assert float(az.ess(fit.idata)["icc_latent"]) == pytest.approx(fit.summary()["ess_bulk"][0])
    assert np.array_equal(ib.posterior(rats, rng=1).draws(), fit.draws())


@pytest.mark.slow
def test_a_poor_fit_says_so_in_every_output(rats, tmp_path):
    result = ib.compare(rats, methods=["bayes"], draws=20, rng=1)
    assert result.table["note"].str.contains("Poor MCMC fit").all()
    plan = ib.sample_size(icc=result, cluster_size=10, proportions=(0.7, 0.85))
    for text in (repr(result), result._repr_html_(), repr(result.recommended), repr(result.as_prior()), repr(plan)):
        assert "Poor MCMC fit" in text
    for ending in ("html", "csv", "md", "tex", "json"):
        assert "Poor MCMC fit" in result.save(tmp_path / f"out.{ending}").read_text(encoding="utf-8")


def test_more_draws_than_would_fit_in_memory_are_refused():
    with pytest.raises(ib.DataError, match="limit of 500,000,000 values"):
        ib.posterior(sim.logit_normal([6] * 600, icc=0.6, prevalence=0.3, **EFFECTS), **Y, **X, draws=250_000)


def test_quadrature_says_when_to_use_pymc(monkeypatch):
    frame = sim.logit_normal([3] * 25, icc=0.5, prevalence=0.1, individual_effects=[1.0] * 12, rng=1)
    monkeypatch.setattr(marginal, "_MOST_POINTS", 64)
    fit = ib.posterior(frame, **Y, covariates=list(frame.columns[2:]), engine="quadrature", rng=1)
    assert any("Use engine 'pymc'" in note for note in fit.notes)


@pytest.mark.slow
@pytest.mark.long
def test_an_unguarded_script_works_where_processes_are_spawned(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, sys\n"
        "multiprocessing.set_start_method('spawn', force=True)\n"
        "import icc_bayes as ib\n"
        "print('started')\n"
        "rats = ib.load_example('rat-litters')\n"
        "ib.compare(rats, engine='quadrature', resamples=50)\n"
        "print(sorted({'pymc', 'pytensor', 'numba', 'arviz', 'matplotlib', 'statsmodels'} & set(sys.modules)))\n"
        "design = ib.simulate.Scenario('normal', [5] * 8, 0.1)\n"
        "ib.simulate.run_study(design, methods=['anova'], replicates=500, workers=2)\n"
        "print(ib.compare(rats, resamples=50, rng=1).recommended.scale)\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert done.stdout.split() == ["started", "[]", "observed"], done.stderr
