"""The result of a power or sample size calculation."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.core.arguments import Rng, one_of
from icc_bayes.core.errors import warn_of
from icc_bayes.core.files import FilePath
from icc_bayes.core.formatting import WIDTH
from icc_bayes.core.notes import Note
from icc_bayes.core.progress import Progress
from icc_bayes.core.version import __version__
from icc_bayes.planning import curves
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.goals.unknowns import UNKNOWNS
from icc_bayes.planning.simulation.result import SimulatedPower
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.facts import facts_of
from icc_bayes.planning.wording.phrases import cluster_counts, size_in_words
from icc_bayes.planning.wording.protocol import protocol_paragraph
from icc_bayes.planning.wording.table import table_of
from icc_bayes.render.document import Document, Plots
from icc_bayes.results.result import Result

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
        return self.trial.design.layout

    @property
    def clusters(self) -> tuple[int, ...]:
        """The clusters to recruit in each sequence, or arm."""
        return tuple(map(int, self.trial.clusters))

    @property
    def cluster_size(self) -> float | None:
        """The people to recruit in a cluster, or in each of its periods or sub-clusters, on average. None for rates."""
        return self.trial.size.people

    @property
    def exposure(self) -> float | None:
        """For rates, a cluster's person-time."""
        return self.trial.size.exposure

    @property
    def people(self) -> tuple[int, ...] | None:
        """The people to recruit in each sequence, or arm. None for rates."""
        return self._totals(self.trial.design.people_in_place(self.icc.at_medians))

    @property
    def measurements(self) -> tuple[int, ...] | None:
        """As ``people``, but a member of a cohort counts in each period."""
        return self._totals(self.trial.design.observed_periods)

    def _totals(self, cells: Sequence[float]) -> tuple[int, ...] | None:
        if self.cluster_size is None:
            return None
        size = self.cluster_size * self.trial.design.cells_in_period
        return tuple(math.ceil(count * size * each - 1e-6) for count, each in zip(self.clusters, cells, strict=True))

    @property
    def difference(self) -> float:
        """Treated less control, in means, proportions or rates."""
        return self.trial.outcome.effect

    @property
    def proportions(self) -> tuple[float, float] | None:
        """None unless the outcome is binary."""
        return self.trial.outcome.parameters.get("proportion")

    @property
    def rates(self) -> tuple[float, float] | None:
        """None unless the outcome is a count."""
        return self.trial.outcome.parameters.get("rate")

    @property
    def df(self) -> float | None:
        """The t test's degrees of freedom."""
        return self.trial.df if self.trial.test == "t" else None

    @property
    def design_effect(self) -> tuple[float, float]:
        """At the median ICC, after attrition, and with any gain from covariates.

        Over several periods the two are equal, and are against randomising as many measurements one by one.
        """
        control, treated = self.trial.design_effects(self.icc.at_medians).tolist()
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
        sizes = {"clusters": curves.against_clusters, trial.size.keyword: curves.against_size}
        if one_of("against", against, (*sizes, trial.clustering.keyword, *self.icc.others)) in sizes:
            return sizes[against](trial, self.icc, self.goal.power)
        return curves.against_correlation(trial, self.icc, against)

    def plot(self, kind: str | None = None) -> "Figure":
        """Draw the ``power`` curves; the ``design``; or the power over two ``correlations``, if it has them."""
        return self._draw(kind)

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
        from icc_bayes.planning.simulation.running import simulate_plan
        from icc_bayes.runner.execution import Execution

        execution = Execution(workers, dask, checkpoint, progress)
        result = simulate_plan(self.trial, self.icc, self.expected_power, replicates, rng, execution)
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
        subject = trial.design.headline_subject(f"{cluster_counts(trial)}, of {size_in_words(trial)},")
        return f"{subject} {UNKNOWNS[self.solved_for].answer_in_words(trial, self.icc, self.goal, self.power)}."

    @property
    def facts(self) -> dict[str, str]:
        """The assumptions and the figures, in words, under the headings of the printed summary."""
        return facts_of(self)

    def document(self) -> Document:
        from icc_bayes.planning.report.documents import plan_document

        return plan_document(self)

    def plots(self) -> Plots:
        from icc_bayes.planning.report.design_plots import diagram, power_over_correlations
        from icc_bayes.planning.report.power_plots import power_curves

        plots: Plots = {"power": partial(power_curves, self), "design": partial(diagram, self)}
        return plots | ({"correlations": partial(power_over_correlations, self)} if self.icc.others else {})

    def describe(self) -> str:
        facts = self.facts
        margin = max(map(len, facts)) + 2
        rows = [
            textwrap.fill(text, WIDTH, initial_indent=heading.ljust(margin), subsequent_indent=" " * margin)
            for heading, text in facts.items()
        ]
        protocol = textwrap.fill(self.protocol, WIDTH, break_on_hyphens=False)
        return "\n".join([textwrap.fill(self.headline, WIDTH), "", *rows, "", "For the protocol", protocol])
