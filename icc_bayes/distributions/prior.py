"""What is believed about an ICC, and where the belief came from."""

import dataclasses
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from icc_bayes.core import limits
from icc_bayes.core.arguments import Rng, Scale, one_of, seed_from, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_level, text_table, wrap
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, has_code
from icc_bayes.distributions.checks import checked_scale, number_array, plain, unit_array
from icc_bayes.distributions.densities import LARGEST, SMALLEST, Beta, Distribution, LogitNormal
from icc_bayes.distributions.elicited import Elicitation, answers_table
from icc_bayes.distributions.joint import JointDraws
from icc_bayes.distributions.provenance import Pilot, Provenance
from icc_bayes.distributions.sources import Source
from icc_bayes.distributions.spread import ClusterOutcome, outcome_for
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures import EXCHANGEABLE
from icc_bayes.render.document import Document, Plots, draw
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN_PROBABILITIES = (0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975)
_SHOWN_CLUSTER_SIZES = (10, 30, 100)


@dataclass(frozen=True, eq=False, repr=False)
class Prior(Result):
    """A distribution over an ICC, k or another correlation. Make one with a function of `icc_bayes.priors`.

    Attributes
    ----------
    label : str
        A short name, such as "Beta(0.5, 1)".
    source : str
        Where it came from, in words.
    scale : {"observed", "latent", "rank", "k", "icc_between", "cac", "decay", "iac"}
        The first three are an ICC's, and the rest name another quantity.
        With "k" it is for the coefficient of variation of the clusters' rates, and ``distribution`` is that of
        k²/(1 + k²).
    adjusted_for : tuple of str
        The covariates that the ICC is adjusted for. The arm is not listed.
    prevalence : float or None
        The prevalence of the binary outcome that it was estimated from, where known.
    judgements : tuple of (probability, ICC)
        The quantiles it was fitted to, if any.
    joint : JointDraws or None
        From a result with periods or sub-clusters: draws of this ICC together with the other correlations.
    cells : (str, str) or None
        For a CAC, decay or IAC from data: "period" or "sub-cluster", and which they were, in words.
    provenance : Provenance
        Any pilots behind it, and any conflicts among its sources, which a plan reports.
    sources : tuple of Source
        What was pooled or updated to make it. Each has a ``name``, a ``weight`` and a ``prior`` with its own sources.
    elicitation : Elicitation or None
        If it is an expert's: who they are, what they were asked, and their answers and reasons.
    """

    distribution: Distribution
    label: str
    source: str
    scale: Scale = "observed"
    adjusted_for: tuple[str, ...] = ()
    prevalence: float | None = None
    judgements: tuple[tuple[float, float], ...] = ()
    notes: tuple[Note, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    joint: JointDraws | None = None
    cells: tuple[str, str] | None = None
    provenance: Provenance = field(default_factory=Provenance)
    sources: tuple[Source, ...] = ()
    elicitation: Elicitation | None = None

    def __post_init__(self) -> None:
        if self.prevalence and not self.provenance.pilots:  # all that is known of the data behind plain draws
            object.__setattr__(
                self, "provenance", replace(self.provenance, pilots=(Pilot(prevalence=self.prevalence),))
            )

    @property
    def estimand(self) -> Estimand:
        return Estimand.of_prior(self.scale)

    def quantile(self, p: ArrayLike) -> Any:
        """The ICC with probability ``p`` below it: a float for a number, else an array."""
        share = unit_array("The probability p", p)
        inside = self.distribution.quantile(np.clip(share, SMALLEST, LARGEST))
        if not self.estimand.is_correlation:
            inside = self.estimand.from_unit(np.minimum(inside, LARGEST))
        return plain(np.select([share == 0, share == 1], self.estimand.range, inside))

    def cdf(self, x: ArrayLike) -> Any:
        """The probability that the ICC is at most ``x``."""
        unit = self.estimand.to_unit(number_array("x", x))
        inside = self.distribution.cdf(np.clip(unit, SMALLEST, LARGEST))
        return plain(np.where((unit > 0) & (unit < 1), inside, unit >= 1))

    def log_density(self, x: ArrayLike) -> Any:
        """The log of the density at ``x``; finite at every ICC."""
        values = number_array("x", x)
        inside = self.unit_log_density(self.estimand.to_unit(values))
        if not self.estimand.is_correlation:
            k = np.clip(values, np.sqrt(SMALLEST), 1e100)
            inside = inside + np.log(2 * k) - 2 * np.log1p(k**2)  # the slope of k²/(1 + k²)
        return plain(np.where((values >= 0) & (values <= self.estimand.range[1]), inside, -np.inf))

    def unit_log_density(self, unit: np.ndarray) -> np.ndarray:
        """The log density of ``distribution``, which runs from 0 to 1."""
        return self.distribution.log_density(np.clip(unit, SMALLEST, LARGEST))

    def density(self, x: ArrayLike) -> Any:
        """The density at ``x``."""
        return plain(np.exp(self.log_density(x)))

    def draws(self, n: int = 4000, rng: Rng = None) -> np.ndarray:
        """``n`` independent random ICCs."""
        count = whole_number("The number of draws (n)", n, 1, limits.DRAWS)
        return self.quantile(np.random.default_rng(seed_from(rng)).random(count))

    def margin(self, quantity: str) -> "Prior":
        """The prior for one of the other correlations in ``joint``, on its own."""
        from icc_bayes.distributions.draws import from_draws

        others = list(self.joint.draws)[1:] if self.joint else []
        if not (self.joint and others):
            raise DataError("This prior is for one quantity. Only one from periods or sub-clusters holds others.")
        scale = checked_scale(one_of("`quantity`", quantity, others))
        # The notes on the data hold for it too, unlike those on how well the ICC's own draws were smoothed.
        notes = [note for note in self.notes if not has_code(note, Code.FEW_DRAWS, Code.DRAWS_BUNCHED)]
        prior = from_draws(
            self.joint.draws[scale], scale=scale, adjusted_for=self.adjusted_for, source=self.source, notes=notes
        )
        return replace(prior, cells=(self.joint.cell, self.joint.about_cells), provenance=self.provenance)

    @property
    def subject(self) -> str:
        return f"the ICC on the {self.scale} scale" if self.estimand.is_icc else self.estimand.subject

    @property
    def headline(self) -> str:
        adjusted = f", adjusted for {', '.join(self.adjusted_for)}" if self.adjusted_for else ""
        return f"Prior for {self.subject}{adjusted}: {self.label}"

    @property
    def tree(self) -> list[tuple[int, Source]]:
        """Every source behind it with its depth, from 1, each followed by its own."""
        return [(depth + 1, each) for source in self.sources for depth, each in [(0, source), *source.prior.tree]]

    @property
    def elicited_outcome(self) -> ClusterOutcome | None:
        """The outcome that the experts behind this prior were asked about, if it was the same for all."""
        records = [each.elicitation for each in (self, *(source.prior for _, source in self.tree))]
        outcomes = {record.outcome for record in records if record and record.outcome}
        return outcomes.pop() if len(outcomes) == 1 else None

    @property
    def about_cells(self) -> list[str]:
        """A sentence on the periods or sub-clusters that it holds for, if it has any."""
        return [self.joint.describe()] if self.joint else [f"It holds for {self.cells[1]}."] if self.cells else []

    @property
    def origin(self) -> str:
        """The source as a phrase that can stand alone in a protocol, with the parameters if there are any."""
        return f"{self.label} from {self.source}" if isinstance(self.distribution, Beta | LogitNormal) else self.source

    @property
    def origin_for_protocol(self) -> str:
        """The `origin`, without the names of any columns."""
        return self.provenance.for_protocol or self.origin

    @property
    def table(self) -> pd.DataFrame:
        """Quantiles and, on the observed scale, the design effects they give in clusters of 10, 30 and 100."""
        icc = self.quantile(SHOWN_PROBABILITIES)
        table = pd.DataFrame({"probability": SHOWN_PROBABILITIES, self.estimand.quantity: icc, "scale": self.scale})
        if self.scale == "observed":
            for size in _SHOWN_CLUSTER_SIZES:
                table[f"design_effect_{size}"] = EXCHANGEABLE.design_effect(icc, size)
        return table

    @property
    def feedback(self) -> pd.DataFrame:
        """Each quantile that was stated beside what the fit makes of it. Empty unless fitted to quantiles."""
        probabilities, stated = np.reshape(self.judgements, (-1, 2)).T
        return pd.DataFrame(
            {
                "probability": probabilities,
                "stated": stated,
                "fitted": self.quantile(probabilities),
                "fitted_probability": self.cdf(stated),
            }
        )

    def document(self) -> Document:
        from icc_bayes.distributions.report import prior_document

        return prior_document(self)

    def plots(self) -> Plots:
        from icc_bayes.distributions.plots import prior_plots

        return prior_plots(self)

    def as_code(self, file: str) -> str:
        if not isinstance(self.distribution, Beta | LogitNormal):
            return super().as_code(file)
        maker = "beta" if isinstance(self.distribution, Beta) else "logit_normal"
        parameters = ", ".join(map(repr, dataclasses.astuple(self.distribution)))
        adjusted = f", adjusted_for={list(self.adjusted_for)!r}" if self.adjusted_for else ""
        return f"ib.priors.{maker}({parameters}, scale={self.scale!r}{adjusted})"

    def describe(self) -> str:
        from icc_bayes.distributions.report import feedback_tables

        table = self.table
        rows = {
            "Quantile": list(map(format_level, table["probability"])),
            self.estimand.symbol: list(map(format_icc, table[self.estimand.quantity])),
        }
        if self.scale == "observed":
            for size in _SHOWN_CLUSTER_SIZES:
                rows[f"Design effect, clusters of {size}"] = [f"{x:.2f}" for x in table[f"design_effect_{size}"]]
        margin = max(map(len, rows))
        lines = [
            self.headline,
            wrap(f"Source: {self.source}"),
            "",
            *(name.ljust(margin) + "".join(cell.rjust(9) for cell in cells) for name, cells in rows.items()),
        ]
        lines += ["", *map(wrap, self.about_cells)] if self.about_cells else []
        if self.judgements and not self.elicitation:
            lines += ["", "How well it fits what was stated"]
            lines += [
                f"  {format_level(p)} below {stated:g}: the fit has {reached:.1%} below it, "
                f"and {format_level(p)} below {format_icc(fitted)}"
                for p, stated, fitted, reached in self.feedback.itertuples(index=False)
            ]
        for shown in [*([answers_table(self)] if self.elicitation else []), *feedback_tables(self)]:
            lines += ["", shown.caption, text_table(shown.header, shown.rows)]
        return "\n".join(lines)

    def plot(
        self,
        kind: str = "density",
        *,
        prevalence: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
    ) -> "Figure":
        """Draw ``density``, the ``sources`` of a combined prior, or what the prior implies for the clusters.

        That is ``spread``, how far apart their true values lie, or ``examples``, twenty of them. For those two, give
        a binary outcome's ``prevalence``, a continuous one's ``mean`` and ``sd``, or for k the ``mean`` rate. An
        expert's prior knows them.
        """
        from icc_bayes.distributions.plots import examples, spread

        of_clusters = {"spread": spread, "examples": examples}
        kinds = ["density", *of_clusters, *["sources"] * bool(self.sources)]
        if one_of("For this prior, `kind`", kind, kinds) in of_clusters:
            return draw(partial(of_clusters[kind], self, outcome_for(self, prevalence, mean, sd)))
        if (prevalence, mean, sd) != (None, None, None):
            raise DataError('`prevalence`, `mean` and `sd` are for plot("spread"). Name that kind, or leave them out.')
        return self._draw(kind)
