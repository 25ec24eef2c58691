"""`effect_table`: every outcome's effect and ICC, as CONSORT asks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from icc_bayes.core.arguments import Rng, one_of, probability, seed_from
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, Severity, labelled
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.data import ClusteredData, DataRequest, as_frame, prepare_as
from icc_bayes.data.columns.attributes import origin
from icc_bayes.data.summary import summarise
from icc_bayes.effects.analysis import EffectAnalysis, EffectOptions
from icc_bayes.effects.arms import Arms, loss_notes
from icc_bayes.effects.choosing import chosen, fitted
from icc_bayes.effects.estimating import data_notes
from icc_bayes.effects.measures import DIFFERENCE, ODDS_RATIO, RATIO
from icc_bayes.effects.methods import EFFECT_METHODS, EffectMethod
from icc_bayes.effects.rows import EffectRow
from icc_bayes.effects.table import Correlation, EffectTable, OutcomeEffects
from icc_bayes.effects.wording import Used, table_paragraph
from icc_bayes.icc.outcome_lists import checked_outcomes, gathered, keywords_of, saved_keywords
from icc_bayes.icc.posterior_fitting import robust_posterior_of
from icc_bayes.inference.intervals.credible import credible_interval
from icc_bayes.inference.intervals.multiplicity import MULTIPLICITIES
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures.nested_exchangeable import NestedExchangeable

RELATIVE_MEASURES = (RATIO.name, ODDS_RATIO.name)


def effect_table(
    data: Any,
    *,
    outcomes: Sequence[str],
    control: object = None,
    method: str | None = None,
    relative: str = "ratio",
    level: float = 0.95,
    multiplicity: str = "dunnett",
    rng: Rng = None,
    progress: Progress = None,
    **columns: Any,
) -> EffectTable:
    """The table of a trial's results: for each outcome, what each arm showed, the effect, and the ICC.

    A binary outcome or a rate has both an absolute and a relative effect. Each outcome uses the rows that it has. One
    that cannot be analysed keeps its row, whose note says why; if none can, that is an error.

    Parameters
    ----------
    outcomes : list of str
        They may differ in type.
    method : str, optional
        As in `effect`. Where it has no such measure, that measure's default method is used, and the table says so.
    relative : {"ratio", "odds-ratio"}
        For a binary outcome.
    control, level, multiplicity, rng, **columns
        As in `effect`. ``trials``, ``exposure``, ``status``, ``event`` and ``outcome_type`` may be dicts.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> trial = load_example("screening-trial")
    >>> effect_table(trial, outcomes=["screened", "age"], cluster="church", arm="arm").table["measure"].tolist()
    ['difference', 'ratio', 'difference']
    """
    names, frame = checked_outcomes(outcomes, columns), as_frame(data)
    if "outcome" in columns:
        raise DataError("A table takes `outcomes`, a list. Leave out `outcome`.")
    options = EffectOptions(
        probability("`level`", level), one_of("`multiplicity`", multiplicity, MULTIPLICITIES), seed=seed_from(rng)
    )
    preferred = None if method is None else EFFECT_METHODS[one_of("`method`", method, EFFECT_METHODS)]
    is_odds = one_of("`relative`", relative, RELATIVE_MEASURES) == ODDS_RATIO.name
    DataRequest.of({name: None if isinstance(value, Mapping) else value for name, value in columns.items()})
    parts, notes, used = [], {}, []
    with tracking(progress, len(names)) as tracker:
        for name in names:
            tracker.start(f"Outcome {name}")
            try:
                checked = prepare_as(DataRequest(outcome=name, **keywords_of(name, columns)), frame, names)
                analysis = EffectAnalysis(checked, Arms.of(checked, control), options)
                rows, its_methods = _effects(analysis, preferred, is_odds)
            except DataError as error:
                part = OutcomeEffects(name, notes=(Note(Code.OUTCOME_REFUSED, str(error)),))
            else:
                correlations, of_icc = _correlations(checked, frame, options.level)
                own = [*data_notes(analysis), *loss_notes(frame, checked, analysis.arms, analysis.summaries), *of_icc]
                summary = summarise(checked, data)
                part = OutcomeEffects(name, summary, analysis.summaries, tuple(rows), correlations, tuple(own))
                used += its_methods
            parts.append(part)
            notes[name] = [*part.notes, *(note for row in part.rows for note in row.notes)]
    if not used:
        raise DataError(" ".join(["No outcome could be analysed.", *gathered(notes)[:3]]))
    settings = {"outcomes": names} | saved_keywords(columns) | {"control": used[0][0].arms.labels[0], "method": method}
    settings |= {"relative": relative, "level": options.level, "multiplicity": multiplicity}
    return EffectTable(
        tuple(parts), table_paragraph(used), origin(data), tuple(gathered(notes)), settings, options.seed
    )


def _effects(
    analysis: EffectAnalysis, preferred: EffectMethod | None, is_odds: bool
) -> tuple[list[EffectRow], list[Used]]:
    """The absolute effect and then the relative. If only one can be had, the other keeps rows that say why."""
    family, default = analysis.data.family, chosen(analysis, None, None)[1]
    measures = [default]
    if family.counts_events or family.is_rate:
        measures = [DIFFERENCE, ODDS_RATIO if is_odds and family.counts_events else RATIO]
    rows: list[EffectRow] = []
    used: list[Used] = []
    for measure in measures:
        method = preferred if preferred and measure in preferred.measures(analysis) else None
        method = method or chosen(analysis, None, measure.name)[0]
        try:
            rows += fitted(analysis, method, measure)[: analysis.arms.n_treated]
        except DataError as error:
            if measure is measures[-1] and not used:
                raise
            rows += method.failed_rows(analysis, measure, error)
        else:
            used.append((analysis, method, measure))
    return rows, used


def _correlations(data: ClusteredData, source: Any, level: float) -> tuple[tuple[Correlation, ...], list[Note]]:
    """By the robust method, without the covariates, as the next trial's plan needs them."""
    data, recommended = data.without_covariates(), data.family.recommended
    if data.has_cells and not data.family.is_rate and data.levels and data.levels.summary.cell_sizes.max() > 1:
        data = data.with_structure(NestedExchangeable.name)  # only this one has a single ICC between periods
    try:
        (part,) = robust_posterior_of(data, source, None).parts
    except DataError as error:
        return (), [Note(Code.NO_ESTIMATE, f"There is no ICC. {error}")]
    quantities = data.structure.quantities if recommended.is_icc else [recommended.quantity]
    correlations = []
    for quantity in quantities:
        draws = part.draws[Estimand(quantity, recommended.scale)]
        low, high = credible_interval(draws, "credible", level)
        correlations.append(Correlation(quantity, recommended.scale, float(np.median(draws)), float(low), float(high)))
    doubts = [note for note in part.notes if note.severity == Severity.SERIOUS]
    return tuple(correlations), [labelled("About the ICC", note) for note in doubts]
