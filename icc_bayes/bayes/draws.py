"""What either engine returns for one model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.scales import cluster_sd, observed_icc

_BLOCK = 200_000


@dataclass(frozen=True)
class ModelDraws:
    """Joint draws, chain after chain."""

    icc: np.ndarray  # latent, if the outcome is binary
    beta: np.ndarray  # (draws, coefficients)
    within_sd: np.ndarray | None  # normal model only
    chains: int
    diagnostics: dict[str, float]
    doubts: tuple[str, ...]
    trace: Any = None  # the ArviZ data, from PyMC
    tuning: Any = None  # what rebuilds the PyMC model

    def icc_by_scale(self, sample: Sample) -> dict[str, np.ndarray]:
        """The model's own scale comes first."""
        return {"latent": self.icc, "observed": self._observed(sample)} if sample.binary else {"observed": self.icc}

    def _observed(self, sample: Sample) -> np.ndarray:
        """The logistic model's observed-scale ICC, draw by draw."""
        x, people = sample.x, sample.people
        if len(sample.y) < 50_000:  # clusters often share their covariate patterns
            x, pattern = np.unique(x, axis=1, return_inverse=True)
            people = np.bincount(pattern.ravel(), people)
        sigma, size = cluster_sd(np.minimum(self.icc, 1 - 1e-14)), max(1, _BLOCK // len(people))
        starts = range(0, len(sigma), size)
        return np.concatenate([observed_icc(self.beta[i : i + size] @ x, people, sigma[i : i + size]) for i in starts])
