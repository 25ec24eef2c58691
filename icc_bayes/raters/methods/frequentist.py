"""ANOVA and REML."""

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.raters.estimators import anova as intervals
from icc_bayes.raters.estimators.likelihood import CrossedLikelihood
from icc_bayes.raters.estimators.reml import Reml
from icc_bayes.raters.fits import FIXED, RANDOM, Fit, FormEstimate, Job, Limits
from icc_bayes.raters.forms import AGREEMENT, Form, Variances
from icc_bayes.raters.methods.method import RaterMethod

_TOO_NARROW = Note(
    Code.AGREEMENT_TOO_NARROW,
    "For agreement among random raters, this interval covers the true ICC less often than it says, as it makes too "
    "little of how few raters there are. Prefer the robust interval.",
)
_SAME_RATERS = Note(
    Code.RATERS_TAKEN_AS_FIXED,
    "BCa resamples the subjects and keeps the raters, so it takes the raters as fixed. It says nothing of others.",
)
_NEGATIVE = Note(
    Code.NEGATIVE_ESTIMATE,
    "The estimate is negative: ratings of one subject differ more than those of different subjects. Read it as no "
    "reliability, and check that no rater's scale is reversed.",
)
_NO_INTERVAL = Note(Code.NOT_PROFILED, "A limit could not be found for these data. Use the robust interval.")
_NOT_CONVERGED = Note(Code.NOT_CONVERGED, "REML did not converge, so it gives no estimate. Use the robust method.")


class Anova(RaterMethod):
    name, title, seconds = "anova", "ANOVA", 1
    clause = "the analysis of variance, with the F interval (Shrout and Fleiss 1979; McGraw and Wong 1996)"

    def fit(self, job: Job) -> Fit:
        variances, level, found = job.anova.variances(), job.request.level, []
        for form in job.forms:
            icc, sem, raters_are = float(form.icc(variances)), _sem(job, form, variances), job.raters_for(form)[0]
            with np.errstate(divide="ignore", invalid="ignore"):
                F = Limits(icc, *intervals.f_interval(job.anova, form, level))
            if_negative = (_NEGATIVE,) * (icc < 0)
            found.append(
                FormEstimate(form, raters_are, "f", F, sem, if_negative + _interval_notes(form, raters_are, F))
            )
            if form is AGREEMENT:
                modified = Limits(icc, *intervals.modified_large_sample(job.anova, form, level))
                found.append(FormEstimate(form, RANDOM, "modified-large-sample", modified, sem, if_negative))
        found += [_bca(job)] if job.request.compare and job.request.resamples else []
        return Fit(found, Variances(*(Limits(float(each)) for each in variances)))


class Mixed(RaterMethod):
    name, title, takes_fixed_raters, seconds = "mixed", "REML", False, 1
    clause = "restricted maximum likelihood (REML) in a linear mixed model, with a profile likelihood interval"

    def fit(self, job: Job) -> Fit:
        reml, found = Reml(CrossedLikelihood(job.cells), job.anova), []
        is_converged = reml.is_converged
        variances = reml.variances if is_converged else Variances(*[np.nan] * 4)
        for form in job.forms:
            raters_are = RANDOM if form.depends_on_raters else ""
            interval = reml.profile_interval(form, job.request.level) if is_converged else (np.nan, np.nan)
            icc = Limits(float(form.icc(variances)), *interval)
            notes = _interval_notes(form, raters_are, icc) if is_converged else (_NOT_CONVERGED,)
            found.append(FormEstimate(form, raters_are, "profile", icc, _sem(job, form, variances), notes))
        return Fit(found, Variances(*(Limits(float(each)) for each in variances)))


def _interval_notes(form: Form, raters_are: str, icc: Limits) -> tuple[Note, ...]:
    return (_NO_INTERVAL,) if np.isnan(icc).any() else (_TOO_NARROW,) * (form is AGREEMENT and raters_are == RANDOM)


def _sem(job: Job, form: Form, variances: Variances) -> Limits:
    sem = float(form.sem(variances))
    return Limits(sem, *intervals.sem_interval(job.anova, form, sem, job.request.level))


def _bca(job: Job) -> FormEstimate:
    form, variances = job.forms[0], job.anova.variances()
    icc, sem = Limits(float(form.icc(variances))), Limits(float(form.sem(variances)))
    if job.cells.n_raters > limits.RESAMPLED_RATERS:
        notes = [Note(Code.BCA_LEFT_OUT, f"BCa is left out with over {limits.RESAMPLED_RATERS} raters, as it is slow.")]
    else:
        resampled = intervals.resampled_subjects(job.cells, form, job.request.resamples, job.seed)
        low, high, notes = resampled.interval("bca", job.request.level)
        icc, notes = Limits(icc.estimate, low, high), [*notes, *[_SAME_RATERS] * job.cells.is_crossed]
    return FormEstimate(form, FIXED if form.depends_on_raters else "", "bca", icc, sem, tuple(notes))
