"""What follows from a fitted model of several correlations. The draws of its effects are kept, as innovations."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.effect_tree import EffectTree, every_cluster
from icc_bayes.inference.bayes.fitted import FittedModel, Variables
from icc_bayes.inference.diagnostics.predictive import REPLICATES, spread_of
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand

_TABLE_DRAWS = 1000


class FittedTree(FittedModel):
    """Its draws' ``own`` hold the structure's other parameters, the family's, and ``z``, the innovations."""

    def estimand_draws(self) -> dict[Estimand, np.ndarray]:
        sample, structure = self.specification.sample, self._tree.structure
        correlations = structure.correlations(self.draws.own | {"icc": self.draws.icc})
        by_scale = Model.of(sample.family).correlation_draws(sample, correlations, self.draws.beta)
        return {
            Estimand(name, scale): on_scale.quantity(name)
            for scale, on_scale in by_scale.items()
            for name in structure.quantities
        }

    def predicted_spread(self, rng: np.random.Generator) -> np.ndarray:
        whole, draws = self._whole, self.draws.thinned(REPLICATES, len(self._whole.y) // 10 + 1)
        fresh = (rng.standard_normal(self._tree.size) for _ in draws.icc)
        totals = [
            whole.segments.total(whole.family.simulated_rows(fixed + effects, whole.trials, unit_sd, rng))
            for fixed, effects, unit_sd in self._predictors(draws, fresh)
        ]
        return spread_of(whole, np.array(totals) / whole.sizes)

    def variables(self) -> Variables:
        sample, draws = self.specification.sample, self.draws
        model = Model.of(sample.family)
        scalars = {"icc": draws.icc} | {name: draws.own[name] for name in self._tree.structure.other_parameters}
        scalars |= model.own_variables({name: draws.own[name] for name in model.own_parameters(sample)})
        return self._with_coefficients(scalars) | {"z": (draws.own["z"].astype(float), "effect")}

    def _effects_and_means(self) -> tuple[np.ndarray, np.ndarray]:
        """A cluster's effect is the mean of its measurements'."""
        whole, draws = self._whole, self.draws.thinned(_TABLE_DRAWS, len(self._whole.y) // 10 + 1)
        rows = (
            np.array([effects, whole.family.expected_response(fixed + effects, None)[0]])
            for fixed, effects, _ in self._predictors(draws, iter(draws.own["z"]))
        )
        means = np.array([whole.segments.total(each * whole.trials) / whole.sizes for each in rows])
        return means[:, 0, whole.position], means[:, 1, whole.position]

    def _predictors(
        self, draws: ModelDraws, innovations: Iterator[np.ndarray]
    ) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """For each draw: the rows' x′β, their effects, and the SD of a measurement's own error."""
        family, tree = self._whole.family, self._tree
        for index, z in enumerate(innovations):
            own = {name: values[index] for name, values in draws.own.items()}
            correlations, unit_sd = tree.structure.correlations(own | {"icc": draws.icc[index]}), family.unit_sd(own)
            yield draws.beta[index] @ self._whole.x, unit_sd * tree.effects(correlations, z), unit_sd

    @cached_property
    def _rows(self) -> tuple[Sample, EffectTree]:
        return every_cluster(self.specification.sample)

    @property
    def _whole(self) -> Sample:
        return self._rows[0]

    @property
    def _tree(self) -> EffectTree:
        return self._rows[1]
