"""The efficiencies and coverages of Shoukri, Donner and El-Dali (2013), Contemporary Clinical Trials."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data import ClusteredData
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.moments.anova import Anova, normal_theory_variance
from icc_bayes.runner.execution import Execution
from icc_bayes.simulate.running import tabulate
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.study import Study

CURVES = "Figures 9 to 11. Efficiency (%) with one cluster-level covariate, by the paper's n01"

# The published values, by (clusters, cluster size, ICC).
_TABLE_4 = {
    (10, 2, 0.0): 96, (10, 2, 0.3): 97, (10, 2, 0.5): 98, (10, 4, 0.0): 97, (10, 4, 0.3): 99, (10, 4, 0.5): 99,
    (20, 2, 0.0): 98, (20, 2, 0.3): 99, (20, 2, 0.5): 99,
}  # fmt: skip
_TABLE_5 = {(10, 5, 0.3): 82, (10, 10, 0.3): 97, (20, 5, 0.7): 92, (20, 10, 0.7): 97}
_TABLE_6 = {  # Model 1, Model 4
    (10, 5, 0.3): (0.956, 0.932), (10, 5, 0.7): (0.954, 0.948), (10, 10, 0.3): (0.951, 0.940),
    (10, 10, 0.7): (0.953, 0.985), (20, 5, 0.3): (0.955, 0.948), (20, 5, 0.7): (0.951, 0.962),
    (20, 10, 0.3): (0.942, 0.934), (20, 10, 0.7): (0.944, 0.953),
}  # fmt: skip
_KEYS = ["clusters", "size", "icc"]


def study(replicates: int, seed: int, execution: Execution) -> Study:
    """Figures 9 to 11, and Tables 4, 5 and 6."""
    designs = [_scenario(*key, model) for key in _TABLE_6 for model in (1, 4)]
    table = tabulate(designs, replicates, seed, execution, methods=["anova", "ancova", "gee"], intervals=["linear"])
    found = table.set_index(["scenario", "method"])

    def simulated(key: tuple[int, int, float], model: int, method: str, measure: str) -> float:
        return float(found.loc[(_scenario(*key, model).name, method), measure])

    sizes, iccs = (2, 5, 10, 20, 50), (0.1, 0.2, 0.5, 0.7, 0.9)
    exhibits = {
        CURVES: pd.DataFrame(
            [(k, n, *(_efficiency(k, n, icc) for icc in iccs)) for k, n in product((10, 20, 50), sizes)],
            columns=["clusters", "size", *(f"ICC {icc}" for icc in iccs)],
        ),
        "Table 4. Efficiency (%) with two covariates, continuous outcome, by the paper's n02": pd.DataFrame(
            [(*key, _efficiency(*key), published) for key, published in _TABLE_4.items()],
            columns=[*_KEYS, "ours", "published"],
        ),
        "Table 5. Efficiency (%) of the GEE with two covariates, against the unadjusted ANOVA's variance": pd.DataFrame(
            [
                (*key, 100 * _closed_form_variance(*key) / simulated(key, 4, "gee", "sd") ** 2,
                 100 * (simulated(key, 4, "anova", "sd") / simulated(key, 4, "gee", "sd")) ** 2, published)
                for key, published in _TABLE_5.items()
            ],
            columns=[*_KEYS, "ours, by formula", "ours, simulated", "published"],
        ),
    }  # fmt: skip
    for position, (model, other, label) in enumerate([(1, "anova", "Wu's linear"), (4, "gee", "GEE sandwich")]):
        exhibits[f"Table 6, Model {model}. Coverage of 95% intervals, binary outcome"] = pd.DataFrame(
            [
                (
                    *key,
                    *(simulated(key, model, method, "coverage") for method in ("ancova", other)),
                    published[position],
                )
                for key, published in _TABLE_6.items()
            ],
            columns=[*_KEYS, "ours, equation 5", f"ours, {label}", "published"],
        )
    notes = (
        Note(
            Code.AGAINST_THE_PAPER,
            "Table 4 does not follow from the paper's own n02, nor Table 6 from its equation 5. Ours are not tuned.",
        ),
        Note(
            Code.AGAINST_THE_PAPER,
            "The paper's n01 and n02 take a cluster-level covariate's degree of freedom from within clusters. Our "
            "ANCOVA takes it from between them, so that in these balanced designs its n0 is the cluster size itself.",
        ),
        Note(
            Code.AGAINST_THE_PAPER,
            "Step 3 of the paper's simulation is read as drawing one probability for each cluster. Its covariates set "
            "only the overall prevalence. The paper does not say which variance its Table 6 used.",
        ),
    )
    title = f"Shoukri et al. (2013), with {replicates:,} data sets a scenario."
    return Study("shoukri", title, table, exhibits, notes)


def _efficiency(clusters: int, size: int, icc: float) -> float:
    """Model 1's variance over the adjusted model's. A covariate balanced within clusters leaves n02 equal to n01."""
    n0 = np.array([size, size * (clusters - 2) / (clusters - 1)])
    plain, adjusted = normal_theory_variance(np.array(icc), n0, np.array(clusters), np.array(clusters * size))
    return float(100 * plain / adjusted)


def _prevalence(size: int) -> float:
    """The mean of expit(x + z), with x 0 or 1 by cluster and z 1 or -1 in turn within it."""
    return float(expit(np.array([[0], [1]]) + (-1.0) ** np.arange(size)).mean())


def _scenario(clusters: int, size: int, icc: float, model: int) -> Scenario:
    effects = (0.0,) if model == 4 else ()
    return Scenario(
        "beta-binomial", [size] * clusters, icc, _prevalence(size), cluster_effects=effects, individual_effects=effects,
        covariate_values="alternating", name=f"Model {model}, {clusters} clusters of {size}, ICC {icc}",
    )  # fmt: skip


def _closed_form_variance(clusters: int, size: int, icc: float) -> float:
    """Zou and Donner's variance at the true values: that of data with exactly the expected events in each cluster."""
    sizes, index = np.full(clusters, float(size)), np.arange(clusters)
    anova = Anova(
        build_sample(ClusteredData("binary", sizes * _prevalence(size), sizes, index, ("",) * clusters, 0 * index))
    )
    return float(anova.variance(anova.full)(np.array([icc]))[0])
