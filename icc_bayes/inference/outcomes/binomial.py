"""A binary outcome."""

from typing import Any

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.inference.diagnostics.cautions import TOO_FEW
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.robust.corrected_likelihood import score_weights
from icc_bayes.inference.sample import Sample
from icc_bayes.model import logistic_scales

_FEW_EVENTS = 10
_LEAST_ODDS = 1e-7


class BinomialOutcome(Outcome):
    def person_outcomes(self, data: ClusteredData, row: np.ndarray) -> np.ndarray:
        place_in_row = np.arange(len(row)) - (np.cumsum(data.trials) - data.trials)[row]
        return (place_in_row < data.y[row]).astype(float)

    def prevalence(self, sample: Sample) -> float:
        return sample.mean

    def data_doubts(self, sample: Sample) -> list[Note]:
        doubts, events = [], sample.counts @ sample.totals
        if min(events, sample.people.sum() - events) < _FEW_EVENTS:
            doubts.append(TOO_FEW)
        share = np.bincount(sample.arm, sample.totals) / np.bincount(sample.arm, sample.sizes)
        if sample.arm.any() and np.isin(share, (0, 1)).any():
            doubts.append(
                Note(
                    Code.ARM_WITHOUT_VARIATION,
                    "In one arm everyone has the same outcome, which distorts an ICC over all arms.",
                )
            )
        return doubts

    def statsmodels_family(self, link: Any) -> Any:
        from statsmodels.api import families

        return families.Binomial(link)

    def gee_remedy(self, link: str, sample: Sample) -> str:
        if link != "logit":
            return "Try the logit link"
        if sample.n_coefficients > 1:
            return "Check for a covariate that separates the outcome's two values, or try method 'mixed'"
        return super().gee_remedy(link, sample)

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        return logistic_scales.latent_to_observed(unit, sample.mean)

    def from_observed(self, icc: float, sample: Sample) -> float:
        return float(logistic_scales.observed_to_latent(icc, sample.mean))

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        return binary_kappa(sample, fitted, odds)


def binary_kappa(sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """From the beta-binomial's moments, as if a cluster's members shared its mean fitted prevalence."""
    from scipy.stats import betabinom

    counts, n = sample.counts, sample.sizes
    half_an_event = 0.5 / (counts @ n)
    p = np.clip(fitted, half_an_event, 1 - half_an_event)
    odds = np.maximum(odds, _LEAST_ODDS)[:, None]
    a, c, information = score_weights(sample, odds)
    s = np.average(p * (1 - p), weights=counts * n) / (1 + odds)
    # As W = n·mean·(1 - mean), a cluster's score is a constant + linear·r + square·r².
    linear, square = -c * n * (1 - 2 * p) / (2 * s), (a * (a - c) + c * n) / (2 * s)
    variance, skewness, excess_kurtosis = betabinom.stats(n, p / odds, (1 - p) / odds, moments="vsk")
    sd = np.sqrt(variance) / n
    score_variance = (
        linear**2 * sd**2 + 2 * linear * square * skewness * sd**3 + square**2 * (excess_kurtosis + 2) * sd**4
    )
    return np.maximum(score_variance @ counts / information, 1e-6)
