"""The result of simulating a plan."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from icc_bayes.core.formatting import wrap
from icc_bayes.core.notes import Note
from icc_bayes.planning.wording.numbers import stated_percent
from icc_bayes.render.document import Document
from icc_bayes.results.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedPower(Result):
    """How often the planned analysis of the planned trial rejected.

    Attributes
    ----------
    power, type_i_error : float
        The shares of trials with the planned effect, and at the null hypothesis. Each has an ``_mcse``.
    formula_power : float
        The plan's expected power, as each trial draws any correlations that are uncertain.
    alpha : float
        The type I error that the test should have.
    replicates : int
        Trials of each kind.
    analysis : str
        What was done with each, in words.
    """

    power: float
    type_i_error: float
    formula_power: float
    alpha: float
    replicates: int
    analysis: str
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int

    @property
    def power_mcse(self) -> float:
        return math.sqrt(self.power * (1 - self.power) / self.replicates)

    @property
    def type_i_error_mcse(self) -> float:
        return math.sqrt(self.type_i_error * (1 - self.type_i_error) / self.replicates)

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "quantity": ["power", "type_i_error"],
                "planned": [self.formula_power, self.alpha],
                "simulated": [self.power, self.type_i_error],
                "mcse": [self.power_mcse, self.type_i_error_mcse],
                "replicates": self.replicates,
            }
        )

    @property
    def figures(self) -> str:
        return (
            f"power {self.power:.1%} (Monte Carlo error {self.power_mcse:.1%}) and type I error "
            f"{self.type_i_error:.1%} ({self.type_i_error_mcse:.1%}), in {self.replicates:,} trials each"
        )

    @property
    def headline(self) -> str:
        return f"A simulation gave {self.figures}."

    @property
    def about(self) -> list[str]:
        planned = f"The formula gives {self.formula_power:.1%}, and the test's level is {stated_percent(self.alpha)}."
        return [planned, f"Each trial was analysed by {self.analysis}. Seed {self.seed}."]

    def document(self) -> Document:
        from icc_bayes.planning.report.documents import simulated_power_document

        return simulated_power_document(self)

    def describe(self) -> str:
        return "\n".join(map(wrap, [self.headline, *self.about]))
