"""A 2×2 factorial trial of whole clusters. Its four arms have neither treatment, one, the other, or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.planning.designs.layouts import Layout
from icc_bayes.planning.designs.more_arms import MoreArms
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial


@dataclass(frozen=True)
class Factorial(MoreArms):
    """Sized for a main effect: the two arms that have one treatment against the two that lack it."""

    name = "factorial"
    takes_allocation = False

    @property
    def copies(self) -> tuple[int, ...]:
        return 2, 2

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        raise DataError(
            "No `method` estimates a factorial trial's contrasts. Leave it out, to simulate the planned analysis."
        )

    @property
    def contrasts(self) -> np.ndarray:
        return np.array([[-0.5, -0.5, 0.5, 0.5]])

    def refuse_clusters(self, clusters: Sequence[float]) -> None:
        if len(set(clusters)) > 1:
            raise DataError.naming("A factorial trial's four arms are of one size. Give <clusters> as one number.")

    @property
    def kind_in_words(self) -> str:
        return "2×2 factorial"

    def headline_subject(self, clusters: str) -> str:
        return f"For a main effect in a 2×2 factorial trial, {clusters}"

    def counts_in_words(self, clusters: Sequence[float]) -> str:
        return f"{clusters[0]:,.0f} clusters in each of the four arms"

    def effect_in_words(self, effect: str) -> str:
        return f"a main effect, given as {effect}"

    def assumptions(self, trial: Trial) -> list[str]:
        return [
            "A treatment's main effect compares the two arms that have it with the two that do not, which assumes that "
            "the treatments do not interact.",
            "Each main effect is tested at that level, and the trial is not sized for the interaction.",
        ]


@dataclass(frozen=True)
class FactorialInteraction(Factorial):
    """Sized for the interaction: what the two treatments together add to the sum of their separate effects."""

    name = "factorial-interaction"

    @classmethod
    def read(cls, request: PlanRequest, layout: Layout) -> Self:
        request.refuse_unless_continuous("<design> 'factorial-interaction'")
        return cls()

    @property
    def copies(self) -> tuple[int, ...]:
        return 3, 1

    @property
    def contrasts(self) -> np.ndarray:
        return np.array([[1, -1, -1, 1]])

    def headline_subject(self, clusters: str) -> str:
        return f"For the interaction in a 2×2 factorial trial, {clusters}"

    def effect_in_words(self, effect: str) -> str:
        return f"an interaction, given as {effect}"

    def assumptions(self, trial: Trial) -> list[str]:
        return ["The interaction is the effect of one treatment where the other is given, less that where it is not."]
