"""The negative binomial model of a count: the Poisson model, with more variation among a cluster's rows."""

from dataclasses import replace
from typing import Any

from icc_bayes.model.families.poisson import Poisson


class NegativeBinomial(Poisson):
    def __init__(self, is_rate: bool) -> None:
        super().__init__(is_rate)
        self.words = replace(self.words, model="negative binomial")

    def alpha(self, own: dict[str, Any]) -> Any:
        return own["alpha"]
