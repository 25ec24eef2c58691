"""One estimate with one interval: the result of `estimate`, and a row of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_icc, format_interval, format_level, wrap
from icc_bayes.core.notes import Note
from icc_bayes.data.summary import DataSummary
from icc_bayes.distributions.provenance import Pilot, Provenance
from icc_bayes.icc.report.posterior_wording import describe_fits
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.inference.intervals.bootstrap import Bootstrap
from icc_bayes.inference.methods import title_of
from icc_bayes.model.quantities import Estimand
from icc_bayes.render.document import Document, Plots
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = (
    "group", "method", "scale", "adjusted_for", "estimate", "se", "interval", "level", "low", "high", "n_clusters", "n",
    "note",
)  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Result):
    """An ICC, or another ``quantity``, and its interval. What could not be computed is NaN, and ``notes`` says why.

    Attributes
    ----------
    se : float
        The standard error that goes with the interval: by formula, of the bootstrap replicates, or the posterior SD.
    n0 : float
        The effective cluster size, for ANOVA and ANCOVA.
    bootstrap : Bootstrap or None
        The replicates and their diagnostics, for a bootstrap interval.
    posterior : Posterior or None
        For ``bayes`` and ``robust``. A comparison's ``recommended`` has the Bayesian model's here, if it was fitted.
    robust_posterior : Posterior or None
        For a comparison's ``recommended``: the posterior that it summarises.
    cluster_scores : array or None
        For a model fitted by maximum likelihood: the clusters' normal scores, which ``plot("effects")`` shows.
    regression : DataFrame or None
        The GEE's regression table, if it was asked for. ``se`` is the plain sandwich; the limits and the p values use
        ``se_corrected``, which allows for leverage, and t on ``df``.
    """

    group: str
    method: str
    scale: str
    adjusted_for: tuple[str, ...]
    interval: str
    level: float
    n_clusters: int
    n: int
    estimate: float = np.nan
    se: float = np.nan
    low: float = np.nan
    high: float = np.nan
    notes: tuple[Note, ...] = ()
    n0: float = np.nan
    bootstrap: Bootstrap | None = None
    posterior: Posterior | None = None
    regression: pd.DataFrame | None = None
    data: DataSummary | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    robust_posterior: Posterior | None = None
    cluster_scores: np.ndarray | None = None
    quantity: str = "icc"
    structure: str | None = None  # named where a table shows it
    from_comparison: Provenance | None = None  # what the comparison that it is a row of knows about it

    @property
    def estimand(self) -> Estimand:
        return Estimand(self.quantity, self.scale)

    @property
    def own_posterior(self) -> Posterior | None:
        """The posterior behind this row's numbers, if there is one."""
        return self.robust_posterior or self.posterior

    @property
    def table(self) -> pd.DataFrame:
        return as_table([self])

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [self.notes]

    @property
    def provenance(self) -> Provenance:
        """The data and any informative priors behind it."""
        if self.from_comparison:
            return self.from_comparison
        if self.own_posterior:
            return self.own_posterior.provenance(self.group, self.estimand)
        return Provenance((Pilot.of(self.data, self.group),) if self.data else ())

    @property
    def headline(self) -> str:
        adjusted = f", adjusted for {', '.join(self.adjusted_for)}" if self.adjusted_for else ""
        what = self.data.family.words.median_ratio if self.data and self.quantity == "median_ratio" else None
        return (
            f"{title_of(self.method)} {what or self.estimand.label}{adjusted}: {format_icc(self.estimate)} "
            f"(SE {format_icc(self.se)}; {format_level(self.level)} {self.interval} interval "
            f"{format_interval(self.low, self.high)})"
        )

    def document(self) -> Document:
        from icc_bayes.icc.report.analyses import estimate_document

        return estimate_document(self)

    def plots(self) -> Plots:
        from icc_bayes.icc.plots.available import estimate_plots

        return estimate_plots(self)

    def describe(self) -> str:
        lines = [self.data.describe()] if self.data else []
        lines += [wrap(describe_fits([self.own_posterior]))] if self.own_posterior else []
        lines.append(wrap(self.headline))
        if (boot := self.bootstrap) and np.isfinite(boot.skewness):
            test = f", D'Agostino's p {boot.normality_p:.2g}" if np.isfinite(boot.normality_p) else ""
            lines.append(
                f"{boot.replicates.size:,} replicates: bias {format_icc(boot.bias)}, skewness {boot.skewness:.2f}, "
                f"excess kurtosis {boot.kurtosis:.2f}{test}"
            )
        if self.regression is not None:
            lines += ["", self.regression.to_string(index=False, float_format="{:.4g}".format)]
        return "\n".join(lines)

    def plot(self, kind: str | None = None) -> "Figure":
        """Draw ``bootstrap`` (the replicates), ``density`` (prior and posterior), ``effects`` or ``clusters``."""
        return self._draw(kind)


def as_table(rows: Sequence[Estimate], with_quantity: bool = False) -> pd.DataFrame:
    """The quantity and the structure are left out where there is only one of each to be had."""
    more = ["quantity"] if with_quantity or any(row.structure or not row.estimand.is_icc for row in rows) else []
    more += ["structure"] if any(row.structure for row in rows) else []
    return pd.DataFrame(
        [
            {name: getattr(row, name) for name in COLUMNS[:-1]}
            | {"adjusted_for": ", ".join(row.adjusted_for), "note": " ".join(row.notes)}
            | {name: getattr(row, name) for name in more}
            for row in rows
        ],
        columns=[*COLUMNS, *more],
    )
