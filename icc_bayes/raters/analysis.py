"""`reliability`."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from icc_bayes.core.arguments import Rng, one_of, seed_from
from icc_bayes.core.errors import Clash, DataError, warn_of
from icc_bayes.core.note_codes import Code, Severity
from icc_bayes.core.notes import Note, inherited
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.distributions.prior import Prior
from icc_bayes.raters.cautions import cautions
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.data.reading import ROLES, read_ratings
from icc_bayes.raters.estimators.mean_squares import mean_squares
from icc_bayes.raters.fits import FIXED, RANDOM, Fit, FormEstimate, Job, Limits
from icc_bayes.raters.forms import AGREEMENT, CONSISTENCY, FORMS, ONE_WAY, WITHIN_RATER, Form, Variances
from icc_bayes.raters.methods import RATER_METHODS
from icc_bayes.raters.methods.method import RaterMethod
from icc_bayes.raters.request import ReliabilityRequest
from icc_bayes.raters.result import Reliability
from icc_bayes.raters.rows import ReliabilityRow, component_table, row_of

_KEPT_DRAWS = 1024


def reliability(
    data: object,
    *,
    outcome: str | None = None,
    subject: str | None = None,
    rater: str | None = None,
    raters: Sequence[str] | None = None,
    form: str | None = None,
    average: bool | float = False,
    fixed_raters: bool = False,
    method: str = "robust",
    compare: bool = False,
    level: float = 0.95,
    prior: Prior | None = None,
    resamples: int = 2000,
    draws: int = 1000,
    chains: int = 4,
    rng: Rng = None,
    progress: Progress = None,
) -> Reliability:
    """How well raters, devices or occasions agree about the same subjects, as an ICC.

    The ratings may be measurements, the steps of a scale, or yes and no. Every rating is used, whatever the gaps.

    Parameters
    ----------
    data : DataFrame, or the name of a file
    outcome, subject, rater : str
        The columns of a long table, which has a row for each rating. Leave ``rater`` out if each subject has raters of
        its own. Rows with the same subject and rater are replicates.
    raters : list of str
        The columns of a wide table, which has a row for each subject. Name a ``subject`` too if any has several rows.
    form : {"agreement", "consistency", "one-way", "within-rater"}
        Agreement counts the raters' biases as error, and is the default where the raters are known. Consistency leaves
        the biases out. One-way ignores who rated. Within-rater needs replicates.
    average : bool or number
        False for one rating, True for the mean of as many raters as a subject had, or a number of raters.
    fixed_raters : bool
        True if only these raters, devices or occasions matter, as in test and retest. Otherwise they stand for others.
    method : {"robust", "anova", "mixed", "bayes"}
        The robust posterior is recommended. The usual F interval of ``anova`` is too narrow for agreement.
    compare : bool
        Line up every method, with a BCa interval from this many ``resamples`` of the subjects.
    prior : Prior, optional
        For the ICC of one rating in this ``form``. ``robust`` and ``bayes`` use it.
    draws, chains : int
        For ``bayes``.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> result = reliability(load_example("shrout-fleiss"), form="consistency", method="anova")
    >>> round(result.estimate, 2), round(result.low, 2), round(result.high, 2)
    (0.71, 0.34, 0.95)
    """
    columns: dict[str, Any] = {"outcome": outcome, "subject": subject, "rater": rater, "raters": raters}
    request = ReliabilityRequest(
        **columns,
        form=form,
        average=average,
        fixed_raters=fixed_raters,
        method=one_of("method", method, RATER_METHODS),
        compare=compare,
        level=level,
        prior=prior,
        resamples=resamples,
        draws=draws,
        chains=chains,
        rng=rng,
    )
    result = _analysed(data, request, progress)
    warn_of(note for note in result.notes if note.severity == Severity.SERIOUS)
    return result


def _analysed(data: object, request: ReliabilityRequest, progress: Progress) -> Reliability:
    ratings, names, data_notes = read_ratings(data, request)
    chosen, seed = RATER_METHODS[request.method], seed_from(request.rng)
    job, *other_jobs = jobs_for(ratings, request, seed)
    _refuse_method(chosen, job)
    others = [each for each in RATER_METHODS.values() if each is not chosen and request.compare]
    total = sum(each.seconds for each in [chosen, *[chosen] * len(other_jobs), *others])
    with tracking(progress if total > 5 else progress or False, total) as tracker:

        def fitted(method: RaterMethod, each: Job) -> Fit:
            tracker.start(method.title, method.seconds)
            return method.fit(each)

        fit = fitted(chosen, job)
        own_fits = [fit, *(fitted(chosen, each) for each in other_jobs)]
        lined_up = {}
        for method in others:
            try:
                lined_up[method.name] = fitted(method, replace(job, forms=job.forms[:1]))
            except DataError as error:
                lined_up[method.name] = _refused(job, error)

    rows = _rows(job, own_fits, lined_up)
    notes = [*data_notes, *cautions(job, rows[0]), *rows[0].notes]
    notes += [inherited("The prior", note) for note in request.prior.notes] if request.prior else []
    return Reliability(
        rows=tuple(rows),
        ratings=ratings,
        components=component_table(fit.variances, job.cells),
        draws=_kept_draws(job.forms[0], fit),
        about_fits={name: each.about for name, each in ({chosen.name: fit} | lined_up).items() if each.about},
        notes=tuple(dict.fromkeys(notes)),
        settings=names | _settings(request),
        seed=seed if chosen.uses_chance or request.compare else None,
        _sampled=next(((each.model, each.idata) for each in [fit, *lined_up.values()] if each.model), None),
    )


def jobs_for(ratings: Ratings, request: ReliabilityRequest, seed: int) -> list[Job]:
    """The model of the form that was asked for, and then that of any other forms."""
    cells = ratings.cells
    crossed = [AGREEMENT, CONSISTENCY, *[WITHIN_RATER] * cells.has_replicates] if cells.is_crossed else []
    form = FORMS[request.form] if request.form else [*crossed, ONE_WAY][0]
    if form not in (*crossed, ONE_WAY):
        needs = "replicates" if cells.is_crossed else "a named `rater`, and raters who share subjects"
        raise DataError(f"The `form` {form.name!r} needs {needs}. Leave it out.")
    if request.fixed_raters and not cells.is_crossed:
        raise DataError("`fixed_raters` needs a named `rater`, and raters who share subjects. Leave it out.")
    raters_are = (FIXED, RANDOM) if request.fixed_raters else (RANDOM, FIXED) if cells.n_raters == 2 else (RANDOM,)
    one_way = Job(ratings, ratings.pooled, mean_squares(ratings.pooled), (ONE_WAY,), (RANDOM,), None, request, seed)
    forms = tuple(sorted(crossed, key=lambda each: each is not form))
    two_way = [replace(one_way, cells=cells, anova=ratings.anova, forms=forms, raters_are=raters_are)] * bool(forms)
    first, *others = [one_way, *two_way] if form is ONE_WAY else [*two_way, one_way]
    plain = replace(request, compare=False)
    return [replace(first, prior=request.prior), *(replace(each, request=plain) for each in others)]


def _refuse_method(method: RaterMethod, job: Job) -> None:
    if job.prior and not (method.takes_prior or job.request.compare):
        raise Clash.naming("The <method> {name!r} takes no <prior>. Leave one out.", name=method.name)
    if job.raters_for(job.forms[0])[0] == FIXED and not method.takes_fixed_raters:
        raise Clash.naming(
            "The <method> {name!r} takes raters as random, so it cannot go with <fixed_raters>. Leave one out.",
            name=method.name,
        )


def _refused(job: Job, error: DataError) -> Fit:
    nothing, form = Limits(np.nan), job.forms[0]
    found = FormEstimate(form, job.raters_for(form)[0], "", nothing, nothing, (Note(Code.METHOD_REFUSED, str(error)),))
    return Fit([found], Variances(*[nothing] * 4))


def _rows(job: Job, own_fits: list[Fit], lined_up: dict[str, Fit]) -> list[ReliabilityRow]:
    """The chosen method's every form, for one rating and for the mean; then the other methods' answers."""
    average, ratings, rows = job.request.average, job.ratings, []
    is_stated = not isinstance(average, bool | np.bool_) and average != 1

    def numbers(form: Form) -> list[float]:
        """How many ratings are averaged, with what was asked for first."""
        each = ratings.pooled.count if form is ONE_WAY else np.bincount(ratings.cells.subject)
        each = ratings.cells.count if form is WITHIN_RATER else each
        mean = float(average) if is_stated else round(1 / np.mean(1 / each), 9)
        if is_stated or average is True or average is np.True_:
            return [mean, 1]
        return [1] if form is WITHIN_RATER else [1, mean]

    for fit in own_fits:
        for found in fit.found:
            rows += [row_of(job.request.method, found, number, fit.notes) for number in numbers(found.form)]
    for name, fit in lined_up.items():
        # With two raters a posterior has a row for each kind of rater. Only the kind that was asked for is lined up.
        by_interval = {found.interval: found for found in reversed(fit.found)}
        rows += [row_of(name, found, numbers(found.form)[0], fit.notes) for found in reversed(by_interval.values())]
    return rows


def _kept_draws(form: Form, fit: Fit) -> dict[str, np.ndarray]:
    """Evenly spaced in the ICC, for a plan or a prior."""
    if fit.draws is None:
        return {}
    icc = form.icc(fit.draws)
    kept = np.argsort(icc)[((np.arange(_KEPT_DRAWS) + 0.5) * len(icc) / _KEPT_DRAWS).astype(int)]
    return {"icc": icc[kept], "rater_share": fit.draws.rater_share[kept]}


def _settings(request: ReliabilityRequest) -> dict[str, Any]:
    """The keywords that differ from their defaults, and always the level."""
    others = [each for each in fields(request) if each.name not in (*ROLES, "rng")]
    given = {each.name: getattr(request, each.name) for each in others if getattr(request, each.name) != each.default}
    return given | {"level": request.level}
