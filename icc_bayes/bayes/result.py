"""The posterior of the ICC."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.arguments import one_of, probability
from icc_bayes.bayes.fitted import FittedModel, arviz_groups
from icc_bayes.data.summary import OVERALL, DataSummary
from icc_bayes.errors import DataError
from icc_bayes.priors import Prior, from_draws, pool
from icc_bayes.results import Result, format_icc, format_interval, format_level, text_table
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
    notes: tuple[str, ...]
    fit: FittedModel | None = field(default=None, metadata=NOT_SAVED)
    cluster_scores: np.ndarray | None = None  # standard normal, if the model is right
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # from ``fit``, once they have been asked for

    @property
    def labelled_notes(self) -> list[str]:
        return [note if self.group == OVERALL else f"Arm {self.group}: {note}" for note in self.notes]


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """Draws of the ICC from a random-intercept model or the robust method, overall or for each arm.

    A saved posterior keeps the ICC's draws, the diagnostics and the tables, but neither the model nor people's data.
    """

    parts: tuple[GroupPosterior, ...]
    data: DataSummary
    prior: Prior
    engine: str
    level: float
    notes: tuple[str, ...]
    settings: dict[str, Any]
    seed: int
    method: str = "bayes"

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

    def draws(self, scale: str | None = None, group: str | None = None) -> np.ndarray:
        """Draws of the ICC: from the logistic model, on the latent scale unless asked.

        A posterior by arm gives a column for each arm, unless ``group`` names one.
        """
        scale = self._scale(scale)
        if self.by_arm and group is None:
            return np.column_stack([part.icc[scale].ravel() for part in self.parts])
        return self._part(group).icc[scale].flatten()

    def summary(self, level: float | None = None, interval: str = "credible") -> pd.DataFrame:
        """The median, SD, interval and diagnostics, with a row for each group and scale."""
        level = self.level if level is None else probability("`level`", level)
        one_of("`interval`", interval, INTERVALS)
        rows = []
        for part in self.parts:
            for scale, draws in part.icc.items():
                low, high = credible_interval(draws, interval, level)
                rows.append(
                    {"group": part.group, "scale": scale, "adjusted_for": ", ".join(part.adjusted_for)}
                    | {"estimate": np.median(draws), "mean": draws.mean(), "se": draws.std(ddof=1)}
                    | {"interval": interval, "level": level, "low": low, "high": high}
                    | part.diagnostics
                    | {"note": " ".join(self._notes_on(part))}
                )
        return pd.DataFrame(rows)

    @property
    def table(self) -> pd.DataFrame:
        return self.summary()

    def differences(self, scale: str = "observed") -> pd.DataFrame:
        """For each pair of arms, the later one's ICC minus the earlier one's, and the probability that it is larger."""
        if not self.by_arm:
            raise DataError("Differences between arms need a posterior made with `arm` and `by_arm=True`.")
        rows = []
        for earlier, later in combinations(self.groups, 2):
            gap = self.draws(scale, later) - self.draws(scale, earlier)
            low, high = credible_interval(gap, "credible", self.level)
            rows.append((later, earlier, scale, np.median(gap), self.level, low, high, np.mean(gap > 0)))
        columns = ["arm", "minus", "scale", "estimate", "level", "low", "high", "probability_larger"]
        return pd.DataFrame(rows, columns=columns)

    def as_prior(self, group: str | None = None, scale: str = "observed") -> Prior:
        """This posterior as the prior for a new trial. By arm and without ``group``, an equal mixture of the arms'."""
        if self.by_arm and group is None:
            return pool([self.as_prior(label, scale) for label in self.groups])
        part = self._part(group)
        where = f", arm {part.group}" if self.by_arm else ""
        kind = "robust posterior" if self.method == "robust" else "posterior"
        return from_draws(
            self.draws(scale, part.group),
            scale="latent" if self._scale(scale) == "latent" else "observed",
            adjusted_for=tuple(name for name in part.adjusted_for if name != self.data.arm),
            source=f"the {kind} for {self.data.outcome} by {self.data.cluster}{where} "
            f"({self.data.size_of(part.group)[1]:,} people in {self.data.size_of(part.group)[0]:,} clusters)",
            notes=self._notes_on(part),
            prevalence=part.prevalence,
        )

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
        from icc_bayes.bayes.textbook import build_model

        return build_model([fit.specification for fit in self._fits])

    @cached_property
    def idata(self) -> Any:
        """The ArviZ data: draws of `model`'s variables, and the observed data. Without a model, only of the ICC."""
        from icc_bayes.bayes.arviz_compat import from_arrays

        groups, coords, dims = arviz_groups(self._fits) if self._fits else ({"posterior": {}}, {}, {})
        shape = max(part.icc["observed"].shape for part in self.parts)  # one arm may have fallen back on quadrature
        for scale in self.scales:
            icc = np.stack([part.icc[scale].reshape(shape) for part in self.parts], -1)
            groups["posterior"][f"icc_{scale}"] = icc if self.by_arm else icc[..., 0]
            dims |= {f"icc_{scale}": ["arm"]} if self.by_arm else {}
        return from_arrays(groups, coords=coords | ({"arm": list(self.groups)} if self.by_arm else {}), dims=dims)

    def complete(self) -> None:
        for name in _TABLES if self._fits else ():
            self._table(name)

    def describe(self) -> str:
        rows = [
            (row.group, row.scale, row.adjusted_for, format_icc(row.estimate), format_interval(row.low, row.high))
            for row in self.summary().itertuples()
        ]
        header = ("Group", "Scale", "Adjusted for", "Median", f"{format_level(self.level)} credible interval")
        lines = [self.data.describe(), describe_fits([self]), "", text_table(header, rows)]
        if self.by_arm:
            lines += [""] + [
                f"{row.arm} minus {row.minus}, observed scale: {format_icc(row.estimate)} "
                f"({format_interval(row.low, row.high)}); probability that it is positive {row.probability_larger:.2f}"
                for row in self.differences().itertuples()
            ]
        return "\n".join(lines)

    def plot(self, kind: str = "density") -> "Figure":
        """Draw, by name, density (with the prior), clusters, or a model's trace, predictive, effects or caterpillar."""
        from icc_bayes.report.plots import draw

        return draw(self, kind)

    def _scale(self, scale: str | None) -> str:
        context = f"With method {self.method!r} and a {self.data.outcome_type} outcome, `scale`"
        return self.scales[0] if scale is None else one_of(context, scale, self.scales)

    def _notes_on(self, part: GroupPosterior) -> list[str]:
        """Its own, and those about the data."""
        of_parts = {note for each in self.parts for note in each.labelled_notes}
        return [*part.notes, *(note for note in self.notes if note not in of_parts)]

    def _part(self, group: str | None) -> GroupPosterior:
        return self.parts[self.groups.index(one_of("`group`", OVERALL if group is None else str(group), self.groups))]

    @property
    def _fits(self) -> list[FittedModel]:
        return [part.fit for part in self.parts if part.fit]

    def _table(self, name: str) -> pd.DataFrame:
        if not self.has_tables:
            why = "The robust method has no model" if self.method == "robust" else "This file was saved without them"
            raise DataError(f"There are no {name.replace('_', ' ')}. {why}: run `posterior` with method 'bayes'.")
        tables = []
        for part in self.parts:
            if name not in part.tables:
                part.tables[name] = getattr(part.fit, name)(self.level)
            table = part.tables[name].assign(level=self.level, note=" ".join(self._notes_on(part)))
            table.insert(0, "group", part.group)
            tables.append(table)
        return pd.concat(tables, ignore_index=True)


def describe_prior(fit: Posterior) -> str:
    scale = f" on the {fit.prior.scale} scale" if len(fit.data.family.scales) > 1 else ""
    return f"Prior {fit.prior.label}{scale}"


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
