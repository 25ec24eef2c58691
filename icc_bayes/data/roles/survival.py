"""A time to an event with its status, which is analysed as the martingale residuals of a Cox model."""

from dataclasses import replace

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import number_notes
from icc_bayes.data.clustered import ClusteredData, FollowUp, Survival
from icc_bayes.data.columns.cells import fold, listing, name_words
from icc_bayes.data.columns.column import Column, missing_remedy
from icc_bayes.data.roles.outcome import Outcome, encode_outcome
from icc_bayes.model.cox import fit_cox

_NOT_SEEN = ("censored", "censor", "cens", "alive", "living", "survived", "lost", "no event", "event-free")


def encode_survival(time: Column, status: Column, event: object, rows: np.ndarray) -> Outcome:
    """Until `with_residuals` has all the terms, it is the residuals of a Cox model that has none."""
    times = time.as_numbers("With `status`, the outcome is the time to the event or to censoring, as a number.")
    if times.min() < 0:
        raise DataError(
            f"Column {time.name!r} has negative times ({time.show(time.numbers < 0)}; the first is in row "
            f"{rows[np.argmax(times < 0)] + 1:,}). A time runs from a person's start of follow-up. Correct them. "
            + missing_remedy(time, time.numbers < 0)
        )
    if len(status.values) > 2 and len(set(map(fold, status.labels()))) > 2 and not _is_binary(status):
        raise DataError(
            f"Column {status.name!r} has {len(status.values):,} values ({listing(status.labels())}), and `status` "
            "takes two: the event was seen, or the time is censored. Recode any competing event as censored, and give "
            "codes for missing in `missing` when reading the file."
        )
    encoded = encode_outcome(status, _event(status) if event is None else event, "binary")
    if not encoded.y.any():
        raise DataError(
            f"Column {status.name!r} has no events, so the times say nothing of the hazard. Check its coding, or name "
            "the value that marks an `event`."
        )
    residuals = fit_cox(times, encoded.y, np.empty((len(times), 0))).martingale.round(12)
    return replace(
        encoded, kind="continuous", y=residuals, is_event=encoded.y > 0, notes=(*encoded.notes, *number_notes(time))
    )


def _is_binary(status: Column) -> bool:
    """As it is if yes and no are spelt in several ways."""
    try:
        encode_outcome(status, None, "binary")
    except DataError:
        return False
    return True


def _event(status: Column) -> str | None:
    """The label that plainly marks an event; None to judge it as any binary outcome is."""
    others = [label for label in status.labels() if fold(label) not in _NOT_SEEN]
    if len(others) < len(status.values):
        if not others:
            raise DataError(
                f"Column {status.name!r} has no events: everyone is {status.labels()[0]!r}. Check the data."
            )
        return others[0]
    if {"cens", "censor", "censored", "censoring", "cnsr", "alive"} & set(name_words(status.name).split()):
        raise DataError(
            f"Column {status.name!r} may mark censoring rather than the event. Name the value that marks an `event`: "
            f"one of {listing(status.labels())}."
        )
    return None


def with_residuals(data: ClusteredData, time: Column, status: str, is_event: np.ndarray) -> ClusteredData:
    """Of the Cox model with all the terms of ``data``."""
    times = time.as_numbers()
    arms = [data.cluster_arm[data.cluster] == arm for arm in range(1, len(data.arm_labels))]
    design = [*filter(None, [data.strata]), *(data.levels.terms if data.levels else ())]
    always = np.array([*arms, *(column for term in design for column in term.columns())], dtype=float)
    survival = Survival(times, is_event, always.reshape(-1, len(times)).T, data.covariates, np.arange(len(times)))
    follow_up = FollowUp(status, float(is_event.mean()), float(np.median(times)), float(times.max()))
    notes = [
        Note(
            Code.FOLLOW_UP,
            "The ICC is that of a Cox model's martingale residuals. It grows with follow-up, so it holds for "
            f"follow-up like this: {is_event.mean():.0%} had the event, and {time.name!r} had a median of "
            f"{follow_up.median:,.4g} and a maximum of {follow_up.longest:,.6g}.",
            event_share=follow_up.event_share,
            median=follow_up.median,
            longest=follow_up.longest,
        )
    ]
    if not survival.fit(data.covariates).is_finite:
        notes.append(
            Note(
                Code.SEPARATION,
                "A coefficient of the Cox model has no finite estimate, as when an arm, a stratum or a category has no "
                "events. Those people's residuals are all near 0, so treat the ICC with caution.",
            )
        )
    return replace(data, survival=survival, follow_up=follow_up, notes=(*data.notes, *notes)).for_terms(data.covariates)
