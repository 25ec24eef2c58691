"""Which method and which measure serve these data."""

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data.columns.cells import listing
from icc_bayes.effects.analysis import EffectAnalysis
from icc_bayes.effects.measures import MEASURES, Measure
from icc_bayes.effects.methods import DEFAULTS, EFFECT_METHODS, EffectMethod
from icc_bayes.effects.rows import EffectRow


def chosen(analysis: EffectAnalysis, method: str | None, measure: str | None) -> tuple[EffectMethod, Measure]:
    """Either may be left to its default."""
    wanted = None if measure is None else MEASURES[one_of("`measure`", measure, MEASURES)]
    candidates = DEFAULTS if method is None else [EFFECT_METHODS[one_of("`method`", method, EFFECT_METHODS)]]
    for each in candidates:
        if (able := each.measures(analysis)) and (wanted is None or wanted in able):
            return each, wanted or able[0]
    raise DataError(_refusal(analysis, None if method is None else candidates[0], wanted))


@many_small_arrays()
def fitted(analysis: EffectAnalysis, method: EffectMethod, measure: Measure) -> list[EffectRow]:
    analysis.refuse_infinite(measure)
    return method.fit(analysis, measure)


def _refusal(analysis: EffectAnalysis, method: EffectMethod | None, wanted: Measure | None) -> str:
    data = analysis.data
    setting = "a time to an event" if data.survival else data.family.with_article
    setting += " whose arm switches" * analysis.arms.switches
    if wanted and wanted.is_ratio and data.y.min() < 0 and not data.survival:
        setting += " with values below 0"
    if data.has_cells and not analysis.arms.switches:
        setting += " with periods or sub-clusters"
    what = f"Method {method.name!r} gives no" if method else "No method gives the"
    offers = [
        f"{name} ({listing([each.name for each in able], quoted=False)})"
        for name, other in EFFECT_METHODS.items()
        if (able := other.measures(analysis))
    ]
    remedy = f"These are the choices of `method`, each with its `measure`: {'; '.join(offers)}." if offers else ""
    if data.categories:
        remedy += " For a difference in mean scores, set `outcome_type` to 'continuous'."
    if data.survival:
        remedy += " For a rate ratio, give the status as `outcome` and the time as `exposure`."
    return f"{what} {wanted.name if wanted else 'effect'} for {setting}. {remedy.strip()}"
