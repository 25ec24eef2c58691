"""What a method is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.distributions.prior import Prior
from icc_bayes.numerics.grids import quantiles
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.estimators.mean_squares import MeanSquares
from icc_bayes.raters.forms import Form, Variances
from icc_bayes.raters.request import ReliabilityRequest

RANDOM, FIXED = "random", "fixed"


@dataclass(frozen=True, eq=False)
class Job:
    """One model to fit: the crossed, or the one-way."""

    ratings: Ratings
    cells: Cells
    anova: MeanSquares
    forms: tuple[Form, ...]  # the prior is for the first
    raters_are: tuple[str, ...]  # RANDOM, FIXED or both, with what was asked for first
    prior: Prior | None
    request: ReliabilityRequest
    seed: int

    def raters_for(self, form: Form) -> tuple[str, ...]:
        return self.raters_are if form.depends_on_raters else ("",)


class Limits(NamedTuple):
    estimate: float
    low: float = np.nan
    high: float = np.nan

    @classmethod
    def of_draws(cls, draws: np.ndarray, level: float) -> "Limits":
        return cls(*quantiles(draws, [0.5, (1 - level) / 2, (1 + level) / 2]).tolist())


class FormEstimate(NamedTuple):
    """The ICC and the SEM of a single rating, in one form and with one kind of interval."""

    form: Form
    raters_are: str
    interval: str
    icc: Limits
    sem: Limits
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Fit:
    found: list[FormEstimate]  # the first is the method's own answer
    variances: Variances  # of Limits
    notes: list[Note] = field(default_factory=list)
    draws: Variances | None = None
    about: str = ""  # its prior, and how well it was fitted
    model: Any = None
    idata: Any = None
