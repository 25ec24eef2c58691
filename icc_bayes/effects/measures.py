"""The ways to say how far one arm is from another."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from icc_bayes.data import ClusteredData
from icc_bayes.data.summary import DataSummary
from icc_bayes.model.families.family import Family


@dataclass(frozen=True)
class Measure:
    """A difference on the scale of a link. Its marginal model has the link, and the variance that goes with it."""

    name: str
    is_ratio: bool
    model_words: str

    def link(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        return predictor

    def variance(self, mean: np.ndarray) -> np.ndarray:
        """It is also the mean's slope in the predictor, as each link is its variance's canonical one."""
        return np.ones_like(mean)

    def effect(self, coefficient: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.exp(coefficient) if self.is_ratio else coefficient

    @property
    def null(self) -> float:
        return float(self.is_ratio)

    def words(self, data: ClusteredData | DataSummary) -> str:
        return f"{_level(data)} difference"


class _Ratio(Measure):
    """With a Poisson variance even for a binary outcome, as a binomial one often fails to converge."""

    def link(self, mean: np.ndarray) -> np.ndarray:
        return np.log(mean)

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(predictor, -100, 100))

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def words(self, data: ClusteredData | DataSummary) -> str:
        return "ratio of means" if _level(data) == "mean" else f"{_level(data)} ratio"


class _OddsRatio(Measure):
    def link(self, mean: np.ndarray) -> np.ndarray:
        return logit(mean)

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        return expit(np.clip(predictor, -30, 30))

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return mean * (1 - mean)

    def words(self, data: ClusteredData | DataSummary) -> str:
        return "odds ratio"


DIFFERENCE = Measure("difference", False, "identity link")
RATIO = _Ratio("ratio", True, "log link, Poisson variance")
ODDS_RATIO = _OddsRatio("odds-ratio", True, "logit link")
MEASURES = {measure.name: measure for measure in (DIFFERENCE, RATIO, ODDS_RATIO)}


def own_measure(family: Family) -> Measure:
    """That of a coefficient in the family's mixed model."""
    return DIFFERENCE if family.has_units else ODDS_RATIO if "latent" in family.scales else RATIO


def _level(data: ClusteredData | DataSummary) -> str:
    return "hazard" if data.follow_up else "risk" if data.family.counts_events else data.family.words.measure
