"""The robust posterior, and the normal model's with periods or sub-clusters, against dense grids."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit, softmax

import icc_bayes as ib
from benchmarks.sweep.dense import Grid, RestrictedLikelihood, dense_grid
from benchmarks.sweep.designs import Design
from benchmarks.sweep.gaps import Gap
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import has_code
from icc_bayes.data import prepare
from icc_bayes.icc.posterior_fitting import group_samples
from icc_bayes.inference.likelihood.normal.residuals import Residuals
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.robust.corrected_likelihood import KAPPA_CAP, CorrectedLikelihood, corrected, phi_of
from icc_bayes.inference.robust.one_level import robust_likelihood
from icc_bayes.inference.robust.several_correlations import NearlyNormalScales
from icc_bayes.inference.sample import Sample
from icc_bayes.model.structures.structure import Correlations

_DOUBTS = (Code.INTEGRATION_ERROR, Code.CLEAR_OF_REML)
_AXES = {"icc": 0, "cac": 1, "decay": 1, "iac": 2}


def robust(design: Design) -> Iterator[Gap]:
    fit = ib.posterior(design.frame, **design.columns, method="robust", progress=False)
    sample = group_samples(prepare(design.frame, **design.columns), by_arm=False)["overall"]
    if sample.cell_index is None:
        for estimand, draws in fit.parts[0].draws.items():
            slow = estimand.from_unit(one_level(robust_likelihood(sample, estimand)))
            yield Gap("robust, one level", estimand.quantity, _limits(draws), slow, is_doubted(fit.notes))
        return
    likelihood = RestrictedLikelihood(sample)
    uncorrected = dense_grid(likelihood)
    yield from _gaps("robust, several correlations", fit, several_correlations(likelihood, uncorrected))
    if design.family == "continuous":
        fit = ib.posterior(design.frame, **design.columns, engine="quadrature", rng=1, progress=False)
        yield from _gaps("quadrature, several correlations", fit, uncorrected)


def _gaps(path: str, fit: ib.Posterior, grid: Grid) -> Iterator[Gap]:
    for estimand, draws in fit.parts[0].draws.items():
        if estimand.quantity in _AXES:
            slow = grid.limits(_AXES[estimand.quantity])
        else:
            icc, persistence, _ = grid.draws(200_000)
            slow = _limits(icc * persistence)
        yield Gap(path, estimand.quantity, _limits(draws), slow, is_doubted(fit.notes))


def is_doubted(notes: Sequence[str]) -> bool:
    return any(has_code(note, *_DOUBTS) for note in notes)


def _limits(draws: np.ndarray) -> np.ndarray:
    return np.quantile(draws, [0.025, 0.5, 0.975])


def _weighted_limits(values: np.ndarray, mass: np.ndarray) -> np.ndarray:
    order = np.argsort(values)
    return np.interp([0.025, 0.5, 0.975], np.cumsum(mass[order]) - mass[order] / 2, values[order])


def one_level(likelihood: CorrectedLikelihood) -> np.ndarray:
    """The limits and the median of odds/(1 + odds), from the exact likelihood and kappa at 4,000 odds."""
    edges = np.linspace(-22, np.log(likelihood.largest_odds), 4001)
    odds, log_prior = np.exp((edges[1:] + edges[:-1]) / 2), np.log(np.diff(np.sqrt(np.append(0, expit(edges[1:])))))
    log_likelihood = -likelihood.deviance(odds) / 2
    median = _weighted_limits(odds, softmax(log_likelihood + log_prior))[1]
    kappa = np.minimum(likelihood.kappa(np.exp(edges[1:-1])), KAPPA_CAP * likelihood.kappa(np.array([median])))
    is_below = np.arange(len(kappa)) < log_likelihood.argmax()
    mass = softmax(corrected(log_likelihood, is_below, likelihood.phi, kappa) + log_prior)
    return _weighted_limits(odds / (1 + odds), mass)


def several_correlations(likelihood: RestrictedLikelihood, uncorrected: Grid) -> Grid:
    """The recipe of docs/robust-posterior.md, with its factors from the moments of the dense grid."""
    sample = likelihood.sample
    centre, ratios = variance_ratios(sample, uncorrected)
    residuals = Residuals.of(sample, centre / (1 - centre))

    def kappa(icc: np.ndarray) -> np.ndarray:
        return Outcome.of(sample.family).kappa(sample, residuals.fitted, icc / (1 - icc))

    central_kappa = kappa(np.array([centre]))[0]
    phi = phi_of(ratios[:2].max() / central_kappa, residuals.df_between)
    person_factor = max(central_kappa, phi_of(ratios[2], residuals.df_between))

    def with_factors(icc: np.ndarray, of_all: np.ndarray) -> np.ndarray:
        of_cells = _highest(of_all)
        of_icc, between = _highest(of_cells), (icc[1:] + icc[:-1]) / 2
        icc_part = corrected(of_icc, between < centre, phi, np.minimum(kappa(between), KAPPA_CAP * central_kappa))
        cell_part = (of_cells - of_icc[:, None]) / (phi * central_kappa)
        return (icc_part[:, None] + cell_part)[..., None] + (of_all - of_cells[..., None]) / person_factor

    return dense_grid(likelihood, with_factors)


def variance_ratios(sample: Sample, grid: Grid) -> tuple[float, np.ndarray]:
    """The ICC at the posterior's centre, and each correlation's sandwich variance over the model's."""
    reml, counts = StructuredReml(sample), sample.counts
    scales = NearlyNormalScales(reml)
    points = scales.of(Correlations(*grid.points))
    centre, covariance = points @ grid.mass.ravel(), np.cov(points, aweights=grid.mass.ravel(), ddof=0)
    icc, scores = float(scales.correlations(centre).icc), np.zeros((3, len(counts)))
    for j in np.flatnonzero(np.array(grid.mass.shape) > 1):
        step = 1e-3 * np.sqrt(covariance[j, j]) * np.eye(3)[j]
        below, above = (scales.correlations((centre + sign * step)[:, None]) for sign in (-1, 1))
        scores[j] = (reml.deviance_by_cluster(below) - reml.deviance_by_cluster(above)) / (4 * step[j])
    influence = covariance @ (scores - (scores @ counts / counts.sum())[:, None])
    sandwich = influence**2 @ counts * counts.sum() / Residuals.of(sample, icc / (1 - icc)).df_between
    return icc, sandwich / np.maximum(np.diag(covariance), 1e-300)


def _highest(values: np.ndarray) -> np.ndarray:
    """Along the last axis. A peak between two points of the grid is taken from the parabola through three."""
    best = values.argmax(axis=-1, keepdims=True)
    left, top, right = (np.take_along_axis(values, (best + j).clip(0, values.shape[-1] - 1), -1) for j in (-1, 0, 1))
    is_inside = (best > 0) & (best < values.shape[-1] - 1)
    return (top + is_inside * (right - left) ** 2 / np.maximum(8 * (2 * top - left - right), 1e-300))[..., 0]
