"""Normal variables that give a planned trial's correlations: as they are, or cut at a threshold if it is binary."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from icc_bayes.core.errors import DataError
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.trial import Trial

_STEPS, _TOLERANCE = (2000, 16_000, 128_000), 5e-4  # of the table of correlations


class Mixing(NamedTuple):
    """By sequence, the matrices that turn independent normals into a cluster's effects, and a person's."""

    shared: np.ndarray
    own: np.ndarray
    miss: float  # the most by which an outcome's correlation differs from the plan's


@lru_cache(maxsize=1)
def normal_mixing(trial: Trial, values: CorrelationValues) -> Mixing:
    of_two, of_one = _covariances(trial, values)
    return Mixing(_root(of_two), _root(of_one - of_two), 0.0)


@lru_cache(maxsize=1)
def binary_mixing(trial: Trial, values: CorrelationValues, proportions: tuple[float, float]) -> Mixing:
    of_two, of_one = _covariances(trial, values)
    cells = trial.design.cell_conditions
    condition, is_seen = np.maximum(cells, 0), cells >= 0
    kind = condition[:, :, None] + condition[:, None]  # both control, one of each, or both treated
    latent, tables = _binary_correlations(proportions)
    latent_two, latent_one = (
        np.choose(kind, [np.interp(target, table, latent) for table in tables]) for target in (of_two, of_one)
    )
    itself = np.eye(cells.shape[1], dtype=bool)
    shared, own = _root(latent_two), _root(np.where(itself, is_seen[..., None], latent_one) - latent_two)
    reached = np.array([shared @ shared.mT, shared @ shared.mT + own @ own.mT])
    observed = np.choose(kind, [np.interp(reached, latent, table) for table in tables])
    return Mixing(
        shared, own, float(max(abs(observed[0] - of_two).max(), abs(observed[1] - of_one)[:, ~itself].max(initial=0)))
    )


def _covariances(trial: Trial, values: CorrelationValues) -> tuple[np.ndarray, np.ndarray]:
    """By sequence, cells by cells, over the outcome's variance: of two people's outcomes, and of one person's."""
    design, cells = trial.design, trial.design.cell_conditions
    icc, is_seen = values.by_arm[np.maximum(cells, 0)], cells >= 0
    # At an ICC of a half, each part's covariances are half its correlations.
    at_half = Correlations(0.5, design.persistence(values), values.iac)
    alike, again = (2 * each for each in design.structure.covariances(at_half, np.arange(cells.shape[1])))
    between = np.sqrt(icc * (1 - trial.r2_between)) * is_seen
    within = np.sqrt((1 - icc) * (1 - trial.r2_within)) * is_seen
    of_two = _outer(between) * alike
    return of_two, of_two + _outer(within) * again


@lru_cache(maxsize=4)
def _binary_correlations(proportions: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Latent correlations, and for each pair of conditions those of the outcomes. Half the table must give the same."""
    for steps in _STEPS:
        angles = np.linspace(0, np.pi / 2, steps + 1)[:-1]
        latent, tables = np.sin(angles), _plackett(proportions, angles)
        halves = [np.interp(latent[:-1], latent[::2], half) for half in _plackett(proportions, angles[::2])]
        if np.abs(halves - tables[:, :-1]).max() < _TOLERANCE:
            return latent, tables
    raise DataError("Binary outcomes with these proportions cannot be simulated accurately. Try less extreme ones.")


def _plackett(proportions: tuple[float, float], angles: np.ndarray) -> np.ndarray:
    """Plackett's integral: for each pair of conditions, the correlation at the latent correlations sin(angle)."""
    from scipy.integrate import cumulative_trapezoid  # slow to import

    tables = []
    for p, q in ((proportions[0],) * 2, proportions, (proportions[1],) * 2):
        h, k = ndtri(p), ndtri(q)
        slope = np.exp(-(h**2 + k**2 - 2 * h * k * np.sin(angles)) / (2 * np.cos(angles) ** 2)) / (2 * np.pi)
        tables.append(cumulative_trapezoid(slope, angles, initial=0) / np.sqrt(p * (1 - p) * q * (1 - q)))
    return np.array(tables)


def _outer(rows: np.ndarray) -> np.ndarray:
    return rows[:, :, None] * rows[:, None]


def _root(covariance: np.ndarray) -> np.ndarray:
    """If no normal variables have this covariance, that of the nearest is used, with the variances as they were."""
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(values.clip(0))[:, None]
    wanted, reached = np.diagonal(covariance, axis1=1, axis2=2).clip(0), (root**2).sum(axis=2)
    return root * np.sqrt(wanted / np.maximum(reached, 1e-300))[..., None]
