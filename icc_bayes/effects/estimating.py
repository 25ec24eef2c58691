"""`effect`: the treatment effect by one method, with the others beside it if they are asked for."""

from collections.abc import Iterator, Sequence
from typing import Any

from icc_bayes.core import limits
from icc_bayes.core.arguments import Rng, finite_number, one_of, probability, seed_from, whole_number
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, Severity, labelled
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data import DataRequest, as_frame, prepare_as
from icc_bayes.data.summary import summarise
from icc_bayes.distributions.normal_prior import NormalPrior
from icc_bayes.effects.analysis import EffectAnalysis, EffectOptions
from icc_bayes.effects.arms import Arms, loss_notes
from icc_bayes.effects.bootstrap import bca_rows
from icc_bayes.effects.choosing import chosen, fitted
from icc_bayes.effects.measures import Measure, own_measure
from icc_bayes.effects.methods import BAYES, EFFECT_METHODS, EffectMethod
from icc_bayes.effects.methods.sandwich import SandwichMethod
from icc_bayes.effects.result import Effect
from icc_bayes.effects.rows import EffectRow
from icc_bayes.effects.wording import methods_paragraph
from icc_bayes.inference.bayes.options import BayesOptions, Priors
from icc_bayes.inference.intervals.multiplicity import MULTIPLICITIES


def effect(
    data: Any,
    *,
    control: object = None,
    method: str | None = None,
    measure: str | None = None,
    compare: bool = False,
    level: float = 0.95,
    multiplicity: str = "dunnett",
    permutations: int = 10_000,
    resamples: int = 2000,
    prior: Priors = None,
    effect_prior: NormalPrior | None = None,
    direction: str = "increase",
    margin: float | None = None,
    engine: str = "pymc",
    draws: int = 1000,
    chains: int = 4,
    rng: Rng = None,
    progress: Progress = None,
    **columns: Any,
) -> Effect:
    """The effect of each treated arm against the control, in a cluster randomised trial.

    Report the method that the protocol named. The default keeps its level with as few as 8 clusters.

    Parameters
    ----------
    data, **columns
        A table or a file, and the keywords of `compare` that describe it, such as ``outcome``, ``cluster``, ``arm``,
        ``covariates`` and ``strata``. With ``period``, the ``arm`` is a cluster's condition in that period.
    control : optional
        The label of the control arm. It is found without this if it is 0, "control", "usual care" or the like.
    method : {"linear", "independence", "gee", "mixed", "cluster-level", "permutation", "bayes"}, optional
        By default ``linear``; or ``gee`` for a ratio or a rate, ``mixed`` for an ordinal outcome, and ``independence``,
        as a Cox model, for a time to an event.
    measure : {"difference", "ratio", "odds-ratio"}, optional
        By default a difference, or a ratio of rates or hazards. ``mixed`` has only its own model's.
    compare : bool
        Add every other method that applies, and BCa intervals from ``resamples`` resamples.
    multiplicity : {"dunnett", "bonferroni", "none"}
        With several treated arms, how the intervals and p values hold their level together.
    permutations : int
        The most allocations that ``permutation`` tries. If there are no more, it tries them all.
    prior, engine, draws, chains
        For ``bayes``, as in `posterior`.
    effect_prior : NormalPrior, optional
        For ``bayes``: `priors.normal` for a continuous outcome's difference, and otherwise `priors.log_normal` for
        the model's conditional odds or rate ratio.
    direction : {"increase", "decrease"}
        For ``bayes``, which way is a benefit.
    margin : float, optional
        For ``bayes``, a value of the ``measure``. The probability is then that of doing better than it.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> result = effect(load_example("rat-litters"))
    >>> round(result.estimate, 2), result.low < 0 < result.high
    (-0.14, True)
    """
    options = EffectOptions(
        probability("`level`", level),
        one_of("`multiplicity`", multiplicity, MULTIPLICITIES),
        whole_number("`permutations`", permutations, 100, limits.RESAMPLES),
        seed_from(rng),
        BayesOptions.checked(prior, engine, draws, chains),
        effect_prior,
        one_of("`direction`", direction, ("increase", "decrease")),
        None if margin is None else finite_number("`margin`", margin),
    )
    resamples, frame = whole_number("`resamples`", resamples, 0, limits.RESAMPLES), as_frame(data)
    checked = prepare_as(DataRequest.of(columns), frame)
    analysis = EffectAnalysis(checked, Arms.of(checked, control), options)
    primary, measured = chosen(analysis, method, measure)
    others = [each for each in EFFECT_METHODS.values() if compare and each is not primary and each.measures(analysis)]
    _refuse_unused(analysis, measured, uses_bayes=BAYES in (primary, *others))
    with tracking(progress, 1 + len(others)) as tracker:
        tracker.start(primary.title)
        rows = fitted(analysis, primary, measured)
        rows += _resampled(analysis, primary, rows, resamples * compare)
        for other in others:
            tracker.start(other.title)
            rows += _compared_rows(analysis, other, measured, resamples)
    of_data = [*data_notes(analysis), *loss_notes(frame, checked, analysis.arms, analysis.summaries)]
    notes = tuple(dict.fromkeys([*of_data, *_notes_of_rows(rows, analysis.arms.n_treated)]))
    warn_of(note for note in dict.fromkeys([*of_data, *rows[0].notes]) if note.severity == Severity.SERIOUS)
    settings = checked.settings | {"control": analysis.arms.labels[0], "method": primary.name, "measure": measured.name}
    settings |= {"level": options.level} | _further_settings(analysis, [primary, *others], resamples * compare)
    return Effect(
        tuple(rows),
        analysis.summaries,
        analysis.arms.name,
        summarise(checked, data),
        methods_paragraph(analysis, primary, measured, others),
        notes,
        settings | ({"compare": True} if compare else {}),
        options.seed,
    )


def data_notes(analysis: EffectAnalysis) -> list[Note]:
    """Those that go with every method."""
    data, arms = analysis.data, analysis.arms
    notes = [*data.notes, *analysis.sample.notes]
    if data.levels and data.levels.summary.periods and not arms.switches:
        notes.append(
            Note(
                Code.ARM_NEVER_SWITCHES,
                f"Column {arms.name!r} is the same in all of a cluster's periods, so every period counts as treated. "
                "If one is a baseline, this is not the treatment's effect: give as the arm a column that is the "
                "control in every cluster until its treatment starts.",
            )
        )
    return notes


def _refuse_unused(analysis: EffectAnalysis, measure: Measure, uses_bayes: bool) -> None:
    options, own = analysis.options, own_measure(analysis.data.family)
    given = {"prior": options.bayes.priors or None, "effect_prior": options.effect_prior, "margin": options.margin}
    for name, value in given.items():
        if value is not None and not uses_bayes:
            remedy = "Choose that, or set `compare`, or leave it out."
            if not BAYES.measures(analysis):
                remedy = "That method has no model for these data, so leave it out."
            raise DataError(f"`{name}` is for the `method` 'bayes'. {remedy}")
    if options.margin is not None and measure.is_ratio and options.margin <= 0:
        raise DataError(f"`margin` is a value of the {measure.name}, so it is above 0; got {options.margin:g}.")
    belief = options.effect_prior
    if belief is not None and not (isinstance(belief, NormalPrior) and belief.of_log == own.is_ratio):
        raise DataError(
            f"`effect_prior` is for the model's {own.words(analysis.data)}, so make it with "
            f"priors.{'log_normal' if own.is_ratio else 'normal'}."
        )


def _compared_rows(analysis: EffectAnalysis, method: EffectMethod, wanted: Measure, resamples: int) -> list[EffectRow]:
    """By the same measure if the method has it. One that fails keeps its rows, which say why."""
    able = method.measures(analysis)
    measure = wanted if wanted in able else able[0]
    try:
        rows = fitted(analysis, method, measure)
    except DataError as error:
        return method.failed_rows(analysis, measure, error)
    return rows + _resampled(analysis, method, rows, resamples)


@many_small_arrays()
def _resampled(analysis: EffectAnalysis, method: EffectMethod, rows: list[EffectRow], count: int) -> list[EffectRow]:
    if count and isinstance(method, SandwichMethod) and analysis.marginal_measures:
        return bca_rows(analysis, method, rows, count)
    return []


def _notes_of_rows(rows: Sequence[EffectRow], n_treated: int) -> Iterator[Note]:
    """The chosen method's as they are, and then each of the others' once, after the methods that have it."""
    own = [note for row in rows[:n_treated] for note in row.notes]
    yield from own
    methods: dict[Note, list[str]] = {}
    for row in rows[n_treated:]:
        for note in row.notes:
            methods.setdefault(note, []).append(row.method)
    for note, names in methods.items():
        if note not in own:
            yield labelled(f"For {', '.join(dict.fromkeys(names))}", note)


def _further_settings(analysis: EffectAnalysis, methods: Sequence[EffectMethod], resamples: int) -> dict[str, Any]:
    """Those that had a part in the result."""
    options = analysis.options
    settings: dict[str, Any] = {"multiplicity": options.multiplicity} if analysis.arms.n_treated > 1 else {}
    for method in methods:
        settings |= method.settings(options)
    return settings | ({"resamples": resamples} if len(methods) > 1 else {})
