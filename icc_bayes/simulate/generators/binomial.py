"""The generators of a binary outcome."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from icc_bayes.core.arguments import probability
from icc_bayes.core.errors import DataError
from icc_bayes.data import ClusteredData
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.model import logistic_scales
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.simulate.generators import calibration
from icc_bayes.simulate.generators.binary_in_cells import (
    beta_binomial_in_cells,
    emrich_piedmonte_in_cells,
    logit_normal_in_cells,
)
from icc_bayes.simulate.generators.generator import Generators, InCells
from icc_bayes.simulate.scenario import Scenario, estimated_icc
from icc_bayes.simulate.scenario_checks import PREVALENCE_IS_FOR_BINARY, refuse_other_fields


class BinomialGenerators(Generators):
    names = tuple(calibration.BINARY)
    in_cells: ClassVar[dict[str, InCells]] = {
        "emrich-piedmonte": InCells(emrich_piedmonte_in_cells, ("cac", "decay", "iac")),
        "logit-normal": InCells(logit_normal_in_cells, ("cac", "decay")),
        "beta-binomial": InCells(beta_binomial_in_cells, ("cac",)),
    }

    def checked_fields(self, scenario: Scenario) -> dict[str, Any]:
        if scenario.prevalence is None:
            raise DataError(PREVALENCE_IS_FOR_BINARY)
        if scenario.skewness or scenario.sd != 1 or np.any(scenario.mean):
            raise DataError(
                "`mean`, `sd` and `skewness` are for the normal generator; a binary one takes `prevalence`."
            )
        for name in ("effect_shape", "error_shape"):
            if getattr(scenario, name) is not None:
                raise DataError(f"`{name}` is for the normal generator; a binary one has a shape of its own.")
        refuse_other_fields(scenario, "prevalence", "high_share")
        if scenario.generator != "two-point":
            return {}
        return {"high_share": 0.5 if scenario.high_share is None else probability("`high_share`", scenario.high_share)}

    def check(self, scenario: Scenario) -> None:
        for arm in range(len(scenario.sizes)) if scenario.high_share else ():
            _calibrated(scenario, arm)  # refuses an ICC that two risks cannot give

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        """The latent one is that of a logistic model with the same observed ICC."""
        if estimand == OBSERVED:
            return super().truth(scenario, estimand)
        arms = enumerate(zip(scenario.prevalence, scenario.icc, strict=True))
        sigmas = [calibration.logistic_parameters(*each, scenario.offsets(arm))[1] for arm, each in arms]
        return scenario.over_people(logistic_scales.latent_icc(np.array(sigmas)))

    def like(self, fit: Posterior, rows: ClusteredData, icc: Any) -> dict[str, Any]:
        return {"icc": estimated_icc(fit, icc), "prevalence": fit.data.arm_levels}

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        return rng.binomial(trials, _calibrated(scenario, arm)(offset, cluster, rng))

    def excess_kurtosis(self, scenario: Scenario) -> float:
        from scipy.stats import kurtosis

        risks, many = _risks(scenario, 0, calibration.NO_OFFSETS), 400_000
        return float(kurtosis(risks(np.zeros(many), np.arange(many), np.random.default_rng(0))))


@lru_cache(maxsize=256)
def _calibrated(scenario: Scenario, arm: int) -> calibration.Calibrated:
    return _risks(scenario, arm, scenario.offsets(arm))


def _risks(scenario: Scenario, arm: int, offsets: calibration.Offsets) -> calibration.Calibrated:
    own = {} if scenario.high_share is None else {"high_share": scenario.high_share}
    return calibration.BINARY[scenario.generator](scenario.prevalence[arm], scenario.icc[arm], offsets, **own)
