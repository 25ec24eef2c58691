"""The ICC that a plan rests on: a number or a distribution for each arm."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.priors import Prior, latent_to_observed
from icc_bayes.saving import Record

# Consecutive Fibonacci numbers: stepping through the nodes by the smaller pairs them up evenly over the unit square.
_NODES, _STRIDE = 4181, 2584
PROBABILITIES = (np.arange(_NODES) + 0.5) / _NODES


@dataclass(frozen=True, eq=False)
class ArmIcc(Record):
    """One arm's ICC. A latent-scale ``value`` is carried to the observed scale at the prevalence ``converted_at``."""

    value: float | Prior
    source: str | None = None
    adjusted_for: tuple[str, ...] = ()
    converted_at: float | None = None

    def quantile(self, p: Any) -> Any:
        """On the observed scale."""
        icc = self.value.quantile(p) if isinstance(self.value, Prior) else self.value
        observed = icc if self.converted_at is None else latent_to_observed(icc, self.converted_at)
        return observed + np.zeros(np.shape(p))


@dataclass(frozen=True, eq=False)
class PlanningIcc(Record):
    """The ICCs of (control, treated): two ``independent`` unknowns, or one that the arms share."""

    arms: tuple[ArmIcc, ArmIcc]
    independent: bool

    @property
    def uncertain(self) -> bool:
        return any(isinstance(arm.value, Prior) for arm in self.arms)

    @property
    def differs_by_arm(self) -> bool:
        control, treated = self.arms
        both_fixed = not self.uncertain and control.value == treated.value and control.source == treated.source
        return (self.independent and not both_fixed) or control.converted_at != treated.converted_at

    @cached_property
    def medians(self) -> np.ndarray:
        return np.array([arm.quantile(0.5) for arm in self.arms])

    @cached_property
    def nodes(self) -> np.ndarray:
        """Equally likely pairs of ICCs, one to a row. They stand in for random draws, so a plan needs no seed."""
        if not self.uncertain:
            return self.medians[None, :]
        control = self.arms[0].quantile(PROBABILITIES)
        treated = self.arms[1].quantile(PROBABILITIES) if self.differs_by_arm else control
        order = np.arange(_NODES) * (_STRIDE if self.independent else 1) % _NODES
        return np.column_stack([control, treated[order]])
