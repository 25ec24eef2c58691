"""What the estimators ask about a sample, where the answer depends on its family."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.prior import Prior
from icc_bayes.model.families.parts import FamilyPart

if TYPE_CHECKING:
    from icc_bayes.data.clustered import ClusteredData
    from icc_bayes.inference.sample import Sample


class Outcome(FamilyPart):
    """A family overrides only the methods whose usual answer does not suit it."""

    def completed(self, sample: Sample, exposure: np.ndarray | None) -> Sample:
        """With whatever more its estimators need. ``exposure`` is for each of its rows."""
        return sample

    def cluster_levels(self, sample: Sample) -> np.ndarray:
        """Each distinct cluster's mean or rate, before `Sample.y_centre` and `Sample.y_spread`."""
        return sample.means[-1]

    def has_too_little(self, sample: Sample) -> bool:
        """Whether the clusters hold too little to say much of their differences."""
        return bool(sample.people.sum() - sample.counts.sum() < 30)

    def icc_notes(self, sample: Sample) -> list[Note]:
        """What must be said wherever its ICC is reported."""
        return []

    def person_outcomes(self, data: ClusteredData, row: np.ndarray) -> np.ndarray:
        """An outcome for each person, given the row that each belongs to."""
        return data.y

    def prevalence(self, sample: Sample) -> float | None:
        """The level that an ICC depends on, and so carries with it, if there is one."""
        return None

    def data_doubts(self, sample: Sample) -> list[Note]:
        """What is doubtful about these outcomes, whatever the method."""
        return []

    def statsmodels_family(self, link: Any) -> Any:
        from statsmodels.api import families

        return families.Gaussian(link)

    def check_link(self, link: str, sample: Sample) -> None:
        """Raise `DataError` if GEE cannot use this link."""
        one_of(f"With {self.family.with_article}, `link`", link, self.family.links)

    def gee_remedy(self, link: str, sample: Sample) -> str:
        """What to try when the equations do not converge."""
        return "Try method 'mixed'"

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        """From the family's first scale to its second, for an outcome like this sample's. k is given as k²/(1 + k²)."""
        return unit

    def from_observed(self, icc: float, sample: Sample) -> float:
        """The inverse of `to_observed`."""
        return icc

    def scale_of(self, prior: Prior) -> str:
        """The scale on which a prior is taken. A `DataError` says if it cannot be."""
        if prior.scale == "k":
            raise DataError(
                f"The prior is for k, which belongs to counts, but this is {self.family.with_article}. Give one for "
                "the ICC, or set `outcome_type` to 'count'."
            )
        return prior.scale if prior.scale in self.family.scales else self.family.scales[-1]

    def prior_doubts(self, prior: Prior) -> list[Note]:
        if prior.scale == "rank" and self.scale_of(prior) != "rank":
            return [
                Note(
                    Code.PRIOR_ON_ANOTHER_SCALE,
                    "The prior is for the ICC of an ordinal outcome's ranks, but was used as it is for this outcome.",
                )
            ]
        return []

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """The variance of the linear model's score over what normality implies, at each of these odds of the ICC."""
        return np.ones(len(odds))
