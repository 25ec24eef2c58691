"""The model and the data that users get: PyMC and ArviZ work on them, and they hold the engines' posterior."""

import pickle
import warnings
from functools import cache

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import expit

import icc_bayes as ib
from icc_bayes.core import limits
from icc_bayes.inference.models.binomial import BinomialModel

sim = ib.simulate
COLUMNS = {"outcome": "y", "cluster": "cluster", "arm": "arm", "covariates": ["age"]}
KINDS = ["binary", "continuous"]
PRIORS = {
    "binary": ib.priors.beta(2, 12),
    "continuous": ib.priors.logit_normal(-2, 1),
}  # neither is a beta in its model


@cache
def trial(kind):
    """Shuffled, with labels, units of its own and a row to drop."""
    design = {"sizes": [12] * 8, "icc": (0.1, 0.25), "individual_effects": [0.6], "rng": 1}
    frame = sim.logit_normal(prevalence=(0.3, 0.5), **design) if kind == "binary" else sim.normal(**design)
    frame = frame.assign(
        y=frame["y"] if kind == "binary" else 120 + 10 * frame["y"],
        cluster="site " + frame["cluster"].astype(str),
        arm=frame["arm"].map({0: "usual care", 1: "with/help"}),
        age=(50 + 8 * frame["individual_x1"]).where(frame.index != 5),
    )
    return frame.sample(frac=1, random_state=1).reset_index(drop=True)


@cache
def fitted(kind, engine, by_arm):
    """The arms take the default prior, and the whole trial one that PyMC must read from a table."""
    return ib.posterior(
        trial(kind), **COLUMNS, by_arm=by_arm, prior=None if by_arm else PRIORS[kind], engine=engine, rng=1
    )


def predictor(frame, draws, by_arm):
    """(chain, draw, row), from the variables by their names and labels alone."""
    columns = []
    for row in frame.itertuples():
        arm = int(row.arm == "with/help")
        variable, dim = (f"arm{arm}::", f"arm{arm}_") if by_arm else ("", "")
        coefficients = draws[f"{variable}coefficient"]
        coefficient = {term: coefficients.values[..., at] for at, term in enumerate(coefficients[f"{dim}term"].values)}
        effect = draws[f"{variable}cluster_effect"].sel({f"{dim}cluster": row.cluster}).values
        columns.append(
            coefficient["intercept"]
            + coefficient["age"] * row.age
            + coefficient.get("arm: with/help", 0) * arm
            + effect
        )
    return np.stack(columns, axis=-1)


def assert_alike(chains, other):
    """At three quantiles of ``other``, the share of the draws below is within four Monte Carlo errors."""
    for share in (0.1, 0.5, 0.9):
        below = (chains < np.quantile(other, share)).astype(float)
        error = np.sqrt(share * (1 - share) * (1 / float(az.ess(below, method="mean")) + 1 / 2000))
        assert below.mean() == pytest.approx(share, abs=4 * error)


@pytest.mark.slow
@pytest.mark.parametrize("by_arm", [False, True], ids=["overall", "by arm"])
@pytest.mark.parametrize("engine", ["pymc", "quadrature"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_pymc_and_arviz_work_on_the_draws(kind, engine, by_arm):
    post, frame = fitted(kind, engine, by_arm), trial(kind).dropna()
    model, idata = post.model, post.idata.copy()
    assert set(idata.posterior.data_vars) == {variable.name for variable in model.free_RVs + model.deterministics}
    assert idata.observed_data["y"].to_series().equals(frame["y"])
    eta = predictor(frame, idata.posterior, by_arm)

    pm.compute_log_likelihood(idata, model=model, progressbar=False)
    if kind == "binary":
        expected = stats.bernoulli.logpmf(frame["y"], expit(eta))
    else:
        sds = {arm: f"arm{index}::" * by_arm + "within_sd" for index, arm in enumerate(post.data.arm_labels)}
        units = frame.groupby("arm")["y"].std(ddof=0) if by_arm else dict.fromkeys(sds, frame["y"].std(ddof=0))
        sd = np.stack([idata.posterior[sds[arm]].values * units[arm] for arm in frame["arm"]], axis=-1)
        expected = stats.norm.logpdf(frame["y"], eta, sd)
    assert np.allclose(idata.log_likelihood["y"], expected)
    loo = az.loo(idata)
    by_plain_importance_sampling = -np.log(np.exp(-expected).mean(axis=(0, 1))).sum()
    assert (loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == pytest.approx(by_plain_importance_sampling, abs=0.5)

    predicted = pm.sample_posterior_predictive(idata, model=model, random_seed=1, progressbar=False)
    assert [variable.name for variable in model.observed_RVs] == ["y"]
    means = predicted.posterior_predictive["y"].mean(("chain", "draw")).values
    assert means == pytest.approx(
        (expit(eta) if kind == "binary" else eta).mean(axis=(0, 1)), abs=0.08 * frame["y"].std()
    )

    prefix = "arm1::" if by_arm else ""
    label = frame.query("arm == 'with/help'")["cluster"].iloc[0]
    names = {f"{prefix}icc", f"{prefix}beta[age]", f"{prefix}coefficient[age]", f"{prefix}cluster_effect[{label}]"}
    assert names | {"icc_observed[usual care]" if by_arm else "icc_observed"} <= set(
        az.summary(idata, kind="stats").index
    )


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("by_arm", [False, True], ids=["overall", "by arm"])
@pytest.mark.parametrize("kind", KINDS)
def test_sampling_the_model_gives_both_engines_posterior(kind, by_arm):
    model = fitted(kind, "quadrature" if by_arm else "pymc", by_arm).model
    sampled = pm.sample(
        model=model, chains=4, nuts_sampler="nutpie", target_accept=0.9, random_seed=1, progressbar=False
    )
    for engine in ("pymc", "quadrature"):
        post = fitted(kind, engine, by_arm)
        for name, ours in post.idata.posterior.data_vars.items():
            theirs = sampled.posterior[name].values
            is_coarse = engine == "quadrature" and kind == "binary" and name.endswith(("beta", "coefficient"))
            for index in list(np.ndindex(theirs.shape[2:]))[::3] if not is_coarse else ():
                assert_alike(theirs[:, :, *index], ours.values[:, :, *index])
        table = post.coefficients.query("group == @post.groups[0]")
        theirs = sampled.posterior["arm0::coefficient" if by_arm else "coefficient"].values
        limits = np.quantile(theirs, [0.025, 0.5, 0.975], axis=(0, 1)).T
        assert (np.abs(table[["low", "estimate", "high"]] - limits).max(axis=1) < 0.3 * table["se"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("by_arm", [False, True], ids=["overall", "by arm"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_the_prior_predictive_follows_the_priors(kind, by_arm):
    post, prefix = fitted(kind, "quadrature", by_arm), "arm0::" if by_arm else ""
    drawn = pm.sample_prior_predictive(1000, model=post.model, random_seed=1)
    prior, y = drawn.prior, drawn.prior_predictive["y"].values
    icc = prior[f"{prefix}icc"].values.ravel()
    if kind == "binary" and not by_arm:
        icc = ib.latent_to_observed(icc, trial(kind).dropna()["y"].mean())
    assert stats.kstest(icc, post.prior.cdf).pvalue > 0.001
    standardised = prior[f"{prefix}cluster_effect"] / prior[f"{prefix}cluster_sd"]
    assert stats.kstest(standardised.values.ravel(), "norm").pvalue > 0.001
    assert y.shape == (1, 1000, post.data.size_of("overall")[1])
    assert set(np.unique(y)) == {0, 1} if kind == "binary" else np.isfinite(y).all()


@pytest.mark.long
@pytest.mark.slow
def test_pymcs_own_sampler_on_counts(rats):
    post = ib.posterior(rats, engine="quadrature", rng=1)
    sampled = pm.sample(
        500, tune=500, model=post.model, chains=2, cores=1, nuts_sampler="pymc", random_seed=1, progressbar=False
    )
    assert_alike(sampled.posterior["icc_observed"].values, post.draws("observed"))
    assert sampled.observed_data["y"].values.tolist() == rats["survived"].tolist()


@pytest.mark.slow
@pytest.mark.long
def test_a_family_without_a_kernel_is_sampled_from_its_graph(rats, monkeypatch):
    exact = ib.posterior(rats, engine="quadrature", rng=1)
    monkeypatch.setattr(BinomialModel, "kernel_data", lambda *_: None)
    monkeypatch.setattr(BinomialModel, "marginal", lambda *_: None)
    sampled = ib.posterior(rats, rng=1)
    assert sampled.parts[0].diagnostics["ess_bulk"] > 1000
    assert_alike(sampled.parts[0].icc["observed"], exact.draws("observed"))
    with pytest.raises(ib.DataError, match="Use engine 'pymc'"):
        ib.posterior(rats, engine="quadrature")


def test_without_a_model_the_arviz_data_hold_the_icc(rats, tmp_path):
    post = ib.posterior(rats, by_arm=True, engine="quadrature", rng=1)
    for bare in (ib.load(post.save(tmp_path / "post.json")), ib.posterior(rats, by_arm=True, method="robust")):
        assert bare.model is None
        assert np.array_equal(
            bare.idata.posterior["icc_observed"].sel(arm="treated")[0], bare.draws("observed", "treated")
        )
    assert pickle.loads(pickle.dumps(post)).coefficients.equals(post.coefficients)


def test_too_many_cluster_effects_are_left_out_with_a_warning(rats, monkeypatch):
    monkeypatch.setattr(limits, "EFFECT_DRAWS", 1000)
    post = ib.posterior(rats, engine="quadrature", rng=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        names = set(post.idata.posterior.data_vars)
    assert any("leaves out the cluster effects" in str(warning.message) for warning in caught)
    assert "beta" in names
    assert not names & {"z", "cluster_effect"}


def negative_binomial(y, mean, alpha):
    return stats.nbinom.logpmf(y, 1 / alpha, 1 / (1 + alpha * mean))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("request_", "by_arm"), [({"engine": "quadrature"}, True), ({"method": "negative-binomial", "draws": 100}, False)]
)
@pytest.mark.long
def test_the_model_of_a_rate_is_in_the_users_units(request_, by_arm):
    frame = trial("binary").dropna().assign(time=lambda rows: rows["age"] * 7)
    frame["y"] = np.random.default_rng(1).poisson(frame["time"] / 100 * (1 + frame["y"]))
    post = ib.posterior(frame, **COLUMNS, exposure="time", by_arm=by_arm, **request_, rng=1)
    idata = post.idata.copy()
    pm.compute_log_likelihood(idata, model=post.model, progressbar=False)
    mean = frame["time"].to_numpy() * np.exp(predictor(frame, idata.posterior, by_arm))
    if by_arm:
        expected = stats.poisson.logpmf(frame["y"], mean)
    else:
        expected = negative_binomial(frame["y"], mean, idata.posterior["alpha"].values[..., None])
    assert np.allclose(idata.log_likelihood["y"], expected)
    assert mean.mean() == pytest.approx(frame["y"].mean(), rel=0.02)
    assert_deterministics_follow_from_the_draws(post)


@pytest.mark.slow
@pytest.mark.long
def test_the_ordinal_model_by_arm_when_an_arm_lacks_a_category():
    frame = trial("continuous").dropna().reset_index(drop=True)
    frame["y"] = np.digitize(frame["y"], [112, 120, 128])
    frame.loc[(frame["arm"] == "usual care") & (frame["y"] == 1), "y"] = 2
    post = ib.posterior(frame, **COLUMNS, outcome_type="ordinal", by_arm=True, engine="quadrature", rng=1)
    predicted = pm.sample_posterior_predictive(post.idata, model=post.model, random_seed=1, progressbar=False)
    for _, rows in frame.groupby("arm"):
        drawn = predicted.posterior_predictive["y"].sel(row=rows.index).values.ravel()
        shares = np.bincount(rows["y"], minlength=4) / len(rows)
        assert np.bincount(drawn, minlength=4) / drawn.size == pytest.approx(shares, abs=0.02)
    assert_deterministics_follow_from_the_draws(post)


def assert_deterministics_follow_from_the_draws(post):
    draws = post.idata.posterior.isel(draw=slice(20))
    free = draws.to_dataset() if hasattr(draws, "to_dataset") else draws
    computed = pm.compute_deterministics(free, model=post.model, progressbar=False)
    for variable in post.model.deterministics:
        assert np.allclose(computed[variable.name], draws[variable.name]), variable.name
