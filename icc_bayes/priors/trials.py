"""The trial that each of several priors, or values, would need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, Severity
from icc_bayes.core.saving import Record
from icc_bayes.distributions.prior import Prior
from icc_bayes.model.quantities import ICC_SCALES
from icc_bayes.planning import Plan, sample_size
from icc_bayes.planning.calculation import find_size
from icc_bayes.planning.further.sensitivity import INPUTS, figures_of, solved_again, words_of
from icc_bayes.planning.request import PlanRequest


@dataclass(frozen=True)
class TrialNeeded(Record):
    """As in a row of a sensitivity table. If there is no such trial, it has only a note."""

    figures: dict[str, Any] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()


def headings_of(trials: Sequence[TrialNeeded]) -> list[str]:
    """Of the columns that show these trials."""
    return list(dict.fromkeys(heading for trial in trials for heading in trial.words))


def trials_under(
    values: Sequence[Prior | float], like: Prior, plan: Plan | None, keywords: Mapping[str, Any]
) -> tuple[list[TrialNeeded], Plan | None]:
    """From a plan with any changes, or else from the keywords of `sample_size`. One of the plans comes back too."""
    if plan is None and not keywords.keys() - {"cluster_size"}:
        return [TrialNeeded() for _ in values], None
    if plan is not None and not isinstance(plan, Plan):
        raise DataError(f"`plan` must be the result of sample_size or power; got a {type(plan).__name__}.")
    keyword = "icc" if like.scale in ICC_SCALES else like.scale
    for name in keywords:
        one_of("A trial's keyword", name, [each for each in (*INPUTS, "names") if each != keyword])
    trials, solved = [], None
    for value in values:
        changes: dict[str, Any] = {**keywords, keyword: value}
        if keyword == "icc":
            changes["scale"] = "latent" if like.scale == "latent" else "observed"
        if not isinstance(value, Prior):  # a number leaves nothing to chance
            changes |= {"criterion": "expected", "chance": None}
        try:
            found = solved_again(plan, changes) if plan else find_size(PlanRequest(**changes), sample_size).plan
        except DataError as error:
            trials.append(TrialNeeded(notes=(Note(Code.PLAN_REFUSED, str(error)),)))
            refusal = error
            continue
        own = value.notes if isinstance(value, Prior) else ()
        notes = tuple(note for note in found.notes if note not in own and note.severity != Severity.ROUTINE)
        trials.append(TrialNeeded(figures_of(found), words_of(found), notes))
        solved = solved or found
    if solved is None:
        raise refusal
    return trials, solved
