"""A posterior's coefficients and cluster effects, and what a prior implies for the clusters."""

from html import unescape

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import icc_bayes as ib
from tests.folders import REFERENCE, SAVED

LME4 = pd.read_csv(REFERENCE / "effects.csv", dtype={"label": str})


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pymc", "quadrature"])
@pytest.mark.parametrize("example", ["galton-heights", "screening-trial"])
def test_against_lme4(example, engine):
    post = ib.posterior(ib.load_example(example), engine=engine, rng=1)
    terms, clusters = (LME4[(LME4["example"] == example) & (LME4["kind"] == kind)] for kind in ("term", "cluster"))
    ours = post.coefficients
    # A posterior allows for the uncertain variance, and a skewed one's median is not its mode.
    assert (np.abs(ours["estimate"] - terms["value"].to_numpy()) < 0.15 * terms["se"].to_numpy()).all()
    assert (ours["se"] / terms["se"].to_numpy()).between(0.96, 1.12).all()
    assert ((ours["high"] - ours["low"]) / ours["se"]).between(3.8, 4.1).all()
    effects = post.cluster_effects.set_index("cluster").loc[clusters["label"]]
    assert (np.abs(effects["effect"] - clusters["value"].to_numpy()) < 0.3 * clusters["se"].to_numpy()).all()
    # lme4's SDs take the coefficients as known, so ours are wider, and most of all in the largest clusters.
    widths = (effects["effect_high"] - effects["effect_low"]) / 3.92 / clusters["se"].to_numpy()
    assert 0.95 < widths.min() < widths.median() < 1.25


def test_pooling_like_people_in_large_data_changes_next_to_nothing(monkeypatch):
    frame = ib.simulate.logit_normal([250] * 10, icc=0.03, prevalence=0.1, individual_effects=[1], rng=1)

    def table():
        fit = ib.posterior(
            frame, outcome="y", cluster="cluster", covariates=["individual_x1"], engine="quadrature", draws=50, rng=1
        )
        return fit.cluster_effects

    pooled = table()
    monkeypatch.setattr("icc_bayes.inference.models.model.Model.few_rows", lambda _, sample, beta: sample)
    exact = table()
    assert pooled["shrunken_mean"].tolist() == pytest.approx(exact["shrunken_mean"].tolist(), rel=0.002)
    assert pooled["effect_high"].tolist() == pytest.approx(exact["effect_high"].tolist(), abs=0.005)


def test_terms_go_by_name_with_odds_ratios_where_they_apply(screening, galton):
    table = screening.posteriors[1].coefficients
    assert table["term"].tolist() == ["intercept", "arm: intervention", "age", "clinic_km"]
    assert table["measure"].tolist() == ["baseline"] + ["odds ratio"] * 3
    assert table["effect_high"].tolist() == pytest.approx(np.exp(table["high"]).tolist())
    inches = ib.posterior(galton, engine="quadrature", rng=1).coefficients
    assert inches["measure"].tolist() == ["baseline", "difference", "difference"]
    in_cm = ib.posterior(galton.assign(height=2.54 * galton["height"]), engine="quadrature", rng=1).coefficients
    assert in_cm["estimate"].tolist() == pytest.approx((2.54 * inches["estimate"]).tolist(), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("size", [8, 2000])
def test_shrunken_prevalences_against_brute_force(size):
    shares = np.array([0, 0, 0.125, 0.125, 0.25, 0.5, 0, 0.875])
    counts = pd.DataFrame({"y": shares * size, "n": size, "cluster": list("abcdefgh")})
    post = ib.posterior(counts, outcome="y", trials="n", cluster="cluster", engine="quadrature", rng=1)
    root, intercept, eta = (np.arange(150) + 0.5) / 150, np.linspace(-10, 6, 60), np.linspace(-60, 20, 8001)
    likelihood = stats.binom.pmf(counts["y"].to_numpy()[:, None], size, expit(eta))
    posterior = np.zeros_like(likelihood)
    for sigma in np.sqrt(root**2 / (1 - root**2) * np.pi**2 / 3):  # under Beta(0.5, 1) the ICC's root is uniform
        density = stats.norm.pdf(eta, intercept[:, None], sigma)
        marginal = np.maximum(density @ likelihood.T, 1e-300)
        weight = stats.norm.pdf(intercept, 0, 2.5) * marginal.prod(axis=1)
        posterior += likelihood * ((weight[:, None] / marginal).T @ density)
    below = posterior.cumsum(axis=1) / posterior.sum(axis=1, keepdims=True)
    table = post.cluster_effects
    assert table["raw_mean"].tolist() == shares.tolist()
    for row, cdf in zip(table.itertuples(), below, strict=True):
        reached = np.interp([row.low, row.shrunken_mean, row.high], expit(eta + 0.005), cdf)
        assert np.abs(reached - [0.025, 0.5, 0.975]) == pytest.approx([0, 0, 0], abs=0.04)
        assert reached[2] - reached[0] == pytest.approx(0.95, abs=0.02)


@pytest.mark.slow
def test_the_tables_are_saved_plotted_and_reported(rats, tmp_path):
    post = ib.posterior(rats, by_arm=True, engine="quadrature", rng=1)
    back = ib.load(post.save(tmp_path / "post.json"))
    pd.testing.assert_frame_equal(back.coefficients, post.coefficients)
    pd.testing.assert_frame_equal(back.cluster_effects, post.cluster_effects)
    table = post.cluster_effects
    assert table["n"].tolist() == rats["pups"].tolist()
    for panel, (_, rows) in zip(back.plot("caterpillar").axes, table.groupby("arm"), strict=True):
        rows = rows.sort_values("shrunken_mean")
        assert [label.get_text() for label in panel.get_yticklabels()] == rows["cluster"].tolist()
        assert panel.lines[1].get_xdata().tolist() == rows["shrunken_mean"].tolist()
    page = unescape(back.save(tmp_path / "report.html").read_text(encoding="utf-8"))
    assert all(
        f"{row.low:#.3g} to {row.high:#.3g}" in page for each in (table, post.coefficients) for row in each.itertuples()
    )


def test_where_there_are_no_tables_the_error_says_why(rats):
    with pytest.raises(ib.DataError, match="robust method has no model"):
        _ = ib.posterior(rats, method="robust").coefficients
    with pytest.raises(ib.DataError, match="saved without them"):
        _ = ib.load(SAVED / "v1" / "posterior.json").cluster_effects


def drawn_ranges(figure):
    return np.array([segment[:, 0] for segment in figure.axes[0].collections[0].get_segments()])


def test_the_spread_that_a_prior_implies():
    prior, ends = ib.priors.beta(2, 30), [0.025, 0.975]
    icc = stats.beta.ppf([0.025, 0.25, 0.5, 0.75, 0.975], 2, 30)[:, None]
    assert drawn_ranges(prior.plot("spread", mean=120, sd=15)) == pytest.approx(
        stats.norm.ppf(ends, 120, 15 * icc**0.5)
    )
    risks = stats.beta(0.3 * (1 / icc - 1), 0.7 * (1 / icc - 1))
    assert risks.var() == pytest.approx(icc * 0.3 * 0.7)
    assert drawn_ranges(prior.plot("spread", prevalence=0.3)) == pytest.approx(risks.ppf(ends))
    latent = ib.priors.beta(2, 30, scale="latent")
    log_odds = stats.norm.ppf(ends, 0, np.pi * (icc / (1 - icc) / 3) ** 0.5)
    assert drawn_ranges(latent.plot("spread", prevalence=0.5)) == pytest.approx(expit(log_odds))
    with pytest.raises(ib.DataError, match="Give its `prevalence`"):
        latent.plot("spread")
    with pytest.raises(ib.DataError, match="not both"):
        prior.plot("spread", prevalence=0.3, sd=1)
