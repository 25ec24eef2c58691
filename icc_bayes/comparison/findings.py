"""Plain-language findings: why the methods disagree, and what to be wary of."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from icc_bayes.bayes.influence import SWAYS
from icc_bayes.bayes.review import MISFIT
from icc_bayes.comparison.methods import title_of
from icc_bayes.comparison.row import Estimate
from icc_bayes.comparison.running import FEW_CLUSTERS, NEGATIVE, UNDERCOVERS
from icc_bayes.data import ClusteredData
from icc_bayes.data.summary import OVERALL, DataSummary
from icc_bayes.estimators.anova import Ancova
from icc_bayes.estimators.sample import arm_term, build_sample
from icc_bayes.intervals.bootstrap import UNSTABLE
from icc_bayes.results import format_icc, format_interval, format_level, format_mean
from icc_bayes.structures import EXCHANGEABLE

ARMS_DIFFER = "The arms' ICCs appear to differ."
_SIGNIFICANT = 0.05


def inflation_note(data: ClusteredData, summary: DataSummary) -> list[str]:
    """Whether a difference between the arms is being counted as clustering."""
    if data.arm_name is None:
        return []
    pooled, adjusted = (float(Ancova(build_sample(data, terms)).full.icc[0]) for terms in ((), arm_term(data)))
    indicators = np.eye(len(data.arm_labels))[data.cluster_arm]
    if not (
        pooled > adjusted
        and _p_value(summary, adjusted, indicators[:, 1:], np.ones((data.n_clusters, 1))) < _SIGNIFICANT
    ):
        return []
    levels = summary.table[summary.measure].iloc[1:]
    return [
        f"The arms' {summary.measure}s differ ({format_mean(levels.min())} to {format_mean(levels.max())}), so the "
        f"unadjusted estimates are inflated: on the observed scale ANOVA gives {format_icc(pooled)}, but "
        f"{format_icc(adjusted)} once adjusted for arm."
    ]


def informative_size_note(data: ClusteredData, summary: DataSummary) -> list[str]:
    """Whether, within arms, larger clusters have a different level of the outcome."""
    icc = float(Ancova(build_sample(data, arm_term(data))).full.icc[0])
    indicators = np.eye(max(len(data.arm_labels), 1))[data.cluster_arm]
    p_value = _p_value(summary, icc, np.log(summary.sizes)[:, None], indicators)
    if not p_value < _SIGNIFICANT:
        return []
    return [
        f"Cluster size is related to the outcome (p = {p_value:.1g}), so methods that weight clusters differently "
        "may disagree: Pearson and GEE lean on the large clusters more than the others do."
    ]


def difference_note(differences: pd.DataFrame, differing: tuple[str, str] | None) -> list[str]:
    if differing is None:
        return []
    rows = differences[(differences["arm"] == differing[0]) & (differences["minus"] == differing[1])].dropna(
        subset="low"
    )
    if (rows["method"] == "robust").any():
        rows = rows[rows["method"] != "bayes"]
    names = {"anova": "ANOVA", "bayes": "the Bayesian model", "robust": "the robust method"}
    sources = [
        f"{format_icc(row.estimate)} ({format_level(row.level)} "
        f"{'credible' if row.interval == 'credible' else 'bootstrap'} interval {format_interval(row.low, row.high)}) "
        f"by {names[row.method]}"
        for row in rows.itertuples()
    ]
    return [
        f"{ARMS_DIFFER} On the observed scale, arm {differing[0]} minus arm {differing[1]} is "
        f"{' and '.join(sources)}. Consider planning with an ICC for each arm."
    ]


def row_findings(rows: Sequence[Estimate], already_said: Sequence[str]) -> list[str]:
    """The rows' notes, each said once. Lesser ones on single arms stay in the table."""
    affected: dict[str, list[Estimate]] = defaultdict(list)
    unsaid = False
    for row in rows:
        for note in (note for note in row.notes if note not in already_said):
            if (
                row.group == OVERALL
                or row.interval == "credible"
                or np.isnan(row.estimate)
                or note in (NEGATIVE, UNDERCOVERS)
            ):
                affected[note].append(row)
            elif note != UNSTABLE:  # the note on few clusters says more
                unsaid = True
    unsaid |= _merge_retellings(affected)
    findings = []
    if few := affected.pop(UNDERCOVERS, None):
        where = (
            f"{few[0].n_clusters} clusters" if few[0].group == OVERALL else f"under {FEW_CLUSTERS} clusters in an arm"
        )
        findings.append(
            f"Few clusters: with {where}, BCa and linear intervals under-cover. Prefer the robust interval."
        )
    findings += [f"{_subject(noted, rows)}{note}" for note, noted in affected.items()]
    return findings + (["Some of the arms' rows carry further notes, in the full table."] if unsaid else [])


def _merge_retellings(affected: dict[str, list[Estimate]]) -> bool:
    """Keep one of the notes that tell the same finding in each model's own numbers. Returns whether an arm's went.

    The one kept is that of the broadest group with the fewest terms, as the recommendation is.
    """
    kept: dict[tuple[str, str], str] = {}  # by finding and group
    has_dropped_an_arms = False
    for note in sorted(
        affected, key=lambda note: (affected[note][0].group != OVERALL, len(affected[note][0].adjusted_for))
    ):
        if not note.startswith(MISFIT) and SWAYS not in note:
            continue
        finding, group = MISFIT if note.startswith(MISFIT) else note.partition(SWAYS)[0], affected[note][0].group
        if (finding, group) in kept:
            affected[kept[finding, group]] += affected.pop(note)
        elif (finding, OVERALL) in kept:
            del affected[note]
            has_dropped_an_arms = True
        else:
            kept[finding, group] = note
    return has_dropped_an_arms


def _subject(noted: Sequence[Estimate], rows: Sequence[Estimate]) -> str:
    """Which methods and groups a note is about, as briefly as is true."""
    methods, groups = (list(dict.fromkeys(getattr(row, name) for row in noted)) for name in ("method", "group"))
    who = "" if len(methods) == len({row.method for row in rows}) > 1 else ", ".join(map(title_of, methods))
    if groups == [OVERALL]:
        return f"{who}: " if who else ""
    where = ", ".join(group if group == OVERALL else f"arm {group}" for group in groups)
    return f"{who} ({where}): " if who else f"{where[0].upper()}{where[1:]}: "


def _p_value(summary: DataSummary, icc: float, tested: np.ndarray, known: np.ndarray) -> float:
    """The F test of some columns, in a regression of the cluster means weighted by their precision."""
    weight = EXCHANGEABLE.variance_of_mean(np.clip(np.nan_to_num(icc), 0, 1), summary.sizes) ** -0.5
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
