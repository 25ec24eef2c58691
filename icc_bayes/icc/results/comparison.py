"""The result of `compare`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, has_code
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.summary import DataSummary
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Pilot, Provenance
from icc_bayes.icc.covariates import CovariateEffects
from icc_bayes.icc.report.printing import describe_comparison
from icc_bayes.icc.results.estimate import Estimate, as_table
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.icc.running.own_model import own_model_row
from icc_bayes.icc.running.structure_choice import close_call
from icc_bayes.inference.intervals.credible import credible_interval
from icc_bayes.inference.methods import BAYES, MIXED, ROBUST
from icc_bayes.model.quantities import LATENT, Estimand, chosen_estimand
from icc_bayes.model.structures import EXCHANGEABLE, structure_named
from icc_bayes.render.document import Document, Plots
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """Every method's ICC on one data set. Printing it gives a summary; ``table`` has it all.

    Attributes
    ----------
    rows : tuple of Estimate
        The rows of ``table``; those with a BCa interval keep their ``bootstrap``.
    posteriors : tuple of Posterior
        The Bayesian model's: overall and by arm, each without and with the covariates.
    robust_posteriors : tuple of Posterior
        The robust method's, in the same order.
    differences : DataFrame
        The differences between the arms' ICCs (or k), without covariates, by bootstrap and by each posterior.
    covariate_effects : CovariateEffects or None
    structures : DataFrame or None
        With periods: each structure's REML estimates, and how far its log likelihood lies from that of the ``chosen``
        structure. ``corrected`` is that gap divided by the robust method's factor. The posteriors and the arms' rows
        are for the chosen structure.
    by_distance : DataFrame or None
        With periods: the ``observed`` correlation at each distance, with its ``se``, beside what each structure
        predicts. ``gap`` is the observed value less the chosen structure's, once that is scaled to match at the first
        distance.
    """

    rows: tuple[Estimate, ...]
    data: DataSummary
    posteriors: tuple[Posterior, ...]
    differences: pd.DataFrame
    covariate_effects: CovariateEffects | None
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int
    versions: dict[str, str]
    robust_posteriors: tuple[Posterior, ...] = ()
    structures: pd.DataFrame | None = None
    by_distance: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        # A row can be given to a plan on its own. Doing this here serves files saved without it, too.
        rows = tuple(row if row.from_comparison else self._with_provenance(row) for row in self.rows)
        object.__setattr__(self, "rows", rows)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each structure, group, method, quantity, scale and interval."""
        return as_table(self.rows)

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [row.notes for row in self.rows]

    @property
    def main_rows(self) -> list[Estimate]:
        """The rows of the chosen structure."""
        return [row for row in self.rows if not self.data.levels or row.structure == self.data.levels.structure]

    @property
    def recommended(self) -> Estimate | None:
        """The overall robust ICC, adjusted for the arm and any periods or strata alone, as a plan needs it.

        For a rate it is k. Without that method it is the Bayesian model's, and without either, None.
        """
        return next(iter(self.recommended_rows), None)

    @property
    def recommendations(self) -> pd.DataFrame:
        """Every quantity that a plan would take, from the same posterior as `recommended`, which comes first."""
        return as_table(self.recommended_rows, with_quantity=True)

    @property
    def recommended_rows(self) -> list[Estimate]:
        robust, model = _holding(OVERALL, self.robust_posteriors), _holding(OVERALL, self.posteriors)
        if (fit := robust or model) is None:
            return []
        wanted = self.data.structure.parameter_estimands(self.data.family.robust_estimands)
        planned_with = [each for each in wanted if each in fit.estimands]
        rows = []
        for estimand in planned_with or [fit.for_planning]:
            row = next(r for r in self.rows if (r.group, r.method, r.estimand) == (OVERALL, fit.method, estimand))
            settings = {key: value for key, value in fit.settings.items() if key != "by_arm"}
            settings |= {"method": fit.method, "scale": estimand.scale}
            settings |= {} if estimand.is_icc else {"quantity": estimand.quantity}
            row = replace(row, posterior=model or robust, robust_posterior=robust)
            rows.append(replace(row, data=self.data, settings=settings, seed=self.seed))
        return rows

    @property
    def design_effect(self) -> tuple[float, float, float] | None:
        """The design effect at the recommended value and at its two limits, for clusters sized like these.

        With periods, it is that of a parallel trial of one period.
        """
        if (best := self.recommended) is None or best.estimand == LATENT:
            return None
        values, amounts = np.array([best.estimate, best.low, best.high]), self.data.denominators
        size = np.average(amounts, weights=amounts)  # equals (1 + cv²) times the mean size
        if (levels := self.data.levels) and best.estimand.is_icc:
            assert best.own_posterior is not None
            cell = np.average(levels.cell_sizes, weights=levels.cell_sizes)
            icc, fit = best.own_posterior.draws(best.scale), best.own_posterior
            of_others = 0 if levels.periods else (size - cell) * fit.draws(best.scale, quantity="icc_between")
            draws = EXCHANGEABLE.design_effect(icc, cell) + of_others
            effects = np.array([np.median(draws), *credible_interval(draws, "credible", best.level)])
        elif best.estimand.is_icc:
            effects = EXCHANGEABLE.design_effect(values, size)
        else:
            assert best.own_posterior is not None
            events = size * np.average(self.data.means, weights=amounts)
            effects = 1 + values**2 * events / best.own_posterior.parts[0].diagnostics.get("dispersion", 1)
        return float(effects[0]), float(effects[1]), float(effects[2])

    @property
    def median_ratio(self) -> Estimate | None:
        """The median odds or rate ratio between two clusters, from the mixed model, or else from the Bayesian one."""
        family = self.data.family
        own, estimand = family.estimands[0], self.data.structure.median_ratio(family.median_ratio)
        rows = [row for row in self.rows if (row.group, row.estimand) == (OVERALL, own) and np.isfinite(row.estimate)]
        row = next((row for method in (MIXED, BAYES) for row in rows if row.method == method.name), None)
        if row is None or estimand is None:
            return None
        estimate, low, high = family.median_ratio_at(np.array([row.estimate, row.low, row.high])).tolist()
        figures = {"estimate": estimate, "low": low, "high": high, "se": np.nan}
        return replace(row, quantity=estimand.quantity, scale=estimand.scale, data=self.data, **figures)

    def as_prior(
        self, group: str | None = None, scale: str | None = None, quantity: str | None = None, adjusted: bool = False
    ) -> Prior:
        """The posterior behind the recommended value, or that of one arm, as the prior for a new trial.

        The latent scale is the Bayesian model's, and so is the ICC of a rate. With periods or sub-clusters, a prior
        for the ICC carries the other correlations as ``joint`` draws. With ``adjusted`` it is the posterior that has
        the covariates, for a trial whose analysis will adjust for them.
        """
        group, family = OVERALL if group is None else str(group), self.data.family
        among, context = (*family.robust_estimands, *family.estimands), f"With {family.with_article}"
        if self.data.has_cells:
            structure = self.data.structure
            among = (
                tuple(Estimand(name, each.scale) for each in among if each.is_icc for name in structure.quantities)
                or among
            )
            context += f" and the structure {structure.name!r}"
        estimand = chosen_estimand(among, quantity, scale, context) if quantity or scale else family.recommended
        prior = self.posterior_of(group, estimand, adjusted).as_prior(group, estimand.scale, estimand.quantity)
        caution = [note for note in self.notes if has_code(note, Code.ARMS_DIFFER) and group == OVERALL]
        caution += close_call(self.structures) if prior.joint else []
        provenance = replace(prior.provenance, pilots=(self._pilot(group, estimand),))
        return replace(prior, notes=(*prior.notes, *caution), provenance=provenance)

    def posterior_of(self, group: str, estimand: Estimand, adjusted: bool = False) -> Posterior:
        """The robust posterior if it has this quantity and scale, and otherwise the Bayesian model's."""
        family = self.data.family
        candidates = [fit for fit in (*self.robust_posteriors, *self.posteriors) if estimand in fit.estimands]
        if (fit := _holding(group, candidates)) is None:
            fitted = [label for label in self.data.groups if _holding(label, candidates)]
            kind = estimand._replace(quantity="icc") if estimand.is_correlation else estimand
            needed = "method 'robust'" + " (or method 'bayes')" * (kind in family.estimands)
            if kind not in family.robust_estimands:
                needed = f"method 'bayes', which gives the {estimand.scale} scale"
            remedy = f"It has one for: {', '.join(fitted)}." if fitted else f"Run it again with the {needed}."
            raise DataError(f"This comparison has no posterior for {group!r}. {remedy}")
        return _with_covariates(fit, candidates) if adjusted else fit

    def with_draws(
        self, draws: ArrayLike, *, name: str, scale: str, adjusted_for: tuple[str, ...] = (), group: str = OVERALL
    ) -> "Comparison":
        """A copy that also has your own model's ICC, in its table, plot and report.

        Parameters
        ----------
        draws : array, such as ``idata.posterior["icc"]``
            Given as (chain, draw), their convergence is checked too.
        name : str
            What to call the model.
        scale : {"observed", "latent", "rank"}
        """
        row, notes = own_model_row(self.rows, self.data, draws, name, scale, adjusted_for, group)
        rows = sorted([*self.main_rows, row], key=lambda each: self.data.groups.index(each.group))
        rows += self.rows[len(self.main_rows) :]
        return replace(self, rows=tuple(rows), notes=(*self.notes, *notes))

    def document(self) -> Document:
        from icc_bayes.icc.report.comparison import comparison_document

        return comparison_document(self)

    def plots(self) -> Plots:
        from icc_bayes.icc.plots.available import comparison_plots

        return comparison_plots(self)

    def describe(self) -> str:
        return describe_comparison(self)

    def plot(self, kind: str = "forest") -> "Figure":
        """Draw forest, distance, clusters, density, effects, caterpillar, trace, predictive, bootstrap or models."""
        return self._draw(kind)

    @property
    def unadjusted_posteriors(self) -> list[Posterior]:
        """The Bayesian model's posteriors without covariates: overall, and by arm."""
        return without_covariates(self.posteriors)

    def _with_provenance(self, row: Estimate) -> Estimate:
        provenance = replace(self._priors_behind(row), pilots=(self._pilot(row.group, row.estimand),))
        return replace(row, from_comparison=provenance)

    def _priors_behind(self, row: Estimate) -> Provenance:
        fits = [fit for fit in (*self.robust_posteriors, *self.posteriors) if fit.method == row.method]
        if fits and row.structure and row.structure != self.data.structure.name:
            # Only the chosen structure's posteriors are kept, and another's may have used other priors.
            given, used = (
                self.settings.get("prior", ()),
                structure_named(row.structure, self.data.structure.has_persons).parameters,
            )
            priors = given if isinstance(given, tuple) else (given,)
            return Provenance.of_priors(prior for prior in priors if prior.estimand.quantity in used)
        for fit in fits:
            if any((part.group, part.adjusted_for) == (row.group, row.adjusted_for) for part in fit.parts):
                return fit.provenance(row.group, row.estimand)
        return Provenance()

    def _pilot(self, group: str, estimand: Estimand) -> Pilot:
        """With what the covariates do to this quantity, or else to the recommended one, if a posterior shows it."""
        pilot = Pilot.of(self.data, group)
        for wanted, method in product((estimand, self.data.family.recommended), (ROBUST.name, BAYES.name)):
            rows = [row for row in self.main_rows if (row.group, row.method, row.estimand) == (group, method, wanted)]
            if len(rows) == 2 and np.isfinite([row.estimate for row in rows]).all():
                unadjusted, adjusted = rows
                covariates = self.data.covariates_among(adjusted.adjusted_for)
                return replace(pilot, covariates=covariates, unadjusted=unadjusted.estimate, adjusted=adjusted.estimate)
        return pilot


def without_covariates(posteriors: Iterable[Posterior]) -> list[Posterior]:
    return [fit for fit in posteriors if "covariates" not in fit.settings]


def _holding(group: str, posteriors: Iterable[Posterior]) -> Posterior | None:
    return next((fit for fit in without_covariates(posteriors) if group in fit.groups), None)


def _with_covariates(fit: Posterior, posteriors: Iterable[Posterior]) -> Posterior:
    for each in posteriors:
        if "covariates" in each.settings and (each.method, each.by_arm) == (fit.method, fit.by_arm):
            return each
    raise DataError("This comparison has no adjusted value. Run it again with `covariates`, or leave `adjusted` out.")
