"""The posterior of one group, by any method, as a result keeps it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.notes import Note, labelled
from icc_bayes.core.saving import NOT_SAVED, Record
from icc_bayes.data.clustered import OVERALL
from icc_bayes.distributions.likelihood import Likelihood
from icc_bayes.inference.bayes.fitted import FittedModel
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand


@dataclass(frozen=True, eq=False)
class GroupPosterior(Record):
    """One fitted model: of all the data, or of one arm."""

    group: str
    icc: dict[str, np.ndarray]  # by scale, each (chain, draw)
    adjusted_for: tuple[str, ...]
    prevalence: float | None
    diagnostics: dict[str, float]
    spread: float  # SD of the cluster means
    predicted_spread: np.ndarray
    notes: tuple[Note, ...]
    fit: FittedModel | None = field(default=None, metadata=NOT_SAVED)
    cluster_scores: np.ndarray | None = None  # standard normal, if the model is right
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # from ``fit``, once they have been asked for
    others: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # like ``icc``, by quantity
    icc_notes: tuple[Note, ...] = ()  # that go with the ICC, and with no other quantity
    conflicts: tuple[str, ...] = ()  # between the given priors and the data, a sentence for each
    without_priors: dict[str, float] = field(default_factory=dict)  # the data's own medians, by `Estimand.variable`
    reml: dict[str, float] = field(default_factory=dict)  # by quantity: the conventional estimates beside the robust
    likelihoods: dict[str, Likelihood] = field(default_factory=dict)  # by a prior's scale; a model's once completed

    @classmethod
    def of(cls, draws: dict[Estimand, np.ndarray], sample: Sample, **fields: Any) -> "GroupPosterior":
        by_quantity: dict[str, dict[str, np.ndarray]] = {"icc": {}}
        for estimand, values in draws.items():
            by_quantity.setdefault(estimand.quantity, {})[estimand.scale] = values
        return cls(
            icc=by_quantity.pop("icc"),
            others=by_quantity,
            adjusted_for=sample.adjusted_for,
            prevalence=Outcome.of(sample.family).prevalence(sample),
            icc_notes=tuple(Outcome.of(sample.family).icc_notes(sample)),
            **fields,
        )

    @property
    def draws(self) -> dict[Estimand, np.ndarray]:
        """Each (chain, draw)."""
        by_quantity = {"k": {}, "icc": self.icc} | self.others  # a model's own estimand comes first
        return {Estimand(name, scale): each for name, scales in by_quantity.items() for scale, each in scales.items()}

    def complete(self) -> None:
        if self.fit and not self.likelihoods:
            self.likelihoods.update(self.fit.likelihoods())

    def notes_on(self, estimand: Estimand) -> tuple[Note, ...]:
        return self.notes + (self.icc_notes if estimand.is_icc else ())

    @property
    def labelled_notes(self) -> list[Note]:
        notes = self.notes + (self.icc_notes if self.icc else ())
        return [note if self.group == OVERALL else labelled(f"Arm {self.group}", note) for note in notes]
