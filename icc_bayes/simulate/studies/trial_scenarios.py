"""Scenarios at the sizes of real trials, with cluster effects of many shapes, arms and covariates."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from icc_bayes.simulate.generators.generator import Generators
from icc_bayes.simulate.scenario import Scenario

# Clusters, and the smallest and the largest of their sizes, which are spaced geometrically.
DESIGNS = (
    (6, 50, 400), (10, 20, 100), (20, 10, 60), (20, 100, 1000), (40, 30, 200), (100, 2, 25), (100, 100, 1000),
    (300, 2, 5), (300, 30, 250),
)  # fmt: skip
BINARY_SHAPES: dict[str, dict[str, Any]] = {
    "logit-normal": {"generator": "logit-normal"},
    "beta": {"generator": "beta-binomial"},
    "half at high risk": {"generator": "two-point", "high_share": 0.5},
    "a tenth at high risk": {"generator": "two-point", "high_share": 0.1},
    "some at no risk": {"generator": "no-risk"},
}
CONTINUOUS_SHAPES: dict[str, dict[str, Any]] = {
    "normal": {},
    "gamma effects and errors": {"skewness": 1.0},
    "exponential effects": {"effect_shape": "exponential"},
    "t5 effects and errors": {"effect_shape": "t5", "error_shape": "t5"},
    "log-normal errors": {"error_shape": "log-normal"},
    "t3 errors": {"error_shape": "t3"},
    "log-normal effects": {"effect_shape": "log-normal"},
    "t3 effects": {"effect_shape": "t3"},
}
PREVALENCES_AND_ICCS = ((0.01, 0.005), (0.03, 0.02), (0.1, 0.05), (0.3, 0.15), (0.5, 0.02))
CONTINUOUS_ICCS = (0.01, 0.05, 0.2)
ADJUSTMENTS = ("nothing", "arm", "arm and covariates")

_LEAST_EVENTS = 20
_MOST_PEOPLE_WITH_OWN_COVARIATE = 5000  # beyond this there is only the cluster's, to keep the study quick


@dataclass(frozen=True)
class TrialCase:
    scenario: Scenario
    design: str
    shape: str
    adjustment: str

    @property
    def rests_on_rare_clusters(self) -> bool:
        """Whether most samples lack the clusters that carry the variance, so that no method can be expected to cover.

        The rule looks at the truth alone: tails as heavy as the log-normal's; or, with at most 20 clusters, as heavy as
        when a tenth of them stand apart.
        """
        kurtosis = Generators.of(self.scenario.family).excess_kurtosis(self.scenario)
        return kurtosis > 100 or (kurtosis > 5 and self.scenario.n_clusters <= 20)


@cache
def cases() -> tuple[TrialCase, ...]:
    """Every design meets every shape. The truths and the adjustments are taken in turn, rather than all crossed."""
    found = []
    for row, design in enumerate(DESIGNS):
        people = _sizes(*design).sum()
        truths = [pair for pair in PREVALENCES_AND_ICCS if pair[0] * people >= _LEAST_EVENTS]
        for column, (shape, keywords) in enumerate(BINARY_SHAPES.items()):
            for turn in (0, 1):
                prevalence, icc = truths[(row + column + 2 * turn) % len(truths)]
                adjustment = ADJUSTMENTS[(row + 2 * column + turn) % 3]
                other_arm = 0.4 if prevalence == 0.5 else 1.3 * prevalence
                levels = prevalence if adjustment == "nothing" else (prevalence, other_arm)
                truth = f"prevalence {prevalence}, ICC {icc}"
                found.append(_case(design, shape, adjustment, truth, keywords | {"icc": icc, "prevalence": levels}))
        for column, (shape, keywords) in enumerate(CONTINUOUS_SHAPES.items()):
            icc, adjustment = CONTINUOUS_ICCS[(row + column) % 3], ADJUSTMENTS[(row // 3 + column) % 3]
            levels = 0.0 if adjustment == "nothing" else (0.0, 0.2)
            normal = {"generator": "normal", "icc": icc, "mean": levels}
            found.append(_case(design, shape, adjustment, f"ICC {icc}", keywords | normal))
    return tuple(found)


def _case(design: tuple[int, int, int], shape: str, adjustment: str, truth: str, keywords: dict[str, Any]) -> TrialCase:
    sizes = _sizes(*design)
    if adjustment == "arm and covariates":
        own = [0.3] if sizes.sum() <= _MOST_PEOPLE_WITH_OWN_COVARIATE else []
        keywords = keywords | {"cluster_effects": [0.2], "individual_effects": own}
    label = "{} of {:,} to {:,}".format(*design)
    scenario = Scenario(
        sizes=sizes if adjustment == "nothing" else [sizes[::2], sizes[1::2]],
        name=f"{label}, {shape}, {truth}, adjusted for {adjustment}",
        **keywords,
    )
    return TrialCase(scenario, label, shape, adjustment)


def _sizes(clusters: int, smallest: int, largest: int) -> np.ndarray:
    return np.geomspace(smallest, largest, clusters).round().astype(int)
