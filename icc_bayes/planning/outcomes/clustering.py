"""How an outcome's clustering is measured: by the ICC, or for rates by k."""

from abc import ABC, abstractmethod

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note

_NONE = 1e-6


class Clustering(ABC):
    keyword: str
    symbol: str
    with_article: str
    as_subject: str
    noun: str  # after "The"
    table_name: str
    axis_label: str
    blinded_in_words: str  # what ignoring the arm adds to
    curve_ends: tuple[float, float]  # the least and the most that a power curve runs to

    @abstractmethod
    def full_name(self, cell: str | None) -> str:
        """``cell`` is the period or sub-cluster within which it holds, if any."""

    @abstractmethod
    def scale_in_words(self, cell: str | None) -> str:
        """To follow its value."""

    @abstractmethod
    def cautions(self, by_arm: np.ndarray) -> list[Note]: ...


class IntraclassCorrelation(Clustering):
    keyword = "icc"
    symbol = "ICC"
    with_article = "the ICC"
    as_subject = "The ICC"
    noun = "ICC"
    table_name = "observed_icc"
    axis_label = "ICC, observed scale"
    blinded_in_words = "the ICC"
    curve_ends = (0.02, 0.99)

    def full_name(self, cell: str | None) -> str:
        within = f"within-{cell} " if cell else ""
        return f"{within}intraclass correlation (ICC, on the observed scale)"

    def scale_in_words(self, cell: str | None) -> str:
        within = f", within a {cell}" if cell else ""
        return f"{within}, on the observed scale"

    def cautions(self, by_arm: np.ndarray) -> list[Note]:
        notes = []
        if by_arm.min() < _NONE:
            notes.append(
                Note(
                    Code.NO_CLUSTERING,
                    "An ICC of 0 ignores clustering. An estimate of 0 is common with few clusters and does not rule it "
                    "out: plan with an upper limit or a distribution.",
                )
            )
        if by_arm.max() > 0.5:
            notes.append(Note(Code.LARGE_ICC, "An ICC above 0.5 is rare in a cluster trial. Is it the one you meant?"))
        return notes


class IccOfResiduals(IntraclassCorrelation):
    """Of a time to an event."""

    table_name = "martingale_icc"
    axis_label = "ICC of martingale residuals"

    def full_name(self, cell: str | None) -> str:
        return "intraclass correlation (ICC) of the martingale residuals"

    def scale_in_words(self, cell: str | None) -> str:
        return ", of the martingale residuals"


class VariationOfRates(Clustering):
    keyword = "k"
    symbol = "k"
    with_article = "k"
    as_subject = "k"
    noun = "value of k"
    table_name = "k"
    axis_label = "k"
    blinded_in_words = "k²"
    curve_ends = (0.1, np.inf)

    def full_name(self, cell: str | None) -> str:
        return "coefficient of variation of the clusters' rates (k)"

    def scale_in_words(self, cell: str | None) -> str:
        return ""

    def cautions(self, by_arm: np.ndarray) -> list[Note]:
        if by_arm.min() >= _NONE:
            return []
        text = "A k of 0 ignores clustering, and an estimate of 0 does not rule it out. Plan with a distribution."
        return [Note(Code.NO_CLUSTERING, text)]
