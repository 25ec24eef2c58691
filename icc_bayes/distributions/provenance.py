"""What lies behind a value that a plan may rest on: the pilots, any informative priors, and where they conflict."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.saving import Record
from icc_bayes.data.summary import DataSummary

if TYPE_CHECKING:
    from icc_bayes.distributions.prior import Prior

CONFLICT = 0.025
"""Two sources conflict if a gap as large, in the same direction, has less than this chance."""


@dataclass(frozen=True)
class Pilot(Record):
    """The facts about a data set that a plan's assumptions are held against. What is not known is None."""

    outcome: str | None = None  # its kind, with the article
    prevalence: float | None = None  # of a binary outcome
    size_cv: float | None = None  # of the clusters' sizes, or their exposures
    covariates: tuple[str, ...] = ()
    unadjusted: float | None = None  # the ICC, or k, without those covariates
    adjusted: float | None = None  # and with them
    event_share: float | None = None  # of a time to an event: the share of people whose event was seen
    fingerprint: str = field(default="", compare=False)  # to tell when the same data are counted twice

    @classmethod
    def of(cls, data: DataSummary, group: str) -> "Pilot":
        members = data.members(group)
        sizes = data.denominators[members]
        size_cv = sizes.std() / sizes.mean()
        if data.levels and data.levels.periods:
            # A plan's size is per period. Missing periods spread the totals further, and chance spreads the cells.
            size_cv = min(size_cv, data.levels.cell_sizes.std() / data.levels.cell_sizes.mean())
        prevalence = float(np.average(data.means[members], weights=sizes)) if data.family.counts_events else None
        figures = sorted(f"{size:.6g}:{mean:.6g}" for size, mean in zip(sizes, data.means[members], strict=True))
        fingerprint = hashlib.sha256(" ".join(figures).encode()).hexdigest()[:16]
        if data.follow_up:
            share = data.follow_up.event_share
            return cls("a time to an event", None, float(size_cv), event_share=share, fingerprint=fingerprint)
        return cls(data.family.with_article, prevalence, float(size_cv), fingerprint=fingerprint)


@dataclass(frozen=True)
class Provenance(Record):
    """It travels from a result, through any prior made of it, to a plan's notes and its protocol paragraph."""

    pilots: tuple[Pilot, ...] = ()
    priors: tuple[str, ...] = ()  # a phrase for each informative prior that the data were combined with
    without_priors: str = ""  # what the data alone give, as a phrase
    conflicts: tuple[str, ...] = ()  # a sentence for each
    for_protocol: str = ""  # the source as a reviewer should read it, with no column's name
    is_robust: bool = False  # whether any of it is from the robust method
    reml: dict[str, float] = field(default_factory=dict)  # by quantity, if it is from one robust posterior

    @classmethod
    def of_priors(cls, priors: Iterable["Prior"]) -> "Provenance":
        """What these informative priors bring to a posterior."""
        subjects: dict[str, list[str]] = {}  # an earlier result can be the prior for several correlations
        conflicts = []
        for prior in priors:
            origin = prior.origin_for_protocol if prior.provenance.pilots or prior.sources else prior.origin
            subjects.setdefault(origin, []).append(prior.estimand.subject)
            conflicts += conflicts_within("the prior", prior.provenance.conflicts)
        phrases = tuple(f"a prior for {' and '.join(names)}, {origin}" for origin, names in subjects.items())
        return cls(priors=phrases, conflicts=tuple(dict.fromkeys(conflicts)))

    def shares_data_with(self, other: "Provenance") -> bool:
        ours, theirs = ({pilot.fingerprint for pilot in each.pilots} for each in (self, other))
        return bool(ours & theirs - {""})

    def with_priors(self, source: str) -> str:
        """A phrase that names the data, extended to name the priors too."""
        if not self.priors:
            return source
        alone = self.without_priors and f" (which alone give {self.without_priors})"
        return f"{source}, combining the data{alone} with {', and with '.join(self.priors)}"


def conflicts_within(where: str, conflicts: Iterable[str]) -> list[str]:
    """A source's own conflicts, as they read once it is one source among others."""
    return [f"In {where}, {conflict[0].lower()}{conflict[1:]}" for conflict in conflicts]
