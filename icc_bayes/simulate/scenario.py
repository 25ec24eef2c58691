"""A design and a truth to simulate from."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import Rng, one_of, seed_from
from icc_bayes.core.saving import Record
from icc_bayes.data import ClusteredData, Covariate, as_frame, prepare
from icc_bayes.data.request import DataRequest
from icc_bayes.icc.posterior_fitting import posterior
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.model.families import FAMILIES, family_of
from icc_bayes.model.families.family import Family
from icc_bayes.model.quantities import Estimand, chosen_estimand
from icc_bayes.model.structures import EXCHANGEABLE
from icc_bayes.model.structures.decay import Decay
from icc_bayes.model.structures.nested_exchangeable import NestedExchangeable
from icc_bayes.model.structures.structure import Correlations, Structure
from icc_bayes.simulate.generators import calibration
from icc_bayes.simulate.generators.cells import checked_levels, frame_with_cells
from icc_bayes.simulate.generators.generator import Generators
from icc_bayes.simulate.scenario_checks import LARGEST_ICC, checked_fields, listed


@dataclass(frozen=True)
class Scenario(Record):
    """Clusters, arms and the truth about them.

    ``icc``, ``prevalence``, ``mean``, ``rate`` and ``k`` take a number, or one for each arm.

    Parameters
    ----------
    generator : str
        Binary: "emrich-piedmonte", "beta-binomial", "logit-normal", "two-point" or "no-risk". Continuous: "normal".
        Counts: "gamma-rates" or "log-normal-rates". Ordinal: "cumulative-logit".
    sizes : sequence of int
        The size of every cluster in an arm, such as ``[20] * 15``; or one such list for each arm.
    icc : float or sequence
        On the observed scale, or an ordinal outcome's rank scale, adjusted for the covariates. Not for counts.
    prevalence : float or sequence
        For the binary generators.
    mean, sd, skewness
        For ``normal``. ``sd`` is that of a person, about the covariates' effects. With skewness, the cluster effects
        and the errors are gamma rather than normal.
    cluster_effects, individual_effects : sequence of float
        A coefficient for each covariate at that level: on the probit scale for Emrich-Piedmonte, the logit scale for
        the other binary generators and the ordinal one, the log scale for counts, and in the outcome's units for
        ``normal``.
    covariate_values : {"normal", "alternating"}
        Standard normal; or 1 and -1 in turn, the same in every data set.
    high_share : float
        For ``two-point``: the chance that a cluster is at the higher risk; 0.5 by default.
    effect_shape, error_shape : {"normal", "exponential", "log-normal", "t3", "t5"}, optional
        For ``normal``: the distribution of the cluster effects, or of the errors, in place of what ``skewness`` gives.
    rate, k : float or sequence
        For counts: events per unit of exposure, or else per row; and the coefficient of variation between clusters.
    overdispersion : float
        For counts: given its cluster, a row of mean m has the variance m + overdispersion·m².
    exposure, exposure_cv : float, optional
        For counts: a row's mean exposure, and its coefficient of variation. For a row per cluster, give sizes of 1.
    shares : sequence of float
        For ``cumulative-logit``: of the people in each category. ``mean`` then shifts each arm's log odds.
    periods, subclusters : int, optional
        How many each cluster has. ``sizes`` are then those of one period or sub-cluster, and ``icc`` is within one.
    cac, decay, iac : float, optional
        With those, give ``cac``, or for periods ``decay``. ``iac`` makes the periods a closed cohort.
    """

    generator: str
    sizes: Any
    icc: Any = None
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
    rate: Any = None
    k: Any = None
    overdispersion: float = 0.0
    exposure: float | None = None
    exposure_cv: float = 0.0
    shares: Any = None
    periods: int | None = None
    subclusters: int | None = None
    cac: float | None = None
    decay: float | None = None
    iac: float | None = None

    def __post_init__(self) -> None:
        for check in (checked_fields, checked_levels):
            for name, value in check(self).items():
                object.__setattr__(self, name, value)
        Generators.of(self.family).check(self)

    @classmethod
    def from_data(cls, data: Any, *, generator: str | None = None, icc: Any = None, **columns: Any) -> "Scenario":
        """Your own design: the data's cluster sizes, arms and levels of the outcome, and their robust ICC or k.

        ``columns`` are those of `compare`. The scenario has no covariates; any that are named adjust its ICC and SD.
        """
        frame = as_frame(data)
        fit = posterior(frame, method="robust", **columns)
        of_data = {each.name for each in fields(DataRequest)}
        checked = prepare(frame, **{name: value for name, value in columns.items() if name in of_data})
        summary, family = fit.data, fit.data.family
        sizes, levels = _levels_like(fit)
        return cls(
            generator or Generators.of(family).names[0],
            [sizes[summary.members(group)] for group in summary.arm_labels or summary.groups],
            name=f"like {summary.outcome} by {summary.cluster}",
            **Generators.of(family).like(fit, checked, icc),
            **levels,
        )

    @cached_property
    def family(self) -> Family:
        owners = {generator: family for family in FAMILIES.values() for generator in Generators.of(family).names}
        owner = owners[one_of("`generator`", self.generator, owners)]
        has_rows_for_clusters = all(size == 1 for arm in listed(self.sizes) for size in listed(arm))
        return family_of(owner.outcome_type, is_rate=self.exposure is not None or has_rows_for_clusters)

    @property
    def outcome_type(self) -> str:
        return self.family.outcome_type

    @property
    def n_clusters(self) -> int:
        return sum(map(len, self.sizes))

    @property
    def n(self) -> int:
        return sum(map(sum, self.sizes)) * self.n_cells

    @property
    def n_cells(self) -> int:
        """In each cluster."""
        return self.periods or self.subclusters or 1

    @property
    def structure(self) -> Structure:
        if not self.has_cells:
            return EXCHANGEABLE
        return (NestedExchangeable if self.decay is None else Decay)(has_persons=self.iac is not None)

    @property
    def has_cells(self) -> bool:
        """Whether there are periods or sub-clusters."""
        return self.n_cells > 1

    @property
    def columns(self) -> dict[str, str]:
        """The keywords of `compare` that name the generated columns, apart from any covariates."""
        has = {"cluster": True, "arm": len(self.sizes) > 1, "exposure": self.exposure, "period": self.periods}
        has |= {"subcluster": self.subclusters, "person": self.iac is not None}
        return {"outcome": "y"} | {name: name for name, is_there in has.items() if is_there}

    def correlations(self, arm: int) -> Correlations:
        return Correlations(self.icc[arm], self.cac if self.decay is None else self.decay, self.iac or 0.0)

    def truth(self, scale: str | None = None, quantity: str | None = None) -> float:
        """The arms' values, averaged over people. A binary latent ICC is that of a like logistic model."""
        family, others = self.family, self.structure.quantities[1:]
        among = (*family.robust_estimands, *family.estimands, *map(Estimand.of_prior, others))
        estimand = chosen_estimand(among, quantity, scale, f"With {family.with_article}")
        if estimand.quantity in others:
            return self.over_people(
                [self.correlations(arm).quantity(estimand.quantity) for arm in range(len(self.icc))]
            )
        return Generators.of(family).truth(self, estimand)

    def over_people(self, by_arm: Any) -> float:
        return float(by_arm[0] if len(set(by_arm)) == 1 else np.average(by_arm, weights=list(map(sum, self.sizes))))

    def generate(self, rng: Rng = None) -> pd.DataFrame:
        """One data set, with a row for each measurement: the `columns`, and the covariates."""
        if self.has_cells:
            return frame_with_cells(self, np.random.default_rng(seed_from(rng)))
        data = self.stack(1, np.random.default_rng(seed_from(rng)), per_person=True)
        frame = pd.DataFrame(
            {"y": data.y if self.family.has_units else data.y.astype(int), "cluster": data.cluster + 1}
        )
        if data.arm_name:
            frame["arm"] = data.cluster_arm[data.cluster]
        if self.exposure:
            frame["exposure"] = data.exposure
        return frame.assign(**{covariate.name: covariate.per_row for covariate in data.covariates})

    def stack(self, count: int, rng: np.random.Generator, per_person: bool = False) -> ClusteredData:
        """``count`` data sets as one, each one's clusters and rows after the last's. Only one, if it has cells."""
        if self.has_cells:
            keywords = self.columns | ({"structure": self.structure.name} if self.periods else {})
            return prepare(frame_with_cells(self, rng), **keywords, outcome_type=self.outcome_type)
        sizes = np.tile(np.concatenate(self.sizes), count)
        arm = np.tile(np.repeat(np.arange(len(self.sizes)), list(map(len, self.sizes))), count)
        family = self.family
        per_person = per_person or not family.counts_events or bool(self.individual_effects)
        cluster = np.repeat(np.arange(len(sizes)), sizes if per_person else 1)
        trials = np.ones(len(cluster), dtype=np.int64) if per_person else sizes
        covariates = _covariates(self, cluster, rng)
        offset, y = _offset(self, covariates, len(cluster)), np.empty(len(cluster))
        exposure = Generators.of(family).exposures(self, len(cluster), rng)
        amount = trials if exposure is None else exposure
        for index in range(len(self.sizes)):
            rows = arm[cluster] == index
            within_arm = (np.cumsum(arm == index) - 1)[cluster[rows]]
            y[rows] = Generators.of(family).simulate(self, index, offset[rows], amount[rows], within_arm, rng)
        labels = tuple(map(str, range(len(self.sizes)))) if len(self.sizes) > 1 else ()
        return ClusteredData(
            outcome_type=family.outcome_type,
            y=y,
            trials=trials.astype(float),
            cluster=cluster,
            cluster_labels=("",) * len(sizes),
            cluster_arm=arm,
            arm_labels=labels,
            covariates=covariates,
            arm_name="arm" if labels else None,
            exposure=exposure,
        )

    def offsets(self, arm: int) -> calibration.Offsets:
        """The distribution, over this arm's people, of the covariates' part of the linear predictor."""
        if self.covariate_values == "normal":
            return calibration.normal_offsets(float(np.linalg.norm(self.cluster_effects + self.individual_effects)))
        cluster = np.repeat(np.arange(self.n_clusters), np.concatenate(self.sizes))
        offset = _offset(self, _covariates(self, cluster, np.random.default_rng(0)), len(cluster))
        in_arm = np.repeat(np.arange(len(self.sizes)), list(map(sum, self.sizes))) == arm
        values, counts = np.unique(offset[in_arm], return_counts=True)
        return calibration.Offsets(values, counts / counts.sum())


def estimated_icc(fit: Posterior, given: Any) -> Any:
    """The ICC for a scenario like a robust posterior's data, unless one is given."""
    return min(float(np.median(fit.draws())), LARGEST_ICC) if given is None else given


def _levels_like(fit: Posterior) -> tuple[np.ndarray, dict[str, Any]]:
    """Each cluster's size in one cell, and the fields for the levels. Every cluster gets the mean number of cells."""
    data, structure = fit.data, fit.data.structure
    if data.levels is None or structure.is_one_level:
        return data.sizes, {}
    cells = max(2, round(len(data.levels.cell_sizes) / len(data.sizes)))
    medians = {name: float(np.median(fit.draws(quantity=name))) for name in structure.other_parameters}
    levels = {"periods" if data.levels.periods else "subclusters": cells} | medians
    return np.maximum(np.rint(data.sizes / cells), 1), levels | ({} if structure.has_persistence else {"cac": 1})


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
            covariates.append(Covariate(name, values.astype(float), (name,), level == "cluster"))
    return tuple(covariates)


def _offset(scenario: Scenario, covariates: Sequence[Covariate], rows: int) -> np.ndarray:
    effects = zip(scenario.cluster_effects + scenario.individual_effects, covariates, strict=True)
    return sum((effect * covariate.per_row for effect, covariate in effects), np.zeros(rows))
