"""The result of `reliability`."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from icc_bayes.core.arguments import probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note, split_off_routine
from icc_bayes.core.saving import NOT_SAVED
from icc_bayes.distributions.draws import from_draws
from icc_bayes.distributions.prior import Prior
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.estimators.mean_squares import ERROR
from icc_bayes.raters.rows import CHANGE_IN_SEMS, ReliabilityRow
from icc_bayes.render.document import Document, Plots
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Reliability(Result):
    """How well raters agree. The single numbers are those of the form and the method that were asked for.

    Attributes
    ----------
    estimate, low, high : float
        The ICC and its interval.
    sem, sdc : float
        The standard error of measurement, and the smallest detectable change, in the ratings' units.
    table : DataFrame
        Every form, for one rating and for the mean, with its names. With ``compare``, each method's answer too.
    components : DataFrame
        The variances of the subjects, the raters, their interaction and the residual. A posterior gives intervals.
    biases : DataFrame
        How far above the raters' mean each one scores the same subjects.
    limits_of_agreement : DataFrame
        Bland and Altman's, for two raters without replicates. Otherwise it is empty.
    sentence : str
        For the paper.
    model, idata
        PyMC's model and ArviZ's draws, if ``bayes`` was fitted. They are not saved.
    """

    rows: tuple[ReliabilityRow, ...]
    ratings: Ratings
    components: pd.DataFrame
    draws: dict[str, np.ndarray]  # of one rating's "icc" and the "rater_share", from a posterior
    about_fits: dict[str, str]  # by method
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int | None
    _sampled: tuple[Any, Any] | None = field(default=None, metadata=NOT_SAVED)

    @property
    def estimate(self) -> float:
        return self.rows[0].estimate

    @property
    def low(self) -> float:
        return self.rows[0].low

    @property
    def high(self) -> float:
        return self.rows[0].high

    @property
    def sem(self) -> float:
        return self.rows[0].sem

    @property
    def sdc(self) -> float:
        return CHANGE_IN_SEMS * self.sem

    @property
    def form(self) -> str:
        return self.rows[0].form

    @property
    def method(self) -> str:
        return self.rows[0].method

    @property
    def level(self) -> float:
        return float(self.settings["level"])

    @property
    def model(self) -> Any:
        return self._sampled and self._sampled[0]

    @property
    def idata(self) -> Any:
        return self._sampled and self._sampled[1]

    def __getstate__(self) -> dict[str, Any]:
        """A PyMC model cannot be pickled."""
        return vars(self) | {"_sampled": self._sampled and (None, self.idata)}

    @property
    def single(self) -> ReliabilityRow:
        """The leading form and method, for one rating."""
        return next(row for row in self.rows if row.average == 1)

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame([asdict(row) for row in self.rows]).drop(columns="notes")
        table.insert(5, "shrout_fleiss", [row.shrout_fleiss for row in self.rows])
        table.insert(6, "mcgraw_wong", [row.mcgraw_wong for row in self.rows])
        table.insert(10, "level", self.level)
        for ending in ("", "_low", "_high"):
            table[f"sdc{ending}"] = CHANGE_IN_SEMS * table[f"sem{ending}"]
        return table.assign(note=[" ".join(row.notes) for row in self.rows])

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [row.notes for row in self.rows]

    @property
    def biases(self) -> pd.DataFrame:
        """Each rater's bias by least squares, with t intervals. They are the same whatever the method."""
        anova, labels = self.ratings.anova, self.ratings.rater_labels
        if anova.bias is None or anova.bias_se is None:
            return pd.DataFrame(columns=["rater", "ratings", "bias", "low", "high"])
        margin = stdtrit(anova.df[ERROR], (1 + self.level) / 2) * anova.bias_se
        table = pd.DataFrame({"rater": labels, "ratings": np.bincount(self.ratings.rater), "bias": anova.bias})
        return table.assign(low=anova.bias - margin, high=anova.bias + margin)

    @property
    def limits_of_agreement(self) -> pd.DataFrame:
        """The first rater's score less the second's: its mean, and that ± 1.96 SD (Bland and Altman 1999)."""
        if (pairs := self.ratings.pairs) is None:
            return pd.DataFrame(columns=["quantity", "estimate", "low", "high"])
        differences, z = pairs[:, 0] - pairs[:, 1], ndtri(0.975)
        n, sd, sides = len(differences), differences.std(ddof=1), np.array([0, -1, 1])
        estimates = differences.mean() + sides * z * sd
        margins = stdtrit(n - 1, (1 + self.level) / 2) * sd * np.sqrt(1 / n + (sides * z) ** 2 / (2 * (n - 1)))
        table = pd.DataFrame({"quantity": ["mean difference", "lower limit", "upper limit"], "estimate": estimates})
        return table.assign(low=estimates - margins, high=estimates + margins)

    def raters_needed(self, target: float, *, cautious: bool = False) -> float:
        """How many raters' mean has this reliability, by Spearman and Brown's formula. It is infinite if none has.

        If ``cautious``, the ICC is taken at the lower limit of its interval.
        """
        wanted, icc = probability("target", target), self.single.low if cautious else self.single.estimate
        if math.isnan(icc):
            missing = "lower limit" if cautious else "estimate"
            raise DataError(f"Method {self.method!r} gave no {missing} here; its notes say why. Use another method.")
        return max(math.ceil(wanted * (1 - icc) / (icc * (1 - wanted)) - 1e-9), 1) if icc > 0 else math.inf

    def as_prior(self) -> Prior:
        """The posterior of one rating's ICC, for a later study."""
        if not self.draws:
            raise DataError(f"Method {self.method!r} gives no posterior. Use 'robust' or 'bayes' for a prior.")
        source = f"the {self.form} ICC of {self.ratings.cells.n_subjects:,} subjects"
        return from_draws(self.draws["icc"], source=source, notes=split_off_routine(self.notes)[0])

    @property
    def sentence(self) -> str:
        from icc_bayes.raters.report.wording import for_the_paper

        return for_the_paper(self)

    @property
    def passages(self) -> dict[str, str]:
        return {"For the paper": self.sentence}

    def document(self) -> Document:
        from icc_bayes.raters.report.document import reliability_document

        return reliability_document(self)

    def plots(self) -> Plots:
        from icc_bayes.raters.report import plots

        drawn: Plots = {"ratings": partial(plots.by_subject, self.ratings), "forest": partial(plots.forest, self)}
        return drawn | ({} if self.ratings.pairs is None else {"bland-altman": partial(plots.bland_altman, self)})

    def plot(self, kind: str = "ratings") -> "Figure":
        """Draw the ``ratings`` by subject and rater, the ICCs as a ``forest``, or two raters' ``bland-altman`` plot."""
        return self._draw(kind)
