"""The generator of a continuous outcome."""

from typing import Any, ClassVar

import numpy as np

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.data import ClusteredData
from icc_bayes.icc.posterior_fitting import group_samples
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.model.structures import EXCHANGEABLE
from icc_bayes.model.structures.decay import decay_mixing
from icc_bayes.numerics.algebra import sweep
from icc_bayes.simulate.generators import calibration
from icc_bayes.simulate.generators.generator import Generators, InCells
from icc_bayes.simulate.scenario import Scenario, estimated_icc
from icc_bayes.simulate.scenario_checks import PREVALENCE_IS_FOR_BINARY, refuse_other_fields

_EXCESS_KURTOSIS = {"normal": 0.0, "exponential": 6.0, "t5": 6.0, "log-normal": 110.9, "t3": np.inf}


def _in_cells(scenario: Scenario, arm: int, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    def noise(shape: str | None, rows: int, columns: int) -> np.ndarray:
        return calibration.standard_noise(shape, scenario.skewness, rows * columns, rng).reshape(rows, columns)

    (icc, persistence, iac), clusters, cells = scenario.correlations(arm), cluster[-1] + 1, scenario.n_cells
    shared = noise(scenario.effect_shape, clusters, cells)
    if scenario.decay is not None:
        shared = shared @ decay_mixing(persistence, np.arange(cells)).T
    else:
        shared = np.sqrt(persistence) * noise(scenario.effect_shape, clusters, 1) + np.sqrt(1 - persistence) * shared
    person, error = noise(scenario.error_shape, len(cluster), 1), noise(scenario.error_shape, len(cluster), cells)
    own = np.sqrt(iac) * person + np.sqrt(1 - iac) * error
    return scenario.mean[arm] + scenario.sd * (np.sqrt(icc) * shared[cluster] + np.sqrt(1 - icc) * own)


class NormalGenerators(Generators):
    names = ("normal",)
    in_cells: ClassVar[dict[str, InCells]] = {"normal": InCells(_in_cells, ("cac", "decay", "iac"))}

    def checked_fields(self, scenario: Scenario) -> dict[str, Any]:
        if scenario.prevalence is not None:
            raise DataError(PREVALENCE_IS_FOR_BINARY)
        for name in ("effect_shape", "error_shape"):
            if (shape := getattr(scenario, name)) is not None:
                one_of(f"`{name}`", shape, calibration.SHAPES)
        refuse_other_fields(scenario, "mean", "sd", "skewness", "effect_shape", "error_shape")
        return {}

    def like(self, fit: Posterior, rows: ClusteredData, icc: Any) -> dict[str, Any]:
        """The SD is that of the residuals from least squares, with the terms that the ICC is adjusted for."""
        (sample,) = group_samples(rows, by_arm=False).values()
        squares = sweep(sample.products(sample.counts[None]), sample.n_coefficients).residual[0, 0, 0]
        sd = sample.y_spread * np.sqrt(squares / (sample.people.sum() - sample.n_coefficients))
        return {"icc": estimated_icc(fit, icc), "mean": fit.data.arm_levels, "sd": sd}

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        effects = calibration.standard_noise(scenario.effect_shape, scenario.skewness, cluster[-1] + 1, rng)
        errors = calibration.standard_noise(scenario.error_shape, scenario.skewness, len(cluster), rng)
        noise = EXCHANGEABLE.correlate(scenario.icc[arm], effects[cluster], errors)
        return scenario.mean[arm] + offset + scenario.sd * noise

    def excess_kurtosis(self, scenario: Scenario) -> float:
        return _EXCESS_KURTOSIS[scenario.effect_shape] if scenario.effect_shape else 1.5 * scenario.skewness**2
