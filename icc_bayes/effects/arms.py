"""A trial's arms, with the control first, and what was observed and lost in each."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.data import ClusteredData
from icc_bayes.data.clustered import Covariate
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.data.columns.lookup import read_column

_CONTROL = re.compile(
    r"0|no|false|none|ctrl|placebo|sham|untreated|unexposed|no (treatment|intervention)|"
    r"(control|comparison|comparator|wait(ing)?[- ]?list)s?( (arm|group))?|"
    r"(usual|standard|routine)( of)? (care|practice)|(care|treatment) as usual|tau"
)
_TREATED = re.compile(r"(treated|treatment|intervention|experimental|active|exposed)( (arm|group))?")


@dataclass(frozen=True, eq=False)
class Arms:
    name: str  # the column
    labels: tuple[str, ...]  # the control first
    of_row: np.ndarray  # an index into those
    switches: bool  # from period to period within a cluster

    @classmethod
    def of(cls, data: ClusteredData, control: object = None) -> "Arms":
        levels = data.levels
        if levels and levels.switching_labels:
            term = levels.terms[1]
            name, labels, codes = term.name, levels.switching_labels, term.per_row
        elif data.arm_name and len(data.arm_labels) > 1:
            name, labels, codes = data.arm_name, data.arm_labels, data.cluster_arm[data.cluster]
        else:
            raise DataError("An effect compares arms. Give `arm`, a column with two or more of them.")
        first = _control(name, labels, control)
        order = [first, *(index for index in range(len(labels)) if index != first)]
        return cls(name, tuple(labels[index] for index in order), np.argsort(order)[codes], data.arm_name is None)

    @property
    def term(self) -> Covariate:
        names = tuple(f"{self.name}: {label}" for label in self.labels[1:])
        return Covariate(self.name, self.of_row, names, cluster_level=not self.switches)

    def without(self, arm: int) -> "Arms":
        """As if that arm were the control."""
        of_row = np.where(self.of_row == arm, 0, self.of_row - (self.of_row > arm))
        return replace(self, labels=(*self.labels[:arm], *self.labels[arm + 1 :]), of_row=of_row)

    @property
    def n_treated(self) -> int:
        return len(self.labels) - 1


@dataclass(frozen=True)
class ArmSummary(Record):
    """What was analysed in one arm. If the arm switches, a cluster counts in each arm that it was ever in."""

    label: str
    clusters: int
    n: int
    total: float  # of the outcome: the events, or the sum
    mean: float  # or the proportion, or the rate
    sd: float  # between people; NaN for a binary outcome or a rate
    exposure: float = np.nan


def summarise_arms(data: ClusteredData, arms: Arms) -> tuple[ArmSummary, ...]:
    summaries = []
    for index, label in enumerate(arms.labels):
        rows = arms.of_row == index
        y, n = (data.survival.is_event if data.survival else data.y)[rows], int(data.trials[rows].sum())
        exposure = np.nan if data.exposure is None else float(data.exposure[rows].sum())
        mean = float(y.sum() / (n if data.exposure is None else exposure))
        clusters = int(np.count_nonzero(np.bincount(data.cluster[rows])))
        summaries.append(ArmSummary(label, clusters, n, float(y.sum()), mean, data.sd(rows), exposure))
    return tuple(summaries)


class _Loss(NamedTuple):
    """In one arm: the people and the clusters that were left out, and how many of each the table has."""

    people: int
    of_people: int
    clusters: int
    of_clusters: int


def loss_notes(frame: pd.DataFrame, data: ClusteredData, arms: Arms, analysed: tuple[ArmSummary, ...]) -> list[Note]:
    """The people and the clusters that the table has in each arm, and the analysis has not."""
    if not data.rows_dropped:
        return []
    arm, settings = read_column(frame, arms.name), data.settings
    people = np.ones(len(frame))
    for name in filter(None, map(settings.get, ("trials", "frequency"))):
        counts = read_column(frame, name)
        people *= np.nan_to_num(counts.by_row(counts.numbers))
    cluster_codes = np.array(
        [read_column(frame, name, initials_keep_case=True).codes for name in np.ravel(settings["cluster"])]
    )
    kept, losses = {each.label: each for each in analysed}, {}
    units = "measurement" if data.levels and data.levels.person is not None else "person"
    for code, label in enumerate(arm.labels()):
        rows = arm.codes == code
        n = int(people[rows].sum())
        clusters = np.unique(cluster_codes[:, rows & (cluster_codes >= 0).all(axis=0)], axis=1).shape[1]
        n_used, clusters_used = (kept[label].n, kept[label].clusters) if label in kept else (0, 0)
        losses[label] = _Loss(n - n_used, n, clusters - clusters_used, clusters)
    gone = np.array([(loss.people, loss.clusters) for loss in losses.values()])
    if not gone.any() or (gone < 0).any():  # the latter if labels were written once, for the rows below them too
        return []
    phrases = [
        f"in '{label}', {loss.people:,} of {counted(loss.of_people, units).replace('persons', 'people')} and "
        f"{loss.clusters:,} of {counted(loss.of_clusters, 'cluster')}"
        for label, loss in losses.items()
    ]
    return [
        Note(
            Code.LOST_FROM_ARMS,
            f"Left out of the analysis: {'; '.join(phrases)}. The effect is biased if those who are missing differ "
            "between the arms. Anyone who has no row in the table is not counted here.",
            people={label: loss.people for label, loss in losses.items()},
            clusters={label: loss.clusters for label, loss in losses.items()},
        )
    ]


def _control(name: str, labels: tuple[str, ...], given: object) -> int:
    words = [" ".join(label.lower().replace("_", " ").split()) for label in labels]
    if given is not None:
        text = f"{given:g}" if isinstance(given, float) else str(given)
        found = [index for index, label in enumerate(labels) if label == text]
        found = found or [index for index, label in enumerate(labels) if label.lower() == text.strip().lower()]
        if len(found) != 1:
            raise DataError(f"`control` is '{text}', but the arms in column {name!r} are {listing(labels, 12)}.")
        return found[0]
    controls = [index for index, word in enumerate(words) if _CONTROL.fullmatch(word)]
    untreated = [index for index, word in enumerate(words) if not _TREATED.fullmatch(word)]
    if len(controls) == 1 or (not controls and len(untreated) == 1):
        return (controls or untreated)[0]
    raise DataError(
        f"It is not plain which of {listing(labels, 12)} in column {name!r} is the control arm. Name it with `control`."
    )
