"""The numbers, against R, against the textbook's algebra done slowly, and against what must not change them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

import icc_bayes as ib
from benchmarks import rater_checks
from icc_bayes.core.note_codes import Code
from icc_bayes.numerics.grids import even_points
from icc_bayes.raters.estimators import posterior_grid
from icc_bayes.raters.estimators.anova import modified_large_sample
from icc_bayes.raters.estimators.likelihood import CrossedLikelihood, Ratios
from icc_bayes.raters.estimators.mean_squares import mean_squares, of_complete_table
from icc_bayes.raters.estimators.robust import robust_draws, with_fixed_raters
from icc_bayes.raters.forms import AGREEMENT, CONSISTENCY, Variances
from tests.raters.tables import LONG, codes, of_wide, repeated, wide
from tests.validation import kind_of

FROM_R = pd.read_csv(Path(__file__).parents[1] / "reference" / "raters.csv")
NUMBERS = ["estimate", "low", "high"]


def dense_deviance(ratings, ratios):
    """Minus twice the restricted log likelihood, from the whole covariance matrix."""
    same_subject, same_rater = (np.equal.outer(each, each) for each in (ratings.subject, ratings.rater))
    v, y = Variances.of_ratios(*ratios), ratings.score
    V = same_subject * (v.subjects + v.interaction * same_rater) + v.raters * same_rater + v.residual * np.eye(len(y))
    inverse = np.linalg.inv(V)
    residuals = y - (inverse @ y).sum() / inverse.sum()
    return np.linalg.slogdet(V)[1] + np.log(inverse.sum()) + (len(y) - 1) * np.log(residuals @ inverse @ residuals)


@pytest.mark.parametrize("row", list(FROM_R.itertuples()), ids=lambda row: f"{row.data}-{row.method}-{row.form}")
def test_against_r(row, matches):
    data, columns = (repeated(), LONG) if row.data == "repeated" else (ib.load_example(row.data), {})
    result = ib.reliability(data, **columns, form=row.form, average=row.average, method=row.method)
    for name in (*NUMBERS, "sem"):
        if np.isfinite(theirs := getattr(row, name)):
            matches(
                f"`reliability`, `{row.method}`", row.source, kind_of(name), getattr(result, name), theirs, rel=5e-5
            )


def test_a_raters_bias_is_that_of_least_squares():
    """R's lm(score ~ subject + rater) with sum contrasts gives 2.18475, with an error of 0.962478."""
    first = ib.reliability(ib.load_example("wound-ratings")).biases.iloc[0]
    margin = 0.962478 * stats.t.ppf(0.975, len(ib.load_example("wound-ratings")) - 45)
    assert list(first[["bias", "low", "high"]]) == pytest.approx(2.18475 + np.array([0, -margin, margin]), abs=1e-4)


def test_limits_of_agreement_by_hand():
    """The differences are -2, 0, 2, 4 and 6, whose mean is 2 and whose variance is 10."""
    table = pd.DataFrame({"a": [10, 31, 22, 54, 46, 70], "b": [12, 31, 20, 50, 40, None]})
    limits = of_wide(table).limits_of_agreement
    assert list(limits["estimate"]) == pytest.approx([2, 2 - 1.96 * 10**0.5, 2 + 1.96 * 10**0.5], abs=1e-3)
    assert limits["high"][0] == pytest.approx(2 + 2.776 * 2**0.5, abs=1e-3)


def test_raters_needed_by_hand():
    """0.29 needs 0.8 x 0.71 / (0.29 x 0.2) = 9.8 raters for 0.8."""
    result = ib.reliability(ib.load_example("shrout-fleiss"), method="anova", average=10)
    assert result.raters_needed(0.8) == 10 and 0.8 < result.estimate < 0.81
    assert result.sdc == pytest.approx(2.7718 * 2.50278 / 10**0.5, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_likelihood_is_that_of_the_whole_covariance_matrix(seed):
    rng = np.random.default_rng(seed)
    table = ib.simulate.ratings(9, 5, 0.6, rater_share=0.3, replicates=1 + seed % 3, interaction_share=0.4, rng=rng)
    ratings = ib.reliability(table.sample(frac=0.7, random_state=seed), **LONG, method="anova").ratings
    likelihood, ratios = CrossedLikelihood(ratings.cells), Ratios(*np.exp(rng.normal(0, 3, 3)))
    on_grid = likelihood.on_grid(np.array([ratios.subjects]), np.array([ratios.raters]), ratios.interaction)[0]
    assert [likelihood.deviance(ratios), on_grid.item()] == pytest.approx([dense_deviance(ratings, ratios)] * 2)


@pytest.mark.parametrize("share", [0, 0.5])
def test_the_profile_limits_are_where_the_deviance_has_risen_by_chi_square(share):
    result = of_wide(wide(12, 4, rater_share=share, gaps=0.2), method="mixed")

    def profile(icc):
        def at(v):
            return dense_deviance(result.ratings, (icc / (1 - icc) * (1 + np.exp(v)), np.exp(v), 0))

        return minimize_scalar(at, bounds=(-15, 8), method="bounded").fun

    assert [profile(each) - profile(result.estimate) for each in (result.low, result.high)] == pytest.approx(
        [3.8415] * 2, abs=0.01
    )


def test_the_modified_large_sample_interval_is_exact_when_one_mean_square_is_the_error():
    anova = of_complete_table(10, 4, R=9, C=5, E=2)
    F = 4.5 / stats.f.ppf([0.975, 0.025], 9, 27)
    assert modified_large_sample(anova, CONSISTENCY, 0.95) == pytest.approx((F - 1) / (F + 3))


@pytest.mark.parametrize("F", [0.5, 6, 300, 1e6])
def test_fixed_raters_have_the_exact_limits_of_their_noncentrality(F):
    drawn = with_fixed_raters(Variances(1, 0, 0, 1), of_complete_table(20, 3, 5, F, 1), even_points(4096, 6))
    for share in (0.025, 0.5, 0.975):
        noncentrality = 20 * 2 * np.quantile(drawn.raters, share)
        reached = (
            stats.ncf.sf(F, 2, 38, noncentrality) if noncentrality else max(share, 0) * (stats.f.sf(F, 2, 38) > share)
        )
        assert reached == pytest.approx(share, abs=0.004)


def test_the_grid_gives_the_posterior_that_plain_sums_give():
    ratings = of_wide(wide(8, 3, gaps=0.15), method="anova").ratings
    fitted = robust_draws(ratings.cells, ratings.anova)
    icc, share = np.linspace(0, 1, 121)[1:-1], np.linspace(0.01, 0.99, 50) ** 2  # even under Beta(0.5, 1)
    gamma, lam = (icc / (1 - icc))[:, None] / (1 - share), share / (1 - share)
    log_likelihood = -np.vectorize(lambda *ratios: dense_deviance(ratings, (*ratios, 0)))(gamma, lam) / 2
    us = np.linspace(np.log(gamma.min()), np.log(gamma.max()), 60)
    profile = [max(-dense_deviance(ratings, (np.exp(u), each, 0)) / 2 for each in lam) for u in us]
    log_likelihood -= (1 - 1 / fitted.phi) * np.interp(np.log(gamma), us, profile)
    mass = np.exp(log_likelihood - log_likelihood.max()).sum(1) * icc**-0.5 / (1 - icc)
    expected = np.interp([0.1, 0.5, 0.975], (np.cumsum(mass) - mass / 2) / mass.sum(), icc)
    assert np.quantile(AGREEMENT.icc(fitted.variances), [0.1, 0.5, 0.975]) == pytest.approx(expected, abs=0.012)


def test_a_coarse_grid_is_refined_or_else_noted(monkeypatch):
    fine = of_wide(wide())
    monkeypatch.setattr(posterior_grid, "_STEPS", (0.8, 0.8, 0.8))
    assert of_wide(wide()).low == pytest.approx(fine.low, abs=0.01)
    monkeypatch.setattr(posterior_grid, "_TRIES", 1)
    assert Code.INTEGRATION_ERROR in codes(of_wide(wide())) and not codes(fine)


@pytest.mark.parametrize("method", ["robust", "anova", "mixed"])
def test_wide_and_long_agree_whatever_the_order_and_the_units(method):
    table = wide(gaps=0.2)
    long = table.reset_index(names="subject").melt("subject", var_name="rater", value_name="score")
    long = long.assign(subject=long["subject"].astype(str), score=1e6 - 1e3 * long["score"]).sample(
        frac=1, random_state=1
    )
    ours, theirs = of_wide(table, method=method), ib.reliability(long, **LONG, method=method)
    assert theirs.table[NUMBERS].to_numpy() == pytest.approx(ours.table[NUMBERS].to_numpy(), abs=1e-4)
    assert theirs.sem == pytest.approx(1e3 * ours.sem, rel=1e-4)


def test_a_subject_drawn_twice_is_two_subjects():
    table, copies = repeated(), np.array([2, 0, 1] * 5)
    drawn = [table[table["subject"] == subject] for subject in np.repeat(np.arange(15), copies)]
    expanded = pd.concat(part.assign(subject=place) for place, part in enumerate(drawn))
    weighted = mean_squares(ib.reliability(table, **LONG, method="anova").ratings.cells, copies.astype(float))
    assert weighted.variances() == pytest.approx(
        ib.reliability(expanded, **LONG, method="anova").ratings.anova.variances()
    )


@pytest.mark.parametrize("keywords", [{}, {"form": "consistency"}, {"form": "one-way"}, {"fixed_raters": True}])
def test_a_sharp_prior_is_for_the_form_that_was_asked_for(keywords):
    result = of_wide(wide(10, 3, rater_share=0.6), prior=ib.priors.beta(240, 160), **keywords)
    assert [result.estimate, result.low, result.high] == pytest.approx([0.6, 0.552, 0.648], abs=0.012)


def test_a_prior_for_a_trial_is_seen_to_conflict():
    assert Code.PRIOR_DATA_CONFLICT in codes(of_wide(wide(), prior=ib.priors.beta(2, 40)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_methods_hold_together_on_designs_from_a_wide_space(seed):
    rng = np.random.default_rng(seed)
    n, k = int(np.exp(rng.uniform(1.6, 8))), int(np.exp(rng.uniform(0.7, 3.5)))
    icc, share = 1 / (1 + np.exp(rng.uniform(-12, 4))), 1 / (1 + np.exp(rng.uniform(-8, 5)))
    table = ib.simulate.ratings(n, k, icc, rater_share=share, gaps=rng.uniform(0, 0.4) * (k > 2), rng=rng)
    robust, reml = (ib.reliability(table, **LONG, method=method) for method in ("robust", "mixed"))
    for result in (robust, reml):
        numbers = result.table
        assert ((numbers["low"] >= 0) & (numbers["low"] <= numbers["estimate"])).all(), result
        assert ((numbers["estimate"] <= numbers["high"]) & (numbers["high"] <= 1)).all(), result
    assert reml.low <= robust.estimate <= reml.high and Code.INTEGRATION_ERROR not in codes(robust)


@pytest.mark.parametrize("cuts", [(0.5,), (-1.5, -0.5, 0.5, 1.5)])
def test_the_generator_knows_the_icc_of_its_scores(cuts):
    table = ib.simulate.ratings(3000, 400, 0.6, rater_share=0.5, skewness=1, cuts=cuts, rng=1)
    scores = table["score"].to_numpy().reshape(3000, 400)
    assert table.attrs["agreement"] == pytest.approx(scores.mean(1).var() / scores.var(), abs=0.025)


@pytest.mark.long
def test_the_recommended_interval_covers_where_the_f_interval_does_not():
    found = pd.DataFrame([rater_checks.coverage_of("continuous", 30, (7, seed)) for seed in range(20)])
    assert 0.92 < found["robust"].mean() < 0.985 and found["F"].mean() < found["robust"].mean() - 0.02


@pytest.mark.long
def test_the_pymc_model_is_the_plain_one_and_every_method_lines_up(tmp_path):
    import nutpie
    import pymc as pm

    from icc_bayes.inference.bayes.mcmc.pymc_runtime import with_our_settings
    from models import raters

    result = ib.reliability(ib.load_example("wound-ratings"), compare=True, resamples=300, rng=1)
    ratings, table = result.ratings, result.table.query("form == 'agreement' and average == 1")
    assert list(table["interval"]) == ["credible", "f", "modified-large-sample", "bca", "profile", "credible"]
    assert np.ptp(table["estimate"]) < 0.02 and table["raters"].tolist().count("fixed") == 1
    plain = with_our_settings(
        lambda: nutpie.compile_pymc_model(raters.build(ratings.score, ratings.subject, ratings.rater))
    )
    draws = nutpie.sample(plain, chains=4, target_accept=0.95, seed=1, progress_bar=False).posterior["icc"].values
    assert list(table.iloc[-1][NUMBERS]) == pytest.approx(np.quantile(draws, [0.5, 0.025, 0.975]), abs=0.02)
    assert isinstance(result.model, pm.Model) and result.idata.posterior["rater_effect"].shape[-1] == 6
    assert ib.load(result.save(tmp_path / "all.json")).table.equals(result.table)


@pytest.mark.long
def test_the_pymc_model_takes_replicates_and_any_prior():
    """Among normal ratings the robust posterior is nearly the same model, found without sampling."""
    table = ib.simulate.ratings(40, 4, 0.6, rater_share=0.3, replicates=2, interaction_share=0.4, gaps=0.1, rng=2)
    keywords = LONG | {"form": "consistency", "prior": ib.priors.logit_normal(1, 0.5), "fixed_raters": True}
    sampled, gridded = (ib.reliability(table, **keywords, method=each, rng=1) for each in ("bayes", "robust"))
    assert Code.POOR_MCMC not in codes(sampled)
    assert sampled.table[NUMBERS].to_numpy() == pytest.approx(gridded.table[NUMBERS].to_numpy(), abs=0.04)
