"""The correlations that a plan rests on, each a number or a distribution; and its other uncertain inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.core.saving import Record
from icc_bayes.distributions.conversion import latent_to_observed
from icc_bayes.distributions.normal_prior import NormalPrior
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance
from icc_bayes.planning.correlations.values import CorrelationValues

# Consecutive Fibonacci numbers: stepping through the nodes by the smaller pairs them up evenly over the unit square.
STRIDES = {75025: 46368, 17711: 10946, 4181: 2584, 987: 610, 233: 144, 55: 34}
USUAL_NODES = 4181
_IRRATIONAL_STEPS = np.sqrt([2, 3, 7, 11, 13, 19])  # do the same for further unknowns


@dataclass(frozen=True, eq=False)
class ArmIcc(Record):
    """One arm's ICC, or its k. A latent ``value`` is carried to the observed scale at prevalence ``converted_at``."""

    value: float | Prior
    source: str | None = None
    adjusted_for: tuple[str, ...] = ()
    converted_at: float | None = None
    provenance: Provenance = field(default_factory=Provenance)

    def quantile(self, p: Any) -> Any:
        """On the observed scale."""
        icc = self.value.quantile(p) if isinstance(self.value, Prior) else self.value
        observed = icc if self.converted_at is None else latent_to_observed(icc, self.converted_at)
        return observed + np.zeros(np.shape(p))


@dataclass(frozen=True, eq=False)
class OtherCorrelation(ArmIcc):
    """A CAC or the like, which both arms share. It is independent of the ICC, unless it ``is_joint`` with it."""

    is_joint: bool = False


@dataclass(frozen=True, eq=False)
class PlanningIcc(Record):
    """The ICCs of (control, treated): two ``independent`` unknowns, or one that the arms share; and the others."""

    arms: tuple[ArmIcc, ArmIcc]
    independent: bool
    others: dict[str, OtherCorrelation] = field(default_factory=dict)  # by keyword
    about_cells: tuple[str, ...] = ()  # the periods or sub-clusters that they were estimated from, in words
    n_nodes: int = USUAL_NODES
    inputs: dict[str, NormalPrior | Prior] = field(default_factory=dict)  # the outcome's parameters, by keyword

    @property
    def uncertain(self) -> bool:
        return self.has_uncertain_correlation or bool(self.inputs)

    @property
    def has_uncertain_correlation(self) -> bool:
        return any(isinstance(each.value, Prior) for each in (*self.arms, *self.others.values()))

    @property
    def differs_by_arm(self) -> bool:
        control, treated = self.arms
        both_fixed = not isinstance(control.value, Prior) and control.value == treated.value
        is_same = both_fixed and control.source == treated.source
        return (self.independent and not is_same) or control.converted_at != treated.converted_at

    @property
    def probabilities(self) -> np.ndarray:
        return (np.arange(self.n_nodes) + 0.5) / self.n_nodes

    @cached_property
    def at_medians(self) -> CorrelationValues:
        others = {name: each.quantile(0.5) for name, each in self.others.items()}
        return CorrelationValues(np.array([arm.quantile(0.5) for arm in self.arms]), **others)

    @property
    def medians(self) -> np.ndarray:
        """For users: the control arm's, the treated arm's, and then each of the ``others``."""
        return np.array([*self.at_medians.by_arm, *(getattr(self.at_medians, name) for name in self.others)])

    def known(self, by_arm: Sequence[float], **others: float) -> "PlanningIcc":
        """With these values, and everything else at its median."""
        medians = {name: float(getattr(self.at_medians, name)) for name in self.others}
        fixed = {name: OtherCorrelation(value) for name, value in (medians | others).items()}
        return PlanningIcc((ArmIcc(float(by_arm[0])), ArmIcc(float(by_arm[1]))), independent=True, others=fixed)

    @cached_property
    def nodes(self) -> CorrelationValues:
        """A list of equally likely sets of correlations. They stand in for draws, so a plan needs no seed."""
        if not self.uncertain:
            others: dict[str, Any] = {name: np.array([getattr(self.at_medians, name)]) for name in self.others}
            return CorrelationValues(self.at_medians.by_arm[None, :], **others)
        control = self.arms[0].quantile(self.probabilities)
        treated = self.arms[1].quantile(self.probabilities) if self.differs_by_arm else control
        order = np.arange(self.n_nodes) * (STRIDES[self.n_nodes] if self.independent else 1) % self.n_nodes
        others = {name: each.quantile(self.probabilities)[self._ranks(name)] for name, each in self.others.items()}
        inputs = {name: each.quantile(self.probabilities)[self._ranks(name)] for name, each in self.inputs.items()}
        return CorrelationValues(np.column_stack([control, treated[order]]), **others, inputs=inputs)

    def _ranks(self, name: str) -> np.ndarray:
        """Where another unknown stands at each node, the nodes being in order of the control arm's ICC."""
        prior = self.arms[0].value
        if name in self.others and self.others[name].is_joint and isinstance(prior, Prior) and prior.joint:
            in_order = np.argsort(prior.joint.draws["icc"])
            # One draw from each node's share of them. Even steps would beat against draws that are a lattice.
            places = (np.arange(self.n_nodes) + np.random.default_rng(0).random(self.n_nodes)) / self.n_nodes
            values = prior.joint.draws[name][in_order[(places * len(in_order)).astype(int)]]
        elif name == next(iter(self.inputs), None) and not self.independent:  # the best stride is then to spare
            return np.arange(self.n_nodes) * STRIDES[self.n_nodes] % self.n_nodes
        else:
            values = np.arange(self.n_nodes) * _IRRATIONAL_STEPS[[*self.others, *self.inputs].index(name)] % 1
        return np.argsort(np.argsort(values, kind="stable"))
