"""The result of a power or sample size calculation."""

import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.arguments import one_of
from icc_bayes.design import curves, wording
from icc_bayes.design.assurance import Goal
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.protocol import protocol_paragraph
from icc_bayes.design.trial import ARMS, Trial
from icc_bayes.design.wording import percent, stated_percent
from icc_bayes.results import WIDTH, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """A trial's size and its power. Pairs are (control, treated).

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
    solved_for : {"power", "clusters", "cluster_size", "difference"}
    unrounded : float or None
        The control clusters or the cluster size that was solved for, before rounding up.
    trial, icc, goal
        The assumptions.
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
    notes: tuple[str, ...]
    settings: dict[str, Any]

    @property
    def clusters(self) -> tuple[int, int]:
        """The clusters to recruit."""
        return int(self.trial.clusters[0]), int(self.trial.clusters[1])

    @property
    def cluster_size(self) -> float:
        """The people to recruit in a cluster, on average."""
        return self.trial.cluster_size

    @property
    def people(self) -> tuple[int, int]:
        """The people to recruit."""
        control, treated = (math.ceil(count * self.cluster_size - 1e-6) for count in self.clusters)
        return control, treated

    @property
    def difference(self) -> float:
        """Treated less control, in means or in proportions."""
        return self.trial.effect

    @property
    def proportions(self) -> tuple[float, float] | None:
        """None for a continuous outcome."""
        return self.trial.proportions

    @property
    def design_effect(self) -> tuple[float, float]:
        """At the median ICC, after attrition, and with any gain from covariates."""
        control, treated = self.trial.design_effects(self.icc.medians).tolist()
        return control, treated

    @property
    def protocol(self) -> str:
        """A paragraph for a protocol: the method, the clusters and their sizes, and the ICC with its uncertainty."""
        return protocol_paragraph(self)

    @property
    def table(self) -> pd.DataFrame:
        """The plan's numbers, as the columns ``quantity`` and ``value``."""
        low, median, high = zip(*(arm.quantile([0.025, 0.5, 0.975]) for arm in self.icc.arms), strict=True)
        pairs: dict[str, Any] = {"clusters": self.clusters, "people": self.people}
        pairs |= {"proportion": self.proportions} if self.proportions else {"sd": self.trial.sd}
        pairs |= {"observed_icc": median, "design_effect": self.design_effect}
        values = {"cluster_size": self.cluster_size, "difference": self.difference, "alpha": self.trial.alpha}
        values |= {"target_power": self.goal.power, "power": self.power, "ceiling": self.ceiling}
        if self.icc.uncertain:
            pairs |= {"observed_icc_2.5%": low, "observed_icc_97.5%": high}
            values |= {name: getattr(self, name) for name in ("power_at_median", "expected_power", "chance_of_target")}
        rows = [(f"{name}_{arm}", value) for name, pair in pairs.items() for arm, value in zip(ARMS, pair, strict=True)]
        return pd.DataFrame([*rows, *values.items()], columns=["quantity", "value"])

    def curve(self, against: str = "clusters") -> pd.DataFrame:
        """The power as one thing changes and the rest stays as planned.

        Parameters
        ----------
        against : {"clusters", "cluster_size", "icc"}
            Also the name of the first column. The first two give ``power_at_median``, ``expected_power`` and
            ``chance_of_target``; "clusters" counts the control arm, with ``treated_clusters`` in the planned ratio.
            "icc" gives the ``power`` if both arms had that ICC.
        """
        if one_of("against", against, ("clusters", "cluster_size", "icc")) == "icc":
            return curves.against_icc(self.trial, self.icc)
        along = curves.against_clusters if against == "clusters" else curves.against_cluster_size
        return along(self.trial, self.icc, self.goal.power)

    def plot(self) -> "Figure":
        """Draw the power and assurance curves."""
        from icc_bayes.report.plots import draw

        return draw(self)

    @property
    def headline(self) -> str:
        """The answer, in one sentence."""
        size = f"{wording.arm_counts(self.clusters)}, of {wording.size_in_words(self.trial)},"
        goal = wording.goal_in_words(self.goal, self.icc)
        if self.solved_for == "power":
            return f"{size} give {percent(self.power)} {'expected power' if self.icc.uncertain else 'power'}."
        if self.solved_for == "difference":
            return f"{size} can detect {wording.effect_in_words(self.trial)}, with {goal}."
        return f"{size} are needed for {goal}."

    @property
    def facts(self) -> dict[str, str]:
        """The assumptions and the figures, in words, under the headings of the printed summary."""
        trial = self.trial
        facts = {
            "In all": f"{sum(self.clusters):,} clusters and {sum(self.people):,} people",
            "To detect": wording.effect_in_words(trial),
            "Test": wording.analysis_in_words(trial),
            "Adjusts for": wording.covariates_in_words(trial),
            "Allows for losing": wording.loss_in_words(trial),
        }
        for where, arm in wording.icc_by_arm(self.icc).items():
            value, source = f"{wording.icc_in_words(arm)}, on the observed scale", wording.source_in_words(arm)
            facts[f"ICC{where}"] = f"{value}; based on {source}" if source else value
        effect = wording.by_arm(*(f"{each:.2f}" for each in self.design_effect))
        if self.icc.uncertain:
            facts["Design effect"] = f"{effect} at the median ICC"
            facts["Power at the median ICC"] = percent(self.power_at_median)
            facts["Expected power"] = f"{percent(self.expected_power)}, averaged over the ICC"
            facts[f"Chance of {stated_percent(self.goal.power)} power"] = percent(self.chance_of_target)
        else:
            facts |= {"Design effect": effect, "Power": percent(self.power)}
        kind = "expected power" if self.icc.uncertain else "power"
        facts["Ceiling"] = f"{percent(self.ceiling)} {kind}, however large these clusters are"
        return {heading: text for heading, text in facts.items() if text}

    def describe(self) -> str:
        facts = self.facts
        margin = max(map(len, facts)) + 2
        rows = [
            textwrap.fill(text, WIDTH, initial_indent=heading.ljust(margin), subsequent_indent=" " * margin)
            for heading, text in facts.items()
        ]
        protocol = textwrap.fill(self.protocol, WIDTH, break_on_hyphens=False)
        return "\n".join([textwrap.fill(self.headline, WIDTH), "", *rows, "", "For the protocol", protocol])
