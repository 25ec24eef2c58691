"""`Plan.pilot`: how much a pilot of a given size would narrow the number of clusters that are needed.

A pilot of K clusters of m gives an ANOVA ratio F. With θ = log(1 + mρ/(1 − ρ)), F·exp(−θ) has the F distribution on
K − 1 and K(m − 1) degrees of freedom. Each result that it could have turns the prior into a posterior.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import fdtr, softmax

from icc_bayes.core.arguments import whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_interval
from icc_bayes.core.notes import Note
from icc_bayes.distributions.prior import Prior
from icc_bayes.planning.computing.searches import MOST
from icc_bayes.planning.goals.solving import solve_clusters
from icc_bayes.planning.wording.numbers import stated_percent
from icc_bayes.render.document import Document, Table
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan

_RESULTS = {"a low pilot": 0.1, "a middling pilot": 0.5, "a high pilot": 0.9}  # as quantiles of what it could show
_SHARES = np.array([0.025, 0.5, 0.975])
_NODES = 20_000  # equally likely ICCs
_FEWEST_EFFECTIVE = 40  # of those, behind a posterior
_LARGEST = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class PilotValue(Result):
    """The clusters that a trial would need if the ICC were known, before a pilot and after it.

    Attributes
    ----------
    table : DataFrame
        ``when``; the ICC's ``icc_low, icc, icc_high``, which are its median and 95% limits; and the trial's total
        ``clusters_low, clusters, clusters_high`` at those. One pilot in ten is lower than the low one, and one higher
        than the high one.
    narrowing : float
        The share by which a middling pilot shortens the interval for the clusters.
    """

    table: pd.DataFrame
    notes: tuple[Note, ...]
    settings: dict[str, Any]

    @property
    def narrowing(self) -> float:
        now, _, middling, _ = self.table["clusters_high"] - self.table["clusters_low"]
        return 1 - middling / now if now else 0.0

    def document(self) -> Document:
        rows = [
            [row.when, format_interval(row.icc_low, row.icc_high), f"{row.clusters_low:,} to {row.clusters_high:,}"]
            for row in self.table.itertuples()
        ]
        answer = (
            f"A pilot of {self.settings['clusters']:,} clusters of {self.settings['cluster_size']:,} would typically "
            f"narrow the range of clusters needed by {self.narrowing:.0%}: it is now {rows[0][2]}, and would be "
            f"{rows[2][2]}."
        )
        header = [
            "When",
            "95% interval for the ICC",
            f"Clusters in all for {stated_percent(self.settings['power'])} power",
        ]
        table = Table("What the pilot could show", header, rows)
        about = [
            "One pilot in ten would be lower than the low one, and one in ten higher than the high one. This takes the "
            "outcome as normal, so a binary or skewed one will say less. Any other uncertain input is at its median."
        ]
        return Document("The value of a pilot", [answer], about, [table], {"Results": [table]})


def pilot_value(plan: "Plan", clusters: int, cluster_size: int) -> PilotValue:
    count = whole_number("The pilot's <clusters>", clusters, 2, _LARGEST)
    size = whole_number("The pilot's <cluster_size>", cluster_size, 2, MOST)
    arm = plan.icc.arms[0]
    if not (isinstance(arm.value, Prior) and arm.value.estimand.is_icc) or plan.icc.independent:
        raise DataError.naming(
            "A pilot can narrow only what is uncertain. Give as <icc> one prior or result that both arms share; a "
            "pilot for k cannot be weighed."
        )
    shares = (np.arange(_NODES) + 0.5) / _NODES
    iccs = np.minimum(arm.quantile(shares), 1 - 1e-12)
    theta, df = np.log1p(size * iccs / (1 - iccs)), (count - 1, count * (size - 1))
    rows = [_row(plan, "now", np.interp(_SHARES, shares, iccs))]
    for name, share in _RESULTS.items():
        weights = _posterior(theta, df, share)
        rows.append(_row(plan, f"after {name}", np.interp(_SHARES, np.cumsum(weights) - weights / 2, iccs)))
    settings = {"clusters": count, "cluster_size": size, "power": plan.goal.power}
    return PilotValue(pd.DataFrame(rows), plan.notes, settings)


def _posterior(theta: np.ndarray, df: tuple[int, int], share: float) -> np.ndarray:
    """The weight of each θ, after a result at this quantile of those that the prior expects."""
    from scipy.optimize import brentq

    log_f = brentq(lambda at: fdtr(*df, np.exp(at - theta)).mean() - share, -50, theta.max() + 50)
    central = log_f - theta
    weights = softmax(df[0] / 2 * central - sum(df) / 2 * np.logaddexp(0, central + np.log(df[0] / df[1])))
    if 1 / (weights @ weights) < _FEWEST_EFFECTIVE:
        raise DataError("A pilot so large would settle the ICC almost exactly. Try a smaller one.")
    return weights


def _row(plan: "Plan", when: str, iccs: np.ndarray) -> dict[str, Any]:
    trials = [solve_clusters(plan.trial, plan.icc.known([icc, icc]), plan.goal, plan.ratios).trial for icc in iccs]
    totals = sorted(round(trial.design.true_clusters(trial.clusters)) for trial in trials)
    names = ("icc_low", "icc", "icc_high", "clusters_low", "clusters", "clusters_high")
    return {"when": when} | dict(zip(names, [*iccs.tolist(), *totals], strict=True))
