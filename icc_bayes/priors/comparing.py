"""Priors and pilots side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_interval, printable
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, labelled
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.distributions.checks import positive_number
from icc_bayes.distributions.densities import Mixture
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.report import ABOUT_CONFLICTS, ABOUT_WORTH, agreement_table
from icc_bayes.distributions.sources import (
    USUAL_CLUSTER_SIZE,
    Agreement,
    Source,
    format_tail,
    format_worth,
    worth,
    worth_heading,
)
from icc_bayes.inference.bayes.priors import default_prior
from icc_bayes.planning import Plan
from icc_bayes.priors.evidence import Fitted, evidence_of
from icc_bayes.priors.trials import TrialNeeded, headings_of, trials_under
from icc_bayes.render.document import Block, Document, Plot, Plots, Table
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST = 60


@dataclass(frozen=True, eq=False, repr=False)
class PriorComparison(Result):
    """Several priors and pilots, with what each is worth, which conflict, and the trial that each would need.

    Attributes
    ----------
    table : DataFrame
        A row for each ``name``: its ``median`` and 95% limits; its ``worth`` in clusters of ``worth_cluster_size``;
        the source that it is ``furthest_from``, the ``probability`` of such a gap, and whether it has any ``conflict``;
        and with a trial, the columns of a sensitivity table.
    conflicts : DataFrame
        A row for each pair that has no source in common.
    parts : DataFrame
        The weight and the worth of each part of any mixture, as a vague part leaves a mixture worth little.
    """

    sources: tuple[Source, ...]
    cluster_size: float
    pairs: tuple[tuple[int, int, float], ...]  # the places of an `Agreement`'s two sources, and its probability
    trials: tuple[TrialNeeded, ...]
    notes: tuple[Note, ...]
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        rows = []
        for source, trial, notes in zip(self.sources, self.trials, self.row_notes, strict=True):
            low, median, high = source.prior.quantile([0.025, 0.5, 0.975])
            own = [each for each in self._agreements if source in (each.first, each.second)]
            worst = min(own, key=lambda each: (not each.is_conflict, each.tail), default=None)
            rows.append(
                {"name": source.name, "scale": source.prior.scale, "median": median, "low": low, "high": high}
                | {"worth": worth(source.prior, self.cluster_size), "worth_cluster_size": self.cluster_size}
                | {
                    "furthest_from": (worst.first if worst.second is source else worst.second).name if worst else "",
                    "probability": worst.tail if worst else np.nan,
                    "conflict": bool(worst and worst.is_conflict),
                }
                | trial.figures
                | {"note": " ".join(notes)}
            )
        table = pd.DataFrame(rows)
        return table[[*table.columns.drop("note"), "note"]]

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [(*source.prior.notes, *trial.notes) for source, trial in zip(self.sources, self.trials, strict=True)]

    @property
    def conflicts(self) -> pd.DataFrame:
        rows = [(each.first.name, each.second.name, each.tail, each.is_conflict) for each in self._agreements]
        return pd.DataFrame(rows, columns=["first", "second", "probability", "conflict"])

    @property
    def parts(self) -> pd.DataFrame:
        rows = [
            (whole.name, part.name, part.weight, worth(part.prior, self.cluster_size))
            for whole in self.sources
            for part in (whole.prior.sources if isinstance(whole.prior.distribution, Mixture) else ())
        ]
        return pd.DataFrame(rows, columns=["mixture", "part", "weight", "worth"])

    def document(self) -> Document:
        like, found = self.sources[0].prior, sum(each.is_conflict for each in self._agreements)
        verdict = f"{counted(found, 'pair')} of them in conflict" if found else "none in conflict"
        answer = f"{counted(len(self.sources), 'source')} for {like.subject}, with {verdict}."
        side_by_side, parts = self._side_by_side(), self._unlisted_parts()
        shown: list[Block] = [side_by_side, *parts, ABOUT_WORTH, Plot("densities", "The sources over each other.")]
        of_conflicts: list[Block] = [agreement_table(self._agreements), ABOUT_CONFLICTS] if self.pairs else []
        sections = {"Side by side": shown, "Conflicts": of_conflicts}
        about = ["A probability below 0.025 is a conflict. Worth is the number of clusters that would be as precise."]
        if any(source.prior.provenance.is_robust for source in self.sources):
            about.append(ABOUT_THE_ROBUST_POSTERIOR)
        return Document(f"Priors for {like.estimand.subject}", [answer], about, [side_by_side, *parts], sections)

    def plots(self) -> Plots:
        from icc_bayes.distributions.plots import overlaid

        return {"densities": partial(overlaid, [(source.name, source.prior) for source in self.sources])}

    def plot(self) -> "Figure":
        """Draw them over each other."""
        return self._draw()

    @property
    def _agreements(self) -> list[Agreement]:
        return [Agreement(self.sources[first], self.sources[second], chance) for first, second, chance in self.pairs]

    def _side_by_side(self) -> Table:
        headings = headings_of(self.trials)
        if len({trial.words["Of"] for trial in self.trials if trial.words}) == 1:  # the worth's heading has the size
            headings.remove("Of")
        rows = [
            [
                row.name,
                format_icc(row.median),
                format_interval(row.low, row.high),
                format_worth(row.worth),
                row.furthest_from and f"{row.furthest_from} ({format_tail(row.probability)})",
                *(trial.words.get(heading, "-") for heading in headings),
            ]
            for row, trial in zip(self.table.itertuples(), self.trials, strict=True)
        ]
        of_worth = worth_heading(self.sources[0].prior, self.cluster_size)
        header = ["Source", "Median", "95% interval", of_worth, "Furthest from (probability)", *headings]
        return Table("The sources side by side", header, rows)

    def _unlisted_parts(self) -> list[Table]:
        listed = {source.name for source in self.sources}
        rows = [
            [row.mixture, row.part, f"{100 * row.weight:.3g}%", format_worth(row.worth)]
            for row in self.parts.itertuples()
            if row.part not in listed
        ]
        header = ["Mixture", "Part", "Weight", worth_heading(self.sources[0].prior, self.cluster_size)]
        return [Table("The parts of the mixtures", header, rows)] if rows else []


def compare(
    priors: Mapping[str, Prior | Fitted] | Prior,
    *,
    cluster_size: float | None = None,
    plan: Plan | None = None,
    **trial: Any,
) -> PriorComparison:
    """Experts, studies, pilots and what was made of them, side by side.

    Parameters
    ----------
    priors : dict or Prior
        By name, priors on one scale, and any comparisons or posteriors. Those stand for their data alone, and are
        checked for conflict by their likelihood. A combined prior, given by itself, is shown with all its sources.
    cluster_size : float, optional
        A source's worth is stated in clusters of this size: by default the trial's, or else 20. For k it is a
        cluster's expected events.
    plan : Plan, optional
        A plan to solve again under each source.
    **trial
        In place of a plan, the keywords of `sample_size` without ``icc``.

    Examples
    --------
    >>> from icc_bayes.priors import beta
    >>> compare({"team": beta(2, 38), "survey": beta(1, 30)}, cluster_size=20).table["worth"].round().tolist()
    [18.0, 17.0]
    """
    sources = _sources(priors)
    like = sources[0].prior
    trial |= {} if cluster_size is None or like.scale == "k" else {"cluster_size": cluster_size}
    trials, solved = trials_under([source.prior for source in sources], like, plan, trial)
    size = _size_for_worth(like, cluster_size, solved)
    agreements = [Agreement.of(*pair) for pair in combinations(sources, 2) if not _are_related(*pair)]
    notes = [
        Note(
            Code.SOURCES_DISAGREE,
            f"Two sources conflict (probability {format_tail(each.tail)}): "
            + ", and ".join(replace(one, name=f"'{one.name}'").in_words for one in (each.first, each.second))
            + ".",
            probability=each.tail,
        )
        for each in agreements
        if each.is_conflict
    ]
    return PriorComparison(
        tuple(sources),
        size,
        tuple((sources.index(each.first), sources.index(each.second), each.probability) for each in agreements),
        tuple(trials),
        (*notes, *_notes_of_rows(sources, trials, bool(notes))),
        settings={"function": "compare", "cluster_size": cluster_size},
    )


def _sources(priors: object) -> list[Source]:
    if isinstance(priors, Prior):
        sources = [*_sources_first(priors), Source("Combined", priors)]
    elif isinstance(priors, Mapping) and priors:
        for name, each in priors.items():
            if not isinstance(each, Prior | Fitted):
                raise DataError(f"'{name}' is a {type(each).__name__}. Give a prior, a comparison or a posterior.")
        first = next(iter(priors.values()))
        like = next((each for each in priors.values() if isinstance(each, Prior)), None) or _default_for(first)
        sources = [
            Source(name, each) if isinstance(each, Prior) else evidence_of(each, like).as_source(name)
            for name, each in zip(map(printable, map(str, priors)), priors.values(), strict=True)
        ]
    else:
        raise DataError('Give the priors by name, such as {"experts": pooled, "pilot": result}.')
    if len(scales := list(dict.fromkeys(source.prior.scale for source in sources))) > 1:
        raise DataError(
            f"Cannot compare priors on the {' and the '.join(scales)} scale: they are different quantities. "
            "State them all on one scale."
        )
    if len(sources) > _MOST:
        raise DataError(f"That is {len(sources)} priors, and the limit is {_MOST}. Pool some of them first.")
    return sources


def _sources_first(prior: Prior) -> list[Source]:
    """Its tree, with each combination after what went into it."""
    return [each for source in prior.sources for each in (*_sources_first(source.prior), source)]


def _default_for(result: Fitted) -> Prior:
    estimand = result.data.family.recommended if result.data else result.estimand  # type: ignore[union-attr]
    return default_prior(estimand)


def _size_for_worth(like: Prior, cluster_size: float | None, plan: Plan | None) -> float:
    if cluster_size is not None and np.ndim(cluster_size) == 0:
        size = positive_number("`cluster_size`", cluster_size)
        if size < 2 and like.estimand.is_icc:
            raise DataError(f"`cluster_size` must be 2 or more to say anything about an ICC; got {size:g}.")
        return size
    if plan and plan.exposure and (rates := plan.settings.get("rates")) is not None:
        return float(plan.exposure * np.ravel(rates)[0])
    return max(float(np.max(plan.cluster_size)), 2) if plan and plan.cluster_size else USUAL_CLUSTER_SIZE


def _are_related(first: Source, second: Source) -> bool:
    """Whether one went into the other, or something into both, so that they are bound to agree."""

    def marks(prior: Prior) -> set[tuple[str, str, float]]:
        everyone = [prior, *(source.prior for _, source in prior.tree)]
        return {(each.source, each.label, each.quantile(0.5)) for each in everyone}

    is_combined = bool(first.prior.sources or second.prior.sources)
    shares_data = first.prior.provenance.shares_data_with(second.prior.provenance)
    return shares_data or (is_combined and bool(marks(first.prior) & marks(second.prior)))


def _notes_of_rows(sources: Sequence[Source], trials: Sequence[TrialNeeded], has_conflicts: bool) -> list[Note]:
    """Each once, under the names of those that have it. A combination does not repeat its listed sources' notes."""
    names: dict[Note, list[str]] = {}
    for source, trial in zip(sources, trials, strict=True):
        within = [
            each for each in sources if len(each.prior.tree) < len(source.prior.tree) and _are_related(each, source)
        ]
        told = {note.code for each in within for note in each.prior.notes}
        told |= {Code.SOURCES_DISAGREE, Code.PRIOR_DATA_CONFLICT} if within and has_conflicts else set()
        for note in (*(note for note in source.prior.notes if note.code not in told), *trial.notes):
            names.setdefault(note, []).append(source.name)
    return [
        labelled(listing(among, 4, quoted=False) if len(among) < len(sources) else "", note)
        for note, among in names.items()
    ]
