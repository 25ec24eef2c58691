"""The variances of a rating, and the forms of the ICC, each of which counts some of them as error."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Variances(NamedTuple):
    """Numbers, or arrays of draws. Without replicates the interaction cannot be seen, and is part of the residual."""

    subjects: Any
    raters: Any
    interaction: Any
    residual: Any

    @classmethod
    def of_ratios(cls, subjects: Any, raters: Any, interaction: Any, error: Any = 1.0) -> "Variances":
        """The first two are over the error, which is the other two together. The third is over the residual."""
        residual = error / (1 + interaction)
        return cls(subjects * error, raters * error, interaction * residual, residual)

    def sum_of(self, names: Iterable[str]) -> Any:
        return sum(getattr(self, name) for name in names)

    @property
    def error(self) -> Any:
        return self.interaction + self.residual

    @property
    def rater_share(self) -> Any:
        """Of all that makes two raters' scores differ."""
        return self.raters / (self.raters + self.error)


@dataclass(frozen=True)
class Form:
    name: str
    signal: tuple[str, ...]
    error: tuple[str, ...]
    shrout_fleiss: str = ""  # with {} for the number of ratings
    mcgraw_wong: str = ""

    def icc(self, variances: Variances) -> Any:
        signal = variances.sum_of(self.signal)
        return signal / (signal + variances.sum_of(self.error))

    def sem(self, variances: Variances) -> Any:
        """The standard error of measurement."""
        return np.sqrt(variances.sum_of(self.error))

    @property
    def depends_on_raters(self) -> bool:
        """Whether it matters that the raters are taken as fixed or as random."""
        return "raters" in self.signal + self.error


AGREEMENT = Form("agreement", ("subjects",), ("raters", "interaction", "residual"), "ICC(2,{})", "ICC(A,{})")
CONSISTENCY = Form("consistency", ("subjects",), ("interaction", "residual"), "ICC(3,{})", "ICC(C,{})")
ONE_WAY = Form("one-way", ("subjects",), ("residual",), "ICC(1,{})", "ICC({})")  # of a fit that ignores the raters
WITHIN_RATER = Form("within-rater", ("subjects", "raters", "interaction"), ("residual",))
FORMS = {form.name: form for form in (AGREEMENT, CONSISTENCY, ONE_WAY, WITHIN_RATER)}


def spearman_brown(icc: float, ratings: float) -> float:
    """The reliability of the mean of several ratings.

    >>> spearman_brown(0.5, 3)
    0.75
    """
    denominator = 1 + (ratings - 1) * icc
    return -np.inf if denominator <= 0 else ratings * icc / denominator
