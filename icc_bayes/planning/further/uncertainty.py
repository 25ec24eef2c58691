"""Which of a plan's inputs the uncertainty in its power comes from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from icc_bayes.distributions.prior import Prior
from icc_bayes.planning.computing.assurance import powers
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.correlations import SYMBOLS
from icc_bayes.planning.wording.phrases import INPUTS


def sources_of_uncertainty(trial: Trial, icc: PlanningIcc) -> pd.DataFrame:
    """Each input varies alone, with the rest at their medians. Its share is of the sum of the power's variances."""
    medians, nodes, varied = icc.at_medians, icc.nodes, {}
    if any(isinstance(arm.value, Prior) for arm in icc.arms):
        varied[trial.clustering.symbol] = replace(medians, by_arm=nodes.by_arm)
    for name, other in icc.others.items():
        if isinstance(other.value, Prior):
            varied[SYMBOLS[name]] = replace(medians, **{name: getattr(nodes, name)})
    varied |= {INPUTS[name]: replace(medians, inputs={name: values}) for name, values in nodes.inputs.items()}
    rows = [
        (name, *np.quantile(power := powers(trial, values), [0.025, 0.975]), power.var())
        for name, values in varied.items()
    ]
    table = pd.DataFrame(rows, columns=["input", "lowest_power", "highest_power", "share"])
    table["share"] /= max(table["share"].sum(), 1e-300)
    return table.sort_values("share", ascending=False, ignore_index=True)
