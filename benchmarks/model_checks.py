"""How the models and the robust method fare when the effects are not normal, and how often the models' notes fire.

Run it as ``python -m benchmarks.model_checks``. It takes about ten minutes of one core.
"""

import warnings

import numpy as np
import pandas as pd

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import has_code
from icc_bayes.simulate import Scenario

_DOUBTS = (Code.MODEL_MISFIT, Code.CLUSTER_SWAYS, Code.OUTCOME_SKEWED)
UNEQUAL = np.geomspace(10, 200, 20).round()
NOT_NORMAL = {
    "300 of 100, prevalence 0.1, beta": Scenario("beta-binomial", [100] * 300, 0.1, 0.1),
    "100 of 1,000, prevalence 0.02, beta": Scenario("beta-binomial", [1000] * 100, 0.02, 0.02),
    "100 of 100, half at risk 0 and half at 0.15": Scenario("no-risk", [100] * 100, 0.075 / 0.925, 0.075),
    "60 of 100, a tenth at risk 0.25 and the rest 0.05": Scenario(
        "two-point", [100] * 60, 0.0036 / (0.07 * 0.93), 0.07, high_share=0.1
    ),
    "150 of 30, continuous, exponential": Scenario("normal", [30] * 150, 0.1, effect_shape="exponential"),
}
FROM_THE_MODEL = {
    "300 of 100, prevalence 0.1": Scenario("logit-normal", [100] * 300, 0.1, 0.1),
    "100 of 1,000, prevalence 0.02": Scenario("logit-normal", [1000] * 100, 0.02, 0.02),
    "60 of 50, prevalence 0.05": Scenario("logit-normal", [50] * 60, 0.1, 0.05),
    "20 of 10 to 200, prevalence 0.03": Scenario("logit-normal", UNEQUAL, 0.05, 0.03),
    "10 of 50, prevalence 0.2": Scenario("logit-normal", [50] * 10, 0.1, 0.2),
    "40 of 20, binary, arms and a covariate": Scenario(
        "logit-normal", [20] * 20, 0.1, (0.2, 0.4), individual_effects=[1]
    ),
    "6 of 50, continuous": Scenario("normal", [50] * 6, 0.05),
    "12 of 5, continuous": Scenario("normal", [5] * 12, 0.1),
    "40 of 10 to 200, continuous, arms and a covariate": Scenario(
        "normal", UNEQUAL, (0.05, 0.05), cluster_effects=[0.5]
    ),
}


def against_the_truth(
    truth: float, mixed: ib.Estimate, robust: ib.Estimate, doubts: tuple[Code, ...]
) -> dict[str, float]:
    """One data set's estimates, whether their intervals cover, and whether the mixed model has one of the notes."""
    return {
        "truth": truth,
        "mixed": mixed.estimate,
        "mixed covers": mixed.low <= truth <= mixed.high,
        "noted": any(has_code(note, *doubts) for note in mixed.notes),
        "robust": robust.estimate,
        "robust covers": robust.low <= truth <= robust.high,
    }


def measure(scenario: Scenario, replicates: int) -> dict[str, float]:
    truth, rows = scenario.truth("observed"), []
    for seed in range(replicates):
        data = scenario.generate(seed)
        columns = {"outcome": "y", "cluster": "cluster", "arm": "arm" if "arm" in data else None}
        covariates = [name for name in data if "_x" in name]
        mixed, robust = (
            ib.estimate(data, **columns, covariates=covariates, method=method, scale="observed")
            for method in ("mixed", "robust")
        )
        rows.append(against_the_truth(truth, mixed, robust, _DOUBTS))
    return dict(pd.DataFrame(rows).mean())


if __name__ == "__main__":
    warnings.simplefilter("ignore", ib.IccWarning)
    for scenarios in (NOT_NORMAL, FROM_THE_MODEL):
        table = pd.DataFrame({name: measure(scenario, 400) for name, scenario in scenarios.items()}).T
        print(table.round(3).to_string(), end="\n\n", flush=True)
