"""What follows from a fitted model beyond its ICC. Each part is worked out when it is first asked for."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.errors import IccWarning
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.distributions.likelihood import Likelihood
from icc_bayes.inference.bayes.conditional_effects import cluster_sd
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.quadrature.engine import marginal_likelihood
from icc_bayes.inference.bayes.specification import Specification, coordinates
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.algebra import block_slices

_BLOCK = 100_000  # draws times rows, at a time
_TABLE_DRAWS, _TABLE_POINTS = 1000, 2000  # of the other parameters, and of each cluster's effect
_TABLE_WORK, _TABLE_VALUES = 1_000_000, 4_000_000  # draws times rows; points times clusters

Variables = dict[str, tuple[np.ndarray, str | None]]
"""By name, a variable's draws, and its dimension if it has one."""


@dataclass(frozen=True, eq=False)
class FittedModel:
    specification: Specification
    draws: ModelDraws
    seed: tuple[int, ...]

    @many_small_arrays()
    def likelihoods(self) -> dict[str, Likelihood]:
        """That of the ICC or k on the model's own scale, if quadrature can give it."""
        sample = self.specification.sample
        if not sample.structure.is_one_level or Model.of(sample.family).marginal(sample) is None:
            return {}
        return {sample.family.estimands[0].prior_scale: marginal_likelihood(sample)}

    @many_small_arrays()
    def coefficients(self, level: float) -> pd.DataFrame:
        family = self.specification.sample.family
        terms = Model.of(family).coefficients(self.specification, self._fine_draws)
        coefficients = np.column_stack([draws for _, draws in terms.values()])
        estimate, low, high = _summary(coefficients, level)
        return pd.DataFrame(
            {
                "term": list(terms),
                "estimate": estimate,
                "se": coefficients.std(axis=0, ddof=1),
                "low": low,
                "high": high,
                "measure": [measure for measure, _ in terms.values()],
                "effect": family.effect_of(estimate),
                "effect_low": family.effect_of(low),
                "effect_high": family.effect_of(high),
            }
        )

    @many_small_arrays()
    def cluster_effects(self, level: float) -> pd.DataFrame:
        part, sample, data = self.specification, self.specification.sample, self.specification.data
        effects, means = self._effects_and_means()
        shrunken = _summary(sample.y_centre + sample.y_spread * means, level)
        effect = _summary(sample.y_spread * effects, level)
        arms = np.array(data.arm_labels or ("",), dtype=object)[data.cluster_arm[part.members]]
        return pd.DataFrame(
            {"cluster": part.cluster_labels, "arm": arms.tolist()}
            | {"n": data.sizes[part.members].astype(int), "raw_mean": data.means[part.members]}
            | dict(zip(("shrunken_mean", "low", "high"), shrunken, strict=True))
            | dict(zip(("effect", "effect_low", "effect_high"), effect, strict=True))
        )

    @many_small_arrays()
    def variables(self) -> Variables:
        """This group's, as the PyMC model names them."""
        part, draws = self.specification, self.draws
        sample, family, model = part.sample, part.sample.family, Model.of(part.sample.family)
        scalars = {model.parameter: draws.icc}
        scalars |= {"cluster_sd": sample.y_spread * cluster_sd(family, draws)} if model.has_effects else {}
        found = self._with_coefficients(scalars | model.own_variables(draws.own))
        if not model.has_effects:
            return found
        size = (1, len(draws.icc), len(sample.position))
        if np.prod(size) > limits.EFFECT_DRAWS:
            warnings.warn(
                Note(
                    Code.EFFECTS_LEFT_OUT,
                    f"`idata` leaves out the cluster effects, as {size[1]:,} draws of {size[2]:,} are more than the "
                    f"limit of {limits.EFFECT_DRAWS:,} values, so it would predict for new clusters. Take fewer "
                    "`draws`.",
                    draws=size[1],
                    effects=size[2],
                ),
                IccWarning,
                stacklevel=2,
            )
            return found
        shares = np.random.default_rng([*self.seed, 1]).uniform(1e-16, 1, size)
        (effects,), _ = self._cluster_draws(draws, shares)
        width, shift = part.clusters.given(family, draws)
        return found | {
            "z": (effects / width - shift, "cluster"),
            "cluster_effect": (sample.y_spread * effects, "cluster"),
        }

    def _with_coefficients(self, scalars: dict[str, np.ndarray]) -> Variables:
        beta, sample = self.draws.beta, self.specification.sample
        found: Variables = {name: (values, None) for name, values in scalars.items()}
        return found | {"beta": (beta, "term"), "coefficient": (sample.in_users_units(beta), "term")}

    def _effects_and_means(self) -> tuple[np.ndarray, np.ndarray]:
        """Draws of each cluster's effect and of its expected mean, each (draws, the data's clusters)."""
        clusters = len(self.specification.sample.position)
        # The more clusters there are, the less the other parameters vary, so fewer draws of them will do.
        points = int(np.clip(_TABLE_VALUES // clusters, 200, _TABLE_POINTS))
        draws = self._fine_draws.thinned(
            int(np.clip(_TABLE_WORK // len(self._few_rows.y), 8, min(_TABLE_DRAWS, points)))
        )
        count, each = len(draws.icc), -(-points // len(draws.icc))
        shares = (np.random.default_rng(0).permutation(count * each).reshape(each, count, 1) + 0.5) / (count * each)
        effects, means = self._cluster_draws(draws, np.broadcast_to(shares, (each, count, clusters)))
        return effects.reshape(-1, clusters), means.reshape(-1, clusters)

    @cached_property
    def _fine_draws(self) -> ModelDraws:
        if self.draws.fresh_theta is None:
            return self.draws
        sample = self.specification.sample
        beta, own = Model.of(sample.family).split(
            sample, self.draws.fresh_theta(np.random.default_rng([*self.seed, 2]))
        )
        return replace(self.draws, beta=beta, own=self.draws.own | own)

    @cached_property
    def _few_rows(self) -> Sample:
        sample = self.specification.sample
        return Model.of(sample.family).few_rows(sample, self.draws.beta.mean(axis=0))

    def _cluster_draws(self, draws: ModelDraws, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sample, quadratic = self._few_rows, self.specification.quadratic
        effects, means = np.empty(shares.shape), np.empty(shares.shape)
        for at in block_slices(len(draws.icc), _BLOCK // max(len(sample.y), shares[:, 0].size)):
            effects[:, at], means[:, at] = Model.of(sample.family).cluster_draws(
                sample, draws.at(at), quadratic, shares[:, at]
            )
        return effects, means


def arviz_groups(fits: Sequence[FittedModel]) -> tuple[dict[str, Any], dict[str, Any], dict[str, list[str]]]:
    """The groups of the ArviZ data, but for the estimands; and their coordinates and dimensions."""
    data = fits[0].specification.data
    groups: dict[str, Any] = {"posterior": {}, "observed_data": {"y": Model.of(data.family).observed(data)}}
    dims, chains = {"y": ["row"]}, max(fit.draws.chains for fit in fits)
    for fit in fits:
        part = fit.specification
        for name, (values, dim) in fit.variables().items():
            groups["posterior"][part.variable(name)] = values.reshape(chains, -1, *values.shape[1:])
            dims |= {part.variable(name): [part.dim(dim)]} if dim else {}
        for name, values in fit.draws.statistics.items():
            groups.setdefault("sample_stats", {})[part.variable(name)] = values
    if "sample_stats" in groups:
        flags = [fit.draws.statistics["diverging"] for fit in fits if fit.draws.statistics]
        groups["sample_stats"]["diverging"] = np.any(flags, axis=0)
    return groups, coordinates([fit.specification for fit in fits]), dims


def _summary(draws: np.ndarray, level: float) -> np.ndarray:
    """Each column's median and equal-tailed limits."""
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")
