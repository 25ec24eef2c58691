"""What was estimated and how, and why methods differ, in words for a paper."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.formatting import format_level
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.core.version import __version__
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.summary import DataSummary
from icc_bayes.effects.analysis import EffectAnalysis
from icc_bayes.effects.measures import MEASURES, Measure
from icc_bayes.effects.methods import EffectMethod
from icc_bayes.effects.rows import CLUSTER, CONDITIONAL, PERSON, EffectRow

if TYPE_CHECKING:
    from icc_bayes.effects.result import Effect

Used = tuple[EffectAnalysis, EffectMethod, Measure]
"""An outcome, with a method and a measure by which its effect was estimated."""

PRIMARY = "The primary method should be the one that the protocol named, whatever the others give."
_SOFTWARE = f"The analysis used icc_bayes {__version__}."
_MOST_DECIMALS = 12
_APART = 0.5  # standard errors, between two estimates
_WIDER = 1.25  # one standard error over another


def format_effect(value: float, unit: float) -> str:
    """To the second figure of ``unit``, which is about the size of its error."""
    if not np.isfinite(value):
        return "-" if np.isnan(value) else "∞" if value > 0 else "-∞"
    decimals = max(int(1 - np.floor(np.log10(unit))), 0) if 0 < unit < np.inf else 3
    if abs(value) >= 1e7 or decimals > _MOST_DECIMALS:
        return f"{value:.3g}"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def figures_of(row: EffectRow, unit: float | None = None) -> tuple[str, str]:
    """The estimate and the interval. A ratio has two decimals, or more if it is small."""
    values = (row.estimate, row.low, row.high)
    if MEASURES[row.measure].is_ratio:
        estimate, low, high = (format_effect(each, min(each, 0.1) if each > 1e-6 else 1e-6) for each in values)
    else:
        estimate, low, high = (format_effect(each, unit or scale_of(row)) for each in values)
    return estimate, "-" if np.isnan(row.low) else f"{low} to {high}"


def scale_of(row: EffectRow) -> float:
    return next((each for each in (row.se, (row.high - row.low) / 4, abs(row.estimate)) if 0 < each < np.inf), 1.0)


def measure_words(row: EffectRow, data: DataSummary) -> str:
    return "conditional " * (row.estimand == CONDITIONAL) + MEASURES[row.measure].words(data)


def method_label(row: EffectRow) -> str:
    return row.method + ", BCa" * (row.interval == "bca")


def format_p(p: float) -> str:
    return "" if np.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def format_probability(probability: float) -> str:
    return "over 0.999" if probability > 0.999 else "under 0.001" if probability < 0.001 else f"{probability:.3f}"


def methods_paragraph(
    analysis: EffectAnalysis, method: EffectMethod, measure: Measure, others: Sequence[EffectMethod] = ()
) -> str:
    data = analysis.data
    sentences = [f"The {measure.words(data)} was estimated by {method.clause(analysis, measure)}."]
    sentences += adjustment_sentences(analysis, method)
    if others:
        names = listing([each.mid_sentence for each in others], len(others), quoted=False)
        sentences.append(f"Sensitivity analyses used {names}.")
    return " ".join([*sentences, _SOFTWARE])


def table_paragraph(used: Sequence[Used]) -> str:
    """Each way of estimating once, after the measures that it served."""
    measures: dict[str, list[str]] = {}
    for analysis, method, measure in used:
        measures.setdefault(method.clause(analysis, measure), []).append(measure.words(analysis.data))
    sentences = [
        f"The {listing(names, 9, quoted=False)} {'was' if len(names) == 1 else 'were'} estimated by {clause}."
        for clause, names in ((clause, list(dict.fromkeys(names))) for clause, names in measures.items())
    ]
    sentences += dict.fromkeys(each for analysis, method, _ in used for each in adjustment_sentences(analysis, method))
    sentences.append(
        "Each ICC is adjusted for the arm and the design but not for any covariates. It is the median of a robust "
        "posterior, a Bayesian method that does not assume normal cluster effects, with its credible interval."
    )
    return " ".join([*sentences, ABOUT_THE_ROBUST_POSTERIOR, _SOFTWARE])


def adjustment_sentences(analysis: EffectAnalysis, method: EffectMethod) -> list[str]:
    data, options, count = analysis.data, analysis.options, analysis.arms.n_treated
    terms = ["the period"] * bool(data.levels and data.levels.summary.periods)
    terms += [f"the randomisation strata ({data.strata.name})"] if data.strata else []
    terms += [name for name in analysis.sample.adjusted_for if name in {each.name for each in data.covariates}]
    sentences = [f"Estimates were adjusted for {listing(terms, 50, quoted=False, longest=200)}."] if terms else []
    if count > 1:
        way = method.multiplicity_in_words(options.multiplicity)
        sentences.append(
            f"The {count} comparisons with the control were adjusted by {way}, so that the "
            f"{format_level(options.level)} intervals hold together."
            if way
            else f"The {count} comparisons with the control were not adjusted for multiplicity."
        )
    if data.rows_dropped:
        sentences.append("Those with a missing value were left out.")
    return sentences


def why_they_differ(result: "Effect") -> list[str]:
    """Judged on the first treated arm, by the methods' own intervals and not the bootstrap's."""
    first = result.rows[0]
    rows = [row for row in result.rows if row.arm == first.arm and row.interval != "bca" and np.isfinite(row.estimate)]
    alike = [row for row in rows if row.measure == first.measure and row.estimand != CONDITIONAL]
    by_estimand, sentences = {row.estimand: row for row in alike}, []
    link = np.log if MEASURES[first.measure].is_ratio else np.asarray
    errors = {row.method: row.se for row in alike if np.isfinite(row.se)}
    if len(errors) < 2:
        return []
    if np.ptp(link([row.estimate for row in alike])) <= _APART * np.median(list(errors.values())):
        sentences.append(f"The methods that give the {result.measure_in_words} agree to within half a standard error.")
    elif {PERSON, CLUSTER} <= by_estimand.keys():
        person, cluster = (figures_of(by_estimand[each])[0] for each in (PERSON, CLUSTER))
        sentences.append(
            f"The estimates differ because the methods weight the clusters differently. The effect on the average "
            f"person is {person}, and that on the average cluster {cluster}. That happens when a cluster's size is "
            "related to its outcome or its effect, and also by chance."
        )
    else:
        sentences.append(
            "The estimates differ because the methods weight comparisons within clusters differently from those "
            "between them. Chance can do that, as can an effect that changes with time."
        )
    least, most = min(errors, key=lambda name: errors[name]), max(errors, key=lambda name: errors[name])
    if errors[most] > _WIDER * errors[least]:
        sentences.append(
            f"The standard error of '{most}' is {errors[most] / errors[least]:.1f} times that of '{least}'. A method "
            "is less precise when its weights do not suit the clusters, and a model's own errors rest on its being "
            "right."
        )
    if any(row.estimand == CONDITIONAL and row.measure == "odds-ratio" for row in rows):
        sentences.append(
            "A mixed model's odds ratio is conditional on the cluster, and so lies further from 1 than a marginal one. "
            "Neither is wrong, but they answer different questions."
        )
    return sentences
