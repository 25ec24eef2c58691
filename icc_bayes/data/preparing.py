"""From a table to checked data."""

import numpy as np
import pandas as pd

from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.data.columns import label_column, numeric_column
from icc_bayes.data.examples import EXAMPLES
from icc_bayes.data.provenance import origin
from icc_bayes.data.reading import as_frame
from icc_bayes.errors import DataError


def prepare(
    data,
    *,
    outcome=None,
    cluster=None,
    trials=None,
    arm=None,
    covariates=(),
    categorical=(),
    event=None,
    nested=False,
    outcome_type=None,
):
    frame = as_frame(data)
    covariates = [covariates] if isinstance(covariates, str) else list(covariates or ())
    if outcome is None and cluster is None:
        own = EXAMPLES[origin(frame)["example"]].columns
        outcome, cluster = own["outcome"], own["cluster"]
        trials, arm = trials or own.get("trials"), arm or own.get("arm")
        covariates = covariates or list(own.get("covariates", ()))
    settings = {"outcome": outcome, "cluster": cluster, "trials": trials, "arm": arm, "covariates": covariates}
    total = len(frame)
    frame = frame.dropna(subset=[name for name in (outcome, cluster, trials, arm, *covariates) if name])
    index, labels = label_column(frame, cluster)
    arms, arm_labels = label_column(frame, arm) if arm else (np.zeros(len(frame), int), ())
    cluster_arm = np.zeros(len(labels), int)
    cluster_arm[index] = arms
    y, levels = label_column(frame, outcome)
    if trials or len(levels) != 2:
        y = numeric_column(frame, outcome)
    else:
        event = levels[1]
    built = []
    for name in covariates:
        if pd.api.types.is_numeric_dtype(frame[name]) and name not in (categorical or ()):
            values, names = numeric_column(frame, name)[:, None], (name,)
        else:
            codes, kinds = label_column(frame, name)
            values, names = np.eye(len(kinds))[codes, 1:], tuple(f"{name}[{kind}]" for kind in kinds[1:])
        last = np.zeros((len(labels), values.shape[1]))
        last[index] = values
        built.append(Covariate(name, values, names, bool((last[index] == values).all())))
    checked = ClusteredData(
        "binary" if trials or len(levels) == 2 else "continuous",
        y.astype(float),
        numeric_column(frame, trials) if trials else np.ones(len(y)),
        index,
        labels,
        cluster_arm,
        arm_labels,
        tuple(built),
        outcome,
        cluster,
        arm,
        event,
        total - len(frame),
        (),
        {k: v for k, v in settings.items() if v},
    )
    if obstacle := checked.obstacle():
        raise DataError(obstacle)
    return checked
