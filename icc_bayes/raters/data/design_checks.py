"""Whether the ratings can give an ICC, and what is doubtful about who rated whom."""

from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.estimators.mean_squares import ERROR

_NONE = 1e-12  # a variance, as a share of the ratings' own, that is only rounding error
_FEW_SUBJECTS = 10
_UNLIKE = 5  # times the other raters' SD
_CONSTANT_BY_CHANCE = 0.05


def checked_design(ratings: Ratings, names: dict[str, Any]) -> tuple[Ratings, list[Note]]:
    """``names`` are the keywords that named the columns. Raters who say nothing of one another are then ignored."""
    _refuse_too_little(ratings, names)
    notes = []
    if ratings.cells.has_replicates and ratings.cells.replicate_squares.sum() <= _NONE * _total_squares(ratings):
        first = np.unique(ratings.subject * ratings.cells.n_raters + ratings.rater, return_index=True)[1]
        text = (
            f"{counted(len(ratings.score) - len(first), 'rating')} repeat one of the same subject by the same rater, "
            "and none differs from it. They were taken as copies, and counted once. If they are real, each rater "
            "agrees perfectly with themself."
        )
        notes.append(Note(Code.REPLICATES_IDENTICAL, text))
        ratings = replace(ratings, **{name: getattr(ratings, name)[first] for name in ("subject", "rater", "score")})
    if ratings.cells.is_crossed:
        ratings, found = _checked_links(ratings)
        notes += found
    _refuse_perfect(ratings)
    if ratings.cells.is_crossed:
        notes += _of_each_rater(ratings) + _of_gaps(ratings)
        notes += _if_transposed(ratings) if "raters" in names else []
    if (n := ratings.cells.n_subjects) < _FEW_SUBJECTS:
        notes.append(Note(Code.FEW_SUBJECTS, f"With only {n} subjects, the estimate says little. Go by its interval."))
    return ratings, notes


def _total_squares(ratings: Ratings) -> float:
    return float(len(ratings.score) * ratings.score.var())


def _refuse_too_little(ratings: Ratings, names: dict[str, Any]) -> None:
    cells, subject = ratings.cells, f"column {names['subject']!r}" if "subject" in names else "the table"
    if cells.n_subjects < 2:
        raise DataError(f"There is one subject in {subject}. An ICC compares subjects, so it needs at least two.")
    if len(ratings.rater_labels) == 1:
        remedy = "If they rated each subject more than once, leave `rater` out." * ("rater" in names)
        raise DataError(f"There is one rater, {ratings.rater_labels[0]!r}, and agreement needs two. {remedy}".strip())
    if cells.n_ratings == cells.n_subjects:
        raise DataError(
            f"Every subject in {subject} has one rating, so no two raters share a subject and nothing shows how they "
            "agree. Check the `subject`; or if each rater has a column, name those as `raters`."
        )
    if np.ptp(ratings.score) <= 1e-12 * np.abs(ratings.score).max():
        raise DataError(
            f"Every rating is {ratings.score[0]:g}, so the subjects cannot be told apart and there is no ICC."
        )
    if np.ptp(ratings.score) < 1e-60:
        raise DataError("The ratings are too small to compute with. Rescale them.")


def _checked_links(ratings: Ratings) -> tuple[Ratings, list[Note]]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    cells = ratings.cells
    if len(cells.count) == cells.n_subjects:
        raise DataError(
            "The raters share no subject, so nothing shows how they agree. To find how well each repeats their own "
            "ratings, leave `rater` out."
        )
    next_is_same = cells.subject[1:] == cells.subject[:-1]  # linking each of a subject's raters to the next is enough
    ends = cells.rater[1:][next_is_same], cells.rater[:-1][next_is_same]
    groups = connected_components(csr_array((np.ones(len(ends[0])), ends), shape=[cells.n_raters] * 2), False)[0]
    if len(cells.count) - cells.n_subjects - cells.n_raters + groups < 1:  # the error's degrees of freedom
        text = (
            "No two raters share more than one subject, so their biases cannot be told from chance. Only the one-way "
            "ICC can be found, which counts both as error."
        )
        return replace(ratings, rater=np.zeros_like(ratings.rater), rater_labels=()), [Note(Code.RATERS_NESTED, text)]
    if cells.n_raters > (most := limits.RATERS_WITH_REPLICATES if cells.has_replicates else limits.RATERS):
        raise DataError(
            f"There are {cells.n_raters:,} raters, which is more than the limit of {most:,} for a crossed model"
            f"{' with replicates' * cells.has_replicates}. Give a row for each rating and leave `rater` out, for the "
            "one-way ICC; with so many raters it is close to that of agreement."
        )
    if groups == 1:
        return ratings, []
    text = (
        f"The raters fall into {groups} groups that share no subject. Any difference between the groups' subjects "
        "cannot be told from one between their raters, so the ICC assumes that subjects were given to them at random."
    )
    return ratings, [Note(Code.RATERS_UNLINKED, text, groups=groups)]


def _refuse_perfect(ratings: Ratings) -> None:
    n, none = ratings.cells.n_subjects, _NONE * _total_squares(ratings)
    if ratings.pooled.replicate_squares.sum() <= none:
        rated_twice = np.count_nonzero(ratings.pooled.count > 1)
        raise DataError(
            f"The ratings agree perfectly on all {n:,} subjects, so the ICC is 1, and with no error to measure it has "
            f"no interval. With 95% confidence, raters would disagree on under {1 - 0.05 ** (1 / rated_twice):.1%} of "
            "such subjects. If that is unexpected, check that one rater's scores were not copied from another's."
        )
    if ratings.cells.is_crossed and ratings.anova.squares[ERROR:] @ ratings.anova.df[ERROR:] <= none:
        raise DataError(
            "Each rater's scores differ from the others' only by a constant. There is no error to measure, so no "
            "interval can be given. Check that one rater's scores were not worked out from another's."
        )


def _of_each_rater(ratings: Ratings) -> list[Note]:
    counts = np.bincount(ratings.rater)
    means = np.bincount(ratings.rater, ratings.score) / counts
    sds = np.sqrt(np.bincount(ratings.rater, (ratings.score - means[ratings.rater]) ** 2) / np.maximum(counts - 1, 1))
    commonest = np.unique(ratings.score, return_counts=True)[1].max() / len(ratings.score)
    # Among many raters who each rate a few subjects on a short scale, some will never vary by chance.
    is_telling = (counts == ratings.cells.n_subjects) | (len(counts) * commonest ** (counts - 1) < _CONSTANT_BY_CHANCE)
    is_constant = (sds <= 1e-9 * ratings.score.std()) & is_telling
    labels, notes = np.array(ratings.rater_labels, dtype=object), []
    if is_constant.any():
        text = (
            f"{listing(list(labels[is_constant]))} gave every subject the same score. That was counted as "
            "disagreement, and lowers the ICC. Check those ratings."
        )
        notes.append(Note(Code.RATER_CONSTANT, text))
    is_judged = (counts >= _FEW_SUBJECTS) & (sds > 1e-9 * ratings.score.std())
    if is_judged.sum() > 1 and sds[is_judged].max() > _UNLIKE * sds[is_judged].min() and not ratings.steps:
        widest, narrowest = (labels[is_judged][place(sds[is_judged])] for place in (np.argmax, np.argmin))
        text = (
            f"The scores of {widest!r} spread {sds[is_judged].max() / sds[is_judged].min():.3g} times as widely as "
            f"those of {narrowest!r}. An ICC needs one scale: check the units, and that both are ratings."
        )
        notes.append(Note(Code.RATER_UNLIKE, text))
    return notes


def _of_gaps(ratings: Ratings) -> list[Note]:
    if not ratings.gaps:
        return []
    pairs = ratings.cells.n_subjects * ratings.cells.n_raters
    text = (
        f"{ratings.gaps:,} of the {pairs:,} pairs of a subject and a rater have no rating. Every rating was used, "
        "which assumes that a gap has nothing to do with the score that would have been given."
    )
    return [Note(Code.RATINGS_MISSING, text, gaps=ratings.gaps)]


def _if_transposed(ratings: Ratings) -> list[Note]:
    n, k, variances = ratings.cells.n_subjects, ratings.cells.n_raters, ratings.anova.variances()
    if k <= n or variances.raters <= max(variances.subjects, 0):
        return []
    text = (
        f"The table has more columns ({k}) than rows ({n}), and its columns differ more than its rows. It may be the "
        "wrong way round: each row must be a subject, and each column a rater."
    )
    return [Note(Code.LOOKS_TRANSPOSED, text)]
