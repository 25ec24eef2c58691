"""Binary outcomes in periods or sub-clusters. Each generator gives the correlations exactly."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import expit, ndtri

from icc_bayes.core.errors import DataError
from icc_bayes.model.logistic_scales import shared_correlation
from icc_bayes.simulate.generators import calibration
from icc_bayes.simulate.scenario import Scenario


def beta_binomial_in_cells(scenario: Scenario, arm: int, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A cluster's risk is a beta, and each of its cells' is a beta about that."""

    def about(mean: np.ndarray, icc: float) -> np.ndarray:
        mean = np.clip(mean, 1e-12, 1 - 1e-12)
        return rng.beta(mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1)) if icc > 1e-9 else mean

    icc, cac, _ = scenario.correlations(arm)
    risk = about(np.full((cluster[-1] + 1, 1), scenario.prevalence[arm]), icc * cac)
    risk = about(np.repeat(risk, scenario.n_cells, axis=1), icc * (1 - cac) / (1 - icc * cac))
    return rng.binomial(1, risk[cluster])


def logit_normal_in_cells(scenario: Scenario, arm: int, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    intercept, mixing = _logistic_calibration(scenario, arm)
    return rng.binomial(1, expit(intercept + rng.standard_normal((cluster[-1] + 1, len(mixing))) @ mixing)[cluster])


def emrich_piedmonte_in_cells(
    scenario: Scenario, arm: int, cluster: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    of_cells, of_persons = _threshold_calibration(scenario, arm)
    shared = rng.standard_normal((cluster[-1] + 1, len(of_cells))) @ of_cells
    own = rng.standard_normal((len(cluster), len(of_persons))) @ of_persons
    return (shared[cluster] + own < ndtri(scenario.prevalence[arm])).astype(int)


@lru_cache(maxsize=256)
def _logistic_calibration(scenario: Scenario, arm: int) -> tuple[float, np.ndarray]:
    intercept, sigma = calibration.logistic_parameters(
        scenario.prevalence[arm], scenario.icc[arm], calibration.NO_OFFSETS
    )

    def observed(shared: float) -> float:
        eta, variance = np.array([[intercept]]), np.array([sigma**2])
        return float(shared_correlation(eta, np.ones(1), variance, shared / np.maximum(variance, 1e-300))[0])

    return intercept, _root(_inverted(observed, sigma**2, _pair_correlations(scenario, arm)[0]))


@lru_cache(maxsize=256)
def _threshold_calibration(scenario: Scenario, arm: int) -> tuple[np.ndarray, np.ndarray]:
    def observed(latent: float) -> float:
        return calibration.threshold_correlation(np.array([ndtri(scenario.prevalence[arm])]), np.ones(1), latent)

    of_two, of_one = (_inverted(observed, 1, each) for each in _pair_correlations(scenario, arm))
    return _root(of_two), _root(of_one - of_two)


def _pair_correlations(scenario: Scenario, arm: int) -> tuple[np.ndarray, np.ndarray]:
    """Cell by cell: between two people's outcomes, and between one person's."""
    shared, own = scenario.structure.covariances(scenario.correlations(arm), np.arange(scenario.n_cells))
    return shared, shared + own


def _inverted(rising: Callable[[float], float], most: float, targets: np.ndarray) -> np.ndarray:
    """Where, from 0 to ``most``, the function takes each of these values."""

    def inverse(target: float) -> float:
        if not rising(0) < target < rising(most):
            return most if target > rising(most) / 2 else 0.0
        return calibration.solve(lambda at: rising(at) - target, 0, most)

    values, place = np.unique(targets, return_inverse=True)
    return np.array(list(map(inverse, values)))[place].reshape(targets.shape)


def _root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    if values[0] < -1e-6:
        raise DataError("No normal variables give these correlations at this prevalence. Lower `icc` or `iac`.")
    return vectors * np.sqrt(values.clip(0)) @ vectors.T
