"""The rows of a reliability's tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.fits import FIXED, FormEstimate
from icc_bayes.raters.forms import FORMS, Variances, spearman_brown

CHANGE_IN_SEMS = float(ndtri(0.975) * np.sqrt(2))
"""Two measurements of an unchanged subject differ by less than this many SEMs, 95% of the time."""


@dataclass(frozen=True)
class ReliabilityRow(Record):
    method: str
    interval: str
    form: str
    raters: str  # "random" or "fixed"; empty where it makes no difference
    average: float  # how many ratings
    estimate: float
    low: float
    high: float
    sem: float
    sem_low: float
    sem_high: float
    notes: tuple[Note, ...]

    @property
    def shrout_fleiss(self) -> str:
        """They have no name for agreement among fixed raters."""
        return "" if self.raters == FIXED else FORMS[self.form].shrout_fleiss.format(self._count)

    @property
    def mcgraw_wong(self) -> str:
        return FORMS[self.form].mcgraw_wong.format(self._count)

    @property
    def _count(self) -> str:
        return "1" if self.average == 1 else "k"


def row_of(method: str, found: FormEstimate, average: float, notes: Sequence[Note]) -> ReliabilityRow:
    estimate, low, high = (spearman_brown(each, average) for each in found.icc)
    sem, sem_low, sem_high = (each / average**0.5 for each in found.sem)
    labels = (method, found.interval, found.form.name, found.raters_are, float(average))
    return ReliabilityRow(*labels, estimate, low, high, sem, sem_low, sem_high, (*found.notes, *notes))


def component_table(variances: Variances, cells: Cells) -> pd.DataFrame:
    """Of those that the design has. Each of the ``variances`` is an estimate with its limits."""
    lacking = ["raters"] * (not cells.is_crossed) + ["interaction"] * (not cells.has_replicates)
    rows = [(name, *limits) for name, limits in variances._asdict().items() if name not in lacking]
    return pd.DataFrame(rows, columns=["component", "variance", "low", "high"])
