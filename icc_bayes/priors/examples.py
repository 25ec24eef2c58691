"""A prior fed back in an expert's own terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_icc, format_level
from icc_bayes.core.notes import Note, labelled
from icc_bayes.distributions.elicited import examples_table
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.spread import EXAMPLE_LEVELS, EXAMPLE_SHARES, ClusterOutcome, outcome_for
from icc_bayes.inference.bayes.priors import checked_prior
from icc_bayes.planning import Plan
from icc_bayes.priors.trials import TrialNeeded, headings_of, trials_under
from icc_bayes.render.document import Block, Document, Plot, Plots, Table
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ExampleClusters(Result):
    """Twenty clusters at a prior's low, middle and high values, and the trial that each value would need.

    Attributes
    ----------
    table : DataFrame
        A row for each ``level``: the prior's ``probability`` below it, the ICC or k, the range from ``low`` to
        ``high`` that holds the middle clusters, and with a trial the columns of a sensitivity table.
    clusters : DataFrame
        The twenty clusters' values, with a column for each level. They stand at evenly spaced quantiles.
    """

    prior: Prior
    outcome: ClusterOutcome
    trials: tuple[TrialNeeded, ...]
    notes: tuple[Note, ...]
    settings: dict[str, Any] = field(default_factory=dict)

    columns_in_units = ("low", "high")

    @property
    def table(self) -> pd.DataFrame:
        low, high = self.outcome.middle(self._values, self.prior.scale).T
        levels = {"level": list(EXAMPLE_LEVELS), "probability": list(EXAMPLE_LEVELS.values())}
        table = pd.DataFrame(levels | {self.prior.estimand.quantity: self._values, "low": low, "high": high})
        return pd.concat([table, pd.DataFrame([trial.figures for trial in self.trials])], axis=1)

    @property
    def clusters(self) -> pd.DataFrame:
        values = self.outcome.quantiles(self._values, EXAMPLE_SHARES, self.prior.scale)
        return pd.DataFrame(values.T, columns=list(EXAMPLE_LEVELS))

    def document(self) -> Document:
        outcome, table = self.outcome, self.table
        ranges = [f"{outcome.shown(row.low)} to {outcome.shown(row.high)}" for row in table.itertuples()]
        answer = (
            f"The {outcome.noun}s of the middle {format_level(outcome.share)} of clusters are most likely to run from "
            f"about {ranges[1]}. They could be as close as {ranges[0]}, or as far apart as {ranges[2]}."
        )
        headings = headings_of(self.trials)
        rows = [
            [name, format_icc(value), shown, *(trial.words.get(heading, "-") for heading in headings)]
            for name, value, shown, trial in zip(EXAMPLE_LEVELS, self._values, ranges, self.trials, strict=True)
        ]
        summary = [
            Table("What each value would mean", ["Value", self.prior.estimand.symbol, "Range", *headings], rows),
            examples_table(self.prior, outcome),
        ]
        about = ["There is a 1 in 20 chance of less spread than the low value, and 1 in 20 of more than the high."]
        if outcome.cluster_size:
            about.append(f"These are observed figures in clusters of {outcome.cluster_size:g}, so they include chance.")
        if not (outcome.has_overall or outcome.sd):
            about.append("They are in SDs of a person's outcome. Give a prevalence, or a mean and an SD, for your own.")
        blocks: list[Block] = [Plot("examples", "Twenty example clusters at each value."), *summary]
        return Document("What the prior means for the clusters", [answer], about, summary, {"Examples": blocks})

    def plots(self) -> Plots:
        from icc_bayes.distributions.plots import examples

        return {"examples": partial(examples, self.prior, self.outcome, _captions(self.trials))}

    def plot(self) -> "Figure":
        """Draw the twenty clusters at each value."""
        return self._draw()

    @property
    def _values(self) -> np.ndarray:
        return self.prior.quantile(list(EXAMPLE_LEVELS.values()))


def example_clusters(
    prior: Prior,
    *,
    prevalence: float | None = None,
    mean: float | None = None,
    sd: float | None = None,
    plan: Plan | None = None,
    **trial: Any,
) -> ExampleClusters:
    """Twenty example clusters at the prior's 5%, 50% and 95% quantiles, and the trial that each would need.

    Parameters
    ----------
    prior : Prior
    prevalence, mean, sd : float, optional
        The outcome, as for `Prior.plot`. By default it is the one that the experts judged, or else the trial's.
    plan, **trial
        As in `compare`.

    Examples
    --------
    >>> from icc_bayes.priors import from_spread
    >>> prior = from_spread({0.5: (0.30, 0.60), 0.95: (0.20, 0.70)}, prevalence=0.45)
    >>> example_clusters(prior, cluster_size=40, proportions=(0.45, 0.60)).table["total_clusters"].tolist()
    [16, 30, 58]
    """
    prior = checked_prior(prior)
    if "difference" in trial and "proportions" not in trial and plan is None:
        trial["sd"] = sd or outcome_for(prior).sd
    if prior.scale == "latent" and prevalence and (plan or trial):
        trial["prevalence"] = prevalence
    trials, solved = trials_under(prior.quantile(list(EXAMPLE_LEVELS.values())).tolist(), prior, plan, trial)
    if (prevalence, mean, sd) == (None, None, None) and solved and not prior.elicited_outcome:
        prevalence, mean, sd = _levels_of(solved)
    outcome = outcome_for(prior, prevalence, mean, sd)
    if prior.elicited_outcome and replace(prior.elicited_outcome, share=0.8, cluster_size=None, mean=mean) == outcome:
        outcome = prior.elicited_outcome
    notes = [
        labelled(f"At the {name} value", note)
        for name, each in zip(EXAMPLE_LEVELS, trials, strict=True)
        for note in each.notes
    ]
    return ExampleClusters(prior, outcome, tuple(trials), (*prior.notes, *notes), {"function": "example_clusters"})


def _levels_of(plan: Plan) -> tuple[float | None, float | None, float | None]:
    """The control arm's prevalence, rate and SD, as far as they are plain numbers."""
    firsts = (np.ravel(np.array(plan.settings.get(name), object))[0] for name in ("proportions", "rates", "sd"))
    prevalence, rate, sd = (float(each) if isinstance(each, int | float) else None for each in firsts)
    return None if plan.hazard_ratio else prevalence, rate, sd


def _captions(trials: Sequence[TrialNeeded]) -> list[str]:
    lines = "{clusters:,} clusters in all,\neach of {Of}\npower {Power}"
    return [
        lines.format(clusters=each.figures["total_clusters"], **each.words) if each.words else "" for each in trials
    ]
