"""The result of a power or sample size calculation."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.arguments import Rng, one_of
from icc_bayes.design import curves, wording
from icc_bayes.design.assurance import Goal
from icc_bayes.design.facts import facts_of, table_of
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.protocol import protocol_paragraph
from icc_bayes.design.simulated import SimulatedPower
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import percent
from icc_bayes.errors import warn_of
from icc_bayes.files import FilePath
from icc_bayes.notes import Note
from icc_bayes.progress import Progress
from icc_bayes.results import WIDTH, Result
from icc_bayes.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """A trial's size and its power. Pairs are (control, treated), and "the ICC" stands for all its correlations.

    Attributes
    ----------
    power : float
        If the ICC is uncertain, the power that ``goal.criterion`` judges by: the expected power (always, for `power`),
        the power at the median, or the power reached with probability ``goal.chance``.
    power_at_median, expected_power : float
        At the median ICC, and averaged over the ICC. Both equal ``power`` if the ICC is a number.
    chance_of_target : float
        The probability that the ICC is one at which the power reaches ``goal.power``.
    ceiling : float
        The expected power of these clusters if they were of unlimited size.
    solved_for : {"power", "clusters", "cluster_size", "exposure", "difference"}
    unrounded : float or None
        What was solved for, before rounding up: the first sequence's clusters, the cluster size or the exposure.
    trial, icc, goal
        The assumptions.
    simulation : SimulatedPower or None
        From `with_simulation`.
    version : str
        That of the icc_bayes which worked it out, as the protocol quotes it.
    """

    trial: Trial
    icc: PlanningIcc
    goal: Goal
    solved_for: str
    unrounded: float | None
    power: float
    power_at_median: float
    expected_power: float
    chance_of_target: float
    ceiling: float
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    simulation: SimulatedPower | None = None
    version: str = __version__

    @property
    def layout(self) -> tuple[str, ...]:
        """Each sequence's periods: 0 for control, 1 for treated and a dot for unobserved."""
        return self.trial.layout

    @property
    def clusters(self) -> tuple[int, ...]:
        """The clusters to recruit in each sequence, or arm."""
        return tuple(map(int, self.trial.clusters))

    @property
    def cluster_size(self) -> float | None:
        """The people to recruit in a cluster, or in each of its periods or sub-clusters, on average. None for rates."""
        return None if self.trial.rates else self.trial.cluster_size

    @property
    def exposure(self) -> float | None:
        """For rates, a cluster's person-time."""
        return self.trial.cluster_size if self.trial.rates else None

    @property
    def people(self) -> tuple[int, ...] | None:
        """The people to recruit in each sequence, or arm. None for rates."""
        churn = self.trial.other("churn", self.icc.medians) if self.trial.structure.has_persons else 1
        return self._totals([1 - churn + churn * periods for periods in self._observed_periods])

    @property
    def measurements(self) -> tuple[int, ...] | None:
        """As ``people``, but a member of a cohort counts in each period."""
        return self._totals(self._observed_periods)

    @property
    def _observed_periods(self) -> list[int]:
        return [len(sequence.replace(".", "")) for sequence in self.layout]

    def _totals(self, cells: Sequence[float]) -> tuple[int, ...] | None:
        if self.cluster_size is None:
            return None
        size = self.cluster_size * self.trial.subclusters
        return tuple(math.ceil(count * size * each - 1e-6) for count, each in zip(self.clusters, cells, strict=True))

    @property
    def difference(self) -> float:
        """Treated less control, in means, proportions or rates."""
        return self.trial.effect

    @property
    def proportions(self) -> tuple[float, float] | None:
        """None unless the outcome is binary."""
        return self.trial.proportions

    @property
    def rates(self) -> tuple[float, float] | None:
        """None unless the outcome is a count."""
        return self.trial.rates

    @property
    def df(self) -> float | None:
        """The t test's degrees of freedom."""
        return self.trial.df if self.trial.test == "t" else None

    @property
    def design_effect(self) -> tuple[float, float]:
        """At the median ICC, after attrition, and with any gain from covariates.

        Over several periods the two are equal, and are against randomising as many measurements one by one.
        """
        control, treated = self.trial.design_effects(self.icc.medians).tolist()
        return control, treated

    @property
    def protocol(self) -> str:
        """A paragraph for a protocol: the method, the clusters and their sizes, and the ICC with its uncertainty."""
        return protocol_paragraph(self)

    @property
    def table(self) -> pd.DataFrame:
        """The plan's numbers, as the columns ``quantity`` and ``value``."""
        return table_of(self)

    def curve(self, against: str = "clusters") -> pd.DataFrame:
        """The power as one thing changes and the rest stays as planned.

        Parameters
        ----------
        against : {"clusters", "cluster_size", "icc"}, or another of the plan's correlations, such as "cac"
            Also the name of the first column; rates have "exposure" and "k". The first two give ``power_at_median``,
            ``expected_power`` and ``chance_of_target``; "clusters" counts the first sequence, with
            ``treated_clusters`` or ``total_clusters`` in the planned ratio. A correlation gives the ``power`` if both
            arms had that value, and the others their medians.
        """
        trial = self.trial
        sizes = {"clusters": curves.against_clusters, curves.size_name(trial): curves.against_size}
        if one_of("against", against, (*sizes, curves.main_name(trial), *trial.others)) in sizes:
            return sizes[against](trial, self.icc, self.goal.power)
        return curves.against_correlation(trial, self.icc, against)

    def plot(self, kind: str | None = None) -> "Figure":
        """Draw the ``power`` curves; the ``design``; or the power over two ``correlations``, if it has them."""
        from icc_bayes.report.plots import draw

        return draw(self, kind)

    def simulate(
        self,
        replicates: int = 2000,
        *,
        rng: Rng = None,
        workers: int | None = None,
        dask: Any = None,
        checkpoint: FilePath | None = None,
        progress: Progress = None,
    ) -> SimulatedPower:
        """Generate this trial and analyse it as planned, ``replicates`` times with its effect and as often without.

        The other keywords are those of `icc_bayes.simulate.run_study`.
        """
        from icc_bayes.simulate.execution import Execution
        from icc_bayes.simulate.plans.running import simulate_plan

        result = simulate_plan(self, replicates, rng, Execution(workers, dask, checkpoint, progress))
        warn_of(result.notes)
        return result

    def with_simulation(self, replicates: int = 2000, **keywords: Any) -> "Plan":
        """This plan with the result of `simulate` in its summary, its table and its report."""
        result = self.simulate(replicates, **keywords)
        own = [note for note in self.notes if not (self.simulation and note in self.simulation.notes)]
        return replace(self, simulation=result, notes=(*own, *result.notes))

    @property
    def headline(self) -> str:
        """The answer, in one sentence."""
        trial = self.trial
        size = f"{wording.cluster_counts(trial)}, of {wording.size_in_words(trial)},"
        size = f"In a {wording.design_in_words(trial)}, {size}" if trial.periods > 1 else size
        goal, is_one = wording.goal_in_words(self.goal, trial, self.icc), set(self.clusters) == {1}
        if self.solved_for == "power":
            kind = "expected power" if self.icc.uncertain else "power"
            return f"{size} {'gives' if is_one else 'give'} {percent(self.power)} {kind}."
        if self.solved_for == "difference":
            return f"{size} can {wording.aim_in_words(trial)}, with {goal}."
        return f"{size} {'is' if is_one else 'are'} needed for {goal}."

    @property
    def facts(self) -> dict[str, str]:
        """The assumptions and the figures, in words, under the headings of the printed summary."""
        return facts_of(self)

    def describe(self) -> str:
        facts = self.facts
        margin = max(map(len, facts)) + 2
        rows = [
            textwrap.fill(text, WIDTH, initial_indent=heading.ljust(margin), subsequent_indent=" " * margin)
            for heading, text in facts.items()
        ]
        protocol = textwrap.fill(self.protocol, WIDTH, break_on_hyphens=False)
        return "\n".join([textwrap.fill(self.headline, WIDTH), "", *rows, "", "For the protocol", protocol])
