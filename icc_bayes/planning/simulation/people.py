"""Generating a trial person by person.

Arrays have a row for each place in a unit's cells, and a column for each cell.
"""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.simulation.latent import Mixing
from icc_bayes.planning.simulation.summary import Summary
from icc_bayes.planning.trial import Trial


class PersonByPerson(ABC):
    """`Outcome.generate` and `generate_rows`, for an outcome that can draw each person's value."""

    kind_of_data: ClassVar[str]

    @abstractmethod
    def of_people(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Their outcomes, for whole sizes."""

    def generate(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator
    ) -> Summary:
        design = trial.design
        sizes, is_kept = _whole_sizes(sizes, is_kept, rng)
        y = self.of_people(trial, values, sizes, rng)
        is_seen = design.cell_conditions[trial.sequence_of_units] >= 0
        means = np.add.reduceat(y, np.cumsum(sizes) - sizes) / sizes[:, None]
        residuals = (y - np.repeat(means, sizes, axis=0)) * np.repeat(is_seen * is_kept[:, None], sizes, axis=0)
        df, periods, squares = (sizes - 1) * is_kept, is_seen.sum(axis=1), (residuals**2).sum()
        products = ((residuals.sum(axis=1) ** 2).sum() - squares) * design.structure.has_persons
        return Summary(
            sizes, is_kept, means, squares / max(df @ periods, 1), products / max(df @ (periods * (periods - 1)), 1)
        )

    def generate_rows(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The same trial as `generate` gives, with a row for each place in each cell."""
        sizes, is_kept = _whole_sizes(sizes, is_kept, rng)
        y = self.of_people(trial, values, sizes, rng)
        place, cell = np.indices(y.shape).reshape(2, -1)
        unit = np.repeat(np.arange(len(sizes)), sizes)[place]
        rows = pd.DataFrame({"y": y.ravel(), "unit": unit, "cell": cell, "place": place})
        return rows[is_kept[unit]].copy(), {"outcome_type": self.kind_of_data}


def _whole_sizes(sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    # A cluster that recruits nobody is left out, so that the sizes keep their mean. Its one person is never analysed.
    sizes = rounded_at_random(sizes, rng)
    return np.maximum(sizes, 1), is_kept & (sizes > 0)


def normal_variables(
    trial: Trial, values: CorrelationValues, mixing: Mixing, sizes: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each is its cell's effect plus its person's own error."""
    sequence, cells = trial.sequence_of_units, mixing.shared.shape[1]
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    effects = rng.standard_normal((len(sizes), cells))
    edges = np.searchsorted(sequence, np.arange(len(mixing.shared) + 1))
    for matrix, (start, end) in zip(mixing.shared, pairwise(edges), strict=True):  # one for all of a sequence
        effects[start:end] = effects[start:end] @ matrix.T
    noise, of_place = rng.standard_normal((len(cluster), cells)), sequence[cluster]
    errors = noise * np.linalg.norm(mixing.own, axis=2)[of_place]
    if trial.design.structure.has_persons:
        # A core group keeps its places throughout; the other places have new people in every period.
        core = rounded_at_random(sizes * (1 - values.churn), rng)
        stays = np.arange(len(cluster)) < (np.cumsum(sizes) - sizes + core)[cluster]
        for index, matrix in enumerate(mixing.own):
            rows = stays & (of_place == index)
            errors[rows] = noise[rows] @ matrix.T
    return effects[cluster] + errors


def at_each_place(by_condition: np.ndarray, trial: Trial, sizes: np.ndarray) -> np.ndarray:
    """From a value for (control, treated). An unobserved cell has the control's."""
    by_sequence = by_condition[np.maximum(trial.design.cell_conditions, 0)]
    return np.repeat(by_sequence[trial.sequence_of_units], sizes, axis=0)


def rounded_at_random(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """So that they keep their mean."""
    return np.floor(values + rng.random(len(values))).astype(int)
