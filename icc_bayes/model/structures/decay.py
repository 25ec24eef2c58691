"""The correlation of two periods falls by a constant factor with each period between them."""

from typing import Any

import numpy as np

from icc_bayes.model.structures.structure import Structure


class Decay(Structure):
    name = "decay"
    own_quantities = ("decay",)
    decays = True

    def between_cells(self, persistence: Any, distance: np.ndarray) -> np.ndarray:
        return persistence**distance

    def in_words(self, cell: str) -> str:
        return "that between periods fell by a constant factor, the decay, for each period apart"


def decay_mixing(decay: Any, times: np.ndarray) -> Any:
    """The matrix L for which Lz has the correlations of a decay, for independent z. Takes a PyTensor ``decay``."""
    gaps, elapsed = np.diff(times, prepend=times[0] - 1), np.maximum(times[:, None] - times, 0)
    fresh = (1 - decay ** (2 * gaps) * (times > times[0])) ** 0.5
    return decay**elapsed * np.tri(len(times)) * fresh
