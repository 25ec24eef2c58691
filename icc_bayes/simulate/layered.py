"""Simulating clusters that are made of periods or sub-clusters. Each generator gives the correlations exactly."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from icc_bayes import limits
from icc_bayes.arguments import finite_number, whole_number
from icc_bayes.errors import DataError
from icc_bayes.estimators.scales import shared_correlation
from icc_bayes.simulate import outcomes
from icc_bayes.structures.layered import decay_mixing

if TYPE_CHECKING:
    from icc_bayes.simulate.scenario import Scenario

_NO_OFFSETS = outcomes.Offsets(np.zeros(1), np.ones(1))


def checked_levels(scenario: "Scenario") -> dict[str, Any]:
    """The fields that describe the levels, checked against each other and against the rest."""
    counts = {name: value for name in ("periods", "subclusters") if (value := getattr(scenario, name)) is not None}
    shares = {name: value for name in ("cac", "decay", "iac") if (value := getattr(scenario, name)) is not None}
    if not counts and not shares:
        return {}
    if len(counts) != 1 or ("cac" in shares) == ("decay" in shares):
        raise DataError("Give one of `periods` and `subclusters`, with one of `cac` and `decay`.")
    if "subclusters" in counts and set(shares) != {"cac"}:
        raise DataError("`decay` and `iac` are for `periods`. With `subclusters`, give `cac` alone.")
    able = [name for name, (_, takes) in _GENERATORS.items() if set(shares) <= set(takes)]
    if scenario.generator not in able:
        given = " and ".join(f"`{name}`" for name in shares)
        raise DataError(f"The generator {scenario.generator!r} cannot give {given}. These can: {', '.join(able)}.")
    if scenario.cluster_effects or scenario.individual_effects:
        raise DataError("Covariates are simulated for one level of clusters only. Leave out their effects.")
    for name, value in shares.items():
        if not 0 <= finite_number(f"`{name}`", value) <= 1 or (name, value) == ("iac", 1):
            raise DataError(f"`{name}` must be from 0 to 1{', and below 1' * (name == 'iac')}; got {value!r}.")
    ((name, count),) = counts.items()
    most = min(limits.PERIODS, limits.SIMULATED_PEOPLE // sum(map(sum, scenario.sizes)))
    return {name: whole_number(f"With these sizes, `{name}`", count, 2, most)} | {
        k: float(v) for k, v in shares.items()
    }


def layered_frame(scenario: "Scenario", rng: np.random.Generator) -> pd.DataFrame:
    """A row for each measurement."""
    frames, cells, first = [], scenario.n_cells, 1
    for arm, sizes in enumerate(scenario.sizes):
        cluster = np.repeat(np.arange(len(sizes)), sizes)
        y = _GENERATORS[scenario.generator][0](scenario, arm, cluster, rng)
        person = np.arange(len(cluster)) - np.searchsorted(cluster, cluster)
        columns = {"y": y.ravel(), "cluster": np.repeat(first + cluster, cells), "arm": arm}
        columns["period" if scenario.periods else "subcluster"] = np.tile(np.arange(1, cells + 1), len(cluster))
        frames.append(pd.DataFrame(columns | {"person": np.repeat(person + 1, cells)}))
        first += len(sizes)
    return pd.concat(frames, ignore_index=True)[list(scenario.columns.values())]


# Each generator takes the cluster of each place in a cell, and returns outcomes as (places, cells).


def _normal(scenario: "Scenario", arm: int, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    def noise(shape: str | None, rows: int, columns: int) -> np.ndarray:
        return outcomes.standard_noise(shape, scenario.skewness, rows * columns, rng).reshape(rows, columns)

    (icc, persistence, iac), clusters, cells = scenario.correlations(arm), cluster[-1] + 1, scenario.n_cells
    shared = noise(scenario.effect_shape, clusters, cells)
    if scenario.decay is not None:
        shared = shared @ decay_mixing(persistence, np.arange(cells)).T
    else:
        shared = np.sqrt(persistence) * noise(scenario.effect_shape, clusters, 1) + np.sqrt(1 - persistence) * shared
    person, error = noise(scenario.error_shape, len(cluster), 1), noise(scenario.error_shape, len(cluster), cells)
    own = np.sqrt(iac) * person + np.sqrt(1 - iac) * error
    return scenario.mean[arm] + scenario.sd * (np.sqrt(icc) * shared[cluster] + np.sqrt(1 - icc) * own)


def _beta_binomial(scenario: "Scenario", arm: int, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A cluster's risk is a beta, and each of its cells' is a beta about that."""

    def about(mean: np.ndarray, icc: float) -> np.ndarray:
        mean = np.clip(mean, 1e-12, 1 - 1e-12)
        return rng.beta(mean * (1 / icc - 1), (1 - mean) * (1 / icc - 1)) if icc > 1e-9 else mean

    icc, cac, _ = scenario.correlations(arm)
    risk = about(np.full((cluster[-1] + 1, 1), scenario.prevalence[arm]), icc * cac)
    risk = about(np.repeat(risk, scenario.n_cells, axis=1), icc * (1 - cac) / (1 - icc * cac))
    return rng.binomial(1, risk[cluster])


def _logit_normal(scenario: "Scenario", arm: int, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    intercept, mixing = _logistic_calibration(scenario, arm)
    return rng.binomial(1, expit(intercept + rng.standard_normal((cluster[-1] + 1, len(mixing))) @ mixing)[cluster])


def _emrich_piedmonte(scenario: "Scenario", arm: int, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    of_cells, of_persons = _threshold_calibration(scenario, arm)
    shared = rng.standard_normal((cluster[-1] + 1, len(of_cells))) @ of_cells
    own = rng.standard_normal((len(cluster), len(of_persons))) @ of_persons
    return (shared[cluster] + own < ndtri(scenario.prevalence[arm])).astype(int)


@lru_cache(maxsize=256)
def _logistic_calibration(scenario: "Scenario", arm: int) -> tuple[float, np.ndarray]:
    intercept, sigma = outcomes.logistic_parameters(scenario.prevalence[arm], scenario.icc[arm], _NO_OFFSETS)

    def observed(shared: float) -> float:
        eta, variance = np.array([[intercept]]), np.array([sigma**2])
        return float(shared_correlation(eta, np.ones(1), variance, shared / np.maximum(variance, 1e-300))[0])

    return intercept, _root(_inverted(observed, sigma**2, _pair_correlations(scenario, arm)[0]))


@lru_cache(maxsize=256)
def _threshold_calibration(scenario: "Scenario", arm: int) -> tuple[np.ndarray, np.ndarray]:
    def observed(latent: float) -> float:
        return outcomes.threshold_correlation(np.array([ndtri(scenario.prevalence[arm])]), np.ones(1), latent)

    of_two, of_one = (_inverted(observed, 1, each) for each in _pair_correlations(scenario, arm))
    return _root(of_two), _root(of_one - of_two)


def _pair_correlations(scenario: "Scenario", arm: int) -> tuple[np.ndarray, np.ndarray]:
    """Cell by cell: between two people's outcomes, and between one person's."""
    assert scenario.structure is not None
    shared, own = scenario.structure.covariances(scenario.correlations(arm), np.arange(scenario.n_cells))
    return shared, shared + own


def _inverted(rising: Callable[[float], float], most: float, targets: np.ndarray) -> np.ndarray:
    """Where, from 0 to ``most``, the function takes each of these values."""

    def inverse(target: float) -> float:
        if not rising(0) < target < rising(most):
            return most if target > rising(most) / 2 else 0.0
        return outcomes.solve(lambda at: rising(at) - target, 0, most)

    values, place = np.unique(targets, return_inverse=True)
    return np.array(list(map(inverse, values)))[place].reshape(targets.shape)


def _root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    if values[0] < -1e-6:
        raise DataError("No normal variables give these correlations at this prevalence. Lower `icc` or `iac`.")
    return vectors * np.sqrt(values.clip(0)) @ vectors.T


_GENERATORS = {
    "normal": (_normal, ("cac", "decay", "iac")),
    "emrich-piedmonte": (_emrich_piedmonte, ("cac", "decay", "iac")),
    "logit-normal": (_logit_normal, ("cac", "decay")),
    "beta-binomial": (_beta_binomial, ("cac",)),
}
