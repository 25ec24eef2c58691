"""A design and a truth to simulate from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.arguments import Rng, one_of, seed_from
from icc_bayes.bayes import posterior
from icc_bayes.data import ClusteredData, Covariate
from icc_bayes.estimators.logistic_likelihood import normal_nodes
from icc_bayes.family import Family, families
from icc_bayes.saving import Record
from icc_bayes.simulate import outcomes
from icc_bayes.simulate.checks import LARGEST_ICC, checked_fields


@dataclass(frozen=True)
class Scenario(Record):
    """Clusters, arms and the truth about them. ``icc``, ``prevalence`` and ``mean`` take a number, or one for each arm.

    Parameters
    ----------
    generator : {"emrich-piedmonte", "beta-binomial", "logit-normal", "two-point", "no-risk", "normal"}
    sizes : sequence of int
        The size of every cluster in an arm, such as ``[20] * 15``; or one such list for each arm.
    icc : float or sequence
        On the observed scale, adjusted for the covariates.
    prevalence : float or sequence
        For the binary generators.
    mean, sd, skewness
        For ``normal``. ``sd`` is that of a person, about the covariates' effects. With skewness, the cluster effects
        and the errors are gamma rather than normal.
    cluster_effects, individual_effects : sequence of float
        A coefficient for each covariate at that level: on the probit scale for Emrich-Piedmonte, the logit scale for
        the other binary generators, and in the outcome's units for ``normal``.
    covariate_values : {"normal", "alternating"}
        Standard normal; or 1 and -1 in turn, the same in every data set.
    high_share : float
        For ``two-point``: the chance that a cluster is at the higher risk; 0.5 by default.
    effect_shape, error_shape : {"normal", "exponential", "log-normal", "t3", "t5"}, optional
        For ``normal``: the distribution of the cluster effects, or of the errors, in place of what ``skewness`` gives.
    """

    generator: str
    sizes: Any
    icc: Any
    prevalence: Any = None
    mean: Any = 0.0
    sd: float = 1.0
    skewness: float = 0.0
    cluster_effects: Any = ()
    individual_effects: Any = ()
    covariate_values: str = "normal"
    name: str = ""
    high_share: float | None = None
    effect_shape: str | None = None
    error_shape: str | None = None

    def __post_init__(self) -> None:
        for name, value in checked_fields(self).items():
            object.__setattr__(self, name, value)
        self.family.check_scenario(self)

    @classmethod
    def from_data(cls, data: Any, *, generator: str | None = None, icc: Any = None, **columns: Any) -> "Scenario":
        """Your own design: the data's cluster sizes, arms and prevalences or means, and their recommended ICC.

        ``columns`` are those of `compare`. The scenario has no covariates; any that are named adjust its ICC.
        """
        fit = posterior(data, method="robust", **columns)
        summary, family = fit.data, fit.data.family
        groups = summary.arm_labels or summary.groups
        levels = summary.table.set_index("group").loc[list(groups), summary.measure].tolist()
        estimate = float(np.median(fit.draws("observed")))
        sd = fit.parts[0].spread / np.sqrt(estimate + (1 - estimate) * np.mean(1 / summary.sizes))
        return cls(
            generator or family.generators[0],
            [summary.sizes[summary.members(group)] for group in groups],
            min(estimate, LARGEST_ICC) if icc is None else icc,
            name=f"like {summary.outcome} by {summary.cluster}",
            **family.scenario_like(levels, sd),
        )

    @property
    def family(self) -> Family:
        owners = {generator: family for family in families().values() for generator in family.generators}
        return owners[one_of("`generator`", self.generator, owners)]

    @property
    def outcome_type(self) -> str:
        return self.family.name

    @property
    def n_clusters(self) -> int:
        return sum(map(len, self.sizes))

    @property
    def n(self) -> int:
        return sum(map(sum, self.sizes))

    def truth(self, scale: str) -> float:
        """The arms' ICCs, averaged over people. The latent one is a logistic model's with the same observed ICC."""
        iccs = (
            self.icc if scale == "observed" else [self.family.latent_truth(self, arm) for arm in range(len(self.sizes))]
        )
        return float(iccs[0] if len(set(iccs)) == 1 else np.average(iccs, weights=list(map(sum, self.sizes))))

    def generate(self, rng: Rng = None) -> pd.DataFrame:
        """One data set, a row per person: ``y``, ``cluster``, ``arm`` if there are arms, and the covariates."""
        data = self.stack(1, np.random.default_rng(seed_from(rng)), per_person=True)
        frame = pd.DataFrame(
            {"y": data.y.astype(int) if self.family.counts_events else data.y, "cluster": data.cluster + 1}
        )
        if data.arm_name:
            frame["arm"] = data.cluster_arm[data.cluster]
        return frame.assign(**{covariate.name: covariate.values[:, 0] for covariate in data.covariates})

    def stack(self, count: int, rng: np.random.Generator, per_person: bool = False) -> ClusteredData:
        """``count`` data sets as one, each one's clusters and rows after those of the last."""
        sizes = np.tile(np.concatenate(self.sizes), count)
        arm = np.tile(np.repeat(np.arange(len(self.sizes)), list(map(len, self.sizes))), count)
        per_person = per_person or not self.family.counts_events or bool(self.individual_effects)
        cluster = np.repeat(np.arange(len(sizes)), sizes if per_person else 1)
        trials = np.ones(len(cluster), dtype=np.int64) if per_person else sizes
        covariates = _covariates(self, cluster, rng)
        offset, y = _offset(self, covariates, len(cluster)), np.empty(len(cluster))
        for index in range(len(self.sizes)):
            rows = arm[cluster] == index
            within_arm = (np.cumsum(arm == index) - 1)[cluster[rows]]
            y[rows] = self.family.simulate(self, index, offset[rows], trials[rows], within_arm, rng)
        labels = tuple(map(str, range(len(self.sizes)))) if len(self.sizes) > 1 else ()
        return ClusteredData(
            self.outcome_type, y, trials.astype(float), cluster,
            ("",) * len(sizes), arm, labels, covariates, arm_name="arm" if labels else None,
        )  # fmt: skip

    def offsets(self, arm: int) -> outcomes.Offsets:
        """The distribution, over this arm's people, of the covariates' part of the linear predictor."""
        if self.covariate_values == "normal":
            spread = np.linalg.norm(self.cluster_effects + self.individual_effects)
            nodes, log_weights = normal_nodes(80 if spread else 1)
            return outcomes.Offsets(spread * nodes, np.exp(log_weights))
        cluster = np.repeat(np.arange(self.n_clusters), np.concatenate(self.sizes))
        offset = _offset(self, _covariates(self, cluster, np.random.default_rng(0)), len(cluster))
        in_arm = np.repeat(np.arange(len(self.sizes)), list(map(sum, self.sizes))) == arm
        values, counts = np.unique(offset[in_arm], return_counts=True)
        return outcomes.Offsets(values, counts / counts.sum())


def _covariates(scenario: Scenario, cluster: np.ndarray, rng: np.random.Generator) -> tuple[Covariate, ...]:
    covariates = []
    for level, effects in (("cluster", scenario.cluster_effects), ("individual", scenario.individual_effects)):
        for j in range(len(effects)):
            if scenario.covariate_values == "alternating":
                turn = np.arange(len(cluster)) - np.searchsorted(cluster, cluster)
                values = 1.0 - 2 * ((cluster % scenario.n_clusters if level == "cluster" else turn) >> j & 1)
            else:
                values = (
                    rng.standard_normal(cluster[-1] + 1)[cluster]
                    if level == "cluster"
                    else rng.standard_normal(len(cluster))
                )
            name = f"{level}_x{j + 1}"
            covariates.append(Covariate(name, values[:, None], (name,), level == "cluster"))
    return tuple(covariates)


def _offset(scenario: Scenario, covariates: Sequence[Covariate], rows: int) -> np.ndarray:
    effects = zip(scenario.cluster_effects + scenario.individual_effects, covariates, strict=True)
    return sum((effect * covariate.values[:, 0] for effect, covariate in effects), np.zeros(rows))
