"""Plain-language findings: why the methods disagree, and what to be wary of."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from icc_bayes.core.formatting import capitalised, format_icc, format_interval, format_level, format_mean
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, has_code, labelled
from icc_bayes.data import ClusteredData
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.summary import DataSummary
from icc_bayes.distributions.prior import Prior
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.running.rows import FEW_CLUSTERS, UNDERCOVERS
from icc_bayes.inference.building import arm_term, build_sample, design_terms
from icc_bayes.inference.methods import METHODS, title_of
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.moments.cluster_rates import ClusterRates
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures import EXCHANGEABLE

# Several models can make these findings, each in its own numbers.
_RETOLD = (Code.MODEL_MISFIT, Code.CLUSTER_SWAYS, Code.OVERDISPERSED, Code.ICC_DEPENDS_ON_EXPOSURE)
# These stay on their rows once the summary has said not to report the bootstrap at all.
_ABOUT_THE_BOOTSTRAP = (Code.BOOTSTRAP_UNSTABLE, Code.STRATA_RESAMPLED)
_Finding = tuple[Code, str | None]
_SIGNIFICANT = 0.05


def inflation_note(data: ClusteredData, summary: DataSummary) -> list[Note]:
    """Whether a difference between the arms is being counted as clustering."""
    if data.arm_name is None or data.levels:  # with levels, no method is unadjusted
        return []
    indicators, levels = np.eye(len(data.arm_labels))[data.cluster_arm], summary.arm_levels
    differ = f"The arms' {summary.measure}s differ ({format_mean(min(levels))} to {format_mean(max(levels))})"
    tested, known, estimand = indicators[:, 1:], np.ones((data.n_clusters, 1)), data.family.recommended
    if not estimand.is_icc:
        rates = ClusterRates.of(build_sample(data, arm_term(data)))
        expected = summary.denominators * np.average(summary.means, weights=summary.denominators)
        variances = rates.moment_estimate() + rates.dispersion.typical / expected
        if not _p_value(summary, variances, tested, known) < _SIGNIFICANT:
            return []
        return [
            Note(
                Code.UNADJUSTED_INFLATED,
                f"{differ}, so Hayes and Bennett's k over all arms, which is unadjusted, is inflated.",
            )
        ]
    pooled, adjusted = (float(Ancova(build_sample(data, terms)).full.icc[0]) for terms in ((), arm_term(data)))
    if not (
        pooled > max(adjusted, 0) and _p_value(summary, _variances(summary, adjusted), tested, known) < _SIGNIFICANT
    ):
        return []
    return [
        Note(
            Code.UNADJUSTED_INFLATED,
            f"{differ}, so the unadjusted estimates are inflated: on the {estimand.scale} scale ANOVA gives "
            f"{format_icc(pooled)}, but {format_icc(adjusted)} once adjusted for arm.",
            unadjusted=pooled,
            adjusted=adjusted,
        )
    ]


def informative_size_note(data: ClusteredData, summary: DataSummary) -> list[Note]:
    """Whether, within arms, larger clusters have a different level of the outcome."""
    if not data.family.recommended.is_icc:
        return []
    icc = float(Ancova(build_sample(data, design_terms(data))).full.icc[0])
    indicators = np.eye(max(len(data.arm_labels), 1))[data.cluster_arm]
    p_value = _p_value(summary, _variances(summary, icc), np.log(summary.sizes)[:, None], indicators)
    if not p_value < _SIGNIFICANT:
        return []
    return [
        Note(
            Code.INFORMATIVE_SIZE,
            f"Cluster size is related to the outcome (p = {p_value:.1g}), so methods that weight clusters differently "
            "may disagree: "
            f"{'GEE leans' if data.levels else 'Pearson and GEE lean'} on the large clusters more than the others do.",
            p=p_value,
        )
    ]


def difference_note(differences: pd.DataFrame, differing: tuple[str, str] | None, estimand: Estimand) -> list[Note]:
    if differing is None:
        return []
    rows = differences[(differences["arm"] == differing[0]) & (differences["minus"] == differing[1])].dropna(
        subset="low"
    )
    posteriors = rows.index[rows["interval"] == "credible"]
    rows = rows.drop(posteriors[:-1])  # the last is the most trusted
    sources = [
        f"{format_icc(row.estimate)} ({format_level(row.level)} "
        f"{'credible' if row.interval == 'credible' else 'bootstrap'} interval {format_interval(row.low, row.high)}) "
        f"by {METHODS[row.method].mid_sentence}"
        for row in rows.itertuples()
    ]
    opening = "The arms' values of k appear to differ. Arm"
    if estimand.is_icc:
        opening = f"The arms' ICCs appear to differ. On the {estimand.scale} scale, arm"
    return [
        Note(
            Code.ARMS_DIFFER,
            f"{opening} {differing[0]} minus arm {differing[1]} is {' and '.join(sources)}. Consider planning with "
            f"{'an ICC' if estimand.is_icc else 'a k'} for each arm.",
            arm=differing[0],
            minus=differing[1],
        )
    ]


def unused_prior_notes(priors: Sequence[Prior], chosen: ClusteredData) -> list[Note]:
    return [
        Note(
            Code.PRIOR_UNUSED,
            f"The prior for {prior.estimand.subject} plays no part in the recommendation, whose structure is "
            f"{chosen.structure.name}. To use it, set `structure`.",
        )
        for prior in priors
        if prior.scale not in chosen.structure.parameters
    ]


def row_findings(rows: Sequence[Estimate], already_said: Sequence[str]) -> list[Note]:
    """The rows' notes, each said once. Lesser ones on single arms stay in the table."""
    affected: dict[Note, list[Estimate]] = defaultdict(list)
    unsaid = False
    for row in rows:
        for note in (note for note in row.notes if note not in already_said):
            if (
                row.group == OVERALL
                or row.interval == "credible"
                or np.isnan(row.estimate)
                or has_code(note, Code.NEGATIVE_ESTIMATE, Code.FEW_CLUSTERS)
            ):
                affected[note].append(row)
            elif not has_code(note, Code.BOOTSTRAP_UNSTABLE):  # the note on few clusters says more
                unsaid = True
    unsaid |= _merge_retellings(affected)
    findings = []
    if few := affected.pop(UNDERCOVERS, None):
        where = (
            f"{few[0].n_clusters} clusters" if few[0].group == OVERALL else f"under {FEW_CLUSTERS} clusters in an arm"
        )
        findings.append(
            Note(
                Code.FEW_CLUSTERS,
                f"Few clusters: with {where}, BCa and linear intervals are often too narrow. Report the robust one.",
            )
        )
        if few[0].group == OVERALL:
            affected = {note: its for note, its in affected.items() if not has_code(note, *_ABOUT_THE_BOOTSTRAP)}
    findings += [labelled(_subject(noted, rows), note) for note, noted in affected.items()]
    if unsaid:
        advice = "Before you report one arm's own estimate, read the notes on its row of the full table."
        findings.append(Note(Code.MORE_IN_THE_TABLE, advice))
    return findings


def _merge_retellings(affected: dict[Note, list[Estimate]]) -> bool:
    """Keep one of the notes that tell the same finding in each model's own numbers. Returns whether an arm's went.

    The one kept is that of the broadest group with the fewest terms, as the recommendation is.
    """
    kept: dict[tuple[_Finding, str], Note] = {}  # by finding and group
    has_dropped_an_arms = False
    for note in sorted(
        affected, key=lambda note: (affected[note][0].group != OVERALL, len(affected[note][0].adjusted_for))
    ):
        if (finding := _finding(note)) is None:
            continue
        group = affected[note][0].group
        if (finding, group) in kept:
            affected[kept[finding, group]] += affected.pop(note)
        elif (finding, OVERALL) in kept:
            del affected[note]
            has_dropped_an_arms = True
        else:
            kept[finding, group] = note
    return has_dropped_an_arms


def _finding(note: Note) -> _Finding | None:
    """Its code, and the cluster or model that it names, if any."""
    return (note.code, note.about.get("suspect") or note.about.get("model")) if has_code(note, *_RETOLD) else None


def _subject(noted: Sequence[Estimate], rows: Sequence[Estimate]) -> str:
    """Which methods and groups a note is about, as briefly as is true."""
    methods, groups = (list(dict.fromkeys(getattr(row, name) for row in noted)) for name in ("method", "group"))
    who = "" if len(methods) == len({row.method for row in rows}) > 1 else ", ".join(map(title_of, methods))
    if groups == [OVERALL]:
        return who
    where = ", ".join(group if group == OVERALL else f"arm {group}" for group in groups)
    return f"{who} ({where})" if who else capitalised(where)


def _variances(summary: DataSummary, icc: float) -> np.ndarray:
    return EXCHANGEABLE.variance_of_mean(np.clip(np.nan_to_num(icc), 0, 1), summary.sizes)


def _p_value(summary: DataSummary, variances: np.ndarray, tested: np.ndarray, known: np.ndarray) -> float:
    """The F test of some columns, in a regression of the cluster means weighted by their precision."""
    weight = variances**-0.5
    y = summary.means - summary.means.mean()
    y = weight * y / max(np.abs(y).max(), 1e-300)
    fits = []
    for columns in (known, np.hstack([known, tested])):
        x = weight[:, None] * columns
        coefficients, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-10)
        fits.append((np.sum((y - x @ coefficients) ** 2), len(y) - rank))
    (before, df_before), (after, df_after) = fits
    if df_after < 1 or df_before == df_after or before < 1e-20:
        return np.nan
    return float(
        fdtrc(df_before - df_after, df_after, (before - after) / (df_before - df_after) / max(after / df_after, 1e-30))
    )
