"""The posterior of the ICC, or of k."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.arguments import one_of, probability
from icc_bayes.bayes.fitted import FittedModel, arviz_groups
from icc_bayes.bayes.model_prior import default_prior
from icc_bayes.bayes.pymc_runtime import explaining_failure, with_our_settings
from icc_bayes.data.summary import OVERALL, DataSummary
from icc_bayes.errors import DataError
from icc_bayes.estimators.sample import Sample
from icc_bayes.family import Family
from icc_bayes.notes import Note, labelled
from icc_bayes.priors import Prior, from_draws, pool
from icc_bayes.priors.checks import checked_scale
from icc_bayes.priors.joint import JointDraws
from icc_bayes.priors.provenance import Pilot, Provenance
from icc_bayes.quantities import OTHER_CORRELATIONS, Estimand, chosen_estimand, median_ratio
from icc_bayes.results import Result, format_icc, format_interval, format_level, text_table, wrap
from icc_bayes.saving import NOT_SAVED, Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INTERVALS = ("credible", "hdi")
_TABLES = ("coefficients", "cluster_effects")


def credible_interval(draws: np.ndarray, kind: str, level: float) -> tuple[float, float]:
    """The equal-tailed interval, or for ``hdi`` the shortest."""
    if kind == "credible":
        low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method="hazen")
        return float(low), float(high)
    ordered, span = np.sort(draws, axis=None), min(int(level * draws.size), draws.size - 1)
    first = np.argmin(ordered[span:] - ordered[: draws.size - span])
    return float(ordered[first]), float(ordered[first + span])


@dataclass(frozen=True, eq=False)
class GroupPosterior(Record):
    """One fitted model: of all the data, or of one arm."""

    group: str
    icc: dict[str, np.ndarray]  # by scale, each (chain, draw)
    adjusted_for: tuple[str, ...]
    prevalence: float | None
    diagnostics: dict[str, float]
    spread: float  # SD of the cluster means
    predicted_spread: np.ndarray
    notes: tuple[Note, ...]
    fit: FittedModel | None = field(default=None, metadata=NOT_SAVED)
    cluster_scores: np.ndarray | None = None  # standard normal, if the model is right
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # from ``fit``, once they have been asked for
    others: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)  # like ``icc``, by quantity
    icc_notes: tuple[Note, ...] = ()  # that go with the ICC, and with no other quantity
    conflicts: tuple[str, ...] = ()  # between the given priors and the data, a sentence for each
    without_priors: dict[str, float] = field(default_factory=dict)  # the data's own medians, by `Estimand.variable`

    @classmethod
    def of(cls, draws: dict[Estimand, np.ndarray], sample: Sample, **fields: Any) -> "GroupPosterior":
        by_quantity: dict[str, dict[str, np.ndarray]] = {"icc": {}}
        for estimand, values in draws.items():
            by_quantity.setdefault(estimand.quantity, {})[estimand.scale] = values
        return cls(
            icc=by_quantity.pop("icc"),
            others=by_quantity,
            adjusted_for=sample.adjusted_for,
            prevalence=sample.family.prevalence(sample),
            icc_notes=tuple(sample.family.icc_notes(sample)),
            **fields,
        )

    @property
    def draws(self) -> dict[Estimand, np.ndarray]:
        """Each (chain, draw)."""
        by_quantity = {"k": {}, "icc": self.icc} | self.others  # a model's own estimand comes first
        return {Estimand(name, scale): each for name, scales in by_quantity.items() for scale, each in scales.items()}

    def notes_on(self, estimand: Estimand) -> tuple[Note, ...]:
        return self.notes + (self.icc_notes if estimand.is_icc else ())

    @property
    def labelled_notes(self) -> list[Note]:
        notes = self.notes + (self.icc_notes if self.icc else ())
        return [note if self.group == OVERALL else labelled(f"Arm {self.group}", note) for note in notes]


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
    def family(self) -> Family:
        return self.data.family.alternatives.get(self.method, self.data.family)

    @property
    def estimands(self) -> tuple[Estimand, ...]:
        return tuple(self.parts[0].draws)

    @property
    def for_planning(self) -> Estimand:
        """The recommended one, if there are draws of it."""
        return self.family.recommended if self.family.recommended in self.estimands else self.estimands[0]

    def draws(self, scale: str | None = None, group: str | None = None, quantity: str | None = None) -> np.ndarray:
        """Draws of the ICC, or of another ``quantity`` of `estimate`; on the model's own scale unless asked.

        Those of different correlations are joint: the draws at one position belong together. A posterior by arm gives
        a column for each arm, unless ``group`` names one.
        """
        ratio = None if self.method == "robust" or self.data.is_layered else self.family.median_ratio
        extra = [ratio] if ratio else []
        estimand = chosen_estimand([*self.estimands, *extra], quantity, scale, self._context)
        if self.by_arm and group is None:
            return np.column_stack([self.draws(scale, label, quantity) for label in self.groups])
        if estimand in self.estimands:
            return self._part(group).draws[estimand].flatten()
        own = self.family.estimands[0]
        unit = np.minimum(own.to_unit(self._part(group).draws[own].ravel()), 1 - 1e-14)
        return median_ratio(self.family.cluster_sd(unit, {}))

    def summary(self, level: float | None = None, interval: str = "credible") -> pd.DataFrame:
        """The median, SD, interval and diagnostics, with a row for each group, quantity and scale."""
        level = self.level if level is None else probability("`level`", level)
        one_of("`interval`", interval, INTERVALS)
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
        where = f", arm {part.group}" if self.by_arm else ""
        kind = "posterior" if self.method == "bayes" else f"{self.method} posterior"
        clusters, people = self.data.size_of(part.group)
        provenance = self.provenance(part.group, estimand)
        prior = from_draws(
            part.draws[estimand],
            scale=checked_scale(estimand.prior_scale),
            adjusted_for=self.data.covariates_among(part.adjusted_for),
            source=provenance.with_priors(
                f"the {kind} for {self.data.outcome} by {self.data.cluster}{where} "
                f"({people:,} {self.data.units} in {clusters:,} clusters)"
            ),
            notes=self._notes_on(part, estimand),
            prevalence=part.prevalence,
        )
        prior = replace(prior, settings=prior.settings | {"from_posterior": True}, provenance=provenance)
        levels, structure = self.data.levels, self.data.structure
        if not (levels and structure and self.data.is_layered):
            return prior
        if not estimand.is_icc:
            return replace(prior, cells=(levels.cell_word, levels.about_cells))
        together = {name: part.draws[Estimand(name, estimand.scale)].ravel() for name in structure.parameters}
        return replace(prior, joint=JointDraws(together, levels.cell_word, levels.about_cells))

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
        )

    def prior_for(self, estimand: Estimand) -> Prior:
        """That of one of the structure's parameters."""
        if estimand.quantity in OTHER_CORRELATIONS:
            return next(
                (each for each in self.other_priors if each.scale == estimand.quantity), default_prior(estimand)
            )
        return default_prior(estimand) if self.method == "robust" and not self.has_given_prior else self.prior

    @property
    def has_given_prior(self) -> bool:
        """For the ICC, or k."""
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
            from icc_bayes.bayes.textbook import build_model

            return build_model([fit.specification for fit in self._fits])

        with explaining_failure():
            return with_our_settings(build)

    def __getstate__(self) -> dict[str, Any]:
        """A PyMC model cannot be pickled, so a copy builds its own when asked."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    @cached_property
    def idata(self) -> Any:
        """The ArviZ data: draws of `model`'s variables, and the observed data. Without a model, only of the ICC."""
        from icc_bayes.bayes.arviz_compat import from_arrays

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
        from icc_bayes.report.plots import draw

        return draw(self, kind)

    @property
    def _context(self) -> str:
        return f"With method {self.method!r} and {self.family.with_article}"

    def _quantity_column(self, estimand: Estimand) -> dict[str, str]:
        return {"quantity": estimand.quantity} if self.family.structure_is_shown or self.data.levels else {}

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
            why = "The robust method has no model" if self.method == "robust" else "This file was saved without them"
            remedy = "method 'bayes'"
            if self.method == "bayes" and self.data.is_layered:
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


def shown_as(row: Any) -> tuple[str, str]:
    """The quantity and the scale of a summary's row, for printing. The quantity is left blank if there is only one."""
    estimand = Estimand(getattr(row, "quantity", "icc"), row.scale)
    return estimand.symbol if hasattr(row, "quantity") else "", estimand.scale if estimand.is_correlation else ""


def describe_prior(fit: Posterior) -> str:
    is_scaled = len(fit.family.scales) > 1 and fit.prior.estimand.is_icc
    scale = f" on the {fit.prior.scale} scale" if is_scaled else ""
    if fit.data.is_layered:
        return f"Priors {fit.prior.label} for the ICC{scale}, {describe_other_priors(fit)}"
    if not fit.has_given_prior and fit.method == "robust" and len(fit.estimands) > 1:
        scale = " on the ICC, and on k²/(1 + k²)"
    return f"Prior {fit.prior.label}{scale}"


def describe_other_priors(fit: Posterior) -> str:
    assert fit.data.structure is not None
    given = {prior.estimand.quantity: prior.label for prior in fit.other_priors}
    names = fit.data.structure.parameters[1:]
    return ", ".join(f"{given.get(name, 'uniform')} for {Estimand.of_prior(name).subject}" for name in names)


def describe_fits(posteriors: list[Posterior]) -> str:
    """The prior and the worst diagnostics over some posteriors that share it, in a line."""
    prior = describe_prior(posteriors[0])
    checks = pd.DataFrame([part.diagnostics for fit in posteriors for part in fit.parts])
    if posteriors[0].method == "robust":
        return f"{prior}. Robust posterior: the cluster effects need not be normal."
    if "r_hat" not in checks:
        worst = max(checks["integration_error"].max(), 1e-4)
        return f"{prior}. Quadrature: error about {worst:.2%} of the interval's width."
    return (
        f"{prior}. PyMC: R-hat {checks['r_hat'].max(skipna=False):.3f}, "
        f"{checks['ess_bulk'].min():,.0f} effective draws, {checks['divergences'].sum():.0f} divergences."
    )
