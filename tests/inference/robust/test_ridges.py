"""The joint posterior where its likelihood is a narrow ridge, and the checks by which it finds its own errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax

import icc_bayes as ib
from benchmarks.sweep.dense import RestrictedLikelihood, dense_grid
from benchmarks.sweep.designs import Design, Shape, random_design, simulated
from benchmarks.sweep.robust import robust, variance_ratios
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.icc.posterior_fitting import group_samples
from icc_bayes.inference.bayes.correlation_priors import tabulated
from icc_bayes.inference.robust import corrected_likelihood as one_level
from icc_bayes.inference.robust.several_correlations import JointRobustPosterior
from icc_bayes.inference.robust.slices import refining, surface
from icc_bayes.numerics.binned_density import BinnedDensity

RIDGES = {
    "large cells and a low CAC": Shape("binary", "sub-clusters", 10, 10, 500, 0.1, 0.1),
    "many sub-clusters": Shape("binary", "sub-clusters", 10, 60, 25, 0.1, 0.9),
    "a slow decay in unequal clusters": Shape("binary", "decay", 8, 11, 2000, 0.6, 0.99, size_cv=0.9, missing=0.1),
    "a high IAC": Shape("continuous", "cohort, nested exchangeable", 20, 3, 30, 0.1, 0.3, 0.97),
}
LIMITS = [0.025, 0.5, 0.975]


def design_of(shape):
    return simulated(shape, np.random.default_rng(2), "")


def sample_of(design):
    return group_samples(prepare(design.frame, **design.columns), by_arm=False)["overall"]


def fit(design, **keywords):
    return ib.posterior(design.frame, **design.columns, **{"method": "robust"} | keywords, rng=1)


@pytest.mark.slow
@pytest.mark.parametrize("case", RIDGES)
@pytest.mark.long
def test_a_ridge_against_a_dense_grid(case):
    gaps = list(robust(design_of(RIDGES[case])))
    assert max(gap.share for gap in gaps) < 0.02
    assert not any(gap.noted for gap in gaps)


@pytest.mark.slow
def test_a_second_peak_that_matters_only_once_the_likelihood_is_corrected():
    """Large clusters that agree put a peak at 0, far below that of the small ones, which disagree."""
    rng, cluster = np.random.default_rng(1), np.repeat(range(200), [1000] * 100 + [4] * 100)
    cell = np.arange(len(cluster)) % 2
    effects = 0.8 * rng.normal(size=200)[cluster] + 0.6 * rng.normal(size=(200, 2))[cluster, cell]
    frame = pd.DataFrame({"c": cluster, "t": cell, "y": 1.8 * effects * (cluster >= 100) + rng.normal(size=len(cell))})
    columns = {"outcome": "y", "cluster": "c", "subcluster": "t"}
    gaps = list(robust(Design("", frame, columns, "continuous", "sub-clusters", 1)))
    assert gaps[0].slow[0] < 0.001 < 0.4 < gaps[0].slow[1]
    assert max(gap.share for gap in gaps) < 0.02


@pytest.mark.long
@pytest.mark.slow
def test_a_thin_tail_that_holds_much_of_a_variance():
    """With a CAC of 0.99, the few ICCs near 0 allow any CAC. The factors are set from the variance that they add."""
    sample = sample_of(random_design(2027, 350))
    _, expected = variance_ratios(sample, dense_grid(RestrictedLikelihood(sample)))
    assert JointRobustPosterior(sample)._variance_ratios() == pytest.approx(expected, rel=0.03)


def test_the_dense_grids_likelihood_against_whole_matrices():
    design = design_of(Shape("continuous", "cohort, decay", 4, 3, 3, 0.3, 0.5, 0.4, missing=0.3, covariate=True))
    cluster, period, person, y, age = (
        design.frame[name].to_numpy() for name in ("cluster", "cell", "person", "y", "age")
    )
    x = np.column_stack([period[:, None] == np.unique(period), age])

    def plain(icc, decay, iac):
        own = iac * (person[:, None] == person) + (1 - iac) * np.eye(len(y))
        covariance = (cluster[:, None] == cluster) * (icc * decay ** np.abs(period[:, None] - period) + (1 - icc) * own)
        inverse = np.linalg.inv(covariance)
        residual = y - x @ np.linalg.solve(information := x.T @ inverse @ x, x.T @ inverse @ y)
        determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
        return -(determinants + (len(y) - x.shape[1]) * np.log(residual @ inverse @ residual)) / 2

    found = RestrictedLikelihood(sample_of(design))(*np.array([[0.1, 0.8], [0.2, 0.99], [0.6, 0.05]]))
    assert found[0, 0, 0] - found[1, 1, 1] == pytest.approx(plain(0.1, 0.2, 0.6) - plain(0.8, 0.99, 0.05))


@pytest.mark.parametrize(
    ("of_icc", "of_cac"),
    [
        ((0.5, 1), (3000, 1000)),
        ((0.5, 1), (1, 400)),
        ((4000, 4000), (1, 1)),
        ((2, 900), (900, 2)),
        ((1, 1), (0.5, 0.5)),
    ],
    ids=["a sharp CAC", "a CAC far away", "a sharp ICC", "both far away", "piled at the ends"],
)
def test_sharp_and_conflicting_priors_against_a_dense_grid(of_icc, of_cac):
    design = design_of(Shape("continuous", "sub-clusters", 8, 8, 100, 0.2, 0.7))
    edges = np.sin(np.linspace(0, np.pi / 2, 1001)) ** 2
    middles = (edges[1:] + edges[:-1]) / 2
    icc_prior, cac_prior = (stats.beta.logpdf(middles, *each) + np.log(np.diff(edges)) for each in (of_icc, of_cac))
    log_likelihood = RestrictedLikelihood(sample_of(design))(middles, middles, np.zeros(1))[..., 0]
    mass = softmax(log_likelihood + icc_prior[:, None] + cac_prior)
    priors = [ib.priors.beta(*of_icc), ib.priors.beta(*of_cac, scale="cac")]
    found = fit(design, method="bayes", engine="quadrature", prior=priors)
    for name, margin in (("icc", mass.sum(axis=1)), ("cac", mass.sum(axis=0))):
        expected = np.interp(LIMITS, np.append(0, np.cumsum(margin)), edges)
        assert np.quantile(found.draws(quantity=name), LIMITS) == pytest.approx(expected, abs=0.02 * np.ptp(expected))


def test_a_priors_mass_keeps_its_digits_in_both_tails():
    sample = sample_of(design_of(RIDGES["large cells and a low CAC"]))
    prior = tabulated({"cac": ib.priors.beta(200, 200, scale="cac")}, sample, "observed")[1]
    beta = stats.beta(200, 200)
    expected = [beta.logcdf(0.1), 0, beta.logsf(0.9)]
    assert prior.log_mass(np.array([0, 0.1, 0.9, 1])) == pytest.approx(expected, abs=0.05)


POOR_STARTS = {
    "few knots": ("_FIRST_KNOTS", (4, 4)),
    "narrow windows": ("_FIRST_DEPTH", 0.01),
    "few slices": ("_FIRST_STEPS", np.array([3, 8, 30])),
}


@pytest.mark.parametrize("case", POOR_STARTS)
def test_a_poor_start_is_refined_or_else_noted(case, monkeypatch):
    design = design_of(RIDGES["a slow decay in unequal clusters"])
    usual = fit(design)
    monkeypatch.setattr(surface, *POOR_STARTS[case])
    refined = fit(design)
    for name in ("icc", "decay"):
        expected = np.quantile(usual.draws(quantity=name), LIMITS)
        assert np.quantile(refined.draws(quantity=name), LIMITS) == pytest.approx(expected, abs=0.02 * np.ptp(expected))
    assert not any(note.code == Code.INTEGRATION_ERROR for note in refined.notes)
    monkeypatch.setattr(refining, "_MOST_ROUNDS", 1)
    assert any(note.code == Code.INTEGRATION_ERROR for note in fit(design).notes)


def test_with_one_level_too_few_knots_are_refined_or_else_noted(monkeypatch):
    design = design_of(Shape("binary", "one level", 8, 1, 2000, 0.4, size_cv=0.9, prevalence=0.1))
    expected = np.quantile(fit(design).draws(), LIMITS)
    monkeypatch.setattr(one_level, "_KNOTS", 5)
    assert np.quantile(fit(design).draws(), LIMITS) == pytest.approx(expected, abs=0.01 * np.ptp(expected))
    monkeypatch.setattr(one_level, "_MOST_KNOTS", 5)
    assert any(note.code == Code.INTEGRATION_ERROR for note in fit(design).notes)


@pytest.mark.parametrize("structure", ["one level", "sub-clusters"])
def test_the_normal_models_interval_is_held_against_reml_too(structure, monkeypatch):
    design = design_of(Shape("continuous", structure, 20, 1 if structure == "one level" else 3, 30, 0.2, 0.5))

    def is_noted():
        return any(note.code == Code.CLEAR_OF_REML for note in fit(design, method="bayes", engine="quadrature").notes)

    assert not is_noted()
    honest = BinnedDensity.quantiles
    monkeypatch.setattr(BinnedDensity, "quantiles", lambda self, shares: honest(self, 0.99 + shares / 200))
    assert is_noted()


def test_an_interval_clear_of_its_reml_estimate_is_noted_as_far_as_the_plan(monkeypatch):
    design = design_of(RIDGES["large cells and a low CAC"])
    pulled_away = fit(design, prior=ib.priors.beta(5000, 5000))
    assert pulled_away.table["low"][0] > 0.2
    assert not any(note.code == Code.CLEAR_OF_REML for note in pulled_away.notes)

    honest = JointRobustPosterior.solve

    def faulty(self, priors):
        found = honest(self, priors)
        moved = {each: 0.9 + values / 10 if each.is_icc else values for each, values in found.draws.items()}
        return found._replace(draws=moved)

    monkeypatch.setattr(JointRobustPosterior, "solve", faulty)
    result = ib.compare(design.frame, **design.columns, methods=["robust"])
    plan = ib.sample_size(icc=result, subclusters=10, cluster_size=20, proportions=(0.3, 0.5))
    for notes in (result.notes, result.recommended.notes, plan.notes):
        assert any(note.code == Code.CLEAR_OF_REML for note in notes)
