"""The posterior of the ICC, or of k."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import one_of, probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_interval, format_level, text_table, wrap
from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.summary import DataSummary
from icc_bayes.distributions.checks import checked_scale
from icc_bayes.distributions.draws import from_draws
from icc_bayes.distributions.joint import JointDraws
from icc_bayes.distributions.pooling import pool
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Pilot, Provenance
from icc_bayes.icc.report.posterior_wording import describe_fits, shown_as
from icc_bayes.inference.bayes.fitted import FittedModel, arviz_groups
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.inference.bayes.mcmc.pymc_runtime import explaining_failure, with_our_settings
from icc_bayes.inference.bayes.priors import default_prior
from icc_bayes.inference.intervals.credible import CREDIBLE_INTERVALS, credible_interval
from icc_bayes.inference.methods import POSTERIOR_METHODS
from icc_bayes.model.families.family import Family
from icc_bayes.model.quantities import ALMOST_ONE, OTHER_CORRELATIONS, Estimand, chosen_estimand
from icc_bayes.render.document import Document, Plots
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("coefficients", "cluster_effects")
NO_COEFFICIENTS = "Martingale residuals have had the effects taken out, so their coefficients would all be near 0."


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """Draws of the ICC, and of k or the other correlations, from a model or the robust method, overall or by arm.

    A saved posterior keeps the ICC's draws, the diagnostics and the tables, but neither the model nor people's data.
    """

    parts: tuple[GroupPosterior, ...]
    data: DataSummary
    prior: Prior
    engine: str
    level: float
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int
    method: str = "bayes"
    other_priors: tuple[Prior, ...] = ()  # for the CAC, the decay or the IAC, where they are not uniform

    @property
    def groups(self) -> tuple[str, ...]:
        """``("overall",)``, or the labels of the arms."""
        return tuple(part.group for part in self.parts)

    @property
    def by_arm(self) -> bool:
        return self.groups != (OVERALL,)

    @property
    def scales(self) -> tuple[str, ...]:
        """The scales on which there are draws; the model's own comes first."""
        return tuple(self.parts[0].icc)

    @property
    def has_model(self) -> bool:
        """Whether it is under a model of the clusters' effects, as the robust posterior is not."""
        return POSTERIOR_METHODS[self.method].has_model

    @property
    def family(self) -> Family:
        return self.data.family.alternatives.get(self.method, self.data.family)

    @property
    def estimands(self) -> tuple[Estimand, ...]:
        return tuple(self.parts[0].draws)

    @property
    def for_planning(self) -> Estimand:
        """The quantity and scale that a plan would take, if there are draws of them."""
        return self.family.recommended if self.family.recommended in self.estimands else self.estimands[0]

    def draws(self, scale: str | None = None, group: str | None = None, quantity: str | None = None) -> np.ndarray:
        """Draws of the ICC, or of another ``quantity`` of `estimate`; on the model's own scale unless asked.

        Those of different correlations are joint: the draws at one position belong together. A posterior by arm gives
        a column for each arm, unless ``group`` names one.
        """
        ratio = self.data.structure.median_ratio(self.family.median_ratio) if self.has_model else None
        extra = [ratio] if ratio else []
        estimand = chosen_estimand([*self.estimands, *extra], quantity, scale, self._context)
        if self.by_arm and group is None:
            return np.column_stack([self.draws(scale, label, quantity) for label in self.groups])
        if estimand in self.estimands:
            return self._part(group).draws[estimand].flatten()
        own = self._part(group).draws[self.family.estimands[0]].ravel()
        return self.family.median_ratio_at(own, largest_unit=ALMOST_ONE)

    def summary(self, level: float | None = None, interval: str = "credible") -> pd.DataFrame:
        """The median, SD, interval and diagnostics, with a row for each group, quantity and scale."""
        level = self.level if level is None else probability("`level`", level)
        one_of("`interval`", interval, CREDIBLE_INTERVALS)
        rows = []
        for part in self.parts:
            for estimand, draws in part.draws.items():
                low, high = credible_interval(draws, interval, level)
                rows.append(
                    {"group": part.group, "scale": estimand.scale, "adjusted_for": ", ".join(part.adjusted_for)}
                    | {"estimate": np.median(draws), "mean": draws.mean(), "se": draws.std(ddof=1)}
                    | {"interval": interval, "level": level, "low": low, "high": high}
                    | part.diagnostics
                    | {"note": " ".join(self._notes_on(part, estimand))}
                    | self._quantity_column(estimand)
                )
        return pd.DataFrame(rows)

    @property
    def table(self) -> pd.DataFrame:
        return self.summary()

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [self._notes_on(part, estimand) for part in self.parts for estimand in part.draws]

    def differences(self, scale: str | None = None, quantity: str | None = None) -> pd.DataFrame:
        """For each pair of arms, the later one's value minus the earlier one's, and the probability that it is larger.

        By default it is the ICC on the observed scale, or a rate's k.
        """
        if not self.by_arm:
            raise DataError("Differences between arms need a posterior made with `arm` and `by_arm=True`.")
        estimand, rows = self.to_plan_with(quantity, scale), []
        for earlier, later in combinations(self.parts, 2):
            gap = later.draws[estimand].ravel() - earlier.draws[estimand].ravel()
            low, high = credible_interval(gap, "credible", self.level)
            rows.append(
                {"arm": later.group, "minus": earlier.group, "scale": estimand.scale, "estimate": np.median(gap)}
                | {"level": self.level, "low": low, "high": high, "probability_larger": np.mean(gap > 0)}
                | self._quantity_column(estimand)
            )
        return pd.DataFrame(rows)

    def as_prior(self, group: str | None = None, scale: str | None = None, quantity: str | None = None) -> Prior:
        """This posterior as the prior for a new trial: by default, for the ICC on the observed scale, or a rate's k.

        With periods or sub-clusters, a prior for the ICC carries the other correlations as ``joint`` draws.
        By arm and without ``group``, it is an equal mixture of the arms'.
        """
        if self.by_arm and group is None:
            return pool([self.as_prior(label, scale, quantity) for label in self.groups])
        part, estimand = self._part(group), self.to_plan_with(quantity, scale)
        provenance, (source, kept) = self.provenance(part.group, estimand), self.about_data(part.group)
        prior = from_draws(
            part.draws[estimand],
            scale=checked_scale(estimand.prior_scale),
            adjusted_for=self.data.adjustments_among(part.adjusted_for),
            source=provenance.with_priors(source),
            notes=self._notes_on(part, estimand),
            prevalence=part.prevalence,
        )
        provenance = replace(provenance, for_protocol=provenance.with_priors(kept))
        prior = replace(prior, settings=prior.settings | {"from_posterior": True}, provenance=provenance)
        levels, structure = self.data.levels, self.data.structure
        if levels is None or structure.is_one_level:
            return prior
        if not estimand.is_icc:
            return replace(prior, cells=(levels.cell_word, levels.about_cells))
        together = {name: part.draws[Estimand(name, estimand.scale)].ravel() for name in structure.parameters}
        return replace(prior, joint=JointDraws(together, levels.cell_word, levels.about_cells))

    def about_data(self, group: str) -> tuple[str, str]:
        """A phrase for one group's posterior, and one for its data that names no column."""
        clusters, people = self.data.size_of(group)
        size, where = f"{people:,} {self.data.units} in {clusters:,} clusters", f", arm {group}" * self.by_arm
        kind = POSTERIOR_METHODS[self.method].posterior_name
        return (
            f"the {kind} for {self.data.outcome} by {self.data.cluster}{where} ({size})",
            f"{size} in one arm of an earlier study" if self.by_arm else f"an earlier study of {size}",
        )

    def provenance(self, group: str, estimand: Estimand) -> Provenance:
        """The data and the informative priors behind one group's draws, and any conflict among them."""
        part, of_priors = (
            self._part(group),
            Provenance.of_priors([self.prior] * self.has_given_prior + [*self.other_priors]),
        )
        alone = part.without_priors.get(estimand.variable)
        return replace(
            of_priors,
            pilots=(Pilot.of(self.data, part.group),),
            without_priors="" if alone is None else f"{estimand.subject} a median of {format_icc(alone)}",
            conflicts=(*part.conflicts, *of_priors.conflicts),
            is_robust=not self.has_model,
            reml=part.reml if estimand.is_correlation else {},
        )

    def prior_for(self, estimand: Estimand) -> Prior:
        """The prior for one of the structure's parameters."""
        if estimand.quantity in OTHER_CORRELATIONS:
            return next(
                (each for each in self.other_priors if each.scale == estimand.quantity), default_prior(estimand)
            )
        return self.prior if self.has_model or self.has_given_prior else default_prior(estimand)

    @property
    def has_given_prior(self) -> bool:
        """Whether the user gave a prior for the ICC, or for k."""
        given = self.settings.get("prior", ())
        return any(each.scale not in OTHER_CORRELATIONS for each in (given if isinstance(given, tuple) else (given,)))

    def to_plan_with(self, quantity: str | None, scale: str | None) -> Estimand:
        if quantity is None and scale is None:
            return self.for_planning
        return chosen_estimand([self.for_planning, *self.estimands], quantity, scale, self._context)

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each term, in the units of your columns; the intercept is at 0 and the first category of each.

        ``effect`` is the same as an odds ratio or a difference. Odds ratios compare people in the same cluster.
        """
        if self.data.follow_up:
            raise DataError(f"A time to an event has no `coefficients` here. {NO_COEFFICIENTS}")
        return self._table("coefficients")

    @property
    def cluster_effects(self) -> pd.DataFrame:
        """A row for each cluster: its raw mean; its members' expected mean, with an interval; and its effect.

        ``effect`` is what the cluster adds to the linear predictor, as lme4's ``ranef`` gives it.
        """
        return self._table("cluster_effects")

    @property
    def has_tables(self) -> bool:
        """Whether there are `coefficients` and `cluster_effects`."""
        return all(part.fit or part.tables for part in self.parts)

    @cached_property
    def model(self) -> Any:
        """The PyMC model, with a sub-model for each arm if by arm. None from the robust method, or after `load`."""
        if not self._fits:
            return None

        def build() -> Any:
            from icc_bayes.inference.bayes.mcmc.pymc_model import build_model

            return build_model([fit.specification for fit in self._fits])

        with explaining_failure():
            return with_our_settings(build)

    def __getstate__(self) -> dict[str, Any]:
        """A PyMC model cannot be pickled, so a copy builds its own when asked."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    @cached_property
    def idata(self) -> Any:
        """The ArviZ data: draws of `model`'s variables, and the observed data. Without a model, only of the ICC."""
        from icc_bayes.inference.bayes.mcmc.arviz_compat import from_arrays

        groups, coords, dims = arviz_groups(self._fits) if self._fits else ({"posterior": {}}, {}, {})
        for estimand in self.estimands:
            shape = max(part.draws[estimand].shape for part in self.parts)  # an arm may have fallen back on quadrature
            draws = np.stack([part.draws[estimand].reshape(shape) for part in self.parts], -1)
            groups["posterior"][estimand.variable] = draws if self.by_arm else draws[..., 0]
            dims |= {estimand.variable: ["arm"]} if self.by_arm else {}
        return from_arrays(groups, coords=coords | ({"arm": list(self.groups)} if self.by_arm else {}), dims=dims)

    def complete(self) -> None:
        for name in _TABLES if self._fits else ():
            self._table(name)

    def document(self) -> Document:
        from icc_bayes.icc.report.analyses import posterior_document

        return posterior_document(self)

    def plots(self) -> Plots:
        from icc_bayes.icc.plots.available import posterior_plots

        return posterior_plots(self)

    def describe(self) -> str:
        rows = [
            (row.group, *shown_as(row), row.adjusted_for, format_icc(row.estimate), format_interval(row.low, row.high))
            for row in self.summary().itertuples()
        ]
        interval = f"{format_level(self.level)} credible interval"
        header = ("Group", "Quantity", "Scale", "Adjusted for", "Median", interval)
        lines = [self.data.describe(), wrap(describe_fits([self])), "", text_table(header, rows)]
        if self.by_arm:
            what = f"{self.for_planning.scale} scale" if self.for_planning.is_icc else self.for_planning.symbol
            lines += [""] + [
                f"{row.arm} minus {row.minus}, {what}: {format_icc(row.estimate)} "
                f"({format_interval(row.low, row.high)}); probability that it is positive {row.probability_larger:.2f}"
                for row in self.differences().itertuples()
            ]
        return "\n".join(lines)

    def plot(self, kind: str = "density") -> "Figure":
        """Draw, by name, density (with the prior), clusters, or a model's trace, predictive, effects or caterpillar."""
        return self._draw(kind)

    @property
    def _context(self) -> str:
        return f"With method {self.method!r} and {self.family.with_article}"

    def _quantity_column(self, estimand: Estimand) -> dict[str, str]:
        return {"quantity": estimand.quantity} if self.data.shows_structure else {}

    def _notes_on(self, part: GroupPosterior, estimand: Estimand | None = None) -> list[Note]:
        """Its own, and those about the data."""
        of_parts = {note for each in self.parts for note in each.labelled_notes}
        own = part.notes_on(estimand) if estimand else part.notes
        return [*own, *(note for note in self.notes if note not in of_parts)]

    def _part(self, group: str | None) -> GroupPosterior:
        return self.parts[self.groups.index(one_of("`group`", OVERALL if group is None else str(group), self.groups))]

    @property
    def _fits(self) -> list[FittedModel]:
        return [part.fit for part in self.parts if part.fit]

    def _table(self, name: str) -> pd.DataFrame:
        if not self.has_tables:
            why = "This file was saved without them" if self.has_model else "The robust method has no model"
            remedy = "method 'bayes'"
            if self.has_model and not self.data.structure.is_one_level:
                why, remedy = "With periods or sub-clusters, quadrature gives the correlations alone", "engine 'pymc'"
            raise DataError(f"There are no {name.replace('_', ' ')}. {why}: run `posterior` with {remedy}.")
        tables = []
        for part in self.parts:
            if name not in part.tables:
                part.tables[name] = getattr(part.fit, name)(self.level)
            table = part.tables[name].assign(level=self.level, note=" ".join(self._notes_on(part)))
            table.insert(0, "group", part.group)
            tables.append(table)
        return pd.concat(tables, ignore_index=True)
