"""A count or a rate.

A sample's ``expected`` is its exposure times the overall rate, so the intercept is near 0 whatever the unit of time.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_mean
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.moments.dispersion import Dispersion
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample

_FEW_EVENTS = 30


class PoissonOutcome(Outcome):
    def completed(self, sample: Sample, exposure: np.ndarray | None) -> Sample:
        time = np.ones(len(sample.y)) if exposure is None else exposure
        rate = sample.people @ sample.y / (sample.people @ time)
        return replace(sample, expected=rate * time, log_rate=float(np.log(rate)) if rate else 0.0)

    def cluster_levels(self, sample: Sample) -> np.ndarray:
        assert sample.expected is not None
        return np.exp(sample.log_rate) * sample.totals / sample.segments.total(sample.expected)

    def has_too_little(self, sample: Sample) -> bool:
        return bool(sample.counts @ sample.totals < _FEW_EVENTS) or (
            not self.family.is_rate and super().has_too_little(sample)
        )

    def icc_notes(self, sample: Sample) -> list[Note]:
        if not self.family.is_rate:
            return []
        exposure = format_mean(sample.mean / np.exp(sample.log_rate))
        return [
            Note(
                Code.ICC_DEPENDS_ON_EXPOSURE,
                f"The ICC is for rows like these, with a mean exposure of {exposure}. It grows with that; k does not.",
            )
        ]

    def data_doubts(self, sample: Sample) -> list[Note]:
        events = np.bincount(sample.arm, sample.totals)
        if (events > 0).all():
            return []
        return [
            Note(Code.ARM_WITHOUT_VARIATION, "One arm has no events, so it says nothing of how its clusters differ.")
        ]

    def statsmodels_family(self, link: Any) -> Any:
        from statsmodels.api import families

        return families.Poisson(link)

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        """The odds of the ICC are k² times the mean count, over the dispersion."""
        odds = unit / (1 - unit) * sample.mean / Dispersion.of(sample).typical
        return odds / (1 + odds)

    def scale_of(self, prior: Prior) -> str:
        if prior.scale not in self.family.scales:
            why = (
                "The ICC of a rate changes with follow-up"
                if self.family.is_rate
                else f"A count has no {prior.scale} scale"
            )
            raise DataError(
                f"The prior is for {prior.subject}. {why}, so give one for k, such as "
                "priors.from_interval(0.1, 0.5, scale='k')."
            )
        return prior.scale

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """From the kurtosis of gamma rates, as for k."""
        return 1 + 3 * odds * Dispersion.of(sample).typical / sample.mean
