"""Where the interval that leads a result is known to do badly, or may not be the one that is wanted."""

from scipy.special import fdtrc

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.raters.estimators.mean_squares import ERROR, RATERS
from icc_bayes.raters.fits import RANDOM, Job
from icc_bayes.raters.forms import AGREEMENT, ONE_WAY
from icc_bayes.raters.rows import ReliabilityRow

_LARGE_SHARE = 0.05  # of the error of binary ratings, that is the raters'; from the coverage study
_PLAIN_BIAS = 0.001  # the p-value of the raters' F ratio


def cautions(job: Job, row: ReliabilityRow) -> list[Note]:
    ratings, notes = job.ratings, []
    if ratings.steps:
        text = f"This is the ICC of the scores, which takes the {ratings.steps} steps as they are numbered."
        text = "This is the ICC of the scores 0 and 1, which is close to Cohen's kappa." if ratings.steps == 2 else text
        notes.append(Note(Code.COARSE_RATINGS, text, steps=ratings.steps))
    if not ratings.cells.is_crossed:
        return notes
    anova = ratings.anova
    share = max(float(anova.variances().rater_share), 0)
    if row.raters == RANDOM and row.form == AGREEMENT.name and ratings.cells.n_raters == 2:
        text = (
            "Two raters say little of how others would differ, so the interval is wide. If only these two matter, as "
            "in test and retest, set `fixed_raters`."
        )
        notes.append(Note(Code.TWO_RANDOM_RATERS, text))
    if row.raters == RANDOM and ratings.steps == 2 and share > _LARGE_SHARE:
        text = (
            f"The ratings are binary, and the raters' biases are {share:.0%} of the error. The interval then misses "
            "the ICC of raters in general more often than it says, so read it as too narrow."
        )
        notes.append(Note(Code.COARSE_AND_BIASED, text, share=share))
    F = anova.squares[RATERS] / anova.squares[ERROR] if anova.squares[ERROR] else float("inf")
    if row.form == ONE_WAY.name and fdtrc(anova.df[RATERS], anova.df[ERROR], F) < _PLAIN_BIAS:
        text = "The one-way ICC ignores who rated, but these raters plainly differ. Report that of agreement."
        notes.append(Note(Code.RATERS_IGNORED, text))
    return notes
