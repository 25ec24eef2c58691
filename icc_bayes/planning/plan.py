"""The result of a power or sample size calculation."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import Rng, one_of
from icc_bayes.core.errors import warn_of
from icc_bayes.core.files import FilePath
from icc_bayes.core.formatting import WIDTH
from icc_bayes.core.notes import Note
from icc_bayes.core.progress import Progress
from icc_bayes.core.version import __version__
from icc_bayes.data import DataRequest
from icc_bayes.planning import curves
from icc_bayes.planning.computing import assurance
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.further.alternatives import by_cluster_size
from icc_bayes.planning.further.pilot import PilotValue, pilot_value
from icc_bayes.planning.further.uncertainty import sources_of_uncertainty
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.goals.registry import UNKNOWNS
from icc_bayes.planning.simulation.result import SimulatedPower
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.facts import facts_of
from icc_bayes.planning.wording.names import Names
from icc_bayes.planning.wording.phrases import cluster_counts, size_in_words
from icc_bayes.planning.wording.protocol import protocol_paragraph
from icc_bayes.planning.wording.second_look import SecondLook
from icc_bayes.planning.wording.table import table_of
from icc_bayes.render.document import Document, Plots, Table
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from icc_bayes.planning.further.sensitivity import SensitivityTable


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """A trial's size and its power. A pair is (control, each treated arm).

    Where other inputs are uncertain too, "the ICC" below stands for all of them.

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
    solved_for : str
        "power", "clusters", "cluster_size", "exposure" or "difference"; or with costs, "cost", "budget" or
        "difference_within_budget".
    unrounded : float or None
        What was solved for, before rounding up: the first sequence's clusters, the cluster size or the exposure.
    trial, icc, goal
        The assumptions.
    simulation : SimulatedPower or None
        From `with_simulation`.
    version : str
        The version of icc_bayes that worked it out, which the protocol quotes.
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
    names: Names = field(default_factory=Names)
    second_look: SecondLook | None = None

    @property
    def layout(self) -> tuple[str, ...]:
        """Each sequence's periods: 0 for control, 1 for treated and a dot for unobserved."""
        return self.trial.design.layout

    @property
    def clusters(self) -> tuple[int, ...]:
        """The clusters to recruit in each sequence, or arm."""
        return tuple(map(int, self.trial.clusters))

    @property
    def total_clusters(self) -> int:
        """The clusters in all the arms or sequences. People in an arm with no clustering are not counted."""
        return round(self.trial.design.true_clusters(self.clusters))

    @property
    def total_people(self) -> int | None:
        return int(np.dot(self.people, self.trial.design.copies)) if self.people else None

    @property
    def ratios(self) -> tuple[float, ...]:
        """The ratio of the sequences' numbers of clusters, as it was asked for."""
        allocation = self.settings.get("allocation")
        return (1.0, allocation) if allocation else self.trial.clusters

    @property
    def cluster_size(self) -> Any:
        """The people to recruit in a cluster, or in each of its periods or sub-clusters, on average.

        It is a pair if the arms differ in that, and None for rates.
        """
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
        sizes = np.multiply(self.clusters, self.trial.size.by_group * self.trial.design.cells_in_period)
        return tuple(math.ceil(size * each - 1e-6) for size, each in zip(sizes, cells, strict=True))

    @property
    def difference(self) -> float:
        """Treated less control, in means, proportions, rates or log hazards. With a prior, it is the median."""
        return float(self.trial.outcome.effect)

    @property
    def hazard_ratio(self) -> float | None:
        """The hazard ratio of treated to control. None unless the outcome is a time to an event."""
        return getattr(self.trial.outcome, "hazard_ratio", None)

    @property
    def cost(self) -> float | None:
        """The trial's total cost. None unless costs were given."""
        return self.trial.cost

    @property
    def comparisons(self) -> int:
        """The comparisons of treated arms with the control."""
        return self.trial.design.comparisons(self.clusters).count

    @property
    def power_any(self) -> float:
        """The expected chance that at least one comparison is significant, if every treated arm has the effect."""
        return self._any_and_all[0]

    @property
    def power_all(self) -> float:
        """The expected chance that every comparison is significant, if every treated arm has the effect."""
        return self._any_and_all[1]

    @cached_property
    def _any_and_all(self) -> tuple[float, float]:
        if self.comparisons == 1:
            return self.expected_power, self.expected_power
        return assurance.power_for_any_and_all(self.trial, self.icc)

    @property
    def chance_of_benefit(self) -> float:
        """With a prior for the effect, the chance that it lies in the direction tested. No assurance can pass it."""
        return assurance.chance_of_benefit(self.trial, self.icc)

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """A row for each uncertain ``input``, with its ``share`` of the uncertainty in the power, the largest first.

        ``lowest_power`` and ``highest_power`` are the 95% limits of the power if that input alone varied.
        """
        return sources_of_uncertainty(self.trial, self.icc)

    @property
    def has_alternatives(self) -> bool:
        """Whether the clusters were chosen by their cost."""
        return self.trial.costs is not None and self.settings["clusters"] is None and self.second_look is None

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """The best design at each of a range of cluster sizes, with its ``cost`` and ``power``.

        One is ``nearly_as_good`` if it costs at most 5% more, or within a budget has at most 0.02 less power.
        """
        return by_cluster_size(self)

    @property
    def proportions(self) -> tuple[float, float] | None:
        """A binary outcome's proportions, or the chances of a seen event. None for other outcomes."""
        return self.trial.outcome.parameters.get("proportion")

    @property
    def rates(self) -> tuple[float, float] | None:
        """The arms' rates. None unless the outcome is a count."""
        return self.trial.outcome.parameters.get("rate")

    @property
    def df(self) -> float | None:
        """The t test's degrees of freedom, at the median ICC if they depend on it."""
        return float(self.trial.df_at(self.icc.at_medians)) if self.trial.test == "t" else None

    @property
    def design_effect(self) -> tuple[float, float]:
        """Each arm's design effect at the median ICC, after attrition, and with any gain from covariates.

        Over several periods the two are equal, and compare the design with randomising each measurement on its own.
        """
        control, treated = self.trial.design_effects(self.icc.at_medians).tolist()
        return control, treated

    @cached_property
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

    def sensitivity(self, *, progress: Progress = False, **inputs: Any) -> "SensitivityTable":
        """Solve the plan again for every combination of some values of its inputs, up to 10,000.

        Each keyword is one of `sample_size`, with a list of alternatives; one of those may be a pair or a prior. Giving
        values for what was solved for gives the power at each.

        Examples
        --------
        >>> from icc_bayes import sample_size
        >>> plan = sample_size(icc=0.05, cluster_size=20, difference=0.3, sd=1)
        >>> plan.sensitivity(icc=[0.02, 0.1], difference=[0.25, 0.3]).table["clusters"].tolist()
        [19, 14, 38, 27]
        """
        from icc_bayes.planning.further.sensitivity import sensitivity

        return sensitivity(self, inputs, progress)

    def pilot(self, clusters: int, cluster_size: int) -> PilotValue:
        """How much a pilot of this size would narrow the number of clusters needed, given the prior for the ICC."""
        return pilot_value(self, clusters, cluster_size)

    def reestimate(
        self, data: Any, *, control: object = None, recruited: int | None = None, prior: Any = None, **columns: Any
    ) -> "Plan":
        """Size the trial again from the clusters that have finished. It is blind, unless you give ``arm``.

        The effect, the cluster size and the test stay as planned. The ICC is the data's robust posterior, and the SD,
        proportion or rate is theirs too. The answer is never fewer clusters than are recruited.

        Parameters
        ----------
        data, outcome, cluster, arm, and the other data keywords
            As for `compare`.
        control : optional
            With ``arm``, the control arm's label. It is needed if the arms are unequal.
        recruited : int, optional
            The clusters in all the arms, if more are recruited than have finished.
        prior : Prior, optional
            For the ICC, to combine with the data.
        """
        from icc_bayes.planning.further.second_look import reestimate

        plan, doubts = reestimate(self, data, DataRequest.of(columns), control, recruited, prior)
        warn_of(doubts)
        return plan

    def plot(self, kind: str | None = None) -> "Figure":
        """Draw the ``power`` curves or the ``design``; and if it has them, the ``cost``, or two ``correlations``."""
        return self._draw(kind)

    def simulate(
        self,
        replicates: int = 2000,
        *,
        method: str | None = None,
        rng: Rng = None,
        workers: int | None = None,
        dask: Any = None,
        checkpoint: FilePath | None = None,
        progress: Progress = None,
    ) -> SimulatedPower:
        """Generate this trial and analyse it as planned, ``replicates`` times with its effect and as often without.

        With ``method``, each trial is analysed by that method of `effect`, as the real one will be. That is far slower.
        The other keywords are those of `icc_bayes.simulate.run_study`.
        """
        from icc_bayes.planning.simulation.running import simulate_plan
        from icc_bayes.runner.execution import Execution

        execution = Execution(workers, dask, checkpoint, progress)
        result = simulate_plan(self.trial, self.icc, self.expected_power, replicates, rng, execution, method)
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
        answer = UNKNOWNS[self.solved_for].answer_in_words(trial, self.icc, self.goal, self.power)
        return f"{self.names.used_in(subject)} {answer}."

    @property
    def facts(self) -> dict[str, str]:
        """The assumptions and the figures, in words, under the headings of the printed summary."""
        return facts_of(self)

    @property
    def passages(self) -> dict[str, str]:
        return {"The answer": self.headline, "For the protocol": self.protocol}

    @property
    def readable_table(self) -> Table:
        return Table("Assumptions and figures", ["Item", "Value"], list(map(list, self.facts.items())))

    def brief_document(self) -> Document:
        return Document("The size of a cluster randomised trial", [self.headline], [], [self.readable_table])

    def document(self) -> Document:
        from icc_bayes.planning.report.documents import plan_document

        return plan_document(self)

    def plots(self) -> Plots:
        from icc_bayes.planning.report.design_plots import diagram, power_over_correlations
        from icc_bayes.planning.report.power_plots import cost_curve, power_curves

        plots: Plots = {"power": partial(power_curves, self), "design": partial(diagram, self)}
        plots |= {"cost": partial(cost_curve, self)} if self.has_alternatives else {}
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
